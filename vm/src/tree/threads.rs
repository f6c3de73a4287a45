//! The tree on one machine: a thread for each worker, and a mailbox for each end of a link.
//!
//! Worker 1 is the caller's thread. Any other starts when it is first sent a task, so a program that hands nothing
//! over uses one thread, whatever the size of the tree.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use super::alarms::Alarms;
use super::mailbox::Mailbox;
use super::worker::{Progress, Root, Worker, WorkerStats};
use super::{Links, Message, Time, WorkerId};
use crate::heap::{Depot, Heap};
use crate::job::{Core, Fiber};
use crate::world::World;

/// How long a worker that has just run out of work watches its bell before it sleeps. Waking takes about as long.
const SPIN: Time = 150_000;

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
    is_interrupted: AtomicBool,
}

impl Tree {
    pub fn new(workers: usize) -> Self {
        let depot = Arc::<Depot>::default();
        let nodes =
            (0..workers).map(|_| Node { core: Core::new(depot.clone()), mailbox: Mailbox::default() }).collect();
        Self { nodes, depot, is_interrupted: AtomicBool::new(false) }
    }

    pub fn first_core(&self) -> &Core {
        &self.nodes[0].core
    }

    pub fn set_interrupted(&self, is_interrupted: bool) {
        self.is_interrupted.store(is_interrupted, Ordering::SeqCst);
        self.nodes[0].post(None);
    }

    pub fn live_cells(&self) -> isize {
        Heap::live_cells(self.nodes.iter().map(|node| &node.core.heap), &self.depot)
    }

    /// Runs the root's fiber to its end, and returns it with what each worker did.
    pub fn run<'a>(&'a self, world: &'a World, root: Root<'a>) -> (Fiber<'a>, Vec<WorkerStats>) {
        let workers = self.nodes.len();
        let run = Run {
            tree: self,
            world,
            began: Instant::now(),
            alarms: Alarms::new(workers),
            started: (0..workers).map(|index| AtomicBool::new(index == 0)).collect(),
            is_over: AtomicBool::new(false),
            stats: Mutex::new(vec![WorkerStats::default(); workers]),
        };
        let mut worker = Worker::new(1, world, self.first_core());
        worker.start(root);
        thread::scope(|scope| ThreadLinks { id: 1, run: &run, scope, alarm: None }.work(&mut worker));
        self.nodes.iter().for_each(|node| while node.mailbox.take().is_some() {});
        let fiber = worker.take_root().expect("the root's fiber stays until it is taken");
        (fiber, run.stats.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

struct Run<'a> {
    tree: &'a Tree,
    world: &'a World,
    began: Instant,
    alarms: Alarms,
    started: Vec<AtomicBool>,
    is_over: AtomicBool,
    stats: Mutex<Vec<WorkerStats>>,
}

impl Run<'_> {
    fn now(&self) -> Time {
        self.began.elapsed().as_nanos() as Time
    }

    fn end(&self) {
        if !self.is_over.swap(true, Ordering::SeqCst) {
            self.alarms.stop();
            self.tree.nodes.iter().for_each(|node| node.post(None));
        }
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
        &self.run.tree.nodes[id as usize - 1]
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
        self.run.stats.lock().unwrap_or_else(PoisonError::into_inner)[self.id as usize - 1] = worker.stats;
    }

    fn wait(&self, spin_until: Time, until: Option<Time>) {
        let Node { core, mailbox } = self.node(self.id);
        while !core.heap.bell.is_rung() && self.now() < until.map_or(spin_until, |until| until.min(spin_until)) {
            thread::yield_now();
        }
        match until.map(|until| until.saturating_sub(self.now())) {
            Some(0) => {}
            limit => mailbox.sleep(&core.heap.bell, limit.map(Duration::from_nanos)),
        }
    }

    fn start(&self, id: WorkerId) -> bool {
        let (run, scope, core) = (self.run, self.scope, &self.node(id).core);
        let work = move || ThreadLinks { id, run, scope, alarm: None }.work(&mut Worker::new(id, run.world, core));
        thread::Builder::new().name(format!("tlisp worker {id}")).spawn_scoped(scope, work).is_ok()
    }
}

impl Links for ThreadLinks<'_, '_> {
    fn send(&mut self, to: WorkerId, message: Message) {
        match &message {
            // If the system has no thread to give, that subtree simply never has any work.
            Message::Task(order)
                if !self.run.started[to as usize - 1].swap(true, Ordering::Relaxed) && !self.start(to) =>
            {
                self.node(self.id).post(Some((to, Message::Declined(order.id))));
            }
            _ => self.node(to).post(Some((self.id, message))),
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
        if self.alarm.replace(time) != Some(time) && run.alarms.set(self.id as usize - 1, time) {
            let serve = || run.alarms.serve(|| run.now(), |worker| run.tree.nodes[worker].core.heap.bell.ring());
            // Without the thread there are no heartbeats, and so no hand-overs to wait for.
            let _ = thread::Builder::new().name("tlisp alarms".to_owned()).spawn_scoped(self.scope, serve);
        }
    }

    fn take_interrupt(&mut self) -> bool {
        self.run.tree.is_interrupted.load(Ordering::Relaxed)
            && self.run.tree.is_interrupted.swap(false, Ordering::SeqCst)
    }
}
