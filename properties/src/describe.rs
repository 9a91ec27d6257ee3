//! Derivations and failures as plain text and data.

use counterlemma_engine::explain::{self, Attempt, Derivation, Statement, Undecided};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::print::Printer;
use counterlemma_rules::program::{has, positions};
use counterlemma_rules::source::Span;
use counterlemma_rules::{Calculus, Term, deep};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The longest that one judgment is printed.
const MAX_LINE: usize = 4_000;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Location {
    pub file: String,
    pub line: usize,
}

impl From<&Span> for Location {
    fn from(span: &Span) -> Location {
        Location { file: span.source.name.clone(), line: span.line() }
    }
}

impl std::fmt::Display for Location {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// A derivation.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Tree {
    pub conclusion: String,
    /// `None` for a run of steps, whose premises are the steps.
    pub rule: Option<String>,
    pub premises: Vec<Tree>,
}

/// One thing that does not hold, followed down to its cause.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Failure {
    /// What was to be shown, if the cause lies deeper.
    pub goal: Option<String>,
    /// The rules on the way down, each with the premise at which it failed.
    pub path: Vec<Obstacle>,
    /// What is wrong at the bottom.
    pub cause: String,
    /// If no rule applies there: those that nearly do, and what stops each.
    pub near: Vec<Obstacle>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Obstacle {
    pub rule: String,
    pub location: Location,
    /// As written in the rule.
    pub premise: Option<String>,
    /// The premise with its values, or why it fails.
    pub detail: String,
}

fn printer(calculus: &Calculus) -> Printer<'_> {
    let mut printer = calculus.printer();
    (printer.limit, printer.marks_dots) = (MAX_LINE, true);
    printer
}

/// A term that reads back, unless it is too long to show.
pub fn term(calculus: &Calculus, sort: SortId, term: &Term) -> String {
    whole_term(calculus.printer(), calculus, sort, term)
}

/// The same for a counterexample, whose table shows an operator `·` as such.
pub fn binding(calculus: &Calculus, sort: SortId, term: &Term) -> String {
    whole_term(printer(calculus), calculus, sort, term)
}

fn whole_term(mut printer: Printer, calculus: &Calculus, sort: SortId, term: &Term) -> String {
    printer.limit = 1 << 16;
    calculus.print_with(printer, sort, term)
}

fn statement(calculus: &Calculus, statement: &Statement) -> String {
    statement.print(calculus, &printer(calculus))
}

/// With its terms, or as it is written if it is a side condition.
pub fn goal(calculus: &Calculus, goal: &Undecided) -> Option<String> {
    let written = || goal.origin.as_ref().map(Span::one_line);
    goal.statement.as_ref().map(|wanted| statement(calculus, wanted)).or_else(written)
}

pub fn tree(calculus: &Calculus, derivation: &Derivation) -> Tree {
    let assumed =
        || calculus.judgments[derivation.statement.judgment].is_coinductive.then(|| "coinduction".to_owned());
    Tree {
        conclusion: statement(calculus, &derivation.statement),
        rule: derivation.rule.map(|rule| calculus.rules[rule].name.clone()).or_else(assumed),
        premises: deep(|| derivation.premises.iter().map(|premise| tree(calculus, premise)).collect()),
    }
}

/// For the derivation of one step: the rule that did the work, then those that led to it.
pub fn fired(calculus: &Calculus, derivation: &Derivation) -> Vec<String> {
    let steps = |node: &&Derivation| {
        let judgment = &calculus.judgments[node.statement.judgment];
        let sort_of = |input: bool| {
            (0..judgment.slots.len())
                .filter(move |&at| has(judgment.inputs, at) == input)
                .map(|at| judgment.slots[at].sort)
        };
        let rewrites = sort_of(false).any(|output| {
            sort_of(true).any(|input| input == output || calculus.grammar.contains(output, input))
        });
        !judgment.is_function
            && !node.statement.starred
            && (rewrites || is_step(calculus, node.statement.judgment))
    };
    let chain = std::iter::successors(Some(derivation).filter(steps), |node| {
        match node.premises.iter().filter(steps).collect::<Vec<_>>()[..] {
            [only] => Some(only),
            _ => None,
        }
    });
    let mut names: Vec<String> =
        chain.filter_map(|node| Some(calculus.rules[node.rule?].name.clone())).collect();
    names.reverse();
    names
}

fn is_step(calculus: &Calculus, judgment: usize) -> bool {
    let program = &calculus.program;
    let goals = calculus
        .operation("step")
        .ok()
        .map(|at| &program.clauses[program.operations[at].instances.clause].goals);
    goals.is_some_and(|goals| {
        goals.iter().any(|goal| goal.op == counterlemma_rules::program::Op::Call(judgment))
    })
}

/// One failure for each side of an `or`.
pub fn failures(calculus: &Calculus, failure: &explain::Failure) -> Vec<Failure> {
    match failure {
        explain::Failure::Alternatives(all) => all.iter().flat_map(|each| failures(calculus, each)).collect(),
        explain::Failure::Holds { failures: inner, .. } => {
            let holds = Failure { cause: cause(calculus, failure), ..Failure::default() };
            [holds].into_iter().chain(inner.iter().flat_map(|each| failures(calculus, each))).collect()
        }
        _ => vec![follow(calculus, failure)],
    }
}

