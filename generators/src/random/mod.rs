//! Random instances, by running premises backwards.
//!
//! `derive` builds the bulk of an instance top-down under a size budget, and never goes back into
//! a premise that it has finished. `conditions` keeps side conditions waiting until their
//! arguments take shape. `fill` draws whatever is still unknown from the grammar. The result is
//! likely, not certain, to satisfy the premises: callers check it forwards.

mod conditions;
mod contexts;
mod derive;
mod fill;
mod grow;
mod perturb;
mod plant;
mod premises;
mod substitution;
mod themes;

pub(crate) use grow::{Pool, defers_subterms};

use crate::Target;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::program::Op;
use fastrand::Rng;
use rustc_hash::FxHashMap;

const FEW_RULES: u32 = 10;

/// How an instance is made.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// From the premises that build the roots. The others only select.
    Derive,
    /// From all the premises, for when the others select rarely.
    DeriveAll,
    /// From the grammar alone, for premises that cannot be run backwards.
    Grammar,
}

/// Alternatives with their weights.
type Choices<T> = smallvec::SmallVec<[(T, f32); 16]>;

/// How often something was tried, and how often it worked.
#[derive(Debug, Clone, Copy, Default)]
struct Record {
    tried: f32,
    accepted: f32,
}

impl Record {
    fn add(&mut self, worked: bool) {
        self.tried += 1.0;
        self.accepted += f32::from(worked);
    }

    fn rate(self) -> f32 {
        ((self.accepted + 0.5) / (self.tried + 0.5)).max(0.03)
    }
}

pub struct Generator<'t> {
    pub target: &'t Target,
    pub rng: Rng,
    /// A term to build into the next instance, if it fits.
    pub piece: Option<Id>,
    /// How often an instance is mostly functions, calls and bindings.
    pub lexical_share: f32,
    /// By clause: a factor on its weight.
    pub emphasis: Vec<f32>,
    /// By clause: its weight in the current instance.
    weights: Vec<f32>,
    /// By clause: how instances that have it at their root have fared.
    openings: Vec<Record>,
    opening: Option<usize>,
    /// How many more orderings may be given compound sides before anything else needs them.
    strict_left: u32,
    spare_bodies: u32,
    style: Style,
    steps_left: i32,
    /// The current goal gives up when `steps_left` falls below this.
    step_floor: i32,
    height: u32,
    /// For how many more instances to expect goals that have no derivation.
    wariness: u32,
    /// How often an ordering such as subtyping is met by equal terms.
    plainness: f32,
    /// By relation, once asked: two arguments that it seems to hold of when they are equal.
    reflexive: Vec<Option<Option<(usize, usize)>>>,
    /// How many binders the current goal is under.
    scope_depth: u32,
    may_open: bool,
    /// Whether the instance has a free variable under no binder, and how such instances have fared.
    is_exposed: bool,
    exposures: Record,
    /// The context entries that some variable already refers to.
    used_entries: Ids,
    numbers: Ids,
    /// The numbers that the rules single out, once one has been needed.
    mentioned: Option<Vec<i64>>,
    themes: Ids,
    /// By a theme's hash: how goals with it have fared.
    theme_records: FxHashMap<u32, Record>,
    /// By constructor: how often wrapping a type in it has kept the premises.
    wrappings: Vec<Record>,
}

/// What is drawn afresh for each instance, so that instances differ in kind (swarm testing).
#[derive(Debug, Clone, Copy, Default)]
struct Style {
    /// Decides, with a clause's id, its weight.
    swarm: u64,
    /// Out of 8: how many clauses are all but switched off.
    sparseness: u32,
    shadowing: f32,
    /// Whether functions tend to return functions.
    is_curried: bool,
    /// How often a goal's open type is filled from the themes.
    theming: f32,
    /// How often a subterm starts from a sketch.
    sketching: f32,
    plainness: f32,
    /// How often a variable is a new free one, where the context allows that.
    openness: f32,
    labels: u32,
    wild_numbers: bool,
}

