//! Gen, as in Damas-Milner typing.
//!
//! A goal `forall a. S` becomes the goal `S`, with `a` new. Any other known goal needs no Gen. Where
//! the goal is unknown, as for the term that `let` binds, the plain type is found first, and every
//! unknown that is its alone is then quantified. No other scheme types more.

use super::agenda::Role;
use super::alternatives::{Alternative, Alternatives};
use super::{SOFT, Task};
use crate::machine::{Machine, Truth};
use crate::store::{Id, Ids};
use counterlemma_rules::declarative::Generalisation;
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::program::{Op, RelationId, has, positions};

impl<'c> Machine<'c> {
    /// The Gen whose quantifier the goal starts with.
    fn rule_for_goal(&self, id: RelationId, arguments: &[Id]) -> Option<&'c Generalisation> {
        let quantifier = self.store.constructor(arguments[self.moved_argument(id)?.1])?;
        self.treatment(id).generalisations.iter().find(|rule| rule.quantifier == quantifier)
    }

    /// The rules that are known to apply to the subject.
    fn applicable_generalisations(&mut self, id: RelationId, arguments: &[Id]) -> Vec<&'c Generalisation> {
        let rules = self.treatment(id).generalisations.iter();
        rules.filter(|rule| self.may_generalise(id, rule, arguments) == Some(true)).collect()
    }

    /// The sort that a rule's variables stand for.
    fn kind_of(&self, rule: &Generalisation) -> SortId {
        self.code.calculus.grammar.constructors[rule.variable].sort
    }

    /// Whether Gen applies to the subject. `None` if that cannot be told.
    fn may_generalise(&mut self, id: RelationId, rule: &Generalisation, arguments: &[Id]) -> Option<bool> {
        let (code, is_in_class) = (self.code, self.subject_is_in(id, arguments, rule.class)?);
        if !is_in_class || rule.guards.is_empty() {
            return Some(is_in_class);
        }
        let subject = self.store.resolve(arguments[code.calculus.program.relations[id].subject?]);
        self.store.is_ground(subject).then_some(())?;
        let outer_cut = self.cut;
        let holds = rule.guards.iter().try_fold(true, |so_far, &guard| {
            let goal = &code.templates.clauses[rule.clause].goals[guard];
            let (Op::Call(callee) | Op::Not(callee)) = goal.op else { return None };
            let frame = self.frame(code.templates.clauses[rule.clause].variables);
            (0..code.templates.clauses[rule.clause].variables)
                .for_each(|variable| self.assign(frame, variable, subject));
            let given = self.instantiate_all(&goal.arguments, frame);
            let truth = self.decide(*code.calculus.program.relations[callee].procedures.first()?, &given);
            (truth != Truth::Unknown)
                .then_some(so_far && (truth == Truth::Yes) == (goal.op == Op::Call(callee)))
        });
        self.cut = outer_cut;
        holds
    }

    /// Applies Gen backwards, if the goal is a quantified type and Gen applies.
    pub(super) fn unquantify(&mut self, id: RelationId, arguments: &[Id], depth: u32) -> Option<bool> {
        let rule = self.rule_for_goal(id, arguments)?;
        (!self.logic.lenient && self.may_generalise(id, rule, arguments)?).then(|| {
            let task = self.new_task(id, arguments, &[], 0, depth);
            self.expand(task, rule.clause, false)
        })
    }

    /// Whether a type variable that Gen may quantify could be free in what else the goal has, or in the
    /// context under a binder of its subject. A Gen and the Inst after it cannot then be dropped.
    fn is_exposed(&self, id: RelationId, rule: &Generalisation, arguments: &[Id]) -> bool {
        let subject = self.code.calculus.program.relations[id].subject;
        let has_variable = |at: usize| {
            self.store.first_unknown(arguments[at]).is_some()
                || !self.free_type_variables(rule.variable, arguments[at]).is_empty()
        };
        positions(rule.exposed).any(has_variable)
            || (rule.exposed_and_changed != 0
                && subject.is_some_and(|at| self.may_have_binder(arguments[at])))
    }

    fn may_have_binder(&self, term: Id) -> bool {
        let (mut parts, mut seen) = (vec![term], rustc_hash::FxHashSet::default());
        while let Some(part) = parts.pop().map(|part| self.store.follow(part)) {
            if part.is_unknown() || self.store.shape(part).is_some_and(|shape| shape.binders != 0) {
                return true;
            }
            if self.store.arity(part) > 0 && seen.insert(part) {
                parts.extend(self.store.children(part));
            }
        }
        false
    }

    pub(super) fn free_type_variables(&self, variable: ConId, term: Id) -> Ids {
        let (sort, mut names) = (self.code.calculus.grammar.constructors[variable].slots[0].sort, Ids::new());
        if !self.store.is_ground(term) || self.store.free(term) != 0 {
            self.collect_names(term, &mut names);
            names.retain(|name| name.name_sort() == sort && self.has_free(*name, term, &mut Ids::new()));
        }
        names
    }

    pub(super) fn settle_generalisation(&mut self, task: Task, id: RelationId, arguments: &[Id]) -> bool {
        let (rules @ [_, ..], Some((_, at))) =
            (&self.treatment(id).generalisations[..], self.moved_argument(id))
        else {
            return false;
        };
        if let Some(alive) = self.unquantify(id, arguments, self.depth(task)) {
            self.retire(task);
            return alive;
        }
        let goal = arguments[at];
        let is_needless = !goal.is_unknown()
            && self.rule_for_goal(id, arguments).is_none()
            && !rules.iter().any(|rule| self.is_exposed(id, rule, arguments));
        if is_needless || rules.iter().all(|rule| self.may_generalise(id, rule, arguments) == Some(false)) {
            return self.coerce_from(task, self.extra(task, 0), self.depth(task));
        }
        let subject = self.code.calculus.program.relations[id].subject.map(|at| arguments[at]);
        let open: Ids = subject
            .and_then(|own| self.store.first_unknown(own))
            .into_iter()
            .chain(goal.is_unknown().then_some(goal))
            .collect();
        self.suspend(task, &open);
        true
    }

    /// The unknowns of a task's plain type that its other arguments lack, and those that only
    /// arguments with no side condition have.
    fn own_unknowns(&self, task: Task, rules: &[Generalisation], at: usize) -> [Ids; 2] {
        let (arguments, mut found) = (self.arguments(task), [Ids::new(), Ids::new()]);
        self.store.each_unknown(self.extra(task, 0), &mut |unknown| {
            let holds = |&other: &usize| {
                other != at && self.store.find_unknown(arguments[other], |own| own == unknown).is_some()
            };
            let mut holders = (0..arguments.len()).filter(holds).peekable();
            let (kind, sort) = (usize::from(holders.peek().is_some()), self.store.sort_of_unknown(unknown));
            // A type may come to hold a row variable, and so is protected only if both kinds are.
            let is_held =
                |rule: &&Generalisation| self.code.calculus.grammar.contains(sort, self.kind_of(rule));
            let held = rules.iter().filter(is_held).map(|rule| rule.protected).reduce(|a, b| a & b);
            let protected = held.or(rules.first().map(|rule| rule.protected)).unwrap_or(0);
            if holders.all(|other| !has(protected, other)) && !found[kind].contains(&unknown) {
                found[kind].push(unknown);
            }
        });
        found
    }

    /// Whether the plain type is finished: no other task can still bind an unknown that is its alone.
    pub(super) fn is_ready_to_generalise(&self, task: Task) -> bool {
        let id = self.kind(task);
        let (rules @ [_, ..], Some((_, at))) =
            (&self.treatment(id).generalisations[..], self.moved_argument(id))
        else {
            return false;
        };
        self.own_unknowns(task, rules, at)[0].iter().all(|&unknown| {
            let mut uses = self.logic.agenda.uses(unknown);
            uses.all(|(other, role)| {
                other == task || matches!(role, Role::Soft | Role::Absence | Role::Class)
            })
        })
    }

    pub(super) fn generalisation_alternatives(&mut self, task: Task, is_ready: bool) -> Alternatives {
        let (id, arguments, grammar) = (self.kind(task), self.arguments(task), &self.code.calculus.grammar);
        let plain = Alternative::Coerce(task);
        let (rules @ [_, ..], Some((_, at))) =
            (&self.treatment(id).generalisations[..], self.moved_argument(id))
        else {
            return Alternatives::some([plain]);
        };
        let [mut own, mut shared] = self.own_unknowns(task, rules, at);
        // An unknown stands for any type, which an instance of a variable must be able to be.
        let stands_for_instance = |&unknown: &Id| {
            let (sort, mut uses) = (self.store.sort_of_unknown(unknown), self.logic.agenda.uses(unknown));
            let class = uses.find(|found| found.1 == Role::Class).map(|found| self.kind(found.0));
            let instances =
                |rule: &Generalisation| rule.instances.map(|own| self.code.calculus.program.classes[own]);
            rules.iter().all(|rule| !grammar.contains(sort, self.kind_of(rule)))
                || rules.iter().any(|rule| sort == self.kind_of(rule) && class == instances(rule))
        };
        let goal = arguments[at];
        let only_instantiated = !goal.is_unknown()
            || (!self.logic.agenda.is_wanted(goal)
                && self.logic.agenda.uses(goal).all(|(_, role)| {
                    matches!(
                        role,
                        Role::Lower | Role::Context | Role::Target | Role::Plain | Role::Absence | Role::Soft
                    )
                }));
        let is_principal = rules.iter().all(|rule| rule.is_principal)
            && only_instantiated
            && shared.is_empty()
            && own.iter().all(stands_for_instance);
        let applicable = if is_ready { self.applicable_generalisations(id, &arguments) } else { Vec::new() };
        if applicable.is_empty() {
            return Alternatives::some([plain]);
        }
        for unknowns in [&mut own, &mut shared] {
            unknowns.retain(|unknown| {
                applicable.iter().any(|rule| self.store.sort_of_unknown(*unknown) == self.kind_of(rule))
            });
        }
        if is_principal && applicable.len() == rules.len() {
            return Alternatives::all([Alternative::Generalise(task, own)]);
        }
        let both = (!shared.is_empty())
            .then(|| Alternative::Generalise(task, own.iter().chain(&shared).copied().collect()));
        Alternatives::some([Alternative::Generalise(task, own)].into_iter().chain(both).chain([plain]))
    }

    /// Makes type variables of these unknowns, and quantifies each variable that Gen allows.
    pub(super) fn generalise(&mut self, task: Task, unknowns: &[Id]) -> bool {
        let (id, mut arguments, plain) = (self.kind(task), self.arguments(task), self.extra(task, 0));
        let Some((_, at)) = self.moved_argument(id) else { return false };
        let rules = self.applicable_generalisations(id, &arguments);
        if rules.iter().any(|rule| rule.extends_context) {
            self.retire_soft_goals_on(unknowns);
        }
        for &unknown in unknowns {
            if let Some(instance) = self.quantifiable_instance(unknown, &rules, &arguments) {
                self.bind(unknown, instance);
            }
        }
        let (mut scheme, mut extends_context) = (self.store.resolve(plain), false);
        for rule in rules {
            let mut names = self.free_type_variables(rule.variable, plain);
            names.retain(|name| {
                positions(rule.protected).all(|at| !self.has_free(*name, arguments[at], &mut Ids::new()))
            });
            for name in names {
                positions(rule.protected).for_each(|at| self.keep_out(name, arguments[at]));
                self.keep_out(name, plain);
                let slots = if rule.binder == 0 { [name, scheme] } else { [scheme, name] };
                scheme = self.store.node(rule.quantifier, &slots);
                self.count_rule(Some(rule.clause));
                extends_context |= rule.extends_context;
            }
        }
        let (goal, depth) = (std::mem::replace(&mut arguments[at], scheme), self.depth(task));
        // The plain type was found in a context without these names, so the scheme is checked anew.
        if extends_context {
            self.post_new(id, &arguments, SOFT, depth);
        }
        if !goal.is_unknown() {
            return self.coerce_from(task, scheme, depth);
        }
        self.retire(task);
        self.unify(goal, scheme)
    }

    /// A new variable for an unknown. If only a rule of another kind may quantify there, it is a term
    /// around one of that rule's, as a record is around a row.
    fn quantifiable_instance(
        &mut self,
        unknown: Id,
        rules: &[&Generalisation],
        arguments: &[Id],
    ) -> Option<Id> {
        let (grammar, sort) = (&self.code.calculus.grammar, self.store.sort_of_unknown(unknown));
        let is_exposed = |rule: &&&Generalisation| {
            positions(rule.protected)
                .all(|at| self.store.find_unknown(arguments[at], |own| own == unknown).is_none())
        };
        let around = |rule: &Generalisation| {
            let wraps = |&con: &ConId| {
                grammar.constructors[con].slots.iter().map(|slot| slot.sort).eq([self.kind_of(rule)])
            };
            grammar.sorts[sort].constructors.iter().copied().find(wraps)
        };
        let exposed = || rules.iter().filter(is_exposed);
        let (rule, wrapper) = match exposed().find(|rule| self.kind_of(rule) == sort) {
            Some(rule) => (rule, None),
            None => exposed().find_map(|rule| Some((rule, Some(around(rule)?))))?,
        };
        let name = self.new_name(grammar.constructors[rule.variable].slots[0].sort);
        let variable = self.store.node(rule.variable, &[name]);
        Some(wrapper.map_or(variable, |con| self.store.node(con, &[variable])))
    }

    fn retire_soft_goals_on(&mut self, unknowns: &[Id]) {
        let mentions = |&task: &Task| {
            let holds = |&term: &Id| self.store.find_unknown(term, |own| unknowns.contains(&own)).is_some();
            self.is(task, SOFT) && self.arguments(task).iter().any(holds)
        };
        for task in self.waiting().filter(mentions).collect::<Vec<Task>>() {
            self.retire(task);
        }
    }
}
