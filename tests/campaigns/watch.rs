use crate::support::{Folder, MISTAKE, Running, SOUND, wait_until};
use nix::sys::signal::Signal;

/// Does something, and waits for the watcher to say this in answer and go back to watching.
#[track_caller]
fn answers(folder: &Folder, text: &str, action: impl FnOnce()) {
    let seen = folder.read("log").len();
    action();
    wait_until(|| {
        folder.read("log")[seen..].split_once(text).is_some_and(|(_, rest)| rest.contains("Watching"))
    });
}

#[test]
fn it_follows_every_file_through_half_written_states() {
    let folder = Folder::new();
    folder.write("top.rules", "extends \"base.rules\"\n");
    let mut run = None;
    answers(&folder, "base.rules", || {
        run = Some(Running::start(&folder, "check top.rules --watch --lemma preservation --tests 100"))
    });
    answers(&folder, "1 passed", || folder.write("base.rules", SOUND));
    answers(&folder, "error", || {
        folder.write("base.rules", format!("{SOUND}{}", &MISTAKE[..MISTAKE.len() - 5]))
    });
    answers(&folder, "error", || std::fs::remove_file(folder.path("base.rules")).unwrap());
    answers(&folder, "1 refuted", || {
        folder.write("draft", format!("{SOUND}{MISTAKE}"));
        std::fs::rename(folder.path("draft"), folder.path("base.rules")).unwrap();
    });
    answers(&folder, "1 passed", || folder.write("top.rules", SOUND));
    assert_eq!(run.unwrap().signal(Signal::SIGINT), Some(0));
}

#[test]
fn a_save_drops_the_run_in_progress() {
    let (folder, broken) = (Folder::new(), format!("{SOUND}{MISTAKE}"));
    folder.write("mine.rules", &broken);
    let mut run = None;
    answers(&folder, "1 refuted", || {
        run = Some(Running::start(&folder, "check mine.rules --watch --lemma preservation --time 1h"))
    });
    folder.write("mine.rules", SOUND);
    wait_until(|| folder.read("log").contains("mine.rules changed"));
    std::thread::sleep(std::time::Duration::from_millis(200));
    answers(&folder, "1 refuted", || folder.write("mine.rules", &broken));
    assert!(!folder.read("log").contains("partial"));
}

#[test]
fn a_built_in_calculus_cannot_be_watched() {
    Folder::new().run("check stlc --watch").ends(2, "no file to watch");
}
