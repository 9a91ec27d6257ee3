//! The small changes to a table of declarations, and which tables are worth testing.

use crate::derive::Generator;
use crate::sites::{Site, Sites};
use crate::tuning::declare::*;
use counterlemma_engine::store::Found;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{CONS, Grammar, SortId};

#[derive(Clone, Copy)]
enum Change {
    /// A part of the donor takes a small part's place.
    Splice,
    /// A name or a small term does.
    Replace,
    /// The table, or a sequence in it, gains a copy of one of the donor's elements.
    Copy,
    /// It loses an element.
    Drop,
}

impl Generator<'_> {
    /// The table with one change. `donor` is the table itself, or another.
    pub(super) fn changed_table(
        &mut self,
        machine: &mut Machine,
        table: &Sites,
        donor: &Sites,
    ) -> Option<Id> {
        let grammar = &machine.code.calculus.grammar;
        let changes = [Change::Splice, Change::Replace, Change::Copy, Change::Drop];
        let change = self.random.draw(&mut changes.into_iter().zip(CHANGE_WEIGHTS).collect())?;
        let is_place = |&at: &usize| {
            let Site { sort, end, .. } = table.all[at];
            let has_elements = self.has_elements(grammar, sort);
            match change {
                Change::Copy | Change::Drop => has_elements,
                _ => !has_elements && !grammar.sorts[sort].is_variable() && end - at <= SMALL_PART,
            }
        };
        let at = *self.random.pick(&Vec::from_iter((0..table.all.len()).filter(is_place)))?;
        let (site, names) = (table.all[at], self.names_at(machine, table, at));
        let new = match change {
            Change::Splice => self.subterm(donor, site.sort)?,
            Change::Replace if self.target.is_bulk(site.sort) => self.replacement(machine, site, &names),
            Change::Replace => self.other_leaf(machine, site, &names),
            Change::Drop => rest(machine, site.term, site.sort)?,
            Change::Copy => {
                let source = self.subterm(donor, site.sort)?;
                self.with_copy(machine, site, source, table.roots[0], &names)?
            }
        };
        Some(table.replace(machine, at, new)[0]).filter(|&own| !machine.store.equal(own, table.roots[0]))
    }

    /// A sequence or a context with the first element of another, perhaps under a name that the table lacks.
    fn with_copy(
        &mut self,
        machine: &mut Machine,
        site: Site,
        source: Id,
        table: Id,
        names: &[Id],
    ) -> Option<Id> {
        let (mut parts, is_renamed) = (machine.store.children(source), self.random.chance(RENAMED_COPY));
        let Some(list) = machine.code.calculus.grammar.sorts[site.sort].as_list() else {
            let key = *parts.get(1).filter(|key| key.is_name())?;
            if is_renamed || matches!(machine.store.find(site.term, key), Found::Entry(_)) {
                parts[1] = machine.store.fresh_name(key.name_sort(), &[table]);
            }
            parts[0] = site.term;
            return Some(machine.store.node(machine.store.constructor(source)?, &parts));
        };
        let sort = list.element.sort;
        let mut element = match parts.first() {
            Some(&element) => element,
            None => self.small_term(machine, sort, names, SMALL_PART as i32 - 1),
        };
        let inside = Sites::new(machine, &[sort], &[element]);
        if let Some(&at) = inside.labels(machine).first().filter(|_| is_renamed) {
            let name = machine.store.fresh_name(inside.all[at].sort, &[table]);
            element = inside.replace(machine, at, name)[0];
        }
        Some(machine.store.node(CONS, &[element, site.term]))
    }

    /// It is least for so many declarations of several kinds, which refer to each other, have one member of each
    /// kind, and share their other names.
    pub(super) fn table_cost(&self, machine: &Machine, table: &Sites, declarations: usize) -> f32 {
        let (grammar, labels) = (&machine.code.calculus.grammar, table.labels(machine));
        let sort_of = |&at: &usize| table.all[at].sort;
        let is_further = |&nth: &usize| labels[..nth].iter().any(|own| sort_of(own) == sort_of(&labels[nth]));
        let mut cost = LABEL_COST * (0..labels.len()).filter(is_further).count() as f32;
        let (mut forms, mut is_outermost) = (Vec::new(), true);
        for site in &table.all {
            let Some(form) = machine.store.constructor(site.term) else { continue };
            if self.has_elements(grammar, site.sort) {
                if site.parent.is_none_or(|own| table.all[own.0].sort != site.sort) {
                    let tails = std::iter::successors(Some(site.term), |&own| rest(machine, own, site.sort));
                    cost += match tails.count() - 1 {
                        length if std::mem::take(&mut is_outermost) => {
                            DECLARATION_COST * length.abs_diff(declarations) as f32
                        }
                        0 => EMPTY_COST,
                        length => LENGTH_COST * (length - 1).pow(2) as f32,
                    };
                }
            } else if self.target.subject.is_some_and(|at| self.target.sorts[at] == site.sort) {
                cost += BODY_COST;
            } else if machine.store.arity(site.term) == 0 {
                cost += CONSTANT_COST;
            } else if !forms.contains(&form) {
                forms.push(form);
                cost -= FORM_GAIN;
            }
        }
        cost
    }

    fn has_elements(&self, grammar: &Grammar, sort: SortId) -> bool {
        grammar.sorts[sort].as_list().is_some() || self.target.sort_profiles[sort].is_context
    }
}

/// The rest of a sequence comes after its first element, and that of a context before its newest entry.
fn rest(machine: &Machine, term: Id, sort: SortId) -> Option<Id> {
    let slot = usize::from(machine.code.calculus.grammar.sorts[sort].as_list().is_some());
    (slot < machine.store.arity(term)).then(|| machine.store.child(term, slot))
}
