//! An instance of a lemma as text, which is how reports and files hold it.

use super::Bindings;
use super::tester::{Case, Tester};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_rules::{Diagnostic, Term};

/// A name for each root. Those that the lemma leaves unnamed would otherwise share one.
pub(super) fn names(tester: &Tester) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for mut name in tester.target.names.iter().cloned() {
        while names.contains(&name) {
            name.push('\'');
        }
        names.push(name);
    }
    names
}

pub(super) fn print(tester: &Tester, instance: &[Term]) -> Vec<String> {
    let calculus = tester.loaded.calculus();
    instance.iter().zip(&tester.target.sorts).map(|(term, &sort)| calculus.print(sort, term)).collect()
}

pub(super) fn named(tester: &Tester, printed: Vec<String>) -> Bindings {
    names(tester).into_iter().zip(printed.into_iter().map(Into::into)).collect()
}

/// The nodes of all the roots together.
pub(crate) fn size(machine: &Machine, roots: &[Id]) -> u32 {
    roots.iter().map(|&root| machine.store.size(root)).fold(0, u32::saturating_add)
}

pub(super) fn texts(bindings: &Bindings) -> Vec<(&str, &str)> {
    bindings.iter().map(|(name, text)| (name.as_str(), text.as_str().unwrap_or(""))).collect()
}

/// Reads a term for each root, in order.
pub(super) fn parse(tester: &Tester, texts: &[impl AsRef<str>]) -> Result<Vec<Term>, Diagnostic> {
    let (calculus, target) = (tester.loaded.calculus(), &tester.target);
    if texts.len() != target.sorts.len() {
        return Err(Diagnostic::general(format!("the lemma is now about {}", target.names.join(", "))));
    }
    let read = |at: usize| calculus.parse(target.sorts[at], &target.names[at], texts[at].as_ref());
    (0..texts.len()).map(read).collect()
}

/// Resets the machine, and puts the instance in it.
pub(crate) fn import(machine: &mut Machine, instance: &[Term]) -> Ids {
    machine.reset();
    instance.iter().map(|term| machine.import(term)).collect()
}

pub(super) fn test(tester: &Tester, machine: &mut Machine, instance: &[Term]) -> Case {
    let roots = import(machine, instance);
    tester.test(machine, &roots, &mut Answers::default())
}
