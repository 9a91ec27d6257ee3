//! Operations on collections. Those on sequences and strings become walks along lists, which can run
//! backwards. Order must not show in the others, so those become primitives.

use super::Builder;
use super::extract::{Fold, Node};
use super::helpers::{cons, goal, nil, number, successor, unnamed};
use super::scope::Scope;
use crate::collection::{Collection, Operator, Primitive};
use crate::diagnostic::Diagnostic;
use crate::expr::{Arithmetic, Comparison, Expr, Form};
use crate::grammar::{CONS, ConId, INTEGER, Refinement, SortId};
use crate::program::Pattern::Variable as Var;
use crate::program::{Freshness, Op, Pattern, RelationId, RelationKind};

type Lowered = Result<Pattern, Diagnostic>;

impl Scope<'_, '_> {
    fn kind(&self, con: ConId) -> Option<Collection> {
        self.builder.calculus.grammar.constructors[con].collection
    }

    fn list_sort(&self, con: ConId) -> SortId {
        self.builder.calculus.grammar.constructors[con].slots[0].sort
    }

    /// Adds a goal whose last argument is a new variable, and returns that.
    pub fn result_of(&mut self, op: Op, mut arguments: Vec<Pattern>, sort: SortId) -> Pattern {
        let result = Var(self.temporary(sort));
        arguments.push(result.clone());
        self.goal(op, arguments);
        result
    }

    fn primitive(&mut self, primitive: Primitive, con: ConId, arguments: Vec<Pattern>) -> Pattern {
        let sort = self.builder.calculus.grammar.constructors[con].sort;
        self.result_of(Op::Primitive(primitive, con), arguments, sort)
    }

    /// Notes the names in a term that says, or needs, that two collections share none.
    pub fn keep_from_keys(&mut self, expr: &Expr) {
        let sorts = &self.builder.calculus.grammar.sorts;
        self.kept_from_keys.extend(expr.metas().filter(|meta| sorts[meta.sort].is_variable()).cloned());
    }

    /// The list of a collection's members.
    fn members(&mut self, expr: &Expr, con: ConId) -> Lowered {
        let (whole, is_unordered) = (self.term(expr)?, self.kind(con).is_some_and(Collection::is_unordered));
        if let (Pattern::Node(_, only), false) = (&whole, is_unordered) {
            return Ok(only[0].clone());
        }
        let list = Var(self.temporary(self.list_sort(con)));
        if is_unordered {
            self.goal(Op::Primitive(Primitive::Gather, con), vec![list.clone(), whole]);
        } else {
            self.goal(Op::Equal, vec![whole, Pattern::Node(con, vec![list.clone()])]);
        }
        Ok(list)
    }

    /// `{a, b}`, joined to any `rest` by a sum or a union. Each member is a goal of its own, so that
    /// a pattern picks it without trying every way to split the whole.
    pub fn set_literal(&mut self, con: ConId, items: &Expr, rest: Option<(Pattern, Operator)>) -> Lowered {
        let is_set = self.kind(con) == Some(Collection::Set);
        let is_sum = rest.as_ref().map_or(!is_set, |rest| rest.1 == Operator::Sum);
        let (one, many) =
            if is_sum { (Primitive::Take, Primitive::Sum) } else { (Primitive::Insert, Primitive::Union) };
        let (runs, singles): (Vec<&Expr>, Vec<&Expr>) =
            items.children.iter().partition(|item| matches!(item.form, Form::Range | Form::Dots));
        let mut whole = rest.map(|rest| rest.0);
        for run in runs {
            let list = self.sequence(
                &Expr { children: vec![run.clone()], ..items.clone() },
                self.list_sort(con),
                None,
            )?;
            let part = self.primitive(Primitive::Gather, con, vec![list]);
            whole = Some(match whole {
                Some(whole) => self.primitive(many, con, vec![part, whole]),
                None => part,
            });
        }
        let mut whole = whole.unwrap_or_else(|| Pattern::Node(con, vec![nil()]));
        for single in singles.into_iter().rev() {
            let member = self.term(single)?;
            whole = self.primitive(one, con, vec![member, whole]);
        }
        Ok(whole)
    }

