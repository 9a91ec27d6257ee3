//! What generated programs are like.

use crate::check::Coverage;
use crate::programs::{BATCH_PROGRAMS, Programs};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::recursion::Behaviour;
use counterlemma_generators::shrink::canonical_names;
use counterlemma_generators::sites::Sites;
use counterlemma_rules::Diagnostic;
use counterlemma_rules::program::positions;
use rustc_hash::FxHashSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::hash::BuildHasher;

const MAX_STEPS: usize = 1_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Statistics {
    pub programs: u64,
    /// Up to renaming.
    pub distinct: u64,
    pub discarded: u64,
    /// How many programs have each size.
    pub sizes: BTreeMap<u32, u64>,
    /// How many programs take each number of steps, of those that stop.
    pub steps: BTreeMap<u32, u64>,
    /// The programs that were still stepping after a thousand steps.
    pub unfinished: u64,
    /// The programs that make two or more recursive calls and then finish.
    pub recursive: u64,
    pub binders: u64,
    pub used_binders: u64,
    /// How often each rule applied in typing and running them.
    pub rules: Vec<Coverage>,
}

pub fn statistics(programs: &Programs, count: u64) -> Result<Statistics, Diagnostic> {
    let calculus = programs.loaded.calculus();
    let mut all = Statistics { programs: count, ..Statistics::default() };
    let (mut seen, mut hits) = (FxHashSet::default(), vec![0; calculus.rules.len()]);
    for number in 0..count.div_ceil(BATCH_PROGRAMS) {
        let mut visit = |machine: &mut Machine, program: Id| {
            if crate::interrupt::is_requested() {
                return;
            }
            let canonical = canonical_names(&calculus.grammar, &[machine.export(program)], false);
            seen.insert(rustc_hash::FxBuildHasher.hash_one(calculus.printer().term(&canonical[0])));
            *all.sizes.entry(machine.store.size(program)).or_default() += 1;
            count_binders(machine, &Sites::new(machine, &[programs.sort()], &[program]), &mut all);
            let before = std::mem::replace(&mut machine.hits, vec![0; hits.len()]);
            if let Ok(typing) = calculus.operation("type") {
                machine.solve(calculus.program.operations[typing].procedure, &[program]);
            }
            let behaviour = Behaviour::of(machine, program, MAX_STEPS, usize::MAX);
            *if behaviour.stops {
                all.steps.entry(behaviour.steps as u32).or_default()
            } else {
                &mut all.unfinished
            } += 1;
            all.recursive += u64::from(behaviour.recurs_and_finishes());
            // Counts from before belong to the generator, which reads them.
            let after = std::mem::replace(&mut machine.hits, before);
            hits.iter_mut().zip(after).for_each(|(sum, own)| *sum += own);
        };
        let discarded =
            programs.batch(number, (count - number * BATCH_PROGRAMS).min(BATCH_PROGRAMS), &mut visit)?;
        all.discarded += discarded;
        if crate::interrupt::is_requested() {
            return Err(Diagnostic::general("the sample was interrupted"));
        }
    }
    all.distinct = seen.len() as u64;
    all.rules = calculus
        .rules
        .iter()
        .zip(hits)
        .map(|(rule, hits)| Coverage { rule: rule.name.clone(), hits })
        .collect();
    Ok(all)
}

fn count_binders(machine: &Machine, sites: &Sites, all: &mut Statistics) {
    let store = &machine.store;
    for site in &sites.all {
        let Some(shape) = store.constructor(site.term).map(|con| &store.layout.shapes[con]) else { continue };
        for binder in positions(shape.binders.into()) {
            let mut names = Ids::new();
            store.declared(store.child(site.term, binder), &mut names);
            let is_used = |name: &&Id| {
                (0..shape.arity).any(|slot| {
                    shape.scopes[slot] >> binder & 1 == 1
                        && store.is_free(**name, store.child(site.term, slot))
                })
            };
            all.binders += names.len() as u64;
            all.used_binders += names.iter().filter(is_used).count() as u64;
        }
    }
}
