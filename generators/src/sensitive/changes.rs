//! Ways to change a program of instructions. A *definition* is a member of a list that holds a sequence.

use super::{any_aim, instruction, is_program, sites_of};
use crate::Target;
use crate::derive::{Generator, Request};
use crate::sites::Sites;
use crate::tuning::sensitive::*;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{CONS, NIL};

/// The program without some members of one of its lists.
pub(super) fn pruned(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let sites = sites_of(generator.target, machine, program)?;
    let is_cell = |machine: &Machine, term: Id| machine.store.constructor(term) == Some(CONS);
    let cells = Vec::from_iter((0..sites.all.len()).filter(|&at| is_cell(machine, sites.all[at].term)));
    let at = *generator.random.pick(&cells)?;
    let mut rest = machine.store.child(sites.all[at].term, 1);
    while is_cell(machine, rest) && generator.random.chance(0.5) {
        rest = machine.store.child(rest, 1);
    }
    Some(sites.replace(machine, at, rest)[0])
}

/// The program with most of the numbers in its values drawn again, often at the edges of their ranges.
pub(super) fn with_other_values(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, grammar) = (generator.target, &machine.code.calculus.grammar);
    let (sites, share) = (sites_of(target, machine, program)?, generator.random.one_of(&REDRAWN_SHARES));
    let mut given = Ids::from_elem(Id::NONE, target.sorts.len());
    given[target.subject?] = sites.rebuild(machine, |machine, at, term| {
        let site = sites.all[at];
        let is_in_value = site.parent.is_some_and(|own| target.is_value(machine, sites.all[own.0].term));
        let is_redrawn =
            is_in_value && grammar.sorts[site.sort].is_number() && generator.random.chance(share);
        if is_redrawn { machine.store.unknown(site.sort) } else { term }
    })[0];
    generator.edge_shares = Some(generator.random.one_of(&EDGE_SHARES));
    let roots = generator.generate(machine, Request { given: &given, budget: 1, ..Request::default() });
    generator.edge_shares = None;
    Some(roots?[target.subject?])
}

/// The program with its last definition repeated, so that one test tries several operands.
pub(super) fn with_copies(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let sites = sites_of(generator.target, machine, program)?;
    let (at, copies) =
        (last_definition(generator.target, machine, &sites)?, generator.random.one_of(&COPIES));
    let (cell, definition) = (sites.all[at].parent?.0, sites.all[at].term);
    let list =
        (0..copies).fold(sites.all[cell].term, |rest, _| machine.store.node(CONS, &[definition, rest]));
    Some(sites.replace(machine, cell, list)[0]).filter(|&own| is_program(generator, machine, own))
}

/// The program with instructions added at its end. Their numbers are mostly 0, to meet what went before.
pub(super) fn extended(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, sites) = (generator.target, sites_of(generator.target, machine, program)?);
    let (end, mut given) =
        (*last_cells(target, machine, &sites)?.last()?, Ids::from_elem(Id::NONE, target.sorts.len()));
    let hole = machine.store.unknown(sites.all[end].sort);
    given[target.subject?] = sites.replace(machine, end, hole)[0];
    let request =
        Request { given: &given, budget: 1, aim: any_aim(generator), aiming: AIMING, ..Request::default() };
    let mut program = generator.generate(machine, request)?[target.subject?];
    let (sites, zero) = (sites_of(target, machine, program)?, machine.store.number(0));
    for at in (end..sites.all[end].end).filter(|&at| sites.all[at].term != zero) {
        let is_number = machine.store.as_number(sites.all[at].term).is_some();
        if is_number && instruction(target, &sites, at).is_some() && generator.random.chance(ZERO_SHARE) {
            let changed = sites_of(target, machine, program)?.replace(machine, at, zero)[0];
            program = if is_program(generator, machine, changed) { changed } else { program };
        }
    }
    Some(program)
}

/// The program without its last instruction, and with one more member in an annotation. So a value that was
/// dropped becomes a result.
pub(super) fn exposed(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, grammar) = (generator.target, &machine.code.calculus.grammar);
    let sites = sites_of(target, machine, program)?;
    let &[.., last, end] = &last_cells(target, machine, &sites)?[..] else { return None };
    let shorter = sites.replace(machine, last, sites.all[end].term)[0];
    let sites = sites_of(target, machine, shorter)?;
    let definition = last_definition(target, machine, &sites)?;
    (definition..sites.all[definition].end).find_map(|at| {
        let site = sites.all[at];
        let is_end =
            machine.store.constructor(site.term) == Some(NIL) && instruction(target, &sites, at).is_none();
        let members = grammar.sorts[site.sort].as_list().filter(|_| is_end)?.element.sort;
        let mut constants = grammar.sorts[members]
            .constructors
            .iter()
            .filter(|&&con| grammar.constructors[con].slots.is_empty());
        constants.find_map(|&con| {
            let member = machine.store.node(con, &[]);
            let list = machine.store.node(CONS, &[member, site.term]);
            Some(sites.replace(machine, at, list)[0]).filter(|&own| is_program(generator, machine, own))
        })
    })
}

fn last_definition(target: &Target, machine: &Machine, sites: &Sites) -> Option<usize> {
    (0..sites.all.len()).rfind(|&at| {
        let is_member = |(cell, slot): (usize, usize)| {
            slot == 0 && machine.store.constructor(sites.all[cell].term) == Some(CONS)
        };
        sites.all[at].parent.is_some_and(is_member)
            && instruction(target, sites, at).is_none()
            && sites.all[at..sites.all[at].end]
                .iter()
                .any(|own| target.is_in_chain(own.sort) && !target.is_instruction(own.sort))
    })
}

/// The sites of the last definition's sequence and of its tails, the empty one last.
fn last_cells(target: &Target, machine: &Machine, sites: &Sites) -> Option<Vec<usize>> {
    let (start, sorts) = (last_definition(target, machine, sites)?, &machine.code.calculus.grammar.sorts);
    let is_list = |at: &usize| {
        target.is_in_chain(sites.all[*at].sort) && sorts[sites.all[*at].sort].as_list().is_some()
    };
    let tail = |&at: &usize| {
        (machine.store.constructor(sites.all[at].term) == Some(CONS)).then(|| sites.all[at + 1].end)
    };
    Some(std::iter::successors((start..sites.all[start].end).find(is_list), tail).collect())
}
