//! Unification, and entering a clause.

use super::Task;
use super::templates::{GoalTemplate, Template};
use crate::machine::{Exhausted, Machine};
use crate::store::{Id, Ids, Store, descend, ids};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{ClauseId, RelationId, VarId, positions};

/// The values of one clause's variables, in the arena. They are set in order and never unset,
/// so a frame must not be written to after a mark that is later undone.
#[derive(Debug, Clone, Copy)]
pub struct Frame(usize);

impl<'c> Machine<'c> {
    #[inline]
    pub fn unify(&mut self, a: Id, b: Id) -> bool {
        a == b || self.unify_under(a, b, 0)
    }

    fn unify_under(&mut self, a: Id, b: Id, depth: u32) -> bool {
        let (mut a, mut b) = (self.store.follow(a), self.store.follow(b));
        if a == b {
            return true;
        }
        // The younger unknown is bound, so that a trial can tell whether it touched older ones.
        if b.is_unknown() && (!a.is_unknown() || a < b) {
            (a, b) = (b, a);
        }
        if a.is_unknown() {
            return self.bind_acyclic(a, b);
        }
        if self.store.is_ground(a) && self.store.is_ground(b) {
            return self.store.equal(a, b);
        }
        let Some(constructor) =
            self.store.constructor(a).filter(|&own| self.store.constructor(b) == Some(own))
        else {
            return false;
        };
        // Shared subterms can make the walk exponential.
        if depth >= 8 && !self.spend() {
            return false;
        }
        if self.store.layout.shapes[constructor].is_unordered {
            (a, b) = (self.store.resolve(a), self.store.resolve(b));
            if self.store.is_ground(a) && self.store.is_ground(b) {
                return self.store.equal(a, b);
            }
            if !self.store.has_one_order(constructor, a) && !self.store.has_one_order(constructor, b) {
                if let Some(are_equal) = self.unify_maps(constructor, a, b) {
                    return are_equal;
                }
                // Only the order in which the members stand is tried.
                if self.logic.lenient {
                    return true;
                }
                self.give_up(Exhausted::Search);
            }
        }
        if self.store.layout.shapes[constructor].binders != 0 {
            match self.align_binders(a, b) {
                Ok(aligned) => (a, b) = aligned,
                Err(answer) => return answer,
            }
        }
        let same = |machine: &mut Self, slot: usize| {
            machine.unify_under(machine.store.child(a, slot), machine.store.child(b, slot), depth + 1)
        };
        descend(depth, || (0..self.store.arity(a)).all(|slot| same(self, slot)))
    }

    /// Renames one side's binders to the other's, or else gives the answer outright.
    fn align_binders(&mut self, a: Id, b: Id) -> Result<(Id, Id), bool> {
        let (mut a, mut b) = (self.store.resolve(a), self.store.resolve(b));
        if self.store.is_ground(b) {
            (a, b) = (b, a);
        }
        if self.store.is_ground(b) || self.logic.lenient {
            return Err(!self.store.is_ground(b) || self.store.equal(a, b));
        }
        let binders = self.store.shape(a).map_or(0, |shape| shape.binders);
        // Each of two binders may want the other's name, so they go by way of new ones.
        if binders.count_ones() > 1 && self.store.is_ground(a) {
            for slot in positions(binders.into()) {
                let [own, other] = [a, b].map(|node| self.store.child(node, slot));
                if own.is_name() && other.is_name() && own != other {
                    let new = self.store.fresh_name(own.name_sort(), &[a, b]);
                    a = self.store.with_binder(a, slot, new).unwrap_or(a);
                }
            }
        }
        for slot in positions(binders.into()) {
            let (own, other) = (self.store.child(a, slot), self.store.child(b, slot));
            if own.is_name() && other.is_name() && own != other {
                if !self.store.is_ground(a) {
                    return Err(self.unify_by_renaming(a, b, slot));
                }
                a = self.store.with_binder(a, slot, other).ok_or(false)?;
            } else if own.is_node() && other.is_node() && self.logic.search.works_under_binders {
                a = self.align_several(a, slot, other)?;
            }
        }
        Ok((a, b))
    }

