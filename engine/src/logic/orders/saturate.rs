//! Eliminates transitivity. For one shape, it composes the order's rules until nothing new comes,
//! and so gets rules that reach in one step whatever a chain could reach.
//!
//! The side with the shape is *near*, and the other *far*. Three things let this end:
//! - A composite is dropped if an earlier one gives as much, by transitivity of its premises.
//! - A rule that applies to any near side, such as `A <: B & C`, is only ever put first. Whatever
//!   chain came before it can move into its premises.
//! - A rule that reaches any far side, such as `A & B <: C`, is only ever put last, likewise.

use super::composite::{Composite, Derived, Missing, Need, Premise};
use super::is_reflexive;
use crate::logic::search::Settings;
use crate::logic::{CLOSURE, CONFIRMED, OPTIONAL, SOFT, Task, Template};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::declarative::Order;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{Clause, ClauseId, Op, Pattern, RelationId, all, has};
use rustc_hash::FxHashSet;

const MOST_RULES: usize = 1_000;
/// The rules that are kept for the far sides that are not covered anyway.
const MOST_PARTIAL_RULES: usize = 12;
/// How deeply the side conditions of one rule may guess.
const BOUND: u32 = 8;
/// A composite that is larger than its shape by this factor, and this much more, is running away.
const GROWTH: usize = 3;
const SLACK: usize = 8;

/// A stated rule, read from the near side or, if the order is symmetric, from either.
#[derive(Clone, Copy)]
struct Link {
    clause: ClauseId,
    from: usize,
    to: usize,
    placing: Placing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Placing {
    Anywhere,
    /// It applies to any term, and only its own premises look at that.
    First,
    /// It applies to any term, so it can stand after any chain at all.
    AfterAnyChain,
}

struct Saturation<'c> {
    id: RelationId,
    order: &'c Order,
    near: usize,
    far: usize,
    labels: Ids,
    links: Vec<Link>,
    /// The first is the empty chain. `None` is a rule that a later one made needless.
    rules: Vec<Option<Composite>>,
    /// The rules whose premises about the near side no rule so far can meet.
    dormant: Vec<Composite>,
    seen: FxHashSet<(Vec<Template>, Vec<Premise>)>,
    missing: Missing,
    start: Composite,
}

impl<'c> Machine<'c> {
    pub(super) fn saturate(&mut self, id: RelationId, near: usize, specimen: Id, labels: Ids) -> Derived {
        let relation = &self.code.calculus.program.relations[id];
        let everything = Missing { is_any: true, ..Missing::default() };
        let Some(order) = &relation.order else {
            return Derived { near, far: near, rules: Vec::new(), missing: everything };
        };
        let (far, mut head): (usize, Ids) =
            (order.opposite(near), relation.sorts.iter().map(|&sort| self.store.unknown(sort)).collect());
        (head[near], head[far]) = (specimen, specimen);
        let ways = [(near, far)].into_iter().chain(order.symmetry.map(|_| (far, near)));
        let links = ways.flat_map(|(from, to)| order.links.iter().map(move |&clause| (clause, from, to)));
        let links = links
            .map(|(clause, from, to)| Link { clause, from, to, placing: self.placing(clause, from, to) })
            .collect();
        let start = self.composite(&head, near, &labels).unwrap_or_default();
        let (dormant, seen, missing) = Default::default();
        let mut state = Saturation {
            id,
            order,
            near,
            far,
            labels,
            links,
            rules: vec![Some(start.clone())],
            dormant,
            seen,
            missing,
            start,
        };
        let mut next = 0;
        while next < state.rules.len() && !state.missing.is_any {
            let rule = if next == 0 { Some(state.start.clone()) } else { state.rules[next].clone() };
            for link in
                state.links.clone().into_iter().filter(|link| next == 0 || link.placing == Placing::Anywhere)
            {
                let Some(rule) = rule.as_ref().filter(|rule| next == 0 || state.may_extend(next, rule))
                else {
                    break;
                };
                let (longer, is_all) = self.extend(&state, rule, link);
                if !is_all {
                    let far = self.code.calculus.program.clauses[link.clause].head[link.to].constructor();
                    state.give_up_on(self, far);
                }
                longer.into_iter().for_each(|longer| state.add(self, longer));
            }
            next += 1;
            state.missing.is_any |= !self.spend() || next > MOST_RULES;
        }
        state.finish(self)
    }

