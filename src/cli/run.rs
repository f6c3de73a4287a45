//! `tlisp run`, on one machine.

use std::io;
use std::time::{Duration, Instant};

use tlisp_compiler::{Compiler, Encoding, SourceFile};
use tlisp_vm::{Fault, Host, Machine, ProgramId, Settings, WorkerStats};

use super::arguments::Run;
use super::study::{Observation, Study};
use super::{files, interrupt, terminal};
use crate::console::Console;
use crate::report::Sources;
use crate::{Error, Program};

pub fn run(arguments: &Run, encoding: Encoding) -> Result<(), Error> {
    let (program, compiler) = open(arguments, encoding)?;
    let study = Study::new(
        &arguments.study,
        arguments.file.as_deref(),
        arguments.machine.workers.as_slice(),
        &program,
        compiler,
    )?;
    let mut settings = study.adapt(Settings {
        echo: arguments.echo,
        ..arguments.machine.settings()
    });
    settings.topology.take_if(|_| arguments.machine.no_parallel);
    let mut machine = Machine::new(settings.clone());
    let began = Instant::now();
    let done = terminal::settle(execute(
        &mut machine,
        &program,
        arguments,
        encoding,
        Machine::run,
    ));
    let took = began.elapsed();
    let written = match settings.records {
        true => study.write(&Observation::of(&machine, settings), &[]),
        false => Ok(()),
    };
    if arguments.stats {
        let busy = (1..)
            .zip(machine.stats())
            .map(|(id, worker)| (format!("worker {}", study.label(id)), worker.busy));
        let busy: Vec<_> = busy.collect();
        show_stats(&Totals::at_end(machine), took, &busy);
    } else {
        // The process is about to end, which frees a large heap far sooner.
        std::mem::forget(machine);
    }
    done.and(terminal::settle(written))
}

pub fn open(arguments: &Run, encoding: Encoding) -> Result<(Program, Option<Compiler>), Error> {
    let parallel = !arguments.machine.no_parallel;
    if let Some(file) = &arguments.file {
        return files::open(file, encoding, parallel);
    }
    let mut file = SourceFile::from_text(
        "<expression>".as_ref(),
        arguments.eval.as_deref().unwrap_or_default(),
    );
    file.encoding = encoding;
    let (program, compiler) = Program::from_source(file, parallel)?;
    terminal::show_all(program.warnings());
    Ok((program, Some(compiler)))
}

/// Loads the program, and has `run` run it on standard input and output.
pub fn execute(
    machine: &mut Machine,
    program: &Program,
    arguments: &Run,
    encoding: Encoding,
    run: impl FnOnce(&mut Machine, ProgramId, &mut dyn Host) -> Result<(), Fault>,
) -> Result<(), Error> {
    let mut input = interrupt::standard_input(encoding);
    let mut output = io::stdout();
    let console = &mut Console::new(&mut input, &mut output, &arguments.machine.bounds.arguments);
    let ran = interrupt::during_run(machine.interrupter(), || {
        machine
            .load(&program.module)
            .and_then(|loaded| run(machine, loaded, console))?;
        interrupt::check()?;
        let prints_result = arguments.eval.is_some() && !arguments.echo;
        if prints_result {
            machine.print_result(console)
        } else {
            Ok(())
        }
    });
    if ran.is_ok() && !console.has_written && !arguments.echo {
        terminal::say(
            "note: the program printed nothing; --echo prints the value of each top-level form",
        );
    }
    ran.map_err(|fault| Sources(&program.sources).fault(fault))
}

/// The sums over some workers.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub workers: u64,
    pub moved: u64,
    pub rerun: u64,
    pub cancelled: u64,
    pub words: u64,
    pub busy: u64,
    pub peak_heap: u64,
    pub leaked: i64,
}

impl Totals {
    pub fn of(workers: &[WorkerStats]) -> Self {
        let total = |count: fn(&WorkerStats) -> u64| workers.iter().map(count).sum();
        Self {
            workers: workers.len() as u64,
            moved: total(|worker| worker.tasks_taken),
            rerun: total(|worker| worker.tasks_rerun),
            cancelled: total(|worker| worker.tasks_cancelled),
            words: total(|worker| worker.words_sent),
            busy: total(|worker| worker.busy),
            ..Self::default()
        }
    }

    /// With the figures of the heap.
    pub fn at_end(machine: Machine) -> Self {
        let (totals, peak_heap) = (Self::of(machine.stats()), machine.peak_heap() as u64);
        Self {
            peak_heap,
            leaked: machine.count_leaks() as i64,
            ..totals
        }
    }

    pub fn task_lines(&self) -> String {
        format!(
            "tasks moved: {}\ntasks rerun: {}\ntasks cancelled: {}",
            self.moved, self.rerun, self.cancelled
        )
    }
}

pub fn show_stats(totals: &Totals, took: Duration, busy: &[(String, u64)]) {
    let mut lines = vec![
        format!("workers: {}", totals.workers),
        format!("time: {:.6} s", took.as_secs_f64()),
        totals.task_lines(),
    ];
    lines.extend(
        busy.iter()
            .map(|(name, busy)| format!("{name} busy: {:.6} s", *busy as f64 / 1e9)),
    );
    lines.push(format!("peak heap: {}", totals.peak_heap));
    lines.push(format!("cells leaked: {}", totals.leaked));
    terminal::say(&lines.join("\n"));
}
