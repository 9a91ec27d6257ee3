//! Flattens nested goals into clauses, making a relation of each disjunction, negation and fold.

use super::Builder;
use super::contexts::Entries;
use crate::grammar::{CONS, NIL, SortId};
use crate::program::{Clause, ClauseId, Goal, Op, Pattern, RelationId, RelationKind, VarId, Variable, all};
use crate::source::Span;

#[derive(Clone)]
pub(super) enum Node {
    Goal(Goal),
    Assume(Goal),
    Or(Vec<Vec<Node>>, Option<Span>),
    Not(Vec<Node>, Option<Span>),
    Fold(Box<Fold>, Option<Span>),
    Entries(Box<Entries>, Option<Span>),
}

/// A body that holds at each position of some lists.
#[derive(Clone)]
pub(super) struct Fold {
    /// Each list, and the variable that is its current element.
    pub members: Vec<(VarId, VarId)>,
    pub threads: Vec<Thread>,
    pub body: Vec<Node>,
    /// Then the first round can bind what all rounds share, as in `t1 : T  ...  tn : T`.
    pub nonempty: bool,
    /// The user's unindexed metavariables, which are the same in every round.
    pub scalars: Vec<VarId>,
}

/// A value that each round of a fold takes from `current` to `next`.
#[derive(Clone)]
pub(super) struct Thread {
    pub sort: SortId,
    pub start: Pattern,
    pub end: Pattern,
    pub current: Pattern,
    pub next: Pattern,
}

impl Node {
    /// Its variables. One that stands only under negations is local to each of them.
    pub fn variables(&self, under_negation_too: bool, found: &mut Vec<VarId>) {
        let mut inside =
            |nodes: &[Node]| nodes.iter().for_each(|node| node.variables(under_negation_too, found));
        match self {
            Node::Goal(goal) => found.extend(goal.variables()),
            Node::Or(branches, _) => branches.iter().for_each(|branch| inside(branch)),
            Node::Not(body, _) if under_negation_too => inside(body),
            Node::Not(..) | Node::Assume(_) => {}
            Node::Entries(walk, _) => {
                for (entry, body) in &walk.cases {
                    let mut inner = Vec::new();
                    body.iter().for_each(|node| node.variables(under_negation_too, &mut inner));
                    found.extend(
                        inner.into_iter().filter(|&variable| entry.variables().all(|own| own != variable)),
                    );
                }
                found.extend(walk.context.variables());
            }
            Node::Fold(fold, _) => {
                let mut inner = fold.inner_variables(under_negation_too);
                inner.retain(|variable| fold.members.iter().all(|member| member.1 != *variable));
                found.extend(inner.into_iter().chain(fold.members.iter().map(|member| member.0)));
                found.extend(
                    fold.threads
                        .iter()
                        .flat_map(|thread| thread.start.variables().chain(thread.end.variables())),
                );
            }
        }
    }
}

impl Fold {
    fn inner_variables(&self, under_negation_too: bool) -> Vec<VarId> {
        let mut found: Vec<VarId> =
            self.threads.iter().flat_map(|t| t.current.variables().chain(t.next.variables())).collect();
        self.body.iter().for_each(|node| node.variables(under_negation_too, &mut found));
        found
    }
}

fn shared(mut inside: Vec<VarId>, outside: &[VarId]) -> Vec<VarId> {
    inside.retain(|variable| outside.contains(variable));
    inside.sort_unstable();
    inside.dedup();
    inside
}

pub(super) fn patterns(variables: &[VarId]) -> Vec<Pattern> {
    variables.iter().copied().map(Pattern::Variable).collect()
}

