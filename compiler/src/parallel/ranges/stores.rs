//! The stores that keep a loop in order. The VM finds any conflict, so this only spares it the loops
//! that are sure to have one, or sure to gain nothing.

use tlisp_isa::{Effect, Prim};

use super::plan::{Plan, Refusal};
use super::survey::Survey;
use crate::ir::{Expr, ExprKind, Ir, Variable};

/// A loop with no long step must be this large for each of its stores. Handing one back costs about as
/// much as so many expressions.
const BODY_PER_STORE: usize = 60;

/// How far values are followed through temporaries.
const DEEPEST_SOURCE: usize = 16;

pub fn check(program: &Ir, survey: &Survey, plan: &Plan) -> Result<(), Refusal> {
    if let Some(store) = repeated_store(program, survey, plan) {
        return Err(Refusal::Repeats(store));
    }
    let sources = Sources { program, survey };
    for &store in &survey.sure_stores {
        let ExprKind::Prim(prim, operands) = program.kind(store) else {
            continue;
        };
        let Some((value, place)) = operands.split_last() else {
            continue;
        };
        let is_steady = |place: &[Expr]| place.iter().all(|it| sources.is_steady(*it, 0));
        if prim.effect() == Effect::StorePair && sources.is_outer(operands[0], 0) {
            return Err(Refusal::StoresPair(store));
        }
        if is_steady(place) && sources.loads_like(*prim, *value, 0) {
            return Err(Refusal::CarriesPlace(store));
        }
    }
    match survey.sure_stores[..] {
        [first, ..]
            if !survey.is_heavy() && survey.size < BODY_PER_STORE * survey.sure_stores.len() =>
        {
            Err(Refusal::CheapStore(first))
        }
        _ => Ok(()),
    }
}

/// A store of a loop that only counts its iterations, as one over the time steps of a simulation does.
/// Nothing but the data tells those apart, so each needs the last; the loops inside may be shared.
fn repeated_store(program: &Ir, survey: &Survey, plan: &Plan) -> Option<Expr> {
    let steps = &plan.steps;
    let definitions = |variable: &Variable| survey.definitions[variable].iter().map(|it| it.value);
    let reads = |expr: Expr, variable: Variable| {
        let kinds = program.walk(expr);
        kinds
            .filter(|kind| kind.variable_read() == Some(variable))
            .count()
    };
    let is_only_stepped = |variable: &&Variable| {
        let slice = steps.needed.iter().flat_map(definitions);
        let own = slice
            .chain(steps.tests.iter().copied())
            .chain(survey.exits.iter().copied());
        reads(plan.repeat, **variable) <= own.map(|expr| reads(expr, **variable)).sum()
    };
    let is_computed = |variable: &&Variable| {
        let mut values = definitions(variable);
        values.any(|value| program.kind(value).variable_read().is_none())
    };
    let mut stores = program
        .exprs_in(plan.repeat)
        .filter(|it| program.is_own_store(*it));
    let store = stores.find(|store| !survey.sure_stores.contains(store))?;
    let is_local = |variable: &Variable| matches!(variable, Variable::Local(_));
    let only_counts = steps.needed.iter().all(is_local)
        && steps
            .needed
            .iter()
            .filter(is_computed)
            .all(|it| is_only_stepped(&it));
    (only_counts && survey.is_heavy() && plan.predicted.is_none()).then_some(store)
}

/// The primitive that loads what a store puts.
fn load_of(store: Prim) -> Option<Prim> {
    match store {
        Prim::SetSlot => Some(Prim::Slot),
        Prim::SetItem => Some(Prim::Item),
        Prim::MapPut => Some(Prim::MapGet),
        _ => None,
    }
}

fn is_projection(prim: Prim) -> bool {
    matches!(prim, Prim::Car | Prim::Cdr | Prim::Slot | Prim::Item)
}

/// Where the values of one iteration come from. Each question takes how many temporaries it has come
/// through.
struct Sources<'a> {
    program: &'a Ir,
    survey: &'a Survey,
}

impl Sources<'_> {
    /// The one value of a variable of the loop's own scopes.
    fn value_of(&self, variable: Variable, depth: usize) -> Option<Expr> {
        let [only] = &self.survey.definitions.get(&variable)?[..] else {
            return None;
        };
        (!self.survey.is_outer(variable) && depth < DEEPEST_SOURCE).then_some(only.value)
    }

    /// Whether an expression is likely to be the same in each iteration.
    fn is_steady(&self, expr: Expr, depth: usize) -> bool {
        let kind = self.program.kind(expr);
        match (kind.variable_read(), kind) {
            (Some(variable), _) if self.survey.definitions.contains_key(&variable) => self
                .value_of(variable, depth)
                .is_some_and(|value| self.is_steady(value, depth + 1)),
            (Some(_), _) => true,
            (None, ExprKind::Prim(Prim::Slot | Prim::GridIndex, operands)) => {
                depth < DEEPEST_SOURCE && operands.iter().all(|it| self.is_steady(*it, depth + 1))
            }
            (None, _) => kind.is_constant(),
        }
    }

    /// Whether an expression gives data that is older than the iteration.
    fn is_outer(&self, expr: Expr, depth: usize) -> bool {
        let kind = self.program.kind(expr);
        match (kind.variable_read(), kind) {
            (Some(variable), _) if self.survey.is_outer(variable) => true,
            (Some(variable), _) => self
                .value_of(variable, depth)
                .is_some_and(|value| self.is_outer(value, depth + 1)),
            (None, ExprKind::Prim(prim, operands)) if is_projection(*prim) => {
                depth < DEEPEST_SOURCE && self.is_outer(operands[0], depth + 1)
            }
            (None, _) => false,
        }
    }

    /// Whether a value is made from a load of a steady place, of the sort that `store` stores into.
    fn loads_like(&self, store: Prim, value: Expr, depth: usize) -> bool {
        self.program.walk(value).any(|kind| match kind {
            ExprKind::Prim(prim, operands) if Some(*prim) == load_of(store) => {
                operands[..2].iter().all(|it| self.is_steady(*it, depth))
            }
            _ => kind
                .variable_read()
                .and_then(|variable| self.value_of(variable, depth))
                .is_some_and(|value| self.loads_like(store, value, depth + DEEPEST_SOURCE / 4)),
        })
    }
}
