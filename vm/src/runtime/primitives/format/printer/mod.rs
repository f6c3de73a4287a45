//! Common Lisp's printer. It walks a value with a stack of its own, and writes text and the pretty
//! printer's marks.
//!
//! To show sharing it walks twice. The first walk writes nothing, and notes what it meets again.
//!
//! | Module | Job |
//! |---|---|
//! | `settings` | The values of the printer's variables |
//! | `questions` | What has to be asked of the library |
//! | `lists`, `arrays` | Values that have parts; `arrays` has the structures too |
//! | `code` | The layouts of lists that look like code |
//! | `atoms`, `symbols` | Values that have none |

mod arrays;
mod atoms;
mod code;
mod lists;
mod questions;
mod settings;
mod symbols;

use hashbrown::HashMap;
use tlisp_isa::{Shape, symbol};

pub use self::atoms::{exponent_marker, write_character};
use self::code::{Gap, Move, Role};
pub use self::questions::Questions;
use self::questions::spelling;
pub use self::settings::{Purpose, Request, Settings};
use super::sink::Sink;
use crate::heap::{Value, View};
use crate::runtime::Fallible;
use crate::runtime::primitives::Call;

/// After so many steps, some milliseconds' worth, a walk checks whether it may go on.
const UNCHECKED_STEPS: usize = 1 << 16;
/// Nothing can cancel a task during a walk, so it leaves a longer one to its home.
const TASK_STEPS: usize = 1 << 22;

/// What a call of `format` in Common Lisp has beside its arguments.
pub struct Printer<'a> {
    pub settings: Settings<'a>,
    pub questions: Questions<'a>,
}

impl<'a> Printer<'a> {
    pub fn print(
        &mut self,
        value: &Value,
        settings: Settings<'a>,
        out: &mut Sink<'a, '_>,
    ) -> Fallible<()> {
        let mut walk = Walk {
            call: out.call,
            settings: settings.in_effect(),
            questions: &mut self.questions,
            out: None,
            steps: Vec::new(),
            text: String::new(),
            sharing: HashMap::new(),
            labels: 0,
        };
        if settings.shows_sharing {
            walk.run(value)?;
        }
        walk.out = Some(out);
        walk.run(value)
    }
}

/// What is left to write. A depth counts the values that are open around a part.
enum Step {
    Value {
        value: Value,
        depth: usize,
        role: Role,
    },
    List(lists::Rest),
    Row(arrays::Row),
    Slots(arrays::Slots),
    /// A closing parenthesis.
    Close,
}

/// What makes two values the same object.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Cell(u64),
    Gensym(String),
}

#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    Once,
    Shared,
    Labelled(usize),
}

struct Walk<'w, 'a, 'job> {
    call: &'a Call<'a, 'job>,
    settings: Settings<'a>,
    questions: &'w mut Questions<'a>,
    /// `None` in the walk that looks for sharing.
    out: Option<&'w mut Sink<'a, 'job>>,
    steps: Vec<Step>,
    /// Room for the text of an atom.
    text: String,
    sharing: HashMap<Identity, Sharing>,
    labels: usize,
}

