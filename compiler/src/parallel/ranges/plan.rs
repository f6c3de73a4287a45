//! Decides whether a loop's iterations can be shared, by sorting the variables that it carries from
//! one to the next.
//!
//! | Sort | In a range | At its REQUEST |
//! |---|---|---|
//! | Stepped | Computed for the range's start | Nothing |
//! | Private: assigned before it is read | Its own | The last value is kept |
//! | Reduced: only updated | A partial value | Merged in order |
//! | Predicted: a count of draws | Guessed from the iterations so far | Checked |
//! | Checked: seldom assigned | Read as given | Checked |

use std::collections::BTreeSet;

use hashbrown::HashMap;
use tlisp_isa::graph::VariableSet;
use tlisp_isa::{FuncId, GlobalId, Prim, limits};

use super::steps::{Stepper, Steps};
use super::stores;
use super::survey::{Survey, survey};
use crate::ir::{Expr, ExprKind, Ir, Update, Var, Variable};
use crate::parallel::analyse::Analysis;
use crate::parallel::effects::Workload;

/// A larger loop, or a deeper nest, is left alone, since each level is copied whole.
const LARGEST_LOOP: usize = 2000;
const MOST_INNER_LOOPS: usize = 24;

/// A loop that must be walked to find a range's start, and that has no long step, gains only if its
/// body is larger than this, and so many times as large as that walk.
const LEAST_WALKED_BODY: usize = 30;
const BODY_PER_STEP: usize = 4;

/// How many of the library's own functions may lie between its loop and the program's function.
const CALLBACK_DEPTH: usize = 1;

/// Why a loop's iterations are not shared.
#[derive(Clone, Copy)]
pub enum Refusal {
    /// Each iteration needs what the last one made of this variable.
    Carries(Variable),
    /// The same, of one of these shared variables.
    CarriesShared(VariableSet),
    ReadsInput,
    /// Each iteration needs what the last one has put into the place of this store.
    CarriesPlace(Expr),
    /// The iterations differ only by the data, which this store changes.
    Repeats(Expr),
    /// This store is into a pair that the iterations share, which cannot be drafted.
    StoresPair(Expr),
    /// An iteration does little but make this store.
    CheapStore(Expr),
    /// Nothing says how its iterations differ.
    NoSteps,
    TooLight,
    TooIntricate,
}

pub struct Plan {
    pub function: FuncId,
    pub repeat: Expr,
    /// Each exit, with the variables of the loop's own scopes that it names.
    pub exits: Vec<(Expr, Vec<Var>)>,
    pub steps: Steps,
    /// The next three hold only unboxed variables. The VM sees to the others.
    pub reduced: Vec<Update>,
    pub private: Vec<Var>,
    pub checked: Vec<Var>,
    pub reduced_shared: VariableSet,
    pub checked_shared: VariableSet,
    pub predicted: Option<GlobalId>,
    /// Whether it assigns more than constants to a checked variable, so that tasks may well be
    /// wasted.
    pub is_doubtful: bool,
    /// Whether the first iteration is likely to change what the others would be given.
    pub warms_up: bool,
    pub is_heavy: bool,
    pub may_end_early: bool,
    /// Whether an iteration may change data or a binding for a while, so that a range should be lent
    /// only between two.
    pub has_boundaries: bool,
    /// Whether it may change a pair that the steps read. A range's start is then checked.
    pub checks_starts: bool,
}

/// What the program's functions do to the shared variables.
pub struct Habits {
    /// Some function assigns them at each call, or updates their contents.
    restless: VariableSet,
    /// The globals that functions assign only by adding a constant.
    counting: Vec<GlobalId>,
}

impl Habits {
    pub fn of(analysis: &Analysis) -> Self {
        let program = analysis.program;
        let mut restless = VariableSet::default();
        let mut counts = HashMap::new();
        for function in program.functions.values().skip(1) {
            for (expr, is_sure) in program.exprs_with_certainty(function.body) {
                if let Some((variable, value)) = program.kind(expr).assignment() {
                    if is_sure || program.walk(value).any(ExprKind::is_update_in_place) {
                        restless |= analysis.bit_of(variable);
                    }
                    *counts.entry(variable).or_insert(true) &= is_count(program, variable, value);
                }
            }
        }
        let is_counting = |id: &GlobalId| counts.get(&Variable::Global(*id)) == Some(&true);
        Self {
            restless,
            counting: program.globals.keys().filter(is_counting).collect(),
        }
    }
}

