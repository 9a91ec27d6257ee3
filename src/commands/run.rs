//! `counterlemma run`

use super::output::{Format, Output, json, warn};
use super::{Ending, Failure};
use clap::Args;
use counterlemma_properties::Outcome;
use counterlemma_properties::exhibit::Typesetter;
use counterlemma_properties::exhibit::graph::DEFAULT_MAX_TERMS;
use counterlemma_properties::operation::{self, Input, RunOptions, Status};
use counterlemma_reports::formats::{dot, html, latex};
use counterlemma_reports::table;
use counterlemma_rules::source::read_text;

#[derive(Args)]
pub struct Arguments {
    /// A built-in name or a path, with any variants
    calculus: String,
    /// `type`, `eval`, `step`, or the name of any operation, judgment or function
    #[arg(value_name = "OP")]
    operation: String,
    /// The term, or `-` to read it from standard input
    #[arg(allow_hyphen_values = true)]
    term: String,
    /// The other inputs of a judgment, in order. Contexts that are left out are empty
    #[arg(value_name = "INPUT", allow_negative_numbers = true)]
    more: Vec<String>,
    /// Print the derivation of each result
    #[arg(long)]
    derivation: bool,
    /// Print each step of the reduction, with its rule
    #[arg(long)]
    trace: bool,
    /// Give every reduction from the term, as a list, JSON, dot or HTML
    #[arg(long, conflicts_with = "trace")]
    graph: bool,
    /// The most terms in the graph
    #[arg(long, value_name = "N", requires = "graph", default_value_t = DEFAULT_MAX_TERMS)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=10_000))]
    max_terms: u32,
    #[command(flatten)]
    output: Output,
}

pub fn main(arguments: Arguments) -> Ending {
    let (name, output) = (&arguments.operation, &arguments.output);
    arguments.refuse_formats()?;
    let (loaded, texts) = (output.load(&arguments.calculus)?, arguments.inputs()?);
    let inputs: Vec<Input> = texts.iter().map(|(source, text)| (&**source, &**text)).collect();
    let derivation = arguments.derivation || (arguments.graph && output.wants(Format::Html));
    let options = RunOptions { derivation, trace: arguments.trace, unicode: !output.wants(Format::Json) };
    let report = match arguments.graph {
        true => operation::graph(&loaded, name, &inputs, arguments.max_terms, options)?,
        false => operation::ask(&loaded, name, &inputs, options)?,
    };
    output.each(|format| match (format, &report.graph) {
        (Format::Json, _) => json(&report),
        (Format::Latex, _) => Ok(latex::run(&Typesetter::new(loaded.calculus()), &report)),
        (Format::Dot, Some(graph)) => Ok(dot::render(graph)),
        (Format::Html, Some(graph)) => html::render_graph(loaded.calculus(), graph)
            .map_err(|error| Failure::new(format!("cannot make the page: {error}"))),
        (_, Some(graph)) => Ok(table::graph_listing(graph, arguments.derivation)),
        _ => Ok(table::run_results(&report)),
    })?;
    if output.format != Format::Json {
        warn(&table::run_failure(&report));
    }
    Ok(match report.status {
        Status::Ok => Outcome::AsExpected,
        Status::None => Outcome::Unexpected,
        Status::Unknown => Outcome::Inconclusive,
    })
}

impl Arguments {
    fn refuse_formats(&self) -> Result<(), Failure> {
        let wants_picture = [Format::Dot, Format::Html].into_iter().any(|own| self.output.asks_for(own));
        match self.graph {
            true if self.output.wants(Format::Latex) => {
                Err(Failure::new("a graph has no LaTeX form: use dot or html"))
            }
            false if wants_picture => {
                Err(Failure::new("dot and html draw a graph of reductions: add --graph"))
            }
            _ => Ok(()),
        }
    }

    /// What to call each, and its text.
    fn inputs(&self) -> Result<Vec<(String, String)>, Failure> {
        let words = Vec::from_iter([&self.term].into_iter().chain(&self.more));
        if words.iter().filter(|word| **word == "-").count() > 1 {
            return Err(Failure::new("only one input can come from standard input"));
        }
        let input = |(at, word): (usize, &String)| match word.as_str() {
            "-" => {
                self.output.spare(["/dev/stdin"])?;
                Ok(("<standard input>".to_owned(), read_text("standard input", std::io::stdin().lock())?))
            }
            _ if self.more.is_empty() => Ok(("<term>".to_owned(), word.clone())),
            _ => Ok((format!("<input {}>", at + 1), word.clone())),
        };
        words.into_iter().enumerate().map(input).collect()
    }
}
