//! A stream of instances: it varies their size, and leans toward what has worked so far.
//!
//! All that it learns stays inside it. A batch of tests that has its own `Source` therefore
//! depends on its seed alone, whatever thread runs it.

use crate::Target;
use crate::random::{Generator, Method, Pool};
use crate::recursion::Stock;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::program::RelationKind;

const PERTURBED_SHARE: f32 = 0.7;
const METHODS: [Method; 3] = [Method::Derive, Method::DeriveAll, Method::Grammar];
/// How often an instance is a variation on a program that recurs and finishes.
const RECURSIVE_SHARE: f32 = 0.09;
/// How many instances pass between two looks at which rules have been used.
const FEEDBACK_PERIOD: u32 = 24;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Size {
    /// Up to about this, small ones more often.
    UpTo(u32),
    About(u32),
}

impl Default for Size {
    fn default() -> Size {
        Size::UpTo(50)
    }
}

pub struct Source<'t> {
    pub generator: Generator<'t>,
    pub size: Size,
    pub starts_small: bool,
    /// Programs to vary, if the subject is one.
    pub stock: Option<&'t Stock>,
    /// By method: how many instances were tried, and how many met the premises.
    tally: [(f32, f32); 3],
    last: usize,
    pool: Pool,
    made: u32,
    /// The budgets so far, and the sizes that came of them.
    budgeted: f32,
    grown: f32,
    first_hits: Vec<u64>,
    /// By clause: the weight that the caller asks for.
    pub bias: Vec<f32>,
}

impl<'t> Source<'t> {
    pub fn new(target: &'t Target, seed: u64) -> Self {
        let generator = Generator::new(target, seed);
        let bias = generator.emphasis.clone();
        Source {
            generator,
            size: Size::default(),
            stock: None,
            starts_small: false,
            tally: [(3.0, 3.0), (1.0, 0.3), (1.0, 0.3)],
            last: 0,
            pool: Pool::default(),
            made: 0,
            budgeted: 80.0,
            grown: 100.0,
            first_hits: Vec::new(),
            bias,
        }
    }

    /// Ground roots that probably meet the premises. Check them, and then call `accept` if so.
    pub fn propose(&mut self, machine: &mut Machine) -> Option<Ids> {
        if self.made.is_multiple_of(FEEDBACK_PERIOD) {
            self.favour_unused_rules(machine);
        }
        self.made += 1;
        if let Some(stock) = self.stock.filter(|stock| !stock.programs.is_empty())
            && self.generator.rng.f32() < RECURSIVE_SHARE
        {
            self.last = METHODS.len();
            let program = stock.draw(&mut self.generator, machine)?;
            return self.generator.around(machine, program);
        }
        if self.generator.target.defers_subterms && self.generator.rng.f32() < self.grown_share() {
            self.last = METHODS.len();
            return self.generator.grow(machine, &mut self.pool);
        }
        let size = self.draw_size();
        self.last = self.choose_method();
        self.tally[self.last].0 += 1.0;
        let roots = self.generate(machine, METHODS[self.last], &[], size)?;
        let perturbs = self.generator.target.compares_types && self.generator.rng.f32() < PERTURBED_SHARE;
        Some(if perturbs { self.generator.perturb(machine, roots) } else { roots })
    }

    /// Annotations make an instance larger than its budget, by a factor that this learns.
    pub fn generate(
        &mut self,
        machine: &mut Machine,
        method: Method,
        given: &[Id],
        size: u32,
    ) -> Option<Ids> {
        let budget = (size as f32
            * (self.budgeted / self.grown)
                .clamp(if self.size == Size::About(size) { 0.25 } else { 0.4 }, 1.5))
        .round()
        .max(1.0);
        let roots = self.generator.generate(machine, method, given, budget as u32)?;
        let own = |(at, &root): (usize, &Id)| {
            if given.get(at).is_none_or(|&term| term == Id::NONE) { machine.store.size(root) } else { 0 }
        };
        self.budgeted += budget;
        self.grown += roots.iter().enumerate().map(own).sum::<u32>() as f32;
        Some(roots)
    }

    pub fn draw_size(&mut self) -> u32 {
        match self.size {
            Size::About(size) => size,
            Size::UpTo(most) => {
                let point = self.generator.rng.f32();
                // Most faults show in small instances, which cost least, so a first batch starts there.
                let most = if self.starts_small { most.min(10 + self.made) } else { most };
                2 + (most as f32 * point * point.sqrt()) as u32
            }
        }
    }

    /// Records that the last proposal met the premises.
    pub fn accept(&mut self) {
        self.generator.accept();
        if let Some(tally) = self.tally.get_mut(self.last) {
            tally.1 += 1.0;
        }
    }

    /// Growing takes over as far as deriving fails, but makes only small instances.
    fn grown_share(&self) -> f32 {
        let (tried, met) = self.tally[0];
        if matches!(self.size, Size::About(_)) { 0.0 } else { (0.7 + (1.0 - met / tried) * 0.4).min(0.9) }
    }

    /// The other methods make duller instances, so they get a share only as the first one fails.
    fn choose_method(&mut self) -> usize {
        let [derive, all, grammar] = self.tally.map(|(tried, met)| met / tried);
        let struggle = (0.2 - derive).max(0.0) * 10.0;
        let weights = [derive + 0.02, (all + 0.02) * struggle, (grammar + 0.02) * struggle];
        let mut point = self.generator.rng.f32() * weights.iter().sum::<f32>();
        let reached = |weight: &f32| {
            point -= weight;
            point < 0.0
        };
        weights.iter().position(reached).unwrap_or(0)
    }

    fn favour_unused_rules(&mut self, machine: &Machine) {
        if self.first_hits.is_empty() {
            self.first_hits.clone_from(&machine.hits);
        }
        let program = &machine.code.calculus.program;
        for (id, clause) in program.clauses.iter().enumerate() {
            let is_rule = matches!(program.relations[clause.relation].kind, RelationKind::Judgment(_));
            let unused = clause
                .rule
                .is_some_and(|rule| is_rule && self.made > 0 && machine.hits[rule] == self.first_hits[rule]);
            self.generator.emphasis[id] = self.bias[id] * if unused { 3.0 } else { 1.0 };
        }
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

impl Generator<'_> {
    /// Roots with this subject.
    pub fn around(&mut self, machine: &mut Machine, subject: Id) -> Option<Ids> {
        let mut given = Ids::from_elem(Id::NONE, self.target.sorts.len());
        given[self.target.subject?] = subject;
        if given.len() == 1 { Some(given) } else { self.generate(machine, Method::Derive, &given, 1) }
    }
}
