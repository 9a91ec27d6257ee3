//! The type checker.

use super::bugs::Bug;
use super::syntax::{Expr, Type, field};

pub struct Checker(pub Option<Bug>);

impl Checker {
    fn has(&self, bug: Bug) -> bool {
        self.0 == Some(bug)
    }

    fn is_subtype(&self, lower: &Type, upper: &Type) -> bool {
        match (lower, upper) {
            (Type::Arrow(a, b), Type::Arrow(c, d)) if self.has(Bug::CovariantParameters) => {
                self.is_subtype(a, c) && self.is_subtype(b, d)
            }
            (Type::Arrow(a, b), Type::Arrow(c, d)) => self.is_subtype(c, a) && self.is_subtype(b, d),
            (Type::Record(own), Type::Record(wanted)) => {
                let mut rest = own.iter();
                wanted.iter().all(|(label, wanted)| match field(own, label) {
                    Some(_) if self.has(Bug::OrderedFields) && !rest.any(|own| own.0 == *label) => false,
                    Some(own) if self.has(Bug::NoDepthSubtyping) => own == wanted,
                    Some(own) => self.is_subtype(own, wanted),
                    None => self.has(Bug::MissingFieldIgnored),
                })
            }
            _ => lower == upper,
        }
    }

    pub fn type_of(&self, term: &Expr, context: &[(&str, &Type)]) -> Option<Type> {
        let of = |term: &Expr| self.type_of(term, context);
        let under =
            |name: &str, bound: &Type, body: &Expr| self.type_of(body, &[context, &[(name, bound)]].concat());
        let numbers = |a: &Expr, b: &Expr| Some(of(a)? == Type::I && of(b)? == Type::I);
        match term {
            Expr::Num(_) => Some(Type::I),
            Expr::True | Expr::False => Some(Type::B),
            Expr::Unit => Some(Type::U),
            Expr::Var(name) => {
                let mut bindings = context.iter().filter(|binding| binding.0 == name);
                Some(
                    if self.has(Bug::OldestBinding) { bindings.next() } else { bindings.next_back() }?
                        .1
                        .clone(),
                )
            }
            Expr::Lam { name, annotation, body } => {
                Some(Type::Arrow(annotation.clone().into(), under(name, annotation, body)?.into()))
            }
            Expr::App(function, argument) => match of(function)? {
                Type::Arrow(source, target) if self.is_subtype(&of(argument)?, &source) => Some(*target),
                _ => None,
            },
            Expr::Fix(function) => match of(function)? {
                Type::Arrow(source, target) if source == target || self.has(Bug::FixUnchecked) => {
                    Some(*target)
                }
                _ => None,
            },
            Expr::Let { name, bound, body } => under(name, &of(bound)?, body),
            Expr::If(test, then, otherwise) => {
                let (Type::B, then, otherwise) = (of(test)?, of(then)?, of(otherwise)?) else { return None };
                if self.is_subtype(&then, &otherwise) {
                    Some(if self.has(Bug::IfTakesFirstBranch) { then } else { otherwise })
                } else {
                    self.is_subtype(&otherwise, &then).then_some(then)
                }
            }
            Expr::Add(a, b) | Expr::Sub(a, b) | Expr::Mul(a, b) => numbers(a, b)?.then_some(Type::I),
            Expr::Eq(a, b) | Expr::Lt(a, b) => numbers(a, b)?.then_some(Type::B),
            Expr::Not(operand) => of(operand).filter(|found| *found == Type::B),
            Expr::Record(fields) => {
                let types = fields.iter().map(|(label, term)| Some((label.clone(), of(term)?)));
                types.collect::<Option<_>>().map(Type::Record)
            }
            Expr::Proj(label, record) => match of(record)? {
                Type::Record(fields) => field(&fields, label).cloned(),
                _ => None,
            },
        }
    }
}
