//! The files that commands write.
//!
//! A descriptor, a device or a pipe is written through, and loses nothing that it has. A regular
//! file is written whole or not at all, keeps its mode, its owner and its other names, and is never
//! an input. Symbolic links are followed, and stay.

mod paths;
mod regular;
#[cfg_attr(not(unix), path = "portable.rs")]
#[cfg_attr(unix, path = "unix.rs")]
mod system;

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use self::paths::in_real_folder;
use self::system::{FileId, Stream};
use crate::error::Error;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

enum Place {
    Stream(Stream),
    /// A regular file, which need not exist yet. Its path has no symbolic links.
    File(PathBuf),
}

/// A place that was found writable before the work began. It holds nothing open, since opening a
/// pipe would wait for its reader.
pub struct Target {
    /// The path as the user wrote it, for messages.
    given: PathBuf,
    place: Place,
    /// The file that it leads to. A terminal, or the like, has none, since it can take one output
    /// after another.
    id: Option<FileId>,
}

impl Target {
    /// Fails if the path cannot be written, or leads to one of the `inputs`. Among those, `-` is
    /// standard input.
    pub fn new(path: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        Self::find(path, inputs).map_err(|error| failure(path, &error))
    }

    fn find(path: &Path, inputs: &[&Path]) -> io::Result<Self> {
        let place = locate(path)?;
        let id = match &place {
            Place::Stream(stream) => stream.id(),
            Place::File(real) => FileId::of(real),
        };
        let id_of_input = |input: &&Path| {
            if *input == "-" {
                FileId::of_stdin()
            } else {
                FileId::of(input)
            }
        };
        if id.is_some() && inputs.iter().any(|input| id_of_input(input) == id) {
            return Err(io::Error::other("it is a source of this program"));
        }
        match &place {
            Place::Stream(stream) => stream.check()?,
            Place::File(real) => regular::check(real)?,
        }
        Ok(Self {
            given: path.to_owned(),
            place,
            id,
        })
    }

    /// Whether writing one would spoil the other.
    pub fn clashes_with(&self, other: &Self) -> bool {
        match (&self.place, &other.place) {
            (Place::File(one), Place::File(another)) if one == another => true,
            _ => self.id.is_some() && self.id == other.id,
        }
    }

    /// Whether it is written through, where a regular file would be replaced.
    pub fn is_stream(&self) -> bool {
        matches!(self.place, Place::Stream(_))
    }

    pub fn write(&self, bytes: &[u8]) -> Result<(), Error> {
        system::survive_size_limit();
        let written = match &self.place {
            Place::Stream(stream) => stream.open().and_then(|mut file| file.write_all(bytes)),
            Place::File(real) => regular::write(real, bytes),
        };
        written.map_err(|error| self.failure(&error))
    }

    /// Opens it to add to, without waiting for the reader of a pipe. A file that this creates is
    /// private.
    pub fn open_log(&self) -> io::Result<File> {
        system::survive_size_limit();
        match &self.place {
            Place::Stream(stream) => stream.open_at_once(),
            Place::File(real) => system::private_options()
                .append(true)
                .create(true)
                .open(real),
        }
    }

    /// The error for a failed write to it.
    pub fn failure(&self, error: &io::Error) -> Error {
        failure(&self.given, error)
    }
}

fn failure(path: &Path, error: &io::Error) -> Error {
    Error::io(format_args!("write `{}`", path.display()), error)
}

/// Follows links one at a time, since `canonicalize` fails on one that dangles, and sees through a
/// descriptor's.
fn locate(given: &Path) -> io::Result<Place> {
    let found = match fs::metadata(given) {
        Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
        Ok(found) => Some(found),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(_) if let Some(stream) = Stream::named(given) => return Ok(Place::Stream(stream)),
        Err(error) => return Err(error),
    };
    let mut path = given.to_owned();
    for _ in 0..=MOST_LINKS {
        if let Some(stream) = Stream::named(&path) {
            return Ok(Place::Stream(stream));
        }
        let real = in_real_folder(&path)?;
        match fs::read_link(&real) {
            Ok(next) => path = real.with_file_name(next),
            Err(_) => {
                let stream = found.and_then(|found| Stream::behind(&real, &found));
                return Ok(stream.map_or(Place::File(real), Place::Stream));
            }
        }
    }
    Err(io::Error::other("it has too many levels of symbolic links"))
}
