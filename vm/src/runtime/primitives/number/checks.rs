//! Takes a primitive's arguments as numbers, and refuses an operation before it starts if its
//! result would be undefined or too large.

use std::borrow::Cow;

use dashu_int::IBig;
use tlisp_isa::Shape;

use super::ratios::Format;
use super::tower::is_number;
use crate::heap::{Value, View};
use crate::runtime::primitives::Call;
use crate::runtime::{Cause, Fallible, Mishap, Unwind};
use crate::system::limits::INTEGER_BITS;

/// One operation on larger integers cannot be cancelled soon enough, so a task leaves it to its
/// home.
const TASK_INTEGER_BITS: usize = INTEGER_BITS / 8;

pub fn is_float(value: &Value) -> bool {
    matches!(value.view(), View::Float(_))
}

impl Call<'_, '_> {
    /// The nearest double.
    #[inline]
    pub(super) fn double(&self, value: &Value) -> Fallible<f64> {
        match value.view() {
            View::Float(number) => Ok(number),
            View::Int(number) => Ok(number as f64),
            View::Single(number) => Ok(number.into()),
            _ => self.rounded_double(value),
        }
    }

    fn rounded_double(&self, value: &Value) -> Fallible<f64> {
        let near = match value.view() {
            View::BigInt(number) => number.to_f64().value(),
            View::Record(Shape::Ratio, _) => self.fraction(value)?.nearest(Format::DOUBLE),
            View::Record(Shape::Complex, _) => return self.not_real(value, value),
            _ => return Err(self.expected("a number", value)),
        };
        if near.is_finite() {
            return Ok(near);
        }
        let shown = self.job.show(value);
        let complaint = format!("expects a number that a double can hold, but was given {shown}");
        Err(self.arithmetic_error(&self.complaint(&complaint), Mishap::FloatOverflow, &[value]))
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

    #[inline]
    pub(super) fn check_divisor(&self, dividend: &Value, divisor: &Value) -> Fallible<()> {
        let is_zero = |view| matches!(view, View::Int(0) | View::Float(0.0) | View::Single(0.0));
        if !is_zero(divisor.view()) || !is_number(dividend.view()) {
            return Ok(());
        }
        let are_integers = dividend.word().is_int() && divisor.word().is_int();
        let is_invalid = is_zero(dividend.view()) && !are_integers;
        let kind = if is_invalid {
            Mishap::FloatInvalid
        } else {
            Mishap::DivisionByZero
        };
        Err(self.failed_operation("division by zero", kind, &[dividend, divisor]))
    }

    /// The error for a float that overflows, or else is no number.
    #[cold]
    pub(super) fn trap(&self, kind: Mishap, operands: &[&Value]) -> Box<Unwind> {
        let trouble = match kind {
            Mishap::FloatOverflow => "floating-point overflow",
            _ => "invalid floating-point operation",
        };
        self.failed_operation(trouble, kind, operands)
    }

    #[cold]
    fn failed_operation(&self, trouble: &str, kind: Mishap, operands: &[&Value]) -> Box<Unwind> {
        let shown: Vec<String> = operands.iter().map(|it| self.job.show(it)).collect();
        let message = format!("{trouble}: ({} {})", self.name(), shown.join(" "));
        self.arithmetic_error(&message, kind, operands)
    }

    fn arithmetic_error(&self, message: &str, kind: Mishap, operands: &[&Value]) -> Box<Unwind> {
        self.job.mishap(message, kind, || {
            let name = Value::text(self.name().trim_start_matches('%'));
            let operands = operands.iter().copied().cloned();
            [name].into_iter().chain(operands).collect()
        })
    }
}
