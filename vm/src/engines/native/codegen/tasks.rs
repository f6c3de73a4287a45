//! Latent tasks in native frames. A SPAWN costs one store for each input that is not yet in the
//! frame, made only before a safepoint, where the task may be promoted. An input that differs from
//! another by a constant shares its store.
//!
//! The scheduler clears a bit in one word of the frame while it has an entry for a task. In a
//! function with loops, each REQUEST tests its own bit. In one without, a REQUEST costs nothing:
//! all tasks share the low bit, which joins the check on each call's result, and a frame that the
//! scheduler has seen is deoptimised.

use cranelift_codegen::CompiledCode;
use cranelift_codegen::cursor::Cursor;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self, InstBuilder, SourceLoc, StackSlot, StackSlotData, StackSlotKind, Value,
};
use hashbrown::HashMap;
use tlisp_isa::Task;

use super::builder::{Builder, WORD_BYTES};
use super::translate::{Activation, At, Translator};
use crate::code::graph::{Block, Occasion, Operand};
use crate::code::native::CallSite;
use crate::code::{Latent, Place};
use crate::engines::native::runtime;
use crate::heap::Word;
use crate::runtime::Core;
use crate::system::Arena;

/// The flag of a frame whose tasks all share one bit.
const SHARED_BIT: u32 = 1;
/// How many bits tasks take in turn otherwise. Each mask then fits a signed 32-bit immediate.
const FLAG_BITS: usize = Latent::URGE_SHIFT as usize;

/// What a rung bell holds.
const RUNG: i64 = -1;
/// The bell is the first field of the core.
const BELL_OFFSET: usize = 0;

#[derive(Clone, Copy)]
enum Input {
    /// This value, plus a number.
    Stored(Value, i64),
    Constant(Word),
}

/// One of the copies of a task that inlining makes.
struct Instance {
    inputs: Vec<Input>,
    bit: u32,
    /// How many frames are inlined around its own, and the task as the interpreter holds it.
    interpreted: (usize, &'static Latent),
}

/// Instances are named by their index.
#[derive(Default)]
pub struct Tasks {
    instances: Vec<Instance>,
    numbers: HashMap<(usize, Task), usize>,
    slots: HashMap<Value, StackSlot>,
    flag: Option<StackSlot>,
    /// The latent instances and the subject of each call, by its source location.
    sites: Vec<(Vec<usize>, Option<usize>)>,
}

fn new_slot(b: &mut Builder) -> StackSlot {
    let alignment = WORD_BYTES.ilog2() as u8;
    let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, WORD_BYTES as u32, alignment);
    b.cursor.func.create_sized_stack_slot(slot)
}

impl Tasks {
    /// The frame's flag. Its first use adds the store that sets it to the start of the function.
    fn flag(&mut self, b: &mut Builder, all_bits: usize) -> StackSlot {
        *self.flag.get_or_insert_with(|| {
            let slot = new_slot(b);
            let here = b.cursor.position();
            if let Some(entry) = b.cursor.func.layout.entry_block() {
                b.cursor.goto_first_insertion_point(entry);
            }
            let unseen = b.number(all_bits);
            b.ins().stack_store(I64, unseen, slot, 0);
            b.cursor.set_position(here);
            slot
        })
    }

    /// Where all tasks share a bit: 1, or 0 if the scheduler has an entry for any.
    pub fn is_unseen(&mut self, b: &mut Builder) -> Value {
        let flag = self.flag(b, SHARED_BIT as usize);
        b.ins().stack_load(I64, I64, flag, 0)
    }

    /// Where each has its own: zero if the scheduler has an entry for this one, or for one that
    /// shares its bit.
    fn is_instance_unseen(&mut self, b: &mut Builder, instance: usize) -> Value {
        self.test_bit(b, self.instances[instance].bit)
    }

    /// Zero if the loop that an instance stands for should be shared, or one that shares its bit.
    fn is_instance_unurged(&mut self, b: &mut Builder, instance: usize) -> Value {
        self.test_bit(b, self.instances[instance].bit << Latent::URGE_SHIFT)
    }

    fn test_bit(&mut self, b: &mut Builder, bit: u32) -> Value {
        let flag = self.flag(b, usize::MAX);
        let bits = b.ins().stack_load(I64, I64, flag, 0);
        b.ins().band_imm_s(bits, i64::from(bit))
    }

