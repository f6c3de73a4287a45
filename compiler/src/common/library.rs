//! Finds the definitions in the source of the Common Lisp library. A definition starts a line with
//! `(def`, and is read only when a program needs it.

use std::borrow::Cow;
use std::sync::LazyLock;

use hashbrown::HashMap;

/// What a definition gives a name.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Space {
    Function,
    SetfFunction,
    Variable,
    Macro,
    CompilerMacro,
    SetfCompilerMacro,
    Setf,
    Type,
    Structure,
}

impl Space {
    /// The space that holds the library's entries of a kind of `%define`.
    pub fn of_kind(kind: &str, is_setf: bool) -> Option<Self> {
        Some(match (kind, is_setf) {
            ("function", false) => Self::Function,
            ("function", true) => Self::SetfFunction,
            ("compiler-macro", true) => Self::SetfCompilerMacro,
            ("compiler-macro", false) => Self::CompilerMacro,
            ("variable", _) => Self::Variable,
            ("macro", false) => Self::Macro,
            ("setf", _) => Self::Setf,
            ("type", _) => Self::Type,
            ("structure", _) => Self::Structure,
            _ => return None,
        })
    }
}

/// One top-level form of the library.
#[derive(Clone, Copy)]
pub struct Entry {
    /// It starts with the form, and goes on to the end of the library.
    pub text: &'static str,
}

struct Index {
    entries: HashMap<(Space, &'static str), Entry>,
    structures: Vec<(&'static str, Entry)>,
}

fn source() -> Cow<'static, str> {
    #[cfg(debug_assertions)]
    if let Some(folder) = std::env::var_os("TLISP_LIBRARY") {
        let files = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let texts = files.filter_map(|file| std::fs::read_to_string(file.path()).ok());
        return texts.map(|text| format!("\n{text}")).collect();
    }
    include_str!(concat!(env!("OUT_DIR"), "/common.lisp")).into()
}

/// The text up to the end of a name.
fn first_word(text: &str) -> &str {
    let end = text.find([' ', '\n', ')']).unwrap_or(text.len());
    &text[..end]
}

/// The space and the name of the definition that starts a text, with its entry.
fn parse(text: &'static str) -> Option<(Space, &'static str, Entry)> {
    let definer = first_word(&text[1..]);
    let rest = text[1 + definer.len()..].trim_start();
    let setf_name = rest.strip_prefix("(setf ");
    let name = first_word(setf_name.unwrap_or(rest).trim_start_matches('('));
    let kind = match definer {
        "defun" | "definline" | "defalias" => "function",
        "defvar" | "defparameter" | "defconstant" => "variable",
        "defmacro" | "define-modify-macro" => "macro",
        "define-compiler-macro" => "compiler-macro",
        "defsetf" | "define-setf-expander" => "setf",
        "deftype" => "type",
        "defstruct" => "structure",
        _ => return None,
    };
    let space = Space::of_kind(kind, setf_name.is_some())?;
    Some((space, name, Entry { text }))
}

static SOURCE: LazyLock<Cow<'static, str>> = LazyLock::new(source);

/// Each definition, with its space and name, in the order of the source.
pub fn all() -> impl Iterator<Item = (Space, &'static str, Entry)> {
    let source: &'static str = &SOURCE;
    let starts = source.match_indices("\n(def");
    starts.filter_map(|(at, _)| parse(&source[at + 1..]))
}

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let mut index = Index {
        entries: HashMap::new(),
        structures: Vec::new(),
    };
    for (space, name, entry) in all() {
        index.entries.insert((space, name), entry);
        if space == Space::Structure {
            index.structures.push((name, entry));
        }
    }
    index
});

/// The definition of a name, as the library's source spells it.
pub fn find(space: Space, name: &str) -> Option<Entry> {
    let entries: &HashMap<(Space, &str), Entry> = &INDEX.entries;
    entries.get(&(space, name)).copied()
}

/// The structures whose `defstruct` may define a function of this name.
pub fn structures_for(function: &str) -> impl Iterator<Item = (&'static str, Entry)> {
    let may_define = move |(structure, _): &(&str, Entry)| {
        let is_about = |rest: &str| rest.starts_with('-');
        function.strip_prefix(structure).is_some_and(is_about)
            || matches!(function.strip_suffix(structure), Some("make-" | "copy-"))
    };
    INDEX.structures.iter().copied().filter(may_define)
}

/// The names that the library defines in a package other than its own and the standard's, without
/// that package.
pub fn exported_by(package: &str) -> impl Iterator<Item = &'static str> {
    let names = INDEX.entries.keys().map(|(_, name)| *name);
    names.filter_map(move |name| name.strip_prefix(package)?.strip_prefix(':'))
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_name_is_defined_twice() {
        let mut seen = hashbrown::HashSet::new();
        let repeated = super::all().filter(|(space, name, _)| !seen.insert((*space, *name)));
        let names: Vec<&str> = repeated.map(|(_, name, _)| name).collect();
        assert_eq!(names, [""; 0]);
    }
}
