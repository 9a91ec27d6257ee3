//! Answers in which the rules leave a part open, as they do the type of `\x. x`.

use counterlemma_engine::{Id, Machine};
use counterlemma_rules::program::RelationId;
use counterlemma_rules::{Term, deep};
use rustc_hash::FxHashMap;

/// The search may meet one answer many times, and may have no end.
const MOST_LOOKS: usize = 200;
const MOST_ANSWERS: usize = 6;
/// Unification shares subterms, so an answer can be exponentially larger than its nodes.
const MAX_NODES: usize = 20_000;

pub(super) struct OpenAnswers {
    /// The outputs of each. An open part is a metavariable, as text.
    pub answers: Vec<Vec<Term>>,
    /// Whether there is no other.
    pub are_all: bool,
}

/// `None` if no answer is open. `outputs` are the unknowns in `row`.
pub(super) fn answers(
    machine: &mut Machine,
    relation: RelationId,
    row: &[Id],
    outputs: &[Id],
) -> Option<OpenAnswers> {
    let (mut answers, mut looks, mut is_too_large) = (Vec::<Vec<Term>>::new(), 0, false);
    let are_all = machine.each_open_answer(relation, row, |machine| {
        let mut namer = Namer { machine, names: Vec::new(), nodes_left: MAX_NODES };
        match outputs.iter().map(|&output| namer.export(output)).collect::<Option<Vec<Term>>>() {
            Some(new) if answers.iter().any(|old| covers(old, &new)) => {}
            Some(new) => {
                answers.retain(|old| !covers(&new, old));
                answers.push(new);
            }
            None => is_too_large = true,
        }
        looks += 1;
        is_too_large || looks >= MOST_LOOKS || answers.len() >= MOST_ANSWERS
    });
    let is_open = answers.iter().flatten().flat_map(Term::subterms).any(|part| matches!(part, Term::Text(_)));
    (is_open && !is_too_large).then_some(OpenAnswers { answers, are_all })
}

struct Namer<'a, 'c> {
    machine: &'a Machine<'c>,
    names: Vec<Id>,
    nodes_left: usize,
}

impl Namer<'_, '_> {
    fn export(&mut self, id: Id) -> Option<Term> {
        let (store, grammar) = (&self.machine.store, &self.machine.code.calculus.grammar);
        let id = store.follow(id);
        self.nodes_left = self.nodes_left.checked_sub(1)?;
        if id.is_unknown() {
            let sort = store.sort_of_unknown(id);
            if grammar.sorts[sort].as_list().is_some() {
                return Some(self.machine.export(id));
            }
            if !self.names.contains(&id) {
                self.names.push(id);
            }
            let earlier = self.names.iter().take_while(|&&other| other != id);
            let number = 1 + earlier.filter(|&&other| store.sort_of_unknown(other) == sort).count();
            return Some(Term::text(&format!("{}{number}", grammar.sorts[sort].name)));
        }
        let Some(constructor) = store.constructor(id).filter(|_| !store.is_ground(id)) else {
            return Some(self.machine.export(id));
        };
        let children: Option<Vec<Term>> =
            deep(|| store.children(id).iter().map(|&own| self.export(own)).collect());
        Some(Term::node(constructor, children?))
    }
}

/// Whether `special` is an instance of `general`.
fn covers(general: &[Term], special: &[Term]) -> bool {
    let (mut values, mut pairs) = (FxHashMap::default(), Vec::from_iter(general.iter().zip(special)));
    while let Some(pair) = pairs.pop() {
        match pair {
            (Term::Text(name), value) if *values.entry(name).or_insert(value) == value => {}
            (Term::Text(_), _) => return false,
            (Term::Node(a, these), Term::Node(b, those)) if a == b => {
                pairs.extend(these.iter().zip(those.iter()))
            }
            (a, b) if a == b => {}
            _ => return false,
        }
    }
    true
}
