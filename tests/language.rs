//! The language, one expectation at a time, in every configuration.
//!
//! `language/cases.rs` says how the files in `tests/language/` are written. The values in `common/`
//! are those that SBCL gives too: `cargo test --test language -- --ignored` confirms that.

#[path = "language/cases.rs"]
mod cases;
mod support;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use cases::{Case, Mark, cases};
use support::{Ran, programs_in, read, run_everywhere, simulate_everywhere, tlisp};

/// What Common Lisp has too.
const COMMON: &str = "tests/language/common";

/// What only tlisp has, or does differently.
const OWN: &str = "tests/language/own";

/// A file of tests, as a program that prints one line for each expectation.
struct Script {
    path: PathBuf,
    program: String,
    /// Each form that is printed, and the line that it should give.
    expected: Vec<(String, String)>,
}

impl Script {
    /// Takes the file's definitions, and those of its expectations that have one of the marks.
    fn new(path: &Path, marks: &[Mark]) -> Self {
        let mut program = String::new();
        let mut lines = Vec::new();
        for Case { form, expected } in cases(&read(path)) {
            match expected {
                None => program += &format!("{form}\n"),
                Some((mark, line)) if marks.contains(&mark) => {
                    program += &print_outcome(&form, mark);
                    lines.push((form, line));
                }
                Some(_) => {}
            }
        }
        Self {
            path: path.to_owned(),
            program,
            expected: lines,
        }
    }

    /// Checks what the program printed, and reports every form that gave a wrong line.
    fn check(&self, printed: &str) {
        let path = self.path.display();
        let mut wrong = String::new();
        for (found, (form, wanted)) in printed.lines().zip(&self.expected) {
            if found != wanted {
                wrong += &format!("{form}\n  wanted {wanted}\n  found  {found}\n");
            }
        }
        assert!(wrong.is_empty(), "{path}:\n{wrong}");
        assert_eq!(printed.lines().count(), self.expected.len(), "{path}");
    }
}

/// Code that prints the value of a form, or else its error's message. That is made a symbol, so
/// that it prints without quotes.
fn print_outcome(form: &str, mark: Mark) -> String {
    match mark {
        Mark::Value | Mark::OwnValue => format!("(print {form})\n"),
        Mark::Error => {
            format!("(print (handler-case (begin {form} 'no-error) (error (e) (intern e))))\n")
        }
    }
}

fn check_folder(folder: &str) {
    for path in programs_in(folder) {
        let script = Script::new(&path, &[Mark::Value, Mark::OwnValue, Mark::Error]);
        let check = |ran: &Ran| {
            assert_eq!(ran.status, Some(0), "{}: {}", path.display(), ran.stderr);
            script.check(&ran.stdout);
        };
        // That file runs billions of instructions, which is too many to try in every way.
        if path.ends_with("large.lsp") {
            for flags in [
                "-j 1 --engine interp",
                "-j 3 --schedule eager --engine native",
            ] {
                check(&tlisp(&format!("run - --stats {flags}"), &script.program).without_stats());
            }
            continue;
        }
        let ran = run_everywhere("-", &script.program);
        check(&ran);
        simulate_everywhere("-", &script.program, &ran);
    }
}

#[test]
fn what_common_lisp_has() {
    check_folder(COMMON);
}

#[test]
fn what_is_our_own() {
    check_folder(OWN);
}

#[test]
fn every_built_in_name_is_tested() {
    // Input and output are tested from Rust. Elsewhere only forms count, and not comments.
    let mut text = read("tests/io.rs");
    for path in [COMMON, OWN].into_iter().flat_map(programs_in) {
        for case in cases(&read(path)) {
            text += &format!("\n{}", case.form);
        }
    }
    let words: Vec<_> = text
        .split(|mark: char| mark.is_whitespace() || "()'\"".contains(mark))
        .collect();
    // These are written as punctuation, and not by name.
    let is_punctuation =
        |name: &str| name == "quote" || name.contains("quasiquote") || name.starts_with("unquote");
    let untested: Vec<_> = tlisp_compiler::reference()
        .into_iter()
        .map(|entry| entry.name)
        .filter(|name| !words.contains(name) && !is_punctuation(name))
        .collect();
    assert!(untested.is_empty(), "no test uses {untested:?}");
}

/// Makes SBCL read and print as tlisp does.
const SBCL_PRELUDE: &str = r#"
(setf *read-default-float-format* 'double-float *print-pretty* t *print-right-margin* 10000)
(set-pprint-dispatch 'null (lambda (out x) (declare (ignore x)) (write-string "()" out)))
(set-pprint-dispatch '(eql t) (lambda (out x) (declare (ignore x)) (write-string "T" out)))
(set-pprint-dispatch 'cons (lambda (out x) (pprint-fill out x)))
(shadow 'print)
(defun print (x) (prin1 x) (terpri))
(setf (readtable-case *readtable*) :invert)
"#;

#[test]
#[ignore = "needs sbcl"]
fn sbcl_gives_the_same_values() {
    for path in programs_in(COMMON) {
        let script = Script::new(&path, &[Mark::Value]);
        let mut sbcl = Command::new("sbcl");
        sbcl.args(["--control-stack-size", "500MB", "--script"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        let ran = support::feed(&mut sbcl, format!("{SBCL_PRELUDE}{}", script.program));
        script.check(&ran.stdout);
    }
}
