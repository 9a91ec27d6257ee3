//! Reads terms and formulas by the user's own grammar.

mod bits;
mod chart;
mod collections;
mod first;
mod follow;
mod formulas;
mod scan;
mod table;
mod ties;
mod tree;

pub use chart::MAX_NESTING;

use crate::calculus::Judgment;
use crate::diagnostic::Diagnostic;
use crate::expr::{Expr, Form, Meta, gather_ranges};
use crate::grammar::{Grammar, SortId};
use crate::source::Span;
use crate::term::Term;
use crate::threading::with_shifted_indices;
use crate::token::{Gap, MAX_TOKENS, Token, tokenise};
use chart::{Chart, NodeId};
use first::First;
use follow::Follow;
use rustc_hash::FxHashMap;
use scan::after_quantifiers;
use table::{Mode, Nonterminal, Table, nonterminal};
use tree::Builder;

/// Splitting premises tries each pair of gaps.
const MAX_GAPS: usize = 200;

#[derive(Debug, Clone)]
pub struct Parser {
    table: Table,
    first: First,
    follow: Option<Follow>,
}

/// A parser that is quick, or one that can say all that it expected.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Quick,
    Explaining,
}

#[derive(Clone, Copy)]
struct Input<'a> {
    tokens: &'a [Token<'a>],
    /// The words of an example that are metavariables.
    quantified: &'a [&'a str],
    pass: Pass,
}

impl<'a> Input<'a> {
    fn new(tokens: &'a [Token<'a>], pass: Pass) -> Input<'a> {
        Input { tokens, quantified: &[], pass }
    }
}

/// What `read` gives quickly, or else its error in full.
fn in_two_passes<T, E>(read: impl Fn(Pass) -> Result<T, E>) -> Result<T, E> {
    read(Pass::Quick).or_else(|_| read(Pass::Explaining))
}

/// A failed parse, and whether the text merely stopped too soon.
struct Failure {
    error: Diagnostic,
    reached: usize,
}

impl Parser {
    pub fn for_terms(grammar: &Grammar) -> Parser {
        let table = Table::new(grammar, Mode::Term);
        Parser { follow: Some(Follow::new(&table)), ..Parser::new(table) }
    }

    fn new(table: Table) -> Parser {
        Parser { first: First::new(&table), table, follow: None }
    }

    pub fn for_rules(grammar: &Grammar, judgments: &[Judgment]) -> Parser {
        Parser::new(Table::with_formulas(grammar, judgments, Mode::Rule))
    }

    pub fn for_examples(grammar: &Grammar, judgments: &[Judgment]) -> Parser {
        Parser::new(Table::with_formulas(grammar, judgments, Mode::Example))
    }

