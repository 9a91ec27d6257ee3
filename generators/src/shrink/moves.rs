//! The ways to make one site simpler. None need keep the premises true: that is checked after.

use super::sequences::{drop_indexed, shorten};
use crate::sites::{Site, Sites};
use crate::{Target, mix_seed, numbers};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine, Store};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, ConId, Grammar, NIL, Role, SortId};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::collections::BTreeSet;

type Move = fn(&mut SmallTerms, &Target, &mut Machine, &Sites, usize) -> Vec<Ids>;

/// Bold moves come first, since one that works saves many small ones.
pub(super) const MOVES: [Move; 13] = [
    hoist,
    least,
    drop_everywhere,
    step,
    regenerate,
    shorten,
    drop_indexed,
    everywhere,
    retype,
    number,
    small,
    peel,
    inline,
];

/// How many layers of the annotations `peel` tries, the most widely shared first.
const MAX_LAYERS: usize = 12;
/// How many parts of a form `inline` looks at, and how many constants it tries.
const MAX_INLINED_PARTS: usize = 60;
const MAX_INLINED_CONSTANTS: usize = 4;

#[derive(Default)]
pub(super) struct SmallTerms {
    /// By sort: its smallest terms.
    terms: FxHashMap<SortId, Vec<Term>>,
    /// The numbers that the rules single out.
    mentioned: Option<Vec<i64>>,
}

impl SmallTerms {
    fn of(&mut self, grammar: &Grammar, sort: SortId) -> &[Term] {
        self.terms.entry(sort).or_insert_with(|| {
            (0..=4).flat_map(|size| terms_of_size(grammar, sort, size, 8)).take(120).collect()
        })
    }
}

fn terms_of_size(grammar: &Grammar, id: SortId, size: u32, depth: u32) -> Vec<Term> {
    let sort = &grammar.sorts[id];
    let rows = |sorts: &[SortId], size: u32| {
        let mut rows = vec![(Vec::new(), size)];
        for (at, &sort) in sorts.iter().enumerate() {
            let mut longer = Vec::new();
            for (row, left) in rows {
                for own in if at + 1 == sorts.len() { left..=left } else { 0..=left } {
                    let terms = terms_of_size(grammar, sort, own, depth - 1);
                    longer.extend(terms.into_iter().map(|term| ([&row[..], &[term]].concat(), left - own)));
                }
            }
            longer.truncate(40);
            rows = longer;
        }
        rows.into_iter().filter(|row| row.1 == 0).map(|row| row.0)
    };
    match sort.as_list() {
        _ if depth == 0 || size < sort.least_size => Vec::new(),
        Some(_) if size == 0 => vec![Term::node(NIL, [])],
        Some(list) => rows(&[list.element.sort], size).map(Term::list).collect(),
        None if size == 0 && sort.is_number() => vec![Term::Int(0.into())],
        None if size == 0 && sort.is_name() => vec![Term::Name(id, sort.spell(0).into())],
        None => {
            let fitting = sort.constructors.iter().filter(|&&con| grammar.least_size(con) <= size);
            let terms = fitting.flat_map(|&con| {
                let slots: Vec<SortId> =
                    grammar.constructors[con].slots.iter().map(|slot| slot.sort).collect();
                rows(&slots, size - grammar.constructors[con].weight).map(move |row| Term::node(con, row))
            });
            terms.collect()
        }
    }
}

fn each(machine: &mut Machine, sites: &Sites, at: usize, terms: impl IntoIterator<Item = Id>) -> Vec<Ids> {
    terms.into_iter().map(|term| sites.replace(machine, at, term)).collect()
}

/// The subterms of a site that could stand in its place: the smallest and the nearest.
fn descendants(machine: &Machine, sites: &Sites, at: usize) -> Vec<Id> {
    let Site { sort, end, .. } = sites.all[at];
    let mut inside: Vec<Id> =
        sites.all[at + 1..end].iter().filter(|site| site.sort == sort).map(|site| site.term).collect();
    inside.sort_by_key(|&term| machine.store.size(term));
    if inside.len() > 60 {
        inside.drain(30..inside.len() - 30);
    }
    inside
}

