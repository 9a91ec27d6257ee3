//! `counterlemma merge`

use super::Ending;
use super::check::stored::{Kind, Stored, with_room};
use super::output::{Output, warn};
use super::search::UnknownOption;
use counterlemma_properties::check::{self, CheckReport};
use counterlemma_properties::{Search, Shard, conform, diff, mutate};
use counterlemma_reports::Report;
use counterlemma_rules::{Diagnostic, Diagnostics};
use serde::de::DeserializeOwned;
use std::path::PathBuf;

/// How many runs of missing shards are named.
const MOST_NAMED: usize = 40;

#[derive(clap::Args)]
pub struct Arguments {
    /// The JSON reports of the shards of one search
    #[arg(value_name = "REPORT", required = true)]
    reports: Vec<PathBuf>,
    #[command(flatten)]
    unknown: UnknownOption,
    #[command(flatten)]
    output: Output,
}

pub fn main(arguments: Arguments) -> Ending {
    with_room(|| {
        arguments.output.spare(&arguments.reports)?;
        let mut errors = Diagnostics::default();
        let mut shards: Vec<Stored> =
            arguments.reports.iter().filter_map(|path| errors.keep(Stored::read(path))).collect();
        errors.finish()?;
        shards.sort_by_key(|stored| stored.search.shard.map(|shard| shard.index));
        refuse_strangers(&shards)?;
        let output = &arguments.output;
        match shards[0].kind {
            Kind::Check => join(&shards, output, check::merge, |whole: &mut CheckReport| {
                whole.shows_unknown = arguments.unknown.unknown;
                (&mut whole.search, &mut whole.partial)
            }),
            Kind::Conform => {
                join(&shards, output, conform::merge, |whole| (&mut whole.search, &mut whole.partial))
            }
            Kind::Diff => join(&shards, output, diff::merge, |whole| (&mut whole.search, &mut whole.partial)),
            Kind::Mutate => {
                join(&shards, output, mutate::merge, |whole| (&mut whole.search, &mut whole.partial))
            }
        }
    })
}

fn join<R: Report + DeserializeOwned>(
    shards: &[Stored],
    output: &Output,
    merge: fn(Vec<R>) -> Result<R, Diagnostic>,
    fields: impl FnOnce(&mut R) -> (&mut Search, &mut bool),
) -> Ending {
    let mut reports = shards.iter().map(Stored::parse).collect::<Result<Vec<R>, _>>()?;
    let places: Vec<Shard> = shards.iter().filter_map(|stored| stored.search.shard).collect();
    // One whole report needs no joining, and only changes its format.
    let mut whole = if places.is_empty() { reports.remove(0) } else { merge(reports)? };
    let (search, partial) = fields(&mut whole);
    search.shard = None;
    if let Some(missing) = missing(&places) {
        *partial = true;
        warn(&format!("warning: {missing}, so the report is partial\n"));
    }
    output.report(&whole)?;
    Ok(whole.document().outcome)
}

/// The shards are in order. The rules are compared by each kind's own `merge`.
fn refuse_strangers(shards: &[Stored]) -> Result<(), Diagnostic> {
    let facts = |stored: &Stored| {
        let mut facts =
            vec![("command", stored.kind.command().to_owned()), ("version", stored.version.clone())];
        facts.extend(stored.search.settings());
        facts.extend(stored.search.shard.map(|shard| ("number of shards", shard.count.to_string())));
        facts
    };
    for pair in shards.windows(2) {
        let (one, other) = (pair[0].name(), pair[1].name());
        let Some(shard) = pair[0].search.shard else {
            let error = Diagnostic::general(format!("{one} is the report of a whole search, not of a shard"));
            return Err(error.help("`--shard I/N` runs one part of a search"));
        };
        if let Some(((what, own), (_, others))) =
            facts(&pair[0]).into_iter().zip(facts(&pair[1])).find(|(a, b)| a != b)
        {
            let message =
                format!("{one} and {other} are of different searches: {what} is {own} and {others}");
            return Err(Diagnostic::general(message));
        }
        if pair[1].search.shard == Some(shard) {
            return Err(Diagnostic::general(format!("{one} and {other} are both shard {shard}")));
        }
    }
    Ok(())
}

/// Names the shards that are not among these, which are in order.
fn missing(places: &[Shard]) -> Option<String> {
    let count = places.first()?.count;
    let firsts = [Some(1)].into_iter().chain(places.iter().map(|shard| shard.index.checked_add(1)));
    let lasts = places.iter().map(|shard| shard.index - 1).chain([count]);
    let name = |(first, last): (Option<u64>, u64)| match (first?, last.checked_sub(first?)?) {
        (first, 0..=4) => {
            Some((first..=last).map(|index| format!("{index}/{count}")).collect::<Vec<_>>().join(", "))
        }
        (first, _) => Some(format!("{first}/{count} to {last}/{count}")),
    };
    let runs: Vec<String> = firsts.zip(lasts).filter_map(name).collect();
    let more = if runs.len() > MOST_NAMED { " and more" } else { "" };
    match count - places.len() as u64 {
        0 => None,
        1 => Some(format!("shard {} is missing", runs[0])),
        _ => Some(format!("shards {}{more} are missing", runs[..runs.len().min(MOST_NAMED)].join(", "))),
    }
}
