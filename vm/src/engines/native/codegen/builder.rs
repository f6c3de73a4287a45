//! A thin layer over Cranelift's IR: blocks that carry facts, tag tests, allocation, and
//! calls out.

use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{
    self, Block, BlockArg, InsertBuilder, InstBuilder, InstructionData, MemFlagsData, Opcode, Type,
    Value,
};
use cranelift_codegen::isa::CallConv;
use hashbrown::HashMap;

use super::facts::{Facts, Known, Range};
use super::signature;
use crate::engines::native::runtime;
use crate::heap::{Heap, Kind, Tag, Word, layout};
use crate::runtime::Core;

const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub const WORD_BYTES: i32 = size_of::<Word>() as i32;

/// Where a free cell holds the address of the next.
pub const NEXT_FREE: i32 = 0;

pub struct Builder<'f> {
    pub cursor: FuncCursor<'f>,
    pub facts: Facts,
    /// The facts on the paths that lead to each block which has not been entered.
    arrivals: HashMap<Block, Facts>,
    /// For each value that is known to be another plus a constant: that value, and the constant.
    pub offsets: HashMap<Value, (Value, i64)>,
    /// Whether the running job may have drafts.
    pub may_track: bool,
    pub expects_drafts: bool,
    /// Whether it may count some cells aside.
    pub may_freeze: bool,
    /// The site of the lookaside that the next load or store gets.
    pub next_site: usize,
    host: CallConv,
    stubs: PreservingStubs,
}

/// The addresses of the stubs that call a helper, and preserve every register. They differ only in
/// what they pass, since each argument ties up a register at the call.
#[derive(Clone, Copy, Default)]
pub struct PreservingStubs {
    /// Passes its own frame, from which the stack can be walked, and one argument.
    pub rare: usize,
    /// Passes `SLOW_ARGUMENTS` arguments.
    pub slow: usize,
    /// Calls no helper, but finds the count of a frozen cell itself.
    pub counting: usize,
}

/// How many arguments the helper of a slow path gets, after the core.
pub const SLOW_ARGUMENTS: usize = 5;

impl<'f> Builder<'f> {
    pub fn new(function: &'f mut ir::Function, host: CallConv, stubs: PreservingStubs) -> Self {
        let types: Vec<Type> = function
            .signature
            .params
            .iter()
            .map(|parameter| parameter.value_type)
            .collect();
        let mut builder = Self {
            cursor: FuncCursor::new(function),
            facts: Facts::default(),
            arrivals: HashMap::new(),
            offsets: HashMap::new(),
            may_track: false,
            expects_drafts: false,
            may_freeze: false,
            next_site: 0,
            host,
            stubs,
        };
        let entry = builder.block(&types);
        builder.switch_to(entry);
        builder
    }

    pub fn ins(&mut self) -> InsertBuilder<'_, &mut FuncCursor<'f>> {
        self.cursor.ins()
    }

    fn current(&self) -> Block {
        self.cursor
            .current_block()
            .expect("the builder is always in a block")
    }

    /// The parameters of the current block.
    pub fn parameters(&self) -> Vec<Value> {
        self.cursor.func.dfg.block_params(self.current()).to_vec()
    }

    pub fn plain_block(&mut self, parameters: &[Type]) -> Block {
        let block = self.cursor.func.dfg.make_block();
        for kind in parameters {
            self.cursor.func.dfg.append_block_param(block, *kind);
        }
        block
    }

    /// A new block that is cold if the current one is.
    pub fn block(&mut self, parameters: &[Type]) -> Block {
        let block = self.plain_block(parameters);
        if self
            .cursor
            .current_block()
            .is_some_and(|current| self.cursor.func.layout.is_cold(current))
        {
            self.cursor.func.layout.set_cold(block);
        }
        block
    }

    pub fn cold_block(&mut self) -> Block {
        self.cold_block_with(&[])
    }

    pub fn cold_block_with(&mut self, parameters: &[Type]) -> Block {
        let block = self.plain_block(parameters);
        self.cursor.func.layout.set_cold(block);
        block
    }

    /// Goes on at the end of a block, with the facts as they are.
    pub fn switch_to(&mut self, block: Block) {
        if !self.cursor.func.layout.is_block_inserted(block) {
            self.cursor.func.layout.append_block(block);
        }
        self.cursor.goto_bottom(block);
    }

    /// Goes on in a block with the facts of all paths to it, if there is any.
    pub fn enter(&mut self, block: Block) -> bool {
        let Some(facts) = self.arrivals.remove(&block) else {
            return false;
        };
        self.facts = facts;
        self.switch_to(block);
        true
    }

    /// Writes a cold block that never comes back, and returns it.
    pub fn aside(&mut self, write: impl FnOnce(&mut Self)) -> Block {
        let here = self.current();
        let block = self.cold_block();
        self.switch_to(block);
        write(self);
        self.switch_to(here);
        block
    }

