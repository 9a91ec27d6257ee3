//! The syntax that every calculus gets: formulas, substitution, look-up and arithmetic.

use super::table::{Alternative, FALLBACK, Mode, Nonterminal, Symbol, Table, nonterminal};
use crate::calculus::Judgment;
use crate::expr::{Arithmetic, Comparison, Form, JudgmentId};
use crate::grammar::{
    Associativity, Grammar, HOLE, INTEGER, Piece, Power, Precedence, Role, SortId, edge_powers,
};
use std::collections::BTreeSet;

/// The user's own syntax wins where it spells the same as a built-in form.
pub(super) const BUILTIN: u32 = 3;
/// Inside a term, `n1 + n2` is arithmetic only if the calculus has no such term.
pub(super) const IN_TERM: u32 = 20;
pub(super) const TIGHTEST: u16 = 4000;

pub(super) fn child(nonterminal: Nonterminal) -> Symbol {
    Symbol::Child(nonterminal, 0)
}

impl Table {
    pub fn with_formulas(grammar: &Grammar, judgments: &[Judgment], mode: Mode) -> Table {
        let mut table = Table::new(grammar, mode);
        table.formula = table.add_nonterminal("a judgment");
        table.membership = table.add_nonterminal("an entry of a context");
        for (id, judgment) in judgments.iter().enumerate() {
            table.add_judgment(grammar, id, judgment);
        }
        table.reserving = false;
        table.keywords.insert("in".to_owned());
        table.add_connectives();
        table.add_arithmetic(INTEGER, &Arithmetic::ALL, IN_TERM);
        table.add_arithmetic(INTEGER, &Arithmetic::BITWISE, FALLBACK);
        let sum = table.add_nonterminal("a number");
        table.add_plain(sum, vec![child(INTEGER)], None, 0);
        table.add_brackets(sum);
        table.add_arithmetic(sum, &Arithmetic::ALL, 0);
        table.add_arithmetic(sum, &Arithmetic::BITWISE, 1);
        for operator in Arithmetic::WRAPPING {
            let symbols =
                table.template(&format!("{} ( _ , _ )", operator.symbol()), &[child(sum), child(sum)]);
            table.add_plain(INTEGER, symbols, Some(Form::Arithmetic(operator)), FALLBACK);
        }
        table.add_conditional(sum, FALLBACK);
        table.add_conditional(INTEGER, FALLBACK + IN_TERM);
        for comparison in Comparison::ALL {
            table.add_formula(
                &format!("_ {} _", comparison.symbol()),
                &[sum, sum],
                Form::Compare(comparison),
            );
        }
        table.add_comparisons(sum);
        for (id, sort) in grammar.sorts.iter().enumerate() {
            let is_element =
                sort.constructors.first().is_some_and(|&c| grammar.constructors[c].role == Role::Element);
            if grammar.collection(id).is_some_and(|own| grammar.constructors[own.0].is_string()) {
                table.add_conditional(id, FALLBACK + IN_TERM);
            } else if (sort.is_name() && !grammar.is_character(id)) || (sort.is_syntax() && !is_element) {
                table.add_conditional(id, FALLBACK + IN_TERM);
                table.add_comparisons(id);
                table.add_sort_formulas(grammar, id);
                table.add_context_forms(grammar, id);
            }
            table.add_collection(grammar, id, sum);
        }
        table.add_distinct_results(grammar, judgments);
        table.add_free_in_several(grammar);
        table.add_substitutions(grammar);
        table.add_renamings(grammar);
        for (id, context) in grammar.contexts.iter().enumerate() {
            let symbols = table.template("_ [ _ ]", &[Symbol::ContextMeta(id), child(context.hole)]);
            table.add_plain(context.sort, symbols, Some(Form::Plug), 0);
            let is_first = grammar.contexts[..id].iter().all(|earlier| earlier.sort != context.sort);
            if is_first && !has_empty_brackets(grammar) {
                let symbols = table.template("[ ]", &[]);
                table.add_plain(context.sort, symbols, Some(Form::Node(HOLE)), 0);
            }
        }
        table
    }

    fn add_formula(&mut self, template: &str, children: &[Nonterminal], form: Form) {
        let holes: Vec<Symbol> = children.iter().copied().map(child).collect();
        self.add_negatable(template, &holes, form, BUILTIN);
    }

