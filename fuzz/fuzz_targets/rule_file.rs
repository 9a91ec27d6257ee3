//! Any bytes load or get a message. What loads, `show` writes so that it loads as the same rules.
#![no_main]

use counterlemma_rules::source::{Source, read_text};
use counterlemma_rules::{Calculus, Library};
use libfuzzer_sys::fuzz_target;

fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = read_text("fuzz.rules", bytes) else { return };
    // `extends` would open whatever path the fuzzer spells.
    if Source::file("", &text).text.contains("extends") {
        return;
    }
    match Calculus::from_text(Library::default(), "fuzz.rules", &text) {
        Err(errors) => assert!(errors.to_string().starts_with("error: ")),
        Ok(calculus) => {
            let shown = calculus.sheet.show();
            match Calculus::from_text(Library::default(), "shown.rules", &shown) {
                Ok(again) => assert_eq!(again.rules.len(), calculus.rules.len(), "{shown}"),
                Err(errors) => panic!("what `show` wrote does not load: {errors}\n{shown}"),
            }
        }
    }
});
