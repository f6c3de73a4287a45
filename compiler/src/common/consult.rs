//! Answers the questions that the library's `eval` asks while a program runs. An answer depends on
//! nothing but the question, so a `.tbc` needs none of the compiler's state.

use hashbrown::HashMap;
use tlisp_isa::{Data, DataId, Datum, Module, symbol};

use super::library::{self, Space};
use super::resolve::Operator;
use super::{Image, Session};
use crate::expand::runner::{MacroFault, MacroRunner};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::stack::on_own_stack;
use crate::syntax::{Form, FormNode};

/// The forms of its questions are kept until there are so many.
const MOST_FORMS: usize = 1 << 18;

/// The part of the compiler that a running Common Lisp program needs for `eval`.
#[derive(Default)]
pub struct Consultant(Option<Box<Image>>);

/// No question runs a macro.
struct NoRunner;

impl MacroRunner for NoRunner {
    fn load(&mut self, _: Module) -> Result<usize, MacroFault> {
        Err(MacroFault {
            message: "no macro can run here".to_owned(),
            position: None,
        })
    }

    fn call(&mut self, _: usize, _: &str, _: &mut Data, _: DataId) -> Result<DataId, MacroFault> {
        self.load(Module::default()).map(|_| DataId::from_u32(0))
    }
}

impl Consultant {
    /// Adds the answer to `data`. The parts of the question that it holds keep their indices.
    pub fn answer(&mut self, data: &mut Data, question: DataId) -> Result<DataId, String> {
        self.0
            .take_if(|image| image.syntax.form_count() > MOST_FORMS);
        let no_backend = |_, _| Err(Diagnostic::error(None, "nothing can be compiled here"));
        let image = self
            .0
            .get_or_insert_with(|| Box::new(Image::new(false, no_backend)));
        on_own_stack(|| {
            let forms = image.syntax.forms_of(data, HashMap::new(), None);
            let answer = Session::new(image, &mut NoRunner).answer(forms[question]);
            image.diagnostics.clear();
            let mut known = forms.iter().map(|(id, form)| (*form, id)).collect();
            let answer = answer.map_err(|error| error.message)?;
            Ok(image
                .syntax
                .quote(answer, &mut known, &mut |datum| data.push(datum)))
        })
    }
}

impl Session<'_> {
    fn answer(&mut self, question: Form) -> Fallible<Form> {
        let items = self.syntax.expect_list(question, "a question")?;
        let topic = items
            .first()
            .and_then(|it| self.syntax.bare_word(*it))
            .unwrap_or_default()
            .to_owned();
        let answer: Vec<Form> = match (topic.as_str(), &items[..]) {
            ("expand", &[_, form]) => {
                let head = self
                    .syntax
                    .items(form)
                    .and_then(|items| self.syntax.name(*items.first()?));
                match head.and_then(|head| self.builtin(head)) {
                    Some(Operator::Derived(derived)) => vec![self.derive(derived, form)?],
                    _ => Vec::new(),
                }
            }
            ("source", &[_, kind, name]) => self.source_of(kind, name).into_iter().collect(),
            ("primitive", &[_, name]) => {
                let prim = self
                    .syntax
                    .name(name)
                    .and_then(|name| self.prim_named(name));
                let numbers = prim
                    .into_iter()
                    .flat_map(|prim| [prim as i64, prim.arity().into()]);
                numbers
                    .map(|it| self.syntax.add(FormNode::Atom(Datum::Int(it)), None))
                    .collect()
            }
            ("standard-names", _) => {
                let names: Vec<_> = symbol::standard_names()
                    .map(|it| self.syntax.name_spelt(it))
                    .collect();
                names
                    .into_iter()
                    .map(|name| self.syntax.named(name, None))
                    .collect()
            }
            _ => return Err(self.syntax.expected("a question", question)),
        };
        Ok(self.syntax.list(&answer, None))
    }

    fn source_of(&mut self, kind: Form, name: Form) -> Option<Form> {
        let name = self.function_name(name).ok()?;
        let space = Space::of_kind(self.syntax.bare_word(kind)?, name.is_setf)?;
        if let Some(shape) = tlisp_isa::Shape::ALL
            .iter()
            .find(|it| it.name() == self.text(name.symbol))
        {
            let number = self
                .syntax
                .add(FormNode::Atom(Datum::Int(*shape as i64)), None);
            let symbol = self.syntax.named(name.symbol, None);
            return (space == Space::Variable)
                .then(|| self.fill(symbol, "(defconstant $0 $1)", &[symbol, number]));
        }
        let own = self.library_form(space, name.symbol);
        let is_function = matches!(space, Space::Function | Space::SetfFunction);
        own.or_else(|| {
            let (structure, _) = library::structures_for(self.text(name.symbol))
                .last()
                .filter(|_| is_function)?;
            let structure = self.own(structure);
            self.library_has(name)
                .then(|| self.library_form(Space::Structure, structure))?
        })
    }
}
