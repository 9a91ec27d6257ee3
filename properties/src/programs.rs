//! Random programs of a calculus: its closed, well-typed terms, or terms that narrowly are not.

use crate::Loaded;
use crate::clock::Clock;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Fuel, Id, Machine, Truth};
use counterlemma_generators::decoys::Decoys;
use counterlemma_generators::derive::Generator;
use counterlemma_generators::hoisting::hoist;
use counterlemma_generators::near_miss::{NearMissSource, NearMisses};
use counterlemma_generators::probes::{Evaluate, Probes};
use counterlemma_generators::recursion::{Run, Stock};
use counterlemma_generators::sensitive::Sensitive;
use counterlemma_generators::shrink::{Shrinker, canonical_names};
use counterlemma_generators::source::{Size, Source};
use counterlemma_generators::twins::Twins;
use counterlemma_generators::{Target, mix_seed, named_seed};
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::program::{OperationProgram, Query};
use counterlemma_rules::{Diagnostic, Term};
use std::ops::{ControlFlow, Deref};
use std::sync::{Arc, OnceLock};

/// Programs are made in batches, each from a seed of its own.
pub const BATCH_PROGRAMS: u64 = 250;
const ATTEMPTS: usize = 5_000;
const CHOOSY_ATTEMPTS: usize = 200;
/// How often a program is a variation on one that recurs and finishes, where there are such.
const RECURSIVE_SHARE: f32 = 0.09;
/// The same for a sequence of instructions, and how often a new one need not do much.
const LOOPING_SHARE: f32 = 0.08;
const IDLE_SHARE: f32 = 0.08;
const TRUSTED_STREAK: u32 = 12;

pub type Programs<'a> = ProgramsOf<&'a Loaded>;

/// `L` borrows or shares the calculus.
pub struct ProgramsOf<L> {
    pub loaded: L,
    pub target: Target,
    pub size: Size,
    seed: u64,
    /// The type that is asked for.
    wanted: Option<Term>,
    /// Set if the terms are to be ill typed.
    near_misses: Option<NearMisses>,
    stock: OnceLock<Option<Arc<Stock>>>,
    /// The programs with no other root, even where their type is a guess.
    alone: OnceLock<Target>,
}

/// The programs of one batch, one at a time.
pub struct Stream<'p> {
    pub machine: Machine<'p>,
    /// How many attempts have failed.
    pub discarded: u64,
    source: Source<'p>,
    /// Recursive programs to vary.
    stock: Option<&'p Stock>,
    wanted: Option<&'p Term>,
    near_misses: Option<NearMissSource<'p>>,
    decoys: Option<Decoys<'p>>,
    /// In the generator, and in the decoys.
    trust: [Trust; 2],
    /// By rule: how many of the preferred runs used it. And the mean worth of the latest runs.
    rule_runs: Vec<u32>,
    usual_worth: f32,
}

/// Leaves out a check that has passed many times in a row.
#[derive(Clone, Copy, Default)]
struct Trust {
    is_allowed: bool,
    streak: u32,
}

impl Trust {
    fn check(&mut self, holds: impl FnOnce() -> bool) -> bool {
        let passed = (self.is_allowed && self.streak >= TRUSTED_STREAK) || holds();
        self.streak = if passed { self.streak.saturating_add(1) } else { 0 };
        passed
    }
}

impl<L: Deref<Target = Loaded>> ProgramsOf<L> {
    pub fn new(loaded: L, seed: u64) -> Result<Self, Diagnostic> {
        let calculus = loaded.calculus();
        let Some(query) = &calculus.program.programs else {
            return Err(Diagnostic::general(format!(
                "`{}` has no operation, so it is not known what its programs are",
                calculus.name
            ))
            .help("declare one, as in `operation type: empty |- t : T`"));
        };
        let (target, (wanted, near_misses, stock, alone)) =
            (Target::of_programs(&loaded.code, query), Default::default());
        Ok(ProgramsOf { loaded, size: Size::usual(&target), target, seed, wanted, near_misses, stock, alone })
    }

