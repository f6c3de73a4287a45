//! Source text and its forms, and what every pass shares: diagnostics, limits and a stack that
//! grows. Nothing here knows what a name means.
//!
//! `source` decodes a file, `read` makes forms of its text, and `pretty` prints them back.

pub mod diagnostic;
mod forms;
pub mod input;
pub mod limits;
pub mod parameters;
pub mod pretty;
mod quote;
pub mod read;
pub mod source;
pub mod stack;

pub use self::forms::{FRESH_PREFIX, Form, FormNode, Name, Spelling, Syntax};
