//! The processes that the captured program has started, however far down.

pub(super) use system::{adopt_orphans, descendants, stop};

#[cfg(unix)]
mod system {
    use std::process::Child;
    use std::time::{Duration, Instant};

    use rustix::process::{Pid, Signal, kill_process};

    /// How long a process has to end by itself.
    const GRACE: Duration = Duration::from_secs(2);

    /// Keeps a process whose parent has ended among our descendants.
    pub(in crate::capture) fn adopt_orphans() {
        #[cfg(target_os = "linux")]
        let _ = rustix::process::set_child_subreaper(Some(rustix::process::getpid()));
    }

    /// Each live process, with its parent.
    #[cfg(target_os = "linux")]
    fn all() -> Vec<(u32, u32)> {
        let read = |entry: std::fs::DirEntry| {
            let id = entry.file_name().to_str()?.parse().ok()?;
            let status = std::fs::read(entry.path().join("stat")).ok()?;
            let status = String::from_utf8_lossy(&status);
            // The name before these is in brackets, and may hold anything.
            let mut fields = status.rsplit_once(')')?.1.split_whitespace();
            fields.next().filter(|state| *state != "Z")?;
            Some((id, fields.next()?.parse().ok()?))
        };
        std::fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(read).collect()
    }

    #[cfg(not(target_os = "linux"))]
    fn all() -> Vec<(u32, u32)> {
        let listing = std::process::Command::new("ps").args(["-axo", "pid=,ppid=,comm="]).output();
        let listing = listing.map(|output| output.stdout).unwrap_or_default();
        let read = |line: &str| {
            let mut fields = line.split_whitespace();
            let ids = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
            fields.next().filter(|name| !matches!(*name, "ps" | "<defunct>")).map(|_| ids)
        };
        String::from_utf8_lossy(&listing).lines().filter_map(read).collect()
    }

    pub(in crate::capture) fn descendants() -> Vec<u32> {
        let (mut all, mut found, mut next) = (all(), vec![std::process::id()], 0);
        while let Some(&parent) = found.get(next) {
            found.extend(all.extract_if(.., |each| each.1 == parent).map(|(id, _)| id));
            next += 1;
        }
        found.split_off(1)
    }

    /// Asks first, so that a wrapper such as `xvfb-run` can clean up.
    pub(in crate::capture) fn stop(child: &mut Child) {
        for signal in [Signal::TERM, Signal::KILL] {
            let ids = descendants().into_iter().filter_map(|id| Pid::from_raw(id.cast_signed()));
            ids.for_each(|id| _ = kill_process(id, signal));
            let start = Instant::now();
            while start.elapsed() < GRACE && !descendants().is_empty() {
                std::thread::sleep(Duration::from_millis(10));
            }
        }
        drop((child.kill(), child.wait()));
    }
}

#[cfg(not(unix))]
mod system {
    use std::process::{Child, Command};

    pub(in crate::capture) fn adopt_orphans() {}

    /// Windows forgets whose child a process is once its parent has ended.
    pub(in crate::capture) fn descendants() -> Vec<u32> {
        Vec::new()
    }

    pub(in crate::capture) fn stop(child: &mut Child) {
        if child.try_wait().is_ok_and(|status| status.is_none()) {
            let id = child.id().to_string();
            drop(Command::new("taskkill").args(["/T", "/F", "/PID", &id]).output());
        }
        drop((child.kill(), child.wait()));
    }
}
