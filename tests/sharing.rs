//! Each kind of loop, reduction and search that can be shared gives its output everywhere, and gains
//! on a simulated tree. Simulated time is exact, so nothing here depends on the machine.
//!
//! The corner cases of their meaning are the programs `tests/cases/shared-*.lsp`.

mod support;

use support::{BURN, CONFIGURATIONS, Ran, SIMULATIONS, run_everywhere, simulate_everywhere, tlisp};

/// The tree on which gains are measured. Its short heartbeat lets small programs share.
const TREE: &str = "-j 7 --link-cost 0 --heartbeat 50 --seed 1";
/// Well below what seven nodes give, so that tuning the scheduler breaks no test.
const LEAST_SPEEDUP: f64 = 2.5;

fn with_burn(source: &str) -> String {
    format!("{BURN}\n{source}")
}

fn simulate(source: &str) -> Ran {
    tlisp(&format!("simulate - {TREE}"), with_burn(source))
}

/// Checks that every run and simulation gives the same output, message and trace.
#[track_caller]
fn agreed(source: &str) -> Ran {
    let source = with_burn(source);
    let ran = run_everywhere("-", &source);
    simulate_everywhere("-", &source, &ran);
    ran
}

#[track_caller]
fn assert_prints(source: &str, output: &str) {
    let ran = agreed(source);
    assert_eq!(ran.stdout.trim_end(), output, "{source}\n{ran:?}");
    assert_eq!(ran.status, Some(0), "{source}\n{ran:?}");
}

/// Checks a program's output, and that it gains with no task run twice.
#[track_caller]
fn assert_gains(source: &str, output: &str) {
    assert_prints(source, output);
    let ran = simulate(source);
    let stats = &ran.stderr;
    assert!(ran.stat("tasks moved") > 0, "{source}\n{stats}");
    assert_eq!(ran.stat("tasks rerun"), 0, "{source}\n{stats}");
    assert!(ran.figure("speedup") > LEAST_SPEEDUP, "{source}\n{stats}");
    assert_eq!(ran.without_stats().stdout.trim_end(), output);
}

#[test]
fn loops_without_calls_gain() {
    assert_gains(
        "(print (let ((sum 0)) (dotimes (i 40000 sum) (incf sum (mod (* i i) 7)))))",
        "79997",
    );
    assert_gains(
        "(print (loop for i below 200 sum (loop for j below 150 count (= (mod (* i j) 7) 1))))",
        "3648",
    );
    assert_gains(
        "(print (let ((sum 0)) (dotimes (i 250 sum) (dotimes (j i) (incf sum (logxor i j))))))",
        "3982137",
    );
}

#[test]
fn loops_with_an_exit_gain() {
    assert_gains(
        "(print (dotimes (i 1000000) (when (= (+ i (burn 7)) 713) (return (list i)))))",
        "(700)",
    );
    assert_gains(
        "(print (loop for i from 0 when (> (* i (burn 7)) 9000) return i))",
        "693",
    );
}

#[test]
fn maps_of_the_library_gain() {
    assert_gains(
        "(print (apply #'+ (mapcar (lambda (i) (* i (burn 9))) (loop for i below 200 collect i))))",
        "676600",
    );
    assert_gains(
        "(print (count-if (lambda (i) (evenp (+ i (burn 9)))) (loop for i below 200 collect i)))",
        "100",
    );
}

#[test]
fn each_reduction_gains_on_a_local_a_captured_variable_and_a_global() {
    for (start, update, result, output) in [
        ("0", "(decf it x)", "it", "-24100"),
        ("0", "(incf it (/ 1.0 x))", "it", "2.375374559623411"),
        ("1", "(setq it (* it x))", "(mod it 1000003)", "401580"),
        ("0", "(setq it (logxor it (* x x)))", "it", "35344"),
        ("0", "(setq it (max it (mod (* x x) 211)))", "it", "209"),
        ("()", "(push x it)", "(reduce #'- it)", "-23660"),
    ] {
        let visits = "(dotimes (i 200) (visit (+ i (burn 8))))";
        for source in [
            format!(
                "(let ((it {start}))
                   (dotimes (i 200) (let ((x (+ i (burn 8)))) {update}))
                   (print {result}))"
            ),
            format!("(let ((it {start})) (flet ((visit (x) {update})) {visits}) (print {result}))"),
            format!("(defvar it {start}) (defun visit (x) {update}) {visits} (print {result})"),
        ] {
            assert_gains(&source, output);
        }
    }
}

#[test]
fn the_best_so_far_gains_with_what_was_found_beside_it() {
    for (start, test, output) in [
        ("0", "(> score best)", "(100 23)"),
        ("0", "(>= score best)", "(100 225)"),
        ("()", "(or (null best) (< score best))", "(0 100)"),
    ] {
        let source = format!(
            "(let ((best {start}) (where ()))
               (dotimes (i 300)
                 (let ((score (mod (* (+ i 1) (burn 8)) 101)))
                   (when {test} (setq best score where i))))
               (print (list best where)))"
        );
        assert_gains(&source, output);
    }
}

