//! The core language: a moded logic program. Sequences, evaluation contexts, connectives and
//! functions are all lowered to it, so that running, generating and enumerating each need to
//! know only this.

use crate::calculus::RuleId;
use crate::collection::Primitive;
use crate::declarative::{Declarative, Order, Subsumption};
use crate::expr::{Arithmetic, JudgmentId};
use crate::grammar::{ClassId, ConId, Key, SortId};
use crate::source::Span;
use crate::term::Term;

pub type RelationId = usize;
pub type ClauseId = usize;
pub type ProcedureId = usize;
pub type VarId = usize;

/// A set of argument positions.
pub type Mask = u64;

pub fn has(mask: Mask, position: usize) -> bool {
    position < 64 && mask >> position & 1 == 1
}

/// The first `count` positions.
pub fn all(count: usize) -> Mask {
    if count >= 64 { Mask::MAX } else { (1 << count) - 1 }
}

pub fn positions(mut mask: Mask) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let next = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        next
    })
}

#[derive(Debug, Clone, Default)]
pub struct Program {
    /// The judgments come first, so a `JudgmentId` is also a `RelationId`.
    pub relations: Vec<Relation>,
    pub clauses: Vec<Clause>,
    pub procedures: Vec<Procedure>,
    /// By class: the relation that generates and tests its members.
    pub classes: Vec<RelationId>,
    /// By judgment: all its instances.
    pub judgments: Vec<Query>,
    pub lemmas: Vec<LemmaProgram>,
    pub operations: Vec<OperationProgram>,
    /// Each takes no arguments.
    pub examples: Vec<ProcedureId>,
    /// The programs of the calculus: the well-typed terms, or the closed ones if it has no types.
    pub programs: Option<Query>,
    pub declarative: Declarative,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum RelationKind {
    Judgment(JudgmentId),
    /// The first clause whose guards hold is the only one that applies.
    Function(JudgmentId),
    /// Any number of steps. Each pair is an input and the output that replaces it.
    Steps(JudgmentId, Vec<(usize, usize)>),
    /// A disjunction, the inside of a negation, or the body of a query.
    Formula,
    /// A walk along sequences.
    Sequence,
    /// `(context, filling, whole)`
    Plug,
    Class(ClassId),
}

#[derive(Debug, Clone)]
pub struct Relation {
    pub kind: RelationKind,
    pub sorts: Vec<SortId>,
    pub clauses: Vec<ClauseId>,
    /// The declared inputs, for what has a declared mode.
    pub inputs: Option<Mask>,
    /// The arguments that it recurs on. With none of them known it has endless answers.
    pub drivers: Mask,
    /// The argument that its rules tell apart.
    pub subject: Option<usize>,
    /// The modes that it is run in. The declared one is first.
    pub procedures: Vec<ProcedureId>,
    pub order: Option<Order>,
    pub subsumption: Option<Subsumption>,
    /// If it is part of a coinductive definition: the first relation of that.
    pub coinduction: Option<RelationId>,
}

#[derive(Debug, Clone)]
pub struct Clause {
    pub relation: RelationId,
    pub rule: Option<RuleId>,
    pub variables: Vec<Variable>,
    pub head: Vec<Pattern>,
    pub goals: Vec<Goal>,
    /// For a function: how many of the first goals decide whether the clause applies.
    pub guards: usize,
    /// What holds of any ground call, and so matters only while terms are partly unknown:
    /// that labels are distinct, and that no earlier clause of a function applies.
    pub assumptions: Vec<Goal>,
}

#[derive(Debug, Clone)]
pub struct Variable {
    /// As the user wrote it. `None` for one that lowering made.
    pub name: Option<String>,
    pub span: Option<Span>,
    pub sort: SortId,
    pub class: Option<ClassId>,
    /// If nothing binds it, it is a fresh name.
    pub may_be_fresh: bool,
    /// As a binder, it must also differ from the keys of contexts.
    pub avoids_keys: bool,
    pub freshness: Freshness,
    /// Whether it is a name under `exists`, for which the variable convention does not hold.
    pub is_witness: bool,
    /// For a label that is chosen: the slots whose labels it never meets, as a location does a field's.
    pub unrelated: Vec<(ConId, usize)>,
    /// Variables with the same number declare one sequence of names, as two `x1, ..., xn` do.
    pub declares: Option<usize>,
}

/// What the premises say of a name that the rule chooses. A later kind overrules an earlier.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Freshness {
    /// Nothing, so it is wholly new.
    Unstated,
    /// Only what it is `not in`, or free in, so the names at hand that meet this are tried after a new one.
    Conditional,
    /// `x fresh`
    New,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Pattern {
    Variable(VarId),
    Node(ConId, Vec<Pattern>),
    Literal(Term),
}

#[derive(Debug, Clone)]
pub struct Goal {
    pub op: Op,
    pub arguments: Vec<Pattern>,
    /// The premise that it came from.
    pub origin: Option<Span>,
}

/// Each comment gives the arguments.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Call(RelationId),
    Not(RelationId),
    Equal,
    Differ,
    /// `(variable)`: any value will do, so the clause must be searched.
    Guess,
    /// `(a, b, result)`
    Arithmetic(Arithmetic),
    Less,
    AtMost,
    /// `(context, key, values...)`: the newest entry for the key is of this constructor.
    Lookup(ConId),
    /// `(key, context)`
    InDomain(bool),
    /// `(context, key, value, result)`
    Update(ConId),
    /// `(name, replacement, body, result)`
    Substitute(ConId),
    /// `(names, replacements, body, result)`
    SubstituteAll(ConId),
    /// `(name, term)`
    Free(bool),
    /// `(name, term)`: the name is neither free nor a key in the term.
    Apart,
    Closed,
    /// `(sequence)`
    Distinct(Key),
    /// On collections that have this constructor.
    Primitive(Primitive, ConId),
}

