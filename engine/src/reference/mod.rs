//! A plain interpreter of the core language: trees, no index, no cache, and a new name for every
//! binder that it opens. It is slow, shares no code with the tuned path, and exists so that
//! tests can hold that path to it.

mod trees;

use counterlemma_rules::expr::Arithmetic;
use counterlemma_rules::grammar::Key;
use counterlemma_rules::program::{
    Clause, Goal, Op, Pattern, Plan, ProcedureId, RelationKind, Step, has, positions,
};
use counterlemma_rules::{Calculus, Term, deep};
use num_bigint::BigInt;
use trees::Trees;

type Values = Vec<Option<Term>>;
type Row = Vec<Term>;

/// The answers of a procedure, each a row of all its arguments. `None` if the fuel ran out or
/// the procedure must guess.
pub fn solve(calculus: &Calculus, procedure: ProcedureId, inputs: &[Term], fuel: usize) -> Option<Vec<Row>> {
    Interpreter { calculus, trees: Trees::new(&calculus.grammar), fuel }.call(procedure, inputs)
}

/// Whether two terms are equal up to the names of bound variables.
pub fn equivalent(calculus: &Calculus, a: &Term, b: &Term) -> bool {
    Trees::after_any(&calculus.grammar).equivalent(a, b)
}

struct Interpreter<'a> {
    calculus: &'a Calculus,
    trees: Trees<'a>,
    fuel: usize,
}

fn build(pattern: &Pattern, values: &Values) -> Option<Term> {
    Some(match pattern {
        Pattern::Variable(variable) => values[*variable].clone()?,
        Pattern::Node(constructor, children) => {
            Term::node(*constructor, children.iter().map(|c| build(c, values)).collect::<Option<Row>>()?)
        }
        Pattern::Literal(term) => term.clone(),
    })
}

