//! What `mutate` found: who killed what, and the mutants that nothing killed.

use super::explanation::{suspect, wrap};
use super::{count, counted, diff, grid};
use crate::document::{Case, Document, Report, Suite, Table};
use counterlemma_properties::Outcome;
use counterlemma_properties::mutate::{EXAMPLE, Fate, Mistake, Mutant, MutateReport};
use std::collections::BTreeSet;

const MISTAKE_HEADER: [&str; 5] = ["mistake", "mutants", "killed", "survived", "no difference"];
const KILLER_HEADER: [&str; 2] = ["killed first by", "mutants"];
/// With so few mutants, the table lists the killed ones too.
const FEW: usize = 40;

impl Report for MutateReport {
    fn table(&self) -> String {
        let mut out = format!("{}\n", self.calculus.spec);
        if !self.mutants.is_empty() {
            out += &grid(MISTAKE_HEADER, mistake_rows(self), &[1, 2, 3, 4]);
            out += "\n";
            out += &grid(KILLER_HEADER, killer_rows(self), &[1]);
        }
        let sections = [
            (Fate::Killed, "Killed"),
            (Fate::NoDifference, "No difference from the original was found"),
            (
                Fate::Undecided,
                "No difference was found, but these run out of fuel where the original does not",
            ),
            (Fate::Survived, "Survivors: they differ from the original, and every lemma passes"),
        ];
        for (fate, heading) in sections.into_iter().skip(usize::from(self.mutants.len() > FEW)) {
            out += &section(self, heading, |mutant| mutant.fate == fate && mutant.suspect.is_none());
        }
        let heading = "Not killed, but not passed either: a lemma has a suspected counterexample";
        out += &section(self, heading, |mutant| mutant.suspect.is_some());
        out + "\n" + &summary(self).iter().map(|line| wrap(line, "")).collect::<String>()
    }

    fn document(&self) -> Document {
        let is_enough = self.outcome() != Outcome::Unexpected;
        let case = |mutant: &Mutant| Case {
            name: format!("{}: {}", mutant.rule, mutant.change),
            outcome: match mutant.fate {
                Fate::Survived if !is_enough => Outcome::Unexpected,
                _ => Outcome::AsExpected,
            },
            verdict: ["killed", "survived", "no difference", "undecided"][mutant.fate as usize].to_owned(),
            summary: match (&mutant.killed_by, &mutant.suspect, &mutant.difference) {
                (Some(killer), ..) => format!("by {killer}"),
                (_, Some(found), _) => format!("but {} has a suspected counterexample", found.lemma),
                (.., Some(found)) => format!("{} differs on {}", found.judgment, found.term),
                _ => "no input was found on which it differs".to_owned(),
            },
            details: details(mutant, ""),
            location: Some(mutant.location.clone()),
            seconds: mutant.seconds,
        };
        let table = |title: &str, header: &[&str], rows: Vec<Vec<String>>| Table {
            title: title.to_owned(),
            header: header.iter().map(|&cell| cell.to_owned()).collect(),
            rows,
        };
        let suite = Suite {
            name: self.calculus.name.clone(),
            spec: self.calculus.spec.clone(),
            rules_hash: self.calculus.rules_hash.clone(),
            cases: self.mutants.iter().map(case).collect(),
            tables: vec![
                table("Summary", &["finding"], summary(self).into_iter().map(|line| vec![line]).collect()),
                table("Mistakes", &MISTAKE_HEADER, mistake_rows(self).map(Vec::from).collect()),
                table("Lemmas", &KILLER_HEADER, killer_rows(self).map(Vec::from).collect()),
            ],
        };
        Document {
            command: "mutate",
            version: self.version.clone(),
            search: self.search.clone(),
            partial: self.partial,
            outcome: self.outcome(),
            suites: vec![suite],
        }
    }
}

fn section(report: &MutateReport, heading: &str, belongs: impl Fn(&Mutant) -> bool) -> String {
    let entry = |mutant: &Mutant| {
        format!(
            "  {} ({})\n{}{}",
            mutant.rule,
            mutant.location,
            wrap(&mutant.change, "    "),
            details(mutant, "      ")
        )
    };
    let entries: String = report.mutants.iter().filter(|mutant| belongs(mutant)).map(entry).collect();
    if entries.is_empty() { entries } else { format!("\n{heading}\n{entries}") }
}

fn name(mistake: Mistake) -> &'static str {
    match mistake {
        Mistake::DropRule => "drop a rule",
        Mistake::DropPremise => "drop a premise",
        Mistake::DropCase => "drop a case",
        Mistake::SwapMetavariables => "swap metavariables",
        Mistake::ConfuseMetavariables => "confuse metavariables",
        Mistake::FlipVariance => "flip variance",
        Mistake::LoosenValue => "loosen a value",
        Mistake::SkipSubstitution => "skip a substitution",
        Mistake::SkipBinding => "skip a binding",
        Mistake::ChangeOperator => "change an operator",
    }
}

