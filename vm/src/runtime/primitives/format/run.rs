//! Runs the pieces of a control string on the arguments. A directive sees its parameters only once
//! their types and ranges have been checked.

use std::rc::Rc;

use tlisp_isa::text;

use super::directives::{CommonKind, Kind, Parameter, Parameters, Roles, name, unknown};
use super::parse::{self, Directive, Head, Piece, Written};
use super::printer::{Printer, Settings, write_character};
use super::sink::{Case, Destination, Sink};
use crate::heap::{Style, Value, View, write};
use crate::runtime::layout::{Break, Mark};
use crate::runtime::primitives::Call;
use crate::runtime::{Fallible, Motion, Unwind};

/// The size of a value's text is checked against the heap's limit once it has this many bytes.
const UNCHECKED_BYTES: usize = 1 << 16;
/// Nothing can cancel a task while it writes a value, so it leaves one with a longer text to its
/// home.
const TASK_BYTES: usize = 16 << 20;

/// A list of arguments, and the place in it.
pub struct Arguments<'a> {
    pub all: &'a [&'a Value],
    pub next: usize,
    /// If these are one of the sublists of a `~:{`, how many more it has.
    pub sublists_left: Option<usize>,
}

impl<'a> Arguments<'a> {
    pub fn new(all: &'a [&'a Value]) -> Self {
        Self {
            all,
            next: 0,
            sublists_left: None,
        }
    }

    pub fn left(&self) -> usize {
        self.all.len() - self.next
    }
}

/// How a run of pieces ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Flow {
    Finished,
    /// By `~^`.
    Escaped,
    /// By `~:^`.
    EscapedAllSublists,
}

/// The state of one call of `format`.
pub struct Formatter<'a, 'job> {
    pub call: &'a Call<'a, 'job>,
    /// The control string, which every error quotes.
    control: &'a Value,
    pub out: Sink<'a, 'job>,
    /// `None` in the classic dialect.
    pub printer: Option<Printer<'a>>,
    /// How many runs of pieces have started and not ended.
    depth: usize,
    /// How many passes of iterations have got no further in their arguments.
    pub idle_passes: usize,
    /// How many passes the iterations have made, and how many items they have gathered.
    pub work: usize,
}

impl<'a, 'job> Formatter<'a, 'job> {
    pub fn new(call: &'a Call<'a, 'job>, control: &'a Value, out: Sink<'a, 'job>) -> Self {
        Self {
            call,
            control,
            out,
            printer: None,
            depth: 0,
            idle_passes: 0,
            work: 0,
        }
    }

    #[cold]
    pub fn fail(&self, complaint: &str) -> Box<Unwind> {
        self.call.fail(&format!(
            "{complaint} in {}",
            self.call.job.show(self.control)
        ))
    }

    #[cold]
    pub fn expected(&self, wanted: &str, found: &Value) -> Box<Unwind> {
        self.fail(&format!(
            "expects {wanted}, but was given {},",
            self.call.job.show(found)
        ))
    }

    pub fn parse(&self, control: &Value) -> Fallible<Rc<[Piece]>> {
        parse::parse(self.call.string(control)?).map_err(|complaint| self.fail(&complaint))
    }

