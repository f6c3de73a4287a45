//! How a worker finds a task for each free neighbour. The policy chooses; this promotes.

use super::{JobId, Lending, Worker};
use crate::runtime::{Message, Offer, TaskId, Time};
use crate::tree::bridge::{Excess, WordLimits};
use crate::tree::{HandOver, Link, Links};

impl Worker<'_> {
    /// For the job that is about to run: probes its loans, and if it is between two ranges of a loop,
    /// lends one to each free neighbour. Returns when the next probe is due.
    pub(super) fn tend_loans(&mut self, now: Time, links: &mut impl Links) -> Option<Time> {
        let job = *self.runnable.front().filter(|_| self.world.needs.stores)?;
        let fiber = &mut self.slots[job].as_mut()?.fiber;
        let open = self.policy.search_ranges(fiber.job(), now);
        fiber.enter(|job| job.probe(now, open));
        self.post(job, links);
        for index in 0..self.neighbours.len() {
            let link = self.neighbours[index].link;
            let lender = self.slots[job].as_mut()?.fiber.job();
            if self.neighbours[index].is_free
                && let Some(offer) = self.policy.choose_range(lender, open, &link, now)
            {
                self.promote(job, &offer, link, now, links);
            }
        }
        self.slot(job).fiber.job().next_probe()
    }

    /// On a heartbeat, lends a task to each free neighbour. Returns when to try again.
    pub(super) fn lend(&mut self, now: Time, links: &mut impl Links) -> Option<Time> {
        let is_wanted = |worker: &Self| {
            !worker.lenders.is_empty()
                && worker.neighbours.iter().any(|neighbour| neighbour.is_free)
        };
        if is_wanted(self) && now >= self.policy.next_beat() {
            let mut lent = false;
            for index in 0..self.neighbours.len() {
                lent |= self.neighbours[index].is_free
                    && self.lend_over(self.neighbours[index].link, now, links);
            }
            self.policy.note_beat(now, lent);
        }
        // With no child free, a classic node computes the rest of a group while it waits for the
        // first calls.
        if self.policy.is_classic() && self.make_room().is_some() {
            self.lend_over(
                Link {
                    to: self.id,
                    is_parent: false,
                    heartbeat: 0,
                    word_cost: None,
                },
                now,
                links,
            );
        }
        is_wanted(self).then(|| self.policy.next_beat())
    }

    fn lend_over(&mut self, link: Link, now: Time, links: &mut impl Links) -> bool {
        self.lenders.clone().into_iter().any(|job| {
            let Some(slot) = &mut self.slots[job] else {
                return false;
            };
            // A job that is not running makes no new tasks.
            if !self.policy.search(slot.fiber.job(), now) && self.runnable.front() != Some(&job) {
                self.lenders.retain(|other| *other != job);
            }
            let offer = self.policy.choose(slot.fiber.job(), &link, now);
            offer.is_some_and(|offer| self.promote(job, &offer, link, now, links))
        })
    }

    /// Returns false if the task stays at home after all, because of the size of its data.
    fn promote(
        &mut self,
        job: JobId,
        offer: &Offer,
        link: Link,
        now: Time,
        links: &mut impl Links,
    ) -> bool {
        self.tasks_sent += 1;
        let id = TaskId::new(self.id, self.tasks_sent);
        let order = self
            .slot(job)
            .fiber
            .enter(|job| job.promote(offer, id, link.to, now));
        let mut packet = None;
        if let Some(to) = self
            .neighbours
            .iter_mut()
            .find(|neighbour| neighbour.link.to == link.to)
        {
            if let Some(bridge) = &mut to.bridge {
                let allowance = WordLimits {
                    own: self.policy.words_allowed(offer, &link, now),
                    globals: self.policy.words_worth(bridge.time_saved_up(now), &link),
                };
                match bridge.pack_task(&order, allowance, now) {
                    Ok(packed) => packet = Some(packed),
                    Err(excess) => {
                        if excess == Excess::Inputs {
                            self.policy.note_too_costly(offer, now);
                        }
                        self.slot(job).fiber.enter(|job| job.take_back(order));
                        return false;
                    }
                }
            }
            to.is_free = false;
            to.is_informed &= std::mem::replace(&mut to.has_had_work, true);
            if self.world.settings.records {
                self.stats.note_hand_over(
                    HandOver {
                        at: now,
                        to: link.to,
                        task: id.0,
                    },
                    &offer.function.tally,
                );
            }
        }
        self.lent.insert(
            id,
            Lending {
                job,
                task: offer.function,
                since: Some(now),
            },
        );
        match packet {
            Some(packet) => self.send_packet(link.to, packet, links),
            None => self.send(link.to, Message::Task(Box::new(order)), links),
        }
        true
    }
}
