//! `format`: parses a control string into directives, and runs them. Anything that it does not know is an error.

use std::cell::RefCell;
use std::fmt::Write;
use std::iter::Peekable;
use std::rc::Rc;
use std::str::Chars;

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;

use super::{Call, Style, write};
use crate::heap::{Value, View};
use crate::unwind::Fallible;

const MAX_NESTING: usize = 50;
/// The largest width or count in a directive.
const MAX_PARAMETER: i64 = 1_000_000;
/// The most digits after a decimal point.
const MAX_DECIMALS: usize = 1100;

/// How many control strings a thread keeps parsed, and how long each may be.
const REMEMBERED: usize = 8;
const LONGEST_REMEMBERED: usize = 200;

type Parsed = (Box<[char]>, Rc<[Piece]>);

thread_local! {
    static RECENT: RefCell<Vec<Parsed>> = const { RefCell::new(Vec::new()) };
}

#[derive(Default)]
pub struct Formatted {
    pub text: String,
    /// The text must start on a line of its own. Only the writer knows whether that takes a newline.
    pub needs_fresh_line: bool,
}

#[derive(Clone, Copy)]
enum Parameter {
    Absent,
    Number(i64),
    Char(char),
    NextArgument,
    ArgumentsLeft,
}

enum Piece {
    Text(char),
    Directive(Directive),
}

struct Directive {
    letter: char,
    parameters: Vec<Parameter>,
    colon: bool,
    at: bool,
    /// The insides of `~{`, `~(` and `~[`, which `~;` divides.
    clauses: Vec<Vec<Piece>>,
    /// Whether the last clause follows `~:;`.
    has_default: bool,
}

pub fn format(call: &Call, control: &Value, arguments: &Value) -> Fallible<Formatted> {
    let (characters, arguments) = (call.string(control)?, call.items(arguments)?);
    let complain = |fault: &str| call.fail(&format!("{fault} in {}", call.job.show(control)));
    let pieces = RECENT.with_borrow_mut(|recent| pieces_of(characters, recent)).map_err(|fault| complain(&fault))?;
    let out = Formatted { text: String::with_capacity(64), needs_fresh_line: false };
    let mut formatter = Formatter { call, complain: &complain, out };
    formatter.run(&pieces, &mut Arguments { all: &arguments, next: 0 })?;
    Ok(formatter.out)
}

fn pieces_of(control: &[char], recent: &mut Vec<Parsed>) -> Result<Rc<[Piece]>, String> {
    if let Some((_, pieces)) = recent.iter().find(|(known, _)| **known == *control) {
        return Ok(pieces.clone());
    }
    let pieces: Rc<[Piece]> = match parse(&mut control.iter().collect::<String>().chars().peekable(), 0)? {
        (pieces, None) => pieces.into(),
        (_, Some(stray)) => return Err(format!("found a stray `~{}`", stray.letter)),
    };
    if control.len() <= LONGEST_REMEMBERED {
        recent.truncate(REMEMBERED - 1);
        recent.insert(0, (control.into(), pieces.clone()));
    }
    Ok(pieces)
}

/// The pieces up to the end of the text, or up to a directive that ends a clause.
fn parse(text: &mut Peekable<Chars>, depth: usize) -> Result<(Vec<Piece>, Option<Directive>), String> {
    let mut pieces = Vec::new();
    while let Some(character) = text.next() {
        if character != '~' {
            pieces.push(Piece::Text(character));
            continue;
        }
        let mut directive = parse_directive(text).ok_or("found an unfinished directive")?;
        match directive.letter {
            ';' | '}' | ']' | ')' => return Ok((pieces, Some(directive))),
            '{' | '[' | '(' if depth == MAX_NESTING => return Err("found directives nested too deeply".to_owned()),
            '{' | '[' | '(' => loop {
                let (clause, end) = parse(text, depth + 1)?;
                directive.clauses.push(clause);
                match (directive.letter, end.map(|end| (end.letter, end.colon))) {
                    ('{', Some(('}', _))) | ('[', Some((']', _))) | ('(', Some((')', _))) => break,
                    ('[', Some((';', colon))) => directive.has_default = colon,
                    (opening, _) => return Err(format!("found no end to `~{opening}`")),
                }
            },
            '\n' => while !directive.colon && text.next_if(|blank| matches!(blank, ' ' | '\t')).is_some() {},
            _ => {}
        }
        pieces.push(Piece::Directive(directive));
    }
    Ok((pieces, None))
}

