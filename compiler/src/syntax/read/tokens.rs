//! Characters to tokens. More text is asked for only when the next character is needed.

use tlisp_isa::{Datum, Position, text};

use super::words::{check_symbol, number, unknown_character};
use super::{FormReader, error};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{FormNode, Name, Syntax};

pub enum Token {
    /// A mark such as `'`, with the name that it stands for.
    Prefix(&'static str),
    OpenList,
    OpenVector,
    Close,
    Dot,
    Atom(FormNode),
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

impl FormReader<'_> {
    fn peek(&mut self) -> Option<char> {
        if self.offset == self.text.len()
            && let Some(refill) = &mut self.refill
            && !refill(&mut self.text)
        {
            // A terminal would wait for more after its end, so it is not asked again.
            self.refill = None;
        }
        self.text[self.offset..].chars().next()
    }

    fn advance(&mut self) -> Option<char> {
        let character = self.peek()?;
        self.offset += character.len_utf8();
        self.here.column += 1;
        if character == '\n' {
            self.here.line += 1;
            self.here.column = 1;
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

    pub(super) fn skip_blanks(&mut self) -> Fallible<()> {
        loop {
            self.take_while(is_blank);
            let start = self.here;
            if self.eat(";") || (self.offset == 0 && self.eat("#!")) {
                self.take_while(|character| character != '\n');
            } else if self.eat("#|") {
                self.skip_block_comment(start)?;
            } else {
                return Ok(());
            }
        }
    }

    /// Passes over the rest of a `#|` comment, which may hold others.
    fn skip_block_comment(&mut self, start: Position) -> Fallible<()> {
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
        Ok(())
    }

    pub(super) fn token(&mut self, syntax: &mut Syntax) -> Fallible<Option<Token>> {
        let start = self.here;
        let Some(first) = self.peek() else {
            return Ok(None);
        };
        if "'`,#".contains(first)
            && let Some((_, name)) = PREFIXES.iter().find(|(prefix, _)| self.eat(prefix))
        {
            return Ok(Some(Token::Prefix(name)));
        }
        Ok(Some(match first {
            '(' if self.eat("(") => Token::OpenList,
            ')' if self.eat(")") => Token::Close,
            '#' if self.eat("#(") => Token::OpenVector,
            '#' if self.eat("#\\") => Token::Atom(FormNode::Atom(self.character(start)?)),
            '"' if self.eat("\"") => Token::Atom(FormNode::Atom(Datum::String(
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

    /// Whether the `|` that comes next starts a name between bars. `|` and `||` stay plain symbols.
    fn has_closing_bar(&self) -> bool {
        let rest = &self.text[self.offset + 1..];
        !rest.starts_with(|next| next == '|' || ends_token(next))
            && rest
                .find(['|', '\n'])
                .is_some_and(|at| rest[at..].starts_with('|'))
    }

    /// The text up to a closing delimiter, in which `\` escapes any character.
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

    /// The character that follows `#\`.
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

    fn symbol(&self, syntax: &mut Syntax, text: &str) -> FormNode {
        if self.library {
            return FormNode::Symbol(syntax.library_name(text));
        }
        FormNode::Symbol(Name {
            spelling: syntax.intern(text),
            library: false,
        })
    }

    fn word(&self, syntax: &mut Syntax, word: &str, start: Position) -> Fallible<FormNode> {
        if let Some(number) = number(word).map_err(|message| error(start, message))? {
            return Ok(FormNode::Atom(number));
        }
        if word.eq_ignore_ascii_case("nil") || word.eq_ignore_ascii_case("#f") {
            return Ok(FormNode::List([].into(), None));
        }
        check_symbol(word, self.text[self.offset..].chars().next(), start)?;
        let text = if word.eq_ignore_ascii_case("#t") {
            "T"
        } else {
            word
        };
        Ok(self.symbol(syntax, text))
    }
}
