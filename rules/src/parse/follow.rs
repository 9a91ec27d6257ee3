//! What may come after each nonterminal. Dropping the readings that nothing can follow is what
//! keeps a long chain such as `1 :: 2 :: ... :: nil` linear.

use super::bits::Bits;
use super::first::Starts;
use super::table::{Symbol, Table};
use rustc_hash::FxHashMap;

#[derive(Debug, Clone)]
pub(super) struct Follow {
    /// By nonterminal: what may follow it, other than its own infix and postfix operators.
    pub outer: Vec<Vec<Symbol>>,
    /// By alternative: what may follow the left operand of such an operator.
    pub continuation: Vec<Vec<Symbol>>,
}

impl Follow {
    pub fn new(table: &Table) -> Follow {
        let mut leaves: Vec<Symbol> = (0..table.terminals.len()).map(Symbol::Terminal).collect();
        let mut numbers = FxHashMap::default();
        for &symbol in table.alternatives.iter().flat_map(|own| &own.symbols) {
            if !matches!(symbol, Symbol::Terminal(_) | Symbol::Child(..) | Symbol::Implied(_)) {
                numbers.entry(symbol).or_insert_with(|| {
                    leaves.push(symbol);
                    leaves.len() - 1
                });
            }
        }
        let number = |symbol: Symbol| if let Symbol::Terminal(id) = symbol { id } else { numbers[&symbol] };
        let first = Starts::new(table, leaves.len(), &number);
        let continuation: Vec<Bits> =
            table.alternatives.iter().map(|each| first.of(table, &each.symbols[1..], &number).0).collect();
        let (mut outer, mut changed) = (vec![Bits::new(leaves.len()); table.nonterminals.len()], true);
        while std::mem::take(&mut changed) {
            for (id, rules) in table.nonterminals.iter().enumerate() {
                let mut all = outer[id].clone();
                rules.extenders.iter().for_each(|&at| _ = all.add(&continuation[at]));
                if let Some(list) = &rules.repetition {
                    let next = list.separator.map_or(Symbol::Child(id, 0), Symbol::Terminal);
                    changed |= outer[list.element].add(&first.of(table, &[next], &number).0);
                    changed |= outer[list.element].add(&all);
                }
                for &alternative in rules.starters.iter().chain(&rules.extenders) {
                    let symbols = &table.alternatives[alternative].symbols;
                    for (at, symbol) in symbols.iter().enumerate() {
                        let Symbol::Child(child, _) = *symbol else { continue };
                        if child == id && (at == 0 || at + 1 == symbols.len()) {
                            continue;
                        }
                        let (next, open) = first.of(table, &symbols[at + 1..], &number);
                        changed |= outer[child].add(&next) | (open && outer[child].add(&all));
                    }
                }
            }
        }
        let listed =
            |sets: Vec<Bits>| sets.iter().map(|own| own.numbers().map(|at| leaves[at]).collect()).collect();
        Follow { outer: listed(outer), continuation: listed(continuation) }
    }
}
