//! What a generator needs to know of a query, worked out once from the rules.

mod profile;
mod sorts;

pub(crate) use profile::{Lookup, Profile, Progress};

use crate::catalogue::Catalogue;
use crate::menu::Menu;
use crate::random::defers_subterms;
use crate::sketch::{Binding, Sketch, allocations, sketches};
use counterlemma_engine::{Answers, Code, Id, Machine, Truth};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Op, Query, Relation, RelationId, RelationKind, VarId, all, positions,
};
use sorts::{bulk_sorts, has_invariants, holds_variables, infinite_sorts, is_bound_anywhere};
use std::sync::Arc;

/// A query, analysed. An instance of it is a value for each of its roots, in order.
#[derive(Debug, Clone)]
pub struct Target {
    pub query: Query,
    /// By root.
    pub sorts: Vec<SortId>,
    pub names: Vec<String>,
    /// Which root is the subject.
    pub subject: Option<usize>,
    /// By root: whether it is an output of a premise that guesses.
    pub is_guessed: Vec<bool>,
    /// By sort: whether its terms are the bulk of an instance, as programs are and types are not.
    pub(crate) is_bulk: Vec<bool>,
    /// By sort: whether its terms can be of any size.
    pub(crate) is_infinite: Vec<bool>,
    /// By sort of variables: whether any production is declared to bind them.
    pub(crate) has_binders: Vec<bool>,
    /// Whether building the bulk can bring a variable into scope.
    pub(crate) binds_variables: bool,
    /// By relation: whether it builds the bulk. Other calls are side conditions, which wait
    /// until something is known of their arguments.
    pub(crate) is_main: Vec<bool>,
    /// By relation: whether its derivations can be of any size.
    pub(crate) grows: Vec<bool>,
    /// By relation: whether it looks up one of finitely many keys, such as the fields of a class.
    /// Premises would seldom hit on a row by chance, so the row is chosen first.
    pub(crate) is_table: Vec<bool>,
    pub(crate) clauses: Vec<Profile>,
    /// By relation; empty for a side condition.
    pub(crate) menus: Vec<Menu>,
    /// The clauses that building an instance may choose among.
    pub(crate) main_clauses: Vec<ClauseId>,
    /// By sort: whether its terms can hold variables, and so depend on where they stand.
    pub(crate) holds_variables: Vec<bool>,
    pub(crate) is_context: Vec<bool>,
    /// The sort that describes the bulk, as types do terms.
    pub(crate) theme_sort: Option<SortId>,
    /// The type of numerals.
    pub(crate) number_type: Option<ConId>,
    /// Whether building the bulk compares two of that sort, as subtyping does.
    pub(crate) compares_types: bool,
    /// Whether some rule puts a part of its subject aside for later, as a continuation does.
    pub(crate) defers_subterms: bool,
    pub(crate) bindings: Vec<Binding>,
    pub(crate) allocations: Vec<Sketch>,
    /// By sort.
    pub(crate) sketches: Vec<Vec<Sketch>>,
    pub(crate) catalogue: Catalogue,
    /// By goal of the query: whether it only selects among what earlier goals built.
    pub(crate) filters: Vec<bool>,
    /// Whether the grammar promises anything that a term could break.
    has_invariants: bool,
    /// The most rules that one main judgment has.
    pub(crate) main_rules: u32,
}

