//! Tests an implementation against the rules: its types, values and steps.

mod adapter;
pub mod ast;
mod cases;
mod departure;
mod fault;
mod faults;
mod features;
mod generations;
mod implementation;
mod joins;
mod known;
mod needs;
pub mod oracle;
mod order;
mod primitives;
mod process;
mod protocol;
mod report;
pub(crate) mod scope;
mod search;
mod shrink;
mod stored;
mod trial;
mod unmodified;

pub use adapter::{Adapter, DEFAULT_TIMEOUT_SECONDS, Invocation};
pub use implementation::{Implementation, Patience, Reply, Request, Session};
pub use process::end_children;
pub use report::{
    ConformReport, Implicated, Kind, Mismatch, NO_DERIVATION, OperationReport, Related, RuleTally,
};
pub use stored::{merge, rerun};

use crate::campaign::{Checkpoint, Snapshot, Stage};
use crate::clock::Clock;
use crate::describe::shell_word;
use crate::programs::Programs;
use crate::regressions::{self, Regressions};
use crate::{Loaded, Observer, REPORT_FORMAT, Search, interrupt};
use counterlemma_generators::source::Size;
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::{Calculus, Diagnostic, Diagnostics, Term};
use features::Spectrum;
use scope::Scope;
use search::Results;
use std::path::PathBuf;
use std::time::Instant;
use trial::Trial;

const CUSTOMARY: [&str; 3] = ["type", "eval", "step"];

#[derive(Debug, Clone, Default)]
pub struct Options<'r> {
    /// By default those of `type`, `eval` and `step` that the calculus has.
    pub operations: Vec<String>,
    /// Terms to test instead of random ones, each with its operation or for all.
    pub terms: Option<Vec<(String, Option<String>)>>,
    /// Keeps to terms whose numbers all fit in so many bits, sign included.
    pub integer_bits: Option<u32>,
    /// The most nodes that a term may have.
    pub size: Option<u32>,
    /// Whether to leave out ill-typed terms.
    pub well_typed: bool,
    /// The productions that the implementation lacks.
    pub left_out: Vec<ConId>,
    /// Whether to send forms such as locations, which no source program has.
    pub sends_run_time_forms: bool,
    /// Whether to leave out well-typed terms that are not known to finish.
    pub finishing: bool,
    pub ignores_field_order: bool,
    /// Whether to send only programs that come straight from the generator.
    pub skips_breeding: bool,
    /// The file of known differences.
    pub known: Option<PathBuf>,
    /// Its terms are tried first, and it gets the new mismatches.
    pub regressions: Option<&'r Regressions>,
    /// Where the search is saved, and what it goes on from.
    pub checkpoint: Option<&'r Checkpoint>,
}

impl Options<'_> {
    /// Goes on from `saved`, which is the file `name`, if that is of this very run.
    pub fn checkpoint(
        &self,
        name: &str,
        saved: Option<Snapshot>,
        loaded: &Loaded,
        adapter: &Adapter,
        search: &Search,
    ) -> Result<Checkpoint, Diagnostic> {
        let number = |value: Option<u32>| value.map_or_else(String::new, |value| value.to_string());
        let mut options = vec![
            ("--op", self.operations.join(" ")),
            ("--integer-bits", number(self.integer_bits)),
            ("--size", number(self.size)),
            ("--well-typed", if self.well_typed { "on" } else { "off" }.to_owned()),
            ("implementation", adapter.arguments().into_iter().collect::<Vec<_>>().join(" ")),
        ];
        let switch = |is_on: bool| if is_on { "on" } else { "" }.to_owned();
        let names =
            self.left_out.iter().map(|&con| loaded.calculus().grammar.constructors[con].name.as_str());
        // These stand only if they are set, as an older checkpoint has none of them.
        let later = [
            ("--without", names.collect::<Vec<_>>().join(",")),
            ("--run-time-forms", switch(self.sends_run_time_forms)),
            ("--finishing", switch(self.finishing)),
            ("--any-field-order", switch(self.ignores_field_order)),
            ("--no-breeding", switch(self.skips_breeding)),
            ("--known", self.known.as_ref().map_or_else(String::new, |own| own.display().to_string())),
        ];
        options.extend(later.into_iter().filter(|own| !own.1.is_empty()));
        Checkpoint::new(name, saved, ("conform", options), &[loaded], search)?.validate::<Results, ()>()
    }
}

