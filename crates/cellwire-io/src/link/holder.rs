//! Finds the program that has a serial port open, whether or not it has locked the port.

#[cfg(target_os = "linux")]
pub(super) use linux::find;

/// Other systems show only locks, which opening the port runs into.
#[cfg(not(target_os = "linux"))]
pub(super) fn find(_path: &str) -> Option<String> {
    None
}

#[cfg(target_os = "linux")]
mod linux {
    use rustix::fs::{major, minor};
    use rustix::io::Errno;
    use rustix::process::{Pid, test_kill_process};
    use std::fs::{self, Metadata};
    use std::io::ErrorKind;
    use std::ops::RangeInclusive;
    use std::os::unix::fs::MetadataExt;
    use std::path::Path;

    /// The major device numbers of the slaves of pseudo-terminals, from the kernel's `devices.txt`.
    const PTY_MAJORS: RangeInclusive<u32> = 136..=143;
    /// Where minicom, ser2net and others leave `LCK..NAME`, as the Filesystem Hierarchy Standard asks.
    const LOCK_FOLDER: &str = "/var/lock";
    /// Such a file holds a process id in 11 bytes, and sometimes a name after it.
    const MAX_LOCK_BYTES: u64 = 256;

    /// The name and id of another process that uses the port at `path`.
    pub fn find(path: &str) -> Option<String> {
        let path = fs::canonicalize(path).ok()?;
        let port = fs::metadata(&path).ok()?;
        let mut passed_over = kernel_threads();
        passed_over.push(std::process::id());
        let mut users = Vec::new();
        for entry in fs::read_dir("/proc").into_iter().flatten().flatten() {
            if let Some(process) = entry.file_name().to_str().and_then(|name| name.parse().ok())
                && !passed_over.contains(&process)
                && uses(process, &path, &port)
            {
                users.push(process);
            }
        }
        // A child inherits its parent's files, and is more likely the one at work.
        let process = users.into_iter().max().or_else(|| {
            let process = lock_owner(Path::new(LOCK_FOLDER), &path)?;
            // A process whose files can be seen has been looked at, so its lock is out of date.
            fs::read_dir(format!("/proc/{process}/fd")).is_err().then_some(process)
        })?;
        Some(match fs::read_to_string(format!("/proc/{process}/comm")) {
            Ok(name) => format!("{} (process {process})", name.trim().escape_debug()),
            Err(_) => format!("process {process}"),
        })
    }

    /// They have no files, and on a small computer they are most of the processes.
    fn kernel_threads() -> Vec<u32> {
        // In a container, process 2 is an ordinary one.
        if !fs::read_to_string("/proc/2/comm").is_ok_and(|name| name == "kthreadd\n") {
            return Vec::new();
        }
        let children = fs::read_to_string("/proc/2/task/2/children").unwrap_or_default();
        children.split_whitespace().filter_map(|id| id.parse().ok()).collect()
    }

    /// The program behind a pseudo-terminal, such as socat, keeps the slave open so that the pair
    /// outlasts its users. It has the master too, and is the other end of the line, not a user.
    fn uses(process: u32, path: &Path, port: &Metadata) -> bool {
        let is_pty = PTY_MAJORS.contains(&major(port.rdev()));
        let mut has_port = false;
        for file in fs::read_dir(format!("/proc/{process}/fd")).into_iter().flatten().flatten() {
            let target = match file.path().read_link() {
                Ok(target) => target,
                // The process's other files are hidden too.
                Err(error) if error.kind() == ErrorKind::PermissionDenied => break,
                Err(_) => continue,
            };
            if target == path {
                // Each container has pseudo-terminals of its own, under the same names.
                has_port |= fs::metadata(file.path()).is_ok_and(|held| {
                    held.rdev() == port.rdev() && (!is_pty || held.dev() == port.dev())
                });
            } else if is_pty && target.ends_with("ptmx") {
                let info = format!("/proc/{process}/fdinfo/{}", file.file_name().display());
                // Old kernels do not say whose master it is.
                if pty_number(&info).is_none_or(|number| number == minor(port.rdev())) {
                    return false;
                }
            }
        }
        has_port
    }

    fn pty_number(fdinfo: &str) -> Option<u32> {
        let text = fs::read_to_string(fdinfo).ok()?;
        text.lines().find_map(|line| line.strip_prefix("tty-index:"))?.trim().parse().ok()
    }

    /// The living process that a lock file names. Only so is another user's process found.
    fn lock_owner(folder: &Path, port: &Path) -> Option<u32> {
        let lock = folder.join(format!("LCK..{}", port.file_name()?.display()));
        // Anyone may write to the folder, and a pipe in the file's place would block for ever.
        fs::symlink_metadata(&lock).ok().filter(Metadata::is_file)?;
        let bytes = crate::typed::read_bytes(&lock, MAX_LOCK_BYTES).ok()?;
        let process: u32 = str::from_utf8(&bytes).ok()?.split_whitespace().next()?.parse().ok()?;
        let outcome = test_kill_process(Pid::from_raw(process.try_into().ok()?)?);
        matches!(outcome, Ok(()) | Err(Errno::PERM)).then_some(process)
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        #[test]
        fn a_lock_file_counts_while_its_process_lives() {
            let folder = tempfile::tempdir().unwrap();
            let living = std::process::id();
            // Linux gives out no id above 2^22.
            for (text, owner) in [
                (format!("{living:>10}\n"), Some(living)),
                (format!("{living:>10} minicom root\n"), Some(living)),
                ("  99999999\n".into(), None),
                ("0\n".into(), None),
                ("-1\n".into(), None),
                (String::new(), None),
            ] {
                fs::write(folder.path().join("LCK..ttyUSB0"), &text).unwrap();
                assert_eq!(lock_owner(folder.path(), Path::new("/dev/ttyUSB0")), owner, "{text}");
                assert_eq!(lock_owner(folder.path(), Path::new("/dev/ttyUSB1")), None);
            }
        }
    }
}
