//! Any bytes in an Ott file load or get a message.
#![no_main]

use counterlemma_rules::{Calculus, Library};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| {
    // The front end is chosen by a file's extension.
    let path = format!("{}/target/input-{}.ott", env!("CARGO_MANIFEST_DIR"), std::process::id());
    std::fs::write(&path, bytes).unwrap();
    let library = Library { files: &[], ott: Some(counterlemma_ott::translate) };
    if let Err(errors) = Calculus::load(library, &path) {
        assert!(errors.to_string().starts_with("error: "));
    }
});
