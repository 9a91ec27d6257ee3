//! Judgments with rules that keep their subject. Any derivation can be rearranged to use one
//! syntax-directed rule, which gives the *plain* type, and to go from that to the goal's type by
//! the other rules. So a goal becomes those two tasks, and the first always makes progress.

use super::alternatives::{Alternative, Alternatives};
use super::{LITERAL, OPTIONAL, RETYPING, SOFT, STAGE, Task, UNLESS_EQUAL};
use crate::machine::{Exhausted, Machine};
use crate::store::{Id, Ids};
use counterlemma_rules::collection::Primitive;
use counterlemma_rules::declarative::{Coercion, Introduction, Modulo, Treatment};
use counterlemma_rules::grammar::{CONS, ClassId, NIL};
use counterlemma_rules::program::{Op, RelationId, all, positions};

/// How many answers up to an equivalence a pass may look at, for each unit of its bound squared.
pub(super) const REWRITES: usize = 8;

impl<'c> Machine<'c> {
    pub(super) fn treatment(&self, id: RelationId) -> &'c Treatment {
        self.code.calculus.program.declarative.treatment(id)
    }

    /// `None` if the task is for the syntax-directed rules alone.
    pub(super) fn settle_declarative(
        &mut self,
        task: Task,
        id: RelationId,
        arguments: &[Id],
    ) -> Option<bool> {
        let (treatment, stage) = (self.treatment(id), self.stage(task));
        if self.is(task, LITERAL) || (treatment.coercions.is_empty() && treatment.modulo.is_none()) {
            return None;
        }
        if self.logic.search.collecting {
            self.suspend(task, &[]);
            return Some(true);
        }
        if let Some(modulo) = self.modulo_of(task, id) {
            return Some(self.settle_modulo(task, modulo, arguments));
        }
        let next = stage.saturating_sub(1);
        let coercion = treatment.coercions.get(next)?;
        self.retire(task);
        let depth = self.depth(task);
        if stage == 0 && (treatment.introduction.is_some() || !treatment.generalisations.is_empty()) {
            return Some(self.start_retyping(id, arguments, None, depth));
        }
        Some(self.coerce(coercion, arguments, Premise::Stage(2 + next as u32), depth))
    }

    /// The rule that takes a judgment up to an equivalence, if this task is to be searched by it.
    pub(super) fn modulo_of(&self, task: Task, id: RelationId) -> Option<&'c Modulo> {
        let applies =
            self.stage(task) == 0 && !self.is(task, LITERAL) && self.code.calculus.program.searches(id);
        self.treatment(id).modulo.as_ref().filter(|_| applies)
    }

    fn settle_modulo(&mut self, task: Task, modulo: &Modulo, arguments: &[Id]) -> bool {
        if self.logic.lenient
            || arguments.iter().any(|&argument| self.store.first_unknown(argument).is_some())
        {
            self.suspend_on_parts(task, arguments);
            return true;
        }
        self.retire(task);
        let (mark, outer_cut) = (self.mark(), self.cut);
        let arguments: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
        let holds = self.step_between(modulo, &arguments).is_some();
        self.undo(mark);
        if holds {
            self.cut = outer_cut;
        } else if !modulo.is_complete {
            self.logic.search.is_unconfirmed = true;
            self.give_up(Exhausted::Search);
        }
        holds
    }

    /// The answers of a judgment up to an equivalence, if its inputs are ground.
    pub(super) fn modulo_alternatives(&mut self, task: Task, modulo: &Modulo) -> Alternatives {
        let (mut arguments, inputs) =
            (self.arguments(task), self.code.calculus.program.procedures[modulo.core].inputs);
        if positions(inputs).any(|at| self.store.first_unknown(arguments[at]).is_some()) {
            return Alternatives::all([Alternative::Literally(task)]);
        }
        positions(inputs).for_each(|at| arguments[at] = self.store.resolve(arguments[at]));
        let bound = self.logic.search.bound as usize;
        let reached = self.steps_modulo(modulo, &arguments, REWRITES * bound * bound);
        self.logic.search.bounded |= !reached.is_all;
        let outputs = all(arguments.len()) & !inputs;
        let answers = reached.rows.into_iter().map(|row| Alternative::Answer(task, outputs, row));
        Alternatives { is_exhaustive: modulo.is_complete, ..Alternatives::all(answers) }
    }

    /// Applies a coercion, whose comparisons may all be met by equal terms.
    pub(super) fn coerce(
        &mut self,
        coercion: &Coercion,
        arguments: &[Id],
        premise: Premise,
        depth: u32,
    ) -> bool {
        let (program, clause) = (&self.code.calculus.program, &self.code.templates.clauses[coercion.clause]);
        let Some(frame) = self.enter_coercion(coercion, arguments) else { return false };
        let is_exact = |order: RelationId| {
            let order = program.relations[order].order.as_ref();
            order.is_some_and(|order| {
                order.is_transitive() && (coercion.changes().count() == 1 || order.reflexivity.is_some())
            })
        };
        if let (Premise::Plain(plain), [only]) = (premise, &coercion.moves[..]) {
            self.assign(frame, only.before, plain);
        }
        let mut soft = smallvec::SmallVec::<[(usize, Ids, u32); 2]>::new();
        for (at, goal) in clause.goals.iter().enumerate().filter(|(_, goal)| !matches!(goal.op, Op::Guess)) {
            let arguments = self.instantiate_all(&goal.arguments, frame);
            if let Some(each) = coercion.inclusions.iter().find(|each| each.comparison == at) {
                let sides = [each.before, each.after].map(|own| self.value(frame, own));
                match goal.op {
                    // What is added does not matter, and has exponentially many values.
                    Op::Primitive(Primitive::Union, con) => {
                        let kind = self.code.templates.builtin_kind(Op::Primitive(Primitive::Subset, con));
                        self.post_new(kind, &sides, 0, depth)
                    }
                    _ => self.post_new(goal.kind, &arguments, 0, depth),
                }
                continue;
            }
            match (coercion.moves.iter().find(|each| each.comparison == at), premise) {
                (_, Premise::Stage(stage)) if at == coercion.premise => {
                    self.post_new(goal.kind, &arguments, stage << STAGE, depth)
                }
                _ if at == coercion.premise => {}
                (Some(each), _) if is_exact(each.order) => {
                    self.post_comparison(each.order, &arguments, OPTIONAL, depth)
                }
                (Some(each), _) => {
                    self.post_comparison(each.order, &arguments, OPTIONAL | super::CONFIRMED, depth);
                    let state = self.state_as_stated(each.order);
                    soft.push((goal.kind, arguments, state));
                }
                (None, _) => soft.push((goal.kind, arguments, 0)),
            }
        }
        if self.logic.lenient {
            return true;
        }
        self.count_rule(Some(coercion.clause));
        // Where nothing moves the rule is left out, and then its side conditions need not hold.
        let sides = (!soft.is_empty()).then(|| {
            let pairs: smallvec::SmallVec<[[Id; 2]; 2]> =
                coercion.changes().map(|pair| pair.map(|own| self.value(frame, own))).collect();
            [0, 1].map(|side| match pairs[..] {
                [only] => only[side],
                _ => {
                    let end = self.store.node(NIL, &[]);
                    pairs.iter().fold(end, |rest, pair| self.store.node(CONS, &[pair[side], rest]))
                }
            })
        });
        for ((kind, arguments, state), sides) in
            soft.into_iter().zip(std::iter::repeat(sides.unwrap_or_default()))
        {
            let recurs = self
                .code
                .templates
                .is_recursive(program.clauses[coercion.clause].relation, self.code.templates.kinds[kind].0);
            let task = self.new_task(
                kind,
                &arguments,
                &sides,
                state | SOFT | UNLESS_EQUAL,
                depth + u32::from(recurs),
            );
            self.post(task);
        }
        true
    }

    /// `enter`, but the subsorts of the side conditions' own variables are soft like them.
    fn enter_coercion(&mut self, coercion: &Coercion, arguments: &[Id]) -> Option<super::Frame> {
        let clause = &self.code.templates.clauses[coercion.clause];
        let frame = self.frame(clause.variables);
        let mut head = clause.head.iter().zip(arguments);
        head.all(|(template, &argument)| self.unify_template(template, frame, argument)).then_some(())?;
        for (variable, _, class) in &clause.classed {
            let value = self.instantiate(variable, frame);
            self.post_new(*class, &[value], SOFT, 0);
        }
        Some(frame)
    }

    /// Whether a subject is in a subsort. `None` until it is known.
    pub(super) fn subject_is_in(
        &mut self,
        id: RelationId,
        arguments: &[Id],
        class: Option<ClassId>,
    ) -> Option<bool> {
        let program = &self.code.calculus.program;
        let Some((class, subject)) = class.zip(program.relations[id].subject) else { return Some(true) };
        self.class_test(program.classes[class], arguments[subject])
    }

    /// Derives a goal that may need introduction or generalisation. `plain` is a type that a
    /// syntax-directed rule is being asked for already.
    pub(super) fn start_retyping(
        &mut self,
        id: RelationId,
        arguments: &[Id],
        plain: Option<Id>,
        depth: u32,
    ) -> bool {
        let Some((_, at)) = self.moved_argument(id) else { return false };
        if plain.is_none()
            && let Some(alive) = self.unquantify(id, arguments, depth)
        {
            return alive;
        }
        let plain = plain.unwrap_or_else(|| {
            let mut premise = Ids::from_slice(arguments);
            premise[at] = self.store.unknown(self.code.calculus.program.relations[id].sorts[at]);
            self.post_new(id, &premise, 2 << STAGE, depth);
            premise[at]
        });
        let task = self.new_task(id, arguments, &[plain], RETYPING, depth);
        self.post(task);
        true
    }

    /// The one coercion of a judgment that has retyping tasks, and the argument that it moves.
    pub(super) fn moved_argument(&self, id: RelationId) -> Option<(&'c Coercion, usize)> {
        let coercion = self.treatment(id).coercions.first()?;
        Some((coercion, coercion.position?))
    }

    /// Ends a retyping by the coercion alone, from this type.
    pub(super) fn coerce_from(&mut self, task: Task, from: Id, depth: u32) -> bool {
        self.retire(task);
        let (arguments, coercion) = (self.arguments(task), self.moved_argument(self.kind(task)));
        coercion.is_some_and(|(coercion, _)| self.coerce(coercion, &arguments, Premise::Plain(from), depth))
    }

    pub(super) fn settle_retyping(&mut self, task: Task, id: RelationId, arguments: &[Id]) -> bool {
        let Some((coercion, at)) = self.moved_argument(id) else { return false };
        let Some(rule) = &self.treatment(id).introduction else {
            return self.settle_generalisation(task, id, arguments);
        };
        let (goal, applies) = (arguments[at], self.subject_is_in(id, arguments, rule.class));
        let parts = self.parts_of_intersection(coercion.moves[0].order, rule.constructor);
        let is_whole = self.store.constructor(goal) == Some(rule.constructor);
        if applies == Some(false)
            || (!goal.is_unknown() && !is_whole && !parts.combine_into(self.store.constructor(goal)))
        {
            return self.coerce_from(task, self.extra(task, 0), self.depth(task));
        }
        if applies == Some(true) && is_whole && parts.are_recoverable {
            return self.introduce(task, rule, goal, self.depth(task));
        }
        let subject = self.code.calculus.program.relations[id].subject.map(|at| arguments[at]);
        let open: Ids = subject
            .and_then(|own| self.store.first_unknown(own))
            .into_iter()
            .chain(goal.is_unknown().then_some(goal))
            .collect();
        self.suspend(task, &open);
        true
    }

    /// Derives each part of an intersection. The first can use the task's plain type.
    fn introduce(&mut self, task: Task, rule: &Introduction, whole: Id, depth: u32) -> bool {
        let (id, mut arguments, mut plain) =
            (self.kind(task), self.arguments(task), Some(self.extra(task, 0)));
        let Some((_, at)) = self.moved_argument(id) else { return false };
        self.retire(task);
        self.count_rule(Some(rule.clause).filter(|_| !self.logic.lenient));
        self.store.children(whole).into_iter().all(|part| {
            arguments[at] = self.store.follow(part);
            self.start_retyping(id, &arguments, plain.take(), depth)
        })
    }

    /// Gives the subject an intersection of types yet to be found, and coerces that to the goal.
    pub(super) fn introduce_any(&mut self, task: Task) -> bool {
        let (id, program) = (self.kind(task), &self.code.calculus.program);
        let (Some(rule), Some((_, at))) = (&self.treatment(id).introduction, self.moved_argument(id)) else {
            return false;
        };
        if let Some((class, subject)) = rule.class.zip(program.relations[id].subject) {
            self.post_new(program.classes[class], &[self.argument(task, subject)], 0, 0);
        }
        let (whole, depth) = (self.shell(rule.constructor), self.depth(task) + 1);
        let goal = self.argument(task, at);
        let may_be_goal = goal.is_unknown();
        self.introduce(task, rule, whole, depth)
            && if may_be_goal { self.unify(goal, whole) } else { self.coerce_from(task, whole, depth) }
    }
}

/// How the premise of a coercion is met.
#[derive(Clone, Copy)]
pub(super) enum Premise {
    /// By a new task, at this stage.
    Stage(u32),
    /// By another task, which gives this type.
    Plain(Id),
}
