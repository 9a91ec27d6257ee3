//! What each clause adds to an instance.

use super::premises::{self, PremiseProfile};
use super::{RelationProfile, SortProfile};
use crate::tuning::rules::{ALIKE_EXPONENT, SPECIFIC_BOOST};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{CONS, ConId, Role, SortId};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Mask, Op, Pattern, RelationId, VarId, all, has, positions,
};

/// The least size of a clause that has no finite derivation.
const ENDLESS: i32 = 1_000;

#[derive(Debug, Clone, Default)]
pub(crate) struct ClauseProfile {
    /// The production at the root of its subject.
    pub form: Option<ConId>,
    /// The nodes that the clause itself adds.
    pub own_size: i32,
    /// The fewest that it adds with its premises.
    pub least_size: i32,
    /// Whether a premise can be of any size. If not, the clause is a leaf.
    pub grows: bool,
    /// Whether its premises can lead back to its own relation.
    pub recurs: bool,
    /// Whether it grows, but cannot lead back to its relation, as other clauses of that can.
    pub ends_recursion: bool,
    /// Whether it brings a goal's type nearer to a leaf, as an introduction rule does.
    pub simplifies: bool,
    /// Whether it has its own judgment as a premise, about the same subject.
    pub keeps_subject: bool,
    /// Whether it is a leaf that reads a context, as the rule for a variable does.
    pub reads_context: bool,
    /// Whether it is an axiom that gives its subject any type, as for `error`.
    pub fits_any_type: bool,
    /// Whether the two sides of an ordering are the same in its conclusion.
    pub is_reflexive: bool,
    /// The arguments other than the subject of which its conclusion demands a form.
    pub constrains: Mask,
    /// Its weight for a goal that says nothing of those arguments, and for one that does.
    pub weights: [f32; 2],
    pub lookup: Option<Lookup>,
    /// How many of its goals can lead back to its own relation.
    pub recursive_calls: i32,
    /// Whether each of those is about a part of its subject.
    pub descends: bool,
    /// The names that it binds or puts in a context, which must be chosen before its premises.
    pub declares: Vec<(VarId, SortId)>,
    /// Whether it has a context that another premise may have built, with names of its own.
    pub has_built_context: bool,
    /// By goal. `None` for a side condition.
    pub premises: Vec<Option<PremiseProfile>>,
}

/// A rule that does nothing but find its subject in a context. The numbers are argument positions.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Lookup {
    pub entry: ConId,
    pub context: usize,
    pub value: usize,
}

impl Lookup {
    fn of(clause: &Clause) -> Option<Lookup> {
        let [Goal { op: Op::Lookup(entry), arguments, .. }] = &clause.goals[..] else { return None };
        let place = |argument: &Pattern| clause.head.iter().position(|own| own == argument);
        let [context, _, value] = &arguments[..] else { return None };
        Some(Lookup { entry: *entry, context: place(context)?, value: place(value)? })
    }
}

/// What the analysis of a clause rests on.
#[derive(Clone, Copy)]
pub(super) struct Facts<'a> {
    pub calculus: &'a Calculus,
    pub sorts: &'a [SortProfile],
    pub relations: &'a [RelationProfile],
}

/// By clause. Only those of the relations that are `reached` are analysed.
pub(super) fn profiles(
    calculus: &Calculus,
    reached: &[RelationId],
    sorts: &[SortProfile],
    relations: &[RelationProfile],
) -> Vec<ClauseProfile> {
    let (facts, program) = (Facts { calculus, sorts, relations }, &calculus.program);
    let mut profiles = vec![ClauseProfile::default(); program.clauses.len()];
    let clauses: Vec<ClauseId> =
        reached.iter().flat_map(|&id| &program.relations[id].clauses).copied().collect();
    clauses.iter().for_each(|&id| profiles[id] = facts.profile(&program.clauses[id]));
    clauses.iter().for_each(|&id| profiles[id].weights = facts.weights(id, &profiles));
    let (mut least, mut changed) = (vec![ENDLESS; program.relations.len()], true);
    while std::mem::take(&mut changed) {
        for &id in &clauses {
            let (clause, profile) = (&program.clauses[id], &mut profiles[id]);
            let size =
                profile.own_size + facts.main_goals(clause).map(|(callee, _)| least[callee]).sum::<i32>();
            if size < profile.least_size {
                (profile.least_size, least[clause.relation], changed) =
                    (size, least[clause.relation].min(size), true);
            }
        }
    }
    profiles
}

