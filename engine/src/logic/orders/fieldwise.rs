//! Records and variants of any width, compared a field at a time.
//!
//! That applies to a constructor whose derived rules, for each width up to four, say exactly this:
//! each label of the narrow side is in the wide side, and their values are in order. A no carries
//! over to greater widths, since leaving an element out of a `...` turns any instance of a rule
//! into a narrower one. So a rule that broke the pattern would do so within four fields.

use super::composite::{Composite, Derived, Missing};
use super::is_reflexive;
use crate::logic::alternatives::{Alternative, Alternatives};
use crate::logic::{CLOSURE, CONFIRMED, FIELDWISE, Task, Template};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::declarative::Order;
use counterlemma_rules::grammar::{CONS, ConId, Key, NIL, SortId};
use counterlemma_rules::program::{Op, Pattern, RelationId};
use std::sync::Arc;

const CHECKED_WIDTH: usize = 4;
/// How many elements a rule may spell out, on its two sides together.
const MOST_SPELLED: usize = 4;

pub(crate) struct Fieldwise {
    /// The side that may have more fields.
    pub wide: usize,
    /// The other roots that the narrow side can have.
    pub other_roots: Vec<ConId>,
    pub no_rules: Arc<Derived>,
    list: SortId,
    /// The slots of a field.
    label: usize,
    value: usize,
    /// The stated rules that compare values, that drop a field, and that move one.
    rules: [Vec<RuleId>; 3],
}

/// The fields of one side so far, and the `NIL` or unknown after them.
struct Fields {
    known: Ids,
    end: Id,
}

