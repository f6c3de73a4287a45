//! The built-in macros. Each rewrites its form into simpler ones by filling in a template. Every
//! name in a template is the library's, so a derived form keeps its meaning whatever the program
//! defines, and captures nothing. Its variables start with `%`, which keeps them apart from those
//! of the library's own code.
//!
//! `table` lists them. They are written in Rust because a macro in LISP would start the VM for each
//! compilation.

mod control;
mod iteration;
mod loops;
mod patterns;
mod places;
mod quasiquote;
mod table;
mod types;

use std::ops::RangeBounds;
use std::rc::Rc;

use hashbrown::HashMap;
use tlisp_isa::{Datum, Prim};

pub use self::loops::Reading;
pub use self::table::Derived;
use super::library::LibraryEntry;
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::read::FormReader;
use crate::syntax::{Form, FormNode, Syntax};

/// The library's text that has been read so far.
#[derive(Default)]
pub struct Templates {
    templates: HashMap<&'static str, Form>,
    entries: HashMap<(&'static str, bool), Rc<[Form]>>,
}

fn read_template(syntax: &mut Syntax, text: &str) -> Form {
    FormReader::for_library(text)
        .next(syntax)
        .ok()
        .flatten()
        .expect("a template is one form")
}

impl Templates {
    pub fn library_entry(&mut self, syntax: &mut Syntax, entry: LibraryEntry) -> Rc<[Form]> {
        self.entries
            .entry((entry.name, entry.is_variable()))
            .or_insert_with(|| entry.read(syntax))
            .clone()
    }
}

/// The parameter list and the body of a function that applies a primitive.
pub fn primitive_function(syntax: &mut Syntax, prim: Prim) -> Rc<[Form]> {
    let parameters = prim.parameters().join(" ");
    let text = [
        format!("({parameters})"),
        format!("({} {parameters})", prim.name()),
    ];
    text.iter()
        .map(|text| read_template(syntax, text))
        .collect()
}

/// Makes the forms that stand for one form of the program. They all take its position.
pub struct Deriver<'a> {
    syntax: &'a mut Syntax,
    templates: &'a mut Templates,
    form: Form,
    usage: &'static str,
    remarks: Remarks,
}

/// What an expansion leaves for the resolver to report.
#[derive(Default)]
pub struct Remarks {
    pub warnings: Vec<Diagnostic>,
    /// The program's forms that are taken as data, though it has not quoted them.
    pub data: Vec<Form>,
}

impl<'a> Deriver<'a> {
    pub fn new(syntax: &'a mut Syntax, templates: &'a mut Templates, form: Form) -> Self {
        Self {
            syntax,
            templates,
            form,
            usage: "",
            remarks: Remarks::default(),
        }
    }

    pub fn expand(mut self, derived: &Derived, operands: &[Form]) -> Fallible<(Form, Remarks)> {
        self.usage = derived.usage;
        if derived.operands.contains(&operands.len()) {
            Ok(((derived.expand)(&mut self, operands)?, self.remarks))
        } else {
            Err(self.malformed())
        }
    }

    /// An assignment that the program did not write, so a continuation need not see it.
    pub fn assignment(&mut self, name: Form, value: Form) -> Form {
        self.fill("(%step $0)", &[&[name, value]])
    }

    fn warn(&mut self, place: Form, message: String, help: &str) {
        self.remarks.warnings.push(
            Diagnostic::warning(self.syntax.position(place), message).with_help(help.to_owned()),
        );
    }

    /// The word of a comma or a backquote. In Common Lisp, a program's own symbol is never one.
    fn mark(&self, symbol: Form) -> Option<&str> {
        let is_mark = !self.syntax.is_common() || self.syntax.name(symbol)?.library;
        self.syntax.word(symbol).filter(|_| is_mark)
    }

    /// The same of the symbol that a list starts with.
    fn head_mark(&self, list: Form) -> Option<&str> {
        match self.syntax.node(list) {
            FormNode::List(items, _) => self.mark(*items.first()?),
            _ => None,
        }
    }

    fn malformed(&self) -> Diagnostic {
        self.syntax.malformed(self.form, self.usage)
    }

    /// The items of an operand that must be a list, with a length in this range.
    fn items(&self, form: Form, length: impl RangeBounds<usize>) -> Fallible<Rc<[Form]>> {
        let items = self
            .syntax
            .items(form)
            .filter(|items| length.contains(&items.len()));
        items.ok_or_else(|| self.malformed())
    }

    /// The template with the forms of `parts[n]` spliced in for each `$n`.
    pub fn fill(&mut self, template: &'static str, parts: &[&[Form]]) -> Form {
        let template = *self
            .templates
            .templates
            .entry(template)
            .or_insert_with(|| read_template(self.syntax, template));
        self.substitute(template, parts)
    }

    fn substitute(&mut self, template: Form, parts: &[&[Form]]) -> Form {
        let Some(items) = self.syntax.items(template) else {
            return template;
        };
        let mut filled = Vec::new();
        for &item in items.iter() {
            let hole = self
                .syntax
                .word(item)
                .and_then(|word| word.strip_prefix('$'));
            match hole.and_then(|digits| digits.parse::<usize>().ok()) {
                Some(number) => filled.extend(parts[number]),
                None => filled.push(self.substitute(item, parts)),
            }
        }
        self.list(&filled)
    }

    fn list(&mut self, items: &[Form]) -> Form {
        self.syntax.list(items, self.syntax.position(self.form))
    }

    fn symbol(&mut self, name: &str) -> Form {
        self.syntax
            .symbol(name, true, self.syntax.position(self.form))
    }

    fn atom(&mut self, datum: Datum) -> Form {
        self.syntax
            .add(FormNode::Atom(datum), self.syntax.position(self.form))
    }

    /// A form that warns of something that tlisp lacks, and fails when reached.
    fn missing(&mut self, message: String) -> Form {
        let message = self.atom(Datum::String(message));
        self.fill("(%missing $0)", &[&[message]])
    }
}
