//! A child in a process group of its own, whose pipes never block us.

use super::{Kind, Reply};
use counterlemma_rules::Diagnostic;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

/// The longest that `pump` waits, and so how soon a deadline or Ctrl-C is noticed.
const TICK_MILLISECONDS: u8 = 20;
/// How much of standard error is kept to match against, and how much of that is shown.
const KEPT_BYTES: usize = 64 << 10;
const SHOWN_BYTES: usize = 2_000;
const SHOWN_LINES: usize = 12;

static GROUPS: Mutex<Vec<Pid>> = Mutex::new(Vec::new());

fn groups() -> MutexGuard<'static, Vec<Pid>> {
    GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Kills every child and all that it started, and lets no other start. For use just before exit.
pub fn end_children() {
    let groups = groups();
    for &group in groups.iter() {
        killpg(group, Signal::SIGKILL).ok();
    }
    std::mem::forget(groups);
}

/// Dropping it kills its whole group.
pub(super) struct Process {
    child: Child,
    group: Pid,
    stdin: Option<ChildStdin>,
    stdout: Option<ChildStdout>,
    stderr: Option<ChildStderr>,
    /// What it has written and nobody has taken.
    pub output: Vec<u8>,
    errors: Vec<u8>,
    buffer: Vec<u8>,
}

/// Reads what is there. At the end of the stream, `pipe` becomes `None`.
fn take(pipe: &mut Option<impl Read>, buffer: &mut [u8], into: &mut Vec<u8>) {
    match pipe.as_mut().map(|pipe| pipe.read(buffer)) {
        Some(Ok(length @ 1..)) => into.extend_from_slice(&buffer[..length]),
        Some(Err(error)) if is_transient(&error) => {}
        _ => *pipe = None,
    }
}

