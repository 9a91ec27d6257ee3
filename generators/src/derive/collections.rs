//! Operations on sets, multisets and finite maps that are partly unknown. Each is met in one way,
//! chosen at random, where waiting for ground arguments would leave later premises nothing to go on.

use super::Generator;
use crate::tuning::conditions::ANSWER_TRIES;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::{Ids, Spine};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::collection::{Collection, Primitive};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::positions;

impl Generator<'_> {
    pub(super) fn primitive(
        &mut self,
        machine: &mut Machine,
        task: Task,
        primitive: Primitive,
        con: ConId,
    ) -> Option<bool> {
        let arguments = machine.arguments(task);
        if let Some((places, mut rows)) = machine.primitive_answers(primitive, con, &arguments) {
            machine.retire(task);
            let take = |machine: &mut Machine, row: &Ids| {
                positions(places).zip(row).all(|(at, &own)| machine.unify(arguments[at], own))
            };
            if let [only] = &rows[..] {
                return (!take(machine, only)).then_some(false);
            }
            return Some((0..rows.len().min(ANSWER_TRIES)).any(|_| {
                let row = rows.swap_remove(self.random.below(rows.len()));
                self.attempt(machine, |_, machine| take(machine, &row))
            }));
        }
        let Some(equations) = self.equations(machine, primitive, con, &arguments) else {
            return (!machine.constrain(task)).then_some(false);
        };
        machine.retire(task);
        (!equations.into_iter().all(|(a, b)| machine.unify(a, b))).then_some(false)
    }

    /// What to unify so that the operation most likely holds. `None` if it had better wait.
    fn equations(
        &mut self,
        machine: &mut Machine,
        primitive: Primitive,
        con: ConId,
        arguments: &[Id],
    ) -> Option<Vec<(Id, Id)>> {
        let (a, b, whole) = (arguments[0], arguments[1], arguments[arguments.len() - 1]);
        match primitive {
            Primitive::Gather => Some(vec![(whole, machine.store.node(con, &[a]))]),
            Primitive::Take | Primitive::Insert if whole.is_unknown() => {
                let Spine { mut members, tail } = spine(machine, con, b);
                members.push(a);
                Some(vec![(whole, machine.store.assemble(con, &members, tail))])
            }
            Primitive::Take | Primitive::Insert | Primitive::Member(true) => {
                let Spine { mut members, tail } = spine(machine, con, whole);
                let at = self.random.below(members.len() + usize::from(tail.is_some()));
                let (mut equations, mut rest) = (Vec::new(), tail);
                if at < members.len() {
                    equations.push((a, members.remove(at)));
                } else {
                    let more = machine.store.unknown(machine.store.sort_of_unknown(tail?));
                    let is_map = machine.store.collection(con) == Some(Collection::Map);
                    let longer = if is_map {
                        machine.store.assemble(con, &[a], Some(more))
                    } else {
                        machine.store.list(&[a], Some(more))
                    };
                    equations.push((tail?, longer));
                    rest = Some(more);
                }
                equations
                    .extend((arguments.len() == 3).then(|| (b, machine.store.assemble(con, &members, rest))));
                Some(equations)
            }
            Primitive::Sum | Primitive::Union if !whole.is_unknown() && a.is_unknown() && b.is_unknown() => {
                let Spine { members, tail } = spine(machine, con, whole);
                let (left, right): (Vec<Id>, Vec<Id>) = members.iter().partition(|_| self.random.chance(0.5));
                let tails = if self.random.chance(0.5) { [tail, None] } else { [None, tail] };
                Some(vec![
                    (a, machine.store.assemble(con, &left, tails[0])),
                    (b, machine.store.assemble(con, &right, tails[1])),
                ])
            }
            Primitive::Subset if a.is_unknown() && !b.is_unknown() => {
                let mut members = spine(machine, con, b).members;
                members.retain(|_| self.random.chance(0.5));
                Some(vec![(a, machine.store.assemble(con, &members, None))])
            }
            Primitive::Subset if b.is_unknown() && !a.is_unknown() => {
                let members = Some(spine(machine, con, a)).filter(|own| own.tail.is_none())?.members;
                let tail = spine(machine, con, b).tail;
                let more = machine.store.unknown(machine.store.sort_of_unknown(tail?));
                Some(vec![(tail?, machine.store.list(&members, Some(more)))])
            }
            _ => None,
        }
    }
}

/// A set that is wholly unknown first becomes one whose members are.
fn spine(machine: &mut Machine, con: ConId, whole: Id) -> Spine {
    let whole = machine.store.follow(whole);
    if whole.is_unknown() && machine.store.collection(con) != Some(Collection::Map) {
        let members = machine.store.unknown(machine.code.calculus.grammar.constructors[con].slots[0].sort);
        let shell = machine.store.node(con, &[members]);
        machine.bind(whole, shell);
    }
    machine.store.spine(con, whole)
}
