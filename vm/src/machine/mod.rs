//! A machine: loaded programs, their globals, and the tree that runs them. No value of its heap
//! ever leaves it.

#![allow(unsafe_code)]

mod fault;

use std::cell::Cell;
use std::sync::Arc;

use cranelift_entity::PrimaryMap;
use tlisp_isa::{Data, DataId, FuncId, Verified, function_cell};

pub use self::fault::{Fault, RunError, TraceLine};
use crate::code::{self, Function, Program, World};
use crate::engines;
use crate::heap::{self, Depot, Origin, Stores, Style, Tenant, Tenure, Value, Word, convert};
use crate::runtime::{
    Fallible, Fiber, Host, Job, Setup, Stacks, bind_arguments, error, fill_parameters,
};
use crate::system::{Engine, Settings, Topology, limits, memory};
use crate::tree::{FunctionStats, Root, Transport, Tree, WorkerStats};

/// The least stack that is worth trying for, when the system refuses the limit.
const LEAST_STACK: usize = 1 << 20;

/// How many bytes of a result are written at a time.
const PRINTED_AT_ONCE: usize = 1 << 16;

/// A module that a machine has loaded.
#[derive(Clone, Copy, Debug)]
pub struct ProgramId(usize);

/// Stops a machine's run from another thread.
#[derive(Clone)]
pub struct Interrupter(Arc<Tree>);

impl Interrupter {
    /// Stops the current run on all workers, or else the next one.
    pub fn interrupt(&self) {
        self.0.set_interrupted(true);
    }

    /// Withdraws an interrupt that no run has met.
    pub fn clear(&self) {
        self.0.set_interrupted(false);
    }

    /// How far the clock of a simulation has got.
    pub fn simulated_time(&self) -> u64 {
        self.0.progress()
    }
}

/// The values that a machine keeps between runs.
#[derive(Default)]
struct Roots {
    globals: Vec<Value>,
    result: Value,
    stores: Stores,
    tenure: Tenure,
    /// The data of the last call, so that the result can refer to it.
    imported: PrimaryMap<DataId, Value>,
}

/// Runs modules.
pub struct Machine {
    roots: Roots,
    tree: Arc<Tree>,
    stacks: Option<Stacks>,
    stats: Vec<WorkerStats>,
    column: usize,
    world: World,
}

impl Machine {
    /// A machine with nothing loaded. Settings beyond what it can do are brought within that.
    pub fn new(mut settings: Settings) -> Self {
        settings.workers = settings
            .topology
            .as_ref()
            .map_or(settings.workers, Topology::workers)
            .clamp(1, limits::WORKERS);
        if settings.simulation.is_some() {
            settings.engine = Engine::Interpreter;
        }
        settings.max_stack = settings
            .max_stack
            .min(Depot::MAX_BYTES / 4)
            .min(memory::most_stack());
        settings.max_heap = settings
            .max_heap
            .min(Depot::MAX_BYTES - settings.max_stack)
            .min(memory::most_heap());
        Self {
            roots: Roots::default(),
            tree: Arc::new(Tree::new(settings.workers)),
            stacks: None,
            stats: vec![WorkerStats::default(); settings.workers],
            column: 0,
            // SAFETY: nothing of the world appears in the public API. It is the last field, and
            // releases its constants only when the machine ends.
            world: unsafe { World::new(settings) },
        }
    }

    /// A handle that can stop this machine's runs.
    pub fn interrupter(&self) -> Interrupter {
        Interrupter(self.tree.clone())
    }

    /// Loads a module. Only an open-ended machine takes more than one.
    pub fn load(&mut self, module: &Verified) -> Result<ProgramId, Fault> {
        assert!(
            self.world.settings.open_ended || self.world.programs().is_empty(),
            "the machine is not open-ended"
        );
        let loaded =
            tenant(&self.tree, Tenure::CONSTANTS).enter(|| code::load(module, &mut self.world));
        self.roots
            .globals
            .resize(self.world.global_names().len(), Value::UNSUPPLIED);
        loaded
            .map(|_| ProgramId(self.world.programs().len() - 1))
            .map_err(Fault::message)
    }

    /// Runs a program's main function.
    pub fn run(&mut self, program: ProgramId, host: &mut dyn Host) -> Result<(), Fault> {
        let main = self.world.programs()[program.0].functions[FuncId::MAIN];
        self.execute(program, host, None, |_| Ok((main, Vec::new())))
    }