impl Walk<'_, '_, '_> {
    fn run(&mut self, value: &Value) -> Fallible<()> {
        self.value(value, 0, Role::Form)?;
        let mut count = 0_usize;
        while let Some(step) = self.steps.pop() {
            match step {
                Step::Value { value, depth, role } => self.value(&value, depth, role)?,
                Step::List(rest) => self.next_in_list(rest)?,
                Step::Row(row) => self.next_in_row(row)?,
                Step::Slots(slots) => self.next_slot(slots)?,
                Step::Close => self.close()?,
            }
            count += 1;
            if count.is_multiple_of(UNCHECKED_STEPS) {
                self.check_progress(count)?;
            }
        }
        Ok(())
    }

    /// A value that is circular, or shares its parts, is small in the heap and endless as text.
    fn check_progress(&self, count: usize) -> Fallible<()> {
        if count > TASK_STEPS {
            self.call.job.require_home()?;
        }
        self.call.job.before_long_work()?;
        self.call.reserve(self.steps.len(), size_of::<Step>())
    }

    /// Writes an atom, or the start of any other value.
    fn value(&mut self, value: &Value, depth: usize, role: Role) -> Fallible<()> {
        if self.settings.shows_sharing && self.refer_to(value)? {
            return Ok(());
        }
        match value.view() {
            View::Pair(..) => self.list(value, depth, role),
            View::Nil if role != Role::Form => self.write("()"),
            View::Record(Shape::Instance, _) => self.instance(value, depth),
            View::Record(Shape::Grid, slots) => self.grid(value, slots, depth),
            _ if let Some(items) = value.stretch() => self.vector(value, items, depth),
            _ => self.write_with(|walk, text| walk.atom(value, text)),
        }
    }

    fn then(&mut self, value: Value, depth: usize, role: Role) {
        self.steps.push(Step::Value { value, depth, role });
    }

    fn identity(&self, value: &Value) -> Option<Identity> {
        match value.view() {
            View::Symbol(_) => spelling(self.call, value)
                .filter(|name| symbol::parts(name).0.starts_with(symbol::UNINTERNED))
                .map(Identity::Gensym),
            View::BigInt(_) | View::Float(_) | View::Record(Shape::Ratio | Shape::Complex, _) => {
                None
            }
            _ => value
                .word()
                .is_cell()
                .then(|| Identity::Cell(value.word().bits())),
        }
    }

    /// Notes that a value is met, and says whether that happens more than once. The first walk can
    /// only tell from the second time on.
    fn is_shared(&mut self, value: &Value) -> bool {
        let Some(identity) = self.identity(value) else {
            return false;
        };
        let entry = self.sharing.entry(identity);
        let entry = match self.out {
            None => entry.and_modify(|sharing| *sharing = Sharing::Shared),
            Some(_) => entry,
        };
        *entry.or_insert(Sharing::Once) != Sharing::Once
    }

    /// Writes the label of a shared value. True if that takes the place of the value.
    fn refer_to(&mut self, value: &Value) -> Fallible<bool> {
        if !self.is_shared(value) {
            return Ok(false);
        }
        let sharing = self
            .identity(value)
            .and_then(|key| self.sharing.get_mut(&key));
        match sharing {
            _ if self.out.is_none() => Ok(true),
            Some(&mut Sharing::Labelled(label)) => self.write(&format!("#{label}#")).map(|()| true),
            Some(sharing) => {
                self.labels += 1;
                *sharing = Sharing::Labelled(self.labels);
                self.write(&format!("#{}=", self.labels)).map(|()| false)
            }
            None => Ok(false),
        }
    }

    fn write(&mut self, text: &str) -> Fallible<()> {
        self.out.as_mut().map_or(Ok(()), |out| out.push(text))
    }

    /// Writes what a function appends to a string.
    fn write_with(
        &mut self,
        append: impl FnOnce(&mut Self, &mut String) -> Fallible<()>,
    ) -> Fallible<()> {
        let mut text = std::mem::take(&mut self.text);
        text.clear();
        append(self, &mut text)?;
        self.write(&text)?;
        self.text = text;
        Ok(())
    }

    /// Starts the parts of a value, unless it lies too deep. Then it writes `#`, and is false.
    fn open(&mut self, prefix: &str, depth: usize) -> Fallible<bool> {
        if self.settings.level.is_some_and(|level| depth >= level) {
            return self.write("#").map(|()| false);
        }
        match &mut self.out {
            Some(out) if self.settings.is_pretty => out.begin_block(prefix, false)?,
            _ => self.write(prefix)?,
        }
        Ok(true)
    }

    fn close(&mut self) -> Fallible<()> {
        match &mut self.out {
            Some(out) if self.settings.is_pretty => out.end_block(")"),
            _ => self.write(")"),
        }
    }

    fn gap(&mut self, gap: Gap) -> Fallible<()> {
        for step in gap {
            match (step, &mut self.out) {
                (Move::Blank, _) => self.write(" ")?,
                (Move::Mark(mark), Some(out)) if self.settings.is_pretty => out.mark(*mark)?,
                (Move::Mark(_), _) => {}
            }
        }
        Ok(())
    }

    /// Ends a value with an ellipsis if the part at this index is one too many, and says so.
    fn cuts_off(&mut self, index: usize) -> Fallible<bool> {
        if self.settings.length.is_none_or(|length| index < length) {
            return Ok(false);
        }
        self.write("...")?;
        self.close().map(|()| true)
    }
}
