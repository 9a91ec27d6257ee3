//! Clauses in the form that unification reads.

use super::clause_names;
use crate::escapes::escaping_binders;
use crate::forward::constant;
use crate::store::{Id, Ids, Store};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::collection::Primitive;
use counterlemma_rules::grammar::{ConId, Grammar, Role, SortId};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Mask, Op, Pattern, Relation, RelationId, RelationKind, Step, VarId, positions,
};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Template {
    Variable(VarId, SortId),
    Constant(Id),
    Node(ConId, Box<[Template]>),
}

#[derive(Debug)]
pub struct GoalTemplate {
    pub op: Op,
    pub kind: usize,
    pub arguments: Box<[Template]>,
    /// Whether it is about a proper part of the clause's subject, so that recursion on it ends.
    pub descends: bool,
    /// Whether it is a side condition that a no may not rest on, in a chain or under Gen.
    pub(super) is_soft_in_chains: bool,
    pub(super) is_soft_under_generalisation: bool,
}

#[derive(Debug)]
pub struct ClauseTemplate {
    pub variables: usize,
    pub head: Box<[Template]>,
    /// The arguments for which the head names a constructor, each with it.
    pub(super) outline: Box<[(usize, ConId)]>,
    /// Whether the outline is all that the head asks of the shape of its arguments.
    pub(super) is_shallow: bool,
    pub goals: Box<[GoalTemplate]>,
    /// What the search takes in place of the goals, in a rule that makes a scheme.
    pub(super) searched_goals: Option<Box<[GoalTemplate]>>,
    pub assumptions: Box<[GoalTemplate]>,
    /// Each variable of a subsort, with the subsort's bit and relation.
    pub classed: Box<[(Template, u32, RelationId)]>,
    /// The variables that the declared mode leaves to be fresh names.
    pub fresh: Box<[(VarId, SortId)]>,
    /// The variables for which any new name does as well as another.
    pub(super) new_names: Box<[(VarId, SortId)]>,
    pub(super) input_binders: Box<[(VarId, SortId)]>,
    /// The outputs that bind a sequence or a pattern, whose names are not known when the clause is entered.
    pub(super) late_outputs: Mask,
    /// Whether matching it may need a renaming that unification does not make.
    pub(super) needs_matching: bool,
    pub(super) escaping_binders: Box<[VarId]>,
    pub(super) chosen_binders: Box<[super::chosen_binders::ChosenBinder]>,
    /// Whether it can lead back to its own relation with no smaller a subject.
    pub(super) may_loop: bool,
    pub(super) rule: Option<RuleId>,
}

#[derive(Debug)]
pub struct Templates {
    /// Each kind of task, with its arity. A relation's id is the kind of a call to it.
    pub kinds: Vec<(Op, usize)>,
    pub clauses: Vec<ClauseTemplate>,
    /// The kinds of context entry that some rule matches, and whose order can therefore matter.
    pub(super) ordered_entries: Vec<ConId>,
    /// By relation, then by its subject's constructor: the clauses that may apply.
    pub(super) index: Vec<Vec<Box<[ClauseId]>>>,
    /// By relation: a number that it shares with those that it is mutually recursive with.
    pub(crate) recursion_groups: Vec<usize>,
    /// The kind of task for each built-in that the search posts of its own accord.
    builtin_kinds: FxHashMap<Op, usize>,
    /// By sort of variables: the constructor that makes one a term, if there is just one.
    pub(super) variable_constructors: Vec<Option<ConId>>,
    /// By sort of variables, then by sort: whether its terms can have one free.
    holders: Vec<Vec<bool>>,
    /// By constructor: whether a slot is a sequence.
    pub(super) has_sequence: Vec<bool>,
    /// By relation: the index of the first name that is after those which its example spells out.
    pub(super) first_unwritten_name: Vec<usize>,
    /// Whether some rule lets a name that the search makes for a binder out of its scope.
    pub(super) has_escapes: bool,
}

