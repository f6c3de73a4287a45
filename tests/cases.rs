//! Whole programs with their output: the cases of the language's definition, and the examples.

mod support;

use support::{Example, examples, programs_in, read, run_everywhere, simulate_everywhere, tlisp};

/// A first line `; status: 1` gives the exit status, and the `.out` file standard output.
#[test]
fn cases_give_their_output_from_source_and_from_bytecode() {
    let folder = tempfile::tempdir().unwrap();
    for path in programs_in("tests/cases") {
        let status = Some(i32::from(read(&path).starts_with("; status: 1")));
        let expected = (read(path.with_extension("out")), status);
        let ran = run_everywhere(&path.display().to_string(), "");
        // That case is sequential, and takes a simulator long.
        if !path.ends_with("deep.lsp") {
            simulate_everywhere(&path.display().to_string(), "", &ran);
        }
        assert_eq!((ran.stdout, ran.status), expected, "{}", path.display());

        let compiled = folder.path().join("case.tbc");
        assert_eq!(
            tlisp(
                &format!("compile {} -o {}", path.display(), compiled.display()),
                ""
            )
            .status,
            Some(0)
        );
        let ran = tlisp(&format!("run {}", compiled.display()), "");
        assert_eq!(
            (ran.stdout, ran.status),
            expected,
            "{} as bytecode",
            path.display()
        );
    }
}

#[test]
fn examples_give_their_output() {
    for Example {
        arguments,
        input,
        output,
    } in examples()
    {
        for flags in ["-j 1", "-j 3"] {
            let ran = tlisp(&format!("run --stats {flags} {arguments}"), &input).without_stats();
            assert_eq!(
                (&ran.stdout, ran.stderr.as_str(), ran.status),
                (&output, "", Some(0)),
                "{arguments}"
            );
        }
    }
}

/// Each released format has a file here, which every later release must run.
#[test]
fn bytecode_of_each_format_version_still_runs() {
    for version in 1..=tlisp_isa::FORMAT_VERSION {
        let ran = run_everywhere(&format!("tests/formats/version-{version}.tbc"), "");
        assert_eq!(
            (ran.stdout, ran.status),
            (
                read(format!("tests/formats/version-{version}.out")),
                Some(0)
            )
        );
    }
}
