//! The shapes that the rules single out, such as `hd (cons v1 v2)`.
//!
//! A typing rule knows nothing of redexes, so a term that fits a reduction rule three productions
//! deep is rare. Starting a subterm from such a shape, and deriving the rest, makes every rule fire
//! within a few tests. The shapes come from the left sides of rules and from subsorts.

use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{Grammar, Shape, SortId};
use counterlemma_rules::program::{Clause, Op, Pattern, RelationKind, positions};

/// A way down a sketch, by child positions.
pub(crate) type Path = Vec<usize>;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Sketch {
    Hole(SortId),
    Term(Id),
    Node(usize, Vec<Sketch>),
}

/// By sort: the shapes of two nodes or more.
pub(crate) fn sketches(calculus: &Calculus, is_bulk: &[bool]) -> Vec<Vec<Sketch>> {
    let (program, grammar) = (&calculus.program, &calculus.grammar);
    let mut found = vec![Vec::new(); grammar.sorts.len()];
    let mut offer = |sketch: Sketch| {
        let mut pending = vec![sketch];
        while let Some(sketch) = pending.pop() {
            let Sketch::Node(constructor, children) = &sketch else { continue };
            let sort = grammar.constructors[*constructor].sort;
            if !is_bulk[sort] || grammar.constructors[*constructor].weight == 0 {
                pending.extend(children.iter().cloned());
            } else if sketch.nodes(grammar, is_bulk) > 1 && !found[sort].contains(&sketch) {
                found[sort].push(sketch);
            }
        }
    };
    for clause in program.clauses.iter().filter(|clause| clause.rule.is_some()) {
        let relation = &program.relations[clause.relation];
        let fills =
            |op: Op| matches!(op, Op::Call(callee) if program.relations[callee].kind == RelationKind::Plug);
        let redex = clause.goals.iter().find(|goal| fills(goal.op)).map(|goal| &goal.arguments[1]);
        let inputs = positions(relation.inputs.unwrap_or(0)).map(|at| &clause.head[at]);
        inputs.chain(redex).for_each(|pattern| offer(of_pattern(grammar, clause, pattern, 0)));
    }
    for class in grammar.classes.iter().filter(|class| !class.is_nested()) {
        class.shapes.iter().for_each(|shape| offer(of_shape(grammar, shape, class.sort)));
    }
    found
}

fn of_pattern(grammar: &Grammar, clause: &Clause, pattern: &Pattern, sort: SortId) -> Sketch {
    match pattern {
        Pattern::Node(constructor, children) if grammar.sorts[sort].as_list().is_none() => {
            let slots = &grammar.constructors[*constructor].slots;
            Sketch::Node(
                *constructor,
                children
                    .iter()
                    .zip(slots)
                    .map(|(child, slot)| of_pattern(grammar, clause, child, slot.sort))
                    .collect(),
            )
        }
        Pattern::Variable(variable) => Sketch::Hole(clause.variables[*variable].sort),
        _ => Sketch::Hole(sort),
    }
}

fn of_shape(grammar: &Grammar, shape: &Shape, sort: SortId) -> Sketch {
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
    pub fn nodes(&self, grammar: &Grammar, is_bulk: &[bool]) -> i32 {
        let Sketch::Node(constructor, children) = self else { return 0 };
        let con = &grammar.constructors[*constructor];
        i32::from(con.weight > 0 && is_bulk[con.sort])
            + children.iter().map(|child| child.nodes(grammar, is_bulk)).sum::<i32>()
    }

    pub fn instantiate(&self, machine: &mut Machine) -> Id {
        match self {
            Sketch::Hole(sort) => machine.store.unknown(*sort),
            Sketch::Term(term) => *term,
            Sketch::Node(constructor, children) => {
                let children: Ids = children.iter().map(|child| child.instantiate(machine)).collect();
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

/// A redex that binds a variable to a term, as `(\x. t) u` does.
#[derive(Debug, Clone)]
pub(crate) struct Binding {
    pub sketch: Sketch,
    /// The constructor that makes the variable a term.
    pub variable: usize,
    pub name: Path,
    pub body: Path,
    pub argument: Path,
}

impl Binding {
    pub fn find(grammar: &Grammar, sketches: &[Sketch], sort: SortId) -> Option<Binding> {
        sketches.iter().find_map(|sketch| {
            let Sketch::Node(_, children) = sketch else { return None };
            let [(binders, body)] = &scoped_holes(grammar, sketch, sort, &[], &[])[..] else { return None };
            let argument = children
                .iter()
                .position(|child| *child == Sketch::Hole(sort))
                .filter(|_| binders.len() == 1 && body.len() > 1)?;
            let names = |&con: &usize| {
                grammar.constructors[con].sort == sort
                    && *sketch.at(&binders[0]) == Sketch::Hole(grammar.constructors[con].slots[0].sort)
            };
            let variable = grammar.variable_constructors().find(names)?;
            Some(Binding {
                sketch: sketch.clone(),
                variable,
                name: binders[0].clone(),
                body: body.clone(),
                argument: vec![argument],
            })
        })
    }
}
