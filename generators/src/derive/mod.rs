//! The backward core: choose a rule, solve its premises, and fill what is left.
//!
//! `goals` builds the bulk of an instance top-down under a size budget, and `premises` never goes
//! back into a premise that it has finished. `conditions` keeps side conditions waiting until their
//! arguments take shape. `fill` gives a value to whatever is still unknown. `in_order` stands in for the first
//! two where rules run backwards badly. The result is likely, not certain, to satisfy the premises: callers
//! check it forwards.

mod chains;
mod collections;
mod conditions;
mod contexts;
mod effort;
mod fill;
mod goals;
mod grammar;
mod in_order;
mod numbers;
mod premises;
mod straight_line;
mod style;
mod substitution;

pub use style::Method;
pub(crate) use style::Methods;

use crate::analysis::{Binding, ClauseProfile};
use crate::tuning::effort::{FINISH_PATIENCE, FINISH_TRIES, MOST_GROWTH, STEPS_AT_LEAST, STEPS_PER_NODE};
use crate::tuning::feedback::CANDIDATE_FUEL;
use crate::tuning::in_order::PATIENCE;
use crate::tuning::rules::BINDING_WEIGHT;
use crate::tuning::straight_line::NODES;
use crate::{Random, Target};
use counterlemma_engine::logic::Mark;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{Mask, Op, Program, has};
use effort::Effort;
use in_order::RuleRecords;
use straight_line::{Rest, StraightLine};
use style::Style;

/// What is asked of one instance.
#[derive(Debug, Clone, Copy, Default)]
pub struct Request<'r> {
    /// Which premises to run backwards.
    pub method: Method,
    /// Nothing, or for each root `Id::NONE` or a term to complete.
    pub given: &'r [Id],
    /// About how many rules to apply.
    pub budget: u32,
    /// Whether each premise is made ground before the next begins, so that rules run forwards.
    pub is_eager: bool,
    /// How often a subterm starts from the left side of a rule.
    pub aiming: f32,
    /// The rule whose left side is preferred.
    pub aim: Option<RuleId>,
    /// Whether few tests have used that rule, so that the redexes which its premises describe are tried too.
    pub is_aim_rare: bool,
    /// A term to build in wherever it fits.
    pub piece: Option<Id>,
    /// Whether to build it in as often as possible.
    pub repeats_piece: bool,
    /// If it is not 0, the subject is a straight-line program of so many bindings.
    pub bindings: u32,
}

/// Makes instances of one query.
pub struct Generator<'t> {
    /// The query.
    pub target: &'t Target,
    /// How often a machine integer is not small, and is then an extreme. If `None`, each instance has its own.
    pub(crate) edge_shares: Option<[f32; 2]>,
    /// The source of every choice.
    pub random: Random,
    /// By clause: a factor on its weight.
    pub bias: Vec<f32>,
    /// By clause, once a term has been written in order.
    rule_records: Vec<RuleRecords>,
    straight_line: StraightLine,
    style: Style,
    effort: Effort,
    /// How many binders the current goal is under.
    scope_depth: u32,
    /// How many sequences of instructions it is in.
    nesting: usize,
    /// The context entries that some variable already refers to.
    used_entries: Ids,
    /// Terms and numbers that the instance has, and that may be used again.
    drawn: Vec<(SortId, Id)>,
    /// Whether a premise about a given term was let pass without a derivation.
    has_skipped: bool,
    /// The numbers that the rules single out, once one has been needed.
    mentioned: Option<Vec<i64>>,
    /// And the strings.
    strings: Option<Vec<String>>,
}

impl<'t> Generator<'t> {
    /// Its instances depend only on the seed and on what is asked of it.
    pub fn new(target: &'t Target, seed: u64) -> Self {
        let (style, effort, used_entries, drawn) = Default::default();
        let is_allowed =
            |clause: &ClauseProfile| clause.form.is_none_or(|own| !target.left_out.contains(&own));
        let (random, bias) =
            (Random::new(seed), target.clauses.iter().map(|own| f32::from(is_allowed(own))).collect());
        Generator {
            target,
            edge_shares: None,
            random,
            bias,
            rule_records: Vec::new(),
            straight_line: StraightLine::default(),
            style,
            effort,
            scope_depth: 0,
            nesting: 0,
            used_entries,
            drawn,
            has_skipped: false,
            mentioned: None,
            strings: None,
        }
    }

