//! The places in a rule, and its metavariables, with `t1, ..., tn` as one of each.

use counterlemma_rules::calculus::Rule;
use counterlemma_rules::expr::{Expr, Form, Meta};
use counterlemma_rules::grammar::Refinement;

pub struct Place<'r> {
    pub expr: &'r Expr,
    /// The premise, or one past them for the conclusion, and then a child at each level.
    path: Vec<usize>,
}

/// Every part of a rule, parents first. The two ends of a range must stay alike, so it has no parts.
pub fn of(rule: &Rule) -> Vec<Place<'_>> {
    let formulas = rule.premises.iter().chain([&rule.conclusion]).enumerate();
    let mut places: Vec<Place> = formulas.map(|(at, expr)| Place { expr, path: vec![at] }).collect();
    let mut next = 0;
    while let Some(Place { expr, path }) = places.get(next) {
        let (expr, path) = (*expr, path.clone());
        let children = expr.children.iter().enumerate().filter(|_| !is_range(expr));
        places.extend(children.map(|(at, expr)| Place { expr, path: [&path[..], &[at]].concat() }));
        next += 1;
    }
    places
}

fn is_range(expr: &Expr) -> bool {
    matches!(expr.form, Form::Range | Form::Extend(_))
}

impl Place<'_> {
    /// 0 for a whole premise or conclusion.
    pub fn depth(&self) -> usize {
        self.path.len() - 1
    }

    pub fn is_in_conclusion(&self, rule: &Rule) -> bool {
        self.path[0] == rule.premises.len()
    }

    /// Whether it is one mention of a metavariable or a sequence.
    pub fn is_occurrence(&self) -> bool {
        self.expr.meta().is_some() || is_range(self.expr)
    }

    pub fn replace(&self, rule: &Rule, new: Expr) -> Rule {
        let mut rule = rule.clone();
        let formula = rule.premises.get_mut(self.path[0]).unwrap_or(&mut rule.conclusion);
        *self.path[1..].iter().fold(formula, |expr, &at| &mut expr.children[at]) = new;
        rule
    }
}

/// A metavariable, or the family of a sequence's.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Name {
    pub meta: Meta,
    pub is_sequence: bool,
}

pub fn names(rule: &Rule) -> Vec<Name> {
    let parts = || rule.premises.iter().chain([&rule.conclusion]).flat_map(Expr::walk);
    let repeated = parts().filter(|part| is_range(part) || part.form == Form::ForEach).flat_map(Expr::metas);
    let families: Vec<Meta> = repeated
        .filter(|meta| meta.index().is_some_and(char::is_alphabetic))
        .filter_map(Meta::family)
        .collect();
    let mut names = Vec::new();
    for meta in parts().filter_map(Expr::meta).filter(|meta| meta.root != "_") {
        let family = meta.family().filter(|family| families.contains(family) && meta.index() != Some('0'));
        let name = Name { is_sequence: family.is_some(), meta: family.unwrap_or_else(|| meta.clone()) };
        if !names.contains(&name) {
            names.push(name);
        }
    }
    names
}

impl Name {
    pub fn covers(&self, meta: &Meta) -> bool {
        match self.is_sequence {
            true => meta.index() != Some('0') && meta.family().as_ref() == Some(&self.meta),
            false => *meta == self.meta,
        }
    }

    pub fn is_in(&self, expr: &Expr) -> bool {
        expr.metas().any(|meta| self.covers(meta))
    }

    /// Whether one could be written for the other.
    pub fn is_like(&self, other: &Name) -> bool {
        let kind = |name: &Name| {
            (name.meta.sort, name.is_sequence, matches!(name.meta.refinement, Refinement::Context(_)))
        };
        kind(self) == kind(other)
    }

    /// If `meta` is this name: the other one, at the same index.
    pub fn as_other(&self, meta: &Meta, other: &Name) -> Option<Meta> {
        let mut new = self.covers(meta).then(|| other.meta.clone())?;
        new.subscript.extend(meta.index().filter(|_| self.is_sequence));
        Some(new)
    }
}

/// Rebuilds an expression from the top. Where `change` gives one, that stands in whole.
pub fn rewrite(expr: &Expr, change: &dyn Fn(&Expr) -> Option<Expr>) -> Expr {
    change(expr).unwrap_or_else(|| {
        let children = expr.children.iter().map(|child| rewrite(child, change)).collect();
        Expr::new(expr.form.clone(), children, &expr.span)
    })
}

pub fn rename(expr: &Expr, new: &dyn Fn(&Meta) -> Option<Meta>) -> Expr {
    rewrite(expr, &|part| Some(Expr::new(Form::Meta(new(part.meta()?)?), Vec::new(), &part.span)))
}
