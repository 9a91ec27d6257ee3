//! Transitive relations on ground terms, as a search over single rewrites: all that a term reaches,
//! a path between two terms, and steps up to such a relation.

use crate::machine::{Exhausted, Machine};
use crate::store::{Id, Ids, Store};
use counterlemma_rules::declarative::{Modulo, Order};
use counterlemma_rules::program::{ClauseId, RelationId, has, positions};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// How many rewrites one node that the target lacks weighs as.
const MISMATCH_WEIGHT: u32 = 2;

struct State {
    term: Id,
    parent: Option<usize>,
    distance: u32,
}

/// The terms that rewriting has reached. The most promising is rewritten next: the one most like
/// the target, or with no target the smallest.
#[derive(Default)]
struct Frontier {
    states: Vec<State>,
    by_hash: FxHashMap<u32, SmallVec<[usize; 2]>>,
    queue: BinaryHeap<Reverse<(u32, usize)>>,
    /// The hashes of the target's subterms.
    target: FxHashSet<u32>,
}

impl Frontier {
    fn toward(store: &Store, target: Id) -> Frontier {
        let (mut frontier, mut parts) = (Frontier::default(), vec![target]);
        while let Some(part) = parts.pop() {
            frontier.target.insert(store.hash(part));
            parts.extend(store.children(part));
        }
        frontier
    }

    fn find(&self, store: &Store, term: Id) -> Option<usize> {
        self.by_hash
            .get(&store.hash(term))?
            .iter()
            .copied()
            .find(|&at| store.equal(self.states[at].term, term))
    }

    fn add(&mut self, store: &Store, term: Id, parent: Option<usize>) {
        if self.find(store, term).is_some() {
            return;
        }
        let (at, distance) = (self.states.len(), parent.map_or(0, |parent| self.states[parent].distance + 1));
        let mismatch = if self.target.is_empty() { store.size(term) } else { self.mismatch(store, term) };
        self.queue.push(Reverse((mismatch.saturating_mul(MISMATCH_WEIGHT).saturating_add(distance), at)));
        self.by_hash.entry(store.hash(term)).or_default().push(at);
        self.states.push(State { term, parent, distance });
    }

    fn mismatch(&self, store: &Store, term: Id) -> u32 {
        let (mut count, mut parts) = (0, SmallVec::<[Id; 32]>::from_elem(term, 1));
        while let Some(part) = parts.pop() {
            if part.is_node() && !self.target.contains(&store.hash(part)) {
                count += 1;
                parts.extend(store.children(part));
            }
        }
        count
    }

    fn next(&mut self) -> Option<usize> {
        self.queue.pop().map(|Reverse((_, at))| at)
    }

    /// The terms from a state back to where it started.
    fn path(&self, from: usize) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(from), |&at| self.states[at].parent).map(|at| self.states[at].term)
    }
}

/// A relation with a `Rewriting`, and its arguments. The two sides' are not read.
#[derive(Clone, Copy)]
struct Rewriter<'a> {
    order: &'a Order,
    arguments: &'a [Id],
}

/// Rows of outputs, and whether they are all that there are.
pub(crate) struct Reached {
    pub rows: Vec<Ids>,
    pub is_all: bool,
}

