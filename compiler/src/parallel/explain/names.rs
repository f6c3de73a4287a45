//! Names variables as the author of a program knows them.

use tlisp_isa::graph::VariableSet;

use crate::ir::{Ir, LIBRARY_PREFIX, Variable};
use crate::parallel::analyse::Analysis;
use crate::syntax::FRESH_PREFIX;

/// The library's variables are known by the function that they serve.
pub fn plain(name: &str) -> &str {
    match name.strip_prefix(LIBRARY_PREFIX) {
        Some("%draws") => "random",
        Some("%gensyms") => "gensym",
        Some("%catchers") => "catch",
        Some(other) => other,
        None => name,
    }
}

/// A name for a sentence, unless the author never wrote one.
pub fn quoted(name: &str) -> Option<String> {
    match name.strip_prefix(LIBRARY_PREFIX) {
        Some("%draws") => Some("the count of `random`'s draws".to_owned()),
        Some(_) => Some(format!("the state of `{}`", plain(name))),
        None if name.is_empty() || name.starts_with(FRESH_PREFIX) || name.starts_with('%') => None,
        None => Some(format!("`{name}`")),
    }
}

pub fn of_variable(program: &Ir, variable: Variable) -> Option<String> {
    quoted(match variable {
        Variable::Local(local) => &program.variables[local],
        Variable::Global(global) => &program.globals[global],
    })
}

pub fn of_set(analysis: &Analysis, set: VariableSet) -> Vec<String> {
    let members = analysis.members(set);
    members.filter_map(|(name, _)| quoted(name)).collect()
}

/// `a, b and c`.
pub fn listed(names: &[String]) -> String {
    match names {
        [earlier @ .., last] if !earlier.is_empty() => format!("{} and {last}", earlier.join(", ")),
        _ => names.concat(),
    }
}
