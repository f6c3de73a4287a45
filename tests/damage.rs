//! A seeded share of what the fuzz targets do, and all that they have found.
//!
//! `tests/findings/` has the inputs that once failed: source in `.lsp`, and the body of a bytecode
//! file in `.body`.

#[path = "language/cases.rs"]
mod cases;
#[path = "../fuzz/checks.rs"]
mod checks;
mod support;

use cases::{Case, cases};
use support::{Dice, programs_in, read, root, setting};
use tlisp_compiler::Dialect;

/// The budget of rounds. Damaged bytecode gets a third of it, and source, which is slower, a sixth.
const ROUNDS: u64 = 6000;
/// A splice removes fewer bytes than this, and inserts fewer.
const SPLICE_LIMIT: usize = 9;
/// More than one damaged input in this many must get as far as running, or little is tested.
const ROUNDS_PER_SURVIVOR: u64 = 20;

/// Small programs that use all of the language between them.
fn sources() -> Vec<String> {
    let whole = [
        "golden/disasm",
        "golden/expand",
        "golden/explain",
        "tests/cases",
    ]
    .into_iter()
    .flat_map(programs_in)
    .map(read);
    let mut all: Vec<String> = whole.collect();
    for path in ["tests/language/common", "tests/language/own"]
        .into_iter()
        .flat_map(programs_in)
    {
        all.extend(one_program_for_each_expectation(&read(path)));
    }
    all
}

/// Each program has the definitions that its form names.
fn one_program_for_each_expectation(text: &str) -> Vec<String> {
    let (expectations, definitions): (Vec<Case>, Vec<Case>) = cases(text)
        .into_iter()
        .partition(|case| case.expected.is_some());
    let program = |case: &Case| {
        let mut program = String::new();
        for definition in &definitions {
            let name = definition.form.split_whitespace().nth(1);
            if name.is_some_and(|name| case.form.contains(name)) {
                program += &format!("{}\n", definition.form);
            }
        }
        program + &format!("(print {})", case.form)
    };
    expectations.iter().map(program).collect()
}

fn bodies() -> Vec<Vec<u8>> {
    sources()
        .iter()
        .filter_map(|source| checks::compile(source.as_bytes()))
        .map(|module| checks::body_of(&module))
        .collect()
}

/// Tasks and shared loops that store, with little of the library around them.
fn bodies_with_stores() -> Vec<Vec<u8>> {
    let body = |source: &str| {
        let module = checks::compile_in(Dialect::Common, source.as_bytes());
        checks::body_of(&module.expect(source))
    };
    read("tests/programs/stores.lisp")
        .split("\n\n")
        .skip(1)
        .map(body)
        .collect()
}

/// One of the originals, with one byte changed or with a piece of another spliced in.
fn damage(dice: &mut Dice, originals: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = dice.pick(originals).clone();
    let other = dice.pick(originals);
    let at = dice.below(bytes.len());
    let from = dice.below(other.len());
    match dice.below(4) {
        0 => bytes[at] = bytes[at].wrapping_add_signed(*dice.pick(&[1, -1])),
        1 => bytes[at] = other[from],
        2 => bytes[at] = dice.byte(),
        _ => {
            let end = bytes.len().min(at + dice.below(SPLICE_LIMIT));
            let piece = other[from..].iter().take(dice.below(SPLICE_LIMIT));
            bytes.splice(at..end, piece.copied());
        }
    }
    bytes
}

fn check_damaged(
    originals: &[Vec<u8>],
    open: fn(&[u8]) -> Option<tlisp_isa::Verified>,
    rounds: u64,
) {
    let mut dice = Dice(setting("TLISP_SEED", 1));
    let mut survivors = 0;
    for _ in 0..rounds {
        let bytes = damage(&mut dice, originals);
        let checked = std::panic::catch_unwind(|| {
            let Some(module) = open(&bytes) else {
                return false;
            };
            checks::run(&module);
            true
        });
        let has_run = checked.unwrap_or_else(|_| panic!("on {}", bytes.escape_ascii()));
        survivors += u64::from(has_run);
    }
    assert!(
        survivors > rounds / ROUNDS_PER_SURVIVOR,
        "only {survivors} got as far as running"
    );
}

#[test]
fn damaged_source_gives_an_error_or_a_sound_program() {
    let sources: Vec<_> = sources().into_iter().map(String::into_bytes).collect();
    check_damaged(&sources, checks::compile, setting("TLISP_RUNS", ROUNDS) / 6);
}

#[test]
fn damaged_bytecode_gives_an_error_or_runs_soundly() {
    check_damaged(&bodies(), checks::decode, setting("TLISP_RUNS", ROUNDS) / 3);
}

#[test]
fn damaged_bytecode_that_stores_runs_soundly() {
    let rounds = setting("TLISP_RUNS", ROUNDS) / 3;
    check_damaged(&bodies_with_stores(), checks::decode, rounds);
}

#[test]
fn what_the_fuzzers_found_stays_fixed() {
    for entry in std::fs::read_dir(root().join("tests/findings")).unwrap() {
        let path = entry.unwrap().path();
        println!("{}", path.display());
        let open = if path.extension().unwrap() == "lsp" {
            checks::compile
        } else {
            checks::decode
        };
        if let Some(module) = open(&std::fs::read(path).unwrap()) {
            checks::run(&module);
        }
    }
}

#[test]
#[ignore = "it writes the first inputs of the fuzz targets"]
fn seed_the_corpus() {
    let sources = sources().into_iter().map(String::into_bytes).collect();
    let bodies = [bodies(), bodies_with_stores()].concat();
    for (target, inputs) in [("compile", &sources), ("decode", &bodies), ("run", &bodies)] {
        let folder = root().join("fuzz/corpus").join(target);
        std::fs::create_dir_all(&folder).unwrap();
        for (number, bytes) in inputs.iter().enumerate() {
            std::fs::write(folder.join(format!("seed-{number}")), bytes).unwrap();
        }
    }
}
