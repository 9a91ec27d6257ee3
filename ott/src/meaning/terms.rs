//! The customary meta productions of terms, and sugar whose hom says what it stands for.

use super::formulas::{operator, signature};
use super::{Builtin, Flow, Meaning, Recognised, assumed};
use crate::elements::{Element, patterns};
use crate::language::{FORMULA, Kind, Language, Production, ProductionId, tell_slots_apart};
use crate::tree::{Tree, Var};

const ARROWS: [&str; 12] = ["/", "|->", ":=", "~>", "->", "<-", "=", "\\", "↦", "=>", "|-->", "for"];
#[rustfmt::skip]
const PROVERS: [&str; 12] = ["coq", "isa", "hol", "lem", "ocaml", "ic", "ch", "ih", "ich", "icho", "ichl", "ichlo"];
const MAX_HOM_WORDS: usize = 200;

pub(super) struct Substitution {
    pub name: Var,
    /// The rule language's way to write it.
    meaning: Builtin,
    replacement: Var,
    body: Var,
}

pub(super) fn prover_homs(production: &Production) -> impl Iterator<Item = &str> {
    let homs = production.text.homs.iter().filter(|hom| PROVERS.contains(&hom.name.as_str()));
    homs.map(|hom| hom.body.as_str())
}

impl Language {
    pub(super) fn recognise_term(&mut self, id: ProductionId) -> Option<Recognised> {
        if let Some(Substitution { name, meaning, replacement, body }) = self.substitution(id) {
            let words = format!("capture-avoiding substitution of `{replacement}` for `{name}` in `{body}`");
            return assumed(Meaning::Builtin(meaning), &words);
        }
        let production = &self.productions[id].clone();
        if let Some(tree) = prover_homs(production).find_map(|hom| self.hom_term(production, hom)) {
            let said = tree.as_var().is_none().then(|| "the term that its hom builds".to_owned());
            return Some((Meaning::Expands(tree), said));
        }
        let vars: Vec<&Var> = production.vars().collect();
        let numbers = vars.iter().all(|var| self.kind(var.sort).is_number());
        let computes = |template: &str, words| assumed(Meaning::builtin(template, Flow::Computes), words);
        let own = production.sort;
        match (&signature(production).split(' ').collect::<Vec<_>>()[..], &vars[..]) {
            ([digits], []) if self.kind(own).is_number() && digits.parse::<u64>().is_ok() => {
                Some((Meaning::Expands(Tree::Number((*digits).to_owned())), None))
            }
            (["_", word, "_"], [first, _]) if numbers => {
                let result = Meaning::builtin(&format!("$0 {} $1", operator(word)?), Flow::Computes);
                if self.kind(own).is_number() {
                    return assumed(result, "arithmetic");
                }
                // The terms may have a `+` of their own, so the result is marked as a number.
                let wraps = |&id: &ProductionId| {
                    self.productions[id].injected().is_some_and(|var| var.sort == first.sort)
                };
                let number = self.constructors(own).find(wraps)?;
                let result = Tree::Node(
                    self.synthesise(id, first.sort, Vec::new(), result),
                    patterns(&production.elements),
                );
                assumed(Meaning::Expands(Tree::Node(number, vec![result])), "arithmetic")
            }
            (["_", "_"] | ["_", "[", "_", "]"], [map, key])
                if self.maps(map, key, &self.var_of(own, Vec::new())) =>
            {
                computes("$0($1)", "look-up of the newest entry")
            }
            (
                ["_", "[" | "{", "_", arrow, "_", "]" | "}"]
                | ["_", "+", "[" | "{", "_", arrow, "_", "]" | "}"],
                [map, key, value],
            ) if map.sort == own && *arrow != "/" && ARROWS.contains(arrow) && self.maps(map, key, value) => {
                computes("$0[$1 |-> $2]", "setting the key's value")
            }
            (["{" | "[", "_", "}" | "]"], [inner])
                if self.top(inner.sort) == self.top(own) && prover_homs(production).count() == 0 =>
            {
                assumed(Meaning::Brackets, "brackets")
            }
            _ => None,
        }
    }

    /// Where substitutions are a sort, as in `e [ sigma ]`, adds the form for one that is written out.
    pub(super) fn spell_out_substitutions(&mut self) {
        for id in 0..self.productions.len() {
            let outer = self.productions[id].clone();
            let Some(at) = outer
                .elements
                .iter()
                .position(|own| own.slot().is_some_and(|var| self.top(var.sort) != self.top(outer.sort)))
            else {
                continue;
            };
            if outer.sort == FORMULA
                || outer.slots().len() != 2
                || outer.terminals().next().is_none()
                || !(outer.text.meta || outer.text.name.to_lowercase().contains("subst"))
                || self.top(outer.sort) != outer.sort
            {
                continue;
            }
            let is_pair = |&own: &ProductionId| {
                self.productions[own].vars().count() == 2
                    && self.productions[own].vars().any(|var| var.sort == outer.sort)
            };
            for pair in
                self.constructors(outer.elements[at].vars()[0].sort).filter(is_pair).collect::<Vec<_>>()
            {
                let mut elements =
                    [&outer.elements[..at], &self.productions[pair].elements, &outer.elements[at + 1..]]
                        .concat();
                tell_slots_apart(&mut elements, &mut Vec::new());
                let own = self.synthesise(id, outer.sort, elements, Meaning::Open);
                if self.substitution(own).is_some() {
                    self.productions[own].text.name =
                        format!("{}_{}", outer.text.name, self.productions[pair].text.name);
                    self.sorts[outer.sort].productions.push(own);
                    (self.productions[id].meaning, self.productions[id].is_last_resort) =
                        (Meaning::Open, true);
                } else {
                    self.productions.pop();
                }
            }
        }
    }

