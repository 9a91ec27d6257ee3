//! Conditions on sets that are unknown, such as effects: `F1 ⊆ F`, `F = F1 ∪ F2`, `l ∈ F`.
//!
//! Each says the same thing of every member, so they are solved a member at a time, as a small
//! problem of satisfiability. A member that no condition mentions can be left out of every set.

use super::{SOFT, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::collection::{Collection, Primitive};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::Op;
use smallvec::SmallVec;

pub(super) enum Solution {
    /// No values meet the conditions.
    Impossible,
    /// Each unknown, with a value that is no larger than it need be.
    Found(Vec<(Id, Id)>),
    /// There is nothing to solve, or no fuel to solve it with.
    Unknown,
}

enum Operand {
    Known(Ids),
    /// A place among the unknowns.
    Unknown(usize),
}

struct Condition {
    primitive: Primitive,
    /// The one member that it names, as `l ∈ F` does.
    member: Option<Id>,
    sets: SmallVec<[Operand; 3]>,
}

/// What a condition asks about one member.
struct Constraint {
    /// The operands that are unknown, each as its position and its place among the unknowns.
    open: SmallVec<[(usize, usize); 3]>,
    /// A bit for each row that is allowed. A row has a bit for each operand that holds the member.
    rows: u8,
}

/// By unknown: whether it holds the member, if that is settled.
type Assignment = Vec<Option<bool>>;

/// Whether the operands may hold a member as they do. `None` if that is not all that the operation asks.
fn allows(primitive: Primitive, is_named: bool, [a, b, c]: [bool; 3]) -> Option<bool> {
    Some(match primitive {
        Primitive::Subset => !a || b,
        Primitive::Disjoint => !(a && b),
        Primitive::Union => c == (a || b),
        Primitive::Sum => c == (a || b) && !(a && b),
        Primitive::Intersection => c == (a && b),
        Primitive::Difference => c == (a && !b),
        Primitive::Member(is_wanted) => !is_named || a == is_wanted,
        Primitive::Insert => b == (a || is_named),
        Primitive::Take => b == (a || is_named) && !(a && is_named),
        _ => return None,
    })
}

/// A bit for each row in which the operand at `position` holds the member, or does not.
fn rows_where(position: usize, holds: bool) -> u8 {
    let rows: u8 = [0b1010_1010, 0b1100_1100, 0b1111_0000][position];
    if holds { rows } else { !rows }
}

impl Machine<'_> {
    /// Solves the waiting conditions on sets of one sort. It passes over those that it cannot read,
    /// so a solution may yet fail, but `Impossible` is certain.
    pub(super) fn solve_sets(&mut self, con: ConId) -> Solution {
        let (tasks, mut unknowns): (Vec<Task>, _) = (self.waiting().collect(), Ids::new());
        let conditions: Vec<Condition> =
            tasks.into_iter().filter_map(|task| self.condition(task, con, &mut unknowns)).collect();
        if unknowns.is_empty() {
            return Solution::Unknown;
        }
        let mut sets = vec![Ids::new(); unknowns.len()];
        for member in self.mentioned_members(&conditions) {
            let constraints = Vec::from_iter(conditions.iter().map(|own| self.constraint(own, member)));
            let Some(found) = self.satisfy(&constraints, vec![None; unknowns.len()]) else {
                return if self.spend() { Solution::Impossible } else { Solution::Unknown };
            };
            sets.iter_mut().zip(found).filter(|own| own.1 == Some(true)).for_each(|own| own.0.push(member));
        }
        let values = sets.iter().map(|members| self.store.assemble(con, members, None));
        Solution::Found(unknowns.into_iter().zip(values).collect())
    }

    /// `None` unless each of the task's sets is wholly known or wholly unknown.
    fn condition(&mut self, task: Task, con: ConId, unknowns: &mut Ids) -> Option<Condition> {
        let Op::Primitive(primitive, own) = self.op(task) else { return None };
        allows(primitive, false, [false; 3])?;
        (own == con && self.store.collection(con) == Some(Collection::Set) && !self.is(task, SOFT))
            .then_some(())?;
        let mut arguments: Ids =
            self.arguments(task).into_iter().map(|own| self.store.resolve(own)).collect();
        let names_member = matches!(primitive, Primitive::Member(_) | Primitive::Insert | Primitive::Take);
        let member = names_member.then(|| arguments.remove(0));
        let is_ground = |&term: &Id| self.store.is_ground(term);
        (member.iter().all(is_ground) && arguments.iter().all(|set| set.is_unknown() || is_ground(set)))
            .then_some(())?;
        let operand = |set: Id| match unknowns.iter().position(|&known| known == set) {
            Some(place) => Operand::Unknown(place),
            None if set.is_unknown() => {
                unknowns.push(set);
                Operand::Unknown(unknowns.len() - 1)
            }
            None => Operand::Known(self.store.spine(con, set).members),
        };
        Some(Condition { primitive, member, sets: arguments.into_iter().map(operand).collect() })
    }

    fn mentioned_members(&self, conditions: &[Condition]) -> Ids {
        let mut members = Ids::new();
        for condition in conditions {
            let known = condition.sets.iter().flat_map(|set| match set {
                Operand::Known(members) => &members[..],
                Operand::Unknown(_) => &[],
            });
            for &member in known.chain(&condition.member) {
                if !members.iter().any(|&own| self.store.equal(own, member)) {
                    members.push(member);
                }
            }
        }
        members
    }

    fn constraint(&self, condition: &Condition, member: Id) -> Constraint {
        let is_member = |&own: &Id| self.store.equal(own, member);
        let is_named = condition.member.iter().any(is_member);
        let is_allowed = |row: &u8| {
            allows(condition.primitive, is_named, [1, 2, 4].map(|bit| row & bit != 0)) == Some(true)
        };
        let (mut rows, mut open) = ((0..8).filter(is_allowed).map(|row| 1 << row).sum(), SmallVec::new());
        for (position, set) in condition.sets.iter().enumerate() {
            match set {
                Operand::Known(members) => rows &= rows_where(position, members.iter().any(is_member)),
                &Operand::Unknown(place) => open.push((position, place)),
            }
        }
        Constraint { open, rows }
    }

    /// Completes an assignment, leaving the member out where it can. `None` also when the fuel runs out.
    fn satisfy(&mut self, constraints: &[Constraint], mut assignment: Assignment) -> Option<Assignment> {
        loop {
            self.charge(constraints.len() as u64 / 16);
            self.spend().then_some(())?;
            if !propagate(constraints, &mut assignment)? {
                break;
            }
        }
        let is_unmet = |constraint: &&Constraint| {
            let row = constraint.open.iter().fold(constraint.rows, |rows, &(position, place)| {
                rows & rows_where(position, assignment[place] == Some(true))
            });
            row == 0
        };
        // If leaving it out of all the other sets will do, there is nothing to choose.
        let Some(unmet) = constraints.iter().find(is_unmet) else { return Some(assignment) };
        let &(_, place) = unmet.open.iter().find(|own| assignment[own.1].is_none())?;
        [false, true].into_iter().find_map(|holds| {
            let mut assignment = assignment.clone();
            assignment[place] = Some(holds);
            deep(|| self.satisfy(constraints, assignment))
        })
    }
}

/// Settles what each constraint forces. Returns whether there was any, or `None` if one cannot be met.
fn propagate(constraints: &[Constraint], assignment: &mut Assignment) -> Option<bool> {
    let mut has_changed = false;
    // Going both ways carries a value along a whole chain of inclusions at once.
    for constraint in constraints.iter().chain(constraints.iter().rev()) {
        let settled =
            constraint.open.iter().filter_map(|&(position, place)| Some((position, assignment[place]?)));
        let rows =
            settled.fold(constraint.rows, |rows, (position, holds)| rows & rows_where(position, holds));
        (rows != 0).then_some(())?;
        for &(position, place) in &constraint.open {
            let forced = [false, true].into_iter().find(|&holds| rows & rows_where(position, !holds) == 0);
            if assignment[place].is_none() && forced.is_some() {
                (assignment[place], has_changed) = (forced, true);
            }
        }
    }
    Some(has_changed)
}
