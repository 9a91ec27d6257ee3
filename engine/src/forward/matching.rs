//! From patterns to instructions that match them, and that rename their binders first.

use super::compile::Compiler;
use super::names::{Opening, Respelling, Wanted};
use super::{Instruction, Register};
use crate::escapes::Escape;
use crate::store::Header;
use counterlemma_rules::Calculus;
use counterlemma_rules::binding::matching_order;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{
    Clause, Goal, Mask, Op, Pattern, Plan, Procedure, RelationKind, Step, all, positions,
};

/// Whether a clause renames this production's binders apart when it matches one. A frame that only
/// carries a binder along has no need to.
fn opens(calculus: &Calculus, clause: &Clause, constructor: ConId) -> bool {
    let con = &calculus.grammar.constructors[constructor];
    let is_used = |binder: usize| {
        let places = clause.head[0].variables().chain(clause.goals.iter().flat_map(Goal::variables));
        clause.variables[binder].may_be_fresh && places.filter(|&own| own == binder).count() > 1
    };
    con.own_binders() != 0
        && match calculus.program.relations[clause.relation].kind {
            RelationKind::Class(_) => false,
            RelationKind::Plug => con.captures != 0 || (0..clause.variables.len()).any(is_used),
            _ => true,
        }
}

/// By procedure: whether it runs a part of a rule that opens or chooses names. It then takes one more
/// input, the terms of that rule, to keep its names apart from.
pub(super) fn inheritors(calculus: &Calculus) -> Vec<bool> {
    let program = &calculus.program;
    let callee = |plan: &Plan, step: &Step| match *step {
        Step::Goal { index, procedure, .. } => {
            procedure.filter(|_| matches!(program.clauses[plan.clause].goals[index].op, Op::Call(_)))
        }
        Step::Fresh(_) => None,
    };
    let makes_names = |procedure: &Procedure, plan: &Plan| {
        let clause = &program.clauses[plan.clause];
        let opens_any = |patterns: &[Pattern], matched: u64| {
            let mut parts = positions(matched).flat_map(|at| patterns[at].walk());
            parts.any(|part| part.constructor().is_some_and(|con| opens(calculus, clause, con)))
        };
        opens_any(&clause.head, procedure.inputs)
            || plan.steps.iter().any(|step| match *step {
                Step::Goal { index, known, .. } => {
                    let arguments = &clause.goals[index].arguments;
                    opens_any(arguments, all(arguments.len()) & !known)
                }
                Step::Fresh(_) => true,
            })
    };
    let mut callers = vec![Vec::new(); program.procedures.len()];
    for (id, procedure) in program.procedures.iter().enumerate() {
        let calls = procedure
            .plans
            .iter()
            .flat_map(|plan| plan.steps.iter().filter_map(move |step| callee(plan, step)));
        calls.for_each(|callee| callers[callee].push(id));
    }
    let is_part = |&id: &usize| {
        let procedure = &program.procedures[id];
        !callers[id].is_empty()
            && !procedure.searches
            && program.relations[procedure.relation].inputs.is_none()
    };
    let mut waiting: Vec<usize> = (0..callers.len()).filter(is_part).collect();
    waiting.retain(|&id| {
        program.procedures[id].plans.iter().any(|plan| makes_names(&program.procedures[id], plan))
    });
    let mut inherits = vec![false; callers.len()];
    while let Some(id) = waiting.pop() {
        if !std::mem::replace(&mut inherits[id], true) {
            waiting.extend(callers[id].iter().copied().filter(is_part));
        }
    }
    inherits
}

