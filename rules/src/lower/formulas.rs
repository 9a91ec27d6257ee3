//! Formulas to goals.

use super::extract::{Node, Thread};
use super::scope::{Index, Scope};
use crate::collection::{Operator, Primitive};
use crate::diagnostic::Diagnostic;
use crate::expr::{Arithmetic, Comparison, Expr, Form, range_bound};
use crate::grammar::Key;
use crate::program::{Freshness, Op, Pattern};
use crate::threading::threaded;

/// Whether this part of a number has a value whenever its operands do.
fn is_total(part: &Expr) -> bool {
    use Arithmetic::{Add, Multiply, Subtract};
    matches!(part.form, Form::Meta(_) | Form::Literal(_) | Form::Arithmetic(Add | Subtract | Multiply))
}

impl Scope<'_, '_> {
    pub fn premise(&mut self, expr: &Expr) -> Result<(), Diagnostic> {
        let outer = self.origin.replace(expr.span.clone());
        let lowered = self.formula(expr);
        self.origin = outer;
        lowered
    }

    /// The goals that `inside` adds, kept apart from those so far.
    pub fn apart(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<Vec<Node>, Diagnostic> {
        let outer = std::mem::take(&mut self.body);
        inside(self)?;
        Ok(std::mem::replace(&mut self.body, outer))
    }

    pub fn negation(
        &mut self,
        inside: impl FnOnce(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let body = self.apart(inside)?;
        self.body.push(Node::Not(body, self.origin.clone()));
        Ok(())
    }

    /// `a implies b` is `not (a and not b)`, which makes the outputs of `a` universal.
    pub fn implication(&mut self, antecedent: &Expr, consequent: &Expr) -> Result<(), Diagnostic> {
        self.negation(|scope| {
            scope.premise(antecedent)?;
            let outer = scope.origin.replace(consequent.span.clone());
            scope.negation(|scope| scope.premise(consequent))?;
            scope.origin = outer;
            Ok(())
        })
    }

    pub fn disjunction<T>(
        &mut self,
        cases: impl IntoIterator<Item = T>,
        mut lower: impl FnMut(&mut Self, T) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let branches = cases.into_iter().map(|case| self.apart(|scope| lower(scope, case)));
        let branches = branches.collect::<Result<_, _>>()?;
        self.body.push(Node::Or(branches, self.origin.clone()));
        Ok(())
    }

    fn simple(&mut self, op: Op, operands: &[Expr]) -> Result<(), Diagnostic> {
        let arguments = self.terms(operands)?;
        self.goal(op, arguments);
        Ok(())
    }

    /// A condition that, on a name that nothing else binds, chooses one.
    pub fn freshness(
        &mut self,
        name: &Expr,
        freshness: Freshness,
        avoids_keys: bool,
    ) -> Result<Pattern, Diagnostic> {
        let pattern = self.term(name)?;
        if let Some(variable) = pattern.as_variable() {
            let variable = &mut self.variables[variable];
            variable.may_be_fresh |= self.builder.calculus.grammar.sorts[variable.sort].is_name();
            variable.avoids_keys |= avoids_keys;
            variable.freshness = variable.freshness.max(freshness);
        }
        Ok(pattern)
    }

    fn formula(&mut self, expr: &Expr) -> Result<(), Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let children = &expr.children[..];
        match &expr.form {
            Form::Judgment(id) => self.simple(Op::Call(*id), children),
            Form::Steps(id) => self.simple(Op::Call(self.builder.steps[*id].unwrap_or(*id)), children),
            Form::Equal => {
                let sides = self.terms(children)?;
                self.goal(Op::Equal, sides.clone());
                if !children.iter().all(|side| self.is_natural(side)) {
                    sides.iter().for_each(|side| self.keep_natural(side));
                }
                Ok(())
            }
            Form::Differ => self.negation(|scope| scope.simple(Op::Equal, children)),
            Form::Is => self.membership(&children[0], &children[1]),
            Form::Compare(comparison) => self.comparison(*comparison, children),
            Form::Collection(operator, con) => self.collection_formula(*operator, *con, expr),
            Form::Entry(entry) => {
                let mut arguments = self.terms(children)?;
                arguments.rotate_right(1);
                self.goal(Op::Lookup(*entry), arguments);
                Ok(())
            }
            Form::InDomain => self.in_domain(&children[0], &children[1]),
            Form::Included => self.inclusion(&children[0], &children[1], true),
            Form::DomainIncluded => self.inclusion(&children[0], &children[1], false),
            Form::SameDomain => {
                self.inclusion(&children[0], &children[1], false)?;
                self.inclusion(&children[1], &children[0], false)
            }
            Form::ForEntries => self.for_entries(&children[0], &children[1]),
            Form::Forall => self.universal(expr),
            Form::Free if children.len() == 2 => {
                let name = self.freshness(&children[0], Freshness::Conditional, false)?;
                let arguments = vec![name, self.term(&children[1])?];
                self.goal(Op::Free(true), arguments);
                Ok(())
            }
            Form::Free => self.disjunction(&children[1..], |scope, within| {
                scope.simple(Op::Free(true), &[children[0].clone(), within.clone()])
            }),
            Form::Closed => self.simple(Op::Closed, children),
            Form::Fresh => {
                let name = self.freshness(&children[0], Freshness::New, true)?;
                for input in self.inputs.clone().into_iter().filter(|input| *input != name) {
                    self.goal(Op::Apart, vec![name.clone(), input]);
                }
                Ok(())
            }
            Form::Guess => {
                for part in expr.walk() {
                    let Some(meta) = part.meta() else { continue };
                    let whole = self.list_of(meta, &part.span).map(|(_, list)| list);
                    let variable = whole.unwrap_or_else(|| self.variable(meta, &part.span));
                    self.goal(Op::Guess, vec![Pattern::Variable(variable)]);
                }
                Ok(())
            }
            Form::Distinct => {
                let sort = children[0].children.first().map_or(0, |first| self.sort_of(first));
                let list = self.sequence(&children[0], grammar.sorts[sort].list, None)?;
                self.goal(Op::Distinct(Key::Element), vec![list]);
                Ok(())
            }
            Form::Member => self.member(&children[0], &children[1]),
            Form::Permutation => self.permutation(expr),
            Form::Not => match (&children[0].form, &children[0].children[..]) {
                (form @ (Form::InDomain | Form::Free), [name, terms @ ..]) => {
                    let op = if *form == Form::InDomain { Op::InDomain(false) } else { Op::Free(false) };
                    let name = self.freshness(name, Freshness::Conditional, *form == Form::InDomain)?;
                    for within in terms {
                        let arguments = vec![name.clone(), self.term(within)?];
                        self.goal(op, arguments);
                    }
                    Ok(())
                }
                // A comparison of what may be undefined is not negated by turning it round.
                (Form::Compare(comparison), sides) if children[0].walk().skip(1).all(is_total) => {
                    self.comparison(comparison.negated(), sides)
                }
                (&Form::Collection(Operator::Element, con), [member, whole])
                    if member.meta().is_some_and(|meta| meta.root != "_")
                        && grammar.constructors[con].is_unordered() =>
                {
                    let arguments =
                        vec![self.freshness(member, Freshness::Conditional, true)?, self.term(whole)?];
                    self.goal(Op::Primitive(Primitive::Member(false), con), arguments);
                    Ok(())
                }
                _ => self.negation(|scope| scope.formula(&children[0])),
            },
            Form::And => children.iter().try_for_each(|child| self.premise(child)),
            Form::Or => self.disjunction(children, |scope, child| scope.premise(child)),
            Form::Implies => self.implication(&children[0], &children[1]),
            Form::Iff => {
                self.implication(&children[0], &children[1])?;
                self.implication(&children[1], &children[0])
            }
            Form::Exists => self.existential(&children[0], &children[1]),
            Form::ForEach | Form::Range => self.premise_for_each(&children[0], &children[1]),
            _ => Err(Diagnostic::at(&expr.span, "expected a judgment here")),
        }
    }

    /// `first` is an index, or the first premise of a run.
    fn premise_for_each(&mut self, first: &Expr, last: &Expr) -> Result<(), Diagnostic> {
        let (letter, states) = match first.form {
            Form::Index(letter) => (Some(letter), Vec::new()),
            _ => (range_bound(first, last), threaded(first, last)),
        };
        let (outer, mut threads, mut inner) = (self.bound.len(), Vec::new(), Vec::new());
        for state in states {
            let own =
                [state.before, state.after].into_iter().filter_map(|own| Some((own.meta()?, &own.span)));
            let [current, next] = own.collect::<Vec<_>>()[..] else { continue };
            if let Some((_, span)) =
                [current, next].into_iter().find(|own| self.list_of(own.0, own.1).is_some())
            {
                return Err(Diagnostic::at(span, "this state is passed on, so it cannot also be a sequence")
                    .help("only its first and last values can be used outside the run"));
            }
            let (start, end) = (self.term(state.start)?, self.term(state.after)?);
            let [current, next] = [current, next].map(|(meta, span)| {
                inner.push((meta.clone(), self.named(meta, span)));
                Pattern::Variable(self.variables.len() - 1)
            });
            threads.push(Thread { sort: self.sort_of(state.start), start, end, current, next });
        }
        self.bound.extend(inner);
        self.repeat(letter.unwrap_or('.'), |scope| {
            scope.premise(last)?;
            scope.bound.truncate(outer);
            Ok(threads)
        })
    }

    fn comparison(&mut self, comparison: Comparison, sides: &[Expr]) -> Result<(), Diagnostic> {
        let mut operands = self.terms(sides)?;
        if matches!(comparison, Comparison::Greater | Comparison::AtLeast) {
            operands.reverse();
        }
        self.goal(if comparison.is_strict() { Op::Less } else { Op::AtMost }, operands);
        Ok(())
    }

    /// In `t is v`, a bare root names its sort, even if the rule uses it as a metavariable too.
    fn membership(&mut self, term: &Expr, pattern: &Expr) -> Result<(), Diagnostic> {
        let term = self.term(term)?;
        let outer = self.bound.len();
        if let [only] = pattern.metas().collect::<Vec<_>>()[..]
            && only.subscript.is_empty()
            && only.primes == 0
        {
            let variable = self.named(only, &pattern.span);
            self.bound.push((only.clone(), variable));
        }
        let pattern = self.term(pattern)?;
        self.bound.truncate(outer);
        self.goal(Op::Equal, vec![term, pattern]);
        Ok(())
    }

    fn member(&mut self, term: &Expr, candidates: &Expr) -> Result<(), Diagnostic> {
        let pattern = self.term(term)?;
        if candidates.children.iter().any(|item| matches!(item.form, Form::Range | Form::Dots)) {
            let sort = self.sort_of(term);
            let list = self.sequence(candidates, self.builder.calculus.grammar.sorts[sort].list, None)?;
            let relation = self.builder.select_relation(&[sort], false);
            self.goal(Op::Call(relation), vec![list, pattern]);
            return Ok(());
        }
        self.disjunction(&candidates.children, |scope, candidate| {
            let candidate = scope.term(candidate)?;
            scope.goal(Op::Equal, vec![pattern.clone(), candidate]);
            Ok(())
        })
    }

    fn existential(&mut self, binders: &Expr, body: &Expr) -> Result<(), Diagnostic> {
        let (outer_bound, outer_indices) = (self.bound.len(), self.indices.len());
        let mut guesses = Vec::new();
        for binder in &binders.children {
            let letter = match &binder.form {
                Form::Index(letter) => Some(*letter),
                Form::Meta(meta) => {
                    let variable = self.named(meta, &binder.span);
                    self.bound.push((meta.clone(), variable));
                    if self.builder.calculus.grammar.sorts[meta.sort].is_variable() {
                        self.variables[variable].freshness = Freshness::Conditional;
                        self.variables[variable].is_witness = true;
                    }
                    guesses.extend(
                        (self.guesses_witnesses
                            && !self.builder.calculus.grammar.sorts[meta.sort].is_number())
                        .then_some(variable),
                    );
                    meta.name()
                        .parse()
                        .ok()
                        .filter(|letter| self.indices.iter().all(|index| index.letter != *letter))
                }
                _ => None,
            };
            self.indices.extend(letter.map(|letter| Index { letter, members: Vec::new() }));
        }
        let start = self.body.len();
        self.premise(body)?;
        for index in self.indices.split_off(outer_indices) {
            let goals = self.selection(&index);
            self.body.splice(start..start, goals);
        }
        // A guess runs last, and so only if no goal has bound the witness.
        guesses.into_iter().for_each(|variable| self.goal(Op::Guess, vec![Pattern::Variable(variable)]));
        self.bound.truncate(outer_bound);
        Ok(())
    }

    fn permutation(&mut self, expr: &Expr) -> Result<(), Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let sides = self.terms(&expr.children)?;
        let fits = |&con: &usize| {
            let wraps_list = matches!(&grammar.constructors[con].slots[..], [only] if grammar.sorts[only.sort].as_list().is_some());
            wraps_list && sides.iter().all(|side| side.constructor().is_none_or(|own| own == con))
        };
        let constructors: Vec<usize> = grammar.sorts[self.sort_of(&expr.children[0])]
            .constructors
            .iter()
            .copied()
            .filter(fits)
            .collect();
        let permute = |scope: &mut Self, con: usize| {
            let sort = grammar.constructors[con].slots[0].sort;
            let list = |side: &Pattern| match side {
                Pattern::Node(_, only) => only[0].clone(),
                _ => {
                    let list = Pattern::Variable(scope.temporary(sort));
                    scope.goal(Op::Equal, vec![side.clone(), Pattern::Node(con, vec![list.clone()])]);
                    list
                }
            };
            let lists = sides.iter().map(list).collect();
            let relation = scope.builder.permutation_relation(sort);
            scope.goal(Op::Call(relation), lists);
            Ok(())
        };
        match constructors[..] {
            [] => Err(Diagnostic::at(
                &expr.span,
                "only two forms that each hold just one sequence can be permutations",
            )),
            [only] => permute(self, only),
            _ => self.disjunction(constructors, permute),
        }
    }
}
