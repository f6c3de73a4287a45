//! Many runs on real threads, of random programs and the language's cases, each in a configuration
//! drawn at random. `TLISP_RUNS` sets how many, and `TLISP_UNDER` a command such as valgrind to run
//! each under.

use crate::sample::{INPUT, Sample, draws};
use crate::support::{Dice, Ending, Folder, command, feed, programs_in, read, setting, under};

const RUNS: u64 = 200;
/// On average, one run in this many is of a case.
const RUNS_PER_CASE: usize = 5;

#[test]
fn no_run_hangs_differs_or_leaks() {
    let mut dice = Dice(setting("TLISP_SEED", 2));
    let folder = Folder::new();
    let cases = programs_in("tests/cases");
    let draws = draws(0);
    for _ in 0..setting("TLISP_RUNS", RUNS) {
        let (file, sample) = if dice.below(RUNS_PER_CASE) == 0 {
            let case = dice.pick(&cases);
            let sample = Sample {
                source: read(case),
                expected: Ending::of_case(case),
            };
            (case.clone(), sample)
        } else {
            let sample = Sample::next(&mut dice, &draws);
            (folder.write("random.lsp", &sample.source), sample)
        };
        let workers = dice.pick(&[2, 2, 3, 4, 7, 17, 96, 256]);
        let schedule = dice.pick(&["eager", "eager", "lazy"]);
        let engine = dice.pick(&["interp", "auto", "native"]);
        let flags = format!("-j {workers} --schedule {schedule} --engine {engine} --oversubscribe");
        let mut run = command(&format!("run {} --stats {flags}", file.display()));
        if let Ok(watcher) = std::env::var("TLISP_UNDER") {
            run = under(&watcher.split(' ').collect::<Vec<_>>(), &run);
        }
        sample.assert_matches(&feed(&mut run, INPUT), &flags);
    }
}
