//! Gen and Inst.
//!
//! The search drops an Inst that follows a Gen, by substituting in the derivation above them. That
//! is right as long as no rule can tell a type variable from the type that replaces it. The side
//! conditions that can are marked soft, and any other such rule leaves Gen to be searched as it stands.

use super::coercions::Retyping;
use super::{Builder, changed_argument, differences, is_any, occurrences, recursive_goals, stated_goals};
use crate::calculus::Calculus;
use crate::declarative::Generalisation;
use crate::grammar::{ClassId, ConId, Role, SortId};
use crate::program::{Clause, ClauseId, Goal, Mask, Op, Pattern, Program, RelationId, VarId, all, has};

struct Quantification {
    position: usize,
    quantifier: ConId,
    binder: usize,
    name: VarId,
    extends_context: bool,
}

/// Reads a clause as `J(G, e, S)  gives  J(G, e, forall a. S)`. The premise may add `a` to `G`.
fn quantification(calculus: &Calculus, program: &Program, id: ClauseId) -> Option<Quantification> {
    let (clause, grammar) = (&program.clauses[id], &calculus.grammar);
    let relation = &program.relations[clause.relation];
    let [(_, premise)] = recursive_goals(clause).collect::<Vec<_>>()[..] else { return None };
    let position = clause.head.iter().position(|argument| argument.as_variable().is_none())?;
    let Pattern::Node(quantifier, parts) = &clause.head[position] else { return None };
    let binders = grammar.constructors[*quantifier].binders;
    let binder =
        (parts.len() == 2 && binders.is_power_of_two()).then(|| binders.trailing_zeros() as usize)?;
    let name = parts[binder]
        .as_variable()
        .filter(|&name| grammar.sorts[clause.variables[name].sort].is_variable())?;
    let body = parts[1 - binder].as_variable().filter(|&body| clause.variables[body].class.is_none())?;
    let adds_name = |at: usize| {
        matches!(&premise.arguments[at], Pattern::Node(entry, slots)
            if grammar.constructors[*entry].role == Role::Entry && slots[..] == [clause.head[at].clone(), parts[binder].clone()])
    };
    let others: Vec<usize> =
        differences(&clause.head, &premise.arguments).into_iter().filter(|&at| at != position).collect();
    let is_passed_on = |at: usize| at == position || Some(at) == relation.subject || is_any(clause, at);
    let fits = premise.arguments[position].as_variable() == Some(body)
        && !has(relation.inputs?, position)
        && clause.head[relation.subject?].as_variable().is_some()
        && others.iter().copied().all(adds_name)
        && (0..clause.head.len()).all(is_passed_on);
    fits.then_some(Quantification {
        position,
        quantifier: *quantifier,
        binder,
        name,
        extends_context: !others.is_empty(),
    })
}

/// The arguments that a judgment does not always pass on to its own premises.
fn changed_arguments(program: &Program, id: RelationId) -> Mask {
    let mut changed = 0;
    for clause in program.clauses_reachable(id) {
        for goal in clause.goals.iter().filter(|goal| goal.op == Op::Call(id)) {
            changed |= match clause.relation == id {
                true => differences(&clause.head, &goal.arguments).into_iter().map(|at| 1 << at).sum(),
                false => all(goal.arguments.len()),
            };
        }
    }
    changed
}

/// The `T` of a rule that reads as `J(G, e, forall a. S)  gives  J(G, e, [a |-> T] S)`, if nothing else has it.
pub(super) fn instance(calculus: &Calculus, program: &Program, id: ClauseId) -> Option<VarId> {
    let clause = &program.clauses[id];
    let [(_, premise)] = recursive_goals(clause).collect::<Vec<_>>()[..] else { return None };
    let at = changed_argument(program, clause, premise)?;
    let Pattern::Node(quantifier, parts) = &premise.arguments[at] else { return None };
    let image = stated_goals(clause).find_map(|(_, goal)| {
        let (Op::Substitute(_), [name, image, body, result]) = (goal.op, &goal.arguments[..]) else {
            return None;
        };
        image
            .as_variable()
            .filter(|_| parts.contains(name) && parts.contains(body) && *result == clause.head[at])
    })?;
    let uses = clause.goals.iter().flat_map(Goal::variables).filter(|&own| own == image).count();
    (calculus.grammar.constructors[*quantifier].binders != 0
        && uses == 1
        && occurrences(&clause.head, image) == 0)
        .then_some(image)
}

pub(super) fn quantifies(calculus: &Calculus, program: &Program, id: ClauseId) -> bool {
    quantification(calculus, program, id).is_some()
}

