//! Stands in for the code generator in a build without the `native` feature.

use crate::code::native::{CodeGenerator, Stubs};

pub fn generator() -> Option<(Box<dyn CodeGenerator>, Stubs)> {
    None
}
