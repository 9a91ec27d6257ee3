//! The rule files that are built in.

use counterlemma_ott as ott;
use counterlemma_properties::{Loaded, interrupt};
use counterlemma_rules::{Calculus, Diagnostics, Library};
use std::io::Write;
use std::sync::Mutex;

pub const LIBRARY: Library<'static> =
    Library { files: include!(concat!(env!("OUT_DIR"), "/calculi.rs")), ott: Some(ott::translate) };

/// The notes printed so far, or `None` while nobody has asked for them.
static SAID: Mutex<Option<Vec<String>>> = Mutex::new(None);

/// Makes [`load`] print what it assumes to standard error. Only the command line calls this.
pub fn say_assumptions() {
    if let Ok(mut said) = SAID.lock() {
        said.get_or_insert_default();
    }
}

fn say(notes: impl Iterator<Item = String>) {
    let Ok(mut said) = SAID.lock() else { return };
    let Some(said) = said.as_mut() else { return };
    for note in notes {
        if !said.contains(&note) {
            writeln!(std::io::stderr(), "{note}").ok();
            said.push(note);
        }
    }
}

/// Loads a built-in name or a path, followed by any `+variant`s.
pub fn load(spec: &str) -> Result<Loaded, Diagnostics> {
    let calculus = interrupt::unstoppable(|| Calculus::load(LIBRARY, spec))?;
    say(calculus.sheet.notes.iter().map(|note| note.as_note()));
    say(calculus.warnings().iter().map(|warning| warning.to_string()));
    ott::require_meanings(&calculus)?;
    say(ott::open_gaps(&calculus).map(|(_, gap)| gap.as_note()));
    Ok(Loaded::new(spec, calculus))
}

/// One spec for each calculus that the arguments name: Ott files are the parts of a single one.
pub fn group(arguments: Vec<String>) -> Vec<String> {
    let mut specs: Vec<String> = Vec::new();
    let mut merged: Option<usize> = None;
    for argument in arguments {
        let is_part = argument.ends_with(".ott") && !argument.contains(".ott,");
        match merged.filter(|_| is_part) {
            Some(at) => specs[at] = format!("{},{argument}", specs[at]),
            None => {
                merged = merged.or(is_part.then_some(specs.len()));
                specs.push(argument);
            }
        }
    }
    specs
}

/// Every built-in calculus, each followed by its variants.
pub fn all_specs() -> Result<Vec<String>, Diagnostics> {
    let mut specs = Vec::new();
    for (name, _) in LIBRARY.files {
        let sheet = LIBRARY.load(name)?;
        if !sheet.fragment {
            specs.push((*name).to_owned());
            specs.extend(sheet.variants.iter().map(|variant| format!("{name}+{}", variant.name.code())));
        }
    }
    Ok(specs)
}