    /// `[not]` in the template marks where the word goes that negates the formula.
    pub(super) fn add_negatable(&mut self, template: &str, holes: &[Symbol], form: Form, cost: u32) {
        let mut spellings = vec![(template.replace("[not] ", ""), false)];
        spellings.extend(template.contains("[not]").then(|| (template.replace("[not]", "not"), true)));
        spellings
            .extend(template.contains("[not] in").then(|| (template.replace("[not] in", "notin"), true)));
        for (spelling, negated) in spellings {
            let symbols = self.template(&spelling, holes);
            let form = Some(form.clone());
            self.add(self.formula, Alternative { symbols, form, negated, cost, ..Default::default() });
        }
    }

    fn add_infix(&mut self, to: Nonterminal, word: &str, form: Form, precedence: Precedence, cost: u32) {
        let symbols = self.template(&format!("_ {word} _"), &[child(to), child(to)]);
        let (left, right) = precedence.powers();
        self.add(to, Alternative { symbols, form: Some(form), left, right, cost, ..Default::default() });
    }

    fn add_judgment(&mut self, grammar: &Grammar, id: JudgmentId, judgment: &Judgment) {
        let symbols = self.symbols(grammar, &judgment.pieces, &judgment.slots);
        if let Some(result) = judgment.result() {
            let (left, right) =
                edge_powers(&judgment.pieces, &judgment.slots, result.sort, judgment.precedence);
            let apply =
                Alternative { symbols, form: Some(Form::Apply(id)), left, right, ..Default::default() };
            return self.add(nonterminal(grammar, result.sort), apply);
        }
        let mut forms = vec![(self.with_suffixes_joined(&symbols, judgment), Form::Judgment(id))];
        if let Some((at, Symbol::Terminal(arrow))) = judgment.arrow().map(|at| (at, symbols[at])) {
            // Where `*` is a term too, `A -->* C` must not be a step to the application `* C`.
            self.terminals[arrow].star_cost = BUILTIN + 1;
            let mut starred = symbols;
            starred[at] = Symbol::Terminal(self.terminal_id(&format!("{}*", self.terminals[arrow].text)));
            forms.push((starred, Form::Steps(id)));
        }
        for (mut symbols, form) in forms {
            let cost = if form == Form::Steps(id) { BUILTIN } else { 0 };
            self.add_plain(self.formula, symbols.clone(), Some(form.clone()), cost);
            // `|- t : T` leaves out an empty context.
            if let [Symbol::Child(sort, _), Symbol::Terminal(_), ..] = symbols[..]
                && let Some(empty) = grammar.empty_context(sort)
            {
                symbols[0] = Symbol::Implied(empty);
                self.add_plain(self.formula, symbols, Some(form), cost + BUILTIN);
            }
        }
    }

    /// A symbol and the word that touches it, as in `-->β`, become one terminal.
    fn with_suffixes_joined(&mut self, symbols: &[Symbol], judgment: &Judgment) -> Vec<Symbol> {
        let mut joined: Vec<Symbol> = Vec::new();
        for (&symbol, piece) in symbols.iter().zip(&judgment.pieces) {
            let word = piece.ascii().filter(|text| !piece.spaced && text.starts_with(char::is_alphabetic));
            match (joined.last_mut(), word, symbol) {
                (Some(Symbol::Terminal(stem)), Some(word), Symbol::Terminal(suffix))
                    if self.terminals[*stem].text.ends_with(|last: char| last.is_ascii_punctuation()) =>
                {
                    let token = self.terminals[suffix].tokens[0].0;
                    self.terminals[*stem].suffixes.push(token);
                    *stem = self.terminal_id(&format!("{}{word}", self.terminals[*stem].text));
                }
                _ => joined.push(symbol),
            }
        }
        joined
    }

