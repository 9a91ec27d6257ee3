//! The terms of one batch: programs, variations on them, and near misses.

use super::oracle::Oracle;
use crate::programs::Stream;
use counterlemma_rules::grammar::Grammar;
use counterlemma_rules::{Diagnostic, Term};
use fastrand::Rng;

/// How often a term is made from the one before, and how often such a term is a reduct.
const VARIATION_SHARE: f32 = 0.35;
const REDUCT_SHARE: f32 = 0.5;

pub(super) struct Cases<'p> {
    pub grammar: &'p Grammar,
    pub programs: Stream<'p>,
    pub near_misses: Option<Stream<'p>>,
    pub near_miss_share: f32,
    pub rng: Rng,
    pub last: Option<Term>,
}

impl Cases<'_> {
    pub fn draw(&mut self, oracle: &mut Oracle) -> Result<Term, Diagnostic> {
        if let Some(stream) = self.near_misses.as_mut().filter(|_| self.rng.f32() < self.near_miss_share) {
            match stream.draw_term() {
                Ok(term) => return Ok(term),
                Err(_) => self.near_misses = None,
            }
        }
        let varied = self.last.take().filter(|_| self.rng.f32() < VARIATION_SHARE).and_then(|last| {
            if self.rng.f32() < REDUCT_SHARE {
                let (steps, choice) = (self.rng.u32(1..=8), self.rng.u16(..));
                oracle.reduct(&last, steps as usize, choice.into())
            } else {
                self.merge_names(&last)
            }
        });
        let term = varied.map_or_else(|| self.programs.draw_term(), Ok)?;
        self.last = Some(term.clone());
        Ok(term)
    }

    /// Gives two variables one name. Scoping bugs need a name that is bound twice.
    fn merge_names(&mut self, term: &Term) -> Option<Term> {
        let mut names: Vec<(&Term, usize)> = Vec::new();
        for part in term.subterms() {
            if let Term::Name(sort, _) = part
                && self.grammar.sorts[*sort].is_variable()
                && !names.contains(&(part, *sort))
            {
                names.push((part, *sort));
            }
        }
        let (kept, sort) = names.swap_remove(self.pick(names.len())?);
        names.retain(|name| name.1 == sort);
        let (merged, _) = names[self.pick(names.len())?];
        Some(term.rewrite(&mut |part| (part == merged).then(|| kept.clone())))
    }

    fn pick(&mut self, count: usize) -> Option<usize> {
        (count > 0).then(|| self.rng.u32(..count as u32) as usize)
    }
}
