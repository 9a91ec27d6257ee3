//! The mutants of a calculus.

use super::{Mistake, mistakes};
use crate::diff::Canonical;
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::{Rule, RuleId};
use counterlemma_rules::expr::Expr;
use counterlemma_rules::program::Program;
use rustc_hash::FxHashSet;

/// One mistake in one rule.
pub struct Plan {
    pub rule: RuleId,
    pub mistake: Mistake,
    /// `None` if the rule is dropped.
    pub replacement: Option<Rule>,
}

/// The mistakes in these rules, each once.
pub fn plans(calculus: &Calculus, rules: &[RuleId]) -> Vec<Plan> {
    let (canonical, mut plans) = (Canonical::new(calculus, &calculus.grammar), Vec::new());
    let text = |rule: &Rule| canonical.inference(&rule.premises, &rule.conclusion);
    for &id in rules {
        let rule = &calculus.rules[id];
        let mut seen = FxHashSet::from_iter([text(rule)]);
        plans.push(Plan { rule: id, mistake: Mistake::DropRule, replacement: None });
        let fresh = mistakes::in_rule(calculus, rule).into_iter().filter(|(_, new)| seen.insert(text(new)));
        plans.extend(fresh.map(|(mistake, new)| Plan { rule: id, mistake, replacement: Some(new) }));
    }
    plans
}

/// What mutants are copied from.
pub struct Template {
    whole: Calculus,
    /// With no rules or questions: enough to refuse most ill-formed rules, at little cost.
    bare: Calculus,
}

impl Template {
    pub fn new(calculus: &Calculus) -> Template {
        let mut whole = calculus.clone();
        whole.program = Program::default();
        let mut bare = whole.clone();
        (bare.rules, bare.lemmas, bare.examples, bare.operations) = Default::default();
        Template { whole, bare }
    }

    /// `None` if the mutant is ill-formed.
    pub fn build(&self, plan: &Plan) -> Option<Calculus> {
        if let Some(rule) = &plan.replacement {
            let mut alone = self.bare.clone();
            alone.rules.push(rule.clone());
            alone.checked().ok()?;
        }
        let mut mutant = self.whole.clone();
        mutant.rules.splice(plan.rule..=plan.rule, plan.replacement.clone());
        mutant.checked().ok()
    }
}

impl Plan {
    /// The change, in the notation of the rules.
    pub fn describe(&self, calculus: &Calculus) -> String {
        let (old, printer) = (&calculus.rules[self.rule], calculus.printer());
        let Some(new) = &self.replacement else { return "drop the rule".to_owned() };
        let print = |expr: &Expr| printer.expr(&calculus.judgments, expr);
        if new.premises.len() < old.premises.len() {
            let at = old.premises.iter().zip(&new.premises).take_while(|(a, b)| a == b).count();
            return format!("drop the premise `{}`", print(&old.premises[at]));
        }
        let formulas = old.premises.iter().zip(&new.premises).chain([(&old.conclusion, &new.conclusion)]);
        let changes =
            formulas.filter(|(a, b)| a != b).map(|(a, b)| format!("`{}` becomes `{}`", print(a), print(b)));
        changes.collect::<Vec<_>>().join(", and ")
    }
}
