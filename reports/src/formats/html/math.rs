//! Glyphs and derivation trees as HTML.

use crate::formats::text;
use counterlemma_properties::describe::Tree;
use counterlemma_properties::exhibit::{Glyph, Role, Space, Typesetter};
use minijinja::{HtmlEscape, Value};

/// A tree starts open to the depth at which it is about this many letters wide.
const OPEN_WIDTH: usize = 165;
const OPEN_DEPTH: usize = 8;
/// Browsers stop nesting elements at 512, and each level takes three.
const MAX_DEPTH: usize = 100;
const MAX_NODES: usize = 1_500;

fn escape(plain: &str) -> String {
    HtmlEscape(&text::visible(plain)).to_string()
}

fn glyph(glyph: &Glyph) -> String {
    let text = escape(&glyph.text);
    let mut out = match glyph.role {
        Role::Variable if glyph.text.starts_with(|c| ('Α'..='Ω').contains(&c)) => text,
        Role::Variable => format!("<var>{text}</var>"),
        Role::Keyword => format!("<b>{text}</b>"),
        Role::Prose => format!("<span>{text}</span>"),
        Role::Symbol | Role::Number => text,
    };
    if !glyph.subscript.is_empty() {
        out += &format!("<sub>{}</sub>", escape(&glyph.subscript));
    }
    out + &"′".repeat(glyph.primes) + if glyph.starred { "<sup>∗</sup>" } else { "" }
}

fn markup(glyphs: &[Glyph]) -> String {
    let space = |glyph: &Glyph| ["", " ", "\u{2002} "][glyph.space as usize];
    let mut out = String::new();
    for run in glyphs.chunk_by(|a, b| a.marked == b.marked) {
        let (open, close) = if run[0].marked { ("<mark>", "</mark>") } else { ("", "") };
        out += &format!("{}{open}{}", space(&run[0]), glyph(&run[0]));
        run[1..].iter().for_each(|each| out += &format!("{}{}", space(each), glyph(each)));
        out += close;
    }
    format!(r#"<span class="m">{out}</span>"#)
}

pub fn math(glyphs: &[Glyph]) -> Value {
    Value::from_safe_string(markup(glyphs))
}

/// Sets text as mathematics, or as code if the calculus could not be loaded again.
#[derive(Clone, Copy)]
pub struct Pen<'a>(pub Option<&'a Typesetter<'a>>);

impl Pen<'_> {
    fn markup(self, text: &str, set: impl Fn(&Typesetter) -> Vec<Glyph>) -> String {
        self.0.map_or_else(|| format!("<code>{}</code>", escape(text)), |typesetter| markup(&set(typesetter)))
    }

    pub fn term(self, text: &str) -> Value {
        Value::from_safe_string(self.markup(text, |typesetter| typesetter.text(text)))
    }

    pub fn sentence(self, text: &str) -> Value {
        Value::from_safe_string(self.markup(text, |typesetter| typesetter.sentence(text)))
    }

    /// Inference rules stacked on one another. A click on a rule's name folds its premises.
    pub fn tree(self, root: &Tree) -> Value {
        let open =
            (1..=OPEN_DEPTH).take_while(|&depth| self.width(root, depth) <= OPEN_WIDTH).last().unwrap_or(1);
        let (mut out, mut nodes) = (String::new(), 0);
        self.node(&mut out, root, (0, open), &mut nodes);
        Value::from_safe_string(out)
    }

    fn width(self, tree: &Tree, depth: usize) -> usize {
        let spaced = |glyph: &Glyph| glyph.text.chars().count() + usize::from(glyph.space != Space::None);
        let own =
            self.0.map_or(tree.conclusion.len(), |set| set.text(&tree.conclusion).iter().map(spaced).sum());
        let above = tree.premises.iter().take(if depth == 0 { 0 } else { OPEN_WIDTH });
        let above: usize = above.map(|premise| self.width(premise, depth - 1) + 3).sum();
        own.max(above) + tree.rule.as_ref().map_or(0, |rule| rule.len() + 3)
    }

    fn node(self, out: &mut String, tree: &Tree, (depth, open): (usize, usize), nodes: &mut usize) {
        *nodes += 1;
        let label = tree.rule.as_deref().unwrap_or("steps");
        *out += &format!(r#"<div class="node" style="--label:{}">"#, label.chars().count());
        if tree.premises.is_empty() {
            *out += &format!(r#"<span class="label">{}</span>"#, escape(label));
        } else {
            let state = if depth < open { " open" } else { "" };
            *out += &format!(
                r#"<details{state}><summary class="label">{}</summary><div class="above">"#,
                escape(label)
            );
            for premise in &tree.premises {
                if depth >= MAX_DEPTH || *nodes >= MAX_NODES {
                    *out += r#"<span class="cut">the rest is too large to draw</span>"#;
                    break;
                }
                self.node(out, premise, (depth + 1, open), nodes);
            }
            *out += "</div></details>";
        }
        let conclusion = self.markup(&tree.conclusion, |typesetter| typesetter.text(&tree.conclusion));
        *out += &format!(r#"<div class="below">{conclusion}</div></div>"#);
    }
}
