//! Reduction sequences, with the redex of each step found and marked.

use super::instance::{arguments, judgment_of};
use crate::Loaded;
use crate::operation::{State, Tracing, trace};
use counterlemma_engine::Fuel;
use counterlemma_engine::explain::{Derivation, Statement};
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{CONS, ConId, Role};
use counterlemma_rules::program::has;
use counterlemma_rules::{Calculus, Term, deep};
use std::ops::Range;

const MAX_STEPS: usize = 40;
/// Finding a redex takes quadratic time, and nobody reads a term this long.
const MAX_NODES: usize = 2_000;

#[derive(Debug, Clone)]
pub struct Reduction {
    pub stages: Vec<Stage>,
    /// Why it is cut short, if it is.
    pub note: Option<String>,
}

#[derive(Debug, Clone)]
pub struct Stage {
    pub term: String,
    /// The bytes of `term` that the next step rewrites.
    pub redex: Option<Range<usize>>,
    /// The rule that fired to give it, and then those that it stands under.
    pub fired: Vec<String>,
}

/// How `term` reduces, if it is a term that the calculus steps. With the bindings of a
/// counterexample to `lemma`, the sequence starts from its store and takes its step.
pub fn reduction(
    loaded: &Loaded,
    term: &str,
    lemma: &str,
    bindings: &[(String, String)],
) -> Option<Reduction> {
    let calculus = loaded.calculus();
    let step = calculus.operation("step").ok()?;
    let start = configuration(calculus, step, lemma, bindings).or_else(|| {
        calculus
            .parse(calculus.program.operations[step].input_sort, "", term)
            .ok()
            .map(|own| State::Term(step, own))
    })?;
    let preferred: Vec<&str> = bindings.iter().map(|(_, value)| value.as_str()).collect();
    let tracing = Tracing { fuel: Fuel::TEST, max_steps: MAX_STEPS, preferred: &preferred };
    let mut marks = Vec::new();
    let mut visit =
        |derivation: Option<&Derivation>| marks.push(derivation.and_then(|step| mark(calculus, step)));
    let (steps, note) = trace(loaded, start, tracing, &mut visit);
    let mut marks = marks.into_iter();
    let stages = steps.into_iter().map(|step| {
        let redex = marks.next().flatten().and_then(|(subject, range)| {
            step.term.find(&subject).map(|offset| offset + range.start..offset + range.end)
        });
        Stage { term: step.term, redex, fired: step.fired }
    });
    Some(Reduction { stages: stages.collect(), note })
}

/// The term with its store, where steps carry one and the lemma names each part.
fn configuration(
    calculus: &Calculus,
    step: usize,
    lemma: &str,
    bindings: &[(String, String)],
) -> Option<State> {
    let id = calculus.operations[step].premises.iter().find_map(judgment_of)?;
    calculus.judgments[id].iteration().filter(|pairs| pairs.len() > 1)?;
    let lemma = calculus.lemmas.iter().find(|each| each.name == lemma)?;
    let mut formulas = lemma.premises.iter().chain([&lemma.conclusion]).flat_map(Expr::walk);
    let call = formulas.find(|expr| judgment_of(expr) == Some(id))?;
    Some(State::Configuration(id, arguments(calculus, id, call, bindings)?))
}

/// The printed subject of a step, and the bytes of its redex.
fn mark(calculus: &Calculus, step: &Derivation) -> Option<(String, Range<usize>)> {
    let (before, after) = sides(calculus, &step.statement)?;
    if before.subterms().nth(MAX_NODES).is_some() {
        return None;
    }
    let redex = redex(calculus, step, before, after)?;
    let printer = calculus.printer();
    let whole = printer.term(before);
    let holed =
        printer.term(&before.rewrite(&mut |part| std::ptr::eq(part, redex).then(|| Term::text("\0"))));
    let (head, tail) = holed.split_once('\0')?;
    // The redex may need brackets or spaces that the hole does not, so only what is shared counts.
    let start = whole.bytes().zip(head.bytes()).take_while(|(a, b)| a == b).count();
    let end = whole.len() - whole.bytes().rev().zip(tail.bytes().rev()).take_while(|(a, b)| a == b).count();
    Some((whole, start..end.max(start)))
}

