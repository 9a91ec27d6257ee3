//! The shapes that the rules single out, such as `hd (cons v1 v2)`.
//!
//! A typing rule knows nothing of redexes, so a term that fits a reduction rule three productions
//! deep is rare. Starting a subterm from such a shape, and deriving the rest, makes every rule fire
//! within a few tests. The shapes come from the left sides of rules and from subsorts.

use super::sketch::{Sketch, of_pattern, of_shape};
use super::{ClauseProfile, RelationProfile, SortProfile, unfolding};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{Clause, Op, RelationId, RelationKind, has, positions};
use std::collections::VecDeque;

/// How deep a shape's type is remembered. That is enough to tell a list from a function on lists.
const DEMAND_DEPTH: u32 = 4;

/// A left side, a form of a subsort, or a part of one.
pub(super) struct SingledOut {
    pub sketch: Sketch,
    pub sort: SortId,
    /// Whether it is only a part. That is too plain to aim at, but may introduce a type.
    pub is_part: bool,
    size: i32,
    pub rules: Vec<RuleId>,
}

/// A subject with holes, and the goals that it may meet.
#[derive(Debug, Clone)]
pub(crate) struct Shape {
    pub sketch: Sketch,
    pub size: i32,
    pub is_part: bool,
    /// The rules whose left side it is.
    pub rules: Vec<RuleId>,
    /// Whether it makes one kind of type, though the rule at its root makes any. Where lists are built
    /// by applying a constant, `cons _ _` does.
    pub introduces: bool,
    /// The other arguments that it says something of, by position.
    demands: Vec<(usize, Sketch)>,
}

impl Shape {
    pub fn may_meet(&self, machine: &Machine, arguments: &[Id]) -> bool {
        self.demands.iter().all(|(at, demand)| demand.may_match(&machine.store, arguments[*at]))
    }

    /// Whether the goal asks for just the kind of thing that this introduces.
    pub fn is_wanted(&self, arguments: &[Id]) -> bool {
        self.introduces && self.demands.iter().any(|(at, _)| !arguments[*at].is_unknown())
    }
}

pub(super) fn singled_out(calculus: &Calculus, sorts: &[SortProfile]) -> Vec<SingledOut> {
    let (grammar, mut found) = (&calculus.grammar, Vec::<SingledOut>::new());
    let of_rules = calculus
        .program
        .clauses
        .iter()
        .flat_map(|clause| left_sides(calculus, clause).map(|own| (own, clause.rule)));
    let classes = grammar.classes.iter().filter(|class| !class.is_nested());
    let of_classes = classes
        .flat_map(|class| class.shapes.iter().map(|shape| (of_shape(grammar, shape, class.sort), None)));
    let mut pending: VecDeque<_> =
        of_rules.chain(of_classes).map(|(sketch, rule)| (sketch, rule, false)).collect();
    while let Some((sketch, rule, is_part)) = pending.pop_front() {
        let Sketch::Node(constructor, children) = &sketch else { continue };
        let (con, size) = (&grammar.constructors[*constructor], sketch.nodes(grammar, sorts));
        let is_plain = size == 1 && con.weight > 0;
        if !sorts[con.sort].is_bulk || con.weight == 0 {
            pending.extend(children.iter().map(|child| (child.clone(), rule, is_part)));
        } else if let Some(known) = found.iter_mut().find(|known| known.sketch == sketch) {
            known.rules.extend(rule.filter(|_| !is_part));
            known.is_part &= is_part || is_plain;
        } else {
            pending.extend(children.iter().map(|child| (child.clone(), None, true)));
            found.push(SingledOut {
                sketch,
                sort: con.sort,
                is_part: is_part || is_plain,
                size,
                rules: Vec::from_iter(rule.filter(|_| !is_part)),
            });
        }
    }
    found
}

/// The redexes that rules find by helper judgments.
pub(super) fn unfolded(machine: &mut Machine, sorts: &[SortProfile]) -> Vec<SingledOut> {
    let (calculus, mut found) = (&machine.code.calculus, Vec::new());
    for (id, clause) in calculus.program.clauses.iter().enumerate() {
        for (sketch, sort) in unfolding::redexes(machine, id, sorts) {
            let (size, rules) = (sketch.nodes(&calculus.grammar, sorts), Vec::from_iter(clause.rule));
            found.push(SingledOut { sketch, sort, is_part: false, size, rules });
        }
    }
    found
}

/// What a rule matches: its inputs, and what it finds in the hole of a context.
fn left_sides<'c>(calculus: &'c Calculus, clause: &'c Clause) -> impl Iterator<Item = Sketch> {
    let relations = &calculus.program.relations;
    let fills = |op: Op| matches!(op, Op::Call(callee) if relations[callee].kind == RelationKind::Plug);
    let redex = clause.goals.iter().find(|goal| fills(goal.op)).map(|goal| &goal.arguments[1]);
    let inputs = positions(relations[clause.relation].inputs.unwrap_or(0)).map(|at| &clause.head[at]);
    inputs
        .chain(redex)
        .filter(|_| clause.rule.is_some())
        .map(|pattern| of_pattern(&calculus.grammar, clause, pattern))
}

/// Those that a relation may hold of, each with what unification alone says of its type.
pub(super) fn of_relation(
    machine: &mut Machine,
    id: RelationId,
    candidates: &[SingledOut],
    profile: &RelationProfile,
    clauses: &[ClauseProfile],
) -> Vec<Shape> {
    let (program, grammar) = (&machine.code.calculus.program, &machine.code.calculus.grammar);
    let relation = &program.relations[id];
    let Some(subject) = relation.subject else { return Vec::new() };
    let shape = |SingledOut { sketch, size, rules, is_part, .. }: &SingledOut| {
        let makes_any = relation.clauses.iter().any(|&clause| {
            let root = program.clauses[clause].head[subject].constructor();
            root.is_none_or(|root| sketch.is(root))
                && clauses[clause].constrains == 0
                && !clauses[clause].keeps_subject
        });
        (makes_any || !is_part).then_some(())?;
        machine.reset();
        let mut arguments: Ids = relation.sorts.iter().map(|&sort| machine.store.unknown(sort)).collect();
        arguments[subject] = sketch.instantiate(machine);
        let task = machine.call_task(id, &arguments);
        machine.post(task);
        machine.may_hold().then_some(())?;
        let demand = |at: usize| {
            (at, Sketch::of_term(grammar, &machine.store, arguments[at], relation.sorts[at], DEMAND_DEPTH))
        };
        let others = (0..arguments.len()).filter(|&at| at != subject && !has(profile.passive, at));
        let demands: Vec<(usize, Sketch)> =
            others.map(demand).filter(|own| matches!(own.1, Sketch::Node(..))).collect();
        let introduces = !demands.is_empty() && makes_any;
        (introduces || !is_part).then(|| Shape {
            sketch: sketch.clone(),
            size: *size,
            is_part: *is_part,
            rules: rules.clone(),
            introduces,
            demands,
        })
    };
    candidates.iter().filter(|each| each.sort == relation.sorts[subject]).filter_map(shape).collect()
}
