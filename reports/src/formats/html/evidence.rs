//! What each kind of report knows beyond its `Document`, in one shape.

use crate::document::{Case, Suite};
use crate::table::counted;
use counterlemma_properties::check::{Bindings, CalculusReport, CheckReport, Counterexample, SuspectedCase};
use counterlemma_properties::conform::{ConformReport, Kind, Mismatch, NO_DERIVATION};
use counterlemma_properties::describe::{Failure, Tree};
use counterlemma_properties::diff::{DiffReport, Difference};
use counterlemma_properties::mutate::{Fate, MutateReport};
use std::any::Any;
use std::collections::BTreeMap;

/// About one suite.
#[derive(Default)]
pub struct Evidence<'a> {
    /// By the case's position in the suite.
    pub witnesses: BTreeMap<usize, Vec<Witness<'a>>>,
    /// By rule.
    pub tallies: BTreeMap<&'a str, Tally>,
    /// What a tally counts as failed, and as passed.
    pub words: [&'static str; 2],
    /// The headings over a witness's suspects and its reduction.
    pub suspects: &'static str,
    pub reduction: &'static str,
}

#[derive(Default, Clone, Copy)]
pub struct Tally {
    pub passed: u64,
    pub failed: u64,
}

/// A term that shows something to be wrong.
#[derive(Default)]
pub struct Witness<'a> {
    pub term: &'a str,
    pub caption: String,
    /// The lemma that it refutes.
    pub lemma: &'a str,
    /// Whether it is only suspected to.
    pub is_suspected: bool,
    pub bindings: Vec<(String, String)>,
    /// Who gave it, its text, and whether that is a term.
    pub answers: Vec<(&'static str, &'a str, bool)>,
    pub accounts: Vec<Account<'a>>,
    /// Whether its derivations are to be made now, since the report has none.
    pub is_derived: bool,
    pub suspects: Vec<&'a str>,
    pub reproduce: &'a str,
}

pub struct Account<'a> {
    pub title: &'static str,
    pub trees: Vec<&'a Tree>,
    pub failures: &'a [Failure],
}

pub fn gather<'a>(report: &'a dyn Any, at: usize, suite: &Suite) -> Evidence<'a> {
    None.or_else(|| Some(of_check(report.downcast_ref::<CheckReport>()?.calculi.get(at)?, suite)))
        .or_else(|| Some(of_conform(report.downcast_ref()?, suite)))
        .or_else(|| Some(of_diff(report.downcast_ref()?, suite)))
        .or_else(|| Some(of_mutate(report.downcast_ref()?)))
        .unwrap_or_default()
}

fn by_case<'a>(
    suite: &Suite,
    mut of: impl FnMut(&Case) -> Vec<Witness<'a>>,
) -> BTreeMap<usize, Vec<Witness<'a>>> {
    suite.cases.iter().map(&mut of).enumerate().collect()
}

fn pairs(bindings: &Bindings) -> Vec<(String, String)> {
    bindings.iter().map(|(name, value)| (name.clone(), value.as_str().unwrap_or("").to_owned())).collect()
}

fn of_check<'a>(calculus: &'a CalculusReport, suite: &Suite) -> Evidence<'a> {
    let witness = |lemma: &'a str, found: &'a Counterexample| {
        let minimal = found.minimality();
        let trees = found.premises.iter().map(|premise| &premise.derivation).collect();
        Witness {
            term: &found.term,
            caption: format!("{}{minimal}", counted(found.nodes().into(), "node")),
            lemma,
            bindings: pairs(&found.bindings),
            accounts: vec![
                Account { title: "Why the premises hold", trees, failures: &[] },
                Account { title: "Why the conclusion fails", trees: Vec::new(), failures: &found.failures },
            ],
            suspects: found.blame.iter().map(|suspect| suspect.rule.as_str()).collect(),
            reproduce: &found.reproduce,
            ..Witness::default()
        }
    };
    let suspected = |lemma: &'a str, found: &'a SuspectedCase| Witness {
        term: &found.case.term,
        caption: format!("a suspected counterexample, {}", counted(found.case.total_size.into(), "node")),
        lemma,
        is_suspected: true,
        bindings: pairs(&found.bindings),
        answers: vec![
            ("searching", &found.case.goal, true),
            ("with far more fuel", &found.case.limit, false),
        ],
        accounts: vec![Account {
            title: "Why the premises hold",
            trees: found.premises.iter().map(|premise| &premise.derivation).collect(),
            failures: &[],
        }],
        reproduce: &found.reproduce,
        ..Witness::default()
    };
    let witnesses = by_case(suite, |case| {
        let lemmas = calculus.lemmas.iter().filter(|lemma| lemma.name == case.name);
        let all = lemmas.flat_map(|lemma| {
            let suspects = lemma.suspect.iter().map(|found| suspected(&lemma.name, found));
            lemma.counterexamples().map(|found| witness(&lemma.name, found)).chain(suspects)
        });
        all.collect()
    });
    let tallies =
        calculus.coverage.iter().map(|rule| (rule.rule.as_str(), Tally { passed: rule.hits, failed: 0 }));
    Evidence {
        witnesses,
        tallies: tallies.collect(),
        words: ["", "uses"],
        suspects: "Most likely at fault",
        reduction: "Reduction",
    }
}

