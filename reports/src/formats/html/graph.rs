//! A reduction graph as a picture. A term is a link to a panel that CSS then shows.

use super::chapter::failure;
use super::layout::{Layout, Link, Pair, layout};
use super::math::Pen;
use crate::formats::text::{clip, fold, line};
use crate::table::{explanation, graph_summary};
use counterlemma_properties::exhibit::graph::{Edge, Graph, Node, NodeKind};
use minijinja::{Value, context};
use tabled::grid::util::string::get_line_width;

// In pixels, for the fonts of graph.css.
const LETTER: f64 = 7.9;
const SMALL_LETTER: f64 = 6.7;
const LINE: f64 = 17.0;
const PADDING: f64 = 9.0;
/// About what a page has room for. A larger picture can be shrunk to fit.
const PAGE: (f64, f64) = (1080.0, 900.0);

const MAX_LETTERS: usize = 44;
const MAX_LINES: usize = 4;
const MAX_NAME: usize = 30;
const MAX_TERM: usize = 4_000;
/// A panel lists no more steps than this, each way.
const MOST_STEPS: usize = 30;

struct Label {
    lines: Vec<String>,
    /// Its type and its marks.
    caption: String,
}

impl Label {
    fn of(node: &Node) -> Label {
        let mut lines = fold(&line(&clip(&node.term, MAX_TERM)), MAX_LETTERS);
        if lines.len() > MAX_LINES {
            lines.truncate(MAX_LINES);
            lines[MAX_LINES - 1] += " …";
        }
        let typing = node.typing.as_ref().map(|typing| match typing.types.first() {
            Some(first) => format!("type {}", clip(&line(first), MAX_NAME)),
            None if typing.unknown => "type unknown".to_owned(),
            None => "no type".to_owned(),
        });
        Label { lines, caption: Vec::from_iter(marks(node).into_iter().chain(typing)).join(" · ") }
    }

    fn size(&self) -> (f64, f64) {
        let widest = self.lines.iter().map(|own| get_line_width(own)).max().unwrap_or(0);
        let width = (widest as f64 * LETTER).max(get_line_width(&self.caption) as f64 * SMALL_LETTER);
        let count = self.lines.len() + usize::from(!self.caption.is_empty());
        (width + 2.0 * PADDING, count as f64 * LINE + PADDING)
    }
}

fn marks(node: &Node) -> Vec<String> {
    let kind = (node.kind != NodeKind::Reducible).then(|| node.kind.word());
    let names = node
        .names
        .iter()
        .map(String::as_str)
        .chain((node.id == 0 && node.names.is_empty()).then_some("start"));
    names.chain(kind).chain(node.on_cycle.then_some("on a cycle")).map(|own| clip(own, MAX_NAME)).collect()
}

fn rule(edge: &Edge) -> String {
    let rule = clip(&line(&edge.rule), MAX_NAME);
    edge.judgment.as_ref().map_or(rule.clone(), |judgment| format!("{}: {rule}", clip(judgment, MAX_NAME)))
}

/// Whether the reductions run down the page, or to the right.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Down,
    Right,
}

impl Direction {
    fn pair(self, (x, y): (f64, f64)) -> Pair {
        if self == Direction::Down { Pair { along: y, across: x } } else { Pair { along: x, across: y } }
    }

    fn point(self, Pair { along, across }: Pair) -> (f64, f64) {
        let (along, across) = (along.round(), across.round());
        if self == Direction::Down { (across, along) } else { (along, across) }
    }

    fn lay_out(self, graph: &Graph, labels: &[Label]) -> Layout {
        let sizes: Vec<Pair> = labels.iter().map(|label| self.pair(label.size())).collect();
        let link = |edge: &Edge| Link {
            from: edge.from,
            to: edge.to,
            label: self.pair((get_line_width(&rule(edge)) as f64 * SMALL_LETTER + 4.0, 12.0)),
        };
        // Edges need more room to fan out where there are many.
        let gap = (18.0
            + graph.edges.len() as f64 / graph.nodes.len() as f64 * (graph.nodes.len() as f64).sqrt() * 2.0)
            .min(120.0);
        layout(&sizes, &Vec::from_iter(graph.edges.iter().map(link)), &graph.forward_order(), gap)
    }

