//! A job's view of the shared variables: the globals, and the boxes of variables that closures
//! capture.
//!
//! The root job has the real ones. A task gets their values as they were when it was promoted,
//! notes which of them it reads before it assigns them, and assigns only its own copies.

#![allow(unsafe_code)]

use hashbrown::{HashMap, HashSet};

use crate::code::GlobalSlot;
use crate::heap::{Lent, Value, View, Word};
use crate::runtime::{Expectation, Given, Read, TaskId, Variable};

/// How many closures and boxes are searched for variables to lend. A task that needs one beyond is
/// run at home.
const SEARCHED_FOR_BOXES: usize = 256;

/// A variable as running code names it.
#[derive(Clone, Copy)]
pub enum Target<'v> {
    Global(GlobalSlot),
    Box(&'v Value),
}

impl Target<'_> {
    pub(super) fn variable(self) -> Variable {
        match self {
            Self::Global(slot) => Variable::Global(slot),
            // SAFETY: a key is stored only for another job's box, which that job keeps alive for as
            // long as this one lives.
            Self::Box(value) => Variable::Box(unsafe { Lent::new(value) }),
        }
    }
}

impl<'v> From<&'v Variable> for Target<'v> {
    fn from(variable: &'v Variable) -> Self {
        match variable {
            Variable::Global(slot) => Self::Global(*slot),
            Variable::Box(lent) => Self::Box(lent.get()),
        }
    }
}

/// A variable of which a task has a copy.
#[derive(Clone, Copy)]
struct Touched {
    variable: Variable,
    /// Whether the copy began as the given value.
    was_read: bool,
}

#[derive(Default)]
pub(super) struct Variables {
    /// In a task, an entry is unfetched until the task first touches it.
    table: Vec<Value>,
    /// The task's copies of other jobs' boxes.
    boxes: HashMap<Variable, Value>,
    given: HashMap<Variable, Value>,
    touched: Vec<Touched>,
    /// Those of the given values that are the task's own guesses.
    guessed: Vec<Variable>,
    /// What it expects of the variables that it has not read.
    expected: HashSet<Read>,
    unreported_reads: Vec<Read>,
    /// The value that each global had when it was last lent, and its version. Holding it keeps it
    /// from changing.
    versions: HashMap<GlobalSlot, (Value, TaskId)>,
}

