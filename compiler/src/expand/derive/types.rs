//! Type specifiers: the test that `typecase` makes of one, and the first value that it gives a
//! variable of `loop`. A specifier is tested as Common Lisp defines it, or refused.

use tlisp_isa::Datum;

use super::Deriver;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, Syntax};

/// Each type that has a name, and the test of whether `%key` is of it.
const TYPES: &[(&str, &str)] = &[
    ("array", "(vectorp %key)"),
    ("atom", "(atom %key)"),
    (
        "bignum",
        "(and (integerp %key) (> (integer-length %key) (integer-length most-positive-fixnum)))",
    ),
    ("bit", "(or (equal %key 0) (equal %key 1))"),
    ("boolean", "(or (null? %key) (equal %key T))"),
    ("character", "(characterp %key)"),
    ("cons", "(consp %key)"),
    ("double-float", "(floatp %key)"),
    ("fixnum", "(%fixnum? %key)"),
    ("float", "(floatp %key)"),
    ("function", "(functionp %key)"),
    ("integer", "(integerp %key)"),
    ("keyword", "(keywordp %key)"),
    ("list", "(listp %key)"),
    ("null", "(null? %key)"),
    ("number", "(numberp %key)"),
    ("rational", "(integerp %key)"),
    ("real", "(numberp %key)"),
    ("sequence", "(or (listp %key) (vectorp %key))"),
    ("simple-string", "(stringp %key)"),
    ("simple-vector", "(and (vectorp %key) (not (stringp %key)))"),
    ("string", "(stringp %key)"),
    ("symbol", "(symbolp %key)"),
    ("t", "(begin T)"),
    ("vector", "(vectorp %key)"),
];

/// The types whose variables start as 0.
const EXACT: &[&str] = &[
    "bit",
    "fixnum",
    "integer",
    "mod",
    "number",
    "rational",
    "real",
    "signed-byte",
    "unsigned-byte",
];

/// The types whose variables start as 0.0.
const FLOATS: &[&str] = &[
    "double-float",
    "float",
    "long-float",
    "short-float",
    "single-float",
];

/// Whether a form is the name of a type.
pub fn is_name(syntax: &Syntax, form: Form) -> bool {
    let is_known = |word| TYPES.iter().any(|(name, _)| *name == word) || FLOATS.contains(&word);
    syntax.is_nil(form) || syntax.word(form).is_some_and(is_known)
}

/// The test of whether `%key` is of a type.
pub fn test(d: &mut Deriver, specifier: Form) -> Fallible<Form> {
    if let Some((_, test)) = TYPES
        .iter()
        .find(|(name, _)| d.syntax.word(specifier) == Some(name))
    {
        return Ok(d.fill(test, &[]));
    }
    if d.syntax.is_nil(specifier) {
        return Ok(specifier);
    }
    let items = d.syntax.items(specifier).unwrap_or_default();
    let template = match (d.syntax.head_word(specifier), items.len()) {
        (Some("or"), 1..) => "(or $0)",
        (Some("and"), 1..) => "(and $0)",
        (Some("not"), 2) => "(not $0)",
        (Some("member"), 1..) | (Some("eql"), 2) => return Ok(d.is_one_of(&items[1..])),
        _ => {
            let names: Vec<_> = TYPES.iter().map(|(name, _)| *name).collect();
            let help = format!(
                "the types are {}, and those made with or, and, not, member, eql",
                names.join(", ")
            );
            return Err(d.syntax.expected("a type", specifier).with_help(help));
        }
    };
    let tests = items[1..]
        .iter()
        .map(|part| recurse(|| test(d, *part)))
        .collect::<Fallible<Vec<_>>>()?;
    Ok(d.fill(template, &[&tests]))
}

/// The value of a variable that has a type but no first value, unless that is `()`.
pub fn default_value(d: &mut Deriver, specifier: Form) -> Option<Form> {
    let syntax = &d.syntax;
    let name_of = |specifier: Form| syntax.word(specifier).or(syntax.head_word(specifier));
    let names: Vec<&str> = match name_of(specifier)? {
        "or" => syntax.items(specifier)?[1..]
            .iter()
            .map(|part| name_of(*part))
            .collect::<Option<_>>()?,
        name => vec![name],
    };
    let datum = match names[..] {
        [] => return None,
        ["string" | "simple-string"] => Datum::String(String::new()),
        ["vector" | "simple-vector"] => return Some(d.fill("(vector)", &[])),
        ["float" | "single-float" | "short-float"] if syntax.is_common() => {
            Datum::Single(0f32.to_bits())
        }
        _ if names.iter().all(|name| FLOATS.contains(name)) => Datum::Float(0f64.to_bits()),
        _ if names
            .iter()
            .all(|name| FLOATS.contains(name) || EXACT.contains(name)) =>
        {
            Datum::Int(0)
        }
        _ => return None,
    };
    Some(d.atom(datum))
}
