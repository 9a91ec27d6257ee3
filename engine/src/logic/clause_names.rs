//! What a clause does with names and binders, worked out once for the search.

use super::binders::MADE_NAMES;
use super::chosen_binders::ChosenBinder;
use crate::store::Store;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{Clause, Goal, Mask, Op, Pattern, RelationKind, VarId, has, positions};
use counterlemma_rules::{Calculus, Term};

/// The variables of a clause for which any new name does as well as another: the binders that no
/// input has, and the `fresh` names that stay inside the rule. Apart from them, the chosen binders.
pub(super) fn new_names(
    calculus: &Calculus,
    clause: &Clause,
    fresh: &[(VarId, SortId)],
) -> (Vec<(VarId, SortId)>, Vec<ChosenBinder>) {
    let (grammar, relations) = (&calculus.grammar, &calculus.program.relations);
    let relation = &relations[clause.relation];
    if matches!(relation.kind, RelationKind::Sequence | RelationKind::Plug | RelationKind::Class(_)) {
        return Default::default();
    }
    let mentions = |pattern: &Pattern, name: VarId| pattern.variables().any(|own| own == name);
    let binds = |pattern: &Pattern, name: VarId| {
        pattern.walk().any(|part| part.binders(grammar, u32::MAX).contains(&name))
    };
    let gives_name = |goal: &Goal, name: VarId| {
        let taken = match goal.op {
            Op::Call(callee) => relations[callee].inputs.unwrap_or(0),
            Op::Lookup(_) | Op::InDomain(true) | Op::Equal => 0,
            _ => return false,
        };
        let mut given = goal.arguments.iter().enumerate().filter(|&(at, _)| !has(taken, at));
        given.any(|(_, argument)| mentions(argument, name) && !binds(argument, name))
    };
    let is_input = |at: usize| relation.inputs.is_none_or(|inputs| has(inputs, at));
    let is_given = |name: VarId| {
        (0..clause.head.len()).any(|at| is_input(at) && mentions(&clause.head[at], name))
            || clause.goals.iter().any(|goal| gives_name(goal, name))
    };
    let chosen: Vec<ChosenBinder> = (0..clause.variables.len())
        .filter(|&name| clause.head.iter().any(|own| binds(own, name)) && !is_given(name))
        .filter(|&name| grammar.sorts[clause.variables[name].sort].is_variable())
        .filter_map(|name| ChosenBinder::of(calculus, clause, name))
        .collect();
    let is_new = |name: VarId| {
        let is_binder = clause.patterns().any(|own| binds(own, name));
        let states = |op: Op| {
            clause.goals.iter().any(|goal| goal.op == op && goal.arguments[0].as_variable() == Some(name))
        };
        if fresh.iter().any(|own| own.0 == name) {
            let is_restricted =
                [Op::Free(true), Op::Free(false), Op::InDomain(false)].into_iter().any(states)
                    && !states(Op::Apart);
            return !is_restricted && (is_binder || !clause.head.iter().any(|own| mentions(own, name)));
        }
        // A binder that is only substituted for can take the name of the binder that it meets.
        let is_needed = |goal: &Goal| {
            let mut arguments = goal.arguments.iter().skip(usize::from(matches!(goal.op, Op::Substitute(_))));
            arguments.any(|own| {
                mentions(own, name)
                    && !(binds(own, name) && own.variables().filter(|&each| each == name).count() == 1)
            })
        };
        is_binder
            && (clause.head.iter().any(|own| mentions(own, name)) || clause.goals.iter().any(is_needed))
            && !is_given(name)
    };
    let names =
        clause.variables.iter().enumerate().filter(|(_, variable)| grammar.sorts[variable.sort].is_name());
    let new = names.filter(|&(name, _)| is_new(name) && chosen.iter().all(|own| own.variable != name));
    (new.map(|(name, variable)| (name, variable.sort)).collect(), chosen)
}

/// The binders at the roots of a rule's inputs. Where an input is unknown, any new name does for one.
pub(super) fn input_binders(calculus: &Calculus, clause: &Clause) -> Box<[(VarId, SortId)]> {
    let (grammar, mut found) = (&calculus.grammar, Vec::new());
    let inputs = calculus.program.relations[clause.relation].inputs.filter(|_| clause.rule.is_some());
    for at in positions(inputs.unwrap_or(0)) {
        let names = clause.head[at].binders(grammar, u32::MAX).into_iter();
        found.extend(names.map(|name| (name, clause.variables[name].sort)));
    }
    found.into_iter().filter(|own| grammar.sorts[own.1].is_variable()).collect()
}

