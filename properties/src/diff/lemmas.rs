//! The verdicts of the lemmas that a change can bear on.

use super::edits::Edits;
use super::question::Pair;
use super::{LemmaVerdicts, NEW, OLD};
use crate::campaign::Checkpoint;
use crate::check::tester::Tester;
use crate::check::unknown::{Judge, refuted_row};
use crate::check::{Counterexample, LemmaReport, Verdict, check_lemma};
use crate::clock::{Clock, Phase};
use crate::{Observer, Search};
use counterlemma_engine::store::Ids;

/// A lemma's index on each side that has it.
pub type Places = [Option<usize>; 2];

/// The lemmas that were added, removed or restated, or that can reach an edit.
pub fn at_stake(pair: &Pair, edits: &Edits) -> Vec<Places> {
    let lemmas = [OLD, NEW].map(|side| &pair.calculus(side).lemmas);
    let place = |side: usize, name: &str| lemmas[side].iter().position(|lemma| lemma.name == name);
    let removed = lemmas[OLD].iter().filter(|lemma| place(NEW, &lemma.name).is_none());
    let all = lemmas[NEW].iter().chain(removed).map(|lemma| [OLD, NEW].map(|side| place(side, &lemma.name)));
    let is_at_stake = |places: &Places| {
        let [Some(old), Some(new)] = *places else { return true };
        let each = [(OLD, old), (NEW, new)];
        let [before, after] = each.map(|(side, at)| {
            edits.sides[side].inference(&lemmas[side][at].premises, &lemmas[side][at].conclusion)
        });
        let relations = each.map(|(side, at)| {
            let program = &pair.calculus(side).program;
            let lemma = &program.lemmas[at];
            [lemma.premises.procedure, lemma.conclusion]
                .map(|procedure| program.procedures[procedure].relation)
        });
        before != after || (0..2).any(|part| edits.bear_on(relations.map(|own| own[part])))
    };
    all.filter(is_at_stake).collect()
}

pub fn compare(
    pair: &Pair,
    places: Places,
    search: &Search,
    observer: &dyn Observer,
    checkpoint: Option<&Checkpoint>,
) -> LemmaVerdicts {
    let testers = [OLD, NEW].map(|side| places[side].map(|at| Tester::new(pair.sides[side], at)));
    let reports: [Option<LemmaReport>; 2] = [OLD, NEW].map(|side| {
        Some(check_lemma(
            testers[side].as_ref()?,
            search,
            observer,
            checkpoint.map(|own| (own, ["old", "new"][side])),
        ))
    });
    let mut verdicts = reports.each_ref().map(|report| report.as_ref().map(|report| report.verdict));
    let found = |side: usize| Some((side, reports[side].as_ref()?.counterexample.as_ref()?));
    let found = found(NEW).or_else(|| found(OLD));
    // One search may only have been luckier than the other.
    if let (Some((side, found)), [Some(old), Some(new)]) = (found, &testers)
        && refutes_other_side(pair, [old, new], side, found, search) == Some(true)
    {
        verdicts = [Some(Verdict::Refuted); 2];
    }
    let [old_suspect, new_suspect] = [OLD, NEW].map(|side| {
        let suspect = reports[side].as_ref()?.suspect.as_ref()?;
        (verdicts[side] == Some(Verdict::Inconclusive)).then(|| suspect.case.clone())
    });
    LemmaVerdicts {
        name: reports.iter().flatten().next().map_or_else(String::new, |report| report.name.clone()),
        old: verdicts[OLD],
        new: verdicts[NEW],
        counterexample: found.map(|found| found.1.term.clone()),
        out_of_time: reports.iter().flatten().any(|report| report.out_of_time),
        old_suspect,
        new_suspect,
    }
}

fn refutes_other_side(
    pair: &Pair,
    testers: [&Tester; 2],
    side: usize,
    found: &Counterexample,
    search: &Search,
) -> Option<bool> {
    // The searches may have used up their time, and this is to be quick.
    let clock = Clock::start(search.budget.seconds.map(|_| 0.0), 0.0);
    let (mut machines, targets) =
        (pair.bench(&clock, Phase::Shrink).machines, testers.map(|tester| &tester.target));
    (targets[OLD].sorts.len() == targets[NEW].sorts.len()).then_some(())?;
    let carry = |(at, text): (usize, &serde_json::Value)| {
        let term = pair.calculus(side).parse(targets[side].sorts[at], "", text.as_str()?).ok()?;
        let own = machines[side].import(&term);
        pair.carry(&mut machines, side, own, targets.map(|target| target.sorts[at]))
    };
    let roots: Ids = found.instance.values().enumerate().map(carry).collect::<Option<_>>()?;
    (roots.len() == targets[side].sorts.len())
        .then(|| refuted_row(&mut Judge::new(testers[1 - side]), &mut machines[1 - side], &roots).is_some())
}