impl Variables {
    pub fn new(table: Vec<Value>) -> Self {
        Self {
            table,
            ..Self::default()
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
        let Variable::Global(slot) = variable else {
            return None;
        };
        if !value.word().is_cell() {
            return None;
        }
        let fresh = || (value.clone(), task);
        let known = self.versions.entry(slot).or_insert_with(fresh);
        if known.0.word() != value.word() {
            *known = fresh();
        }
        Some(known.1)
    }

    pub fn forget_versions(&mut self) {
        self.versions.clear();
    }

    pub fn has_unreported_reads(&self) -> bool {
        !self.unreported_reads.is_empty()
    }

    pub fn given(&self, variable: Variable) -> Option<&Value> {
        self.given.get(&variable)
    }

    /// Puts a small integer in place of a given value that nothing has relied on.
    pub fn guess(&mut self, target: Target, value: &Value) {
        let variable = target.variable();
        let is_expected = self.expected.iter().any(|read| read.variable == variable);
        if value.word().is_int() && self.own(target).is_none() && !is_expected {
            self.given.insert(variable, value.clone());
            self.guessed.push(variable);
        }
    }

    /// Adds to the read set. Whatever is expected of a guess holds only if the guess does.
    pub fn note_read(&mut self, mut read: Read) {
        if self.guessed.contains(&read.variable) {
            read.expects = Expectation::Integer(self.given[&read.variable].word().untag());
        }
        if read.expects == Expectation::Given || self.expected.insert(read) {
            self.unreported_reads.push(read);
        }
    }

    pub fn take_reads(&mut self) -> Vec<Read> {
        std::mem::take(&mut self.unreported_reads)
    }

    fn is_assigned(&self, Touched { variable, was_read }: Touched) -> bool {
        let given = || self.given.get(&variable).map(Value::word);
        !was_read || given() != self.own((&variable).into()).as_ref().map(Value::word)
    }

    #[inline]
    pub fn has_assignments(&self) -> bool {
        self.touched
            .iter()
            .any(|touched| self.is_assigned(*touched))
    }

    /// Takes the copies that differ from what was given, and drops all else.
    pub fn take_assignments(&mut self) -> (Vec<Variable>, Vec<Value>) {
        let mut variables = Vec::new();
        let mut values = Vec::new();
        for touched in std::mem::take(&mut self.touched) {
            let is_assigned = self.is_assigned(touched);
            let value = self.replace((&touched.variable).into(), Value::UNFETCHED);
            if is_assigned {
                variables.push(touched.variable);
                values.push(value);
            }
        }
        self.given.clear();
        (variables, values)
    }

    /// The job's own value of a variable, unless it is a task that has not yet touched it.
    #[inline]
    pub fn own(&self, target: Target) -> Option<Value> {
        let value = match target {
            Target::Global(slot) => self.table[slot as usize].clone(),
            Target::Box(variable) => match variable.box_content() {
                Some(content) => content,
                None => self.boxes.get(&target.variable())?.clone(),
            },
        };
        (value.word() != Word::UNFETCHED).then_some(value)
    }

    pub fn replace(&mut self, target: Target, value: Value) -> Value {
        match target {
            Target::Global(slot) => std::mem::replace(&mut self.table[slot as usize], value),
            Target::Box(variable) => match variable.own_box() {
                Some(content) => content.replace(value),
                None => self
                    .boxes
                    .insert(target.variable(), value)
                    .unwrap_or(Value::UNFETCHED),
            },
        }
    }

    /// A task's first read of a variable, which joins its read set. `None` if it was not lent.
    pub fn fetch(&mut self, target: Target) -> Option<Value> {
        let variable = target.variable();
        let value = self.given.get(&variable)?.clone();
        self.replace(target, value.clone());
        self.touched.push(Touched {
            variable,
            was_read: true,
        });
        let expects = Expectation::Given;
        self.note_read(Read { variable, expects });
        Some(value)
    }

    pub fn write(&mut self, target: Target, value: Value) {
        if self.replace(target, value).word() == Word::UNFETCHED {
            self.note_assigned(target);
        }
    }

    /// Notes that an unfetched variable has been overwritten.
    fn note_assigned(&mut self, target: Target) {
        self.touched.push(Touched {
            variable: target.variable(),
            was_read: false,
        });
    }

    /// The value of a variable, without that counting as a read.
    fn peek(&self, target: Target) -> Option<Value> {
        self.own(target)
            .or_else(|| self.given.get(&target.variable()).cloned())
    }

    /// The variables that a task gets, with their values: some globals, and the boxes near the
    /// surface of those and of its inputs. The boxes themselves are added to `inputs`.
    ///
    /// # Safety
    /// `inputs` is held for as long as the variables are used.
    pub unsafe fn to_lend(
        &self,
        globals: &[GlobalSlot],
        inputs: &mut Vec<Value>,
    ) -> Vec<(Variable, Value)> {
        let with_value = |target: Target| Some((target.variable(), self.peek(target)?));
        let globals = globals.iter().map(|slot| Target::Global(*slot));
        let mut lent: Vec<_> = globals.filter_map(with_value).collect();

        let roots = lent.iter().map(|(_, value)| value).chain(inputs.iter());
        let mut pending: Vec<Value> = roots.filter(leads_to_box).cloned().collect();
        let mut seen = HashSet::new();
        while seen.len() < SEARCHED_FOR_BOXES
            && let Some(value) = pending.pop()
        {
            if !seen.insert(value.word()) {
                continue;
            }
            if let View::Closure(_, captured) = value.view() {
                pending.extend(captured.iter().filter(leads_to_box).cloned());
                continue;
            }
            if let Some((variable, content)) = with_value(Target::Box(&value)) {
                if leads_to_box(&&content) {
                    pending.push(content.clone());
                }
                lent.push((variable, content));
            }
            inputs.push(value);
        }
        lent
    }
}

fn leads_to_box(value: &&Value) -> bool {
    matches!(value.view(), View::Box | View::Closure(_, [_, ..]))
}
