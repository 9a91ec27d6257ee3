//! Built-in goals and negations on partly unknown terms: each is decided, or waits.

use super::{Mark, Task};
use crate::machine::{Machine, Truth};
use crate::store::{Found, Id, Ids, ids};
use crate::{builtins, primitives};
use counterlemma_rules::collection::Primitive;
use counterlemma_rules::expr::Arithmetic;
use counterlemma_rules::grammar::{ConId, SortKind};
use counterlemma_rules::program::{Mask, Op, ProcedureId, RelationId, RelationKind, all, has, positions};
use num_traits::Signed;

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Progress {
    Done,
    Failed,
    /// Nothing can be said until one of these unknowns is bound.
    Waits(Ids),
}

impl From<bool> for Progress {
    fn from(holds: bool) -> Progress {
        if holds { Progress::Done } else { Progress::Failed }
    }
}

fn waits(unknown: Id) -> Progress {
    Progress::Waits(Ids::from_slice(&[unknown]))
}

impl Machine<'_> {
    /// Takes a task that is not a call as far as it goes. Returns false if it fails.
    pub fn constrain(&mut self, task: Task) -> bool {
        match self.reduce(self.op(task), &self.arguments(task)) {
            Progress::Done => self.retire(task),
            Progress::Failed => return false,
            Progress::Waits(unknowns) if unknowns.last().is_some_and(|&last| self.is_repeat(task, last)) => {
                self.retire(task)
            }
            Progress::Waits(unknowns) => self.suspend(task, &unknowns),
        }
        true
    }

    /// `arguments` must be followed already.
    pub fn reduce(&mut self, op: Op, arguments: &[Id]) -> Progress {
        match op {
            Op::Guess | Op::Call(_) => Progress::Done,
            Op::Equal => self.unify(arguments[0], arguments[1]).into(),
            Op::Differ => self.refute(|machine| machine.unify(arguments[0], arguments[1])),
            Op::Not(relation) => self.negation(relation, arguments),
            Op::Distinct(key) => {
                self.store.distinct(arguments[0], key).map_or_else(Progress::Waits, Progress::from)
            }
            Op::Lookup(constructor) => match self.store.find(arguments[0], arguments[1]) {
                Found::Entry(entry) => (self.store.constructor(entry) == Some(constructor)
                    && self.take_entry(entry, arguments))
                .into(),
                Found::Absent => Progress::Failed,
                Found::Blocked(unknown) => waits(unknown),
            },
            Op::InDomain(present) => match self.store.find(arguments[1], arguments[0]) {
                Found::Blocked(unknown) => waits(unknown),
                found => ((found != Found::Absent) == present).into(),
            },
            Op::Update(constructor) => {
                match self.store.update(constructor, arguments[0], arguments[1], arguments[2]) {
                    Ok(updated) => self.unify(updated, arguments[3]).into(),
                    Err(unknown) => waits(unknown),
                }
            }
            Op::Primitive(primitive, con) => match self.primitive_answers(primitive, con, arguments) {
                Some((places, rows)) if rows.len() <= 1 => {
                    let mut take = |row: &Ids| {
                        positions(places).zip(row).all(|(at, &own)| self.unify(arguments[at], own))
                    };
                    rows.iter().any(&mut take).into()
                }
                _ => Progress::Waits(
                    arguments.iter().filter_map(|&own| self.store.first_unknown(own)).collect(),
                ),
            },
            _ => self.compute(op, arguments),
        }
    }

    /// Unifies the key and values of a look-up with those of an entry.
    pub fn take_entry(&mut self, entry: Id, arguments: &[Id]) -> bool {
        (1..arguments.len()).all(|slot| self.unify(self.store.child(entry, slot), arguments[slot]))
    }

    /// Whether enough of the arguments are ground for an operation on collections to run.
    pub(super) fn can_run(&self, primitive: Primitive, arguments: &[Id]) -> bool {
        primitive.can_run(self.ground_arguments(arguments))
    }

    /// The places that an operation on collections computes, and each answer for them. `None` if it
    /// cannot run yet, or has too many answers.
    pub fn primitive_answers(
        &mut self,
        primitive: Primitive,
        con: ConId,
        arguments: &[Id],
    ) -> Option<(Mask, Vec<Ids>)> {
        let known = Some(self.ground_arguments(arguments)).filter(|&known| primitive.can_run(known))?;
        // Its sequence may be wanted in any order.
        if primitive == Primitive::Gather && !has(known, 0) && !self.store.follow(arguments[0]).is_unknown() {
            return None;
        }
        let places = primitives::outputs(primitive, arguments.len(), known);
        let resolved: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
        let (mut results, width) = (Vec::new(), places.count_ones() as usize);
        let count =
            primitives::run(&mut self.store, (primitive, con), &resolved, places, &mut results).ok()?;
        self.charge(count as u64 / 2);
        Some((places, (0..count).map(|row| Ids::from_slice(&results[row * width..][..width])).collect()))
    }

    fn compute(&mut self, op: Op, arguments: &[Id]) -> Progress {
        let known = self.ground_arguments(arguments);
        let invertible =
            matches!(op, Op::Arithmetic(Arithmetic::Add | Arithmetic::Subtract)) && known.count_ones() >= 2;
        let outputs =
            builtins::outputs(op, arguments.len(), if invertible { known } else { all(arguments.len()) });
        if known | outputs != all(arguments.len()) {
            return Progress::Waits(
                arguments.iter().filter_map(|&argument| self.store.first_unknown(argument)).collect(),
            );
        }
        let resolved: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
        let mut results = Vec::new();
        match builtins::run(&mut self.store, &self.fuel, op, &resolved, outputs, &mut results) {
            Ok(count) => {
                let mut take = |(at, result): (usize, Id)| {
                    let is_negative = || self.store.as_number(result).is_some_and(|own| own.is_negative());
                    !(self.is_natural_unknown(arguments[at]) && is_negative())
                        && self.unify(arguments[at], result)
                };
                (count > 0 && positions(outputs).zip(results).all(&mut take)).into()
            }
            Err(reason) => {
                self.give_up(reason);
                self.logic.lenient.into()
            }
        }
    }

    pub(super) fn is_natural_unknown(&self, term: Id) -> bool {
        let sorts = &self.code.calculus.grammar.sorts;
        term.is_unknown() && matches!(sorts[self.store.sort_of_unknown(term)].kind, SortKind::Natural)
    }

    fn ground_arguments(&self, arguments: &[Id]) -> Mask {
        (0..arguments.len())
            .filter(|&at| self.store.first_unknown(arguments[at]).is_none())
            .map(|at| 1 << at)
            .sum()
    }

    /// Demands that a unification fail. If it holds only by binding unknowns, that is still open.
    fn refute(&mut self, trial: impl FnOnce(&mut Self) -> bool) -> Progress {
        let (mark, lenient, outer_cut) =
            (self.mark(), std::mem::take(&mut self.logic.lenient), self.cut.take());
        let lazily = std::mem::take(&mut self.logic.search.works_under_binders);
        let progress = if trial(self) { self.bound_since(mark) } else { Progress::Done };
        self.undo(mark);
        (self.logic.lenient, self.logic.search.works_under_binders) = (lenient, lazily);
        // Binders that could not be compared leave it open until the end.
        if std::mem::replace(&mut self.cut, outer_cut).is_some() {
            Progress::Waits(Ids::new())
        } else {
            progress
        }
    }

    fn bound_since(&self, mark: Mark) -> Progress {
        let mut unknowns = Ids::new();
        for &(offset, _) in self.logic.trail[mark.trail as usize..]
            .iter()
            .filter(|entry| (entry.0 as usize) < mark.extent.heap)
        {
            let partner = Id(self.store.heap[offset as usize]);
            unknowns.push(Id(offset << 2 | 3));
            unknowns.extend((partner.is_unknown() && partner.offset() < mark.extent.heap).then_some(partner));
        }
        if unknowns.is_empty() { Progress::Failed } else { Progress::Waits(unknowns) }
    }

    fn negation(&mut self, id: RelationId, arguments: &[Id]) -> Progress {
        let code = self.code;
        let relation = &code.calculus.program.relations[id];
        let open = arguments.iter().find_map(|&argument| self.store.first_unknown(argument));
        let Some(unknown) = open else {
            let resolved: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
            return match relation.procedures.first().map(|&procedure| self.decide(procedure, &resolved)) {
                Some(Truth::Unknown) => self.logic.lenient.into(),
                truth => (truth != Some(Truth::Yes)).into(),
            };
        };
        // A pattern that must not match can be ruled on long before the term is complete.
        let clause = &code.templates.clauses[relation.clauses[0]];
        let only_matches = clause.classed.is_empty() && clause.goals.iter().all(|goal| goal.op == Op::Equal);
        let progress = self.refute(|machine| {
            let frame = machine.frame(clause.variables);
            let mut equations = clause.goals.iter().filter(|goal| goal.op == Op::Equal);
            clause
                .head
                .iter()
                .zip(arguments)
                .all(|(template, &argument)| machine.unify_template(template, frame, argument))
                && equations.all(|goal| {
                    let left = machine.instantiate(&goal.arguments[0], frame);
                    machine.unify_template(&goal.arguments[1], frame, left)
                })
        });
        if progress == Progress::Failed && !only_matches { waits(unknown) } else { progress }
    }

    /// A procedure that can answer this call without search, and its inputs, if they are ground.
    pub fn forward_mode(&mut self, relation: RelationId, arguments: &[Id]) -> Option<(ProcedureId, Ids)> {
        let program = &self.code.calculus.program;
        let relation = &program.relations[relation];
        if relation.subject.is_some_and(|at| relation.inputs.is_some() && arguments[at].is_unknown()) {
            return None;
        }
        let usable = |&id: &ProcedureId| {
            let inputs = || positions(program.procedures[id].inputs).map(|at| arguments[at]);
            // A bare unknown is the usual obstacle, and takes no walk to find.
            !program.procedures[id].searches
                && !inputs().any(|input| self.store.follow(input).is_unknown())
                && inputs().all(|input| self.store.first_unknown(input).is_none())
        };
        let procedure = relation.procedures.iter().copied().find(usable)?;
        let mut inputs = Ids::new();
        positions(program.procedures[procedure].inputs)
            .for_each(|at| inputs.push(self.store.resolve(arguments[at])));
        Some((procedure, inputs))
    }

    /// The answers of a `forward_mode`, each a row of outputs, and how many rows there are.
    pub fn forward_answers(&mut self, procedure: ProcedureId, inputs: &[Id]) -> (Ids, usize) {
        let start = self.stacks.results.len();
        let count = match self.logic.search.works_under_binders && self.code.routines[procedure].inherits {
            true => self.ask_apart(procedure, inputs),
            false => self.ask(procedure, inputs),
        };
        let results = &self.stacks.results[start..];
        let answers = ids(results.len(), |at| results[at]);
        self.stacks.results.truncate(start);
        (answers, count)
    }

    /// Unifies a call's outputs with one row of `forward_answers`.
    pub fn take_answer(
        &mut self,
        procedure: ProcedureId,
        arguments: &[Id],
        answers: &[Id],
        row: usize,
    ) -> bool {
        let inputs = self.code.calculus.program.procedures[procedure].inputs;
        let width = arguments.len() - inputs.count_ones() as usize;
        let outputs = (0..arguments.len()).filter(|&at| !has(inputs, at));
        outputs.zip(&answers[row * width..]).all(|(at, &answer)| self.unify(arguments[at], answer))
    }

    /// Decides membership of a subsort by its cached bit, if the term is complete.
    pub fn class_test(&mut self, relation: RelationId, term: Id) -> Option<bool> {
        let calculus = &self.code.calculus;
        let RelationKind::Class(class) = calculus.program.relations[relation].kind else { return None };
        let term = self.store.first_unknown(term).is_none().then(|| self.store.resolve(term))?;
        Some(self.store.classes(term) >> calculus.grammar.classes[class].bit & 1 == 1)
    }
}
