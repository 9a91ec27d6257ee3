//! The relations that lowering writes itself.

use super::Builder;
use super::extract::{Node, patterns};
use super::scope::Scope;
use crate::diagnostic::Diagnostic;
use crate::expr::{Arithmetic, Expr, Form, Meta};
use crate::grammar::{CONS, Grammar, HOLE, INTEGER, NIL, SortId};
use crate::program::Pattern::Variable as Var;
use crate::program::{Goal, Op, Pattern, Program, RelationId, RelationKind, Variable, has, positions};
use crate::term::Term;

pub(super) fn cons(head: usize, tail: usize) -> Pattern {
    Pattern::Node(CONS, vec![Var(head), Var(tail)])
}

pub(super) fn nil() -> Pattern {
    Pattern::constant(NIL)
}

pub(super) fn number(value: u8) -> Pattern {
    Pattern::Literal(Term::Int(value.into()))
}

pub(super) fn goal(op: Op, arguments: Vec<Pattern>) -> Node {
    Node::Goal(Goal { op, arguments, origin: None })
}

pub(super) fn successor(before: usize, after: usize) -> Node {
    goal(Op::Arithmetic(Arithmetic::Add), vec![Var(before), number(1), Var(after)])
}

/// With the list unknown and the count known, this is what ends the walk.
pub(super) fn at_least(least: u8, count: usize) -> Node {
    goal(Op::AtMost, vec![number(least), Var(count)])
}

pub(super) fn unnamed(sorts: &[SortId]) -> Vec<Variable> {
    sorts.iter().map(|&sort| Variable::unnamed(sort)).collect()
}

