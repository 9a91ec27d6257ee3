//! Bindings that a program ignores, and that an implementation with a scoping bug does not.
//!
//! `let x = true in t` means just `t` wherever `t` does not use `x`. But under dynamic scope, or if
//! the binding outlives `t`, some other use of `x` then finds the wrong value.

use crate::analysis::Binding;
use crate::derive::{Generator, Request};
use crate::probes::with_part;
use crate::recursion::loops::answer;
use crate::sites::Sites;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;

const KEPT: usize = 6;
/// How many subterms of a program get a decoy, on average, and the largest share that may.
const PER_PROGRAM: f32 = 8.0;
const LARGEST_SHARE: f32 = 0.5;

/// Closed programs that bind a variable and finish, each with its form.
pub struct Decoys<'t>(Vec<(&'t Binding, Term)>);

impl<'t> Decoys<'t> {
    /// The generator must be one of programs.
    pub fn new(generator: &mut Generator<'t>, machine: &mut Machine) -> Self {
        let target = generator.target;
        let make = |binding: &'t Binding| {
            let mut given = Ids::from_elem(Id::NONE, target.sorts.len());
            given[target.subject?] = binding.sketch.instantiate(machine);
            let roots =
                generator.generate(machine, Request { given: &given, budget: 2, ..Request::default() })?;
            let program = roots[target.subject?];
            (target.holds(machine, &roots) && binds(machine, binding, program))
                .then(|| (binding, machine.export(program)))
        };
        Decoys(target.bindings.iter().cycle().take(16 * KEPT).filter_map(make).take(KEPT).collect())
    }

    /// The program, with some subterms under a new binding of a name that they do not use. It may
    /// no longer be well typed.
    pub fn scatter(&self, generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
        let (target, random) = (generator.target, &mut generator.random);
        let sort = target.sorts[target.subject?];
        machine.store.has_binder(program).then_some(())?;
        let sites = Sites::new(machine, &[sort], &[program]);
        let variable = self.0.first()?.0.variable;
        let uses = sites.all.iter().filter(|site| machine.store.constructor(site.term) == Some(variable));
        let names: Ids = uses.map(|site| machine.store.child(site.term, 0)).collect();

        let share = PER_PROGRAM / sites.all.iter().filter(|site| site.sort == sort).count() as f32;

        let wrap = |machine: &mut Machine, at: usize, term: Id| {
            if sites.all[at].sort != sort || !random.chance(share.min(LARGEST_SHARE)) {
                return term;
            }
            let unused: Ids =
                names.iter().copied().filter(|&name| !machine.store.is_free(name, term)).collect();
            let Some(&name) = random.pick(&unused) else { return term };
            let (binding, decoy) = &self.0[random.below(self.0.len())];
            let decoy = machine.import(decoy);
            let named = with_part(machine, decoy, &binding.name, name);
            with_part(machine, named, &binding.body, term)
        };
        Some(sites.rebuild(machine, wrap)[0])
    }
}

/// Whether the form goes on to its body. A handler looks like a binding, and an argument may be stuck.
fn binds(machine: &mut Machine, binding: &Binding, program: Id) -> bool {
    let part = |path: &[usize]| path.iter().fold(program, |term, &slot| machine.store.child(term, slot));
    let (argument, body) = (part(&binding.argument), part(&binding.body));
    let [whole, argument, body] = [program, argument, body].map(|term| answer(machine, term));
    let is_whole = |own: Option<Id>| own.zip(whole).is_some_and(|(a, b)| machine.store.equal(a, b));
    machine.code.calculus.operation("eval").is_err()
        || (is_whole(body) && argument.is_some() && !is_whole(argument))
}