impl Builder<'_> {
    /// All of a judgment's, or `None` if any must be searched as it stands. `is_alone` says that the
    /// judgment has no subsumption.
    pub(super) fn generalisations(
        &mut self,
        id: RelationId,
        retypings: &[Retyping],
        is_alone: bool,
    ) -> Option<Vec<Generalisation>> {
        let (mut rules, mut paired) = (Vec::<Generalisation>::new(), Vec::new());
        for &own in &self.program.relations[id].clauses {
            let Some(rule) = quantification(self.calculus, &self.program, own) else { continue };
            let (instantiation, variable, instances) =
                retypings.iter().find_map(|each| self.instantiation(each, &rule))?;
            let kind = |variable: ConId| self.calculus.grammar.constructors[variable].sort;
            rules.iter().all(|other| kind(other.variable) != kind(variable)).then_some(())?;
            rules.push(self.generalisation(own, &rule, variable, instances)?);
            paired.extend([own, instantiation]);
        }
        let soft: Option<Vec<_>> =
            rules.iter().map(|rule| self.goals_that_inspect(id, rule.variable, &paired)).collect();
        let soft = soft?.concat();
        soft.iter().all(|&(own, at)| self.is_test(&self.program.clauses[own].goals[at])).then_some(())?;
        self.program.declarative.inspecting_conditions.extend(soft);
        let is_principal = is_alone && retypings.len() == rules.len();
        Some(rules.into_iter().map(|rule| Generalisation { is_principal, ..rule }).collect())
    }

    fn generalisation(
        &self,
        own: ClauseId,
        rule: &Quantification,
        variable: ConId,
        instances: Option<ClassId>,
    ) -> Option<Generalisation> {
        let (program, grammar, id) =
            (&self.program, &self.calculus.grammar, self.program.clauses[own].relation);
        let relation = &program.relations[id];
        let (clause, subject) = (&program.clauses[own], relation.subject?);
        let subject_variable = clause.head[subject].as_variable()?;
        let mut protected = if rule.extends_context { all(clause.head.len()) } else { 0 };
        let mut guards = Vec::new();
        for (index, goal) in stated_goals(clause).filter(|(_, goal)| goal.op != Op::Call(id)) {
            match goal.op {
                Op::Free(false) | Op::Apart | Op::InDomain(false)
                    if goal.arguments[0].as_variable() == Some(rule.name) =>
                {
                    let at = clause.head.iter().position(|argument| *argument == goal.arguments[1])?;
                    protected |= Mask::from(goal.op != Op::InDomain(false)) << at;
                }
                Op::Call(_) | Op::Not(_) if goal.variables().all(|own| own == subject_variable) => {
                    guards.push(index)
                }
                _ => return None,
            }
        }
        let kind = grammar.constructors[variable].sort;
        let holds_types = |&at: &usize| at != rule.position && grammar.contains(relation.sorts[at], kind);
        let holders: Mask = (0..clause.head.len()).filter(holds_types).map(|at| 1 << at).sum();
        Some(Generalisation {
            clause: own,
            quantifier: rule.quantifier,
            binder: rule.binder,
            variable,
            class: clause.variables[subject_variable].class,
            guards,
            protected: holders & protected,
            exposed: holders & !protected,
            exposed_and_changed: holders & !protected & changed_arguments(program, id),
            extends_context: rule.extends_context,
            instances,
            is_principal: false,
        })
    }

    /// Reads a rule as `forall a. S  gives  [a |-> T] S`. Returns it, with the constructor of
    /// variables and the subsort of `T`.
    fn instantiation(
        &self,
        retyping: &Retyping,
        rule: &Quantification,
    ) -> Option<(ClauseId, ConId, Option<ClassId>)> {
        let clause = &self.program.clauses[retyping.clause];
        let Pattern::Node(quantifier, parts) = &clause.goals[retyping.premise].arguments[rule.position]
        else {
            return None;
        };
        (*quantifier == rule.quantifier && retyping.position == rule.position).then_some(())?;
        stated_goals(clause).find_map(|(_, goal)| {
            let (Op::Substitute(variable), [name, image, body, result]) = (goal.op, &goal.arguments[..])
            else {
                return None;
            };
            let fits = [name, body, result]
                == [&parts[rule.binder], &parts[1 - rule.binder], &clause.head[rule.position]];
            let class = clause.variables[image.as_variable()?].class;
            (fits && body.as_variable().is_some()).then_some((retyping.clause, variable, class))
        })
    }

    /// The side conditions of a judgment's rules that can tell a type variable from other types.
    /// `None` if anything else can.
    pub(super) fn goals_that_inspect(
        &self,
        id: RelationId,
        variable: ConId,
        except: &[ClauseId],
    ) -> Option<Vec<(ClauseId, usize)>> {
        let (program, kind) = (&self.program, self.calculus.grammar.constructors[variable].sort);
        let recurs = |relation: RelationId| program.reachable(relation).contains(&id);
        let names_variable = |clause: &Clause| {
            clause.patterns().flat_map(Pattern::walk).any(|part| part.constructor() == Some(variable))
        };
        let inspects = |relation: RelationId| {
            program.clauses_reachable(relation).any(|clause| {
                names_variable(clause)
                    || clause
                        .goals
                        .iter()
                        .chain(&clause.assumptions)
                        .any(|goal| self.denies(clause, goal, kind))
            })
        };
        let mut soft = Vec::new();
        for relation in program.reachable(id).into_iter().filter(|&relation| recurs(relation)) {
            for &own in program.relations[relation].clauses.iter().filter(|own| !except.contains(own)) {
                let clause = &program.clauses[own];
                (!names_variable(clause)).then_some(())?;
                for (index, goal) in stated_goals(clause) {
                    if self.denies(clause, goal, kind)
                        || matches!(goal.op, Op::Call(callee) if !recurs(callee) && inspects(callee))
                    {
                        soft.push((own, index));
                    }
                }
            }
        }
        Some(soft)
    }

    /// Whether a goal says that something is not so of a term that may hold types of this sort.
    fn denies(&self, clause: &Clause, goal: &Goal, kind: SortId) -> bool {
        let holds_type =
            |variable: VarId| self.calculus.grammar.contains(clause.variables[variable].sort, kind);
        let is_type_name = |name: &Pattern| {
            name.variables().any(|own| self.calculus.grammar.contains(kind, clause.variables[own].sort))
        };
        match goal.op {
            Op::Differ | Op::Not(_) | Op::Closed => goal.variables().any(holds_type),
            Op::Free(_) | Op::Apart => is_type_name(&goal.arguments[0]),
            _ => false,
        }
    }
}
