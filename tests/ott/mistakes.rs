//! Bad and unsupported input.

use crate::support::*;
use counterlemma::builtins::LIBRARY;

#[test]
fn each_is_named_at_its_place() {
    let (records, paper) = (file("records"), file("paper"));
    let cases = [
        (FUNCTIONS, "  x : T in G\n  ---", "  {{ true }}\n  ---", "ott:41:3", "premise in prover code"),
        (FUNCTIONS, "G |- x : T", "G |- :concrete: x : T", "ott:43:8", "`:concrete:` is not supported"),
        (FUNCTIONS, "G |- x : T", "G |- x : Bose", "ott:43:12", "did you mean `Base`?"),
        (FUNCTIONS, "G |- x : T", "G |- x T", "ott:43:3", "cannot read this as `G |- t : T`"),
        (FUNCTIONS, "subrules", "subrules v <:: u", "ott:29:16", "there is no sort `u`"),
        (FUNCTIONS, "bind x in t", "bind y in t", "ott:8:", "cannot read this bind specification"),
        (FUNCTIONS, "{{ com variable }}", "\ngramar", "ott:4:1", "did you mean `grammar`?"),
        (
            &records,
            "G |- < </ ti // i /> > :",
            "G |- < </ < </ ti // i /> > // p /> > :",
            "ott:67:1",
            "list form inside",
        ),
        (&paper, "K[e] |-> K[e']", "[][e] |-> K[e']", "ott:94:1", "a context written out"),
    ];
    for (path, from, to, place, message) in cases {
        let scratch = Scratch::new();
        let refused = run(&["check", &scratch.edit(path, from, to)]);
        assert_eq!(refused.status, 2, "{to}");
        assert_has(&refused.err, &[place, message]);
    }
}

#[test]
fn a_missing_fragment_is_named() {
    assert_has(&run(&["check", FUNCTIONS, "absent.ott"]).err, &["there is no file `absent.ott`"]);
}

#[test]
fn damaged_files_load_or_are_refused_at_a_place() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let paths = ["bidirectional", "calculator", "paper", "patterns", "records", "subtyping"].map(file);
    let rounds = std::env::var("OTT_DAMAGE_ROUNDS").map_or(150, |rounds| rounds.parse().unwrap());
    for _ in 0..rounds {
        let text = std::fs::read_to_string(&paths[random.usize(..paths.len())]).unwrap();
        let damaged = varied(&text, &mut random);
        let path = scratch.write("damaged.ott", &damaged);
        let loaded =
            std::panic::catch_unwind(|| counterlemma_rules::Calculus::load(LIBRARY, &path).map(drop));
        if let Err(errors) = loaded.expect(&damaged) {
            assert!(errors.to_string().contains("damaged.ott:"), "{errors}\n{damaged}");
        }
    }
}