    /// Runs the main function as rank 0 of a cluster, all of whose machines have loaded the same
    /// module, and no other.
    pub fn lead_cluster(
        &mut self,
        host: &mut dyn Host,
        transport: &dyn Transport,
    ) -> Result<(), Fault> {
        assert!(
            self.world.settings.ranks == transport.ranks() && transport.rank() == 0,
            "the machine cannot lead a cluster"
        );
        let main = self.world.programs()[0].functions[FuncId::MAIN];
        self.execute(ProgramId(0), host, Some(transport), |_| {
            Ok((main, Vec::new()))
        })
    }

    /// Works for the other ranks of such a cluster, until that run is over.
    pub fn serve_cluster(&mut self, transport: &dyn Transport) {
        assert!(
            self.world.settings.ranks == transport.ranks() && transport.rank() > 0,
            "the machine cannot serve a cluster"
        );
        self.stats = self.tree.serve(&self.world, transport);
    }

    /// Calls the function of this name, with arguments from `data`, in which each datum's parts
    /// come before it.
    pub fn call(
        &mut self,
        program: ProgramId,
        name: &str,
        data: &Data,
        arguments: &[DataId],
        host: &mut dyn Host,
    ) -> Result<(), Fault> {
        let exporter: &Program = self.world.programs()[program.0];
        let exported = exporter
            .functions
            .values()
            .find(|function| function.exported && function.name() == name)
            .copied();
        let root = tenant(&self.tree, Tenure::ROOT);
        root.enter(|| {
            self.roots.imported = convert::import(data, &self.world.symbols, Origin::Computed)
        });
        let variable = self
            .global(&function_cell(name))
            .or_else(|| self.global(name));
        let callee = root.enter(|| variable.filter(|_| exported.is_none()).cloned());
        let argument = |id: &DataId| self.roots.imported[*id].clone();
        let mut arguments: Vec<Value> = root.enter(|| arguments.iter().map(argument).collect());
        self.execute(program, host, None, move |job| match (exported, callee) {
            (Some(function), _) => {
                fill_parameters(function, &mut arguments)?;
                Ok((function, arguments))
            }
            (None, Some(callee)) => bind_arguments(job, callee, arguments),
            (None, None) => Err(error(&format!("undefined function `{name}`"))),
        })
    }

    fn global(&self, name: &str) -> Option<&Value> {
        Some(&self.roots.globals[self.world.find_global(name)? as usize])
            .filter(|value| value.word() != Word::UNSUPPLIED)
    }

