//! Finds the definitions in the library's source. A definition starts a line with `(def`, and is
//! read only when a program uses it, so a large library does not slow the compiler's start.

use std::rc::Rc;
use std::sync::LazyLock;

use hashbrown::HashMap;

use crate::syntax::read::FormReader;
use crate::syntax::{Form, Syntax};

/// The library's topics, in the manual's order, and their source.
pub const TOPICS: &[(&str, &str)] = &[
    ("Control", include_str!("../library/control.lsp")),
    ("Numbers", include_str!("../library/numbers.lsp")),
    ("Lists", include_str!("../library/lists.lsp")),
    ("Sequences", include_str!("../library/sequences.lsp")),
    ("Text", include_str!("../library/text.lsp")),
    (
        "Vectors and tables",
        include_str!("../library/collections.lsp"),
    ),
    ("Input and output", include_str!("../library/io.lsp")),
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
pub struct LibraryEntry {
    pub name: &'static str,
    pub kind: EntryKind,
    pub topic: &'static str,
    /// What follows the name, up to the next definition.
    text: &'static str,
}

impl LibraryEntry {
    /// `definition` is the text after `(def`.
    fn parse(topic: &'static str, definition: &'static str) -> Option<Self> {
        let (kind, rest) = definition.split_once(' ')?;
        let (name, text) = rest.split_once(char::is_whitespace)?;
        let kind = match kind {
            "inline" => EntryKind::Inline,
            "alias" => EntryKind::Alias,
            "var" => EntryKind::Variable,
            "constant" => EntryKind::Constant,
            _ => EntryKind::Function,
        };
        Some(Self {
            name,
            kind,
            topic,
            text,
        })
    }

    /// The name that this is another name for.
    pub fn alias_of(&self) -> Option<&'static str> {
        if self.kind != EntryKind::Alias {
            return None;
        }
        let (original, _) = self.text.split_once(')')?;
        Some(original.trim())
    }

    /// The forms after the name.
    pub fn read(&self, syntax: &mut Syntax) -> Rc<[Form]> {
        let form = FormReader::for_library(&format!("({}", self.text)).next(syntax);
        form.ok()
            .flatten()
            .and_then(|form| syntax.items(form))
            .expect("a test reads the whole library")
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.kind, EntryKind::Variable | EntryKind::Constant)
    }
}

/// Each definition, by its name and whether it is a variable.
static ENTRIES: LazyLock<HashMap<(&str, bool), LibraryEntry>> = LazyLock::new(|| {
    let mut entries = HashMap::new();
    for (topic, source) in TOPICS {
        for definition in source.split("\n(def").skip(1) {
            if let Some(entry) = LibraryEntry::parse(topic, definition) {
                entries.insert((entry.name, entry.is_variable()), entry);
            }
        }
    }
    entries
});

/// All definitions, in no order.
pub fn entries() -> impl Iterator<Item = &'static LibraryEntry> {
    ENTRIES.values()
}

pub fn function(name: &str) -> Option<LibraryEntry> {
    ENTRIES.get(&(name, false)).copied()
}

pub fn variable(name: &str) -> Option<LibraryEntry> {
    ENTRIES.get(&(name, true)).copied()
}
