//! What a job's stores need to know of its loans, and do to them: which cells they freeze, which classes
//! their tasks track, and when those are probed.

use super::{Entry, Loan, Loans};
use crate::code::Function;
use crate::heap::{Classes, Generation, Loads, Value};
use crate::runtime::Time;
use crate::runtime::job::mail::{Mail, Post};

/// What a loan means for the lender's stores.
#[derive(Clone, Copy)]
pub struct Terms {
    /// The task can reach no newer cell.
    pub frozen_below: Generation,
    pub tracked: Classes,
    pub lent_at: Time,
    /// How long after that it is first probed.
    pub first_probe: Time,
    /// Whether a conflict is likely, so that a range is checked even in the middle of an iteration.
    pub is_suspect: bool,
}

/// What a job has learnt from the loans of one site.
#[derive(Clone, Copy, Default)]
pub struct Lesson {
    /// The classes that were stored into while one was away.
    pub tracked: Classes,
    /// How many have been in conflict since one was not.
    pub conflicts: u32,
    /// Whether any has been accepted.
    pub is_proven: bool,
}

/// The site of a task that has been recalled, and when it was lent.
pub type Recalled = (&'static Function, Time);

impl Entry {
    pub(super) fn terms(&self) -> Option<Terms> {
        Some(self.loan.as_ref()?.terms)
    }
}

impl Loan {
    /// What it has loaded, unless that has been taken since its last report.
    pub fn take_loads(&mut self) -> Option<(Loads, Terms)> {
        Some((self.loads.take()?, self.terms))
    }

    /// Its REQUEST has come, and checks each report.
    pub fn stop_probing(&mut self) {
        self.next_probe = None;
        self.is_unchecked = false;
    }
}

impl Loans {
    fn lent(&self) -> impl Iterator<Item = &Loan> {
        self.entries
            .iter()
            .filter_map(|entry| entry.loan.as_deref())
    }

    /// The generation below which a task may reach a cell, or has read one and waits for its REQUEST.
    /// `None` if there is no such task.
    pub fn frozen_below(&self) -> Option<Generation> {
        let loans = self.lent().chain(&self.recalled);
        loans.map(|loan| loan.terms.frozen_below).max()
    }

    /// All that such tasks were given.
    pub fn lent_values(&self) -> impl Iterator<Item = &Value> {
        let loans = self.lent().chain(&self.recalled);
        loans.flat_map(|loan| loan.inputs.iter().chain(loan.given.values()))
    }

    /// Whether the newest loan is of a range that was lent between two iterations.
    pub fn has_just_lent_range(&self) -> bool {
        let newest = self.frozen_below();
        self.entries.iter().any(|entry| {
            entry.future.function().graph.is_range
                && entry.terms().map(|terms| terms.frozen_below) == newest
        })
    }

    /// Recalls the loans that may reach a cell of this generation, and returns their tasks.
    pub fn recall_reaching(&mut self, cell: Generation, mail: &mut Mail) -> Vec<Recalled> {
        self.recall_those(mail, |_, entry| {
            entry.terms().is_some_and(|terms| cell < terms.frozen_below)
        })
    }

    /// Recalls the tasks that do not track these classes. Later ones of their sites will.
    pub fn teach(&mut self, classes: Classes, mail: &mut Mail) {
        let is_blind = |terms: Terms| !terms.tracked.contains(classes);
        for (task, _) in self.recall_those(mail, |_, entry| entry.terms().is_some_and(is_blind)) {
            self.lesson(task).tracked |= classes;
        }
    }

    pub fn lesson(&mut self, task: &Function) -> &mut Lesson {
        self.lessons.entry(task).or_default()
    }

    pub fn has_unchecked(&self) -> bool {
        self.lent().any(|loan| loan.is_unchecked)
    }

    /// Asks each task that is due what it has loaded.
    pub fn probe(&mut self, now: Time, mail: &mut Mail) {
        for entry in &mut self.entries {
            let Some(loan) = &mut entry.loan else {
                continue;
            };
            if loan.next_probe.is_none_or(|due| now < due) {
                continue;
            }
            // A task that runs ahead takes the question for its REQUEST.
            if !loan.has_ended && !entry.future.function().graph.runs_ahead {
                mail.post(Post::Probe(loan.worker, loan.id));
            }
            loan.is_unchecked |= loan.has_ended;
            loan.next_probe = Some(2 * now - loan.terms.lent_at);
        }
    }

    pub fn next_probe(&self) -> Option<Time> {
        self.lent().filter_map(|loan| loan.next_probe).min()
    }

    /// Checks the answers to probes, where that can be done now. Recalls the loans whose loads are
    /// `in_conflict`, and those that have ended and are `not_worth` keeping, given their work.
    pub fn recall_checked(
        &mut self,
        open: usize,
        mail: &mut Mail,
        in_conflict: impl Fn(&Loads, Terms) -> bool,
        not_worth: impl Fn(Time, Terms) -> bool,
    ) -> Vec<Recalled> {
        let is_at_boundary = self.at_boundary(open);
        self.recall_those(mail, |index, entry| {
            let can_check = is_at_boundary(index, entry);
            let is_range = entry.future.function().graph.is_range;
            let Some(loan) = &mut entry.loan else {
                return false;
            };
            let terms = loan.terms;
            if !(can_check || terms.is_suspect) || !std::mem::take(&mut loan.is_unchecked) {
                return false;
            }
            (loan.has_ended && !is_range && not_worth(loan.work.total(), terms))
                || loan
                    .loads
                    .as_ref()
                    .is_some_and(|loads| in_conflict(loads, terms))
        })
    }
}
