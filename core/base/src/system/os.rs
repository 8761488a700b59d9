//! The few things that need the operating system directly.

#![allow(unsafe_code)]

use std::path::PathBuf;
use std::sync::OnceLock;

use crate::collections::Set;

/// Ends the process without running exit handlers, which a hung driver could block.
pub fn exit_now(status: i32) -> ! {
    unsafe extern "C" {
        fn _exit(status: std::ffi::c_int) -> !;
    }
    // SAFETY: `_exit` has no preconditions.
    unsafe { _exit(status) }
}

/// A driver's crash must not leave a core file in the user's project.
pub fn forbid_core_files() {
    #[cfg(unix)]
    // SAFETY: the pointer is to a valid `rlimit` that outlives the call.
    unsafe {
        libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
    }
}

/// For a process of our own. Each shader takes and frees megabytes, and left to itself, glibc would
/// ask the kernel for each page anew.
pub fn keep_freed_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    for setting in [libc::M_TOP_PAD, libc::M_MMAP_THRESHOLD, libc::M_TRIM_THRESHOLD] {
        // SAFETY: the call only sets a number, under the allocator's own lock.
        unsafe { libc::mallopt(setting, 4 << 20) };
    }
}

/// Cargo's or make's jobserver, if this process was given one.
pub(crate) fn jobserver() -> Option<&'static jobserver::Client> {
    static CLIENT: OnceLock<Option<jobserver::Client>> = OnceLock::new();
    // SAFETY: the descriptors that the environment names are checked to be pipes, and the client
    // duplicates them, so it closes nothing that another part of the process owns.
    CLIENT.get_or_init(|| unsafe { jobserver::Client::from_env_ext(true) }.client.ok()).as_ref()
}

/// The version of the GNU C library that this process runs on.
pub fn glibc_version() -> Option<String> {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: glibc returns a pointer to a static, NUL-terminated string.
    return Some(
        unsafe { std::ffi::CStr::from_ptr(libc::gnu_get_libc_version()) }
            .to_string_lossy()
            .into_owned(),
    );
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    None
}

/// The shared libraries in this process. It is empty on systems other than Linux.
pub fn loaded_libraries() -> Set<PathBuf> {
    let maps = std::fs::read("/proc/self/maps").unwrap_or_default();
    let maps = String::from_utf8_lossy(&maps);
    let code = maps.lines().filter(|line| line.contains(" r-xp "));
    let paths = code.filter_map(|line| line.find('/').map(|start| &line[start..]));
    paths
        .filter(|path| crate::system::paths::file_name(path).contains(".so"))
        .map(PathBuf::from)
        .collect()
}

/// Makes `command`'s process end when this thread does, even if this process is killed.
pub fn tie_to_this_thread(command: &mut std::process::Command) -> &mut std::process::Command {
    #[cfg(target_os = "linux")]
    // SAFETY: between fork and exec the closure makes one system call, and touches no memory.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(command, || {
            libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
            Ok(())
        });
    }
    command
}
