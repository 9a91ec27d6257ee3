//! Derivations and failures, as indented text.

use super::WIDTH;
use counterlemma_properties::check::UnknownCase;
use counterlemma_properties::describe::{Failure, Obstacle, Tree};
use counterlemma_properties::exhibit::graph::Edge;

/// Of a long way down, only the two ends are shown.
const PATH_ENDS: usize = 3;

/// Breaks prose at spaces.
pub fn wrap(text: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in crate::formats::text::line(text).split(' ') {
        match lines.last_mut().filter(|line| line.chars().count() + 1 + word.chars().count() <= WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join("\n") + "\n"
}

/// The rule that fired, and those that it stands under.
pub fn fired(rules: &[String]) -> String {
    match rules {
        [] => String::new(),
        [only] => only.clone(),
        [first, around @ ..] if around.len() > 4 => {
            format!("{first}, under {} and {} more", around[..3].join(", "), around.len() - 3)
        }
        [first, around @ ..] => format!("{first}, under {}", around.join(", ")),
    }
}

/// The same of an edge of a graph.
pub fn step(edge: &Edge) -> String {
    let rules = fired(&Vec::from_iter([&edge.rule].into_iter().chain(&edge.under).cloned()));
    edge.judgment.as_ref().map_or(rules.clone(), |judgment| format!("{judgment}: {rules}"))
}

/// A lemma's suspected counterexample, in brief.
pub fn suspect(lemma: &str, case: &UnknownCase, indent: &str) -> String {
    format!("{indent}{lemma} has a suspected counterexample:  {}\n{indent}  {}\n", case.term, case.ran_out())
}

pub fn failures(failures: &[Failure], indent: &str) -> String {
    let mut lines = Vec::new();
    for failure in failures {
        let deeper = if failure.goal.is_some() { "  " } else { "" };
        lines.extend(failure.goal.as_ref().map(|goal| format!("wanted  {goal}")));
        let hidden = PATH_ENDS..failure.path.len().saturating_sub(PATH_ENDS);
        for (at, step) in failure.path.iter().enumerate() {
            if !hidden.contains(&at) {
                lines.extend(premise(step));
            } else if at == hidden.start {
                lines.push(format!("  ... through {} more ...", super::counted(hidden.len() as u64, "rule")));
            }
        }
        lines.push(format!("{deeper}{}{}", if failure.goal.is_some() { "but " } else { "" }, failure.cause));
        lines.extend(failure.near.iter().map(|near| format!("{deeper}  not {}: {}", near.rule, near.detail)));
    }
    lines.iter().map(|line| format!("{indent}{line}\n")).collect()
}

fn premise(step: &Obstacle) -> Vec<String> {
    let needs =
        format!("  {} needs  {}", step.rule, step.premise.as_deref().unwrap_or("its conclusion to match"));
    [needs]
        .into_iter()
        .chain((!step.detail.is_empty()).then(|| format!("    here  {}", step.detail)))
        .collect()
}

/// The conclusion first, and each premise indented below it.
pub fn tree(root: &Tree) -> String {
    let (mut out, mut stack) = (String::new(), vec![(root, 0)]);
    while let Some((node, depth)) = stack.pop() {
        let rule = node.rule.as_ref().map_or_else(String::new, |rule| format!("    [{rule}]"));
        out += &format!("{}{}{rule}\n", "  ".repeat(depth), node.conclusion);
        stack.extend(node.premises.iter().rev().map(|premise| (premise, depth + 1)));
    }
    out
}
