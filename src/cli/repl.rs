//! `tlisp repl`. Each form is compiled into a module of its own, and one machine runs them all and
//! keeps the globals. In the classic dialect a module has fresh copies of the functions that it
//! reaches, so every call is analysed against the latest definitions. Common Lisp calls them by name.

use std::io::{self, Write};
use std::time::Instant;

use tlisp_compiler::{Compiler, Input, Options, Showing, SourceFile};
use tlisp_isa::{Function, Verified};
use tlisp_vm::{Fault, Machine, Settings};

use super::arguments::MachineFlags;
use super::editor::{Editor, Entry};
use super::stats::Totals;
use super::terminal::{self, print};
use super::{files, interrupt};
use crate::console::Console;
use crate::error::Error;
use crate::input::InputStream;
use crate::macros::MacroMachine;
use crate::program::{Reading, verify};
use crate::sources::Sources;

const GREETING: &str = concat!(
    "tlisp ",
    env!("CARGO_PKG_VERSION"),
    ". :help lists the commands; Ctrl-D leaves.\n"
);

/// Leaves the prompt as `(exit 0)` would.
const QUIT: Result<(), Error> = Err(Error::Exit(0));

/// An entry that is addressed to the prompt itself.
struct Directive {
    name: &'static str,
    /// What follows the name, or nothing.
    operand: &'static str,
    help: &'static str,
    /// Takes the operand, and the number of the entry's first line.
    run: fn(&mut Repl, &str, u32) -> Result<(), Error>,
}

const DIRECTIVES: &[Directive] = &[
    Directive {
        name: ":time",
        operand: "FORM",
        help: "evaluates a form, and says how long that took",
        run: |repl, forms, first_line| repl.time(forms, first_line),
    },
    Directive {
        name: ":disasm",
        operand: "NAME",
        help: "lists the bytecode of a function",
        run: |repl, name, _| repl.disassemble(name),
    },
    Directive {
        name: ":describe",
        operand: "NAME",
        help: "shows a definition, a value, or what a built-in name does",
        run: |repl, name, _| repl.describe(name),
    },
    Directive {
        name: ":help",
        operand: "",
        help: "shows this",
        run: |_, _, _| help(),
    },
    Directive {
        name: ":quit",
        operand: "",
        help: "leaves, as do `quit` and Ctrl-D",
        run: |_, _, _| QUIT,
    },
];

impl Directive {
    fn usage(&self) -> String {
        format!("{} {}", self.name, self.operand)
            .trim_end()
            .to_owned()
    }
}

struct Repl<'a> {
    compiler: Compiler,
    macros: MacroMachine,
    machine: Machine,
    /// Entries that come through a pipe share it with the program.
    input: InputStream,
    arguments: &'a [String],
    is_common: bool,
    /// Whether the user has been told how to switch to Common Lisp.
    has_advised: bool,
    /// The modules of Common Lisp that have run. Each of its functions is compiled only once, in the
    /// entry that defines it.
    entered: Vec<Verified>,
}

pub fn run(flags: &MachineFlags, reading: Reading) -> Result<(), Error> {
    let mut repl = Repl {
        compiler: Compiler::new(Options {
            parallel: !flags.no_parallel,
            interactive: true,
            dialect: reading.dialect.unwrap_or_default(),
            defers_errors: false,
            showing: Showing::All,
        }),
        macros: MacroMachine::new(reading.dialect.unwrap_or_default()),
        machine: Machine::new(Settings {
            open_ended: true,
            expects_stores: reading.is_common(),
            ..flags.settings()
        }),
        input: interrupt::standard_input(reading.encoding),
        arguments: &flags.program.arguments,
        is_common: reading.is_common(),
        has_advised: false,
        entered: Vec::new(),
    };
    repl.input.files.shares_input = true;
    interrupt::listen_at_prompt();
    let mut editor = Editor::new(reading.dialect.unwrap_or_default());
    if editor.is_interactive() {
        print(GREETING)?;
    }
    loop {
        let entry = editor
            .next(&mut repl.input, || {
                known_names(&repl.compiler, repl.is_common)
            })
            .map_err(|error| Error::io("read standard input", &error))?;
        let Some(entry) = entry else {
            return Ok(());
        };
        repl.macros.resume();
        let machines = vec![repl.machine.interrupter(), repl.macros.interrupter()];
        survive(interrupt::during_entry(machines, || repl.answer(&entry)))?;
    }
}