/// A relation in one mode.
#[derive(Debug, Clone)]
pub struct Procedure {
    pub relation: RelationId,
    pub inputs: Mask,
    pub plans: Vec<Plan>,
    /// Whether it must guess, and so needs unification rather than matching.
    pub searches: bool,
}

/// The order in which a clause's goals run.
#[derive(Debug, Clone)]
pub struct Plan {
    pub clause: ClauseId,
    pub steps: Vec<Step>,
}

#[derive(Debug, Clone, Copy)]
pub enum Step {
    /// `known` is the arguments that are ground by then.
    Goal {
        index: usize,
        known: Mask,
        procedure: Option<ProcedureId>,
    },
    Fresh(VarId),
}

/// Premises to find instances of. Its clause's first variables are its arguments.
#[derive(Debug, Clone)]
pub struct Query {
    pub clause: ClauseId,
    /// The variables that make an instance. The premises compute the others from them.
    pub roots: Vec<VarId>,
    /// The root that the query is about.
    pub subject: Option<VarId>,
    /// Takes the roots.
    pub procedure: ProcedureId,
}

#[derive(Debug, Clone)]
pub struct LemmaProgram {
    pub premises: Query,
    /// Takes all the arguments of the premises.
    pub conclusion: ProcedureId,
}

#[derive(Debug, Clone)]
pub struct OperationProgram {
    pub instances: Query,
    pub input: VarId,
    pub output: VarId,
    pub input_sort: SortId,
    pub output_sort: SortId,
    /// Takes the input.
    pub procedure: ProcedureId,
    /// Takes the input and the output.
    pub verification: ProcedureId,
}

impl Pattern {
    pub fn constant(constructor: ConId) -> Pattern {
        Pattern::Node(constructor, Vec::new())
    }

    pub fn as_variable(&self) -> Option<VarId> {
        match self {
            Pattern::Variable(variable) => Some(*variable),
            _ => None,
        }
    }

    pub fn constructor(&self) -> Option<ConId> {
        match self {
            Pattern::Node(constructor, _) => Some(*constructor),
            Pattern::Literal(term) => term.constructor(),
            Pattern::Variable(_) => None,
        }
    }

    /// This pattern and all inside it, parents first.
    pub fn walk(&self) -> impl Iterator<Item = &Pattern> {
        let mut stack = smallvec::SmallVec::<[&Pattern; 8]>::from_elem(self, 1);
        std::iter::from_fn(move || {
            let pattern = stack.pop()?;
            if let Pattern::Node(_, children) = pattern {
                stack.extend(children.iter().rev());
            }
            Some(pattern)
        })
    }

    pub fn variables(&self) -> impl Iterator<Item = VarId> {
        self.walk().filter_map(Pattern::as_variable)
    }

    pub fn rename(&self, new: &mut impl FnMut(VarId) -> VarId) -> Pattern {
        match self {
            Pattern::Variable(variable) => Pattern::Variable(new(*variable)),
            Pattern::Node(constructor, children) => {
                Pattern::Node(*constructor, children.iter().map(|c| c.rename(new)).collect())
            }
            Pattern::Literal(_) => self.clone(),
        }
    }

