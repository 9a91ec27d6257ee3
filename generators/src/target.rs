//! What a generator needs to know of a query, worked out once from the rules.

use crate::catalogue::Catalogue;
use crate::menu::Menu;
use crate::random::defers_subterms;
use crate::sketch::{Binding, Sketch, allocations, sketches};
use counterlemma_engine::{Answers, Code, Id, Machine, Truth};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{CONS, Constructor, Grammar, Role, SortId, SortKind};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Op, Pattern, Query, RelationId, RelationKind, VarId, positions,
};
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
    /// By sort: whether its terms are the bulk of an instance, as programs are and types are not.
    pub(crate) is_bulk: Vec<bool>,
    /// By sort: whether its terms can be of any size.
    pub(crate) is_infinite: Vec<bool>,
    /// By sort of variables: whether any production is declared to bind them.
    pub(crate) has_binders: Vec<bool>,
    /// By relation: whether it builds the bulk. Other calls are side conditions, which wait
    /// until something is known of their arguments.
    pub(crate) is_main: Vec<bool>,
    /// By relation: whether its derivations can be of any size.
    pub(crate) grows: Vec<bool>,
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

#[derive(Debug, Clone, Default)]
pub(crate) struct Profile {
    /// The nodes that the clause itself adds, and the fewest with its premises.
    pub own_size: i32,
    pub least_size: i32,
    pub grows: bool,
    /// Whether it passes its whole subject to two premises or more, and so may never end.
    pub keeps_subject: bool,
    /// Whether its subject is just a variable of the calculus.
    pub uses_variable: bool,
    /// The arguments other than the subject that its conclusion constrains.
    pub constrains: u64,
    pub progress: Progress,
    /// Whether it builds a value with a binder, whose body does not run unless it is used.
    pub suspends: bool,
    /// Whether its last two arguments can differ.
    pub can_be_strict: bool,
    /// The constant type that it concludes, if it has one, as arithmetic does.
    pub fixed_type: Option<usize>,
    /// The goals that share its budget.
    pub sharers: u64,
    /// Whether its premises can lead back to its own judgment.
    pub recurs: bool,
    pub calls: u32,
    /// The names that it binds or puts in a context, which must be chosen before its premises.
    pub declares: Vec<(VarId, SortId)>,
}

/// What a clause does to the type of its goal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Progress {
    /// It passes parts of the type to its premises, as an introduction rule does.
    Builds,
    /// It passes the type to another judgment, as a change of direction does.
    Delegates,
    #[default]
    None,
}

