//! From the chart to a term or an expression, or to an error that explains itself.

use super::chart::{Chart, Limit, MAX_NESTING, NONE, Node, NodeId, Shape};
use super::table::{Alternative, Mode, Symbol};
use crate::diagnostic::{Diagnostic, nearest};
use crate::expr::{Expr, Form, Meta, gather_ranges};
use crate::grammar::{Key, Refinement, SortId, SortKind};
use crate::source::Span;
use crate::term::{Term, deep};
use crate::token::{Gap, Kind};
use num_bigint::{BigInt, Sign};
use rustc_hash::FxHashSet;

/// Rules are small; walking them needs no care for the stack below this depth.
const MAX_RULE_NESTING: usize = 200;
/// Reading a decimal number is quadratic.
const MAX_DIGITS: usize = 100_000;
const QUOTED_BAR: &str = "\nunder `syntax`, `|` starts another production unless it is quoted: `\"|\"`";

pub(super) struct Builder<'a> {
    pub chart: &'a Chart<'a>,
    /// The span that the tokens' offsets count from.
    pub text: &'a Span,
    /// Whether the text is a production of a subsort or a context, and not a formula or a term.
    pub is_production: bool,
}

impl Builder<'_> {
    fn token_span(&self, start: usize, end: usize) -> Span {
        let tokens = self.chart.tokens;
        let from = tokens.get(start).map_or_else(|| tokens.last().map_or(0, |t| t.end), |t| t.start);
        self.text.slice(from, if end > start { tokens.get(end - 1).map_or(from, |t| t.end) } else { from })
    }

    fn span(&self, node: &Node) -> Span {
        self.token_span(node.start as usize, node.end as usize)
    }

    pub(super) fn children(&self, mut link: NodeId) -> Vec<NodeId> {
        let mut children = Vec::new();
        while link != NONE {
            let Shape::Link(child, before) = self.chart.nodes[link as usize].shape else { break };
            children.push(child);
            link = before;
        }
        children.reverse();
        children
    }

    fn leaf(&self, symbol: Symbol, node: &Node) -> Result<Form, Diagnostic> {
        let tokens = &self.chart.tokens[node.start as usize..node.end as usize];
        let text: String = tokens.iter().map(|token| &*token.text).collect();
        Ok(match symbol {
            Symbol::Implied(constructor) => Form::Node(constructor),
            Symbol::Name(sort) => Form::Literal(Term::Name(sort, text.into())),
            Symbol::Number if text.len() > MAX_DIGITS => {
                return Err(Diagnostic::at(
                    &self.span(node),
                    format!("over the limit of {MAX_DIGITS} digits in a number"),
                ));
            }
            Symbol::Number => Form::Literal(Term::Int(text.parse().unwrap_or(BigInt::ZERO))),
            Symbol::Meta(Some(sort)) if text == "_" => {
                let subscript = format!("w{}", self.span(node).start);
                Form::Meta(Meta { root: text, subscript, primes: 0, sort, refinement: Refinement::All })
            }
            Symbol::String(con) => {
                let written = self.text.slice(tokens[0].end, tokens[tokens.len() - 1].start);
                let text = crate::string::unescape(written.code()).ok_or_else(|| {
                    Diagnostic::at(&written, "cannot read an escape in this string")
                        .help("the escapes are \\\", \\\\, \\n, \\t and \\u{3bb}")
                })?;
                Form::Literal(self.chart.grammar.string(con, &text))
            }
            Symbol::Index => Form::Index(text.chars().next().unwrap_or('i')),
            _ => self.chart.grammar.meta(&text).map_or(Form::Dots, Form::Meta),
        })
    }

    /// The term at `id`, or `None` if it has a part that only rules can have.
    pub fn term(&self, id: NodeId) -> Result<Option<Term>, Diagnostic> {
        let node = &self.chart.nodes[id as usize];
        let all = |link: NodeId| -> Result<Option<Vec<Term>>, Diagnostic> {
            deep(|| self.children(link).into_iter().map(|child| self.term(child)).collect())
        };
        let build = |form: &Form, link: NodeId| match form {
            Form::Literal(term) => Ok(Some(term.clone())),
            Form::Node(constructor) => {
                let Some(children) = all(link)? else { return Ok(None) };
                for (child, slot) in children.iter().zip(&self.chart.grammar.constructors[*constructor].slots)
                {
                    self.check_slot(child, slot.sort, node)?;
                }
                Ok(Some(Term::node(*constructor, children)))
            }
            _ => Ok(None),
        };
        match node.shape {
            Shape::Leaf(symbol) => build(&self.leaf(symbol, node)?, NONE),
            Shape::Branch(alternative, link) => {
                match &self.chart.table.alternatives[alternative as usize].form {
                    Some(form) => build(form, link),
                    None => Ok(None),
                }
            }
            Shape::List(list, link) if self.list_sort(list).is_some() => Ok(all(link)?.map(Term::list)),
            Shape::Ambiguous(a, b) => self.term(self.settle(a, b).ok_or_else(|| self.ambiguity(node, a, b))?),
            _ => Ok(None),
        }
    }

    fn list_sort(&self, list: u32) -> Option<SortId> {
        self.chart.table.nonterminals[list as usize].repetition.as_ref()?.sort
    }

    fn check_slot(&self, term: &Term, sort: SortId, parent: &Node) -> Result<(), Diagnostic> {
        match (&self.chart.grammar.sorts[sort].kind, term) {
            (SortKind::Natural, Term::Int(number)) if number.sign() == Sign::Minus => {
                Err(Diagnostic::at(&self.span(parent), format!("{number} is not a natural number")))
            }
            (SortKind::List(list), _) => {
                let mut seen = FxHashSet::default();
                let keys = term.elements().filter_map(|element| match list.distinct? {
                    Key::Element => Some(element),
                    Key::Slot(at) => element.children().get(at),
                });
                match keys.into_iter().find(|key| !seen.insert(*key)) {
                    Some(key) => {
                        let key = crate::print::Printer::new(self.chart.grammar).term(key);
                        Err(Diagnostic::at(
                            &self.span(parent),
                            format!("`{key}` stands twice here, but must be distinct"),
                        ))
                    }
                    None => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }

    pub fn expression(&self, id: NodeId, depth: usize) -> Result<Expr, Diagnostic> {
        let node = &self.chart.nodes[id as usize];
        let span = self.span(node);
        if self.chart.table.mode == Mode::Example
            && let Some(term) = self.term(id)?
        {
            return Ok(Expr::new(Form::Literal(term), Vec::new(), &span));
        }
        if depth > MAX_RULE_NESTING {
            return Err(Diagnostic::at(
                &span,
                format!("over the nesting limit of {MAX_RULE_NESTING} for a rule"),
            ));
        }
        let all = |link: NodeId| -> Result<Vec<Expr>, Diagnostic> {
            deep(|| self.children(link).into_iter().map(|child| self.expression(child, depth + 1)).collect())
        };
        Ok(match node.shape {
            Shape::Leaf(symbol) => Expr::new(self.leaf(symbol, node)?, Vec::new(), &span),
            Shape::Branch(alternative, link) => {
                let alternative = &self.chart.table.alternatives[alternative as usize];
                let mut children = all(link)?;
                if alternative.reversed {
                    children.reverse();
                }
                children.rotate_right(alternative.rotated.into());
                let expr = Expr::new(alternative.form.clone().unwrap_or(Form::Tuple), children, &span);
                let expr = self.over_values(expr);
                if alternative.negated { Expr::new(Form::Not, vec![expr], &span) } else { expr }
            }
            Shape::List(list, link) => {
                Expr::new(Form::Sequence(self.list_sort(list)), gather_ranges(all(link)?), &span)
            }
            Shape::Ambiguous(a, b) => {
                self.expression(self.settle(a, b).ok_or_else(|| self.ambiguity(node, a, b))?, depth)?
            }
            Shape::Dots | Shape::Link(..) => Expr::new(Form::Dots, Vec::new(), &span),
        })
    }

    /// The text of a reading with brackets round its parts.
    fn bracketed(&self, id: NodeId, depth: usize) -> String {
        let node = &self.chart.nodes[id as usize];
        let (Shape::Branch(_, link) | Shape::List(_, link)) = node.shape else {
            return match node.shape {
                Shape::Ambiguous(first, _) => self.bracketed(first, depth),
                _ => self.span(node).one_line(),
            };
        };
        if depth > 6 {
            return self.span(node).one_line();
        }
        let (mut text, mut at) = (String::new(), node.start as usize);
        let space =
            |at: usize| if self.chart.tokens.get(at).is_some_and(|t| t.gap != Gap::None) { " " } else { "" };
        for child in self.children(link) {
            let Node { start, end, .. } = self.chart.nodes[child as usize];
            let (start, end) = (start as usize, end as usize);
            if start > at {
                text = format!("{text}{}{}", space(at), self.token_span(at, start).one_line());
            }
            let bracketed_already = start > at && self.chart.tokens[start - 1].is("(");
            let bare =
                end - start < 2 || end - start == (node.end - node.start) as usize || bracketed_already;
            let inner = self.bracketed(child, depth + 1);
            text = if bare {
                format!("{text}{}{inner}", space(start))
            } else {
                format!("{text}{}({inner})", space(start))
            };
            at = end;
        }
        format!("{text}{}{}", space(at), self.token_span(at, node.end as usize).one_line()).trim().to_owned()
    }

    /// The constructors of a reading, which tell apart two that bracket alike.
    fn constructors(&self, id: NodeId, depth: usize) -> Vec<String> {
        let (Shape::Branch(_, link) | Shape::List(_, link)) = self.chart.nodes[id as usize].shape else {
            return Vec::new();
        };
        let mut names = Vec::new();
        if let Shape::Branch(alternative, _) = self.chart.nodes[id as usize].shape
            && let Some(Form::Node(con)) = self.chart.table.alternatives[alternative as usize].form
        {
            let con = &self.chart.grammar.constructors[con];
            names.push(format!("@{} of `{}`", con.name, self.chart.grammar.sorts[con.sort].name));
        }
        names.extend(
            self.children(link)
                .into_iter()
                .filter(|_| depth < 3)
                .flat_map(|c| self.constructors(c, depth + 1)),
        );
        names
    }

    fn ambiguity(&self, node: &Node, a: NodeId, b: NodeId) -> Diagnostic {
        let short = |id: NodeId| self.bracketed(id, 0).chars().take(300).collect::<String>();
        let (mut first, mut second) = (short(a), short(b));
        let mut advice = "add brackets, or give the productions a precedence, as in `@App left 9`";
        if first == second {
            let (left, right) = (self.constructors(a, 0), self.constructors(b, 0));
            if let Some((x, y)) = left.iter().zip(&right).find(|(x, y)| x != y) {
                (first, second) = (format!("{first}   with {x}"), format!("{second}   with {y}"));
            }
            advice = "make the two forms differ, or name the one you mean, as in `@Pair(a, b)`";
            if self.chart.grammar.meta(self.span(node).code()).is_some() {
                advice =
                    "this word is a metavariable; if it is meant as a keyword, quote it in its production";
            }
        }
        Diagnostic::at(&self.span(node), "this is ambiguous")
            .help(format!("it reads as  {first}\nand also as  {second}\n{advice}"))
    }

    /// Why there is no reading.
    pub fn failure(&self) -> Diagnostic {
        let Chart { grammar, table, tokens, farthest, .. } = *self.chart;
        match self.chart.limit {
            Some(Limit::Nesting(at)) => {
                return Diagnostic::at(
                    &self.token_span(at, at + 1),
                    format!("over the nesting limit of {MAX_NESTING}"),
                );
            }
            Some(Limit::Work) => {
                return Diagnostic::at(
                    &self.token_span(0, tokens.len()),
                    "this is too long, or too ambiguous, to read",
                )
                .help("add brackets, or give the productions a precedence, as in `@App left 9`");
            }
            None => {}
        }
        let mut is_quoted = false;
        let unknown = tokens.iter().position(|token| {
            is_quoted ^= token.is("\"");
            let known = table.token_ids.contains_key(&*token.text) || grammar.meta(&token.text).is_some();
            let index = token.text.parse().is_ok_and(|c| crate::token::INDEX_LETTERS.contains(&c));
            table.mode == Mode::Rule
                && token.kind == Kind::Word
                && !known
                && !is_quoted
                && !index
                && !token.is("_")
        });
        let at = unknown.unwrap_or(farthest);
        let span = self.token_span(at, at + 1);
        let Some(token) = tokens.get(at) else {
            let help = self.expectation();
            let bar = if help.contains("`|`") && table.mode == Mode::Rule { QUOTED_BAR } else { "" };
            return Diagnostic::at(&span, "this ends too early").help(help + bar);
        };
        let mut words: Vec<&str> = table.keywords.iter().map(String::as_str).collect();
        words.sort_unstable();
        if unknown.is_some() {
            words.extend(
                grammar
                    .root_names()
                    .into_iter()
                    .chain(["exists", "fresh", "closed", "distinct", "guess", "implies", "not", "dom"]),
            );
            let help = match nearest(&token.text, words) {
                _ if ["ftv", "FTV"].contains(&span.code()) => {
                    "write `fv`, which serves for every sort of variable".to_owned()
                }
                _ if span.code() == "•" => {
                    "an empty context is `empty`, `∅` or `·`; declare any other symbol under `syntax`"
                        .to_owned()
                }
                Some(near) => format!("did you mean `{near}`?"),
                None => format!(
                    "declare it under `syntax`; the metavariables are {}",
                    grammar.root_names().join(", ")
                ),
            };
            return Diagnostic::at(&span, format!("unknown name `{}`", span.code())).help(help);
        }
        let mut help = self.expectation();
        let meta = grammar.meta(&token.text).filter(|_| table.mode == Mode::Rule);
        if meta.is_some() && table.keywords.contains(&*token.text) {
            if !grammar.roots.contains_key(&*token.text) {
                let word = &token.text;
                help +=
                    &format!("\n`{word}` is a keyword of some form, and so no metavariable; rename either");
            }
        } else if let Some(meta) = meta {
            let sort = &grammar.sorts[meta.sort];
            help += &format!("\n`{}` is of sort `{}`", token.text, sort.name);
            let wants_it = |each: &Alternative| {
                each.symbols.iter().any(|symbol| matches!(*symbol, Symbol::Child(own, _) if own == meta.sort))
            };
            let is_judged = table
                .alternatives
                .iter()
                .any(|each| matches!(each.form, Some(Form::Judgment(_))) && wants_it(each));
            let is_member = at > 0 && tokens[at - 1].is("[") && at > 1 && tokens[at - 2].is("(");
            if is_member {
                help +=
                    &format!("; a sequence of them needs a sort, as in `list : sequence of {}`", sort.name);
            } else if sort.is_syntax() && meta.refinement == Refinement::All && !is_judged {
                help += &format!("; to make that part of another, declare it as `{} in SORT ::=`", sort.name);
            }
        }
        if table.mode == Mode::Rule {
            help += match &*token.text {
                "|" => QUOTED_BAR,
                "i" | "j" | "k" | "m" | "n" if grammar.meta(&token.text).is_none() => {
                    "\nto use a length or a position as a number, declare its letter, as in `m, n : natural`"
                }
                _ if ["⇒", "=>", "⟹"].contains(&span.code()) && help.contains("`implies`") => {
                    "\nan implication is written `implies`"
                }
                "_" if help.contains("`_") => {
                    "\nin a form, `_n` is a keyword; write an index that varies as in `G |-^n e`"
                }
                "-" if help.contains("a number") => "\nto negate a number `n`, write `0 - n`",
                "fv" => "\nas a set, `fv(t)` needs a sort of its own, such as `X : set of x`",
                "[" => "\na sequence `[a, b]` needs a sort of its own, such as `ts : sequence of t`",
                _ => "",
            };
        }
        // In a term, a misspelt keyword passes for a name, and the error comes later.
        let misspelt = tokens[..=at]
            .iter()
            .rev()
            .take(50)
            .filter(|t| t.kind == Kind::Word && t.text.len() > 2)
            .find_map(|t| {
                let near =
                    nearest(&t.text, words.iter().copied()).filter(|_| !table.keywords.contains(&*t.text))?;
                Some(format!("\nis `{}` meant to be `{near}`?", t.text))
            });
        help.extend(misspelt.filter(|_| table.mode != Mode::Rule));
        Diagnostic::at(&span, format!("unexpected `{}`", span.code())).help(help)
    }

    fn expectation(&self) -> String {
        let Chart { grammar, table, .. } = *self.chart;
        let (mut sorts, mut terminals) = (Vec::new(), Vec::new());
        for symbol in &self.chart.expected {
            let (list, text) = match *symbol {
                Symbol::Terminal(id) if table.terminals[id].text.starts_with('@') => continue,
                Symbol::Terminal(id) => (&mut terminals, format!("`{}`", table.terminals[id].text)),
                Symbol::Name(sort) => (&mut sorts, format!("a name (`{}`)", grammar.sorts[sort].name)),
                Symbol::Number => (&mut sorts, "a number".to_owned()),
                Symbol::String(_) => (&mut sorts, "a string".to_owned()),
                Symbol::Meta(Some(sort)) if table.mode == Mode::Rule => {
                    (&mut sorts, table.nonterminals[sort].description.clone())
                }
                _ => continue,
            };
            if !list.contains(&text) {
                list.push(text);
            }
        }
        let more = if sorts.len() > 5 || terminals.len() > 12 { ", or the like" } else { "" };
        let all: Vec<String> = sorts.into_iter().take(5).chain(terminals.into_iter().take(12)).collect();
        if all.is_empty() {
            "expected nothing more here".to_owned()
        } else {
            format!("expected {}{more}", all.join(", "))
        }
    }
}
