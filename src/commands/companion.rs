//! The rule file that `new --companion` writes for some Ott files.

use super::Failure;
use counterlemma::builtins::LIBRARY;
use counterlemma_ott as ott;
use counterlemma_rules::{Calculus, Diagnostic};
use std::path::{Path, PathBuf};

/// Where it goes, and its text.
pub fn write(spec: &str, output: Option<PathBuf>) -> Result<(PathBuf, String), Failure> {
    let Some(stems) = spec.strip_suffix(".ott") else {
        return Err(Failure::new(format!("`{spec}` is not an Ott file")));
    };
    let calculus = Calculus::load(LIBRARY, spec)?;
    let files = Vec::from_iter(stems.split(".ott,").map(|stem| PathBuf::from(format!("{stem}.ott"))));
    let path = output.unwrap_or_else(|| files[0].with_extension("rules"));
    // A path in `extends` is relative to the new file.
    let relative = |file: &PathBuf| match file.strip_prefix(path.parent().unwrap_or(Path::new(""))) {
        Ok(inside) => format!("\"{}\"", inside.display()),
        Err(_) => format!("\"{}\"", std::path::absolute(file).unwrap_or_else(|_| file.clone()).display()),
    };
    let mut text = format!("extends {}\n", Vec::from_iter(files.iter().map(relative)).join(", "));
    let comment = |note: &Diagnostic| format!("\n# {}\n", note.message.replace('\n', "\n# "));
    for (_, gap) in ott::open_gaps(&calculus) {
        let mut stub = gap.help.iter().flat_map(|help| help.lines()).skip(1);
        text += &format!("{}{}\n", comment(gap), stub.next().unwrap_or(""));
        text.extend(stub.map(|line| format!("# {line}\n")));
    }
    text.extend(calculus.sheet.missing_rules.iter().map(|own| comment(&own.1)));
    for lemma in &calculus.lemmas {
        let conclusion = lemma.conclusion.span.one_line();
        text += &format!("\nlemma {}\n", lemma.name);
        text.extend(lemma.premises.iter().map(|own| format!("  {}\n", own.span.one_line())));
        text += &format!("  {}\n  {conclusion}\n", "-".repeat(conclusion.len().max(3)));
    }
    Ok((path, text))
}