    /// The next argument.
    pub fn take<'v>(&self, arguments: &mut Arguments<'v>) -> Fallible<&'v Value> {
        let next = arguments.all.get(arguments.next);
        let next = next.ok_or_else(|| self.fail("has too few arguments for the directives"))?;
        arguments.next += 1;
        Ok(next)
    }

    pub fn run(&mut self, pieces: &[Piece], arguments: &mut Arguments) -> Fallible<Flow> {
        // The parser's own bound is not enough, since `~{~}` takes more directives from an
        // argument.
        if self.depth > parse::MAX_NESTING {
            return Err(self.fail(parse::TOO_DEEP));
        }
        self.depth += 1;
        let mut flow = Flow::Finished;
        for piece in pieces {
            match piece {
                Piece::Text(text) => self.out.push(text)?,
                Piece::Directive(directive) => flow = self.directive(directive, arguments)?,
                Piece::Fill => self.pretty_mark(Mark::Newline(Break::Fill))?,
                Piece::Refused(complaint) => return Err(self.fail(complaint)),
            }
            if flow != Flow::Finished {
                break;
            }
        }
        self.depth -= 1;
        Ok(flow)
    }

    /// Fills in `v` and `#`, and checks each parameter against the signature.
    pub fn parameters(
        &self,
        head: &Head,
        roles: Roles,
        arguments: &mut Arguments,
    ) -> Fallible<Parameters> {
        let mut parameters = Parameters::default();
        for (written, (role, wanted)) in head.parameters.iter().zip(roles) {
            let refuse = |found: &Value| {
                let name = name(head.letter);
                self.expected(
                    &format!("{} as the {role} of {name}", wanted.describe()),
                    found,
                )
            };
            let parameter = match written {
                Written::Literal(parameter) => *parameter,
                Written::ArgumentsLeft => Parameter::Integer(arguments.left() as i64),
                Written::NextArgument => {
                    let argument = self.take(arguments)?;
                    match argument.view() {
                        View::Nil => Parameter::Absent,
                        View::Int(number) => Parameter::Integer(number),
                        View::Char(character) => Parameter::Character(character),
                        _ => return Err(refuse(argument)),
                    }
                }
            };
            match parameter {
                Parameter::Integer(number) if !wanted.admits(parameter) => {
                    return Err(refuse(&Value::int(number)));
                }
                Parameter::Character(found) if !wanted.admits(parameter) => {
                    return Err(refuse(&Value::char(found)));
                }
                _ => parameters.0.push(parameter),
            }
        }
        Ok(parameters)
    }

    fn directive(&mut self, directive: &Directive, arguments: &mut Arguments) -> Fallible<Flow> {
        let head = &directive.head;
        if self.printer.is_none() {
            match directive.signature.kind {
                Kind::Common(_) => return Err(self.fail(&unknown(head.letter))),
                Kind::Tab if head.colon => return Err(self.fail("takes no `:` for `~t`")),
                _ => {}
            }
        }
        let parameters = &self.parameters(head, directive.signature.parameters, arguments)?;
        let count = parameters.count(0).unwrap_or(1);
        match directive.signature.kind {
            Kind::Text { is_readable } => {
                self.text(head, parameters, is_readable, self.take(arguments)?)?
            }
            Kind::Integer { radix } => {
                self.integer(head, parameters, radix, self.take(arguments)?)?
            }
            Kind::Fixed => self.fixed(head, parameters, self.take(arguments)?)?,
            Kind::Money => self.money(head, parameters, self.take(arguments)?)?,
            Kind::Character => self.character(head, self.take(arguments)?)?,
            Kind::Plural => self.plural(head, arguments)?,
            Kind::Newline => self.out.repeat('\n', count)?,
            Kind::Tilde => self.out.repeat('~', count)?,
            Kind::LineBreak => self.out.repeat('\n', usize::from(head.at))?,
            Kind::FreshLine if count == 0 => {}
            Kind::FreshLine => {
                self.out.advance(Motion::FreshLine)?;
                self.out.repeat('\n', count - 1)?;
            }
            Kind::Tab => {
                let step = parameters.count(1).unwrap_or(1) as u32;
                let tab = Motion::Tab {
                    is_relative: head.at,
                    distance: count as u32,
                    step,
                };
                if head.colon {
                    self.pretty_mark(Mark::SectionTab(tab))?;
                } else {
                    self.out.advance(tab)?;
                }
            }
            Kind::Jump => self.jump(head, parameters, arguments)?,
            Kind::Iterate => self.iterate(directive, parameters, arguments)?,
            Kind::Escape => return self.escape(head, parameters, arguments),
            Kind::Select => return self.select(directive, parameters, arguments),
            Kind::ConvertCase => return self.convert_case(directive, arguments),
            Kind::Common(kind) => self.common_directive(kind, directive, parameters, arguments)?,
            Kind::EndOfClause => unreachable!("the parser consumes these"),
        }
        Ok(Flow::Finished)
    }

    fn common_directive(
        &mut self,
        kind: CommonKind,
        directive: &Directive,
        parameters: &Parameters,
        arguments: &mut Arguments,
    ) -> Fallible<()> {
        let head = &directive.head;
        match kind {
            CommonKind::Radix if let Some(radix) = parameters.count(0) => {
                let others = Parameters(parameters.0[1..].into());
                self.integer(head, &others, radix as u8, self.take(arguments)?)
            }
            CommonKind::Radix => self.words(head, self.take(arguments)?),
            CommonKind::Scientific { is_general } => {
                self.scientific(head, parameters, is_general, self.take(arguments)?)
            }
            CommonKind::Write => self.print(self.take(arguments)?, |settings| Settings {
                is_pretty: settings.is_pretty || head.colon,
                length: settings.length.filter(|_| !head.at),
                level: settings.level.filter(|_| !head.at),
                ..settings
            }),
            CommonKind::Page => self.out.repeat('\x0c', parameters.count(0).unwrap_or(1)),
            CommonKind::Indirect => self.indirect(head, arguments),
            CommonKind::Call => self.call_function(head, parameters, self.take(arguments)?),
            CommonKind::Justify if directive.clauses.last().is_some_and(|last| last.end.colon) => {
                self.logical_block(directive, arguments)
            }
            CommonKind::Justify => self.justify(directive, parameters, arguments),
            CommonKind::ConditionalNewline => self.conditional_newline(head),
            CommonKind::Indent => self.pretty_mark(Mark::Indent {
                is_from_here: head.colon,
                amount: parameters.integer(0).unwrap_or(0),
            }),
        }
    }

    /// Writes a value with Common Lisp's printer, after `bind` has changed its variables.
    pub fn print(
        &mut self,
        value: &Value,
        bind: impl FnOnce(Settings<'a>) -> Settings<'a>,
    ) -> Fallible<()> {
        match &mut self.printer {
            Some(printer) => printer.print(value, bind(printer.settings), &mut self.out),
            None => unreachable!("the classic dialect has no directive that comes here"),
        }
    }

    fn print_in(&mut self, value: &Value, style: Style) -> Fallible<()> {
        match style {
            Style::Readable => self.print(value, Settings::escaped),
            Style::Plain => self.print(value, Settings::plain),
        }
    }

    /// Gathers what `write` writes in a string of its own.
    pub fn apart<T>(
        &mut self,
        write: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<(String, T)> {
        let apart = Sink::new(self.call, Destination::String).on_page(self.out.page);
        let out = std::mem::replace(&mut self.out, apart);
        let result = write(self)?;
        Ok((
            std::mem::replace(&mut self.out, out).finish().characters,
            result,
        ))
    }

    /// The text of a value.
    pub fn printed(&mut self, value: &Value, style: Style) -> Fallible<String> {
        if self.printer.is_some() {
            return Ok(self.apart(|this| this.print_in(value, style))?.0);
        }
        let mut text = String::new();
        // A value that shares its parts may be small in the heap, and endless as text.
        let check_size = &mut |text: &mut String| {
            if text.len() > TASK_BYTES {
                self.call.job.require_home()?;
            }
            self.call.job.before_long_work()?;
            self.call.reserve(text.len(), size_of::<char>())
        };
        write(
            value,
            style,
            &self.call.job.world().symbols,
            &mut text,
            UNCHECKED_BYTES,
            check_size,
        )?;
        Ok(text)
    }

    /// `~mincol,colinc,minpad,padcharA` and `~S`. The colon asks for `()` in place of `NIL`, which
    /// the classic dialect always writes.
    fn text(
        &mut self,
        head: &Head,
        parameters: &Parameters,
        is_readable: bool,
        value: &Value,
    ) -> Fallible<()> {
        let width = parameters.count(0).unwrap_or(0);
        let step = parameters.count(1).unwrap_or(1);
        let least_padding = parameters.count(2).unwrap_or(0);
        let fill = parameters.character(3).unwrap_or(' ');

        let style = if is_readable {
            Style::Readable
        } else {
            Style::Plain
        };
        let text = if head.colon && value.is_nil() {
            "()".to_owned()
        } else if self.printer.is_some() && width == 0 && least_padding == 0 {
            return self.print_in(value, style);
        } else {
            self.printed(value, style)?
        };
        let missing = width.saturating_sub(text.chars().count() + least_padding);
        let padding = least_padding + missing.next_multiple_of(step);
        if head.at {
            self.out.repeat(fill, padding)?;
            self.out.push(&text)
        } else {
            self.out.push(&text)?;
            self.out.repeat(fill, padding)
        }
    }

    /// `~C`. With a colon it spells out a character that has a name, and with `@` it writes what
    /// `read` reads.
    fn character(&mut self, head: &Head, value: &Value) -> Fallible<()> {
        let View::Char(character) = value.view() else {
            return Err(self.expected("a character for `~c`", value));
        };
        if !head.colon && !head.at {
            return self.out.repeat(character, 1);
        }
        let mut readable = String::new();
        match self.printer {
            None => text::write_character(&mut readable, character),
            Some(_) if head.colon && character > ' ' && !character.is_control() => {
                return self.out.repeat(character, 1);
            }
            Some(_) => write_character(&mut readable, character, head.colon),
        }
        self.out.push(if head.colon {
            &readable["#\\".len()..]
        } else {
            &readable
        })
    }

    /// `~P`.
    fn plural(&mut self, head: &Head, arguments: &mut Arguments) -> Fallible<()> {
        if head.colon {
            arguments.next = arguments
                .next
                .checked_sub(1)
                .ok_or_else(|| self.fail("has no argument before `~:p`"))?;
        }
        let is_one = matches!(self.take(arguments)?.view(), View::Int(1));
        let (singular, plural) = if head.at { ("y", "ies") } else { ("", "s") };
        self.out.push(if is_one { singular } else { plural })
    }

    /// `~(`.
    fn convert_case(&mut self, directive: &Directive, arguments: &mut Arguments) -> Fallible<Flow> {
        let pieces = &directive.clauses[0].pieces;
        // The outermost conversion decides.
        if self.out.case.is_some() {
            return self.run(pieces, arguments);
        }
        self.out.case = Some(match (directive.head.colon, directive.head.at) {
            (false, false) => Case::Lower,
            (false, true) => Case::FirstWord,
            (true, false) => Case::EachWord { is_in_word: false },
            (true, true) => Case::Upper,
        });
        let flow = self.run(pieces, arguments);
        self.out.case = None;
        flow
    }
}
