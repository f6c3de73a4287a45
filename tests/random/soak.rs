//! Many runs on real threads, of random programs and the language's cases, each in a configuration
//! drawn at random. `TLISP_RUNS` sets how many, and `TLISP_UNDER` a command such as valgrind to run
//! each under.

use crate::support::{Dice, command, feed, programs_in, read, setting, under};
use crate::{INPUT, draws, next_program};

const RUNS: u64 = 200;

#[test]
fn no_run_hangs_differs_or_leaks() {
    let (mut dice, folder) = (Dice(setting("TLISP_SEED", 2)), tempfile::tempdir().unwrap());
    let (cases, draws) = (programs_in("tests/cases"), draws(0));
    for _ in 0..setting("TLISP_RUNS", RUNS) {
        let (file, expected) = if dice.below(5) == 0 {
            let case = dice.pick(&cases).clone();
            let expected = (
                read(case.with_extension("out")),
                Some(read(&case).starts_with("; status: 1").into()),
            );
            (case, expected)
        } else {
            let (file, (source, expected)) = (
                folder.path().join("random.lsp"),
                next_program(&mut dice, &draws),
            );
            std::fs::write(&file, source).unwrap();
            (file, expected)
        };
        let (workers, schedule) = (
            dice.pick(&[2, 2, 3, 4, 7, 17, 96, 256]),
            dice.pick(&["eager", "eager", "lazy"]),
        );
        let flags = format!(
            "-j {workers} --schedule {schedule} --engine {}",
            dice.pick(&["interp", "auto", "native"])
        );
        let mut run = command(&format!("run {} --stats {flags}", file.display()));
        if let Ok(watcher) = std::env::var("TLISP_UNDER") {
            run = under(&watcher.split(' ').collect::<Vec<_>>(), &run);
        }
        let ran = feed(&mut run, INPUT);
        assert_eq!(
            (ran.stdout.clone(), ran.status),
            expected,
            "{flags}\n{}\n{}",
            read(&file),
            ran.stderr
        );
        assert_eq!(ran.figure("cells leaked"), 0.0, "{flags}\n{}", read(&file));
    }
}
