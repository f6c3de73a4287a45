//! Writes the code of a loop whose calls run ahead:
//!
//! ```text
//! until the scheduler sees it beside a free worker:  the loop, as it was
//! repeat
//!     SPAWN: more = range(the iterations after this round), from the stepped variables as now
//!     while results are left:  one iteration, with the next result in place of each call
//!     for `length` iterations: one iteration, as it was
//!     results = more
//!
//! range(count):  if it is short, the slice of each iteration
//!                else SPAWN the second half; range(the first half);
//!                     REQUEST the second, and take its results or else range(it)
//! ```
//!
//! A round grows with the iterations done, so a short loop still overlaps, and a long one seldom
//! pauses. Most loops are short and cheap, and never come to the
//! rounds. The copies use the same variables as the loop, since each lies in a function or
//! scope of its own.

use hashbrown::HashMap;
use tlisp_isa::{Arity, Datum, FuncId, GlobalId, Prim};

use super::slice::Slice;
use crate::ir::{Expr, ExprKind, Exprs, Ir, IrFunction, Label, Var, Variable};
use crate::syntax::stack::recurse;

/// The part of a round that runs at home is the iterations before it, over this many for each
/// worker. In the last round that part runs alone, so a larger one would lose more there, and a
/// smaller one more in hand-overs.
const GROWTH: i32 = 6;
/// Rounds stop growing after this many iterations.
const GROWN: i32 = 200_000;
/// A range is halved until there are this many parts for each other worker.
const PARTS: i32 = 8;
/// How many times its age a task may go without a result while the loop waits. The call that it is
/// in may be endless, and not needed: but only because of an error, unless the loop has an exit of
/// its own.
const PATIENCE: i32 = 64;
const PATIENCE_BEFORE_EXIT: i32 = 1;
/// The length of a round's task with two workers, in halves of the round. It is half as long again
/// as the round, and is cut short when that ends.
const LEAD: i32 = 3;
/// The halves that each further worker adds. Most of the work is then in the task, since the
/// worker at home can help with it; but less where an exit may make it needless.
const LEAD_PER_WORKER: i32 = 8;
const LEAD_PER_WORKER_BEFORE_EXIT: i32 = 3;

pub struct Copies {
    /// See `range_function`.
    ahead: FuncId,
    /// The loop as it was; none if it has loops, whose calls would not run ahead in a copy.
    plain: Option<Expr>,
    /// One iteration that takes results, and the variables that it works with.
    taking: Expr,
    results: Var,
    taken: Var,
    available: Var,
    end: Label,
}

struct LoopWriter<'a> {
    program: &'a mut Ir,
    slice: &'a Slice,
    /// The task's copies of the globals that it steps.
    renamed: HashMap<GlobalId, Var>,
}

