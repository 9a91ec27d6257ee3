//! One or two productions, whose operands are variables, small numbers and parts of the program.

use super::Changes;
use crate::Choices;
use crate::derive::Generator;
use crate::sites::{Site, Sites};
use crate::tuning::phrases::*;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{CONS, ConId, Grammar, List, NIL, Role, Slot, SortId, SortKind};
use counterlemma_rules::program::positions;
use smallvec::SmallVec;

/// A name that the phrase must have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Use(Id),
    Declaration(Id),
}

/// Writes phrases for one site.
pub(super) struct Writer<'w, 't, 'c> {
    changes: &'w mut Changes,
    generator: &'w mut Generator<'t>,
    machine: &'w mut Machine<'c>,
    grammar: &'c Grammar,
    sites: &'w Sites,
    site: Site,
    /// The bound variables that the phrase may use.
    scope: Ids,
    /// The parts of the program that it has yet to take in.
    pieces: SmallVec<[Site; 2]>,
    wanted: Option<Wanted>,
    has_wanted: bool,
    /// Its first production that is not a leaf.
    head: Option<ConId>,
    nodes: usize,
}

impl<'w, 't, 'c> Writer<'w, 't, 'c> {
    pub fn new(
        changes: &'w mut Changes,
        generator: &'w mut Generator<'t>,
        machine: &'w mut Machine<'c>,
        sites: &'w Sites,
        at: usize,
    ) -> Self {
        let (grammar, scope, site) =
            (&machine.code.calculus.grammar, sites.scope(machine, at), sites.all[at]);
        let (pieces, wanted, has_wanted, head, nodes) = Default::default();
        Writer {
            changes,
            generator,
            machine,
            grammar,
            sites,
            site,
            scope,
            pieces,
            wanted,
            has_wanted,
            head,
            nodes,
        }
    }

    pub fn chance(&mut self, probability: f32) -> bool {
        self.generator.random.chance(probability)
    }

    /// The first of a few phrases that has the name.
    pub fn with_name(&mut self, wanted: Wanted, write: impl Fn(&mut Self) -> Option<Id>) -> Option<Id> {
        let heads = self.changes.heads.len();
        (0..NAME_TRIES).find_map(|_| {
            self.changes.heads.truncate(heads);
            (self.wanted, self.has_wanted, self.head, self.nodes) = (Some(wanted), false, None, 0);
            write(self).filter(|_| self.has_wanted)
        })
    }

    /// A phrase to stand in the site's place.
    pub fn replacement(&mut self) -> Id {
        let depth = if self.chance(LEAF_REPLACEMENT) { 0 } else { self.depth() };
        self.phrase(self.site.sort, depth)
    }

    /// A phrase that holds the site's term, and perhaps another part. `None` if the term found no place in it.
    pub fn around(&mut self, other: Option<Site>) -> Option<Id> {
        let (site, depth) = (self.site, self.depth());
        self.pieces = other.into_iter().collect();
        if let Some(list) = self.grammar.sorts[site.sort].as_list() {
            let element = self.phrase(list.element.sort, depth);
            return Some(self.machine.store.node(CONS, &[element, site.term]));
        }
        self.pieces.push(site);
        let new = self.compound(site.sort, depth);
        self.pieces.iter().all(|own| own.term != site.term).then_some(new)
    }

    fn depth(&mut self) -> usize {
        1 + usize::from(self.chance(TWO_DEEP))
    }

    /// `depth` is about how many productions stand above its operands.
    fn phrase(&mut self, sort: SortId, depth: usize) -> Id {
        if let Some(piece) = (depth == 0).then(|| self.piece(sort)).flatten() {
            return piece;
        }
        match &self.grammar.sorts[sort].kind {
            SortKind::Label | SortKind::Variable => self.name(sort),
            SortKind::Integer | SortKind::Natural => {
                self.machine.store.number(self.generator.random.one_of(&NUMBERS))
            }
            SortKind::List(list) => self.sequence(list, |own| own.phrase(list.element.sort, depth)),
            SortKind::Syntax => {
                let share = COPY_SHARES[usize::from(self.generator.target.is_bulk(sort))];
                let copy = self.chance(share).then(|| self.copy(sort)).flatten();
                copy.unwrap_or_else(
                    || if depth > 0 { self.compound(sort, depth) } else { self.operand(sort) },
                )
            }
        }
    }

