//! Leaves a top-level form to `eval` if it may need a macro that only the run can load.
//!
//! That is a form which comes after a call of `load` that the compiler could not follow, and which
//! calls a name that nothing here defines. Every other form is still compiled.

use cranelift_entity::EntityRef;

use super::Session;
use super::node::{FunctionName, Node};
use crate::ir::Expr;
use crate::syntax::Form;

/// How far the image had got before a form was resolved.
#[derive(Clone, Copy)]
pub struct Mark {
    nodes: usize,
    diagnostics: usize,
}

impl Session<'_> {
    pub(super) fn mark(&self) -> Mark {
        Mark {
            nodes: self.nodes.len(),
            diagnostics: self.diagnostics.len(),
        }
    }

    /// The call of `eval` that takes the place of a form, if it needs one. The form has been resolved
    /// since the mark.
    pub(super) fn left_to_eval(&mut self, form: Form, mark: Mark) -> Option<Expr> {
        // `eval` would not see the local macros around the form.
        if self.context.is_library || self.context.scope.depth() > 0 {
            return None;
        }
        let mut callees = Vec::new();
        for index in mark.nodes..self.nodes.len() {
            if let Node::Call(name, _) = self.node(Expr::new(index)) {
                callees.push(*name);
            }
        }
        let is_left = self.loads_late && callees.iter().any(|name| self.is_unknown(*name));
        let load = self.own("load").into();
        self.loads_late |= callees.contains(&load);
        if !is_left {
            return None;
        }
        // The operands of a macro need not be forms.
        self.diagnostics.truncate(mark.diagnostics);
        let source = self.quote(form);
        Some(self.call_own("eval", [source]))
    }

    fn is_unknown(&mut self, name: FunctionName) -> bool {
        let is_known = self.definitions.contains_key(&name)
            || self.library_has(name)
            || self.refusal(name).is_some()
            || self.is_assigned(name);
        !is_known && !self.seems_defined_later(name)
    }

    /// Whether the text has something like `(defun name`. It cannot be read ahead, since each form may
    /// change how the next is read.
    fn seems_defined_later(&self, name: FunctionName) -> bool {
        let name = self.text(name.symbol);
        let defines = |list: &str| {
            let mut words = list.split_whitespace();
            let head = words.next().and_then(|head| head.get(.."def".len()));
            head.is_some_and(|head| head.eq_ignore_ascii_case("def"))
                && words.next().is_some_and(|it| it.eq_ignore_ascii_case(name))
        };
        let mut texts = self.sources.iter().map(|source| &source.text);
        texts.any(|text| text.split('(').any(defines))
    }
}
