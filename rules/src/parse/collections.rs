//! The syntax of operations on sets, multisets, finite maps, sequences and strings.

use super::formulas::{BUILTIN, IN_TERM, TIGHTEST, child};
use super::table::{Alternative, FALLBACK, Nonterminal, Table, nonterminal};
use crate::collection::{Collection, Operator};
use crate::expr::{Comparison, Form};
use crate::grammar::{Associativity, ConId, Grammar, INTEGER, Power, Precedence, SortId};
use crate::term::Term;

impl Table {
    /// `number` is arithmetic as a formula reads it.
    pub(super) fn add_collection(&mut self, grammar: &Grammar, sort: SortId, number: Nonterminal) {
        let Some((con, collection)) = grammar.collection(sort) else { return };
        let member = nonterminal(grammar, grammar.member_sort(con));
        self.add_operator(INTEGER, (Operator::Length, con), &[sort], BUILTIN);
        if matches!(collection, Collection::Set | Collection::Multiset | Collection::Sequence) {
            let (symbols, empty) = (self.template("empty", &[]), Term::node(con, [Term::list(Vec::new())]));
            self.add_plain(sort, symbols, Some(Form::Literal(empty)), BUILTIN);
            self.add_membership(sort, member, con);
        }
        match collection {
            Collection::Set | Collection::Multiset => self.add_set_operators(grammar, sort, con, collection),
            Collection::Map => {
                self.add_operator(sort, (Operator::Sum, con), &[sort, sort], BUILTIN);
                self.add_operator(self.formula, (Operator::Disjoint, con), &[sort, sort], BUILTIN);
            }
            Collection::Sequence => {
                self.add_operator(sort, (Operator::Append, con), &[sort, sort], BUILTIN);
                self.add_operator(member, (Operator::Index, con), &[sort, number], BUILTIN);
                self.add_operator(sort, (Operator::Replace, con), &[sort, number, member], BUILTIN);
            }
            Collection::String => self.add_string_operators(sort, con),
        }
    }

    pub(super) fn add_operator(
        &mut self,
        to: Nonterminal,
        (operator, con): (Operator, ConId),
        operands: &[Nonterminal],
        cost: u32,
    ) {
        let holes = Vec::from_iter(operands.iter().copied().map(child));
        let level = if operator == Operator::Intersection { 2 } else { 1 };
        let infix = Precedence { level, associativity: Associativity::Left }.powers();
        for spelling in operator.spellings() {
            let is_open = [
                spelling.starts_with('_') && operands[0] == to,
                spelling.ends_with('_') && operands.last() == Some(&to),
            ];
            let (left, right) = match is_open {
                [true, true] => infix,
                [true, false] => (Power::At(TIGHTEST + 2), Power::Closed),
                _ => (Power::Closed, Power::Closed),
            };
            let (symbols, form) = (self.template(spelling, &holes), Some(Form::Collection(operator, con)));
            self.add(to, Alternative { symbols, form, left, right, cost, ..Default::default() });
        }
    }

    /// It costs more than `a in {b, c}` does, which needs no set.
    fn add_membership(&mut self, sort: SortId, member: Nonterminal, con: ConId) {
        let (holes, form) = ([child(member), child(sort)], Form::Collection(Operator::Element, con));
        self.add_negatable("_ [not] in _", &holes, form.clone(), BUILTIN + 1);
        let symbols = self.template("_ in _", &holes);
        self.add_plain(self.membership, symbols, Some(form), 1);
    }

    fn add_set_operators(&mut self, grammar: &Grammar, sort: SortId, con: ConId, collection: Collection) {
        for operator in [Operator::Union, Operator::Sum, Operator::Intersection, Operator::Difference] {
            self.add_operator(sort, (operator, con), &[sort, sort], BUILTIN);
        }
        for operator in [Operator::Subset, Operator::Disjoint] {
            self.add_operator(self.formula, (operator, con), &[sort, sort], BUILTIN);
        }
        let symbols = self.template("_ supseteq _", &[child(sort), child(sort)]);
        let form = Some(Form::Collection(Operator::Subset, con));
        self.add(
            self.formula,
            Alternative { symbols, form, reversed: true, cost: BUILTIN, ..Default::default() },
        );
        let member = grammar.member_sort(con);
        for other in (0..grammar.sorts.len()).filter(|_| collection == Collection::Set) {
            if grammar.entries(other).any(|entry| grammar.constructors[entry].slots[1].sort == member) {
                self.add_operator(sort, (Operator::Domain, con), &[other], BUILTIN);
            }
            if grammar.sorts[member].is_variable()
                && grammar.sorts[other].is_syntax()
                && grammar.contains(other, member)
            {
                self.add_operator(sort, (Operator::FreeVariables, con), &[other], BUILTIN);
            }
        }
    }

    /// As with arithmetic, the calculus's own `++` wins inside a term, but not in `s = s1 ++ s2`.
    fn add_string_operators(&mut self, sort: SortId, con: ConId) {
        self.add_operator(sort, (Operator::Append, con), &[sort, sort], IN_TERM);
        let joined = self.add_nonterminal("a string");
        self.add_plain(joined, vec![child(sort)], None, 0);
        self.add_brackets(joined);
        self.add_operator(joined, (Operator::Append, con), &[joined, joined], 0);
        self.add_comparisons(joined);
        for comparison in Comparison::ALL {
            self.add_operator(self.formula, (Operator::Compare(comparison), con), &[joined, joined], BUILTIN);
        }
    }

    /// `H \ l`, and `dom(G) subseteq dom(H)` where the two are of different sorts.
    pub(super) fn add_key_operators(&mut self, grammar: &Grammar, context: SortId, entry: ConId) {
        let key = grammar.constructors[entry].slots[1].sort;
        self.add_operator(
            context,
            (Operator::Remove, entry),
            &[context, nonterminal(grammar, key)],
            FALLBACK,
        );
        let keys =
            |sort: SortId| grammar.entries(sort).map(|entry| grammar.constructors[entry].slots[1].sort);
        for other in (0..grammar.sorts.len()).filter(|&other| other != context) {
            if keys(context).find(|&own| keys(other).any(|theirs| theirs == own)) == Some(key) {
                self.add_domain_relations([context, other], FALLBACK);
            }
        }
    }
}
