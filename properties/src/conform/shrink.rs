//! Shrinks a mismatch against the implementation.

use super::oracle::{Oracle, Question, Verdict};
use super::report::NO_DERIVATION;
use super::trial::{Finding, Trial};
use super::{Kind, Patience};
use counterlemma_rules::grammar::{CONS, Grammar, NIL};
use counterlemma_rules::{Diagnostic, Term};
use rustc_hash::FxHashSet;
use std::ops::ControlFlow;

/// What one shrink may spend, in exchanges with the implementation.
const EFFORT: i64 = 1_500;
const BREAKDOWN_COST: i64 = 12;
const TIMEOUT_COST: i64 = 120;
const LARGEST_FOR_TWO_STEPS: usize = 40;

/// What shrinking keeps, so that it does not slide from one fault to another.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Class {
    pub operation: usize,
    pub kind: Kind,
    pub ill_typed: bool,
    /// Whether the implementation found no derivation.
    refused: bool,
}

impl Finding {
    pub fn class(&self) -> Class {
        let Finding { question, difference } = self;
        let refused = difference.actual == NO_DERIVATION;
        Class { operation: question.operation, kind: difference.kind, ill_typed: question.ill_typed, refused }
    }
}

struct Shrinking<'s, 'a> {
    trial: &'s Trial<'a>,
    oracle: Oracle<'a>,
    class: Class,
    /// The term whose cause is sought, if the class may change.
    original: Option<Term>,
    is_known: &'s dyn Fn(&mut Oracle, &Finding) -> bool,
    asked: FxHashSet<Term>,
    effort: i64,
}

impl Trial<'_> {
    /// Asks a fresh implementation again. `None` if it does not go wrong in the same way.
    pub fn repeat(&self, finding: &Finding, hurried: bool) -> Result<Option<Finding>, Diagnostic> {
        self.with_session(|session| session.restart());
        let (questions, stop) = (std::slice::from_ref(&finding.question), &|| self.is_over());
        Ok(match self.put(&mut self.oracle(), questions, Patience { hurried, stop })?.pop() {
            Some(Verdict::Differs(difference)) => {
                Some(Finding { question: finding.question.clone(), difference })
            }
            _ => None,
        }
        .filter(|again| again.class() == finding.class()))
    }

    /// The smallest finding of the same class that steps from this one reach, by way of none that
    /// `is_known`.
    pub fn shrink(
        &self,
        finding: Finding,
        is_known: &dyn Fn(&mut Oracle, &Finding) -> bool,
    ) -> Result<Finding, Diagnostic> {
        self.shrink_among(finding, false, is_known)
    }

    /// The smallest finding that steps from this one reach, whatever goes wrong on the way. A wrong type
    /// of a part, say, is why the whole is rejected.
    pub fn shrink_to_cause(&self, finding: Finding) -> Result<Finding, Diagnostic> {
        self.shrink_among(finding, true, &|_, _| false)
    }

    fn shrink_among(
        &self,
        mut best: Finding,
        may_change_class: bool,
        is_known: &dyn Fn(&mut Oracle, &Finding) -> bool,
    ) -> Result<Finding, Diagnostic> {
        let (class, asked) = (best.class(), FxHashSet::default());
        let mut shrinking = Shrinking {
            trial: self,
            oracle: self.oracle(),
            class,
            original: may_change_class.then(|| best.question.term.clone()),
            is_known,
            asked,
            effort: EFFORT,
        };
        while let Some(smaller) = shrinking.smaller(&best.question.term)? {
            (shrinking.class, best) = (smaller.class(), smaller);
        }
        shrinking.effort = EFFORT;
        for renamed in self.programs.renamings(&best.question.term.clone()) {
            if renamed == best.question.term {
                break;
            }
            let mut questions = Vec::from_iter(shrinking.question(&renamed));
            if let Some(found) = shrinking.smallest(&mut questions)? {
                return Ok(found);
            }
        }
        Ok(best)
    }
}

impl Shrinking<'_, '_> {
    fn question(&mut self, term: &Term) -> Option<Question> {
        if self.original.as_ref().is_some_and(|original| !self.is_made_from(term, original)) {
            return None;
        }
        let question = self.oracle.ask(term, self.class.operation)?;
        let fits = self.original.is_some() || question.ill_typed == self.class.ill_typed;
        (fits && self.trial.scope.admits(&mut self.oracle, &question)).then_some(question)
    }

    /// Whether it has no new production but constants. With another, it may show another fault.
    fn is_made_from(&self, term: &Term, original: &Term) -> bool {
        let calculus = self.trial.calculus();
        let types = calculus.operation("type").ok().map(|at| calculus.program.operations[at].output_sort);
        term.subterms().all(|part| {
            let Some(con) = part.constructor() else { return true };
            let sort = calculus.grammar.constructors[con].sort;
            let is_constant = (sort == self.trial.programs.sort() || Some(sort) == types)
                && part.children().iter().all(|own| {
                    own.children().is_empty() && !matches!(own, Term::Node(con, _) if *con != NIL)
                });
            is_constant || con == NIL || original.subterms().any(|own| own.constructor() == Some(con))
        })
    }

