//! What the rules say that a generator needs to know, worked out once for a query. Everything here
//! goes by sort and mode, and never by a name or by the position of an argument.

mod allocations;
mod bindings;
mod candidates;
mod chains;
mod clauses;
mod literals;
mod loops;
mod operations;
mod premises;
mod query;
mod relations;
mod shapes;
pub(crate) mod sketch;
mod sorts;
mod unfolding;

pub(crate) use allocations::Allocation;
pub(crate) use bindings::Binding;
pub(crate) use candidates::Candidate;
pub(crate) use chains::{Chain, ElementRule, slot_below};
pub(crate) use clauses::{ClauseProfile, Lookup};
pub(crate) use loops::LoopRule;
pub(crate) use operations::Operation;
pub(crate) use premises::PremiseProfile;
pub(crate) use query::Step;
pub(crate) use relations::RelationProfile;
pub(crate) use shapes::Shape;
pub(crate) use sketch::Sketch;
pub(crate) use sorts::SortProfile;

use counterlemma_engine::{Answers, Code, Fuel, Id, Machine, Truth};
use counterlemma_rules::grammar::{ConId, Grammar, SortId};
use counterlemma_rules::program::{ClauseId, Mask, Program, Query, RelationId, RelationKind, VarId};
pub(crate) use literals::{literals, strings};
use std::sync::Arc;

/// A query, analysed. An instance of it is a value for each of its roots, in order.
#[derive(Debug, Clone)]
pub struct Target {
    /// The premises.
    pub query: Query,
    /// The sort of each root.
    pub sorts: Vec<SortId>,
    /// The name of each root.
    pub names: Vec<String>,
    /// Which root the query is about.
    pub subject: Option<usize>,
    /// By root: whether it is an output of a premise that guesses.
    pub is_guessed: Vec<bool>,
    pub(crate) sort_profiles: Vec<SortProfile>,
    pub(crate) relations: Vec<RelationProfile>,
    pub(crate) clauses: Vec<ClauseProfile>,
    /// The clauses that building an instance may choose among.
    pub(crate) main_clauses: Vec<ClauseId>,
    /// The goals of the query that only select among what the others build.
    pub(crate) filters: Mask,
    /// By sort: the shapes that some rule singles out.
    pub(crate) sketches: Vec<Vec<Sketch>>,
    /// The ways to name a part of the subject.
    pub(crate) bindings: Vec<Binding>,
    /// The subject's redexes whose rules make a new name, and so give another result each time.
    pub(crate) allocations: Vec<Allocation>,
    /// What a straight-line program is made of. There are none unless the premises run it, and it can allocate.
    pub(crate) operations: Vec<Operation>,
    /// The roots that hold declarations, as a class table does.
    pub(crate) tables: Vec<usize>,
    /// The rules by which the premises take a loop round.
    pub(crate) loops: Vec<LoopRule>,
    /// If there are any, by two sorts: whether the first contains the second.
    pub(crate) containment: Vec<Vec<bool>>,
    /// How an instance leads to another along a reduction.
    pub(crate) step: Option<Step>,
    /// Whether the premises can call an ordering, such as subtyping.
    pub(crate) has_ordering: bool,
    /// Whether the sort of one has a production with a sequence, as of fields.
    pub(crate) orders_sequences: bool,
    /// Whether they can call a function that the rules define.
    pub(crate) has_functions: bool,
    /// Whether the judgments that build it neither guess nor are about sequences of instructions.
    pub(crate) can_be_read_in_order: bool,
    /// Whether it builds a sequence of instructions.
    pub has_chains: bool,
    chain_sorts: Vec<SortId>,
    /// By rule: the forms of instruction that it matches.
    pub(crate) matched_forms: Vec<Vec<ConId>>,
    /// The productions that no instance has.
    pub(crate) left_out: Vec<ConId>,
    /// Whether its instances are programs to run, and are trees.
    pub(crate) is_run: bool,
    /// Whether the grammar promises anything that a term could break.
    has_invariants: bool,
}

impl Target {
    /// Whether it is a sort of annotations or fields, which an ordering may let differ.
    pub(crate) fn is_loose(&self, grammar: &Grammar, sort: SortId) -> bool {
        let profile = self.sort_profiles[sort];
        grammar.sorts[sort].as_list().is_some()
            || (profile.is_infinite && !profile.is_bulk && !profile.is_context)
    }

