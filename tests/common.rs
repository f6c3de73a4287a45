//! Each Common Lisp script in `tests/common/` prints its `.out` file, whatever the worker count,
//! schedule and engine, and leaks nothing.
//!
//! SBCL wrote those files: `cargo test --test common -- --ignored` confirms them.

mod support;

use std::path::Path;

use support::{Folder, Ran, feed, files_in, piped, read, root, tlisp};

const SCRIPTS: &str = "tests/common";
/// Each task of these reaches the tables of packages or classes, and copying those at every chance takes
/// minutes.
const WITH_LARGE_TASKS: &[&str] = &["eval.lisp", "generic-functions.lisp", "streams.lisp"];

/// Runs each script in a folder of its own, in which it may make files. Reports all that print
/// something else than they should.
fn check_scripts(run: impl Fn(&Folder, &Path) -> Ran) {
    let mut faults = String::new();
    for script in files_in(SCRIPTS, "lisp") {
        let ran = run(&Folder::new(), &root().join(&script));
        let wanted = read(script.with_extension("out"));
        if ran.stdout != wanted || ran.status != Some(0) {
            let difference = first_difference(&wanted, &ran.stdout);
            faults += &format!("{}: {difference}\n{}\n", script.display(), ran.stderr);
        }
    }
    assert!(faults.is_empty(), "{faults}");
}

fn first_difference(wanted: &str, found: &str) -> String {
    let pairs = wanted.lines().zip(found.lines());
    let same = pairs.take_while(|(wanted, found)| wanted == found).count();
    let line = |text: &str| text.lines().nth(same).unwrap_or("the end").to_owned();
    let number = same + 1;
    format!(
        "line {number}\n  wanted {}\n  found  {}",
        line(wanted),
        line(found)
    )
}

/// Runs a command that prints figures, and checks that a run that ended well has leaked nothing.
fn run_counted(folder: &Folder, command: &str, program: &Path) -> Ran {
    let ran = folder.tlisp(&format!("{command} {}", program.display()), "");
    if ran.status == Some(0) {
        ran.without_stats()
    } else {
        ran
    }
}

fn check_command(command: &str) {
    let command = format!("{command} --dialect common");
    check_scripts(|folder, script| run_counted(folder, &command, script));
}

#[test]
fn scripts_on_one_worker() {
    check_command("run --stats -j 1 --engine interp");
}

#[test]
fn scripts_with_eager_tasks_in_native_code() {
    check_command("run --stats -j 3 --schedule eager --engine native");
}

#[test]
fn scripts_on_a_simulated_tree() {
    check_scripts(|folder, script| {
        let has_large_tasks = WITH_LARGE_TASKS.iter().any(|name| script.ends_with(name));
        let schedule = if has_large_tasks {
            "lazy --heartbeat 10"
        } else {
            "eager"
        };
        let command = format!("simulate -j 4 --schedule {schedule} --link-cost 0 --dialect common");
        run_counted(folder, &command, script)
    });
}

#[test]
fn compiled_scripts_need_no_flag() {
    check_scripts(|folder, script| {
        let module = folder.join("script.tbc");
        let (source, target) = (script.display(), module.display());
        let compiled = tlisp(
            &format!("compile --dialect common {source} -o {target}"),
            "",
        );
        if compiled.status != Some(0) {
            return compiled;
        }
        run_counted(folder, "run --stats -j 3 --schedule eager", &module)
    });
}

#[test]
#[ignore = "needs sbcl"]
fn sbcl_prints_the_same() {
    check_scripts(|folder, script| {
        let mut sbcl = piped("sbcl", ["--script"]);
        feed(sbcl.arg(script).current_dir(folder.path()), "")
    });
}
