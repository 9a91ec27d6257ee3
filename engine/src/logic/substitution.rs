//! Substitution in partly unknown terms.

use super::{SOFT, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids, descend};
use counterlemma_rules::grammar::{CONS, ConId};
use counterlemma_rules::program::{Op, positions};

struct Substitution {
    variable: ConId,
    name: Id,
    image: Id,
    /// Of the task.
    kind: usize,
    depth: u32,
}

impl Machine<'_> {
    /// A substitution goes as far into its body as that is known.
    pub(super) fn settle_substitution(&mut self, task: Task, variable: ConId) -> bool {
        let arguments = self.arguments(task);
        let [name, image, body, result] = arguments[..] else { return false };
        let is_ground = |term: Id| self.store.first_unknown(term).is_none();
        if !name.is_name() || (is_ground(image) && is_ground(body)) {
            return self.constrain(task);
        }
        let body = self.store.resolve(body);
        let substitution =
            Substitution { variable, name, image, kind: self.kind(task), depth: self.depth(task) };
        match self.substitute_in_part(&substitution, body, 0) {
            Some(done) => {
                self.retire(task);
                self.unify(done, result)
            }
            None => {
                self.suspend_on_parts(task, &[body, image]);
                true
            }
        }
    }

    /// `None` if nothing can be done at the root yet. Further down, what cannot be done becomes a task.
    fn substitute_in_part(&mut self, substitution: &Substitution, mut term: Id, depth: u32) -> Option<Id> {
        let &Substitution { variable, name, image, .. } = substitution;
        if self.store.is_ground(term) && !self.store.is_free(name, term) {
            return Some(term);
        }
        if term.is_unknown() {
            return self.can_never_hold(term, name).then_some(term);
        }
        let Some(constructor) = self.store.constructor(term) else { return Some(term) };
        if constructor == variable {
            return self.store.is_ground(term).then_some(image);
        }
        let (grammar, layout) = (&self.code.calculus.grammar, self.store.layout.clone());
        let shape = &layout.shapes[constructor];
        for slot in positions(shape.binders.into()) {
            let binder = Some(self.store.child(term, slot)).filter(|binder| binder.is_name())?;
            let mut open = Ids::new();
            let captures = binder != name && self.has_free(binder, image, &mut open);
            if self.store.is_ground(term) && (captures || !open.is_empty()) {
                let renamed = self.new_name(binder.name_sort());
                term = self.store.with_binder(term, slot, renamed)?;
                self.keep_out(renamed, image);
            } else if captures {
                return None;
            } else if !open.is_empty() {
                // This binder cannot be renamed, so an image that needs its name is no certain failure.
                self.post_new(self.code.templates.builtin_kind(Op::Free(false)), &[binder, image], SOFT, 0);
            }
        }
        self.spend().then_some(())?;
        let mut children = self.store.children(term);
        for slot in positions(shape.uses.into()) {
            let child = children[slot];
            let is_name = child.is_unknown() && grammar.sorts[self.store.sort_of_unknown(child)].is_name();
            if is_name || positions(shape.scopes[slot].into()).any(|binder| children[binder] == name) {
                continue;
            }
            if child == name {
                let image = Some(self.store.follow(image)).filter(|image| !image.is_unknown())?;
                children[slot] = if self.store.constructor(image) == Some(variable) {
                    self.store.child(image, 0)
                } else {
                    name
                };
                continue;
            }
            children[slot] = match descend(depth, || self.substitute_in_part(substitution, child, depth + 1))
            {
                Some(done) => done,
                None => self.substitute_later(substitution.kind, [name, image], child, substitution.depth),
            };
        }
        Some(self.store.node(constructor, &children))
    }

    /// Takes a substitution for several names as far into its body as that is known, and has no binder.
    pub fn settle_simultaneous(&mut self, task: Task, variable: ConId) -> bool {
        let arguments = self.arguments(task);
        let [names, images, body] = [0, 1, 2].map(|at| self.store.resolve(arguments[at]));
        if !self.store.is_ground(names) || (self.store.is_ground(images) && self.store.is_ground(body)) {
            return self.constrain(task);
        }
        let (mut pairs, mut rest) = (Vec::new(), images);
        for name in Ids::from_iter(self.store.elements(names)) {
            if self.store.constructor(rest) != Some(CONS) {
                self.suspend_on_parts(task, &[rest, images, body]);
                return true;
            }
            pairs.push((name, self.store.child(rest, 0)));
            rest = self.store.child(rest, 1);
        }
        match self.substitute_each(task, variable, &pairs, body, 0) {
            Some(done) => {
                self.retire(task);
                self.unify(done, arguments[3])
            }
            None => {
                self.suspend_on_parts(task, &[body, images]);
                true
            }
        }
    }

    fn substitute_each(
        &mut self,
        task: Task,
        variable: ConId,
        pairs: &[(Id, Id)],
        term: Id,
        depth: u32,
    ) -> Option<Id> {
        let is_absent = |&(name, _): &(Id, Id)| match term.is_unknown() {
            true => self.can_never_hold(term, name),
            false => self.store.is_ground(term) && !self.store.is_free(name, term),
        };
        if pairs.iter().all(is_absent) {
            return Some(term);
        }
        let (constructor, mut children) = (self.store.constructor(term)?, self.store.children(term));
        if constructor == variable {
            return pairs.iter().rfind(|pair| pair.0 == children[0]).map(|pair| pair.1);
        }
        let (grammar, shape) = (&self.code.calculus.grammar, self.store.shape(term)?);
        let (uses, slots) = (shape.uses, &grammar.constructors[constructor].slots);
        // A bare name takes only another for its image, so it waits until all is known.
        let may_be_name = |slot: usize| match slots.get(slot) {
            Some(own) => own.sort == pairs[0].0.name_sort(),
            None => !children[slot].is_node(),
        };
        (shape.binders == 0 && !positions(uses.into()).any(may_be_name)).then_some(())?;
        self.spend().then_some(())?;
        for slot in positions(uses.into()) {
            let child = children[slot];
            children[slot] =
                match descend(depth, || self.substitute_each(task, variable, pairs, child, depth + 1)) {
                    Some(done) => done,
                    None => self.substitute_later(
                        self.kind(task),
                        [0, 1].map(|at| self.argument(task, at)),
                        child,
                        self.depth(task),
                    ),
                };
        }
        Some(self.store.node(constructor, &children))
    }

    fn can_never_hold(&self, unknown: Id, name: Id) -> bool {
        !self.code.templates.may_hold(self.store.sort_of_unknown(unknown), name)
            || self.is_kept_out(name, unknown)
    }

    /// An unknown for the result of a substitution, which a new task of this kind will give.
    fn substitute_later(&mut self, kind: usize, [name, image]: [Id; 2], body: Id, depth: u32) -> Id {
        let sort = match self.store.constructor(body) {
            Some(own) => self.code.calculus.grammar.constructors[own].sort,
            None => self.store.sort_of_unknown(body),
        };
        let result = self.store.unknown(sort);
        self.post_new(kind, &[name, image, body, result], 0, depth);
        result
    }
}
