//! The commands and their flags, and the VM's settings that they stand for.
//!
//! The doc comments of commands, flags and their values are the text of `--help`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;
use tlisp_compiler::{Dialect, Encoding, Showing};
use tlisp_vm::{Engine, Schedule, Settings, Simulation, limits};

use super::explain::Format;
use super::shorthand;
use crate::program::{Reading, Spawns};
use crate::runtime::core_count;

const USAGE: &str = "\
tlisp <COMMAND>
       tlisp [OPTIONS OF RUN] <FILE> [ARGS]...
       tlisp [OPTIONS OF RUN] -e <EXPR> [ARGS]...
       tlisp [OPTIONS OF RUN] --script <FILE> [ARGS]...
       tlisp [OPTIONS] [-- <ARGS>...]";

const EXAMPLES: &str = "\
Examples:
  tlisp run fib.lsp              run a program on all cores
  tlisp run fib.lsp -j 1         the same output, on one
  tlisp --script day1.lisp in    run Common Lisp, as `sbcl --script` does
  tlisp -e '(expt 2 100)'        print the value of an expression
  tlisp wc.lsp a.txt             `run` may be left out; a.txt goes to *args*
  tlisp compile fib.lsp          write fib.tbc, which runs without its source
  tlisp explain fib.lsp          see which calls can run in parallel
  tlisp simulate fib.lsp -j 63   predict its speedup on 63 nodes
  tlisp                          start the prompt";

const SIMULATIONS: &str = "\
Examples:
  tlisp simulate fib.lsp --workers 17
  tlisp simulate fib.lsp --workers 1,3,7,17 --report fib.html
  tlisp simulate fib.lsp --topology tree17.nif --schedule classic";

const COMPLETIONS: &str = "\
Examples:
  tlisp completions bash > ~/.local/share/bash-completion/completions/tlisp
  tlisp completions fish > ~/.config/fish/completions/tlisp.fish";

/// The longest heartbeat and the dearest link, in units. With these, no time in a simulation can
/// overflow.
const LONGEST_HEARTBEAT: u64 = 1_000_000_000;
const HIGHEST_LINK_COST: u64 = 1_000_000;

const DEFAULT_LINK_COST: u64 = 4;
/// The default heartbeat is the time that this many words take to cross a link, so that a promotion
/// costs a small share of it. A link that is cheaper than the default does not shorten it.
const WORDS_PER_HEARTBEAT: u64 = 100;

/// The lowest limit that the heap or the stack may be given.
const SMALLEST_SIZE: usize = 64 << 10;

/// A LISP that uses every core without being asked
#[derive(Parser)]
#[command(name = "tlisp", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
#[command(override_usage = USAGE)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten, next_help_heading = "Options of the prompt")]
    repl: MachineFlags,
    /// The encoding of source files and input, such as latin2 or shift_jis [default: UTF-8, UTF-16
    /// or Windows-1252]
    #[arg(long, global = true, value_name = "NAME", value_parser = parse_encoding)]
    #[arg(help_heading = None)]
    encoding: Option<Encoding>,
    /// The language of the source [default: $TLISP_DIALECT, or classic]
    #[arg(long, global = true, value_enum, help_heading = None)]
    dialect: Option<DialectName>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a .lsp or .tbc file
    #[command(after_help = EXAMPLES)]
    Run(RunFlags),
    /// Run a program on virtual nodes, and report its speedup
    #[command(after_help = SIMULATIONS)]
    Simulate(SimulateFlags),
    /// Compile a program to bytecode
    Compile {
        #[command(flatten)]
        source: SourceFlags,
        /// Where to write it [default: FILE, ending in .tbc]
        #[arg(short, long, value_name = "FILE.tbc", required_if_eq("file", "-"))]
        output: Option<PathBuf>,
    },
    /// Report a program's errors and warnings, and run nothing
    Check {
        /// The program, or - for standard input
        file: PathBuf,
    },
    /// List the bytecode of a .lsp or .tbc file
    Disasm(SourceFlags),
    /// Print a program with its macros expanded
    Expand {
        /// The program, or - for standard input
        file: PathBuf,
    },
    /// Say which calls can run in parallel, and why the others cannot
    Explain {
        /// The program, or - for standard input
        file: PathBuf,
        /// How to write it
        #[arg(long, value_enum, default_value_t = Format::Text)]
        format: Format,
    },
    /// Evaluate forms at a prompt (the default)
    Repl(MachineFlags),
    /// Print the script that makes a shell complete these commands
    #[command(after_help = COMPLETIONS)]
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Args)]
pub struct SourceFlags {
    /// The program, or - for standard input
    pub file: PathBuf,
    /// Place no SPAWN
    #[arg(long)]
    pub no_parallel: bool,
}

