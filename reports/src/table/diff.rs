//! What `diff` found: the edits, the lemmas, each difference, and what became of programs.

use super::explanation::{self, suspect, wrap};
use super::{count, counted, grid};
use crate::document::{Case, Document, Report, Suite, Table};
use counterlemma_properties::Outcome;
use counterlemma_properties::check::{UnknownCase, Verdict};
use counterlemma_properties::describe::Tree;
use counterlemma_properties::diff::{
    Account, Behaviour, Compared, DiffReport, Difference, Edit, Kind, LemmaVerdicts, RuleChange, RuleText,
};

/// The table shows this much of a derivation. The JSON report has all of it.
const DERIVATION_LINES: usize = 10;
/// Past this many, rules that were added or removed are only named.
const RULES_IN_FULL: usize = 12;
const EDITS: [&str; 4] = ["changed", "added", "removed", "renamed"];
const TYPE_HEADER: [&str; 5] = ["type", "programs", "other step", "other function", "other value"];

impl Report for DiffReport {
    fn table(&self) -> String {
        let mut out = format!("old: {}\nnew: {}\n", self.old.spec, self.new.spec);
        out += &edits(self);
        out += &lemmas(self);
        out += &compared(self);
        let (programs, others): (Vec<_>, Vec<_>) = shown(self).partition(|found| found.operation.is_some());
        let section = |found: &&Difference| format!("\n{}\n{}", title(found), details(found));
        out.extend(programs.iter().map(section));
        out += if others.is_empty() { "" } else { "\nOn other inputs, which may be open or ill-typed:\n" };
        out.extend(others.iter().map(section));
        if self.programs.behaviour != Behaviour::Same && !self.programs.by_type.is_empty() {
            out += "\nPrograms that both sides run\n";
            out += &grid(TYPE_HEADER, type_rows(self), &[1, 2, 3, 4]);
        }
        out + "\n" + &conclusions(self).iter().map(|line| wrap(line, "")).collect::<String>()
    }

    fn document(&self) -> Document {
        let case = |name: String, outcome: Outcome, verdict: &str, summary: String| Case {
            name,
            outcome,
            verdict: verdict.to_owned(),
            summary,
            details: String::new(),
            location: None,
            seconds: 0.0,
        };
        let mut cases: Vec<Case> = Vec::new();
        for found in shown(self) {
            let plain = case(title(found), Outcome::Unexpected, "differs", found.term.clone());
            cases.push(Case { details: details(found), location: cause(self, found), ..plain });
        }
        for lemma in self.lemmas.iter().filter(|lemma| lemma.has_changed()) {
            let [name, old, new] = lemma_row(lemma);
            let plain =
                case(format!("lemma {name}"), Outcome::Unexpected, "differs", format!("{old}, now {new}"));
            cases.push(Case { details: lemma.counterexample.clone().unwrap_or_default(), ..plain });
        }
        for lemma in self.lemmas.iter().filter(|lemma| !suspects(lemma).is_empty()) {
            let [name, old, new] = lemma_row(lemma);
            let outcome = if lemma.is_in_doubt() { Outcome::Inconclusive } else { Outcome::AsExpected };
            let plain = case(format!("lemma {name}"), outcome, "undecided", format!("{old}, now {new}"));
            cases.push(Case { details: suspects(lemma), ..plain });
        }
        for each in self.compared.iter().filter(|each| !differs(self, each)) {
            let outcome = if each.is_in_doubt() { Outcome::Inconclusive } else { Outcome::AsExpected };
            let [name, inputs, .., verdict] = compared_row(self, each);
            cases.push(case(format!("{name} on {inputs}"), outcome, &verdict, counted(each.tests, "test")));
        }
        let table = |title: &str, header: &[&str], rows: Vec<Vec<String>>| Table {
            title: title.to_owned(),
            header: header.iter().map(|&cell| cell.to_owned()).collect(),
            rows,
        };
        let edit = |rule: &RuleChange| {
            let [old, new] =
                [&rule.old, &rule.new].map(|text| text.as_ref().map_or_else(String::new, one_line));
            vec![rule.rule.clone(), EDITS[rule.change as usize].to_owned(), old, new]
        };
        let mut tables = vec![
            table(
                "Conclusions",
                &["finding"],
                conclusions(self).into_iter().map(|line| vec![line]).collect(),
            ),
            table("Rules", &["rule", "change", "old", "new"], self.rules.iter().map(edit).collect()),
            table("Syntax", &["change", "production"], syntax_rows(self).map(Vec::from).collect()),
            table("Programs that both sides run", &TYPE_HEADER, type_rows(self).map(Vec::from).collect()),
        ];
        tables.retain(|table| !table.rows.is_empty());
        let suite = Suite {
            name: format!("{} to {}", self.old.spec, self.new.spec),
            spec: self.new.spec.clone(),
            rules_hash: format!("{} to {}", self.old.rules_hash, self.new.rules_hash),
            cases,
            tables,
        };
        Document {
            command: "diff",
            version: self.version.clone(),
            search: self.search.clone(),
            partial: self.partial,
            outcome: self.outcome(),
            suites: vec![suite],
        }
    }
}

