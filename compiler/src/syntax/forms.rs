//! The forms that the reader, the derived forms and macros make, in one arena. A form never changes
//! once made.
//!
//! Nothing here recurses on a form, since a running program's `read` uses this module: see `input`.

use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use hashbrown::{HashMap, HashSet};
use tlisp_isa::{Datum, Position, Shape, symbol, text};

use super::diagnostic::{Diagnostic, Fallible};

/// How the names that `fresh` makes start. No plain symbol has a space.
pub const FRESH_PREFIX: &str = "temporary ";

/// The index of a form.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Form(u32);
entity_impl!(Form);

/// An interned spelling, in NFC.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Spelling(u32);
entity_impl!(Spelling);

/// A symbol in code. The library's names are apart from the program's, so neither can capture the
/// other's.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Name {
    pub spelling: Spelling,
    /// Whether the library or a template wrote it.
    pub library: bool,
}

/// What a form is.
#[derive(Clone)]
pub enum FormNode {
    /// A number, character or string.
    Atom(Datum),
    Symbol(Name),
    /// The items, and the atom after a dot. `()` has no items.
    List(Rc<[Form]>, Option<Form>),
    Vector(Rc<[Form]>),
    /// In Common Lisp: a record or a vector of bits, with its parts.
    Object(Shape, Rc<[Form]>),
}

/// All forms and spellings that a compiler has met.
#[derive(Default)]
pub struct Syntax {
    forms: PrimaryMap<Form, (FormNode, Option<Position>)>,
    /// Each spelling, with the same in lower case.
    spellings: PrimaryMap<Spelling, (Rc<str>, Spelling)>,
    interned: HashMap<Rc<str>, Spelling>,
    fresh_names: usize,
    is_common: bool,
}

/// The text with its ASCII letters in the other case, if they all have the same.
fn invert_case(text: &str) -> String {
    let has = |is_of_case: fn(&u8) -> bool| text.as_bytes().iter().any(is_of_case);
    match (has(u8::is_ascii_uppercase), has(u8::is_ascii_lowercase)) {
        (true, false) => text.to_ascii_lowercase(),
        (false, true) => text.to_ascii_uppercase(),
        _ => text.to_owned(),
    }
}

/// The names of Common Lisp. Here they have their case inverted, so that `CAR` is `car`, as it is in
/// the classic dialect. A name is the library's if its home is the library's package.
impl Syntax {
    pub fn for_common_lisp() -> Self {
        Self {
            is_common: true,
            ..Self::default()
        }
    }

    pub fn is_common(&self) -> bool {
        self.is_common
    }

    /// How a running program spells a symbol.
    pub fn spelling_at_run_time(&self, name: Name) -> String {
        let text = self.text(name.spelling);
        match (self.is_common, name.library) {
            (false, _) => text.to_owned(),
            (true, false) => invert_case(text),
            (true, true) => symbol::spell(symbol::LIBRARY, &invert_case(text)),
        }
    }

    /// The reverse.
    pub fn name_spelt(&mut self, spelling: &str) -> Name {
        let (text, library) = match spelling.split_once("::") {
            _ if !self.is_common => (spelling.to_owned(), false),
            Some((symbol::LIBRARY, name)) => (invert_case(name), true),
            _ => (invert_case(spelling), false),
        };
        let spelling = self.intern(&text);
        Name { spelling, library }
    }

    /// The name that the library or a template means by a word.
    pub fn library_name(&mut self, text: &str) -> Name {
        let text = if self.is_common && text == "T" {
            "t"
        } else {
            text
        };
        let is_shared = || {
            text.starts_with(':')
                || (!text.starts_with('%') && symbol::is_standard(&invert_case(text)))
        };
        Name {
            library: !(self.is_common && is_shared()),
            spelling: self.intern(text),
        }
    }

    /// The form of a symbol, which for `NIL` is the empty list.
    pub fn named(&mut self, name: Name, position: Option<Position>) -> Form {
        if self.is_common && !name.library && self.text(name.spelling) == "nil" {
            return self.list(&[], position);
        }
        self.add(FormNode::Symbol(name), position)
    }

    /// As `word`, without the package of a keyword or of any other symbol.
    pub fn bare_word(&self, form: Form) -> Option<&str> {
        let word = self.word(form)?;
        let unqualified = word.split_once("::").filter(|_| self.is_common);
        Some(
            word.strip_prefix(':')
                .or(unqualified.map(|(_, name)| name))
                .unwrap_or(word),
        )
    }
}

impl Syntax {
    pub fn form_count(&self) -> usize {
        self.forms.len()
    }

    pub fn intern(&mut self, text: &str) -> Spelling {
        let text = &*text::nfc(text);
        if let Some(known) = self.interned.get(text) {
            return *known;
        }
        let lower = text
            .chars()
            .any(char::is_uppercase)
            .then(|| text.to_lowercase());
        let folded = match lower {
            Some(lower) if lower != text => self.intern(&lower),
            _ => self.spellings.next_key(),
        };
        let text: Rc<str> = text.into();
        let spelling = self.spellings.push((text.clone(), folded));
        self.interned.insert(text, spelling);
        spelling
    }

