//! Compiles tlisp source to a bytecode [`Module`](tlisp_isa::Module). The entry point is
//! [`Compiler`]. The same source gives the same module on any machine.
//!
//! The layers, lowest first. Each imports only from earlier ones.
//!
//! | Layer | Job |
//! |---|---|
//! | `syntax` | Bytes to forms; diagnostics and limits |
//! | `ir` | The resolved program; specialisation and captures, which need nothing else |
//! | `expand` | Forms to the IR: `load`, macros, derived forms, names, and linking the library |
//! | `common` | The same for Common Lisp, with its own reader; it shares the derived forms |
//! | `parallel` | The use/def analysis, loops that run ahead, where SPAWNs go, and why |
//! | `emit` | The IR to bytecode |
//! | `driver` | Runs the passes in order |
//!
//! `library/` holds the Lisp source of the built-in functions.

#![forbid(unsafe_code)]

mod syntax;

mod ir;

mod expand;

mod common;

mod parallel;

mod emit;

mod driver;

pub use common::{Consultant, Showing, ends_inside_form};
pub use driver::{Compiler, Dialect, Options};
pub use expand::Input;
pub use expand::missing::{MISSING, is_about_common_lisp};
pub use expand::reference::{Reference, reference};
pub use expand::runner::{MacroFault, MacroRunner};
pub use parallel::explain;
pub use syntax::diagnostic::{Diagnostic, Severity};
pub use syntax::input::{is_unfinished, read_datum};
pub use syntax::source::{Encoding, SourceFile, read_bounded};
pub use syntax::{Form, limits};
