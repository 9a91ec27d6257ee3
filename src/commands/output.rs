//! Where results go, and in which formats.

use super::files::{directory_of, is_same_file, is_stream, write_file};
use super::{Failure, terminal};
use clap::{ArgMatches, Args, Command, FromArgMatches, ValueEnum};
use counterlemma::builtins;
use counterlemma_properties::Loaded;
use counterlemma_reports::Report;
use counterlemma_reports::formats::{self, github, html, junit, markdown, text};
use counterlemma_rules::Diagnostic;
use serde::Serialize;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Json,
    Junit,
    Markdown,
    Html,
    Github,
    Latex,
    Dot,
}

impl Format {
    fn of_file(path: &Path) -> Option<Format> {
        Some(match path.extension()?.to_ascii_lowercase().to_str()? {
            "txt" => Format::Table,
            "json" => Format::Json,
            "xml" => Format::Junit,
            "md" => Format::Markdown,
            "html" | "htm" => Format::Html,
            "tex" => Format::Latex,
            "dot" | "gv" => Format::Dot,
            _ => return None,
        })
    }

    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// A further file to write.
#[derive(Clone)]
pub struct Target {
    format: Format,
    path: PathBuf,
}

impl Target {
    pub fn parse(text: &str, allowed: &[Format]) -> Result<Target, String> {
        let named =
            text.split_once('=').and_then(|(name, path)| Some((Format::from_str(name, true).ok()?, path)));
        match named.or_else(|| Some((Format::of_file(Path::new(text))?, text))) {
            Some((format, path)) if allowed.contains(&format) && !path.is_empty() => {
                Ok(Target { format, path: path.into() })
            }
            _ => {
                let names: Vec<String> = allowed.iter().map(|format| format.name()).collect();
                Err(format!("write FORMAT=FILE, where FORMAT is one of {}", names.join(", ")))
            }
        }
    }
}

// `help::complete` narrows the formats to those that each command has.
#[derive(Args)]
struct OutputOptions {
    /// How to write the result [default: as the extension of --output says, or table]
    #[arg(long, value_enum, help_heading = "Output")]
    format: Option<Format>,
    /// Write the result to this file, not to standard output
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    output: Option<PathBuf>,
    /// Write this file too, in the format that its extension names; may be repeated
    #[arg(long, value_name = "[FORMAT=]FILE", help_heading = "Output", value_hint = clap::ValueHint::FilePath)]
    #[arg(value_parser = |text: &str| Target::parse(text, Format::value_variants()))]
    also: Vec<Target>,
}

pub struct Output {
    pub format: Format,
    /// Whether `--format` said so, and not just the name of the file.
    is_explicit: bool,
    pub output: Option<PathBuf>,
    also: Vec<Target>,
}

impl Args for Output {
    fn augment_args(command: Command) -> Command {
        OutputOptions::augment_args(command)
    }

