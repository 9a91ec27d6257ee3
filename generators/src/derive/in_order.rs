//! Writes a term in the order in which a checker would read it.
//!
//! Each premise is taken up where the engine would run it, with all its other inputs known. So nothing runs backwards
//! but the choice of a rule: a side condition gets random operands, and a few tries. That suits rules that pass a
//! state from one part to the next and ask much of it, as a borrow checker does.

use super::Generator;
use super::grammar::Scope;
use crate::Choices;
use crate::tuning::effort::OVERDRAFT;
use crate::tuning::in_order::*;
use counterlemma_engine::logic::{Frame, Task};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::program::{
    ClauseId, Mask, Op, Plan, ProcedureId, Program, RelationKind, Step, has, positions,
};

/// How a rule has fared, with no name in scope, with one, and with more.
pub(super) type RuleRecords = [RuleRecord; DECLARATION_WEIGHTS.len()];

#[derive(Clone, Copy, Default)]
pub(super) struct RuleRecord {
    tries: f32,
    successes: f32,
    /// The successes that left more names in the state than there were.
    declarations: f32,
}

impl RuleRecord {
    /// The place among `RuleRecords` for so many names in scope.
    fn place(names: usize) -> usize {
        names.min(DECLARATION_WEIGHTS.len() - 1)
    }

    /// A rule that seldom applies is tried more often, unless it hardly ever does.
    fn persistence(self) -> f32 {
        let rate = (self.successes + PRIOR_COUNTS.1) / (self.tries + PRIOR_COUNTS.0);
        (1.0 / rate).min(rate / HOPELESS_RATE.powi(2))
    }

    fn mostly_declares(self) -> bool {
        self.declarations > self.successes - self.declarations
    }
}

/// The room that a goal has.
#[derive(Clone, Copy)]
struct Room {
    budget: i32,
    /// Whether it is about an element of a sequence, such as a statement of a block.
    is_element: bool,
}

/// A clause that has been entered.
#[derive(Clone, Copy)]
struct Progress<'p> {
    clause: ClauseId,
    frame: Frame,
    /// Those that are yet to be taken.
    steps: &'p [Step],
    /// The goals to leave out, and those that are yet to share the budget.
    skipped: Mask,
    sharers: Mask,
    budget: i32,
    is_list: bool,
}