    /// The spelling of a text, if that has been interned.
    pub fn spelling(&self, text: &str) -> Option<Spelling> {
        self.interned.get(&*text::nfc(text)).copied()
    }

    pub fn text(&self, spelling: Spelling) -> &str {
        &self.spellings[spelling].0
    }

    /// The same spelling in lower case.
    pub fn folded(&self, spelling: Spelling) -> Spelling {
        self.spellings[spelling].1
    }

    pub fn add(&mut self, node: FormNode, position: Option<Position>) -> Form {
        self.forms.push((node, position))
    }

    pub fn list(&mut self, items: &[Form], position: Option<Position>) -> Form {
        self.add(FormNode::List(items.into(), None), position)
    }

    /// `(items... . tail)`, where a tail that is a list adds its items.
    pub fn dotted(
        &mut self,
        mut items: Vec<Form>,
        tail: Option<Form>,
        position: Option<Position>,
    ) -> Form {
        let tail = match tail.map(|tail| self.node(tail)) {
            Some(FormNode::List(more, end)) => {
                items.extend(more.iter());
                *end
            }
            _ => tail,
        };
        self.add(FormNode::List(items.into(), tail), position)
    }

    pub fn symbol(&mut self, text: &str, library: bool, position: Option<Position>) -> Form {
        let name = if library {
            self.library_name(text)
        } else {
            let spelling = self.intern(text);
            Name { spelling, library }
        };
        self.add(FormNode::Symbol(name), position)
    }

    /// A symbol that differs from every other.
    pub fn fresh(&mut self) -> Form {
        self.fresh_names += 1;
        self.symbol(&format!("{FRESH_PREFIX}{}", self.fresh_names), true, None)
    }

    pub fn node(&self, form: Form) -> &FormNode {
        &self.forms[form].0
    }

    pub fn position(&self, form: Form) -> Option<Position> {
        self.forms[form].1
    }

    /// The name of a symbol.
    pub fn name(&self, form: Form) -> Option<Name> {
        if let FormNode::Symbol(name) = self.node(form) {
            Some(*name)
        } else {
            None
        }
    }

    /// The spelling of a symbol in lower case, for words such as `&rest` and `collect` that name no
    /// binding.
    pub fn word(&self, form: Form) -> Option<&str> {
        self.name(form)
            .map(|name| self.text(self.folded(name.spelling)))
    }

    /// The items of a proper list.
    pub fn items(&self, form: Form) -> Option<Rc<[Form]>> {
        if let FormNode::List(items, None) = self.node(form) {
            Some(items.clone())
        } else {
            None
        }
    }

    /// The word that a list starts with.
    pub fn head_word(&self, form: Form) -> Option<&str> {
        if let FormNode::List(items, _) = self.node(form) {
            self.word(*items.first()?)
        } else {
            None
        }
    }

    /// A form and all that it holds, in the order of the text. A part that is shared comes once.
    pub fn parts_of(&self, form: Form) -> Vec<Form> {
        let mut parts = Vec::new();
        let mut seen = HashSet::new();
        let mut waiting = vec![form];
        while let Some(part) = waiting.pop() {
            if !seen.insert(part) {
                continue;
            }
            parts.push(part);
            match self.node(part) {
                FormNode::List(items, tail) => waiting.extend(items.iter().chain(tail).rev()),
                FormNode::Vector(items) | FormNode::Object(_, items) => {
                    waiting.extend(items.iter().rev())
                }
                FormNode::Atom(_) | FormNode::Symbol(_) => {}
            }
        }
        parts
    }

    pub fn is_nil(&self, form: Form) -> bool {
        matches!(self.node(form), FormNode::List(items, _) if items.is_empty())
    }

    pub fn error(&self, form: Form, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.position(form), message)
    }

    /// The error for a form that is not `wanted`.
    pub fn expected(&self, wanted: &str, found: Form) -> Diagnostic {
        self.error(
            found,
            format!("expected {wanted}, found `{}`", self.show(found)),
        )
    }

    /// The name of a form that must be a symbol.
    pub fn expect_name(&self, form: Form, wanted: &str) -> Fallible<Name> {
        self.name(form).ok_or_else(|| self.expected(wanted, form))
    }

    /// The items of a form that must be a proper list.
    pub fn expect_list(&self, form: Form, wanted: &str) -> Fallible<Rc<[Form]>> {
        self.items(form).ok_or_else(|| self.expected(wanted, form))
    }

    /// The error for a special form that is not shaped as `usage` shows.
    pub fn malformed(&self, form: Form, usage: &str) -> Diagnostic {
        let head = self.head_word(form).unwrap_or("form");
        self.error(form, format!("malformed `{head}`"))
            .with_help(format!("write it as {usage}"))
    }
}
