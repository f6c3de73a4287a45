//! Copies values between the heap and a pool of data. Sharing is kept, and nothing recurses.

use cranelift_entity::PrimaryMap;
use hashbrown::HashMap;
use tlisp_isa::{Data, DataId, Datum};

use super::{Origin, Symbols, Value, View, Word, show};

/// The value of each datum.
pub fn import(data: &Data, symbols: &Symbols, origin: Origin) -> PrimaryMap<DataId, Value> {
    let mut values = PrimaryMap::<DataId, Value>::with_capacity(data.len());
    for datum in data.values() {
        let value = match datum {
            Datum::Nil => Value::NIL,
            Datum::Int(number) => Value::int(*number),
            Datum::BigInt(digits) => Value::big(digits.parse().unwrap_or_default()),
            Datum::Float(bits) => Value::float(f64::from_bits(*bits)),
            Datum::Char(character) => Value::char(*character),
            Datum::String(text) => Value::text(text),
            Datum::Symbol(name) => symbols.intern(name, origin),
            Datum::List(items, tail) => Value::list(
                items.iter().map(|item| values[*item].clone()),
                values[*tail].clone(),
            ),
            Datum::Vector(items) => Value::vector(items.iter().map(|item| values[*item].clone())),
        };
        values.push(value);
    }
    values
}

/// Adds a value to `data`. The cells of `imported`, which came from `data`, keep their indices.
///
/// Functions and tables have no datum; the error is how the first one prints.
pub fn export(
    root: &Value,
    imported: &PrimaryMap<DataId, Value>,
    data: &mut Data,
    symbols: &Symbols,
) -> Result<DataId, String> {
    let mut done: HashMap<Word, DataId> = imported
        .iter()
        .map(|(id, value)| (value.word(), id))
        .collect();
    let mut pending = vec![(root, false)];
    while let Some((value, parts_are_done)) = pending.pop() {
        if done.contains_key(&value.word()) {
            continue;
        }
        let mut parts: Vec<&Value> = Vec::new();
        match value.view() {
            View::Vector(items) => parts.extend(items),
            View::Pair(..) => {
                let mut rest = value;
                while let Some((item, next)) =
                    rest.as_pair().filter(|_| !done.contains_key(&rest.word()))
                {
                    parts.push(item);
                    rest = next;
                }
                parts.push(rest);
            }
            _ => {}
        }
        if !parts_are_done && !parts.is_empty() {
            pending.push((value, true));
            pending.extend(parts.into_iter().map(|part| (part, false)));
            continue;
        }
        let mut parts: Vec<DataId> = parts.into_iter().map(|part| done[&part.word()]).collect();
        let datum = match value.view() {
            View::Nil => Datum::Nil,
            View::Int(number) => Datum::Int(number),
            View::BigInt(number) => Datum::integer(&number.to_string()).unwrap_or(Datum::Nil),
            View::Float(number) => Datum::Float(number.to_bits()),
            View::Char(character) => Datum::Char(character),
            View::Symbol(symbol) => Datum::Symbol(symbols.with_name(symbol, str::to_owned)),
            View::String(characters) => Datum::String(characters.iter().collect()),
            View::Vector(_) => Datum::Vector(parts),
            View::Pair(..) => {
                let tail = parts.pop().expect("the last part of a list is its tail");
                Datum::List(parts, tail)
            }
            View::Table(_)
            | View::Closure(..)
            | View::Signal(_)
            | View::Frame(..)
            | View::Box
            | View::Marker => return Err(show(value, symbols)),
        };
        done.insert(value.word(), data.push(datum));
    }
    Ok(done[&root.word()])
}