impl Templates {
    pub(crate) fn new(calculus: &Calculus, constants: &mut Store) -> Templates {
        let program = &calculus.program;
        let kinds = program
            .relations
            .iter()
            .enumerate()
            .map(|(id, relation)| (Op::Call(id), relation.sorts.len()))
            .collect();
        let index = program.relations.iter().map(|relation| index(calculus, relation)).collect();
        let matched = program.clauses.iter().filter(|clause| clause.rule.is_some()).flat_map(|clause| {
            let inputs = program.relations[clause.relation].inputs.unwrap_or(0);
            let equated =
                clause.goals.iter().filter(|goal| goal.op == Op::Equal).flat_map(|goal| &goal.arguments);
            positions(inputs).map(|at| &clause.head[at]).chain(equated).flat_map(Pattern::walk)
        });
        let is_entry = |&con: &ConId| calculus.grammar.constructors[con].role == Role::Entry;
        let ordered_entries = matched.filter_map(Pattern::constructor).filter(is_entry).collect();
        let grammar = &calculus.grammar;
        let only_variable = |sort: SortId| {
            let mut own = grammar
                .variable_constructors()
                .filter(|&con| grammar.constructors[con].slots[0].sort == sort);
            own.next().filter(|_| own.next().is_none())
        };
        let mut templates = Templates {
            kinds,
            ordered_entries,
            clauses: Vec::new(),
            index,
            recursion_groups: crate::recursion::groups(program),
            builtin_kinds: FxHashMap::default(),
            variable_constructors: (0..grammar.sorts.len()).map(only_variable).collect(),
            first_unwritten_name: clause_names::first_unwritten_names(calculus, constants),
            has_escapes: false,
            has_sequence: grammar
                .constructors
                .iter()
                .map(|con| con.slots.iter().any(|slot| grammar.sorts[slot.sort].as_list().is_some()))
                .collect(),
            holders: (0..grammar.sorts.len()).map(|sort| holders(grammar, sort)).collect(),
        };
        let substitutions = grammar.variable_constructors().map(|variable| (Op::Substitute(variable), 4));
        let distinct =
            grammar.sorts.iter().filter_map(|sort| Some((Op::Distinct(sort.as_list()?.distinct?), 1)));
        let goals = program.clauses.iter().flat_map(|clause| &clause.goals);
        let inclusions = goals.filter_map(|goal| match goal.op {
            Op::Primitive(Primitive::Union, con) => Some((Op::Primitive(Primitive::Subset, con), 2)),
            _ => None,
        });
        for shape in
            substitutions.chain(distinct).chain(inclusions).chain([(Op::Free(false), 2), (Op::Equal, 2)])
        {
            if let Entry::Vacant(kind) = templates.builtin_kinds.entry(shape.0) {
                kind.insert(templates.kinds.len());
                templates.kinds.push(shape);
            }
        }
        for (id, clause) in program.clauses.iter().enumerate() {
            let mut goals = |goals: &[Goal]| {
                goals.iter().map(|goal| templates.goal(calculus, constants, clause, goal)).collect()
            };
            let (mut goals, assumptions): (Box<[GoalTemplate]>, _) =
                (goals(&clause.goals), goals(&clause.assumptions));
            for (at, goal) in goals.iter_mut().enumerate() {
                goal.is_soft_in_chains = program.declarative.context_conditions.contains(&(id, at));
                goal.is_soft_under_generalisation =
                    program.declarative.inspecting_conditions.contains(&(id, at));
            }
            let closing = program.declarative.closings.iter().find(|own| own.clause == id);
            let searched_goals = closing.map(|own| {
                let goals = own.searched.goals.iter();
                goals.map(|goal| templates.goal(calculus, constants, &own.searched, goal)).collect()
            });
            let may_loop =
                goals.iter().any(|goal| !goal.descends && templates.is_recursive(clause.relation, goal.op));
            let classed = clause.variables.iter().enumerate().filter_map(|(at, variable)| {
                let class = variable.class?;
                Some((
                    Template::Variable(at, variable.sort),
                    1 << calculus.grammar.classes[class].bit,
                    program.classes[class],
                ))
            });
            let declared = program.relations[clause.relation]
                .procedures
                .first()
                .map(|&procedure| &program.procedures[procedure]);
            let steps = declared
                .iter()
                .flat_map(|procedure| &procedure.plans)
                .filter(|plan| plan.clause == id)
                .flat_map(|plan| &plan.steps);
            let fresh = steps.filter_map(|step| match *step {
                Step::Fresh(variable) => Some((variable, clause.variables[variable].sort)),
                Step::Goal { .. } => None,
            });
            let head =
                clause.head.iter().map(|pattern| template(calculus, constants, clause, pattern)).collect();
            let (classed, fresh): (_, Box<[_]>) = (classed.collect(), fresh.collect());
            let (new_names, chosen_binders) = clause_names::new_names(calculus, clause, &fresh);
            let escaping = program.searches(clause.relation).then(|| escaping_binders(calculus, clause));
            let escaping_binders: Box<[VarId]> = escaping.into_iter().flatten().map(|own| own.0).collect();
            let inputs = program.relations[clause.relation].inputs;
            let (several, inputs) =
                inputs.map_or((0, 0), |own| (clause_names::binding_several(calculus, clause), own));
            // The names of a sequence are not followed, so any may escape.
            templates.has_escapes |=
                !escaping_binders.is_empty() || (several & inputs != 0 && program.searches(clause.relation));
            templates.clauses.push(ClauseTemplate {
                variables: clause.variables.len(),
                head,
                outline: outline(clause),
                is_shallow: clause.head.iter().all(is_shallow),
                goals,
                searched_goals,
                assumptions,
                classed,
                new_names: new_names.into(),
                chosen_binders: chosen_binders.into(),
                escaping_binders,
                late_outputs: several & !inputs,
                needs_matching: clause_names::needs_matching(calculus, clause),
                input_binders: clause_names::input_binders(calculus, clause),
                fresh,
                may_loop,
                rule: program.rule_of(id),
            });
        }
        templates
    }

