//! What the rules say of a term, and whether a reply agrees.

use super::features::{Features, Trait};
use super::report::NO_DERIVATION;
use super::scope::{with_numbered_locations, with_sorted_fields};
use super::{Implicated, Kind, Reply, excerpt};
use crate::{Loaded, describe};
use counterlemma_engine::{Answers, Exhausted, Fuel, Id, Machine, Truth};
use counterlemma_rules::grammar::{ConId, Grammar, Role, SortId};
use counterlemma_rules::print::{Brackets, Printer};
use counterlemma_rules::program::OperationProgram;
use counterlemma_rules::{Calculus, Term, deep};
use serde::{Deserialize, Serialize};

/// A program that needs more than this could exhaust a correct implementation's stack.
const EVALUATION: Fuel = Fuel { calls: 12_000, depth: 200, ..Fuel::TEST };
/// A program gets those calls for each so many nodes.
const USUAL_SIZE: u32 = 64;

/// An operation on a term, with the answers that the rules give.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Question {
    pub operation: usize,
    pub term: Term,
    pub size: u32,
    pub ill_typed: bool,
    pub answers: Vec<Term>,
    /// A type of the term.
    pub of_type: Option<Term>,
    /// Whether the rules guess, so that there may be other answers.
    open: bool,
    pub(super) features: Features,
    /// Whether it has a variable, as of a type, that nothing binds.
    #[serde(default)]
    pub(super) has_strays: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Verdict {
    Agrees,
    Skipped(String),
    Unknown,
    Differs(Difference),
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Difference {
    pub kind: Kind,
    pub actual: String,
    pub stderr: String,
    #[serde(default)]
    pub stdout: String,
    /// Whether the implementation broke down, and so had to start again.
    pub broke: bool,
}

pub struct Oracle<'c> {
    pub(super) calculus: &'c Calculus,
    machine: Machine<'c>,
    answers: Answers,
    typing: Option<usize>,
    step: Option<usize>,
    evaluation: Fuel,
    /// The one that the implementation last used comes first.
    spellings: [Brackets; 2],
    locations: Vec<ConId>,
    pub ignores_field_order: bool,
}

/// A term that the oracle holds in its machine.
struct HeldTerm<'t> {
    term: &'t Term,
    id: Id,
    features: Features,
    of_type: Option<Term>,
}

/// The production that makes a term of one sort a term of another, with no syntax of its own.
pub(super) fn injection(grammar: &Grammar, from: SortId, to: SortId) -> Option<usize> {
    grammar.sorts[to].constructors.iter().copied().find(|&con| {
        grammar.constructors[con].role == Role::Injection && grammar.constructors[con].slots[0].sort == from
    })
}

/// A term of one sort as a term of another, which is the same or has such a production.
pub(crate) fn injected(machine: &mut Machine, term: Id, from: SortId, to: SortId) -> Option<Id> {
    if from == to {
        Some(term)
    } else {
        Some(machine.store.node(injection(&machine.code.calculus.grammar, from, to)?, &[term]))
    }
}

impl<'c> Oracle<'c> {
    /// With `integer_bits`, it has no answer where a number would not fit in so many, sign included.
    pub fn new(loaded: &'c Loaded, integer_bits: Option<u32>) -> Oracle<'c> {
        let calculus = loaded.calculus();
        let integer_bits = integer_bits.map_or(EVALUATION.integer_bits, |bits| u64::from(bits.max(2)) - 1);
        Oracle {
            calculus,
            machine: Machine::new(&loaded.code, Fuel::TEST),
            answers: Answers::default(),
            typing: calculus.operation("type").ok(),
            step: calculus.operation("step").ok(),
            evaluation: Fuel { integer_bits, ..EVALUATION },
            spellings: [Brackets::Full, Brackets::Minimal],
            locations: calculus.run_time_forms(),
            ignores_field_order: false,
        }
    }

    /// For terms that a user chose, which may take long.
    pub fn patient(self) -> Self {
        let (calls, steps, depth) = (10_000_000, 100_000, 20_000);
        Oracle {
            evaluation: Fuel { calls, steps, depth, integer_bits: self.evaluation.integer_bits, ..Fuel::RUN },
            ..self
        }
    }

    fn operation(&self, index: usize) -> &'c OperationProgram {
        &self.calculus.program.operations[index]
    }