/// Where evaluation shows a difference already, the end of a reduction would only repeat it.
fn shown(report: &DiffReport) -> impl Iterator<Item = &Difference> {
    let is_news = |end: &&Difference| {
        let is_eval = |found: &&Difference| found.operation.as_deref() == Some("eval");
        report
            .differences
            .iter()
            .filter(is_eval)
            .all(|found| found.kind != end.kind && found.term != end.term)
    };
    report.differences.iter().chain(report.programs.normal_forms.iter().filter(is_news))
}

fn one_line(rule: &RuleText) -> String {
    match rule.premises.is_empty() {
        true => rule.conclusion.clone(),
        false => format!("{}   if {}", rule.conclusion, rule.premises.join("  and  ")),
    }
}

fn syntax_rows(report: &DiffReport) -> impl Iterator<Item = [String; 2]> {
    let sides = [("removed", &report.syntax.removed), ("added", &report.syntax.added)];
    sides.into_iter().flat_map(|(change, all)| all.iter().map(move |each| [change.to_owned(), each.clone()]))
}

fn edits(report: &DiffReport) -> String {
    let mut out = String::new();
    if !report.syntax.is_empty() {
        out += "\nSyntax\n";
        out.extend(syntax_rows(report).map(|[change, production]| format!("  {change:7} {production}\n")));
    }
    out += if report.rules.is_empty() { "\nThe rules are the same.\n" } else { "\nRules\n" };
    for group in report.rules.chunk_by(|a, b| a.change == b.change) {
        let edit = EDITS[group[0].change as usize];
        if group[0].change != Edit::Changed && report.rules.len() > RULES_IN_FULL {
            let names: Vec<&str> = group.iter().map(|rule| rule.rule.as_str()).collect();
            out += &wrap(&format!("{edit} {}", names.join(", ")), "  ");
        } else {
            out.extend(group.iter().map(rule_change));
        }
    }
    out
}

fn rule_change(rule: &RuleChange) -> String {
    let (edit, sides) = (EDITS[rule.change as usize], [&rule.old, &rule.new]);
    let Some(latest) = rule.new.as_ref().or(rule.old.as_ref()) else { return String::new() };
    if let (Edit::Renamed, Some(old)) = (rule.change, &rule.old) {
        return format!("  {edit} {} to {} ({})\n", old.name, latest.name, latest.location);
    }
    let [old, new] = sides.map(|text| text.as_ref().map_or(&[][..], |text| &text.premises[..]));
    let [before, after] = sides.map(|text| text.as_ref().map(|text| &text.conclusion));
    let mut out = format!("  {edit} {} ({})\n", rule.rule, latest.location);
    let mut line = |mark: char, word: &str, text: &String| out += &format!("    {mark} {word:4}  {text}\n");
    old.iter().for_each(|premise| line(if new.contains(premise) { ' ' } else { '-' }, "if", premise));
    new.iter().filter(|premise| !old.contains(premise)).for_each(|premise| line('+', "if", premise));
    let word = if old.is_empty() && new.is_empty() { "" } else { "then" };
    before.into_iter().for_each(|text| line(if before == after { ' ' } else { '-' }, word, text));
    after.into_iter().filter(|_| before != after).for_each(|text| line('+', word, text));
    out
}

fn lemma_row(lemma: &LemmaVerdicts) -> [String; 3] {
    let verdict =
        |verdict: Option<Verdict>| verdict.map_or_else(|| "absent".to_owned(), |each| each.to_string());
    [lemma.name.clone(), verdict(lemma.old), verdict(lemma.new)]
}

