//! Writes the code that runs an update on a partial value.
//!
//! An update of a shared variable has two copies. A job that holds the variable runs it as it was
//! written. A task that does not asks the VM to *defer* the variable, and runs the other copy on the
//! partial value: in a second global, or in a box of its own.

use hashbrown::HashMap;
use smallvec::smallvec;
use tlisp_isa::reduction::PARTIAL_PREFIX;
use tlisp_isa::{GlobalId, Prim, Reduction};

use crate::ir::template::fill;
use crate::ir::{Expr, ExprKind, Exprs, Ir, Update, Var, Variable};
use crate::parallel::analyse::Analysis;
use crate::parallel::facts::Facts;

/// The code for each update of a shared variable that is worth deferring.
pub fn lower(program: &mut Ir, facts: &Facts) -> HashMap<Expr, Expr> {
    let sites = worth_deferring(&facts.analysis(program));
    let mut partials = HashMap::new();
    let lowered = |site| (site, two_copies(program, site, &mut partials));
    sites.into_iter().map(lowered).collect()
}

/// Leaves out the updates whose loop, or else whose function, reads the variable anyway.
fn worth_deferring(analysis: &Analysis) -> Vec<Expr> {
    let program = analysis.program;
    let mut sites = Vec::new();
    for (id, function) in &program.functions {
        let mut pending = vec![(function.body, analysis.summary(id).uses)];
        while let Some((expr, mut uses)) = pending.pop() {
            let kind = program.kind(expr);
            match *kind {
                ExprKind::While(..) => uses = analysis.effects(expr).summary.uses,
                ExprKind::Update(update, _) => {
                    let updated = analysis.updated_by(update);
                    if !updated.is_empty() && !updated.meets(uses) {
                        sites.push(expr);
                    }
                }
                _ => {}
            }
            pending.extend(kind.children().into_iter().map(|child| (child, uses)));
        }
    }
    sites
}

/// Where a partial value lies.
#[derive(Clone, Copy)]
enum Partial {
    Global(GlobalId),
    /// In the box that this variable holds.
    Boxed(Var),
}

fn two_copies(program: &mut Ir, site: Expr, partials: &mut HashMap<String, GlobalId>) -> Expr {
    let ExprKind::Update(id, plain) = *program.kind(site) else {
        unreachable!("only updates are lowered")
    };
    let update = program.updates[id].clone();
    if let ([variable @ Variable::Local(_)], false) = (&update.variables[..], update.is_threaded) {
        return on_one_box(program, &update, *variable, plain);
    }
    let mut places = HashMap::new();
    let mut joins = Exprs::new();
    let mut boxes = Vec::new();
    for &variable in &update.variables {
        let (place, join) = match variable {
            Variable::Global(global) => {
                let name = partial_name(program, &update, global);
                let partial = *partials
                    .entry(name.clone())
                    .or_insert_with(|| program.globals.push(name));
                let join = program.add(ExprKind::Join(global, partial));
                (Partial::Global(partial), join)
            }
            Variable::Local(_) => {
                let [joined, viewed] = [(); 2].map(|()| program.add(ExprKind::Reference(variable)));
                let own = program.temporary();
                boxes.push((own, fill!(program, "(%partial viewed)", viewed)));
                (
                    Partial::Boxed(own),
                    fill!(program, "(%join-box joined)", joined),
                )
            }
        };
        places.insert(variable, place);
        joins.push(join);
    }

    let leader = update.variables[0];
    let guarded = guard(program, &update, plain, ExprKind::Reference(leader), false);
    let deferred = on_partials(program, guarded, &places);
    let deferred = program.add(ExprKind::Let(boxes, deferred));
    let is_deferred: Exprs = match places[&leader] {
        Partial::Global(partial) => {
            smallvec![program.add(ExprKind::Held(Variable::Global(partial)))]
        }
        Partial::Boxed(_) => Exprs::new(),
    };
    fill!(
        program,
        "(if (or is-held (null? (or is-deferred (begin joins (%defer reduction)))))
             plain
             deferred)",
        is_held = program.add(ExprKind::Held(leader)),
        is_deferred,
        joins,
        reduction = update.reduction as i32,
        plain,
        deferred,
    )
}

/// The usual update of a captured variable, which native code makes without a call.
fn on_one_box(program: &mut Ir, update: &Update, variable: Variable, plain: Expr) -> Expr {
    let own = program.temporary();
    let guarded = guard(program, update, plain, ExprKind::Reference(variable), false);
    let places = HashMap::from([(variable, Partial::Boxed(own))]);
    fill!(
        program,
        "(if is-held
             plain
             (let ((own (%defer-box reference reduction))) (if own deferred again)))",
        is_held = program.add(ExprKind::Held(variable)),
        reference = program.add(ExprKind::Reference(variable)),
        reduction = update.reduction as i32,
        deferred = on_partials(program, guarded, &places),
        again = program.copy(plain),
        own,
        plain,
    )
}

