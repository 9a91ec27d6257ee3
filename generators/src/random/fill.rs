//! Draws from the grammar whatever the rules left unknown.

use super::{Choices, Generator};
use crate::sketch::Sketch;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{CONS, ClassId, ConId, Key, NIL, Role, SortId, SortKind};
use counterlemma_rules::program::{Op, positions};
use num_bigint::BigInt;
use smallvec::SmallVec;

/// The widths at which implementations overflow or lose precision.
const BOUNDARY_BITS: [u32; 9] = [7, 8, 15, 30, 31, 32, 53, 62, 63];
/// How often a number is one that the rules single out. Most must stay small, for arithmetic to meet.
const MENTIONED_SHARE: f32 = 0.15;

/// The variables that a term may use.
struct Scope {
    names: Ids,
    /// How often a variable is free.
    strays: f32,
}

impl Generator<'_> {
    pub(super) fn fill(&mut self, machine: &mut Machine, roots: &[Id], budget: i32) -> bool {
        let closed = machine.waiting().any(|task| machine.op(task) == Op::Closed);
        let mut scope = Scope { names: Ids::new(), strays: if closed { 0.0 } else { 0.04 } };
        let mut unknowns = Ids::new();
        roots.iter().for_each(|&root| machine.store.each_unknown(root, &mut |hole| unknowns.push(hole)));
        self.steps_left = self.steps_left.saturating_mul(2).saturating_add(100);
        let share = budget
            / (unknowns
                .iter()
                .filter(|&&hole| self.target.is_bulk[machine.store.sort_of_unknown(hole)])
                .count() as i32)
                .max(1);
        if unknowns.iter().any(|&hole| self.target.holds_variables[machine.store.sort_of_unknown(hole)]) {
            return roots.iter().all(|&root| self.fill_term(machine, root, &mut scope, false, share, 0));
        }
        unknowns.into_iter().all(|hole| self.fill_term(machine, hole, &mut scope, false, share, 0))
    }

    pub(crate) fn small_term(&mut self, machine: &mut Machine, sort: SortId, size: i32) -> Id {
        self.any_term(machine, sort, None, &mut Scope { names: Ids::new(), strays: 0.0 }, false, size)
    }

    fn fill_term(
        &mut self,
        machine: &mut Machine,
        term: Id,
        scope: &mut Scope,
        declaring: bool,
        share: i32,
        depth: u32,
    ) -> bool {
        let term = machine.store.follow(term);
        if machine.store.is_ground(term) {
            return true;
        }

        let Some(constructor) = machine.store.constructor(term) else {
            return self.fill_hole(machine, term, scope, declaring, share);
        };
        self.steps_left -= i32::from(depth >= 8);
        if self.is_spent() {
            return false;
        }
        let con = &machine.code.calculus.grammar.constructors[constructor];
        let arity = machine.store.arity(term);
        let binders_first =
            positions(con.binders.into()).chain((0..arity).filter(|slot| con.binders >> slot & 1 == 0));
        for slot in binders_first {
            let child = machine.store.follow(machine.store.child(term, slot));
            if machine.store.is_ground(child) {
                continue;
            }
            let outer = scope.names.len();
            for binder in positions(con.scopes.get(slot).copied().unwrap_or(0).into()) {
                machine.store.declared(machine.store.child(term, binder), &mut scope.names);
            }
            let declaring = if constructor == CONS { declaring } else { !con.uses_name(slot) };
            let mut inside = || self.fill_term(machine, child, scope, declaring, share, depth + 1);
            if !(if depth < 64 { inside() } else { deep(inside) }) {
                return false;
            }
            scope.names.truncate(outer);
        }
        true
    }

    fn fill_hole(
        &mut self,
        machine: &mut Machine,
        hole: Id,
        scope: &mut Scope,
        declaring: bool,
        share: i32,
    ) -> bool {
        let id = machine.store.sort_of_unknown(hole);
        let sort = &machine.code.calculus.grammar.sorts[id];
        // A field is filled a part at a time, since its label may have to avoid many others.
        let grammar = &machine.code.calculus.grammar;
        if let [only] = sort.constructors[..]
            && grammar.constructors[only].role == Role::Element
        {
            let field = Sketch::bare(grammar, only).instantiate(machine);
            machine.bind(hole, field);
            return self.propagate(machine)
                && self.force_conditions(machine)
                && self.fill_term(machine, field, scope, declaring, share, 0);
        }
        let first_name = self.below(self.style.labels as usize);
        (0..if sort.is_name() { 12 } else { 5 }).any(|attempt| {
            let mark = machine.mark();
            let term = match sort.kind {
                SortKind::Label => Id::name(
                    id,
                    if attempt < self.style.labels as usize {
                        (first_name + attempt) % self.style.labels as usize
                    } else {
                        attempt
                    },
                ),
                SortKind::Variable if attempt > 1 => Id::name(id, attempt - 2),
                SortKind::Integer | SortKind::Natural => self.number_within(machine, hole, id),
                _ => {
                    let size = if self.target.is_bulk[id] && share > 1 {
                        1 + self.below(2 * share as usize - 1).max(share as usize / 2) as i32
                    } else {
                        [0, 0, 0, 0, 1, 1, 3, 4][self.below(8)]
                    };
                    self.any_term(machine, id, None, scope, declaring, size)
                }
            };
            machine.bind(hole, term);
            let held = !machine.has_awake() || (self.propagate(machine) && self.force_conditions(machine));
            if !held {
                machine.undo(mark);
            }
            held
        })
    }

    /// A ground term of about this size.
    fn any_term(
        &mut self,
        machine: &mut Machine,
        id: SortId,
        class: Option<ClassId>,
        scope: &mut Scope,
        declaring: bool,
        size: i32,
    ) -> Id {
        let grammar = &machine.code.calculus.grammar;
        let sort = &grammar.sorts[id];
        match &sort.kind {
            SortKind::Label => return Id::name(id, self.below(self.style.labels as usize)),
            SortKind::Variable => return self.any_variable(id, scope, declaring),
            SortKind::Integer | SortKind::Natural => return self.any_number(machine, id),
            SortKind::List(_) if class.is_none() => {
                return self.any_list(machine, id, scope, declaring, size);
            }
            _ if size < -8 => return machine.code.least[id],
            _ => {}
        }
        let sketches = &self.target.sketches[id];
        if class.is_none() && size >= 3 && !sketches.is_empty() && self.chance(self.style.sketching + 0.1) {
            let sketch = &sketches[self.below(sketches.len())];
            let (term, mut holes) = (sketch.instantiate(machine), 0);
            machine.store.each_unknown(term, &mut |hole| {
                holes += i32::from(self.target.is_bulk[machine.store.sort_of_unknown(hole)])
            });
            let share = (size - sketch.nodes(grammar, &self.target.is_bulk)) / holes.max(1);
            if self.fill_term(machine, term, scope, declaring, share, 0) {
                return machine.store.resolve(term);
            }
        }
        let shapes = class.map(|class| &grammar.classes[class].shapes);
        let constructor = |choice: usize| {
            shapes.map_or_else(|| sort.constructors[choice], |shapes| shapes[choice].constructor)
        };
        let count = shapes.map_or(sort.constructors.len(), Vec::len);
        let mut choices: Choices<usize> = (0..count)
            .map(|choice| {
                (choice, self.weigh_constructor(machine, constructor(choice), scope, declaring, size))
            })
            .collect();
        let Some(choice) = self.draw(&mut choices) else { return machine.code.least[id] };
        let (chosen, arity) = (constructor(choice), machine.store.layout.shapes[constructor(choice)].arity);
        let con = &grammar.constructors[chosen];
        let sort_of = |slot: usize| grammar.sort_of_child(id, chosen, slot);
        let takes_share = |slot: &usize| {
            self.target.is_infinite[sort_of(*slot)]
                && (sort_of(*slot) == id || self.target.is_bulk[sort_of(*slot)] || !self.target.is_bulk[id])
        };
        let sharing: SmallVec<[usize; 8]> = (0..arity).filter(takes_share).collect();
        let (mut left, mut sharers) =
            (size - con.weight.max(u32::from(size <= 0)) as i32, sharing.len() as i32);
        let mut children = Ids::from_elem(Id::NONE, arity);
        for slot in
            positions(con.binders.into()).chain((0..arity).filter(|slot| con.binders >> slot & 1 == 0))
        {
            let share = match sharing.contains(&slot) {
                true if sharers > 1 && left > sharers => {
                    1 + self.below((2 * left / sharers - 1) as usize) as i32
                }
                true if sharers == 1 => left,
                true => left.min(1),
                false => left.min([1, 1, 1, 3][self.below(4)]),
            };
            sharers -= i32::from(sharing.contains(&slot));
            let outer = scope.names.len();
            for binder in
                positions(con.scopes.get(slot).copied().unwrap_or(0).into()).filter(|&binder| binder != slot)
            {
                machine.store.declared(children[binder], &mut scope.names);
            }
            let class = shapes.map_or_else(|| con.slots[slot].class, |shapes| shapes[choice].children[slot]);
            let declaring = if chosen == CONS { declaring } else { !con.uses_name(slot) };
            children[slot] = deep(|| self.any_term(machine, sort_of(slot), class, scope, declaring, share));
            left = (left - machine.store.size(children[slot]) as i32).max(left.min(0));
            scope.names.truncate(outer);
        }
        machine.store.node(chosen, &children)
    }

    fn weigh_constructor(
        &self,
        machine: &Machine,
        id: ConId,
        scope: &Scope,
        declaring: bool,
        size: i32,
    ) -> f32 {
        let grammar = &machine.code.calculus.grammar;
        let con = &grammar.constructors[id];
        let grows = id == CONS || con.slots.iter().any(|slot| self.target.is_infinite[slot.sort]);
        let excess = grammar.least_size(id).min(20) as i32 + i32::from(id == CONS || con.role == Role::Entry)
            - size.max(1);
        let fit = match excess {
            1.. => 0.02_f32.powi(excess.min(4)),
            _ if grows || size <= 2 => 1.0,
            _ => (2.0 / size as f32).powi(4),
        };
        let usable = match &con.slots[..] {
            [only] if grammar.sorts[only.sort].is_variable() && !declaring && con.uses_name(0) => {
                let in_scope = scope.names.iter().any(|name| name.name_sort() == only.sort);
                if in_scope {
                    4.0
                } else if self.target.has_binders[only.sort] {
                    scope.strays + 1e-9
                } else {
                    2.0
                }
            }
            _ => self.swarm_weight(id + self.target.clauses.len()).max(0.1),
        };
        fit * usable
    }

    fn any_variable(&mut self, sort: SortId, scope: &Scope, declaring: bool) -> Id {
        let visible: Ids = scope.names.iter().copied().filter(|name| name.name_sort() == sort).collect();
        if declaring && !self.chance(self.style.shadowing + 0.1) {
            return Id::name(sort, visible.len() % 20);
        }
        match visible.get(self.below(visible.len())) {
            Some(&name) if !declaring && !self.chance(scope.strays) => name,
            _ => Id::name(sort, self.below(self.style.labels as usize)),
        }
    }

    fn any_list(
        &mut self,
        machine: &mut Machine,
        id: SortId,
        scope: &mut Scope,
        declaring: bool,
        size: i32,
    ) -> Id {
        let grammar = &machine.code.calculus.grammar;
        let Some(list) = grammar.sorts[id].as_list() else { return machine.code.least[id] };
        let length = self.below(size.clamp(0, 3) as usize + 2).max(list.nonempty.into()).min(if size < 0 {
            list.nonempty.into()
        } else {
            4
        });
        let (mut rest, first_key) = (machine.store.node(NIL, &[]), self.below(3));
        for at in (0..length).rev() {
            let share = if size > 0 { size / length as i32 } else { size - 1 };
            let mut element = deep(|| {
                self.any_term(machine, list.element.sort, list.element.class, scope, declaring, share)
            });
            let renamed = |old: Id| {
                if old.is_name() { Id::name(old.name_sort(), (first_key + at) % length.max(3)) } else { old }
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

    /// Mostly small; often one that the instance has already, so that equality tests can hold.
    fn any_number(&mut self, machine: &mut Machine, sort: SortId) -> Id {
        let signed = matches!(machine.code.calculus.grammar.sorts[sort].kind, SortKind::Integer);
        let sign = if signed && self.chance(0.2) { -1 } else { 1 };
        if !self.numbers.is_empty() && self.chance(0.2) {
            let at = self.below(self.numbers.len());
            if signed || self.numbers[at].small_number() >= Some(0) {
                return self.numbers[at];
            }
        }
        let program = &machine.code.calculus.program;
        let mentioned = self.mentioned.get_or_insert_with(|| crate::numbers::mentioned(program));
        if !mentioned.is_empty()
            && self.rng.f32() < MENTIONED_SHARE
            && let Some(&value) = crate::pick(&mut self.rng, mentioned).filter(|&&value| signed || value >= 0)
        {
            return machine.store.number(value);
        }
        if self.style.wild_numbers && self.chance(0.5) {
            let edge =
                (BigInt::from(1) << BOUNDARY_BITS[self.below(BOUNDARY_BITS.len())]) + self.rng.i32(-1..=1);
            return machine.store.big_number(edge * sign);
        }
        let bound = [2, 3, 4, 4, 6, 10, 10, 100][self.below(8)];
        let number = machine.store.number(self.below(bound) as i64 * sign);
        if self.numbers.len() < 8 {
            self.numbers.push(number);
        }
        number
    }

    /// A number that the waiting comparisons leave room for.
    fn number_within(&mut self, machine: &mut Machine, hole: Id, sort: SortId) -> Id {
        let compared = |task| match (machine.op(task), &machine.arguments(task)[..]) {
            (op @ (Op::Less | Op::AtMost), &[a, b]) => Some(([a, b], i64::from(op == Op::Less))),
            _ => None,
        };
        let comparisons: Vec<([Id; 2], i64)> = machine.waiting().filter_map(compared).collect();
        let floor = matches!(machine.code.calculus.grammar.sorts[sort].kind, SortKind::Natural).then_some(0);
        let low = bound(&comparisons, hole, 0, floor, &mut 200);
        let value = match (low, bound(&comparisons, hole, 1, None, &mut 200).map(|negated| -negated)) {
            _ if comparisons.iter().all(|(pair, _)| !pair.contains(&hole)) => {
                return self.any_number(machine, sort);
            }
            (Some(low), Some(high)) => self.rng.i64(low..=high.max(low)),
            (Some(low), None) => low + self.below(4) as i64,
            (None, Some(high)) => high - self.below(4) as i64,
            (None, None) => return self.any_number(machine, sort),
        };
        machine.store.number(value)
    }
}

/// The least value of `of` that chains of comparisons allow; for `side` 1, of its negation.
fn bound(
    comparisons: &[([Id; 2], i64)],
    of: Id,
    side: usize,
    floor: Option<i64>,
    fuel: &mut u32,
) -> Option<i64> {
    if let Some(value) = of.small_number() {
        return Some(i64::from(value) * if side == 0 { 1 } else { -1 });
    }
    *fuel = fuel.checked_sub(1)?;
    let beyond = comparisons.iter().filter(|(pair, _)| pair[1 - side] == of);
    beyond
        .filter_map(|(pair, gap)| Some(bound(comparisons, pair[side], side, floor, fuel)? + gap))
        .chain(floor)
        .max()
}
