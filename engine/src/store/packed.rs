//! Ground terms outside the arena, in a form that is quick to make and to put back.

use super::{BIG_NUMBER, Id, Ids, Store, descend};
use num_bigint::BigInt;

/// Some terms. Only the store that packed them, or a copy of it, can unpack them.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Packed {
    /// Parents first, and the last child first. A node is its constructor, and anything else its id.
    words: Vec<u32>,
    big_numbers: Vec<BigInt>,
}

impl Packed {
    /// The nodes, names and numbers in it.
    pub fn parts(&self) -> usize {
        self.words.len()
    }
}

impl Store {
    /// Replaces what `packed` holds. Returns false if the terms have more than `most` parts.
    pub fn pack(&self, roots: &[Id], most: usize, packed: &mut Packed) -> bool {
        packed.words.clear();
        packed.big_numbers.clear();
        roots.iter().rev().all(|&root| self.pack_term(root, most, packed))
    }

    fn pack_term(&self, term: Id, most: usize, packed: &mut Packed) -> bool {
        if packed.words.len() == most {
            return false;
        }
        if !term.is_node() {
            packed.words.push(term.0);
            return true;
        }
        let constructor = self.constructor(term);
        packed.words.push((constructor.unwrap_or(BIG_NUMBER) as u32) << 2);
        if constructor.is_none() {
            packed.big_numbers.extend(self.as_number(term));
        }
        let depth = packed.words.len() as u32 / 8;
        self.each_child(term).rev().all(|child| descend(depth, || self.pack_term(child, most, packed)))
    }

    /// The terms that were packed.
    pub fn unpack(&mut self, packed: &Packed) -> Ids {
        let (mut built, mut numbers) = (smallvec::SmallVec::<[Id; 32]>::new(), packed.big_numbers.iter());
        for &word in packed.words.iter().rev() {
            let term = match word as usize >> 2 {
                _ if !Id(word).is_node() => Id(word),
                BIG_NUMBER => self.big_number(numbers.next_back().cloned().unwrap_or_default()),
                constructor => {
                    let first = built.len() - self.layout.shapes[constructor].arity;
                    let node = self.node(constructor, &built[first..]);
                    built.truncate(first);
                    node
                }
            };
            built.push(term);
        }
        Ids::from_slice(&built)
    }
}
