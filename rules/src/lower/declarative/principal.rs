//! When no derivation is lost by giving a `let` only its most general scheme.
//!
//! That is Damas and Milner's argument, and it needs three things of the rules. A scheme is made by
//! quantifying a type. It is used only by instantiating it. And nothing else can tell a type
//! variable from other types.

use super::{Builder, occurrences, stated_goals};
use crate::collection::Primitive;
use crate::declarative::{Closing, Quantifier};
use crate::grammar::{CONS, ConId, NIL, Role};
use crate::program::{
    Clause, ClauseId, Goal, Mask, Op, Pattern, Program, RelationId, RelationKind, VarId, has, positions,
};

/// How far a scheme is followed through the premises of one rule.
const MOST_LINKS: u32 = 8;

impl Builder<'_> {
    /// The inputs whose free variables are never quantified, or `None` if the argument fails.
    /// `makers` are the goals of all the closings.
    pub(super) fn protected_inputs(&self, closing: &Closing, makers: &[(ClauseId, usize)]) -> Option<Mask> {
        let (program, quantifier) = (&self.program, closing.quantifier);
        let reading = Reading { builder: self, quantifier };
        let typing = closing.searched.relation;
        let inspecting = self.goals_that_inspect(typing, quantifier.variable, &[])?;
        inspecting.iter().all(|goal| makers.contains(goal)).then_some(())?;
        reading.only_instantiates(typing, makers).then_some(())?;

        let clause = &program.clauses[program.relations[closing.relation].clauses[0]];
        let (scheme, inputs) = clause.head.split_last()?;
        let is_type = |pattern: &Pattern| {
            let is_input =
                |own: VarId| positions(closing.types).any(|at| inputs[at] == Pattern::Variable(own));
            reading.sort_of(clause, pattern) == Some(reading.types()) && pattern.variables().all(is_input)
        };
        let holds = |context: Option<&Pattern>| {
            reading.is_quantified(Origin { clause, is_type: &is_type, context }, scheme, 0, &mut Vec::new())
        };
        let is_protected = |&at: &usize| !has(closing.types, at) && holds(Some(&inputs[at]));
        holds(None).then(|| (0..inputs.len()).filter(is_protected).map(|at| 1 << at).sum())
    }
}

struct Reading<'a> {
    builder: &'a Builder<'a>,
    quantifier: Quantifier,
}

/// What a scheme must be made from, within one clause.
#[derive(Clone, Copy)]
struct Origin<'a> {
    clause: &'a Clause,
    is_type: &'a dyn Fn(&Pattern) -> bool,
    /// What the quantified variables must not be free in.
    context: Option<&'a Pattern>,
}

/// A relation, with the places of its type, its context and its scheme.
type Call = (RelationId, usize, Option<usize>, usize);

/// What a walk along two sequences says of them.
#[derive(PartialEq, Eq)]
enum Walk {
    Equal,
    OfOneLength,
}

fn walk(program: &Program, goal: &Goal) -> Option<Walk> {
    let Op::Call(callee) = goal.op else { return None };
    let relation = Some(&program.relations[callee]).filter(|own| own.kind == RelationKind::Sequence)?;
    let step = &program.clauses[*relation.clauses.get(1).filter(|_| relation.clauses.len() == 2)?];
    let is_plain = step.goals.len() == 1 && step.variables.iter().all(|own| own.class.is_none());
    let [Pattern::Node(CONS, first), Pattern::Node(CONS, second), ..] = &step.head[..] else { return None };
    let elements = first[0].as_variable().zip(second[0].as_variable()).filter(|_| is_plain)?;
    match &goal.arguments[2..] {
        [end] if end.constructor() == Some(NIL) && elements.0 == elements.1 => Some(Walk::Equal),
        [] if elements.0 != elements.1 => Some(Walk::OfOneLength),
        _ => None,
    }
}

