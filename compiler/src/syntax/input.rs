//! The reader as others need it: for a running program's `read`, and for a prompt that must know
//! when a form is whole.
//!
//! `read` runs on a job's fiber, a stack whose bounds `stack::recurse` does not know. So nothing
//! that is called from here may recurse on the input. Its time is linear in the text that it passes
//! over.

use hashbrown::HashMap;
use tlisp_isa::{Data, DataId};

use super::Syntax;
use super::read::FormReader;

/// Reads one datum from `text` at `offset` into `data`, or `None` at the end of the input.
///
/// When the text runs out, `refill` appends a line to it, or returns false. `offset` moves past the
/// datum and, as in Common Lisp, past a newline that directly follows it.
pub fn read_datum(
    text: &mut String,
    offset: &mut usize,
    refill: &mut dyn FnMut(&mut String) -> bool,
    data: &mut Data,
) -> Result<Option<DataId>, String> {
    let mut syntax = Syntax::default();
    let mut reader = FormReader::new(std::mem::take(text), 0, 1)
        .starting_at(*offset)
        .with_refill(refill);
    let form = reader.next(&mut syntax);
    let skipped_a_token = !reader.warnings.is_empty();
    (*text, *offset) = reader.into_text();
    *offset += usize::from(text[*offset..].starts_with('\n'));
    if skipped_a_token {
        return Err("a stray `)` or `.`".to_owned());
    }
    let form = form.map_err(|error| error.message)?;
    Ok(form.map(|form| syntax.quote(form, &mut HashMap::new(), &mut |datum| data.push(datum))))
}

/// Whether `text` ends inside a form, so that a prompt should ask for more.
pub fn is_unfinished(text: &str) -> bool {
    let mut reader = FormReader::new(text.to_owned(), 0, 1);
    let mut syntax = Syntax::default();
    while let Ok(Some(_)) = reader.next(&mut syntax) {}
    reader.ended_early
}
