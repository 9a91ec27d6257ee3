//! Eliminates transitivity. For one shape of term, such as a record of three fields, it composes
//! the order's rules until nothing new comes, and so gets rules that reach in one step whatever a
//! chain could reach. The result is kept, as it depends on the shape alone.

use super::search::Settings;
use super::templates::Template;
use super::{CLOSURE, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::{CONS, SortId};
use counterlemma_rules::program::{ClauseId, RelationId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Arc, Mutex, PoisonError};

/// Width, depth and permutation on five fields fit; on six they do not.
const MAX_RULES: usize = 700;
const MAX_CALLS: u64 = 3_000_000;
const MAX_FIELDS: usize = 5;

/// A rule whose premises are all orderings.
#[derive(Clone)]
pub(super) struct Composite {
    pub variables: usize,
    pub head: Vec<Template>,
    pub premises: Vec<Vec<Template>>,
    /// The stated rules that it was composed of.
    pub chain: Vec<ClauseId>,
    /// The rules of other judgments and functions that settled their side conditions.
    pub helpers: Vec<RuleId>,
}

pub(super) struct Derived {
    pub rules: Vec<Composite>,
    /// Whether every chain from the shape is an instance of one of the rules.
    pub complete: bool,
}

pub(super) type Cache = FxHashMap<(RelationId, usize, Vec<usize>), Arc<Derived>>;

/// What the machines of one calculus have derived between them.
#[derive(Default)]
pub(crate) struct SharedCache(Mutex<Cache>);

impl std::fmt::Debug for SharedCache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("SharedCache")
    }
}

