//! Lets a task update a variable without reading it, so that its REQUEST can merge the updates into
//! whatever the variable holds by then.
//!
//! - The task's read set says only that the variable must be fit for the reduction. No merge can
//!   then fail, so the task's output may be delivered before its end.
//! - Rationals are folded in any grouping. From the first float on, a sum or product keeps its
//!   terms, and the merge takes them in order. Single floats fail when they overflow, so only sums
//!   that cannot are deferred.
//! - An extremum starts from the value that the task was given, and the variable must be no worse
//!   than that.
//! - Any other access *settles* the variable: the task reads it after all, and merges for itself.

use smallvec::SmallVec;
use tlisp_isa::{Prim, Reduction, Shape};

use super::partials::{Deferral, Terms};
use super::{Job, Target};
use crate::code::GlobalSlot;
use crate::heap::{Value, View, Word};
use crate::runtime::primitives::{self, Call};
use crate::runtime::{Cause, Expectation, Fallible, Member, Merge, Read, Unwind, Variable};

/// The most terms that a task keeps of one variable. Beyond that it is run again in place.
pub const MOST_TERMS: usize = 4 << 20;

/// A term below this size is less than half the gap between the largest single floats, so no sum
/// overflows for its sake.
const HARMLESS_SINGLE: f32 = 1e30;

/// A merge, with a value for each of its members. The marker stands for none.
pub(super) type Outstanding = (Merge, Vec<Value>);

fn is_marker(value: &Value) -> bool {
    value.word() == Word::UNSUPPLIED
}

fn is_integer(value: &Value) -> bool {
    matches!(value.view(), View::Int(_) | View::BigInt(_))
}

fn is_rational(value: &Value) -> bool {
    is_integer(value) || value.shape() == Some(Shape::Ratio)
}

fn is_float(value: &Value) -> bool {
    matches!(value.view(), View::Float(_) | View::Single(_))
}

fn is_double(value: &Value) -> bool {
    matches!(value.view(), View::Float(_))
}

/// The number as a double, if it is sure to have one.
fn as_double(value: &Value) -> Option<f64> {
    match value.view() {
        View::Int(number) => Some(number as f64),
        View::Single(number) => Some(number.into()),
        View::Float(number) => Some(number),
        _ => None,
    }
}

/// Whether a term can be kept while the total may be a single float. It must not overflow that, nor
/// be rounded twice on the way to one.
fn suits_singles(reduction: Reduction, term: &Value) -> bool {
    match (reduction, term.view()) {
        (Reduction::Sum, View::Single(number)) => number.abs() < HARMLESS_SINGLE,
        (Reduction::Sum, View::Int(number)) => number as f64 as i64 == number,
        (_, View::Single(_)) => false,
        _ => true,
    }
}

/// Whether updates cannot fail for the sake of this value.
fn is_fit(reduction: Reduction, value: &Value) -> bool {
    match reduction {
        Reduction::Sum => is_rational(value) || is_float(value),
        Reduction::Product => is_rational(value) || is_double(value),
        Reduction::And | Reduction::Or | Reduction::Xor => is_integer(value),
        Reduction::Push => !is_marker(value),
        Reduction::Append => {
            let tails = std::iter::successors(Some(value), |list| Some(list.as_pair()?.1));
            tails.last().is_some_and(|end| end.word() == Word::NIL)
        }
        Reduction::Greater | Reduction::Less | Reduction::GreaterEq | Reduction::LessEq => {
            is_rational(value) || as_double(value).is_some_and(|number| !number.is_nan())
        }
    }
}

/// What combines a value with a partial one, or for an extremum tells whether that one wins.
fn operator(reduction: Reduction) -> Prim {
    match reduction {
        Reduction::Sum => Prim::Add,
        Reduction::Product => Prim::Mul,
        Reduction::And => Prim::LogAnd,
        Reduction::Or => Prim::LogOr,
        Reduction::Xor => Prim::LogXor,
        Reduction::Push | Reduction::Append => Prim::Append,
        Reduction::Greater => Prim::Greater,
        Reduction::Less => Prim::Less,
        Reduction::GreaterEq => Prim::GreaterEq,
        Reduction::LessEq => Prim::LessEq,
    }
}

