//! What the bred programs show of an imperative language and of untyped objects. With `--nocapture` this prints the counts.

use counterlemma::{Calculus, ConformOptions, Reply, Term};
use std::sync::atomic::{AtomicUsize, Ordering};

const RULES: &str = "tests/conform/procedures.rules";
/// The operation that shows each, a keyword that it needs, and its variant.
const FAULTS: [(&str, &str, &str); 8] = [
    ("type", "break", "break-anywhere"),
    ("type", "break", "break-out-of-procedure"),
    ("eval", "while", "one-round"),
    ("eval", "continue", "continue-leaves-for"),
    ("eval", "for", "bound-read-again"),
    ("eval", "] :=", "first-cell-only"),
    ("eval", "call", "dynamic-scope"),
    ("eval", "call", "call-drops-writes"),
];

/// For each fault, how many of the terms that are sent would show it.
fn showing(options: ConformOptions) -> [usize; FAULTS.len()] {
    let faulty = FAULTS.map(|(.., name)| Calculus::load(&format!("{RULES}+{name}")).unwrap());
    let counts = FAULTS.map(|_| AtomicUsize::new(0));
    let implementation = |operation: &str, term: &Term| {
        let (reply, text) = (Reply::from(term.run(operation).unwrap().first()), term.to_string());
        let only_this = |asked: &str, _: &Term| {
            if asked == operation { reply.clone() } else { Reply::Skip(String::new()) }
        };
        // The operation and the keyword only save time. Unlike `run`, `test` soon gives up on an endless loop.
        for at in (0..FAULTS.len()).filter(|&at| FAULTS[at].0 == operation && text.contains(FAULTS[at].1)) {
            let differs = faulty[at].parse(&text).unwrap().test(&only_this).is_err();
            counts[at].fetch_add(usize::from(differs), Ordering::Relaxed);
        }
        reply
    };
    let report = Calculus::load(RULES).unwrap().conform(&implementation, &options).unwrap();
    assert!(report.is_as_expected(), "{report}");
    counts.map(AtomicUsize::into_inner)
}

#[test]
fn bred_programs_show_faults_that_plain_ones_miss() {
    let (bred, plain) = (showing(ConformOptions::new()), showing(ConformOptions::new().without_breeding()));
    for ((.., name), (bred, plain)) in FAULTS.iter().zip(bred.iter().zip(plain)) {
        println!("{name:24} {bred:5} with breeding {plain:5} without");
    }
    // A few faults show only in a handful of programs.
    assert!(
        bred[..3].iter().all(|&count| count > 0) && bred.iter().filter(|&&count| count == 0).count() < 2,
        "{bred:?}"
    );
    let of_running = |counts: &[usize]| counts[2..].iter().sum::<usize>();
    assert!(of_running(&bred) > 4 * of_running(&plain), "{bred:?} against {plain:?}");
}

#[test]
fn bred_programs_call_methods_where_plain_ones_are_stuck() {
    let calculus = Calculus::load("tests/conform/objects.rules").unwrap();
    let implementation = |operation: &str, term: &Term| Reply::from(term.run(operation).unwrap().first());
    let uses = |options: ConformOptions| {
        let report = calculus.conform(&implementation, &options.tests(3_000)).unwrap();
        let report: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
        ["Send", "Inherited"].map(|name| {
            let mut rules = report["coverage"].as_array().unwrap().iter();
            rules.find(|own| own["rule"] == name).unwrap()["agreed"].as_u64().unwrap()
        })
    };
    let (bred, plain) = (uses(ConformOptions::new()), uses(ConformOptions::new().without_breeding()));
    println!("Send and Inherited: {bred:?} with breeding, {plain:?} without");
    assert!(
        bred.iter().zip(plain).all(|(&bred, plain)| bred > 50 + 10 * plain),
        "{bred:?} against {plain:?}"
    );
}

#[test]
fn the_report_of_a_stuck_term_names_the_premise_that_fails() {
    let calculus = Calculus::load("tests/conform/objects.rules").unwrap();
    let lenient = |operation: &str, term: &Term| {
        let zero = calculus.parse("0").unwrap();
        let answer = |term: &Term| term.run(operation).unwrap();
        let is_spared = answer(term).is_empty() && term.to_string().contains("root + ");
        Reply::from(answer(if is_spared { &zero } else { term }).first())
    };
    let report = calculus.conform(&lenient, &ConformOptions::new().tests(1_000)).unwrap().to_string();
    assert!(
        report.contains("term      root + 0\n") && report.contains("needs  rho |- e1 / H ==> n1 / H1"),
        "{report}"
    );
}

#[test]
fn kept_choices_come_to_need_a_meet_inside_a_record() {
    let [sound, faulty] = ["", "+keeps-one-field"]
        .map(|variant| Calculus::load(&format!("tests/conform/meets.rules{variant}")).unwrap());
    let count = AtomicUsize::new(0);
    let implementation = |operation: &str, term: &Term| {
        let text = term.to_string();
        if operation != "type" || !text.starts_with("if") {
            return Reply::Skip(String::new());
        }
        let types = [term.clone(), faulty.parse(&text).unwrap()].map(|own| own.run("type").unwrap());
        count.fetch_add(usize::from(types[0] != types[1]), Ordering::Relaxed);
        Reply::from(types[0].first())
    };
    sound.conform(&implementation, &ConformOptions::new()).unwrap();
    let count = count.into_inner();
    assert!(count >= 3, "{count}");
}
