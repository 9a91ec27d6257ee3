//! The signs that a rule is at fault, and what each adds to its log-odds.

use super::oddity::Oddity::{self, *};
use super::usage::Part::{self, *};
use Sign::*;

#[derive(Debug, Clone, Copy)]
pub enum Sign {
    /// The share of the lemma's failing tests that use the rule.
    InFailures,
    /// The logarithm of how many of its passing tests do.
    InPasses,
    /// The share of the other lemmas' failures that do without it.
    MissingElsewhere,
    /// The share of their passes that use it.
    PassesElsewhere,
    /// It fires in no test that passes, and in none at all.
    NeverPasses,
    NeverFires,
    /// The share of the failing variations that it fires in, and of those that pass.
    FiresInFailures,
    FiresInNearPasses,
    /// Ochiai's measure of how well its use goes with failure, over all the tests.
    Coincides,
    /// The share of the false examples that do without it.
    MissingInExamples,
    /// It is a clause of a function.
    IsClause,
    /// It fires in the counterexample.
    Fires,
    /// The counterexample does not use it, but it might have applied in place of another.
    Bystander,
    /// And then: it mentions the form of the stuck term, or is about a form of the same shape.
    MentionsStuckForm,
    ResemblesStuckForm,
    /// The logarithm of its size: a long rule has more room for a mistake.
    Size,
    Plays(Part),
    Shows(Oddity),
}

/// Fitted to mutants of built-in calculi by `cargo bench --bench blame`, which prints this table.
pub const WEIGHTS: &[(Sign, f64)] = &[
    (InFailures, 0.4),
    (InPasses, -0.8),
    (MissingElsewhere, -3.4),
    (PassesElsewhere, -2.4),
    (NeverPasses, 0.6),
    (NeverFires, 0.6),
    (FiresInFailures, 0.6),
    (FiresInNearPasses, 0.9),
    (Coincides, 2.4),
    (MissingInExamples, -0.8),
    (IsClause, 1.2),
    (Plays(Premise), 0.5),
    (Fires, -0.2),
    (Bystander, -1.3),
    (MentionsStuckForm, 2.3),
    (ResemblesStuckForm, 2.9),
    (Size, 1.0),
    (Plays(PremiseRoot), 0.7),
    (Plays(Answer), -0.8),
    (Plays(AnswerRoot), 1.4),
    (Plays(Waiting), -0.2),
    (Plays(DeadEnd), 0.4),
    (Plays(WrongAnswer), -0.3),
    (Plays(WrongShape), -0.4),
    (Plays(NotAValue), -0.2),
    (Plays(FalseCondition), 0.8),
    (Plays(Closest), 0.5),
    (Plays(Outdone), -2.9),
    (Shows(UnusedResult), 1.5),
    (Shows(UnusedSubterm), 1.6),
    (Shows(UnusedName), 1.0),
    (Shows(UnusedInput), -0.1),
    (Shows(RepeatedInput), 2.5),
    (Shows(RepeatedOutput), 2.4),
    (Shows(StaleOutput), 2.1),
    (Shows(ChangesForm), 0.9),
    (Shows(SharesForm), 1.1),
    (Shows(Redundant), 7.3),
    (Shows(StaleSubject), 2.5),
    (Shows(RepeatedResult), 0.9),
];
