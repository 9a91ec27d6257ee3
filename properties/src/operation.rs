//! Runs one operation on one term.

use crate::Loaded;
use crate::check::unknown::name_goal;
use crate::describe::{self, Failure, Tree};
use counterlemma_engine::explain::{Derivation, Statement};
use counterlemma_engine::{Answers, Exhausted, Fuel, Id, Machine};
use counterlemma_rules::program::{OperationProgram, RelationId};
use counterlemma_rules::{Calculus, Diagnostic, Term};
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A trace prints every term, so it has limits of its own.
const MAX_TRACE_STEPS: usize = 100_000;
const MAX_TRACE_BYTES: usize = 64 << 20;

#[derive(Debug, Clone, Copy, Default)]
pub struct RunOptions {
    pub derivation: bool,
    pub trace: bool,
    /// Whether terminals keep their Unicode spelling.
    pub unicode: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    Ok,
    None,
    Unknown,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct RunReport {
    pub status: Status,
    pub results: Vec<String>,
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

pub fn run(
    loaded: &Loaded,
    name: &str,
    source: &str,
    text: &str,
    options: RunOptions,
) -> Result<RunReport, Diagnostic> {
    run_within(Fuel::RUN, loaded, name, source, text, options)
}

pub(crate) fn run_within(
    fuel: Fuel,
    loaded: &Loaded,
    name: &str,
    source: &str,
    text: &str,
    options: RunOptions,
) -> Result<RunReport, Diagnostic> {
    let calculus = loaded.calculus();
    let operation = &calculus.program.operations[calculus.operation(name)?];
    let term = calculus.parse(operation.input_sort, source, text)?;
    let mut machine = Machine::new(&loaded.code, fuel);
    let input = machine.import(&term);
    let answers = machine.solve(operation.procedure, &[input]);
    let mut printer = calculus.printer();
    (printer.hide_closures, printer.ascii) = (true, !options.unicode);
    let results = answers
        .rows()
        .map(|row| {
            calculus.print_with(printer, operation.output_sort, &machine.export(row[operation.output]))
        })
        .collect();
    let mut ran_out = |cause: Exhausted| {
        let arguments = [input, machine.store.unknown(operation.output_sort)];
        let goal = name_goal(loaded, &mut machine, relation_of(calculus, operation), &arguments);
        let whole = || format!("{name} {}", describe::term(calculus, operation.input_sort, &term));
        format!("{cause} on  {}", goal.unwrap_or_else(whole))
    };
    let (status, notes) = match (answers.is_empty(), answers.cut) {
        (true, None) => (Status::None, None),
        (true, Some(cause)) => (Status::Unknown, Some(ran_out(cause))),
        (false, Some(Exhausted::Search)) => {
            (Status::Ok, Some("a rule guesses, so there may be other results".to_owned()))
        }
        (false, cut) => {
            (Status::Ok, cut.map(|cause| format!("there may be other results: {}", ran_out(cause))))
        }
    };
    let (failures, derivations, trace) = Default::default();
    let mut report =
        RunReport { status, results, notes: notes.into_iter().collect(), failures, derivations, trace };
    if status == Status::None {
        let arguments = [input, machine.store.unknown(operation.output_sort)];
        machine.fuel.calls = (machine.calls_used() * 4).max(Fuel::TEST.calls);
        report.failures =
            describe::failures(calculus, &machine.explain(relation_of(calculus, operation), &arguments));
        machine.fuel = fuel;
    }
    if options.derivation {
        for row in answers.rows() {
            match machine.derive(relation_of(calculus, operation), row) {
                Some(found) => {
                    report.derivations.extend(found.iter().map(|each| describe::tree(calculus, each)))
                }
                None => report.notes.push("the derivation is too large to show".to_owned()),
            }
        }
    }
    if options.trace {
        let (steps, note) = trace_of(loaded, &term, if name == "step" { 1 } else { MAX_TRACE_STEPS })?;
        report.trace = steps;
        report.notes.extend(note.filter(|_| name != "step"));
    }
    Ok(report)
}

/// The first reduction sequence of a term, and why it was cut short if it was.
pub fn trace_of(
    loaded: &Loaded,
    term: &Term,
    max_steps: usize,
) -> Result<(Vec<TraceStep>, Option<String>), Diagnostic> {
    let tracing = Tracing { fuel: Fuel::RUN, max_steps, preferred: &[] };
    trace(loaded, State::Start(term.clone()), tracing, &mut |_| {})
}

pub(crate) struct Tracing<'a> {
    pub fuel: Fuel,
    pub max_steps: usize,
    /// Where there is a choice of steps, one that gives one of these is taken.
    pub preferred: &'a [&'a str],
}

