//! Common Lisp's standard syntax, from text to forms. A form is read only after those before it have
//! been compiled, since they decide its package and what `#.` gives.

use std::borrow::Cow;

use hashbrown::HashMap;
use tlisp_isa::numeral::{self, Numeral};
use tlisp_isa::symbol::{self, UNINTERNED};
use tlisp_isa::{Datum, Position, Shape, text};

use super::Session;
use super::packages::PackageId;
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::limits::READ_DEPTH;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode};

/// What the program has set that the reader depends on. `load` restores it after each file.
#[derive(Clone)]
pub struct ReaderState {
    pub package: PackageId,
    pub radix: u32,
    pub prefers_double: bool,
}

/// A place in a text.
pub struct Cursor<'t> {
    pub(super) text: &'t str,
    pub(super) offset: usize,
    here: Position,
    /// The library's forms have no positions, and its reader no state of the program's.
    pub(super) is_library: bool,
    /// Inside a form that `#+` or `#-` leaves out, where nothing has a meaning.
    pub(super) is_skipping: bool,
    /// Inside the test of `#+` or `#-`.
    pub(super) is_in_feature: bool,
    /// Whether a form has been left out that was meant for SBCL alone.
    pub(super) has_noted_sbcl: bool,
    /// What each `#n=` stands for; `None` while that is being read.
    pub(super) labels: HashMap<usize, Option<Form>>,
    pub(super) is_circular: bool,
    /// Whether the form has a character that the program has given a reader macro.
    pub(super) needs_readtable: bool,
    /// Whether the last error was the text ending inside a form.
    pub ended_early: bool,
    depth: usize,
}

/// What comes next inside a list.
pub(super) enum Item {
    Form(Form),
    Dot,
    Close,
    End,
}

/// A token, with its case folded and its escapes removed.
#[derive(Default)]
pub(super) struct Token {
    pub text: String,
    pub has_escapes: bool,
    /// Where its colons are, unless they are escaped.
    colons: Vec<usize>,
}

fn is_blank(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\n' | '\r' | '\x0c' | '\u{feff}')
}

pub(super) fn ends_token(character: char) -> bool {
    is_blank(character) || matches!(character, '(' | ')' | '\'' | '`' | ',' | '"' | ';')
}

fn upper_case(character: char) -> char {
    let mut upper = character.to_uppercase();
    match (upper.next(), upper.next()) {
        (Some(only), None) if only.to_lowercase().eq([character]) => only,
        _ => character,
    }
}

impl<'t> Cursor<'t> {
    pub fn new(text: &'t str, source: u32, line: u32) -> Self {
        let mut cursor = Self {
            text,
            offset: 0,
            here: Position {
                source,
                line,
                column: 1,
            },
            is_library: false,
            is_skipping: false,
            is_in_feature: false,
            has_noted_sbcl: false,
            labels: HashMap::new(),
            is_circular: false,
            needs_readtable: false,
            ended_early: false,
            depth: 0,
        };
        if text.starts_with("#!") {
            cursor.skip_while(|character| character != '\n');
        }
        cursor
    }

    pub fn in_library(text: &'t str) -> Self {
        Self {
            is_library: true,
            ..Self::new(text, 0, 1)
        }
    }

    pub(super) fn position(&self) -> Option<Position> {
        (!self.is_library).then_some(self.here)
    }

    pub(super) fn peek(&self) -> Option<char> {
        self.text[self.offset..].chars().next()
    }

    pub(super) fn advance(&mut self) -> Option<char> {
        let character = self.peek()?;
        self.offset += character.len_utf8();
        self.here.column += 1;
        if character == '\n' {
            self.here.line += 1;
            self.here.column = 1;
        }
        Some(character)
    }

    pub(super) fn eat(&mut self, wanted: char) -> bool {
        self.peek() == Some(wanted) && self.advance().is_some()
    }

    pub(super) fn skip_while(&mut self, is_skipped: impl Fn(char) -> bool) -> &'t str {
        let start = self.offset;
        while self.peek().is_some_and(&is_skipped) {
            self.advance();
        }
        &self.text[start..self.offset]
    }

    fn skip_blanks(&mut self) {
        self.skip_while(is_blank);
        while self.eat(';') {
            self.skip_while(|character| character != '\n');
            self.skip_while(is_blank);
        }
    }

    pub(super) fn never_closed(&mut self, start: Option<Position>, what: &str) -> Diagnostic {
        self.ended_early = true;
        Diagnostic::error(start, format!("this {what} is never closed"))
    }

    /// Adds the text up to a closing delimiter, in which `\` escapes any character.
    fn delimited(&mut self, delimiter: char, out: &mut String) -> Option<()> {
        loop {
            match self.advance()? {
                end if end == delimiter => return Some(()),
                '\\' => out.push(self.advance()?),
                other => out.push(other),
            }
        }
    }

    pub(super) fn token(&mut self) -> Fallible<Token> {
        let start = self.position();
        let mut token = Token::default();
        while let Some(character) = self.peek().filter(|next| !ends_token(*next)) {
            self.advance();
            token.has_escapes |= matches!(character, '\\' | '|');
            let is_whole = match character {
                '\\' => self.advance().map(|next| token.text.push(next)),
                '|' => self.delimited('|', &mut token.text),
                _ => {
                    token
                        .colons
                        .extend((character == ':').then_some(token.text.len()));
                    token.text.push(upper_case(character));
                    Some(())
                }
            };
            is_whole.ok_or_else(|| self.never_closed(start, "`|`"))?;
        }
        Ok(token)
    }
}

