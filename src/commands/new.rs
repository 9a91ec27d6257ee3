//! `counterlemma new`

use super::output::{warn, write_file};
use super::{Ending, Failure};
use clap::Args;
use counterlemma_properties::Outcome;
use counterlemma_properties::describe::shell_word;
use std::path::PathBuf;

const STARTER: &str = include_str!("starter.rules");

#[derive(Args)]
pub struct Arguments {
    /// The file to write; it must not exist yet
    file: PathBuf,
}

pub fn main(Arguments { file }: Arguments) -> Ending {
    if file.symlink_metadata().is_ok() {
        return Err(Failure::new(format!("{} exists already, and was left as it is", file.display())));
    }
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
    write_file(&file, &STARTER.replacen("calculus starter", &format!("calculus {name}"), 1))?;
    warn(&format!(
        "Wrote {}. Next: counterlemma check {}\n",
        file.display(),
        shell_word(&file.to_string_lossy())
    ));
    Ok(Outcome::AsExpected)
}
