//! A temporary folder for a test's own files. It is removed when it is dropped.

use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use super::process::{command, feed};
use super::ran::Ran;

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn join(&self, name: &str) -> PathBuf {
        self.path().join(name)
    }

    /// Writes a file, and returns its full path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.join(name);
        std::fs::write(&path, contents).unwrap();
        path
    }

    /// Makes a named pipe, and returns its full path.
    pub fn named_pipe(&self) -> PathBuf {
        let path = self.join("pipe");
        let made = Command::new("mkfifo").arg(&path).status().unwrap();
        assert!(made.success());
        path
    }

    /// Runs the command in this folder.
    pub fn tlisp(&self, arguments: &str, input: impl AsRef<[u8]>) -> Ran {
        feed(command(arguments).current_dir(self.path()), input)
    }
}
