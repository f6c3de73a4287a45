//! Random numbers, by SplitMix64 (Steele, Lea and Flood, 2014). A draw is a function of the seed
//! and of its own number alone, so the generator's only state is a LISP variable.

use dashu_int::ops::BitTest;
use dashu_int::{IBig, UBig};

use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// What the state grows by at each draw: 2^64 over the golden ratio.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// SplitMix64's output function.
fn scramble(state: u64) -> u64 {
    let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ state >> 31
}

/// The word at a `place` of the sequence that starts from `state`.
fn word_at(state: u64, place: u64) -> u64 {
    scramble(state.wrapping_add(STEP.wrapping_mul(place)))
}

pub fn random(call: &Call, draw: &Value, limit: &Value) -> Fallible<Value> {
    let View::Int(draw) = draw.view() else {
        return Err(call.expected("an integer", draw));
    };
    let bits = word_at(scramble(call.job.world().settings.seed), draw as u64);
    match limit.view() {
        View::Int(limit @ 1..) => {
            let scaled = (u128::from(bits) * limit as u128) >> u64::BITS;
            Ok(Value::int(scaled as i64))
        }
        View::Float(limit) if limit > 0.0 => {
            let mantissa = bits >> (u64::BITS - f64::MANTISSA_DIGITS);
            let fraction = mantissa as f64 / (1_u64 << f64::MANTISSA_DIGITS) as f64;
            Ok(Value::float(fraction * limit))
        }
        View::Single(limit) if limit > 0.0 => {
            let mantissa = bits >> (u64::BITS - f32::MANTISSA_DIGITS);
            let fraction = mantissa as f32 / (1_u64 << f32::MANTISSA_DIGITS) as f32;
            Ok(Value::single(fraction * limit))
        }
        View::BigInt(limit) if *limit > IBig::ZERO => {
            // A whole word more than the limit has makes the bias of the remainder negligible.
            let count = limit.bit_len() as u64 / u64::from(u64::BITS) + 2;
            let words: Vec<u64> = (1..=count).map(|place| word_at(bits, place)).collect();
            Ok(Value::big(IBig::from(UBig::from_words(&words)) % limit))
        }
        _ => Err(call.expected("a number above 0", limit)),
    }
}
