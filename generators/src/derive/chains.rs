//! Sequences of instructions, which are derived from one end to the other.
//!
//! An instruction that is drawn among those that fit the stack is nearly always one that needs
//! little. So it is drawn first, with its stack left open, and the instructions that give it its
//! operands are then put before it. The end of the sequence is reached in the same way.

use super::Generator;
use super::goals::Goal;
use crate::Choices;
use crate::analysis::{Chain, ElementRule, slot_below};
use crate::tuning::chains::*;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::CONS;
use counterlemma_rules::program::{Op, has};

/// What an element is there for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// Its own sake, with more to follow, or as the last.
    Middle,
    Last,
    /// To reach a certain state.
    Operand,
}

/// A sequence that is being derived.
#[derive(Clone, Copy)]
struct Cursor<'t> {
    chain: &'t Chain,
    /// The goal for what is still to come.
    rest: Goal,
    used: i32,
}

impl Cursor<'_> {
    fn subject(&self, machine: &Machine) -> Id {
        machine.argument(self.rest.task, self.chain.subject)
    }

    /// Each element reads the context, which is far quicker once that is one ground term.
    fn resolve(&mut self, machine: &mut Machine) {
        let mut arguments = machine.arguments(self.rest.task);
        for argument in &mut arguments {
            if machine.store.first_unknown(*argument).is_none() {
                *argument = machine.store.resolve(*argument);
            }
        }
        self.rest.task = machine.call_task(self.rest.relation, &arguments);
    }

    fn state(&self, machine: &Machine) -> Id {
        machine.argument(self.rest.task, self.chain.state)
    }
}

impl<'t> Generator<'t> {
    pub(super) fn derive_chain(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        chain: &'t Chain,
        budget: i32,
    ) -> Option<i32> {
        let (mut cursor, mark) = (Cursor { chain, rest: goal, used: 0 }, machine.mark());
        cursor.resolve(machine);
        self.nesting += 1;
        let is_derived = self.follow_given(machine, &mut cursor, budget).is_some();
        self.nesting -= 1;
        if !is_derived {
            self.undo(machine, mark);
        }
        is_derived.then_some(cursor.used)
    }

    /// Goes along the elements that are there already.
    fn follow_given(&mut self, machine: &mut Machine, cursor: &mut Cursor<'t>, budget: i32) -> Option<()> {
        let (chain, is_ground) =
            (cursor.chain, |machine: &Machine, term: Id| machine.store.first_unknown(term).is_none());
        while !machine.store.unwrapped(cursor.subject(machine)).is_unknown() {
            let arguments = machine.arguments(cursor.rest.task);
            // Nothing is left to choose, and the forward check will judge it.
            if self.style.has_given && arguments.iter().all(|&own| is_ground(machine, own)) {
                return Some(());
            }
            if !machine.may_enter(chain.clause, &arguments) {
                return self.end(machine, cursor.rest, chain, budget - cursor.used).map(drop);
            }
            let (element, left) = (self.link(machine, cursor)?, budget - cursor.used);
            let at = machine.code.calculus.program.relations[chain.elements].subject?;
            if machine.argument(element.task, at).is_unknown() && is_ground(machine, cursor.subject(machine))
            {
                deep(|| self.follow_given(machine, cursor, budget))?;
                cursor.used += self.element(machine, chain, element, Purpose::Operand, left)?;
                return Some(());
            }
            cursor.used += self.afresh(steps_for(left), |own| deep(|| own.derive(machine, element, left)))?;
        }
        self.extend(machine, cursor, budget)
    }

