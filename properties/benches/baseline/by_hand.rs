//! The simply typed lambda calculus with booleans, as one would write it by hand to test
//! preservation: a type-directed generator, a checker and a stepper.

use fastrand::Rng;

#[derive(Clone, PartialEq)]
pub enum Type {
    Bool,
    Arrow(Box<Type>, Box<Type>),
}

#[derive(Clone)]
pub enum Term {
    Var(usize),
    Lam(usize, Type, Box<Term>),
    App(Box<Term>, Box<Term>),
    Bool(bool),
    If(Box<Term>, Box<Term>, Box<Term>),
}

type Context = Vec<(usize, Type)>;

fn arrow(from: Type, to: Type) -> Type {
    Type::Arrow(Box::new(from), Box::new(to))
}

pub fn any_type(rng: &mut Rng) -> Type {
    if rng.u8(..4) == 0 { arrow(any_type(rng), any_type(rng)) } else { Type::Bool }
}

pub fn generate(rng: &mut Rng, context: &mut Context, wanted: &Type, size: u32) -> Term {
    if size <= 1 {
        let fitting: Vec<usize> =
            context.iter().filter(|entry| entry.1 == *wanted).map(|entry| entry.0).collect();
        if !fitting.is_empty() && rng.u8(..4) > 0 {
            return Term::Var(fitting[rng.usize(..fitting.len())]);
        }
    }
    match (wanted, if size <= 1 { 0 } else { rng.u8(..4) }) {
        (Type::Bool, _) if size <= 1 => Term::Bool(rng.bool()),
        (Type::Arrow(from, to), 0 | 1) => {
            context.push((context.len(), (**from).clone()));
            let body = generate(rng, context, to, size.saturating_sub(2));
            context.pop();
            Term::Lam(context.len(), (**from).clone(), Box::new(body))
        }
        (_, 3) => {
            let mut part = |wanted: &Type| Box::new(generate(rng, context, wanted, (size - 1) / 3));
            Term::If(part(&Type::Bool), part(wanted), part(wanted))
        }
        _ => {
            let (from, share) = (any_type(rng), rng.u32(1..size));
            let function = generate(rng, context, &arrow(from.clone(), wanted.clone()), share);
            Term::App(Box::new(function), Box::new(generate(rng, context, &from, size - 1 - share)))
        }
    }
}

pub fn type_of(context: &mut Context, term: &Term) -> Option<Type> {
    match term {
        Term::Var(name) => context.iter().rev().find(|entry| entry.0 == *name).map(|entry| entry.1.clone()),
        Term::Lam(name, from, body) => {
            context.push((*name, from.clone()));
            let to = type_of(context, body);
            context.pop();
            Some(arrow(from.clone(), to?))
        }
        Term::App(function, argument) => match type_of(context, function)? {
            Type::Arrow(from, to) if *from == type_of(context, argument)? => Some(*to),
            _ => None,
        },
        Term::Bool(_) => Some(Type::Bool),
        Term::If(test, then, otherwise) => {
            let branch = type_of(context, then)?;
            (type_of(context, test)? == Type::Bool && type_of(context, otherwise)? == branch)
                .then_some(branch)
        }
    }
}

/// `value` is closed, so nothing can be captured.
fn substitute(name: usize, value: &Term, term: &Term) -> Term {
    let inside = |part: &Term| Box::new(substitute(name, value, part));
    match term {
        Term::Var(own) if *own == name => value.clone(),
        Term::Lam(own, from, body) if *own != name => Term::Lam(*own, from.clone(), inside(body)),
        Term::App(function, argument) => Term::App(inside(function), inside(argument)),
        Term::If(test, then, otherwise) => Term::If(inside(test), inside(then), inside(otherwise)),
        _ => term.clone(),
    }
}

fn is_value(term: &Term) -> bool {
    matches!(term, Term::Lam(..) | Term::Bool(_))
}

pub fn step(term: &Term) -> Option<Term> {
    match term {
        Term::App(function, argument) => match &**function {
            Term::Lam(name, _, body) if is_value(argument) => Some(substitute(*name, argument, body)),
            _ if is_value(function) => Some(Term::App(function.clone(), Box::new(step(argument)?))),
            _ => Some(Term::App(Box::new(step(function)?), argument.clone())),
        },
        Term::If(test, then, otherwise) => match **test {
            Term::Bool(holds) => Some(if holds { (**then).clone() } else { (**otherwise).clone() }),
            _ => Some(Term::If(Box::new(step(test)?), then.clone(), otherwise.clone())),
        },
        _ => None,
    }
}

fn type_size(of: &Type) -> u64 {
    match of {
        Type::Bool => 1,
        Type::Arrow(from, to) => 1 + type_size(from) + type_size(to),
    }
}

/// Counted as counterlemma counts: every node, those of types too.
pub fn size(term: &Term) -> u64 {
    1 + match term {
        Term::Var(_) | Term::Bool(_) => 0,
        Term::Lam(_, from, body) => type_size(from) + size(body),
        Term::App(function, argument) => size(function) + size(argument),
        Term::If(test, then, otherwise) => size(test) + size(then) + size(otherwise),
    }
}
