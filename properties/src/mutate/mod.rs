//! Makes mistakes in the rules, to see which of them the lemmas would notice.

mod baseline;
mod contrast;
mod lemma;
mod mistakes;
pub(crate) mod places;
mod plan;
mod report;
mod trial;

pub use report::*;

use crate::campaign::{Abandon, Checkpoint, Piece, Position, Runner, Snapshot, Stage, State};
use crate::clock::Clock;
use crate::diff::bridge::Bridge;
use crate::{Loaded, Observer, REPORT_FORMAT, Search, interrupt};
use baseline::Baseline;
use counterlemma_rules::Diagnostic;
use counterlemma_rules::calculus::{Calculus, RuleId};
use plan::Template;
use std::ops::ControlFlow;
use trial::Mutator;

#[derive(Debug, Clone)]
pub struct Options {
    /// The rules, judgments or functions to mutate. All, if there is none.
    pub rules: Vec<String>,
    /// The percentage of the differing mutants that must be killed.
    pub required: f64,
    /// Whether to keep the evidence of each blame, for fitting its weights.
    pub keeps_candidates: bool,
}

/// The fates so far. A checkpoint has each on its own, since there can be thousands.
#[derive(Default, serde::Serialize)]
struct Fates(Position, Vec<Option<Mutant>>);

impl State for Fates {
    fn position(&mut self) -> &mut Position {
        &mut self.0
    }
}

/// The outer `None` is a mutant that an interruption kept from a fair trial, and the inner one a
/// mutant that is ill-formed.
impl Piece for Option<Option<Mutant>> {
    fn tests(&self) -> u64 {
        self.iter().flatten().map(|mutant| mutant.tests).sum()
    }
}

impl Options {
    /// Goes on from `saved`, which is the file `name`, if that is of this very run.
    pub fn checkpoint(
        &self,
        name: &str,
        saved: Option<Snapshot>,
        loaded: &Loaded,
        search: &Search,
    ) -> Result<Checkpoint, Diagnostic> {
        chosen(loaded.calculus(), &self.rules)?;
        Checkpoint::new(name, saved, ("mutate", vec![("--rule", self.rules.join(" "))]), &[loaded], search)?
            .validate::<(), Option<Mutant>>()
    }
}

/// `watch` is told how many mistakes there are, and gives the observer for them.
pub fn mutate<O: Observer>(
    loaded: &Loaded,
    options: &Options,
    search: &Search,
    checkpoint: Option<&Checkpoint>,
    watch: impl FnOnce(usize) -> O,
) -> Result<MutateReport, Diagnostic> {
    let calculus = loaded.calculus();
    let plans = plan::plans(calculus, &chosen(calculus, &options.rules)?);
    let count = search.share_of(plans.len() as u64);
    let (observer, template) = (watch(count as usize), Template::new(calculus));
    let bridge = Bridge::new(&calculus.grammar, &calculus.grammar);
    let mutator = Mutator {
        original: loaded,
        baseline: Baseline::new(loaded, search),
        bridge,
        search,
        keeps_candidates: options.keeps_candidates,
    };
    let judge = |nth: u64, abandon: Abandon| {
        let (number, plan) = (search.piece(nth), &plans[search.piece(nth) as usize]);
        let key = format!("{}: {} ({number})", calculus.rules[plan.rule].name, plan.describe(calculus));
        let mutant = match checkpoint.and_then(|checkpoint| checkpoint.stage::<(), _>(&key)) {
            Some(Stage::Finished(mutant)) => mutant,
            _ => interrupt::unstoppable(|| template.build(plan))
                .map(|mutant| mutator.judge(number, plan, &Loaded::new(&loaded.spec, mutant))),
        };
        observer.finished(&calculus.rules[plan.rule].name);
        (!abandon())
            .then_some(mutant)
            .inspect(|mutant| checkpoint.iter().for_each(|own| own.finish(&key, mutant)))
    };
    // Each mutant has a clock of its own.
    let (runner, mut fates) =
        (Runner { search, observer: &observer, clock: Clock::default(), checkpoint: None }, Fates::default());
    _ = runner.run(count, &mut fates, judge, |fates, fate| {
        fates.1.extend(fate);
        ControlFlow::Continue(())
    });
    let results = fates.1;
    Ok(MutateReport {
        format: REPORT_FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        search: search.clone(),
        partial: (results.len() as u64) < count,
        calculus: loaded.into(),
        rules: options.rules.clone(),
        required: options.required,
        lemmas: mutator.baseline.lemmas.iter().map(|sound| sound.tester.lemma().name.clone()).collect(),
        refuted_lemmas: mutator.baseline.refuted.clone(),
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