    /// `H, l |-> v` of a finite map: `H` lacks `l`, and a pattern picks any entry.
    pub fn map_entry(&mut self, con: ConId, children: &[Expr]) -> Lowered {
        let grammar = &self.builder.calculus.grammar;
        let empty = grammar.empty_context(grammar.constructors[con].sort).unwrap_or_default();
        let rest = self.term(&children[0])?;
        if rest.constructor() == Some(empty) {
            return Ok(Pattern::Node(con, vec![rest, self.term(&children[1])?, self.term(&children[2])?]));
        }
        let key = self.freshness(&children[1], Freshness::Conditional, true)?;
        let entry = Pattern::Node(con, vec![Pattern::constant(empty), key.clone(), self.term(&children[2])?]);
        self.goal(Op::InDomain(false), vec![key, rest.clone()]);
        Ok(self.primitive(Primitive::Take, con, vec![entry, rest]))
    }

    pub fn collection_term(&mut self, operator: Operator, con: ConId, expr: &Expr) -> Lowered {
        let (children, sort) = (&expr.children[..], self.sort_of(expr));
        if matches!(operator, Operator::Sum | Operator::Intersection) {
            self.keep_from_keys(expr);
        }
        let is_listed = |side: &Expr| side.form == Form::Node(con) && self.kind(con) != Some(Collection::Map);
        let adds = operator == Operator::Sum
            || (operator == Operator::Union && self.kind(con) == Some(Collection::Set));
        if adds && let Some(at) = children.iter().position(is_listed) {
            let rest = self.term(&children[1 - at])?;
            return self.set_literal(con, &children[at].children[0], Some((rest, operator)));
        }
        let is_entry = |side: &Expr| {
            side.form == Form::Node(con) && matches!(side.children[0].form, Form::Node(rest) if rest != con)
        };
        if operator == Operator::Sum
            && let Some(at) = children.iter().position(is_entry)
        {
            let arguments = vec![self.term(&children[at])?, self.term(&children[1 - at])?];
            return Ok(self.primitive(Primitive::Take, con, arguments));
        }
        let primitive = match operator {
            Operator::Union => Primitive::Union,
            Operator::Sum => Primitive::Sum,
            Operator::Intersection => Primitive::Intersection,
            Operator::Difference => Primitive::Difference,
            Operator::Remove => Primitive::Remove,
            Operator::Domain => Primitive::Domain,
            Operator::FreeVariables => Primitive::FreeVariables,
            Operator::Length if self.kind(con).is_some_and(Collection::is_unordered) => Primitive::Size,
            _ => return self.sequence_term(operator, con, expr),
        };
        let arguments = self.terms(children)?;
        Ok(self.result_of(Op::Primitive(primitive, con), arguments, sort))
    }

    fn sequence_term(&mut self, operator: Operator, con: ConId, expr: &Expr) -> Lowered {
        let (children, sort) = (&expr.children[..], self.list_sort(con));
        // As a pattern, `[a] ++ rest` then takes the first member, and does not try every way to split.
        if operator == Operator::Append
            && children[0].form == Form::Node(con)
            && let [items @ Expr { form: Form::Sequence(_), .. }] = &children[0].children[..]
        {
            let rest = self.members(&children[1], con)?;
            return Ok(Pattern::Node(con, vec![self.sequence_before(items, sort, None, rest)?]));
        }
        let list = self.members(&children[0], con)?;
        let (relation, arguments) = match operator {
            Operator::Append => {
                (self.builder.append_relation(sort), vec![list, self.members(&children[1], con)?])
            }
            Operator::Replace => {
                (self.builder.replace_relation(sort), [vec![list], self.terms(&children[1..])?].concat())
            }
            Operator::Length => {
                let relation = self.builder.length_relation(sort);
                return Ok(self.result_of(Op::Call(relation), vec![list], INTEGER));
            }
            Operator::Index => {
                let (index, member_sort) = (self.term(&children[1])?, self.sort_of(expr));
                let position =
                    self.result_of(Op::Arithmetic(Arithmetic::Add), vec![index, number(1)], INTEGER);
                let (relation, member) =
                    (self.builder.select_relation(&[member_sort], true), Var(self.temporary(member_sort)));
                self.goal(Op::Call(relation), vec![list, member.clone(), position]);
                return Ok(member);
            }
            _ => return Err(Diagnostic::at(&expr.span, "expected a term here")),
        };
        Ok(Pattern::Node(con, vec![self.result_of(Op::Call(relation), arguments, sort)]))
    }

