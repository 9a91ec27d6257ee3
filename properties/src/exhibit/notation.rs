//! How print customarily shows what is typed in ASCII.

#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("\\", "λ"), ("/\\", "Λ"), ("|-", "⊢"), ("-|", "⊣"), ("|=", "⊨"), ("->", "→"), ("-->", "⟶"),
    ("<-", "←"), ("=>", "⇒"), ("==>", "⇓"), ("|->", "↦"), ("~>", "⇝"), ("->>", "↠"), ("-o", "⊸"),
    ("<=", "≤"), (">=", "≥"), ("!=", "≠"), ("...", "…"), ("[[", "⟦"), ("]]", "⟧"), ("-", "−"),
    ("*", "∗"), ("~", "∼"), ("<==", "⟸"), ("<->", "↔"),
    ("empty", "∅"), ("forall", "∀"), ("exists", "∃"),
];

/// The symbols of the rule language itself.
pub const BUILT_IN: [&str; 7] = ["++", "|->", "...", "!=", "<=", ">=", ":="];

#[rustfmt::skip]
const CONNECTIVES: &[(&str, &str)] = &[
    ("in", "∈"), ("and", "∧"), ("or", "∨"), ("implies", "⟹"), ("iff", "⟺"), ("exists", "∃"),
    ("union", "∪"), ("cup", "∪"), ("inter", "∩"), ("cap", "∩"), ("uplus", "⊎"), ("subseteq", "⊆"), ("supseteq", "⊇"),
];

#[rustfmt::skip]
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "",
    "mu", "nu", "xi", "", "pi", "rho", "", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega",
];

fn find(table: &[(&str, &'static str)], ascii: &str) -> Option<&'static str> {
    table.iter().find(|(typed, _)| *typed == ascii).map(|(_, printed)| *printed)
}

pub fn symbol(ascii: &str) -> Option<&'static str> {
    find(SYMBOLS, ascii)
}

pub fn connective(word: &str) -> Option<&'static str> {
    find(CONNECTIVES, word)
}

/// The letter that a word such as `tau` or `Gamma` names.
pub fn greek(word: &str) -> Option<char> {
    let is_capital = word.starts_with(char::is_uppercase);
    // `Eta` and `Chi` would look like Latin letters.
    if is_capital && !["Gamma", "Delta", "Theta", "Xi", "Pi", "Sigma", "Phi", "Psi", "Omega"].contains(&word)
    {
        return None;
    }
    let at = GREEK.iter().position(|name| !name.is_empty() && name.eq_ignore_ascii_case(word))?;
    char::from_u32(if is_capital { 'Α' } else { 'α' } as u32 + at as u32)
}