impl Compiler<'_> {
    pub(super) fn matching_all<'p>(&mut self, parts: impl Iterator<Item = (Register, &'p Pattern)>) {
        let (sources, patterns): (Vec<Register>, Vec<&Pattern>) = parts.unzip();
        for at in matching_order(&self.calculus.grammar, &patterns) {
            self.matching(patterns[at], sources[at]);
        }
    }

    pub(super) fn matching(&mut self, pattern: &Pattern, source: Register) {
        match pattern {
            Pattern::Variable(variable) if self.registers[*variable].is_none() => {
                self.bind(*variable, source)
            }
            Pattern::Node(constructor, children) => {
                let grammar = &self.calculus.grammar;
                let early = pattern.naming_children(grammar);
                if !early.is_empty() {
                    let target = self.take_apart(*constructor, children.len(), source);
                    self.matching_all(early.iter().map(|&slot| (target + slot as Register, &children[slot])));
                }
                let source = self.open(pattern, *constructor, source);
                let target = self.take_apart(*constructor, children.len(), source);
                let binders = positions(grammar.constructors[*constructor].binders.into());
                self.visible.extend(binders.map(|slot| target + slot as Register));
                let rest = (0..children.len()).filter(|slot| !early.contains(slot));
                self.matching_all(rest.map(|slot| (target + slot as Register, &children[slot])));
            }
            _ => {
                let expected = self.building(pattern);
                self.code.push(Instruction::Same(source, expected));
            }
        }
    }

    /// What must follow a call whose answer may have an escaped name, if its spelling matters here.
    pub(super) fn respelling(
        &mut self,
        goal: &Goal,
        outputs: Mask,
        inputs: &[Register],
    ) -> Option<Respelling> {
        let Op::Call(callee) = goal.op else { return None };
        let escape = Some(self.escapes[callee]).filter(|&own| own != Escape::Never && outputs != 0)?;
        let mut wanted = Vec::new();
        for part in positions(outputs).flat_map(|at| goal.arguments[at].walk()) {
            match part {
                Pattern::Variable(variable) if escape > Escape::Chosen => {
                    wanted.extend(self.registers[*variable])
                }
                Pattern::Literal(_) if self.clause.rule.is_none() => wanted.push(self.building(part)),
                _ => {}
            }
        }
        // A lemma that asks twice gets the same answer twice.
        let keeps_apart = escape == Escape::Stated && self.clause.rule.is_some();
        let beside: Box<[Register]> = self.visible.iter().copied().filter(|_| keeps_apart).collect();
        (!wanted.is_empty() || keeps_apart).then(|| Respelling {
            inputs: inputs.into(),
            wanted: wanted.into(),
            beside,
            ..Respelling::default()
        })
    }

    fn take_apart(&mut self, constructor: ConId, arity: usize, source: Register) -> Register {
        let target = self.allocate(arity);
        self.code.push(Instruction::Match { source, header: Header::new(constructor, arity), target });
        target
    }

    /// The register of the node once its binders have the names that the pattern needs.
    fn open(&mut self, pattern: &Pattern, constructor: ConId, source: Register) -> Register {
        let (grammar, clause) = (&self.calculus.grammar, self.clause);
        let declarations = pattern.declarations(grammar);
        let (mut pinned, mut avoid) = (Vec::new(), self.visible.clone());
        for (at, (path, part)) in declarations.iter().enumerate() {
            let namesakes: Vec<usize> =
                part.as_variable().into_iter().flat_map(|own| clause.namesakes(own)).collect();
            let known = match part {
                Pattern::Literal(_) => Some(self.building(part)),
                _ => namesakes.iter().find_map(|&other| self.registers[other]),
            };
            let is_namesake =
                |other: &Pattern| other.as_variable().is_some_and(|own| namesakes.contains(&own));
            let earlier = declarations[..at].iter().find(|other| is_namesake(other.1));
            let wanted =
                known.map(Wanted::Register).or(earlier.map(|other| Wanted::Part(other.0[..].into())));
            pinned.extend(wanted.map(|wanted| (path[..].into(), wanted)));
            avoid.extend(known);
        }
        if pinned.is_empty() && !opens(self.calculus, clause, constructor) {
            return source;
        }
        let avoids_keys =
            pattern.declared_variables(grammar).iter().any(|&own| clause.variables[own].avoids_keys);
        let is_plain = pinned.is_empty() && !avoids_keys && !self.constants.layout.exposes_names;
        let binders = grammar.constructors[constructor].binders;
        let target = self.allocate(1);
        self.code.push(Instruction::Open(Box::new(Opening {
            source,
            target,
            constructor,
            avoid: avoid.into(),
            avoids_keys,
            pinned: pinned.into(),
            only_binder: (is_plain && binders.is_power_of_two()).then(|| binders.trailing_zeros() as usize),
        })));
        target
    }
}