fn suspects(lemma: &LemmaVerdicts) -> String {
    let sides = [("old", &lemma.old_suspect), ("new", &lemma.new_suspect)].into_iter();
    let one = |(side, case): (&str, &Option<UnknownCase>)| {
        Some(suspect(&format!("{} on the {side} side", lemma.name), case.as_ref()?, "  "))
    };
    sides.filter_map(one).collect()
}

fn lemmas(report: &DiffReport) -> String {
    let (same, other): (Vec<_>, Vec<_>) = report.lemmas.iter().partition(|lemma| lemma.old == lemma.new);
    let mut out = String::from(if report.lemmas.is_empty() { "" } else { "\nLemmas\n" });
    if !other.is_empty() {
        out += &grid(["lemma", "old", "new"], other.iter().map(|lemma| lemma_row(lemma)), &[]);
    }
    for (lemma, term) in other.iter().filter_map(|lemma| Some((lemma, lemma.counterexample.as_ref()?))) {
        let tense = if lemma.new == Some(Verdict::Refuted) { "fails" } else { "failed" };
        out += &format!("  {} {tense} on  {term}\n", lemma.name);
    }
    out.extend(report.lemmas.iter().map(suspects));
    for verdict in [Verdict::Passed, Verdict::Refuted, Verdict::Inconclusive] {
        let names: Vec<&str> =
            same.iter().filter(|lemma| lemma.new == Some(verdict)).map(|lemma| lemma.name.as_str()).collect();
        out.extend(
            (!names.is_empty()).then(|| wrap(&format!("Still {verdict}: {}", names.join(", ")), "  ")),
        );
    }
    out
}

fn differs(report: &DiffReport, each: &Compared) -> bool {
    let mut all = report.differences.iter().chain(&report.programs.normal_forms);
    all.any(|found| {
        found.judgment == each.judgment && (each.operation.is_none() || found.operation == each.operation)
    })
}

fn compared_row(report: &DiffReport, each: &Compared) -> [String; 5] {
    let verdict = match each.tests {
        _ if differs(report, each) => "DIFFERS",
        0 => "not tested",
        _ if each.is_in_doubt() => "inconclusive",
        _ => "same",
    };
    let inputs = if each.operation.is_some() { "programs" } else { "any input" };
    [each.judgment.clone(), inputs.to_owned(), count(each.tests), count(each.unknown), verdict.to_owned()]
}

fn compared(report: &DiffReport) -> String {
    let is_notable = |each: &&Compared| each.operation.is_some() || each.at_stake || differs(report, each);
    let (notable, rest): (Vec<_>, Vec<_>) = report.compared.iter().partition(is_notable);
    let mut out = String::from("\nJudgments\n");
    if !notable.is_empty() {
        let rows = notable.into_iter().map(|each| compared_row(report, each));
        out += &grid(["judgment", "on", "tests", "unknown", "verdict"], rows, &[2, 3]);
    }
    if !rest.is_empty() {
        let names: Vec<&str> = rest.iter().map(|each| each.judgment.as_str()).collect();
        let tests = counted(rest.iter().map(|each| each.tests).sum(), "test");
        out += &wrap(&format!("Not edited, and the same in {tests}: {}", names.join(", ")), "  ");
    }
    if !report.not_compared.is_empty() {
        out += &wrap(&format!("Not on both sides in one shape: {}", report.not_compared.join(", ")), "  ");
    }
    out
}

pub(super) fn title(found: &Difference) -> String {
    let what = match (found.operation.as_deref(), found.kind) {
        (_, Kind::OtherFunction) => "another function as its value",
        (Some("type"), Kind::NewlyAccepted) => "a newly accepted program",
        (Some("type"), Kind::NewlyRejected) => "a newly rejected program",
        (Some("type"), _) => "another type",
        (Some("step"), Kind::NewlyAccepted) => "a program that newly steps",
        (Some("step"), Kind::NewlyRejected) => "a program that no longer steps",
        (Some("step"), _) => "another step",
        (Some(_), Kind::NewlyAccepted) => "a program that newly has a result",
        (Some(_), Kind::NewlyRejected) => "a program that no longer has a result",
        (Some(_), _) => "another value",
        (None, Kind::NewlyAccepted) => "newly derivable",
        (None, Kind::NewlyRejected) => "no longer derivable",
        (None, _) => "another result",
    };
    format!("{}: {what}", found.judgment)
}

