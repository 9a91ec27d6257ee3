//! The alternatives of each kind of choice, and how one is taken.

use super::agenda::Choice;
use super::orders::Derived;
use super::{LITERAL, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::program::{ClauseId, Mask, Op, RelationId, RelationKind, VarId, all, positions};
use std::sync::Arc;

pub(super) enum Alternative {
    Clause(Task, ClauseId),
    /// A clause, with a name that an input may have for one of its binders.
    Capture(Task, ClauseId, VarId, Id),
    /// Values for some of a call's arguments.
    Answer(Task, Mask, Ids),
    /// The same call, by its rules as they stand.
    Literally(Task),
    Entry(Task, Id),
    Equal(Id, Id),
    /// Unknowns, each with a value.
    Values(Vec<(Id, Id)>),
    /// A comparison, by reflexivity.
    EqualSides(Task, [Id; 2]),
    /// A value for an unknown, on behalf of a task that then counts as one guess deeper.
    Guess(Task, Id, Id),
    /// The least terms for all of a task's unknowns.
    Least(Task),
    /// A substitution whose body lacks its variable.
    Unchanged(Task),
    /// A derived rule, by its place.
    Composite(Task, Arc<Derived>, usize),
    /// A stated rule, and whether more follow it.
    Link(Task, ClauseId, bool),
    /// One stated rule from each of these terms to the next.
    Path(Task, Ids),
    /// A retyping, by its coercion alone, by introduction, or by Gen of these unknowns.
    Coerce(Task),
    Introduce(Task),
    Generalise(Task, Ids),
    /// A scheme for a type, with the values of the unknowns that it quantifies.
    Scheme(Task, Vec<(Id, Id)>, Id),
}

pub(super) struct Alternatives {
    pub list: Vec<Alternative>,
    /// Whether every solution is under one of them.
    pub is_exhaustive: bool,
    /// Whether the first that does not fail at once is much the likeliest.
    pub is_ranked: bool,
}

impl Alternatives {
    pub fn all(list: impl IntoIterator<Item = Alternative>) -> Alternatives {
        Alternatives { list: list.into_iter().collect(), is_exhaustive: true, is_ranked: false }
    }

    pub fn some(list: impl IntoIterator<Item = Alternative>) -> Alternatives {
        Alternatives { is_exhaustive: false, ..Alternatives::all(list).ranked() }
    }

    pub fn ranked(self) -> Alternatives {
        Alternatives { is_ranked: true, ..self }
    }
}

impl Machine<'_> {
    /// The agenda must be the one that the choice was made from.
    pub(super) fn alternatives(&mut self, choice: Choice) -> Alternatives {
        match choice {
            Choice::Clauses(task) => self.clause_alternatives(task, self.kind(task)),
            Choice::Entries(task) => {
                let mut entries = Ids::new();
                self.store.visible_entries(self.argument(task, 0), &mut entries);
                entries.retain(|entry| self.store.constructor(*entry).map(Op::Lookup) == Some(self.op(task)));
                Alternatives::all(entries.into_iter().map(|entry| Alternative::Entry(task, entry)))
            }
            Choice::NewEntry(task) => self.new_entry(task),
            Choice::Comparison(task) => self.comparison_alternatives(task),
            Choice::Side(task, unknown) => self.side_alternatives(task, unknown),
            Choice::Retyping(task, is_ready) => match self.treatment(self.kind(task)).introduction {
                Some(_) => {
                    Alternatives::all([Alternative::Coerce(task), Alternative::Introduce(task)]).ranked()
                }
                None => self.generalisation_alternatives(task, is_ready),
            },
            Choice::Closing(task, is_ready) => self.closing_alternatives(task, is_ready),
            Choice::Value(task) => self.value_alternatives(task),
            Choice::Confirm => Alternatives::all([]),
        }
    }

    pub(super) fn clause_alternatives(&mut self, task: Task, id: RelationId) -> Alternatives {
        let arguments = self.arguments(task);
        if let Some(modulo) = self.modulo_of(task, id) {
            return self.modulo_alternatives(task, modulo);
        }
        if let Some((procedure, inputs)) = self.forward_mode_of(task, id, &arguments) {
            let (answers, count) = self.answers_spelled_for(procedure, &inputs, &arguments);
            let outputs = all(arguments.len()) & !self.code.calculus.program.procedures[procedure].inputs;
            let width = outputs.count_ones() as usize;
            let row = |row: usize| {
                Alternative::Answer(task, outputs, Ids::from_slice(&answers[row * width..][..width]))
            };
            return Alternatives::all((0..count).map(row));
        }
        let mut clauses = self.applicable(task, id, &arguments);
        let templates = &self.code.templates.clauses;
        if clauses.iter().any(|&clause| templates[clause].may_loop)
            && let Some(answers) = self.tabled_answers(task)
        {
            return answers;
        }
        clauses.sort_by_key(|&clause| templates[clause].goals.iter().filter(|goal| !goal.descends).count());
        // Where a walk may stop at an element or go on, it is mostly as good to stop.
        let is_ranked = self.code.calculus.program.relations[id].kind == RelationKind::Sequence;
        let mut alternatives = Alternatives {
            is_ranked,
            ..Alternatives::all(clauses.iter().map(|&clause| Alternative::Clause(task, clause)))
        };
        for clause in clauses {
            let captures = self.capturing_alternatives(task, clause);
            // Only one binder at a time takes a name that is not new.
            alternatives.is_exhaustive &= captures.is_empty() || templates[clause].chosen_binders.len() <= 1;
            alternatives.list.extend(captures);
        }
        alternatives
    }

    /// Meets a look-up in an unfinished context by making the entry its next. That passes over
    /// other orders of the entries, which matters only if some rule takes a context apart.
    fn new_entry(&mut self, task: Task) -> Alternatives {
        let (Op::Lookup(constructor), mut children) = (self.op(task), self.arguments(task)) else {
            return Alternatives::some([]);
        };
        let end = self.store.visible_entries(children[0], &mut Ids::new());
        children[0] = self.store.unknown(self.store.sort_of_unknown(end));
        let entry = Alternative::Equal(end, self.store.node(constructor, &children));
        Alternatives {
            is_exhaustive: !self.code.templates.ordered_entries.contains(&constructor),
            ..Alternatives::all([entry])
        }
    }

    pub(super) fn take_alternative(&mut self, alternative: Alternative) -> bool {
        match alternative {
            Alternative::Clause(task, clause) => self.expand(task, clause, true),
            Alternative::Capture(task, clause, binder, name) => {
                self.expand_with(task, clause, true, Some((binder, name)))
            }
            Alternative::Answer(task, places, values) => {
                self.retire(task);
                positions(places).zip(values).all(|(at, value)| self.unify(self.argument(task, at), value))
            }
            Alternative::Literally(task) => {
                self.retire(task);
                self.post_new(self.kind(task), &self.arguments(task), LITERAL, self.depth(task));
                true
            }
            Alternative::Entry(task, entry) => {
                self.retire(task);
                self.take_entry(entry, &self.arguments(task))
            }
            Alternative::Equal(a, b) => self.unify(a, b),
            Alternative::Values(pairs) => {
                pairs.into_iter().all(|(unknown, value)| self.unify(unknown, value))
            }
            Alternative::EqualSides(task, sides) => {
                self.count_rule(self.order_of(task).and_then(|order| order.reflexivity));
                self.unify_sides(task, sides)
            }
            Alternative::Guess(task, unknown, value) => {
                self.deepen(task);
                self.post_promises(value);
                self.unify(unknown, value)
            }
            Alternative::Least(task) => {
                // With no unknown left to bind, nothing else would wake the task.
                let filled = self.fill_least(&self.arguments(task));
                if let Op::Call(_) = self.op(task) {
                    return filled;
                }
                self.constrain(task) && (filled || self.waiting().all(|other| other != task))
            }
            Alternative::Unchanged(task) => {
                self.retire(task);
                self.keep_out(self.argument(task, 0), self.argument(task, 2));
                self.unify(self.argument(task, 2), self.argument(task, 3))
            }
            Alternative::Composite(task, derived, at) => self.apply_composite(task, &derived, at, true),
            Alternative::Link(task, link, has_more) => self.apply_link(task, link, has_more),
            Alternative::Path(task, terms) => self.follow_path(task, &terms),
            Alternative::Coerce(task) => self.coerce_from(task, self.extra(task, 0), self.depth(task)),
            Alternative::Introduce(task) => self.introduce_any(task),
            Alternative::Generalise(task, unknowns) => self.generalise(task, &unknowns),
            Alternative::Scheme(task, fixed, scheme) => self.take_scheme(task, fixed, scheme),
        }
    }
}
