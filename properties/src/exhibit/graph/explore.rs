//! Follows every step from a term, nearest first.

use super::values::Values;
use super::{Edge, Graph, Node, NodeKind, Typing, cycles};
use crate::exhibit::instance::judgment_of;
use crate::operation::{RunOptions, State, Status, run_within};
use crate::{Loaded, describe};
use counterlemma_engine::explain::Derivation;
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_rules::expr::Expr;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::{Calculus, Term};
use rustc_hash::FxHashMap;

/// For the steps of one term.
const STEP_FUEL: Fuel = Fuel { calls: 1_000_000, term_size: 50_000, depth: 10_000, ..Fuel::RUN };
/// A larger term is shown, but not followed. Nobody reads one, and each step may double it.
const MAX_NODES_IN_TERM: u32 = 2_000;
const EDGES_PER_TERM: usize = 20;
/// The text of all the typing derivations together.
const MAX_DERIVATION_BYTES: usize = 4 << 20;

pub(crate) struct Explorer<'a> {
    loaded: &'a Loaded,
    machine: Machine<'a>,
    /// Keeps the parts of each node, to compare them up to their bound names.
    keeper: Machine<'a>,
    by_hash: FxHashMap<u32, Vec<(Vec<Id>, usize)>>,
    states: Vec<State>,
    unicode: bool,
    pub graph: Graph,
}

/// The judgments that an operation asks.
pub(super) fn judgments_of(calculus: &Calculus, operation: &str) -> Vec<usize> {
    let premises = calculus.operation(operation).into_iter().flat_map(|at| &calculus.operations[at].premises);
    premises.flat_map(Expr::walk).filter_map(judgment_of).collect()
}

impl<'a> Explorer<'a> {
    pub fn new(loaded: &'a Loaded, start: State, max_terms: u32, unicode: bool) -> Self {
        let (nodes, edges, notes, by_hash, states) = Default::default();
        let graph = Graph { nodes, edges, max_terms, complete: true, notes };
        let [mut machine, keeper] = [(); 2].map(|()| Machine::new(&loaded.code, STEP_FUEL));
        let start = start.with_store(&mut machine);
        let mut explorer = Explorer { loaded, machine, keeper, by_hash, states, unicode, graph };
        explorer.node(start, true);
        explorer
    }

    /// The node of a state. A new one is made only if `has_room`.
    pub fn node(&mut self, state: State, has_room: bool) -> Option<usize> {
        let (calculus, keeper) = (self.loaded.calculus(), &mut self.keeper);
        let parts: Vec<Id> = state.parts(calculus).iter().map(|(_, term)| keeper.import(term)).collect();
        let alike = self.by_hash.entry(keeper.store.hash_of(&parts)).or_default();
        let is_same = |old: &[Id]| {
            old.len() == parts.len() && old.iter().zip(&parts).all(|(&a, &b)| keeper.store.equal(a, b))
        };
        let known = alike.iter().find(|(old, _)| is_same(old)).map(|&(_, id)| id);
        if known.is_some() || !has_room {
            return known;
        }
        let (id, mut printer) = (self.states.len(), calculus.printer());
        (printer.ascii, printer.limit) = (!self.unicode, 1 << 16);
        alike.push((parts, id));
        let term = state.print(calculus, |sort, term| calculus.print_with(printer, sort, term));
        self.graph.nodes.push(Node {
            id,
            term,
            kind: NodeKind::Value,
            on_cycle: false,
            typing: None,
            names: Vec::new(),
        });
        self.states.push(state);
        Some(id)
    }

    pub fn explore(&mut self) {
        let calculus = self.loaded.calculus();
        let steps = match self.states[0] {
            State::Configuration(id, _) => vec![id],
            _ => judgments_of(calculus, "step"),
        };
        let sorts: Vec<SortId> = self.states[0].parts(calculus).iter().map(|part| part.0).collect();
        let (values, mut at) = (Values::of(calculus, &steps, &sorts), 0);
        while let Some(state) = self.states.get(at).cloned() {
            self.graph.nodes[at].kind = match self.follow(at, &state) {
                Err(note) => {
                    self.graph.complete = false;
                    self.note(note);
                    NodeKind::Unfinished
                }
                Ok(true) => NodeKind::Reducible,
                Ok(false) if matches!(state, State::End(..)) => NodeKind::Value,
                Ok(false) => match values
                    .as_ref()
                    .and_then(|own| own.includes(&mut self.machine, &state.parts(calculus)))
                {
                    Some(true) => NodeKind::Value,
                    Some(false) => NodeKind::Stuck,
                    None => NodeKind::NormalForm,
                },
            };
            at += 1;
        }
    }

