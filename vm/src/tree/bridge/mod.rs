//! One end of a link between workers that share no memory. It packs each message into bytes, and
//! checks and unpacks those that come, so the worker on either side sees the protocol that it
//! knows.
//!
//! To a task that has come over the link, the bridge is the lender: it owns the copies of what the
//! task was lent, and gets its result. It also keeps the last value of each global that came, so
//! one that has not changed is not sent again, unless it leads to a box.

mod bytes;
#[cfg(test)]
mod tests;
mod values;

use hashbrown::HashMap;

use self::bytes::{Checked, Reader};
pub use self::values::Catalogue;
use self::values::{Packer, TooLarge, Unpacker};
use super::{End, Given, Message, Outcome, Packet, Report, TaskId, TaskOrder, Time};
use crate::heap::{Heap, Lent, Owner, Parcel, Value, View, Word};
use crate::job::Variable;
use crate::load::Action;
use crate::program::Function;
use crate::world::{GlobalSlot, World};

const FREE: u8 = 0;
const TASK: u8 = 1;
const DECLINED: u8 = 2;
const DEMAND: u8 = 3;
const CANCEL: u8 = 4;
const REPORT: u8 = 5;

// How a report ends.
const GOES_ON: u8 = 0;
const RETURNED: u8 = 1;
const RAISED: u8 = 2;
const ABANDONED: u8 = 3;
const PASSED_LIMIT: u8 = 4;

// How a variable's value comes.
const ONCE: u8 = 0;
const TO_KEEP: u8 = 1;
const KEPT: u8 = 2;
/// As `KEPT`, for a value that has a number in this packet already.
const KEPT_AGAIN: u8 = 3;

/// The most memory that a word of a packet becomes.
const BYTES_PER_WORD: usize = 32;

/// How many words a task's packet may have.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub own: usize,
    /// Its globals may take this many, since later tasks gain too.
    pub globals: usize,
}

/// Why a task was not packed.
#[derive(PartialEq)]
pub enum Excess {
    Inputs,
    Variables,
}

/// A task that has gone over the link.
struct Away {
    lender: Owner,
    handles: HashMap<u64, Lent>,
    words: usize,
}

/// The values that a bridge owns.
#[derive(Default)]
struct Held {
    globals: HashMap<GlobalSlot, (TaskId, Value)>,
    /// What each task that has come was lent.
    guests: HashMap<TaskId, Vec<Value>>,
    stand_ins: HashMap<u64, Value>,
    handles: HashMap<Word, u64>,
}

pub struct Bridge<'a> {
    world: &'a World,
    heap: &'a Heap,
    owner: Owner,
    /// Owns the cells of a result for as long as it takes to unpack it.
    porter: Owner,
    held: Held,
    away: HashMap<TaskId, Away>,
    /// The version of each global that the other side keeps.
    sent: HashMap<GlobalSlot, TaskId>,
    /// Globals that took more words than this.
    too_large: HashMap<GlobalSlot, usize>,
    last_large_globals: Time,
}

impl Drop for Bridge<'_> {
    fn drop(&mut self) {
        self.heap.enter(self.owner, || self.held = Held::default());
    }
}

impl<'a> Bridge<'a> {
    pub fn new(world: &'a World, heap: &'a Heap, [owner, porter]: [Owner; 2]) -> Self {
        let (held, away, sent, too_large) = Default::default();
        Self {
            world,
            heap,
            owner,
            porter,
            held,
            away,
            sent,
            too_large,
            last_large_globals: 0,
        }
    }

    /// How long the link has carried no large global.
    pub fn time_saved_up(&self, now: Time) -> Time {
        now - self.last_large_globals
    }

