//! The context-free grammar that the parser runs: the user's productions, as data.

use crate::collection::Collection;
use crate::expr::Form;
use crate::grammar::{
    CONS, ConId, Constructor, ContextId, Grammar, INTEGER, Part, Piece, Power, Role, Slot, SortId,
};
use crate::term::ANY_FUNCTION;
use crate::token::{Gap, Kind, tokenise_text};
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) type Nonterminal = usize;

/// From this cost on, a form is tried only on text that has no reading without such forms. So it
/// cannot take away a calculus's own use of the same words.
pub(super) const FALLBACK: u32 = 1_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    /// Terms alone, in which words are names.
    Term,
    /// Formulas in which words are names.
    Example,
    /// Formulas in which words are metavariables.
    Rule,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Symbol {
    Terminal(usize),
    /// A nonterminal whose infix operators must hold tighter than this power.
    Child(Nonterminal, u16),
    /// A constant that takes no text: an omitted `empty`, or an operator spelled beside it.
    Implied(ConId),
    Name(SortId),
    Number,
    /// A quoted text, and the constructor of its sort.
    String(ConId),
    /// A metavariable of the sort, or of any.
    Meta(Option<SortId>),
    ContextMeta(ContextId),
    Index,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Alternative {
    pub symbols: Vec<Symbol>,
    /// `None` passes the only child through.
    pub form: Option<Form>,
    pub reversed: bool,
    /// Whether the last child as written is the form's first.
    pub rotated: bool,
    pub negated: bool,
    pub injection: bool,
    pub left: Power,
    pub right: Power,
    /// Of two readings the cheaper wins. Only a tie is an ambiguity.
    pub cost: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Repetition {
    pub element: Nonterminal,
    pub separator: Option<usize>,
    pub nonempty: bool,
    pub sort: Option<SortId>,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Rules {
    pub description: String,
    /// The alternatives that do not start with this same nonterminal.
    pub starters: Vec<usize>,
    pub extenders: Vec<usize>,
    pub repetition: Option<Repetition>,
}

#[derive(Debug, Clone)]
pub(super) struct Terminal {
    pub text: String,
    /// Each token's id, and whether it touches the one before.
    pub tokens: Vec<(u32, bool)>,
    /// What it costs to read a `*` that touches its end as anything but a part of it.
    pub star_cost: u32,
    /// The words that make another terminal of it, as `β` does of `-->`.
    pub suffixes: Vec<u32>,
}

#[derive(Debug, Clone)]
pub(super) struct Table {
    pub mode: Mode,
    pub nonterminals: Vec<Rules>,
    pub alternatives: Vec<Alternative>,
    pub terminals: Vec<Terminal>,
    /// By text: the terminal, and whether its words have been made keywords.
    terminal_ids: FxHashMap<String, (usize, bool)>,
    pub token_ids: FxHashMap<String, u32>,
    /// Words that are never names or metavariables.
    pub keywords: FxHashSet<String>,
    /// Whether words in new terminals become keywords.
    pub reserving: bool,
    pub formula: Nonterminal,
    /// What follows `for each` over a context.
    pub membership: Nonterminal,
}

/// All numbers are read alike.
pub(super) fn nonterminal(grammar: &Grammar, sort: SortId) -> Nonterminal {
    if grammar.sorts[sort].is_number() { INTEGER } else { sort }
}

impl Table {
    /// The table of the object language.
    pub fn new(grammar: &Grammar, mode: Mode) -> Table {
        let mut table = Table {
            mode,
            nonterminals: Vec::new(),
            alternatives: Vec::new(),
            terminals: Vec::new(),
            terminal_ids: FxHashMap::default(),
            token_ids: FxHashMap::default(),
            keywords: FxHashSet::default(),
            reserving: true,
            formula: 0,
            membership: 0,
        };
        for sort in &grammar.sorts {
            table.add_nonterminal(&format!("any `{}`", sort.name));
        }
        table.nonterminals[INTEGER].description = "a number".to_owned();
        for sort in (0..grammar.sorts.len())
            .filter(|&sort| nonterminal(grammar, sort) == sort && !grammar.is_character(sort))
        {
            table.add_sort(grammar, sort);
        }
        table
    }

    pub fn add_nonterminal(&mut self, description: &str) -> Nonterminal {
        self.nonterminals.push(Rules { description: description.to_owned(), ..Default::default() });
        self.nonterminals.len() - 1
    }

    /// A nonterminal for a comma-separated list of at least one `element`.
    pub fn add_list(&mut self, element: Nonterminal, sort: Option<SortId>, nonempty: bool) -> Nonterminal {
        let list = self.add_nonterminal("a list");
        let separator = Some(self.terminal_id(","));
        self.nonterminals[list].repetition = Some(Repetition { element, separator, nonempty, sort });
        list
    }

    pub fn terminal_id(&mut self, text: &str) -> usize {
        let known = self.terminal_ids.get(text).copied();
        if let Some((id, _)) = known.filter(|&(_, is_reserved)| is_reserved || !self.reserving) {
            return id;
        }
        let mut tokens = Vec::new();
        for token in tokenise_text(text) {
            if self.reserving && token.kind == Kind::Word {
                self.keywords.insert(token.text.to_string());
            }
            let next = self.token_ids.len() as u32;
            let id = *self.token_ids.entry(token.text.into_owned()).or_insert(next);
            tokens.push((id, token.gap == Gap::None));
        }
        let id = known.map_or(self.terminals.len(), |own| own.0);
        self.terminals.extend(known.is_none().then(|| Terminal {
            text: text.to_owned(),
            tokens,
            star_cost: 0,
            suffixes: Vec::new(),
        }));
        self.terminal_ids.insert(text.to_owned(), (id, self.reserving));
        id
    }

    /// The symbols of a space-separated template, in which each `_` is the next of `holes`.
    pub fn template(&mut self, template: &str, holes: &[Symbol]) -> Vec<Symbol> {
        let mut holes = holes.iter().copied();
        let symbol = |word: &str| {
            if word == "_" { holes.next() } else { Some(Symbol::Terminal(self.terminal_id(word))) }
        };
        template.split(' ').filter_map(symbol).collect()
    }

    pub fn add(&mut self, to: Nonterminal, alternative: Alternative) {
        let rules = &mut self.nonterminals[to];
        let list = if alternative.left == Power::Closed { &mut rules.starters } else { &mut rules.extenders };
        list.push(self.alternatives.len());
        self.alternatives.push(alternative);
    }

    pub fn add_plain(&mut self, to: Nonterminal, symbols: Vec<Symbol>, form: Option<Form>, cost: u32) {
        self.add(to, Alternative { symbols, form, cost, ..Default::default() });
    }

    pub fn add_brackets(&mut self, to: Nonterminal) {
        let symbols = self.template("( _ )", &[Symbol::Child(to, 0)]);
        self.add_plain(to, symbols, None, 1);
    }

    pub fn symbols(&mut self, grammar: &Grammar, pieces: &[Piece], slots: &[Slot]) -> Vec<Symbol> {
        let symbol = |piece: &Piece| match &piece.part {
            Part::Terminal { ascii, .. } => Symbol::Terminal(self.terminal_id(ascii)),
            Part::Slot(at) => Symbol::Child(nonterminal(grammar, slots[*at].sort), 0),
        };
        pieces.iter().map(symbol).collect()
    }

    /// The ways to write an entry after its comma. `x:T` and `x |-> T` are the same.
    pub fn entry_spellings(&mut self, grammar: &Grammar, entry: ConId) -> Vec<Vec<Symbol>> {
        let con = &grammar.constructors[entry];
        let written = self.symbols(grammar, &con.pieces[2..], &con.slots);
        let other = match con.pieces[2..].iter().map(Piece::ascii).collect::<Vec<_>>()[..] {
            [None, Some(":"), None] => "_ |-> _",
            [None, Some("|->"), None] => "_ : _",
            _ => return vec![written],
        };
        if grammar.entries(con.sort).count() > 1 {
            return vec![written];
        }
        vec![self.template(other, &[written[0], written[2]]), written]
    }

    fn add_sort(&mut self, grammar: &Grammar, id: SortId) {
        let sort = &grammar.sorts[id];
        if let Some(list) = sort.as_list() {
            self.nonterminals[id].repetition = Some(Repetition {
                element: nonterminal(grammar, grammar.sort_of_child(id, CONS, 0)),
                separator: list.separator.as_ref().and_then(Piece::ascii).map(|text| self.terminal_id(text)),
                nonempty: list.nonempty,
                sort: Some(id),
            });
            return;
        }
        if sort.is_number() {
            self.add_plain(id, vec![Symbol::Number], None, 0);
        } else if sort.is_name() && self.mode != Mode::Rule {
            self.add_plain(id, vec![Symbol::Name(id)], None, 0);
        }
        if self.mode != Mode::Term {
            self.add_plain(id, vec![Symbol::Meta(Some(id))], None, 0);
        }
        if !sort.is_name() {
            self.add_brackets(id);
        }
        for &con in &sort.constructors {
            self.add_constructor(grammar, con);
        }
        let may_be_function = sort
            .constructors
            .iter()
            .map(|&con| &grammar.constructors[con])
            .any(|con| con.closure || con.function || (con.binders != 0 && con.role == Role::Plain));
        if may_be_function && self.mode == Mode::Term {
            let symbols = self.unreserved(|table| table.template(ANY_FUNCTION, &[]));
            self.add_plain(id, symbols, Some(Form::Literal(crate::Term::text(ANY_FUNCTION))), 0);
        }
    }

    pub fn unreserved<R>(&mut self, add: impl FnOnce(&mut Table) -> R) -> R {
        let before = std::mem::replace(&mut self.reserving, false);
        let result = add(self);
        self.reserving = before;
        result
    }

    fn add_constructor(&mut self, grammar: &Grammar, id: ConId) {
        let con = &grammar.constructors[id];
        if con.is_string() {
            return self.add_plain(con.sort, vec![Symbol::String(id)], None, 0);
        }
        if con.collection == Some(Collection::Map) {
            self.add_braces(grammar, con.sort);
        }
        let mut symbols = self.symbols(grammar, &con.pieces, &con.slots);
        for (at, pair) in con.pieces.windows(2).enumerate() {
            // In `f:T1 -> T2` written as part of a production, `T1` stops at the first arrow.
            if let Symbol::Child(child, power) = &mut symbols[at] {
                *power = grammar.infix_power(*child, &pair[1]).unwrap_or(0);
            }
        }
        let (left, right) = con.powers(con.precedence);
        let injection = con.role == Role::Injection;
        let (form, cost) = (Some(Form::Node(id)), u32::from(injection));
        let plain = Alternative { symbols, form, injection, left, right, cost, ..Default::default() };
        match con.operator {
            Some(slot) => self.add_operators(grammar, con, slot, &plain),
            None if con.role == Role::Entry => {
                for entry in self.entry_spellings(grammar, id) {
                    let symbols = [&plain.symbols[..2], &entry].concat();
                    self.add(con.sort, Alternative { symbols, ..plain.clone() });
                    let alone = grammar.empty_context(con.sort).map(Symbol::Implied).into_iter().chain(entry);
                    self.add_plain(con.sort, alone.collect(), plain.form.clone(), 2);
                }
            }
            None => self.add(con.sort, plain),
        }
        self.unreserved(|table| table.add_explicit(grammar, id));
    }

    /// `{}` and `{l |-> v}`, for a finite map.
    fn add_braces(&mut self, grammar: &Grammar, sort: SortId) {
        let symbols = self.template("{ }", &[]);
        self.add_plain(sort, symbols, grammar.empty_context(sort).map(Form::Node), 1);
        let symbols = self.template("{ _ }", &[Symbol::Child(sort, 0)]);
        self.add_plain(sort, symbols, None, 1);
    }

    /// `e op e` is one alternative for each operator, at that operator's level.
    fn add_operators(&mut self, grammar: &Grammar, con: &Constructor, slot: usize, plain: &Alternative) {
        let at = con.pieces.iter().position(|piece| piece.slot() == Some(slot)).unwrap_or(0);
        let with = |middle: &[Symbol]| [&plain.symbols[..at], middle, &plain.symbols[at + 1..]].concat();
        let sort = con.slots[slot].sort;
        for &id in &grammar.sorts[sort].constructors {
            let operator = &grammar.constructors[id];
            let mut spelled = self.symbols(grammar, &operator.pieces, &[]);
            spelled.push(Symbol::Implied(id));
            let (left, right) = con.powers(operator.precedence);
            self.add(con.sort, Alternative { symbols: with(&spelled), left, right, ..plain.clone() });
        }
        if self.mode == Mode::Rule {
            self.add(con.sort, Alternative { symbols: with(&[Symbol::Meta(Some(sort))]), ..plain.clone() });
        }
    }

    /// `@Name(a, [b, c])` names the constructor, for grammars whose own syntax is ambiguous.
    fn add_explicit(&mut self, grammar: &Grammar, id: ConId) {
        let con = &grammar.constructors[id];
        let mut symbols = self.template(&format!("@{} (", con.name), &[]);
        for (at, slot) in con.slots.iter().enumerate() {
            let comma = if at == 0 { "" } else { ", " };
            let (template, child) = match grammar.sorts[slot.sort].as_list() {
                Some(list) => {
                    let element = nonterminal(grammar, list.element.sort);
                    ("[ _ ]", self.add_list(element, Some(slot.sort), list.nonempty))
                }
                None => ("_", nonterminal(grammar, slot.sort)),
            };
            symbols.extend(self.template(&format!("{comma}{template}"), &[Symbol::Child(child, 0)]));
        }
        symbols.extend(self.template(")", &[]));
        self.add_plain(con.sort, symbols, Some(Form::Node(id)), 0);
    }
}
