//! Resolves a call of a built-in function, in the cheapest way that fits its arguments: one
//! primitive, several, the function's body in place, or a call of the library.

use tlisp_isa::prim::Variadic;
use tlisp_isa::{Arity, Prim};

use super::Resolver;
use super::scope::Local;
use crate::expand::builtin::Builtin;
use crate::expand::library::{self, EntryKind, LibraryEntry};
use crate::ir::{Expr, ExprKind, Exprs};
use crate::syntax::parameters::LambdaList;
use crate::syntax::{Form, FormNode, Name};

/// A longer list is made in parts, since each call in it must know all the values that wait on the
/// stack.
const WIDEST: usize = 200;

impl Resolver<'_> {
    pub(super) fn list(&mut self, items: Exprs) -> Expr {
        let parts: Exprs = items
            .chunks(WIDEST)
            .map(|part| self.add(ExprKind::List(part.into())))
            .collect();
        let joined = parts
            .into_iter()
            .rev()
            .reduce(|rest, part| self.prim(Prim::Append, [part, rest]));
        joined.unwrap_or_else(|| self.add(ExprKind::Nil))
    }

    pub(super) fn call_builtin(&mut self, name: &'static str, operands: &[Form]) -> Expr {
        let arguments = self.builtin_arguments(name, operands);
        let count = arguments.len();
        match name {
            "list" => return self.list(arguments),
            "vector" if count > WIDEST => {
                let items = self.list(arguments);
                return self.prim(Prim::ListToVector, [items]);
            }
            "vector" => return self.add(ExprKind::Vector(arguments)),
            "funcall" if count > 0 => return self.add(ExprKind::CallValue(arguments)),
            _ => {}
        }
        if let Some(prim) = Prim::named(name) {
            let arity = prim.arity() as usize;
            if count == arity {
                return self.add(ExprKind::Prim(prim, arguments));
            }
            if count > arity
                && let Some(variadic) = prim.variadic()
            {
                return match variadic {
                    Variadic::Fold => self.fold(prim, arguments),
                    Variadic::Chain => self.chain(prim, arguments),
                };
            }
            if library::function(name).is_none() {
                return self.wrong_count(name, Arity::exactly(prim.arity()), arguments);
            }
        }
        // A variant for this count spares the caller a rest list, and the module the code for the
        // general case.
        let variant = library::function(&format!("{name}/{count}"));
        match variant.or(library::function(name)) {
            Some(entry) if entry.kind == EntryKind::Inline => self.inline(entry, arguments),
            entry => {
                let function = self.link_builtin(entry.map_or(name, |entry| entry.name));
                self.call_with(function, arguments)
            }
        }
    }

    /// `(+ a b c)`. All operands are evaluated before any sum can fail.
    fn fold(&mut self, prim: Prim, arguments: Exprs) -> Expr {
        let combine = |this: &mut Self, all: &[Expr]| {
            all[1..]
                .iter()
                .fold(all[0], |sum, next| this.prim(prim, [sum, *next]))
        };
        // These neither fail nor do anything, so they can be evaluated between the steps.
        let is_inert = |expr: &Expr| {
            matches!(
                self.state.program.kind(*expr),
                ExprKind::Int(_) | ExprKind::Const(_) | ExprKind::Local(_)
            )
        };
        if arguments[2..].iter().all(is_inert) {
            return combine(self, &arguments);
        }
        self.with_temporaries(arguments, |this, temporaries| {
            let values = this.read_all(temporaries);
            combine(this, &values)
        })
    }

    /// `(< a b c)`.
    fn chain(&mut self, prim: Prim, arguments: Exprs) -> Expr {
        self.with_temporaries(arguments, |this, temporaries| {
            let mut tests = Exprs::new();
            for pair in temporaries.windows(2) {
                let left = this.add(ExprKind::Local(pair[0]));
                let right = this.add(ExprKind::Local(pair[1]));
                tests.push(this.prim(prim, [left, right]));
            }
            this.conjunction(&tests)
        })
    }

    /// The body of a library function in place of its call.
    fn inline(&mut self, entry: LibraryEntry, mut arguments: Exprs) -> Expr {
        let parts = self.read_entry(entry);
        let parameters = LambdaList::parse(self.syntax(), parts[0]).unwrap_or_default();
        if !parameters.arity().accepts(arguments.len()) {
            return self.wrong_count(entry.name, parameters.arity(), arguments);
        }
        for left_out in &parameters.optional[arguments.len() - parameters.required.len()..] {
            arguments.push(self.statements(left_out.default.as_slice()));
        }
        let variables = parameters.required.iter().chain(
            parameters
                .optional
                .iter()
                .map(|optional| &optional.variable),
        );
        let names: Vec<Name> = variables
            .filter_map(|variable| self.syntax().name(*variable))
            .collect();
        let body = parts[parts.len() - 1];
        let mut used = Vec::new();
        let needs_no_temporaries = self.uses_in_order(body, &names, &mut used) && used == names;
        self.guarded(body, |this| {
            if needs_no_temporaries {
                for (name, argument) in names.iter().zip(arguments) {
                    this.bind(*name, Local::Argument(argument));
                }
                return Ok(this.expr(body));
            }
            Ok(this.with_temporaries(arguments, |this, temporaries| {
                for (name, variable) in names.iter().zip(temporaries) {
                    this.bind(*name, Local::Variable(*variable));
                }
                this.expr(body)
            }))
        })
    }

    /// Adds the parameters that `form` reads to `used`. Arguments can be put in the places of their
    /// parameters only if all are then evaluated before anything else happens. So this is false if
    /// the form does something before it has read all parameters, or may skip one.
    fn uses_in_order(&self, form: Form, parameters: &[Name], used: &mut Vec<Name>) -> bool {
        match self.syntax().node(form) {
            FormNode::Symbol(name) if parameters.contains(name) => used.push(*name),
            FormNode::List(items, _) if !items.is_empty() => {
                return matches!(self.builtin_head(form), Some(Builtin::Function(_)))
                    && items[1..]
                        .iter()
                        .all(|operand| self.uses_in_order(*operand, parameters, used))
                    && used.len() == parameters.len();
            }
            _ => {}
        }
        true
    }
}
