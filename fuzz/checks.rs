//! What must hold for any bytes at all. The fuzz targets and `tests/damage.rs` both use these
//! checks.

#![allow(dead_code, reason = "each target uses one check")]

use std::io;

use tlisp_compiler::{Compiler, Encoding, Input, MacroFault, MacroRunner, Options, SourceFile};
use tlisp_isa::{Data, DataId, FORMAT_VERSION, MAGIC, Module, Op, Prim, Verified};
use tlisp_vm::{Engine, Fault, Host, Machine, ProgramId, Schedule, Settings, Simulation};

const MOST_OUTPUT: usize = 1 << 16;

/// A host with no input and no files.
#[derive(Default)]
struct Closed(Vec<u8>);

impl Host for Closed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.extend(bytes);
        if self.0.len() > MOST_OUTPUT {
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
        tlisp_compiler::read_datum(
            &mut text.unwrap_or_default().to_owned(),
            &mut 0,
            &mut |_| false,
            data,
        )
    }
}

fn bounded() -> Settings {
    let (engine, max_steps) = (Engine::Interpreter, Some(5000));
    Settings {
        engine,
        max_steps,
        max_heap: 2 << 20,
        max_stack: 1 << 20,
        ..Settings::default()
    }
}

/// Runs macros as the product does, within far smaller limits.
#[derive(Default)]
struct Macros(Option<Machine>, Vec<ProgramId>);

fn failed<T>(_: T) -> MacroFault {
    MacroFault {
        message: "it failed".to_owned(),
        position: None,
    }
}

impl MacroRunner for Macros {
    fn load(&mut self, module: Module) -> Result<usize, MacroFault> {
        let machine = self.0.get_or_insert_with(|| {
            Machine::new(Settings {
                open_ended: true,
                ..bounded()
            })
        });
        let program = machine
            .load(&tlisp_isa::verify(module).expect("a macro's code verifies"))
            .map_err(failed)?;
        self.1.push(program);
        machine
            .run(program, &mut Closed::default())
            .map(|()| self.1.len() - 1)
            .map_err(failed)
    }

    fn call(
        &mut self,
        module: usize,
        function: &str,
        data: &mut Data,
        argument: DataId,
    ) -> Result<DataId, MacroFault> {
        let machine = self.0.as_mut().expect("a module is loaded");
        machine
            .call(
                self.1[module],
                function,
                data,
                &[argument],
                &mut Closed::default(),
            )
            .map_err(failed)?;
        machine.result(data).map_err(failed)
    }
}

/// Any source gives errors that can be shown, or a module that verifies and survives its file.
pub fn compile(bytes: &[u8]) -> Option<Verified> {
    let file = SourceFile::from_bytes("any.lsp".as_ref(), bytes, Encoding::default());
    // A made-up path is no file to open.
    if file.text.to_lowercase().contains("load") {
        return None;
    }
    let mut compiler = Compiler::new(Options {
        parallel: true,
        interactive: false,
    });
    let Some(module) = compiler.compile(Input::File(file.clone()), &mut Macros::default()) else {
        assert!(
            !compiler.take_diagnostics().is_empty(),
            "it failed without a word"
        );
        if !file.text.to_lowercase().contains("macro") {
            _ = tlisp::Program::compile("any.lsp", &file.text).map_err(|error| error.to_string());
        }
        return None;
    };
    _ = (compiler.explain(), compiler.expanded_text());
    assert_eq!(
        tlisp_isa::decode(&tlisp_isa::encode(&module)).as_ref(),
        Ok(&module)
    );
    Some(tlisp_isa::verify(module).expect("what the compiler emits verifies"))
}

/// The body of a `.tbc`, without the header that guards it.
pub fn body_of(module: &Module) -> Vec<u8> {
    tlisp_isa::encode(module).split_off(MAGIC.len() + 10)
}

/// Any body, behind a right checksum, gives an error or a module that can be listed and loaded.
pub fn decode(body: &[u8]) -> Option<Verified> {
    let (length, checksum) = (
        (body.len() as u32).to_le_bytes(),
        crc32fast::hash(body).to_le_bytes(),
    );
    let file = [
        &MAGIC[..],
        &FORMAT_VERSION.to_le_bytes(),
        &length,
        &checksum,
        body,
    ]
    .concat();
    let module = tlisp_isa::decode(&file)
        .map_err(|error| error.to_string())
        .ok()?;
    let module = tlisp_isa::verify(module)
        .map_err(|error| error.to_string())
        .ok()?;
    assert_eq!(
        tlisp_isa::decode(&tlisp_isa::encode(&module)).as_ref(),
        Ok(&*module)
    );
    _ = tlisp_isa::disassemble(&module, |_| true);
    _ = Machine::new(bounded()).load(&module);
    Some(module)
}

/// The output and the error of a run, unless a limit ended it.
fn outcome(module: &Verified, settings: Settings) -> Option<(Vec<u8>, String)> {
    let (mut machine, mut host) = (Machine::new(settings), Closed::default());
    let ran = machine
        .load(module)
        .and_then(|program| machine.run(program, &mut host));
    let (leaked, may_make_cycles) = (machine.count_leaks(), uses(module, Prim::SetBox));
    assert!(
        leaked == 0 || (leaked > 0 && may_make_cycles),
        "{leaked} cells leaked"
    );
    match ran {
        Err(Fault::Error(error))
            if ["has not ended", "is limited to", "may have at most"]
                .iter()
                .any(|limit| error.message.contains(limit)) =>
        {
            None
        }
        Err(Fault::Output(_)) => None,
        ended => Some((host.0, format!("{ended:?}"))),
    }
}

fn uses(module: &Module, prim: Prim) -> bool {
    module
        .functions
        .values()
        .any(|function| function.code.contains(&Op::Prim(prim)))
}

/// Whatever verifies runs soundly on both engines, which agree; and on several workers, near or
/// far.
pub fn run(module: &Verified) {
    // Native code counts no steps, so it gets only what is known to end.
    if let Some(interpreted) = outcome(module, bounded()).filter(|_| !uses(module, Prim::Clock)) {
        let native = outcome(
            module,
            Settings {
                engine: Engine::Native,
                max_steps: None,
                ..bounded()
            },
        );
        assert!(
            native.as_ref().is_none_or(|native| *native == interpreted),
            "{native:?} against {interpreted:?}"
        );
    }
    if module
        .functions
        .values()
        .flat_map(|function| &function.code)
        .any(|op| matches!(op, Op::Spawn(_)))
    {
        let (schedule, simulation) = (
            Schedule::Eager,
            Some(Simulation {
                link_cost: 0,
                heartbeat: 20,
            }),
        );
        let few_steps = Settings {
            workers: 2,
            max_steps: Some(500),
            ..bounded()
        };
        outcome(
            module,
            Settings {
                schedule,
                simulation,
                ..few_steps.clone()
            },
        );
        outcome(
            module,
            Settings {
                schedule: Schedule::Classic,
                simulation,
                ..few_steps.clone()
            },
        );
        outcome(
            module,
            Settings {
                schedule,
                ..few_steps
            },
        );
    }
}