impl Builder<'_> {
    fn element_of(&self, list: SortId) -> SortId {
        self.calculus.grammar.sort_of_child(list, CONS, 0)
    }

    /// `(list, element, list, element, ..., position)`: the elements stand at one position.
    pub(super) fn select_relation(&mut self, elements: &[SortId], numbered: bool) -> RelationId {
        let count = 2 * elements.len();
        let mut sorts: Vec<SortId> =
            elements.iter().flat_map(|&sort| [self.calculus.grammar.sorts[sort].list, sort]).collect();
        sorts.extend(numbered.then_some(INTEGER));
        let drivers = (0..count).step_by(2).map(|at| 1 << at).sum();
        let relation = self.relation(RelationKind::Sequence, sorts.clone(), drivers);
        // The second copy holds the skipped elements and the position among the rest.
        let (variables, copy) = (unnamed(&sorts.repeat(2)), sorts.len());
        let row = |list: &dyn Fn(usize) -> Pattern, position: Pattern| -> Vec<Pattern> {
            (0..count)
                .step_by(2)
                .flat_map(|at| [list(at), Var(at + 1)])
                .chain(numbered.then_some(position))
                .collect()
        };
        self.clause(relation, &variables, row(&|at| cons(at + 1, at), number(1)), Vec::new());
        let mut body = vec![goal(Op::Call(relation), row(&Var, Var(copy + count)))];
        body.extend(
            [successor(copy + count, count), at_least(1, copy + count)].into_iter().filter(|_| numbered),
        );
        self.clause(relation, &variables, row(&|at| cons(copy + at + 1, at), Var(count)), body);
        relation
    }

    pub(super) fn length_relation(&mut self, list: SortId) -> RelationId {
        let relation = self.relation(RelationKind::Sequence, vec![list, INTEGER], 1);
        let variables = unnamed(&[self.element_of(list), list, INTEGER, INTEGER]);
        self.clause(relation, &variables, vec![nil(), number(0)], Vec::new());
        let body = vec![goal(Op::Call(relation), vec![Var(1), Var(2)]), successor(2, 3), at_least(0, 2)];
        self.clause(relation, &variables, vec![cons(0, 1), Var(3)], body);
        relation
    }

    pub(super) fn same_length_relation(&mut self, [a, b]: [SortId; 2]) -> RelationId {
        let relation = self.relation(RelationKind::Sequence, vec![a, b], 0b11);
        let variables = unnamed(&[self.element_of(a), a, self.element_of(b), b]);
        self.clause(relation, &variables, vec![nil(), nil()], Vec::new());
        self.clause(
            relation,
            &variables,
            vec![cons(0, 1), cons(2, 3)],
            vec![goal(Op::Call(relation), vec![Var(1), Var(3)])],
        );
        relation
    }

    pub(super) fn permutation_relation(&mut self, list: SortId) -> RelationId {
        let element = self.element_of(list);
        let variables = unnamed(&[element, list, list, list, element]);
        // (element, with it, without it)
        let remove = self.relation(RelationKind::Sequence, vec![element, list, list], 0b110);
        self.clause(remove, &variables, vec![Var(0), cons(0, 1), Var(1)], Vec::new());
        let later = vec![goal(Op::Call(remove), vec![Var(0), Var(1), Var(2)])];
        self.clause(remove, &variables, vec![Var(0), cons(4, 1), cons(4, 2)], later);
        let relation = self.relation(RelationKind::Sequence, vec![list, list], 0b11);
        self.clause(relation, &variables, vec![nil(), nil()], Vec::new());
        let body = vec![
            goal(Op::Call(remove), vec![Var(0), Var(2), Var(3)]),
            goal(Op::Call(relation), vec![Var(1), Var(3)]),
        ];
        self.clause(relation, &variables, vec![cons(0, 1), Var(2)], body);
        relation
    }

    pub(super) fn add_step_relations(&mut self) {
        for (id, judgment) in self.calculus.judgments.iter().enumerate() {
            let relation = judgment.iteration().map(|pairs| {
                let sorts = self.program.relations[id].sorts.clone();
                let relation = self.relation(RelationKind::Steps(id, pairs.clone()), sorts.clone(), 0);
                self.program.relations[relation].inputs = Some(judgment.inputs);
                let whole: Vec<usize> = (0..sorts.len()).collect();
                let (mut none, mut first, mut rest) = (whole.clone(), whole.clone(), whole.clone());
                for (input, output) in pairs {
                    (none[output], first[output], rest[input]) =
                        (input, sorts.len() + output, sorts.len() + output);
                }
                let variables = unnamed(&sorts.repeat(2));
                self.clause(relation, &variables, patterns(&none), Vec::new());
                let body =
                    vec![goal(Op::Call(id), patterns(&first)), goal(Op::Call(relation), patterns(&rest))];
                self.clause(relation, &variables, patterns(&whole), body);
                relation
            });
            self.steps.push(relation);
        }
    }

    pub(super) fn add_class_relations(&mut self) {
        let grammar = &self.calculus.grammar;
        for (id, class) in grammar.classes.iter().enumerate() {
            let relation = self.relation(RelationKind::Class(id), vec![class.sort], 1);
            self.program.classes.push(relation);
            for shape in &class.shapes {
                let child = |(at, &inner): (usize, &Option<usize>)| Variable {
                    class: inner,
                    ..Variable::unnamed(grammar.sort_of_child(class.sort, shape.constructor, at))
                };
                let variables: Vec<Variable> = shape.children.iter().enumerate().map(child).collect();
                let head = Pattern::Node(shape.constructor, (0..variables.len()).map(Var).collect());
                self.clause(relation, &variables, vec![head], Vec::new());
            }
        }
    }

    /// A context is a term with a hole in it, so each production gives one clause.
    pub(super) fn add_plug_relations(&mut self) -> Result<(), Diagnostic> {
        let calculus = self.calculus;
        for context in &calculus.grammar.contexts {
            let relation =
                self.relation(RelationKind::Plug, vec![context.sort, context.hole, context.sort], 0b101);
            self.plugs.push(relation);
        }
        for (id, productions) in calculus.contexts.iter().enumerate() {
            let (relation, hole) = (self.plugs[id], calculus.grammar.contexts[id].hole);
            for production in productions {
                let Some(mut production) = production.clone() else {
                    self.clause(
                        relation,
                        &unnamed(&[hole]),
                        vec![Pattern::constant(HOLE), Var(0), Var(0)],
                        Vec::new(),
                    );
                    continue;
                };
                number_apart(&calculus.grammar, &mut production, &[], &mut 0);
                let mut scope = Scope::new(self, [&production].into_iter())?;
                let around = scope.term(&production)?;
                let inner = production.holes().next().and_then(|part| {
                    let at = scope.free.iter().position(|(meta, _)| Some(meta) == part.meta())?;
                    Some((at, part.context()?, scope.free[at].1))
                });
                let filling = scope.temporary(hole);
                let whole = match inner {
                    Some((at, inner, inner_context)) => {
                        let filled = scope.temporary(calculus.grammar.contexts[inner].sort);
                        scope.goal(
                            Op::Call(scope.builder.plugs[inner]),
                            patterns(&[inner_context, filling, filled]),
                        );
                        scope.free[at].1 = filled;
                        scope.term(&production)?
                    }
                    None if around.walk().any(|part| part.constructor() == Some(HOLE)) => {
                        filled_with(&around, filling)
                    }
                    None => {
                        return Err(Diagnostic::at(
                            &production.span,
                            "the hole cannot be inside a repetition, or inside a context that is more than a frame",
                        ));
                    }
                };
                let (body, mut variables) = (scope.finish(), scope.variables);
                if calculus.grammar.sorts[hole]
                    .constructors
                    .iter()
                    .all(|&con| calculus.grammar.constructors[con].exports == 0)
                {
                    share_declarations(&calculus.grammar, &mut variables, &around, &whole);
                }
                self.clause(relation, &variables, vec![around, Var(filling), whole], body);
            }
        }
        Ok(())
    }

    /// Taking a term apart gives the binders over the hole names of its own, which those of a known
    /// context would not be. So whoever takes the first mode that can run must find those that use it.
    pub(super) fn prefer_filling(&mut self) {
        let Program { relations, procedures, .. } = &mut self.program;
        if self.calculus.grammar.constructors.iter().any(|con| con.captures != 0) {
            for &plug in &self.plugs {
                relations[plug].procedures.sort_by_key(|&procedure| !has(procedures[procedure].inputs, 0));
            }
        }
    }
}

