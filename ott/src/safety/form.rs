//! A judgment as the lemmas see it: a row of single terms, with a configuration taken apart.

use crate::directions::Direction;
use crate::language::{FORMULA, Language, ProductionId, SortId};
use crate::modes::is_arrow;
use crate::plan::Plan;
use crate::rule::Rule;
use crate::tree::Tree;

#[derive(Clone)]
pub(super) struct Form {
    pub id: ProductionId,
    pub sorts: Vec<SortId>,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    pub direction: Option<Direction>,
    /// For each slot of the judgment: the production of its configuration, if it holds one.
    configurations: Vec<Option<ProductionId>>,
}

fn slot_sorts(language: &Language, id: ProductionId) -> Option<Vec<SortId>> {
    language.productions[id].slots().iter().map(|slot| Some(slot.slot()?.sort)).collect()
}

impl Language {
    pub(super) fn is_environment(&self, sort: SortId) -> bool {
        let keyed = |&entry: &ProductionId| self.productions[entry].vars().count() > 1;
        let listed = |id: ProductionId| self.productions[id].vars().all(|var| var.sort != sort);
        self.entries(sort).iter().any(keyed)
            || (self.empty(sort).is_some()
                && self.constructors(sort).count() == 1
                && self.constructors(sort).all(listed))
    }

    /// The production of a sort such as `c ::= <e, mu>`, unless some judgment gives that sort a type.
    fn configuration(&self, sort: SortId) -> Option<ProductionId> {
        let [only] = self.constructors(sort).collect::<Vec<_>>()[..] else { return None };
        let parts = slot_sorts(self, only)?;
        let terms = parts.iter().filter(|&&own| !self.is_environment(own)).count();
        let is_typed = self
            .relations
            .iter()
            .flatten()
            .map(|&id| &self.productions[id])
            .any(|own| own.terminals().any(|word| word == ":") && own.vars().any(|var| var.sort == sort));
        (parts.len() > 1 && terms == 1 && !is_typed).then_some(only)
    }
}

impl Form {
    /// `None` for a function, or a judgment with a list.
    pub fn of(language: &Language, plan: &Plan, id: ProductionId) -> Option<Form> {
        let production = Some(&language.productions[id]).filter(|own| own.sort == FORMULA)?;
        let (modes, direction) = (plan.modes.get(&id)?, language.direction(id));
        let may_step = direction.is_none() && production.terminals().any(is_arrow);
        let (sorts, inputs, outputs, configurations) = Default::default();
        let mut form = Form { id, sorts, inputs, outputs, direction, configurations };
        for (at, sort) in slot_sorts(language, id)?.into_iter().enumerate() {
            let configuration = language.configuration(sort).filter(|_| may_step);
            let parts = configuration.map_or(Some(vec![sort]), |own| slot_sorts(language, own))?;
            let side = if modes >> at & 1 == 1 { &mut form.outputs } else { &mut form.inputs };
            side.extend(form.sorts.len()..form.sorts.len() + parts.len());
            form.sorts.extend(parts);
            form.configurations.push(configuration);
        }
        Some(form)
    }

    /// The judgment's children, given a term for each of `sorts`.
    pub fn children(&self, language: &Language, row: Vec<Tree>) -> Vec<Tree> {
        let mut row = row.into_iter();
        let child = |configuration: &Option<ProductionId>| match *configuration {
            Some(id) => {
                Some(Tree::Node(id, row.by_ref().take(language.productions[id].slots().len()).collect()))
            }
            None => row.next(),
        };
        self.configurations.iter().filter_map(child).collect()
    }

    /// What a rule concludes for each of `sorts`, unless it leaves a configuration whole.
    pub fn row<'r>(&self, rule: &'r Rule) -> Option<Vec<&'r Tree>> {
        let mut row = Vec::new();
        for (argument, configuration) in rule.arguments().iter().zip(&self.configurations) {
            match configuration {
                Some(id) => row.extend(argument.as_node().filter(|own| own.0 == *id)?.1),
                None => row.push(argument),
            }
        }
        Some(row)
    }
}