impl Facts<'_> {
    pub fn main_goals<'g>(&self, clause: &'g Clause) -> impl Iterator<Item = (RelationId, &'g Goal)> {
        clause.goals.iter().filter_map(|goal| match goal.op {
            Op::Call(callee) if self.relations[callee].is_main => Some((callee, goal)),
            _ => None,
        })
    }

    pub fn subject<'p>(&self, relation: RelationId, arguments: &'p [Pattern]) -> Option<&'p Pattern> {
        self.calculus.program.relations[relation].subject.map(|at| &arguments[at])
    }

    /// The arguments that describe a relation's subject, as a type does.
    fn indices(&self, id: RelationId) -> Mask {
        let relation = &self.calculus.program.relations[id];
        all(relation.sorts.len()) & !self.relations[id].passive & !relation.subject.map_or(0, |at| 1 << at)
    }

    /// Those of them that are given a form here.
    pub fn constrained(&self, id: RelationId, arguments: &[Pattern]) -> Mask {
        positions(self.indices(id))
            .filter(|&at| arguments[at].as_variable().is_none())
            .map(|at| 1 << at)
            .sum()
    }

    fn profile(&self, clause: &Clause) -> ClauseProfile {
        let (relation, own) =
            (&self.calculus.program.relations[clause.relation], &self.relations[clause.relation]);
        let (subject, constrains) =
            (self.subject(clause.relation, &clause.head), self.constrained(clause.relation, &clause.head));
        let grows = self.main_goals(clause).any(|(callee, _)| self.relations[callee].grows);
        let is_recursive = |goal: &&Goal| matches!(goal.op, Op::Call(id) if self.relations[id].callees.contains(&clause.relation));
        let recursive_calls = clause.goals.iter().filter(is_recursive).count() as i32;
        let reads = |at: usize| {
            self.sorts[relation.sorts[at]].is_infinite
                && clause.goals.iter().any(|goal| goal.arguments.contains(&clause.head[at]))
        };
        let is_output_type = |at: usize| {
            relation.inputs.is_some_and(|own| !has(own, at)) && !self.sorts[relation.sorts[at]].is_bulk
        };
        ClauseProfile {
            own_size: self.own_size(clause).max(i32::from(clause.rule.is_some() && recursive_calls > 0)),
            form: subject.and_then(Pattern::constructor),
            least_size: ENDLESS,
            grows,
            recurs: recursive_calls > 0,
            ends_recursion: grows && recursive_calls == 0 && own.callees.contains(&clause.relation),
            simplifies: self.simplifies(clause, constrains),
            keeps_subject: self.main_goals(clause).any(|(callee, goal)| {
                callee == clause.relation
                    && subject.is_some()
                    && self.subject(callee, &goal.arguments) == subject
            }),
            reads_context: !grows && positions(own.passive).any(reads),
            fits_any_type: constrains == 0
                && clause.goals.iter().all(|goal| goal.op == Op::Guess)
                && subject.is_some_and(|own| own.constructor().is_some())
                && positions(self.indices(clause.relation)).any(is_output_type),
            is_reflexive: own.ordering.is_some_and(|[a, b]| clause.head[a] == clause.head[b]),
            constrains,
            weights: [1.0; 2],
            lookup: Lookup::of(clause),
            recursive_calls,
            descends: recursive_calls > 0
                && clause.goals.iter().filter(is_recursive).all(|goal| {
                    let is_part = |argument: &Pattern| {
                        subject.is_some_and(|whole| whole.walk().skip(1).any(|part| part == argument))
                    };
                    goal.arguments.iter().any(is_part)
                }),
            declares: self.declares(clause),
            has_built_context: relation
                .sorts
                .iter()
                .any(|&sort| self.sorts[sort].is_context && self.sorts[sort].is_bulk),
            premises: premises::profiles(*self, clause),
        }
    }

    /// The nodes of its subject that can grow, and one for each part that no premise is about.
    fn own_size(&self, clause: &Clause) -> i32 {
        let grammar = &self.calculus.grammar;
        let is_passed_on = |variable: VarId| {
            let mut subjects =
                self.main_goals(clause).filter_map(|(id, goal)| self.subject(id, &goal.arguments));
            subjects.any(|subject| subject.variables().any(|own| own == variable))
        };
        let size = |part: &Pattern| match *part {
            Pattern::Node(con, _) if self.sorts[grammar.constructors[con].sort].is_infinite => {
                grammar.constructors[con].weight
            }
            Pattern::Variable(variable) if !is_passed_on(variable) => {
                let sort = clause.variables[variable].sort;
                u32::from(grammar.sorts[sort].is_syntax() && self.sorts[sort].is_infinite)
            }
            _ => 0,
        };
        let subject = self.subject(clause.relation, &clause.head);
        subject.into_iter().flat_map(Pattern::walk).map(size).sum::<u32>() as i32
    }

    /// A rule simplifies if no premise demands a form of its type, and it takes the goal's type
    /// apart, counts an index down, or hands the goal to another judgment.
    fn simplifies(&self, clause: &Clause, constrains: Mask) -> bool {
        let (relations, indices) = (&self.calculus.program.relations, self.indices(clause.relation));
        let own = &relations[clause.relation];
        let demands = |(id, goal): (RelationId, &Goal)| {
            relations[id].inputs.is_some() && self.constrained(id, &goal.arguments) != 0
        };
        let counts = |goal: &Goal| {
            matches!(goal.op, Op::Arithmetic(_))
                && positions(indices).any(|at| goal.arguments.contains(&clause.head[at]))
        };
        own.inputs.is_none()
            || positions(indices).all(|at| {
                self.sorts[own.sorts[at]].is_bulk && self.relations[clause.relation].ordering.is_none()
            })
            || (!self.main_goals(clause).any(demands)
                && (constrains != 0
                    || clause.goals.iter().any(counts)
                    || self.main_goals(clause).all(|(id, _)| id != clause.relation)))
    }

    fn declares(&self, clause: &Clause) -> Vec<(VarId, SortId)> {
        let (grammar, mut declares) = (&self.calculus.grammar, Vec::new());
        let in_subject = self.subject(clause.relation, &clause.head).into_iter().flat_map(Pattern::walk);
        // A name in a premise's output, as the region in a type is, refers to one that is declared already.
        let in_premises = self.main_goals(clause).flat_map(|(id, goal)| {
            let inputs = self.calculus.program.relations[id].inputs.unwrap_or(Mask::MAX);
            let parts = goal.arguments.iter().enumerate();
            parts.flat_map(move |(at, own)| own.walk().map(move |part| (part, has(inputs, at))))
        });
        for (part, is_passed) in in_subject.map(|part| (part, false)).chain(in_premises) {
            let Pattern::Node(constructor, children) = part else { continue };
            let con = &grammar.constructors[*constructor];
            let may_be_entry =
                con.role == Role::Entry || (is_passed && con.role != Role::Injection && *constructor != CONS);
            let slots = if may_be_entry { all(children.len()) } else { con.binders.into() };
            for variable in positions(slots).filter_map(|slot| children[slot].as_variable()) {
                let sort = clause.variables[variable].sort;
                if grammar.sorts[sort].is_variable() && !declares.contains(&(variable, sort)) {
                    declares.push((variable, sort));
                }
            }
        }
        declares
    }

    fn weights(&self, id: ClauseId, profiles: &[ClauseProfile]) -> [f32; 2] {
        let (program, profile) = (&self.calculus.program, &profiles[id]);
        let (clause, relation) = (&program.clauses[id], &program.relations[program.clauses[id].relation]);
        if !profile.grows || relation.inputs.is_none() {
            return [1.0; 2];
        }
        let rivals = || relation.clauses.iter().filter(|&&other| profiles[other].grows);
        let fixed = |at: usize| clause.head[at].variables().next().is_none();
        let is_alike = |&&other: &&ClauseId| {
            let other = &program.clauses[other].head;
            *other == clause.head
                || (profile.constrains != 0
                    && positions(profile.constrains).all(|at| fixed(at) && other[at] == clause.head[at]))
        };
        let weight = (rivals().filter(is_alike).count() as f32).powf(-ALIKE_EXPONENT);
        let general = rivals().filter(|&&other| profiles[other].constrains == 0).count();
        [weight, weight * (SPECIFIC_BOOST * general as f32).max(1.0)]
    }
}