impl Target {
    pub fn new(code: &Arc<Code>, query: &Query) -> Target {
        let calculus = &code.calculus;
        let (program, grammar) = (&calculus.program, &calculus.grammar);
        let variables = program.arguments(query);
        let sorts: Vec<SortId> = query.roots.iter().map(|&root| variables[root].sort).collect();
        let name = |&root: &VarId| {
            variables[root].name.clone().unwrap_or_else(|| grammar.sorts[variables[root].sort].name.clone())
        };
        let subject = query.roots.iter().position(|&root| Some(root) == query.subject);
        let is_bulk = bulk_sorts(calculus, query, subject.map(|at| sorts[at]));
        let builds_bulk = |id: RelationId| {
            let relation = &program.relations[id];
            let counts = relation.inputs.is_some() || relation.kind == RelationKind::Plug;
            counts && relation.subject.is_some_and(|at| is_bulk[relation.sorts[at]])
        };
        let callees: Vec<Vec<RelationId>> =
            (0..program.relations.len()).map(|id| positive_callees(calculus, id)).collect();
        let is_helper = |id: RelationId| program.relations[id].inputs.is_none();
        let is_main: Vec<bool> = (0..callees.len())
            .map(|id| builds_bulk(id) || (is_helper(id) && callees[id].iter().any(|&c| builds_bulk(c))))
            .collect();
        let recurs = |id: RelationId| is_main[id] && callees[id].contains(&id);
        let grows = (0..callees.len())
            .map(|id| is_main[id] && callees[id].iter().any(|&callee| recurs(callee)))
            .collect();
        let is_infinite = infinite_sorts(grammar);
        let is_table = |relation: &Relation| {
            let is_key =
                |at: usize| grammar.sorts[relation.sorts[at]].is_syntax() && !is_infinite[relation.sorts[at]];
            relation
                .inputs
                .is_some_and(|inputs| inputs != all(relation.sorts.len()) && positions(inputs).all(is_key))
        };
        let is_output = |&root: &VarId| {
            program.clauses[query.clause].goals.iter().any(|goal| {
                let Op::Call(callee) = goal.op else { return false };
                let outputs =
                    program.relations[callee].inputs.map_or(0, |inputs| all(goal.arguments.len()) & !inputs);
                positions(outputs).any(|at| goal.arguments[at].as_variable() == Some(root))
            })
        };
        let mut target = Target {
            query: query.clone(),
            names: query.roots.iter().map(name).collect(),
            is_guessed: query.roots.iter().map(is_output).collect(),
            has_invariants: has_invariants(grammar, &sorts),
            is_table: program.relations.iter().map(is_table).collect(),
            is_infinite,
            has_binders: (0..grammar.sorts.len()).map(|sort| is_bound_anywhere(grammar, sort)).collect(),
            filters: Vec::new(),
            main_rules: 0,
            binds_variables: false,
            clauses: Vec::new(),
            menus: Vec::new(),
            theme_sort: None,
            number_type: None,
            bindings: Vec::new(),
            allocations: Vec::new(),
            compares_types: false,
            defers_subterms: false,
            is_context: (0..grammar.sorts.len()).map(|sort| grammar.empty_context(sort).is_some()).collect(),
            sketches: sketches(calculus, &is_bulk),
            catalogue: Catalogue::default(),
            main_clauses: Vec::new(),
            holds_variables: (0..grammar.sorts.len()).map(|sort| holds_variables(grammar, sort)).collect(),
            sorts,
            subject,
            is_bulk,
            is_main,
            grows,
        };
        if let Some(sort) = subject.map(|at| target.sorts[at]) {
            target.allocations = allocations(code, &target.sketches[sort]);
            target.bindings = Binding::all(grammar, &target.sketches[sort], sort);
        }
        target.clauses = program.clauses.iter().map(|clause| target.profile(calculus, clause)).collect();
        for (profile, clause) in target.clauses.iter_mut().zip(&program.clauses) {
            profile.recurs = clause
                .goals
                .iter()
                .any(|goal| matches!(goal.op, Op::Call(id) if callees[id].contains(&clause.relation)));
        }
        target.find_least_sizes(calculus);
        let own = &callees[program.clauses[query.clause].relation];
        target.menus = vec![Menu::default(); callees.len()];
        for &id in own.iter().filter(|&&id| target.is_main[id]) {
            target.menus[id] = Menu::new(&program.relations[id], &target.clauses);
            target.main_clauses.extend(&program.relations[id].clauses);
        }
        target.binds_variables =
            target.main_clauses.iter().any(|&id| !target.clauses[id].declares.is_empty());
        let described = target
            .main_clauses
            .iter()
            .flat_map(|&clause| &program.relations[program.clauses[clause].relation].sorts);
        let is_type = |&sort: &SortId| {
            grammar.sorts[sort].is_syntax()
                && target.is_infinite[sort]
                && !target.is_bulk[sort]
                && !target.is_context[sort]
        };
        target.theme_sort = described.copied().find(is_type);
        let compares = |&id: &RelationId| matches!(program.relations[id].sorts[..], [.., a, b] if a == b && Some(a) == target.theme_sort && program.relations[id].inputs.is_some());
        target.compares_types = own.iter().any(compares);

        let has_numeral = |&&clause: &&ClauseId| {
            program.clauses[clause].variables.iter().any(|own| grammar.sorts[own.sort].is_number())
        };
        target.number_type = target
            .main_clauses
            .iter()
            .filter(has_numeral)
            .find_map(|&clause| target.clauses[clause].fixed_type);
        target.find_filters(&program.clauses[query.clause]);
        target.defers_subterms = defers_subterms(program, &target);
        let building = program.clauses[query.clause].goals.iter().zip(&target.filters).filter(|goal| !goal.1);
        let rules = building
            .filter_map(|(goal, _)| target.main_callee(goal))
            .map(|callee| program.relations[callee].clauses.len());
        target.main_rules = rules.max().unwrap_or(0) as u32;
        target.catalogue = Catalogue::new(code, &target);
        target
    }

