//! The terms and formulas of rules, as written. One tree serves both, so that a walk over a
//! rule needs no case for each form.

use crate::collection::Operator;
use crate::grammar::{ConId, HOLE, Refinement, SortId};
use crate::source::Span;
use crate::term::Term;
use crate::threading::threaded;
use crate::token::INDEX_LETTERS;

/// An index into `Calculus::judgments`, which holds the functions too.
pub type JudgmentId = usize;

/// A metavariable such as `t1'`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Meta {
    pub root: String,
    /// The suffix less its primes and underscores, so that `t_1'` and `t'1` are one.
    pub subscript: String,
    pub primes: usize,
    pub sort: SortId,
    pub refinement: Refinement,
}

impl Meta {
    pub fn name(&self) -> String {
        let plain = crate::token::is_suffix(&self.subscript);
        let joint = if plain { "" } else { "_" };
        format!("{}{joint}{}{}", self.root, self.subscript, "'".repeat(self.primes))
    }

    /// The last character of the subscript, which says which element of a sequence this is.
    pub fn index(&self) -> Option<char> {
        let last = self.subscript.chars().next_back()?;
        let indexes = last.is_ascii_digit() || INDEX_LETTERS.contains(&last);
        (indexes && crate::token::is_suffix(&self.subscript)).then_some(last)
    }

    /// What `t1`, `ti` and `tn` have in common.
    pub fn family(&self) -> Option<Meta> {
        self.index()?;
        let subscript = self.subscript[..self.subscript.len() - 1].to_owned();
        Some(Meta { subscript, ..self.clone() })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    /// Rounds toward zero, and is undefined on a zero divisor.
    Divide,
    /// The remainder that goes with `Divide`.
    Remainder,
    /// On two's complement with endless sign bits, as are the next two.
    And,
    Or,
    Xor,
    /// This and the rest are undefined on a negative count, exponent or width.
    ShiftLeft,
    /// Rounds down.
    ShiftRight,
    Power,
    /// `(width, number)`: the low bits of the number, read without a sign or with one.
    Unsigned,
    Signed,
}

impl Arithmetic {
    pub const ALL: [Arithmetic; 5] =
        [Self::Add, Self::Subtract, Self::Multiply, Self::Divide, Self::Remainder];

    pub const BITWISE: [Arithmetic; 6] =
        [Self::And, Self::Or, Self::Xor, Self::ShiftLeft, Self::ShiftRight, Self::Power];
    /// These are written as functions.
    pub const WRAPPING: [Arithmetic; 2] = [Self::Unsigned, Self::Signed];

    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "mod", "&", "|", "xor", "<<", ">>", "^", "unsigned", "signed"][self as usize]
    }

    /// A higher one binds tighter. As in Go, `&` and the shifts go with `*`, and `|` and `xor` with `+`.
    pub fn level(self) -> u16 {
        match self {
            Self::Add | Self::Subtract | Self::Or | Self::Xor => 1,
            Self::Power => 3,
            _ => 2,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    AtMost,
    Greater,
    AtLeast,
}

impl Comparison {
    pub const ALL: [Comparison; 4] = [Self::Less, Self::AtMost, Self::Greater, Self::AtLeast];

    pub fn symbol(self) -> &'static str {
        ["<", "<=", ">", ">="][self as usize]
    }

    pub fn is_strict(self) -> bool {
        matches!(self, Self::Less | Self::Greater)
    }

    /// The one that says the same with its sides exchanged.
    pub(crate) fn converse(self) -> Comparison {
        [Self::Greater, Self::AtLeast, Self::Less, Self::AtMost][self as usize]
    }

    /// The one that holds just where this does not.
    pub fn negated(self) -> Comparison {
        [Self::AtLeast, Self::Greater, Self::AtMost, Self::Less][self as usize]
    }
}

