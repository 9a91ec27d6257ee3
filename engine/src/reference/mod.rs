//! A plain interpreter of the core language: trees, no index, no cache, and a new name for every
//! binder that it opens. It is slow, shares no code with the tuned path, and exists so that
//! tests can hold that path to it.

mod bounded;
mod collections;
mod trees;

pub use bounded::{Bounds, derives};

use counterlemma_rules::binding::matching_order;
use counterlemma_rules::expr::Arithmetic;
use counterlemma_rules::grammar::{CONS, ConId, Key};
use counterlemma_rules::program::{
    Clause, Freshness, Goal, Op, Pattern, Plan, ProcedureId, RelationKind, Step, VarId, has, positions,
};
use counterlemma_rules::{Calculus, Term, deep};
use num_bigint::BigInt;
use trees::Trees;

type Values = Vec<Option<Term>>;
type Row = Vec<Term>;

/// The answers of a procedure, each a row of all its arguments. `None` if the fuel ran out or
/// the procedure must guess.
pub fn solve(calculus: &Calculus, procedure: ProcedureId, inputs: &[Term], fuel: usize) -> Option<Vec<Row>> {
    let relation = &calculus.program.relations[calculus.program.procedures[procedure].relation];
    let (trees, frames) = (Trees::new(&calculus.grammar), relation.inputs.is_none().then(Vec::new));
    Interpreter { calculus, trees, fuel, frames, assumed: Vec::new() }.call(procedure, inputs, &[])
}

/// Whether two terms are equal up to the names of bound variables.
pub fn equivalent(calculus: &Calculus, a: &Term, b: &Term) -> bool {
    Trees::after_any(&calculus.grammar).equivalent(a, b)
}