    fn add_connectives(&mut self) {
        let formula = self.formula;
        self.add_brackets(formula);
        let connectives =
            [("iff", Form::Iff), ("implies", Form::Implies), ("or", Form::Or), ("and", Form::And)];
        for (level, (word, form)) in (1..).zip(connectives) {
            self.add_infix(formula, word, form, Precedence { level, associativity: Associativity::Right }, 0);
        }
        let bound = self.add_nonterminal("a metavariable");
        self.add_plain(bound, vec![Symbol::Meta(None)], None, 0);
        self.add_plain(bound, vec![Symbol::Index], None, 1);
        let bound = child(self.add_list(bound, None, true));
        let prefixes = [
            ("not _", vec![child(formula)], Form::Not, TIGHTEST),
            ("exists _ . _", vec![bound, child(formula)], Form::Exists, 0),
            ("forall _ . _", vec![bound, child(formula)], Form::Forall, 0),
            ("for each _ . _", vec![Symbol::Index, child(formula)], Form::ForEach, 0),
            ("forall _ . _", vec![Symbol::Index, child(formula)], Form::ForEach, 0),
            ("for each _ . _", vec![child(self.membership), child(formula)], Form::ForEntries, 0),
            ("forall _ . _", vec![child(self.membership), child(formula)], Form::ForEntries, 0),
        ];
        for (template, holes, form, power) in prefixes {
            let (symbols, right, cost) =
                (self.template(template, &holes), Power::At(power), 2 * u32::from(form == Form::Forall));
            self.add(formula, Alternative { symbols, form: Some(form), right, cost, ..Default::default() });
        }
        self.add_negatable("guess _", &[bound], Form::Guess, BUILTIN);
        self.add_negatable("distinct _", &[bound], Form::Distinct, BUILTIN);
    }

    fn add_arithmetic(&mut self, to: Nonterminal, operators: &[Arithmetic], cost: u32) {
        for &operator in operators {
            let associativity =
                if operator == Arithmetic::Power { Associativity::Right } else { Associativity::Left };
            let precedence = Precedence { level: operator.level(), associativity };
            self.add_infix(to, operator.symbol(), Form::Arithmetic(operator), precedence, cost);
        }
    }

    fn add_conditional(&mut self, to: Nonterminal, cost: u32) {
        let symbols = self.template("if _ then _ else _", &[child(self.formula), child(to), child(to)]);
        let (form, right) = (Some(Form::Conditional), Power::At(0));
        self.add(to, Alternative { symbols, form, right, cost, ..Default::default() });
    }

    pub(super) fn add_comparisons(&mut self, of: Nonterminal) {
        self.add_formula("_ = _", &[of, of], Form::Equal);
        self.add_formula("_ != _", &[of, of], Form::Differ);
        let members = self.add_list(of, None, true);
        self.add_formula("_ [not] in { _ }", &[of, members], Form::Member);
    }

    fn add_sort_formulas(&mut self, grammar: &Grammar, id: SortId) {
        if grammar.sorts[id].is_name() {
            return self.add_formula("_ fresh", &[id], Form::Fresh);
        }
        self.add_formula("_ is [not] _", &[id, id], Form::Is);
        self.add_formula("_ closed", &[id], Form::Closed);
        if grammar.child_sorts(id).any(|sort| grammar.sorts[sort].as_list().is_some()) {
            self.add_formula("_ is a permutation of _", &[id, id], Form::Permutation);
        }
        for name in
            (0..grammar.sorts.len()).filter(|&s| grammar.sorts[s].is_variable() && grammar.contains(id, s))
        {
            for template in ["_ [not] in fv ( _ )", "_ [not] in FV ( _ )"] {
                self.add_formula(template, &[name, id], Form::Free);
            }
        }
    }

    /// `distinct name(d1), ..., name(dn)`
    fn add_distinct_results(&mut self, grammar: &Grammar, judgments: &[Judgment]) {
        let results = judgments.iter().filter_map(Judgment::result);
        for sort in BTreeSet::from_iter(results.map(|result| nonterminal(grammar, result.sort))) {
            let list = self.add_list(sort, None, true);
            self.add_negatable("distinct _", &[child(list)], Form::Distinct, FALLBACK);
        }
    }

    /// `x not in fv(G, T)`, with two or three terms of any sorts.
    fn add_free_in_several(&mut self, grammar: &Grammar) {
        for name in (0..grammar.sorts.len()).filter(|&sort| grammar.sorts[sort].is_variable()) {
            let holder = self.add_nonterminal("a term");
            let holds = |&sort: &SortId| {
                let is_element = |&con: &usize| grammar.constructors[con].role == Role::Element;
                grammar.sorts[sort].is_syntax()
                    && !grammar.sorts[sort].constructors.iter().any(is_element)
                    && grammar.contains(sort, name)
            };
            for sort in (0..grammar.sorts.len()).filter(holds) {
                self.add_plain(holder, vec![child(sort)], None, 0);
            }
            for (word, more) in [("fv", ""), ("fv", ", _ "), ("FV", ""), ("FV", ", _ ")] {
                let holes = [name, holder, holder, holder].map(child);
                let template = format!("_ [not] in {word} ( _ , _ {more})");
                self.add_negatable(
                    &template,
                    &holes[..3 + usize::from(!more.is_empty())],
                    Form::Free,
                    FALLBACK,
                );
            }
        }
    }

