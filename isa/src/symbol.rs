//! How the package of a Common Lisp symbol is part of its spelling. A symbol is nothing but that
//! spelling, so it is the same on every worker.
//!
//! | Spelling | Symbol |
//! |---|---|
//! | `CAR` | One of `COMMON-LISP`, or else of `COMMON-LISP-USER` |
//! | `:TEST` | A keyword |
//! | `#12::G7` | One without a package. What follows `#` tells it from others of its name |
//! | `GAME::MOVE` | Any other, with its home package |

use std::collections::HashSet;
use std::sync::LazyLock;

/// The package of the standard's names.
pub const COMMON_LISP: &str = "COMMON-LISP";
/// The package in which a program starts.
pub const USER: &str = "COMMON-LISP-USER";
/// The package of keywords.
pub const KEYWORD: &str = "KEYWORD";
/// The package of the library's own names.
pub const LIBRARY: &str = "TLISP";

/// What starts the package of a symbol that has none.
pub const UNINTERNED: char = '#';

/// The names of the standard's 978 symbols.
pub fn standard_names() -> impl Iterator<Item = &'static str> {
    include_str!("standard-names.txt").split_ascii_whitespace()
}

/// Whether `COMMON-LISP` has a symbol of this name.
pub fn is_standard(name: &str) -> bool {
    static NAMES: LazyLock<HashSet<&str>> = LazyLock::new(|| standard_names().collect());
    NAMES.contains(name)
}

/// The spelling of the symbol with this home package and name.
pub fn spell(package: &str, name: &str) -> String {
    match package {
        KEYWORD => format!(":{name}"),
        COMMON_LISP if is_standard(name) => name.to_owned(),
        USER if !is_standard(name) && !name.contains(':') => name.to_owned(),
        _ => format!("{package}::{name}"),
    }
}

/// The home package and the name in a spelling.
pub fn parts(spelling: &str) -> (&str, &str) {
    if let Some(name) = spelling.strip_prefix(':') {
        return (KEYWORD, name);
    }
    match spelling.split_once("::") {
        Some(parts) => parts,
        None if is_standard(spelling) => (COMMON_LISP, spelling),
        None => (USER, spelling),
    }
}