impl LoopWriter<'_> {
    fn add(&mut self, kind: ExprKind) -> Expr {
        self.program.add(kind)
    }

    fn variable(&mut self) -> Var {
        self.program.temporary()
    }

    fn prim<const N: usize>(&mut self, prim: Prim, operands: [ExprKind; N]) -> ExprKind {
        ExprKind::Prim(
            prim,
            operands
                .into_iter()
                .map(|operand| self.add(operand))
                .collect(),
        )
    }

    fn seq(&mut self, steps: impl IntoIterator<Item = ExprKind>) -> ExprKind {
        ExprKind::Seq(
            steps
                .into_iter()
                .chain([ExprKind::Nil])
                .map(|step| self.add(step))
                .collect(),
        )
    }

    fn branch(&mut self, test: ExprKind, then: ExprKind, otherwise: ExprKind) -> ExprKind {
        ExprKind::If(self.add(test), self.add(then), self.add(otherwise))
    }

    fn repeat(&mut self, test: ExprKind, body: ExprKind) -> ExprKind {
        ExprKind::While(self.add(test), self.add(body))
    }

    fn bind(
        &mut self,
        bindings: impl IntoIterator<Item = (Var, ExprKind)>,
        body: ExprKind,
    ) -> ExprKind {
        ExprKind::Let(
            bindings
                .into_iter()
                .map(|(variable, value)| (variable, self.add(value)))
                .collect(),
            self.add(body),
        )
    }

    fn set(&mut self, variable: Var, value: ExprKind) -> ExprKind {
        ExprKind::SetLocal(variable, self.add(value))
    }

    fn step(&mut self, variable: Var, by: i32) -> ExprKind {
        let next = self.sum(Prim::Add, variable, by);
        self.set(variable, next)
    }

    fn sum(&mut self, prim: Prim, variable: Var, number: i32) -> ExprKind {
        self.prim(prim, [ExprKind::Local(variable), ExprKind::Int(number)])
    }

    /// `scale * workers + offset`.
    fn by_workers(&mut self, scale: i32, offset: i32) -> ExprKind {
        let workers = self.prim(Prim::Workers, []);
        let scaled = self.prim(Prim::Mul, [workers, ExprKind::Int(scale)]);
        self.prim(Prim::Add, [scaled, ExprKind::Int(offset)])
    }

    fn call(
        &mut self,
        function: FuncId,
        arguments: impl IntoIterator<Item = ExprKind>,
    ) -> ExprKind {
        ExprKind::Call(
            function,
            arguments
                .into_iter()
                .map(|argument| self.add(argument))
                .collect(),
        )
    }

    fn leave(&mut self, label: Label) -> ExprKind {
        ExprKind::Leave(label, self.add(ExprKind::Nil))
    }

    /// One iteration of a `while`, which leaves `end` if its test fails.
    fn iteration(&mut self, test: Expr, body: Expr, end: Label) -> Expr {
        let nil = self.add(ExprKind::Nil);
        let leave = self.leave(end);
        let check = ExprKind::If(test, nil, self.add(leave));
        let steps = [self.add(check), body].into_iter().collect();
        self.add(ExprKind::Seq(steps))
    }

    /// A copy of an expression, in which `wrap` may replace the copy of each call.
    fn duplicate(&mut self, expr: Expr, wrap: &impl Fn(&mut Self, Expr) -> ExprKind) -> Expr {
        let (mut kind, position) = self.program.exprs[expr].clone();
        recurse(|| {
            for child in kind.children_mut() {
                *child = self.duplicate(*child, wrap);
            }
        });
        if let ExprKind::Global(global) = kind
            && let Some(copy) = self.renamed.get(&global)
        {
            kind = ExprKind::Local(*copy);
        }
        let copy = self.program.exprs.push((kind, position));
        if !self.slice.calls.contains(&expr) {
            return copy;
        }
        let wrapped = wrap(self, copy);
        self.add(wrapped)
    }

    /// The part of an expression that is in the slice, as a statement.
    fn sliced(
        &mut self,
        expr: Expr,
        stop: Label,
        wrap: &impl Fn(&mut Self, Expr) -> ExprKind,
    ) -> Expr {
        let slice = self.slice;
        let kind = self.program.kind(expr).clone();
        let sliced = recurse(|| match kind {
            ExprKind::Leave(..) => self.leave(stop),
            _ if !slice.relevant.contains(&expr) => ExprKind::Nil,
            _ if slice.calls.contains(&expr) => {
                ExprKind::Seq(Exprs::from_elem(self.duplicate(expr, wrap), 1))
            }
            ExprKind::SetLocal(variable, value)
                if slice.needed.contains(&Variable::Local(variable)) =>
            {
                ExprKind::SetLocal(variable, self.duplicate(value, wrap))
            }
            ExprKind::SetGlobal(global, value) if let Some(&copy) = self.renamed.get(&global) => {
                ExprKind::SetLocal(copy, self.duplicate(value, wrap))
            }
            ExprKind::If(test, then, otherwise) if slice.tests.contains(&test) => ExprKind::If(
                self.duplicate(test, wrap),
                self.sliced(then, stop, wrap),
                self.sliced(otherwise, stop, wrap),
            ),
            ExprKind::If(first, ..) | ExprKind::Or(first, _) => {
                ExprKind::Seq(Exprs::from_elem(self.sliced(first, stop, wrap), 1))
            }
            ExprKind::Let(bindings, body) => {
                let bind = |(variable, value)| {
                    if slice.needed.contains(&Variable::Local(variable)) {
                        (variable, self.duplicate(value, wrap))
                    } else {
                        (self.variable(), self.sliced(value, stop, wrap))
                    }
                };
                ExprKind::Let(
                    bindings.into_iter().map(bind).collect(),
                    self.sliced(body, stop, wrap),
                )
            }
            other => ExprKind::Seq(
                other
                    .children()
                    .into_iter()
                    .map(|child| self.sliced(child, stop, wrap))
                    .collect(),
            ),
        });
        self.add(sliced)
    }

    /// The function `range(at_hand, skip, count, grain, stepped variables)`. It passes over
    /// `at_hand` calls and then `skip` iterations, and yields the results of the `count` that
    /// follow. It returns `()` if it stopped short.
    fn range_function(&mut self, test: Expr, body: Expr) -> FuncId {
        let [at_hand, skip, count, grain, wanted] = [(); 5].map(|()| self.variable());
        let mut parameters = vec![at_hand, skip, count, grain];
        let stop = self.program.new_label();
        for place in &self.slice.stepped {
            parameters.push(match *place {
                Variable::Local(variable) => variable,
                Variable::Global(global) => *self
                    .renamed
                    .entry(global)
                    .or_insert(self.program.temporary()),
            });
        }
        let wrap = |this: &mut Self, call: Expr| {
            let yielded = ExprKind::Prim(Prim::Yield, Exprs::from_elem(call, 1));
            let leave = this.leave(stop);
            let is_due = this.sum(Prim::Less, skip, 0);
            let make = this.branch(yielded, ExprKind::Nil, leave);
            let pass_over = this.step(at_hand, -1);
            this.branch(is_due, make, pass_over)
        };
        let body = self.sliced(body, stop, &wrap);
        let iteration = if self.slice.tests.contains(&test) {
            let test = self.duplicate(test, &wrap);
            ExprKind::Seq(Exprs::from_elem(self.iteration(test, body, stop), 1))
        } else {
            ExprKind::Seq([self.sliced(test, stop, &wrap), body].into_iter().collect())
        };
        // `skip` counts down once the results at hand are passed, through zero to the last
        // iteration that is wanted.
        let has_results = self.sum(Prim::Greater, at_hand, 0);
        let count_down = self.step(skip, -1);
        let steps = [
            self.branch(has_results, ExprKind::Nil, count_down),
            iteration,
        ];
        let goes_on = self.prim(
            Prim::Greater,
            [ExprKind::Local(skip), ExprKind::Local(wanted)],
        );
        let steps = self.seq(steps);
        let repeat = self.repeat(goes_on, steps);

        let id = self.program.functions.next_key();
        let halves = self.halves(id, &parameters[2..], stop);
        let is_long = self.sum(Prim::Same, wanted, 0);
        let steps =
            [repeat, self.branch(is_long, halves, ExprKind::Int(0))].map(|step| self.add(step));
        let block = ExprKind::Block(stop, self.add(ExprKind::Seq(steps.into_iter().collect())));
        let is_long = self.prim(Prim::Greater, [count, grain].map(ExprKind::Local));
        let all = self.sum(Prim::Mul, count, -1);
        let last = self.branch(is_long, ExprKind::Int(0), all);
        let body = self.bind([(wanted, last)], block);
        let body = self.add(body);
        let arity = Arity::exactly(parameters.len() as u32);
        let name = "loop ahead".to_owned();
        let position = None;
        self.program.functions.push(IrFunction {
            name,
            position,
            exported: false,
            lifted: true,
            needs_caller_frame: false,
            operator: None,
            library: false,
            is_specialised: false,
            arity,
            parameters,
            body,
        })
    }

    /// Runs a range as two, of which the second is a task. `variables` are its count, and all that
    /// is passed on.
    fn halves(&mut self, range: FuncId, variables: &[Var], stop: Label) -> ExprKind {
        let count = variables[0];
        let [half, rest, part] = [(); 3].map(|()| self.variable());
        let [first, away, here] =
            [(None, half), (Some(half), rest), (Some(half), rest)].map(|(skip, count)| {
                let bounds = [
                    ExprKind::Int(0),
                    skip.map_or(ExprKind::Int(0), ExprKind::Local),
                    ExprKind::Local(count),
                ];
                self.call(
                    range,
                    bounds
                        .into_iter()
                        .chain(variables[1..].iter().copied().map(ExprKind::Local)),
                )
            });
        let leave = self.leave(stop);
        let end = self.prim(Prim::Yield, [ExprKind::Unsupplied]);
        let away = self.add(away);
        let end = self.add(end);
        let nil = self.add(ExprKind::Nil);
        self.program.exprs[away].1 = self.program.position(self.slice.repeat);
        let is_ahead = self.prim(Prim::IsAhead, []);
        let task = self.branch(is_ahead, ExprKind::If(away, end, nil), ExprKind::Nil);
        let take = self.prim(Prim::YieldAll, [ExprKind::Local(part)]);
        let second = self.branch(ExprKind::Local(part), take, here);
        let steps = [
            self.branch(first, ExprKind::Nil, leave),
            self.bind([(part, task)], second),
        ]
        .map(|step| self.add(step));
        let others = self.prim(Prim::Sub, [count, half].map(ExprKind::Local));
        let both = self.bind([(rest, others)], ExprKind::Seq(steps.into_iter().collect()));
        let halved = self.sum(Prim::Div, count, 2);
        self.bind([(half, halved)], both)
    }

    /// The bindings with which a round starts, and its task, which gives `in_place` if nobody takes
    /// it. `sizes` are the count of results at hand, and the round's length.
    fn task(
        &mut self,
        range: FuncId,
        sizes: [(Var, ExprKind); 2],
        in_place: ExprKind,
    ) -> (Vec<(Var, ExprKind)>, ExprKind) {
        let mut state = Vec::from(sizes);
        for place in &self.slice.stepped {
            let value = match *place {
                Variable::Local(variable) => ExprKind::Local(variable),
                Variable::Global(global) => self.branch(
                    ExprKind::Bound(global),
                    ExprKind::Global(global),
                    ExprKind::Nil,
                ),
            };
            state.push((self.variable(), value));
        }
        let lead = self.lead(
            range,
            &state
                .iter()
                .map(|(variable, _)| *variable)
                .collect::<Vec<_>>(),
        );
        let is_ahead = self.prim(Prim::IsAhead, []);
        (state, self.branch(is_ahead, lead, in_place))
    }

    /// What the task of a round does. `state` is the count of results at hand, the round's length,
    /// and the stepped variables.
    fn lead(&mut self, range: FuncId, state: &[Var]) -> ExprKind {
        let (per_worker, patience) = if self.slice.may_end_early {
            (LEAD_PER_WORKER_BEFORE_EXIT, PATIENCE_BEFORE_EXIT)
        } else {
            (LEAD_PER_WORKER, PATIENCE)
        };
        let halves = self.by_workers(per_worker, LEAD - 2 * per_worker);
        let count = self.variable();
        let doubled = self.prim(Prim::Mul, [ExprKind::Local(state[1]), halves]);
        let parts = self.by_workers(PARTS, -PARTS);
        let share = self.prim(Prim::Div, [ExprKind::Local(count), parts]);
        let sizes = [
            ExprKind::Local(count),
            self.prim(Prim::Add, [share, ExprKind::Int(1)]),
        ];
        let locals = |variables: &[Var]| {
            variables
                .iter()
                .copied()
                .map(ExprKind::Local)
                .collect::<Vec<_>>()
        };
        let arguments = locals(&state[..2])
            .into_iter()
            .chain(sizes)
            .chain(locals(&state[2..]));
        let steps = [
            self.prim(Prim::LeadAhead, [ExprKind::Int(patience)]),
            self.call(range, arguments),
        ];
        let steps = self.seq(steps);
        let size = self.prim(Prim::Div, [doubled, ExprKind::Int(2)]);
        self.bind([(count, size)], steps)
    }
}

