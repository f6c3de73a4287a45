//! Writes the two forms of a loop whose iterations can be shared: the *plain* one, as it was, with a
//! way out to the rounds; and the function that runs a *range* of its iterations.
//!
//! While the rounds run, each variable that the loop carries and does not step is in a box, so that
//! the VM merges, commits and validates it as it does any captured variable. A range keeps it in a
//! local of its own, and stores it at its end. The copies use the same variables as the loop, since
//! each lies in a function or scope of its own.

use hashbrown::HashMap;
use smallvec::smallvec;
use tlisp_isa::{Arity, FuncId};

use super::plan::Plan;
use super::rounds;
use super::state::{unpack, values_of, with_stepped};
use crate::ir::captures::Captures;
use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, IrFunction, Label, Update, Var, Variable};
use crate::parallel::updates::lower::guard;
use crate::syntax::stack::recurse;

/// A loop whose functions are written, or are being written.
struct Shared<'p> {
    plan: &'p Plan,
    /// The variable that holds the box of each carried one.
    boxes: HashMap<Var, Var>,
}

impl<'p> Shared<'p> {
    fn new(program: &mut Ir, plan: &'p Plan) -> Self {
        let reduced = plan.reduced.iter().flat_map(Update::locals);
        let others = plan.private.iter().chain(&plan.checked).copied();
        let carried = reduced.chain(others);
        Self {
            plan,
            boxes: carried.map(|it| (it, program.temporary())).collect(),
        }
    }

    fn reduces(&self, update: &Update) -> bool {
        self.plan.reduced.iter().any(|own| own.merges_like(update))
    }

    /// Takes the values of an update's variables, whole or partial, from their boxes.
    fn load(&self, program: &mut Ir, update: &Update) -> Exprs {
        let mut steps = Exprs::new();
        for variable in update.locals() {
            steps.push(fill!(
                program,
                "(%join-box held)",
                held = self.boxes[&variable]
            ));
        }
        let reduction = update.reduction as i32;
        steps.push(fill!(program, "(%defer reduction)", reduction));
        for variable in update.locals() {
            let text = "(setq variable (%unbox (%partial held)))";
            steps.push(fill!(program, text, variable, held = self.boxes[&variable]));
        }
        steps
    }

    fn store(&self, program: &mut Ir, update: &Update) -> Exprs {
        let text = "(%set-box (%partial held) variable)";
        let store = |variable| fill!(program, text, held = self.boxes[&variable], variable);
        update.locals().map(store).collect()
    }
}

/// The range function that a copy is for.
#[derive(Clone, Copy)]
struct InRange<'a> {
    shared: &'a Shared<'a>,
    end: Var,
    values: Var,
    out: Label,
    /// Whether a sum or product may be partial there.
    is_guarded: bool,
}

struct Writer<'a> {
    program: &'a mut Ir,
    captures: &'a Captures,
}

/// The loops that have their functions, each with that of its rounds.
type Written<'p> = HashMap<Expr, (Shared<'p>, FuncId)>;

/// `plans` has each loop before those inside it.
pub fn build(program: &mut Ir, captures: &Captures, plans: &[Plan]) {
    let mut writer = Writer { program, captures };
    let mut written = Written::new();
    // Every copy is made before any loop changes, so a nest does not double at each level.
    let mut diversions = Vec::new();
    for plan in plans.iter().rev() {
        let shared = Shared::new(writer.program, plan);
        let range = writer.ranges(&shared, &written);
        let rounds = rounds::write(writer.program, captures, plan, range);
        diversions.push((plan.repeat, writer.divert(&shared, rounds, None)));
        written.insert(plan.repeat, (shared, rounds));
    }
    for (repeat, (site, diverted)) in diversions {
        let plain = program.exprs.push(program.exprs[repeat].clone());
        program.exprs[repeat].0 = ExprKind::Sharing(plain, site, diverted);
    }
}

