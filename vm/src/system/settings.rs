//! How a machine is asked to run. No setting but `echo`, `seed` and the limits can change what a
//! program prints.

use super::{Topology, memory};

/// When tasks are handed to other workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Schedule {
    /// At most once a heartbeat, and only where it has been paying.
    #[default]
    Lazy,
    /// At every chance. It is slow, and is there to test the protocol.
    Eager,
    /// As in Kratica's system of 1994: each call of a group goes to a free child, and no task ever
    /// goes up. It is only for a simulation.
    Classic,
}

/// The machine that a run is simulated on. Its unit of time is one instruction of the bytecode.
#[derive(Clone, Copy, Debug)]
pub struct Simulation {
    /// How long a word takes to cross a link.
    pub link_cost: u64,
    /// How long a task must stay latent before it is promoted.
    pub heartbeat: u64,
}

/// What runs the bytecode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Engine {
    /// The interpreter at first, and native code for what turns out to be hot.
    #[default]
    Auto,
    /// Native code from the first call on, wherever it can run.
    Native,
    /// The interpreter alone.
    Interpreter,
}

/// How a machine runs.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The size of the tree, from 1 to [`WORKERS`](crate::limits::WORKERS).
    pub workers: usize,
    /// How many of them, from worker 1 on, the lazy schedule may give work. Threads that share a core
    /// only slow each other.
    pub cores: usize,
    /// The shape of the tree, in place of the one that `workers` gives.
    pub topology: Option<Topology>,
    /// Makes the workers virtual nodes. A seed other than 0 then also delays each message at
    /// random.
    pub simulation: Option<Simulation>,
    /// How many machines share the run, in a cluster.
    pub ranks: u32,
    /// Whether to record what each worker does when, and where the time goes.
    pub records: bool,
    /// When tasks are promoted.
    pub schedule: Schedule,
    /// What runs the bytecode.
    pub engine: Engine,
    /// Whether `ECHO` prints.
    pub echo: bool,
    /// Selects the sequence of `random`.
    pub seed: u64,
    /// The heap's limit, in bytes.
    pub max_heap: usize,
    /// The stack's limit, in bytes.
    pub max_stack: usize,
    /// How many calls and loop passes the interpreter may make in one run.
    pub max_steps: Option<u64>,
    /// Whether more than one module may be loaded. A function value may then come from any of them.
    pub open_ended: bool,
    /// Whether such a function value may store into data that others hold.
    pub expects_stores: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            workers: 1,
            cores: usize::MAX,
            topology: None,
            simulation: None,
            ranks: 1,
            records: false,
            schedule: Schedule::default(),
            engine: Engine::default(),
            echo: false,
            seed: 0,
            max_heap: memory::default_heap(),
            max_stack: memory::default_stack(),
            max_steps: None,
            open_ended: false,
            expects_stores: false,
        }
    }
}

impl Settings {
    /// The size to which tasks may grow the heap, and by which it may therefore pass its limit.
    pub(crate) fn heap_of_tasks(&self) -> usize {
        self.max_heap / 2
    }

    /// Whether some workers share no memory.
    pub(crate) fn has_remote_links(&self) -> bool {
        self.ranks > 1 || self.simulation.is_some()
    }

    /// How many of this machine's workers may get work.
    pub(crate) fn usable_workers(&self) -> usize {
        if self.schedule == Schedule::Lazy && self.simulation.is_none() && self.topology.is_none() {
            self.workers.min(self.cores.max(1))
        } else {
            self.workers
        }
    }

    /// Those of all ranks, if they have as many as this one.
    pub(crate) fn all_workers(&self) -> i32 {
        (self.usable_workers() as i32).saturating_mul(self.ranks as i32)
    }

    /// Whether any job but the main one can come to run.
    pub(crate) fn has_tasks(&self) -> bool {
        self.all_workers() > 1 || self.schedule == Schedule::Classic
    }

    /// The shape of the tree.
    pub fn tree(&self) -> Topology {
        self.topology
            .clone()
            .unwrap_or_else(|| Topology::binary(self.workers))
    }
}
