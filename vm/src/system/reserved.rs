//! Address space that becomes memory only as far as it is committed. A value stack may grow to
//! hundreds of megabytes and seldom does, and Windows, like Linux without overcommit, charges for
//! all that is committed.

#![allow(unsafe_code)]

use std::ptr::NonNull;

/// Commits go in whole multiples of this, which every page size divides.
const GRANULE: usize = 64 << 10;

pub struct Reserved {
    start: NonNull<u8>,
    len: usize,
    committed: usize,
}

impl Reserved {
    pub fn new(len: usize) -> Option<Self> {
        let len = len.next_multiple_of(GRANULE);
        Some(Self {
            start: os::reserve(len)?,
            len,
            committed: 0,
        })
    }

    pub fn start(&self) -> *mut u8 {
        self.start.as_ptr()
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// Makes the first `bytes` usable, or all if there are fewer. Returns false if the system
    /// refuses.
    pub fn commit(&mut self, bytes: usize) -> bool {
        let bytes = bytes.next_multiple_of(GRANULE).min(self.len);
        // SAFETY: the range lies in this reservation.
        if bytes > self.committed && unsafe { os::commit(self.start, bytes) } {
            self.committed = bytes;
        }
        bytes <= self.committed
    }
}

impl Drop for Reserved {
    fn drop(&mut self) {
        // SAFETY: this is the whole reservation, and nothing uses it again.
        unsafe { os::release(self.start, self.len) }
    }
}

#[cfg(unix)]
mod os {
    use std::ptr::{NonNull, null_mut};

    #[cfg(any(target_os = "linux", target_os = "android"))]
    const NO_SWAP: libc::c_int = libc::MAP_NORESERVE;
    #[cfg(not(any(target_os = "linux", target_os = "android")))]
    const NO_SWAP: libc::c_int = 0;

    pub fn reserve(len: usize) -> Option<NonNull<u8>> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | NO_SWAP;
        // SAFETY: a new mapping at an address of the system's choice disturbs nothing.
        let start = unsafe { libc::mmap(null_mut(), len, libc::PROT_NONE, flags, -1, 0) };
        NonNull::new(start.cast()).filter(|_| start != libc::MAP_FAILED)
    }

    pub unsafe fn commit(start: NonNull<u8>, len: usize) -> bool {
        // SAFETY: the caller has reserved the range.
        unsafe {
            libc::mprotect(
                start.as_ptr().cast(),
                len,
                libc::PROT_READ | libc::PROT_WRITE,
            ) == 0
        }
    }

    pub unsafe fn release(start: NonNull<u8>, len: usize) {
        // SAFETY: the caller has reserved the range, and is done with it.
        unsafe { libc::munmap(start.as_ptr().cast(), len) };
    }
}

#[cfg(windows)]
mod os {
    use std::ptr::{NonNull, null};

    use windows_sys::Win32::System::Memory::{
        MEM_COMMIT, MEM_RELEASE, MEM_RESERVE, PAGE_NOACCESS, PAGE_READWRITE, VirtualAlloc,
        VirtualFree,
    };

    pub fn reserve(len: usize) -> Option<NonNull<u8>> {
        // SAFETY: a new reservation at an address of the system's choice disturbs nothing.
        NonNull::new(unsafe { VirtualAlloc(null(), len, MEM_RESERVE, PAGE_NOACCESS) }.cast())
    }

    pub unsafe fn commit(start: NonNull<u8>, len: usize) -> bool {
        // SAFETY: the caller has reserved the range. Pages that are committed already keep their
        // contents.
        !unsafe { VirtualAlloc(start.as_ptr().cast(), len, MEM_COMMIT, PAGE_READWRITE) }.is_null()
    }

    pub unsafe fn release(start: NonNull<u8>, _: usize) {
        // SAFETY: the caller has reserved the range, and is done with it. A size of 0 means all of
        // it.
        unsafe { VirtualFree(start.as_ptr().cast(), 0, MEM_RELEASE) };
    }
}
