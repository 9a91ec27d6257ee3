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

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Sketch {
    Hole(SortId),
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
            Sketch::Node(constructor, children) => {
                let children: Ids = children.iter().map(|child| child.instantiate(machine)).collect();
                machine.store.node(*constructor, &children)
            }
        }
    }
}