    pub(crate) fn main_callee(&self, goal: &Goal) -> Option<RelationId> {
        match goal.op {
            Op::Call(callee) if self.is_main[callee] => Some(callee),
            _ => None,
        }
    }

    /// In `t : T   t --> t'`, the second premise adds no root, and is cheapest run forwards.
    fn find_filters(&mut self, clause: &Clause) {
        let (mut built, mut computed): (Vec<VarId>, Vec<VarId>) = Default::default();
        for goal in &clause.goals {
            let adds_root = goal.variables().any(|v| self.query.roots.contains(&v) && !built.contains(&v));
            let is_main = self.main_callee(goal).is_some();
            let filters = !adds_root && (is_main || goal.variables().any(|v| computed.contains(&v)));
            if filters {
                computed.extend(goal.variables().filter(|variable| !built.contains(variable)));
            } else if is_main {
                built.extend(goal.variables());
            }
            self.filters.push(filters);
        }
    }

    /// Whether ground roots are terms that the grammar allows.
    pub fn is_well_formed(&self, machine: &Machine, roots: &[Id]) -> bool {
        let grammar = &machine.code.calculus.grammar;
        !self.has_invariants
            || self
                .sorts
                .iter()
                .zip(roots)
                .all(|(&sort, &root)| machine.store.is_well_formed(grammar, sort, root))
    }

    /// Runs the premises forwards on an instance.
    pub fn check(&self, machine: &mut Machine, roots: &[Id], answers: &mut Answers) -> Truth {
        if !self.is_well_formed(machine, roots) {
            return Truth::No;
        }
        machine.solve_into(self.query.procedure, roots, answers);
        answers.truth()
    }

    pub fn holds(&self, machine: &mut Machine, roots: &[Id]) -> bool {
        self.check(machine, roots, &mut Answers::default()) == Truth::Yes
    }
}

/// The relations that a relation calls outside any negation, directly or not.
fn positive_callees(calculus: &Calculus, from: RelationId) -> Vec<RelationId> {
    let program = &calculus.program;
    let (mut found, mut pending) = (Vec::new(), vec![from]);
    while let Some(relation) = pending.pop() {
        for goal in
            program.relations[relation].clauses.iter().flat_map(|&clause| &program.clauses[clause].goals)
        {
            if let Op::Call(callee) = goal.op
                && !found.contains(&callee)
            {
                found.push(callee);
                pending.push(callee);
            }
        }
    }
    found
}
