//! Ctrl-C. It stops the machines that are at work, and a read of standard input that they wait in.
//!
//! At the prompt that ends one entry. Any other command writes what it has, and then dies by the
//! signal, which is how a shell knows to leave its loop. A machine cannot leave a library call,
//! such as a product of huge integers: a run then dies all the same, and the prompt, which has
//! definitions to lose, asks for a second Ctrl-C. A SIGINT that was ignored when the process
//! started stays ignored.

use std::io::{self, BufReader, Read, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Once, PoisonError};
use std::time::Duration;

use tlisp_compiler::Encoding;
use tlisp_vm::{Fault, Interrupter};

use super::terminal;
use crate::input::InputStream;

/// The status by which a shell reports SIGINT, for where a process cannot die by it.
const INTERRUPTED: i32 = 130;
/// The first process of a container, which is immune to its own signals.
#[cfg(unix)]
const INIT_PROCESS: u32 = 1;
/// How long work has after Ctrl-C to flush its output and end.
const GRACE: Duration = Duration::from_millis(500);
const STILL_BUSY: &str = "note: this operation cannot be stopped midway; \
                          wait for it, or press Ctrl-C again to end tlisp";

/// What the main thread is doing.
struct Work {
    /// It changes whenever work begins or ends.
    number: u64,
    machines: Vec<Interrupter>,
    is_interrupted: bool,
}

static WORK: Mutex<Work> = Mutex::new(Work {
    number: 0,
    machines: Vec::new(),
    is_interrupted: false,
});
/// Whether Ctrl-C has come to a command other than the prompt.
static IS_FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

fn work() -> MutexGuard<'static, Work> {
    WORK.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Work {
    /// Returns whether it had been interrupted before.
    fn interrupt(&mut self) -> bool {
        for machine in &self.machines {
            machine.interrupt();
        }
        std::mem::replace(&mut self.is_interrupted, true)
    }

    fn change_to(&mut self, machines: Vec<Interrupter>) {
        // An interrupt that came too late for the old work must not stop the next.
        for machine in &self.machines {
            machine.clear();
        }
        *self = Self {
            number: self.number + 1,
            machines,
            is_interrupted: false,
        };
    }
}

/// Calls `act` if the work of this number has not ended in time. It takes a thread of its own, so
/// that the next Ctrl-C is heard even if `act` blocks.
fn after_grace(number: u64, act: fn()) {
    let watch = move || {
        std::thread::sleep(GRACE);
        let is_stuck = work().number == number;
        if is_stuck {
            act();
        }
    };
    if std::thread::Builder::new().spawn(watch).is_err() {
        watch();
    }
}

/// Has `handler` called on another thread at each Ctrl-C, unless the signal is ignored. Returns
/// whether it will be.
fn listen(handler: fn()) -> bool {
    // Unlike `set_handler`, this leaves any disposition but the default as it is.
    ctrlc::try_set_handler(handler).is_ok()
}

/// From now on Ctrl-C stops an entry, and does nothing between entries.
pub fn listen_at_prompt() {
    listen(|| {
        let mut work = work();
        if work.machines.is_empty() {
            return;
        }
        let is_second = work.interrupt();
        let number = work.number;
        drop(work);
        if is_second {
            after_grace(number, || die());
        } else {
            after_grace(number, || terminal::say(STILL_BUSY));
        }
    });
}

/// From now on Ctrl-C ends the command.
fn listen_for_runs() {
    let is_listening = listen(|| {
        IS_FATAL.store(true, Ordering::SeqCst);
        let mut work = work();
        work.interrupt();
        let number = work.number;
        drop(work);
        after_grace(number, || die());
    });
    if is_listening {
        // Ctrl-C also ends the neighbours in a pipeline, which can end the run before the thread
        // above has woken. So the flag is set in the signal handler too, which goes on to call the
        // one that was there.
        #[cfg(unix)]
        let _ = signal_hook::flag::register(signal_hook::consts::SIGINT, IS_FATAL.clone());
    }
}

/// Evaluates an entry of the prompt, which uses these machines.
pub fn during_entry<T>(machines: Vec<Interrupter>, evaluate: impl FnOnce() -> T) -> T {
    work().change_to(machines);
    let result = evaluate();
    work().change_to(Vec::new());
    result
}

/// Runs a program, on the machine of this interrupter.
pub fn during_run(
    machine: Interrupter,
    run: impl FnOnce() -> Result<(), Fault>,
) -> Result<(), Fault> {
    static LISTENING: Once = Once::new();
    LISTENING.call_once(listen_for_runs);
    during_entry(vec![machine], || {
        check()?;
        run().map_err(prefer_interrupt)
    })
}

/// Fails if Ctrl-C has come for the work in hand.
pub fn check() -> Result<(), Fault> {
    if is_fatal() || work().is_interrupted {
        Err(Fault::Interrupted)
    } else {
        Ok(())
    }
}

/// A fault that follows Ctrl-C, such as a failed read, was caused by it, and is reported as the
/// interrupt.
pub fn prefer_interrupt(fault: Fault) -> Fault {
    check().err().unwrap_or(fault)
}

/// Whether the command has to end with [`die`].
pub fn is_fatal() -> bool {
    IS_FATAL.load(Ordering::SeqCst)
}

/// Ends the process as Ctrl-C does by default.
pub fn die() -> ! {
    #[cfg(unix)]
    if std::process::id() != INIT_PROCESS {
        let _ = signal_hook::low_level::emulate_default_handler(signal_hook::consts::SIGINT);
    }
    std::process::exit(INTERRUPTED)
}

/// Standard output, for what is no longer wanted after Ctrl-C: the rest of a long value.
pub struct Stdout;

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        /// A terminal shows this much in a moment.
        const PIECE_BYTES: usize = 16 << 10;

        fail_if_interrupted()?;
        io::stdout().write(&bytes[..bytes.len().min(PIECE_BYTES)])
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}

/// The error is not of the kind `Interrupted`, after which readers and writers try again.
fn fail_if_interrupted() -> io::Result<()> {
    if work().is_interrupted {
        Err(io::Error::other("interrupted"))
    } else {
        Ok(())
    }
}

pub fn standard_input(encoding: Encoding) -> InputStream {
    let mut input = InputStream::new(BufReader::new(Stdin), encoding);
    input.files.has_process_input = true;
    input
}

/// Standard input, whose reads fail once the machines have been interrupted. No read is left
/// pending after that, so the line editor gets all that is typed next.
pub struct Stdin;

impl Read for Stdin {
    #[cfg(unix)]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};
        use rustix::io::Errno;

        /// How long a wait for input may take to notice Ctrl-C.
        const PERIOD: Timespec = Timespec {
            tv_sec: 0,
            tv_nsec: 50_000_000,
        };

        let stdin = io::stdin();
        loop {
            // Between entries there is nothing to stop, and so no reason to wake.
            let timeout = (!work().machines.is_empty()).then_some(&PERIOD);
            let ready = poll(&mut [PollFd::new(&stdin, PollFlags::IN)], timeout);
            fail_if_interrupted()?;
            if matches!(ready, Ok(0) | Err(Errno::INTR)) {
                continue;
            }
            // This goes past the buffer of `io::stdin`, whose contents `poll` would not see.
            match rustix::io::read(&stdin, &mut *buffer) {
                Err(Errno::INTR | Errno::AGAIN) => {}
                read => return Ok(read?),
            }
        }
    }

    /// Here a read is one of the calls that cannot be left.
    #[cfg(not(unix))]
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        io::stdin().read(buffer)
    }
}
