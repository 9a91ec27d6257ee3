//! What the tactics that vary a kept test share: where to change it, and how to mend the rest.

use super::Supplies;
use crate::Choices;
use crate::derive::{Generator, Methods, Request};
use crate::sites::{Site, Sites};
use crate::tuning::variation::*;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{Role, SortId};

impl Supplies<'_, '_> {
    /// The sites of a kept test.
    pub(super) fn parent_sites(&mut self, machine: &mut Machine) -> Option<Sites> {
        let parent = self.parent(machine)?;
        Some(Sites::new(machine, &self.generator.target.sorts, &parent))
    }
}

impl Generator<'_> {
    /// A site of which `is_wanted` holds. The bulk is likeliest, and a name is least likely.
    pub(crate) fn choose_site(
        &mut self,
        machine: &Machine,
        sites: &Sites,
        is_wanted: impl Fn(&Site) -> bool,
    ) -> Option<usize> {
        let (target, grammar) = (self.target, &machine.code.calculus.grammar);
        let weight = |site: &Site| match &grammar.sorts[site.sort] {
            sort if sort.is_name() => NAME_SITE,
            _ if target.is_bulk(site.sort) && target.sort_profiles[site.sort].is_infinite => 1.0,
            _ => OTHER_SITE,
        };
        let is_binder = |site: &Site| {
            let binders = |parent: usize| {
                machine
                    .store
                    .constructor(sites.all[parent].term)
                    .map_or(0, |con| grammar.constructors[con].binders)
            };
            site.parent.is_some_and(|(parent, slot)| binders(parent) >> slot & 1 == 1) && site.term.is_name()
        };
        let mut choices = Choices::with_capacity(sites.all.len());
        for (at, site) in sites.all.iter().enumerate().filter(|(_, site)| is_wanted(site) && !is_binder(site))
        {
            choices.push((at, weight(site)));
        }
        self.random.draw(&mut choices)
    }

    /// The variables that a term at this site may use.
    pub(super) fn names_at(&self, machine: &Machine, sites: &Sites, at: usize) -> Ids {
        let is_entry = |term: Id| {
            machine
                .store
                .constructor(term)
                .is_some_and(|con| machine.code.calculus.grammar.constructors[con].role == Role::Entry)
        };
        let keys =
            sites.all.iter().filter(|site| is_entry(site.term)).map(|site| machine.store.child(site.term, 1));
        sites.scope(machine, at).into_iter().chain(keys.filter(|key| key.is_name())).collect()
    }

    /// A use of one of these names, as a term of this sort.
    pub(super) fn any_use(&mut self, machine: &mut Machine, sort: SortId, names: &[Id]) -> Option<Id> {
        let (grammar, name) = (&machine.code.calculus.grammar, *self.random.pick(names)?);
        let takes_it = |&&con: &&usize| matches!(&grammar.constructors[con].slots[..], [only] if only.sort == name.name_sort());
        Some(machine.store.node(*grammar.sorts[sort].constructors.iter().find(takes_it)?, &[name]))
    }

    /// The roots with `new` at a site. Each other root may be left out, to be derived again: a
    /// guessed one mostly is, since it describes the old term. Contexts may gain entries.
    pub(super) fn replaced(&mut self, machine: &mut Machine, sites: &Sites, at: usize, new: Id) -> Ids {
        let (target, mut roots) = (self.target, sites.replace(machine, at, new));
        if self.random.chance(OPEN_CONTEXTS) {
            for (root, &sort) in
                roots.iter_mut().zip(&target.sorts).filter(|own| target.sort_profiles[*own.1].is_context)
            {
                *root = opened(machine, *root, sort);
            }
        }
        for root in (0..roots.len()).filter(|&root| root != sites.all[at].root) {
            let forgetting = match () {
                _ if Some(root) == target.subject => FORGET_SUBJECT,
                _ if target.is_guessed[root] && !target.is_guessed[sites.all[at].root] => FORGET_GUESSED,
                _ => FORGET_OTHER,
            };
            if self.random.chance(forgetting) {
                roots[root] = Id::NONE;
            }
        }
        roots
    }

    /// Puts `new` at a site, and derives whatever that leaves open.
    pub(super) fn vary(
        &mut self,
        machine: &mut Machine,
        sites: &Sites,
        at: usize,
        new: Id,
        methods: &mut Methods,
        piece: Option<Id>,
    ) -> Option<Ids> {
        let given = self.replaced(machine, sites, at, new);
        let (budget, is_eager) = (self.random.one_of(&BUDGETS), self.random.chance(EAGER_SHARE));
        let aiming = self.random.one_of(&AIMING);
        let roots = methods.generate(
            self,
            machine,
            Request { given: &given, budget, is_eager, aiming, piece, ..Request::default() },
        )?;
        roots.iter().zip(&sites.roots).any(|(&new, &old)| !machine.store.equal(new, old)).then_some(roots)
    }
}

/// The context, with a hole in place of its empty end.
fn opened(machine: &mut Machine, context: Id, sort: SortId) -> Id {
    let mut children = machine.store.children(context);
    let Some((entry, rest)) = machine.store.constructor(context).zip(children.first_mut()) else {
        return machine.store.unknown(sort);
    };
    if machine.store.layout.shapes[entry].is_entry {
        *rest = opened(machine, *rest, sort);
    }
    machine.store.node(entry, &children)
}
