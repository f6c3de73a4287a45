//! Resolves blocks, `tagbody`, and the forms that catch signals. Within one function an exit is a
//! jump. If any exit of a block lies in another function, the block's body runs under `TRY`, and all
//! its exits become throws.

use smallvec::smallvec;
use tlisp_isa::{Arity, Datum, Prim};

use super::bindings::Body;
use super::{Key, Meaning};
use crate::common::Session;
use crate::common::node::{Channel, Node};
use crate::ir::{Expr, ExprKind, Exprs, Label, Var};
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, FormNode, Name};

/// A jump out of a block that is still being resolved.
pub struct Exit {
    label: Label,
    leave: Expr,
    value: Expr,
    crosses_function: bool,
}

impl Session<'_> {
    pub(super) fn block_name(&self, form: Form) -> Fallible<Option<Name>> {
        if self.syntax.is_nil(form) {
            return Ok(None);
        }
        self.syntax.expect_name(form, "a block's name").map(Some)
    }

    pub(super) fn block(
        &mut self,
        name: Option<Name>,
        body: impl FnOnce(&mut Self) -> Fallible<Expr>,
    ) -> Fallible<Expr> {
        let label = self.code.new_label();
        let first_exit = self.context.exits.len();
        self.context
            .scope
            .bind(Key::Block(name), Meaning::Block(label));
        let body = body(self)?;
        Ok(self.close_block(label, body, first_exit))
    }

    /// The block around a body whose exits start at number `first_exit`.
    fn close_block(&mut self, label: Label, body: Expr, first_exit: usize) -> Expr {
        let exits: Vec<Exit> = self
            .context
            .exits
            .extract_if(first_exit.., |exit| exit.label == label)
            .collect();
        if exits.is_empty() {
            return body;
        }
        if !exits.iter().any(|exit| exit.crosses_function) {
            return self.plain(ExprKind::Block(label, body));
        }
        let channel = Channel::Block(label);
        let tag = self.code.temporary();
        for exit in exits {
            let operands = smallvec![self.local(tag), self.add(Node::Send(channel, exit.value))];
            self.nodes[exit.leave].0 = Node::Plain(ExprKind::Prim(Prim::Throw, operands));
        }
        let attempt = self.attempt(body, first_exit);
        let signal = self.code.temporary();
        let arguments = [tag, signal].map(|it| self.local(it));
        let thrown = self.call_own("%caught", arguments);
        let thrown = self.add(Node::Receive(channel, thrown));
        let catch = self.handling(attempt, signal, thrown);
        // A box equals only itself, so it tells this entry into the block from any other.
        let nil = self.nil();
        let fresh_tag = self.prim(Prim::MakeBox, [nil]);
        self.plain(ExprKind::Let(vec![(tag, fresh_tag)], catch))
    }

    fn leave(&mut self, label: Label, value: Expr) -> Expr {
        let leave = self.plain(ExprKind::Leave(label, value));
        self.context.exits.push(Exit {
            label,
            leave,
            value,
            crosses_function: false,
        });
        leave
    }

    pub(super) fn return_from(&mut self, block: Form, value: &[Form]) -> Fallible<Expr> {
        let Some(Meaning::Block(label)) =
            self.context.scope.get(Key::Block(self.block_name(block)?))
        else {
            let message = format!(
                "no block named `{}` encloses this exit",
                self.syntax.show(block)
            );
            return Err(self.syntax.error(block, message));
        };
        let value = self.statements(value);
        Ok(self.leave(label, value))
    }

    /// Notes that the exits from number `first` on lie in a function which their blocks do not.
    pub(super) fn mark_crossing(&mut self, first: usize) {
        for exit in &mut self.context.exits[first..] {
            exit.crosses_function = true;
        }
    }

    /// Moves `body`, whose exits start at number `first_exit`, into a function of its own, and calls
    /// that by `TRY`.
    pub(in crate::common) fn attempt(&mut self, body: Expr, first_exit: usize) -> Expr {
        let function = self.declare(Arity::default(), true);
        self.code.functions[function].body = body;
        self.mark_crossing(first_exit);
        self.plain(ExprKind::Try(function))
    }

    pub(super) fn attempt_form(&mut self, form: Form) -> Expr {
        let first_exit = self.context.exits.len();
        let body = self.expr(form);
        self.attempt(body, first_exit)
    }

    /// Keeps the values of `producer` in a variable, around what `body` makes of that and of the node
    /// that gives them back.
    pub(super) fn keeping(
        &mut self,
        producer: Expr,
        body: impl FnOnce(&mut Self, Var, Expr) -> Expr,
    ) -> Expr {
        let kept = self.code.temporary();
        let channel = Channel::Kept(kept);
        let sent = self.add(Node::Send(channel, producer));
        let read = self.local(kept);
        let received = self.add(Node::Receive(channel, read));
        let body = body(self, kept, received);
        self.plain(ExprKind::Let(vec![(kept, sent)], body))
    }

    /// The signal in `outcome` once the handlers have seen it, or else `otherwise`.
    fn if_signal(
        &mut self,
        outcome: Var,
        then: impl FnOnce(&mut Self, Expr) -> Expr,
        otherwise: Expr,
    ) -> Expr {
        let [tested, signal] = [outcome; 2].map(|it| self.local(it));
        let test = self.prim(Prim::IsSignal, [tested]);
        let noticed = self.call_own("%noticed", [signal]);
        let then = then(self, noticed);
        self.plain(ExprKind::If(test, then, otherwise))
    }

    /// The values of an attempt; or, if it ends in a signal, those of a handler that finds it in a
    /// variable.
    fn handling(&mut self, attempt: Expr, signal: Var, handler: Expr) -> Expr {
        self.keeping(attempt, |this, outcome, values| {
            let handle = |this: &mut Self, noticed| {
                this.plain(ExprKind::Let(vec![(signal, noticed)], handler))
            };
            this.if_signal(outcome, handle, values)
        })
    }

    pub(super) fn try_form(&mut self, form: Form, name: Form, handler: &Body) -> Fallible<Expr> {
        let attempt = self.attempt_form(form);
        let signal = self.bind(name, handler, &mut Vec::new())?;
        let handler = self.parsed_body(handler);
        Ok(self.handling(attempt, signal, handler))
    }

    /// The values or the signal of an attempt, after a clean-up.
    pub(super) fn finally(&mut self, attempt: Expr, cleanup: Expr) -> Expr {
        self.keeping(attempt, |this, outcome, values| {
            let nil = this.nil();
            let signal = this.if_signal(outcome, |_, noticed| noticed, nil);
            this.with_temporaries(smallvec![signal], |this, signal| {
                let [test, thrown] = [signal[0]; 2].map(|it| this.local(it));
                let rethrow = this.prim(Prim::Rethrow, [thrown]);
                let end = this.plain(ExprKind::If(test, rethrow, values));
                this.sequence([cleanup, end])
            })
        })
    }

    fn tag_key(&self, form: Form) -> Option<Key> {
        match self.syntax.node(form) {
            FormNode::Symbol(name) => Some(Key::Tag(Some(*name))),
            FormNode::Atom(Datum::Int(number)) => Some(Key::NumberTag(*number)),
            _ => self.syntax.is_nil(form).then_some(Key::Tag(None)),
        }
    }

    /// Each tag ends a block around all that precedes it, so a jump ahead leaves that block. A jump
    /// back leaves the body of a loop, with the number of its tag, and the next pass jumps ahead.
    pub(super) fn tagbody(&mut self, items: &[Form]) -> Expr {
        let first_exit = self.context.exits.len();
        let again = self.code.new_label();
        let target = self.code.temporary();
        let mut labels = Vec::new();
        let mut entries = Exprs::new();
        for key in items
            .iter()
            .filter_map(|item| self.tag_key(*item))
            .collect::<Vec<_>>()
        {
            let ahead = self.code.new_label();
            let index = labels.len() as i32;
            self.context.scope.bind(
                key,
                Meaning::Tag {
                    ahead,
                    again,
                    index,
                },
            );
            self.context.tags_ahead.push(ahead);
            labels.push(ahead);
            let operands = [self.local(target), self.plain(ExprKind::Int(index))];
            let test = self.prim(Prim::Eql, operands);
            let [value, otherwise] = [self.nil(), self.nil()];
            let jump = self.leave(ahead, value);
            entries.push(self.plain(ExprKind::If(test, jump, otherwise)));
        }
        let dispatch = self.sequence(entries);
        let mut steps: Exprs = smallvec![dispatch];
        let mut labels = labels.into_iter();
        for &item in items {
            if self.tag_key(item).is_none() {
                steps.push(self.expr(item));
            } else if let Some(label) = labels.next() {
                self.context.tags_ahead.retain(|other| *other != label);
                let before = self.sequence(steps);
                steps = smallvec![self.close_block(label, before, first_exit)];
            }
        }
        steps.push(self.nil());
        let pass = self.sequence(steps);
        if !self.context.exits[first_exit..]
            .iter()
            .any(|exit| exit.label == again)
        {
            self.nodes[dispatch].0 = Node::Plain(ExprKind::Nil);
            return pass;
        }
        let pass = self.close_block(again, pass, first_exit);
        let goes_on = self.plain(ExprKind::SetLocal(target, pass));
        let [body, start] = [self.nil(), self.nil()];
        let repeat = self.plain(ExprKind::While(goes_on, body));
        self.plain(ExprKind::Let(vec![(target, start)], repeat))
    }

    pub(super) fn go(&mut self, tag: Form) -> Fallible<Expr> {
        let meaning = self
            .tag_key(tag)
            .and_then(|key| self.context.scope.get(key));
        let Some(Meaning::Tag {
            ahead,
            again,
            index,
        }) = meaning
        else {
            let message = format!(
                "no `tagbody` around this `go` has the tag `{}`",
                self.syntax.show(tag)
            );
            return Err(self.syntax.error(tag, message));
        };
        let label = if self.context.tags_ahead.contains(&ahead) {
            ahead
        } else {
            again
        };
        let index = self.plain(ExprKind::Int(index));
        Ok(self.leave(label, index))
    }
}
