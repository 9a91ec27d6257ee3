//! `counterlemma conform`

use super::checkpoint::CheckpointOption;
use super::output::Output;
use super::progress::Progress;
use super::search::{RegressionOptions, SearchOptions, close_regressions};
use super::{Ending, Failure};
use clap::{ArgGroup, Args, ValueEnum};
use counterlemma_properties::conform::{self, Adapter, DEFAULT_TIMEOUT_SECONDS, Invocation, Options};

const UNMODIFIED: &str = "A program that does not speak the protocol";

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Parens {
    Full,
    Minimal,
}

#[derive(Args)]
#[command(group(ArgGroup::new("unmodified")))]
pub struct Arguments {
    /// A built-in name or a path, with any variants
    calculus: String,
    /// The implementation and its arguments. For an unmodified program, `{}` or `{}.ext` stands
    /// for a file of terms; without it they go to standard input
    #[arg(last = true, required = true, value_name = "COMMAND")]
    command: Vec<String>,
    /// Test only these operations [default: type, eval and step; eval for an unmodified program]
    #[arg(long = "op", value_name = "OP", value_delimiter = ',')]
    operations: Vec<String>,
    /// Test this term, not random ones; may be repeated
    #[arg(long = "term", value_name = "TERM", allow_hyphen_values = true)]
    terms: Vec<String>,
    /// Which brackets terms have
    #[arg(long, value_enum, default_value = "full", conflicts_with = "notation")]
    parens: Parens,
    /// Print the `text` of each request as this `notation` block says
    #[arg(long, value_name = "NOTATION", conflicts_with_all = ["unmodified", "parens"])]
    text: Option<String>,
    /// How long to wait for a reply; twice this while the program starts [default: 5s]
    #[arg(long, value_name = "DURATION", value_parser = parse_timeout)]
    timeout: Option<f64>,
    /// Keep to terms whose numbers, also on the way to the answer, fit in N bits with their sign
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(32..=4096))]
    integer_bits: Option<u32>,
    /// The most nodes that a term has [default: about 50, and more if it is bred]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1000))]
    size: Option<u32>,
    /// Send no ill-typed terms
    #[arg(long)]
    well_typed: bool,
    /// Send no term that may not finish, for a type checker that also evaluates
    #[arg(long)]
    finishing: bool,
    /// Also send forms that only arise at run time, such as locations
    #[arg(long)]
    run_time_forms: bool,
    /// Compare answers up to the order of their fields
    #[arg(long)]
    any_field_order: bool,
    /// Send only programs straight from the generator, which are smaller and do less
    #[arg(long)]
    no_breeding: bool,
    /// Do not fail on the faults that this file lists, one `OP: TERM` a line
    #[arg(long, value_name = "FILE")]
    known: Option<std::path::PathBuf>,
    #[command(flatten)]
    subset: super::subset::Subset,
    #[command(flatten)]
    regressions: RegressionOptions,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    checkpoint: CheckpointOption,
    #[command(flatten)]
    unmodified: Unmodified,
    #[command(flatten)]
    output: Output,
}

#[derive(Args)]
#[group(skip)]
struct Unmodified {
    /// Run the program anew for each term, printed as this `notation` block says
    #[arg(long, value_name = "NAME", group = "unmodified", help_heading = UNMODIFIED)]
    notation: Option<String>,
    /// Run the program anew for each term, printed in the calculus's own syntax
    #[arg(long, group = "unmodified", help_heading = UNMODIFIED)]
    plain: bool,
    /// Give it up to N terms in one run; it prints an answer for each
    #[arg(long, value_name = "N", requires = "unmodified", help_heading = UNMODIFIED)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    batch: Option<u16>,
    /// The answer is what this matches in standard output, or its first group. Groups such as
    /// `(?<eval>...)` and `(?<type>...)` answer several operations at once
    #[arg(long, value_name = "REGEX", requires = "unmodified", allow_hyphen_values = true, help_heading = UNMODIFIED)]
    answer: Option<String>,
    /// Output that matches this means that the term is ill typed or stuck
    #[arg(long, value_name = "REGEX", requires = "unmodified", allow_hyphen_values = true, help_heading = UNMODIFIED)]
    reject: Option<String>,
    /// Output that matches this means that the term has an answer, without saying which
    #[arg(long, value_name = "REGEX", requires = "unmodified", allow_hyphen_values = true, help_heading = UNMODIFIED)]
    accept: Option<String>,
    /// Output that matches this means that the term is not supported
    #[arg(long, value_name = "REGEX", requires = "unmodified", allow_hyphen_values = true, help_heading = UNMODIFIED)]
    skip: Option<String>,
    /// Output that matches REGEX means ANSWER, whatever the exit status; may be repeated
    #[arg(long, num_args = 2, value_names = ["REGEX", "ANSWER"], requires = "unmodified")]
    #[arg(allow_hyphen_values = true, help_heading = UNMODIFIED)]
    when: Vec<String>,
    /// Turn answers into the calculus's syntax; `$1` is a group; may be repeated
    #[arg(long, num_args = 2, value_names = ["REGEX", "TEXT"], requires = "unmodified")]
    #[arg(allow_hyphen_values = true, help_heading = UNMODIFIED)]
    replace: Vec<String>,
    /// The exit status is the answer: 0 accepts the term, and any other rejects it
    #[arg(long, requires = "unmodified", conflicts_with_all = ["answer", "replace"], help_heading = UNMODIFIED)]
    status: bool,
}

