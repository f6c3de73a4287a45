//! How much memory the system will give. The limits are set below that, so that a runaway program
//! on a small machine meets our error, and not the system's end.

#![allow(unsafe_code)]

use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::limits;

// A limited address space is divided so that the heap, with the half that tasks may add, the main
// function's two stacks and the stacks of all tasks leave about a quarter for everything else.
const SPACE_PER_HEAP: usize = 4;
const SPACE_PER_STACK: usize = 10;
const SPACE_PER_TASK_STACKS: usize = 6;

/// The least of the machine's memory and the limits of this process's control groups.
static MEMORY: LazyLock<usize> = LazyLock::new(|| {
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let of_groups = group_limit(&groups, |file| std::fs::read_to_string(file).ok());
    physical_memory()
        .into_iter()
        .chain(of_groups)
        .min()
        .unwrap_or(usize::MAX)
});

/// The limit that `ulimit -v` or `-d` sets. It counts stacks that are only reserved.
static ADDRESS_SPACE: LazyLock<usize> = LazyLock::new(|| address_space().unwrap_or(usize::MAX));

/// `groups` has a line `number:controllers:path` for each hierarchy. The limit of any group above
/// the process's counts.
fn group_limit(groups: &str, read: impl Fn(&Path) -> Option<String>) -> Option<usize> {
    let files =
        groups
            .lines()
            .filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
                [_, "", path] => Some((path, "/sys/fs/cgroup", "memory.max")),
                [_, "memory", path] => {
                    Some((path, "/sys/fs/cgroup/memory", "memory.limit_in_bytes"))
                }
                _ => None,
            });
    let files = files.flat_map(|(path, top, name)| {
        Path::new(path.trim_start_matches('/'))
            .ancestors()
            .map(move |group| Path::new(top).join(group).join(name))
    });
    files
        .filter_map(|file| read(&file)?.trim().parse().ok())
        .min()
}

#[cfg(unix)]
fn physical_memory() -> Option<usize> {
    // SAFETY: `sysconf` takes any name.
    let [pages, size] =
        [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
    usize::try_from(pages)
        .ok()?
        .checked_mul(size.try_into().ok()?)
}

#[cfg(unix)]
fn address_space() -> Option<usize> {
    let limit = |resource| {
        let mut limit = libc::rlimit {
            rlim_cur: 0,
            rlim_max: 0,
        };
        // SAFETY: it writes only to `limit`.
        let is_known = unsafe { libc::getrlimit(resource, &raw mut limit) } == 0;
        (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
    };
    let least = [libc::RLIMIT_AS, libc::RLIMIT_DATA]
        .into_iter()
        .filter_map(limit)
        .min()?;
    // The allocator would otherwise reserve 64M for each thread.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this setting may change at any time.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
    Some(least)
}

#[cfg(not(unix))]
fn physical_memory() -> Option<usize> {
    None
}

#[cfg(not(unix))]
use physical_memory as address_space;

/// A part of some memory, in whole megabytes.
fn share(bytes: usize, divisor: usize) -> usize {
    ((bytes / divisor) >> 20).max(1) << 20
}

pub fn default_heap() -> usize {
    limits::DEFAULT_HEAP.min(share(*MEMORY / 5 * 2, 1))
}

pub fn default_stack() -> usize {
    limits::DEFAULT_STACK.min(share(*MEMORY, 8))
}

pub fn most_heap() -> usize {
    share(*ADDRESS_SPACE, SPACE_PER_HEAP)
}

/// Each engine has a stack of this size.
pub fn most_stack() -> usize {
    share(*ADDRESS_SPACE, SPACE_PER_STACK)
}

/// Address space for the stacks of a task. All tasks together get only a part of it.
pub struct Reservation(usize);

static RESERVED: AtomicUsize = AtomicUsize::new(0);

impl Reservation {
    pub fn new(bytes: usize) -> Option<Self> {
        let before = RESERVED.fetch_add(bytes, Ordering::Relaxed);
        // If it is refused, dropping it takes the bytes off again.
        let reservation = Self(bytes);
        let fits = before + bytes <= *ADDRESS_SPACE / SPACE_PER_TASK_STACKS;
        fits.then_some(reservation)
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        RESERVED.fetch_sub(self.0, Ordering::Relaxed);
    }
}

#[test]
fn the_tightest_group_above_the_process_sets_the_limit() {
    let read = |file: &Path| {
        let text = match file.to_str()? {
            "/sys/fs/cgroup/jobs/mine/memory.max" => "max\n",
            "/sys/fs/cgroup/jobs/memory.max" => "536870912\n",
            "/sys/fs/cgroup/memory.max" => "1073741824\n",
            "/sys/fs/cgroup/memory/memory.limit_in_bytes" => "1000\n",
            _ => return None,
        };
        Some(text.to_owned())
    };
    assert_eq!(group_limit("0::/jobs/mine\n", read), Some(512 << 20));
    assert_eq!(group_limit("0::/\n", read), Some(1 << 30));
    assert_eq!(
        group_limit("3:cpu:/jobs\n4:memory:/not/mounted/here\n", read),
        Some(1000)
    );
    assert_eq!(group_limit("", read), None);
}
