//! `tlisp repl`. Each form is compiled into a module of its own, with fresh copies of the functions
//! that it reaches, so every call is analysed against the latest definitions. One machine runs them
//! all, and keeps the globals.

use std::io;
use std::time::Instant;

use tlisp_compiler::{Compiler, Encoding, Form, Options, SourceFile};
use tlisp_isa::Verified;
use tlisp_vm::{Fault, Machine, Settings};

use super::editor::Editor;
use super::terminal::{self, print};
use super::{arguments, interrupt};
use crate::Error;
use crate::console::{Console, Input};
use crate::macros::MacroMachine;
use crate::program::verify;
use crate::report::Sources;

/// Each command, what it takes, and what it does.
const COMMANDS: &[(&str, &str, &str)] = &[
    (
        ":time",
        "FORM",
        "evaluates a form, and says how long that took",
    ),
    (":disasm", "NAME", "lists the bytecode of a function"),
    (
        ":describe",
        "NAME",
        "shows a definition, a value, or what a built-in name does",
    ),
    (":help", "", "shows this"),
    (":quit", "", "leaves, as do `quit` and Ctrl-D"),
];

struct Repl<'a> {
    compiler: Compiler,
    macros: MacroMachine,
    machine: Machine,
    input: Input,
    encoding: Encoding,
    arguments: &'a [String],
}

pub fn run(arguments: &arguments::Machine, encoding: Encoding) -> Result<(), Error> {
    let mut repl = Repl {
        compiler: Compiler::new(Options {
            parallel: !arguments.no_parallel,
            interactive: true,
        }),
        macros: MacroMachine::default(),
        machine: Machine::new(Settings {
            open_ended: true,
            ..arguments.settings()
        }),
        input: interrupt::standard_input(encoding),
        encoding,
        arguments: &arguments.bounds.arguments,
    };
    interrupt::listen_at_prompt();
    let mut editor = Editor::new();
    if editor.is_interactive() {
        print(concat!(
            "tlisp ",
            env!("CARGO_PKG_VERSION"),
            ". :help lists the commands; Ctrl-D leaves.\n"
        ))?;
    }
    loop {
        let names = || {
            let fixed = tlisp_compiler::reference()
                .into_iter()
                .map(|entry| entry.name)
                .chain(COMMANDS.iter().map(|command| command.0));
            fixed
                .map(str::to_owned)
                .chain(repl.compiler.defined_names())
                .collect()
        };
        let entry = editor
            .next(&mut repl.input, names)
            .map_err(|error| Error::io("read standard input", &error))?;
        let Some((text, first_line)) = entry else {
            return Ok(());
        };
        repl.macros.resume();
        let machines = vec![repl.machine.interrupter(), repl.macros.interrupter()];
        survive(interrupt::during_entry(machines, || {
            repl.entry(&text, first_line)
        }))?;
    }
}

/// Shows an error that ends only its form, and passes on one that ends the prompt.
fn survive(done: Result<(), Error>) -> Result<(), Error> {
    match done {
        Err(fatal @ (Error::Exit(_) | Error::Io(_))) => return Err(fatal),
        Err(error) => terminal::show(&error),
        Ok(()) => {}
    }
    Ok(())
}