#[test]
fn private_and_stepped_variables_let_a_loop_gain() {
    assert_gains(
        "(let ((latest 0) (sum 0))
           (dotimes (i 200) (setq latest (+ i (burn 8))) (incf sum (* latest latest)))
           (print (list latest sum)))",
        "(220 3570700)",
    );
    assert_gains(
        "(setq i 0 sum 0)
         (while (< i 200) (incf sum (* i (burn 8))) (incf i))
         (print (list i sum))",
        "(200 417900)",
    );
}

#[test]
fn trials_gain_and_keep_the_sequence_of_their_draws() {
    let source = "(let ((hits 0))
                    (dotimes (i 3000) (when (< (+ (random 1.0) (random 1.0)) 1.0) (incf hits)))
                    (print (list hits (random 1000000))))";
    // The seed of a simulation is also that of its draws.
    let alone = tlisp("run - --no-parallel --seed 1", source);
    let shared = simulate(source);
    assert_eq!(shared.stdout, alone.stdout);
    assert_eq!(shared.stat("tasks rerun"), 0, "{shared:?}");
    assert!(shared.figure("speedup") > LEAST_SPEEDUP, "{shared:?}");
    agreed(source);
}

#[test]
fn recursions_that_count_or_pass_a_total_gain() {
    assert_gains(
        "(defvar *leaves* 0)
         (defun visit (n) (if (< n 2) (incf *leaves*) (progn (visit (- n 1)) (visit (- n 2)))))
         (visit 19)
         (print *leaves*)",
        "6765",
    );
    assert_gains(
        "(defun walk (n total) (if (< n 2) (+ total n) (walk (- n 1) (walk (- n 2) total))))
         (print (walk 19 0))",
        "4181",
    );
    assert_gains(
        "(defun down (i sum) (if (= i 0) sum (down (- i 1) (+ sum (* i (burn 8))))))
         (print (down 200 0))",
        "422100",
    );
}

#[test]
fn a_search_that_fails_gains_from_its_guesses() {
    for choice in [
        "(or (seek (- n 1)) (seek (- n 2)))",
        "(not (and (not (seek (- n 1))) (not (seek (- n 2)))))",
        "(cond ((seek (- n 1)) 'left) ((seek (- n 2)) 'right))",
    ] {
        let source = format!("(defun seek (n) (if (< n 2) () {choice})) (print (seek 19))");
        assert_gains(&source, "()");
    }
}

fn time_alone(source: &str) -> f64 {
    tlisp("simulate - -j 1 --no-parallel", with_burn(source)).figure("time")
}

#[test]
fn a_search_that_succeeds_early_pays_only_for_its_instructions() {
    // It passes 3000 leaves, and so about as many choices. The simulator charges each a unit for its
    // SPAWN and one for its REQUEST, on any number of nodes.
    const INSTRUCTIONS: f64 = 2.0 * 3000.0;
    // The path down to the first leaf, and the guesses that are made on it.
    const START: f64 = 400.0;
    let source = "(defun seek (n i)
                    (if (= n 0) (= i 3000) (or (seek (- n 1) (* 2 i)) (seek (- n 1) (+ 1 (* 2 i))))))
                  (print (seek 60 0))";
    assert_prints(source, "T");
    let ran = simulate(source);
    assert!(ran.stat("tasks cancelled") > 0, "{ran:?}");
    let added = ran.figure("time") - time_alone(source);
    assert!(added <= INSTRUCTIONS + START, "{added}");
}

#[test]
fn a_loop_that_ends_early_is_not_slower() {
    const MOST_SLOWDOWN: f64 = 1.05;
    for source in [
        "(print (dotimes (i 1000000000000) (when (= (+ i (burn 8)) 60) (return T))))",
        "(print (dotimes (i 1000000000000) (when (= (* i i) 400000000) (return T))))",
    ] {
        assert_prints(source, "T");
        let alone = time_alone(source);
        let shared = simulate(source).figure("time");
        assert!(
            shared <= MOST_SLOWDOWN * alone,
            "{shared} against {alone}: {source}"
        );
    }
}

#[test]
fn a_loop_gains_up_to_an_exit_that_its_counter_decides() {
    for root in [30_000, 70_000, 150_000] {
        let source = format!(
            "(print (dotimes (i 1000000000000) (when (= (* i i) (* {root} {root})) (return i))))"
        );
        let ran = simulate(&source);
        assert!(ran.figure("speedup") > LEAST_SPEEDUP, "{ran:?}");
    }
}

#[test]
fn a_guess_that_is_not_needed_has_no_effect() {
    assert_prints(
        "(defvar *count* 0)
         (defun endless () (loop))
         (defun deep (n) (+ 1 (deep n)))
         (defun noisy () (incf *count*) (print (burn 5)) (exit 3))
         (print (list (or (burn 12) (endless))
                      (or (burn 12) (deep 0))
                      (or (burn 12) (noisy))
                      (and (not (burn 12)) (car (burn 5)))
                      *count*))",
        "(144 144 144 () 0)",
    );
}