    /// Two dots mean what three do, unless the calculus has a `..` of its own.
    fn tokens<'t>(&self, text: &'t Span) -> Vec<Token<'t>> {
        let tokens = tokenise(text);
        if self.table.mode != Mode::Rule
            || !text.code().contains("..")
            || self.table.terminals.iter().any(|own| own.text.contains("..") && own.text != "...")
        {
            return tokens;
        }
        let runs = tokens.chunk_by(|a, b| a.is(".") && b.is(".") && b.gap == Gap::None);
        runs.flat_map(|run| run.iter().chain(run.last().filter(|_| run.len() == 2))).cloned().collect()
    }

    fn run<T>(
        &self,
        grammar: &Grammar,
        start: Nonterminal,
        text: &Span,
        Input { tokens, quantified, pass }: Input,
        build: impl FnOnce(&Builder, NodeId) -> Result<T, Diagnostic>,
    ) -> Result<T, Failure> {
        if tokens.len() > MAX_TOKENS {
            let error = Diagnostic::at(
                text,
                format!("over the size limit of {MAX_TOKENS} words and symbols in one term"),
            );
            return Err(Failure { error, reached: usize::MAX });
        }
        let first = (pass == Pass::Quick).then_some(&self.first);
        let mut chart = Chart::new(grammar, &self.table, first, self.follow.as_ref(), tokens, quantified);
        let mut root = chart.whole(start);
        if root.is_none() && chart.limit.is_none() && self.table.mode != Mode::Term {
            let mut again = Chart::new(grammar, &self.table, first, self.follow.as_ref(), tokens, quantified);
            again.falls_back = true;
            root = again.whole(start);
            // Such a form may take a slip for its own first word, which says nothing of the slip.
            if root.is_some() || again.farthest > chart.farthest + 1 {
                chart = again;
            }
        }
        let is_production = self.table.mode == Mode::Rule && start != self.table.formula;
        let builder = Builder { chart: &chart, text, is_production };
        match root {
            Some(root) => build(&builder, root).map_err(|error| Failure { error, reached: usize::MAX }),
            None if pass == Pass::Quick => {
                Err(Failure { error: Diagnostic::general(""), reached: chart.farthest })
            }
            None => Err(Failure { error: builder.failure(), reached: chart.farthest }),
        }
    }

    pub fn term(&self, grammar: &Grammar, sort: SortId, text: &Span) -> Result<Term, Diagnostic> {
        let build = |builder: &Builder, root: NodeId| {
            builder.term(root)?.ok_or_else(|| Diagnostic::at(text, "this is not a term"))
        };
        let tokens = tokenise(text);
        in_two_passes(|pass| {
            self.run(grammar, nonterminal(grammar, sort), text, Input::new(&tokens, pass), build)
        })
        .map_err(|failure| failure.error)
    }

    pub fn expression(&self, grammar: &Grammar, sort: SortId, text: &Span) -> Result<Expr, Diagnostic> {
        // A production quotes the symbols that would otherwise end it.
        let mut tokens = self.tokens(text);
        tokens.retain(|token| !token.is("\""));
        in_two_passes(|pass| self.read(grammar, nonterminal(grammar, sort), text, Input::new(&tokens, pass)))
            .map_err(|failure| failure.error)
    }

    /// Reads `sn-1` as one metavariable only if the text has no reading without that.
    fn with_either_tokens<T>(
        &self,
        grammar: &Grammar,
        text: &Span,
        read: impl Fn(&[Token]) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        let tokens = self.tokens(text);
        read(&tokens).or_else(|error| {
            let shifted = with_shifted_indices(grammar, &tokens).filter(|_| self.table.mode == Mode::Rule);
            shifted.map_or(Err(error), |tokens| read(&tokens))
        })
    }

    pub fn formula(&self, grammar: &Grammar, text: &Span) -> Result<Expr, Diagnostic> {
        self.with_either_tokens(grammar, text, |tokens| self.formula_of(grammar, text, tokens))
    }

    fn formula_of(&self, grammar: &Grammar, text: &Span, tokens: &[Token]) -> Result<Expr, Diagnostic> {
        let read = |quantified: &[&str]| {
            let input = |pass: Pass| Input { tokens, quantified, pass };
            in_two_passes(|pass| self.read(grammar, self.table.formula, text, input(pass)))
                .map_err(|failure| failure.error)
        };
        let mut words = if self.table.mode == Mode::Example { after_quantifiers(tokens) } else { Vec::new() };
        if words.is_empty() || !self.table.keywords.contains("exists") {
            return read(&words);
        }
        // What the calculus's own `exists` binds is a name like any other.
        words.retain(|word| grammar.meta(word).is_some());
        let Ok(formula) = read(&words) else { return read(&[]).or_else(|_| read(&words)) };
        let quantifiers =
            || formula.walk().filter(|part| matches!(part.form, Form::Exists | Form::ForEntries));
        let is_bound =
            |meta: Meta| quantifiers().any(|own| own.children[0].metas().any(|bound| *bound == meta));
        words.retain(|word| grammar.meta(word).is_some_and(is_bound));
        read(&words)
    }

    fn read(
        &self,
        grammar: &Grammar,
        start: Nonterminal,
        text: &Span,
        input: Input,
    ) -> Result<Expr, Failure> {
        self.run(grammar, start, text, input, |builder, root| builder.expression(root, 0))
    }

    /// Reads formulas that stand apart by two spaces or a line break. A formula may hold such a
    /// gap too, so the shortest split that reads wins.
    pub fn premises(&self, grammar: &Grammar, text: &Span) -> Result<Vec<Expr>, Diagnostic> {
        self.with_either_tokens(grammar, text, |tokens| self.premises_of(grammar, text, tokens))
    }

    fn premises_of(&self, grammar: &Grammar, text: &Span, tokens: &[Token]) -> Result<Vec<Expr>, Diagnostic> {
        let is_dots = |at: usize| tokens.get(at..at + 3).is_some_and(|three| three.iter().all(|t| t.is(".")));
        let beside_dots = |at: usize| is_dots(at) || (at >= 3 && is_dots(at - 3));
        let splits =
            |&at: &usize| tokens[at].gap == Gap::Wide || (tokens[at].gap == Gap::Narrow && beside_dots(at));
        let mut gaps: Vec<usize> = (0..tokens.len()).filter(splits).collect();
        gaps.push(tokens.len());
        if gaps.len() > MAX_GAPS {
            return Err(Diagnostic::at(text, format!("over the limit of {MAX_GAPS} premises in one rule")));
        }
        let split = |pass: Pass| {
            let dead = FxHashMap::default();
            Splitter { parser: self, grammar, text, tokens, pass, gaps: &gaps, dead }.from(0)
        };
        let mut premises = in_two_passes(split).map_err(|(at, error)| {
            let first_reads = at > 0
                && at < tokens.len()
                && self
                    .read(grammar, self.table.formula, text, Input::new(&tokens[..at], Pass::Quick))
                    .is_ok();
            if first_reads {
                error.help("if a new premise starts here, put two spaces or a line break before it")
            } else {
                error
            }
        })?;
        premises.reverse();
        let premises = gather_ranges(premises);
        match premises.iter().find(|premise| premise.form == Form::Dots) {
            Some(dots) => Err(Diagnostic::at(&dots.span, "cannot tell what `...` repeats here")
                .help("write the first and last premises alike, as in `t1 : T1  ...  tn : Tn`, or `t1 / s0 --> s1  ...  tn / sn-1 --> sn`")),
            None => Ok(premises),
        }
    }
}