/// The start of some text from an implementation, on one line and safe for a terminal.
pub fn excerpt(text: &str, most_chars: usize) -> String {
    let visible = |c: char| match c {
        '\t' | '\n' | '\r' => ' ',
        _ if c.is_control() => '\u{fffd}',
        _ => c,
    };
    let more = if text.chars().nth(most_chars).is_some() { " ..." } else { "" };
    text.chars().take(most_chars).map(visible).chain(more.chars()).collect()
}

/// The index of an operation that can be asked of programs.
fn operation_on(calculus: &Calculus, programs: SortId, name: &str) -> Result<usize, Diagnostic> {
    let index = calculus.operation(name)?;
    let (input, sorts) = (calculus.program.operations[index].input_sort, &calculus.grammar.sorts);
    if input == programs || oracle::injection(&calculus.grammar, programs, input).is_some() {
        return Ok(index);
    }
    let (own, other) = (&sorts[input].name, &sorts[programs].name);
    Err(Diagnostic::general(format!("`{name}` takes sort `{own}`, but programs are of sort `{other}`")))
}

/// The operations of these names, or the usual ones if there are none.
pub fn choose_operations(
    calculus: &Calculus,
    programs: SortId,
    names: &[String],
) -> Result<Vec<usize>, Diagnostic> {
    let index = |name: &str| operation_on(calculus, programs, name);
    let mut chosen = Vec::new();
    for name in names {
        let operation = index(name)?;
        chosen.extend((!chosen.contains(&operation)).then_some(operation));
    }
    if chosen.is_empty() {
        chosen.extend(CUSTOMARY.iter().filter_map(|name| index(name).ok()));
    }
    if chosen.is_empty() {
        chosen.extend(calculus.operations.iter().filter_map(|operation| index(&operation.name).ok()));
    }
    Ok(chosen)
}

/// Tests a command.
pub fn conform_command(
    loaded: &Loaded,
    adapter: &Adapter,
    options: &Options,
    search: &Search,
    observer: &dyn Observer,
) -> Result<ConformReport, Diagnostics> {
    let mut report = conform(loaded, &*adapter.connect(loaded)?, options, search, observer)?;
    let bits = options.integer_bits.map(|bits| bits.to_string());
    for mismatch in report.mismatches.iter_mut().chain(&mut report.known).filter(|mismatch| mismatch.alone) {
        let own = ["counterlemma", "conform", &loaded.spec, "--op", &mismatch.op, "--term", &mismatch.term];
        let words = own.into_iter().chain(bits.iter().flat_map(|bits| ["--integer-bits", bits]));
        let words = words.chain(options.ignores_field_order.then_some("--any-field-order"));
        let words = words.map(str::to_owned).chain(adapter.arguments());
        mismatch.reproduce = Some(words.map(|word| shell_word(&word)).collect::<Vec<_>>().join(" "));
    }
    Ok(ConformReport { adapter: Some(adapter.clone()), ..report })
}

