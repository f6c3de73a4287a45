//! Parses a control string. In the result, brackets match and nest to a bounded depth, and each
//! directive has only the modifiers, the clauses and the number of parameters that it takes.

use std::cell::RefCell;
use std::iter::{Copied, Peekable};
use std::rc::Rc;
use std::slice;

use super::directives::{Kind, Parameter, Signature, name, signature};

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
}

pub struct Directive {
    pub head: Head,
    pub signature: Signature,
    /// What stands between the brackets. Only `~[` can have more than one.
    pub clauses: Vec<Clause>,
}

pub struct Clause {
    pub pieces: Vec<Piece>,
    /// Whether it ends with `~:;` or `~:}`.
    pub ends_with_colon: bool,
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
        let pieces: Rc<[Piece]> = match parser.pieces(0)? {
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
    fn pieces(&mut self, depth: usize) -> Result<(Vec<Piece>, Option<Head>), String> {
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
            let Some(signature) = signature(head.letter) else {
                pieces.push(Piece::Refused(format!(
                    "does not know the directive {}",
                    name(head.letter)
                )));
                continue;
            };
            let checked = signature.check(head.letter, head.colon, head.at, head.parameters.len());
            let clauses = match signature.kind {
                Kind::EndOfClause => return checked.map(|()| (pieces, Some(head))),
                Kind::Iterate => self.clauses(head.letter, '}', depth)?,
                Kind::Select => self.clauses(head.letter, ']', depth)?,
                Kind::ConvertCase => self.clauses(head.letter, ')', depth)?,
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
            let (pieces, end) = self.pieces(depth + 1)?;
            let end = end.ok_or_else(|| format!("found no end to {}", name(opening)))?;
            clauses.push(Clause {
                pieces,
                ends_with_colon: end.colon,
            });
            match end.letter {
                letter if letter == closing => return Ok(clauses),
                ';' if opening == '[' => {}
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
        Ok(Head {
            letter,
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
    } else if before_last_two.any(|clause| clause.ends_with_colon) {
        "takes `~:;` only before the last clause"
    } else {
        return Ok(());
    };
    Err(complaint.to_owned())
}