    /// Keeps to programs of one type.
    pub fn of_type(mut self, text: &str) -> Result<Self, Diagnostic> {
        let calculus = self.loaded.calculus();
        let typing = &calculus.program.operations[calculus.operation("type")?];
        self.wanted = Some(calculus.parse(typing.output_sort, "--type", text)?);
        let mut query = typing.instances.clone();
        (query.roots, query.procedure) = (vec![typing.input, typing.output], typing.verification);
        self.target = Target::of_programs(&self.loaded.code, &query);
        Ok(self)
    }

    /// Gives near misses instead: terms that fail one premise of one typing rule.
    pub fn ill_typed(mut self) -> Result<Self, Diagnostic> {
        self.loaded.calculus().operation("type")?;
        self.near_misses = NearMisses::new(&self.loaded.code);
        Ok(self)
    }

    pub fn sort(&self) -> SortId {
        self.target.sorts[self.target.subject.unwrap_or(0)]
    }

    fn typing(&self) -> Option<&OperationProgram> {
        let calculus = self.loaded.calculus();
        Some(&calculus.program.operations[calculus.operation("type").ok()?])
    }

    /// A type of a program, if the calculus has types.
    pub fn type_of(&self, machine: &mut Machine, program: Id) -> Option<(Term, SortId)> {
        let typing = self.typing()?;
        let found = || {
            let answers = machine.solve(typing.procedure, &[program]);
            answers.rows().next().map(|row| machine.export(row[typing.output]))
        };
        Some((self.wanted.clone().or_else(found)?, typing.output_sort))
    }

    /// The programs of batch `number`. With `recursive`, some are bred to recur and finish.
    pub fn stream(&self, number: u64, recursive: bool) -> Stream<'_> {
        self.stream_of_size(number, recursive, self.size)
    }

    pub fn stream_of_size(&self, number: u64, recursive: bool, size: Size) -> Stream<'_> {
        let seed = mix_seed(named_seed(self.seed, "programs"), number);
        let mut source = Source::new(&self.target, seed);
        source.size = size;
        let mut stock = None;
        // The stock's programs are of their own size and type.
        let varies_freely = self.wanted.is_none() && !matches!(size, Size::About(0..20) | Size::UpTo(0..20));
        if recursive && varies_freely && self.near_misses.is_none() {
            stock = self
                .stock
                .get_or_init(|| self.loaded.stock(&self.target, self.seed, &Clock::default()))
                .as_deref();
        }
        let mut near_misses = self.near_misses.as_ref().map(|near| near.source(seed));
        if let Some(near) = near_misses.as_mut().filter(|_| size != Size::usual(&self.target)) {
            near.size = size;
        }
        let machine = Machine::new(&self.loaded.code, Fuel::TEST);
        Stream {
            machine,
            discarded: 0,
            source,
            stock,
            wanted: self.wanted.as_ref(),
            near_misses,
            decoys: None,
            trust: Default::default(),
            rule_runs: Vec::new(),
            usual_worth: 0.0,
        }
    }

    /// Hands `count` programs of batch `number` to `visit`. Returns how many attempts were
    /// discarded, or an error if no program can be found.
    pub fn batch(
        &self,
        number: u64,
        count: u64,
        visit: &mut dyn FnMut(&mut Machine, Id),
    ) -> Result<u64, Diagnostic> {
        let mut stream = self.stream(number, true);
        for _ in 0..count {
            let program = stream.draw()?;
            visit(&mut stream.machine, program);
        }
        Ok(stream.discarded)
    }

    /// Visits simpler terms of the same kind as these programs, boldest first.
    pub fn each_smaller(&self, term: &Term, visit: &mut dyn FnMut(Term) -> ControlFlow<()>) {
        let (code, target) = match &self.near_misses {
            Some(near) => (&near.code, &near.terms),
            None => (&self.loaded.code, self.alone.get_or_init(|| self.without_type())),
        };
        let mut machine = Machine::new(code, Fuel::TEST);
        Shrinker::new(target).each_smaller(
            &mut machine,
            std::slice::from_ref(term),
            &mut |machine, roots| {
                let fits = self.typing().is_none_or(|typing| match &self.wanted {
                    _ if self.near_misses.is_some() => {
                        machine.solve(typing.procedure, roots).truth() == Truth::No
                    }
                    Some(wanted) => {
                        let wanted = machine.import(wanted);
                        machine.holds(typing.verification, &[roots[0], wanted]) == Truth::Yes
                    }
                    None => true,
                });
                if fits { visit(machine.export(roots[0])) } else { ControlFlow::Continue(()) }
            },
        );
    }

    /// The term with canonical names: all distinct, and then with its shadowing kept.
    pub fn renamings(&self, term: &Term) -> impl Iterator<Item = Term> {
        let (grammar, term) = (&self.loaded.calculus().grammar, std::slice::from_ref(term));
        [false, true]
            .into_iter()
            .flat_map(move |keep_shadowing| canonical_names(grammar, term, keep_shadowing))
    }

    fn without_type(&self) -> Target {
        let Some(typing) = self.typing() else { return self.target.clone() };
        let query =
            Query { roots: vec![typing.input], procedure: typing.procedure, ..typing.instances.clone() };
        Target::of_programs(&self.loaded.code, &query)
    }
}

