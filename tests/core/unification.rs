//! One `guess` moves a whole judgment from matching to unification. That must change no answer.

use crate::support::*;
use crate::terms::{Terms, renamed};
use counterlemma_engine::{Fuel, Id, Machine, Truth};
use counterlemma_generators::Target;
use counterlemma_generators::source::{Size, Source};
use counterlemma_properties::Loaded;
use counterlemma_rules::Term;
use counterlemma_rules::program::{ProcedureId, RelationKind, Step, positions};
use rayon::prelude::*;

/// The same calculus, as if each of its judgments guessed.
fn searched(loaded: &Loaded) -> Loaded {
    let (mut calculus, program) = (loaded.calculus().clone(), &loaded.calculus().program);
    let is_judgment = |id: usize| matches!(program.relations[id].kind, RelationKind::Judgment(_));
    for procedure in &mut calculus.program.procedures {
        procedure.searches |= program.reachable(procedure.relation).into_iter().any(is_judgment);
    }
    Loaded::new(&loaded.spec, calculus)
}

fn imported(machine: &mut Machine, terms: &[Term]) -> Vec<Id> {
    machine.reset();
    terms.iter().map(|term| machine.import(term)).collect()
}

fn holds(machine: &mut Machine, procedure: ProcedureId, row: &[Term]) -> Truth {
    let ids = imported(machine, row);
    machine.holds(procedure, &ids)
}

fn answers(machine: &mut Machine, procedure: ProcedureId, inputs: &[Term]) -> Vec<Vec<Term>> {
    let ids = imported(machine, inputs);
    let answers = machine.solve(procedure, &ids);
    answers.rows().take(3).map(|row| row.iter().map(|&id| machine.export(id)).collect()).collect()
}

/// How many rows both decided, and the first for each judgment on which they differ.
fn compare(loaded: &Loaded) -> (usize, Vec<String>) {
    let (calculus, other) = (loaded.calculus(), searched(loaded));
    let program = &calculus.program;
    // Matching gives one spelling of a name that a rule chooses, and unification allows any.
    let chooses = |id: usize| {
        let procedures = program.reachable(id).into_iter().flat_map(|own| &program.relations[own].procedures);
        let mut steps =
            procedures.flat_map(|&own| &program.procedures[own].plans).flat_map(|plan| &plan.steps);
        steps.any(|step| matches!(step, Step::Fresh(_)))
    };
    let [mut matching, mut unifying] = [loaded, &other].map(|own| Machine::new(&own.code, Fuel::TEST));
    let (mut terms, mut decided, mut differences) = (Terms::new(&calculus.grammar, 7), 0, Vec::new());
    'judgments: for (id, query) in calculus.program.judgments.iter().enumerate() {
        let (judgment, relation) = (&calculus.judgments[id], &calculus.program.relations[id]);
        let (procedure, target) = (relation.procedures[0], Target::new(&loaded.code, query));
        if judgment.is_function
            || program.reachable(id).iter().any(|&own| program.relations[own].is_coinductive())
            || calculus.program.searches(id)
            || !query.roots.iter().copied().eq(positions(judgment.inputs))
        {
            continue;
        }
        let mut source = Source::new(&target, 7);
        source.size = Size::UpTo(12);
        for _ in 0..scale(25) {
            let Some(roots) = source.next(&mut matching, 20) else { continue };
            let inputs: Vec<Term> = roots.iter().map(|&root| matching.export(root)).collect();
            let found = [&mut matching, &mut unifying].map(|own| answers(own, procedure, &inputs)).concat();
            for row in found.into_iter().filter(|row| !row.is_empty()) {
                let (at, mut damaged) = (terms.rng.usize(..row.len()), row.clone());
                damaged[at] = terms.damage(relation.sorts[at], &row[at]);
                let respelled = row.iter().map(|term| renamed(&mut terms, term)).collect();
                for row in [row, damaged, respelled] {
                    let ids = imported(&mut matching, &row);
                    let is_well_formed = |(&term, &sort): (&Id, &usize)| {
                        matching.store.is_well_formed(&calculus.grammar, sort, term)
                    };
                    if !ids.iter().zip(&relation.sorts).all(is_well_formed) {
                        continue;
                    }
                    let truths = [&mut matching, &mut unifying].map(|own| holds(own, procedure, &row));
                    decided += usize::from(truths[0] == truths[1] && truths[0] != Truth::Unknown);
                    if truths == [Truth::Yes, Truth::No]
                        || (truths == [Truth::No, Truth::Yes] && !chooses(id))
                    {
                        let goal = calculus.printer().judgment(judgment, &row, false);
                        differences.push(format!("{}: {truths:?} on {goal}", loaded.spec));
                        continue 'judgments;
                    }
                }
            }
        }
    }
    (decided, differences)
}

#[test]
fn unification_gives_the_answers_that_matching_does() {
    let folders = [
        "examples",
        "tests/core/language",
        "tests/core/escaping",
        "tests/cases/calculi",
        "tests/cases/unseen",
    ];
    let files = folders.into_iter().flat_map(files_in).filter(|path| path.ends_with(".rules"));
    let built_in = built_in().iter().map(|loaded| loaded.spec.clone()).filter(|spec| !spec.contains('+'));
    let specs: Vec<String> = files.chain(built_in).collect();
    let (decided, differences): (Vec<usize>, Vec<Vec<String>>) =
        specs.par_iter().map(|spec| compare(&load_spec(spec))).unzip();
    assert_none(differences.concat());
    assert!(decided.iter().sum::<usize>() > 10_000, "{decided:?}");
}
