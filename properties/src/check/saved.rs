//! Tries a lemma's saved failures, before its search.

use super::tester::{Case, Tester};
use super::unknown::{self, Finding, Judge};
use super::{Recalled, SuspectedCase, instance};
use crate::clock::Phase;
use crate::regressions::{Kind, Regressions};
use counterlemma_generators::is_halted;
use counterlemma_generators::tactics::Seed;
use counterlemma_rules::Term;

#[derive(Default)]
pub(super) struct Saved {
    pub recalled: Recalled,
    /// Those that still fail, smallest first.
    pub failing: Vec<Vec<Term>>,
    /// The first whose conclusion stays undecided.
    pub suspect: Option<SuspectedCase>,
    /// Those that now pass. What once failed lies near what may fail again.
    pub seeds: Vec<Seed>,
}

/// Each entry that does not read becomes a problem of the file.
pub(super) fn read(tester: &Tester, file: &Regressions) -> Vec<Vec<Term>> {
    let names = instance::names(tester);
    let fields: Vec<_> = names.iter().map(String::as_str).zip(tester.target.sorts.iter().copied()).collect();
    file.recall(Kind::Check, tester.loaded.calculus(), &tester.lemma().name, &fields)
}

pub(super) fn try_all(tester: &Tester, file: &Regressions) -> Saved {
    // However short the search is to be, these get a moment.
    let tester = &tester.in_phase(Phase::Shrink);
    let (mut saved, mut judge, mut machine) = (Saved::default(), Judge::new(tester), tester.machine());
    let recalled = &mut saved.recalled;
    for instance in read(tester, file) {
        let roots = instance::import(&mut machine, &instance);
        let finding = if is_halted(&machine) {
            Finding::Decided(Case::Halted)
        } else {
            judge.decide_given(&mut machine, &roots)
        };
        match finding {
            Finding::Decided(Case::Halted) => {
                recalled.stopped += 1;
                continue;
            }
            Finding::Decided(Case::Refuted(_)) => saved.failing.push(instance),
            Finding::Decided(Case::Discarded) => recalled.discarded += 1,
            Finding::Decided(_) => saved.seeds.push(instance.into_iter().map(Some).collect()),
            Finding::Unknown(found) => {
                recalled.unknown += 1;
                recalled.unknown_cases.push(found.describe(
                    tester,
                    &instance,
                    instance::size(&machine, &roots),
                ));
                saved.suspect =
                    saved.suspect.or_else(|| unknown::describe(&judge, &mut machine, &roots, &found));
            }
        }
        recalled.tried += 1;
    }
    recalled.failed = saved.failing.len() as u64;
    saved.failing.sort_by_cached_key(|instance| instance.iter().flat_map(Term::subterms).count());
    saved
}
