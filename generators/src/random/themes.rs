//! Open types tend to end as base types, or as the type of `\x. x`. So some instances fill them
//! early from two types of their own, their themes, which then meet each other everywhere.

use super::Generator;
use super::derive::Goal;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{ConId, SortId};
use smallvec::SmallVec;

/// A theme that works less often than this is drawn again. The rules may allow no term of it.
const LEAST_RATE: f32 = 0.2;
const DRAWS: usize = 3;

impl Generator<'_> {
    pub(super) fn choose_themes(&mut self, machine: &mut Machine) {
        self.themes.clear();
        let Some(sort) = self.target.theme_sort.filter(|_| self.style.theming > 0.0) else { return };
        for size in [2 + self.below(3), 1 + self.below(5)].into_iter().take(1 + self.below(2)) {
            let theme = (0..DRAWS).find_map(|_| {
                let theme = self.draw_theme(machine, sort, size as i32 + 1);
                let record = self.theme_records.get(&machine.store.hash(theme));
                record.is_none_or(|record| record.rate() > LEAST_RATE).then_some(theme)
            });
            self.themes.extend(theme);
        }
    }

    fn draw_theme(&mut self, machine: &mut Machine, sort: SortId, size: i32) -> Id {
        // Subtyping has most to say of a type with fields.
        let grammar = &machine.code.calculus.grammar;
        let has_fields = |&&con: &&ConId| {
            grammar.constructors[con].slots.iter().any(|slot| grammar.sorts[slot.sort].as_list().is_some())
        };
        let with_fields: SmallVec<[ConId; 4]> =
            grammar.sorts[sort].constructors.iter().filter(has_fields).copied().collect();
        let chosen = with_fields.get(self.below(with_fields.len()));
        let Some(&con) = chosen.filter(|_| self.target.compares_types && self.chance(0.7)) else {
            return self.small_term(machine, sort, size);
        };
        let children: Ids = grammar.constructors[con]
            .slots
            .iter()
            .map(|slot| self.small_term(machine, slot.sort, 0))
            .collect();
        machine.store.node(con, &children)
    }

    /// Derives a goal with a theme for one of its open types.
    pub(super) fn derive_themed(&mut self, machine: &mut Machine, goal: &Goal, budget: i32) -> Option<i32> {
        let at = self.below(self.themes.len());
        let (theme, holes) = (*self.themes.get(at)?, self.open_types(machine, goal));
        let (hole, mark) = (*holes.get(self.below(holes.len()))?, machine.mark());
        machine.bind(hole, theme);
        let used = self
            .propagate(machine)
            .then(|| self.derive_open(machine, &Goal::new(machine, goal.premise), budget))
            .flatten();
        let record = self.theme_records.entry(machine.store.hash(theme)).or_default();
        record.add(used.is_some());
        if used.is_none() {
            machine.undo(mark);
            if record.accepted == 0.0 && record.rate() <= LEAST_RATE {
                self.themes.retain(|own| *own != theme);
            }
        }
        used
    }

    fn open_types(&self, machine: &Machine, goal: &Goal) -> Ids {
        let (store, mut holes) = (&machine.store, Ids::new());
        for &argument in &goal.arguments {
            let is_context = store.constructor(argument).is_some_and(|con| store.layout.shapes[con].is_entry);
            if is_context || (self.style.is_curried && argument.is_unknown()) {
                continue;
            }
            store.each_unknown(argument, &mut |hole| {
                holes.extend((Some(store.sort_of_unknown(hole)) == self.target.theme_sort).then_some(hole))
            });
        }
        holes
    }
}
