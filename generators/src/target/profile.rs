//! What each clause adds to an instance.

use super::Target;
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{CONS, ConId, Role, SortId};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Op, Pattern, RelationId, RelationKind, VarId, has, positions,
};

#[derive(Debug, Clone, Default)]
pub(crate) struct Profile {
    /// The nodes that the clause itself adds, and the fewest with its premises.
    pub own_size: i32,
    pub least_size: i32,
    pub grows: bool,
    /// Whether it passes its whole subject to two premises or more, and so may never end.
    pub keeps_subject: bool,
    /// Whether its subject is just a variable of the calculus.
    pub uses_variable: bool,
    /// Whether it is an axiom that gives its subject any type, as for `error`.
    pub escapes: bool,
    /// How many rules of its judgment have just this conclusion.
    pub twins: u32,
    /// The arguments other than the subject that its conclusion constrains.
    pub constrains: u64,
    /// If all it asks of them is one production: where, and which.
    pub shape: Option<(usize, ConId)>,
    pub lookup: Option<Lookup>,
    pub progress: Progress,
    /// Whether it builds a value with a binder, whose body does not run unless it is used.
    pub suspends: bool,
    /// Whether it builds a function, a call or a plain binding.
    pub is_lexical: bool,
    /// Whether its last two arguments can differ.
    pub can_be_strict: bool,
    /// The constant type that it concludes, if it has one, as arithmetic does.
    pub fixed_type: Option<usize>,
    /// The goals that share its budget.
    pub sharers: u64,
    /// Whether its premises can lead back to its own judgment.
    pub recurs: bool,
    pub calls: u32,
    /// The names that it binds or puts in a context, which must be chosen before its premises.
    pub declares: Vec<(VarId, SortId)>,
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

/// What a clause does to the type of its goal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Progress {
    /// It passes parts of the type to its premises, as an introduction rule does.
    Builds,
    /// Its premises are all about a sequence, which may be empty, as in `new C(e1, ..., en)`.
    MayEnd,
    /// It passes the type to another judgment, as a change of direction does.
    Delegates,
    #[default]
    None,
}

const ENDLESS: i32 = 1_000;

impl Target {
    pub(super) fn profile(&self, calculus: &Calculus, clause: &Clause) -> Profile {
        let (grammar, relation) = (&calculus.grammar, &calculus.program.relations[clause.relation]);
        let subject = relation.subject.map(|at| &clause.head[at]);
        let passed_on = |variable: VarId| {
            clause.goals.iter().any(|goal| {
                let about =
                    self.main_callee(goal).and_then(|callee| calculus.program.relations[callee].subject);
                about.is_some_and(|at| goal.arguments[at].variables().any(|v| v == variable))
            })
        };
        let size = |part: &Pattern| match part {
            Pattern::Node(constructor, _) => grammar.constructors[*constructor].weight,
            Pattern::Variable(variable) if passed_on(*variable) => 0,
            Pattern::Variable(variable) => {
                let sort = &grammar.sorts[clause.variables[*variable].sort];
                // A type that is left open tends to grow.
                if sort.is_syntax() { sort.least_size.min(3) } else { 0 }
            }
            Pattern::Literal(_) => 0,
        };
        let own_size = subject.iter().flat_map(|subject| subject.walk()).map(size).sum::<u32>() as i32;
        let mut declares = Vec::new();
        let calls = clause.goals.iter().filter(|goal| matches!(goal.op, Op::Call(_)));
        let passed =
            calls.clone().filter(|goal| self.main_callee(goal).is_some()).flat_map(|goal| &goal.arguments);
        for (part, in_head) in subject
            .iter()
            .map(|&s| (s, true))
            .chain(passed.map(|p| (p, false)))
            .flat_map(|(p, h)| p.walk().map(move |p| (p, h)))
        {
            let Pattern::Node(constructor, children) = part else { continue };
            let con = &grammar.constructors[*constructor];
            let slots = if in_head || con.role == Role::Injection || *constructor == CONS {
                con.binders.into()
            } else {
                (1 << children.len()) - 1
            };
            for variable in positions(slots).filter_map(|slot| children[slot].as_variable()) {
                let sort = clause.variables[variable].sort;
                if grammar.sorts[sort].is_variable() && !declares.contains(&(variable, sort)) {
                    declares.push((variable, sort));
                }
            }
        }
        let constrains = (0..clause.head.len())
            .filter(|&at| Some(at) != relation.subject && clause.head[at].as_variable().is_none());
        let uses_variable = subject
            .and_then(Pattern::constructor)
            .is_some_and(|con| grammar.variable_constructors().any(|own| own == con));
        let is_output_type = |at: usize| {
            let sort = relation.sorts[at];
            relation.inputs.is_some_and(|inputs| !has(inputs, at))
                && !self.is_bulk[sort]
                && !self.is_context[sort]
        };
        let is_twin = |&&other: &&ClauseId| calculus.program.clauses[other].head == clause.head;
        Profile {
            own_size: own_size.max(i32::from(
                clause.rule.is_some() && clause.goals.iter().any(|goal| goal.op == Op::Call(clause.relation)),
            )),
            least_size: ENDLESS,
            grows: clause
                .goals
                .iter()
                .filter_map(|goal| self.main_callee(goal))
                .any(|callee| self.grows[callee]),
            keeps_subject: subject.is_some_and(|own| own.as_variable().is_some())
                && clause.goals.iter().filter(|goal| goal.op == Op::Call(clause.relation)).count() > 1,
            uses_variable,
            escapes: !uses_variable
                && constrains.clone().next().is_none()
                && clause.goals.iter().all(|goal| goal.op == Op::Guess)
                && relation.subject.is_some_and(|at| clause.head[at].constructor().is_some())
                && (0..clause.head.len()).any(is_output_type),
            twins: relation.clauses.iter().filter(is_twin).count() as u32,
            is_lexical: subject
                .and_then(Pattern::constructor)
                .is_some_and(|con| self.bindings.iter().any(|binding| binding.has(con))),
            progress: self.progress(calculus, clause),
            lookup: Lookup::of(clause).filter(|_| uses_variable),
            shape: match constrains.clone().map(|at| (at, &clause.head[at])).collect::<Vec<_>>()[..] {
                [(at, Pattern::Node(con, children))]
                    if children.iter().all(|child| child.as_variable().is_some()) =>
                {
                    Some((at, *con))
                }
                _ => None,
            },
            suspends: constrains.clone().next().is_some()
                && subject
                    .and_then(Pattern::constructor)
                    .is_some_and(|con| grammar.constructors[con].binders != 0),
            constrains: constrains.map(|at| 1 << at).sum(),
            can_be_strict: !matches!(&clause.head[..], [.., a, b] if a == b),
            fixed_type: match clause
                .head
                .last()
                .filter(|_| relation.inputs.is_some() && relation.subject != clause.head.len().checked_sub(1))
            {
                Some(Pattern::Node(constructor, children)) if children.is_empty() => Some(*constructor),
                _ => None,
            },
            sharers: self.sharers(calculus, clause),
            recurs: false,
            calls: calls.count() as u32,
            declares,
        }
    }

