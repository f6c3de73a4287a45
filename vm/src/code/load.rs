//! Turns a verified module into a program, and adds that to the world.

use tlisp_isa::{Op, Verified};

use super::{Function, Functions, Program, World, graph, registers};
use crate::heap::{Origin, Value, convert};

/// Loads a module. The caller has entered the heap as the owner of constants.
pub fn load(module: &Verified, world: &mut World) -> Result<&'static Program, String> {
    let mut needs = world.needs;
    for op in module
        .functions
        .values()
        .flat_map(|function| &function.code)
    {
        if let Op::Prim(prim) = op {
            needs.add(*prim);
        }
    }
    // The modules before it may have borrowed across a call that could then reach a store.
    if needs.stores && world.settings.open_ended && !world.settings.expects_stores {
        return Err("this machine was not made for modules that store".to_owned());
    }
    world.needs = needs;

    let data = convert::import(&module.data, &world.symbols, Origin::Constant);
    let words = data.values().map(Value::word).collect();
    let mut constants: Vec<Value> = data.into_iter().map(|(_, value)| value).collect();
    let globals = module
        .globals
        .values()
        .map(|name| world.global_slot(name))
        .collect();

    let graphs = graph::lower(module, &world.settings, &words, &globals);
    let has_tasks = graphs.len() > module.functions.len();
    let functions: Functions = graphs
        .into_iter()
        .map(|(id, graph)| {
            let source = &module.functions[graph.source];
            world.arena.keep(Function::new(id, source, graph))
        })
        .collect();
    constants.extend(
        functions
            .values()
            .filter_map(|function| function.make_constant()),
    );

    let constants = world.keep_constants(constants);
    let code = registers::encode(&functions, &world.arena)?;
    let program = world
        .arena
        .keep(Program::new(functions, code, has_tasks, constants));
    world.add(program);
    Ok(program)
}