/// The names that Tab completes.
fn known_names(compiler: &Compiler, is_common: bool) -> Vec<String> {
    let mut names: Vec<String> = if is_common {
        let standard = tlisp_isa::symbol::standard_names();
        standard.map(str::to_ascii_lowercase).collect()
    } else {
        let built_in = tlisp_compiler::reference().into_iter();
        built_in.map(|entry| entry.name.to_owned()).collect()
    };
    names.extend(DIRECTIVES.iter().map(|directive| directive.name.to_owned()));
    names.extend(compiler.defined_names());
    names
}

fn help() -> Result<(), Error> {
    for directive in DIRECTIVES {
        print(&format!("{:16} {}\n", directive.usage(), directive.help))?;
    }
    Ok(())
}

/// What the manual says of a built-in name, or nothing.
fn reference_text(name: &str) -> String {
    tlisp_compiler::reference()
        .into_iter()
        .filter(|entry| entry.name.eq_ignore_ascii_case(name))
        .map(|entry| format!("{}\n  {}\n", entry.usage, entry.doc))
        .collect()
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
    fn answer(&mut self, entry: &Entry) -> Result<(), Error> {
        let text = entry.text.trim();
        let (word, operand) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let Some(directive) = DIRECTIVES.iter().find(|directive| directive.name == word) else {
            return self.evaluate_all(&entry.text, entry.first_line);
        };
        if directive.operand.is_empty() != operand.is_empty() {
            terminal::say(&format!("error: write it as {}", directive.usage()));
            return Ok(());
        }
        (directive.run)(self, operand.trim_start(), entry.first_line)
    }

    /// What is compiled at once: each form of the classic dialect, or a whole text of Common Lisp.
    fn read(&mut self, text: &str, first_line: u32) -> Vec<Input> {
        let mut file = SourceFile::from_text("<repl>".as_ref(), text);
        file.first_line = first_line;
        file.encoding = self.input.encoding();
        if self.is_common {
            return vec![Input::File(file)];
        }
        let forms = self.compiler.read(file);
        forms.into_iter().map(Input::Form).collect()
    }

    fn show_diagnostics(&mut self) {
        let found = self.compiler.take_diagnostics();
        let found = Sources(self.compiler.sources()).diagnostics(found);
        terminal::show_all(&found);
        if !self.is_common && !self.has_advised && files::mentions_common_lisp(&found) {
            terminal::say(files::HOW_TO_SWITCH);
            self.has_advised = true;
        }
    }

    /// There is no module if the form has errors. They are left for `show_diagnostics`.
    fn compile(&mut self, form: Input) -> Result<Option<Verified>, Error> {
        let module = self.compiler.compile(form, &mut self.macros);
        if module.is_none() && interrupt::check().is_err() {
            // These would only say that the macros were stopped.
            self.compiler.take_diagnostics();
            self.compiler.forget_failed_expansions();
            return Err(Error::Interrupted);
        }
        module.map(verify).transpose()
    }

    /// An error ends only its own form, and Ctrl-C all that follow too.
    fn evaluate_all(&mut self, text: &str, first_line: u32) -> Result<(), Error> {
        let forms = self.read(text, first_line);
        self.show_diagnostics();
        for form in forms {
            match self.evaluate(form) {
                Err(Error::Interrupted) => return Err(Error::Interrupted),
                done => survive(done)?,
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, form: Input) -> Result<(), Error> {
        let module = self.compile(form)?;
        self.show_diagnostics();
        let Some(module) = module else { return Ok(()) };
        let ran = self.run_and_print(&module);
        if self.is_common {
            self.entered.push(module);
        }
        // Whatever comes next, an error included, starts on a line of its own.
        let ended_line = self.on_console(&mut io::stdout(), |machine, console| {
            machine.start_line(console)
        });
        ran.and(ended_line.map_err(Fault::Output))
            .map_err(|fault| Sources(self.compiler.sources()).fault(fault))?;
        if self.compiler.has_quit() {
            QUIT
        } else {
            Ok(())
        }
    }

    fn run_and_print(&mut self, module: &Verified) -> Result<(), Fault> {
        let ran = self.on_console(&mut io::stdout(), |machine, console| {
            let loaded = machine.load(module)?;
            machine.run(loaded, console)
        });
        // A long last operation may have kept the run from noticing Ctrl-C.
        interrupt::check()?;
        ran?;
        // Common Lisp prints its own values.
        if self.compiler.has_quit() || self.is_common {
            return Ok(());
        }
        self.on_console(&mut interrupt::Stdout, |machine, console| {
            machine.print_result(console)
        })
        .map_err(interrupt::prefer_interrupt)
    }

    fn on_console<T>(
        &mut self,
        output: &mut dyn Write,
        work: impl FnOnce(&mut Machine, &mut Console) -> T,
    ) -> T {
        let mut console = Console::new(&mut self.input, output, self.arguments);
        work(&mut self.machine, &mut console)
    }

    fn time(&mut self, forms: &str, first_line: u32) -> Result<(), Error> {
        let began = Instant::now();
        self.evaluate_all(forms, first_line)?;
        let seconds = began.elapsed().as_secs_f64();
        let moved = Totals::of(self.machine.stats()).moved;
        terminal::say(&format!("time: {seconds:.3} s, {moved} tasks moved"));
        Ok(())
    }

    /// Compiles a call of the function, which links it in as it would now be compiled. The call
    /// itself is never run.
    fn fresh_listing(&mut self, name: &str) -> Result<String, Error> {
        let mut listing = String::new();
        if let Some(call) = self.read(&format!("(if () ({name}))"), 1).pop()
            && let Some(module) = self.compile(call)?
        {
            listing = tlisp_isa::disassemble(&module, |function| function.name == name);
        }
        // These are about the made-up call, which the user never wrote.
        self.compiler.take_diagnostics();
        Ok(listing)
    }

    /// The listing of the function in the last entry that has it.
    fn entered_listing(&self, name: &str) -> String {
        let is_named = |function: &Function| function.name.eq_ignore_ascii_case(name);
        let mut latest_first = self.entered.iter().rev();
        latest_first
            .find(|module| module.functions.values().any(is_named))
            .map(|module| tlisp_isa::disassemble(module, is_named))
            .unwrap_or_default()
    }

    fn disassemble(&mut self, name: &str) -> Result<(), Error> {
        let name = &*tlisp_isa::text::nfc(name);
        let listing = if self.is_common {
            self.entered_listing(name)
        } else {
            self.fresh_listing(name)?
        };
        if listing.is_empty() {
            terminal::say(&format!(
                "error: `{name}` is not a function that has bytecode"
            ));
            return Ok(());
        }
        print(&listing)
    }

    fn describe(&mut self, name: &str) -> Result<(), Error> {
        if self.is_common {
            return self.evaluate_all(&format!("(describe '{name})"), 1);
        }
        let name = &*tlisp_isa::text::nfc(name);
        let definition = self.compiler.definition_text(name);
        let mut text = definition.unwrap_or_else(|| reference_text(name));
        if let Some(value) = self.machine.show_global(name) {
            text += &format!("{name} is a global variable, now {value}\n");
        }
        if text.is_empty() {
            terminal::say(&format!("error: `{name}` is not defined"));
        }
        print(&text)
    }
}