fn parts_of(program: &Ir, slice: &Slice) -> (Expr, Expr) {
    let parts = program.kind(slice.repeat).children();
    (parts[0], parts[1])
}

pub fn copy(program: &mut Ir, slice: &Slice) -> Copies {
    let (test, body) = parts_of(program, slice);
    let end = program.new_label();
    let mut writer = LoopWriter {
        program,
        slice,
        renamed: HashMap::new(),
    };
    let [results, taken, available] = [(); 3].map(|()| writer.variable());
    let take = |this: &mut LoopWriter, call: Expr| {
        let index = this.prim(Prim::Sub, [ExprKind::Local(taken), ExprKind::Int(1)]);
        let result = this.prim(Prim::VectorRef, [ExprKind::Local(results), index]);
        let steps = [
            this.step(taken, 1),
            if slice.may_print {
                this.prim(Prim::Replay, [result])
            } else {
                result
            },
        ];
        let next = ExprKind::Seq(steps.into_iter().map(|step| this.add(step)).collect());
        let has_result = this.prim(
            Prim::Less,
            [ExprKind::Local(taken), ExprKind::Local(available)],
        );
        ExprKind::If(this.add(has_result), this.add(next), call)
    };
    let test_copy = writer.duplicate(test, &take);
    let body_copy = writer.duplicate(body, &take);
    let taking = writer.iteration(test_copy, body_copy, end);
    let has_loops = writer
        .program
        .walk(slice.repeat)
        .skip(1)
        .any(|kind| matches!(kind, ExprKind::While(..)));
    let plain = (!has_loops).then(|| writer.program.copy(slice.repeat));
    Copies {
        ahead: writer.range_function(test, body),
        plain,
        taking,
        results,
        taken,
        available,
        end,
    }
}

