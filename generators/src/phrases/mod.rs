//! Small changes to a program, made of the names and parts that it has.
//!
//! They know only the grammar, and cost far less than a run. So the caller tries many, and keeps one that runs.

mod writer;

use crate::Choices;
use crate::derive::Generator;
use crate::sites::{Site, Sites};
use crate::tactics::regrow;
use crate::tuning::phrases::*;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{ConId, SortId};
use writer::{Wanted, Writer};

/// The ways to change a program at a site.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Change {
    /// A new phrase in its place.
    Replace,
    /// A new phrase around it. At a sequence, a new element.
    Wrap,
    /// One of its parts in its place.
    Cut,
    /// A phrase around it that declares a new name, and another that uses the name. The declaration may take in
    /// what stood in the place of the use, as when a function is extracted.
    Declare,
    /// A new element in each of two sequences, such as a parameter and its argument.
    Lengthen,
    /// A part that is derived afresh, which serves where few phrases have a type.
    Regrow,
}

/// Makes changes, and learns which productions are hard to put to use.
#[derive(Debug, Clone, Default)]
pub struct Changes {
    /// By production: how many changes it has headed, and how many of those ran.
    counts: Vec<(f32, f32)>,
    /// The productions that head the phrases of the last change.
    heads: Vec<ConId>,
}

impl Changes {
    /// The program of these sites, with one change. It may be ill typed, or not even closed.
    pub fn propose(&mut self, generator: &mut Generator, machine: &mut Machine, sites: &Sites) -> Option<Id> {
        use Change::*;
        self.counts.resize(machine.code.calculus.grammar.constructors.len(), (0.0, 0.0));
        self.heads.clear();
        let mut changes =
            [Replace, Wrap, Cut, Declare, Lengthen, Regrow].into_iter().zip(CHANGE_WEIGHTS).collect();
        let change = generator.random.draw(&mut changes)?;
        let changed = self.make(change, generator, machine, sites)?;
        self.heads.iter().for_each(|&head| self.counts[head].0 += 1.0);
        (!machine.store.equal(changed, sites.roots[0])).then_some(changed)
    }

    /// Is told that the last change left a program that finishes, and that it altered the run.
    pub fn accept(&mut self) {
        self.heads.iter().for_each(|&head| self.counts[head].1 += 1.0);
    }

    /// One that seldom runs is tried more often.
    fn weight(&self, production: ConId) -> f32 {
        let (tries, runs) = self.counts[production];
        ((tries + PRIOR_TRIES) / (runs + PRIOR_TRIES / 4.0)).powf(PERSISTENCE)
    }

    fn make(
        &mut self,
        change: Change,
        generator: &mut Generator,
        machine: &mut Machine,
        sites: &Sites,
    ) -> Option<Id> {
        let (target, grammar) = (generator.target, &machine.code.calculus.grammar);
        let is_place = |site: &Site| match change {
            Change::Replace | Change::Regrow => true,
            Change::Lengthen => grammar.sorts[site.sort].as_list().is_some(),
            _ => {
                target.sort_profiles[site.sort].is_infinite
                    && !grammar.sorts[site.sort].is_name()
                    && !grammar.sorts[site.sort].is_number()
            }
        };
        let at = generator.choose_site(machine, sites, is_place)?;
        let new = match change {
            Change::Replace => Writer::new(self, generator, machine, sites, at).replacement(),
            Change::Wrap => Writer::new(self, generator, machine, sites, at).around(None)?,
            Change::Cut => {
                let weight =
                    |part: &Site| if part.parent.is_some_and(|own| own.0 == at) { 1.0 } else { DEEP_CUT };
                let parts =
                    sites.all[at + 1..sites.all[at].end].iter().filter(|own| own.sort == sites.all[at].sort);
                generator
                    .random
                    .draw(&mut parts.map(|own| (own.term, weight(own))).collect::<Choices<Id>>())?
            }
            Change::Declare => return self.declare(generator, machine, sites, at),
            Change::Lengthen => {
                let longer = Writer::new(self, generator, machine, sites, at).around(None)?;
                let (sort, sites) = (sites.all[at].sort, replaced(machine, sites, at, longer));
                let at = generator.choose_site(machine, &sites, |own| is_place(own) && own.sort != sort)?;
                let longer = Writer::new(self, generator, machine, &sites, at).around(None)?;
                return Some(sites.replace(machine, at, longer)[0]);
            }
            Change::Regrow => return regrow(generator, machine, sites.roots[0], &[]),
        };
        Some(sites.replace(machine, at, new)[0])
    }

