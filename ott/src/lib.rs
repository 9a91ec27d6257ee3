//! The Ott front end. It translates Ott files to the rule language, so that everything after it
//! is shared, and each line of the translation remembers where it came from.
//!
//! This crate is internal to `counterlemma`, and may change in any release.

mod additions;
mod aside;
mod convention;
mod coq;
mod cursor;
mod directions;
mod elements;
mod language;
mod meaning;
mod modes;
mod parse;
mod plan;
mod precedence;
mod read;
mod rule;
mod safety;
mod tree;
mod write;

use counterlemma_rules::calculus::Calculus;
use counterlemma_rules::diagnostic::{Diagnostic, Diagnostics};
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::sheet::{Companion, Translation};
use counterlemma_rules::source::Span;
use language::{FORMULA, Language};
use meaning::Meaning;
use rustc_hash::FxHashSet;

/// Merges the files into one definition, and translates it.
pub fn translate(files: &[Span], companion: &Companion) -> Result<Translation, Diagnostics> {
    let (mut definition, mut errors, mut notes) =
        (read::Definition::default(), Diagnostics::default(), Vec::new());
    for file in files {
        errors.keep(definition.read(file));
    }
    errors.finish()?;
    let Some(start) = files.first().map(|file| file.slice(0, 0)) else { return Ok(Translation::default()) };
    let mut language = Language::new(&definition, &start, &mut notes)?;
    language.interpret(&definition, companion, &mut notes)?;
    let precedences = precedence::Precedences::new(&language);
    let mut plan = plan::Plan::new(&mut language, &precedences, &definition, companion, &mut notes);
    // Only the rule language can say what it accepts, so it is asked until it has no complaint.
    loop {
        let errors =
            write::Writer::new(&language, &precedences, &plan).and_then(|mut own| own.try_out()).err();
        let errors = errors.unwrap_or_default().0.into_iter();
        if errors.filter(|error| plan.avoid(&mut language, error, &mut notes)).count() == 0 {
            break;
        }
    }
    plan.keep_restated(&language, companion);
    safety::propose(&mut language, &mut plan, companion, &mut notes);
    let mut writer = write::Writer::new(&language, &precedences, &plan)?;
    let texts = writer.texts()?;
    let mut gaps = Vec::new();
    for relation in &plan.relations {
        let (production, name) = (&language.productions[relation.id], writer.name(relation.id));
        let span = &production.text.span;
        if production.meaning == Meaning::Open {
            let message = format!("the meaning of `{}` (production `{name}`) is not known", span.one_line());
            let help = format!(
                "define it in a .rules file that extends the Ott files:\n{}",
                writer.stub(relation.id)
            );
            gaps.push((name, Diagnostic::at(span, message).help(help)));
        } else if production.sort == FORMULA && !companion.forms.contains_key(&name) {
            let declaration =
                writer.declaration(relation.id).split_whitespace().collect::<Vec<_>>().join(" ");
            let all_inputs = if plan.modes.get(&relation.id) == Some(&0) { ", with no outputs" } else { "" };
            notes.push(Diagnostic::at(span, format!("inferred `{declaration}`{all_inputs}")));
        }
    }
    notes.append(&mut writer.notes);
    notes.extend(plan.missing.iter().map(|own| Diagnostic { help: None, ..own.why.clone() }));
    let file = |span: &Span| files.iter().position(|file| file.source.name == span.source.name);
    notes.sort_by_key(|note| note.span.as_ref().map_or((None, 0), |span| (file(span), span.start)));
    let missing_rules = plan.missing.iter().map(|own| (writer.name(own.relation), own.why.clone())).collect();
    Ok(Translation { texts, notes, gaps, missing_rules })
}

/// Fails if a lemma, example or operation leans on a rule that is set aside, or on a production whose
/// meaning is not known.
/// With no rules it would never hold, and every answer that rests on it would be a guess.
pub fn require_meanings(calculus: &Calculus) -> Result<(), Diagnostics> {
    let lemmas = calculus.lemmas.iter().flat_map(|lemma| lemma.premises.iter().chain([&lemma.conclusion]));
    let operations = calculus.operations.iter().flat_map(|operation| &operation.premises);
    let mut waiting: Vec<&Expr> = lemmas.chain(operations).chain(&calculus.examples).collect();
    let mut reached = FxHashSet::default();
    let lacks = Vec::from_iter(open_gaps(calculus).chain(&calculus.sheet.missing_rules));
    while let Some(formula) = waiting.pop().filter(|_| !lacks.is_empty()) {
        for part in formula.walk() {
            if let Form::Judgment(id) | Form::Steps(id) | Form::Apply(id) = part.form
                && reached.insert(calculus.judgments[id].name.as_str())
            {
                let rules = calculus.rules.iter().filter(|rule| rule.judgment == id);
                waiting.extend(rules.flat_map(|rule| rule.premises.iter().chain([&rule.conclusion])));
            }
        }
    }
    let needed = lacks.into_iter().filter(|gap| reached.contains(gap.0.as_str()));
    Diagnostics(needed.map(|gap| gap.1.clone()).collect()).finish()
}

/// The productions that still have no meaning.
pub fn open_gaps(calculus: &Calculus) -> impl Iterator<Item = &(String, Diagnostic)> {
    let is_defined =
        |name: &str| calculus.rules.iter().any(|rule| calculus.judgments[rule.judgment].name == name);
    calculus.sheet.gaps.iter().filter(move |gap| !is_defined(&gap.0))
}
