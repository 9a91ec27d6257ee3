//! Makes the input of a difference small, and puts it into words.

use super::probe::{Probe, Witness};
use super::question::{Bench, Comparison, NORMAL_FORM};
use super::{Account, Difference, NEW, OLD};
use crate::clock::{Clock, Phase};
use crate::describe;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::enumerate::{Ending, Enumeration};
use counterlemma_generators::shrink::Shrinker;
use counterlemma_rules::program::has;
use std::ops::ControlFlow;

/// How many answers of one side are shown.
const MOST_RESULTS: usize = 8;

impl<'a> Probe<'a> {
    /// Whether roots in `machine`, which is not the bench's, differ as the witness does.
    fn differs_alike(
        &self,
        bench: &mut Bench,
        machine: &Machine,
        roots: &[Id],
        witness: &Witness,
    ) -> Option<Witness> {
        bench.reset();
        let own: Ids =
            roots.iter().map(|&root| bench.machines[self.side].import(&machine.export(root))).collect();
        let examined = self.examine(bench, &own, Some(witness.question))?;
        (examined.comparisons[witness.question] == Some(Comparison::Differs(witness.kind)))
            .then(|| self.witness(bench, &own, witness.question, witness.kind))
    }

    fn machine(&self, clock: &Clock) -> Machine<'a> {
        clock.machine(Phase::Shrink, &self.pair.sides[self.side].code, self.pair.fuel)
    }

    pub fn shrink(&self, witness: &Witness, clock: &Clock) -> Witness {
        let (mut bench, mut machine) = (self.pair.bench(clock, Phase::Shrink), self.machine(clock));
        let instance =
            Shrinker::new(&self.target).shrink(&mut machine, &witness.instance, &mut |machine, roots| {
                self.differs_alike(&mut bench, machine, roots, witness).is_some()
            });
        let roots: Ids = instance.iter().map(|term| machine.import(term)).collect();
        Witness {
            size: roots.iter().map(|&root| machine.store.size(root)).sum(),
            instance,
            ..witness.clone()
        }
    }

    /// The least instance below the witness's size that differs as it does, as far as `effort` goes.
    pub fn enumerate_below(&self, witness: &Witness, mut effort: u64, clock: &Clock) -> Option<Witness> {
        let (mut bench, mut machine, mut found) =
            (self.pair.bench(clock, Phase::Shrink), self.machine(clock), None);
        for size in 0..witness.size {
            let mut visit = |machine: &mut Machine, roots: &[Id]| {
                found = self.differs_alike(&mut bench, machine, roots, witness);
                if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            match (Enumeration { effort, ..Enumeration::of_size(size) }).run(
                &mut machine,
                &self.target,
                &mut visit,
            ) {
                Ending::Complete { effort: spent } => effort = effort.saturating_sub(spent),
                _ => break,
            }
        }
        found
    }

    pub fn describe(&self, witness: &Witness, clock: &Clock) -> Difference {
        let (pair, question) = (self.pair, &self.questions[witness.question]);
        let mut bench = pair.bench(clock, Phase::Explain);
        // The answers are the difference itself, and cost no more than a test. Only their accounts can be stopped.
        bench.machines.iter_mut().for_each(|machine| machine.halt = None);
        let roots: Ids = witness.instance.iter().map(|term| bench.machines[self.side].import(term)).collect();
        let own = self.inputs(&roots);
        let shared = pair.share(&mut bench, question, self.side, own);
        let (accounts, results) = match &shared {
            Some(inputs) => {
                pair.compare(&mut bench, question, inputs);
                let [old, new] =
                    [OLD, NEW].map(|side| self.account(&mut bench, witness, side, &inputs[side], clock));
                ([old.0, new.0], [old.1, new.1])
            }
            None => {
                bench.answers[OLD] = bench.machines[OLD].solve(question.modes[OLD].procedure, own);
                let (account, results) = self.account(&mut bench, witness, OLD, own, clock);
                let cause = "the new syntax cannot express it".to_owned();
                let failures = vec![describe::Failure { cause, ..Default::default() }];
                ([account, Account { derivations: Vec::new(), failures }], [results, Vec::new()])
            }
        };
        let (calculus, target) = (pair.calculus(self.side), &self.target);
        let printed = |at: usize| calculus.print(target.sorts[at], &witness.instance[at]);
        let inputs = (0..roots.len()).filter(|&at| !self.is_of_programs() || Some(at) == target.subject);
        let ([old_account, new_account], [old, new]) = (accounts, results);
        Difference {
            judgment: question.judgment.clone(),
            operation: question.operation.clone(),
            kind: witness.kind,
            term: target.subject.map_or_else(String::new, printed),
            inputs: inputs.map(|at| (target.names[at].clone(), printed(at).into())).collect(),
            size: own.iter().map(|&input| bench.machines[self.side].store.size(input)).sum(),
            old,
            new,
            old_account,
            new_account,
        }
    }

    /// Why one side answers as it does, and its answers, with one that the other lacks first.
    fn account(
        &self,
        bench: &mut Bench,
        witness: &Witness,
        side: usize,
        inputs: &[Id],
        clock: &Clock,
    ) -> (Account, Vec<String>) {
        let (calculus, question) = (self.pair.calculus(side), &self.questions[witness.question]);
        let mode = &question.modes[side];
        let mut rows: Vec<usize> = (0..bench.answers[side].len()).collect();
        if !bench.answers[1 - side].is_empty() {
            rows.sort_by_cached_key(|&row| {
                !matches!(self.pair.find(bench, question, side, row), Comparison::Differs(_))
            });
        }
        let (machine, answers) = (&mut bench.machines[side], &bench.answers[side]);
        let result = |&row: &usize| {
            let outputs = answers.row(row).iter().enumerate().filter(|(at, _)| !has(question.inputs, *at));
            let texts: Vec<String> = outputs
                .map(|(at, &output)| describe::term(calculus, mode.sorts[at], &machine.export(output)))
                .collect();
            if texts.is_empty() { "holds".to_owned() } else { texts.join(", ") }
        };
        let (results, mut account) =
            (rows.iter().take(MOST_RESULTS).map(result).collect(), Account::default());
        machine.halt = Some(clock.halt(Phase::Explain));
        match rows.first() {
            _ if question.is(NORMAL_FORM) => {}
            Some(&row) => {
                let derivations = machine.derive(mode.relation, answers.row(row)).unwrap_or_default();
                account.derivations = derivations.iter().map(|each| describe::tree(calculus, each)).collect();
            }
            None => {
                let mut given = inputs.iter().copied();
                let argument = |(at, &sort): (usize, &usize)| {
                    has(question.inputs, at)
                        .then(|| given.next())
                        .flatten()
                        .unwrap_or_else(|| machine.store.unknown(sort))
                };
                let arguments: Ids = mode.sorts.iter().enumerate().map(argument).collect();
                account.failures = describe::failures(calculus, &machine.explain(mode.relation, &arguments));
            }
        }
        machine.halt = None;
        (if clock.has_stopped(Phase::Explain) { Account::default() } else { account }, results)
    }
}
