//! Proposes programs whose loops go round and stop. A random loop is left at once or never, so this
//! keeps the latest program for each number of rounds, and changes it a little at a time. Its terms
//! have so few names and numbers that what one statement writes, another is likely to read.

use super::{Proposal, Supplies, Tactic};
use crate::derive::{Generator, Request};
use crate::sites::Sites;
use crate::tuning::feedback::{CANDIDATE_FUEL, MOST_KEPT_PARTS};
use crate::tuning::iterate::*;
use crate::{Choices, Random};
use counterlemma_engine::store::{Ids, Packed};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{CONS, ConId, Grammar, Slot, SortId, SortKind};

#[derive(Default)]
pub(super) struct Iterate {
    /// By loop rule, and then by how often it was used: the latest such test.
    latest: Vec<Option<Packed>>,
}

impl Tactic for Iterate {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let generator = &mut *supplies.generator;
        let loops = &generator.target.loops;
        self.latest.resize(loops.len() * MOST_ROUNDS, None);
        let known: Vec<usize> = (0..self.latest.len()).filter(|&at| self.latest[at].is_some()).collect();
        let from = generator.random.pick(&known).copied().filter(|_| !generator.random.chance(NEW_SHARE));
        for _ in 0..TRIES {
            machine.reset();
            let parent = from.and_then(|at| self.latest[at].as_ref()).map(|own| machine.store.unpack(own));
            let Some(mut roots) = candidate(machine, generator, parent) else { continue };
            while from.is_some() && generator.random.chance(ANOTHER_CHANGE) {
                roots = candidate(machine, generator, Some(roots.clone())).unwrap_or(roots);
            }
            if !holds_soon(machine, generator, &roots) {
                continue;
            }
            let rounds = |at: usize| (machine.hits[loops[at].rule] as usize).min(MOST_ROUNDS);
            if from.is_some_and(|at| rounds(at / MOST_ROUNDS) <= at % MOST_ROUNDS) {
                continue;
            }
            for at in (0..loops.len()).filter(|&at| rounds(at) > 0) {
                let packed = self.latest[at * MOST_ROUNDS + rounds(at) - 1].get_or_insert_default();
                machine.store.pack(&roots, MOST_KEPT_PARTS, packed);
            }
            return Proposal::Instance(roots);
        }
        Proposal::Failed
    }
}

/// A new instance, or the parent with one change.
fn candidate(machine: &mut Machine, generator: &mut Generator, parent: Option<Ids>) -> Option<Ids> {
    let (target, random) = (generator.target, &mut generator.random);
    let (form, names) = (random.pick(&target.loops)?.form, random.one_of(&NAMES));
    let subject = target.subject?;
    let least_room = parent.as_ref().map_or(NEW_NODES, |roots| machine.store.size(roots[subject]));
    let room =
        least_room.max(GROWN_NODES[0] + random.below((GROWN_NODES[1] - GROWN_NODES[0]) as usize) as u32);
    let mut scope = SmallScope { random, containment: &target.containment, form, names };
    let mut roots = match parent {
        Some(parent) => scope.change(machine, &Sites::new(machine, &target.sorts, &parent))?,
        None => target.sorts.iter().map(|&sort| scope.root(machine, sort)).collect(),
    };
    (0..roots.len()).filter(|&at| target.is_guessed[at]).for_each(|at| roots[at] = Id::NONE);
    let roots = generator.generate(machine, Request { given: &roots, budget: 1, ..Request::default() })?;
    (machine.store.size(roots[subject]) <= room).then_some(roots)
}

/// Leaves the rules that the premises used in the machine's `hits`.
fn holds_soon(machine: &mut Machine, generator: &Generator, roots: &[Id]) -> bool {
    machine.hits.fill(0);
    machine.with_calls_at_most(CANDIDATE_FUEL, |machine| generator.target.holds(machine, roots))
}

/// Makes terms by the grammar alone, with most of their nodes in statements.
struct SmallScope<'r> {
    random: &'r mut Random,
    /// As in `Target`.
    containment: &'r [Vec<bool>],
    /// The production of a loop.
    form: ConId,
    /// How many names of each sort there are.
    names: usize,
}

