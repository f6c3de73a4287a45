//! The local bindings in scope. Variables, functions and blocks share one stack, which is indexed
//! by name, so a look-up does not depend on how many other names are bound.

use hashbrown::HashMap;
use smallvec::SmallVec;
use tlisp_isa::FuncId;

use crate::ir::{Expr, Label, Var};
use crate::syntax::{Form, Name, Spelling, Syntax};

/// What a local binding makes of its name.
#[derive(Clone, Copy)]
pub enum Local {
    Variable(Var),
    /// A list that a `loop` is gathering, as `%gathering` describes it.
    Gathered(Form),
    /// A name that is declared special here, and so means this global.
    Dynamic(Spelling),
    /// The argument of an inlined function that uses it once.
    Argument(Expr),
    /// From `flet` or `labels`.
    Function(FuncId),
    /// From a named `let` or an inner `define`: it is a value too, as in Scheme.
    Procedure(FuncId),
    Block(Label),
}

impl Local {
    pub fn is_value(self) -> bool {
        !matches!(self, Self::Function(_) | Self::Block(_))
    }

    pub fn is_block(self) -> bool {
        matches!(self, Self::Block(_))
    }

    pub fn is_function(self) -> bool {
        matches!(self, Self::Function(_) | Self::Procedure(_))
    }
}

pub struct Binding {
    pub name: Name,
    pub meaning: Local,
    /// The name's spelling in lower case.
    folded: Spelling,
}

#[derive(Default)]
pub struct LocalScope {
    /// Outermost first.
    bindings: Vec<Binding>,
    /// The indices of the bindings of each name in any case, in rising order.
    by_fold: HashMap<Spelling, SmallVec<[usize; 2]>>,
}

impl LocalScope {
    /// The number of bindings, which `truncate` can go back to.
    pub fn depth(&self) -> usize {
        self.bindings.len()
    }

    pub fn push(&mut self, name: Name, meaning: Local, syntax: &Syntax) {
        let folded = syntax.folded(name.spelling);
        self.by_fold
            .entry(folded)
            .or_default()
            .push(self.bindings.len());
        self.bindings.push(Binding {
            name,
            meaning,
            folded,
        });
    }

    pub fn truncate(&mut self, depth: usize) {
        for binding in self.bindings.drain(depth..) {
            if let Some(indices) = self.by_fold.get_mut(&binding.folded) {
                indices.pop();
            }
        }
    }

    /// All bindings, outermost first.
    pub fn all(&self) -> impl Iterator<Item = &Binding> {
        self.bindings.iter()
    }

    /// The bindings of a name in any case, outermost first.
    pub fn in_any_case<'a>(
        &'a self,
        name: Name,
        syntax: &Syntax,
    ) -> impl DoubleEndedIterator<Item = &'a Binding> + use<'a> {
        let indices = self.by_fold.get(&syntax.folded(name.spelling));
        indices
            .into_iter()
            .flatten()
            .map(|index| &self.bindings[*index])
    }

    /// The innermost meaning of a name as it is spelt, among those that are `wanted`.
    pub fn find(&self, name: Name, wanted: fn(Local) -> bool, syntax: &Syntax) -> Option<Local> {
        self.in_any_case(name, syntax)
            .rfind(|binding| binding.name == name && wanted(binding.meaning))
            .map(|binding| binding.meaning)
    }
}

impl Binding {
    /// Its spelling, if the program wrote it and its meaning is `wanted`.
    pub fn own_spelling(&self, wanted: fn(Local) -> bool) -> Option<Spelling> {
        (!self.name.library && wanted(self.meaning)).then_some(self.name.spelling)
    }
}
