//! Random programs give what a plain sequential evaluator gives, on every worker count, schedule and engine.
//!
//! The seed is fixed. `TLISP_SEED` picks another, and `PROPTEST_CASES` sets how many programs are run.

mod generate;
mod reference;
#[path = "../support/mod.rs"]
mod support;

use std::cell::Cell;

use proptest::collection::vec;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use proptest::{prop_assert_eq, prop_assume};
use support::tlisp;

const CASES: u32 = 250;
const INPUT: &str = "3 1 4 1 5 9 2 6";

/// The first numbers that `(random 10)` gives, which is all that the reference needs to know of the generator.
fn draws() -> Vec<i64> {
    tlisp("run - -j 1", "(dotimes (i 5000) (print (random 10)))")
        .stdout
        .lines()
        .map(|line| line.parse().unwrap())
        .collect()
}

#[test]
fn random_programs_have_one_meaning() {
    let from_environment = |name: &str| std::env::var(name).ok().and_then(|text| text.parse::<u32>().ok());
    let rng_seed = RngSeed::Fixed(from_environment("TLISP_SEED").unwrap_or(1).into());
    let cases = from_environment("PROPTEST_CASES").unwrap_or(CASES);
    let config = Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 300,
        max_global_rejects: cases,
        ..Config::default()
    };
    let (folder, draws) = (tempfile::tempdir().unwrap(), draws());
    let file = folder.path().join("random.lsp");
    let [moved, rerun, cancelled, failed] = [0_u64; 4].map(Cell::new);

    let outcome = TestRunner::new(config).run(&vec(any::<u8>(), 1500), |choices| {
        let forms = generate::program(&choices);
        let expected = reference::run(&forms, &draws, INPUT);
        prop_assume!(expected.is_some());
        let (output, has_failed) = expected.unwrap();
        let source: String = forms.iter().map(|form| format!("{form}\n")).collect();
        std::fs::write(&file, &source).unwrap();
        failed.set(failed.get() + u64::from(has_failed));

        let mut first_message = None;
        for flags in support::CONFIGURATIONS {
            let ran = tlisp(&format!("run {} --stats {flags}", file.display()), INPUT);
            prop_assert_eq!(
                (&ran.stdout, ran.status),
                (&output, Some(has_failed.into())),
                "{}\n{}\n{}",
                flags,
                source,
                ran.stderr
            );
            for (total, name) in [(&moved, "tasks moved"), (&rerun, "tasks rerun"), (&cancelled, "tasks cancelled")] {
                total.set(total.get() + ran.stat(name));
            }
            let message = ran.without_stats().stderr;
            prop_assert_eq!(&message, &*first_message.get_or_insert_with(|| message.clone()), "{}\n{}", flags, source);
        }
        Ok(())
    });
    if let Err(proptest::test_runner::TestError::Fail(why, _) | proptest::test_runner::TestError::Abort(why)) = outcome
    {
        panic!("{why}");
    }
    // The programs must reach what they are meant to test.
    let (counts, cases) = ([moved, rerun, cancelled, failed].map(Cell::into_inner), u64::from(cases));
    println!("moved, rerun, cancelled, failed: {counts:?}");
    assert!(counts[0] > cases && counts[1] > 0 && counts[2] > 0 && (1..cases).contains(&counts[3]), "{counts:?}");
}
