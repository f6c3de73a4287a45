//! Finds the names that a program gets without defining them: special forms, derived forms,
//! primitives and the library.

use tlisp_isa::Prim;

use super::derive::Derived;
use super::library;
use super::special::Special;
use crate::syntax::Name;

/// The names that a program may not define.
const RESERVED: &[&str] = &[
    "defun", "define", "quote", "if", "cond", "while", "set", "setq", "begin", "load", "+", "-",
    "*", "/", "=", "<", ">", "cons", "car", "cdr", "number?", "symbol?", "list?", "null?", "print",
];

/// A built-in meaning of a name in head position.
#[derive(Clone, Copy)]
pub enum Builtin {
    Special(Special),
    Derived(&'static Derived),
    /// A primitive, a library function, or a primitive that the library extends to any number of
    /// arguments.
    Function(&'static str),
}

/// Whether a built-in name can be seen from where `user` was written.
pub fn is_visible(name: &str, user: Name) -> bool {
    user.library || !is_internal(name)
}

pub fn is_reserved(name: &str) -> bool {
    RESERVED.contains(&name)
}

/// Names that start with `%`, and variants such as `append/2`, are the library's own.
pub fn is_internal(name: &str) -> bool {
    name.starts_with('%')
        || name
            .rsplit_once('/')
            .is_some_and(|(_, count)| count.parse::<u32>().is_ok())
}

/// What a name in head position means, if it is built in.
pub fn find(name: &str) -> Option<Builtin> {
    if let Some(special) = Special::named(name) {
        return Some(Builtin::Special(special));
    }
    if let Some(derived) = Derived::named(name) {
        return Some(Builtin::Derived(derived));
    }
    match library::function(name) {
        Some(entry) if let Some(original) = entry.alias_of() => find(original),
        Some(entry) => Some(Builtin::Function(entry.name)),
        None => Prim::named(name).map(|prim| Builtin::Function(prim.name())),
    }
}

/// The built-in functions and forms that a program can use, in alphabetical order.
pub fn operator_names() -> Vec<&'static str> {
    let functions = library::entries().filter(|entry| !entry.is_variable());
    let mut all: Vec<_> = functions.map(|entry| entry.name).collect();
    all.extend(Special::TABLE.iter().map(|(name, ..)| *name));
    all.extend(Derived::TABLE.iter().map(|derived| derived.name));
    all.extend(Prim::ALL.iter().map(|prim| prim.name()));
    public_in_order(all)
}

/// The built-in variables that a program can use, in alphabetical order.
pub fn variable_names() -> Vec<&'static str> {
    let variables = library::entries().filter(|entry| entry.is_variable());
    public_in_order(variables.map(|entry| entry.name).collect())
}

fn public_in_order(mut names: Vec<&'static str>) -> Vec<&'static str> {
    names.retain(|name| !is_internal(name));
    names.sort_unstable();
    names
}
