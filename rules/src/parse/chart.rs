//! A general parser: memoised precedence climbing that keeps every reading. It takes any
//! context-free grammar, and is linear on those that one token of look-ahead can decide.

use super::first::First;
use super::follow::Follow;
use super::scan::Scanner;
use super::table::{FALLBACK, Mode, Nonterminal, Repetition, Symbol, Table};
use crate::expr::Form;
use crate::grammar::{Grammar, Power};
use crate::term::deep;
use crate::token::Token;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::collections::BTreeMap;

/// How deeply a term may nest.
pub const MAX_NESTING: usize = 10_000;

pub(super) type NodeId = u32;
pub(super) const NONE: NodeId = u32::MAX;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Shape {
    Leaf(Symbol),
    Dots,
    /// An alternative, and the last link of its children.
    Branch(u32, NodeId),
    List(u32, NodeId),
    /// A child, and the link before it.
    Link(NodeId, NodeId),
    Ambiguous(NodeId, NodeId),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Node {
    pub shape: Shape,
    /// Token positions.
    pub start: u32,
    pub end: u32,
}

/// The loosest operator still open at the right end of a reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    nonterminal: u32,
    power: u16,
}

const CLOSED: Edge = Edge { nonterminal: u32::MAX, power: u16::MAX };

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Reading {
    end: u32,
    node: NodeId,
    cost: u32,
    edge: Edge,
}

type Readings = SmallVec<[Reading; 1]>;
type Key = (u32, u16, u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Limit {
    Nesting(usize),
    Work,
}

pub(super) struct Chart<'a> {
    pub grammar: &'a Grammar,
    pub table: &'a Table,
    follow: Option<&'a Follow>,
    pub tokens: &'a [Token<'a>],
    /// With this, `expected` leaves out most of what could have stood there.
    first: Option<&'a First>,
    scanner: Scanner<'a>,
    pub nodes: Vec<Node>,
    memo: FxHashMap<Key, Readings>,
    /// The calls in progress, and whether each was met again at its own position.
    open: Vec<(Key, bool)>,
    /// The results at the current position that lean on a call in progress.
    provisional: Vec<Key>,
    nesting: usize,
    work: usize,
    /// Whether the forms that cost `FALLBACK` are tried.
    pub falls_back: bool,
    pub limit: Option<Limit>,
    pub farthest: usize,
    pub expected: Vec<Symbol>,
}

