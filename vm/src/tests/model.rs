//! Model checks of the workers' protocol: real machines run small programs, while shuttle decides
//! which thread goes next at each lock, bell and flag. `TLISP_SCHEDULES` sets how many schedules
//! each is run under, and `TLISP_SEED` which.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use shuttle::scheduler::{PctScheduler, RandomScheduler};
use tlisp_compiler::Dialect;

use super::{compile_in, explore};
use crate::{Engine, Fault, Host, Machine, Schedule, Settings, WorkerStats};

const SCHEDULES: u64 = 60;
const BURN: &str = "(defun burn (n) (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))";

#[derive(Default)]
struct Output(Vec<u8>);

impl Host for Output {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.0.extend(bytes);
        Ok(())
    }
}

struct Model {
    dialect: Dialect,
    source: &'static str,
    /// The output, and then the error.
    expected: &'static str,
    schedule: Schedule,
    is_interrupted: bool,
    /// What the runs must have done at least once between them.
    reaches: fn(&WorkerStats) -> u64,
}

const EAGER: Model = Model {
    dialect: Dialect::Classic,
    source: "",
    expected: "",
    schedule: Schedule::Eager,
    is_interrupted: false,
    reaches: |stats| stats.tasks_taken,
};

const STORING: Model = Model {
    dialect: Dialect::Common,
    reaches: |stats| stats.conflicts,
    ..EAGER
};

fn check(model: Model) {
    let setting =
        |name: &str, default| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let schedules = setting("TLISP_SCHEDULES", SCHEDULES) as usize;
    let seed = setting("TLISP_SEED", 1);
    let module = Arc::new(compile_in(
        model.dialect,
        &format!("{BURN} {}", model.source),
    ));
    let reached = Arc::new(AtomicU64::new(0));
    for workers in [2, 4] {
        let module = module.clone();
        let reached = reached.clone();
        let run = move || {
            let mut machine = Machine::new(Settings {
                workers,
                engine: Engine::Interpreter,
                schedule: model.schedule,
                max_stack: 1 << 20,
                ..Settings::default()
            });
            let program = machine.load(&module).unwrap();
            let interrupter = machine.interrupter();
            let mut output = Output::default();
            let stopper = model.is_interrupted.then(|| {
                shuttle::thread::spawn(move || {
                    (0..200).for_each(|_| shuttle::thread::yield_now());
                    interrupter.interrupt();
                })
            });
            let end = match machine.run(program, &mut output) {
                Ok(()) => String::new(),
                Err(Fault::Error(error)) => error.message,
                Err(other) => format!("{other:?}"),
            };
            if let Some(stopper) = stopper {
                stopper.join().unwrap();
            }
            assert_eq!(String::from_utf8(output.0).unwrap() + &end, model.expected);
            reached.fetch_add(
                machine.stats().iter().map(model.reaches).sum(),
                Ordering::Relaxed,
            );
            assert_eq!(machine.count_leaks(), 0);
        };
        explore(RandomScheduler::new_from_seed(seed, schedules), run.clone());
        // This scheduler starves threads, which the other never does for long. It is unfair to
        // endless programs.
        if !model.source.contains("(while T") {
            explore(PctScheduler::new_from_seed(seed, 4, schedules), run);
        }
    }
    assert!(
        reached.load(Ordering::Relaxed) > 0,
        "no schedule reached what the model is for"
    );
}

#[test]
fn tasks_are_handed_over_and_their_output_keeps_its_order() {
    let source = "(defun say (n) (print n) (burn 4)) (print (list (say 1) (say 2) (say 3)))";
    check(Model {
        source,
        expected: "1\n2\n3\n(3 3 3)\n",
        ..EAGER
    });
}

#[test]
fn heartbeats_wake_sleeping_workers() {
    check(Model {
        source: "(print (burn 15)) (print (burn 15))",
        expected: "610\n610\n",
        schedule: Schedule::Lazy,
        ..EAGER
    });
}

#[test]
fn an_error_cancels_endless_tasks_that_have_lent_others() {
    let source = "(defun spin () (while T (burn 3))) (defun fail () (burn 5) (error \"first\")) (list (fail) (spin) (spin))";
    check(Model {
        source,
        expected: "first",
        reaches: |stats| stats.tasks_cancelled,
        ..EAGER
    });
}

