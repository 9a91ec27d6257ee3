//! The metavariables of one rule, and how `t1`, `ti` and `tn` relate to the sequence behind them.

use super::Builder;
use super::extract::Node;
use crate::diagnostic::Diagnostic;
use crate::expr::{Expr, Form, Meta, range_bound};
use crate::grammar::{INTEGER, Refinement, SortId};
use crate::program::{Goal, Op, Pattern, VarId, Variable};
use crate::source::Span;
use crate::term::Term;
use crate::threading::threaded;

/// Arguments are counted in the bits of a word.
const MAX_METAVARIABLES: usize = 48;
/// Each `iff` lowers both its sides twice.
const MAX_EQUIVALENCES: usize = 6;

/// The sequence `t1, ..., tn`.
pub(super) struct Family {
    key: Meta,
    bound: Option<char>,
    pub nonempty: bool,
    list: Option<VarId>,
    /// The variables that are an element of it, under any index.
    elements: Vec<VarId>,
}

/// An index in use, with the element that it selects from each sequence.
pub(super) struct Index {
    pub letter: char,
    /// `(family, list, element)`
    pub members: Vec<(usize, VarId, VarId)>,
}

pub(super) struct Scope<'a, 'b> {
    pub builder: &'b mut Builder<'a>,
    pub variables: Vec<Variable>,
    /// The goals so far, of the innermost formula.
    pub body: Vec<Node>,
    /// The premise being lowered.
    pub origin: Option<Span>,
    /// What `x fresh` keeps `x` apart from.
    pub inputs: Vec<Pattern>,
    pub free: Vec<(Meta, VarId)>,
    /// The metavariables under an `exists`, innermost last.
    pub bound: Vec<(Meta, VarId)>,
    pub families: Vec<Family>,
    /// The indices of the loops and `exists` that are open, innermost last.
    pub indices: Vec<Index>,
    /// The indices that nothing quantifies, as in `t.lj : Tj`.
    selections: Vec<Index>,
    /// Lists that some goal already keeps at one length.
    pub linked: Vec<Vec<VarId>>,
    /// The names that a disjointness or a sum speaks of. As binders, they too are renamed apart from keys.
    pub kept_from_keys: Vec<Meta>,
    /// Whether an `exists` that nothing binds is searched for, as it is in a lemma's conclusion.
    pub guesses_witnesses: bool,
}

