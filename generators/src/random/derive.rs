//! The main goals: choosing a rule, and sharing the budget among its premises.

use super::Generator;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::program::{ClauseId, Mask, Op, RelationId, RelationKind, has};
use smallvec::SmallVec;

/// How far a goal may overdraw its budget to finish at all, as when its type needs a lambda.
const OVERDRAFT: i32 = -24;
/// How often a rule's first premise gets a leaf. That is what applies and projects variables.
const LEAF_FIRST: f32 = 0.3;

impl Generator<'_> {
    /// Derives a call within a budget, and returns the size that it used.
    fn derive(
        &mut self,
        machine: &mut Machine,
        id: RelationId,
        arguments: &[Id],
        budget: i32,
    ) -> Option<i32> {
        self.steps_left -= 1;
        if self.steps_left < 0 || budget < OVERDRAFT {
            return None;
        }
        let relation = &machine.code.calculus.program.relations[id];
        let subject = relation.subject.map(|at| (arguments[at], relation.sorts[at]));
        let is_open = subject.is_none_or(|(term, _)| term.is_unknown());
        if !is_open && let Some(held) = self.run_forwards(machine, id, arguments) {
            return held.then_some(0);
        }
        if let (true, Some((hole, sort)), Some(piece)) = (is_open, subject, self.piece)
            && machine
                .store
                .constructor(piece)
                .is_some_and(|con| machine.code.calculus.grammar.constructors[con].sort == sort)
            && self.chance(if budget <= 2 { 0.4 } else { 0.05 })
        {
            let mark = machine.mark();
            machine.bind(hole, piece);
            self.steps_left += 2 * machine.store.size(piece) as i32;
            let placed: Ids = arguments.iter().map(|&argument| machine.store.follow(argument)).collect();
            if self.propagate(machine) && self.derive(machine, id, &placed, 0).is_some() {
                self.piece = self.piece.filter(|_| self.rng.bool());
                return Some(1);
            }
            machine.undo(mark);
        }
        let mut candidates = self.weigh(machine, id, arguments, if is_open { Some(budget) } else { None });
        for _ in 0..if budget > 0 || !is_open { 5 } else { 3 } {
            let clause = self.draw(&mut candidates)?;
            let mark = machine.mark();
            let own = if is_open { self.target.clauses[clause].own_size } else { 0 };
            let used = if self.steps_left % 16 == 0 {
                deep(|| self.apply(machine, clause, arguments, budget - own, None))
            } else {
                self.apply(machine, clause, arguments, budget - own, None)
            };
            if let Some(used) = used {
                return Some(own + used);
            }
            machine.undo(mark);
            if self.steps_left < 0 {
                break;
            }
        }
        None
    }

    /// The clauses that may apply, each with its weight. With no budget the subject decides.
    fn weigh(
        &self,
        machine: &Machine,
        id: RelationId,
        arguments: &[Id],
        budget: Option<i32>,
    ) -> SmallVec<[(ClauseId, f32); 32]> {
        let is_list = machine.code.calculus.program.relations[id].kind == RelationKind::Sequence;
        let known: Mask =
            (0..arguments.len()).filter(|&at| !arguments[at].is_unknown()).map(|at| 1 << at).sum();
        let mut candidates: SmallVec<[(ClauseId, f32); 32]> = SmallVec::new();
        let (mut general, mut specific) = (0.0, 0.0);
        for &clause in machine.indexed_clauses(id, arguments) {
            let profile = &self.target.clauses[clause];
            if (budget.is_none() || profile.constrains & known != 0) && !machine.may_enter(clause, arguments)
            {
                continue;
            }
            let fit = match budget {
                None => 1.0,
                Some(budget) if is_list => {
                    if profile.grows {
                        budget.clamp(1, 8) as f32 * 0.22
                    } else {
                        1.0
                    }
                }
                Some(budget) if profile.least_size > budget.max(1) => [0.05, 0.01, 0.002, 0.0004, 0.0001]
                    [(profile.least_size - budget.max(1) - 1).min(4) as usize],
                Some(_) if profile.grows => 1.0,
                // A leaf wastes what is left of the budget.
                Some(budget) => {
                    (if profile.uses_variable { 12.0 } else { 1.0 }) * (2.0 / budget.max(2) as f32).powi(4)
                }
            };
            let swarm = if is_list || profile.uses_variable { 1.0 } else { self.swarm_weight(clause) };
            *(if profile.constrains & known != 0 { &mut specific } else { &mut general }) +=
                f32::from(u8::from(profile.grows));
            candidates.push((clause, fit * swarm * self.emphasis[clause]));
        }
        // Rules that fit any type outnumber those that build this one, and would crowd them out.
        let boost = if budget.is_some_and(|budget| budget < 4) { 4.0 } else { 1.0 }
            * (0.5_f32 * general / f32::max(specific, 1.0)).max(1.0);
        for (clause, weight) in &mut candidates {
            let profile = &self.target.clauses[*clause];
            *weight *= if profile.constrains & known != 0 && profile.grows && !is_list { boost } else { 1.0 };
        }
        candidates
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
        let mut premises: SmallVec<[(RelationId, Ids); 4]> = SmallVec::new();
        let mut conditions: SmallVec<[_; 4]> = SmallVec::new();
        for (at, goal) in code.templates.clauses[clause].goals.iter().enumerate() {
            match goal.op {
                _ if skipped.is_some_and(|skipped| has(skipped, at)) => {}
                Op::Guess => {}
                Op::Call(callee) if target.is_main[callee] => {
                    premises.push((callee, machine.instantiate_all(&goal.arguments, frame)))
                }
                _ => conditions.push(machine.instantiate_goal(goal, frame)),
            }
        }
        let used = self.derive_premises(machine, &mut premises, &conditions, budget, skipped.is_none());
        self.scope_depth = outer_depth;
        used
    }

    fn derive_premises(
        &mut self,
        machine: &mut Machine,
        premises: &mut SmallVec<[(RelationId, Ids); 4]>,
        conditions: &[counterlemma_engine::logic::Task],
        budget: i32,
        may_reorder: bool,
    ) -> Option<i32> {
        let relations = &machine.code.calculus.program.relations;
        let is_written = |machine: &Machine, (callee, arguments): &(RelationId, Ids)| {
            let subject = relations[*callee].subject.map(|at| machine.store.follow(arguments[at]));
            relations[*callee].inputs.is_some()
                && subject
                    .is_some_and(|term| !term.is_unknown() && machine.store.first_unknown(term).is_none())
        };
        // A premise about a finished term can only be checked, so it must bind before any guess.
        let mut written = 0;
        while let Some(at) =
            premises.iter().position(|premise| is_written(machine, premise)).filter(|_| may_reorder)
        {
            let (callee, arguments) = premises.remove(at);
            self.derive_followed(machine, callee, arguments, 0)?;
            written += 1;
        }
        conditions.iter().for_each(|&task| machine.post(task));
        self.propagate(machine).then_some(())?;
        // A body that goes first settles the type of its variable by using it.
        let reversed = may_reorder
            && premises.len() > 1
            && relations[premises[0].0].inputs.is_some()
            && self.chance(0.3);
        if reversed {
            premises.reverse();
        }
        let mut sharing = premises.iter().filter(|premise| self.target.grows[premise.0]).count() as i32;
        let mut used = 0;
        for (at, (callee, arguments)) in premises.drain(..).enumerate() {
            let left = budget - used;
            let share = if !self.target.grows[callee] {
                left.min(1)
            } else if sharing == 1 || left <= sharing {
                if sharing == 1 { left } else { left.min(1) }
            } else if at + written == 0 && may_reorder && !reversed && self.chance(LEAF_FIRST) {
                1
            } else {
                let most = (2 * left / sharing - 1).min(left - sharing + 1);
                1 + self.below(most as usize) as i32
            };
            sharing -= i32::from(self.target.grows[callee]);
            // What an earlier premise overdrew is not this one's debt.
            used += self.derive_followed(machine, callee, arguments, share.max(budget.min(1)))?;
        }
        Some(used)
    }

    fn derive_followed(
        &mut self,
        machine: &mut Machine,
        callee: RelationId,
        mut arguments: Ids,
        budget: i32,
    ) -> Option<i32> {
        arguments.iter_mut().for_each(|argument| *argument = machine.store.follow(*argument));
        self.derive(machine, callee, &arguments, budget)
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
