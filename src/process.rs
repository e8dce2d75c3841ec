//! The system calls for signals and child processes, behind safe functions.

use std::fs;
use std::io::{self, Read};
use std::mem::zeroed;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::ptr::{null, null_mut};
use std::time::Duration;

pub type Pid = libc::pid_t;

/// How often a waiting process looks at the clock and at its signals.
pub const TICK: Duration = Duration::from_millis(10);

/// Holds back Ctrl-C and its kin, so that children can be reaped and files finished first. When the guard is
/// dropped, a signal that came meanwhile ends the process as it would have. New threads inherit the hold.
pub struct HeldSignals(Vec<libc::c_int>);

impl HeldSignals {
    pub fn hold() -> Self {
        // SAFETY: the structure is plain data, and only read from the system.
        let is_ignored = |signal| unsafe {
            let mut action: libc::sigaction = zeroed();
            libc::sigaction(signal, null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN
        };
        let held = Self([libc::SIGINT, libc::SIGTERM, libc::SIGHUP].into_iter().filter(|&s| !is_ignored(s)).collect());
        held.mask(libc::SIG_BLOCK);
        held
    }

    pub fn arrived(&self) -> bool {
        // SAFETY: the set is plain data, filled by the system.
        unsafe {
            let mut pending = zeroed();
            libc::sigpending(&mut pending) == 0 && self.0.iter().any(|&signal| libc::sigismember(&pending, signal) == 1)
        }
    }

    fn mask(&self, how: libc::c_int) {
        // SAFETY: the set is initialised before it is used.
        unsafe {
            let mut set = zeroed();
            libc::sigemptyset(&mut set);
            for &signal in &self.0 {
                libc::sigaddset(&mut set, signal);
            }
            libc::pthread_sigmask(how, &set, null_mut());
        }
    }
}

impl Drop for HeldSignals {
    fn drop(&mut self) {
        self.mask(libc::SIG_UNBLOCK);
    }
}

/// Forks a child that leads a process group of its own, and returns its id to the parent and `None` to the
/// child. No other thread may hold a lock that the child needs.
pub fn fork_group() -> io::Result<Option<Pid>> {
    // SAFETY: these calls take no pointers. Both sides set the group, since either may run first.
    unsafe {
        // Orphans of the child become ours, to be reaped with it.
        #[cfg(target_os = "linux")]
        libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1);
        // An ignored SIGCHLD is inherited, and would discard the child's status.
        libc::signal(libc::SIGCHLD, libc::SIG_DFL);
        let pid = libc::fork();
        if pid < 0 {
            return Err(io::Error::last_os_error());
        }
        libc::setpgid(pid, pid);
        Ok((pid != 0).then_some(pid))
    }
}

/// Kills and reaps a group made by [`fork_group`], and tells how its leader ended.
pub fn end_group(leader: Pid) -> Option<ExitStatus> {
    send(-leader, libc::SIGKILL);
    let status = reap(leader).map(|(status, _)| status);
    while reap(-leader).is_some() {}
    status
}

/// Kills the group made by [`fork_group`] from inside.
pub fn end_own_group() -> ! {
    send(-(std::process::id() as Pid), libc::SIGKILL);
    std::process::abort()
}

/// Signals a process, or with a negative id a group.
pub fn send(target: Pid, signal: libc::c_int) {
    // SAFETY: the call takes no pointers.
    unsafe { libc::kill(target, signal) };
}

/// What a process and the children that it reaped have used.
pub struct Usage {
    pub cpu: Duration,
    pub peak_bytes: u64,
}

impl From<libc::rusage> for Usage {
    fn from(usage: libc::rusage) -> Self {
        let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
        let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
        Self { cpu: duration(usage.ru_utime) + duration(usage.ru_stime), peak_bytes: usage.ru_maxrss as u64 * unit }
    }
}

