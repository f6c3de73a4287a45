//! Gathers the text of one call of `format`, and converts its case. Room in the heap is checked
//! before the text grows.
//!
//! A logical block is gathered with its marks, and laid out when it ends. On standard output its
//! column may be unknown even then, and it is left to the root as a motion is.

use crate::runtime::layout::{Mark, Page, Token, lay_out, push_text, tokens};
use crate::runtime::primitives::Call;
use crate::runtime::primitives::letters::{lower_case, upper_case};
use crate::runtime::{Fallible, Motion, column_after};

/// Enough for a usual line, so that its text is allocated once.
const FIRST_CAPACITY: usize = 64;

/// What a block may grow to at the first attempt to lay it out, as a multiple of its marked text.
const GROWTH: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Destination {
    /// A new string.
    String,
    /// Standard output, whose column a task cannot know.
    Output,
    /// A string that keeps its marks, to be replayed into another call.
    Recording,
}

/// Output that depends on a column which only the root knows.
pub enum Pending {
    Motion(Motion),
    /// A marked text, and how many bytes it becomes from column 0.
    Block {
        text: String,
        length: usize,
    },
}

pub struct Text {
    pub characters: String,
    /// For standard output, each with its byte offset in the characters.
    pub pending: Vec<(usize, Pending)>,
}

/// A conversion of case that is under way.
#[derive(Clone, Copy)]
pub enum Case {
    Lower,
    Upper,
    /// Capitalises the next word, and then becomes `Lower`.
    FirstWord,
    EachWord {
        is_in_word: bool,
    },
}

impl Case {
    fn convert(&mut self, character: char) -> char {
        let wants_upper = match self {
            Self::Lower => false,
            Self::Upper => true,
            Self::FirstWord => {
                if character.is_alphanumeric() {
                    *self = Self::Lower;
                }
                true
            }
            Self::EachWord { is_in_word } => {
                !std::mem::replace(is_in_word, character.is_alphanumeric())
            }
        };
        if wants_upper {
            upper_case(character)
        } else {
            lower_case(character)
        }
    }
}

pub struct Sink<'a, 'job> {
    pub call: &'a Call<'a, 'job>,
    destination: Destination,
    text: Text,
    pub case: Option<Case>,
    pub page: Page,
    /// The column after the first `measured` bytes, if it is known. Few directives need it, so it is
    /// brought up to date then.
    column: Option<usize>,
    measured: usize,
    /// The bytes that the pending output takes, and the most that it can become.
    pending_bytes: usize,
    /// How many logical blocks are open. A recording counts as one.
    depth: usize,
    /// Where the outermost starts.
    block_start: usize,
}

impl<'a, 'job> Sink<'a, 'job> {
    pub fn new(call: &'a Call<'a, 'job>, destination: Destination) -> Self {
        let text = Text {
            characters: String::with_capacity(FIRST_CAPACITY),
            pending: Vec::new(),
        };
        Self {
            call,
            destination,
            text,
            case: None,
            page: Page::DEFAULT,
            column: (destination == Destination::String).then_some(0),
            measured: 0,
            pending_bytes: 0,
            depth: usize::from(destination == Destination::Recording),
            block_start: 0,
        }
    }

    pub fn starting_in(mut self, column: usize) -> Self {
        self.column = Some(column);
        self
    }

    pub fn on_page(mut self, page: Page) -> Self {
        self.page = page;
        self
    }

    pub fn finish(self) -> Text {
        self.text
    }

    /// Fails if the text cannot grow by so many bytes.
    fn reserve(&self, bytes: usize) -> Fallible<()> {
        let size = match self.destination {
            Destination::String | Destination::Recording => size_of::<char>(),
            Destination::Output => 1,
        };
        self.call.reserve(
            self.text.characters.len() + self.pending_bytes + bytes,
            size,
        )
    }

    pub fn push(&mut self, text: &str) -> Fallible<()> {
        self.reserve(text.len())?;
        match self.case {
            None if self.depth == 0 => self.text.characters.push_str(text),
            None => push_text(&mut self.text.characters, text),
            Some(_) => self.extend(text.chars()),
        }
        Ok(())
    }

    pub fn repeat(&mut self, character: char, count: usize) -> Fallible<()> {
        if count > 0 {
            self.reserve(count * character.len_utf8())?;
            self.extend(std::iter::repeat_n(character, count));
        }
        Ok(())
    }

