//! Formulas whose hom only applies a predicate that is known, as `binds [[x]] [[T]] [[G]]` does.

use super::terms::prover_homs;
use super::{Flow, Meaning, Recognised, assumed};
use crate::elements::{Element, patterns};
use crate::language::{FORMULA, Language, ProductionId};
use crate::tree::Tree;

impl Language {
    pub(super) fn recognise_predicate(&mut self, id: ProductionId) -> Option<Recognised> {
        let production = self.productions[id].clone();
        prover_homs(&production).find_map(|hom| {
            let spaced = hom.replace(['(', ')', ','], " ").replace("[[", " [[").replace("]]", "]] ");
            let element = |word: &str| match word.strip_prefix("[[").and_then(|own| own.strip_suffix("]]")) {
                Some(name) => production
                    .vars()
                    .find(|var| var.to_string() == name && !var.is_family())
                    .cloned()
                    .map(Element::Slot),
                None => Some(Element::word(word.rsplit('.').next().unwrap_or(word))),
            };
            let elements = spaced.split_whitespace().map(element).collect::<Option<Vec<_>>>()?;
            let mut tree = self.predicate(id, &elements)?;
            self.resolve(&mut tree);
            assumed(Meaning::Expands(tree), &format!("its hom says, `{hom}`"))
        })
    }

    fn predicate(&mut self, like: ProductionId, elements: &[Element]) -> Option<Tree> {
        let infix =
            |left: &[Element], word: &str, right: &[Element]| [left, &[Element::word(word)], right].concat();
        let spelled = match (elements.first()?.terminal(), &elements[1..]) {
            (None, []) => {
                return elements[0].slot().filter(|var| var.sort == FORMULA).cloned().map(Tree::Var);
            }
            (Some("True"), []) => return Some(self.formula(like, "0 = 0", Flow::Computes, Vec::new())),
            (Some("False"), []) => return Some(self.formula(like, "0 != 0", Flow::Computes, Vec::new())),
            (Some("~" | "not"), [word, name, within @ ..]) if word.terminal() == Some("In") => {
                infix(std::slice::from_ref(name), "notin", within)
            }
            (Some("~" | "not"), rest) => {
                let inner = self.predicate(like, rest)?;
                return Some(self.formula(like, "not $0", Flow::Not, vec![inner]));
            }
            (Some("binds" | "In"), [entry @ .., _]) if !entry.is_empty() => {
                let split = if elements[0].terminal() == Some("In") { 1 } else { entry.len() };
                infix(&entry[..split], "in", &elements[1 + split..])
            }
            (name, arguments) => match name.and_then(|name| self.judgment_named(name, arguments)) {
                Some(id) => return Some(Tree::Node(id, patterns(arguments))),
                None => elements.to_vec(),
            },
        };
        let (children, id) = (patterns(&spelled), self.synthesise(like, FORMULA, spelled, Meaning::Aside));
        self.productions[id].meaning = self.recognise_formula(id)?.0;
        Some(Tree::Node(id, children))
    }

    fn judgment_named(&self, name: &str, arguments: &[Element]) -> Option<ProductionId> {
        self.relations.iter().flatten().copied().find(|&id| {
            let production = &self.productions[id];
            let slots = Vec::from_iter(production.slots().into_iter().cloned());
            production.sort == FORMULA && production.text.name == name && self.same_shape(&slots, arguments)
        })
    }
}
