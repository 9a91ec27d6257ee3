//! Random terms from the grammar alone.

use super::Generator;
use crate::Choices;
use crate::tuning::chains::ABSENCE_WEIGHT;
use crate::tuning::fill::*;
use crate::tuning::rules::PIECE_SHARES;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{CONS, ClassId, ConId, Key, NIL, Role, SortId, SortKind};
use counterlemma_rules::program::positions;

/// The variables that a term may use.
#[derive(Default)]
pub(super) struct Scope {
    pub names: Ids,
    /// How often a variable is free.
    pub strays: f32,
    /// Whether a name here is a binder, rather than a use.
    pub is_declaring: bool,
}

impl Scope {
    /// If the term is a context, brings its keys into scope.
    pub fn add_keys(&mut self, machine: &Machine, term: Id) {
        let mut entries = Ids::new();
        machine.store.visible_entries(term, &mut entries);
        let keys = entries.iter().map(|&entry| machine.store.follow(machine.store.child(entry, 1)));
        self.names.extend(keys.filter(|key| key.is_name()));
    }
}

impl Generator<'_> {
    /// A term of about this size, which uses no variables but `names` and its own.
    pub(crate) fn small_term(&mut self, machine: &mut Machine, sort: SortId, names: &[Id], size: i32) -> Id {
        self.style.labels = self.style.labels.max(4);
        self.style.piece = None;
        self.drawn.clear();
        self.any_term(
            machine,
            sort,
            None,
            &mut Scope { names: names.into(), strays: 0.0, is_declaring: false },
            size,
        )
    }

    /// A term for a hole. Open types would seldom meet each other, so some are used again.
    pub(super) fn any_filling(
        &mut self,
        machine: &mut Machine,
        sort: SortId,
        scope: &mut Scope,
        share: i32,
    ) -> Id {
        let profile = self.target.sort_profiles[sort];
        if profile.is_context && !self.random.chance(SPARE_ENTRIES) {
            return machine.code.least[sort];
        }
        if profile.is_bulk && share > 1 {
            let size = 1 + self.random.below(2 * share as usize - 1).max(share as usize / 2);
            return self.any_term(machine, sort, None, scope, size as i32);
        }
        let is_reusable = profile.is_infinite && !profile.is_context;
        if let Some(term) =
            (is_reusable && self.random.chance(self.style.reuse)).then(|| self.drawn_before(sort)).flatten()
        {
            return term;
        }
        let size = self.random.below(self.style.annotation_size + 1) as i32;
        let term = self.any_term(machine, sort, None, scope, size);
        self.drawn.extend((is_reusable && machine.store.free(term) == 0).then_some((sort, term)));
        term
    }

    /// Mostly one that the instance has already. A new one is the best of a few draws: a sequence, as of
    /// fields, gives an ordering most to say.
    pub(super) fn compound_type(&mut self, machine: &mut Machine, sort: SortId) -> Id {
        if let Some(term) = self.drawn_before(sort).filter(|_| self.random.chance(SAME_TYPE)) {
            return term;
        }
        let mut term = Id::NONE;
        for _ in 0..TYPE_DRAWS {
            let size = self.random.one_of(&TYPE_SIZES);
            term = self.any_term(machine, sort, None, &mut Scope::default(), size);
            if machine
                .store
                .children(term)
                .iter()
                .any(|&child| machine.store.constructor(child) == Some(CONS))
            {
                break;
            }
        }
        self.drawn.extend((machine.store.free(term) == 0).then_some((sort, term)));
        term
    }

    pub(super) fn drawn_before(&mut self, sort: SortId) -> Option<Id> {
        let latest = self.drawn.iter().rev().take(REMEMBERED_TERMS);
        let terms: Ids = latest.filter(|own| own.0 == sort).map(|own| own.1).collect();
        self.random.pick(&terms).copied()
    }

    fn any_term(
        &mut self,
        machine: &mut Machine,
        id: SortId,
        class: Option<ClassId>,
        scope: &mut Scope,
        size: i32,
    ) -> Id {
        let (grammar, profiles) = (&machine.code.calculus.grammar, &self.target.sort_profiles);
        let sort = &grammar.sorts[id];
        match &sort.kind {
            SortKind::Label => return Id::name(id, self.random.below(self.style.labels)),
            SortKind::Variable => return self.any_variable(id, scope),
            SortKind::Integer | SortKind::Natural => return self.any_number(machine, id),
            SortKind::List(_) if class.is_none() => return self.any_list(machine, id, scope, size),
            _ if size < -GRAMMAR_OVERDRAFT => return machine.code.least[id],
            _ => {}
        }
        let fits = |&piece: &Id| {
            machine.store.constructor(piece).is_some_and(|con| grammar.constructors[con].sort == id)
        };
        if let Some(piece) = self
            .style
            .piece
            .filter(fits)
            .filter(|_| class.is_none() && size <= 1 && self.random.chance(PIECE_SHARES[0]))
        {
            return piece;
        }
        if let Some(term) =
            (class.is_none() && size >= 3).then(|| self.any_redex(machine, id, scope, size)).flatten()
        {
            return term;
        }
        let shapes = class.map(|class| &grammar.classes[class].shapes);
        let constructor = |choice: usize| {
            shapes.map_or_else(|| sort.constructors[choice], |shapes| shapes[choice].constructor)
        };
        let mut choices = Choices::new();
        for choice in 0..shapes.map_or(sort.constructors.len(), Vec::len) {
            choices.push((choice, self.weigh_constructor(machine, constructor(choice), scope, size)));
        }
        let Some(choice) = self.random.draw(&mut choices) else { return machine.code.least[id] };
        if let Some(string) = self.mentioned_string(machine, constructor(choice)) {
            return string;
        }
        let (chosen, was_declaring) = (constructor(choice), scope.is_declaring);
        let (con, arity) = (&grammar.constructors[chosen], machine.store.layout.shapes[chosen].arity);
        let sort_of = |slot: usize| grammar.sort_of_child(id, chosen, slot);
        let shares = |slot: usize| {
            let own = profiles[sort_of(slot)];
            own.is_infinite && (sort_of(slot) == id || own.is_bulk || !profiles[id].is_bulk)
        };
        let mut sharers = (0..arity).filter(|&slot| shares(slot)).count() as i32;
        let (mut left, mut children) =
            (size - con.weight.max(u32::from(size <= 0)) as i32, Ids::from_elem(Id::NONE, arity));
        for slot in
            positions(con.binders.into()).chain((0..arity).filter(|slot| con.binders >> slot & 1 == 0))
        {
            let share = match shares(slot) {
                true if sharers > 1 && left > sharers => {
                    1 + self.random.below((2 * left / sharers - 1) as usize) as i32
                }
                true if sharers == 1 => left,
                true => left.min(1),
                false => left.min(self.random.below(self.style.annotation_size + 1) as i32),
            };
            sharers -= i32::from(shares(slot));
            let outer = scope.names.len();
            for binder in
                positions(con.scopes.get(slot).copied().unwrap_or(0).into()).filter(|&binder| binder != slot)
            {
                machine.store.declared(children[binder], &mut scope.names);
            }
            let class = shapes.map_or_else(|| con.slots[slot].class, |shapes| shapes[choice].children[slot]);
            scope.is_declaring = if chosen == CONS { was_declaring } else { !con.uses_name(slot) };
            children[slot] = deep(|| self.any_term(machine, sort_of(slot), class, scope, share));
            left = (left - machine.store.size(children[slot]) as i32).max(left.min(0));
            scope.names.truncate(outer);
        }
        scope.is_declaring = was_declaring;
        machine.store.node(chosen, &children)
    }

    /// Now and then, a string of the rules, or its start or its end, from which a program can build it.
    fn mentioned_string(&mut self, machine: &mut Machine, constructor: ConId) -> Option<Id> {
        let calculus = &machine.code.calculus;
        if !calculus.grammar.constructors[constructor].is_string() || !self.random.chance(MENTIONED_STRINGS) {
            return None;
        }
        let text =
            self.random.pick(self.strings.get_or_insert_with(|| crate::analysis::strings(calculus)))?;
        let middle = text.char_indices().nth(text.chars().count() / 2).map_or(0, |(at, _)| at);
        let part = self.random.one_of(&[&text[..], &text[..], &text[..middle], &text[middle..]]);
        Some(machine.store.import(&calculus.grammar, &calculus.grammar.string(constructor, part)))
    }

    /// Now and then, a term of a shape that some rule singles out.
    fn any_redex(&mut self, machine: &mut Machine, sort: SortId, scope: &mut Scope, size: i32) -> Option<Id> {
        let target = self.target;
        let sketch = self
            .random
            .pick(&target.sketches[sort])
            .filter(|_| self.random.chance(self.style.aiming + LEAST_AIMING))?;
        let (term, mut holes) = (sketch.instantiate(machine), 0);
        machine.store.each_unknown(term, &mut |hole| {
            holes += i32::from(target.is_bulk(machine.store.sort_of_unknown(hole)))
        });
        let share =
            (size - sketch.nodes(&machine.code.calculus.grammar, &target.sort_profiles)) / holes.max(1);
        self.fill_term(machine, term, scope, share).then(|| machine.store.resolve(term))
    }

    fn weigh_constructor(&self, machine: &Machine, id: ConId, scope: &Scope, size: i32) -> f32 {
        let (grammar, profiles) = (&machine.code.calculus.grammar, &self.target.sort_profiles);
        let con = &grammar.constructors[id];
        if self.target.left_out.contains(&id) {
            return 0.0;
        }
        let grows = id == CONS || con.slots.iter().any(|slot| profiles[slot.sort].is_infinite);
        let least =
            grammar.least_size(id).min(1 << 16) as i32 + i32::from(id == CONS || con.role == Role::Entry);
        let fit = match least - size.max(1) {
            excess @ 1.. => OVERSIZE_WEIGHT.powi(excess.min(4)),
            _ if grows || size <= 2 => 1.0,
            _ => (2.0 / size as f32).powi(4),
        };
        fit * match &con.slots[..] {
            [only] if grammar.sorts[only.sort].is_variable() && !scope.is_declaring && con.uses_name(0) => {
                let is_usable = !profiles[only.sort].is_bound
                    || scope.names.iter().any(|name| name.name_sort() == only.sort);
                if is_usable { VARIABLE_WEIGHT } else { scope.strays + f32::EPSILON }
            }
            // A label that is no key of a context is likely a location that was never made.
            [only]
                if grammar.sorts[only.sort].is_name()
                    && !scope.is_declaring
                    && scope.names.iter().all(|name| name.name_sort() != only.sort) =>
            {
                LEAST_WEIGHT
            }
            _ => self
                .weigh_presence(machine, id)
                .unwrap_or_else(|| self.style.swarm_weight(id + self.target.clauses.len()).max(LEAST_WEIGHT)),
        }
    }

    /// For a production of a sort such as `no memory | memory n m`, in the context of instructions.
    pub(super) fn weigh_presence(&self, machine: &Machine, id: ConId) -> Option<f32> {
        let grammar = &machine.code.calculus.grammar;
        let con = Some(&grammar.constructors[id])
            .filter(|con| self.target.has_chains && con.role == Role::Plain)?;
        let is_optional = !self.target.sort_profiles[con.sort].is_infinite
            && grammar.child_sorts(con.sort).next().is_some();
        is_optional.then_some(if con.slots.is_empty() { ABSENCE_WEIGHT } else { 1.0 })
    }

    fn any_variable(&mut self, sort: SortId, scope: &Scope) -> Id {
        let visible: Ids = scope.names.iter().copied().filter(|name| name.name_sort() == sort).collect();
        if scope.is_declaring && !self.random.chance(self.style.shadowing + LEAST_SHADOWING) {
            return Id::name(sort, visible.len() % crate::tuning::premises::BINDER_NAMES);
        }
        match self.random.pick(&visible) {
            Some(&name) if !scope.is_declaring && !self.random.chance(scope.strays) => name,
            _ => Id::name(sort, self.random.below(self.style.labels)),
        }
    }

    /// The length that this instance gives to lists of this sort, if they hold simple types.
    pub(super) fn arity_of(&self, machine: &Machine, sort: SortId) -> Option<usize> {
        let arity = self.style.arity?;
        let members = machine.code.calculus.grammar.sorts[sort].as_list()?.element.sort;
        let is_simple = machine.code.calculus.grammar.sorts[members].is_syntax()
            && !self.target.sort_profiles[members].is_infinite
            && machine.code.calculus.grammar.child_sorts(members).next().is_none();
        is_simple.then_some(arity)
    }

    fn any_list(&mut self, machine: &mut Machine, id: SortId, scope: &mut Scope, size: i32) -> Id {
        let Some(list) = machine.code.calculus.grammar.sorts[id].as_list() else {
            return machine.code.least[id];
        };
        let most = if size < 0 { 0 } else { (size as usize + 1).min(LONGEST_LIST) };
        let length = self
            .arity_of(machine, id)
            .unwrap_or_else(|| self.random.below(most + 1))
            .max(list.nonempty.into());
        let (mut rest, keys) = (machine.store.node(NIL, &[]), length.max(self.style.labels));
        let first_key = self.random.below(keys);
        for at in (0..length).rev() {
            let share = if size > 0 { size / length as i32 } else { size - 1 };
            let mut element =
                deep(|| self.any_term(machine, list.element.sort, list.element.class, scope, share));
            let renamed = |old: Id| {
                if old.is_name() { Id::name(old.name_sort(), (first_key + at) % keys) } else { old }
            };
            match (list.distinct, machine.store.constructor(element)) {
                (Some(Key::Slot(slot)), Some(constructor)) => {
                    let mut children = machine.store.children(element);
                    children[slot] = renamed(children[slot]);
                    element = machine.store.node(constructor, &children);
                }
                (Some(_), _) => element = renamed(element),
                (None, _) => {}
            }
            rest = machine.store.node(CONS, &[element, rest]);
        }
        rest
    }
}
