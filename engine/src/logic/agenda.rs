//! Looks over the waiting tasks and their unknowns, and decides what the search does next.

use super::{BY_LINKS, CLOSURE, FIELDWISE, FINITE, RETYPING, SOFT, Task, UNLESS_EQUAL};
use crate::machine::Machine;
use crate::store::{Found, Id, Ids};
use counterlemma_rules::program::{Op, RelationId, RelationKind};
use smallvec::SmallVec;

/// How a task has an unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    /// As a whole side of a comparison.
    Lower,
    Upper,
    /// Within a side of a comparison, or within a plain type.
    Inside,
    /// Within a context that a comparison or a retyping is under.
    Context,
    /// As the whole goal type of a retyping, or its whole plain type.
    Target,
    Plain,
    /// Within the image or the body of a substitution.
    Substituted,
    Absence,
    Class,
    Soft,
    Other,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Use {
    pub unknown: Id,
    /// A place in `Agenda::tasks`.
    pub place: u32,
    pub role: Role,
}

/// The waiting tasks, as they were last looked over.
#[derive(Default)]
pub(super) struct Agenda {
    pub tasks: Vec<Task>,
    /// Sorted by unknown.
    pub uses: Vec<Use>,
    /// The unknowns of which the caller wants every value, and those of which it wants several.
    wanted: Ids,
    observed: Ids,
    /// By task: an earlier one that it shares an unknown with, or itself.
    links: Vec<u32>,
}

impl Agenda {
    pub fn uses(&self, unknown: Id) -> impl Iterator<Item = (Task, Role)> {
        let first = self.uses.partition_point(|own| own.unknown < unknown);
        let own = self.uses[first..].iter().take_while(move |own| own.unknown == unknown);
        own.map(|own| (self.tasks[own.place as usize], own.role))
    }

    pub fn is_wanted(&self, unknown: Id) -> bool {
        self.wanted.contains(&unknown)
    }

    /// Whether the caller wants more than one of its values.
    pub fn is_of_interest(&self, unknown: Id) -> bool {
        self.is_wanted(unknown) || self.observed.contains(&unknown)
    }

    fn root(&mut self, mut place: u32) -> u32 {
        while self.links[place as usize] != place {
            self.links[place as usize] = self.links[self.links[place as usize] as usize];
            place = self.links[place as usize];
        }
        place
    }

    /// The tasks that share unknowns with this one, if they can be solved apart from the rest.
    fn independent_part(&mut self, task: Task) -> Option<Part> {
        let place = self.tasks.iter().position(|&own| own == task).filter(|_| self.tasks.len() > 1)? as u32;
        self.links.clear();
        self.links.extend(0..self.tasks.len() as u32);
        for at in 1..self.uses.len() {
            if self.uses[at - 1].unknown == self.uses[at].unknown {
                let [a, b] = [at - 1, at].map(|own| self.root(self.uses[own].place));
                self.links[a.max(b) as usize] = a.min(b);
            }
        }
        let root = self.root(place);
        for at in 0..self.uses.len() {
            let Use { unknown, place, .. } = self.uses[at];
            (!self.is_of_interest(unknown) || self.root(place) != root).then_some(())?;
        }
        let places: SmallVec<[u32; 16]> =
            (0..self.tasks.len() as u32).filter(|&own| self.root(own) == root).collect();
        (places.len() < self.tasks.len())
            .then(|| places.into_iter().map(|own| self.tasks[own as usize]).collect())
    }
}

pub(super) type Part = SmallVec<[Task; 8]>;

#[derive(Debug, Clone, Copy)]
pub(super) enum Choice {
    /// A rule for a call.
    Clauses(Task),
    /// An entry for a look-up, among those that are there or as the next.
    Entries(Task),
    NewEntry(Task),
    /// A way to compare two terms whose roots are known.
    Comparison(Task),
    /// A value for an unknown that is a side of this comparison.
    Side(Task, Id),
    /// A way to reach a goal type. The flag says that the plain type is finished.
    Retyping(Task, bool),
    /// A scheme for a type, with the same flag.
    Closing(Task, bool),
    /// A value for an unknown that a condition waits on.
    Value(Task),
    Confirm,
}

