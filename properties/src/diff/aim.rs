//! A stream of instances that leans toward some rules.

use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::Target;
use counterlemma_generators::recursion::vary;
use counterlemma_generators::source::Source;
use counterlemma_rules::calculus::{Rule, RuleId};
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{ConId, Role};
use counterlemma_rules::program::positions;
use counterlemma_rules::{Calculus, Term};

/// The factor on the weight of a rule that is aimed at, and of one that builds its terms.
const OWN_WEIGHT: f32 = 6.0;
const KINDRED_WEIGHT: f32 = 3.0;
/// How often an instance is a variation on one that used the rules.
const VARIED_SHARE: f32 = 0.45;
const POOL: usize = 24;
const LARGEST_KEPT: u32 = 30;

/// By clause: the weight that makes instances reach `rules`, which belong to `calculus` or to one
/// with the same grammar and judgments.
pub fn weights(calculus: &Calculus, rules: &[&Rule]) -> Vec<f32> {
    let parts = |rule| exprs(rule).flat_map(Expr::walk);
    let calls = |caller: &&Rule| {
        let is_aimed = |id: usize| id != caller.judgment && rules.iter().any(|rule| rule.judgment == id);
        exprs(caller)
            .flat_map(Expr::walk)
            .any(|part| matches!(part.form, Form::Judgment(id) | Form::Apply(id) if is_aimed(id)))
    };
    let node = |part: &Expr| if let Form::Node(con) = part.form { Some(con) } else { None };
    let callers = calculus.rules.iter().filter(calls).flat_map(|caller| caller.conclusion.walk());
    let forms: Vec<ConId> = rules.iter().copied().flat_map(parts).chain(callers).filter_map(node).collect();
    let is_notable =
        |con: ConId| forms.contains(&con) && calculus.grammar.constructors[con].role == Role::Plain;
    let program = &calculus.program;
    let weight = |clause: &counterlemma_rules::program::Clause| {
        let Some(own) = clause.rule.map(|rule| &calculus.rules[rule]) else { return 1.0 };
        let mut built = positions(calculus.judgments[own.judgment].inputs)
            .filter_map(|at| clause.head.get(at)?.constructor());
        match rules.iter().any(|rule| rule.name == own.name) {
            true => OWN_WEIGHT,
            false if built.any(is_notable) => KINDRED_WEIGHT,
            false => 1.0,
        }
    };
    program.clauses.iter().map(weight).collect()
}

fn exprs(rule: &Rule) -> impl Iterator<Item = &Expr> {
    rule.premises.iter().chain([&rule.conclusion])
}

/// How often these rules have fired on this machine.
pub fn firings(machine: &Machine, rules: &[RuleId]) -> u64 {
    rules.iter().map(|&rule| machine.hits[rule]).sum()
}

pub struct Aimed<'t> {
    pub source: Source<'t>,
    /// Subjects that used the rules.
    pool: Vec<Term>,
    was_varied: bool,
}

impl<'t> Aimed<'t> {
    pub fn new(target: &'t Target, seed: u64, weights: Option<&[f32]>) -> Self {
        let mut source = Source::new(target, seed);
        if let Some(weights) = weights {
            source.bias.iter_mut().zip(weights).for_each(|(bias, weight)| *bias *= weight);
        }
        Aimed { source, pool: Vec::new(), was_varied: false }
    }

    /// Ground roots that probably meet the premises. If they do, call `accept`.
    pub fn propose(&mut self, machine: &mut Machine) -> Option<Ids> {
        let generator = &mut self.source.generator;
        self.was_varied = !self.pool.is_empty() && generator.rng.f32() < VARIED_SHARE;
        if !self.was_varied {
            return self.source.propose(machine);
        }
        let parent = machine.import(&self.pool[generator.rng.u32(..self.pool.len() as u32) as usize]);
        let varied = vary(generator, machine, parent, &[])?;
        generator.around(machine, varied)
    }

    pub fn accept(&mut self) {
        if !self.was_varied {
            self.source.accept();
        }
    }

    /// The instance whose subject is one step on.
    pub fn successor(&mut self, machine: &mut Machine, roots: &[Id]) -> Option<Ids> {
        let (calculus, generator) = (&machine.code.calculus, &mut self.source.generator);
        let step =
            &calculus.program.operations[calculus.operations.iter().position(|each| each.name == "step")?];
        let at = generator.target.subject.filter(|&at| generator.target.sorts[at] == step.input_sort)?;
        let answers = machine.solve(step.procedure, &[roots[at]]);
        let row = answers.rows().nth(generator.rng.u32(..answers.len().max(1) as u32) as usize)?;
        let reduct =
            machine.store.narrow(&calculus.grammar, row[step.output], step.output_sort, step.input_sort)?;
        if machine.store.size(reduct) > machine.fuel.term_size {
            return None;
        }
        let mut next = Ids::from_slice(roots);
        next[at] = reduct;
        Some(next)
    }

    /// Asks for more instances like this one.
    pub fn favour(&mut self, machine: &Machine, roots: &[Id]) {
        let subject = self.source.generator.target.subject.map(|at| roots[at]);
        if let Some(subject) = subject.filter(|&term| machine.store.size(term) <= LARGEST_KEPT) {
            self.favour_subject(machine.export(subject));
        }
    }

    pub fn favour_subject(&mut self, subject: Term) {
        if self.pool.len() < POOL {
            return self.pool.push(subject);
        }
        self.pool[self.source.generator.rng.u32(..POOL as u32) as usize] = subject;
    }
}
