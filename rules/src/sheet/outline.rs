//! Splits a rule file into declarations. Only layout is read here: no grammar is known yet.

use crate::diagnostic::{Diagnostic, Diagnostics, nearest};
use crate::source::Span;
use crate::token::is_word_char;

/// The version of the rule language that this release writes, and the newest that it reads.
pub const RULES_FORMAT: u32 = 1;

/// A keyword only before `judgment`.
pub const COINDUCTIVE: &str = "coinductive";

#[rustfmt::skip]
const KEYWORDS: [&str; 15] = [
    "format", "calculus", "fragment", "extends", "syntax", "judgment", "function", "rules", "lemma",
    "example", "operation", "notation", "variant", "remove", "expect",
];

/// Premises over a bar over a conclusion.
#[derive(Debug, Clone)]
pub struct Inference {
    pub name: Span,
    pub premises: Span,
    pub conclusion: Span,
}

#[derive(Debug, Clone)]
pub enum Item {
    Title {
        name: Span,
        fragment: bool,
    },
    Extends(Span),
    Syntax(Span),
    /// The form is absent where the block only adds rules.
    Judgment {
        name: Span,
        form: Option<Span>,
    },
    Function {
        name: Span,
        form: Span,
        clauses: Vec<Span>,
    },
    /// Replaces one clause of a function.
    Clause {
        name: Span,
        clause: Span,
    },
    Rule {
        rule: Inference,
        judgment: Option<String>,
    },
    Lemma(Inference),
    Example(Span),
    Operation {
        name: Span,
        body: Span,
    },
    Notation {
        name: Span,
        body: Span,
    },
    Variant {
        name: Span,
        bases: Vec<Span>,
        entries: Vec<Entry>,
    },
    Remove(Span),
    Expect {
        lemma: Span,
        refuted: bool,
    },
}

/// An item, its whole text and the comment above it.
#[derive(Debug, Clone)]
pub struct Entry {
    pub item: Item,
    pub text: Span,
}

pub fn outline(file: &Span, errors: &mut Diagnostics) -> Vec<Entry> {
    if errors.keep(file.refuse_controls()).is_none() {
        return Vec::new();
    }
    let mut reader = Reader { errors, entries: Vec::new(), in_variant: false };
    reader.blocks(&file.lines());
    reader.entries
}

struct Reader<'a> {
    errors: &'a mut Diagnostics,
    entries: Vec<Entry>,
    in_variant: bool,
}

/// The function and the number in a name such as `shift.1`.
pub fn clause_name(name: &str) -> Option<(&str, usize)> {
    let (function, number) = name.rsplit_once('.').filter(|_| !name.contains(char::is_whitespace))?;
    Some((function, number.parse().ok()?))
}

fn is_blank(line: &Span) -> bool {
    line.code().trim().is_empty()
}

fn indent(line: &Span) -> usize {
    let spaces = line.code().chars().take_while(|c| c.is_whitespace());
    spaces.map(|c| if c == '\t' { 4 } else { 1 }).sum()
}

fn first_word(line: &Span) -> &str {
    let mut words = line.code().split_whitespace();
    match words.next() {
        Some(COINDUCTIVE) if matches!(words.next(), Some("judgment" | "judgement")) => "judgment",
        Some("judgement") => "judgment",
        Some("theorem") => "lemma",
        word => word.unwrap_or(""),
    }
}

/// A comment as another language writes it.
fn is_foreign_comment(line: &Span) -> bool {
    let text = line.code().trim_start();
    !line.source.is_translation()
        && ["//", "%%", "% ", "-- ", "/* ", "(* "].iter().any(|mark| text.starts_with(mark))
}

/// What follows a bar of three or more dashes, if the line is one.
fn bar_label(line: &Span) -> Option<Span> {
    let line = line.trim();
    let stroke = if line.code().starts_with("____") { b'_' } else { b'-' };
    let dashes = line.code().bytes().take_while(|&byte| byte == stroke).count();
    let label = line.after(dashes);
    (dashes >= 3 && !label.code().starts_with('>')).then_some(label)
}

/// All of `lines`, or an empty span at `otherwise`.
fn joined(lines: &[Span], otherwise: &Span) -> Span {
    match (lines.first(), lines.last()) {
        (Some(first), Some(last)) => first.through(last).trim(),
        _ => otherwise.slice(0, 0),
    }
}

