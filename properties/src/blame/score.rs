//! From trials to a ranking. Each sign adds its weight to a rule's log-odds of being at fault.

use super::oddity::{self, Oddities, Oddity};
use super::usage::{Part, Trial};
use counterlemma_engine::explain::Statement;
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{ConId, Role};

#[derive(Debug, Clone, Copy)]
enum Sign {
    /// The share of the lemma's failing tests that use the rule.
    InFailures,
    /// The logarithm of how many of its passing tests do.
    InPasses,
    /// The share of the other lemmas' failures that do without it.
    MissingElsewhere,
    /// The share of their passes that use it.
    PassesElsewhere,
    /// It fires in no test that passes, and in none at all.
    NeverPasses,
    NeverFires,
    /// It fires in the counterexample.
    Fires,
    /// The counterexample does not use it, but it might have applied in place of another.
    Bystander,
    /// And then: it mentions the form of the stuck term, or is about a form of the same shape.
    MentionsStuckForm,
    ResemblesStuckForm,
    /// The logarithm of its size: a long rule has more room for a mistake.
    Size,
    Plays(Part),
    Shows(Oddity),
}

/// Fitted by logistic regression to mutants of the built-in calculi, all but that of `Redundant`.
const WEIGHTS: &[(Sign, f64)] = &[
    (Sign::InFailures, 1.8),
    (Sign::InPasses, -0.6),
    (Sign::MissingElsewhere, -2.6),
    (Sign::PassesElsewhere, -0.9),
    (Sign::NeverPasses, 0.7),
    (Sign::NeverFires, -0.1),
    (Sign::Fires, 0.8),
    (Sign::Bystander, -2.8),
    (Sign::MentionsStuckForm, 2.6),
    (Sign::ResemblesStuckForm, 4.1),
    (Sign::Size, 0.5),
    (Sign::Plays(Part::PremiseRoot), 0.6),
    (Sign::Plays(Part::Answer), -0.2),
    (Sign::Plays(Part::AnswerRoot), 0.6),
    (Sign::Plays(Part::Waiting), 0.1),
    (Sign::Plays(Part::DeadEnd), -0.4),
    (Sign::Plays(Part::WrongAnswer), 0.1),
    (Sign::Plays(Part::WrongShape), -0.1),
    (Sign::Plays(Part::NotAValue), 0.5),
    (Sign::Plays(Part::FalseCondition), 1.1),
    (Sign::Plays(Part::Closest), 1.0),
    (Sign::Shows(Oddity::UnusedResult), 1.1),
    (Sign::Shows(Oddity::UnusedSubterm), 1.5),
    (Sign::Shows(Oddity::UnusedName), 1.6),
    (Sign::Shows(Oddity::UnusedInput), -0.7),
    (Sign::Shows(Oddity::RepeatedInput), 2.6),
    (Sign::Shows(Oddity::TrivialPremise), 6.8),
    (Sign::Shows(Oddity::TwinPremises), 5.8),
    (Sign::Shows(Oddity::RepeatedOutput), 2.3),
    (Sign::Shows(Oddity::StaleOutput), 2.3),
    (Sign::Shows(Oddity::ChangesForm), 2.3),
    (Sign::Shows(Oddity::SharesForm), 1.8),
    (Sign::Shows(Oddity::Redundant), 3.5),
    (Sign::Shows(Oddity::OutOfOrder), 2.3),
];

/// The rules that the first trial involves, each with its share of the odds, highest first.
pub fn rank(calculus: &Calculus, trials: &[Trial]) -> Vec<(RuleId, f64)> {
    let Some(first) = trials.first() else { return Vec::new() };
    let is_stuck =
        |rule: RuleId| first.stuck.iter().any(|goal| goal.judgment == calculus.rules[rule].judgment);
    // A clause of a function fires only because those before it do not.
    let is_passed_over = |rule: RuleId| {
        let judgment = calculus.rules[rule].judgment;
        let is_later = |&other: &RuleId| other > rule && calculus.rules[other].judgment == judgment;
        calculus.judgments[judgment].is_function && first.fired.iter().any(is_later)
    };
    let rules: Vec<RuleId> = (0..calculus.rules.len())
        .filter(|&rule| first.uses(rule) || is_stuck(rule) || is_passed_over(rule))
        .collect();
    let evidence = Evidence { calculus, first, trials, oddities: Oddities::new(calculus, &rules) };
    let odds = |&rule: &RuleId| {
        WEIGHTS.iter().map(|&(sign, weight)| weight * evidence.measure(rule, sign)).sum::<f64>().exp()
    };
    let odds: Vec<f64> = rules.iter().map(odds).collect();
    let total: f64 = odds.iter().sum();
    let mut ranking: Vec<_> = rules.into_iter().zip(odds.into_iter().map(|odds| odds / total)).collect();
    ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
    ranking
}

