//! Allocation that fails with an error. Linux grants more than it has and kills the process later,
//! so large requests are first held against what the machine can give.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::{Error, Result};

/// Below this a request is not worth a look at the machine.
const LARGE: usize = 64 << 20;

/// Bytes in mapped buffers. Untouched pages count too, since a run will touch them.
static PROMISED: AtomicUsize = AtomicUsize::new(0);

fn machine_bytes() -> usize {
    static BYTES: OnceLock<usize> = OnceLock::new();
    *BYTES.get_or_init(|| {
        let read = |path| std::fs::read_to_string(path).unwrap_or_default();
        let info = read("/proc/meminfo");
        let kib = |key| info.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok());
        let installed = kib("MemTotal:").map_or(usize::MAX, |ram: usize| (ram + kib("SwapTotal:").unwrap_or(0)) << 10);
        let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
        container.into_iter().filter_map(|path| read(path).trim().parse().ok()).fold(installed, usize::min)
    })
}

fn check(bytes: u128) -> Result<()> {
    if bytes >= LARGE as u128 && bytes + PROMISED.load(Relaxed) as u128 > machine_bytes() as u128 {
        return Err(Error::Memory { bytes });
    }
    Ok(())
}

/// A share of the machine's memory, given back on drop.
pub(super) struct Promise(usize);

impl Promise {
    pub(super) fn new(bytes: usize) -> Result<Self> {
        check(bytes as u128)?;
        PROMISED.fetch_add(bytes, Relaxed);
        Ok(Self(bytes))
    }
}

impl Drop for Promise {
    fn drop(&mut self) {
        PROMISED.fetch_sub(self.0, Relaxed);
    }
}

/// `Vec::reserve` for sizes that come from users.
#[inline(always)]
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    if vector.capacity() - vector.len() >= more {
        return Ok(());
    }
    grow(vector, more)
}

#[cold]
fn grow<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    let bytes = more as u128 * size_of::<T>() as u128;
    check(bytes)?;
    vector.try_reserve(more).map_err(|_| Error::Memory { bytes })?;
    ask_for_huge_pages(vector.as_mut_ptr().cast(), vector.capacity() * size_of::<T>());
    Ok(())
}

/// Large tables are read at random, and finding a small page takes longer than reading it.
pub(super) fn ask_for_huge_pages(start: *mut u8, bytes: usize) {
    /// From here on they save more than they waste.
    const LEAST: usize = 1 << 20;
    const PAGE: usize = 4096;
    if bytes >= LEAST {
        let before = start.addr() % PAGE;
        #[cfg(target_os = "linux")]
        // SAFETY: the advice changes no content and no access, and a refusal is harmless.
        unsafe {
            libc::madvise(start.wrapping_sub(before).cast(), before + bytes, libc::MADV_HUGEPAGE)
        };
        #[cfg(not(target_os = "linux"))]
        let _ = before;
    }
}

/// `vec![value; len]` for sizes that come from users.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    reserve(&mut vector, len)?;
    vector.resize(len, value);
    Ok(vector)
}
