//! `counterlemma schema`

use super::files::write_file;
use super::output::{json, print};
use super::{Ending, list, show};
use clap::builder::PossibleValuesParser;
use counterlemma_properties::{Outcome, check, conform, diff, mutate, operation, statistics};
use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema};
use std::path::PathBuf;

type Describe = fn() -> Schema;

const SCHEMAS: &[(&str, Describe)] = &[
    ("check", schema::<check::CheckReport>),
    ("conform", schema::<conform::ConformReport>),
    ("diff", schema::<diff::DiffReport>),
    ("mutate", schema::<mutate::MutateReport>),
    ("run", schema::<operation::RunReport>),
    ("generate", schema::<Generated>),
    ("list", schema::<list::Listing>),
    ("show", schema::<show::Shown>),
];

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Arguments {
    /// The command whose `--format json` it describes
    #[arg(value_parser = PossibleValuesParser::new(SCHEMAS.iter().map(|(name, _)| name)))]
    command: Option<String>,
    /// Write every schema into this directory
    #[arg(long, value_name = "DIRECTORY")]
    all: Option<PathBuf>,
}

/// The terms, or with `--stats` what they are like.
#[derive(JsonSchema)]
#[serde(untagged)]
#[expect(dead_code, reason = "it only describes what `generate` writes")]
enum Generated {
    Terms { format: u32, seed: u64, terms: Vec<String> },
    Statistics(statistics::Statistics),
}

/// It describes what is written, so a field that is always there is required.
fn schema<T: JsonSchema>() -> Schema {
    SchemaSettings::draft2020_12().for_serialize().into_generator().into_root_schema_for::<T>()
}

pub fn main(arguments: Arguments) -> Ending {
    for &(name, describe) in SCHEMAS {
        let mut schema = describe();
        schema.insert("title".to_owned(), format!("counterlemma {name} --format json").into());
        if let Some(directory) = &arguments.all {
            write_file(&directory.join(format!("{name}.schema.json")), &json(&schema)?)?;
        } else if arguments.command.as_deref() == Some(name) {
            print(&json(&schema)?)?;
        }
    }
    Ok(Outcome::AsExpected)
}
