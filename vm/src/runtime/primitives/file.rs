//! The primitives for Common Lisp's files, and for the system around a program. Each turns its
//! operands into a request to the host, and the reply into a value. A failure is a list of its
//! reason, of which the library makes a condition.

use std::time::Duration;

use tlisp_isa::Shape;
use tlisp_isa::prim::FilePrim;

use super::call::{Call, Operands};
use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::request::{Action, FileNumber, Opening, Reply, Request, Service, Start};

/// How long a sleep may take to notice Ctrl-C.
const NAP: Duration = Duration::from_millis(20);
/// A bound on counts, positions and the numbers of files, which every fixnum is below.
const COUNTS: usize = isize::MAX as usize;
const BYTE_VALUES: usize = 1 << u8::BITS;

pub fn apply(call: &mut Call, prim: FilePrim, [a, b, c]: Operands) -> Fallible<Value> {
    match prim {
        FilePrim::OpenFile => open(call, a, b, c),
        FilePrim::TakeChar => act(call, a, Action::ReadChar),
        FilePrim::TakeLine => act(call, a, Action::ReadLine),
        FilePrim::TakeText => act(call, a, Action::ReadText(count(call, b)?)),
        FilePrim::TakeBytes if b.is_nil() => act(call, a, Action::ReadByte),
        FilePrim::TakeBytes => act(call, a, Action::ReadBytes(count(call, b)?)),
        FilePrim::Put => put(call, a, b),
        FilePrim::AskFile => ask_file(call, a, b, c),
        FilePrim::AskSystem => ask_system(call, a, b, c),
        FilePrim::Sleep => sleep(call, a),
    }
}

fn count(call: &Call, value: &Value) -> Fallible<usize> {
    call.below(value, COUNTS, "a count")
}

fn spelling(call: &Call, keyword: &Value) -> Fallible<String> {
    match keyword.view() {
        View::Symbol(symbol) => Ok(call.job.world().symbols.with_name(symbol, str::to_owned)),
        _ => Err(call.expected("a keyword", keyword)),
    }
}

fn serve(call: &mut Call, request: Request) -> Fallible<Value> {
    Ok(match call.job.serve(request)? {
        Ok(Reply::Nothing) => Value::NIL,
        Ok(Reply::Truth(holds)) => Value::truth(holds),
        Ok(Reply::Integer(number)) => Value::int(number),
        Ok(Reply::Char(character)) => Value::char(character),
        Ok(Reply::Text(text)) => call.make_text(&text)?,
        Ok(Reply::Texts(texts)) => {
            let strings = texts.iter().map(|text| call.make_text(text));
            Value::vector(strings.collect::<Fallible<Vec<_>>>()?.into_iter())
        }
        Ok(Reply::Bytes(bytes)) => {
            call.reserve(bytes.len(), size_of::<u8>())?;
            Value::packed(Shape::U8, bytes.len(), bytes.into_iter().map(u64::from))
        }
        Err(reason) => Value::pair(Value::text(&reason), Value::NIL),
    })
}

fn act(call: &mut Call, file: &Value, action: Action) -> Fallible<Value> {
    let file = FileNumber(call.below(file, COUNTS, "a file")?);
    serve(call, Request::File(file, action))
}

fn open(call: &mut Call, path: &Value, mode: &Value, encoding: &Value) -> Fallible<Value> {
    let &[direction, start] = &call.items(mode)?[..] else {
        return Err(call.expected("a list of two keywords", mode));
    };
    let direction = spelling(call, direction)?;
    let start = match &spelling(call, start)?[..] {
        ":OVERWRITE" => Start::Keep,
        ":APPEND" => Start::Append,
        ":CREATE" | ":SUPERSEDE" => Start::Create,
        ":RENAME" => Start::Rename { keeps_old: true },
        ":RENAME-AND-DELETE" => Start::Rename { keeps_old: false },
        _ => return Err(call.expected("a way to open a file", start)),
    };
    let opening = Opening {
        path: &call.text(path)?,
        reads: direction != ":OUTPUT",
        writes: direction == ":OUTPUT" || direction == ":IO",
        start,
        encoding: &call.text(encoding)?,
    };
    serve(call, Request::Open(opening))
}

