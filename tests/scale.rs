//! Large inputs. Nothing here is timed: each size is one at which a quadratic cost would never
//! finish.

mod support;

use support::tlisp;

#[track_caller]
fn prints(source: &str, expected: &str) {
    for flags in support::ENGINES {
        let ran = tlisp(&format!("run - --stats {flags}"), source).without_stats();
        assert_eq!(
            (ran.stdout.trim_end(), ran.stderr.as_str()),
            (expected, ""),
            "{flags}"
        );
    }
}

#[test]
fn an_unshared_vector_is_updated_in_place_whatever_holds_it() {
    let fill = "(dotimes (i 1000000) (setq v (vset v i (+ (vref v (max 0 (- i 1))) 1))))";
    let last = "(print (vref v 999999))";
    for source in [
        format!("(let ((v (make-vector 1000000 0))) {fill} {last})"),
        format!("(setq v (make-vector 1000000 0)) {fill} {last}"),
        format!("(let ((v (make-vector 1000000 0))) (funcall (lambda () {fill})) {last})"),
        format!("(defun bump (v i) (vset v i (+ i 1))) (let ((v (make-vector 1000000))) (dotimes (i 1000000) (setq v (bump v i))) {last})"),
        format!(
            "(defun advance (state) (let ((i (cdr state))) (cons (vset (car state) i (+ i 1)) (+ i 1))))
             (let ((state (cons (make-vector 1000000) 0))) (dotimes (i 1000000) (setq state (advance state))) (let ((v (car state))) {last}))"
        ),
    ] {
        prints(&source, "1000000");
    }
}

#[test]
fn a_million_keys_go_into_a_table_and_out_again() {
    prints(
        "(setq table (make-table))
         (dotimes (i 1000000) (setq table (table-put table (list i) (table-get table (list (- i 1)) 0))))
         (dotimes (i 999999) (setq table (table-remove table (list i))))
         (print (table-keys table))",
        "((999999))",
    );
}