    /// Whether a goal of this relation can lead back to it.
    pub(super) fn is_recursive(&self, relation: RelationId, goal: Op) -> bool {
        matches!(goal, Op::Call(callee) if self.recursion_groups[callee] == self.recursion_groups[relation])
    }

    /// The rule that a use of this clause counts for.
    pub(crate) fn rule_of(&self, clause: ClauseId) -> Option<RuleId> {
        self.clauses[clause].rule
    }

    pub(super) fn builtin_kind(&self, op: Op) -> usize {
        self.builtin_kinds[&op]
    }

    /// Whether a term of this sort can have this name free.
    pub(super) fn may_hold(&self, sort: SortId, name: Id) -> bool {
        self.holders[name.name_sort()].get(sort).is_some_and(|&holds| holds)
    }

    fn goal(
        &mut self,
        calculus: &Calculus,
        constants: &mut Store,
        clause: &Clause,
        goal: &Goal,
    ) -> GoalTemplate {
        let relations = &calculus.program.relations;
        let shape = (goal.op, goal.arguments.len());
        let (kind, descends) = match goal.op {
            Op::Call(callee) => {
                let whole = relations[clause.relation]
                    .subject
                    .map(|at| &clause.head[at])
                    .filter(|whole| whole.as_variable().is_none());
                let part = relations[callee].subject.and_then(|at| goal.arguments[at].as_variable());
                let inside = whole.zip(part).is_some_and(|(whole, part)| clause.is_part(part, whole));
                let walks = relations[clause.relation].inputs.is_none()
                    && !(relations[clause.relation].kind == RelationKind::Formula
                        && self.is_recursive(clause.relation, goal.op));
                (callee, inside || walks || relations[callee].inputs.is_none())
            }
            _ => {
                let known = self.kinds[relations.len()..].iter().position(|&known| known == shape);
                self.kinds.extend(known.is_none().then_some(shape));
                (known.map_or(self.kinds.len() - 1, |at| relations.len() + at), true)
            }
        };
        let arguments =
            goal.arguments.iter().map(|pattern| template(calculus, constants, clause, pattern)).collect();
        GoalTemplate {
            op: goal.op,
            kind,
            arguments,
            descends,
            is_soft_in_chains: false,
            is_soft_under_generalisation: false,
        }
    }
}

fn template(calculus: &Calculus, constants: &mut Store, clause: &Clause, pattern: &Pattern) -> Template {
    match pattern {
        Pattern::Variable(variable) => Template::Variable(*variable, clause.variables[*variable].sort),
        Pattern::Node(constructor, children) if pattern.variables().next().is_some() => Template::Node(
            *constructor,
            children.iter().map(|child| template(calculus, constants, clause, child)).collect(),
        ),
        _ => Template::Constant(constant(calculus, constants, pattern)),
    }
}

