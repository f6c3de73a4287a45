//! `setf` and its kin. Only a variable is a place, since data never changes; any other gets advice
//! on what to write.

use tlisp_isa::Datum;

use super::Deriver;
use crate::syntax::Form;
use crate::syntax::diagnostic::Fallible;

/// The form that reports `place`, if that is not a variable.
fn refuse(d: &mut Deriver, place: Form) -> Option<Form> {
    let accessor = d.syntax.head_word(place);
    // Common Lisp's `setq` has its own message.
    let advice = match accessor.filter(|_| !d.syntax.is_common())? {
        "aref" | "svref" | "vref" | "elt" => "write `(setq v (vset v i x))`",
        "gethash" | "table-get" => "write `(setq table (table-put table key value))`",
        _ => "build the new value, and assign that to a variable",
    };
    let name = d.syntax.head_word(d.form).unwrap_or("setf");
    let place = d.syntax.show(place);
    Some(d.missing(format!(
        "tlisp has no `{name}` of a place such as `{place}`: data never changes; {advice}"
    )))
}

/// Fills a template in which `$0` is the place, and `$1` and so on are `parts`.
fn update(d: &mut Deriver, place: Form, template: &'static str, parts: &[&[Form]]) -> Form {
    refuse(d, place).unwrap_or_else(|| d.fill(template, &[&[&[place][..]], parts].concat()))
}

pub fn push(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    Ok(update(
        d,
        operands[1],
        "(setq $0 (cons $1 $0))",
        &[&operands[..1]],
    ))
}

pub fn pushnew(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let template = "(setq $0 (adjoin $1 $0 $2))";
    Ok(update(
        d,
        operands[1],
        template,
        &[&operands[..1], &operands[2..]],
    ))
}

pub fn pop(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    Ok(update(
        d,
        operands[0],
        "(prog1 (car $0) (setq $0 (cdr $0)))",
        &[],
    ))
}

pub fn incf(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    adjust(d, operands, "+")
}

pub fn decf(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    adjust(d, operands, "-")
}

fn adjust(d: &mut Deriver, operands: &[Form], operator: &str) -> Fallible<Form> {
    let amount = operands
        .get(1)
        .copied()
        .unwrap_or_else(|| d.atom(Datum::Int(1)));
    let operator = d.symbol(operator);
    // The amount may itself assign the variable, so it comes first, unless it is too simple for
    // that.
    let is_call = d.syntax.items(amount).is_some();
    let template = if is_call {
        "(let ((%amount $2)) (setq $0 ($1 $0 %amount)))"
    } else {
        "(setq $0 ($1 $0 $2))"
    };
    Ok(update(d, operands[0], template, &[&[operator], &[amount]]))
}

fn pairs<'a>(d: &Deriver, operands: &'a [Form]) -> Fallible<&'a [[Form; 2]]> {
    if let (pairs, []) = operands.as_chunks() {
        Ok(pairs)
    } else {
        Err(d.malformed())
    }
}

pub fn setf(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    let steps = pairs(d, operands)?
        .iter()
        .map(|[place, value]| update(d, *place, "(setq $0 $1)", &[&[*value]]));
    let steps: Vec<_> = steps.collect();
    Ok(d.fill("(begin $0)", &[&steps]))
}

pub fn psetq(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    assign_together(d, operands, "(setq $0)")
}

pub fn step_together(d: &mut Deriver, operands: &[Form]) -> Fallible<Form> {
    assign_together(d, operands, "(%step $0)")
}

/// Evaluates all values into temporaries, and then assigns each by the template `assignment`.
fn assign_together(d: &mut Deriver, operands: &[Form], assignment: &'static str) -> Fallible<Form> {
    let mut bindings = Vec::new();
    let mut steps = Vec::new();
    for &[place, value] in pairs(d, operands)? {
        if let Some(refusal) = refuse(d, place) {
            return Ok(refusal);
        }
        let temporary = d.syntax.fresh();
        bindings.push(d.list(&[temporary, value]));
        steps.push(d.fill(assignment, &[&[place, temporary]]));
    }
    Ok(d.fill("(let ($0) $1 ())", &[&bindings, &steps]))
}

pub fn rotatef(d: &mut Deriver, places: &[Form]) -> Fallible<Form> {
    let moves = places
        .iter()
        .zip(places.iter().cycle().skip(1))
        .flat_map(|(place, next)| [*place, *next]);
    psetq(d, &moves.collect::<Vec<_>>())
}
