//! Turns a marked text into lines.
//!
//! A *section* runs from a conditional newline, or from the start of a block, to the next newline
//! that is not nested more deeply. Each decision asks whether one section fits on the line, and so
//! looks at most a line's width ahead.

use std::iter::repeat_n;

use super::{Break, Mark, Page, Token, tokens};
use crate::runtime::Motion;

/// What ends the last line if there are too many.
const ELLIPSIS: &str = " ..";

/// The lines of a marked text that starts in a column. `None` if they would take more than `limit`
/// bytes.
pub fn lay_out(text: &str, column: usize, limit: usize) -> Option<String> {
    let tokens: Vec<Token> = tokens(text).collect();
    let mut lines = Lines {
        out: String::with_capacity(text.len()),
        limit,
        page: Page::DEFAULT,
        column,
        line: 0,
        block: Block::default(),
        outer: Vec::new(),
        margin: Vec::new(),
    };
    let mut rest = &tokens[..];
    while let [token, after @ ..] = rest {
        rest = lines.step(*token, after)?;
    }
    Some(lines.out)
}

#[derive(Clone, Copy, Default)]
struct Block {
    /// The column after its prefix.
    start: usize,
    indentation: usize,
    /// How much of the margin its lines start with.
    margin: usize,
    section_column: usize,
    section_line: usize,
    /// Whether it fits on one line, or lies in a block that does.
    is_flat: bool,
}

struct Lines {
    out: String,
    limit: usize,
    page: Page,
    column: usize,
    line: usize,
    block: Block,
    /// The blocks around it.
    outer: Vec<Block>,
    /// The per-line prefixes of the open blocks, each in its columns.
    margin: Vec<char>,
}