impl<'t> Generator<'t> {
    pub fn new(target: &'t Target, seed: u64) -> Self {
        let (style, used_entries, numbers) = Default::default();
        let emphasis = vec![1.0; target.clauses.len()];
        Generator {
            target,
            rng: Rng::with_seed(seed),
            piece: None,
            lexical_share: 0.12,
            weights: emphasis.clone(),
            openings: vec![Record::default(); emphasis.len()],
            opening: None,
            strict_left: 0,
            spare_bodies: 0,
            themes: Ids::new(),
            theme_records: FxHashMap::default(),
            wrappings: Vec::new(),
            emphasis,
            style,
            steps_left: 0,
            step_floor: 0,
            height: 0,
            wariness: 0,
            plainness: 0.35,
            reflexive: Vec::new(),
            scope_depth: 0,
            may_open: false,
            is_exposed: false,
            exposures: Record::default(),
            used_entries,
            numbers,
            mentioned: None,
        }
    }

    /// Records that the last instance met the premises.
    pub fn accept(&mut self) {
        self.exposures.accepted += f32::from(std::mem::take(&mut self.is_exposed));
        if let Some(clause) = self.opening.take() {
            self.openings[clause].accepted += 1.0;
        }
    }

    fn is_spent(&self) -> bool {
        self.steps_left < self.step_floor
    }

    fn within_steps<R>(&mut self, steps: i32, work: impl FnOnce(&mut Self) -> R) -> R {
        let floor = self.step_floor.max(self.steps_left - steps);
        let outer = std::mem::replace(&mut self.step_floor, floor);
        let result = work(self);
        self.step_floor = outer;
        result
    }

    fn chance(&mut self, probability: f32) -> bool {
        self.rng.f32() < probability
    }

    fn below(&mut self, bound: usize) -> usize {
        self.rng.u32(..bound.max(1) as u32) as usize
    }

    /// Removes and returns an item, with a chance in proportion to its weight.
    fn draw<T: Copy>(&mut self, items: &mut Choices<T>) -> Option<T> {
        let last = items.len().checked_sub(1)?;
        let mut point =
            if last == 0 { 0.0 } else { self.rng.f32() * items.iter().map(|item| item.1).sum::<f32>() };
        let reached = |item: &(T, f32)| {
            point -= item.1;
            point < 0.0
        };
        let at = items.iter().position(reached).unwrap_or(last);
        Some(items.swap_remove(at).0)
    }

