//! Runs the `tlisp` command for the end-to-end tests.

#![allow(dead_code, unused_imports, reason = "each test file uses its own part")]

#[cfg(target_os = "linux")]
pub mod dialogue;
mod dice;
mod everywhere;
mod files;
mod folder;
pub mod mpirun;
mod process;
mod ran;

pub use self::dice::*;
pub use self::everywhere::*;
pub use self::files::*;
pub use self::folder::Folder;
pub use self::process::*;
pub use self::ran::Ran;

/// Defines `burn`, the Fibonacci function. It takes as long as a test likes, and is full of tasks.
pub const BURN: &str = "(defun burn (n) (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))";
