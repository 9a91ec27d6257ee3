//! Signals, and the end of a run that is held up by work that cannot be asked to stop.

use super::output::warn;
use super::{Failure, spawn};
use counterlemma_properties::{conform, interrupt};
use nix::libc;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use std::time::Duration;

/// How long reading or analysing rules may go on after a signal, or beyond `--time`.
const GRACE: Duration = Duration::from_millis(1_500);
const POLL: Duration = Duration::from_millis(100);
const INCONCLUSIVE: i32 = 3;
/// The shell's status for a command that SIGINT ended.
const INTERRUPTED: i32 = 130;

/// The first signal asks for the report so far. A second will not wait for it.
pub fn handle(time: Option<Duration>) -> Result<(), Failure> {
    let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
    let mut signals =
        Signals::new(wanted).map_err(|error| Failure::new(format!("cannot handle signals: {error}")))?;
    spawn(move || {
        for _ in signals.forever() {
            if interrupt::request() {
                exit(INTERRUPTED)
            }
        }
    })?;
    let watch = move || {
        loop {
            std::thread::sleep(POLL);
            let Some(spent) = interrupt::unstoppable_for() else { continue };
            // A quick piece of such work that starts late is no reason to lose the report.
            let is_signalled = interrupt::waited().is_some_and(|waited| waited > GRACE && spent > GRACE / 2);
            if is_signalled || time.is_some_and(|time| spent > time.saturating_add(GRACE)) {
                let cause = if is_signalled { "interrupted" } else { "--time ran out" };
                warn(&format!(
                    "inconclusive: {cause} while the rules were being read or analysed, so there is no report\n"
                ));
                exit(INCONCLUSIVE)
            }
        }
    };
    spawn(watch)
}

/// `nohup` ignores hang-ups on the program's behalf, and a shell ignores Ctrl-C for a background job.
#[expect(unsafe_code, reason = "no safe call reads a signal's action without replacing it")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills in the old.
    unsafe {
        let mut old: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut old) == 0 && old.sa_sigaction == libc::SIG_IGN
    }
}

fn exit(status: i32) -> ! {
    conform::end_children();
    std::process::exit(status)
}
