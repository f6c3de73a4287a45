//! `tlisp run --cluster`, under Open MPI on the loopback interface.

use std::io::{BufRead, BufReader, Read};
use std::process::Command;

use crate::support::{
    BURN, Dice, Ran, command, feed, programs_in, read, setting, signal, tlisp, under,
};
use crate::{INPUT, draws, next_program};

const CASES: u64 = 25;
const MPIRUN: &str = "mpirun --quiet --oversubscribe --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,tcp \
                      --mca btl_tcp_if_include lo --mca odls_base_sigkill_timeout 0";

fn job(ranks: usize, arguments: &str) -> Command {
    let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
    let launcher = format!(
        "{MPIRUN} -n {ranks} {}",
        if is_root { "--allow-run-as-root" } else { "" }
    );
    under(
        &launcher.split_whitespace().collect::<Vec<_>>(),
        &command(&format!("run --cluster {arguments}")),
    )
}

fn run_source(ranks: usize, flags: &str, source: &str) -> Ran {
    let ran = feed(
        &mut job(ranks, &format!("- --stats {flags}")),
        format!("{BURN} {source}"),
    );
    assert_eq!(
        (ran.figure("cells leaked"), ran.stat("ranks")),
        (0.0, ranks as u64),
        "{ran:?}"
    );
    ran
}

#[test]
fn the_cases_give_their_output_and_messages_on_two_and_three_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let compiled = folder.path().join("case.tbc").display().to_string();
    for path in programs_in("tests/cases") {
        let (source, output) = (path.display().to_string(), read(path.with_extension("out")));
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
fn random_programs_have_one_meaning() {
    let (mut dice, folder, draws) = (
        Dice(setting("TLISP_SEED", 3)),
        tempfile::tempdir().unwrap(),
        draws(0),
    );
    let (file, mut words) = (folder.path().join("random.lsp"), 0);
    for _ in 0..setting("PROPTEST_CASES", CASES) {
        let (source, expected) = next_program(&mut dice, &draws);
        std::fs::write(&file, &source).unwrap();
        let flags = format!(
            "-j {} --engine {}",
            dice.pick(&[1, 3]),
            dice.pick(&["interp", "native"])
        );
        let ran = feed(
            &mut job(
                *dice.pick(&[2, 3]),
                &format!("{} --stats --schedule eager {flags}", file.display()),
            ),
            INPUT,
        );
        assert_eq!(
            (ran.stdout.clone(), ran.status),
            expected,
            "{flags}\n{source}\n{}",
            ran.stderr
        );
        assert_eq!(ran.figure("cells leaked"), 0.0, "{flags}\n{source}");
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
    signal(
        "KILL",
        ranks
            .split_whitespace()
            .find(is_rank_2)
            .unwrap()
            .parse()
            .unwrap(),
    );
    assert!(!launcher.wait().unwrap().success());
    assert_eq!(output.lines().count(), 0);
}