fn mistake_rows(report: &MutateReport) -> impl Iterator<Item = [String; 5]> {
    let made: BTreeSet<Mistake> = report.mutants.iter().map(|mutant| mutant.mistake).collect();
    made.into_iter().map(|mistake| {
        let own = || report.mutants.iter().filter(|mutant| mutant.mistake == mistake);
        let with = |fates: &[Fate]| count(own().filter(|mutant| fates.contains(&mutant.fate)).count() as u64);
        let (all, unseen) = (count(own().count() as u64), with(&[Fate::NoDifference, Fate::Undecided]));
        [name(mistake).to_owned(), all, with(&[Fate::Killed]), with(&[Fate::Survived]), unseen]
    })
}

fn killer_rows(report: &MutateReport) -> impl Iterator<Item = [String; 2]> {
    let kills =
        |name: &str| report.mutants.iter().filter(|mutant| mutant.killed_by.as_deref() == Some(name)).count();
    let killers = report.lemmas.iter().map(String::as_str).chain((kills(EXAMPLE) > 0).then_some(EXAMPLE));
    killers.map(move |name| [name.to_owned(), count(kills(name) as u64)])
}

fn details(mutant: &Mutant, indent: &str) -> String {
    let mut out = match (&mutant.killed_by, &mutant.counterexample, &mutant.difference) {
        (Some(killer), Some(term), _) => format!("{indent}{killer} fails:  {term}\n"),
        (Some(killer), None, _) => format!("{indent}{killer} fails\n"),
        (None, _, Some(found)) => {
            format!(
                "{indent}{}\n{}",
                diff::title(found),
                diff::answers(found, ["original", "mutant"], indent)
            )
        }
        _ => String::new(),
    };
    out.extend(mutant.undecided_goal.as_ref().map(|goal| format!("{indent}the fuel runs out on {goal}\n")));
    out.extend(mutant.suspect.as_ref().map(|found| suspect(&found.lemma, &found.case, indent)));
    out.extend(mutant.out_of_time.then(|| format!("{indent}--time cut its search short\n")));
    out
}

fn percent(part: usize, whole: usize) -> String {
    // Rounded down, so that 100% means all.
    format!("{:.1}%", (1000 * part / whole.max(1)) as f64 / 10.0)
}

fn summary(report: &MutateReport) -> Vec<String> {
    let mut lines = Vec::new();
    if !report.refuted_lemmas.is_empty() {
        lines.push(format!("False already, and so left out: {}.", report.refuted_lemmas.join(", ")));
    }
    let killed: Vec<&Mutant> = report.mutants.iter().filter(|mutant| mutant.fate == Fate::Killed).collect();
    let present = killed.iter().filter(|mutant| mutant.mistake != Mistake::DropRule).count();
    if present > 0 {
        let within = |rank: u32| {
            killed.iter().filter(|mutant| mutant.blame_rank.is_some_and(|own| own <= rank)).count()
        };
        let [first, three] = [1, 3].map(|rank| percent(within(rank), present));
        lines.push(format!(
            "Blame puts the mutated rule first for {first}, and in the first three for {three}, of the {} that \
             keep the rule.",
            counted(present as u64, "killed mutant")
        ));
    }
    let suspected = report.mutants.iter().filter(|mutant| mutant.suspect.is_some()).count() as u64;
    if suspected > 0 {
        lines.push(format!(
            "Not counted as killed: {} with only a suspected counterexample.",
            counted(suspected, "mutant")
        ));
    }
    let differing = killed.len() + report.count(Fate::Survived) as usize;
    let unseen = report.mutants.len() - differing;
    let kills = match differing {
        0 => "No mutant is known to differ".to_owned(),
        _ => {
            let (part, whole) = (count(killed.len() as u64), count(differing as u64));
            format!("Killed {part} of the {whole} that differ ({})", percent(killed.len(), differing))
        }
    };
    let partial = match report.mutants.iter().filter(|mutant| mutant.out_of_time).count() as u64 {
        _ if report.partial => " The run did not finish.".to_owned(),
        0 => String::new(),
        cut => format!(" --time ended the search of {} short of --tests.", counted(cut, "mutant")),
    };
    lines.push(format!(
        "{kills}; {} showed no difference, and {} ill-formed ones were discarded (seed {}).{partial}",
        count(unseen as u64),
        count(report.ill_formed),
        report.search.seed
    ));
    lines
}
