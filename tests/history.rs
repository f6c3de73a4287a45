//! The file that keeps the prompt's entries, which only a terminal has.

#![cfg(target_os = "linux")]

mod support;

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;

use support::dialogue::Dialogue;
use support::{Folder, command, read};

/// What the key for the previous entry sends.
const UP: &str = "\x1b[A";

fn prompt(history: impl AsRef<Path>) -> Dialogue {
    let mut command = command("");
    command.env("TLISP_HISTORY", history.as_ref());
    Dialogue::on_terminal(command)
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

#[test]
fn a_new_file_is_private_and_a_later_prompt_recalls_it() {
    let folder = Folder::new();
    let file = folder.join("history");
    let link = folder.join("link");
    symlink("history", &link).unwrap();

    let mut first = prompt(&link);
    first.enter("(* 1111\n(length \"a\\\\ncd\"))");
    first.expect("5555\n");
    first.quit();
    assert!(link.is_symlink());
    assert_eq!(mode(&file), 0o600);

    let mut second = prompt(&link);
    second.enter(&UP.repeat(2));
    second.expect("5555\n");
    second.quit();
}

#[test]
fn a_long_file_is_cut_and_keeps_its_mode() {
    let folder = Folder::new();
    let file = folder.join("history");
    let lines = |first: u32| {
        (first..3000)
            .map(|entry| format!("{entry}\n"))
            .collect::<String>()
    };
    fs::write(&file, format!("#V2\n{}", lines(0))).unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
    prompt(&file).quit();
    assert_eq!(read(&file), format!("#V2\n{}:quit\n", lines(1000)));
    assert_eq!(mode(&file), 0o640);
}

#[test]
fn two_prompts_share_a_file() {
    let folder = Folder::new();
    let file = folder.join("history");
    let mut one = prompt(&file);
    one.enter("(* 5 1111)");
    one.expect("5555\n");
    prompt(&file).quit();
    one.quit();
    assert_eq!(read(&file), "#V2\n(* 5 1111)\n:quit\n:quit\n");
}

#[test]
fn a_descriptor_is_written_through_and_not_read() {
    let mut prompt = prompt("/dev/stdout");
    prompt.enter("(* 5 1111)");
    prompt.expect("\n(* 5 1111)\n5555\n");
    prompt.quit();
}

#[test]
fn a_history_that_cannot_be_saved_is_one_warning() {
    let folder = Folder::new();
    let pipe = folder.named_pipe();
    for path in [&pipe, &folder.join("no/folder"), folder.path()] {
        let mut prompt = prompt(path);
        prompt.expect("warning: the history is not saved");
        prompt.enter("(* 5 1111)");
        assert!(!prompt.expect("5555\n").contains("warning"));
        prompt.quit();
    }
}
