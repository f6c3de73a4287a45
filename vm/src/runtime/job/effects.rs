//! What primitives and engines ask of a job: its variables, its output, the host, memory, and the
//! results of a task that runs ahead.

use std::sync::atomic::Ordering;

use tlisp_isa::prim::Reads;

use super::output::BUFFER_BYTES;
use super::role::Role;
use super::{Job, Motion, Target, ahead, budget, columns};
use crate::code::GlobalSlot;
use crate::heap::{self, Style, Value, View, Word};
use crate::runtime::request::{Reply, Request};
use crate::runtime::{Cause, Fallible, Host, Mishap, Pause, Unwind, error};

impl Job<'_> {
    /// An error of a known kind. A program that asks for details gets the kind and the `data`.
    #[cold]
    pub fn mishap(
        &self,
        message: &str,
        kind: Mishap,
        data: impl FnOnce() -> Vec<Value>,
    ) -> Box<Unwind> {
        if !self.world.needs.details {
            return error(message);
        }
        let detail = [vec![Value::int(kind as i64)], data()].concat();
        let tag = Value::vector(detail.into_iter());
        let value = Value::text(message);
        Cause::Signal { tag, value }.into()
    }
}

/// Variables.
impl Job<'_> {
    pub(super) fn read(&mut self, target: Target) -> Fallible<Value> {
        if let Some(value) = self.variables.own(target) {
            return Ok(value);
        }
        self.settle(target.variable())?;
        let settled = self.variables.own(target);
        let value = settled.or_else(|| self.announce(|job| job.variables.fetch(target)));
        Ok(value.ok_or(Cause::Abandoned)?)
    }

    pub(super) fn write(&mut self, target: Target, value: Value) {
        self.before_assigning(target.variable());
        self.variables.write(target, value);
    }

    pub fn guess(&mut self, target: Target, value: &Value) {
        self.variables.guess(target, value);
    }

    /// The word in a global whose entry is vacant. The table keeps it alive.
    #[cold]
    pub fn fetch_global(&mut self, slot: GlobalSlot) -> Fallible<Word> {
        let word = self.read(Target::Global(slot))?.word();
        if word != Word::UNSUPPLIED {
            return Ok(word);
        }
        let name = &self.world.global_names()[slot as usize];
        let (message, mishap, name) = match name.strip_prefix(&tlisp_isa::function_cell("")) {
            Some(name) => (
                format!("undefined function `{name}`"),
                Mishap::UndefinedFunction,
                name,
            ),
            None => (
                format!("undefined variable `{name}`"),
                Mishap::UnboundVariable,
                &name[..],
            ),
        };
        Err(self.mishap(&message, mishap, || vec![Value::text(name)]))
    }

    /// Notes that an engine has overwritten an unfetched global.
    #[cold]
    pub fn note_assigned(&mut self, slot: GlobalSlot) {
        let target = Target::Global(slot);
        let value = self.variables.replace(target, Value::UNFETCHED);
        self.write(target, value);
    }

    pub fn is_bound(&mut self, slot: GlobalSlot) -> Fallible<bool> {
        Ok(self.read(Target::Global(slot))?.word() != Word::UNSUPPLIED)
    }

    pub(super) fn check_box(&self, variable: &Value) -> Fallible<()> {
        if matches!(variable.view(), View::Box) {
            return Ok(());
        }
        let shown = self.show(variable);
        Err(error(&format!("{shown} is not a captured variable")))
    }

    pub fn read_box(&mut self, variable: &Value) -> Fallible<Value> {
        self.check_box(variable)?;
        self.read(Target::Box(variable))
    }

    pub fn write_box(&mut self, variable: &Value, value: Value) -> Fallible<()> {
        self.check_box(variable)?;
        self.suspect_box(variable, &value);
        self.write(Target::Box(variable), value);
        Ok(())
    }

    /// Clears a variable that holds `value`, and is about to be assigned.
    pub fn let_go(&mut self, target: Target, value: &Value) {
        if self.variables.own(target).map(|held| held.word()) == Some(value.word()) {
            self.variables.write(target, Value::NIL);
        }
    }
}

