//! What only the library knows. A primitive cannot call it, so it returns a list of questions in
//! place of its text. The library then calls it again, with a list of each question and its answer.
//!
//! | Question | Answer |
//! |---|---|
//! | A symbol | The string that qualifies it in the current package, such as `"GAME::"` |
//! | `(instance . escape)` | The marked text that its method writes; or the names of its slots, which then hold for all with its tag |
//! | `(function . escape)` | Its text if it is a generic function, and else an empty string |
//! | `#(name argument colon at parameter...)` | The marked text of this use of `~/name/` |
//!
//! The library words an error with `t` in place of the answers. Nothing is asked then.

use std::collections::VecDeque;

use hashbrown::{HashMap, HashSet};

use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// What is known of an instance.
pub enum Portrait<'a> {
    Text(&'a [char]),
    /// The list of the names of its slots.
    Slots(&'a Value),
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Symbol(String),
    Instance { address: u64, escapes: bool },
    Structure(String),
}

#[derive(Default)]
pub struct Questions<'a> {
    answers: HashMap<Key, &'a Value>,
    /// The texts of the uses of `~/`, in their order.
    calls: VecDeque<&'a Value>,
    asked: HashSet<Key>,
    open: Vec<Value>,
    /// Whether nothing may be asked.
    pub are_barred: bool,
}

pub fn spelling(call: &Call, symbol: &Value) -> Option<String> {
    match symbol.view() {
        View::Nil => Some("NIL".to_owned()),
        View::Symbol(symbol) => Some(call.job.world().symbols.with_name(symbol, str::to_owned)),
        _ => None,
    }
}

fn instance_key(instance: &Value, escapes: bool) -> Key {
    let address = instance.word().bits();
    Key::Instance { address, escapes }
}

fn structure_key(call: &Call, instance: &Value) -> Option<Key> {
    let View::Record(_, [tag, ..]) = instance.view() else {
        return None;
    };
    spelling(call, tag).map(Key::Structure)
}

impl<'a> Questions<'a> {
    pub fn answered(call: &Call, list: &'a Value) -> Fallible<Self> {
        let mut known = Self::default();
        if matches!(list.view(), View::Symbol(_)) {
            known.are_barred = true;
            return Ok(known);
        }
        for entry in call.items(list)? {
            let Some((question, answer)) = entry.as_pair() else {
                return Err(call.expected("a question and its answer", entry));
            };
            let key = match question.view() {
                View::Pair(instance, escape) if answer.characters().is_some() => {
                    Some(instance_key(instance, !escape.is_nil()))
                }
                View::Pair(instance, _) => structure_key(call, instance),
                _ => spelling(call, question).map(Key::Symbol),
            };
            match key {
                Some(key) => _ = known.answers.insert(key, answer),
                None => known.calls.push_back(answer),
            }
        }
        Ok(known)
    }

    /// The list of those that have no answer yet, if there are any.
    pub fn into_open(self) -> Option<Value> {
        (!self.open.is_empty()).then(|| Value::list(self.open, Value::NIL))
    }

    fn ask(&mut self, key: Key, question: impl FnOnce() -> Value) -> Option<&'a [char]> {
        let answer = self.answers.get(&key).and_then(|text| text.characters());
        if answer.is_none() && !self.are_barred && self.asked.insert(key) {
            self.open.push(question());
        }
        answer
    }

    pub fn qualifier(&mut self, symbol: &Value, spelling: &str) -> Option<&'a [char]> {
        self.ask(Key::Symbol(spelling.to_owned()), || symbol.clone())
    }

    pub fn portrait(
        &mut self,
        call: &Call,
        instance: &Value,
        escapes: bool,
    ) -> Option<Portrait<'a>> {
        if let Some(names) = structure_key(call, instance).and_then(|key| self.answers.get(&key)) {
            return Some(Portrait::Slots(names));
        }
        let question = || Value::pair(instance.clone(), Value::truth(escapes));
        let text = self.ask(instance_key(instance, escapes), question);
        text.map(Portrait::Text)
    }

    /// The text of the next use of `~/`.
    pub fn call(&mut self, question: Vec<Value>) -> Option<&'a [char]> {
        let answer = self.calls.pop_front();
        if answer.is_none() {
            self.open.push(Value::vector(question.into_iter()));
        }
        answer?.characters()
    }
}
