//! `dolist`, `dotimes` and `do`, as `while` loops in a block named `()`.

use super::Deriver;
use crate::syntax::Form;
use crate::syntax::diagnostic::Fallible;

/// The declarations at the head of a body, which must go where the variables are bound, and its
/// other forms.
fn split_declarations<'f>(d: &mut Deriver, body: &'f [Form]) -> (&'f [Form], Vec<Form>) {
    let declares_special = |form: &Form| {
        let specifiers = d.syntax.items(*form).unwrap_or_default();
        specifiers
            .iter()
            .any(|specifier| d.syntax.head_word(*specifier) == Some("special"))
    };
    let count = body
        .iter()
        .take_while(|form| d.syntax.head_word(**form) == Some("declare"))
        .count();
    // Others need not move, and may be calls of the program's own `declare`.
    let must_move = d.syntax.is_common() || body[..count].iter().any(declares_special);
    let (declarations, forms) = body.split_at(if must_move { count } else { 0 });
    let has_tags = d.syntax.is_common() && forms.iter().any(|form| d.syntax.items(*form).is_none());
    if has_tags {
        (declarations, vec![d.fill("(tagbody $0)", &[forms])])
    } else {
        (declarations, forms.to_vec())
    }
}

/// Fills a template for a form with the head `(name value [result])`. `$0`, `$1` and `$2` are
/// those, `$3` is the body, and `$4` its declarations.
fn over(d: &mut Deriver, operands: &[Form], template: &'static str) -> Fallible<Form> {
    let head = d.items(operands[0], 2..=3)?;
    let (declarations, body) = split_declarations(d, &operands[1..]);
    Ok(d.fill(
        template,
        &[&head[..1], &head[1..2], &head[2..], &body, declarations],
    ))
}

pub fn dolist(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let template = "(block ()
                      (let ((%rest $1))
                        (while %rest (let (($0 (car %rest))) $4 (%step %rest (cdr %rest)) $3 ()))
                        (let (($0)) $4 $2)))";
    over(d, operands, template)
}

pub fn dotimes(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let template = "(block ()
                      (let ((%count $1) ($0 0))
                        $4
                        (while (< $0 %count) $3 (%step $0 (+ $0 1)))
                        $2))";
    over(d, operands, template)
}

pub fn parallel_do(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    step_until(d, operands, "let", "%step-together")
}

pub fn sequential_do(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    step_until(d, operands, "let*", "%step")
}

/// `do` and `do*`, which differ in the forms that bind and assign.
fn step_until(d: &mut Deriver, operands: &[Form], bind: &str, assign: &str) -> Fallible<Form> {
    let mut bindings = Vec::new();
    let mut steps = Vec::new();
    for &variable in d.items(operands[0], ..)?.iter() {
        match d.syntax.items(variable).as_deref() {
            Some(&[name, first, next]) => {
                bindings.push(d.list(&[name, first]));
                steps.extend([name, next]);
            }
            _ => bindings.push(variable),
        }
    }
    let end = d.items(operands[1], 1..)?;
    let bind = d.symbol(bind);
    let assign = d.symbol(assign);
    let step = (!steps.is_empty()).then(|| d.fill("($0 $1)", &[&[assign], &steps]));
    let (declarations, body) = split_declarations(d, &operands[2..]);
    let parts = [
        &[bind][..],
        &bindings,
        &end[..1],
        &body,
        step.as_slice(),
        &end[1..],
        declarations,
    ];
    Ok(d.fill(
        "(block () ($0 ($1) $6 (while (null? $2) $3 $4) $5))",
        &parts,
    ))
}