fn is_count(program: &Ir, variable: Variable, value: Expr) -> bool {
    let ExprKind::Prim(Prim::Add | Prim::Sub, operands) = program.kind(value) else {
        return false;
    };
    program.kind(operands[0]).variable_read() == Some(variable)
        && matches!(program.kind(operands[1]), ExprKind::Int(_))
}

pub fn plan(
    analysis: &Analysis,
    habits: &Habits,
    function: FuncId,
    repeat: Expr,
) -> Result<Plan, Refusal> {
    let program = analysis.program;
    let is_loop = |kind: &&ExprKind| matches!(kind, ExprKind::While(..));
    if program.exprs_in(repeat).nth(LARGEST_LOOP).is_some()
        || program.walk(repeat).filter(is_loop).count() > MOST_INNER_LOOPS
    {
        return Err(Refusal::TooIntricate);
    }
    let survey = survey(analysis, repeat);
    let owner = &program.functions[function];
    let is_for_program =
        || survey.summary.work == Workload::Call && calls_back(program, repeat, CALLBACK_DEPTH);
    if owner.library && !owner.is_specialised && !is_for_program() {
        return Err(Refusal::TooLight);
    }
    if survey.summary.needs_home {
        return Err(Refusal::ReadsInput);
    }
    let mut plan = Plan {
        function,
        repeat,
        exits: exits(analysis, &survey, repeat)?,
        steps: Steps::default(),
        reduced: Vec::new(),
        private: Vec::new(),
        checked: Vec::new(),
        reduced_shared: VariableSet::default(),
        checked_shared: VariableSet::default(),
        predicted: None,
        is_doubtful: false,
        warms_up: false,
        is_heavy: survey.is_heavy(),
        may_end_early: false,
        has_boundaries: false,
        checks_starts: false,
    };
    plan.sort_variables(analysis, &survey)?;
    plan.sort_shared(analysis, &survey, habits)?;
    stores::check(program, &survey, &plan)?;

    let steps = &plan.steps;
    if steps.stepped.is_empty() && plan.predicted.is_none() {
        return Err(Refusal::NoSteps);
    }
    let is_worth_walking = survey.size >= LEAST_WALKED_BODY + BODY_PER_STEP * steps.size;
    if steps.counters.is_none() && !plan.is_heavy && !is_worth_walking {
        return Err(Refusal::TooLight);
    }
    let summary = analysis.with_values(survey.summary);
    let has_test = !program
        .kind(program.kind(repeat).children()[0])
        .is_constant();
    let ends = survey.exits.len() + usize::from(has_test);
    plan.may_end_early = summary.throws || steps.foreseen < ends.max(1) || plan.is_doubtful;
    plan.has_boundaries = summary.stores || summary.rebinds;
    plan.checks_starts = summary.stores_pairs && steps.reads_pairs;
    let mut updates = survey.updates.values().flatten();
    plan.warms_up |= updates.any(|update| program.updates[*update].may_start_empty);
    Ok(plan)
}

/// Whether library code calls a function that it has been given, or the program's own, within so many
/// calls. Nearly any may come to that by way of an error.
fn calls_back(program: &Ir, code: Expr, depth: usize) -> bool {
    let leads_on = |callee: &FuncId| {
        let function = &program.functions[*callee];
        !function.library || (depth > 0 && calls_back(program, function.body, depth - 1))
    };
    let mut calls = program.walk(code).map(|kind| program.callees(kind));
    calls.any(|callees| callees.is_none_or(|callees| callees.iter().any(leads_on)))
}

fn exits(
    analysis: &Analysis,
    survey: &Survey,
    repeat: Expr,
) -> Result<Vec<(Expr, Vec<Var>)>, Refusal> {
    let captured = analysis.effects(repeat).reads.iter().count();
    if survey.has_stray_leave || captured > limits::PARAMETERS as usize / 4 {
        return Err(Refusal::TooIntricate);
    }
    let with_variables = |exit: &Expr| {
        let effects = analysis.effects(*exit);
        let named = effects.reads.iter().chain(effects.assigns.iter());
        let inner: BTreeSet<Var> = named.filter(|it| survey.inner.contains(it)).collect();
        // The exit would get a new box, which closures do not hold.
        if inner.iter().any(|it| analysis.captures.boxed.contains(*it)) {
            return Err(Refusal::TooIntricate);
        }
        Ok((*exit, inner.into_iter().collect()))
    };
    survey.exits.iter().map(with_variables).collect()
}

