//! Adds to a program a copy of its typing rules in which exactly one premise is not enforced.
//!
//! Each relation that builds terms gets a *faulty* twin. A clause of the twin either passes the
//! fault on to one of its premises, or is a rule with one thing loosened. A twin takes three more
//! arguments: the number of the fault to commit, and two types that nearly agree.

use super::in_place::LaxRule;
use crate::Target;
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{Grammar, INTEGER, Role, SortId};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Op, Pattern, Plan, Procedure, Program, Query, Relation, RelationId, RelationKind,
    VarId, Variable, has,
};

/// One way to break one rule.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fault {
    pub number: i64,
    pub clause: ClauseId,
    /// Whether it puts one of the two types where the rule needs the other.
    pub uses_pair: bool,
}

/// Where the twin's own arguments stand among a clause's variables.
#[derive(Clone, Copy)]
struct Extra {
    fault: VarId,
    needed: VarId,
    given: VarId,
}

impl Extra {
    fn patterns(self) -> [Pattern; 3] {
        [self.fault, self.needed, self.given].map(Pattern::Variable)
    }
}

/// An argument of a goal, or with `None` of the conclusion, and a path into it.
type Place = (Option<usize>, usize, Vec<usize>);

struct Relaxer<'a> {
    grammar: &'a Grammar,
    original: &'a Program,
    typing: &'a Target,
    /// The sort of the two types that nearly agree, where there are such.
    type_sort: Option<SortId>,
    /// Each side condition of the form `for each`, with a copy of it that lacks one part.
    lax_walks: Vec<(RelationId, RelationId)>,
}

/// The query's roots are the term, the fault's number and the two types. It cannot run forwards.
pub(super) fn add_faults(
    program: &mut Program,
    grammar: &Grammar,
    typing: &Target,
    type_sort: SortId,
) -> (Query, Vec<Fault>) {
    let lax_walks = add_lax_walks(program, typing);
    let original = program.clone();
    let relaxer = Relaxer { grammar, original: &original, typing, type_sort: Some(type_sort), lax_walks };
    let top = original.clauses[typing.query.clause].relation;
    let mut sources = original.reachable(top);
    sources.retain(|&id| id == top || typing.relations[id].is_main);
    let twin = |id: RelationId| Some(original.relations.len() + sources.iter().position(|&own| own == id)?);
    let mut faults = Vec::new();
    for &source in &sources {
        let relation = &original.relations[source];
        let (id, mut clauses) = (program.relations.len(), Vec::new());
        let mut add = |clause: Clause| {
            clauses.push(program.clauses.len());
            program.clauses.push(Clause { relation: id, ..clause });
            program.clauses.len() - 1
        };
        for &own in &relation.clauses {
            let (clause, extra) = widen(&original.clauses[own], type_sort);
            // Passing a fault through subsumption would add nothing to the term.
            let passes_on = relation.subsumption.as_ref().is_none_or(|rule| rule.clause != own);
            for (at, goal) in clause.goals.iter().enumerate().filter(|_| passes_on) {
                if let Op::Call(callee) = goal.op
                    && let Some(callee) = twin(callee)
                {
                    let mut passing = clause.clone();
                    passing.goals[at].op = Op::Call(callee);
                    passing.goals[at].arguments.extend(extra.patterns());
                    add(passing);
                }
            }
            for (mut loose, uses_pair) in
                relaxer.loosenings(&clause, Some(extra)).into_iter().filter(|_| source != top)
            {
                let number = faults.len() as i64;
                loose.head[relation.sorts.len()] = Pattern::Literal(Term::Int(number.into()));
                faults.push(Fault { number, clause: add(loose), uses_pair });
            }
        }
        let sorts = [&relation.sorts[..], &[INTEGER, type_sort, type_sort]].concat();
        let (procedures, order, subsumption) = Default::default();
        program.relations.push(Relation {
            sorts,
            clauses,
            procedures,
            order,
            subsumption,
            ..relation.clone()
        });
    }
    let width = original.relations[top].sorts.len();
    let clause = program.relations[original.relations.len()].clauses.first().copied();
    let roots = typing.query.subject.into_iter().chain(width..width + 3).collect();
    match clause {
        Some(clause) => (Query { clause, roots, ..typing.query.clone() }, faults),
        None => (typing.query.clone(), Vec::new()),
    }
}

/// Adds each loosened rule beside its original. A sequence's own rules stay as they are, to be recognised.
pub(super) fn add_lax_rules(program: &mut Program, grammar: &Grammar, typing: &Target) -> Vec<LaxRule> {
    let lax_walks = add_lax_walks(program, typing);
    let original = program.clone();
    let relaxer = Relaxer { grammar, original: &original, typing, type_sort: None, lax_walks };
    let (top, mut rules) = (original.clauses[typing.query.clause].relation, Vec::new());
    for id in original.reachable(top).into_iter().filter(|&id| id != top) {
        let is_source = typing.relations[id].is_main && typing.relations[id].chain.is_none();
        let is_sent =
            |&own: &ClauseId| typing.clauses[own].form.is_none_or(|con| !typing.left_out.contains(&con));
        for strict in original.relations[id].clauses.iter().copied().filter(|own| is_source && is_sent(own)) {
            for (lax, _) in relaxer.loosenings(&original.clauses[strict], None) {
                rules.push((strict, program.clauses.len()));
                program.relations[id].clauses.push(program.clauses.len());
                program.clauses.push(lax);
            }
        }
    }
    rules
}

