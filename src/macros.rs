//! Lends the compiler the real VM, to run macros on. They get no input. What a classic macro prints
//! goes to standard error, so that a program's output is the same whether it was compiled just now or
//! earlier. Common Lisp's only rehearse: the program repeats their effects when it runs.

use std::io::{self, Write};

use tlisp_compiler::{Dialect, MacroFault, MacroRunner};
use tlisp_isa::{Data, DataId, Module};
use tlisp_vm::{Engine, Fault, Interrupter, Machine, ProgramId, Settings};

use crate::console::Console;
use crate::input::InputStream;

/// How many calls and loop passes one expansion may make: a second or two.
const MAX_STEPS: u64 = 300_000_000;
/// Room for any real expansion. A macro that runs away fails before it exhausts the machine.
const MAX_HEAP: usize = 1 << 30;

/// Runs the macros of one compiler.
#[derive(Default)]
pub struct MacroMachine {
    dialect: Dialect,
    /// It is made when first needed, since most programs define no macro.
    machine: Option<Machine>,
    /// The modules loaded so far. The compiler knows each by its index.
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

fn macro_fault(fault: Fault) -> MacroFault {
    match fault {
        Fault::Error(error) => MacroFault {
            position: error.trace.iter().find_map(|call| call.position),
            message: error.message,
        },
        Fault::Output(error) => failure(error.to_string()),
        Fault::Exit(_) => failure("it tried to end the program".to_owned()),
        Fault::Interrupted => failure("it was interrupted".to_owned()),
    }
}

impl MacroMachine {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            ..Self::default()
        }
    }

    fn machine(&mut self) -> &mut Machine {
        self.machine.get_or_insert_with(|| {
            Machine::new(Settings {
                engine: Engine::Interpreter,
                max_steps: Some(MAX_STEPS),
                max_heap: MAX_HEAP,
                open_ended: true,
                expects_stores: true,
                ..Settings::default()
            })
        })
    }

    /// A handle that fails every expansion, until [`resume`](Self::resume).
    pub fn interrupter(&mut self) -> Interrupter {
        self.machine().interrupter()
    }

    /// Lets macros run again after an interrupt.
    pub fn resume(&mut self) {
        self.is_interrupted = false;
    }

    /// Does some work on the machine, unless it has been interrupted.
    fn attempt<T>(
        &mut self,
        work: impl FnOnce(&mut Machine, &mut Console) -> Result<T, Fault>,
    ) -> Result<T, MacroFault> {
        if self.is_interrupted {
            return Err(macro_fault(Fault::Interrupted));
        }
        let mut input = InputStream::empty();
        let is_rehearsal = self.dialect == Dialect::Common;
        let output: &mut dyn Write = if is_rehearsal {
            &mut io::sink()
        } else {
            &mut io::stderr()
        };
        let mut console = Console::new(&mut input, output, &[]);
        console.is_quiet = is_rehearsal;
        console.is_rehearsal = is_rehearsal;
        let done = work(self.machine(), &mut console);
        self.is_interrupted = matches!(done, Err(Fault::Interrupted));
        done.map_err(macro_fault)
    }
}

impl MacroRunner for MacroMachine {
    fn load(&mut self, module: Module) -> Result<usize, MacroFault> {
        let module = tlisp_isa::verify(module).map_err(|error| failure(error.to_string()))?;
        let program = self.attempt(|machine, console| {
            let program = machine.load(&module)?;
            machine.run(program, console)?;
            Ok(program)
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
        let result = self.attempt(|machine, console| {
            machine.call(program, function, data, &[argument], console)?;
            Ok(machine.result(data))
        })?;
        result.map_err(|shown| {
            failure(format!(
                "its expansion holds {shown}, which cannot be written in a program"
            ))
        })
    }
}
