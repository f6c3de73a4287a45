//! What is known of native code, apart from how it is written: what may be compiled (`region`),
//! what a compilation is asked for and hands back (`unit`), each function's state (`profile`), and
//! the machine's map from addresses to what lies there (`map`).

#![cfg_attr(not(feature = "native"), allow(dead_code, unused_imports))]

mod map;
mod profile;
mod region;
mod unit;

pub use map::{CodeGenerator, CodeMap};
pub use profile::{LoopCode, Profile};
pub use region::Region;
pub use unit::{
    Assumption, CallSite, Deopt, DeoptFrame, ENTRIES, Generated, Operands, SPILL_WORDS, Stubs, Unit,
};
