//! Text to forms. The reader uses no recursion, and asks for more text only when a form needs it,
//! so it serves files, the prompt and a running program's `read` alike.

use tlisp_isa::{Datum, Position, text};

use crate::diagnostic::{Diagnostic, Fallible};
use crate::limits::READ_DEPTH;
use crate::syntax::{Form, Node, Syntax};

/// Appends at least one whole line to the text, or returns false at the end of the input.
pub type Refill<'a> = &'a mut dyn FnMut(&mut String) -> bool;

pub struct Reader<'a> {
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
    /// `(a . (b c))` is read as `(a b c)` with one more `)` to come, which keeps long chains
    /// linear.
    List {
        items: Vec<Form>,
        dot: Dot,
        spliced: usize,
    },
}

#[derive(Clone, Copy, PartialEq)]
enum Dot {
    NotYet,
    JustRead,
    Tail(Option<Form>),
}

enum Token {
    Open(OpenKind),
    Close,
    Dot,
    Atom(Node),
}

/// The marks that stand for a list of a name and the next form.
pub const PREFIXES: &[(&str, &str)] = &[
    ("'", "quote"),
    ("`", "quasiquote"),
    (",@", "unquote-splicing"),
    (",", "unquote"),
    ("#'", "function"),
];

pub fn ends_token(character: char) -> bool {
    is_blank(character) || "()'`,\";".contains(character)
}

fn is_blank(character: char) -> bool {
    character.is_whitespace() || character == '\u{feff}'
}

