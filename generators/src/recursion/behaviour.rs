//! What a program does when it runs.

use counterlemma_engine::{Id, Machine};

/// The course of one run.
#[derive(Debug, Clone, Copy, Default)]
pub struct Behaviour {
    /// How many steps it took.
    pub steps: usize,
    /// How deeply the calls that a function makes to itself were nested.
    pub recursive_calls: usize,
    /// Whether it came back to a term.
    pub cycles: bool,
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
            return Behaviour {
                steps: 0,
                cycles: !finishes && machine.met_cycle(),
                recursive_calls,
                stops: finishes,
                finishes,
            };
        };
        let mut cycles = false;
        let ((steps, stops), recursive_calls) = machine.counting_recursion(|machine| {
            let (mut seen, mut answers, mut spent) = (vec![program], Default::default(), 0);
            for steps in 0..max_steps {
                machine.solve_into(step.procedure, &seen[steps..], &mut answers);
                spent += machine.calls_used();
                let Some(reduct) = answers.rows().next().map(|row| row[step.output]) else {
                    return (steps, answers.cut.is_none());
                };
                let Some(next) =
                    machine.store.narrow(&calculus.grammar, reduct, step.output_sort, step.input_sort)
                else {
                    return (steps + 1, true);
                };
                cycles = seen.iter().any(|&old| machine.store.equal(old, next));
                if cycles || machine.recursive_calls() > max_calls || spent > machine.fuel.calls {
                    return (steps + 1, false);
                }
                seen.push(next);
            }
            (max_steps, false)
        });
        Behaviour { steps, recursive_calls, cycles, stops, finishes: stops && evaluates(machine) }
    }

    /// Whether it called itself twice or more, and then gave an answer.
    pub fn recurs_and_finishes(&self) -> bool {
        self.finishes && self.recursive_calls >= 2
    }
}