/// A subterm takes its ancestor's place. This also drops a field or a context's entry.
fn hoist(_: &mut SmallTerms, _: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    each(machine, sites, at, descendants(machine, sites, at))
}

/// The body of a binding form takes its place, with another of its parts or a constant for the bound variable.
/// `step` does that only where the rules substitute.
fn inline(small: &mut SmallTerms, _: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let (grammar, site, store) = (&machine.code.calculus.grammar, sites.all[at], &machine.store);
    let is_loose = |term: Id| store.free(term) & !store.free(site.term) != 0;
    let parts = (at + 1..site.end).filter(|&own| sites.all[own].sort == site.sort).take(MAX_INLINED_PARTS);
    let at_depth = |depth: usize| {
        let above =
            |own: usize| parts.clone().filter(move |&other| other < own && own < sites.all[other].end);
        let found = parts.clone().filter(move |&own| above(own).count() == depth);
        found.map(|own| sites.all[own].term)
    };
    let (mut bodies, mut values): (Vec<Id>, Vec<Id>) = at_depth(0).partition(|&term| is_loose(term));
    // The body of a function that is applied is one level further down.
    if bodies.is_empty() && values.len() > 1 {
        bodies.extend(at_depth(1).filter(|&term| is_loose(term)));
    }
    values.extend(
        small.of(grammar, site.sort).iter().take(MAX_INLINED_CONSTANTS).map(|term| machine.import(term)),
    );
    let mut inlined = Vec::new();
    for body in bodies {
        let inner = Sites::new(machine, &[site.sort], &[body]);
        let is_use = |store: &Store, own: &Site| {
            let name =
                (own.sort == site.sort && store.arity(own.term) == 1).then(|| store.child(own.term, 0));
            name.is_some_and(|name| {
                name.is_name() && store.is_free(name, body) && !store.is_free(name, site.term)
            })
        };
        for &value in &values {
            let swap = |machine: &mut Machine, at: usize, term: Id| {
                if is_use(&machine.store, &inner.all[at]) { value } else { term }
            };
            inlined.push(inner.rebuild(machine, swap)[0]);
        }
    }
    each(machine, sites, at, inlined)
}

/// A constant, or a variable that is in scope.
fn least(small: &mut SmallTerms, _: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let (grammar, site) = (&machine.code.calculus.grammar, sites.all[at]);
    let mut terms: Vec<Id> =
        small.of(grammar, site.sort).iter().take(24).map(|term| machine.import(term)).collect();
    terms.retain(|&term| !term.is_name() && machine.store.size(term) <= 1);
    let mut names = sites.scope(machine, at);
    names.extend(sites.all.iter().map(|site| site.term).filter(|term| term.is_name()).take(6));
    for constructor in
        grammar.variable_constructors().filter(|&con| grammar.constructors[con].sort == site.sort)
    {
        let sort = grammar.constructors[constructor].slots[0].sort;
        terms.extend(
            names
                .iter()
                .filter(|name| name.name_sort() == sort)
                .take(10)
                .map(|&name| machine.store.node(constructor, &[name])),
        );
    }
    each(machine, sites, at, terms)
}

fn small(small: &mut SmallTerms, _: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let site = sites.all[at];
    let mut terms: Vec<Id> =
        small.of(&machine.code.calculus.grammar, site.sort).iter().map(|term| machine.import(term)).collect();
    terms.retain(|&term| (2..=machine.store.size(site.term)).contains(&machine.store.size(term)));
    each(machine, sites, at, terms)
}

/// The subterm takes a step, or a few.
fn step(_: &mut SmallTerms, _: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let (calculus, site) = (&machine.code.calculus, sites.all[at]);
    let Ok(step) = calculus.operation("step").map(|at| &calculus.program.operations[at]) else {
        return Vec::new();
    };
    let mut reducts = vec![site.term];
    while reducts.len() <= 6 && (step.input_sort, step.output_sort) == (site.sort, site.sort) {
        let answers = machine.solve(step.procedure, &reducts[reducts.len() - 1..]);
        let Some(row) = answers.rows().next() else { break };
        reducts.push(row[step.output]);
    }
    each(machine, sites, at, reducts.into_iter().skip(1).rev())
}

