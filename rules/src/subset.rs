//! A calculus with fewer productions, for an implementation that covers a part of it.

use crate::calculus::Calculus;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expr::{Expr, Form};
use crate::grammar::{ConId, Grammar, Refinement, Role};
use crate::program::{Pattern, Step};
use crate::sheet::Library;
use crate::term::Term;

impl Grammar {
    /// The productions that a user wrote and has not removed.
    pub fn productions(&self) -> impl Iterator<Item = ConId> + Clone + '_ {
        let all = self.sorts.iter().flat_map(|sort| &sort.constructors).copied();
        all.filter(|&con| self.constructors[con].role != Role::Element)
    }

    /// Those called `@Name` or `@t.Name`, in any case and with or without the `@`.
    pub fn productions_named(&self, written: &str) -> Result<Vec<ConId>, Diagnostic> {
        let written = written.strip_prefix('@').unwrap_or(written);
        let (sort, name) = written.split_once('.').map_or((None, written), |(sort, name)| (Some(sort), name));
        let is_in_sort = |con: ConId| {
            sort.is_none_or(|own| self.meta(own).is_some_and(|own| own.sort == self.constructors[con].sort))
        };
        let named = |same: fn(&str, &str) -> bool| {
            Vec::from_iter(
                self.productions().filter(|&con| is_in_sort(con) && same(&self.constructors[con].name, name)),
            )
        };
        [named(str::eq), named(str::eq_ignore_ascii_case)].into_iter().find(|all| !all.is_empty()).ok_or_else(
            || {
                let names: Vec<&str> =
                    self.productions().map(|con| self.constructors[con].name.as_str()).collect();
                Diagnostic::general(format!("there is no production `@{written}`"))
                    .help(format!("choose from: {}", names.join(", ")))
                    .suggest(name, names)
            },
        )
    }
}

impl Calculus {
    /// The productions that a name stands for: one by its `@Name`, all of a sort by its metavariable,
    /// or those of a built-in file. With `extended`, that includes the files that it extends.
    fn select(&self, library: Library, name: &str, extended: bool) -> Result<Vec<ConId>, Diagnostics> {
        let grammar = &self.grammar;
        if let Some(&(sort, Refinement::All)) = grammar.roots.get(name) {
            return Ok(grammar.sorts[sort].constructors.clone());
        }
        if library.files.iter().all(|own| own.0 != name) {
            return Ok(grammar.productions_named(name)?);
        }
        let (sheet, file) = (library.load(name)?, format!("{name}.rules"));
        let shapes = sheet.syntax.iter().flat_map(|own| own.alternatives()).map(|own| &own.shape);
        let places: Vec<_> = shapes
            .filter(|own| extended || own.source.name == file)
            .map(|own| (&own.source.name, own.start))
            .collect();
        let is_there = |&con: &ConId| {
            grammar.constructors[con]
                .span
                .as_ref()
                .is_some_and(|own| places.contains(&(&own.source.name, own.start)))
        };
        let found: Vec<ConId> = grammar.productions().filter(is_there).collect();
        if found.is_empty() {
            return Err(
                Diagnostic::general(format!("`{}` has no production from `{name}`", self.name)).into()
            );
        }
        Ok(found)
    }

    /// What is left out by these lists of names. `only` keeps variables, and any sort that it says nothing of.
    pub fn left_out(
        &self,
        library: Library,
        without: &[String],
        only: &[String],
    ) -> Result<Vec<ConId>, Diagnostics> {
        let all = |names: &[String], extended: bool| -> Result<Vec<ConId>, Diagnostics> {
            Ok(names
                .iter()
                .map(|name| self.select(library, name, extended))
                .collect::<Result<Vec<_>, _>>()?
                .concat())
        };
        let (gone, kept, grammar) = (all(without, false)?, all(only, true)?, &self.grammar);
        let is_unlisted = |con: ConId| {
            kept.iter().any(|&own| grammar.constructors[own].sort == grammar.constructors[con].sort)
                && !kept.contains(&con)
                && grammar.variable_constructors().all(|own| own != con)
        };
        Ok(grammar.productions().filter(|&con| gone.contains(&con) || is_unlisted(con)).collect())
    }

    /// The productions that wrap a label which a rule makes up, as a location's does.
    pub fn run_time_forms(&self) -> Vec<ConId> {
        let mut forms = Vec::new();
        for plan in self.program.procedures.iter().flat_map(|procedure| &procedure.plans) {
            let clause = &self.program.clauses[plan.clause];
            for step in plan.steps.iter().filter(|_| clause.rule.is_some()) {
                let &Step::Fresh(name) = step else { continue };
                let patterns = clause.patterns();
                let wraps = |part: &&Pattern| matches!(part, Pattern::Node(_, only) if only[..] == [Pattern::Variable(name)]);
                let is_label = !self.grammar.sorts[clause.variables[name].sort].is_variable();
                forms.extend(
                    patterns
                        .flat_map(Pattern::walk)
                        .filter(|part| is_label && wraps(part))
                        .filter_map(Pattern::constructor),
                );
            }
        }
        forms
    }

    /// This calculus without these productions and all that mentions them. The others keep their ids.
    pub fn without(&self, gone: &[ConId]) -> Result<Calculus, Diagnostics> {
        let mut calculus = self.clone();
        calculus.remove_productions(gone)?;
        calculus.checked()
    }

    pub(crate) fn remove_productions(&mut self, gone: &[ConId]) -> Result<(), Diagnostic> {
        let grammar = &mut self.grammar;
        grammar.sorts.iter_mut().for_each(|sort| sort.constructors.retain(|con| !gone.contains(con)));
        grammar.measure();
        let unusable =
            Vec::from_iter(grammar.productions().filter(|&con| grammar.least_size(con) == u32::MAX));
        grammar.sorts.iter_mut().for_each(|sort| sort.constructors.retain(|con| !unusable.contains(con)));
        let gone = [gone, &unusable].concat();
        grammar
            .classes
            .iter_mut()
            .for_each(|class| class.shapes.retain(|shape| !gone.contains(&shape.constructor)));
        let grammar = &self.grammar;
        let is_gone = |part: &Expr| match &part.form {
            Form::Node(con) => gone.contains(con),
            Form::Literal(term) => {
                term.subterms().filter_map(Term::constructor).any(|con| gone.contains(&con))
            }
            Form::Meta(meta) => grammar.sorts[meta.sort].least_size == u32::MAX,
            _ => false,
        };
        let stays = |expr: &Expr| !expr.walk().any(is_gone);
        self.rules.retain(|rule| rule.premises.iter().chain([&rule.conclusion]).all(stays));
        self.lemmas.retain(|lemma| lemma.premises.iter().chain([&lemma.conclusion]).all(stays));
        self.examples.retain(stays);
        self.contexts.iter_mut().for_each(|frames| frames.retain(|frame| frame.as_ref().is_none_or(stays)));
        self.parser = Default::default();
        match self.operations.iter().find(|own| !own.premises.iter().all(stays)) {
            Some(own) => {
                Err(Diagnostic::general(format!("no term is left for the operation `{}`", own.name))
                    .help("leave in a production that does not need its own sort, such as a constant"))
            }
            None => Ok(()),
        }
    }
}
