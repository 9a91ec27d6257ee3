//! The tactics that derive an instance from nothing. They differ in what they ask of the core.

use super::{Proposal, Supplies, Tactic};
use crate::Choices;
use crate::analysis::Shape;
use crate::derive::{Method, Methods, Request};
use crate::source::Size;
use crate::tuning::straight_line::LENGTHS;
use crate::tuning::style::TROUBLED_RATE;
use crate::tuning::tactics::{
    AIMING, BORROWING, BUILD_AIMING, BUILD_PIECES, RARE_RULE, RARITY_EXPONENT, WRITTEN_BUDGET,
};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::calculus::RuleId;

fn request(supplies: &mut Supplies) -> Request<'static> {
    let random = &mut supplies.generator.random;
    Request { budget: Size::UpTo(supplies.most_budget).draw(random), ..Request::default() }
}

fn is_rare(uses: &[u64], rule: RuleId) -> bool {
    uses.iter().any(|&other| (uses[rule] + 1) * RARE_RULE < other)
}

/// A rule that has a shape, and more likely a rarely used one.
fn rare_rule(supplies: &mut Supplies) -> Option<RuleId> {
    let relations = || supplies.generator.target.relations.iter();
    let is_needed = |shape: &&Shape| shape.rules.iter().any(|&rule| is_rare(supplies.rule_uses, rule));
    let unfolded = relations().flat_map(|relation| &relation.unfolded).filter(is_needed);
    let shapes =
        relations().flat_map(|relation| &relation.shapes).filter(|shape| !shape.is_part).chain(unfolded);
    let rarity = |&rule: &RuleId| (rule, (1.0 + supplies.rule_uses[rule] as f32).powf(-RARITY_EXPONENT));
    let matched = &supplies.generator.target.matched_forms;
    let mut rules: Choices<RuleId> = match supplies.generator.target.has_chains {
        true => {
            (0..matched.len()).filter(|&rule| !matched[rule].is_empty()).map(|rule| rarity(&rule)).collect()
        }
        false => shapes.flat_map(|shape| shape.rules.first()).map(rarity).collect(),
    };
    supplies.generator.random.draw(&mut rules)
}

/// The contexts of a kept test, and no other root.
fn kept_contexts(machine: &mut Machine, supplies: &mut Supplies) -> Option<Ids> {
    let (target, parent) = (supplies.generator.target, supplies.parent(machine)?);
    let context =
        |(&root, &sort): (&Id, &usize)| if target.sort_profiles[sort].is_context { root } else { Id::NONE };
    Some(parent.iter().zip(&target.sorts).map(context).collect::<Ids>())
        .filter(|own| own.iter().any(|&root| root != Id::NONE))
}

#[derive(Default)]
pub(super) struct Derive(Methods);

impl Tactic for Derive {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let request = request(supplies);
        self.0.generate(supplies.generator, machine, request).into()
    }

    fn accept(&mut self) {
        self.0.accept();
    }
}

#[derive(Default)]
pub(super) struct Aim {
    /// For instances made from nothing, and for those in the contexts of a kept test.
    methods: [Methods; 2],
    has_borrowed: bool,
}

impl Tactic for Aim {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let (aim, aiming) = (rare_rule(supplies), supplies.generator.random.one_of(&AIMING));
        // Most contexts may be of no use, as when every type needs a variable that they lack.
        let trouble = 1.0 - self.methods[0].rate() / TROUBLED_RATE;
        let is_borrowing = supplies.generator.random.chance(BORROWING * trouble);
        let given = is_borrowing.then(|| kept_contexts(machine, supplies)).flatten().unwrap_or_default();
        let is_aim_rare = aim.is_some_and(|rule| is_rare(supplies.rule_uses, rule));
        let request = Request { given: &given, aim, is_aim_rare, aiming, ..request(supplies) };
        self.has_borrowed = !given.is_empty();
        self.methods[usize::from(self.has_borrowed)].generate(supplies.generator, machine, request).into()
    }

    fn accept(&mut self) {
        self.methods[usize::from(self.has_borrowed)].accept();
    }
}

#[derive(Default)]
pub(super) struct Build(Methods);

impl Tactic for Build {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let subject =
            supplies.generator.target.subject.filter(|_| supplies.generator.random.chance(BUILD_PIECES));
        let piece = subject.and_then(|at| Some(supplies.parent(machine)?[at]));
        let aiming = supplies.generator.random.one_of(&BUILD_AIMING);
        let request = Request { is_eager: true, piece, aiming, ..request(supplies) };
        self.0.generate(supplies.generator, machine, request).into()
    }

    fn accept(&mut self) {
        self.0.accept();
    }
}

pub(super) struct Write;

impl Tactic for Write {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let budget =
            WRITTEN_BUDGET / 3 + supplies.generator.random.below(2 * WRITTEN_BUDGET as usize / 3) as u32;
        supplies
            .generator
            .generate(machine, Request { method: Method::InOrder, budget, ..Request::default() })
            .into()
    }
}

pub(super) struct Bind;

impl Tactic for Bind {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let [fewest, most] = LENGTHS;
        let bindings = fewest + supplies.generator.random.below((most - fewest + 1) as usize) as u32;
        supplies.generator.generate(machine, Request { bindings, budget: 1, ..Request::default() }).into()
    }
}

#[cfg(test)]
mod tests {
    use super::super::{
        TacticId,
        testing::{proposals, proposals_in, rules_that_run},
    };

    #[test]
    fn nearly_every_derivation_meets_the_premises() {
        for id in [TacticId::Derive, TacticId::Aim, TacticId::Build] {
            assert!(proposals(id, None, 200).len() > 180, "{id:?}");
        }
    }

    #[test]
    fn writing_in_order_gives_typed_terms_that_use_their_variables() {
        let terms = proposals(TacticId::Write, None, 200);
        assert!(terms.len() > 100, "{}", terms.len());
        assert!(terms.iter().any(|term| term.contains("!x") || term.contains("x :=")));
    }

    #[test]
    fn binding_reads_a_named_cell_far_more_often_than_deriving() {
        let reads_twice = |id| {
            let terms = proposals_in(&rules_that_run(), id, None, 200);
            terms.iter().filter(|term| term.matches("!x").count() > 1).count()
        };
        assert!(reads_twice(TacticId::Bind) > 5 + 3 * reads_twice(TacticId::Derive));
    }

    #[test]
    fn aiming_puts_more_redexes_at_the_root() {
        let redexes = |id| proposals(id, None, 300).iter().filter(|term| term.starts_with("if true")).count();
        assert!(redexes(TacticId::Aim) > 2 * redexes(TacticId::Derive));
    }

    #[test]
    fn building_uses_kept_tests_as_pieces() {
        let (piece, built) = ("!(ref !(ref !(ref false)))", |parent| proposals(TacticId::Build, parent, 300));
        let has_piece = |term: &String| term.replace(['(', ')'], "").contains("!ref !ref !ref false");
        assert!(
            built(Some(piece)).iter().filter(|term| has_piece(term)).count()
                > 5 + built(None).iter().filter(|term| has_piece(term)).count()
        );
    }
}