    fn execute(
        &mut self,
        program: ProgramId,
        host: &mut dyn Host,
        transport: Option<&dyn Transport>,
        prepare: impl FnOnce(&Job) -> Fallible<(&'static Function, Vec<Value>)>,
    ) -> Result<(), Fault> {
        let root = tenant(&self.tree, Tenure::ROOT);
        let Some(stacks) = self
            .stacks
            .take()
            .and_then(|mut old| old.suit(&self.world).then_some(old))
            .or_else(|| reserve_stacks(&mut self.world))
        else {
            root.enter(|| drop(prepare));
            let message = "the system has no memory for a stack";
            if let Some(transport) = transport {
                transport.abort(message);
            }
            return Err(Fault::message(message.to_owned()));
        };
        let outcome = Cell::new(Ok(Value::NIL));
        // The engines index the table unchecked. A panic of the VM's own would have lost the last
        // one.
        self.roots
            .globals
            .resize(self.world.global_names().len(), Value::UNSUPPLIED);
        let setup = Setup {
            world: &self.world,
            core: self.tree.core(1),
            stacks,
            globals: std::mem::take(&mut self.roots.globals),
        };
        let life = |job: &mut Job| {
            let result = prepare(job).and_then(|(function, mut parameters)| {
                // A direct call passes no closure.
                parameters.resize(function.graph.modes.len(), Value::NIL);
                job.run_root(engines::call, function, parameters)
            });
            outcome.set(result.map_err(|unwind| Fault::of(*unwind)));
        };
        let left = (std::mem::take(&mut self.roots.stores), self.roots.tenure);
        // SAFETY: the machine runs one root at a time, since this has it to itself.
        let fiber = unsafe { Fiber::root(setup, host, self.column, left, life) };
        let has_tasks =
            self.world.programs()[program.0].has_tasks || self.world.settings.open_ended;
        let (fiber, stats) = self
            .tree
            .run(&self.world, transport, Root { fiber, has_tasks });
        let (remains, stacks) = fiber.finish();
        self.roots.globals = remains.globals;
        self.roots.stores = remains.stores;
        self.roots.tenure = remains.tenure;
        self.column = remains.column;
        self.stacks = Some(stacks);
        self.stats = stats;
        let ended = root.enter(|| {
            outcome
                .into_inner()
                .map(|result| self.roots.result = result)
        });
        remains
            .host_panic
            .map_or(ended, |panic| std::panic::resume_unwind(panic))
    }

    /// Adds the result of the last run to `data`, which for a call must be the data of that call. A
    /// function or a table has no datum; the error is how it prints.
    pub fn result(&self, data: &mut Data) -> Result<DataId, String> {
        let none = PrimaryMap::new();
        let imported = if data.len() == self.roots.imported.len() {
            &self.roots.imported
        } else {
            &none
        };
        convert::export(&self.roots.result, imported, data, &self.world.symbols)
    }

    /// Prints the result of the last run on a line of its own.
    pub fn print_result(&mut self, host: &mut dyn Host) -> Result<(), Fault> {
        self.start_line(host).map_err(Fault::Output)?;
        let mut text = String::new();
        let overflow = &mut |text: &mut String| {
            self.column += text.len();
            host.write(std::mem::take(text).as_bytes())
                .map_err(Fault::Output)?;
            // A value that shares its parts may never end.
            if self.tree.take_interrupt() {
                Err(Fault::Interrupted)
            } else {
                Ok(())
            }
        };
        heap::write(
            &self.roots.result,
            Style::Readable,
            &self.world.symbols,
            &mut text,
            PRINTED_AT_ONCE,
            overflow,
        )?;
        self.column = 0;
        host.write((text + "\n").as_bytes()).map_err(Fault::Output)
    }

    /// Ends the output's last line, if it is unfinished.
    pub fn start_line(&mut self, host: &mut dyn Host) -> std::io::Result<()> {
        if std::mem::take(&mut self.column) > 0 {
            host.write(b"\n")
        } else {
            Ok(())
        }
    }

    /// The value of a global, abbreviated.
    pub fn show_global(&self, name: &str) -> Option<String> {
        self.global(name)
            .map(|value| heap::show(value, &self.world.symbols))
    }

    /// What each worker did in the last run.
    pub fn stats(&self) -> &[WorkerStats] {
        &self.stats
    }

    /// What has been recorded of each function of the first module, and then of each of its spawn
    /// sites.
    pub fn function_stats(&self) -> Vec<FunctionStats> {
        let functions = self
            .world
            .programs()
            .iter()
            .take(1)
            .flat_map(|program| program.functions.values());
        functions
            .map(|function| FunctionStats::of(function))
            .collect()
    }

    /// The most bytes that the heap has had, to within 256K for each worker.
    pub fn peak_heap(&self) -> usize {
        self.tree.peak_heap()
    }

    /// Releases every root, and counts the cells that the heap still has in use.
    pub fn count_leaks(mut self) -> isize {
        self.release_roots();
        self.tree.live_cells()
    }

    fn release_roots(&mut self) {
        tenant(&self.tree, Tenure::ROOT).enter(|| {
            let mut stores = std::mem::take(&mut self.roots.stores);
            self.roots = Roots::default();
            // SAFETY: no job runs.
            unsafe { stores.finish() };
        });
        tenant(&self.tree, Tenure::CONSTANTS).enter(|| self.world.release_constants());
    }
}

impl Drop for Machine {
    fn drop(&mut self) {
        self.release_roots();
    }
}

/// Worker 1's heap, for the machine's own values between runs.
fn tenant(tree: &Tree, tenure: Tenure) -> Tenant<'_> {
    // SAFETY: no job runs meanwhile. The roots are only ever touched as `Tenure::ROOT`, and the
    // constants as their owner, and both are released before the tree is dropped.
    unsafe { Tenant::new(&tree.core(1).heap, tenure) }
}

/// Stacks as large as the limit, or else as the system will give, to which the limit is then
/// lowered.
fn reserve_stacks(world: &mut World) -> Option<Stacks> {
    loop {
        match Stacks::new(world, world.settings.max_stack) {
            None if world.settings.max_stack > LEAST_STACK => world.settings.max_stack /= 2,
            made => return made,
        }
    }
}
