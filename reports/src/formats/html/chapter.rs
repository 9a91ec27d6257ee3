//! The part of the page about one calculus: its findings, its rules and its plots.

use super::evidence::{Evidence, Tally, Witness};
use super::math::{Pen, math};
use super::plot::histogram;
use super::{anchor, tone};
use crate::document::{Case, Document, Suite};
use crate::formats::text::{clip, dedent};
use crate::table::{count, counted, explanation};
use counterlemma_properties::describe::{Failure, Obstacle};
use counterlemma_properties::exhibit::{self, Book, Inference, Math, Stage, Typesetter};
use counterlemma_properties::{Loaded, Outcome};
use minijinja::{Value, context};

const MAX_DETAILS: usize = 20_000;

pub struct Chapter<'a> {
    pub number: usize,
    pub suite: &'a Suite,
    pub evidence: Evidence<'a>,
    /// The calculus, or why it cannot be shown.
    pub loaded: Result<Loaded, String>,
}

impl Chapter<'_> {
    pub fn view(&self, document: &Document) -> Value {
        let loaded = self.loaded.as_ref().ok();
        let typesetter = loaded.map(|loaded| Typesetter::new(loaded.calculus()));
        let book = loaded.map(|loaded| Book::new(loaded.calculus()));
        let mut cases: Vec<(usize, &Case)> = self.suite.cases.iter().enumerate().collect();
        cases.retain(|(_, case)| !case.details.trim().is_empty());
        cases.sort_by_key(|(_, case)| std::cmp::Reverse(case.outcome));
        let finding = |&(at, case): &(usize, &Case)| {
            let witness = self.evidence.witnesses.get(&at);
            context! {
                id => anchor(self.number, at),
                name => case.name,
                verdict => case.verdict,
                tone => tone(case),
                open => case.outcome != Outcome::AsExpected || witness.is_some_and(|each| !each.lemma.is_empty()),
                location => case.location.as_ref().map(ToString::to_string),
                details => clip(&dedent(&case.details), MAX_DETAILS),
                witness => witness.map(|witness| self.witness(witness, Pen(typesetter.as_ref()), book.as_ref())),
                blamed => book.as_ref().and_then(|book| blamed(book, case)).map(inference),
            }
        };
        let table = |table: &crate::document::Table| {
            context! { title => table.title, header => table.header, rows => table.rows }
        };
        // After an interrupt the report is wanted at once.
        let sample = loaded
            .filter(|_| !document.partial)
            .and_then(|loaded| exhibit::sample(loaded, document.search.seed));
        context! {
            id => format!("calculus-{}", self.number + 1),
            name => self.suite.name,
            spec => self.suite.spec,
            hash => self.suite.rules_hash,
            summary => book.as_ref().map(|book| &book.summary),
            missing => self.loaded.as_ref().err(),
            findings => cases.iter().map(finding).collect::<Value>(),
            tables => self.suite.tables.iter().filter(|table| !table.rows.is_empty()).map(table).collect::<Value>(),
            book => book.as_ref().map(|book| self.book(book)),
            sample => sample.map(|sample| context! {
                programs => count(sample.programs),
                unfinished => sample.unfinished,
                plots => [
                    histogram("Term sizes", "nodes", &sample.sizes),
                    histogram("Steps to a normal form", "steps", &sample.steps)
                        .filter(|_| loaded.is_some_and(|loaded| loaded.calculus().operation("step").is_ok())),
                ],
            }),
        }
    }

    fn witness(&self, witness: &Witness, pen: Pen, book: Option<&Book>) -> Value {
        let loaded = self.loaded.as_ref().ok();
        let reduction = loaded
            .and_then(|loaded| exhibit::reduction(loaded, witness.term, witness.lemma, &witness.bindings));
        let stage = |stage: &Stage| {
            let glyphs = pen.0.map(|set| set.marked(&stage.term, stage.redex.clone().unwrap_or_default()));
            context! { term => math(&glyphs.unwrap_or_default()), rule => explanation::fired(&stage.fired) }
        };
        let obstacle = |each: &Obstacle| {
            let premise = each.premise.as_deref().map(|premise| pen.term(premise));
            context! { rule => each.rule, premise, detail => (!each.detail.is_empty()).then(|| pen.sentence(&each.detail)) }
        };
        let failure = |failure: &Failure| {
            context! {
                goal => failure.goal.as_deref().map(|goal| pen.term(goal)),
                path => failure.path.iter().map(obstacle).collect::<Value>(),
                cause => pen.sentence(&failure.cause),
                near => failure.near.iter().map(obstacle).collect::<Value>(),
            }
        };
        let lemma = book.and_then(|book| book.lemmas.iter().find(|lemma| lemma.name == witness.lemma));
        // A counterexample brings its own derivations. Any other term gets those of the rules.
        let derived = loaded
            .filter(|_| witness.lemma.is_empty())
            .map(|loaded| exhibit::derivations(loaded, witness.term));
        let trees = witness.derivations.iter().copied().chain(derived.iter().flatten());
        context! {
            term => pen.term(witness.term),
            caption => witness.caption,
            lemma => lemma.map(inference),
            bindings => witness.bindings.iter().map(|(name, value)| vec![pen.term(name), pen.term(value)]).collect::<Value>(),
            reduction => reduction.map(|reduction| context! {
                stages => reduction.stages.iter().map(stage).collect::<Value>(),
                note => reduction.note,
            }),
            trees => trees.map(|tree| pen.tree(tree)).collect::<Value>(),
            failures => witness.failures.iter().map(failure).collect::<Value>(),
            reproduce => witness.reproduce,
        }
    }

    fn book(&self, book: &Book) -> Value {
        let tallies = &self.evidence.tallies;
        let total = |tally: &Tally| tally.passed + tally.failed;
        let reached = || tallies.values().map(total).filter(|&hits| hits > 0);
        let range = (reached().min().unwrap_or(1), reached().max().unwrap_or(1));
        let rule = |rule: &Inference| {
            let tally = tallies.get(rule.name.as_str());
            let (shade, note) = match tally {
                None => ("plain".to_owned(), String::new()),
                Some(tally) if tally.failed > 0 => (
                    "failing".to_owned(),
                    format!("{} failed, {} passed", count(tally.failed), count(tally.passed)),
                ),
                Some(tally) if tally.passed == 0 => ("missed".to_owned(), "not reached".to_owned()),
                Some(tally) => (
                    format!("shade-{}", shade(tally.passed, range)),
                    counted(tally.passed, self.evidence.unit),
                ),
            };
            context! { shade, note, location => rule.location.to_string(), ..inference(rule) }
        };
        let section = |section: &exhibit::Section| {
            let rules: Value = section.rules.iter().map(rule).collect();
            context! { name => section.name, form => math(&section.form), is_function => section.is_function, rules }
        };
        let production = |each: &exhibit::Production| {
            context! { roots => math(&each.roots), joint => each.joint, alternatives => all(&each.alternatives) }
        };
        context! {
            syntax => book.syntax.iter().map(production).collect::<Value>(),
            sections => book.sections.iter().map(section).collect::<Value>(),
            lemmas => book.lemmas.iter().map(inference).collect::<Value>(),
            counted => tallies.len(),
            covered => tallies.values().filter(|tally| total(tally) > 0).count(),
            failing => tallies.values().filter(|tally| tally.failed > 0).count(),
        }
    }
}

/// From 1 to 4, on a logarithmic scale from the rarest rule to the commonest.
fn shade(hits: u64, (least, most): (u64, u64)) -> u32 {
    let share =
        if least == most { 1.0 } else { (hits as f64 / least as f64).log(most as f64 / least as f64) };
    ((share * 4.0).ceil() as u32).clamp(1, 4)
}

fn blamed<'a>(book: &'a Book, case: &Case) -> Option<&'a Inference> {
    let mut rules = book.sections.iter().flat_map(|section| &section.rules);
    rules.find(|rule| Some(&rule.location) == case.location.as_ref())
}

fn all(formulas: &[Math]) -> Value {
    formulas.iter().map(|formula| math(formula)).collect()
}

fn inference(rule: &Inference) -> Value {
    context! { name => rule.name, premises => all(&rule.premises), conclusion => math(&rule.conclusion) }
}
