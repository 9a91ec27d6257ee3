//! From plans to instructions.

use super::matching::inheritors;
use super::names::{Choice, Respelling};
use super::run::FEW_REGISTERS;
use super::shown::MOST_INPUTS;
use super::{Builtin, Instruction, Register, Routine, RuleUse};
use crate::builtins;
use crate::escapes::Escape;
use crate::store::{Id, Store};
use counterlemma_rules::Calculus;
use counterlemma_rules::program::{
    Clause, Freshness, Goal, Mask, Op, Pattern, Plan, Procedure, ProcedureId, Program, RelationKind, Step,
    VarId, all, has, positions,
};

/// More pairs than this would give one rule too many features.
const MOST_PAIRS: usize = 6;

pub(crate) fn compile(calculus: &Calculus, escapes: &[Escape], constants: &mut Store) -> Vec<Routine> {
    let inherits = inheritors(calculus);
    let routine = |(id, procedure): (ProcedureId, &Procedure)| {
        if procedure.searches {
            Routine::default()
        } else {
            routine(calculus, id, &inherits, escapes, constants)
        }
    };
    calculus.program.procedures.iter().enumerate().map(routine).collect()
}

fn routine(
    calculus: &Calculus,
    id: ProcedureId,
    inherits: &[bool],
    escapes: &[Escape],
    constants: &mut Store,
) -> Routine {
    let program = &calculus.program;
    let procedure = &program.procedures[id];
    let relation = &program.relations[procedure.relation];
    let inputs: Vec<usize> = positions(procedure.inputs).collect();
    let head = |plan: &Plan, input: usize| &program.clauses[plan.clause].head[inputs[input]];
    let tested = |&input: &usize| {
        procedure.plans.iter().filter(|plan| head(plan, input).constructor().is_some()).count()
    };
    let indexed = (0..inputs.len())
        .rev()
        .max_by_key(|input| (tested(input) > 0, Some(inputs[*input]) == relation.subject, tested(input)));
    let mut routine = Routine {
        outputs: relation.sorts.len() - inputs.len(),
        indexed: indexed.map(|input| input as Register),
        ordered: matches!(relation.kind, RelationKind::Function(_)),
        is_coinductive: relation.is_coinductive(),
        inherits: inherits[id],
        may_repeat: !relation.is_structural(),
        ..Default::default()
    };
    if let RelationKind::Steps(judgment, pairs) = &relation.kind {
        let replaced =
            pairs.iter().filter_map(|pair| inputs.iter().position(|&input| input == pair.0)).collect();
        routine.iterates = Some((program.relations[*judgment].procedures[0], replaced));
    }
    let mut starts = Vec::new();
    for plan in &procedure.plans {
        starts.push(routine.code.len() as u32);
        let may_both_apply = |other: &&Plan| {
            other.clause != plan.clause
                && (0..inputs.len()).all(|at| head(plan, at).may_overlap(head(other, at)))
        };
        let rivals = procedure
            .plans
            .iter()
            .filter(may_both_apply)
            .flat_map(|other| {
                let clause = &program.clauses[other.clause];
                other.steps.iter().filter_map(|step| match *step {
                    Step::Goal { index, procedure: Some(callee), .. } => {
                        Some(Request::new(program, clause, procedure.inputs, &clause.goals[index], callee))
                    }
                    _ => None,
                })
            })
            .collect();
        let clause = &program.clauses[plan.clause];
        let mut compiler = Compiler {
            calculus,
            clause,
            constants,
            code: &mut routine.code,
            registers: vec![None; clause.variables.len()],
            next: inputs.len() as Register,
            visible: (0..inputs.len() as Register).collect(),
            inputs: procedure.inputs,
            rivals,
            redex: None,
            subject: None,
            fresh: Vec::new(),
            inherits,
            escapes,
            inherited: None,
            collected: Vec::new(),
            received: Vec::new(),
        };
        if inherits[id] {
            compiler.inherit();
        }
        compiler.plan(plan, &inputs);
        routine.registers = routine.registers.max(compiler.next.into());
    }
    routine.registers = routine.registers.max(inputs.len() + usize::from(inherits[id]));
    routine.is_plain =
        routine.iterates.is_none() && !routine.is_coinductive && routine.registers <= FEW_REGISTERS;
    let recurs =
        |own: &Instruction| matches!(*own, Instruction::Call { procedure, .. } if procedure as usize == id);
    // What holds inside a coinductive definition may rest on an assumption.
    routine.is_remembered = matches!(relation.kind, RelationKind::Judgment(_))
        && relation.coinduction.is_none()
        && routine.outputs == 0
        && inputs.len() <= MOST_INPUTS
        && routine.code.iter().any(recurs);
    for constructor in 0..=calculus.grammar.constructors.len() {
        let admits = |plan: &Plan| match indexed.map(|input| head(plan, input)) {
            Some(Pattern::Variable(variable)) => {
                program.clauses[plan.clause].variables[*variable].class.is_none_or(|class| {
                    calculus.grammar.classes[class]
                        .shapes
                        .iter()
                        .any(|shape| shape.constructor == constructor)
                })
            }
            pattern => pattern.and_then(Pattern::constructor).is_none_or(|own| own == constructor),
        };
        routine.index.push(
            procedure
                .plans
                .iter()
                .zip(&starts)
                .filter(|(plan, _)| admits(plan))
                .map(|(_, &start)| start)
                .collect(),
        );
    }
    routine
}

