//! Gathers the text of one call of `format`, and converts its case. Room in the heap is checked
//! before the text grows.

use crate::runtime::primitives::Call;
use crate::runtime::primitives::letters::{lower_case, upper_case};
use crate::runtime::{Fallible, Motion, column_after};

/// Enough for a usual line, so that its text is allocated once.
const FIRST_CAPACITY: usize = 64;

#[derive(Clone, Copy)]
pub enum Destination {
    /// A new string, which starts in column 0.
    String,
    /// Standard output, whose column a task cannot know.
    Output,
}

pub struct Text {
    pub characters: String,
    /// For standard output, each `~&` and `~t` with its byte offset in the characters.
    pub motions: Vec<(usize, Motion)>,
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
    call: &'a Call<'a, 'job>,
    destination: Destination,
    text: Text,
    pub case: Option<Case>,
    /// The column after the first `measured` bytes. Only a motion needs it, so it is brought up to
    /// date then.
    column: usize,
    measured: usize,
    /// The bytes that the motions take, and the most that they can become.
    motion_bytes: usize,
}

impl<'a, 'job> Sink<'a, 'job> {
    pub fn new(call: &'a Call<'a, 'job>, destination: Destination) -> Self {
        let text = Text {
            characters: String::with_capacity(FIRST_CAPACITY),
            motions: Vec::new(),
        };
        Self {
            call,
            destination,
            text,
            case: None,
            column: 0,
            measured: 0,
            motion_bytes: 0,
        }
    }

    pub fn finish(self) -> Text {
        self.text
    }

    /// Fails if the text cannot grow by so many bytes.
    fn reserve(&self, bytes: usize) -> Fallible<()> {
        let size = match self.destination {
            Destination::String => size_of::<char>(),
            Destination::Output => 1,
        };
        self.call
            .reserve(self.text.characters.len() + self.motion_bytes + bytes, size)
    }

    pub fn push(&mut self, text: &str) -> Fallible<()> {
        self.reserve(text.len())?;
        match self.case {
            None => self.text.characters.push_str(text),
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

    /// Moves to a fresh line or a column.
    pub fn advance(&mut self, motion: Motion) -> Fallible<()> {
        match self.destination {
            Destination::String => {
                self.column = column_after(
                    self.column,
                    &self.text.characters.as_bytes()[self.measured..],
                );
                self.measured = self.text.characters.len();
                self.repeat(motion.filler().into(), motion.length_from(self.column))
            }
            Destination::Output => {
                self.motion_bytes += size_of::<(usize, Motion)>() + motion.longest();
                self.reserve(0)?;
                self.text.motions.push((self.text.characters.len(), motion));
                if let Some(Case::EachWord { is_in_word }) = &mut self.case {
                    *is_in_word = false;
                }
                Ok(())
            }
        }
    }
}
