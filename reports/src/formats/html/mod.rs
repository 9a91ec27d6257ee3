//! One HTML file that needs no network and runs no script.

mod chapter;
mod evidence;
mod graph;
mod layout;
mod math;
mod plot;

use super::text;
use crate::document::{Case, Document, Report, Suite};
use chapter::Chapter;
use counterlemma_properties::exhibit::Typesetter;
use counterlemma_properties::exhibit::graph::Graph;
use counterlemma_properties::{Loaded, Outcome};
use counterlemma_rules::{Calculus, Diagnostics};
use minijinja::{Environment, Error, Value, context};
use rayon::prelude::*;

/// Loads a calculus by its spec.
pub type Loader = dyn Fn(&str) -> Result<Loaded, Diagnostics> + Sync;

const TEMPLATES: [(&str, &str); 7] = [
    ("failure.html", include_str!("../../../templates/failure.html")),
    ("finding.html", include_str!("../../../templates/finding.html")),
    ("graph.html", include_str!("../../../templates/graph.html")),
    ("head.html", include_str!("../../../templates/head.html")),
    ("reductions.html", include_str!("../../../templates/reductions.html")),
    ("report.html", include_str!("../../../templates/report.html")),
    ("rules.html", include_str!("../../../templates/rules.html")),
];
/// A longer table scrolls, and has what is wrong at its top.
const LONG_TABLE: usize = 30;
const STYLE: &str =
    concat!(include_str!("../../../templates/report.css"), include_str!("../../../templates/graph.css"));

pub fn render(report: &impl Report, load: &Loader) -> Result<String, Error> {
    let document = report.document();
    let evidence = document.suites.iter().enumerate().map(|(at, suite)| evidence::gather(report, at, suite));
    page(&document, evidence.collect(), load)
}

fn page(document: &Document, evidence: Vec<evidence::Evidence>, load: &Loader) -> Result<String, Error> {
    let chapter = |(number, (suite, evidence))| {
        Chapter { number, suite, evidence, loaded: reload(suite, load) }.view(document)
    };
    let chapters: Vec<Value> = document.suites.par_iter().zip(evidence).enumerate().map(chapter).collect();
    let families = families(document);
    let subject = match &families[..] {
        [only] if only.len() == 1 => only[0].1.name.clone(),
        [only] => format!("{} and its variants", base(only[0].1)),
        few if few.len() <= 3 => few.iter().map(|family| base(family[0].1)).collect::<Vec<_>>().join(", "),
        _ => format!("{} calculi", document.suites.len()),
    };
    let values = context! {
        command => document.command,
        subject,
        conclusion => document.conclusion(),
        tone => outcome_tone(document.outcome),
        warning => document.unexplained().map(|case| case.summary),
        provenance => document.provenance(),
        totals => totals(document),
        matrices => families.iter().map(|family| matrix(family)).collect::<Value>(),
        chapters,
    };
    fill("report.html", values)
}

/// A page of one reduction graph.
pub fn render_graph(calculus: &Calculus, graph: &Graph) -> Result<String, Error> {
    let typesetter = Typesetter::new(calculus);
    let pen = math::Pen(Some(&typesetter));
    let (start, graph) =
        (pen.term(&text::clip(&graph.nodes[0].term, 1_000)), graph::view(graph, "term", pen));
    fill("reductions.html", context! { calculus => calculus.name, start, graph })
}

fn fill(template: &str, values: Value) -> Result<String, Error> {
    let mut environment = Environment::new();
    environment.set_trim_blocks(true);
    environment.set_lstrip_blocks(true);
    environment.set_keep_trailing_newline(true);
    environment.set_formatter(|out, state, value| match value.as_str().filter(|_| !value.is_safe()) {
        Some(plain) => minijinja::escape_formatter(out, state, &Value::from(text::visible(plain))),
        None => minijinja::escape_formatter(out, state, value),
    });
    for (name, source) in TEMPLATES {
        environment.add_template(name, source)?;
    }
    let page = environment.get_template(template)?.render(values)?;
    // The page may be printed to a CI log, where these would be commands.
    let page = page.replace("::", ":&#58;").replace("##[", "##&#91;");
    Ok(page.replacen("<style>", &format!("<style>\n{STYLE}"), 1))
}

