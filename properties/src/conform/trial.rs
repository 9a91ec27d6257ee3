//! One run against one implementation: its terms, its sessions, and a batch of tests.

use super::cases::Cases;
use super::features::{Features, Spectrum};
use super::generations::Generations;
use super::joins::Joins;
use super::oracle::{Difference, Oracle, Question, Verdict};
use super::scope::Scope;
use super::{Implementation, Kind, OperationReport, Patience, Request, Session};
use crate::Loaded;
use crate::clock::{Clock, Phase};
use crate::programs::Programs;
use counterlemma_generators::{mix_seed, named_seed};
use counterlemma_rules::{Calculus, Diagnostic, Term};
use serde::{Deserialize, Serialize};
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

/// A restart is slow, so a batch ends after this many, or at its first time-out.
const MOST_BREAKDOWNS: usize = 8;
/// How many terms a batch draws for each that it needs, at most.
const DRAWS_PER_TEST: u64 = 8;
/// One batch in so many has programs that recur, which cost far more than others to make.
const RECURSIVE_PERIOD: u64 = 7;

pub(super) struct Trial<'a> {
    pub loaded: &'a Loaded,
    pub implementation: &'a dyn Implementation,
    pub operations: Vec<usize>,
    pub integer_bits: Option<u32>,
    pub ignores_field_order: bool,
    pub scope: Scope,
    pub clock: Clock,
    pub seed: u64,
    /// Whether the terms are the user's own, and so get more fuel.
    pub patient: bool,
    pub programs: Programs<'a>,
    pub near_misses: Option<Programs<'a>>,
    /// `None` if nothing is to be bred.
    pub generations: Option<Generations>,
    pub idle: Mutex<Vec<Box<dyn Session + 'a>>>,
}

/// A question that got the wrong reply.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Finding {
    pub question: Question,
    pub difference: Difference,
}

/// Tests that are left out, since they would break the implementation in a way that is known.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Hazard {
    /// `None` for every operation.
    pub operation: Option<usize>,
    pub features: Features,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Tally {
    pub tests: u64,
    pub near_misses: u64,
    pub avoided: u64,
    /// By operation of the calculus.
    pub counts: Vec<OperationReport>,
    pub spectra: Vec<Spectrum>,
    pub findings: Vec<Finding>,
    /// Whether any reply came at all.
    pub answered: bool,
    /// Whether it ended early, because the implementation kept breaking down.
    pub cut_short: bool,
    /// Why no more terms could be made.
    pub barren: Option<String>,
}

fn is_reply(verdict: &Verdict) -> bool {
    !matches!(verdict, Verdict::Differs(Difference { broke: true, .. }))
}

impl Tally {
    pub fn new(calculus: &Calculus) -> Tally {
        let named = |operation: &counterlemma_rules::calculus::Operation| OperationReport {
            op: operation.name.clone(),
            ..OperationReport::default()
        };
        Tally {
            tests: 0,
            near_misses: 0,
            avoided: 0,
            counts: calculus.operations.iter().map(named).collect(),
            spectra: vec![Spectrum::new(calculus); calculus.operations.len()],
            findings: Vec::new(),
            answered: false,
            cut_short: false,
            barren: None,
        }
    }

    pub fn add(&mut self, mut other: Tally) {
        self.tests += other.tests;
        self.near_misses += other.near_misses;
        self.avoided += other.avoided;
        self.counts.iter_mut().zip(&other.counts).for_each(|(own, other)| own.add(other));
        self.spectra.iter_mut().zip(&other.spectra).for_each(|(own, other)| own.add(other));
        self.findings.append(&mut other.findings);
        self.answered |= other.answered;
        self.barren = self.barren.take().or(other.barren);
    }

    fn record(&mut self, question: &Question, verdict: Verdict) {
        let (counts, spectrum) =
            (&mut self.counts[question.operation], &mut self.spectra[question.operation]);
        self.answered |= is_reply(&verdict);
        if matches!(verdict, Verdict::Agrees | Verdict::Differs(_)) && !question.ill_typed {
            spectrum.record(&question.features, verdict != Verdict::Agrees);
        }
        match verdict {
            Verdict::Agrees => counts.agreed += 1,
            Verdict::Unknown => counts.unknown += 1,
            Verdict::Skipped(reason) => {
                counts.skipped += 1;
                counts.note_reason(&reason);
            }
            Verdict::Differs(difference) => {
                counts.mismatched += 1;
                self.findings.push(Finding { question: question.clone(), difference });
            }
        }
    }
}

