//! The main goals: choosing a rule, and sharing the budget among its premises.

use super::{Choices, Generator};
use crate::catalogue::Entry;
use crate::target::Progress;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::program::{ClauseId, Mask, Op, RelationId, has, positions};
use smallvec::SmallVec;

/// How far a goal may overdraw its budget to finish at all, as when its type needs a lambda.
const OVERDRAFT: i32 = -20;
/// How often a rule's first premise gets a leaf. That is what applies and projects variables.
const LEAF_FIRST: f32 = 0.4;

/// How often a type that no rule introduces is met by an operation that makes it.
const INTRODUCED: f32 = 0.4;
/// Steps enough for anything.
const ENDLESS: i32 = i32::MAX / 2;

/// A main goal.
#[derive(Clone)]
struct Premise {
    relation: RelationId,
    arguments: Ids,
    /// Subsumption twice in a row adds nothing.
    subsumed: bool,
    /// Whether another judgment handed this goal on unchanged.
    delegated: bool,
    leaf: bool,
    /// Whether it takes a share of the budget: it can grow, and is the first about its subject.
    shares: bool,
}

impl Premise {
    fn barred(&self, machine: &Machine) -> Option<ClauseId> {
        let subsumption = &machine.code.calculus.program.relations[self.relation].subsumption;
        subsumption.as_ref().filter(|_| self.subsumed).map(|subsumption| subsumption.clause)
    }
}

type Premises = SmallVec<[Premise; 3]>;
type Conditions = SmallVec<[Task; 4]>;

impl<'t> Generator<'t> {
    /// Derives a goal within a budget, and returns the size that it used. A goal with no
    /// derivation fails soon on a small budget but not on a large one, so once that has happened
    /// each goal is tried small first.
    fn derive(&mut self, machine: &mut Machine, goal: &mut Premise, budget: i32) -> Option<i32> {
        self.steps_left -= 1;
        if self.is_spent() || budget < OVERDRAFT {
            return None;
        }
        goal.arguments.iter_mut().for_each(|argument| *argument = machine.store.follow(*argument));
        match self.reflexive_in(machine, goal.relation).map(|(a, b)| (goal.arguments[a], goal.arguments[b])) {
            Some((a, b)) if a.is_unknown() != b.is_unknown() => {
                self.derive_ordering(machine, goal, [a, b], budget)
            }
            _ => self.derive_by_rules(machine, goal, budget),
        }
    }

    /// An ordering with one open side can always be met by the other side, and so need never fail.
    fn derive_ordering(
        &mut self,
        machine: &mut Machine,
        goal: &mut Premise,
        [a, b]: [Id; 2],
        budget: i32,
    ) -> Option<i32> {
        let is_plain = budget <= 1 && self.chance(0.5);
        let derive = |generator: &mut Self| generator.derive_by_rules(machine, goal, budget);
        let strict = if is_plain { None } else { self.within_steps(20 + 8 * budget.max(0), derive) };
        strict.or_else(|| self.attempt(machine, |_, machine| machine.unify(a, b)).then_some(1))
    }

    fn derive_by_rules(&mut self, machine: &mut Machine, goal: &mut Premise, budget: i32) -> Option<i32> {
        let subject = machine.code.calculus.program.relations[goal.relation].subject;
        if subject.is_some_and(|at| !goal.arguments[at].is_unknown()) {
            return match self.run_forwards(machine, goal.relation, &goal.arguments) {
                Some(held) => held.then_some(0),
                None => self.choose_clause(machine, goal, budget, false),
            };
        }
        if let Some((at, piece)) = subject.zip(self.piece)
            && self.chance(if budget <= 2 { 0.4 } else { 0.05 })
            && self.place(machine, goal, goal.arguments[at], piece)
        {
            return Some(1);
        }
        if self.style.theming > 0.0 && !goal.leaf && self.chance(self.style.theming) {
            let mark = machine.mark();
            if self.impose_theme(machine, goal)
                && let Some(used) = self.derive_open(machine, &mut goal.clone(), budget)
            {
                return Some(used);
            }
            machine.undo(mark);
        }
        self.derive_open(machine, goal, budget)
    }

