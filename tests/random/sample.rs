//! A random program that ends, with what the reference evaluator says that it gives.

use crate::support::{Dice, Ending, Ran, tlisp};
use crate::{generate, loops, reference};

/// How many choices a program is made from. One that needs more gets the simplest for the rest.
pub const CHOICES: usize = 1500;
/// What every program has on its standard input.
pub const INPUT: &str = "3 1 4 1 5 9 2 6";

/// The first numbers that `(random 10)` gives, which is all that the reference needs to know of the
/// generator.
pub fn draws(seed: usize) -> Vec<i64> {
    let source = "(dotimes (i 5000) (print (random 10)))";
    let printed = tlisp(&format!("run - -j 1 --seed {seed}"), source).stdout;
    printed.lines().map(|line| line.parse().unwrap()).collect()
}

pub struct Sample {
    pub source: String,
    pub expected: Ending,
}

impl Sample {
    /// Half of the programs are made of loops. There is none if the reference gives up on the program.
    pub fn from_choices(choices: &[u8], draws: &[i64]) -> Option<Self> {
        let forms = match choices.split_first() {
            Some((kind, rest)) if kind % 2 == 1 => loops::program(rest),
            _ => generate::program(choices),
        };
        let expected = reference::run(&forms, draws, INPUT)?;
        let source = forms.iter().map(|form| format!("{form}\n")).collect();
        Some(Self { source, expected })
    }

    pub fn next(dice: &mut Dice, draws: &[i64]) -> Self {
        loop {
            let choices: Vec<u8> = (0..CHOICES).map(|_| dice.byte()).collect();
            if let Some(sample) = Self::from_choices(&choices, draws) {
                return sample;
            }
        }
    }

    /// Checks the output and the status of a run with these flags, and that it leaked nothing.
    #[track_caller]
    pub fn assert_matches(&self, ran: &Ran, flags: &str) {
        let Self { source, expected } = self;
        assert_eq!(&ran.ending(), expected, "{flags}\n{source}\n{}", ran.stderr);
        assert_eq!(ran.figure("cells leaked"), 0.0, "{flags}\n{source}");
    }
}