    fn add_context_forms(&mut self, grammar: &Grammar, context: SortId) {
        let mut keys = Vec::new();
        for entry in grammar.entries(context) {
            let slots = &grammar.constructors[entry].slots;
            let key = nonterminal(grammar, slots[1].sort);
            if !keys.contains(&key) {
                keys.push(key);
                self.add_key_operators(grammar, context, entry);
                self.add_formula("_ [not] in dom ( _ )", &[key, context], Form::InDomain);
                let symbols = self.template("_ in dom ( _ )", &[child(key), child(context)]);
                self.add_plain(self.membership, symbols, Some(Form::InDomain), 0);
            }
            let one = self.add_nonterminal("an entry");
            for symbols in self.entry_spellings(grammar, entry) {
                self.add_plain(one, symbols.clone(), Some(Form::Tuple), 0);
                let (slots, holes) = ("_ ".repeat(symbols.len()), [&symbols[..], &[child(context)]].concat());
                for written in [slots.clone(), format!("( {slots}) ")] {
                    self.add_negatable(&format!("{written}[not] in _"), &holes, Form::Entry(entry), BUILTIN);
                    let symbols = self.template(&format!("{written}in _"), &holes);
                    self.add_plain(self.membership, symbols, Some(Form::Entry(entry)), 0);
                }
            }
            let symbols = self.template("_ , _ , ... , _", &[child(context), child(one), child(one)]);
            let left = grammar.constructors[entry].powers(grammar.constructors[entry].precedence).0;
            self.add(
                context,
                Alternative { symbols, form: Some(Form::Extend(entry)), left, ..Default::default() },
            );
            if let Some(empty) = grammar.empty_context(context) {
                let run = self.template("_ _ , ... , _", &[Symbol::Implied(empty), child(one), child(one)]);
                self.add_plain(context, run, Some(Form::Extend(entry)), FALLBACK);
            }
            if let [_, _, value] = &slots[..] {
                let value = nonterminal(grammar, value.sort);
                let symbols = self.template("_ ( _ )", &[Symbol::Meta(Some(context)), child(key)]);
                self.add_plain(value, symbols, Some(Form::Lookup(entry)), 0);
                let symbols = self.template("_ [ _ |-> _ ]", &[child(context), child(key), child(value)]);
                let (form, left) = (Some(Form::Update(entry)), Power::At(TIGHTEST + 2));
                self.add(context, Alternative { symbols, form: form.clone(), left, ..Default::default() });
                let symbols = self.template("[ _ |-> _ ] _", &[child(key), child(value), child(context)]);
                self.add(
                    context,
                    Alternative {
                        symbols,
                        form,
                        rotated: true,
                        right: Power::At(TIGHTEST),
                        ..Default::default()
                    },
                );
            }
        }
        if !keys.is_empty() {
            self.add_context_relations(context);
        }
    }

    fn add_context_relations(&mut self, context: SortId) {
        let precedence = Precedence { level: 0, associativity: Associativity::Left };
        let symbols = self.template("_ , _", &[child(context), Symbol::Meta(Some(context))]);
        let (form, left) = (Some(Form::Concatenate), precedence.powers().0);
        self.add(
            context,
            Alternative { symbols, form: form.clone(), left, cost: BUILTIN, ..Default::default() },
        );
        let symbols = self.template("_ , _", &[child(context), Symbol::Child(context, TIGHTEST)]);
        self.add(context, Alternative { symbols, form, left, cost: FALLBACK, ..Default::default() });
        self.add_domain_relations([context; 2], BUILTIN);
        self.add_inclusions("_", [context; 2], Form::Included, BUILTIN);
    }

    pub(super) fn add_domain_relations(&mut self, contexts: [SortId; 2], cost: u32) {
        self.add_negatable("dom ( _ ) = dom ( _ )", &contexts.map(child), Form::SameDomain, cost);
        self.add_inclusions("dom ( _ )", contexts, Form::DomainIncluded, cost);
    }

