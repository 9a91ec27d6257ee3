//! Look-ups and updates in contexts that are partly unknown.

use super::Generator;
use crate::Choices;
use crate::analysis::Lookup;
use crate::tuning::contexts::*;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::{Found, Ids};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{ConId, SortId};

impl Generator<'_> {
    /// Names the keys that a search of a context waits on. Later premises need its result now.
    fn name_keys(&mut self, machine: &mut Machine, context: Id, key: Id) {
        while let Found::Blocked(unknown) = machine.store.find(context, key) {
            let sort = machine.store.sort_of_unknown(unknown);
            if !machine.code.calculus.grammar.sorts[sort].is_name() {
                break;
            }
            machine.bind(unknown, Id::name(sort, self.random.below(self.style.labels)));
        }
    }

    /// An update must know whether its key is there, so an open context ends where it is.
    pub(super) fn update(&mut self, machine: &mut Machine, task: Task) -> Option<bool> {
        let (context, key) = (machine.argument(task, 0), machine.argument(task, 1));
        self.name_keys(machine, context, key);
        if let Found::Blocked(end) = machine.store.find(context, key)
            && end != context
            && let Some(empty) =
                machine.code.calculus.grammar.empty_context(machine.store.sort_of_unknown(end))
        {
            let empty = machine.store.node(empty, &[]);
            machine.bind(end, empty);
        }
        (!machine.constrain(task)).then_some(false)
    }

    /// `key in dom(context)`: chooses an unknown key, or adds a known one to an open context.
    pub(super) fn find_key(&mut self, machine: &mut Machine, task: Task) -> Option<bool> {
        let (key, context, mut entries) = (machine.argument(task, 0), machine.argument(task, 1), Ids::new());
        let (grammar, end) =
            (&machine.code.calculus.grammar, machine.store.visible_entries(context, &mut entries));
        if key.is_unknown() && !entries.is_empty() {
            machine.retire(task);
            return (!machine.unify(machine.store.child(self.random.one_of(&entries), 1), key))
                .then_some(false);
        }
        if end.is_unknown() && (key.is_unknown() || machine.store.find(context, key) == Found::Blocked(end)) {
            let sort = if key.is_unknown() { machine.store.sort_of_unknown(key) } else { key.name_sort() };
            let takes_key = |&con: &ConId| {
                !(key.is_name() || key.is_unknown()) || grammar.constructors[con].slots[1].sort == sort
            };
            if let Some(entry) = grammar.entries(machine.store.sort_of_unknown(end)).find(takes_key) {
                let mut parts: Ids = grammar.constructors[entry]
                    .slots
                    .iter()
                    .map(|slot| machine.store.unknown(slot.sort))
                    .collect();
                parts[1] = key;
                machine.retire(task);
                return (!self.add_entry(machine, entry, end, &parts, &entries)).then_some(false);
            }
        }
        (!machine.constrain(task)).then_some(false)
    }

    /// Whether an open context may gain an entry with a key of this sort. A free variable fits any
    /// goal, and one under no binder can stop the reduction that a premise asks for. So those are
    /// rare, unless the rules bind none and there is no other kind.
    fn may_open(&mut self, keys: SortId, is_empty: bool) -> bool {
        match self.target.sort_profiles[keys].is_bound {
            true => self
                .random
                .chance(self.style.openness * if self.scope_depth == 0 { EXPOSED_FACTOR } else { 1.0 }),
            false => is_empty || self.random.chance(UNBOUND_OPENNESS),
        }
    }

    /// False if a look-up with this goal's context would find nothing of the goal's type.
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
        context.is_unknown()
    }

    pub(super) fn look_up(&mut self, machine: &mut Machine, task: Task, constructor: ConId) -> Option<bool> {
        let (arguments, mut entries) = (machine.arguments(task), Ids::new());
        let (context, key) = (arguments[0], arguments[1]);
        if !key.is_unknown() {
            self.name_keys(machine, context, key);
        }
        let end = machine.store.visible_entries(context, &mut entries);
        if !key.is_unknown() && machine.store.find(context, key) != Found::Blocked(end) {
            return (!machine.constrain(task)).then_some(false);
        }
        machine.retire(task);
        let is_candidate =
            |&&entry: &&Id| key.is_unknown() && machine.store.constructor(entry) == Some(constructor);
        let keys = machine.code.calculus.grammar.constructors[constructor].slots[1].sort;
        let is_plain = |entry: Id| {
            !self.target.sort_profiles[keys].is_bound
                || self.straight_line.rest.is_some()
                || self.used_entries.contains(&entry)
        };
        let weigh = |&entry: &Id| (entry, if is_plain(entry) { 1.0 } else { UNUSED_WEIGHT });
        let mut choices = Choices::new();
        entries.iter().filter(is_candidate).for_each(|entry| choices.push(weigh(entry)));
        if end.is_unknown() && (!key.is_unknown() || self.may_open(keys, entries.is_empty())) {
            choices.push((end, NEW_ENTRY_WEIGHT));
        }
        while let Some(entry) = self.random.draw(&mut choices) {
            let take = |own: &mut Self, machine: &mut Machine| match entry == end {
                true => own.add_entry(machine, constructor, end, &arguments, &entries),
                false => machine.take_entry(entry, &arguments),
            };
            if self.attempt(machine, take) {
                if self.used_entries.len() >= REMEMBERED_ENTRIES {
                    self.used_entries.remove(0);
                }
                self.used_entries.push(entry);
                return Some(true);
            }
        }
        Some(false)
    }

    /// Makes the open `end` of a context an entry. `parts` is anything, its key, and its values.
    fn add_entry(
        &mut self,
        machine: &mut Machine,
        constructor: ConId,
        end: Id,
        parts: &[Id],
        visible: &[Id],
    ) -> bool {
        let grammar = &machine.code.calculus.grammar;
        let sort = grammar.constructors[constructor].slots[1].sort;
        if parts[1].is_unknown() && grammar.sorts[sort].is_name() {
            let is_hidden = |name: &Id| {
                visible.iter().any(|&entry| machine.store.follow(machine.store.child(entry, 1)) == *name)
            };
            let first = self.random.below(self.style.labels);
            let name = (first..).map(|index| Id::name(sort, index)).find(|name| !is_hidden(name));
            machine.bind(parts[1], name.unwrap_or_default());
        }
        for (slot, &part) in grammar.constructors[constructor].slots.iter().zip(parts).skip(2) {
            if let Some(class) = slot.class {
                let task = machine.call_task(machine.code.calculus.program.classes[class], &[part]);
                machine.post(task);
            }
        }
        let mut children = Ids::from_slice(parts);
        children[0] = machine.store.unknown(machine.store.sort_of_unknown(end));
        let entry = machine.store.node(constructor, &children);
        machine.unify(end, entry)
    }
}
