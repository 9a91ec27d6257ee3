//! One lemma on one instance.

use crate::clock::{Clock, Phase};
use crate::{Loaded, Search};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Exhausted, Fuel, Id, Machine, Truth};
use counterlemma_generators::random::{Generator, Method};
use counterlemma_generators::{Target, is_halted};
use counterlemma_rules::calculus::Lemma;
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::program::{LemmaProgram, Op, OperationProgram, VarId};
use std::sync::Arc;

/// A lemma under test.
#[derive(Clone)]
pub struct Subject<'a> {
    pub loaded: &'a Loaded,
    pub index: usize,
    pub target: Arc<Target>,
    pub clock: Clock,
    /// Which of the clock's limits its machines keep to.
    phase: Phase,
    succession: Option<Succession<'a>>,
    /// Whether the lemma is about single steps, and so says something new of each reduct.
    pub(super) is_about_steps: bool,
}

/// How an instance leads to the next one along a reduction.
#[derive(Clone)]
enum Succession<'a> {
    /// A premise takes the step. Each pair is a root, and the variable that is its next value.
    Premise(Vec<(usize, VarId)>),
    Operation(&'a OperationProgram, usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Passed,
    /// The conclusion fails for this row of the premises' answers.
    Refuted(usize),
    Discarded,
    Unknown(Option<Exhausted>),
    /// The machine was told to stop, so nothing is known of the case, not even that it is hard.
    Halted,
}

impl<'a> Subject<'a> {
    pub fn new(loaded: &'a Loaded, index: usize) -> Subject<'a> {
        let calculus = loaded.calculus();
        let (program, query) = (&calculus.program, &calculus.program.lemmas[index].premises);
        let target = Arc::new(loaded.target(query));
        let step = calculus.operation("step").ok().map(|at| &program.operations[at]);
        let in_premise = program.clauses[query.clause].goals.iter().find_map(|goal| {
            let Op::Call(judgment) = goal.op else { return None };
            let is_step = program.clauses[step?.instances.clause].goals.iter().any(|own| own.op == goal.op);
            let pairs = calculus.judgments.get(judgment).filter(|_| is_step)?.iteration()?;
            let pair = |(input, output): (usize, usize)| {
                let root =
                    query.roots.iter().position(|&root| Some(root) == goal.arguments[input].as_variable())?;
                Some((
                    root,
                    goal.arguments[output]
                        .as_variable()
                        .filter(|&next| next < program.arguments(query).len())?,
                ))
            };
            pairs.into_iter().map(pair).collect::<Option<_>>().map(Succession::Premise)
        });
        let by_operation =
            step.zip(target.subject).filter(|&(step, root)| step.input_sort == target.sorts[root]);
        let succession = in_premise.or(by_operation.map(|(step, root)| Succession::Operation(step, root)));
        let lemma = &calculus.lemmas[index];
        let takes_step = |part: &Expr| {
            let Form::Judgment(judgment) = part.form else { return false };
            step.is_some_and(|step| {
                program.clauses[step.instances.clause].goals.iter().any(|goal| goal.op == Op::Call(judgment))
            })
        };
        let is_about_steps =
            lemma.premises.iter().chain([&lemma.conclusion]).flat_map(Expr::walk).any(takes_step);
        Subject {
            loaded,
            index,
            target,
            clock: Clock::default(),
            phase: Phase::Search,
            succession,
            is_about_steps,
        }
    }

    /// With a clock that starts now, and of whose time `earlier` seconds are spent.
    pub(crate) fn timed(&self, search: &Search, earlier: f64) -> Subject<'a> {
        Subject { clock: Clock::start(search.budget.seconds, earlier), ..self.clone() }
    }

