//! What `run` and `simulate` have in common: a tree from a network file, and the trace and the
//! report of what it did.

mod charts;
mod html;
mod listing;
mod network;
mod observation;
mod page;
mod subject;
mod trace;

use std::path::Path;

use tlisp_compiler::Compiler;
use tlisp_vm::Settings;

use self::network::Network;
pub use self::observation::{Observation, Speedup};
use self::subject::Subject;
use super::arguments::{self, StudyFlags};
use super::output::Target;
use super::status;
use crate::error::Error;
use crate::program::Program;

/// The tree to run a program on, and the files to write afterwards.
pub struct Study<'a> {
    subject: Subject<'a>,
    trace: Option<Target>,
    report: Option<Target>,
}

impl<'a> Study<'a> {
    /// Fails before anything runs if a file is wrong, or cannot be written. `sizes` are the numbers
    /// of workers that were asked for.
    pub fn new(
        flags: &StudyFlags,
        file: Option<&Path>,
        sizes: &[usize],
        program: &'a Program,
        compiler: Option<Compiler>,
    ) -> Result<Self, Error> {
        let network_file = flags.topology.as_deref();
        let network = network_file.map(network::read).transpose()?;
        if let Some(network) = &network {
            refuse_other_sizes(network, sizes);
        }

        let sources = program.sources.iter().map(|source| &*source.path);
        let inputs: Vec<&Path> = sources.chain(file).chain(network_file).collect();
        let target = |path: Option<&Path>| path.map(|path| Target::new(path, &inputs)).transpose();
        let trace = target(flags.trace.as_deref())?;
        let report = target(flags.report.as_deref())?;
        if let (Some(trace), Some(report)) = (&trace, &report)
            && trace.clashes_with(report)
        {
            arguments::refuse("--trace and --report name the same file");
        }

        let decisions = match compiler {
            Some(compiler) if report.is_some() => Some(compiler.explain()),
            _ => None,
        };
        let subject = Subject {
            sources: &program.sources,
            decisions,
            network,
        };
        Ok(Self {
            subject,
            trace,
            report,
        })
    }

    /// The settings with the network's tree, and with recording if a file needs it.
    pub fn adapt(&self, settings: Settings) -> Settings {
        let network = self.subject.network.as_ref();
        Settings {
            topology: network.map(|network| network.topology.clone()),
            records: self.trace.is_some() || self.report.is_some(),
            ..settings
        }
    }

    /// The number by which the user knows a worker.
    pub fn label(&self, worker: u32) -> u32 {
        self.subject.label(worker)
    }

    /// Writes the files that were asked for. A simulation has a speedup for each of its sizes.
    pub fn write(&self, run: &Observation, speedups: &[Speedup]) -> Result<(), Error> {
        let mut traced = Ok(());
        if let Some(target) = &self.trace {
            // The failure of one file is no reason to lose the other.
            traced = status::settle(target.write(trace::render(&self.subject, run).as_bytes()));
        }
        if let Some(target) = &self.report {
            target.write(page::render(&self.subject, run, speedups).as_bytes())?;
        }
        traced
    }
}

fn refuse_other_sizes(network: &Network, sizes: &[usize]) {
    let nodes = network.labels.len();
    if let Some(other) = sizes.iter().find(|size| **size != nodes) {
        arguments::refuse(&format!(
            "--workers is {other}, but the network of --topology has {nodes} nodes"
        ));
    }
}