/// Output, and the host.
impl Job<'_> {
    pub(super) fn write_bytes(&mut self, bytes: &[u8]) -> Fallible<()> {
        self.announce(|job| job.output.push(bytes));
        while self.output.is_full() {
            if self.runs_ahead() {
                return Err(Cause::Abandoned.into());
            }
            let why = if self.has_news() {
                Pause::Polled
            } else {
                Pause::Blocked
            };
            self.publish();
            self.pause(why, None)?;
        }
        Ok(())
    }

    /// Writes in pieces, so that a long text is not held twice.
    pub fn write_text(&mut self, mut text: &str) -> Fallible<()> {
        while !text.is_empty() {
            let (piece, rest) = text.split_at(text.floor_char_boundary(BUFFER_BYTES));
            self.write_bytes(piece.as_bytes())?;
            text = rest;
        }
        Ok(())
    }

    /// A mark is written at once, so the buffer never holds a part of one.
    pub fn write_motion(&mut self, motion: Motion) -> Fallible<()> {
        self.write_bytes(&motion.mark())
    }

    /// Writes the marked text of a logical block, which takes `length` bytes from column 0.
    pub fn write_block(&mut self, text: &str, length: usize) -> Fallible<()> {
        self.write_bytes(&columns::block_mark(text, length))
    }

    /// Writes a value and a newline.
    pub fn print(&mut self, value: &Value) -> Fallible<()> {
        let symbols = &self.world.symbols;
        let mut text = String::new();
        let overflow = &mut |text: &mut String| {
            self.write_bytes(std::mem::take(text).as_bytes())?;
            self.catch_up()
        };
        heap::write(
            value,
            Style::Readable,
            symbols,
            &mut text,
            BUFFER_BYTES,
            overflow,
        )?;
        text.push('\n');
        self.write_bytes(text.as_bytes())
    }

    /// Prints a value on a line of its own.
    pub fn echo(&mut self, value: &Value) -> Fallible<()> {
        self.before_reading(&[value], Reads::All)?;
        self.write_motion(Motion::FreshLine)?;
        self.print(value)
    }

    /// Called before work that cannot be left midway, which the user may end by killing the
    /// process. If there is output to flush first, or an interrupt to heed, it asks for the
    /// primitive to be called again after `catch_up`.
    pub fn before_long_work(&self) -> Fallible<()> {
        let is_behind = !self.output.is_empty() || self.core.is_interrupted.load(Ordering::Relaxed);
        if is_behind && !self.is_task() {
            Err(Cause::Retry.into())
        } else {
            Ok(())
        }
    }

    /// Flushes the root's output, and answers the bell.
    pub fn catch_up(&mut self) -> Fallible<()> {
        if !self.is_task() {
            self.publish();
        }
        self.mail.check_stop()?;
        self.listen()
    }

    /// Fails in a task, so that the call is run again at home.
    pub fn require_home(&self) -> Fallible<()> {
        if self.is_task() {
            Err(Cause::Abandoned.into())
        } else {
            Ok(())
        }
    }

    /// Does something that only the root may do, after all output so far.
    pub fn with_host<T>(&mut self, action: impl FnOnce(&mut dyn Host) -> T) -> Fallible<T> {
        self.publish();
        self.mail.check_stop()?;
        let Role::Root(home) = &mut self.role else {
            return Err(Cause::Abandoned.into());
        };
        let result = home.call(action)?;
        // An interrupt may be what ended a wait for input.
        self.listen()?;
        Ok(result)
    }

    /// Passes a request to the host. A program that copies a file to its output thus does not flush
    /// that output for each character.
    pub fn serve(&mut self, request: Request) -> Fallible<Result<Reply, String>> {
        if !self.output.is_empty()
            && let Role::Root(home) = &mut self.role
            && home.call(|host| host.is_at_hand(request))?
        {
            return Ok(home.call(|host| host.serve(request))?);
        }
        self.with_host(|host| host.serve(request))
    }

    /// The column of the standard output, which only the root knows.
    pub fn output_column(&mut self) -> Fallible<usize> {
        self.with_host(|_| ())?;
        Ok(self.output.column())
    }
}

/// Memory.
impl Job<'_> {
    /// Fails before an object is made that would pass the limit.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Fallible<()> {
        if self.core.heap.has_room_for(bytes) || self.may_overdraw(bytes) {
            Ok(())
        } else {
            Err(budget::out_of_memory(&self.world.settings))
        }
    }

    /// Fails at once if not even an empty heap could hold this much.
    pub fn check_possible(&self, bytes: usize) -> Fallible<()> {
        if bytes <= self.world.settings.max_heap {
            Ok(())
        } else {
            Err(budget::out_of_memory(&self.world.settings))
        }
    }

    /// While tasks hold some of the worker's memory, the question is put off to the next poll,
    /// which can recall them.
    #[cold]
    fn may_overdraw(&self, bytes: usize) -> bool {
        let allowance = budget::allowance(&self.world.settings, self.is_task());
        let room = self.core.heap.room_below(allowance.total);
        self.has_tasks_to_recall() && bytes <= allowance.held.min(room)
    }
}

/// Running ahead. Each of the first three returns whether the task should go on.
impl Job<'_> {
    pub fn lead_ahead(&mut self, patience: &Value) -> bool {
        self.announce(|job| {
            if let Some(ahead) = job.role.ahead_mut() {
                ahead.lead(patience);
            }
        });
        self.runs_ahead()
    }

    #[inline]
    pub fn yield_result(&mut self, value: &Value) -> bool {
        match self.role.ahead_mut() {
            Some(ahead)
                if !self.variables.has_assignments()
                    && self.partials.deferrals.is_empty()
                    && !self.overlay.has_drafts() =>
            {
                ahead.push(value, self.output.take())
            }
            _ => return false,
        }
        self.should_go_on()
    }

    /// Takes over the results of a part.
    pub fn yield_all(&mut self, part: &Value) -> bool {
        let is_whole = self
            .role
            .ahead_mut()
            .is_some_and(|ahead| ahead.append(part));
        is_whole && self.should_go_on()
    }

    #[inline]
    fn should_go_on(&self) -> bool {
        self.role.ahead().is_some_and(|ahead| {
            let is_awaited = self.role.is_demanded() && ahead.is_lead() && !self.loans.has_lent();
            !is_awaited && ahead.has_room(self.core.heap.held_bytes(), || self.clock())
        })
    }

    pub fn runs_ahead(&self) -> bool {
        self.role.ahead().is_some()
    }

    /// A lead's patience, if it has not been asked before, or has got further since.
    pub fn renew_patience(&mut self) -> Option<u8> {
        self.role.ahead_mut()?.renew_patience()
    }

    /// Writes the output that came with a result, and returns its value.
    pub fn replay(&mut self, result: &Value) -> Fallible<Value> {
        let (value, output) = ahead::unwrap(result);
        if !output.is_empty() {
            let bytes: Vec<u8> = output.iter().map(|byte| *byte as u8).collect();
            self.write_bytes(&bytes)?;
        }
        Ok(value.clone())
    }
}
