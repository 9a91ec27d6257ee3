//! What a question exercised, more finely than which rules it used. A search keeps the tests that
//! show a new or rare feature.
//!
//! Each use of a rule gives two kinds of feature:
//! - Which of its metavariables of one sort were equal, and whether a look-up passed over an entry.
//!   That says whether a substitution or function changed its argument, or a subtyping was strict.
//! - For each term that it touched, which rule made that term. That says which rule stood under
//!   which premise, and that one step consumed what an earlier one made or stored.

use crate::store::Id;

/// A hash of something that a test did. Two features may collide, which only costs some guidance.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FeatureId(u16);

/// How many features are set aside for the manner in which a rule was used.
const MANNERS: u16 = 1 << 12;

impl FeatureId {
    /// How many there can be.
    pub const COUNT: usize = 1 << 15;

    /// The feature that these numbers describe. `kind` keeps unrelated descriptions apart.
    #[inline]
    pub fn of(kind: u32, first: u32, second: u32) -> FeatureId {
        let hash = (mix(mix(kind, first), second) >> 17) as u16;
        FeatureId(if kind == 0 {
            hash % MANNERS
        } else {
            MANNERS + hash % (FeatureId::COUNT as u16 - MANNERS)
        })
    }

    /// Whether it says which metavariables of a rule were equal.
    pub fn is_manner(self) -> bool {
        self.0 < MANNERS
    }

    /// Its place in a table of `COUNT`.
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0) % FeatureId::COUNT
    }
}

/// Folds a number into a hash.
#[inline]
pub fn mix(hash: u32, word: u32) -> u32 {
    (hash.rotate_left(13) ^ word).wrapping_add(1).wrapping_mul(0x9e37_79b9)
}

/// How many terms' makers are remembered. A newer term may take an older one's place.
const MAKERS: usize = 256;

/// The features since `start`.
#[derive(Default)]
pub struct Features {
    is_recording: bool,
    found: Vec<FeatureId>,
    /// A bit for each of `found`.
    seen: Vec<u64>,
    /// A term, the rule that made it, and the rule that touched it last.
    makers: Vec<(Id, u16, u16)>,
    /// Whether a feature also says which rule passed a term on, as a call does the store that its body wrote.
    pub follows_terms: bool,
    /// Whether a look-up has passed over an entry since the last use of a rule.
    pub(crate) has_passed_entry: bool,
}

impl Features {
    /// Forgets what was recorded, and records from now on.
    pub fn start(&mut self) {
        self.seen.resize(FeatureId::COUNT / 64, 0);
        self.found.drain(..).for_each(|feature| self.seen[feature.index() / 64] = 0);
        self.makers.clear();
        self.makers.resize(MAKERS, (Id::NONE, 0, 0));
        (self.is_recording, self.has_passed_entry) = (true, false);
    }

    /// Makes the engine record no more. `add` still works.
    pub fn stop(&mut self) {
        self.is_recording = false;
    }

    #[inline]
    pub(crate) fn is_recording(&self) -> bool {
        self.is_recording
    }

    /// Each feature once.
    pub fn found(&self) -> &[FeatureId] {
        &self.found
    }

    /// Adds a feature. It is ignored before the first `start`.
    #[inline]
    pub fn add(&mut self, feature: FeatureId) {
        let bit = 1 << (feature.index() % 64);
        if let Some(word) = self.seen.get_mut(feature.index() / 64).filter(|word| **word & bit == 0) {
            *word |= bit;
            self.found.push(feature);
        }
    }

    /// Records a use of a rule. `equalities` has a bit for each pair of its metavariables.
    #[inline]
    pub(crate) fn use_rule(
        &mut self,
        rule: u32,
        equalities: u32,
        touched: impl Iterator<Item = Id>,
        made: impl Iterator<Item = Id>,
    ) {
        let manner = equalities << 1 | u32::from(std::mem::take(&mut self.has_passed_entry));
        self.add(FeatureId::of(0, rule, manner));
        let place = |term: Id| mix(0, term.0) as usize >> 24;
        for (role, term) in touched.enumerate() {
            if let Some(&(_, maker, last)) = self.makers.get(place(term)).filter(|known| known.0 == term) {
                self.add(FeatureId::of(1, rule << 8 | role as u32, maker.into()));
                if self.follows_terms && last != rule as u16 {
                    self.add(FeatureId::of(1, !rule, u32::from(maker) << 16 | u32::from(last)));
                    self.makers[place(term)].2 = rule as u16;
                }
            }
        }
        for term in made.filter(|term| term.is_node()) {
            self.makers[place(term)] = (term, rule as u16, rule as u16);
        }
    }
}
