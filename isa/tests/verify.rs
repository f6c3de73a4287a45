//! One module that breaks each rule of the verifier, and the codec on hostile bytes.

use std::ops::Range;

use tlisp_isa::Op::*;
use tlisp_isa::limits::FRAME_SLOTS;
use tlisp_isa::reduction::PARTIAL_PREFIX;
use tlisp_isa::{
    Arity, DataId, Datum, FuncId, Function, GlobalId, Module, Op, Position, Source, Target, Task,
    decode, encode, verify,
};

/// Where the header has the checksum. The body follows it.
const CHECKSUM: Range<usize> = 10..14;
const BODY: usize = CHECKSUM.end;

fn at(index: u32) -> Target {
    Target::from_u32(index)
}

fn position(source: u32, line: u32, column: u32) -> Position {
    Position {
        source,
        line,
        column,
    }
}

/// A module whose main function has this code. It also has one constant, and a function that
/// captures one value.
fn module(code: &[Op]) -> Module {
    let mut module = Module::default();
    module.data.push(Datum::Int(7));
    module.functions.push(Function {
        name: "main".into(),
        code: code.to_vec(),
        ..Function::default()
    });
    module.functions.push(Function {
        captures: 1,
        code: vec![Captured(0), Return],
        ..Function::default()
    });
    module
}

#[track_caller]
fn accepts(code: &[Op]) {
    let checked = verify(module(code));
    assert_eq!(checked.map(drop).map_err(|error| error.fault), Ok(()));
}

#[track_caller]
fn rejects(code: &[Op], fault: &str) {
    assert_eq!(
        verify(module(code)).map(drop).map_err(|error| error.fault),
        Err(fault)
    );
}

#[test]
fn operands_name_something() {
    for op in [
        Const(DataId::from_u32(1)),
        Global(GlobalId::from_u32(0)),
        Call(FuncId::from_u32(2)),
        Captured(0),
        Jump(at(9)),
    ] {
        rejects(&[op, Return], "an operand is out of range");
    }
    rejects(&[Local(0), Return], "a slot is out of range");
    rejects(&[Nil, SetLocal(0), Nil, Return], "a slot is out of range");
    rejects(
        &[Call(FuncId::from_u32(1)), Return],
        "a closure's function is called directly",
    );
    rejects(&[Fail(DataId::from_u32(0))], "a message is not a string");
}

#[test]
fn the_stack_is_balanced() {
    rejects(&[Return], "the stack underflows");
    rejects(&[Nil, Slide(u32::MAX), Return], "the stack underflows");
    rejects(
        &[Closure(FuncId::from_u32(1)), Return],
        "the stack underflows",
    );
    rejects(
        &[Nil, Nil, JumpIf(at(4)), Nil, Return],
        "paths meet with different stack depths",
    );
    rejects(
        &[Loop(at(3)), Nil, Jump(at(0))],
        "paths meet with different stack depths",
    );
    rejects(&[Nil; 20_000], "a frame is too large");
}

#[test]
fn control_is_structured() {
    rejects(&[], "control runs past the end of the code");
    rejects(&[Jump(at(1))], "control runs past the end of the code");
    rejects(&[Nil, Return, Return], "an instruction is unreachable");
    rejects(&[Jump(at(0))], "a backward jump has no enclosing LOOP");
    rejects(
        &[Loop(at(3)), Nil, JumpIf(at(0)), Nil, Return],
        "only JUMP may go backward",
    );
    rejects(
        &[Nil, JumpIf(at(3)), Loop(at(4)), Jump(at(2))],
        "a jump enters a loop or a task",
    );
    rejects(
        &[Loop(at(2)), Loop(at(3)), Jump(at(1))],
        "loops and tasks are not properly nested",
    );
}