/// A checker may enforce all but one of the conditions of a `for each`.
fn add_lax_walks(program: &mut Program, typing: &Target) -> Vec<(RelationId, RelationId)> {
    let mut found = Vec::new();
    for walk in program.reachable(program.clauses[typing.query.clause].relation) {
        let relation = program.relations[walk].clone();
        let is_next = |goal: &Goal| goal.op == Op::Call(walk);
        let step =
            relation.clauses.iter().copied().find(|&own| program.clauses[own].goals.iter().any(is_next));
        let is_side_walk = relation.kind == RelationKind::Sequence && !typing.relations[walk].is_main;
        let Some(step) = step.filter(|&own| is_side_walk && program.clauses[own].goals.len() > 2) else {
            continue;
        };
        let goals = program.clauses[step].goals.clone();
        for dropped in (0..goals.len()).filter(|&at| !is_next(&goals[at])) {
            let (id, first) = (program.relations.len(), program.clauses.len());
            for &own in &relation.clauses {
                let mut clause = Clause { relation: id, ..program.clauses[own].clone() };
                clause.goals.iter_mut().filter(|goal| is_next(goal)).for_each(|goal| goal.op = Op::Call(id));
                program.clauses.push(if own == step { without_goal(&clause, dropped) } else { clause });
            }
            let clauses = (first..program.clauses.len()).collect();
            program.relations.push(Relation { clauses, procedures: Vec::new(), ..relation.clone() });
            found.push((walk, id));
        }
    }
    found
}

fn without_goal(clause: &Clause, at: usize) -> Clause {
    let mut loose = clause.clone();
    loose.goals.remove(at);
    loose.guards -= usize::from(at < loose.guards);
    loose
}

/// Adds a query that holds of every term of a sort.
pub(super) fn add_anything(program: &mut Program, sort: SortId) -> Query {
    let (relation, clause, procedure) =
        (program.relations.len(), program.clauses.len(), program.procedures.len());
    program.relations.push(Relation {
        kind: RelationKind::Formula,
        sorts: vec![sort],
        clauses: vec![clause],
        inputs: None,
        drivers: 0,
        subject: None,
        procedures: vec![procedure],
        order: None,
        subsumption: None,
        coinduction: None,
    });
    program.clauses.push(Clause {
        relation,
        rule: None,
        variables: vec![Variable::unnamed(sort)],
        head: vec![Pattern::Variable(0)],
        goals: Vec::new(),
        guards: 0,
        assumptions: Vec::new(),
    });
    let plans = vec![Plan { clause, steps: Vec::new() }];
    program.procedures.push(Procedure { relation, inputs: 1, plans, searches: false });
    Query { clause, roots: vec![0], subject: Some(0), procedure }
}

fn rename(clause: &mut Clause, mut new: impl FnMut(VarId) -> VarId) {
    let goals = clause.goals.iter_mut().chain(&mut clause.assumptions);
    for pattern in goals.flat_map(|goal| &mut goal.arguments).chain(&mut clause.head) {
        *pattern = pattern.rename(&mut new);
    }
}

fn pattern_at<'c>(clause: &'c mut Clause, (goal, argument, path): &Place) -> &'c mut Pattern {
    let arguments = goal.map_or(&mut clause.head, |goal| &mut clause.goals[goal].arguments);
    path.iter().fold(&mut arguments[*argument], |pattern, &at| match pattern {
        Pattern::Node(_, children) => &mut children[at],
        leaf => leaf,
    })
}

/// The clause with the twin's arguments. A query's arguments must be its first variables.
fn widen(source: &Clause, type_sort: SortId) -> (Clause, Extra) {
    let (mut clause, at) = (source.clone(), source.head.len().min(source.variables.len()));
    rename(&mut clause, |variable| if variable < at { variable } else { variable + 3 });
    clause.variables.splice(at..at, [INTEGER, type_sort, type_sort].map(Variable::unnamed));
    let extra = Extra { fault: at, needed: at + 1, given: at + 2 };
    clause.head.extend(extra.patterns());
    (clause, extra)
}

