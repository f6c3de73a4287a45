//! What the passes that rewrite a program build with.

use hashbrown::HashMap;
use tlisp_isa::rounds::HELPER_PREFIX;
use tlisp_isa::{Arity, FuncId};

use super::{Expr, ExprKind, Exprs, Ir, IrFunction, Update, Var, Variable};
use crate::syntax::stack::recurse;

impl Ir {
    /// Evaluates the steps in turn, with the value of the last, or `()`.
    pub fn sequence(&mut self, steps: impl IntoIterator<Item = Expr>) -> Expr {
        let steps: Exprs = steps.into_iter().collect();
        match steps[..] {
            [] => self.add(ExprKind::Nil),
            [only] => only,
            _ => self.add(ExprKind::Seq(steps)),
        }
    }

    /// Puts `new` in the place of an expression, which keeps its position.
    pub fn replace(&mut self, old: Expr, new: Expr) {
        self.exprs[old].0 = match self.position(new) {
            Some(_) => ExprKind::Seq(Exprs::from_elem(new, 1)),
            None => self.kind(new).clone(),
        };
    }

    pub fn copy(&mut self, expr: Expr) -> Expr {
        self.copy_renaming(expr, &HashMap::new())
    }

    /// A copy that reads other variables in place of some.
    pub fn copy_renaming(&mut self, expr: Expr, renamed: &HashMap<Variable, Var>) -> Expr {
        let (mut kind, position) = self.exprs[expr].clone();
        if let Some(other) = kind.variable_read().and_then(|read| renamed.get(&read)) {
            return self.add(ExprKind::Local(*other));
        }
        recurse(|| {
            for child in kind.children_mut() {
                *child = self.copy_renaming(*child, renamed);
            }
        });
        self.exprs.push((kind, position))
    }

    pub fn add_update(&mut self, update: Update, statement: Expr) -> Expr {
        let id = self.updates.push(update);
        self.add(ExprKind::Update(id, statement))
    }

    /// Adds a function of the compiler's own, which may use the variables around its calls.
    pub fn add_helper(&mut self, name: &str, parameters: Vec<Var>, body: Expr) -> FuncId {
        self.functions.push(IrFunction {
            name: format!("{HELPER_PREFIX}{name}"),
            position: None,
            exported: false,
            lifted: true,
            needs_caller_frame: false,
            operator: None,
            library: true,
            is_specialised: false,
            arity: Arity::exactly(parameters.len() as u32),
            parameters,
            body,
        })
    }
}
