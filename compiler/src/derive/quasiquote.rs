//! Backquote. A nested one is kept as data, with only the commas that reach the outermost level
//! filled in, and is expanded when the code that holds it is compiled.

use super::Deriver;
use crate::diagnostic::Fallible;
use crate::limits::recurse;
use crate::syntax::{Form, Node};

pub fn stray_comma(d: &mut Deriver, _: &[Form]) -> Fallible<Form> {
    Err(d
        .syntax
        .error(d.form, "this comma is not inside a backquote"))
}

/// The code that builds `datum`, which lies inside `depth` further backquotes.
pub fn expand(d: &mut Deriver, datum: Form, depth: usize) -> Fallible<Form> {
    Ok(build(d, datum, depth)?.unwrap_or_else(|| d.fill("'$0", &[&[datum]])))
}

/// As `expand`, but `None` if the datum is a constant.
fn build(d: &mut Deriver, datum: Form, depth: usize) -> Fallible<Option<Form>> {
    let (items, tail) = match d.syntax.node(datum).clone() {
        Node::List(items, tail) => (items, tail),
        Node::Vector(items) => {
            return Ok(
                build_list(d, &items, None, depth)?.map(|list| d.fill("(%vector $0)", &[&[list]]))
            );
        }
        _ => return Ok(None),
    };
    match (d.syntax.head_word(datum), &items[..], depth) {
        (Some("unquote"), [_, value], 0) => Ok(Some(*value)),
        (Some("unquote-splicing"), _, 0) => Err(d
            .syntax
            .error(datum, "`,@` needs a list around it to splice into")),
        (Some("unquote" | "unquote-splicing"), _, 1..) => build_list(d, &items, tail, depth - 1),
        (Some("quasiquote"), [_, _], _) => build_list(d, &items, tail, depth + 1),
        // `(a . ,b)` reads as `(a unquote b)`.
        (_, [front @ .., mark, last], _)
            if tail.is_none() && !front.is_empty() && d.syntax.word(*mark) == Some("unquote") =>
        {
            let tail = d.list(&[*mark, *last]);
            build_list(d, front, Some(tail), depth)
        }
        _ => build_list(d, &items, tail, depth),
    }
}

fn build_list(
    d: &mut Deriver,
    items: &[Form],
    tail: Option<Form>,
    depth: usize,
) -> Fallible<Option<Form>> {
    let (mut segments, mut run, mut is_constant) = (Vec::new(), Vec::new(), true);
    let mut code_for = |d: &mut Deriver, datum: Form| -> Fallible<Form> {
        let built = recurse(|| build(d, datum, depth))?;
        is_constant &= built.is_none();
        Ok(built.unwrap_or_else(|| d.fill("'$0", &[&[datum]])))
    };
    let mut has_commas = false;
    for &item in items {
        // After an outer `,@`, an inner comma may have any number of forms.
        match (d.syntax.head_word(item), d.syntax.items(item), depth) {
            (Some("unquote"), Some(forms), 0) => run.extend(&forms[1..]),
            (Some("unquote-splicing"), Some(forms), 0) => {
                segments.extend(
                    (!run.is_empty()).then(|| d.fill("(list $0)", &[&std::mem::take(&mut run)])),
                );
                segments.extend(&forms[1..]);
            }
            _ => {
                run.push(code_for(d, item)?);
                continue;
            }
        }
        has_commas = true;
    }
    segments.extend((!run.is_empty()).then(|| d.fill("(list $0)", &[&run])));
    segments.extend(tail.map(|tail| code_for(d, tail)).transpose()?);
    Ok(match segments[..] {
        _ if is_constant && !has_commas => None,
        [only] => Some(only),
        _ => Some(d.fill("(append $0)", &[&segments])),
    })
}
