//! Derivation trees.

use super::Statement;
use crate::machine::{Machine, Truth};
use crate::store::{Id, Ids};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::deep;
use counterlemma_rules::program::{ClauseId, Op, Pattern, RelationId, RelationKind};

/// Each node is solved afresh and holds its own terms, so a tree costs more than its size.
const MAX_WORK: u64 = 60_000_000;
const MAX_HEIGHT: usize = 1_000;
/// The fuel for finding the middle term of one use of transitivity.
const CHAIN_CALLS: u64 = 300_000;

#[derive(Debug, Clone)]
pub struct Derivation {
    pub statement: Statement,
    /// `None` for a run of steps, whose premises are the steps, and for a coinductive goal that
    /// stands inside its own derivation.
    pub rule: Option<RuleId>,
    /// The premises that are judgments or function calls.
    pub premises: Vec<Derivation>,
}

impl Derivation {
    /// Every node, parents first.
    pub fn nodes(&self) -> impl Iterator<Item = &Derivation> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let node = stack.pop()?;
            stack.extend(node.premises.iter().rev());
            Some(node)
        })
    }
}

#[derive(Default)]
struct Path {
    open: Vec<(RelationId, Ids)>,
    work: u64,
}

impl Machine<'_> {
    /// The derivations behind a ground call that holds: one for a judgment, and for a query one
    /// for each judgment in it. `None` if they are too large to build.
    pub fn derive(&mut self, relation: RelationId, arguments: &[Id]) -> Option<Vec<Derivation>> {
        let hits = self.hits.clone();
        let derivations = self.derive_along(relation, arguments, &mut Path::default());
        self.hits = hits;
        derivations
    }

    fn derive_along(&mut self, id: RelationId, arguments: &[Id], path: &mut Path) -> Option<Vec<Derivation>> {
        let program = &self.code.calculus.program;
        let relation = &program.relations[id];
        if program.reachable(id).into_iter().all(|inner| program.relations[inner].inputs.is_none()) {
            return Some(Vec::new());
        }
        self.fill_least(arguments);
        let arguments: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
        let repeats = |(other, known): &(RelationId, Ids)| {
            *other == id && known.iter().zip(&arguments).all(|(&a, &b)| self.store.equal(a, b))
        };
        path.work +=
            arguments.iter().map(|&argument| 40 * u64::from(self.store.size(argument)) + 100).sum::<u64>();
        if relation.is_coinductive() && path.open.iter().any(repeats) {
            return Some(vec![Derivation {
                statement: self.statement(id, &arguments)?,
                rule: None,
                premises: Vec::new(),
            }]);
        }
        if path.work > MAX_WORK || path.open.len() > MAX_HEIGHT || path.open.iter().any(repeats) {
            return None;
        }
        path.open.push((id, arguments.clone()));
        let (order, treatment) = (relation.order.as_ref(), program.declarative.treatment(id));
        let transitivity = order.and_then(|order| order.transitivity);
        let symmetry = order.and_then(|order| order.symmetry).filter(|_| transitivity.is_some());
        let modulo = treatment.modulo.as_ref().map(|modulo| modulo.clause);
        let subsumption = relation.subsumption.as_ref().map(|subsumption| subsumption.clause);
        let mut clauses = relation.clauses.clone();
        clauses.retain(|&clause| ![transitivity, symmetry, modulo].contains(&Some(clause)));
        clauses.sort_by_key(|clause| (Some(*clause) == subsumption, treatment.replaced.contains(clause)));
        let by_clause = |machine: &mut Self, clause: ClauseId, names_apart: bool, path: &mut Path| {
            Some((clause, deep(|| machine.premises_of(clause, &arguments, names_apart, path))?))
        };
        let found = (clauses.iter().find_map(|&clause| by_clause(self, clause, true, path)))
            .or_else(|| Some((transitivity?, self.by_transitivity(id, &arguments, path)?)))
            .or_else(|| by_clause(self, symmetry?, true, path))
            .or_else(|| Some((modulo?, self.by_modulo(id, &arguments, path)?)))
            // The answer may rest on shadowing, or on a name that only a premise settles.
            .or_else(|| {
                clauses
                    .iter()
                    .filter(|_| !program.searches(id))
                    .find_map(|&clause| by_clause(self, clause, false, path))
            });
        path.open.pop();
        let (clause, mut premises) = found?;
        let Some(statement) = self.statement(id, &arguments) else { return Some(premises) };
        if matches!(relation.kind, RelationKind::Steps(..))
            && let Some(rest) = premises.pop()
        {
            premises.extend(rest.premises);
        }
        Some(vec![Derivation { statement, rule: program.clauses[clause].rule, premises }])
    }

    fn premises_of(
        &mut self,
        clause: ClauseId,
        arguments: &[Id],
        names_apart: bool,
        path: &mut Path,
    ) -> Option<Vec<Derivation>> {
        if !self.may_enter(clause, arguments) {
            return None;
        }
        let goals = &self.code.calculus.program.clauses[clause].goals;
        self.within_naming(clause, arguments, &self.running_order(clause), names_apart, |machine, _, rows| {
            path.work += 4 * machine.search_calls_used();
            let mut premises = Vec::new();
            for (goal, row) in goals.iter().zip(rows) {
                if let Op::Call(callee) = goal.op {
                    premises.extend(machine.derive_along(callee, row, path)?);
                }
            }
            Some(premises)
        })
    }

    /// The two premises of transitivity: the first link of a shortest chain, and the rest.
    fn by_transitivity(
        &mut self,
        id: RelationId,
        arguments: &[Id],
        path: &mut Path,
    ) -> Option<Vec<Derivation>> {
        let order = self.code.calculus.program.relations[id].order.as_ref()?;
        let middle = self.first_link(id, arguments)?;
        let (mut first, mut rest) = (Ids::from_slice(arguments), Ids::from_slice(arguments));
        (first[order.upper], rest[order.lower]) = (middle, middle);
        Some([self.derive_along(id, &first, path)?, self.derive_along(id, &rest, path)?].concat())
    }

    /// The premises of a rule that takes a step up to an equivalence.
    fn by_modulo(&mut self, id: RelationId, arguments: &[Id], path: &mut Path) -> Option<Vec<Derivation>> {
        let program = &self.code.calculus.program;
        let modulo = program.declarative.treatment(id).modulo.as_ref()?;
        self.refuel();
        let [redex, reduct] = self.step_between(modulo, arguments)?;
        let clause = &program.clauses[modulo.clause];
        let step = clause.goals.iter().find(|goal| goal.op == Op::Call(id))?;
        let value = |pattern: &Pattern| match clause.head.iter().position(|own| own == pattern) {
            Some(at) => arguments[at],
            None if step.arguments[modulo.before] == *pattern => redex,
            None => reduct,
        };
        let mut premises = Vec::new();
        for goal in &clause.goals {
            if let Op::Call(callee) = goal.op {
                premises.extend(self.derive_along(
                    callee,
                    &goal.arguments.iter().map(value).collect::<Ids>(),
                    path,
                )?);
            }
        }
        Some(premises)
    }

    /// A term between the two sides of a comparison that needs transitivity.
    fn first_link(&mut self, id: RelationId, arguments: &[Id]) -> Option<Id> {
        let relation = &self.code.calculus.program.relations[id];
        let (order, procedure) = (relation.order.as_ref()?, relation.procedures[0]);
        self.refuel();
        if order.rewriting.is_some()
            && let Some(terms) = self.rewrite_path(id, arguments)
        {
            return (terms.len() > 2).then(|| terms[1]);
        }
        let sides = [arguments[order.lower], arguments[order.upper]];
        for middle in self.aligned_paths(sides[0], sides[1]).concat() {
            let mut holds = |side: usize| {
                let mut half = Ids::from_slice(arguments);
                half[side] = middle;
                !self.store.equal(middle, arguments[side]) && self.holds(procedure, &half) == Truth::Yes
            };
            if holds(order.lower) && holds(order.upper) {
                return Some(middle);
            }
        }
        let (steps, mut calls_left) = (self.stated_steps(id), CHAIN_CALLS);
        let mut chains: Vec<Vec<ClauseId>> = steps.iter().map(|&clause| vec![clause]).collect();
        for _ in 2..=4 {
            chains = chains
                .iter()
                .flat_map(|chain| steps.iter().map(|&next| [&chain[..], &[next]].concat()))
                .take(20_000)
                .collect();
            for chain in &chains {
                let (middle, mut found) = (std::cell::Cell::new(Id::NONE), None);
                let post = |machine: &mut Self| {
                    machine.post_chain(id, arguments, chain).map(|first| middle.set(first)).is_some()
                };
                (self.calls_left, self.cut) = (calls_left, None);
                self.search_from(arguments, post, &mut |machine| {
                    machine.fill_least(&[middle.get()]);
                    found = Some(machine.export(middle.get()));
                    true
                });
                calls_left = Some(self.calls_left).filter(|&left| left > 0 || found.is_some())?;
                if let Some(term) = found {
                    return Some(self.import(&term));
                }
            }
        }
        None
    }
}
