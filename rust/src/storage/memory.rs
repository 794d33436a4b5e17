//! Allocation that fails with an error. Linux grants more than it has and kills the process later,
//! so large requests are first held against what the machine can give.

use std::alloc::{Layout, alloc_zeroed};
use std::path::Path;
use std::ptr::NonNull;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Element;
use crate::{Error, Result};

/// Below this a request is not worth a look at the machine.
const LARGE: usize = 64 << 20;

/// Bytes in mapped buffers. Untouched pages count too, since a run will touch them.
static PROMISED: AtomicUsize = AtomicUsize::new(0);

fn machine_bytes() -> usize {
    static BYTES: OnceLock<usize> = OnceLock::new();
    *BYTES.get_or_init(|| {
        #[cfg(not(target_os = "linux"))]
        if let Some(bytes) = installed_bytes() {
            return bytes;
        }
        let read = |path: &Path| std::fs::read_to_string(path).unwrap_or_default();
        let info = read("/proc/meminfo".as_ref());
        let kib = |key| info.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next()?.parse().ok());
        let installed = kib("MemTotal:").map_or(usize::MAX, |ram: usize| (ram + kib("SwapTotal:").unwrap_or(0)) << 10);
        installed.min(control_group_limit(read))
    })
}

#[cfg(not(target_os = "linux"))]
fn installed_bytes() -> Option<usize> {
    let mut system = sysinfo::System::new();
    system.refresh_memory();
    usize::try_from(system.total_memory() + system.total_swap()).ok().filter(|&bytes| bytes > 0)
}

/// The least limit of the process's Linux control group and of those above it. SLURM sets one on the job's group,
/// some levels above the task's; a container sees its own group as the top.
fn control_group_limit(read: impl Fn(&Path) -> String) -> usize {
    let (groups, mounts) = (read("/proc/self/cgroup".as_ref()), read("/proc/self/mountinfo".as_ref()));
    let has_memory = |list: &str| list.split(',').any(|each| each == "memory");
    let mut least = usize::MAX;
    for mount in mounts.lines() {
        let fields: Vec<&str> = mount.split(' ').collect();
        let (top, folder, unified) = match fields[..] {
            [_, _, _, top, folder, .., "cgroup2", _, _] => (top, folder, true),
            [_, _, _, top, folder, .., "cgroup", _, options] if has_memory(options) => (top, folder, false),
            _ => continue,
        };
        let own = groups.lines().find_map(|line| {
            let (controllers, group) = line.split_once(':')?.1.split_once(':')?;
            let fits = if unified { controllers.is_empty() } else { has_memory(controllers) };
            Path::new(group).strip_prefix(top).ok().filter(|_| fits)
        });
        let file = if unified { "memory.max" } else { "memory.limit_in_bytes" };
        for group in own.unwrap_or("".as_ref()).ancestors() {
            least = least.min(read(&Path::new(folder).join(group).join(file)).trim().parse().unwrap_or(usize::MAX));
        }
    }
    least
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

/// A recording is written once and in order. Huge pages would only waste memory at its end, and in a virtual machine
/// they take several times as long to get.
pub(super) fn do_without_huge_pages(pages: &memmap2::MmapMut) {
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::NoHugePage);
    #[cfg(not(target_os = "linux"))]
    let _ = pages;
}

/// `vec![value; len]` for sizes that come from users.
pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    reserve(&mut vector, len)?;
    vector.resize(len, value);
    Ok(vector)
}

/// As `filled` with zeros, whose pages are first touched by whoever writes them.
pub fn zeros<T: Element>(len: usize) -> Result<Vec<T>> {
    let bytes = len as u128 * size_of::<T>() as u128;
    check(bytes)?;
    let layout = Layout::array::<T>(len.max(1)).map_err(|_| Error::Memory { bytes })?;
    // SAFETY: the layout is not empty.
    let start = NonNull::new(unsafe { alloc_zeroed(layout) }).ok_or(Error::Memory { bytes })?;
    ask_for_huge_pages(start.as_ptr(), layout.size());
    // SAFETY: the global allocator gave room for this many, and zero bits are a value of every `Element`.
    Ok(unsafe { Vec::from_raw_parts(start.as_ptr().cast(), len, len.max(1)) })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn limit(group: &str, mount: &str, files: &[(&str, &str)]) -> usize {
        let all = [&[("/proc/self/cgroup", group), ("/proc/self/mountinfo", mount)], files].concat();
        control_group_limit(|path| all.iter().find(|file| path == Path::new(file.0)).map_or("", |file| file.1).into())
    }

    #[test]
    fn the_limit_of_a_group_above_the_own_one_holds() {
        let unified = "30 23 0:26 / /cg rw shared:4 - cgroup2 cgroup2 rw";
        let files =
            [("/cg/job/memory.max", "500\n"), ("/cg/job/task/memory.max", "max\n"), ("/cg/other/memory.max", "1")];
        assert_eq!(limit("0::/job/task", unified, &files), 500);
        assert_eq!(limit("0::/", unified, &files), usize::MAX);
        let old = "33 32 0:30 /docker /cg/memory rw - cgroup cgroup rw,memory";
        let files = [("/cg/memory/job/memory.limit_in_bytes", "700\n")];
        assert_eq!(limit("3:cpu:/other\n2:memory:/docker/job/task", old, &files), 700);
    }
}
