//! `forall` inside a rule. What no judgment gives cannot be enumerated, so a sample stands for it.

use super::Builder;
use super::extract::patterns;
use super::helpers::{goal, unnamed};
use super::scope::Scope;
use crate::calculus::Judgment;
use crate::diagnostic::Diagnostic;
use crate::expr::{Expr, Form, Meta};
use crate::grammar::{CONS, ConId, Grammar, NIL, SortId, SortKind};
use crate::program::{Op, Pattern, RelationId, RelationKind, has};
use crate::term::Term;

/// The small terms are those of each size in turn, for as long as there are at most this many.
const MOST_SMALL_TERMS: usize = 80;
const LARGEST_SMALL_TERM: usize = 8;
const LARGEST_SMALL_NUMBER: i32 = 3;

/// `A and B implies C implies D` as `[A, B, C]` and `D`. `not A` has no consequent.
fn as_implication(mut formula: &Expr) -> (Vec<&Expr>, Option<&Expr>) {
    let mut antecedents = Vec::new();
    while formula.form == Form::Implies {
        antecedents.push(&formula.children[0]);
        formula = &formula.children[1];
    }
    antecedents.extend(formula.children.first().filter(|_| formula.form == Form::Not));
    while let Some(at) = antecedents.iter().position(|own| own.form == Form::And) {
        let parts = &antecedents[at].children;
        antecedents.splice(at..=at, parts);
    }
    (antecedents, Some(formula).filter(|own| own.form != Form::Not))
}

/// The metavariables of a `forall` that are no output of its antecedents.
pub(crate) fn sampled<'e>(judgments: &[Judgment], forall: &'e Expr) -> Vec<&'e Meta> {
    let gives = |antecedent: &Expr, meta: &Meta| {
        let is_output = |at: usize| match antecedent.form {
            Form::Judgment(id) | Form::Steps(id) => !has(judgments[id].inputs, at),
            Form::Entry(_) | Form::InDomain => at + 1 < antecedent.children.len(),
            _ => false,
        };
        let mut parts = antecedent.children.iter().enumerate();
        parts.any(|(at, part)| is_output(at) && part.metas().any(|own| own == meta))
    };
    let antecedents = as_implication(&forall.children[1]).0;
    forall.children[0].metas().filter(|meta| !antecedents.iter().any(|own| gives(own, meta))).collect()
}

impl Scope<'_, '_> {
    pub(super) fn universal(&mut self, forall: &Expr) -> Result<(), Diagnostic> {
        let (binders, body) = (&forall.children[0], &forall.children[1]);
        let mut known: Vec<&Meta> = Vec::new();
        let is_quantified = |meta: &Meta| {
            let mut inner = forall.walk().filter(|own| matches!(own.form, Form::Forall | Form::Exists));
            inner.any(|own| own.children[0].metas().any(|bound| bound == meta))
        };
        for meta in body.metas().filter(|meta| meta.root != "_" && !is_quantified(meta)) {
            known.extend(Some(meta).filter(|meta| !known.contains(meta)));
        }
        let outer = self.bound.len();
        for meta in binders.metas() {
            let variable = self.named(meta, &binders.span);
            self.bound.push((meta.clone(), variable));
        }
        let (antecedents, consequent) = as_implication(body);
        self.negation(|scope| {
            for meta in sampled(&scope.builder.calculus.judgments, forall) {
                scope.sample(meta, &known, binders)?;
            }
            antecedents.iter().try_for_each(|own| scope.premise(own))?;
            consequent.map_or(Ok(()), |own| scope.negation(|scope| scope.premise(own)))
        })?;
        self.bound.truncate(outer);
        Ok(())
    }

    /// Binds `meta` to each small term, and to each part of a `known` term that has its sort.
    fn sample(&mut self, meta: &Meta, known: &[&Meta], place: &Expr) -> Result<(), Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let variable = Pattern::Variable(self.variable(meta, &place.span));
        let small = small_terms(grammar, meta.sort).into_iter().map(Pattern::Literal);
        let mut goals = Vec::from_iter(small.map(|term| (Op::Equal, vec![variable.clone(), term])));
        for whole in known.iter().filter(|own| grammar.contains(own.sort, meta.sort)) {
            let relation = self.builder.part_relation(whole.sort, meta.sort, &mut Vec::new());
            let whole = Pattern::Variable(self.variable(whole, &place.span));
            goals.push((Op::Call(relation), vec![whole, variable.clone()]));
        }
        if goals.is_empty() {
            let message = format!("there are no terms to try for `{}`", meta.name());
            return Err(Diagnostic::at(&place.span, message).help("let a judgment before `implies` give it"));
        }
        self.disjunction(goals, |scope, (op, arguments)| {
            scope.goal(op, arguments);
            Ok(())
        })?;
        // Otherwise a variable that only a negation uses would be local to that.
        self.goal(Op::Equal, vec![variable.clone(), variable]);
        Ok(())
    }
}

