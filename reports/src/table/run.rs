//! The answer of `run`.

use super::{counted, explanation};
use counterlemma_properties::exhibit::graph::{Graph, NodeKind};
use counterlemma_properties::operation::{RunReport, Status};

/// The trace, the derivations and then the results, one a line.
pub fn run_results(report: &RunReport) -> String {
    let mut out = String::new();
    for step in &report.trace {
        out += &match &step.fired[..] {
            [] if out.is_empty() => format!("    {}\n", step.term),
            rules => format!("--> {}    [{}]\n", step.term, explanation::fired(rules)),
        };
    }
    out.extend(report.derivations.iter().map(explanation::tree));
    out.extend(report.shown_results().iter().map(|result| format!("{result}\n")));
    out
}

/// Each term with a number, and below it the numbers of those that it steps to.
pub fn graph_listing(graph: &Graph, with_derivations: bool) -> String {
    let (mut out, width) = (String::new(), graph.nodes.len().to_string().len());
    for (node, edges) in graph.nodes.iter().zip(graph.leaving()) {
        let kind = (node.kind != NodeKind::Reducible).then(|| node.kind.word());
        let marks = Vec::from_iter(kind.into_iter().chain(node.on_cycle.then_some("on a cycle")));
        let marks = if marks.is_empty() { String::new() } else { format!("    ({})", marks.join(", ")) };
        out += &format!("{:>width$}  {}{marks}\n", node.id, node.term);
        let trees = node
            .typing
            .iter()
            .filter(|_| with_derivations)
            .flat_map(|typing| &typing.derivation)
            .map(explanation::tree);
        out.extend(trees.collect::<String>().lines().map(|line| format!("{:width$}    {line}\n", "")));
        for edge in edges.into_iter().map(|at| &graph.edges[at]) {
            out += &format!("{:width$}    --> {}    [{}]\n", "", edge.to, explanation::step(edge));
        }
    }
    format!("{out}{}\n", graph_summary(graph))
}

pub fn graph_summary(graph: &Graph) -> String {
    let ends = [
        (NodeKind::Value, "value"),
        (NodeKind::NormalForm, "normal form"),
        (NodeKind::Stuck, "stuck term"),
        (NodeKind::Unfinished, "unfinished term"),
    ];
    let looping = (graph.nodes.iter().filter(|node| node.on_cycle).count(), "term");
    let count = |(number, noun): (usize, &str)| (number > 0).then(|| counted(number as u64, noun));
    let steps = graph.edges.iter().filter(|edge| edge.judgment.is_none()).count();
    let mut parts = vec![counted(graph.nodes.len() as u64, "term"), counted(steps as u64, "step")];
    parts.extend(ends.into_iter().filter_map(|(kind, noun)| count((graph.count(kind), noun))));
    parts.extend(count(looping).map(|terms| format!("{terms} on a cycle")));
    format!("{}. The limit is {}.", parts.join(", "), counted(graph.max_terms.into(), "term"))
}

/// Why there is no result, or may be others.
pub fn run_failure(report: &RunReport) -> String {
    let notes = |lead: &str| report.notes.iter().map(|note| format!("{lead}: {note}\n")).collect::<String>();
    match report.status {
        Status::Ok if !report.open_results.is_empty() && !report.derivations.is_empty() => {
            notes("note") + "note: a derivation is of one instance of its result\n"
        }
        Status::Ok => notes("note"),
        Status::None if report.graph.is_some() => "no reduction ends in a value\n".to_owned(),
        Status::Unknown => notes("unknown"),
        Status::None => {
            format!("no derivation:\n{}{}", explanation::failures(&report.failures, "  "), notes("note"))
        }
    }
}