#[derive(Args)]
pub struct RunFlags {
    /// The program, or - for standard input
    #[arg(required_unless_present = "eval")]
    pub file: Option<PathBuf>,
    /// Run these forms in place of a file, and print the value of the last
    #[arg(
        short,
        long,
        value_name = "EXPR",
        conflicts_with = "file",
        allow_hyphen_values = true
    )]
    pub eval: Option<String>,
    /// Also print the value of each top-level form
    #[arg(long)]
    pub echo: bool,
    /// Write what the workers did to standard error
    #[arg(long)]
    pub stats: bool,
    /// Share the run between the ranks of an MPI job, each with its own workers
    #[arg(long, conflicts_with_all = ["topology", "trace", "report"])]
    pub cluster: bool,
    #[command(flatten)]
    pub study: StudyFlags,
    #[command(flatten)]
    pub machine: MachineFlags,
}

#[derive(Args)]
pub struct SimulateFlags {
    #[command(flatten)]
    pub source: SourceFlags,
    /// How many nodes; a list such as 1,3,7,17 gives a table
    #[arg(short = 'j', long, value_name = "N", value_parser = worker_count())]
    #[arg(value_delimiter = ',', required_unless_present = "topology")]
    pub workers: Vec<usize>,
    /// When to hand tasks to other nodes
    #[arg(long, value_enum, default_value_t = SimulatedSchedule::Lazy)]
    schedule: SimulatedSchedule,
    /// How many units a word takes to cross a link; an instruction takes one
    #[arg(long, value_name = "C", default_value_t = DEFAULT_LINK_COST)]
    #[arg(value_parser = clap::value_parser!(u64).range(..=HIGHEST_LINK_COST))]
    link_cost: u64,
    /// How many units a task must wait before it is handed over [default: 100 times the link cost,
    /// and at least 400]
    #[arg(long, value_name = "H")]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=LONGEST_HEARTBEAT))]
    heartbeat: Option<u64>,
    #[command(flatten)]
    pub study: StudyFlags,
    #[command(flatten)]
    pub program: ProgramFlags,
}

#[derive(Args)]
pub struct StudyFlags {
    /// Take the tree from a transputer network file
    #[arg(long, value_name = "FILE.nif")]
    pub topology: Option<PathBuf>,
    /// Write a timeline in the Chrome trace-event format, which Perfetto opens
    #[arg(long, value_name = "FILE.json")]
    pub trace: Option<PathBuf>,
    /// Write one page that shows what each worker did, and why
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
}

#[derive(Args)]
pub struct MachineFlags {
    /// How many workers to use [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", value_parser = worker_count())]
    pub workers: Option<usize>,
    /// Give work to more workers than there are cores, which is slower
    #[arg(long)]
    oversubscribe: bool,
    /// Place no SPAWN, and hand nothing over
    #[arg(long)]
    pub no_parallel: bool,
    /// What runs the bytecode
    #[arg(long, value_enum, default_value_t = EngineName::Auto)]
    engine: EngineName,
    /// When to hand tasks to other workers
    #[arg(long, value_enum, default_value_t = ScheduleName::Lazy)]
    schedule: ScheduleName,
    #[command(flatten)]
    pub program: ProgramFlags,
}

#[derive(Args)]
pub struct ProgramFlags {
    /// Select the sequence that `random` gives; in a simulation, any but 0 also delays messages at
    /// random
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Limit the heap, to a size such as 64M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_heap: Option<usize>,
    /// Limit the stack, to a size such as 64M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_stack: Option<usize>,
    /// The program's *args*. After a program, `--` is needed only if the first starts with `-`
    #[arg(last = true, value_name = "ARGS")]
    pub arguments: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum DialectName {
    /// tlisp's own, in which data never changes
    Classic,
    /// ANSI Common Lisp
    Common,
}

#[derive(Clone, Copy, ValueEnum)]
enum EngineName {
    /// The interpreter at first, and native code for what is hot
    Auto,
    /// Native code from the first call on
    Native,
    /// The interpreter alone
    Interp,
}

#[derive(Clone, Copy, ValueEnum)]
enum ScheduleName {
    /// When it is likely to pay
    Lazy,
    /// At every chance, to test the protocol
    Eager,
}

#[derive(Clone, Copy, ValueEnum)]
enum SimulatedSchedule {
    /// When it is likely to pay
    Lazy,
    /// As in 1994: each call of a group goes to a free child, and no task goes up
    Classic,
    /// At every chance, to test the protocol
    Eager,
}

fn spawns(no_parallel: bool) -> Spawns {
    if no_parallel {
        Spawns::Omitted
    } else {
        Spawns::Placed
    }
}

impl SourceFlags {
    pub fn spawns(&self) -> Spawns {
        spawns(self.no_parallel)
    }
}

impl RunFlags {
    pub fn settings(&self) -> Settings {
        Settings {
            echo: self.echo,
            ..self.machine.settings()
        }
    }
}

impl SimulateFlags {
    /// The settings for all sizes.
    pub fn settings(&self) -> Settings {
        let default_heartbeat = WORDS_PER_HEARTBEAT * self.link_cost.max(DEFAULT_LINK_COST);
        Settings {
            simulation: Some(Simulation {
                link_cost: self.link_cost,
                heartbeat: self.heartbeat.unwrap_or(default_heartbeat),
            }),
            schedule: match self.schedule {
                SimulatedSchedule::Lazy => Schedule::Lazy,
                SimulatedSchedule::Classic => Schedule::Classic,
                SimulatedSchedule::Eager => Schedule::Eager,
            },
            ..self.program.settings()
        }
    }
}

impl ProgramFlags {
    fn settings(&self) -> Settings {
        let defaults = Settings::default();
        Settings {
            seed: self.seed,
            max_heap: self.max_heap.unwrap_or(defaults.max_heap),
            max_stack: self.max_stack.unwrap_or(defaults.max_stack),
            ..defaults
        }
    }
}

impl MachineFlags {
    pub fn spawns(&self) -> Spawns {
        spawns(self.no_parallel)
    }

