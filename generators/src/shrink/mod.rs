//! Makes an instance smaller while its premises, and whatever the caller asks, stay true.

mod moves;
mod names;
mod sequences;

pub use names::canonical_names;

use crate::derive::{Generator, Request};
use crate::sites::Sites;
use crate::{Target, is_halted};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;
use moves::{MOVES, SmallTerms};
use rustc_hash::FxHashSet;
use std::ops::ControlFlow;

/// How many candidates one shrink looks at, and how much fuel it may burn on them.
const MAX_CANDIDATES: usize = 400_000;
const MAX_CALLS: u64 = 60_000_000;

/// Whether ground roots, which satisfy the premises, are still of interest.
pub type Interesting<'i> = &'i mut dyn FnMut(&mut Machine, &[Id]) -> bool;

/// Shrinks instances of one query.
pub struct Shrinker<'t> {
    target: &'t Target,
    generator: Generator<'t>,
    small: SmallTerms,
    /// The fingerprints of the candidates so far.
    seen: FxHashSet<u64>,
    calls: u64,
}

/// Smaller is simpler: size, then the subject's size, then numbers and productions in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Measure(u32, u32, Vec<u64>);

impl<'t> Shrinker<'t> {
    /// One that has seen no candidate.
    pub fn new(target: &'t Target) -> Self {
        Shrinker {
            target,
            generator: Generator::new(target, 0),
            small: SmallTerms::default(),
            seen: FxHashSet::default(),
            calls: 0,
        }
    }

    /// The smallest interesting instance that steps from this one reach. This resets the machine.
    pub fn shrink(
        &mut self,
        machine: &mut Machine,
        instance: &[Term],
        interesting: Interesting,
    ) -> Vec<Term> {
        self.shrink_until(machine, instance, interesting, &|| false)
    }

    /// Like `shrink`, for a caller whose test is costly: it takes no step once `is_spent`.
    pub fn shrink_until(
        &mut self,
        machine: &mut Machine,
        instance: &[Term],
        interesting: Interesting,
        is_spent: &dyn Fn() -> bool,
    ) -> Vec<Term> {
        let mut best = instance.to_vec();
        self.seen.clear();
        self.calls = 0;
        loop {
            let mut found = None;
            self.each_smaller(machine, &best, &mut |machine, roots| {
                if is_spent() {
                    return ControlFlow::Break(());
                }
                found = interesting(machine, roots)
                    .then(|| roots.iter().map(|&root| machine.export(root)).collect());
                if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
            match found {
                Some(smaller) => best = smaller,
                None => break,
            }
        }
        // Distinct names read best, but the shadowing may be the point.
        for keep_shadowing in [false, true] {
            machine.reset();
            let renamed = canonical_names(&machine.code.calculus.grammar, &best, keep_shadowing);
            let roots: Ids = renamed.iter().map(|term| machine.import(term)).collect();
            if renamed == best || (self.target.holds(machine, &roots) && interesting(machine, &roots)) {
                return renamed;
            }
        }
        best
    }

    /// Visits simpler instances of the premises, boldest first, leaving out any that this
    /// shrinker has offered before. This resets the machine.
    pub fn each_smaller(&mut self, machine: &mut Machine, instance: &[Term], visit: crate::enumerate::Visit) {
        machine.reset();
        let roots: Ids = instance.iter().map(|term| machine.import(term)).collect();
        let sites = Sites::new(machine, &self.target.sorts, &roots);
        let current = self.measure(machine, &roots).0;
        for kind in MOVES {
            for at in 0..sites.all.len() {
                if self.seen.len() > MAX_CANDIDATES || self.calls > MAX_CALLS || is_halted(machine) {
                    return;
                }
                let mark = machine.mark();
                for candidate in kind(&mut self.small, self.target, machine, &sites, at) {
                    let mark = machine.mark();
                    let flow = self.offer(machine, candidate, &sites, &current, visit);
                    machine.undo(mark);
                    if flow.is_break() || is_halted(machine) {
                        return;
                    }
                }
                machine.undo(mark);
            }
        }
    }

    /// A candidate with unknowns in it is completed by the generator, as small as it can.
    fn offer(
        &mut self,
        machine: &mut Machine,
        candidate: Ids,
        sites: &Sites,
        current: &Measure,
        visit: crate::enumerate::Visit,
    ) -> ControlFlow<()> {
        if candidate.iter().any(|&root| !machine.store.is_ground(root)) {
            return (0..4).try_for_each(|attempt| match self.complete(machine, &candidate, attempt) {
                Some(roots) => self.offer_ground(machine, &roots, current, visit).map_continue(|_| ()),
                None => ControlFlow::Continue(()),
            });
        }
        let failed_premises = self.offer_ground(machine, &candidate, current, visit)?;
        // A smaller subject may need another type or context.
        if let Some(subject) = self
            .target
            .subject
            .filter(|&at| failed_premises && candidate.len() > 1 && candidate[at] != sites.roots[at])
        {
            let mut alone = Ids::from_elem(Id::NONE, candidate.len());
            alone[subject] = candidate[subject];
            for attempt in 0..2 {
                let Some(roots) = self.complete(machine, &alone, attempt) else { break };
                self.offer_ground(machine, &roots, current, visit)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn complete(&mut self, machine: &mut Machine, given: &[Id], attempt: u32) -> Option<Ids> {
        self.calls += 100;
        self.generator.generate(machine, Request { given, budget: attempt, ..Request::default() })
    }

    /// Goes on with whether the candidate was new and simpler, but failed the premises.
    fn offer_ground(
        &mut self,
        machine: &mut Machine,
        roots: &[Id],
        current: &Measure,
        visit: crate::enumerate::Visit,
    ) -> ControlFlow<(), bool> {
        if roots.iter().map(|&root| machine.store.size(root)).sum::<u32>() > current.0 {
            return ControlFlow::Continue(false);
        }
        let (measure, fingerprint) = self.measure(machine, roots);
        self.calls += measure.2.len() as u64 / 4;
        if measure >= *current || !self.seen.insert(fingerprint) {
            return ControlFlow::Continue(false);
        }
        let holds = self.target.holds(machine, roots);
        self.calls += machine.calls_used();
        if holds {
            visit(machine, roots)?;
            self.calls += machine.calls_used();
        }
        ControlFlow::Continue(!holds)
    }

    fn measure(&self, machine: &Machine, roots: &[Id]) -> (Measure, u64) {
        let store = &machine.store;
        let (mut order, mut fingerprint) = (Vec::new(), 0);
        let mut stack: Vec<Id> = roots.iter().rev().copied().collect();
        while let Some(term) = stack.pop() {
            let rank = match (store.constructor(term), term.small_number()) {
                (Some(constructor), _) => constructor as u64,
                (_, Some(number)) => 2 * u64::from(number.unsigned_abs()) + u64::from(number < 0),
                _ if term.is_name() => 0,
                _ => store
                    .as_number(term)
                    .and_then(|number| u64::try_from(number.magnitude() / 2u8 + (1u64 << 32)).ok())
                    .unwrap_or(u64::MAX),
            };
            order.push(rank);
            let identity = if term.is_name() {
                term.name_index() as u64
            } else if store.constructor(term).is_none() {
                store.hash(term).into()
            } else {
                0
            };
            fingerprint = crate::mix_seed(fingerprint, rank ^ identity << 24);
            stack.extend(store.children(term).into_iter().rev());
        }
        let size = roots.iter().map(|&root| store.size(root)).sum();
        (Measure(size, self.target.subject.map_or(0, |at| store.size(roots[at])), order), fingerprint)
    }
}
