//! The part that each sort plays in an instance.

use super::Chain;
use super::query::typing_relations;
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{Constructor, Grammar, SortId, SortKind};
use counterlemma_rules::program::{RelationId, RelationKind, has, positions};

#[derive(Debug, Clone, Copy)]
pub(crate) struct SortProfile {
    /// Whether its terms are the bulk of an instance, as programs are and types are not.
    pub is_bulk: bool,
    /// Whether its terms can be of any size.
    pub is_infinite: bool,
    /// Whether it is a sort of variables that some production binds.
    pub is_bound: bool,
    /// Whether its terms can hold variables, and so depend on where they stand.
    pub holds_variables: bool,
    pub is_context: bool,
}

/// By sort. `reached` is the relations that the query can call.
pub(super) fn profiles(
    calculus: &Calculus,
    reached: &[RelationId],
    subject: Option<SortId>,
) -> Vec<SortProfile> {
    let grammar = &calculus.grammar;
    let (bulk, infinite) = (bulk_sorts(calculus, reached, subject), infinite_sorts(grammar));
    let profile = |sort: SortId| SortProfile {
        is_bulk: bulk[sort],
        is_infinite: infinite[sort],
        is_bound: is_bound_anywhere(grammar, sort),
        holds_variables: holds_variables(grammar, sort),
        is_context: grammar.empty_context(sort).is_some(),
    };
    (0..grammar.sorts.len()).map(profile).collect()
}

/// The subject's sort, what holds it, and those of its parts that do not also describe it.
fn bulk_sorts(calculus: &Calculus, reached: &[RelationId], subject: Option<SortId>) -> Vec<bool> {
    let (program, grammar) = (&calculus.program, &calculus.grammar);
    let Some(subject) = subject else { return vec![false; grammar.sorts.len()] };
    let is_about_subject = |&id: &RelationId| {
        let relation = &program.relations[id];
        matches!(relation.kind, RelationKind::Judgment(_))
            && relation.subject.is_some_and(|at| relation.sorts[at] == subject)
    };
    let mut judges: Vec<RelationId> = reached.iter().copied().filter(is_about_subject).collect();
    // The answer of a whole program holds terms, and must not make annotations of them.
    let typing = typing_relations(calculus);
    if judges.iter().any(|id| typing.contains(id)) {
        judges.retain(|id| typing.contains(id));
    }
    let sorts = judges.iter().flat_map(|&id| &program.relations[id].sorts).copied();
    let mut describing: Vec<SortId> = sorts.filter(|&sort| !grammar.contains(sort, subject)).collect();
    let inner = judges.iter().filter(|id| typing.contains(id)).flat_map(|&id| program.reachable(id));
    describing.extend(inner.flat_map(|id| types_given(calculus, id, subject)));
    describing.extend(chain_states(calculus, reached).filter(|&sort| !grammar.contains(sort, subject)));
    describing.sort_unstable();
    describing.dedup();
    let is_part = |sort: SortId| {
        grammar.contains(subject, sort) && !describing.iter().any(|&other| grammar.contains(other, sort))
    };
    let is_tree = |sort: SortId| !grammar.sorts[sort].is_name() && !grammar.sorts[sort].is_number();
    (0..grammar.sorts.len())
        .map(|sort| is_tree(sort) && (grammar.contains(sort, subject) || is_part(sort)))
        .collect()
}

/// What a judgment says of a part of the subject, as that of an expression does within a whole program.
fn types_given(calculus: &Calculus, id: RelationId, subject: SortId) -> impl Iterator<Item = SortId> + '_ {
    let (relation, grammar) = (&calculus.program.relations[id], &calculus.grammar);
    let part = relation.subject.map(|at| relation.sorts[at]).filter(|&part| {
        matches!(relation.kind, RelationKind::Judgment(_)) && grammar.contains(subject, part)
    });
    let outputs =
        (0..relation.sorts.len()).filter(|&at| relation.inputs.is_some_and(|inputs| !has(inputs, at)));
    outputs
        .map(|at| relation.sorts[at])
        .filter(move |&sort| part.is_some_and(|part| !grammar.contains(sort, part)))
}

/// The sorts that describe the instructions of a sequence.
fn chain_states<'a>(calculus: &'a Calculus, reached: &'a [RelationId]) -> impl Iterator<Item = SortId> + 'a {
    let chains = reached.iter().filter_map(|&id| Chain::of(calculus, id));
    chains.flat_map(|chain| chain.describing(calculus).collect::<Vec<_>>())
}

pub(super) fn has_invariants(grammar: &Grammar, roots: &[SortId]) -> bool {
    let promises = |sort: SortId| match &grammar.sorts[sort].kind {
        SortKind::Natural => true,
        SortKind::List(list) => list.nonempty || list.distinct.is_some() || list.element.class.is_some(),
        _ => grammar.sorts[sort]
            .constructors
            .iter()
            .flat_map(|&con| &grammar.constructors[con].slots)
            .any(|slot| slot.class.is_some()),
    };
    (0..grammar.sorts.len())
        .any(|sort| promises(sort) && roots.iter().any(|&root| grammar.contains(root, sort)))
}

fn infinite_sorts(grammar: &Grammar) -> Vec<bool> {
    let mut finite: Vec<bool> = vec![false; grammar.sorts.len()];
    let is_finite = |finite: &[bool], sort: SortId| {
        grammar.sorts[sort].as_list().is_none() && grammar.child_sorts(sort).all(|child| finite[child])
    };
    while let Some(sort) = (0..finite.len()).find(|&sort| !finite[sort] && is_finite(&finite, sort)) {
        finite[sort] = true;
    }
    finite.into_iter().map(|finite| !finite).collect()
}

fn is_bound_anywhere(grammar: &Grammar, sort: SortId) -> bool {
    let binds = |con: &Constructor| {
        positions(con.binders.into()).any(|slot| grammar.contains(con.slots[slot].sort, sort))
    };
    grammar.sorts[sort].is_variable() && grammar.constructors.iter().any(binds)
}

/// The keys of a context do not count, since no binder outside it is meant to capture them.
fn holds_variables(grammar: &Grammar, sort: SortId) -> bool {
    let holds = |outer: SortId| {
        (0..grammar.sorts.len())
            .any(|name| grammar.sorts[name].is_variable() && grammar.contains(outer, name))
    };
    match grammar.empty_context(sort) {
        Some(_) => grammar
            .entries(sort)
            .flat_map(|entry| &grammar.constructors[entry].slots[2..])
            .any(|slot| holds(slot.sort)),
        None => holds(sort),
    }
}
