//! Our models of the C library. They are written in C, and a file is linked when a program calls into it.
//!
//! The head of each definition that other files may call stands on one line, which starts with its type.

macro_rules! sources {
    ($($name:literal),*) => {
        [$(Source { name: concat!("<libc>/", $name), text: include_str!(concat!("../libc/", $name)) }),*]
    };
}

pub struct Source {
    pub name: &'static str,
    pub text: &'static str,
}

const SOURCES: &[Source] = &sources!("string.c", "stdlib.c", "print.c", "scan.c", "math.c", "bits.c", "int128.c");

/// The functions of C and POSIX that a call may pass no writable memory, and that return a number or nothing. Such a
/// result is not any number, so none of these is a stub. Those that a system header declares need not be listed.
const WITHOUT_OUTPUT: &str = "access alarm atof bcmp chdir chmod chown clearenv clock close closelog creat difftime \
    dup dup2 err errx execl execle execlp execv execve execvp faccessat fchdir fchmod fchown fcntl fdatasync \
    feclearexcept fegetround feraiseexcept fetestexcept finite flock fnmatch fpathconf fsync ftok ftruncate getdtablesize \
    getegid geteuid getgid gethostid getpagesize getpgid getpgrp getpid getppid getpriority getsid gettid getuid \
    getwchar grantpt ilogb inet_addr ioctl isascii isatty isinf iswalnum iswalpha iswdigit iswlower iswprint iswpunct \
    iswspace iswupper kill killpg link listen lockf lseek mblen mkdir mkfifo mknod mlockall nice open openat openlog \
    pathconf pause pwrite putwchar raise remove rename rmdir sched_yield send setegid setenv seteuid setgid setpgid \
    setpriority setsid setuid shutdown signbit sleep socket strverscmp symlink sync syscall sysconf syslog system \
    tcdrain tcflush toascii towlower towupper truncate tzset ualarm umask unlink unsetenv usleep wait waitpid warn \
    warnx wcscmp wcslen wcsncmp wctob wprintf write drand48 lrand48 mrand48 strtod strtof strtoimax strtoumax";

fn defined_name(line: &str) -> Option<&str> {
    let is_head = line.starts_with(|c: char| c.is_ascii_alphabetic()) && line.ends_with(['{', '}']);
    let (head, _) = line.split_once('(').filter(|_| is_head && !line.starts_with("static"))?;
    head.rsplit([' ', '*']).next()
}

/// The file that defines the function.
pub fn source_of(name: &str) -> Option<&'static Source> {
    SOURCES.iter().find(|source| source.text.lines().any(|line| defined_name(line) == Some(name)))
}

pub fn has_name(name: &str) -> bool {
    name.starts_with('_') || WITHOUT_OUTPUT.split_whitespace().any(|known| known == name)
}

pub fn is_source(file: &str) -> bool {
    SOURCES.iter().any(|source| source.name == file)
}