    pub fn collection_formula(
        &mut self,
        operator: Operator,
        con: ConId,
        expr: &Expr,
    ) -> Result<(), Diagnostic> {
        let children = &expr.children[..];
        let primitive = match operator {
            Operator::Element if self.kind(con) == Some(Collection::Sequence) => {
                let arguments = vec![self.members(&children[1], con)?, self.term(&children[0])?];
                let member_sort = self.builder.calculus.grammar.member_sort(con);
                let relation = self.builder.select_relation(&[member_sort], false);
                self.goal(Op::Call(relation), arguments);
                return Ok(());
            }
            Operator::Element => Primitive::Member(true),
            Operator::Subset => Primitive::Subset,
            Operator::Disjoint => {
                self.keep_from_keys(expr);
                Primitive::Disjoint
            }
            Operator::Compare(comparison) => Primitive::Precedes { is_strict: comparison.is_strict() },
            _ => return Err(Diagnostic::at(&expr.span, "expected a judgment here")),
        };
        let mut arguments = self.terms(children)?;
        if matches!(operator, Operator::Compare(Comparison::Greater | Comparison::AtLeast)) {
            arguments.reverse();
        }
        self.goal(Op::Primitive(primitive, con), arguments);
        Ok(())
    }

    /// `for each a in F. body`. Where `a` is a pattern, it is about the members that match.
    pub fn for_members(&mut self, con: ConId, membership: &Expr, body: &Expr) -> Result<(), Diagnostic> {
        let (member, whole, outer) = (&membership.children[0], &membership.children[1], self.bound.len());
        if let Some(meta) = member.meta().filter(|meta| meta.refinement == Refinement::All) {
            let (members, list) = (self.members(whole, con)?, self.temporary(self.list_sort(con)));
            self.goal(Op::Equal, vec![members, Var(list)]);
            let element = self.named(meta, &member.span);
            self.bound.push((meta.clone(), element));
            let body = self.apart(|scope| scope.premise(body))?;
            let scalars = self.free.iter().filter(|each| each.0.root != "_").map(|each| each.1).collect();
            let fold =
                Fold { members: vec![(list, element)], threads: Vec::new(), body, nonempty: false, scalars };
            self.body.push(Node::Fold(Box::new(fold), self.origin.clone()));
        } else {
            for meta in member.metas() {
                let variable = self.named(meta, &member.span);
                self.bound.push((meta.clone(), variable));
            }
            self.implication(membership, body)?;
        }
        self.bound.truncate(outer);
        Ok(())
    }
}

impl Builder<'_> {
    /// `(first, second, both)`
    fn append_relation(&mut self, list: SortId) -> RelationId {
        let relation = self.relation(RelationKind::Sequence, vec![list; 3], 0b101);
        let variables = unnamed(&[self.calculus.grammar.sort_of_child(list, CONS, 0), list, list, list]);
        self.clause(relation, &variables, vec![nil(), Var(2), Var(2)], Vec::new());
        let rest = goal(Op::Call(relation), vec![Var(1), Var(2), Var(3)]);
        self.clause(relation, &variables, vec![cons(0, 1), Var(2), cons(0, 3)], vec![rest]);
        relation
    }

    /// `(list, index, member, result)`
    fn replace_relation(&mut self, list: SortId) -> RelationId {
        let member = self.calculus.grammar.sort_of_child(list, CONS, 0);
        let relation = self.relation(RelationKind::Sequence, vec![list, INTEGER, member, list], 0b1001);
        let variables = unnamed(&[member, list, INTEGER, member, list, INTEGER]);
        self.clause(relation, &variables, vec![cons(0, 1), number(0), Var(3), cons(3, 1)], Vec::new());
        let body = vec![successor(5, 2), goal(Op::Call(relation), vec![Var(1), Var(5), Var(3), Var(4)])];
        self.clause(relation, &variables, vec![cons(0, 1), Var(2), Var(3), cons(0, 4)], body);
        relation
    }
}
