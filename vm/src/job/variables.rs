//! A job's view of the shared variables: the globals, and the boxes of variables that closures
//! capture.
//!
//! The root job has the real ones. A task gets their values as they were when it was handed over,
//! notes which of them it reads before it assigns them, and assigns only its own copies.

use hashbrown::{HashMap, HashSet};

use super::Job;
use crate::heap::{Lent, Value, View, Word};
use crate::tree::{Given, TaskId};
use crate::unwind::{Cause, Fallible, error};
use crate::world::GlobalSlot;

/// How many closures and boxes are searched for variables to lend. A task that needs one beyond is
/// run at home.
const SEARCHED_FOR_BOXES: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variable {
    Global(GlobalSlot),
    Box(Lent),
}

pub(super) struct Variables {
    /// In a task, an entry is unfetched until the task first touches it.
    table: Vec<Value>,
    /// The task's copies of other jobs' boxes.
    boxes: HashMap<Lent, Value>,
    given: HashMap<Variable, Value>,
    /// Each variable that has a copy, and whether that began as the given value.
    touched: Vec<(Variable, bool)>,
    unreported_reads: Vec<Variable>,
    /// The value that each global had when it was last lent, and its version. Holding it keeps it
    /// from changing.
    versions: HashMap<GlobalSlot, (Value, TaskId)>,
}

impl Variables {
    pub fn new(table: Vec<Value>) -> Self {
        let (boxes, given, touched, unreported_reads, versions) = Default::default();
        Self {
            table,
            boxes,
            given,
            touched,
            unreported_reads,
            versions,
        }
    }

    pub fn into_table(self) -> Vec<Value> {
        self.table
    }

    pub fn table_address(&mut self) -> *mut Word {
        self.table.as_mut_ptr().cast()
    }

    pub fn accept(&mut self, given: &Given, value: Value) {
        if let (Variable::Global(slot), Some(version)) = (given.variable, given.version) {
            self.versions.insert(slot, (value.clone(), version));
        }
        self.given.insert(given.variable, value);
    }

    /// The version of a value that is being lent to `task`.
    pub fn version(&mut self, variable: Variable, value: &Value, task: TaskId) -> Option<TaskId> {
        let (Variable::Global(slot), true) = (variable, value.word().is_cell()) else {
            return None;
        };
        let known = self
            .versions
            .entry(slot)
            .or_insert_with(|| (value.clone(), task));
        if known.0.word() != value.word() {
            *known = (value.clone(), task);
        }
        Some(known.1)
    }

    pub fn forget_versions(&mut self) {
        self.versions.clear();
    }

    pub fn has_unreported_reads(&self) -> bool {
        !self.unreported_reads.is_empty()
    }

    pub fn take_reads(&mut self) -> Vec<Variable> {
        std::mem::take(&mut self.unreported_reads)
    }

    fn is_assigned(&self, variable: Variable, was_read: bool) -> bool {
        !was_read || self.given.get(&variable).map(Value::word) != Some(self.copy(variable).word())
    }

    #[inline]
    pub fn has_assignments(&self) -> bool {
        self.touched
            .iter()
            .any(|&(variable, was_read)| self.is_assigned(variable, was_read))
    }

    /// Takes the copies that differ from what was given, and drops all else.
    pub fn take_assignments(&mut self) -> (Vec<Variable>, Vec<Value>) {
        let touched =
            std::mem::take(&mut self.touched)
                .into_iter()
                .filter_map(|(variable, was_read)| {
                    self.is_assigned(variable, was_read)
                        .then_some(variable)
                        .zip(Some(self.replace_copy(variable, Value::UNFETCHED)))
                });
        let assignments = touched.unzip();
        self.given.clear();
        assignments
    }

    /// The job's own value of a variable, or the unfetched marker.
    fn copy(&self, variable: Variable) -> Value {
        match variable {
            Variable::Global(slot) => self.table[slot as usize].clone(),
            Variable::Box(lent) => lent
                .with(Value::box_content)
                .or_else(|| self.boxes.get(&lent).cloned())
                .unwrap_or(Value::UNFETCHED),
        }
    }

    fn replace_copy(&mut self, variable: Variable, value: Value) -> Value {
        match variable {
            Variable::Global(slot) => std::mem::replace(&mut self.table[slot as usize], value),
            Variable::Box(lent) => lent.with(|variable| match variable.own_box() {
                Some(content) => content.replace(value),
                None => self.boxes.insert(lent, value).unwrap_or(Value::UNFETCHED),
            }),
        }
    }