impl SmallScope<'_> {
    fn root(&mut self, machine: &mut Machine, sort: SortId) -> Id {
        let statements = 1 + self.random.below(MOST_STATEMENTS);
        self.term(machine, sort, statements, 0)
    }

    fn has_statements(&self, grammar: &Grammar, sort: SortId) -> bool {
        self.containment[sort][grammar.constructors[self.form].sort]
    }

    /// Splits a number of statements among so many parts, each of which gets one at least.
    fn shares(&mut self, parts: usize, statements: usize) -> Vec<usize> {
        let mut shares = vec![1; parts];
        for _ in (parts..statements).filter(|_| parts > 0) {
            shares[self.random.below(parts)] += 1;
        }
        shares
    }

    /// `statements` is how many it has, if it can have any.
    fn term(&mut self, machine: &mut Machine, id: SortId, statements: usize, depth: u32) -> Id {
        let grammar = &machine.code.calculus.grammar;
        match &grammar.sorts[id].kind {
            SortKind::Label | SortKind::Variable => return Id::name(id, self.random.below(self.names)),
            SortKind::Integer => return machine.store.number(self.random.one_of(&NUMBERS)),
            SortKind::Natural => return machine.store.number(self.random.one_of(&NUMBERS).abs()),
            _ if depth > MOST_DEPTH => return machine.code.least[id],
            SortKind::List(list) => {
                let most = if self.has_statements(grammar, id) { statements } else { self.names };
                let length = 1 + self.random.below(most);
                let shares = self.shares(length, statements);
                let element = |share| self.term(machine, list.element.sort, share, depth + 1);
                let elements: Ids = shares.into_iter().map(element).collect();
                return machine.store.list(&elements, None);
            }
            SortKind::Syntax => {}
        }
        if let Some(empty) = grammar.empty_context(id) {
            return self.full_context(machine, id, empty, depth);
        }
        let has_statements = self.has_statements(grammar, id);
        let is_compound = if has_statements { statements > 1 } else { self.random.chance(COMPOUND_SHARE) };
        match self.production(machine, id, is_compound) {
            Some(con) => self.node(machine, con, if has_statements { statements } else { 1 }, depth),
            None => machine.code.least[id],
        }
    }

    fn production(&mut self, machine: &Machine, id: SortId, is_compound: bool) -> Option<ConId> {
        let grammar = &machine.code.calculus.grammar;
        let weight = |con: ConId| {
            let slots = &grammar.constructors[con].slots;
            let recurs = slots.iter().any(|slot| self.containment[slot.sort][id]);
            let has_name = slots.iter().any(|slot| grammar.sorts[slot.sort].is_name());
            match () {
                _ if recurs != is_compound => UNFIT_WEIGHT,
                _ if slots.is_empty() => CONSTANT_WEIGHT,
                _ if slots.iter().all(|slot| slot.sort == grammar.constructors[self.form].sort) => {
                    SEQUENCE_WEIGHT
                }
                _ if has_name || con == self.form => FAVOURED_WEIGHT,
                _ => 1.0,
            }
        };
        let mut choices: Choices<ConId> =
            grammar.sorts[id].constructors.iter().map(|&con| (con, weight(con))).collect();
        self.random.draw(&mut choices)
    }

    fn node(&mut self, machine: &mut Machine, con: ConId, statements: usize, depth: u32) -> Id {
        let grammar = &machine.code.calculus.grammar;
        let slots = &grammar.constructors[con].slots;
        let bodies = slots.iter().filter(|slot| self.has_statements(grammar, slot.sort)).count();
        // A block is no statement itself, and nor is a sequence of two.
        let is_statement = slots.len() > bodies;
        let mut shares = self.shares(bodies, statements - usize::from(is_statement));
        let child = |slot: &Slot| {
            let share = self.has_statements(grammar, slot.sort).then(|| shares.pop()).flatten();
            self.term(machine, slot.sort, share.unwrap_or(1), depth + 1)
        };
        let mut children: Ids = slots.iter().map(child).collect();
        // `x := x` does nothing, and `x < x` is a constant, so they get a second draw.
        let bare =
            |term: Id| if machine.store.arity(term) == 1 { machine.store.child(term, 0) } else { term };
        if matches!(children[..], [a, b] if bare(a).is_name() && bare(a) == bare(b)) {
            children[1] = self.term(machine, slots[1].sort, 1, depth + 1);
        }
        machine.store.node(con, &children)
    }

    /// A store or a context with an entry for every name, so that no statement is stuck for want of one.
    fn full_context(&mut self, machine: &mut Machine, id: SortId, empty: ConId, depth: u32) -> Id {
        let (grammar, mut context) = (&machine.code.calculus.grammar, machine.store.node(empty, &[]));
        for entry in grammar.entries(id) {
            let slots = &grammar.constructors[entry].slots;
            for index in 0..self.names {
                let part = |at: usize| match at {
                    0 => context,
                    1 if grammar.sorts[slots[1].sort].is_name() => Id::name(slots[1].sort, index),
                    _ => self.term(machine, slots[at].sort, 1, depth + 1),
                };
                let parts: Ids = (0..slots.len()).map(part).collect();
                context = machine.store.node(entry, &parts);
            }
        }
        context
    }

    /// Makes one part anew, puts a production around it, or puts one of its own parts in its place.
    fn change(&mut self, machine: &mut Machine, sites: &Sites) -> Option<Ids> {
        let (grammar, at) = (&machine.code.calculus.grammar, self.random.below(sites.all.len()));
        let site = sites.all[at];
        let is_statement = site.sort == grammar.constructors[self.form].sort;
        let is_block = grammar.sorts[site.sort]
            .as_list()
            .is_some_and(|list| list.element.sort == grammar.constructors[self.form].sort);
        let inner = sites.all[at + 1..site.end].iter().filter(|own| own.sort == site.sort);
        let inner: Ids = inner.map(|own| own.term).collect();
        let new = match self.random.pick(&inner) {
            Some(&part) if self.random.chance(CUT_SHARE) => part,
            _ if is_block && self.random.chance(WRAP_SHARE) => {
                let statement = self.term(machine, grammar.constructors[self.form].sort, 1, 0);
                machine.store.node(CONS, &[statement, site.term])
            }
            _ if is_statement && self.random.chance(WRAP_SHARE) => {
                let con = self.production(machine, site.sort, true)?;
                let outer = self.node(machine, con, 2, 0);
                let parts = Sites::new(machine, &[site.sort], &[outer]);
                let places: Vec<usize> =
                    (1..parts.all.len()).filter(|&at| parts.all[at].sort == site.sort).collect();
                parts.replace(machine, *self.random.pick(&places)?, site.term)[0]
            }
            _ => self.term(machine, site.sort, 1, 0),
        };
        (!machine.store.equal(new, site.term)).then(|| sites.replace(machine, at, new))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals_in};

    const COUNTING: &str = r"
