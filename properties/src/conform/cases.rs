//! The terms of one batch: programs, variations on them, and near misses.

use super::joins::Joins;
use super::oracle::Oracle;
use super::primitives::Primitives;
use crate::eventful::EventfulStream;
use crate::programs::Stream;
use counterlemma_engine::{Id, Store};
use counterlemma_generators::Random;
use counterlemma_generators::probes::Probes;
use counterlemma_generators::sensitive::Sensitive;
use counterlemma_generators::twins::Twins;
use counterlemma_rules::grammar::Grammar;
use counterlemma_rules::program::positions;
use counterlemma_rules::{Diagnostic, Term, deep};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::hash::BuildHasher;

/// How often a term is made from the one before, and how often such a term is a reduct.
const VARIATION_SHARE: f32 = 0.35;
const REDUCT_SHARE: f32 = 0.65;
/// How often a new program has as few names as it can.
const CROWDED_SHARE: f32 = 0.5;
const DECOYED_SHARE: f32 = 0.6;
/// How often it is given effects that show, or a choice that needs a join, where the rules have those.
const PROBED_SHARE: f32 = 0.3;
const FORKED_SHARE: f32 = 0.3;
const PRIMITIVE_SHARE: f32 = 0.12;
const MISUSED_SHARE: f32 = 0.06;
/// For sequences of instructions: how often a near miss is a twin, and a program is a sensitive one.
const TWIN_SHARE: f32 = 0.5;
const SENSITIVE_SHARE: f32 = 0.5;
/// How many repeated terms in a row are passed over.
const MOST_REPEATS: usize = 3;

pub(super) struct Cases<'p> {
    pub grammar: &'p Grammar,
    pub programs: Stream<'p>,
    pub near_misses: Option<Stream<'p>>,
    pub near_miss_share: f32,
    pub rng: Random,
    pub last: Option<Term>,
    /// `None` where no part of a program is a program.
    pub primitives: Option<Primitives>,
    pub probes: Option<Probes<'p>>,
    pub joins: Option<Joins>,
    /// For sequences of instructions, with the last of the programs.
    pub twins: Option<(Twins, Option<Term>)>,
    pub sensitive: Option<&'p Sensitive>,
    pub eventful: Option<EventfulStream<'p>>,
    /// The hashes of the terms so far.
    pub sent: FxHashSet<u64>,
}

