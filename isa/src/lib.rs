//! The contract between the compiler and the VM.
//!
//! A [`Module`] is plain data, and may be wrong. [`encode`] and [`decode`] carry it to and from a
//! `.tbc` file; [`verify`] turns it into a [`Verified`] module, the only kind that the VM accepts.

#![forbid(unsafe_code)]

mod codec;
mod data;
mod disasm;
pub mod graph;
pub mod leb128;
pub mod limits;
mod module;
mod op;
pub mod prim;
pub mod text;
mod verify;

pub use codec::{DecodeError, FORMAT_VERSION, MAGIC, decode, encode};
pub use data::{Data, DataId, Datum};
pub use disasm::disassemble;
pub use module::{Arity, FuncId, Function, GlobalId, Module, Position, Source, function_cell};
pub use op::{Op, OpInfo, Target, Task};
pub use prim::{Effect, Prim};
pub use verify::{Verified, VerifyError, verify};
