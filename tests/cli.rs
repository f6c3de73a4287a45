//! The commands, their flags and their statuses.

mod support;

use support::{Folder, command, feed, run_everywhere, tlisp};

#[test]
fn a_wrong_command_line_has_status_2() {
    let wrong = [
        "run",
        "run a --stat",
        "-j 1 check a.lsp",
        "--stats",
        "-e",
        "-e 1 --stat",
        "--stat a.lsp",
        "run a -j 0",
        "run a -j 5000",
        "run a --engine jit",
        "run a --max-heap lots",
        "run a -e 1",
        "frob",
        "compile -",
    ];
    for arguments in wrong {
        tlisp(arguments, "").assert_fails(2, "error:");
    }
}

#[test]
fn a_file_that_cannot_be_read_has_status_1() {
    for command in ["run", "compile", "check", "disasm", "expand"] {
        tlisp(&format!("{command} no-such.lsp"), "").assert_fails(1, "cannot read `no-such.lsp`");
    }
    tlisp("run docs", "").assert_fails(1, "cannot read `docs`");
}

#[test]
fn echo_prints_each_top_level_value() {
    let source = "(defun f (x) (princ x)) (f 1) (begin 2 3) (setq y '(a)) (print 4)";
    assert_eq!(
        run_everywhere("- --echo", source).stdout,
        "f\n1\n1\n3\n(a)\n4\n4\n"
    );
    assert!(tlisp("run -", "(+ 1 2)").stderr.contains("--echo"));
    assert_eq!(tlisp("run -", "(print 3)").stderr, "");
}

#[test]
fn an_expression_prints_its_value() {
    assert_eq!(
        feed(command("run -e").arg("(defun f () (princ 1) 2) (f)"), "").stdout,
        "1\n2\n"
    );
    assert_eq!(tlisp("run -e -5", "").stdout, "-5\n");
}

#[test]
fn a_script_runs_by_its_name_and_skips_its_first_line() {
    let folder = Folder::new();
    folder.write("script", "#!/usr/bin/env tlisp\n(print 'ran)");
    assert_eq!(folder.tlisp("script", "").stdout, "ran\n");
}

#[test]
fn words_after_the_program_are_its_arguments() {
    let folder = Folder::new();
    for name in ["s.lsp", "script", "run"] {
        folder.write(name, "(print *args*)");
    }
    for (line, arguments) in [
        ("s.lsp a b", "a b"),
        ("script run s.lsp", "run s.lsp"),
        ("s.lsp -j 1", ""),
        ("s.lsp -- a", "a"),
        ("s.lsp -j 1 -- -j --", "-j --"),
        (
            "s.lsp -j1 --seed=3 --no-parallel a -j 2 -- b",
            "a -j 2 -- b",
        ),
        ("s.lsp -v --name x", "-v --name x"),
        ("s.lsp -e 1", "-e 1"),
        ("s.lsp -5 -", "-5 -"),
        ("-j 1 s.lsp", ""),
        ("--encoding latin2 -j 1 script --seed 1 a", "a"),
        ("./run a", "a"),
        ("run run a", "a"),
        ("run s.lsp -j 1 a --stats", "a --stats"),
        ("-j 1 run s.lsp a", "a"),
        ("simulate s.lsp -j 3 a", "a"),
        ("- a", "a"),
        ("-e *args*", ""),
        ("-j 1 -e *args* --seed 1 run b", "run b"),
        ("run --eval=*args* -- -a", "-a"),
    ] {
        let ran = folder.tlisp(line, "(print *args*)");
        let quoted: Vec<_> = arguments
            .split_whitespace()
            .map(|word| format!("{word:?}"))
            .collect();
        assert_eq!(
            ran.stdout,
            format!("({})\n", quoted.join(" ")),
            "{line}: {ran:?}"
        );
    }
    assert_eq!(
        folder.tlisp("-j 1 -- s.lsp", "*args*").stdout,
        "(\"s.lsp\")\n",
        "the prompt's"
    );
}

#[cfg(unix)]
#[test]
fn the_system_runs_a_script_with_its_arguments() {
    let folder = Folder::new();
    // The shell writes it, since a file that another thread's child may still have open cannot be
    // run.
    let script =
        "printf '#!%s\\n(print *args*)' \"$0\" > s.lsp; chmod +x s.lsp; ./s.lsp a 'b c' ''";
    let mut shell = support::piped("sh", ["-c", script, env!("CARGO_BIN_EXE_tlisp")]);
    assert_eq!(
        feed(shell.current_dir(folder.path()), "").stdout,
        "(\"a\" \"b c\" \"\")\n"
    );
}

#[test]
fn flags_may_come_before_the_command() {
    let in_latin2 = b"(print \"\xe8\")";
    for line in [
        "--encoding latin2 run -",
        "--encoding=latin2 -",
        "--encoding latin2 simulate - -j 1",
    ] {
        assert_eq!(tlisp(line, in_latin2).stdout, "\"č\"\n", "{line}");
    }
    assert_eq!(
        tlisp("--encoding latin2 expand -", in_latin2).stdout,
        "(print \"č\")\n"
    );
    assert_eq!(tlisp("--stats -j 3 -e 1", "").stat("workers"), 3);
}

#[test]
fn a_missing_file_is_told_from_a_mistyped_command() {
    for line in ["nosuch.lsp", "-j 1 nosuch.tbc a", "./nosuch", "run.lsp"] {
        tlisp(line, "").assert_fails(1, "cannot read `");
    }
    for line in ["simulat a.lsp", "--encoding latin2 simulat a.lsp"] {
        tlisp(line, "").assert_fails(2, "'simulate'");
    }
}

