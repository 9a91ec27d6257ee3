//! What the tests share: the binary in a scratch directory, and searches without it.

use assert_cmd::Command;
use counterlemma::builtins::{self, LIBRARY};
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_properties::check::search_randomly;
use counterlemma_properties::check::tester::Tester;
use counterlemma_properties::{Loaded, Search, Unobserved};
use counterlemma_rules::Calculus;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Duration;
use tempfile::TempDir;

/// An empty directory to run the binary in.
pub struct Scratch(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Scratch {
        Scratch(TempDir::new().unwrap())
    }

    pub fn with(name: &str, contents: impl AsRef<[u8]>) -> Scratch {
        let scratch = Scratch::new();
        scratch.write(name, contents);
        scratch
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        self.run_with_input(arguments, "")
    }

    /// Runs a command whose arguments hold no spaces.
    pub fn line(&self, line: &str) -> Ran {
        self.run(&line.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run_with_input(&self, arguments: &[&str], input: &str) -> Ran {
        let mut command = Command::new(env!("CARGO_BIN_EXE_counterlemma"));
        command.current_dir(&self.0).args(arguments).write_stdin(input).timeout(Duration::from_secs(300));
        let output = command.output().unwrap();
        Ran {
            status: output.status.code().unwrap_or_else(|| panic!("{arguments:?} was killed")),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Ran {
        assert_eq!(self.status, status, "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// Runs a command that needs no files and whose arguments hold no spaces.
pub fn counterlemma(line: &str) -> Ran {
    Scratch::new().line(line)
}

#[track_caller]
pub fn assert_contains(text: &str, part: &str) {
    assert!(text.contains(part), "no `{part}` in:\n{text}");
}

/// Fails with all the problems at once.
#[track_caller]
pub fn assert_none(problems: impl IntoIterator<Item = String>) {
    let problems: Vec<String> = problems.into_iter().collect();
    assert!(problems.is_empty(), "\n{}", problems.join("\n"));
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(repository(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// The fenced blocks of a page: the line that leads to each, its language, and its text.
pub fn fenced_blocks(page: &str) -> Vec<(&str, &str, &str)> {
    let parts: Vec<&str> = page.split("```").collect();
    let blocks = parts.chunks_exact(2).map(|pair| {
        let (language, text) = pair[1].split_once('\n').unwrap();
        (pair[0].trim_end().lines().last().unwrap_or(""), language, text)
    });
    blocks.collect()
}

/// Every built-in calculus and variant.
pub fn built_in() -> &'static [Loaded] {
    static ALL: OnceLock<Vec<Loaded>> = OnceLock::new();
    ALL.get_or_init(|| {
        builtins::all_specs().unwrap().iter().map(|spec| builtins::load(spec).unwrap()).collect()
    })
}

pub fn built_in_named(spec: &str) -> &'static Loaded {
    built_in().iter().find(|loaded| loaded.spec == spec).unwrap_or_else(|| panic!("no `{spec}`"))
}

#[track_caller]
pub fn load_text(name: &str, text: &str, variants: &[&str]) -> Loaded {
    match LIBRARY.load_text(name, text, variants).and_then(Calculus::from_sheet) {
        Ok(calculus) => Loaded::new(name, calculus),
        Err(errors) => panic!("{errors}"),
    }
}

/// A built-in name or a path from the top of the repository, and then any variants.
#[track_caller]
pub fn load_spec(spec: &str) -> Loaded {
    let path = if spec.contains('/') { repository(spec).display().to_string() } else { spec.to_owned() };
    Loaded::new(spec, Calculus::load(LIBRARY, &path).unwrap_or_else(|errors| panic!("{errors}")))
}

/// The rule files and Ott files directly in a folder of the repository.
pub fn files_in(folder: &str) -> Vec<String> {
    let entries = std::fs::read_dir(repository(folder)).unwrap();
    let mut paths: Vec<String> =
        entries.map(|entry| format!("{folder}/{}", entry.unwrap().file_name().display())).collect();
    paths.retain(|path| path.ends_with(".rules") || path.ends_with(".ott"));
    paths.sort();
    paths
}

/// A number of cases, times `COUNTERLEMMA_TEST_SCALE` for a longer run.
pub fn scale(cases: usize) -> usize {
    cases * std::env::var("COUNTERLEMMA_TEST_SCALE").map_or(1, |factor| factor.parse().unwrap())
}

pub fn variant_names(name: &str, text: &str) -> Vec<String> {
    let sheet = LIBRARY.load_text(name, text, &[]).unwrap_or_else(|errors| panic!("{errors}"));
    sheet.variants.iter().map(|variant| variant.name.code().to_string()).collect()
}

pub fn search(seed: u64, tests: u64) -> Search {
    let mut search = Search { seed, ..Search::default() };
    search.budget.tests = Some(tests);
    search
}

/// The lemmas that are expected to be refuted, by position.
pub fn false_lemmas(loaded: &Loaded) -> Vec<usize> {
    let lemmas = &loaded.calculus().lemmas;
    (0..lemmas.len()).filter(|&at| lemmas[at].expect_refuted).collect()
}

/// The lemmas that are expected to be refuted, but that the search misses. Nothing is shrunk.
pub fn missed(loaded: &Loaded, search: &Search) -> Vec<String> {
    let testers = false_lemmas(loaded).into_iter().map(|at| Tester::new(loaded, at));
    testers
        .filter(|tester| search_randomly(tester, search, &Unobserved).refutation.is_none())
        .map(|tester| {
            format!(
                "{}: {} is not refuted on seed {}",
                loaded.calculus().name,
                tester.lemma().name,
                search.seed
            )
        })
        .collect()
}

/// Each lemma's name and verdict, from the JSON report of one calculus.
pub fn verdicts(report: &Value) -> Vec<(String, String)> {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let lemmas = report["calculi"][0]["lemmas"].as_array().unwrap();
    lemmas.iter().map(|lemma| (text(&lemma["name"]), text(&lemma["verdict"]))).collect()
}

/// The `example` lines that do not hold.
pub fn false_examples(loaded: &Loaded) -> Vec<String> {
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::RUN));
    let examples = calculus.examples.iter().zip(&calculus.program.examples);
    let answers = examples.map(|(example, &procedure)| (example, machine.holds(procedure, &[])));
    answers
        .filter(|(_, truth)| *truth != Truth::Yes)
        .map(|(example, truth)| format!("{}: {truth:?}: {}", calculus.name, example.span.one_line()))
        .collect()
}