    fn placing(&self, id: ClauseId, from: usize, to: usize) -> Placing {
        let (clause, goals) =
            (&self.code.calculus.program.clauses[id], &self.code.templates.clauses[id].goals);
        let Some(any) = clause.head[from].as_variable().filter(|&own| clause.variables[own].class.is_none())
        else {
            return Placing::Anywhere;
        };
        let mentions = |pattern: &Pattern| pattern.variables().any(|own| own == any);
        let is_passed_on = |arguments: &[Pattern]| {
            (0..arguments.len())
                .all(|at| if at == to { !mentions(&arguments[at]) } else { arguments[at] == clause.head[at] })
        };
        let users = || {
            let hard = clause
                .goals
                .iter()
                .zip(goals)
                .filter(|(goal, template)| goal.op != Op::Guess && !template.is_soft_in_chains);
            hard.map(|(goal, _)| goal).filter(|goal| goal.arguments.iter().any(mentions))
        };
        let is_far_too = clause.head[to].as_variable() == Some(any);
        if is_far_too {
            Placing::Anywhere
        } else if mentions(&clause.head[to])
            || users().any(|goal| !matches!(goal.op, Op::Call(_) | Op::Not(_) | Op::Equal | Op::Differ))
        {
            Placing::AfterAnyChain
        } else if is_passed_on(&clause.head)
            && users().all(|goal| goal.op == Op::Call(clause.relation) && is_passed_on(&goal.arguments))
        {
            Placing::First
        } else {
            Placing::Anywhere
        }
    }

    /// The ways to follow a rule by a link, and whether those are all.
    fn extend(&mut self, state: &Saturation, rule: &Composite, link: Link) -> (Vec<Composite>, bool) {
        let (code, Saturation { id, order, near, far, .. }) = (self.code, state);
        let source: &Clause = &code.calculus.program.clauses[link.clause];
        if source.head[link.from]
            .constructor()
            .zip(rule.head[*far].constructor())
            .is_some_and(|(a, b)| a != b)
        {
            return (Vec::new(), true);
        }
        // A composed rule could not say that the binder of its middle term is apart from those of its sides.
        let binders = &code.templates.clauses[link.clause].input_binders;
        if rule.length > 0 && binders.iter().any(|own| *own != binders[0]) {
            return (Vec::new(), false);
        }
        let (mut found, sort) = (Vec::new(), code.calculus.program.relations[*id].sorts[*far]);
        self.cut = None;
        let is_all = self.isolated(|machine| {
            machine.logic.search = Settings { bound: BOUND, collecting: true, ..Settings::default() };
            let frame = machine.frame(rule.variables);
            state
                .labels
                .iter()
                .enumerate()
                .for_each(|(variable, &label)| machine.assign(frame, variable, label));
            let mut head = machine.instantiate_all(&rule.head, frame);
            for premise in &rule.premises {
                let arguments = machine.instantiate_all(&premise.arguments, frame);
                let flags = [0, CLOSURE, CLOSURE | OPTIONAL, SOFT][premise.need as usize];
                machine.post_new(premise.kind, &arguments, flags, 0);
            }
            if link.placing == Placing::AfterAnyChain {
                head[*far] = machine.store.unknown(sort);
                machine.post_new(*id, &head, CLOSURE | OPTIONAL, 0);
            }
            let mut step = head.clone();
            (step[link.from], step[link.to]) = (head[*far], machine.store.unknown(sort));
            head[*far] = step[link.to];
            machine.logic.search.question = head.clone();
            let confirmed = if order.is_transitive() { 0 } else { CONFIRMED };
            let (task, hits) =
                (machine.new_task(*id, &step, &[], CLOSURE | confirmed, 0), machine.hits.clone());
            let mut record = |machine: &mut Self| {
                let mark = machine.mark();
                machine.drop_middle_terms();
                let composite = machine.composite(&head, *near, &state.labels);
                machine.undo(mark);
                let Some(composite) = composite else { return true };
                let used = (0..hits.len())
                    .filter(|&own| machine.hits[own] > hits[own])
                    .chain(rule.rules.iter().copied());
                let joins = [
                    order.transitivity.filter(|_| rule.length > 0),
                    order.symmetry.filter(|_| link.from != *near),
                ];
                let mut rules: Vec<RuleId> =
                    used.chain(joins.into_iter().filter_map(|own| code.templates.rule_of(own?))).collect();
                rules.sort_unstable();
                rules.dedup();
                found.push(Composite { rules, length: rule.length + 1, ..composite });
                found.len() > MOST_RULES || machine.logic.search.bounded
            };
            let stopped = machine.expand(task, link.clause, false) && machine.explore(&mut record);
            !stopped && !machine.logic.search.bounded && machine.cut.is_none()
        });
        found.truncate(if is_all { usize::MAX } else { 2 });
        (found, is_all)
    }

