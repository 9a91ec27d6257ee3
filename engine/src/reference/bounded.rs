//! Rules that guess, run as they are stated: every guess comes from a finite set of terms, and a
//! derivation has a bounded height. It knows nothing of subsumption or transitivity. What it finds
//! is a derivation, so the engine may never say no to it.

use super::trees::Trees;
use super::{Interpreter, Row, Values, build};
use counterlemma_rules::grammar::{CONS, SortId};
use counterlemma_rules::program::{
    Clause, Goal, Op, Pattern, ProcedureId, RelationId, RelationKind, positions,
};
use counterlemma_rules::{Calculus, Term, deep};
use rustc_hash::FxHashMap;

/// For one call that needs no guess. One that loops is then derived by guessing too.
const CALL_FUEL: usize = 200;

/// How far `derives` looks.
#[derive(Debug, Clone, Copy)]
pub struct Bounds<'a> {
    /// What may be guessed, beside the parts of the terms that a rule has matched.
    pub guesses: &'a [(SortId, Term)],
    pub height: usize,
    /// Premises tried.
    pub fuel: usize,
}

/// Whether a procedure has an answer for these inputs by a derivation within the bounds.
pub fn derives(calculus: &Calculus, procedure: ProcedureId, inputs: &[Term], bounds: Bounds) -> bool {
    let procedure = &calculus.program.procedures[procedure];
    let given: Vec<(usize, &Term)> = positions(procedure.inputs).zip(inputs).collect();
    let exact = Interpreter {
        assumed: Vec::new(),
        calculus,
        trees: Trees::new(&calculus.grammar),
        fuel: 0,
        frames: None,
    };
    let mut prover = Prover { exact, bounds, known: FxHashMap::default() };
    (1..=bounds.height).any(|height| prover.by_any_rule(procedure.relation, &given, height))
}

struct Prover<'a> {
    exact: Interpreter<'a>,
    bounds: Bounds<'a>,
    /// For each goal, `Ok` if it was derived, or else the height within which it was not.
    known: FxHashMap<(RelationId, Row), Result<(), usize>>,
}

