//! One end of a link between workers that share no memory. It packs each message into bytes, and
//! checks and unpacks those that come, so the worker on either side sees the protocol that it
//! knows.
//!
//! To a task that has come over the link, the bridge is the lender: it owns the copies of what the
//! task was lent, and gets its result. It also keeps the last value of each global that came, so
//! one that has not changed is not sent again, unless it leads to a box.

#![allow(unsafe_code)]

mod bytes;
mod reports;
mod stores;
mod tags;
#[cfg(test)]
mod tests;
mod unpacker;
mod values;

use hashbrown::HashMap;

use self::bytes::{Checked, Reader};
use self::reports::{
    pack_merges, pack_reads, pack_work, unpack_list, unpack_merges, unpack_reads, unpack_work,
};
use self::stores::{
    pack_classes, pack_loads, pack_patches, unpack_classes, unpack_loads, unpack_patches,
};
use self::unpacker::Unpacker;
use self::values::{Packer, TooLarge};
use crate::code::graph::Action;
use crate::code::{Function, GlobalSlot, World};
use crate::heap::{Heap, Lent, Parcel, Patch, Sealed, Tenant, Tenure, Value, View, Word};
use crate::runtime::{
    End, Given, Message, Outcome, Packet, Report, TaskId, TaskOrder, Time, Variable,
};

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
pub struct WordLimits {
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
    lender: Tenure,
    handles: HashMap<u64, Lent>,
    /// The cells that its result may name.
    numbered: Vec<Lent>,
    words: usize,
}

/// The values that a bridge owns.
#[derive(Default)]
struct Held {
    globals: HashMap<GlobalSlot, (TaskId, Value)>,
    /// What each task that has come was lent.
    guests: HashMap<TaskId, Vec<Value>>,
    /// The copies of the cells that its result may name.
    numbered: HashMap<TaskId, Vec<Value>>,
    /// Those of them that are cut when it ends, so that no cycle keeps any.
    knots: HashMap<TaskId, Vec<Value>>,
    stand_ins: HashMap<u64, Value>,
    handles: HashMap<Word, u64>,
}

pub struct Bridge<'a> {
    world: &'a World,
    owner: Tenant<'a>,
    /// Owns the cells of a result for as long as it takes to unpack it.
    porter: Tenant<'a>,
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
        self.owner.enter(|| self.held = Held::default());
    }
}