    /// The steps that it has taken, over all instances.
    pub fn work(&self) -> u64 {
        self.effort.work
    }

    /// Whether the last instance had the premises run backwards, and so likely meets them.
    pub fn was_derived(&self) -> bool {
        self.style.method != Method::Grammar
    }

    /// Gives more weight to the rules for the forms that name a term, such as a function and its call.
    pub fn favour_bindings(&mut self, program: &Program) {
        for &id in &self.target.main_clauses {
            let clause = &program.clauses[id];
            let root =
                program.relations[clause.relation].subject.and_then(|at| clause.head[at].constructor());
            let has_root = |own: &Binding| root.is_some_and(|root| own.has_form(root));
            self.bias[id] *= if self.target.bindings.iter().any(has_root) { BINDING_WEIGHT } else { 1.0 };
        }
    }

    /// The smallest roots that it finds with this subject.
    pub fn around(&mut self, machine: &mut Machine, subject: Id) -> Option<Ids> {
        self.completing(machine, subject, 1, None)
    }

    /// Roots with this subject, whose holes share a budget and may take in a piece.
    pub(crate) fn completing(
        &mut self,
        machine: &mut Machine,
        subject: Id,
        budget: u32,
        piece: Option<Id>,
    ) -> Option<Ids> {
        let mut given = Ids::from_elem(Id::NONE, self.target.sorts.len());
        given[self.target.subject?] = subject;
        self.generate(machine, Request { given: &given, budget, piece, ..Request::default() })
    }

    /// Makes ground roots. On failure the arena holds garbage, but what was given stands.
    pub fn generate(&mut self, machine: &mut Machine, request: Request) -> Option<Ids> {
        let is_complete = |&term: &Id| term != Id::NONE && machine.store.is_ground(term);
        if !request.given.is_empty() && request.given.iter().all(is_complete) {
            return Some(request.given.into());
        }
        let roots = self.derive_roots(machine, request)?;
        let is_blind = request.method == Method::Grammar && self.target.is_guessed.contains(&true);
        if !self.has_skipped && !is_blind {
            return Some(roots);
        }
        // What was guessed without a derivation is likely wrong, so the engine searches for it.
        let is_open = |at: usize| {
            self.target.is_guessed[at]
                && !request.given.get(at).is_some_and(|&own| own != Id::NONE && machine.store.is_ground(own))
        };
        let given: Ids = (0..roots.len()).map(|at| if is_open(at) { Id::NONE } else { roots[at] }).collect();
        machine.with_calls_at_most(CANDIDATE_FUEL, |machine| self.infer(machine, &given))
    }

    /// The query's arguments, and those of them that are its roots.
    fn arguments(&self, machine: &mut Machine, given: &[Id]) -> (Ids, Ids) {
        let query = &self.target.query;
        let variables = machine.code.calculus.program.arguments(query);
        let mut arguments: Ids =
            variables.iter().map(|variable| machine.store.unknown(variable.sort)).collect();
        for (&root, &term) in query.roots.iter().zip(given).filter(|(_, term)| **term != Id::NONE) {
            arguments[root] = term;
        }
        let roots = query.roots.iter().map(|&root| arguments[root]).collect();
        (arguments, roots)
    }

