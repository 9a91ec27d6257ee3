use std::path::Path;
use tempfile::TempDir;

pub const FUNCTIONS: &str = "examples/ott/functions.ott";
pub const BOOLEANS: &str = "examples/ott/booleans.ott";
pub const REFERENCES: &str = "examples/ott/references.ott";

pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

pub fn run(arguments: &[&str]) -> Run {
    let output =
        std::process::Command::new(env!("CARGO_BIN_EXE_counterlemma")).args(arguments).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Run { status: output.status.code().unwrap(), out, err }
}

/// What a command that must succeed prints.
pub fn output(arguments: &[&str]) -> String {
    let run = run(arguments);
    assert_eq!(run.status, 0, "{}{}", run.out, run.err);
    run.out.trim_end().to_owned()
}

pub fn file(name: &str) -> String {
    format!("tests/ott/files/{name}.ott")
}

/// The report of a short `check` on one calculus.
pub fn check(files: &[&str]) -> serde_json::Value {
    let run = run(&[&["check", "--tests", "200", "--format", "json"], files].concat());
    let report: serde_json::Value = serde_json::from_str(&run.out).expect(&run.err);
    assert_eq!(report["calculi"].as_array().unwrap().len(), 1);
    report["calculi"][0].clone()
}

/// Each lemma as `name verdict`.
pub fn verdicts(files: &[&str]) -> Vec<String> {
    let verdict =
        |lemma: &serde_json::Value| format!("{} {}", lemma["name"], lemma["verdict"]).replace('"', "");
    check(files)["lemmas"].as_array().unwrap().iter().map(verdict).collect()
}

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    pub fn write(&self, name: &str, text: &str) -> String {
        let path = self.0.path().join(name);
        std::fs::write(&path, text).unwrap();
        path.to_str().unwrap().to_owned()
    }

    /// A copy of a file with one change.
    pub fn edit(&self, path: &str, from: &str, to: &str) -> String {
        let text = std::fs::read_to_string(path).unwrap();
        assert!(text.contains(from), "{path} has no `{from}`");
        self.write(Path::new(path).file_name().unwrap().to_str().unwrap(), &text.replacen(from, to, 1))
    }

    pub fn copy(&self, path: &str) -> String {
        self.edit(path, "", "")
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no `{part}` in:\n{text}");
    }
}

/// The text with a word or two, or a line, dropped, changed or added.
pub fn varied(text: &str, random: &mut fastrand::Rng) -> String {
    let ends: &[char] = if random.bool() { &['\n'] } else { &[' ', '\n'] };
    let mut words: Vec<&str> = text.split_inclusive(ends).filter(|word| *word != " ").collect();
    for _ in 0..random.usize(1..3) {
        let (at, other) = (random.usize(..words.len()), words[random.usize(..words.len())]);
        match random.u8(..3) {
            0 => words[at] = "",
            1 => words[at] = other,
            _ => words.insert(at, other),
        }
    }
    words.concat()
}
