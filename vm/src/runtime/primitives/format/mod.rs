//! `format`. A control string is parsed into directives, which are then run on the arguments.
//!
//! Each modifier and parameter either has its effect or is an error. A call that fails writes
//! nothing, and the text of one that succeeds has fitted in the heap's limit all along.
//!
//! `%format` and `%write` print values as the classic dialect does. `%render` and `%render-out` are
//! given the variables of Common Lisp's printer, and have all the standard's directives.
//!
//! | Module | Job |
//! |---|---|
//! | `directives` | The table of directives, with the modifiers and parameters that each takes |
//! | `parse` | A control string to a tree of pieces, checked against that table |
//! | `run` | Runs the pieces, and takes the arguments |
//! | `control` | The directives that choose, repeat and stop |
//! | `numbers` | The directives for integers and doubles |
//! | `exponents`, `words` | `~E` and `~G`; `~R` |
//! | `blocks` | Justification, logical blocks, and the directives that call others |
//! | `printer` | Common Lisp's printer |
//! | `decimal` | Scales and rounds the digits of a number |
//! | `sink` | Gathers the text, and keeps track of its column, case and size |

mod blocks;
mod control;
mod decimal;
mod directives;
mod exponents;
mod numbers;
mod parse;
mod printer;
mod run;
mod sink;
mod words;

use self::printer::{Printer, Purpose, Questions, Request};
use self::run::{Arguments, Formatter};
use self::sink::{Destination, Pending, Sink, Text};
use super::call::{Call, Operands};
use crate::heap::{Value, View};
use crate::runtime::Fallible;

/// `(format nil ...)`.
pub fn to_string(call: &Call, control: &Value, arguments: &Value) -> Fallible<Value> {
    let text = format(call, Destination::String, control, arguments)?;
    call.make_text(&text.characters)
}

/// `(format t ...)`.
pub fn to_output(call: &mut Call, control: &Value, arguments: &Value) -> Fallible<()> {
    let text = format(call, Destination::Output, control, arguments)?;
    write(call, text)
}

/// Common Lisp's `format`, to a string. In place of that it may return questions.
pub fn render(call: &Call, [control, arguments, request]: Operands) -> Fallible<Value> {
    let request = Request::read(call, request)?;
    let Purpose::Text(destination, column) = request.purpose else {
        let (_, left) = run_common(
            call,
            Sink::new(call, Destination::String),
            control,
            arguments,
            &request,
        )?;
        return Ok(Value::int(left as i64));
    };
    let out = Sink::new(call, destination).starting_in(column);
    match run_common(call, out, control, arguments, &request)?.0 {
        Outcome::Text(text) => call.make_text(&text.characters),
        Outcome::Questions(list) => Ok(list),
    }
}

/// The same, to standard output. It returns `()`, unless it has questions.
pub fn render_out(call: &mut Call, [control, arguments, request]: Operands) -> Fallible<Value> {
    let request = Request::read(call, request)?;
    let out = Sink::new(call, Destination::Output);
    match run_common(call, out, control, arguments, &request)?.0 {
        Outcome::Text(text) => write(call, text).map(|()| Value::NIL),
        Outcome::Questions(list) => Ok(list),
    }
}

enum Outcome {
    Text(Text),
    Questions(Value),
}

/// Also returns how many arguments are left. In place of a control string there may be a logical
/// block that the library has recorded: `#(text prefix per-line suffix)`.
fn run_common<'a, 'job>(
    call: &'a Call<'a, 'job>,
    out: Sink<'a, 'job>,
    control: &'a Value,
    arguments: &Value,
    request: &Request<'a>,
) -> Fallible<(Outcome, usize)> {
    let mut formatter = Formatter::new(call, control, out.on_page(request.settings.page));
    formatter.printer = Some(Printer {
        settings: request.settings,
        questions: Questions::answered(call, request.answers)?,
    });
    let arguments = call.items(arguments)?;
    let mut arguments = Arguments::new(&arguments);
    if let View::Vector([text, prefix, per_line, suffix]) = control.view() {
        let prefix = (&call.text(prefix)?[..], !per_line.is_nil());
        formatter.in_block(prefix, &call.text(suffix)?, |it| {
            it.out.replay(call.string(text)?)
        })?;
    } else {
        let pieces = formatter.parse(control)?;
        formatter.run(&pieces, &mut arguments)?;
    }
    let outcome = match formatter
        .printer
        .and_then(|printer| printer.questions.into_open())
    {
        Some(list) => Outcome::Questions(list),
        None => Outcome::Text(formatter.out.finish()),
    };
    Ok((outcome, arguments.left()))
}

fn write(call: &mut Call, text: Text) -> Fallible<()> {
    let mut written = 0;
    for (offset, pending) in text.pending {
        call.job.write_text(&text.characters[written..offset])?;
        match pending {
            Pending::Motion(motion) => call.job.write_motion(motion)?,
            Pending::Block { text, length } => call.job.write_block(&text, length)?,
        }
        written = offset;
    }
    call.job.write_text(&text.characters[written..])
}

fn format(
    call: &Call,
    destination: Destination,
    control: &Value,
    arguments: &Value,
) -> Fallible<Text> {
    let mut formatter = Formatter::new(call, control, Sink::new(call, destination));
    let pieces = formatter.parse(control)?;
    let arguments = call.items(arguments)?;
    formatter.run(&pieces, &mut Arguments::new(&arguments))?;
    Ok(formatter.out.finish())
}
