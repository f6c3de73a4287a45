//! Ctrl-C, through pipes and on a terminal. A terminal echoes what is typed, so the output that a
//! test waits for is always computed: `(* 6 7 101)` prints 4242.
//!
//! `read-file` of a named pipe stands for any call that cannot be left, and lasts just as long as
//! the test wants.

#![cfg(target_os = "linux")]

mod support;

use std::fs::File;
use std::process::Command;

use support::dialogue::{Dialogue, PROMPT};
use support::{Folder, assert_died_by_interrupt, command, under};

const WAYS: [fn(Command) -> Dialogue; 2] = [Dialogue::on_pipes, Dialogue::on_terminal];
const READY: &str = "(print (* 6 7 101))";
const STILL_BUSY: &str = "press Ctrl-C again";

fn expression(forms: &str) -> Command {
    let mut command = command("-e");
    command.arg(forms);
    command
}

fn ignoring_sigint(command: &Command) -> Command {
    under(&["sh", "-c", "trap '' INT; exec \"$@\"", "sh"], command)
}

#[test]
fn the_prompt_stops_any_evaluation_and_goes_on() {
    let endless = [
        "(while T)",
        "(let ((x 1)) (dotimes (i 60) (setq x (list x x))) (format () \"~a\" x))",
        "(read-line)",
        "(read)",
        "(while T (handler-case (read-line) (error () 0)))",
        "(unwind-protect (read) (read-line))",
    ];
    for start in WAYS {
        let mut prompt = start(command("-j 2"));
        prompt.enter("(setq kept 5)");
        for form in endless {
            prompt.enter(&format!("(begin {READY} {form}) (setq kept 0)"));
            prompt.expect("4242\n");
            prompt.ctrl_c();
            let said = prompt.expect("interrupted\n");
            assert!(!said.contains("error"), "{form}: {said}");
            prompt.enter("(* kept 1111)");
            prompt.expect("5555\n");
        }
        // The next read gets the next line: none was left waiting.
        prompt.enter(&format!("(begin {READY} (string-upcase (read-line)))"));
        prompt.expect("4242\n");
        prompt.press("typed\n");
        prompt.expect("TYPED");
        prompt.quit();
    }
}

#[test]
fn an_interrupted_read_drops_its_unfinished_datum() {
    let mut prompt = Dialogue::on_pipes(command(""));
    prompt.enter(&format!(
        "(begin (read) {READY} (read))\nfirst (1 \"unfinished"
    ));
    prompt.expect("4242\n");
    prompt.ctrl_c();
    prompt.expect("interrupted\n");
    prompt.enter("(* 5 1111)");
    prompt.expect("5555\n");
    prompt.quit();
}

#[test]
fn the_prompt_stops_all_the_macros_of_a_form() {
    for start in WAYS {
        let mut prompt = start(command(""));
        prompt.enter(&format!(
            "(defmacro slow () {READY} (while T (expt 7 1000))) (defmacro quick () (* 5 1111))"
        ));
        prompt.enter("(list (slow) (slow) (slow))");
        prompt.expect("4242\n");
        prompt.ctrl_c();
        let said = prompt.expect("interrupted\n");
        assert!(!said.contains("4242") && !said.contains("error"), "{said}");
        prompt.enter("(quick)");
        prompt.expect("5555\n");
        prompt.quit();
    }
}

#[test]
fn a_macro_that_was_stopped_is_tried_again() {
    let mut prompt = Dialogue::on_pipes(command(""));
    prompt.enter(&format!(
        "(defun early () (slow)) (defmacro slow () {READY} (while T (expt 7 1000)))"
    ));
    for _ in 0..2 {
        prompt.enter("(early)");
        prompt.expect("4242\n");
        prompt.ctrl_c();
        prompt.expect("interrupted\n");
    }
    prompt.quit();
}

#[test]
fn the_prompt_stops_printing_an_endless_value() {
    for start in WAYS {
        let mut prompt = start(command(""));
        prompt
            .enter("(let ((tree (* 6 7 101))) (dotimes (i 60 tree) (setq tree (list tree tree))))");
        prompt.expect("4242");
        prompt.ctrl_c();
        prompt.expect("interrupted\n");
        prompt.quit();
    }
}

