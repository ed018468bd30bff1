//! Finds out how many cores and how much memory the system lets this process have.
//!
//! The default memory limit of a run comes from here, and a limit that the user sets too high is lowered, so that a run
//! ends with a report and is not killed. The figures for memory are read from Linux's `/proc` and `/sys`. On other
//! systems those files are missing, and the memory counts as unlimited.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::LazyLock;

/// The number of cores that the process may use. The system is asked only once, because that reads several files.
pub fn cores() -> usize {
    static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// Bounds on the memory limits of all the runs of a process together, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Capacity {
    /// A limit that leaves room for the peaks that come between two checks of the memory. It caps the default limit.
    pub safe: u64,
    /// The highest useful limit. With a higher one, the process would be killed, throttled or refused memory first.
    pub most: u64,
}

/// Finds the first line of `text` that starts with `name`, and returns the number that follows. Returns `None` if there
/// is no such line, or if it has a word such as `unlimited` there.
fn number_after(text: &str, name: &str) -> Option<u64> {
    text.lines().find_map(|line| line.strip_prefix(name))?.split_whitespace().next()?.parse().ok()
}

/// The least memory limit of the process's control group and of the groups that contain it, in either version of
/// Linux's cgroups, or `None` if there is none. Above `memory.high` a process is not killed, but the system slows it
/// almost to a halt, so that counts as a limit too.
fn control_group_limit(read: &dyn Fn(&Path) -> String) -> Option<u64> {
    let groups = read("/proc/self/cgroup".as_ref());
    let limits = groups.lines().filter_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, "", path] => Some((path, "/sys/fs/cgroup", &["memory.max", "memory.high"][..])),
        [_, controllers, path] if controllers.split(',').any(|controller| controller == "memory") => {
            Some((path, "/sys/fs/cgroup/memory", &["memory.limit_in_bytes"][..]))
        }
        _ => None,
    });
    let least_of_ancestors = |(path, root, names): (&str, &str, &[&str])| {
        Path::new(path.trim_start_matches('/'))
            .ancestors()
            .flat_map(|group| names.iter().map(move |name| Path::new(root).join(group).join(name)))
            .filter_map(|file| number_after(&read(&file), ""))
            .min()
    };
    limits.filter_map(least_of_ancestors).min()
}

impl Capacity {
    /// The capacity of this process. It is worked out on the first call.
    pub fn get() -> Self {
        static CAPACITY: LazyLock<Capacity> =
            LazyLock::new(|| Capacity::of(&|path| read_to_string(path).unwrap_or_default(), cores() as u64));
        *CAPACITY
    }

    /// Works the capacity out from the system's files. `read` returns the text of a file, or an empty text if it is
    /// missing; tests pass made-up files.
    fn of(read: &dyn Fn(&Path) -> String, cores: u64) -> Self {
        /// The allocator sets this much address space aside for each thread.
        const THREAD_BYTES: u64 = 68 << 20;
        let limits = read("/proc/self/limits".as_ref());
        let address_space =
            number_after(&limits, "Max address space").map(|bytes| bytes - (bytes / 2).min((cores + 2) * THREAD_BYTES));
        // These two limits also count memory that is set aside but unused, and a vector sets aside up to twice what it holds.
        let reserved = address_space
            .into_iter()
            .chain(number_after(&limits, "Max data size"))
            .min()
            .map_or(u64::MAX, |bytes| bytes / 2);
        let group = control_group_limit(read).unwrap_or(u64::MAX);
        let machine =
            number_after(&read("/proc/meminfo".as_ref()), "MemTotal:").map_or(u64::MAX, |kibibytes| kibibytes << 10);
        Self { safe: reserved.min(group).min(machine) / 2, most: (reserved / 3 * 2).min(group / 10 * 9) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn safe(files: &[(&str, &str)]) -> u64 {
        Capacity::of(
            &|path| files.iter().find(|(name, _)| path == Path::new(name)).map_or("", |(_, text)| text).to_owned(),
            2,
        )
        .safe
    }

    #[test]
    fn every_kind_of_cap_is_heeded() {
        let group = [
            ("/proc/self/cgroup", "0::/slurm/job\n"),
            ("/sys/fs/cgroup/slurm/job/memory.max", "max\n"),
            ("/sys/fs/cgroup/slurm/memory.max", "800\n"),
        ];
        let old_group = [
            ("/proc/self/cgroup", "2:cpu:/a\n1:memory:/job\n"),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "600\n"),
        ];
        assert_eq!([safe(&group), safe(&old_group), safe(&[("/proc/meminfo", "MemTotal:  2 kB\n")])], [400, 300, 1024]);
        let limits = |text| safe(&[("/proc/self/limits", text)]);
        assert_eq!(
            [
                limits("Max data size  400  unlimited"),
                limits("Max data size  unlimited\nMax address space  1600  1600")
            ],
            [100, 200]
        );
        assert!(safe(&[]) > 1 << 60);
    }

    #[test]
    fn the_lower_of_memory_high_and_memory_max_counts() {
        let with = |own_high, outer_high| {
            safe(&[
                ("/proc/self/cgroup", "0::/user/job\n"),
                ("/sys/fs/cgroup/user/job/memory.max", "800\n"),
                ("/sys/fs/cgroup/user/job/memory.high", own_high),
                ("/sys/fs/cgroup/user/memory.high", outer_high),
            ])
        };
        assert_eq!([with("600\n", "max\n"), with("max\n", "200\n"), with("900\n", "max\n")], [300, 100, 400]);
    }
}
