//! Makes subtyping strict after the fact.
//!
//! Deriving a term tends to give an argument exactly the type that is asked for. Checking costs far
//! less than deriving, so this changes annotations and fields at random and keeps each change
//! that the premises allow. What survives is just what subtyping has to bridge.

use super::{Choices, Generator, Method, Record};
use crate::sites::{Site, Sites};
use crate::sketch::Sketch;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Id, Machine, Truth};
use counterlemma_rules::grammar::{CONS, ConId};
use counterlemma_rules::program::Step;
use smallvec::SmallVec;

/// The fuel that the checks of one instance may use.
const MAX_CALLS: u64 = 3_000;
const LEAF_TRIES: usize = 6;

impl Generator<'_> {
    pub fn perturb(&mut self, machine: &mut Machine, mut roots: Ids) -> Ids {
        let (target, grammar, mut answers) =
            (self.target, &machine.code.calculus.grammar, Answers::default());
        // Where checking is a search, subsumption has been derived already, and checks are dear.
        let procedures = &machine.code.calculus.program.procedures;
        let mut steps = procedures[target.query.procedure].plans.iter().flat_map(|plan| &plan.steps);
        let searches = steps
            .any(|step| matches!(*step, Step::Goal { procedure: Some(id), .. } if procedures[id].searches));
        if searches {
            return roots;
        }
        // A value fails a premise that it steps, but may meet it under one more ascription.
        let holds = target.check(machine, &roots, &mut answers) == Truth::Yes;
        if !holds && !target.subject.is_some_and(|at| self.is_ascription(machine, roots[at])) {
            return roots;
        }
        let abstracted = (holds && self.chance(0.5)).then(|| self.abstracted(machine, &roots)).flatten();
        roots = abstracted
            .filter(|roots| target.check(machine, roots, &mut answers) == Truth::Yes)
            .unwrap_or(roots);
        self.wrappings.resize(grammar.constructors.len(), Record::default());
        let (mut sites, mut calls) = (Sites::new(machine, &target.sorts, &roots), 0);
        // From the end, so that a change moves no site that is still to come.
        for at in (0..sites.all.len()).rev() {
            let Site { term, sort, .. } = sites.all[at];
            let is_leaf_type = Some(sort) == target.theme_sort && machine.store.arity(term) == 0;
            let chance = if is_leaf_type {
                0.7
            } else if grammar.sorts[sort].as_list().is_some() {
                0.4
            } else if Some(sort) == target.theme_sort {
                0.15
            } else {
                0.0
            };
            if calls > MAX_CALLS || chance == 0.0 || !self.chance(chance) {
                continue;
            }
            let mut refused = SmallVec::<[(Id, u64); LEAF_TRIES]>::new();
            for _ in 0..if is_leaf_type { LEAF_TRIES } else { 1 } {
                let Some((new, around)) = self.neighbour(machine, term, sort) else { break };
                // Small types are few, so the same one often comes up again. It is charged, but not checked.
                if let Some(&(_, cost)) = refused.iter().find(|known| machine.store.equal(known.0, new)) {
                    calls += cost;
                    self.note_wrapping(around, false);
                    continue;
                }
                let changed = sites.replace(machine, at, new);
                let is_kept = holds && target.check(machine, &changed, &mut answers) == Truth::Yes;
                let cost = machine.calls_used();
                calls += cost;
                if !is_kept && let Some(ascribed) = self.ascribed(machine, &roots, &sites, at, new) {
                    return ascribed;
                }
                if holds {
                    self.note_wrapping(around, is_kept);
                    refused.push((new, cost));
                }
                if is_kept {
                    roots = changed;
                    sites = Sites::new(machine, &target.sorts, &roots);
                    break;
                }
            }
        }
        roots
    }

    fn note_wrapping(&mut self, around: Option<ConId>, is_kept: bool) {
        if let Some(around) = around {
            self.wrappings[around].add(is_kept);
        }
    }

    /// `(\x. t) u` for a subject `t` that held `u`. The rules may then let `u` have a subtype,
    /// which a step puts back where `t` may have needed the exact one.
    fn abstracted(&mut self, machine: &mut Machine, roots: &[Id]) -> Option<Ids> {
        let (target, grammar) = (self.target, &machine.code.calculus.grammar);
        let (binding, subject) =
            (target.bindings.iter().find(|binding| binding.is_redex())?, target.subject?);
        let sites = Sites::new(machine, &target.sorts[subject..=subject], &roots[subject..=subject]);
        let has_subtypes = |site: &Site| {
            let con = machine.store.constructor(site.term).map(|con| &grammar.constructors[con]);
            con.is_some_and(|con| {
                con.slots.iter().any(|slot| grammar.sorts[slot.sort].as_list().is_some())
                    || (con.binders != 0 && machine.store.classes(site.term) != 0)
            })
        };
        let is_movable = |&at: &usize| {
            sites.all[at].sort == target.sorts[subject]
                && machine.store.free(sites.all[at].term) == 0
                && has_subtypes(&sites.all[at])
        };
        let movable: Vec<usize> = (1..sites.all.len()).filter(is_movable).collect();
        let at = *movable.get(self.below(movable.len()))?;
        let name = machine.store.fresh_name(grammar.constructors[binding.variable].slots[0].sort, roots);
        let variable = machine.store.node(binding.variable, &[name]);
        let (mut body, mut given) = (sites.replace(machine, at, variable)[0], Ids::from_slice(roots));
        // Under one more binder, what the step leaves is still there in the final value.
        let (function, place) = binding.body.split_at(binding.body.len() - 1);
        if self.chance(0.5) {
            body = binding.sketch.at(function).with(place, Sketch::Term(body)).instantiate(machine);
            given.fill(Id::NONE);
        }
        given[subject] = binding.around(name, sites.all[at].term, body).instantiate(machine);
        self.generate(machine, Method::Derive, &given, 1)
    }

    /// An instance about `((t : A) : B)`, if the premises allow that and refuse `((t : B) : B)`. Only
    /// subsumption then stands between the two, and a step that merges them loses it.
    fn ascribed(
        &self,
        machine: &mut Machine,
        roots: &[Id],
        sites: &Sites,
        mut at: usize,
        mut new: Id,
    ) -> Option<Ids> {
        let (target, subject) = (self.target, self.target.subject?);
        loop {
            let (parent, slot) = sites.all[at].parent?;
            let Site { term, sort, .. } = sites.all[parent];
            let (constructor, mut children) =
                (machine.store.constructor(term)?, machine.store.children(term));
            children[slot] = new;
            let changed = machine.store.node(constructor, &children);
            if sort != target.sorts[subject] {
                (at, new) = (parent, changed);
                continue;
            }
            let slots = &machine.code.calculus.grammar.constructors[constructor].slots;
            (self.is_ascription(machine, term) && machine.store.free(term) == 0).then_some(())?;
            let retyped = |(&root, &sort): (&Id, &usize)| if sort == slots[slot].sort { new } else { root };
            let mut instance: Ids = roots.iter().zip(&target.sorts).map(retyped).collect();
            let mut around = |inner: Id| {
                children[1 - slot] = inner;
                instance[subject] = machine.store.node(constructor, &children);
                (target.check(machine, &instance, &mut Answers::default()) == Truth::Yes)
                    .then(|| instance.clone())
            };
            return around(term).filter(|_| around(changed).is_none());
        }
    }

    /// Whether a term is just another and a type.
    fn is_ascription(&self, machine: &Machine, term: Id) -> bool {
        machine.store.constructor(term).is_some_and(|con| {
            let con = &machine.code.calculus.grammar.constructors[con];
            let has = |sort: Option<usize>| con.slots.iter().any(|slot| Some(slot.sort) == sort);
            con.slots.len() == 2 && has(Some(con.sort)) && has(self.target.theme_sort)
        })
    }

    /// The term with one part less, or with one more and the constructor that adds it.
    fn neighbour(&mut self, machine: &mut Machine, term: Id, sort: usize) -> Option<(Id, Option<ConId>)> {
        let grammar = &machine.code.calculus.grammar;
        let constructor = machine.store.constructor(term)?;
        let parts: Ids = (0..machine.store.arity(term))
            .filter(|&slot| grammar.sort_of_child(sort, constructor, slot) == sort)
            .map(|slot| machine.store.child(term, slot))
            .collect();
        if !parts.is_empty() && self.chance(0.3) {
            return Some((parts[self.below(parts.len())], None));
        }
        if let Some(list) = grammar.sorts[sort].as_list() {
            let labels = std::mem::replace(&mut self.style.labels, 5);
            let element = self.small_term(machine, list.element.sort, 1);
            self.style.labels = labels;
            return Some((machine.store.node(CONS, &[element, term]), None));
        }
        let others =
            grammar.sorts[sort].constructors.iter().filter(|&&con| con != constructor || !parts.is_empty());
        let mut choices: Choices<ConId> =
            others.map(|&con| (con, self.wrappings[con].rate().powi(2))).collect();
        let around = self.draw(&mut choices)?;
        // What is hardly ever allowed is hardly worth a check.
        self.chance(10.0 * self.wrappings[around].rate()).then_some(())?;
        let slots = &grammar.constructors[around].slots;
        let mut children = Ids::new();
        for slot in slots {
            let size = [1, 3, 3][self.below(3)];
            children.push(self.small_term(machine, slot.sort, size));
        }
        let own: Vec<usize> = (0..slots.len()).filter(|&slot| slots[slot].sort == sort).collect();
        if let Some(&slot) = own.get(self.below(own.len())) {
            children[slot] = term;
        }
        Some((machine.store.node(around, &children), Some(around)))
    }
}
