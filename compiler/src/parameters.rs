//! Parses a parameter list. Functions and destructuring patterns share the one grammar.

use crate::diagnostic::Fallible;
use crate::syntax::{Form, Node, Syntax};

/// An `&optional`, `&key` or `&aux` parameter.
pub struct Defaulted {
    pub variable: Form,
    pub default: Option<Form>,
    pub supplied: Option<Form>,
}

#[derive(Default)]
pub struct Parameters {
    pub required: Vec<Form>,
    pub optional: Vec<Defaulted>,
    pub rest: Option<Form>,
    pub keys: Option<Vec<Defaulted>>,
    pub allows_other_keys: bool,
    pub auxiliary: Vec<Defaulted>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Section {
    Required,
    Optional,
    Rest,
    Keys,
    OtherKeys,
    Auxiliary,
}

impl Parameters {
    pub fn parse(syntax: &Syntax, list: Form) -> Fallible<Self> {
        let (items, tail) = match syntax.node(list) {
            Node::List(items, tail) => (&items[..], *tail),
            Node::Symbol(_) => (&[][..], Some(list)),
            _ => return Err(syntax.expected("a parameter list", list)),
        };
        let mut parsed = Self {
            rest: tail,
            ..Self::default()
        };
        let mut section = Section::Required;
        for (index, &item) in items.iter().enumerate() {
            let marker = match syntax.word(item) {
                Some("&optional") => Some(Section::Optional),
                Some("&rest" | "&body") => Some(Section::Rest),
                Some("&key") => Some(Section::Keys),
                Some("&allow-other-keys") => Some(Section::OtherKeys),
                Some("&aux") => Some(Section::Auxiliary),
                Some(word @ ("&whole" | "&environment")) => {
                    return Err(syntax.error(
                        item,
                        format!("tlisp has no `{word}`: take the arguments with `&rest`"),
                    ));
                }
                _ => None,
            };
            let misplaced = || {
                syntax.error(
                    item,
                    format!(
                        "`{}` is out of place in this parameter list",
                        syntax.show(item)
                    ),
                )
            };
            if let Some(next) = marker {
                let lacks_name = (section == Section::Rest && parsed.rest.is_none())
                    || (next == Section::Rest && index + 1 == items.len());
                if next <= section || lacks_name {
                    return Err(misplaced());
                }
                section = next;
                parsed.allows_other_keys |= next == Section::OtherKeys;
                parsed.keys = parsed.keys.or((next == Section::Keys).then(Vec::new));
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

    pub fn arity(&self) -> tlisp_isa::Arity {
        let (required, optional) = (self.required.len() as u32, self.optional.len() as u32);
        tlisp_isa::Arity {
            required,
            optional,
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
