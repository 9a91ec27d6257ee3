//! Weights that lean a search toward some rules.

use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::Rule;
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{ConId, Role};
use counterlemma_rules::program::positions;

/// The factor on the weight of a rule that is aimed at, and of one that builds its terms.
const OWN_WEIGHT: f32 = 6.0;
const KINDRED_WEIGHT: f32 = 3.0;

/// By clause: the weight that makes instances reach `rules`, which belong to `calculus` or to one
/// with the same grammar and judgments.
pub fn weights(calculus: &Calculus, rules: &[&Rule]) -> Vec<f32> {
    let parts = |rule| exprs(rule).flat_map(Expr::walk);
    let calls = |caller: &&Rule| {
        let is_aimed = |id: usize| id != caller.judgment && rules.iter().any(|rule| rule.judgment == id);
        exprs(caller)
            .flat_map(Expr::walk)
            .any(|part| matches!(part.form, Form::Judgment(id) | Form::Apply(id) if is_aimed(id)))
    };
    let node = |part: &Expr| if let Form::Node(con) = part.form { Some(con) } else { None };
    let callers = calculus.rules.iter().filter(calls).flat_map(|caller| caller.conclusion.walk());
    let forms: Vec<ConId> = rules.iter().copied().flat_map(parts).chain(callers).filter_map(node).collect();
    let is_notable =
        |con: ConId| forms.contains(&con) && calculus.grammar.constructors[con].role == Role::Plain;
    let program = &calculus.program;
    let weight = |clause: &counterlemma_rules::program::Clause| {
        let Some(own) = clause.rule.map(|rule| &calculus.rules[rule]) else { return 1.0 };
        let mut built = positions(calculus.judgments[own.judgment].inputs)
            .filter_map(|at| clause.head.get(at)?.constructor());
        match rules.iter().any(|rule| rule.name == own.name) {
            true => OWN_WEIGHT,
            false if built.any(is_notable) => KINDRED_WEIGHT,
            false => 1.0,
        }
    };
    program.clauses.iter().map(weight).collect()
}

fn exprs(rule: &Rule) -> impl Iterator<Item = &Expr> {
    rule.premises.iter().chain([&rule.conclusion])
}
