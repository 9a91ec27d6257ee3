//! `counterlemma new`

use super::adapters::{self, Language};
use super::files::write_file;
use super::output::warn;
use super::{Ending, Failure, companion};
use clap::{ArgGroup, Args};
use counterlemma::builtins;
use counterlemma_properties::Outcome;
use counterlemma_properties::describe::shell_word;
use counterlemma_properties::programs::Programs;
use std::path::{Path, PathBuf};

const STARTER: &str = include_str!("starter.rules");

#[derive(Args)]
#[command(group(ArgGroup::new("glue")))]
pub struct Arguments {
    /// The rule file to write, which must not exist yet. With an option below, the calculus
    #[arg(value_name = "FILE|CALCULUS")]
    file: PathBuf,
    /// Write a program that speaks the protocol of `conform`, with a case for each production
    #[arg(long, value_enum, value_name = "LANGUAGE", group = "glue")]
    adapter: Option<Language>,
    /// Write a notation with a template for each production
    #[arg(long, group = "glue")]
    notation: bool,
    /// Write a rule file that extends these Ott files, with their lemmas and a stub for each missing meaning
    #[arg(long, group = "glue")]
    companion: bool,
    /// Where to write that [default: adapter.py and the like, notation.rules, or beside the Ott file]
    #[arg(long, value_name = "FILE", requires = "glue")]
    output: Option<PathBuf>,
}

pub fn main(Arguments { file, adapter, notation, companion, output }: Arguments) -> Ending {
    let word = |path: &Path| shell_word(&path.to_string_lossy());
    if companion {
        let (path, text) = companion::write(&file.to_string_lossy(), output)?;
        return create(&path, &text, &format!("check {}", word(&path)));
    }
    if adapter.is_none() && !notation {
        let stem = file.file_stem().unwrap_or_default().to_string_lossy();
        let name = stem.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
        let text = STARTER.replacen("calculus starter", &format!("calculus {name}"), 1);
        return create(&file, &text, &format!("check {}", word(&file)));
    }
    let spec = file.to_string_lossy();
    let loaded = builtins::load(&spec)?;
    let (calculus, sort) = (loaded.calculus(), Programs::new(&loaded, 0)?.sort());
    if let Some(language) = adapter {
        let path = output.unwrap_or_else(|| format!("adapter.{}", language.extension()).into());
        let next = format!("conform {} -- {}", word(&file), language.command(&word(&path)));
        return create(&path, &language.adapter(&calculus.grammar, sort), &next);
    }
    let path = output.unwrap_or_else(|| "notation.rules".into());
    // A path in `extends` is relative to the new file.
    let is_elsewhere =
        path.parent().is_some_and(|folder| folder != Path::new("")) && !calculus.sheet.files.is_empty();
    let base =
        if is_elsewhere { std::path::absolute(&file).unwrap_or_else(|_| file.clone()) } else { file.clone() };
    let text = adapters::notation(calculus, &base.to_string_lossy(), sort);
    create(&path, &text, &format!("generate {} --notation mine", word(&path)))
}

fn create(file: &Path, text: &str, next: &str) -> Ending {
    if file.symlink_metadata().is_ok() {
        return Err(Failure::new(format!("{} exists already, and was left as it is", file.display())));
    }
    write_file(file, text)?;
    warn(&format!("Wrote {}. Next: counterlemma {next}\n", file.display()));
    Ok(Outcome::AsExpected)
}
