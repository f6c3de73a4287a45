//! What a program defines. A name means the same throughout a program, so this is recorded before,
//! and while, bodies are resolved. `version` tells the resolver when something that it relied on
//! has changed.

use std::collections::BTreeSet;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::syntax::{Form, Spelling, Syntax};

/// The place of a top-level form among all that the compiler has been given.
pub type Order = u32;

#[derive(Clone, Copy, PartialEq)]
pub enum DefinitionKind {
    Function,
    /// `(define f (lambda ...))`, which is a function unless the program also assigns `f`.
    Lambda,
    Macro,
}

/// A function or macro, as it is written.
pub struct Definition {
    pub form: Form,
    pub name: Form,
    pub parameters: Form,
    pub body: Rc<[Form]>,
    pub kind: DefinitionKind,
    pub order: Order,
}

/// A top-level form, as a statement of the main function.
pub struct Statement {
    pub form: Form,
    pub order: Order,
    pub definition: Option<Rc<Definition>>,
    /// Whether it gives the value of a top-level form, as the last in a `begin` does.
    pub echoes: bool,
}

/// A name in the program's function namespace.
#[derive(Clone, Default)]
pub struct DefinedOperator {
    /// Its top-level definitions, in order.
    pub definitions: Vec<Rc<Definition>>,
    /// Whether a `defun` inside an expression defines it too.
    pub defined_inside: bool,
}

impl DefinedOperator {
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
pub struct DefinedVariable {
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
    pub operators: Namespace<DefinedOperator>,
    pub variables: Namespace<DefinedVariable>,
    /// Functions that closures of earlier modules call through their cell, which every later module
    /// renews.
    pub called_late: BTreeSet<Spelling>,
    pub uses_continuations: bool,
    /// It grows with each change that can give resolved code another meaning.
    pub version: usize,
}

impl Definitions {
    pub fn update_variable(
        &mut self,
        name: Spelling,
        syntax: &Syntax,
        update: impl FnOnce(&mut DefinedVariable),
    ) {
        let before = self.variables.get(name).cloned();
        let variable = self.variables.entry(name, syntax);
        update(variable);
        if before.as_ref() != Some(variable) {
            self.version += 1;
        }
    }

    /// Notes that a `defun` inside an expression defines a name.
    pub fn define_inside(&mut self, name: Spelling, syntax: &Syntax) {
        let operator = self.operators.entry(name, syntax);
        if !operator.defined_inside {
            operator.defined_inside = true;
            self.version += 1;
        }
    }

    pub fn is_defined_inside(&self, name: Spelling) -> bool {
        self.operators
            .get(name)
            .is_some_and(|operator| operator.defined_inside)
    }

    pub fn is_constant(&self, name: Spelling) -> bool {
        self.variables
            .get(name)
            .is_some_and(|variable| variable.constant)
    }

    pub fn note_continuations(&mut self) {
        if !self.uses_continuations {
            self.uses_continuations = true;
            self.version += 1;
        }
    }
}
