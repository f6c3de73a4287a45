//! Each kind of program that stores gives its output everywhere, and gains on a simulated tree; and one
//! whose stores conflict soon stops trying. Simulated time is exact, so nothing here depends on the
//! machine.
//!
//! The corner cases of their meaning are in `tests/common/shared-stores.lisp`.

mod support;

use support::{Ran, run_everywhere, simulate_everywhere, tlisp};

const COMMON: &str = "--dialect common -";
/// The tree on which gains are measured. Its short heartbeat lets small programs share.
const TREE: &str = "-j 7 --link-cost 0 --heartbeat 50 --seed 1";
/// Well below what seven nodes give, so that tuning the scheduler breaks no test.
const LEAST_SPEEDUP: f64 = 2.5;

const BURN: &str = "(defun burn (n) (if (< n 1) 0 (+ 1 (burn (- n 1)))))";

/// Checks that every run and simulation gives the output, and returns the figures of the tree.
#[track_caller]
fn simulate(source: &str, output: &str) -> Ran {
    let source = format!("{BURN}\n{source}");
    let ran = run_everywhere(COMMON, &source);
    assert_eq!(ran.stdout.trim(), output, "{ran:?}");
    simulate_everywhere(COMMON, &source, &ran);
    let simulated = tlisp(&format!("simulate {TREE} {COMMON}"), source);
    assert_eq!(simulated.stdout.trim(), output);
    simulated
}

#[track_caller]
fn assert_gains(source: &str, output: &str) {
    let ran = simulate(source, output);
    assert!(ran.figure("speedup") > LEAST_SPEEDUP, "{}", ran.stderr);
}

fn explain(source: &str) -> String {
    tlisp(&format!("explain {COMMON}"), format!("{BURN}\n{source}")).stdout
}

#[test]
fn calls_with_scratch_data_gain() {
    assert_gains(
        "(defun leaf (n)
           (let ((v (make-array 8)) (items ()))
             (dotimes (i 8) (setf (aref v i) (burn (+ n i))) (push (aref v i) items))
             (car (nreverse items))))
         (defun tree (depth) (if (= depth 0) (leaf 30) (+ (tree (- depth 1)) (tree (- depth 1)))))
         (print (tree 7))",
        "3840",
    );
}