    /// The node, with the names of the sequence or pattern `wanted` in its binder. Where that cannot
    /// be done, unifying them as they stand may miss a way.
    fn align_several(&mut self, node: Id, slot: usize, wanted: Id) -> Result<Id, bool> {
        let own = self.store.child(node, slot);
        let [names, others] = [own, wanted].map(|binder| {
            let mut names = Ids::new();
            self.store.declared(binder, &mut names);
            names
        });
        if self.store.is_ground(node) && self.store.undeclared(wanted).is_none() {
            return self.store.with_names(node, &[slot], wanted).ok_or(false);
        }
        if names.iter().zip(&others).any(|(a, b)| a != b) {
            self.give_up(Exhausted::Search);
        }
        Ok(node)
    }

    #[inline]
    fn bind_acyclic(&mut self, unknown: Id, term: Id) -> bool {
        let occurs = term.is_node()
            && !self.store.is_ground(term)
            && self.store.find_unknown(term, |found| found == unknown).is_some();
        if !occurs {
            self.bind(unknown, term);
        }
        !occurs
    }

    #[inline]
    pub fn frame(&mut self, variables: usize) -> Frame {
        Frame(self.store.zeroed(variables))
    }

    /// `Id::NONE` for a variable that has not been met.
    #[inline]
    pub fn value(&self, frame: Frame, variable: VarId) -> Id {
        self.store.follow(Id(self.store.heap[frame.0 + variable]))
    }

    /// Gives a value to a variable that has not been met.
    pub fn assign(&mut self, frame: Frame, variable: VarId, value: Id) {
        self.store.heap[frame.0 + variable] = value.0;
    }

    #[inline]
    pub fn instantiate(&mut self, template: &Template, frame: Frame) -> Id {
        self.store.build(template, frame, &mut false)
    }

    #[inline]
    pub fn instantiate_all(&mut self, templates: &[Template], frame: Frame) -> Ids {
        ids(templates.len(), |at| self.instantiate(&templates[at], frame))
    }

    #[inline]
    pub fn instantiate_goal(&mut self, goal: &GoalTemplate, frame: Frame) -> Task {
        let task = self.blank_task(goal.kind, goal.arguments.len());
        for (at, template) in goal.arguments.iter().enumerate() {
            let argument = self.instantiate(template, frame);
            self.set_argument(task, at, argument);
        }
        task
    }

    /// Unifies a template with a term, building only the parts that the term lacks.
    #[inline(always)]
    pub fn unify_template(&mut self, template: &Template, frame: Frame, term: Id) -> bool {
        // Most templates are variables that have not been met, and need no call.
        if let &Template::Variable(variable, _) = template
            && let cell @ 0 = &mut self.store.heap[frame.0 + variable]
        {
            *cell = term.0;
            return true;
        }
        self.unify_with_form(template, frame, term)
    }

    fn unify_with_form(&mut self, template: &Template, frame: Frame, term: Id) -> bool {
        match template {
            &Template::Constant(constant) => self.unify(constant, term),
            &Template::Variable(variable, _) => self.unify(self.value(frame, variable), term),
            Template::Node(constructor, children) => {
                let (term, mut reused) = (self.store.follow(term), false);
                if term.is_unknown() {
                    let built = self.store.build_node(*constructor, children, frame, &mut reused);
                    if reused {
                        return self.bind_acyclic(term, built);
                    }
                    self.bind(term, built);
                    return true;
                }
                if self.store.constructor(term) != Some(*constructor) {
                    return false;
                }
                let named = |slot: usize| matches!(children[slot], Template::Variable(variable, _) if self.value(frame, variable) != Id::NONE);
                if positions(self.store.layout.shapes[*constructor].binders.into()).any(named) {
                    let built = self.instantiate(template, frame);
                    return self.unify(built, term);
                }
                children
                    .iter()
                    .enumerate()
                    .all(|(slot, child)| self.unify_template(child, frame, self.store.child(term, slot)))
            }
        }
    }

