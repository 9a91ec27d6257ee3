//! Puts one question to the rules: an operation of a term, or a judgment of its inputs.

mod open;
mod question;
mod state;
mod trace;

pub use question::Input;
pub(crate) use state::{State, step_operation};
pub use trace::trace_of;
pub(crate) use trace::{Tracing, trace};

use crate::Loaded;
use crate::check::Bindings;
use crate::check::unknown::name_goal;
use crate::describe::{self, Failure, Tree};
use crate::exhibit::graph::{Explorer, Graph, NodeKind};
use counterlemma_engine::{Exhausted, Fuel, Id, Machine};
use counterlemma_rules::program::{OperationProgram, RelationId};
use counterlemma_rules::{Calculus, Diagnostic, Term};
use question::Question;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The result of a judgment that has no outputs.
const HOLDS: &str = "holds";

#[derive(Debug, Clone, Copy, Default)]
pub struct RunOptions {
    pub derivation: bool,
    pub trace: bool,
    /// Whether terminals keep their Unicode spelling.
    pub unicode: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema, Default)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    #[default]
    None,
    Unknown,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema, Default)]
pub struct RunReport {
    pub status: Status,
    /// A judgment with no outputs gives `holds`, and one with several gives `name = term` for each.
    pub results: Vec<String>,
    /// If the rules leave a part of a result open: the results with a metavariable for each such
    /// part. `results` then has instances of them.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub open_results: Vec<String>,
    /// For a judgment with several outputs: each result, by the outputs' names.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<Bindings>,
    /// What ran out, if there may be other results or a derivation or trace was cut short.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Why there is no result.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<Failure>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub derivations: Vec<Tree>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub trace: Vec<TraceStep>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub graph: Option<Graph>,
}

/// A state of a reduction.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct TraceStep {
    pub term: String,
    /// The rule that fired to give it, and then those that it stands under.
    pub fired: Vec<String>,
}

fn relation_of(calculus: &Calculus, operation: &OperationProgram) -> RelationId {
    calculus.program.procedures[operation.procedure].relation
}

impl RunReport {
    /// The results in their most general form.
    pub fn shown_results(&self) -> &[String] {
        if self.open_results.is_empty() { &self.results } else { &self.open_results }
    }
}

pub fn run(
    loaded: &Loaded,
    name: &str,
    source: &str,
    text: &str,
    options: RunOptions,
) -> Result<RunReport, Diagnostic> {
    ask(loaded, name, &[(source, text)], options)
}

pub fn ask(
    loaded: &Loaded,
    name: &str,
    inputs: &[Input],
    options: RunOptions,
) -> Result<RunReport, Diagnostic> {
    run_within(Fuel::RUN, loaded, name, inputs, options)
}

/// Every reduction from the inputs. The results are the terms at which one ends well.
pub fn graph(
    loaded: &Loaded,
    name: &str,
    inputs: &[Input],
    max_terms: u32,
    options: RunOptions,
) -> Result<RunReport, Diagnostic> {
    let start = Question::read(loaded.calculus(), name, inputs)?.start(loaded.calculus())?;
    let mut explorer = Explorer::new(loaded, start, max_terms, options.unicode);
    explorer.explore();
    let graph = explorer.finish(options.derivation);
    let ends = graph.nodes.iter().filter(|node| matches!(node.kind, NodeKind::Value | NodeKind::NormalForm));
    let results: Vec<String> = ends.map(|node| node.term.clone()).collect();
    let status = match (results.is_empty(), graph.complete) {
        (false, _) => Status::Ok,
        (true, true) => Status::None,
        (true, false) => Status::Unknown,
    };
    Ok(RunReport { status, results, notes: graph.notes.clone(), graph: Some(graph), ..RunReport::default() })
}

