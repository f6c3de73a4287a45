//! `tlisp simulate`. The program runs once for each size, and once on a single node to compare
//! with. Only the first run's output and error are shown; the others get the same input again.

use std::cell::RefCell;
use std::io::{self, BufReader, Read, Write};
use std::rc::Rc;

use tlisp_vm::{Machine, Settings};

use super::arguments::SimulateFlags;
use super::progress::Progress;
use super::study::{Observation, Speedup, Study};
use super::{files, interrupt, status, terminal};
use crate::console::Console;
use crate::error::Error;
use crate::files::Journal;
use crate::input::InputStream;
use crate::program::Program;
use crate::program::Reading;
use crate::sources::Sources;

pub fn run(flags: &SimulateFlags, reading: Reading) -> Result<(), Error> {
    let file = &flags.source.file;
    let (program, compiler) = files::open(file, reading, flags.source.spawns())?;
    let study = Study::new(&flags.study, Some(file), &flags.workers, &program, compiler)?;
    let settings = study.adapt(flags.settings());
    let mut simulator = Simulator::new(&program, &flags.program.arguments, reading);

    let runs = simulator.run_each_size(&settings, &flags.workers)?;
    let smallest = &runs[0];
    let largest = &runs[runs.len() - 1];
    let work = if smallest.workers.len() == 1 {
        smallest.time()
    } else {
        simulator.run_on_one_node(settings)?.time()
    };
    let speedups: Vec<_> = runs.iter().map(|run| run.speedup(work)).collect();

    let figures = if flags.workers.len() > 1 {
        table_of_sizes(&runs, work)
    } else {
        figures_of_run(&study, largest, work)
    };
    terminal::say(&format!("{figures}\ncells leaked: {}", simulator.leaked));
    let written = status::settle(study.write(largest, &speedups));
    simulator.outcome.unwrap_or(Ok(())).and(written)
}

/// `work` is the time on one node.
fn figures_of_run(study: &Study, run: &Observation, work: u64) -> String {
    let totals = run.totals();
    let mut lines = vec![
        format!("workers: {}", totals.workers),
        format!("work: {work}"),
        format!("span: {}", run.span()),
        format!("time: {}", run.time()),
        format!("speedup: {:.3}", run.speedup(work).factor),
        totals.task_lines(),
        format!("words sent: {}", totals.words),
    ];
    for (id, _) in (1..).zip(&run.workers) {
        let label = study.label(id);
        let utilisation = run.utilisation(id);
        lines.push(format!("node {label} utilisation: {utilisation:.3}"));
    }
    lines.join("\n")
}

fn table_of_sizes(runs: &[Observation], work: u64) -> String {
    let mut lines = vec![
        format!("work: {work}"),
        format!("span: {}", runs[runs.len() - 1].span()),
        format!(
            "{:>7} {:>13} {:>8} {:>12} {:>12} {:>12}",
            "workers", "time", "speedup", "utilisation", "tasks moved", "words sent"
        ),
    ];
    for run in runs {
        let Speedup { workers, factor } = run.speedup(work);
        let totals = run.totals();
        lines.push(format!(
            "{workers:>7} {:>13} {factor:>8.3} {:>12.3} {:>12} {:>12}",
            run.time(),
            run.mean_utilisation(),
            totals.moved,
            totals.words
        ));
    }
    lines.join("\n")
}

/// Runs one program again and again.
struct Simulator<'a> {
    program: &'a Program,
    arguments: &'a [String],
    reading: Reading,
    input: Replay,
    journal: Journal,
    progress: Progress,
    /// How the first run ended, once it has.
    outcome: Option<Result<(), Error>>,
    /// The cells that all runs have leaked.
    leaked: isize,
}

impl<'a> Simulator<'a> {
    fn new(program: &'a Program, arguments: &'a [String], reading: Reading) -> Self {
        Self {
            program,
            arguments,
            reading,
            input: Replay::default(),
            journal: Journal::default(),
            progress: Progress::default(),
            outcome: None,
            leaked: 0,
        }
    }

    /// The runs, from the smallest tree up. Only the largest is recorded.
    fn run_each_size(
        &mut self,
        settings: &Settings,
        sizes: &[usize],
    ) -> Result<Vec<Observation>, Error> {
        let mut sizes = match &settings.topology {
            Some(tree) => vec![tree.workers()],
            None => sizes.to_vec(),
        };
        sizes.sort_unstable();
        sizes.dedup();
        let mut runs = Vec::new();
        for &workers in &sizes {
            let records = settings.records && sizes.last() == Some(&workers);
            runs.push(self.run(Settings {
                workers,
                records,
                ..settings.clone()
            })?);
        }
        Ok(runs)
    }

    fn run_on_one_node(&mut self, settings: Settings) -> Result<Observation, Error> {
        self.run(Settings {
            workers: 1,
            topology: None,
            records: false,
            ..settings
        })
    }

    /// A program that ends in an error still has figures. Only Ctrl-C and a failure of the output
    /// end the whole simulation.
    fn run(&mut self, settings: Settings) -> Result<Observation, Error> {
        let sources = Sources(&self.program.sources);
        let mut machine = Machine::new(settings.clone());
        let loaded = machine
            .load(&self.program.module)
            .map_err(|fault| sources.fault(fault))?;

        let is_first = self.outcome.is_none();
        let output: &mut dyn Write = if is_first {
            &mut &self.progress
        } else {
            &mut io::sink()
        };
        let mut input = InputStream::new(BufReader::new(self.input.clone()), self.reading.encoding);
        let mut console = Console::new(&mut input, output, self.arguments);
        console.is_quiet = !is_first;
        if !is_first {
            self.journal.rewind();
        }
        console.journal = Some(&mut self.journal);

        let clock = machine.interrupter();
        let nodes = machine.stats().len();
        let progress_line = move || {
            let units = clock.simulated_time();
            format!("simulating {nodes} nodes: {units} units so far")
        };
        let ran = interrupt::during_run(machine.interrupter(), || {
            self.progress
                .during(progress_line, || machine.run(loaded, &mut console))
        });
        match ran.map_err(|fault| sources.fault(fault)) {
            Err(stopped @ (Error::Interrupted | Error::Io(_))) => return Err(stopped),
            ended if is_first => self.outcome = Some(status::settle(ended)),
            _ => {}
        }
        let observation = Observation::of(&machine, settings);
        self.leaked += machine.count_leaks();
        Ok(observation)
    }
}

/// Standard input, from its start. Its clones share what has been read.
#[derive(Clone, Default)]
struct Replay {
    so_far: Rc<RefCell<Vec<u8>>>,
    offset: usize,
}

impl Read for Replay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut so_far = self.so_far.borrow_mut();
        if self.offset == so_far.len() {
            let count = interrupt::Stdin.read(buffer)?;
            so_far.extend(&buffer[..count]);
        }
        let count = (&so_far[self.offset..]).read(buffer)?;
        self.offset += count;
        Ok(count)
    }
}