#[test]
fn tail_calls_that_are_tasks_stay_in_constant_space() {
    for source in [
        "(defun seek (n) (or (= (+ n (burn 3)) 2) (seek (- n 1)))) (print (seek 20000))",
        "(defun ping (n) (or (= (+ n (burn 3)) 2) (pong (- n 1))))
         (defun pong (n) (and (burn 3) (ping (- n 1))))
         (print (ping 20000))",
        "(defun ping (n) (burn 3) (if (= n 0) T (pong (- n 1))))
         (defun pong (n) (burn 3) (ping (- n 1)))
         (print (ping 20000))",
        "(defun again (n) (dotimes (i 9) (when (= i (burn 3)) (return (or (= n 0) (again (- n 1)))))))
         (print (again 8000))",
    ] {
        let runs = CONFIGURATIONS.iter().map(|flags| format!("run {flags} --stats"));
        let simulations = SIMULATIONS.iter().map(|flags| format!("simulate {flags}"));
        for line in runs.chain(simulations) {
            let ran = tlisp(&format!("{line} - --max-stack 128K"), with_burn(source));
            let ran = ran.without_stats();
            assert_eq!(ran.stdout, "T\n", "{line}\n{source}\n{ran:?}");
        }
    }
}

#[test]
fn an_error_has_one_trace_wherever_it_is_met() {
    let fails = "(defun fails (i) (/ (burn 3) (- i 45)))";
    for source in [
        "(dotimes (j 20) (dotimes (i 20) (fails (* i j))))",
        "(defun run () (dotimes (i 99) (burn 3) (when (= i 45) (return (fails i))))) (list (run))",
        "(mapcar (lambda (i) (+ 1 (fails i))) (loop for i below 99 collect i))",
        "(defun from (i sum) (if (= i 99) sum (from (+ i 1) (+ sum (fails i))))) (print (from 0 0))",
        "(defun seek (n i)
           (if (< n 1) (not (fails i)) (or (seek (- n 1) (* 2 i)) (seek (- n 1) (+ 1 (* 2 i))))))
         (print (seek 6 0))",
        &walk("(+ total (fails i))", "0"),
    ] {
        agreed(&format!("{fails}\n{source}")).assert_fails(1, "division by zero");
    }
}

/// A recursion that passes `total` through 64 leaves, from `i` = 63 down.
fn walk(leaf: &str, start: &str) -> String {
    format!(
        "(defun walk (n i total)
           (if (< n 1) {leaf} (walk (- n 1) (* 2 i) (walk (- n 1) (+ 1 (* 2 i)) total))))
         (print (walk 6 0 {start}))"
    )
}

#[test]
fn only_the_whole_total_of_a_recursion_can_be_too_large_for_a_double() {
    let sum = "(+ total (case i (20 (expt 10 400)) (19 0.5) (t 0)))";
    assert_prints(&walk(sum, "(- (expt 10 400))"), "0.5");
    let product = "(* total (case i (20 (expt 10 400)) (19 0.5) (t 1)))";
    assert_prints(&walk(product, "0"), "0.0");
    let fails_later = "(+ total (case i (20 0.5) (19 (car i)) (t 0)))";
    agreed(&walk(fails_later, "(expt 10 400)")).assert_fails(1, "a double can hold");
}

#[test]
fn a_sum_of_doubles_names_the_term_that_is_no_number() {
    let source = "(let ((sum 0)) (dotimes (i 2000 sum) (incf sum (if (= i 1200) 'odd 0.1))))";
    agreed(source).assert_fails(1, "was given odd");
}

#[test]
fn a_loop_may_read_input_in_its_exit() {
    let folder = support::Folder::new();
    let source = "(let ((sum 0))
                    (print (dotimes (i 200) (incf sum (burn 5)) (when (= i 150) (return (read)))))
                    (print (list sum (or (burn 12) (+ (burn 5) (read))) (read))))";
    let file = folder.write("reads.lsp", with_burn(source));
    let file = file.display().to_string();
    let ran = run_everywhere(&file, "first second");
    simulate_everywhere(&file, "first second", &ran);
    assert_eq!(ran.stdout, "first\n(755 144 second)\n");
}

#[test]
fn the_prompt_keeps_the_updates_that_came_before_an_error() {
    let session = with_burn(
        "(defvar *sum* 0)
         (defun add (x) (incf *sum* x))
         (defun run (n) (dotimes (i n) (add (/ (burn 8) (if (= i 150) 0 1)))))
         (run 200)
         *sum*
         (defun add (x) (setq *sum* (- x *sum*)))
         (run 101)
         *sum*
         (defun add (x) (push x *sum*))
         (run 100)
         (last *sum*)",
    );
    let alone = tlisp("repl --no-parallel", &session);
    assert_eq!(
        alone.stdout,
        "burn\n*sum*\nadd\nrun\n3150\nadd\n()\n-3129\nadd\n()\n(21 . -3129)\n"
    );
    for flags in CONFIGURATIONS {
        assert_eq!(tlisp(&format!("repl {flags}"), &session), alone, "{flags}");
    }
}
