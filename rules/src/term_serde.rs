//! A term as a flat list, for checkpoints. It means something only beside the same grammar.

use crate::Term;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Parents come before their children, so that no depth of term nests the JSON.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Part {
    /// A constructor and its arity.
    Node(usize, usize),
    Name(usize, String),
    Number(String),
}

impl Serialize for Term {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.subterms().map(|part| match part {
            Term::Node(constructor, children) => Part::Node(*constructor, children.len()),
            Term::Name(sort, text) => Part::Name(*sort, text.to_string()),
            Term::Int(value) => Part::Number(value.to_string()),
            Term::Text(text) => Part::Number(text.to_string()),
        }))
    }
}

impl<'de> Deserialize<'de> for Term {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Term, D::Error> {
        let (mut built, damaged) = (Vec::new(), || D::Error::custom("a term is incomplete"));
        for part in Vec::<Part>::deserialize(deserializer)?.into_iter().rev() {
            let term = match part {
                Part::Node(constructor, arity) => {
                    let first = built.len().checked_sub(arity).ok_or_else(damaged)?;
                    Term::node(constructor, built.drain(first..).rev())
                }
                Part::Name(sort, text) => Term::Name(sort, text.into()),
                Part::Number(text) => text.parse().map_or_else(|_| Term::text(&text), Term::Int),
            };
            built.push(term);
        }
        built.pop().filter(|_| built.is_empty()).ok_or_else(damaged)
    }
}
