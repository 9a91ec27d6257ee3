//! Programs that recur and then stop.
//!
//! A random recursive function almost never has both a base case and an argument that reaches
//! it. So such programs are bred, knowing nothing of the calculus but which rule unfolds a
//! definition: those that recur at all are kept and changed, a subterm at a time, until some recur
//! twice and finish. Generation then mixes in variations on those.

use crate::Target;
use crate::random::{Generator, Method};
use crate::sites::Sites;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Code, Fuel, Id, Machine};
use counterlemma_rules::Term;
use rustc_hash::FxHashMap;
use std::sync::Arc;

const ENOUGH_KINDS: usize = 30;
const LEAST_TRIALS: usize = 2_000;
const MOST_TRIALS: usize = 60_000;
const MAX_SIZE: u32 = 45;
const POOL: usize = 60;

/// What a program does when it runs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Behaviour {
    pub steps: usize,
    pub recursive_calls: usize,
    /// Whether it reached a term that takes no step.
    pub stops: bool,
    /// Whether that is an answer, rather than a stuck term.
    pub finishes: bool,
}

impl Behaviour {
    /// Follows the first step that each term can take, or evaluates it if there are no steps.
    pub fn of(machine: &mut Machine, program: Id, max_steps: usize, max_calls: usize) -> Behaviour {
        let calculus = &machine.code.calculus;
        let operation = |name: &str| calculus.operation(name).ok().map(|at| &calculus.program.operations[at]);
        let evaluates = |machine: &mut Machine| {
            operation("eval").is_none_or(|eval| !machine.solve(eval.procedure, &[program]).is_empty())
        };
        let Some(step) = operation("step") else {
            let (finishes, recursive_calls) = machine.counting_recursion(evaluates);
            return Behaviour { steps: 0, recursive_calls, stops: finishes, finishes };
        };
        let ((steps, stops), recursive_calls) = machine.counting_recursion(|machine| {
            let (mut term, mut answers, mut spent) = (program, Default::default(), 0);
            for steps in 0..max_steps {
                machine.solve_into(step.procedure, &[term], &mut answers);
                spent += machine.calls_used();
                let goes_on = machine.recursive_calls() <= max_calls && spent <= machine.fuel.calls;
                let next = answers.rows().next().map(|row| row[step.output]);
                match next.map(|next| {
                    machine.store.narrow(&calculus.grammar, next, step.output_sort, step.input_sort)
                }) {
                    Some(Some(next)) if goes_on => term = next,
                    Some(None) => return (steps + 1, true),
                    next => return (steps, next.is_none() && answers.cut.is_none()),
                }
            }
            (max_steps, false)
        });
        Behaviour { steps, recursive_calls, stops, finishes: stops && evaluates(machine) }
    }

    pub fn recurs_and_finishes(&self) -> bool {
        self.finishes && self.recursive_calls >= 2
    }
}

/// Programs that make two or more recursive calls and finish.
#[derive(Debug, Default)]
pub struct Stock {
    pub programs: Vec<Term>,
}

/// A program with one subterm drawn afresh. The old subterm may be built into the new one.
pub fn vary(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let target = generator.target;
    let subject = target.subject?;
    let sites = Sites::new(machine, &target.sorts[subject..=subject], &[program]);
    let sorts = &machine.code.calculus.grammar.sorts;
    let places: Vec<usize> = (0..sites.all.len())
        .filter(|&at| sites.all[at].sort == target.sorts[subject] || sorts[sites.all[at].sort].is_number())
        .collect();
    let at = places[generator.rng.u32(..places.len() as u32) as usize];
    let hole = machine.store.unknown(sites.all[at].sort);
    let mut given = Ids::from_elem(Id::NONE, target.sorts.len());
    given[subject] = sites.replace(machine, at, hole)[0];
    generator.piece = (at == 0 || generator.rng.u8(..4) > 0).then_some(sites.all[at].term);
    let size = generator.rng.u32(1..=8);
    let varied = generator.generate(machine, Method::Derive, &given, size);
    generator.piece = None;
    Some(varied?[subject])
}

