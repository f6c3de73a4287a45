//! Backquote. A nested one is kept as data, with only the commas that reach the outermost level
//! filled in, and is expanded when the code that holds it is compiled.

use super::Deriver;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode};

pub fn stray_comma(d: &mut Deriver, _: &[Form]) -> Fallible<Form> {
    Err(d
        .syntax
        .error(d.form, "this comma is not inside a backquote"))
}

/// The code that builds the datum after a backquote.
pub fn expand(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let built = build(d, operands[0], 0)?;
    Ok(built.unwrap_or_else(|| d.fill("'$0", &[operands])))
}

/// The code that builds `datum`, which lies inside `depth` further backquotes, or `None` if it is a
/// constant.
fn build(d: &mut Deriver, datum: Form, depth: usize) -> Fallible<Option<Form>> {
    let (items, tail) = match d.syntax.node(datum).clone() {
        FormNode::List(items, tail) => (items, tail),
        FormNode::Vector(items) => {
            return Ok(
                build_list(d, &items, None, depth)?.map(|list| d.fill("(%vector $0)", &[&[list]]))
            );
        }
        _ => return Ok(None),
    };
    match (d.head_mark(datum), &items[..], depth) {
        (Some("unquote"), [_, value], 0) => Ok(Some(*value)),
        (Some("unquote-splicing"), _, 0) => Err(d
            .syntax
            .error(datum, "`,@` needs a list around it to splice into")),
        (Some("unquote" | "unquote-splicing"), _, 1..) => build_list(d, &items, tail, depth - 1),
        (Some("quasiquote"), [_, _], _) => build_list(d, &items, tail, depth + 1),
        // `(a . ,b)` reads as `(a unquote b)`.
        (_, [front @ .., mark, last], _)
            if tail.is_none() && !front.is_empty() && d.mark(*mark) == Some("unquote") =>
        {
            let tail = d.list(&[*mark, *last]);
            build_list(d, front, Some(tail), depth)
        }
        _ => build_list(d, &items, tail, depth),
    }
}

/// As `build`, for the items and the tail of a list.
fn build_list(
    d: &mut Deriver,
    items: &[Form],
    tail: Option<Form>,
    depth: usize,
) -> Fallible<Option<Form>> {
    let mut list = ListCode::default();
    for &item in items {
        // After an outer `,@`, an inner comma may have any number of forms.
        match (d.head_mark(item), d.syntax.items(item), depth) {
            (Some("unquote"), Some(forms), 0) => {
                list.is_computed = true;
                list.run.extend(&forms[1..]);
            }
            (Some("unquote-splicing"), Some(forms), 0) => {
                list.is_computed = true;
                list.end_run(d);
                list.segments.extend(&forms[1..]);
            }
            _ => {
                let code = list.code_for(d, item, depth)?;
                list.run.push(code);
            }
        }
    }
    list.end_run(d);
    if let Some(tail) = tail {
        let code = list.code_for(d, tail, depth)?;
        list.segments.push(code);
    }
    Ok(match list.segments[..] {
        _ if !list.is_computed => None,
        [only] => Some(only),
        [ref front @ .., last] if d.syntax.is_common() => {
            let join = |rest, segment: &Form| d.fill("(%append $0 $1)", &[&[*segment], &[rest]]);
            Some(front.iter().rfold(last, join))
        }
        _ => Some(d.fill("(append $0)", &[&list.segments])),
    })
}

/// The code for a list, as far as it has been made.
#[derive(Default)]
struct ListCode {
    /// Forms that give lists, to be appended.
    segments: Vec<Form>,
    /// Forms that give the single items after those.
    run: Vec<Form>,
    /// Whether any part is not a constant.
    is_computed: bool,
}

impl ListCode {
    fn code_for(&mut self, d: &mut Deriver, datum: Form, depth: usize) -> Fallible<Form> {
        let built = recurse(|| build(d, datum, depth))?;
        self.is_computed |= built.is_some();
        Ok(built.unwrap_or_else(|| d.fill("'$0", &[&[datum]])))
    }

    fn end_run(&mut self, d: &mut Deriver) {
        if !self.run.is_empty() {
            self.segments.push(d.fill("(list $0)", &[&self.run]));
            self.run.clear();
        }
    }
}