    fn drop_middle_terms(&mut self) {
        loop {
            self.survey();
            if !self.eliminate() || !self.settle() {
                return;
            }
        }
    }

    /// The current state as a rule. `None` if it is far too large.
    fn composite(&self, head: &[Id], near: usize, labels: &[Id]) -> Option<Composite> {
        let (mut variables, mut nodes) = (Ids::from_slice(labels), 2_000);
        // The near side comes first, so that its variables have the same numbers in every rule.
        Template::capture(&self.store, head[near], &mut variables, &mut nodes)?;
        let own = variables.clone();
        let mut row = |terms: &[Id]| -> Option<Vec<Template>> {
            terms
                .iter()
                .map(|&term| Template::capture(&self.store, term, &mut variables, &mut nodes))
                .collect()
        };
        // The near side's own elements are distinct already.
        let is_needed = |&task: &Task| {
            !matches!(self.op(task), Op::Distinct(_))
                || self.store.find_unknown(self.argument(task, 0), |part| !own.contains(&part)).is_some()
        };
        let head = row(head)?;
        let mut premise = |task: Task| {
            let need = match self.order_of(task) {
                _ if self.is(task, SOFT) => Need::Soft,
                Some(_) if self.is(task, OPTIONAL) => Need::OptionalChain,
                Some(_) if self.is(task, CLOSURE) => Need::Chain,
                _ => Need::Condition,
            };
            Some(Premise { need, kind: self.kind(task), arguments: row(&self.arguments(task))? })
        };
        let mut premises: Vec<Premise> =
            self.waiting().filter(is_needed).map(&mut premise).collect::<Option<_>>()?;
        premises.sort();
        premises.dedup();
        Some(Composite { variables: variables.len(), head, premises, ..Composite::default() })
    }
}

