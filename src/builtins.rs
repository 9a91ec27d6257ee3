//! The rule files that are built in.

use counterlemma_properties::Loaded;
use counterlemma_rules::{Calculus, Diagnostics, Library};

pub const LIBRARY: Library<'static> = Library(include!(concat!(env!("OUT_DIR"), "/calculi.rs")));

/// Loads a built-in name or a path, followed by any `+variant`s.
pub fn load(spec: &str) -> Result<Loaded, Diagnostics> {
    Ok(Loaded::new(spec, Calculus::load(LIBRARY, spec)?))
}

/// Every built-in calculus, each followed by its variants.
pub fn all_specs() -> Result<Vec<String>, Diagnostics> {
    let mut specs = Vec::new();
    for (name, _) in LIBRARY.0 {
        let sheet = LIBRARY.load(name)?;
        if !sheet.fragment {
            specs.push((*name).to_owned());
            specs.extend(sheet.variants.iter().map(|variant| format!("{name}+{}", variant.name.code())));
        }
    }
    Ok(specs)
}
