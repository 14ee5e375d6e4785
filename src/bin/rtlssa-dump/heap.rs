//! Settings of the system's allocator.

/// Has glibc keep freed memory for the next function, unless the user has tuned it.
///
/// By default it gives large blocks back to the kernel, and faulting them in again takes a tenth
/// of the analyses' time. docs/performance.md has the figures.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "glibc has no other interface")]
pub(crate) fn keep_freed_memory() {
    /// The highest threshold that glibc takes.
    const OWN_MAPPING_BYTES: i32 = 32 << 20;
    const KEPT_BYTES: i32 = 256 << 20;

    let is_tuned = ["GLIBC_TUNABLES", "MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"];
    if is_tuned.iter().all(|name| std::env::var_os(name).is_none()) {
        // SAFETY: `mallopt` takes no pointer, and no other thread has started yet.
        unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, OWN_MAPPING_BYTES);
            libc::mallopt(libc::M_TRIM_THRESHOLD, KEPT_BYTES);
        }
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn keep_freed_memory() {}