#[test]
fn a_cancellation_may_cross_a_result() {
    let source =
        "(defun leave () (burn 3) (throw 'out 1)) (defun make (n) (list (burn n) (burn 1)))
                  (print (catch 'out (list (leave) (make 1) (make 3))))";
    check(Model {
        source,
        expected: "1\n",
        reaches: |stats| stats.tasks_cancelled,
        ..EAGER
    });
}

#[test]
fn a_stale_read_is_run_again() {
    let source = "(setq x 0) (defun two (f g) (list (funcall f) (funcall g)))
                  (print (two (lambda () (burn 4) (setq x 5)) (lambda () (print 'once) (burn 2) x)))";
    check(Model {
        source,
        expected: "once\n(5 5)\n",
        reaches: |stats| stats.tasks_rerun,
        ..EAGER
    });
}

#[test]
fn lent_cells_are_counted_once_when_results_share_them() {
    let source = "(defun mirror (tree) (if (consp tree) (cons (mirror (cdr tree)) (mirror (car tree))) tree))
                  (defun grow (n leaf) (if (= n 0) leaf (cons (grow (- n 1) leaf) (grow (- n 1) leaf))))
                  (let ((tree (grow 3 (make-vector 600 (list 1))))) (print (equal tree (mirror tree))))";
    check(Model {
        source,
        expected: "T\n",
        ..EAGER
    });
}

#[test]
fn a_loop_takes_what_ran_ahead_and_cancels_the_rest() {
    let source = "(dotimes (i 30) (when (= (burn (mod i 4)) (- i 5)) (return)) (princ i))";
    check(Model {
        source,
        expected: "012345",
        ..EAGER
    });
}

#[test]
fn an_interrupt_stops_every_worker() {
    let source = "(defun spin () (while T (burn 3))) (list (burn 4) (spin) (spin))";
    check(Model {
        source,
        expected: "Interrupted",
        is_interrupted: true,
        ..EAGER
    });
}

#[test]
fn a_store_may_race_with_a_load_of_a_task() {
    let source = "(defun put (v i) (burn 3) (setf (aref v i) (list (aref v i))) (burn 3))
                  (defun get-at (v i) (burn 2) (aref v i))
                  (let ((v (vector 1 2 3)))
                    (prin1 (list (put v 0) (get-at v 0) (put v 1) (get-at v 2) (put v 0) (get-at v 0))))";
    check(Model {
        source,
        expected: "(2 (1) 2 3 2 ((1)))",
        ..STORING
    });
}

#[test]
fn a_table_may_grow_under_a_loan() {
    let source = "(defun enter (table from)
                    (dotimes (i 12 from) (burn 2) (setf (gethash (+ from i) table) i)))
                  (defun look (table key) (burn 3) (values (gethash key table)))
                  (let ((table (make-hash-table)))
                    (prin1 (list (enter table 0) (look table 11) (enter table 20) (look table 3)))
                    (prin1 (loop for key being the hash-keys of table when (evenp key) collect key)))";
    check(Model {
        source,
        expected: "(0 11 20 3)(0 2 4 6 8 10 20 22 24 26 28 30)",
        ..STORING
    });
}

#[test]
fn an_array_may_grow_under_a_loan() {
    let source =
        "(defun grow (v) (dotimes (i 5 (length v)) (burn 2) (vector-push-extend (list i) v)))
                  (defun end-of (v) (burn 3) (aref v (- (length v) 1)))
                  (let ((v (make-array 1 :adjustable t :fill-pointer 1)))
                    (prin1 (list (grow v) (end-of v) (grow v) (end-of v))))";
    check(Model {
        source,
        expected: "(6 (4) 11 (4))",
        ..STORING
    });
}

#[test]
fn cycles_are_collected_while_a_task_reads_what_they_held() {
    // So many bytes make a collection due.
    let source = "(defun churn (shared)
                    (burn 4)
                    (dotimes (i 12 (burn 3))
                      (let ((ring (make-array 100000 :initial-element nil)))
                        (setf (aref ring 0) ring (aref ring 1) shared))))
                  (defun look (shared) (burn 5) (car shared))
                  (let ((shared (list (list 7))))
                    (prin1 (list (churn shared) (look shared) (look shared))))";
    check(Model {
        source,
        expected: "(2 (7) (7))",
        reaches: |stats| stats.tasks_taken,
        ..STORING
    });
}
