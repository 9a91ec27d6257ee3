//! Substitution, free variables and alpha-equivalence agree with a nameless representation.

use crate::support::*;
use crate::terms::{Terms, free_variables, nameless, sort_named, variables};
use counterlemma_engine::{Fuel, Id, Machine, reference};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::SortId;

const EVERY_KIND_OF_BINDER: &str = r#"
calculus binders
syntax
  x, f : variable
  X : variable
  l : label
  T ::= X | T -> T  @Arrow right 1 | all X. T  @All bind X in T
  p ::= x | <p, p> | p1 unless p2  @Unless left 3 exports p1
  d ::= done | p = t; d             @More bind p in d
      | def f x = t; d              @Def bind f in t d bind x in t exports f d
      | {d1 then d2}                @Then bind d1 in d2
  t ::= x
      | t t                         @App left 9
      | \x:T. t                     @Lam bind x in t
      | /\X. t                      @TypeLam bind X in t
      | let p = t1 in t2            @Let bind p in t2
      | rec f x = t1 in t2          @Rec bind f in t1 t2 bind x in t1
      | seq d in t                  @Seq bind d in t
      | fix d in t                  @Fix bind d in d t
      | all x1 = t1, ..., xn = tn in t  @All bind xi in ti t
      | fun (x1, ..., xn). t        @Fun bind xi in t
      | case t of {l1 x1 => t1, ..., ln xn => tn}  @Case bind xi in ti
judgment fine:  t fine

  --- Any
  t fine
"#;

/// Few names make for shadowing and capture. Many overflow the engine's masks of free variables.
const POOLS: [usize; 4] = [2, 3, 6, 90];

/// Calls `law` with random terms of several calculi.
fn for_terms(mut law: impl FnMut(&mut Machine, &mut Terms, SortId, Term)) {
    let own = load_text("binders.rules", EVERY_KIND_OF_BINDER, &[]);
    let calculi = [(&own, "t"), (built_in_named("untyped"), "t"), (built_in_named("l1"), "e")];
    for (loaded, metavariable) in calculi {
        let grammar = &loaded.calculus().grammar;
        let (sort, mut terms) = (sort_named(grammar, metavariable), Terms::new(grammar, 7));
        let mut machine = Machine::new(&loaded.code, Fuel::TEST);
        for nth in 0..1_200 {
            terms.names = POOLS[nth % POOLS.len()];
            let size = terms.rng.u32(1..if terms.names > 10 { 150 } else { 30 });
            let term = terms.of_sort(sort, size);
            machine.reset();
            law(&mut machine, &mut terms, sort, term);
        }
    }
}

fn show(machine: &Machine, term: &Term) -> String {
    machine.code.calculus.printer().term(term)
}

fn name_sort(name: &Term) -> SortId {
    let Term::Name(sort, _) = name else { panic!("not a name") };
    *sort
}

#[test]
fn terms_are_equal_exactly_if_their_nameless_forms_are() {
    let (mut renamed, mut different) = (0, 0);
    for_terms(|machine, terms, sort, term| {
        let grammar = terms.grammar;
        let Some(old) = terms.rng.choice(variables(grammar, &term)) else { return };
        let new = terms.of_sort(name_sort(&old), 1);
        // Renaming blindly within one part sometimes keeps the meaning, and sometimes captures.
        let path = if terms.rng.bool() { Vec::new() } else { terms.site(sort, &term).0 };
        let other =
            term.replace(&path, term.at(&path).rewrite(&mut |part| (*part == old).then(|| new.clone())));
        let expected = nameless(grammar, &term) == nameless(grammar, &other);
        let (a, b) = (machine.import(&term), machine.import(&other));
        let case = format!("{}  and  {}", show(machine, &term), show(machine, &other));
        assert_eq!(machine.store.equal(a, b), expected, "{case}");
        assert_eq!(machine.store.equal(b, a), expected, "{case}");
        assert_eq!(reference::equivalent(&machine.code.calculus, &term, &other), expected, "{case}");
        assert!(!expected || machine.store.hash(a) == machine.store.hash(b), "{case}");
        renamed += usize::from(expected && term != other);
        different += usize::from(!expected);
    });
    assert!(renamed > 200 && different > 200, "{renamed} and {different}");
}

#[test]
fn free_variables_are_those_that_keep_their_names() {
    for_terms(|machine, terms, _, term| {
        let (free, id) = (free_variables(terms.grammar, &term), machine.import(&term));
        assert_eq!(machine.store.is_closed(id), free.is_empty(), "{}", show(machine, &term));
        for name in variables(terms.grammar, &term) {
            let asked = machine.import(&name);
            assert_eq!(
                machine.store.is_free(asked, id),
                free.contains(&name),
                "{name:?} in {}",
                show(machine, &term)
            );
        }
    });
}

#[test]
fn substitution_is_simultaneous_and_captures_nothing() {
    let mut changed = 0;
    for_terms(|machine, terms, _, term| {
        let grammar = terms.grammar;
        let Some(first) = terms.rng.choice(variables(grammar, &term)) else { return };
        let wraps = |&con: &usize| grammar.constructors[con].slots[0].sort == name_sort(&first);
        let variable = grammar.variable_constructors().filter(wraps).last().unwrap();
        let mut names = vec![first.clone(), terms.of_sort(name_sort(&first), 1)];
        names.truncate(if names[0] == names[1] { 1 } else { terms.rng.usize(1..=2) });
        let pairs: Vec<(Term, Term)> = names
            .into_iter()
            .map(|name| (name, terms.of_sort(grammar.constructors[variable].sort, 6)))
            .collect();

        let expected = nameless(grammar, &term).rewrite(&mut |part| {
            let pair = pairs.iter().find(|(name, _)| *part == Term::node(variable, [name.clone()]))?;
            Some(nameless(grammar, &pair.1))
        });
        let ids: Vec<(Id, Id)> =
            pairs.iter().map(|(name, new)| (machine.import(name), machine.import(new))).collect();
        let body = machine.import(&term);
        let result = machine.store.substitute(variable, &ids, body);
        let actual = machine.export(result);
        let shown: Vec<_> =
            pairs.iter().map(|(name, new)| (show(machine, name), show(machine, new))).collect();
        assert!(
            nameless(grammar, &actual) == expected,
            "{shown:?} in {}\ngives {}",
            show(machine, &term),
            show(machine, &actual)
        );
        changed += usize::from(actual != term);
    });
    assert!(changed > 500, "{changed}");
}

#[test]
fn terms_that_share_their_parts_compare_without_being_unfolded() {
    let loaded = built_in_named("untyped");
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
    let sort = sort_named(&calculus.grammar, "t");
    let mut doubled = |text: &str| {
        let function = machine.import(&calculus.parse(sort, "t", text).unwrap());
        let [name, mut body] = machine.store.children(function)[..] else { panic!() };
        let application = machine.store.constructor(body).unwrap();
        (0..200).for_each(|_| body = machine.store.node(application, &[body, body]));
        machine.store.node(machine.store.constructor(function).unwrap(), &[name, body])
    };
    let [a, b, c] = [r"\x. x z", r"\y. y z", r"\y. z y"].map(&mut doubled);
    assert!(machine.store.equal(a, b) && !machine.store.equal(a, c));
}
