//! Where a reduction has got to, and its next steps.

use super::relation_of;
use counterlemma_engine::explain::{Derivation, Statement};
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{OperationProgram, RelationId, positions};
use counterlemma_rules::{Calculus, Diagnostic, Term};

#[derive(Clone)]
pub(crate) enum State {
    /// A term, for the `step` operation, which has this position.
    Term(usize, Term),
    /// The arguments of a judgment that can be iterated, such as a term and its store.
    Configuration(usize, Vec<Term>),
    /// A result, such as an error, that is not of the sort that steps.
    End(SortId, Term),
}

/// The position of the `step` operation.
pub(crate) fn step_operation(calculus: &Calculus) -> Result<usize, Diagnostic> {
    let help = "a reduction takes one step at a time: declare how, as in `operation step: t | empty --> t' | mu   takes t gives t'`";
    calculus.operation("step").map_err(|error| error.help(help))
}

fn pairs(calculus: &Calculus, judgment: usize) -> Vec<(usize, usize)> {
    calculus.judgments[judgment].iteration().unwrap_or_default()
}

/// The step that an operation made, if it carries a store that the operation leaves out.
fn with_store<'a>(calculus: &Calculus, derivation: Option<&'a Derivation>) -> Option<&'a Statement> {
    derivation.map(|own| &own.statement).filter(|made| pairs(calculus, made.judgment).len() > 1)
}

impl State {
    /// What a step may change.
    pub fn parts(&self, calculus: &Calculus) -> Vec<(SortId, &Term)> {
        match self {
            State::Term(step, term) => vec![(calculus.program.operations[*step].input_sort, term)],
            State::End(sort, term) => vec![(*sort, term)],
            State::Configuration(id, arguments) => {
                let part = |(at, _): (usize, usize)| (calculus.judgments[*id].slots[at].sort, &arguments[at]);
                pairs(calculus, *id).into_iter().map(part).collect()
            }
        }
    }

    pub fn print(&self, calculus: &Calculus, part: impl Fn(SortId, &Term) -> String) -> String {
        Vec::from_iter(self.parts(calculus).into_iter().map(|(sort, term)| part(sort, term))).join("  |  ")
    }

    pub fn steps(&self, machine: &mut Machine) -> (RelationId, Answers) {
        let calculus = &machine.code.calculus;
        match self {
            State::Term(step, term) => {
                let (step, input) = (&calculus.program.operations[*step], machine.import(term));
                (relation_of(calculus, step), machine.solve(step.procedure, &[input]))
            }
            State::Configuration(judgment, arguments) => {
                let inputs = positions(calculus.judgments[*judgment].inputs);
                let inputs: Vec<Id> = inputs.map(|at| machine.import(&arguments[at])).collect();
                (*judgment, machine.solve(calculus.program.relations[*judgment].procedures[0], &inputs))
            }
            State::End(..) => (0, Answers::default()),
        }
    }

    /// The same with the store that its first step starts from, if steps carry one.
    pub fn with_store(self, machine: &mut Machine) -> State {
        let State::Term(..) = self else { return self };
        let (relation, answers) = self.steps(machine);
        let derivations = answers.rows().next().and_then(|row| machine.derive(relation, row));
        let made = with_store(&machine.code.calculus, derivations.iter().flatten().next());
        made.map_or(self, |made| State::Configuration(made.judgment, made.arguments.clone()))
    }

    /// `row` is one of its steps.
    pub fn after(&self, machine: &Machine, row: &[Id], derivation: Option<&Derivation>) -> State {
        let calculus = &machine.code.calculus;
        let advance = |judgment: usize, mut arguments: Vec<Term>| {
            for (input, output) in pairs(calculus, judgment) {
                arguments[input] = arguments[output].clone();
            }
            State::Configuration(judgment, arguments)
        };
        match (self, with_store(calculus, derivation)) {
            (State::End(..), _) => self.clone(),
            (_, Some(made)) => advance(made.judgment, made.arguments.clone()),
            (State::Configuration(id, _), None) => {
                advance(*id, row.iter().map(|&own| machine.export(own)).collect())
            }
            (State::Term(step, _), None) => {
                let &OperationProgram { output, output_sort, input_sort, .. } =
                    &calculus.program.operations[*step];
                match machine.store.narrow(&calculus.grammar, row[output], output_sort, input_sort) {
                    Some(next) => State::Term(*step, machine.export(next)),
                    None => State::End(output_sort, machine.export(row[output])),
                }
            }
        }
    }
}