fn parse_timeout(text: &str) -> Result<f64, String> {
    let seconds = text.parse().ok().or_else(|| Some(humantime::parse_duration(text).ok()?.as_secs_f64()));
    seconds
        .filter(|seconds| (0.001..=1e6).contains(seconds))
        .ok_or_else(|| "expected a duration such as 500ms or 30s".to_owned())
}

impl Unmodified {
    fn invocation(self) -> Option<Invocation> {
        let pairs =
            |words: Vec<String>| words.chunks_exact(2).map(|two| (two[0].clone(), two[1].clone())).collect();
        (self.plain || self.notation.is_some()).then(|| Invocation {
            notation: self.notation,
            batch: self.batch.unwrap_or(0).into(),
            answer: self.answer,
            reject: self.reject,
            accept: self.accept,
            skip: self.skip,
            when: pairs(self.when),
            replace: pairs(self.replace),
            status: self.status,
        })
    }
}

pub fn main(mut arguments: Arguments) -> Ending {
    let saved =
        arguments.checkpoint.read(&mut arguments.search, arguments.regressions.path(), &arguments.output)?;
    let search = arguments.search.start()?;
    let loaded = arguments.output.load(&arguments.calculus)?;
    arguments.output.spare(&arguments.command)?;
    arguments.output.spare(&arguments.known)?;
    let mut adapter = Adapter {
        command: arguments.command,
        timeout_seconds: arguments.timeout.unwrap_or(DEFAULT_TIMEOUT_SECONDS),
        minimal_parens: arguments.parens == Parens::Minimal,
        text_notation: arguments.text,
        unmodified: arguments.unmodified.invocation(),
    };
    let (mut operations, mut finishing) = (arguments.operations, arguments.finishing);
    if let Some(invocation) = &mut adapter.unmodified {
        let completed = invocation.completed(loaded.calculus())?;
        let named = completed.named_operations(loaded.calculus());
        invocation.batch = completed.batch.max(1);
        finishing |= named.iter().any(|name| name == "eval");
        match (operations.len(), named.len()) {
            (0, 0) => operations.push(if invocation.status { "type" } else { "eval" }.to_owned()),
            (0, _) => operations = named,
            (2.., _) if !operations.iter().all(|own| named.contains(own)) => {
                return Err(Failure::new(
                    "an unmodified program answers one operation; give one `--op`, or a group of `--answer` for each",
                ));
            }
            _ => {}
        }
    }
    let regressions = arguments.regressions.open()?;
    let terms = Some(arguments.terms).filter(|terms| !terms.is_empty());
    let options = Options {
        operations,
        terms: terms.map(|terms| terms.into_iter().map(|term| (term, None)).collect()),
        integer_bits: arguments.integer_bits,
        size: arguments.size,
        well_typed: arguments.well_typed,
        left_out: arguments.subset.left_out(loaded.calculus())?,
        sends_run_time_forms: arguments.run_time_forms,
        finishing,
        skips_breeding: arguments.no_breeding,
        ignores_field_order: arguments.any_field_order,
        known: arguments.known,
        regressions: regressions.as_ref(),
        checkpoint: None,
    };
    let (report, kept) = arguments.checkpoint.keep(
        saved,
        |name, saved| options.checkpoint(name, saved, &loaded, &adapter, &search),
        |checkpoint| {
            let (options, progress) =
                (Options { checkpoint, ..options.clone() }, Progress::new(1, "implementation"));
            Ok(conform::conform_command(&loaded, &adapter, &options, &search, &progress)?)
        },
    )?;
    let written = arguments.output.report(&report).and(kept);
    arguments.checkpoint.hint(report.partial);
    regressions.as_ref().map(close_regressions).transpose()?;
    written.map(|()| report.outcome())
}