    fn add_inclusions(&mut self, side: &str, contexts: [SortId; 2], form: Form, cost: u32) {
        for (word, reversed) in [("subseteq", false), ("supseteq", true)] {
            let symbols = self.template(&format!("{side} {word} {side}"), &contexts.map(child));
            let form = Some(form.clone());
            self.add(self.formula, Alternative { symbols, form, reversed, cost, ..Default::default() });
        }
    }

    fn add_substitutions(&mut self, grammar: &Grammar) {
        for variable in grammar.variable_constructors() {
            let con = &grammar.constructors[variable];
            let pairs = self.add_pairs(con.slots[0].sort, con.sort, u32::from(con.role != Role::Injection));
            let maps_names = |&context: &SortId| {
                let sorts =
                    |entry: usize| grammar.constructors[entry].slots[1..].iter().map(|slot| slot.sort);
                grammar.entries(context).any(|entry| sorts(entry).eq([con.slots[0].sort, con.sort]))
            };
            let maps: Vec<SortId> = (0..grammar.sorts.len()).filter(maps_names).collect();
            for body in (0..grammar.sorts.len())
                .filter(|&s| grammar.sorts[s].is_syntax() && grammar.contains(s, con.sort))
            {
                self.add_substitution(body, pairs, Form::Substitute(variable), BUILTIN);
                for &map in &maps {
                    self.add_substitution(body, child(map), Form::SubstituteMap(variable), FALLBACK);
                }
            }
        }
    }

    /// `[x |-> y] U`, where `U` holds variables but no term that is one.
    fn add_renamings(&mut self, grammar: &Grammar) {
        for name in (0..grammar.sorts.len()).filter(|&sort| grammar.sorts[sort].is_variable()) {
            let pairs = self.add_pairs(name, name, 0);
            for body in (0..grammar.sorts.len())
                .filter(|&s| grammar.sorts[s].is_syntax() && grammar.contains(s, name))
            {
                self.add_substitution(body, pairs, Form::Rename(name), FALLBACK + IN_TERM);
            }
        }
    }

    /// The list of what a substitution replaces, and by what.
    fn add_pairs(&mut self, name: SortId, image: SortId, cost: u32) -> Symbol {
        let pair = self.add_nonterminal("a substitution");
        for (template, reversed) in [("_ |-> _", false), ("_ := _", false), ("_ / _", true)] {
            let symbols =
                self.template(template, &if reversed { [image, name] } else { [name, image] }.map(child));
            self.add(
                pair,
                Alternative { symbols, form: Some(Form::Tuple), reversed, cost, ..Default::default() },
            );
        }
        child(self.add_list(pair, None, true))
    }

    fn add_substitution(&mut self, body: SortId, pairs: Symbol, form: Form, cost: u32) {
        let base = Alternative { form: Some(form), cost, ..Default::default() };
        for template in ["[ _ ] _", "{ _ } _"] {
            let symbols = self.template(template, &[pairs, child(body)]);
            self.add(body, Alternative { symbols, right: Power::At(TIGHTEST), ..base.clone() });
        }
        let symbols = self.template("_ [ _ ]", &[child(body), pairs]);
        let base = Alternative { reversed: true, left: Power::At(TIGHTEST + 2), ..base };
        self.add(body, Alternative { symbols, ..base.clone() });
        // `t {u/x} t'` keeps the reading in which the substitution comes first.
        let symbols = self.template("_ { _ }", &[child(body), pairs]);
        self.add(body, Alternative { symbols, cost: cost + FALLBACK, ..base });
    }
}

/// Whether the user's syntax has `[]` in it, as for an empty list.
fn has_empty_brackets(grammar: &Grammar) -> bool {
    grammar.constructors.iter().filter(|con| con.role != Role::Builtin).any(|con| {
        let is_sequence = |piece: &&Piece| {
            piece.slot().is_some_and(|at| grammar.sorts[con.slots[at].sort].as_list().is_some())
        };
        let marks: Vec<&str> = con
            .pieces
            .iter()
            .filter(|piece| !is_sequence(piece))
            .map(|piece| piece.ascii().unwrap_or("_"))
            .collect();
        marks.concat().contains("[]")
    })
}