    fn arrive(&mut self, block: Block, arguments: &[Value]) -> Vec<BlockArg> {
        let mut facts = self.facts.clone();
        for (parameter, argument) in self
            .cursor
            .func
            .dfg
            .block_params(block)
            .iter()
            .zip(arguments)
        {
            facts.set(*parameter, self.known(*argument));
        }
        self.arrivals
            .entry(block)
            .and_modify(|known| known.meet(&facts))
            .or_insert(facts);
        arguments
            .iter()
            .map(|argument| BlockArg::Value(*argument))
            .collect()
    }

    pub fn jump(&mut self, to: Block, arguments: &[Value]) {
        let arguments = self.arrive(to, arguments);
        self.ins().jump(to, &arguments);
    }

    pub fn leave_by(&mut self, exit: Block) {
        self.ins().jump(exit, &[]);
    }

    /// Jumps if `condition` is not zero, and otherwise goes on.
    pub fn jump_if(&mut self, condition: Value, to: Block, arguments: &[Value]) {
        let mut arguments = self.arrive(to, arguments);
        let next = self.block(&[]);
        let to = self.way_back(to, &mut arguments);
        self.ins().brif(condition, to, &arguments, next, &[]);
        self.switch_to(next);
    }

    /// Goes on if `condition` is not zero, and otherwise jumps.
    pub fn guard(&mut self, condition: Value, otherwise: Block) {
        if !self.cursor.func.layout.is_block_inserted(otherwise) {
            self.arrive(otherwise, &[]);
        }
        let next = self.block(&[]);
        let otherwise = self.way_back(otherwise, &mut Vec::new());
        self.ins().brif(condition, next, &[], otherwise, &[]);
        self.switch_to(next);
    }

    /// The target for a branch to `to`. From cold code to hot it is a cold block that takes the
    /// arguments along, as Cranelift would otherwise put the moves of that edge in the middle of
    /// the hot code.
    fn way_back(&mut self, to: Block, arguments: &mut Vec<BlockArg>) -> Block {
        let layout = &self.cursor.func.layout;
        if layout.is_cold(to) || !layout.is_cold(self.current()) {
            return to;
        }
        self.aside(|b| _ = b.ins().jump(to, &std::mem::take(arguments)))
    }

    pub fn guard_not(&mut self, condition: Value, otherwise: Block) {
        let holds = self.compare(IntCC::Equal, condition, 0);
        self.guard(holds, otherwise);
    }

    /// The value that `usual` makes, unless it jumps to the block that it is given; then the one
    /// that `rare` makes.
    pub fn unless_rare(
        &mut self,
        kind: Type,
        usual: impl FnOnce(&mut Self, Block) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let slow = self.cold_block();
        self.either(kind, slow, usual, rare)
    }

    /// The same, with a block for `rare` that need not be cold.
    pub fn either(
        &mut self,
        kind: Type,
        slow: Block,
        usual: impl FnOnce(&mut Self, Block) -> Value,
        rare: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let done = self.block(&[kind]);
        let value = usual(self, slow);
        self.jump(done, &[value]);
        if self.enter(slow) {
            let value = rare(self);
            self.jump(done, &[value]);
        }
        self.enter(done);
        self.parameters()[0]
    }

    pub fn word(&mut self, word: Word) -> Value {
        self.ins().iconst(I64, word.bits() as i64)
    }

    pub fn number(&mut self, number: usize) -> Value {
        self.ins().iconst(I64, number as i64)
    }

    pub fn address<T>(&mut self, pointer: *const T) -> Value {
        self.number(pointer.expose_provenance())
    }

    pub fn constant(&self, value: Value) -> Option<Word> {
        let dfg = &self.cursor.func.dfg;
        match dfg.insts[dfg.value_def(value).inst()?] {
            InstructionData::UnaryImm {
                opcode: Opcode::Iconst,
                imm,
            } => {
                // SAFETY: the word is only inspected, or written back into the code.
                Some(unsafe { Word::from_bits(imm.bits() as u64) })
            }
            _ => None,
        }
    }

    pub fn as_offset(&self, value: Value) -> (Value, i64) {
        self.offsets.get(&value).copied().unwrap_or((value, 0))
    }

    pub fn known(&self, value: Value) -> Option<Known> {
        self.facts
            .get(value)
            .or_else(|| self.constant(value).map(Known::of_constant))
    }

    pub fn range(&self, value: Value) -> Option<Range> {
        if let Some(Known::Int(range)) = self.known(value) {
            Some(range)
        } else {
            None
        }
    }

    /// Notes a fact, and returns the value.
    pub fn note(&mut self, value: Value, fact: Known) -> Value {
        self.facts.set(value, Some(fact));
        value
    }

