//! The tree on one machine: a thread for each worker, and a mailbox for each end of a link.
//!
//! Worker 1 is the caller's thread. Any other starts when it is first sent a task, so a program
//! that hands nothing over uses one thread, whatever the size of the tree.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use corosensei::stack::DefaultStack;

use super::alarms::Alarms;
use super::cluster::{self, Listener, Transport};
use super::mailbox::Mailbox;
use super::worker::{Progress, Root, Worker};
use super::{IDS_PER_MACHINE, Link, Links, WorkerStats, simulator};
use crate::code::World;
use crate::heap::{Depot, Heap};
use crate::runtime::{Core, Fiber, Message, Packet, Time, WorkerId};
use crate::system::sync::{AtomicBool, Instant, Mutex, Scope, Thread};
use crate::system::{Topology, sync};

/// Making a core may take a few copies of it.
const STACK_FOR_CORES: usize = 16 * size_of::<Core>();

/// How long a worker that has just run out of work watches its bell before it sleeps. Waking takes
/// about as long.
const SPIN: Time = 150_000;
const HEARTBEAT: Time = 50_000;

struct Node {
    core: Core,
    mailbox: Mailbox,
}

impl Node {
    fn post(&self, message: Option<(WorkerId, Message)>) {
        self.mailbox.post(&self.core.heap.bell, message);
    }
}

/// What lasts from one run to the next.
pub struct Tree {
    nodes: Vec<Node>,
    depot: Arc<Depot>,
    simulated_time: AtomicU64,
}

impl Tree {
    #[allow(unsafe_code)]
    pub fn new(workers: usize) -> Self {
        let depot = Arc::<Depot>::default();
        let node = |_| Node {
            // SAFETY: during a run, a core is given only to the thread of its worker. Between runs
            // the machine's `&mut self` guards them all, and an interrupter touches only the bell
            // and the flag.
            core: unsafe { Core::new(depot.clone()) },
            mailbox: Mailbox::default(),
        };
        // A core has large tables, and the host's thread may have a small stack.
        let make_nodes = || (0..workers).map(node).collect();
        let nodes = match DefaultStack::new(STACK_FOR_CORES) {
            Ok(stack) => corosensei::on_stack(stack, make_nodes),
            Err(_) => make_nodes(),
        };
        Self {
            nodes,
            depot,
            simulated_time: AtomicU64::new(0),
        }
    }

    fn node(&self, id: WorkerId) -> &Node {
        &self.nodes[(id % IDS_PER_MACHINE) as usize - 1]
    }

    pub fn core(&self, id: WorkerId) -> &Core {
        &self.node(id).core
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.core(1).is_interrupted.load(Ordering::Relaxed)
    }

    pub fn take_interrupt(&self) -> bool {
        self.is_interrupted() && self.core(1).is_interrupted.swap(false, Ordering::SeqCst)
    }

    pub(super) fn note_progress(&self, time: Time) {
        self.simulated_time.store(time, Ordering::Relaxed);
    }

    pub fn progress(&self) -> Time {
        self.simulated_time.load(Ordering::Relaxed)
    }

    pub fn set_interrupted(&self, is_interrupted: bool) {
        self.core(1)
            .is_interrupted
            .store(is_interrupted, Ordering::SeqCst);
        self.nodes[0].post(None);
    }

    pub fn peak_heap(&self) -> usize {
        self.depot.peak_bytes()
    }

    pub fn live_cells(&self) -> isize {
        Heap::live_cells(self.nodes.iter().map(|node| &node.core.heap), &self.depot)
    }

    /// Runs the root's fiber to its end, and returns it with what each worker did.
    pub fn run<'a>(
        &'a self,
        world: &'a World,
        transport: Option<&'a dyn Transport>,
        root: Root<'a>,
    ) -> (Fiber<'a>, Vec<WorkerStats>) {
        if let Some(simulation) = world.settings.simulation {
            return simulator::run(self, world, simulation, root);
        }
        let run = Run::new(self, world, transport);
        let mut worker = run.worker(run.first);
        worker.start(root);
        run.lead(&mut worker);
        (worker.take_root(), run.into_stats(worker))
    }

    /// Takes tasks from the other ranks, until the first has ended its run.
    pub fn serve(&self, world: &World, transport: &dyn Transport) -> Vec<WorkerStats> {
        let run = Run::new(self, world, Some(transport));
        let mut worker = run.worker(run.first);
        run.lead(&mut worker);
        run.into_stats(worker)
    }
}

