//! Input of every shape and size. Nothing is timed: at the large sizes a quadratic cost would never
//! finish.

mod support;

use support::{Folder, Ran, tlisp};

const COUNT_DATA: &str = "(print (loop until (eq (read nil nil 'end) 'end) count T))";

fn run_on(source: &str, input: impl AsRef<[u8]>) -> Ran {
    let folder = Folder::new();
    folder.write("main.lsp", source);
    folder.tlisp("run main.lsp", input)
}

#[test]
fn many_data_are_read_however_they_lie_on_lines() {
    let count = 200_000;
    // The blanks make the input large, and take little time to pass over once.
    let padding = " ".repeat(40);
    for separator in ["\n", "\r", " "] {
        let input = format!("(1 2){padding}{separator}").repeat(count);
        assert_eq!(run_on(COUNT_DATA, input).stdout, format!("{count}\n"));
    }
}

#[test]
fn one_large_datum_is_read() {
    let length = 500_000;
    for input in [
        format!("({})", "a\n".repeat(length)),
        format!("#({})", "|a b| ".repeat(length)),
        format!("\"{}\"", "\n".repeat(length)),
        format!("{}(){}", "(a . ".repeat(length), ")".repeat(length)),
    ] {
        assert_eq!(
            run_on("(print (length (read)))", input).stdout,
            format!("{length}\n")
        );
    }
}

#[test]
fn an_error_names_its_line_after_data_and_lines_have_been_read() {
    for end in ["\n", "\r\n", "\r"] {
        let input = ["title", "(1", "2) rest", "", "3 1/2 4", "5"].join(end);
        run_on("(read-line) (read) (read-line) (read) (read)", input)
            .assert_fails(1, "by line 5 of the input");
    }
}

#[test]
fn the_sat_example_tells_empty_input_from_an_empty_formula() {
    tlisp("run examples/sat.lsp", "").assert_fails(1, "the input holds no formula");
    assert_eq!(
        tlisp("run examples/sat.lsp", "p cnf 0 0\n").stdout,
        "s SATISFIABLE\nv 0\n"
    );
}
