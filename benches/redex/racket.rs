//! Redex's half, which `driver.rkt` runs in a new process each time.

use crate::results::{Run, Verdict, Witness};
use crate::suite::{Bug, Result, in_project};
use std::process::{Command, Stdio};

/// What this benchmark calls each of Redex's generators, and the submodule that holds it.
pub const GENERATORS: [(&str, &str); 4] =
    [("derived", "typed-mod"), ("ad hoc", "adhoc-mod"), ("random", "enum-mod"), ("ordered", "ordered-mod")];

fn racket(arguments: &[&str]) -> Result<String> {
    let output = Command::new("racket").args(arguments).stdin(Stdio::null()).output().map_err(|error| {
        format!("cannot run `racket`: {error}; install it, or pass `--skip redex,confirm`")
    })?;
    if !output.status.success() {
        let (command, said) = (arguments.join(" "), String::from_utf8_lossy(&output.stderr));
        return Err(format!("`racket {command}` failed ({}): {said}", output.status).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

fn drive<T: serde::de::DeserializeOwned>(arguments: &[&str]) -> Result<T> {
    let driver = in_project("benches/redex/driver.rkt");
    Ok(serde_json::from_str(&racket(&[&[&*driver.to_string_lossy()], arguments].concat())?)?)
}

pub fn version() -> Result<String> {
    Ok(format!("Racket {}", racket(&["-I", "racket/base", "-e", "(display (version))"])?))
}

pub fn search(bug: Bug, submodule: &str, seed: u64, cap: f64) -> Result<Run> {
    Ok(Run {
        seed,
        cap,
        ..drive(&["search", &bug.module(), submodule, &seed.to_string(), &cap.to_string()])?
    })
}

/// Asks Redex's own property, on its own faulty model, about each witness.
pub fn confirm(bug: Bug, witnesses: &mut [Witness], cap: f64) -> Result<()> {
    let (module, cap) = (bug.module(), cap.to_string());
    let terms = witnesses.iter().map(|witness| witness.term.as_str());
    let verdicts: Vec<Verdict> =
        drive(&["confirm", &module, &cap].into_iter().chain(terms).collect::<Vec<_>>())?;
    witnesses.iter_mut().enumerate().for_each(|(at, witness)| witness.verdict = verdicts.get(at).copied());
    Ok(())
}
