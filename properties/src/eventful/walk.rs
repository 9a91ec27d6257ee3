//! A random walk among programs that finish, by the rule of Metropolis.
//!
//! A program's score is the rarity of its run's features, less a price for its size. Each program that is given
//! out makes its features commoner, so the walk moves on.

use super::features::{Rarities, add_answer, add_rules, add_scopes};
use crate::conform::oracle::injected;
use crate::feedback::add_counts;
use counterlemma_engine::features::FeatureId;
use counterlemma_engine::store::Packed;
use counterlemma_engine::{Code, Fuel, Halt, Id, Machine};
use counterlemma_generators::derive::Generator;
use counterlemma_generators::phrases::Changes;
use counterlemma_generators::sites::Sites;
use counterlemma_generators::tuning::eventful::*;
use counterlemma_generators::{Target, is_halted};
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use std::sync::Arc;

/// What walks have learnt.
#[derive(Clone, Default)]
pub(super) struct Experience {
    rarities: Rarities,
    changes: Changes,
}

pub(super) struct Walk<'p> {
    pub experience: Experience,
    pub generator: Generator<'p>,
    machine: Machine<'p>,
    /// How much it has spent, in calls of judgments and their like.
    pub work: u64,
    current: Option<(Sites, Run)>,
    /// Whether it sheds what does not show in the answer. The others pile that up, and an implementation may
    /// leak an effect or a binding from it.
    is_pruning: bool,
    /// The best program that was turned down since the last draw, and how much worse it was.
    neighbour: Option<(f32, Term)>,
}

/// What a program did.
struct Run {
    answer: Term,
    features: Vec<FeatureId>,
    rules: Vec<RuleId>,
    calls: u64,
    score: f32,
}

enum Trial {
    Finished(Run),
    Stuck,
    /// It is ill typed, or runs too long.
    Unfit,
}

impl<'p> Walk<'p> {
    pub fn new(code: &'p Arc<Code>, target: &'p Target, experience: Experience, seed: u64) -> Self {
        let (generator, mut machine) = (Generator::new(target, seed), Machine::new(code, Fuel::TEST));
        machine.features.follows_terms = true;
        Walk { experience, generator, machine, work: 0, current: None, is_pruning: false, neighbour: None }
    }

    /// Once this says so, it draws no more.
    pub fn halt_on(&mut self, halt: Halt) {
        self.machine.halt = Some(halt);
    }

    pub fn has_program(&self) -> bool {
        self.current.is_some()
    }

    /// Those that its program's run uses.
    pub fn rules(&self) -> &[RuleId] {
        self.current.as_ref().map_or(&[], |own| &own.1.rules)
    }

    /// That of its program's features.
    pub fn rarity(&self) -> f32 {
        self.current.as_ref().map_or(0.0, |own| self.experience.rarities.total(&own.1.features))
    }

    /// Goes to a program. Returns whether it soon finishes; if not, the walk has none.
    pub fn start(&mut self, program: &Term) -> bool {
        self.machine.reset();
        (self.current, self.is_pruning) = (None, self.generator.random.chance(PRUNING_SHARE));
        let program = self.machine.import(program);
        if let Trial::Finished(run) = self.try_out(program, TRIAL_FUEL) {
            self.move_to(program, run);
        }
        self.has_program()
    }

    /// The next program that is worth a test. Once `work` has passed the limit, a neighbour has to do.
    pub fn draw(&mut self, limit: u64, wants_stuck: bool) -> Option<Term> {
        self.neighbour = None;
        for _ in 0..DRAW_TRIES {
            if self.work > limit || !self.has_program() || is_halted(&self.machine) {
                return self.neighbour.take().map(|own| own.1);
            }
            if let Some(program) = self.step(wants_stuck) {
                return Some(program);
            }
        }
        self.current = None;
        None
    }

