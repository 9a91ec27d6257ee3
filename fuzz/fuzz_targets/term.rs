//! Any text is a term or gets a message, and a term prints so that it reads back.
//! The first byte chooses the calculus.
#![no_main]

use counterlemma_rules::{Calculus, Library};
use libfuzzer_sys::fuzz_target;
use std::sync::LazyLock;

/// The files that `seed.sh` wrote, in the order of their names.
static CALCULI: LazyLock<Vec<Calculus>> = LazyLock::new(|| {
    let seeds = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/corpus/calculi"));
    let mut paths: Vec<_> =
        seeds.expect("run fuzz/seed.sh first").map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.iter().map(|path| Calculus::load(Library::default(), path.to_str().unwrap()).unwrap()).collect()
});

fuzz_target!(init: { LazyLock::force(&CALCULI); }, |bytes: &[u8]| {
    let [choice, text @ ..] = bytes else { return };
    let calculus = &CALCULI[usize::from(*choice) % CALCULI.len()];
    let sort = calculus.program.operations[0].input_sort;
    match calculus.parse_answer(sort, "term", &String::from_utf8_lossy(text)) {
        Err(error) => assert!(error.to_string().starts_with("error: ")),
        Ok(term) => {
            let printed = calculus.print(sort, &term);
            let again = calculus.parse_answer(sort, "printed", &printed);
            assert_eq!(again.ok(), Some(term), "{} prints {printed}", calculus.name);
        }
    }
});