#[test]
fn bindings_and_handlers_are_no_obstacle() {
    assert_gains(
        "(defvar *base* 1)
         (defun try (i)
           (let ((*base* (+ *base* i)))
             (handler-case (progn (burn 900) (if (= i 40) (error \"no\") *base*))
               (error () 0))))
         (print (loop for i below 400 sum (try i)))",
        "80159",
    );
}

#[test]
fn methods_are_no_obstacle() {
    assert_gains(
        "(defclass job () ((size :initarg :size :reader size) (result :accessor result)))
         (defmethod work ((job job)) (burn (size job)))
         (let ((jobs (loop for i below 100 collect (make-instance 'job :size (+ 3000 i)))))
           (dolist (job jobs) (setf (result job) (work job)))
           (print (reduce #'+ jobs :key #'result)))",
        "304950",
    );
}

#[test]
fn iterations_that_store_into_separate_parts_gain() {
    assert_gains(
        "(let ((grid (make-array '(40 30) :element-type '(unsigned-byte 8))))
           (dotimes (y 40) (dotimes (x 30) (setf (aref grid y x) (burn (+ x y)))))
           (print (aref grid 39 29)))",
        "68",
    );
    assert_gains(
        "(defstruct cell old new)
         (let ((cells (loop for i below 200 collect (make-cell :old i))))
           (dolist (cell cells) (setf (cell-new cell) (burn (+ 200 (cell-old cell)))))
           (print (cell-new (car (last cells)))))",
        "399",
    );
    assert_gains(
        "(let ((table (make-hash-table)))
           (dotimes (i 200) (setf (gethash i table) (burn (+ 900 i))))
           (print (list (hash-table-count table) (gethash 7 table))))",
        "(200 907)",
    );
    assert_gains(
        "(let ((now (make-array 200 :initial-element 100)) (next (make-array 200)))
           (dotimes (step 4)
             (dotimes (i 200) (setf (aref next i) (+ 1 (burn (aref now (- 199 i))))))
             (rotatef now next))
           (print (aref now 7)))",
        "104",
    );
}

#[test]
fn the_sequence_functions_gain_on_vectors() {
    let with_vector =
        |form: &str| format!("(let ((v (make-array 200 :initial-element 300))) (print {form}))");
    assert_gains(&with_vector("(aref (map 'vector #'burn v) 9)"), "300");
    assert_gains(&with_vector("(aref (map-into v #'burn v) 9)"), "300");
    assert_gains(&with_vector("(reduce #'+ v :key #'burn)"), "60000");
    assert_gains(&with_vector("(count-if #'burn v)"), "200");
}

#[test]
fn a_recursion_on_separate_ranges_gains() {
    assert_gains(
        "(defun double-all (v low high)
           (cond ((= (+ low 1) high) (setf (aref v low) (* 2 (burn (aref v low)))))
                 (t (let ((middle (ash (+ low high) -1)))
                      (double-all v low middle)
                      (double-all v middle high)))))
         (let ((v (make-array 256 :initial-element 300)))
           (double-all v 0 256)
           (print (reduce #'+ v)))",
        "153600",
    );
}

#[test]
fn a_search_that_takes_its_marks_back_gains_without_a_conflict() {
    let ran = simulate(
        "(defun orders (used left)
           (if (= left 0)
               (burn 30)
               (loop for i below (length used)
                     unless (aref used i)
                       sum (progn (setf (aref used i) t)
                                  (prog1 (orders used (- left 1)) (setf (aref used i) nil))))))
         (print (orders (make-array 8 :initial-element nil) 4))",
        "50400",
    );
    assert!(ran.figure("speedup") > LEAST_SPEEDUP, "{}", ran.stderr);
    assert_eq!(ran.stat("conflicts"), 0);
}

#[test]
fn a_real_conflict_is_found_and_soon_stops_being_tried() {
    let ran = simulate(
        "(let ((v (make-array 2000 :initial-element 0)))
           (dotimes (i 1999) (setf (aref v (+ i 1)) (+ (aref v i) (burn 30))))
           (print (aref v 1999)))",
        "59970",
    );
    assert!((1..40).contains(&ran.stat("conflicts")), "{}", ran.stderr);
    assert!(ran.figure("speedup") > 0.9, "{}", ran.stderr);
}

#[test]
fn a_rare_conflict_leaves_the_loop_its_gain() {
    let ran = simulate(
        "(let ((v (make-array 1000 :initial-element 100)))
           (dotimes (i 1000) (setf (aref v i) (+ 1 (burn (aref v (if (= i 700) 450 i))))))
           (print (aref v 700)))",
        "102",
    );
    assert!(ran.figure("speedup") > LEAST_SPEEDUP, "{}", ran.stderr);
}

#[test]
fn drafts_count_against_the_heap_limit_and_give_way() {
    let source = format!(
        "{BURN} (let ((v (make-array 900000 :initial-element 0)))
                  (dotimes (i 1800) (setf (aref v (* i 500)) (burn 20)))
                  (print (aref v 899500)))"
    );
    let run = |limit: &str| {
        let flags = "--stats -j 3 --schedule eager --engine interp";
        let ran = tlisp(
            &format!("run {flags} --max-heap {limit} {COMMON}"),
            source.clone(),
        );
        let peak = ran.stat("peak heap");
        assert_eq!(ran.without_stats().stdout.trim(), "20");
        peak
    };
    assert!(run("1G") > 10 << 20);
    assert!(run("8M") < 13 << 20);
}

#[test]
fn explain_names_the_store_that_holds_code_back() {
    let cases = [
        (
            "(defun f (v) (dotimes (i 9) (incf (aref v 0) (burn i))))",
            "each needs what the last left by the store into an item of `v` at 2:29",
        ),
        (
            "(defun f (row) (loop for tail on row do (setf (car tail) (burn 9))))",
            "the store into the car of `tail` at 2:41 changes a cons that they share",
        ),
        (
            "(defun f (v) (dotimes (i 9) (setf (aref v i) i)))",
            "handing back the store into an item of `v` at 2:29 would cost more than an iteration",
        ),
        (
            "(defun f (v) (dotimes (k 9) (dotimes (i 9) (setf (aref v i) (burn i)))))",
            "each only repeats the last, with the store into an item of `v` at 2:44",
        ),
        (
            "(defun g (h) (setf (gethash 1 h) (burn 9))) (defun f (h) (g h) (print (burn 9)))",
            "it may need the store into an entry of `h` at 2:14",
        ),
    ];
    for (source, reason) in cases {
        let text = explain(&format!("{source} (f (read))"));
        assert!(text.contains(reason), "{text}");
    }
}