    /// Open types tend to end as base types, or as the type of `\x. x`. So some instances fill
    /// them early from two types of their own, which then meet each other everywhere.
    fn impose_theme(&mut self, machine: &mut Machine, goal: &Premise) -> bool {
        let at = self.below(self.themes.len());
        let Some(&theme) = self.themes.get(at) else { return false };
        let mut holes = Ids::new();
        let is_type = |machine: &Machine, term: Id| {
            machine.store.constructor(term).is_none_or(|con| !machine.store.layout.shapes[con].is_entry)
        };
        for &argument in goal
            .arguments
            .iter()
            .filter(|&&argument| {
                is_type(machine, argument) && !(self.style.is_curried && argument.is_unknown())
            })
            .collect::<SmallVec<[&Id; 4]>>()
        {
            machine.store.each_unknown(argument, &mut |hole| {
                holes.extend(
                    (Some(machine.store.sort_of_unknown(hole)) == self.target.theme_sort).then_some(hole),
                )
            });
        }
        let Some(&hole) = holes.get(self.below(holes.len())) else { return false };
        machine.bind(hole, theme);
        self.propagate(machine)
    }

    fn derive_open(&mut self, machine: &mut Machine, goal: &mut Premise, budget: i32) -> Option<i32> {
        goal.arguments.iter_mut().for_each(|argument| *argument = machine.store.follow(*argument));
        let subject = machine.code.calculus.program.relations[goal.relation].subject;
        if budget <= 1 {
            return self.derive_least(machine, goal, budget);
        }
        if let Some(at) = subject
            && let Some(entry) = self.choose_sketch(machine, goal, budget)
            && let Some(used) = self.sketch(machine, goal, goal.arguments[at], entry, budget)
        {
            return Some(used);
        }
        if self.wary && self.height > 0 {
            let (mark, steps, spare) =
                (machine.mark(), self.steps_left, std::mem::take(&mut self.spare_bodies));
            let possible = self.derive_least(machine, goal, 1).is_some();
            machine.undo(mark);
            self.spare_bodies = spare;
            possible.then(|| self.steps_left = steps)?;
        }
        let steps = self.steps_left;
        self.choose_clause(machine, goal, budget, true).or_else(|| {
            self.wary |= steps - self.steps_left > 30;
            self.derive_least(machine, goal, 1)
        })
    }

    fn derive_least(&mut self, machine: &mut Machine, goal: &Premise, budget: i32) -> Option<i32> {
        self.within_steps(80, |generator| generator.choose_clause(machine, goal, budget, true))
    }

