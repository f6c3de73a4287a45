//! The language, one expectation a line, in every configuration.
//!
//! In `tests/language/`, a line `FORM ;=> VALUE` says what the form's value prints as, and `FORM
//! ;!! MESSAGE` that it fails. Other lines are definitions. The values in `common/` are those that
//! SBCL gives too, except after `;~>`: `cargo test --test language -- --ignored` confirms that.

mod support;

use std::path::Path;
use std::process::{Command, Stdio};

use support::{programs_in, read, run_everywhere};

/// The program that prints each expectation of a file, and the lines that it should print.
fn expectations(path: &Path, marks: &[&str]) -> (String, Vec<(String, String)>) {
    let (mut program, mut expected) = (String::new(), Vec::new());
    for line in read(path).lines() {
        match [" ;=> ", " ;~> ", " ;!! "]
            .into_iter()
            .find_map(|mark| Some((mark.trim(), line.split_once(mark)?)))
        {
            None => program += line,
            Some((mark, _)) if !marks.contains(&mark) => {}
            Some((mark, (form, value))) => {
                let failing =
                    format!("(handler-case (begin {form} 'no-error) (error (e) (intern e)))");
                program += &format!("(print {})", if mark == ";!!" { &failing } else { form });
                expected.push((form.to_owned(), value.to_owned()));
            }
        }
        program.push('\n');
    }
    (program, expected)
}

fn compare(path: &Path, printed: &str, expected: &[(String, String)]) {
    let wrong = printed
        .lines()
        .zip(expected)
        .filter(|(found, (_, wanted))| found != wanted);
    let wrong: Vec<_> = wrong
        .map(|(found, (form, wanted))| format!("{form}\n  wanted {wanted}\n  found  {found}"))
        .collect();
    assert!(
        wrong.is_empty(),
        "{}:\n{}",
        path.display(),
        wrong.join("\n")
    );
    assert_eq!(
        printed.lines().count(),
        expected.len(),
        "{}",
        path.display()
    );
}

fn check_folder(folder: &str) {
    for path in programs_in(folder) {
        let (program, expected) = expectations(&path, &[";=>", ";~>", ";!!"]);
        let ran = run_everywhere("-", &program);
        assert_eq!(ran.status, Some(0), "{}: {}", path.display(), ran.stderr);
        compare(&path, &ran.stdout, &expected);
        // That file has billions of instructions.
        if !path.ends_with("large.lsp") {
            support::simulate_everywhere("-", &program, &ran);
        }
    }
}

#[test]
fn what_common_lisp_has() {
    check_folder("tests/language/common");
}

#[test]
fn what_is_our_own() {
    check_folder("tests/language/own");
}

#[test]
fn every_built_in_name_is_tested() {
    let files = [
        programs_in("tests/language/common"),
        programs_in("tests/language/own"),
        vec!["tests/io.rs".into()],
    ]
    .concat();
    let text: String = files.iter().map(read).collect();
    let words: Vec<_> = text
        .split(|mark: char| mark.is_whitespace() || "()'\"".contains(mark))
        .collect();
    let is_punctuation =
        |name: &str| name == "quote" || name.contains("quasiquote") || name.starts_with("unquote");
    let names = tlisp_compiler::reference()
        .into_iter()
        .map(|entry| entry.name);
    assert_eq!(
        names
            .filter(|name| !words.contains(name) && !is_punctuation(name))
            .collect::<Vec<_>>(),
        [""; 0]
    );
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
    for path in programs_in("tests/language/common") {
        let (program, expected) = expectations(&path, &[";=>"]);
        let mut sbcl = Command::new("sbcl");
        sbcl.args(["--control-stack-size", "500MB", "--script"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        compare(
            &path,
            &support::feed(&mut sbcl, format!("{SBCL_PRELUDE}{program}")).stdout,
            &expected,
        );
    }
}
