//! What must hold for any bytes at all. The fuzz targets and `tests/damage.rs` both use these
//! checks.

#![allow(dead_code, reason = "each target uses one check")]

use std::io;

use tlisp_compiler::{
    Compiler, Dialect, Encoding, Input, MacroFault, MacroRunner, Options, SourceFile,
};
use tlisp_isa::{Data, DataId, FORMAT_VERSION, MAGIC, Module, Op, Prim, Verified};
use tlisp_vm::{Engine, Fault, Host, Machine, ProgramId, Schedule, Settings, Simulation};

/// These limits are small, so that a fuzzer gets through many inputs a second.
const MOST_OUTPUT: usize = 1 << 16;
const MOST_STEPS: u64 = 5000;
const MOST_STEPS_IN_PARALLEL: u64 = 500;
const MOST_HEAP: usize = 2 << 20;
const MOST_STACK: usize = 1 << 20;

/// Words of the messages for passing a limit. The engines need not pass one at the same point.
const LIMIT_MESSAGES: [&str; 3] = ["has not ended", "is limited to", "may have at most"];

/// Free links and a short heartbeat, so that tasks move even in a short run.
const SIMULATION: Simulation = Simulation {
    link_cost: 0,
    heartbeat: 20,
};

/// A host with no input and no files.
#[derive(Default)]
struct ClosedHost {
    output: Vec<u8>,
}

impl Host for ClosedHost {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.output.extend(bytes);
        if self.output.len() > MOST_OUTPUT {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            Ok(())
        }
    }

    fn read_datum(
        &mut self,
        text: Option<&str>,
        data: &mut Data,
    ) -> Result<Option<DataId>, String> {
        let mut text = text.unwrap_or_default().to_owned();
        tlisp_compiler::read_datum(&mut text, &mut 0, &mut |_| false, data)
    }
}

fn bounded() -> Settings {
    Settings {
        engine: Engine::Interpreter,
        max_steps: Some(MOST_STEPS),
        max_heap: MOST_HEAP,
        max_stack: MOST_STACK,
        ..Settings::default()
    }
}

/// Runs macros as the product does, within far smaller limits.
#[derive(Default)]
struct Macros {
    machine: Option<Machine>,
    programs: Vec<ProgramId>,
}

fn failed<T>(_: T) -> MacroFault {
    MacroFault {
        message: "it failed".to_owned(),
        position: None,
    }
}

impl MacroRunner for Macros {
    fn load(&mut self, module: Module) -> Result<usize, MacroFault> {
        let machine = self.machine.get_or_insert_with(|| {
            Machine::new(Settings {
                open_ended: true,
                ..bounded()
            })
        });
        let module = tlisp_isa::verify(module).expect("a macro's code verifies");
        let program = machine.load(&module).map_err(failed)?;
        self.programs.push(program);
        machine
            .run(program, &mut ClosedHost::default())
            .map_err(failed)?;
        Ok(self.programs.len() - 1)
    }

    fn call(
        &mut self,
        module: usize,
        function: &str,
        data: &mut Data,
        argument: DataId,
    ) -> Result<DataId, MacroFault> {
        let machine = self.machine.as_mut().expect("a module is loaded");
        let mut host = ClosedHost::default();
        machine
            .call(
                self.programs[module],
                function,
                data,
                &[argument],
                &mut host,
            )
            .map_err(failed)?;
        machine.result(data).map_err(failed)
    }
}

/// Displays an error, which must not panic.
fn shown<T>(result: Result<T, impl ToString>) -> Option<T> {
    result.map_err(|error| error.to_string()).ok()
}

fn assert_survives_its_file(module: &Module) {
    let file = tlisp_isa::encode(module);
    assert_eq!(tlisp_isa::decode(&file).as_ref(), Ok(module));
}

/// Any source gives errors that can be shown, or a module that verifies and survives its file.
pub fn compile(bytes: &[u8]) -> Option<Verified> {
    compile_in(Dialect::Classic, bytes)
}