    fn is_spent(&self) -> bool {
        self.effort <= 0 || self.trial.is_over()
    }

    fn smaller(&mut self, term: &Term) -> Result<Option<Finding>, Diagnostic> {
        let trial = self.trial;
        let programs = if self.class.ill_typed { trial.near_misses.as_ref() } else { Some(&trial.programs) };
        let Some(programs) = programs.filter(|_| !self.is_spent()) else { return Ok(None) };
        let (mut questions, mut found) = (Vec::new(), Ok(None));
        let grammar = &trial.calculus().grammar;
        let is_program = |part: &&Term| {
            part.constructor().is_some_and(|con| grammar.constructors[con].sort == programs.sort())
        };
        for part in term
            .subterms()
            .skip(1)
            .filter(|part| self.original.is_some() && is_program(part))
            .collect::<Vec<_>>()
        {
            let question = (!self.asked.contains(part)).then(|| self.question(part)).flatten();
            questions.extend(question.filter(|own| !own.has_strays));
        }
        if let Some(part) = self.smallest(&mut questions)? {
            return Ok(Some(part));
        }
        programs.each_smaller(term, &mut |candidate| {
            if !self.asked.contains(&candidate) {
                questions.extend(self.question(&candidate));
            }
            if questions.len() >= trial.implementation.batch_size() {
                found = self.smallest(&mut questions);
            }
            let goes_on = matches!(found, Ok(None)) && !self.is_spent();
            if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        if let Some(found) = found?.map_or_else(|| self.smallest(&mut questions), |own| Ok(Some(own)))? {
            return Ok(Some(found));
        }
        // A term and its annotation must often lose a layer together.
        if term.subterms().count() <= LARGEST_FOR_TWO_STEPS {
            let once = unwrapped(grammar, term);
            // Under a binder, the cause of an ill-typed term is a well-typed one, which was not proposed above.
            let lifted = once.iter().filter(|_| self.original.is_some() && self.class.ill_typed).cloned();
            for candidate in Vec::from_iter(lifted.chain(once.iter().flat_map(|own| unwrapped(grammar, own))))
            {
                if self.asked.insert(candidate.clone()) && self.oracle.is_well_formed(&candidate) {
                    let question = self.question(&candidate);
                    questions.extend(question.filter(|own| !own.has_strays));
                }
            }
        }
        self.smallest(&mut questions)
    }

    /// The smallest of the questions that shows the fault. This empties `questions`.
    fn smallest(&mut self, questions: &mut Vec<Question>) -> Result<Option<Finding>, Diagnostic> {
        let mut questions = std::mem::take(questions);
        questions.sort_by_key(|question| question.size);
        let trial = self.trial;
        let patience = Patience { hurried: true, stop: &|| trial.is_over() };
        while !questions.is_empty() && !self.is_spent() {
            self.effort -= 1;
            let verdicts = self.trial.put(&mut self.oracle, &questions, patience)?;
            for (question, verdict) in questions.drain(..verdicts.len()).zip(verdicts) {
                self.asked.insert(question.term.clone());
                let Verdict::Differs(difference) = verdict else { continue };
                self.effort -= match difference.kind {
                    Kind::Timeout => TIMEOUT_COST,
                    _ => BREAKDOWN_COST * i64::from(difference.broke),
                };
                let finding = Finding { question, difference };
                let is_alike = finding.class() == self.class
                    || (self.original.is_some() && finding.difference.kind != Kind::Timeout);
                if is_alike && !(self.is_known)(&mut self.oracle, &finding) {
                    return Ok(Some(finding));
                }
            }
        }
        Ok(None)
    }
}

/// The term with one part replaced by a nearest part of its own of the same sort, in each way.
fn unwrapped(grammar: &Grammar, term: &Term) -> Vec<Term> {
    let sort = |own: &Term| own.constructor().map(|con| grammar.constructors[con].sort);
    // The cells of all lists look alike, so only its own tail can stand for one.
    let first = usize::from(term.constructor() == Some(CONS));
    let (mut all, mut inside) = (Vec::new(), Vec::from_iter(&term.children()[first..]));
    while let Some(part) = inside.pop() {
        if sort(part) == sort(term) { all.push(part.clone()) } else { inside.extend(part.children()) }
    }
    for (slot, child) in term.children().iter().enumerate() {
        all.extend(unwrapped(grammar, child).into_iter().map(|new| term.replace(&[slot], new)));
    }
    all
}