type Tokens<'a> = &'a [Token<'a>];

impl Lines {
    /// Handles a token, and returns those that are left.
    fn step<'a>(&mut self, token: Token, rest: Tokens<'a>) -> Option<Tokens<'a>> {
        let mark = match token {
            Token::Text(text) => {
                self.out.push_str(text);
                self.column += text.chars().count();
                return Some(rest);
            }
            Token::Newline => return self.new_line(self.block.margin, rest),
            Token::Mark(mark) => mark,
        };
        match mark {
            Mark::Page(page) => self.page = page,
            Mark::Begin {
                prefix,
                is_per_line,
            } => self.begin(prefix, is_per_line, rest)?,
            Mark::End { .. } => self.block = self.outer.pop().unwrap_or_default(),
            Mark::Newline(kind) if self.breaks(kind, rest) => {
                self.out.truncate(self.out.trim_end_matches(' ').len());
                self.block.section_column = self.block.indentation;
                self.block.section_line = self.line + 1;
                return self.new_line(self.block.indentation, rest);
            }
            Mark::Indent {
                is_from_here,
                amount,
            } if !self.saves_space() => {
                let origin = if is_from_here {
                    self.column
                } else {
                    self.block.start
                };
                let column = origin.saturating_add_signed(amount as isize);
                self.block.indentation = column.max(self.block.margin);
            }
            Mark::Motion(Motion::FreshLine) if self.column > 0 => {
                return self.new_line(self.block.margin, rest);
            }
            Mark::Motion(tab) => self.blanks(tab.length_from(self.column))?,
            Mark::SectionTab(tab) => self.blanks(self.section_tab(tab, self.column))?,
            Mark::IfBeyond(column) if self.column as i64 <= column => {
                let is_end = |token: &Token| matches!(token, Token::Mark(Mark::EndIf));
                return Some(&rest[rest.iter().position(is_end).unwrap_or(rest.len())..]);
            }
            Mark::Newline(_) | Mark::Indent { .. } | Mark::IfBeyond(_) | Mark::EndIf => {}
        }
        Some(rest)
    }

    fn begin(&mut self, prefix: usize, is_per_line: bool, rest: Tokens) -> Option<()> {
        let start = self.column + prefix;
        let mut block = Block {
            start,
            indentation: start,
            margin: self.block.margin,
            section_column: start,
            section_line: self.line,
            is_flat: self.block.is_flat || self.fits(rest, 1),
        };
        if is_per_line && let [Token::Text(text), ..] = rest {
            self.make_room(start)?;
            self.margin.truncate(block.margin);
            self.margin.resize(self.column, ' ');
            self.margin.extend(text.chars().take(prefix));
            block.margin = self.margin.len();
        }
        self.outer.push(std::mem::replace(&mut self.block, block));
        Some(())
    }

    fn saves_space(&self) -> bool {
        let room = self.page.width.saturating_sub(self.block.start);
        self.page.miser_width.is_some_and(|width| room <= width)
    }

    fn breaks(&self, kind: Break, rest: Tokens) -> bool {
        match kind {
            Break::Mandatory => true,
            _ if self.block.is_flat => false,
            Break::Linear => true,
            Break::Miser => self.saves_space(),
            Break::Fill => {
                self.saves_space() || self.line > self.block.section_line || !self.fits(rest, 0)
            }
        }
    }

    /// Whether the rest of a section fits on the line. The tokens start `depth` blocks inside it.
    fn fits(&self, rest: Tokens, mut depth: isize) -> bool {
        let mut column = self.column;
        for token in rest {
            if column > self.page.width {
                break;
            }
            match *token {
                Token::Text(text) => column += text.chars().count(),
                Token::Newline | Token::Mark(Mark::Newline(_)) if depth <= 0 => break,
                Token::Newline | Token::Mark(Mark::Newline(Break::Mandatory)) => return false,
                Token::Mark(Mark::Motion(Motion::FreshLine)) if column > 0 => return depth <= 0,
                Token::Mark(Mark::Begin { .. }) => depth += 1,
                Token::Mark(Mark::End { .. }) => depth -= 1,
                Token::Mark(Mark::Motion(tab)) => column += tab.length_from(column),
                Token::Mark(Mark::SectionTab(tab)) => column += self.section_tab(tab, column),
                Token::Mark(_) => {}
            }
        }
        column <= self.page.width
    }

    fn section_tab(&self, tab: Motion, column: usize) -> usize {
        tab.length_from(column.saturating_sub(self.block.section_column))
    }

    fn make_room(&self, bytes: usize) -> Option<()> {
        (self.out.len() + bytes <= self.limit).then_some(())
    }

    fn blanks(&mut self, count: usize) -> Option<()> {
        self.make_room(count)?;
        self.out.extend(repeat_n(' ', count));
        self.column += count;
        Some(())
    }

    /// Starts a line in a column, or ends the text if it has all its lines.
    fn new_line<'a>(&mut self, column: usize, rest: Tokens<'a>) -> Option<Tokens<'a>> {
        self.line += 1;
        if self.page.lines.is_some_and(|most| self.line >= most) {
            self.abbreviate(rest);
            return Some(&[]);
        }
        self.out.push('\n');
        self.out.extend(self.margin.iter().take(self.block.margin));
        self.column = self.block.margin;
        self.blanks(column.saturating_sub(self.column))?;
        Some(rest)
    }

    /// Writes an ellipsis, and the suffixes of the open blocks.
    fn abbreviate(&mut self, rest: Tokens) {
        self.out.push_str(ELLIPSIS);
        let mut depth = 0;
        let mut last_text = "";
        for token in rest {
            match *token {
                Token::Text(text) => last_text = text,
                Token::Mark(Mark::Begin { .. }) => depth += 1,
                Token::Mark(Mark::End { .. }) if depth > 0 => depth -= 1,
                Token::Mark(Mark::End { suffix }) => {
                    let before = last_text.chars().count().saturating_sub(suffix);
                    self.out.extend(last_text.chars().skip(before));
                }
                _ => {}
            }
        }
    }
}
