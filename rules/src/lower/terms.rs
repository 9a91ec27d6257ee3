//! Terms to patterns. What is computed rather than built becomes a goal and a temporary.

use super::extract::{Fold, Node, Thread};
use super::scope::{Index, Scope};
use crate::collection::{Collection, Operator, Primitive};
use crate::diagnostic::Diagnostic;
use crate::expr::{Arithmetic, Expr, Form, range_bound};
use crate::grammar::{CONS, ConId, INTEGER, NIL, SortId, SortKind};
use crate::program::{Goal, Op, Pattern, positions};
use crate::term::Term;

impl Scope<'_, '_> {
    pub fn sort_of(&self, expr: &Expr) -> SortId {
        let calculus = self.builder.calculus;
        let constructors = &calculus.grammar.constructors;
        match &expr.form {
            Form::Meta(meta) => meta.sort,
            Form::Literal(Term::Name(sort, _)) | Form::Sequence(Some(sort)) => *sort,
            Form::Literal(Term::Node(con, _)) | Form::Node(con) | Form::Extend(con) | Form::Update(con) => {
                constructors[*con].sort
            }
            Form::Lookup(con) => constructors[*con].slots[2].sort,
            Form::Apply(id) => calculus.judgments[*id].result().map_or(INTEGER, |slot| slot.sort),
            Form::Substitute(_) | Form::SubstituteMap(_) | Form::Rename(_) | Form::Conditional => {
                self.sort_of(&expr.children[1])
            }
            Form::Collection(Operator::Length, _) => INTEGER,
            Form::Collection(Operator::Index, con) => calculus.grammar.member_sort(*con),
            Form::Collection(_, con) => constructors[*con].sort,
            Form::Plug | Form::Range | Form::Concatenate => self.sort_of(&expr.children[0]),
            _ => INTEGER,
        }
    }

    pub fn terms(&mut self, exprs: &[Expr]) -> Result<Vec<Pattern>, Diagnostic> {
        exprs.iter().map(|expr| self.term(expr)).collect()
    }

    pub fn term(&mut self, expr: &Expr) -> Result<Pattern, Diagnostic> {
        let children = &expr.children[..];
        let grammar = &self.builder.calculus.grammar;
        let (op, arguments) = match &expr.form {
            Form::Meta(meta) => return Ok(Pattern::Variable(self.variable(meta, &expr.span))),
            Form::Literal(term) => return Ok(Pattern::Literal(term.clone())),
            &Form::Node(con) => {
                return match grammar.constructors[con].collection {
                    Some(Collection::Set | Collection::Multiset) => self.set_literal(con, &children[0], None),
                    Some(Collection::Map) => self.map_entry(con, children),
                    _ => self.node(con, children),
                };
            }
            Form::Collection(operator, con) => return self.collection_term(*operator, *con, expr),
            Form::Conditional => return self.conditional(expr),
            Form::Rename(sort) => {
                let [old, new] =
                    [0, 1].map(|part| self.sequence(&children[0], grammar.sorts[*sort].list, Some(part)));
                (Op::Primitive(Primitive::Rename, NIL), vec![old?, new?, self.term(&children[1])?])
            }
            Form::SubstituteMap(variable) => {
                let lists = self.bindings(&children[0], *variable)?;
                (Op::SubstituteAll(*variable), [lists, vec![self.term(&children[1])?]].concat())
            }
            Form::Sequence(Some(sort)) => return self.sequence(expr, *sort, None),
            Form::Extend(entry) => return self.extension(*entry, children),
            Form::Apply(id) => (Op::Call(*id), self.terms(children)?),
            Form::Concatenate => {
                let sort = self.sort_of(expr);
                let op = match grammar.collection(sort) {
                    Some((con, _)) => {
                        self.keep_from_keys(expr);
                        Op::Primitive(Primitive::Sum, con)
                    }
                    None => Op::Call(self.builder.concatenation_relation(sort)),
                };
                (op, self.terms(children)?)
            }
            Form::Lookup(entry) => (Op::Lookup(*entry), self.terms(children)?),
            Form::Update(entry) => (Op::Update(*entry), self.terms(children)?),
            Form::Arithmetic(operator) => {
                let operands = self.terms(children)?;
                // Only these can be solved for an operand.
                if matches!(operator, Arithmetic::Add | Arithmetic::Subtract) {
                    operands.iter().for_each(|operand| self.keep_natural(operand));
                }
                (Op::Arithmetic(*operator), operands)
            }
            Form::Substitute(variable) => self.substitution(*variable, &children[0], &children[1])?,
            Form::Plug => match children[0].context() {
                Some(context) => (Op::Call(self.builder.plugs[context]), self.terms(children)?),
                None => return Err(Diagnostic::at(&expr.span, "only an evaluation context can be filled")),
            },
            _ => return Err(Diagnostic::at(&expr.span, "expected a term here")),
        };
        Ok(self.result_of(op, arguments, self.sort_of(expr)))
    }

