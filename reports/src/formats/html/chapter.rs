//! The part of the page about one calculus: its findings, its rules and its plots.

use super::evidence::{Account, Evidence, Tally, Witness};
use super::math::{Pen, math};
use super::plot::histogram;
use super::{anchor, is_finding, tone, verdict};
use crate::document::{Case, Document, Suite};
use crate::formats::text::{clip, dedent};
use crate::table::{count, explanation};
use counterlemma_properties::describe::{Failure, Obstacle};
use counterlemma_properties::exhibit::{self, Book, Inference, Math, Stage, Typesetter};
use counterlemma_properties::{Loaded, Outcome};
use minijinja::{Value, context};

const MAX_SUSPECTS: usize = 3;
const MAX_NAME: usize = 200;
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
        cases.retain(|(_, case)| is_finding(case));
        cases.sort_by_key(|(_, case)| std::cmp::Reverse(case.outcome));
        let finding = |&(at, case): &(usize, &Case)| {
            let witnesses = self.evidence.witnesses.get(&at).map_or(&[][..], Vec::as_slice);
            let witness = |(number, witness)| {
                let id = format!("{}-fork-{number}", anchor(self.number, at));
                self.witness(witness, &id, Pen(typesetter.as_ref()), book.as_ref())
            };
            context! {
                id => anchor(self.number, at),
                name => clip(&case.name, MAX_NAME),
                verdict => verdict(case),
                tone => tone(case),
                open => case.outcome != Outcome::AsExpected || tone(case) == "known",
                location => case.location.as_ref().map(ToString::to_string),
                details => clip(&dedent(&case.details), MAX_DETAILS),
                witnesses => witnesses.iter().enumerate().map(witness).collect::<Value>(),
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

    fn witness(&self, witness: &Witness, id: &str, pen: Pen, book: Option<&Book>) -> Value {
        let loaded = self.loaded.as_ref().ok();
        let reduction = loaded
            .and_then(|loaded| exhibit::reduction(loaded, witness.term, witness.lemma, &witness.bindings));
        let stage = |stage: &Stage| {
            let glyphs = pen.0.map(|set| set.marked(&stage.term, stage.redex.clone().unwrap_or_default()));
            context! { term => math(&glyphs.unwrap_or_default()), rule => explanation::fired(&stage.fired) }
        };
        let fork = loaded.and_then(|loaded| exhibit::graph::fork(loaded, witness.lemma, &witness.bindings));
        let lemma = book.and_then(|book| book.lemmas.iter().find(|lemma| lemma.name == witness.lemma));
        let derived =
            loaded.filter(|_| witness.is_derived).map(|loaded| exhibit::derivations(loaded, witness.term));
        let derived = derived.unwrap_or_default();
        let own = Account { title: "By the rules", trees: derived.iter().collect(), failures: &[] };
        let account = |account: &Account| {
            context! {
                title => account.title,
                trees => account.trees.iter().map(|tree| pen.tree(tree)).collect::<Value>(),
                failures => account.failures.iter().map(|own| failure(pen, own)).collect::<Value>(),
            }
        };
        let rules = || book.iter().flat_map(|book| &book.sections).flat_map(|section| &section.rules);
        let suspect = |name: &&str| rules().find(|rule| rule.name == *name).map(inference);
        let answer = |(label, text, is_term): &(&str, &str, bool)| {
            let text = clip(text, MAX_DETAILS);
            context! { label, is_term, text => if *is_term { pen.term(&text) } else { Value::from(text) } }
        };
        context! {
            term => (!witness.term.is_empty()).then(|| pen.term(witness.term)),
            caption => witness.caption,
            is_suspected => witness.is_suspected,
            lemma => lemma.map(inference),
            bindings => witness.bindings.iter().map(|(name, value)| vec![pen.term(name), pen.term(value)]).collect::<Value>(),
            answers => witness.answers.iter().map(answer).collect::<Value>(),
            suspects_title => self.evidence.suspects,
            suspects => witness.suspects.iter().filter_map(suspect).take(MAX_SUSPECTS).collect::<Value>(),
            fork => fork.map(|graph| super::graph::view(&graph, id, pen)),
            reduction_title => self.evidence.reduction,
            reduction => reduction.map(|reduction| context! {
                stages => reduction.stages.iter().map(stage).collect::<Value>(),
                note => reduction.note,
            }),
            accounts => witness.accounts.iter().chain([&own]).map(account).collect::<Value>(),
            reproduce => witness.reproduce,
        }
    }

    fn book(&self, book: &Book) -> Value {
        let (tallies, words) = (&self.evidence.tallies, self.evidence.words);
        let total = |tally: &Tally| tally.passed + tally.failed;
        let reached = || tallies.values().map(total).filter(|&hits| hits > 0);
        let range = (reached().min().unwrap_or(1), reached().max().unwrap_or(1));
        let rule = |rule: &Inference| {
            let (shade, note) = match tallies.get(rule.name.as_str()) {
                None => ("plain".to_owned(), String::new()),
                Some(tally) if total(tally) == 0 => ("missed".to_owned(), "not reached".to_owned()),
                Some(tally) => {
                    let counts =
                        [tally.failed, tally.passed].into_iter().zip(words).filter(|(number, _)| *number > 0);
                    let counts: Vec<String> = counts
                        .map(|(number, word)| {
                            format!(
                                "{} {}",
                                count(number),
                                if number == 1 { word.trim_end_matches('s') } else { word }
                            )
                        })
                        .collect();
                    let shade = match tally.failed {
                        0 => format!("shade-{}", shade(tally.passed, range)),
                        failed => format!("failing-{}", (4 * failed).div_ceil(total(tally))),
                    };
                    (shade, counts.join(", "))
                }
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
            failed_word => words[0],
            counted => tallies.len(),
            covered => tallies.values().filter(|tally| total(tally) > 0).count(),
            failing => tallies.values().filter(|tally| tally.failed > 0).count(),
        }
    }
}

pub fn failure(pen: Pen, failure: &Failure) -> Value {
    let obstacle = |each: &Obstacle| {
        let premise = each.premise.as_deref().map(|premise| pen.term(premise));
        context! { rule => each.rule, premise, detail => (!each.detail.is_empty()).then(|| pen.sentence(&each.detail)) }
    };
    context! {
        goal => failure.goal.as_deref().map(|goal| pen.term(goal)),
        path => failure.path.iter().map(obstacle).collect::<Value>(),
        cause => pen.sentence(&failure.cause),
        near => failure.near.iter().map(obstacle).collect::<Value>(),
    }
}

/// From 1 to 4, on a logarithmic scale from the rarest rule to the commonest.
fn shade(hits: u64, (least, most): (u64, u64)) -> u32 {
    let share =
        if least == most { 1.0 } else { (hits as f64 / least as f64).log(most as f64 / least as f64) };
    ((share * 4.0).ceil() as u32).clamp(1, 4)
}

fn all(formulas: &[Math]) -> Value {
    formulas.iter().map(|formula| math(formula)).collect()
}

fn inference(rule: &Inference) -> Value {
    context! { name => rule.name, premises => all(&rule.premises), conclusion => math(&rule.conclusion) }
}
