//! Turns terms and formulas into glyphs, from which HTML and LaTeX are both written.

use super::notation;
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::Judgment;
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{Part, Piece};
use counterlemma_rules::token::{Gap, Kind, Token, tokenise_text};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub type Math = Vec<Glyph>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// A metavariable, or a name in a term.
    Variable,
    Keyword,
    Symbol,
    Number,
    /// A word of the rule language, such as `fresh`, or of an explanation.
    Prose,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Space {
    None,
    Normal,
    Wide,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Glyph {
    pub role: Role,
    pub text: String,
    pub subscript: String,
    pub primes: usize,
    /// Whether it is an arrow that stands for any number of steps.
    pub starred: bool,
    /// What precedes it.
    pub space: Space,
    /// Whether it is part of the redex.
    pub marked: bool,
}

impl Glyph {
    fn new(role: Role, text: &str) -> Glyph {
        let (text, subscript) = (text.to_owned(), String::new());
        Glyph { role, text, subscript, primes: 0, starred: false, space: Space::None, marked: false }
    }

    /// About how many letters wide it is, with the space before it.
    pub fn width(&self) -> usize {
        let extra = usize::from(self.role == Role::Symbol && self.space != Space::None);
        self.text.chars().count() + self.subscript.len() + extra + self.space as usize
    }
}

pub struct Typesetter<'a> {
    calculus: &'a Calculus,
    /// The ASCII spelling of each terminal, and how its author wrote it.
    terminals: FxHashMap<String, String>,
    /// Whether `<` and `>` enclose something.
    has_angles: bool,
    /// Whether `<=` after `|-` checks a term against a type, and compares nothing.
    has_checking: bool,
}

/// What a part of the text is, beyond what its tokens say.
#[derive(Default)]
struct Regions {
    marked: Range<usize>,
    /// In a formula of a rule, the parts that are in the calculus's own syntax.
    object: Option<Vec<Range<usize>>>,
}

impl<'a> Typesetter<'a> {
    pub fn new(calculus: &'a Calculus) -> Self {
        let constructors = || calculus.grammar.constructors.iter().map(|con| &con.pieces);
        let forms = constructors().chain(calculus.judgments.iter().map(|judgment| &judgment.pieces));
        let separators = calculus.grammar.sorts.iter().filter_map(|sort| sort.as_list()?.separator.as_ref());
        let mut terminals: FxHashMap<String, String> =
            notation::BUILT_IN.iter().map(|&ascii| (ascii.to_owned(), ascii.to_owned())).collect();
        for piece in forms.flatten().chain(separators) {
            if let Part::Terminal { ascii, written } = &piece.part {
                let known = terminals.entry(ascii.clone()).or_insert_with(|| written.clone());
                if !written.is_ascii() {
                    known.clone_from(written);
                }
            }
        }
        let place =
            |pieces: &[Piece], text: &str| pieces.iter().position(|piece| piece.ascii() == Some(text));
        let compares = |judgment: &Judgment| {
            let at = place(&judgment.pieces, "|-").and(place(&judgment.pieces, "<="))?;
            let sort = |at: usize| Some(judgment.slots[judgment.pieces.get(at)?.slot()?].sort);
            Some(sort(at.checked_sub(1)?) == sort(at + 1))
        };
        Typesetter {
            calculus,
            terminals,
            has_angles: constructors().any(|pieces| place(pieces, "<").and(place(pieces, ">")).is_some()),
            has_checking: calculus.judgments.iter().filter_map(compares).max() == Some(false),
        }
    }

    /// A term or a judgment, as the printer writes it.
    pub fn text(&self, text: &str) -> Math {
        self.set(text, &Regions::default())
    }

    /// A term in which a range of bytes is the redex.
    pub fn marked(&self, text: &str, marked: Range<usize>) -> Math {
        self.set(text, &Regions { marked, object: None })
    }

    /// A premise or a conclusion, as its author wrote it.
    pub fn formula(&self, expr: &Expr) -> Math {
        let is_object = |part: &&Expr| {
            matches!(
                part.form,
                Form::Node(_) | Form::Literal(_) | Form::Judgment(_) | Form::Steps(_) | Form::Apply(_)
            )
        };
        let offset = |at: usize| at.saturating_sub(expr.span.start);
        let object = expr.walk().filter(is_object).map(|part| offset(part.span.start)..offset(part.span.end));
        self.set(expr.span.code(), &Regions { marked: 0..0, object: Some(object.collect()) })
    }

    /// An explanation, in which two spaces set its formulas apart from its words.
    pub fn sentence(&self, text: &str) -> Math {
        let is_meta = |word: &str| self.calculus.grammar.meta(word).is_some();
        let is_english = |word: &str| word.len() > 1 && !self.terminals.contains_key(word) && !is_meta(word);
        let mut math = Math::new();
        for part in text.split("  ").map(str::trim).filter(|part| !part.is_empty()) {
            let words = part.chars().all(|c| c.is_alphabetic() || " `".contains(c));
            let opens_with_meta = part.split(' ').next().is_some_and(is_meta);
            let mut glyphs = if words && !opens_with_meta && part.split(' ').any(is_english) {
                vec![Glyph::new(Role::Prose, &part.replace('`', ""))]
            } else {
                self.text(part)
            };
            if let Some(first) = glyphs.first_mut().filter(|_| !math.is_empty()) {
                first.space = Space::Wide;
            }
            math.extend(glyphs);
        }
        math
    }

