//! Text to forms. The reader uses no recursion, and asks for more text only when a form needs it,
//! so it serves files, the prompt and a running program's `read` alike.

mod tokens;
mod words;

use tlisp_isa::Position;

use self::tokens::Token;
pub use self::tokens::{PREFIXES, ends_token};
use super::diagnostic::{Diagnostic, Fallible};
use super::limits::READ_DEPTH;
use super::{Form, FormNode, Syntax};

/// Appends at least one whole line to the text, or returns false at the end of the input.
pub type Refill<'a> = &'a mut dyn FnMut(&mut String) -> bool;

pub struct FormReader<'a> {
    text: String,
    offset: usize,
    refill: Option<Refill<'a>>,
    here: Position,
    /// The library's forms have names of their own, and no positions.
    library: bool,
    pub warnings: Vec<Diagnostic>,
    /// Whether the last error was the text ending inside a form.
    pub ended_early: bool,
}

/// A form that has begun and not yet ended.
struct Open {
    start: Position,
    kind: OpenKind,
}

enum OpenKind {
    Prefix(&'static str),
    Vector(Vec<Form>),
    List(OpenList),
}

#[derive(Default)]
struct OpenList {
    items: Vec<Form>,
    dot: Dot,
    /// How many more `)` are to come. `(a . (b c))` is read as `(a b c)` with one more, which
    /// keeps long chains linear.
    spliced: usize,
}

/// How far a list is with its dotted tail.
#[derive(Clone, Copy, Default, PartialEq)]
enum Dot {
    #[default]
    NotYet,
    JustRead,
    /// The tail has been read, so only `)` may follow. `None` is the end of a proper list.
    Tail(Option<Form>),
}

impl OpenList {
    /// Takes a token that only concerns the dotted tail. Returns false for any other.
    fn takes(&mut self, token: &Token, at: Position) -> Fallible<bool> {
        match (token, self.dot) {
            (Token::Dot, Dot::NotYet) if !self.items.is_empty() => self.dot = Dot::JustRead,
            (Token::Close, Dot::JustRead) => {
                return Err(error(at, "a `.` must be followed by one item"));
            }
            (Token::Close, _) if self.spliced > 0 => {
                self.spliced -= 1;
                if self.dot == Dot::NotYet {
                    self.dot = Dot::Tail(None);
                }
            }
            (Token::Dot | Token::Close, _) => return Ok(false),
            (_, Dot::Tail(_)) => return Err(error(at, "only one item may follow a `.`")),
            (Token::OpenList, Dot::JustRead) => {
                self.dot = Dot::NotYet;
                self.spliced += 1;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn push(&mut self, form: Form) {
        if self.dot == Dot::JustRead {
            self.dot = Dot::Tail(Some(form));
        } else {
            self.items.push(form);
        }
    }
}

impl<'a> FormReader<'a> {
    /// A reader of source number `source`, whose text starts at `line`.
    pub fn new(text: String, source: u32, line: u32) -> Self {
        let here = Position {
            source,
            line,
            column: 1,
        };
        Self {
            text,
            offset: 0,
            refill: None,
            here,
            library: false,
            warnings: Vec::new(),
            ended_early: false,
        }
    }

    pub fn for_library(text: &str) -> Self {
        Self {
            library: true,
            ..Self::new(text.to_owned(), 0, 1)
        }
    }

    pub fn with_refill(self, refill: Refill<'a>) -> Self {
        Self {
            refill: Some(refill),
            ..self
        }
    }

    /// Starts at a byte of the text.
    pub fn starting_at(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    /// The text, and how much of it has been read.
    pub fn into_text(self) -> (String, usize) {
        (self.text, self.offset)
    }

    /// The next top-level form, or `None` at the end.
    pub fn next(&mut self, syntax: &mut Syntax) -> Fallible<Option<Form>> {
        let mut open: Vec<Open> = Vec::new();
        // A `(` in the first column of a form that never closes most likely starts the next one.
        let mut likely_next = None;
        loop {
            self.skip_blanks()?;
            let start = self.here;
            let Some(token) = self.token(syntax)? else {
                return match open.first() {
                    Some(outermost) => Err(self.unfinished(outermost, likely_next)),
                    None => Ok(None),
                };
            };
            if let Some(OpenKind::List(list)) = open.last_mut().map(|open| &mut open.kind)
                && list.takes(&token, start)?
            {
                continue;
            }
            let mut begin = |kind| {
                if open.len() == READ_DEPTH {
                    let message = format!("forms are nested more than {READ_DEPTH} deep");
                    return Err(error(start, message));
                }
                if start.column == 1 && !open.is_empty() {
                    likely_next.get_or_insert(start.line);
                }
                open.push(Open { start, kind });
                Ok(None)
            };
            let ended = match token {
                Token::Prefix(name) => begin(OpenKind::Prefix(name))?,
                Token::OpenList => begin(OpenKind::List(OpenList::default()))?,
                Token::OpenVector => begin(OpenKind::Vector(Vec::new()))?,
                Token::Atom(node) => Some(syntax.add(node, self.place(start))),
                Token::Close if let Some(innermost) = open.pop() => {
                    Some(self.close(syntax, innermost, start)?)
                }
                Token::Dot if !open.is_empty() => {
                    return Err(error(start, "a `.` belongs before the last item of a list"));
                }
                Token::Close | Token::Dot => {
                    let shown = if matches!(token, Token::Close) {
                        ')'
                    } else {
                        '.'
                    };
                    let message = format!("a stray `{shown}` is skipped");
                    self.warnings
                        .push(Diagnostic::warning(Some(start), message));
                    None
                }
            };
            if let Some(form) = ended
                && let Some(whole) = self.deliver(syntax, &mut open, form)
            {
                return Ok(Some(whole));
            }
        }
    }

    /// Hands a form that has ended to those around it. Returns the top-level form, if that has now
    /// ended too.
    fn deliver(&self, syntax: &mut Syntax, open: &mut Vec<Open>, mut form: Form) -> Option<Form> {
        while let Some(Open { start, kind }) = open.last_mut() {
            match kind {
                OpenKind::Prefix(name) => {
                    let head = syntax.symbol(name, true, self.place(*start));
                    form = syntax.list(&[head, form], self.place(*start));
                    open.pop();
                    continue;
                }
                OpenKind::List(list) => list.push(form),
                OpenKind::Vector(items) => items.push(form),
            }
            return None;
        }
        Some(form)
    }

    fn place(&self, position: Position) -> Option<Position> {
        (!self.library).then_some(position)
    }

    /// Ends a form at the `)` that stands `at` a place.
    fn close(&self, syntax: &mut Syntax, open: Open, at: Position) -> Fallible<Form> {
        let position = self.place(open.start);
        match open.kind {
            OpenKind::List(list) => {
                let tail = match list.dot {
                    Dot::Tail(tail) => tail,
                    Dot::NotYet | Dot::JustRead => None,
                };
                Ok(syntax.dotted(list.items, tail, position))
            }
            OpenKind::Vector(items) => Ok(syntax.add(FormNode::Vector(items.into()), position)),
            OpenKind::Prefix(_) => Err(error(at, "a quote must be followed by a form, not by `)`")),
        }
    }

    fn unfinished(&mut self, open: &Open, likely_next: Option<u32>) -> Diagnostic {
        let what = if matches!(open.kind, OpenKind::Prefix(_)) {
            "quoted form"
        } else {
            "`(`"
        };
        let help = likely_next
            .map(|line| format!("line {line} seems to start a new form: add `)` before it"));
        self.never_closed(open.start, what).with_help(help)
    }

    fn never_closed(&mut self, start: Position, what: &str) -> Diagnostic {
        self.ended_early = true;
        error(start, format!("this {what} is never closed"))
    }
}

fn error(at: Position, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Some(at), message)
}
