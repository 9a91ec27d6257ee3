//! Judgments that thread a state through a sequence, as the typing of instructions threads a stack.

use crate::tuning::chains::{LEAST_RULES, MOST_SEQUENCE_RULES, VARIETY_EXPONENT};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::Rule;
use counterlemma_rules::collection::Collection;
use counterlemma_rules::expr::Form;
use counterlemma_rules::grammar::{ConId, Grammar, SortId};
use counterlemma_rules::program::{Clause, ClauseId, Op, Pattern, RelationId, RelationKind, positions};

/// A rule such as `e : S1 -> S` and `es : S -> S2` give `[e] ++ es : S1 -> S2`.
#[derive(Debug, Clone)]
pub(crate) struct Chain {
    pub clause: ClauseId,
    /// The places of its two premises.
    pub element: usize,
    pub rest: usize,
    /// The judgment's arguments that are the sequence and the state.
    pub subject: usize,
    pub state: usize,
    /// The judgment for one element, its sort, and its rules.
    pub elements: RelationId,
    pub element_sort: SortId,
    pub rules: Vec<ElementRule>,
    /// Whether the rules match the top of the state, so that what each needs can be put there.
    pub has_stack: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct ElementRule {
    pub clause: ClauseId,
    /// More if it stands for many operations.
    pub weight: f32,
    /// Whether any state may follow it, as after a jump.
    pub escapes: bool,
    /// Whether its element is in a subsort, as a constant is.
    pub is_value: bool,
}

impl Chain {
    pub fn of(calculus: &Calculus, id: RelationId) -> Option<Chain> {
        let relation = &calculus.program.relations[id];
        (matches!(relation.kind, RelationKind::Judgment(_)) && relation.clauses.len() <= MOST_SEQUENCE_RULES)
            .then_some(())?;
        relation.clauses.iter().find_map(|&clause| Chain::of_clause(calculus, clause))
    }

    fn of_clause(calculus: &Calculus, id: ClauseId) -> Option<Chain> {
        let (grammar, program) = (&calculus.grammar, &calculus.program);
        let (clause, relations) = (&program.clauses[id], &program.relations);
        let (own, subject) = (&relations[clause.relation], relations[clause.relation].subject?);
        let about_part = |(place, goal): (usize, &counterlemma_rules::program::Goal)| {
            let Op::Call(callee) = goal.op else { return None };
            let part = goal.arguments[relations[callee].subject?].as_variable()?;
            (matches!(relations[callee].kind, RelationKind::Judgment(_))
                && clause.is_part(part, &clause.head[subject]))
            .then_some((place, callee))
        };
        let mut premises: Vec<_> = clause.goals.iter().enumerate().filter_map(about_part).collect();
        premises.sort_by_key(|premise| premise.1 == clause.relation);
        let [(element, elements), (rest, recursive)] = premises[..] else { return None };
        let (inner, is_long) = (&relations[elements], relations[elements].clauses.len() >= LEAST_RULES);
        (recursive == clause.relation && is_long && inner.sorts[inner.subject?] != own.sorts[subject])
            .then_some(())?;
        let place_of = |state: &Pattern| clause.goals[element].arguments.iter().position(|own| own == state);
        let threaded = |at: usize| {
            let (before, after) = (&clause.head[at], &clause.goals[rest].arguments[at]);
            (at != subject && before != after).then_some((at, [place_of(before)?, place_of(after)?]))
        };
        let (state, sides) = (0..own.sorts.len()).find_map(threaded)?;
        let matches_top = |&rule: &ClauseId| {
            program.clauses[rule].head[sides[0]].constructor().is_some_and(|con| is_layer(grammar, con))
        };
        let rule = |&rule: &ClauseId| ElementRule::of(calculus, rule, sides);
        Some(Chain {
            clause: id,
            element,
            rest,
            subject,
            state,
            elements,
            element_sort: inner.sorts[inner.subject?],
            rules: inner.clauses.iter().map(rule).collect(),
            has_stack: inner.clauses.iter().any(matches_top),
        })
    }

