//! A signal that the program was started to ignore stays ignored.

use crate::support::{Folder, Running, wait_until};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::process::{Command, Stdio};

fn campaign(folder: &Folder, wrapper: &str) -> Running {
    let script = format!(
        "{wrapper} \"$0\" check stlc --lemma progress --tests 1000000000000 --jobs 1 --checkpoint state"
    );
    let mut command = Command::new("sh");
    command.args(["-c", &script, env!("CARGO_BIN_EXE_counterlemma")]).current_dir(folder.path(""));
    let run = Running::spawn(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()));
    wait_until(|| !folder.read("state").is_empty());
    run
}

#[test]
fn a_hang_up_ends_a_campaign_with_a_report() {
    assert_eq!(campaign(&Folder::new(), "exec").signal(Signal::SIGHUP), Some(3));
}

/// A campaign that had heard it would save its state twice more at most.
#[test]
fn an_ignored_signal_does_not() {
    for (wrapper, signal) in [("exec nohup", Signal::SIGHUP), ("trap '' INT; exec", Signal::SIGINT)] {
        let folder = Folder::new();
        let mut run = campaign(&folder, wrapper);
        kill(Pid::from_raw(run.0.id() as i32), signal).unwrap();
        for _ in 0..4 {
            let state = folder.read("state");
            wait_until(|| folder.read("state") != state || run.0.try_wait().unwrap().is_some());
        }
        assert_eq!(run.0.try_wait().unwrap(), None, "{wrapper}");
        assert_eq!(run.signal(Signal::SIGTERM), Some(3));
    }
}
