//! Substitutions whose body or result is partly unknown.

use super::Generator;
use crate::tuning::conditions::POLYMORPHIC_USE;
use counterlemma_engine::logic::{Progress, Task};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{CONS, ConId};
use counterlemma_rules::program::Op;

impl Generator<'_> {
    /// `[x |-> u] body = result`, taken a node at a time and in either direction. Backwards, it
    /// abstracts `u` out of the result, which is how a polymorphic function gets applied.
    pub(super) fn substitution(
        &mut self,
        machine: &mut Machine,
        task: Task,
        variable: ConId,
    ) -> Option<bool> {
        let arguments = machine.arguments(task);
        let Progress::Waits(unknowns) = machine.reduce(Op::Substitute(variable), &arguments) else {
            return (!machine.constrain(task)).then_some(false);
        };
        let [name, replacement, body, result] = arguments[..] else { return Some(false) };
        let grammar = &machine.code.calculus.grammar;
        if !(name.is_name() || (name.is_unknown() && body.is_unknown() && !result.is_unknown())) {
            machine.suspend(task, &unknowns);
            return None;
        }
        if !body.is_unknown() {
            return self.push_substitution(machine, task, variable, body);
        }
        if result.is_unknown() {
            machine.suspend(task, &[body, result]);
            return None;
        }
        machine.retire(task);
        if name.is_unknown() {
            machine.bind(
                name,
                Id::name(machine.store.sort_of_unknown(name), self.random.below(self.style.labels)),
            );
        }
        let fits = machine.store.sort_of_unknown(body) == grammar.constructors[variable].sort;
        let abstracts = |_: &mut Self, machine: &mut Machine| {
            let occurrence = machine.store.node(variable, &[name]);
            machine.unify(body, occurrence) && machine.unify(replacement, result)
        };
        if fits && self.random.chance(0.5) && self.attempt(machine, abstracts) {
            return Some(true);
        }
        Some(self.attempt(machine, |_, machine| {
            match machine.store.constructor(result).filter(|&con| con != variable) {
                None => machine.unify(body, result),
                Some(constructor) => {
                    let shell = shell(machine, constructor, result, machine.store.sort_of_unknown(body));
                    let again = machine.task(machine.kind(task), &arguments);
                    machine.post(again);
                    machine.unify(body, shell)
                }
            }
        }))
    }

    /// `[a1 |-> U1, ..., an |-> Un] body = result`, by which a type scheme is used. A scheme that generalises a type
    /// with holes has no names yet, and would leave the result free. So here those holes stand for the names.
    pub(super) fn instantiation(
        &mut self,
        machine: &mut Machine,
        task: Task,
        variable: ConId,
    ) -> Option<bool> {
        let [names, _, body, result] = machine.arguments(task)[..] else { return Some(false) };
        if self.target.is_bulk(machine.code.calculus.grammar.constructors[variable].sort) {
            return (!machine.constrain(task)).then_some(false);
        }
        let is_backwards = body.is_unknown() && !result.is_unknown();
        if machine.store.first_unknown(names).is_none() && !is_backwards {
            return (!machine.settle_simultaneous(task, variable)).then_some(false);
        }
        if body.is_unknown() && result.is_unknown() {
            machine.suspend(task, &[body, result]);
            return None;
        }
        machine.retire(task);
        let is_polymorphic = !is_backwards && self.random.chance(POLYMORPHIC_USE);
        let instance = if is_polymorphic { with_new_holes(machine, body, &mut Vec::new()) } else { body };
        (!machine.unify(instance, result)).then_some(false)
    }

    /// Moves a substitution into the children of its body. Capture is left to the forward check.
    fn push_substitution(
        &mut self,
        machine: &mut Machine,
        task: Task,
        variable: ConId,
        body: Id,
    ) -> Option<bool> {
        let [name, replacement, _, result] = machine.arguments(task)[..] else { return Some(false) };
        let children: Ids =
            machine.store.children(body).iter().map(|&child| machine.store.follow(child)).collect();
        let constructor = machine.store.constructor(body);
        let shape = constructor.map(|con| &machine.store.layout.shapes[con]);
        let decisive = if constructor == Some(variable) { 1 } else { shape.map_or(0, |shape| shape.binders) };
        let names =
            || (0..children.len()).filter(|slot| decisive >> slot & 1 == 1).map(|slot| children[slot]);
        if let Some(unknown) = names().find(|child| child.is_unknown()) {
            machine.suspend(task, &[unknown]);
            return None;
        }
        machine.retire(task);
        self.effort.go_on();
        let is_named = names().any(|child| child == name);
        let (Some(constructor), false) = (constructor.filter(|&con| con != variable), is_named) else {
            let outcome = if is_named && constructor == Some(variable) { replacement } else { body };
            return (!machine.unify(outcome, result)).then_some(false);
        };
        let sort = if result.is_unknown() {
            machine.store.sort_of_unknown(result)
        } else {
            machine.code.calculus.grammar.constructors[constructor].sort
        };
        let image = shell(machine, constructor, body, sort);
        for (&old, new) in children.iter().zip(machine.store.children(image)).filter(|(old, new)| *old != new)
        {
            let inner = machine.task(machine.kind(task), &[name, replacement, old, new]);
            machine.post(inner);
        }
        (self.effort.is_spent() || !machine.unify(image, result)).then_some(false)
    }
}

/// A copy of a term. `copies` has each of its holes, and the new one for that.
fn with_new_holes(machine: &mut Machine, term: Id, copies: &mut Vec<(Id, Id)>) -> Id {
    let term = machine.store.follow(term);
    if let Some(known) = copies.iter().find(|own| own.0 == term) {
        return known.1;
    }
    let copy = match machine.store.constructor(term) {
        _ if machine.store.is_ground(term) => return term,
        None => machine.store.unknown(machine.store.sort_of_unknown(term)),
        Some(constructor) => {
            let children = machine.store.children(term);
            let children: Ids =
                children.iter().map(|&own| deep(|| with_new_holes(machine, own, copies))).collect();
            machine.store.node(constructor, &children)
        }
    };
    copies.push((term, copy));
    copy
}

/// A node like `model`, with its names and numbers but unknown subterms.
fn shell(machine: &mut Machine, constructor: ConId, model: Id, sort: usize) -> Id {
    let grammar = &machine.code.calculus.grammar;
    let mut children = machine.store.children(model);
    for (slot, child) in children.iter_mut().enumerate() {
        *child = machine.store.follow(*child);
        let own = match machine.store.constructor(*child) {
            _ if constructor != CONS => Some(grammar.constructors[constructor].slots[slot].sort),
            _ if grammar.sorts[sort].as_list().is_some() => {
                Some(grammar.sort_of_child(sort, constructor, slot))
            }
            _ => None,
        };
        if let Some(own) = own.filter(|&own| !grammar.sorts[own].is_name() && !grammar.sorts[own].is_number())
        {
            *child = machine.store.unknown(own);
        }
    }
    machine.store.node(constructor, &children)
}