    /// The sorts of the sequence, of its tails and of its elements.
    pub fn sorts(&self, calculus: &Calculus) -> Vec<SortId> {
        let (grammar, relations) = (&calculus.grammar, &calculus.program.relations);
        let whole = relations[calculus.program.clauses[self.clause].relation].sorts[self.subject];
        let lists = grammar.child_sorts(whole).filter(|&own| grammar.sorts[own].as_list().is_some());
        lists.chain([whole, self.element_sort]).collect()
    }

    /// The sorts of its state and its context.
    pub fn describing<'c>(&self, calculus: &'c Calculus) -> impl Iterator<Item = SortId> + 'c {
        let sorts = &calculus.program.relations[calculus.program.clauses[self.clause].relation].sorts;
        let subject = sorts[self.subject];
        sorts.iter().copied().filter(move |&sort| !calculus.grammar.contains(sort, subject))
    }
}

/// The one slot in which a production has its own sort, as a stack has what is under its top.
pub(crate) fn slot_below(grammar: &Grammar, con: ConId) -> Option<usize> {
    let con = &grammar.constructors[con];
    let mut slots = (0..con.slots.len()).filter(|&slot| con.slots[slot].sort == con.sort);
    slots.next().filter(|_| slots.next().is_none())
}

fn is_layer(grammar: &Grammar, con: ConId) -> bool {
    slot_below(grammar, con).is_some() || grammar.constructors[con].collection == Some(Collection::Sequence)
}

impl ElementRule {
    fn of(calculus: &Calculus, id: ClauseId, sides: [usize; 2]) -> ElementRule {
        let (grammar, clause) = (&calculus.grammar, &calculus.program.clauses[id]);
        let subject = calculus.program.relations[clause.relation].subject.map(|at| &clause.head[at]);
        let operations = |variable: usize| {
            let forms = &grammar.sorts[clause.variables[variable].sort].constructors;
            if forms.iter().all(|&con| grammar.constructors[con].slots.is_empty()) {
                forms.len().max(1)
            } else {
                1
            }
        };
        let variety: f32 =
            subject.into_iter().flat_map(Pattern::variables).map(|own| operations(own) as f32).product();
        let mut shapes =
            grammar.classes.iter().filter(|class| !class.is_nested()).flat_map(|class| &class.shapes);
        ElementRule {
            clause: id,
            weight: variety.powf(VARIETY_EXPONENT),
            escapes: sides.iter().any(|&side| is_free(clause, &clause.head[side])),
            is_value: shapes.any(|shape| subject.and_then(Pattern::constructor) == Some(shape.constructor)),
        }
    }
}

/// Whether it is a variable that the clause says nothing of.
fn is_free(clause: &Clause, state: &Pattern) -> bool {
    let stated = clause.goals.iter().filter(|goal| goal.op != Op::Guess).flat_map(|goal| &goal.arguments);
    let mentions = stated.chain(&clause.head).flat_map(Pattern::variables);
    state.as_variable().is_some_and(|own| mentions.filter(|&other| other == own).count() == 1)
}

/// By rule: the productions of these sorts that stand in the inputs of its conclusion.
pub(super) fn matched_forms(calculus: &Calculus, sorts: &[SortId]) -> Vec<Vec<ConId>> {
    let is_element = |&con: &ConId| {
        let con = &calculus.grammar.constructors[con];
        sorts.contains(&con.sort) && con.collection.is_none()
    };
    let forms = |rule: &Rule| {
        let inputs = positions(calculus.judgments[rule.judgment].inputs).filter(|_| !sorts.is_empty());
        let parts = inputs.flat_map(|at| rule.conclusion.children[at].walk());
        parts
            .filter_map(|part| if let Form::Node(con) = part.form { Some(con) } else { None })
            .filter(is_element)
            .collect()
    };
    calculus.rules.iter().map(forms).collect()
}