impl Session<'_> {
    /// The next top-level form, or `None` at the end.
    pub(super) fn read(&mut self, cursor: &mut Cursor) -> Fallible<Option<Form>> {
        cursor.labels.clear();
        loop {
            cursor.skip_blanks();
            let start = (cursor.offset, cursor.here);
            let item = self.read_item(cursor);
            if std::mem::take(&mut cursor.needs_readtable) {
                (cursor.offset, cursor.here) = start;
                return self.read_with_readtable(cursor);
            }
            let position = Some(start.1);
            match item? {
                Item::Form(form) => return Ok(Some(form)),
                Item::End => return Ok(None),
                Item::Dot => return Err(Diagnostic::error(position, "this `.` is in no list")),
                Item::Close => self.report(Diagnostic::warning(position, "a stray `)` is skipped")),
            }
        }
    }

    /// The form that must follow a mark such as `'`.
    pub(super) fn read_after(
        &mut self,
        cursor: &mut Cursor,
        start: Option<Position>,
    ) -> Fallible<Form> {
        match self.read_item(cursor)? {
            Item::Form(form) => Ok(form),
            Item::End => Err(cursor.never_closed(start, "quoted form")),
            Item::Dot | Item::Close => {
                Err(Diagnostic::error(start, "a form must follow this mark"))
            }
        }
    }

    pub(super) fn read_item(&mut self, cursor: &mut Cursor) -> Fallible<Item> {
        if cursor.depth == READ_DEPTH {
            let message = format!("forms are nested more than {READ_DEPTH} deep");
            return Err(Diagnostic::error(cursor.position(), message));
        }
        cursor.depth += 1;
        let item = recurse(|| {
            loop {
                if let Some(item) = self.read_item_or_comment(cursor)? {
                    return Ok(item);
                }
            }
        });
        cursor.depth -= 1;
        item
    }

    fn read_item_or_comment(&mut self, cursor: &mut Cursor) -> Fallible<Option<Item>> {
        cursor.skip_blanks();
        let start = cursor.position();
        let Some(first) = cursor.peek() else {
            return Ok(Some(Item::End));
        };
        self.refuse_reader_macro(cursor)?;
        if first != '#' && !ends_token(first) {
            return self.read_token(cursor).map(Some);
        }
        cursor.advance();
        let form = match first {
            ')' => return Ok(Some(Item::Close)),
            '#' => return Ok(self.read_sharp(cursor, start)?.map(Item::Form)),
            '(' => self.read_list(cursor, start)?,
            '"' => {
                let mut content = String::new();
                let closed = cursor.delimited('"', &mut content);
                closed.ok_or_else(|| cursor.never_closed(start, "string"))?;
                self.syntax
                    .add(FormNode::Atom(Datum::String(content)), start)
            }
            '\'' => self.read_marked("quote", cursor, start)?,
            '`' => self.read_marked("quasiquote", cursor, start)?,
            _ if cursor.eat('@') || cursor.eat('.') => {
                self.read_marked("unquote-splicing", cursor, start)?
            }
            _ => self.read_marked("unquote", cursor, start)?,
        };
        Ok(Some(Item::Form(form)))
    }

    /// Gives up the form if the program's own reader macro is needed for what comes next.
    fn refuse_reader_macro(&self, cursor: &mut Cursor) -> Fallible<()> {
        if self.reader_macros.is_empty() || cursor.is_library {
            return Ok(());
        }
        let rest = &cursor.text[cursor.offset..];
        let first = rest.chars().next().map_or(0, char::len_utf8);
        let word = &rest[..rest[first..]
            .find(ends_token)
            .map_or(rest.len(), |end| first + end)];
        let word = word
            .replace(|it: char| it.is_ascii_digit(), "")
            .to_uppercase();
        let is_string = word.starts_with('"');
        let is_met = |mark: &String| word.starts_with(mark) || (!is_string && word.contains(mark));
        cursor.needs_readtable |= self.reader_macros.iter().any(is_met);
        if cursor.needs_readtable {
            return Err(Diagnostic::error(
                cursor.position(),
                "this needs a reader macro",
            ));
        }
        Ok(())
    }

    pub(super) fn read_marked(
        &mut self,
        name: &str,
        cursor: &mut Cursor,
        start: Option<Position>,
    ) -> Fallible<Form> {
        let head = self.syntax.symbol(name, true, start);
        let form = self.read_after(cursor, start)?;
        Ok(self.syntax.list(&[head, form], start))
    }

    /// What follows a `(`.
    pub(super) fn read_list(
        &mut self,
        cursor: &mut Cursor,
        start: Option<Position>,
    ) -> Fallible<Form> {
        let mut items = Vec::new();
        let mut tail = None;
        loop {
            match self.read_item(cursor)? {
                Item::Close => return Ok(self.syntax.dotted(items, tail, start)),
                Item::End => return Err(cursor.never_closed(start, "`(`")),
                _ if cursor.is_skipping => {}
                Item::Form(form) if tail.is_none() => items.push(form),
                Item::Dot if tail.is_none() && !items.is_empty() => {
                    tail = Some(self.read_after(cursor, cursor.position())?);
                }
                Item::Form(_) | Item::Dot => {
                    let message = "a `.` belongs before the last item of a list";
                    return Err(Diagnostic::error(start, message));
                }
            }
        }
    }

    fn read_token(&mut self, cursor: &mut Cursor) -> Fallible<Item> {
        let start = cursor.position();
        let token = cursor.token()?;
        let radix = if cursor.is_library {
            10
        } else {
            self.reader.radix
        };
        if cursor.is_skipping {
            return Ok(Item::Form(self.syntax.list(&[], start)));
        }
        if !token.has_escapes {
            if token.text == "." {
                return Ok(Item::Dot);
            }
            if let Some(number) = self.read_number(&token.text, radix, cursor, start)? {
                return Ok(Item::Form(number));
            }
        }
        self.read_symbol(&token, cursor, start).map(Item::Form)
    }

    pub(super) fn read_number(
        &mut self,
        token: &str,
        radix: u32,
        cursor: &Cursor,
        start: Option<Position>,
    ) -> Fallible<Option<Form>> {
        if !token.starts_with(|first: char| first.is_digit(radix.max(10)) || "+-.".contains(first))
        {
            return Ok(None);
        }
        let prefers_double = self.reader.prefers_double && !cursor.is_library;
        let numeral = numeral::parse(token, radix, prefers_double);
        let numeral = numeral.map_err(|why| Diagnostic::error(start, why))?;
        let mut atom = |datum| self.syntax.add(FormNode::Atom(datum), start);
        let integer = |digits: String| Datum::integer(&digits).unwrap_or(Datum::Nil);
        Ok(Some(match numeral {
            None => return Ok(None),
            Some(Numeral::Integer(number)) => atom(integer(number.to_string())),
            Some(Numeral::Single(number)) => atom(Datum::Single(number.to_bits())),
            Some(Numeral::Double(number)) => atom(Datum::Float(number.to_bits())),
            Some(Numeral::Ratio(above, below)) => {
                let parts = [above, below].map(|part| atom(integer(part.to_string())));
                self.syntax
                    .add(FormNode::Object(Shape::Ratio, parts.into()), start)
            }
        }))
    }

    fn read_symbol(
        &mut self,
        token: &Token,
        cursor: &Cursor,
        start: Option<Position>,
    ) -> Fallible<Form> {
        let current = match cursor {
            Cursor {
                is_in_feature: true,
                ..
            } => PackageId::KEYWORD,
            Cursor {
                is_library: true, ..
            } => PackageId::LIBRARY,
            _ => self.reader.package,
        };
        let fail = |message: String| Err(Diagnostic::error(start, message));
        let (package, name) = match token.colons[..] {
            [] => (current, &token.text[..]),
            [0] | [0, 1] => (PackageId::KEYWORD, &token.text[token.colons.len()..]),
            [first, ref second @ ..] if second.is_empty() || second == [first + 1] => {
                let prefix = &token.text[..first];
                let name = &token.text[first + token.colons.len()..];
                let Some(package) = self.packages.find(prefix, current) else {
                    return fail(format!("there is no package named {prefix}"));
                };
                if second.is_empty() && !self.packages.is_external(package, name) {
                    return fail(format!("the package {prefix} does not export {name}"));
                }
                (package, name)
            }
            _ => return fail(format!("`{}` has too many colons", token.text)),
        };
        let name: Cow<str> = text::nfc(name);
        let super::Image {
            packages, syntax, ..
        } = &mut **self;
        let name = packages.intern(package, &name, syntax);
        if !cursor.is_library {
            self.source_symbols.insert(name);
        }
        Ok(self.syntax.named(name, start))
    }

    /// A new symbol without a package.
    pub(super) fn uninterned(&mut self, name: &str, position: Option<Position>) -> Form {
        self.uninterned_count += 1;
        // The minus sign keeps it apart from those that a running program makes.
        let home = format!("{UNINTERNED}-{}", self.uninterned_count);
        let name = self.syntax.name_spelt(&symbol::spell(&home, name));
        self.syntax.named(name, position)
    }
}
