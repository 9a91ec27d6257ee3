//! Where a mismatch depends on the order of evaluation.
//!
//! If an implementation runs the operands of one form in the wrong order, or skips one, it is right
//! again once they are bound to names beforehand. Two faults that different forms cure are two bugs.

use super::Patience;
use super::oracle::{Question, Verdict};
use super::trial::Trial;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::{Diagnostic, Term};
use serde::{Deserialize, Serialize};

const MOST_OPERANDS: usize = 4;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Order {
    /// The forms whose order, once written out, ends the mismatch.
    cures: Vec<ConId>,
    /// Those that could not be tried. `None` if none was.
    untried: Option<Vec<ConId>>,
}

impl Order {
    /// Also returns how many terms it asked about.
    pub fn find(trial: &Trial, question: &Question) -> Result<(Order, usize), Diagnostic> {
        let (calculus, mut oracle, mut stream) =
            (trial.calculus(), trial.oracle(), trial.programs.stream(0, false));
        if calculus.operations[question.operation].name != "eval" {
            return Ok((Order::default(), 0));
        }
        let mut forms = Vec::from_iter(question.term.subterms().filter_map(Term::constructor));
        forms.retain(|&con| calculus.grammar.constructors[con].sort == trial.programs.sort());
        forms.sort_unstable();
        forms.dedup();
        let (mut tried, mut questions, mut untried) = (Vec::new(), Vec::new(), Vec::new());
        for form in forms {
            let terms = Vec::from_iter(
                (1..=MOST_OPERANDS).map_while(|count| stream.hoisted(&question.term, form, count)),
            );
            // The rules may not run every operand, as they run only one branch.
            let mut asked = terms.iter().rev().filter_map(|term| oracle.ask(term, question.operation));
            match asked.find(|own| own.answers == question.answers) {
                Some(same) if trial.scope.admits(&mut oracle, &same) => {
                    tried.push(form);
                    questions.push(same);
                }
                _ => untried.extend((!terms.is_empty()).then_some(form)),
            }
        }
        let verdicts =
            trial.put(&mut oracle, &questions, Patience { hurried: true, stop: &|| trial.is_over() })?;
        let mut cures = Vec::new();
        for (at, &form) in tried.iter().enumerate() {
            match verdicts.get(at) {
                Some(Verdict::Agrees) => cures.push(form),
                Some(Verdict::Differs(_)) => {}
                _ => untried.push(form),
            }
        }
        Ok((Order { cures, untried: (!tried.is_empty()).then_some(untried) }, tried.len()))
    }

    /// Whether two mismatches are one fault of order. `None` if this cannot tell.
    pub fn is_same(&self, other: &Order) -> Option<bool> {
        let may_cure = |own: &Order, form: &ConId| own.untried.as_ref().is_none_or(|all| all.contains(form));
        if self.cures.iter().any(|form| other.cures.contains(form)) {
            return Some(true);
        }
        let is_open = self.cures.iter().any(|form| may_cure(other, form))
            || other.cures.iter().any(|form| may_cure(self, form));
        (!(is_open || self.cures.is_empty() && other.cures.is_empty())).then_some(false)
    }
}