impl Machine<'_> {
    pub(super) fn fieldwise(&mut self, id: RelationId, order: &Order, term: Id) -> Option<Arc<Fieldwise>> {
        let constructor =
            self.store.constructor(term).filter(|_| self.has_structure(term) && !self.logic.is_deriving)?;
        if let Some(known) = self.logic.derived.fieldwise.get(&(id, constructor)) {
            return known.clone();
        }
        let mark = self.mark();
        let found = [order.lower, order.upper]
            .into_iter()
            .find_map(|wide| self.recognise(id, order, constructor, wide));
        self.undo(mark);
        (self.calls_left > 0).then_some(())?;
        self.logic.derived.fieldwise.entry((id, constructor)).or_insert(found.map(Arc::new)).clone()
    }

    /// `fieldwise`, if both sides have the same root.
    pub(super) fn fieldwise_pair(
        &mut self,
        id: RelationId,
        order: &Order,
        arguments: &[Id],
    ) -> Option<Arc<Fieldwise>> {
        let [lower, upper] = [arguments[order.lower], arguments[order.upper]];
        (self.store.constructor(lower) == self.store.constructor(upper))
            .then(|| self.fieldwise(id, order, lower))?
    }

    fn recognise(
        &mut self,
        id: RelationId,
        order: &Order,
        constructor: ConId,
        wide: usize,
    ) -> Option<Fieldwise> {
        let (grammar, program) = (&self.code.calculus.grammar, &self.code.calculus.program);
        let [slot] = &grammar.constructors.get(constructor).filter(|_| constructor != CONS)?.slots[..] else {
            return None;
        };
        let list = grammar.sorts[slot.sort].as_list()?;
        let (Some(Key::Slot(label @ 0..=1)), &[field]) =
            (list.distinct, &grammar.sorts[list.element.sort].constructors[..])
        else {
            return None;
        };
        let spells_few = |&link: &usize| {
            let clause = &program.clauses[link];
            let patterns = clause.patterns();
            patterns.flat_map(Pattern::walk).filter(|part| part.constructor() == Some(CONS)).count()
                <= MOST_SPELLED
        };
        let slots = &grammar.constructors[field].slots;
        let is_fit = slots.len() == 2 && grammar.sorts[slots[label].sort].is_name() && is_reflexive(order, 0);
        (is_fit && order.links.iter().all(spells_few)).then_some(())?;
        let (value, (other_roots, rules)) = (1 - label, Default::default());
        let no_rules = Arc::new(Derived {
            near: wide,
            far: order.opposite(wide),
            rules: Vec::new(),
            missing: Missing::default(),
        });
        let mut found = Fieldwise { wide, other_roots, no_rules, list: slot.sort, label, value, rules };
        for width in usize::from(list.nonempty)..=CHECKED_WIDTH {
            let end = self.store.node(NIL, &[]);
            let fields = self.sequence_shell(slot.sort, width, end);
            let specimen = self.store.node(constructor, &[fields]);
            let derived = self.derived_rules(id, wide, specimen, &mut Ids::new())?;
            let selections = (usize::from(list.nonempty)..=width)
                .map(|kept| (width - kept + 1..=width).product::<usize>());
            (found.count_selections(id, order, constructor, &derived)? == selections.sum()).then_some(())?;
        }
        Some(found)
    }

    fn fields(&self, side: Id) -> Fields {
        let mut fields = Fields { known: Ids::new(), end: self.store.follow(self.store.child(side, 0)) };
        while self.store.constructor(fields.end) == Some(CONS) {
            fields.known.push(self.store.follow(self.store.child(fields.end, 0)));
            fields.end = self.store.follow(self.store.child(fields.end, 1));
        }
        fields
    }

    /// The field itself, if that is unknown.
    fn part_of(&self, field: Id, slot: usize) -> Id {
        if field.is_unknown() { field } else { self.store.follow(self.store.child(field, slot)) }
    }

    /// Takes the fields that both sides are known to have out of them. `compare` gets the arguments
    /// that compare their values. `None` if it says no, or the narrow side cannot fit in the wide.
    fn match_fields(
        &mut self,
        own: &Fieldwise,
        order: &Order,
        arguments: &[Id],
        compare: &mut impl FnMut(&mut Self, &[Id]) -> bool,
    ) -> Option<[Fields; 2]> {
        let sides = [own.wide, order.opposite(own.wide)];
        let ([mut wide, mut narrow], mut values) =
            (sides.map(|side| self.fields(arguments[side])), Ids::from_slice(arguments));
        let is_settled = !wide.end.is_unknown()
            && wide.known.iter().all(|&field| self.part_of(field, own.label).is_name());
        (wide.end.is_unknown() || narrow.known.len() <= wide.known.len()).then_some(())?;
        for field in std::mem::take(&mut narrow.known) {
            let label = self.part_of(field, own.label);
            match wide
                .known
                .iter()
                .position(|&other| label.is_name() && self.part_of(other, own.label) == label)
            {
                Some(at) => {
                    let pair = [wide.known.remove(at), field].map(|field| self.part_of(field, own.value));
                    (values[sides[0]], values[sides[1]]) = (pair[0], pair[1]);
                    compare(self, &values).then_some(())?;
                    self.count_stated(&own.rules[if at == 0 { 0 } else { 2 }]);
                }
                None if is_settled && label.is_name() => return None,
                None => narrow.known.push(field),
            }
        }
        if narrow.known.is_empty() && !narrow.end.is_unknown() && !wide.known.is_empty() {
            self.count_stated(&own.rules[1]);
        }
        Some([wide, narrow])
    }

    pub(super) fn compare_fields(
        &mut self,
        own: &Fieldwise,
        order: &Order,
        arguments: &[Id],
        compare: &mut impl FnMut(&mut Self, &[Id]) -> bool,
    ) -> bool {
        self.match_fields(own, order, arguments, compare).is_some()
    }

    /// Compares the values of the fields that match, and leaves a task for the rest.
    pub(super) fn settle_fields(
        &mut self,
        task: Task,
        own: &Fieldwise,
        order: &Order,
        arguments: &[Id],
    ) -> bool {
        let (id, confirmed, depth) = (self.kind(task), self.state(task) & CONFIRMED, self.depth(task));
        let mut has_matched = false;
        let mut post = |machine: &mut Self, values: &[Id]| {
            machine.post_comparison(id, values, confirmed, depth);
            has_matched = true;
            true
        };
        let Some(sides) = self.match_fields(own, order, arguments, &mut post) else { return false };
        let [wide, narrow] = &sides;
        if narrow.known.is_empty()
            && (!narrow.end.is_unknown() || (wide.known.is_empty() && !wide.end.is_unknown()))
        {
            self.retire(task);
            return !narrow.end.is_unknown() || self.unify(narrow.end, wide.end);
        }
        if has_matched {
            let (mut rest, root) = (Ids::from_slice(arguments), self.store.constructor(arguments[own.wide]));
            for (side, fields) in [own.wide, order.opposite(own.wide)].into_iter().zip(&sides) {
                let list = fields
                    .known
                    .iter()
                    .rev()
                    .fold(fields.end, |rest, &field| self.store.node(CONS, &[field, rest]));
                rest[side] = self.store.node(root.unwrap_or_default(), &[list]);
            }
            self.retire(task);
            self.post_new(id, &rest, confirmed | CLOSURE | FIELDWISE, depth);
            return true;
        }
        let labels = sides.iter().flat_map(|side| &side.known).map(|&field| self.part_of(field, own.label));
        self.suspend(
            task,
            &labels.chain([wide.end, narrow.end]).filter(|own| own.is_unknown()).collect::<Ids>(),
        );
        true
    }

    /// Whether the narrow side's width is open, and the wide side's is not.
    pub(in crate::logic) fn has_few_widths(
        &mut self,
        id: RelationId,
        order: &Order,
        arguments: &[Id],
    ) -> bool {
        self.fieldwise_pair(id, order, arguments).is_some_and(|own| {
            [own.wide, order.opposite(own.wide)].map(|side| self.fields(arguments[side]).end.is_unknown())
                == [false, true]
        })
    }

    /// Ways to learn the narrow side's width, and then its labels.
    pub(super) fn field_alternatives(
        &mut self,
        own: &Fieldwise,
        order: &Order,
        arguments: &[Id],
    ) -> Alternatives {
        let [wide, narrow] = [own.wide, order.opposite(own.wide)].map(|side| self.fields(arguments[side]));
        let (more, nil) = (self.store.unknown(own.list), self.store.node(NIL, &[]));
        let cell = self.sequence_shell(own.list, 1, more);
        let shell = self.store.child(cell, 0);
        let Some(&first) = narrow.known.first().filter(|_| !narrow.end.is_unknown()) else {
            return Alternatives::all([nil, cell].map(|list| Alternative::Equal(narrow.end, list))).ranked();
        };
        if let Some(&open) = [first].iter().chain(&wide.known).find(|field| field.is_unknown()) {
            return Alternatives::all([Alternative::Equal(open, shell)]);
        }
        let label = self.part_of(first, own.label);
        let others = wide.known.iter().map(|&field| self.part_of(field, own.label));
        let mut list: Vec<Alternative> = others
            .filter(|other| label.is_unknown() || other.is_unknown())
            .map(|other| Alternative::Equal(label, other))
            .collect();
        if !wide.end.is_unknown()
            && wide
                .known
                .iter()
                .chain([&first])
                .filter(|&&field| self.part_of(field, own.label).is_unknown())
                .count()
                < 2
        {
            return Alternatives::all(list).ranked();
        }
        // A label must be a name to match, and an open side is given the field only as its next.
        if label.is_unknown() {
            let (names, is_exhaustive) = self.cases(label);
            return Alternatives {
                is_exhaustive,
                ..Alternatives::some(names.into_iter().map(|name| Alternative::Equal(label, name)))
            };
        }
        if wide.end.is_unknown() {
            self.bind(self.store.child(shell, own.label), label);
            list.push(Alternative::Equal(wide.end, cell));
        }
        Alternatives { is_exhaustive: !wide.end.is_unknown(), ..Alternatives::some(list) }
    }

    /// Keeps the labels of a side distinct, as the rules would have.
    pub(super) fn keep_labels_distinct(&mut self, own: &Fieldwise, side: Id) {
        let (fields, list) = (self.fields(side), self.store.child(side, 0));
        if fields.end.is_unknown()
            || fields.known.iter().any(|&field| self.part_of(field, own.label).is_unknown())
        {
            self.post_new(
                self.code.templates.builtin_kind(Op::Distinct(Key::Slot(own.label))),
                &[list],
                0,
                0,
            );
        }
    }
}

