//! Random Common Lisp programs with stores and aliases give on threads and on simulated trees what
//! they give without tasks, and leak nothing. `TLISP_CONFIGURATIONS` sets how many runs each has,
//! and `TLISP_UNDER` a command such as valgrind to make them under.

mod grammar;

use std::path::Path;

use crate::Coverage;
use crate::support::{Dice, Folder, Ran, command, feed, piped, setting, tlisp, under};

const CASES: u64 = 40;
/// How many times each is run. One run in so many is simulated.
const CONFIGURATIONS: u64 = 4;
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

/// A command that runs a module on threads, or else on a simulated tree.
fn configuration(dice: &mut Dice, is_simulated: bool) -> String {
    let workers = dice.pick(&[2, 2, 2, 3, 7, 7, 64]);
    if is_simulated {
        let schedule = dice.pick(&["eager", "lazy --heartbeat 10"]);
        return format!("simulate -j {workers} --schedule {schedule} --link-cost 0");
    }
    let schedule = dice.pick(&["eager", "eager", "lazy"]);
    let engine = dice.pick(&["interp", "auto", "native"]);
    format!("run --stats -j {workers} --schedule {schedule} --engine {engine} --oversubscribe")
}

#[test]
fn random_programs_with_stores_have_one_meaning() {
    let cases = setting("PROPTEST_CASES", CASES);
    let mut coverage = Coverage::default();
    let mut conflicts = 0;
    for_programs(cases, |dice, file, plain| {
        let module = file.with_extension("tbc");
        let compiled = run(&format!("compile -o {}", module.display()), file);
        assert_eq!(compiled.status, Some(0), "{}", compiled.stderr);
        for number in 0..setting("TLISP_CONFIGURATIONS", CONFIGURATIONS) {
            let flags = match number {
                0 => "run --stats -j 1".to_owned(),
                _ => configuration(dice, number % CONFIGURATIONS == 1),
            };
            let mut run = command(&format!("{flags} {}", module.display()));
            if let Ok(watcher) = std::env::var("TLISP_UNDER") {
                run = under(&watcher.split(' ').collect::<Vec<_>>(), &run);
            }
            let ran = feed(&mut run, "");
            coverage.add(&ran);
            conflicts += ran.stat("conflicts");
            assert_eq!(&ran.without_stats(), plain, "`{flags}` differs");
        }
    });
    coverage.assert_enough_for(cases);
    assert!(conflicts > 0);
}

#[test]
#[ignore = "needs sbcl"]
fn sbcl_gives_the_same_for_programs_with_stores() {
    for_programs(setting("PROPTEST_CASES", SBCL_CASES), |_, file, plain| {
        let sbcl = feed(piped("sbcl", ["--script"]).arg(file), "");
        assert_eq!(sbcl.ending(), plain.ending());
    });
}
