//! Terms with holes, kept outside the arena.

use super::SortProfile;
use counterlemma_engine::store::ids;
use counterlemma_engine::{Id, Machine, Store};
use counterlemma_rules::grammar::{Grammar, Shape, Slot, SortId};
use counterlemma_rules::program::{Clause, Pattern, positions};

/// A way down a sketch, by child positions.
pub(crate) type Path = Vec<usize>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Sketch {
    Hole(SortId),
    /// A hole that is the same wherever this variable of a rule stands.
    Repeated(usize, SortId),
    Term(Id),
    Node(usize, Vec<Sketch>),
}

/// The constructors of a pattern, other than those of sequences.
pub(super) fn of_pattern(grammar: &Grammar, clause: &Clause, pattern: &Pattern) -> Sketch {
    let is_repeated = |variable: &usize| pattern.variables().filter(|own| own == variable).count() > 1;
    of_part(grammar, clause, pattern, 0, &pattern.variables().filter(is_repeated).collect::<Vec<_>>())
}

fn of_part(
    grammar: &Grammar,
    clause: &Clause,
    pattern: &Pattern,
    sort: SortId,
    repeated: &[usize],
) -> Sketch {
    match pattern {
        Pattern::Node(constructor, children) if grammar.sorts[sort].as_list().is_none() => {
            let slots = &grammar.constructors[*constructor].slots;
            Sketch::Node(
                *constructor,
                children
                    .iter()
                    .zip(slots)
                    .map(|(child, slot)| of_part(grammar, clause, child, slot.sort, repeated))
                    .collect(),
            )
        }
        Pattern::Variable(variable) if repeated.contains(variable) => {
            Sketch::Repeated(*variable, clause.variables[*variable].sort)
        }
        Pattern::Variable(variable) => Sketch::Hole(clause.variables[*variable].sort),
        _ => Sketch::Hole(sort),
    }
}

/// One of the forms of a subsort.
pub(super) fn of_shape(grammar: &Grammar, shape: &Shape, sort: SortId) -> Sketch {
    let child = |(slot, class): (usize, &Option<usize>)| {
        let sort = grammar.sort_of_child(sort, shape.constructor, slot);
        match class
            .map(|class| &grammar.classes[class])
            .filter(|class| class.is_nested() && grammar.sorts[sort].is_syntax())
        {
            Some(class) if class.shapes.len() == 1 => of_shape(grammar, &class.shapes[0], sort),
            _ => Sketch::Hole(sort),
        }
    };
    Sketch::Node(shape.constructor, shape.children.iter().enumerate().map(child).collect())
}

impl Sketch {
    /// A constructor with holes for children.
    pub fn bare(grammar: &Grammar, constructor: usize) -> Sketch {
        Sketch::Node(
            constructor,
            grammar.constructors[constructor].slots.iter().map(|slot| Sketch::Hole(slot.sort)).collect(),
        )
    }

    /// The constructors of a term, down to a depth.
    pub fn of_term(grammar: &Grammar, store: &Store, term: Id, sort: SortId, depth: u32) -> Sketch {
        let term = store.follow(term);
        let Some(constructor) = store.constructor(term).filter(|_| depth > 0) else {
            return Sketch::Hole(sort);
        };
        let child = |slot: usize| {
            Sketch::of_term(
                grammar,
                store,
                store.child(term, slot),
                grammar.sort_of_child(sort, constructor, slot),
                depth - 1,
            )
        };
        Sketch::Node(constructor, (0..store.arity(term)).map(child).collect())
    }

    /// As `of_pattern`, of a term whose unknowns stand for the variables.
    pub fn of_open_term(grammar: &Grammar, store: &Store, whole: Id, sort: SortId) -> Sketch {
        let mut unknowns = Vec::new();
        store.each_unknown(whole, &mut |unknown| unknowns.push(unknown));
        Sketch::of_open_part(grammar, store, whole, sort, &unknowns)
    }

