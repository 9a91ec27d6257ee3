//! Where results go, and in which format.

use super::Failure;
use clap::{Args, ValueEnum};
use counterlemma_reports::Report;
use serde::Serialize;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Json,
}

#[derive(Args)]
pub struct Output {
    /// How to write the result
    #[arg(long, value_enum, default_value = "table")]
    pub format: Format,
    /// Write the result to this file, not to standard output
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Output {
    /// Writes the result of a search.
    pub fn report(&self, report: &impl Report) -> Result<(), Failure> {
        self.emit(report, Report::table)
    }

    pub fn emit<T: Serialize>(&self, report: &T, table: impl FnOnce(&T) -> String) -> Result<(), Failure> {
        self.write(&match self.format {
            Format::Table => table(report),
            Format::Json => {
                serde_json::to_string_pretty(report).map_err(|error| Failure::new(error.to_string()))? + "\n"
            }
        })
    }

    pub fn write(&self, text: &str) -> Result<(), Failure> {
        match &self.output {
            Some(path) => write_file(path, text),
            None => print(text).map(drop),
        }
    }
}

/// Returns false if the reader has gone, which is no error.
pub fn print(text: &str) -> Result<bool, Failure> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::new(format!("cannot write to standard output: {error}"))),
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub fn warn(text: &str) {
    std::io::stderr().write_all(text.as_bytes()).ok();
}

/// Writes under a temporary name and renames, so that a reader never sees half a file.
pub fn write_file(path: &Path, text: &str) -> Result<(), Failure> {
    let write = || {
        // Renaming over a device such as /dev/stdout would replace it.
        if path.metadata().is_ok_and(|old| !old.is_file()) {
            return std::fs::write(path, text);
        }
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let directory =
            path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let create = |name: &Path| std::fs::File::create_new(name);
        let mut file = tempfile::Builder::new().make_in(directory, create)?;
        file.write_all(text.as_bytes())?;
        file.persist(&path).map(drop).map_err(|failure| failure.error)
    };
    write().map_err(|error| Failure::new(format!("cannot write {}: {error}", path.display())))
}