impl Builder<'_> {
    /// `(whole, part)`. `made` has the relations so far, by the sort of the whole.
    fn part_relation(
        &mut self,
        whole: SortId,
        part: SortId,
        made: &mut Vec<(SortId, RelationId)>,
    ) -> RelationId {
        if let Some(known) = made.iter().find(|own| own.0 == whole) {
            return known.1;
        }
        let grammar = &self.calculus.grammar;
        let relation = self.relation(RelationKind::Sequence, vec![whole, part], 1);
        made.push((whole, relation));
        if whole == part {
            self.clause(relation, &unnamed(&[whole]), patterns(&[0, 0]), Vec::new());
        }
        for (con, sorts) in forms(grammar, whole) {
            let (slots, found) = (Vec::from_iter(0..sorts.len()), sorts.len());
            for slot in slots.iter().copied().filter(|&slot| grammar.contains(sorts[slot], part)) {
                let inner = self.part_relation(sorts[slot], part, made);
                let head = vec![Pattern::Node(con, patterns(&slots)), Pattern::Variable(found)];
                let body = vec![goal(Op::Call(inner), patterns(&[slot, found]))];
                self.clause(relation, &unnamed(&[&sorts[..], &[part]].concat()), head, body);
            }
        }
        relation
    }
}

/// Each constructor that a pattern can match at this sort, with the sorts of its children.
fn forms(grammar: &Grammar, sort: SortId) -> Vec<(ConId, Vec<SortId>)> {
    if let Some(list) = grammar.sorts[sort].as_list() {
        return vec![(CONS, vec![list.element.sort, sort])];
    }
    let plain =
        grammar.sorts[sort].constructors.iter().filter(|&&con| !grammar.constructors[con].is_unordered());
    plain.map(|&con| (con, grammar.constructors[con].slots.iter().map(|slot| slot.sort).collect())).collect()
}

fn small_terms(grammar: &Grammar, sort: SortId) -> Vec<Term> {
    if grammar.sorts[sort].is_number() {
        let is_signed = matches!(grammar.sorts[sort].kind, SortKind::Integer);
        let least = if is_signed { -LARGEST_SMALL_NUMBER } else { 0 };
        return (least..=LARGEST_SMALL_NUMBER).map(|number| Term::Int(number.into())).collect();
    }
    // By sort, and then by size.
    let mut table: Vec<Vec<Vec<Term>>> = vec![vec![Vec::new()]; grammar.sorts.len()];
    let mut found = Vec::new();
    for size in 1..=LARGEST_SMALL_TERM {
        let row = Vec::from_iter((0..table.len()).map(|own| terms_of_size(grammar, own, size, &table)));
        if !found.is_empty() && found.len() + row[sort].len() > MOST_SMALL_TERMS {
            break;
        }
        found.extend(row[sort].iter().cloned());
        table.iter_mut().zip(row).for_each(|(own, terms)| own.push(terms));
    }
    found
}

/// Those with no variable and no sequence of over one element, or just too many of them to be used.
fn terms_of_size(grammar: &Grammar, sort: SortId, size: usize, smaller: &[Vec<Vec<Term>>]) -> Vec<Term> {
    let own = &grammar.sorts[sort];
    match &own.kind {
        SortKind::Integer | SortKind::Natural if size == 1 => {
            return [0, 1].map(|n| Term::Int(n.into())).into();
        }
        SortKind::Label if size == 1 => return vec![Term::Name(sort, own.spell(0).into())],
        SortKind::List(list) if size == 1 && !list.nonempty => return vec![Term::node(NIL, [])],
        SortKind::List(list) if list.element.class.is_none() => {
            let elements = smaller[list.element.sort][size - 1].iter();
            return elements.map(|only| Term::list(vec![only.clone()])).collect();
        }
        SortKind::List(_) => return Vec::new(),
        _ => {}
    }
    let mut terms = Vec::new();
    for (con, sorts) in forms(grammar, sort) {
        let slots = &grammar.constructors[con].slots;
        // Each is some first children, and the size that is left for the others.
        let mut starts = vec![(Vec::new(), size - 1)];
        for (slot, &child) in slots.iter().zip(&sorts) {
            let fits = |term: &&Term| slot.class.is_none_or(|class| grammar.in_class(term, class));
            let longer = |(start, left): &(Vec<Term>, usize)| {
                let choices = (1..=*left)
                    .flat_map(|own| smaller[child][own].iter().filter(fits).map(move |t| (t, own)));
                Vec::from_iter(
                    choices
                        .map(|(term, own)| ([&start[..], std::slice::from_ref(term)].concat(), left - own)),
                )
            };
            starts = starts.iter().flat_map(longer).take(MOST_SMALL_TERMS.pow(2)).collect();
        }
        terms.extend(starts.into_iter().filter(|own| own.1 == 0).map(|own| Term::node(con, own.0)));
    }
    terms.truncate(MOST_SMALL_TERMS + 1);
    terms
}
