//! Every name that a program gets without defining it: special forms, derived forms, primitives and
//! the library. Each is described where it is defined; this module only finds them, and lists them
//! for the manual.

use std::sync::LazyLock;

use hashbrown::HashMap;
use tlisp_isa::Prim;

use crate::derive::Derived;
use crate::read::Reader;
use crate::resolve::Special;
use crate::syntax::{Form, Node, Syntax};

/// The names that a program may not define.
const RESERVED: &[&str] = &[
    "defun", "define", "quote", "if", "cond", "while", "set", "setq", "begin", "load", "+", "-",
    "*", "/", "=", "<", ">", "cons", "car", "cdr", "number?", "symbol?", "list?", "null?", "print",
];

/// The library's topics and their source. A definition starts a line with `(def`, and is read only
/// when it is used.
const LIBRARY: &[(&str, &str)] = &[
    ("Control", include_str!("library/control.lsp")),
    ("Numbers", include_str!("library/numbers.lsp")),
    ("Lists", include_str!("library/lists.lsp")),
    ("Sequences", include_str!("library/sequences.lsp")),
    ("Text", include_str!("library/text.lsp")),
    (
        "Vectors and tables",
        include_str!("library/collections.lsp"),
    ),
    ("Input and output", include_str!("library/io.lsp")),
];

#[derive(Clone, Copy, PartialEq)]
pub enum EntryKind {
    Function,
    /// A function whose body replaces each call.
    Inline,
    /// Another name for the function that its text names.
    Alias,
    Variable,
    Constant,
}

/// One definition in the library.
#[derive(Clone, Copy)]
pub struct Entry {
    pub name: &'static str,
    pub kind: EntryKind,
    topic: &'static str,
    /// What follows the name, up to the next definition.
    text: &'static str,
}

impl Entry {
    /// The forms after the name.
    pub fn read(&self, syntax: &mut Syntax) -> std::rc::Rc<[Form]> {
        let form = Reader::for_library(&format!("({}", self.text)).next(syntax);
        form.ok()
            .flatten()
            .and_then(|form| syntax.items(form))
            .expect("a test reads the whole library")
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.kind, EntryKind::Variable | EntryKind::Constant)
    }
}

static ENTRIES: LazyLock<HashMap<(&str, bool), Entry>> = LazyLock::new(|| {
    let definitions = LIBRARY
        .iter()
        .flat_map(|(topic, text)| text.split("\n(def").skip(1).map(move |d| (*topic, d)));
    let entries = definitions.filter_map(|(topic, definition)| {
        let (kind, rest) = definition.split_once(' ')?;
        let (name, text) = rest.split_once(' ')?;
        let kind = match kind {
            "inline" => EntryKind::Inline,
            "alias" => EntryKind::Alias,
            "var" => EntryKind::Variable,
            "constant" => EntryKind::Constant,
            _ => EntryKind::Function,
        };
        Some(Entry {
            name,
            kind,
            topic,
            text,
        })
    });
    entries
        .map(|entry| ((entry.name, entry.is_variable()), entry))
        .collect()
});

/// A built-in meaning of a name in head position.
#[derive(Clone, Copy)]
pub enum Builtin {
    Special(Special),
    Derived(&'static Derived),
    /// A primitive, a library function, or a primitive that the library extends to any number of
    /// arguments.
    Function(&'static str),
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

pub fn library_function(name: &str) -> Option<Entry> {
    ENTRIES.get(&(name, false)).copied()
}

pub fn library_variable(name: &str) -> Option<Entry> {
    ENTRIES.get(&(name, true)).copied()
}

pub fn find(name: &str) -> Option<Builtin> {
    let function = || match library_function(name) {
        Some(alias) if alias.kind == EntryKind::Alias => find(alias.text.split(')').next()?),
        Some(entry) => Some(Builtin::Function(entry.name)),
        None => Prim::named(name).map(|prim| Builtin::Function(prim.name())),
    };
    Special::named(name)
        .map(Builtin::Special)
        .or_else(|| Derived::named(name).map(Builtin::Derived))
        .or_else(function)
}

/// The built-in functions and forms, or else the variables, that a program can use, in alphabetical
/// order.
pub fn names(functions: bool) -> Vec<&'static str> {
    let mut all: Vec<_> = ENTRIES
        .keys()
        .filter(|(_, variable)| *variable != functions)
        .map(|(name, _)| *name)
        .collect();
    if functions {
        all.extend(Special::TABLE.iter().map(|(name, ..)| *name));
        all.extend(Derived::TABLE.iter().map(|derived| derived.name));
        all.extend(Prim::ALL.iter().map(|prim| prim.name()));
    }
    all.retain(|name| !is_internal(name));
    all.sort_unstable();
    all
}

/// The description of one built-in name.
#[derive(Clone, Debug)]
pub struct Reference {
    /// The heading that it stands under in the manual.
    pub topic: &'static str,
    /// The name.
    pub name: &'static str,
    /// How it is written.
    pub usage: String,
    /// What it does.
    pub doc: String,
}

/// The built-in names that a program can use, by topic and then by name.
pub fn reference() -> Vec<Reference> {
    let form = |name, usage: &str, doc: &str| Reference {
        topic: "Forms",
        name,
        usage: usage.into(),
        doc: doc.into(),
    };
    let mut all: Vec<_> = Special::TABLE
        .iter()
        .map(|(name, usage, doc)| form(name, usage, doc))
        .collect();
    all.extend(
        Derived::TABLE
            .iter()
            .map(|derived| form(derived.name, derived.usage, derived.doc)),
    );
    for prim in Prim::ALL
        .iter()
        .filter(|prim| library_function(prim.name()).is_none())
    {
        let usage = format!(
            "({})",
            [&[prim.name()], prim.parameters()].concat().join(" ")
        );
        all.push(Reference {
            topic: "Primitives",
            name: prim.name(),
            usage,
            doc: prim.doc().to_owned(),
        });
    }
    let mut syntax = Syntax::default();
    all.extend(ENTRIES.values().map(|entry| describe(entry, &mut syntax)));
    all.retain(|reference| !is_internal(reference.name));
    let rank = |topic| {
        ["Forms", "Primitives"]
            .into_iter()
            .chain(LIBRARY.iter().map(|(t, _)| *t))
            .position(|t| t == topic)
    };
    all.sort_by_key(|reference| (rank(reference.topic), reference.name));
    all
}

fn describe(entry: &Entry, syntax: &mut Syntax) -> Reference {
    let parts = entry.read(syntax);
    let doc = match parts.get(1).map(|doc| syntax.node(*doc)) {
        Some(Node::Atom(tlisp_isa::Datum::String(doc))) => {
            doc.split_whitespace().collect::<Vec<_>>().join(" ")
        }
        _ if entry.kind == EntryKind::Alias => format!("The same as `{}`.", syntax.show(parts[0])),
        _ => String::new(),
    };
    let usage = match syntax.items(parts[0]) {
        Some(parameters) if !entry.is_variable() => {
            let name_of =
                |parameter: &Form| syntax.head_word(*parameter).or(syntax.word(*parameter));
            format!(
                "({})",
                [entry.name]
                    .into_iter()
                    .chain(parameters.iter().filter_map(name_of))
                    .collect::<Vec<_>>()
                    .join(" ")
            )
        }
        _ => entry.name.to_owned(),
    };
    Reference {
        topic: entry.topic,
        name: entry.name,
        usage,
        doc,
    }
}
