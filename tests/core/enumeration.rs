//! Enumeration visits each instance once: the same ones that brute force finds.

use crate::support::*;
use crate::terms::{are_distinct, nameless};
use counterlemma_engine::{Fuel, Machine, reference};
use counterlemma_generators::Target;
use counterlemma_generators::enumerate::{Ending, Enumeration, LABELS};
use counterlemma_generators::numbers::INTEGERS;
use counterlemma_properties::Loaded;
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, Grammar, NIL, SortId, SortKind};
use std::collections::HashSet;
use std::ops::ControlFlow;

/// Every term of exactly this size whose variables are among the `depth` bound ones.
fn all_terms(grammar: &Grammar, sort: SortId, size: u32, depth: usize) -> Vec<Term> {
    let declared = &grammar.sorts[sort];
    let names =
        |count: usize| (0..count).map(|index| Term::Name(sort, declared.spell(index).into())).collect();
    match &declared.kind {
        SortKind::Syntax => {
            let fitting = declared.constructors.iter().filter(|&&con| grammar.least_size(con) <= size);
            fitting.flat_map(|&con| all_nodes(grammar, con, size, depth)).collect()
        }
        SortKind::List(list) => {
            let mut lists = all_lists(grammar, list.element.sort, size, depth);
            lists.retain(|each| {
                let elements: Vec<Term> = each.elements().cloned().collect();
                are_distinct(list, &elements) && !(list.nonempty && elements.is_empty())
            });
            lists
        }
        _ if size > 0 => Vec::new(),
        SortKind::Variable => names(depth),
        SortKind::Label => names(LABELS),
        _ => INTEGERS.iter().map(|&value| Term::Int(value.into())).collect(),
    }
}

fn all_lists(grammar: &Grammar, element: SortId, size: u32, depth: usize) -> Vec<Term> {
    let mut lists = if size == 0 { vec![Term::node(NIL, [])] } else { Vec::new() };
    for first in 1..=size {
        let rests = all_lists(grammar, element, size - first, depth);
        for head in all_terms(grammar, element, first, depth) {
            lists.extend(rests.iter().map(|rest| Term::node(CONS, [head.clone(), rest.clone()])));
        }
    }
    lists
}

/// A binder is named after its depth, so each term comes once up to renaming.
fn all_nodes(grammar: &Grammar, con: usize, size: u32, depth: usize) -> Vec<Term> {
    let shape = &grammar.constructors[con];
    assert!(shape.binders.count_ones() <= 1, "the brute force knows single binders only");
    let mut partial = vec![(Vec::new(), size - shape.weight)];
    for (at, slot) in shape.slots.iter().enumerate() {
        let depth_inside = depth + usize::from(shape.scopes.get(at).is_some_and(|&scope| scope != 0));
        let mut longer = Vec::new();
        for (children, left) in partial {
            for share in if at + 1 == shape.slots.len() { left..=left } else { 0..=left } {
                let choices = match (shape.binders >> at & 1 == 1, share) {
                    (true, 0) => vec![Term::Name(slot.sort, grammar.sorts[slot.sort].spell(depth).into())],
                    (true, _) => Vec::new(),
                    (false, _) => all_terms(grammar, slot.sort, share, depth_inside),
                };
                longer.extend(
                    choices.into_iter().map(|child| ([&children[..], &[child]].concat(), left - share)),
                );
            }
        }
        partial = longer;
    }
    partial.into_iter().filter(|each| each.1 == 0).map(|each| Term::node(con, each.0)).collect()
}

/// One form for all the renamings of an instance: labels and free variables go by first use.
fn canonical(grammar: &Grammar, instance: &[Term]) -> Term {
    let mut seen: Vec<Term> = Vec::new();
    nameless(grammar, &Term::list(instance.to_vec())).rewrite(&mut |part| {
        let Term::Name(..) = part else { return None };
        if !seen.contains(part) {
            seen.push(part.clone());
        }
        Some(Term::text(&seen.iter().position(|name| name == part)?.to_string()))
    })
}

