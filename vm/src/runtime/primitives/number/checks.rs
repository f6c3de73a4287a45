//! Takes a primitive's arguments as numbers, and refuses an operation before it starts if its
//! result would be undefined or too large.

use std::borrow::Cow;

use dashu_int::IBig;

use crate::heap::{Value, View};
use crate::runtime::primitives::Call;
use crate::runtime::{Cause, Fallible, error};
use crate::system::limits::INTEGER_BITS;

/// One operation on larger integers cannot be cancelled soon enough, so a task leaves it to its
/// home.
const TASK_INTEGER_BITS: usize = INTEGER_BITS / 8;

pub fn is_number(view: View) -> bool {
    matches!(view, View::Int(_) | View::BigInt(_) | View::Float(_))
}

pub fn is_float(value: &Value) -> bool {
    matches!(value.view(), View::Float(_))
}

impl Call<'_, '_> {
    pub(super) fn double(&self, value: &Value) -> Fallible<f64> {
        match value.view() {
            View::Float(number) => Ok(number),
            View::Int(number) => Ok(number as f64),
            View::BigInt(number) => Some(number.to_f64().value())
                .filter(|near| near.is_finite())
                .ok_or_else(|| self.expected("a number that a double can hold", value)),
            _ => Err(self.expected("a number", value)),
        }
    }

    pub(super) fn integer<'v>(&self, value: &'v Value, wanted: &str) -> Fallible<Cow<'v, IBig>> {
        match value.view() {
            View::Int(number) => Ok(Cow::Owned(number.into())),
            View::BigInt(number) => Ok(Cow::Borrowed(number)),
            _ => Err(self.expected(wanted, value)),
        }
    }

    /// Called before an integer of so many bits is computed.
    pub(super) fn check_size(&self, bits: usize) -> Fallible<()> {
        if bits > INTEGER_BITS || (bits > TASK_INTEGER_BITS && self.job.is_task()) {
            return Err(
                Cause::Limit(format!("an integer may have at most {INTEGER_BITS} bits")).into(),
            );
        }
        self.reserve(bits / u64::BITS as usize, size_of::<u64>())?;
        self.before_work_on(bits)
    }

    pub(super) fn check_divisor(&self, dividend: &Value, divisor: &Value) -> Fallible<()> {
        match divisor.view() {
            View::Int(0) | View::Float(0.0) if is_number(dividend.view()) => {
                let dividend = self.job.show(dividend);
                let divisor = self.job.show(divisor);
                Err(error(&format!(
                    "division by zero: ({} {dividend} {divisor})",
                    self.name()
                )))
            }
            _ => Ok(()),
        }
    }
}
