//! Parses a control string. In the result, brackets match and nest to a bounded depth, and each
//! directive has only the modifiers, the clauses and the number of parameters that it takes.

use std::cell::RefCell;
use std::iter::{Copied, Peekable};
use std::rc::Rc;
use std::slice;

use super::directives::{CommonKind, Kind, Parameter, Signature, name, signature, unknown};

/// How deep brackets may nest. Parsing and running them both recurse.
pub const MAX_NESTING: usize = 50;
pub const TOO_DEEP: &str = "found directives nested too deeply";

/// How many control strings a thread keeps parsed, and how long each may be.
const REMEMBERED: usize = 8;
const LONGEST_REMEMBERED: usize = 200;

type Parsed = (Box<[char]>, Rc<[Piece]>);

thread_local! {
    /// The newest first. A `format` in a loop then parses its control string only once.
    static RECENT: RefCell<Vec<Parsed>> = const { RefCell::new(Vec::new()) };
}

pub enum Piece {
    Text(String),
    Directive(Directive),
    /// Where `~:@>` lets a line break, after blanks in the text.
    Fill,
    /// The complaint about a directive. Like a call of an undefined function, it is an error only
    /// when reached.
    Refused(String),
}

/// A parameter as the control string has it.
#[derive(Clone, Copy, PartialEq)]
pub enum Written {
    Literal(Parameter),
    /// `v`
    NextArgument,
    /// `#`
    ArgumentsLeft,
}

/// A directive's text, from the tilde to its letter.
pub struct Head {
    pub letter: char,
    pub parameters: Vec<Written>,
    pub colon: bool,
    pub at: bool,
    /// The name in `~/name/`.
    pub function: String,
}

pub struct Directive {
    pub head: Head,
    pub signature: Signature,
    /// What stands between the brackets. Only `~[` and `~<` can have more than one.
    pub clauses: Vec<Clause>,
}

pub struct Clause {
    pub pieces: Vec<Piece>,
    /// The `~;` or the bracket that ends it.
    pub end: Head,
}

/// The pieces of a control string, or a complaint.
pub fn parse(control: &[char]) -> Result<Rc<[Piece]>, String> {
    RECENT.with_borrow_mut(|recent| {
        if let Some((_, pieces)) = recent.iter().find(|(known, _)| **known == *control) {
            return Ok(pieces.clone());
        }
        let mut parser = Parser {
            rest: control.iter().copied().peekable(),
        };
        let pieces: Rc<[Piece]> = match parser.pieces(0, None)? {
            (pieces, None) => pieces.into(),
            (_, Some(stray)) => return Err(format!("found a stray {}", name(stray.letter))),
        };
        if control.len() <= LONGEST_REMEMBERED {
            recent.truncate(REMEMBERED - 1);
            recent.insert(0, (control.into(), pieces.clone()));
        }
        Ok(pieces)
    })
}

struct Parser<'a> {
    rest: Peekable<Copied<slice::Iter<'a, char>>>,
}

