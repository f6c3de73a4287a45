//! The primitives on Common Lisp's symbols and tokens. A symbol's package is a part of its spelling,
//! so none of them has any state.

use tlisp_isa::numeral::{self, Numeral};
use tlisp_isa::prim::NamePrim;
use tlisp_isa::{Data, Shape, symbol};

use super::call::{Call, Operands};
use crate::heap::{Origin, Value, View, convert};
use crate::runtime::{Fallible, error};

const LARGEST_RADIX: usize = 36;

pub fn apply(call: &mut Call, prim: NamePrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        NamePrim::NameOf => part_of(call, a, |(_, name)| name),
        NamePrim::HomeOf => part_of(call, a, |(package, _)| package),
        NamePrim::SymbolIn => {
            let spelling = symbol::spell(&call.text(a)?, &call.text(b)?);
            Ok(match &spelling[..] {
                "NIL" => Value::NIL,
                other => call.job.world().symbols.intern(other, Origin::Computed),
            })
        }
        NamePrim::IsStandardName => Ok(Value::truth(symbol::is_standard(&call.text(a)?))),
        NamePrim::ParseNumber => parse_number(call, a, b, !c.is_nil()),
        NamePrim::Consult => consult(call, a),
    }
}

fn part_of(
    call: &Call,
    value: &Value,
    select: impl for<'s> Fn((&'s str, &'s str)) -> &'s str,
) -> Fallible<Value> {
    let part = |spelling: &str| Value::text(select(symbol::parts(spelling)));
    match value.view() {
        View::Nil => Ok(part("NIL")),
        View::Symbol(symbol) => Ok(call.job.world().symbols.with_name(symbol, part)),
        _ => Err(call.expected("a symbol", value)),
    }
}

fn parse_number(
    call: &Call,
    token: &Value,
    radix: &Value,
    prefers_double: bool,
) -> Fallible<Value> {
    let radix = call.below(radix, LARGEST_RADIX + 1, "a radix")? as u32;
    Ok(
        match numeral::parse(&call.text(token)?, radix, prefers_double) {
            Ok(None) => Value::NIL,
            Ok(Some(Numeral::Integer(number))) => Value::big(number),
            Ok(Some(Numeral::Ratio(above, below))) => {
                let parts = Value::vector([above, below].map(Value::big).into_iter());
                parts.into_record(Shape::Ratio).unwrap_or_default()
            }
            Ok(Some(Numeral::Single(number))) => Value::single(number),
            Ok(Some(Numeral::Double(number))) => Value::float(number),
            Err(why) => Value::text(&why),
        },
    )
}

/// The parts of the question that the answer holds come back as themselves.
fn consult(call: &mut Call, question: &Value) -> Fallible<Value> {
    let symbols = &call.job.world().symbols;
    let mut data = Data::new();
    let (question, originals) = convert::export_lending(question, &mut data, symbols)
        .map_err(|_| call.expected("a form that is not circular", question))?;
    let answer = call
        .job
        .with_host(|host| host.consult(&mut data, question))?;
    let answer = answer.map_err(|why| error(&why))?;
    Ok(convert::import_around(&data, originals, symbols, Origin::Computed)[answer].clone())
}