    pub fn note(&mut self, note: String) {
        if !self.graph.notes.contains(&note) {
            self.graph.notes.push(note);
        }
    }

    /// Adds the steps of a node. Returns whether it has any, or why some may be missing.
    fn follow(&mut self, from: usize, state: &State) -> Result<bool, String> {
        let (calculus, most) = (self.loaded.calculus(), self.graph.max_terms as usize);
        self.machine.reset();
        for (_, term) in state.parts(calculus) {
            let id = self.machine.import(term);
            if self.machine.store.size(id) > MAX_NODES_IN_TERM {
                return Err(format!("a term of over {MAX_NODES_IN_TERM} nodes is not followed"));
            }
        }
        let (relation, answers) = state.steps(&mut self.machine);
        let mut cut = answers.cut.map(|cause| format!("{cause} on the steps of some term"));
        for row in answers.rows() {
            if self.graph.edges.len() >= most * EDGES_PER_TERM {
                return Err(format!("the graph stops at {} steps", most * EDGES_PER_TERM));
            }
            let Some(to) = self.node(state.after(&self.machine, row, None), self.states.len() < most) else {
                cut = Some(format!("the graph stops at its limit of {most} terms"));
                continue;
            };
            let derivation = self.machine.derive(relation, row).and_then(|all| all.into_iter().next());
            self.edge(from, to, derivation.as_ref(), None);
        }
        cut.map_or(Ok(!answers.is_empty()), Err)
    }

    pub fn edge(
        &mut self,
        from: usize,
        to: usize,
        derivation: Option<&Derivation>,
        judgment: Option<String>,
    ) {
        let calculus = self.loaded.calculus();
        let fired = derivation.filter(|_| judgment.is_none()).map(|own| describe::fired(calculus, own));
        let mut fired = fired.into_iter().flatten();
        let last = || Some(calculus.rules[derivation?.rule?].name.clone());
        let rule = fired.next().or_else(last).unwrap_or_default();
        self.graph.edges.push(Edge { from, to, rule, under: fired.collect(), on_cycle: false, judgment });
    }

    pub fn finish(mut self, with_derivations: bool) -> Graph {
        cycles::mark(&mut self.graph);
        let mut bytes = 0;
        for at in 0..self.states.len() {
            let typing = self.typing(at, with_derivations && bytes < MAX_DERIVATION_BYTES);
            let mut trees = Vec::from_iter(typing.iter().flat_map(|own| &own.derivation));
            while let Some(tree) = trees.pop() {
                bytes += tree.conclusion.len();
                trees.extend(&tree.premises);
            }
            self.graph.nodes[at].typing = typing;
        }
        self.graph
    }

    fn typing(&mut self, at: usize, derivation: bool) -> Option<Typing> {
        let (calculus, machine) = (self.loaded.calculus(), &mut self.machine);
        let wanted = calculus.program.operations[calculus.operation("type").ok()?].input_sort;
        machine.reset();
        let narrow = |(sort, term): (SortId, &Term)| {
            let id = machine.import(term);
            machine
                .store
                .narrow(&calculus.grammar, id, sort, wanted)
                .filter(|&id| machine.store.size(id) <= MAX_NODES_IN_TERM)
        };
        let id = self.states[at].parts(calculus).into_iter().find_map(narrow)?;
        let text = calculus.print(wanted, &machine.export(id));
        let options = RunOptions { derivation, unicode: self.unicode, ..RunOptions::default() };
        let report = run_within(Fuel::TEST, self.loaded, "type", &[("", &text)], options).ok()?;
        Some(Typing {
            types: report.shown_results().to_vec(),
            unknown: report.status == Status::Unknown,
            derivation: report.derivations.into_iter().next(),
            failures: if derivation { report.failures } else { Vec::new() },
        })
    }
}
