//! The unknown cases of one piece of work.

use super::report::MOST_SHOWN;
use super::smallest::{Rank, Smallest, hash};
use super::{Finding, Judge, SuspectedCase, Unknown, UnknownCause, UnknownCounts, UnknownHistory, suspect};
use crate::check::instance;
use crate::check::tester::{Case, Tester};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;

/// An unknown case that is not yet in words, since few ever get into a report.
type Unworded = (Unknown, Vec<Term>, u32);

#[derive(Debug, Clone, Default)]
pub struct Unknowns {
    pub counts: UnknownCounts,
    long_reductions: Smallest<Unworded>,
    others: Smallest<Unworded>,
    suspects: Smallest<SuspectedCase>,
    /// Where the cases at hand stand in the whole search. The size is not used.
    origin: Rank,
    /// Whether it is an exhaustive search, which has nothing smaller to shrink to.
    is_exhaustive: bool,
    /// After a suspect, the rest of a lineage or a share gets no more fuel. That bounds the cost.
    has_suspect: bool,
}

impl Unknowns {
    pub(crate) fn of_piece(number: u64) -> Unknowns {
        Unknowns { origin: Rank { place: number, ..Rank::default() }, ..Unknowns::default() }
    }

    /// Says which share of an exhaustive search the next case is of.
    pub(crate) fn enter_share(&mut self, size: u32, share: u64) {
        let origin = Rank { size: 0, place: size.into(), share };
        self.has_suspect &= origin == self.origin;
        (self.origin, self.is_exhaustive) = (origin, true);
    }

    /// Settles a case that the judge has just tested, and keeps it if it stays unknown. `Err` is a
    /// smaller instance that refutes the lemma.
    pub(crate) fn settle(
        &mut self,
        judge: &mut Judge,
        machine: &mut Machine,
        roots: &[Id],
        case: Case,
    ) -> Result<Case, Vec<Term>> {
        let unknown = match judge.settle(machine, roots, case, !self.has_suspect) {
            Finding::Decided(case) => return Ok(case),
            Finding::Unknown(unknown) => unknown,
        };
        let rank = Rank { size: instance::size(machine, roots), ..self.origin };
        let export =
            |machine: &Machine| roots.iter().map(|&root| machine.export(root)).collect::<Vec<Term>>();
        if unknown.suspected_row.is_some() && !std::mem::replace(&mut self.has_suspect, true) {
            let original = export(machine);
            let pursued = (!self.is_exhaustive).then(|| suspect::pursue(judge.tester, &original)).flatten();
            let as_it_is = || Some((original, suspect::describe(judge, machine, roots, &unknown)?));
            if let Some((instance, found)) = pursued.transpose()?.or_else(as_it_is) {
                self.suspects
                    .offer(Rank { size: found.case.total_size, ..rank }, hash(&instance), 1, || found);
            }
        }
        let (count, smallest) = match unknown.cause {
            UnknownCause::LongReduction => (&mut self.counts.long_reduction, &mut self.long_reductions),
            UnknownCause::Other => (&mut self.counts.other, &mut self.others),
        };
        *count += 1;
        if smallest.admits(rank, MOST_SHOWN) {
            let instance = export(machine);
            smallest.offer(rank, hash(&instance), MOST_SHOWN, || (unknown, instance, rank.size));
        }
        Ok(case)
    }
}

impl UnknownHistory {
    pub(crate) fn add(&mut self, tester: &Tester, piece: Unknowns) {
        let describe = |(unknown, instance, size): Unworded| unknown.describe(tester, &instance, size);
        self.long_reductions.add(piece.long_reductions, MOST_SHOWN, describe);
        self.others.add(piece.others, MOST_SHOWN, describe);
        self.suspects.add(piece.suspects, 1, |case| case);
    }

    /// A saved failure that is undecided comes before any that the search finds.
    pub(crate) fn add_saved(&mut self, found: SuspectedCase) {
        self.suspects.offer(Rank::default(), 0, 1, || found);
    }
}