    /// Makes a call that is a safepoint, at which the `latent` instances may be promoted.
    pub fn expose(
        &mut self,
        b: &mut Builder,
        latent: &[usize],
        subject: Option<usize>,
        call: impl FnOnce(&mut Builder) -> Value,
    ) -> Value {
        if latent.is_empty() && subject.is_none() {
            return call(b);
        }
        for &instance in latent {
            b.facts.expose(instance);
            for input in &self.instances[instance].inputs {
                if let Input::Stored(value, _) = *input
                    && !b.facts.stored.contains(&value)
                {
                    let slot = *self.slots.entry(value).or_insert_with(|| new_slot(b));
                    b.ins().stack_store(I64, value, slot, 0);
                    b.facts.stored.push(value);
                }
            }
        }
        b.cursor.set_srcloc(SourceLoc::new(self.sites.len() as u32));
        self.sites.push((latent.to_vec(), subject));
        let result = call(b);
        b.cursor.set_srcloc(SourceLoc::default());
        result
    }

    /// The sites by their return addresses, now that the code lies at `start`.
    pub fn into_sites(
        self,
        code: &CompiledCode,
        start: usize,
        arena: &Arena,
    ) -> Option<Vec<(usize, CallSite)>> {
        let frame = code.buffer.frame_layout()?;
        let offset = |slot: &StackSlot| {
            (frame.stackslots[*slot].offset as i32 - frame.frame_to_fp_offset as i32) / WORD_BYTES
        };
        let place = |input: &Input| match *input {
            Input::Constant(word) => Place::Constant(word),
            // An input that is never stored belongs to a task that is never found.
            Input::Stored(value, plus) => self
                .slots
                .get(&value)
                .map_or(Place::Constant(Word::NIL), |slot| {
                    Place::Slot(offset(slot), plus)
                }),
        };
        let describe = |instance: &Instance| Latent {
            task: instance.interpreted.1.task,
            inputs: instance.inputs.iter().map(place).collect(),
            flag: self.flag.as_ref().map(|slot| (offset(slot), instance.bit)),
            interpreted: Some(instance.interpreted),
        };
        let latent: Vec<&'static Latent> = self
            .instances
            .iter()
            .map(|instance| arena.keep(describe(instance)))
            .collect();
        let locations = code.buffer.get_srclocs_sorted();
        let site = |address: u32| {
            let location = locations
                .get(locations.partition_point(|location| location.end < address))
                .filter(|found| found.start < address)?;
            let (instances, subject) = self.sites.get(location.loc.bits() as usize)?;
            let listed = arena.keep(
                instances
                    .iter()
                    .map(|instance| latent[*instance])
                    .collect::<Vec<_>>(),
            );
            Some((
                start + address as usize,
                CallSite {
                    latent: listed,
                    subject: subject.map(|instance| latent[instance]),
                },
            ))
        };
        Some(
            code.buffer
                .call_sites()
                .filter_map(|call| site(call.ret_addr))
                .collect(),
        )
    }
}