    /// Analyses a query of this calculus.
    pub fn new(code: &Arc<Code>, query: &Query) -> Target {
        let calculus = &code.calculus;
        let (program, grammar) = (&calculus.program, &calculus.grammar);
        let variables = program.arguments(query);
        let sorts: Vec<SortId> = query.roots.iter().map(|&root| variables[root].sort).collect();
        let name = |&root: &VarId| {
            variables[root].name.clone().unwrap_or_else(|| grammar.sorts[variables[root].sort].name.clone())
        };
        let subject = query.roots.iter().position(|&root| Some(root) == query.subject);
        let reached: Vec<RelationId> = program.reachable(program.clauses[query.clause].relation);
        let sort_profiles = sorts::profiles(calculus, &reached, subject.map(|at| sorts[at]));
        let mut machine = Machine::new(code, Fuel { calls: 500, ..Fuel::TEST });
        let mut relations = relations::profiles(&mut machine, &reached, &sort_profiles);
        let clauses = clauses::profiles(calculus, &reached, &sort_profiles, &relations);
        let filters = query::filters(calculus, query, &relations);
        let builders = query::builders(program, query, filters, &relations);
        let singled_out = shapes::singled_out(calculus, &sort_profiles);
        let unfolded = shapes::unfolded(&mut machine, &sort_profiles);
        for &id in &builders {
            relations[id].shapes =
                shapes::of_relation(&mut machine, id, &singled_out, &relations[id], &clauses);
            relations[id].unfolded =
                shapes::of_relation(&mut machine, id, &unfolded, &relations[id], &clauses);
            relations[id].introduces = relations[id].shapes.iter().any(|shape| shape.introduces);
        }
        let allocations = subject.map_or_else(Vec::new, |at| Allocation::all(code, &singled_out, sorts[at]));
        let mut sketches = vec![Vec::new(); grammar.sorts.len()];
        singled_out
            .into_iter()
            .filter(|each| !each.is_part)
            .for_each(|each| sketches[each.sort].push(each.sketch));
        let bindings = subject.map(|at| Binding::all(grammar, &sketches[sorts[at]], sorts[at]));
        let ordered: Vec<SortId> = reached
            .iter()
            .filter_map(|&id| Some(program.relations[id].sorts[relations[id].ordering?[0]]))
            .collect();
        let chains = builders.iter().flat_map(|&id| &relations[id].chain);
        let chain_sorts: Vec<SortId> = chains.flat_map(|own| own.sorts(calculus)).collect();
        let loops = subject.map_or_else(Vec::new, |at| LoopRule::all(calculus, &reached, sorts[at]));
        let main_clauses: Vec<ClauseId> =
            builders.iter().flat_map(|&id| &program.relations[id].clauses).copied().collect();
        let operations = subject
            .filter(|_| operations::runs_and_allocates(code, query, filters, &clauses))
            .map_or_else(Vec::new, |at| Operation::all(code, &main_clauses, &clauses, sorts[at]));
        let all_sorts = 0..grammar.sorts.len();
        let contained =
            |outer: SortId| all_sorts.clone().map(|inner| grammar.contains(outer, inner)).collect();
        Target {
            query: query.clone(),
            names: query.roots.iter().map(name).collect(),
            is_guessed: query.roots.iter().map(|&root| query::is_output(program, query, root)).collect(),
            has_ordering: !ordered.is_empty(),
            orders_sequences: ordered
                .iter()
                .any(|&sort| grammar.child_sorts(sort).any(|own| grammar.sorts[own].as_list().is_some())),
            has_functions: builders
                .iter()
                .flat_map(|&id| program.reachable(id))
                .any(|id| matches!(program.relations[id].kind, RelationKind::Function(_))),
            can_be_read_in_order: !builders.is_empty()
                && builders.iter().all(|&id| !program.searches(id) && relations[id].chain.is_none()),
            has_chains: builders.iter().any(|&id| relations[id].chain.is_some()),
            matched_forms: chains::matched_forms(calculus, &chain_sorts),
            chain_sorts,
            left_out: Vec::new(),
            is_run: false,
            has_invariants: sorts::has_invariants(grammar, &sorts),
            main_clauses,
            operations,
            tables: query::tables(calculus, query, filters),
            step: Step::of(calculus, query, filters),
            bindings: bindings.unwrap_or_default(),
            allocations,
            containment: all_sorts.clone().filter(|_| !loops.is_empty()).map(contained).collect(),
            loops,
            sorts,
            subject,
            sort_profiles,
            relations,
            clauses,
            filters,
            sketches,
        }
        .with_usual_candidates(program, &builders)
    }

