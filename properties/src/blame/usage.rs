//! Which rules one test used, and in what part. A rule that is too strict is at fault by not
//! firing, so a failing test also counts the rules that nearly gave what the lemma wanted.

use crate::check::tester::{Case, Tester};
use crate::check::unknown::{Judge, refuted_row};
use counterlemma_engine::explain::{Attempt, Derivation, Failure, Statement};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine, Truth};
use counterlemma_generators::is_halted;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::deep;
use counterlemma_rules::program::{RelationId, positions};

/// The part that a rule plays in a failure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// It is in the derivation of a premise, and perhaps at its root.
    Premise,
    PremiseRoot,
    /// The same, of an answer that the conclusion did not want.
    Answer,
    AnswerRoot,
    /// It did not apply, for want of a premise that other rules nearly give.
    Waiting,
    /// It did not apply, since no rule is about a premise.
    DeadEnd,
    /// It did not apply, since a premise had another answer.
    WrongAnswer,
    /// It did not apply, since its conclusion has another shape.
    WrongShape,
    NotAValue,
    FalseCondition,
    /// Of the rules that did not apply to one goal, it came closest.
    Closest,
    /// It did not apply, and another that did not either spells out more of the goal.
    Outdone,
}

/// How much is asked of a test that fails.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Inquiry {
    Dismiss,
    Explain,
    /// Builds the derivations too.
    Derive,
}

/// A decided test.
#[derive(Debug, Clone, Default)]
pub struct Trial {
    /// `None` for an example.
    pub lemma: Option<usize>,
    pub failed: bool,
    /// Whether it is a variation on the counterexample.
    pub is_near: bool,
    /// The rules that gave an answer, in order.
    pub fired: Vec<RuleId>,
    pub parts: Vec<(RuleId, Part)>,
    /// The goals that had no answer, with no deeper cause.
    pub stuck: Vec<Statement>,
    pub(super) derives: bool,
}

impl Trial {
    /// `None` if the premises do not hold, or the fuel runs out.
    pub fn of_lemma(tester: &Tester, machine: &mut Machine, roots: &[Id], inquiry: Inquiry) -> Option<Trial> {
        let (program, mut judge) = (&tester.loaded.calculus().program, Judge::new(tester));
        machine.hits.fill(0);
        let case = match inquiry {
            _ if is_halted(machine) => return None,
            Inquiry::Derive => Case::Refuted(refuted_row(&mut judge, machine, roots)?),
            _ => judge.test(machine, roots),
        };
        let answers = &judge.answers;
        let mut trial = Trial::new(Some(tester.index), machine, inquiry);
        match case {
            Case::Passed => {}
            Case::Refuted(row) if inquiry != Inquiry::Dismiss => {
                trial.fail(
                    machine,
                    program.procedures[tester.program().conclusion].relation,
                    answers.row(row),
                );
                let premises = program.clauses[tester.target.query.clause].relation;
                trial.derive(machine, premises, answers.row(row), [Part::Premise, Part::PremiseRoot]);
            }
            Case::Refuted(_) | Case::Discarded | Case::Unknown(_) | Case::Halted => return None,
        }
        Some(trial)
    }

    pub fn of_example(machine: &mut Machine, example: usize, inquiry: Inquiry) -> Option<Trial> {
        let program = &machine.code.calculus.program;
        (!is_halted(machine)).then_some(())?;
        machine.reset();
        machine.hits.fill(0);
        let truth = machine.holds(program.examples[example], &[]);
        let mut trial = Trial::new(None, machine, inquiry);
        if truth == Truth::No {
            trial.fail(machine, program.procedures[program.examples[example]].relation, &[]);
        }
        (truth != Truth::Unknown).then_some(trial)
    }

    fn new(lemma: Option<usize>, machine: &Machine, inquiry: Inquiry) -> Trial {
        let fired = (0..machine.hits.len()).filter(|&rule| machine.hits[rule] > 0).collect();
        Trial { lemma, fired, derives: inquiry == Inquiry::Derive, ..Trial::default() }
    }

    pub fn fires(&self, rule: RuleId) -> bool {
        self.fired.binary_search(&rule).is_ok()
    }

    pub fn uses(&self, rule: RuleId) -> bool {
        self.fires(rule) || self.parts.iter().any(|part| part.0 == rule)
    }

    fn fail(&mut self, machine: &mut Machine, conclusion: RelationId, arguments: &[Id]) {
        self.failed = true;
        let failure = machine.explain(conclusion, arguments);
        self.follow(machine, &failure);
    }

