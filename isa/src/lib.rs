//! The contract between the compiler and the VM.
//!
//! A [`Module`] is plain data, and may be wrong. [`encode`] and [`decode`] carry it to and from a
//! `.tbc` file; [`verify`] turns it into a [`Verified`] module, the only kind that the VM accepts.
//!
//! Each file imports only from those above it in this table.
//!
//! | File | Holds |
//! |---|---|
//! | [`limits`] | The bounds that every module keeps to |
//! | [`leb128`] | Numbers of variable length |
//! | [`graph`] | What the analyses of a call graph share |
//! | [`prim`] | The table of primitives |
//! | [`reduction`] | How tasks update a variable without reading it |
//! | [`rounds`] | What the VM is told of a shared loop |
//! | [`numeral`] | The numbers that Common Lisp's tokens spell |
//! | [`symbol`] | How its symbols are spelt |
//! | `shape` | The forms of its data |
//! | `id` | Typed indices |
//! | `data` | Constants |
//! | [`text`] | How atoms are spelt |
//! | `wire` | How numbers, text and sequences are stored |
//! | `op` | The table of instructions |
//! | `module` | A compiled program |
//! | `codec` | The `.tbc` file |
//! | `verify` | The verifier |
//! | `disasm` | The disassembler |

#![forbid(unsafe_code)]

mod codec;
mod data;
mod disasm;
pub mod graph;
mod id;
pub mod leb128;
pub mod limits;
mod module;
pub mod numeral;
mod op;
pub mod prim;
pub mod reduction;
pub mod rounds;
mod shape;
pub mod symbol;
pub mod text;
mod verify;
mod wire;

pub use codec::{DecodeError, FORMAT_VERSION, MAGIC, decode, encode};
pub use data::{Data, Datum};
pub use disasm::disassemble;
pub use id::{DataId, FuncId, GlobalId, Target, Task};
pub use module::{Arity, CALL_HOOK, Function, Module, Position, Source, function_cell};
pub use op::{Op, OpInfo};
pub use prim::{Effect, Prim};
pub use reduction::Reduction;
pub use shape::Shape;
pub use verify::{Verified, VerifyError, verify};
