//! Lists the built-in names for the manual and the prompt. Each is described where it is defined.

use tlisp_isa::{Datum, Prim};

use super::builtin::is_internal;
use super::derive::Derived;
use super::library::{self, EntryKind, LibraryEntry};
use super::special::Special;
use crate::syntax::{Form, FormNode, Syntax};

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

const FORMS_TOPIC: &str = "Forms";
const PRIMITIVES_TOPIC: &str = "Primitives";

/// The built-in names that a program can use, by topic and then by name.
pub fn reference() -> Vec<Reference> {
    let mut all = Vec::new();
    let special = Special::TABLE.iter().copied();
    let derived = Derived::TABLE
        .iter()
        .map(|form| (form.name, form.usage, form.doc));
    for (name, usage, doc) in special.chain(derived) {
        all.push(Reference {
            topic: FORMS_TOPIC,
            name,
            usage: usage.to_owned(),
            doc: doc.to_owned(),
        });
    }
    for prim in Prim::ALL {
        // Where the library extends a primitive, its own description holds.
        if library::function(prim.name()).is_none() {
            all.push(Reference {
                topic: PRIMITIVES_TOPIC,
                name: prim.name(),
                usage: call_of(prim.name(), prim.parameters()),
                doc: prim.doc().to_owned(),
            });
        }
    }
    let mut syntax = Syntax::default();
    all.extend(library::entries().map(|entry| describe(entry, &mut syntax)));
    all.retain(|reference| !is_internal(reference.name));

    let mut topics = vec![FORMS_TOPIC, PRIMITIVES_TOPIC];
    topics.extend(library::TOPICS.iter().map(|(topic, _)| *topic));
    all.sort_by_key(|reference| {
        let rank = topics.iter().position(|topic| *topic == reference.topic);
        (rank, reference.name)
    });
    all
}

fn call_of(name: &str, parameters: &[&str]) -> String {
    format!("({})", [&[name], parameters].concat().join(" "))
}

fn describe(entry: &LibraryEntry, syntax: &mut Syntax) -> Reference {
    let parts = entry.read(syntax);
    let doc = match parts.get(1).map(|doc| syntax.node(*doc)) {
        Some(FormNode::Atom(Datum::String(doc))) => {
            doc.split_whitespace().collect::<Vec<_>>().join(" ")
        }
        _ if entry.kind == EntryKind::Alias => format!("The same as `{}`.", syntax.show(parts[0])),
        _ => String::new(),
    };
    let usage = match syntax.items(parts[0]) {
        Some(parameters) if !entry.is_variable() => {
            let name_of =
                |parameter: &Form| syntax.head_word(*parameter).or(syntax.word(*parameter));
            let names: Vec<_> = parameters.iter().filter_map(name_of).collect();
            call_of(entry.name, &names)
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