struct Evidence<'a> {
    calculus: &'a Calculus,
    first: &'a Trial,
    trials: &'a [Trial],
    oddities: Oddities,
}

impl Evidence<'_> {
    /// Of the trials of this lemma or the others, with this result: how many use the rule, of how many.
    fn count(&self, rule: RuleId, own: bool, failed: bool) -> (f64, f64) {
        let group = self
            .trials
            .iter()
            .filter(|trial| (trial.lemma == self.first.lemma) == own && trial.failed == failed);
        group.fold((0.0, 0.0), |(users, all), trial| (users + f64::from(trial.uses(rule)), all + 1.0))
    }

    fn measure(&self, id: RuleId, sign: Sign) -> f64 {
        let (calculus, rule) = (self.calculus, &self.calculus.rules[id]);
        let share = |(users, all): (f64, f64)| users / all.max(1.0);
        let parts = || rule.premises.iter().chain([&rule.conclusion]).flat_map(Expr::walk);
        let stuck_forms = || {
            let goals =
                self.first.stuck.iter().filter(|goal| goal.judgment == rule.judgment && !self.first.uses(id));
            goals.filter_map(|goal| form_of(calculus, goal))
        };
        match sign {
            Sign::InFailures => share(self.count(id, true, true)),
            Sign::InPasses => self.count(id, true, false).0.ln_1p(),
            Sign::MissingElsewhere => {
                let (users, all) = self.count(id, false, true);
                share((all - users, all))
            }
            Sign::PassesElsewhere => share(self.count(id, false, false)),
            Sign::NeverPasses => f64::from(self.trials.iter().all(|trial| trial.failed || !trial.fires(id))),
            Sign::NeverFires => f64::from(self.trials.iter().all(|trial| !trial.fires(id))),
            Sign::Fires => f64::from(self.first.fires(id)),
            Sign::Bystander => f64::from(!self.first.uses(id)),
            Sign::MentionsStuckForm => {
                f64::from(stuck_forms().any(|con| parts().any(|part| part.form == Form::Node(con))))
            }
            Sign::ResemblesStuckForm => {
                let shape =
                    |con: ConId| calculus.grammar.constructors[con].slots.iter().map(|slot| slot.sort);
                let own =
                    oddity::subject(calculus, &rule.conclusion).and_then(|each| oddity::form(calculus, each));
                f64::from(own.is_some_and(|own| stuck_forms().any(|con| shape(con).eq(shape(own)))))
            }
            Sign::Size => (parts().count() as f64).ln(),
            Sign::Plays(part) => f64::from(self.first.parts.contains(&(id, part))),
            // What a rule ignores cannot be why it does not apply.
            Sign::Shows(Oddity::UnusedSubterm | Oddity::UnusedName) if !self.first.uses(id) => 0.0,
            Sign::Shows(oddity) => self.oddities.surprise(calculus, id, oddity),
        }
    }
}

/// The constructor of a goal's subject.
fn form_of(calculus: &Calculus, goal: &Statement) -> Option<ConId> {
    let subject = goal.arguments.get(calculus.program.relations[goal.judgment].subject?)?;
    let is_wrapper = |con: ConId| calculus.grammar.constructors[con].role == Role::Injection;
    let layers = std::iter::successors(Some(subject), |term| {
        term.constructor().filter(|&con| is_wrapper(con)).map(|_| &term.children()[0])
    });
    layers.filter_map(|term| term.constructor()).last()
}