    fn augment_args_for_update(command: Command) -> Command {
        OutputOptions::augment_args_for_update(command)
    }
}

impl FromArgMatches for Output {
    /// Refuses a file that cannot be written now, rather than after a long search.
    fn from_arg_matches(matches: &ArgMatches) -> Result<Output, clap::Error> {
        let OutputOptions { format, output, also } = OutputOptions::from_arg_matches(matches)?;
        let is_explicit = format.is_some();
        let format = format.or_else(|| Format::of_file(output.as_ref()?)).unwrap_or(Format::Table);
        let paths: Vec<&PathBuf> = output.iter().chain(also.iter().map(|target| &target.path)).collect();
        for (at, path) in paths.iter().enumerate() {
            let cause = match () {
                _ if path.is_dir() => "it is a directory",
                _ if !directory_of(path).is_dir() => "its directory does not exist",
                _ if paths[..at].iter().any(|other| other == path || is_lost_to(other, path)) => {
                    "it is named twice"
                }
                _ => continue,
            };
            let message = format!("cannot write {}: {cause}\n", text::line(&path.to_string_lossy()));
            return Err(clap::Error::raw(clap::error::ErrorKind::Io, message));
        }
        Ok(Output { format, is_explicit, output, also })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Output::from_arg_matches(matches).map(|new| *self = new)
    }
}

/// Whether writing `written` would replace `file`.
fn is_lost_to(file: &Path, written: &Path) -> bool {
    is_same_file(file, written) && !is_stream(written)
}

impl Output {
    /// Refuses to write over any of these files, which the command reads or keeps.
    pub fn spare(&self, files: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<(), Failure> {
        for file in files {
            let mut written = self.output.iter().chain(self.also.iter().map(|target| &target.path));
            if let Some(path) = written.find(|path| is_lost_to(file.as_ref(), path)) {
                let message = format!("cannot write {}: it is an input of this command", path.display());
                return Err(Diagnostic::general(message).help("name another file for the result").into());
            }
        }
        Ok(())
    }

    /// Loads a calculus, unless the result is to be written over one of its files.
    pub fn load(&self, spec: &str) -> Result<Loaded, Failure> {
        let loaded = builtins::load(spec)?;
        self.spare(&loaded.calculus().sheet.files).map(|()| loaded)
    }

    /// Writes the result of a search. Under GitHub Actions it annotates the rule files too.
    pub fn report(&self, report: &impl Report) -> Result<(), Failure> {
        self.report_with(report, || report.table())
    }

    pub fn report_with(&self, report: &impl Report, table: impl Fn() -> String) -> Result<(), Failure> {
        let failed = |error: &dyn std::error::Error| Failure::new(format!("cannot make the report: {error}"));
        let annotations = || github::render(&report.document(), checkout().as_deref());
        let written = self.each(|format| match format {
            Format::Json => json(report),
            Format::Junit => junit::render(&report.document()).map_err(|error| failed(&error)),
            Format::Markdown => Ok(markdown::render(&report.document())),
            Format::Html => html::render(report, &builtins::load).map_err(|error| failed(&error)),
            Format::Github => Ok(annotations()),
            Format::Table | Format::Latex | Format::Dot => Ok(text::block(&table())),
        });
        if is_github_actions() && !self.wants(Format::Github) {
            send(std::io::stderr().lock(), &annotations()).ok();
        }
        written
    }

    /// Writes a result that is a table or JSON.
    pub fn emit<T: Serialize>(&self, report: &T, table: impl Fn(&T) -> String) -> Result<(), Failure> {
        self.each(|format| if format == Format::Json { json(report) } else { Ok(table(report)) })
    }

    pub fn wants(&self, format: Format) -> bool {
        self.format == format || self.also.iter().any(|target| target.format == format)
    }

    /// Like `wants`, but a table may go to a file of any name.
    pub fn asks_for(&self, format: Format) -> bool {
        (self.is_explicit && self.format == format) || self.also.iter().any(|target| target.format == format)
    }

    /// Writes each format that was asked for. One that fails does not cost the others.
    pub fn each(&self, render: impl Fn(Format) -> Result<String, Failure>) -> Result<(), Failure> {
        let first = render(self.format).and_then(|text| self.write(&text));
        let others = self.also.iter().map(|target| write_file(&target.path, &render(target.format)?));
        others.fold(first, Result::and)
    }

    pub fn write(&self, text: &str) -> Result<(), Failure> {
        match (&self.output, self.format) {
            (Some(path), _) => write_file(path, text),
            (None, Format::Table) => print_as_is(&terminal::paint_table(&text::block(text))).map(drop),
            (None, _) => print_as_is(text).map(drop),
        }
    }
}

pub fn json(value: &impl Serialize) -> Result<String, Failure> {
    formats::json(value).map_err(|error| Failure::new(error.to_string()))
}

fn is_github_actions() -> bool {
    std::env::var_os("GITHUB_ACTIONS").is_some_and(|value| value == "true")
}

fn checkout() -> Option<PathBuf> {
    std::env::var_os("GITHUB_WORKSPACE").map(PathBuf::from)
}

fn send(mut stream: impl Write, text: &str) -> std::io::Result<()> {
    stream.write_all(text.as_bytes()).and_then(|()| stream.flush())
}

/// Returns false if the reader has gone, which is no error.
pub fn print(text: &str) -> Result<bool, Failure> {
    print_as_is(&text::block(text))
}

fn print_as_is(text: &str) -> Result<bool, Failure> {
    match send(std::io::stdout().lock(), text) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(Failure::new(format!("cannot write to standard output: {error}"))),
    }
}

/// Writes to standard error. If that fails there is nowhere left to say so.
pub fn warn(text: &str) {
    send(std::io::stderr().lock(), &text::block(text)).ok();
}

/// Tells of bad usage or input.
pub fn complain(Failure(errors): &Failure) {
    let mut message = terminal::paint_errors(&text::block(&format!("{errors}\n")));
    if is_github_actions() {
        message += &github::diagnostics(errors, checkout().as_deref());
    }
    send(std::io::stderr().lock(), &message).ok();
}
