//! The part that each relation plays in making an instance.

use super::{Candidate, Chain, Shape, SortProfile};
use counterlemma_engine::logic::Template;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Machine, Truth};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{Mask, Op, Program, RelationId, RelationKind, all, has, positions};

#[derive(Debug, Clone, Default)]
pub(crate) struct RelationProfile {
    /// Whether it builds the bulk. Other calls are side conditions, which wait until something is
    /// known of their arguments.
    pub is_main: bool,
    /// Whether it is main, and its derivations can be of any size.
    pub grows: bool,
    /// Whether it looks up one of finitely many keys, such as the fields of a class. Premises would
    /// seldom hit on a row by chance, so the row is chosen first.
    pub is_table: bool,
    /// The inputs that never tell its rules apart, such as a context or a constant.
    pub passive: Mask,
    /// Two inputs that it seems to hold of whenever they are equal, as subtyping does.
    pub ordering: Option<[usize; 2]>,
    /// What it calls outside any negation, directly or not.
    pub callees: Vec<RelationId>,
    /// The shapes that its subject can have.
    pub shapes: Vec<Shape>,
    /// Whether one of those introduces a kind of type.
    pub introduces: bool,
    /// Fuller shapes, for the rules that the plain ones seldom reach.
    pub unfolded: Vec<Shape>,
    /// By budget, from 1 on: the rules to choose among.
    pub(super) candidates: Vec<Vec<Candidate>>,
    pub chain: Option<Chain>,
}

/// By relation. Only those that are `reached` are analysed.
pub(super) fn profiles(
    machine: &mut Machine,
    reached: &[RelationId],
    sorts: &[SortProfile],
) -> Vec<RelationProfile> {
    let (program, grammar) = (&machine.code.calculus.program, &machine.code.calculus.grammar);
    let mut profiles = vec![RelationProfile::default(); program.relations.len()];
    let is_table = |id: RelationId| {
        let relation = &program.relations[id];
        let is_key = |at: usize| {
            grammar.sorts[relation.sorts[at]].is_syntax() && !sorts[relation.sorts[at]].is_infinite
        };
        relation.inputs.is_some_and(|own| own != all(relation.sorts.len()) && positions(own).all(is_key))
    };
    let builds_bulk = |&id: &RelationId| {
        let relation = &program.relations[id];
        let counts = (relation.inputs.is_some() && !is_table(id)) || relation.kind == RelationKind::Plug;
        counts && relation.subject.is_some_and(|at| sorts[relation.sorts[at]].is_bulk)
    };
    for &id in reached {
        let (relation, callees) = (&program.relations[id], positive_callees(program, id));
        let passive = passive_inputs(program, id, sorts);
        profiles[id] = RelationProfile {
            is_main: builds_bulk(&id) || (relation.inputs.is_none() && callees.iter().any(builds_bulk)),
            is_table: is_table(id),
            ordering: ordering(machine, id, passive),
            chain: Chain::of(&machine.code.calculus, id),
            passive,
            callees,
            ..RelationProfile::default()
        };
    }
    let has_code = profiles.iter().any(|own| own.is_main && own.chain.is_some());
    for &id in reached {
        let recurs = |&own: &RelationId| profiles[own].is_main && profiles[own].callees.contains(&own);
        // Beside code, a list of declarations needs no share of the budget.
        let holds_code = !has_code || profiles[id].callees.iter().any(|&own| profiles[own].chain.is_some());
        let is_list = program.relations[id].kind == RelationKind::Sequence;
        profiles[id].grows =
            profiles[id].is_main && profiles[id].callees.iter().any(recurs) && (holds_code || !is_list);
    }
    profiles
}

fn positive_callees(program: &Program, from: RelationId) -> Vec<RelationId> {
    let (mut found, mut pending) = (Vec::new(), vec![from]);
    while let Some(relation) = pending.pop() {
        for goal in
            program.relations[relation].clauses.iter().flat_map(|&clause| &program.clauses[clause].goals)
        {
            if let Op::Call(callee) = goal.op
                && !found.contains(&callee)
            {
                found.push(callee);
                pending.push(callee);
            }
        }
    }
    found
}

fn passive_inputs(program: &Program, id: RelationId, sorts: &[SortProfile]) -> Mask {
    let relation = &program.relations[id];
    let is_passive = |&at: &usize| {
        let heads = || relation.clauses.iter().map(|&clause| &program.clauses[clause].head[at]);
        let mut forms = heads().filter(|head| head.as_variable().is_none());
        let first = forms.next();
        let is_constant =
            first.is_none_or(|first| first.variables().next().is_none() && forms.all(|own| own == first));
        let has_subject_sort = relation.subject.is_some_and(|own| relation.sorts[own] == relation.sorts[at]);
        Some(at) != relation.subject
            && (sorts[relation.sorts[at]].is_context
                || (is_constant && !has_subject_sort && relation.inputs.is_some_and(|own| has(own, at))))
    };
    (0..relation.sorts.len()).filter(is_passive).map(|at| 1 << at).sum()
}

/// It goes by the least term of each form. Some may fail, as a variable with no binder does.
fn ordering(machine: &mut Machine, id: RelationId, passive: Mask) -> Option<[usize; 2]> {
    let code = machine.code;
    let (relation, grammar) = (&code.calculus.program.relations[id], &code.calculus.grammar);
    let (sorts, subject) = (&relation.sorts, relation.subject?);
    (matches!(relation.kind, RelationKind::Judgment(_)) && relation.inputs == Some(all(sorts.len())))
        .then_some(())?;
    let other =
        positions(all(sorts.len()) & !passive).find(|&at| at != subject && sorts[at] == sorts[subject])?;
    let stated = |at: usize| {
        relation.clauses.iter().find_map(|&clause| match code.templates.clauses[clause].head[at] {
            Template::Constant(term) if has(passive, at) => Some(term),
            _ => None,
        })
    };
    let mut arguments: Ids = (0..sorts.len()).map(|at| stated(at).unwrap_or(code.least[sorts[at]])).collect();
    let holds_of = |&&form: &&ConId| {
        let children: Ids =
            grammar.constructors[form].slots.iter().map(|slot| code.least[slot.sort]).collect();
        let term = machine.store.node(form, &children);
        (arguments[subject], arguments[other]) = (term, term);
        !machine.store.is_closed(term) || machine.holds(relation.procedures[0], &arguments) == Truth::Yes
    };
    let forms = &grammar.sorts[sorts[subject]].constructors;
    (!forms.is_empty() && 4 * forms.iter().filter(holds_of).count() >= 3 * forms.len())
        .then_some([subject, other])
}