impl Repl<'_> {
    fn entry(&mut self, text: &str, first_line: u32) -> Result<(), Error> {
        let word = text.split_whitespace().next().unwrap_or_default();
        let operand = text.trim().strip_prefix(word).unwrap_or_default().trim();
        match COMMANDS.iter().find(|(name, ..)| *name == word) {
            Some((name, takes, _)) if takes.is_empty() != operand.is_empty() => {
                terminal::say(format!("error: write it as {name} {takes}").trim_end())
            }
            Some((":time", ..)) => {
                let began = Instant::now();
                self.evaluate_all(operand, first_line)?;
                let moved: u64 = self
                    .machine
                    .stats()
                    .iter()
                    .map(|worker| worker.tasks_taken)
                    .sum();
                terminal::say(&format!(
                    "time: {:.3} s, {moved} tasks moved",
                    began.elapsed().as_secs_f64()
                ));
            }
            Some((":disasm", ..)) => self.disassemble(operand)?,
            Some((":describe", ..)) => self.describe(operand)?,
            Some((":help", ..)) => {
                COMMANDS.iter().try_for_each(|(name, takes, does)| {
                    print(&format!("{:16} {does}\n", format!("{name} {takes}")))
                })?;
            }
            Some(_) => return Err(Error::Exit(0)),
            None => self.evaluate_all(text, first_line)?,
        }
        Ok(())
    }

    fn read(&mut self, text: &str, first_line: u32) -> Vec<Form> {
        let mut file = SourceFile::from_text("<repl>".as_ref(), text);
        (file.first_line, file.encoding) = (first_line, self.encoding);
        self.compiler.read(file)
    }

    fn show_diagnostics(&mut self) {
        let found = self.compiler.take_diagnostics();
        terminal::show_all(&Sources(self.compiler.sources()).diagnostics(found));
    }

    fn compile(&mut self, form: Form) -> Result<Option<Verified>, Error> {
        let module = self
            .compiler
            .compile(tlisp_compiler::Input::Form(form), &mut self.macros);
        if module.is_none() && interrupt::check().is_err() {
            // These would only say that the macros were stopped.
            self.compiler.take_diagnostics();
            self.compiler.forget_failed_expansions();
            return Err(Error::Interrupted);
        }
        module.map(verify).transpose()
    }

    fn evaluate_all(&mut self, text: &str, first_line: u32) -> Result<(), Error> {
        let forms = self.read(text, first_line);
        self.show_diagnostics();
        forms
            .into_iter()
            .try_for_each(|form| match self.evaluate(form) {
                Err(Error::Interrupted) => Err(Error::Interrupted),
                done => survive(done),
            })
    }

    fn evaluate(&mut self, form: Form) -> Result<(), Error> {
        let module = self.compile(form)?;
        self.show_diagnostics();
        let Some(module) = module else { return Ok(()) };
        let (machine, mut output) = (&mut self.machine, io::stdout());
        let console = &mut Console::new(&mut self.input, &mut output, self.arguments);
        let ran = machine
            .load(&module)
            .and_then(|loaded| machine.run(loaded, console));
        // A long last operation may have kept the run from noticing Ctrl-C.
        let mut ran = interrupt::check().and(ran);
        if ran.is_ok() && !self.compiler.has_quit() {
            let mut output = interrupt::Stdout;
            let shown = machine.print_result(&mut Console::new(
                console.input,
                &mut output,
                self.arguments,
            ));
            ran = shown.map_err(interrupt::explain);
        }
        let ended_line = machine.start_line(console).map_err(Fault::Output);
        ran.and(ended_line)
            .map_err(|fault| Sources(self.compiler.sources()).fault(fault))?;
        if self.compiler.has_quit() {
            Err(Error::Exit(0))
        } else {
            Ok(())
        }
    }

    /// A call of the function links it in, as it would now be compiled. The call itself is never
    /// run.
    fn disassemble(&mut self, name: &str) -> Result<(), Error> {
        let name = &*tlisp_isa::text::nfc(name);
        let call = self.read(&format!("(if () ({name}))"), 1).pop();
        let module = call.map(|call| self.compile(call)).transpose()?.flatten();
        self.compiler.take_diagnostics();
        match module.map(|module| tlisp_isa::disassemble(&module, |function| function.name == name))
        {
            Some(listing) if !listing.is_empty() => return print(&listing),
            _ => terminal::say(&format!(
                "error: `{name}` is not a function that has bytecode"
            )),
        }
        Ok(())
    }

    fn describe(&self, name: &str) -> Result<(), Error> {
        let name = &*tlisp_isa::text::nfc(name);
        let built_in = || {
            let entries = tlisp_compiler::reference()
                .into_iter()
                .filter(|entry| entry.name.eq_ignore_ascii_case(name));
            entries
                .map(|entry| format!("{}\n  {}\n", entry.usage, entry.doc))
                .collect()
        };
        let mut text: String = self.compiler.definition_text(name).unwrap_or_else(built_in);
        text.extend(
            self.machine
                .show_global(name)
                .map(|value| format!("{name} is a global variable, now {value}\n")),
        );
        if text.is_empty() {
            terminal::say(&format!("error: `{name}` is not defined"));
        }
        print(&text)
    }
}
