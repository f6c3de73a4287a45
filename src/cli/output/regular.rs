//! Writes a regular file whole or not at all. Paths here are absolute, and have no symbolic links.
//!
//! A draft is written beside the file, and renamed over it. Where that would lose the file's owner,
//! its access list or its other names, or is not allowed, the file is overwritten in place. That
//! still survives a full disk, but not a crash midway.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, SeekFrom, Write};
use std::path::Path;

use tempfile::NamedTempFile;

use super::system;

/// Fails if `write` would, for any reason that can be known beforehand.
pub fn check(path: &Path) -> io::Result<()> {
    match open_existing(path)? {
        Some(_) => Ok(()),
        None => fresh_draft(path).map(drop),
    }
}

pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let Some(old) = open_existing(path)? else {
        let draft = fresh_draft(path)?;
        fill(draft.as_file(), bytes)?;
        return draft
            .persist(path)
            .map(drop)
            .map_err(|failure| failure.error);
    };
    if let Some(draft) = draft_like(&old, path) {
        fill(draft.as_file(), bytes)?;
        // This fails for a file that is a mount point, as one that is shared with a container is.
        if draft.persist(path).is_ok() {
            return Ok(());
        }
    }
    overwrite(&old, bytes)
}

/// Opens the file for writing, if it exists. This is what refuses a read-only file, which a rename
/// would replace without complaint.
fn open_existing(path: &Path) -> io::Result<Option<File>> {
    match File::options().write(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        opened => opened.map(Some),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .expect("an absolute path of a file has a folder")
}

fn fresh_draft(path: &Path) -> io::Result<NamedTempFile> {
    // Creating it by name gives it the usual permissions, where a temporary file's are private.
    tempfile::Builder::new().make_in(folder_of(path), |name| File::create_new(name))
}

/// An empty file that can take the place of `old`, if one can be had.
fn draft_like(old: &File, path: &Path) -> Option<NamedTempFile> {
    let draft = NamedTempFile::new_in(folder_of(path)).ok()?;
    system::imitate(old, draft.as_file())
        .is_ok_and(|is_alike| is_alike)
        .then_some(draft)
}

fn fill(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    file.write_all(bytes)?;
    // Some file systems find that they are full only now. Others cannot do this at all.
    let cannot_sync = [ErrorKind::Unsupported, ErrorKind::InvalidInput];
    match file.sync_data() {
        Err(error) if cannot_sync.contains(&error.kind()) => Ok(()),
        synced => synced,
    }
}

/// The end is written first. It is the part that can meet a full disk or a limit on size, and it
/// can be cut off again.
fn overwrite(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    let old_length = file.metadata()?.len();
    // The end has at least one byte, so that a limit on size is met even if the file does not grow.
    let last = bytes.len().saturating_sub(1);
    let (start, end) = bytes.split_at(old_length.min(last as u64) as usize);
    file.seek(SeekFrom::Start(start.len() as u64))?;
    if let Err(error) = fill(file, end) {
        let _ = file.set_len(old_length);
        return Err(error);
    }
    file.rewind()?;
    file.write_all(start)?;
    file.set_len(bytes.len() as u64)
}