fn enumerate(loaded: &Loaded, target: &Target, enumeration: Enumeration) -> Vec<Term> {
    let (mut machine, mut found) = (Machine::new(&loaded.code, Fuel::TEST), Vec::new());
    let ending = enumeration.run(&mut machine, target, &mut |machine, roots| {
        if target.holds(machine, roots) {
            let instance: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
            found.push(canonical(&loaded.calculus().grammar, &instance));
        }
        ControlFlow::Continue(())
    });
    assert!(matches!(ending, Ending::Complete { .. }));
    found
}

#[track_caller]
fn assert_same_once_each(found: Vec<Term>, expected: &HashSet<Term>, case: &str) {
    assert_eq!(found.len(), expected.len(), "{case}");
    assert!(found.into_iter().collect::<HashSet<_>>() == *expected, "{case}");
}

/// The number of programs of each size from 1, on which both ways agree.
fn counts(spec: &str, largest: u32) -> Vec<usize> {
    let loaded = built_in_named(spec);
    let (calculus, grammar) = (loaded.calculus(), &loaded.calculus().grammar);
    let target = Target::new(&loaded.code, calculus.program.programs.as_ref().unwrap());
    let count = |size: u32| {
        let is_program = |term: &[Term; 1]| {
            !reference::solve(calculus, target.query.procedure, term, 10_000).unwrap().is_empty()
        };
        let every = all_terms(grammar, target.sorts[0], size, 0).into_iter().map(|term| [term]);
        let expected: HashSet<Term> =
            every.filter(is_program).map(|term| canonical(grammar, &term)).collect();
        let found = enumerate(loaded, &target, Enumeration::of_size(size));
        assert_same_once_each(found, &expected, &format!("{spec} at size {size}"));
        expected.len()
    };
    (1..=largest).map(count).collect()
}

#[test]
fn closed_lambda_terms() {
    assert_eq!(counts("untyped", 9), [0, 1, 2, 4, 13, 42, 139, 506, 1915]);
}

#[test]
fn well_typed_terms() {
    for (spec, largest) in [("stlc", 9), ("tyarith", 7), ("lambda-i", 7), ("l23rr", 4)] {
        let counts = counts(spec, largest);
        assert!(counts.iter().sum::<usize>() > 300, "{spec}: {counts:?}");
    }
}

fn lemma_target(loaded: &Loaded, name: &str) -> Target {
    let calculus = loaded.calculus();
    let at = calculus.lemmas.iter().position(|lemma| lemma.name == name).unwrap();
    Target::new(&loaded.code, &calculus.program.lemmas[at].premises)
}

const OPEN_INSTANCES: [(&str, &str, u32); 6] = [
    ("stlc", "progress", 1),
    ("stlc", "preservation", 7),
    ("stlc", "substitution", 6),
    ("l23rr", "subtyping-transitive", 7),
    ("stlc-full", "preservation", 4),
    ("untyped", "determinism", 7),
];

#[test]
fn the_parts_are_disjoint_and_make_up_the_whole() {
    for (spec, lemma, size) in OPEN_INSTANCES {
        let loaded = built_in_named(spec);
        let target = lemma_target(loaded, lemma);
        let whole: HashSet<Term> =
            enumerate(loaded, &target, Enumeration::of_size(size)).into_iter().collect();
        assert!(!whole.is_empty(), "{spec}, {lemma}");
        for parts in [1, 2, 7] {
            let part = |nth| {
                enumerate(loaded, &target, Enumeration { part: (nth, parts), ..Enumeration::of_size(size) })
            };
            let found = (0..parts).flat_map(part).collect();
            assert_same_once_each(found, &whole, &format!("{spec}, {lemma}, in {parts} parts"));
        }
    }
}

#[test]
fn pruning_loses_no_instance() {
    for (spec, lemma, size) in OPEN_INSTANCES {
        let loaded = built_in_named(spec);
        let target = lemma_target(loaded, lemma);
        let unpruned =
            enumerate(loaded, &target, Enumeration { prunes: false, ..Enumeration::of_size(size) });
        let pruned = enumerate(loaded, &target, Enumeration::of_size(size));
        assert_same_once_each(pruned, &unpruned.into_iter().collect(), &format!("{spec}, {lemma}"));
    }
}
