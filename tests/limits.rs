//! What happens at the limits of memory, stack and workers, whether tlisp or the system sets them.

mod support;

use support::{BURN, run_everywhere, tlisp};

const MEGABYTE: u64 = 1 << 20;

#[test]
fn passing_a_limit_is_a_short_error_after_the_output_so_far() {
    for (source, message) in [
        (
            "(defun f (n) (+ 1 (f n))) (ignore-errors (f 0))",
            "recursion is too deep: the stack is limited to 8M",
        ),
        (
            "(let ((x '())) (while T (push 1 x)))",
            "out of memory: the heap is limited to 16M",
        ),
        ("(let ((x 3)) (while T (setq x (* x x))))", "out of memory"),
        ("(make-vector 100000000)", "out of memory"),
        (
            "(let ((s \"x\")) (while T (setq s (concatenate 'string s s))))",
            "out of memory",
        ),
        ("(make-vector (expt 10 30))", "at most 268435456 items"),
        ("(make-string (expt 10 12))", "at most 268435456 items"),
        ("(make-string 100000000)", "out of memory"),
        (
            "(let ((x '())) (while T (push (gensym (make-string 1000)) x)))",
            "out of memory",
        ),
        ("(expt 10 (expt 10 10))", "an integer may have at most"),
    ] {
        for flags in support::CONFIGURATIONS {
            let ran = tlisp(
                &format!("run - --max-heap 16M --max-stack 8M --stats {flags}"),
                format!("(print 1) {source}"),
            )
            .without_stats();
            ran.assert_fails(1, message);
            assert!(ran.stdout == "1\n" && ran.stderr.len() < 1000, "{ran:?}");
        }
    }
}

#[test]
fn an_impossible_length_is_refused_before_the_heap_grows() {
    for source in [
        "(make-string (expt 10 12))",
        "(make-list (expt 10 12))",
        "(make-vector (expt 10 12))",
    ] {
        let ran = tlisp("run - --stats", source);
        assert!(
            ran.status == Some(1) && ran.stat("peak heap") < MEGABYTE,
            "{ran:?}"
        );
    }
}

#[test]
fn a_string_takes_four_bytes_a_character() {
    assert_eq!(
        run_everywhere("- --max-heap 16M", "(print (length (make-string 3000000)))").stdout,
        "3000000\n"
    );
}

#[test]
fn symbols_that_nothing_holds_are_freed() {
    let source =
        "(dotimes (i 300000) (gensym) (intern (format () \"name-~a\" i))) (print (gensym))";
    assert_eq!(
        run_everywhere("- --max-heap 2M", source).stdout,
        "#:g300001\n"
    );
}

/// Under so small a limit, all but the first few hundred of these symbols are cells.
const MANY_SYMBOLS: &str =
    "(defun name (i) (intern (format () \"s~a\" i))) (dotimes (i 2000) (name i))";