    pub fn pack_task(
        &mut self,
        order: &TaskOrder,
        allowance: Allowance,
        now: Time,
    ) -> Result<Packet, Excess> {
        // The copies must not be what fills the heap.
        let room = self.heap.room_below(self.world.settings.heap_of_tasks()) / BYTES_PER_WORD;
        let mut packer = Packer::new(self.world, None);
        packer.limit = allowance.own.max(allowance.globals).min(room);
        packer.out.tagged(TASK, order.id.0);
        packer.out.number(order.function.id.as_u32().into());
        packer.out.number(order.span);
        packer.out.count(order.variables.len());
        let kept = self.heap.enter(self.porter, || {
            self.pack_variables(&order.variables, &mut packer)
        })?;
        let variable_words = packer.out.words;
        packer.limit = (variable_words + allowance.own).min(room);
        let pack_inputs = || {
            order
                .inputs
                .iter()
                .try_for_each(|input| input.with(|value| packer.value(value)))
        };
        self.heap
            .enter(self.porter, pack_inputs)
            .map_err(|TooLarge| Excess::Inputs)?;
        if variable_words > allowance.own {
            self.last_large_globals = now;
        }
        // What the other side keeps is not this task's cost alone.
        let words = packer.out.words - kept.iter().map(|(_, _, words)| words).sum::<usize>();
        self.sent
            .extend(kept.into_iter().map(|(slot, version, _)| (slot, version)));
        self.away.insert(
            order.id,
            Away {
                lender: order.owner,
                handles: packer.handles,
                words,
            },
        );
        Ok(packer.out)
    }

    /// Returns the globals that the other side is to keep, with their versions and sizes.
    fn pack_variables(
        &mut self,
        all: &[Given],
        packer: &mut Packer,
    ) -> Result<Vec<(GlobalSlot, TaskId, usize)>, Excess> {
        let mut kept = Vec::new();
        for given in all {
            pack_variable(given.variable, packer);
            let slot = if let Variable::Global(slot) = given.variable {
                Some(slot)
            } else {
                None
            };
            let versioned = slot.zip(given.version);
            if versioned.is_some_and(|(slot, version)| self.sent.get(&slot) == Some(&version)) {
                let is_new = given.value.with(|value| packer.assume(value));
                packer
                    .out
                    .bytes
                    .push(if is_new { KEPT } else { KEPT_AGAIN });
                continue;
            }
            // Trying again only with twice the room bounds what the tries cost.
            if versioned
                .and_then(|(slot, _)| self.too_large.get(&slot))
                .is_some_and(|tried| packer.limit / 2 < *tried)
            {
                return Err(Excess::Variables);
            }
            let (how, identities, words) =
                (packer.out.bytes.len(), packer.identities, packer.out.words);
            packer.out.bytes.push(ONCE);
            if given.value.with(|value| packer.value(value)).is_err() {
                self.too_large.extend(slot.map(|slot| (slot, packer.limit)));
                return Err(if slot.is_some() {
                    Excess::Variables
                } else {
                    Excess::Inputs
                });
            }
            slot.into_iter()
                .for_each(|slot| _ = self.too_large.remove(&slot));
            if let Some((slot, version)) = versioned.filter(|_| packer.identities == identities) {
                packer.out.bytes[how] = TO_KEEP;
                packer.out.number(version.0);
                kept.push((slot, version, packer.out.words - words));
            }
        }
        Ok(kept)
    }

    /// Packs anything but a task.
    pub fn pack(&mut self, message: Message) -> Packet {
        let mut out = Packet::new();
        match message {
            Message::Free => out.tag(FREE),
            Message::Demand(task) => out.tagged(DEMAND, task.0),
            Message::Cancel(task) => out.tagged(CANCEL, task.0),
            Message::Declined(task) => {
                out.tagged(DECLINED, task.0);
                self.heap.enter(self.owner, || self.held.let_go(task));
            }
            Message::Report(report) => {
                out = self.heap.enter(self.owner, || self.pack_report(*report))
            }
            Message::Task(_) | Message::Packed(_) => {
                unreachable!("a task has an allowance, and is packed once")
            }
        }
        out
    }

