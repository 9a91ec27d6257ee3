//! The ways to propose a test. Each is best effort: what it proposes is checked forwards, so a flaw
//! in one can cost a discard but never a verdict.

mod declare;
mod edit;
mod enumerate;
mod examples;
mod follow;
mod fresh;
mod iterate;
mod loosen;
mod mirror;
mod observe;
mod regrow;
mod share;
mod tables;
#[cfg(test)]
mod testing;
mod variation;

pub use follow::successor;
pub use regrow::regrow;

use crate::Random;
use crate::derive::Generator;
use crate::tuning::tactics::SHARES;
use counterlemma_engine::store::{Ids, Packed};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;

/// One way to propose a test.
pub trait Tactic {
    /// Makes an instance in the machine's arena.
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal;

    /// Is told that its last proposal met the premises.
    fn accept(&mut self) {}

    /// The greatest size up to which it has proposed every instance, and how many there were.
    fn exhausted(&self) -> Option<(u32, u64)> {
        None
    }
}

/// What a tactic came up with.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Proposal {
    /// Ground roots, which probably meet the premises.
    Instance(Ids),
    /// It tried, and made none.
    Failed,
    /// It has nothing to work on just now.
    Idle,
    /// It will never have anything more.
    Done,
}

impl From<Option<Ids>> for Proposal {
    fn from(roots: Option<Ids>) -> Proposal {
        roots.map_or(Proposal::Failed, Proposal::Instance)
    }
}

/// The tests that a search has kept.
pub trait Kept {
    /// One that is worth varying, if there is any.
    fn choose(&self, random: &mut Random) -> Option<&Packed>;
}

impl Kept for Packed {
    fn choose(&self, _: &mut Random) -> Option<&Packed> {
        Some(self)
    }
}

/// What a tactic has to work with.
pub struct Supplies<'s, 't> {
    /// The backward core, and the source of all choices.
    pub generator: &'s mut Generator<'t>,
    /// The tests to vary.
    pub kept: &'s dyn Kept,
    /// By rule: how many tests have used it.
    pub rule_uses: &'s [u64],
    /// The last test, if it passed and is still in the arena.
    pub last: Option<&'s [Id]>,
    /// The most rules that a new derivation should apply.
    pub most_budget: u32,
}

impl Supplies<'_, '_> {
    /// A kept test, put in the arena.
    fn parent(&mut self, machine: &mut Machine) -> Option<Ids> {
        Some(machine.store.unpack(self.kept.choose(&mut self.generator.random)?))
    }
}

/// A part of an instance that the user gave. `None` stands for a root that is to be derived.
pub type Seed = Vec<Option<Term>>;

/// The tactics, by name.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum TacticId {
    /// Tests the terms of `example` lines and of saved failures.
    Examples,
    /// Goes through every instance, smallest first.
    Enumerate,
    /// Runs the premises backwards, with rule weights drawn for each test.
    Derive,
    /// Derives around the left sides of rules, and most of all that of a rarely used one.
    Aim,
    /// Makes each premise ground in turn, so that rules and their functions run forwards.
    Build,
    /// Tests the reduct of the last test.
    Follow,
    /// Derives one part of a kept test afresh.
    Regrow,
    /// Changes a kept test by the grammar alone, with parts of other tests.
    Edit,
    /// Gives a name to a part of a kept test, and uses it more than once.
    Share,
    /// Sets a near copy of a part of a kept test beside it.
    Mirror,
    /// Takes a new or a kept test, and changes its annotations and fields as far as subtyping allows.
    Loosen,
    /// Changes small imperative programs a little at a time, and keeps their loops going round.
    Iterate,
    /// Writes a term in the order in which a checker reads it, with every side condition run forwards.
    Write,
    /// Derives a run of bindings, each of a small operation on the variables before it.
    Bind,
    /// Puts the last program where its result is used.
    Observe,
    /// Changes a table of declarations a little at a time, and derives a new program for each table.
    Declare,
}

impl TacticId {
    /// All of them, in the order in which they get their first turn.
    pub const ALL: [TacticId; 16] = {
        use TacticId::*;
        [
            Examples, Enumerate, Derive, Aim, Build, Follow, Regrow, Edit, Share, Mirror, Loosen, Iterate,
            Write, Bind, Observe, Declare,
        ]
    };

    /// What the command line and the docs call it.
    pub fn name(self) -> &'static str {
        [
            "examples",
            "enumerate",
            "derive",
            "aim",
            "build",
            "follow",
            "regrow",
            "edit",
            "share",
            "mirror",
            "loosen",
            "iterate",
            "write",
            "bind",
            "observe",
            "declare",
        ][self as usize]
    }

    /// The tactic of this name.
    pub fn named(name: &str) -> Option<TacticId> {
        TacticId::ALL.into_iter().find(|id| id.name() == name)
    }

    /// Its share of the work, before anything is known of what it finds. 0 if it has nothing to work on.
    pub fn share(self, target: &crate::Target) -> f32 {
        match self {
            // A new sequence of instructions tests only its first step, and its reducts test the rest.
            TacticId::Follow => SHARES[self as usize] * target.scale() as f32,
            TacticId::Iterate if target.loops.is_empty() || target.has_chains => 0.0,
            TacticId::Write if !target.can_be_read_in_order => 0.0,
            TacticId::Observe if target.has_chains => 0.0,
            TacticId::Declare if target.tables.is_empty() || target.has_chains => 0.0,
            TacticId::Bind if target.operations.is_empty() || target.has_chains => 0.0,
            _ => SHARES[self as usize],
        }
    }

    /// Whether it waits until a search has had its first tests, which find the faults that small terms show.
    pub fn joins_later(self) -> bool {
        matches!(self, TacticId::Write | TacticId::Bind | TacticId::Observe | TacticId::Declare)
    }

    /// Whether it derives instances from nothing. Only its failures are the premises' doing.
    pub fn is_fresh(self) -> bool {
        matches!(
            self,
            TacticId::Derive | TacticId::Aim | TacticId::Build | TacticId::Loosen | TacticId::Write
        )
    }

    /// A new one. `seeds` are for `Examples`.
    pub fn start(self, seeds: &[Seed]) -> Box<dyn Tactic> {
        match self {
            TacticId::Examples => Box::new(examples::Examples::new(seeds)),
            TacticId::Enumerate => Box::<enumerate::Enumerate>::default(),
            TacticId::Derive => Box::<fresh::Derive>::default(),
            TacticId::Aim => Box::<fresh::Aim>::default(),
            TacticId::Build => Box::<fresh::Build>::default(),
            TacticId::Follow => Box::new(follow::Follow),
            TacticId::Regrow => Box::<regrow::Regrow>::default(),
            TacticId::Edit => Box::new(edit::Edit),
            TacticId::Share => Box::<share::Share>::default(),
            TacticId::Loosen => Box::<loosen::Loosen>::default(),
            TacticId::Iterate => Box::<iterate::Iterate>::default(),
            TacticId::Write => Box::new(fresh::Write),
            TacticId::Bind => Box::new(fresh::Bind),
            TacticId::Observe => Box::<observe::Observe>::default(),
            TacticId::Declare => Box::<declare::Declare>::default(),
            TacticId::Mirror => Box::new(mirror::Mirror),
        }
    }
}
