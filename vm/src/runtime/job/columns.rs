//! Output that depends on the column: `~&`, `~t`, and the line breaks of the pretty printer.
//!
//! A task does not know what will precede its output. So every job writes a *motion* into its
//! output as a mark, and the root resolves the marks as it gives the bytes to the host. The result
//! is the same for any number of workers. A mark is at least as long as what it becomes, so the
//! bounds on buffers hold for the resolved output too. Only a logical block that starts to the
//! right of column 0 can grow further, by its indentation.

use crate::runtime::layout::lay_out;

/// The first bytes of marks. UTF-8 has none of them.
const FRESH_LINE: u8 = 0xff;
const ABSOLUTE_TAB: u8 = 0xfe;
const RELATIVE_TAB: u8 = 0xfd;
const BLOCK: u8 = 0xfc;

/// How many times its mark a block may become. One that starts so far to the right that it would
/// pass this is laid out as if from column 0.
const BLOCK_GROWTH: usize = 256;

#[derive(Clone, Copy)]
pub enum Motion {
    /// A newline, unless in column 0.
    FreshLine,
    /// Blanks up to the column `distance`, or if that has been reached, up to the next that is some
    /// `step`s beyond it. A relative tab is `distance` blanks, and then more up to a multiple of
    /// `step`.
    Tab {
        is_relative: bool,
        distance: u32,
        step: u32,
    },
}

impl Motion {
    /// The byte that it repeats.
    pub fn filler(self) -> u8 {
        match self {
            Self::FreshLine => b'\n',
            Self::Tab { .. } => b' ',
        }
    }

    /// How many bytes it writes if it starts in this column.
    pub fn length_from(self, column: usize) -> usize {
        let Self::Tab {
            is_relative,
            distance,
            step,
        } = self
        else {
            return usize::from(column > 0);
        };
        let distance = distance as usize;
        let step = step as usize;
        if is_relative {
            (column + distance).next_multiple_of(step.max(1)) - column
        } else if column < distance {
            distance - column
        } else {
            (column - distance)
                .checked_rem(step)
                .map_or(0, |past| step - past)
        }
    }

    /// A bound on its length from any column.
    pub fn longest(self) -> usize {
        match self {
            Self::FreshLine => 1,
            Self::Tab { distance, step, .. } => distance as usize + step as usize,
        }
    }

    /// A tab's mark is its first byte, its distance and step, and the most blanks that it can
    /// become.
    pub(super) fn mark(self) -> Vec<u8> {
        let Self::Tab {
            is_relative,
            distance,
            step,
        } = self
        else {
            return vec![FRESH_LINE];
        };
        let mut mark = vec![if is_relative {
            RELATIVE_TAB
        } else {
            ABSOLUTE_TAB
        }];
        mark.extend(distance.to_le_bytes());
        mark.extend(step.to_le_bytes());
        mark.resize(mark.len() + self.longest(), self.filler());
        mark
    }

    /// The motion whose mark starts the bytes, and the bytes after it. Only a faulty peer sends an
    /// incomplete one.
    fn from_mark(bytes: &[u8]) -> Option<(Self, &[u8])> {
        let (&first, rest) = bytes.split_first()?;
        if first == FRESH_LINE {
            return Some((Self::FreshLine, rest));
        }
        let (distance, rest) = rest.split_first_chunk()?;
        let (step, rest) = rest.split_first_chunk()?;
        let tab = Self::Tab {
            is_relative: first == RELATIVE_TAB,
            distance: u32::from_le_bytes(*distance),
            step: u32::from_le_bytes(*step),
        };
        Some((tab, rest.get(tab.longest()..)?))
    }
}

/// A block's mark is its first byte, the lengths of its marked text and of its lines from column 0,
/// that text, and as many blanks as those lines take.
pub(super) fn block_mark(text: &str, length: usize) -> Vec<u8> {
    let mut mark = vec![BLOCK];
    mark.extend((text.len() as u64).to_le_bytes());
    mark.extend((length as u64).to_le_bytes());
    mark.extend(text.as_bytes());
    mark.resize(mark.len() + length, b' ');
    mark
}

/// The lines of the block whose mark starts the bytes, and the bytes after it.
fn resolve_block(bytes: &[u8], column: usize) -> Option<(String, &[u8])> {
    let (text_length, rest) = bytes.strip_prefix(&[BLOCK])?.split_first_chunk()?;
    let (length, rest) = rest.split_first_chunk()?;
    let (text, rest) = rest.split_at_checked(u64::from_le_bytes(*text_length) as usize)?;
    let rest = rest.get(u64::from_le_bytes(*length) as usize..)?;
    let text = str::from_utf8(text).ok()?;
    let limit = BLOCK_GROWTH * (bytes.len() - rest.len());
    let lines = lay_out(text, column, limit).or_else(|| lay_out(text, 0, limit))?;
    Some((lines, rest))
}

/// The column after UTF-8 text that starts in `column`. Each character counts as one.
pub fn column_after(column: usize, text: &[u8]) -> usize {
    let characters = |line: &[u8]| {
        line.iter()
            .filter(|byte| !matches!(byte, 0x80..0xc0))
            .count()
    };
    match text.iter().rposition(|byte| *byte == b'\n') {
        Some(newline) => characters(&text[newline + 1..]),
        None => column + characters(text),
    }
}

/// The output with each mark replaced by its text. It starts in `column`, which is moved to its
/// end.
pub(super) fn resolve(mut output: &[u8], column: &mut usize) -> Vec<u8> {
    let mut resolved = Vec::with_capacity(output.len());
    loop {
        let next_mark = output
            .iter()
            .position(|byte| matches!(*byte, FRESH_LINE | ABSOLUTE_TAB | RELATIVE_TAB | BLOCK));
        let (text, marked) = output.split_at(next_mark.unwrap_or(output.len()));
        resolved.extend_from_slice(text);
        *column = column_after(*column, text);

        if let Some((lines, rest)) = resolve_block(marked, *column) {
            resolved.extend(lines.as_bytes());
            *column = column_after(*column, lines.as_bytes());
            output = rest;
            continue;
        }
        let Some((motion, rest)) = Motion::from_mark(marked) else {
            return resolved;
        };
        let start = resolved.len();
        resolved.resize(start + motion.length_from(*column), motion.filler());
        *column = column_after(*column, &resolved[start..]);
        output = rest;
    }
}