/// `visit` is given the derivation of each step.
pub(crate) fn trace(
    loaded: &Loaded,
    mut current: State,
    Tracing { fuel, max_steps, preferred }: Tracing,
    visit: &mut dyn FnMut(Option<&Derivation>),
) -> Result<(Vec<TraceStep>, Option<String>), Diagnostic> {
    let calculus = loaded.calculus();
    let help = "a trace takes one step at a time: declare how, as in `operation step: t | empty --> t' | mu   takes t gives t'`";
    let step = &calculus.program.operations[calculus.operation("step").map_err(|error| error.help(help))?];
    let mut machine = Machine::new(&loaded.code, fuel);
    let start = match &current {
        State::Start(term) => describe::term(calculus, step.input_sort, term),
        State::Configuration(judgment, arguments) => {
            let pairs = calculus.judgments[*judgment].iteration().unwrap_or_default();
            configuration(calculus, pairs.iter().map(|pair| &arguments[pair.0]))
        }
    };
    let (mut seen, mut bytes) = (FxHashMap::from_iter([(start.clone(), 0)]), 0);
    let mut trace = vec![TraceStep { term: start, fired: Vec::new() }];
    let note = loop {
        machine.reset();
        let (relation, answers) = current.step(&mut machine, step);
        let is_preferred = |row: &&[Id]| {
            let printed = |&part: &Id| calculus.printer().term(&machine.export(part));
            !preferred.is_empty() && row.iter().map(printed).all(|part| preferred.contains(&part.as_str()))
        };
        let Some(row) = answers.rows().find(is_preferred).or_else(|| answers.rows().next()) else {
            break answers
                .cut
                .map(|cause| format!("the trace stops here: {cause} on the step from its last term"));
        };
        if trace.len() > max_steps || bytes > MAX_TRACE_BYTES {
            break Some(format!("the trace stops after {} steps", trace.len() - 1));
        }
        let derivation = machine.derive(relation, row).and_then(|found| found.into_iter().next());
        visit(derivation.as_ref());
        let fired =
            derivation.as_ref().map_or_else(Vec::new, |derivation| describe::fired(calculus, derivation));
        let (text, next) =
            current.after(&machine, step, row, derivation.map(|derivation| derivation.statement));
        bytes += text.len();
        trace.push(TraceStep { term: text.clone(), fired });
        if let Some(earlier) = seen.insert(text, trace.len() - 1) {
            break Some(format!("this repeats step {earlier}, so the reduction never ends"));
        }
        let Some(next) = next else { break None };
        current = next;
    };
    Ok((trace, note))
}

fn configuration<'a>(calculus: &Calculus, parts: impl Iterator<Item = &'a Term>) -> String {
    parts.map(|part| calculus.printer().term(part)).collect::<Vec<_>>().join("  |  ")
}

/// A reduction starts from a term. If its steps carry a store too, it goes on by the judgment.
pub(crate) enum State {
    Start(Term),
    Configuration(usize, Vec<Term>),
}

impl State {
    fn step(&self, machine: &mut Machine, step: &OperationProgram) -> (RelationId, Answers) {
        let calculus = &machine.code.calculus;
        match self {
            State::Start(term) => {
                let input = machine.import(term);
                (relation_of(calculus, step), machine.solve(step.procedure, &[input]))
            }
            State::Configuration(judgment, arguments) => {
                let inputs = counterlemma_rules::program::positions(calculus.judgments[*judgment].inputs);
                let inputs: Vec<Id> = inputs.map(|at| machine.import(&arguments[at])).collect();
                (*judgment, machine.solve(calculus.program.relations[*judgment].procedures[0], &inputs))
            }
        }
    }

    fn after(
        &self,
        machine: &Machine,
        step: &OperationProgram,
        row: &[Id],
        made: Option<Statement>,
    ) -> (String, Option<State>) {
        let calculus = &machine.code.calculus;
        let carried = made.and_then(|made| {
            Some((calculus.judgments[made.judgment].iteration().filter(|pairs| pairs.len() > 1)?, made))
        });
        let Some((pairs, mut made)) = carried else {
            let reduct = row[if matches!(self, State::Start(_)) { step.output } else { row.len() - 1 }];
            let next = machine
                .store
                .narrow(&calculus.grammar, reduct, step.output_sort, step.input_sort)
                .filter(|_| matches!(self, State::Start(_)));
            return (
                calculus.printer().term(&machine.export(reduct)),
                next.map(|next| State::Start(machine.export(next))),
            );
        };
        let text = configuration(calculus, pairs.iter().map(|pair| &made.arguments[pair.1]));
        for (input, output) in pairs {
            made.arguments[input] = made.arguments[output].clone();
        }
        (text, Some(State::Configuration(made.judgment, made.arguments)))
    }
}