pub fn conform(
    loaded: &Loaded,
    implementation: &dyn Implementation,
    options: &Options,
    search: &Search,
    observer: &dyn Observer,
) -> Result<ConformReport, Diagnostics> {
    let (calculus, start) = (loaded.calculus(), Instant::now());
    let subset = loaded.without(&options.left_out)?;
    let source = subset.as_ref().unwrap_or(loaded);
    let mut programs = Programs::new(source, search.seed)?;
    programs.size = options.size.map_or(programs.size, Size::UpTo);
    let operations = choose_operations(calculus, programs.sort(), &options.operations)?;
    let types = calculus.operation("type").is_ok_and(|typing| operations.contains(&typing));
    let mut near_misses = None;
    if types && !options.well_typed && !implementation.needs_type() && options.terms.is_none() {
        near_misses.insert(Programs::new(source, search.seed)?.ill_typed()?).size = programs.size;
    }
    let (integer_bits, seed, patient, idle) =
        (options.integer_bits, search.seed, options.terms.is_some(), Default::default());
    let scope = Scope {
        lacking: options.left_out.clone(),
        unsent: if options.sends_run_time_forms { Vec::new() } else { calculus.run_time_forms() },
        most_size: options.size,
        well_typed: options.well_typed,
        finishing: options.finishing.then(|| calculus.operation("eval")).transpose()?,
    };
    let saved = match options.checkpoint.and_then(|checkpoint| checkpoint.stage::<Results, ()>(search::KEY)) {
        Some(Stage::Searching(saved)) if saved.tally.counts.len() == calculus.operations.len() => Some(saved),
        _ => None,
    };
    let earlier = saved.as_ref().map_or(0.0, |saved| saved.position.seconds);
    let trial = Trial {
        scope,
        clock: Clock::start(search.budget.seconds, earlier),
        ignores_field_order: options.ignores_field_order || implementation.ignores_field_order(),
        loaded,
        implementation,
        operations,
        integer_bits,
        seed,
        patient,
        programs,
        near_misses,
        generations: (!options.skips_breeding).then(Default::default),
        idle,
    };
    let (given, mut results) = (given_terms(&trial, options, search)?, Results::new(&trial));
    let known = options
        .known
        .as_deref()
        .map(|path| known::read(calculus, trial.programs.sort(), path))
        .transpose()?;
    match saved {
        Some(saved) => results = saved,
        None => {
            results.try_known(&trial, &known.unwrap_or_default())?;
            results.try_terms(&trial, &given)?;
        }
    }
    if options.terms.is_none() {
        results.search(&trial, search, observer, options.checkpoint)?;
    }
    let Results { tally, faults, mut notes, .. } = results;
    if tally.avoided > 0 {
        notes.push(format!(
            "Requests left out for being like one that broke the implementation: {}.",
            tally.avoided
        ));
    }
    if faults.others > 0 {
        notes.push(format!("Further mismatches that were not shrunk: {}.", faults.others));
    }
    let (mismatches, known) = faults.into_mismatches(&trial, &tally.spectra);
    let mut report = ConformReport {
        format: REPORT_FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        search: search.clone(),
        name: calculus.name.clone(),
        spec: loaded.spec.clone(),
        rules_hash: calculus.fingerprint(),
        partial: interrupt::is_requested(),
        adapter: None,
        integer_bits,
        tests: tally.tests,
        near_misses: tally.near_misses,
        operations: trial.operations.iter().map(|&operation| tally.counts[operation].clone()).collect(),
        coverage: Spectrum::by_rule(
            calculus,
            options.terms.is_none().then(|| source.calculus()),
            &tally.spectra,
        ),
        mismatches,
        known,
        ignores_field_order: options.ignores_field_order,
        notes,
        reason: tally.barren,
        seconds: earlier + start.elapsed().as_secs_f64(),
    };
    report.reason = report.reason.take().or(report.emptiness());
    if let Some(store) = options.regressions {
        for mismatch in report.mismatches.iter().filter(|mismatch| mismatch.alone) {
            store.remember(
                regressions::Kind::Conform,
                &calculus.name,
                &mismatch.op,
                &[("term", &mismatch.term)],
            );
        }
    }
    Ok(report)
}

/// The terms of the options and of the regression file, each with its operations.
fn given_terms(
    trial: &Trial,
    options: &Options,
    search: &Search,
) -> Result<Vec<(Term, Vec<usize>)>, Diagnostics> {
    let (calculus, sort) = (trial.calculus(), trial.programs.sort());
    let (mut terms, mut errors) = (Vec::new(), Diagnostics::default());
    for (text, operation) in options.terms.iter().flatten() {
        let operations = match operation {
            Some(name) => vec![operation_on(calculus, sort, name)?],
            None => trial.operations.clone(),
        };
        terms.extend(errors.keep(calculus.parse(sort, "the term", text)).map(|term| (term, operations)));
    }
    // Each shard would otherwise count them again.
    if let Some(store) = options.regressions.filter(|_| search.piece(0) == 0) {
        store.note_orphans(regressions::Kind::Conform, calculus);
        for &operation in &trial.operations {
            let name = &calculus.operations[operation].name;
            let saved = store.recall(regressions::Kind::Conform, calculus, name, &[("term", sort)]);
            terms.extend(saved.into_iter().flatten().map(|term| (term, vec![operation])));
        }
    }
    errors.finish().map(|()| terms)
}
