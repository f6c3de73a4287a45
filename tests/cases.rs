//! Whole programs with their output: the cases of the language's definition, and the examples.

mod support;

use support::{
    Ending, Folder, examples, programs_in, read, run_everywhere, simulate_everywhere, tlisp,
};

#[test]
fn cases_give_their_output_from_source_and_from_bytecode() {
    let folder = Folder::new();
    let compiled = folder.join("case.tbc").display().to_string();
    for path in programs_in("tests/cases") {
        let source = path.display().to_string();
        let expected = Ending::of_case(&path);
        let ran = run_everywhere(&source, "");
        // That case is sequential, and takes a simulator long.
        if !path.ends_with("deep.lsp") {
            simulate_everywhere(&source, "", &ran);
        }
        assert_eq!(ran.ending(), expected, "{source}");

        let compiling = tlisp(&format!("compile {source} -o {compiled}"), "");
        assert_eq!(compiling.status, Some(0));
        let ran = tlisp(&format!("run {compiled}"), "");
        assert_eq!(ran.ending(), expected, "{source} as bytecode");
    }
}

#[test]
fn examples_give_their_output() {
    for example in examples() {
        for flags in ["-j 1", "-j 3"] {
            let line = format!("run --stats {flags} {}", example.arguments);
            let ran = tlisp(&line, &example.input).without_stats();
            assert_eq!(ran.stdout, example.output, "{line}");
            assert_eq!(ran.stderr, "", "{line}");
            assert_eq!(ran.status, Some(0), "{line}");
        }
    }
}

/// Each released format has a file here, which every later release must run.
#[test]
fn bytecode_of_each_format_version_still_runs() {
    for version in 1..=tlisp_isa::FORMAT_VERSION {
        let ran = run_everywhere(&format!("tests/formats/version-{version}.tbc"), "");
        let output = read(format!("tests/formats/version-{version}.out"));
        assert_eq!(ran.stdout, output);
        assert_eq!(ran.status, Some(0));
    }
}