/// The inputs of a difference, and the answers of the two sides, which are called `names`.
pub(super) fn answers(found: &Difference, names: [&str; 2], indent: &str) -> String {
    let inputs = found.inputs.iter().map(|(name, value)| (name.as_str(), '=', value.as_str().unwrap_or("")));
    let mut lines: Vec<(&str, char, &str)> = inputs.collect();
    for (name, results) in names.into_iter().zip([&found.old, &found.new]) {
        lines.push((name, ':', results.first().map_or("no derivation", String::as_str)));
        lines.extend(results.iter().skip(1).map(|result| ("", '|', result.as_str())));
    }
    let width = lines.iter().map(|line| line.0.chars().count()).max().unwrap_or(0);
    lines.iter().map(|(name, sign, text)| format!("{indent}{name:width$} {sign} {text}\n")).collect()
}

fn details(found: &Difference) -> String {
    answers(found, ["old", "new"], "  ")
        + &account("Old", &found.old_account)
        + &account("New", &found.new_account)
}

fn account(side: &str, account: &Account) -> String {
    let trees: String = account.derivations.iter().map(explanation::tree).collect();
    let mut out = String::new();
    if !trees.is_empty() {
        out += &format!("  {side} derivation:\n");
        out.extend(trees.lines().take(DERIVATION_LINES).map(|line| format!("    {line}\n")));
        let hidden = trees.lines().skip(DERIVATION_LINES).count() as u64;
        out.extend((hidden > 0).then(|| format!("    ... and {}\n", counted(hidden, "more line"))));
    }
    if !account.failures.is_empty() {
        out += &format!("  {side} rules give up:\n{}", explanation::failures(&account.failures, "    "));
    }
    out
}

/// Where the first edited rule that a difference involves stands.
fn cause(report: &DiffReport, found: &Difference) -> Option<counterlemma_properties::describe::Location> {
    fn uses(tree: &Tree, rule: &str) -> bool {
        tree.rule.as_deref() == Some(rule) || tree.premises.iter().any(|premise| uses(premise, rule))
    }
    let trees = || found.new_account.derivations.iter().chain(&found.old_account.derivations);
    let rule = report.rules.iter().find(|rule| trees().any(|tree| uses(tree, &rule.rule)))?;
    Some(rule.new.as_ref().or(rule.old.as_ref())?.location.clone())
}

fn type_rows(report: &DiffReport) -> impl Iterator<Item = [String; 5]> {
    report.programs.by_type.iter().map(|(form, row)| {
        [
            form.clone(),
            count(row.programs),
            count(row.other_step),
            count(row.other_function),
            count(row.other_value),
        ]
    })
}

fn conclusions(report: &DiffReport) -> Vec<String> {
    let (programs, mut lines) = (&report.programs, Vec::new());
    let has_other_functions = programs.by_type.values().any(|row| row.other_function > 0);
    let steps_differ = report.differences.iter().any(|found| found.operation.as_deref() == Some("step"));
    let functions = if has_other_functions { " (functions are written differently)" } else { "" };
    lines.extend(match programs.behaviour {
        Behaviour::Unknown => None,
        Behaviour::Same => Some("The tested programs that both sides accept run alike.".to_owned()),
        Behaviour::SameValues if steps_differ => {
            Some(format!("Steps differently, same final values{functions}."))
        }
        Behaviour::SameValues => Some(format!("Same final values{functions}.")),
        Behaviour::OtherValues => Some("Computes something else.".to_owned()),
    });
    let edited = if report.syntax.removed.is_empty() { "added" } else { "changed" };
    lines.extend(programs.conservative.map(|kept| match kept {
        true => format!(
            "Syntax was {edited}, and old programs keep their meaning ({} tested).",
            count(programs.old_programs)
        ),
        false => format!("Syntax was {edited}, and some old programs CHANGE their meaning."),
    }));
    let changed = report.lemmas.iter().filter(|lemma| lemma.has_changed()).count() as u64;
    let ending = match report.outcome() {
        Outcome::AsExpected => "No difference found".to_owned(),
        Outcome::Inconclusive => "Inconclusive: no difference found, but too little was decided".to_owned(),
        Outcome::Unexpected => {
            format!(
                "{}, {}",
                counted(shown(report).count() as u64, "difference"),
                counted(changed, "changed verdict")
            )
        }
    };
    let partial = match report.search.budget.tests {
        _ if report.partial => " The search did not finish.".to_owned(),
        Some(tests) if report.out_of_time => {
            format!(" --time ended the search short of {}.", counted(tests, "test"))
        }
        _ => String::new(),
    };
    lines.push(format!("{ending} (seed {}).{partial}", report.search.seed));
    lines
}