    fn note(&mut self, rule: RuleId, part: Part) {
        if !self.parts.contains(&(rule, part)) {
            self.parts.push((rule, part));
        }
    }

    fn derive(&mut self, machine: &mut Machine, relation: RelationId, row: &[Id], [within, root]: [Part; 2]) {
        let derivations = (self.derives && !row.contains(&Id::NONE)).then(|| machine.derive(relation, row));
        for derivation in derivations.flatten().unwrap_or_default() {
            derivation.nodes().filter_map(|node| node.rule).for_each(|rule| self.note(rule, within));
            // A run of steps has no rule of its own.
            let roots: &[Derivation] = if derivation.rule.is_some() {
                std::slice::from_ref(&derivation)
            } else {
                &derivation.premises
            };
            roots.iter().filter_map(|node| node.rule).for_each(|rule| self.note(rule, root));
        }
    }

    fn derive_answers(&mut self, machine: &mut Machine, answers: &[Statement]) {
        let relations = &machine.code.calculus.program.relations;
        for answer in answers {
            let wanted = Some((answer.judgment, answer.starred));
            let Some(relation) = relations.iter().position(|each| each.judgment() == wanted) else {
                continue;
            };
            let row: Ids = answer.arguments.iter().map(|term| machine.import(term)).collect();
            self.derive(machine, relation, &row, [Part::Answer, Part::AnswerRoot]);
        }
    }

    fn follow(&mut self, machine: &mut Machine, failure: &Failure) {
        match failure {
            Failure::Underivable { wanted, attempts } => {
                for attempt in attempts {
                    self.note(attempt.rule, part_of(attempt));
                    deep(|| self.follow(machine, &attempt.cause));
                }
                let closest = attempts.iter().max_by_key(|attempt| closeness(machine, attempt));
                if let Some(closest) = closest {
                    self.note(closest.rule, Part::Closest);
                    let (matched, spelled, _) = closeness(machine, closest);
                    for attempt in
                        attempts.iter().filter(|attempt| matched && closeness(machine, attempt).1 < spelled)
                    {
                        self.note(attempt.rule, Part::Outdone);
                    }
                }
                if self.derives && attempts.iter().all(|attempt| part_of(attempt) != Part::Waiting) {
                    self.stuck.push(wanted.clone());
                }
            }
            Failure::Alternatives(inner) => inner.iter().for_each(|each| self.follow(machine, each)),
            Failure::Holds { facts, failures } => {
                self.derive_answers(machine, facts);
                failures.iter().for_each(|each| self.follow(machine, each));
            }
            Failure::Otherwise { found, .. } => {
                self.derive_answers(machine, found);
                let end = found.last().filter(|statement| statement.starred);
                if let Some(stuck @ Failure::Underivable { .. }) = end.and_then(|end| next_step(machine, end))
                {
                    self.follow(machine, &stuck);
                }
            }
            _ => {}
        }
    }
}

fn part_of(attempt: &Attempt) -> Part {
    match &attempt.cause {
        Failure::Underivable { attempts, .. } if attempts.is_empty() => Part::DeadEnd,
        Failure::Underivable { .. } => Part::Waiting,
        Failure::Otherwise { .. } => Part::WrongAnswer,
        Failure::Mismatch => Part::WrongShape,
        Failure::NotInSubsort { .. } => Part::NotAValue,
        _ => Part::FalseCondition,
    }
}

/// Whether the conclusion matched, how much of the goal it spells out, and how far the premises got.
fn closeness(machine: &Machine, attempt: &Attempt) -> (bool, usize, usize) {
    let calculus = &machine.code.calculus;
    let rule = &calculus.rules[attempt.rule];
    let inputs = positions(calculus.judgments[rule.judgment].inputs)
        .flat_map(|at| rule.conclusion.children[at].walk());
    (attempt.progress > 0, inputs.filter(|part| part.meta().is_none()).count(), attempt.progress)
}

/// Why a reduction goes no further than it does.
fn next_step(machine: &mut Machine, steps: &Statement) -> Option<Failure> {
    let judgment = &machine.code.calculus.judgments[steps.judgment];
    let pairs = judgment.iteration()?;
    let mut arguments: Ids = steps.arguments.iter().map(|term| machine.import(term)).collect();
    for (input, output) in pairs {
        arguments[input] = arguments[output];
        arguments[output] = machine.store.unknown(judgment.slots[output].sort);
    }
    (!arguments.contains(&Id::NONE)).then(|| machine.explain(steps.judgment, &arguments))
}
