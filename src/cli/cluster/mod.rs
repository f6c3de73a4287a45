//! `tlisp run --cluster`: one rank of an MPI job. Rank 0 alone reads the program and does input and
//! output, and its status is the job's. The protocol is the VM's; MPI only carries its packets.

mod transport;

use std::time::{Duration, Instant};

use mpi::Threading;
use tlisp_vm::{Machine, Settings, Transport};

use self::transport::{LEADER, Mpi};
use super::arguments::RunFlags;
use super::stats::Totals;
use super::{run, status, terminal};
use crate::error::Error;
use crate::program::Program;
use crate::program::Reading;
use crate::sources::Sources;

/// The rank has left MPI when this returns. The other ranks wait for that, so it must not die by a
/// signal any earlier.
pub fn run(flags: &RunFlags, reading: Reading) -> Result<(), Error> {
    let universe = mpi::initialize_with_threading(Threading::Multiple);
    if !matches!(universe, Some((_, Threading::Multiple))) {
        terminal::say("error: --cluster needs an MPI library that has MPI_THREAD_MULTIPLE");
        return Err(Error::Exit(status::FAILURE));
    }
    abort_on_panic();
    let settings = Settings {
        ranks: Mpi.ranks(),
        ..flags.settings()
    };
    if Mpi.rank() == LEADER {
        status::settle(lead(flags, reading, settings))
    } else {
        follow(flags, settings);
        Ok(())
    }
}

/// A rank that unwound would wait for the others to finish, while they wait for it.
fn abort_on_panic() {
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report_panic(panic);
        Mpi.abort("an internal error")
    }));
}

fn lead(flags: &RunFlags, reading: Reading, settings: Settings) -> Result<(), Error> {
    #[cfg(unix)]
    pass_output_through();
    let program = match run::open(flags, reading) {
        Ok((program, _)) => program,
        Err(error) => {
            // An empty broadcast tells the others that there is nothing to run.
            Mpi.broadcast(Vec::new());
            return Err(error);
        }
    };
    Mpi.broadcast(program.to_bytecode());

    let mut machine = Machine::new(settings);
    let began = Instant::now();
    let mut has_loaded = false;
    let ran = run::execute(
        &mut machine,
        &program,
        flags,
        reading,
        |machine, _, host| {
            has_loaded = true;
            machine.lead_cluster(host, &Mpi)
        },
    );
    let ran = status::settle(ran);
    if !has_loaded {
        Mpi.abort("the program could not be loaded");
    }
    let took = began.elapsed();
    if let Some(ranks) = gather_totals(flags, machine) {
        show_stats(&ranks, took);
    }
    ran
}

fn follow(flags: &RunFlags, settings: Settings) {
    let bytecode = Mpi.broadcast(Vec::new());
    if bytecode.is_empty() {
        return;
    }
    let mut machine = Machine::new(settings);
    let loaded = Program::from_bytecode(&bytecode).and_then(|program| {
        machine
            .load(&program.module)
            .map_err(|fault| Sources(&[]).fault(fault))
    });
    if let Err(error) = loaded {
        Mpi.abort(&format!(
            "cannot load the program; do all ranks run the same tlisp?\n{error}"
        ));
    }
    machine.serve_cluster(&Mpi);
    gather_totals(flags, machine);
}

/// Open MPI gives a rank a terminal that translates nothing, and yet takes what is written one line
/// at a time. That costs about a microsecond a line.
#[cfg(unix)]
fn pass_output_through() {
    use rustix::termios::{self, OptionalActions, OutputModes};
    if let Ok(mut modes) = termios::tcgetattr(std::io::stdout())
        && modes.output_modes == OutputModes::OPOST
    {
        modes.output_modes = OutputModes::empty();
        let _ = termios::tcsetattr(std::io::stdout(), OptionalActions::Now, &modes);
    }
}

/// Each rank's totals, if they were asked for. All ranks must call it.
fn gather_totals(flags: &RunFlags, machine: Machine) -> Option<Vec<Totals>> {
    if !flags.stats {
        // The process is about to end, which frees a large heap far sooner.
        std::mem::forget(machine);
        return None;
    }
    let all = Mpi.gather(to_numbers(Totals::at_end(machine)));
    Some(all.into_iter().map(from_numbers).collect())
}

/// The fields of [`Totals`], in a form that MPI can send.
type Numbers = [u64; 10];

fn to_numbers(totals: Totals) -> Numbers {
    [
        totals.workers,
        totals.moved,
        totals.rerun,
        totals.conflicts,
        totals.cancelled,
        totals.words,
        totals.busy,
        totals.wasted,
        totals.peak_heap,
        totals.leaked.cast_unsigned(),
    ]
}

fn from_numbers(numbers: Numbers) -> Totals {
    let [
        workers,
        moved,
        rerun,
        conflicts,
        cancelled,
        words,
        busy,
        wasted,
        peak_heap,
        leaked,
    ] = numbers;
    Totals {
        workers,
        moved,
        rerun,
        conflicts,
        cancelled,
        words,
        busy,
        wasted,
        peak_heap,
        leaked: leaked.cast_signed(),
    }
}

fn show_stats(ranks: &[Totals], took: Duration) {
    let sum = |count: fn(&Totals) -> u64| ranks.iter().map(count).sum();
    let totals = Totals {
        workers: sum(|rank| rank.workers),
        moved: sum(|rank| rank.moved),
        rerun: sum(|rank| rank.rerun),
        conflicts: sum(|rank| rank.conflicts),
        cancelled: sum(|rank| rank.cancelled),
        words: sum(|rank| rank.words),
        busy: sum(|rank| rank.busy),
        wasted: sum(|rank| rank.wasted),
        peak_heap: sum(|rank| rank.peak_heap),
        // A wrong count on one rank must not make up for the opposite on another.
        leaked: ranks.iter().map(|rank| rank.leaked.abs()).sum(),
    };
    let mut busy = Vec::new();
    for (number, rank) in ranks.iter().enumerate() {
        busy.push((format!("rank {number}"), rank.busy));
    }
    totals.show(took, &busy);
    terminal::say(&format!(
        "ranks: {}\nwords sent: {}",
        ranks.len(),
        totals.words
    ));
}
