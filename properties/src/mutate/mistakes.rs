//! The mistakes that people make in a rule.

use super::Mistake;
use super::places::{self, Place};
use counterlemma_rules::calculus::Rule;
use counterlemma_rules::collection::Operator;
use counterlemma_rules::expr::{Arithmetic, Comparison, Expr, Form, Meta};
use counterlemma_rules::grammar::{ConId, Constructor, Refinement, Role};
use counterlemma_rules::program::positions;
use counterlemma_rules::{Calculus, Term};

/// Every way to get one thing wrong in a rule, short of dropping it. Many are ill-formed, and
/// some come twice.
pub fn in_rule(calculus: &Calculus, rule: &Rule) -> Vec<(Mistake, Rule)> {
    let mut all = Vec::new();
    for at in 0..rule.premises.len() {
        let mut shorter = rule.clone();
        shorter.premises.remove(at);
        all.push((Mistake::DropPremise, shorter));
    }
    let places = places::of(rule);
    for place in &places {
        all.extend(
            local(calculus, place.expr).into_iter().map(|(mistake, new)| (mistake, place.replace(rule, new))),
        );
    }
    let names = places::names(rule);
    all.extend(
        names.iter().filter_map(|name| loosen(calculus, rule, name)).map(|new| (Mistake::LoosenValue, new)),
    );
    for (at, first) in names.iter().enumerate() {
        for second in names[at + 1..].iter().filter(|second| first.is_like(second)) {
            let holds_both = |place: &&Place| first.is_in(place.expr) && second.is_in(place.expr);
            // A premise is swapped whole, and the conclusion an argument at a time.
            let is_whole = |place: &&Place| place.depth() == usize::from(place.is_in_conclusion(rule));
            let holds_both = |place: &&Place| holds_both(place) && !is_symmetric(place.expr);
            for place in places.iter().filter(is_whole).filter(holds_both) {
                let swap =
                    |meta: &Meta| first.as_other(meta, second).or_else(|| second.as_other(meta, first));
                all.push((
                    Mistake::SwapMetavariables,
                    place.replace(rule, places::rename(place.expr, &swap)),
                ));
            }
        }
    }
    for place in places.iter().filter(|place| place.is_occurrence()) {
        for own in names.iter().filter(|name| name.is_in(place.expr)) {
            for other in names.iter().filter(|other| *other != own && own.is_like(other)) {
                let confused = places::rename(place.expr, &|meta| own.as_other(meta, other));
                all.push((Mistake::ConfuseMetavariables, place.replace(rule, confused)));
            }
        }
    }
    all
}

fn is_symmetric(expr: &Expr) -> bool {
    matches!(expr.form, Form::Equal | Form::Differ) && expr.children.iter().all(|side| side.meta().is_some())
}

/// The mistakes at the root of one expression.
fn local(calculus: &Calculus, expr: &Expr) -> Vec<(Mistake, Expr)> {
    let operators = |forms: &[Form]| -> Vec<(Mistake, Expr)> {
        forms
            .iter()
            .map(|form| (Mistake::ChangeOperator, Expr { form: form.clone(), ..expr.clone() }))
            .collect()
    };
    let without_each = |sequence: usize, mistake: Mistake| -> Vec<(Mistake, Expr)> {
        let count = expr.children[sequence].children.len();
        let without = |at: usize| {
            let mut shorter = expr.clone();
            shorter.children[sequence].children.remove(at);
            (mistake, shorter)
        };
        (0..count).filter(|_| count > 1).map(without).collect()
    };
    let child = |at: usize, mistake: Mistake| vec![(mistake, expr.children[at].clone())];
    let swapped = |a: usize, b: usize| {
        let mut other = expr.clone();
        other.children.swap(a, b);
        other
    };
    match &expr.form {
        Form::Judgment(id) => {
            let judgment = &calculus.judgments[*id];
            let inputs: Vec<usize> = positions(judgment.inputs).collect();
            let same_sort = |pair: &&[usize]| judgment.slots[pair[0]].sort == judgment.slots[pair[1]].sort;
            let flip = |pair: &[usize]| (Mistake::FlipVariance, swapped(pair[0], pair[1]));
            inputs.windows(2).filter(same_sort).map(flip).collect()
        }
        Form::Substitute(_) => {
            [child(1, Mistake::SkipSubstitution), without_each(0, Mistake::SkipSubstitution)].concat()
        }
        Form::Extend(_) | Form::Update(_) => child(0, Mistake::SkipBinding),
        Form::Node(con) if calculus.grammar.constructors[*con].role == Role::Entry => {
            child(0, Mistake::SkipBinding)
        }
        Form::Node(con) => operators(&Vec::from_iter(sibling(calculus, *con).map(Form::Node))),
        Form::Literal(Term::Int(number)) => operators(&[Form::Literal(Term::Int(number + 1))]),
        Form::Arithmetic(operator) => operators(&[Form::Arithmetic(match operator {
            Arithmetic::Add => Arithmetic::Subtract,
            Arithmetic::Subtract | Arithmetic::Multiply => Arithmetic::Add,
            Arithmetic::Divide => Arithmetic::Multiply,
            Arithmetic::Remainder => Arithmetic::Divide,
            Arithmetic::And | Arithmetic::Xor => Arithmetic::Or,
            Arithmetic::Or => Arithmetic::And,
            Arithmetic::ShiftLeft => Arithmetic::ShiftRight,
            Arithmetic::ShiftRight => Arithmetic::ShiftLeft,
            Arithmetic::Power => Arithmetic::Multiply,
            Arithmetic::Unsigned => Arithmetic::Signed,
            Arithmetic::Signed => Arithmetic::Unsigned,
        })]),
        Form::Collection(operator, con) => match operator {
            Operator::Union | Operator::Sum | Operator::Intersection => {
                [child(0, Mistake::ChangeOperator), child(1, Mistake::ChangeOperator)].concat()
            }
            Operator::Difference | Operator::Remove | Operator::Replace => child(0, Mistake::ChangeOperator),
            Operator::Subset | Operator::Append => vec![(Mistake::FlipVariance, swapped(0, 1))],
            Operator::Compare(comparison) => {
                operators(&[Form::Collection(Operator::Compare(comparison.negated()), *con)])
            }
            _ => Vec::new(),
        },
        Form::Conditional => vec![(Mistake::ChangeOperator, swapped(1, 2))],
        Form::SubstituteMap(_) | Form::Rename(_) => child(1, Mistake::SkipSubstitution),
        Form::Compare(comparison) => operators(&[Form::Compare(match comparison {
            Comparison::Less => Comparison::AtMost,
            Comparison::AtMost => Comparison::Less,
            Comparison::Greater => Comparison::AtLeast,
            Comparison::AtLeast => Comparison::Greater,
        })]),
        Form::Equal => operators(&[Form::Differ]),
        Form::Differ => operators(&[Form::Equal]),
        Form::And => operators(&[Form::Or]),
        Form::Or => operators(&[Form::And]),
        Form::Not => child(0, Mistake::ChangeOperator),
        Form::Member => without_each(1, Mistake::DropCase),
        _ => Vec::new(),
    }
}

