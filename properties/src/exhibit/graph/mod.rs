//! Every reduction from a term, as a graph.

mod cycles;
mod explore;
mod fork;
mod values;

pub(crate) use explore::Explorer;
pub use fork::fork;

use crate::describe::{Failure, Tree};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const DEFAULT_MAX_TERMS: u32 = 500;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Graph {
    /// The start, and then the others by their distance from it. Terms that differ only in the
    /// names of bound variables are one.
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
    /// The most nodes that it may have.
    pub max_terms: u32,
    /// Whether it has every reduction. If not, some nodes are `unfinished`.
    pub complete: bool,
    /// What cut it short.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Node {
    /// Its position in `nodes`.
    pub id: usize,
    /// With its store after a `|`, if steps carry one.
    pub term: String,
    pub kind: NodeKind,
    /// Whether it can reduce to itself.
    pub on_cycle: bool,
    /// What the `type` operation says of it, if there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub typing: Option<Typing>,
    /// The metavariables of a counterexample that stand for it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub names: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum NodeKind {
    /// It takes a step.
    Reducible,
    /// It takes none, and the calculus counts it as an answer.
    Value,
    /// It takes none, and is no answer.
    Stuck,
    /// It takes none, and the calculus does not say what its values are.
    NormalForm,
    /// A limit was reached, so it may have steps that are not shown.
    Unfinished,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Typing {
    pub types: Vec<String>,
    /// Whether the fuel ran out before a type was found.
    pub unknown: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub derivation: Option<Tree>,
    /// Why it has no type.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<Failure>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    /// The rule that did the work. It is empty if the derivation was too large to build.
    pub rule: String,
    /// The rules that it stands under, innermost first.
    pub under: Vec<String>,
    pub on_cycle: bool,
    /// Set if it is no step, but the answer of this other judgment, such as a big-step evaluation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub judgment: Option<String>,
}

impl NodeKind {
    pub fn word(self) -> &'static str {
        ["reducible", "value", "stuck", "normal form", "unfinished"][self as usize]
    }
}

impl Graph {
    pub fn count(&self, kind: NodeKind) -> usize {
        self.nodes.iter().filter(|node| node.kind == kind).count()
    }

    /// By node: the positions of the edges that leave it.
    pub fn leaving(&self) -> Vec<Vec<usize>> {
        let mut leaving = vec![Vec::new(); self.nodes.len()];
        self.edges.iter().enumerate().for_each(|(at, edge)| leaving[edge.from].push(at));
        leaving
    }

    /// The nodes in an order in which every edge leads forwards, unless it closes a cycle.
    pub fn forward_order(&self) -> Vec<usize> {
        cycles::forward_order(self)
    }
}