impl<'a> Reader<'a> {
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
                return open
                    .first()
                    .map_or(Ok(None), |first| Err(self.unfinished(first, likely_next)));
            };
            let mut form = match (token, open.last_mut().map(|open| &mut open.kind)) {
                (stray @ (Token::Close | Token::Dot), None) => {
                    let shown = if matches!(stray, Token::Close) {
                        ')'
                    } else {
                        '.'
                    };
                    self.warnings.push(Diagnostic::warning(
                        Some(start),
                        format!("a stray `{shown}` is skipped"),
                    ));
                    continue;
                }
                (
                    Token::Dot,
                    Some(OpenKind::List {
                        items,
                        dot: dot @ Dot::NotYet,
                        ..
                    }),
                ) if !items.is_empty() => {
                    *dot = Dot::JustRead;
                    continue;
                }
                (Token::Dot, _) => {
                    return Err(error(start, "a `.` belongs before the last item of a list"));
                }
                (
                    Token::Close,
                    Some(OpenKind::List {
                        dot: Dot::JustRead, ..
                    }),
                ) => {
                    return Err(error(start, "a `.` must be followed by one item"));
                }
                (
                    Token::Close,
                    Some(OpenKind::List {
                        dot,
                        spliced: spliced @ 1..,
                        ..
                    }),
                ) => {
                    *spliced -= 1;
                    *dot = if *dot == Dot::NotYet {
                        Dot::Tail(None)
                    } else {
                        *dot
                    };
                    continue;
                }
                (Token::Close, _) => self.close(syntax, open.pop(), start)?,
                (
                    _,
                    Some(OpenKind::List {
                        dot: Dot::Tail(_), ..
                    }),
                ) => {
                    return Err(error(start, "only one item may follow a `.`"));
                }
                (
                    Token::Open(OpenKind::List { .. }),
                    Some(OpenKind::List {
                        dot: dot @ Dot::JustRead,
                        spliced,
                        ..
                    }),
                ) => {
                    (*dot, *spliced) = (Dot::NotYet, *spliced + 1);
                    continue;
                }
                (Token::Open(kind), _) => {
                    if open.len() == READ_DEPTH {
                        return Err(error(
                            start,
                            format!("forms are nested more than {READ_DEPTH} deep"),
                        ));
                    }
                    likely_next = likely_next
                        .or((start.column == 1 && !open.is_empty()).then_some(start.line));
                    open.push(Open { start, kind });
                    continue;
                }
                (Token::Atom(node), _) => syntax.add(node, self.place(start)),
            };
            while let Some(&Open {
                start,
                kind: OpenKind::Prefix(name),
            }) = open.last()
            {
                open.pop();
                let head = syntax.symbol(name, true, self.place(start));
                form = syntax.list(&[head, form], self.place(start));
            }
            match open.last_mut().map(|open| &mut open.kind) {
                Some(OpenKind::List {
                    dot: dot @ Dot::JustRead,
                    ..
                }) => *dot = Dot::Tail(Some(form)),
                Some(OpenKind::List { items, .. } | OpenKind::Vector(items)) => items.push(form),
                _ => return Ok(Some(form)),
            }
        }
    }

    fn place(&self, position: Position) -> Option<Position> {
        (!self.library).then_some(position)
    }

    fn close(&self, syntax: &mut Syntax, open: Option<Open>, at: Position) -> Fallible<Form> {
        match open {
            Some(Open {
                start,
                kind: OpenKind::List { items, dot, .. },
            }) => {
                let tail = if let Dot::Tail(tail) = dot {
                    tail
                } else {
                    None
                };
                Ok(syntax.dotted(items, tail, self.place(start)))
            }
            Some(Open {
                start,
                kind: OpenKind::Vector(items),
            }) => Ok(syntax.add(Node::Vector(items.into()), self.place(start))),
            _ => Err(error(at, "a quote must be followed by a form, not by `)`")),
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

    fn peek(&mut self) -> Option<char> {
        if self.offset == self.text.len()
            && !self
                .refill
                .as_mut()
                .is_some_and(|refill| refill(&mut self.text))
        {
            self.refill = None;
        }
        self.text[self.offset..].chars().next()
    }

    fn advance(&mut self) -> Option<char> {
        let character = self.peek()?;
        self.offset += character.len_utf8();
        self.here.column += 1;
        if character == '\n' {
            (self.here.line, self.here.column) = (self.here.line + 1, 1);
        }
        Some(character)
    }

    /// Passes over `prefix`, which is ASCII within one line, if it comes next.
    fn eat(&mut self, prefix: &str) -> bool {
        let found = self.peek().is_some() && self.text[self.offset..].starts_with(prefix);
        if found {
            self.offset += prefix.len();
            self.here.column += prefix.len() as u32;
        }
        found
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &str {
        let from = self.offset;
        while self.peek().is_some_and(&wanted) {
            self.advance();
        }
        &self.text[from..self.offset]
    }

    fn skip_blanks(&mut self) -> Fallible<()> {
        loop {
            self.take_while(is_blank);
            let start = self.here;
            if self.eat(";") || (self.offset == 0 && self.eat("#!")) {
                self.take_while(|character| character != '\n');
            } else if self.eat("#|") {
                let mut depth = 1;
                while depth > 0 {
                    if self.eat("#|") {
                        depth += 1;
                    } else if self.eat("|#") {
                        depth -= 1;
                    } else if self.advance().is_none() {
                        return Err(self.never_closed(start, "`#|` comment"));
                    }
                }
            } else {
                return Ok(());
            }
        }
    }

    fn token(&mut self, syntax: &mut Syntax) -> Fallible<Option<Token>> {
        let start = self.here;
        let Some(first) = self.peek() else {
            return Ok(None);
        };
        if "'`,#".contains(first)
            && let Some((_, name)) = PREFIXES.iter().find(|(prefix, _)| self.eat(prefix))
        {
            return Ok(Some(Token::Open(OpenKind::Prefix(name))));
        }
        Ok(Some(match first {
            '(' if self.eat("(") => Token::Open(OpenKind::List {
                items: Vec::new(),
                dot: Dot::NotYet,
                spliced: 0,
            }),
            ')' if self.eat(")") => Token::Close,
            '#' if self.eat("#(") => Token::Open(OpenKind::Vector(Vec::new())),
            '#' if self.eat("#\\") => Token::Atom(Node::Atom(self.character(start)?)),
            '"' if self.eat("\"") => Token::Atom(Node::Atom(Datum::String(
                self.delimited('"', start, "string")?,
            ))),
            '|' if self.has_closing_bar() && self.eat("|") => {
                let name = self.delimited('|', start, "`|`")?;
                Token::Atom(self.symbol(syntax, &name))
            }
            _ => {
                let from = self.offset;
                self.take_while(|character| !ends_token(character));
                match &self.text[from..self.offset] {
                    "." => Token::Dot,
                    word => Token::Atom(self.word(syntax, word, start)?),
                }
            }
        }))
    }

    /// `|` and `||` stay plain symbols.
    fn has_closing_bar(&self) -> bool {
        let rest = &self.text[self.offset + 1..];
        !rest.starts_with(|next| next == '|' || ends_token(next))
            && rest
                .find(['|', '\n'])
                .is_some_and(|at| rest[at..].starts_with('|'))
    }

    fn delimited(&mut self, delimiter: char, start: Position, what: &str) -> Fallible<String> {
        let mut content = String::new();
        loop {
            let character = match self.advance() {
                Some(end) if end == delimiter => return Ok(content),
                Some('\\') => self.advance(),
                other => other,
            };
            content.push(character.ok_or_else(|| self.never_closed(start, what))?);
        }
    }

    fn character(&mut self, start: Position) -> Fallible<Datum> {
        let first = self
            .advance()
            .ok_or_else(|| error(start, "`#\\` must be followed by a character"))?;
        let rest = if ends_token(first) {
            ""
        } else {
            self.take_while(|character| !ends_token(character))
        };
        let name = format!("{first}{rest}");
        let named = text::named_character(&name).map(Datum::Char);
        named.ok_or_else(|| unknown_character(&name, start))
    }

    fn symbol(&self, syntax: &mut Syntax, text: &str) -> Node {
        Node::Symbol(crate::syntax::Name {
            spelling: syntax.intern(text),
            library: self.library,
        })
    }

    fn word(&self, syntax: &mut Syntax, word: &str, start: Position) -> Fallible<Node> {
        if let Some(number) = number(word).map_err(|message| error(start, message))? {
            return Ok(Node::Atom(number));
        }
        if word.eq_ignore_ascii_case("nil") || word.eq_ignore_ascii_case("#f") {
            return Ok(Node::List([].into(), None));
        }
        check_symbol(word, self.text[self.offset..].chars().next(), start)?;
        Ok(self.symbol(
            syntax,
            if word.eq_ignore_ascii_case("#t") {
                "T"
            } else {
                word
            },
        ))
    }
}

fn error(at: Position, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(Some(at), message)
}

fn unknown_character(name: &str, at: Position) -> Diagnostic {
    match name
        .chars()
        .nth(1)
        .filter(|second| text::is_combining_mark(*second))
    {
        Some(mark) => {
            let message = format!(
                "`{name}` is not one character: it has the combining mark U+{:04X}",
                u32::from(mark)
            );
            error(at, message).with_help(
                "save the file with composed accents (NFC), or write a string".to_owned(),
            )
        }
        None => error(at, format!("no character is named `{name}`")),
    }
}

fn number(word: &str) -> Result<Option<Datum>, String> {
    if !word.starts_with(|first: char| first.is_ascii_digit() || "+-.#".contains(first)) {
        return Ok(None);
    }
    if let Some(integer) = Datum::integer(word) {
        return Ok(Some(integer));
    }
    if let Some((above, below)) = word.split_once('/')
        && Datum::integer(above).and(Datum::integer(below)).is_some()
    {
        return Err(format!(
            "tlisp has no ratios such as `{word}`: write `(/ {above}.0 {below})` for a double"
        ));
    }
    let lower = word.to_ascii_lowercase();
    for (prefix, radix) in [("#x", 16), ("#o", 8), ("#b", 2)] {
        if let Some(digits) = lower.strip_prefix(prefix) {
            let parsed = i128::from_str_radix(digits, radix)
                .map(|number| Datum::integer(&number.to_string()));
            return parsed.map_err(|_| {
                format!("`{word}` is not an integer of at most 127 bits in base {radix}")
            });
        }
    }
    let plain = lower.replace(['d', 'f'], "e");
    let is_float =
        plain.contains(['.', 'e']) && plain.ends_with(|last: char| last.is_ascii_digit());
    match plain.parse::<f64>() {
        Ok(number) if is_float && number.is_finite() => Ok(Some(Datum::Float(number.to_bits()))),
        Ok(_) if is_float => Err(format!("`{word}` is too large for a double")),
        _ => Ok(None),
    }
}

/// Refuses words that are surely not meant as symbols.
fn check_symbol(word: &str, next: Option<char>, start: Position) -> Fallible<()> {
    for (column, character) in (start.column..).zip(word.chars()) {
        let (what, help) = match character {
            '‘' | '’' | '´' => ("a typographic quote", "write the plain quote '"),
            '“' | '”' | '„' => ("a typographic quote", "write the plain quote \""),
            '−' | '–' | '—' => ("a typographic dash", "write the plain hyphen -"),
            '（' | '）' => ("a full-width parenthesis", "write the plain ( or )"),
            '\u{200b}' | '\u{2060}' | '\u{ad}' => ("an invisible character", "delete it"),
            _ if character.is_control() => {
                ("a control character", "check that this file is source text")
            }
            _ => continue,
        };
        let message = format!("found {what}, U+{:04X}", u32::from(character));
        return Err(error(Position { column, ..start }, message).with_help(help.to_owned()));
    }
    let is_dispatch = word.strip_prefix('#').is_some_and(|rest| {
        rest.starts_with(['+', '-', '.', '*', '<'])
            || (!rest.is_empty() && matches!(next, Some('(' | '"')))
    });
    if is_dispatch && !matches!(word, "#t" | "#T") {
        let help = "the forms that start with # are #' #( #\\ #| #x #o #b #t and #f".to_owned();
        return Err(error(start, format!("tlisp does not read `{word}`")).with_help(help));
    }
    Ok(())
}