/// A call that a clause makes.
struct Request {
    callee: ProcedureId,
    /// By input: where in the clause's own inputs it comes from, if it is plainly one part of them.
    places: Vec<Option<Vec<usize>>>,
}

impl Request {
    fn new(program: &Program, clause: &Clause, inputs: Mask, goal: &Goal, callee: ProcedureId) -> Request {
        let place = |at: usize| {
            let (variable, mut paths) = (goal.arguments[at].as_variable()?, Vec::new());
            let mut parts: Vec<_> =
                positions(inputs).map(|input| (vec![input], &clause.head[input])).collect();
            while let Some((path, part)) = parts.pop() {
                match part {
                    Pattern::Node(_, children) => parts.extend(
                        children
                            .iter()
                            .enumerate()
                            .map(|(slot, child)| ([&path[..], &[slot]].concat(), child)),
                    ),
                    _ => paths.extend((part.as_variable() == Some(variable)).then_some(path)),
                }
            }
            paths.pop().filter(|_| paths.is_empty())
        };
        Request { callee, places: positions(program.procedures[callee].inputs).map(place).collect() }
    }

    fn may_equal(&self, other: &Request) -> bool {
        self.callee == other.callee
            && self.places.iter().zip(&other.places).all(|(a, b)| a.is_none() || b.is_none() || a == b)
    }
}

pub(super) struct Compiler<'a> {
    pub calculus: &'a Calculus,
    pub clause: &'a Clause,
    pub constants: &'a mut Store,
    pub code: &'a mut Vec<Instruction>,
    /// By variable.
    pub registers: Vec<Option<Register>>,
    next: Register,
    /// What a new name must be apart from: inputs, answers, and the names opened or made so far.
    pub visible: Vec<Register>,
    /// By procedure: whether it is told what is `visible` to its caller.
    inherits: &'a [bool],
    /// By relation.
    pub escapes: &'a [Escape],
    inherited: Option<Register>,
    /// The arguments of each call that was told so, and what it was told.
    collected: Vec<(Vec<Register>, Register)>,
    /// The registers that hold the answers to premises.
    received: Vec<Register>,
    /// The variables that were given a new name, and where.
    fresh: Vec<(VarId, Register)>,
    inputs: Mask,
    /// The calls that other clauses make on inputs that this one takes too.
    rivals: Vec<Request>,
    /// While a replacement is built: the subject's constructor and register, and the body.
    redex: Option<(usize, Register, Pattern)>,
    /// While a rule's outputs or a recursive premise are built: its subject and the register of that.
    subject: Option<(Pattern, Register)>,
}