    /// One of the pieces. That which uses the new name must be in its scope.
    fn piece(&mut self, sort: SortId) -> Option<Id> {
        let is_out_of_scope = |piece: Id| match self.wanted {
            Some(Wanted::Declaration(name)) if self.is_bound(name.name_sort()) => {
                !self.scope.contains(&name) && self.machine.store.is_free(name, piece)
            }
            _ => false,
        };
        let at = self.pieces.iter().rposition(|own| own.sort == sort && !is_out_of_scope(own.term))?;
        self.chance(PIECE_SHARE).then(|| self.pieces.remove(at).term)
    }

    fn sequence(&mut self, list: &List, mut element: impl FnMut(&mut Self) -> Id) -> Id {
        let length = self.generator.random.one_of(&LENGTHS).max(list.nonempty.into());
        (0..length).fold(self.machine.store.node(NIL, &[]), |rest, _| {
            let element = element(self);
            self.machine.store.node(CONS, &[element, rest])
        })
    }

    fn copy(&mut self, sort: SortId) -> Option<Id> {
        let fits = |site: &&Site| site.sort == sort && self.machine.store.size(site.term) <= LARGEST_COPY;
        let parts: Ids = self.sites.all.iter().filter(fits).map(|site| site.term).collect();
        self.generator.random.pick(&parts).copied()
    }

    /// Mostly a variable, and otherwise a constant or a simple statement, such as an assignment.
    fn operand(&mut self, sort: SortId) -> Id {
        let has_variables = |sort: SortId| {
            let mut forms =
                self.grammar.sorts[sort].constructors.iter().map(|&id| &self.grammar.constructors[id]);
            forms.any(|con| matches!(&con.slots[..], [only] if self.grammar.sorts[only.sort].is_variable()))
        };
        let grows = |slot: &Slot| {
            let part = self.grammar.sorts[slot.sort].as_list().map_or(slot, |list| &list.element);
            let is_lesser = part.sort != sort && has_variables(part.sort);
            self.is_tree(part) && self.generator.target.sort_profiles[part.sort].is_infinite && !is_lesser
        };
        let weight = |id: ConId| match &self.grammar.constructors[id] {
            con if con.collection.is_some() => 1.0,
            con => match &con.slots[..] {
                [only] if self.grammar.sorts[only.sort].is_name() => {
                    VARIABLE_OPERAND * f32::from(self.has_name(only.sort))
                }
                slots if slots.iter().any(grows) => COMPOUND_OPERAND,
                _ => 1.0,
            },
        };
        let choices = self.choices(sort, weight);
        self.node(sort, choices, 0)
    }

    fn compound(&mut self, sort: SortId, depth: usize) -> Id {
        let weight = |id: ConId| {
            let is_leaf = !self.grammar.constructors[id].slots.iter().any(|slot| self.is_tree(slot));
            let own = if is_leaf { LEAF_WEIGHT } else { 1.0 } * self.changes.weight(id);
            own * if self.has_room_for_wanted(id) { WANTED_WEIGHT } else { 1.0 }
        };
        let choices = self.choices(sort, weight);
        self.node(sort, choices, depth)
    }

    fn choices(&self, sort: SortId, weight: impl Fn(ConId) -> f32) -> Choices<ConId> {
        let all = self.grammar.sorts[sort].constructors.iter().copied();
        all.filter(|id| !self.generator.target.left_out.contains(id)).map(|id| (id, weight(id))).collect()
    }

    fn is_tree(&self, slot: &Slot) -> bool {
        !self.grammar.sorts[slot.sort].is_name() && !self.grammar.sorts[slot.sort].is_number()
    }

    fn is_bound(&self, sort: SortId) -> bool {
        self.generator.target.sort_profiles[sort].is_bound
    }

    /// Whether the production could use the wanted name, or declare it, in a slot or a sequence of its own.
    fn has_room_for_wanted(&self, id: ConId) -> bool {
        let (grammar, con) = (self.grammar, &self.grammar.constructors[id]);
        let sort = match self.wanted.filter(|_| !self.has_wanted) {
            Some(Wanted::Use(name)) if con.binders == 0 => name.name_sort(),
            Some(Wanted::Declaration(name)) if con.binders != 0 || !self.is_bound(name.name_sort()) => {
                name.name_sort()
            }
            _ => return false,
        };
        let is_in_element = |element: SortId| {
            let mut forms = grammar.sorts[element].constructors.iter().map(|&own| &grammar.constructors[own]);
            forms.any(|own| own.role == Role::Element && own.slots.iter().any(|slot| slot.sort == sort))
        };
        con.slots.iter().any(|slot| match grammar.sorts[slot.sort].as_list() {
            Some(list) => list.element.sort == sort || is_in_element(list.element.sort),
            None => slot.sort == sort,
        })
    }