impl Machine<'_> {
    /// The rules for the shape of one side, if enough of it is known.
    pub(super) fn derived_rules(
        &mut self,
        relation: RelationId,
        side: usize,
        arguments: &[Id],
    ) -> Option<Arc<Derived>> {
        let sort = self.code.calculus.program.relations[relation].sorts[side];
        let mut shape = Vec::new();
        self.outline(arguments[side], sort, true, &mut shape)?;
        let key = (relation, side, shape);
        if let Some(known) = self.logic.derived.get(&key) {
            return Some(known.clone());
        }
        let code = self.code;
        let shared = || code.derived.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = shared().get(&key).cloned() {
            return Some(self.logic.derived.entry(key).or_insert(known).clone());
        }
        let derived = if key.2.iter().filter(|&&part| part == CONS).count() > MAX_FIELDS {
            Derived { rules: Vec::new(), complete: false }
        } else {
            // The cache must leave no trace in fuel or coverage, or results would depend on it.
            let outer = (
                self.calls_left,
                self.cut.take(),
                self.hits.clone(),
                self.fuel,
                std::mem::take(&mut self.stacks.depth),
            );
            (self.calls_left, self.fuel.memory) = (MAX_CALLS, usize::MAX);
            let derived = self.isolated(|machine| machine.saturate(relation, side, &key.2));
            (self.calls_left, self.cut, self.hits, self.fuel, self.stacks.depth) = outer;
            derived
        };
        Some(shared().entry(key).or_insert(Arc::new(derived)).clone())
    }

    /// Whether a slot of this sort is part of its parent's shape.
    fn is_structure(&self, sort: SortId) -> bool {
        let grammar = &self.code.calculus.grammar;
        let first = grammar.sorts[sort].constructors.first().map(|&con| grammar.constructors[con].role);
        grammar.sorts[sort].as_list().is_some() || first == Some(counterlemma_rules::grammar::Role::Element)
    }

    /// Lists the constructors of a term's root, sequences and elements.
    fn outline(&self, term: Id, sort: SortId, root: bool, shape: &mut Vec<usize>) -> Option<()> {
        if root || self.is_structure(sort) {
            let term = self.store.follow(term);
            let constructor = self.store.constructor(term)?;
            shape.push(constructor);
            for slot in (0..self.store.arity(term)).filter(|_| shape.len() < 100).collect::<Vec<_>>() {
                self.outline(
                    self.store.child(term, slot),
                    self.code.calculus.grammar.sort_of_child(sort, constructor, slot),
                    false,
                    shape,
                )?;
            }
        }
        Some(())
    }

    /// A term of that shape, with distinct labels and otherwise unknown parts.
    fn specimen(&mut self, sort: SortId, root: bool, shape: &mut &[usize], labels: &mut usize) -> Id {
        let grammar = &self.code.calculus.grammar;
        match shape.split_first() {
            Some((&constructor, rest)) if root || self.is_structure(sort) => {
                *shape = rest;
                let child = |slot: usize| {
                    self.specimen(grammar.sort_of_child(sort, constructor, slot), false, shape, labels)
                };
                let children: Ids =
                    (0..if constructor == CONS { 2 } else { grammar.constructors[constructor].slots.len() })
                        .map(child)
                        .collect();
                self.store.node(constructor, &children)
            }
            _ if grammar.sorts[sort].is_name() => {
                *labels += 1;
                Id::name(sort, *labels)
            }
            _ => self.store.unknown(sort),
        }
    }

    fn saturate(&mut self, id: RelationId, side: usize, mut shape: &[usize]) -> Derived {
        let relation = &self.code.calculus.program.relations[id];
        let far = relation.order.as_ref().map_or(side, |order| order.lower + order.upper - side);
        let mut start: Ids = relation.sorts.iter().map(|&sort| self.store.unknown(sort)).collect();
        start[side] = self.specimen(relation.sorts[side], true, &mut shape, &mut 0);
        start[far] = start[side];
        let mut rules = vec![self.composite(&start, Vec::new())];
        let mut seen = FxHashSet::default();
        let mut next = 0;
        while let Some(rule) = rules.get(next).cloned().filter(|_| rules.len() <= MAX_RULES) {
            next += 1;
            // What reaches everything, as the bottom type does, leaves nothing to add.
            if matches!(rule.head[far], Template::Variable(..)) && rule.premises.is_empty() {
                continue;
            }
            for clause in self.stated_steps(id) {
                for longer in self.extend(id, &rule, clause, side, far) {
                    let is_new = seen.insert((longer.head.clone(), longer.premises.clone()));
                    if is_new && !rules.iter().any(|known| subsumes(known, &longer, side, far)) {
                        rules.push(longer);
                    }
                }
            }
        }
        let complete = self.cut.is_none() && next == rules.len();
        let needed =
            |at: &usize| !rules[at + 1..].iter().any(|later| subsumes(later, &rules[*at], side, far));
        let rules = (0..rules.len()).filter(needed).map(|at| generalise(&rules[at])).collect();
        Derived { rules, complete }
    }

    /// Every way to follow a rule by one stated clause.
    fn extend(
        &mut self,
        relation: RelationId,
        rule: &Composite,
        clause: ClauseId,
        side: usize,
        far: usize,
    ) -> Vec<Composite> {
        let mut found = Vec::new();
        self.isolated(|machine| {
            machine.logic.search = Settings { bound: u32::MAX, collecting: true, ..Default::default() };
            let frame = machine.frame(rule.variables);
            let mut head = machine.instantiate_all(&rule.head, frame);
            for premise in &rule.premises {
                let arguments = machine.instantiate_all(premise, frame);
                let task = machine.call_task(relation, &arguments);
                machine.flag(task, CLOSURE);
                machine.post(task);
            }
            let mut step = head.clone();
            head[far] = machine.store.unknown(machine.code.calculus.program.relations[relation].sorts[far]);
            (step[side], step[far]) = (step[far], head[far]);
            machine.logic.search.protected = head.clone();
            let task = machine.call_task(relation, &step);
            machine.flag(task, CLOSURE);
            let (chain, hits) = ([&rule.chain[..], &[clause]].concat(), machine.hits.clone());
            let mut record = |machine: &mut Self| {
                while machine.eliminate(&machine.orderings(), true) && machine.settle() {}
                let helpers = machine.rules_used_since(&hits, relation).chain(rule.helpers.clone()).collect();
                found.push(Composite { helpers, ..machine.composite(&head, chain.clone()) });
                found.len() > MAX_RULES
            };
            if machine.attempt(&mut record, |machine| machine.expand(task, clause, false)) {
                machine.give_up(crate::Exhausted::Search);
            }
        });
        found
    }

    fn rules_used_since(&self, hits: &[u64], except: RelationId) -> impl Iterator<Item = RuleId> {
        let others = self.code.calculus.program.clauses.iter().filter(move |own| own.relation != except);
        others.filter_map(|clause| clause.rule).filter(|&rule| self.hits[rule] > hits[rule])
    }

    fn orderings(&self) -> Vec<Task> {
        self.waiting().filter(|&task| self.is_ordering(task)).collect()
    }

    /// The current state as a rule. Labels stay constants until `generalise`.
    fn composite(&self, head: &[Id], chain: Vec<ClauseId>) -> Composite {
        let mut unknowns = Vec::new();
        let mut row = |terms: &[Id]| -> Vec<Template> {
            terms.iter().map(|&term| self.as_template(term, &mut unknowns)).collect()
        };
        let head = row(head);
        let mut premises: Vec<Vec<Template>> =
            self.orderings().into_iter().map(|task| row(&self.arguments(task))).collect();
        premises.sort();
        premises.dedup();
        Composite { variables: unknowns.len(), head, premises, chain, helpers: Vec::new() }
    }

    fn as_template(&self, term: Id, unknowns: &mut Vec<Id>) -> Template {
        let term = self.store.follow(term);
        if term.is_unknown() {
            let at = unknowns.iter().position(|&known| known == term).unwrap_or(unknowns.len());
            unknowns.extend((at == unknowns.len()).then_some(term));
            return Template::Variable(at, self.store.sort_of_unknown(term));
        }
        match self.store.constructor(term) {
            Some(constructor) => Template::Node(
                constructor,
                self.store.children(term).iter().map(|&child| self.as_template(child, unknowns)).collect(),
            ),
            None => Template::Constant(term),
        }
    }
}