    /// The sort of programs.
    pub fn sort(&self) -> SortId {
        self.operation(self.typing.unwrap_or(0)).input_sort
    }

    /// Visits each of the operations that applies to the term, with its question if the rules
    /// answer it definitely. Only `type` applies to an ill-typed term.
    pub fn each_question(
        &mut self,
        term: &Term,
        operations: &[usize],
        visit: &mut dyn FnMut(usize, Option<Question>),
    ) {
        let too_wide =
            |part: &Term| matches!(part, Term::Int(number) if number.bits() > self.evaluation.integer_bits);
        if self.evaluation.integer_bits != EVALUATION.integer_bits && term.subterms().any(too_wide) {
            return operations.iter().for_each(|&operation| visit(operation, None));
        }
        self.machine.reset();
        let (id, features) = (self.machine.import(term), Features::of_term(self.calculus, term));
        // Two names that were merged may have had to be distinct.
        if !self.machine.store.is_well_formed(&self.calculus.grammar, self.sort(), id) {
            return;
        }
        let mut subject = HeldTerm { term, id, features, of_type: None };
        let typed = self.typing.map(|typing| self.question(typing, &subject));
        let is_known = typed.as_ref().is_none_or(Option::is_some);
        let mut typed = typed.flatten();
        let ill_typed = typed.as_ref().is_some_and(|typed| typed.ill_typed);
        subject.of_type = typed.as_ref().and_then(|typed| typed.of_type.clone());
        for &operation in operations {
            if Some(operation) == self.typing {
                visit(operation, typed.take());
            } else if !ill_typed {
                visit(operation, is_known.then(|| self.question(operation, &subject)).flatten());
            }
        }
    }

    /// The question for one operation, if it applies and has a definite answer.
    pub fn ask(&mut self, term: &Term, operation: usize) -> Option<Question> {
        let mut found = None;
        self.each_question(term, &[operation], &mut |_, question| found = question);
        found
    }

    pub(super) fn is_well_formed(&mut self, program: &Term) -> bool {
        let program = self.machine.import(program);
        self.machine.store.is_well_formed(&self.calculus.grammar, self.sort(), program)
    }

    fn input(&mut self, operation: usize, program: Id) -> Option<Id> {
        let (from, to) = (self.sort(), self.operation(operation).input_sort);
        injected(&mut self.machine, program, from, to)
    }

    fn solve(&mut self, operation: usize, program: Id) -> Option<()> {
        let is_typing = Some(operation) == self.typing;
        let calls = self.evaluation.calls.max(Fuel::TEST.calls);
        self.machine.fuel = if is_typing {
            Fuel { calls, depth: calls as u32 / 30, ..self.evaluation }
        } else {
            let factor = u64::from(self.machine.store.size(program).div_ceil(USUAL_SIZE)).clamp(1, 8);
            Fuel { calls: self.evaluation.calls * factor, ..self.evaluation }
        };
        let input = self.input(operation, program)?;
        self.machine.solve_into(self.operation(operation).procedure, &[input], &mut self.answers);
        Some(())
    }

    fn question(&mut self, operation: usize, subject: &HeldTerm) -> Option<Question> {
        let (program, is_typing) = (self.operation(operation), Some(operation) == self.typing);
        self.machine.hits.fill(0);
        self.solve(operation, subject.id)?;
        let open = self.calculus.program.procedures[program.procedure].searches || self.answers.cut.is_some();
        match (self.answers.is_empty(), self.answers.cut) {
            (_, None) | (false, Some(Exhausted::Search)) => {}
            (false, Some(_)) if is_typing => {}
            _ => return None,
        }
        let answers: Vec<Term> =
            self.answers.rows().map(|row| self.machine.export(row[program.output])).collect();
        let mut features = subject.features.clone();
        features.note_rules(self.calculus, &self.machine.hits);
        let ill_typed = is_typing && answers.is_empty();
        if ill_typed {
            features.note(Trait::IllTyped);
        } else if answers.is_empty() && Some(operation) != self.step && self.machine.met_cycle() {
            // It diverges, and so may a correct implementation.
            return None;
        }
        let of_type = if is_typing { answers.first().cloned() } else { subject.of_type.clone() };
        let size = self.machine.store.size(subject.id);
        Some(Question {
            operation,
            term: subject.term.clone(),
            size,
            ill_typed,
            answers,
            of_type,
            open,
            features,
            has_strays: self.machine.store.has_strays(&self.calculus.grammar, subject.id),
        })
    }