    fn node(&mut self, sort: SortId, mut choices: Choices<ConId>, depth: usize) -> Id {
        // A sort with no leaves could go on for ever.
        self.nodes += 1;
        let chosen = self.generator.random.draw(&mut choices).filter(|_| self.nodes <= MOST_NODES);
        let Some(id) = chosen else { return self.machine.code.least[sort] };
        let con = &self.grammar.constructors[id];
        if con.collection.is_some() || con.role == Role::Entry {
            return self.generator.small_term(self.machine, sort, &self.scope, COLLECTION_SIZE);
        }
        if depth > 0 && con.weight > 0 && self.head.is_none() {
            self.head = Some(id);
            self.changes.heads.push(id);
        }
        let mut children = Ids::from_elem(Id::NONE, con.slots.len());
        let others = (0..con.slots.len()).filter(|slot| con.binders >> slot & 1 == 0);
        for slot in positions(con.binders.into()).chain(others) {
            let (outer, own) = (self.scope.len(), con.slots[slot].sort);
            for binder in
                positions(con.scopes.get(slot).copied().unwrap_or(0).into()).filter(|&own| own != slot)
            {
                self.machine.store.declared(children[binder], &mut self.scope);
            }
            let inner = match con.role {
                Role::Injection => depth,
                _ => usize::from(depth > 1 && self.chance(DEEP_OPERAND)),
            };
            children[slot] = match self.grammar.sorts[own].as_list() {
                _ if con.uses_name(slot) => self.phrase(own, inner),
                None if self.grammar.sorts[own].is_name() => self.binder(own),
                Some(list) if self.grammar.sorts[list.element.sort].is_name() => {
                    self.sequence(list, |writer| writer.binder(list.element.sort))
                }
                _ => self.phrase(own, inner),
            };
            self.scope.truncate(outer);
        }
        self.machine.store.node(id, &children)
    }

    fn has_name(&self, sort: SortId) -> bool {
        let is_wanted = matches!(self.wanted, Some(Wanted::Use(name)) if name.name_sort() == sort);
        is_wanted || !self.is_bound(sort) || self.scope.iter().any(|name| name.name_sort() == sort)
    }

    /// Mostly the wanted name, if it is of this sort and is yet to be written.
    fn take_wanted(&mut self, sort: SortId, is_binder: bool) -> Option<Id> {
        let name = match self.wanted.filter(|_| !self.has_wanted)? {
            Wanted::Use(name) if !is_binder => name,
            Wanted::Declaration(name) if is_binder || !self.is_bound(sort) => name,
            _ => return None,
        };
        self.has_wanted = name.name_sort() == sort && self.chance(WANTED_SHARE);
        self.has_wanted.then_some(name)
    }

    /// Mostly one that hides nothing. It is in scope until its slot is done, so that those of a sequence differ.
    fn binder(&mut self, sort: SortId) -> Id {
        let name = self.take_wanted(sort, true).unwrap_or_else(|| {
            let unused = (0..).map(|index| Id::name(sort, index)).find(|name| !self.scope.contains(name));
            unused.filter(|_| !self.chance(ANY_NAME)).unwrap_or_else(|| self.any_name(sort))
        });
        self.scope.push(name);
        name
    }

    /// Mostly one that is in scope, or else one that the program has.
    fn name(&mut self, sort: SortId) -> Id {
        if let Some(name) = self.take_wanted(sort, false) {
            return name;
        }
        let is_of_sort = |name: &Id| name.is_name() && name.name_sort() == sort;
        let mut names: Ids = self.scope.iter().copied().filter(is_of_sort).collect();
        if names.is_empty() {
            names.extend(self.sites.all.iter().map(|site| site.term).filter(is_of_sort));
        }
        let known = self.generator.random.pick(&names).copied();
        known.filter(|_| !self.chance(ANY_NAME)).unwrap_or_else(|| self.any_name(sort))
    }

    fn any_name(&mut self, sort: SortId) -> Id {
        Id::name(sort, self.generator.random.below(NAMES))
    }
}
