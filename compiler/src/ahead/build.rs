//! Writes the code of a loop whose calls run ahead:
//!
//! ```text
//! repeat
//!     SPAWN: more = the slice, from the present values of the stepped variables
//!     while results are left:  one iteration, with the next result in place of each call
//!     for `length` iterations: one iteration, as it was
//!     results = more
//! ```
//!
//! A round grows with the iterations done, so a short loop still overlaps, and a long one seldom pauses. The copies use
//! the same variables as the loop, since each lies in a function or scope of its own.

use hashbrown::HashMap;
use tlisp_isa::{Arity, Datum, FuncId, GlobalId, Prim};

use super::slice::{Place, Slice};
use crate::ir::{Expr, Exprs, Function, Kind, Label, Program, Var};
use crate::limits::recurse;

/// A round is this fraction of the iterations before it. The last round runs at home alone, so a larger one would lose
/// more there, and a smaller one more in hand-overs.
const GROWTH: i32 = 12;
const LONGEST_ROUND: i32 = 16_384;

pub struct Copies {
    /// The slice. It takes the count of results at hand, the length of the round, and the stepped variables.
    ahead: FuncId,
    /// One iteration that takes results, and the variables that it works with.
    taking: Expr,
    results: Var,
    taken: Var,
    available: Var,
    end: Label,
}

struct Writer<'a> {
    program: &'a mut Program,
    slice: &'a Slice,
    /// The task's copies of the globals that it steps.
    renamed: HashMap<GlobalId, Var>,
}

