//! Writes the code of a loop whose calls run ahead:
//!
//! ```text
//! for the first few iterations, until a task has been taken:
//!     SPAWN: results = range(the next iteration);  one iteration, as it was
//! repeat
//!     SPAWN: more = range(the iterations after this round), from the present values of the stepped variables
//!     while results are left:  one iteration, with the next result in place of each call
//!     for `length` iterations: one iteration, as it was
//!     results = more
//!
//! range(count):  if it is short, the slice of each iteration
//!                else SPAWN the second half; range(the first half); REQUEST it, and take its results or else range(it)
//! ```
//!
//! A round grows with the iterations done, so a short loop still overlaps, and a long one seldom
//! pauses. Most loops are short and cheap, so the first rounds have code of their own, with no
//! bookkeeping. The copies use the same variables as the loop, since each lies in a function or
//! scope of its own.

use hashbrown::HashMap;
use tlisp_isa::{Arity, Datum, FuncId, GlobalId, Prim};

use super::slice::{Place, Slice};
use crate::ir::{Expr, Exprs, Function, Kind, Label, Program, Var};
use crate::limits::recurse;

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

pub struct Copies {
    /// See `range_function`.
    ahead: FuncId,
    /// One iteration for the first rounds; none if it has loops, whose calls would not run ahead in
    /// a copy.
    opening: Option<Expr>,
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
        Kind::Prim(
            prim,
            operands
                .into_iter()
                .map(|operand| self.add(operand))
                .collect(),
        )
    }

    fn seq(&mut self, steps: impl IntoIterator<Item = Kind>) -> Kind {
        Kind::Seq(
            steps
                .into_iter()
                .chain([Kind::Nil])
                .map(|step| self.add(step))
                .collect(),
        )
    }

    fn branch(&mut self, test: Kind, then: Kind, otherwise: Kind) -> Kind {
        Kind::If(self.add(test), self.add(then), self.add(otherwise))
    }

    fn repeat(&mut self, test: Kind, body: Kind) -> Kind {
        Kind::While(self.add(test), self.add(body))
    }

    fn bind(&mut self, bindings: impl IntoIterator<Item = (Var, Kind)>, body: Kind) -> Kind {
        Kind::Let(
            bindings
                .into_iter()
                .map(|(variable, value)| (variable, self.add(value)))
                .collect(),
            self.add(body),
        )
    }

    fn set(&mut self, variable: Var, value: Kind) -> Kind {
        Kind::SetLocal(variable, self.add(value))
    }

    fn step(&mut self, variable: Var, by: i32) -> Kind {
        let next = self.sum(Prim::Add, variable, by);
        self.set(variable, next)
    }

    fn sum(&mut self, prim: Prim, variable: Var, number: i32) -> Kind {
        self.prim(prim, [Kind::Local(variable), Kind::Int(number)])
    }

    /// `scale * workers + offset`.
    fn by_workers(&mut self, scale: i32, offset: i32) -> Kind {
        let workers = self.prim(Prim::Workers, []);
        let scaled = self.prim(Prim::Mul, [workers, Kind::Int(scale)]);
        self.prim(Prim::Add, [scaled, Kind::Int(offset)])
    }

    fn call(&mut self, function: FuncId, arguments: impl IntoIterator<Item = Kind>) -> Kind {
        Kind::Call(
            function,
            arguments
                .into_iter()
                .map(|argument| self.add(argument))
                .collect(),
        )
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
        recurse(|| {
            kind.children_mut()
                .for_each(|child| *child = self.duplicate(*child, wrap))
        });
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
            _ if slice.calls.contains(&expr) => {
                Kind::Seq(Exprs::from_elem(self.duplicate(expr, wrap), 1))
            }
            Kind::SetLocal(variable, value) if slice.needed.contains(&Place::Local(variable)) => {
                Kind::SetLocal(variable, self.duplicate(value, wrap))
            }
            Kind::SetGlobal(global, value) if let Some(&copy) = self.renamed.get(&global) => {
                Kind::SetLocal(copy, self.duplicate(value, wrap))
            }
            Kind::If(test, then, otherwise) if slice.tests.contains(&test) => Kind::If(
                self.duplicate(test, wrap),
                self.sliced(then, stop, wrap),
                self.sliced(otherwise, stop, wrap),
            ),
            Kind::If(first, ..) | Kind::Or(first, _) => {
                Kind::Seq(Exprs::from_elem(self.sliced(first, stop, wrap), 1))
            }
            Kind::Let(bindings, body) => {
                let bind = |(variable, value)| match slice.needed.contains(&Place::Local(variable))
                {
                    true => (variable, self.duplicate(value, wrap)),
                    false => (self.variable(), self.sliced(value, stop, wrap)),
                };
                Kind::Let(
                    bindings.into_iter().map(bind).collect(),
                    self.sliced(body, stop, wrap),
                )
            }
            other => Kind::Seq(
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
        let (mut parameters, stop) = (vec![at_hand, skip, count, grain], self.program.new_label());
        for place in &self.slice.stepped {
            parameters.push(match *place {
                Place::Local(variable) => variable,
                Place::Global(global) => *self
                    .renamed
                    .entry(global)
                    .or_insert(self.program.variables.push(String::new())),
            });
        }
        let wrap = |this: &mut Self, call: Expr| {
            let (yielded, leave) = (
                Kind::Prim(Prim::Yield, Exprs::from_elem(call, 1)),
                this.leave(stop),
            );
            let (is_due, make) = (
                this.sum(Prim::Less, skip, 0),
                this.branch(yielded, Kind::Nil, leave),
            );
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
        // `skip` counts down once the results at hand are passed, through zero to the last
        // iteration that is wanted.
        let (has_results, count_down) = (self.sum(Prim::Greater, at_hand, 0), self.step(skip, -1));
        let steps = [self.branch(has_results, Kind::Nil, count_down), iteration];
        let (goes_on, steps) = (
            self.prim(Prim::Greater, [Kind::Local(skip), Kind::Local(wanted)]),
            self.seq(steps),
        );
        let repeat = self.repeat(goes_on, steps);

        let id = self.program.functions.next_key();
        let halves = self.halves(id, &parameters[2..], stop);
        let is_long = self.sum(Prim::Same, wanted, 0);
        let steps = [repeat, self.branch(is_long, halves, Kind::Int(0))].map(|step| self.add(step));
        let block = Kind::Block(stop, self.add(Kind::Seq(steps.into_iter().collect())));
        let (is_long, all) = (
            self.prim(Prim::Greater, [count, grain].map(Kind::Local)),
            self.sum(Prim::Mul, count, -1),
        );
        let last = self.branch(is_long, Kind::Int(0), all);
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
            is_specialised: false,
            arity,
            parameters,
            body,
        })
    }

    /// Runs a range as two, of which the second is a task. `variables` are its count, and all that
    /// is passed on.
    fn halves(&mut self, range: FuncId, variables: &[Var], stop: Label) -> Kind {
        let (count, [half, rest, part]) = (variables[0], [(); 3].map(|()| self.variable()));
        let [first, away, here] =
            [(None, half), (Some(half), rest), (Some(half), rest)].map(|(skip, count)| {
                let bounds = [
                    Kind::Int(0),
                    skip.map_or(Kind::Int(0), Kind::Local),
                    Kind::Local(count),
                ];
                self.call(
                    range,
                    bounds
                        .into_iter()
                        .chain(variables[1..].iter().copied().map(Kind::Local)),
                )
            });
        let (leave, end) = (self.leave(stop), self.prim(Prim::Yield, [Kind::Unsupplied]));
        let (away, end, nil) = (self.add(away), self.add(end), self.add(Kind::Nil));
        self.program.exprs[away].1 = self.program.position(self.slice.repeat);
        let is_ahead = self.prim(Prim::IsAhead, []);
        let (task, take) = (
            self.branch(is_ahead, Kind::If(away, end, nil), Kind::Nil),
            self.prim(Prim::YieldAll, [Kind::Local(part)]),
        );
        let second = self.branch(Kind::Local(part), take, here);
        let steps = [
            self.branch(first, Kind::Nil, leave),
            self.bind([(part, task)], second),
        ]
        .map(|step| self.add(step));
        let others = self.prim(Prim::Sub, [count, half].map(Kind::Local));
        let (both, halved) = (
            self.bind([(rest, others)], Kind::Seq(steps.into_iter().collect())),
            self.sum(Prim::Div, count, 2),
        );
        self.bind([(half, halved)], both)
    }

    /// The rounds of one iteration, for as long as none has results to take.
    fn first_rounds(&mut self, range: FuncId, iteration: Expr, results: Var, done: Var) -> Kind {
        let ([at_hand, length, more], taken) =
            ([(); 3].map(|()| self.variable()), self.program.new_label());
        let (state, task) = self.task(
            range,
            [(at_hand, Kind::Int(0)), (length, Kind::Int(1))],
            Kind::Nil,
        );
        let go_on = [self.set(results, Kind::Local(more)), self.leave(taken)];
        let (go_on, count) = (self.seq(go_on), self.step(done, 1));
        let check = self.branch(Kind::Local(more), go_on, count);
        let steps = [
            Kind::Seq(Exprs::from_elem(iteration, 1)),
            self.set(more, task),
            check,
        ];
        let steps = self.seq(steps);
        let (round, most) = (
            self.bind(state.into_iter().chain([(more, Kind::Nil)]), steps),
            self.by_workers(GROWTH, 0),
        );
        let is_young = self.prim(Prim::Less, [Kind::Local(done), most]);
        let rounds = self.repeat(is_young, round);
        Kind::Block(
            taken,
            self.program
                .exprs
                .push((rounds, self.program.position(self.slice.repeat))),
        )
    }

    /// The bindings with which a round starts, and its task, which gives `in_place` if nobody takes
    /// it. `sizes` are the count of results at hand, and the round's length.
    fn task(
        &mut self,
        range: FuncId,
        sizes: [(Var, Kind); 2],
        in_place: Kind,
    ) -> (Vec<(Var, Kind)>, Kind) {
        let mut state = Vec::from(sizes);
        for place in &self.slice.stepped {
            let value = match *place {
                Place::Local(variable) => Kind::Local(variable),
                Place::Global(global) => {
                    self.branch(Kind::Bound(global), Kind::Global(global), Kind::Nil)
                }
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
    fn lead(&mut self, range: FuncId, state: &[Var]) -> Kind {
        // With two workers it is half as long again as the round, and is cut short when that ends.
        // With more, most of the work is in it, since the worker at home can help; but less where
        // an exit may make it needless.
        let (halves, patience) = match self.slice.may_end_early {
            true => (self.by_workers(3, -3), PATIENCE_BEFORE_EXIT),
            false => (self.by_workers(8, -13), PATIENCE),
        };
        let (count, doubled) = (
            self.variable(),
            self.prim(Prim::Mul, [Kind::Local(state[1]), halves]),
        );
        let parts = self.by_workers(PARTS, -PARTS);
        let share = self.prim(Prim::Div, [Kind::Local(count), parts]);
        let sizes = [
            Kind::Local(count),
            self.prim(Prim::Add, [share, Kind::Int(1)]),
        ];
        let locals = |variables: &[Var]| {
            variables
                .iter()
                .copied()
                .map(Kind::Local)
                .collect::<Vec<_>>()
        };
        let arguments = locals(&state[..2])
            .into_iter()
            .chain(sizes)
            .chain(locals(&state[2..]));
        let steps = [
            self.prim(Prim::LeadAhead, [Kind::Int(patience)]),
            self.call(range, arguments),
        ];
        let (steps, size) = (
            self.seq(steps),
            self.prim(Prim::Div, [doubled, Kind::Int(2)]),
        );
        self.bind([(count, size)], steps)
    }
}

fn parts_of(program: &Program, slice: &Slice) -> (Expr, Expr) {
    let parts = program.kind(slice.repeat).children();
    (parts[0], parts[1])
}

pub fn copy(program: &mut Program, slice: &Slice) -> Copies {
    let ((test, body), end) = (parts_of(program, slice), program.new_label());
    let mut writer = Writer {
        program,
        slice,
        renamed: HashMap::new(),
    };
    let [results, taken, available] = [(); 3].map(|()| writer.variable());
    let take = |this: &mut Writer, call: Expr| {
        let index = this.prim(Prim::Sub, [Kind::Local(taken), Kind::Int(1)]);
        let result = this.prim(Prim::VectorRef, [Kind::Local(results), index]);
        let steps = [
            this.step(taken, 1),
            if slice.may_print {
                this.prim(Prim::Replay, [result])
            } else {
                result
            },
        ];
        let next = Kind::Seq(steps.into_iter().map(|step| this.add(step)).collect());
        let has_result = this.prim(Prim::Less, [Kind::Local(taken), Kind::Local(available)]);
        Kind::If(this.add(has_result), this.add(next), call)
    };
    let (test_copy, body_copy) = (writer.duplicate(test, &take), writer.duplicate(body, &take));
    let taking = writer.iteration(test_copy, body_copy, end);
    let has_loops = writer
        .program
        .walk(slice.repeat)
        .skip(1)
        .any(|kind| matches!(kind, Kind::While(..)));
    let opening = (!has_loops).then(|| {
        let [test, body] = [test, body]
            .map(|part| writer.duplicate(part, &|_, call| Kind::Seq(Exprs::from_elem(call, 1))));
        writer.iteration(test, body, end)
    });
    Copies {
        ahead: writer.range_function(test, body),
        opening,
        taking,
        results,
        taken,
        available,
        end,
    }
}

pub fn replace_loop(program: &mut Program, slice: &Slice, copies: Copies) {
    let Copies {
        ahead,
        opening,
        taking,
        results,
        taken,
        available,
        end,
    } = copies;
    let ((test, body), none) = (
        parts_of(program, slice),
        Kind::Const(program.data.push(Datum::Vector(Vec::new()))),
    );
    let position = program.position(slice.repeat);
    let mut w = Writer {
        program,
        slice,
        renamed: HashMap::new(),
    };
    let [done, length, left] = [(); 3].map(|()| w.variable());

    let (share, workers) = (w.sum(Prim::Div, done, GROWTH), w.prim(Prim::Workers, []));
    let share = w.prim(Prim::Div, [share, workers]);
    let sizes = [
        (available, w.prim(Prim::Length, [Kind::Local(results)])),
        (length, w.prim(Prim::Add, [share, Kind::Int(1)])),
    ];
    let (mut round, task) = w.task(ahead, sizes, none.clone());
    round.extend([(taken, Kind::Int(0)), (left, Kind::Local(length))]);

    let has_result = w.prim(Prim::Less, [Kind::Local(taken), Kind::Local(available)]);
    let take_results = Kind::While(w.add(has_result), taking);
    let (has_iteration, count) = (
        w.prim(Prim::Greater, [Kind::Local(left), Kind::Int(0)]),
        w.step(left, -1),
    );
    let as_it_was = Kind::Seq(
        [w.iteration(test, body, end), w.add(count)]
            .into_iter()
            .collect(),
    );
    let run_round = w.repeat(has_iteration, as_it_was);
    let is_young = w.sum(Prim::Less, done, GROWN);
    let this_round = w.prim(Prim::Add, [Kind::Local(length), Kind::Local(available)]);
    let total = w.prim(Prim::Add, [Kind::Local(done), this_round]);
    let grow = w.set(done, total);
    let steps = [
        take_results,
        run_round,
        w.set(results, task),
        w.branch(is_young, grow, Kind::Nil),
    ]
    .map(|step| w.add(step));
    // A limit that is met in the loop is reported there.
    steps[..2]
        .iter()
        .for_each(|repeat| w.program.exprs[*repeat].1 = position);
    let round = w.bind(round, Kind::Seq(steps.into_iter().collect()));
    let rounds = w.repeat(Kind::Int(0), round);
    let opening = opening.map(|iteration| w.first_rounds(ahead, iteration, results, done));
    let all = w.seq(opening.into_iter().chain([rounds]));
    let block = Kind::Block(end, w.add(all));
    w.program.exprs[slice.repeat].0 = w.bind([(results, none), (done, Kind::Int(0))], block);
}
