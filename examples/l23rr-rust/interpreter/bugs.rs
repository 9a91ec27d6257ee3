//! Mistakes that can be switched on, to see them found.

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Bug {
    /// A function's parameter type is compared the wrong way round.
    CovariantParameters,
    /// The fields of records must have equal types.
    NoDepthSubtyping,
    /// The fields of records must come in one order.
    OrderedFields,
    /// A field that the subtype lacks is passed over.
    MissingFieldIgnored,
    /// A conditional has the type of its first branch, if the two are comparable.
    IfTakesFirstBranch,
    /// `fix` takes any function.
    FixUnchecked,
    /// The type checker finds the oldest binding of a name.
    OldestBinding,
    /// A function's body runs in the scope of its caller.
    DynamicScope,
    /// A projection takes the first field.
    FirstField,
    /// A product wraps at 32 bits.
    NarrowProduct,
}
