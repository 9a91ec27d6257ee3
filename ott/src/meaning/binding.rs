//! Which metavariables are variables, labels and numbers.

use super::Meaning;
use super::bindspecs::Bindspec;
use crate::elements::Element;
use crate::language::{Kind, Language, Production, ProductionId, SortId};
use crate::read::Definition;
use crate::tree::{Tree, Var};
use counterlemma_rules::diagnostic::{Diagnostic, Diagnostics};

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
        let bindspecs = self.read_bindspecs(notes, errors);
        let bound = bindspecs.iter().flat_map(Bindspec::vars).map(|var| var.sort);
        let bound: Vec<SortId> =
            bound.filter(|&sort| self.kind(sort) == Kind::Label || variables.contains(&sort)).collect();
        for &sort in variables.iter().chain(&bound) {
            self.make_variable(sort);
        }
        let terms = definition.variables.iter().filter_map(|[term, _]| self.sort_named(term).ok());
        self.find_exports(&bindspecs, &terms.collect::<Vec<_>>(), notes, errors);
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
            let is_entry = match production.elements.get(1).and_then(Element::terminal) {
                Some(":") => !bodies.contains(&production.sort) && production.vars().count() == 2,
                joint => joint == Some(","),
            };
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
            // As for grades: `q ::= 0 :: M | 1 :: M | q1 + q2 :: M`, which the prover has as numbers.
            let is_borrowed = sort.kind == Kind::Grammar
                && sort.top == id
                && self.constructors(id).next().is_none()
                && typed(&["nat", "N", "Z", "int", "num"]);
            let is_key =
                |entry: ProductionId| self.productions[entry].vars().nth(1).is_some_and(|key| key.sort == id);
            let is_key = (0..self.sorts.len()).flat_map(|sort| self.entries(sort)).any(is_key);
            let evidence = named
                || typed(&["numeral", "int", "Z"])
                || (sort.roots.iter().any(|root| root == "n") && !typed(&["string", "alphanum"]))
                || self.productions.iter().any(computes);
            if (is_borrowed || (sort.kind == Kind::Label && evidence)) && !is_key {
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
