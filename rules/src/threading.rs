//! State that a run of premises passes on, as in `e1 / s0 ==> v1 / s1  ...  en / sn-1 ==> vn / sn`.

use crate::expr::{Expr, Meta};
use crate::grammar::Grammar;
use crate::token::{Gap, Kind, Token};

/// One such state. The last premise takes it from `before` to `after`, and the whole run from `start` to `after`.
pub(crate) struct Threaded<'e> {
    pub start: &'e Expr,
    pub before: &'e Expr,
    pub after: &'e Expr,
}

impl Threaded<'_> {
    /// Whether this is one of its metavariables in the last premise.
    pub fn has(&self, meta: &Meta) -> bool {
        [self.before, self.after].iter().any(|own| own.meta() == Some(meta))
    }
}

/// The states that are passed on from the premise `first` to the premise `last`.
pub(crate) fn threaded<'e>(first: &'e Expr, last: &'e Expr) -> Vec<Threaded<'e>> {
    let pairs = || first.walk().zip(last.walk()).filter_map(|(a, b)| Some(((a, a.meta()?), (b, b.meta()?))));
    let mut found: Vec<Threaded> = Vec::new();
    for (first, last) in pairs().filter(|(_, last)| last.1.subscript.ends_with('1')) {
        let element = |stem: &str| Meta { subscript: stem.to_owned(), ..last.1.clone() };
        // What the last premise has where the first has element 1.
        let opposite = |stem: &str| {
            let family = element(stem).family()?;
            let is_first = |meta: &Meta| meta.index() == Some('1') && meta.family().as_ref() == Some(&family);
            pairs().find(|(own, other)| is_first(own.1) && own.1 != other.1 && own.1.sort == other.1.sort)
        };
        let state = match (last.1.subscript.strip_suffix("-1"), last.1.subscript.strip_suffix("+1")) {
            (Some(stem), _) => {
                opposite(stem).map(|own| Threaded { start: first.0, before: last.0, after: own.1.0 })
            }
            (_, Some(stem)) => {
                opposite(stem).map(|own| Threaded { start: own.0.0, before: own.1.0, after: last.0 })
            }
            _ => None,
        };
        let is_new = found.iter().all(|own| !own.has(last.1));
        found.extend(state.filter(|_| is_new && first.1.sort == last.1.sort));
    }
    found
}

/// The tokens with each `sn-1`, `s_{n-1}` or `s_(n+1)` as one word, if there is any.
pub(crate) fn with_shifted_indices<'t>(grammar: &Grammar, tokens: &[Token<'t>]) -> Option<Vec<Token<'t>>> {
    let (mut joined, mut rest) = (Vec::new(), tokens);
    while let Some(first) = rest.first() {
        let shifted = [6, 3].into_iter().find_map(|length| {
            let run = rest.get(..length).filter(|run| run[1..].iter().all(|own| own.gap == Gap::None))?;
            let (word, sign) = match &run.iter().map(|own| &*own.text).collect::<Vec<_>>()[..] {
                [word, sign @ ("-" | "+"), "1"] => ((*word).to_owned(), *sign),
                [root, "{", index, sign @ ("-" | "+"), "1", "}"]
                | [root, "(", index, sign @ ("-" | "+"), "1", ")"]
                    if root.ends_with('_') =>
                {
                    (format!("{root}{index}"), *sign)
                }
                _ => return None,
            };
            let meta = grammar.meta(&word).filter(|own| own.index().is_some_and(char::is_alphabetic))?;
            let text = format!("{}{}_{}{sign}1", meta.root, "'".repeat(meta.primes), meta.subscript);
            Some((
                length,
                Token { kind: Kind::Word, text: text.into(), end: run[length - 1].end, ..first.clone() },
            ))
        });
        let (length, token) = shifted.unwrap_or_else(|| (1, first.clone()));
        joined.push(token);
        rest = &rest[length..];
    }
    (joined.len() < tokens.len()).then_some(joined)
}