    pub fn compare(&mut self, test: IntCC, value: Value, number: i64) -> Value {
        self.ins().icmp_imm_s(test, value, number)
    }

    pub fn is(&mut self, value: Value, word: Word) -> Value {
        self.compare(IntCC::Equal, value, word.bits() as i64)
    }

    pub fn has_tag(&mut self, value: Value, tag: Tag) -> Value {
        let bits = self.ins().band_imm_s(value, tag.mask() as i64);
        self.compare(IntCC::Equal, bits, tag.bits() as i64)
    }

    pub fn guard_int(&mut self, value: Value, otherwise: Block) -> Range {
        self.range(value).unwrap_or_else(|| {
            let tag = self.ins().band_imm_s(value, Tag::INT.mask() as i64);
            self.guard(tag, otherwise);
            self.note(value, Known::Int(Range::ALL));
            Range::ALL
        })
    }

    pub fn guard_object(&mut self, value: Value, kind: Kind, otherwise: Block) {
        if self.known(value) != Some(Known::Object(kind)) {
            let is_object = self.has_tag(value, Tag::OBJECT);
            self.guard(is_object, otherwise);
            let found = self.load32(value, layout::KIND);
            let matches = self.compare(IntCC::Equal, found, kind as i64);
            self.guard(matches, otherwise);
            if self.constant(value).is_none() {
                self.note(value, Known::Object(kind));
            }
        }
    }

    pub fn load(&mut self, address: Value, offset: i32) -> Value {
        self.ins().load(I64, TRUSTED, address, offset)
    }

    /// A load that no later one can pass.
    pub fn load_acquiring(&mut self, address: Value, offset: i32) -> Value {
        let address = self.ins().iadd_imm_s(address, i64::from(offset));
        self.ins().atomic_load(I64, TRUSTED, address)
    }

    pub fn load32(&mut self, address: Value, offset: i32) -> Value {
        self.ins().load(I32, TRUSTED, address, offset)
    }

    pub fn store(&mut self, address: Value, offset: i32, value: Value) {
        self.ins().store(TRUSTED, value, address, offset);
    }

    /// Fetched anew each time, so that it takes no register of its own across calls.
    pub fn core(&mut self) -> Value {
        self.ins().get_pinned_reg(I64)
    }

    pub fn load_from_core(&mut self, offset: usize) -> Value {
        let core = self.core();
        self.load(core, offset as i32)
    }

    pub fn store_in_core(&mut self, offset: usize, value: Value) {
        let core = self.core();
        self.store(core, offset as i32, value);
    }

    pub fn spill_area(&mut self) -> Value {
        self.load_from_core(Core::SPILL_OFFSET)
    }

    pub fn spill(&mut self, values: &[Value]) {
        let area = self.spill_area();
        for (index, value) in (0..).zip(values) {
            self.store(area, WORD_BYTES * index, *value);
        }
    }

    pub fn call_at(&mut self, convention: CallConv, code: Value, arguments: &[Value]) -> Value {
        let signature =
            self.cursor
                .func
                .import_signature(signature(convention, arguments.len(), 1));
        let call = self.ins().call_indirect(signature, code, arguments);
        self.cursor.func.dfg.first_result(call)
    }

    pub fn tail_call_at(&mut self, code: Value, arguments: &[Value]) {
        let signature =
            self.cursor
                .func
                .import_signature(signature(CallConv::Tail, arguments.len(), 1));
        self.ins().return_call_indirect(signature, code, arguments);
    }

    /// Calls an `extern "C"` function of words.
    pub fn call_host(&mut self, function: *const (), arguments: &[Value]) -> Value {
        let code = self.address(function);
        self.call_at(self.host, code, arguments)
    }

    pub fn call_on_double(
        &mut self,
        function: extern "C" fn(f64) -> f64,
        argument: Value,
    ) -> Value {
        let double = vec![ir::AbiParam::new(F64)];
        let signature = self.cursor.func.import_signature(ir::Signature {
            params: double.clone(),
            returns: double,
            call_conv: self.host,
        });
        let code = self.address(function as *const ());
        let call = self.ins().call_indirect(signature, code, &[argument]);
        self.cursor.func.dfg.first_result(call)
    }

    /// Calls one of the runtime's functions, which take the core first.
    pub fn helper(&mut self, helper: *const (), arguments: &[Value]) -> Value {
        let core = self.core();
        self.call_host(helper, &[&[core], arguments].concat())
    }

    /// Calls a helper that is seldom needed. No register is lost, so the code around the call pays
    /// nothing for it.
    pub fn rare_helper(&mut self, helper: *const (), argument: Value) -> Value {
        self.call_preserving(self.stubs.rare, helper, &[argument])
    }

