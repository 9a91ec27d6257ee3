//! From many counterexamples to one for each cause.
//!
//! A failure is known by its marks: the rules that it uses and the constructs that it has. One
//! that has all the marks of a known form is taken to be that form again. Any other is shrunk
//! without gaining a mark, so that it cannot slide into a commoner failure, and becomes a new
//! form. One mistake may show in many forms, which are grouped at the end.

mod group;
mod habits;
mod marks;
mod suspects;

use super::tester::Tester;
use super::unknown::shrink_slow_failure;
use super::{Cause, Counterexample, MOST_SIMILAR, Minimised, instance};
use crate::campaign::Abandon;
use crate::clock::Phase;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::shrink::Shrinker;
use counterlemma_rules::Term;
use group::Group;
use marks::{Marker, Marks};
use serde::{Deserialize, Serialize};

/// How many unexplained failures one piece of work holds, and how many of them it shrinks.
const MOST_WAITING: usize = 250;
const MOST_SHRINKS: usize = 16;
/// Past this many forms, a failure is shrunk only if it has a mark that none of them has.
const PLENTY_OF_FORMS: usize = 250;
/// Two causes are one if this many of the rules that they blame most are the same, in order.
const TELLING_BLAME: usize = 3;

/// A counterexample for each cause among these forms, smallest first.
pub(super) fn distinct(
    tester: &Tester,
    forms: &[Form],
    seed: u64,
    describe: impl Fn(&Minimised) -> Counterexample,
) -> Vec<Cause> {
    let mut causes: Vec<Cause> = Vec::new();
    let (slow, forms): (Vec<Form>, Vec<Form>) = forms.iter().cloned().partition(|form| form.is_slow);
    let mut groups = group::group(&tester.in_phase(Phase::Shrink), &forms, seed);
    if tester.clock.has_stopped(Phase::Shrink) && groups.is_empty() {
        groups.extend(ungrouped(tester, &forms, "not grouped in time"));
    }
    groups.extend(ungrouped(tester, &slow, "needs more fuel").map(|group| Group {
        smallest: shrink_slow_failure(&tester.in_phase(Phase::Shrink), &group.smallest),
        ..group
    }));
    for group in groups {
        let counterexample =
            describe(&Minimised { instance: group.smallest, minimal: false, neighbours: Vec::new() });
        let new = Cause { counterexample, signature: group.signature, similar: group.similar };
        match causes.iter_mut().find(|old| blamed(old).is_some_and(|rules| Some(rules) == blamed(&new))) {
            Some(old) => {
                old.similar.splice(0..0, new.terms().take(1).cloned());
                old.similar.truncate(MOST_SIMILAR);
            }
            None => causes.push(new),
        }
    }
    causes
}

/// The smallest of some forms, to stand for them all.
fn ungrouped(tester: &Tester, forms: &[Form], signature: &str) -> Option<Group> {
    let smallest = instance::parse(tester, &forms.iter().min_by_key(|form| form.size)?.instance).ok()?;
    Some(Group { signature: signature.to_owned(), smallest, similar: Vec::new() })
}

/// `None` for a stuck construct, where the rule at fault may be one that is missing.
fn blamed(cause: &Cause) -> Option<Vec<&str>> {
    let first = cause.counterexample.blame.get(..TELLING_BLAME)?;
    let is_stuck = cause.signature.starts_with(suspects::STUCK_PREFIX);
    (!is_stuck).then(|| first.iter().map(|suspect| suspect.rule.as_str()).collect())
}

/// A shrunk failure.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Form {
    instance: Vec<String>,
    size: u32,
    /// Those that it seems to need.
    marks: Marks,
    /// How many pieces of work were done once it was found.
    known_after: u64,
    /// Whether the fuel of a test does not show it to fail. It then has no marks, and is not yet shrunk.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_slow: bool,
}

impl Form {
    pub fn add_to(self, forms: &mut Vec<Form>) {
        if !forms.iter().any(|old| {
            old.is_slow == self.is_slow && old.marks.is_subset(&self.marks) && old.size <= self.size
        }) {
            forms.push(self);
        }
    }

    /// Those that were found in the first `done` pieces.
    pub fn known_at(forms: &[Form], done: u64) -> Vec<Form> {
        forms.iter().filter(|form| form.known_after <= done && !form.is_slow).cloned().collect()
    }
}

/// Takes the failures of one piece of work, and keeps the new forms among them.
pub(super) struct Sieve<'a> {
    tester: Tester<'a>,
    marker: Marker,
    machine: Machine<'a>,
    known: &'a [Form],
    known_after: u64,
    waiting: Vec<Waiting>,
    found: Vec<Form>,
    slow: Vec<Form>,
}

