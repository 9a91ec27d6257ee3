//! The tuned path: ground inputs, matched into registers by compiled and indexed rules.

mod coinduction;
mod compile;
mod loops;
mod matching;
mod names;
mod run;
mod shown;

pub(crate) use compile::{compile, constant};

use crate::store::{Header, Id};
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::program::{Mask, Op, ProcedureId};

type Register = u16;

/// One procedure. Its inputs are in its first registers, and then the terms that it inherits, if it does.
#[derive(Debug, Default)]
pub(crate) struct Routine {
    outputs: usize,
    registers: usize,
    /// Whether it is all in `code`, and has few registers.
    is_plain: bool,
    /// Whether it is a recursive judgment of yes or no, whose yes is remembered for a while.
    is_remembered: bool,
    /// The input whose constructor selects among the clauses.
    indexed: Option<Register>,
    /// By constructor, and last for any other term: where its clauses start in `code`.
    index: Vec<Box<[u32]>>,
    code: Vec<Instruction>,
    is_coinductive: bool,
    /// Whether it takes one more input: the terms that its names must be apart from.
    pub(crate) inherits: bool,
    /// A function stops at the first clause that commits.
    ordered: bool,
    /// Whether two derivations can give one answer.
    may_repeat: bool,
    /// For `-->*`: the routine of one step, and the input that each of its outputs replaces.
    iterates: Option<(ProcedureId, Vec<usize>)>,
}

#[derive(Debug)]
enum Instruction {
    /// Loads a node's children into consecutive registers, or fails.
    Match {
        source: Register,
        header: Header,
        target: Register,
    },
    Open(Box<names::Opening>),
    Same(Register, Register),
    InClass {
        source: Register,
        bit: u32,
    },
    Load {
        target: Register,
        term: Id,
    },
    Build {
        target: Register,
        constructor: u16,
        children: Box<[Register]>,
    },
    /// With `shared`, a sibling clause may make the same call, so its answers are kept.
    Call {
        procedure: u32,
        arguments: Box<[Register]>,
        target: Register,
        shared: bool,
    },
    /// Asks about arguments that are all known, and goes on if the answer is as `wanted`.
    Decide {
        procedure: u32,
        arguments: Box<[Register]>,
        wanted: bool,
    },
    Builtin(Box<Builtin>),
    Fresh {
        target: Register,
        sort: SortId,
        avoid: Box<[Register]>,
    },
    Choose(Box<names::Choice>),
    Respell(Box<names::Respelling>),
    /// Makes one term of several, for a part of the rule to inherit.
    Collect {
        target: Register,
        sources: Box<[Register]>,
    },
    /// The rule has made a `copy` of its `redex`, to stand for the recursive calls. If it goes
    /// straight into the `definition`, that is given.
    Unfold {
        redex: Register,
        copy: Register,
        definition: Option<Register>,
    },
    /// The rule has left a `copy` of its `redex` inside its result, as that of a loop does.
    Repeat {
        redex: Register,
        copy: Register,
    },
    Commit,
    Yield {
        rule: Option<Box<RuleUse>>,
        outputs: Box<[Register]>,
    },
}

/// What to count and record when a rule gives an answer.
#[derive(Debug)]
struct RuleUse {
    rule: u32,
    /// Metavariables of one sort.
    pairs: Box<[(Register, Register)]>,
    /// The parts of its inputs, and the answers to its premises.
    touched: Box<[Register]>,
    /// The outputs that it does not merely pass on.
    made: Box<[Register]>,
}

#[derive(Debug)]
struct Builtin {
    op: Op,
    arguments: Box<[Register]>,
    outputs: Mask,
    target: Register,
}

impl Routine {
    pub(crate) fn unfolded_constructors(&self) -> impl Iterator<Item = ConId> {
        self.code.windows(2).filter_map(|pair| match pair {
            [Instruction::Build { constructor, .. }, Instruction::Unfold { .. }] => {
                Some(ConId::from(*constructor))
            }
            _ => None,
        })
    }

    pub(crate) fn looping_constructors(&self) -> impl Iterator<Item = ConId> {
        self.code.windows(2).filter_map(|pair| match pair {
            [Instruction::Build { constructor, .. }, Instruction::Repeat { .. }] => {
                Some(ConId::from(*constructor))
            }
            _ => None,
        })
    }
}

#[derive(Default)]
pub(crate) struct Stacks {
    /// The answers so far of each call in progress, and on top those of one that has returned.
    pub results: Vec<Id>,
    /// Answers to premises, which a call in progress has yet to go through or may need again.
    held: Vec<Id>,
    memo: Vec<run::Remembered>,
    shown: Vec<shown::Shown>,
    /// The hashes of the answers of the calls that have many, each with its call's number.
    pub given: rustc_hash::FxHashSet<(u32, u32)>,
    pub depth: u32,
    checkpoints: Vec<loops::Checkpoint>,
    /// How many negations and functions the current call is inside.
    pub negations: u32,
    recursive_calls: usize,
    /// While rounds are counted: in which round of its loop each copy was made.
    rounds: Option<rustc_hash::FxHashMap<Id, u32>>,
    assumptions: coinduction::Assumptions,
    /// The coinductive goals whose failure is being explained. Inside that, they hold.
    pub granted: Vec<(counterlemma_rules::program::RelationId, crate::store::Ids)>,
}