    fn choose_sketch(&mut self, machine: &Machine, goal: &Premise, budget: i32) -> Option<&'t Entry> {
        let (catalogue, arguments) = (&self.target.catalogue, &goal.arguments[..]);
        let introductions = &catalogue.introductions[goal.relation];
        if !introductions.is_empty() && self.chance(INTRODUCED) {
            let wanted = self
                .pick(introductions, |entry| entry.size <= budget + 1 && entry.is_wanted(machine, arguments));
            if wanted.is_some() {
                return wanted;
            }
        }
        (budget >= 3 && self.chance(self.style.sketching)).then_some(())?;
        self.pick(&catalogue.sketches[goal.relation], |entry| {
            entry.size <= budget + 1 && entry.may_meet(machine, arguments)
        })
    }

    /// One of the entries that fit.
    fn pick(&mut self, entries: &'t [Entry], fits: impl Fn(&Entry) -> bool) -> Option<&'t Entry> {
        let (mut chosen, mut count) = (None, 0);
        for entry in entries.iter().filter(|entry| fits(entry)) {
            count += 1;
            if self.below(count) == 0 {
                chosen = Some(entry);
            }
        }
        chosen
    }

    /// Starts the subject from a shape that some rule singles out.
    fn sketch(
        &mut self,
        machine: &mut Machine,
        goal: &Premise,
        hole: Id,
        entry: &Entry,
        budget: i32,
    ) -> Option<i32> {
        let Entry { sketch, size, .. } = entry;
        let (mark, term) = (machine.mark(), sketch.instantiate(machine));
        machine.bind(hole, term);
        self.height += 1;
        let used = self
            .propagate(machine)
            .then(|| self.derive(machine, &mut goal.clone(), (budget - size).max(1)))
            .flatten();
        self.height -= 1;
        if used.is_none() {
            machine.undo(mark);
        }
        Some(size + used?)
    }

    fn place(&mut self, machine: &mut Machine, goal: &Premise, hole: Id, piece: Id) -> bool {
        let constructors = &machine.code.calculus.grammar.constructors;
        if machine
            .store
            .constructor(piece)
            .is_none_or(|con| constructors[con].sort != machine.store.sort_of_unknown(hole))
        {
            return false;
        }
        let mark = machine.mark();
        machine.bind(hole, piece);
        // Checking the piece is free, but what it leaves of its allowance must not pay for more.
        let steps = self.steps_left;
        self.steps_left += 2 * machine.store.size(piece) as i32;
        let placed = self.propagate(machine) && self.derive(machine, &mut goal.clone(), 0).is_some();
        self.steps_left = self.steps_left.min(steps - 1);
        if placed {
            self.piece = self.piece.filter(|_| self.rng.bool());
        } else {
            machine.undo(mark);
        }
        placed
    }

    fn choose_clause(
        &mut self,
        machine: &mut Machine,
        goal: &Premise,
        budget: i32,
        is_open: bool,
    ) -> Option<i32> {
        let mut candidates = SmallVec::new();
        if is_open {
            self.weigh(machine, goal, budget, &mut candidates);
        } else {
            self.weigh_for_subject(machine, goal, budget, &mut candidates);
        }
        for _ in 0..if is_open && budget > 1 { 4 } else { 6 } {
            let clause = self.draw(&mut candidates)?;
            let used = self.try_clause(machine, goal, clause, budget, is_open);
            if self.height == 0 && is_open && used.is_some() && self.opening.is_none() && budget > 1 {
                self.opening = Some(clause);
            }
            if used.is_some() || self.is_spent() {
                return used;
            }
        }
        None
    }

    #[inline]
    fn try_clause(
        &mut self,
        machine: &mut Machine,
        goal: &Premise,
        clause: ClauseId,
        budget: i32,
        is_open: bool,
    ) -> Option<i32> {
        let (mark, constants) = (machine.mark(), &self.target.catalogue.constants[clause]);
        if is_open && !constants.is_empty() {
            let subject = machine.code.calculus.program.relations[goal.relation].subject?;
            let constant = self
                .pick(constants, |entry| entry.may_meet(machine, &goal.arguments))?
                .sketch
                .instantiate(machine);
            machine.bind(goal.arguments[subject], constant);
        }
        let profile = &self.target.clauses[clause];
        let own = if is_open { profile.own_size } else { i32::from(profile.keeps_subject) };
        self.height += 1;
        let is_deep = self.height.is_multiple_of(16);
        let mut apply = || self.apply(machine, clause, &goal.arguments, budget - own, None);
        let used = if is_deep { deep(apply) } else { apply() };
        self.height -= 1;
        if used.is_none() {
            machine.undo(mark);
        }
        Some(own + used?)
    }

    /// The clauses that may apply to a subject that is there already, each with its weight.
    fn weigh_for_subject(
        &self,
        machine: &Machine,
        goal: &Premise,
        budget: i32,
        candidates: &mut Choices<ClauseId>,
    ) {
        let barred = goal.barred(machine);
        for &clause in machine.indexed_clauses(goal.relation, &goal.arguments) {
            if Some(clause) != barred && machine.may_enter(clause, &goal.arguments) {
                let is_beyond_budget = self.target.clauses[clause].keeps_subject && budget < 3;
                candidates.push((clause, if is_beyond_budget { 0.03 } else { 1.0 }));
            }
        }
    }

    /// The clauses that may build a subject, each with its weight.
    fn weigh(&self, machine: &Machine, goal: &Premise, budget: i32, candidates: &mut Choices<ClauseId>) {
        let (target, arguments, barred) = (self.target, &goal.arguments[..], goal.barred(machine));
        let known =
            arguments.iter().rev().fold(0, |mask, argument| mask << 1 | Mask::from(!argument.is_unknown()));
        let menu = &target.menus[goal.relation];
        for choice in menu.for_budget(budget) {
            let (clause, profile) = (choice.clause, &target.clauses[choice.clause]);
            let is_specific = profile.constrains & known != 0;
            let is_barred = Some(clause) == barred
                || (profile.grows
                    && (goal.leaf || (goal.delegated && profile.progress == Progress::Delegates)));
            if !is_barred && (!is_specific || machine.may_enter(clause, arguments)) {
                let variety = if choice.varies { self.weights[clause] } else { 1.0 };
                let record = if self.height == 0 { self.openings[clause].rate() } else { 1.0 };
                candidates.push((clause, choice.weights[usize::from(is_specific)] * variety * record));
            }
        }
    }

    /// Applies one clause. For the query's own, `skipped` is the goals to leave out.
    pub(super) fn apply(
        &mut self,
        machine: &mut Machine,
        clause: ClauseId,
        arguments: &[Id],
        budget: i32,
        skipped: Option<Mask>,
    ) -> Option<i32> {
        let (code, target) = (machine.code, self.target);
        let frame = machine.enter(clause, arguments)?;
        let outer_depth = self.scope_depth;
        for &(variable, sort) in target.clauses[clause].declares.iter().filter(|_| skipped.is_none()) {
            match machine.value(frame, variable) {
                Id::NONE => machine.assign(frame, variable, self.binder_name(sort)),
                unknown if unknown.is_unknown() => machine.bind(unknown, self.binder_name(sort)),
                _ => self.scope_depth += 1,
            }
        }
        let (mut premises, mut conditions) = (Premises::new(), Conditions::new());
        for (at, goal) in code.templates.clauses[clause].goals.iter().enumerate() {
            match goal.op {
                _ if skipped.is_some_and(|skipped| has(skipped, at)) => {}
                Op::Guess => {}
                Op::Call(relation) if target.is_main[relation] => {
                    let subsumed = code.calculus.program.relations[relation]
                        .subsumption
                        .as_ref()
                        .is_some_and(|own| own.clause == clause);
                    let delegated = target.clauses[clause].progress == Progress::Delegates
                        && budget <= 1
                        && skipped.is_none();
                    let (arguments, shares) = (
                        machine.instantiate_all(&goal.arguments, frame),
                        target.clauses[clause].sharers >> at.min(63) & 1 == 1,
                    );
                    premises.push(Premise { relation, arguments, subsumed, delegated, leaf: false, shares });
                }
                _ => conditions.push(machine.instantiate_goal(goal, frame)),
            }
        }
        // A function that is there only because its type demands one would be a constant or the
        // identity. A few get a real body all the same.
        let is_spared =
            target.clauses[clause].suspends && budget < 3 && self.spare_bodies > 0 && self.chance(0.5);
        self.spare_bodies -= u32::from(is_spared);
        let budget = if is_spared { 3 + self.below(3) as i32 } else { budget };
        let used = self.derive_premises(machine, &mut premises, &mut conditions, budget, skipped.is_none());
        self.scope_depth = outer_depth;
        used
    }

    fn derive_premises(
        &mut self,
        machine: &mut Machine,
        premises: &mut Premises,
        conditions: &mut Conditions,
        budget: i32,
        may_reorder: bool,
    ) -> Option<i32> {
        let relations = &machine.code.calculus.program.relations;
        let is_written = |machine: &Machine, premise: &Premise| {
            let relation = &relations[premise.relation];
            let subject = relation.subject.map(|at| machine.store.follow(premise.arguments[at]));
            relation.inputs.is_some()
                && subject
                    .is_some_and(|term| !term.is_unknown() && machine.store.first_unknown(term).is_none())
        };
        // A premise about a finished term can only be checked, so it must bind before any guess.
        let mut is_first = may_reorder;
        while let Some(at) = premises.iter().position(|premise| may_reorder && is_written(machine, premise)) {
            self.derive(machine, &mut premises.remove(at), 0)?;
            is_first = false;
        }
        // A body that goes first settles the type of its variable by using it.
        let first_inputs = || {
            positions(relations[premises[0].relation].inputs.unwrap_or(0)).map(|at| premises[0].arguments[at])
        };
        // But one whose context is another premise's result must wait for it.
        let lacks_context = |premise: &Premise| {
            premise.arguments.iter().any(|&argument| {
                argument.is_unknown()
                    && self.target.is_context[machine.store.sort_of_unknown(argument)]
                    && !first_inputs().any(|own| own == argument)
            })
        };
        if may_reorder
            && premises.len() > 1
            && relations[premises[0].relation].inputs.is_some()
            && premises[1..].iter().all(|premise| premise.shares && !lacks_context(premise))
            && self.chance(0.3)
        {
            premises.reverse();
            is_first = false;
        }
        let mut sharing = premises.iter().filter(|premise| premise.shares).count() as i32;
        let mut used = 0;
        for premise in premises {
            let left = budget - used;
            let share = if !premise.shares || (sharing > 1 && left <= sharing) {
                left.min(1)
            } else if sharing == 1 {
                left
            } else {
                let most = (2 * left / sharing - 1).min(left - sharing + 1);
                // A function with no room for a body is the identity, again and again.
                let least = if self.is_compound(machine, premise) { most.min(4) } else { 1 };
                least + self.below((most - least + 1) as usize) as i32
            };
            sharing -= i32::from(premise.shares);
            if std::mem::take(&mut is_first)
                && sharing > 0
                && share > 1
                && self.chance(LEAF_FIRST)
                && self.derive_leaf(machine, premise, conditions)
            {
                used += 1;
                continue;
            }
            // What an earlier premise overdrew is not this one's debt.
            used += self.derive_under(machine, premise, conditions, share.max(budget.min(1)))?;
        }
        conditions.iter().for_each(|&task| machine.post(task));
        self.propagate(machine).then_some(used)
    }

    /// Whether the goal's last argument, its type as a rule, is known to have parts.
    fn is_compound(&self, machine: &Machine, premise: &Premise) -> bool {
        premise.arguments.last().is_some_and(|&last| machine.store.arity(machine.store.follow(last)) > 1)
    }

    fn derive_leaf(&mut self, machine: &mut Machine, premise: &Premise, conditions: &mut Conditions) -> bool {
        let (mark, mut left) = (machine.mark(), conditions.clone());
        let found = self
            .derive_under(machine, &mut Premise { leaf: true, ..premise.clone() }, &mut left, 1)
            .is_some();
        if found {
            *conditions = left;
        } else {
            machine.undo(mark);
        }
        found
    }

    /// Posts the conditions that have something to go by, and derives the premise. A condition
    /// such as `S <: T` picks the premise's goal, so if that fails it gets to pick again.
    fn derive_under(
        &mut self,
        machine: &mut Machine,
        premise: &mut Premise,
        conditions: &mut Conditions,
        budget: i32,
    ) -> Option<i32> {
        if conditions.is_empty() {
            return self.propagate(machine).then(|| self.derive(machine, premise, budget))?;
        }
        let mut ready = Conditions::new();
        conditions.retain(|task| {
            let waits = self.can_wait(machine, *task) && !self.wants_strictly(machine, *task);
            ready.extend((!waits).then_some(*task));
            waits
        });
        let picks = ready.iter().any(|&task| self.is_judgment(machine, task));
        // Each pick is plainer than the last, and a small budget has no room for a bold one.
        let skipped = if picks { (2 - budget).clamp(0, 2) as usize } else { 2 };
        for (attempt, plainness) in [self.style.plainness, 0.7, 1.0].into_iter().enumerate().skip(skipped) {
            let mark = machine.mark();
            ready.iter().for_each(|&task| machine.post(task));
            let outer =
                std::mem::replace(&mut self.plainness, if picks { plainness } else { self.style.plainness });
            let [picking, deriving] = if attempt < 2 { [25, 40 + 20 * budget] } else { [ENDLESS; 2] };
            let settled = self.within_steps(picking, |generator| generator.propagate(machine));
            self.plainness = outer;
            let derive = |generator: &mut Self| generator.derive(machine, &mut premise.clone(), budget);
            if let Some(used) = settled.then(|| self.within_steps(deriving, derive)).flatten() {
                return Some(used);
            }
            machine.undo(mark);
            if self.is_spent() {
                break;
            }
        }
        None
    }

    /// Mostly a name that shadows nothing. Siblings share names, which is what makes capture.
    fn binder_name(&mut self, sort: usize) -> Id {
        let depth = self.scope_depth as usize;
        if depth > 0 && self.chance(self.style.shadowing) {
            return Id::name(sort, self.below(depth.min(20)));
        }
        self.scope_depth += 1;
        Id::name(sort, depth % 20)
    }
}
