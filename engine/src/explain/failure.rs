//! Which rules were tried, and at which premise each gave up.

use super::Statement;
use crate::logic::{Frame, Template};
use crate::machine::{Machine, Truth};
use crate::store::{Id, Ids};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::collection::Primitive;
use counterlemma_rules::grammar::ClassId;
use counterlemma_rules::program::{ClauseId, Op, Pattern, RelationId, RelationKind, has, positions};
use counterlemma_rules::source::Span;
use counterlemma_rules::{Term, deep};

/// How many judgments one explanation looks into, and how deeply.
const MAX_VISITS: usize = 2_000;
const MAX_HEIGHT: usize = 300;

#[derive(Debug, Clone)]
pub enum Failure {
    /// The judgment has answers, but not the one wanted.
    Otherwise {
        wanted: Statement,
        found: Vec<Statement>,
        /// Whether a reduction came back to a term.
        cycles: bool,
    },
    /// The judgment has no answer. The attempts are the rules for a subject of this form.
    Underivable {
        wanted: Statement,
        attempts: Vec<Attempt>,
    },
    /// A side condition is false, with these values of its metavariables.
    Condition {
        text: String,
        values: Vec<(String, Term)>,
    },
    NotInSubsort {
        term: Term,
        class: ClassId,
    },
    /// The term is not this evaluation context around this filling.
    NoSplit {
        term: Term,
        context: String,
        filling: Term,
    },
    /// The rule's conclusion has another shape.
    Mismatch,
    /// Each side of an `or` fails.
    Alternatives(Vec<Failure>),
    /// What is negated holds: these statements, and the failure of what it negates in turn.
    Holds {
        facts: Vec<Statement>,
        failures: Vec<Failure>,
    },
}

#[derive(Debug, Clone)]
pub struct Attempt {
    pub rule: RuleId,
    /// `None` if it failed in matching its conclusion.
    pub premise: Option<Span>,
    /// How many goals held first.
    pub progress: usize,
    /// How much of the question its conclusion spells out, in nodes.
    pub specificity: usize,
    pub cause: Failure,
}

impl Failure {
    /// How many rules the longest chain of blame passes through.
    pub fn height(&self) -> usize {
        match self {
            Failure::Underivable { attempts, .. } => {
                attempts.iter().map(|attempt| 1 + attempt.cause.height()).max().unwrap_or(0)
            }
            Failure::Alternatives(inner) | Failure::Holds { failures: inner, .. } => {
                inner.iter().map(Failure::height).max().unwrap_or(0)
            }
            _ => 0,
        }
    }

    /// Of an implication that fails, the conclusion is what went wrong.
    fn into_crux(self) -> Failure {
        match self {
            Failure::Holds { mut failures, .. } if !failures.is_empty() => failures.swap_remove(0),
            other => other,
        }
    }
}

fn spelled_out(template: &Template) -> usize {
    match template {
        Template::Variable(..) => 0,
        Template::Constant(_) => 1,
        Template::Node(_, children) => 1 + children.iter().map(spelled_out).sum::<usize>(),
    }
}

struct Budget {
    visits: usize,
    height: usize,
    /// The questions being explained, outermost first.
    open: Vec<(RelationId, Ids)>,
}

/// Where a clause stopped: the premise, how many goals held, and why.
type Stop = (Option<Span>, usize, Failure);

