//! Formulas about whole contexts. Each is a walk over the entries, rather than a negation, so
//! that it can also be run backwards to build a context.

use super::Builder;
use super::extract::{Node, patterns};
use super::helpers::{cons, goal, nil, unnamed};
use super::scope::Scope;
use crate::calculus::Calculus;
use crate::collection::Operator;
use crate::diagnostic::Diagnostic;
use crate::expr::{Expr, Form};
use crate::grammar::{ConId, SortId};
use crate::program::{Op, Pattern, RelationId, RelationKind, VarId, Variable, all, positions};

/// What must hold of each entry of a context that no newer one hides.
#[derive(Clone)]
pub(super) struct Entries {
    pub sort: SortId,
    pub context: Pattern,
    /// For each kind of entry: its pattern, whose first child is a variable, and its body.
    pub cases: Vec<(Pattern, Vec<Node>)>,
}

/// The sorts of the contexts that some rule cuts in two, by a pattern such as `G1, x:T, G2`.
pub(super) fn split_sorts(calculus: &Calculus) -> Vec<SortId> {
    let mut patterns: Vec<&Expr> = Vec::new();
    for rule in &calculus.rules {
        let inputs = positions(calculus.judgments[rule.judgment].inputs);
        patterns.extend(inputs.map(|at| &rule.conclusion.children[at]));
        for premise in rule.premises.iter().flat_map(Expr::walk) {
            let inputs = match premise.form {
                Form::Judgment(id) => calculus.judgments[id].inputs,
                Form::Equal | Form::Is => 0,
                _ => continue,
            };
            patterns.extend(positions(all(premise.children.len()) & !inputs).map(|at| &premise.children[at]));
        }
    }
    let cuts = patterns.into_iter().flat_map(Expr::walk).filter(|part| part.form == Form::Concatenate);
    let sorts = cuts.filter_map(|cut| Some(cut.children.last()?.meta()?.sort));
    sorts.filter(|&sort| calculus.grammar.collection(sort).is_none()).collect()
}

impl Scope<'_, '_> {
    /// A cut brings hidden entries to light. So the keys of such a context must differ, or a binder's name would matter.
    pub fn keep_split_keys_distinct(&mut self, formula: &Expr) {
        let (grammar, split) = (&self.builder.calculus.grammar, self.builder.split_sorts.clone());
        for part in formula.walk() {
            if let Form::Node(con) | Form::Extend(con) = part.form
                && split.contains(&grammar.constructors[con].sort)
            {
                self.keep_from_keys(part);
            }
        }
    }

    fn any_slots(&mut self, entry: ConId) -> Vec<Pattern> {
        let slots = &self.builder.calculus.grammar.constructors[entry].slots;
        slots.iter().map(|slot| Pattern::Variable(self.temporary(slot.sort))).collect()
    }

