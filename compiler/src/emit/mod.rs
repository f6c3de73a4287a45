//! Writes the bytecode. Local variables are slots of the operand stack, and unreachable code is
//! left out, so the result keeps every rule of the verifier.
//!
//! `function` chooses the instructions of one function, and `assembler` lays them out.

mod assembler;
mod function;

use cranelift_entity::SecondaryMap;
use tlisp_isa::{Arity, Function, Module, Source};

use crate::ir::IrFunction;
use crate::parallel::Decisions;
use crate::syntax::diagnostic::Fallible;

pub fn emit(decisions: &Decisions, sources: Vec<Source>) -> Fallible<Module> {
    let program = &decisions.program;
    let mut module = Module {
        sources,
        data: program.data.clone(),
        globals: program.globals.clone(),
        ..Module::default()
    };
    // Stack effects depend on the signatures of callees, so those come first.
    for (id, function) in &program.functions {
        let outer = decisions.captures.outer[id].len() as u32;
        module.functions.push(signature(function, outer));
    }
    let mut slots = SecondaryMap::new();
    for id in program.functions.keys() {
        let (code, positions) = function::emit(decisions, &module, id, &mut slots)?.finish();
        module.functions[id].code = code;
        module.functions[id].positions = positions;
    }
    Ok(module)
}

/// A function without its code. A lifted one takes its `outer` variables as further arguments; any
/// other finds them in its closure.
fn signature(function: &IrFunction, outer: u32) -> Function {
    let (arity, captures) = if function.lifted {
        (Arity::exactly(function.arity.parameters() + outer), 0)
    } else {
        (function.arity, outer)
    };
    Function {
        name: function.name.clone(),
        exported: function.exported,
        arity,
        captures,
        ..Function::default()
    }
}