impl Parser<'_> {
    fn take_while(&mut self, test: impl Fn(&char) -> bool) -> String {
        std::iter::from_fn(|| self.rest.next_if(&test)).collect()
    }

    fn take_in_directive(&mut self) -> Result<char, String> {
        self.rest
            .next()
            .ok_or_else(|| "found an unfinished directive".to_owned())
    }

    /// The pieces up to the end of the text, or up to a directive that ends a clause, and that
    /// directive.
    fn pieces(
        &mut self,
        depth: usize,
        opening: Option<char>,
    ) -> Result<(Vec<Piece>, Option<Head>), String> {
        let mut pieces = Vec::new();
        loop {
            let text = self.take_while(|next| *next != '~');
            if !text.is_empty() {
                pieces.push(Piece::Text(text));
            }
            if self.rest.next().is_none() {
                return Ok((pieces, None));
            }
            let head = self.head()?;
            let signature = match (opening, head.letter) {
                (Some('<'), ';') => Some(Signature::SEGMENT),
                (Some('<'), letter) => signature(letter),
                (_, letter) => signature(letter).filter(|_| letter != '>'),
            };
            let Some(signature) = signature else {
                pieces.push(Piece::Refused(unknown(head.letter)));
                continue;
            };
            let checked = signature.check(head.letter, head.colon, head.at, head.parameters.len());
            let clauses = match signature.kind {
                Kind::EndOfClause => return checked.map(|()| (pieces, Some(head))),
                Kind::Iterate => self.clauses(head.letter, '}', depth)?,
                Kind::Select => self.clauses(head.letter, ']', depth)?,
                Kind::ConvertCase => self.clauses(head.letter, ')', depth)?,
                Kind::Common(CommonKind::Justify) => {
                    with_fills(self.clauses(head.letter, '>', depth)?)
                }
                Kind::LineBreak if !head.colon => {
                    self.take_while(|next| *next != '\n' && next.is_ascii_whitespace());
                    Vec::new()
                }
                _ => Vec::new(),
            };
            let directive = Directive {
                head,
                signature,
                clauses,
            };
            pieces.push(match checked.and_then(|()| check_clauses(&directive)) {
                Ok(()) => Piece::Directive(directive),
                Err(complaint) => Piece::Refused(complaint),
            });
        }
    }

    /// The clauses of a bracket that has just been opened.
    fn clauses(
        &mut self,
        opening: char,
        closing: char,
        depth: usize,
    ) -> Result<Vec<Clause>, String> {
        if depth == MAX_NESTING {
            return Err(TOO_DEEP.to_owned());
        }
        let mut clauses = Vec::new();
        loop {
            let (pieces, end) = self.pieces(depth + 1, Some(opening))?;
            let end = end.ok_or_else(|| format!("found no end to {}", name(opening)))?;
            let letter = end.letter;
            clauses.push(Clause { pieces, end });
            match letter {
                letter if letter == closing => return Ok(clauses),
                ';' if matches!(opening, '[' | '<') => {}
                letter => {
                    return Err(format!(
                        "found a stray {} inside {}",
                        name(letter),
                        name(opening)
                    ));
                }
            }
        }
    }

    fn head(&mut self) -> Result<Head, String> {
        let mut parameters = vec![self.parameter()?];
        while self.rest.next_if_eq(&',').is_some() {
            parameters.push(self.parameter()?);
        }
        parameters.pop_if(|last| *last == Written::Literal(Parameter::Absent));
        let modifiers = self.take_while(|next| matches!(next, ':' | '@'));
        let letter = self.take_in_directive()?.to_ascii_lowercase();
        if !matches!(&*modifiers, "" | ":" | "@" | ":@" | "@:") {
            return Err(format!("found a modifier twice for {}", name(letter)));
        }
        let mut function = String::new();
        if letter == '/' {
            function = self.take_while(|next| *next != '/');
            self.take_in_directive()?;
        }
        Ok(Head {
            letter,
            function,
            parameters,
            colon: modifiers.contains(':'),
            at: modifiers.contains('@'),
        })
    }

    fn parameter(&mut self) -> Result<Written, String> {
        let starts_parameter =
            |next: &char| matches!(next, '\'' | '#' | 'v' | 'V' | '+' | '-' | '0'..='9');
        Ok(match self.rest.next_if(starts_parameter) {
            None => Written::Literal(Parameter::Absent),
            Some('\'') => Written::Literal(Parameter::Character(self.take_in_directive()?)),
            Some('#') => Written::ArgumentsLeft,
            Some('v' | 'V') => Written::NextArgument,
            Some(first) => {
                let digits = self.take_while(char::is_ascii_digit);
                if digits.is_empty() && !first.is_ascii_digit() {
                    return Err(format!(
                        "found no digits after the `{first}` of a parameter"
                    ));
                }
                let number = format!("{first}{digits}")
                    .parse()
                    .map_err(|_| "found a parameter that is too large")?;
                Written::Literal(Parameter::Integer(number))
            }
        })
    }
}

/// Adds the breaks that `~:@>` asks for to the body of a logical block.
fn with_fills(mut clauses: Vec<Clause>) -> Vec<Clause> {
    if !clauses
        .last()
        .is_some_and(|last| last.end.colon && last.end.at)
    {
        return clauses;
    }
    let body = usize::from(clauses.len() > 1);
    let pieces = &mut clauses[body].pieces;
    for piece in std::mem::take(pieces) {
        let Piece::Text(text) = piece else {
            pieces.push(piece);
            continue;
        };
        let mut rest = &text[..];
        while let Some(blank) = rest.find(' ') {
            let after = rest[blank..].trim_start_matches(' ');
            let word = rest[..rest.len() - after.len()].to_owned();
            pieces.extend([Piece::Text(word), Piece::Fill]);
            rest = after;
        }
        pieces.push(Piece::Text(rest.to_owned()));
    }
    clauses
}

/// Checks what the forms of `~[` ask of their clauses.
fn check_clauses(directive: &Directive) -> Result<(), String> {
    let Directive {
        head,
        signature,
        clauses,
    } = directive;
    if !matches!(signature.kind, Kind::Select) {
        return Ok(());
    }
    let mut before_last_two = clauses.iter().rev().skip(2);
    let complaint = if (head.colon || head.at) && !head.parameters.is_empty() {
        "takes no parameters for `~:[` or `~@[`"
    } else if head.colon && clauses.len() != 2 {
        "needs two clauses for `~:[`"
    } else if head.at && clauses.len() != 1 {
        "needs one clause for `~@[`"
    } else if before_last_two.any(|clause| clause.end.colon) {
        "takes `~:;` only before the last clause"
    } else {
        return Ok(());
    };
    Err(complaint.to_owned())
}
