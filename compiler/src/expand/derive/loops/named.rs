//! A list that a Common Lisp `loop` gathers `into` a name.
//!
//! One that the clauses read while it grows is extended by stores, as in SBCL. Stores keep a loop
//! from being shared, so one that only `finally` reads is gathered in reverse.

use super::LoopParser;
use crate::expand::derive::Deriver;
use crate::syntax::Form;

#[derive(Clone, Copy)]
pub enum NamedList {
    Reversed {
        name: Form,
        items: Form,
    },
    /// `first` and `last` hold its first and last pair.
    Linked {
        name: Form,
        first: Form,
        last: Form,
    },
}

impl NamedList {
    pub fn variables(self) -> Vec<Form> {
        match self {
            Self::Reversed { items, .. } => vec![items],
            Self::Linked { name, first, last } => vec![name, first, last],
        }
    }

    /// The loop's passes and its ending, in both of which the name reads the list.
    pub fn give_name(self, d: &mut Deriver, passes: Form, ending: Form) -> [Form; 2] {
        let Self::Reversed { name, items } = self else {
            return [passes, ending];
        };
        // A macro may still read the name during a pass.
        [
            ("(symbol-macrolet (($0 (revappend $1 ()))) $2)", passes),
            ("(let (($0 (revappend $1 ()))) $2)", ending),
        ]
        .map(|(template, code)| d.fill(template, &[&[name], &[items], &[code]]))
    }

    pub fn collect(self, d: &mut Deriver, item: Form) -> Form {
        match self {
            Self::Reversed { items, .. } => d.fill("(%step $0 (cons $1 $0))", &[&[items], &[item]]),
            Self::Linked { .. } => {
                let pair = d.fill("(list $0)", &[&[item]]);
                self.join(d, pair)
            }
        }
    }

    pub fn append(self, d: &mut Deriver, list: Form) -> Form {
        match self {
            Self::Reversed { items, .. } => {
                d.fill("(%step $0 (revappend $1 $0))", &[&[items], &[list]])
            }
            Self::Linked { .. } => {
                let copy = d.fill("(copy-list $0)", &[&[list]]);
                self.join(d, copy)
            }
        }
    }

    /// Puts new pairs at the end of a linked list.
    fn join(self, d: &mut Deriver, pairs: Form) -> Form {
        let template = "(let ((%pairs $3))
                          (if $2 (%set-cdr $2 %pairs) (%step $1 %pairs))
                          (if %pairs (%step $2 (last %pairs)))
                          (%step $0 $1))";
        let mut parts = self.variables();
        parts.push(pairs);
        d.fill(template, &parts.chunks(1).collect::<Vec<_>>())
    }
}

impl LoopParser<'_, '_> {
    pub(super) fn named_list(&mut self, name: Form) -> NamedList {
        let [first, last] = [(); 2].map(|()| self.d.syntax.fresh());
        if self.may_be_read_early(name) {
            NamedList::Linked { name, first, last }
        } else {
            NamedList::Reversed { name, items: first }
        }
    }

    /// Whether a clause other than `finally` mentions a name, or any function may read it.
    fn may_be_read_early(&self, name: Form) -> bool {
        let syntax = &self.d.syntax;
        let is_special = syntax.word(name).is_some_and(|word| word.starts_with('*'));
        let is_name = |part: &Form| syntax.name(*part) == syntax.name(name);
        let mut last_word = None;
        let mut is_mentioned = false;
        for &form in self.clauses {
            let word = syntax.bare_word(form);
            let is_exempt = match word {
                Some(_) => last_word == Some("into"),
                None => last_word == Some("finally"),
            };
            is_mentioned |= !is_exempt && syntax.parts_of(form).iter().any(is_name);
            last_word = word.or(last_word);
        }
        is_special || is_mentioned
    }
}
