//! What `run` and `simulate` have in common: a tree from a network file, and the trace and the
//! report of what it did.

mod charts;
mod listing;
mod network;
mod page;
mod trace;

use std::path::Path;

use tlisp_compiler::explain::FunctionReport;
use tlisp_compiler::{Compiler, SourceFile};
use tlisp_vm::{FunctionStats, Machine, Settings, WorkerStats};

use self::network::Network;
use super::output::Target;
use super::run::Totals;
use super::{arguments, terminal};
use crate::{Error, Program};

/// What one run did.
pub struct Observation {
    pub settings: Settings,
    pub workers: Vec<WorkerStats>,
    pub functions: Vec<FunctionStats>,
}

impl Observation {
    pub fn of(machine: &Machine, settings: Settings) -> Self {
        Self {
            settings,
            workers: machine.stats().to_vec(),
            functions: machine.function_stats(),
        }
    }

    pub fn time(&self) -> u64 {
        self.workers[0].finished.max(1)
    }

    pub fn utilisation(&self, worker: &WorkerStats) -> f64 {
        (worker.busy as f64 / self.time() as f64).min(1.0)
    }

    pub fn mean_utilisation(&self) -> f64 {
        (Totals::of(&self.workers).busy as f64 / self.time() as f64 / self.workers.len() as f64)
            .min(1.0)
    }

    fn is_simulated(&self) -> bool {
        self.settings.simulation.is_some()
    }

    fn noun(&self) -> &'static str {
        if self.is_simulated() {
            "node"
        } else {
            "worker"
        }
    }

    fn show_time(&self, time: u64) -> String {
        match time {
            _ if self.is_simulated() => format!("{} units", page::grouped(time)),
            0..1_000_000_000 => format!("{:.2} ms", time as f64 / 1e6),
            _ => format!("{:.2} s", time as f64 / 1e9),
        }
    }
}

pub struct Study<'a> {
    network: Option<Network>,
    trace: Option<Target>,
    report: Option<Target>,
    sources: &'a [SourceFile],
    /// What the compiler decided, unless the program came as bytecode.
    decisions: Option<Vec<FunctionReport>>,
}

impl<'a> Study<'a> {
    /// Fails before anything runs if a file is wrong, or cannot be written. `workers` are the sizes
    /// that were asked for.
    pub fn new(
        arguments: &arguments::Study,
        file: Option<&Path>,
        workers: &[usize],
        program: &'a Program,
        compiler: Option<Compiler>,
    ) -> Result<Self, Error> {
        let network = arguments
            .topology
            .as_deref()
            .map(network::read)
            .transpose()?;
        if let Some(nodes) = network.as_ref().map(|network| network.labels.len())
            && let Some(other) = workers.iter().find(|workers| **workers != nodes)
        {
            arguments::refuse(&format!(
                "--workers is {other}, but the network of --topology has {nodes} nodes"
            ));
        }
        let sources = program.sources.iter().map(|source| &*source.path);
        let inputs: Vec<&Path> = sources
            .chain(file)
            .chain(arguments.topology.as_deref())
            .collect();
        let target = |path: Option<&Path>| path.map(|path| Target::new(path, &inputs)).transpose();
        let (trace, report) = (
            target(arguments.trace.as_deref())?,
            target(arguments.report.as_deref())?,
        );
        if trace
            .as_ref()
            .zip(report.as_ref())
            .is_some_and(|(trace, report)| trace.clashes_with(report))
        {
            arguments::refuse("--trace and --report name the same file");
        }
        let decisions = compiler
            .filter(|_| report.is_some())
            .map(|compiler| compiler.explain());
        Ok(Self {
            network,
            trace,
            report,
            sources: &program.sources,
            decisions,
        })
    }

    pub fn adapt(&self, settings: Settings) -> Settings {
        let topology = self
            .network
            .as_ref()
            .map(|network| network.topology.clone());
        Settings {
            topology,
            records: self.trace.is_some() || self.report.is_some(),
            ..settings
        }
    }

    /// The number by which the user knows a worker.
    pub fn label(&self, worker: u32) -> u32 {
        self.network
            .as_ref()
            .map_or(worker, |network| network.labels[worker as usize - 1])
    }

    /// Writes the files that were asked for. A simulation has a speedup for each of its sizes.
    pub fn write(&self, run: &Observation, speedups: &[(usize, f64)]) -> Result<(), Error> {
        let traced = self.trace.as_ref().map_or(Ok(()), |target| {
            target.write(trace::render(self, run).as_bytes())
        });
        // The failure of one file is no reason to lose the other.
        let traced = terminal::settle(traced);
        if let Some(target) = &self.report {
            target.write(page::render(self, run, speedups).as_bytes())?;
        }
        traced
    }

    /// What a job of this function is called.
    fn job_name(&self, function: &FunctionStats) -> String {
        let place = function
            .site
            .and_then(|at| Some((&self.sources.get(at.source as usize)?.name, at)));
        match place {
            Some((file, at)) => format!("{} at {file}:{}:{}", function.name, at.line, at.column),
            None => function.name.clone(),
        }
    }
}