/// The partial value of a sum or product that has folded nothing: before its first term, which
/// decides how it goes on, and while it keeps its terms. A global that held the marker could not be
/// read.
fn unfolded() -> Value {
    Value::truth(true)
}

fn first_partial(reduction: Reduction, base: &Value) -> Value {
    match reduction {
        Reduction::Sum | Reduction::Product => unfolded(),
        Reduction::And => Value::int(-1),
        Reduction::Or | Reduction::Xor => Value::int(0),
        Reduction::Push | Reduction::Append => Value::NIL,
        Reduction::Greater | Reduction::Less | Reduction::GreaterEq | Reduction::LessEq => {
            base.clone()
        }
    }
}

fn box_member(variable: &Value) -> Member {
    Member {
        variable: Target::Box(variable).variable(),
        partial: None,
    }
}

/// What running code asks for.
impl Job<'_> {
    pub fn join_global(&mut self, slot: GlobalSlot, partial: GlobalSlot) {
        let member = Member {
            variable: Variable::Global(slot),
            partial: Some(partial),
        };
        self.partials.joined.push((member, Value::NIL));
    }

    pub fn join_box(&mut self, variable: &Value) -> Fallible<()> {
        self.check_box(variable)?;
        let member = box_member(variable);
        self.partials.joined.push((member, variable.clone()));
        Ok(())
    }

    /// Whether the variables that have been named are deferred, by now.
    pub fn defer_joined(&mut self, reduction: Reduction) -> bool {
        let joined = std::mem::take(&mut self.partials.joined);
        let members: SmallVec<[Member; 2]> = joined.iter().map(|(member, _)| *member).collect();
        self.defer(reduction, &members).is_some()
    }

    /// The box that holds the partial value of a box, or else that one.
    pub fn partial_box(&self, variable: &Value) -> Fallible<Value> {
        self.check_box(variable)?;
        Ok(match self.partials.find(Target::Box(variable).variable()) {
            Some((index, member)) => self.partials.deferrals[index].boxes[member].clone(),
            None => variable.clone(),
        })
    }

    /// Defers one box. Gives the box of its partial value, or `()` if it cannot have one.
    #[allow(unsafe_code)]
    pub fn defer_box(&mut self, variable: &Value, reduction: Reduction) -> Fallible<Value> {
        self.check_box(variable)?;
        let Some(index) = self.defer(reduction, &[box_member(variable)]) else {
            return Ok(Value::NIL);
        };
        let partial = self.partials.deferrals[index].boxes[0].clone();
        let number = Word::small(reduction as i32);
        // SAFETY: the deferral holds the box, and both its end and a change of job clear the table.
        unsafe { (self.core.late_boxes).note(variable.word(), number, partial.word()) };
        Ok(partial)
    }

    /// The partial value of a sum or product after one more term, or `()` if the variable has none.
    pub fn keep_term(
        &mut self,
        target: Target,
        partial: &Value,
        term: &Value,
        is_subtracted: bool,
    ) -> Fallible<Value> {
        let Some((index, _)) = self.partials.find(target.variable()) else {
            return Ok(Value::NIL);
        };
        let deferral = &self.partials.deferrals[index];
        if deferral.terms.is_none() {
            if is_rational(term) && is_rational(&deferral.base) {
                let prim = operator(deferral.reduction);
                let sign = Value::int(if is_subtracted { -1 } else { 1 });
                let signed = self.apply(Prim::Mul, &sign, term)?;
                if !is_rational(partial) {
                    return Ok(signed);
                }
                return self.apply(prim, partial, &signed);
            }
            if !self.start_terms(index, partial, is_integer(term)) {
                return Err(Cause::Abandoned.into());
            }
        }
        // What is no number is left to the run in place, which gives the error.
        let deferral = &mut self.partials.deferrals[index];
        let (Some(terms), Some(size)) = (&mut deferral.terms, as_double(term)) else {
            return Err(Cause::Abandoned.into());
        };
        let is_narrow = !is_double(term) && terms.are_narrow();
        if terms.doubles.len() >= MOST_TERMS
            || (is_narrow && !suits_singles(deferral.reduction, term))
        {
            return Err(Cause::Abandoned.into());
        }
        terms.narrow += usize::from(is_narrow);
        terms.doubles.push(if is_subtracted { -size } else { size });
        Ok(unfolded())
    }

    pub fn make_tentative(&mut self) {
        if let Some(errand) = self.role.errand_mut() {
            errand.is_tentative = true;
        }
    }

    /// The signal as a value, unless nothing may catch this.
    pub fn catch(&self, unwind: Box<Unwind>) -> Fallible<Value> {
        if self.may_be_spurious(&unwind) {
            return Err(Cause::Abandoned.into());
        }
        unwind.catch()
    }

    /// An error may have come from a candidate that only a partial extremum let in.
    pub(super) fn may_be_spurious(&self, unwind: &Unwind) -> bool {
        self.partials.has_extremum() && unwind.is_error()
    }
}

