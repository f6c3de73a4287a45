//! Random programs give what a plain sequential evaluator gives, on every worker count, schedule
//! and engine.
//!
//! The seed is fixed. `TLISP_SEED` picks another, and `PROPTEST_CASES` sets how many programs are
//! run.

#[cfg(feature = "mpi")]
mod cluster;
mod form;
mod generate;
mod loops;
mod reference;
mod sample;
mod soak;
mod stores;
#[path = "../support/mod.rs"]
mod support;

use std::cell::RefCell;

use proptest::collection::vec;
use proptest::prelude::any;
use proptest::prop_assert_eq;
use proptest::test_runner::{Config, RngSeed, TestCaseError, TestError, TestRunner};
use sample::{CHOICES, INPUT, Sample, draws};
use support::{CONFIGURATIONS, Dice, Folder, Ran, setting, tlisp};

const CASES: u64 = 250;
/// How many values of `--seed` the simulations use. Each gives other delays, and other draws.
const SEEDS: usize = 8;
/// Each attempt at shrinking runs a program in every configuration, so few are allowed.
const MOST_SHRINKS: u32 = 300;

/// What became of the tasks of all runs, to show that the programs reach what they are to test.
#[derive(Debug, Default)]
struct Coverage {
    moved: u64,
    rerun: u64,
    cancelled: u64,
}

impl Coverage {
    fn add(&mut self, ran: &Ran) {
        self.moved += ran.stat("tasks moved");
        self.rerun += ran.stat("tasks rerun");
        self.cancelled += ran.stat("tasks cancelled");
    }

    #[track_caller]
    fn assert_enough_for(&self, cases: u64) {
        println!("{self:?}");
        assert!(
            self.moved > cases && self.rerun > 0 && self.cancelled > 0,
            "{self:?}"
        );
    }
}

#[test]
fn random_programs_have_one_meaning_on_simulated_trees_with_delayed_messages() {
    let mut dice = Dice(setting("TLISP_SEED", 1));
    let cases = setting("PROPTEST_CASES", CASES);
    let folder = Folder::new();
    // The seed 0 would delay no message.
    let all_draws: Vec<_> = (1..=SEEDS).map(draws).collect();
    let mut coverage = Coverage::default();
    for _ in 0..cases {
        let seed = 1 + dice.below(SEEDS);
        let sample = Sample::next(&mut dice, &all_draws[seed - 1]);
        let file = folder.write("random.lsp", &sample.source);
        // The reference words no errors, so a sequential run gives the message and the trace.
        let message = (sample.expected.status != Some(0)).then(|| {
            let line = format!("run {} --no-parallel --seed {seed}", file.display());
            tlisp(&line, INPUT).stderr
        });
        for schedule in ["lazy", "eager", "classic"] {
            let nodes = dice.pick(&[2, 3, 4, 7, 12, 17, 63, 200]);
            let cost = dice.pick(&[0, 1, 4]);
            let beat = dice.pick(&[2, 10, 50, 400]);
            let flags = format!(
                "-j {nodes} --schedule {schedule} --link-cost {cost} --heartbeat {beat} \
                 --seed {seed}"
            );
            let ran = tlisp(&format!("simulate {} {flags}", file.display()), INPUT);
            sample.assert_matches(&ran, &flags);
            coverage.add(&ran);
            if let Some(message) = &message {
                let source = &sample.source;
                assert_eq!(&ran.without_stats().stderr, message, "{flags}\n{source}");
            }
        }
    }
    coverage.assert_enough_for(cases);
}

#[test]
fn random_programs_have_one_meaning() {
    let cases = setting("PROPTEST_CASES", CASES);
    let config = Config {
        cases: cases as u32,
        rng_seed: RngSeed::Fixed(setting("TLISP_SEED", 1)),
        failure_persistence: None,
        max_shrink_iters: MOST_SHRINKS,
        max_global_rejects: cases as u32,
        ..Config::default()
    };
    let draws = draws(0);
    let coverage = RefCell::new(Coverage::default());
    let failing_programs = RefCell::new(0);

    let outcome = TestRunner::new(config).run(&vec(any::<u8>(), CHOICES), |choices| {
        let Some(sample) = Sample::from_choices(&choices, &draws) else {
            return Err(TestCaseError::reject("the reference gave up"));
        };
        if sample.expected.status != Some(0) {
            *failing_programs.borrow_mut() += 1;
        }
        check_each_configuration(&sample, &mut coverage.borrow_mut())
    });
    // The error's own display would list all the choices, where the program says more.
    if let Err(TestError::Fail(why, _) | TestError::Abort(why)) = outcome {
        panic!("{why}");
    }
    coverage.into_inner().assert_enough_for(cases);
    let failing = failing_programs.into_inner();
    assert!(
        (1..cases).contains(&failing),
        "{failing} of {cases} programs end in an error"
    );
}

/// The reference words no errors, so messages are compared between the configurations.
fn check_each_configuration(sample: &Sample, coverage: &mut Coverage) -> Result<(), TestCaseError> {
    let Sample { source, expected } = sample;
    let folder = Folder::new();
    let file = folder.write("random.lsp", source);
    let mut first_message = None;
    for flags in CONFIGURATIONS {
        let ran = tlisp(&format!("run {} --stats {flags}", file.display()), INPUT);
        prop_assert_eq!(
            &ran.ending(),
            expected,
            "{}\n{}\n{}",
            flags,
            source,
            ran.stderr
        );
        coverage.add(&ran);
        let message = ran.without_stats().stderr;
        let first = first_message.get_or_insert_with(|| message.clone());
        prop_assert_eq!(&message, &*first, "{}\n{}", flags, source);
    }
    Ok(())
}
