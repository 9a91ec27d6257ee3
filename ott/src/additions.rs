//! Premises and definitions that the translation adds to those of the Ott files.

use super::Companion;
use super::language::{FORMULA, Language, ProductionId};
use super::meaning::{Flow, Meaning};
use super::plan::{Plan, Relation};
use super::rule::{Line, Rule};
use super::tree::{Mark, Tree};

impl Plan {
    /// A list with four dots has at least two elements, which a rule file can say only of a rule.
    pub fn require_two(&mut self, language: &mut Language) {
        for rule in
            self.relations.iter_mut().flat_map(|own| &mut own.rules).filter(|own| own.result.is_none())
        {
            let mut pairs = Vec::new();
            for whole in rule.conclusion.tree.walk().filter(|own| matches!(own, Tree::Node(..))) {
                let Some((id, children)) =
                    whole.as_node().filter(|own| language.productions[own.0].meaning == Meaning::Constructor)
                else {
                    continue;
                };
                for (at, slot) in language.productions[id].slots().into_iter().enumerate() {
                    let is_run = matches!(&children[at], Tree::List(items) if items.len() == 1);
                    if is_run && slot.list().is_some_and(|list| list.least == 2) {
                        pairs.push((id, vec![whole.clone(), with_one_element(language, id, at)]));
                    }
                }
            }
            for (id, pair) in pairs {
                let tree = language.formula(id, "not $0 is $1", Flow::Not, pair);
                rule.premises.push(Line { tree, span: rule.span.clone(), ambiguous: false });
            }
        }
    }

    /// Defines each form that a companion seems to spell as the Ott files do, such as `e [x ~> u]`.
    pub fn add_spellings(&mut self, language: &mut Language, companion: &Companion) {
        for id in language.sorts.iter().flat_map(|sort| sort.productions.clone()).collect::<Vec<_>>() {
            let production = language.productions[id].clone();
            let Meaning::Builtin(builtin) = &production.meaning else { continue };
            let is_foreign = |word: &str| !builtin.template.contains(word) && !"()".contains(word);
            let is_spelled = companion
                .texts
                .iter()
                .flat_map(|text| text.code().lines())
                .any(|line| production.terminals().all(|word| line.contains(word)));
            let is_plain = production.elements.iter().all(|own| own.list().is_none())
                && production.vars().all(|var| self.sorts[var.sort])
                && builtin.flow != Flow::Matches;
            if is_spelled && is_plain && production.terminals().any(is_foreign) {
                let own = language.synthesise(id, production.sort, production.elements, Meaning::Relation);
                let (name, span, meant) =
                    (production.text.full_name(), &production.text.span, language.pattern(id));
                let mut rule = Rule::new(&name, span, Vec::new(), language.pattern(own));
                match production.sort {
                    FORMULA => rule.premises.push(Line { tree: meant, ..rule.conclusion.clone() }),
                    _ => rule.result = Some(meant),
                }
                self.relations.push(Relation { id: own, rules: vec![rule] });
            }
        }
    }
}

/// The pattern for any term of a production that has one element in the list at `slot`.
fn with_one_element(language: &Language, id: ProductionId, slot: usize) -> Tree {
    let mut pattern = language.pattern(id);
    for (at, child) in pattern.children_mut().into_iter().enumerate() {
        child.rewrite(&mut |part| match part {
            Tree::List(items) if at == slot => items[0].bound = None,
            Tree::Var(var) => {
                var.suffix.retain(|mark| at != slot || *mark != Mark::Each);
                var.suffix.push(Mark::Local(at));
            }
            _ => {}
        });
    }
    pattern
}