/// What a statement rewrites, and to what.
fn sides<'a>(calculus: &Calculus, statement: &'a Statement) -> Option<(&'a Term, &'a Term)> {
    let judgment = &calculus.judgments[statement.judgment];
    let subject = calculus.program.relations[statement.judgment].subject?;
    let outputs = || (0..judgment.slots.len()).filter(|&at| !has(judgment.inputs, at));
    let same_sort = outputs().find(|&at| judgment.slots[at].sort == judgment.slots[subject].sort);
    let output =
        same_sort.or_else(|| outputs().next()).filter(|_| !judgment.is_function && !statement.starred)?;
    Some((bare(calculus, &statement.arguments[subject]), bare(calculus, &statement.arguments[output])))
}

fn bare<'a>(calculus: &Calculus, mut term: &'a Term) -> &'a Term {
    while term.constructor().is_some_and(|con| calculus.grammar.constructors[con].role == Role::Injection) {
        term = &term.children()[0];
    }
    term
}

/// Walks down to where the terms differ, for as long as a premise makes the same change there.
fn redex<'a>(
    calculus: &Calculus,
    mut node: &Derivation,
    before: &'a Term,
    after: &'a Term,
) -> Option<&'a Term> {
    let mut path = differing(before, after);
    if alike(before, after) {
        // A step that changes nothing, as in a loop, leaves any part to be the redex.
        path = before.subterms().map(|part| (part, part)).collect();
    }
    loop {
        let explains = |premise: &Derivation| {
            let (from, to) = sides(calculus, &premise.statement)?;
            path.iter()
                .position(|(old, new)| alike(bare(calculus, old), from) && alike(bare(calculus, new), to))
        };
        let Some((at, premise)) = node.premises.iter().find_map(|each| Some((explains(each)?, each))) else {
            break;
        };
        path.drain(..at);
        node = premise;
    }
    // A rule about `E[redex]` has no such premise, but says what is in the hole.
    let subject = calculus.program.relations[node.statement.judgment].subject?;
    let pattern = &calculus.rules[node.rule?].conclusion.children[subject];
    let in_hole = pattern.walk().find(|part| part.form == Form::Plug).and_then(|plug| {
        let head = head_of(calculus, &plug.children[1]);
        let fits = |term: &&Term| {
            head.map_or(term.constructor() != Some(CONS), |head| term.constructor() == Some(head))
        };
        path.iter().rev().map(|pair| pair.0).chain(path.last()?.0.subterms()).find(fits)
    });
    in_hole.or(path.first().map(|pair| pair.0))
}

fn head_of(calculus: &Calculus, pattern: &Expr) -> Option<ConId> {
    pattern.walk().find_map(|part| match part.form {
        Form::Node(con) if calculus.grammar.constructors[con].role != Role::Injection => Some(con),
        _ => None,
    })
}

/// The two terms, and below them each pair of children that is all that differs.
fn differing<'a, 'b>(before: &'a Term, after: &'b Term) -> Vec<(&'a Term, &'b Term)> {
    let below = |&(old, new): &(&'a Term, &'b Term)| {
        let mut unlike = old.children().iter().zip(new.children()).filter(|(a, b)| !alike(a, b));
        unlike.next().filter(|_| old.constructor() == new.constructor() && unlike.next().is_none())
    };
    let mut path: Vec<_> = std::iter::successors(Some((before, after)), below).collect();
    path.retain(|(old, _)| old.constructor().is_some());
    path
}

/// Equal but for names, since matching a rule may rename binders.
fn alike(a: &Term, b: &Term) -> bool {
    match (a, b) {
        (Term::Name(..), Term::Name(..)) => true,
        (Term::Node(left, these), Term::Node(right, those)) => {
            left == right && deep(|| these.iter().zip(those.iter()).all(|(a, b)| alike(a, b)))
        }
        _ => a == b,
    }
}
