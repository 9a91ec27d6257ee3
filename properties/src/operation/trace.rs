//! One reduction sequence.

use super::{State, TraceStep, step_operation};
use crate::{Loaded, describe};
use counterlemma_engine::explain::Derivation;
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_rules::{Diagnostic, Term};
use rustc_hash::FxHashMap;

/// A trace prints every term, so it has limits of its own.
pub(super) const MAX_TRACE_STEPS: usize = 100_000;
const MAX_TRACE_BYTES: usize = 64 << 20;

/// The steps, and why they were cut short if they were.
pub type Trace = (Vec<TraceStep>, Option<String>);

/// The first reduction sequence of a term.
pub fn trace_of(loaded: &Loaded, term: &Term, max_steps: usize) -> Result<Trace, Diagnostic> {
    let start = State::Term(step_operation(loaded.calculus())?, term.clone());
    Ok(trace(loaded, start, Tracing { fuel: Fuel::RUN, max_steps, preferred: &[] }, &mut |_| {}))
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
) -> Trace {
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, fuel));
    let start = current.print(calculus, |sort, term| describe::term(calculus, sort, term));
    let (mut seen, mut bytes) = (FxHashMap::from_iter([(start.clone(), 0)]), 0);
    let mut trace = vec![TraceStep { term: start, fired: Vec::new() }];
    let note = loop {
        machine.reset();
        let (relation, answers) = current.steps(&mut machine);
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
        current = current.after(&machine, row, derivation.as_ref());
        let text = current.print(calculus, |_, term| calculus.printer().term(term));
        bytes += text.len();
        trace.push(TraceStep { term: text.clone(), fired });
        if let Some(earlier) = seen.insert(text, trace.len() - 1) {
            break Some(format!("this repeats step {earlier}, so the reduction never ends"));
        }
    };
    (trace, note)
}
