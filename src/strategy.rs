//! Programs for proptest.

use crate::{Programs, Term};
use proptest::strategy::{NewTree, Strategy, ValueTree};
use proptest::test_runner::TestRunner;
use std::collections::HashSet;

impl Strategy for Programs {
    type Tree = ProgramTree;
    type Value = Term;

    /// All its randomness is the runner's, which is what a regression file restores.
    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let seed = proptest::num::u64::ANY.new_tree(runner)?.current();
        let failing = self.generate(seed).map_err(|error| error.to_string())?;
        Ok(ProgramTree {
            programs: self.clone(),
            failing,
            candidate: None,
            rest: None,
            tried: HashSet::new(),
        })
    }
}

/// The state of proptest's shrinking of one program.
#[derive(Debug, Clone)]
pub struct ProgramTree {
    programs: Programs,
    /// The smallest program that is known to fail.
    failing: Term,
    candidate: Option<Term>,
    /// What else there is to try below `failing`, once that has been worked out.
    rest: Option<std::vec::IntoIter<Term>>,
    /// proptest allows only so many tries, so none is spent twice.
    tried: HashSet<counterlemma_rules::Term>,
}

impl ProgramTree {
    fn advance(&mut self) {
        let rest = self.rest.get_or_insert_with(|| self.programs.shrink(&self.failing).into_iter());
        self.candidate = rest.find(|term| self.tried.insert(term.tree.clone()));
    }
}

impl ValueTree for ProgramTree {
    type Value = Term;

    fn current(&self) -> Term {
        self.candidate.as_ref().unwrap_or(&self.failing).clone()
    }

    fn simplify(&mut self) -> bool {
        if let Some(smaller) = self.candidate.take() {
            (self.failing, self.rest) = (smaller, None);
        }
        self.advance();
        self.candidate.is_some()
    }

    /// The candidate passed, so the next takes its place; after the last, the failure does.
    fn complicate(&mut self) -> bool {
        let had_candidate = self.candidate.is_some();
        if had_candidate {
            self.advance();
        }
        had_candidate
    }
}
