//! Writes the order of evaluation out, as `let a = t1 in let b = t2 in a b` does for `t1 t2`.

use crate::derive::Generator;
use crate::probes::{complete, with_part};
use crate::sites::Sites;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::ConId;

/// Programs, and probes, use only names before this.
const FIRST_NAME: usize = 42;

/// The program with the first `count` operands of each `form` in it bound to names beforehand. `None` if
/// no such form has that many, or the calculus has no way to bind. The generator must be one of programs.
pub fn hoist(
    generator: &mut Generator,
    machine: &mut Machine,
    program: Id,
    form: ConId,
    count: usize,
) -> Option<Id> {
    let (target, grammar) = (generator.target, &machine.code.calculus.grammar);
    let (binding, sort) =
        (target.bindings.iter().min_by_key(|own| own.body.len())?, target.sorts[target.subject?]);
    let name_sort = grammar.constructors[binding.variable].slots[0].sort;
    let mut is_changed = false;
    let hoisted = Sites::new(machine, &[sort], &[program]).rebuild(machine, |machine, _, term| {
        if machine.store.constructor(term) != Some(form) {
            return term;
        }
        let mut paths = Vec::new();
        operands(machine, term, &mut Vec::new(), &mut |path, operand| {
            let is_operand =
                machine.store.constructor(operand).is_some_and(|con| grammar.constructors[con].sort == sort);
            paths.extend(is_operand.then(|| (path.to_vec(), operand)));
            is_operand
        });
        is_changed |= paths.len() >= count;
        paths.truncate(count);
        let name = |at: usize| Id::name(name_sort, FIRST_NAME + at);
        let body = paths.iter().enumerate().fold(term, |body, (at, (path, _))| {
            let variable = machine.store.node(binding.variable, &[name(at)]);
            with_part(machine, body, path, variable)
        });
        let bind = |body: Id, (at, own): (usize, &(_, Id))| {
            binding.around(name(at), own.1, body).instantiate(machine)
        };
        paths.iter().enumerate().rev().fold(body, bind)
    })[0];
    match machine.store.first_unknown(hoisted) {
        _ if !is_changed => None,
        None => Some(machine.store.resolve(hoisted)),
        Some(_) => complete(generator, machine, hoisted),
    }
}

/// Visits the parts of a term from left to right, and looks inside those that `take` refuses.
fn operands(machine: &Machine, term: Id, path: &mut Vec<usize>, take: &mut dyn FnMut(&[usize], Id) -> bool) {
    let constructors = &machine.code.calculus.grammar.constructors;
    if machine.store.constructor(term).is_none_or(|con| constructors[con].binders != 0) {
        return;
    }
    for (slot, part) in machine.store.children(term).into_iter().enumerate() {
        path.push(slot);
        if !take(path, part) {
            counterlemma_rules::deep(|| operands(machine, part, path, take));
        }
        path.pop();
    }
}