struct Waiting {
    instance: Vec<Term>,
    marks: Marks,
    size: u32,
}

impl<'a> Sieve<'a> {
    pub fn new(tester: &'a Tester<'a>, known: &'a [Form], known_after: u64) -> Self {
        let tester = tester.in_phase(Phase::Shrink);
        let (marker, machine) = (Marker::new(&tester), tester.machine());
        Sieve {
            tester,
            marker,
            machine,
            known,
            known_after,
            waiting: Vec::new(),
            found: Vec::new(),
            slow: Vec::new(),
        }
    }

    pub fn offer(&mut self, instance: Vec<Term>) {
        let Some(failure) = self.look_at(instance.clone()) else {
            let roots = instance::import(&mut self.machine, &instance);
            let (instance, size) =
                (instance::print(&self.tester, &instance), instance::size(&self.machine, &roots));
            let form =
                Form { instance, size, marks: Marks::new(), known_after: self.known_after, is_slow: true };
            return form.add_to(&mut self.slow);
        };
        let is_new =
            !self.is_explained(&failure.marks) && self.waiting.iter().all(|old| old.marks != failure.marks);
        if is_new && self.waiting.len() < MOST_WAITING {
            self.waiting.push(failure);
        }
    }

    pub fn finish(mut self, abandon: Abandon) -> Vec<Form> {
        for _ in 0..MOST_SHRINKS {
            let Some(failure) = self.next_to_shrink() else { break };
            // However late it is, that the lemma is false must not be lost.
            if self.forms().next().is_some() && abandon() {
                break;
            }
            let form = self.shrink(failure);
            self.found.push(form);
        }
        [self.found, self.slow].concat()
    }

    fn forms(&self) -> impl Iterator<Item = &Form> {
        self.known.iter().chain(&self.found)
    }

    fn is_explained(&self, marks: &Marks) -> bool {
        self.forms().any(|form| form.marks.is_subset(marks))
    }

    fn look_at(&mut self, instance: Vec<Term>) -> Option<Waiting> {
        let roots = instance::import(&mut self.machine, &instance);
        let marks = self.marker.of_failure(&self.tester, &mut self.machine, &roots)?;
        Some(Waiting { size: roots.iter().map(|&root| self.machine.store.size(root)).sum(), instance, marks })
    }

    /// One with a mark that no form has comes first, since it is likeliest to have a new cause.
    fn next_to_shrink(&mut self) -> Option<Waiting> {
        let mut waiting = std::mem::take(&mut self.waiting);
        waiting.retain(|failure| !self.is_explained(&failure.marks));
        let familiar: Marks = self.forms().flat_map(|form| &form.marks).copied().collect();
        let rank =
            |at: usize| (self.marker.firm(&waiting[at].marks).is_subset(&familiar), waiting[at].size, at);
        let (is_familiar, _, at) = (0..waiting.len()).map(rank).min()?;
        let next = waiting.remove(at);
        self.waiting = waiting;
        (!is_familiar || self.forms().count() < PLENTY_OF_FORMS).then_some(next)
    }

    fn shrink(&mut self, failure: Waiting) -> Form {
        let apart = self.shrink_within(failure, true);
        let (firm, mut marks) = (self.marker.firm(&apart.marks), apart.marks.clone());
        let fallback = (instance::print(&self.tester, &apart.instance), apart.size);
        // If it needed other constants only to differ from a known form, then neither needs its own.
        let plain = self.shrink_within(apart, false);
        let (instance, size) = if !firm.is_empty() && self.marker.firm(&plain.marks) == firm {
            marks.retain(|mark| plain.marks.contains(mark));
            (instance::print(&self.tester, &plain.instance), plain.size)
        } else {
            fallback
        };
        Form { instance, size, marks, known_after: self.known_after, is_slow: false }
    }

    /// Shrinks without gaining a firm mark, and perhaps without becoming a known form.
    fn shrink_within(&mut self, failure: Waiting, stays_new: bool) -> Waiting {
        let mut interesting = |machine: &mut Machine, roots: &[Id]| {
            self.marker.of_failure(&self.tester, machine, roots).is_some_and(|marks| {
                self.marker.firm(&marks).is_subset(&failure.marks)
                    && !(stays_new && self.is_explained(&marks))
            })
        };
        let mut machine = self.tester.machine();
        let shrunk =
            Shrinker::new(&self.tester.target).shrink(&mut machine, &failure.instance, &mut interesting);
        self.look_at(shrunk).unwrap_or(failure)
    }
}
