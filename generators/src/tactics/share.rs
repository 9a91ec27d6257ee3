//! Gives a name to a part of a kept test, and uses it more than once. That is what shows a variable
//! at two types, and one effect after another on the same location.

use super::{Proposal, Supplies, Tactic};
use crate::Choices;
use crate::derive::{Generator, Methods, Request};
use crate::sites::Sites;
use crate::tuning::variation::{COMPUTED_PART, MORE_USES, SEQUENCE_SHARE, SHARED_ANEW, SHARED_BUDGETS};
use counterlemma_engine::{Id, Machine};

#[derive(Default)]
pub(super) struct Share(Methods);

impl Tactic for Share {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let target = supplies.generator.target;
        let Some(binding) = supplies.generator.random.pick(&target.bindings) else { return Proposal::Idle };
        let Some(sites) = supplies.parent_sites(machine) else { return Proposal::Idle };
        let (generator, grammar) = (&mut *supplies.generator, &machine.code.calculus.grammar);
        let sort = grammar.constructors[binding.variable].sort;
        let Some(top) = sites.all.iter().position(|site| Some(site.root) == target.subject) else { return Proposal::Idle };
        let inside = || (top..sites.all[top].end).filter(|&at| sites.all[at].sort == sort);
        let is_movable = |&at: &usize| machine.store.free(sites.all[at].term) & !machine.store.free(sites.all[top].term) == 0;
        // A value is the same at each use, so it gains less from a name. So does a large term.
        let weigh = |at: usize| {
            let term = sites.all[at].term;
            (term, if machine.store.classes(term) == 0 { COMPUTED_PART } else { 1.0 } / (2 + machine.store.size(term)) as f32)
        };
        let mut parts: Choices<Id> = inside().filter(is_movable).map(weigh).collect();
        let Some(part) = generator.random.draw(&mut parts) else { return Proposal::Failed };
        let names = grammar.constructors[binding.variable].slots[0].sort;
        // Each copy of a piece is typed on its own, so a new term with several may need polymorphism.
        let is_anew = generator.random.chance(crate::tuning::k(31, SHARED_ANEW));
        let Some(sites) = (if is_anew { generator.with_copies(machine, part) } else { Some(sites) }) else { return Proposal::Failed };
        let Some(top) = sites.all.iter().position(|site| Some(site.root) == target.subject) else { return Proposal::Idle };
        let inside = || (top..sites.all[top].end).filter(|&at| sites.all[at].sort == sort);
        let name = machine.store.fresh_name(names, &sites.roots);
        let variable = machine.store.node(binding.variable, &[name]);
        let other_use = inside().nth(generator.random.below(inside().count())).filter(|_| !is_anew && generator.random.chance(MORE_USES));
        let mut body = sites.rebuild(machine, |machine, at, term| {
            let is_use = (top..sites.all[top].end).contains(&at) && machine.store.equal(sites.all[at].term, part);
            if is_use || (other_use == Some(at) && at != top) { variable } else { term }
        })[sites.all[top].root];
        // Another computation on the variable goes before or after, under a name that nothing uses.
        if !is_anew && generator.random.chance(SEQUENCE_SHARE) {
            let unused = machine.store.fresh_name(names, &[body, variable]);
            let other = if generator.random.chance(0.3) { variable } else { machine.store.unknown(sort) };
            let [first, second] = if generator.random.chance(0.5) { [body, other] } else { [other, body] };
            body = binding.around(unused, first, second).instantiate(machine);
        }
        let (named, method) = (binding.around(name, part, body).instantiate(machine), self.0.choose(&mut generator.random));
        generator.vary(machine, &sites, top, named, Request { method, piece: Some(variable), ..Request::default() }).into()
    }

    fn accept(&mut self) {
        self.0.accept();
    }
}

impl Generator<'_> {
    /// A new instance, if it has this piece in it more than once.
    fn with_copies(&mut self, machine: &mut Machine, piece: Id) -> Option<Sites> {
        let budget = self.random.one_of(&SHARED_BUDGETS);
        let roots = self.generate(machine, Request { budget, piece: Some(piece), repeats_piece: true, ..Request::default() })?;
        let sites = Sites::new(machine, &self.target.sorts, &roots);
        (sites.all.iter().filter(|site| site.term == piece).count() > 1).then_some(sites)
    }
}
