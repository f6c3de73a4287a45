//! The two engines. Both are generated from the same graphs, and either can call the other, so one
//! stack may hold frames of both. A job always starts in the interpreter. `operations` has the
//! few slow paths that they share.

pub mod interp;
pub mod native;
mod operations;

pub use interp::call;