impl Plan {
    /// Sorts the variables that the loop itself assigns.
    fn sort_variables(&mut self, analysis: &Analysis, survey: &Survey) -> Result<(), Refusal> {
        let mut stepper = Stepper::new(analysis, survey);
        let mut others = Vec::new();
        for &variable in survey.definitions.keys().filter(|it| survey.is_outer(**it)) {
            let is_carried = match variable {
                Variable::Local(local) if !analysis.captures.is_shared(variable) => {
                    if let Some(update) = sole_update(analysis.program, survey, local) {
                        self.reduced
                            .extend((update.variables[0] == variable).then(|| update.clone()));
                        continue;
                    }
                    survey.exposed.contains(&local)
                }
                _ => analysis.bit_of(variable).meets(survey.summary.uses),
            };
            if !is_carried || !stepper.step(variable) {
                others.push((variable, is_carried));
            }
        }
        self.steps = stepper.finish(self.repeat);
        others.retain(|(variable, _)| !self.steps.needed.contains(variable));
        for (variable, is_carried) in others {
            if is_carried {
                self.check(analysis.program, survey, variable)?;
            }
            match variable {
                _ if analysis.captures.is_shared(variable) => {}
                Variable::Local(local) if is_carried => self.checked.push(local),
                Variable::Local(local) => self.private.push(local),
                Variable::Global(_) => {}
            }
        }
        Ok(())
    }

    /// Accepts a carried variable that the loop may seldom change.
    fn check(&mut self, program: &Ir, survey: &Survey, variable: Variable) -> Result<(), Refusal> {
        let definitions = &survey.definitions[&variable];
        let is_latch = definitions
            .iter()
            .all(|it| program.kind(it.value).is_constant());
        let is_restless = definitions.iter().any(|it| {
            it.is_unconditional() || program.walk(it.value).any(ExprKind::is_update_in_place)
        });
        if !is_latch && (is_restless || !self.is_heavy) {
            return Err(Refusal::Carries(variable));
        }
        self.is_doubtful |= !is_latch;
        self.warms_up = true;
        Ok(())
    }

    /// Sorts the shared variables that the loop's calls assign.
    fn sort_shared(
        &mut self,
        analysis: &Analysis,
        survey: &Survey,
        habits: &Habits,
    ) -> Result<(), Refusal> {
        let summary = &survey.summary;
        self.reduced_shared = summary.updates - summary.uses;
        let mut carried = (summary.uses & summary.defines) - survey.rebound;
        for variable in &self.steps.needed {
            carried = carried - analysis.bit_of(*variable);
        }
        let bit_of = |global: GlobalId| analysis.bit_of(Variable::Global(global));
        let mut counting = habits.counting.iter().copied();
        self.predicted = counting.find(|it| bit_of(*it).meets(carried & habits.restless));
        self.checked_shared = carried - self.predicted.map(bit_of).unwrap_or_default();
        self.warms_up |= !carried.is_empty();

        let unseen = self.checked_shared & survey.assigned_by_calls;
        let hopeless = if self.is_heavy {
            unseen & habits.restless
        } else {
            unseen
        };
        if !hopeless.is_empty() {
            return Err(Refusal::CarriesShared(hopeless));
        }
        self.is_doubtful |= !unseen.is_empty();
        Ok(())
    }
}

/// The update of a variable, if the loop does nothing else to it or to those beside it.
fn sole_update<'p>(program: &'p Ir, survey: &Survey, variable: Var) -> Option<&'p Update> {
    let first = &program.updates[*survey.updates.get(&Variable::Local(variable))?.first()?];
    let is_only_updated = |member: &Variable| {
        let mut updates = survey.updates[member].iter();
        matches!(member, Variable::Local(local) if !survey.plainly_used.contains(local))
            && survey.is_outer(*member)
            && updates.all(|other| program.updates[*other].merges_like(first))
    };
    first.variables.iter().all(is_only_updated).then_some(first)
}
