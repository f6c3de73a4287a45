//! One call of a primitive, and the checks of its arguments and of the room for its result. A check
//! that fails gives an error that names the primitive.

use smallvec::SmallVec;
use tlisp_isa::Prim;

use crate::heap::{Signal, Table, Value, View};
use crate::runtime::{Cause, Fallible, Job, Mishap, Target, Unwind, error};
use crate::system::limits::{ITEMS, SLOW_INTEGER_BITS};

/// The arguments of a primitive. Those beyond its arity mean nothing.
pub type Operands<'v> = [&'v Value; Prim::MAX_ARITY];

/// The items of a list of up to this length are gathered without an allocation.
const SHORT_LIST: usize = 32;

/// A walk that has come so far along a list makes sure that the list ends.
pub const LONG_LIST: usize = 1 << 24;

/// One call of a primitive.
pub struct Call<'a, 'job> {
    pub job: &'a mut Job<'job>,
    pub prim: Prim,
}

impl Call<'_, '_> {
    pub(super) fn name(&self) -> &'static str {
        self.prim.name_in_errors()
    }

    /// A message that starts with the primitive's name.
    pub(super) fn complaint(&self, complaint: &str) -> String {
        let name = self.name();
        // It may be a description, such as "a string function".
        let tick = if name.starts_with("a ") { "" } else { "`" };
        format!("{tick}{name}{tick} {complaint}")
    }

    #[cold]
    pub(super) fn fail(&self, complaint: &str) -> Box<Unwind> {
        error(&self.complaint(complaint))
    }

    #[cold]
    pub(super) fn expected(&self, wanted: &str, found: &Value) -> Box<Unwind> {
        let shown = self.job.show(found);
        self.refuse(
            &format!("expects {wanted}, but was given {shown}"),
            wanted,
            found,
        )
    }

    /// The error for a value that is not as `wanted`.
    #[cold]
    fn refuse(&self, complaint: &str, wanted: &str, found: &Value) -> Box<Unwind> {
        let data = || vec![found.clone(), Value::text(wanted)];
        self.job
            .mishap(&self.complaint(complaint), Mishap::WrongType, data)
    }

    pub(super) fn char(&self, value: &Value) -> Fallible<char> {
        if let View::Char(character) = value.view() {
            Ok(character)
        } else {
            Err(self.expected("a character", value))
        }
    }

    pub(super) fn string<'v>(&self, value: &'v Value) -> Fallible<&'v [char]> {
        value
            .characters()
            .ok_or_else(|| self.expected("a string", value))
    }

    pub(super) fn text(&self, value: &Value) -> Fallible<String> {
        Ok(self.string(value)?.iter().collect())
    }

    pub(super) fn table<'v>(&self, value: &'v Value) -> Fallible<&'v Table> {
        if let View::Table(table) = value.view() {
            Ok(table)
        } else {
            Err(self.expected("a table", value))
        }
    }

    pub(super) fn signal<'v>(&self, value: &'v Value) -> Fallible<&'v Signal> {
        if let View::Signal(signal) = value.view() {
            Ok(signal)
        } else {
            Err(self.expected("a signal", value))
        }
    }

    /// An integer from 0 up to, but not including, `limit`.
    #[inline]
    pub(super) fn below(&self, value: &Value, limit: usize, what: &str) -> Fallible<usize> {
        match value.view() {
            View::Int(number) if (number as u64) < limit as u64 => Ok(number as usize),
            _ if limit == 0 => {
                let shown = self.job.show(value);
                let complaint = format!("was given the index {shown}, but there are no items");
                Err(self.refuse(&complaint, "an index from 0 to -1", value))
            }
            _ => Err(self.expected(&format!("{what} from 0 to {}", limit - 1), value)),
        }
    }

    /// The items of a proper list.
    pub(super) fn items<'v>(&self, list: &'v Value) -> Fallible<SmallVec<[&'v Value; SHORT_LIST]>> {
        let mut items = SmallVec::new();
        let mut rest = list;
        while let Some((item, next)) = rest.as_pair() {
            items.push(item);
            rest = next;
            if items.len() == LONG_LIST && rest.is_circular() {
                break;
            }
        }
        if rest.is_nil() {
            Ok(items)
        } else {
            Err(self.expected("a proper list", list))
        }
    }

    /// Fails before an object of `count` items, of `size` bytes each, is made, if it would pass a
    /// limit.
    pub(super) fn reserve(&self, count: usize, size: usize) -> Fallible<()> {
        match count {
            ..=ITEMS => self.job.reserve(count * size),
            _ => Err(
                Cause::Limit(format!("a vector or string may have at most {ITEMS} items")).into(),
            ),
        }
    }

    pub(super) fn make_text(&self, text: &str) -> Fallible<Value> {
        self.reserve(text.len(), size_of::<char>())?;
        Ok(Value::text(text))
    }

    /// Called before an operation whose time grows faster than the bits of its integers.
    pub(super) fn before_work_on(&self, bits: usize) -> Fallible<()> {
        if bits > SLOW_INTEGER_BITS {
            self.job.before_long_work()
        } else {
            Ok(())
        }
    }

    /// Makes the variable that an update's result is about to be stored in let go of the `target`.
    /// Nothing may fail after this.
    #[inline]
    pub(super) fn vacate(&mut self, destination: Option<Target>, target: &Value) {
        if let Some(destination) = destination {
            self.job.let_go(destination, target);
        }
    }
}
