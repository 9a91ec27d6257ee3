//! Near misses: terms that would be well typed but for one premise of one rule.
//!
//! They are derived from a loosened copy of the typing rules (`relax`), and then checked against
//! the real ones, so each is ill typed for certain.

mod in_place;
mod relax;

use crate::Target;
use crate::derive::{Generator, Method, Request};
use crate::sites::Sites;
use crate::source::Size;
use crate::tuning::near_misses::*;
use counterlemma_engine::{Code, Fuel, Id, Machine, Truth};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, Role};
use counterlemma_rules::program::{ClauseId, Op, OperationProgram, RelationId};
use in_place::{LaxRule, LaxRules, LaxSource};
use relax::Fault;
use std::sync::Arc;

fn request(method: Method, given: &[Id], budget: u32) -> Request<'_> {
    Request { method, given, budget, aiming: AIMING, ..Request::default() }
}

/// The ways in which a calculus's typing rules can be narrowly broken.
#[derive(Debug)]
pub struct NearMisses {
    /// The calculus with its loosened rules. Its grammar and its operations are unchanged.
    pub code: Arc<Code>,
    /// Every term of the sort that is typed, for shrinking an ill-typed one.
    pub terms: Target,
    types: Target,
    well_typed: Target,
    faulty: Target,
    typing: OperationProgram,
    faults: Vec<Fault>,
    /// The clause of every fault, harmless or not.
    loosened: Vec<ClauseId>,
    /// For sequences of instructions, in place of the faults.
    lax: Option<LaxRules>,
}

impl NearMisses {
    /// `None` if the calculus has no `type` operation.
    pub fn new(code: &Arc<Code>) -> Option<NearMisses> {
        let calculus = &code.calculus;
        let typing = calculus.program.operations[calculus.operation("type").ok()?].clone();
        let mut relaxed = calculus.clone();
        let program = &mut relaxed.program;
        let original = Target::new(code, &typing.instances);
        let lax = original.has_chains.then(|| LaxRules::new(code, &typing));
        let (faulty, faults) = match lax {
            Some(_) => (typing.instances.clone(), Vec::new()),
            None => relax::add_faults(program, &calculus.grammar, &original, typing.output_sort),
        };
        let [terms, types] =
            [typing.input_sort, typing.output_sort].map(|sort| relax::add_anything(program, sort));
        let code = Code::new(relaxed);
        let [terms, types, well_typed, faulty] =
            [&terms, &types, &typing.instances, &faulty].map(|query| Target::of_programs(&code, query));
        let loosened = faults.iter().map(|fault| fault.clause).collect();
        let mut near = NearMisses { code, terms, types, well_typed, faulty, typing, faults, loosened, lax };
        let mut source = near.source(0);
        let harms =
            |&fault: &Fault| (0..TRIALS).any(|trial| source.commit(fault, 3 + trial as u32 % 8).is_some());
        let weighted =
            |fault: Fault| std::iter::repeat_n(fault, if fault.uses_pair { PAIR_WEIGHT } else { 1 });
        near.faults = near.faults.iter().copied().filter(harms).flat_map(weighted).collect();
        Some(near)
    }

    /// A stream of near misses.
    pub fn source(&self, seed: u64) -> NearMissSource<'_> {
        let [faulty, types, well_typed] = [(&self.faulty, 0), (&self.types, 1), (&self.well_typed, 2)]
            .map(|(target, part)| Generator::new(target, crate::mix_seed(seed, part)));
        let machine = Machine::new(&self.code, Fuel::TEST);
        NearMissSource {
            near: self,
            size: Size::UpTo(20),
            keeps_hits: false,
            machine,
            faulty,
            types,
            well_typed,
            home: None,
            lax: self.lax.as_ref().map(|own| own.source(crate::mix_seed(seed, 3))),
        }
    }
}

