//! Near misses for sequences of instructions.
//!
//! A faulty instruction needs its operands and its blocks as any other does. So it is not derived by a twin
//! of the typing judgment. Its rule is loosened in place, and a program is derived around it as usual.

use super::relax::add_lax_rules;
use crate::derive::{Generator, Method, Request};
use crate::tuning::near_misses::{AIMING, LAX_WEIGHT};
use crate::{Random, Target};
use counterlemma_engine::{Code, Fuel, Machine};
use counterlemma_rules::Term;
use counterlemma_rules::program::{ClauseId, OperationProgram};
use std::sync::Arc;

/// A rule's clause, and the same with one premise loosened.
pub(super) type LaxRule = (ClauseId, ClauseId);

#[derive(Debug)]
pub(super) struct LaxRules {
    code: Arc<Code>,
    target: Target,
    rules: Vec<LaxRule>,
}

pub(super) struct LaxSource<'n> {
    lax: &'n LaxRules,
    machine: Machine<'n>,
    generator: Generator<'n>,
    /// The weight of each clause while no rule is loosened.
    usual: Vec<f32>,
}

impl LaxRules {
    pub fn new(code: &Arc<Code>, typing: &OperationProgram) -> LaxRules {
        let (mut calculus, original) = (code.calculus.clone(), Target::of_programs(code, &typing.instances));
        let rules = add_lax_rules(&mut calculus.program, &code.calculus.grammar, &original);
        let code = Code::new(calculus);
        LaxRules { target: Target::of_programs(&code, &typing.instances), code, rules }
    }

    pub fn pick(&self, random: &mut Random) -> Option<LaxRule> {
        random.pick(&self.rules).copied()
    }

    pub fn source(&self, seed: u64) -> LaxSource<'_> {
        let generator = Generator::new(&self.target, seed);
        let mut usual = generator.bias.clone();
        self.rules.iter().for_each(|rule| usual[rule.1] = 0.0);
        LaxSource { lax: self, machine: Machine::new(&self.code, Fuel::TEST), generator, usual }
    }
}

impl LaxSource<'_> {
    /// A program that was derived with the lax rule. It may be well typed all the same.
    pub fn derive(&mut self, (strict, lax): LaxRule, budget: u32) -> Option<Term> {
        let (target, generator) = (&self.lax.target, &mut self.generator);
        generator.bias.clone_from(&self.usual);
        (generator.bias[strict], generator.bias[lax]) = (0.0, LAX_WEIGHT);
        let form = target.clauses[lax].form;
        let matching = target.matched_forms.iter().enumerate();
        let matching = matching.filter(|own| form.is_some_and(|form| own.1.contains(&form)));
        let aim = matching.min_by_key(|own| own.1.len()).map(|own| own.0);
        self.machine.reset();
        let request =
            Request { method: Method::DeriveAll, budget, aim, aiming: AIMING, ..Request::default() };
        let roots = generator.generate(&mut self.machine, request)?;
        Some(self.machine.export(roots[target.subject?]))
    }
}