/// A hole, which the generator fills with a least term that keeps the premises.
fn regenerate(_: &mut SmallTerms, _: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let site = sites.all[at];
    let hole = (machine.store.size(site.term) > 2).then(|| machine.store.unknown(site.sort));
    each(machine, sites, at, hole)
}

/// Changes all copies of a term at once, as a type must be.
fn everywhere(
    small: &mut SmallTerms,
    _: &Target,
    machine: &mut Machine,
    sites: &Sites,
    at: usize,
) -> Vec<Ids> {
    let site = sites.all[at];
    let is_copy = |machine: &Machine, other: &Site| {
        other.sort == site.sort && machine.store.equal(other.term, site.term)
    };
    let mut copies = sites.all.iter().enumerate().filter(|(_, other)| is_copy(machine, other));
    if site.term.is_name() || copies.next().is_none_or(|first| first.0 != at) || copies.next().is_none() {
        return Vec::new();
    }
    let mut terms = descendants(machine, sites, at);
    terms.extend(
        small.of(&machine.code.calculus.grammar, site.sort).iter().take(8).map(|term| machine.import(term)),
    );
    terms.extend(smaller_numbers(small, machine, site.term));
    let swap = |new: Id| {
        sites.rebuild(machine, |machine, at, term| if is_copy(machine, &sites.all[at]) { new } else { term })
    };
    terms.into_iter().map(swap).collect()
}

/// Drops a label from every sequence that has it, or a position from all of one length. A declared field
/// may take its argument with it.
fn drop_everywhere(
    _: &mut SmallTerms,
    _: &Target,
    machine: &mut Machine,
    sites: &Sites,
    at: usize,
) -> Vec<Ids> {
    let grammar = &machine.code.calculus.grammar;
    let identity = |machine: &Machine, cell: Id| {
        let element =
            (machine.store.constructor(cell) == Some(CONS)).then(|| machine.store.child(cell, 0))?;
        let is_item = machine
            .store
            .constructor(element)
            .is_some_and(|con| grammar.constructors[con].role == Role::Element);
        let label = machine.store.children(element).into_iter().find(|child| is_item && child.is_name());
        Some(label.ok_or_else(|| machine.store.elements(cell).count()))
    };
    let Some(own) = identity(machine, sites.all[at].term) else { return Vec::new() };
    let position = Some(Err(machine.store.elements(sites.all[at].term).count()));
    let holder = |at: usize| {
        let mut above = std::iter::successors(sites.all[at].parent, |own| sites.all[own.0].parent);
        above.find(|own| sites.all[own.0].sort != sites.all[at].sort).map(|own| sites.all[own.0].term)
    };
    // By site: the form whose arguments have one at that position.
    let form =
        |at: usize| (own.is_ok() && identity(machine, sites.all[at].term) == position).then(|| holder(at))?;
    let forms = Vec::from_iter((0..sites.all.len()).map(|at| machine.store.constructor(form(at)?)));
    let dropped = |form: Option<ConId>| {
        sites.rebuild(machine, |machine, at, term| {
            let goes =
                identity(machine, sites.all[at].term) == Some(own) || (form.is_some() && forms[at] == form);
            if goes { machine.store.child(term, 1) } else { term }
        })
    };
    BTreeSet::from_iter(forms.iter().copied().chain([None])).into_iter().map(dropped).collect()
}

fn is_annotation(target: &Target, grammar: &Grammar, site: &Site) -> bool {
    !target.is_bulk(site.sort)
        && target.sort_profiles[site.sort].is_infinite
        && grammar.sorts[site.sort].is_syntax()
}