    /// Derives an open sequence.
    fn extend(&mut self, machine: &mut Machine, cursor: &mut Cursor<'t>, budget: i32) -> Option<()> {
        self.afresh(steps_for(0), |own| own.settle_ends(machine, cursor.rest, cursor.chain)).then_some(())?;
        cursor.resolve(machine);
        let (chain, start) = (cursor.chain, cursor.state(machine));
        let tail = self.take_tail(machine, cursor);
        // An end that holds further elements needs a share.
        let clauses = &machine.code.calculus.program.relations[cursor.rest.relation].clauses;
        let has_long_end = clauses.iter().any(|&own| own != chain.clause && self.target.clauses[own].grows);
        let own_budget = if has_long_end { self.random.below(budget.max(0) as usize) as i32 } else { budget };
        let mut failures = 0;
        while cursor.used < own_budget && failures < MOST_FAILURES {
            let left = own_budget - cursor.used;
            let purpose = if left <= LAST_BUDGET && tail.is_none() { Purpose::Last } else { Purpose::Middle };
            let step = |own: &mut Self, machine: &mut Machine, cursor: &mut Cursor<'t>| {
                own.advance(machine, cursor, purpose, left)
            };
            if !self.try_with(machine, cursor, step) {
                failures += 1;
            } else if cursor.state(machine).is_unknown() && !self.random.chance(DEAD_CODE) {
                break;
            }
        }
        if let Some(tail) = tail {
            self.bridge(machine, cursor, start, 0.0)?;
            let hole = machine.store.unwrapped(cursor.subject(machine));
            let is_list = machine.code.calculus.grammar.sorts[machine.store.sort_of_unknown(hole)].as_list();
            let tail = if is_list.is_some() { machine.store.unwrapped(tail) } else { tail };
            // It fitted this state before, and the forward check will judge it.
            self.has_skipped |= self.target.is_guessed.contains(&true);
            return self.attempt(machine, |_, machine| machine.unify(hole, tail)).then_some(());
        }
        for _ in 0..MOST_FAILURES {
            let left = budget - cursor.used;
            if self.try_with(machine, cursor, |own, machine, cursor| own.finish(machine, cursor, left)) {
                return Some(());
            }
            self.try_with(machine, cursor, |own, machine, cursor| {
                own.advance(machine, cursor, Purpose::Last, 1)
            });
        }
        None
    }

    /// Chooses the context, and each end that an annotation decides. Elements are then chosen to fit them.
    fn settle_ends(&mut self, machine: &mut Machine, goal: Goal, chain: &Chain) -> bool {
        let (target, arguments) = (self.target, machine.arguments(goal.task));
        let sorts = &machine.code.calculus.program.relations[goal.relation].sorts;
        let is_passive = |at: usize| has(target.relations[goal.relation].passive, at) && at != chain.state;
        let is_decided = |at: usize| match is_passive(at) {
            true => !target.sort_profiles[sorts[at]].is_context,
            false => machine
                .store
                .find_unknown(arguments[at], |own| machine.waiting_for(own).next().is_some())
                .is_some(),
        };
        let mut places: Vec<usize> =
            (0..arguments.len()).filter(|&at| at != chain.subject && is_decided(at)).collect();
        places.sort_by_key(|&at| is_passive(at));
        places
            .into_iter()
            .all(|at| self.attempt(machine, |own, machine| own.fill(machine, &arguments[at..=at], 0)))
    }

    /// The piece, if it is the old rest of this sequence. New elements then go in before it.
    fn take_tail(&mut self, machine: &Machine, cursor: &Cursor) -> Option<Id> {
        let (calculus, piece) = (&machine.code.calculus, self.style.piece?);
        let sort_of =
            |term: Id| machine.store.constructor(term).map(|con| calculus.grammar.constructors[con].sort);
        let subject_sort = |id: usize| {
            calculus.program.relations[id].subject.map(|at| calculus.program.relations[id].sorts[at])
        };
        let fits = match machine.store.constructor(piece) {
            Some(CONS) => {
                !cursor.subject(machine).is_unknown()
                    && sort_of(machine.store.child(piece, 0)) == subject_sort(cursor.chain.elements)
            }
            _ => sort_of(piece) == subject_sort(cursor.rest.relation),
        };
        self.style.piece.take_if(|_| fits)
    }

    /// Takes a step with steps of its own, or else undoes it.
    fn try_with(
        &mut self,
        machine: &mut Machine,
        cursor: &mut Cursor<'t>,
        step: impl FnOnce(&mut Self, &mut Machine, &mut Cursor<'t>) -> Option<()>,
    ) -> bool {
        let (mark, before) = (machine.mark(), *cursor);
        let held = self.afresh(steps_for(0), |own| step(own, machine, cursor)).is_some();
        if !held {
            self.undo(machine, mark);
            *cursor = before;
        }
        held
    }

    /// Adds an element, after any that give it its operands.
    fn advance(
        &mut self,
        machine: &mut Machine,
        cursor: &mut Cursor<'t>,
        purpose: Purpose,
        left: i32,
    ) -> Option<()> {
        let start = self.detached(machine, cursor);
        let mut after = Cursor { used: 0, ..start };
        let element = self.link(machine, &mut after)?;
        let used = self.element(machine, cursor.chain, element, purpose, left)?;
        self.attach(machine, cursor, start, NEW_OPERAND)?;
        (cursor.rest, cursor.used) = (after.rest, cursor.used + used);
        Some(())
    }

    /// Ends the sequence, after any elements that reach the state in which it may end.
    fn finish(&mut self, machine: &mut Machine, cursor: &mut Cursor<'t>, left: i32) -> Option<()> {
        let start = self.detached(machine, cursor);
        cursor.used += self.end(machine, start.rest, cursor.chain, left.max(1))?;
        self.attach(machine, cursor, start, 0.0)
    }

    fn end(&mut self, machine: &mut Machine, goal: Goal, chain: &Chain, budget: i32) -> Option<i32> {
        let (goal, arguments) = (Goal { barred: Some(chain.clause), ..goal }, machine.arguments(goal.task));
        self.afresh(steps_for(budget), |own| own.choose_rule(machine, goal, &arguments, budget, false))
    }

    /// A goal like the cursor's, for a later part of the sequence and any stack.
    fn detached(&mut self, machine: &mut Machine, cursor: &Cursor<'t>) -> Cursor<'t> {
        if !cursor.chain.has_stack {
            return *cursor;
        }
        let (relation, mut arguments) = (cursor.rest.relation, machine.arguments(cursor.rest.task));
        for at in [cursor.chain.subject, cursor.chain.state] {
            arguments[at] =
                machine.store.unknown(machine.code.calculus.program.relations[relation].sorts[at]);
        }
        Cursor { rest: Goal { task: machine.call_task(relation, &arguments), ..cursor.rest }, ..*cursor }
    }

    fn attach(
        &mut self,
        machine: &mut Machine,
        cursor: &mut Cursor<'t>,
        later: Cursor,
        novelty: f32,
    ) -> Option<()> {
        if cursor.chain.has_stack {
            self.bridge(machine, cursor, later.state(machine), novelty)?;
        }
        let (own, other) = (machine.arguments(cursor.rest.task), machine.arguments(later.rest.task));
        self.attempt(machine, |_, machine| own.iter().zip(&other).all(|(&a, &b)| machine.unify(a, b)))
            .then_some(())
    }

    /// Adds elements until the state is `wanted`. `novelty` is how often an operand that is on the
    /// stack already is passed over.
    fn bridge(
        &mut self,
        machine: &mut Machine,
        cursor: &mut Cursor<'t>,
        wanted: Id,
        novelty: f32,
    ) -> Option<()> {
        for _ in 0..MOST_POPS {
            let mut layers = Ids::from_slice(&[machine.store.follow(wanted)]);
            while let Some(next) = below(machine, layers[layers.len() - 1]) {
                layers.push(next);
            }
            let state = cursor.state(machine);
            let is_base = |at: usize| {
                (at + 1 == layers.len() || !self.random.chance(novelty))
                    && self.attempt(machine, |_, machine| machine.unify(state, layers[at]))
            };
            if let Some(base) = (0..layers.len()).position(is_base) {
                return layers[..base]
                    .iter()
                    .rev()
                    .all(|&layer| self.reach(machine, cursor, layer))
                    .then_some(());
            }
            // An operation that leaves a result loses less than one that drops its operand.
            if !(self.random.chance(DIRECT_SHARE) && self.reach(machine, cursor, wanted)) {
                let lower = below(machine, state)?;
                let lower = with_any_top(machine, lower).unwrap_or(lower);
                self.reach(machine, cursor, lower).then_some(())?;
            }
        }
        None
    }

    /// Adds one element that leads to this state.
    fn reach(&mut self, machine: &mut Machine, cursor: &mut Cursor<'t>, state: Id) -> bool {
        self.try_with(machine, cursor, |own, machine, cursor| {
            let (element, after) = (own.link(machine, cursor)?, cursor.state(machine));
            own.attempt(machine, |_, machine| machine.unify(after, state)).then_some(())?;
            cursor.used += own.element(machine, cursor.chain, element, Purpose::Operand, 1)?;
            Some(())
        })
    }

    /// Applies the chain's rule. Returns the goal for the element, and moves the cursor past it.
    fn link(&mut self, machine: &mut Machine, cursor: &mut Cursor) -> Option<Goal> {
        let (chain, arguments) = (cursor.chain, machine.arguments(cursor.rest.task));
        let (frame, mut element) = (machine.enter(chain.clause, &arguments)?, None::<Task>);
        for (place, goal) in machine.code.templates.clauses[chain.clause].goals.iter().enumerate() {
            let task = machine.instantiate_goal(goal, frame);
            match place {
                _ if place == chain.element => element = Some(task),
                _ if place == chain.rest => cursor.rest.task = task,
                _ if goal.op != Op::Guess => machine.post(task),
                _ => {}
            }
        }
        let goal = Goal { relation: chain.elements, task: element?, barred: None, is_leaf: false };
        self.propagate(machine).then_some(goal)
    }

    /// Derives an open element, and returns how much of the budget it used.
    fn element(
        &mut self,
        machine: &mut Machine,
        chain: &Chain,
        goal: Goal,
        purpose: Purpose,
        left: i32,
    ) -> Option<i32> {
        let arguments = machine.arguments(goal.task);
        let weighed = chain.rules.iter().map(|rule| (rule.clause, self.weigh_element(rule, purpose, left)));
        let mut choices: Choices<usize> =
            weighed.filter(|own| own.1 > 0.0 && machine.may_enter(own.0, &arguments)).collect();
        while let Some(clause) = self.random.draw(&mut choices) {
            let (mark, grows) = (machine.mark(), self.target.clauses[clause].grows);
            let share =
                if grows { 1 + self.random.below((left as f32 * NESTED_SHARE) as usize) as i32 } else { 0 };
            let used = self.afresh(steps_for(share), |own| {
                let used = deep(|| own.apply(machine, clause, &arguments, share, None))?;
                (grows || own.choose_leaf(machine, goal)).then_some(used)
            });
            if let Some(used) = used {
                return Some(1 + used);
            }
            self.undo(machine, mark);
            self.effort.go_on().then_some(())?;
            // It may need a block around it, as a branch does.
            if purpose != Purpose::Operand && self.is_aimed(clause) {
                let nested = choices.iter_mut().filter(|own| self.target.clauses[own.0].grows);
                nested.for_each(|own| own.1 *= AIMED_WEIGHT);
            }
        }
        None
    }

    fn is_aimed(&self, clause: usize) -> bool {
        let form = self.target.clauses[clause].form;
        self.style.aim.zip(form).is_some_and(|(rule, form)| self.target.matched_forms[rule].contains(&form))
    }

    fn weigh_element(&self, rule: &ElementRule, purpose: Purpose, left: i32) -> f32 {
        let (profile, taste) = (&self.target.clauses[rule.clause], self.style.swarm_weight(rule.clause));
        let wants_values = self.style.aiming > 0.0 && self.style.swarm_weight(usize::MAX) >= 1.0;
        let level = self.nesting.clamp(1, NESTED_WEIGHTS.len()) - 1;
        let is_aiming = self.style.aim.is_some_and(|own| !self.target.matched_forms[own].is_empty());
        self.bias[rule.clause]
            * match purpose {
                _ if profile.grows && left < LEAST_NESTED => 0.0,
                Purpose::Operand if rule.escapes => 0.0,
                Purpose::Operand if rule.is_value => VALUE_WEIGHTS[usize::from(wants_values)],
                Purpose::Operand => taste.max(LEAST_TASTE),
                _ if is_aiming && rule.is_value => UNDER_AIMED,
                _ if self.is_aimed(rule.clause) => AIMED_WEIGHT,
                _ if is_aiming && profile.grows => AROUND_AIMED[level],
                _ if profile.grows => taste * NESTED_WEIGHTS[level],
                _ if !rule.escapes => {
                    taste * rule.weight * if profile.reads_context { READING_WEIGHT } else { 1.0 }
                }
                // One that needs no operand either, such as a trap, ends the whole run.
                _ => {
                    let factor = if profile.fits_any_type { ABORT_FACTOR } else { ESCAPE_FACTORS[level] };
                    taste * factor * ESCAPE_WEIGHTS[usize::from(purpose == Purpose::Last)]
                }
            }
    }
}

fn steps_for(budget: i32) -> i32 {
    super::steps_for(budget.max(0))
}

/// A stack without its top.
fn below(machine: &mut Machine, stack: Id) -> Option<Id> {
    let (con, list) = (machine.store.constructor(stack)?, machine.store.unwrapped(stack));
    if machine.store.constructor(list) == Some(CONS) {
        return Some(machine.store.node(con, &[machine.store.child(list, 1)]));
    }
    Some(machine.store.follow(machine.store.child(stack, slot_below(&machine.code.calculus.grammar, con)?)))
}

/// A stack of the same height, whose top is unknown.
fn with_any_top(machine: &mut Machine, stack: Id) -> Option<Id> {
    let (grammar, con, list) =
        (&machine.code.calculus.grammar, machine.store.constructor(stack)?, machine.store.unwrapped(stack));
    if machine.store.constructor(list) == Some(CONS) {
        let top = machine.store.unknown(grammar.member_sort(con));
        let list = machine.store.node(CONS, &[top, machine.store.child(list, 1)]);
        return Some(machine.store.node(con, &[list]));
    }
    let (kept, mut children) = (slot_below(grammar, con)?, machine.store.children(stack));
    for slot in (0..children.len()).filter(|&slot| slot != kept) {
        children[slot] = machine.store.unknown(grammar.constructors[con].slots[slot].sort);
    }
    Some(machine.store.node(con, &children))
}
