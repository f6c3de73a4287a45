//! Packs multiple values into an instance where all of them are taken, and unpacks them again. One
//! value is never packed.

use smallvec::smallvec;
use tlisp_isa::{Datum, Prim, Shape, symbol};

use super::{Lowerer, Taken};
use crate::common::node::{Channel, Node};
use crate::ir::{Expr, ExprKind, Exprs, Var};
use crate::syntax::stack::recurse;

/// In the instance of some values: the slot of their count, and that of the first.
const COUNT_SLOT: i32 = 1;
const FIRST_SLOT: i32 = 2;

impl Lowerer<'_> {
    fn values_tag(&mut self) -> ExprKind {
        ExprKind::Const(self.atom(Datum::Symbol(symbol::spell(symbol::LIBRARY, "%VALUES"))))
    }

    pub(super) fn values(&mut self, values: &[Expr], is_lazy: bool, taken: Taken) -> Expr {
        match (values, taken) {
            ([only], _) => self.lower(*only, Taken::One),
            ([], Taken::One) => self.add(ExprKind::Nil),
            ([first, ..], Taken::One) if is_lazy => self.lower(*first, Taken::One),
            (_, Taken::One) => {
                let first = self.program.temporary();
                let mut steps = self.lower_all(values);
                let value = steps.remove(0);
                steps.push(self.add(ExprKind::Local(first)));
                let rest = self.add(ExprKind::Seq(steps));
                self.add(ExprKind::Let(vec![(first, value)], rest))
            }
            (_, Taken::All) => {
                let head = [self.values_tag(), ExprKind::Int(values.len() as i32)];
                let mut slots: Exprs = head.into_iter().map(|kind| self.add(kind)).collect();
                slots.extend(self.lower_all(values));
                slots.extend(values.is_empty().then(|| self.add(ExprKind::Nil)));
                self.prim(
                    Prim::Record,
                    [
                        ExprKind::Vector(slots),
                        ExprKind::Int(Shape::Instance as i32),
                    ],
                )
            }
        }
    }

    /// What has come out of a channel, as the code around it takes it.
    pub(super) fn receive(&mut self, channel: Channel, sent: Expr, taken: Taken) -> Expr {
        if taken == Taken::All || !self.flows.is_packed(channel) {
            return sent;
        }
        let all = self.program.temporary();
        let first = self.nth_value(all, 0);
        self.add(ExprKind::Let(vec![(all, sent)], first))
    }

    fn nth_value(&mut self, all: Var, index: i32) -> Expr {
        let read = ExprKind::Local(all);
        let tag = self.values_tag();
        let is_packed = self.prim(Prim::IsInstance, [read.clone(), tag]);
        let mut packed = self.prim(
            Prim::Slot,
            [read.clone(), ExprKind::Int(FIRST_SLOT + index)],
        );
        if index > 0 {
            let count = self.prim(Prim::Slot, [read.clone(), ExprKind::Int(COUNT_SLOT)]);
            let index = self.add(ExprKind::Int(index));
            let exists = self.add(ExprKind::Prim(Prim::Greater, smallvec![count, index]));
            let nil = self.add(ExprKind::Nil);
            packed = self.add(ExprKind::If(exists, packed, nil));
        }
        let single = self.add(if index == 0 { read } else { ExprKind::Nil });
        self.add(ExprKind::If(is_packed, packed, single))
    }

    /// The bindings that give variables the values of a form. Where that ends in `values` on its only
    /// path, they are bound at once.
    pub(super) fn bind_values(&mut self, variables: &[Var], producer: Expr) -> Vec<(Var, Expr)> {
        let (mut bound, inner) = match self.image.node(producer) {
            Node::Inlined(_, bindings, body) => (self.lower_bindings(bindings), *body),
            Node::Plain(ExprKind::Let(bindings, body)) => (self.lower_bindings(bindings), *body),
            Node::Values { values, is_lazy } => {
                let evaluated = if *is_lazy {
                    values.len().min(variables.len().max(1))
                } else {
                    values.len()
                };
                let mut bound = Vec::new();
                for index in 0..evaluated.max(variables.len()) {
                    let variable = variables
                        .get(index)
                        .copied()
                        .unwrap_or_else(|| self.program.temporary());
                    bound.push((
                        variable,
                        match values.get(index) {
                            Some(value) => self.lower(*value, Taken::One),
                            None => self.add(ExprKind::Nil),
                        },
                    ));
                }
                return bound;
            }
            _ => {
                let all = self.program.temporary();
                let mut bound = vec![(all, self.lower(producer, Taken::All))];
                bound.extend(
                    (0..)
                        .zip(variables)
                        .map(|(index, variable)| (*variable, self.nth_value(all, index))),
                );
                return bound;
            }
        };
        bound.extend(recurse(|| self.bind_values(variables, inner)));
        bound
    }
}