fn of_conform<'a>(report: &'a ConformReport, suite: &Suite) -> Evidence<'a> {
    let witness = |found: &'a Mismatch| {
        let mut answers = vec![("the rules", found.expected.as_str(), found.expected != NO_DERIVATION)];
        answers.extend(found.alternatives.iter().map(|other| ("or", other.as_str(), true)));
        answers.push((
            "the implementation",
            &found.actual,
            found.kind == Kind::Wrong && found.actual != NO_DERIVATION,
        ));
        answers.extend((!found.stderr.is_empty()).then_some((
            "its standard error",
            found.stderr.trim_end(),
            false,
        )));
        answers.extend(found.related.iter().map(|other| ("it also errs on", other.term.as_str(), true)));
        Witness {
            term: &found.term,
            caption: counted(found.size.into(), "node"),
            answers,
            is_derived: true,
            suspects: found.rules.iter().map(|each| each.rule.as_str()).collect(),
            reproduce: found.reproduce.as_deref().unwrap_or(""),
            ..Witness::default()
        }
    };
    // The mismatches are the first cases.
    let witnesses = report.mismatches.iter().take(suite.cases.len()).map(|found| vec![witness(found)]);
    let tallies = report
        .coverage
        .iter()
        .map(|rule| (rule.rule.as_str(), Tally { passed: rule.agreed, failed: rule.mismatched }));
    Evidence {
        witnesses: witnesses.enumerate().collect(),
        tallies: tallies.collect(),
        words: ["failed", "passed"],
        suspects: "The rules that it implicates",
        reduction: "Reduction by the rules",
    }
}

/// `sides` are the names of the old and new rules, and the headings over their accounts.
fn difference<'a>(found: &'a Difference, sides: [(&'static str, &'static str); 2]) -> Witness<'a> {
    let mut witness =
        Witness { term: &found.term, caption: counted(found.size.into(), "node"), ..Witness::default() };
    witness.bindings = pairs(&found.inputs);
    witness.bindings.retain(|(_, value)| *value != found.term);
    let own = [(&found.old, &found.old_account), (&found.new, &found.new_account)];
    for ((name, title), (answers, account)) in sides.into_iter().zip(own) {
        witness.answers.extend(answers.is_empty().then_some((name, NO_DERIVATION, false)));
        witness.answers.extend(answers.iter().map(|answer| (name, answer.as_str(), true)));
        witness.accounts.push(Account {
            title,
            trees: account.derivations.iter().collect(),
            failures: &account.failures,
        });
    }
    witness
}

fn of_diff<'a>(report: &'a DiffReport, suite: &Suite) -> Evidence<'a> {
    let mut rest = report.differences.iter().chain(&report.programs.normal_forms);
    let witnesses = by_case(suite, |case| {
        let found = rest.find(|found| found.term == case.summary && case.name.starts_with(&found.judgment));
        let edited = report.rules.iter().filter_map(|rule| rule.new.as_ref());
        let suspects = edited
            .filter(|rule| Some(&rule.location) == case.location.as_ref())
            .map(|rule| rule.name.as_str());
        let sides = [("old", "By the old rules"), ("new", "By the new rules")];
        found
            .map(|found| Witness { suspects: suspects.collect(), ..difference(found, sides) })
            .into_iter()
            .collect()
    });
    Evidence {
        witnesses,
        suspects: "The edited rule",
        reduction: "Reduction by the new rules",
        ..Evidence::default()
    }
}

fn of_mutate(report: &MutateReport) -> Evidence<'_> {
    let (words, suspects) = (["survived", "killed"], "The rule before the change");
    let mut evidence =
        Evidence { words, suspects, reduction: "Reduction by the original", ..Evidence::default() };
    for (at, mutant) in report.mutants.iter().enumerate() {
        if matches!(mutant.fate, Fate::Killed | Fate::Survived) {
            let tally = evidence.tallies.entry(&mutant.rule).or_default();
            *if mutant.fate == Fate::Killed { &mut tally.passed } else { &mut tally.failed } += 1;
        }
        if let Some(found) = &mutant.difference {
            let witness = difference(found, [("original", "By the original"), ("mutant", "By the mutant")]);
            evidence.witnesses.insert(at, vec![Witness { suspects: vec![&mutant.rule], ..witness }]);
        }
    }
    evidence
}
