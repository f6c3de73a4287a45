//! What a program can ask of the system: files by name, the environment and the time.

use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};
use std::{env, fs, io};

use tlisp_vm::request::{Reply, Service};

pub use platform::is_readable;

pub fn serve(service: Service) -> io::Result<Reply> {
    let done = |()| Reply::Nothing;
    Ok(match service {
        Service::Exists(name) => Reply::Truth(path_of(name).exists()),
        Service::IsLink(name) => Reply::Truth(path_of(name.trim_end_matches('/')).is_symlink()),
        Service::TrueName(name) => match path_of(name).canonicalize() {
            Ok(path) => Reply::Text(name_of(&path, path.is_dir())),
            Err(_) => Reply::Nothing,
        },
        Service::Entries(name) => Reply::Texts(entries(&path_of(name))),
        Service::WriteDate(name) => {
            let written = path_of(name).metadata()?.modified()?;
            Reply::Integer(since_1970(written).as_secs() as i64)
        }
        Service::Delete(name) => fs::remove_file(path_of(name)).map(done)?,
        Service::Rename(old, new) => fs::rename(path_of(old), path_of(new)).map(done)?,
        Service::MakeDirectory(name) => fs::create_dir_all(path_of(name)).map(done)?,
        Service::DeleteDirectory(name) => fs::remove_dir(path_of(name)).map(done)?,
        Service::Variable(name) => match env::var_os(name) {
            Some(value) => Reply::Text(value.to_string_lossy().into_owned()),
            None => Reply::Nothing,
        },
        Service::Now => Reply::Integer(since_1970(SystemTime::now()).as_micros() as i64),
        Service::ZoneOffset(time) => Reply::Integer(platform::zone_at(time).offset.into()),
        Service::IsSummer(time) => Reply::Truth(platform::zone_at(time).is_summer),
        Service::RunTime => Reply::Integer(platform::run_time().as_micros() as i64),
        Service::Identity => Reply::Texts(platform::identity().into()),
        Service::Version => Reply::Text(env!("CARGO_PKG_VERSION").to_owned()),
        Service::Sleep(duration) => {
            std::thread::sleep(duration);
            Reply::Nothing
        }
    })
}

/// The path that a program means by a name. An empty one is the current directory, and `~/` leads
/// from the user's home.
pub fn path_of(name: &str) -> PathBuf {
    match name.strip_prefix("~/") {
        Some(rest) if let Some(home) = env::home_dir() => home.join(rest),
        _ if name.is_empty() => PathBuf::from("."),
        _ => PathBuf::from(name),
    }
}

fn name_of(path: &Path, is_directory: bool) -> String {
    let mut name = path.to_string_lossy().into_owned();
    if is_directory && !name.ends_with('/') {
        name.push('/');
    }
    name
}

fn entries(directory: &Path) -> Vec<String> {
    let Ok(entries) = directory.read_dir() else {
        return Vec::new();
    };
    let name = |entry: fs::DirEntry| name_of(entry.file_name().as_ref(), entry.path().is_dir());
    entries.flatten().map(name).collect()
}

fn since_1970(time: SystemTime) -> std::time::Duration {
    time.duration_since(UNIX_EPOCH).unwrap_or_default()
}

/// Whether a read of the process's standard input would return at once.
pub fn has_input() -> bool {
    is_readable(io::stdin())
}

/// The local clock at some time. By default it is UTC.
#[derive(Default)]
struct Zone {
    /// In seconds to the east.
    offset: i32,
    is_summer: bool,
}

#[cfg(unix)]
mod platform {
    use std::os::fd::AsFd;
    use std::sync::LazyLock;
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::time::{ClockId, clock_gettime};
    use tz::TimeZone;

    use super::Zone;

    /// Whether a read would return at once.
    pub fn is_readable(file: impl AsFd) -> bool {
        let at_once = Timespec::default();
        poll(&mut [PollFd::new(&file, PollFlags::IN)], Some(&at_once)) != Ok(0)
    }

    pub(super) fn zone_at(time: i64) -> Zone {
        static LOCAL: LazyLock<Option<TimeZone>> = LazyLock::new(|| match std::env::var("TZ") {
            Ok(named) => TimeZone::from_posix_tz(&named).ok(),
            Err(_) => TimeZone::local().ok(),
        });
        match LOCAL.as_ref().map(|zone| zone.find_local_time_type(time)) {
            Some(Ok(clock)) => Zone {
                offset: clock.ut_offset(),
                is_summer: clock.is_dst(),
            },
            _ => Zone::default(),
        }
    }

    pub fn run_time() -> Duration {
        Duration::try_from(clock_gettime(ClockId::ProcessCPUTime)).unwrap_or_default()
    }

    pub fn identity() -> [String; 4] {
        let names = rustix::system::uname();
        let parts = [
            names.sysname(),
            names.release(),
            names.nodename(),
            names.machine(),
        ];
        parts.map(|part| part.to_string_lossy().into_owned())
    }
}

/// Here the standard library is all there is: the zone is UTC, and real time stands for run time.
#[cfg(not(unix))]
mod platform {
    use std::env::consts::{ARCH, OS};
    use std::sync::LazyLock;
    use std::time::{Duration, Instant};

    use super::Zone;

    pub fn is_readable<File>(_: File) -> bool {
        true
    }

    pub(super) fn zone_at(_: i64) -> Zone {
        Zone::default()
    }

    pub fn run_time() -> Duration {
        static FIRST_ASKED: LazyLock<Instant> = LazyLock::new(Instant::now);
        FIRST_ASKED.elapsed()
    }

    pub fn identity() -> [String; 4] {
        [OS, "", "", ARCH].map(str::to_owned)
    }
}