struct Interpreter<'a> {
    calculus: &'a Calculus,
    trees: Trees<'a>,
    fuel: usize,
    /// Outside any rule: each frame that was opened, before and after. A lemma that takes one term
    /// apart twice must get the same names both times.
    frames: Option<Vec<(Term, Term)>>,
    /// The coinductive goals that are being shown.
    assumed: Vec<(ProcedureId, Row)>,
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
    /// If the procedure runs a part of a rule, `around` has the terms of that rule.
    fn call(&mut self, id: ProcedureId, inputs: &[Term], around: &[Term]) -> Option<Vec<Row>> {
        let program = &self.calculus.program;
        if !program.relations[program.procedures[id].relation].is_coinductive() {
            return self.by_rules(id, inputs, around);
        }
        let mut goals = self.assumed.iter().filter(|goal| goal.0 == id);
        if goals.any(|goal| goal.1.iter().zip(inputs).all(|(a, b)| self.trees.equivalent(a, b))) {
            return Some(vec![inputs.to_vec()]);
        }
        self.assumed.push((id, inputs.to_vec()));
        let rows = self.by_rules(id, inputs, around);
        self.assumed.pop();
        rows
    }

    fn by_rules(&mut self, id: ProcedureId, inputs: &[Term], around: &[Term]) -> Option<Vec<Row>> {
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
            let head = positions(procedure.inputs).map(|at| &clause.head[at]);
            if !self.matches_all(clause, head.zip(inputs), &mut values) {
                continue;
            }
            let (solutions, guards_held) =
                deep(|| self.run(clause, plan, values, &[around, inputs].concat()))?;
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
    fn run(
        &mut self,
        clause: &Clause,
        plan: &Plan,
        values: Values,
        around: &[Term],
    ) -> Option<(Vec<Values>, bool)> {
        let (mut solutions, mut guards_held) = (vec![values], true);
        let mut new = Vec::new();
        for step in &plan.steps {
            let mut next = Vec::new();
            for values in solutions {
                let known: Row = around.iter().chain(values.iter().flatten()).cloned().collect();
                match *step {
                    Step::Fresh(variable) => {
                        for name in self.choices(clause, variable, &known) {
                            if !new.iter().any(|&other: &VarId| values[other].as_ref() == Some(&name)) {
                                let mut values = values.clone();
                                values[variable] = Some(name);
                                next.push(values);
                            }
                        }
                    }
                    Step::Goal { index, procedure, .. } => {
                        let goal = &clause.goals[index];
                        for row in self.answers(goal, procedure, &values, &known)? {
                            let mut values = values.clone();
                            if self.matches_all(clause, goal.arguments.iter().zip(&row), &mut values) {
                                next.push(values);
                            }
                        }
                    }
                }
            }
            if let Step::Fresh(variable) = *step {
                new.extend(
                    (clause.variables[variable].freshness != Freshness::Conditional).then_some(variable),
                );
            }
            solutions = next;
            guards_held &=
                !(solutions.is_empty() && matches!(*step, Step::Goal { index, .. } if index < clause.guards));
        }
        Some((solutions, guards_held))
    }

    /// The names to try for a variable that nothing binds.
    fn choices(&self, clause: &Clause, variable: VarId, known: &[Term]) -> Row {
        let variable = &clause.variables[variable];
        let mut names = vec![self.trees.first_unused(variable.sort, known.iter())];
        if variable.freshness == Freshness::Conditional {
            for name in known.iter().flat_map(|term| self.trees.names_at_hand(term)) {
                let slots = slots_holding(&name, known);
                let is_related =
                    slots.is_empty() || slots.iter().any(|slot| !variable.unrelated.contains(slot));
                if matches!(name, Term::Name(sort, _) if sort == variable.sort)
                    && is_related
                    && !names.contains(&name)
                {
                    names.push(name);
                }
            }
        }
        names
    }

    fn matches_all<'p>(
        &mut self,
        clause: &Clause,
        parts: impl Iterator<Item = (&'p Pattern, &'p Term)>,
        values: &mut Values,
    ) -> bool {
        let (patterns, terms): (Vec<&Pattern>, Vec<&Term>) = parts.unzip();
        let order = matching_order(&self.calculus.grammar, &patterns);
        order.into_iter().all(|at| self.matches(clause, patterns[at], terms[at], values))
    }

    /// The node with new names for its binders, or the names that their metavariables have already.
    fn open(&mut self, clause: &Clause, pattern: &Pattern, term: &Term, values: &Values) -> Option<Term> {
        let (declarations, mut opened) =
            (pattern.declarations(&self.calculus.grammar), self.trees.open(term));
        if opened == *term {
            return Some(opened);
        }
        if let Some(frames) = &mut self.frames
            && self.calculus.program.relations[clause.relation].kind == RelationKind::Plug
        {
            frames.push((term.clone(), opened));
            opened = frames.iter().find(|frame| frame.0 == *term)?.1.clone();
        }
        let (mut values, mut pairs) = (values.clone(), Vec::new());
        for (path, part) in declarations {
            let own = path.iter().try_fold(&opened, |part, &slot| part.children().get(slot))?;
            let wanted = match part.as_variable() {
                Some(variable) => {
                    let known = clause.namesakes(variable).find_map(|other| values[other].clone());
                    values[variable].get_or_insert(known.unwrap_or_else(|| own.clone())).clone()
                }
                None => build(part, &values)?,
            };
            pairs.extend(self.trees.declared(own).into_iter().zip(self.trees.declared(&wanted)));
        }
        let kept: Row = term.children().iter().flat_map(|child| self.trees.declared(child)).collect();
        pairs.retain(|pair| pair.0 != pair.1 && !kept.contains(&pair.0));
        if pairs.is_empty() { Some(opened) } else { self.trees.pin(&opened, &pairs) }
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
                let early = pattern.naming_children(&self.calculus.grammar);
                self.matches_all(
                    clause,
                    early.iter().map(|&slot| (&children[slot], &term.children()[slot])),
                    values,
                ) && self.open(clause, pattern, term, values).is_some_and(|term| {
                    self.matches_all(clause, children.iter().zip(term.children()), values)
                })
            }
            _ => false,
        }
    }

    /// The rows that a goal holds of, given its known arguments. A test gives an empty row.
    fn answers(
        &mut self,
        goal: &Goal,
        procedure: Option<ProcedureId>,
        values: &Values,
        around: &[Term],
    ) -> Option<Vec<Row>> {
        let known: Values = goal.arguments.iter().map(|argument| build(argument, values)).collect();
        let test = |holds: bool| Some(if holds { vec![Row::new()] } else { Vec::new() });
        let get = |at: usize| known[at].as_ref();
        let with_result = |result: Term| {
            Some(vec![known[..known.len() - 1].iter().flatten().cloned().chain([result]).collect()])
        };
        match goal.op {
            Op::Call(_) | Op::Not(_) => {
                let callee = &self.calculus.program.procedures[procedure?];
                let takes = callee.inputs;
                let inputs: Row = (0..known.len())
                    .filter(|&at| has(takes, at))
                    .map(|at| get(at).cloned())
                    .collect::<Option<_>>()?;
                let is_part = self.calculus.program.relations[callee.relation].inputs.is_none();
                let frames = self.frames.take_if(|_| !is_part);
                let inherits = is_part && matches!(goal.op, Op::Call(_));
                let rows = self.call(procedure?, &inputs, if inherits { around } else { &[] })?;
                self.frames = frames.or(self.frames.take());
                if matches!(goal.op, Op::Not(_)) { test(rows.is_empty()) } else { Some(rows) }
            }
            Op::Primitive(primitive, con) => self.trees.primitive(primitive, con, &known),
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
                with_result(self.trees.substitute(Some(variable), &[(get(0)?, get(1)?)], get(2)?))
            }
            Op::SubstituteAll(variable) => {
                let pairs: Vec<(&Term, &Term)> = get(0)?.elements().zip(get(1)?.elements()).collect();
                with_result(self.trees.substitute(Some(variable), &pairs, get(2)?))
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

/// Each constructor and slot in which the name stands, alone or in a sequence.
fn slots_holding(name: &Term, terms: &[Term]) -> Vec<(ConId, usize)> {
    let mut found = Vec::new();
    for part in terms.iter().flat_map(Term::subterms) {
        let Some(constructor) = part.constructor().filter(|&con| con != CONS) else { continue };
        let holds = |&slot: &usize| {
            part.children()[slot].elements().chain([&part.children()[slot]]).any(|own| own == name)
        };
        found.extend((0..part.children().len()).filter(holds).map(|slot| (constructor, slot)));
    }
    found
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
        (_, Some(a), Some(b)) if !Arithmetic::ALL.contains(&operator) => match on_bits(operator, &a, &b)? {
            Some(result) => [a, b, result],
            None => return Some(Vec::new()),
        },
        (Arithmetic::Add, Some(a), None) => [a.clone(), result.clone()? - a, result?],
        (Arithmetic::Add, None, Some(b)) => [result.clone()? - &b, b, result?],
        (_, Some(a), None) => [a.clone(), a - result.clone()?, result?],
        (_, _, b) => [result.clone()? + b.clone()?, b?, result?],
    };
    (row[2].bits() < 10_000).then(|| vec![row.map(Term::Int).into()])
}

/// By long division and multiplication alone. The outer `None` is for a result that is too large.
fn on_bits(operator: Arithmetic, a: &BigInt, b: &BigInt) -> Option<Option<BigInt>> {
    let count = if Arithmetic::WRAPPING.contains(&operator) { a } else { b };
    let power = |base: &BigInt| Some(base.pow(u32::try_from(count).ok().filter(|&own| own < 2_000)?));
    let modulo = |number: &BigInt, modulus: &BigInt| (number % modulus + modulus) % modulus;
    let bitwise = |combine: fn(bool, bool) -> bool| {
        let width = a.bits().max(b.bits()) + 1;
        let digit = |at: u64| BigInt::from(u8::from(combine(a.bit(at), b.bit(at))));
        (0..width).rev().fold(-digit(width), |high, at| high * 2 + digit(at))
    };
    let two = BigInt::from(2);
    Some(Some(match operator {
        Arithmetic::And => bitwise(|a, b| a && b),
        Arithmetic::Or => bitwise(|a, b| a || b),
        Arithmetic::Xor => bitwise(|a, b| a != b),
        _ if *count < BigInt::ZERO => return Some(None),
        Arithmetic::ShiftLeft => a * power(&two)?,
        Arithmetic::ShiftRight => (a - modulo(a, &power(&two)?)) / power(&two)?,
        Arithmetic::Power => power(a)?,
        Arithmetic::Unsigned => modulo(b, &power(&two)?),
        _ => modulo(&(b + power(&two)? / 2), &power(&two)?) - power(&two)? / 2,
    }))
}
