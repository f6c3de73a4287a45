//! Prints forms as source text, with each macro call replaced by its expansion. The text compiles
//! to the same program.

use hashbrown::HashMap;
use tlisp_isa::{Data, text};

use crate::diagnostic::Fallible;
use crate::limits::{on_own_stack, recurse};
use crate::syntax::{Form, Node, Syntax};

const WIDTH: usize = 100;

pub struct Printer<'a> {
    pub syntax: &'a Syntax,
    pub expansions: &'a HashMap<Form, Fallible<Form>>,
}

impl Printer<'_> {
    pub fn print(&self, form: Form, out: &mut String) {
        on_own_stack(|| self.lay_out(form, 0, false, out));
        out.push('\n');
    }

    /// The same form may stand both as code and under a quote, where it is not expanded.
    fn expanded(&self, mut form: Form, quoted: bool) -> Form {
        while let Some(Ok(expansion)) = self.expansions.get(&form).filter(|_| !quoted) {
            form = *expansion;
        }
        form
    }

    fn lay_out(&self, form: Form, column: usize, quoted: bool, out: &mut String) {
        let start = out.len();
        if !self.write(
            form,
            quoted,
            None,
            start + WIDTH.saturating_sub(column),
            out,
        ) {
            out.truncate(start);
            self.write(form, quoted, Some(column), usize::MAX, out);
        }
    }

    /// Writes a form on one line, or broken into lines if it has a `column`. Gives up once `out`
    /// passes `limit`.
    fn write(
        &self,
        form: Form,
        quoted: bool,
        column: Option<usize>,
        limit: usize,
        out: &mut String,
    ) -> bool {
        let form = self.expanded(form, quoted);
        let (open, items, tail) = match self.syntax.node(form) {
            Node::List(items, tail) => ("(", items, *tail),
            Node::Vector(items) => ("#(", items, None),
            Node::Atom(datum) => {
                let mut data = Data::new();
                let id = data.push(datum.clone());
                out.push_str(&text::show(&data, id, usize::MAX));
                return out.len() <= limit;
            }
            Node::Symbol(name) => {
                let name = self.syntax.text(name.spelling);
                let bar = if name.contains(crate::read::ends_token) {
                    "|"
                } else {
                    ""
                };
                out.extend([bar, name, bar]);
                return out.len() <= limit;
            }
        };
        let head = self.syntax.head_word(form);
        let quoted = quoted || head == Some("quote");
        let prefix = crate::read::PREFIXES
            .iter()
            .find(|(_, name)| head == Some(name));
        if let (Some((prefix, _)), [_, operand], None) = (prefix, &items[..], tail) {
            out.push_str(prefix);
            return recurse(|| {
                self.write(
                    *operand,
                    quoted,
                    column.map(|at| at + prefix.len()),
                    limit,
                    out,
                )
            });
        }
        let on_first_line = match head {
            Some("defun" | "defmacro") => 3,
            Some("begin" | "progn" | "cond") | None => 1,
            Some(_) => 2,
        };
        // Deep nesting stops indenting, or the text would grow with the square of the depth.
        let indent =
            column.map(|at| (at + if head.is_some() { 2 } else { open.len() }).min(WIDTH / 2));
        let start = out.len();
        out.push_str(open);
        for (index, item) in items.iter().chain(&tail).enumerate() {
            // A clause of `loop` starts with a word, and keeps what follows that on its line.
            let follows_word =
                head == Some("loop") && index > 0 && self.syntax.name(items[index - 1]).is_some();
            let breaks = indent.filter(|_| index >= on_first_line && !follows_word);
            match breaks {
                Some(indent) => out.extend(["\n", &" ".repeat(indent)]),
                None if index > 0 => out.push(' '),
                None => {}
            }
            out.push_str(if index == items.len() { ". " } else { "" });
            let here = |at: usize| {
                out[start..]
                    .rfind('\n')
                    .map_or(at + out.len() - start, |end| out.len() - start - end - 1)
            };
            match column.map(here) {
                Some(at) => recurse(|| self.lay_out(*item, at, quoted, out)),
                None if out.len() <= limit && self.write(*item, quoted, None, limit, out) => {}
                None => return false,
            }
        }
        out.push(')');
        out.len() <= limit
    }
}