impl Reading<'_> {
    fn program(&self) -> &Program {
        &self.builder.program
    }

    fn types(&self) -> usize {
        self.builder.calculus.grammar.constructors[self.quantifier.variable].sort
    }

    fn sort_of(&self, clause: &Clause, pattern: &Pattern) -> Option<usize> {
        let of_node = pattern.constructor().map(|con| self.builder.calculus.grammar.constructors[con].sort);
        of_node.or(pattern.as_variable().map(|own| clause.variables[own].sort))
    }

    fn is_injection(&self, con: ConId) -> bool {
        self.builder.calculus.grammar.constructors[con].role == Role::Injection
    }

    /// The names and the body of a pattern that starts with the quantifier.
    fn parts<'p>(&self, pattern: &'p Pattern) -> Option<(&'p Pattern, &'p Pattern)> {
        let Pattern::Node(con, parts) = pattern else { return None };
        let binder = self.quantifier.binder;
        (*con == self.quantifier.constructor).then(|| (&parts[binder], &parts[1 - binder]))
    }

    /// The patterns that have just the members of this one, as a sequence or as a set.
    fn aliases<'p>(&self, clause: &'p Clause, pattern: &'p Pattern) -> Vec<&'p Pattern> {
        let links = clause.goals.iter().filter(|goal| {
            matches!(goal.op, Op::Equal | Op::Primitive(Primitive::Gather, _))
                || walk(self.program(), goal) == Some(Walk::Equal)
        });
        let sides: Vec<[&Pattern; 2]> = links.map(|goal| [&goal.arguments[0], &goal.arguments[1]]).collect();
        let mut found = vec![pattern];
        while let Some([a, b]) = sides.iter().find(|[a, b]| found.contains(a) != found.contains(b)) {
            found.push(if found.contains(a) { b } else { a });
        }
        found
    }

    /// Whether the scheme is the type, under quantifiers for variables that the context lacks.
    fn is_quantified(&self, origin: Origin, scheme: &Pattern, links: u32, assumed: &mut Vec<Call>) -> bool {
        if (origin.is_type)(scheme) || links > MOST_LINKS {
            return links <= MOST_LINKS;
        }
        if let Some((names, body)) = self.parts(scheme) {
            return origin.context.is_none_or(|context| self.are_absent(origin.clause, names, context))
                && self.is_quantified(origin, body, links, assumed);
        }
        if let Pattern::Node(con, parts) = scheme {
            return self.is_injection(*con) && self.is_quantified(origin, &parts[0], links, assumed);
        }
        origin.clause.goals.iter().any(|goal| {
            let place = |wanted: &Pattern| goal.arguments.iter().position(|own| own == wanted);
            let Some(result) = place(scheme).filter(|&at| !has(self.builder.needs(goal), at)) else {
                return false;
            };
            let context = origin.context.map(place);
            (0..goal.arguments.len()).filter(|&at| at != result).any(|from| {
                let known = assumed.len();
                let holds = self.is_quantified(origin, &goal.arguments[from], links + 1, assumed)
                    && match goal.op {
                        Op::Equal => true,
                        Op::Call(callee) if context != Some(None) => {
                            self.only_quantifies((callee, from, context.flatten(), result), assumed)
                        }
                        _ => false,
                    };
                assumed.truncate(known);
                holds
            })
        })
    }

    /// By induction on a derivation, a call that is already `assumed` does.
    fn only_quantifies(&self, call: Call, assumed: &mut Vec<Call>) -> bool {
        let (relation, from, context, result) = call;
        if assumed.contains(&call) || assumed.len() > MOST_LINKS as usize {
            return assumed.contains(&call);
        }
        assumed.push(call);
        self.program().relations[relation].clauses.iter().all(|&id| {
            let clause = &self.program().clauses[id];
            let is_type = |pattern: &Pattern| *pattern == clause.head[from];
            let origin = Origin { clause, is_type: &is_type, context: context.map(|at| &clause.head[at]) };
            self.is_quantified(origin, &clause.head[result], 0, assumed)
        })
    }

    /// Whether a goal says that the name, or each of the names, is not free in the context.
    fn are_absent(&self, clause: &Clause, names: &Pattern, context: &Pattern) -> bool {
        let own = self.aliases(clause, names);
        let covers = |set: &Pattern| self.has_free_variables(clause, set, context, 0);
        names.constructor() == Some(NIL)
            || clause.goals.iter().any(|goal| match (goal.op, &goal.arguments[..]) {
                (Op::Free(false) | Op::Apart, [name, term]) => name == names && term == context,
                (Op::Primitive(Primitive::Member(false), _), [name, set]) => name == names && covers(set),
                (Op::Primitive(Primitive::Difference, _), [_, set, rest]) => {
                    own.contains(&rest) && covers(set)
                }
                (Op::Primitive(Primitive::Disjoint, _), [a, b]) => {
                    (own.contains(&a) && covers(b)) || (own.contains(&b) && covers(a))
                }
                _ => false,
            })
    }

    /// Whether a set has all the free variables of a term.
    fn has_free_variables(&self, clause: &Clause, set: &Pattern, term: &Pattern, links: u32) -> bool {
        let own = self.aliases(clause, set);
        let goals =
            clause.goals.iter().filter(|goal| goal.arguments.last().is_some_and(|last| own.contains(&last)));
        goals.filter(|_| links <= MOST_LINKS).any(|goal| match goal.op {
            Op::Primitive(Primitive::FreeVariables, _) => goal.arguments[0] == *term,
            Op::Primitive(Primitive::Union, _) => {
                goal.arguments[..2].iter().any(|part| self.has_free_variables(clause, part, term, links + 1))
            }
            _ => false,
        })
    }

    /// Whether the rules do nothing with a context's schemes but look them up and instantiate them.
    fn only_instantiates(&self, typing: RelationId, makers: &[(ClauseId, usize)]) -> bool {
        let (program, grammar) = (self.program(), &self.builder.calculus.grammar);
        let schemes = grammar.constructors[self.quantifier.constructor].sort;
        let holds_scheme = |clause: &Clause, pattern: &Pattern| {
            self.sort_of(clause, pattern).is_some_and(|sort| grammar.contains(sort, schemes))
        };
        let recurs = |relation: RelationId| program.reachable(relation).contains(&typing);
        let relations = program.reachable(typing).into_iter().filter(|&own| recurs(own));
        relations.flat_map(|own| &program.relations[own].clauses).all(|&id| {
            let clause = &program.clauses[id];
            let is_context = |own: &Pattern| {
                self.sort_of(clause, own).is_some_and(|sort| grammar.empty_context(sort).is_some())
            };
            let contexts = || clause.head.iter().filter(|own| is_context(own) && holds_scheme(clause, own));
            let is_passed_on = |own: &Pattern| {
                own.as_variable().is_some_and(|variable| occurrences(&clause.head, variable) == 1)
            };
            let looked_up = || {
                let lookups = clause.goals.iter().filter(|goal| matches!(goal.op, Op::Lookup(_)));
                lookups.flat_map(|goal| &goal.arguments[2..]).filter(|own| holds_scheme(clause, own))
            };
            let reads_context = |(at, goal): (usize, &Goal)| {
                let is_allowed = match goal.op {
                    Op::Lookup(_) | Op::InDomain(_) => true,
                    Op::Call(callee) => recurs(callee),
                    _ => false,
                };
                !is_allowed
                    && !makers.contains(&(id, at))
                    && goal.arguments.iter().any(|own| is_context(own) && holds_scheme(clause, own))
            };
            contexts().all(is_passed_on)
                && !stated_goals(clause).any(reads_context)
                && looked_up().all(|scheme| self.is_instantiated(clause, scheme))
        })
    }

    /// Whether all that a clause does with a scheme is to take any instance of it.
    fn is_instantiated(&self, clause: &Clause, scheme: &Pattern) -> bool {
        let Some(variable) = scheme.as_variable() else { return self.instance_of(clause, scheme).is_some() };
        self.is_passed_once(clause, variable)
            && clause.goals.iter().any(|goal| match (goal.op, &goal.arguments[..]) {
                (Op::Call(callee), [a, b]) if a == scheme || b == scheme => {
                    self.gives_every_instance(callee, usize::from(b == scheme))
                }
                _ => false,
            })
    }

    /// Whether a variable may be any term, and stands in just two places.
    fn is_passed_once(&self, clause: &Clause, variable: VarId) -> bool {
        let stated = stated_goals(clause).flat_map(|(_, goal)| goal.variables());
        clause.variables[variable].class.is_none()
            && stated.filter(|&own| own == variable).count() + occurrences(&clause.head, variable) == 2
    }

    /// What stands for the body of a quantifier, with any types at all in place of its variables.
    fn instance_of<'p>(&self, clause: &'p Clause, scheme: &'p Pattern) -> Option<&'p Pattern> {
        let (names, body) = self.parts(scheme)?;
        body.as_variable().filter(|&own| self.is_passed_once(clause, own))?;
        let is_substitution = |goal: &&Goal| {
            matches!(goal.op, Op::Substitute(_) | Op::SubstituteAll(_)) && goal.arguments[2] == *body
        };
        let substitution = clause.goals.iter().find(is_substitution)?;
        let [names, images] = [names, &substitution.arguments[1]].map(|own| self.aliases(clause, own));
        let is_free = |pattern: &&Pattern| {
            let Some(variable) = pattern.as_variable() else { return false };
            let uses = |pattern: &Pattern| pattern.variables().any(|own| own == variable);
            let is_own =
                |goal: &Goal| std::ptr::eq(goal, substitution) || walk(self.program(), goal).is_some();
            let others = stated_goals(clause).filter(|(_, goal)| !is_own(goal));
            let mut patterns = others.flat_map(|(_, goal)| &goal.arguments).chain(&clause.head);
            clause.variables[variable].class.is_none() && patterns.all(|own| own == scheme || !uses(own))
        };
        let is_between = |goal: &Goal| {
            let is_known = |own: &&Pattern| names.contains(own) || images.contains(own);
            walk(self.program(), goal).is_none() || goal.arguments[..2].iter().filter(is_known).count() != 1
        };
        (names.contains(&&substitution.arguments[0])
            && names.iter().chain(&images).all(is_free)
            && clause.goals.iter().all(is_between))
        .then_some(&substitution.arguments[3])
    }

    /// Whether a relation is just that between a scheme, at this place, and its instances.
    fn gives_every_instance(&self, relation: RelationId, at: usize) -> bool {
        let (program, grammar) = (self.program(), &self.builder.calculus.grammar);
        let clauses = || program.relations[relation].clauses.iter().map(|&id| &program.clauses[id]);
        let is_standard = |clause: &Clause| {
            let (scheme, instance) = (&clause.head[at], &clause.head[1 - at]);
            let stated = stated_goals(clause).filter(|(_, goal)| walk(program, goal).is_none());
            let goals: Vec<&Goal> = stated.map(|(_, goal)| goal).collect();
            let is_any =
                |own: &Pattern| own.as_variable().is_some_and(|own| self.is_passed_once(clause, own));
            is_any(instance)
                && match (&goals[..], self.instance_of(clause, scheme)) {
                    ([], _) => matches!(scheme, Pattern::Node(con, parts)
                        if self.is_injection(*con) && parts[0] == *instance),
                    ([_], Some(result)) => result == instance,
                    ([_, _], Some(result)) => goals.iter().any(|goal| {
                        goal.op == Op::Call(relation)
                            && [&goal.arguments[at], &goal.arguments[1 - at]] == [result, instance]
                    }),
                    _ => false,
                }
        };
        let has_rule = |con: &ConId| clauses().any(|clause| clause.head[at].constructor() == Some(*con));
        clauses().all(is_standard)
            && grammar.sorts[program.relations[relation].sorts[at]].constructors.iter().all(has_rule)
    }
}
