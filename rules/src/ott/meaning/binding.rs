//! Bind specifications, and which metavariables are variables, labels and numbers.

use super::Meaning;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ott::elements::Element;
use crate::ott::language::{Kind, Language, Production, ProductionId, SortId};
use crate::ott::read::Definition;
use crate::ott::tree::{Mark, Tree, Var};
use crate::source::Span;

const NUMBER_WORDS: [&str; 9] =
    ["int", "ints", "integer", "num", "number", "numeral", "nat", "natural", "lit"];
const OPERATORS: [&str; 8] = ["+", "-", "*", "<", "<=", ">", ">=", "="];

impl Language {
    pub(super) fn find_variables(
        &mut self,
        definition: &Definition,
        notes: &mut Vec<Diagnostic>,
        errors: &mut Diagnostics,
    ) {
        let declared = definition.variables.iter().filter_map(|[_, name]| errors.keep(self.sort_named(name)));
        let mut variables: Vec<SortId> = declared.collect();
        let metas = (0..self.productions.len()).filter(|&id| self.productions[id].meaning == Meaning::Open);
        let substituted: Vec<SortId> =
            metas.filter_map(|id| Some(self.substitution(id)?.name.sort)).collect();
        variables.extend(&substituted);
        let mut exported = Vec::new();
        for id in 0..self.productions.len() {
            for bindspec in self.productions[id].text.bindspecs.clone() {
                let found = errors.keep(self.read_bindspec(id, &bindspec, notes));
                exported.extend(found.flatten().map(|vars| (id, bindspec, vars)));
            }
        }
        let binders = self.productions.iter().flat_map(|each| &each.binds).map(|bind| &bind.0);
        let bound = binders.chain(exported.iter().flat_map(|each| &each.2)).map(|var| var.sort);
        let bound: Vec<SortId> =
            bound.filter(|&sort| self.kind(sort) == Kind::Label || variables.contains(&sort)).collect();
        for &sort in variables.iter().chain(&bound) {
            self.make_variable(sort);
        }
        for (id, bindspec, _) in &exported {
            let named = |var: &Var| exported.iter().any(|other| other.0 == *id && other.2.contains(var));
            let mut left_out = self.productions[*id].vars().filter(|var| !named(var));
            if let Some(var) = left_out.find(|var| self.kind(var.sort) == Kind::Variable) {
                let message = format!("a pattern that does not bind its `{}` is not supported", var.root);
                errors.push(Diagnostic::at(bindspec, message).help("a pattern binds every variable in it"));
            }
        }
        for sort in (0..self.sorts.len()).filter(|sort| substituted.contains(sort) && !bound.contains(sort)) {
            self.infer_binders(sort, notes);
        }
    }

    /// A nonterminal that only wraps a name, such as `' ident`, is a sort of variables too.
    fn make_variable(&mut self, sort: SortId) {
        let wraps_name =
            |&id: &ProductionId| self.productions[id].vars().all(|var| self.kind(var.sort).is_name());
        if self.sorts[sort].productions.len() <= 1 && self.sorts[sort].productions.iter().all(wraps_name) {
            self.sorts[sort].kind = Kind::Variable;
            for id in self.sorts[sort].productions.clone() {
                self.productions[id].meaning = Meaning::Open;
            }
        }
    }

    /// Records the binders. Returns what an auxiliary function collects, if this defines one.
    fn read_bindspec(
        &mut self,
        id: ProductionId,
        bindspec: &Span,
        notes: &mut Vec<Diagnostic>,
    ) -> Result<Option<Vec<Var>>, Diagnostic> {
        let text = bindspec.text().replace(['(', ')', '.', '<', '>', '/'], " ").replace('=', " = ");
        let words: Vec<&str> = text.split_whitespace().collect();
        if words.iter().any(|word| ["names", "distinctnames"].contains(word)) {
            notes.push(Diagnostic::at(bindspec, "a `names` or `distinctnames` condition is not enforced"));
            return Ok(None);
        }
        let own = |words: &[&str]| {
            let mut vars: Vec<Var> = Vec::new();
            for var in words.iter().filter_map(|word| own_var(&self.productions[id], &self.var(word)?)) {
                vars.extend(Some(var).filter(|var| !vars.contains(var)));
            }
            vars
        };
        let (mut binds, mut collected) = (Vec::new(), None);
        for part in words.chunk_by(|_, next| *next != "bind") {
            let mut rest = part;
            if part[0] == "bind" {
                let cut = part.iter().position(|word| *word == "in").unwrap_or(part.len() - 1);
                let (binders, scope) = (own(&part[..cut]), own(&part[cut + 1..part.len().min(cut + 2)]));
                let ([scope], false) = (&scope[..], binders.is_empty()) else {
                    return Err(Diagnostic::at(bindspec, "cannot read this bind specification")
                        .help("write it as `bind x in t`, with metavariables of the production"));
                };
                binds.extend(binders.into_iter().map(|binder| (binder, scope.clone())));
                rest = &part[cut + 2..];
            }
            if let Some(cut) = rest.iter().position(|word| *word == "=") {
                collected.get_or_insert_with(Vec::new).extend(own(&rest[cut..]));
            }
        }
        self.productions[id].binds.extend(binds);
        Ok(collected)
    }

