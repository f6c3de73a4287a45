//! The commands and their flags.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::error::ErrorKind;
use clap::{Args, CommandFactory, Parser, Subcommand, ValueEnum};
use clap_complete::Shell;
use tlisp_compiler::Encoding;
use tlisp_vm::{Engine, Schedule, Settings, Simulation, limits};

use super::explain::Format;
use super::shorthand;
use crate::runtime::core_count;

const USAGE: &str = "\
tlisp <COMMAND>
       tlisp [OPTIONS OF RUN] <FILE> [ARGS]...
       tlisp [OPTIONS OF RUN] -e <EXPR> [ARGS]...
       tlisp [OPTIONS] [-- <ARGS>...]";

const EXAMPLES: &str = "\
Examples:
  tlisp run fib.lsp              run a program on all cores
  tlisp run fib.lsp -j 1         the same output, on one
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

/// No time in a simulation can then overflow.
const MOST_UNITS: u64 = 1_000_000_000;

/// A LISP that uses every core without being asked
#[derive(Parser)]
#[command(name = "tlisp", version, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
#[command(override_usage = USAGE)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten, next_help_heading = "Options of the prompt")]
    repl: Machine,
    /// The encoding of source files and input, such as latin2 or shift_jis [default: UTF-8, UTF-16
    /// or Windows-1252]
    #[arg(long, global = true, value_name = "NAME", value_parser = parse_encoding, help_heading = None)]
    encoding: Option<Encoding>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a .lsp or .tbc file
    #[command(after_help = EXAMPLES)]
    Run(Run),
    /// Run a program on virtual nodes, and report its speedup
    #[command(after_help = SIMULATIONS)]
    Simulate(Simulate),
    /// Compile a program to bytecode
    Compile {
        #[command(flatten)]
        source: Source,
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
    Disasm(Source),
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
    Repl(Machine),
    /// Print the script that makes a shell complete these commands
    #[command(after_help = COMPLETIONS)]
    Completions {
        /// The shell
        shell: Shell,
    },
}

#[derive(Args)]
pub struct Source {
    /// The program, or - for standard input
    pub file: PathBuf,
    /// Place no SPAWN
    #[arg(long)]
    pub no_parallel: bool,
}

#[derive(Args)]
pub struct Run {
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
    pub study: Study,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    pub source: Source,
    /// How many nodes; a list such as 1,3,7,17 gives a table
    #[arg(short = 'j', long, value_name = "N", value_parser = worker_count(), value_delimiter = ',')]
    #[arg(required_unless_present = "topology")]
    pub workers: Vec<usize>,
    /// When to hand tasks to other nodes
    #[arg(long, value_enum, default_value_t = SimulatedSchedule::Lazy)]
    schedule: SimulatedSchedule,
    /// How many units a word takes to cross a link; an instruction takes one
    #[arg(long, value_name = "C", default_value_t = 4, value_parser = clap::value_parser!(u64).range(..=MOST_UNITS / 1000))]
    link_cost: u64,
    /// How many units a task must wait before it is handed over [default: 100 times the link cost,
    /// and at least 400]
    #[arg(long, value_name = "H", value_parser = clap::value_parser!(u64).range(1..=MOST_UNITS))]
    heartbeat: Option<u64>,
    #[command(flatten)]
    pub study: Study,
    #[command(flatten)]
    pub bounds: Bounds,
}

#[derive(Args)]
pub struct Study {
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
pub struct Machine {
    /// How many workers to use [default: one for each core]
    #[arg(short = 'j', long, value_name = "N", value_parser = worker_count())]
    pub workers: Option<usize>,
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
    pub bounds: Bounds,
}

#[derive(Args)]
pub struct Bounds {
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

impl Simulate {
    /// The settings for all sizes.
    pub fn settings(&self) -> Settings {
        let heartbeat = self.heartbeat.unwrap_or(100 * self.link_cost.max(4));
        Settings {
            simulation: Some(Simulation {
                link_cost: self.link_cost,
                heartbeat,
            }),
            schedule: match self.schedule {
                SimulatedSchedule::Lazy => Schedule::Lazy,
                SimulatedSchedule::Classic => Schedule::Classic,
                SimulatedSchedule::Eager => Schedule::Eager,
            },
            ..self.bounds.settings()
        }
    }
}

impl Bounds {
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

impl Machine {
    pub fn settings(&self) -> Settings {
        Settings {
            // Bytecode keeps the SPAWNs that it was compiled with, so it takes one worker to ignore
            // them.
            workers: if self.no_parallel {
                1
            } else {
                self.workers.unwrap_or_else(core_count)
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
            ..self.bounds.settings()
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

fn parse_size(text: &str) -> Result<usize, String> {
    let (digits, unit) = text.split_at(
        text.find(|character: char| !character.is_ascii_digit())
            .unwrap_or(text.len()),
    );
    let unit = unit.to_ascii_uppercase();
    let power = ["", "K", "M", "G"]
        .iter()
        .position(|known| *known == unit.trim_end_matches("IB").trim_end_matches('B'));
    let bytes = digits
        .parse::<usize>()
        .ok()
        .zip(power)
        .and_then(|(count, power)| count.checked_mul(1 << (10 * power)));
    bytes
        .filter(|bytes| *bytes >= 64 << 10)
        .ok_or_else(|| "expected a size from 64K up, such as 512K, 64M or 2G".to_owned())
}

/// The command to carry out. A wrong command line ends the process with status 2.
pub fn parse() -> (Command, Encoding) {
    let words = shorthand::expand(CommandLine::command(), std::env::args_os().collect());
    if words
        .get(1)
        .is_some_and(|first| !shorthand::looks_like_flag(first))
    {
        refuse_unknown_command(&words[..2]);
    }
    let CommandLine {
        command,
        repl,
        encoding,
    } = CommandLine::parse_from(words);
    (
        command.unwrap_or(Command::Repl(repl)),
        encoding.unwrap_or_default(),
    )
}

/// The full grammar would take such a word for a misplaced argument of the prompt, and suggest no
/// command.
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

pub fn completions(shell: Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut CommandLine::command(), "tlisp", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}
