//! Words, numbers and single symbols. A symbol such as `-->` is three tokens, because only the
//! grammar knows where `<a=<b=1>>=>` splits. Unicode gets its ASCII spelling here, so that
//! the two always read alike.

use crate::source::Span;
use std::borrow::Cow;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Word,
    Number,
    Symbol,
}

/// The space before a token. A wide gap may separate two premises.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    None,
    Narrow,
    Wide,
}

#[derive(Debug, Clone)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: Cow<'a, str>,
    pub gap: Gap,
    /// Offsets from the start of the tokenised span.
    pub start: usize,
    pub end: usize,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text
    }
}

/// Tokenising stops just past this, and the parser then refuses the text.
pub const MAX_TOKENS: usize = 500_000;

/// The letters that may index a sequence, as in `t1, ..., tn`.
pub const INDEX_LETTERS: [char; 5] = ['i', 'j', 'k', 'm', 'n'];

/// The dot of `t · s` in ASCII. It reads as `empty`, as every such dot does, but that would mislead a reader.
pub const OPERATOR_DOT: &str = "uni00b7";

#[rustfmt::skip]
const SPELLINGS: &[(char, &str)] = &[
    ('λ', "\\"), ('Λ', "/\\"), ('⊢', "|-"), ('⊣', "-|"), ('⊨', "|="), ('→', "->"), ('⟶', "-->"),
    ('←', "<-"), ('⇒', "=>"), ('⇐', "<="), ('⟹', "==>"), ('⇓', "==>"), ('↦', "|->"), ('⟼', "|->"),
    ('⇝', "~>"), ('↝', "~>"), ('↠', "->>"), ('⊸', "-o"), ('≤', "<="), ('⩽', "<="), ('≥', ">="),
    ('⩾', ">="), ('≠', "!="), ('≡', "=="), ('≔', ":="), ('×', "*"), ('÷', "/"), ('⟨', "<"),
    ('⟩', ">"), ('〈', "<"), ('〉', ">"), ('⟦', "[["), ('⟧', "]]"), ('□', "[]"), ('⋯', "..."),
    ('∀', "forall"), ('∃', "exists"), ('∈', "in"), ('∉', "not in"), ('∅', "empty"), ('⌀', "empty"), ('·', "empty"),
    ('∧', "and"), ('∨', "or"), ('¬', "not"), ('⇔', "iff"), ('⟺', "iff"), ('⊤', "Top"), ('⊥', "Bot"),
    ('⊆', "subseteq"), ('⊇', "supseteq"),
];

#[rustfmt::skip]
const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "varsigma", "sigma", "tau", "upsilon",
    "phi", "chi", "psi", "omega",
];

fn greek_name(c: char) -> Option<String> {
    match c {
        'λ' | 'Λ' => None,
        'α'..='ω' => Some(GREEK[c as usize - 'α' as usize].to_owned()),
        'Α'..='Ω' => Some(capitalise(GREEK[c as usize - 'Α' as usize])),
        _ => None,
    }
}

pub fn capitalise(word: &str) -> String {
    let mut chars = word.chars();
    chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect()
}

pub fn is_word_char(c: char) -> bool {
    (c.is_alphanumeric() && !('Α'..='ω').contains(&c)) || c == '_' || c == '\''
}

/// Whether `suffix` can follow a metavariable's root: `1`, `'`, `n'`, `_body`.
pub fn is_suffix(suffix: &str) -> bool {
    let marks = suffix.split('_').next().unwrap_or("");
    let mut letters = marks.chars().filter(|&c| !c.is_ascii_digit() && c != '\'');
    letters.next().is_none_or(|c| INDEX_LETTERS.contains(&c)) && letters.next().is_none()
}

pub fn tokenise(span: &Span) -> Vec<Token<'_>> {
    tokenise_text(span.code())
}

pub fn tokenise_text(text: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    let (mut start, mut gap) = (0, Gap::Wide);
    while let Some(c) = text[start..].chars().next().filter(|_| tokens.len() <= MAX_TOKENS) {
        let mut end = start + c.len_utf8();
        if c.is_whitespace() {
            gap = if gap == Gap::None && c == ' ' { Gap::Narrow } else { Gap::Wide };
            start = end;
            continue;
        }
        let run = |from: usize, keep: fn(char) -> bool| {
            text[from..].find(|c| !keep(c)).map_or(text.len(), |length| from + length)
        };
        if let Some((_, spelling)) = SPELLINGS.iter().find(|each| !c.is_ascii() && each.0 == c) {
            for (at, part) in tokenise_text(spelling).into_iter().enumerate() {
                let gap = if at == 0 { gap } else { part.gap };
                tokens.push(Token { gap, start, end, ..part });
            }
        } else {
            let (kind, spelled) = if let Some(name) = greek_name(c) {
                // `τ1` is one word, but `μX` is two.
                let suffix = Some(&text[end..run(end, is_word_char)]).filter(|s| is_suffix(s));
                end += suffix.map_or(0, str::len);
                (Kind::Word, Cow::Owned(name + suffix.unwrap_or("")))
            } else if c.is_ascii_digit() {
                end = run(end, |c| c.is_ascii_digit());
                (Kind::Number, Cow::Borrowed(&text[start..end]))
            } else if c.is_alphabetic() || c == '_' {
                end = run(end, is_word_char);
                let word = &text[start..end];
                (Kind::Word, Cow::Borrowed(if word == OPERATOR_DOT { "empty" } else { word }))
            } else if c.is_ascii() {
                (Kind::Symbol, Cow::Borrowed(&text[start..end]))
            } else {
                (Kind::Word, Cow::Owned(format!("uni{:04x}", c as u32)))
            };
            tokens.push(Token { kind, text: spelled, gap, start, end });
        }
        (start, gap) = (end, Gap::None);
    }
    tokens
}

/// Puts back the symbols that have no spelling in ASCII but a number, as `uni2605`.
pub fn with_symbols(text: &str) -> String {
    let symbol = |word: &str| {
        let symbol = char::from_u32(u32::from_str_radix(word.strip_prefix("uni")?, 16).ok()?)?.to_string();
        matches!(&tokenise_text(&symbol)[..], [only] if only.text == word || word == OPERATOR_DOT)
            .then_some(symbol)
    };
    let mut out = String::new();
    for piece in text.split_inclusive(|c| !is_word_char(c)) {
        let word = piece.trim_end_matches(|c| !is_word_char(c));
        out += symbol(word).as_deref().unwrap_or(word);
        out += &piece[word.len()..];
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(text: &str) -> Vec<String> {
        tokenise_text(text).iter().map(|token| token.text.to_string()).collect()
    }

    #[test]
    fn unicode_and_ascii_read_alike() {
        assert_eq!(texts("Γ ⊢ λx:τ1. t' ⊕ μX"), texts("Gamma |- \\x:tau1. t' uni2295 mu X"));
    }

    #[test]
    fn a_numbered_symbol_is_put_back() {
        let kept = "unit uni41 uni03bb uni2605x xuni2605";
        assert_eq!(with_symbols(&format!("<uni2605 -> uni2295> {kept}")), format!("<★ -> ⊕> {kept}"));
    }

    #[test]
    fn a_suffix_has_one_index_letter_at_most() {
        assert!(["", "1'", "n", "'j", "_body"].into_iter().all(is_suffix));
        assert!(!["s", "nn", "rue"].into_iter().any(is_suffix));
    }
}
