//! What writing a file needs to know of Unix: descriptors, special files, inodes and owners.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};

use filedescriptor::FileDescriptor;
use rustix::fs::{Access, OFlags};

use super::paths::in_real_folder;

/// The mode that lets only a file's owner read and write it.
const PRIVATE_MODE: u32 = 0o600;

/// What all the names of one file have in common.
#[derive(PartialEq)]
pub struct FileId {
    device: u64,
    inode: u64,
}

impl FileId {
    fn new(file: &Metadata) -> Self {
        Self {
            device: file.dev(),
            inode: file.ino(),
        }
    }

    pub fn of(path: &Path) -> Option<Self> {
        fs::metadata(path).ok().map(|file| Self::new(&file))
    }

    pub fn of_stdin() -> Option<Self> {
        Self::of_descriptor(io::stdin().as_raw_fd())
    }

    /// Only a descriptor of a regular file has an id.
    fn of_descriptor(number: RawFd) -> Option<Self> {
        let file = duplicate(number).ok()?.metadata().ok()?;
        file.is_file().then(|| Self::new(&file))
    }
}

/// Something that is written through.
pub enum Stream {
    /// A descriptor of this process. Opening it by name would give another position in the file, so
    /// it is duplicated.
    Descriptor(RawFd),
    /// A device, a named pipe, or a descriptor of another process.
    Special(PathBuf),
}

impl Stream {
    /// The descriptor that a path such as `/dev/fd/3` names.
    pub fn named(path: &Path) -> Option<Self> {
        let real = in_real_folder(path).ok()?;
        let number = real.file_name()?.to_str()?.parse().ok()?;
        let folder = real.parent()?;
        let is_of_a_process = folder.starts_with("/proc") && folder.ends_with("fd");
        let is_own = fs::canonicalize("/proc/self").is_ok_and(|own| folder.starts_with(own));
        if folder == "/dev/fd" || (is_of_a_process && is_own) {
            return Some(Self::Descriptor(number));
        }
        if !is_of_a_process {
            return None;
        }
        // Another process's descriptor may lead to the same file as our own output.
        if let Ok(file) = fs::metadata(&real)
            && let Some(standard) = Self::standard(&file)
        {
            return Some(standard);
        }
        Some(Self::Special(real))
    }

    /// The stream that an existing file is, if it is one.
    pub fn behind(path: &Path, file: &Metadata) -> Option<Self> {
        if file.is_file() {
            Self::standard(file)
        } else {
            Some(Self::Special(path.to_owned()))
        }
    }

    /// Standard output or standard error, if it goes to this file.
    fn standard(file: &Metadata) -> Option<Self> {
        let goes_there = |number: &RawFd| FileId::of_descriptor(*number) == Some(FileId::new(file));
        [io::stdout().as_raw_fd(), io::stderr().as_raw_fd()]
            .into_iter()
            .find(goes_there)
            .map(Self::Descriptor)
    }

    /// The file, if it cannot take two outputs. The reader of a named pipe would leave after the
    /// first.
    pub fn id(&self) -> Option<FileId> {
        match self {
            Self::Descriptor(number) => FileId::of_descriptor(*number),
            Self::Special(path) => {
                let file = fs::metadata(path).ok()?;
                (!file.file_type().is_char_device()).then(|| FileId::new(&file))
            }
        }
    }

    /// Fails if it cannot be written.
    pub fn check(&self) -> io::Result<()> {
        match self {
            Self::Descriptor(number) => {
                let flags = rustix::fs::fcntl_getfl(duplicate(*number)?)?;
                if flags.intersects(OFlags::WRONLY | OFlags::RDWR) {
                    Ok(())
                } else {
                    Err(io::Error::other("it is open only for reading"))
                }
            }
            Self::Special(path) if fs::metadata(path)?.file_type().is_socket() => {
                Err(io::Error::other("it is a socket"))
            }
            Self::Special(path) => Ok(rustix::fs::access(path, Access::WRITE_OK)?),
        }
    }

    pub fn open(&self) -> io::Result<File> {
        self.open_with(OFlags::empty())
    }

    /// Fails where `open` would wait for a reader.
    pub fn open_at_once(&self) -> io::Result<File> {
        self.open_with(OFlags::NONBLOCK)
    }

    fn open_with(&self, flags: OFlags) -> io::Result<File> {
        match self {
            Self::Descriptor(number) => duplicate(*number),
            Self::Special(path) => {
                let flags = (flags | OFlags::NOCTTY).bits().cast_signed();
                File::options()
                    .write(true)
                    .append(path.is_file())
                    .custom_flags(flags)
                    .open(path)
            }
        }
    }
}

fn duplicate(number: RawFd) -> io::Result<File> {
    let file = FileDescriptor::dup(&number).and_then(|copy| copy.as_file());
    file.map_err(|_| io::Error::other(format!("descriptor {number} is not open")))
}

/// Gives `draft` the owner and the mode of `old`. Returns whether a rename would then lose nothing.
pub fn imitate(old: &File, draft: &File) -> io::Result<bool> {
    let wanted = old.metadata()?;
    if wanted.nlink() > 1 || has_access_list(old) || has_access_list(draft) {
        return Ok(false);
    }
    // A change of owner clears some bits of the mode, so it comes first.
    fchown(draft, Some(wanted.uid()), Some(wanted.gid()))?;
    draft.set_permissions(wanted.permissions())?;
    Ok(true)
}

#[cfg(target_os = "linux")]
fn has_access_list(file: &File) -> bool {
    rustix::fs::fgetxattr(file, "system.posix_acl_access", &mut [0_u8; 0]).is_ok()
}

#[cfg(not(target_os = "linux"))]
fn has_access_list(_: &File) -> bool {
    false
}

/// Options that create a file for its owner alone.
pub fn private_options() -> OpenOptions {
    let mut options = File::options();
    options.mode(PRIVATE_MODE);
    options
}

/// Makes a write past `ulimit -f` an error, which can be undone, where it would have killed the
/// process.
pub fn survive_size_limit() {
    static HANDLED: Once = Once::new();
    HANDLED.call_once(|| {
        // Any handler will do, so nothing reads the flag.
        let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    });
}
