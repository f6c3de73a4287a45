//! The tree on virtual nodes, all on the caller's thread. Each has a clock, which the instructions
//! of its jobs advance, and the node that is furthest behind always goes next. So the settings
//! alone decide what happens.
//!
//! The nodes are real workers, and their links are remote: a message arrives once its words, and
//! those before it on the link, have crossed.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use hashbrown::HashMap;

use super::worker::{Progress, Root, Worker};
use super::{Link, Links, Tree, WorkerStats};
use crate::code::World;
use crate::runtime::{Core, Fiber, Message, Time, WorkerId};
use crate::system::Simulation;

/// How far a node may run ahead of another, and so how late it may notice a message, in heartbeats.
const LEADS_PER_BEAT: Time = 8;
const SHORTEST_LEAD: Time = 64;
/// A node that is alone still stops this often, for Ctrl-C and to show progress.
const LONGEST_TURN: Time = 1 << 20;

// The random delays of messages.
const SHORT_DELAYS_PER_BEAT: Time = 10;
const LONG_DELAY_BEATS: Time = 4;
const DELAYS_PER_LONG_ONE: u64 = 16;

struct Network<'a> {
    tree: &'a Tree,
    simulation: Simulation,
    /// The state of the generator of delays; 0 for none.
    noise: u64,
    /// The node whose turn it is.
    node: WorkerId,
    /// For each node: its messages, by their time of arrival and then the order in which they were
    /// sent.
    inboxes: Vec<BTreeMap<(Time, u64), (WorkerId, Message)>>,
    sent: u64,
    link_is_free_at: HashMap<(WorkerId, WorkerId), Time>,
    /// Each node's next turn. The queue also holds turns that have since been brought forward.
    turns: Vec<Option<Time>>,
    queue: BinaryHeap<Reverse<(Time, WorkerId)>>,
}

pub fn run<'a>(
    tree: &'a Tree,
    world: &'a World,
    simulation: Simulation,
    root: Root<'a>,
) -> (Fiber<'a>, Vec<WorkerStats>) {
    let topology = world.settings.tree();
    let make = |id| {
        tree.core(id).clock.set(0);
        Worker::new(
            id,
            world,
            tree.core(id),
            Link::around(
                &topology,
                id,
                simulation.heartbeat,
                Some(simulation.link_cost),
            ),
        )
    };
    let mut workers: Vec<Worker> = (1..=topology.workers() as WorkerId).map(make).collect();
    workers[0].start(root);
    let mut network = Network {
        tree,
        simulation,
        noise: world.settings.seed,
        node: 1,
        inboxes: workers.iter().map(|_| BTreeMap::new()).collect(),
        sent: 0,
        link_is_free_at: HashMap::new(),
        turns: vec![None; workers.len()],
        queue: BinaryHeap::new(),
    };
    network.plan_turn(1, 0);
    loop {
        let index = network.begin_turn();
        let next = match workers[index].step(&mut network) {
            Progress::Finished => break,
            Progress::Ran => Some(0),
            Progress::Idle(_) if network.core().heap.bell.is_rung() => Some(network.now() + 1),
            Progress::Idle(until) => until.map(|until| until.max(network.now() + 1)),
        };
        for time in next.into_iter().chain(network.next_arrival()) {
            network.plan_turn(network.node, time);
        }
    }
    let fiber = workers[0].take_root();
    (fiber, workers.into_iter().map(Worker::into_stats).collect())
}

impl Network<'_> {
    fn core(&self) -> &Core {
        self.tree.core(self.node)
    }

    fn next_arrival(&self) -> Option<Time> {
        self.inboxes[self.node as usize - 1]
            .first_key_value()
            .map(|((time, _), _)| *time)
    }

    fn plan_turn(&mut self, node: WorkerId, time: Time) {
        let time = time.max(self.tree.core(node).clock.get());
        let turn = &mut self.turns[node as usize - 1];
        if turn.is_none_or(|planned| time < planned) {
            *turn = Some(time);
            self.queue.push(Reverse((time, node)));
        }
    }

    fn next_turn(&mut self) -> Option<(Time, WorkerId)> {
        while let Some(&Reverse((time, node))) = self.queue.peek() {
            if self.turns[node as usize - 1] == Some(time) {
                return Some((time, node));
            }
            self.queue.pop();
        }
        None
    }

    /// Returns the index of the node whose turn it is.
    fn begin_turn(&mut self) -> usize {
        let (time, node) = self
            .next_turn()
            .expect("a job that waits has a message on its way, or a task that runs");
        self.node = node;
        self.turns[node as usize - 1] = None;
        self.tree.note_progress(time);
        // Worker 1 may be waiting for a task that never ends.
        if self.tree.is_interrupted() && node != 1 {
            self.plan_turn(1, time);
        }
        self.core().clock.set(time);
        self.core().deadline.set(time + LONGEST_TURN);
        if let Some((other, _)) = self.next_turn() {
            self.give_way_at(other);
        }
        node as usize - 1
    }

    /// Ends this turn about when another node has one.
    fn give_way_at(&mut self, time: Time) {
        let lead = (self.simulation.heartbeat / LEADS_PER_BEAT).max(SHORTEST_LEAD);
        self.ring_at(time.max(self.now() + lead));
    }

    /// Mostly a small part of a heartbeat, and now and then several, which reorders what different
    /// links bring.
    fn delay(&mut self) -> Time {
        if self.noise == 0 {
            return 0;
        }
        let draw = self.draw();
        let longest = if draw.is_multiple_of(DELAYS_PER_LONG_ONE) {
            LONG_DELAY_BEATS * self.simulation.heartbeat
        } else {
            self.simulation.heartbeat / SHORT_DELAYS_PER_BEAT
        };
        draw / DELAYS_PER_LONG_ONE % (longest + 1)
    }

    /// Marsaglia's xorshift, which never reaches 0. The product spreads a small seed.
    fn draw(&mut self) -> u64 {
        self.noise ^= self.noise << 13;
        self.noise ^= self.noise >> 7;
        self.noise ^= self.noise << 17;
        self.noise.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24
    }
}

impl Links for Network<'_> {
    fn send(&mut self, to: WorkerId, message: Message) {
        let Message::Packed(packet) = &message else {
            unreachable!("every simulated link is remote")
        };
        let now = self.now();
        let crossing = packet.words as Time * self.simulation.link_cost + self.delay();
        let is_free_at = self.link_is_free_at.entry((self.node, to)).or_default();
        *is_free_at = now.max(*is_free_at) + crossing.max(1);
        let arrival = *is_free_at;
        self.sent += 1;
        self.inboxes[to as usize - 1].insert((arrival, self.sent), (self.node, message));
        self.plan_turn(to, arrival);
        self.give_way_at(arrival);
    }

    fn receive(&mut self) -> Option<(WorkerId, Message)> {
        let arrival = self.next_arrival()?;
        if arrival > self.now() {
            self.ring_at(arrival);
            return None;
        }
        self.inboxes[self.node as usize - 1]
            .pop_first()
            .map(|(_, mail)| mail)
    }

    fn now(&self) -> Time {
        self.core().clock.get()
    }

    fn ring_at(&mut self, time: Time) {
        let deadline = &self.core().deadline;
        deadline.set(deadline.get().min(time));
    }

    fn take_interrupt(&mut self) -> bool {
        self.tree.take_interrupt()
    }

    fn reject(&mut self, from: WorkerId, why: &str) -> ! {
        unreachable!("node {from} packed {why}")
    }
}