fn parse_directive(text: &mut Peekable<Chars>) -> Option<Directive> {
    let mut parameters = Vec::new();
    loop {
        parameters.push(match text.next_if(|next| "'vV#".contains(*next)) {
            Some('\'') => Parameter::Char(text.next()?),
            Some('#') => Parameter::ArgumentsLeft,
            Some(_) => Parameter::NextArgument,
            None => {
                let digits: String =
                    std::iter::from_fn(|| text.next_if(|next| next.is_ascii_digit() || *next == '-')).collect();
                if digits.is_empty() {
                    Parameter::Absent
                } else {
                    Parameter::Number(digits.parse().unwrap_or(i64::MAX))
                }
            }
        });
        if text.next_if_eq(&',').is_none() {
            break;
        }
    }
    parameters.pop_if(|last| matches!(last, Parameter::Absent));
    let flags: String = std::iter::from_fn(|| text.next_if(|next| ":@".contains(*next))).collect();
    let (letter, colon, at) = (text.next()?.to_ascii_lowercase(), flags.contains(':'), flags.contains('@'));
    Some(Directive { letter, parameters, colon, at, clauses: Vec::new(), has_default: false })
}

struct Arguments<'a> {
    all: &'a [&'a Value],
    next: usize,
}

impl Arguments<'_> {
    fn left(&self) -> usize {
        self.all.len() - self.next
    }
}

/// A directive's parameters, once `v` and `#` are filled in.
struct Given(Vec<Parameter>);

impl Given {
    fn number(&self, index: usize) -> Option<usize> {
        if let Some(Parameter::Number(number)) = self.0.get(index) { Some(*number as usize) } else { None }
    }

    fn char(&self, index: usize) -> Option<char> {
        if let Some(Parameter::Char(character)) = self.0.get(index) { Some(*character) } else { None }
    }
}

struct Formatter<'a, 'job> {
    call: &'a Call<'a, 'job>,
    complain: &'a dyn Fn(&str) -> Box<crate::unwind::Unwind>,
    out: Formatted,
}