calculus counting
syntax
  x : label
  n : integer
  a ::= n | x | a + a @Add left 6
  c ::= x := a | c; c @Seq right 1 | while a < a do c od
  S : finite map x |-> n

function value(a, S) gives n
  value(n, S) = n
  value(x, S) = S(x)
  value(a1 + a2, S) = value(a1, S) + value(a2, S)

# The number is how many rounds the loops made.
judgment exec: c / S ==> S' / n gives S', n

  --- Assign
  x := a / S ==> S[x |-> value(a, S)] / 0

  c1 / S ==> S1 / n1    c2 / S1 ==> S2 / n2
  --- Seq
  c1; c2 / S ==> S2 / n1 + n2

  value(a1, S) < value(a2, S)    c / S ==> S1 / n1    while a1 < a2 do c od / S1 ==> S2 / n2
  --- Again
  while a1 < a2 do c od / S ==> S2 / n1 + n2 + 1

  value(a1, S) >= value(a2, S)
  --- Leave
  while a1 < a2 do c od / S ==> S / 0

lemma goes-round
  c / S ==> S' / n    n >= 2
  ---
  c = c
";

    #[test]
    fn many_of_its_programs_go_round_twice_and_stop() {
        let distinct =
            |id| std::collections::BTreeSet::from_iter(proposals_in(COUNTING, id, None, 500)).len();
        let (kept_going, derived) = (distinct(TacticId::Iterate), distinct(TacticId::Derive));
        assert!(kept_going > 150 && kept_going > 3 * derived, "{kept_going} against {derived}");
    }
}
