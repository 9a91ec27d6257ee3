//! Reads the symbols that are not nonterminals.

use super::first::{Classes, First};
use super::table::{Mode, Nonterminal, Symbol, Table, nonterminal};
use crate::grammar::{Grammar, Refinement};
use crate::token::{Gap, INDEX_LETTERS, Kind, Token};

const MOST_QUANTIFIERS: usize = 16;

/// What is known of one token.
struct Word {
    id: Option<u32>,
    /// If it can be a metavariable.
    meta: Option<(Nonterminal, Refinement)>,
    classes: Classes,
}

pub(super) struct Scanner<'a> {
    grammar: &'a Grammar,
    table: &'a Table,
    tokens: &'a [Token<'a>],
    words: Vec<Word>,
    /// The words of an example that are metavariables.
    quantified: &'a [&'a str],
}

/// The words after each `exists`, and after each `for each` over members.
pub(super) fn after_quantifiers<'t>(tokens: &'t [Token]) -> Vec<&'t str> {
    let quantified = |at: usize| {
        let before_dot = || tokens[at..].split(|token| token.is(".")).next();
        match &*tokens[at - 1].text {
            "exists" => before_dot(),
            "each" => before_dot().and_then(|own| Some(&own[..own.iter().position(|token| token.is("in"))?])),
            _ => None,
        }
    };
    (1..tokens.len())
        .filter_map(quantified)
        .take(MOST_QUANTIFIERS)
        .flatten()
        .map(|token| &*token.text)
        .collect()
}

/// `a -->f (b c)` is a step by `-->f`, and no call of `f`, however many brackets the call would save.
const TORN_SUFFIX: u32 = 100;

impl<'a> Scanner<'a> {
    pub fn new(
        grammar: &'a Grammar,
        table: &'a Table,
        tokens: &'a [Token<'a>],
        quantified: &'a [&'a str],
    ) -> Self {
        let word = |token: &Token| {
            let (text, is_word) = (&*token.text, token.kind == Kind::Word && table.mode != Mode::Term);
            let is_usable = is_word && (!table.keywords.contains(text) || grammar.roots.contains_key(text));
            let meta = is_usable.then(|| grammar.meta(text)).flatten();
            let meta = meta.map(|own| (nonterminal(grammar, own.sort), own.refinement));
            let id = table.token_ids.get(text).copied();
            Word { id, meta, classes: First::classes(table, token, id, meta.map(|own| own.0)) }
        };
        Scanner { grammar, table, tokens, words: tokens.iter().map(word).collect(), quantified }
    }

    /// The end of the text is in no class.
    pub fn classes(&self, at: usize) -> Classes {
        self.words.get(at).map_or(Some([0; 3]), |word| word.classes)
    }

    /// In an example words are names, except `_`, a subsort after `is`, and what a quantifier binds.
    fn is_quantified(&self, word: &str, at: usize) -> bool {
        let names_subsort = || {
            self.tokens[at.saturating_sub(2)..at].iter().any(|token| token.is("is"))
                && self.grammar.roots.get(word).is_some_and(|root| root.1 != Refinement::All)
        };
        self.table.mode == Mode::Example
            && (word == "_" || names_subsort() || self.quantified.contains(&word))
    }

    /// Where a symbol that is not a nonterminal ends, and at what cost.
    pub fn scan(&self, symbol: Symbol, at: usize) -> Option<(usize, u32)> {
        let token = self.tokens.get(at);
        let word = || token.filter(|t| t.kind == Kind::Word).map(|t| &*t.text);
        let meta = || self.words.get(at)?.meta;
        let found = match symbol {
            Symbol::Terminal(id) => {
                let wanted = &self.table.terminals[id].tokens;
                let mut cost = 0;
                for (offset, &(id, touching)) in wanted.iter().enumerate() {
                    self.words.get(at + offset).filter(|found| found.id == Some(id))?;
                    cost += u32::from(touching && self.tokens[at + offset].gap != Gap::None);
                }
                let (end, star_cost) = (at + wanted.len(), self.table.terminals[id].star_cost);
                let is_starred =
                    self.tokens.get(end).is_some_and(|next| next.gap == Gap::None && next.is("*"));
                let cost = cost + if is_starred { star_cost } else { 0 };
                return Some((end, cost + if self.has_suffix(id, end) { TORN_SUFFIX } else { 0 }));
            }
            Symbol::Implied(_) => return Some((at, 0)),
            Symbol::Number if token?.is("-") => {
                let digits = self.tokens.get(at + 1).filter(|t| t.kind == Kind::Number && t.gap == Gap::None);
                // Dearer than subtraction, so that `x -1` is not an application.
                return digits.map(|_| (at + 2, 2));
            }
            Symbol::Number => token?.kind == Kind::Number,
            Symbol::String(_) => return self.string_end(at).map(|end| (end, 0)),
            Symbol::Name(sort) => {
                let name = word()
                    .filter(|word| !self.table.keywords.contains(*word) && !self.is_quantified(word, at))?;
                // Where two sorts of name fit, the spelling decides, or else the first declared.
                let spelled = self.grammar.sorts[sort].index_of(name).is_some();
                return Some((at + 1, if spelled { 0 } else { sort as u32 }));
            }
            Symbol::Meta(_) if self.table.mode != Mode::Rule && !self.is_quantified(word()?, at) => false,
            Symbol::Meta(None) => meta().is_some(),
            Symbol::Meta(Some(sort)) => word()? == "_" || meta()?.0 == sort,
            Symbol::ContextMeta(context) => meta()?.1 == Refinement::Context(context),
            Symbol::Index => word()?.parse().is_ok_and(|letter| INDEX_LETTERS.contains(&letter)),
            Symbol::Child(..) => false,
        };
        found.then_some((at + 1, 0))
    }

    /// Whether the terminal that ends here runs on into a longer one, with a space after that.
    fn has_suffix(&self, terminal: usize, end: usize) -> bool {
        let gap = |at: usize| self.tokens.get(at).map(|token| token.gap);
        self.table.terminals[terminal].suffixes.iter().any(|&suffix| {
            gap(end) == Some(Gap::None)
                && self.words[end].id == Some(suffix)
                && gap(end + 1) != Some(Gap::None)
        })
    }

    fn string_end(&self, start: usize) -> Option<usize> {
        let mut at = self.tokens.get(start)?.is("\"").then_some(start + 1)?;
        while !self.tokens.get(at)?.is("\"") {
            // A `λ` is spelled as a backslash too, but is longer.
            let token = &self.tokens[at];
            at += if token.is("\\") && token.end == token.start + 1 { 2 } else { 1 };
        }
        Some(at + 1)
    }
}