impl Formatter<'_, '_> {
    fn take<'v>(&self, arguments: &mut Arguments<'v>) -> Fallible<&'v Value> {
        let next = arguments
            .all
            .get(arguments.next)
            .ok_or_else(|| (self.complain)("has too few arguments for the directives"))?;
        arguments.next += 1;
        Ok(next)
    }

    /// Returns false if `~^` cut it short.
    fn run(&mut self, pieces: &[Piece], arguments: &mut Arguments) -> Fallible<bool> {
        for piece in pieces {
            match piece {
                Piece::Text(character) => self.out.text.push(*character),
                Piece::Directive(directive) if self.directive(directive, arguments)? => {
                    self.call.reserve(self.out.text.len(), 1)?;
                }
                Piece::Directive(_) => return Ok(false),
            }
        }
        self.call.reserve(self.out.text.len(), 1).map(|()| true)
    }

    fn given(&self, directive: &Directive, arguments: &mut Arguments) -> Fallible<Given> {
        let fill = |parameter: &Parameter| {
            let filled = match *parameter {
                Parameter::ArgumentsLeft => return Ok(Parameter::Number(arguments.left() as i64)),
                Parameter::NextArgument => match self.take(arguments)?.view() {
                    View::Nil => Parameter::Absent,
                    View::Char(character) => Parameter::Char(character),
                    View::Int(number) => Parameter::Number(number),
                    _ => Parameter::Number(-1),
                },
                literal => literal,
            };
            match filled {
                Parameter::Number(number) if !(0..=MAX_PARAMETER).contains(&number) => Err((self.complain)(&format!(
                    "needs a parameter from 0 to {MAX_PARAMETER} for `~{}`",
                    directive.letter
                ))),
                _ => Ok(filled),
            }
        };
        directive.parameters.iter().map(fill).collect::<Fallible<_>>().map(Given)
    }

    fn repeat(&mut self, character: char, count: usize) {
        self.out.text.extend(std::iter::repeat_n(character, count));
    }

    fn pad(&mut self, text: &str, width: Option<usize>, fill: Option<char>, on_left: bool) {
        let missing = width.unwrap_or(0).saturating_sub(text.chars().count());
        self.repeat(fill.unwrap_or(' '), if on_left { missing } else { 0 });
        self.out.text.push_str(text);
        self.repeat(fill.unwrap_or(' '), if on_left { 0 } else { missing });
    }

    fn printed(&self, value: &Value, style: Style) -> Fallible<String> {
        let mut text = String::new();
        // A value that shares its parts may be small in the heap, and endless as text.
        let too_long = &mut |text: &mut String| self.call.reserve(text.len(), size_of::<char>());
        write(value, style, &self.call.job.world.symbols, &mut text, 1 << 16, too_long)?;
        Ok(text)
    }

    fn directive(&mut self, directive: &Directive, arguments: &mut Arguments) -> Fallible<bool> {
        let given = self.given(directive, arguments)?;
        let (count, &Directive { letter, colon, at, .. }) = (given.number(0), directive);
        match letter {
            'a' | 's' => {
                let text =
                    self.printed(self.take(arguments)?, if letter == 'a' { Style::Plain } else { Style::Readable })?;
                let width = count.unwrap_or(0).max(text.chars().count() + given.number(2).unwrap_or(0));
                self.pad(&text, Some(width), given.char(3), at);
            }
            'c' => self.out.text.push(self.call.char(self.take(arguments)?)?),
            'd' | 'b' | 'o' | 'x' => self.integer(directive, &given, self.take(arguments)?)?,
            'f' | '$' => self.fixed(directive, &given, self.take(arguments)?)?,
            '%' => self.repeat('\n', count.unwrap_or(1)),
            '~' => self.repeat('~', count.unwrap_or(1)),
            '\n' => self.repeat('\n', usize::from(at)),
            '&' if count == Some(0) => {}
            '&' => {
                self.out.needs_fresh_line |= self.out.text.is_empty();
                let is_mid_line = !self.out.text.is_empty() && !self.out.text.ends_with('\n');
                self.repeat('\n', count.unwrap_or(1) - 1 + usize::from(is_mid_line));
            }
            't' => {
                let column = self.out.text.chars().rev().take_while(|character| *character != '\n').count();
                let (stop, step) = (count.unwrap_or(1), given.number(1).unwrap_or(1));
                let beyond = || (column - stop).checked_rem(step).map_or(0, |past| step - past);
                self.repeat(
                    ' ',
                    if at {
                        stop
                    } else if column < stop {
                        stop - column
                    } else {
                        beyond()
                    },
                );
            }
            'p' => {
                arguments.next = arguments.next.saturating_sub(usize::from(colon));
                let is_one = matches!(self.take(arguments)?.view(), View::Int(1));
                self.out.text.push_str([["s", ""], ["ies", "y"]][usize::from(at)][usize::from(is_one)]);
            }
            '*' => {
                let place = match (at, colon) {
                    (true, _) => Some(count.unwrap_or(0)),
                    (_, true) => arguments.next.checked_sub(count.unwrap_or(1)),
                    _ => Some(arguments.next + count.unwrap_or(1)),
                };
                let place = place.filter(|place| *place <= arguments.all.len());
                arguments.next = place.ok_or_else(|| (self.complain)("has no argument where `~*` points"))?;
            }
            '^' => return Ok(count.unwrap_or(arguments.left()) > 0),
            '{' => self.iterate(directive, count, arguments)?,
            '[' => return self.select(directive, count, arguments),
            '(' => return self.convert_case(directive, arguments),
            _ => return Err((self.complain)(&format!("does not know the directive `~{letter}`"))),
        }
        Ok(true)
    }

    fn integer(&mut self, directive: &Directive, given: &Given, value: &Value) -> Fallible<()> {
        let number = match value.view() {
            View::Int(number) if directive.letter == 'd' && given.0.is_empty() && !directive.colon && !directive.at => {
                let _ = write!(self.out.text, "{number}");
                return Ok(());
            }
            View::Int(number) => IBig::from(number),
            View::BigInt(number) => number.clone(),
            _ => {
                return self
                    .printed(value, Style::Plain)
                    .map(|text| self.pad(&text, given.number(0), given.char(1), true));
            }
        };
        let radix = match directive.letter {
            'b' => 2,
            'o' => 8,
            'x' => 16,
            _ => 10,
        };
        let digits = (&number).unsigned_abs().in_radix(radix).to_string().to_uppercase();
        let mut text = sign(number < IBig::ZERO, directive.at).to_owned();
        let group = given.number(3).unwrap_or(3);
        for (index, digit) in digits.chars().enumerate() {
            let starts_group = directive.colon && index > 0 && (digits.len() - index).is_multiple_of(group);
            text.extend(starts_group.then_some(given.char(2).unwrap_or(',')).into_iter().chain([digit]));
        }
        self.pad(&text, given.number(0), given.char(1), true);
        Ok(())
    }

    /// `~w,dF`, and `~d,n,w$`.
    fn fixed(&mut self, directive: &Directive, given: &Given, value: &Value) -> Fallible<()> {
        let (width, decimals, fill) = match directive.letter {
            'f' => (given.number(0), given.number(1), given.char(4)),
            _ => (given.number(2), given.number(0).or(Some(2)), given.char(3)),
        };
        let number = match self.call.double(value) {
            Ok(number) if number.is_finite() => {
                number * 10_f64.powi(given.number(2).filter(|_| directive.letter == 'f').unwrap_or(0) as i32)
            }
            _ => return self.printed(value, Style::Plain).map(|text| self.pad(&text, width, fill, true)),
        };
        let sign = sign(number.is_sign_negative(), directive.at);
        let shortest = format!("{}", number.abs());
        let (whole, fraction) = shortest.split_once('.').unwrap_or((&shortest, "0"));
        // Without a count of decimals it shows as many as the number has and the width allows.
        let room = width
            .map_or(usize::MAX, |width| width.saturating_sub(sign.len() + whole.trim_start_matches('0').len() + 1));
        let decimals = decimals.unwrap_or(fraction.len().min(room.max(1))).min(MAX_DECIMALS);
        let mut digits = if fraction.len() <= decimals {
            format!("{whole}.{fraction:0<decimals$}")
        } else {
            rounded(number.abs(), decimals)
        };
        if width.is_some_and(|width| sign.len() + digits.len() > width) && directive.letter == 'f' && decimals > 0 {
            digits = digits.strip_prefix("0.").map_or(digits.clone(), |fraction| format!(".{fraction}"));
        }
        self.pad(&format!("{sign}{digits}"), width, fill, true);
        Ok(())
    }

    fn iterate(&mut self, directive: &Directive, most: Option<usize>, arguments: &mut Arguments) -> Fallible<()> {
        let list = if directive.at { Default::default() } else { self.call.items(self.take(arguments)?)? };
        let mut own = Arguments { all: if directive.at { arguments.all } else { &list }, next: 0 };
        own.next = if directive.at { arguments.next } else { 0 };
        for _ in 0..most.unwrap_or(usize::MAX) {
            let before = own.next;
            if own.left() == 0 {
                break;
            } else if directive.colon {
                let sublist = self.call.items(self.take(&mut own)?)?;
                self.run(&directive.clauses[0], &mut Arguments { all: &sublist, next: 0 })?;
            } else if !self.run(&directive.clauses[0], &mut own)? {
                break;
            } else if own.next <= before && most.is_none() {
                return Err((self.complain)("would never end, since its `~{` takes no argument,"));
            }
        }
        arguments.next = if directive.at { own.next } else { arguments.next };
        Ok(())
    }

    fn select(&mut self, directive: &Directive, given: Option<usize>, arguments: &mut Arguments) -> Fallible<bool> {
        let clauses = &directive.clauses;
        let index = match given {
            Some(index) => index,
            None if directive.colon => usize::from(!self.take(arguments)?.is_nil()),
            None if directive.at => {
                let is_nil = self.take(arguments)?.is_nil();
                arguments.next -= usize::from(!is_nil);
                usize::from(is_nil)
            }
            None => match self.take(arguments)? {
                index if let View::Int(index) = index.view() => index as usize,
                other => return Err(self.call.expected("an integer for `~[`", other)),
            },
        };
        let chosen = clauses.get(index).or(clauses.last().filter(|_| directive.has_default));
        chosen.map_or(Ok(true), |clause| self.run(clause, arguments))
    }

    fn convert_case(&mut self, directive: &Directive, arguments: &mut Arguments) -> Fallible<bool> {
        let start = self.out.text.len();
        let finished = self.run(&directive.clauses[0], arguments)?;
        let (mut in_word, mut after_word) = (false, false);
        for character in self.out.text.split_off(start).chars() {
            let upper = match (directive.colon, directive.at) {
                (true, at) => at || !in_word,
                (false, at) => at && !after_word,
            };
            self.out.text +=
                &if upper { character.to_uppercase().to_string() } else { character.to_lowercase().to_string() };
            in_word = character.is_alphanumeric();
            after_word |= in_word;
        }
        Ok(finished)
    }
}

fn sign(is_negative: bool, always: bool) -> &'static str {
    match (is_negative, always) {
        (true, _) => "-",
        (_, true) => "+",
        _ => "",
    }
}

/// Rounds a half up, where Rust would round it to even.
fn rounded(number: f64, decimals: usize) -> String {
    let is_half = format!("{number:.MAX_DECIMALS$}")
        .trim_end_matches('0')
        .split('.')
        .nth(1)
        .is_some_and(|exact| exact.len() == decimals + 1);
    let number = if is_half { number.next_up() } else { number };
    format!("{number:.decimals$}{}", if decimals == 0 { "." } else { "" })
}
