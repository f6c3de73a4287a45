//! Says what became of a loop, and of each variable that it carries.

use tlisp_isa::Reduction;
use tlisp_isa::graph::VariableSet;

use super::names::{listed, of_set, of_variable};
use super::stores;
use crate::ir::{Expr, Update, Variable};
use crate::parallel::analyse::Analysis;
use crate::parallel::ranges::{Plan, Refusal};

pub fn shared(analysis: &Analysis, plan: &Plan) -> String {
    let program = analysis.program;
    let name = |variable: Variable| of_variable(program, variable);
    let mut parts = vec!["ranges of its iterations run on other workers".to_owned()];
    let mut add = |verb: &str, names: Vec<String>| {
        if !names.is_empty() {
            parts.push(format!("{verb} {}", listed(&names)));
        }
    };
    add(
        "it steps",
        plan.steps
            .stepped
            .iter()
            .filter_map(|it| name(*it))
            .collect(),
    );
    for update in &plan.reduced {
        let (verb, object) = reduction(analysis, update);
        add(verb, vec![object]);
    }
    add(
        "it merges the updates of",
        of_set(analysis, plan.reduced_shared),
    );
    let private = plan.private.iter().copied().map(Variable::Local);
    add("each range has its own", private.filter_map(name).collect());
    add(
        "it predicts",
        plan.predicted
            .and_then(|it| name(Variable::Global(it)))
            .into_iter()
            .collect(),
    );
    let checked = plan.checked.iter().copied().map(Variable::Local);
    let mut checked: Vec<String> = checked.filter_map(name).collect();
    checked.extend(of_set(analysis, plan.checked_shared));
    add("a range is run again after a change of", checked);
    if let Some((store, scope)) = stores::first_in(program, plan.repeat) {
        let store = stores::describe(program, store, scope);
        parts.push(format!(
            "a range is run again if it has read what an earlier one changes, as by {store}"
        ));
    }
    parts.join("; ")
}

/// What a loop does by an update, as a verb and its object.
fn reduction(analysis: &Analysis, update: &Update) -> (&'static str, String) {
    let mut names = update
        .variables
        .iter()
        .map(|it| of_variable(analysis.program, *it));
    let mut object = names
        .next()
        .flatten()
        .unwrap_or_else(|| "its result".to_owned());
    let beside: Vec<String> = names.flatten().collect();
    if !beside.is_empty() {
        object += &format!(", with {}", listed(&beside));
    }
    let verb = match update.reduction {
        Reduction::Sum => "it sums into",
        Reduction::Product => "it multiplies into",
        Reduction::And | Reduction::Or | Reduction::Xor => "it combines bits in",
        Reduction::Push | Reduction::Append => "it collects, in order, into",
        Reduction::Greater | Reduction::GreaterEq => "it keeps the greatest in",
        Reduction::Less | Reduction::LessEq => "it keeps the least in",
    };
    (verb, object)
}

pub fn refused(analysis: &Analysis, repeat: Expr, refusal: Refusal) -> String {
    let needs = |name: Option<String>| match name {
        Some(name) => format!("each needs what the last made of {name}"),
        None => "each needs a result of the last".to_owned(),
    };
    let first_of = |set: VariableSet| of_set(analysis, set).into_iter().next();
    let describe = |store| stores::describe(analysis.program, store, repeat);
    let cause = match refusal {
        Refusal::Carries(variable) => needs(of_variable(analysis.program, variable)),
        Refusal::CarriesShared(set) => needs(first_of(set)),
        Refusal::ReadsInput => "it reads input".to_owned(),
        Refusal::CarriesPlace(store) => {
            format!("each needs what the last left by {}", describe(store))
        }
        Refusal::Repeats(store) => format!("each only repeats the last, with {}", describe(store)),
        Refusal::StoresPair(store) => format!("{} changes a cons that they share", describe(store)),
        Refusal::CheapStore(store) => {
            format!(
                "handing back {} would cost more than an iteration",
                describe(store)
            )
        }
        Refusal::NoSteps => "it has no variable that a few steps lead on".to_owned(),
        Refusal::TooLight => {
            "finding where a range starts would take as long as running it".to_owned()
        }
        Refusal::TooIntricate => {
            "it is too large, or leaves in a way that a range cannot".to_owned()
        }
    };
    format!("its iterations stay in order: {cause}")
}
