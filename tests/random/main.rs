//! Random programs give what a plain sequential evaluator gives, on every worker count, schedule
//! and engine.
//!
//! The seed is fixed. `TLISP_SEED` picks another, and `PROPTEST_CASES` sets how many programs are
//! run.

#[cfg(feature = "mpi")]
mod cluster;
mod generate;
mod reference;
mod soak;
#[path = "../support/mod.rs"]
mod support;

use std::cell::Cell;

use proptest::collection::vec;
use proptest::prelude::any;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use proptest::{prop_assert_eq, prop_assume};
use support::{Dice, setting, tlisp};

const CASES: u64 = 250;
const CHOICES: usize = 1500;
const INPUT: &str = "3 1 4 1 5 9 2 6";

/// The first numbers that `(random 10)` gives, which is all that the reference needs to know of the
/// generator.
fn draws(seed: usize) -> Vec<i64> {
    tlisp(
        &format!("run - -j 1 --seed {seed}"),
        "(dotimes (i 5000) (print (random 10)))",
    )
    .stdout
    .lines()
    .map(|line| line.parse().unwrap())
    .collect()
}

fn text_of(forms: &[generate::Form]) -> String {
    forms.iter().map(|form| format!("{form}\n")).collect()
}

/// The next program that ends, with its output and status.
fn next_program(dice: &mut Dice, draws: &[i64]) -> (String, (String, Option<i32>)) {
    loop {
        let forms = generate::program(&[(); CHOICES].map(|()| dice.below(256) as u8));
        if let Some((output, has_failed)) = reference::run(&forms, draws, INPUT) {
            return (text_of(&forms), (output, Some(has_failed.into())));
        }
    }
}

#[test]
fn random_programs_have_one_meaning_on_simulated_trees_with_delayed_messages() {
    let (mut dice, folder) = (Dice(setting("TLISP_SEED", 1)), tempfile::tempdir().unwrap());
    let (file, all_draws) = (
        folder.path().join("random.lsp"),
        [1, 2, 3, 4, 5, 6, 7, 8].map(draws),
    );
    let (cases, mut totals) = (setting("PROPTEST_CASES", CASES), [0; 3]);
    for _ in 0..cases {
        let seed = 1 + dice.below(all_draws.len());
        let (source, expected) = next_program(&mut dice, &all_draws[seed - 1]);
        std::fs::write(&file, &source).unwrap();
        for schedule in ["lazy", "eager", "classic"] {
            let (nodes, cost) = (
                dice.pick(&[2, 3, 4, 7, 12, 17, 63, 200]),
                dice.pick(&[0, 1, 4]),
            );
            let beat = dice.pick(&[2, 10, 50, 400]);
            let flags = format!(
                "-j {nodes} --schedule {schedule} --link-cost {cost} --heartbeat {beat} --seed {seed}"
            );
            let ran = tlisp(&format!("simulate {} {flags}", file.display()), INPUT);
            assert_eq!(
                (ran.stdout.clone(), ran.status),
                expected,
                "{flags}\n{source}\n{}",
                ran.stderr
            );
            assert_eq!(ran.figure("cells leaked"), 0.0, "{flags}\n{source}");
            let counts =
                ["tasks moved", "tasks rerun", "tasks cancelled"].map(|name| ran.stat(name));
            totals
                .iter_mut()
                .zip(counts)
                .for_each(|(total, count)| *total += count);
        }
    }
    assert!(
        totals[0] > cases && totals[1] > 0 && totals[2] > 0,
        "{totals:?}"
    );
}

#[test]
fn random_programs_have_one_meaning() {
    let (rng_seed, cases) = (
        RngSeed::Fixed(setting("TLISP_SEED", 1)),
        setting("PROPTEST_CASES", CASES) as u32,
    );
    let config = Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 300,
        max_global_rejects: cases,
        ..Config::default()
    };
    let (folder, draws) = (tempfile::tempdir().unwrap(), draws(0));
    let file = folder.path().join("random.lsp");
    let [moved, rerun, cancelled, failed] = [0_u64; 4].map(Cell::new);

    let outcome = TestRunner::new(config).run(&vec(any::<u8>(), CHOICES), |choices| {
        let forms = generate::program(&choices);
        let expected = reference::run(&forms, &draws, INPUT);
        prop_assume!(expected.is_some());
        let (output, has_failed) = expected.unwrap();
        let source = text_of(&forms);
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
            for (total, name) in [
                (&moved, "tasks moved"),
                (&rerun, "tasks rerun"),
                (&cancelled, "tasks cancelled"),
            ] {
                total.set(total.get() + ran.stat(name));
            }
            let message = ran.without_stats().stderr;
            prop_assert_eq!(
                &message,
                &*first_message.get_or_insert_with(|| message.clone()),
                "{}\n{}",
                flags,
                source
            );
        }
        Ok(())
    });
    if let Err(
        proptest::test_runner::TestError::Fail(why, _)
        | proptest::test_runner::TestError::Abort(why),
    ) = outcome
    {
        panic!("{why}");
    }
    // The programs must reach what they are meant to test.
    let (counts, cases) = (
        [moved, rerun, cancelled, failed].map(Cell::into_inner),
        u64::from(cases),
    );
    println!("moved, rerun, cancelled, failed: {counts:?}");
    assert!(
        counts[0] > cases && counts[1] > 0 && counts[2] > 0 && (1..cases).contains(&counts[3]),
        "{counts:?}"
    );
}
