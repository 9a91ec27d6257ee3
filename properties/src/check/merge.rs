//! Joins the reports of shards into the one that a single run would have written.

use super::progress::{Counts, read_ledger};
use super::{
    CalculusReport, Cause, CheckReport, Exhaustive, LemmaReport, MOST_SIMILAR, Miss, ShardPart, Verdict,
};
use crate::{Search, Shard};
use counterlemma_rules::Diagnostic;

/// One shard's share of one lemma.
struct Share<'a> {
    shard: Shard,
    report: &'a LemmaReport,
    part: &'a ShardPart,
    ledger: Vec<Counts>,
}

/// The shards are distinct, in order, and of one search. If some are missing, the result is partial.
pub fn merge(shards: Vec<CheckReport>) -> Result<CheckReport, Diagnostic> {
    let Some(first) = shards.first() else {
        return Err(Diagnostic::general("there are no reports to merge"));
    };
    let places: Option<Vec<Shard>> = shards.iter().map(|report| report.search.shard).collect();
    let places = places.ok_or_else(|| Diagnostic::general("only the reports of shards can be merged"))?;
    for (other, place) in shards.iter().zip(&places) {
        if let Some(difference) = difference(first, other) {
            return Err(Diagnostic::general(format!("shards {} and {place} {difference}", places[0])));
        }
    }
    let search = Search { shard: None, ..first.search.clone() };
    let is_complete = places.len() as u64 == places[0].count;
    let calculus = |at: usize| {
        let parts: Vec<&CalculusReport> = shards.iter().map(|report| &report.calculi[at]).collect();
        merge_calculus(&parts, &places, &search)
    };
    Ok(CheckReport {
        calculi: (0..first.calculi.len()).map(calculus).collect::<Result<_, _>>()?,
        partial: !is_complete || shards.iter().any(|report| report.partial),
        search,
        ..first.clone()
    })
}

fn difference(first: &CheckReport, other: &CheckReport) -> Option<String> {
    let names = |report: &CheckReport| {
        report.calculi.iter().map(|each| each.name.clone()).collect::<Vec<_>>().join(" ")
    };
    if first.calculi.len() != other.calculi.len() {
        return Some(format!("are of different calculi: {} and {}", names(first), names(other)));
    }
    for (own, other) in first.calculi.iter().zip(&other.calculi) {
        if own.rules_hash != other.rules_hash || own.coverage.len() != other.coverage.len() {
            let describe =
                |calculus: &CalculusReport| format!("{} (hash {})", calculus.name, calculus.rules_hash);
            return Some(format!("are of different rules: {} and {}", describe(own), describe(other)));
        }
        if !own.lemmas.iter().map(|lemma| &lemma.name).eq(other.lemmas.iter().map(|lemma| &lemma.name)) {
            return Some(format!("tested different lemmas of {}", own.name));
        }
    }
    (first.all != other.all).then(|| "differ in --all".to_owned())
}

fn merge_calculus(
    parts: &[&CalculusReport],
    places: &[Shard],
    search: &Search,
) -> Result<CalculusReport, Diagnostic> {
    let mut whole = parts[0].clone();
    for part in &parts[1..] {
        for (sum, own) in whole.coverage.iter_mut().zip(&part.coverage) {
            sum.hits = sum.hits.saturating_add(own.hits);
        }
        whole.gaps.retain_mut(|gap| {
            let same = part.gaps.iter().find(|other| other.rule == gap.rule);
            same.inspect(|other| gap.miss = Miss::min(gap.miss, other.miss)).is_some()
        });
    }
    for (at, lemma) in whole.lemmas.iter_mut().enumerate() {
        let shares = parts.iter().zip(places).map(|(calculus, &shard)| {
            let (report, part) = (&calculus.lemmas[at], calculus.lemmas[at].part.as_ref()?);
            Some(Share { shard, report, part, ledger: read_ledger(&part.ledger)? })
        });
        let damaged =
            || Diagnostic::general(format!("a shard's `part` of `{}` is missing or damaged", lemma.name));
        *lemma = merge_lemma(&shares.collect::<Option<Vec<_>>>().ok_or_else(damaged)?, search);
    }
    Ok(whole)
}

