//! The counterpart of `unix.rs` for other systems, where the standard library tells less of a file.

use std::fs::{File, Metadata, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

/// What the names of one file have in common, except its hard links.
#[derive(PartialEq)]
pub struct FileId(PathBuf);

impl FileId {
    pub fn of(path: &Path) -> Option<Self> {
        path.canonicalize().ok().map(Self)
    }

    pub fn of_stdin() -> Option<Self> {
        None
    }
}

/// A device or a pipe, which is written through.
pub struct Stream(PathBuf);

impl Stream {
    /// The device that a path such as `NUL` or `\\.\pipe\trace` names.
    pub fn named(path: &Path) -> Option<Self> {
        let full = std::path::absolute(path).ok()?;
        let is_device = full.as_os_str().as_encoded_bytes().starts_with(br"\\.\");
        is_device.then_some(Self(full))
    }

    pub fn behind(path: &Path, file: &Metadata) -> Option<Self> {
        (!file.is_file()).then(|| Self(path.to_owned()))
    }

    pub fn id(&self) -> Option<FileId> {
        None
    }

    pub fn check(&self) -> io::Result<()> {
        Ok(())
    }

    pub fn open(&self) -> io::Result<File> {
        File::options().write(true).open(&self.0)
    }

    pub fn open_at_once(&self) -> io::Result<File> {
        self.open()
    }
}

/// Gives `draft` the permissions of `old`. Returns whether it may be renamed over that.
pub fn imitate(old: &File, draft: &File) -> io::Result<bool> {
    draft.set_permissions(old.metadata()?.permissions())?;
    Ok(true)
}

pub fn private_options() -> OpenOptions {
    File::options()
}

pub fn survive_size_limit() {}