fn outline(clause: &Clause) -> Box<[(usize, ConId)]> {
    clause.head.iter().enumerate().filter_map(|(at, pattern)| Some((at, pattern.constructor()?))).collect()
}

fn is_shallow(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Node(_, children) => children.iter().all(|child| child.as_variable().is_some()),
        _ => pattern.as_variable().is_some(),
    }
}

/// Empty for a relation that is too small to be worth an index.
fn index(calculus: &Calculus, relation: &Relation) -> Vec<Box<[ClauseId]>> {
    let Some(subject) = relation.subject.filter(|_| relation.clauses.len() > 3) else { return Vec::new() };
    let admits = |clause: ClauseId, constructor: ConId| {
        calculus.program.clauses[clause].head[subject].constructor().is_none_or(|own| own == constructor)
    };
    let clauses = |constructor: ConId| {
        relation.clauses.iter().copied().filter(|&clause| admits(clause, constructor)).collect()
    };
    (0..calculus.grammar.constructors.len()).map(clauses).collect()
}

/// By sort: whether its terms can use a variable of this one. A context's key is no use.
fn holders(grammar: &Grammar, variables: SortId) -> Vec<bool> {
    if !grammar.sorts[variables].is_variable() {
        return Vec::new();
    }
    let is_user = |&sort: &SortId| {
        grammar.sorts[sort].constructors.iter().map(|&con| &grammar.constructors[con]).any(|con| {
            let holds_names = |sort: SortId| {
                grammar.sorts[sort].as_list().map_or(sort, |list| list.element.sort) == variables
            };
            con.slots.iter().enumerate().any(|(at, slot)| holds_names(slot.sort) && con.uses_name(at))
        })
    };
    let users: Vec<SortId> = (0..grammar.sorts.len()).filter(is_user).collect();
    let holds = |sort: SortId| sort == variables || users.iter().any(|&user| grammar.contains(sort, user));
    (0..grammar.sorts.len()).map(holds).collect()
}

impl Template {
    pub(super) fn constructor(&self) -> Option<ConId> {
        match self {
            Template::Node(constructor, _) => Some(*constructor),
            _ => None,
        }
    }

    pub(super) fn as_variable(&self) -> Option<VarId> {
        match self {
            Template::Variable(variable, _) => Some(*variable),
            _ => None,
        }
    }

    pub(super) fn children(&self) -> &[Template] {
        match self {
            Template::Node(_, children) => children,
            _ => &[],
        }
    }

    pub(super) fn nodes(&self) -> usize {
        1 + self.children().iter().map(Template::nodes).sum::<usize>()
    }

    pub(super) fn any_variable(&self, test: &mut impl FnMut(VarId) -> bool) -> bool {
        self.as_variable().is_some_and(&mut *test)
            || self.children().iter().any(|child| child.any_variable(test))
    }

    pub(super) fn mentions(&self, variable: VarId) -> bool {
        self.any_variable(&mut |own| own == variable)
    }

    /// A term in a form that outlives the arena. Its unknowns become variables, numbered by their
    /// places in `variables`, which may start with names. `None` if it has more `nodes` than allowed.
    pub(super) fn capture(
        store: &Store,
        term: Id,
        variables: &mut Ids,
        nodes: &mut usize,
    ) -> Option<Template> {
        let term = store.follow(term);
        *nodes = nodes.checked_sub(1)?;
        if let Some(constructor) = store.constructor(term) {
            let child = |slot: usize| Template::capture(store, store.child(term, slot), variables, nodes);
            return Some(Template::Node(
                constructor,
                (0..store.arity(term)).map(child).collect::<Option<_>>()?,
            ));
        }
        let place = variables.iter().position(|&known| known == term);
        if term.is_unknown() {
            variables.extend(place.is_none().then_some(term));
            return Some(Template::Variable(
                place.unwrap_or(variables.len() - 1),
                store.sort_of_unknown(term),
            ));
        }
        // A big number lives in the arena.
        (!term.is_node())
            .then(|| place.map_or(Template::Constant(term), |at| Template::Variable(at, term.name_sort())))
    }
}