fn merge_lemma(shares: &[Share], search: &Search) -> LemmaReport {
    let is_complete = shares.len() as u64 == shares[0].shard.count;
    let rank = |share: &&Share| {
        (share.part.refuted_at, share.report.counterexample.as_ref().map(|found| found.nodes()))
    };
    let earliest = shares.iter().filter(|share| share.report.counterexample.is_some()).min_by_key(rank);
    let causes = merge_causes(shares);
    let mut counterexample = match causes.first() {
        Some(cause) => Some(cause.counterexample.clone()),
        None => earliest.and_then(|share| share.report.counterexample.clone()),
    };
    let sums = (
        Counts::sum(shares.iter().map(|share| Counts::in_report(share.report))),
        shares.iter().map(|share| share.part.wanted).fold(0, u64::saturating_add),
        u64::MAX,
    );
    let as_one_run = match earliest {
        _ if !is_complete || !causes.is_empty() => None,
        // A saved failure, which every shard tried.
        Some(share) if share.part.refuted_at.is_none() => Some((Counts::in_report(share.report), 0, 0)),
        _ => retrace(shares, earliest.and_then(|share| share.part.refuted_at), search),
    };
    if let Some((found, share)) = counterexample.as_mut().zip(earliest).filter(|_| as_one_run.is_some()) {
        found.reproduce = found.reproduce.replace(&format!(" --shard {}", share.shard), "");
    }
    let (counts, wanted, end) = as_one_run.unwrap_or(sums);
    let mut whole = LemmaReport {
        exhaustive: merge_exhaustive(shares, search).filter(|_| is_complete && counterexample.is_none()),
        out_of_time: shares.iter().any(|share| share.report.out_of_time)
            && (counterexample.is_none() || !causes.is_empty()),
        seconds: shares.iter().map(|share| share.report.seconds).sum(),
        part: None,
        counterexample,
        causes,
        ..earliest.unwrap_or(&shares[0]).report.clone()
    };
    for (at, rule) in whole.coverage.iter_mut().enumerate() {
        rule.hits = shares
            .iter()
            .filter_map(|share| Some(share.report.coverage.get(at)?.hits))
            .fold(0, u64::saturating_add);
    }
    whole.exhaustive_scope = whole.exhaustive.and_then(|_| shares[0].report.exhaustive_scope.clone());
    whole.count(counts, shares.iter().map(|share| &share.part.unknowns), end);
    if let Some(found) = &mut whole.suspect {
        let own = |share: &Share| {
            let own = share.report.suspect.as_ref()?;
            Some((
                own.case.instance != found.case.instance,
                own.reproduce.replace(&format!(" --shard {}", share.shard), ""),
            ))
        };
        found.reproduce = shares.iter().filter_map(own).min().unwrap_or_default().1;
    }
    whole.reason = match shares.iter().find(|share| share.part.interrupted) {
        _ if whole.counterexample.is_some() => None,
        _ if !is_complete => {
            Some(format!("only {} of {} shards were merged", shares.len(), shares[0].shard.count))
        }
        Some(share) => Some(format!("shard {} was interrupted", share.shard)),
        None => whole.doubt(wanted, shares.iter().find_map(|share| share.part.ran_out.as_deref()), search),
    };
    LemmaReport { verdict: Verdict::of(&whole.counterexample, &whole.reason), ..whole }
}

/// The counts and the tests wanted at the point where a single run would have stopped early, and the
/// first piece or size that it leaves out, if there is such a point and the ledgers reach it.
fn retrace(shares: &[Share], refuted_at: Option<u64>, search: &Search) -> Option<(Counts, u64, u64)> {
    if search.budget.exhaustive.is_some() {
        return Some((below_size(shares, refuted_at?)?.plus(Counts::ONE_TEST), 0, refuted_at?));
    }
    let (mut counts, mut wanted, partition) = (Counts::default(), 0, shares[0].part.partition);
    shares.iter().all(|share| share.part.partition == partition).then_some(())?;
    for number in 0.. {
        counts = counts.plus(*shares[number % shares.len()].ledger.get(number / shares.len())?);
        wanted += partition.quota(search, number as u64);
        if refuted_at.map_or(counts.are_futile(wanted), |at| at == number as u64) {
            return Some((counts, wanted, number as u64 + 1));
        }
    }
    None
}

fn below_size(shares: &[Share], size: u64) -> Option<Counts> {
    let own =
        |share: &Share| Some(Counts::sum(share.ledger.get(..usize::try_from(size).ok()?)?.iter().copied()));
    Some(Counts::sum(shares.iter().map(own).collect::<Option<Vec<_>>>()?))
}

fn merge_exhaustive(shares: &[Share], search: &Search) -> Option<Exhaustive> {
    if search.budget.exhaustive.is_none() {
        // A random search claims only what was enumerated in its first piece.
        return shares[0].report.exhaustive;
    }
    let size = shares.iter().map(|share| share.report.exhaustive.map(|shown| shown.size)).min()??;
    Some(Exhaustive { size, instances: below_size(shares, u64::from(size) + 1)?.tests })
}

/// Two shards have found one cause if they name it alike, or found a term in common.
fn merge_causes(shares: &[Share]) -> Vec<Cause> {
    let mut found: Vec<&Cause> = shares.iter().flat_map(|share| &share.report.causes).collect();
    found.sort_by_key(|cause| cause.counterexample.nodes());
    let mut groups: Vec<Vec<&Cause>> = Vec::new();
    for cause in found {
        let is_same = |other: &&Cause| {
            other.signature == cause.signature
                || other.terms().any(|term| cause.terms().any(|own| own == term))
        };
        let (same, others): (Vec<_>, Vec<_>) =
            groups.into_iter().partition(|group| group.iter().any(is_same));
        groups = others;
        groups.push(same.into_iter().flatten().chain([cause]).collect());
    }
    let join = |mut group: Vec<&Cause>| {
        group.sort_by_key(|cause| cause.counterexample.nodes());
        let mut whole = Cause { similar: Vec::new(), ..group[0].clone() };
        for term in group.iter().flat_map(|cause| cause.terms()) {
            if whole.similar.len() < MOST_SIMILAR && whole.terms().all(|known| known != term) {
                whole.similar.push(term.clone());
            }
        }
        whole
    };
    let mut causes: Vec<Cause> = groups.into_iter().map(join).collect();
    causes.sort_by_cached_key(|cause| (cause.counterexample.nodes(), cause.counterexample.term.clone()));
    causes
}
