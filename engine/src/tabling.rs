//! Tabling for ground calls, so that a goal which needs itself gets its least set of answers.
//!
//! Most questions never need it, and run with no tables. One that meets a loop starts again, and
//! the calls of the relations in that loop then each get a table. A call that meets itself takes
//! the answers so far, and the oldest call of such a cycle is repeated until no table gains one.

use crate::machine::{Exhausted, Machine};
use crate::rewriting::Reached;
use crate::store::{Id, Ids};
use counterlemma_rules::program::{ProcedureId, all, has};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::mem::take;

/// Added to the depth while there are tables, which sends every call along the careful path.
const DEPTH_OFFSET: u32 = 64;
/// A question of yes or no lets a table have this many answers at first, and then this factor more.
const FIRST_LIMIT: usize = 32;
const LIMIT_FACTOR: usize = 8;
/// In the end a table may have the fuel for calls, divided by this.
const CALLS_PER_ANSWER: u64 = 8;
/// What a table costs in fuel, which keeps their memory in step with it.
const TABLE_COST: u64 = 2;
/// With more tables than this, those of finished calls are no longer kept.
const MOST_TABLES: usize = 1 << 18;

#[derive(Default)]
pub(crate) struct Tabling {
    /// The recursion group of a loop that was just met, and the fuel that was then left.
    restart: Option<(usize, u64)>,
    /// The recursion groups whose calls get tables.
    groups: Vec<usize>,
    tables: Vec<Table>,
    by_hash: FxHashMap<(ProcedureId, u32), SmallVec<[usize; 1]>>,
    /// The tables that are not complete, oldest first.
    unfinished: Vec<usize>,
    /// The oldest of them that the call at hand has drawn on, by its place there.
    oldest_used: Option<usize>,
    additions: u64,
    limit: usize,
    is_limited: bool,
}

#[derive(Default)]
struct Table {
    inputs: Ids,
    answers: Vec<Id>,
    count: usize,
    by_hash: FxHashMap<u32, SmallVec<[usize; 1]>>,
    cut: Option<Exhausted>,
    status: Status,
}

#[derive(Default, Clone, Copy)]
enum Status {
    /// It has yet to be filled in this round.
    #[default]
    Stale,
    /// Its place in `Tabling::unfinished`, and how many negations its call was inside.
    Unfinished(usize, u32),
    Complete,
}

