//! Warns where tlisp differs from Common Lisp on purpose, and a program could get another answer
//! without any error.
//!
//! Only what the program itself spells out is looked at. Backquoted templates and what macros make
//! are mostly code, or text for messages, and there these differences do not matter.

use hashbrown::{HashMap, HashSet};
use tlisp_isa::Datum;

use super::Resolver;
use crate::expand::builtin::Builtin;
use crate::syntax::diagnostic::Diagnostic;
use crate::syntax::{Form, FormNode, Spelling, Syntax};

/// Among this many other symbols of one letter, `t` is taken for a letter too.
const LETTERS: usize = 2;

/// Functions that Common Lisp programs call for an effect which they do not have here.
const RESULT_IS_NEEDED: &[&str] = &[
    "sort",
    "reverse",
    "remove",
    "remove-if",
    "vset",
    "table-put",
    "table-remove",
];

/// The symbols that the program's data has had so far.
#[derive(Default)]
pub struct SeenSymbols {
    /// The first spelling of each, by its lower case.
    first: HashMap<Spelling, Spelling>,
    reported: HashSet<Spelling>,
}

/// Whether Common Lisp reads this as a number: it has a plus sign, or ends in a point.
fn looks_like_number(text: &str) -> bool {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let starts_as_number =
        unsigned.starts_with(|first: char| first.is_ascii_digit() || first == '.');
    (text.starts_with('+') || text.ends_with('.'))
        && starts_as_number
        && unsigned.parse::<f64>().is_ok()
}

fn is_row_of_letters(syntax: &Syntax, items: &[Form]) -> bool {
    let words = items.iter().filter_map(|item| syntax.word(*item));
    let letters = words
        .filter(|word| *word != "t" && word.len() == 1 && word.chars().all(char::is_alphabetic));
    letters.collect::<HashSet<_>>().len() >= LETTERS
}

/// Whether a form is a string, a vector or a quoted list.
fn is_literal_structure(syntax: &Syntax, form: Form) -> bool {
    let is_pair =
        |datum: &Form| matches!(syntax.node(*datum), FormNode::List(items, _) if !items.is_empty());
    match syntax.node(form) {
        FormNode::Atom(Datum::String(_)) | FormNode::Vector(_) => true,
        FormNode::List(items, _) => {
            syntax.head_word(form) == Some("quote") && items.get(1).is_some_and(is_pair)
        }
        FormNode::Atom(_) | FormNode::Symbol(_) | FormNode::Object(..) => false,
    }
}

impl Resolver<'_> {
    /// Whether a form stands in the program's text, and does not come from the library or a macro.
    fn is_written(&self, form: Form) -> bool {
        // A template's list takes the position of the form that it stands for, but its symbols have
        // none.
        let head = self
            .syntax()
            .items(form)
            .and_then(|items| items.first().copied());
        let is_own = |position| !self.expander.macros.call_positions.contains(&position);
        self.syntax()
            .position(head.unwrap_or(form))
            .is_some_and(is_own)
    }

    fn warn_at(&mut self, form: Form, message: String, help: &str) {
        self.report(
            Diagnostic::warning(self.syntax().position(form), message).with_help(help.to_owned()),
        );
    }

    /// Looks at the datum of `form`, which is a quotation or a literal vector.
    pub(super) fn check_quotation(&mut self, form: Form, datum: Form) {
        if self.is_written(form) {
            self.check_data(datum);
        }
    }

    /// Looks at the symbols in quoted data or the keys of a `case`.
    pub(super) fn check_data(&mut self, datum: Form) {
        let syntax = self.syntax();
        let parts = syntax.parts_of(datum);
        let mut letters: HashSet<Form> = HashSet::new();
        for &part in &parts {
            if let FormNode::List(items, _) | FormNode::Vector(items) = syntax.node(part)
                && is_row_of_letters(syntax, items)
            {
                letters.extend(items.iter());
            }
        }
        // One warning for a spelling is enough for a whole table of data.
        let mut checked = HashSet::new();
        for part in parts {
            if let Some(name) = self.syntax().name(part)
                && self.is_written(part)
                && !letters.contains(&part)
                && checked.insert(name.spelling)
            {
                self.check_symbol(part, name.spelling);
            }
        }
    }

    fn check_symbol(&mut self, form: Form, spelling: Spelling) {
        let text = self.spelt(form);
        let definitions = &self.expander.definitions;
        let is_own_name = definitions.operators.get(spelling).is_some()
            || definitions.variables.get(spelling).is_some();
        if text == "t" && !is_own_name {
            self.warn_at(
                form,
                "in data, `t` is a plain symbol, and not the true value `T`".to_owned(),
                "write `T`",
            );
        } else if looks_like_number(&text) && !is_own_name {
            let help = format!(
                "for the number, write `{}`",
                text.trim_start_matches('+').trim_end_matches('.')
            );
            self.warn_at(form, format!("`{text}` is a symbol, not a number"), &help);
        } else if !text.eq_ignore_ascii_case("t") {
            let folded = self.syntax().folded(spelling);
            let seen = &mut self.state.seen_symbols;
            let first = *seen.first.entry(folded).or_insert(spelling);
            if first != spelling && seen.reported.insert(spelling) {
                let message = format!(
                    "`{text}` and `{}` are different symbols in data",
                    self.syntax().text(first)
                );
                self.warn_at(
                    form,
                    message,
                    "spell them alike if they are meant to be the same",
                );
            }
        }
    }

    /// Looks at a form whose value is dropped.
    pub(super) fn warn_if_result_is_needed(&mut self, statement: Form) {
        if !self.state.here.in_library
            && let Some(Builtin::Function(name)) = self.builtin_head(statement)
            && RESULT_IS_NEEDED.contains(&name)
        {
            let written = self.syntax().head_word(statement).unwrap_or(name);
            let message = format!("the result of `{written}` is not used");
            let help = "data never changes, so assign the result: `(setq x (...))`";
            self.warn_at(statement, message, help);
        }
    }

    /// Looks at a call of a built-in function.
    pub(super) fn check_call(&mut self, form: Form, operands: &[Form]) {
        match self.syntax().head_word(form) {
            Some("/") if self.is_written(form) => self.check_division(form, operands),
            Some("eq" | "eql") if self.is_written(form) => self.check_identity(form, operands),
            _ => {}
        }
    }

    fn check_division(&mut self, form: Form, operands: &[Form]) {
        let integer = |operand: &Form| match self.syntax().node(*operand) {
            FormNode::Atom(Datum::Int(number)) => Some(*number),
            _ => None,
        };
        let (dividend, divisor) = match operands.iter().map(integer).collect::<Vec<_>>()[..] {
            [Some(divisor)] => (1, divisor),
            [Some(dividend), Some(divisor)] => (dividend, divisor),
            _ => return,
        };
        if dividend
            .checked_rem(divisor)
            .is_some_and(|remainder| remainder != 0)
        {
            let message = format!("`/` truncates integers, so this is {}", dividend / divisor);
            let help = format!(
                "write `(/ {dividend}.0 {divisor})` for the fraction, or `(truncate {dividend} {divisor})`"
            );
            self.warn_at(form, message, &help);
        }
    }

    fn check_identity(&mut self, form: Form, operands: &[Form]) {
        let syntax = self.syntax();
        if operands
            .iter()
            .any(|operand| is_literal_structure(syntax, *operand))
        {
            let name = syntax.head_word(form).unwrap_or_default();
            self.warn_at(
                form,
                format!("`{name}` compares contents here, and identity in Common Lisp"),
                "write `equal`",
            );
        }
    }
}
