//! Resolves the folder of a path whose file need not exist.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// The same path, with no links before its last part.
pub fn in_real_folder(path: &Path) -> io::Result<PathBuf> {
    let name = path.file_name().ok_or(ErrorKind::IsADirectory)?;
    // `file_name` overlooks a final `/` or `/.`, with which a path can only mean a folder.
    let spelling = path.as_os_str().as_encoded_bytes();
    if !spelling.ends_with(name.as_encoded_bytes()) {
        return Err(ErrorKind::IsADirectory.into());
    }
    let folder = match path.parent() {
        Some(folder) if !folder.as_os_str().is_empty() => folder,
        _ => Path::new("."),
    };
    Ok(folder.canonicalize()?.join(name))
}