impl Translator<'_> {
    fn instance(&mut self, act: &Activation, task: Task) -> Option<usize> {
        let site = act.function.graph.tasks[task]
            .as_ref()
            .filter(|_| !act.interpreters_tasks.contains(&task))?;
        let input = |input: &Operand| match *input {
            Operand::Const(word) => Input::Constant(word),
            Operand::Val(val) => {
                let (base, plus) = self.b.as_offset(act.rep(val).value());
                self.b
                    .constant(act.rep(val).value())
                    .map_or(Input::Stored(base, plus), Input::Constant)
            }
        };
        let depth =
            std::iter::successors(act.caller.as_deref(), |caller| caller.outer.as_deref()).count();
        let interpreted = (depth, act.function.layout().latent[task]?);
        let Tasks {
            numbers, instances, ..
        } = &mut self.tasks;
        Some(*numbers.entry((act.number, task)).or_insert_with(|| {
            let bit = if self.checks_requests {
                1 << (instances.len() % FLAG_BITS)
            } else {
                SHARED_BIT
            };
            instances.push(Instance {
                inputs: site.inputs.iter().map(input).collect(),
                bit,
                interpreted,
            });
            instances.len() - 1
        }))
    }

    /// The instances that are latent in the whole native frame, oldest first.
    pub fn latent(&mut self, act: &Activation, own: &[Task]) -> Vec<usize> {
        let outer = act.caller.iter().flat_map(|caller| &caller.latent).copied();
        outer
            .chain(own.iter().filter_map(|task| self.instance(act, *task)))
            .collect()
    }

    /// The cold block that runs if the scheduler has an entry for this frame, unless it cannot have
    /// seen the task.
    fn if_seen(&mut self, at: &At, task: Task) -> Option<(ir::Block, usize)> {
        let instance = self
            .instance(at.act, task)
            .filter(|instance| self.checks_requests && self.b.facts.exposed.contains(instance))?;
        self.b.facts.exposed.retain(|exposed| *exposed != instance);
        let is_unseen = self.tasks.is_instance_unseen(&mut self.b, instance);
        let lent = self.b.cold_block();
        self.b.guard(is_unseen, lent);
        Some((lent, instance))
    }

    fn call_about(&mut self, helper: *const (), latent: &[usize], instance: usize) -> Value {
        let unused = self.b.number(0);
        self.tasks.expose(&mut self.b, latent, Some(instance), |b| {
            b.rare_helper(helper, unused)
        })
    }

    pub fn request(&mut self, at: &At, task: Task, here: ir::Block, away: ir::Block) {
        let lent = self.if_seen(at, task);
        self.b.jump(here, &[]);
        let Some((lent, instance)) = lent else { return };
        self.b.enter(lent);
        let latent = self.latent(at.act, &at.step.latent);
        let result = self.call_about(runtime::request as *const (), &latent, instance);
        self.guard_success(result, at);
        let runs_here = self.b.is(result, runtime::RUN_IN_PLACE);
        self.b.jump_if(runs_here, here, &[]);
        self.b.jump(away, &[result]);
    }

    /// Only the interpreter takes the other way out of a SHARE, so this deoptimises if it may be due.
    pub fn share(&mut self, at: &At, task: Task, occasion: Occasion) {
        let Some(instance) = self.instance(at.act, task).filter(|_| self.checks_requests) else {
            return;
        };
        let goes_on = match occasion {
            Occasion::Start => {
                let site = self.tasks.instances[instance].interpreted.1.task.id;
                let core = self.b.core();
                let offset = Core::loop_credit_offset(site.as_u32() as usize);
                let credit = self.b.load32(core, offset as i32);
                self.b.compare(IntCC::Equal, credit, 0)
            }
            Occasion::Pass => self.tasks.is_instance_unurged(&mut self.b, instance),
            Occasion::Loan if self.b.facts.exposed.contains(&instance) => {
                self.b.facts.exposed.retain(|exposed| *exposed != instance);
                self.tasks.is_instance_unseen(&mut self.b, instance)
            }
            Occasion::Loan => return,
            // Its poll asks.
            Occasion::QuietPass => return,
        };
        let exit = self.deopt_before(at, None);
        self.b.guard(goes_on, exit);
    }

    pub fn cancel(&mut self, at: &At, task: Task) {
        let done = self.b.block(&[]);
        let Some((lent, instance)) = self.if_seen(at, task) else {
            return;
        };
        self.b.jump(done, &[]);
        self.b.enter(lent);
        self.call_about(runtime::cancel as *const (), &[], instance);
        self.b.jump(done, &[]);
        self.b.enter(done);
    }

    /// The safepoint poll at the start of `block`, whose parameters have their values. It checks
    /// the bell and the stack limit.
    pub fn poll(&mut self, act: &Activation, block: Block) {
        let done = self.b.block(&[]);
        let rung = self.b.cold_block();
        let bell = self.b.load_from_core(BELL_OFFSET);
        // A silent bell holds the stack limit. A loop does not make the stack grow.
        let is_quiet = if block == Block::ENTRY {
            let reached = self.b.ins().get_stack_pointer(I64);
            self.b
                .ins()
                .icmp(IntCC::UnsignedGreaterThanOrEqual, reached, bell)
        } else {
            self.b.compare(IntCC::NotEqual, bell, RUNG)
        };
        self.b.guard(is_quiet, rung);
        self.b.jump(done, &[]);
        self.b.enter(rung);
        let own = act.function.graph.blocks[block]
            .poll
            .as_ref()
            .map_or(&[][..], |poll| &poll.latent);
        let latent = self.latent(act, own);
        let unused = self.b.number(0);
        let result = self.tasks.expose(&mut self.b, &latent, None, |b| {
            b.rare_helper(runtime::poll as *const (), unused)
        });
        let has_failed = self.b.is(result, Word::FAILED);
        let exit = self.deopt_at_block(act, block, None);
        self.b.guard_not(has_failed, exit);
        if let Some((task, Occasion::QuietPass)) = act.function.graph.blocks[block].shares()
            && let Some(instance) = self.instance(act, task)
        {
            let goes_on = self.tasks.is_instance_unurged(&mut self.b, instance);
            self.b.guard(goes_on, exit);
        }
        self.b.jump(done, &[]);
        self.b.enter(done);
    }
}