/// Updates share a partial value only if they agree in all that the merge depends on.
fn partial_name(program: &Ir, update: &Update, global: GlobalId) -> String {
    let mut name = format!("{PARTIAL_PREFIX}{:?}", update.reduction).to_lowercase();
    name += &format!(" of {:?}", program.globals[global]);
    for variable in update
        .variables
        .iter()
        .filter(|_| update.variables.len() > 1)
    {
        name += &match *variable {
            Variable::Global(other) => format!(" with {:?}", program.globals[other]),
            Variable::Local(other) => format!(" with {}", other.as_u32()),
        };
    }
    name
}

fn on_partials(program: &mut Ir, statement: Expr, places: &HashMap<Variable, Partial>) -> Expr {
    let copy = program.copy(statement);
    for expr in program.exprs_in(copy).collect::<Vec<_>>() {
        let kind = program.kind(expr);
        let (variable, value) = match (kind.variable_read(), kind.assignment()) {
            (Some(variable), _) => (variable, None),
            (_, Some((variable, value))) => (variable, Some(value)),
            _ => continue,
        };
        program.exprs[expr].0 = match (places.get(&variable), value) {
            (None, _) => continue,
            (Some(&Partial::Global(partial)), None) => ExprKind::Global(partial),
            (Some(&Partial::Global(partial)), Some(value)) => ExprKind::SetGlobal(partial, value),
            (Some(&Partial::Boxed(own)), value) => {
                let own = program.add(ExprKind::Local(own));
                match value {
                    None => ExprKind::Prim(Prim::Unbox, smallvec![own]),
                    Some(value) => ExprKind::Prim(Prim::SetBox, smallvec![own, value]),
                }
            }
        };
    }
    copy
}

/// An update's `statement`, for a variable that may hold a partial value. `reference` names the
/// variable to the VM; unless it `may_be_whole`, that has deferred it.
///
/// Only integers may be summed in any order, so each other term goes to the VM. And after a NaN has
/// been taken as the best, anything beats it, which no merge could know.
pub fn guard(
    program: &mut Ir,
    update: &Update,
    statement: Expr,
    reference: ExprKind,
    may_be_whole: bool,
) -> Expr {
    if update.is_threaded && update.reduction.rounds() {
        return guard_call(program, update, statement, reference);
    }
    let Some(operand) = &update.operand else {
        return statement;
    };
    let [tested, term] = [(); 2].map(|()| program.add(operand.clone()));
    if update.takes_nan {
        let text = "(begin (if (= tested term) () (%abandon)) statement)";
        return fill!(program, text, tested, term, statement);
    }
    let variable = update.variables[0];
    let [first, second, partial] = [(); 3].map(|()| program.add(variable.read()));
    let operands = smallvec![program.add(reference), partial, term];
    let keep = if update.subtracts {
        Prim::KeepNegated
    } else {
        Prim::KeepTerm
    };
    let keep = program.add(ExprKind::Prim(keep, operands));
    let are_exact = match operand {
        ExprKind::Int(_) => fill!(program, "(integerp first)", first),
        _ => fill!(
            program,
            "(and (integerp first) (integerp tested))",
            first,
            tested
        ),
    };
    if !may_be_whole {
        let keep = program.add(variable.assigned(keep));
        return fill!(
            program,
            "(if are-exact statement keep)",
            are_exact,
            statement,
            keep
        );
    }
    let kept = program.temporary();
    let read_kept = program.add(ExprKind::Local(kept));
    fill!(
        program,
        "(if (or are-exact (floatp second))
             statement
             (let ((kept keep)) (if kept take again)))",
        are_exact,
        second,
        statement,
        kept,
        keep,
        take = program.add(variable.assigned(read_kept)),
        again = program.copy(statement),
    )
}

/// The terms that a function adds cannot be kept, so a partial total must be an integer before the
/// call and after it. A term that is no number has a task give up.
fn guard_call(program: &mut Ir, update: &Update, statement: Expr, reference: ExprKind) -> Expr {
    let total = update.locals().next().expect("a threaded total is a local");
    fill!(
        program,
        "(let ((held reference))
           (if (integerp total)
               ()
               (setq total (or (%keep-term held total empty) total)))
           (if (integerp total) () (%keep-term held total ()))
           (%tentative)
           statement
           (if (integerp total) () (%keep-term held total ())))",
        reference = program.add(reference),
        total,
        empty = i32::from(update.reduction == Reduction::Product),
        statement,
    )
}
