//! The constants that the rules single out, which random terms would seldom hit.

use counterlemma_rules::program::{Op, Pattern, Program};
use counterlemma_rules::{Calculus, Term};

/// Those of the rules and lemmas. Those of examples do not count, since no verdict turns on them.
pub(crate) fn literals(program: &Program) -> Vec<&Term> {
    let lemmas = program.lemmas.iter().flat_map(|lemma| [lemma.premises.procedure, lemma.conclusion]);
    let mut pending: Vec<usize> = lemmas.map(|procedure| program.procedures[procedure].relation).collect();
    pending.extend(0..program.judgments.len());
    let (mut is_seen, mut found) = (vec![false; program.relations.len()], Vec::new());
    while let Some(relation) = pending.pop() {
        if std::mem::replace(&mut is_seen[relation], true) {
            continue;
        }
        for clause in program.relations[relation].clauses.iter().map(|&clause| &program.clauses[clause]) {
            let arguments = clause.goals.iter().flat_map(|goal| &goal.arguments);
            for pattern in clause.head.iter().chain(arguments).flat_map(Pattern::walk) {
                if let Pattern::Literal(literal) = pattern {
                    found.push(literal);
                }
            }
            pending.extend(clause.goals.iter().filter_map(|goal| match goal.op {
                Op::Call(callee) | Op::Not(callee) => Some(callee),
                _ => None,
            }));
        }
    }
    found
}

/// The texts of the strings among them.
pub(crate) fn strings(calculus: &Calculus) -> Vec<String> {
    let parts = literals(&calculus.program).into_iter().flat_map(Term::subterms);
    let mut texts: Vec<String> = parts.filter_map(|part| calculus.grammar.as_string(part)).collect();
    texts.sort_unstable();
    texts.dedup();
    texts
}
