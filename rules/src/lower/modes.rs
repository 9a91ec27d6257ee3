//! Orders each clause's goals so that every input is known when it is needed.

use super::Builder;
use crate::diagnostic::{Diagnostic, Diagnostics, nearest};
use crate::expr::Arithmetic;
use crate::program::{
    Clause, ClauseId, Goal, Mask, Op, Pattern, Plan, Procedure, ProcedureId, RelationId, RelationKind, Step,
    VarId, all, has, positions,
};

/// Why a clause cannot run in some mode.
#[derive(Debug, Clone)]
pub(super) struct Stuck {
    pub clause: ClauseId,
    pub bound: Vec<bool>,
    /// The goals that could not run.
    pub waiting: Vec<usize>,
    /// What stopped the first helper among them.
    pub inner: Option<Box<Stuck>>,
}

/// The arguments that a built-in needs, in each of its modes.
fn builtin_modes(op: Op, arity: usize) -> Vec<Mask> {
    match op {
        Op::Equal => vec![0b01, 0b10],
        Op::Guess => vec![0],
        Op::Primitive(primitive, _) => primitive.modes().into(),
        Op::Arithmetic(Arithmetic::Add | Arithmetic::Subtract) => vec![0b011, 0b101, 0b110],
        Op::Lookup(_) => vec![0b1],
        Op::InDomain(true) => vec![0b10],
        Op::Arithmetic(_) | Op::Update(_) | Op::Substitute(_) | Op::SubstituteAll(_) => vec![all(arity - 1)],
        _ => vec![all(arity)],
    }
}

fn known_arguments(goal: &Goal, bound: &[bool]) -> Mask {
    let known =
        goal.arguments.iter().enumerate().filter(|(_, argument)| argument.variables().all(|v| bound[v]));
    known.fold(0, |mask, (at, _)| mask | 1 << at.min(63))
}

