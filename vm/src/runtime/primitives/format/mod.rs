//! `format`. A control string is parsed into directives, which are then run on the arguments.
//!
//! Each modifier and parameter either has its effect or is an error. A call that fails writes
//! nothing, and the text of one that succeeds has fitted in the heap's limit all along.
//!
//! | Module | Job |
//! |---|---|
//! | `directives` | The table of directives, with the modifiers and parameters that each takes |
//! | `parse` | A control string to a tree of pieces, checked against that table |
//! | `run` | Runs the pieces, and takes the arguments |
//! | `control` | The directives that choose, repeat and stop |
//! | `numbers` | The directives for integers and doubles |
//! | `decimal` | Scales and rounds the digits of a number |
//! | `sink` | Gathers the text, and keeps track of its column, case and size |

mod control;
mod decimal;
mod directives;
mod numbers;
mod parse;
mod run;
mod sink;

use self::run::{Arguments, Formatter};
use self::sink::{Destination, Sink, Text};
use super::Call;
use crate::heap::Value;
use crate::runtime::Fallible;

/// `(format nil ...)`.
pub fn to_string(call: &Call, control: &Value, arguments: &Value) -> Fallible<Value> {
    let text = format(call, Destination::String, control, arguments)?;
    call.make_text(&text.characters)
}

/// `(format t ...)`.
pub fn to_output(call: &mut Call, control: &Value, arguments: &Value) -> Fallible<()> {
    let text = format(call, Destination::Output, control, arguments)?;
    let mut written = 0;
    for (offset, motion) in text.motions {
        call.job.write_text(&text.characters[written..offset])?;
        call.job.write_motion(motion)?;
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