impl Builder<'_> {
    /// Adds a clause, numbering its variables from the head on.
    pub(super) fn clause(
        &mut self,
        relation: RelationId,
        variables: &[Variable],
        head: Vec<Pattern>,
        body: Vec<Node>,
    ) -> ClauseId {
        let (mut goals, mut assumptions) = (Vec::new(), Vec::new());
        for (at, node) in body.iter().enumerate() {
            match node {
                Node::Goal(goal) => goals.push(goal.clone()),
                Node::Assume(goal) => assumptions.push(goal.clone()),
                _ => {
                    let mut outside: Vec<VarId> = head.iter().flat_map(Pattern::variables).collect();
                    body[..at]
                        .iter()
                        .chain(&body[at + 1..])
                        .for_each(|other| other.variables(false, &mut outside));
                    goals.push(self.nested(variables, node, outside));
                }
            }
        }
        let mut used: Vec<VarId> = Vec::new();
        let mut number = |old: VarId| {
            used.iter().position(|&known| known == old).unwrap_or_else(|| {
                used.push(old);
                used.len() - 1
            })
        };
        let head = head.iter().map(|pattern| pattern.rename(&mut number)).collect();
        for goal in goals.iter_mut().chain(&mut assumptions) {
            goal.arguments = goal.arguments.iter().map(|pattern| pattern.rename(&mut number)).collect();
        }
        let variables = used.into_iter().map(|old| variables[old].clone()).collect();
        self.program.relations[relation].clauses.push(self.program.clauses.len());
        self.program.clauses.push(Clause {
            relation,
            rule: None,
            variables,
            head,
            goals,
            guards: 0,
            assumptions,
        });
        self.program.clauses.len() - 1
    }

    /// A relation over `parameters` that holds if any of the branches does.
    pub(super) fn formula_relation(
        &mut self,
        variables: &[Variable],
        parameters: &[VarId],
        branches: &[Vec<Node>],
    ) -> RelationId {
        let relation =
            self.relation(RelationKind::Formula, parameters.iter().map(|&v| variables[v].sort).collect(), 0);
        for branch in branches {
            self.clause(relation, variables, patterns(parameters), branch.clone());
        }
        relation
    }

    fn nested(&mut self, variables: &[Variable], node: &Node, mut outside: Vec<VarId>) -> Goal {
        let mut inside = Vec::new();
        node.variables(true, &mut inside);
        let parameters = shared(inside.clone(), &outside);
        let (op, arguments, origin) = match node {
            Node::Or(branches, origin) => (
                Op::Call(self.formula_relation(variables, &parameters, branches)),
                patterns(&parameters),
                origin,
            ),
            Node::Not(body, origin) => match &body[..] {
                [Node::Goal(goal)] if goal.op == Op::Equal && inside.iter().all(|v| outside.contains(v)) => {
                    (Op::Differ, goal.arguments.clone(), origin)
                }
                _ => (
                    Op::Not(self.formula_relation(variables, &parameters, std::slice::from_ref(body))),
                    patterns(&parameters),
                    origin,
                ),
            },
            Node::Fold(fold, origin) => {
                outside.extend(shared(fold.inner_variables(false), &fold.scalars));
                outside.extend(
                    fold.threads
                        .iter()
                        .flat_map(|thread| thread.start.variables().chain(thread.end.variables())),
                );
                outside.extend(fold.members.iter().map(|member| member.0));
                outside.retain(|variable| fold.members.iter().all(|member| member.1 != *variable));
                let (relation, arguments) =
                    self.fold(variables, fold, &shared(fold.inner_variables(true), &outside));
                (Op::Call(relation), arguments, origin)
            }
            Node::Entries(walk, origin) => {
                outside.extend(walk.context.variables());
                let (relation, arguments) = self.entries_relation(variables, walk, &shared(inside, &outside));
                (Op::Call(relation), arguments, origin)
            }
            Node::Goal(goal) | Node::Assume(goal) => (goal.op, goal.arguments.clone(), &goal.origin),
        };
        Goal { op, arguments, origin: origin.clone() }
    }

    /// The arguments are the lists, then the two ends of each thread, then the scalars.
    fn fold(&mut self, variables: &[Variable], fold: &Fold, scalars: &[VarId]) -> (RelationId, Vec<Pattern>) {
        let mut variables = variables.to_vec();
        let mut sorts: Vec<SortId> = fold.members.iter().map(|member| variables[member.0].sort).collect();
        sorts.extend(fold.threads.iter().flat_map(|thread| [thread.sort; 2]));
        let tails: Vec<Pattern> =
            (0..sorts.len()).map(|at| Pattern::Variable(variables.len() + at)).collect();
        variables.extend(sorts.iter().map(|&sort| Variable::unnamed(sort)));
        sorts.extend(scalars.iter().map(|&scalar| variables[scalar].sort));
        let lists = fold.members.len();
        let consumes = fold.threads.first().is_some_and(|thread| thread.current.constructor().is_some());
        let drivers = all(lists + usize::from(consumes));
        let relation = self.relation(RelationKind::Sequence, sorts.clone(), drivers);
        // `ends` is given a thread, and the variable for its value after the last round.
        let row = |own: Vec<Pattern>,
                   ends: for<'p> fn(&'p Thread, &'p Pattern) -> [&'p Pattern; 2]|
         -> Vec<Pattern> {
            let threads = fold.threads.iter().zip(tails.iter().skip(lists + 1).step_by(2));
            let ends = threads.flat_map(|(thread, last)| ends(thread, last)).cloned();
            own.into_iter().chain(ends).chain(patterns(scalars)).collect()
        };
        let done = row(vec![Pattern::constant(NIL); lists], |_, end| [end, end]);
        self.clause(relation, &variables, done, Vec::new());
        let cell = |(member, tail): (&(VarId, VarId), &Pattern)| {
            Pattern::Node(CONS, vec![Pattern::Variable(member.1), tail.clone()])
        };
        let head = row(fold.members.iter().zip(&tails).map(cell).collect(), |t, end| [&t.current, end]);
        let arguments = row(tails[..lists].to_vec(), |t, end| [&t.next, end]);
        let mut body = fold.body.clone();
        body.push(Node::Goal(Goal { op: Op::Call(relation), arguments, origin: None }));
        self.clause(relation, &variables, head.clone(), body.clone());
        let entry =
            if fold.nonempty { self.relation(RelationKind::Sequence, sorts, drivers) } else { relation };
        if fold.nonempty {
            self.clause(entry, &variables, head, body);
        }
        let whole = fold.members.iter().map(|member| Pattern::Variable(member.0)).collect();
        (entry, row(whole, |t, _| [&t.start, &t.end]))
    }
}
