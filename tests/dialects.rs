//! Choosing Common Lisp, and how its programs fail.

mod support;

use support::{BURN, Folder, Ran, command, feed, run_everywhere, tlisp};

/// Prints `1/2` in Common Lisp, and `0` in the classic dialect.
const HALF: &str = "(defun half (n) (/ n 2)) (princ (half 1))";
const HINT: &str = "for Common Lisp, use `tlisp --script FILE`";

fn script(source: &str) -> Ran {
    tlisp("--max-heap 16M --max-stack 8M --script", source)
}

#[test]
fn every_word_after_a_script_is_its_own() {
    let folder = Folder::new();
    folder.write("s.lisp", "(prin1 (cdr sb-ext:*posix-argv*))");
    let ran = folder.tlisp("-j 2 --script s.lisp -j 1 -- --help", "");
    assert_eq!(ran.stdout, r#"("-j" "1" "--" "--help")"#);
    assert_eq!((ran.stderr.as_str(), ran.status), ("", Some(0)));
}

#[cfg(unix)]
#[test]
fn a_script_may_name_its_interpreter() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_tlisp"), folder.join("tlisp")).unwrap();
    let source = "#!./tlisp --script\n(prin1 (uiop:command-line-arguments))";
    folder.write("text", source);
    // A file that this process has written could still be open in another test's child, and so not run.
    let line = "cp text s && chmod +x s && ./s -v a";
    let mut shell = support::piped("sh", ["-c", line]);
    let ran = feed(shell.current_dir(folder.path()), "");
    assert_eq!(ran.stdout, r#"("-v" "a")"#, "{ran:?}");
}

#[test]
fn the_flag_comes_before_the_environment() {
    let run = |dialect, flags| feed(command(flags).env("TLISP_DIALECT", dialect), HALF);
    assert_eq!(tlisp("run -", HALF).stdout, "0");
    assert_eq!(run("common", "run -").stdout, "1/2");
    assert_eq!(run("common", "run - --dialect classic").stdout, "0");
    assert_eq!(run("classic", "--script -").stdout, "1/2");
    run("scheme", "run -").assert_fails(2, "must be `classic` or `common`");
}

#[test]
fn every_command_takes_the_dialect() {
    let source = format!(
        "{BURN} (defstruct point x) (defmacro at (x) `(make-point :x ,x)) (print (at (burn 5)))"
    );
    for (name, wanted) in [
        ("check", ""),
        ("disasm", "SPAWN"),
        ("expand", "(print (make-point :x (burn 5)))"),
        ("explain", "burn: spawned"),
        ("simulate -j 3", "#S(POINT :X 5)"),
    ] {
        let ran = tlisp(&format!("{name} --dialect common -"), &source);
        assert_eq!(ran.status, Some(0), "{name}: {ran:?}");
        assert!(ran.stdout.contains(wanted), "{name}: {ran:?}");
    }
}

#[test]
fn the_classic_dialect_says_once_how_to_switch() {
    let folder = Folder::new();
    let hints = |line: &str| folder.tlisp(line, "").stderr.matches(HINT).count();
    for name in ["a.lisp", "a.CL", "a.lsp"] {
        folder.write(name, HALF);
    }
    assert_eq!(folder.tlisp("a.lisp", "").stdout, "0");
    assert_eq!(hints("a.lisp"), 1);
    assert_eq!(hints("check a.CL"), 1);
    assert_eq!(hints("a.lsp"), 0);
    assert_eq!(hints("--dialect classic a.lisp"), 0);
    for source in [
        "(defstruct a b) (defclass c () ())",
        "(print 1/2)",
        "(print #+sbcl 1)",
        "(setq x (list 1)) (setf (car x) 2)",
    ] {
        folder.write("b.lsp", source);
        assert_eq!(hints("b.lsp"), 1, "{source}");
    }
}

#[test]
fn all_values_are_shown() {
    let mut line = command("--dialect common -e");
    assert_eq!(feed(line.arg("1 (floor 7 2)"), "").stdout, "3\n1\n");
    let ran = tlisp("run - --dialect common --echo", "'a (values) (floor 7 2)");
    assert_eq!(ran.stdout, "A\n3\n1\n");
}

#[test]
fn bytecode_without_values_refuses_to_echo() {
    let folder = Folder::new();
    folder.tlisp("compile - --dialect common -o a.tbc", HALF);
    assert_eq!(folder.tlisp("a.tbc", "").stdout, "1/2");
    let ran = folder.tlisp("run a.tbc --echo", "");
    ran.assert_fails(1, "has no values for `--echo`");
    for (source, echoed) in [("", ""), ("(+ 1 2)", "3\n")] {
        folder.tlisp("compile - -o b.tbc", source);
        let ran = folder.tlisp("run b.tbc --echo", "");
        assert_eq!((ran.stdout.as_str(), ran.status), (echoed, Some(0)));
    }
}

#[test]
fn the_prompt_keeps_data_and_definitions() {
    let entries = "(defvar *a* (list 1 2))\n(defun rate ()\n 1)\n(defun price () (rate))\n(car 1)\n\
                   (setf (car *a*) (price))\n(defun rate () 42)\n(list *a* (price))\n:disasm rate\n";
    let ran = tlisp("repl --dialect common -j 3 --schedule eager", entries);
    let (values, listing) = ran.stdout.split_once("function rate").unwrap();
    assert_eq!(values, "*A*\nRATE\nPRICE\n1\nRATE\n((1 2) 42)\n");
    assert!(listing.contains("INT 42"), "{listing}");
    assert!(ran.stderr.contains("<repl>:5:1"), "{ran:?}");
}

#[test]
fn an_error_keeps_its_line_and_trace() {
    let source =
        "(defun f (v)\n  (aref v 5))\n(defun g (v) (1+ (f v)))\n(princ 'before)\n(g (vector 1))";
    let ran = run_everywhere("--dialect common -", source);
    assert_eq!(ran.stdout, "BEFORE");
    ran.assert_fails(1, "in f, at <stdin>:2:3");
    ran.assert_fails(1, "in g, at <stdin>:3:18");
}

#[test]
fn limits_have_short_messages() {
    for (source, message) in [
        ("(defun f (n) (1+ (f n))) (f 1)", "the stack is limited"),
        ("(let (a) (loop (push 1 a)))", "the heap is limited"),
        ("(make-array 100000000)", "the heap is limited"),
    ] {
        let ran = script(source);
        ran.assert_fails(1, message);
        assert!(ran.stderr.lines().count() < 12, "{ran:?}");
    }
}

#[test]
fn cycles_do_not_fill_the_heap() {
    let source =
        "(dotimes (i 20000) (let ((ring (make-list 100))) (nconc ring ring))) (princ 'done)";
    assert_eq!(tlisp("--max-heap 32M --script", source).stdout, "DONE");
}

#[test]
fn what_is_missing_is_refused_by_name() {
    script("(sb-thread:make-thread (lambda ()))").assert_fails(1, "needs no threads");
    script("(ed)").assert_fails(1, "does not have Common Lisp's `ed`");
    let features = script("(princ (list #+tlisp 1 #+sbcl 2))");
    assert_eq!(features.stdout, "(1)");
}

#[test]
fn a_form_for_sbcl_alone_is_not_left_out_in_silence() {
    for (source, warnings) in [
        ("(princ (or #+sbcl 1 #+(or sbcl ecl) 2 3))", 1),
        ("(princ #+sbcl 1 #-sbcl 3)", 0),
        ("(princ (or #+sbcl 1 #+tlisp 3))", 0),
        ("(princ (or #+clisp 1 3))", 0),
    ] {
        let ran = script(source);
        assert_eq!(ran.stdout, "3");
        assert_eq!(
            ran.stderr.matches("is left out").count(),
            warnings,
            "{source}"
        );
    }
}

#[test]
fn later_forms_see_the_macros_of_a_file_that_a_function_loads() {
    let folder = Folder::new();
    folder.write(
        "rules.lisp",
        "(defmacro rule (head body) `(list ',head ',body))",
    );
    let source = r#"(defun need (name) (load (concatenate 'string name ".lisp")))
                    (need "rules")
                    (defun first-rule () (rule (likes kim) ((1 2) 3)))
                    (defun show () (princ (both)))
                    (defun both () (list (first-rule) (rule a b)))
                    (defun spin (n) (+ (down n) (down n)))
                    (defun down (n) (if (= n 0) 0 (down (1- n))))
                    (show)"#;
    let ran = folder.tlisp("--script", source);
    assert_eq!(ran.stdout, "(((LIKES KIM) ((1 2) 3)) (A B))", "{ran:?}");
    assert_eq!(ran.stderr, "");
    let listing = folder.tlisp("disasm --dialect common -", source).stdout;
    assert!(listing.contains("function spin "));
}
