//! Runs one program in every way that must give the same bytes.

use super::process::tlisp;
use super::ran::Ran;

/// The ways of running.
pub const CONFIGURATIONS: &[&str] = &[
    "-j 1 --engine interp",
    "-j 1 --no-parallel",
    "-j 2 --oversubscribe",
    "-j 7 --oversubscribe",
    "-j 2 --schedule eager --engine interp",
    "-j 7 --schedule eager --engine interp",
    "-j 1 --engine native",
    "-j 3 --schedule eager --engine native",
];

/// The ways of simulating.
pub const SIMULATIONS: &[&str] = &[
    "-j 4 --schedule eager --link-cost 0",
    "-j 17 --heartbeat 8 --link-cost 0",
    "-j 5 --schedule classic",
];

pub const ENGINES: &[&str] = &["--engine interp", "--engine auto", "--engine native"];

/// Runs `tlisp run` in every configuration, checks that all agree and none leaks, and returns what
/// they gave.
pub fn run_everywhere(arguments: &str, input: &str) -> Ran {
    let run = |flags| tlisp(&format!("run {flags} --stats {arguments}"), input).without_stats();
    let first = run(CONFIGURATIONS[0]);
    for flags in &CONFIGURATIONS[1..] {
        let other = run(flags);
        assert_eq!(other, first, "`{flags}` differs on `{arguments}`:\n{input}");
    }
    first
}

/// Checks that each way of simulating gives what a run has given.
pub fn simulate_everywhere(arguments: &str, input: &str, ran: &Ran) {
    for flags in SIMULATIONS {
        let simulated = tlisp(&format!("simulate {flags} {arguments}"), input).without_stats();
        assert_eq!(
            &simulated, ran,
            "`{flags}` differs on `{arguments}`:\n{input}"
        );
    }
}
