//! What was edited: the rules and productions that one side has and the other does not.

use super::canonical::Canonical;
use super::{Edit, NEW, OLD, RuleChange, RuleText, SyntaxChanges};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::{Rule, RuleId};
use counterlemma_rules::program::RelationId;

pub struct Edits<'a> {
    pub sides: [Canonical<'a>; 2],
    pub rules: Vec<RuleChange>,
    pub syntax: SyntaxChanges,
    /// By side.
    pub changed: [Vec<RuleId>; 2],
}

impl From<&Rule> for RuleText {
    fn from(rule: &Rule) -> RuleText {
        RuleText {
            name: rule.name.clone(),
            location: (&rule.span).into(),
            premises: rule.premises.iter().map(|premise| premise.span.one_line()).collect(),
            conclusion: rule.conclusion.span.one_line(),
        }
    }
}

/// Whether running `relation` can use one of `rules`, or would have if it were there.
pub fn reaches(calculus: &Calculus, relation: RelationId, rules: &[RuleId]) -> bool {
    let reachable = calculus.program.reachable(relation);
    rules.iter().any(|&rule| reachable.contains(&calculus.rules[rule].judgment))
}

impl<'a> Edits<'a> {
    pub fn new(calculi: [&'a Calculus; 2]) -> Self {
        let sides = calculi.map(|calculus| Canonical::new(calculus, &calculi[OLD].grammar));
        let productions = [OLD, NEW].map(|side| sides[side].productions());
        let only = |side: usize| {
            let is_own = |own: &&(String, String)| productions[1 - side].iter().all(|other| other.0 != own.0);
            productions[side].iter().filter(is_own).map(|own| own.1.clone()).collect()
        };
        let syntax = SyntaxChanges { added: only(NEW), removed: only(OLD) };
        let mut edits = Edits { sides, rules: Vec::new(), syntax, changed: Default::default() };
        for (edit, ids) in pair_rules(&edits.sides) {
            let [old, new] = [OLD, NEW].map(|side| ids[side].map(|id| &calculi[side].rules[id]));
            let Some(rule) = new.or(old) else { continue };
            // The clauses of a function are named by their places, and their order matters.
            let side = if new.is_some() { NEW } else { OLD };
            if edit != Edit::Renamed || calculi[side].judgments[rule.judgment].is_function {
                edits.changed.iter_mut().zip(ids).for_each(|(changed, id)| changed.extend(id));
            }
            let (old, new) = (old.map(RuleText::from), new.map(RuleText::from));
            edits.rules.push(RuleChange { rule: rule.name.clone(), change: edit, old, new });
        }
        edits
    }

    /// Whether the edits can bear on a relation, given for each side.
    pub fn bear_on(&self, relations: [RelationId; 2]) -> bool {
        !self.syntax.is_empty()
            || [OLD, NEW]
                .iter()
                .any(|&side| reaches(self.sides[side].calculus, relations[side], &self.changed[side]))
    }
}

/// Pairs the rules of the two sides, and leaves out those that are the same.
fn pair_rules(sides: &[Canonical; 2]) -> Vec<(Edit, [Option<RuleId>; 2])> {
    let [mut old, mut new] = [OLD, NEW].map(|side| {
        let rules = sides[side].calculus.rules.iter().enumerate();
        let entry = |(id, rule): (RuleId, &Rule)| {
            (id, rule.name.clone(), sides[side].inference(&rule.premises, &rule.conclusion))
        };
        rules.map(entry).collect::<Vec<_>>()
    });
    let mut pairs = Vec::new();
    for (edit, same_name, same_text) in
        [(None, true, true), (Some(Edit::Renamed), false, true), (Some(Edit::Changed), true, false)]
    {
        new.retain(|(id, name, text)| {
            let partner =
                old.iter().position(|other| (other.1 == *name, other.2 == *text) == (same_name, same_text));
            let Some(partner) = partner.map(|at| old.remove(at).0) else { return true };
            pairs.extend(edit.map(|edit| (edit, [Some(partner), Some(*id)])));
            false
        });
    }
    pairs.extend(new.iter().map(|rule| (Edit::Added, [None, Some(rule.0)])));
    pairs.extend(old.iter().map(|rule| (Edit::Removed, [Some(rule.0), None])));
    pairs.sort_by_key(|pair| pair.0);
    pairs
}