impl Prover<'_> {
    fn holds(&mut self, relation: RelationId, arguments: Row, height: usize) -> bool {
        let goal = (relation, arguments);
        match self.known.get(&goal).copied().unwrap_or(Err(0)) {
            Ok(()) => return true,
            Err(tried) if tried >= height => return false,
            Err(_) => {}
        }
        let given: Vec<(usize, &Term)> = goal.1.iter().enumerate().collect();
        let holds = deep(|| self.by_any_rule(relation, &given, height));
        self.known.insert(goal, if holds { Ok(()) } else { Err(height) });
        holds
    }

    fn by_any_rule(&mut self, id: RelationId, given: &[(usize, &Term)], height: usize) -> bool {
        let program = &self.exact.calculus.program;
        let relation = &program.relations[id];
        let height = match relation.kind {
            // A clause of a function applies only if no earlier one does, which no bound can show.
            RelationKind::Function(_) => return false,
            RelationKind::Judgment(_) | RelationKind::Steps(..) => height - 1,
            _ => height,
        };
        relation.clauses.iter().map(|&clause| &program.clauses[clause]).any(|clause| {
            self.exact.trees.continue_after(given.iter().map(|pair| pair.1));
            let mut values = vec![None; clause.variables.len()];
            let goals: Vec<&Goal> = clause.goals.iter().filter(|goal| goal.op != Op::Guess).collect();
            self.exact.matches_all(
                clause,
                given.iter().map(|&(at, term)| (&clause.head[at], term)),
                &mut values,
            ) && self.all_hold(clause, &goals, &values, height)
        })
    }

    /// Takes a goal that needs no guess if there is one, and otherwise guesses for the first.
    fn all_hold(&mut self, clause: &Clause, goals: &[&Goal], values: &Values, height: usize) -> bool {
        let Some(first) = goals.first() else { return true };
        let Some(fuel) = self.bounds.fuel.checked_sub(1) else { return false };
        self.bounds.fuel = fuel;
        for (at, goal) in goals.iter().enumerate() {
            let Some(rows) = self.rows_without_guessing(goal, values, height) else { continue };
            let rest = [&goals[..at], &goals[at + 1..]].concat();
            return rows.iter().any(|row| {
                let mut values = values.clone();
                self.exact.trees.continue_after(values.iter().flatten().chain(row));
                self.exact.matches_all(clause, goal.arguments.iter().zip(row), &mut values)
                    && self.all_hold(clause, &rest, &values, height)
            });
        }
        let Some(open) = first.arguments.iter().find(|pattern| build(pattern, values).is_none()) else {
            return false;
        };
        let guesses = self.guesses(clause, open, values);
        guesses.iter().any(|values| self.all_hold(clause, goals, values, height))
    }

    fn rows_without_guessing(&mut self, goal: &Goal, values: &Values, height: usize) -> Option<Vec<Row>> {
        let program = &self.exact.calculus.program;
        let known: Values = goal.arguments.iter().map(|argument| build(argument, values)).collect();
        let around: Row = values.iter().flatten().cloned().collect();
        self.exact.trees.continue_after(around.iter());
        self.exact.fuel = CALL_FUEL;
        let (Op::Call(callee) | Op::Not(callee)) = goal.op else {
            return has_inputs(goal.op, &known).then(|| self.exact.answers(goal, None, values, &around))?;
        };
        let runs = |&&id: &&ProcedureId| {
            let procedure = &program.procedures[id];
            !procedure.searches && positions(procedure.inputs).all(|at| known[at].is_some())
        };
        let procedure = program.relations[callee].procedures.iter().find(runs);
        if let Some(rows) = procedure.and_then(|&id| self.exact.answers(goal, Some(id), values, &around)) {
            return Some(rows);
        }
        let arguments: Row = known.into_iter().collect::<Option<_>>()?;
        let holds = goal.op == Op::Call(callee) && self.holds(callee, arguments, height);
        Some(holds.then(Row::new).into_iter().collect())
    }

    /// Ways to give more of a pattern its value: one variable if it lacks just one, or else the whole.
    fn guesses(&mut self, clause: &Clause, pattern: &Pattern, values: &Values) -> Vec<Values> {
        let grammar = &self.exact.calculus.grammar;
        let open: Vec<usize> = pattern.variables().filter(|&own| values[own].is_none()).collect();
        let (variable, known) =
            (&clause.variables[open[0]], values.iter().flatten().cloned().collect::<Row>());
        let single = Pattern::Variable(open[0]);
        let (pattern, terms) = match pattern.constructor() {
            Some(root) if open.len() > 1 && root != CONS => {
                (pattern, self.terms_of(grammar.constructors[root].sort, clause, values))
            }
            _ if variable.may_be_fresh => (&single, self.exact.choices(clause, open[0], &known)),
            _ => (&single, self.terms_of(variable.sort, clause, values)),
        };
        let matched = |term: &Term| {
            let mut values = values.clone();
            self.exact.trees.continue_after(known.iter().chain([term]));
            self.exact.matches(clause, pattern, term, &mut values).then_some(values)
        };
        terms.iter().filter_map(matched).collect()
    }

    fn terms_of(&self, wanted: SortId, clause: &Clause, values: &Values) -> Row {
        let grammar = &self.exact.calculus.grammar;
        let matched =
            clause.variables.iter().zip(values).filter_map(|(own, value)| Some((own.sort, value.as_ref()?)));
        let mut parts: Vec<(SortId, &Term)> =
            self.bounds.guesses.iter().map(|(sort, term)| (*sort, term)).chain(matched).collect();
        let mut found = Row::new();
        while let Some((sort, term)) = parts.pop() {
            if sort == wanted && !found.contains(term) {
                found.push(term.clone());
            }
            if let Term::Node(constructor, children) = term {
                let sort_of = |slot: usize| grammar.sort_of_child(sort, *constructor, slot);
                parts.extend(children.iter().enumerate().map(|(slot, child)| (sort_of(slot), child)));
            }
        }
        found
    }
}

/// Whether a built-in goal can be run with these of its arguments.
fn has_inputs(op: Op, known: &Values) -> bool {
    let inputs = match op {
        Op::Equal => return known.iter().any(Option::is_some),
        Op::Primitive(primitive, _) => {
            return primitive
                .can_run((0..known.len()).filter(|&at| known[at].is_some()).map(|at| 1 << at).sum());
        }
        Op::Lookup(_) => &known[..1],
        Op::InDomain(true) => &known[1..],
        Op::Arithmetic(_) | Op::Update(_) | Op::Substitute(_) | Op::SubstituteAll(_) => {
            &known[..known.len() - 1]
        }
        _ => known,
    };
    inputs.iter().all(Option::is_some)
}