/// In a production, two `t`s are any two terms, but an `x` under a binder `x` is the bound name.
/// `bound` has each binder in scope as written and as numbered.
fn number_apart(grammar: &Grammar, expr: &mut Expr, bound: &[(Meta, Meta)], count: &mut usize) {
    match &mut expr.form {
        Form::Range => {}
        Form::Meta(meta) => match bound.iter().rev().find(|binder| binder.0 == *meta) {
            Some(binder) => *meta = binder.1.clone(),
            None => {
                *count += 1;
                meta.subscript = format!("part{count}");
            }
        },
        Form::Node(con) => {
            let con = &grammar.constructors[*con];
            let mut declared = Vec::new();
            for slot in positions(con.binders.into()) {
                let written = expr.children[slot].clone();
                number_apart(grammar, &mut expr.children[slot], &[], count);
                let pairs = written.metas().cloned().zip(expr.children[slot].metas().cloned());
                let names = pairs.filter(|pair| grammar.sorts[pair.0.sort].is_variable());
                declared.extend(names.map(|pair| (slot, pair)));
            }
            for slot in (0..con.slots.len()).filter(|&slot| !has(con.binders.into(), slot)) {
                let own = declared.iter().filter(|each| has(con.scopes[slot].into(), each.0));
                let bound: Vec<_> = bound.iter().chain(own.map(|each| &each.1)).cloned().collect();
                number_apart(grammar, &mut expr.children[slot], &bound, count);
            }
        }
        _ => expr.children.iter_mut().for_each(|child| number_apart(grammar, child, bound, count)),
    }
}

/// A binder that holds the hole, such as a telescope, declares the same names once it is filled.
fn share_declarations(grammar: &Grammar, variables: &mut [Variable], around: &Pattern, whole: &Pattern) {
    let [before, after] =
        [around, whole].map(|side| side.walk().flat_map(|part| part.declared_variables(grammar)));
    for (own, filled) in before.zip(after).filter(|pair| pair.0 != pair.1) {
        // The families of the production have the low numbers.
        let number = Some(variables.len() + own);
        (variables[own].declares, variables[filled].declares) = (number, number);
    }
}

fn filled_with(frame: &Pattern, filling: usize) -> Pattern {
    match frame {
        Pattern::Node(HOLE, _) => Var(filling),
        Pattern::Node(constructor, children) => {
            Pattern::Node(*constructor, children.iter().map(|child| filled_with(child, filling)).collect())
        }
        _ => frame.clone(),
    }
}
