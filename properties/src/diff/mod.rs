//! What a change to the rules changes.
//!
//! Inputs are generated on each side in turn, carried to the other (`bridge`), and put to both
//! (`question`). Programs come first, since a difference on one means more than a difference on a
//! term that nothing accepts.

pub(crate) mod aim;
pub(crate) mod bridge;
mod canonical;
pub(crate) mod edits;
mod lemmas;
mod merge;
pub(crate) mod probe;
pub(crate) mod question;
mod report;
mod survey;
mod witness;

pub use merge::merge;
pub use report::*;

pub(crate) use canonical::Canonical;

use crate::campaign::{Checkpoint, Snapshot};
use crate::{Loaded, Observer, REPORT_FORMAT, Search, interrupt};
use bridge::Bridge;
use counterlemma_engine::Fuel;
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::Operation;
use counterlemma_rules::expr::{Expr, Form, Meta};
use counterlemma_rules::grammar::Refinement;
use edits::Edits;
use probe::Probe;
use question::{NORMAL_FORM, Pair, Question};
use rayon::prelude::*;
use survey::Survey;

/// The two sides, as indices.
pub(crate) const OLD: usize = 0;
pub(crate) const NEW: usize = 1;

/// Goes on from `saved`, which is the file `name`, if that is of this very run.
pub fn checkpoint(
    name: &str,
    saved: Option<Snapshot>,
    sides: [&Loaded; 2],
    search: &Search,
) -> Result<Checkpoint, counterlemma_rules::Diagnostic> {
    Checkpoint::new(name, saved, ("diff", Vec::new()), &sides, search)
}

/// `watch` is told how many pieces of work there are, and gives the observer for them.
pub fn diff<O: Observer>(
    old: &Loaded,
    new: &Loaded,
    search: &Search,
    checkpoint: Option<&Checkpoint>,
    watch: impl FnOnce(usize) -> O,
) -> DiffReport {
    let extended =
        [old, new].map(|side| with_normal_forms(side.calculus()).map(|all| Loaded::new(&side.spec, all)));
    let sides = [OLD, NEW].map(|side| extended[side].as_ref().unwrap_or([old, new][side]));
    let calculi = sides.map(Loaded::calculus);
    let edits = Edits::new(calculi);
    let bridges = [OLD, NEW].map(|side| Bridge::new(&calculi[side].grammar, &calculi[1 - side].grammar));
    let weights = [OLD, NEW].map(|side| {
        let changed: Vec<_> = edits.changed[side].iter().map(|&rule| &calculi[side].rules[rule]).collect();
        aim::weights(calculi[side], &changed)
    });
    let pair = Pair {
        sides,
        bridges: bridges.each_ref(),
        changed: edits.changed.clone(),
        weights,
        fuel: Fuel::TEST,
    };
    let (judgments, at_stake) = (pair.judgments(), lemmas::at_stake(&pair, &edits));
    let mut groups: Vec<[Probe; 2]> = Vec::new();
    if let [Some(old), Some(new)] = [OLD, NEW].map(|side| Probe::of_programs(&pair, side, pair.operations()))
    {
        groups.push([old, new]);
    }
    groups.extend(
        judgments.iter().map(|each| [OLD, NEW].map(|side| Probe::of_judgment(&pair, side, each.clone()))),
    );
    let observer = watch(groups.len() + at_stake.iter().flatten().flatten().count());
    let is_at_stake =
        |question: &Question| edits.bear_on(question.modes.each_ref().map(|mode| mode.relation));
    // Against the clock, each search must have all the threads to itself.
    let apart = if search.budget.seconds.is_some() { usize::MAX } else { 1 };
    let survey = |probes: &[Probe; 2]| {
        let is_full = probes[OLD].is_of_programs() || is_at_stake(&probes[OLD].questions[0]);
        let survey = Survey::run(probes, is_full, search, &observer, checkpoint);
        observer.finished(&probes[OLD].questions[0].judgment);
        survey
    };
    let surveys: Vec<Survey> = groups.par_iter().with_min_len(apart).map(survey).collect();
    let mut report = DiffReport {
        format: REPORT_FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        search: search.clone(),
        partial: false,
        out_of_time: false,
        old: old.into(),
        new: new.into(),
        rules: edits.rules.clone(),
        syntax: edits.syntax.clone(),
        lemmas: Vec::new(),
        compared: Vec::new(),
        not_compared: not_compared(calculi, &judgments),
        differences: Vec::new(),
        programs: Programs::default(),
    };
    for (probes, survey) in groups.iter().zip(surveys) {
        report.compared.extend(probes[OLD].questions.iter().zip(&survey.counts).map(|(question, count)| {
            Compared {
                judgment: question.judgment.clone(),
                operation: question.operation.clone(),
                at_stake: is_at_stake(question),
                tests: count.0,
                unknown: count.1,
            }
        }));
        report.out_of_time |= survey.position.is_cut;
        add_differences(&mut report, probes, survey);
    }
    let compare = |&places: &lemmas::Places| lemmas::compare(&pair, places, search, &observer, checkpoint);
    report.lemmas = at_stake.par_iter().with_min_len(apart).map(compare).collect();
    report.partial = interrupt::is_requested();
    report.out_of_time |= report.lemmas.iter().any(|lemma| lemma.out_of_time);
    report.out_of_time &= search.budget.tests.is_some() && !report.partial;
    report.conclude();
    report
}

fn add_differences(report: &mut DiffReport, probes: &[Probe; 2], survey: Survey) {
    let judgment = &probes[OLD].questions[0].judgment;
    let is_new = |kind: Kind| {
        !report.differences.iter().any(|known| known.judgment == *judgment && known.kind == kind)
    };
    for found in survey.differences(probes, &report.search, is_new) {
        if found.operation.as_deref() == Some(NORMAL_FORM) {
            report.programs.normal_forms.push(found);
        } else if !report.differences.iter().any(|known| known.covers(&found)) {
            report.differences.push(found);
        }
    }
    if probes[OLD].is_of_programs() {
        (report.programs.by_type, report.programs.old_programs) = (survey.by_type, survey.old_programs);
    }
}

fn not_compared(calculi: [&Calculus; 2], shared: &[Question]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for side in [OLD, NEW] {
        for (id, judgment) in calculi[side].judgments.iter().enumerate() {
            if shared.iter().all(|each| each.modes[side].relation != id) && !names.contains(&judgment.name) {
                names.push(judgment.name.clone());
            }
        }
    }
    names
}

/// Adds the operation that steps as far as it can. Big-step rules would not notice a change to
/// the small ones.
fn with_normal_forms(calculus: &Calculus) -> Option<Calculus> {
    let step = &calculus.operations[calculus.operation("step").ok()?];
    let [call @ Expr { form: Form::Judgment(id), .. }] = &step.premises[..] else { return None };
    let (judgment, mut next) = (&calculus.judgments[*id], call.clone());
    for (input, output) in judgment.iteration()? {
        let (root, sort) = (format!("next{output}"), judgment.slots[output].sort);
        let meta = Meta { root, subscript: String::new(), primes: 0, sort, refinement: Refinement::All };
        next.children[input] = call.children[output].clone();
        next.children[output] = Expr::new(Form::Meta(meta), Vec::new(), &call.span);
    }
    let premises =
        vec![Expr { form: Form::Steps(*id), ..call.clone() }, Expr::new(Form::Not, vec![next], &call.span)];
    let mut extended = calculus.clone();
    extended.operations.push(Operation { name: NORMAL_FORM.to_owned(), premises, ..step.clone() });
    interrupt::unstoppable(|| extended.checked()).ok()
}