/// Makes variables of the specimen's labels. No rule can name a label, so any distinct ones do.
fn generalise(rule: &Composite) -> Composite {
    fn open(template: &Template, first: usize, count: &mut usize) -> Template {
        match template {
            Template::Constant(name) if name.is_name() => {
                *count = (*count).max(first + name.name_index() + 1);
                Template::Variable(first + name.name_index(), name.name_sort())
            }
            Template::Node(constructor, children) => {
                Template::Node(*constructor, children.iter().map(|child| open(child, first, count)).collect())
            }
            _ => template.clone(),
        }
    }
    let mut variables = rule.variables;
    let mut row = |row: &Vec<Template>| {
        row.iter().map(|template| open(template, rule.variables, &mut variables)).collect()
    };
    let (head, premises) = (row(&rule.head), rule.premises.iter().map(&mut row).collect());
    Composite { variables, head, premises, chain: rule.chain.clone(), helpers: rule.helpers.clone() }
}

/// Whether `general` gives all that `special` does, given reflexivity.
fn subsumes(general: &Composite, special: &Composite, side: usize, far: usize) -> bool {
    fn matches<'a>(pattern: &Template, term: &'a Template, values: &mut [Option<&'a Template>]) -> bool {
        match (pattern, term) {
            (Template::Variable(variable, _), _) => *values[*variable].get_or_insert(term) == term,
            (Template::Node(a, left), Template::Node(b, right)) => {
                a == b && left.iter().zip(right).all(|(p, t)| matches(p, t, values))
            }
            _ => pattern == term,
        }
    }
    fn instance(template: &Template, values: &[Option<&Template>]) -> Option<Template> {
        Some(match template {
            Template::Variable(variable, _) => values[*variable]?.clone(),
            Template::Node(constructor, children) => Template::Node(
                *constructor,
                children.iter().map(|c| instance(c, values)).collect::<Option<_>>()?,
            ),
            Template::Constant(_) => template.clone(),
        })
    }
    let mut values: smallvec::SmallVec<[Option<&Template>; 16]> =
        smallvec::smallvec![None; general.variables];
    matches(&general.head[far], &special.head[far], &mut values)
        && general.head.iter().zip(&special.head).all(|(pattern, term)| matches(pattern, term, &mut values))
        && general.premises.iter().all(|premise| {
            let premise: Option<Vec<Template>> =
                premise.iter().map(|template| instance(template, &values)).collect();
            premise
                .is_some_and(|premise| premise[side] == premise[far] || special.premises.contains(&premise))
        })
}