/// Questions, and for each whether it is the first about its term.
#[derive(Default)]
pub(super) struct Paper {
    pub questions: Vec<Question>,
    pub starts_test: Vec<bool>,
}

impl<'a> Trial<'a> {
    pub fn calculus(&self) -> &'a Calculus {
        self.loaded.calculus()
    }

    pub fn oracle(&self) -> Oracle<'a> {
        let mut oracle = Oracle::new(self.loaded, self.integer_bits);
        oracle.ignores_field_order = self.ignores_field_order;
        if self.patient { oracle.patient() } else { oracle }
    }

    /// Whether there is no time left even to shrink.
    pub fn is_over(&self) -> bool {
        self.clock.must_stop(Phase::Shrink)
    }

    fn runs_programs(&self) -> bool {
        self.operations.iter().any(|&operation| self.calculus().operations[operation].name != "type")
    }

    pub fn with_session<R>(&self, work: impl FnOnce(&mut dyn Session) -> R) -> R {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let taken = idle().pop();
        let mut session = taken.unwrap_or_else(|| self.implementation.session());
        let result = work(&mut *session);
        idle().push(session);
        result
    }

    pub fn request<'q>(&'q self, question: &'q Question) -> Request<'q> {
        let calculus = self.calculus();
        let typing = self.implementation.needs_type().then(|| calculus.operation("type").ok()).flatten();
        Request {
            operation: &calculus.operations[question.operation].name,
            term: &question.term,
            sort: self.programs.sort(),
            is_ill_typed: question.ill_typed,
            of_type: question
                .of_type
                .as_ref()
                .zip(typing.map(|at| calculus.program.operations[at].output_sort)),
        }
    }

    /// The verdicts on some questions, up to the first breakdown.
    pub fn put(
        &self,
        oracle: &mut Oracle,
        questions: &[Question],
        patience: Patience,
    ) -> Result<Vec<Verdict>, Diagnostic> {
        let requests: Vec<Request> = questions.iter().map(|question| self.request(question)).collect();
        let replies = self.with_session(|session| session.ask(&requests, patience))?;
        Ok(questions.iter().zip(replies).map(|(question, reply)| oracle.judge(question, reply)).collect())
    }

    /// Whether it replies about a least program, under any operation.
    pub fn ever_answers(&self) -> Result<bool, Diagnostic> {
        let (mut oracle, mut stream) = (self.oracle(), self.programs.stream(0, false));
        let mut least = stream.draw_term()?;
        while let Some(smaller) = self.first_smaller(&least) {
            least = smaller;
        }
        for &operation in &self.operations {
            let questions = Vec::from_iter(oracle.ask(&least, operation));
            let patience = Patience { hurried: true, stop: &|| self.is_over() };
            if !questions.is_empty() && self.put(&mut oracle, &questions, patience)?.iter().any(is_reply) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn first_smaller(&self, term: &Term) -> Option<Term> {
        let mut found = None;
        self.programs.each_smaller(term, &mut |smaller| {
            found = Some(smaller);
            ControlFlow::Break(())
        });
        found
    }

    /// Adds the questions about one term. Returns whether there are any. With no `hazards` it is the
    /// user's own, and is asked whatever it is.
    pub fn set(
        &self,
        oracle: &mut Oracle,
        (term, operations): (&Term, &[usize]),
        hazards: Option<&[Hazard]>,
        (paper, tally): (&mut Paper, &mut Tally),
    ) -> bool {
        let (is_given, hazards) = (hazards.is_none(), hazards.unwrap_or_default());
        let (before, mut questions) = (paper.questions.len(), Vec::new());
        oracle.each_question(term, operations, &mut |operation, question| match question {
            Some(question) => questions.push(question),
            None => tally.counts[operation].unknown += 1,
        });
        questions.retain(|question| is_given || self.scope.admits(oracle, question));
        for question in questions {
            let applies = |hazard: &Hazard| {
                hazard.operation.is_none_or(|own| own == question.operation)
                    && question.features.includes(&hazard.features)
            };
            if hazards.iter().any(applies) {
                tally.avoided += 1;
            } else if question.of_type.is_some() || !self.implementation.needs_type() {
                paper.starts_test.push(paper.questions.len() == before);
                paper.questions.push(question);
            }
        }
        paper.questions.len() > before
    }

    /// Runs batch `number`, which depends on the seed and the hazards alone.
    pub fn batch(
        &self,
        number: u64,
        count: u64,
        hazards: &[Hazard],
        stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<Tally, Diagnostic> {
        let (mut oracle, mut paper, mut tally) =
            (self.oracle(), Paper::default(), Tally::new(self.calculus()));
        let has_chains = self.programs.target.has_chains;
        let generations = self.generations.as_ref().filter(|_| self.runs_programs());
        let generation =
            generations.and_then(|own| own.of_batch(number, &self.programs, self.seed, &self.clock));
        let eventful_seed = mix_seed(named_seed(self.seed, "eventful"), number);
        let eventful = generation
            .and_then(|own| own.eventful.stream(self.programs.loaded, &self.programs.target, eventful_seed));
        let generation = generation.filter(|_| has_chains);
        let mut cases = Cases {
            grammar: &self.calculus().grammar,
            programs: self
                .programs
                .stream(number, generations.is_some() && (has_chains || number % RECURSIVE_PERIOD == 3))
                .with_stock(generation.map(|own| &own.loops))
                .with_more_scopes()
                .trusting(self.near_misses.is_some()),
            near_misses: self.near_misses.as_ref().map(|near| near.stream(number, false).with_near_hits()),
            near_miss_share: if self.operations.len() == 1 { 0.5 } else { 0.27 },
            rng: counterlemma_generators::Random::new(mix_seed(named_seed(self.seed, "conform"), number)),
            last: None,
            primitives: (!has_chains).then(Default::default),
            probes: None,
            joins: None,
            twins: has_chains.then(Default::default),
            sensitive: generation.map(|own| &own.sensitive),
            eventful,
            sent: Default::default(),
        };
        if let Some(&eval) =
            self.operations.iter().find(|&&own| self.calculus().operations[own].name == "eval")
        {
            cases.probes = cases.programs.probes(&mut |term| oracle.ask(term, eval)?.answers.pop());
        }
        if self.operations.iter().any(|&own| self.calculus().operations[own].name == "type") {
            let (generator, machine) = cases.programs.parts();
            cases.joins = Joins::find(generator, machine);
        }
        let (mut tests, mut draws) = (0, 0);
        while tests < count && draws < count * DRAWS_PER_TEST + 100 && !stop() {
            draws += 1;
            match cases.draw(&mut oracle) {
                Ok(term) => {
                    tests += u64::from(self.set(
                        &mut oracle,
                        (&term, &self.operations),
                        Some(hazards),
                        (&mut paper, &mut tally),
                    ));
                }
                Err(error) => {
                    tally.barren = Some(error.message);
                    break;
                }
            }
        }
        self.sit(&mut oracle, &paper, &mut tally, MOST_BREAKDOWNS, stop)?;
        Ok(tally)
    }

    /// Puts every question, restarting the implementation up to `restarts` times.
    pub fn sit(
        &self,
        oracle: &mut Oracle,
        paper: &Paper,
        tally: &mut Tally,
        mut restarts: usize,
        stop: &(dyn Fn() -> bool + Sync),
    ) -> Result<(), Diagnostic> {
        let mut done = 0;
        while done < paper.questions.len() && !tally.cut_short && !stop() {
            for verdict in self.put(oracle, &paper.questions[done..], Patience { hurried: false, stop })? {
                let question = &paper.questions[done];
                tally.tests += u64::from(paper.starts_test[done]);
                tally.near_misses += u64::from(question.ill_typed);
                if let Verdict::Differs(Difference { broke: true, kind, .. }) = verdict {
                    restarts =
                        restarts.saturating_sub(if kind == Kind::Timeout { MOST_BREAKDOWNS } else { 1 });
                    tally.cut_short = restarts == 0;
                }
                tally.record(question, verdict);
                done += 1;
            }
        }
        Ok(())
    }
}