    fn maps(&self, map: &Var, key: &Var, value: &Var) -> bool {
        self.entry_for(map.sort, &[key, value]).is_some()
    }

    /// `[ x |-> u ] t` in any of its spellings, for one variable or a list.
    pub(super) fn substitution(&self, id: ProductionId) -> Option<Substitution> {
        let production = &self.productions[id];
        let slots = production.slots();
        let vars: Vec<(usize, &Var)> = slots
            .iter()
            .enumerate()
            .flat_map(|(at, slot)| slot.vars().into_iter().map(move |var| (at, var)))
            .collect();
        let listed = slots.iter().find_map(|slot| slot.list());
        let inner = listed.iter().flat_map(|list| &list.elements).filter_map(Element::terminal);
        let hom = prover_homs(production).find(|hom| hom.contains("subst") || hom.contains("open"));
        let spelled = production.terminals().chain(inner).any(|text| ARROWS.contains(&text));
        let named = hom.is_some() || production.text.name.to_lowercase().contains("subst");
        if production.sort == FORMULA || vars.len() != 3 || !(spelled || named) {
            return None;
        }
        let name = vars.iter().position(|(_, var)| self.kind(var.sort).is_name())?;
        let others: Vec<usize> = (0..3).filter(|&at| at != name).collect();
        // The body stands outside the brackets, or comes last in a call of Ott's own function.
        let at_edge = |&at: &usize| {
            let edges = [production.elements.first(), production.elements.last()];
            edges.into_iter().flatten().any(|edge| edge.slot() == Some(vars[at].1))
        };
        let opens = production.terminals().any(|text| text.ends_with(['[', '{', '<', '(']));
        let body = match others.iter().copied().filter(at_edge).collect::<Vec<_>>()[..] {
            [only] if opens => only,
            _ => {
                let hom = hom.filter(|hom| hom.contains("subst"))?;
                others.iter().copied().max_by_key(|&at| hom.rfind(&format!("[[{}]]", vars[at].1)))?
            }
        };
        let replacement = 3 - name - body;
        let has_variable =
            |id: ProductionId| self.productions[id].vars().map(|var| var.sort).eq([vars[name].1.sort]);
        let holders = (0..self.sorts.len()).filter(|&sort| self.constructors(sort).any(has_variable));
        let reach = self.reach([vars[body].1.sort]);
        let fits =
            holders.into_iter().any(|sort| reach[sort] && self.injects(vars[replacement].1.sort, sort));
        // `mu [ l |-> v ]` has this form too, but sets a key.
        let has_entry = self.constructors(vars[body].1.sort).any(|id| {
            let sorts = self.productions[id].vars().map(|var| self.top(var.sort));
            sorts.eq([body, name, replacement].map(|at| self.top(vars[at].1.sort)))
        });
        let is_update =
            has_entry && self.top(vars[body].1.sort) != self.top(vars[replacement].1.sort) && !named;
        if !fits || is_update || self.top(vars[body].1.sort) != self.top(production.sort) {
            return None;
        }
        let [x, u, t] = [name, replacement, body].map(|at| vars[at].0);
        let (template, item) = match listed {
            None => (format!("[${x} |-> ${u}] ${t}"), "$0"),
            Some(_) if x != u => return None,
            Some(_) => (format!("[${x}] ${t}"), if name < replacement { "$0 |-> $1" } else { "$1 |-> $0" }),
        };
        let meaning = Builtin { template, item: item.to_owned(), flow: Flow::Computes };
        let [name, replacement, body] = [name, replacement, body].map(|at| vars[at].1.clone());
        Some(Substitution { name, meaning, replacement, body })
    }

    /// A hom that only applies constructors to the production's metavariables.
    fn hom_term(&self, production: &Production, hom: &str) -> Option<Tree> {
        let spaced = hom.replace('(', " ( ").replace(')', " ) ").replace("[[", " ").replace("]]", " ");
        let mut words: Vec<&str> = spaced.split_whitespace().rev().collect();
        let tree = self
            .application(production, &mut words)
            .filter(|_| words.is_empty() && spaced.len() < 20 * MAX_HOM_WORDS)?;
        let sort =
            tree.as_node().map(|(id, _)| self.productions[id].sort).or(tree.as_var().map(|var| var.sort))?;
        self.injects(sort, production.sort).then_some(tree)
    }

    /// `words` is in reverse, so that the next is last.
    fn application(&self, production: &Production, words: &mut Vec<&str>) -> Option<Tree> {
        let mut parts = Vec::new();
        while let Some(word) = words.pop_if(|word| *word != ")") {
            let own = self.var(word).filter(|var| production.vars().any(|own| own == var));
            let names =
                |each: &Production| each.meaning == Meaning::Constructor && each.text.full_name() == word;
            parts.push(match own {
                _ if words.len() > MAX_HOM_WORDS => return None,
                Some(var) => Tree::Var(var),
                None if word == "(" => {
                    self.application(production, words).filter(|_| words.pop().is_some())?
                }
                None => Tree::Node(self.productions.iter().position(names)?, Vec::new()),
            });
        }
        let whole = |tree: &Tree| {
            tree.as_node().is_none_or(|(id, children)| self.productions[id].slots().len() == children.len())
        };
        match &parts[..] {
            [only] if whole(only) => Some(only.clone()),
            [Tree::Node(id, none), arguments @ ..] if none.is_empty() && arguments.iter().all(whole) => {
                let plain = self.productions[*id].slots().iter().all(|slot| slot.list().is_none());
                let grammar = self.kind(self.productions[*id].sort) == Kind::Grammar;
                Some(Tree::Node(*id, arguments.to_vec())).filter(|tree| plain && grammar && whole(tree))
            }
            _ => None,
        }
    }
}