struct Run<'a> {
    tree: &'a Tree,
    world: &'a World,
    topology: Topology,
    /// The id of this machine's worker 1.
    first: WorkerId,
    transport: Option<&'a dyn Transport>,
    listener: OnceLock<Thread>,
    last_traffic: AtomicU64,
    began: Instant,
    alarms: Alarms,
    started: Vec<AtomicBool>,
    is_over: AtomicBool,
    stats: Mutex<Vec<WorkerStats>>,
}

impl<'a> Run<'a> {
    fn new(tree: &'a Tree, world: &'a World, transport: Option<&'a dyn Transport>) -> Self {
        let workers = tree.nodes.len();
        Self {
            tree,
            world,
            topology: world.settings.tree(),
            first: cluster::gateway(transport.map_or(0, Transport::rank)),
            transport,
            listener: OnceLock::new(),
            last_traffic: AtomicU64::new(0),
            began: Instant::now(),
            alarms: Alarms::new(workers),
            started: (0..workers)
                .map(|index| AtomicBool::new(index == 0))
                .collect(),
            is_over: AtomicBool::new(false),
            stats: Mutex::new(vec![WorkerStats::default(); workers]),
        }
    }

    fn index(&self, id: WorkerId) -> usize {
        (id - self.first) as usize
    }

    fn worker(&self, id: WorkerId) -> Worker<'a> {
        let usable = self.world.settings.usable_workers();
        let local = Link::around(&self.topology, id % IDS_PER_MACHINE, HEARTBEAT, None)
            .into_iter()
            .filter(|link| link.to as usize <= usable);
        let remote = self
            .transport
            .filter(|_| id == self.first)
            .into_iter()
            .flat_map(cluster::remote_links);
        let mut links: Vec<_> = remote
            .chain(local.map(|link| Link {
                to: self.first + link.to - 1,
                ..link
            }))
            .collect();
        links.sort_by_key(|link| link.is_parent);
        Worker::new(id, self.world, self.tree.core(id), links)
    }

    /// Runs worker 1 on this thread, until the run is over and all other threads have ended.
    fn lead(&self, worker: &mut Worker) {
        sync::scope(|scope| {
            if let Some(transport) = self.transport {
                let listen = move || cluster::listen(transport, self);
                match sync::spawn(scope, "tlisp listener".to_owned(), listen) {
                    Ok(listener) => _ = self.listener.set(listener),
                    Err(error) => transport.abort(&format!("cannot start a thread: {error}")),
                }
            }
            ThreadLinks {
                id: self.first,
                run: self,
                scope,
                alarm: None,
            }
            .work(worker);
            if let Some(transport) = self.transport {
                cluster::close_links(transport);
            }
            self.note_traffic();
        });
        // No message of this run may be left for the next.
        for node in &self.tree.nodes {
            while node.mailbox.take().is_some() {}
        }
    }

    fn into_stats(self, first: Worker) -> Vec<WorkerStats> {
        let mut stats = std::mem::take(&mut *sync::lock(&self.stats));
        stats[0] = first.into_stats();
        stats
    }

    fn now(&self) -> Time {
        self.began.elapsed().as_nanos() as Time
    }

    /// An answer may come soon.
    fn note_traffic(&self) {
        self.last_traffic.store(self.now(), Ordering::Relaxed);
        if let Some(listener) = self.listener.get() {
            listener.unpark();
        }
    }

    fn end(&self) {
        if !self.is_over.swap(true, Ordering::SeqCst) {
            self.alarms.stop();
            for node in &self.tree.nodes {
                node.post(None);
            }
        }
    }
}