/// The production of the same shape that is declared nearest, as `snd` is to `fst`.
fn sibling(calculus: &Calculus, id: ConId) -> Option<ConId> {
    let constructors = &calculus.grammar.constructors;
    let shape = |con: &Constructor| {
        (
            con.role,
            con.binders,
            con.scopes.clone(),
            con.slots.iter().map(|slot| slot.sort).collect::<Vec<_>>(),
        )
    };
    let own = Some(&constructors[id]).filter(|own| own.role == Role::Plain)?;
    let others = calculus.grammar.sorts[own.sort].constructors.iter().copied();
    others
        .filter(|&other| other != id && shape(&constructors[other]) == shape(own))
        .min_by_key(|other| other.abs_diff(id))
}

/// The rule with any term where it asks for a value, or for a number as a term.
fn loosen(calculus: &Calculus, rule: &Rule, name: &places::Name) -> Option<Rule> {
    let grammar = &calculus.grammar;
    let parts = || rule.premises.iter().chain([&rule.conclusion]).flat_map(Expr::walk);
    let injection = |expr: &Expr| match expr.form {
        Form::Node(con) if grammar.constructors[con].role == Role::Injection => {
            expr.children[0].meta().filter(|meta| name.covers(meta)).map(|_| grammar.constructors[con].sort)
        }
        _ => None,
    };
    let is_value = matches!(name.meta.refinement, Refinement::Class(_));
    let sort = if is_value { name.meta.sort } else { parts().find_map(injection)? };
    let uses = parts().filter_map(Expr::meta).filter(|meta| name.covers(meta)).count();
    if !is_value && parts().filter(|part| injection(part) == Some(sort)).count() != uses {
        return None;
    }
    let general = |primes: usize, own: &Meta| Meta {
        root: grammar.sorts[sort].name.clone(),
        subscript: own.subscript.clone(),
        primes,
        sort,
        refinement: Refinement::All,
    };
    let is_taken = |new: Meta| {
        let clashes =
            |meta: &Meta| *meta == new || (name.is_sequence && meta.family().as_ref() == Some(&new));
        parts().filter_map(Expr::meta).any(clashes)
    };
    let primes = (0..).find(|&primes| !is_taken(general(primes, &name.meta)))?;
    let loosened = |expr: &Expr| {
        places::rewrite(expr, &|part| {
            let inner = if is_value { part } else { injection(part).map(|_| &part.children[0])? };
            let meta = inner.meta().filter(|meta| name.covers(meta))?;
            Some(Expr::new(Form::Meta(general(primes, meta)), Vec::new(), &part.span))
        })
    };
    Some(Rule {
        premises: rule.premises.iter().map(loosened).collect(),
        conclusion: loosened(&rule.conclusion),
        ..rule.clone()
    })
}