    fn set(&self, text: &str, regions: &Regions) -> Math {
        let tokens = tokenise_text(text);
        let (mut math, mut at, mut after_turnstile, mut widen) = (Math::new(), 0, false, false);
        let mut angles = Vec::new();
        while let Some(token) = tokens.get(at) {
            let rest = &tokens[at..];
            let outside =
                |ranges: &Vec<Range<usize>>| !ranges.iter().any(|range| range.contains(&token.start));
            let is_logic = regions.object.as_ref().is_some_and(outside);
            let (mut glyph, used) = self.glyph(text, rest, is_logic);
            at += used;
            let is_followed = tokens.get(at).is_some_and(|next| next.gap == Gap::None);
            let is_attached = token.gap == Gap::None;
            match (glyph.text.as_str(), math.last_mut()) {
                ("∗", Some(arrow)) if is_attached && !is_followed && is_arrow(arrow) => {
                    arrow.starred = true;
                    continue;
                }
                ("⊢", _) => after_turnstile = true,
                ("≤", _) if after_turnstile && self.has_checking && !is_logic => {
                    glyph.text = "⇐".to_owned()
                }
                ("<", _) if self.has_angles && is_followed => angles.push(math.len()),
                (">", _) if is_attached => {
                    if let Some(open) = angles.pop() {
                        (math[open].text, glyph.text) = ("⟨".to_owned(), "⟩".to_owned());
                    }
                }
                _ => {}
            }
            let joins = is_logic && ["∧", "∨", "⟹", "⟺"].contains(&glyph.text.as_str());
            let binds = math.last().is_some_and(|last| ["∃", "∀"].contains(&last.text.as_str()));
            glyph.space = match () {
                _ if math.is_empty() || is_attached || binds => Space::None,
                _ if joins || widen => Space::Wide,
                _ => Space::Normal,
            };
            (glyph.marked, widen) = (regions.marked.contains(&token.start), joins);
            math.push(glyph);
        }
        math
    }

    /// The glyph that `tokens` start with, and how many of them it takes.
    fn glyph(&self, text: &str, tokens: &[Token], is_logic: bool) -> (Glyph, usize) {
        let first = &tokens[0];
        let source = &text[first.start..first.end];
        if source.starts_with(|c: char| !c.is_ascii() && (!c.is_alphanumeric() || "λΛ".contains(c))) {
            let used = tokens.iter().take_while(|token| token.start == first.start).count();
            return (Glyph::new(Role::Symbol, source), used);
        }
        match first.kind {
            Kind::Number => (Glyph::new(Role::Number, source), 1),
            Kind::Word if is_logic && first.is("not") && tokens.get(1).is_some_and(|next| next.is("in")) => {
                (Glyph::new(Role::Symbol, "∉"), 2)
            }
            Kind::Word => (self.word(&first.text, is_logic), 1),
            Kind::Symbol => {
                let run = 1 + tokens[1..].iter().take(7).take_while(|token| token.gap == Gap::None).count();
                let spelled = |used: usize| &text[first.start..tokens[used - 1].end];
                let used = (2..=run).rfind(|&used| self.terminals.contains_key(spelled(used))).unwrap_or(1);
                (Glyph::new(Role::Symbol, self.symbol(spelled(used)).unwrap_or(spelled(used))), used)
            }
        }
    }

    fn symbol(&self, ascii: &str) -> Option<&str> {
        let written = self.terminals.get(ascii).filter(|written| !written.is_ascii());
        written.map(String::as_str).or_else(|| notation::symbol(ascii))
    }

    fn word(&self, word: &str, is_logic: bool) -> Glyph {
        if let Some(symbol) = notation::connective(word).filter(|_| is_logic).or_else(|| self.symbol(word)) {
            let is_word = symbol.chars().count() > 1;
            return Glyph::new(if is_word { Role::Keyword } else { Role::Symbol }, symbol);
        }
        let letter = |name: &str| notation::greek(name).map_or_else(|| name.to_owned(), String::from);
        if self.terminals.contains_key(word) {
            let role = if notation::greek(word).is_some() { Role::Symbol } else { Role::Keyword };
            return Glyph::new(role, &letter(word));
        }
        let is_language = word == "is" || (is_logic && word == "fv");
        match self.calculus.grammar.meta(word).filter(|_| !is_language) {
            Some(meta) => Glyph {
                subscript: meta.subscript,
                primes: meta.primes,
                ..Glyph::new(Role::Variable, &letter(&meta.root))
            },
            None if is_language || (is_logic && word.len() > 1) => Glyph::new(Role::Prose, word),
            None => {
                let name = word.trim_end_matches('\'');
                let root = name.trim_end_matches(|c: char| c.is_ascii_digit());
                let (subscript, primes) = (name[root.len()..].to_owned(), word.len() - name.len());
                Glyph { subscript, primes, ..Glyph::new(Role::Variable, root) }
            }
        }
    }
}

fn is_arrow(glyph: &Glyph) -> bool {
    let points = |c: char| matches!(c, '>' | '\u{2190}'..='\u{21ff}' | '\u{27f5}'..='\u{27ff}');
    glyph.role == Role::Symbol && glyph.text.ends_with(points)
}
