//! Signals, and the end of a run that is held up by work that cannot be asked to stop.

use super::Failure;
use super::output::warn;
use counterlemma_properties::{conform, interrupt};
use std::time::Duration;

/// How long reading or analysing rules may go on after a signal, or beyond `--time`.
const GRACE: Duration = Duration::from_millis(1_500);
const POLL: Duration = Duration::from_millis(100);
const INCONCLUSIVE: i32 = 3;
/// The shell's status for a command that SIGINT ended.
const INTERRUPTED: i32 = 130;

/// The first signal asks for the report so far. A second will not wait for it.
pub fn handle(time: Option<Duration>) -> Result<(), Failure> {
    let on_signal = || {
        if interrupt::request() {
            exit(INTERRUPTED)
        }
    };
    ctrlc::set_handler(on_signal).map_err(|error| Failure::new(format!("cannot handle signals: {error}")))?;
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
    let started = std::thread::Builder::new().spawn(watch);
    started.map(drop).map_err(|error| Failure::new(format!("cannot start a thread: {error}")))
}

fn exit(status: i32) -> ! {
    conform::end_children();
    std::process::exit(status)
}