    /// Unifies a clause's head with a call, and posts its subsort conditions and assumptions.
    pub fn enter(&mut self, clause: ClauseId, arguments: &[Id]) -> Option<Frame> {
        let frame = self.frame(self.code.templates.clauses[clause].variables);
        self.enter_with(clause, arguments, frame)
    }

    /// `enter`, with a frame in which some variables may have their values already.
    #[inline(always)]
    pub(super) fn enter_with(&mut self, clause: ClauseId, arguments: &[Id], frame: Frame) -> Option<Frame> {
        let clause = &self.code.templates.clauses[clause];
        if !clause
            .head
            .iter()
            .zip(arguments)
            .all(|(template, &argument)| self.unify_template(template, frame, argument))
        {
            return None;
        }
        for (variable, bit, relation) in &clause.classed {
            let value = self.instantiate(variable, frame);
            if !self.store.is_ground(value) {
                let task = self.call_task(*relation, &[value]);
                self.post(task);
            } else if self.store.classes(value) & bit == 0 {
                return None;
            }
        }
        for assumption in &clause.assumptions {
            let task = self.instantiate_goal(assumption, frame);
            self.post(task);
        }
        Some(frame)
    }

    /// The clauses of a relation that its subject's constructor allows.
    #[inline]
    pub fn indexed_clauses(&self, relation: RelationId, arguments: &[Id]) -> &'c [ClauseId] {
        let code = self.code;
        let own = &code.calculus.program.relations[relation];
        let constructor = own.subject.and_then(|at| self.store.constructor(arguments[at]));
        constructor
            .and_then(|con| code.templates.index[relation].get(con))
            .map_or(&own.clauses, |clauses| clauses)
    }

    /// A quick test that is false only if the clause's head cannot unify with the arguments.
    #[inline(always)]
    pub fn may_enter(&self, clause: ClauseId, arguments: &[Id]) -> bool {
        let clause = &self.code.templates.clauses[clause];
        let fits = |&(at, constructor): &(usize, ConId)| {
            arguments[at].is_unknown() || self.store.constructor(arguments[at]) == Some(constructor)
        };
        clause.outline.iter().all(fits) && (clause.is_shallow || self.may_unify_all(&clause.head, arguments))
    }

    fn may_unify_all(&self, templates: &[Template], terms: &[Id]) -> bool {
        templates.iter().zip(terms).all(|(template, &term)| self.may_unify(template, term))
    }

    #[inline]
    pub(super) fn may_unify(&self, template: &Template, term: Id) -> bool {
        match template {
            Template::Variable(..) => true,
            _ if term.is_unknown() => true,
            &Template::Constant(constant) if constant.small_number().is_some() => constant == term,
            &Template::Constant(constant) => self.store.constructor(constant) == self.store.constructor(term),
            Template::Node(constructor, children) => {
                self.store.constructor(term) == Some(*constructor) && self.children_may_unify(children, term)
            }
        }
    }

    fn children_may_unify(&self, children: &[Template], node: Id) -> bool {
        children
            .iter()
            .enumerate()
            .all(|(slot, child)| self.may_unify(child, self.store.follow(self.store.child(node, slot))))
    }
}

impl Store {
    /// `reused` is set if the result may hold an unknown that was there before.
    #[inline(always)]
    fn build(&mut self, template: &Template, frame: Frame, reused: &mut bool) -> Id {
        match template {
            &Template::Constant(term) => term,
            &Template::Variable(variable, sort) => match Id(self.heap[frame.0 + variable]) {
                Id::NONE => {
                    let unknown = self.unknown(sort);
                    self.heap[frame.0 + variable] = unknown.0;
                    unknown
                }
                value => {
                    *reused = true;
                    self.follow(value)
                }
            },
            Template::Node(constructor, children) => self.build_node(*constructor, children, frame, reused),
        }
    }

    fn build_node(
        &mut self,
        constructor: ConId,
        children: &[Template],
        frame: Frame,
        reused: &mut bool,
    ) -> Id {
        self.node_with(
            constructor,
            children.len(),
            #[inline(always)]
            |store, at| store.build(&children[at], frame, reused),
        )
    }
}