const ENDLESS: i32 = 1_000;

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
        let mut target = Target {
            query: query.clone(),
            names: query.roots.iter().map(name).collect(),
            has_invariants: has_invariants(grammar, &sorts),
            is_infinite: infinite_sorts(grammar),
            has_binders: (0..grammar.sorts.len()).map(|sort| is_bound_anywhere(grammar, sort)).collect(),
            filters: Vec::new(),
            main_rules: 0,
            clauses: Vec::new(),
            menus: Vec::new(),
            theme_sort: None,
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

        if let Some(sort) = subject.map(|at| target.sorts[at]) {
            target.allocations = allocations(code, &target.sketches[sort]);
            target.bindings = Binding::all(grammar, &target.sketches[sort], sort);
        }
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

    fn profile(&self, calculus: &Calculus, clause: &Clause) -> Profile {
        let (grammar, relation) = (&calculus.grammar, &calculus.program.relations[clause.relation]);
        let subject = relation.subject.map(|at| &clause.head[at]);
        let passed_on = |variable: VarId| {
            clause.goals.iter().any(|goal| {
                let about =
                    self.main_callee(goal).and_then(|callee| calculus.program.relations[callee].subject);
                about.is_some_and(|at| goal.arguments[at].variables().any(|v| v == variable))
            })
        };
        let size = |part: &Pattern| match part {
            Pattern::Node(constructor, _) => grammar.constructors[*constructor].weight,
            Pattern::Variable(variable) if passed_on(*variable) => 0,
            Pattern::Variable(variable) => {
                let sort = &grammar.sorts[clause.variables[*variable].sort];
                // A type that is left open tends to grow.
                if sort.is_syntax() { sort.least_size.min(3) } else { 0 }
            }
            Pattern::Literal(_) => 0,
        };
        let own_size = subject.iter().flat_map(|subject| subject.walk()).map(size).sum::<u32>() as i32;
        let mut declares = Vec::new();
        let calls = clause.goals.iter().filter(|goal| matches!(goal.op, Op::Call(_)));
        let passed =
            calls.clone().filter(|goal| self.main_callee(goal).is_some()).flat_map(|goal| &goal.arguments);
        for (part, in_head) in subject
            .iter()
            .map(|&s| (s, true))
            .chain(passed.map(|p| (p, false)))
            .flat_map(|(p, h)| p.walk().map(move |p| (p, h)))
        {
            let Pattern::Node(constructor, children) = part else { continue };
            let con = &grammar.constructors[*constructor];
            let slots = if in_head || con.role == Role::Injection || *constructor == CONS {
                con.binders.into()
            } else {
                (1 << children.len()) - 1
            };
            for variable in positions(slots).filter_map(|slot| children[slot].as_variable()) {
                let sort = clause.variables[variable].sort;
                if grammar.sorts[sort].is_variable() && !declares.contains(&(variable, sort)) {
                    declares.push((variable, sort));
                }
            }
        }
        let constrains = (0..clause.head.len())
            .filter(|&at| Some(at) != relation.subject && clause.head[at].as_variable().is_none());
        Profile {
            own_size: own_size.max(i32::from(
                clause.rule.is_some() && clause.goals.iter().any(|goal| goal.op == Op::Call(clause.relation)),
            )),
            least_size: ENDLESS,
            grows: clause
                .goals
                .iter()
                .filter_map(|goal| self.main_callee(goal))
                .any(|callee| self.grows[callee]),
            keeps_subject: subject.is_some_and(|own| own.as_variable().is_some())
                && clause.goals.iter().filter(|goal| goal.op == Op::Call(clause.relation)).count() > 1,
            uses_variable: subject
                .and_then(Pattern::constructor)
                .is_some_and(|con| grammar.variable_constructors().any(|own| own == con)),
            progress: self.progress(calculus, clause),
            suspends: constrains.clone().next().is_some()
                && subject
                    .and_then(Pattern::constructor)
                    .is_some_and(|con| grammar.constructors[con].binders != 0),
            constrains: constrains.map(|at| 1 << at).sum(),
            can_be_strict: !matches!(&clause.head[..], [.., a, b] if a == b),
            fixed_type: match clause
                .head
                .last()
                .filter(|_| relation.inputs.is_some() && relation.subject != clause.head.len().checked_sub(1))
            {
                Some(Pattern::Node(constructor, children)) if children.is_empty() => Some(*constructor),
                _ => None,
            },
            sharers: self.sharers(calculus, clause),
            recurs: false,
            calls: calls.count() as u32,
            declares,
        }
    }

    fn sharers(&self, calculus: &Calculus, clause: &Clause) -> u64 {
        let (mut subjects, mut mask) = (Vec::new(), 0);
        for (at, goal) in clause.goals.iter().enumerate().take(64) {
            let Some(callee) = self.main_callee(goal).filter(|&callee| self.grows[callee]) else { continue };
            let relation = &calculus.program.relations[callee];
            let subject =
                relation.subject.filter(|_| relation.inputs.is_some()).map(|at| &goal.arguments[at]);
            mask |= u64::from(subject.is_none() || !subjects.contains(&subject)) << at;
            subjects.push(subject);
        }
        mask
    }

    fn progress(&self, calculus: &Calculus, clause: &Clause) -> Progress {
        let (grammar, relations) = (&calculus.grammar, &calculus.program.relations);
        let forms = |id: RelationId, arguments: &[Pattern]| {
            let is_index = |&at: &usize| {
                Some(at) != relations[id].subject && grammar.empty_context(relations[id].sorts[at]).is_none()
            };
            (0..arguments.len()).filter(is_index).filter(|&at| arguments[at].constructor().is_some()).count()
        };
        let premises: Vec<(RelationId, &Goal)> =
            clause.goals.iter().filter_map(|goal| Some((self.main_callee(goal)?, goal))).collect();
        let demands = premises
            .iter()
            .any(|&(id, goal)| relations[id].inputs.is_some() && forms(id, &goal.arguments) > 0);
        let own = &relations[clause.relation];
        let has_index =
            (0..own.sorts.len()).any(|at| Some(at) != own.subject && !self.is_bulk[own.sorts[at]]);
        match premises[..] {
            _ if own.inputs.is_none() || !has_index => Progress::Builds,
            [(id, _)]
                if !demands
                    && id != clause.relation
                    && relations[id].inputs.is_some()
                    && forms(clause.relation, &clause.head) == 0 =>
            {
                Progress::Delegates
            }
            _ if forms(clause.relation, &clause.head) > 0 && !demands => Progress::Builds,
            _ => Progress::None,
        }
    }

    fn find_least_sizes(&mut self, calculus: &Calculus) {
        let program = &calculus.program;
        let mut least = vec![ENDLESS; program.relations.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (id, clause) in program.clauses.iter().enumerate() {
                let premises: i32 = clause
                    .goals
                    .iter()
                    .filter_map(|goal| self.main_callee(goal))
                    .map(|callee| least[callee])
                    .sum();
                let size = self.clauses[id].own_size + premises;
                if size < self.clauses[id].least_size {
                    self.clauses[id].least_size = size;
                    least[clause.relation] = least[clause.relation].min(size);
                    changed = true;
                }
            }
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

/// The subject's sort, what holds it, and those of its parts that do not also describe it.
fn bulk_sorts(calculus: &Calculus, query: &Query, subject: Option<SortId>) -> Vec<bool> {
    let (program, grammar) = (&calculus.program, &calculus.grammar);
    let Some(subject) = subject else { return vec![false; grammar.sorts.len()] };
    let mut describing = Vec::new();
    for relation in
        program.reachable(program.clauses[query.clause].relation).into_iter().map(|id| &program.relations[id])
    {
        if matches!(relation.kind, RelationKind::Judgment(_))
            && relation.subject.is_some_and(|at| relation.sorts[at] == subject)
        {
            describing
                .extend(relation.sorts.iter().copied().filter(|&sort| !grammar.contains(sort, subject)));
        }
    }
    describing.sort_unstable();
    describing.dedup();
    let is_part = |sort: SortId| {
        grammar.contains(subject, sort) && !describing.iter().any(|&other| grammar.contains(other, sort))
    };
    let is_tree = |sort: SortId| !grammar.sorts[sort].is_name() && !grammar.sorts[sort].is_number();
    (0..grammar.sorts.len())
        .map(|sort| is_tree(sort) && (grammar.contains(sort, subject) || is_part(sort)))
        .collect()
}

fn has_invariants(grammar: &Grammar, roots: &[SortId]) -> bool {
    let promises = |sort: SortId| match &grammar.sorts[sort].kind {
        SortKind::Natural => true,
        SortKind::List(list) => list.nonempty || list.distinct.is_some() || list.element.class.is_some(),
        _ => grammar.sorts[sort]
            .constructors
            .iter()
            .flat_map(|&con| &grammar.constructors[con].slots)
            .any(|slot| slot.class.is_some()),
    };
    (0..grammar.sorts.len())
        .any(|sort| promises(sort) && roots.iter().any(|&root| grammar.contains(root, sort)))
}

fn infinite_sorts(grammar: &Grammar) -> Vec<bool> {
    let mut finite: Vec<bool> = vec![false; grammar.sorts.len()];
    let is_finite = |finite: &[bool], sort: SortId| {
        grammar.sorts[sort].as_list().is_none() && grammar.child_sorts(sort).all(|child| finite[child])
    };
    while let Some(sort) = (0..finite.len()).find(|&sort| !finite[sort] && is_finite(&finite, sort)) {
        finite[sort] = true;
    }
    finite.into_iter().map(|finite| !finite).collect()
}

fn is_bound_anywhere(grammar: &Grammar, sort: SortId) -> bool {
    let binds = |con: &Constructor| {
        positions(con.binders.into()).any(|slot| grammar.contains(con.slots[slot].sort, sort))
    };
    grammar.sorts[sort].is_variable() && grammar.constructors.iter().any(binds)
}

/// The keys of a context do not count, since no binder outside it is meant to capture them.
fn holds_variables(grammar: &Grammar, sort: SortId) -> bool {
    let holds = |outer: SortId| {
        (0..grammar.sorts.len())
            .any(|name| grammar.sorts[name].is_variable() && grammar.contains(outer, name))
    };
    match grammar.empty_context(sort) {
        Some(_) => grammar
            .entries(sort)
            .flat_map(|entry| &grammar.constructors[entry].slots[2..])
            .any(|slot| holds(slot.sort)),
        None => holds(sort),
    }
}
