//! Tabling for calls with unknowns, so that left recursion ends wherever its answers are finite.
//!
//! A call that may loop is solved for all its answers. Where it meets itself, up to the names of
//! unknowns, it gets the answers so far, and the whole is repeated until no table gains one. A
//! relation whose answers turn out endless goes back to being searched within a bound.

use super::alternatives::{Alternative, Alternatives};
use super::search::Settings;
use super::templates::Template;
use super::{DONE, FILLS_TABLE, LISTED, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::program::{RelationId, all};
use rustc_hash::FxHashMap;

/// Most answers need no table, so the passes below this bound go without.
const FIRST_BOUND: u32 = 4;
/// The bound within which a table is filled.
const BOUND: u32 = 12;
/// Beyond these, the answers count as endless.
const MOST_ANSWERS: usize = 100;
const MOST_TABLES: usize = 300;
const MOST_NODES: usize = 400;
/// Tables may use the fuel that is left, divided by this.
const SHARE: u64 = 3;

/// Arguments, and how many variables they have.
type Row = (Vec<Template>, usize);

#[derive(Default)]
struct Table {
    answers: Vec<Row>,
    /// The last round in which it was filled.
    round: u32,
    is_complete: bool,
}

#[derive(Default)]
pub(super) struct Tables {
    places: FxHashMap<(RelationId, u32, Row), usize>,
    tables: Vec<Table>,
    round: u32,
    is_filling: bool,
    has_grown: bool,
    is_abandoned: bool,
    endless: Vec<RelationId>,
}

impl Machine<'_> {
    fn capture_row(&self, arguments: &[Id]) -> Option<Row> {
        let (mut variables, mut nodes) = (Ids::new(), MOST_NODES);
        let row =
            arguments.iter().map(|&term| Template::capture(&self.store, term, &mut variables, &mut nodes));
        Some((row.collect::<Option<_>>()?, variables.len()))
    }

    /// `None` if the call is to be searched by its clauses.
    pub(super) fn tabled_answers(&mut self, task: Task) -> Option<Alternatives> {
        let (tables, id) = (&self.logic.tables, self.kind(task));
        let is_due =
            tables.is_filling || (self.logic.search.bound >= FIRST_BOUND && !tables.endless.contains(&id));
        (is_due && !self.logic.search.collecting && !self.is(task, FILLS_TABLE)).then_some(())?;
        let place = if tables.is_filling { self.fill_table(task) } else { self.complete_table(task) };
        let rows = match place {
            Some(place) => self.logic.tables.tables[place].answers.clone(),
            None if self.logic.tables.is_filling => {
                self.logic.tables.is_abandoned = true;
                Vec::new()
            }
            None => return None,
        };
        let mut answer = |(row, variables): Row| {
            let frame = self.frame(variables);
            Alternative::Answer(task, all(row.len()), self.instantiate_all(&row, frame))
        };
        Some(Alternatives::all(rows.into_iter().map(&mut answer)))
    }

    /// Fills the task's table, and those that it needs, until none grows.
    fn complete_table(&mut self, task: Task) -> Option<usize> {
        let (known, outer_cut) = (self.logic.tables.tables.len(), self.cut);
        (self.logic.tables.is_filling, self.logic.tables.is_abandoned) = (true, false);
        let place = self.with_share_of_fuel(SHARE, |machine| {
            loop {
                (machine.logic.tables.round, machine.logic.tables.has_grown) =
                    (machine.logic.tables.round + 1, false);
                let place = machine.fill_table(task).filter(|_| !machine.logic.tables.is_abandoned)?;
                if !machine.logic.tables.has_grown {
                    return Some(place);
                }
            }
        });
        let (id, tables) = (self.kind(task), &mut self.logic.tables);
        tables.is_filling = false;
        if place.is_some() {
            tables.tables.iter_mut().for_each(|table| table.is_complete |= table.round == tables.round);
        } else {
            tables.tables.truncate(known);
            tables.places.retain(|_, place| *place < known);
            tables.endless.push(id);
        }
        if self.calls_left > 0 {
            self.cut = outer_cut;
        }
        place
    }

    /// Adds the answers that the tables so far allow, once in each round. `None` if that fails.
    fn fill_table(&mut self, task: Task) -> Option<usize> {
        let (id, state) = (self.kind(task), self.state(task) & !(DONE | LISTED));
        let row = self.capture_row(&self.arguments(task))?;
        let (key, tables) = ((id, state, row.clone()), &mut self.logic.tables);
        let place = *tables.places.entry(key).or_insert(tables.tables.len());
        tables.tables.resize_with(tables.tables.len().max(place + 1), Table::default);
        (place < MOST_TABLES && !tables.is_abandoned).then_some(())?;
        if tables.tables[place].is_complete
            || std::mem::replace(&mut tables.tables[place].round, tables.round) == tables.round
        {
            return Some(place);
        }
        // The answers may hold new names, which must be new for the whole question.
        self.new_name(0);
        let (outer_cut, next_name) = (self.cut.take(), self.logic.search.next_name);
        let is_whole = self.isolated(|machine| {
            // The task's own unknowns would wake the goals around it, and those would narrow the table.
            let frame = machine.frame(row.1);
            let arguments = machine.instantiate_all(&row.0, frame);
            let question = arguments.clone();
            machine.logic.search = Settings {
                bound: BOUND,
                works_under_binders: true,
                question,
                next_name,
                ..Settings::default()
            };
            machine.post_new(id, &arguments, state | FILLS_TABLE, 0);
            let is_endless = machine.explore(&mut |machine| {
                let Some(row) = machine.capture_row(&arguments) else { return true };
                let answers = &mut machine.logic.tables.tables[place].answers;
                let (is_new, count) = (!answers.contains(&row), answers.len());
                answers.extend(is_new.then_some(row));
                machine.logic.tables.has_grown |= is_new;
                machine.charge(count as u64 / 8);
                count >= MOST_ANSWERS
            });
            !is_endless && !machine.logic.search.bounded && machine.cut.is_none()
        });
        self.cut = self.cut.or(outer_cut);
        is_whole.then_some(place)
    }
}
