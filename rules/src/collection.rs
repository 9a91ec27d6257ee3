//! The built-in sorts that hold many things, and the operations on them.
//!
//! Each is an ordinary sort to the parser, the generators and the shrinker. A finite map is a context,
//! and any other has one constructor, whose one slot is a sequence.

use crate::expr::Comparison;
use crate::program::Mask;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Collection {
    Set,
    Multiset,
    Map,
    Sequence,
    String,
}

impl Collection {
    /// Whether two are equal whatever the order of their members.
    pub fn is_unordered(self) -> bool {
        matches!(self, Collection::Set | Collection::Multiset | Collection::Map)
    }
}

/// An operation as a rule writes it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Operator {
    Union,
    /// Of multisets, or of sets or maps that are disjoint.
    Sum,
    Intersection,
    Difference,
    /// Of any context, less one key.
    Remove,
    Append,
    Length,
    Index,
    Replace,
    Domain,
    FreeVariables,
    Element,
    Subset,
    Disjoint,
    Compare(Comparison),
}

impl Operator {
    /// The ways to write it, with `_` for each operand. The first is printed.
    pub fn spellings(self) -> &'static [&'static str] {
        match self {
            Operator::Union => &["_ union _", "_ uni222a _", "_ cup _"],
            Operator::Sum => &["_ uplus _", "_ uni228e _"],
            Operator::Intersection => &["_ inter _", "_ uni2229 _", "_ cap _"],
            Operator::Difference => &["_ \\ _", "_ uni2216 _", "_ - _"],
            Operator::Remove => &["_ \\ _", "_ uni2216 _"],
            Operator::Append => &["_ ++ _"],
            Operator::Length => &["length ( _ )", "| _ |"],
            Operator::Index => &["_ [ _ ]"],
            Operator::Replace => &["_ [ _ := _ ]", "_ [ _ |-> _ ]"],
            Operator::Domain => &["dom ( _ )"],
            Operator::FreeVariables => &["fv ( _ )", "FV ( _ )"],
            Operator::Element => &["_ in _"],
            Operator::Subset => &["_ subseteq _"],
            Operator::Disjoint => &["disjoint ( _ , _ )"],
            Operator::Compare(Comparison::Less) => &["_ < _"],
            Operator::Compare(Comparison::AtMost) => &["_ <= _"],
            Operator::Compare(Comparison::Greater) => &["_ > _"],
            Operator::Compare(Comparison::AtLeast) => &["_ >= _"],
        }
    }
}

/// An operation of the core language. Each comment gives the arguments. A member of a finite map is
/// a map of one entry.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Primitive {
    /// `(sequence, whole)`. Backwards, it gives the members in one order.
    Gather,
    /// `(member, whole)`
    Member(bool),
    /// `(member, rest, whole)`: the whole is the sum of the two.
    Take,
    /// `(member, rest, whole)`: the whole is their union, so the rest may hold the member.
    Insert,
    /// `(a, b, result)`, as are the next three.
    Union,
    Sum,
    Intersection,
    Difference,
    /// `(context, key, result)`
    Remove,
    /// `(names, new names, body, result)`. The body need be no collection, but may hold some.
    Rename,
    /// `(a, b)`, as is the next.
    Subset,
    Disjoint,
    /// `(whole, number)`
    Size,
    /// `(context, set)`
    Domain,
    /// `(term, set)`
    FreeVariables,
    /// `(a, b)`: the first string is earlier or, unless this is strict, the same.
    Precedes {
        is_strict: bool,
    },
}

impl Primitive {
    /// The arguments that it needs, in each of its modes. The first mode has at most one answer.
    pub fn modes(self) -> &'static [Mask] {
        use Primitive::*;
        match self {
            Gather => &[0b01, 0b10],
            Member(true) => &[0b11, 0b10],
            Take | Insert | Union | Sum => &[0b011, 0b100],
            Intersection | Difference | Remove => &[0b011],
            Rename => &[0b0111],
            Size | Domain | FreeVariables => &[0b01],
            Member(false) | Subset | Disjoint | Precedes { .. } => &[0b11],
        }
    }

    /// Whether it can run with these arguments.
    pub fn can_run(self, known: Mask) -> bool {
        self.modes().iter().any(|&needed| needed & !known == 0)
    }

    /// Whether it would have to try every way to split its result.
    pub fn splits(self, known: Mask) -> bool {
        matches!(self, Primitive::Union | Primitive::Sum) && known & 0b011 != 0b011
    }
}