    /// As `helper`; but from cold code it loses no register either.
    pub fn helper_of_slow_path(&mut self, helper: *const (), arguments: &[Value]) -> Value {
        if !self.cursor.func.layout.is_cold(self.current()) {
            return self.helper(helper, arguments);
        }
        let mut arguments = arguments.to_vec();
        arguments.resize(SLOW_ARGUMENTS, self.number(0));
        self.call_preserving(self.stubs.slow, helper, &arguments)
    }

    pub fn call_counting_stub(&mut self, cell: Value) -> Value {
        self.call_stub(self.stubs.counting, &[cell])
    }

    fn call_preserving(&mut self, stub: usize, helper: *const (), arguments: &[Value]) -> Value {
        let helper = self.address(helper);
        self.call_stub(stub, &[&[helper], arguments].concat())
    }

    fn call_stub(&mut self, stub: usize, arguments: &[Value]) -> Value {
        let signature = signature(CallConv::PreserveAll, arguments.len(), 0);
        let signature = self.cursor.func.import_signature(signature);
        let stub = self.number(stub);
        self.ins().call_indirect(signature, stub, arguments);
        self.load_from_core(Core::RESULT_OFFSET)
    }

    /// Whether a cell's generation is no earlier than the one at an address.
    pub fn is_as_new_as(&mut self, cell: Value, address: Value, offset: i32) -> Value {
        let generation = self.load32(cell, layout::GENERATION);
        let bound = self.load32(address, offset);
        let test = IntCC::UnsignedGreaterThanOrEqual;
        self.ins().icmp(test, generation, bound)
    }

    /// The core's address, plus the offset of a key's entry in one of its tables.
    pub fn hashed_entry(
        &mut self,
        key: Value,
        multiplier: Value,
        shift: u32,
        entry_bytes: usize,
    ) -> Value {
        let low = self.ins().ireduce(I32, key);
        let hash = self.ins().imul(low, multiplier);
        let number = self.ins().ushr_imm_s(hash, i64::from(shift));
        let number = self.ins().uextend(I64, number);
        let offset = self.ins().imul_imm_s(number, entry_bytes as i64);
        let core = self.core();
        self.ins().iadd(core, offset)
    }

    /// The address of a fresh cell, if that size has a free list.
    pub fn allocate(&mut self, words: usize) -> Option<Value> {
        let list = Heap::free_list_offset(words)?;
        let first = |b: &mut Self, empty| {
            let cell = b.load_from_core(list);
            b.guard(cell, empty);
            cell
        };
        let cell = self.unless_rare(I64, first, |b| {
            let words = b.number(words);
            b.rare_helper(runtime::refill as *const (), words)
        });
        let next = self.load(cell, NEXT_FREE);
        self.store_in_core(list, next);
        Some(cell)
    }

    pub fn box_double(&mut self, double: Value) -> Value {
        let bits = self.ins().bitcast(I64, MemFlagsData::new(), double);
        let tag = |b: &mut Self, unusual| {
            let biased = b.ins().iadd_imm_s(bits, Word::FLOAT_BIAS as i64);
            let word = b.ins().rotl_imm_s(biased, i64::from(Word::FLOAT_ROTATION));
            let fits = b.has_tag(word, Tag::FLOAT);
            b.guard(fits, unusual);
            word
        };
        let word = self.unless_rare(I64, tag, |b| {
            b.rare_helper(runtime::box_double as *const (), bits)
        });
        self.note(word, Known::Double(double))
    }

    /// The double that a word holds, if it holds one.
    pub fn unbox_double(&mut self, word: Value, otherwise: Block) -> Value {
        self.unbox(word, Some(otherwise))
    }

    pub fn unbox_checked_double(&mut self, word: Value) -> Value {
        self.unbox(word, None)
    }

    fn unbox(&mut self, word: Value, otherwise: Option<Block>) -> Value {
        match (self.known(word), self.constant(word)) {
            (Some(Known::Double(double)), _) => return double,
            (_, Some(constant)) if constant.is_float() => {
                return self.ins().f64const(constant.untag_float());
            }
            _ => {}
        }
        let untag = |b: &mut Self, unusual| {
            let is_tagged = b.has_tag(word, Tag::FLOAT);
            b.guard(is_tagged, unusual);
            let biased = b.ins().rotr_imm_s(word, i64::from(Word::FLOAT_ROTATION));
            b.ins()
                .iadd_imm_s(biased, (Word::FLOAT_BIAS as i64).wrapping_neg())
        };
        let bits = self.unless_rare(I64, untag, |b| {
            if let Some(otherwise) = otherwise {
                b.guard_object(word, Kind::Float, otherwise);
            }
            b.load(word, layout::PAYLOAD)
        });
        let double = self.ins().bitcast(F64, MemFlagsData::new(), bits);
        self.note(word, Known::Double(double));
        double
    }
}
