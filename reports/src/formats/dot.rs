//! A reduction graph for Graphviz.

use super::text::{clip, fold, line};
use crate::table::{explanation, graph_summary};
use counterlemma_properties::exhibit::graph::{Graph, NodeKind};

const LABEL_WIDTH: usize = 48;
/// Graphviz refuses a string of over 16,384 bytes.
const MAX_LABEL: usize = 2_000;
const CYCLE: &str = "color=\"#6a45b0\", penwidth=2";

pub fn render(graph: &Graph) -> String {
    let caption = Vec::from_iter([graph_summary(graph)].into_iter().chain(graph.notes.clone()));
    let mut out = format!("digraph reductions {{\n  label={};\n", quoted(&caption));
    out += "  node [shape=box, style=rounded, fontname=monospace];\n  edge [fontname=sans, fontsize=10];\n";
    for node in &graph.nodes {
        let mut lines = fold(&line(&clip(&node.term, MAX_LABEL)), LABEL_WIDTH);
        let style = match node.kind {
            NodeKind::Reducible => "",
            NodeKind::Value => "peripheries=2, color=\"#1b7446\"",
            NodeKind::NormalForm => "peripheries=2",
            NodeKind::Stuck => "shape=octagon, style=solid, color=\"#bb2d24\"",
            NodeKind::Unfinished => "style=\"rounded,dashed\"",
        };
        lines.extend((!style.is_empty()).then(|| format!("({})", node.kind.word())));
        lines.extend(node.on_cycle.then(|| "(on a cycle)".to_owned()));
        out += &format!("  n{} {};\n", node.id, attributes(&lines, style, node.on_cycle));
    }
    for edge in &graph.edges {
        let tooltip = format!("tooltip={}", quoted(&[explanation::step(edge)]));
        let own = attributes(std::slice::from_ref(&edge.rule), &tooltip, edge.on_cycle);
        out += &format!("  n{} -> n{} {own};\n", edge.from, edge.to);
    }
    out + "}\n"
}

fn attributes(label: &[String], more: &str, on_cycle: bool) -> String {
    let all: [&str; 3] = [&format!("label={}", quoted(label)), more, if on_cycle { CYCLE } else { "" }];
    format!("[{}]", Vec::from_iter(all.into_iter().filter(|own| !own.is_empty())).join(", "))
}

/// Graphviz reads `&lt;` and the like even in a plain string.
fn quoted(lines: &[String]) -> String {
    let escape = |text: &String| {
        line(&clip(text, MAX_LABEL)).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", Vec::from_iter(lines.iter().map(escape)).join("\\n"))
}
