//! Resolves `block` and `return-from`. Within one function an exit is a jump. If any exit of a
//! block lies in another function, the block's body becomes a function under `TRY`, and all its
//! exits become throws.

use smallvec::smallvec;
use tlisp_isa::{Arity, Prim};

use super::Resolver;
use super::scope::Local;
use crate::ir::{Expr, ExprKind, Label};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::{Form, Name};

/// A `return-from` whose block is still being resolved.
pub struct BlockExit {
    label: Label,
    leave: Expr,
    value: Expr,
    crosses_function: bool,
}

impl Resolver<'_> {
    /// Blocks match in any case, and `()` is a name.
    fn block_name(&mut self, form: Form) -> Fallible<Name> {
        if self.syntax().is_nil(form) {
            return Ok(Name {
                spelling: self.expander.syntax.intern("nil"),
                library: false,
            });
        }
        let name = self.expect_name(form)?;
        Ok(Name {
            spelling: self.syntax().folded(name.spelling),
            ..name
        })
    }

    pub(super) fn block(
        &mut self,
        name: Form,
        body: impl FnOnce(&mut Self) -> Fallible<Expr>,
    ) -> Fallible<Expr> {
        let name = self.block_name(name)?;
        let label = self.state.program.new_label();
        let first_exit = self.state.exits.len();
        self.bind(name, Local::Block(label));
        let body = body(self)?;
        let exits: Vec<BlockExit> = self
            .state
            .exits
            .extract_if(first_exit.., |exit| exit.label == label)
            .collect();
        if exits.is_empty() {
            return Ok(body);
        }
        if !exits.iter().any(|exit| exit.crosses_function) {
            return Ok(self.add(ExprKind::Block(label, body)));
        }
        Ok(self.catching_block(body, exits, first_exit))
    }

    /// A block whose exits are throws.
    fn catching_block(&mut self, body: Expr, exits: Vec<BlockExit>, first_exit: usize) -> Expr {
        let tag = self.state.program.temporary();
        for exit in exits {
            let operands = smallvec![self.add(ExprKind::Local(tag)), exit.value];
            self.state.program.exprs[exit.leave].0 = ExprKind::Prim(Prim::Throw, operands);
        }
        let operands = smallvec![
            self.add(ExprKind::Local(tag)),
            self.protect(body, first_exit)
        ];
        let catcher = self.link_builtin("%caught");
        let catch = self.call_with(catcher, operands);
        // A box equals only itself, so it tells this entry into the block from any other.
        let nil = self.add(ExprKind::Nil);
        let fresh_tag = self.prim(Prim::MakeBox, [nil]);
        self.add(ExprKind::Let(vec![(tag, fresh_tag)], catch))
    }

    pub(super) fn return_from(&mut self, block: Form, value: Option<Form>) -> Fallible<Expr> {
        let name = self.block_name(block)?;
        let Some(Local::Block(label)) = self.local(name, Local::is_block) else {
            let message = if self.syntax().is_nil(block) {
                "`return` stands in no loop or `(block nil ...)`".to_owned()
            } else if name.library {
                "`loop-finish` stands in the body of no `loop` that has clauses".to_owned()
            } else {
                let name = self.spelt(block);
                format!("no block or function named `{name}` encloses this `return-from`")
            };
            return Err(Diagnostic::error(None, message));
        };
        let value = self.statements(value.as_slice());
        let leave = self.add(ExprKind::Leave(label, value));
        self.state.exits.push(BlockExit {
            label,
            leave,
            value,
            crosses_function: false,
        });
        Ok(leave)
    }

    /// Notes that the exits from number `first` on lie in a function which their blocks do not.
    pub(super) fn mark_crossing(&mut self, first: usize) {
        for exit in &mut self.state.exits[first..] {
            exit.crosses_function = true;
        }
    }

    /// Moves `body`, whose exits start at number `first_exit`, into a function of its own, and
    /// calls that by `TRY`.
    pub(super) fn protect(&mut self, body: Expr, first_exit: usize) -> Expr {
        let function = self.declare(Arity::default(), true);
        self.state.program.functions[function].body = body;
        self.mark_crossing(first_exit);
        self.add(ExprKind::Try(function))
    }
}