impl Writer<'_> {
    /// As `range`. The guards on the terms of a sum would slow a light loop, and keep its doubles
    /// boxed, so a job that holds the whole sum runs a copy without them.
    fn ranges(&mut self, shared: &Shared, written: &Written) -> FuncId {
        let guarded = self.range(shared, written, true);
        let sums = shared
            .plan
            .reduced
            .iter()
            .filter(|it| it.reduction.rounds());
        let owns = |sum| fill!(self.program, "(%owns? held)", held = shared.boxes[&sum]);
        let are_whole: Exprs = sums.flat_map(Update::locals).map(owns).collect();
        if are_whole.is_empty() || shared.plan.is_heavy {
            return guarded;
        }
        let whole = self.range(shared, written, false);
        let [state, count] = [(); 2].map(|()| self.program.temporary());
        let text = "(if (and are-whole) (whole state count) (guarded state count))";
        let body = fill!(self.program, text, are_whole, whole, guarded, state, count);
        self.program.add_helper("range", vec![state, count], body)
    }

    /// `(range state count)`, which runs so many iterations, and gives the state after them. It has
    /// the name of the loop's function, and stands for that in a trace.
    fn range(&mut self, shared: &Shared, written: &Written, is_guarded: bool) -> FuncId {
        let plan = shared.plan;
        let [state, count, end, values] = [(); 4].map(|()| self.program.temporary());
        let out = self.program.new_label();
        let context = InRange {
            shared,
            end,
            values,
            out,
            is_guarded,
        };
        let parts = self.program.kind(plan.repeat).children();
        let [test, body] = [0, 1].map(|at| self.copy(parts[at], context, written));
        let (bound, goes_on, count_down) = self.counting(plan, count);
        let iterations = fill!(
            self.program,
            "(while goes-on
               (if test () (begin (setq end 0) (return-from out)))
               body
               count-down)",
            goes_on,
            test,
            end,
            out,
            body,
            count_down,
        );
        // A limit that is met in the loop is reported there.
        self.program.exprs[iterations].1 = self.program.position(plan.repeat);

        let (bindings, mut loads, stores) = self.carried(shared, is_guarded);
        let mut stepped = Vec::new();
        for &variable in &plan.steps.stepped {
            match variable {
                Variable::Local(own) if !self.captures.is_shared(variable) => stepped.push(own),
                _ => {
                    let given = self.program.temporary();
                    let read = self.program.add(ExprKind::Local(given));
                    loads.push(self.program.add(variable.assigned(read)));
                    stepped.push(given);
                }
            }
        }
        let body = fill!(
            self.program,
            "(let ((end ()) (values ()))
               loads
               bound
               (block out iterations)
               stores
               (list end values last))",
            end,
            values,
            loads,
            bound,
            out,
            iterations,
            stores,
            last = values_of(self.program, plan.steps.stepped.iter().copied()),
        );
        let body = self.program.add(ExprKind::Let(bindings, body));
        let body = with_stepped(self.program, state, &stepped, body);
        self.program.functions.push(IrFunction {
            position: None,
            exported: false,
            lifted: true,
            needs_caller_frame: false,
            operator: None,
            arity: Arity::exactly(2),
            parameters: vec![state, count],
            body,
            ..self.program.functions[plan.function].clone()
        })
    }

    /// How a range makes `count` iterations: what it does first, its test, and the end of each.
    ///
    /// A light loop stops at a value of its own counter instead. Unless that is an integer, the loop
    /// is not split, so it may as well run to its end.
    fn counting(&mut self, plan: &Plan, count: Var) -> (Exprs, Expr, Exprs) {
        let program = &mut *self.program;
        let counters = plan.steps.counters.iter().flatten();
        let steady = counters.filter(|_| !plan.is_heavy).find_map(|counter| {
            let ExprKind::Int(stride @ 1..) = *program.kind(counter.stride) else {
                return None;
            };
            Some((
                counter.variable,
                if counter.falls { -stride } else { stride },
            ))
        });
        let Some((counter, stride)) = steady else {
            let count_down = fill!(program, "(setq count (- count 1))", count);
            return (
                Exprs::new(),
                fill!(program, "(> count 0)", count),
                smallvec![count_down],
            );
        };
        let [first, now] = [(); 2].map(|()| values_of(program, [counter]));
        let text =
            "(let ((start first)) (setq count (and (integerp start) (+ start (* count stride)))))";
        let bound = fill!(program, text, first, count, stride);
        (
            smallvec![bound],
            fill!(program, "(null? (equal now count))", now, count),
            Exprs::new(),
        )
    }

    /// A range's bindings of the carried variables, its first steps, and its last.
    fn carried(&mut self, shared: &Shared, is_guarded: bool) -> (Vec<(Var, Expr)>, Exprs, Exprs) {
        let program = &mut *self.program;
        let mut bindings = Vec::new();
        let mut loads = Exprs::new();
        let mut stores = Exprs::new();
        let mut checked = shared.plan.checked.clone();
        for update in &shared.plan.reduced {
            if !is_guarded && update.reduction.rounds() {
                checked.extend(update.locals());
                continue;
            }
            bindings.extend(update.locals().map(|it| (it, program.add(ExprKind::Nil))));
            loads.extend(shared.load(program, update));
            stores.extend(shared.store(program, update));
        }
        for variable in checked {
            let held = shared.boxes[&variable];
            bindings.push((variable, fill!(program, "(%unbox held)", held)));
            stores.push(fill!(program, "(%set-box held variable)", held, variable));
        }
        for &variable in &shared.plan.private {
            let text = "(if (%unsupplied? variable) () (%set-box held variable))";
            bindings.push((variable, program.add(ExprKind::Unsupplied)));
            stores.push(fill!(
                program,
                text,
                variable,
                held = shared.boxes[&variable]
            ));
        }
        (bindings, loads, stores)
    }

    /// A copy of part of a loop, for its range function. Those `written` inside it stay shared.
    fn copy(&mut self, expr: Expr, context: InRange, written: &Written) -> Expr {
        let exits = &context.shared.plan.exits;
        if let Some(index) = exits.iter().position(|(exit, _)| *exit == expr) {
            let named = exits[index].1.iter().copied().map(Variable::Local);
            return fill!(
                self.program,
                "(begin (setq end number) (setq values (list named)) (return-from out))",
                end = context.end,
                number = index as i32 + 1,
                values = context.values,
                named = values_of(self.program, named),
                out = context.out,
            );
        }
        let (mut kind, position) = self.program.exprs[expr].clone();
        recurse(|| {
            for child in kind.children_mut() {
                *child = self.copy(*child, context, written);
            }
        });
        if let ExprKind::Update(id, statement) = kind
            && let update = self.program.updates[id].clone()
            && context.shared.reduces(&update)
            && let Variable::Local(leader) = update.variables[0]
        {
            let held = ExprKind::Local(context.shared.boxes[&leader]);
            if !context.is_guarded && update.reduction.rounds() {
                return statement;
            }
            return guard(self.program, &update, statement, held, true);
        }
        let copy = self.program.exprs.push((kind, position));
        let Some((inner, rounds)) = written.get(&expr) else {
            return copy;
        };
        let (site, diverted) = self.divert(inner, *rounds, Some(context));
        self.program.add(ExprKind::Sharing(copy, site, diverted))
    }

    /// The code that leaves the rest of a plain loop to its rounds, and the variable in which it
    /// expects the loop's site. If that loop is in the range of another, `around` has this.
    fn divert(&mut self, shared: &Shared, rounds: FuncId, around: Option<InRange>) -> (Var, Expr) {
        let plan = shared.plan;
        let [site, state] = [(); 2].map(|()| self.program.temporary());
        let (boxes, stores, mut loads) = self.boxed(shared, around.map(|it| it.shared));

        // The last range has assigned the shared ones itself.
        let last: Vec<Var> = plan
            .steps
            .stepped
            .iter()
            .map(|_| self.program.temporary())
            .collect();
        let mut moves = Exprs::new();
        for (&variable, &value) in plan.steps.stepped.iter().zip(&last) {
            if !self.captures.is_shared(variable) {
                let value = self.program.add(ExprKind::Local(value));
                moves.push(self.program.add(variable.assigned(value)));
            }
        }
        let moves = self.program.sequence(moves);
        loads.push(with_stepped(self.program, state, &last, moves));

        let mut exits = Exprs::new();
        for (number, (exit, named)) in (1..).zip(&plan.exits) {
            let exit = match around {
                Some(context) => self.copy(*exit, context, &Written::new()),
                None => self.program.copy(*exit),
            };
            let values = fill!(self.program, "(car (cdr state))", state);
            let exit = unpack(self.program, values, named, exit);
            let text = "(if (= (car state) number) exit)";
            exits.push(fill!(self.program, text, state, number, exit));
        }
        let rest = fill!(
            self.program,
            "(begin stores (let ((state (rounds site (list () () first)))) loads exits ()))",
            stores,
            state,
            rounds,
            site,
            first = values_of(self.program, plan.steps.stepped.iter().copied()),
            loads,
            exits,
        );
        (site, self.program.add(ExprKind::Let(boxes, rest)))
    }

    /// The bindings of a loop's boxes, the steps before its rounds, and those after them. A variable
    /// that the range `around` it reduces may hold a partial value, and so keeps that range's box.
    fn boxed(
        &mut self,
        shared: &Shared,
        around: Option<&Shared>,
    ) -> (Vec<(Var, Expr)>, Exprs, Exprs) {
        let program = &mut *self.program;
        let mut boxes = Vec::new();
        let mut stores = Exprs::new();
        let mut loads = Exprs::new();
        let mut own = shared.plan.checked.clone();
        for update in &shared.plan.reduced {
            let Some(outer) = around.filter(|outer| outer.reduces(update)) else {
                own.extend(update.locals());
                continue;
            };
            for variable in update.locals() {
                let held = program.add(ExprKind::Local(outer.boxes[&variable]));
                boxes.push((shared.boxes[&variable], held));
            }
            stores.extend(outer.store(program, update));
            loads.extend(outer.load(program, update));
        }
        for variable in own {
            let held = shared.boxes[&variable];
            boxes.push((held, fill!(program, "(%box variable)", variable)));
            loads.push(fill!(
                program,
                "(setq variable (%unbox held))",
                variable,
                held
            ));
        }
        for &variable in &shared.plan.private {
            let held = shared.boxes[&variable];
            let none = program.add(ExprKind::Unsupplied);
            let text =
                "(let ((last (%unbox held))) (if (%unsupplied? last) () (setq variable last)))";
            boxes.push((held, fill!(program, "(%box none)", none)));
            loads.push(fill!(program, text, held, variable));
        }
        (boxes, stores, loads)
    }
}