impl Compiler<'_> {
    pub fn allocate(&mut self, count: usize) -> Register {
        self.next += count as Register;
        self.next - count as Register
    }

    fn plan(&mut self, plan: &Plan, inputs: &[usize]) {
        let clause = self.clause;
        let relation = &self.calculus.program.relations[clause.relation];
        self.matching_all((0..).zip(inputs.iter().map(|&at| &clause.head[at])));
        let subject =
            inputs.iter().position(|&at| Some(at) == relation.subject).filter(|_| clause.rule.is_some());
        let redex = subject
            .and_then(|register| Some((clause.head[inputs[register]].constructor()?, register as Register)));
        let subject = subject.map(|register| (clause.head[inputs[register]].clone(), register as Register));
        let is_guard = |step: &Step| matches!(step, Step::Goal { index, .. } if *index < clause.guards);
        let guarded = plan.steps.iter().rposition(is_guard).map_or(0, |last| last + 1);
        for at in 0..=plan.steps.len() {
            if at == guarded && matches!(relation.kind, RelationKind::Function(_)) {
                self.code.push(Instruction::Commit);
            }
            match plan.steps.get(at) {
                Some(&Step::Goal { index, known, procedure }) => {
                    self.subject =
                        subject.clone().filter(|_| clause.goals[index].op == Op::Call(clause.relation));
                    self.goal(&clause.goals[index], known, procedure, redex)
                }
                Some(&Step::Fresh(variable)) => self.choose(variable),
                None => {}
            }
        }
        self.subject = subject;
        let outputs: Box<[Register]> = (0..clause.head.len())
            .filter(|at| !inputs.contains(at))
            .map(|at| self.building(&clause.head[at]))
            .collect();
        let rule =
            self.calculus.program.rule_of(plan.clause).map(|rule| self.rule_use(rule as u32, &outputs));
        self.code.push(Instruction::Yield { rule, outputs });
    }

    fn rule_use(&self, rule: u32, outputs: &[Register]) -> Box<RuleUse> {
        let (variables, sorts) = (&self.clause.variables, &self.calculus.grammar.sorts);
        let bound = || (0..variables.len()).filter_map(|at| Some((self.registers[at]?, variables[at].sort)));
        let earlier = |(later, sort): (Register, usize)| {
            bound().filter(move |own| own.0 < later && own.1 == sort).map(move |own| (own.0, later))
        };
        let mut pairs: Vec<(Register, Register)> = bound().flat_map(earlier).collect();
        // A result comes last, and whether it is what went in says most.
        pairs.sort_by_key(|pair| std::cmp::Reverse(pair.1));
        pairs.truncate(MOST_PAIRS);
        let is_term = |own: &(Register, usize)| !sorts[own.1].is_name() && !sorts[own.1].is_number();
        let matched = self.code.iter().rev().take_while(|own| !matches!(own, Instruction::Yield { .. }));
        let matched = matched.filter_map(|own| match own {
            Instruction::Match { source, .. } => Some(*source),
            _ => None,
        });
        let mut touched: Vec<Register> = bound().filter(is_term).map(|own| own.0).chain(matched).collect();
        touched.sort_unstable();
        touched.dedup();
        let is_made =
            |own: &Register| u32::from(*own) >= self.inputs.count_ones() && !self.received.contains(own);
        let made = outputs.iter().copied().filter(is_made).collect();
        Box::new(RuleUse { rule, pairs: pairs.into(), touched: touched.into(), made })
    }

    fn collect(&mut self, sources: Box<[Register]>) -> Register {
        let target = self.allocate(1);
        self.code.push(Instruction::Collect { target, sources });
        target
    }

    fn inherit(&mut self) {
        let given = self.allocate(1);
        self.inherited = Some(self.collect([given].into()));
        self.visible.extend(self.inherited);
    }

    /// What a call with these arguments inherits. Where a formula takes one term apart twice, as
    /// unique decomposition does, the binders must get the same names both times.
    fn inheritance(&mut self, arguments: &[Register]) -> Register {
        if self.calculus.program.relations[self.clause.relation].kind != RelationKind::Formula {
            return self.collect(self.visible[..].into());
        }
        if arguments.iter().all(|&argument| u32::from(argument) < self.inputs.count_ones()) {
            return self.inherited.unwrap_or_else(|| self.collect([].into()));
        }
        let earlier = self.collected.iter().find(|earlier| earlier.0 == arguments).map(|earlier| earlier.1);
        let terms = earlier.unwrap_or_else(|| self.collect(self.visible[..].into()));
        self.collected.push((arguments.to_vec(), terms));
        terms
    }

    fn choose(&mut self, variable: VarId) {
        let (clause, target) = (self.clause, self.allocate(1));
        let sort = clause.variables[variable].sort;
        if clause.variables[variable].freshness == Freshness::Conditional {
            let keys =
                clause.goals.iter().filter(|goal| goal.restricts(variable) && goal.op == Op::InDomain(false));
            let contexts = keys.filter_map(|goal| self.registers[goal.arguments[1].as_variable()?]).collect();
            let mut known: Vec<Register> =
                self.visible.iter().chain(self.registers.iter().flatten()).copied().collect();
            if clause.variables[variable].is_witness {
                let parts = clause.patterns().flat_map(Pattern::walk);
                known.extend(
                    parts.filter(|own| matches!(own, Pattern::Literal(_))).map(|own| self.building(own)),
                );
            }
            known.sort_unstable();
            known.dedup();
            let new = self.fresh.iter().map(|fresh| fresh.1).collect();
            let variable = clause.variables[variable].clone();
            self.code.push(Instruction::Choose(Box::new(Choice {
                target,
                variable,
                known: known.into(),
                new,
                contexts,
            })));
        } else {
            self.fresh.push((variable, target));
            self.code.push(Instruction::Fresh { target, sort, avoid: self.visible[..].into() });
        }
        self.visible.push(target);
        self.bind(variable, target);
    }

    fn goal(
        &mut self,
        goal: &Goal,
        known: Mask,
        procedure: Option<ProcedureId>,
        redex: Option<(usize, Register)>,
    ) {
        let everything = all(goal.arguments.len());
        let callee = procedure.map(|id| (id as u32, &self.calculus.program.procedures[id]));
        let outputs = match (goal.op, callee) {
            (Op::Guess, _) => return,
            (Op::Apart, _) if self.is_newer(&goal.arguments[0], &goal.arguments[1]) => return,
            (Op::Equal, _) => {
                let (built, matched) = if has(known, 0) { (0, 1) } else { (1, 0) };
                let source = self.building(&goal.arguments[built]);
                return self.matching(&goal.arguments[matched], source);
            }
            (_, Some((_, callee))) if callee.searches => 0,
            (_, Some((_, callee))) => everything & !callee.inputs,
            (op, None) => builtins::outputs(op, goal.arguments.len(), known),
        };
        let mut arguments = Vec::new();
        for (at, argument) in goal.arguments.iter().enumerate() {
            let replaces = at == 1 && matches!(goal.op, Op::Substitute(_) | Op::SubstituteAll(_));
            self.redex =
                redex.filter(|_| replaces).map(|(con, register)| (con, register, goal.arguments[2].clone()));
            if !has(outputs, at) {
                arguments.push(self.building(argument));
            } else if callee.is_none() {
                arguments.push(0);
            }
        }
        self.redex = None;
        let respelling = self.respelling(goal, outputs, &arguments);
        if matches!(goal.op, Op::Call(_)) && procedure.is_some_and(|callee| self.inherits[callee]) {
            arguments.push(self.inheritance(&arguments));
        }
        let (arguments, target) = (arguments.into(), self.allocate(outputs.count_ones() as usize));
        self.code.push(match (goal.op, callee) {
            (Op::Not(_), Some((procedure, _))) => Instruction::Decide { procedure, arguments, wanted: false },
            (_, Some((procedure, callee))) if callee.searches => {
                Instruction::Decide { procedure, arguments, wanted: true }
            }
            (_, Some((procedure, _))) => {
                // A lemma's later goal is asked again for each answer to an earlier one.
                let is_invariant = self.calculus.program.relations[self.clause.relation].kind
                    == RelationKind::Formula
                    && self
                        .code
                        .iter()
                        .rev()
                        .take_while(|own| !matches!(own, Instruction::Yield { .. }))
                        .any(|own| matches!(own, Instruction::Call { .. }))
                    && arguments.iter().all(|&register| u32::from(register) < self.inputs.count_ones());
                let own =
                    Request::new(&self.calculus.program, self.clause, self.inputs, goal, procedure as usize);
                Instruction::Call {
                    procedure,
                    arguments,
                    target,
                    shared: is_invariant || self.rivals.iter().any(|rival| rival.may_equal(&own)),
                }
            }
            (op, None) => Instruction::Builtin(Box::new(Builtin { op, arguments, outputs, target })),
        });
        if let Some(respelling) = respelling {
            let answer = (target..self.next).collect();
            self.code.push(Instruction::Respell(Box::new(Respelling { target, answer, ..respelling })));
        }
        self.visible.extend(target..self.next);
        self.received.extend((target..self.next).filter(|_| callee.is_some()));
        self.matching_all((target..).zip(positions(outputs).map(|at| &goal.arguments[at])));
    }

    /// Whether a name was made to be apart from all that the term holds.
    fn is_newer(&self, name: &Pattern, term: &Pattern) -> bool {
        let made = self.fresh.iter().find(|fresh| name.as_variable() == Some(fresh.0));
        made.is_some_and(|fresh| {
            term.variables().all(|part| self.registers[part].is_some_and(|own| own < fresh.1))
        })
    }

    pub fn bind(&mut self, variable: VarId, source: Register) {
        self.registers[variable] = Some(source);
        if let Some(class) = self.clause.variables[variable].class {
            self.code
                .push(Instruction::InClass { source, bit: 1 << self.calculus.grammar.classes[class].bit });
        }
    }

    pub fn building(&mut self, pattern: &Pattern) -> Register {
        if let Some(variable) = pattern.as_variable() {
            return self.registers[variable].unwrap_or_default();
        }
        match pattern {
            Pattern::Node(constructor, children) if pattern.variables().next().is_some() => {
                let redex = self.redex.take_if(|redex| redex.0 == *constructor);
                let children = children.iter().map(|child| self.building(child)).collect();
                let target = self.allocate(1);
                self.code.push(Instruction::Build { target, constructor: *constructor as u16, children });
                let is_whole = self.clause.head.iter().filter(|own| *own == pattern).count() > 1;
                let repeated = self.subject.as_ref().filter(|own| own.0 == *pattern && !is_whole);
                self.code.extend(repeated.map(|&(_, redex)| Instruction::Repeat { redex, copy: target }));
                self.code.extend(redex.map(|(_, redex, body)| {
                    let into_definition =
                        body.variables().all(|variable| pattern.variables().any(|own| own == variable));
                    let definition = body
                        .variables()
                        .last()
                        .filter(|_| into_definition)
                        .and_then(|variable| self.registers[variable]);
                    Instruction::Unfold { redex, copy: target, definition }
                }));
                target
            }
            _ => {
                let (term, target) = (constant(self.calculus, self.constants, pattern), self.allocate(1));
                self.code.push(Instruction::Load { target, term });
                target
            }
        }
    }
}

/// Stores a pattern that has no variables.
pub(crate) fn constant(calculus: &Calculus, store: &mut Store, pattern: &Pattern) -> Id {
    match pattern {
        Pattern::Node(constructor, children) => {
            let children: Vec<Id> = children.iter().map(|child| constant(calculus, store, child)).collect();
            store.node(*constructor, &children)
        }
        Pattern::Literal(term) => store.import(&calculus.grammar, term),
        Pattern::Variable(_) => Id::NONE,
    }
}
