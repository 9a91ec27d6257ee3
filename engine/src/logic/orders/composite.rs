//! Rules composed from an order's stated ones, and when one makes another needless.

use super::is_reflexive;
use crate::logic::Template;
use crate::store::Id;
use crate::{Code, Machine};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::collection::Primitive;
use counterlemma_rules::declarative::{BoundedContext, Order};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{Op, VarId};
use smallvec::SmallVec;

/// The rules for one shape of one side of a comparison.
pub(crate) struct Derived {
    /// The side that has the shape, and the other.
    pub(super) near: usize,
    pub(super) far: usize,
    /// The likeliest first.
    pub(super) rules: Vec<Composite>,
    pub(super) missing: Missing,
}

/// The roots of the far sides of the chains that the rules do not cover.
#[derive(Default)]
pub(super) struct Missing {
    pub constructors: Vec<ConId>,
    pub is_any: bool,
}

impl Missing {
    /// `None` is a term whose root is not known.
    pub fn includes(&self, root: Option<ConId>) -> bool {
        self.is_any || root.map_or(!self.constructors.is_empty(), |root| self.constructors.contains(&root))
    }
}

impl Derived {
    pub(super) fn is_complete_for(&self, far: Option<ConId>) -> bool {
        !self.missing.includes(far)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Need {
    Condition,
    /// A comparison, by a chain of rules. An optional one may be empty.
    Chain,
    OptionalChain,
    Soft,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Premise {
    pub need: Need,
    pub kind: usize,
    pub arguments: Vec<Template>,
}

impl Premise {
    pub fn is_chain(&self) -> bool {
        matches!(self.need, Need::Chain | Need::OptionalChain)
    }
}

/// Its first variables are the labels of its shape.
#[derive(Debug, Clone, Default)]
pub(super) struct Composite {
    pub variables: usize,
    pub head: Vec<Template>,
    /// Conditions come first.
    pub premises: Vec<Premise>,
    /// How many stated rules it was composed of.
    pub length: usize,
    /// Those, and the others that a use of it is a use of.
    pub rules: Vec<RuleId>,
    /// Whether it asks more of the near side than its shape.
    pub is_specialised: bool,
    /// Whether a premise is about the whole near side again.
    pub is_recursive: bool,
    /// Whether each premise compares less than the conclusion does.
    pub shrinks: bool,
    /// Whether a premise compares a term that nothing gives.
    pub guesses: bool,
    /// Whether its premises are all comparisons of parts of its conclusion, by its own order.
    pub is_plain: bool,
}

/// How many premises one test of subsumption may pair off. Alike ones can be paired in very many ways.
const MOST_PAIRINGS: u64 = 1_000;

type Values<'t> = SmallVec<[Option<&'t Template>; 24]>;

impl Composite {
    /// Whether it can be applied again and again with no bound.
    pub fn is_safe(&self, far_is_unknown: bool) -> bool {
        !self.guesses && !(self.is_recursive && (far_is_unknown || !self.shrinks))
    }

    /// Whether this gives all that `special` does. Soft conditions count only against a stated rule.
    /// A test that takes too long says no, and is charged for.
    pub fn subsumes(&self, special: &Composite, machine: &mut Machine, far: usize) -> bool {
        let is_unlike = |(a, b): (Option<ConId>, Option<ConId>)| a.is_some() && a != b;
        if is_unlike((self.head[far].constructor(), special.head[far].constructor())) {
            return false;
        }
        let mut values: Values = smallvec::smallvec![None; self.variables];
        let mut pairings = MOST_PAIRINGS;
        // The near side fixes the labels, after which most far sides differ at once.
        let holds = self
            .head
            .iter()
            .zip(&special.head)
            .enumerate()
            .filter(|&(at, _)| at != far)
            .map(|(_, pair)| pair)
            .chain([(&self.head[far], &special.head[far])])
            .all(|(pattern, term)| matches(pattern, term, &mut values))
            && special.meets(machine.code, &self.premises, values, &mut pairings);
        if pairings == 0 {
            machine.charge(MOST_PAIRINGS);
        }
        holds
    }

    /// Whether its own premises give these, for some values of the variables that have none.
    fn meets<'t>(&'t self, code: &Code, wanted: &[Premise], values: Values<'t>, pairings: &mut u64) -> bool {
        let Some((first, rest)) = wanted.split_first() else { return true };
        let Some(left) = pairings.checked_sub(1) else { return false };
        *pairings = left;
        let instance: Option<Vec<Template>> =
            first.arguments.iter().map(|template| instance(template, &values)).collect();
        match instance {
            _ if first.need == Need::Soft && self.length > 1 => self.meets(code, rest, values, pairings),
            Some(arguments) if first.is_chain() || is_built_in_order(code.templates.kinds[first.kind].0) => {
                self.entails(code, first.kind, &arguments, first.need == Need::OptionalChain)
                    && self.meets(code, rest, values, pairings)
            }
            _ => self.premises.iter().filter(|own| (own.need, own.kind) == (first.need, first.kind)).any(
                |own| {
                    let mut values = values.clone();
                    first
                        .arguments
                        .iter()
                        .zip(&own.arguments)
                        .all(|(pattern, term)| matches(pattern, term, &mut values))
                        && self.meets(code, rest, values, pairings)
                },
            ),
        }
    }

    /// Whether its premises, end to end, make this comparison.
    pub fn entails(&self, code: &Code, kind: usize, goal: &[Template], may_be_empty: bool) -> bool {
        let built_in = Order { lower: 0, upper: 1, is_implicit: true, ..Order::default() };
        let order =
            code.calculus.program.relations.get(kind).and_then(|own| own.order.as_ref()).unwrap_or(&built_in);
        let may_be_empty = may_be_empty || is_reflexive(order, 0);
        let is_usable = |own: &&Premise| {
            own.kind == kind
                && own.need != Need::Soft
                && (0..goal.len()).filter(|&at| at != order.lower && at != order.upper).all(|at| {
                    let context = order.context.as_ref().filter(|context| context.position == at);
                    own.arguments[at] == goal[at]
                        || context.is_some_and(|context| {
                            self.narrows(code, kind, order, context, goal, [&goal[at], &own.arguments[at]])
                        })
                })
        };
        let (mut reached, mut next) = (vec![(&goal[order.lower], may_be_empty)], 0);
        while let Some(&(term, counts)) = reached.get(next) {
            next += 1;
            if counts && *term == goal[order.upper] {
                return true;
            }
            for own in self.premises.iter().filter(is_usable) {
                let (from, to) = (&own.arguments[order.lower], &own.arguments[order.upper]);
                let edges = [(from, to)].into_iter().chain(order.symmetry.map(|_| (to, from)));
                for step in edges
                    .filter(|edge| edge.0 == term)
                    .map(|edge| (edge.1, counts || own.need != Need::OptionalChain))
                {
                    reached.extend((!reached.contains(&step)).then_some(step));
                }
            }
        }
        false
    }

    /// Whether the first context has the entries of the second, with bounds at least as tight.
    fn narrows(
        &self,
        code: &Code,
        kind: usize,
        order: &Order,
        context: &BoundedContext,
        row: &[Template],
        [tight, loose]: [&Template; 2],
    ) -> bool {
        let (Template::Node(entry, own), Template::Node(other, theirs)) = (tight, loose) else {
            return tight == loose;
        };
        let is_tighter = |slot: usize| {
            let Some(&(.., is_upper)) =
                context.bounds.iter().find(|bound| (bound.0, bound.1) == (*entry, slot))
            else {
                // What is never read may be anything.
                return slot > 1;
            };
            let mut goal = row.to_vec();
            goal[context.position] = own[0].clone();
            (goal[order.lower], goal[order.upper]) = (own[slot].clone(), theirs[slot].clone());
            if !is_upper {
                goal.swap(order.lower, order.upper);
            }
            self.entails(code, kind, &goal, true)
        };
        entry == other
            && (own.is_empty() || self.narrows(code, kind, order, context, row, [&own[0], &theirs[0]]))
            && (1..own.len()).all(|slot| own[slot] == theirs[slot] || is_tighter(slot))
    }

    pub fn mentions(&self, variable: VarId) -> impl Iterator<Item = &Premise> {
        let hard = self.premises.iter().filter(|premise| premise.need != Need::Soft);
        hard.filter(move |premise| premise.arguments.iter().any(|argument| argument.mentions(variable)))
    }
}

/// Whether it is reflexive and transitive, from its first argument to its second.
fn is_built_in_order(op: Op) -> bool {
    matches!(op, Op::AtMost | Op::Primitive(Primitive::Subset, _))
}

fn matches<'t>(pattern: &Template, term: &'t Template, values: &mut [Option<&'t Template>]) -> bool {
    match (pattern, term) {
        (Template::Variable(variable, _), _) => *values[*variable].get_or_insert(term) == term,
        (Template::Node(a, left), Template::Node(b, right)) => {
            a == b && left.iter().zip(right).all(|(pattern, term)| matches(pattern, term, values))
        }
        _ => pattern == term,
    }
}

fn instance(template: &Template, values: &[Option<&Template>]) -> Option<Template> {
    Some(match template {
        Template::Variable(variable, _) => values[*variable]?.clone(),
        Template::Node(constructor, children) => Template::Node(
            *constructor,
            children.iter().map(|child| instance(child, values)).collect::<Option<_>>()?,
        ),
        Template::Constant(_) => template.clone(),
    })
}

impl Machine<'_> {
    /// False only if a derived rule's pattern cannot unify with a term, given the shape's labels.
    #[inline]
    pub(super) fn may_match(&self, template: &Template, term: Id, labels: &[Id]) -> bool {
        match template {
            _ if term.is_unknown() => true,
            &Template::Variable(variable, _) => {
                labels.get(variable).is_none_or(|&label| label == term || label.is_unknown())
            }
            &Template::Constant(constant) => constant == term,
            Template::Node(constructor, children) => {
                self.store.constructor(term) == Some(*constructor)
                    && self.children_may_match(children, term, labels)
            }
        }
    }

    fn children_may_match(&self, children: &[Template], node: Id, labels: &[Id]) -> bool {
        let child = |slot: usize| self.store.follow(self.store.child(node, slot));
        children.iter().enumerate().all(|(slot, template)| self.may_match(template, child(slot), labels))
    }
}
