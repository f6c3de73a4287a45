//! Lends the compiler the real VM, to run macros on. They get no input, and what they print goes to
//! standard error, so that a program's output is the same whether it was compiled just now or
//! earlier.

use std::io;

use tlisp_compiler::{MacroFault, MacroRunner};
use tlisp_isa::{Data, DataId, Module};
use tlisp_vm::{Engine, Fault, Interrupter, Machine, ProgramId, Settings};

use crate::console::{Console, Input};

/// How many calls and loop passes one expansion may make: a second or two.
const MAX_STEPS: u64 = 300_000_000;
const MAX_HEAP: usize = 1 << 30;

/// The machine is made when the first macro is loaded.
#[derive(Default)]
pub struct MacroMachine {
    machine: Option<Machine>,
    programs: Vec<ProgramId>,
    /// The compiler goes on after a macro has failed, so one interrupt has to fail the expansions
    /// after it too.
    is_interrupted: bool,
}

fn failure(message: String) -> MacroFault {
    MacroFault {
        message,
        position: None,
    }
}

impl MacroMachine {
    fn machine(&mut self) -> &mut Machine {
        self.machine.get_or_insert_with(|| {
            Machine::new(Settings {
                engine: Engine::Interpreter,
                max_steps: Some(MAX_STEPS),
                max_heap: MAX_HEAP,
                open_ended: true,
                ..Settings::default()
            })
        })
    }

    /// A handle that fails every expansion, until [`resume`](Self::resume).
    pub fn interrupter(&mut self) -> Interrupter {
        self.machine().interrupter()
    }

    pub fn resume(&mut self) {
        self.is_interrupted = false;
    }

    fn with<T>(
        &mut self,
        work: impl FnOnce(&mut Machine, &mut Console) -> Result<T, Fault>,
    ) -> Result<T, MacroFault> {
        let done = if self.is_interrupted {
            Err(Fault::Interrupted)
        } else {
            work(
                self.machine(),
                &mut Console::new(&mut Input::new(io::empty()), &mut io::stderr(), &[]),
            )
        };
        self.is_interrupted = matches!(done, Err(Fault::Interrupted));
        done.map_err(|fault| match fault {
            Fault::Error(error) => MacroFault {
                position: error.trace.iter().find_map(|line| line.position),
                message: error.message,
            },
            Fault::Output(error) => failure(error.to_string()),
            Fault::Exit(_) => failure("it tried to end the program".to_owned()),
            Fault::Interrupted => failure("it was interrupted".to_owned()),
        })
    }
}

impl MacroRunner for MacroMachine {
    fn load(&mut self, module: Module) -> Result<usize, MacroFault> {
        let module = tlisp_isa::verify(module).map_err(|error| failure(error.to_string()))?;
        let program = self.with(|machine, console| {
            let program = machine.load(&module)?;
            machine.run(program, console).map(|()| program)
        })?;
        self.programs.push(program);
        Ok(self.programs.len() - 1)
    }

    fn call(
        &mut self,
        module: usize,
        function: &str,
        data: &mut Data,
        argument: DataId,
    ) -> Result<DataId, MacroFault> {
        let program = self.programs[module];
        let result = self.with(|machine, console| {
            machine
                .call(program, function, data, &[argument], console)
                .map(|()| machine.result(data))
        })?;
        result.map_err(|shown| {
            failure(format!(
                "its expansion holds {shown}, which cannot be written in a program"
            ))
        })
    }
}