#[test]
fn a_symbol_is_the_same_however_many_there_are() {
    let source = format!(
        "{MANY_SYMBOLS}
         (defun check (i)
           (let ((a (name i)) (b (name i)))
             (and (symbol? a) (symbolp a) (eq a b) (= a b) (not (eq a (name (+ i 1)))) (not (equal a (symbol-name a)))
                  (not (stringp a)) (not (symbol? (list a))) (not (symbol? (symbol-name a)))
                  (table-get (table-put (make-table) a T) b)
                  (eq (catch a (throw b a)) b))))
         (print (loop for i below 60000 count (check i)))
         (print (list (name 5000) (eq (name 7000) 's7000) (eq (read-from-string \"s6000\") (name 6000))))"
    );
    let ran = run_everywhere("- --max-heap 2M", &source);
    assert_eq!(ran.stdout, "60000\n(s5000 T T)\n");
    support::simulate_everywhere("- --max-heap 2M", &source, &ran);
}

#[test]
fn a_later_form_at_the_prompt_names_a_symbol_that_is_a_cell() {
    let input = format!(
        "{MANY_SYMBOLS} (setq kept (name 5000))\n(list (eq kept 's5000) (case kept (s5000 'found)))"
    );
    assert!(
        tlisp("repl --max-heap 2M", input)
            .stdout
            .ends_with("s5000\n(T found)\n")
    );
}

#[test]
fn a_task_that_would_never_have_run_cannot_fail_the_program() {
    let source = "(defun hoard (x) (hoard (cons x x)))
                  (defun dive (n) (+ 1 (dive n)))
                  (defun first-step () (burn 24) (throw 'out (length (make-list 100000))))
                  (print (catch 'out (list (first-step) (hoard 1) (dive 1))))";
    assert_eq!(
        run_everywhere(
            "- --max-heap 16M --max-stack 8M",
            &format!("{BURN} {source}")
        )
        .stdout,
        "100000\n"
    );
}

#[test]
fn the_program_gets_the_whole_heap_whatever_its_tasks_hold() {
    let needs = ["(make-list 550000)", "(make-vector 1700000)"];
    let ends = [
        "(lambda (x) x)",
        "(lambda (x) (let ((y x)) (while T (setq y (car (list y))))))",
    ];
    let hoards = ["(make-vector 800000)", "(make-list 280000)"];
    for need in needs {
        for hoard in hoards {
            for end in ends {
                let source = format!(
                    "{BURN} (defun first-step () (burn 27) (throw 'out (length {need})))
                 (defun second-step () (burn 2) (funcall {end} {hoard}))
                 (print (> (catch 'out (list (first-step) (second-step))) 0))"
                );
                assert_eq!(
                    run_everywhere("- --max-heap 16M", &source).stdout,
                    "T\n",
                    "{source}"
                );
            }
        }
    }
}

#[test]
fn runaway_tasks_keep_the_heap_near_its_limit() {
    let source = "(defun f (x) (f (cons x x))) (list (f 1) (f 2) (f 3))";
    for flags in support::CONFIGURATIONS {
        let ran = tlisp(&format!("run - --max-heap 32M --stats {flags}"), source);
        ran.assert_fails(1, "out of memory");
        assert!(
            (31 * MEGABYTE..=52 * MEGABYTE).contains(&ran.stat("peak heap")),
            "{flags} {ran:?}"
        );
    }
}

#[test]
fn a_long_chain_of_tasks_meets_a_limit_once() {
    for schedule in ["lazy", "eager", "classic"] {
        let ran = tlisp(
            &format!("simulate - -j 7 --schedule {schedule} --max-stack 2M"),
            "(defun f (n) (+ (f n) (f n))) (f 0)",
        );
        ran.assert_fails(1, "recursion is too deep");
        assert!(ran.stat("tasks rerun") < 100, "{ran:?}");
    }
}

#[test]
fn the_largest_trees_run() {
    for flags in ["-j 96", "-j 256", "-j 256 --schedule eager", "-j 1023"] {
        let ran = tlisp(
            &format!("run - --stats {flags}"),
            format!("{BURN} (print (burn 24))"),
        )
        .without_stats();
        assert_eq!(
            (ran.stdout.as_str(), ran.status),
            ("46368\n", Some(0)),
            "{flags}"
        );
    }
}

/// `ulimit -v` is stricter than a container, since it also counts memory that is only reserved.
#[cfg(target_os = "linux")]
mod in_512_megabytes {
    use crate::support::{Ran, command, examples, feed, under};

    fn run(arguments: &str, input: &str) -> Ran {
        let limited = ["sh", "-c", "ulimit -v 524288 && exec \"$@\"", "sh"];
        feed(
            &mut under(&limited, &command(&format!("run {arguments}"))),
            input,
        )
    }

    #[test]
    fn the_examples_run() {
        for example in examples() {
            for flags in ["-j 2", "-j 256"] {
                let ran = run(&format!("{flags} {}", example.arguments), &example.input);
                assert_eq!(
                    (&ran.stdout, ran.stderr.as_str()),
                    (&example.output, ""),
                    "{flags} {}",
                    example.arguments
                );
            }
        }
    }

    #[test]
    fn a_runaway_program_meets_our_limit_first() {
        for (source, message) in [
            (
                "(defun f (n) (+ 1 (f n) (f n))) (f 0)",
                "recursion is too deep",
            ),
            (
                "(defun f (x) (f (cons x x))) (list (f 1) (f 2) (f 3))",
                "out of memory",
            ),
            (
                "(let ((all '())) (while T (push (make-vector 100000) all)))",
                "out of memory",
            ),
            (
                "(let ((table (make-table))) (dotimes (i 1000000000) (setq table (table-put table i i))))",
                "out of memory",
            ),
            ("(make-vector 200000000)", "out of memory"),
        ] {
            for flags in ["-j 1 --engine interp", "-j 4"] {
                let ran = run(&format!("- {flags}"), &format!("(print 1) {source}"));
                ran.assert_fails(1, message);
                assert_eq!(ran.stdout, "1\n");
            }
        }
    }
}