    fn pack_report(&mut self, report: Report) -> Packet {
        let mut packer = Packer::new(self.world, Some(&self.held.handles));
        packer.out.tagged(REPORT, report.task.0);
        packer.out.blob(&report.output);
        let pack_all = |variables: &[Variable], packer: &mut Packer| {
            packer.out.count(variables.len());
            variables
                .iter()
                .for_each(|variable| pack_variable(*variable, packer));
        };
        pack_all(&report.reads, &mut packer);
        let Some(end) = report.end else {
            packer.out.bytes.push(GOES_ON);
            return packer.out;
        };
        match &end.outcome {
            Outcome::Returned => packer.out.bytes.push(RETURNED),
            Outcome::Abandoned => packer.out.bytes.push(ABANDONED),
            Outcome::PassedLimit => packer.out.bytes.push(PASSED_LIMIT),
            Outcome::Raised(trace) => {
                packer.out.bytes.push(RAISED);
                packer.trace(trace);
            }
        }
        packer.out.optional(end.results.map(|count| count as u64));
        [end.worked, end.span]
            .into_iter()
            .for_each(|time| packer.out.number(time));
        // An abandoned task has no values, not even for its writes.
        pack_all(
            if end.outcome.is_void() {
                &[]
            } else {
                &end.writes
            },
            &mut packer,
        );
        let values = end.parcel.open();
        values.iter().for_each(|value| _ = packer.value(value));
        // The copy is all that remains of these, so no cycle through them may keep them here.
        packer
            .boxes
            .iter()
            .filter_map(Value::own_box)
            .for_each(|content| content.set(Value::NIL));
        let packet = packer.out;
        self.held.let_go(report.task);
        packet
    }

    pub fn unpack(&mut self, packet: &Packet) -> Checked<Message> {
        let mut input = Reader(&packet.bytes);
        let tag = input.tag()?;
        if tag == FREE {
            return Ok(Message::Free);
        }
        let task = TaskId(input.number()?);
        match tag {
            DEMAND => Ok(Message::Demand(task)),
            CANCEL => Ok(Message::Cancel(task)),
            DECLINED => self
                .away
                .remove(&task)
                .map(|_| Message::Declined(task))
                .ok_or("a task that was never lent"),
            TASK => self
                .heap
                .enter(self.owner, || self.unpack_task(task, input))
                .map(Box::new)
                .map(Message::Task),
            REPORT => self
                .heap
                .enter(self.porter, || {
                    self.unpack_report(task, input, packet.words)
                })
                .map(Box::new)
                .map(Message::Report),
            _ => Err("an unknown kind"),
        }
    }

    fn unpack_task(&mut self, id: TaskId, input: Reader) -> Checked<TaskOrder> {
        let Held {
            globals,
            guests,
            stand_ins,
            handles,
        } = &mut self.held;
        let stand_in = &mut |handle| {
            let variable = stand_ins
                .entry(handle)
                .or_insert_with(|| Value::new_box(Value::NIL));
            handles.insert(variable.word(), handle);
            Some(variable.clone())
        };
        let (mut unpacker, mut held) = (Unpacker::new(self.world, input, stand_in), Vec::new());
        let (function, span, mut variables) =
            (unpacker.function()?, unpacker.input.number()?, Vec::new());
        for _ in 0..unpacker.input.number::<usize>()? {
            let variable = unpack_variable(self.world, &mut unpacker, &mut held)?;
            let (version, value) = match (unpacker.input.tag()?, variable) {
                (ONCE, _) => (None, unpacker.value()?),
                (TO_KEEP, Variable::Global(slot)) => {
                    let (value, version) = (unpacker.value()?, TaskId(unpacker.input.number()?));
                    globals.insert(slot, (version, value.clone()));
                    (Some(version), value)
                }
                (how @ (KEPT | KEPT_AGAIN), Variable::Global(slot)) => {
                    let (version, value) = globals.get(&slot).ok_or("a global that never came")?;
                    if how == KEPT {
                        unpacker.assume(value);
                    }
                    (Some(*version), value.clone())
                }
                _ => return Err("a variable without a value"),
            };
            variables.push(Given {
                variable,
                value: Lent::new(&value),
                version,
            });
            held.push(value);
        }
        let values = function
            .graph
            .modes
            .iter()
            .map(|_| unpacker.value())
            .collect::<Checked<Vec<_>>>()?;
        if !has_its_closure(function, &values) {
            return Err("a task without its closure");
        }
        if guests.contains_key(&id) || !unpacker.input.0.is_empty() {
            return Err("more than one task");
        }
        let inputs = values.iter().map(Lent::new).collect();
        held.extend(values);
        guests.insert(id, held);
        Ok(TaskOrder {
            id,
            function,
            owner: self.owner,
            inputs,
            variables,
            span,
        })
    }