    /// Straight through each layer, and in a curve from one to the next.
    fn path(self, points: &[Pair], is_loop: bool) -> String {
        let at = |pair: Pair| format!("{} {}", self.point(pair).0, self.point(pair).1);
        let mut path = format!("M{}", at(points[0]));
        if let ([_, out, back, end], true) = (points, is_loop) {
            return format!("{path}C{} {} {}", at(*out), at(*back), at(*end));
        }
        for (step, pair) in points.windows(2).enumerate().filter(|(_, pair)| at(pair[0]) != at(pair[1])) {
            let halfway = |end: Pair| at(Pair { along: (pair[0].along + pair[1].along) / 2.0, ..end });
            path += &match step % 2 {
                0 => format!("L{}", at(pair[1])),
                _ => format!("C{} {} {}", halfway(pair[0]), halfway(pair[1]), at(pair[1])),
            };
        }
        path
    }
}

/// `id` tells it from the other graphs of its page.
pub fn view(graph: &Graph, id: &str, pen: Pen) -> Value {
    let labels: Vec<Label> = graph.nodes.iter().map(Label::of).collect();
    let overflow =
        |(direction, layout): &(Direction, Layout)| direction.point(layout.size).0.max(PAGE.0) as u64;
    let [down, right] = [Direction::Down, Direction::Right].map(|own| (own, own.lay_out(graph, &labels)));
    let (direction, layout) = std::cmp::min_by_key(down, right, overflow);
    let (mut arriving, leaving) = (vec![Vec::new(); graph.nodes.len()], graph.leaving());
    graph.edges.iter().enumerate().for_each(|(at, edge)| arriving[edge.to].push(at));
    let steps = |edges: &[usize], end: fn(&Edge) -> usize| -> Value {
        let step = |edge: &Edge| {
            context! { id => end(edge), rule => explanation::step(edge), term => clip(&graph.nodes[end(edge)].term, 100) }
        };
        edges.iter().take(MOST_STEPS).map(|&at| step(&graph.edges[at])).collect()
    };
    let node = |(node, label): (&Node, &Label)| {
        let ((x, y), (width, height)) = (direction.point(layout.centres[node.id]), label.size());
        let typing = node.typing.as_ref().map(|typing| {
            context! {
                types => typing.types.iter().map(|own| pen.term(own)).collect::<Value>(),
                unknown => typing.unknown,
                tree => typing.derivation.as_ref().map(|tree| pen.tree(tree)),
                failures => typing.failures.iter().map(|own| failure(pen, own)).collect::<Value>(),
            }
        });
        context! {
            id => node.id, x, y => y - (height / 2.0).round(), width => width.round(), height,
            class => node.kind.word().replace(' ', "-"),
            on_cycle => node.on_cycle,
            lines => label.lines,
            caption => label.caption,
            marks => marks(node).join(" · "),
            term => pen.term(&clip(&node.term, MAX_TERM)),
            typing,
            next => steps(&leaving[node.id], |edge| edge.to),
            previous => steps(&arriving[node.id], |edge| edge.from),
        }
    };
    let edge = |(at, edge): (usize, &Edge)| {
        let (route, is_loop) = (&layout.routes[at], edge.from == edge.to);
        let (x, y) = direction.point(route.label);
        context! {
            x, y, path => direction.path(&route.points, is_loop),
            source => edge.from,
            target => edge.to,
            rule => rule(edge),
            title => explanation::step(edge),
            class => if edge.judgment.is_some() { "leap" } else if edge.on_cycle { "cycle" } else { "step" },
        }
    };
    let (width, height) = direction.point(layout.size);
    context! {
        id, width, height,
        is_large => width > PAGE.0 || (height > PAGE.1 && direction == Direction::Right),
        summary => graph_summary(graph),
        notes => graph.notes,
        is_typed => graph.nodes.iter().any(|node| node.typing.is_some()),
        nodes => graph.nodes.iter().zip(&labels).map(node).collect::<Value>(),
        edges => graph.edges.iter().enumerate().map(edge).collect::<Value>(),
    }
}
