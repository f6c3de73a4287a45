//! The prompt, fed through a pipe.

mod support;

use std::io::{BufRead, BufReader, Write};

use support::{command, tlisp};

fn session(input: &str) -> support::Ran {
    let ran = tlisp("repl -j 3 --schedule eager", input);
    assert_eq!(
        ran.stdout,
        tlisp("", input).stdout,
        "plain `tlisp` is the same"
    );
    ran
}

#[test]
fn it_prints_each_value_and_nothing_else() {
    let ran = session(
        "(+ 1\n 2) (defun f (x)\n; a comment )\n (* x 2))\n(f 4)\n\"two\nlines\" (princ 'a)\nquit\n(print 'unreached)",
    );
    assert_eq!(
        (ran.stdout.as_str(), ran.stderr.as_str(), ran.status),
        ("3\nf\n8\n\"two\nlines\"\na\na\n", "", Some(0))
    );
}

#[test]
fn an_error_ends_only_its_form() {
    let ran = session("(setq x 1)\n(car x) (+ x 1)\n(defun f () (if))\n(f)\n)\nx\n(list 1");
    assert_eq!((ran.stdout.as_str(), ran.status), ("1\n2\n1\n", Some(0)));
    for message in [
        "<repl>:2:1",
        "malformed `if`",
        "undefined function `f`",
        "a stray `)`",
        "never closed",
    ] {
        assert!(ran.stderr.contains(message), "{message}: {}", ran.stderr);
    }
}

#[test]
fn a_redefinition_reaches_callers_and_closures() {
    let ran = session(
        "(defun price () (rate)) (setq early (lambda () (rate))) (defun rate () 1) (setq named #'price)
         (list (price) (funcall early) (funcall named)) (defun rate () 2) (list (price) (funcall early) (funcall named))",
    );
    assert!(ran.stdout.ends_with("(1 1 1)\nrate\n(2 2 2)\n"), "{ran:?}");
}

#[test]
fn a_redefinition_renews_the_analysis_of_callers() {
    let callers =
        "(defun walk (n) (if (= n 0) 0 (walk (- n 1)))) (defun both () (+ (walk 1) (walk 2)))\n";
    let redefined = "(defun walk (n) (if (= n 0) (setq g (+ g 1)) (walk (- n 1))))\n";
    assert!(
        session(&format!("{callers}:disasm both"))
            .stdout
            .contains("SPAWN")
    );
    let listing = session(&format!("{callers}{redefined}:disasm both")).stdout;
    assert!(
        listing.contains("CALL walk") && !listing.contains("SPAWN"),
        "{listing}"
    );
}

#[test]
fn macros_continuations_and_input_last_from_form_to_form() {
    let ran = session(
        "(defmacro twice (x) `(* 2 ,x))\n(twice (call/cc (lambda (k) (setq again k) 1)))\n(again 21)\n(read)\ndatum\n(exit 4)\n1",
    );
    assert_eq!(
        (ran.stdout.as_str(), ran.status),
        ("twice\n2\n42\ndatum\n", Some(4))
    );
}

#[test]
fn load_defines_what_the_file_defines() {
    assert!(
        session("(load \"tests/cases/redefinition.lsp\")\n(price 1 1)")
            .stdout
            .ends_with("mine\n4\n")
    );
}

#[test]
fn commands() {
    let ran = session(
        "(defun f (x) \"Doubles.\" (* x 2))\n(setq f 7)\n:time (f 2)\n:describe f\n:describe car\n:describe nope\n:help\n:quit\n9",
    );
    let described = "4\n(defun f (x) \"Doubles.\" (* x 2))\nf is a global variable, now 7\n(car list)\n  The first part";
    assert!(
        ran.stdout.contains(described) && ran.stdout.ends_with("Ctrl-D\n"),
        "{ran:?}"
    );
    assert!(
        ran.stderr.starts_with("time: ") && ran.stderr.contains("`nope` is not defined"),
        "{ran:?}"
    );
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_the_evaluation_and_keeps_the_definitions() {
    let mut child = command("repl -j 3").spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    writeln!(
        input,
        "(defun fib (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))\n(begin (print (fib 25)) (fib 99))"
    )
    .unwrap();
    assert_eq!(lines.nth(1).unwrap().unwrap(), "75025");
    support::interrupt(&child);
    writeln!(input, "(fib 10)").unwrap();
    assert_eq!(lines.next().unwrap().unwrap(), "55");
    drop(input);
    assert_eq!(child.wait_with_output().unwrap().stderr, b"interrupted\n");
}
