//! From trials to a ranking.

use super::oddity::{self, Oddities, Oddity};
use super::usage::Trial;
use super::weights::{Sign, WEIGHTS};
use counterlemma_engine::explain::Statement;
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{ConId, Role};

/// The rules that a failure involves, and the evidence against each.
#[derive(Debug, Clone, Default)]
pub struct Candidates {
    pub rules: Vec<RuleId>,
    /// By suspect: the measure of each sign, in the order of `WEIGHTS`.
    pub signs: Vec<Vec<f64>>,
}

impl Candidates {
    /// By suspect: its share of the odds.
    pub fn shares(&self, weights: &[f64]) -> Vec<f64> {
        let odds = |signs: &Vec<f64>| {
            signs.iter().zip(weights).map(|(sign, weight)| sign * weight).sum::<f64>().exp()
        };
        let odds: Vec<f64> = self.signs.iter().map(odds).collect();
        let total: f64 = odds.iter().sum();
        odds.into_iter().map(|odds| odds / total).collect()
    }

    /// The places of the suspects with their shares, highest first.
    pub fn ranking(&self, weights: &[f64]) -> Vec<(usize, f64)> {
        let mut ranking: Vec<_> = self.shares(weights).into_iter().enumerate().collect();
        ranking.sort_by(|a, b| b.1.total_cmp(&a.1));
        ranking
    }
}

/// The suspects are the rules that the first trial involves.
pub fn candidates(calculus: &Calculus, trials: &[Trial]) -> Candidates {
    let Some(first) = trials.first() else { return Candidates::default() };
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
    // A rule about quite another form is no suspect, however odd it looks.
    let is_related = |&rule: &RuleId| {
        let signs = [Sign::MentionsStuckForm, Sign::ResemblesStuckForm];
        first.uses(rule)
            || is_passed_over(rule)
            || signs.into_iter().any(|sign| evidence.measure(rule, sign) > 0.0)
    };
    let rules: Vec<RuleId> = rules.into_iter().filter(is_related).collect();
    let signs = |&rule: &RuleId| WEIGHTS.iter().map(|&(sign, _)| evidence.measure(rule, sign)).collect();
    Candidates { signs: rules.iter().map(signs).collect(), rules }
}

struct Evidence<'a> {
    calculus: &'a Calculus,
    first: &'a Trial,
    trials: &'a [Trial],
    oddities: Oddities,
}

impl Evidence<'_> {
    /// Of the trials in a group: the share that have a property.
    fn share(&self, group: impl Fn(&Trial) -> bool, has: impl Fn(&Trial) -> bool) -> f64 {
        let group = self.trials.iter().filter(|trial| group(trial));
        let (some, all) =
            group.fold((0.0, 0.0_f64), |(some, all), trial| (some + f64::from(has(trial)), all + 1.0));
        some / all.max(1.0)
    }

    fn measure(&self, id: RuleId, sign: Sign) -> f64 {
        let (calculus, rule) = (self.calculus, &self.calculus.rules[id]);
        let is_own = |trial: &Trial| trial.lemma == self.first.lemma;
        let (uses, fires) = (|trial: &Trial| trial.uses(id), |trial: &Trial| trial.fires(id));
        let parts = || rule.premises.iter().chain([&rule.conclusion]).flat_map(Expr::walk);
        let stuck_forms = || {
            let goals =
                self.first.stuck.iter().filter(|goal| goal.judgment == rule.judgment && !self.first.uses(id));
            goals.filter_map(|goal| form_of(calculus, goal))
        };
        match sign {
            Sign::InFailures => self.share(|trial| is_own(trial) && trial.failed, uses),
            Sign::InPasses => {
                (self.trials.iter().filter(|trial| is_own(trial) && !trial.failed && uses(trial)).count()
                    as f64)
                    .ln_1p()
            }
            Sign::MissingElsewhere => {
                self.share(|trial| !is_own(trial) && trial.failed, |trial| !uses(trial))
            }
            Sign::PassesElsewhere => self.share(|trial| !is_own(trial) && !trial.failed, uses),
            Sign::NeverPasses => f64::from(self.trials.iter().all(|trial| trial.failed || !trial.fires(id))),
            Sign::NeverFires => f64::from(self.trials.iter().all(|trial| !trial.fires(id))),
            Sign::FiresInFailures => self.share(|trial| is_own(trial) && trial.failed, fires),
            Sign::FiresInNearPasses => self.share(|trial| trial.is_near && !trial.failed, fires),
            Sign::Coincides => {
                let count =
                    |is: &dyn Fn(&Trial) -> bool| self.trials.iter().filter(|trial| is(trial)).count() as f64;
                let (failures, users) = (count(&|trial| trial.failed), count(&|trial| trial.uses(id)));
                count(&|trial| trial.failed && trial.uses(id)) / (failures * users).sqrt().max(1.0)
            }
            Sign::MissingInExamples => {
                self.share(|trial| trial.failed && trial.lemma.is_none(), |trial| !trial.uses(id))
            }
            Sign::IsClause => f64::from(calculus.judgments[rule.judgment].is_function),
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
