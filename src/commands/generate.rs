//! `counterlemma generate`

use super::output::{Format, Output, print, warn};
use super::search::Seed;
use super::{Ending, Failure};
use clap::Args;
use counterlemma_generators::source::Size;
use counterlemma_properties::conform::ast;
use counterlemma_properties::programs::{BATCH_PROGRAMS, Programs};
use counterlemma_properties::statistics::statistics;
use counterlemma_properties::subterm_types::subterm_types;
use counterlemma_properties::{Outcome, REPORT_FORMAT};
use counterlemma_reports::table;
use counterlemma_rules::Diagnostic;
use counterlemma_rules::notation::Notation;

#[derive(Args)]
pub struct Arguments {
    /// A built-in name or a path, with any variants
    calculus: String,
    /// How many terms [default: 10, or 10000 with --stats]
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// About how many nodes each has [default: from 1 to 50]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    size: Option<u32>,
    /// Only terms of this type
    #[arg(long = "type", value_name = "T")]
    of_type: Option<String>,
    /// Near misses instead: terms that fail one premise of one typing rule
    #[arg(long, conflicts_with_all = ["of_type", "stats"])]
    ill_typed: bool,
    /// Print them as this `notation` block says, between its prelude and postlude
    #[arg(long, value_name = "NAME", conflicts_with = "stats")]
    notation: Option<String>,
    /// Print each as the JSON tree that `conform` sends
    #[arg(long, conflicts_with_all = ["notation", "stats"])]
    ast: bool,
    /// Print what the terms are like, not the terms
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    subset: super::subset::Subset,
    #[command(flatten)]
    seed: Seed,
    #[command(flatten)]
    output: Output,
}

pub fn main(arguments: Arguments) -> Ending {
    let loaded = arguments.output.load(&arguments.calculus)?;
    let (calculus, seed, output) = (loaded.calculus(), arguments.seed.draw(), &arguments.output);
    let notation = arguments.notation.as_ref().map(|name| Notation::named(calculus, name)).transpose()?;
    let needs_type = notation.as_ref().is_some_and(Notation::needs_type);
    let left_out = arguments.subset.left_out(calculus)?;
    let subset = loaded.without(&left_out)?;
    let mut programs = Programs::new(subset.as_ref().unwrap_or(&loaded), seed)?;
    if calculus.operation("type").is_err() {
        let warning = Diagnostic::general(format!(
            "`{}` has no typing judgment, so these terms are only closed",
            calculus.name
        ))
        .help("if it has types, name that judgment `typing`, or declare `operation type: ...`");
        warn(&format!("{}\n", warning.into_warning()));
    }
    programs.size = arguments.size.map_or(programs.size, Size::About);
    if let Some(wanted) = &arguments.of_type {
        programs = programs.of_type(wanted)?;
    } else if arguments.ill_typed && needs_type {
        return Err(Failure::new(
            "this notation uses a type, such as `$type`, which an ill-typed term does not have",
        ));
    } else if arguments.ill_typed {
        programs = programs.ill_typed()?;
    }
    let count = arguments.count.unwrap_or(if arguments.stats { 10_000 } else { 10 });
    if arguments.stats {
        output.emit(&statistics(&programs, count)?, table::statistics)?;
        return Ok(Outcome::AsExpected);
    }
    let streams = output.format == Format::Table && output.output.is_none() && !output.wants(Format::Json);
    let lines = |terms: &[String]| terms.iter().map(|term| format!("{term}\n")).collect::<String>();
    let (mut prelude, postlude) =
        notation.as_ref().map(|own| (own.prelude(), own.postlude())).unwrap_or_default();
    let (mut terms, mut index, mut outcome) = (Vec::new(), 0, Outcome::AsExpected);
    for number in 0..count.div_ceil(BATCH_PROGRAMS) {
        let wanted = (count - number * BATCH_PROGRAMS).min(BATCH_PROGRAMS);
        let made = programs.batch(number, wanted, &mut |machine, program| {
            let (term, sort) = (machine.export(program), programs.sort());
            let of_type = needs_type.then(|| programs.type_of(machine, program)).flatten();
            terms.push(match &notation {
                Some(own) => {
                    let types = own.needs_subterm_types().then(|| subterm_types(&loaded, &term));
                    own.with_types(types.flatten().unwrap_or_default()).wrapped(
                        (&term, sort),
                        index,
                        of_type.as_ref().map(|(term, sort)| (term, *sort)),
                    )
                }
                None if arguments.ast => ast::to_json(&calculus.grammar, &term),
                None => calculus.print(sort, &term),
            });
            index += 1;
        });
        if streams && !print(&(std::mem::take(&mut prelude) + &lines(&std::mem::take(&mut terms))))? {
            break;
        }
        if let Err(error) = made {
            warn(&format!("{error}\n"));
            outcome = Outcome::Inconclusive;
            break;
        }
    }
    let mut report = serde_json::json!({ "format": REPORT_FORMAT, "seed": seed, "terms": terms });
    if notation.is_some() {
        (report["prelude"], report["postlude"]) = (prelude.as_str().into(), postlude.as_str().into());
    }
    output.emit(&report, |_| format!("{prelude}{}{postlude}", lines(&terms)))?;
    Ok(outcome)
}
