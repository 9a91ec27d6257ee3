//! The bugs that the search is measured on.

use counterlemma_properties::Loaded;
use counterlemma_rules::{Calculus, Library};
use std::error::Error;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Suite {
    /// Known bugs in calculi as papers print them. One is found if any of its lemmas falls.
    Classic,
    /// ETNA's workloads. Each pair of a mutant and a property is a task.
    Etna,
    /// The bugs of Redex's benchmark.
    Redex,
    /// Calculi that the search was not tuned on.
    Unseen,
    /// Analyses of imperative programs, some of whose bugs need a loop that goes round.
    Loops,
    /// A borrow checker, whose rules pass a state from each statement to the next.
    Flow,
    /// A type system for locks, whose bugs need two threads at one cell.
    Races,
    /// Occurrence typing, whose only lemma is about whole runs.
    Runs,
    /// Lemmas about every table of classes or other declarations.
    Tables,
}

/// One bug to find.
pub struct Task {
    pub name: String,
    /// The tasks of a group are summed up together.
    pub group: String,
    pub loaded: Loaded,
    /// The lemmas that it breaks.
    pub lemmas: Vec<usize>,
    /// The tests that a generator written by hand needs.
    pub by_hand: Option<f64>,
}

pub fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Suite {
    pub fn name(self) -> &'static str {
        ["classic", "etna", "redex", "unseen", "loops", "flow", "races", "runs", "tables"][self as usize]
    }

    pub fn tasks(self, is_wanted: impl Fn(&str) -> bool) -> Result<Vec<Task>> {
        let folder = [
            "tests/cases/calculi",
            "tests/cases/calculi",
            "benches/redex/models",
            "tests/cases/unseen",
            "tests/cases/loops",
            "tests/cases/flow",
            "tests/cases/races",
            "tests/cases/runs",
            "tests/cases/tables",
        ][self as usize];
        let mut paths: Vec<PathBuf> =
            std::fs::read_dir(in_project(folder))?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
        paths.retain(|path| path.extension().is_some_and(|own| own == "rules"));
        paths.sort();
        let (by_hand, mut tasks) =
            (std::fs::read_to_string(in_project("tests/cases/calculi/etna-by-hand.tsv"))?, Vec::new());
        for path in &paths {
            let (stem, file) =
                (path.file_stem().unwrap_or_default().to_string_lossy(), path.to_string_lossy());
            if stem.starts_with("etna-") != (self == Suite::Etna) {
                continue;
            }
            for variant in &Library::default().load(&file).map_err(|errors| errors.to_string())?.variants {
                let (variant, name) = (variant.name.code(), format!("{stem}+{}", variant.name.code()));
                let load = || {
                    Calculus::load(Library::default(), &format!("{file}+{variant}"))
                        .map(|own| Loaded::new(&name, own))
                        .map_err(|errors| errors.to_string())
                };
                if !is_wanted(&name) {
                    continue;
                }
                let loaded = load()?;
                let lemmas = &loaded.calculus().lemmas;
                let broken: Vec<usize> = (0..lemmas.len()).filter(|&at| lemmas[at].expect_refuted).collect();
                for &at in broken.iter().filter(|_| self == Suite::Etna) {
                    let key = format!("{stem}\t{variant}\t{}\t", lemmas[at].name);
                    let by_hand = by_hand.lines().find_map(|line| line.strip_prefix(&key)?.parse().ok());
                    tasks.push(Task {
                        name: format!("{name} {}", lemmas[at].name),
                        group: stem.to_string(),
                        loaded: load()?,
                        lemmas: vec![at],
                        by_hand,
                    });
                }
                if self != Suite::Etna && !broken.is_empty() {
                    tasks.push(Task {
                        name,
                        group: self.name().to_owned(),
                        loaded,
                        lemmas: broken,
                        by_hand: None,
                    });
                }
            }
        }
        Ok(tasks)
    }
}