impl Relaxer<'_> {
    fn premise(&self, goal: &Goal) -> Option<&Relation> {
        match goal.op {
            Op::Call(callee) if self.typing.relations[callee].is_main => {
                Some(&self.original.relations[callee])
            }
            _ => None,
        }
    }

    /// Each way to loosen a clause, and whether it uses the pair of types.
    fn loosenings(&self, clause: &Clause, extra: Option<Extra>) -> Vec<(Clause, bool)> {
        let mut found = Vec::new();
        for (at, goal) in clause.goals.iter().enumerate() {
            if self.premise(goal).is_none() && goal.op != Op::Guess {
                found.push((without_goal(clause, at), false));
            }
            for &(_, lax) in self.lax_walks.iter().filter(|own| goal.op == Op::Call(own.0)) {
                let mut loose = clause.clone();
                loose.goals[at].op = Op::Call(lax);
                found.push((loose, false));
            }
        }
        found.extend(self.other_scopes(clause).into_iter().map(|loose| (loose, false)));
        for (place, sort) in self.demands(clause) {
            let mut loose = clause.clone();
            let old = pattern_at(&mut loose, &place).as_variable();
            let paired = old.zip(extra).filter(|_| Some(sort) == self.type_sort);
            if let Some((old, extra)) = paired {
                rename(&mut loose, |variable| if variable == old { extra.needed } else { variable });
            }
            let new = paired.map_or(loose.variables.len(), |own| own.1.given);
            loose.variables.push(Variable::unnamed(sort));
            *pattern_at(&mut loose, &place) = Pattern::Variable(new);
            found.push((loose, paired.is_some()));
        }
        found
    }

    /// The clause with one premise in the context of another, or without its newest entry.
    fn other_scopes(&self, clause: &Clause) -> Vec<Clause> {
        let mut contexts = Vec::new();
        for (at, goal) in clause.goals.iter().enumerate() {
            let sorts = self.premise(goal).into_iter().flat_map(|relation| relation.sorts.iter().enumerate());
            let slots = sorts.filter(|(_, sort)| self.grammar.empty_context(**sort).is_some());
            contexts.extend(slots.map(|(slot, &sort)| (at, slot, sort, &goal.arguments[slot])));
        }
        let mut found = Vec::new();
        for &(at, slot, sort, own) in &contexts {
            let mut others: Vec<&Pattern> = match own {
                Pattern::Node(_, entry) => entry.first().into_iter().collect(),
                _ => Vec::new(),
            };
            for &(.., other) in contexts.iter().filter(|other| other.2 == sort && other.3 != own) {
                others.extend((!others.contains(&other)).then_some(other));
            }
            for other in others {
                let mut loose = clause.clone();
                loose.goals[at].arguments[slot] = other.clone();
                found.push(loose);
            }
        }
        found
    }

    /// The places at which a clause asks for a certain form, or for two things to agree.
    fn demands(&self, clause: &Clause) -> Vec<(Place, SortId)> {
        let own = &self.original.relations[clause.relation];
        let inputs = (0..own.sorts.len()).filter(|&at| own.inputs.is_none_or(|inputs| has(inputs, at)));
        let mut arguments: Vec<_> = inputs.map(|at| (None, at, own, &clause.head[at])).collect();
        let mut mentions: Vec<VarId> = arguments.iter().flat_map(|each| each.3.variables()).collect();
        let in_head = mentions.clone();
        for (goal, premise) in clause.goals.iter().enumerate() {
            mentions.extend(premise.variables());
            if let Some(relation) = self.premise(premise) {
                let about = (0..relation.sorts.len()).filter(|&at| Some(at) != relation.subject);
                arguments.extend(about.map(|at| (Some(goal), at, relation, &premise.arguments[at])));
            }
        }
        let mut found = Vec::new();
        for (goal, argument, relation, pattern) in arguments {
            let mut stack = vec![(pattern, relation.sorts[argument], Vec::new())];
            while let Some((pattern, sort, path)) = stack.pop() {
                let others = if goal.is_some() { &mentions } else { &in_head };
                let is_demand = match pattern {
                    // A mode that is only handed down is loosened where some rule asks for it.
                    Pattern::Variable(own)
                        if goal.is_some() && in_head.contains(own) && !self.is_type(sort) =>
                    {
                        false
                    }
                    Pattern::Variable(own) => others.iter().filter(|&other| other == own).count() > 1,
                    _ => Some(argument) != relation.subject,
                };
                if is_demand && self.describes(sort) {
                    found.push(((goal, argument, path.clone()), sort));
                }
                if let Pattern::Node(constructor, children) = pattern {
                    stack.extend(children.iter().enumerate().map(|(at, child)| {
                        (
                            child,
                            self.grammar.sort_of_child(sort, *constructor, at),
                            [&path[..], &[at]].concat(),
                        )
                    }));
                }
            }
        }
        found
    }

    /// Whether terms of this sort are types, their parts other than variables, or modes such as "in a loop".
    fn describes(&self, sort: SortId) -> bool {
        let own = &self.grammar.sorts[sort];
        let is_item =
            own.constructors.iter().any(|&con| self.grammar.constructors[con].role == Role::Element);
        let is_mode =
            own.is_syntax() && !self.typing.is_bulk(sort) && self.grammar.empty_context(sort).is_none();
        !own.is_variable() && !is_item && (self.is_type(sort) || (is_mode && self.type_sort.is_some()))
    }

    fn is_type(&self, sort: SortId) -> bool {
        let own = &self.grammar.sorts[sort];
        let inner = own.as_list().map_or(sort, |list| list.element.sort);
        match self.type_sort {
            Some(types) => self.grammar.contains(types, inner),
            None => own.is_syntax() && !self.typing.is_bulk(inner),
        }
    }
}