    /// A query whose instances are source programs, and so have no form that is marked `runtime`.
    pub fn of_programs(code: &Arc<Code>, query: &Query) -> Target {
        let constructors = &code.calculus.grammar.constructors;
        let left_out = (0..constructors.len()).filter(|&con| constructors[con].is_administrative).collect();
        Target { left_out, ..Target::new(code, query) }.to_be_run()
    }

    /// The same, for instances that are judged by their answers.
    pub fn to_be_run(self) -> Target {
        Target { is_run: !self.has_chains, ..self }
    }

    /// Whether instances are made by running this relation backwards, or a premise of it.
    pub fn builds_by(&self, program: &Program, id: RelationId) -> bool {
        self.main_clauses.iter().any(|&clause| program.clauses[clause].relation == id)
    }

    /// How many times the usual nodes and work its instances need.
    pub fn scale(&self) -> u32 {
        if self.has_chains { crate::tuning::chains::SCALE } else { 1 }
    }

    /// Whether it is the sort of a sequence of instructions, of its tails or of its elements.
    pub(crate) fn is_in_chain(&self, sort: SortId) -> bool {
        self.chain_sorts.contains(&sort)
    }

    fn chains(&self) -> impl Iterator<Item = &Chain> {
        self.relations.iter().filter_map(|relation| relation.chain.as_ref())
    }

    /// Whether it is the sort of a sequence's elements.
    pub(crate) fn is_instruction(&self, sort: SortId) -> bool {
        self.chains().any(|chain| chain.element_sort == sort)
    }

    /// Whether it is an instruction that is a value, as a constant is.
    pub(crate) fn is_value(&self, machine: &Machine, term: Id) -> bool {
        let form = machine.store.constructor(term);
        let mut rules = self.chains().flat_map(|chain| &chain.rules);
        form.is_some() && rules.any(|rule| rule.is_value && self.clauses[rule.clause].form == form)
    }

    fn has_left_out(&self, machine: &Machine, roots: &[Id]) -> bool {
        let mut pending = Vec::from(roots);
        while let Some(term) = pending.pop() {
            if machine.store.constructor(term).is_some_and(|con| self.left_out.contains(&con)) {
                return true;
            }
            pending.extend(machine.store.children(term));
        }
        false
    }

    /// Whether terms of this sort are the bulk of an instance, as programs are and types are not.
    pub(crate) fn is_bulk(&self, sort: SortId) -> bool {
        self.sort_profiles[sort].is_bulk
    }

    /// An instance of which only the subject is given.
    pub fn seed(&self, subject: &counterlemma_rules::Term) -> crate::tactics::Seed {
        (0..self.sorts.len()).map(|root| (Some(root) == self.subject).then(|| subject.clone())).collect()
    }

    /// Whether ground roots are terms that the grammar allows.
    pub fn is_well_formed(&self, machine: &Machine, roots: &[Id]) -> bool {
        let grammar = &machine.code.calculus.grammar;
        let is_allowed = |(&sort, &root): (&SortId, &Id)| machine.store.is_well_formed(grammar, sort, root);
        // Only a metavariable for contexts may have a hole that is in no context of its own.
        let variables = machine.code.calculus.program.arguments(&self.query);
        let has_hole = |(&variable, &root): (&VarId, &Id)| {
            variables[variable].class.is_none() && machine.store.reaches_hole(root)
        };
        !self.query.roots.iter().zip(roots).any(has_hole)
            && (self.left_out.is_empty() || !self.has_left_out(machine, roots))
            && (!self.has_invariants || self.sorts.iter().zip(roots).all(is_allowed))
    }

    /// Runs the premises forwards on an instance.
    pub fn check(&self, machine: &mut Machine, roots: &[Id], answers: &mut Answers) -> Truth {
        if !self.is_well_formed(machine, roots) {
            return Truth::No;
        }
        machine.solve_into(self.query.procedure, roots, answers);
        answers.truth()
    }

    /// Whether the premises certainly hold of an instance.
    pub fn holds(&self, machine: &mut Machine, roots: &[Id]) -> bool {
        self.check(machine, roots, &mut Answers::default()) == Truth::Yes
    }
}
