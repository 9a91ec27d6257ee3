//! Puts the last program where its result is used: a function is called, and a number is added to.
//!
//! A run stops at a value. Its code has not run, and it does no harm yet if it is not of the program's type.

use super::{Proposal, Supplies, Tactic};
use crate::Choices;
use crate::analysis::Sketch;
use crate::derive::Request;
use crate::tuning::observe::*;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{ConId, Grammar, SortId};

#[derive(Default)]
pub(super) struct Observe {
    operands: Option<Vec<Operand>>,
}

/// A slot of a production, and how often a program did not fit there. One that takes any program uses none.
struct Operand {
    form: ConId,
    slot: usize,
    tries: f32,
    refusals: f32,
}

impl Operand {
    /// Those that hold a term of the production's own sort, under no binder.
    fn all(grammar: &Grammar, sort: SortId) -> Vec<Operand> {
        let of_form = |&form: &ConId| {
            let con = &grammar.constructors[form];
            let slots =
                (0..con.slots.len()).filter(move |&at| con.slots[at].sort == sort && con.scopes[at] == 0);
            slots.map(move |slot| Operand { form, slot, tries: PRIOR_REFUSALS, refusals: PRIOR_REFUSALS })
        };
        grammar.sorts[sort].constructors.iter().flat_map(of_form).collect()
    }
}

impl Tactic for Observe {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let (generator, grammar) = (&mut *supplies.generator, &machine.code.calculus.grammar);
        let target = generator.target;
        let Some(subject) = target.subject else { return Proposal::Done };
        let Some(last) = supplies.last.filter(|last| machine.store.size(last[subject]) <= LARGEST_PROGRAM)
        else {
            return Proposal::Idle;
        };
        let operands = self.operands.get_or_insert_with(|| Operand::all(grammar, target.sorts[subject]));
        let rates = operands.iter().map(|own| own.refusals / own.tries).enumerate();
        let mut choices: Choices<usize> = rates
            .filter(|own| own.1 > LEAST_REFUSALS)
            .map(|(at, rate)| (at, rate.powi(CHOOSINESS)))
            .collect();
        if choices.is_empty() {
            return Proposal::Done;
        }
        let mut given: Ids =
            (0..last.len()).map(|at| if target.is_guessed[at] { Id::NONE } else { last[at] }).collect();
        let attempt = |_| {
            let operand = &mut operands[generator.random.draw(&mut choices)?];
            let around =
                Sketch::bare(grammar, operand.form).with(&[operand.slot], Sketch::Term(last[subject]));
            given[subject] = around.instantiate(machine);
            let budget = 1 + generator.random.below(MOST_BUDGET) as u32;
            let roots = generator.generate(machine, Request { given: &given, budget, ..Request::default() });
            let roots = roots.filter(|own| target.holds(machine, own));
            operand.tries += 1.0;
            operand.refusals += f32::from(roots.is_none());
            roots
        };
        (0..TRIES).find_map(attempt).into()
    }
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_calls_a_function_and_reads_a_cell_until_all_operands_seem_to_take_any_term() {
        for (program, observed) in [(r"\x:Bool. x", r"(\x:Bool. x) true"), ("ref true", "!(ref true)")] {
            let terms = proposals(TacticId::Observe, Some(program), 200);
            assert!(terms.len() < 100 && terms.iter().any(|term| term == observed), "{terms:?}");
        }
    }
}
