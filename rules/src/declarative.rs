//! What lowering recognises in rules that are not syntax-directed, such as transitivity and
//! subsumption. Each could be used without end, so the engine treats it specially. The rules
//! themselves stay as they were written, and are what the generator and the reference run.

use crate::calculus::RuleId;
use crate::grammar::{ClassId, ConId};
use crate::program::{Clause, ClauseId, Mask, ProcedureId, RelationId, VarId};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Debug, Clone, Default)]
pub struct Declarative {
    /// By relation.
    pub(crate) treatments: Vec<Treatment>,
    /// The clauses that lowering made from a rule, each with the rule that a use counts for.
    pub copies: BTreeMap<ClauseId, RuleId>,
    /// The side conditions that a no may not rest on: those of an order that look at its context,
    pub context_conditions: BTreeSet<(ClauseId, usize)>,
    /// and those of a judgment with Gen that can tell a type variable from other types.
    pub inspecting_conditions: BTreeSet<(ClauseId, usize)>,
    pub closings: Vec<Closing>,
}

/// How the rules that keep a judgment's subject are searched. A derivation can be rearranged to
/// use a syntax-directed rule first, and these after it.
#[derive(Debug, Clone, Default)]
pub struct Treatment {
    /// Each is applied once.
    pub coercions: Vec<Coercion>,
    pub introduction: Option<Introduction>,
    /// One for each sort of variable that is quantified, as those of types and of rows may be.
    pub generalisations: Vec<Generalisation>,
    /// The stated rules that those three stand for.
    pub replaced: Vec<ClauseId>,
    pub modulo: Option<Modulo>,
}

/// A relation that orders two of its arguments, and is used in chains.
#[derive(Debug, Clone, Default)]
pub struct Order {
    pub lower: usize,
    pub upper: usize,
    /// Each of these three has no side condition.
    pub reflexivity: Option<ClauseId>,
    pub transitivity: Option<ClauseId>,
    pub symmetry: Option<ClauseId>,
    /// Whether a rule states reflexivity under conditions that a no may not rest on.
    pub is_softly_reflexive: bool,
    /// Whether a rule states transitivity, but under a side condition.
    pub is_partly_transitive: bool,
    /// Whether lowering made it from rules such as Inst, which any number of uses may chain.
    pub is_implicit: bool,
    /// Whether it relates only terms that have each production and label equally often.
    pub keeps_parts: bool,
    /// The other rules: the links of a chain.
    pub links: Vec<ClauseId>,
    pub context: Option<BoundedContext>,
    /// The variables that can be replaced, in any chain, by a term that is within their bounds.
    pub substitutable: Vec<ConId>,
    pub rewriting: Option<Rewriting>,
    pub confluence: Option<Confluence>,
}

/// A context from which an order only reads the bounds of variables. What holds under it therefore
/// holds with more entries, or with tighter bounds.
#[derive(Debug, Clone, Default)]
pub struct BoundedContext {
    pub position: usize,
    /// The kinds of entry that are looked up.
    pub read: Vec<ConId>,
    /// Each kind of entry and slot that holds a bound, and whether it is an upper one.
    pub bounds: Vec<(ConId, usize, bool)>,
}

/// A transitive relation as single rewrites, anywhere that its congruence rules reach.
#[derive(Debug, Clone)]
pub struct Rewriting {
    /// From all the other arguments, the `upper`s that are one rewrite away.
    pub step: ProcedureId,
    /// Whether every derivation is a chain of these.
    pub is_complete: bool,
}

/// The order lies within conversion by an orthogonal rewrite system, which is confluent. So two
/// terms with different normal forms are not related.
#[derive(Debug, Clone)]
pub struct Confluence {
    /// From a term, its reducts.
    pub step: ProcedureId,
    /// The constructors that a redex can have at its root.
    pub redexes: Vec<ConId>,
    /// Whether the order's own rules give every conversion.
    pub is_whole: bool,
}

/// A rule that moves one argument along an `Order`.
#[derive(Debug, Clone)]
pub struct Subsumption {
    pub clause: ClauseId,
    /// Which of its goals is the judgment itself, and which is the order.
    pub premise: usize,
    pub comparison: usize,
}

/// A clause that moves parts of a judgment along orders or inclusions. Its other goals are side conditions.
#[derive(Debug, Clone)]
pub struct Coercion {
    pub clause: ClauseId,
    pub premise: usize,
    pub moves: Vec<Move>,
    pub inclusions: Vec<Inclusion>,
    /// The argument, if just one moves, as a whole and along an order.
    pub position: Option<usize>,
}

