//! The simulator's model and figures, and network files. Simulated time is exact, so nothing here
//! depends on the machine.

mod support;

use support::{BURN, Folder, Ran, read, tlisp};

fn simulate(flags: &str, source: &str) -> Ran {
    let ran = tlisp(&format!("simulate - {flags}"), format!("{BURN} {source}"));
    assert_eq!(ran.figure("cells leaked"), 0.0, "{ran:?}");
    ran
}

/// One column of a table of sizes, without its heading. Only the rows start with a blank.
fn column(ran: &Ran, index: usize) -> Vec<&str> {
    let rows = ran.stderr.lines().filter(|line| line.starts_with(' '));
    rows.map(|row| row.split_whitespace().nth(index).unwrap())
        .collect()
}

const WORKERS_COLUMN: usize = 0;
const SPEEDUP_COLUMN: usize = 2;

/// The speedup in each row of a table.
fn speedups(arguments: &str) -> Vec<f64> {
    let ran = tlisp(&format!("simulate {arguments}"), "");
    let cells = column(&ran, SPEEDUP_COLUMN);
    cells.iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn an_instruction_takes_one_unit() {
    // As `tlisp disasm` shows, a call of `t2` runs 6 instructions at depth 0. At any other it runs
    // 17, counting SPAWN, REQUEST and FREE. A depth of 10 adds 1023 calls of each kind.
    let t2 = |depth: u32| {
        let source = read("examples/t2.lsp").replace("22", &depth.to_string());
        ["-j 1", "-j 7 --heartbeat 10", "-j 3 --schedule classic"].map(|flags| {
            let ran = tlisp(&format!("simulate - {flags}"), &source);
            (ran.stat("work"), ran.stat("span"))
        })
    };
    let [(work, span), ..] = t2(0);
    // Each level adds 15 to the longest chain: 4 for its test, 3 for the first call's argument, 1
    // for the SPAWN, 4 for the second call, and 3 after that.
    assert_eq!(t2(10), [(work + 1023 * (17 + 6), span + 10 * 15); 3]);
}

#[test]
fn a_word_takes_the_link_cost() {
    let [cheap, dear] = [10, 1010].map(|cost| {
        simulate(
            &format!("-j 3 --schedule classic --link-cost {cost}"),
            "(print (burn 2))",
        )
    });
    assert_eq!(
        (cheap.stat("tasks moved"), cheap.stat("words sent")),
        (2, dear.stat("words sent"))
    );
    // Each child gets 5 words, and answers with 9.
    assert_eq!(dear.stat("time") - cheap.stat("time"), 1000 * (5 + 9));
}

#[test]
fn the_settings_alone_decide_what_happens() {
    let source = "(setq a (list 1) b (vector 2) c \"3\")
                  (let ((total 0)) (dotimes (i 40) (incf total (car (list (burn (mod i 15)) a b c)))) (print total))";
    let runs = ["", "", "--seed 1", "--seed 1", "--seed 2"]
        .map(|seed| simulate(&format!("-j 12 {seed}"), source));
    assert!(runs[0] == runs[1] && runs[2] == runs[3] && runs[0] != runs[2] && runs[2] != runs[4]);
    assert!(
        runs.iter()
            .all(|ran| ran.stdout == runs[0].stdout && ran.stat("work") == runs[0].stat("work"))
    );
}

#[test]
fn the_classic_schedule_gives_what_was_measured_in_1994() {
    for (example, measured) in [
        ("t2", [1.752, 3.351, 6.586, 6.586]),
        ("fib", [1.427, 2.176, 3.728, 5.59]),
    ] {
        let simulated = speedups(&format!(
            "examples/{example}.lsp -j 3,7,15,17 --schedule classic"
        ));
        assert_eq!(simulated.len(), 4);
        for (simulated, measured) in simulated.into_iter().zip(measured) {
            assert!(
                (0.85 * simulated / measured - 1.0).abs() < 0.1,
                "{example}: {simulated} against {measured}"
            );
        }
    }
}

#[test]
fn a_classic_node_computes_the_calls_that_no_child_is_free_for() {
    let ran = simulate(
        "-j 3 --schedule classic",
        "(defun spin (n) (dotimes (i n))) (print (list (spin 9000) (spin 9000) (spin 9000)))",
    );
    assert!(
        ran.stat("tasks moved") == 2 && ran.figure("speedup") > 2.9,
        "{ran:?}"
    );
}

#[test]
fn the_default_schedule_uses_a_large_tree() {
    for example in ["t2", "fib"] {
        let simulated = speedups(&format!("examples/{example}.lsp -j 17,63"));
        assert!(
            simulated[0] >= 13.0 && simulated[1] >= 40.0,
            "{example}: {simulated:?}"
        );
    }
    assert!(simulate("-j 1023", "(print (burn 27))").figure("speedup") > 40.0);
}

#[test]
fn a_loop_uses_more_than_two_nodes() {
    let source = "(defun spin (n a) (if (= n 0) a (spin (- n 1) (+ a n)))) (print (loop for i below 500 sum (spin 2000 i)))";
    let ran = simulate("-j 17", source);
    assert!(
        ran.stdout == "1000624750\n" && ran.figure("speedup") > 7.0,
        "{ran:?}"
    );
}

#[test]
fn short_bursts_of_work_are_shared_after_a_long_sequential_start() {
    let source = "(defun spin (n) (dotimes (i n))) (setq x 13) (spin 20000) (while (< x 113) (incf x (- (burn 14) 376)))";
    assert!(simulate("-j 3", source).figure("speedup") > 1.6);
}

#[test]
fn a_sequential_program_loses_nothing() {
    // Each call reads the list that the one before it made.
    let source = "(defun make (n)
                    (if (= n 0)
                        (setq all (cons (+ (car all) 1) all))
                        (begin (make (- n 1)) (make (- n 1)) (make (- n 1)))))
                  (setq all '(0))
                  (make 11)
                  (print (car all))";
    let ran = simulate("-j 17", source);
    assert_eq!(
        (
            ran.figure("speedup"),
            ran.stat("words sent"),
            ran.figure("node 1 utilisation")
        ),
        (1.0, 0, 1.0)
    );
}

#[test]
fn an_unchanged_global_crosses_a_link_once_and_costly_data_not_at_all() {
    let walk = "(defun walk (n) (if (< n 2) (vref table n) (+ (walk (- n 1)) (walk (- n 2)))))";
    let ran = simulate(
        "-j 2",
        &format!(
            "(setq table (make-vector 5000 1)) {walk} (setq sum 0) (while (< sum 200000) (incf sum (walk 16))) (print sum)"
        ),
    );
    assert!(
        ran.stat("tasks moved") > 20
            && ran.stat("words sent") < 2 * 5000 + 30 * ran.stat("tasks moved"),
        "{ran:?}"
    );
    let walk = "(defun walk (n v) (if (< n 2) (vref v n) (+ (walk (- n 1) v) (walk (- n 2) v))))";
    let ran = simulate(
        "-j 2",
        &format!("{walk} (print (walk 18 (make-vector 500000 1)))"),
    );
    assert_eq!((ran.stat("words sent"), ran.figure("speedup")), (0, 1.0));
}

#[test]
fn a_table_of_sizes_reads_its_input_and_prints_its_output_once() {
    let ran = tlisp(
        "simulate examples/sudoku.lsp -j 7,1,3",
        read("examples/data/sudoku.txt"),
    );
    assert_eq!(ran.stdout, read("tests/examples/sudoku.out"));
    let rows = column(&ran, WORKERS_COLUMN);
    assert_eq!(rows, ["1", "3", "7"]);
}

#[test]
fn the_figures_follow_an_error() {
    let ran = simulate("-j 3", "(print (burn 15)) (car 1)");
    ran.assert_fails(1, "`car` expects a list");
    assert!(ran.stdout == "610\n" && ran.stat("work") > 0);
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_simulation() {
    let mut simulation = support::command("simulate tests/programs/endless.lsp -j 7");
    let mut child = simulation.spawn().unwrap();
    let output = child.stdout.as_mut().unwrap();
    assert_eq!(support::first_line(output), "started");
    support::interrupt(&child);
    support::assert_died_by_interrupt(child.wait().unwrap());
}

#[test]
fn a_network_file_gives_the_tree_and_the_names_of_its_nodes() {
    let [shipped, counted] =
        ["--topology examples/tree17.nif", "-j 17"].map(|tree| simulate(tree, "(print (burn 20))"));
    assert_eq!(shipped.stat("time"), counted.stat("time"));
    assert_eq!(
        shipped.figure("node 19 utilisation"),
        counted.figure("node 17 utilisation")
    );
    assert!(!shipped.stderr.contains("node 15 "));
    let ran = tlisp(
        "run examples/fib.lsp --topology examples/tree17.nif --stats",
        "",
    );
    assert!(
        ran.stdout == "2178309\n"
            && ran.stat("workers") == 17
            && ran.stderr.contains("worker 19 busy"),
        "{ran:?}"
    );
    tlisp(
        "run examples/fib.lsp --topology examples/tree17.nif -j 3",
        "",
    )
    .assert_fails(2, "has 17 nodes");
}

fn on_network(network: impl AsRef<[u8]>) -> Ran {
    let folder = Folder::new();
    folder.write("net.nif", network);
    folder.tlisp(
        "simulate - --topology net.nif --schedule classic",
        format!("{BURN} (print (burn 15))"),
    )
}

#[test]
fn a_network_may_be_a_chain_in_any_order_with_comments() {
    let network = "buffer_size 200; -- for the loader\r\n70, node, s5, , , 5;\r\n# the root\r\n9, main, R0,\r\n 0, 5, , ; 5, node, R9, , 9, 70, ;\r\n\x1a";
    let ran = on_network(network);
    assert!(
        ran.stdout == "610\n" && ran.figure("node 70 utilisation") > 0.3,
        "{ran:?}"
    );
}

#[test]
fn a_wrong_network_names_its_row() {
    let root = "1, main, R0, 0, 2, , ;\n";
    for (rest, line, message) in [
        ("2, node, R1, , 1, , ", 2, "does not end in `;`"),
        (
            "2, node, R1, , 1, ,\n3, node, S1, , , 1, ;",
            2,
            "more than 4 links",
        ),
        ("2, node;", 2, "too few fields"),
        ("two, node, R1, , 1;", 2, "`two` is not an id"),
        ("0, node, R1, , 1;", 2, "stands for the host"),
        ("2, node, é1, , 1;", 2, "is not R or S"),
        ("2, node, R1, , -1;", 2, "`-1` is not the id of a node"),
        (
            "2, node, R1, , 1;\n2, node, S1, , 1;",
            3,
            "has a row already, on line 2",
        ),
        ("2, node, R0, 0, 1;", 2, "a second root"),
        (
            "2, node, R1, , 1;\n3, node, R1, , , 1;",
            3,
            "a second R child of node 1",
        ),
        ("2, node, R8, , 1;", 2, "node 8, has no row"),
        (
            "2, node, R1, , 1;\n3, node, R4, 4;\n4, node, R3, 3;",
            3,
            "form a cycle",
        ),
        (
            "2, node, R1, 1, , ;",
            1,
            "link 1 of that node, on line 2, does not lead back",
        ),
        ("2, node, R1, 0, 1;", 2, "only the root is linked"),
        ("2, node, R1, 6, 1;", 2, "leads to 6, which has no row"),
        ("2, node, R1, 2, 1;", 2, "neither its parent nor its child"),
        ("2, node, R1, , 1, 1;", 2, "as another of its links does"),
        (
            "2, node, R1, , 1;\n3, node, S1;",
            3,
            "no link to its parent",
        ),
    ] {
        let ran = on_network(format!("{root}{rest}"));
        ran.assert_fails(1, message);
        ran.assert_fails(1, &format!("net.nif:{line}:1"));
        assert_eq!(ran.stdout, "");
    }
    on_network("").assert_fails(1, "no root");
    on_network("1, main, R0;").assert_fails(1, "no link to the host");
}

#[test]
fn a_search_whose_calls_lie_behind_a_long_test_spreads() {
    let source = "(defun safe (q qs) (loop for o in qs for d from 1 never (or (= q o) (= (abs (- q o)) d))))
                  (defun solve (n qs)
                    (if (= (length qs) n) 1 (loop for q below n when (safe q qs) sum (solve n (cons q qs)))))
                  (print (solve 9 ()))";
    let ran = tlisp("simulate - -j 3", source);
    assert!(
        ran.stdout == "352\n" && ran.figure("speedup") > 2.0,
        "{ran:?}"
    );
}