/// What an expression is. Each comment gives the written form, children in order.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Form {
    Meta(Meta),
    /// A number, or any part of an `example`.
    Literal(Term),
    Node(ConId),
    /// `a, b, c`: elements, `Range`s and `Dots`. The sort is the list's, when it has one.
    Sequence(Option<SortId>),
    /// `first, ..., last`, of terms or of premises.
    Range,
    /// `...`: any run of elements.
    Dots,
    /// `x |-> v` in a substitution, or an entry of `Extend`.
    Tuple,
    /// `G, first, ..., last`, where the constructor adds one entry.
    Extend(ConId),
    /// A function and its arguments.
    Apply(JudgmentId),
    /// `[sequence of tuples] body`, where the constructor makes a term of a variable.
    Substitute(ConId),
    /// `[sequence of tuples] body`, where each tuple is two variables of this sort.
    Rename(SortId),
    /// `E[t]`
    Plug,
    /// `G(x)`
    Lookup(ConId),
    /// `G[x |-> v]`
    Update(ConId),
    Arithmetic(Arithmetic),
    /// `if formula then term else term`
    Conditional,
    /// `[context] body`, where the constructor makes a term of a variable.
    SubstituteMap(ConId),
    /// A term or a formula about collections that have this constructor.
    Collection(Operator, ConId),

    Judgment(JudgmentId),
    /// `t -->* t'`
    Steps(JudgmentId),
    Equal,
    Differ,
    /// `t is pattern`
    Is,
    Compare(Comparison),
    /// `x:T in G`
    Entry(ConId),
    /// `x in dom(G)`
    InDomain,
    /// `G, G'`
    Concatenate,
    /// `G subseteq G'`
    Included,
    /// `dom(G) subseteq dom(G')`
    DomainIncluded,
    /// `dom(G) = dom(G')`
    SameDomain,
    /// `for each entry. body`, where the entry is an `Entry`, an `InDomain` or a member of a collection.
    ForEntries,
    /// `forall sequence. body`, at the head of a lemma.
    Forall,
    /// `x in fv(t)`
    Free,
    /// `t closed`
    Closed,
    /// `x fresh`
    Fresh,
    /// `guess sequence`
    Guess,
    /// `distinct sequence`
    Distinct,
    /// `a in {sequence}`
    Member,
    /// `a is a permutation of b`
    Permutation,
    Not,
    And,
    Or,
    Implies,
    Iff,
    /// `exists sequence. body`
    Exists,
    /// `for each index. body`
    ForEach,
    /// The `i` of `for each i` or `exists i`.
    Index(char),
}

#[derive(Debug, Clone)]
pub struct Expr {
    pub form: Form,
    pub children: Vec<Expr>,
    pub span: Span,
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.form == other.form && self.children == other.children
    }
}

impl Expr {
    pub fn new(form: Form, children: Vec<Expr>, span: &Span) -> Expr {
        Expr { form, children, span: span.clone() }
    }

    pub fn meta(&self) -> Option<&Meta> {
        match &self.form {
            Form::Meta(meta) => Some(meta),
            _ => None,
        }
    }

    /// This expression and all inside it, parents first.
    pub fn walk(&self) -> impl Iterator<Item = &Expr> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let expr = stack.pop()?;
            stack.extend(expr.children.iter().rev());
            Some(expr)
        })
    }

    pub fn metas(&self) -> impl Iterator<Item = &Meta> {
        self.walk().filter_map(Expr::meta)
    }

    /// The evaluation context that this is a metavariable of.
    pub fn context(&self) -> Option<usize> {
        match self.meta()?.refinement {
            Refinement::Context(id) => Some(id),
            _ => None,
        }
    }

    /// Each `[]`, and each evaluation context that is not filled.
    pub fn holes(&self) -> impl Iterator<Item = &Expr> {
        let is_filled = |part: &Expr| {
            self.walk().any(|plug| plug.form == Form::Plug && std::ptr::eq(&plug.children[0], part))
        };
        self.walk().filter(move |part| {
            part.form == Form::Node(HOLE) || (part.context().is_some() && !is_filled(part))
        })
    }
}

/// The letter `n`, if `last` is `first` with `n` for the index 1, but for any state that they pass on.
pub fn range_bound(first: &Expr, last: &Expr) -> Option<char> {
    let (mut bound, states) = (None, threaded(first, last));
    for (a, b) in first.walk().zip(last.walk()) {
        if a.children.len() != b.children.len() {
            return None;
        }
        if a.form != b.form {
            let (a, b) = (a.meta()?, b.meta()?);
            if states.iter().any(|own| own.has(b)) {
                continue;
            }
            let letter = b.index().filter(char::is_ascii_alphabetic)?;
            let same_bound = *bound.get_or_insert(letter) == letter;
            if a.index() != Some('1') || a.family() != b.family() || !same_bound {
                return None;
            }
        }
    }
    bound
}

/// Turns each `first, ..., last` among `items` into a `Range`.
pub fn gather_ranges(items: Vec<Expr>) -> Vec<Expr> {
    let mut gathered: Vec<Expr> = Vec::new();
    for item in items {
        match &gathered[..] {
            [.., first, dots] if dots.form == Form::Dots && range_bound(first, &item).is_some() => {
                let (first, span) = (first.clone(), first.span.through(&item.span));
                gathered.truncate(gathered.len() - 2);
                gathered.push(Expr::new(Form::Range, vec![first, item], &span));
            }
            _ => gathered.push(item),
        }
    }
    gathered
}
