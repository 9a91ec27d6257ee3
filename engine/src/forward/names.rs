//! The instructions that rename binders and choose names.

use super::Register;
use super::run::Registers;
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::grammar::{CONS, ConId, NIL};
use counterlemma_rules::program::Variable;
use rustc_hash::FxHashSet;

/// Renames a binder before it is matched, as the variable convention assumes was done.
#[derive(Debug)]
pub(super) struct Opening {
    pub source: Register,
    pub target: Register,
    pub constructor: ConId,
    pub avoid: Box<[Register]>,
    pub avoids_keys: bool,
    /// The paths to the binders whose metavariable has its name already.
    pub pinned: Box<[(Box<[usize]>, Wanted)]>,
    /// Its slot, if there is one binder and it need only be free in none of `avoid`.
    pub only_binder: Option<usize>,
}

/// Where the name for a binder is.
#[derive(Debug)]
pub(super) enum Wanted {
    Register(Register),
    /// In another binder of the same node, at this path.
    Part(Box<[usize]>),
}

/// Chooses a name of which the rule says only what it is `not in`.
#[derive(Debug)]
pub(super) struct Choice {
    pub target: Register,
    pub variable: Variable,
    /// The terms whose names are tried.
    pub known: Box<[Register]>,
    /// The names that were chosen to be wholly new.
    pub new: Box<[Register]>,
    /// The contexts that it must not be a key of. A large store would otherwise cost a look-up for each key.
    pub contexts: Box<[Register]>,
}

/// Gives the other [spellings](Machine::spellings) of the answer to a premise.
#[derive(Debug, Default)]
pub(super) struct Respelling {
    /// The first register of the `answer`.
    pub target: Register,
    pub answer: Box<[Register]>,
    pub inputs: Box<[Register]>,
    pub wanted: Box<[Register]>,
    pub beside: Box<[Register]>,
}

impl Machine<'_> {
    /// Pushes the spellings onto `results`, and returns how many.
    #[inline(never)]
    pub(super) fn respell(&mut self, own: &Respelling, registers: &impl Registers) -> usize {
        let [answer, inputs, wanted, beside] =
            [&own.answer, &own.inputs, &own.wanted, &own.beside].map(|part| registers.gather(part));
        let is_given = |&term: &Id| answer.iter().any(|&part| self.store.equal(part, term));
        if beside.is_empty() && wanted.iter().all(is_given) {
            self.stacks.results.extend(answer);
            return 1;
        }
        let rows = self.spellings(&inputs, &answer, &wanted, &beside);
        self.stacks.results.extend(rows.iter().flatten());
        rows.len()
    }

    #[inline(never)]
    pub(super) fn open(&mut self, opening: &Opening, registers: &impl Registers) -> Option<Id> {
        let node = registers.get(opening.source);
        if self.store.constructor(node) != Some(opening.constructor) {
            return None;
        }
        if let Some(name) = opening.only_binder.map(|slot| self.store.child(node, slot)) {
            let taken = opening
                .avoid
                .iter()
                .fold(0, |mask, &register| mask | self.store.free(registers.get(register)));
            if name.is_name() && self.store.free(name) & taken == 0 {
                return Some(node);
            }
        }
        let mut node =
            self.store.rename_binders(node, &registers.gather(&opening.avoid), opening.avoids_keys);
        for (path, wanted) in &opening.pinned {
            let child = |part: Id, &slot: &usize| {
                (slot < self.store.arity(part)).then(|| self.store.child(part, slot))
            };
            let wanted = match wanted {
                Wanted::Register(register) => registers.get(*register),
                Wanted::Part(path) => path.iter().try_fold(node, child)?,
            };
            node = self.store.with_names(node, path, wanted)?;
        }
        Some(node)
    }

    /// Pushes a wholly new name and then those at hand onto `results`, and returns how many.
    #[inline(never)]
    pub(super) fn choose(&mut self, choice: &Choice, registers: &impl Registers) -> usize {
        let (store, known) = (&self.store, registers.gather(&choice.known));
        let mut excluded: FxHashSet<Id> = registers.gather(&choice.new).into_iter().collect();
        for mut context in registers.gather(&choice.contexts) {
            while store.shape(context).is_some_and(|shape| shape.is_entry) {
                excluded.insert(store.child(context, 1));
                context = store.child(context, 0);
            }
        }
        let start = self.stacks.results.len();
        self.stacks.results.push(store.fresh_name(choice.variable.sort, &known));
        self.stacks
            .results
            .extend(store.names_at_hand(&choice.variable, &known, |name| !excluded.contains(&name)));
        self.stacks.results.len() - start
    }

    /// A sequence of the terms in these registers. One that a caller outside the rules left unset is passed over.
    #[inline(never)]
    pub(super) fn collect(&mut self, sources: &[Register], registers: &impl Registers) -> Id {
        let terms: Ids = registers.gather(sources).into_iter().filter(|&term| term != Id::NONE).collect();
        match terms[..] {
            [only] => only,
            _ => terms
                .iter()
                .fold(self.store.node(NIL, &[]), |rest, &term| self.store.ground_node(CONS, &[term, rest])),
        }
    }
}