impl Builder<'_> {
    /// The arguments that a goal needs in its usual mode. A helper's depend on what is known.
    pub(super) fn needs(&self, goal: &Goal) -> Mask {
        match goal.op {
            Op::Call(relation) => self.program.relations[relation].inputs.unwrap_or(0),
            Op::Equal => 0,
            op => builtin_modes(op, goal.arguments.len())[0],
        }
    }

    fn add_procedure(&mut self, relation: RelationId, inputs: Mask) -> ProcedureId {
        self.program.relations[relation].procedures.push(self.program.procedures.len());
        self.program.procedures.push(Procedure { relation, inputs, plans: Vec::new(), searches: false });
        self.program.procedures.len() - 1
    }

    pub(super) fn plan_declared(&mut self, errors: &mut Diagnostics) {
        let declared: Vec<(RelationId, Mask)> = self
            .program
            .relations
            .iter()
            .enumerate()
            .filter_map(|(id, relation)| Some((id, relation.inputs?)))
            .collect();
        let procedures: Vec<ProcedureId> =
            declared.iter().map(|&(relation, inputs)| self.add_procedure(relation, inputs)).collect();
        for ((relation, inputs), procedure) in declared.into_iter().zip(procedures) {
            for clause in self.program.relations[relation].clauses.clone() {
                match self.plan(clause, inputs, false) {
                    Ok(plan) => self.program.procedures[procedure].plans.push(plan),
                    Err(stuck) => errors.push(self.unbound(&stuck)),
                }
            }
        }
    }

    /// A helper relation in one mode, planned on first use.
    pub(super) fn procedure(&mut self, relation: RelationId, inputs: Mask) -> Result<ProcedureId, Stuck> {
        let mut known = self.program.relations[relation].procedures.iter().copied();
        if let Some(procedure) = known.find(|&known| self.program.procedures[known].inputs == inputs) {
            return Ok(procedure);
        }
        let procedure = self.add_procedure(relation, inputs);
        for clause in self.program.relations[relation].clauses.clone() {
            match self.plan(clause, inputs, false) {
                Ok(plan) => self.program.procedures[procedure].plans.push(plan),
                Err(stuck) => {
                    // Whatever was planned since leaned on this mode.
                    for dropped in self.program.procedures.split_off(procedure) {
                        self.program.relations[dropped.relation].procedures.retain(|&kept| kept < procedure);
                    }
                    return Err(stuck);
                }
            }
        }
        Ok(procedure)
    }

    /// The procedure that runs a goal, if it can run now.
    fn ready(&mut self, goal: &Goal, known: Mask, exact: bool) -> Result<Option<ProcedureId>, Option<Stuck>> {
        let everything = all(goal.arguments.len());
        let covers = |needed: Mask| known & needed == needed;
        match goal.op {
            Op::Call(id) => {
                let relation = &self.program.relations[id];
                match (relation.inputs, relation.procedures.first()) {
                    (Some(inputs), Some(&declared)) => {
                        let guesses = exact && self.program.procedures[declared].searches;
                        if covers(if guesses { everything } else { inputs }) {
                            Ok(Some(declared))
                        } else {
                            Err(None)
                        }
                    }
                    _ if relation.drivers != 0 && relation.drivers & known == 0 => Err(None),
                    _ => self.procedure(id, known).map(Some).map_err(Some),
                }
            }
            Op::Not(id) if covers(everything) => self.procedure(id, known).map(Some).map_err(Some),
            op if builtin_modes(op, goal.arguments.len()).into_iter().any(covers)
                && !matches!(op, Op::Not(_)) =>
            {
                Ok(None)
            }
            _ => Err(None),
        }
    }

    /// With `exact`, nothing is guessed or chosen fresh: the inputs must fix the instance.
    pub(super) fn plan(&mut self, id: ClauseId, inputs: Mask, exact: bool) -> Result<Plan, Stuck> {
        let clause = self.program.clauses[id].clone();
        let mut bound = vec![false; clause.variables.len()];
        positions(inputs)
            .flat_map(|at| clause.head[at].variables())
            .for_each(|variable| bound[variable] = true);
        let mut waiting: Vec<usize> = (0..clause.goals.len()).collect();
        let mut steps = Vec::new();
        let is_walk =
            clause.rule.is_none() && self.program.relations[clause.relation].kind == RelationKind::Sequence;
        loop {
            // Tests go first, since they cost little and may save a call. Guesses go last.
            waiting.sort_by_key(|&index| {
                let goal = &clause.goals[index];
                let declared = matches!(goal.op, Op::Call(id) if self.program.relations[id].inputs.is_some());
                let is_test = goal.variables().all(|v| bound[v]) && !declared && !self.calls_judgments(goal);
                let splits =
                    matches!(goal.op, Op::Primitive(own, _) if own.splits(known_arguments(goal, &bound)));
                // A known position is counted down before the walk goes on, so that the walk ends there.
                let counts = is_walk && matches!(goal.op, Op::Arithmetic(_));
                (
                    clause.guards > 0 && index >= clause.guards,
                    goal.op == Op::Guess,
                    splits,
                    !is_test && !counts,
                    index,
                )
            });
            let mut inner = None;
            let next = waiting.iter().enumerate().find_map(|(at, &index)| {
                (exact || !self.awaits_witness(&clause, index, &waiting, &bound)).then_some(())?;
                let known = known_arguments(&clause.goals[index], &bound);
                let procedure = self
                    .ready(&clause.goals[index], known, exact)
                    .map_err(|stuck| inner = inner.take().or(stuck));
                Some((at, Step::Goal { index, known, procedure: procedure.ok()? }))
            });
            if let Some((at, step)) = next {
                clause.goals[waiting.remove(at)].variables().for_each(|variable| bound[variable] = true);
                steps.push(step);
            } else if waiting.is_empty() && clause.head.iter().flat_map(|p| p.variables()).all(|v| bound[v]) {
                return Ok(Plan { clause: id, steps });
            } else if let Some(fresh) = self.next_fresh(&clause, &waiting, &bound).filter(|_| !exact) {
                bound[fresh] = true;
                steps.push(Step::Fresh(fresh));
            } else {
                waiting.sort_unstable();
                return Err(Stuck { clause: id, bound, waiting, inner: inner.map(Box::new) });
            }
        }
    }

    /// Whether a goal must wait until a witness has been chosen among the names at hand. A guess would
    /// make it new, and so would the equation in `exists y. C = forall y. A`, where `A` is given otherwise.
    fn awaits_witness(&self, clause: &Clause, index: usize, waiting: &[usize], bound: &[bool]) -> bool {
        let is_unchosen = |own: VarId| {
            clause.variables[own].is_witness && !bound[own] && self.is_fresh(clause, waiting, own)
        };
        let is_given = |part: &Pattern| {
            let defines = |(at, goal): (usize, &Goal)| {
                at != index && goal.op == Op::Equal && goal.arguments.contains(part)
            };
            match part {
                Pattern::Variable(own) => bound[*own] || clause.goals.iter().enumerate().any(defines),
                _ => matches!(part, Pattern::Literal(_)),
            }
        };
        let awaits = |part: &Pattern| {
            part.declared_variables(&self.calculus.grammar).into_iter().any(is_unchosen)
                && part.walk().any(is_given)
        };
        let goal = &clause.goals[index];
        goal.variables().any(is_unchosen)
            && (goal.op == Op::Guess
                || (goal.op == Op::Equal && goal.arguments.iter().flat_map(Pattern::walk).any(awaits)))
    }

    fn calls_judgments(&self, goal: &Goal) -> bool {
        let (Op::Call(relation) | Op::Not(relation)) = goal.op else { return false };
        self.program.reachable(relation).into_iter().any(|id| self.program.relations[id].inputs.is_some())
    }

    /// Whether a goal that has yet to run would bind the variable.
    fn is_produced(&self, clause: &Clause, waiting: &[usize], variable: VarId) -> bool {
        waiting.iter().map(|&index| &clause.goals[index]).any(|goal| {
            let needs = self.needs(goal);
            goal.arguments
                .iter()
                .enumerate()
                .any(|(at, argument)| !has(needs, at) && argument.variables().any(|v| v == variable))
        })
    }

    /// A name is chosen once its conditions are known, if possible, so that it can meet them.
    fn next_fresh(&self, clause: &Clause, waiting: &[usize], bound: &[bool]) -> Option<VarId> {
        let is_early = |&variable: &VarId| {
            let mut conditions = clause.goals.iter().filter(|goal| goal.restricts(variable));
            conditions.any(|goal| goal.variables().any(|other| other != variable && !bound[other]))
        };
        (0..bound.len()).filter(|&v| !bound[v] && self.is_fresh(clause, waiting, v)).min_by_key(is_early)
    }

    fn is_fresh(&self, clause: &Clause, waiting: &[usize], variable: VarId) -> bool {
        let is_judgment = |&index: &usize| matches!(clause.goals[index].op, Op::Call(id) if self.program.relations[id].inputs.is_some());
        let judgments: Vec<usize> = waiting.iter().copied().filter(is_judgment).collect();
        let is_helper_output =
            clause.rule.is_none() && clause.head.iter().any(|p| p.as_variable() == Some(variable));
        let in_sequence = self.program.relations[clause.relation].is_structural();
        clause.variables[variable].may_be_fresh
            && !is_helper_output
            && !in_sequence
            && !self.is_produced(clause, &judgments, variable)
    }

    /// A procedure searches if it guesses, or takes an answer from one that does.
    pub(super) fn mark_searches(&mut self) {
        let program = &mut self.program;
        let guesses = |procedures: &[Procedure], plan: &Plan| {
            plan.steps.iter().any(|step| match *step {
                Step::Goal { index, known, procedure } => {
                    let goal = &program.clauses[plan.clause].goals[index];
                    let open = known != all(goal.arguments.len());
                    open && (goal.op == Op::Guess
                        || procedure.is_some_and(|callee| procedures[callee].searches))
                }
                Step::Fresh(_) => false,
            })
        };
        let newly = |procedures: &[Procedure]| {
            procedures
                .iter()
                .position(|each| !each.searches && each.plans.iter().any(|plan| guesses(procedures, plan)))
        };
        while let Some(at) = newly(&program.procedures) {
            program.procedures[at].searches = true;
        }
    }

    /// Whether guessing this variable would let every waiting goal run.
    fn would_unblock(&self, stuck: &Stuck, variable: VarId) -> bool {
        let (goals, mut bound) = (&self.program.clauses[stuck.clause].goals, stuck.bound.clone());
        let mut waiting: Vec<&Goal> = stuck.waiting.iter().map(|&index| &goals[index]).collect();
        bound[variable] = true;
        while let Some(at) =
            waiting.iter().position(|goal| self.needs(goal) & !known_arguments(goal, &bound) == 0)
        {
            waiting.remove(at).variables().for_each(|own| bound[own] = true);
        }
        waiting.is_empty()
    }

    /// Names the metavariable at fault: one that nothing binds, else one in a cycle of premises.
    pub(super) fn unbound(&self, stuck: &Stuck) -> Diagnostic {
        let clause = &self.program.clauses[stuck.clause];
        let mentioned = |v: VarId| {
            clause.head.iter().any(|p| p.variables().any(|own| own == v))
                || clause.goals.iter().any(|g| g.variables().any(|own| own == v))
        };
        let unbound = || {
            (0..stuck.bound.len())
                .filter(|&v| !stuck.bound[v] && clause.variables[v].name.is_some() && mentioned(v))
        };
        let orphan = unbound().find(|&variable| !self.is_produced(clause, &stuck.waiting, variable));
        let (variable, circular) = match (orphan, &stuck.inner) {
            (Some(variable), _) => (Some(variable), false),
            (None, Some(inner)) if self.unbound(inner).span.is_some() => return self.unbound(inner),
            (None, _) => (unbound().find(|&own| self.would_unblock(stuck, own)).or(unbound().next()), true),
        };
        let Some(variable) = variable.map(|variable| &clause.variables[variable]) else {
            let mut error = Diagnostic::general("no order of the premises lets this rule run");
            error.span = stuck.waiting.iter().find_map(|&index| clause.goals[index].origin.clone());
            if error.span.as_ref().is_some_and(|span| span.code().contains("..")) {
                return error
                    .help("if a run counts, as `z.1, ..., z.n` would, number its elements by a function");
            }
            return error;
        };
        let name = variable.name.as_deref().unwrap_or("");
        // With such a peer in its place, the rule would need its own conclusion.
        let is_useless = |peer: VarId| {
            let replaced = |own: &Pattern| {
                own.rename(&mut |v| if clause.variables[v].name == variable.name { peer } else { v })
            };
            let repeats =
                |goal: &Goal| goal.arguments.iter().map(replaced).eq(clause.head.iter().map(replaced));
            clause.goals.iter().any(|goal| goal.op == Op::Call(clause.relation) && repeats(goal))
        };
        let peers = (0..stuck.bound.len())
            .filter(|&v| stuck.bound[v] && clause.variables[v].sort == variable.sort && !is_useless(v));
        let typo = nearest(name, peers.filter_map(|v| clause.variables[v].name.as_deref()));
        let takes_everything = |&index: &usize| {
            let goal = &clause.goals[index];
            let has_no_outputs = matches!(goal.op, Op::Call(id) if id == clause.relation)
                && self.needs(goal) == all(goal.arguments.len());
            has_no_outputs && goal.variables().any(|own| clause.variables[own].name == variable.name)
        };
        let help = match typo {
            _ if stuck.waiting.iter().any(takes_everything) => {
                format!(
                    "the judgment has no outputs: name them after `gives`, where it is declared.\nOr, if any `{name}` will do, add the premise `guess {name}`"
                )
            }
            _ if name == "..." => {
                "`...` alone can only be matched; to build a sequence, write `t1, ..., tn`".to_owned()
            }
            _ if circular => format!(
                "the premises each wait for another; to search for `{name}`, add the premise `guess {name}`"
            ),
            _ if self.program.relations[clause.relation].kind == RelationKind::Sequence => {
                format!(
                    "a sequence may be empty, so its elements do not bind `{name}`;\nif any `{name}` will then do, add the premise `guess {name}`"
                )
            }
            Some(near) => {
                format!("did you mean `{near}`? If any `{name}` will do, add the premise `guess {name}`")
            }
            None => format!(
                "it must come from an input of the conclusion or an output of a premise;\nif any `{name}` will do, add the premise `guess {name}`"
            ),
        };
        let message = if circular {
            format!("no order of the premises binds `{name}` before it is needed")
        } else {
            format!("nothing binds `{name}`")
        };
        Diagnostic { span: variable.span.clone(), ..Diagnostic::general(message).help(help) }
    }
}
