//! What `x fresh` means for a term that the rule guesses.

use super::Builder;
use crate::program::{Freshness, Goal, Op, Pattern, VarId};

impl Builder<'_> {
    /// A fresh name that the conclusion lacks must not get into it by way of a guess.
    pub(super) fn keep_fresh_names_out_of_guesses(&mut self) {
        let grammar = &self.calculus.grammar;
        for clause in self.program.clauses.iter_mut().filter(|clause| clause.rule.is_some()) {
            let concluded: Vec<VarId> = clause.head.iter().flat_map(Pattern::variables).collect();
            let guesses = clause.goals.iter().filter(|goal| goal.op == Op::Guess);
            let guessed: Vec<VarId> =
                guesses.flat_map(Goal::variables).filter(|own| concluded.contains(own)).collect();
            for (name, variable) in clause.variables.iter().enumerate() {
                let is_inner = variable.freshness == Freshness::New
                    && grammar.sorts[variable.sort].is_variable()
                    && !concluded.contains(&name);
                let may_hold = |&&term: &&VarId| grammar.contains(clause.variables[term].sort, variable.sort);
                for &term in guessed.iter().filter(|_| is_inner).filter(may_hold) {
                    let arguments = vec![Pattern::Variable(name), Pattern::Variable(term)];
                    clause.goals.push(Goal { op: Op::Free(false), arguments, origin: variable.span.clone() });
                }
            }
        }
    }
}
