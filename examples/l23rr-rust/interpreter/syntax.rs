//! The syntax trees. Their variants are named as the productions of `l23rr` are, so serde can
//! fill them from a generated term.

use serde::Deserialize;
use std::fmt::{Display, Formatter, Result};

#[derive(Debug, Clone, PartialEq, Deserialize)]
pub enum Type {
    I,
    B,
    U,
    Arrow(Box<Type>, Box<Type>),
    Record(Vec<(String, Type)>),
}

#[derive(Debug, Clone, Deserialize)]
pub enum Expr {
    Num(i64),
    Var(String),
    True,
    False,
    Unit,
    Lam { name: String, annotation: Type, body: Box<Expr> },
    App(Box<Expr>, Box<Expr>),
    Fix(Box<Expr>),
    Let { name: String, bound: Box<Expr>, body: Box<Expr> },
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    Add(Box<Expr>, Box<Expr>),
    Sub(Box<Expr>, Box<Expr>),
    Mul(Box<Expr>, Box<Expr>),
    Eq(Box<Expr>, Box<Expr>),
    Lt(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    Record(Vec<(String, Expr)>),
    Proj(String, Box<Expr>),
}

pub fn field<'a, T>(fields: &'a [(String, T)], label: &str) -> Option<&'a T> {
    fields.iter().find(|field| field.0 == label).map(|field| &field.1)
}

pub fn show_fields<T: Display>(fields: &[(String, T)]) -> String {
    fields.iter().map(|(label, value)| format!("~{label} {value}")).collect::<Vec<_>>().join(" ")
}

impl Display for Type {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match self {
            Type::Arrow(source, target) => write!(f, "({source} -> {target})"),
            Type::Record(fields) => write!(f, "({})", show_fields(fields)),
            base => write!(f, "{base:?}"),
        }
    }
}
