//! `tlisp run --cluster`: one rank of an MPI job. Rank 0 alone reads the program and does input and
//! output, and its status is the job's. The protocol is the VM's; MPI only carries its packets.

use std::process::ExitCode;
use std::time::Instant;

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{
    Communicator, CommunicatorCollectives, Destination, MatchedReceiveVec, Root, Source,
};
use tlisp_compiler::Encoding;
use tlisp_vm::{Fault, Machine, Settings, Transport};

use super::arguments::Run;
use super::run::{self, Totals};
use super::terminal;
use crate::report::Sources;
use crate::{Error, Program};

/// MPI counts bytes in 31 bits, so a packet goes in pieces. A shorter one is its last.
const PIECE_BYTES: usize = 16 << 20;

struct Mpi;

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Transport for Mpi {
    fn rank(&self) -> u32 {
        world().rank() as u32
    }

    fn ranks(&self) -> u32 {
        world().size() as u32
    }

    fn send(&self, to: u32, packet: &[u8]) {
        let pieces = packet.chunks_exact(PIECE_BYTES);
        pieces
            .clone()
            .chain([pieces.remainder()])
            .for_each(|piece| world().process_at_rank(to as i32).send(piece));
    }

    fn try_receive(&self) -> Option<(u32, Vec<u8>)> {
        // A probe that finds nothing makes progress, and only the next one sees what that brought.
        let probe = || world().any_process().immediate_matched_probe();
        let (mut packet, status) = probe().or_else(probe)?.matched_receive_vec::<u8>();
        let mut last = packet.len();
        while last == PIECE_BYTES {
            let (piece, _) = world()
                .process_at_rank(status.source_rank())
                .receive_vec::<u8>();
            last = piece.len();
            packet.extend(piece);
        }
        Some((status.source_rank() as u32, packet))
    }

    fn abort(&self, message: &str) -> ! {
        terminal::say(&format!("error: rank {}: {message}", self.rank()));
        world().abort(1)
    }
}

pub fn run(arguments: &Run, encoding: Encoding) -> ExitCode {
    let universe = mpi::initialize_with_threading(Threading::Multiple);
    if !matches!(universe, Some((_, Threading::Multiple))) {
        terminal::say("error: --cluster needs an MPI library that has MPI_THREAD_MULTIPLE");
        return ExitCode::FAILURE;
    }
    // A rank that unwound would wait for the others to finish, and they for it.
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report_panic(panic);
        Mpi.abort("an internal error")
    }));
    let settings = Settings {
        echo: arguments.echo,
        ranks: Mpi.ranks(),
        ..arguments.machine.settings()
    };
    let done = if Mpi.rank() == 0 {
        lead(arguments, encoding, settings)
    } else {
        follow(arguments, settings)
    };
    let done = terminal::settle(done);
    // The other ranks wait for this one to leave MPI, which it would not do if it died by a signal
    // first.
    drop(universe);
    terminal::conclude(done)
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
        _ = termios::tcsetattr(std::io::stdout(), OptionalActions::Now, &modes);
    }
}

/// Gives rank 0's bytes to every rank.
fn broadcast(mut bytes: Vec<u8>) -> Vec<u8> {
    let (world, mut length) = (world(), bytes.len() as u64);
    world.process_at_rank(0).broadcast_into(&mut length);
    bytes.resize(length as usize, 0);
    bytes
        .chunks_mut(PIECE_BYTES)
        .for_each(|piece| world.process_at_rank(0).broadcast_into(piece));
    bytes
}

fn lead(arguments: &Run, encoding: Encoding, settings: Settings) -> Result<(), Error> {
    #[cfg(unix)]
    pass_output_through();
    let opened = run::open(arguments, encoding);
    // No bytes tell the others that there is nothing to run.
    broadcast(
        opened
            .as_ref()
            .map(|(program, _)| program.to_bytecode())
            .unwrap_or_default(),
    );
    let ((program, _), mut machine, began) = (opened?, Machine::new(settings), Instant::now());
    let mut has_loaded = false;
    let done = terminal::settle(run::execute(
        &mut machine,
        &program,
        arguments,
        encoding,
        |machine, _, host| {
            has_loaded = true;
            machine.lead_cluster(host, &Mpi)
        },
    ));
    if !has_loaded {
        Mpi.abort("the program could not be loaded");
    }
    let took = began.elapsed();
    if let Some(ranks) = gather_totals(arguments, machine) {
        let sum = |count: fn(&Totals) -> u64| ranks.iter().map(count).sum();
        let totals = Totals {
            workers: sum(|rank| rank.workers),
            moved: sum(|rank| rank.moved),
            rerun: sum(|rank| rank.rerun),
            cancelled: sum(|rank| rank.cancelled),
            words: sum(|rank| rank.words),
            busy: sum(|rank| rank.busy),
            peak_heap: sum(|rank| rank.peak_heap),
            leaked: ranks.iter().map(|rank| rank.leaked.abs()).sum(),
        };
        let busy: Vec<_> = ranks
            .iter()
            .enumerate()
            .map(|(rank, totals)| (format!("rank {rank}"), totals.busy))
            .collect();
        run::show_stats(&totals, took, &busy);
        terminal::say(&format!(
            "ranks: {}\nwords sent: {}",
            ranks.len(),
            totals.words
        ));
    }
    done
}

fn follow(arguments: &Run, settings: Settings) -> Result<(), Error> {
    let bytes = broadcast(Vec::new());
    if bytes.is_empty() {
        return Ok(());
    }
    let mut machine = Machine::new(settings);
    let load = |program: Program| {
        machine
            .load(&program.module)
            .map_err(|fault: Fault| Sources(&[]).fault(fault))
    };
    if let Err(error) = Program::from_bytecode(&bytes).and_then(load) {
        Mpi.abort(&format!(
            "cannot load the program; do all ranks run the same tlisp?\n{error}"
        ));
    }
    machine.serve_cluster(&Mpi);
    gather_totals(arguments, machine);
    Ok(())
}

/// Each rank's totals, if they were asked for.
fn gather_totals(arguments: &Run, machine: Machine) -> Option<Vec<Totals>> {
    if !arguments.stats {
        std::mem::forget(machine);
        return None;
    }
    let Totals {
        workers,
        moved,
        rerun,
        cancelled,
        words,
        busy,
        peak_heap,
        leaked,
    } = Totals::at_end(machine);
    let own = [
        workers,
        moved,
        rerun,
        cancelled,
        words,
        busy,
        peak_heap,
        leaked as u64,
    ];
    let mut all = vec![own; Mpi.ranks() as usize];
    world().all_gather_into(&own[..], all.as_flattened_mut());
    let totals = |[
        workers,
        moved,
        rerun,
        cancelled,
        words,
        busy,
        peak_heap,
        leaked,
    ]: [u64; 8]| Totals {
        workers,
        moved,
        rerun,
        cancelled,
        words,
        busy,
        peak_heap,
        leaked: leaked as i64,
    };
    Some(all.into_iter().map(totals).collect())
}
