//! The memory that the process can still get, as Linux tells it in `/proc` and in its control groups.

use std::fs::read_to_string;
use std::path::{Path, PathBuf};

/// The least that the machine, the control groups and the process's own limits leave, in bytes.
/// `None` if the system does not tell. Asking reads a dozen small files.
#[doc(hidden)]
pub fn free_memory() -> Option<u64> {
    if cfg!(target_os = "linux") {
        free_under(Path::new("/"))
    } else {
        None
    }
}

/// The same for a system whose files lie under `root`.
fn free_under(root: &Path) -> Option<u64> {
    let proc = root.join("proc");
    let free = [
        free_in_machine(&proc),
        free_in_process(&proc),
        free_in_groups(root),
    ];
    free.into_iter().flatten().min()
}

fn free_in_machine(proc: &Path) -> Option<u64> {
    let facts = read_to_string(proc.join("meminfo")).ok()?;
    let swap = number(&facts, "SwapFree:").unwrap_or(0);
    Some(1024 * (number(&facts, "MemAvailable:")? + swap))
}

/// What `ulimit -d` and `ulimit -v` leave.
fn free_in_process(proc: &Path) -> Option<u64> {
    let limits = read_to_string(proc.join("self/limits")).ok()?;
    let status = read_to_string(proc.join("self/status")).ok()?;
    let keys = [
        ("Max data size", "VmData:"),
        ("Max address space", "VmSize:"),
    ];
    let free = keys.into_iter().filter_map(|(limit, used)| {
        Some(number(&limits, limit)?.saturating_sub(1024 * number(&status, used)?))
    });
    free.min()
}

/// A group's limit holds for all groups within it, so every group around the process counts.
fn free_in_groups(root: &Path) -> Option<u64> {
    let memberships = read_to_string(root.join("proc/self/cgroup")).ok()?;
    let mounts = read_to_string(root.join("proc/self/mountinfo")).ok()?;
    let hierarchies = mounts.lines().filter_map(Hierarchy::of_mount);
    hierarchies
        .filter_map(|hierarchy| hierarchy.free(root, &memberships))
        .min()
}

/// The names in one version of control groups.
struct Version {
    /// How `/proc/self/cgroup` names the hierarchy.
    controller: &'static str,
    limit_files: &'static [&'static str],
    usage_file: &'static str,
    /// The keys in `memory.stat` of what the kernel takes back before it ends a process.
    reclaimable_keys: &'static [&'static str],
}

const VERSION_1: Version = Version {
    controller: "memory",
    limit_files: &["memory.limit_in_bytes"],
    usage_file: "memory.usage_in_bytes",
    reclaimable_keys: &["total_active_file ", "total_inactive_file "],
};

/// Above `memory.high` a process is not ended, but all but stopped.
const VERSION_2: Version = Version {
    controller: "",
    limit_files: &["memory.max", "memory.high"],
    usage_file: "memory.current",
    reclaimable_keys: &["active_file ", "inactive_file ", "slab_reclaimable "],
};

/// A mounted tree of control groups that limit memory.
struct Hierarchy {
    version: &'static Version,
    /// The group at the mount point. In a container that is not the outermost one.
    top_group: PathBuf,
    mount_point: PathBuf,
}

impl Hierarchy {
    /// Reads a line of `/proc/self/mountinfo`.
    fn of_mount(line: &str) -> Option<Self> {
        let (mount, file_system) = line.split_once(" - ")?;
        let mut file_system = file_system.split(' ');
        let kind = file_system.next()?;
        let mut options = file_system.nth(1)?.split(',');
        let version = match kind {
            "cgroup2" => &VERSION_2,
            "cgroup" if options.any(|option| option == VERSION_1.controller) => &VERSION_1,
            _ => return None,
        };
        let mut paths = mount.split(' ').skip(3).map(unescape);
        Some(Self {
            version,
            top_group: paths.next()?,
            mount_point: paths.next()?,
        })
    }

    /// The least that the process's group and the visible groups around it leave.
    fn free(&self, root: &Path, memberships: &str) -> Option<u64> {
        let group = memberships.lines().find_map(|line| self.group_in(line))?;
        let group = group.strip_prefix(&self.top_group).ok()?;
        let top = root.join(self.mount_point.strip_prefix("/").ok()?);
        let groups = group.ancestors().map(|group| top.join(group));
        groups.filter_map(|group| self.free_in(&group)).min()
    }

