//! The clauses that build a result: `collect`, `append`, `sum`, `count`, `maximize` and `minimize`.

use tlisp_isa::Datum;

use super::LoopParser;
use super::gathered::GatheredList;
use super::named::NamedList;
use crate::expand::derive::Deriver;
use crate::syntax::Form;
use crate::syntax::diagnostic::Fallible;

#[derive(Clone, Copy)]
enum Verb {
    Collect,
    Append,
    Sum,
    Count,
    /// With the comparison by which a later number wins.
    Keep(&'static str),
}

/// The variables in which a result grows.
#[derive(Clone, Copy)]
enum Store {
    /// The loop's own list, which nothing reads before its end.
    Reversed(Form),
    Gathered(GatheredList),
    Named(NamedList),
    Total(Form),
    /// The loop's own greatest or least, which is `()` until the first number comes. Unlike a named one,
    /// it is only updated, so ranges of the loop can each keep their own.
    Best(Form),
    /// `has_value` is false until the first number comes.
    Extreme {
        best: Form,
        has_value: Form,
    },
}

pub struct Accumulator {
    /// The name after `into`.
    pub name: Option<Form>,
    pub bindings: Vec<Form>,
    store: Store,
}

impl Accumulator {
    /// The loop's passes and its ending, in both of which the name of a list reads that.
    pub fn give_name(&self, d: &mut Deriver, passes: Form, ending: Form) -> [Form; 2] {
        match self.store {
            Store::Gathered(list) => [list.while_growing(d, passes), list.when_complete(d, ending)],
            Store::Named(list) => list.give_name(d, passes, ending),
            Store::Reversed(_) | Store::Total(_) | Store::Best(_) | Store::Extreme { .. } => {
                [passes, ending]
            }
        }
    }
}

impl LoopParser<'_, '_> {
    pub(super) fn accumulation(&mut self) -> Fallible<Form> {
        let verb = match self.peek() {
            Some("collect" | "collecting") => Verb::Collect,
            Some("append" | "appending" | "nconc" | "nconcing") => Verb::Append,
            Some("sum" | "summing") => Verb::Sum,
            Some("count" | "counting") => Verb::Count,
            Some("maximize" | "maximizing") => Verb::Keep(">"),
            Some("minimize" | "minimizing") => Verb::Keep("<"),
            _ => return Err(self.unexpected("a clause such as `for`, `do` or `collect`")),
        };
        let word = self.form()?;
        let value = self.form_or_it()?;
        let name = self.form_after("into")?;
        if let Some(other) = name.filter(|name| self.d.syntax.name(*name).is_none()) {
            return Err(self.d.syntax.expected("a name after `into`", other));
        }
        let declared = self.optional_type()?;
        Ok(match (verb, self.store(name, verb, declared)) {
            (Verb::Collect, Store::Reversed(list)) => {
                self.fill("(%step $0 (cons $1 $0))", &[list, value])
            }
            (Verb::Append, Store::Reversed(list)) => {
                self.fill("(%step $0 (revappend $1 $0))", &[list, value])
            }
            (Verb::Collect, Store::Gathered(list)) => list.collect(self.d, value),
            (Verb::Append, Store::Gathered(list)) => list.append(self.d, value),
            (Verb::Collect, Store::Named(list)) => list.collect(self.d, value),
            (Verb::Append, Store::Named(list)) => list.append(self.d, value),
            (Verb::Sum, Store::Total(total)) => self.fill("(%step $0 (+ $0 $1))", &[total, value]),
            (Verb::Count, Store::Total(total)) => {
                self.fill("(if $1 (%step $0 (+ $0 1)))", &[total, value])
            }
            (Verb::Keep(wins), Store::Best(best)) => {
                let template = "(let ((%new (or $1 ($2 () 0))))
                                  (if (or (null $0) ($2 %new $0)) (%step $0 %new)))";
                let wins = self.d.symbol(wins);
                self.fill(template, &[best, value, wins])
            }
            (Verb::Keep(wins), Store::Extreme { best, has_value }) => {
                let template = "(let ((%new $2))
                                  (if $1 (if ($3 %new $0) (%step $0 %new)) (%step $0 %new $1 T)))";
                let wins = self.d.symbol(wins);
                self.fill(template, &[best, has_value, value, wins])
            }
            _ => {
                let message = "this `loop` gathers two kinds of result in one place: use `into`";
                return Err(self.d.syntax.error(word, message));
            }
        })
    }

    /// The store of a name, or of the loop's own result. The first clause that uses it decides its
    /// kind.
    fn store(&mut self, name: Option<Form>, verb: Verb, declared: Option<Form>) -> Store {
        let symbol = |name: Option<Form>| name.and_then(|name| self.d.syntax.name(name));
        if let Some(known) = self
            .code
            .accumulators
            .iter()
            .find(|known| symbol(known.name) == symbol(name))
        {
            return known.store;
        }
        let variable = name.unwrap_or_else(|| self.d.syntax.fresh());
        self.note_name(variable);
        let zero = self
            .default_value(declared)
            .unwrap_or_else(|| self.d.atom(Datum::Int(0)));
        let (store, bindings) = match verb {
            Verb::Collect | Verb::Append if name.is_some() && self.d.syntax.is_common() => {
                let list = self.named_list(variable);
                let variables = list.variables().into_iter();
                let bindings = variables.map(|it| self.binding(it, None)).collect();
                (Store::Named(list), bindings)
            }
            Verb::Collect | Verb::Append if name.is_some() => {
                let list = GatheredList::new(self.d, variable);
                (Store::Gathered(list), list.bindings(self.d))
            }
            Verb::Collect | Verb::Append => (
                Store::Reversed(variable),
                vec![self.binding(variable, None)],
            ),
            Verb::Sum | Verb::Count => (
                Store::Total(variable),
                vec![self.binding(variable, Some(zero))],
            ),
            Verb::Keep(_) if name.is_none() => {
                (Store::Best(variable), vec![self.binding(variable, None)])
            }
            Verb::Keep(_) => {
                let has_value = self.d.syntax.fresh();
                let bindings = vec![
                    self.binding(variable, Some(zero)),
                    self.binding(has_value, None),
                ];
                (
                    Store::Extreme {
                        best: variable,
                        has_value,
                    },
                    bindings,
                )
            }
        };
        if name.is_none() {
            self.code.result = Some(match store {
                Store::Reversed(_) => self.fill("(revappend $0 ())", &[variable]),
                Store::Best(_) => self.fill("(or $0 $1)", &[variable, zero]),
                _ => variable,
            });
        }
        self.code.accumulators.push(Accumulator {
            name,
            bindings,
            store,
        });
        store
    }
}
