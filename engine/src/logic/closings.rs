//! Schemes that premises make, as `gen(G, T)` does, of a type that is still partly unknown.
//!
//! The premises wait until the type is finished. They are then run with a new variable for each
//! unknown. One that they quantify stays a variable, and any other is an unknown again. Since those
//! may yet be bound, a soft goal runs the premises once more at the end.

use super::agenda::Role;
use super::alternatives::{Alternative, Alternatives};
use super::{LITERAL, SOFT, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::declarative::Closing;
use counterlemma_rules::deep;
use counterlemma_rules::grammar::Role as ConstructorRole;
use counterlemma_rules::program::{Mask, all, positions};

/// Unknowns, each with the term that stands for it.
type Values = Vec<(Id, Id)>;

impl<'c> Machine<'c> {
    /// `None` unless the task is for a scheme, and is not to be searched as it stands.
    pub(super) fn closing_of(&self, task: Task) -> Option<&'c Closing> {
        let closings = &self.code.calculus.program.declarative.closings;
        closings.iter().find(|own| own.relation == self.kind(task) && !self.is(task, LITERAL))
    }

    fn unknowns_at(&self, arguments: &[Id], places: Mask) -> Ids {
        let mut unknowns = Ids::new();
        for at in positions(places) {
            self.store.each_unknown(arguments[at], &mut |own| {
                unknowns.extend((!unknowns.contains(&own)).then_some(own))
            });
        }
        unknowns
    }

    /// Whether no other task can still bind an unknown that only the type has.
    pub(super) fn is_ready_to_close(&self, task: Task, closing: &Closing) -> bool {
        let (arguments, agenda) = (self.arguments(task), &self.logic.agenda);
        let shared = self.unknowns_at(&arguments, all(arguments.len() - 1) & !closing.types);
        self.unknowns_at(&arguments, closing.types).iter().filter(|own| !shared.contains(own)).all(|&own| {
            agenda.uses(own).all(|(other, role)| other == task || matches!(role, Role::Soft | Role::Absence))
        })
    }

    /// A new variable for each unknown, or the least term where its sort has no variables.
    fn stand_ins(&mut self, unknowns: &[Id]) -> Values {
        let grammar = &self.code.calculus.grammar;
        let mut stand_in = |unknown: Id| {
            let sort = self.store.sort_of_unknown(unknown);
            match grammar.variable_constructors().find(|&con| grammar.constructors[con].sort == sort) {
                Some(con) => {
                    let name = self.new_name(grammar.constructors[con].slots[0].sort);
                    self.store.node(con, &[name])
                }
                None => self.code.least[sort],
            }
        };
        unknowns.iter().map(|&unknown| (unknown, stand_in(unknown))).collect()
    }

    /// The name of a term that is a variable of the search's own making.
    fn name_of_stand_in(&self, (unknown, value): (Id, Id)) -> Option<Id> {
        (value != self.code.least[self.store.sort_of_unknown(unknown)]).then(|| self.store.child(value, 0))
    }

    pub(super) fn closing_alternatives(&mut self, task: Task, is_ready: bool) -> Alternatives {
        let (Some(closing), arguments) = (self.closing_of(task), self.arguments(task)) else {
            return Alternatives::some([]);
        };
        let inputs = all(arguments.len() - 1);
        let unknowns = self.unknowns_at(&arguments, inputs);
        let stand_ins = self.stand_ins(&unknowns);
        let as_stated = Alternative::Literally(task);
        if !self.is_undecided(closing, arguments[arguments.len() - 1]) {
            return match unknowns[..] {
                [] => Alternatives::all([as_stated]),
                _ => Alternatives::some([Alternative::Values(stand_ins), as_stated]),
            };
        }
        let mark = self.mark();
        stand_ins.iter().for_each(|&(unknown, value)| self.bind(unknown, value));
        let given: Ids = positions(inputs).map(|at| self.store.resolve(arguments[at])).collect();
        self.unbind(mark);
        let Some(scheme) = self.most_general_answer(closing, &given) else {
            return Alternatives { is_exhaustive: unknowns.is_empty(), ..Alternatives::some([as_stated]) };
        };

        let in_type = self.unknowns_at(&arguments, closing.types);
        let (open, fixed): (Values, Values) =
            stand_ins.into_iter().filter(|own| in_type.contains(&own.0)).partition(|&own| {
                self.name_of_stand_in(own).is_some_and(|name| self.store.is_free(name, scheme))
            });
        let is_principal = is_ready && self.is_principal(closing, &arguments, &given, scheme, &fixed);
        self.logic.search.has_closed_type |= is_principal && !fixed.is_empty();
        let first = Alternative::Scheme(task, fixed, self.with_unknowns(scheme, &open));
        if is_principal {
            Alternatives::all([first])
        } else if unknowns.is_empty() {
            // A more general type, chosen for an earlier `let`, may have led to a worse scheme here.
            Alternatives {
                is_exhaustive: !self.logic.search.has_closed_type,
                ..Alternatives::all([first, as_stated])
            }
        } else {
            Alternatives::some([first, as_stated])
        }
    }

    /// Whether nothing is known of a scheme but that a rule has taken its quantifier apart.
    fn is_undecided(&self, closing: &Closing, scheme: Id) -> bool {
        let names = || self.store.follow(self.store.child(scheme, closing.quantifier.binder));
        scheme.is_unknown()
            || (self.store.constructor(scheme) == Some(closing.quantifier.constructor)
                && names().is_unknown())
    }

    /// Of the schemes for ground inputs, the one with the fewest free variables. Premises that guess
    /// have too many to list, so for them this is only a proposal.
    fn most_general_answer(&mut self, closing: &Closing, given: &[Id]) -> Option<Id> {
        if self.code.calculus.program.procedures[closing.procedure].searches {
            return self.quantify_all(closing, given);
        }
        let (answers, _) = self.forward_answers(closing.procedure, given);
        let variable = closing.quantifier.variable;
        answers.into_iter().min_by_key(|&scheme| self.free_type_variables(variable, scheme).len())
    }

    fn quantify_all(&mut self, closing: &Closing, given: &[Id]) -> Option<Id> {
        let (grammar, quantifier) = (&self.code.calculus.grammar, closing.quantifier);
        let (con, sorts) = (
            &grammar.constructors[quantifier.constructor],
            &self.code.calculus.program.relations[closing.relation].sorts,
        );
        let at = closing.types.trailing_zeros() as usize;
        (closing.types.is_power_of_two() && sorts.last() == Some(&con.sort)).then_some(())?;
        let mut names = self.free_type_variables(quantifier.variable, given[at]);
        let others = closing.protected.unwrap_or(all(given.len()) & !closing.types);
        names.retain(|name| positions(others).all(|at| !self.store.is_free(*name, given[at])));
        let injects = |&&own: &&usize| {
            let own = &grammar.constructors[own];
            own.role == ConstructorRole::Injection && own.slots[0].sort == sorts[at]
        };
        let body = match con.slots[1 - quantifier.binder].sort {
            sort if sort == sorts[at] => given[at],
            sort => self.store.node(*grammar.sorts[sort].constructors.iter().find(injects)?, &[given[at]]),
        };
        let binders =
            if quantifier.binds_sequence { Ids::from_slice(&[self.store.list(&names, None)]) } else { names };
        Some(binders.into_iter().fold(body, |body, binder| {
            let slots = if quantifier.binder == 0 { [binder, body] } else { [body, binder] };
            self.store.node(quantifier.constructor, &slots)
        }))
    }

    /// Whether no values of the unknowns would give a more general scheme. `fixed` are those that it decides.
    fn is_principal(
        &self,
        closing: &Closing,
        arguments: &[Id],
        given: &[Id],
        scheme: Id,
        fixed: &Values,
    ) -> bool {
        let (Some(protected), variable) = (closing.protected, closing.quantifier.variable) else {
            return false;
        };
        let shared = self.unknowns_at(arguments, all(given.len()) & !closing.types);
        let is_own = |&(unknown, value): &(Id, Id)| {
            self.store.constructor(value) == Some(variable)
                && self.name_of_stand_in((unknown, value)).is_some()
                && !shared.contains(&unknown)
                && !self.logic.agenda.is_of_interest(unknown)
        };
        let is_protected = |&name: &Id| positions(protected).any(|at| self.store.is_free(name, given[at]));
        // A variable that an annotation names may yet turn up in the context, and then stays free.
        let is_at_risk = |at: usize| {
            self.free_type_variables(variable, arguments[at])
                .iter()
                .any(|&name| !self.store.is_free(name, scheme))
        };
        fixed.iter().all(is_own)
            && self.free_type_variables(variable, scheme).iter().all(is_protected)
            && (shared.is_empty() || !positions(closing.types).any(is_at_risk))
    }

    /// A ground term, with the unknowns back in place of their new variables.
    fn with_unknowns(&mut self, term: Id, values: &Values) -> Id {
        if let Some(&(unknown, _)) = values.iter().find(|own| self.store.equal(own.1, term)) {
            return unknown;
        }
        let holds = |own: &(Id, Id)| self.store.is_free(self.store.child(own.1, 0), term);
        let Some(constructor) = self.store.constructor(term).filter(|_| values.iter().any(holds)) else {
            return term;
        };
        self.charge(1);
        let children = self.store.children(term).into_iter();
        let children: Ids = children.map(|child| deep(|| self.with_unknowns(child, values))).collect();
        self.store.node(constructor, &children)
    }

    pub(super) fn take_scheme(&mut self, task: Task, fixed: Values, scheme: Id) -> bool {
        let (Some(closing), arguments) = (self.closing_of(task), self.arguments(task)) else { return false };
        let (inputs, result) = (all(arguments.len() - 1), arguments[arguments.len() - 1]);
        self.retire(task);
        fixed.into_iter().for_each(|(unknown, value)| self.bind(unknown, value));
        let unknowns = self.unknowns_at(&arguments, inputs);
        for at in positions(closing.types) {
            for name in self.free_type_variables(closing.quantifier.variable, arguments[at]) {
                if !self.has_free(name, scheme, &mut Ids::new()) {
                    unknowns.iter().for_each(|&unknown| self.keep_out(name, unknown));
                }
            }
        }
        let is_proposal = self.code.calculus.program.procedures[closing.procedure].searches;
        if is_proposal || !unknowns.is_empty() {
            self.post_new(closing.relation, &arguments, SOFT, self.depth(task));
        }
        self.unify(result, scheme)
    }
}