/// The order in which choices are made: those with few alternatives and those that reveal more of
/// the problem come before guesses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    Link,
    DrivenCall,
    Entry,
    FiniteComparison,
    /// Nothing from here on is worth trying while a call is too deep for the pass.
    Name,
    Generalisation,
    Comparison,
    Introduction,
    /// An unknown whose lower bounds are all known, and that no other comparison has inside a side.
    OuterSide,
    InnerSide,
    OpenIntroduction,
    UpperBoundedSide,
    Side,
    Guess,
    OrderedEntry,
    OpenComparison,
    TwoUnknowns,
    Subsort,
    EarlyGeneralisation,
    Value,
    Confirmation,
    Absence,
}

pub(super) enum Next {
    Finish,
    /// Some unknowns were bound with no choice.
    Propagate,
    TooDeep,
    /// With the tasks that the choice bears on, if they can be solved apart.
    Choose(Choice, Option<Part>),
}

impl Machine<'_> {
    pub(super) fn next_step(&mut self) -> Next {
        self.survey();
        if self.logic.agenda.tasks.is_empty() {
            return Next::Finish;
        }
        if !self.logic.search.collecting && self.eliminate() {
            return Next::Propagate;
        }
        let (mut best, mut is_cut): (Option<(Urgency, Task, Choice)>, bool) = (None, false);
        for place in 0..self.logic.agenda.tasks.len() {
            let task = self.logic.agenda.tasks[place];
            let Some((urgency, choice)) = self.choice_for(task, best.map(|best| best.0)) else { continue };
            if self.depth(task) > self.logic.search.bound && urgency < Urgency::Confirmation {
                is_cut = true;
            } else if best.is_none_or(|best| urgency < best.0) {
                best = Some((urgency, task, choice));
            }
        }
        let part = best
            .filter(|_| !self.logic.search.collecting)
            .and_then(|best| self.logic.agenda.independent_part(best.1));
        match best {
            // What is too deep can wait while the rest may still fail for certain.
            Some((urgency, _, choice)) if !is_cut || part.is_some() || urgency < Urgency::Name => {
                Next::Choose(choice, part)
            }
            _ if is_cut => Next::TooDeep,
            _ => Next::Finish,
        }
    }

    pub(super) fn survey(&mut self) {
        let mut agenda = std::mem::take(&mut self.logic.agenda);
        agenda.tasks.clear();
        agenda.tasks.extend(self.waiting());
        agenda.uses.clear();
        for (place, &task) in agenda.tasks.iter().enumerate() {
            self.each_use(task, &mut |unknown, role| {
                agenda.uses.push(Use { unknown, place: place as u32, role })
            });
        }
        agenda.uses.sort_unstable();
        agenda.uses.dedup();
        for (unknowns, terms) in [
            (&mut agenda.wanted, &self.logic.search.question),
            (&mut agenda.observed, &self.logic.search.observed),
        ] {
            unknowns.clear();
            terms
                .iter()
                .for_each(|&term| self.store.each_unknown(term, &mut |unknown| unknowns.push(unknown)));
        }
        self.charge((self.logic.waiting.len() - self.logic.floor + agenda.uses.len()) as u64 / 32);
        self.logic.agenda = agenda;
    }

    fn each_use(&self, task: Task, visit: &mut impl FnMut(Id, Role)) {
        let (program, op) = (&self.code.calculus.program, self.op(task));
        let mut add = |term: Id, whole: Role, inside: Role| match term.is_unknown() {
            true => visit(term, whole),
            false if self.store.is_ground(term) => {}
            false => self.store.each_unknown(term, &mut |unknown| visit(unknown, inside)),
        };
        let order = self.order_of(task).filter(|_| !self.is(task, SOFT | RETYPING));
        let moved = self.is(task, RETYPING).then(|| self.moved_argument(self.kind(task))).flatten();
        for at in 0..self.code.templates.kinds[self.kind(task)].1 {
            let (whole, inside) = match (op, order, moved) {
                _ if self.is(task, SOFT) => (Role::Soft, Role::Soft),
                (_, Some(order), _) if at == order.lower => (Role::Lower, Role::Inside),
                (_, Some(order), _) if at == order.upper => (Role::Upper, Role::Inside),
                (_, _, Some((_, moved))) if at == moved => (Role::Target, Role::Inside),
                (_, Some(_), _) | (_, _, Some(_)) => (Role::Context, Role::Context),
                (Op::Free(false), ..) if at == 1 => (Role::Absence, Role::Absence),
                (Op::Substitute(_), ..) if at == 1 || at == 2 => (Role::Substituted, Role::Substituted),
                (Op::Call(id), ..) if matches!(program.relations[id].kind, RelationKind::Class(_)) => {
                    (Role::Class, Role::Other)
                }
                _ => (Role::Other, Role::Other),
            };
            add(self.argument(task, at), whole, inside);
        }
        if moved.is_some() {
            add(self.extra(task, 0), Role::Plain, Role::Inside);
        } else if self.is(task, UNLESS_EQUAL) {
            (0..2).for_each(|at| add(self.extra(task, at), Role::Soft, Role::Soft));
        }
    }

    /// `None` if the task needs no choice, or plainly none more urgent than the `best` so far.
    fn choice_for(&mut self, task: Task, best: Option<Urgency>) -> Option<(Urgency, Choice)> {
        let (arguments, is_collecting) = (self.arguments(task), self.logic.search.collecting);
        let is_for_name = arguments.first().is_some_and(|&first| {
            first.is_unknown()
                && self.code.calculus.grammar.sorts[self.store.sort_of_unknown(first)].is_name()
        });
        match self.op(task) {
            Op::Call(id)
                if self.code.calculus.program.relations[id].is_coinductive() && !self.is(task, SOFT) =>
            {
                (!is_collecting).then_some((Urgency::Value, Choice::Value(task)))
            }
            Op::Call(id) if !self.is(task, SOFT) => self.choice_for_call(task, id, &arguments, best),
            _ if is_collecting => None,
            _ if self.is(task, SOFT) => Some((Urgency::Confirmation, Choice::Confirm)),
            Op::Lookup(entry) => {
                let end = self.store.visible_entries(arguments[0], &mut Ids::new());
                Some(match self.store.find(arguments[0], arguments[1]) {
                    _ if end.is_node() && arguments[1].is_unknown() => {
                        (Urgency::Entry, Choice::Entries(task))
                    }
                    Found::Blocked(own) if own == end && arguments[1].is_name() => {
                        let is_ordered = self.code.templates.ordered_entries.contains(&entry);
                        (
                            if is_ordered { Urgency::OrderedEntry } else { Urgency::Entry },
                            Choice::NewEntry(task),
                        )
                    }
                    _ => (Urgency::Value, Choice::Value(task)),
                })
            }
            Op::Free(false) | Op::InDomain(false) | Op::Apart if is_for_name => {
                Some((Urgency::Name, Choice::Value(task)))
            }
            Op::Primitive(primitive, _) if self.can_run(primitive, &arguments) => {
                Some((Urgency::Entry, Choice::Value(task)))
            }
            Op::Free(false) => Some((Urgency::Absence, Choice::Value(task))),
            _ => Some((Urgency::Value, Choice::Value(task))),
        }
    }

    fn choice_for_call(
        &mut self,
        task: Task,
        id: RelationId,
        arguments: &[Id],
        best: Option<Urgency>,
    ) -> Option<(Urgency, Choice)> {
        let (relation, treatment) = (&self.code.calculus.program.relations[id], self.treatment(id));
        let is_driven = self.undriven(id, arguments).is_none();
        if self.logic.search.collecting {
            let is_ordinary =
                relation.order.is_none() && treatment.coercions.is_empty() && treatment.modulo.is_none();
            let is_guessed_walk = || relation.kind == RelationKind::Sequence && !self.walks_an_entry(task);
            let urgency = if is_driven { Urgency::DrivenCall } else { Urgency::Guess };
            return (is_ordinary && (is_driven || is_guessed_walk()))
                .then_some((urgency, Choice::Clauses(task)));
        }
        if self.is(task, RETYPING) {
            let is_ready = !treatment.generalisations.is_empty()
                && best.is_none_or(|best| best > Urgency::Generalisation)
                && self.is_ready_to_generalise(task);
            let urgency = match treatment.introduction {
                None if is_ready => Urgency::Generalisation,
                None => Urgency::EarlyGeneralisation,
                Some(_) if arguments[self.moved_argument(id)?.1].is_unknown() => Urgency::OpenIntroduction,
                Some(_) => Urgency::Introduction,
            };
            return Some((urgency, Choice::Retyping(task, is_ready)));
        }
        if let Some(closing) = self.closing_of(task) {
            let is_ready = self.is_ready_to_close(task, closing);
            let urgency = if is_ready { Urgency::Generalisation } else { Urgency::EarlyGeneralisation };
            return Some((urgency, Choice::Closing(task, is_ready)));
        }
        let Some(order) = self.order_of(task) else {
            let urgency = match relation.kind {
                _ if is_driven => Urgency::DrivenCall,
                RelationKind::Class(_) if self.logic.search.leaves_subsorts => return None,
                RelationKind::Class(_) => Urgency::Subsort,
                _ => Urgency::Guess,
            };
            return Some((urgency, Choice::Clauses(task)));
        };
        Some(match [arguments[order.lower], arguments[order.upper]] {
            _ if self.is(task, BY_LINKS) => (Urgency::Link, Choice::Comparison(task)),
            [lower, upper] if lower.is_unknown() && upper.is_unknown() => {
                (Urgency::TwoUnknowns, Choice::Side(task, lower))
            }
            [unknown, _] | [_, unknown] if unknown.is_unknown() => {
                best.is_none_or(|best| best > Urgency::OuterSide).then_some(())?;
                (self.urgency_of_side(unknown), Choice::Side(task, unknown))
            }
            _ if !self.is(task, CLOSURE) => (Urgency::FiniteComparison, Choice::Clauses(task)),
            _ if self.is(task, FIELDWISE) && self.has_few_widths(id, order, arguments) => {
                (Urgency::Comparison, Choice::Comparison(task))
            }
            _ if self.is(task, FIELDWISE) => (Urgency::OpenComparison, Choice::Comparison(task)),
            _ if self.is(task, FINITE) => (Urgency::FiniteComparison, Choice::Comparison(task)),
            _ if order.confluence.is_some() || self.open_spine(id, order, arguments).is_some() => {
                (Urgency::OpenComparison, Choice::Comparison(task))
            }
            _ => (Urgency::Comparison, Choice::Comparison(task)),
        })
    }

    /// Whether a walk is along a sequence that a waiting look-up will give, and so needs no guess.
    fn walks_an_entry(&self, task: Task) -> bool {
        let (agenda, relations) = (&self.logic.agenda, &self.code.calculus.program.relations);
        let (mut walks, mut next) = (Part::from_slice(&[task]), 0);
        while let Some(&walk) = walks.get(next) {
            next += 1;
            let own = agenda.uses.iter().filter(|own| agenda.tasks[own.place as usize] == walk);
            for (other, _) in own.flat_map(|own| agenda.uses(own.unknown)) {
                match self.op(other) {
                    Op::Lookup(_) => return true,
                    Op::Call(id)
                        if relations[id].kind == RelationKind::Sequence && !walks.contains(&other) =>
                    {
                        walks.push(other)
                    }
                    _ => {}
                }
            }
        }
        false
    }

    /// Types flow upwards, so an unknown is best chosen once all that is below it is known.
    fn urgency_of_side(&self, unknown: Id) -> Urgency {
        let (mut has_lower, mut is_inner) = (false, false);
        for (task, role) in self.logic.agenda.uses(unknown) {
            let is_produced = role == Role::Other && matches!(self.op(task), Op::Substitute(_));
            match role {
                Role::Upper
                    if self
                        .order_of(task)
                        .is_some_and(|order| !self.argument(task, order.lower).is_unknown()) =>
                {
                    has_lower = true
                }
                Role::Upper | Role::Target => return Urgency::Side,
                _ if is_produced => return Urgency::Side,
                Role::Inside => is_inner = true,
                _ => {}
            }
        }
        match (has_lower, is_inner) {
            (true, false) => Urgency::OuterSide,
            (true, true) => Urgency::InnerSide,
            (false, _) => Urgency::UpperBoundedSide,
        }
    }
}
