//! Runs a program for a Rust host.
//!
//! A runtime can be used again after any error, and after a panic in the host's reader or writer.

use std::io::{BufRead, Write};
use std::num::NonZero;

use tlisp_compiler::{Encoding, SourceFile};
use tlisp_isa::Data;
use tlisp_vm::{Machine, ProgramId, Settings};

use crate::console::Console;
use crate::error::Error;
use crate::input::InputStream;
use crate::names::Names;
use crate::program::Program;
use crate::sources::Sources;
use crate::value::Value;

/// How to run a program. No option changes what it prints, except the seed, the arguments and the
/// limits.
#[derive(Clone, Debug)]
pub struct Options {
    settings: Settings,
    arguments: Vec<String>,
}

pub(crate) fn core_count() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

impl Default for Options {
    fn default() -> Self {
        Self::new()
    }
}

impl Options {
    /// One worker for each core, and the limits of the command line.
    pub fn new() -> Self {
        Self {
            settings: Settings {
                workers: core_count(),
                cores: core_count(),
                ..Settings::default()
            },
            arguments: Vec::new(),
        }
    }

    /// Sets the number of workers, which is kept from 1 to 1,023. At most one for each core gets
    /// work.
    #[must_use]
    pub fn workers(mut self, workers: usize) -> Self {
        self.settings.workers = workers;
        self
    }

    /// Selects the sequence that `random` gives.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Limits the heap, in bytes.
    #[must_use]
    pub fn max_heap(mut self, bytes: usize) -> Self {
        self.settings.max_heap = bytes;
        self
    }

    /// Limits the stack, in bytes.
    #[must_use]
    pub fn max_stack(mut self, bytes: usize) -> Self {
        self.settings.max_stack = bytes;
        self
    }

    /// Sets the value of `*args*`.
    #[must_use]
    pub fn arguments(self, arguments: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            arguments: arguments.into_iter().map(Into::into).collect(),
            ..self
        }
    }
}

/// A loaded program, with its global variables. They keep their values from call to call, and after
/// an error.
///
/// It stays on the thread that made it; a [`Program`] and an [`Interrupter`] can go to any.
pub struct Runtime {
    machine: Machine,
    program: ProgramId,
    names: Names,
    sources: Vec<SourceFile>,
    input: InputStream,
    arguments: Vec<String>,
}

impl Runtime {
    /// Loads a program, and runs none of it.
    pub fn new(program: &Program, options: &Options) -> Result<Self, Error> {
        let mut machine = Machine::new(options.settings.clone());
        let loaded = machine
            .load(&program.module)
            .map_err(|fault| Sources(&program.sources).fault(fault))?;
        Ok(Self {
            machine,
            program: loaded,
            names: Names::of(&program.module),
            sources: program.sources.clone(),
            input: InputStream::empty(),
            arguments: options.arguments.clone(),
        })
    }

    /// Sets what `read` and `read-line` read. At first there is no input.
    ///
    /// ```
    /// # use tlisp::{Options, Program, Runtime};
    /// let program = Program::compile("add.lsp", "(print (+ (read) (read)))")?;
    /// let mut runtime = Runtime::new(&program, &Options::new())?;
    /// runtime.set_input("20 22".as_bytes());
    /// let mut output = Vec::new();
    /// runtime.run(&mut output)?;
    /// assert_eq!(output, b"42\n");
    /// # Ok::<(), tlisp::Error>(())
    /// ```
    pub fn set_input(&mut self, input: impl BufRead + 'static) {
        self.input = InputStream::new(input, Encoding::default());
    }

    /// Runs the top-level forms, which give the global variables their values. What they print goes
    /// to `output`.
    pub fn run(&mut self, output: &mut dyn Write) -> Result<(), Error> {
        let mut console = Console::new(&mut self.input, output, &self.arguments);
        let ran = self.machine.run(self.program, &mut console);
        ran.map_err(|fault| Sources(&self.sources).fault(fault))
    }

    /// Calls a function of the program. Call [`run`](Self::run) first if it needs global variables.
    pub fn call(
        &mut self,
        function: &str,
        arguments: &[Value],
        output: &mut dyn Write,
    ) -> Result<Value, Error> {
        let mut data = Data::new();
        let arguments = arguments
            .iter()
            .map(|argument| argument.add_to(&mut data))
            .collect::<Result<Vec<_>, _>>()?;
        let function = self.names.spelling(function);
        let mut console = Console::new(&mut self.input, output, &self.arguments);
        self.machine
            .call(self.program, function, &data, &arguments, &mut console)
            .map_err(|fault| Sources(&self.sources).fault(fault))?;
        let result = self
            .machine
            .result(&mut data)
            .map_err(|shown| Error::Conversion(format!("{shown} has no Rust value")))?;
        Value::from_data(&data, result)
    }

    /// A handle that stops this runtime from another thread.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.machine.interrupter())
    }
}

/// Stops a [`Runtime`] on all its workers. The runtime can be used again afterwards.
///
/// ```
/// use tlisp::{Error, Options, Program, Runtime};
///
/// let mut runtime = Runtime::new(&Program::compile("spin.lsp", "(while T)")?, &Options::new())?;
/// let interrupter = runtime.interrupter();
/// std::thread::spawn(move || interrupter.interrupt());
/// assert!(matches!(runtime.run(&mut Vec::new()), Err(Error::Interrupted)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone)]
pub struct Interrupter(tlisp_vm::Interrupter);

impl Interrupter {
    /// Ends the current run or call, or else the next one, with [`Error::Interrupted`].
    pub fn interrupt(&self) {
        self.0.interrupt();
    }
}