    /// Says that a metavariable for naturals is not negative, unless it comes as part of an input.
    pub fn keep_natural(&mut self, pattern: &Pattern) {
        let is_computed_natural = |own: usize| {
            let variable = &self.variables[own];
            matches!(self.builder.calculus.grammar.sorts[variable.sort].kind, SortKind::Natural)
                && variable.name.is_some()
                && !self.inputs.iter().flat_map(Pattern::variables).any(|given| given == own)
        };
        if pattern.as_variable().is_some_and(is_computed_natural) {
            self.goal(Op::AtMost, vec![Pattern::Literal(Term::Int(0.into())), pattern.clone()]);
        }
    }

    /// Whether the form of a number shows that it is not negative.
    pub fn is_natural(&self, expr: &Expr) -> bool {
        match expr.form {
            Form::Literal(Term::Int(ref value)) => *value >= 0.into(),
            Form::Collection(Operator::Length, _) => true,
            Form::Arithmetic(Arithmetic::Add | Arithmetic::Multiply) => {
                expr.children.iter().all(|child| self.is_natural(child))
            }
            _ => matches!(self.builder.calculus.grammar.sorts[self.sort_of(expr)].kind, SortKind::Natural),
        }
    }

    /// Only the branch that is taken has to be defined.
    fn conditional(&mut self, expr: &Expr) -> Result<Pattern, Diagnostic> {
        let (condition, result) = (&expr.children[0], Pattern::Variable(self.temporary(self.sort_of(expr))));
        self.disjunction([true, false].into_iter().zip(&expr.children[1..]), |scope, (holds, branch)| {
            // Not as a premise `x not in dom(G)`, which would rename `x` until the test failed.
            if holds { scope.premise(condition) } else { scope.negation(|scope| scope.premise(condition)) }?;
            let value = scope.term(branch)?;
            scope.goal(Op::Equal, vec![result.clone(), value]);
            Ok(())
        })?;
        Ok(result)
    }