/// A stream of near misses, which depends on its seed alone.
pub struct NearMissSource<'n> {
    /// The size of its terms.
    pub size: Size,
    /// Whether to keep a term in which the rules allow one type for another, as by subtyping. A
    /// checker that is too strict fails on these.
    pub keeps_hits: bool,
    near: &'n NearMisses,
    machine: Machine<'n>,
    faulty: Generator<'n>,
    types: Generator<'n>,
    well_typed: Generator<'n>,
    /// The relation of the last fault.
    home: Option<RelationId>,
    lax: Option<LaxSource<'n>>,
}

impl NearMissSource<'_> {
    /// `None` if the rules seem to reject nothing.
    pub fn draw(&mut self) -> Option<Term> {
        (0..DRAWS).find_map(|_| {
            let random = &mut self.faulty.random;
            let fault = random.pick(&self.near.faults).copied().filter(|_| !random.chance(STRAY_SHARE));
            let rule = self
                .near
                .lax
                .as_ref()
                .and_then(|own| own.pick(random).filter(|_| !random.chance(STRAY_SHARE)));
            (0..if rule.is_some() { LAX_ATTEMPTS } else { ATTEMPTS }).find_map(|earlier| {
                let size = match self.size {
                    Size::About(size) => size,
                    Size::UpTo(most) => 3 + (most as f32 * self.faulty.random.fraction().powi(2)) as u32,
                };
                match (fault, rule) {
                    (Some(fault), _) => self.commit(fault, size),
                    // A fault that is slow to show may need blocks around it.
                    (_, Some(rule)) if earlier >= ATTEMPTS => {
                        self.with_lax_rule(rule, size.max(NESTING_SIZE))
                    }
                    (_, Some(rule)) => self.with_lax_rule(rule, size),
                    _ => self.stray_variable(size),
                }
            })
        })
    }

    fn with_lax_rule(&mut self, rule: LaxRule, size: u32) -> Option<Term> {
        let term = self.lax.as_mut()?.derive(rule, size)?;
        self.machine.reset();
        let term = self.machine.import(&term);
        self.checked(term, false)
    }

    fn commit(&mut self, fault: Fault, size: u32) -> Option<Term> {
        self.machine.reset();
        let least = self.near.code.least[self.near.typing.output_sort];
        let (needed, given) = if fault.uses_pair { self.similar_types()? } else { (least, least) };
        self.lead_to(fault);
        let size = match self.size {
            Size::UpTo(_) if fault.uses_pair => size + self.machine.store.size(given) / 2,
            _ => size,
        };
        let given = [Id::NONE, self.machine.store.number(fault.number), needed, given];
        let roots = self.faulty.generate(&mut self.machine, request(Method::DeriveAll, &given, size))?;
        self.checked(roots[0], self.keeps_hits && fault.uses_pair)
    }

    /// Favours the clauses that pass a fault on to the relation in which it can be committed.
    fn lead_to(&mut self, fault: Fault) {
        let program = &self.near.code.calculus.program;
        let clauses = &program.clauses;
        let home = clauses[fault.clause].relation;
        let is_new = self.home.replace(home) != Some(home);
        let target = &self.near.faulty;
        for (clause, emphasis) in clauses.iter().zip(&mut self.faulty.bias).filter(|_| is_new) {
            let form =
                program.relations[clause.relation].subject.and_then(|at| clause.head[at].constructor());
            let leads = clause.relation != home && clause.goals.iter().any(|goal| goal.op == Op::Call(home));
            *emphasis = match () {
                _ if form.is_some_and(|own| target.left_out.contains(&own)) => 0.0,
                _ if leads => 12.0,
                _ => 1.0,
            };
        }
        self.near.loosened.iter().for_each(|&clause| self.faulty.bias[clause] = 0.0);
        self.faulty.bias[fault.clause] = self.faulty.random.one_of(&[1.0, 2.0, 20.0]);
    }

    /// Two types that differ in one place, which may lie deep.
    fn similar_types(&mut self) -> Option<(Id, Id)> {
        let mut pair = self.small_difference()?;
        let (machine, types, sort) = (&mut self.machine, &mut self.types, self.near.typing.output_sort);
        for _ in 0..types.random.one_of(&[0, 0, 1, 1, 1, 2]) {
            let size = types.random.one_of(&[2, 3, 4]);
            let outer = types.generate(machine, request(Method::Grammar, &[], size))?;
            let sites = Sites::new(machine, &[sort], &outer);
            let inner: Vec<usize> = (1..sites.all.len()).filter(|&at| sites.all[at].sort == sort).collect();
            if let Some(&at) = types.random.pick(&inner) {
                pair = (sites.replace(machine, at, pair.0)[0], sites.replace(machine, at, pair.1)[0]);
            }
        }
        Some(if types.random.chance(0.5) { pair } else { (pair.1, pair.0) })
    }

    /// A type, and the same with another part or label, or with a field missing or two swapped.
    fn small_difference(&mut self) -> Option<(Id, Id)> {
        let (machine, types) = (&mut self.machine, &mut self.types);
        let size = types.random.one_of(&[1, 2, 3, 3, 4, 5]);
        let first = types.generate(machine, request(Method::Grammar, &[], size))?;
        let sites = Sites::new(machine, &types.target.sorts, &first);
        let grammar = &machine.code.calculus.grammar;
        // The cells of a sequence are where width and order show.
        let weight = |at: usize| match machine.store.constructor(sites.all[at].term) {
            Some(CONS) => 4,
            Some(con) if grammar.constructors[con].role != Role::Plain => 0,
            _ => 1,
        };
        let places: Vec<usize> =
            (0..sites.all.len()).flat_map(|at| std::iter::repeat_n(at, weight(at))).collect();
        let at = types.random.pick(&places).copied().unwrap_or(0);
        let site = sites.all[at];
        let children = machine.store.children(site.term);
        let new = match (machine.store.constructor(site.term), &children[..]) {
            (Some(CONS), &[head, rest]) if machine.store.arity(rest) == 2 && types.random.chance(0.3) => {
                let rest_after = machine.store.node(CONS, &[head, machine.store.child(rest, 1)]);
                machine.store.node(CONS, &[machine.store.child(rest, 0), rest_after])
            }
            (Some(CONS), &[_, rest]) => rest,
            _ => machine.store.unknown(site.sort),
        };
        let (open, size) = (sites.replace(machine, at, new), types.random.one_of(&[1, 2, 3]));
        let second = types.generate(machine, request(Method::Grammar, &open, size))?;
        let differ =
            !machine.store.equal(first[0], second[0]) && types.target.is_well_formed(machine, &second);
        differ.then_some((first[0], second[0]))
    }

    /// A well-typed term, with one leaf changed to a variable that is bound only elsewhere in it.
    fn stray_variable(&mut self, size: u32) -> Option<Term> {
        let (machine, generator) = (&mut self.machine, &mut self.well_typed);
        machine.reset();
        let roots = generator.generate(machine, request(Method::Derive, &[], size))?;
        generator.target.holds(machine, &roots).then_some(())?;
        let sites = Sites::new(machine, &generator.target.sorts, &roots[..1]);
        let grammar = &machine.code.calculus.grammar;
        let mut strays = Vec::new();
        for (at, site) in sites.all.iter().enumerate().filter(|(_, site)| machine.store.size(site.term) == 1)
        {
            for con in
                grammar.variable_constructors().filter(|&con| grammar.constructors[con].sort == site.sort)
            {
                let (scope, sort) = (sites.scope(machine, at), grammar.constructors[con].slots[0].sort);
                let names = sites.all.iter().filter(|name| name.sort == sort && !scope.contains(&name.term));
                strays.extend(names.take(8).map(|name| (at, con, name.term)));
            }
        }
        let &(at, con, name) = generator.random.pick(&strays)?;
        let variable = machine.store.node(con, &[name]);
        let term = sites.replace(machine, at, variable)[0];
        self.checked(term, false)
    }

    fn checked(&mut self, term: Id, may_hold: bool) -> Option<Term> {
        self.near.terms.is_well_formed(&self.machine, &[term]).then_some(())?;
        let truth = self.machine.solve(self.near.typing.procedure, &[term]).truth();
        (truth == Truth::No || (may_hold && truth == Truth::Yes)).then(|| self.machine.export(term))
    }
}
