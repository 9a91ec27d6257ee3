//! `counterlemma replay`

use super::check::stored::{Kind, Stored, with_room};
use super::output::{Output, warn};
use super::search::UnknownOption;
use super::{Ending, Failure, signals};
use counterlemma::builtins;
use counterlemma_properties::Loaded;
use counterlemma_properties::check::{self, CheckReport};
use counterlemma_properties::conform::{self, ConformReport};
use counterlemma_properties::describe::shell_word;
use counterlemma_rules::Diagnostic;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A JSON report of `check` or `conform`, or `-` for standard input
    #[arg(value_name = "REPORT")]
    report: PathBuf,
    /// Try the failures on this calculus, not on the one that the report names
    #[arg(long, value_name = "CALCULUS")]
    calculus: Option<String>,
    #[command(flatten)]
    unknown: UnknownOption,
    #[command(flatten)]
    output: Output,
    /// For a report of `conform`: the implementation to ask
    #[arg(last = true, value_name = "CMD")]
    command: Vec<String>,
}

pub fn main(arguments: Arguments) -> Ending {
    with_room(|| {
        arguments.output.spare([&arguments.report])?;
        arguments.output.spare(&arguments.command)?;
        let stored = Stored::read(&arguments.report)?;
        match stored.kind {
            Kind::Check if !arguments.command.is_empty() => {
                Err(Failure::new("a report of `check` is replayed without an implementation"))
            }
            Kind::Check => replay_check(&arguments, &stored.parse()?),
            Kind::Conform => replay_conform(&arguments, &stored.parse()?),
            kind => {
                let message = format!(
                    "{} is a report of `{}`, which has no failures to replay",
                    stored.name(),
                    kind.command()
                );
                Err(Diagnostic::general(message)
                    .help("the same command with the same seed gives it again")
                    .into())
            }
        }
    })
}

fn replay_check(arguments: &Arguments, old: &CheckReport) -> Ending {
    let mut calculi = Vec::new();
    for calculus in old.calculi.iter().filter(|calculus| calculus.has_failures()) {
        calculi.push((calculus, arguments.load(&calculus.spec, &calculus.rules_hash)?));
    }
    let mut command = format!("counterlemma replay {}", shell_word(&arguments.report.to_string_lossy()));
    command.extend(arguments.calculus.as_ref().map(|spec| format!(" --calculus {}", shell_word(spec))));
    let report =
        CheckReport { shows_unknown: arguments.unknown.unknown, ..check::replay(old, &calculi, &command) };
    arguments.output.report(&report)?;
    Ok(report.outcome())
}

/// The command in the report is never run, since a report may come from anyone.
fn replay_conform(arguments: &Arguments, old: &ConformReport) -> Ending {
    if arguments.command.is_empty() {
        let error = Diagnostic::general("a report of `conform` needs the implementation to ask");
        let report = shell_word(&arguments.report.to_string_lossy());
        return Err(error.help(format!("name it after `--`: counterlemma replay {report} -- CMD...")).into());
    }
    signals::handle(None)?;
    let report = conform::rerun(&arguments.load(&old.spec, &old.rules_hash)?, old, &arguments.command)?;
    arguments.output.report(&report)?;
    Ok(report.outcome())
}

impl Arguments {
    fn load(&self, spec: &str, rules_hash: &str) -> Result<Loaded, Failure> {
        if let Some(other) = &self.calculus {
            return self.output.load(other);
        }
        let loaded = builtins::load(spec).map_err(|mut errors| {
            for error in errors.0.iter_mut().filter(|error| error.span.is_none()) {
                error.help =
                    Some("run this where the report was made, or name the rules with --calculus".to_owned());
            }
            errors
        })?;
        self.output.spare(&loaded.calculus().sheet.files)?;
        if loaded.calculus().fingerprint() != rules_hash {
            warn(&format!("The rules of {spec} have changed since the report.\n"));
        }
        Ok(loaded)
    }
}