impl Cases<'_> {
    /// A term that the batch has not had, unless the calculus seems to have few others.
    pub fn draw(&mut self, oracle: &mut Oracle) -> Result<Term, Diagnostic> {
        for _ in 0..MOST_REPEATS {
            let term = self.draw_any(oracle)?;
            if self.sent.insert(FxBuildHasher.hash_one(&term)) {
                return Ok(term);
            }
        }
        self.draw_any(oracle)
    }

    fn draw_any(&mut self, oracle: &mut Oracle) -> Result<Term, Diagnostic> {
        if let Some(stream) = self.near_misses.as_mut().filter(|_| self.rng.fraction() < self.near_miss_share)
        {
            if let Some((twins, Some(program))) = &mut self.twins
                && self.rng.chance(TWIN_SHARE)
                && let Some(term) = self.programs.ill_typed_twin(program, twins)
            {
                return Ok(term);
            }
            match stream.draw_term() {
                Ok(term) => return Ok(term),
                Err(_) => self.near_misses = None,
            }
        }
        if self.near_misses.is_some()
            && self.rng.fraction() < MISUSED_SHARE
            && let Some(term) =
                self.primitives.as_ref().and_then(|own| own.draw_misused(self.grammar, &mut self.rng))
        {
            return Ok(term);
        }
        if self.rng.fraction() < PRIMITIVE_SHARE
            && let Some(term) = self.primitives.as_ref().and_then(|own| own.draw(self.grammar, &mut self.rng))
        {
            return Ok(term);
        }
        let sensitive = self.sensitive.filter(|_| self.rng.chance(SENSITIVE_SHARE));
        if let Some(term) = sensitive.and_then(|own| self.programs.draw_sensitive(own)) {
            return Ok(term);
        }
        if let Some(term) = self.eventful.as_mut().and_then(EventfulStream::draw) {
            self.programs.machine.reset();
            let program = self.programs.machine.import(&term);
            // A walk heeds only runs, so it makes few joins by itself.
            return Ok(match self.forked(program) {
                Some(forked) => self.programs.machine.export(forked),
                None => self.with_shadowing(program),
            });
        }
        let varied = self.last.take().filter(|_| self.rng.fraction() < VARIATION_SHARE).and_then(|last| {
            if self.rng.fraction() < REDUCT_SHARE {
                let (steps, choice) = (1 + self.rng.below(8), self.rng.below(1 << 16));
                oracle.reduct(&last, steps, choice)
            } else {
                self.merge_names(&last)
            }
        });
        let term = varied.map_or_else(|| self.program(), Ok)?;
        self.primitives.iter_mut().for_each(|own| own.collect(self.grammar, &term));
        self.twins.iter_mut().for_each(|own| own.1 = Some(term.clone()));
        self.last = Some(term.clone());
        Ok(term)
    }

    fn program(&mut self) -> Result<Term, Diagnostic> {
        let program = self.programs.draw()?;
        let probes = self.probes.as_ref().filter(|_| self.rng.fraction() < PROBED_SHARE);
        let varied =
            probes.and_then(|own| self.programs.with_probes(own, program)).or_else(|| self.forked(program));
        Ok(match varied {
            Some(varied) => self.programs.machine.export(varied),
            None => self.with_shadowing(program),
        })
    }

    /// Now and then, the program with a choice that needs a join.
    fn forked(&mut self, program: Id) -> Option<Id> {
        let joins = self.joins.as_mut().filter(|_| self.rng.fraction() < FORKED_SHARE)?;
        let (generator, machine) = self.programs.parts();
        joins.draw(generator, machine, program)
    }

    fn with_shadowing(&mut self, mut program: Id) -> Term {
        if self.rng.fraction() < CROWDED_SHARE {
            program = crowd_names(self.grammar, &mut self.programs.machine.store, program);
        }
        if self.rng.fraction() < DECOYED_SHARE {
            program = self.programs.with_decoys(program).unwrap_or(program);
        }
        self.programs.machine.export(program)
    }

    /// Gives two variables one name. Scoping bugs need a name that is bound twice.
    fn merge_names(&mut self, term: &Term) -> Option<Term> {
        let mut names: Vec<(&Term, usize)> = Vec::new();
        for part in term.subterms() {
            if let Term::Name(sort, _) = part
                && self.grammar.sorts[*sort].is_variable()
                && !names.contains(&(part, *sort))
            {
                names.push((part, *sort));
            }
        }
        let (kept, sort) = names.swap_remove(self.pick(names.len())?);
        names.retain(|name| name.1 == sort);
        let (merged, _) = names[self.pick(names.len())?];
        Some(term.rewrite(&mut |part| (part == merged).then(|| kept.clone())))
    }

    fn pick(&mut self, count: usize) -> Option<usize> {
        (count > 0).then(|| self.rng.below(count))
    }
}

/// The same program, with each binder hiding an outer name wherever that captures nothing. An
/// implementation that keeps a binding too long, or looks in the wrong scope, then finds another.
fn crowd_names(grammar: &Grammar, store: &mut Store, mut term: Id) -> Id {
    let Some(constructor) = store.constructor(term).filter(|_| store.has_binder(term)) else { return term };
    let binders = positions(grammar.constructors[constructor].binders.into());
    for slot in binders.clone() {
        let (old, siblings) = (store.child(term, slot), store.children(term));
        let names = (0..if old.is_name() { old.name_index() } else { 0 })
            .map(|index| Id::name(old.name_sort(), index));
        let mut free = names.filter(|&name| binders.clone().all(|other| siblings[other] != name));
        term = free.find_map(|name| store.with_binder(term, slot, name)).unwrap_or(term);
    }
    let mut children = store.children(term);
    for child in &mut children {
        *child = deep(|| crowd_names(grammar, store, *child));
    }
    store.node(constructor, &children)
}
