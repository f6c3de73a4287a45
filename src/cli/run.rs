//! `tlisp run`.

use std::io;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use tlisp_compiler::SourceFile;
use tlisp_vm::{Fault, Machine, Settings, WorkerStats};

use super::arguments::Run;
use super::terminal;
use crate::console::{Console, Input};
use crate::report::Sources;
use crate::{Error, Program};

/// How long a run has after Ctrl-C to flush its output and end. One that waits for input does not notice.
const GRACE: Duration = Duration::from_millis(300);

pub fn run(arguments: &Run) -> ExitCode {
    let parallel = !arguments.machine.no_parallel;
    let program = match (&arguments.file, &arguments.eval) {
        (Some(file), _) => super::open(file, parallel),
        (None, text) => Program::from_source(
            SourceFile::from_text("<expression>".as_ref(), text.as_deref().unwrap_or_default()),
            parallel,
        )
        .map(|(program, _)| program)
        .inspect(|program| terminal::show_all(program.warnings())),
    };
    let program = match program {
        Ok(program) => program,
        Err(error) => return terminal::conclude(Err(error)),
    };
    let mut machine = Machine::new(Settings { echo: arguments.echo, ..arguments.machine.settings() });
    let interrupter = machine.interrupter();
    terminal::on_interrupt(move || {
        interrupter.interrupt();
        std::thread::sleep(GRACE);
        std::process::exit(terminal::INTERRUPTED.into());
    });
    let began = Instant::now();
    let done = execute(&mut machine, &program, arguments);
    let (took, status) = (began.elapsed(), terminal::conclude(done));
    if arguments.stats {
        show_stats(machine, took);
    } else {
        // The process is about to end, which frees a large heap far sooner.
        std::mem::forget(machine);
    }
    status
}

fn execute(machine: &mut Machine, program: &Program, arguments: &Run) -> Result<(), Error> {
    let (mut input, mut output) = (Input::standard(), io::stdout());
    let console = &mut Console::new(&mut input, &mut output, &arguments.machine.arguments);
    let mut ran = machine.load(&program.module).and_then(|loaded| machine.run(loaded, console));
    if arguments.eval.is_some() && !arguments.echo {
        ran = ran.and_then(|()| machine.print_result(console).map_err(Fault::Output));
    }
    if ran.is_ok() && !console.has_written && !arguments.echo {
        terminal::say("note: the program printed nothing; --echo prints the value of each top-level form");
    }
    ran.map_err(|fault| Sources(&program.sources).fault(fault))
}

fn show_stats(machine: Machine, took: Duration) {
    let stats = machine.stats();
    let total = |count: fn(&WorkerStats) -> u64| stats.iter().map(count).sum::<u64>();
    let mut lines = vec![
        format!("workers: {}", stats.len()),
        format!("time: {:.6} s", took.as_secs_f64()),
        format!("tasks moved: {}", total(|worker| worker.tasks_taken)),
        format!("tasks rerun: {}", total(|worker| worker.tasks_rerun)),
        format!("tasks cancelled: {}", total(|worker| worker.tasks_cancelled)),
    ];
    lines.extend((1..).zip(stats).map(|(id, worker)| format!("worker {id} busy: {:.6} s", worker.busy as f64 / 1e9)));
    lines.push(format!("cells leaked: {}", machine.count_leaks()));
    terminal::say(&lines.join("\n"));
}