/// Waits for a child, or with a negative id for any child in a group.
pub fn reap(target: Pid) -> Option<(ExitStatus, Usage)> {
    loop {
        // SAFETY: the status and the usage are plain data, filled by the system.
        let (mut status, mut usage) = (0, unsafe { zeroed() });
        if unsafe { libc::wait4(target, &mut status, 0, &mut usage) } > 0 {
            return Some((ExitStatus::from_raw(status), usage.into()));
        }
        if io::Error::last_os_error().kind() != io::ErrorKind::Interrupted {
            return None;
        }
    }
}

/// Whether a child has ended, which is left to be reaped. Gives it a moment if it has not.
pub fn has_ended(child: Pid) -> bool {
    // SAFETY: the information is plain data, filled by the system.
    let has_ended = unsafe {
        let mut information: libc::siginfo_t = zeroed();
        let options = libc::WEXITED | libc::WNOHANG | libc::WNOWAIT;
        libc::waitid(libc::P_PID, child as libc::id_t, &mut information, options) != 0 || information.si_pid() != 0
    };
    if !has_ended {
        std::thread::sleep(TICK / 20);
    }
    has_ended
}

pub fn own_usage() -> Usage {
    // SAFETY: the usage is plain data, filled by the system.
    unsafe {
        let mut usage = zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &mut usage);
        usage.into()
    }
}

/// The memory that is resident now in the programs that this process has started, and in those that they have.
/// It is 0 without Linux's `/proc`.
pub fn descendants_bytes() -> u64 {
    // SAFETY: the call takes no pointers.
    let page_bytes = unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as u64;
    let program_of = |process: &str| fs::read_link(format!("/proc/{process}/exe")).ok();
    let (mut pending, mut pages) = (children_of("self"), 0);
    while let Some(process) = pending.pop() {
        // Until a child has started its own program, its memory is ours.
        if program_of(&process) != program_of("self") {
            let sizes = fs::read_to_string(format!("/proc/{process}/statm")).unwrap_or_default();
            pages += sizes.split(' ').nth(1).and_then(|resident| resident.parse().ok()).unwrap_or(0);
        }
        pending.extend(children_of(&process));
    }
    pages * page_bytes
}

fn children_of(process: &str) -> Vec<String> {
    let threads = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    let lists: String = threads.filter_map(|thread| fs::read_to_string(thread.path().join("children")).ok()).collect();
    lists.split_whitespace().map(str::to_owned).collect()
}

pub fn host_name() -> Option<String> {
    let mut name = [0u8; 256];
    // SAFETY: the length is that of the buffer.
    let found = unsafe { libc::gethostname(name.as_mut_ptr().cast(), name.len()) } == 0;
    found.then(|| std::ffi::CStr::from_bytes_until_nul(&name).ok())?.map(|name| name.to_string_lossy().into_owned())
}

/// Caps the memory that this process, and each that it starts, can ask for. A lower cap stays.
pub fn cap_allocation(bytes: u64) {
    // SAFETY: the limit is plain data.
    unsafe {
        let mut limit: libc::rlimit = zeroed();
        if libc::getrlimit(libc::RLIMIT_DATA, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_cur.min(bytes);
            libc::setrlimit(libc::RLIMIT_DATA, &limit);
        }
    }
}

/// Two connected ends, on which a read waits for one [`TICK`] at most.
pub fn connect() -> io::Result<(UnixStream, UnixStream)> {
    let ends = UnixStream::pair()?;
    ends.0.set_read_timeout(Some(TICK))?;
    ends.1.set_read_timeout(Some(TICK))?;
    Ok(ends)
}

/// Appends what arrives within a tick to `received`, and tells whether the other end is still open.
pub fn receive(mut end: &UnixStream, received: &mut Vec<u8>) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    let mut chunk = [0; 1 << 14];
    match end.read(&mut chunk) {
        Ok(length) => {
            received.extend(&chunk[..length]);
            length > 0
        }
        Err(error) => matches!(error.kind(), WouldBlock | TimedOut | Interrupted),
    }
}
