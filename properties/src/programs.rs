//! Random programs of a calculus: its closed, well-typed terms.

use crate::Loaded;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Fuel, Id, Machine, Truth};
use counterlemma_generators::random::Method;
use counterlemma_generators::recursion::Stock;
use counterlemma_generators::source::{Size, Source};
use counterlemma_generators::{Target, mix_seed, named_seed};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::{Diagnostic, Term};
use std::sync::Arc;

/// Programs are made in batches, each from a seed of its own.
pub const BATCH_PROGRAMS: u64 = 250;
const ATTEMPTS: usize = 5_000;

pub struct Programs<'a> {
    pub loaded: &'a Loaded,
    pub target: Target,
    pub size: Size,
    seed: u64,
    /// The type that is asked for.
    wanted: Option<Term>,
}

impl<'a> Programs<'a> {
    pub fn new(loaded: &'a Loaded, seed: u64) -> Result<Self, Diagnostic> {
        let calculus = loaded.calculus();
        let Some(query) = &calculus.program.programs else {
            return Err(Diagnostic::general(format!(
                "`{}` has no operation, so it is not known what its programs are",
                calculus.name
            ))
            .help("declare one, as in `operation type: empty |- t : T`"));
        };
        Ok(Programs {
            loaded,
            target: Target::new(calculus, query),
            size: Size::default(),
            seed,
            wanted: None,
        })
    }

    /// Keeps to programs of one type.
    pub fn of_type(mut self, text: &str) -> Result<Self, Diagnostic> {
        let calculus = self.loaded.calculus();
        let typing = &calculus.program.operations[calculus.operation("type")?];
        self.wanted = Some(calculus.parse(typing.output_sort, "--type", text)?);
        let mut query = typing.instances.clone();
        (query.roots, query.procedure) = (vec![typing.input, typing.output], typing.verification);
        self.target = Target::new(calculus, &query);
        Ok(self)
    }

    pub fn sort(&self) -> SortId {
        self.target.sorts[self.subject()]
    }

    fn subject(&self) -> usize {
        self.target.subject.unwrap_or(0)
    }

    /// Hands `count` programs of batch `number` to `visit`. Returns how many attempts were
    /// discarded, or an error if no program can be found.
    pub fn batch(
        &self,
        number: u64,
        count: u64,
        visit: &mut dyn FnMut(&mut Machine, Id),
    ) -> Result<u64, Diagnostic> {
        let mut machine = Machine::new(&self.loaded.code, Fuel::TEST);
        // The stock's programs are of their own size and type.
        let varies_freely = self.wanted.is_none() && !matches!(self.size, Size::About(0..20));
        let stock: Option<Arc<Stock>> =
            varies_freely.then(|| self.loaded.stock(&self.target, self.seed)).flatten();
        let mut source = Source::new(&self.target, mix_seed(named_seed(self.seed, "programs"), number));
        (source.size, source.stock) = (self.size, stock.as_deref());
        let mut discarded = 0;
        for _ in 0..count {
            let found =
                (0..ATTEMPTS).find_map(|attempt| Some((attempt, self.attempt(&mut machine, &mut source)?)));
            let Some((attempt, roots)) = found else {
                return Err(Diagnostic::general(format!("found no such program in {ATTEMPTS} attempts")));
            };
            discarded += attempt as u64;
            visit(&mut machine, roots[self.subject()]);
        }
        Ok(discarded)
    }

    fn attempt(&self, machine: &mut Machine, source: &mut Source) -> Option<Ids> {
        machine.reset();
        let roots = match &self.wanted {
            None => source.propose(machine)?,
            Some(wanted) => {
                let (given, size) = ([Id::NONE, machine.import(wanted)], source.draw_size());
                source.generate(machine, Method::Derive, &given, size)?
            }
        };
        (self.target.check(machine, &roots, &mut Default::default()) == Truth::Yes)
            .then(|| source.accept())?;
        Some(roots)
    }
}