    /// False only if no term matches both.
    pub fn may_overlap(&self, other: &Pattern) -> bool {
        match (self, other) {
            (Pattern::Node(a, left), Pattern::Node(b, right)) => {
                a == b && left.iter().zip(right).all(|(a, b)| a.may_overlap(b))
            }
            (Pattern::Literal(Term::Int(a)), Pattern::Literal(Term::Int(b))) => a == b,
            _ => true,
        }
    }
}

impl Clause {
    /// The arguments of its head and of its goals.
    pub fn patterns(&self) -> impl Iterator<Item = &Pattern> {
        self.head.iter().chain(self.goals.iter().flat_map(|goal| &goal.arguments))
    }

    /// Whether a variable is inside `whole`, or is only a new wrapper for what is, as `ts` is in `[t] ++ ts`.
    pub fn is_part(&self, variable: VarId, whole: &Pattern) -> bool {
        let is_inside = |own: &Pattern| whole.walk().skip(1).any(|part| part == own);
        let is_deep_inside = |own: &Pattern| match whole {
            Pattern::Node(_, children) => {
                children.iter().flat_map(|child| child.walk().skip(1)).any(|part| part == own)
            }
            _ => false,
        };
        let wraps = |goal: &Goal| match (goal.op, &goal.arguments[..]) {
            (Op::Equal, [Pattern::Variable(own), Pattern::Node(_, only)]) => {
                *own == variable && matches!(&only[..], [members] if is_deep_inside(members))
            }
            _ => false,
        };
        is_inside(&Pattern::Variable(variable)) || self.goals.iter().any(wraps)
    }
}

impl Goal {
    /// Whether it says what this name is `not in`, or free in.
    pub fn restricts(&self, name: VarId) -> bool {
        matches!(self.op, Op::Free(_) | Op::InDomain(false) | Op::Primitive(Primitive::Member(false), _))
            && self.arguments[0].as_variable() == Some(name)
    }

    pub fn variables(&self) -> impl Iterator<Item = VarId> {
        self.arguments.iter().flat_map(Pattern::variables)
    }
}

impl Variable {
    pub fn unnamed(sort: SortId) -> Variable {
        Variable {
            name: None,
            span: None,
            sort,
            class: None,
            may_be_fresh: false,
            avoids_keys: false,
            freshness: Freshness::Unstated,
            is_witness: false,
            unrelated: Vec::new(),
            declares: None,
        }
    }
}

impl Relation {
    /// The judgment that a call of this relation prints as, and whether with a star.
    pub fn judgment(&self) -> Option<(JudgmentId, bool)> {
        match self.kind {
            RelationKind::Judgment(id) | RelationKind::Function(id) => Some((id, false)),
            RelationKind::Steps(id, _) => Some((id, true)),
            _ => None,
        }
    }

    /// Whether it is a judgment that holds of goals that need themselves.
    pub fn is_coinductive(&self) -> bool {
        self.coinduction.is_some() && self.inputs.is_some()
    }

    /// Whether it only takes terms apart and rebuilds them, and so has no answer twice.
    pub fn is_structural(&self) -> bool {
        matches!(self.kind, RelationKind::Sequence | RelationKind::Plug | RelationKind::Class(_))
    }
}

impl Program {
    /// The variables of a query that are its arguments.
    pub fn arguments(&self, query: &Query) -> &[Variable] {
        let clause = &self.clauses[query.clause];
        &clause.variables[..clause.head.len()]
    }

    /// The rule that a use of this clause counts for.
    pub fn rule_of(&self, clause: ClauseId) -> Option<RuleId> {
        self.clauses[clause].rule.or_else(|| self.declarative.copies.get(&clause).copied())
    }

    /// Whether a relation's declared mode has to guess.
    pub fn searches(&self, relation: RelationId) -> bool {
        self.relations[relation].procedures.first().is_some_and(|&id| self.procedures[id].searches)
    }

    /// The clauses that running `from` can use.
    pub fn clauses_reachable(&self, from: RelationId) -> impl Iterator<Item = &Clause> {
        self.reachable(from)
            .into_iter()
            .flat_map(|own| &self.relations[own].clauses)
            .map(|&id| &self.clauses[id])
    }

    /// The relations that running `from` can call, itself included.
    pub fn reachable(&self, from: RelationId) -> Vec<RelationId> {
        let mut found = vec![from];
        let mut next = 0;
        while let Some(&relation) = found.get(next) {
            next += 1;
            for goal in
                self.relations[relation].clauses.iter().flat_map(|&clause| &self.clauses[clause].goals)
            {
                if let Op::Call(callee) | Op::Not(callee) = goal.op
                    && !found.contains(&callee)
                {
                    found.push(callee);
                }
            }
        }
        found
    }
}
