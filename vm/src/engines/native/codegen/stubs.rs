//! The small functions that join native code to the rest of the VM.

use cranelift_codegen::ir::{InstBuilder, Value, types};
use cranelift_codegen::isa::CallConv;
use cranelift_module::Module;
use tlisp_isa::Arity;

use super::builder::{Builder, PreservingStubs, SLOW_ARGUMENTS, WORD_BYTES};
use super::{Backend, signature};
use crate::code::native::{Profile, Stubs};
use crate::engines::native::runtime;
use crate::heap::Word;
use crate::runtime::Core;

impl Backend {
    fn stub(
        &mut self,
        convention: CallConv,
        parameters: usize,
        write: impl FnOnce(&mut Builder, &[Value]),
    ) -> Option<std::ops::Range<usize>> {
        let id = self.begin(signature(
            convention,
            parameters,
            usize::from(convention != CallConv::PreserveAll),
        ))?;
        let mut builder = Builder::new(
            &mut self.context.func,
            self.module.isa().default_call_conv(),
            self.preserving,
        );
        let parameters = builder.parameters();
        write(&mut builder, &parameters);
        self.finish(id)
    }

    /// The address of a stub that calls a helper and preserves every register. It takes the helper
    /// and `arguments` words, and leaves the result in the core. The helper gets the core, the
    /// stub's frame if `passes_frame`, and those words.
    fn preserving_stub(&mut self, arguments: usize, passes_frame: bool) -> Option<usize> {
        let host = self.module.isa().default_call_conv();
        let stub = self.stub(CallConv::PreserveAll, 1 + arguments, |b, parameters| {
            let mut passed = vec![b.core()];
            if passes_frame {
                passed.push(b.ins().get_frame_pointer(types::I64));
            }
            passed.extend(&parameters[1..]);
            let result = b.call_at(host, parameters[0], &passed);
            b.store_in_core(Core::RESULT_OFFSET, result);
            b.ins().return_(&[]);
        })?;
        Some(stub.start)
    }

    pub(super) fn make_stubs(&mut self) -> Option<Stubs> {
        let host = self.module.isa().default_call_conv();
        self.preserving = PreservingStubs {
            rare: self.preserving_stub(1, true)?,
            slow: self.preserving_stub(SLOW_ARGUMENTS, false)?,
            counting: self
                .stub(CallConv::PreserveAll, 1, |b, cell| {
                    b.count_without_entry(cell[0])
                })?
                .start,
        };
        // `dispatch(function)` calls it, compiled or not, with the parameters in the spill area.
        let dispatch = self.stub(CallConv::Tail, 1, |b, parameters| {
            let function = parameters[0];
            let interpreted = b.block(&[]);
            // The code is stored after its spread stub, so this load must come before that one.
            let code = b.load_acquiring(function, Profile::CODE_OFFSET as i32);
            b.guard(code, interpreted);
            let spread = b.load(function, Profile::SPREAD_OFFSET as i32);
            let words = b.spill_area();
            b.tail_call_at(spread, &[code, words]);
            b.switch_to(interpreted);
            let frame = b.ins().get_frame_pointer(types::I64);
            let result = b.helper(runtime::interpret as *const (), &[frame, function]);
            b.ins().return_(&[result]);
        })?;
        // `enter(core, spread, code, words)` is the way in from Rust. Cranelift does not save the
        // pinned register, which the caller expects to keep.
        let enter = self.stub(host, 4, |b, parameters| {
            let saved = b.core();
            b.ins().set_pinned_reg(parameters[0]);
            let result = b.call_at(CallConv::Tail, parameters[1], &parameters[2..]);
            b.ins().set_pinned_reg(saved);
            b.ins().return_(&[result]);
        })?;
        self.dispatch = dispatch.start;
        Some(Stubs { enter })
    }

    /// Code that makes the parameters of a function from `count` arguments and its closure, and
    /// goes on at `code`.
    pub(super) fn entry(&mut self, arity: Arity, count: usize, code: usize) -> Option<usize> {
        let positional = (arity.required + arity.optional) as usize;
        if !arity.accepts(count) || (count == positional && !arity.rest) {
            return arity.accepts(count).then_some(code);
        }
        let stub = self.stub(CallConv::Tail, count + 1, |b, parameters| {
            let (given, further) = parameters[..count].split_at(count.min(positional));
            let mut arguments = given.to_vec();
            let nil = b.word(Word::NIL);
            arguments.resize(positional, b.word(Word::UNSUPPLIED));
            if arity.rest {
                arguments.push(further.iter().rfold(nil, |rest, item| b.cons(*item, rest)));
            }
            arguments.push(parameters[count]);
            let code = b.number(code);
            b.tail_call_at(code, &arguments);
        });
        stub.map(|stub| stub.start)
    }

    pub(super) fn spread(&mut self, count: usize) -> Option<usize> {
        if let Some(known) = self.spreads.get(&count) {
            return Some(*known);
        }
        let stub = self.stub(CallConv::Tail, 2, |b, parameters| {
            let arguments: Vec<_> = (0..count)
                .map(|index| b.load(parameters[1], WORD_BYTES * index as i32))
                .collect();
            b.tail_call_at(parameters[0], &arguments);
        })?;
        Some(*self.spreads.entry(count).or_insert(stub.start))
    }
}
