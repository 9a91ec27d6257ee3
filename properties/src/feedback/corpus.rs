//! The tests that a search keeps: for each feature, the cheapest test that has it.

use counterlemma_engine::features::FeatureId;
use counterlemma_engine::store::Packed;
use counterlemma_generators::Random;
use counterlemma_generators::tactics::Kept;
use counterlemma_generators::tuning::feedback::{COMMON, MANNER_SHARE, MOST_KEPT, TOURNAMENT};

/// A place in `Corpus::tests`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct TestId(u16);

#[derive(Debug, Clone, Copy)]
struct Record {
    /// How many tests have had the feature.
    count: u32,
    /// The cheapest of them, and its cost.
    holder: Option<TestId>,
    cost: u16,
}

pub(crate) struct Corpus {
    /// By feature: one more than its place in `records`, or 0.
    places: Vec<u16>,
    records: Vec<Record>,
    /// The places of the features that say how a rule was used.
    manners: Vec<usize>,
    /// Each with how many features it holds. One that holds none is in `unused`.
    tests: Vec<(Packed, u32)>,
    unused: Vec<TestId>,
}

impl Default for Corpus {
    fn default() -> Corpus {
        Corpus {
            places: vec![0; FeatureId::COUNT],
            records: Vec::new(),
            manners: Vec::new(),
            tests: Vec::new(),
            unused: Vec::new(),
        }
    }
}

impl Corpus {
    /// Counts a test's features, and keeps it if it is the cheapest with one. Returns how new it was.
    pub fn offer(&mut self, test: &Packed, features: &[FeatureId], cost: u64) -> f32 {
        let (cost, mut novelty, mut kept) = (cost.min(u64::from(u16::MAX - 1)) as u16, 0.0, None);
        for feature in features {
            let place = &mut self.places[feature.index()];
            if *place == 0 {
                self.manners.extend(feature.is_manner().then_some(self.records.len()));
                self.records.push(Record { count: 0, holder: None, cost: u16::MAX });
                *place = self.records.len() as u16;
            }
            let at = usize::from(*place - 1);
            let record = &mut self.records[at];
            record.count = record.count.saturating_add(1);
            if record.count < COMMON {
                novelty += 1.0 / (record.count * record.count) as f32;
            }
            if cost < record.cost {
                kept = kept.or_else(|| self.keep(test));
                kept.into_iter().for_each(|id| self.hand_over(at, id, cost));
            }
        }
        novelty
    }

    fn keep(&mut self, test: &Packed) -> Option<TestId> {
        if self.unused.is_empty() && self.tests.len() < MOST_KEPT {
            self.unused.push(TestId(self.tests.len() as u16));
            self.tests.push(Default::default());
        }
        self.unused.pop().inspect(|id| self.tests[usize::from(id.0)].0.clone_from(test))
    }

    fn hand_over(&mut self, record: usize, to: TestId, cost: u16) {
        self.tests[usize::from(to.0)].1 += 1;
        self.records[record].cost = cost;
        if let Some(old) = self.records[record].holder.replace(to) {
            let held = &mut self.tests[usize::from(old.0)].1;
            *held -= 1;
            self.unused.extend((*held == 0).then_some(old));
        }
    }

    /// The tests that hold these features, that of the rarest first.
    pub fn holders(&self, features: &[FeatureId]) -> Vec<&Packed> {
        let record =
            |feature: &FeatureId| self.records.get(usize::from(self.places[feature.index()]).checked_sub(1)?);
        let (mut records, mut ids): (Vec<&Record>, Vec<TestId>) =
            (features.iter().filter_map(record).collect(), Vec::new());
        records.sort_by_key(|record| record.count);
        for id in records.into_iter().filter_map(|record| record.holder) {
            ids.extend((!ids.contains(&id)).then_some(id));
        }
        ids.into_iter().map(|id| &self.tests[usize::from(id.0)].0).collect()
    }
}

impl Kept for Corpus {
    /// That of a rare feature. Its variations make the feature commoner, so attention moves on.
    fn choose(&self, random: &mut Random) -> Option<&Packed> {
        let rounds = 1 + random.below(TOURNAMENT);
        let is_by_manner = !self.manners.is_empty() && random.chance(MANNER_SHARE);
        let pick = |_| {
            if is_by_manner {
                self.records.get(random.one_of(&self.manners))
            } else {
                random.pick(&self.records)
            }
        };
        let rarest = (0..rounds).filter_map(pick).min_by_key(|record| record.count)?;
        Some(&self.tests[usize::from(rarest.holder?.0)].0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_feature_is_held_by_its_cheapest_test_and_no_other_test_stays() {
        let (mut corpus, mut random, mut cheapest) = (Corpus::default(), Random::new(1), [u64::MAX; 50]);
        let feature = |number: usize| FeatureId::of(2, number as u32, 0);
        for _ in 0..2_000 {
            let (cost, numbers) = (random.below(1_000) as u64, [random.below(25), 25 + random.below(25)]);
            let is_new = numbers.iter().any(|&number| cheapest[number] == u64::MAX);
            assert!(corpus.offer(&Packed::default(), &numbers.map(feature), cost) > 0.6 || !is_new);
            numbers.iter().for_each(|&number| cheapest[number] = cheapest[number].min(cost));
        }
        for (number, cost) in cheapest.into_iter().enumerate() {
            assert_eq!(
                u64::from(corpus.records[usize::from(corpus.places[feature(number).index()]) - 1].cost),
                cost
            );
        }
        assert!(corpus.tests.len() <= 51 && corpus.tests.iter().map(|test| test.1).sum::<u32>() == 50);
    }
}