    fn declare(
        &mut self,
        generator: &mut Generator,
        machine: &mut Machine,
        sites: &Sites,
        at: usize,
    ) -> Option<Id> {
        let (target, grammar, site) = (generator.target, &machine.code.calculus.grammar, sites.all[at]);
        let is_inside = |sort: &SortId| grammar.sorts[*sort].is_name() && grammar.contains(site.sort, *sort);
        let sort = *generator.random.pick(&(0..grammar.sorts.len()).filter(is_inside).collect::<Vec<_>>())?;
        let is_new = |name: &Id| sites.all.iter().all(|own| own.term != *name);
        let name = (0..).map(|index| Id::name(sort, index)).find(is_new)?;
        // A name that nothing binds may be declared before its uses, as a function at the top level is.
        let is_before = !target.sort_profiles[sort].is_bound && generator.random.chance(BEFORE_USE);
        let is_place = |own: &usize| {
            target.is_bulk(sites.all[*own].sort) && grammar.contains(sites.all[*own].sort, sort)
        };
        let places = (at..if is_before { sites.all.len() } else { site.end }).filter(is_place);
        let place = *generator.random.pick(&places.collect::<Vec<_>>())?;
        let mut writer = Writer::new(self, generator, machine, sites, place);
        let is_kept = writer.chance(USE_AROUND) || grammar.sorts[sites.all[place].sort].as_list().is_some();
        let mention = writer.with_name(Wanted::Use(name), |own| {
            if is_kept { own.around(None) } else { Some(own.replacement()) }
        })?;
        let (part, sites) = (sites.all[place], replaced(machine, sites, place, mention));
        let mut writer = Writer::new(self, generator, machine, &sites, at);
        let part = (!is_kept && writer.chance(EXTRACTION)).then_some(part);
        let declaration = writer.with_name(Wanted::Declaration(name), |own| own.around(part))?;
        Some(sites.replace(machine, at, declaration)[0])
    }
}

/// The sites of the program with one replaced. Those before it keep their numbers.
fn replaced(machine: &mut Machine, sites: &Sites, at: usize, new: Id) -> Sites {
    let program = sites.replace(machine, at, new);
    Sites::new(machine, &[sites.all[0].sort], &program)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Target;
    use counterlemma_engine::{Code, Fuel};
    use counterlemma_rules::{Calculus, Library};

    /// The well-formed programs among so many changes to one.
    fn changes(syntax: &str, program: &str, count: usize) -> Vec<String> {
        let rules = format!("syntax\n{syntax}\nlemma same\n  e closed\n  ---\n  e = e\n");
        let code =
            Code::new(Calculus::from_sheet(Library::default().load_text("t", &rules, &[]).unwrap()).unwrap());
        let (calculus, target) =
            (&code.calculus, Target::new(&code, &code.calculus.program.lemmas[0].premises));
        let (mut machine, mut generator) = (Machine::new(&code, Fuel::TEST), Generator::new(&target, 1));
        let (program, mut changes) =
            (calculus.parse(target.sorts[0], "", program).unwrap(), Changes::default());
        let propose = |_| {
            machine.reset();
            let root = machine.import(&program);
            let sites = Sites::new(&machine, &target.sorts, &[root]);
            let changed = changes.propose(&mut generator, &mut machine, &sites)?;
            target.holds(&mut machine, &[changed]).then(|| calculus.printer().term(&machine.export(changed)))
        };
        (0..count).filter_map(propose).collect()
    }

    #[test]
    fn one_change_can_name_a_part_or_add_a_parameter_with_its_argument() {
        let syntax = "  x : variable\n  e ::= x | a | b | call(e, e1, ..., en) | fun (x1, ..., xn) e bind xi in e\n    \
                      | let x = e1 in e2 bind x in e2";
        let made = changes(syntax, "call(fun () a, )", 4_000);
        for wanted in ["let x = a in call(fun () x, )", "call(fun (x) a, b)"] {
            assert!(made.iter().any(|own| own == wanted), "{wanted} is not among {:?}", &made[..20]);
        }
    }

    #[test]
    fn a_phrase_ends_where_nearly_every_production_branches() {
        let syntax =
            "  e ::= f(s, s, s) | g(s, s, s)\n  s ::= stop(n) | h(e, e, e) | k(e, e, e)\n  n ::= z | succ n";
        let made = changes(syntax, "f(stop(z), stop(z), stop(z))", 500);
        assert!(made.len() > 100 && made.iter().all(|own| own.len() < 3_000));
    }
}