impl Interpreter<'_> {
    fn call(&mut self, id: ProcedureId, inputs: &[Term]) -> Option<Vec<Row>> {
        let program = &self.calculus.program;
        let procedure = Some(&program.procedures[id]).filter(|procedure| !procedure.searches)?;
        self.fuel = self.fuel.checked_sub(
            1 + inputs.iter().map(|input| input.subterms().take(2000).count() / 50).sum::<usize>(),
        )?;
        let is_function = matches!(program.relations[procedure.relation].kind, RelationKind::Function(_));
        let mut rows: Vec<Row> = Vec::new();
        for plan in &procedure.plans {
            let clause = &program.clauses[plan.clause];
            let mut values = vec![None; clause.variables.len()];
            if !positions(procedure.inputs)
                .zip(inputs)
                .all(|(at, input)| self.matches(clause, &clause.head[at], input, &mut values))
            {
                continue;
            }
            let (solutions, guards_held) = deep(|| self.run(clause, plan, values))?;
            for values in solutions {
                let mut row: Row =
                    clause.head.iter().map(|pattern| build(pattern, &values)).collect::<Option<_>>()?;
                positions(procedure.inputs).zip(inputs).for_each(|(at, input)| row[at] = input.clone());
                if !rows.iter().any(|known| known.iter().zip(&row).all(|(a, b)| self.trees.equivalent(a, b)))
                {
                    rows.push(row);
                }
            }
            if is_function && guards_held {
                break;
            }
        }
        Some(rows)
    }

    /// The solutions of a clause's body, and whether its guards had any.
    fn run(&mut self, clause: &Clause, plan: &Plan, values: Values) -> Option<(Vec<Values>, bool)> {
        let (mut solutions, mut guards_held) = (vec![values], true);
        for step in &plan.steps {
            let mut next = Vec::new();
            for mut values in solutions {
                match *step {
                    Step::Fresh(variable) => {
                        values[variable] = Some(
                            self.trees.first_unused(clause.variables[variable].sort, values.iter().flatten()),
                        );
                        next.push(values);
                    }
                    Step::Goal { index, procedure, .. } => {
                        let goal = &clause.goals[index];
                        for row in self.answers(goal, procedure, &values)? {
                            let mut values = values.clone();
                            if goal
                                .arguments
                                .iter()
                                .zip(&row)
                                .all(|(pattern, term)| self.matches(clause, pattern, term, &mut values))
                            {
                                next.push(values);
                            }
                        }
                    }
                }
            }
            solutions = next;
            guards_held &=
                !(solutions.is_empty() && matches!(*step, Step::Goal { index, .. } if index < clause.guards));
        }
        Some((solutions, guards_held))
    }

    fn matches(&mut self, clause: &Clause, pattern: &Pattern, term: &Term, values: &mut Values) -> bool {
        if let Some(known) = build(pattern, values) {
            return self.trees.equivalent(&known, term);
        }
        match pattern {
            Pattern::Variable(variable) => {
                values[*variable] = Some(term.clone());
                clause.variables[*variable]
                    .class
                    .is_none_or(|class| self.calculus.grammar.in_class(term, class))
            }
            Pattern::Node(constructor, children) if term.constructor() == Some(*constructor) => {
                let wanted: Vec<Option<Term>> = children.iter().map(|child| build(child, values)).collect();
                let opens = self.calculus.program.relations[clause.relation].opens_binders();
                let Some(term) = (if opens { self.trees.open(term, &wanted) } else { Some(term.clone()) })
                else {
                    return false;
                };
                children
                    .iter()
                    .zip(term.children())
                    .all(|(child, part)| self.matches(clause, child, part, values))
            }
            _ => false,
        }
    }

    /// The rows that a goal holds of, given its known arguments. A test gives an empty row.
    fn answers(&mut self, goal: &Goal, procedure: Option<ProcedureId>, values: &Values) -> Option<Vec<Row>> {
        let known: Values = goal.arguments.iter().map(|argument| build(argument, values)).collect();
        let test = |holds: bool| Some(if holds { vec![Row::new()] } else { Vec::new() });
        let get = |at: usize| known[at].as_ref();
        let with_result = |result: Term| {
            Some(vec![known[..known.len() - 1].iter().flatten().cloned().chain([result]).collect()])
        };
        match goal.op {
            Op::Call(_) | Op::Not(_) => {
                let takes = self.calculus.program.procedures[procedure?].inputs;
                let inputs: Row = (0..known.len())
                    .filter(|&at| has(takes, at))
                    .map(|at| get(at).cloned())
                    .collect::<Option<_>>()?;
                let rows = self.call(procedure?, &inputs)?;
                if matches!(goal.op, Op::Not(_)) { test(rows.is_empty()) } else { Some(rows) }
            }
            Op::Guess => test(true),
            Op::Equal => Some(vec![vec![get(0).or(get(1))?.clone(); 2]]),
            Op::Differ => test(!self.trees.equivalent(get(0)?, get(1)?)),
            Op::Less => test(number(get(0))? < number(get(1))?),
            Op::AtMost => test(number(get(0))? <= number(get(1))?),
            Op::Arithmetic(operator) => arithmetic(operator, number(get(0)), number(get(1)), number(get(2))),
            Op::Lookup(constructor) => {
                let entries = self
                    .trees
                    .entries(get(0)?)
                    .into_iter()
                    .filter(|entry| entry.constructor() == Some(constructor));
                entries
                    .map(|entry| Some([get(0)?].into_iter().chain(&entry.children()[1..]).cloned().collect()))
                    .collect()
            }
            Op::InDomain(true) => Some(
                self.trees.entries(get(1)?).iter().map(|entry| vec![entry.children()[1].clone()]).collect(),
            ),
            Op::InDomain(false) => {
                test(self.trees.entries(get(1)?).iter().all(|entry| Some(&entry.children()[1]) != get(0)))
            }
            Op::Update(constructor) => with_result(self.trees.update(constructor, get(0)?, get(1)?, get(2)?)),
            Op::Substitute(variable) => {
                with_result(self.trees.substitute(variable, &[(get(0)?, get(1)?)], get(2)?))
            }
            Op::SubstituteAll(variable) => {
                let pairs: Vec<(&Term, &Term)> = get(0)?.elements().zip(get(1)?.elements()).collect();
                with_result(self.trees.substitute(variable, &pairs, get(2)?))
            }
            Op::Free(free) => test(self.trees.free(get(1)?).contains(get(0)?) == free),
            Op::Apart => test(self.trees.is_apart(get(0)?, get(1)?)),
            Op::Closed => test(self.trees.free(get(0)?).is_empty()),
            Op::Distinct(key) => {
                let keys: Vec<&Term> = get(0)?
                    .elements()
                    .map(|element| if let Key::Slot(at) = key { &element.children()[at] } else { element })
                    .collect();
                test((0..keys.len()).all(|at| !keys[..at].contains(&keys[at])))
            }
        }
    }
}

fn number(term: Option<&Term>) -> Option<BigInt> {
    match term? {
        Term::Int(value) => Some(value.clone()),
        _ => None,
    }
}

fn arithmetic(
    operator: Arithmetic,
    a: Option<BigInt>,
    b: Option<BigInt>,
    result: Option<BigInt>,
) -> Option<Vec<Row>> {
    let row = match (operator, a, b) {
        (Arithmetic::Divide | Arithmetic::Remainder, _, Some(b)) if b == BigInt::ZERO => {
            return Some(Vec::new());
        }
        (Arithmetic::Add, Some(a), Some(b)) => [a.clone(), b.clone(), a + b],
        (Arithmetic::Subtract, Some(a), Some(b)) => [a.clone(), b.clone(), a - b],
        (Arithmetic::Multiply, Some(a), Some(b)) => [a.clone(), b.clone(), a * b],
        (Arithmetic::Divide, Some(a), Some(b)) => [a.clone(), b.clone(), a / b],
        (Arithmetic::Remainder, Some(a), Some(b)) => [a.clone(), b.clone(), a % b],
        (Arithmetic::Add, Some(a), None) => [a.clone(), result.clone()? - a, result?],
        (Arithmetic::Add, None, Some(b)) => [result.clone()? - &b, b, result?],
        (_, Some(a), None) => [a.clone(), a - result.clone()?, result?],
        (_, _, b) => [result.clone()? + b.clone()?, b?, result?],
    };
    (row[2].bits() < 10_000).then(|| vec![row.map(Term::Int).into()])
}