    /// The group in a line of `/proc/self/cgroup`, if the line is about this hierarchy.
    fn group_in<'a>(&self, line: &'a str) -> Option<&'a Path> {
        let (_, line) = line.split_once(':')?;
        let (controllers, group) = line.split_once(':')?;
        let mut controllers = controllers.split(',');
        let is_meant = controllers.any(|name| name == self.version.controller);
        is_meant.then_some(Path::new(group))
    }

    fn free_in(&self, group: &Path) -> Option<u64> {
        let limits = self.version.limit_files.iter();
        let limit = limits
            .filter_map(|name| number_in(&group.join(name)))
            .min()?;
        let usage = number_in(&group.join(self.version.usage_file)).unwrap_or(0);
        let statistics = read_to_string(group.join("memory.stat")).unwrap_or_default();
        let keys = self.version.reclaimable_keys.iter();
        let reclaimable = keys.filter_map(|key| number(&statistics, key)).sum();
        Some(limit.saturating_sub(usage.saturating_sub(reclaimable)))
    }
}

/// `/proc/self/mountinfo` writes spaces and backslashes in octal.
fn unescape(path: &str) -> PathBuf {
    path.replace("\\040", " ").replace("\\134", "\\").into()
}

fn number_in(file: &Path) -> Option<u64> {
    number(&read_to_string(file).ok()?, "")
}

/// The number after `key` at the start of a line, unless it is a word such as `unlimited`.
fn number(text: &str, key: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) = (
        "proc/meminfo",
        "MemTotal: 900 kB\nMemAvailable: 90 kB\nSwapFree: 10 kB\n",
    );

    /// The free memory of a system that has only these files.
    fn free_with(test: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = std::env::temp_dir().join(format!("inface-{}-{test}", std::process::id()));
        for (name, text) in files {
            let path = root.join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let free = free_under(&root);
        _ = std::fs::remove_dir_all(root);
        free
    }

    #[test]
    fn the_machine_and_the_process_limits_count() {
        assert_eq!(free_with("silent", &[]), None);
        assert_eq!(free_with("machine", &[MACHINE]), Some(102_400));
        let limits = "Max data size  50000  unlimited  bytes\n\
                      Max address space  unlimited  unlimited  bytes\n";
        let files = [
            MACHINE,
            ("proc/self/limits", limits),
            ("proc/self/status", "VmSize:\t 40 kB\nVmData:\t 10 kB\n"),
        ];
        assert_eq!(free_with("process", &files), Some(50_000 - 10_240));
    }

    #[test]
    fn an_outer_group_limits_an_inner_one_and_its_page_cache_is_free() {
        let mount = "29 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n";
        let statistics = "anon 3000\nfile 5500\nshmem 500\ninactive_file 4000\nactive_file 1000\n";
        let files = [
            MACHINE,
            ("proc/self/cgroup", "0::/job/step/task\n"),
            ("proc/self/mountinfo", mount),
            ("sys/fs/cgroup/job/memory.max", "9000\n"),
            ("sys/fs/cgroup/job/memory.current", "8500\n"),
            ("sys/fs/cgroup/job/memory.stat", statistics),
            ("sys/fs/cgroup/job/step/memory.max", "8000\n"),
            ("sys/fs/cgroup/job/step/memory.current", "1000\n"),
            ("sys/fs/cgroup/job/step/task/memory.max", "max\n"),
            ("sys/fs/cgroup/other/memory.max", "1\n"),
        ];
        assert_eq!(free_with("nested", &files), Some(5500));
        let high = [("sys/fs/cgroup/job/step/memory.high", "3000\n")];
        assert_eq!(free_with("high", &[&files[..], &high].concat()), Some(2000));
    }

    #[test]
    fn a_container_of_version_1_sees_its_group_at_the_mount_point() {
        let mounts = "37 36 0:33 /box\\0401 /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      40 36 0:36 /box\\0401 /cg/memory rw - cgroup cgroup rw,memory\n\
                      46 36 0:42 / /cg/unified rw - cgroup2 cgroup2 rw\n";
        let statistics = "inactive_file 1\ntotal_inactive_file 700\ntotal_active_file 300\n";
        let files = [
            MACHINE,
            ("proc/self/cgroup", "5:cpu:/\n4:memory:/box 1/inner\n0::/\n"),
            ("proc/self/mountinfo", mounts),
            ("cg/cpu/memory.limit_in_bytes", "1\n"),
            ("cg/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/memory/inner/memory.limit_in_bytes", "6000\n"),
            ("cg/memory/inner/memory.usage_in_bytes", "2500\n"),
            ("cg/memory/inner/memory.stat", statistics),
        ];
        assert_eq!(free_with("version-1", &files), Some(4500));
    }
}
