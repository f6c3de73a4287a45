//! The primitives for input and output. A task may print, since its output is delivered in its
//! turn. One that needs the host gives up, and is run again at home.

use tlisp_isa::Data;
use tlisp_isa::prim::IoPrim;

use super::call::{Call, Operands};
use super::format;
use crate::heap::{Origin, Value, convert};
use crate::runtime::{Cause, Fallible, error};

/// An exit status is one byte.
const STATUSES: usize = 1 << u8::BITS;

#[inline(always)]
pub fn apply(call: &mut Call, prim: IoPrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        IoPrim::Print => call.job.print(a).map(|()| a.clone()),
        IoPrim::Write => format::to_output(call, a, b).map(|()| Value::NIL),
        IoPrim::RenderOut => format::render_out(call, [a, b, c]),
        IoPrim::WriteError => write_error(call, a),
        IoPrim::Exit => Err(Cause::Exit(call.below(a, STATUSES, "a status")? as u8).into()),
        IoPrim::Read => read(call, None, a),
        IoPrim::ReadLine => read_line(call, a),
        IoPrim::ReadString => read(call, Some(&call.text(a)?), b),
        IoPrim::ReadFile => read_file(call, a),
        IoPrim::Arguments => arguments(call),
        IoPrim::Clock => clock(call),
    }
}

fn write_error(call: &mut Call, string: &Value) -> Fallible<Value> {
    let text = call.text(string)?;
    call.job.with_host(|host| host.write_error(&text))?;
    Ok(Value::NIL)
}

/// The next datum of the text `from`, or else of standard input. `end` if there is none.
fn read(call: &mut Call, from: Option<&str>, end: &Value) -> Fallible<Value> {
    let mut data = Data::new();
    let datum = call
        .job
        .with_host(|host| host.read_datum(from, &mut data))?;
    let Some(id) = datum.map_err(|why| error(&format!("`read` failed: {why}")))? else {
        return Ok(end.clone());
    };
    let values = convert::import(&data, &call.job.world().symbols, Origin::Computed);
    Ok(values[id].clone())
}

fn read_line(call: &mut Call, end: &Value) -> Fallible<Value> {
    match call.job.with_host(|host| host.read_line())? {
        Ok(Some(line)) => call.make_text(&line),
        Ok(None) => Ok(end.clone()),
        Err(why) => Err(call.fail(&format!("failed: {why}"))),
    }
}

fn read_file(call: &mut Call, path: &Value) -> Fallible<Value> {
    let path = call.text(path)?;
    match call.job.with_host(|host| host.read_file(&path))? {
        Ok(text) => call.make_text(&text),
        Err(why) => Err(call.fail(&format!("cannot read `{path}`: {why}"))),
    }
}

fn arguments(call: &mut Call) -> Fallible<Value> {
    let arguments = call.job.with_host(|host| host.arguments())?;
    let strings = arguments.iter().map(|text| Value::text(text));
    Ok(Value::list(strings, Value::NIL))
}

fn clock(call: &mut Call) -> Fallible<Value> {
    // The time is an input: only the root may read it, after all output so far.
    call.job.with_host(|_| ())?;
    Ok(Value::int(call.job.clock() as i64))
}