    pub fn settings(&self) -> Settings {
        Settings {
            // Bytecode keeps the SPAWNs that it was compiled with, so it takes one worker to ignore
            // them.
            workers: if self.no_parallel {
                1
            } else {
                self.workers.unwrap_or_else(core_count)
            },
            cores: if self.oversubscribe {
                usize::MAX
            } else {
                core_count()
            },
            schedule: match self.schedule {
                ScheduleName::Lazy => Schedule::Lazy,
                ScheduleName::Eager => Schedule::Eager,
            },
            engine: match self.engine {
                EngineName::Auto => Engine::Auto,
                EngineName::Native => Engine::Native,
                EngineName::Interp => Engine::Interpreter,
            },
            ..self.program.settings()
        }
    }
}

fn worker_count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=limits::WORKERS as u64)
}

fn parse_encoding(label: &str) -> Result<Encoding, &'static str> {
    Encoding::named(label)
        .ok_or("expected a name such as utf-8, utf-16le, latin2, windows-1251 or shift_jis")
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    size_in_bytes(text)
        .filter(|bytes| *bytes >= SMALLEST_SIZE)
        .ok_or("expected a size from 64K up, such as 512K, 64M or 2G")
}

/// The bytes in a size such as `65536`, `64k`, `64MB` or `2GiB`. Every unit is a power of two.
fn size_in_bytes(text: &str) -> Option<usize> {
    let unit = text.trim_start_matches(|character: char| character.is_ascii_digit());
    let count: usize = text[..text.len() - unit.len()].parse().ok()?;
    let unit = unit.to_ascii_uppercase();
    let unit_bytes = match unit.trim_end_matches("IB").trim_end_matches('B') {
        "" => 1,
        "K" => 1 << 10,
        "M" => 1 << 20,
        "G" => 1 << 30,
        _ => return None,
    };
    count.checked_mul(unit_bytes)
}

/// The command to carry out. A wrong command line ends the process with status 2.
pub fn parse() -> (Command, Reading) {
    let words = shorthand::expand(CommandLine::command(), std::env::args_os().collect());
    if let Some(first) = words.get(shorthand::COMMAND)
        && !shorthand::looks_like_flag(first)
    {
        refuse_unknown_command(&words[..=shorthand::COMMAND]);
    }
    let line = CommandLine::parse_from(words);
    let command = line.command.unwrap_or(Command::Repl(line.repl));
    let reading = Reading {
        encoding: line.encoding.unwrap_or_default(),
        dialect: line
            .dialect
            .or_else(default_dialect)
            .map(|name| match name {
                DialectName::Common => Dialect::Common,
                DialectName::Classic => Dialect::Classic,
            }),
        defers_errors: matches!(command, Command::Run(_) | Command::Simulate(_)),
        showing: match &command {
            Command::Run(flags) if flags.echo => Showing::All,
            Command::Run(flags) if flags.eval.is_some() => Showing::Last,
            _ => Showing::Nothing,
        },
    };
    (command, reading)
}

/// The dialect that the environment names, if any.
fn default_dialect() -> Option<DialectName> {
    let name = std::env::var_os("TLISP_DIALECT").filter(|name| !name.is_empty())?;
    let name = name.to_string_lossy();
    Some(DialectName::from_str(&name, true).unwrap_or_else(|_| {
        refuse(&format!(
            "TLISP_DIALECT is `{name}`, and must be `classic` or `common`"
        ))
    }))
}

/// Ends the process if the last of `words` is no command. The full grammar would take it for a
/// misplaced argument of the prompt, and suggest no command.
fn refuse_unknown_command(words: &[OsString]) {
    let commands = Command::augment_subcommands(clap::Command::new("tlisp")).override_usage(USAGE);
    if let Err(error) = commands.try_get_matches_from(words)
        && error.kind() == ErrorKind::InvalidSubcommand
    {
        error.exit();
    }
}

/// Ends the process with status 2, for a command line that is wrong in a way that only shows later.
pub fn refuse(message: &str) -> ! {
    clap::Error::raw(ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}

/// The script that makes a shell complete the commands.
pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "tlisp", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
