//! A plain stream of instances of a stated size, with no feedback.

use crate::Target;
use crate::derive::{Generator, Methods, Request};
use crate::tuning::sizes::{BUDGET_RATIOS, LEAST_LIMIT, LIMIT_FACTOR};
use crate::tuning::tactics::{AIMING, PLAIN_EAGER_SHARE};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};

/// How many nodes the instances have.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Size {
    /// Up to about this, small ones more often.
    UpTo(u32),
    /// About this.
    About(u32),
}

impl Default for Size {
    fn default() -> Size {
        Size::UpTo(50)
    }
}

impl Size {
    /// The default for this query.
    pub fn usual(target: &Target) -> Size {
        let (Size::UpTo(most) | Size::About(most)) = Size::default();
        Size::UpTo(most * target.scale())
    }

    /// The size of one instance.
    pub fn draw(self, random: &mut crate::Random) -> u32 {
        let point = random.fraction();
        match self {
            Size::About(size) => size,
            Size::UpTo(most) => 2 + (most as f32 * point * point.sqrt()) as u32,
        }
    }
}

/// Its instances depend on its seed alone.
pub struct Source<'t> {
    /// What makes them.
    pub generator: Generator<'t>,
    /// Their size.
    pub size: Size,
    methods: Methods,
    /// The budgets so far, and the sizes that came of them.
    budgeted: f32,
    grown: f32,
}

impl<'t> Source<'t> {
    /// A stream of the default size.
    pub fn new(target: &'t Target, seed: u64) -> Self {
        let generator = Generator::new(target, seed);
        Source {
            generator,
            size: Size::usual(target),
            methods: Methods::default(),
            budgeted: 70.0,
            grown: 100.0,
        }
    }

    /// Ground roots that probably meet the premises. Check them, and then call `accept` if so.
    pub fn propose(&mut self, machine: &mut Machine) -> Option<Ids> {
        self.complete(machine, &[])
    }

    /// `propose`, where some roots are given and the others are `Id::NONE`.
    pub fn complete(&mut self, machine: &mut Machine, given: &[Id]) -> Option<Ids> {
        let random = &mut self.generator.random;
        let size = self.size.draw(random);
        // Declarations alone fill a small program that has instructions.
        let size = if self.generator.target.has_chains { size.max(self.size.draw(random)) } else { size };
        // Annotations make an instance larger than its budget, by a factor that this learns.
        let budget = (size as f32 * (self.budgeted / self.grown).clamp(BUDGET_RATIOS[0], BUDGET_RATIOS[1]))
            .round()
            .max(1.0);
        let aiming = if random.chance(0.75) { random.one_of(&AIMING) } else { 0.0 };
        let is_eager = self.generator.target.has_functions && random.chance(PLAIN_EAGER_SHARE);
        let request = Request { given, budget: budget as u32, aiming, is_eager, ..Request::default() };
        let roots = self.methods.generate(&mut self.generator, machine, request)?;
        let is_new = |at: &usize| given.get(*at).is_none_or(|&term| term == Id::NONE);
        let nodes = (0..roots.len())
            .filter(is_new)
            .map(|at| machine.store.size(roots[at]))
            .fold(0, u32::saturating_add);
        let limit = size.saturating_mul(LIMIT_FACTOR).saturating_add(LEAST_LIMIT);
        (self.budgeted, self.grown) = (self.budgeted + budget, self.grown + nodes.min(limit) as f32);
        (nodes <= limit).then_some(roots)
    }

    /// Records that the last proposal met the premises.
    pub fn accept(&mut self) {
        self.methods.accept();
    }

    /// The next instance that meets the premises, or `None` if `attempts` find none. This resets
    /// the machine.
    pub fn next(&mut self, machine: &mut Machine, attempts: usize) -> Option<Ids> {
        (0..attempts).find_map(|_| {
            machine.reset();
            let roots = self.propose(machine).filter(|roots| self.generator.target.holds(machine, roots))?;
            self.accept();
            Some(roots)
        })
    }
}