impl Writer<'_> {
    fn add(&mut self, kind: Kind) -> Expr {
        self.program.exprs.push((kind, None))
    }

    fn variable(&mut self) -> Var {
        self.program.variables.push(String::new())
    }

    fn prim<const N: usize>(&mut self, prim: Prim, operands: [Kind; N]) -> Kind {
        Kind::Prim(prim, operands.into_iter().map(|operand| self.add(operand)).collect())
    }

    fn seq(&mut self, steps: impl IntoIterator<Item = Kind>) -> Kind {
        Kind::Seq(steps.into_iter().chain([Kind::Nil]).map(|step| self.add(step)).collect())
    }

    fn branch(&mut self, test: Kind, then: Kind, otherwise: Kind) -> Kind {
        Kind::If(self.add(test), self.add(then), self.add(otherwise))
    }

    fn repeat(&mut self, test: Kind, body: Kind) -> Kind {
        Kind::While(self.add(test), self.add(body))
    }

    fn bind(&mut self, bindings: impl IntoIterator<Item = (Var, Kind)>, body: Kind) -> Kind {
        Kind::Let(bindings.into_iter().map(|(variable, value)| (variable, self.add(value))).collect(), self.add(body))
    }

    fn set(&mut self, variable: Var, value: Kind) -> Kind {
        Kind::SetLocal(variable, self.add(value))
    }

    fn step(&mut self, variable: Var, by: i32) -> Kind {
        let next = self.prim(Prim::Add, [Kind::Local(variable), Kind::Int(by)]);
        self.set(variable, next)
    }

    fn leave(&mut self, label: Label) -> Kind {
        Kind::Leave(label, self.add(Kind::Nil))
    }

    /// One iteration of a `while`, which leaves `end` if its test fails.
    fn iteration(&mut self, test: Expr, body: Expr, end: Label) -> Expr {
        let (nil, leave) = (self.add(Kind::Nil), self.leave(end));
        let check = Kind::If(test, nil, self.add(leave));
        let steps = [self.add(check), body].into_iter().collect();
        self.add(Kind::Seq(steps))
    }

    /// A copy of an expression, in which `wrap` may replace the copy of each call.
    fn duplicate(&mut self, expr: Expr, wrap: &impl Fn(&mut Self, Expr) -> Kind) -> Expr {
        let (mut kind, position) = self.program.exprs[expr].clone();
        recurse(|| kind.children_mut().for_each(|child| *child = self.duplicate(*child, wrap)));
        if let Kind::Global(global) = kind
            && let Some(copy) = self.renamed.get(&global)
        {
            kind = Kind::Local(*copy);
        }
        let copy = self.program.exprs.push((kind, position));
        if !self.slice.calls.contains(&expr) {
            return copy;
        }
        let wrapped = wrap(self, copy);
        self.add(wrapped)
    }

    /// The part of an expression that is in the slice, as a statement.
    fn sliced(&mut self, expr: Expr, stop: Label, wrap: &impl Fn(&mut Self, Expr) -> Kind) -> Expr {
        let (slice, kind) = (self.slice, self.program.kind(expr).clone());
        let sliced = recurse(|| match kind {
            Kind::Leave(..) => self.leave(stop),
            _ if !slice.relevant.contains(&expr) => Kind::Nil,
            _ if slice.calls.contains(&expr) => Kind::Seq(Exprs::from_elem(self.duplicate(expr, wrap), 1)),
            Kind::SetLocal(variable, value) if slice.needed.contains(&Place::Local(variable)) => {
                Kind::SetLocal(variable, self.duplicate(value, wrap))
            }
            Kind::SetGlobal(global, value) if let Some(&copy) = self.renamed.get(&global) => {
                Kind::SetLocal(copy, self.duplicate(value, wrap))
            }
            Kind::If(test, then, otherwise) if slice.tests.contains(&test) => {
                Kind::If(self.duplicate(test, wrap), self.sliced(then, stop, wrap), self.sliced(otherwise, stop, wrap))
            }
            Kind::If(first, ..) | Kind::Or(first, _) => Kind::Seq(Exprs::from_elem(self.sliced(first, stop, wrap), 1)),
            Kind::Let(bindings, body) => {
                let bind = |(variable, value)| match slice.needed.contains(&Place::Local(variable)) {
                    true => (variable, self.duplicate(value, wrap)),
                    false => (self.variable(), self.sliced(value, stop, wrap)),
                };
                Kind::Let(bindings.into_iter().map(bind).collect(), self.sliced(body, stop, wrap))
            }
            other => Kind::Seq(other.children().into_iter().map(|child| self.sliced(child, stop, wrap)).collect()),
        });
        self.add(sliced)
    }

    /// The function that passes over `at_hand` calls and then `length` iterations, and yields the results of what follows.
    fn slice_function(&mut self, test: Expr, body: Expr) -> FuncId {
        let ([at_hand, length, wanted], stop) = ([(); 3].map(|()| self.variable()), self.program.new_label());
        let mut parameters = vec![at_hand, length];
        for place in &self.slice.stepped {
            parameters.push(match *place {
                Place::Local(variable) => variable,
                Place::Global(global) => {
                    *self.renamed.entry(global).or_insert(self.program.variables.push(String::new()))
                }
            });
        }
        let wrap = |this: &mut Self, call: Expr| {
            let (yielded, leave) = (Kind::Prim(Prim::Yield, Exprs::from_elem(call, 1)), this.leave(stop));
            let (is_due, make) =
                (this.prim(Prim::Less, [Kind::Local(length), Kind::Int(0)]), this.branch(yielded, Kind::Nil, leave));
            let pass_over = this.step(at_hand, -1);
            this.branch(is_due, make, pass_over)
        };
        let body = self.sliced(body, stop, &wrap);
        let iteration = if self.slice.tests.contains(&test) {
            let test = self.duplicate(test, &wrap);
            Kind::Seq(Exprs::from_elem(self.iteration(test, body, stop), 1))
        } else {
            Kind::Seq([self.sliced(test, stop, &wrap), body].into_iter().collect())
        };
        // `length` counts down once the results at hand are passed, through zero to the last iteration that is wanted.
        let (has_results, count) =
            (self.prim(Prim::Greater, [Kind::Local(at_hand), Kind::Int(0)]), self.step(length, -1));
        let steps = [self.branch(has_results, Kind::Nil, count), iteration];
        let (goes_on, steps) = (self.prim(Prim::Greater, [Kind::Local(length), Kind::Local(wanted)]), self.seq(steps));
        let (repeat, half) = (self.repeat(goes_on, steps), self.prim(Prim::Div, [Kind::Local(length), Kind::Int(-2)]));
        let (last, block) = (self.prim(Prim::Sub, [half, Kind::Local(length)]), Kind::Block(stop, self.add(repeat)));
        let body = self.bind([(wanted, last)], block);
        let (body, arity) = (self.add(body), Arity::exactly(parameters.len() as u32));
        let (name, position) = ("loop ahead".to_owned(), None);
        self.program.functions.push(Function {
            name,
            position,
            exported: false,
            lifted: true,
            needs_caller_frame: false,
            library: false,
            arity,
            parameters,
            body,
        })
    }
}