    fn step(&mut self, wants_stuck: bool) -> Option<Term> {
        let ((sites, run), mark, steps) =
            (self.current.as_ref()?, self.machine.mark(), self.generator.work());
        let fuel = (FUEL_GROWTH.0 * run.calls + FUEL_GROWTH.1).min(TRIAL_FUEL);
        let program = self.experience.changes.propose(&mut self.generator, &mut self.machine, sites);
        self.work += PROPOSAL_WORK + STEP_WORK * (self.generator.work() - steps);
        let stuck = match program.map(|program| (program, self.try_out(program, fuel))) {
            Some((program, Trial::Finished(run))) => match self.judge(program, &run) {
                Some(is_news) => {
                    self.move_to(program, run);
                    return is_news.then(|| self.give_out()).flatten();
                }
                None => None,
            },
            Some((program, Trial::Stuck)) if wants_stuck => Some(self.machine.export(program)),
            _ => None,
        };
        self.machine.undo(mark);
        stuck
    }

    /// `None` if the walk stays where it is, and otherwise whether the program is worth a test.
    fn judge(&mut self, program: Id, run: &Run) -> Option<bool> {
        let ((sites, old), store) = (self.current.as_ref()?, &self.machine.store);
        let shows = run.answer != old.answer;
        if shows || run.calls > old.calls && run.features.len() > old.features.len() {
            self.experience.changes.accept();
        }
        let pruning = match store.size(program) < store.size(sites.roots[0]) {
            _ if shows || !self.is_pruning => 0.0,
            true => PRUNING_GAIN,
            false => -PRUNING_GAIN,
        };
        let (gain, random) = (run.score - old.score + pruning, &mut self.generator.random);
        if random.chance((gain / TEMPERATURE).exp()) {
            return Some(shows || (run.score > old.score && random.chance(HIDDEN_SHARE)));
        }
        if shows && self.neighbour.as_ref().is_none_or(|own| own.0 < gain) {
            self.neighbour = Some((gain, self.machine.export(program)));
        }
        None
    }

    fn give_out(&mut self) -> Option<Term> {
        let (sites, run) = self.current.as_mut()?;
        self.experience.rarities.count(&run.features);
        run.score = score(&self.experience.rarities, &run.features, self.machine.store.size(sites.roots[0]));
        Some(self.machine.export(sites.roots[0]))
    }

    /// This clears the arena of all else.
    fn move_to(&mut self, program: Id, run: Run) {
        let (machine, target, mut packed) = (&mut self.machine, self.generator.target, Packed::default());
        let fits = machine.store.pack(&[program], MOST_PARTS, &mut packed);
        self.current = target.subject.filter(|_| fits).map(|subject| {
            machine.reset();
            let program = machine.store.unpack(&packed);
            (Sites::new(machine, &target.sorts[subject..=subject], &program), run)
        });
    }

    fn try_out(&mut self, program: Id, fuel: u64) -> Trial {
        let (machine, generator) = (&mut self.machine, &mut self.generator);
        let (before, size) = (machine.all_calls_used(), machine.store.size(program));
        let answer = machine.with_calls_at_most(fuel, |machine| evaluate(generator, machine, program));
        let calls = machine.all_calls_used() - before;
        self.work += calls + u64::from(size);
        let Some(Some(answer)) = answer else { return answer.map_or(Trial::Unfit, |_| Trial::Stuck) };
        add_counts(machine, &[]);
        add_scopes(machine, program);
        let mut features = machine.features.found().to_vec();
        let rules: Vec<RuleId> = (0..machine.hits.len()).filter(|&rule| machine.hits[rule] > 0).collect();
        add_answer(&mut features, &answer);
        add_rules(&mut features, &rules);
        Trial::Finished(Run {
            score: score(&self.experience.rarities, &features, size),
            answer,
            features,
            rules,
            calls,
        })
    }
}

fn score(rarities: &Rarities, features: &[FeatureId], size: u32) -> f32 {
    rarities.total(features) - size as f32 * (NODE_PRICE.0 + NODE_PRICE.1 * size as f32)
}

/// Its answer, if it has one. `None` unless it is a program that soon stops. The machine's `hits` and features are
/// then those of the run.
fn evaluate(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Option<Term>> {
    let (calculus, target) = (&machine.code.calculus, generator.target);
    let eval = &calculus.program.operations[calculus.operation("eval").ok()?];
    generator.around(machine, program).filter(|roots| target.holds(machine, roots))?;
    let input = injected(machine, program, target.sorts[target.subject?], eval.input_sort)?;
    machine.hits.fill(0);
    machine.features.start();
    let answers = machine.solve(eval.procedure, &[input]);
    machine.features.stop();
    answers.cut.is_none().then(|| answers.rows().next().map(|row| machine.export(row[eval.output])))
}