impl Machine<'_> {
    /// `call_with`, for a caller that is not itself a rule.
    #[inline]
    pub(crate) fn ask(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let (start, cut) = (self.stacks.results.len(), self.cut);
        if self.tables_all && self.tabling.groups.is_empty() {
            return self.ask_with_tables(procedure, inputs, start, cut);
        }
        let count = self.call_with(procedure, inputs);
        if self.tabling.restart.is_none() || !self.tabling.groups.is_empty() {
            return count;
        }
        self.ask_with_tables(procedure, inputs, start, cut)
    }

    #[cold]
    fn ask_with_tables(
        &mut self,
        id: ProcedureId,
        inputs: &[Id],
        start: usize,
        cut: Option<Exhausted>,
    ) -> usize {
        let most = (self.fuel.calls / CALLS_PER_ANSWER) as usize;
        let (program, procedure) = (&self.code.calculus.program, &self.code.calculus.program.procedures[id]);
        let is_test = procedure.inputs == all(program.relations[procedure.relation].sorts.len());
        let mut limit = if is_test { FIRST_LIMIT.min(most) } else { most };
        let mut groups =
            if self.tables_all { self.code.templates.recursion_groups.clone() } else { Vec::new() };
        (self.stacks.depth, self.fuel.depth) =
            (self.stacks.depth + DEPTH_OFFSET, self.fuel.depth + DEPTH_OFFSET);
        let count = loop {
            if let Some((group, calls_left)) = self.tabling.restart {
                groups.push(group);
                self.calls_left = calls_left;
            }
            self.tabling = Tabling { groups: groups.clone(), limit, ..Tabling::default() };
            self.stacks.results.truncate(start);
            self.cut = cut;
            let count = self.call_with(id, inputs);
            if self.tabling.restart.is_none() {
                if count > 0 || !self.tabling.is_limited || limit == most || self.calls_left == 0 {
                    break count;
                }
                limit = (limit * LIMIT_FACTOR).min(most);
            }
        };
        (self.stacks.depth, self.fuel.depth) =
            (self.stacks.depth - DEPTH_OFFSET, self.fuel.depth - DEPTH_OFFSET);
        self.tabling = Tabling::default();
        count
    }

    fn group_of(&self, procedure: ProcedureId) -> usize {
        self.code.templates.recursion_groups[self.code.calculus.program.procedures[procedure].relation]
    }

    /// Ends the question at hand, so that `ask` puts it again with tables for this procedure.
    pub(crate) fn restart_with_tables(&mut self, procedure: ProcedureId) {
        if self.tabling.restart.is_none() {
            self.tabling.restart = Some((self.group_of(procedure), take(&mut self.calls_left)));
        }
        self.give_up(Exhausted::Calls);
    }

    /// Only judgments get tables, as every loop passes through one.
    #[inline]
    pub(crate) fn is_tabled(&self, id: ProcedureId) -> bool {
        let program = &self.code.calculus.program;
        !self.tabling.groups.is_empty() && {
            let relation = program.procedures[id].relation;
            let is_rewritten =
                program.relations[relation].order.as_ref().is_some_and(|order| order.rewriting.is_some());
            program.relations[relation].inputs.is_some()
                && (is_rewritten || self.tabling.groups.contains(&self.group_of(id)))
        }
    }

    /// Whether a loop through this procedure will be met by a table.
    pub(crate) fn has_tables_for(&self, id: ProcedureId) -> bool {
        self.tabling.groups.contains(&self.group_of(id))
    }

    fn are_equal(&self, a: &[Id], b: &[Id]) -> bool {
        a.iter().zip(b).all(|(&a, &b)| self.store.equal(a, b))
    }

    pub(crate) fn call_tabled(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let key = (procedure, self.store.hash_of(inputs));
        let alike = self.tabling.by_hash.get(&key).map_or(&[][..], |own| own);
        let (known, tried) = (
            alike.iter().copied().find(|&at| self.are_equal(&self.tabling.tables[at].inputs, inputs)),
            alike.len(),
        );
        self.charge(tried as u64 / 4 + if known.is_none() { TABLE_COST } else { 0 });
        let at = known.unwrap_or(self.tabling.tables.len());
        if known.is_none() {
            self.tabling.tables.push(Table { inputs: inputs.into(), ..Table::default() });
            self.tabling.by_hash.entry(key).or_default().push(at);
        }
        match self.tabling.tables[at].status {
            Status::Stale => self.fill(at, procedure, inputs),
            Status::Complete => {}
            // Through a negation, a goal that needs itself has no least answer.
            Status::Unfinished(_, negations) if negations != self.stacks.negations => {
                self.give_up(Exhausted::Depth);
                return 0;
            }
            Status::Unfinished(place, _) => {
                self.met_cycle = true;
                self.draw_on(Some(place));
            }
        }
        let table = &self.tabling.tables[at];
        self.stacks.results.extend(&table.answers);
        let (count, is_complete) = (table.count, matches!(table.status, Status::Complete));
        self.cut = self.cut.or(table.cut);
        self.charge(count as u64 / 16);
        if is_complete && at >= MOST_TABLES && at + 1 == self.tabling.tables.len() {
            self.tabling.tables.pop();
            self.tabling.by_hash.remove(&key).into_iter().filter(|own| own.len() > 1).for_each(|mut own| {
                own.retain(|own| *own != at);
                self.tabling.by_hash.insert(key, own);
            });
        }
        count
    }

    fn draw_on(&mut self, place: Option<usize>) {
        self.tabling.oldest_used = self.tabling.oldest_used.into_iter().chain(place).min();
    }

    fn fill(&mut self, at: usize, procedure: ProcedureId, inputs: &[Id]) {
        let program = &self.code.calculus.program;
        let width = program.relations[program.procedures[procedure].relation].sorts.len() - inputs.len();
        let (place, outer_used, outer_cut) =
            (self.tabling.unfinished.len(), self.tabling.oldest_used, self.cut);
        self.tabling.unfinished.push(at);
        self.tabling.tables[at].status = Status::Unfinished(place, self.stacks.negations);
        let used = loop {
            let (start, additions) = (self.stacks.results.len(), self.tabling.additions);
            (self.tabling.oldest_used, self.cut) = (None, None);
            let count = counterlemma_rules::deep(|| self.evaluate(procedure, inputs));
            self.record(at, start, count, width);
            let (used, is_yes) = (self.tabling.oldest_used, width == 0 && count > 0);
            self.tabling.tables[at].cut = self.cut.filter(|_| !is_yes);
            if used.is_some_and(|used| used < place) && !is_yes {
                break used;
            }
            // The younger tables may have drawn on answers that have grown since.
            let is_settled = used.is_none() || self.tabling.additions == additions || self.calls_left == 0;
            for younger in self.tabling.unfinished.drain(place + 1..) {
                let table = &mut self.tabling.tables[younger];
                table.status = if is_settled && !is_yes { Status::Complete } else { Status::Stale };
                table.cut = table.cut.or(self.cut).filter(|_| is_settled && !is_yes);
            }
            if is_settled || is_yes {
                if self.calls_left == 0 && !is_yes {
                    self.spend();
                    self.tabling.tables[at].cut = self.cut;
                }
                self.tabling.unfinished.pop();
                self.tabling.tables[at].status = Status::Complete;
                break None;
            }
        };
        (self.tabling.oldest_used, self.cut) = (outer_used, outer_cut);
        self.draw_on(used);
    }

    /// Moves the answers from `start` on the stack of results into a table.
    fn record(&mut self, at: usize, start: usize, count: usize, width: usize) {
        let (answers, mut table) = (self.stacks.results.split_off(start), take(&mut self.tabling.tables[at]));
        for answer in (0..count).map(|row| &answers[row * width..][..width]) {
            let alike = table.by_hash.entry(self.store.hash_of(answer)).or_default();
            self.charge(alike.len() as u64 / 8);
            if alike.iter().any(|&row| self.are_equal(&table.answers[row * width..][..width], answer)) {
                continue;
            }
            if answer.iter().any(|&term| self.store.size(term) > self.fuel.term_size) {
                self.give_up(Exhausted::TermSize);
            } else if table.count >= self.tabling.limit {
                self.reach_limit();
            } else {
                alike.push(table.count);
                table.answers.extend(answer);
                (table.count, self.tabling.additions) = (table.count + 1, self.tabling.additions + 1);
            }
        }
        self.tabling.tables[at] = table;
    }

    fn reach_limit(&mut self) {
        self.tabling.is_limited = true;
        self.give_up(Exhausted::Answers);
    }

    /// One round of a call. A congruence is closed by single rewrites, which costs far less than
    /// a table for each term that it reaches.
    fn evaluate(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let program = &self.code.calculus.program;
        let (id, mask, limit) = (
            program.procedures[procedure].relation,
            program.procedures[procedure].inputs,
            self.tabling.limit,
        );
        let (relation, mut given) = (&program.relations[id], inputs.iter().copied());
        let arguments: Ids = (0..relation.sorts.len())
            .map(|at| has(mask, at).then(|| given.next()).flatten().unwrap_or_default())
            .collect();
        let closure = relation
            .order
            .as_ref()
            .filter(|order| order.rewriting.as_ref().is_some_and(|own| own.is_complete));
        let Reached { rows, is_all } = match (closure, &program.declarative.treatment(id).modulo) {
            (Some(order), _) => self.related_terms(id, &arguments, arguments[order.lower], limit),
            (_, Some(modulo)) if modulo.is_complete => self.steps_modulo(modulo, &arguments, limit),
            _ => return self.invoke(procedure, inputs),
        };
        if !is_all {
            self.reach_limit();
        }
        self.stacks.results.extend(rows.iter().flatten());
        rows.len()
    }
}
