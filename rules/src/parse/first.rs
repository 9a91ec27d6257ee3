//! What each nonterminal and alternative may start with. A grammar has hundreds of alternatives, and
//! the next token rules out nearly all of them.

use super::bits::Bits;
use super::table::{Symbol, Table};
use crate::token::{Kind, Token};

/// Sets of leaves, each of which a function gives a number.
#[derive(Debug, Clone)]
pub(super) struct Starts {
    pub nonterminals: Vec<Bits>,
    count: usize,
}

impl Starts {
    pub fn new(table: &Table, count: usize, number: &impl Fn(Symbol) -> usize) -> Starts {
        let mut starts = Starts { nonterminals: vec![Bits::new(count); table.nonterminals.len()], count };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, rules) in table.nonterminals.iter().enumerate() {
                let mut found =
                    starts.nonterminals[rules.repetition.as_ref().map_or(id, |list| list.element)].clone();
                for &at in &rules.starters {
                    starts.add(table, &table.alternatives[at].symbols, number, &mut found);
                }
                changed |= starts.nonterminals[id].add(&found);
            }
        }
        starts
    }

    /// What `symbols` can start with, and whether they can all be empty.
    pub fn of(&self, table: &Table, symbols: &[Symbol], number: &impl Fn(Symbol) -> usize) -> (Bits, bool) {
        let mut found = Bits::new(self.count);
        let may_be_empty = self.add(table, symbols, number, &mut found);
        (found, may_be_empty)
    }

    fn add(
        &self,
        table: &Table,
        symbols: &[Symbol],
        number: &impl Fn(Symbol) -> usize,
        to: &mut Bits,
    ) -> bool {
        symbols.iter().all(|&symbol| match symbol {
            Symbol::Implied(_) => true,
            Symbol::Child(child, _) => {
                to.add(&self.nonterminals[child]);
                table.nonterminals[child].repetition.as_ref().is_some_and(|list| !list.nonempty)
            }
            _ => {
                to.insert(number(symbol));
                false
            }
        })
    }
}

// A class of tokens is one of these, then the metavariables of each sort, and then each token of the table.
const ANY: usize = 0;
const WORD: usize = 1;
const NUMBER: usize = 2;
const SORTS: usize = 3;

/// The classes that a token is in. `None` for one that nothing is ruled out for.
pub(super) type Classes = Option<[u32; 3]>;

#[derive(Debug, Clone)]
pub(super) struct First {
    nonterminals: Vec<Bits>,
    /// For an infix or postfix one, what follows its left operand.
    alternatives: Vec<Bits>,
}

impl First {
    pub fn new(table: &Table) -> First {
        let tokens = SORTS + table.nonterminals.len();
        let class = |symbol: Symbol| match symbol {
            Symbol::Terminal(id) => {
                table.terminals[id].tokens.first().map_or(ANY, |own| tokens + own.0 as usize)
            }
            Symbol::Meta(Some(sort)) => SORTS + sort,
            Symbol::Name(_) | Symbol::Meta(None) | Symbol::ContextMeta(_) | Symbol::Index => WORD,
            Symbol::Number | Symbol::String(_) => NUMBER,
            Symbol::Implied(_) | Symbol::Child(..) => ANY,
        };
        let starts = Starts::new(table, tokens + table.token_ids.len(), &class);
        let of_alternative = |own: &super::table::Alternative| {
            starts.of(table, &own.symbols[usize::from(own.left != crate::grammar::Power::Closed)..], &class).0
        };
        First {
            alternatives: table.alternatives.iter().map(of_alternative).collect(),
            nonterminals: starts.nonterminals,
        }
    }

    /// `id` is the token's in the table, and `sort` the nonterminal of the metavariable that it is.
    pub fn classes(table: &Table, token: &Token, id: Option<u32>, sort: Option<usize>) -> Classes {
        let kind = match token.kind {
            _ if token.is("_") || token.is(".") => return None,
            _ if token.is("-") || token.is("\"") => NUMBER,
            Kind::Number => NUMBER,
            Kind::Word => WORD,
            _ => ANY,
        };
        let own = id.map_or(ANY, |id| SORTS + table.nonterminals.len() + id as usize);
        Some([kind, own, sort.map_or(ANY, |sort| SORTS + sort)].map(|class| class as u32))
    }

    pub fn admits_nonterminal(&self, id: usize, token: Classes) -> bool {
        admits(&self.nonterminals[id], token)
    }

    pub fn admits_alternative(&self, id: usize, token: Classes) -> bool {
        admits(&self.alternatives[id], token)
    }
}

fn admits(starts: &Bits, token: Classes) -> bool {
    token.is_none_or(|classes| starts.has(ANY) || classes.iter().any(|&class| starts.has(class as usize)))
}