impl<'a> Bridge<'a> {
    pub fn new(world: &'a World, heap: &'a Heap) -> Self {
        // SAFETY: the owner sees only constants, its own cells and the results of its guests. The porter
        // is newer than any job. A bridge keeps its values to itself.
        let [owner, porter] =
            [Tenure::ROOT, Tenure::PORTER].map(|tenure| unsafe { Tenant::new(heap, tenure) });
        Self {
            world,
            owner,
            porter,
            held: Held::default(),
            away: HashMap::new(),
            sent: HashMap::new(),
            too_large: HashMap::new(),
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
        allowance: WordLimits,
        now: Time,
    ) -> Result<Packet, Excess> {
        self.porter.enter(|| {
            let drafted = order
                .drafts
                .whole_copies(allowance.own.max(allowance.globals));
            self.pack_order(order, &drafted.ok_or(Excess::Inputs)?, allowance, now)
        })
    }

    /// `drafted` has what the task is to see in place of each object that has drafts.
    fn pack_order(
        &mut self,
        order: &TaskOrder,
        drafted: &HashMap<Word, Value>,
        allowance: WordLimits,
        now: Time,
    ) -> Result<Packet, Excess> {
        // The copies must not be what fills the heap.
        let room = self
            .owner
            .heap()
            .room_below(self.world.settings.heap_of_tasks())
            / BYTES_PER_WORD;
        let mut packer = Packer::new(self.world, None);
        packer.drafted = Some(drafted);
        packer.limit = allowance.own.max(allowance.globals).min(room);
        packer.out.tagged(TASK, order.id.0);
        packer.out.number(order.function.id.as_u32().into());
        packer.out.number(order.span);
        pack_classes(order.tracked, self.world, &mut packer);
        packer.out.count(order.variables.len());
        let kept = self.pack_variables(&order.variables, &mut packer)?;
        let variable_words = packer.out.words;
        packer.limit = (variable_words + allowance.own).min(room);
        for input in &order.inputs {
            packer
                .value(input.get())
                .map_err(|TooLarge| Excess::Inputs)?;
        }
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
                lender: order.lender,
                handles: packer.handles,
                numbered: packer.numbered,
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
                let is_new = packer.assume(given.value.get());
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
            let how = packer.out.bytes.len();
            let identities = packer.identities;
            let words = packer.out.words;
            packer.out.bytes.push(ONCE);
            if packer.value(given.value.get()).is_err() {
                self.too_large.extend(slot.map(|slot| (slot, packer.limit)));
                return Err(if slot.is_some() {
                    Excess::Variables
                } else {
                    Excess::Inputs
                });
            }
            if let Some(slot) = slot {
                self.too_large.remove(&slot);
            }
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
                self.owner.enter(|| self.held.let_go(task));
            }
            Message::Report(report) => out = self.owner.enter(|| self.pack_report(*report)),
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
        pack_reads(&report.reads, &mut packer);
        let lent = self.held.numbered.get(&report.task);
        pack_loads(
            &report.loads,
            lent.map_or(&[], |lent| lent),
            self.world,
            &mut packer,
        );
        let Some(end) = report.end else {
            packer.out.bytes.push(GOES_ON);
            return packer.out;
        };
        let before_end = packer.out.bytes.len();
        let mut values = end.parcel.open();
        let suspects = values.split_off(values.len() - end.suspects);
        let describe = |packer: &mut Packer, outcome: &Outcome| {
            pack_outcome(outcome, packer);
            packer.out.optional(end.results.map(|count| count as u64));
            packer.out.number(end.worked);
            packer.out.number(end.span);
            pack_work(&end.work, packer);
        };
        describe(&mut packer, &end.outcome);
        packer.out.count(end.writes.len());
        for variable in &end.writes {
            pack_variable(*variable, &mut packer);
        }
        pack_merges(&end.merges, &mut packer);
        pack_patches(&end.patches, self.world, &mut packer);
        for cell in lent.into_iter().flatten() {
            packer.number(cell);
        }
        // This packer has no limit, but some values cannot cross.
        if values
            .iter()
            .try_for_each(|value| packer.value(value))
            .is_err()
        {
            packer.out.bytes.truncate(before_end);
            describe(&mut packer, &Outcome::Abandoned);
            packer.out.count(0);
            pack_merges(&[], &mut packer);
            pack_patches(&[], self.world, &mut packer);
        }
        // The copy is all that remains of these, so no cycle through them may keep them here.
        for cell in packer.boxes.iter().chain(&suspects) {
            // SAFETY: the task made the cell, and has ended.
            unsafe { cell.cut() };
        }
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
                .owner
                .enter(|| self.unpack_task(task, input))
                .map(Box::new)
                .map(Message::Task),
            REPORT => self
                .porter
                .enter(|| self.unpack_report(task, input, packet.words))
                .map(Box::new)
                .map(Message::Report),
            _ => Err("an unknown kind"),
        }
    }

    fn unpack_task(&mut self, id: TaskId, input: Reader) -> Checked<TaskOrder> {
        let Held {
            globals,
            guests,
            numbered,
            knots,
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
        let mut unpacker = Unpacker::new(self.world, input, stand_in);
        let function = unpacker.function()?;
        let span = unpacker.input.number()?;
        let tracked = unpack_classes(self.world, &mut unpacker)?;
        let mut held = Vec::new();
        let mut variables = Vec::new();
        // SAFETY: each of these values joins `held`, which is kept until the task has ended.
        let lend = |value: &Value| unsafe { Lent::new(value) };
        for _ in 0..unpacker.input.number::<usize>()? {
            // SAFETY: likewise.
            let variable = unsafe { unpack_variable(self.world, &mut unpacker, &mut held) }?;
            let (version, value) = match (unpacker.input.tag()?, variable) {
                (ONCE, _) => (None, unpacker.value()?),
                _ if self.world.needs.identity => return Err("a value to keep, which may change"),
                (TO_KEEP, Variable::Global(slot)) => {
                    let value = unpacker.value()?;
                    let version = TaskId(unpacker.input.number()?);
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
                value: lend(&value),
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
        let inputs = values.iter().map(lend).collect();
        held.extend(values);
        guests.insert(id, held);
        if self.world.needs.identity {
            numbered.insert(id, unpacker.made);
            knots.insert(id, unpacker.knots);
        }
        Ok(TaskOrder {
            id,
            function,
            lender: self.owner.tenure(),
            tracked,
            drafts: Sealed::default(),
            inputs,
            variables,
            span,
        })
    }

    fn unpack_report(&mut self, task: TaskId, mut input: Reader, words: usize) -> Checked<Report> {
        let away = self.away.get(&task).ok_or("a task that was never lent")?;
        let words = away.words + words;
        let output = input.blob()?.to_vec();
        let lent = &mut |handle| away.handles.get(&handle).map(|lent| lent.get().clone());
        let mut unpacker = Unpacker::new(self.world, input, lent);
        let is_lent = |variable: &Variable| match variable {
            Variable::Box(lent) => away.handles.contains_key(&lent.get().word().bits()),
            Variable::Global(_) => true,
        };
        let variable = |unpacker: &mut Unpacker| {
            let mut held = Vec::new();
            // SAFETY: the variable outlives `held` only if it is one that the lender holds.
            let variable = unsafe { unpack_variable(self.world, unpacker, &mut held) }?;
            Some(variable)
                .filter(is_lent)
                .ok_or("a variable of its own")
        };
        let reads = unpack_reads(&mut unpacker, &variable)?;
        let loads = unpack_loads(self.world, &away.numbered, &mut unpacker)?;
        let (outcome, count) = match unpacker.input.tag()? {
            GOES_ON => {
                return Ok(Report {
                    task,
                    reads,
                    loads,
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
        let worked = unpacker.input.number()?;
        let span = unpacker.input.number()?;
        let work = unpack_work(&mut unpacker)?;
        let writes = unpack_list(&mut unpacker, variable)?;
        let merges = unpack_merges(self.world, &mut unpacker, &variable)?;
        let patches = unpack_patches(self.world, &mut unpacker)?;
        let partials: usize = merges.iter().map(|merge| merge.members.len()).sum();
        for cell in &away.numbered {
            unpacker.assume(cell.get());
        }
        let before_patches = writes.len() + partials + count;
        let mut values = (0..before_patches + 2 * patches.len())
            .map(|_| unpacker.value())
            .collect::<Checked<Vec<_>>>()?;
        if !unpacker.input.0.is_empty() {
            return Err("bytes after its end");
        }
        let (cells, _) = values[before_patches..].as_chunks();
        let is_sound = |([object, copy], written): (&[Value; 2], _)| {
            copy.is_own()
                && !object.is_own()
                && !object.is_constant()
                && Patch::is_sound(object, copy, written)
        };
        if !cells.iter().zip(&patches).all(is_sound) {
            return Err("a store that does not suit its object");
        }
        let suspects = std::mem::take(&mut unpacker.knots);
        let count_of_suspects = suspects.len();
        values.extend(suspects);
        drop(unpacker);
        // SAFETY: with the unpacker gone, the porter holds nothing else. Any other cell is a
        // constant, or one that the lender holds until it opens this.
        let parcel = unsafe { Parcel::new(values, away.lender) };
        self.away.remove(&task);
        Ok(Report {
            task,
            reads,
            loads,
            output,
            end: Some(End {
                outcome,
                writes,
                merges,
                patches,
                parcel,
                suspects: count_of_suspects,
                results,
                worked,
                work,
                words,
                span,
            }),
        })
    }
}

fn pack_outcome(outcome: &Outcome, packer: &mut Packer) {
    match outcome {
        Outcome::Returned => packer.out.bytes.push(RETURNED),
        Outcome::Abandoned => packer.out.bytes.push(ABANDONED),
        Outcome::PassedLimit => packer.out.bytes.push(PASSED_LIMIT),
        Outcome::Raised(trace) => {
            packer.out.bytes.push(RAISED);
            packer.trace(trace);
        }
    }
}

impl Held {
    /// Drops what a task was lent. No value that is kept leads to a stand-in, so with the last task
    /// they all go.
    fn let_go(&mut self, task: TaskId) {
        self.guests.remove(&task);
        self.numbered.remove(&task);
        for cell in self.knots.remove(&task).into_iter().flatten() {
            // SAFETY: only that task could reach the cell, and it has ended.
            unsafe { cell.cut() };
        }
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
            _ = packer.value(lent.get());
            packer.limit = limit;
        }
    }
}

/// A box is added to `held`.
///
/// # Safety
/// The box stays alive for as long as the variable is used.
unsafe fn unpack_variable(
    world: &World,
    unpacker: &mut Unpacker,
    held: &mut Vec<Value>,
) -> Checked<Variable> {
    match unpacker.input.optional()? {
        Some(slot) if slot < world.global_names().len() as u64 => {
            Ok(Variable::Global(slot as GlobalSlot))
        }
        Some(_) => Err("an unknown global"),
        None => {
            let variable = held.push_mut(unpacker.value()?);
            if !matches!(variable.view(), View::Box) {
                return Err("a false variable");
            }
            // SAFETY: the caller's promise.
            Ok(Variable::Box(unsafe { Lent::new(variable) }))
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
    let is_closure = |value: &Value| matches!(value.view(), View::Closure(of, _) if Function::of(of).id == function.graph.source);
    closure.is_some_and(is_closure)
        || !function
            .graph
            .steps()
            .any(|step| matches!(step.action, Action::Captured(_)))
}
