//! Turns a verified module into a program. The file says nothing of reference counts: they are
//! inferred here, so the VM's memory safety rests on the verifier and this module, and never on a
//! compiler.
//!
//! 1. `build` turns each function's stack code into a graph in SSA form, and each task into a
//!    function of its own.
//! 2. `reach` finds what each function may do through its calls.
//! 3. `tails` keeps the frames of some tail calls, for their callees to borrow from.
//! 4. `borrow` decides which values are counted, and which are borrowed.
//! 5. `counts` places each retain and release.

mod borrow;
mod build;
mod counts;
mod dominators;
mod graph;
mod reach;
mod set;
mod simplify;
mod stack;
mod tails;

use std::sync::OnceLock;

pub use borrow::consumes;
use cranelift_entity::PrimaryMap;
pub use graph::{
    Action, Block, Class, Graph, Holder, Live, Mark, Mode, Operand, Step, TaskSite, Val,
};
pub use set::Set;
use tlisp_isa::{Arity, FuncId, Verified};

use crate::heap::{Lent, Value};
use crate::program::{Function, Functions, Program};
use crate::symbols::Origin;
use crate::world::World;
use crate::{convert, interp};

/// Loads a module. The caller has entered the heap as the owner of constants, and keeps those that
/// this adds.
pub fn load(
    module: &Verified,
    world: &mut World,
    constants: &mut Vec<Value>,
) -> Result<&'static Program, String> {
    let data = convert::import(&module.data, &world.symbols, Origin::Constant);
    let first_constant = constants.len();
    let words = data.values().map(Value::word).collect();
    constants.extend(data.into_iter().map(|(_, value)| value));
    let globals = module
        .globals
        .values()
        .map(|name| world.global_slot(name))
        .collect();

    let mut graphs: PrimaryMap<FuncId, Graph> =
        build::build(module, &world.settings, &words, &globals);
    let reach = reach::analyse(&mut graphs, world.settings.open_ended);
    tails::keep_frames(&mut graphs, &reach.groups);
    borrow::infer(&mut graphs, &reach.writes);
    counts::place(&mut graphs);

    let has_tasks = graphs.len() > module.functions.len();
    let describe = |(id, graph): (FuncId, Graph)| {
        let source = &module.functions[graph.source];
        let arity = if id == graph.source {
            source.arity
        } else {
            Arity::exactly(graph.parameters().len() as u32)
        };
        let is_plain = arity == Arity::exactly(arity.required);
        let is_constant = graph.takes_closure && source.captures == 0;
        let function = world.arena.keep(Function {
            entry: Default::default(),
            native: Default::default(),
            tally: Default::default(),
            plain_count: if is_plain { arity.required } else { u32::MAX },
            id,
            name: source.name.clone(),
            exported: source.exported && id == graph.source,
            arity,
            captures: source.captures,
            graph,
            constant: OnceLock::new(),
            program: OnceLock::new(),
            reachable_globals: OnceLock::new(),
        });
        if is_constant {
            let value = Value::closure(function, std::iter::empty());
            function.constant.get_or_init(|| value.word());
            constants.push(value);
        }
        function
    };
    let functions: Functions = graphs.into_iter().map(describe).collect();
    let code = interp::encode(&functions, &world.arena)?;
    let cells = constants[first_constant..]
        .iter()
        .filter(|value| value.word().is_cell());
    let constants = cells
        .filter(|_| world.settings.has_far_links())
        .map(Lent::new)
        .collect();
    let program = world.arena.keep(Program {
        functions,
        code,
        has_tasks,
        constants,
        catalogue: OnceLock::new(),
    });
    for function in program.functions.values() {
        function.program.get_or_init(|| program);
        function.enter_natively(false);
        world.largest_frame = world.largest_frame.max(function.layout().frame_size);
    }
    world.programs.push(program);
    Ok(program)
}