    /// The weight of a clause or constructor in the current instance.
    fn swarm_weight(&self, id: usize) -> f32 {
        let bits = (self.style.swarm ^ id as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let bits = (bits ^ bits >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 58;
        if (bits as u32 & 7) < self.style.sparseness {
            0.02
        } else {
            [0.5, 1.0, 1.0, 1.0, 1.0, 1.5, 2.0, 3.0][bits as usize >> 3]
        }
    }

    /// Settles what the derivation left open. Its choices can conflict, and trying them again,
    /// more plainly, costs far less than another derivation.
    fn finish(&mut self, machine: &mut Machine, roots: &[Id], budget: i32) -> bool {
        let steps = self.steps_left;
        [self.plainness, 0.7, 1.0].into_iter().any(|plainness| {
            let mark = machine.mark();
            (self.plainness, self.steps_left) = (plainness, steps.max(100));
            // A negation is mostly that no earlier clause of a function applies. If one does, the
            // result is another, and the instance may be as good.
            if plainness > self.style.plainness {
                let negations: Vec<_> =
                    machine.waiting().filter(|&task| matches!(machine.op(task), Op::Not(_))).collect();
                negations.into_iter().for_each(|task| machine.retire(task));
            }
            let done = self.force_conditions(machine) && self.fill(machine, roots, budget);
            if !done {
                machine.undo(mark);
            }
            done
        })
    }

    /// Makes ground roots of about `size` nodes in all. `given` is empty, or has for each root
    /// `Id::NONE` or a term to complete. On failure the arena holds garbage, but `given` stands.
    pub fn generate(
        &mut self,
        machine: &mut Machine,
        method: Method,
        given: &[Id],
        size: u32,
    ) -> Option<Ids> {
        let target = self.target;
        self.style = Style {
            swarm: self.rng.u64(..),
            sparseness: [0, 0, 2, 3, 4, 5][self.below(6)].min((target.main_rules / 5).max(2)),
            shadowing: [0.0, 0.0, 0.1, 0.1, 0.3, 0.6][self.below(6)],
            openness: [0.0, 0.0, 0.15, 0.5][self.below(4)],
            plainness: [0.1, 0.1, 0.35, 0.35, 0.7][self.below(5)],
            sketching: [0.0, 0.1, 0.25, 0.6][self.below(4)],
            theming: match (target.theme_sort.is_some() && given.is_empty(), target.compares_types) {
                (false, _) => 0.0,
                (true, false) => [0.0, 0.0, 0.0, 0.3, 0.8][self.below(5)],
                (true, true) => [0.0, 0.3, 0.8, 0.8, 0.3, 0.8][self.below(6)],
            },
            is_curried: self.chance(0.35),
            labels: 2 + self.below(3) as u32,
            wild_numbers: self.chance(0.15),
        };
        let is_structural = self.style.theming > 0.0 && self.chance(0.5);

        // In a large calculus, closures would seldom be both made and called.
        let is_lexical = target.main_rules > FEW_RULES && given.is_empty() && self.chance(self.lexical_share);
        for &clause in target.main_clauses.iter().filter(|&&clause| self.emphasis[clause] > 0.0) {
            let profile = &target.clauses[clause];
            let weight = match self.swarm_weight(clause) {
                weight if !profile.grows => weight.max(0.3),
                weight if is_lexical => {
                    weight.max(0.3)
                        * match (profile.is_lexical, profile.fixed_type) {
                            (true, _) => 3.0,
                            (_, Some(_)) => 1.0,
                            _ => 0.1,
                        }
                }
                weight if is_structural && profile.fixed_type.is_some() => weight * 0.05,
                weight if self.style.is_curried && profile.suspends => weight * 4.0,
                weight => weight,
            };
            self.weights[clause] = weight * self.emphasis[clause];
        }
        (self.scope_depth, self.plainness, self.opening) = (0, self.style.plainness, None);
        self.spare_bodies = if given.is_empty() { self.below(3 + size as usize / 8) as u32 } else { 0 };
        self.strict_left = 2 + size / 8;
        (self.is_exposed, self.wariness) = (false, self.wariness.saturating_sub(1));
        self.draw_openness();
        self.used_entries.clear();
        self.numbers.clear();
        let given_size: usize =
            given.iter().filter(|&&term| term != Id::NONE).map(|&term| open_size(machine, term)).sum();
        let piece_size = self.piece.map_or(0, |piece| machine.store.size(piece) as usize);
        self.steps_left = (200 + 25 * (size as usize + given_size)).min(i32::MAX as usize) as i32;
        machine.refuel();
        let variables = machine.code.calculus.program.arguments(&target.query);
        let mut arguments: Ids =
            variables.iter().map(|variable| machine.store.unknown(variable.sort)).collect();
        for (&root, &term) in target.query.roots.iter().zip(given).filter(|(_, term)| **term != Id::NONE) {
            arguments[root] = term;
        }
        let roots: Ids = target.query.roots.iter().map(|&root| arguments[root]).collect();
        self.choose_themes(machine);
        let mark = machine.mark();
        if is_lexical && self.chance(0.7) {
            self.ask_for_number(machine, &arguments);
        }
        let skips = |goal: usize| match method {
            Method::Derive => target.filters[goal],
            Method::DeriveAll => false,
            Method::Grammar => !matches!(
                machine.code.calculus.program.clauses[target.query.clause].goals[goal].op,
                Op::Closed
            ),
        };
        let skipped =
            (0..target.filters.len().min(64)).filter(|&goal| skips(goal)).map(|goal| 1 << goal).sum();
        let used = self.apply(machine, target.query.clause, &arguments, size as i32, Some(skipped));
        let done = used.is_some_and(|used| self.finish(machine, &roots, size as i32 - used));
        let roots: Option<Ids> =
            done.then(|| roots.iter().map(|&root| machine.store.resolve(root)).collect());
        machine.unbind(mark);
        self.exposures.tried += f32::from(self.is_exposed);
        if let Some(clause) = self.opening {
            self.openings[clause].tried += 1.0;
        }
        // Types are shared while they are built, and can come out far larger than they cost.
        let largest = 4 * size as usize + 2 * given_size + 40 + 2 * piece_size;
        roots.filter(|roots| {
            roots.iter().map(|&root| machine.store.size(root) as usize).sum::<usize>() <= largest
        })
    }
}

fn open_size(machine: &Machine, term: Id) -> usize {
    let (mut size, mut stack) = (0, Ids::from_slice(&[term]));
    while let Some(term) = stack.pop() {
        if machine.store.is_ground(term) {
            size += machine.store.size(term) as usize;
        } else {
            size += 1;
            stack.extend(machine.store.children(term));
        }
    }
    size
}