#[test]
fn a_generator_walks_a_deep_structure() {
    let source = support::read("examples/generator.lsp");
    let walk = "(let ((tree '())) (dotimes (i 100000) (setq tree (list tree 1)))
                  (let ((next (leaves tree))) (print (loop for leaf = (next) until (eq leaf 'done) sum leaf))))";
    assert!(tlisp("run -", source + walk).stdout.ends_with("\n100000\n"));
}

#[test]
fn long_and_deep_values_are_read_printed_and_dropped() {
    prints(
        &format!("(print (length '({})))", "a 1 ".repeat(500_000)),
        "1000000",
    );
    prints(
        "(let ((x 1)) (dotimes (i 1000000) (setq x (list x))) (print x))",
        &format!("{}1{}", "(".repeat(1_000_000), ")".repeat(1_000_000)),
    );
    prints(
        "(let ((x 1)) (dotimes (i 1000000) (let ((y x)) (setq x (vector (list (lambda () y)))))) (print 'dropped))",
        "dropped",
    );
}

#[test]
fn many_functions_that_call_each_other_compile() {
    let count = 20_000;
    let define = |index: usize| {
        let next = (index + 1) % count;
        let other = index * 7 % count;
        format!(
            "(setq g{index} 1) (defun f{index} (n) (if (< n 1) g{index} (+ (f{next} (- n 1)) (f{other} (- n 1)))))\n"
        )
    };
    prints(&(numbered(count, define) + "(print (f1 5))"), "32");
}

#[test]
fn a_list_or_vector_may_have_any_number_of_computed_items() {
    let calls = numbered(20_000, |item| format!("(f {item})"));
    let source = format!(
        "(defun f (x) (list x)) (setq all (loop for i below 20000 collect (f i)))
         (print (list (equal all (list {calls})) (equal all (coerce (vector {calls}) 'list))))"
    );
    assert_eq!(tlisp("run -", source).stdout, "(T T)\n");
}

#[test]
fn too_many_parameters_are_refused() {
    let function = |count| {
        let parameters = numbered(count, |index| format!("p{index} "));
        format!("(defun f ({parameters}) 1)")
    };
    assert_eq!(tlisp("check -", function(1000)).status, Some(0));
    tlisp("check -", function(1001)).assert_fails(1, "`f` has more than 1000 parameters");
}

#[test]
fn deep_code_compiles_or_is_refused() {
    prints(
        &format!("(print {}0{})", "(+ 1 ".repeat(5000), ")".repeat(5000)),
        "5000",
    );
    tlisp(
        "run -",
        format!("{}0{}", "(+ 1 ".repeat(50_000), ")".repeat(50_000)),
    )
    .assert_fails(1, "nested more than 10000 deep");
    tlisp("run -", "(".repeat(3_000_000)).assert_fails(1, "nested more than 100000 deep");
}

const UPTO: &str = "(defun upto (n made) (if (= n 0) made (upto (- n 1) (cons n made))))";

/// Runs a program that makes hundreds of megabytes in all, of which it needs only a few at a time.
#[track_caller]
fn needs_little_memory(flags: &str, source: &str, expected: &str, most_bytes: u64) {
    let ran = tlisp(
        &format!("run - -j 2 --stats {flags}"),
        format!("{UPTO} {source}"),
    );
    assert!(
        ran.stdout == expected && ran.stat("tasks moved") > 0 && ran.stat("peak heap") < most_bytes,
        "{ran:?}"
    );
}

#[test]
fn cells_that_one_worker_makes_and_another_frees_are_used_again() {
    // Each round depends on the last, so that none runs ahead.
    let source = "(setq n 0)
                  (while (< n 250) (incf n (caadr (list (upto (+ n 5000) '()) (upto (+ n 50000) '())))))
                  (print n)";
    needs_little_memory("--schedule eager", source, "250\n", 16 << 20);
}

#[test]
fn a_loop_does_not_run_far_ahead_if_its_results_are_large() {
    let source = "(defun work (i) (let ((all (upto 10000 '()))) (dotimes (k 20) (length all)) all))
                  (let ((sum 0)) (dotimes (i 3000) (incf sum (car (work i)))) (print sum))";
    needs_little_memory("--max-heap 128M", source, "3000\n", 48 << 20);
}

#[test]
fn values_that_share_their_parts_are_compared_once() {
    let doubled = "(defun doubled (leaf join) (let ((x leaf)) (dotimes (i 200 x) (setq x (funcall join x x)))))";
    for join in ["#'cons", "#'list", "#'vector"] {
        let like =
            |leaf| format!("(equal (doubled \"a\" {join}) (doubled (string {leaf}) {join}))");
        let late_difference =
            format!("(equal (list (doubled 1 {join}) 1.5) (list (doubled 1 {join}) 2.5))");
        prints(
            &format!(
                "{doubled} (print (list {} {} {late_difference}))",
                like("#\\a"),
                like("#\\b")
            ),
            "(T () ())",
        );
    }
}

#[test]
fn thousands_of_top_level_loops_each_become_native() {
    let nest = "(dotimes (i 10) (dotimes (j 6) (f i j)))\n";
    prints(
        &format!(
            "(setq n 0) (defun f (i j) (incf n (* i j))) {} (print n)",
            nest.repeat(2000)
        ),
        "1350000",
    );
}

/// The forms for each index below `count`, one after another.
fn numbered(count: usize, form: impl Fn(usize) -> String) -> String {
    (0..count).map(form).collect()
}

#[test]
fn a_function_may_hold_thousands_of_values_at_once() {
    const COUNT: usize = 5000;
    let bindings = numbered(COUNT, |index| format!("(v{index} (list (+ n {index})))"));
    let sum = numbered(COUNT, |index| format!("(incf sum (car v{index}))"));
    for middle in [
        String::new(),
        numbered(COUNT, |index| {
            format!("(if (null v{index}) (setq v{index} (list 0)))")
        }),
        numbered(COUNT, |index| {
            format!("(if (null v{index}) (return-from wide 0))")
        }),
        numbered(COUNT, |index| {
            format!("(while (null v{index}) (setq v{index} (list 0)))")
        }),
        format!(
            "(dotimes (i 3) {})",
            numbered(COUNT, |index| format!(
                "(setq v{index} (list (car v{index})))"
            ))
        ),
    ] {
        let source = format!(
            "(defun wide (n) (let ({bindings} (sum 0)) {middle} {sum} sum)) (print (wide 1))"
        );
        let ran = tlisp("run - --stats", source).without_stats();
        assert_eq!(
            (ran.stdout.as_str(), ran.stderr.as_str()),
            ("12502500\n", "")
        );
    }
}

#[test]
fn an_early_way_out_releases_all_that_is_live() {
    let bindings = numbered(100, |index| format!("(v{index} (list {index}))"));
    let tests = numbered(100, |index| format!("((= n (car v{index})) v{index})"));
    prints(
        &format!(
            "(defun f (n) (let ({bindings}) (cond {tests}))) (print (mapcar #'f '(0 50 99 100)))"
        ),
        "((0) (50) (99) ())",
    );
}

#[test]
fn a_list_is_read_while_loop_gathers_it() {
    prints(
        "(print (loop for i below 500000
                      unless (and seen (member (- i (mod i 2)) seen)) collect i into seen
                      count (and (null seen) (= (first seen) 1)) into wrong
                      maximize (+ (length seen) (car (last seen)) (or (second seen) 0)) into most
                      finally (return (list wrong most))))",
        "(0 750000)",
    );
    prints(
        "(print (loop for i below 1000000 when (< i 100000) collect i into small else count (consp (identity small))))",
        "900000",
    );
}
