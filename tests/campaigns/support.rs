use serde_json::Value;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

/// A sound calculus, and what replaces one of its rules to break preservation.
pub const SOUND: &str = "calculus mine\nextends tapl/safety, tapl/typed-numbers\n";
pub const MISTAKE: &str = "rules\n  -------------- E-IsZeroZero\n  iszero 0 --> 0\n";

/// An empty directory to run in, which has `planted.rules` and `undecided.rules`.
pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write("planted.rules", include_str!("planted.rules"));
        folder.write("undecided.rules", include_str!("undecided.rules"));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// Empty if there is no such file.
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_counterlemma"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path()).env_remove("GITHUB_ACTIONS");
        command.env("NO_COLOR", "1").stdin(Stdio::null());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        self.command(arguments).output().unwrap().into()
    }

    pub fn json(&self, arguments: &str) -> Value {
        self.run(&format!("{arguments} --format json")).json()
    }
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { status: output.status.code().unwrap_or(-1), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Ran {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {}{}", self.out, self.err))
    }

    /// Asserts the exit status, and that one of the two streams has this text.
    #[track_caller]
    pub fn ends(&self, status: i32, text: &str) -> &Ran {
        let whole = format!("{}{}", self.out, self.err);
        assert!(
            self.status == status && whole.contains(text),
            "wanted {status} and `{text}`, got {}:\n{whole}",
            self.status
        );
        self
    }
}

pub fn lemmas(report: &Value) -> impl Iterator<Item = &Value> {
    report["calculi"].as_array().unwrap().iter().flat_map(|calculus| calculus["lemmas"].as_array().unwrap())
}

pub fn first_lemma(report: &Value) -> &Value {
    lemmas(report).next().unwrap()
}

/// Runs the shards, and returns the command that merges them, last first.
pub fn shard(folder: &Folder, arguments: &str, count: u32) -> String {
    for index in 1..=count {
        let ran = folder.run(&format!("{arguments} --shard {index}/{count} --output {index}.json"));
        assert_ne!(ran.status, 2, "{}", ran.err);
    }
    (1..=count).rev().fold("merge".to_owned(), |command, index| format!("{command} {index}.json"))
}

pub fn without_times(mut value: Value) -> Value {
    match &mut value {
        Value::Object(fields) => {
            fields.shift_remove("seconds");
            fields.values_mut().for_each(|field| *field = without_times(field.take()));
        }
        Value::Array(items) => items.iter_mut().for_each(|item| *item = without_times(item.take())),
        _ => {}
    }
    value
}

/// The deadline is only there to end a test that has already failed.
#[track_caller]
pub fn wait_until(mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A child that does not outlive its test.
#[cfg(unix)]
pub struct Running(pub std::process::Child);

#[cfg(unix)]
impl Running {
    /// Both its streams go to the file `log`.
    pub fn start(folder: &Folder, arguments: &str) -> Running {
        let log = std::fs::File::create(folder.path("log")).unwrap();
        Running::spawn(folder.command(arguments).stdout(log.try_clone().unwrap()).stderr(log))
    }

    /// The tests may themselves run with signals ignored. A child does not inherit that from a handler.
    pub fn spawn(command: &mut Command) -> Running {
        for signal in [signal_hook::consts::SIGINT, signal_hook::consts::SIGHUP] {
            signal_hook::flag::register_conditional_default(signal, std::sync::Arc::new(true.into()))
                .unwrap();
        }
        Running(command.spawn().unwrap())
    }

    /// Its exit status, if it ends by itself on this signal.
    pub fn signal(mut self, signal: nix::sys::signal::Signal) -> Option<i32> {
        nix::sys::signal::kill(nix::unistd::Pid::from_raw(self.0.id() as i32), signal).unwrap();
        wait_until(|| self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

#[cfg(unix)]
impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}