fn is_transient(error: &std::io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

impl Process {
    /// No shell is involved.
    pub fn start(command: &[String]) -> Result<Process, Diagnostic> {
        let [program, arguments @ ..] = command else {
            return Err(Diagnostic::general("there is no command to test").help("give it after `--`"));
        };
        let cannot = |error: &dyn std::fmt::Display| {
            let error = Diagnostic::general(format!("cannot start `{program}`: {error}"));
            if program.contains(' ') {
                error.help("give the program and each argument as separate words")
            } else {
                error
            }
        };
        let mut groups = groups();
        let mut child = Command::new(program)
            .args(arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .process_group(0)
            .spawn()
            .map_err(|error| cannot(&error))?;
        let group = Pid::from_raw(child.id() as i32);
        groups.push(group);
        drop(groups);
        let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let (output, errors, buffer) = (Vec::new(), Vec::new(), vec![0; 64 << 10]);
        let process = Process { child, group, stdin, stdout, stderr, output, errors, buffer };
        for pipe in process.pipes().into_iter().flatten() {
            fcntl(pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).map_err(|error| cannot(&error))?;
        }
        // A roomy pipe takes a whole batch at once. Without one it merely takes more writes.
        #[cfg(target_os = "linux")]
        process.stdin.iter().for_each(|pipe| _ = fcntl(pipe, FcntlArg::F_SETPIPE_SZ(1 << 20)));
        Ok(process)
    }

    fn pipes(&self) -> [Option<BorrowedFd<'_>>; 3] {
        [
            self.stdin.as_ref().map(AsFd::as_fd),
            self.stdout.as_ref().map(AsFd::as_fd),
            self.stderr.as_ref().map(AsFd::as_fd),
        ]
    }

    /// Waits a moment for any pipe to be ready, writes from the front of `input`, and reads.
    /// Returns how many bytes it wrote, or `None` if no pipe was ready.
    pub fn pump(&mut self, input: &[u8]) -> Option<usize> {
        let mut pipes = self.pipes();
        pipes[0] = pipes[0].filter(|_| !input.is_empty());
        let flags = [PollFlags::POLLOUT, PollFlags::POLLIN, PollFlags::POLLIN];
        let mut waiting: Vec<PollFd> =
            (0..3).filter_map(|at| Some(PollFd::new(pipes[at]?, flags[at]))).collect();
        let tick = if waiting.is_empty() { 1 } else { TICK_MILLISECONDS };
        poll(&mut waiting, tick).ok().filter(|&count| count > 0)?;
        let mut events = waiting.iter().map(|pipe| pipe.any() != Some(false));
        let ready = pipes.map(|pipe| pipe.is_some() && events.next() == Some(true));
        let mut written = 0;
        match self.stdin.as_mut().filter(|_| ready[0]).map(|pipe| pipe.write(input)) {
            Some(Ok(length)) => written = length,
            Some(Err(error)) if !is_transient(&error) => self.stdin = None,
            _ => {}
        }
        if ready[1] {
            take(&mut self.stdout, &mut self.buffer, &mut self.output);
        }
        if ready[2] {
            self.take_errors();
        }
        Some(written)
    }

    fn take_errors(&mut self) {
        take(&mut self.stderr, &mut self.buffer, &mut self.errors);
        if self.errors.len() > 2 * KEPT_BYTES {
            self.errors.drain(..self.errors.len() - KEPT_BYTES);
        }
    }

    pub fn close_input(&mut self) {
        self.stdin = None;
    }

    pub fn has_closed_output(&self) -> bool {
        self.stdout.is_none()
    }

    /// How it ended, if it has. What it wrote before that has then been read.
    pub fn status(&mut self) -> Option<ExitStatus> {
        let status = self.child.try_wait().ok()??;
        // A pipe holds at most 16 buffers, and something that the child started may write on.
        for _ in 0..16 {
            let before = (self.output.len(), self.errors.len());
            take(&mut self.stdout, &mut self.buffer, &mut self.output);
            self.take_errors();
            if before == (self.output.len(), self.errors.len()) {
                break;
            }
        }
        Some(status)
    }

    /// Gives it a while to end by itself.
    pub fn wait(&mut self, limit: Duration) -> Option<ExitStatus> {
        let start = Instant::now();
        while start.elapsed() < limit {
            if let Some(status) = self.status() {
                return Some(status);
            }
            self.pump(&[]);
            self.output.clear();
        }
        None
    }

    pub fn errors(&self) -> std::borrow::Cow<'_, str> {
        String::from_utf8_lossy(&self.errors)
    }

    /// A reply that says what went wrong, with the end of standard error and, for a crash, of the output.
    pub fn broken(&mut self, kind: Kind, what: String) -> Reply {
        self.take_errors();
        let stdout = if kind == Kind::Crash { last_lines(&self.output) } else { String::new() };
        Reply::Broken { kind, what, stderr: last_lines(&self.errors), stdout }
    }
}

fn last_lines(bytes: &[u8]) -> String {
    let end = String::from_utf8_lossy(&bytes[bytes.len().saturating_sub(SHOWN_BYTES)..]);
    let lines: Vec<&str> = end.trim_end().lines().collect();
    let shown = lines[lines.len().saturating_sub(SHOWN_LINES)..].iter();
    shown.map(|line| super::excerpt(line, SHOWN_BYTES)).collect::<Vec<_>>().join("\n")
}

impl Drop for Process {
    fn drop(&mut self) {
        killpg(self.group, Signal::SIGKILL).ok();
        // It may have left the group.
        self.child.kill().ok();
        groups().retain(|&group| group != self.group);
        self.child.wait().ok();
    }
}

pub(super) fn describe_ending(status: ExitStatus) -> String {
    match (status.code(), status.signal().map(Signal::try_from)) {
        (Some(code), _) => format!("exited with status {code}"),
        (_, Some(Ok(signal))) => format!("was killed by {signal}"),
        _ => format!("ended: {status}"),
    }
}