    /// With one kind of entry for such keys this is a look-up, which a generator can meet by adding the entry.
    fn has_key(
        &mut self,
        (key, key_sort): (Pattern, SortId),
        (context, sort): (Pattern, SortId),
    ) -> Result<(), Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let (fitting, others): (Vec<ConId>, Vec<ConId>) =
            grammar.entries(sort).partition(|&entry| grammar.constructors[entry].slots[1].sort == key_sort);
        let look_up = |scope: &mut Self, entry: ConId| {
            let values = scope.any_slots(entry).split_off(2);
            scope.goal(Op::Lookup(entry), [context.clone(), key.clone()].into_iter().chain(values).collect());
            Ok(())
        };
        match fitting[..] {
            [only] => look_up(self, only),
            // `InDomain` could choose a key of another sort.
            [_, ..] if !others.is_empty() => self.disjunction(fitting, look_up),
            _ => {
                self.goal(Op::InDomain(true), vec![key, context]);
                Ok(())
            }
        }
    }

    pub fn in_domain(&mut self, key: &Expr, context: &Expr) -> Result<(), Diagnostic> {
        let (key, whole) = ((self.term(key)?, self.sort_of(key)), self.term(context)?);
        self.has_key(key, (whole, self.sort_of(context)))
    }

    /// `case` gets each kind of entry with its slots, and may replace those by its own.
    fn walk_entries(
        &mut self,
        context: &Expr,
        mut case: impl FnMut(&mut Self, ConId, &mut [Pattern]) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let (sort, whole) = (self.sort_of(context), self.term(context)?);
        let mut cases = Vec::new();
        for entry in self.builder.calculus.grammar.entries(sort) {
            let mut slots = self.any_slots(entry);
            let body = self.apart(|scope| case(scope, entry, &mut slots))?;
            cases.push((Pattern::Node(entry, slots), body));
        }
        self.body.push(Node::Entries(Box::new(Entries { sort, context: whole, cases }), self.origin.clone()));
        Ok(())
    }

    pub fn inclusion(&mut self, smaller: &Expr, larger: &Expr, with_values: bool) -> Result<(), Diagnostic> {
        let (sort, larger) = (self.sort_of(larger), self.term(larger)?);
        self.walk_entries(smaller, |scope, entry, slots| {
            if with_values {
                scope.goal(Op::Lookup(entry), [&larger].into_iter().chain(&slots[1..]).cloned().collect());
                return Ok(());
            }
            let key_sort = scope.builder.calculus.grammar.constructors[entry].slots[1].sort;
            scope.has_key((slots[1].clone(), key_sort), (larger.clone(), sort))
        })
    }

    /// The names and the terms of a context that is applied as a substitution.
    pub fn bindings(&mut self, context: &Expr, variable: ConId) -> Result<Vec<Pattern>, Diagnostic> {
        let relation = self.builder.bindings_relation(self.sort_of(context), variable);
        let sorts = self.builder.program.relations[relation].sorts[3..].to_vec();
        let lists: Vec<Pattern> =
            sorts.into_iter().map(|sort| Pattern::Variable(self.temporary(sort))).collect();
        let arguments = [vec![self.term(context)?, nil(), nil()], lists.clone()].concat();
        self.goal(Op::Call(relation), arguments);
        Ok(lists)
    }

    pub fn for_entries(&mut self, membership: &Expr, body: &Expr) -> Result<(), Diagnostic> {
        if let Form::Collection(Operator::Element, con) = membership.form {
            return self.for_members(con, membership, body);
        }
        let Some((context, parts)) = membership.children.split_last() else { return Ok(()) };
        let key_sort = self.sort_of(&parts[0]);
        self.walk_entries(context, |scope, entry, slots| {
            let own_key = scope.builder.calculus.grammar.constructors[entry].slots[1].sort;
            if membership.form != Form::Entry(entry)
                && (membership.form != Form::InDomain || own_key != key_sort)
            {
                return Ok(());
            }
            let outer = scope.bound.len();
            for (slot, part) in slots[1..].iter_mut().zip(parts) {
                let Some(meta) = part.meta() else {
                    return Err(Diagnostic::at(&part.span, "expected a metavariable here")
.help("name the part, and match it in the body, as in `for each x:T in G. exists U. T = Ref U and ...`"));
                };
                let variable = scope.named(meta, &part.span);
                scope.bound.push((meta.clone(), variable));
                *slot = Pattern::Variable(variable);
            }
            scope.premise(body)?;
            scope.bound.truncate(outer);
            Ok(())
        })
    }
}