impl Generator<'_> {
    /// Follows one clause's plan, but for the goals that are `skipped`. Returns how much of the budget that used.
    pub(super) fn follow_plan(
        &mut self,
        machine: &mut Machine,
        plan: &Plan,
        arguments: &[Id],
        budget: i32,
        skipped: Mask,
    ) -> Option<i32> {
        let (program, clause) = (&machine.code.calculus.program, plan.clause);
        let (profile, relation) =
            (&self.target.clauses[clause], &program.relations[program.clauses[clause].relation]);
        let (frame, mut scope) = (machine.enter(clause, arguments)?, scope_of(machine, arguments));
        self.start_frame(machine, plan, frame, &scope.names);
        let grows = |at: &usize| profile.premises[*at].is_some_and(|own| own.grows);
        let sharers = (0..profile.premises.len()).filter(grows).map(|at| 1 << at).sum::<Mask>() & !skipped;
        let is_list = relation.kind == RelationKind::Sequence;
        let progress = Progress { clause, frame, steps: &plan.steps, skipped, sharers, budget, is_list };
        let left = self.take_steps(machine, progress, &mut scope)?;
        let subject = relation.subject.filter(|_| profile.form.is_some() && !is_list).map(|at| arguments[at]);
        self.fill_all(machine, subject.as_slice(), &mut scope).then_some(budget - left)
    }

    /// Names the clause's binders. A frame outlives the attempts that are undone, so it gets its unknowns now too.
    fn start_frame(&mut self, machine: &mut Machine, plan: &Plan, frame: Frame, in_scope: &[Id]) {
        let (variables, mut taken) =
            (&machine.code.calculus.program.clauses[plan.clause].variables, Ids::from(in_scope));
        for (at, variable) in variables.iter().enumerate() {
            if machine.value(frame, at) == Id::NONE {
                let unknown = machine.store.unknown(variable.sort);
                machine.assign(frame, at, unknown);
            }
            let (value, sort) = (machine.store.follow(machine.value(frame, at)), variable.sort);
            let is_new = self.target.clauses[plan.clause].declares.contains(&(at, sort))
                || plan.steps.iter().any(|step| matches!(*step, Step::Fresh(own) if own == at));
            if is_new && value.is_unknown() {
                let may_shadow = self.random.chance(self.style.shadowing);
                let mut names = (0..).map(|index| Id::name(sort, index));
                let name = names.find(|name| may_shadow || !taken.contains(name)).unwrap_or_default();
                machine.bind(value, name);
                taken.push(name);
            }
        }
    }

    /// Returns what is left of the budget.
    fn take_steps(&mut self, machine: &mut Machine, mut own: Progress, scope: &mut Scope) -> Option<i32> {
        while let Some((step, later)) = own.steps.split_first() {
            own.steps = later;
            let Step::Goal { index, known, procedure } = *step else { continue };
            if index < 64 && has(own.skipped, index) {
                continue;
            }
            let task =
                machine.instantiate_goal(&machine.code.templates.clauses[own.clause].goals[index], own.frame);
            let arguments = machine.arguments(task);
            let (open, inputs): (Ids, Ids) =
                positions(known).map(|at| arguments[at]).partition(|&own| self.has_bulk_hole(machine, own));
            inputs.iter().for_each(|&input| scope.add_keys(machine, input));
            let premise = self.target.clauses[own.clause].premises[index];
            let budget =
                if premise.is_some_and(|own| own.grows) { self.take_share(&mut own, index) } else { 1 };
            if let Some(procedure) = procedure.filter(|_| premise.is_some() && !open.is_empty()) {
                self.fill_all(machine, &inputs, scope).then_some(())?;
                own.budget -=
                    deep(|| self.write(machine, procedure, task, Room { budget, is_element: own.is_list }))?;
            } else if inputs.iter().all(|&input| machine.store.first_unknown(input).is_none()) {
                machine.post(task);
                self.propagate(machine).then_some(())?;
            } else if own.sharers == 0 {
                // It is mostly a later condition that refuses the operands, so the rest is tried with each choice.
                let mut left = None;
                let is_met = self.meet(machine, task, &inputs, scope, &mut |this, machine, scope| {
                    left = this.take_steps(machine, own, scope);
                    left.is_some()
                });
                return left.filter(|_| is_met);
            } else {
                self.meet(machine, task, &inputs, scope, &mut |_, _, _| true).then_some(())?;
            }
        }
        Some(own.budget)
    }

    fn take_share(&mut self, own: &mut Progress, goal: usize) -> i32 {
        own.sharers &= !(1 << goal);
        let most = match own.sharers.count_ones() as i32 {
            0 => return own.budget,
            _ if own.is_list => own.budget.min(self.style.one_of(&ELEMENT_BUDGETS) as i32),
            others => 2 * own.budget / (others + 1) - 1,
        };
        1 + self.random.below(most.max(1) as usize) as i32
    }

    /// A built-in chooses its own operands, as a look-up does its key. A judgment is given random ones.
    fn meet(
        &mut self,
        machine: &mut Machine,
        task: Task,
        inputs: &[Id],
        scope: &mut Scope,
        then: &mut dyn FnMut(&mut Self, &mut Machine, &mut Scope) -> bool,
    ) -> bool {
        let op = machine.op(task);
        (0..OPERAND_TRIES).any(|_| {
            self.attempt(machine, |own, machine| {
                if matches!(op, Op::Call(_)) && !own.fill_all(machine, inputs, scope) {
                    return false;
                }
                machine.post(task);
                own.propagate(machine)
                    && (op == Op::Equal || own.fill_all(machine, inputs, scope))
                    && then(own, machine, scope)
            })
        })
    }

    fn fill_all(&mut self, machine: &mut Machine, terms: &[Id], scope: &mut Scope) -> bool {
        terms.iter().all(|&term| self.fill_term(machine, term, scope, 1))
    }

    /// Chooses a rule for a goal whose subject has holes. Returns how much of the budget that used.
    fn write(
        &mut self,
        machine: &mut Machine,
        procedure: ProcedureId,
        task: Task,
        room: Room,
    ) -> Option<i32> {
        (self.effort.spend() && room.budget >= -OVERDRAFT).then_some(())?;
        let (program, arguments) = (&machine.code.calculus.program, machine.arguments(task));
        let names = scope_of(machine, &arguments).names.len();
        self.rule_records.resize(self.bias.len(), RuleRecords::default());
        let plans = program.procedures[procedure]
            .plans
            .iter()
            .filter(|own| machine.may_enter(own.clause, &arguments));
        let mut choices: Choices<&Plan> =
            plans.map(|plan| (plan, self.weigh_in_order(program, plan.clause, names, room))).collect();
        for _ in 0..RULE_TRIES {
            let (plan, mark) = (self.random.draw(&mut choices)?, machine.mark());
            let own = self.target.clauses[plan.clause].own_size.min(1);
            let used = self.within(RULE_STEPS.0 + RULE_STEPS.1 * room.budget.max(0), |this| {
                this.follow_plan(machine, plan, &arguments, room.budget - own, 0)
            });
            let record = &mut self.rule_records[plan.clause][RuleRecord::place(names)];
            record.tries += 1.0;
            if let Some(used) = used {
                record.successes += 1.0;
                record.declarations += f32::from(scope_of(machine, &arguments).names.len() > names);
                self.effort.refund();
                return Some(own + used);
            }
            self.undo(machine, mark);
            (!self.effort.is_spent()).then_some(())?;
        }
        None
    }

    /// A large budget goes to a sequence, whose first elements declare names.
    fn weigh_in_order(&self, program: &Program, id: ClauseId, names: usize, room: Room) -> f32 {
        let (clause, profile, size) =
            (&program.clauses[id], &self.target.clauses[id], room.budget.max(1) as f32);
        if program.relations[clause.relation].kind == RelationKind::Sequence {
            return match room.budget {
                _ if !profile.grows => 1.0,
                1.. => size * ELEMENT_WEIGHT,
                _ => OVERDRAWN_WEIGHT,
            };
        }
        let growing = profile.premises.iter().flatten().filter(|own| own.grows);
        let parts: i32 = growing.map(|own| if own.has_mode { 1 } else { 2 }).sum();
        let (taste, [for_leaf, for_one, for_more]) = (self.style.weights[id].sqrt(), BUDGETS);
        let suits = |ratio: f32| ratio.min(1.0).powi(2);
        let fit = match parts {
            0 => taste * suits(for_leaf / size) * if clause.goals.is_empty() { AXIOM_WEIGHT } else { 1.0 },
            _ if room.budget <= parts.min(2) => taste * OVERDRAWN_WEIGHT,
            1 => taste * suits(for_one / size),
            _ => self.bias[id] * suits(size / for_more),
        };
        let place = RuleRecord::place(names);
        let record = self.rule_records[id][place];
        let declares = room.is_element && record.mostly_declares();
        fit * record.persistence() * if declares { DECLARATION_WEIGHTS[place] } else { 1.0 }
    }
}

/// The keys of the contexts among these terms.
fn scope_of(machine: &Machine, terms: &[Id]) -> Scope {
    let mut scope = Scope::default();
    terms.iter().for_each(|&term| scope.add_keys(machine, term));
    scope.names.sort_unstable();
    scope.names.dedup();
    scope
}
