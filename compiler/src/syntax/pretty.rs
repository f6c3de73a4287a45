//! Prints forms as source text, with each macro call replaced by its expansion. The text compiles
//! to the same program.

use hashbrown::HashMap;
use tlisp_isa::{Data, text};

use super::diagnostic::Fallible;
use super::read::{PREFIXES, ends_token};
use super::stack::{on_own_stack, recurse};
use super::{Form, FormNode, Syntax};

const WIDTH: usize = 100;

/// Deep nesting stops indenting here, or the text would grow with the square of the depth.
const DEEPEST_INDENT: usize = WIDTH / 2;

/// How far the operands of a form stand to the right of its `(`.
const BODY_INDENT: usize = 2;

pub struct Printer<'a> {
    pub syntax: &'a Syntax,
    pub expansions: &'a HashMap<Form, Fallible<Form>>,
}

#[derive(Clone, Copy)]
enum LineLayout {
    /// All on one line, giving up once the whole output is longer than `limit`.
    Flat { limit: usize },
    /// Broken into lines, starting in this column.
    Broken { column: usize },
}

impl LineLayout {
    fn fits(self, out: &str) -> bool {
        match self {
            Self::Flat { limit } => out.len() <= limit,
            Self::Broken { .. } => true,
        }
    }

    /// The layout of what follows `width` characters.
    fn after(self, width: usize) -> Self {
        match self {
            Self::Flat { .. } => self,
            Self::Broken { column } => Self::Broken {
                column: column + width,
            },
        }
    }
}

impl Printer<'_> {
    pub fn print(&self, form: Form, out: &mut String) {
        on_own_stack(|| self.lay_out(form, 0, false, out));
        out.push('\n');
    }

    /// The same form may stand both as code and under a quote, where it is not expanded.
    fn expanded(&self, mut form: Form, quoted: bool) -> Form {
        while !quoted && let Some(Ok(expansion)) = self.expansions.get(&form) {
            form = *expansion;
        }
        form
    }

    /// Writes a form on the rest of the line if it fits there, and else on several.
    fn lay_out(&self, form: Form, column: usize, quoted: bool, out: &mut String) {
        let start = out.len();
        let limit = start + WIDTH.saturating_sub(column);
        if !self.write(form, quoted, LineLayout::Flat { limit }, out) {
            out.truncate(start);
            self.write(form, quoted, LineLayout::Broken { column }, out);
        }
    }

    /// Returns whether the form fits the layout.
    fn write(&self, form: Form, quoted: bool, layout: LineLayout, out: &mut String) -> bool {
        let form = self.expanded(form, quoted);
        let (open, items, tail) = match self.syntax.node(form) {
            FormNode::List(items, tail) => ("(", items, *tail),
            FormNode::Vector(items) => ("#(", items, None),
            FormNode::Object(..) => {
                let mut data = Data::new();
                let id = self
                    .syntax
                    .quote(form, &mut HashMap::new(), &mut |datum| data.push(datum));
                out.push_str(&text::show(&data, id, usize::MAX));
                return layout.fits(out);
            }
            FormNode::Atom(datum) => {
                let mut data = Data::new();
                let id = data.push(datum.clone());
                out.push_str(&text::show(&data, id, usize::MAX));
                return layout.fits(out);
            }
            FormNode::Symbol(name) => {
                let name = self.syntax.text(name.spelling);
                let bar = if name.contains(ends_token) { "|" } else { "" };
                out.extend([bar, name, bar]);
                return layout.fits(out);
            }
        };
        let head = self.syntax.head_word(form);
        let quoted = quoted || head == Some("quote");
        let prefix = PREFIXES.iter().find(|(_, name)| head == Some(name));
        if let (Some((prefix, _)), [_, operand], None) = (prefix, &items[..], tail) {
            out.push_str(prefix);
            return recurse(|| self.write(*operand, quoted, layout.after(prefix.len()), out));
        }

        let start = out.len();
        out.push_str(open);
        for (index, &item) in items.iter().chain(&tail).enumerate() {
            match layout {
                LineLayout::Broken { column } if self.starts_line(head, items, index) => {
                    let step = if head.is_some() {
                        BODY_INDENT
                    } else {
                        open.len()
                    };
                    out.push('\n');
                    out.push_str(&" ".repeat((column + step).min(DEEPEST_INDENT)));
                }
                _ if index > 0 => out.push(' '),
                _ => {}
            }
            if index == items.len() {
                out.push_str(". ");
            }
            if let LineLayout::Broken { column } = layout {
                let column = column_after(column, &out[start..]);
                recurse(|| self.lay_out(item, column, quoted, out));
            } else if !layout.fits(out) || !self.write(item, quoted, layout, out) {
                return false;
            }
        }
        out.push(')');
        layout.fits(out)
    }

    /// Whether the item at `index` starts a line, in a form that is broken.
    fn starts_line(&self, head: Option<&str>, items: &[Form], index: usize) -> bool {
        let on_first_line = match head {
            Some("defun" | "defmacro") => 3,
            Some("begin" | "progn" | "cond") | None => 1,
            Some(_) => 2,
        };
        // A clause of `loop` starts with a word, and keeps what follows that on its line.
        let follows_word = || head == Some("loop") && self.syntax.name(items[index - 1]).is_some();
        index >= on_first_line && !follows_word()
    }
}

/// The column at the end of a text that starts in column `start`.
fn column_after(start: usize, text: &str) -> usize {
    match text.rsplit_once('\n') {
        Some((_, last_line)) => last_line.len(),
        None => start + text.len(),
    }
}
