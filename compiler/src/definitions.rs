//! What a program defines. A name means the same throughout a program, so this is gathered before,
//! and while, bodies are resolved; `version` tells the resolver when something that it relied on
//! has changed.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::syntax::{Form, Spelling, Syntax};

/// The place of a top-level form among all that the compiler has been given.
pub type Order = u32;

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Function,
    /// `(define f (lambda ...))`, which is a function unless the program also assigns `f`.
    Lambda,
    Macro,
}

pub struct Definition {
    pub form: Form,
    pub name: Form,
    pub parameters: Form,
    pub body: Rc<[Form]>,
    pub style: Style,
    pub order: Order,
}

/// A name in the program's function namespace.
#[derive(Clone, Default)]
pub struct Operator {
    /// Its top-level definitions, in order.
    pub definitions: Vec<Rc<Definition>>,
    /// Whether a `defun` inside an expression defines it too.
    pub defined_inside: bool,
}

impl Operator {
    /// The last definition above `order`, or else the first.
    pub fn definition_at(&self, order: Order) -> Option<&Rc<Definition>> {
        let above = self
            .definitions
            .partition_point(|definition| definition.order <= order);
        self.definitions.get(above.saturating_sub(1))
    }
}

/// A global of the program.
#[derive(Clone, Default, PartialEq)]
pub struct Variable {
    /// From where a `let` rebinds it dynamically.
    pub special_from: Option<Order>,
    /// Where it is first declared, and with what value.
    pub initialiser: Option<(Order, Form)>,
    pub constant: bool,
    /// Whether it can have another value than that of its initialiser.
    pub changes: bool,
}

/// Names, found by their spelling or by that in any case.
#[derive(Clone)]
pub struct Namespace<T> {
    entries: HashMap<Spelling, T>,
    by_fold: HashMap<Spelling, Vec<Spelling>>,
}

impl<T> Default for Namespace<T> {
    fn default() -> Self {
        Self {
            entries: HashMap::new(),
            by_fold: HashMap::new(),
        }
    }
}

impl<T: Default> Namespace<T> {
    pub fn get(&self, name: Spelling) -> Option<&T> {
        self.entries.get(&name)
    }

    pub fn entry(&mut self, name: Spelling, syntax: &Syntax) -> &mut T {
        self.entries.entry(name).or_insert_with(|| {
            self.by_fold
                .entry(syntax.folded(name))
                .or_default()
                .push(name);
            T::default()
        })
    }

    pub fn in_any_case(&self, folded: Spelling) -> &[Spelling] {
        self.by_fold.get(&folded).map_or(&[], Vec::as_slice)
    }

    /// All names, in the order in which they were first read.
    pub fn names(&self) -> BTreeSet<Spelling> {
        self.entries.keys().copied().collect()
    }
}

#[derive(Clone, Default)]
pub struct Definitions {
    pub operators: Namespace<Operator>,
    pub variables: Namespace<Variable>,
    /// Functions that closures of earlier modules call through their cell, which every later module
    /// renews.
    pub called_late: BTreeSet<Spelling>,
    pub uses_continuations: bool,
    pub version: usize,
}

impl Definitions {
    pub fn update_variable(
        &mut self,
        name: Spelling,
        syntax: &Syntax,
        update: impl FnOnce(&mut Variable),
    ) {
        let before = self.variables.get(name).cloned();
        let variable = self.variables.entry(name, syntax);
        update(variable);
        self.version += usize::from(before.as_ref() != Some(variable));
    }

    pub fn define_inside(&mut self, name: Spelling, syntax: &Syntax) {
        let known = std::mem::replace(&mut self.operators.entry(name, syntax).defined_inside, true);
        self.version += usize::from(!known);
    }

    pub fn note_continuations(&mut self) {
        self.version += usize::from(!std::mem::replace(&mut self.uses_continuations, true));
    }
}
