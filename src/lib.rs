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

#![forbid(unsafe_code)]

// Each module imports only from its own group and the groups before it, and never in a circle.

// What goes wrong, and how it is shown.
mod diagnostic;
mod error;
mod sources;

// What passes between a program and its host.
mod console;
mod input;
mod names;
mod value;

// Compiling and running.
mod macros;
mod program;
mod runtime;

#[doc(hidden)]
pub mod cli;

pub use diagnostic::{Diagnostic, Location};
pub use error::Error;
pub use program::Program;
pub use runtime::{Interrupter, Options, Runtime};
pub use value::Value;
