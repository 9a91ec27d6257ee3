//! Bind specifications, and what their auxiliary functions make each production export.

use crate::language::{Kind, Language, Production, ProductionId, SortId};
use crate::tree::{Mark, Var};
use counterlemma_rules::diagnostic::{Diagnostic, Diagnostics};
use counterlemma_rules::source::Span;

const CONDITIONS: [&str; 2] = ["names", "distinctnames"];

/// `x`, or `b(p)`.
#[derive(PartialEq)]
struct Mention {
    function: Option<String>,
    var: Var,
}

#[derive(PartialEq)]
enum Purpose {
    /// `bind ... in t`
    Binds(Var),
    /// `b = ...`
    Defines(String),
}

pub(super) struct Bindspec {
    production: ProductionId,
    span: Span,
    purpose: Purpose,
    mentions: Vec<Mention>,
}

impl Bindspec {
    /// The metavariables that it binds or collects.
    pub fn vars(&self) -> impl Iterator<Item = &Var> {
        self.mentions.iter().map(|mention| &mention.var)
    }
}

/// An auxiliary function on the terms of a sort.
type Function<'a> = (SortId, &'a str);

impl Language {
    pub(super) fn read_bindspecs(
        &mut self,
        notes: &mut Vec<Diagnostic>,
        errors: &mut Diagnostics,
    ) -> Vec<Bindspec> {
        let mut all = Vec::new();
        for id in 0..self.productions.len() {
            for span in self.productions[id].text.bindspecs.clone() {
                let text = span.text().replace(['<', '>', '/'], " ");
                let text = ["(", ")", "=", "."]
                    .iter()
                    .fold(text, |text, mark| text.replace(mark, &format!(" {mark} ")));
                let words: Vec<&str> = text.split_whitespace().collect();
                let opens = |&at: &usize| {
                    let is_condition = CONDITIONS.contains(&words[at]) && (at == 0 || words[at - 1] != "#");
                    words[at] == "bind" || is_condition || words.get(at + 1) == Some(&"=")
                };
                let starts: Vec<usize> = (0..words.len()).filter(opens).chain([words.len()]).collect();
                if starts[0] != 0 {
                    notes.push(Diagnostic::at(&span, "this is not a bind specification, and is passed over"));
                }
                for part in starts.windows(2).map(|ends| &words[ends[0]..ends[1]]) {
                    all.extend(errors.keep(self.read_bindspec(id, &span, part, notes)).flatten());
                }
            }
        }
        all
    }

    fn read_bindspec(
        &mut self,
        id: ProductionId,
        span: &Span,
        words: &[&str],
        notes: &mut Vec<Diagnostic>,
    ) -> Result<Option<Bindspec>, Diagnostic> {
        if CONDITIONS.contains(&words[0]) {
            notes.push(Diagnostic::at(span, "a `names` or `distinctnames` condition is not enforced"));
            return Ok(None);
        }
        let (purpose, named) = if words[0] == "bind" {
            let cut = words.iter().position(|word| *word == "in").unwrap_or(words.len() - 1);
            let (binders, scopes) = (self.mentions(id, &words[..cut]), self.mentions(id, &words[cut + 1..]));
            let (Some(scope), false) = (scopes.into_iter().next().map(|scope| scope.var), binders.is_empty())
            else {
                return Err(Diagnostic::at(span, "cannot read this bind specification")
                    .help("write it as `bind x in t`, with metavariables of the production"));
            };
            let is_run = |words: &[&str]| words.contains(&".") || span.text().contains("</");
            let is_one_element = |words: &[&str]| {
                let picks = |var: Var| {
                    let own = own_var(&self.productions[id], &var).map(|own| own.suffix).unwrap_or_default();
                    own.iter().zip(&var.suffix).any(|pair| matches!(pair, (Mark::Each, Mark::Digit(_))))
                };
                !is_run(words) && words.iter().filter_map(|word| self.var(word)).any(picks)
            };
            if is_one_element(&words[..cut]) || is_one_element(&words[cut + 1..]) {
                notes.push(Diagnostic::at(
                    span,
                    "one element of a list cannot be singled out, so this holds of each",
                ));
            }
            let production = &mut self.productions[id];
            production.binds.extend(binders.iter().map(|binder| (binder.var.clone(), scope.clone())));
            let runs = binders.iter().filter(|_| is_run(&words[..cut]) && scope.is_family());
            production.binds_throughout.extend(runs.map(|binder| binder.var.clone()));
            (Purpose::Binds(scope), &words[..cut])
        } else {
            (Purpose::Defines(words[0].to_owned()), &words[1..])
        };
        Ok(Some(Bindspec { production: id, span: span.clone(), purpose, mentions: self.mentions(id, named) }))
    }

    fn mentions(&self, id: ProductionId, words: &[&str]) -> Vec<Mention> {
        let (mut found, mut function) = (Vec::new(), None);
        for (at, &word) in words.iter().enumerate() {
            if word == ")" {
                function = None;
            } else if words.get(at + 1) == Some(&"(") && !["bind", "union", "=", "("].contains(&word) {
                function = Some(word.to_owned());
            } else if let Some(var) = self.var(word).and_then(|var| own_var(&self.productions[id], &var)) {
                found.extend(
                    Some(Mention { function: function.clone(), var }).filter(|new| !found.contains(new)),
                );
            }
        }
        found
    }

