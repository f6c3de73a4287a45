//! `tlisp run --cluster`, under Open MPI on the loopback interface.

use std::io::{BufRead, BufReader, Read};
use std::process::Command;

use crate::sample::{INPUT, Sample, draws};
use crate::support::{
    BURN, Dice, Folder, Ran, command, feed, is_root, mpirun, programs_in, read, setting, signal,
    tlisp, under,
};

const CASES: u64 = 25;

fn job(ranks: usize, arguments: &str) -> Command {
    let ranks = ranks.to_string();
    let mut launcher = mpirun::launcher(&ranks);
    // After a rank has failed, mpirun is to add no message of its own, and end the others at once.
    launcher.extend(["--quiet", "--mca", "odls_base_sigkill_timeout", "0"]);
    if is_root() {
        launcher.push("--allow-run-as-root");
    }
    under(&launcher, &command(&format!("run --cluster {arguments}")))
}

fn run_source(ranks: usize, flags: &str, source: &str) -> Ran {
    let mut job = job(ranks, &format!("- --stats {flags}"));
    let ran = feed(&mut job, format!("{BURN} {source}"));
    assert_eq!(ran.figure("cells leaked"), 0.0, "{ran:?}");
    assert_eq!(ran.stat("ranks"), ranks as u64, "{ran:?}");
    ran
}

#[test]
fn the_cases_give_their_output_and_messages_on_two_and_three_ranks() {
    let folder = Folder::new();
    let compiled = folder.join("case.tbc").display().to_string();
    for path in programs_in("tests/cases") {
        let source = path.display().to_string();
        let output = read(path.with_extension("out"));
        tlisp(&format!("compile {source} -o {compiled}"), "");
        for (ranks, file, flags) in [
            (2, &source, "-j 1 --schedule eager"),
            (3, &compiled, "-j 2"),
        ] {
            let ran = feed(&mut job(ranks, &format!("{file} --stats {flags}")), "").without_stats();
            assert_eq!(
                ran,
                tlisp(&format!("run {file} -j 1"), ""),
                "{source} on {ranks} ranks"
            );
            assert_eq!(ran.stdout, output);
        }
    }
}

#[test]
fn common_lisp_that_stores_gives_its_output_on_two_ranks() {
    for name in [
        "earlier-call-stores",
        "later-call-stores",
        "handler-above-task",
        "identity",
        "shared-stores",
        "structures",
    ] {
        let script = format!("tests/common/{name}");
        let flags = "--dialect common --stats -j 1 --schedule eager";
        let ran = feed(&mut job(2, &format!("{script}.lisp {flags}")), "").without_stats();
        assert_eq!(ran.stdout, read(format!("{script}.out")), "{script}");
        assert_eq!(ran.status, Some(0), "{script}");
    }
}

#[test]
fn random_programs_have_one_meaning() {
    let mut dice = Dice(setting("TLISP_SEED", 3));
    let folder = Folder::new();
    let draws = draws(0);
    let mut words = 0;
    for _ in 0..setting("PROPTEST_CASES", CASES) {
        let sample = Sample::next(&mut dice, &draws);
        let file = folder.write("random.lsp", &sample.source);
        let workers = dice.pick(&[1, 3]);
        let engine = dice.pick(&["interp", "native"]);
        let ranks = *dice.pick(&[2, 3]);
        let flags = format!("--stats --schedule eager -j {workers} --engine {engine}");
        let ran = feed(
            &mut job(ranks, &format!("{} {flags}", file.display())),
            INPUT,
        );
        sample.assert_matches(&ran, &flags);
        words += ran.stat("words sent");
    }
    assert!(words > 1000, "{words}");
}

#[test]
fn every_rank_of_a_deeper_tree_gets_work() {
    let ran = run_source(5, "-j 1 --engine interp", "(print (burn 35))");
    assert_eq!(ran.stdout, "9227465\n");
    assert!(!ran.stderr.contains("busy: 0.000000"), "{ran:?}");
}

#[test]
fn a_packet_may_be_larger_than_one_message_of_mpi() {
    let source = "(defun last-of (v n) (burn n) (vref v 2499999))
                  (let ((v (make-vector 2500000 0.1))) (print (list (burn 22) (last-of v 2))))";
    let ran = run_source(2, "-j 1 --schedule eager", source);
    assert!(
        ran.stdout == "(17711 0.1)\n" && ran.stat("words sent") > 2_500_000,
        "{ran:?}"
    );
}

#[test]
fn a_program_that_does_not_compile_or_that_exits_gives_its_status_once() {
    let ran = feed(&mut job(3, "-"), "(print 1");
    ran.assert_fails(1, "never closed");
    assert_eq!(ran.stderr.matches("error").count(), 1, "{ran:?}");
    assert_eq!(
        run_source(2, "", "(print (burn 20)) (exit 7)").status,
        Some(7)
    );
}

#[cfg(target_os = "linux")]
#[test]
fn the_job_ends_when_a_rank_dies() {
    let mut launcher = job(3, "tests/programs/endless.lsp -j 1").spawn().unwrap();
    let mut output = BufReader::new(launcher.stdout.take().unwrap());
    assert_eq!(output.by_ref().lines().next().unwrap().unwrap(), "started");
    let threads = std::fs::read_dir(format!("/proc/{}/task", launcher.id())).unwrap();
    let ranks: String = threads
        .map(|thread| read(thread.unwrap().path().join("children")))
        .collect();
    let is_rank_2 =
        |id: &&str| read(format!("/proc/{id}/environ")).contains("OMPI_COMM_WORLD_RANK=2\0");
    let rank_2 = ranks.split_whitespace().find(is_rank_2).unwrap();
    signal("KILL", rank_2.parse().unwrap());
    assert!(!launcher.wait().unwrap().success());
    assert_eq!(output.lines().count(), 0);
}