    fn of_open_part(grammar: &Grammar, store: &Store, term: Id, sort: SortId, unknowns: &[Id]) -> Sketch {
        let term = store.follow(term);
        let Some(constructor) = store.constructor(term).filter(|_| grammar.sorts[sort].as_list().is_none())
        else {
            let mut places = (0..unknowns.len()).filter(|&at| unknowns[at] == term);
            let first = places.next().filter(|_| places.next().is_some());
            return first.map_or(Sketch::Hole(sort), |at| Sketch::Repeated(at, sort));
        };
        let slots = grammar.constructors[constructor].slots.iter().zip(store.each_child(term));
        let child =
            |(slot, child): (&Slot, Id)| Sketch::of_open_part(grammar, store, child, slot.sort, unknowns);
        Sketch::Node(constructor, slots.map(child).collect())
    }

    /// False only if no instance of the term has this shape.
    pub fn may_match(&self, store: &Store, term: Id) -> bool {
        let (term, Sketch::Node(constructor, children)) = (store.follow(term), self) else { return true };
        term.is_unknown()
            || (store.constructor(term) == Some(*constructor)
                && children
                    .iter()
                    .enumerate()
                    .all(|(slot, child)| child.may_match(store, store.child(term, slot))))
    }

    pub fn is(&self, constructor: usize) -> bool {
        matches!(self, Sketch::Node(own, _) if *own == constructor)
    }

    pub fn at(&self, path: &[usize]) -> &Sketch {
        match (self, path) {
            (Sketch::Node(_, children), [slot, rest @ ..]) => children[*slot].at(rest),
            _ => self,
        }
    }

    /// This sketch with another at the end of `path`.
    pub fn with(&self, path: &[usize], new: Sketch) -> Sketch {
        let (Sketch::Node(constructor, children), Some((&slot, rest))) = (self, path.split_first()) else {
            return new;
        };
        let mut children = children.clone();
        children[slot] = children[slot].with(rest, new);
        Sketch::Node(*constructor, children)
    }

    /// The nodes of its bulk.
    pub fn nodes(&self, grammar: &Grammar, sorts: &[SortProfile]) -> i32 {
        let Sketch::Node(constructor, children) = self else { return 0 };
        let con = &grammar.constructors[*constructor];
        i32::from(con.weight > 0 && sorts[con.sort].is_bulk)
            + children.iter().map(|child| child.nodes(grammar, sorts)).sum::<i32>()
    }

    pub fn instantiate(&self, machine: &mut Machine) -> Id {
        self.build(machine, &mut Vec::new())
    }

    fn build(&self, machine: &mut Machine, repeated: &mut Vec<(usize, Id)>) -> Id {
        match self {
            &Sketch::Repeated(variable, sort) => {
                repeated.iter().find(|own| own.0 == variable).map(|own| own.1).unwrap_or_else(|| {
                    let hole = machine.store.unknown(sort);
                    repeated.push((variable, hole));
                    hole
                })
            }
            Sketch::Hole(sort) => machine.store.unknown(*sort),
            Sketch::Term(term) => *term,
            Sketch::Node(constructor, children) => {
                let children = ids(children.len(), |slot| children[slot].build(machine, repeated));
                machine.store.node(*constructor, &children)
            }
        }
    }
}

pub(crate) fn joined(path: &[usize], more: &[usize]) -> Path {
    [path, more].concat()
}

/// The holes of a sort that are under some binder, each with its binders, outermost first.
pub(crate) fn scoped_holes(
    grammar: &Grammar,
    sketch: &Sketch,
    sort: SortId,
    path: &[usize],
    binders: &[Path],
) -> Vec<(Vec<Path>, Path)> {
    let Sketch::Node(constructor, children) = sketch else {
        return Vec::from_iter(
            (*sketch == Sketch::Hole(sort) && !binders.is_empty()).then(|| (binders.to_vec(), path.to_vec())),
        );
    };
    let inside = |(slot, child): (usize, &Sketch)| {
        let own = positions(grammar.constructors[*constructor].scopes[slot].into())
            .map(|binder| joined(path, &[binder]));
        scoped_holes(
            grammar,
            child,
            sort,
            &joined(path, &[slot]),
            &binders.iter().cloned().chain(own).collect::<Vec<_>>(),
        )
    };
    children.iter().enumerate().flat_map(inside).collect()
}
