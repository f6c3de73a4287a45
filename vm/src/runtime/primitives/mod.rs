//! The primitives, in safe code. This is their one definition: the engines only short-cut the
//! common cases, and come here for the rest and for every error.
//!
//! Each chapter of the table in `tlisp_isa::prim` has a module of its name, whose `apply` matches
//! the chapter's enum exhaustively. So a new primitive is a row there and an arm here. `call` has
//! the checks of arguments that the chapters share, and `format` has the language of control
//! strings.

mod ahead;
mod call;
mod control;
mod file;
mod format;
mod io;
mod letters;
mod likeness;
mod map;
mod name;
mod number;
mod object;
mod predicate;
mod sequence;
mod share;
mod table;
mod text;

use call::Operands;
pub use call::{Call, LONG_LIST};
pub use likeness::{Test, alike};
#[cfg(feature = "native")]
pub use number::EXACT_IN_SINGLE;
pub use number::{arithmetic, compare, on_doubles, on_singles};
pub use sequence::{append, reverse_onto};
use tlisp_isa::Prim;
use tlisp_isa::prim::{Chapter, Reads};

use super::{Cause, Fallible, Target, Unwind};
use crate::heap::Value;

impl Call<'_, '_> {
    /// Applies a primitive that leaves its arguments as they are.
    #[inline]
    pub fn apply(&mut self, operands: Operands) -> Fallible<Value> {
        if self.job.is_tracking() && self.prim.reads() != Reads::Nothing {
            self.before_reading(operands)?;
        }
        self.dispatch(operands)
            .or_else(|unwind| self.retry(unwind, operands))
    }

    #[cold]
    fn before_reading(&mut self, operands: Operands) -> Fallible<()> {
        let given = &operands[..self.prim.arity() as usize];
        self.job.before_reading(given, self.prim.reads())
    }

    /// Applies the primitive again, if that is what it has asked for.
    #[cold]
    pub fn retry(&mut self, mut unwind: Box<Unwind>, operands: Operands) -> Fallible<Value> {
        while matches!(unwind.cause, Cause::Retry) {
            self.job.catch_up()?;
            match self.dispatch(operands) {
                Err(again) => unwind = again,
                done => return done,
            }
        }
        Err(unwind)
    }

    /// Each chapter's `apply` is inlined here, so that the way to a primitive takes one call.
    fn dispatch(&mut self, operands: Operands) -> Fallible<Value> {
        match self.prim.chapter() {
            Chapter::Number(prim) => number::apply(self, prim, operands),
            Chapter::Predicate(prim) => Ok(Value::truth(predicate::apply(prim, operands))),
            Chapter::Sequence(prim) => sequence::apply(self, prim, operands),
            Chapter::Text(prim) => text::apply(self, prim, operands),
            Chapter::Table(prim) => table::apply(self, prim, operands),
            Chapter::Object(prim) => object::apply(self, prim, operands),
            Chapter::Map(prim) => map::apply(self, prim, operands),
            Chapter::Name(prim) => name::apply(self, prim, operands),
            Chapter::Control(prim) => control::apply(self, prim, operands),
            Chapter::Io(prim) => io::apply(self, prim, operands),
            Chapter::File(prim) => file::apply(self, prim, operands),
            Chapter::Share(prim) => share::apply(self, prim, operands),
            Chapter::Ahead(prim) => ahead::apply(self, prim, operands),
        }
    }

    /// Applies a primitive that returns a changed `target`, in place if nothing else holds it.
    ///
    /// `destination` is the variable that the result is about to be stored in. Once nothing can
    /// fail, it lets go of the target, so that `(setq v (vset v i x))` copies nothing whatever kind
    /// of variable `v` is.
    pub fn update(
        &mut self,
        mut target: Value,
        b: &Value,
        c: &Value,
        destination: Option<Target>,
    ) -> Fallible<Value> {
        if self.job.is_tracking() {
            self.before_reading([&target, b, c])?;
            if matches!(self.prim, Prim::VectorSet | Prim::Record) {
                target = self.job.up_to_date(target);
            }
        }
        match self.prim {
            Prim::ReverseOnto => reverse_onto(self.job, target, b.clone()),
            Prim::Append => append(self.job, target, b.clone()),
            Prim::VectorSet => sequence::set_item(self, target, b, c, destination),
            Prim::Record => object::record(self, target, b),
            Prim::TablePut => table::put(self, target, b, c, destination),
            Prim::TableRemove => table::remove(self, target, b, destination),
            other => unreachable!("{other:?} is not an update"),
        }
    }
}