    fn derive_roots(&mut self, machine: &mut Machine, request: Request) -> Option<Ids> {
        let (target, budget) = (self.target, request.budget.min(i32::MAX as u32 / 64) as i32);
        let given = request.given.iter().chain(&request.piece).filter(|&&term| term != Id::NONE);
        let nodes = budget
            + NODES * request.bindings as i32
            + given.map(|&term| open_size(machine, term)).sum::<i32>();
        self.draw_style(request);
        self.effort.allow(steps_for(nodes), target.scale());
        (self.scope_depth, self.has_skipped) = (0, false);
        self.used_entries.clear();
        self.drawn.clear();
        machine.refuel();
        let ((arguments, roots), mark) = (self.arguments(machine, request.given), machine.mark());
        let subject = target.subject.filter(|_| request.bindings > 0);
        self.straight_line.rest = subject.map(|at| Rest { hole: roots[at], length: request.bindings });
        let goals = &machine.code.calculus.program.clauses[target.query.clause].goals;
        let skipped: Mask = match request.method {
            Method::Derive | Method::InOrder => target.filters,
            Method::DeriveAll => 0,
            Method::Grammar => {
                (0..goals.len().min(64)).filter(|&at| goals[at].op != Op::Closed).map(|at| 1 << at).sum()
            }
        };
        let used = match request.method {
            Method::InOrder => {
                self.effort.allow(steps_for(nodes).saturating_mul(PATIENCE), target.scale());
                let plan = machine.code.calculus.program.procedures[target.query.procedure].plans.first()?;
                self.follow_plan(machine, plan, &arguments, budget, skipped)
            }
            _ => self.apply(machine, target.query.clause, &arguments, budget, Some(skipped)),
        };
        let is_done = used.is_some_and(|used| {
            self.effort.allow(steps_for(nodes.max(used)).saturating_mul(FINISH_PATIENCE), target.scale());
            (0..FINISH_TRIES).any(|earlier| {
                self.style.equality = if earlier == 0 { self.style.equality } else { 1.0 };
                self.attempt(machine, |generator, machine| generator.fill(machine, &roots, budget - used))
            })
        });
        let roots = is_done.then(|| roots.iter().map(|&root| machine.store.resolve(root)).collect());
        machine.unbind(mark);
        // Types are shared while they are built, so a term can be exponentially larger than its derivation.
        let most = machine.fuel.term_size.max((nodes as u32).saturating_mul(MOST_GROWTH));
        roots.filter(|roots: &Ids| roots.iter().all(|&root| machine.store.size(root) <= most))
    }

    /// Completes roots of which only guessed ones are missing, by the engine's own search.
    pub(crate) fn infer(&mut self, machine: &mut Machine, given: &[Id]) -> Option<Ids> {
        let ((arguments, roots), mark) = (self.arguments(machine, given), machine.mark());
        let clause = self.target.query.clause;
        let frame = machine.enter(clause, &arguments)?;
        let mut goals = machine.code.templates.clauses[clause].goals.iter().enumerate();
        let is_found = goals.all(|(at, goal)| {
            let Op::Call(relation) = goal.op else { return true };
            let own = machine.instantiate_all(&goal.arguments, frame);
            let has_guess = own.iter().any(|term| term.is_unknown() && roots.contains(term));
            !has_guess || has(self.target.filters, at) || machine.bind_first_answer(relation, &own)
        });
        let roots = (is_found && {
            machine.fill_least(&roots);
            true
        })
        .then(|| roots.iter().map(|&root| machine.store.resolve(root)).collect());
        machine.unbind(mark);
        roots
    }

    /// Takes a step and all that follows from it, or else undoes it.
    fn attempt(&mut self, machine: &mut Machine, step: impl FnOnce(&mut Self, &mut Machine) -> bool) -> bool {
        let mark = machine.mark();
        let held = self.effort.spend()
            && step(self, machine)
            && counterlemma_rules::deep(|| self.propagate(machine));
        if !held {
            self.undo(machine, mark);
        }
        held
    }

    fn undo(&mut self, machine: &mut Machine, mark: Mark) {
        machine.undo(mark);
        self.drawn.retain(|own| machine.store.has_kept(own.1));
    }
}

fn steps_for(nodes: i32) -> i32 {
    STEPS_AT_LEAST.saturating_add(STEPS_PER_NODE.saturating_mul(nodes))
}

/// The nodes of a term, counting a hole as one.
fn open_size(machine: &Machine, term: Id) -> i32 {
    let (mut size, mut stack) = (0_u32, Ids::from_slice(&[term]));
    while let Some(term) = stack.pop() {
        if machine.store.is_ground(term) {
            size = size.saturating_add(machine.store.size(term));
        } else {
            size += 1;
            stack.extend(machine.store.children(term));
        }
    }
    size.min(1 << 20) as i32
}
