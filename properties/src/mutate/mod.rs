//! Makes mistakes in the rules, to see which of them the lemmas would notice.

mod baseline;
mod contrast;
mod hunt;
mod mistakes;
pub(crate) mod places;
mod plan;
mod report;
mod trial;

pub use report::*;

use crate::diff::bridge::Bridge;
use crate::{Loaded, Observer, REPORT_FORMAT, Search, interrupt};
use baseline::Baseline;
use counterlemma_rules::Diagnostic;
use counterlemma_rules::calculus::{Calculus, RuleId};
use plan::Template;
use rayon::prelude::*;
use trial::Court;

#[derive(Debug, Clone)]
pub struct Options {
    /// The rules, judgments or functions to mutate. All, if there is none.
    pub rules: Vec<String>,
    /// The percentage of the differing mutants that must be killed.
    pub required: f64,
    /// Whether to keep the evidence of each blame, for fitting its weights.
    pub keeps_lineups: bool,
}

/// `watch` is told how many mistakes there are, and gives the observer for them.
pub fn mutate<O: Observer>(
    loaded: &Loaded,
    options: &Options,
    search: &Search,
    watch: impl FnOnce(usize) -> O,
) -> Result<MutateReport, Diagnostic> {
    let calculus = loaded.calculus();
    let plans = plan::plans(calculus, &chosen(calculus, &options.rules)?);
    let numbers: Vec<u64> =
        (0..).map(|nth| search.piece(nth)).take_while(|&at| at < plans.len() as u64).collect();
    let (observer, template) = (watch(numbers.len()), Template::new(calculus));
    let bridge = Bridge::new(&calculus.grammar, &calculus.grammar);
    let court = Court {
        original: loaded,
        baseline: Baseline::new(loaded, search),
        bridge,
        search,
        keeps_lineups: options.keeps_lineups,
    };
    // The outer `None` is a mutant that an interruption kept from a fair trial.
    let judge = |&number: &u64| {
        let plan = Some(&plans[number as usize]).filter(|_| !interrupt::is_requested())?;
        let mutant = interrupt::unstoppable(|| template.build(plan))
            .map(|mutant| court.judge(number, plan, &Loaded::new(&loaded.spec, mutant)));
        observer.tested(mutant.as_ref().map_or(0, |mutant| mutant.tests));
        observer.finished(&calculus.rules[plan.rule].name);
        (!interrupt::is_requested()).then_some(mutant)
    };
    let results: Vec<Option<Mutant>> = numbers.par_iter().with_max_len(1).filter_map(judge).collect();
    Ok(MutateReport {
        format: REPORT_FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        search: search.clone(),
        partial: results.len() < numbers.len(),
        calculus: loaded.into(),
        rules: options.rules.clone(),
        required: options.required,
        lemmas: court.baseline.lemmas.iter().map(|sound| sound.subject.lemma().name.clone()).collect(),
        refuted_lemmas: court.baseline.refuted.clone(),
        ill_formed: results.iter().filter(|result| result.is_none()).count() as u64,
        mutants: results.into_iter().flatten().collect(),
    })
}

fn chosen(calculus: &Calculus, names: &[String]) -> Result<Vec<RuleId>, Diagnostic> {
    let answers_to =
        |id: RuleId| [&calculus.rules[id].name, &calculus.judgments[calculus.rules[id].judgment].name];
    let all = 0..calculus.rules.len();
    if let Some(missing) = names.iter().find(|name| !all.clone().any(|id| answers_to(id).contains(name))) {
        let error = Diagnostic::general(format!("`{}` has no rule or judgment `{missing}`", calculus.name));
        let mut known: Vec<&str> = all.flat_map(answers_to).map(String::as_str).collect();
        known.sort_unstable();
        known.dedup();
        return Err(error.suggest(missing, known));
    }
    Ok(all.filter(|&id| names.is_empty() || answers_to(id).iter().any(|name| names.contains(name))).collect())
}
