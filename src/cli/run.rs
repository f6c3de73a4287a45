//! `tlisp run`, on one machine. The trace, the report and the figures are written however the
//! program ends, and after its error.

use std::io;
use std::time::Instant;

use tlisp_compiler::{Compiler, SourceFile};
use tlisp_isa::Op;
use tlisp_vm::{Fault, Host, Machine, ProgramId};

use super::arguments::RunFlags;
use super::stats::Totals;
use super::study::{Observation, Study};
use super::{files, interrupt, status, terminal};
use crate::console::Console;
use crate::error::Error;
use crate::program::{Program, Reading};
use crate::sources::Sources;

pub fn run(flags: &RunFlags, reading: Reading) -> Result<(), Error> {
    let (program, compiler) = open(flags, reading)?;
    let sizes = flags.machine.workers.as_slice();
    let study = Study::new(
        &flags.study,
        flags.file.as_deref(),
        sizes,
        &program,
        compiler,
    )?;
    let mut settings = study.adapt(flags.settings());
    if flags.machine.no_parallel {
        settings.topology = None;
    }

    let mut machine = Machine::new(settings.clone());
    let began = Instant::now();
    let ran = execute(&mut machine, &program, flags, reading, Machine::run);
    let ran = status::settle(ran);
    let took = began.elapsed();

    let written = if settings.records {
        study.write(&Observation::of(&machine, settings), &[])
    } else {
        Ok(())
    };
    if flags.stats {
        let mut busy = Vec::new();
        for (id, worker) in (1..).zip(machine.stats()) {
            busy.push((format!("worker {}", study.label(id)), worker.busy));
        }
        Totals::at_end(machine).show(took, &busy);
    } else {
        // The process is about to end, which frees a large heap far sooner.
        std::mem::forget(machine);
    }
    ran.and(status::settle(written))
}

/// The program in the file, or the one that `-e` gives.
pub fn open(flags: &RunFlags, reading: Reading) -> Result<(Program, Option<Compiler>), Error> {
    let spawns = flags.machine.spawns();
    if let Some(file) = &flags.file {
        let (program, compiler) = files::open(file, reading, spawns)?;
        if flags.echo && compiler.is_none() && !can_echo(&program) {
            return Err(Error::Bytecode(format!(
                "`{}` has no values for `--echo` to print; Common Lisp needs its source for that",
                file.display()
            )));
        }
        return Ok((program, compiler));
    }
    let forms = flags.eval.as_deref().unwrap_or_default();
    let mut file = SourceFile::from_text("<expression>".as_ref(), forms);
    file.encoding = reading.encoding;
    let (program, compiler) = files::compile(file, reading, spawns)?;
    Ok((program, Some(compiler)))
}

/// Whether bytecode marks the values of its top-level forms, if it has any.
fn can_echo(program: &Program) -> bool {
    let code = || program.module.functions.values().map(|it| &it.code[..]);
    let is_empty = code().eq([&[Op::Nil, Op::Return]]);
    is_empty || code().any(|code| code.contains(&Op::Echo))
}

/// Loads the program, and has `run` run it on standard input and output.
pub fn execute(
    machine: &mut Machine,
    program: &Program,
    flags: &RunFlags,
    reading: Reading,
    run: impl FnOnce(&mut Machine, ProgramId, &mut dyn Host) -> Result<(), Fault>,
) -> Result<(), Error> {
    let mut input = interrupt::standard_input(reading.encoding);
    let mut output = io::stdout();
    let mut console = Console::new(&mut input, &mut output, &flags.machine.program.arguments);
    let ran = interrupt::during_run(machine.interrupter(), || {
        let loaded = machine.load(&program.module)?;
        run(machine, loaded, &mut console)?;
        interrupt::check()?;
        // With `--echo`, the last value has been printed already. Common Lisp prints its own.
        if flags.eval.is_some() && !flags.echo && !reading.is_common() {
            machine.print_result(&mut console)?;
        }
        Ok(())
    });
    if ran.is_ok() && !console.has_written && !flags.echo && !reading.is_common() {
        terminal::say(
            "note: the program printed nothing; --echo prints the value of each top-level form",
        );
    }
    ran.map_err(|fault| Sources(&program.sources).fault(fault))
}