#[test]
fn each_spawn_meets_one_free() {
    let t = Task::from_u32(0);
    accepts(&[Spawn(t), Request(t, at(3)), Nil, Free(t), Return]);
    accepts(&[Spawn(t), Free(t), Nil, Return]);
    rejects(&[Spawn(t), Nil, Return], "a SPAWN has no FREE");
    rejects(
        &[Spawn(t), Request(t, at(3)), Nil, Return],
        "a SPAWN has no FREE",
    );
    rejects(&[Request(t, at(2)), Nil, Return], "a REQUEST has no SPAWN");
    rejects(&[Spawn(t), Free(t), Free(t)], "a FREE has no SPAWN");
    rejects(&[Spawn(t), Free(t), Spawn(t)], "a task has two SPAWNs");
    rejects(
        &[Spawn(t), Request(t, at(3)), Nil, Request(t, at(5)), Nil],
        "a task has two REQUESTs",
    );
    rejects(
        &[Nil, JumpIf(at(3)), Spawn(t), Free(t)],
        "paths meet with different open tasks",
    );
    rejects(
        &[Loop(at(3)), Spawn(t), Jump(at(0))],
        "paths meet with different open tasks",
    );
}

#[test]
fn a_task_can_run_elsewhere() {
    let t = Task::from_u32(0);
    let u = Task::from_u32(1);
    rejects(
        &[Nil, Spawn(t), Request(t, at(4)), Dup, Free(t)],
        "the stack underflows",
    );
    rejects(
        &[Spawn(t), Request(t, at(4)), Nil, Nil, Free(t)],
        "paths meet with different stack depths",
    );
    rejects(
        &[
            Nil,
            Spawn(t),
            Request(t, at(6)),
            Nil,
            SetLocal(0),
            Nil,
            Free(t),
        ],
        "a task assigns a slot outside itself",
    );
    rejects(
        &[Spawn(t), Nil, Request(t, at(4)), Local(0), Free(t)],
        "a task reads a slot that is younger than its SPAWN",
    );
    rejects(
        &[Spawn(u), Spawn(t), Request(t, at(5)), Free(u), Nil, Free(t)],
        "a task touches an outer task",
    );
    rejects(
        &[Spawn(t), Request(t, at(3)), Jump(at(4)), Free(t), Return],
        "a jump leaves a task",
    );
}

#[test]
fn a_share_asks_about_an_open_task_and_pushes_a_value_if_it_jumps() {
    let t = Task::from_u32(0);
    let u = Task::from_u32(1);
    accepts(&[Spawn(t), Share(t, at(3)), Nil, Free(t), Return]);
    accepts(&[
        Spawn(t),
        Loop(at(4)),
        Share(t, at(4)),
        Jump(at(1)),
        Free(t),
        Return,
    ]);
    rejects(&[Share(t, at(2)), Nil, Return], "a SHARE has no SPAWN");
    rejects(
        &[Spawn(t), Free(t), Share(t, at(4)), Nil, Return],
        "a SHARE has no SPAWN",
    );
    rejects(
        &[Spawn(t), Request(t, at(3)), Nil, Share(t, at(5)), Nil],
        "a SHARE follows its REQUEST",
    );
    rejects(
        &[Spawn(t), Share(t, at(2)), Free(t)],
        "paths meet with different stack depths",
    );
    rejects(
        &[Spawn(t), Share(t, at(4)), Free(t), Nil, Return],
        "paths meet with different open tasks",
    );
    rejects(
        &[Spawn(t), Loop(at(3)), Share(t, at(1))],
        "only JUMP may go backward",
    );
    rejects(
        &[Spawn(u), Spawn(t), Request(t, at(5)), Share(u, at(5)), Nil],
        "a task touches an outer task",
    );

    let mut full = vec![Nil; FRAME_SLOTS as usize];
    full.extend([Spawn(t), Share(t, at(FRAME_SLOTS + 2))]);
    rejects(&full, "a frame is too large");
}

#[test]
fn a_partial_value_has_a_global_of_its_own() {
    let [plain, partial, missing] = [0, 1, 2].map(GlobalId::from_u32);
    let with = |op| {
        let mut module = module(&[op, Nil, Return]);
        module.globals = vec!["g".to_owned(), format!("{PARTIAL_PREFIX}g")].into();
        verify(module).map(drop).map_err(|error| error.fault)
    };
    assert_eq!(with(Join(plain, partial)), Ok(()));
    assert_eq!(
        with(Join(partial, plain)),
        Err("a partial value is kept in a plain global")
    );
    for op in [
        Join(missing, partial),
        Join(plain, missing),
        Held(missing),
        Slot(missing),
    ] {
        assert_eq!(with(op), Err("an operand is out of range"));
    }
}

