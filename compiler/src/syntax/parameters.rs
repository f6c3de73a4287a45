//! Parses a parameter list. Functions and destructuring patterns share the one grammar.

use tlisp_isa::Arity;

use super::diagnostic::Fallible;
use super::{Form, FormNode, Syntax};

/// A name, and the form of its first value if it has one.
pub type LetBinding = (Form, Option<Form>);

impl Syntax {
    /// The bindings of a `let`.
    pub fn let_bindings(&self, list: Form) -> Fallible<Vec<LetBinding>> {
        let parse = |binding: &Form| match self.items(*binding).as_deref() {
            None if self.name(*binding).is_some() => Ok((*binding, None)),
            Some([name]) => Ok((*name, None)),
            Some([name, value]) => Ok((*name, Some(*value))),
            _ => Err(self.expected("`(name value)`", *binding)),
        };
        self.expect_list(list, "a list of bindings")?
            .iter()
            .map(parse)
            .collect()
    }
}

/// An `&optional`, `&key` or `&aux` parameter.
#[derive(Clone, Copy)]
pub struct Defaulted {
    pub variable: Form,
    pub default: Option<Form>,
    /// The name of the variable that says whether an argument was given.
    pub supplied: Option<Form>,
}

/// A parameter list. In a destructuring pattern, a parameter may be a pattern itself.
#[derive(Default)]
pub struct LambdaList {
    /// In Common Lisp: the name after `&whole`.
    pub whole: Option<Form>,
    pub required: Vec<Form>,
    pub optional: Vec<Defaulted>,
    pub rest: Option<Form>,
    /// `None` without `&key`, which differs from a `&key` that no name follows.
    pub keys: Option<Vec<Defaulted>>,
    pub allows_other_keys: bool,
    pub auxiliary: Vec<Defaulted>,
}

/// The parts of a parameter list, in the order in which they must come.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Section {
    Required,
    Optional,
    Rest,
    Keys,
    OtherKeys,
    Auxiliary,
}

impl Section {
    /// The section that an item starts, if it is a marker such as `&rest`.
    fn started_by(syntax: &Syntax, item: Form) -> Fallible<Option<Self>> {
        Ok(match syntax.word(item) {
            Some("&optional") => Some(Self::Optional),
            Some("&rest" | "&body") => Some(Self::Rest),
            Some("&key") => Some(Self::Keys),
            Some("&allow-other-keys") => Some(Self::OtherKeys),
            Some("&aux") => Some(Self::Auxiliary),
            Some(word @ ("&whole" | "&environment")) => {
                let message = format!("tlisp has no `{word}`: take the arguments with `&rest`");
                return Err(syntax.error(item, message));
            }
            _ => None,
        })
    }
}

impl LambdaList {
    pub fn parse(syntax: &Syntax, list: Form) -> Fallible<Self> {
        let (items, tail) = match syntax.node(list) {
            FormNode::List(items, tail) => (&items[..], *tail),
            FormNode::Symbol(_) => (&[][..], Some(list)),
            _ => return Err(syntax.expected("a parameter list", list)),
        };
        let (whole, items) = match items {
            [mark, name, later @ ..]
                if syntax.is_common() && syntax.word(*mark) == Some("&whole") =>
            {
                (Some(*name), later)
            }
            _ => (None, items),
        };
        let mut parsed = Self {
            whole,
            rest: tail,
            ..Self::default()
        };
        let mut section = Section::Required;
        for (index, &item) in items.iter().enumerate() {
            let misplaced = || {
                let shown = syntax.show(item);
                syntax.error(
                    item,
                    format!("`{shown}` is out of place in this parameter list"),
                )
            };
            if let Some(next) = Section::started_by(syntax, item)? {
                let rest_lacks_name = (section == Section::Rest && parsed.rest.is_none())
                    || (next == Section::Rest && index + 1 == items.len());
                if next <= section || rest_lacks_name {
                    return Err(misplaced());
                }
                section = next;
                if section == Section::Keys {
                    parsed.keys = Some(Vec::new());
                }
                parsed.allows_other_keys |= section == Section::OtherKeys;
                continue;
            }
            match section {
                Section::Required => parsed.required.push(item),
                Section::Optional => parsed.optional.push(Defaulted::parse(syntax, item)?),
                Section::Rest if parsed.rest.is_none() => parsed.rest = Some(item),
                Section::Keys => parsed
                    .keys
                    .get_or_insert_default()
                    .push(Defaulted::parse(syntax, item)?),
                Section::Auxiliary => parsed.auxiliary.push(Defaulted::parse(syntax, item)?),
                Section::Rest | Section::OtherKeys => return Err(misplaced()),
            }
        }
        Ok(parsed)
    }

    /// Keyword arguments arrive as a rest list.
    pub fn arity(&self) -> Arity {
        Arity {
            required: self.required.len() as u32,
            optional: self.optional.len() as u32,
            rest: self.rest.is_some() || self.keys.is_some(),
        }
    }
}

impl Defaulted {
    fn parse(syntax: &Syntax, form: Form) -> Fallible<Self> {
        match syntax.items(form).as_deref() {
            None => Ok(Self {
                variable: form,
                default: None,
                supplied: None,
            }),
            Some([variable, more @ ..]) if more.len() <= 2 => Ok(Self {
                variable: *variable,
                default: more.first().copied(),
                supplied: more.get(1).copied(),
            }),
            Some(_) => Err(syntax.expected("a name or `(name default)`", form)),
        }
    }
}