    /// What a function collects, in each production that defines it.
    fn clauses<'a>(
        &self,
        all: &'a [Bindspec],
        (sort, name): Function,
    ) -> impl Iterator<Item = (ProductionId, &'a Mention)> {
        let defines = move |each: &&Bindspec| {
            self.productions[each.production].sort == sort
                && matches!(&each.purpose, Purpose::Defines(own) if own == name)
        };
        all.iter()
            .filter(defines)
            .flat_map(|each| each.mentions.iter().map(|mention| (each.production, mention)))
    }

    fn function_of<'a>(&self, mention: &'a Mention) -> Option<Function<'a>> {
        Some((self.top(mention.var.sort), mention.function.as_deref()?))
    }

    /// The functions that these mentions call, directly or not.
    fn called<'a>(
        &self,
        all: &'a [Bindspec],
        mentions: impl Iterator<Item = &'a Mention>,
    ) -> Vec<Function<'a>> {
        let (mut waiting, mut found): (Vec<&Mention>, _) = (mentions.collect(), Vec::new());
        while let Some(mention) = waiting.pop() {
            if let Some(function) = self.function_of(mention).filter(|function| !found.contains(function)) {
                found.push(function);
                waiting.extend(self.clauses(all, function).map(|clause| clause.1));
            }
        }
        found
    }

    /// The slots that some of these functions collect names from.
    fn collected<'a>(&self, all: &'a [Bindspec], functions: &[Function]) -> Vec<(ProductionId, &'a Var)> {
        let gives_names = |mention: &Mention| {
            let inner = self.called(all, [mention].into_iter());
            let mut leaves =
                inner.iter().flat_map(|&function| self.clauses(all, function)).map(|clause| clause.1);
            mention.function.is_none() || leaves.any(|leaf| leaf.function.is_none())
        };
        let clauses = functions.iter().flat_map(|&function| self.clauses(all, function));
        clauses.filter(|clause| gives_names(clause.1)).map(|(id, mention)| (id, &mention.var)).collect()
    }

    /// Makes each production export what the functions that a `bind` calls collect from it.
    pub(super) fn find_exports(
        &mut self,
        all: &[Bindspec],
        substituted: &[SortId],
        notes: &mut Vec<Diagnostic>,
        errors: &mut Diagnostics,
    ) {
        let binds = || all.iter().filter(|each| matches!(each.purpose, Purpose::Binds(_)));
        let mut used = self.called(all, binds().flat_map(|each| &each.mentions));
        used.retain(|&function| self.clauses(all, function).next().is_some());
        // The variables of a term would no longer be uses.
        used.retain(|function| !substituted.contains(&function.0));
        let mut exported = self.collected(all, &used);
        exported.retain(|(_, var)| {
            !self.kind(var.sort).is_number() && !substituted.contains(&self.top(var.sort))
        });
        for bind in binds() {
            for mention in bind.mentions.iter().filter(|mention| self.kind(mention.var.sort) == Kind::Grammar)
            {
                let sort = self.top(mention.var.sort);
                if sort == self.productions[bind.production].sort && substituted.contains(&sort) {
                    let message = "a term as the pattern of another term is not supported";
                    errors
                        .push(Diagnostic::at(&bind.span, message).help("give patterns a sort of their own"));
                }
                let alike = binds()
                    .filter(|other| other.production == bind.production && other.purpose == bind.purpose);
                let together =
                    alike.flat_map(|other| &other.mentions).filter(|other| other.var == mention.var);
                let asked = self.collected(all, &self.called(all, together));
                if asked.iter().any(|slot| !exported.contains(slot)) {
                    let message =
                        "an auxiliary function that collects from terms or numbers is not followed into them";
                    notes.push(Diagnostic::at(&bind.span, message));
                }
                notes.extend(
                    self.widening(mention, &asked, &exported)
                        .map(|message| Diagnostic::at(&bind.span, message)),
                );
            }
        }
        for id in 0..self.productions.len() {
            if used.iter().any(|function| function.0 == self.productions[id].sort) {
                let own = |var: &&Var| exported.contains(&(id, var));
                self.productions[id].exports =
                    Some(self.productions[id].vars().filter(own).cloned().collect());
            }
        }
    }

    /// A production exports one set of names, so a `bind` that has `asked` for fewer gets more.
    fn widening(
        &self,
        mention: &Mention,
        asked: &[(ProductionId, &Var)],
        exported: &[(ProductionId, &Var)],
    ) -> Option<String> {
        let (var, mut sorts) = (&mention.var, vec![self.top(mention.var.sort)]);
        if asked.is_empty() && exported.iter().all(|slot| self.productions[slot.0].sort != sorts[0]) {
            return Some(format!(
                "no auxiliary function gives the names of `{var}`, so all its variables are bound"
            ));
        }
        sorts.extend(asked.iter().map(|slot| self.top(slot.1.sort)));
        let (id, extra) = exported
            .iter()
            .find(|slot| sorts.contains(&self.productions[slot.0].sort) && !asked.contains(slot))?;
        let form = self.productions[*id].text.span.one_line();
        Some(format!(
            "this also binds the `{extra}` of `{form}`, as another `bind` does: a production exports one set of names"
        ))
    }
}

/// The slot that a bind specification means by `var`, which may be any element of a list.
fn own_var(production: &Production, var: &Var) -> Option<Var> {
    let covers = |own: &&Var| {
        let marks = own.suffix.iter().zip(&var.suffix).all(|(a, b)| a == b || *a == Mark::Each);
        own.root == var.root && own.suffix.len() == var.suffix.len() && marks
    };
    production.vars().find(|own| *own == var).or_else(|| production.vars().find(covers)).cloned()
}
