//! Derivation trees. A subtree that would not fit the page gets a name, and a display of its own.

use super::math::{folded, width, words};
use super::{PAGE, inferrule};
use counterlemma_properties::describe::Tree;
use counterlemma_properties::exhibit::Typesetter;
use counterlemma_rules::deep;

/// mathpartir opens many groups for each level, and TeX has only 255.
const MAX_HEIGHT: usize = 6;
const GAP: usize = 5;
const NAME_WIDTH: usize = 3;
/// A run of steps may have thousands of premises, which no page holds.
const MAX_PREMISES: usize = 60;

struct Drawn {
    latex: String,
    width: usize,
    height: usize,
}

pub struct Derivations<'a> {
    typesetter: &'a Typesetter<'a>,
    named: usize,
    out: String,
}

impl<'a> Derivations<'a> {
    /// Each part comes before the tree that names it.
    pub fn draw(typesetter: &'a Typesetter<'a>, trees: &[Tree]) -> String {
        let mut all = Derivations { typesetter, named: 0, out: String::new() };
        for tree in trees {
            let root = all.node(tree);
            all.out += &format!("\\begin{{mathpar}}\n{}\n\\end{{mathpar}}\n", root.latex);
        }
        all.out
    }

    fn node(&mut self, tree: &Tree) -> Drawn {
        let mut premises: Vec<Drawn> = deep(|| tree.premises.iter().map(|each| self.node(each)).collect());
        let label = tree.rule.as_ref().map_or(0, |rule| rule.chars().count() * 5 / 4 + 1);
        let row = |premises: &[Drawn]| {
            premises.iter().map(|each| each.width + GAP).sum::<usize>().saturating_sub(GAP)
        };
        let is_run = premises.len() > MAX_PREMISES;
        for premise in premises.iter_mut().filter(|premise| is_run || premise.height >= MAX_HEIGHT) {
            self.set_apart(premise);
        }
        while row(&premises) + label > PAGE {
            let trees = premises.iter_mut().filter(|premise| premise.height > 0);
            let Some(widest) = trees.max_by_key(|premise| premise.width) else { break };
            self.set_apart(widest);
        }
        if is_run {
            let dots = Drawn { latex: r"\cdots".to_owned(), width: NAME_WIDTH, height: 0 };
            premises.splice(1..premises.len() - 1, [dots]);
        }
        let conclusion = self.typesetter.text(&tree.conclusion);
        let room = PAGE.saturating_sub(label).max(PAGE / 2);
        let (above, height) =
            (row(&premises), premises.iter().map(|each| each.height).max().unwrap_or(0) + 1);
        let premises: Vec<String> = premises.into_iter().map(|each| each.latex).collect();
        Drawn {
            latex: inferrule(tree.rule.as_deref().map(words), &premises, &folded(&conclusion, room)),
            width: above.max(width(&conclusion)).min(room) + label,
            height,
        }
    }

    fn set_apart(&mut self, tree: &mut Drawn) {
        self.named += 1;
        let name = format!(r"\mathcal{{D}}_{{{}}}", self.named);
        self.out += &format!("\\begin{{mathpar}}\n{name} = {}\n\\end{{mathpar}}\n", tree.latex);
        *tree = Drawn { latex: name, width: NAME_WIDTH, height: 0 };
    }
}