    fn unpack_report(&mut self, task: TaskId, mut input: Reader, words: usize) -> Checked<Report> {
        let away = self.away.get(&task).ok_or("a task that was never lent")?;
        let (words, output) = (away.words + words, input.blob()?.to_vec());
        let lent = &mut |handle| {
            away.handles
                .get(&handle)
                .map(|lent| lent.with(Value::clone))
        };
        let mut unpacker = Unpacker::new(self.world, input, lent);
        let unpack_all = |unpacker: &mut Unpacker| -> Checked<Vec<Variable>> {
            let is_lent = |variable: &Variable| match variable {
                Variable::Box(lent) => away.handles.contains_key(&lent.with(Value::word).0),
                Variable::Global(_) => true,
            };
            let next = |unpacker: &mut Unpacker| {
                let mut held = Vec::new();
                Some(unpack_variable(self.world, unpacker, &mut held)?)
                    .filter(is_lent)
                    .ok_or("a variable of its own")
            };
            (0..unpacker.input.number::<usize>()?)
                .map(|_| next(unpacker))
                .collect()
        };
        let reads = unpack_all(&mut unpacker)?;
        let (outcome, count) = match unpacker.input.tag()? {
            GOES_ON => {
                return Ok(Report {
                    task,
                    reads,
                    output,
                    end: None,
                });
            }
            RETURNED => (Outcome::Returned, 1),
            RAISED => (Outcome::Raised(unpacker.trace()?), 2),
            ABANDONED => (Outcome::Abandoned, 0),
            PASSED_LIMIT => (Outcome::PassedLimit, 0),
            _ => return Err("an unknown outcome"),
        };
        let results = unpacker
            .input
            .optional()?
            .map(|count| count.min(u32::MAX.into()) as usize);
        let (worked, span) = (unpacker.input.number()?, unpacker.input.number()?);
        let writes = unpack_all(&mut unpacker)?;
        let values = (0..writes.len() + count)
            .map(|_| unpacker.value())
            .collect::<Checked<Vec<_>>>()?;
        if !unpacker.input.0.is_empty() {
            return Err("bytes after its end");
        }
        // The parcel must hold the only references to its cells.
        drop(unpacker);
        let parcel = Parcel::new(values, away.lender);
        self.away.remove(&task);
        Ok(Report {
            task,
            reads,
            output,
            end: Some(End {
                outcome,
                writes,
                parcel,
                results,
                worked,
                words,
                span,
            }),
        })
    }
}

impl Held {
    /// Drops what a task was lent. No value that is kept leads to a stand-in, so with the last task
    /// they all go.
    fn let_go(&mut self, task: TaskId) {
        self.guests.remove(&task);
        if self.guests.is_empty() {
            self.stand_ins.clear();
            self.handles.clear();
        }
    }
}

fn pack_variable(variable: Variable, packer: &mut Packer) {
    match variable {
        Variable::Global(slot) => packer.out.optional(Some(slot.into())),
        Variable::Box(lent) => {
            packer.out.optional(None);
            let limit = std::mem::replace(&mut packer.limit, usize::MAX);
            _ = lent.with(|variable| packer.value(variable));
            packer.limit = limit;
        }
    }
}

/// A box is added to `held`, which keeps the variable valid.
fn unpack_variable(
    world: &World,
    unpacker: &mut Unpacker,
    held: &mut Vec<Value>,
) -> Checked<Variable> {
    match unpacker.input.optional()? {
        Some(slot) if slot < world.global_names.len() as u64 => {
            Ok(Variable::Global(slot as GlobalSlot))
        }
        Some(_) => Err("an unknown global"),
        None => {
            let variable = held.push_mut(unpacker.value()?);
            matches!(variable.view(), View::Box)
                .then(|| Variable::Box(Lent::new(variable)))
                .ok_or("a false variable")
        }
    }
}

/// The engines read what a closure has captured without a check.
fn has_its_closure(function: &Function, inputs: &[Value]) -> bool {
    let closure = if function.is_outline() {
        inputs.first()
    } else {
        inputs.last()
    };
    let is_closure = |value: &Value| matches!(value.view(), View::Closure(of, _) if of.id == function.graph.source);
    closure.is_some_and(is_closure)
        || !function
            .graph
            .steps()
            .any(|step| matches!(step.action, Action::Captured(_)))
}