    fn node(&mut self, constructor: ConId, children: &[Expr]) -> Result<Pattern, Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let con = &grammar.constructors[constructor];
        let patterns = self.terms(children)?;
        for (at, (pattern, slot)) in patterns.iter().zip(&con.slots).enumerate() {
            if con.binders >> at & 1 == 1 {
                self.allow_fresh(pattern);
                // An element that follows a run is no part of the pattern, which the run's walk hides.
                let is_sequence = matches!(children[at].form, Form::Sequence(_));
                let items = children[at].children.iter().filter(|_| is_sequence);
                for item in items.filter(|item| !matches!(item.form, Form::Range | Form::Dots)) {
                    self.allow_fresh_element(item);
                }
            }
            let Some(list) = grammar.sorts[slot.sort].as_list() else { continue };
            if list.nonempty && pattern.constructor().is_none() {
                let cell = [list.element.sort, slot.sort].map(|sort| Pattern::Variable(self.temporary(sort)));
                self.assume(Op::Equal, vec![pattern.clone(), Pattern::Node(CONS, cell.into())]);
            }
            if let Some(key) = list.distinct {
                self.assume(Op::Distinct(key), vec![pattern.clone()]);
            }
        }
        Ok(Pattern::Node(constructor, patterns))
    }

    /// Marks the names that a binder declares, alone or in a sequence or a pattern.
    fn allow_fresh(&mut self, binder: &Pattern) {
        let grammar = &self.builder.calculus.grammar;
        match binder {
            &Pattern::Variable(own) => {
                self.variables[own].may_be_fresh |= grammar.sorts[self.variables[own].sort].is_variable()
            }
            Pattern::Node(con, children) => {
                let exports = if *con == CONS { 0b11 } else { grammar.constructors[*con].exports };
                positions(exports.into()).for_each(|slot| self.allow_fresh(&children[slot]));
            }
            Pattern::Literal(_) => {}
        }
    }

    fn allow_fresh_element(&mut self, element: &Expr) {
        if let Form::Node(con) = element.form {
            let exports = self.builder.calculus.grammar.constructors[con].exports;
            positions(exports.into()).for_each(|slot| self.allow_fresh_element(&element.children[slot]));
        } else if let Some(&(_, own)) = self.free.iter().find(|each| element.meta() == Some(&each.0)) {
            self.allow_fresh(&Pattern::Variable(own));
        }
    }

    fn assume(&mut self, op: Op, arguments: Vec<Pattern>) {
        self.body.push(Node::Assume(Goal { op, arguments, origin: None }));
    }

    /// Lowers what `inside` makes once for each index, as the body of a fold.
    pub fn repeat(
        &mut self,
        letter: char,
        inside: impl FnOnce(&mut Self) -> Result<Vec<Thread>, Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.indices.push(Index { letter, members: Vec::new() });
        let outer = std::mem::take(&mut self.body);
        let threads = inside(self)?;
        let body = std::mem::replace(&mut self.body, outer);
        let members = self.indices.pop().map(|index| index.members).unwrap_or_default();
        let nonempty = threads.is_empty() && members.iter().any(|member| self.families[member.0].nonempty);
        let members: Vec<_> = members.into_iter().map(|member| (member.1, member.2)).collect();
        if members.is_empty() && threads.is_empty() {
            let mut error = Diagnostic::general(format!("nothing here has the index `{letter}`"));
            error.span = self.origin.clone();
            return Err(error);
        }
        self.linked.push(members.iter().map(|member| member.0).collect());
        let scalars = self.free.iter().filter(|each| each.0.root != "_").map(|each| each.1).collect();
        self.body.push(Node::Fold(
            Box::new(Fold { members, threads, body, nonempty, scalars }),
            self.origin.clone(),
        ));
        Ok(())
    }

    /// A sequence as a list. With `part`, of that half of each pair.
    pub fn sequence(
        &mut self,
        expr: &Expr,
        sort: SortId,
        part: Option<usize>,
    ) -> Result<Pattern, Diagnostic> {
        self.sequence_before(expr, sort, part, Pattern::constant(NIL))
    }

    /// The same, followed by the list `rest`.
    pub fn sequence_before(
        &mut self,
        expr: &Expr,
        sort: SortId,
        part: Option<usize>,
        mut rest: Pattern,
    ) -> Result<Pattern, Diagnostic> {
        let element_sort = self.builder.calculus.grammar.sort_of_child(sort, CONS, 0);
        let element = |scope: &mut Self, item: &Expr| scope.term(part.map_or(item, |at| &item.children[at]));
        let mut groups = vec![std::mem::take(&mut self.body)];
        for item in expr.children.iter().rev() {
            if matches!(item.form, Form::Range | Form::Dots) {
                let [start, next] = [sort; 2].map(|sort| Pattern::Variable(self.temporary(sort)));
                let end = std::mem::replace(&mut rest, start.clone());
                let last = item.children.last();
                let letter = last.and_then(|last| range_bound(&item.children[0], last)).unwrap_or('.');
                self.repeat(letter, |scope| {
                    let head = match last {
                        Some(last) => element(scope, last)?,
                        None => {
                            let any = scope.temporary(element_sort);
                            scope.variables[any].name = Some("...".to_owned());
                            scope.variables[any].span = Some(item.span.clone());
                            Pattern::Variable(any)
                        }
                    };
                    if let (Some(run), Some(NIL)) = (start.as_variable(), end.constructor()) {
                        scope.declare_run(run, &head);
                    }
                    let current = Pattern::Node(CONS, vec![head, next.clone()]);
                    Ok(vec![Thread { sort, start, end, current, next }])
                })?;
            } else {
                rest = Pattern::Node(CONS, vec![element(self, item)?, rest]);
            }
            groups.insert(1, std::mem::take(&mut self.body));
        }
        self.body = groups.into_iter().flatten().collect();
        Ok(rest)
    }

    /// `G, x1:T1, ..., xn:Tn`
    fn extension(&mut self, entry: ConId, children: &[Expr]) -> Result<Pattern, Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let sort = grammar.constructors[entry].sort;
        let start = self.term(&children[0])?;
        let [end, current] = [sort; 2].map(|sort| Pattern::Variable(self.temporary(sort)));
        // A whole finite map has no order to keep, so it is walked from the outside, and can be matched.
        let is_map = grammar.collection(sort).is_some();
        let is_whole_map = is_map && start.constructor() == grammar.empty_context(sort);
        self.repeat(range_bound(&children[1], &children[2]).unwrap_or('.'), |scope| {
            let slots: Vec<Pattern> =
                [current.clone()].into_iter().chain(scope.terms(&children[2].children)?).collect();
            if is_map {
                scope.keep_from_keys(&children[2].children[0]);
                scope.goal(Op::InDomain(false), vec![slots[1].clone(), current.clone()]);
            }
            let (end, next) = (end.clone(), Pattern::Node(entry, slots));
            Ok(vec![match is_whole_map {
                true => Thread { sort, start: end, end: start, current: next, next: current },
                false => Thread { sort, start, end, current, next },
            }])
        })?;
        Ok(end)
    }

    fn substitution(
        &mut self,
        variable: ConId,
        pairs: &Expr,
        body: &Expr,
    ) -> Result<(Op, Vec<Pattern>), Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let (op, mut arguments) = match &pairs.children[..] {
            [only] if only.form == Form::Tuple => (Op::Substitute(variable), self.terms(&only.children)?),
            _ => {
                let con = &grammar.constructors[variable];
                let names = self.sequence(pairs, grammar.sorts[con.slots[0].sort].list, Some(0))?;
                (
                    Op::SubstituteAll(variable),
                    vec![names, self.sequence(pairs, grammar.sorts[con.sort].list, Some(1))?],
                )
            }
        };
        arguments.push(self.term(body)?);
        Ok((op, arguments))
    }
}
