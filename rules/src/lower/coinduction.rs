//! Refuses the coinductive judgments that have no greatest fixed point, or none that can be searched for.

use super::Builder;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::program::{Op, Relation, RelationId, all};

impl Builder<'_> {
    /// Marks every relation that is mutually recursive with a coinductive judgment.
    pub(super) fn mark_coinduction(&mut self) {
        for id in (0..self.calculus.judgments.len()).filter(|&id| self.calculus.judgments[id].is_coinductive)
        {
            let mut cycle = self.program.reachable(id);
            cycle.retain(|&other| self.program.reachable(other).contains(&id));
            let first = cycle.iter().copied().min();
            cycle.into_iter().for_each(|member| self.program.relations[member].coinduction = first);
        }
    }

    pub(super) fn check_coinduction(&self, errors: &mut Diagnostics) {
        for (id, judgment) in self.calculus.judgments.iter().enumerate().filter(|each| each.1.is_coinductive)
        {
            if let Some((message, help)) = self.fault(id) {
                errors.push(Diagnostic::at(&judgment.span, message).help(help));
            }
        }
    }

    fn fault(&self, id: RelationId) -> Option<(String, &'static str)> {
        let (program, judgments) = (&self.program, &self.calculus.judgments);
        let cycle =
            program.relations.iter().filter(|own| own.coinduction == program.relations[id].coinduction);
        let mut stated = cycle.filter_map(Relation::judgment);
        if judgments[id].inputs != all(judgments[id].slots.len()) {
            Some(("a coinductive judgment has no outputs".to_owned(), "leave out `gives`"))
        } else if let Some((other, _)) = stated.find(|own| !judgments[own.0].is_coinductive) {
            let message = format!(
                "this is mutually recursive with `{}`, which is not coinductive",
                judgments[other].name
            );
            Some((message, "declare both as `coinductive judgment`"))
        } else if program.searches(id) {
            Some((
                "a coinductive judgment cannot guess".to_owned(),
                "let its premises give every metavariable",
            ))
        } else if self.negates_itself(id) {
            Some((
                "this judgment depends on its own negation".to_owned(),
                "use it only where it is asked to hold",
            ))
        } else {
            None
        }
    }

    /// Whether it reaches itself under an odd number of negations.
    fn negates_itself(&self, id: RelationId) -> bool {
        let (program, mut reached, mut next) = (&self.program, vec![(id, false)], 0);
        while let Some(&(relation, is_negated)) = reached.get(next) {
            next += 1;
            for goal in
                program.relations[relation].clauses.iter().flat_map(|&own| &program.clauses[own].goals)
            {
                let callee = match goal.op {
                    Op::Call(callee) => (callee, is_negated),
                    Op::Not(callee) => (callee, !is_negated),
                    _ => continue,
                };
                if !reached.contains(&callee) {
                    reached.push(callee);
                }
            }
        }
        reached.contains(&(id, true))
    }
}
