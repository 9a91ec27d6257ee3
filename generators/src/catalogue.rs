//! What the rules say of each sketch and each constant, worked out once by unification.
//!
//! Where lists are built by applying a constant, no rule introduces them, and a goal of a list type
//! would wait for three lucky choices. The catalogue knows that `cons _ _` meets that goal.

use crate::Target;
use crate::sketch::Sketch;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Code, Fuel, Id, Machine};
use counterlemma_rules::program::{ClauseId, RelationId, RelationKind};
use std::sync::Arc;

/// A rule with more cases than this, in all, is left to be searched.
const MOST_CASES: u32 = 200;
const DEEPEST_CASE: u32 = 6;
const DEMAND_DEPTH: u32 = 4;

/// A subject with holes, and the goals that it may meet.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub sketch: Sketch,
    pub size: i32,
    /// The other arguments that it says something of, by position.
    demands: Vec<(usize, Sketch)>,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Catalogue {
    /// By relation: the sketches that may have a derivation.
    pub sketches: Vec<Vec<Entry>>,
    /// By relation: those that make a kind of type, though the rule at their root makes any.
    pub introductions: Vec<Vec<Entry>>,
    /// By clause: its every subject, if it is a leaf that looks its type up in a table.
    pub constants: Vec<Vec<Entry>>,
}

impl Entry {
    pub fn may_meet(&self, machine: &Machine, arguments: &[Id]) -> bool {
        self.demands.iter().all(|(at, demand)| demand.may_match(&machine.store, arguments[*at]))
    }

    /// Whether the goal asks for just the kind of thing that this makes.
    pub fn is_wanted(&self, machine: &Machine, arguments: &[Id]) -> bool {
        self.demands.iter().any(|(at, _)| !arguments[*at].is_unknown()) && self.may_meet(machine, arguments)
    }
}

impl Catalogue {
    pub fn new(code: &Arc<Code>, target: &Target) -> Catalogue {
        let program = &code.calculus.program;
        let by_relation = vec![Vec::new(); program.relations.len()];
        let mut catalogue = Catalogue {
            sketches: by_relation.clone(),
            introductions: by_relation,
            constants: vec![Vec::new(); program.clauses.len()],
        };
        let mut machine = Machine::new(code, Fuel { calls: 500, ..Fuel::TEST });
        for (id, relation) in program.relations.iter().enumerate() {
            let is_used = relation.clauses.first().is_some_and(|first| target.main_clauses.contains(first));
            let Some(subject) = relation.subject.filter(|_| is_used) else { continue };
            let mut survey =
                Survey { machine: &mut machine, target, relation: id, subject, arguments: Ids::new() };
            for sketch in &target.sketches[relation.sorts[subject]] {
                let Some(entry) = survey.of_sketch(sketch) else { continue };
                let is_general = |&clause: &ClauseId| {
                    let root = program.clauses[clause].head[subject].constructor();
                    root.is_some_and(|root| sketch.is(root)) && target.clauses[clause].constrains == 0
                };
                if !entry.demands.is_empty() && relation.clauses.iter().any(is_general) {
                    catalogue.introductions[id].push(entry.clone());
                }
                catalogue.sketches[id].push(entry);
            }
            for &clause in
                relation.clauses.iter().filter(|_| matches!(relation.kind, RelationKind::Judgment(_)))
            {
                let profile = &target.clauses[clause];
                if !profile.grows && profile.calls > 0 {
                    catalogue.constants[clause] = survey.of_leaf(clause).unwrap_or_default();
                }
            }
        }
        catalogue
    }
}

/// Puts questions to one judgment.
struct Survey<'s, 'c> {
    machine: &'s mut Machine<'c>,
    target: &'s Target,
    relation: RelationId,
    subject: usize,
    arguments: Ids,
}

impl Survey<'_, '_> {
    /// Posts a goal of which nothing is known.
    fn start(&mut self) {
        let machine = &mut *self.machine;
        machine.reset();
        let sorts = &machine.code.calculus.program.relations[self.relation].sorts;
        self.arguments = sorts.iter().map(|&sort| machine.store.unknown(sort)).collect();
        let task = machine.call_task(self.relation, &self.arguments);
        machine.post(task);
    }

    fn of_sketch(&mut self, sketch: &Sketch) -> Option<Entry> {
        self.start();
        let term = sketch.instantiate(self.machine);
        self.machine.bind(self.arguments[self.subject], term);
        self.machine.may_hold().then(|| self.entry(sketch.clone()))
    }

    fn of_leaf(&mut self, clause: ClauseId) -> Option<Vec<Entry>> {
        let calculus = &self.machine.code.calculus;
        let root = calculus.program.clauses[clause].head[self.subject].constructor()?;
        let sort = calculus.grammar.constructors[root].sort;
        self.start();
        let (mut cases, mut effort) = (Vec::new(), MOST_CASES);
        let term = Sketch::bare(&calculus.grammar, root).instantiate(self.machine);
        self.machine.bind(self.arguments[self.subject], term);
        self.split(sort, 0, &mut effort, &mut cases)?;
        (cases.len() > 1).then_some(cases)
    }

    /// Tries each production for each part of the subject that is not an annotation.
    fn split(&mut self, sort: usize, depth: u32, effort: &mut u32, cases: &mut Vec<Entry>) -> Option<()> {
        *effort = effort.checked_sub(1).filter(|_| depth <= DEEPEST_CASE)?;
        if !self.machine.may_hold() {
            return Some(());
        }
        let (store, grammar) = (&self.machine.store, &self.machine.code.calculus.grammar);
        let subject = self.arguments[self.subject];
        let Some(hole) = store.find_unknown(subject, |hole| self.target.is_bulk[store.sort_of_unknown(hole)])
        else {
            cases.push(self.entry(Sketch::of_term(grammar, store, subject, sort, u32::MAX)));
            return Some(());
        };
        let own = Some(&grammar.sorts[store.sort_of_unknown(hole)]).filter(|own| own.is_syntax())?;
        own.constructors.iter().try_for_each(|&constructor| {
            let (mark, term) =
                (self.machine.mark(), Sketch::bare(grammar, constructor).instantiate(self.machine));
            self.machine.bind(hole, term);
            self.split(sort, depth + 1, effort, cases)?;
            self.machine.undo(mark);
            Some(())
        })
    }

    fn entry(&self, sketch: Sketch) -> Entry {
        let (store, calculus) = (&self.machine.store, &self.machine.code.calculus);
        let sorts = &calculus.program.relations[self.relation].sorts;
        let others = (0..sorts.len()).filter(|&at| at != self.subject && !self.target.is_context[sorts[at]]);
        let demands = others
            .map(|at| {
                (at, Sketch::of_term(&calculus.grammar, store, self.arguments[at], sorts[at], DEMAND_DEPTH))
            })
            .filter(|(_, demand)| matches!(demand, Sketch::Node(..)));
        Entry {
            size: sketch.nodes(&calculus.grammar, &self.target.is_bulk),
            demands: demands.collect(),
            sketch,
        }
    }
}