    fn successor(&mut self, program: Id, choice: usize) -> Option<Id> {
        let step = self.step?;
        self.solve(step, program)?;
        let row = self.answers.row(choice.checked_rem(self.answers.len())?);
        let step = self.operation(step);
        self.machine.store.narrow(&self.calculus.grammar, row[step.output], step.output_sort, self.sort())
    }

    /// What a program becomes in up to so many steps, if it takes any and stays small.
    pub(super) fn reduct(&mut self, term: &Term, steps: usize, choice: usize) -> Option<Term> {
        self.machine.reset();
        let start = self.machine.import(term);
        let (mut before, mut last) = (start, self.successor(start, choice)?);
        for _ in 1..steps {
            let Some(next) = self.successor(last, choice) else {
                // A term that is about to finish tests more than its value does.
                last = before;
                break;
            };
            (before, last) = (last, next);
        }
        let fits = self.machine.store.size(last) <= 120 && self.machine.store.is_closed(last);
        (last != start && fits).then(|| self.machine.export(last))
    }

    pub fn judge(&mut self, question: &Question, reply: Reply) -> Verdict {
        let differs = |kind: Kind, actual: String| {
            Verdict::Differs(Difference {
                kind,
                actual,
                stderr: String::new(),
                stdout: String::new(),
                broke: false,
            })
        };
        match (reply, question.answers.is_empty()) {
            (Reply::Skip(reason), _) => Verdict::Skipped(reason),
            (Reply::Broken { kind, what, stderr, stdout }, _) => {
                Verdict::Differs(Difference { kind, actual: what, stderr, stdout, broke: true })
            }
            (Reply::NoDerivation, true) | (Reply::Accepted, false) => Verdict::Agrees,
            (Reply::NoDerivation, false) => differs(Kind::Wrong, NO_DERIVATION.to_owned()),
            (Reply::Accepted, true) => differs(Kind::Wrong, "accepted".to_owned()),
            (Reply::Answer(text), _) => match self.accepts(question, text.trim()) {
                Ok(Truth::Yes) => Verdict::Agrees,
                Ok(Truth::Unknown) => Verdict::Unknown,
                Ok(Truth::No) => differs(Kind::Wrong, excerpt(text.trim(), 1 << 16)),
                Err(why) => {
                    differs(Kind::Garbled, format!("`{}` is not an answer: {why}", excerpt(&text, 200)))
                }
            },
        }
    }