    pub(crate) fn in_phase(&self, phase: Phase) -> Subject<'a> {
        Subject { phase, ..self.clone() }
    }

    pub fn lemma(&self) -> &'a Lemma {
        &self.loaded.calculus().lemmas[self.index]
    }

    pub fn program(&self) -> &'a LemmaProgram {
        &self.loaded.calculus().program.lemmas[self.index]
    }

    pub fn machine(&self) -> Machine<'a> {
        self.clock.machine(self.phase, &self.loaded.code, Fuel::TEST)
    }

    /// Tests the conclusion for every way in which the premises hold, which `answers` then has.
    pub fn test(&self, machine: &mut Machine, roots: &[Id], answers: &mut Answers) -> Case {
        self.test_rows(machine, roots, answers, |_| {})
    }

    /// `test`, which also tells `on_unknown` of each row whose conclusion is unknown.
    pub(crate) fn test_rows(
        &self,
        machine: &mut Machine,
        roots: &[Id],
        answers: &mut Answers,
        on_unknown: impl FnMut(usize),
    ) -> Case {
        if self.target.check(machine, roots, answers) == Truth::No {
            return Case::Discarded;
        }
        self.conclude(machine, answers, on_unknown)
    }

    /// Tests the conclusion on answers of the premises.
    pub(crate) fn conclude(
        &self,
        machine: &mut Machine,
        answers: &Answers,
        mut on_unknown: impl FnMut(usize),
    ) -> Case {
        let mut case = answers.cut.map_or(Case::Passed, |cause| Case::Unknown(Some(cause)));
        for (at, row) in answers.rows().enumerate() {
            match machine.holds(self.program().conclusion, row) {
                Truth::Yes => {}
                Truth::No => return Case::Refuted(at),
                Truth::Unknown if is_halted(machine) => return Case::Halted,
                Truth::Unknown => {
                    case = Case::Unknown(machine.exhausted());
                    on_unknown(at);
                }
            }
        }
        if case != Case::Passed && is_halted(machine) { Case::Halted } else { case }
    }

    pub fn is_refuted_by(&self, machine: &mut Machine, roots: &[Id]) -> bool {
        matches!(self.test(machine, roots, &mut Answers::default()), Case::Refuted(_))
    }

    /// The instance one step on. `answers` must be those of the test of `roots`.
    pub fn successor(
        &self,
        machine: &mut Machine,
        generator: &mut Generator,
        roots: &[Id],
        answers: &mut Answers,
    ) -> Option<Ids> {
        let mut next = Ids::from_slice(roots);
        let mut any = |answers: &Answers| {
            (!answers.is_empty()).then(|| generator.rng.u32(..answers.len() as u32) as usize)
        };
        match self.succession.as_ref()? {
            Succession::Premise(pairs) => {
                let row = answers.row(any(answers)?);
                pairs.iter().for_each(|&(root, variable)| next[root] = row[variable]);
                // A step that changes a store may need another typing of it.
                if pairs.len() > 1 && pairs.len() < roots.len() && !self.target.holds(machine, &next) {
                    let kept = |root: usize| {
                        if pairs.iter().any(|pair| pair.0 == root) { next[root] } else { Id::NONE }
                    };
                    return generator.generate(
                        machine,
                        Method::Derive,
                        &(0..roots.len()).map(kept).collect::<Ids>(),
                        1,
                    );
                }
            }
            &Succession::Operation(step, root) => {
                machine.solve_into(step.procedure, &[roots[root]], answers);
                let reduct = answers.row(any(answers)?)[step.output];
                next[root] = machine.store.narrow(
                    &self.loaded.calculus().grammar,
                    reduct,
                    step.output_sort,
                    step.input_sort,
                )?;
            }
        }
        // What a premise guessed of the old subject, such as a term congruent to it, says nothing of the new.
        let subject = self.target.subject?;
        let is_stale = |root: usize| {
            root != subject
                && self.target.is_guessed[root]
                && self.target.sorts[root] == self.target.sorts[subject]
        };
        if (0..roots.len()).any(is_stale) {
            let kept: Ids =
                (0..roots.len()).map(|root| if is_stale(root) { Id::NONE } else { next[root] }).collect();
            return generator.generate(machine, Method::Derive, &kept, 1);
        }
        next.iter().zip(roots).any(|(&new, &old)| !machine.store.equal(new, old)).then_some(next)
    }
}
