//! `format` on standard output, where the column depends on earlier output, and at the heap's
//! limit.

mod support;

use support::{BURN, run_everywhere, simulate_everywhere, tlisp};

#[test]
fn a_tab_counts_what_earlier_calls_wrote() {
    let source = r#"(princ "é") (format t "~4ta") (format t "~2,4tb") (format t "~1,5@tc~&~2td")"#;
    assert_eq!(run_everywhere("-", source).stdout, "é   a b   c\n  d");
}

#[test]
fn a_tab_in_a_task_depends_on_what_came_before() {
    let source = format!(
        r#"{BURN} (defun cell (i) (burn 12) (format t "~0,8t~d" i))
           (list (cell (burn 18)) (cell 1) (cell 22))
           (dotimes (i 200) (cell i))"#
    );
    let cells: String = [2584, 1, 22]
        .into_iter()
        .chain(0..200)
        .map(|cell| format!("{cell:<8}"))
        .collect();
    let ran = run_everywhere("-", &source);
    assert_eq!(ran.stdout, format!("{:8}{}", "", cells.trim_end()));
    simulate_everywhere("-", &source, &ran);
}

#[test]
fn wide_fields_stay_within_the_heap() {
    for stream in ["t", "nil"] {
        for field in [
            "~1000000a~:*",
            "~1000000%",
            "~1000000@t",
            "~,1000000f~:*",
            "~,,1000000f~:*",
        ] {
            let ran = tlisp(
                "run - --max-heap 16M",
                format!(r#"(format {stream} "~1000@{{{field}~}}" 1.5)"#),
            );
            ran.assert_fails(1, "out of memory");
            assert_eq!(ran.stdout, "");
        }
    }
}
