//! Operations on numbers alone, asked again with awkward operands.
//!
//! Inside a whole program, a wrong sum or comparison seldom reaches the answer.

use counterlemma_rules::Term;
use counterlemma_rules::grammar::{Grammar, SortKind};
use fastrand::Rng;
use num_bigint::BigInt;
use smallvec::SmallVec;

const MOST_NODES: usize = 7;
/// Where machine integers and doubles stop being exact.
const EDGE_BITS: [u32; 8] = [15, 31, 32, 53, 54, 62, 63, 64];

/// The shapes met so far, with every number set to 0.
#[derive(Default)]
pub(super) struct Primitives(Vec<Term>);

impl Primitives {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn collect(&mut self, grammar: &Grammar, program: &Term) {
        let sort = |term: &Term| term.constructor().map(|con| grammar.constructors[con].sort);
        let is_number = |term: &Term| matches!(term, Term::Int(_));
        for part in program.subterms().filter(|&part| sort(part) == sort(program)) {
            let nodes: SmallVec<[&Term; MOST_NODES + 1]> = part.subterms().take(MOST_NODES + 1).collect();
            let is_primitive = nodes.len() <= MOST_NODES
                && nodes.iter().filter(|node| is_number(node)).count() == 2
                && !nodes.iter().any(|node| matches!(node, Term::Name(..)));
            if is_primitive {
                let shape = part.rewrite(&mut |node| is_number(node).then(|| Term::Int(0.into())));
                if !self.0.contains(&shape) {
                    self.0.push(shape);
                }
            }
        }
    }

    pub fn draw(&self, grammar: &Grammar, rng: &mut Rng) -> Option<Term> {
        let shape = self.0.get(rng.u32(..self.0.len().max(1) as u32) as usize)?;
        let is_signed = !grammar.sorts.iter().any(|sort| matches!(sort.kind, SortKind::Natural));
        let mut last = BigInt::from(rng.u8(..4));
        Some(shape.rewrite(&mut |node| {
            let Term::Int(_) = node else { return None };
            let sign = if is_signed && rng.u8(..4) == 0 { -1 } else { 1 };
            match rng.u8(..5) {
                0 => {}
                1 | 2 => last = BigInt::from(rng.u8(..8)) * sign,
                _ => {
                    let edge = BigInt::from(1) << EDGE_BITS[rng.u8(..EDGE_BITS.len() as u8) as usize];
                    last = (edge + rng.i32(-1..=1)) * sign;
                }
            }
            Some(Term::Int(last.clone()))
        }))
    }
}
