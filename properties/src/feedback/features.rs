//! The features that the engine does not record: counts, and the syntax of the instance. They are
//! all that is known of a judgment that guesses.

use counterlemma_engine::features::{FeatureId, mix};
use counterlemma_engine::{Id, Machine};
use smallvec::SmallVec;

// The engine has the kinds 0 and 1.
const RULE_COUNT: u32 = 2;
const ROOT_SIZE: u32 = 3;
const NESTING: u32 = 4;
const TWO_USES: u32 = 5;
const BOUND_FORM: u32 = 6;

/// 0, 1, 2, 3, 4 to 7, 8 to 15, and so on.
fn bucket(count: u64) -> u32 {
    if count < 4 { count as u32 } else { count.ilog2() + 2 }
}

/// How often each rule was used, and how large each root is.
pub(crate) fn add_counts(machine: &mut Machine, roots: &[Id]) {
    for (rule, &hits) in machine.hits.iter().enumerate().filter(|own| *own.1 > 0) {
        machine.features.add(FeatureId::of(RULE_COUNT, rule as u32, bucket(hits)));
    }
    for (at, &root) in roots.iter().enumerate() {
        machine.features.add(FeatureId::of(ROOT_SIZE, at as u32, bucket(machine.store.size(root).into())));
    }
}

/// Which production stands in which slot of which, and in which two places one name is used. A
/// variable that is used in two kinds of place is likely used at two types.
pub(super) fn add_syntax(machine: &mut Machine, roots: &[Id]) {
    let (store, features) = (&machine.store, &mut machine.features);
    // A term, its place, and its parent's place. A place is a production and a slot.
    let mut pending: SmallVec<[(Id, u32, u32); 32]> =
        roots.iter().zip(0..).map(|(&root, at)| (root, at, 0)).collect();
    let mut last_uses: SmallVec<[(Id, u32); 8]> = SmallVec::new();
    while let Some((term, place, outer)) = pending.pop() {
        let Some(constructor) = store.constructor(term) else {
            let own = if store.layout.shapes[(place >> 8) as usize].arity == 1 { outer } else { place };
            match last_uses.iter_mut().find(|known| known.0 == term) {
                Some(known) => {
                    features.add(FeatureId::of(TWO_USES, std::mem::replace(&mut known.1, own), own))
                }
                None if term.is_name() => last_uses.push((term, own)),
                None => {}
            }
            continue;
        };
        let is_open = u32::from(store.free(term) != 0);
        features.add(FeatureId::of(NESTING, place, (constructor as u32) << 1 | is_open));
        let has_binder = store.layout.shapes[constructor].binders != 0;
        let mut form = constructor as u32;
        for slot in (0..store.arity(term)).rev() {
            let child = store.child(term, slot);
            pending.push((child, (constructor as u32) << 8 | slot as u32, place));
            if has_binder {
                form = mix(form, store.constructor(child).unwrap_or(0) as u32);
            }
        }
        if has_binder {
            features.add(FeatureId::of(BOUND_FORM, form, 0));
        }
    }
}