#[test]
fn stats_show_tasks_and_workers_also_after_an_error() {
    let ran = tlisp(
        "run tests/cases/first-error-wins.lsp -j 3 --schedule eager --stats",
        "",
    );
    ran.assert_fails(1, "worker 3 busy: ");
    assert!(
        ran.stat("tasks moved") > 0 && ran.stat("tasks cancelled") > 0,
        "{ran:?}"
    );
    assert_eq!(
        tlisp(
            "run tests/cases/order-of-effects.lsp -j 3 --schedule eager --no-parallel --stats",
            ""
        )
        .stat("tasks moved"),
        0
    );
}

#[test]
fn the_leak_count_sees_the_one_possible_cycle() {
    assert_eq!(
        tlisp(
            "run - --stats",
            "(let ((self nil)) (setq self (lambda () self)) (print 1))"
        )
        .stat("cells leaked"),
        2
    );
}

#[test]
fn bytecode_is_the_same_wherever_it_is_compiled_and_runs_without_its_source() {
    let here = Folder::new();
    let there = Folder::new();
    let source = "(defun f (x) (car x))\n(print (mapcar #'f '((1))))\n(f 2)\n";
    here.write("a.lsp", source);
    there.write("a.lsp", source.replace('\n', "\r\n"));
    assert_eq!(here.tlisp("compile a.lsp", "").status, Some(0));
    assert_eq!(
        tlisp(&format!("compile {}/a.lsp", there.path().display()), "").status,
        Some(0)
    );
    let bytes = std::fs::read(here.join("a.tbc")).unwrap();
    assert_eq!(bytes, std::fs::read(there.join("a.tbc")).unwrap());
    assert!(
        bytes.len() < 1000,
        "only what it uses is linked in, but it has {} bytes",
        bytes.len()
    );

    let run = || here.tlisp("run a.tbc", "");
    run().assert_fails(1, "1 | (defun f (x) (car x))");
    here.write("a.lsp", "(another program)");
    let ran = run();
    ran.assert_fails(1, "--> a.lsp:1:14");
    assert!(
        ran.stdout == "(1)\n" && !ran.stderr.contains("another"),
        "{ran:?}"
    );
}

#[test]
fn a_failed_compile_loses_nothing() {
    let folder = Folder::new();
    let in_folder = |arguments| folder.tlisp(arguments, "");
    folder.write("a.lsp", "(print 1)");
    in_folder("compile a.lsp");
    in_folder("compile a.lsp -o ./a.lsp").assert_fails(1, "it is a source of this program");
    in_folder("compile a.lsp -o missing/a.tbc").assert_fails(1, "cannot write `missing/a.tbc`");
    assert_eq!(in_folder("run a.lsp").stdout, "1\n");
    folder.write("a.lsp", "(print 2");
    in_folder("compile a.lsp").assert_fails(1, "never closed");
    assert_eq!(in_folder("run a.tbc").stdout, "1\n");
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 2);
}

#[test]
fn each_kind_of_damage_has_its_own_message() {
    let good = tlisp::Program::compile("a.lsp", "(print 1)")
        .unwrap()
        .to_bytecode();
    let version = tlisp_isa::MAGIC.len();
    // Any byte past the header will do.
    let in_body = 20;
    let with = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    let folder = Folder::new();
    for (bytes, message) in [
        (with(0, b'('), "the magic number is missing"),
        (with(version, 200), "format version 200, newer than"),
        (with(in_body, !good[in_body]), "its checksum does not match"),
        (good[..good.len() - 1].to_vec(), "truncated"),
        (Vec::new(), "truncated"),
        ([&good[..], b"\n"].concat(), "bytes after its end"),
    ] {
        folder.write("a.tbc", bytes);
        folder.tlisp("run a.tbc", "").assert_fails(1, message);
    }
}

#[test]
fn help_has_examples_and_the_shells_complete_every_flag() {
    assert!(
        tlisp("--help", "")
            .stdout
            .contains("Examples:\n  tlisp run fib.lsp")
    );
    for shell in ["bash", "zsh", "fish"] {
        let script = tlisp(&format!("completions {shell}"), "").stdout;
        assert!(
            ["simulate", "max-heap", "classic"]
                .iter()
                .all(|word| script.contains(word)),
            "{script}"
        );
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_how_to_get_it() {
    tlisp("run examples/fib.lsp --cluster", "").assert_fails(2, "--features mpi");
}

#[cfg(target_os = "linux")]
#[test]
fn colour_is_only_for_a_terminal_and_yields_to_no_color() {
    let is_coloured = |no_color: &str| {
        let line = format!(
            "'{}' check no-such.lsp; '{0}' run -e '(car 1)'",
            env!("CARGO_BIN_EXE_tlisp")
        );
        let mut on_terminal = std::process::Command::new("script");
        let shown = on_terminal
            .args(["-qc", &line, "/dev/null"])
            .env("NO_COLOR", no_color)
            .output()
            .unwrap()
            .stdout;
        assert!(String::from_utf8_lossy(&shown).contains("expects a list"));
        shown.contains(&b'\x1b')
    };
    assert!(is_coloured("") && !is_coloured("1"));
    assert!(!tlisp("run -", "(car 1)").stderr.contains('\x1b'));
}
