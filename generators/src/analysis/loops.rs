//! The rules that take a statement round again, as that for a `while` whose guard holds does.

use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::{ConId, Grammar, SortId};
use counterlemma_rules::program::{Clause, Pattern, RelationId};

/// A rule in which one statement with a guard and a body stands twice.
#[derive(Debug, Clone, Copy)]
pub(crate) struct LoopRule {
    pub rule: RuleId,
    /// The production of the statement.
    pub form: ConId,
}

impl LoopRule {
    /// Those of these relations, about parts of the subject.
    pub(super) fn all(calculus: &Calculus, reached: &[RelationId], subject: SortId) -> Vec<LoopRule> {
        let (program, grammar) = (&calculus.program, &calculus.grammar);
        let clauses = reached.iter().flat_map(|&id| &program.relations[id].clauses);
        let of_clause =
            |clause: &Clause| Some(LoopRule { rule: clause.rule?, form: repeated_form(grammar, clause)? });
        let rules = clauses.filter_map(|&id| of_clause(&program.clauses[id]));
        rules.filter(|own| grammar.contains(subject, grammar.constructors[own.form].sort)).collect()
    }

    /// Those that run a program.
    pub(crate) fn of_evaluation(calculus: &Calculus) -> Vec<LoopRule> {
        let (program, Ok(at)) = (&calculus.program, calculus.operation("eval")) else { return Vec::new() };
        let eval = &program.operations[at];
        LoopRule::all(
            calculus,
            &program.reachable(program.procedures[eval.procedure].relation),
            eval.input_sort,
        )
    }
}

fn repeated_form(grammar: &Grammar, clause: &Clause) -> Option<ConId> {
    let patterns = clause.patterns();
    let is_guarded = |part: &&Pattern| part.constructor().is_some_and(|con| has_guard_and_body(grammar, con));
    let parts: Vec<&Pattern> = patterns.flat_map(Pattern::walk).filter(is_guarded).collect();
    (1..parts.len()).find(|&at| parts[..at].contains(&parts[at])).and_then(|at| parts[at].constructor())
}

/// The guard is of a sort that has names but no statements. Where it is of the body's own sort, few
/// terms of the grammar have a type.
fn has_guard_and_body(grammar: &Grammar, id: ConId) -> bool {
    let con = &grammar.constructors[id];
    let has_names = |outer: SortId| {
        (0..grammar.sorts.len()).any(|sort| grammar.sorts[sort].is_name() && grammar.contains(outer, sort))
    };
    let is_guard = |sort: SortId| {
        grammar.sorts[sort].is_syntax() && !grammar.contains(sort, con.sort) && has_names(sort)
    };
    con.binders == 0
        && con.slots.iter().any(|slot| grammar.contains(slot.sort, con.sort))
        && con.slots.iter().any(|slot| is_guard(slot.sort))
}
