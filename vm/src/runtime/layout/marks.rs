//! The marks in the text of a logical block. Each is [`ESCAPE`], a letter, numbers with commas between
//! them, and a semicolon. So a marked text is an ordinary string, which the library can hold too.

use std::fmt::Write;

use crate::runtime::Motion;

/// One of the code points that Unicode keeps for a program's internal use.
const ESCAPE: char = '\u{fdd0}';
/// The letter of the mark that stands for `ESCAPE` itself.
const QUOTED: char = 'q';

/// The most that a number in a mark can say, so that no sum of them overflows.
const LARGEST: i64 = u32::MAX as i64;

/// The room that a block has.
#[derive(Clone, Copy, PartialEq)]
pub struct Page {
    pub width: usize,
    /// A block that has no more columns than this saves space.
    pub miser_width: Option<usize>,
    /// How many lines are written before the rest is left out.
    pub lines: Option<usize>,
}

impl Page {
    pub const DEFAULT: Self = Self {
        width: 80,
        miser_width: None,
        lines: None,
    };
}

/// When a conditional newline is taken.
#[derive(Clone, Copy, PartialEq)]
pub enum Break {
    /// If its block does not fit on a line.
    Linear,
    /// If the next section does not fit, or the last took several lines.
    Fill,
    /// If its block does not fit, and is short of room.
    Miser,
    Mandatory,
}

#[derive(Clone, Copy)]
pub enum Mark {
    Page(Page),
    /// Starts a block, whose first so many characters are its prefix.
    Begin {
        prefix: usize,
        is_per_line: bool,
    },
    /// Ends a block, whose last so many characters are its suffix.
    End {
        suffix: usize,
    },
    Newline(Break),
    /// Sets the indentation, from the current column or else from the start of the block.
    Indent {
        is_from_here: bool,
        amount: i64,
    },
    Motion(Motion),
    /// A tab whose columns count from the start of the section.
    SectionTab(Motion),
    /// What follows, up to `EndIf`, is written only if the column is beyond this one.
    IfBeyond(i64),
    EndIf,
}

type Fields = (char, [i64; 3]);

impl Mark {
    fn fields(self) -> Fields {
        let number = |count: usize| count.min(LARGEST as usize - 1) as i64;
        let optional = |count: Option<usize>| count.map_or(0, |count| number(count) + 1);
        let tab = |letter, motion| match motion {
            Motion::FreshLine => ('&', [0; 3]),
            Motion::Tab {
                is_relative,
                distance,
                step,
            } => (letter, [distance.into(), step.into(), is_relative.into()]),
        };
        match self {
            Self::Page(page) => {
                let (miser_width, lines) = (optional(page.miser_width), optional(page.lines));
                ('p', [number(page.width), miser_width, lines])
            }
            Self::Begin {
                prefix,
                is_per_line,
            } => ('<', [number(prefix), is_per_line.into(), 0]),
            Self::End { suffix } => ('>', [number(suffix), 0, 0]),
            Self::Newline(Break::Linear) => ('l', [0; 3]),
            Self::Newline(Break::Fill) => ('f', [0; 3]),
            Self::Newline(Break::Miser) => ('m', [0; 3]),
            Self::Newline(Break::Mandatory) => ('n', [0; 3]),
            Self::Indent {
                is_from_here,
                amount,
            } => ('i', [amount, is_from_here.into(), 0]),
            Self::Motion(motion) => tab('t', motion),
            Self::SectionTab(motion) => tab('s', motion),
            Self::IfBeyond(column) => ('[', [column, 0, 0]),
            Self::EndIf => (']', [0; 3]),
        }
    }

    fn from_fields((letter, [first, second, third]): Fields) -> Option<Self> {
        let count = first.unsigned_abs() as usize;
        let optional = |number: i64| usize::try_from(number - 1).ok();
        let tab = Motion::Tab {
            is_relative: third != 0,
            distance: count as u32,
            step: second.unsigned_abs() as u32,
        };
        Some(match letter {
            'p' => Self::Page(Page {
                width: count,
                miser_width: optional(second),
                lines: optional(third),
            }),
            '<' => Self::Begin {
                prefix: count,
                is_per_line: second != 0,
            },
            '>' => Self::End { suffix: count },
            'l' => Self::Newline(Break::Linear),
            'f' => Self::Newline(Break::Fill),
            'm' => Self::Newline(Break::Miser),
            'n' => Self::Newline(Break::Mandatory),
            'i' => Self::Indent {
                is_from_here: second != 0,
                amount: first,
            },
            '&' => Self::Motion(Motion::FreshLine),
            't' => Self::Motion(tab),
            's' => Self::SectionTab(tab),
            '[' => Self::IfBeyond(first),
            ']' => Self::EndIf,
            _ => return None,
        })
    }

    /// Appends it. Zeros at the end of its numbers are left out.
    pub fn write(self, out: &mut String) {
        let (letter, numbers) = self.fields();
        out.extend([ESCAPE, letter]);
        let last = numbers.iter().rposition(|number| *number != 0);
        for (index, number) in numbers[..last.map_or(0, |at| at + 1)].iter().enumerate() {
            let comma = if index > 0 { "," } else { "" };
            _ = write!(out, "{comma}{number}");
        }
        out.push(';');
    }
}

/// Appends text in which nothing is to be taken for a mark.
pub fn push_text(out: &mut String, text: &str) {
    if text.is_ascii() {
        return out.push_str(text);
    }
    for character in text.chars() {
        out.push(character);
        if character == ESCAPE {
            out.extend([QUOTED, ';']);
        }
    }
}

#[derive(Clone, Copy)]
pub enum Token<'a> {
    /// It has no newline.
    Text(&'a str),
    Newline,
    Mark(Mark),
}

/// The parts of a marked text. An `ESCAPE` that starts no mark is text.
pub fn tokens(mut text: &str) -> impl Iterator<Item = Token<'_>> {
    std::iter::from_fn(move || {
        let (token, rest) = match text.chars().next()? {
            '\n' => (Token::Newline, &text[1..]),
            ESCAPE => {
                let (escape, rest) = text.split_at(ESCAPE.len_utf8());
                match fields_at(rest) {
                    Some(((QUOTED, _), after)) => (Token::Text(escape), after),
                    Some((fields, after)) if let Some(mark) = Mark::from_fields(fields) => {
                        (Token::Mark(mark), after)
                    }
                    _ => (Token::Text(escape), rest),
                }
            }
            _ => {
                let (plain, rest) = text.split_at(text.find(['\n', ESCAPE]).unwrap_or(text.len()));
                (Token::Text(plain), rest)
            }
        };
        text = rest;
        Some(token)
    })
}

/// The fields of the mark whose letter starts the text, and what follows it.
fn fields_at(text: &str) -> Option<(Fields, &str)> {
    let mut characters = text.chars();
    let letter = characters.next()?;
    let rest = characters.as_str();
    let end = rest
        .bytes()
        .position(|byte| !matches!(byte, b'0'..=b'9' | b',' | b'-'))?;
    let mut numbers = [0; 3];
    if end > 0 {
        for (number, digits) in numbers.iter_mut().zip(rest[..end].split(',')) {
            *number = digits.parse::<i64>().ok()?.clamp(-LARGEST, LARGEST);
        }
    }
    Some(((letter, numbers), rest[end..].strip_prefix(';')?))
}
