//! The shapes that the rules single out, such as `hd (cons v1 v2)`.
//!
//! A typing rule knows nothing of redexes, so a term that fits a reduction rule three productions
//! deep is rare. Starting a subterm from such a shape, and deriving the rest, makes every rule fire
//! within a few tests. The shapes come from the left sides of rules and from subsorts.

use counterlemma_engine::store::Ids;
use counterlemma_engine::{Code, Id, Machine, Store};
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
                pending.extend(sketch.with_any_operand(grammar));
                found[sort].push(sketch);
            }
        }
    };
    program.clauses.iter().flat_map(|clause| left_sides(calculus, clause)).for_each(&mut offer);
    for class in grammar.classes.iter().filter(|class| !class.is_nested()) {
        class.shapes.iter().for_each(|shape| offer(of_shape(grammar, shape, class.sort)));
    }
    found
}

/// The redexes whose rules make a fresh name, as allocation does.
pub(crate) fn allocations(code: &Code, sketches: &[Sketch]) -> Vec<Sketch> {
    let clauses = code.calculus.program.clauses.iter().zip(&code.templates.clauses);
    let allocating = clauses.filter(|(_, template)| !template.fresh.is_empty());
    allocating
        .flat_map(|(clause, _)| left_sides(&code.calculus, clause))
        .filter(|side| sketches.contains(side))
        .collect()
}

/// What a rule matches: its inputs, and what it finds in the hole of a context.
fn left_sides<'c>(calculus: &'c Calculus, clause: &'c Clause) -> impl Iterator<Item = Sketch> {
    let relations = &calculus.program.relations;
    let fills = |op: Op| matches!(op, Op::Call(callee) if relations[callee].kind == RelationKind::Plug);
    let redex = clause.goals.iter().find(|goal| fills(goal.op)).map(|goal| &goal.arguments[1]);
    let inputs = positions(relations[clause.relation].inputs.unwrap_or(0)).map(|at| &clause.head[at]);
    inputs
        .chain(redex)
        .filter(|_| clause.rule.is_some())
        .map(|pattern| of_pattern(&calculus.grammar, clause, pattern, 0))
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

    /// `hd _` for `hd nil`: the same operation on any operand, where one takes its arguments in turn.
    fn with_any_operand(&self, grammar: &Grammar) -> Option<Sketch> {
        let Sketch::Node(constructor, children) = self else { return None };
        let [head @ Sketch::Node(..), Sketch::Node(..)] = &children[..] else { return None };
        let con = &grammar.constructors[*constructor];
        let is_constant = |mut part: &Sketch| loop {
            match part {
                Sketch::Node(own, inner) if own == constructor => part = &inner[0],
                Sketch::Node(own, _) => {
                    break grammar.constructors[*own]
                        .slots
                        .iter()
                        .all(|slot| slot.sort != con.sort && !grammar.sorts[slot.sort].is_number());
                }
                _ => break false,
            }
        };
        is_constant(head).then(|| self.with(&[1], Sketch::Hole(con.slots[1].sort)))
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

/// A form that binds a variable to a term, as `(\x. t) u` and `let x = u in t` do.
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
    pub fn all(grammar: &Grammar, sketches: &[Sketch], sort: SortId) -> Vec<Binding> {
        let bare = grammar.sorts[sort].constructors.iter().map(|&con| Sketch::bare(grammar, con));
        let forms: Vec<Sketch> = sketches.iter().cloned().chain(bare).collect();
        let binding = |sketch: &Sketch| {
            let Sketch::Node(constructor, children) = sketch else { return None };
            let parts =
                grammar.constructors[*constructor].slots.iter().filter(|slot| slot.sort == sort).count();
            let [(binders, body)] = &scoped_holes(grammar, sketch, sort, &[], &[])[..] else { return None };
            let is_argument = |&at: &usize| children[at] == Sketch::Hole(sort) && body[0] != at;
            let argument =
                (0..children.len()).find(is_argument).filter(|_| binders.len() == 1 && parts == 2)?;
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
        };
        forms.iter().filter_map(binding).collect()
    }

    /// Whether it is made of this production.
    pub fn has(&self, constructor: usize) -> bool {
        (0..self.body.len()).any(|depth| self.sketch.at(&self.body[..depth]).is(constructor))
    }

    /// Whether it applies a function.
    pub fn is_redex(&self) -> bool {
        self.body.len() > 1
    }

    /// The form around these parts, with any annotation left a hole.
    pub fn around(&self, name: Id, argument: Id, body: Id) -> Sketch {
        let parts = [(&self.name, name), (&self.body, body), (&self.argument, argument)];
        parts
            .into_iter()
            .fold(self.sketch.clone(), |sketch, (path, term)| sketch.with(path, Sketch::Term(term)))
    }
}