/// The arguments of a rule's conclusion that bind a sequence or a pattern.
pub(super) fn binding_several(calculus: &Calculus, clause: &Clause) -> Mask {
    let binds_several = |part: &Pattern| {
        let con = part.constructor().map(|con| &calculus.grammar.constructors[con]);
        let is_name = |sort: SortId| calculus.grammar.sorts[sort].is_name();
        con.is_some_and(|con| positions(con.binders.into()).any(|slot| !is_name(con.slots[slot].sort)))
    };
    (0..clause.head.len()).filter(|&at| clause.head[at].walk().any(binds_several)).map(|at| 1 << at).sum()
}

/// Whether the inputs have a binder's name outside its scope too, as `(\x. t) x` does, or bind one sequence
/// or pattern twice, or the rule has a hole under a binder. In an example: whether it guesses a binder
/// for a scope that it spells out.
pub(super) fn needs_matching(calculus: &Calculus, clause: &Clause) -> bool {
    let (grammar, program) = (&calculus.grammar, &calculus.program);
    let Some(inputs) = program.relations[clause.relation].inputs else {
        let guesses = |own: VarId| {
            clause
                .goals
                .iter()
                .any(|goal| goal.op == Op::Guess && goal.arguments[0] == Pattern::Variable(own))
        };
        let names_in_scope = |part: &Pattern| {
            part.binders(grammar, u32::MAX).into_iter().any(guesses)
                && part.walk().any(|own| matches!(own, Pattern::Literal(_)))
        };
        return clause.patterns().flat_map(Pattern::walk).any(names_in_scope);
    };
    let inputs = || positions(inputs).map(|at| &clause.head[at]);
    let binders: Vec<VarId> =
        inputs().flat_map(Pattern::walk).flat_map(|part| part.binders(grammar, u32::MAX)).collect();
    let is_reused = |&own: &VarId| match grammar.sorts[clause.variables[own].sort].is_name() {
        true => inputs().any(|input| input.outside_scope(grammar, own).contains(&own)),
        false => binders.iter().filter(|&&other| clause.namesakes(own).any(|each| each == other)).count() > 1,
    };
    let captures = |frame: &Clause| {
        frame.head[0].constructor().is_some_and(|con| grammar.constructors[con].captures != 0)
    };
    let has_captured_hole = |goal: &Goal| {
        matches!(goal.op, Op::Call(own) if program.relations[own].kind == RelationKind::Plug
            && program.clauses_reachable(own).any(captures))
    };
    binders.iter().any(is_reused) || clause.goals.iter().any(has_captured_hole)
}

/// By relation. An example's terms are in its clauses and not in the question, yet a new name must avoid theirs.
pub(super) fn first_unwritten_names(calculus: &Calculus, constants: &mut Store) -> Vec<usize> {
    let program = &calculus.program;
    let mut found = vec![0; program.relations.len()];
    for &example in &program.examples {
        let (mut parts, mut next, mut first) = (vec![program.procedures[example].relation], 0, 0);
        while let Some(&part) = parts.get(next) {
            next += 1;
            for clause in program.relations[part].clauses.iter().map(|&id| &program.clauses[id]) {
                let literals = clause.patterns().flat_map(Pattern::walk).filter_map(|own| match own {
                    Pattern::Literal(term) => Some(term),
                    _ => None,
                });
                let names = literals.flat_map(Term::subterms).filter(|own| matches!(own, Term::Name(..)));
                let indices = names.map(|own| constants.import(&calculus.grammar, own).name_index());
                first = indices
                    .filter(|&index| index < MADE_NAMES)
                    .fold(first, |most, index| most.max(index + 1));
                for goal in &clause.goals {
                    if let Op::Call(callee) | Op::Not(callee) = goal.op
                        && program.relations[callee].kind == RelationKind::Formula
                        && !parts.contains(&callee)
                    {
                        parts.push(callee);
                    }
                }
            }
        }
        parts.into_iter().for_each(|part| found[part] = first);
    }
    found
}