impl Listener for Run<'_> {
    fn deliver(&self, from: WorkerId, packet: Packet) {
        self.last_traffic.store(self.now(), Ordering::Relaxed);
        self.tree
            .node(self.first)
            .post(Some((from, Message::Packed(packet))));
    }

    fn close(&self) {
        self.end();
    }

    fn is_over(&self) -> bool {
        self.is_over.load(Ordering::SeqCst)
    }

    fn quiet_for(&self) -> Duration {
        Duration::from_nanos(
            self.now()
                .saturating_sub(self.last_traffic.load(Ordering::Relaxed)),
        )
    }
}

/// Ends the run when a worker stops, so that even a panic in one leaves no other waiting.
struct EndOnDrop<'a>(&'a Run<'a>);

impl Drop for EndOnDrop<'_> {
    fn drop(&mut self) {
        self.0.end();
    }
}

struct ThreadLinks<'scope, 'run> {
    id: WorkerId,
    run: &'run Run<'run>,
    scope: &'scope Scope<'scope, 'run>,
    alarm: Option<Time>,
}

impl<'run> ThreadLinks<'_, 'run> {
    fn node(&self, id: WorkerId) -> &'run Node {
        self.run.tree.node(id)
    }

    fn work(mut self, worker: &mut Worker) {
        let _end = EndOnDrop(self.run);
        let mut spin_until = 0;
        while !self.run.is_over.load(Ordering::SeqCst) {
            match worker.step(&mut self) {
                Progress::Ran => spin_until = self.now() + SPIN,
                // The step silenced the bell, which may have been rung for the end.
                Progress::Idle(_) if self.run.is_over.load(Ordering::SeqCst) => {}
                Progress::Idle(until) => self.wait(spin_until, until),
                Progress::Finished => break,
            }
        }
    }

    fn wait(&self, spin_until: Time, until: Option<Time>) {
        let Node { core, mailbox } = self.node(self.id);
        while !core.heap.bell.is_rung()
            && self.now() < until.map_or(spin_until, |until| until.min(spin_until))
        {
            sync::yield_now();
        }
        match until.map(|until| until.saturating_sub(self.now())) {
            Some(0) => {}
            limit => mailbox.sleep(&core.heap.bell, limit.map(Duration::from_nanos)),
        }
    }

    fn start(&self, id: WorkerId) -> bool {
        let Self { run, scope, .. } = *self;
        let work = move || {
            let mut worker = run.worker(id);
            ThreadLinks {
                id,
                run,
                scope,
                alarm: None,
            }
            .work(&mut worker);
            let stats = worker.into_stats();
            sync::lock(&run.stats)[run.index(id)] = stats;
        };
        sync::spawn(scope, format!("tlisp worker {id}"), work).is_ok()
    }
}

impl Links for ThreadLinks<'_, '_> {
    fn send(&mut self, to: WorkerId, message: Message) {
        match message {
            Message::Packed(packet) if let Some(transport) = self.run.transport => {
                cluster::send(transport, to, packet);
                self.run.note_traffic();
            }
            // If the system has no thread to give, that subtree simply never has any work.
            Message::Task(order)
                if !self.run.started[self.run.index(to)].swap(true, Ordering::Relaxed)
                    && !self.start(to) =>
            {
                self.node(self.id)
                    .post(Some((to, Message::Declined(order.id))));
            }
            message => self.node(to).post(Some((self.id, message))),
        }
    }

    fn receive(&mut self) -> Option<(WorkerId, Message)> {
        self.node(self.id).mailbox.take()
    }

    fn now(&self) -> Time {
        self.run.now()
    }

    fn ring_at(&mut self, time: Time) {
        let run = self.run;
        if self.alarm.replace(time) != Some(time) && run.alarms.set(run.index(self.id), time) {
            let serve = || {
                run.alarms.serve(
                    || run.now(),
                    |worker| run.tree.nodes[worker].core.heap.bell.ring(),
                )
            };
            // Without the thread there are no heartbeats, and so no promotions to wait for.
            let _ = sync::spawn(self.scope, "tlisp alarms".to_owned(), serve);
        }
    }

    fn take_interrupt(&mut self) -> bool {
        self.run.tree.take_interrupt()
    }

    fn reject(&mut self, from: WorkerId, why: &str) -> ! {
        let transport = self.run.transport.expect("packets come from a transport");
        transport.abort(&format!(
            "a message from rank {} is damaged: it has {why}",
            cluster::rank_of(from)
        ))
    }
}
