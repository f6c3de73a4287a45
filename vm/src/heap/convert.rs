//! Copies values between the heap and a pool of data. Sharing is kept, and nothing recurses.

use cranelift_entity::PrimaryMap;
use hashbrown::{HashMap, HashSet};
use tlisp_isa::{Data, DataId, Datum, Shape};

use super::{Origin, Symbols, Value, View, Word, show};

/// The value of each datum.
pub fn import(data: &Data, symbols: &Symbols, origin: Origin) -> PrimaryMap<DataId, Value> {
    import_around(data, HashMap::new(), symbols, origin)
}

/// As `import`, where some data have their values already.
pub fn import_around(
    data: &Data,
    mut originals: HashMap<DataId, Value>,
    symbols: &Symbols,
    origin: Origin,
) -> PrimaryMap<DataId, Value> {
    let mut values = PrimaryMap::<DataId, Value>::with_capacity(data.len());
    for (id, datum) in data {
        let value = match datum {
            _ if !originals.is_empty()
                && let Some(original) = originals.remove(&id) =>
            {
                original
            }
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
            Datum::Single(bits) => Value::single(f32::from_bits(*bits)),
            Datum::Object(shape, parts) => {
                let parts: Vec<&Value> = parts.iter().map(|part| &values[*part]).collect();
                object(*shape, &parts).unwrap_or_default()
            }
            Datum::Vector(items) => Value::vector(items.iter().map(|item| values[*item].clone())),
        };
        values.push(value);
    }
    values
}

/// `None` for parts that no compiler writes.
fn object(shape: Shape, parts: &[&Value]) -> Option<Value> {
    let vector = Value::simple_vector(shape, parts).ok()?;
    if shape.is_record() {
        vector.into_record(shape)
    } else {
        Some(vector)
    }
}

/// Adds a value to `data`. The cells of `imported`, which came from `data`, keep their indices.
///
/// Functions, tables and circular data have no datum; the error is how the first one prints.
pub fn export(
    root: &Value,
    imported: &PrimaryMap<DataId, Value>,
    data: &mut Data,
    symbols: &Symbols,
) -> Result<DataId, String> {
    export_with(root, imported, data, symbols, None)
}

/// Adds a value to `data`, and returns the value of each datum too. Only lists are taken apart: any
/// other object stands there as an empty instance.
pub fn export_lending(
    root: &Value,
    data: &mut Data,
    symbols: &Symbols,
) -> Result<(DataId, HashMap<DataId, Value>), String> {
    let mut originals = HashMap::new();
    let id = export_with(
        root,
        &PrimaryMap::new(),
        data,
        symbols,
        Some(&mut originals),
    )?;
    Ok((id, originals))
}

fn export_with(
    root: &Value,
    imported: &PrimaryMap<DataId, Value>,
    data: &mut Data,
    symbols: &Symbols,
    mut originals: Option<&mut HashMap<DataId, Value>>,
) -> Result<DataId, String> {
    let mut done: HashMap<Word, DataId> = imported
        .iter()
        .map(|(id, value)| (value.word(), id))
        .collect();
    let mut begun = HashSet::new();
    let mut pending = vec![(root, false)];
    while let Some((value, parts_are_done)) = pending.pop() {
        if done.contains_key(&value.word()) {
            continue;
        }
        let mut parts: Vec<&Value> = Vec::new();
        let is_opaque = originals.is_some()
            && value.word().is_object()
            && !matches!(
                value.view(),
                View::Symbol(_) | View::String(_) | View::Float(_)
            );
        match value.view() {
            _ if is_opaque => {}
            View::Vector(items) | View::Record(_, items) => parts.extend(items),
            View::Pair(..) if !parts_are_done && value.is_circular() => {
                return Err(show(value, symbols));
            }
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
            // It was begun and is not done, so it is a part of itself.
            if !begun.insert(value.word()) {
                return Err(show(value, symbols));
            }
            pending.push((value, true));
            pending.extend(parts.into_iter().map(|part| (part, false)));
            continue;
        }
        let mut parts: Vec<DataId> = parts.into_iter().map(|part| done[&part.word()]).collect();
        let datum = match value.view() {
            _ if is_opaque => Datum::Object(Shape::Instance, parts),
            View::Nil => Datum::Nil,
            View::Int(number) => Datum::Int(number),
            View::BigInt(number) => Datum::integer(&number.to_string()).unwrap_or(Datum::Nil),
            View::Float(number) => Datum::Float(number.to_bits()),
            View::Char(character) => Datum::Char(character),
            View::Symbol(symbol) => Datum::Symbol(symbols.with_name(symbol, str::to_owned)),
            View::String(characters) => Datum::String(characters.iter().collect()),
            View::Vector(_) => Datum::Vector(parts),
            View::Single(number) => Datum::Single(number.to_bits()),
            View::Record(shape, _) => Datum::Object(shape, parts),
            View::Packed(items) => {
                let add = |index| export(&items.get(index), &PrimaryMap::new(), data, symbols);
                let parts = (0..items.len()).map(add).collect::<Result<_, _>>()?;
                Datum::Object(items.shape(), parts)
            }
            View::Pair(..) => {
                let tail = parts.pop().expect("the last part of a list is its tail");
                Datum::List(parts, tail)
            }
            View::Table(_)
            | View::Map(_)
            | View::Closure(..)
            | View::Signal(_)
            | View::Frame(..)
            | View::Box
            | View::Marker => return Err(show(value, symbols)),
        };
        let id = data.push(datum);
        done.insert(value.word(), id);
        if let Some(originals) = &mut originals {
            originals.insert(id, value.clone());
        }
    }
    Ok(done[&root.word()])
}
