//! tlisp is a LISP that uses every core without being asked. This crate embeds it in a Rust
//! program.
//!
//! Compile a [`Program`], give it to a [`Runtime`], run it, and call its functions:
//!
//! ```
//! use tlisp::{Options, Program, Runtime, Value};
//!
//! let source = "(defun fib (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))
//!               (print (fib 10))";
//! let program = Program::compile("fib.lsp", source)?;
//! let mut runtime = Runtime::new(&program, &Options::new().workers(2))?;
//!
//! let mut output = Vec::new();
//! runtime.run(&mut output)?;
//! assert_eq!(output, b"55\n");
//! assert_eq!(runtime.call("fib", &[25.into()], &mut output)?, Value::Int(75025));
//! # Ok::<(), tlisp::Error>(())
//! ```
//!
//! What this page lists stays as it is in later releases. The crates that it is built on make no
//! such promise.

// The layers, lowest first. Each imports only from earlier ones.
//
// | Layer | Job |
// |---|---|
// | `diagnostic` | A message with its place |
// | `error` | All that can go wrong |
// | `sources` | The files of a program, for showing places in them |
// | `files` | The files that a program opens, and the system around it |
// | `input` | What a program reads |
// | `console` | What it writes, and the streams of its host |
// | `names` | Finds a function by the name that the host gives |
// | `value` | The data that passes between it and its host |
// | `macros` | Runs macros for the compiler |
// | `program` | Compiles, loads and saves |
// | `runtime` | Runs and calls |
// | `cli` | The commands |

#![forbid(unsafe_code)]

mod console;
mod diagnostic;
mod error;
mod files;
mod input;
mod macros;
mod names;
mod program;
mod runtime;
mod sources;
mod value;

#[doc(hidden)]
pub mod cli;

pub use diagnostic::{Diagnostic, Location};
pub use error::Error;
pub use program::Program;
pub use runtime::{Interrupter, Options, Runtime};
pub use tlisp_compiler::Dialect;
pub use value::Value;
