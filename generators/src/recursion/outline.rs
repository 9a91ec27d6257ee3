//! The frame of a recursive program, `f y = if _ then _ else f _` applied to `_`, in whatever forms
//! the calculus has for recursion, functions, application and branching.

use crate::Target;
use crate::analysis::sketch::{Path, Sketch, joined, scoped_holes};
use counterlemma_engine::{Code, Id};
use counterlemma_rules::grammar::{ConId, Grammar};

/// A sketch, and the ways down to its holes.
pub(super) struct Outline {
    pub sketch: Sketch,
    pub itself: Id,
    pub parameter: Id,
    /// The parameter's type.
    pub annotation: Option<Path>,
    pub test: Path,
    pub base: Path,
    pub argument: Path,
    pub input: Path,
}

/// A production that applies a function, as a rule such as beta shows it.
#[derive(Clone, Copy)]
struct Application {
    constructor: ConId,
    lambda: ConId,
    function: usize,
    argument: usize,
}

fn subterm_slots(grammar: &Grammar, constructor: ConId) -> Vec<usize> {
    let con = &grammar.constructors[constructor];
    (0..con.slots.len()).filter(|&slot| con.slots[slot].sort == con.sort).collect()
}

pub(super) fn outlines(code: &Code, target: &Target) -> Vec<Outline> {
    let (grammar, unfolded) = (&code.calculus.grammar, code.unfolded_constructors());
    let Some(sort) = target.subject.map(|at| target.sorts[at]) else { return Vec::new() };
    let application = target.sketches[sort].iter().find_map(|sketch| {
        let Sketch::Node(constructor, children) = sketch else { return None };
        let [function, argument] = subterm_slots(grammar, *constructor)[..] else { return None };
        let Sketch::Node(lambda, _) = children[function] else { return None };
        (grammar.constructors[lambda].binders != 0).then_some(Application {
            constructor: *constructor,
            lambda,
            function,
            argument,
        })
    });
    let mut found = Vec::new();
    for (recursion, application) in
        unfolded.into_iter().filter_map(|recursion| Some((recursion, application?)))
    {
        let redex = target.sketches[sort]
            .iter()
            .find(|sketch| sketch.is(recursion))
            .cloned()
            .unwrap_or_else(|| Sketch::bare(grammar, recursion));
        for &branching in &grammar.sorts[sort].constructors {
            if let [test, first, second] = subterm_slots(grammar, branching)[..] {
                let frame = |branches: [usize; 2]| {
                    outline(grammar, target, &redex, application, branching, test, branches)
                };
                found.extend([[first, second], [second, first]].into_iter().filter_map(frame));
            }
        }
    }
    found
}

fn outline(
    grammar: &Grammar,
    target: &Target,
    redex: &Sketch,
    application: Application,
    branching: ConId,
    test: usize,
    [base, step]: [usize; 2],
) -> Option<Outline> {
    let sort = grammar.constructors[branching].sort;
    let apply = |function: Sketch| {
        Sketch::bare(grammar, application.constructor).with(&[application.function], function)
    };
    let mut holes = scoped_holes(grammar, redex, sort, &[], &[]);
    holes.sort_by_key(|(binders, _)| std::cmp::Reverse(binders.len()));
    // `fix (\f. t)` still needs a parameter, where `let rec f x = t` has one.
    let (mut sketch, user) = (redex.clone(), holes.get(1).map(|hole| hole.1.clone()));
    if holes.first()?.0.len() < 2 {
        sketch = sketch.with(&holes[0].1, Sketch::bare(grammar, application.lambda));
    }
    if user.is_none() {
        sketch = apply(sketch);
    }
    let (binders, body) =
        scoped_holes(grammar, &sketch, sort, &[], &[]).into_iter().max_by_key(|hole| hole.0.len())?;
    let [own, parameter] = &binders[..] else { return None };
    let Sketch::Hole(names) = *sketch.at(own) else { return None };
    let variable = grammar.variable_constructors().find(|&con| {
        grammar.constructors[con].sort == sort && grammar.constructors[con].slots[0].sort == names
    })?;
    let call = apply(Sketch::Node(variable, vec![Sketch::Term(Id::name(names, 0))]));
    let Sketch::Node(_, beside) = sketch.at(&parameter[..parameter.len() - 1]) else { return None };
    let is_type = |sort: usize| target.sort_profiles[sort].is_infinite && !target.is_bulk(sort);
    let annotation = beside.iter().rposition(|child| matches!(*child, Sketch::Hole(sort) if is_type(sort)));
    let annotation = annotation.map(|slot| joined(&parameter[..parameter.len() - 1], &[slot]));
    sketch =
        sketch.with(own, Sketch::Term(Id::name(names, 0))).with(parameter, Sketch::Term(Id::name(names, 1)));
    sketch = sketch.with(&body, Sketch::bare(grammar, branching).with(&[step], call.clone()));
    Some(Outline {
        sketch: user.as_ref().map_or(sketch.clone(), |user| sketch.with(user, call)),
        itself: Id::name(names, 0),
        parameter: Id::name(names, 1),
        annotation,
        test: joined(&body, &[test]),
        base: joined(&body, &[base]),
        argument: joined(&body, &[step, application.argument]),
        input: joined(&user.unwrap_or_default(), &[application.argument]),
    })
}
