//! Turns a form into the datum that it stands for when quoted. It uses no recursion, since a
//! running program's `read` comes through here: see `input`.

use hashbrown::HashMap;
use tlisp_isa::{Data, DataId, Datum, text};

use super::{Form, FormNode, Syntax};

/// How many characters of a form a message shows.
const SHOWN_LENGTH: usize = 40;

/// What remains to be done to quote a form. Each ends up as one result.
enum QuoteStep {
    Form(Form),
    /// The end of a proper list.
    Nil,
    /// Makes the datum of a list or vector, whose parts are the results from `first` on.
    Join {
        form: Form,
        first: usize,
    },
}

impl Syntax {
    /// A short rendering for messages.
    pub fn show(&self, form: Form) -> String {
        let mut data = Data::new();
        let root = self.quote(form, &mut HashMap::new(), &mut |datum| data.push(datum));
        text::show(&data, root, SHOWN_LENGTH)
    }

    /// The datum of a form. `done` holds the lists converted so far, so that a shared one stays
    /// shared.
    pub fn quote(
        &self,
        form: Form,
        done: &mut HashMap<Form, DataId>,
        add: &mut impl FnMut(Datum) -> DataId,
    ) -> DataId {
        let mut steps = vec![QuoteStep::Form(form)];
        let mut results = Vec::new();
        while let Some(step) = steps.pop() {
            let result = match step {
                QuoteStep::Form(form) => match self.node(form) {
                    FormNode::Atom(datum) => add(datum.clone()),
                    FormNode::Symbol(name) => {
                        add(Datum::Symbol(self.text(name.spelling).to_owned()))
                    }
                    FormNode::List(items, _) if items.is_empty() => add(Datum::Nil),
                    _ if let Some(known) = done.get(&form) => *known,
                    node @ (FormNode::List(items, _) | FormNode::Vector(items)) => {
                        let first = results.len();
                        steps.push(QuoteStep::Join { form, first });
                        if let FormNode::List(_, tail) = node {
                            steps.push(tail.map_or(QuoteStep::Nil, QuoteStep::Form));
                        }
                        steps.extend(items.iter().rev().copied().map(QuoteStep::Form));
                        continue;
                    }
                },
                QuoteStep::Nil => add(Datum::Nil),
                QuoteStep::Join { form, first } => {
                    let mut parts = results.split_off(first);
                    let joined = add(match self.node(form) {
                        FormNode::List(..) if let Some(tail) = parts.pop() => {
                            Datum::List(parts, tail)
                        }
                        _ => Datum::Vector(parts),
                    });
                    done.insert(form, joined);
                    joined
                }
            };
            results.push(result);
        }
        results[0]
    }
}