impl Job<'_> {
    fn apply(&mut self, prim: Prim, a: &Value, b: &Value) -> Fallible<Value> {
        Call { job: self, prim }.apply([a, b, b])
    }

    fn holds(&mut self, comparison: Prim, a: &Value, b: &Value) -> bool {
        primitives::compare(
            &Call {
                job: self,
                prim: comparison,
            },
            a,
            b,
        )
        .unwrap_or(false)
    }

    pub(super) fn expect(&mut self, variable: Variable, expects: Expectation) {
        self.announce(|job| job.variables.note_read(Read { variable, expects }));
    }

    /// The deferral of just these members, which is started if they are untouched.
    fn defer(&mut self, reduction: Reduction, members: &[Member]) -> Option<usize> {
        let leader = members.first()?.variable;
        if let Some((index, _)) = self.partials.find(leader) {
            let known = &self.partials.deferrals[index];
            return (known.reduction == reduction && known.members[..] == *members)
                .then_some(index);
        }
        let is_untouched = |member: &Member| {
            let partial = member.partial.map(Variable::Global);
            [member.variable].iter().chain(&partial).all(|variable| {
                self.variables.own(variable.into()).is_none()
                    && self.partials.find(*variable).is_none()
            })
        };
        if !members.iter().all(is_untouched) || (members.len() > 1 && !reduction.is_extremum()) {
            return None;
        }
        let base = self.variables.given(leader)?.clone();
        if !is_fit(reduction, &base) {
            return None;
        }
        self.expect(leader, Expectation::FitFor(reduction));
        let own_box = |member: &Member| match member.partial {
            Some(_) => Value::NIL,
            None => Value::new_box(Value::NIL),
        };
        let index = self.partials.deferrals.len();
        let first = first_partial(reduction, &base);
        self.partials.deferrals.push(Deferral {
            reduction,
            members: members.into(),
            boxes: members.iter().map(own_box).collect(),
            base,
            terms: None,
        });
        for member in 1..members.len() {
            self.replace_partial(index, member, Value::UNSUPPLIED);
        }
        self.replace_partial(index, 0, first);
        Some(index)
    }

    fn partial_place(deferral: &Deferral, member: usize) -> Target<'_> {
        match deferral.members[member].partial {
            Some(slot) => Target::Global(slot),
            None => Target::Box(&deferral.boxes[member]),
        }
    }

    fn partial(&self, index: usize) -> Value {
        let place = Self::partial_place(&self.partials.deferrals[index], 0);
        self.variables.own(place).unwrap_or_default()
    }

    /// Here the marker stands for no value, in both directions.
    fn replace_partial(&mut self, index: usize, member: usize, mut value: Value) -> Value {
        let deferral = &self.partials.deferrals[index];
        let rounds = deferral.reduction.rounds();
        if rounds && is_marker(&value) {
            value = unfolded();
        }
        let old = self
            .variables
            .replace(Self::partial_place(deferral, member), value);
        // Only bytecode that gives two variables one partial value finds it unfetched.
        if old.word() == Word::UNFETCHED || (rounds && !is_rational(&old)) {
            Value::UNSUPPLIED
        } else {
            old
        }
    }

    /// Goes over to keeping terms, unless the step to floats might fail.
    fn start_terms(&mut self, index: usize, partial: &Value, needs_float: bool) -> bool {
        let deferral = &mut self.partials.deferrals[index];
        let folded = is_rational(partial).then(|| partial.clone());
        let can_round = match &folded {
            Some(folded) => folded.word().is_int() && !needs_float,
            None => is_float(&deferral.base) || !needs_float,
        };
        if !can_round || !deferral.reduction.rounds() || as_double(&deferral.base).is_none() {
            return false;
        }
        deferral.terms = Some(Terms {
            folded,
            needs_float,
            doubles: Vec::new(),
            narrow: 0,
        });
        let leader = deferral.members[0].variable;
        self.expect(leader, Expectation::Convertible);
        true
    }

    /// What a task of this one is given for a variable, if that is deferred and the task should know
    /// more than this one was given.
    pub(super) fn deferred_view(&self, variable: Variable) -> Option<Value> {
        let (index, 0) = self.partials.find(variable)? else {
            return None;
        };
        let deferral = &self.partials.deferrals[index];
        match deferral.terms {
            Some(_) => Some(Value::float(0.0)),
            None => deferral
                .reduction
                .is_extremum()
                .then(|| self.partial(index)),
        }
    }

    /// Ends a deferral, and gives what is to be merged.
    fn take_deferral(&mut self, index: usize) -> Outstanding {
        self.core.late_boxes.clear();
        let count = self.partials.deferrals[index].members.len();
        let take = |member| self.replace_partial(index, member, Value::UNFETCHED);
        let mut values: Vec<Value> = (0..count).map(take).collect();
        let deferral = self.partials.deferrals.swap_remove(index);
        let is_as_given = values[0].word() == deferral.base.word();
        if deferral.reduction.is_extremum() && is_as_given && values[1..].iter().all(is_marker) {
            values[0] = Value::UNSUPPLIED;
        }
        let mut merge = Merge {
            reduction: deferral.reduction,
            members: deferral.members.to_vec(),
            needs_float: false,
            terms: Vec::new(),
            narrow: 0,
        };
        if let Some(terms) = deferral.terms {
            values[0] = terms.folded.unwrap_or(Value::UNSUPPLIED);
            merge.needs_float = terms.needs_float;
            merge.terms = terms.doubles;
            merge.narrow = terms.narrow;
        }
        (merge, values)
    }

    /// Ends all deferrals, at the end of a task.
    pub(super) fn take_deferrals(&mut self) -> Vec<Outstanding> {
        self.partials.joined.clear();
        let count = self.partials.deferrals.len();
        (0..count).map(|_| self.take_deferral(0)).collect()
    }

    /// Makes a variable that is deferred an ordinary one, which the task has read.
    pub(super) fn settle(&mut self, variable: Variable) -> Fallible<()> {
        let Some((index, _)) = self.partials.find(variable) else {
            return Ok(());
        };
        let (merge, values) = self.take_deferral(index);
        self.read((&merge.members[0].variable).into())?;
        self.merge_at_hand(merge, values)
    }

    /// Called before a variable is assigned. What was added to it alone no longer matters.
    pub(super) fn before_assigning(&mut self, variable: Variable) {
        let Some((index, _)) = self.partials.find(variable) else {
            return;
        };
        if self.partials.deferrals[index].members.len() == 1 {
            self.take_deferral(index);
        } else if self.settle(variable).is_err() {
            unreachable!("an extremum is given, and is merged by a comparison");
        }
    }

    /// Whether a variable is as a task expects that was `given` this for it. A job that has not read
    /// the variable itself passes the expectation on.
    pub(super) fn is_fit_for(&mut self, read: Read, given: &Value) -> Fallible<bool> {
        let Read { variable, expects } = read;
        let place = self.partials.find(variable);
        let can_stay_deferred = place.is_none_or(|(index, member)| {
            let reduction = self.partials.deferrals[index].reduction;
            member == 0
                && (expects == Expectation::FitFor(reduction)
                    || (expects == Expectation::Convertible && reduction.rounds()))
        });
        let value = match self.variables.given(variable).cloned() {
            Some(own) if can_stay_deferred && self.variables.own((&variable).into()).is_none() => {
                self.expect(variable, expects);
                self.deferred_view(variable).unwrap_or(own)
            }
            _ => self.read((&variable).into())?,
        };
        let Expectation::FitFor(reduction) = expects else {
            return Ok(as_double(&value).is_some());
        };
        // Of two equal numbers, one may be a float and the other not.
        let is_no_worse = match reduction {
            _ if !reduction.is_extremum() || value.word() == given.word() => true,
            Reduction::Greater | Reduction::GreaterEq => self.holds(Prim::Greater, &value, given),
            _ => self.holds(Prim::Less, &value, given),
        };
        Ok(is_no_worse && is_fit(reduction, &value))
    }

    /// Whether a task's updates can be merged. Those that it folded as rationals cannot go into a
    /// float, nor the reverse.
    pub(super) fn can_merge(&mut self, (merge, values): &Outstanding) -> Fallible<bool> {
        let has_folded = !is_marker(&values[0]);
        let deferral = self.defer(merge.reduction, &merge.members);
        let holds_float = match deferral.map(|index| &self.partials.deferrals[index]) {
            Some(deferral) => deferral.terms.is_some() || is_float(&deferral.base),
            None => is_float(&self.read((&merge.members[0].variable).into())?),
        };
        let fits = if holds_float {
            !has_folded
        } else {
            !merge.needs_float
        };
        Ok(fits || !merge.reduction.rounds())
    }

    /// Merges what `can_merge` has accepted.
    pub(super) fn merge(&mut self, (merge, values): Outstanding) -> Fallible<()> {
        self.gains.terms += merge.terms.len();
        let Some(index) = self.defer(merge.reduction, &merge.members) else {
            return self.merge_at_hand(merge, values);
        };
        let so_far = self.replace_partial(index, 0, Value::UNSUPPLIED);
        let (mut partial, beside) = self.combine(merge.reduction, so_far, values)?;
        for (member, value) in beside {
            self.replace_partial(index, member, value);
        }
        if !merge.terms.is_empty() {
            if self.partials.deferrals[index].terms.is_none() {
                self.start_terms(index, &partial, merge.needs_float);
            }
            match &mut self.partials.deferrals[index].terms {
                Some(terms) if terms.doubles.len() < MOST_TERMS => {
                    if terms.are_narrow() {
                        terms.narrow += merge.narrow;
                    }
                    terms.doubles.extend(merge.terms);
                }
                _ => return Err(Cause::Abandoned.into()),
            }
            partial = Value::UNSUPPLIED;
        }
        self.replace_partial(index, 0, partial);
        Ok(())
    }

    fn merge_at_hand(&mut self, merge: Merge, values: Vec<Value>) -> Fallible<()> {
        let leader = Target::from(&merge.members[0].variable);
        let so_far = self.read(leader)?;
        if merge.reduction == Reduction::Append {
            self.let_go(leader, &so_far);
        }
        let (mut whole, beside) = self.combine(merge.reduction, so_far, values)?;
        let narrow = if is_double(&whole) { 0 } else { merge.narrow };
        let (singles, doubles) = merge.terms.split_at(narrow);
        let prim = operator(merge.reduction);
        for term in singles {
            let term = Value::single(*term as f32);
            whole = match primitives::on_singles(prim, whole.word(), term.word(), false) {
                Some(next) => next,
                None => self.apply(prim, &whole, &term)?,
            };
        }
        if let [first, later @ ..] = doubles {
            let first = self.apply(prim, &whole, &Value::float(*first))?;
            let first = as_double(&first).unwrap_or(f64::NAN);
            let later = later.iter();
            whole = Value::float(match prim {
                Prim::Add => later.fold(first, |sum, term| sum + term),
                _ => later.fold(first, |product, factor| product * factor),
            });
        }
        self.write(leader, whole);
        for (member, value) in beside {
            self.write((&merge.members[member].variable).into(), value);
        }
        Ok(())
    }

    /// A value, whole or partial, after later `values`; and those of the other members that change.
    fn combine(
        &mut self,
        reduction: Reduction,
        so_far: Value,
        mut values: Vec<Value>,
    ) -> Fallible<(Value, Vec<(usize, Value)>)> {
        let later = std::mem::replace(&mut values[0], Value::UNSUPPLIED);
        let combined = match reduction {
            _ if is_marker(&later) => so_far,
            _ if is_marker(&so_far) => later,
            _ if reduction.is_extremum() => {
                if !self.holds(operator(reduction), &later, &so_far) {
                    return Ok((so_far, Vec::new()));
                }
                let beside = values.into_iter().enumerate();
                return Ok((later, beside.filter(|(_, it)| !is_marker(it)).collect()));
            }
            Reduction::Push => primitives::append(self, later, so_far)?,
            Reduction::Append => primitives::append(self, so_far, later)?,
            _ => self.apply(operator(reduction), &so_far, &later)?,
        };
        Ok((combined, Vec::new()))
    }
}
