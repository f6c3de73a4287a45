//! Input, output, files and the end of a program.

mod support;

use std::io::{BufRead, BufReader, Write};

use support::{BURN, Folder, command, first_line, run_everywhere, tlisp};

/// Writes a program into the folder, and returns its path.
fn save(folder: &Folder, source: &str) -> String {
    folder.write("program.lsp", source).display().to_string()
}

#[test]
fn output_functions() {
    let source = r#"(princ "a") (prin1 "b") (write #\c) (display 'd) (write-string "e") (write-char #\f *standard-output*) (terpri)
        (fresh-line) (write-line "g") (format t "h~&") (format *query-io* "~&i") (fresh-line) (newline)
        (finish-output) (force-output) (print (format t ""))"#;
    assert_eq!(
        run_everywhere("-", source).stdout,
        "a\"b\"#\\cdef\ng\nh\ni\n\n()\n"
    );
}

#[test]
fn a_fresh_line_in_a_task_depends_on_what_came_before() {
    let source = format!(
        "{BURN} (defun say (n text) (burn n) (format t text) n) (list (say 18 \"a\") (say 1 \"~&b~%\") (say 1 \"~&c\"))"
    );
    assert_eq!(run_everywhere("-", &source).stdout, "a\nb\nc");
}

#[test]
fn a_task_may_print_more_than_its_buffer_holds_and_then_need_its_home() {
    let source = format!(
        "{BURN} (defun loud (f) (dotimes (i 100000) (print i)) (funcall f)) (print (list (burn 20) (loud (lambda () (read () () 'end)))))"
    );
    let expected: String = (0..100_000).map(|line| format!("{line}\n")).collect();
    assert_eq!(
        run_everywhere("-", &source).stdout,
        expected + "(6765 end)\n"
    );
}

#[test]
fn input_is_read_in_program_order() {
    let source = format!(
        "{BURN} (defun next (n) (burn n) (read *standard-input*))
         (print (list (next 18) (next 1) (read-line) (read-line) (read () () 'end) (read-line () () 'end)))
         (read)"
    );
    let folder = Folder::new();
    let path = save(&folder, &source);
    let ran = run_everywhere(&path, "(a\r\n \"b\") 2.5\r\nthe rest é\r\nlast");
    assert_eq!(
        ran.stdout,
        "((a \"b\") 2.5 \"the rest é\" \"last\" end end)\n"
    );
    ran.assert_fails(1, "the input has ended");
    tlisp(&format!("run {path}"), "1\n(2 . )")
        .assert_fails(1, "`read` failed: a `.` must be followed by one item");
}

#[test]
fn files_and_arguments() {
    let source = "(print *args*) (print (length (read-file (car *args*))))
                  (read-file \"no-such-file\")";
    let folder = Folder::new();
    let path = save(&folder, source);
    let ran = run_everywhere(&format!("{path} -- tests/cases/bom-and-cr.out -j"), "");
    assert_eq!(ran.stdout, "(\"tests/cases/bom-and-cr.out\" \"-j\")\n4\n");
    ran.assert_fails(1, "`read-file` cannot read `no-such-file`");
}

#[test]
fn load_finds_files_beside_the_one_that_names_them() {
    let folder = Folder::new();
    std::fs::create_dir(folder.join("lib")).unwrap();
    folder.write("main.lsp", "(load \"lib/a.lsp\") (print (twice (b)))");
    folder.write("lib/a.lsp", "(load b) (defmacro twice (x) `(* 2 ,x))");
    folder.write("lib/b.lsp", "(defun b () 21)");
    let run = || tlisp(&format!("run {}/main.lsp", folder.path().display()), "");
    assert_eq!(run().stdout, "42\n");
    folder.write("lib/b.lsp", "(load \"../main.lsp\")");
    run().assert_fails(1, "the files form a cycle");
}

#[test]
fn exit_gives_its_status_after_the_output_before_it() {
    let ran = run_everywhere(
        "-",
        &format!(
            "{BURN} (defun stop (f) (burn 1) (funcall f 3) 0) (list (print (burn 18)) (stop #'exit) (print 'no))"
        ),
    );
    assert_eq!((ran.stdout.as_str(), ran.status), ("2584\n", Some(3)));
    let ran = run_everywhere("-", "(print 1) (when T (quit)) (print 2)");
    assert_eq!((ran.stdout.as_str(), ran.status), ("1\n", Some(0)));
}

#[test]
fn the_seed_selects_the_random_sequence() {
    let source = format!(
        "{BURN} (defun draw (n) (burn n) (random 1000000)) (print (list (draw 18) (draw 1) (draw 1)))"
    );
    assert_ne!(
        run_everywhere("- --seed 1", &source).stdout,
        run_everywhere("- --seed 2", &source).stdout
    );
}

#[test]
fn time_reports_on_standard_error() {
    let ran = tlisp(
        "run -",
        "(print (time (< -1 (get-internal-real-time) (* 1000 internal-time-units-per-second))))",
    );
    assert_eq!(ran.stdout, "T\n");
    assert!(ran.stderr.starts_with("time: "), "{ran:?}");
}

#[test]
fn a_prompt_appears_before_the_program_waits_for_its_answer() {
    let folder = Folder::new();
    let path = save(&folder, "(print 'first) (print 'name?) (print (read))");
    let mut child = command(&format!("run {path}")).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map(Result::unwrap);
    assert_eq!(lines.nth(1).unwrap(), "name?");
    child.stdin.take().unwrap().write_all(b"ada\n").unwrap();
    assert_eq!(lines.next().unwrap(), "ada");
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_pipe_ends_an_endless_printer_quietly() {
    let source =
        format!("{BURN} (defun chatter () (while T (print 'y))) (list (burn 20) (chatter))");
    let folder = Folder::new();
    let path = save(&folder, &source);
    let mut child = command(&format!("run {path} -j 2 --schedule eager"))
        .spawn()
        .unwrap();
    assert_eq!(first_line(child.stdout.take().unwrap()), "y");
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(141), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::create("/dev/full").unwrap();
    support::feed(command("run -").stdout(full), "(print 1)")
        .assert_fails(1, "cannot write the output");
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_all_workers_and_shows_what_a_looping_task_has_printed() {
    let source = format!(
        "{BURN} (defun stuck () (print 'stuck) (while T)) (list (burn 20) (stuck) (burn 99))"
    );
    let folder = Folder::new();
    let path = save(&folder, &source);
    let mut child = command(&format!("run {path} -j 3 --schedule eager"))
        .spawn()
        .unwrap();
    assert_eq!(first_line(child.stdout.as_mut().unwrap()), "stuck");
    support::interrupt(&child);
    support::assert_died_by_interrupt(child.wait().unwrap());
}

#[test]
fn calls_that_run_ahead_print_in_their_turn() {
    let source = format!(
        "{BURN} (defun noisy (i) (format t \"~&é~d\" i) (burn 12)) (dotimes (i 200) (princ (noisy i)) (when (= i 150) (return)))"
    );
    let expected: Vec<_> = (0..=150).map(|line| format!("é{line}144")).collect();
    assert_eq!(run_everywhere("-", &source).stdout, expected.join("\n"));
}