impl<'p> Stream<'p> {
    /// Among near misses, also gives the terms that were meant as one but are well typed.
    pub fn with_near_hits(mut self) -> Self {
        self.near_misses.iter_mut().for_each(|near| near.keeps_hits = true);
        self
    }

    /// Takes its bred programs from here instead, if it takes any.
    pub(crate) fn with_stock(self, other: Option<&'p Stock>) -> Self {
        Stream { stock: self.stock.and(other.or(self.stock)), ..self }
    }

    /// Gives more programs that are mostly functions, calls and bindings.
    pub fn with_more_scopes(mut self) -> Self {
        self.source.generator.favour_bindings(&self.machine.code.calculus.program);
        self
    }

    /// For a caller that types each term itself, and has a use for an ill-typed one: stops checking
    /// them once the generator has proved reliable.
    pub fn trusting(self, is_allowed: bool) -> Self {
        Stream { trust: [Trust { is_allowed, streak: 0 }; 2], ..self }
    }

    /// The next program. It is in `machine` until the next is drawn.
    pub fn draw(&mut self) -> Result<Id, Diagnostic> {
        if let Some(near_misses) = &mut self.near_misses {
            self.machine.reset();
            let term = near_misses.draw().ok_or_else(|| Diagnostic::general("found no ill-typed term"))?;
            return Ok(self.machine.import(&term));
        }
        let Some((attempt, roots)) = (0..ATTEMPTS)
            .find_map(|attempt| Some((attempt, self.attempt().filter(|own| self.fits(own, attempt))?)))
        else {
            return Err(Diagnostic::general(format!("found no such program in {ATTEMPTS} attempts")));
        };
        self.discarded += attempt as u64;
        Ok(roots[self.source.generator.target.subject.unwrap_or(0)])
    }

    /// A program with bindings that it ignores, if it has variables and stays well typed.
    pub fn with_decoys(&mut self, program: Id) -> Option<Id> {
        let (generator, machine) = (&mut self.source.generator, &mut self.machine);
        let decoys = self.decoys.get_or_insert_with(|| Decoys::new(generator, machine));
        let changed = decoys.scatter(generator, machine, program).filter(|&changed| changed != program)?;
        let roots = generator.around(machine, changed)?;
        self.trust[1].check(|| generator.target.holds(machine, &roots)).then_some(changed)
    }

    /// The next program, as a tree.
    pub fn draw_term(&mut self) -> Result<Term, Diagnostic> {
        self.draw().map(|program| self.machine.export(program))
    }

    /// A typing rule may not ask that a type variable be in scope. A size that cannot be met is given up.
    fn fits(&self, roots: &[Id], attempt: usize) -> bool {
        let (store, program) =
            (&self.machine.store, roots[self.source.generator.target.subject.unwrap_or(0)]);
        let is_large = matches!(self.source.size, Size::About(size) if store.size(program) > size + size / 2);
        attempt >= CHOOSY_ATTEMPTS
            || !(is_large || store.has_strays(&self.machine.code.calculus.grammar, program))
    }

