//! Finds a loop's *stepped* variables: those whose values at any later iteration follow from a few
//! steps, its slice, without the rest of the body.
//!
//! Nothing checks a range's first values when it runs, so this analysis must be sound: all that the
//! slice reads is either assigned by the slice alone, or stays the same throughout the loop. The one
//! exception is a pair, in a loop that may store into some, whose plan then has the start checked.

use std::collections::BTreeSet;

use hashbrown::HashSet;
use tlisp_isa::Prim;
use tlisp_isa::graph::VariableSet;
use tlisp_isa::prim::Chapter;

use super::survey::Survey;
use crate::ir::{Expr, ExprKind, Variable};
use crate::parallel::analyse::Analysis;
use crate::parallel::effects::Workload;

/// A variable to which each iteration adds the same amount, or from which it subtracts it.
pub struct Counter {
    pub variable: Variable,
    pub stride: Expr,
    pub falls: bool,
    /// What an exit compares it with.
    pub limit: Option<Expr>,
}

#[derive(Default)]
pub struct Steps {
    /// The variables that the slice defines, those of the loop's own scopes too.
    pub needed: BTreeSet<Variable>,
    /// Those of them that outlive an iteration.
    pub stepped: Vec<Variable>,
    /// The tests that the slice evaluates.
    pub tests: HashSet<Expr>,
    /// One for each stepped variable, if all are counters. A range's start then takes no walk.
    pub counters: Option<Vec<Counter>>,
    /// How many expressions the slice has.
    pub size: usize,
    /// Whether it may read a part of a pair.
    pub reads_pairs: bool,
    /// How many of the loop's ways to end are known before a round begins.
    pub foreseen: usize,
}

pub struct Stepper<'a> {
    analysis: &'a Analysis<'a>,
    survey: &'a Survey,
    /// The shared variables that may change other than by the loop's own assignments.
    unsteady: VariableSet,
    steps: Steps,
}

impl<'a> Stepper<'a> {
    pub fn new(analysis: &'a Analysis<'a>, survey: &'a Survey) -> Self {
        let mut unsteady = survey.assigned_by_calls;
        unsteady |= survey.rebound;
        Self {
            analysis,
            survey,
            unsteady,
            steps: Steps::default(),
        }
    }

    /// Takes a variable into the slice, with all that it needs. Returns false if that cannot be.
    pub fn step(&mut self, variable: Variable) -> bool {
        let mut needed = self.steps.needed.clone();
        let mut tests = Vec::new();
        let mut size = 0;
        let mut pending = vec![variable];
        while let Some(variable) = pending.pop() {
            if !needed.insert(variable) {
                continue;
            }
            if self.analysis.bit_of(variable).meets(self.unsteady) {
                return false;
            }
            for definition in &self.survey.definitions[&variable] {
                if definition.is_buried {
                    return false;
                }
                tests.extend(&definition.guards);
                for &expr in definition.guards.iter().chain([&definition.value]) {
                    let Some(read) = self.changing_reads(expr) else {
                        return false;
                    };
                    pending.extend(read);
                    size += self.analysis.program.exprs_in(expr).count();
                }
            }
        }
        self.steps.needed = needed;
        self.steps.tests.extend::<Vec<Expr>>(tests);
        self.steps.size += size;
        true
    }

    /// The variables of the loop that an expression reads, if it can be part of the slice. An update
    /// in place cannot, since the slice would hold a second reference.
    fn changing_reads(&self, expr: Expr) -> Option<Vec<Variable>> {
        let program = self.analysis.program;
        let effects = self.analysis.effects(expr);
        if !effects.is_pure() || effects.summary.work > Workload::Small {
            return None;
        }
        if effects.summary.uses.meets(self.unsteady) {
            return None;
        }
        let mut read: Vec<Variable> = effects.reads.iter().map(Variable::Local).collect();
        let loop_stores = self.analysis.with_values(self.survey.summary).stores;
        for inner in program.exprs_in(expr) {
            match *program.kind(inner) {
                ExprKind::Call(..) if loop_stores => return None,
                ExprKind::Prim(prim, _) if loop_stores && !outlasts_stores(prim) => return None,
                ExprKind::Global(global) => read.push(Variable::Global(global)),
                ExprKind::Call(callee, _) => {
                    // The slice steps copies, which no other function would see.
                    let summary = self.analysis.summary(callee);
                    let updates = |kind: &ExprKind| kind.is_update_in_place();
                    if summary.uses.meets(self.survey.summary.defines)
                        || program.walk(program.functions[callee].body).any(updates)
                    {
                        return None;
                    }
                }
                ExprKind::Closure(_) | ExprKind::Try(_) | ExprKind::Bound(_) => return None,
                ref kind if kind.is_update_in_place() => return None,
                _ => {}
            }
        }
        read.retain(|variable| self.survey.definitions.contains_key(variable));
        Some(read)
    }