pub fn replace_loop(program: &mut Ir, slice: &Slice, copies: Copies) {
    let Copies {
        ahead,
        plain,
        taking,
        results,
        taken,
        available,
        end,
    } = copies;
    let (test, body) = parts_of(program, slice);
    let none = ExprKind::Const(program.data.push(Datum::Vector(Vec::new())));
    let position = program.position(slice.repeat);
    let mut w = LoopWriter {
        program,
        slice,
        renamed: HashMap::new(),
    };
    let [done, length, left] = [(); 3].map(|()| w.variable());

    let share = w.sum(Prim::Div, done, GROWTH);
    let workers = w.prim(Prim::Workers, []);
    let share = w.prim(Prim::Div, [share, workers]);
    let sizes = [
        (available, w.prim(Prim::Length, [ExprKind::Local(results)])),
        (length, w.prim(Prim::Add, [share, ExprKind::Int(1)])),
    ];
    let (mut round, task) = w.task(ahead, sizes, none.clone());
    round.extend([(taken, ExprKind::Int(0)), (left, ExprKind::Local(length))]);

    let has_result = w.prim(
        Prim::Less,
        [ExprKind::Local(taken), ExprKind::Local(available)],
    );
    let take_results = ExprKind::While(w.add(has_result), taking);
    let has_iteration = w.prim(Prim::Greater, [ExprKind::Local(left), ExprKind::Int(0)]);
    let count = w.step(left, -1);
    let as_it_was = ExprKind::Seq(
        [w.iteration(test, body, end), w.add(count)]
            .into_iter()
            .collect(),
    );
    let run_round = w.repeat(has_iteration, as_it_was);
    let is_young = w.sum(Prim::Less, done, GROWN);
    let this_round = w.prim(
        Prim::Add,
        [ExprKind::Local(length), ExprKind::Local(available)],
    );
    let total = w.prim(Prim::Add, [ExprKind::Local(done), this_round]);
    let grow = w.set(done, total);
    let steps = [
        take_results,
        run_round,
        w.set(results, task),
        w.branch(is_young, grow, ExprKind::Nil),
    ]
    .map(|step| w.add(step));
    // A limit that is met in the loop is reported there.
    for repeat in &steps[..2] {
        w.program.exprs[*repeat].1 = position;
    }
    let round = w.bind(round, ExprKind::Seq(steps.into_iter().collect()));
    let rounds = w.repeat(ExprKind::Int(0), round);
    let all = w.seq([rounds]);
    let block = ExprKind::Block(end, w.add(all));
    let rounds = w.bind([(results, none), (done, ExprKind::Int(0))], block);
    w.program.exprs[slice.repeat].0 = match plain {
        Some(plain) => ExprKind::Sharing(plain, w.variable(), w.add(rounds)),
        None => rounds,
    };
}