impl Fieldwise {
    /// How many ways to select fields these rules give. `None` if they give anything else of this root.
    fn count_selections(
        &mut self,
        id: RelationId,
        order: &Order,
        root: ConId,
        derived: &Derived,
    ) -> Option<usize> {
        derived.is_complete_for(None).then_some(())?;
        let mut selections = Vec::new();
        for rule in &derived.rules {
            match rule.head[derived.far].constructor()? {
                own if own == root => {
                    let places = self.selection(id, order, rule, derived)?;
                    let width = fields_of(&rule.head[derived.near])?.len();
                    let kind = match (width, &places[..]) {
                        (1, [0]) => Some(0),
                        (2, [0]) => Some(1),
                        (2, [1, 0]) => Some(2),
                        _ => None,
                    };
                    kind.into_iter().for_each(|kind| self.rules[kind].clone_from(&rule.rules));
                    selections.extend(
                        (rule.premises.len() == places.len() && !selections.contains(&places))
                            .then_some(places),
                    );
                }
                other => self.other_roots.push(other),
            }
        }
        Some(selections.len())
    }

    /// The places of the wide side's fields that a rule keeps, each as it is or by a premise.
    fn selection(
        &self,
        id: RelationId,
        order: &Order,
        rule: &Composite,
        derived: &Derived,
    ) -> Option<Vec<usize>> {
        let (wide, narrow) = (fields_of(&rule.head[derived.near])?, fields_of(&rule.head[derived.far])?);
        let mut compared = 0;
        let mut place = |field: &&[Template]| {
            let at = wide.iter().position(|other| other[self.label] == field[self.label])?;
            let mut values = rule.head.clone();
            (values[self.wide], values[order.opposite(self.wide)]) =
                (wide[at][self.value].clone(), field[self.value].clone());
            let is_compared =
                rule.premises.iter().any(|own| own.is_chain() && own.kind == id && own.arguments == values);
            compared += usize::from(is_compared);
            let is_general = narrow.iter().filter(|other| other[self.value] == field[self.value]).count()
                == 1
                && field[self.value].as_variable().is_some();
            (is_general && (is_compared || wide[at][self.value] == field[self.value])).then_some(at)
        };
        let places: Vec<usize> = narrow.iter().map(&mut place).collect::<Option<_>>()?;
        (compared == rule.premises.len() && !rule.is_specialised).then_some(places)
    }
}

/// The slots of each field, if all are known.
fn fields_of(side: &Template) -> Option<Vec<&[Template]>> {
    let (mut fields, mut rest) = (Vec::new(), side.children().first()?);
    while rest.constructor()? == CONS {
        fields.push(Some(rest.children()[0].children()).filter(|slots| slots.len() == 2)?);
        rest = &rest.children()[1];
    }
    Some(fields)
}