    fn extend(&mut self, characters: impl Iterator<Item = char>) {
        match &mut self.case {
            None => self.text.characters.extend(characters),
            Some(case) => self
                .text
                .characters
                .extend(characters.map(|character| case.convert(character))),
        }
    }

    /// The column at the end of the text, which has no open block.
    fn column(&mut self) -> Option<usize> {
        let fresh = &self.text.characters.as_bytes()[self.measured..];
        self.measured = self.text.characters.len();
        let start = self.column.or_else(|| fresh.contains(&b'\n').then_some(0));
        self.column = start.map(|start| column_after(start, fresh));
        self.column
    }

    /// Leaves something to the root. It becomes about so many bytes.
    fn put_off(&mut self, pending: Pending, bytes: usize) -> Fallible<()> {
        self.pending_bytes += size_of::<(usize, Pending)>() + bytes;
        self.reserve(0)?;
        self.measured = self.text.characters.len();
        self.column = matches!(pending, Pending::Motion(Motion::FreshLine)).then_some(0);
        self.text.pending.push((self.measured, pending));
        Ok(())
    }

    /// Moves to a fresh line or a column.
    pub fn advance(&mut self, motion: Motion) -> Fallible<()> {
        if self.depth > 0 {
            self.mark(Mark::Motion(motion))?;
        } else if self.destination == Destination::Output {
            self.put_off(Pending::Motion(motion), motion.longest())?;
        } else {
            let length = motion.length_from(self.column().unwrap_or(0));
            return self.repeat(motion.filler().into(), length);
        }
        if let Some(Case::EachWord { is_in_word }) = &mut self.case {
            *is_in_word = false;
        }
        Ok(())
    }

    /// Outside a logical block, only the start of one means anything.
    pub fn mark(&mut self, mark: Mark) -> Fallible<()> {
        let characters = &mut self.text.characters;
        match mark {
            Mark::Begin { .. } if self.depth == 0 => {
                self.block_start = characters.len();
                if self.page != Page::DEFAULT {
                    Mark::Page(self.page).write(characters);
                }
            }
            _ if self.depth == 0 => return Ok(()),
            _ => {}
        }
        mark.write(characters);
        match mark {
            Mark::Begin { .. } => self.depth += 1,
            Mark::End { .. } if self.depth > 1 => self.depth -= 1,
            Mark::End { .. } if self.destination != Destination::Recording => {
                self.lay_out_block()?
            }
            _ => {}
        }
        self.reserve(0)
    }

    pub fn begin_block(&mut self, prefix: &str, is_per_line: bool) -> Fallible<()> {
        self.mark(Mark::Begin {
            prefix: prefix.chars().count(),
            is_per_line,
        })?;
        self.push(prefix)
    }

    pub fn end_block(&mut self, suffix: &str) -> Fallible<()> {
        self.push(suffix)?;
        self.mark(Mark::End {
            suffix: suffix.chars().count(),
        })
    }

    fn lay_out_block(&mut self) -> Fallible<()> {
        self.depth = 0;
        let text = self.text.characters.split_off(self.block_start);
        let column = self.column();
        let mut limit = GROWTH * text.len();
        let lines = loop {
            self.call.job.reserve(limit)?;
            match lay_out(&text, column.unwrap_or(0), limit) {
                Some(lines) => break lines,
                None => limit *= GROWTH,
            }
        };
        let length = lines.len();
        if column.is_none() {
            let bytes = text.len() + length;
            return self.put_off(Pending::Block { text, length }, bytes);
        }
        self.reserve(length)?;
        self.text.characters.push_str(&lines);
        Ok(())
    }

    /// Writes a text only if the column is beyond this one.
    pub fn push_beyond(&mut self, column: i64, text: &str) -> Fallible<()> {
        self.begin_block("", false)?;
        self.mark(Mark::IfBeyond(column))?;
        self.push(text)?;
        self.mark(Mark::EndIf)?;
        self.end_block("")
    }

    /// Writes a recording. It can neither end a block that it has not begun, nor leave one open.
    pub fn replay(&mut self, recording: &[char]) -> Fallible<()> {
        let outside = self.depth;
        for token in tokens(&recording.iter().collect::<String>()) {
            match token {
                Token::Text(text) => self.push(text)?,
                Token::Newline => self.push("\n")?,
                Token::Mark(Mark::Motion(motion)) => self.advance(motion)?,
                Token::Mark(Mark::End { .. }) if self.depth == outside => {}
                Token::Mark(mark) => self.mark(mark)?,
            }
        }
        while self.depth > outside {
            self.end_block("")?;
        }
        Ok(())
    }
}
