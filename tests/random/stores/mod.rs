//! Random Common Lisp programs with stores and aliases give on threads and on simulated trees what
//! they give without tasks, and leak nothing.

mod grammar;

use std::path::Path;

use crate::Coverage;
use crate::support::{Dice, Folder, Ran, feed, piped, setting, tlisp};

const CASES: u64 = 40;
const SBCL_CASES: u64 = 100;

/// Passes each program to `check`, with what it gives when it has no tasks.
fn for_programs(cases: u64, mut check: impl FnMut(&mut Dice, &Path, &Ran)) {
    let first = setting("TLISP_SEED", 1);
    for seed in first..first + cases {
        let mut dice = Dice(seed);
        let source = grammar::program(&mut dice);
        // The output of a test is shown only if it fails.
        println!(";;; TLISP_SEED={seed}\n{source}");
        let folder = Folder::new();
        let file = folder.write("stores.lisp", source);
        let plain = run("run --stats --no-parallel --engine interp", &file).without_stats();
        assert_eq!(plain.status, Some(0), "seed {seed}: {}", plain.stderr);
        check(&mut dice, &file, &plain);
    }
}

fn run(command: &str, file: &Path) -> Ran {
    tlisp(
        &format!("{command} --dialect common {}", file.display()),
        "",
    )
}

#[test]
fn random_programs_with_stores_have_one_meaning() {
    let cases = setting("PROPTEST_CASES", CASES);
    let mut coverage = Coverage::default();
    for_programs(cases, |dice, file, plain| {
        let workers = dice.pick(&[2, 3, 7]);
        let engine = dice.pick(&["interp", "native"]);
        let nodes = dice.pick(&[2, 4, 17]);
        let schedule = dice.pick(&["eager", "lazy --heartbeat 10"]);
        for command in [
            format!("run --stats -j {workers} --schedule eager --engine {engine}"),
            format!("simulate -j {nodes} --schedule {schedule} --link-cost 0"),
        ] {
            let ran = run(&command, file);
            coverage.add(&ran);
            assert_eq!(&ran.without_stats(), plain, "`{command}` differs");
        }
    });
    coverage.assert_enough_for(cases);
}

#[test]
#[ignore = "needs sbcl"]
fn sbcl_gives_the_same_for_programs_with_stores() {
    for_programs(setting("PROPTEST_CASES", SBCL_CASES), |_, file, plain| {
        let sbcl = feed(piped("sbcl", ["--script"]).arg(file), "");
        assert_eq!(sbcl.ending(), plain.ending());
    });
}