pub fn compile_in(dialect: Dialect, bytes: &[u8]) -> Option<Verified> {
    let file = SourceFile::from_bytes("any.lsp".as_ref(), bytes, Encoding::default());
    let lower_case = file.text.to_lowercase();
    // Arbitrary bytes must not make the compiler open the files that they name.
    if lower_case.contains("load") {
        return None;
    }
    let mut compiler = Compiler::new(Options {
        dialect,
        parallel: true,
        interactive: false,
        ..Options::default()
    });
    let Some(module) = compiler.compile(Input::File(file.clone()), &mut Macros::default()) else {
        assert!(
            !compiler.take_diagnostics().is_empty(),
            "it failed without a word"
        );
        // Only the API lays errors out. It would run macros within its own, far larger, limits.
        if !lower_case.contains("macro") {
            shown(tlisp::Program::compile("any.lsp", &file.text));
        }
        return None;
    };
    // These must not panic.
    let _ = compiler.explain();
    let _ = compiler.expanded_text();
    assert_survives_its_file(&module);
    Some(tlisp_isa::verify(module).expect("what the compiler emits verifies"))
}

/// The header that makes a `.tbc` of this body.
fn header_for(body: &[u8]) -> Vec<u8> {
    let version = FORMAT_VERSION.to_le_bytes();
    let length = (body.len() as u32).to_le_bytes();
    let checksum = crc32fast::hash(body).to_le_bytes();
    [&MAGIC[..], &version, &length, &checksum].concat()
}

/// The body of a `.tbc`, without the header that guards it.
pub fn body_of(module: &Module) -> Vec<u8> {
    tlisp_isa::encode(module).split_off(header_for(&[]).len())
}

/// Any body, behind a right checksum, gives an error or a module that can be listed and loaded.
pub fn decode(body: &[u8]) -> Option<Verified> {
    let file = [&header_for(body), body].concat();
    let module = shown(tlisp_isa::decode(&file))?;
    let module = shown(tlisp_isa::verify(module))?;
    assert_survives_its_file(&module);
    // These must not panic.
    let _ = tlisp_isa::disassemble(&module, |_| true);
    let _ = Machine::new(bounded()).load(&module);
    Some(module)
}

/// Checks that a run leaks nothing. Returns its output and its error, unless a limit ended it.
fn outcome(module: &Verified, settings: Settings) -> Option<(Vec<u8>, String)> {
    let mut machine = Machine::new(settings);
    let mut host = ClosedHost::default();
    let ran = machine
        .load(module)
        .and_then(|program| machine.run(program, &mut host));
    let leaked = machine.count_leaks();
    let may_make_cycles = uses(module, Prim::SetBox);
    assert!(
        leaked == 0 || (leaked > 0 && may_make_cycles),
        "{leaked} cells leaked"
    );
    let is_of_a_limit = |message: &str| LIMIT_MESSAGES.iter().any(|words| message.contains(words));
    match ran {
        Err(Fault::Error(error)) if is_of_a_limit(&error.message) => None,
        Err(Fault::Output(_)) => None,
        ended => Some((host.output, format!("{ended:?}"))),
    }
}

fn instructions(module: &Module) -> impl Iterator<Item = &Op> {
    module
        .functions
        .values()
        .flat_map(|function| &function.code)
}

fn uses(module: &Module, prim: Prim) -> bool {
    instructions(module).any(|op| *op == Op::Prim(prim))
}

/// Whatever verifies runs soundly on both engines, which agree; and on two workers, whether they
/// share memory or are remote.
pub fn run(module: &Verified) {
    compare_engines(module);
    if instructions(module).any(|op| matches!(op, Op::Spawn(_))) {
        run_in_parallel(module);
    }
}

fn compare_engines(module: &Verified) {
    // Native code counts no steps, so it gets only what is known to end.
    let Some(interpreted) = outcome(module, bounded()) else {
        return;
    };
    if uses(module, Prim::Clock) {
        return;
    }
    let settings = Settings {
        engine: Engine::Native,
        max_steps: None,
        ..bounded()
    };
    if let Some(native) = outcome(module, settings) {
        assert_eq!(native, interpreted, "native code against the interpreter");
    }
}

/// The outcomes are not compared: these runs must only be sound, and leak nothing.
fn run_in_parallel(module: &Verified) {
    for (schedule, simulation) in [
        (Schedule::Eager, Some(SIMULATION)),
        (Schedule::Classic, Some(SIMULATION)),
        (Schedule::Eager, None),
    ] {
        let settings = Settings {
            workers: 2,
            schedule,
            simulation,
            max_steps: Some(MOST_STEPS_IN_PARALLEL),
            ..bounded()
        };
        outcome(module, settings);
    }
}