/// Groups lines into runs, each opened by a line that `opens`.
fn runs(lines: &[Span], mut opens: impl FnMut(&Span) -> bool) -> Vec<&[Span]> {
    let lines = &lines[lines.iter().take_while(|line| is_blank(line)).count()..];
    lines.chunk_by(|_, next| is_blank(next) || !opens(next)).collect()
}

/// Groups lines so that a line indented deeper continues the one above.
fn statements(lines: &[Span]) -> Vec<Span> {
    let margin = lines.iter().filter(|line| !is_blank(line)).map(indent).min().unwrap_or(0);
    let runs = runs(lines, |line| indent(line) <= margin);
    runs.into_iter().map(|run| joined(run, &run[0])).collect()
}

fn opens_declaration(line: &Span) -> bool {
    let line = line.trim();
    let names = line.code().split(':').next().unwrap_or("");
    let plain = |c: char| is_word_char(c) || c.is_alphabetic() || c == ',' || c.is_whitespace();
    line.code().contains(':') && !names.is_empty() && names.chars().all(plain)
}

impl Reader<'_> {
    fn add(&mut self, item: Item, text: &Span) {
        self.entries.push(Entry { item, text: text.clone() });
    }

    fn error(&mut self, span: &Span, message: impl Into<String>, help: impl Into<String>) {
        self.errors.push(Diagnostic::at(span, message).help(help));
    }

    fn blocks(&mut self, lines: &[Span]) {
        let margin = lines.iter().find(|line| !is_blank(line)).map_or(0, indent);
        let misspelt = |line: &Span| {
            let word = first_word(line);
            let close = |near: &str| word.len() > 4 || strsim::damerau_levenshtein(word, near) == 1;
            word.len() > 3 && nearest(word, KEYWORDS).is_some_and(close)
        };
        let in_variant = self.in_variant;
        let mut open = String::new();
        let mut starts = Vec::new();
        for (at, line) in lines.iter().enumerate().filter(|(_, line)| !is_blank(line)) {
            let keyword = KEYWORDS.contains(&first_word(line));
            // In a variant, a rule at the margin may follow a block of any kind.
            let bare = in_variant && !open.is_empty() && open != "lemma";
            let opens = || keyword || bare || (!in_variant && misspelt(line));
            if starts.is_empty() || (indent(line) <= margin && opens()) {
                open = if keyword { first_word(line).to_owned() } else { String::new() };
                starts.push(at);
            } else if open == "lemma" && indent(&lines[starts[starts.len() - 1]]) < indent(line) {
                open = "indented lemma".to_owned();
            }
        }
        starts.push(lines.len());
        for bounds in starts.windows(2) {
            if !self.errors.is_full() {
                self.block(&lines[bounds[0]..bounds[1]]);
            }
        }
    }

    fn block(&mut self, lines: &[Span]) {
        let (head, body) = (lines[0].trim(), &lines[1..]);
        let whole = joined(lines, &head);
        let word_length = head.code().find(char::is_whitespace).unwrap_or(head.code().len());
        let (rest, all_rest) = (head.after(word_length), whole.after(word_length));
        if let Some(line) =
            lines.iter().find(|line| is_foreign_comment(line) && first_word(&head) != "notation")
        {
            return self.error(&line.trim(), "this is not a comment", "comments start with `#`");
        }
        match first_word(&head) {
            "format" | "calculus" | "fragment" | "variant" if self.in_variant => {
                self.error(&head, "this cannot stand inside a variant", "move it to the margin");
            }
            "format" => self.format(&all_rest),
            word @ ("calculus" | "fragment") => {
                if let Some(name) = self.name(&rest, &head) {
                    self.add(Item::Title { name, fragment: word == "fragment" }, &head);
                }
                self.blocks(body);
            }
            "extends" => {
                for name in all_rest.code().split(',').scan(0, |at, part| {
                    *at += part.len() + 1;
                    Some(all_rest.slice(*at - part.len() - 1, *at - 1).trim())
                }) {
                    self.add(Item::Extends(name), &whole);
                }
            }
            "syntax" => {
                let lines: Vec<Span> = [rest].into_iter().chain(body.iter().cloned()).collect();
                for run in runs(&lines, opens_declaration) {
                    let text = joined(run, &head);
                    self.add(Item::Syntax(text.clone()), &text);
                }
            }
            "judgment" if head.code().starts_with(COINDUCTIVE) => {
                self.judgment(&head, &rest.after(rest.words()[0].code().len()), body)
            }
            "judgment" => self.judgment(&head, &rest, body),
            "function" => self.function(&whole, &rest, body),
            "rules" => self.rules(body, None),
            "lemma" => self.lemma(&head, &rest, body),
            "example" => self.add(Item::Example(all_rest), &whole),
            "operation" => match all_rest.split_once(":") {
                Some((name, body)) => self.add(Item::Operation { name, body }, &whole),
                None => self.error(
                    &head,
                    "an operation needs a name and a judgment",
                    "write it as `operation type: empty |- t : T`",
                ),
            },
            "notation" => {
                if let Some(name) = self.name(&rest, &head) {
                    // A template may hold `#`, so the body runs to its last indented line.
                    let inside = |line: &Span| line.text().starts_with([' ', '\t']);
                    let last = body.iter().rfind(|line| !is_blank(line) || inside(line));
                    let text = head.through(last.unwrap_or(&head));
                    let body = text.slice(head.end - head.start, text.end - text.start);
                    self.add(Item::Notation { name, body }, &text);
                }
            }
            "variant" => self.variant(&whole, &rest, body),
            "remove" if all_rest.code().contains("::=") => self.add(Item::Remove(all_rest), &whole),
            "remove" => {
                for name in all_rest.words() {
                    self.add(Item::Remove(name), &whole);
                }
            }
            "expect" => self.expect(&whole, None),
            _ if self.in_variant => self.rules(lines, None),
            word => {
                let error = Diagnostic::at(&head.before(word_length), format!("unknown keyword `{word}`"));
                self.errors.push(error.suggest(word, KEYWORDS));
            }
        }
    }

    fn format(&mut self, number: &Span) {
        match number.code().parse::<u32>() {
            Ok(1..=RULES_FORMAT) => {}
            _ => self.error(
                number,
                format!("this release reads rule files of format {RULES_FORMAT}"),
                "a later format needs a later counterlemma",
            ),
        }
    }

    fn name(&mut self, name: &Span, line: &Span) -> Option<Span> {
        let allowed = |c: char| c.is_alphanumeric() || "-_./'".contains(c);
        if name.is_empty() || !name.code().chars().all(allowed) {
            let at = if name.is_empty() { line } else { name };
            self.error(at, "expected one name here", "a name has letters, digits and dashes");
            return None;
        }
        Some(name.clone())
    }

    /// The name of a rule or lemma, which papers spell as freely as `→E`.
    fn label(&mut self, label: &Span, line: &Span) -> Option<Span> {
        let words = label.words();
        match &words[..] {
            [only] if only.code() == label.code() && !only.code().contains('+') => return Some(only.clone()),
            [] => self.error(line, "expected a name here", "as in `lemma progress`"),
            [_, second, ..] => self.error(
                &second.through(label),
                "nothing can follow the name",
                "a name has no spaces or commas; if this is a side condition, write it as a premise",
            ),
            [_] => self.error(label, "a name cannot hold `+` or `,`", "spell it out, as in `E-Plus`"),
        }
        None
    }

    fn judgment(&mut self, head: &Span, rest: &Span, body: &[Span]) {
        let (name, form) = match rest.split_once(":") {
            Some((name, form)) => (name, Some(form)),
            None => (rest.clone(), None),
        };
        if name.words().len() > 1 {
            let help = "write it as `judgment typing:  G |- t : T   gives T`";
            return self.error(head, "a judgment needs a name and a colon before its form", help);
        }
        if let Some(name) = self.name(&name, head) {
            let judgment = Some(name.code().to_owned());
            self.add(Item::Judgment { name, form }, head);
            self.rules(body, judgment);
        }
    }

    fn function(&mut self, whole: &Span, rest: &Span, body: &[Span]) {
        if clause_name(rest.code()).is_some() {
            return match &statements(body)[..] {
                [only] => self.add(Item::Clause { name: rest.clone(), clause: only.clone() }, whole),
                _ => self.error(
                    rest,
                    "expected one clause under this",
                    "to change more, restate the whole function",
                ),
            };
        }
        let length = rest.code().find(|c: char| !c.is_alphanumeric() && !"_-'".contains(c));
        let name = rest.before(length.unwrap_or(rest.code().len()));
        let after = rest.after(name.code().len());
        let form = if after.code().starts_with(':') { after.after(1) } else { rest.clone() };
        if name.is_empty() && !rest.is_empty() {
            let help =
                format!("put a name and a colon before its notation, as in `function f: {}`", rest.code());
            return self.error(rest, "this function has no name", &help);
        }
        if let Some(name) = self.name(&name, whole) {
            self.add(Item::Function { name, form, clauses: statements(body) }, whole);
        }
    }

    fn rules(&mut self, lines: &[Span], judgment: Option<String>) {
        for mut paragraph in lines.split(|line| line.text().trim().is_empty()) {
            while paragraph.iter().any(|line| !is_blank(line)) {
                let Some((rule, used)) = self.inference(paragraph) else { break };
                let text = joined(&paragraph[..used], &paragraph[0]);
                if rule.name.is_empty() {
                    self.error(&rule.name, "this rule has no name", "name it after the bar");
                } else if let Some(name) = self.label(&rule.name, &text) {
                    let rule = Inference { name, ..rule };
                    self.add(Item::Rule { rule, judgment: judgment.clone() }, &text);
                }
                paragraph = &paragraph[used..];
            }
        }
    }

    /// The first rule in `lines`, and how many lines it takes.
    fn inference(&mut self, lines: &[Span]) -> Option<(Inference, usize)> {
        let Some((bar, label)) = lines.iter().enumerate().find_map(|(at, l)| Some((at, bar_label(l)?)))
        else {
            let help = "a rule is its premises, a line such as `----- Name`, and its conclusion,\n\
                        with no blank line between them";
            self.error(&joined(lines, &lines[0]), "this is not part of a rule", help);
            return None;
        };
        let below = &lines[bar + 1..];
        let Some(first) = below.iter().position(|line| !is_blank(line) && bar_label(line).is_none()) else {
            self.error(&lines[bar].trim(), "this rule has no conclusion", "write it under the bar");
            return None;
        };
        let length = if below.iter().any(|line| bar_label(line).is_some()) {
            let continues = |line: &&Span| indent(line) > indent(&below[first]);
            first + 1 + below[first + 1..].iter().take_while(continues).count()
        } else {
            below.len()
        };
        let bracketed = label.code().starts_with(['(', '[']) && label.code().ends_with([')', ']']);
        let name = if bracketed { label.slice(1, label.code().len() - 1).trim() } else { label };
        let premises = joined(&lines[..bar], &lines[bar]);
        let conclusion = joined(&below[..length], &lines[bar]);
        Some((Inference { name, premises, conclusion }, bar + 1 + length))
    }

    fn lemma(&mut self, head: &Span, rest: &Span, body: &[Span]) {
        let rest = rest.before(rest.code().trim_end_matches(':').len());
        let Some(name) = self.label(&rest, head) else { return };
        let (expectations, lines): (Vec<Span>, Vec<Span>) =
            body.iter().filter(|line| !is_blank(line)).cloned().partition(|l| first_word(l) == "expect");
        if lines.is_empty() {
            return self.error(head, "this lemma says nothing", "write premises, a bar and a conclusion");
        }
        let whole = joined(&lines, head);
        let lemma = if lines.iter().any(|line| bar_label(line).is_some()) {
            match self.inference(&lines) {
                Some((lemma, used)) if used == lines.len() => Inference { name: name.clone(), ..lemma },
                Some((_, used)) => {
                    let help = "start another lemma with `lemma NAME`, or rules with `rules`";
                    return self.error(&lines[used].trim(), "a lemma has one bar", help);
                }
                None => return,
            }
        } else {
            Inference { name: name.clone(), premises: whole.slice(0, 0), conclusion: whole.clone() }
        };
        self.add(Item::Lemma(lemma), &whole);
        for line in expectations {
            self.expect(&line.trim(), Some(&name));
        }
    }

    fn expect(&mut self, line: &Span, lemma: Option<&Span>) {
        let words = line.words();
        let verdict = words.get(1).map(Span::code).filter(|v| ["refuted", "passed"].contains(v));
        let lemmas: Vec<&Span> = words.iter().skip(2).chain(lemma).collect();
        if verdict.is_none() || lemmas.is_empty() {
            let help = "write `expect refuted` in a lemma, or `expect passed NAME` outside one";
            return self.error(line, "cannot read this expectation", help);
        }
        for lemma in lemmas {
            self.add(Item::Expect { lemma: lemma.clone(), refuted: verdict == Some("refuted") }, line);
        }
    }

    fn variant(&mut self, whole: &Span, rest: &Span, body: &[Span]) {
        let (name, bases) = match rest.split_at_word("extends") {
            Some((name, bases)) => (name, bases.words()),
            None => (rest.clone(), Vec::new()),
        };
        let Some(name) = self.name(&name, whole) else { return };
        let mut inner = Reader { errors: self.errors, entries: Vec::new(), in_variant: true };
        inner.blocks(body);
        let entries = inner.entries;
        self.add(Item::Variant { name, bases, entries }, whole);
    }
}
