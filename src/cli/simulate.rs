//! `tlisp simulate`. The program runs once for each size, and once on a single node to compare
//! with. Only the first run is heard; the others get the same input again.

use std::cell::RefCell;
use std::io::{self, BufReader, Read};
use std::rc::Rc;

use tlisp_compiler::Encoding;
use tlisp_vm::{Machine, Settings};

use super::arguments::Simulate;
use super::progress::Progress;
use super::run::Totals;
use super::study::{Observation, Study};
use super::{files, interrupt, terminal};
use crate::console::{Console, Input};
use crate::report::Sources;
use crate::{Error, Program};

/// Standard input, from its start.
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
        (&so_far[self.offset..])
            .read(buffer)
            .inspect(|count| self.offset += count)
    }
}

struct Simulator<'a> {
    arguments: &'a Simulate,
    program: &'a Program,
    encoding: Encoding,
    input: Replay,
    progress: Progress,
    /// How the first run ended.
    done: Option<Result<(), Error>>,
    leaked: isize,
}

impl Simulator<'_> {
    fn run(&mut self, settings: Settings) -> Result<Observation, Error> {
        let mut machine = Machine::new(settings.clone());
        let sources = Sources(&self.program.sources);
        let loaded = machine
            .load(&self.program.module)
            .map_err(|fault| sources.fault(fault))?;
        let (mut heard, mut unheard) = (&self.progress, io::sink());
        let output: &mut dyn io::Write = if self.done.is_none() {
            &mut heard
        } else {
            &mut unheard
        };
        let mut input = Input::new(BufReader::new(self.input.clone())).in_encoding(self.encoding);
        let mut console = Console::new(&mut input, output, &self.arguments.bounds.arguments);
        console.is_quiet = self.done.is_some();
        let (clock, nodes) = (machine.interrupter(), machine.stats().len());
        let line = move || {
            format!(
                "simulating {nodes} nodes: {} units so far",
                clock.simulated_time()
            )
        };
        let ran = interrupt::during_run(machine.interrupter(), || {
            self.progress
                .during(line, || machine.run(loaded, &mut console))
        });
        match ran.map_err(|fault| sources.fault(fault)) {
            Err(stopped @ (Error::Interrupted | Error::Io(_))) => return Err(stopped),
            ended => _ = self.done.get_or_insert_with(|| terminal::settle(ended)),
        }
        let observation = Observation::of(&machine, settings);
        self.leaked += machine.count_leaks();
        Ok(observation)
    }
}

pub fn run(arguments: &Simulate, encoding: Encoding) -> Result<(), Error> {
    let (program, compiler) = files::open(
        &arguments.source.file,
        encoding,
        !arguments.source.no_parallel,
    )?;
    let study = Study::new(
        &arguments.study,
        Some(&arguments.source.file),
        &arguments.workers,
        &program,
        compiler,
    )?;
    let (input, progress) = Default::default();
    let mut simulator = Simulator {
        arguments,
        program: &program,
        encoding,
        input,
        progress,
        done: None,
        leaked: 0,
    };
    let settings = study.adapt(arguments.settings());
    let mut sizes = settings
        .topology
        .as_ref()
        .map_or(arguments.workers.clone(), |tree| vec![tree.workers()]);
    sizes.sort_unstable();
    sizes.dedup();
    let largest = sizes[sizes.len() - 1];
    let size = |workers| Settings {
        workers,
        records: settings.records && workers == largest,
        ..settings.clone()
    };
    let runs = sizes
        .iter()
        .map(|workers| simulator.run(size(*workers)))
        .collect::<Result<Vec<_>, _>>()?;
    let work = match sizes[0] {
        1 => runs[0].time(),
        _ => simulator
            .run(Settings {
                topology: None,
                ..size(1)
            })?
            .time(),
    };
    let speedups: Vec<_> = runs
        .iter()
        .map(|run| (run.workers.len(), work as f64 / run.time() as f64))
        .collect();
    let last = &runs[runs.len() - 1];
    let mut lines = vec![
        format!("work: {work}"),
        format!("span: {}", last.workers[0].span),
    ];
    if arguments.workers.len() > 1 {
        lines.push(format!(
            "{:>7} {:>13} {:>8} {:>12} {:>12} {:>12}",
            "workers", "time", "speedup", "utilisation", "tasks moved", "words sent"
        ));
        lines.extend(runs.iter().zip(&speedups).map(|(run, (workers, speedup))| {
            let (Totals { moved, words, .. }, time, utilisation) =
                (Totals::of(&run.workers), run.time(), run.mean_utilisation());
            format!(
                "{workers:>7} {time:>13} {speedup:>8.3} {utilisation:>12.3} {moved:>12} {words:>12}"
            )
        }));
    } else {
        let totals = Totals::of(&last.workers);
        lines.insert(0, format!("workers: {largest}"));
        lines.extend([
            format!("time: {}", last.time()),
            format!("speedup: {:.3}", speedups[0].1),
            totals.task_lines(),
        ]);
        lines.push(format!("words sent: {}", totals.words));
        let nodes = (1..).zip(&last.workers);
        lines.extend(nodes.map(|(id, node)| {
            format!(
                "node {} utilisation: {:.3}",
                study.label(id),
                last.utilisation(node)
            )
        }));
    }
    lines.push(format!("cells leaked: {}", simulator.leaked));
    terminal::say(&lines.join("\n"));
    let written = terminal::settle(study.write(last, &speedups));
    simulator.done.unwrap_or(Ok(())).and(written)
}