/// The rules are shown only if they are still those that were tested. Of two hashes, the last is theirs.
fn reload(suite: &Suite, load: &Loader) -> Result<Loaded, String> {
    let file = std::path::Path::new(suite.spec.split('+').next().unwrap_or(""));
    if file.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        return Err(format!("{} is a stream, which cannot be read twice", suite.spec));
    }
    match load(&suite.spec) {
        Ok(loaded) if suite.rules_hash.ends_with(&loaded.calculus().fingerprint()) => Ok(loaded),
        Ok(_) => Err(format!("{} has changed since the search", suite.spec)),
        Err(_) => Err(format!("{} can no longer be loaded", suite.spec)),
    }
}

fn anchor(suite: usize, case: usize) -> String {
    format!("finding-{}-{}", suite + 1, case + 1)
}

fn outcome_tone(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::AsExpected => "good",
        Outcome::Inconclusive => "unsure",
        Outcome::Unexpected => "bad",
    }
}

/// What is wrong but allowed is no failure, and yet must not look like a pass.
fn tone(case: &Case) -> &'static str {
    match (case.outcome, case.verdict.as_str()) {
        (Outcome::AsExpected, "refuted") => "known",
        (Outcome::AsExpected, "survived" | "undecided") => "unsure",
        (Outcome::AsExpected, "not tested" | "no difference") => "neutral",
        (outcome, _) => outcome_tone(outcome),
    }
}

fn verdict(case: &Case) -> &str {
    if case.outcome == Outcome::Unexpected && case.verdict == "passed" {
        "not refuted"
    } else {
        &case.verdict
    }
}

/// Whether there is more to say of it than a row of the table can hold.
fn is_finding(case: &Case) -> bool {
    case.details.trim().lines().count() > usize::from(tone(case) == "good")
}

fn totals(document: &Document) -> Value {
    let mut totals: Vec<(&str, &str, usize)> = Vec::new();
    for case in document.cases() {
        match totals.iter_mut().find(|(verdict, of, _)| (*verdict, *of) == (self::verdict(case), tone(case)))
        {
            Some((.., count)) => *count += 1,
            None => totals.push((self::verdict(case), tone(case), 1)),
        }
    }
    totals.into_iter().map(|(verdict, tone, count)| context! { verdict, tone, count }).collect()
}

fn base(suite: &Suite) -> &str {
    suite.name.split('+').next().unwrap_or("")
}

/// Each calculus with its variants, and their positions in the document.
fn families(document: &Document) -> Vec<Vec<(usize, &Suite)>> {
    let mut families: Vec<Vec<(usize, &Suite)>> = Vec::new();
    for (at, suite) in document.suites.iter().enumerate() {
        match families.iter_mut().find(|family| base(family[0].1) == base(suite)) {
            Some(family) => family.push((at, suite)),
            None => families.push(vec![(at, suite)]),
        }
    }
    families
}

/// A row for each name of a case, and a column for each variant.
fn matrix(family: &[(usize, &Suite)]) -> Value {
    let mut rows: Vec<(&str, Vec<Option<Value>>)> = Vec::new();
    for (column, &(number, suite)) in family.iter().enumerate() {
        let mut cases: Vec<_> = suite.cases.iter().enumerate().collect();
        if cases.len() > LONG_TABLE {
            cases.sort_by_key(|(_, case)| std::cmp::Reverse((case.outcome, is_finding(case))));
        }
        for (at, case) in cases {
            let free = rows.iter().position(|(name, cells)| *name == case.name && cells[column].is_none());
            let row = free.unwrap_or_else(|| {
                rows.push((&case.name, vec![None; family.len()]));
                rows.len() - 1
            });
            rows[row].1[column] = Some(context! {
                verdict => verdict(case),
                tone => tone(case),
                summary => text::clip(&text::line(if is_finding(case) || case.details.is_empty() { &case.summary } else { case.details.trim() }), 300),
                link => is_finding(case).then(|| anchor(number, at)),
            });
        }
    }
    let column = |&(number, suite): &(usize, &Suite)| {
        let variant =
            Some(&suite.name[base(suite).len()..]).filter(|variant| !variant.is_empty() && family.len() > 1);
        context! { name => variant.unwrap_or(&suite.name), link => format!("calculus-{}", number + 1) }
    };
    context! { long => rows.len() > LONG_TABLE, columns => family.iter().map(column).collect::<Value>(), rows }
}
