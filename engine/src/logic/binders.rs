//! Binders in partly unknown terms: new names, opening a binder, and freshness.

use super::templates::Template;
use super::{Frame, LATE, Task};
use crate::machine::{Exhausted, Machine};
use crate::store::{Found, Id, Ids};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{ClauseId, Op, ProcedureId, VarId, positions};

/// Names from here on are spelled by the user, and are never made.
pub(super) const MADE_NAMES: usize = 1 << 16;

impl Machine<'_> {
    /// A name that stands nowhere in the question, nor in what this branch has made of it.
    pub(super) fn new_name(&mut self, sort: SortId) -> Id {
        let index = self.first_new_name();
        self.logic.search.next_name = index + 1;
        Id::name(sort, index)
    }

    /// The index of the name that `new_name` would give.
    pub(super) fn first_new_name(&self) -> usize {
        if self.logic.search.next_name > 0 {
            return self.logic.search.next_name;
        }
        let mut names = Ids::new();
        self.logic.search.question.iter().for_each(|&term| self.collect_names(term, &mut names));
        let indices = names.iter().map(|name| name.name_index()).filter(|&index| index < MADE_NAMES);
        indices.max().map_or(0, |last| last + 1)
    }

    /// Runs a part of a rule that opens binders or chooses names, and keeps those apart from the search's.
    pub(super) fn ask_apart(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let tasks = self.waiting().chain(self.logic.awake[self.logic.next_awake..].iter().copied());
        let terms: Ids =
            tasks.flat_map(|task| self.arguments(task)).chain(self.logic.search.question.clone()).collect();
        self.charge(terms.len() as u64 / 4);
        let taken = self.store.outer_variables(&terms);
        let (taken, start) = (self.store.list(&taken, None), self.stacks.results.len());
        let count = self.ask(procedure, &[inputs, &[taken]].concat());
        let mut names = Ids::new();
        self.stacks.results[start..].iter().for_each(|&term| self.collect_names(term, &mut names));
        let made = names.iter().map(|name| name.name_index() + 1).filter(|&next| next <= MADE_NAMES);
        self.logic.search.next_name = made.fold(self.first_new_name(), usize::max);
        count
    }

    /// Adds each name that stands anywhere in a term.
    pub(super) fn collect_names(&self, term: Id, names: &mut Ids) {
        let (mut parts, mut seen) = (vec![term], rustc_hash::FxHashSet::default());
        while let Some(part) = parts.pop().map(|part| self.store.follow(part)) {
            if part.is_name() && !names.contains(&part) {
                names.push(part);
            } else if self.store.arity(part) > 0 && seen.insert(part) {
                parts.extend(self.store.children(part));
            }
        }
    }

    /// Whether a name is free in the known part of a term. `open` gets the unknowns that could yet
    /// make it so.
    pub(super) fn has_free(&self, name: Id, term: Id, open: &mut Ids) -> bool {
        self.find_free(name, term, open, &mut Ids::new())
    }

    /// `seen` gets the nodes that have unknowns in them.
    fn find_free(&self, name: Id, term: Id, open: &mut Ids, seen: &mut Ids) -> bool {
        let mut parts = Ids::from_slice(&[term]);
        while let Some(part) = parts.pop().map(|part| self.store.follow(part)) {
            if self.store.is_ground(part) {
                if self.store.is_free(name, part) {
                    return true;
                }
            } else if part.is_unknown() {
                if self.code.templates.may_hold(self.store.sort_of_unknown(part), name)
                    && !open.contains(&part)
                {
                    open.push(part);
                }
            } else if let Some(shape) = self.store.shape(part).filter(|_| !seen.contains(&part)) {
                // Under a binder with no name yet, nothing can be said.
                let binds = |slot: usize| {
                    let (binder, mut names) = (self.store.follow(self.store.child(part, slot)), Ids::new());
                    self.store.undeclared(binder).is_none().then(|| {
                        self.store.declared(binder, &mut names);
                        names.contains(&name)
                    })
                };
                seen.push(part);
                for slot in positions(shape.uses.into()) {
                    match positions(shape.scopes[slot].into()).map(binds).find(|&own| own != Some(false)) {
                        None => parts.push(self.store.child(part, slot)),
                        Some(Some(_)) => {}
                        Some(None) => open.extend(self.store.first_unknown(part)),
                    }
                }
            }
        }
        false
    }

    /// `enter`, with the binders that the clause opens or makes kept apart from its other inputs.
    /// `capture` is a chosen binder, with its name.
    pub(super) fn enter_apart(
        &mut self,
        id: ClauseId,
        arguments: &mut [Id],
        capture: Option<(VarId, Id)>,
    ) -> Option<Frame> {
        let clause = &self.code.templates.clauses[id];
        if !self.logic.search.works_under_binders {
            return self.enter(id, arguments);
        }
        for at in positions(clause.late_outputs) {
            if !arguments[at].is_unknown() {
                let relation = self.code.calculus.program.clauses[id].relation;
                let built = self.store.unknown(self.code.calculus.program.relations[relation].sorts[at]);
                let wanted = std::mem::replace(&mut arguments[at], built);
                self.post_new(self.code.templates.builtin_kind(Op::Equal), &[built, wanted], LATE, 0);
            }
        }
        let mut opened = self.open_binders(&clause.head, arguments);
        let frame = self.frame(clause.variables);
        capture.into_iter().for_each(|(variable, name)| self.assign(frame, variable, name));
        self.enter_with(id, arguments, frame)?;
        for binder in &clause.chosen_binders {
            let value = self.value(frame, binder.variable);
            opened.retain(|name| *name != value);
            if value.is_unknown() {
                let name = self.new_name(binder.sort);
                self.bind(value, name);
            }
        }
        for &(variable, sort) in clause.new_names.iter().chain(&clause.input_binders) {
            let value = self.instantiate(&Template::Variable(variable, sort), frame);
            if value.is_unknown() {
                let name = self.new_name(sort);
                self.bind(value, name);
                opened.push(name);
                // A witness might have needed a name that is not new.
                if self.code.calculus.program.clauses[id].variables[variable].is_witness
                    && clause.fresh.contains(&(variable, sort))
                {
                    self.give_up(Exhausted::Search);
                }
            }
        }
        for &binder in &clause.escaping_binders {
            let name = self.value(frame, binder);
            if name.is_name() && !self.logic.escapes.names.contains(&name) {
                self.logic.escapes.names.push(name);
            }
            opened.extend((capture == Some((binder, name))).then_some(name));
        }
        let judgment = self.code.calculus.program.clauses[id].relation;
        let relation = &self.code.calculus.program.relations[judgment];
        let is_generalised = self
            .treatment(judgment)
            .generalisations
            .iter()
            .any(|rule| rule.clause == id && !rule.extends_context);
        for name in opened.into_iter().filter(|_| !is_generalised) {
            for at in positions(relation.inputs.unwrap_or(0)) {
                if self.code.templates.may_hold(relation.sorts[at], name)
                    && !self.store.is_ground(arguments[at])
                {
                    self.keep_out(name, arguments[at]);
                }
            }
        }
        Some(frame)
    }

    /// Compares an output with what is wanted of it, once the names that it binds are known. Until then
    /// they would take the spelling of the other side, which the rule's inputs need not share.
    pub(super) fn settle_late_output(&mut self, task: Task) -> bool {
        let mut parts = vec![self.argument(task, 0)];
        while let Some(part) = parts.pop().map(|part| self.store.follow(part)) {
            let Some(shape) = self.store.shape(part).filter(|_| !self.store.is_ground(part)) else {
                continue;
            };
            let mut binders = positions(shape.binders.into()).map(|slot| self.store.child(part, slot));
            if let Some(unknown) = binders.find_map(|binder| self.store.undeclared(binder)) {
                self.suspend(task, &[unknown]);
                return true;
            }
            parts.extend(self.store.children(part));
            if !self.spend() {
                return false;
            }
        }
        self.constrain(task)
    }

    /// Demands that a name never become free in a term through its unknowns.
    pub(super) fn keep_out(&mut self, name: Id, term: Id) {
        let mut open = Ids::new();
        self.has_free(name, term, &mut open);
        for unknown in open {
            self.post_new(self.code.templates.builtin_kind(Op::Free(false)), &[name, unknown], 0, 0);
        }
    }

    /// Renames the arguments whose binders these patterns open, so that those which one variable
    /// names agree, and are free in no other argument. Returns the names.
    pub(super) fn open_binders(&mut self, head: &[Template], arguments: &mut [Id]) -> Ids {
        let mut sites: smallvec::SmallVec<[(VarId, usize, usize); 4]> = smallvec::SmallVec::new();
        for (at, pattern) in head.iter().enumerate() {
            let Template::Node(constructor, slots) = pattern else { continue };
            let binders = self.store.layout.shapes[*constructor].binders;
            if binders != 0 && self.store.constructor(arguments[at]) == Some(*constructor) {
                arguments[at] = self.store.resolve(arguments[at]);
                let is_named = |&slot: &usize| self.store.child(arguments[at], slot).is_name();
                let named = positions(binders.into()).filter(is_named);
                sites.extend(named.filter_map(|slot| Some((slots[slot].as_variable()?, at, slot))));
            }
        }
        let mut names = Ids::new();
        for (place, &(variable, first, slot)) in sites.iter().enumerate() {
            if sites[..place].iter().any(|site| site.0 == variable) {
                continue;
            }
            let own = || sites.iter().filter(move |site| site.0 == variable);
            // Only a ground term can be renamed outright, so any other has its way.
            let fixed = own().find(|site| !self.store.is_ground(arguments[site.1]));
            let mut name = fixed.map_or(self.store.child(arguments[first], slot), |site| {
                self.store.child(arguments[site.1], site.2)
            });
            let clashes = |&term: &Id| {
                self.has_free(name, term, &mut Ids::new())
                    || matches!(self.store.find(term, name), Found::Entry(_))
            };
            if fixed.is_none() && (names.contains(&name) || arguments.iter().any(clashes)) {
                name = self.new_name(name.name_sort());
            }
            for &(_, at, slot) in own() {
                if self.store.is_ground(arguments[at]) {
                    arguments[at] =
                        self.store.with_binder(arguments[at], slot, name).unwrap_or(arguments[at]);
                }
            }
            names.push(name);
        }
        names
    }

    /// Gives the clause's fresh variables their names, unless the call has settled them.
    pub(crate) fn name_fresh(&mut self, clause: ClauseId, frame: Frame, arguments: &[Id]) {
        let mut taken = Ids::from_slice(arguments);
        for &(variable, sort) in &self.code.templates.clauses[clause].fresh {
            let value = self.instantiate(&Template::Variable(variable, sort), frame);
            if value.is_unknown() {
                let name = self.store.fresh_name(sort, &taken);
                taken.push(name);
                self.bind(value, name);
            }
        }
    }

    /// Unifies two open nodes whose binders in `slot` have different names: each scope is the
    /// other's, renamed. Those renamings wait as substitutions.
    pub(super) fn unify_by_renaming(&mut self, a: Id, b: Id, slot: usize) -> bool {
        let (names, layout) = ([a, b].map(|node| self.store.child(node, slot)), self.store.layout.clone());
        let variable = self.code.templates.variable_constructors[names[0].name_sort()];
        let shape = self
            .store
            .constructor(a)
            .map(|con| &layout.shapes[con])
            .filter(|shape| shape.binders == 1 << slot);
        let (Some(variable), Some(shape), true) = (variable, shape, self.logic.search.works_under_binders)
        else {
            self.give_up(Exhausted::Search);
            return false;
        };
        let kind = self.code.templates.builtin_kind(Op::Substitute(variable));
        let images = names.map(|name| self.store.node(variable, &[name]));
        (0..shape.arity).filter(|&at| at != slot).all(|at| {
            let parts = [a, b].map(|node| self.store.child(node, at));
            if shape.scopes[at] == 0 {
                return self.unify(parts[0], parts[1]);
            }
            for from in 0..2 {
                self.post_new(kind, &[names[from], images[1 - from], parts[from], parts[1 - from]], 0, 0);
            }
            true
        })
    }

    /// `name not in fv(term)`, which is passed down to the unknowns in the term.
    pub(super) fn settle_absence(&mut self, task: Task) -> bool {
        let (name, term, mut open) = (self.argument(task, 0), self.argument(task, 1), Ids::new());
        if !name.is_name() || self.store.is_ground(term) {
            return self.constrain(task);
        }
        let mut seen = Ids::new();
        let is_free = self.find_free(name, term, &mut open, &mut seen);
        self.charge(seen.len() as u64 / 8);
        if is_free {
            return false;
        }
        if open.is_empty() || (open[..] == [term] && self.is_repeat(task, term)) {
            self.retire(task);
        } else {
            self.suspend(task, &open);
        }
        true
    }

    /// Whether a waiting task keeps this name out of this unknown.
    pub(super) fn is_kept_out(&self, name: Id, unknown: Id) -> bool {
        self.watchers(unknown).any(|task| {
            self.op(task) == Op::Free(false) && !self.is(task, super::DONE) && self.argument(task, 0) == name
        })
    }
}