fn follow(calculus: &Calculus, mut failure: &explain::Failure) -> Failure {
    let (mut described, mut open) = (Failure::default(), Vec::new());
    while let explain::Failure::Underivable { wanted, attempts } = failure {
        let inputs = positions(calculus.judgments[wanted.judgment].inputs).map(|at| &wanted.arguments[at]);
        let question = (wanted.judgment, inputs.collect::<Vec<_>>());
        if open.contains(&question) {
            return Failure { cause: "that needs itself, so it never ends".to_owned(), ..described };
        }
        open.push(question);
        let is_step = is_step(calculus, wanted.judgment);
        // Of a stuck term's parts, the one to blame is not a value.
        let leads_on = |attempt: &&Attempt| match &attempt.cause {
            explain::Failure::Underivable { wanted, .. } if is_step => !is_about_value(calculus, wanted),
            explain::Failure::Mismatch | explain::Failure::NotInSubsort { .. } => false,
            _ => !is_step,
        };
        let Some(best) = attempts
            .iter()
            .filter(leads_on)
            .max_by_key(|attempt| (attempt.progress, attempt.cause.height(), attempt.specificity))
        else {
            described.near = attempts
                .iter()
                .map(|attempt| obstacle(calculus, attempt, cause(calculus, &attempt.cause)))
                .collect();
            break;
        };
        described.goal.get_or_insert_with(|| statement(calculus, wanted));
        failure = &best.cause;
        let detail = match failure {
            explain::Failure::Underivable { wanted, .. } | explain::Failure::Otherwise { wanted, .. } => {
                statement(calculus, wanted)
            }
            _ => String::new(),
        };
        described.path.push(obstacle(calculus, best, detail));
    }
    if let explain::Failure::Otherwise { wanted, .. } = failure {
        described.goal.get_or_insert_with(|| statement(calculus, wanted));
    }
    Failure { cause: cause(calculus, failure), ..described }
}

fn is_about_value(calculus: &Calculus, statement: &Statement) -> bool {
    let grammar = &calculus.grammar;
    let Some(at) = calculus.program.relations[statement.judgment].subject else { return false };
    let sort = calculus.judgments[statement.judgment].slots[at].sort;
    let is_value = |class: usize| {
        grammar.classes[class].name.starts_with(['v', 'w'])
            && grammar.in_class(&statement.arguments[at], class)
    };
    (0..grammar.classes.len()).any(|class| grammar.classes[class].sort == sort && is_value(class))
}

fn obstacle(calculus: &Calculus, attempt: &Attempt, mut detail: String) -> Obstacle {
    let rule = &calculus.rules[attempt.rule];
    if matches!(attempt.cause, explain::Failure::Mismatch) {
        detail = format!("it concludes  {}", rule.conclusion.span.one_line());
    }
    Obstacle {
        rule: rule.name.clone(),
        location: (&rule.span).into(),
        premise: attempt.premise.as_ref().map(Span::one_line),
        detail,
    }
}

fn cause(calculus: &Calculus, failure: &explain::Failure) -> String {
    let all = |statements: &[Statement]| {
        statements.iter().map(|each| statement(calculus, each)).collect::<Vec<_>>().join("  and  ")
    };
    match failure {
        explain::Failure::Otherwise { found, cycles: true, .. } => {
            format!("it goes round in a loop after  {}", all(found))
        }
        explain::Failure::Otherwise { found, .. } if found.iter().all(|each| each.starred) => {
            format!("it gets only as far as  {}", all(found))
        }
        explain::Failure::Otherwise { found, .. } => format!("the rules give  {}", all(found)),
        explain::Failure::Underivable { wanted, .. } => {
            format!("no rule derives  {}", statement(calculus, wanted))
        }
        explain::Failure::Condition { text, values } => {
            let value = |(name, value): &(String, Term)| {
                let text = Some(printer(calculus).term(value)).filter(|text| !text.is_empty());
                let equals = if name.is_empty() { "" } else { " = " };
                format!("{name}{equals}{}", text.as_deref().unwrap_or("(none)"))
            };
            let is_telling =
                |(name, value): &&(String, Term)| !matches!(value, Term::Name(_, own) if **own == **name);
            let values: Vec<String> = values.iter().filter(is_telling).map(value).collect();
            format!("{text}  is false{}{}", if values.is_empty() { "" } else { " of  " }, values.join(",  "))
        }
        explain::Failure::NotInSubsort { term, class } => {
            format!("{}  is not a `{}`", printer(calculus).term(term), calculus.grammar.classes[*class].name)
        }
        explain::Failure::NoSplit { term, context, filling } => {
            let printer = printer(calculus);
            format!("{}  is not of the form  {context}[{}]", printer.term(term), printer.term(filling))
        }
        explain::Failure::Mismatch => "the terms do not have the form that is asked for".to_owned(),
        explain::Failure::Alternatives(inner) => {
            inner.iter().map(|each| cause(calculus, each)).collect::<Vec<_>>().join(";  ")
        }
        explain::Failure::Holds { facts, .. } => format!("the rules derive  {}", all(facts)),
    }
}

/// Quotes a word for a POSIX shell, if it needs it.
pub fn shell_word(word: &str) -> String {
    let plain = !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./+=:".contains(c));
    if plain { word.to_owned() } else { format!("'{}'", word.replace('\'', "'\\''")) }
}
