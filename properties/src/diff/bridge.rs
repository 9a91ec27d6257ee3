//! Carries terms from one grammar to another. Productions correspond if they are written alike,
//! so the names of sorts and metavariables do not matter.

use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine, Store};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{CONS, ConId, Grammar, NIL, Piece, Role, SortId};
use rustc_hash::FxHashMap;
use std::mem::discriminant;

/// Smaller terms are cheaper to carry again than to remember.
const SHARED_SIZE: u32 = 24;

/// A written form with its slots blanked.
pub fn spelling(pieces: &[Piece]) -> String {
    pieces.iter().map(|piece| piece.ascii().unwrap_or("_")).collect::<Vec<_>>().join(" ")
}

#[derive(Debug)]
pub struct Bridge {
    /// By constructor: those that may stand for it, likeliest first.
    twins: Vec<Vec<ConId>>,
}

impl Bridge {
    pub fn new(from: &Grammar, to: &Grammar) -> Bridge {
        let spell = |grammar: &Grammar| -> Vec<String> {
            grammar.constructors.iter().map(|con| spelling(&con.pieces)).collect()
        };
        let (sources, targets) = (spell(from), spell(to));
        let twins = |id: ConId| {
            let own = &from.constructors[id];
            if own.role == Role::Builtin {
                return vec![id];
            }
            let is_twin = |&other: &ConId| {
                let twin = &to.constructors[other];
                // A production that was only respelled keeps its `@Name`.
                let respelled = twin.name == own.name
                    && !targets.contains(&sources[id])
                    && !sources.contains(&targets[other]);
                twin.role != Role::Builtin
                    && twin.slots.len() == own.slots.len()
                    && (targets[other] == sources[id] || respelled)
            };
            let mut twins: Vec<ConId> = (0..targets.len()).filter(is_twin).collect();
            twins.sort_by_key(|&other| (to.constructors[other].name != own.name, other.abs_diff(id)));
            twins
        };
        Bridge { twins: (0..sources.len()).map(twins).collect() }
    }

    /// A ground term of `sorts.0` as one of `sorts.1`, or `None` if it cannot be written there.
    pub fn carry(&self, from: &Machine, to: &mut Machine, term: Id, sorts: (SortId, SortId)) -> Option<Id> {
        let grammars = (&from.code.calculus.grammar, &to.code.calculus.grammar);
        let known = FxHashMap::default();
        Crossing { bridge: self, grammars, from: &from.store, to: &mut to.store, known }.term(term, sorts)
    }
}

struct Crossing<'a> {
    bridge: &'a Bridge,
    grammars: (&'a Grammar, &'a Grammar),
    from: &'a Store,
    to: &'a mut Store,
    known: FxHashMap<(Id, SortId), Option<Id>>,
}

impl Crossing<'_> {
    fn term(&mut self, term: Id, sorts: (SortId, SortId)) -> Option<Id> {
        let is_closure = |con: ConId| self.grammars.0.constructors[con].closure;
        let shared = |con: ConId| self.from.size(term) > SHARED_SIZE || is_closure(con);
        if !self.from.constructor(term).is_some_and(shared) {
            return self.direct(term, sorts).or_else(|| self.through_injection(term, sorts));
        }
        if let Some(&known) = self.known.get(&(term, sorts.1)) {
            return known;
        }
        let carried = deep(|| self.direct(term, sorts).or_else(|| self.through_injection(term, sorts)));
        self.known.insert((term, sorts.1), carried);
        carried
    }

    fn direct(&mut self, term: Id, sorts: (SortId, SortId)) -> Option<Id> {
        let ((from, to), bridge) = (self.grammars, self.bridge);
        let (source, target) = (&from.sorts[sorts.0], &to.sorts[sorts.1]);
        if let Some(list) = source.as_list() {
            let sorts = (list.element.sort, target.as_list()?.element.sort);
            let elements: Ids = self.from.elements(term).collect();
            let end = self.to.node(NIL, &[]);
            return elements.into_iter().rev().try_fold(end, |rest, element| {
                let element = self.term(element, sorts)?;
                Some(self.to.node(CONS, &[element, rest]))
            });
        }
        if term.is_name() {
            // By number and not by spelling, so that both sides choose the same fresh names.
            let alike = discriminant(&source.kind) == discriminant(&target.kind);
            return alike.then(|| Id::name(sorts.1, term.name_index()));
        }
        let Some(constructor) = self.from.constructor(term) else {
            return match term.small_number() {
                _ if !target.is_number() => None,
                Some(small) => Some(self.to.number(small.into())),
                None => Some(self.to.big_number(self.from.as_number(term)?)),
            };
        };
        let own = &from.constructors[constructor];
        let fits = |&&twin: &&ConId| own.role == Role::Builtin || to.constructors[twin].sort == sorts.1;
        bridge.twins[constructor].iter().filter(fits).find_map(|&twin| {
            let slots = own.slots.iter().zip(&to.constructors[twin].slots).enumerate();
            let children: Ids = slots
                .map(|(at, (old, new))| self.term(self.from.child(term, at), (old.sort, new.sort)))
                .collect::<Option<_>>()?;
            Some(self.to.node(twin, &children))
        })
    }

    /// One side may wrap what the other has bare, as when results come to include errors.
    fn through_injection(&mut self, term: Id, sorts: (SortId, SortId)) -> Option<Id> {
        let (from, to) = self.grammars;
        let own = self.from.constructor(term).map(|con| &from.constructors[con]);
        if let Some(own) = own.filter(|own| own.role == Role::Injection) {
            return self.term(self.from.child(term, 0), (own.slots[0].sort, sorts.1));
        }
        let injections = to.sorts[sorts.1].constructors.iter().copied();
        injections.filter(|&con| to.constructors[con].role == Role::Injection).find_map(|con| {
            let inner = self.term(term, (sorts.0, to.constructors[con].slots[0].sort))?;
            Some(self.to.node(con, &[inner]))
        })
    }
}