#[test]
fn a_call_that_cannot_be_left_is_waited_for_or_ends_with_a_second_ctrl_c() {
    for start in WAYS {
        let folder = Folder::new();
        let pipe = folder.named_pipe();
        let mut prompt = start(command(""));
        let get_stuck = |prompt: &mut Dialogue| {
            prompt.enter(&format!("(read-file {pipe:?})"));
            let writer = File::options().write(true).open(&pipe).unwrap();
            prompt.ctrl_c();
            prompt.expect(STILL_BUSY);
            writer
        };

        drop(get_stuck(&mut prompt));
        prompt.expect("interrupted\n");

        let _writer = get_stuck(&mut prompt);
        prompt.ctrl_c();
        assert_died_by_interrupt(prompt.finish().0);
    }
}

#[test]
fn ctrl_c_between_entries_drops_only_the_line_that_is_being_typed() {
    let mut prompt = Dialogue::on_terminal(command(""));
    prompt.expect(PROMPT);
    prompt.press("(unfinished");
    prompt.expect("unfinished");
    prompt.ctrl_c();
    prompt.expect("\n");
    prompt.enter("(* 5 1111)");
    prompt.expect("5555\n");
    prompt.quit();
}

#[test]
fn a_run_writes_what_it_has_and_dies_by_the_signal() {
    let folder = Folder::new();
    let program = folder.join("p.lsp");
    let trace = folder.join("trace.json");
    for start in WAYS {
        for form in ["(while T)", "(read-line)", "(read)"] {
            std::fs::write(&program, format!("{READY} {form}")).unwrap();
            for verb in [
                format!("run --trace {}", trace.display()),
                "simulate -j 3".to_owned(),
            ] {
                let mut run = start(command(&format!("{verb} {}", program.display())));
                run.expect("4242\n");
                run.ctrl_c();
                let (status, said) = run.finish();
                assert_died_by_interrupt(status);
                assert!(!said.contains("error"), "{verb} {form}: {said}");
            }
            assert!(support::read(&trace).ends_with("]}\n"));
            std::fs::remove_file(&trace).unwrap();
        }
    }
}

#[test]
fn a_run_dies_even_in_a_call_that_cannot_be_left() {
    let folder = Folder::new();
    let pipe = folder.named_pipe();
    let mut run = Dialogue::on_pipes(expression(&format!(
        "(print 1) (princ 2) (read-file {pipe:?})"
    )));
    let _writer = File::options().write(true).open(&pipe).unwrap();
    run.ctrl_c();
    let (status, output) = run.finish();
    assert_died_by_interrupt(status);
    assert_eq!(output, "1\n2");
}

#[test]
fn ctrl_c_ends_a_shells_loop() {
    let script = "for pass in 1 2; do \"$@\"; echo went on; done";
    let mut shell = Dialogue::on_terminal(under(
        &["bash", "-c", script, "bash"],
        &expression(&format!("{READY} (read)")),
    ));
    shell.expect("4242\n");
    shell.ctrl_c();
    let (status, said) = shell.finish();
    assert_died_by_interrupt(status);
    assert!(!said.contains("went on"), "{said}");
}

#[test]
fn an_ignored_sigint_stays_ignored() {
    let form = format!("(begin {READY} (string-upcase (read-line)))");
    let survive = |dialogue: &mut Dialogue| {
        dialogue.expect("4242\n");
        dialogue.send_sigint();
        dialogue.press("typed\n");
        dialogue.expect("TYPED");
    };
    for start in WAYS {
        let mut run = start(ignoring_sigint(&expression(&form)));
        survive(&mut run);
        assert!(run.finish().0.success());

        let mut prompt = start(ignoring_sigint(&command("")));
        prompt.enter(&form);
        survive(&mut prompt);
        prompt.quit();
    }

    let mut editor = Dialogue::on_terminal(ignoring_sigint(&command("")));
    editor.expect(PROMPT);
    editor.press("(* 5 1111");
    editor.expect("1111");
    editor.send_sigint();
    editor.press(")\n");
    editor.expect("5555\n");
    editor.quit();
}
