//! Clauses in the form that unification reads.

use crate::forward::constant;
use crate::store::{Id, Store};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{ConId, Role, SortId};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Op, Pattern, Relation, RelationId, Step, VarId, positions,
};

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Template {
    Variable(VarId, SortId),
    Constant(Id),
    Node(ConId, Box<[Template]>),
}

#[derive(Debug)]
pub struct GoalTemplate {
    pub op: Op,
    pub kind: usize,
    pub arguments: Box<[Template]>,
    /// Whether it is about a proper part of the clause's subject, so that recursion on it ends.
    pub descends: bool,
}

#[derive(Debug)]
pub struct ClauseTemplate {
    pub variables: usize,
    pub head: Box<[Template]>,
    /// The arguments for which the head names a constructor, each with it.
    pub(super) outline: Box<[(usize, ConId)]>,
    /// Whether the outline is all that the head asks of the shape of its arguments.
    pub(super) is_shallow: bool,
    pub goals: Box<[GoalTemplate]>,
    pub assumptions: Box<[GoalTemplate]>,
    /// Each variable of a subsort, with the subsort's bit and relation.
    pub classed: Box<[(Template, u32, RelationId)]>,
    /// The variables that the declared mode leaves to be fresh names.
    pub fresh: Box<[(VarId, SortId)]>,
}

#[derive(Debug)]
pub struct Templates {
    /// Each kind of task, with its arity. A relation's id is the kind of a call to it.
    pub kinds: Vec<(Op, usize)>,
    pub clauses: Vec<ClauseTemplate>,
    /// The kinds of context entry that some rule matches, and whose order can therefore matter.
    pub(super) ordered_entries: Vec<ConId>,
    /// By relation, then by its subject's constructor: the clauses that may apply.
    pub(super) index: Vec<Vec<Box<[ClauseId]>>>,
}

impl Templates {
    pub(crate) fn new(calculus: &Calculus, constants: &mut Store) -> Templates {
        let program = &calculus.program;
        let kinds = program
            .relations
            .iter()
            .enumerate()
            .map(|(id, relation)| (Op::Call(id), relation.sorts.len()))
            .collect();
        let index = program.relations.iter().map(|relation| index(calculus, relation)).collect();
        let matched = program.clauses.iter().filter(|clause| clause.rule.is_some()).flat_map(|clause| {
            let inputs = program.relations[clause.relation].inputs.unwrap_or(0);
            let equated =
                clause.goals.iter().filter(|goal| goal.op == Op::Equal).flat_map(|goal| &goal.arguments);
            positions(inputs).map(|at| &clause.head[at]).chain(equated).flat_map(Pattern::walk)
        });
        let is_entry = |&con: &ConId| calculus.grammar.constructors[con].role == Role::Entry;
        let ordered_entries = matched.filter_map(Pattern::constructor).filter(is_entry).collect();
        let mut templates = Templates { kinds, ordered_entries, clauses: Vec::new(), index };
        for (id, clause) in program.clauses.iter().enumerate() {
            let mut goals = |goals: &[Goal]| {
                goals.iter().map(|goal| templates.goal(calculus, constants, clause, goal)).collect()
            };
            let (goals, assumptions) = (goals(&clause.goals), goals(&clause.assumptions));
            let classed = clause.variables.iter().enumerate().filter_map(|(at, variable)| {
                let class = variable.class?;
                Some((
                    Template::Variable(at, variable.sort),
                    1 << calculus.grammar.classes[class].bit,
                    program.classes[class],
                ))
            });
            let declared = program.relations[clause.relation]
                .procedures
                .first()
                .map(|&procedure| &program.procedures[procedure]);
            let steps = declared
                .iter()
                .flat_map(|procedure| &procedure.plans)
                .filter(|plan| plan.clause == id)
                .flat_map(|plan| &plan.steps);
            let fresh = steps.filter_map(|step| match *step {
                Step::Fresh(variable) => Some((variable, clause.variables[variable].sort)),
                Step::Goal { .. } => None,
            });
            let head =
                clause.head.iter().map(|pattern| template(calculus, constants, clause, pattern)).collect();
            let (classed, fresh) = (classed.collect(), fresh.collect());
            templates.clauses.push(ClauseTemplate {
                variables: clause.variables.len(),
                head,
                outline: outline(clause),
                is_shallow: clause.head.iter().all(is_shallow),
                goals,
                assumptions,
                classed,
                fresh,
            });
        }
        templates
    }

    fn goal(
        &mut self,
        calculus: &Calculus,
        constants: &mut Store,
        clause: &Clause,
        goal: &Goal,
    ) -> GoalTemplate {
        let relations = &calculus.program.relations;
        let shape = (goal.op, goal.arguments.len());
        let (kind, descends) = match goal.op {
            Op::Call(callee) => {
                let whole = relations[clause.relation]
                    .subject
                    .map(|at| &clause.head[at])
                    .filter(|whole| whole.as_variable().is_none());
                let part = relations[callee].subject.and_then(|at| goal.arguments[at].as_variable());
                let inside = whole
                    .zip(part)
                    .is_some_and(|(whole, part)| whole.variables().any(|variable| variable == part));
                (
                    callee,
                    inside
                        || relations[callee].inputs.is_none()
                        || relations[clause.relation].inputs.is_none(),
                )
            }
            _ => {
                let known = self.kinds[relations.len()..].iter().position(|&known| known == shape);
                self.kinds.extend(known.is_none().then_some(shape));
                (known.map_or(self.kinds.len() - 1, |at| relations.len() + at), true)
            }
        };
        let arguments =
            goal.arguments.iter().map(|pattern| template(calculus, constants, clause, pattern)).collect();
        GoalTemplate { op: goal.op, kind, arguments, descends }
    }
}

fn template(calculus: &Calculus, constants: &mut Store, clause: &Clause, pattern: &Pattern) -> Template {
    match pattern {
        Pattern::Variable(variable) => Template::Variable(*variable, clause.variables[*variable].sort),
        Pattern::Node(constructor, children) if pattern.variables().next().is_some() => Template::Node(
            *constructor,
            children.iter().map(|child| template(calculus, constants, clause, child)).collect(),
        ),
        _ => Template::Constant(constant(calculus, constants, pattern)),
    }
}

fn outline(clause: &Clause) -> Box<[(usize, ConId)]> {
    clause.head.iter().enumerate().filter_map(|(at, pattern)| Some((at, pattern.constructor()?))).collect()
}

fn is_shallow(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Node(_, children) => children.iter().all(|child| child.as_variable().is_some()),
        _ => pattern.as_variable().is_some(),
    }
}

/// Empty for a relation that is too small to be worth an index.
fn index(calculus: &Calculus, relation: &Relation) -> Vec<Box<[ClauseId]>> {
    let Some(subject) = relation.subject.filter(|_| relation.clauses.len() > 3) else { return Vec::new() };
    let admits = |clause: ClauseId, constructor: ConId| {
        calculus.program.clauses[clause].head[subject].constructor().is_none_or(|own| own == constructor)
    };
    let clauses = |constructor: ConId| {
        relation.clauses.iter().copied().filter(|&clause| admits(clause, constructor)).collect()
    };
    (0..calculus.grammar.constructors.len()).map(clauses).collect()
}
