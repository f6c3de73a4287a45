//! What is known of the program and the tree before a run, by which a trace or a report names
//! things as the user does.

use tlisp_compiler::SourceFile;
use tlisp_compiler::explain::FunctionReport;
use tlisp_vm::FunctionStats;

use super::network::Network;

pub struct Subject<'a> {
    pub sources: &'a [SourceFile],
    /// What the compiler decided, if a report was asked for and the program came as source.
    pub decisions: Option<Vec<FunctionReport>>,
    pub network: Option<Network>,
}

impl Subject<'_> {
    /// The number by which the user knows a worker.
    pub fn label(&self, worker: u32) -> u32 {
        match &self.network {
            Some(network) => network.labels[worker as usize - 1],
            None => worker,
        }
    }

    /// What a job of this function is called.
    pub fn job_name(&self, function: &FunctionStats) -> String {
        let name = &function.name;
        if let Some(at) = function.site
            && let Some(file) = self.sources.get(at.source as usize)
        {
            format!("{name} at {}:{}:{}", file.name, at.line, at.column)
        } else {
            name.clone()
        }
    }
}