    /// A file that is only typeset often has no bind specifications, though it substitutes.
    fn infer_binders(&mut self, sort: SortId, notes: &mut Vec<Diagnostic>) {
        let uses = |each: &Production| each.vars().count() == 1 && each.vars().all(|var| var.sort == sort);
        let bodies: Vec<SortId> =
            self.productions.iter().filter(|each| uses(each)).map(|each| each.sort).collect();
        for id in 0..self.productions.len() {
            let production = &self.productions[id];
            let holds_use = |var: &&Var| {
                let reach = self.reach([var.sort]);
                var.sort != sort && bodies.iter().any(|&body| reach[body])
            };
            let is_term =
                self.reach([production.sort]).iter().zip(0..).any(|(&is, s)| is && bodies.contains(&s));
            let is_entry = production.elements.get(1).and_then(Element::terminal) == Some(",");
            let assigns = production.terminals().any(|text| [":=", "|->"].contains(&text));
            if production.meaning != Meaning::Constructor || !is_term || is_entry || assigns {
                continue;
            }
            let vars: Vec<&Var> = production.vars().collect();
            let (mut binds, mut waiting) = (Vec::new(), Vec::new());
            for run in vars.chunk_by(|_, next| next.sort != sort).filter(|run| run[0].sort == sort) {
                waiting.push(run[0]);
                if let Some(scope) = run.iter().copied().rfind(holds_use) {
                    binds.extend(waiting.drain(..).map(|binder| (binder.clone(), scope.clone())));
                }
            }
            for (binder, scope) in binds.iter().filter(|_| self.top(production.sort) == production.sort) {
                let form = production.text.span.one_line();
                let message =
                    format!("`{form}` has no bind specification; `{binder}` is taken to bind in `{scope}`");
                notes.push(Diagnostic::at(&production.text.span, message));
            }
            self.productions[id].binds.extend(binds);
        }
    }

    pub(super) fn find_numbers(&mut self, notes: &mut Vec<Diagnostic>) {
        for id in 0..self.sorts.len() {
            let sort = &self.sorts[id];
            let typed = |types: &[&str]| {
                sort.homs.iter().any(|hom| hom.name != "ocaml" && types.contains(&&*hom.body))
            };
            let words = sort.roots.iter().flat_map(|root| root.split('_'));
            let named = words.clone().any(|word| NUMBER_WORDS.contains(&&*word.to_lowercase()));
            let computes = |each: &Production| {
                let operator = each.terminals().any(|text| text != "=" && OPERATORS.contains(&text));
                operator && each.vars().count() > 1 && each.vars().all(|var| var.sort == id)
            };
            let is_key =
                |entry: ProductionId| self.productions[entry].vars().nth(1).is_some_and(|key| key.sort == id);
            let is_key = (0..self.sorts.len()).flat_map(|sort| self.entries(sort)).any(is_key);
            let evidence = named
                || typed(&["numeral", "int", "Z"])
                || (sort.roots.iter().any(|root| root == "n") && !typed(&["string", "alphanum"]))
                || self.productions.iter().any(computes);
            if sort.kind == Kind::Label && evidence && !is_key {
                let signed = typed(&["int", "Z", "integer"]) || !typed(&["nat", "num", "N", "numeral"]);
                let (kind, word) =
                    if signed { (Kind::Integer, "integers") } else { (Kind::Natural, "natural numbers") };
                notes.push(Diagnostic::at(
                    &sort.span,
                    format!("`{}` is taken to range over {word}", sort.roots[0]),
                ));
                self.sorts[id].kind = kind;
            }
        }
    }

    /// `n ::= numeral | n1 + n2 :: M` is a sort of numbers itself.
    pub(super) fn unwrap_numbers(&mut self) {
        for sort in (1..self.sorts.len()).filter(|&sort| self.top(sort) == sort).collect::<Vec<_>>() {
            let [only] = self.constructors(sort).collect::<Vec<_>>()[..] else { continue };
            let Some(number) = self.productions[only].injected().cloned() else { continue };
            let is_plain = self.sorts.iter().all(|other| !other.uppers.contains(&sort));
            if is_plain && matches!(self.kind(number.sort), Kind::Integer | Kind::Natural) {
                self.sorts[sort].kind = self.kind(number.sort);
                self.productions[only].meaning = Meaning::Expands(Tree::Var(number));
            }
        }
    }

    /// A nonterminal with no productions stands for things that can only be compared.
    pub(super) fn name_opaque_sorts(&mut self, notes: &mut Vec<Diagnostic>) {
        for sort in self.sorts.iter_mut().skip(1) {
            if sort.kind == Kind::Grammar && sort.productions.is_empty() && sort.uppers.is_empty() {
                sort.kind = Kind::Label;
                let message =
                    format!("`{}` has no productions, so is taken to range over names", sort.roots[0]);
                notes.push(Diagnostic::at(&sort.span, message));
            }
        }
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