impl<'a> Chart<'a> {
    pub fn new(
        grammar: &'a Grammar,
        table: &'a Table,
        first: Option<&'a First>,
        follow: Option<&'a Follow>,
        tokens: &'a [Token<'a>],
        quantified: &'a [&'a str],
    ) -> Self {
        let (nodes, memo, open, provisional, expected) = Default::default();
        let work = 2_000_000 + 400 * tokens.len();
        Chart {
            grammar,
            table,
            follow,
            tokens,
            first,
            scanner: Scanner::new(grammar, table, tokens, quantified),
            nodes,
            memo,
            open,
            provisional,
            nesting: 0,
            work,
            falls_back: false,
            limit: None,
            farthest: 0,
            expected,
        }
    }

    /// The cheapest reading of all the tokens.
    pub fn whole(&mut self, nonterminal: Nonterminal) -> Option<NodeId> {
        let mut best = None;
        for reading in self.read(nonterminal, 0, 0) {
            if reading.end as usize == self.tokens.len() {
                best = Some(best.map_or(reading, |old| self.better(old, reading)));
            } else {
                self.miss(reading.end as usize, Symbol::Child(nonterminal, 0));
            }
        }
        best.filter(|_| self.limit.is_none()).map(|reading| reading.node)
    }

    fn add(&mut self, shape: Shape, start: usize, end: usize) -> NodeId {
        self.nodes.push(Node { shape, start: start as u32, end: end as u32 });
        self.nodes.len() as u32 - 1
    }

    fn miss(&mut self, at: usize, wanted: Symbol) {
        if at > self.farthest {
            self.farthest = at;
            self.expected.clear();
        }
        if at == self.farthest && self.expected.len() < 400 {
            self.expected.push(wanted);
        }
    }

    fn same(&self, a: NodeId, b: NodeId) -> bool {
        if a == b || a == NONE || b == NONE {
            return a == b;
        }
        let (a, b) = (self.nodes[a as usize], self.nodes[b as usize]);
        deep(|| match (a.shape, b.shape) {
            (Shape::Branch(x, p), Shape::Branch(y, q)) | (Shape::List(x, p), Shape::List(y, q)) => {
                x == y && self.same(p, q)
            }
            (Shape::Link(x, p), Shape::Link(y, q)) => self.same(x, y) && self.same(p, q),
            (x, y) => x == y && a.start == b.start,
        })
    }

    fn better(&mut self, old: Reading, new: Reading) -> Reading {
        if old.cost != new.cost {
            return if old.cost < new.cost { old } else { new };
        }
        let Node { shape, start, end } = self.nodes[old.node as usize];
        if matches!(shape, Shape::Ambiguous(..)) || self.same(old.node, new.node) {
            return old;
        }
        Reading { node: self.add(Shape::Ambiguous(old.node, new.node), start as usize, end as usize), ..old }
    }

    fn offer(&mut self, agenda: &mut BTreeMap<(u32, Edge), Reading>, new: Reading) {
        let best = agenda.get(&(new.end, new.edge)).map_or(new, |&old| self.better(old, new));
        agenda.insert((new.end, new.edge), best);
    }

    fn read(&mut self, nonterminal: Nonterminal, power: u16, at: usize) -> Readings {
        if self.table.nonterminals[nonterminal].repetition.is_none()
            && self
                .first
                .is_some_and(|first| !first.admits_nonterminal(nonterminal, self.scanner.classes(at)))
        {
            self.miss(at, Symbol::Child(nonterminal, 0));
            return Readings::new();
        }
        let key = (nonterminal as u32, power, at as u32);
        let mut here = self.open.iter_mut().rev().take_while(|(open, _)| open.2 == key.2);
        if let Some((_, met)) = here.find(|(open, _)| *open == key) {
            *met = true;
            return self.memo.get(&key).cloned().unwrap_or_default();
        }
        if let Some(known) = self.memo.get(&key) {
            return known.clone();
        }
        let nests = self.open.last().is_some_and(|(outer, _)| outer.2 != key.2)
            && self.table.nonterminals[nonterminal].repetition.is_none();
        // The innermost level's own names and types do not count against it.
        if self.nesting > MAX_NESTING + 2 {
            self.limit.get_or_insert(Limit::Nesting(at));
        }
        if self.limit.is_some() {
            return Readings::new();
        }
        self.nesting += usize::from(nests);
        self.open.push((key, false));
        let mark = self.provisional.len();
        let mut readings = deep(|| self.compute(nonterminal, power, at));
        // Left recursion through other nonterminals: grow the answer until it stops changing.
        while self.open.last().is_some_and(|(_, met)| *met) && self.limit.is_none() {
            for stale in self.provisional.drain(mark..) {
                self.memo.remove(&stale);
            }
            self.memo.insert(key, readings.clone());
            let again = self.compute(nonterminal, power, at);
            let outline = |all: &Readings| all.iter().map(|r| (r.end, r.cost, r.edge)).collect::<Vec<_>>();
            if outline(&std::mem::replace(&mut readings, again)) == outline(&readings) {
                break;
            }
        }
        self.open.pop();
        self.nesting -= usize::from(nests);
        if self.open.iter().rev().take_while(|(open, _)| open.2 == key.2).any(|(_, met)| *met) {
            self.provisional.push(key);
        }
        self.memo.insert(key, readings.clone());
        readings
    }

    fn compute(&mut self, nonterminal: Nonterminal, power: u16, at: usize) -> Readings {
        let rules = &self.table.nonterminals[nonterminal];
        if let Some(repetition) = &rules.repetition {
            return self.repeat(nonterminal, repetition, at);
        }
        let mut agenda = BTreeMap::new();
        let nothing = Reading { end: at as u32, node: NONE, cost: 0, edge: CLOSED };
        for alternative in self.admitted(&rules.starters, at) {
            self.complete(nonterminal, alternative, at, nothing, &mut agenda);
        }
        let mut readings = Readings::new();
        while let Some((_, left)) = agenda.pop_first() {
            for alternative in self.admitted(&rules.extenders, left.end as usize) {
                let holds =
                    if left.edge.nonterminal == nonterminal as u32 { left.edge.power } else { u16::MAX };
                let allowed = match self.table.alternatives[alternative].left {
                    Power::At(pull) => pull > power && holds > pull,
                    _ => holds > 0,
                };
                if allowed {
                    self.complete(nonterminal, alternative, at, left, &mut agenda);
                }
            }
            if self.may_stop(nonterminal, power, left.end as usize) {
                readings.push(left);
            }
        }
        readings
    }

    /// Those of the alternatives that the token here does not rule out.
    fn admitted(&mut self, alternatives: &'a [usize], at: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (first, token) = (self.first, self.scanner.classes(at));
        if first.is_some() && !alternatives.is_empty() {
            self.miss(at, Symbol::Child(0, 0));
        }
        alternatives
            .iter()
            .copied()
            .filter(move |&id| first.is_none_or(|own| own.admits_alternative(id, token)))
    }

    fn may_stop(&mut self, nonterminal: Nonterminal, power: u16, at: usize) -> bool {
        // Only chains need pruning. For the rest, the caller knows better what it expected.
        let chains = !self.table.nonterminals[nonterminal].extenders.is_empty()
            || self.table.nonterminals[nonterminal].repetition.is_some();
        let Some(follow) = self.follow.filter(|_| chains && at < self.tokens.len()) else { return true };
        let fits = |symbols: &[Symbol]| symbols.iter().any(|&symbol| self.scanner.scan(symbol, at).is_some());
        let left_to_caller = |&alternative: &usize| {
            let looser = match self.table.alternatives[alternative].left {
                Power::At(pull) => pull <= power || power == 1,
                _ => power > 0,
            };
            looser && fits(&follow.continuation[alternative])
        };
        let stops = fits(&follow.outer[nonterminal])
            || self.table.nonterminals[nonterminal].extenders.iter().any(left_to_caller);
        if !stops {
            self.miss(at, Symbol::Child(nonterminal, 0));
        }
        stops
    }

    fn spend(&mut self) -> bool {
        self.work = self.work.saturating_sub(1);
        if self.work == 0 {
            self.limit.get_or_insert(Limit::Work);
        }
        self.limit.is_none()
    }

    /// Extends each partial reading, whose `node` is its last link, by one symbol.
    fn advance(&mut self, partials: &[Reading], symbol: Symbol) -> Readings {
        let mut next = Readings::new();
        for partial in partials {
            let at = partial.end as usize;
            let children = match (symbol, self.scanner.scan(symbol, at)) {
                (Symbol::Child(child, power), _) => self.read(child, power, at),
                (Symbol::Terminal(_), Some((end, cost))) => {
                    smallvec![Reading { end: end as u32, node: NONE, cost, edge: CLOSED }]
                }
                (_, Some((end, cost))) => {
                    smallvec![Reading {
                        end: end as u32,
                        node: self.add(Shape::Leaf(symbol), at, end),
                        cost,
                        edge: CLOSED
                    }]
                }
                (_, None) => {
                    self.miss(at, symbol);
                    continue;
                }
            };
            for child in children.into_iter().take_while(|_| self.limit.is_none()).collect::<Readings>() {
                let node = if child.node == NONE {
                    partial.node
                } else {
                    self.add(Shape::Link(child.node, partial.node), at, at)
                };
                if self.spend() {
                    next.push(Reading { node, cost: partial.cost + child.cost, ..child });
                }
            }
        }
        keep_cheapest(&mut next);
        next
    }

    /// Reads the rest of an alternative, after its left operand if it has one.
    fn complete(
        &mut self,
        nonterminal: Nonterminal,
        id: usize,
        start: usize,
        left: Reading,
        agenda: &mut BTreeMap<(u32, Edge), Reading>,
    ) {
        let alternative = &self.table.alternatives[id];
        if alternative.cost >= FALLBACK && !self.falls_back {
            return;
        }
        let symbols = &alternative.symbols[usize::from(left.node != NONE)..];
        if let Some(&first @ Symbol::Terminal(_)) = symbols.first()
            && self.scanner.scan(first, left.end as usize).is_none()
        {
            return self.miss(left.end as usize, first);
        }
        let node =
            if left.node == NONE { NONE } else { self.add(Shape::Link(left.node, NONE), start, start) };
        let mut partials: Readings = smallvec![Reading { node, ..left }];
        for (at, &symbol) in symbols.iter().enumerate() {
            let symbol = match (symbol, alternative.right) {
                (Symbol::Child(child, _), Power::At(power)) if at + 1 == symbols.len() => {
                    Symbol::Child(child, power)
                }
                (Symbol::Child(child, _), Power::Unknown) if at + 1 == symbols.len() => {
                    Symbol::Child(child, 1)
                }
                _ => symbol,
            };
            partials = self.advance(&partials, symbol);
            if partials.is_empty() {
                return;
            }
        }
        for partial in partials.into_iter().filter(|partial| partial.end > left.end) {
            let own = |power: u16| Edge { nonterminal: nonterminal as u32, power };
            let inside_own = partial.edge.nonterminal == nonterminal as u32;
            let edge = match (alternative.right, symbols[symbols.len() - 1]) {
                (Power::At(power), _) => own(if inside_own { power.min(partial.edge.power) } else { power }),
                // `\x. e` as a production of another sort still reaches as far as it can.
                (Power::Closed, Symbol::Child(child, _)) if alternative.symbols.len() > 1 && !inside_own => {
                    let element = self.table.nonterminals[child].repetition.as_ref().map(|list| list.element);
                    if element.is_some() {
                        partial.edge
                    } else {
                        Edge { nonterminal: child as u32, power: 0 }
                    }
                }
                _ => partial.edge,
            };
            let node = match (&alternative.form, self.nodes.get(partial.node as usize).map(|link| link.shape))
            {
                (None, Some(Shape::Link(only, _))) => only,
                _ => self.add(Shape::Branch(id as u32, partial.node), start, partial.end as usize),
            };
            let cost = partial.cost
                + alternative.cost
                + u32::from(self.substitutes_in_injection(id, partial.node, left.node));
            self.offer(agenda, Reading { end: partial.end, node, cost, edge });
        }
    }

    /// `[x |-> v] t`, where a wider sort is wanted, substitutes first and widens after.
    fn substitutes_in_injection(&self, alternative: usize, last: NodeId, left: NodeId) -> bool {
        if !matches!(
            self.table.alternatives[alternative].form,
            Some(Form::Substitute(_) | Form::SubstituteMap(_) | Form::Rename(_))
        ) {
            return false;
        }
        let Shape::Link(last, _) = self.nodes[last as usize].shape else { return false };
        let body = if left == NONE { last } else { left };
        matches!(self.nodes[body as usize].shape, Shape::Branch(inner, _) if self.table.alternatives[inner as usize].injection)
    }

    fn repeat(&mut self, nonterminal: Nonterminal, list: &Repetition, start: usize) -> Readings {
        let mut agenda = BTreeMap::new();
        let mut partials: Readings =
            smallvec![Reading { end: start as u32, node: NONE, cost: 0, edge: CLOSED }];
        let mut finished = if list.nonempty { Readings::new() } else { partials.clone() };
        while !partials.is_empty() {
            let mut next = self.advance(&partials, Symbol::Child(list.element, 0));
            for partial in &partials {
                let at = partial.end as usize;
                let dots = self.tokens.get(at..at + 3).is_some_and(|three| three.iter().all(|t| t.is(".")));
                if dots && self.table.mode == Mode::Rule {
                    let dots = self.add(Shape::Dots, at, at + 3);
                    let node = self.add(Shape::Link(dots, partial.node), at, at);
                    next.push(Reading { end: partial.end + 3, node, cost: partial.cost, edge: CLOSED });
                }
            }
            let least = partials.iter().map(|partial| partial.end).min().unwrap_or(0);
            next.retain(|reading| reading.end > least);
            finished.extend(next.iter().copied());
            partials = match list.separator {
                Some(separator) => self.advance(&next, Symbol::Terminal(separator)),
                None => next,
            };
        }
        for partial in finished {
            if self.may_stop(nonterminal, 0, partial.end as usize) {
                let node =
                    self.add(Shape::List(nonterminal as u32, partial.node), start, partial.end as usize);
                self.offer(&mut agenda, Reading { node, ..partial });
            }
        }
        agenda.into_values().collect()
    }
}

/// Keeps the two cheapest partial readings of each extent: enough to show an ambiguity.
fn keep_cheapest(partials: &mut Readings) {
    if partials.len() > 2 {
        partials.sort_by_key(|partial| (partial.end, partial.edge, partial.cost));
        let groups = partials.chunk_by(|a, b| (a.end, a.edge) == (b.end, b.edge));
        *partials = groups.flat_map(|group| group.iter().take(2).copied()).collect();
    }
}