fn put(call: &mut Call, file: &Value, data: &Value) -> Fallible<Value> {
    match data.view() {
        View::Char(character) => {
            let mut buffer = [0; size_of::<char>()];
            let text = character.encode_utf8(&mut buffer);
            act(call, file, Action::WriteText(text))
        }
        View::Int(_) => {
            let byte = call.below(data, BYTE_VALUES, "a byte")? as u8;
            act(call, file, Action::WriteBytes(&[byte]))
        }
        View::Packed(items) if items.shape() == Shape::U8 => {
            act(call, file, Action::WriteBytes(items.bytes()))
        }
        _ => act(call, file, Action::WriteText(&call.text(data)?)),
    }
}

fn ask_file(call: &mut Call, file: &Value, verb: &Value, argument: &Value) -> Fallible<Value> {
    let is_output = count(call, file)? == FileNumber::OUTPUT.0;
    let action = match &spelling(call, verb)?[..] {
        ":UNREAD" => Action::Unread,
        ":FLUSH" => Action::Flush,
        ":CLOSE" => Action::Close {
            aborts: !argument.is_nil(),
        },
        ":POSITION" => Action::Position,
        ":SEEK" => Action::Seek(count(call, argument)? as u64),
        ":LENGTH" => Action::Length,
        ":COLUMN" if is_output => return Ok(Value::int(call.job.output_column()? as i64)),
        ":COLUMN" => Action::Column,
        ":MEASURE" => Action::Measure(&call.text(argument)?),
        ":OPEN?" => Action::IsOpen,
        ":READY?" => Action::IsReady,
        ":ENDED?" => Action::HasEnded,
        ":TERMINAL?" => Action::IsTerminal,
        _ => return Err(call.expected("something to do to a file", verb)),
    };
    act(call, file, action)
}

fn ask_system(call: &mut Call, verb: &Value, a: &Value, b: &Value) -> Fallible<Value> {
    let time = || match a.view() {
        View::Int(seconds) => Ok(seconds),
        _ => Err(call.expected("a fixnum", a)),
    };
    let service = match &spelling(call, verb)?[..] {
        ":EXISTS?" => Service::Exists(&call.text(a)?),
        ":LINK?" => Service::IsLink(&call.text(a)?),
        ":TRUE-NAME" => Service::TrueName(&call.text(a)?),
        ":ENTRIES" => Service::Entries(&call.text(a)?),
        ":WRITE-DATE" => Service::WriteDate(&call.text(a)?),
        ":DELETE" => Service::Delete(&call.text(a)?),
        ":RENAME" => Service::Rename(&call.text(a)?, &call.text(b)?),
        ":MAKE-DIRECTORY" => Service::MakeDirectory(&call.text(a)?),
        ":DELETE-DIRECTORY" => Service::DeleteDirectory(&call.text(a)?),
        ":GETENV" => Service::Variable(&call.text(a)?),
        ":NOW" => Service::Now,
        ":ZONE-OFFSET" => Service::ZoneOffset(time()?),
        ":SUMMER?" => Service::IsSummer(time()?),
        ":RUN-TIME" => Service::RunTime,
        ":IDENTITY" => Service::Identity,
        ":VERSION" => Service::Version,
        _ => return Err(call.expected("something for the system to do", verb)),
    };
    serve(call, Request::System(service))
}

/// Sleeps in naps, since the job hears of an interrupt after each request.
fn sleep(call: &mut Call, microseconds: &Value) -> Fallible<Value> {
    let mut left = Duration::from_micros(count(call, microseconds)? as u64);
    loop {
        let nap = left.min(NAP);
        serve(call, Request::System(Service::Sleep(nap)))?;
        call.job.note_sleep(nap.as_micros() as u64);
        left -= nap;
        if left.is_zero() {
            return Ok(Value::NIL);
        }
    }
}
