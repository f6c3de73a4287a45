//! The directives that only Common Lisp has for layout and for calls: both meanings of `~<`, the
//! pretty printer's `~_`, `~I` and `~:T`, and `~?` and `~/`.

use super::directives::{Parameter, Parameters};
use super::parse::{Clause, Directive, Head, Piece};
use super::run::{Arguments, Flow, Formatter};
use crate::heap::Value;
use crate::runtime::Fallible;
use crate::runtime::layout::{Break, Mark};

/// The width of a line that `~:;` assumes.
const LINE_WIDTH: usize = 72;

impl Formatter<'_, '_> {
    fn is_pretty(&self) -> bool {
        self.printer
            .as_ref()
            .is_some_and(|it| it.settings.is_pretty)
    }

    /// Writes a mark of the pretty printer, if that is on.
    pub fn pretty_mark(&mut self, mark: Mark) -> Fallible<()> {
        if self.is_pretty() {
            self.out.mark(mark)
        } else {
            Ok(())
        }
    }

    /// `~_`.
    pub fn conditional_newline(&mut self, head: &Head) -> Fallible<()> {
        self.pretty_mark(Mark::Newline(match (head.colon, head.at) {
            (false, false) => Break::Linear,
            (false, true) => Break::Miser,
            (true, false) => Break::Fill,
            (true, true) => Break::Mandatory,
        }))
    }

    /// Writes a logical block, whose inside is written by `body`.
    pub fn in_block(
        &mut self,
        (prefix, is_per_line): (&str, bool),
        suffix: &str,
        body: impl FnOnce(&mut Self) -> Fallible<()>,
    ) -> Fallible<()> {
        if !self.is_pretty() {
            self.out.push(prefix)?;
            body(self)?;
            return self.out.push(suffix);
        }
        self.out.begin_block(prefix, is_per_line)?;
        body(self)?;
        self.out.end_block(suffix)
    }

    /// `~<prefix~;body~;suffix~:>`.
    pub fn logical_block(
        &mut self,
        directive: &Directive,
        arguments: &mut Arguments,
    ) -> Fallible<()> {
        let Directive { head, clauses, .. } = directive;
        let (opening, closing) = if head.colon { ("(", ")") } else { ("", "") };
        let (prefix, body, suffix) = match &clauses[..] {
            [body] => (opening, body, closing),
            [prefix, body] => (self.literal(prefix)?, body, closing),
            [prefix, body, suffix] => (self.literal(prefix)?, body, self.literal(suffix)?),
            _ => return Err(self.fail("takes at most three clauses for `~<` with `~:>`")),
        };
        let is_per_line = clauses.len() > 1 && clauses[0].end.at;
        let items = if head.at {
            let rest = &arguments.all[arguments.next..];
            arguments.next = arguments.all.len();
            rest.into()
        } else {
            let list = self.take(arguments)?;
            if !list.is_nil() && list.as_pair().is_none() {
                return self.print(list, |settings| settings);
            }
            self.call.items(list)?
        };
        self.count_work(items.len())?;
        self.in_block((prefix, is_per_line), suffix, |this| {
            this.run(&body.pieces, &mut Arguments::new(&items))
                .map(drop)
        })
    }

    fn literal<'c>(&self, clause: &'c Clause) -> Fallible<&'c str> {
        match &clause.pieces[..] {
            [] => Ok(""),
            [Piece::Text(text)] => Ok(text),
            _ => Err(self.fail("takes no directive in the prefix or suffix of `~<`")),
        }
    }

    /// `~mincol,colinc,minpad,padchar<`.
    pub fn justify(
        &mut self,
        Directive { head, clauses, .. }: &Directive,
        parameters: &Parameters,
        arguments: &mut Arguments,
    ) -> Fallible<()> {
        let mut overflow = None;
        let mut segments = Vec::new();
        for (index, clause) in clauses.iter().enumerate() {
            let (text, flow) = self.apart(|this| this.run(&clause.pieces, arguments))?;
            if flow != Flow::Finished {
                break;
            }
            if index == 0 && clause.end.colon {
                let limits =
                    self.parameters(&clause.end, super::directives::OVERFLOW, arguments)?;
                overflow = Some((text, limits));
            } else {
                segments.push(text);
            }
        }
        if segments.is_empty() {
            return Ok(());
        }

        let least_width = parameters.count(0).unwrap_or(0);
        let gaps = segments.len() - 1 + usize::from(head.colon) + usize::from(head.at);
        let characters: usize = segments.iter().map(|text| text.chars().count()).sum();
        let needed = characters + gaps * parameters.count(2).unwrap_or(0);
        let excess = needed.saturating_sub(least_width);
        let width = least_width + excess.next_multiple_of(parameters.count(1).unwrap_or(1));
        if let Some((text, limits)) = overflow {
            let room = limits.count(1).unwrap_or(LINE_WIDTH) as i64;
            let last_column = room - (width + limits.count(0).unwrap_or(0)) as i64;
            self.out.push_beyond(last_column, &text)?;
        }

        // A single segment without modifiers is set to the right.
        let pads_first = head.colon || gaps == 0;
        let mut gaps = gaps.max(1);
        let mut padding = width - characters;
        let fill = parameters.character(3).unwrap_or(' ');
        for (index, segment) in segments.iter().enumerate() {
            if index > 0 || pads_first {
                let share = padding / gaps;
                self.out.repeat(fill, share)?;
                padding -= share;
                gaps -= 1;
            }
            self.out.push(segment)?;
        }
        self.out.repeat(fill, padding)
    }

    /// `~?`.
    pub fn indirect(&mut self, head: &Head, arguments: &mut Arguments) -> Fallible<()> {
        let pieces = self.parse(self.take(arguments)?)?;
        if head.at {
            return self.run(&pieces, arguments).map(drop);
        }
        let items = self.call.items(self.take(arguments)?)?;
        self.count_work(items.len())?;
        self.run(&pieces, &mut Arguments::new(&items)).map(drop)
    }

    /// `~/name/`.
    pub fn call_function(
        &mut self,
        head: &Head,
        parameters: &Parameters,
        argument: &Value,
    ) -> Fallible<()> {
        let mut question = vec![Value::text(&head.function), argument.clone()];
        question.extend([head.colon, head.at].map(Value::truth));
        question.extend(parameters.0.iter().map(|parameter| match *parameter {
            Parameter::Absent => Value::NIL,
            Parameter::Integer(number) => Value::int(number),
            Parameter::Character(character) => Value::char(character),
        }));
        let text = self
            .printer
            .as_mut()
            .and_then(|it| it.questions.call(question));
        self.out.replay(text.unwrap_or_default())
    }
}