impl Coercion {
    /// Each part that it changes, as a variable of the premise and one of the conclusion.
    pub fn changes(&self) -> impl Iterator<Item = [VarId; 2]> {
        let moved = self.moves.iter().map(|each| [each.before, each.after]);
        moved.chain(self.inclusions.iter().map(|each| [each.before, each.after]))
    }
}

/// A set or a number that may grow, or may shrink, as an effect or a cost does. That is reflexive
/// and transitive.
#[derive(Debug, Clone, Copy)]
pub struct Inclusion {
    pub before: VarId,
    pub after: VarId,
    /// The goal that compares them.
    pub comparison: usize,
}

#[derive(Debug, Clone, Copy)]
pub struct Move {
    pub before: VarId,
    pub after: VarId,
    /// The goal that compares them, and its relation.
    pub comparison: usize,
    pub order: RelationId,
}

/// `e : A` and `e : B` give `e : A & B`.
#[derive(Debug, Clone)]
pub struct Introduction {
    pub clause: ClauseId,
    pub constructor: ConId,
    /// The subsort that the subject must be in.
    pub class: Option<ClassId>,
}

/// `e : S` gives `e : forall a. S`, beside a rule that instantiates `a`.
#[derive(Debug, Clone)]
pub struct Generalisation {
    pub clause: ClauseId,
    pub quantifier: ConId,
    /// The slot of the quantifier that holds `a`. The other holds `S`.
    pub binder: usize,
    /// The constructor that makes `a` a type.
    pub variable: ConId,
    pub class: Option<ClassId>,
    /// The goals that ask something of the subject alone, such as that it is not expansive.
    pub guards: Vec<usize>,
    /// The arguments that `a` may not be free in, and the others that could hold it.
    pub protected: Mask,
    pub exposed: Mask,
    /// Those of them that some rule changes for its premises, as it does a context.
    pub exposed_and_changed: Mask,
    /// Whether the premise has `a` in its context.
    pub extends_context: bool,
    /// The subsort of the types that `a` can be instantiated with.
    pub instances: Option<ClassId>,
    /// Whether instantiation is the only coercion, so that the most general scheme is the best.
    pub is_principal: bool,
}

/// A rule in which side conditions make a scheme of a premise's type, as in `G, x:gen(G, T) |- e : U`.
#[derive(Debug, Clone)]
pub struct Closing {
    pub clause: ClauseId,
    /// The rule as it is searched, with one call of `relation` in place of those conditions.
    pub searched: Clause,
    /// Its last argument is the scheme, which `procedure` computes from the others.
    pub relation: RelationId,
    pub procedure: ProcedureId,
    pub quantifier: Quantifier,
    /// The inputs that make up the type.
    pub types: Mask,
    /// If the most general scheme types all that another does: the inputs whose free variables are
    /// never quantified.
    pub protected: Option<Mask>,
}

/// The constructor of a type scheme.
#[derive(Debug, Clone, Copy)]
pub struct Quantifier {
    pub constructor: ConId,
    /// The slot that holds the name, or the sequence of names. The other holds the body.
    pub binder: usize,
    pub binds_sequence: bool,
    /// The constructor that makes such a name a type.
    pub variable: ConId,
}

/// `P == P'`, `P' --> Q'` and `Q' == Q` give `P --> Q`, where `==` has a `Rewriting`.
#[derive(Debug, Clone)]
pub struct Modulo {
    pub clause: ClauseId,
    pub equivalence: RelationId,
    /// The argument that is rewritten before the step, and the one after it, if any.
    pub before: usize,
    pub after: Option<usize>,
    /// The judgment by its other rules.
    pub core: ProcedureId,
    /// Whether that loses no derivation.
    pub is_complete: bool,
}

impl Declarative {
    pub fn treatment(&self, relation: RelationId) -> &Treatment {
        static NONE: Treatment = Treatment {
            coercions: Vec::new(),
            introduction: None,
            generalisations: Vec::new(),
            replaced: Vec::new(),
            modulo: None,
        };
        self.treatments.get(relation).unwrap_or(&NONE)
    }
}

impl Order {
    /// Whether a chain of its rules is itself a derivation.
    pub fn is_transitive(&self) -> bool {
        self.is_implicit || self.transitivity.is_some()
    }

    /// Given its `Confluence`: whether the search may take any conversion for a chain. Either the
    /// rules give every one, or a yes is confirmed afterwards.
    pub fn is_all_of_conversion(&self) -> bool {
        !self.is_transitive() || self.confluence.as_ref().is_some_and(|own| own.is_whole)
    }

    /// The side that is not `side`.
    pub fn opposite(&self, side: usize) -> usize {
        self.lower + self.upper - side
    }
}
