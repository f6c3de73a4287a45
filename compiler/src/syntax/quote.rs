//! Turns a form into the datum that it stands for when quoted. It uses no recursion, since a
//! running program's `read` comes through here: see `input`.

use cranelift_entity::PrimaryMap;
use hashbrown::HashMap;
use tlisp_isa::{Data, DataId, Datum, Position, text};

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

    /// The form of each datum that a macro was given or has made. The lists that were `quoted` for it
    /// come back as themselves, with their positions; all else takes `position`.
    pub fn forms_of(
        &mut self,
        data: &Data,
        quoted: HashMap<Form, DataId>,
        position: Option<Position>,
    ) -> PrimaryMap<DataId, Form> {
        let originals: HashMap<DataId, Form> =
            quoted.into_iter().map(|(form, id)| (id, form)).collect();
        let mut forms = PrimaryMap::<DataId, Form>::new();
        for (id, datum) in data {
            let parts =
                |items: &[DataId]| items.iter().map(|item| forms[*item]).collect::<Vec<_>>();
            let form = match (originals.get(&id), datum) {
                (Some(original), _) => *original,
                (_, Datum::Nil) => self.list(&[], position),
                (_, Datum::Symbol(spelling)) => {
                    let name = self.name_spelt(spelling);
                    self.named(name, position)
                }
                (_, Datum::List(items, tail)) => {
                    self.dotted(parts(items), Some(forms[*tail]), position)
                }
                (_, Datum::Vector(items)) => {
                    self.add(FormNode::Vector(parts(items).into()), position)
                }
                (_, Datum::Object(shape, items)) => {
                    self.add(FormNode::Object(*shape, parts(items).into()), position)
                }
                (_, atom) => self.add(FormNode::Atom(atom.clone()), position),
            };
            forms.push(form);
        }
        forms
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
                    _ if let Some(known) = done.get(&form) => *known,
                    FormNode::Atom(datum) => add(datum.clone()),
                    FormNode::Symbol(name) => add(Datum::Symbol(self.spelling_at_run_time(*name))),
                    FormNode::List(items, _) if items.is_empty() => add(Datum::Nil),
                    node @ (FormNode::List(items, _)
                    | FormNode::Vector(items)
                    | FormNode::Object(_, items)) => {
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
                        FormNode::Object(shape, _) => Datum::Object(*shape, parts),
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
