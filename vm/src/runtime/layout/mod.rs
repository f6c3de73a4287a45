//! The pretty printer's choice of line breaks.
//!
//! The rules are those of Waters' XP ("XP: A Common Lisp Pretty Printing System", 1989), which the
//! standard adopted. XP decides while the text streams past. Here a whole logical block is first
//! written as text with [`Mark`]s in it, so a decision can simply look ahead. Such a text can also
//! wait in a task's output until the root knows the column in which it starts.

mod lines;
mod marks;

pub use lines::lay_out;
pub use marks::{Break, Mark, Page, Token, push_text, tokens};