    fn is_steady(&self, expr: Expr) -> bool {
        self.changing_reads(expr)
            .is_some_and(|read| read.is_empty())
    }

    pub fn finish(mut self, repeat: Expr) -> Steps {
        let needed = self.steps.needed.iter().copied();
        self.steps.stepped = needed.filter(|it| self.survey.is_outer(*it)).collect();
        let ends = self.foresee(repeat);
        let stepped = self.steps.stepped.iter();
        self.steps.counters = stepped.map(|it| self.counter(*it, &ends)).collect();
        // Counters jump over the tests, so only one limit tells how many iterations are left.
        self.steps.foreseen = match &self.steps.counters {
            Some(counters) => usize::from(counters.iter().any(|it| it.limit.is_some())),
            None => ends.len(),
        };
        self.steps.tests.extend(ends);
        let definitions = self
            .steps
            .needed
            .iter()
            .flat_map(|it| &self.survey.definitions[it]);
        let values = definitions.map(|definition| definition.value);
        let sliced = values.chain(self.steps.tests.iter().copied());
        self.steps.reads_pairs = sliced
            .flat_map(|expr| self.analysis.program.walk(expr))
            .any(|kind| matches!(kind, ExprKind::Prim(Prim::Car | Prim::Cdr, _)));
        self.steps
    }

    /// The tests that end the loop, that each iteration comes to, and that need nothing more.
    fn foresee(&self, repeat: Expr) -> Vec<Expr> {
        let program = self.analysis.program;
        let parts = program.kind(repeat).children();
        let mut ends = vec![parts[0]];
        let mut pending = vec![parts[1]];
        while let Some(expr) = pending.pop() {
            match *program.kind(expr) {
                _ if self.survey.exits.contains(&expr) => {}
                ExprKind::Seq(ref steps) => pending.extend(steps),
                ExprKind::Let(_, body) => pending.push(body),
                ExprKind::If(test, then, otherwise)
                    if [then, otherwise]
                        .iter()
                        .any(|arm| self.survey.exits.contains(arm)) =>
                {
                    ends.push(test);
                    pending.extend([then, otherwise]);
                }
                _ => {}
            }
        }
        let is_at_hand = |read: Vec<Variable>| {
            !read.is_empty() && read.iter().all(|it| self.steps.needed.contains(it))
        };
        ends.retain(|test| self.changing_reads(*test).is_some_and(is_at_hand));
        ends
    }

    /// The expression whose value `expr` has, looking through the loop's temporaries.
    fn source(&self, mut expr: Expr) -> Expr {
        while let Some(variable) = self.analysis.program.kind(expr).variable_read()
            && !self.survey.is_outer(variable)
            && let Some([only]) = self.survey.definitions.get(&variable).map(Vec::as_slice)
        {
            expr = only.value;
        }
        expr
    }

    fn is_value_of(&self, expr: Expr, variable: Variable) -> bool {
        let source = self.analysis.program.kind(self.source(expr));
        source.variable_read() == Some(variable)
    }

    fn counter(&self, variable: Variable, ends: &[Expr]) -> Option<Counter> {
        let program = self.analysis.program;
        let [definition] = &self.survey.definitions[&variable][..] else {
            return None;
        };
        let ExprKind::Prim(prim, operands) = program.kind(self.source(definition.value)) else {
            return None;
        };
        let stride = match prim {
            Prim::Add | Prim::Sub if self.is_value_of(operands[0], variable) => operands[1],
            Prim::Add if self.is_value_of(operands[1], variable) => operands[0],
            _ => return None,
        };
        let stride = self.source(stride);
        let compared = |kind: &ExprKind| match kind {
            ExprKind::Prim(prim, operands) if is_comparison(*prim) => {
                let at = operands
                    .iter()
                    .position(|it| self.is_value_of(*it, variable))?;
                Some(self.source(operands[1 - at])).filter(|limit| self.is_steady(*limit))
            }
            _ => None,
        };
        let limit = ends
            .iter()
            .find_map(|end| program.walk(*end).find_map(compared));
        (definition.is_unconditional() && self.is_steady(stride)).then_some(Counter {
            variable,
            stride,
            falls: *prim == Prim::Sub,
            limit,
        })
    }
}

fn is_comparison(prim: Prim) -> bool {
    use Prim::{Eql, Equal, Greater, GreaterEq, Less, LessEq, NumberEqual, Same};
    [
        Less,
        Greater,
        LessEq,
        GreaterEq,
        Same,
        Equal,
        Eql,
        NumberEqual,
    ]
    .contains(&prim)
}

/// Whether the result of a primitive stays the same after a store into anything but a pair.
fn outlasts_stores(prim: Prim) -> bool {
    matches!(prim.chapter(), Chapter::Number(_) | Chapter::Predicate(_)) && prim != Prim::Equal
        || matches!(prim, Prim::Car | Prim::Cdr)
}
