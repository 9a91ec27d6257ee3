//! The graph of a counterexample to a lemma that runs one term twice, as determinism, confluence
//! and the agreement of two semantics all do.

use super::explore::judgments_of;
use super::{Explorer, Graph};
use crate::Loaded;
use crate::exhibit::instance::{Bindings, arguments, judgment_of, term_of};
use crate::operation::State;
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_rules::Calculus;
use counterlemma_rules::expr::{Expr, Form, Meta};
use counterlemma_rules::program::{has, positions};

const MAX_TERMS: u32 = 40;
const MOST_LEAPS: usize = 6;

/// `None` if the lemma is of another kind.
pub fn fork(loaded: &Loaded, lemma: &str, bindings: &Bindings) -> Option<Graph> {
    let calculus = loaded.calculus();
    let lemma = calculus.lemmas.iter().find(|each| each.name == lemma)?;
    let formulas = lemma.premises.iter().chain([&lemma.conclusion]).flat_map(Expr::walk);
    let all: Vec<Run> = formulas.filter_map(|call| Run::of(calculus, call)).collect();
    let subject = all
        .iter()
        .map(|run| run.subject)
        .find(|&own| all.iter().filter(|run| run.subject == own).count() > 1)?;
    let (steps, leaps): (Vec<&Run>, Vec<&Run>) =
        all.iter().filter(|run| run.subject == subject).partition(|run| run.is_stepwise);
    let term =
        || calculus.parse(subject.sort, "", &bindings.iter().find(|own| own.0 == subject.name())?.1).ok();
    let start = match steps.first() {
        Some(run) => run.start(calculus, bindings)?,
        None => State::End(subject.sort, term()?),
    };
    let mut explorer = Explorer::new(loaded, start, MAX_TERMS, false);
    if !steps.is_empty() {
        explorer.explore();
    }
    let mut shown = Vec::from_iter(steps.first().map(|run| run.judgment));
    for run in steps.iter().chain(&leaps) {
        if !shown.contains(&run.judgment) && matches!(run.call.form, Form::Judgment(_)) {
            shown.push(run.judgment);
            run.leap(loaded, &mut explorer, bindings);
        }
    }
    let mut graph = explorer.finish(true);
    if steps.is_empty() {
        graph.nodes[0].kind = super::NodeKind::Reducible;
    }
    // The lemma may type its terms in a context, of which the `type` operation knows nothing.
    let is_typed = graph.nodes[0].typing.as_ref().is_some_and(|own| !own.types.is_empty());
    for node in &mut graph.nodes {
        node.typing.take_if(|_| !is_typed);
        node.names =
            bindings.iter().filter(|(_, value)| *value == node.term).map(|own| own.0.clone()).collect();
    }
    Some(graph).filter(|graph| !graph.edges.is_empty())
}

/// A judgment of a lemma that reduces or evaluates one of its metavariables.
struct Run<'a> {
    call: &'a Expr,
    judgment: usize,
    subject: &'a Meta,
    /// Whether it is a step, rather than a leap to the result.
    is_stepwise: bool,
}

impl<'a> Run<'a> {
    fn of(calculus: &Calculus, call: &'a Expr) -> Option<Run<'a>> {
        let judgment = judgment_of(call)?;
        let at = calculus.program.relations[judgment].subject?;
        let serves = |operation: &str| judgments_of(calculus, operation).contains(&judgment);
        let rewrites =
            calculus.judgments[judgment].iteration().is_some_and(|all| all.iter().any(|pair| pair.0 == at));
        let is_stepwise =
            serves("step") || (rewrites && (matches!(call.form, Form::Steps(_)) || !serves("eval")));
        let subject = call.children[at].metas().next().filter(|_| call.children[at].metas().count() == 1)?;
        (is_stepwise || serves("eval")).then_some(Run { call, judgment, subject, is_stepwise })
    }

    fn start(&self, calculus: &Calculus, bindings: &Bindings) -> Option<State> {
        let pairs = calculus.judgments[self.judgment].iteration().unwrap_or_default();
        let step = calculus.operation("step").ok().filter(|&at| {
            judgments_of(calculus, "step") == [self.judgment]
                && calculus.program.operations[at].input_sort == self.subject.sort
                && pairs.len() <= 1
        });
        match step {
            Some(step) => {
                let subject = self.call.walk().find(|part| part.meta() == Some(self.subject))?;
                Some(State::Term(step, term_of(calculus, subject, bindings)?))
            }
            None if pairs.is_empty() => None,
            None => Some(State::Configuration(
                self.judgment,
                arguments(calculus, self.judgment, self.call, bindings)?,
            )),
        }
    }

    /// Adds an edge from the start to each of its results.
    fn leap(&self, loaded: &Loaded, explorer: &mut Explorer, bindings: &Bindings) -> Option<()> {
        let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
        let (form, given) =
            (&calculus.judgments[self.judgment], arguments(calculus, self.judgment, self.call, bindings)?);
        let inputs: Vec<Id> = positions(form.inputs).map(|at| machine.import(&given[at])).collect();
        let answers = machine.solve(calculus.program.relations[self.judgment].procedures[0], &inputs);
        if answers.is_empty() {
            let cause = answers.cut.map_or_else(String::new, |cause| format!(", since {cause}"));
            explorer.note(format!("the judgment {} gives no result for the first term{cause}", form.name));
        }
        let output = (0..form.slots.len()).find(|&at| !has(form.inputs, at))?;
        for row in answers.rows().take(MOST_LEAPS) {
            let derivation = machine.derive(self.judgment, row).and_then(|all| all.into_iter().next());
            let state = match form.iteration() {
                Some(_) => State::Configuration(self.judgment, Vec::new()).after(&machine, row, None),
                None => State::End(form.slots[output].sort, machine.export(row[output])),
            };
            let to = explorer.node(state, true)?;
            explorer.edge(0, to, derivation.as_ref(), Some(form.name.clone()));
        }
        Some(())
    }
}