    fn printer(&self) -> Printer<'c> {
        let mut printer = self.calculus.printer();
        (printer.hide_closures, printer.limit) = (true, 1 << 16);
        printer
    }

    /// The answers that the rules give, as text.
    pub fn expected(&self, question: &Question) -> Vec<String> {
        let sort = self.operation(question.operation).output_sort;
        question
            .answers
            .iter()
            .take(5)
            .map(|answer| self.calculus.print_with(self.printer(), sort, answer))
            .collect()
    }

    fn accepts(&mut self, question: &Question, text: &str) -> Result<Truth, String> {
        // Printing is far cheaper than parsing, and most answers are spelled as we spell them.
        let spelled = |brackets: &Brackets| {
            question.answers.iter().any(|answer| self.printer().with_brackets(*brackets).term(answer) == text)
        };
        if let Some(at) = self.spellings.iter().position(spelled) {
            self.spellings.swap(0, at);
            return Ok(Truth::Yes);
        }
        let (grammar, operation) = (&self.calculus.grammar, self.operation(question.operation));
        let actual = self.calculus.parse_answer(operation.output_sort, "the answer", text);
        let actual = actual.map_err(|error| excerpt(&error.message, 200))?;
        self.machine.reset();
        for answer in &question.answers {
            let [own, answer] = [&actual, answer].map(|term| {
                if self.ignores_field_order { with_sorted_fields(grammar, term) } else { term.clone() }
            });
            // The locations in a function that is not shown have no names to compare, so they go.
            if let Some(filled) = fill_functions(grammar, &own, &answer) {
                let [filled, answer] =
                    [filled, answer].map(|term| without_hidden(grammar, &self.locations, &own, &term));
                let [filled, answer] = [filled, answer]
                    .map(|term| self.machine.import(&with_numbered_locations(&self.locations, &term)));
                if self.machine.store.equal(filled, answer) {
                    return Ok(Truth::Yes);
                }
            }
        }
        if !question.open || question.answers.is_empty() {
            return Ok(Truth::No);
        }
        if actual.subterms().any(|part| matches!(part, Term::Text(_))) {
            return Ok(Truth::Unknown);
        }
        let (term, actual) = (self.machine.import(&question.term), self.machine.import(&actual));
        self.machine.fuel = Fuel::TEST;
        let input = self.input(question.operation, term);
        Ok(input.map_or(Truth::Unknown, |input| self.machine.holds(operation.verification, &[input, actual])))
    }

    /// For a term that is ill typed or stuck: the rules on the way down to the premise that fails.
    pub(super) fn obstacles(&mut self, question: &Question) -> Vec<Implicated> {
        let operation = self.operation(question.operation);
        self.machine.reset();
        self.machine.fuel = Fuel::TEST;
        let arguments =
            [self.machine.import(&question.term), self.machine.store.unknown(operation.output_sort)];
        let failure =
            self.machine.explain(self.calculus.program.procedures[operation.procedure].relation, &arguments);
        let failure = describe::failures(self.calculus, &failure).into_iter().next().unwrap_or_default();
        let obstacles = if failure.path.is_empty() { failure.near } else { failure.path };
        obstacles
            .into_iter()
            .map(|each| Implicated { rule: each.rule, location: each.location, premise: each.premise })
            .collect()
    }
}

/// `actual` with each `<fun>` replaced by the function that `expected` has there. `None` if it
/// has something else.
fn fill_functions(grammar: &Grammar, actual: &Term, expected: &Term) -> Option<Term> {
    let mut inner = actual;
    while inner.constructor().is_some_and(|con| grammar.constructors[con].role == Role::Injection) {
        inner = &inner.children()[0];
    }
    match actual {
        _ if matches!(inner, Term::Text(_)) => is_function_value(grammar, expected).then(|| expected.clone()),
        Term::Node(constructor, children) if expected.constructor() == Some(*constructor) => deep(|| {
            let pairs = children.iter().zip(expected.children());
            let filled: Option<Vec<Term>> =
                pairs.map(|(own, other)| fill_functions(grammar, own, other)).collect();
            Some(Term::node(*constructor, filled?))
        }),
        Term::Node(..) => None,
        _ => Some(actual.clone()),
    }
}

/// `term` with one name for all the locations in each part that `shown` has as `<fun>`.
fn without_hidden(grammar: &Grammar, locations: &[ConId], shown: &Term, term: &Term) -> Term {
    match (shown, term) {
        _ if locations.is_empty() => term.clone(),
        (Term::Node(own, shown), Term::Node(con, parts)) if own == con => deep(|| {
            Term::node(
                *con,
                shown
                    .iter()
                    .zip(parts.iter())
                    .map(|(shown, part)| without_hidden(grammar, locations, shown, part)),
            )
        }),
        _ => term.rewrite(&mut |part| {
            let con = part.constructor().filter(|con| locations.contains(con))?;
            Some(Term::node(con, [Term::Name(grammar.constructors[con].slots[0].sort, "#".into())]))
        }),
    }
}

/// A `let` binds too, but is in no subsort of values.
fn is_function_value(grammar: &Grammar, term: &Term) -> bool {
    let Some(con) = term.constructor().map(|con| &grammar.constructors[con]) else { return false };
    if con.role == Role::Injection {
        return is_function_value(grammar, &term.children()[0]);
    }
    let mut classes =
        (0..grammar.classes.len()).filter(|&class| grammar.classes[class].sort == con.sort).peekable();
    grammar.is_function(term)
        && (con.closure
            || con.function
            || classes.peek().is_none()
            || classes.any(|class| grammar.in_class(term, class)))
}
