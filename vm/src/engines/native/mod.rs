//! The native tier: compiles hot functions and loops with Cranelift.
//!
//! Native code *speculates*. It assumes that an operation meets the kinds of numbers that the
//! interpreter saw there, and so knows the tags of most values. When an assumption fails, or an
//! error unwinds, it *deoptimises*: it lays out the interpreter's frames, those of inlined calls
//! too, and the interpreter carries on. So errors, traces and rare cases have one definition. The
//! failed assumption is not made again when the function is next compiled.
//!
//! - `tier` decides what to compile and when: a function, or a nest of loops that the interpreter
//!   is in, which is entered by on-stack replacement.
//! - `plan` decides what to assume.
//! - `codegen` writes the code. It alone needs Cranelift; without it nothing is ever compiled.
//! - `runtime` is what the code calls, and the way in and out.

#![cfg_attr(not(feature = "native"), allow(dead_code, unused_imports))]

#[cfg_attr(not(feature = "native"), path = "no_codegen.rs")]
mod codegen;
mod plan;
mod runtime;
mod tier;

pub use runtime::{call, on_poll};
