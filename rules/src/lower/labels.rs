//! Which labels can meet. One sort may serve for both fields and locations. If no rule or lemma ever
//! relates the two, a location that is spelled like a field is as good as a new one, and not worth trying.

use crate::collection::Primitive;
use crate::grammar::{CONS, ConId, Grammar, Role, SortId, SortKind};
use crate::program::{ClauseId, Freshness, Goal, Op, Pattern, Program, RelationId, VarId};
use rustc_hash::FxHashMap;

/// Somewhere that a term can stand.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Place {
    Slot(ConId, usize),
    Argument(RelationId, usize),
    Variable(ClauseId, VarId),
    /// Both sides of this goal, which compares them.
    Comparison(ClauseId, usize),
}

/// The places between which a label can pass, as a union-find forest.
struct Flow<'a> {
    grammar: &'a Grammar,
    program: &'a Program,
    parents: FxHashMap<Place, Place>,
}

pub(super) fn find_unrelated_slots(grammar: &Grammar, program: &mut Program) {
    let mut chosen = Vec::new();
    for (id, clause) in program.clauses.iter().enumerate() {
        let is_chosen = |&at: &VarId| {
            let variable = &clause.variables[at];
            variable.freshness == Freshness::Conditional
                && matches!(grammar.sorts[variable.sort].kind, SortKind::Label)
        };
        chosen.extend((0..clause.variables.len()).filter(is_chosen).map(|variable| (id, variable)));
    }
    if chosen.is_empty() {
        return;
    }
    let mut flow = Flow { grammar, program, parents: FxHashMap::default() };
    (0..program.clauses.len()).for_each(|clause| flow.clause(clause));
    let unrelated: Vec<_> =
        chosen.iter().map(|&(clause, variable)| flow.unrelated(clause, variable)).collect();
    for ((clause, variable), slots) in chosen.into_iter().zip(unrelated) {
        program.clauses[clause].variables[variable].unrelated = slots;
    }
}

impl Flow<'_> {
    fn root(&mut self, place: Place) -> Place {
        let root = std::iter::successors(Some(place), |place| self.parents.get(place).copied())
            .last()
            .unwrap_or(place);
        self.parents.extend((root != place).then_some((place, root)));
        root
    }

    fn join(&mut self, a: Place, b: Place) {
        let (a, b) = (self.root(a), self.root(b));
        self.parents.extend((a != b).then_some((a, b)));
    }

    fn element(&self, sort: SortId) -> SortId {
        self.grammar.sorts[sort].as_list().map_or(sort, |list| list.element.sort)
    }

    fn clause(&mut self, id: ClauseId) {
        let clause = &self.program.clauses[id];
        for (at, pattern) in clause.head.iter().enumerate() {
            self.pattern(id, pattern, Place::Argument(clause.relation, at));
        }
        clause.goals.iter().enumerate().for_each(|(index, goal)| self.goal(id, index, goal));
    }

    fn goal(&mut self, id: ClauseId, index: usize, goal: &Goal) {
        if let Op::Primitive(primitive, con) = goal.op {
            // The keys of a context become the members of a set.
            let keyed = (0..self.grammar.sorts.len()).flat_map(|sort| self.grammar.entries(sort));
            for entry in keyed.filter(|_| primitive == Primitive::Domain).collect::<Vec<_>>() {
                self.join(Place::Slot(con, 0), Place::Slot(entry, 1));
            }
        }
        for (at, argument) in goal.arguments.iter().enumerate() {
            let place = match goal.op {
                Op::Primitive(_, con) => {
                    Place::Slot(con, usize::from(self.grammar.constructors[con].role == Role::Entry))
                }
                Op::Call(relation) | Op::Not(relation) => Place::Argument(relation, at),
                Op::Lookup(entry) | Op::Update(entry) => Place::Slot(entry, at),
                _ => Place::Comparison(id, index),
            };
            self.pattern(id, argument, place);
        }
        let (key, context) = match goal.op {
            Op::InDomain(_) => (Place::Comparison(id, index), &goal.arguments[1]),
            Op::Lookup(entry) | Op::Update(entry) => (Place::Slot(entry, 1), &goal.arguments[0]),
            _ => return,
        };
        let sort = match context.as_variable() {
            Some(variable) => Some(self.program.clauses[id].variables[variable].sort),
            None => context.constructor().map(|con| self.grammar.constructors[con].sort),
        };
        for entry in sort.into_iter().flat_map(|sort| self.grammar.entries(sort)) {
            self.join(key, Place::Slot(entry, 1));
        }
    }

    fn pattern(&mut self, clause: ClauseId, pattern: &Pattern, place: Place) {
        match pattern {
            &Pattern::Variable(variable) => {
                let sort = self.element(self.program.clauses[clause].variables[variable].sort);
                if self.grammar.sorts[sort].is_name() {
                    self.join(Place::Variable(clause, variable), place);
                }
            }
            Pattern::Node(con, children) => {
                for (slot, child) in children.iter().enumerate() {
                    self.pattern(clause, child, if *con == CONS { place } else { Place::Slot(*con, slot) });
                }
            }
            Pattern::Literal(_) => {}
        }
    }

    fn unrelated(&mut self, clause: ClauseId, variable: VarId) -> Vec<(ConId, usize)> {
        let (sort, own) = (
            self.program.clauses[clause].variables[variable].sort,
            self.root(Place::Variable(clause, variable)),
        );
        let mut found = Vec::new();
        for (id, con) in self.grammar.constructors.iter().enumerate() {
            for (at, slot) in con.slots.iter().enumerate() {
                if self.element(slot.sort) == sort && self.root(Place::Slot(id, at)) != own {
                    found.push((id, at));
                }
            }
        }
        found
    }
}