impl Stock {
    /// Empty if the calculus has no recursion, or none was found to finish.
    pub fn breed(code: &Arc<Code>, seed: u64) -> Stock {
        let Some(query) = code.calculus.program.programs.as_ref().filter(|_| code.has_recursion()) else {
            return Stock::default();
        };
        let target = Target::new(&code.calculus, query);
        let mut machine = Machine::new(code, Fuel { calls: 3_000, term_size: 400, ..Fuel::TEST });
        let mut generator = Generator::new(&target, seed);
        // Those that never stop, those that stop after one recursive call, and after more.
        let mut pools: [Pool; 3] = Default::default();
        for trial in 0..MOST_TRIALS {
            let found = pools[2].programs.len();
            if trial >= LEAST_TRIALS && found >= ENOUGH_KINDS {
                break;
            }
            machine.reset();
            let pool = &pools[[0, 0, 0, 0, 1, 1, 2, 2][generator.rng.u8(..8) as usize]].programs;
            let program = match pool
                .get(generator.rng.u32(..pool.len() as u32 + 4) as usize)
                .filter(|_| generator.rng.u8(..8) > 0)
            {
                Some(parent) => {
                    let parent = machine.import(&parent.1);
                    vary(&mut generator, &mut machine, parent)
                }
                None => {
                    let size = generator.rng.u32(8..24);
                    generator
                        .generate(&mut machine, Method::Derive, &[], size)
                        .zip(target.subject)
                        .map(|(roots, subject)| roots[subject])
                }
            };
            let Some(program) = program.filter(|&program| machine.store.size(program) <= MAX_SIZE) else {
                continue;
            };
            let before = machine.hits.clone();
            let behaviour = Behaviour::of(&mut machine, program, 120, if found == 0 { 5 } else { 7 });
            if behaviour.recursive_calls == 0
                || (behaviour.stops && !behaviour.finishes)
                || !is_program(&mut machine, &mut generator, program)
            {
                continue;
            }
            // Programs that use the same rules, and the same ones repeatedly, are of one kind.
            let usage = machine
                .hits
                .iter()
                .zip(&before)
                .map(|(now, before)| (now - before).min(3) / 2 + u64::from(now > before));
            let kind = usage.fold(behaviour.recursive_calls.min(5) as u64, crate::mix_seed);
            let pool = if behaviour.finishes { behaviour.recursive_calls.min(2) } else { 0 };
            pools[pool].add(kind, machine.store.size(program), machine.export(program), &mut generator.rng);
        }
        let [_, _, finishing] = pools;
        Stock { programs: finishing.programs.into_iter().map(|entry| entry.1).collect() }
    }

    /// One of the programs, changed a few times in ways that keep it recurring and finishing.
    pub fn draw(&self, generator: &mut Generator, machine: &mut Machine) -> Option<Id> {
        let mut program = machine
            .import(self.programs.get(generator.rng.u32(..self.programs.len().max(1) as u32) as usize)?);
        let hits = machine.hits.clone();
        for _ in 0..4 {
            let varied = vary(generator, machine, program);
            program = varied
                .filter(|&varied| Behaviour::of(machine, varied, 150, 12).recurs_and_finishes())
                .unwrap_or(program);
        }
        machine.hits = hits;
        Some(program)
    }
}

fn is_program(machine: &mut Machine, generator: &mut Generator, program: Id) -> bool {
    let hits = machine.hits.clone();
    let roots = generator.around(machine, program);
    let holds = roots.is_some_and(|roots| generator.target.holds(machine, &roots));
    machine.hits = hits;
    holds
}

/// The smallest program of each of a few kinds.
#[derive(Default)]
struct Pool {
    programs: Vec<(u64, Term)>,
    sizes: FxHashMap<u64, u32>,
}

impl Pool {
    fn add(&mut self, kind: u64, size: u32, program: Term, rng: &mut fastrand::Rng) {
        match self.programs.iter().position(|entry| entry.0 == kind) {
            Some(_) if self.sizes[&kind] < size => return,
            Some(at) => self.programs[at].1 = program,
            None if self.programs.len() < POOL => self.programs.push((kind, program)),
            None => {
                // A large program is mostly noise, and a change to it is mostly wasted.
                let rivals = [rng.u32(..POOL as u32) as usize, rng.u32(..POOL as u32) as usize];
                let at = rivals.into_iter().max_by_key(|&at| self.sizes[&self.programs[at].0]).unwrap_or(0);
                if self.sizes[&self.programs[at].0] + 2 < size {
                    return;
                }
                self.programs[at] = (kind, program);
            }
        }
        self.sizes.insert(kind, size);
    }
}