#[test]
fn only_a_task_in_tail_position_may_end_its_function() {
    let t = Task::from_u32(0);
    let u = Task::from_u32(1);
    let call = TailCall(FuncId::MAIN);
    accepts(&[Spawn(t), Request(t, at(3)), call, Free(t), Return]);
    accepts(&[Spawn(t), Request(t, at(4)), Nil, Return, Free(t), Return]);
    // Its result is used.
    rejects(
        &[Spawn(t), Request(t, at(3)), call, Free(t), Dup, Return],
        "a SPAWN has no FREE",
    );
    // The call comes before the task's code.
    rejects(&[Spawn(t), call], "a SPAWN has no FREE");
    // Another task is still open.
    rejects(
        &[Spawn(u), Spawn(t), Request(t, at(4)), call, Free(t), Return],
        "a SPAWN has no FREE",
    );
    // The task around it is not in tail position.
    rejects(
        &[
            Spawn(u),
            Request(u, at(7)),
            Spawn(t),
            Request(t, at(5)),
            call,
            Free(t),
            Return,
            Free(u),
            Dup,
            Return,
        ],
        "a SPAWN has no FREE",
    );
}

#[test]
fn tables_are_sound() {
    let broken = |damage: fn(&mut Module)| {
        let mut module = module(&[Nil, Return]);
        damage(&mut module);
        verify(module).unwrap_err().fault
    };
    assert_eq!(
        broken(|m| _ = m.data.push(Datum::Vector(vec![DataId::from_u32(1)]))),
        "a constant holds one that does not come before it"
    );
    assert_eq!(
        broken(|m| _ = m.data.push(Datum::BigInt("1e9".into()))),
        "an integer is not made of digits"
    );
    assert_eq!(
        broken(|m| m.globals = vec!["g".to_owned(); 2].into()),
        "two globals have the same name"
    );
    assert_eq!(broken(|m| m.functions.clear()), "there is no main function");
    assert_eq!(
        broken(|m| m.functions[FuncId::MAIN].arity = Arity::exactly(1)),
        "the main function takes values"
    );
    assert_eq!(
        broken(|m| m.functions[FuncId::MAIN]
            .positions
            .push((0, position(0, 1, 1)))),
        "a source position names no place"
    );
}

#[test]
fn a_module_survives_encoding_and_no_changed_byte_causes_a_panic() {
    let mut module = module(&[
        Loop(at(5)),
        Int(-70_000),
        JumpIf(at(5)),
        Spawn(Task::from_u32(0)),
        Jump(at(0)),
        Prim(tlisp_isa::Prim::Add),
    ]);
    let k = DataId::from_u32(0);
    let data = [
        Datum::Int(i64::MIN),
        Datum::Float(1.5_f64.to_bits()),
        Datum::Char('é'),
        Datum::Symbol("s".into()),
        Datum::List(vec![k], k),
    ];
    for datum in data {
        module.data.push(datum);
    }
    module.sources = vec![
        Source {
            name: "a.lsp".into(),
            checksum: u32::MAX
        };
        2
    ];
    module.functions[FuncId::MAIN].positions =
        vec![(1, position(1, 9, 2)), (4, position(0, 3, 300))];
    let bytes = encode(&module);
    assert_eq!(decode(&bytes), Ok(module));

    for place in BODY..bytes.len() {
        for byte in 0..=u8::MAX {
            let mut changed = bytes.clone();
            changed[place] = byte;
            assert_eq!(
                decode(&changed).is_ok(),
                byte == bytes[place],
                "the checksum catches it"
            );

            // With a checksum to match, the change reaches the decoder and the verifier.
            let checksum = crc32fast::hash(&changed[BODY..]);
            changed[CHECKSUM].copy_from_slice(&checksum.to_le_bytes());
            let _ = decode(&changed).map(verify);
        }
    }
}

#[test]
fn a_function_takes_a_bounded_number_of_values() {
    let with = |optional| {
        let mut module = module(&[Nil, Return]);
        module.functions.push(Function {
            arity: Arity {
                optional,
                ..Arity::default()
            },
            captures: 1,
            code: vec![Nil, Return],
            ..Function::default()
        });
        verify(module).map(drop).map_err(|error| error.fault)
    };
    // The captured value counts too.
    assert_eq!(with(999), Ok(()));
    assert_eq!(with(1000), Err("a function takes too many values"));
}
