//! An evaluator with environments, where the rules substitute.

use super::bugs::Bug;
use super::syntax::{Expr, field, show_fields};
use std::rc::Rc;

/// A bug may make it loop, and nothing outside can stop that.
const FUEL: u32 = 50_000;
const MAX_DEPTH: u32 = 500;

#[derive(Clone)]
pub enum Value<'e> {
    Number(i64),
    Truth(bool),
    Unit,
    Function(Closure<'e>),
    Record(Vec<(String, Value<'e>)>),
}

#[derive(Clone)]
pub struct Closure<'e> {
    name: &'e str,
    body: &'e Expr,
    scope: Scope<'e>,
}

enum Binding<'e> {
    Value(Value<'e>),
    /// The fixed point of a function, which unfolds each time it is used.
    Fix(Closure<'e>),
}

#[derive(Clone, Default)]
struct Scope<'e>(Option<Rc<(&'e str, Binding<'e>, Scope<'e>)>>);

impl<'e> Scope<'e> {
    fn with(&self, name: &'e str, binding: Binding<'e>) -> Scope<'e> {
        Scope(Some(Rc::new((name, binding, self.clone()))))
    }

    fn get(&self, wanted: &str) -> Option<&Binding<'e>> {
        let (name, binding, rest) = self.0.as_deref()?;
        if *name == wanted { Some(binding) } else { rest.get(wanted) }
    }
}

struct Evaluator {
    bug: Option<Bug>,
    fuel: u32,
}

/// `None` if the program is stuck or takes too long.
pub fn evaluate(program: &Expr, bug: Option<Bug>) -> Option<Value<'_>> {
    Evaluator { bug, fuel: FUEL }.value(program, &Scope::default(), MAX_DEPTH)
}

impl Evaluator {
    fn unfold<'e>(&mut self, function: &Closure<'e>, depth: u32) -> Option<Value<'e>> {
        self.value(function.body, &function.scope.with(function.name, Binding::Fix(function.clone())), depth)
    }

    fn value<'e>(&mut self, term: &'e Expr, scope: &Scope<'e>, depth: u32) -> Option<Value<'e>> {
        let (bug, depth) = (self.bug, depth.checked_sub(1)?);
        self.fuel = self.fuel.checked_sub(1)?;
        let mut of = |term: &'e Expr| self.value(term, scope, depth);
        match term {
            Expr::Num(number) => Some(Value::Number(*number)),
            Expr::True | Expr::False => Some(Value::Truth(matches!(term, Expr::True))),
            Expr::Unit => Some(Value::Unit),
            Expr::Var(name) => match scope.get(name)? {
                Binding::Value(value) => Some(value.clone()),
                Binding::Fix(function) => self.unfold(function, depth),
            },
            Expr::Lam { name, body, .. } => {
                Some(Value::Function(Closure { name, body, scope: scope.clone() }))
            }
            Expr::App(function, argument) => {
                let (Value::Function(function), argument) = (of(function)?, of(argument)?) else {
                    return None;
                };
                let outer = if bug == Some(Bug::DynamicScope) { scope } else { &function.scope };
                self.value(function.body, &outer.with(function.name, Binding::Value(argument)), depth)
            }
            Expr::Fix(function) => match of(function)? {
                Value::Function(function) => self.unfold(&function, depth),
                _ => None,
            },
            Expr::Let { name, bound, body } => {
                let inner = scope.with(name, Binding::Value(of(bound)?));
                self.value(body, &inner, depth)
            }
            Expr::If(test, then, otherwise) => match of(test)? {
                Value::Truth(truth) => of(if truth { then } else { otherwise }),
                _ => None,
            },
            Expr::Add(a, b) | Expr::Sub(a, b) | Expr::Mul(a, b) | Expr::Eq(a, b) | Expr::Lt(a, b) => {
                let (Value::Number(a), Value::Number(b)) = (of(a)?, of(b)?) else { return None };
                Some(match term {
                    Expr::Add(..) => Value::Number(a.checked_add(b)?),
                    Expr::Sub(..) => Value::Number(a.checked_sub(b)?),
                    Expr::Mul(..) if bug == Some(Bug::NarrowProduct) => {
                        Value::Number((a.wrapping_mul(b) as i32).into())
                    }
                    Expr::Mul(..) => Value::Number(a.checked_mul(b)?),
                    Expr::Eq(..) => Value::Truth(a == b),
                    _ => Value::Truth(a < b),
                })
            }
            Expr::Not(operand) => match of(operand)? {
                Value::Truth(truth) => Some(Value::Truth(!truth)),
                _ => None,
            },
            Expr::Record(fields) => {
                let values = fields.iter().map(|(label, term)| Some((label.clone(), of(term)?)));
                values.collect::<Option<_>>().map(Value::Record)
            }
            Expr::Proj(label, record) => match of(record)? {
                Value::Record(fields) if bug == Some(Bug::FirstField) => Some(fields.first()?.1.clone()),
                Value::Record(fields) => field(&fields, label).cloned(),
                _ => None,
            },
        }
    }
}

impl std::fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Value::Number(number) => write!(f, "{number}"),
            Value::Truth(truth) => f.write_str(if *truth { "T" } else { "F" }),
            Value::Unit => f.write_str("()"),
            Value::Function(_) => f.write_str("<fun>"),
            Value::Record(fields) => write!(f, "[{}]", show_fields(fields)),
        }
    }
}
