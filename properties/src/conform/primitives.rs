//! Operations on numbers alone, asked again with awkward operands.
//!
//! Inside a whole program, a wrong sum or comparison seldom reaches the answer.

use counterlemma_generators::Random;
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{Grammar, SortId, SortKind};
use num_bigint::BigInt;

const MOST_NODES: usize = 7;
const CONSTANT_NODES: usize = 2;
/// Where machine integers and doubles stop being exact.
const EDGE_BITS: [u32; 8] = [15, 31, 32, 53, 54, 62, 63, 64];

#[derive(Default)]
pub(super) struct Primitives {
    /// The operations met so far, with every number set to 0.
    shapes: Vec<Term>,
    /// The constants met so far that are not numbers.
    constants: Vec<Term>,
}

impl Primitives {
    pub fn collect(&mut self, grammar: &Grammar, program: &Term) {
        for part in program.subterms().filter(|&part| sort(grammar, part) == sort(grammar, program)) {
            if numbers_in(part, &mut { MOST_NODES }) == Some(2) {
                add(
                    &mut self.shapes,
                    part.rewrite(&mut |node| matches!(node, Term::Int(_)).then(|| Term::Int(0.into()))),
                );
            } else if numbers_in(part, &mut { CONSTANT_NODES }) == Some(0) {
                add(&mut self.constants, part.clone());
            }
        }
    }

    /// An operation on two equal constants of another kind, as in `true < true`. It fails two
    /// premises, and a checker that only compares the operands' types lets it through.
    pub fn draw_misused(&self, grammar: &Grammar, rng: &mut Random) -> Option<Term> {
        let (shape, constant) = (rng.pick(&self.shapes)?, rng.pick(&self.constants)?);
        let is_numeral = |node: &Term| {
            matches!(node.children(), [Term::Int(_)]) && sort(grammar, node) == sort(grammar, constant)
        };
        Some(shape.rewrite(&mut |node| is_numeral(node).then(|| constant.clone())))
    }

    pub fn draw(&self, grammar: &Grammar, rng: &mut Random) -> Option<Term> {
        let shape = rng.pick(&self.shapes)?;
        let is_signed = !grammar.sorts.iter().any(|sort| matches!(sort.kind, SortKind::Natural));
        let mut last = BigInt::from(rng.below(4));
        Some(shape.rewrite(&mut |node| {
            let Term::Int(_) = node else { return None };
            let sign = if is_signed && rng.below(4) == 0 { -1 } else { 1 };
            match rng.below(5) {
                0 => {}
                1 | 2 => last = BigInt::from(rng.below(8)) * sign,
                _ => {
                    let edge = BigInt::from(1) << rng.one_of(&EDGE_BITS);
                    last = (edge + rng.one_of(&[-1, 0, 1])) * sign;
                }
            }
            Some(Term::Int(last.clone()))
        }))
    }
}

/// `None` if the term has a name in it, or more nodes than there is `room` for.
fn numbers_in(term: &Term, room: &mut usize) -> Option<usize> {
    *room = room.checked_sub(1)?;
    match term {
        Term::Int(_) => Some(1),
        Term::Node(_, children) => children.iter().map(|child| numbers_in(child, room)).sum(),
        _ => None,
    }
}

fn sort(grammar: &Grammar, term: &Term) -> Option<SortId> {
    term.constructor().map(|con| grammar.constructors[con].sort)
}

fn add(known: &mut Vec<Term>, term: Term) {
    if !known.contains(&term) {
        known.push(term);
    }
}
