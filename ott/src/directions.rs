//! Bidirectional typing, written as one judgment with a slot for the direction: `G |- e dir A`.
//!
//! The type is declared an output. A rule for checking then seems to guess it, but the engine runs each
//! call by what that call knows, and a call that checks knows the type.

use super::language::{FORMULA, Kind, Language, ProductionId};
use super::rule::Rule;
use super::tree::{Tree, Var};

const CHECKING: [&str; 7] = ["<=", "<==", "⇐", "<-", "chk", "check", "down"];

#[derive(Clone, Copy)]
pub(crate) struct Direction {
    /// Its place among the slots.
    pub slot: usize,
    pub infers: ProductionId,
    pub checks: ProductionId,
}

impl Language {
    /// A slot before the last, whose sort has just two constants, of which one says to check.
    pub fn direction(&self, judgment: ProductionId) -> Option<Direction> {
        let slots = Some(&self.productions[judgment]).filter(|own| own.sort == FORMULA)?.slots();
        let says_check = |id: ProductionId| {
            let mut words = self.productions[id].terminals().chain([self.productions[id].text.name.as_str()]);
            words.any(|word| CHECKING.iter().any(|own| word.to_lowercase().starts_with(own)))
        };
        (0..slots.len().saturating_sub(1)).find_map(|slot| {
            let sort = slots[slot].slot().filter(|var| self.kind(var.sort) == Kind::Grammar)?.sort;
            let [a, b] = self.constructors(sort).collect::<Vec<_>>()[..] else { return None };
            let (infers, checks) = if says_check(a) { (b, a) } else { (a, b) };
            let are_constants = [a, b].iter().all(|&id| self.productions[id].vars().next().is_none());
            (are_constants && says_check(checks) && !says_check(infers)).then_some(Direction {
                slot,
                infers,
                checks,
            })
        })
    }
}

/// Whether the rule is for checking, and the metavariable is in the type that it is given.
pub(crate) fn is_checked(language: &Language, rule: &Rule, var: &Var) -> bool {
    let Some((id, arguments)) = rule.conclusion.tree.as_node() else { return false };
    let checks = |own: Direction| arguments[own.slot].as_node().is_some_and(|(id, _)| id == own.checks);
    language.direction(id).is_some_and(checks)
        && arguments.last().into_iter().flat_map(Tree::vars).any(|own| own == var)
}