impl<'a, 'b> Scope<'a, 'b> {
    pub fn new<'e>(
        builder: &'b mut Builder<'a>,
        formulas: impl Iterator<Item = &'e Expr>,
    ) -> Result<Self, Diagnostic> {
        let (variables, body, origin, inputs, free, bound, families, indices, selections, linked) =
            Default::default();
        let mut scope = Scope {
            builder,
            variables,
            body,
            origin,
            inputs,
            free,
            bound,
            families,
            indices,
            selections,
            linked,
            kept_from_keys: Vec::new(),
            guesses_witnesses: false,
        };
        let mut seen = Vec::new();
        for expr in formulas.flat_map(Expr::walk) {
            scope.find_families(expr)?;
            if expr.form == Form::Iff
                && expr.walk().filter(|inner| inner.form == Form::Iff).count() > MAX_EQUIVALENCES
            {
                return Err(Diagnostic::at(
                    &expr.span,
                    format!("over the limit of {MAX_EQUIVALENCES} nested `iff`s"),
                ));
            }
            if let Some(meta) = expr.meta().filter(|meta| !seen.contains(meta)) {
                seen.push(meta);
                if seen.len() > MAX_METAVARIABLES {
                    return Err(Diagnostic::at(
                        &expr.span,
                        format!("over the limit of {MAX_METAVARIABLES} metavariables in one rule"),
                    ));
                }
            }
        }
        Ok(scope)
    }

    fn find_families(&mut self, expr: &Expr) -> Result<(), Diagnostic> {
        let grammar = &self.builder.calculus.grammar;
        let ranges: Vec<(&[Expr], bool)> = match &expr.form {
            Form::Range => vec![(&expr.children, false)],
            Form::Extend(_) => vec![(&expr.children[1..], false)],
            Form::Sequence(Some(sort))
                if expr.children.len() == 1 && expr.children[0].form == Form::Range =>
            {
                vec![(
                    &expr.children[0].children,
                    grammar.sorts[*sort].as_list().is_some_and(|list| list.nonempty),
                )]
            }
            Form::ForEach => {
                let Form::Index(letter) = expr.children[0].form else { return Ok(()) };
                for key in expr.metas().filter(|meta| meta.index() == Some(letter)).filter_map(Meta::family) {
                    self.family(key);
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        for (ends, nonempty) in ranges {
            let Some(bound) = range_bound(&ends[0], &ends[1]) else {
                return Err(Diagnostic::at(&expr.span, "cannot tell what `...` repeats here")
                    .help("write the first and last elements alike, with the indices 1 and n"));
            };
            let states = threaded(&ends[0], &ends[1]);
            let is_element =
                |meta: &&Meta| meta.index() == Some(bound) && states.iter().all(|own| !own.has(meta));
            for key in ends[1].metas().filter(is_element).filter_map(Meta::family) {
                let family = self.family(key);
                family.nonempty |= nonempty;
                if let Some(other) = family.bound.replace(bound).filter(|&other| other != bound) {
                    let name = family.key.name();
                    return Err(Diagnostic::at(
                        &expr.span,
                        format!("the sequence of `{name}` runs to both {other} and {bound}"),
                    )
                    .help("give the second sequence a metavariable of its own, or a prime"));
                }
            }
        }
        Ok(())
    }

    fn family(&mut self, key: Meta) -> &mut Family {
        let at = self.families.iter().position(|family| family.key == key).unwrap_or_else(|| {
            self.families.push(Family {
                key,
                bound: None,
                nonempty: false,
                list: None,
                elements: Vec::new(),
            });
            self.families.len() - 1
        });
        &mut self.families[at]
    }

    pub fn temporary(&mut self, sort: SortId) -> VarId {
        self.variables.push(Variable::unnamed(sort));
        self.variables.len() - 1
    }

    pub fn named(&mut self, meta: &Meta, span: &Span) -> VarId {
        let class = match meta.refinement {
            Refinement::Class(class) => Some(class),
            _ => None,
        };
        let name = Some(if meta.root == "_" { "_".to_owned() } else { meta.name() });
        self.variables.push(Variable {
            name,
            span: Some(span.clone()),
            class,
            ..Variable::unnamed(meta.sort)
        });
        self.variables.len() - 1
    }

    pub fn goal(&mut self, op: Op, arguments: Vec<Pattern>) {
        self.body.push(Node::Goal(Goal { op, arguments, origin: self.origin.clone() }));
    }

    /// The variable that holds the whole sequence that `meta` is an element of.
    pub fn list_of(&mut self, meta: &Meta, span: &Span) -> Option<(usize, VarId)> {
        let key = meta.family().filter(|_| meta.index() != Some('0'))?;
        let at = self.families.iter().position(|family| family.key == key)?;
        if self.families[at].list.is_none() {
            let indexed =
                |index: char| Meta { subscript: format!("{}{index}", key.subscript), ..key.clone() }.name();
            let name =
                Some(format!("{}, ..., {}", indexed('1'), indexed(self.families[at].bound.unwrap_or('n'))));
            let sort = self.builder.calculus.grammar.sorts[meta.sort].list;
            self.variables.push(Variable { name, span: Some(span.clone()), ..Variable::unnamed(sort) });
            self.families[at].list = Some(self.variables.len() - 1);
        }
        Some((at, self.families[at].list?))
    }

    pub fn variable(&mut self, meta: &Meta, span: &Span) -> VarId {
        let known =
            |list: &[(Meta, VarId)]| list.iter().rev().find(|each| each.0 == *meta).map(|each| each.1);
        if let Some(variable) = known(&self.bound).or_else(|| known(&self.free)) {
            return variable;
        }
        let (Some((family, list)), Some(letter)) = (self.list_of(meta, span), meta.index()) else {
            let variable = self.named(meta, span);
            self.free.push((meta.clone(), variable));
            return variable;
        };
        if !self.indices.iter().chain(&self.selections).any(|index| index.letter == letter) {
            self.selections.push(Index { letter, members: Vec::new() });
        }
        let element = self.named(meta, span);
        self.families[family].elements.push(element);
        let mut open = self.indices.iter_mut().rev().chain(&mut self.selections);
        let Some(index) = open.find(|index| index.letter == letter) else { return element };
        index.members.iter().find(|member| member.0 == family).map(|member| member.2).unwrap_or_else(|| {
            index.members.push((family, list, element));
            element
        })
    }

    /// Records that `run`, a sequence of `element`s, declares the names of one family.
    pub fn declare_run(&mut self, run: VarId, element: &Pattern) {
        let constructors = &self.builder.calculus.grammar.constructors;
        let mut declared = element;
        while let Pattern::Node(con, children) = declared
            && constructors[*con].exports.is_power_of_two()
        {
            declared = &children[constructors[*con].exports.trailing_zeros() as usize];
        }
        let holds =
            |family: &Family| declared.as_variable().is_some_and(|own| family.elements.contains(&own));
        if let Some(family) = self.families.iter().position(holds) {
            for variable in self.families[family].list.into_iter().chain([run]) {
                self.variables[variable].declares = Some(family);
            }
        }
    }

    /// A condition on `xi` is one on the binders `x1, ..., xn`, wherever they are matched.
    fn share_key_conditions(&mut self) {
        for (meta, variable) in &self.free {
            self.variables[*variable].avoids_keys |= self.kept_from_keys.contains(meta);
        }
        for (at, family) in self.families.iter().enumerate() {
            if family.elements.iter().any(|&element| self.variables[element].avoids_keys)
                || self.kept_from_keys.iter().any(|meta| meta.family().as_ref() == Some(&family.key))
            {
                for (id, variable) in self.variables.iter_mut().enumerate() {
                    variable.avoids_keys |= variable.declares == Some(at) || family.elements.contains(&id);
                }
            }
        }
    }

    /// The number that an index letter is, if the rule also uses it as a metavariable.
    fn number(&self, letter: char) -> Option<VarId> {
        let grammar = &self.builder.calculus.grammar;
        let is_letter =
            |meta: &Meta| meta.name() == letter.to_string() && grammar.sorts[meta.sort].is_number();
        self.bound.iter().rev().chain(&self.free).find(|each| is_letter(&each.0)).map(|each| each.1)
    }

    /// The goal that picks an index's elements out of their sequences.
    pub fn selection(&mut self, index: &Index) -> Vec<Node> {
        let Some(&(first, list, _)) = index.members.first() else { return Vec::new() };
        let outer = std::mem::take(&mut self.body);
        let mut position = match index.letter.to_digit(10) {
            Some(digit) => Some(Pattern::Literal(Term::Int(digit.into()))),
            None => self.number(index.letter).map(Pattern::Variable),
        };
        if self.families[first].bound == Some(index.letter) {
            let last = position.get_or_insert_with(|| Pattern::Variable(self.temporary(INTEGER))).clone();
            self.length(list, last);
        }
        let sorts: Vec<SortId> = index.members.iter().map(|member| self.variables[member.2].sort).collect();
        let relation = self.builder.select_relation(&sorts, position.is_some());
        let pairs = index.members.iter().flat_map(|member| [member.1, member.2]).map(Pattern::Variable);
        self.goal(Op::Call(relation), pairs.chain(position).collect());
        std::mem::replace(&mut self.body, outer)
    }

    fn length(&mut self, list: VarId, length: Pattern) {
        let relation = self.builder.length_relation(self.variables[list].sort);
        self.goal(Op::Call(relation), vec![Pattern::Variable(list), length]);
    }

    /// The goals of the whole rule, with those that tie its sequences together.
    pub fn finish(&mut self) -> Vec<Node> {
        self.share_key_conditions();
        for index in std::mem::take(&mut self.selections) {
            let goals = self.selection(&index);
            self.body.extend(goals);
        }
        let lists: Vec<(char, VarId)> =
            self.families.iter().filter_map(|family| family.bound.zip(family.list)).collect();
        for (at, &(bound, list)) in lists.iter().enumerate() {
            match lists[..at].iter().find(|other| other.0 == bound) {
                Some(&(_, first)) if !self.same_length(first, list) => {
                    let sorts = [first, list].map(|list| self.variables[list].sort);
                    let relation = self.builder.same_length_relation(sorts);
                    self.goal(Op::Call(relation), vec![Pattern::Variable(first), Pattern::Variable(list)]);
                    self.linked.push(vec![first, list]);
                }
                Some(_) => {}
                None => self.number(bound).into_iter().for_each(|n| self.length(list, Pattern::Variable(n))),
            }
        }
        std::mem::take(&mut self.body)
    }

    fn same_length(&self, from: VarId, to: VarId) -> bool {
        let mut reached = vec![from];
        loop {
            let touches = |group: &&Vec<VarId>| group.iter().any(|list| reached.contains(list));
            match self.linked.iter().filter(touches).flatten().find(|list| !reached.contains(list)) {
                Some(&list) => reached.push(list),
                None => return reached.contains(&to),
            }
        }
    }
}