struct Splitter<'a> {
    parser: &'a Parser,
    grammar: &'a Grammar,
    text: &'a Span,
    tokens: &'a [Token<'a>],
    pass: Pass,
    gaps: &'a [usize],
    /// The gaps from which nothing reads, each with how far it got and why it stopped.
    dead: FxHashMap<usize, (usize, Diagnostic)>,
}

impl Splitter<'_> {
    /// The premises from a gap on, last first.
    fn from(&mut self, gap: usize) -> Result<Vec<Expr>, (usize, Diagnostic)> {
        if let Some(failure) = self.dead.get(&gap) {
            return Err(failure.clone());
        }
        let start = self.gaps[gap];
        let mut worst: Option<(usize, Diagnostic)> = None;
        for next in gap + 1..self.gaps.len() {
            let tokens = &self.tokens[start..self.gaps[next]];
            let read = if tokens.len() == 3 && tokens.iter().all(|token| token.is(".")) {
                Ok(Expr::new(Form::Dots, Vec::new(), &self.text.slice(tokens[0].start, tokens[2].end)))
            } else {
                self.parser.read(
                    self.grammar,
                    self.parser.table.formula,
                    self.text,
                    Input::new(tokens, self.pass),
                )
            };
            let (failure, hopeless) = match read.map(|premise| (premise, self.from(next))) {
                Ok((premise, Ok(mut rest))) => {
                    rest.push(premise);
                    return Ok(rest);
                }
                Ok((_, Err(failure))) => (failure, false),
                // A terminal of several symbols may be cut short by the end, so allow for one.
                Err(Failure { error, reached }) => {
                    ((start.saturating_add(reached), error), reached < tokens.len().saturating_sub(4))
                }
            };
            if worst.as_ref().is_none_or(|worst| failure.0 > worst.0) {
                worst = Some(failure);
            }
            if hopeless {
                break;
            }
        }
        match worst {
            Some(failure) => Err(self.dead.entry(gap).or_insert(failure).clone()),
            None => Ok(Vec::new()),
        }
    }
}
