//! Stopping with a message before the kernel kills the process for its memory.

use std::fs;
use std::path::Path;
use std::time::Duration;

use super::system::die;
use crate::util::grouped;

const POLL: Duration = Duration::from_millis(10);

/// Watches the process from a thread of its own, where `/proc` allows. `limit` is in bytes.
pub fn watch(limit: Option<u64>) {
    let watcher = move || {
        let fixed = limit.or_else(|| Some(container_limit()? / 10 * 9));
        loop {
            let Some(own) = kilobytes("/proc/self/status", &["RssAnon:"]) else { return };
            // Other processes come and go, so what the machine has left is read each time.
            let is_starved = || {
                let free = kilobytes("/proc/meminfo", &["MemAvailable:", "SwapFree:"]);
                free.is_some_and(|free| free < own / 32)
            };
            if fixed.is_some_and(|limit| own > limit)
                || limit.is_none() && own > 1 << 28 && is_starved()
            {
                die(&format!(
                    "error: no verdict: out of memory at {} MB. Allow more (--max-memory), or audit the snapshot in parts.\n",
                    grouped(own >> 20)
                ));
            }
            std::thread::sleep(POLL);
        }
    };
    // Without the thread the run goes on unwatched, as it does where there is no `/proc`.
    let _ = std::thread::Builder::new().spawn(watcher);
}

/// The sum of some lines of a `/proc` file, in bytes.
fn kilobytes(file: &str, names: &[&str]) -> Option<u64> {
    let text = fs::read_to_string(file).ok()?;
    let value = |name: &&str| {
        text.lines()
            .find_map(|line| line.strip_prefix(name))?
            .split_whitespace()
            .next()?
            .parse::<u64>()
            .ok()
    };
    names.iter().map(value).sum::<Option<u64>>().map(|kilobytes| kilobytes << 10)
}

/// The tightest limit of this process's control group and those above it.
fn container_limit() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let limits = groups.lines().filter_map(|line| {
        let (root, file, group) = match line.split_once(':')?.1.split_once(':')? {
            ("", group) => ("/sys/fs/cgroup", "memory.max", group),
            ("memory", group) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => return None,
        };
        let limit = |group: &Path| {
            fs::read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok()
        };
        Path::new(group.trim_start_matches('/')).ancestors().filter_map(limit).min()
    });
    limits.min()
}
