//! Unknowns that need no choice, because one of their bounds does as well as any other value.

use super::is_reflexive;
use crate::logic::agenda::{Agenda, Role, Use};
use crate::logic::{BY_LINKS, CLOSURE, CONFIRMED, OPTIONAL, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::declarative::Order;
use counterlemma_rules::program::Op;
use smallvec::SmallVec;

impl Machine<'_> {
    /// Binds each unknown that may as well be its only bound on one side. Returns whether there was any.
    pub(in crate::logic) fn eliminate(&mut self) -> bool {
        let agenda = std::mem::take(&mut self.logic.agenda);
        let (mut changed, mut is_any) = (Ids::new(), false);
        for uses in agenda.uses.chunk_by(|a, b| a.unknown == b.unknown) {
            let unknown = uses[0].unknown;
            if agenda.is_wanted(unknown)
                || changed.contains(&unknown)
                || self.store.follow(unknown) != unknown
            {
                continue;
            }
            let task = |own: &Use| agenda.tasks[own.place as usize];
            if let [only] = uses
                && only.role == Role::Target
                && self.treatment(self.kind(task(only))).introduction.is_some()
            {
                // Nothing reads the type, so the plain one will do.
                is_any |= self.unify(unknown, self.extra(task(only), 0));
                self.retire(task(only));
                changed.push(self.store.follow(unknown));
            } else if let Some(bound) =
                self.only_bound(uses, &task).or_else(|| self.least_value(&agenda, uses, &changed))
                && self.unify(unknown, bound)
            {
                // An unknown bound has gained the other bounds, so what was seen of it is stale.
                changed.extend([bound, unknown]);
                is_any = true;
            }
        }
        self.logic.agenda = agenda;
        is_any
    }

    /// With transitivity, whatever lies between a single bound and the others can be that bound.
    fn only_bound(&self, uses: &[Use], task: &impl Fn(&Use) -> Task) -> Option<Id> {
        let first = task(uses.iter().find(|own| matches!(own.role, Role::Lower | Role::Upper))?);
        let (order, id) = (self.order_of(first)?, self.kind(first));
        let (mut below, mut above) =
            (SmallVec::<[Option<Task>; 4]>::new(), SmallVec::<[Option<Task>; 4]>::new());
        let is_alike = |other: Task| {
            let mut others =
                (0..self.code.templates.kinds[id].1).filter(|&at| at != order.lower && at != order.upper);
            self.kind(other) == id
                && self.state(other) & (CLOSURE | BY_LINKS) == CLOSURE
                && others.all(|at| self.is_same(self.argument(first, at), self.argument(other, at)))
        };
        // Conversion is a congruence, and substitution respects it.
        let is_conversion = order.confluence.is_some() && order.is_all_of_conversion();
        for own in uses {
            match own.role {
                Role::Soft if !self.logic.search.collecting => {}
                Role::Upper if is_alike(task(own)) => below.push(Some(task(own))),
                Role::Lower if is_alike(task(own)) => above.push(Some(task(own))),
                Role::Inside if is_conversion && is_alike(task(own)) => {}
                Role::Substituted if is_conversion => {}
                Role::Target
                    if self.moved_argument(self.kind(task(own)))?.0.moves[0].order == id
                        && self.is_retyped_along(task(own)) =>
                {
                    below.push(None)
                }
                _ => return None,
            }
        }
        let (bound, side) = match (&below[..], &above[..]) {
            ([Some(only)], _) => (*only, order.lower),
            (_, [Some(only)]) => (*only, order.upper),
            ([Some(first), ..], _) if is_conversion => (*first, order.lower),
            (_, [Some(first), ..]) if is_conversion => (*first, order.upper),
            _ => return None,
        };
        (is_reflexive(order, self.state(bound)) || order.is_softly_reflexive)
            .then(|| self.argument(bound, side))
    }

    /// Whether a retyping's type can move from the lower side of its order to the upper, in any context.
    fn is_retyped_along(&self, task: Task) -> bool {
        self.moved_argument(self.kind(task)).is_some_and(|(coercion, _)| {
            let (program, only) = (&self.code.calculus.program, &coercion.moves[0]);
            let compared = &program.clauses[coercion.clause].goals[only.comparison].arguments;
            let order = program.relations[only.order].order.as_ref();
            compared.len() == 2
                && order.is_some_and(|order| compared[order.lower].as_variable() == Some(only.before))
        })
    }

    /// The one lower bound of an unknown whose other uses can only gain by a smaller value: as a
    /// lower side, as the bound of a variable, or as the body of a substitution that gives a lower side.
    fn least_value(&mut self, agenda: &Agenda, uses: &[Use], changed: &[Id]) -> Option<Id> {
        let (unknown, task) = (uses[0].unknown, |own: &Use| agenda.tasks[own.place as usize]);
        let mut uppers = uses.iter().filter(|own| own.role == Role::Upper);
        let below = task(uppers.next().filter(|_| uppers.next().is_none() && !self.logic.search.collecting)?);
        let order = self.order_of(below).filter(|order| {
            (is_reflexive(order, 0) || order.is_softly_reflexive) && !self.is(below, BY_LINKS)
        })?;
        let (bound, context) = (self.argument(below, order.lower), self.context_of(below, order)?);
        let mut is_in_chain = self.is(below, CLOSURE);
        for own in uses {
            let other = task(own);
            is_in_chain |= matches!(own.role, Role::Lower | Role::Context);
            let gains = match own.role {
                Role::Soft | Role::Upper => true,
                Role::Lower => self.is_chain_under(other, below, context),
                Role::Context => {
                    self.kind(other) == self.kind(below)
                        && self.is_only_a_bound(unknown, other, order, context)
                }
                Role::Absence => self.lacks_name(self.argument(other, 0), &[bound]),
                Role::Substituted => {
                    let [_, image, body, result] = self.arguments(other)[..] else { return None };
                    let is_gain = |(user, role): (Task, Role)| match role {
                        Role::Lower => self.survives_substitution(below, other, user),
                        Role::Absence => self.lacks_name(self.argument(user, 0), &[image, bound]),
                        _ => role == Role::Soft || (user == other && role == Role::Other),
                    };
                    let is_open =
                        result.is_unknown() && !agenda.is_wanted(result) && !changed.contains(&result);
                    body == unknown && image != unknown && is_open && agenda.uses(result).all(is_gain)
                }
                _ => false,
            };
            gains.then_some(())?;
        }
        (is_in_chain && self.store.find_unknown(bound, |own| own == unknown).is_none()).then_some(())?;
        if !self.is(below, CLOSURE) {
            // The stated rules may not be reflexive, and then another value could do.
            self.retire(below);
            self.post_comparison(self.kind(below), &self.arguments(below), 0, self.depth(below));
        }
        Some(bound)
    }

    /// The entries that a comparison can read, or `Id::NONE` if it has only its two sides. `None` if
    /// it has some other argument.
    fn context_of(&mut self, task: Task, order: &Order) -> Option<Id> {
        match (&order.context, self.code.templates.kinds[self.kind(task)].1) {
            (None, 2) => Some(Id::NONE),
            (Some(context), 3) => Some(self.entries_read(context, self.argument(task, context.position))),
            _ => None,
        }
    }

    fn is_chain(&self, task: Task) -> bool {
        self.state(task) & (CLOSURE | BY_LINKS) == CLOSURE
    }

    /// Whether a task is a comparison by any chain, in the order of `like` and under this context.
    fn is_chain_under(&mut self, task: Task, like: Task, context: Id) -> bool {
        let order = self.order_of(task).filter(|_| self.kind(task) == self.kind(like) && self.is_chain(task));
        let own = order.and_then(|order| self.context_of(task, order));
        own.is_some_and(|own| own == context || self.is_same(own, context))
    }

    /// Whether a comparison's context has an unknown only as an upper bound, in entries after `older`.
    fn is_only_a_bound(&mut self, unknown: Id, task: Task, order: &Order, older: Id) -> bool {
        let (Some(context), Some(mut entry)) = (&order.context, self.context_of(task, order)) else {
            return false;
        };
        let lacks =
            |machine: &Self, term: Id| machine.store.find_unknown(term, |own| own == unknown).is_none();
        while !self.is_same(entry, older) {
            let Some(kind) = self.store.constructor(entry).filter(|own| context.read.contains(own)) else {
                return false;
            };
            let is_fit = |slot: usize| {
                let value = self.store.follow(self.store.child(entry, slot));
                lacks(self, value) || (value == unknown && context.bounds.contains(&(kind, slot, true)))
            };
            if !(1..self.store.arity(entry)).all(is_fit) {
                return false;
            }
            entry = self.store.follow(self.store.child(entry, 0));
        }
        self.is_chain(task) && lacks(self, older)
    }

    /// Whether a name is certain to stay out of these terms.
    fn lacks_name(&self, name: Id, terms: &[Id]) -> bool {
        let mut open = Ids::new();
        name.is_name()
            && !terms.iter().any(|&term| self.has_free(name, term, &mut open))
            && open.iter().all(|&unknown| self.is_kept_out(name, unknown))
    }

    /// Whether a comparison, with a substitution applied to both its sides, holds under the context of
    /// `user`. It does if that context shows the image of each variable to be within the image of its bound.
    fn survives_substitution(&mut self, comparison: Task, substitution: Task, user: Task) -> bool {
        let (Some(order), Op::Substitute(variable)) = (self.order_of(comparison), self.op(substitution))
        else {
            return false;
        };
        let [name, image] = [0, 1].map(|at| self.store.resolve(self.argument(substitution, at)));
        let is_fit = order.substitutable.contains(&variable)
            && self.kind(user) == self.kind(comparison)
            && self.is_chain(user)
            && self.is_chain(comparison)
            && name.is_name()
            && self.store.is_ground(image);
        let Some(context) = order.context.as_ref().filter(|_| is_fit) else { return is_fit };
        let [before, after] = [comparison, user].map(|task| {
            let entries = self.entries_read(context, self.argument(task, context.position));
            self.store.resolve(entries)
        });
        let (mut entries, outer_cut) = (Ids::new(), self.cut);
        self.store.visible_entries(before, &mut entries);
        let holds = [before, after].iter().all(|&own| self.store.is_ground(own))
            && context.bounds.iter().all(|bound| bound.2)
            && entries.into_iter().all(|entry| {
                let [_, key, bound] = self.store.children(entry)[..] else { return false };
                let mut arguments = Ids::from_elem(after, 3);
                arguments[order.lower] = if key == name { image } else { self.store.node(variable, &[key]) };
                arguments[order.upper] = self.store.substitute(variable, &[(name, image)], bound);
                key.name_sort() == name.name_sort()
                    && self.decide_comparison(self.kind(user), &arguments, OPTIONAL | CONFIRMED)
            });
        self.cut = if self.calls_left == 0 { self.cut } else { outer_cut };
        holds
    }
}
