//! The text of random programs, as trees. It has no strings, quotes or dots.

use std::fmt;

#[derive(Clone)]
pub enum Form {
    Atom(String),
    List(Vec<Form>),
}

impl Form {
    /// The text of an atom. A list has none.
    pub fn name(&self) -> &str {
        match self {
            Self::Atom(text) => text,
            Self::List(_) => "",
        }
    }

    /// The items of a list. An atom has none.
    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Atom(_) => &[],
            Self::List(items) => items,
        }
    }
}

impl fmt::Display for Form {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Atom(text) => out.write_str(text),
            Self::List(items) => {
                let texts: Vec<String> = items.iter().map(Self::to_string).collect();
                write!(out, "({})", texts.join(" "))
            }
        }
    }
}

/// Reads text in which tokens are separated by spaces and parentheses.
pub fn parse(text: &str) -> Vec<Form> {
    let spaced = text.replace('(', " ( ").replace(')', " ) ");
    let mut open = vec![Vec::new()];
    for token in spaced.split_whitespace() {
        let form = match token {
            "(" => {
                open.push(Vec::new());
                continue;
            }
            ")" => Form::List(open.pop().unwrap()),
            atom => Form::Atom(atom.to_owned()),
        };
        open.last_mut().unwrap().push(form);
    }
    open.pop().unwrap()
}
