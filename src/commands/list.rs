//! `counterlemma list`

use super::Ending;
use super::output::Output;
use clap::Args;
use counterlemma::builtins::LIBRARY;
use counterlemma_properties::{Outcome, REPORT_FORMAT};
use counterlemma_reports::table::grid;
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize, JsonSchema)]
pub struct Listing {
    format: u32,
    calculi: Vec<Entry>,
    fragments: Vec<Entry>,
}

#[derive(Serialize, JsonSchema)]
struct Entry {
    name: String,
    summary: String,
    variants: Vec<Variant>,
    lemmas: Vec<String>,
}

#[derive(Serialize, JsonSchema)]
struct Variant {
    name: String,
    summary: String,
}

pub fn main(arguments: Arguments) -> Ending {
    let mut listing = Listing { format: REPORT_FORMAT, calculi: Vec::new(), fragments: Vec::new() };
    for &(name, _) in LIBRARY.files {
        let sheet = LIBRARY.load(name)?;
        let variants =
            sheet.variant_summaries().into_iter().map(|(name, summary)| Variant { name, summary }).collect();
        let lemmas = sheet.lemmas.iter().map(|lemma| lemma.name.code().to_owned()).collect();
        let list = if sheet.fragment { &mut listing.fragments } else { &mut listing.calculi };
        list.push(Entry { name: name.to_owned(), summary: sheet.summary(), variants, lemmas });
    }
    let rows = |entries: &[Entry]| -> Vec<[String; 2]> {
        let rows_of = |entry: &Entry| {
            let variants = entry
                .variants
                .iter()
                .map(|variant| [format!("{}+{}", entry.name, variant.name), variant.summary.clone()]);
            [[entry.name.clone(), entry.summary.clone()]].into_iter().chain(variants).collect::<Vec<_>>()
        };
        entries.iter().flat_map(rows_of).collect()
    };
    let table = |listing: &Listing| {
        format!(
            "{}\n{}",
            grid(["calculus", ""], rows(&listing.calculi), &[]),
            grid(["fragment", ""], rows(&listing.fragments), &[])
        )
    };
    arguments.output.emit(&listing, table)?;
    Ok(Outcome::AsExpected)
}
