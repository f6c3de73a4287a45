//! The primitives on hash tables. An update changes a table in place if nothing else holds it, and
//! a copy otherwise.

use tlisp_isa::prim::TablePrim;

use super::call::{Call, Operands};
use crate::heap::{Table, Value};
use crate::runtime::{Fallible, Target};

#[inline(always)]
pub fn apply(call: &mut Call, prim: TablePrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        TablePrim::MakeTable => Ok(Value::table(Table::default())),
        TablePrim::TableGet => Ok(call.table(a)?.get(b).unwrap_or(c).clone()),
        TablePrim::TablePut => put(call, a.clone(), b, c, None),
        TablePrim::TableRemove => remove(call, a.clone(), b, None),
        TablePrim::TableKeys => {
            let keys = call.table(a)?.entries().map(|(key, _)| key.clone());
            Ok(Value::list(keys, Value::NIL))
        }
        TablePrim::TableCount => Ok(Value::int(call.table(a)?.len() as i64)),
    }
}

#[inline]
pub fn put(
    call: &mut Call,
    mut table: Value,
    key: &Value,
    value: &Value,
    destination: Option<Target>,
) -> Fallible<Value> {
    call.table(&table)?;
    call.vacate(destination, &table);
    table.update_table(|table| table.put(key, value));
    Ok(table)
}

#[inline]
pub fn remove(
    call: &mut Call,
    mut table: Value,
    key: &Value,
    destination: Option<Target>,
) -> Fallible<Value> {
    call.table(&table)?;
    call.vacate(destination, &table);
    table.update_table(|table| table.remove(key));
    Ok(table)
}
