//! The primitives on strings, characters and symbols.

use smallvec::SmallVec;
use tlisp_isa::prim::TextPrim;
use tlisp_isa::text::{character_called, character_name, is_combining_mark, nfc};

use super::call::{Call, Operands};
use super::letters::{lower_case, upper_case};
use super::{format, sequence};
use crate::heap::{Origin, Value, View};
use crate::runtime::Fallible;

/// The characters of a string of up to this length are gathered without an allocation.
const SHORT_STRING: usize = 64;

#[inline(always)]
pub fn apply(call: &mut Call, prim: TextPrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        TextPrim::MakeString => make_string(call, a),
        TextPrim::RepeatChar => repeat_char(call, a, b),
        TextPrim::Join => join(call, a),
        TextPrim::CompareStrings => Ok(Value::int(call.string(a)?.cmp(call.string(b)?) as i64)),
        TextPrim::Char => call.string(a).and_then(|_| sequence::item(call, a, b)),
        TextPrim::CharCode => Ok(Value::int(u32::from(call.char(a)?).into())),
        TextPrim::CodeChar => code_char(call, a),
        TextPrim::CharUpcase => Ok(Value::char(upper_case(call.char(a)?))),
        TextPrim::CharDowncase => Ok(Value::char(lower_case(call.char(a)?))),
        TextPrim::IsAlpha => Ok(Value::truth(call.char(a)?.is_alphabetic())),
        TextPrim::IsCombining => Ok(Value::truth(is_combining_mark(call.char(a)?))),
        TextPrim::NormalizeNfc => call.make_text(&nfc(&call.text(a)?)),
        TextPrim::SymbolName => symbol_name(call, a),
        TextPrim::Intern => intern(call, a),
        TextPrim::Format => format::to_string(call, a, b),
        TextPrim::Render => format::render(call, [a, b, c]),
        TextPrim::CharName => Ok(Value::text(&character_name(call.char(a)?))),
        TextPrim::NameChar => Ok(character_called(&call.text(a)?).map_or(Value::NIL, Value::char)),
    }
}

fn make_string(call: &Call, list: &Value) -> Fallible<Value> {
    let mut characters = SmallVec::<[char; SHORT_STRING]>::new();
    for item in call.items(list)? {
        characters.push(call.char(item)?);
    }
    call.reserve(characters.len(), size_of::<char>())?;
    Ok(Value::string(&characters))
}

fn repeat_char(call: &Call, length: &Value, character: &Value) -> Fallible<Value> {
    let length = sequence::wanted_length(call, length)?;
    let character = call.char(character)?;
    call.reserve(length, size_of::<char>())?;
    Ok(Value::string_of(length, std::iter::repeat(character)))
}

fn join(call: &Call, list: &Value) -> Fallible<Value> {
    let parts: Vec<&[char]> = call
        .items(list)?
        .into_iter()
        .map(|item| call.string(item))
        .collect::<Fallible<_>>()?;
    let length = parts.iter().map(|part| part.len()).sum();
    call.reserve(length, size_of::<char>())?;
    Ok(Value::string_of(
        length,
        parts.into_iter().flatten().copied(),
    ))
}

/// `()` for a surrogate, which is no character.
fn code_char(call: &Call, code: &Value) -> Fallible<Value> {
    let code = call.below(code, char::MAX as usize + 1, "a code")?;
    Ok(char::from_u32(code as u32).map_or(Value::NIL, Value::char))
}

fn symbol_name(call: &Call, symbol: &Value) -> Fallible<Value> {
    match symbol.view() {
        View::Symbol(symbol) => Ok(call.job.world().symbols.with_name(symbol, Value::text)),
        View::Nil => Ok(Value::text("nil")),
        _ => Err(call.expected("a symbol", symbol)),
    }
}

fn intern(call: &Call, name: &Value) -> Fallible<Value> {
    let name = call.text(name)?;
    if name.eq_ignore_ascii_case("nil") {
        return Ok(Value::NIL);
    }
    Ok(call.job.world().symbols.intern(&name, Origin::Computed))
}