    /// Looks for effects that can be made to show. This resets the machine.
    pub fn probes(&mut self, evaluate: Evaluate) -> Option<Probes<'p>> {
        self.machine.reset();
        Probes::find(&mut self.source.generator, &mut self.machine, evaluate)
    }

    /// What makes the programs, and where they are.
    pub(crate) fn parts(&mut self) -> (&mut Generator<'p>, &mut Machine<'p>) {
        (&mut self.source.generator, &mut self.machine)
    }

    pub fn with_probes(&mut self, probes: &Probes, program: Id) -> Option<Id> {
        probes.instrument(&mut self.source.generator, &mut self.machine, program)
    }

    /// The program with the first `count` operands of each `form` bound to names. This resets the machine.
    pub(crate) fn hoisted(&mut self, program: &Term, form: ConId, count: usize) -> Option<Term> {
        self.machine.reset();
        let program = self.machine.import(program);
        hoist(&mut self.source.generator, &mut self.machine, program, form, count)
            .map(|own| self.machine.export(own))
    }

    /// One of the sensitive programs, or a variation of it. This resets the machine.
    pub(crate) fn draw_sensitive(&mut self, sensitive: &Sensitive) -> Option<Term> {
        self.machine.reset();
        sensitive.draw(&mut self.source.generator, &mut self.machine).map(|own| self.machine.export(own))
    }

    /// The program with one change that leaves it ill typed. This resets the machine.
    pub(crate) fn ill_typed_twin(&mut self, program: &Term, twins: &mut Twins) -> Option<Term> {
        self.machine.reset();
        let program = self.machine.import(program);
        twins
            .ill_typed(&mut self.source.generator, &mut self.machine, program)
            .map(|own| self.machine.export(own))
    }

    fn attempt(&mut self) -> Option<Ids> {
        let (machine, source) = (&mut self.machine, &mut self.source);
        machine.reset();
        let has_chains = source.generator.target.has_chains;
        let share = if has_chains { LOOPING_SHARE } else { RECURSIVE_SHARE };
        let roots = match (self.wanted, self.stock.filter(|own| !own.programs.is_empty())) {
            (Some(wanted), _) => {
                let given = [Id::NONE, machine.import(wanted)];
                source.complete(machine, &given)?
            }
            (None, Some(stock)) if source.generator.random.chance(share) => {
                let program = stock.draw(&mut source.generator, machine)?;
                return source
                    .generator
                    .around(machine, program)
                    .filter(|roots| source.generator.target.holds(machine, roots));
            }
            (None, _) => source.propose(machine)?,
        };
        self.trust[0].check(|| source.generator.target.holds(machine, &roots)).then(|| source.accept())?;
        (!has_chains || self.stock.is_none() || self.does_work(&roots)).then_some(roots)
    }

    /// Most sequences of instructions trap at once or never stop. Those are preferred whose runs use
    /// more rules, and rarer ones, than is usual.
    fn does_work(&mut self, roots: &[Id]) -> bool {
        let generator = &mut self.source.generator;
        if Run::of(&mut self.machine, roots[generator.target.subject.unwrap_or(0)]).finishes {
            self.rule_runs.resize(self.machine.hits.len(), 0);
            let used = self.rule_runs.iter_mut().zip(&self.machine.hits).filter(|own| *own.1 > 0);
            let mut used: Vec<(&mut u32, &u64)> = used.collect();
            let runs = used.iter().map(|own| *own.0).max().unwrap_or(0) + 1;
            let worth: f32 =
                used.iter().map(|own| (*own.1 as f32 * runs as f32 / (*own.0 + 1) as f32).sqrt()).sum();
            self.usual_worth += (worth - self.usual_worth) / 8.0;
            if worth >= self.usual_worth {
                used.iter_mut().for_each(|own| *own.0 += 1);
                return true;
            }
        }
        generator.random.chance(IDLE_SHARE)
    }
}