impl Saturation<'_> {
    fn may_extend(&self, place: usize, rule: &Composite) -> bool {
        self.rules[place].is_some()
            && rule.head[self.far].as_variable().is_none()
            && !self.missing.includes(rule.head[self.far].constructor())
    }

    /// Records that chains to this root are not covered, nor those that go on from it.
    fn give_up_on(&mut self, machine: &Machine, root: Option<ConId>) {
        let Some(root) = root else { return self.missing.is_any = true };
        if self.missing.includes(Some(root)) {
            return;
        }
        self.missing.constructors.push(root);
        for link in self.links.clone().into_iter().filter(|link| link.placing == Placing::Anywhere) {
            let head = &machine.code.calculus.program.clauses[link.clause].head;
            if head[link.from].constructor().is_none_or(|own| own == root) && head[link.from] != head[link.to]
            {
                self.give_up_on(machine, head[link.to].constructor());
            }
        }
    }

    fn is_recursive<'p>(&self, rule: &Composite, premise: &'p Premise) -> Option<&'p Template> {
        let is_own = premise.is_chain() && premise.kind == self.id;
        (is_own && premise.arguments[self.near] == rule.head[self.near]).then(|| &premise.arguments[self.far])
    }

    /// Makes a rule whose far side is a variable reach whatever that variable does.
    fn absorb_the_rest(&self, rule: &mut Composite) {
        let &Template::Variable(end, sort) = &rule.head[self.far] else { return };
        let is_last = |arguments: &[Template]| {
            (0..arguments.len()).all(|at| match at {
                _ if at == self.near => !arguments[at].mentions(end),
                _ => arguments[at] == rule.head[at] && (at == self.far || !arguments[at].mentions(end)),
            })
        };
        if is_last(&rule.head)
            && rule.mentions(end).all(|own| own.is_chain() && own.kind == self.id && is_last(&own.arguments))
        {
            return;
        }
        let (mut arguments, beyond) = (rule.head.clone(), Template::Variable(rule.variables, sort));
        (arguments[self.near], arguments[self.far]) =
            (std::mem::replace(&mut rule.head[self.far], beyond.clone()), beyond);
        rule.premises.push(Premise { need: Need::OptionalChain, kind: self.id, arguments });
        rule.premises.sort();
        rule.variables += 1;
    }

    fn add(&mut self, machine: &mut Machine, mut rule: Composite) {
        self.absorb_the_rest(&mut rule);
        if self.seen.contains(&(rule.head.clone(), rule.premises.clone())) {
            return;
        }
        self.seen.insert((rule.head.clone(), rule.premises.clone()));
        // A rule that assumes its own conclusion is in no smallest derivation.
        if rule.premises.iter().any(|premise| self.is_recursive(&rule, premise).is_some())
            && rule.head[self.near] != rule.head[self.far]
            && rule.entails(machine.code, self.id, &rule.head, false)
        {
            return;
        }
        let (size, limit) = (
            rule.head[self.near].nodes().max(rule.head[self.far].nodes()),
            GROWTH * self.start.head[self.near].nodes() + SLACK,
        );
        let is_ground = rule.premises.is_empty() && !rule.head[self.far].any_variable(&mut |_| true);
        machine.charge(self.rules.len() as u64 / 8);
        let first = usize::from(!is_reflexive(self.order, 0));
        if self.rules[first..].iter().flatten().any(|known| known.subsumes(&rule, machine, self.far)) {
            return;
        }
        if rule.length > 1
            && ((size > limit && !(is_ground && size < 8 * limit)) || rule.premises.len() > limit)
        {
            return self.give_up_on(machine, rule.head[self.far].constructor());
        }
        self.dormant.push(rule);
        while let Some(at) = self.dormant.iter().position(|rule| self.is_productive(rule)) {
            let rule = self.dormant.remove(at);
            for known in &mut self.rules {
                known.take_if(|known| rule.subsumes(known, machine, self.far));
            }
            self.rules.push(Some(rule));
        }
    }

    /// Whether the rules so far could meet a rule's premises about the near side.
    fn is_productive(&self, rule: &Composite) -> bool {
        rule.premises.iter().filter_map(|premise| self.is_recursive(rule, premise)?.constructor()).all(
            |root| {
                let reaches =
                    |known: &Composite| known.head[self.far].constructor().is_none_or(|own| own == root);
                self.missing.includes(Some(root))
                    || reaches(&self.start)
                    || self.rules.iter().flatten().any(reaches)
            },
        )
    }

    fn finish(mut self, machine: &Machine) -> Derived {
        if !is_reflexive(self.order, 0) {
            self.rules[0] = None;
        }
        let mut rules: Vec<Composite> = std::mem::take(&mut self.rules).into_iter().flatten().collect();
        if !self.missing.constructors.is_empty() {
            for rule in std::mem::take(&mut self.dormant) {
                self.give_up_on(machine, rule.head[self.far].constructor());
            }
        }
        rules.iter_mut().for_each(|rule| self.describe(machine, rule));
        // A chain that guesses its middle terms is no help to a yes that one stated rule must confirm.
        for rule in
            rules.extract_if(.., |rule| rule.guesses && !self.order.is_transitive()).collect::<Vec<_>>()
        {
            self.give_up_on(machine, rule.head[self.far].constructor());
        }
        let mut partial = 0;
        rules.retain(|rule| {
            partial += usize::from(self.missing.includes(rule.head[self.far].constructor()));
            partial <= MOST_PARTIAL_RULES
                || (rule.head[self.far].constructor().is_some()
                    && !self.missing.includes(rule.head[self.far].constructor()))
        });
        rules.sort_by_key(|rule| {
            (rule.guesses, rule.is_recursive, std::cmp::Reverse(rule.head[self.far].nodes()))
        });
        Derived { near: self.near, far: self.far, rules, missing: self.missing }
    }

    /// Works out what the search needs to know of a rule.
    fn describe(&self, machine: &Machine, rule: &mut Composite) {
        let (code, sides) = (machine.code, [&rule.head[self.near], &rule.head[self.far]]);
        let is_in_head = |variable: usize| rule.head.iter().any(|argument| argument.mentions(variable));
        let is_given = |variable: usize| {
            rule.premises.iter().filter(|premise| premise.need == Need::Condition).any(|premise| {
                let (op, arity) = code.templates.kinds[premise.kind];
                let outputs = match op {
                    Op::Call(callee) => {
                        code.calculus.program.relations[callee].inputs.map_or(0, |inputs| !inputs)
                    }
                    _ => crate::builtins::outputs(op, arity, all(arity)),
                };
                premise
                    .arguments
                    .iter()
                    .enumerate()
                    .any(|(at, argument)| has(outputs, at) && argument.mentions(variable))
            })
        };
        let compared = |premise: &'_ Premise| {
            let order = code.calculus.program.relations[premise.kind].order.as_ref().unwrap_or(self.order);
            [premise.arguments[order.lower].clone(), premise.arguments[order.upper].clone()]
        };
        let chains = || rule.premises.iter().filter(|premise| premise.is_chain()).map(compared);
        let is_part = |term: &Template| {
            term.as_variable().is_some_and(|own| {
                sides.iter().any(|side| side.as_variable().is_none() && side.mentions(own))
            })
        };
        let shrinks = chains().all(|pair| {
            pair.iter().any(is_part) && pair.iter().all(|term| is_part(term) || sides.contains(&term))
        });
        let guesses =
            chains().flatten().any(|term| term.any_variable(&mut |own| !is_in_head(own) && !is_given(own)));
        let is_plain = rule.premises.iter().all(|premise| {
            premise.is_chain()
                && premise.kind == self.id
                && !premise.arguments.iter().any(|own| own.any_variable(&mut |own| !is_in_head(own)))
        });
        let is_recursive = rule.premises.iter().any(|premise| self.is_recursive(rule, premise).is_some());
        (rule.shrinks, rule.guesses, rule.is_plain, rule.is_recursive) =
            (shrinks, guesses, is_plain, is_recursive);
        rule.is_specialised = rule.head[self.near] != self.start.head[self.near];
        rule.rules.extend(
            self.order.reflexivity.filter(|_| rule.length == 0).and_then(|own| code.templates.rule_of(own)),
        );
    }
}