pub(crate) fn run_within(
    fuel: Fuel,
    loaded: &Loaded,
    name: &str,
    inputs: &[Input],
    options: RunOptions,
) -> Result<RunReport, Diagnostic> {
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, fuel));
    let question = Question::read(calculus, name, inputs)?;
    let (relation, given) = (question.relation, question.arguments.iter().flatten());
    let given: Vec<Id> = given.map(|term| machine.import(term)).collect();
    let answers = machine.solve(question.procedure, &given);
    let mut printer = calculus.printer();
    (printer.hide_closures, printer.ascii) = (true, !options.unicode);
    let named = |terms: Vec<Term>| -> Vec<(String, String)> {
        let outputs = question.outputs.iter().zip(terms);
        outputs
            .map(|((_, name, sort), term)| (name.clone(), calculus.print_with(printer, *sort, &term)))
            .collect()
    };
    let mut report = RunReport::default();
    for row in answers.rows() {
        let outputs = named(question.outputs.iter().map(|own| machine.export(row[own.0])).collect());
        report.results.push(result(&outputs));
        report.outputs.extend(
            (outputs.len() > 1)
                .then(|| outputs.into_iter().map(|(name, term)| (name, term.into())).collect()),
        );
    }
    let open_row = |machine: &mut Machine| {
        let mut row = given.clone();
        question.outputs.iter().for_each(|&(at, _, sort)| row.insert(at, machine.store.unknown(sort)));
        row
    };
    let ran_out = |machine: &mut Machine, cause: Exhausted| {
        let row = open_row(machine);
        let whole = || {
            let terms = question.arguments.iter().zip(&calculus.program.relations[relation].sorts);
            let terms =
                terms.filter_map(|(term, &sort)| Some(describe::term(calculus, sort, term.as_ref()?)));
            format!("{name} {}", Vec::from_iter(terms).join("  "))
        };
        format!("{cause} on  {}", name_goal(loaded, machine, relation, &row).unwrap_or_else(whole))
    };
    report.status = if answers.is_empty() { Status::None } else { Status::Ok };
    match (answers.is_empty(), answers.cut) {
        (true, None) => {
            let row = open_row(&mut machine);
            machine.fuel.calls = (machine.calls_used() * 4).max(Fuel::TEST.calls);
            report.failures = describe::failures(calculus, &machine.explain(relation, &row));
            machine.fuel = fuel;
        }
        (true, Some(cause)) => {
            (report.status, report.notes) = (Status::Unknown, vec![ran_out(&mut machine, cause)])
        }
        (false, _) if question.outputs.is_empty() => {}
        (false, Some(Exhausted::Search)) => {
            let row = open_row(&mut machine);
            let unknowns: Vec<Id> = question.outputs.iter().map(|own| row[own.0]).collect();
            let found = open::answers(&mut machine, relation, &row, &unknowns);
            if !found.as_ref().is_some_and(|own| own.are_all) {
                report.notes.push("a rule guesses, so there may be other results".to_owned());
            }
            report.open_results =
                found.into_iter().flat_map(|own| own.answers).map(|own| result(&named(own))).collect();
        }
        (false, cut) => report
            .notes
            .extend(cut.map(|cause| format!("there may be other results: {}", ran_out(&mut machine, cause)))),
    }
    for row in answers.rows().filter(|_| options.derivation) {
        match machine.derive(relation, row) {
            Some(found) => report.derivations.extend(found.iter().map(|each| describe::tree(calculus, each))),
            None => {
                report.notes.push("the derivation is too large to show, or could not be rebuilt".to_owned())
            }
        }
    }
    if options.trace {
        let max_steps = if name == "step" { 1 } else { trace::MAX_TRACE_STEPS };
        let tracing = Tracing { fuel: Fuel::RUN, max_steps, preferred: &[] };
        let (steps, note) = trace(loaded, question.start(calculus)?, tracing, &mut |_| {});
        report.trace = steps;
        report.notes.extend(note.filter(|_| name != "step"));
    }
    Ok(report)
}

fn result(outputs: &[(String, String)]) -> String {
    match outputs {
        [] => HOLDS.to_owned(),
        [(_, only)] => only.clone(),
        _ => Vec::from_iter(outputs.iter().map(|(name, term)| format!("{name} = {term}"))).join(",  "),
    }
}
