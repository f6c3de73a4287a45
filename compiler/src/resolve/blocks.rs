//! Resolves `block` and `return-from`. Within one function an exit is a jump. If any exit of a
//! block lies in another function, the block's body becomes a function under `TRY`, and all its
//! exits become throws.

use tlisp_isa::{Arity, Prim};

use super::Resolver;
use super::names::Local;
use crate::diagnostic::Fallible;
use crate::ir::{Expr, Exprs, Kind, Label};
use crate::syntax::{Form, Name};

/// A `return-from` whose block is still being resolved.
pub struct Exit {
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
                spelling: self.compiler.syntax.intern("nil"),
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
        let (name, label, first_exit) = (
            self.block_name(name)?,
            self.state.program.new_label(),
            self.state.exits.len(),
        );
        self.bind(name, Local::Block(label));
        let body = body(self)?;
        let exits: Vec<Exit> = self
            .state
            .exits
            .extract_if(first_exit.., |exit| exit.label == label)
            .collect();
        if exits.is_empty() {
            return Ok(body);
        }
        if !exits.iter().any(|exit| exit.crosses_function) {
            return Ok(self.add(Kind::Block(label, body)));
        }
        // A box equals only itself, so it tells this entry into the block from any other.
        let tag = self.state.program.variables.push(String::new());
        for exit in exits {
            let operands = [self.add(Kind::Local(tag)), exit.value]
                .into_iter()
                .collect();
            self.state.program.exprs[exit.leave].0 = Kind::Prim(Prim::Throw, operands);
        }
        let operands = [self.add(Kind::Local(tag)), self.protect(body, first_exit)]
            .into_iter()
            .collect();
        let catcher = self.link_builtin("%caught");
        let (nil, catch) = (self.add(Kind::Nil), self.call_with(catcher, operands));
        let fresh_tag = self.add(Kind::Prim(Prim::MakeBox, Exprs::from_elem(nil, 1)));
        Ok(self.add(Kind::Let(vec![(tag, fresh_tag)], catch)))
    }

    pub(super) fn return_from(&mut self, block: Form, value: Option<Form>) -> Fallible<Expr> {
        let name = self.block_name(block)?;
        let label = self
            .state
            .scope
            .iter()
            .rev()
            .find_map(|binding| match binding.meaning {
                Local::Block(label) if binding.name == name => Some(label),
                _ => None,
            });
        let Some(label) = label else {
            let message = match self.syntax().is_nil(block) {
                true => "`return` stands in no loop or `(block nil ...)`".to_owned(),
                false if name.library => {
                    "`loop-finish` stands in the body of no `loop` that has clauses".to_owned()
                }
                false => format!(
                    "no block or function named `{}` encloses this `return-from`",
                    self.spelt(block)
                ),
            };
            return Err(crate::Diagnostic::error(None, message));
        };
        let value = self.statements(value.as_slice());
        let leave = self.add(Kind::Leave(label, value));
        self.state.exits.push(Exit {
            label,
            leave,
            value,
            crosses_function: false,
        });
        Ok(leave)
    }

    /// Notes that the exits from number `first` on lie in a function which their blocks do not.
    pub(super) fn mark_crossing(&mut self, first: usize) {
        self.state.exits[first..]
            .iter_mut()
            .for_each(|exit| exit.crosses_function = true);
    }

    /// Moves `body`, whose exits start at number `first_exit`, into a function of its own, and
    /// calls that by `TRY`.
    pub(super) fn protect(&mut self, body: Expr, first_exit: usize) -> Expr {
        let function = self.declare(Arity::default(), true);
        self.state.program.functions[function].body = body;
        self.mark_crossing(first_exit);
        self.add(Kind::Try(function))
    }
}