    fn sharers(&self, calculus: &Calculus, clause: &Clause) -> u64 {
        let (mut subjects, mut mask) = (Vec::new(), 0);
        for (at, goal) in clause.goals.iter().enumerate().take(64) {
            let Some(callee) = self.main_callee(goal).filter(|&callee| self.grows[callee]) else { continue };
            let relation = &calculus.program.relations[callee];
            let subject =
                relation.subject.filter(|_| relation.inputs.is_some()).map(|at| &goal.arguments[at]);
            mask |= u64::from(subject.is_none() || !subjects.contains(&subject)) << at;
            subjects.push(subject);
        }
        mask
    }

    fn progress(&self, calculus: &Calculus, clause: &Clause) -> Progress {
        let (grammar, relations) = (&calculus.grammar, &calculus.program.relations);
        let forms = |id: RelationId, arguments: &[Pattern]| {
            let is_index = |&at: &usize| {
                Some(at) != relations[id].subject && grammar.empty_context(relations[id].sorts[at]).is_none()
            };
            (0..arguments.len()).filter(is_index).filter(|&at| arguments[at].constructor().is_some()).count()
        };
        let premises: Vec<(RelationId, &Goal)> =
            clause.goals.iter().filter_map(|goal| Some((self.main_callee(goal)?, goal))).collect();
        let demands = premises
            .iter()
            .any(|&(id, goal)| relations[id].inputs.is_some() && forms(id, &goal.arguments) > 0);
        let own = &relations[clause.relation];
        let has_index =
            (0..own.sorts.len()).any(|at| Some(at) != own.subject && !self.is_bulk[own.sorts[at]]);
        match premises[..] {
            _ if own.inputs.is_none() || !has_index => Progress::Builds,
            [(id, _)]
                if !demands
                    && id != clause.relation
                    && relations[id].inputs.is_some()
                    && forms(clause.relation, &clause.head) == 0 =>
            {
                Progress::Delegates
            }
            _ if forms(clause.relation, &clause.head) > 0 && !demands => Progress::Builds,
            [_, ..] if premises.iter().all(|&(id, _)| relations[id].kind == RelationKind::Sequence) => {
                Progress::MayEnd
            }
            _ => Progress::None,
        }
    }

    pub(super) fn find_least_sizes(&mut self, calculus: &Calculus) {
        let program = &calculus.program;
        let mut least = vec![ENDLESS; program.relations.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, clause) in program.clauses.iter().enumerate() {
                let premises: i32 = clause
                    .goals
                    .iter()
                    .filter_map(|goal| self.main_callee(goal))
                    .map(|callee| least[callee])
                    .sum();
                let size = self.clauses[id].own_size + premises;
                if size < self.clauses[id].least_size {
                    self.clauses[id].least_size = size;
                    least[clause.relation] = least[clause.relation].min(size);
                    changed = true;
                }
            }
        }
    }
}