/// Takes a layer off a subterm, and one at the same place off every annotation, as an idle lambda
/// goes with its arrows. Unlike `retype`, this keeps the annotations' differences.
fn peel(_: &mut SmallTerms, target: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let grammar = &machine.code.calculus.grammar;
    let layer = |site: &Site| site.parent.filter(|&(parent, _)| sites.all[parent].sort == site.sort);
    let inside = sites.all[at..sites.all[at].end].iter().filter_map(layer);
    let own: Vec<(usize, usize)> = inside.filter(|&(parent, _)| parent == at).collect();
    let (&[(_, own_slot)], true) = (&own[..], target.is_bulk(sites.all[at].sort)) else { return Vec::new() };

    // By site: a hash of the way down to it within its annotation.
    let mut places = vec![0; sites.all.len()];
    let mut layers: BTreeMap<u64, Vec<(usize, usize)>> = BTreeMap::new();
    for (inner, site) in sites.all.iter().enumerate().filter(|(_, site)| is_annotation(target, grammar, site))
    {
        let Some((parent, slot)) = layer(site) else { continue };
        let constructor = machine.store.constructor(sites.all[parent].term).unwrap_or_default();
        places[inner] = mix_seed(places[parent], (constructor as u64) << 8 | slot as u64);
        layers.entry(places[inner]).or_default().push((parent, slot));
    }
    let mut layers: Vec<Vec<(usize, usize)>> = layers.into_values().collect();
    layers.sort_by_key(|alike| Reverse(alike.len()));
    let without = |alike: &Vec<(usize, usize)>| {
        sites.rebuild(machine, |machine, site, term| {
            let peeled = alike.iter().chain([&(at, own_slot)]).find(|layer| layer.0 == site).copied();
            peeled.map_or(term, |(_, slot)| machine.store.child(term, slot))
        })
    };
    layers.iter().take(MAX_LAYERS).map(without).collect()
}

/// Simplifies a subterm and forgets every annotation, for the generator to infer again.
fn retype(_: &mut SmallTerms, target: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let grammar = &machine.code.calculus.grammar;
    let is_annotation = |site: &Site| is_annotation(target, grammar, site);
    let site = sites.all[at];
    if !target.is_bulk(site.sort)
        || !grammar.sorts[site.sort].is_syntax()
        || !sites.all.iter().any(is_annotation)
    {
        return Vec::new();
    }
    let mut simpler: Vec<Option<Id>> =
        descendants(machine, sites, at).into_iter().rev().take(4).map(Some).collect();
    simpler.extend([None, Some(site.term)].into_iter().take(if site.parent.is_none() { 2 } else { 1 }));
    let forget = |new: Option<Id>| {
        let changed = sites.replace(machine, at, new.unwrap_or(machine.code.least[site.sort]));
        let changed = Sites::new(machine, &target.sorts, &changed);
        let is_hole = |own: usize| is_annotation(&changed.all[own]) || (own == at && new.is_none());
        changed.rebuild(machine, |machine, own, term| {
            if is_hole(own) { machine.store.unknown(changed.all[own].sort) } else { term }
        })
    };
    simpler.into_iter().map(forget).collect()
}

fn number(small: &mut SmallTerms, _: &Target, machine: &mut Machine, sites: &Sites, at: usize) -> Vec<Ids> {
    let numbers = smaller_numbers(small, machine, sites.all[at].term);
    each(machine, sites, at, numbers)
}

/// The smallest few, those that the rules single out, and then ever closer to the number itself.
fn smaller_numbers(small: &mut SmallTerms, machine: &mut Machine, term: Id) -> Vec<Id> {
    let Some(value) = machine.store.as_number(term) else { return Vec::new() };
    let mut values = [0, 1, -1, 2, -2, 3].map(num_bigint::BigInt::from).to_vec();
    let mentioned = small.mentioned.get_or_insert_with(|| numbers::mentioned(&machine.code.calculus.program));
    values.extend(mentioned.iter().map(|&number| num_bigint::BigInt::from(number)));
    values.push(-&value);
    values.extend(
        (1..=value.bits().min(70))
            .map(|halvings| &value - &value / (num_bigint::BigInt::from(1) << halvings)),
    );
    values.into_iter().map(|value| machine.store.big_number(value)).collect()
}