impl<'c> Machine<'c> {
    fn rewriter<'a>(&self, relation: RelationId, arguments: &'a [Id]) -> Option<Rewriter<'a>>
    where
        'c: 'a,
    {
        Some(Rewriter { order: self.code.calculus.program.relations[relation].order.as_ref()?, arguments })
    }

    fn rewrites(&mut self, Rewriter { order, arguments }: Rewriter, term: Id) -> Ids {
        let Some(rewriting) = &order.rewriting else { return Ids::new() };
        let input = |at: usize| if at == order.lower { term } else { arguments[at] };
        let inputs: Ids =
            positions(self.code.calculus.program.procedures[rewriting.step].inputs).map(input).collect();
        let (mut found, count) = self.forward_answers(rewriting.step, &inputs);
        found.retain(|term| self.store.size(*term) <= self.fuel.term_size);
        if found.len() < count {
            self.give_up(Exhausted::TermSize);
        }
        self.charge(count as u64 / 2);
        found
    }

    pub(crate) fn count_rule(&mut self, clause: Option<ClauseId>) {
        if let Some(rule) = clause.and_then(|clause| self.code.templates.rule_of(clause)) {
            self.hits[rule] += 1;
        }
    }

    fn count_structural_rules(&mut self, order: &Order) {
        [order.reflexivity, order.symmetry, order.transitivity]
            .into_iter()
            .for_each(|clause| self.count_rule(clause));
    }

    /// Rewrites until nothing is new, or `limit` terms are known. Returns whether nothing is new.
    fn saturate_frontier(&mut self, rewriter: Rewriter, frontier: &mut Frontier, limit: usize) -> bool {
        while frontier.states.len() < limit && self.spend() {
            let Some(at) = frontier.next() else { return true };
            for term in self.rewrites(rewriter, frontier.states[at].term) {
                frontier.add(&self.store, term, Some(at));
            }
        }
        false
    }

    /// About `limit` of the terms that `start` is related to.
    pub(crate) fn related_terms(
        &mut self,
        relation: RelationId,
        arguments: &[Id],
        start: Id,
        limit: usize,
    ) -> Reached {
        let Some(rewriter) = self.rewriter(relation, arguments) else {
            return Reached { rows: Vec::new(), is_all: false };
        };
        let mut frontier = Frontier::default();
        let first = if rewriter.order.reflexivity.is_some() {
            Ids::from_slice(&[start])
        } else {
            self.rewrites(rewriter, start)
        };
        first.into_iter().for_each(|term| frontier.add(&self.store, term, None));
        let is_all = self.saturate_frontier(rewriter, &mut frontier, limit);
        self.count_structural_rules(rewriter.order);
        Reached { rows: frontier.states.iter().map(|state| Ids::from_slice(&[state.term])).collect(), is_all }
    }

    /// The terms on a path of one or more rewrites from the lower side to the upper, if there is
    /// one. A symmetric relation is searched from both ends.
    pub(crate) fn rewrite_path(&mut self, relation: RelationId, arguments: &[Id]) -> Option<Vec<Id>> {
        let rewriter = self.rewriter(relation, arguments)?;
        let ends = [arguments[rewriter.order.lower], arguments[rewriter.order.upper]];
        let mut sides = [0, 1].map(|side| {
            let mut frontier = Frontier::toward(&self.store, ends[1 - side]);
            frontier.add(&self.store, ends[side], None);
            frontier
        });
        let turns = if rewriter.order.symmetry.is_some() { 2 } else { 1 };
        let mut has_ended = [false, turns == 1];
        for side in (0..turns).cycle() {
            let is_whole = rewriter.order.rewriting.as_ref().is_some_and(|rewriting| rewriting.is_complete);
            let next = sides[side].next();
            has_ended[side] = next.is_none();
            if !self.spend() || has_ended == [true; 2] || (next.is_none() && is_whole) {
                break;
            }
            let Some(at) = next else { continue };
            for term in self.rewrites(rewriter, sides[side].states[at].term) {
                if let Some(met) = sides[1 - side].find(&self.store, term) {
                    let mut path: Vec<Id> = sides[side].path(at).collect();
                    path.reverse();
                    path.extend(sides[1 - side].path(met));
                    if side == 1 {
                        path.reverse();
                    }
                    self.count_structural_rules(rewriter.order);
                    return Some(path);
                }
                sides[side].add(&self.store, term, Some(at));
            }
        }
        None
    }

    /// The outputs of a judgment's other rules, with `term` as the input that is rewritten.
    fn core_steps(&mut self, modulo: &Modulo, arguments: &[Id], term: Id) -> Vec<Ids> {
        let inputs = self.code.calculus.program.procedures[modulo.core].inputs;
        let given: Ids =
            positions(inputs).map(|at| if at == modulo.before { term } else { arguments[at] }).collect();
        let (cells, count) = self.forward_answers(modulo.core, &given);
        let width = arguments.len() - given.len();
        (0..count).map(|row| Ids::from_slice(&cells[row * width..][..width])).collect()
    }

    /// Where among a judgment's outputs the one that is rewritten after the step stands.
    fn rewritten_output(&self, modulo: &Modulo) -> Option<usize> {
        let inputs = self.code.calculus.program.procedures[modulo.core].inputs;
        modulo.after.map(|after| (0..after).filter(|&at| !has(inputs, at)).count())
    }

    /// About `limit` of the answers of a judgment up to an equivalence. The outputs are not read.
    pub(crate) fn steps_modulo(&mut self, modulo: &Modulo, arguments: &[Id], limit: usize) -> Reached {
        let sides = [Id::NONE; 2];
        let starts = self.related_terms(modulo.equivalence, &sides, arguments[modulo.before], limit);
        let (rewritten, mut is_all) = (self.rewritten_output(modulo), starts.is_all);
        // The answers that differ only in the rewritten output share a frontier.
        let mut groups: Vec<(Ids, Frontier)> = Vec::new();
        for start in starts.rows {
            for mut row in self.core_steps(modulo, arguments, start[0]) {
                let reduct = rewritten.map(|at| std::mem::take(&mut row[at]));
                let is_same =
                    |group: &(Ids, Frontier)| group.0.iter().zip(&row).all(|(&a, &b)| self.store.equal(a, b));
                let group = groups.iter().position(is_same).unwrap_or(groups.len());
                self.charge(group as u64 / 16);
                groups.extend((group == groups.len()).then(|| (row, Frontier::default())));
                groups[group].1.add(&self.store, reduct.unwrap_or_default(), None);
            }
        }
        let mut rows = Vec::new();
        for (row, mut frontier) in groups {
            if let Some(rewriter) = rewritten.and(self.rewriter(modulo.equivalence, &sides)) {
                is_all &= self.saturate_frontier(rewriter, &mut frontier, limit.saturating_sub(rows.len()));
            }
            rows.extend(frontier.states.iter().map(|state| {
                let mut row = row.clone();
                rewritten.into_iter().for_each(|at| row[at] = state.term);
                row
            }));
        }
        self.count_rule(Some(modulo.clause).filter(|_| !rows.is_empty()));
        Reached { rows, is_all }
    }

    /// If the judgment holds of these arguments up to an equivalence: the input and the output of
    /// the step itself. Terms are rewritten before the step, after it and back from the goal, in turn.
    pub(crate) fn step_between(&mut self, modulo: &Modulo, arguments: &[Id]) -> Option<[Id; 2]> {
        let sides = [Id::NONE; 2];
        let (rewriter, rewritten) =
            (self.rewriter(modulo.equivalence, &sides)?, self.rewritten_output(modulo));
        let inputs = self.code.calculus.program.procedures[modulo.core].inputs;
        let wanted: Ids =
            (0..arguments.len()).filter(|&at| !has(inputs, at)).map(|at| arguments[at]).collect();
        let (start, goal) = (arguments[modulo.before], modulo.after.map_or(Id::NONE, |at| arguments[at]));
        let target = if rewritten.is_some() { goal } else { start };
        let (mut before, mut after) =
            (Frontier::toward(&self.store, target), Frontier::toward(&self.store, target));
        let (mut back, mut redexes) = (Frontier::toward(&self.store, start), FxHashMap::default());
        before.add(&self.store, start, None);
        back.add(&self.store, goal, None);
        let met = 'search: loop {
            let next = before.next();
            if let Some(at) = next {
                let term = before.states[at].term;
                for row in self.core_steps(modulo, arguments, term) {
                    if (0..row.len()).all(|at| Some(at) == rewritten || self.store.equal(row[at], wanted[at]))
                    {
                        let reduct = rewritten.map_or(Id::NONE, |at| row[at]);
                        redexes.insert(reduct, term);
                        if back.find(&self.store, reduct).is_some() {
                            break 'search reduct;
                        }
                        after.add(&self.store, reduct, None);
                    }
                }
                self.rewrites(rewriter, term)
                    .into_iter()
                    .for_each(|term| before.add(&self.store, term, Some(at)));
            }
            let onward = after.next();
            if let Some(at) = onward {
                for term in self.rewrites(rewriter, after.states[at].term) {
                    if back.find(&self.store, term).is_some() {
                        break 'search after.path(at).last()?;
                    }
                    after.add(&self.store, term, Some(at));
                }
            }
            let is_reversible = rewriter.order.symmetry.is_some() && !after.states.is_empty();
            if let Some(at) = is_reversible.then(|| back.next()).flatten() {
                for term in self.rewrites(rewriter, back.states[at].term) {
                    if let Some(met) = after.find(&self.store, term) {
                        break 'search after.path(met).last()?;
                    }
                    back.add(&self.store, term, Some(at));
                }
            }
            (self.spend() && (next.is_some() || onward.is_some())).then_some(())?;
        };
        self.count_rule(Some(modulo.clause));
        self.count_structural_rules(rewriter.order);
        Some([*redexes.get(&met)?, met])
    }
}