    /// The value of a variable, without that counting as a read.
    fn peek(&self, variable: Variable) -> Option<Value> {
        Some(self.copy(variable))
            .filter(|copy| copy.word() != Word::UNFETCHED)
            .or_else(|| self.given.get(&variable).cloned())
    }
}

impl Job<'_> {
    pub(super) fn read(&mut self, variable: Variable) -> Fallible<Value> {
        let copy = self.variables.copy(variable);
        if copy.word() != Word::UNFETCHED {
            return Ok(copy);
        }
        let value = self
            .variables
            .given
            .get(&variable)
            .ok_or(Cause::Abandoned)?
            .clone();
        self.variables.replace_copy(variable, value.clone());
        self.variables.touched.push((variable, true));
        self.announce(|job| job.variables.unreported_reads.push(variable));
        Ok(value)
    }

    pub(super) fn write(&mut self, variable: Variable, value: Value) {
        if self.variables.replace_copy(variable, value).word() == Word::UNFETCHED {
            self.variables.touched.push((variable, false));
        }
    }

    /// The word in a global whose entry is vacant. The table keeps it alive.
    #[cold]
    pub fn fetch_global(&mut self, slot: GlobalSlot) -> Fallible<Word> {
        match self.read(Variable::Global(slot))?.word() {
            Word::UNSUPPLIED => {
                let name = &self.world.global_names[slot as usize];
                Err(error(
                    &match name.strip_prefix(&tlisp_isa::function_cell("")) {
                        Some(function) => format!("undefined function `{function}`"),
                        None => format!("undefined variable `{name}`"),
                    },
                ))
            }
            word => Ok(word),
        }
    }

    /// Notes that an engine has overwritten an unfetched global.
    #[cold]
    pub fn note_assigned(&mut self, slot: GlobalSlot) {
        self.variables.touched.push((Variable::Global(slot), false));
    }

    pub fn is_bound(&mut self, slot: GlobalSlot) -> Fallible<bool> {
        Ok(self.read(Variable::Global(slot))?.word() != Word::UNSUPPLIED)
    }

    fn box_variable(&self, variable: &Value) -> Fallible<Variable> {
        match variable.view() {
            View::Box => Ok(Variable::Box(Lent::new(variable))),
            _ => Err(error(&format!(
                "{} is not a captured variable",
                self.show(variable)
            ))),
        }
    }

    pub fn read_box(&mut self, variable: &Value) -> Fallible<Value> {
        self.read(self.box_variable(variable)?)
    }

    pub fn write_box(&mut self, variable: &Value, value: Value) -> Fallible<()> {
        self.box_variable(variable)
            .map(|variable| self.write(variable, value))
    }

    /// Clears a variable that holds `value`, and is about to be assigned.
    pub fn let_go(&mut self, variable: Variable, value: &Value) {
        if self.variables.copy(variable).word() == value.word() {
            self.write(variable, Value::NIL);
        }
    }

    /// The variables that a task gets, with their values: some globals, and the boxes near the
    /// surface of those and of its inputs. The boxes themselves are added to `inputs`, to be held
    /// with them.
    pub(super) fn variables_to_lend(
        &self,
        globals: &[GlobalSlot],
        inputs: &mut Vec<Value>,
    ) -> Vec<(Variable, Value)> {
        let with_value = |variable| Some((variable, self.variables.peek(variable)?));
        let mut lent: Vec<_> = globals
            .iter()
            .map(|slot| Variable::Global(*slot))
            .filter_map(with_value)
            .collect();
        let leads_to_box =
            |value: &&Value| matches!(value.view(), View::Box | View::Closure(_, [_, ..]));
        let mut pending: Vec<Value> = lent
            .iter()
            .map(|(_, value)| value)
            .chain(inputs.iter())
            .filter(leads_to_box)
            .cloned()
            .collect();
        let mut seen = HashSet::new();
        while let Some(value) = pending.pop().filter(|_| seen.len() < SEARCHED_FOR_BOXES) {
            match value.view() {
                _ if !seen.insert(value.word()) => {}
                View::Closure(_, captured) => {
                    pending.extend(captured.iter().filter(leads_to_box).cloned())
                }
                _ => {
                    let content = with_value(Variable::Box(Lent::new(&value)));
                    pending.extend(
                        content
                            .iter()
                            .map(|(_, content)| content)
                            .filter(leads_to_box)
                            .cloned(),
                    );
                    lent.extend(content);
                    inputs.push(value);
                }
            }
        }
        lent
    }
}