impl Builder<'_> {
    /// The arguments are the entries left, those passed, and what the bodies share with the rule.
    pub(super) fn entries_relation(
        &mut self,
        variables: &[Variable],
        walk: &Entries,
        shared: &[VarId],
    ) -> (RelationId, Vec<Pattern>) {
        let empty = Pattern::constant(self.calculus.grammar.empty_context(walk.sort).unwrap_or_default());
        let sorts = [walk.sort; 2].into_iter().chain(shared.iter().map(|&variable| variables[variable].sort));
        let relation = self.relation(RelationKind::Sequence, sorts.collect(), 1);
        let passed = Pattern::Variable(variables.len());
        let variables = [variables, &[Variable::unnamed(walk.sort)]].concat();
        let row = |left: &Pattern, passed: &Pattern| {
            [vec![left.clone(), passed.clone()], patterns(shared)].concat()
        };
        self.clause(relation, &variables, row(&empty, &passed), Vec::new());
        for (entry, body) in &walk.cases {
            let Pattern::Node(constructor, slots) = entry else { continue };
            let further =
                Pattern::Node(*constructor, [&passed].into_iter().chain(&slots[1..]).cloned().collect());
            for (hidden, body) in [(false, &body[..]), (true, &[])] {
                let visibility = goal(Op::InDomain(hidden), vec![slots[1].clone(), passed.clone()]);
                let rest = goal(Op::Call(relation), row(&slots[0], &further));
                self.clause(
                    relation,
                    &variables,
                    row(entry, &passed),
                    [&[visibility], body, &[rest]].concat(),
                );
            }
        }
        (relation, row(&walk.context, &empty))
    }

    /// `(context, names so far, terms so far, names, terms)`: the entries that map these variables to
    /// terms, newest last.
    pub(super) fn bindings_relation(&mut self, sort: SortId, variable: ConId) -> RelationId {
        let (grammar, con) = (&self.calculus.grammar, &self.calculus.grammar.constructors[variable]);
        let pair = [con.slots[0].sort, con.sort];
        let [names, terms] = pair.map(|sort| grammar.sorts[sort].list);
        let sorts = [sort, names, terms, names, terms];
        let relation = self.relation(RelationKind::Sequence, sorts.into(), 1);
        let row = |first: Pattern, rest: [usize; 4]| [vec![first], patterns(&rest)].concat();
        let empty = Pattern::constant(grammar.empty_context(sort).unwrap_or_default());
        self.clause(relation, &unnamed(&sorts), row(empty, [1, 2, 1, 2]), Vec::new());
        for entry in grammar.entries(sort) {
            let own: Vec<SortId> =
                grammar.constructors[entry].slots[1..].iter().map(|slot| slot.sort).collect();
            let parts: Vec<VarId> = [0].into_iter().chain(sorts.len()..sorts.len() + own.len()).collect();
            let mut rest = patterns(&[0, 1, 2, 3, 4]);
            if own == pair {
                (rest[1], rest[2]) = (cons(parts[1], 1), cons(parts[2], 2));
            }
            let head = row(Pattern::Node(entry, patterns(&parts)), [1, 2, 3, 4]);
            self.clause(
                relation,
                &unnamed(&[&sorts[..], &own].concat()),
                head,
                vec![goal(Op::Call(relation), rest)],
            );
        }
        relation
    }

    /// `(older, newer, both)`
    pub(super) fn concatenation_relation(&mut self, sort: SortId) -> RelationId {
        let grammar = &self.calculus.grammar;
        let relation = self.relation(RelationKind::Sequence, vec![sort; 3], 0b110);
        let mut variables = vec![Variable::unnamed(sort); 3];
        let [older, newer, both] = [0, 1, 2].map(Pattern::Variable);
        let empty = Pattern::constant(grammar.empty_context(sort).unwrap_or_default());
        self.clause(relation, &variables, vec![older.clone(), empty, older.clone()], Vec::new());
        for entry in grammar.entries(sort) {
            let first = variables.len();
            variables.extend(
                grammar.constructors[entry].slots[1..].iter().map(|slot| Variable::unnamed(slot.sort)),
            );
            let on = |rest: &Pattern| {
                Pattern::Node(
                    entry,
                    [rest.clone()]
                        .into_iter()
                        .chain((first..variables.len()).map(Pattern::Variable))
                        .collect(),
                )
            };
            let rest = goal(Op::Call(relation), vec![older.clone(), newer.clone(), both.clone()]);
            self.clause(relation, &variables, vec![older.clone(), on(&newer), on(&both)], vec![rest]);
        }
        relation
    }
}
