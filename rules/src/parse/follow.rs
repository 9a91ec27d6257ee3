//! What may come after each nonterminal. Dropping the readings that nothing can follow is what
//! keeps a long chain such as `1 :: 2 :: ... :: nil` linear.

use super::table::{Symbol, Table};
use rustc_hash::FxHashSet;

type Starts = FxHashSet<Symbol>;

#[derive(Debug, Clone)]
pub(super) struct Follow {
    /// By nonterminal: what may follow it, other than its own infix and postfix operators.
    pub outer: Vec<Vec<Symbol>>,
    /// By alternative: what may follow the left operand of such an operator.
    pub continuation: Vec<Vec<Symbol>>,
}

/// What `symbols` can start with, and whether they can all be empty.
fn starts(table: &Table, first: &[Starts], symbols: &[Symbol]) -> (Starts, bool) {
    let mut found = Starts::default();
    for &symbol in symbols {
        match symbol {
            Symbol::Implied(_) => {}
            Symbol::Child(child, _) => {
                found.extend(&first[child]);
                if table.nonterminals[child].repetition.as_ref().is_none_or(|list| list.nonempty) {
                    return (found, false);
                }
            }
            _ => {
                found.insert(symbol);
                return (found, false);
            }
        }
    }
    (found, true)
}

fn grow(set: &mut Starts, more: Starts) -> bool {
    let before = set.len();
    set.extend(more);
    set.len() > before
}

impl Follow {
    pub fn new(table: &Table) -> Follow {
        let mut first = vec![Starts::default(); table.nonterminals.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, rules) in table.nonterminals.iter().enumerate() {
                let mut found =
                    rules.repetition.as_ref().map_or_else(Starts::default, |l| first[l.element].clone());
                for &at in &rules.starters {
                    found.extend(starts(table, &first, &table.alternatives[at].symbols).0);
                }
                changed |= grow(&mut first[id], found);
            }
        }
        let continuation: Vec<Starts> =
            table.alternatives.iter().map(|each| starts(table, &first, &each.symbols[1..]).0).collect();
        let mut outer = vec![Starts::default(); table.nonterminals.len()];
        changed = true;
        while std::mem::take(&mut changed) {
            for (id, rules) in table.nonterminals.iter().enumerate() {
                let mut all = outer[id].clone();
                all.extend(rules.extenders.iter().flat_map(|&at| &continuation[at]));
                if let Some(list) = &rules.repetition {
                    let mut next = list
                        .separator
                        .map_or(first[id].clone(), |s| Starts::from_iter([Symbol::Terminal(s)]));
                    next.extend(&all);
                    changed |= grow(&mut outer[list.element], next);
                }
                for &alternative in rules.starters.iter().chain(&rules.extenders) {
                    let symbols = &table.alternatives[alternative].symbols;
                    for (at, symbol) in symbols.iter().enumerate() {
                        let Symbol::Child(child, _) = *symbol else { continue };
                        if child == id && (at == 0 || at + 1 == symbols.len()) {
                            continue;
                        }
                        let (mut next, open) = starts(table, &first, &symbols[at + 1..]);
                        next.extend(all.iter().filter(|_| open));
                        changed |= grow(&mut outer[child], next);
                    }
                }
            }
        }
        let listed = |sets: Vec<Starts>| sets.into_iter().map(Vec::from_iter).collect();
        Follow { outer: listed(outer), continuation: listed(continuation) }
    }
}