impl Machine<'_> {
    /// Why a call fails. Its inputs are ground; its outputs may be unknowns.
    pub fn explain(&mut self, relation: RelationId, arguments: &[Id]) -> Failure {
        let hits = self.hits.clone();
        let failure =
            self.explain_call(relation, arguments, &mut Budget { visits: 0, height: 0, open: Vec::new() });
        self.hits = hits;
        failure
    }

    fn explain_call(&mut self, id: RelationId, arguments: &[Id], budget: &mut Budget) -> Failure {
        let program = &self.code.calculus.program;
        let relation = &program.relations[id];
        let (Some(wanted), Some(inputs)) = (self.statement(id, arguments), relation.inputs) else {
            let stops = relation.clauses.iter().filter_map(|&clause| self.stop(clause, arguments, budget));
            let mut causes: Vec<Failure> =
                stops.map(|stop| stop.2).filter(|cause| !matches!(cause, Failure::Mismatch)).collect();
            return if causes.len() > 1 {
                Failure::Alternatives(causes)
            } else {
                causes.pop().unwrap_or(Failure::Mismatch)
            };
        };
        let open = |at: usize| {
            if has(inputs, at) {
                self.store.resolve(arguments[at])
            } else {
                self.store.unknown(relation.sorts[at])
            }
        };
        let question: Ids = (0..arguments.len()).map(open).collect();
        let given: Ids = positions(inputs).map(|at| question[at]).collect();
        // A large term costs as much as several small ones.
        budget.visits += 1 + given
            .iter()
            .filter(|&&input| self.store.is_ground(input))
            .map(|&input| self.store.size(input) as usize / 50)
            .sum::<usize>();
        if budget.visits > MAX_VISITS
            || budget.height > MAX_HEIGHT
            || given.iter().any(|&input| !self.store.is_ground(input))
        {
            return Failure::Underivable { wanted, attempts: Vec::new() };
        }
        if budget.open.iter().any(|(other, known)| {
            *other == id && known.iter().zip(&given).all(|(&a, &b)| self.store.equal(a, b))
        }) {
            return Failure::Underivable { wanted, attempts: Vec::new() };
        }
        let answers = self.solve(relation.procedures[0], &given);
        if !answers.is_empty() {
            // Of many steps, the end is what a reader wants.
            let skipped = if wanted.starred { answers.len() - 1 } else { 0 };
            return Failure::Otherwise {
                cycles: wanted.starred && self.met_cycle() && self.steps_on(id, answers.row(skipped)),
                wanted,
                found: answers
                    .rows()
                    .skip(skipped)
                    .take(3)
                    .filter_map(|row| self.statement(id, row))
                    .collect(),
            };
        }
        let (treatment, order) = (program.declarative.treatment(id), relation.order.as_ref());
        let structural: Vec<ClauseId> = (treatment.replaced.iter().copied())
            .chain(treatment.modulo.as_ref().map(|modulo| modulo.clause))
            .chain(relation.subsumption.as_ref().map(|subsumption| subsumption.clause))
            .chain(order.into_iter().flat_map(|order| [order.transitivity, order.symmetry]).flatten())
            .collect();
        let subject = relation.subject.map(|at| (at, self.store.constructor(question[at])));
        let mut attempts = Vec::new();
        budget.height += 1;
        let granted = self.stacks.granted.len();
        self.stacks.granted.extend(relation.coinduction.map(|_| (id, given.clone())));
        budget.open.push((id, given));
        for &clause in relation.clauses.iter().filter(|&&clause| !structural.contains(&clause)) {
            let source = &program.clauses[clause];
            let about =
                subject.map(|(at, own)| source.head[at].constructor().map(|stated| Some(stated) == own));
            let Some(rule) = source.rule.filter(|_| about != Some(Some(false))) else { continue };
            let Some((premise, progress, cause)) = deep(|| self.stop(clause, &question, budget)) else {
                continue;
            };
            // A rule about any subject at all is near only if it got somewhere.
            if about == Some(Some(true)) || premise.is_some() {
                let head = &self.code.templates.clauses[clause].head;
                let specificity = positions(inputs).map(|at| spelled_out(&head[at])).sum();
                attempts.push(Attempt { rule, premise, progress, specificity, cause: cause.into_crux() });
            }
        }
        budget.height -= 1;
        budget.open.pop();
        self.stacks.granted.truncate(granted);
        Failure::Underivable { wanted, attempts }
    }

    /// Whether the state that a row of `-->*` reaches takes another step.
    fn steps_on(&mut self, steps: RelationId, row: &[Id]) -> bool {
        let program = &self.code.calculus.program;
        let RelationKind::Steps(step, pairs) = &program.relations[steps].kind else { return false };
        let procedure = program.relations[*step].procedures[0];
        let next = |at: usize| row[pairs.iter().find(|pair| pair.0 == at).map_or(at, |pair| pair.1)];
        let inputs: Ids = positions(program.procedures[procedure].inputs).map(next).collect();
        !self.solve(procedure, &inputs).is_empty()
    }

    /// `None` if the clause does not fail.
    fn stop(&mut self, clause: ClauseId, arguments: &[Id], budget: &mut Budget) -> Option<Stop> {
        if let Some(cause) = self.head_failure(clause, arguments) {
            return Some((None, 0, cause));
        }
        let order = self.running_order(clause);
        let held = (0..order.len())
            .find(|&last| self.within(clause, arguments, &order[..=last], |_, _, _| Some(())).is_none())?;
        let goal = &self.code.calculus.program.clauses[clause].goals[order[held]];
        // A pattern of a collection is matched by goals, but is part of the conclusion all the same.
        let (calculus, start) = (&self.code.calculus, goal.origin.as_ref().map(|span| span.start));
        let conclusion =
            calculus.program.clauses[clause].rule.map(|rule| calculus.rules[rule].conclusion.span.start);
        if matches!(goal.op, Op::Primitive(Primitive::Take | Primitive::Insert, _)) && start == conclusion {
            return Some((None, 0, Failure::Mismatch));
        }
        let explain = |machine: &mut Self, frame: Frame, rows: &[Ids]| {
            Some(machine.explain_goal(clause, order[held], frame, &rows[order[held]], budget))
        };
        let cause = self.within(clause, arguments, &order[..held], explain).unwrap_or(Failure::Mismatch);
        Some((goal.origin.clone(), held + 1, cause))
    }

    fn head_failure(&mut self, clause: ClauseId, arguments: &[Id]) -> Option<Failure> {
        let (template, source) =
            (&self.code.templates.clauses[clause], &self.code.calculus.program.clauses[clause]);
        let mark = self.mark();
        let frame = self.frame(template.variables);
        let matches = template
            .head
            .iter()
            .zip(arguments)
            .all(|(pattern, &argument)| self.unify_template(pattern, frame, argument));
        let outside = |(variable, bit, _): &(Template, u32, RelationId)| {
            let Template::Variable(variable, _) = *variable else { return None };
            let value = self.value(frame, variable);
            let fails =
                value != Id::NONE && self.store.is_ground(value) && self.store.classes(value) & bit == 0;
            fails.then(|| {
                Some(Failure::NotInSubsort {
                    term: self.export(value),
                    class: source.variables[variable].class?,
                })
            })?
        };
        let failure =
            if matches { template.classed.iter().find_map(outside) } else { Some(Failure::Mismatch) };
        self.undo(mark);
        failure
    }

    fn explain_goal(
        &mut self,
        clause: ClauseId,
        index: usize,
        frame: Frame,
        arguments: &[Id],
        budget: &mut Budget,
    ) -> Failure {
        let source = &self.code.calculus.program.clauses[clause];
        let goal = &source.goals[index];
        let context = goal
            .arguments
            .first()
            .and_then(Pattern::as_variable)
            .and_then(|own| source.variables[own].name.clone());
        if let (Op::Call(callee), Some(context)) = (goal.op, context)
            && self.code.calculus.program.relations[callee].kind == RelationKind::Plug
            && self.store.follow(arguments[0]).is_unknown()
        {
            return Failure::NoSplit {
                term: self.export(arguments[2]),
                context,
                filling: self.export(arguments[1]),
            };
        }
        let inner = match goal.op {
            Op::Call(callee) => self.explain_call(callee, arguments, budget),
            Op::Not(callee) => self.what_holds(callee, arguments, budget),
            Op::Equal => {
                match goal.arguments[1].as_variable().and_then(|variable| source.variables[variable].class) {
                    Some(class) if self.store.follow(arguments[1]).is_unknown() => {
                        Failure::NotInSubsort { term: self.export(arguments[0]), class }
                    }
                    _ => Failure::Mismatch,
                }
            }
            _ => Failure::Mismatch,
        };
        let only_conditions = matches!(&inner, Failure::Alternatives(all) if all.iter().all(|each| matches!(each, Failure::Condition { .. })));
        let Some(origin) =
            goal.origin.as_ref().filter(|_| only_conditions || matches!(inner, Failure::Mismatch))
        else {
            return inner;
        };
        let mut values: Vec<(String, Term)> = Vec::new();
        for variable in goal.variables() {
            let (value, name) = (self.value(frame, variable), source.variables[variable].name.clone());
            if let Some(name) =
                name.filter(|name| !value.is_unknown() && values.iter().all(|known| known.0 != *name))
            {
                values.push((name, self.export(value)));
            }
        }
        // A side that a function computed has no name but its text.
        let text = origin.one_line();
        let sides: Vec<&str> = text.split(" = ").collect();
        if goal.op == Op::Equal && sides.len() == 2 {
            for ((side, pattern), &value) in sides.into_iter().zip(&goal.arguments).zip(arguments) {
                if pattern.as_variable().is_some_and(|own| source.variables[own].name.is_none()) {
                    values.push((side.to_owned(), self.export(value)));
                }
            }
        }
        if values.is_empty() {
            values.extend(
                arguments
                    .iter()
                    .filter(|&&part| self.store.first_unknown(part).is_none())
                    .map(|&part| (String::new(), self.export(part))),
            );
        }
        Failure::Condition { text, values }
    }

    fn what_holds(&mut self, negated: RelationId, arguments: &[Id], budget: &mut Budget) -> Failure {
        let program = &self.code.calculus.program;
        let clause = program.relations[negated].clauses[0];
        let found = self.within(clause, arguments, &self.running_order(clause), |machine, _, rows| {
            let (mut facts, mut failures) = (Vec::new(), Vec::new());
            for (goal, row) in program.clauses[clause].goals.iter().zip(rows) {
                match goal.op {
                    Op::Call(callee) => facts.extend(machine.statement(callee, row)),
                    Op::Not(callee) if machine.is_refuted(callee, row) => {
                        failures.push(machine.explain_call(callee, row, budget))
                    }
                    _ => {}
                }
            }
            Some(Failure::Holds { facts, failures })
        });
        found
            .filter(|failure| !matches!(failure, Failure::Holds { facts, .. } if facts.is_empty()))
            .unwrap_or(Failure::Mismatch)
    }

    fn is_refuted(&mut self, relation: RelationId, arguments: &[Id]) -> bool {
        let arguments: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
        let procedure = self.code.calculus.program.relations[relation].procedures.first();
        arguments.iter().all(|&argument| self.store.is_ground(argument))
            && procedure.is_some_and(|&id| self.holds(id, &arguments) == Truth::No)
    }
}
