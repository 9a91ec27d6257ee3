//! Look-ups and updates in contexts that are partly unknown.

use super::{Choices, Generator};
use crate::target::Lookup;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::{Found, Ids};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::ConId;

impl Generator<'_> {
    /// Names the keys that a search of a context waits on. Later premises need its result now.
    pub(super) fn name_keys(&mut self, machine: &mut Machine, context: Id, key: Id) {
        let sorts = &machine.code.calculus.grammar.sorts;
        while let Found::Blocked(unknown) = machine.store.find(context, key) {
            let sort = machine.store.sort_of_unknown(unknown);
            if !sorts[sort].is_name() {
                break;
            }
            machine.bind(unknown, Id::name(sort, self.below(self.style.labels as usize)));
        }
    }

    /// An update must know whether its key is there, so an open context ends where it is.
    pub(super) fn close_context(&mut self, machine: &mut Machine, context: Id, key: Id) {
        if let Found::Blocked(end) = machine.store.find(context, key)
            && end != machine.store.follow(context)
            && let Some(empty) =
                machine.code.calculus.grammar.empty_context(machine.store.sort_of_unknown(end))
        {
            let empty = machine.store.node(empty, &[]);
            machine.bind(end, empty);
        }
    }

    /// Decides whether an open context may gain a variable for the next goal. A free variable fits
    /// any goal, and one that is under no binder can stop the reduction that a premise asks for.
    /// So those are rare, unless the rules bind none and there is no other kind.
    pub(super) fn draw_openness(&mut self) {
        let factor = match (self.scope_depth, self.target.binds_variables) {
            (0, true) => 0.15 * self.exposures.rate().powi(2),
            (0, false) => self.exposures.rate().sqrt(),
            _ => 1.0,
        };
        self.may_open = self.style.openness > 0.0 && self.chance(self.style.openness * factor);
    }

    /// False only if a look-up with this goal's context would find nothing of the goal's type.
    pub(super) fn may_find(&self, machine: &Machine, arguments: &[Id], lookup: Lookup) -> bool {
        let (store, wanted) = (&machine.store, machine.store.constructor(arguments[lookup.value]));
        let mut context = arguments[lookup.context];
        while let Some(entry) = store.constructor(context).filter(|&con| store.layout.shapes[con].is_entry) {
            let own = || store.constructor(store.follow(store.child(context, 2)));
            if entry == lookup.entry && (wanted.is_none() || own().is_none() || own() == wanted) {
                return true;
            }
            context = store.follow(store.child(context, 0));
        }
        context.is_unknown() && self.may_open
    }

    pub(super) fn look_up(&mut self, machine: &mut Machine, task: Task, constructor: ConId) -> Option<bool> {
        let arguments = machine.arguments(task);
        if !arguments[1].is_unknown() {
            self.name_keys(machine, arguments[0], arguments[1]);
        }
        let mut entries = Ids::new();
        let end = machine.store.visible_entries(arguments[0], &mut entries);
        if !arguments[1].is_unknown() && machine.store.find(arguments[0], arguments[1]) != Found::Blocked(end)
        {
            return (!machine.constrain(task)).then_some(false);
        }
        machine.retire(task);
        let mut candidates: Choices<Id> = Choices::new();
        for &entry in entries.iter().filter(|&&entry| {
            arguments[1].is_unknown() && machine.store.constructor(entry) == Some(constructor)
        }) {
            candidates.push((entry, if self.used_entries.contains(&entry) { 1.0 } else { 8.0 }));
        }
        let key_sort = machine.code.calculus.grammar.constructors[constructor].slots[1].sort;
        let may_open = match machine.code.calculus.grammar.sorts[key_sort].is_variable() {
            true => self.may_open,
            false => entries.is_empty() || self.chance(self.style.openness),
        };
        if end.is_unknown() && (!arguments[1].is_unknown() || may_open) {
            candidates.push((end, 2.0));
        }
        while let Some(entry) = self.draw(&mut candidates) {
            let take = |generator: &mut Self, machine: &mut Machine| {
                if entry != end {
                    return machine.take_entry(entry, &arguments);
                }
                generator.is_exposed |= generator.scope_depth == 0;
                generator.add_entry(machine, constructor, end, &arguments, &entries)
            };
            if self.attempt(machine, take) {
                if self.used_entries.len() >= 24 {
                    self.used_entries.remove(0);
                }
                self.used_entries.push(entry);
                return Some(true);
            }
        }
        Some(false)
    }

    fn add_entry(
        &mut self,
        machine: &mut Machine,
        constructor: ConId,
        end: Id,
        lookup: &[Id],
        visible: &[Id],
    ) -> bool {
        let grammar = &machine.code.calculus.grammar;
        let sort = grammar.constructors[constructor].slots[1].sort;
        if lookup[1].is_unknown() && grammar.sorts[sort].is_name() {
            let is_hidden = |name: &Id| {
                visible.iter().any(|&entry| machine.store.follow(machine.store.child(entry, 1)) == *name)
            };
            let name = (self.below(3)..).map(|index| Id::name(sort, index)).find(|name| !is_hidden(name));
            machine.bind(lookup[1], name.unwrap_or_default());
        }
        let mut children = Ids::from_slice(lookup);
        children[0] = machine.store.unknown(machine.store.sort_of_unknown(end));
        let entry = machine.store.node(constructor, &children);
        machine.unify(end, entry)
    }
}