fn parts_of(program: &Program, slice: &Slice) -> (Expr, Expr) {
    let parts = program.kind(slice.repeat).children();
    (parts[0], parts[1])
}

pub fn copy(program: &mut Program, slice: &Slice) -> Copies {
    let ((test, body), end) = (parts_of(program, slice), program.new_label());
    let mut writer = Writer { program, slice, renamed: HashMap::new() };
    let [results, taken, available] = [(); 3].map(|()| writer.variable());
    let take = |this: &mut Writer, call: Expr| {
        let index = this.prim(Prim::Sub, [Kind::Local(taken), Kind::Int(1)]);
        let result = this.prim(Prim::VectorRef, [Kind::Local(results), index]);
        let steps = [this.step(taken, 1), if slice.may_print { this.prim(Prim::Replay, [result]) } else { result }];
        let next = Kind::Seq(steps.into_iter().map(|step| this.add(step)).collect());
        let has_result = this.prim(Prim::Less, [Kind::Local(taken), Kind::Local(available)]);
        Kind::If(this.add(has_result), this.add(next), call)
    };
    let (test_copy, body_copy) = (writer.duplicate(test, &take), writer.duplicate(body, &take));
    let taking = writer.iteration(test_copy, body_copy, end);
    Copies { ahead: writer.slice_function(test, body), taking, results, taken, available, end }
}

pub fn replace_loop(program: &mut Program, slice: &Slice, copies: Copies) {
    let Copies { ahead, taking, results, taken, available, end } = copies;
    let ((test, body), none) = (parts_of(program, slice), Kind::Const(program.data.push(Datum::Vector(Vec::new()))));
    let position = program.position(slice.repeat);
    let mut w = Writer { program, slice, renamed: HashMap::new() };
    let [done, length, left] = [(); 3].map(|()| w.variable());

    let share = w.prim(Prim::Div, [Kind::Local(done), Kind::Int(GROWTH)]);
    let mut round = vec![
        (available, w.prim(Prim::Length, [Kind::Local(results)])),
        (length, w.prim(Prim::Add, [share, Kind::Int(1)])),
    ];
    for place in &slice.stepped {
        let value = match *place {
            Place::Local(variable) => Kind::Local(variable),
            Place::Global(global) => w.branch(Kind::Bound(global), Kind::Global(global), Kind::Nil),
        };
        round.push((w.variable(), value));
    }
    let arguments = round.iter().map(|(variable, _)| w.add(Kind::Local(*variable))).collect();
    round.extend([(taken, Kind::Int(0)), (left, Kind::Local(length))]);

    let has_result = w.prim(Prim::Less, [Kind::Local(taken), Kind::Local(available)]);
    let take_results = Kind::While(w.add(has_result), taking);
    let (has_iteration, count) = (w.prim(Prim::Greater, [Kind::Local(left), Kind::Int(0)]), w.step(left, -1));
    let as_it_was = Kind::Seq([w.iteration(test, body, end), w.add(count)].into_iter().collect());
    let run_round = w.repeat(has_iteration, as_it_was);
    let is_ahead = w.prim(Prim::IsAhead, []);
    let task = w.branch(is_ahead, Kind::Call(ahead, arguments), none.clone());
    let is_young = w.prim(Prim::Less, [Kind::Local(length), Kind::Int(LONGEST_ROUND)]);
    let this_round = w.prim(Prim::Add, [Kind::Local(length), Kind::Local(available)]);
    let total = w.prim(Prim::Add, [Kind::Local(done), this_round]);
    let grow = w.set(done, total);
    let steps =
        [take_results, run_round, w.set(results, task), w.branch(is_young, grow, Kind::Nil)].map(|step| w.add(step));
    // A limit that is met in the loop is reported there.
    steps[..2].iter().for_each(|repeat| w.program.exprs[*repeat].1 = position);
    let round = w.bind(round, Kind::Seq(steps.into_iter().collect()));
    let rounds = w.repeat(Kind::Int(0), round);
    let block = Kind::Block(end, w.add(rounds));
    w.program.exprs[slice.repeat].0 = w.bind([(results, none), (done, Kind::Int(0))], block);
}
