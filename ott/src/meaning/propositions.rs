//! Formulas whose hom says what they mean in terms that are known: the file's own judgments and
//! constructors, predicates such as `binds`, and the definitions of an `embed`.

use super::terms::prover_homs;
use super::{Flow, Meaning, Recognised, assumed};
use crate::coq::{self, Coq, CoqDefinition};
use crate::elements::{Element, patterns};
use crate::language::{FORMULA, Language, ProductionId, SortId};
use crate::tree::{Item, Mark, Tree};

/// Definitions may use one another, and must not go on doing so.
const MAX_UNFOLDINGS: usize = 32;

/// Each name in scope, with its place in `Translator::terms`.
type Names = Vec<(String, usize)>;

struct Translator<'a> {
    language: &'a mut Language,
    like: ProductionId,
    definitions: &'a [CoqDefinition],
    /// What the names stand for. A quantified one is `None` until a use shows its sort.
    terms: Vec<Option<Tree>>,
    unfoldings: usize,
    has_forall: bool,
}

impl Language {
    pub(super) fn recognise_proposition(
        &mut self,
        like: ProductionId,
        definitions: &[CoqDefinition],
    ) -> Option<Recognised> {
        let production = self.productions[like].clone();
        let slots = Vec::from_iter(production.vars().filter(|var| !var.is_family()));
        let names = Names::from_iter(slots.iter().map(|var| format!("[[{var}]]")).zip(0..));
        prover_homs(&production).find_map(|hom| {
            let terms = slots.iter().map(|&var| Some(Tree::Var(var.clone()))).collect();
            let mut translator =
                Translator { language: self, like, definitions, terms, unfoldings: 0, has_forall: false };
            let mut tree = translator.formula(&coq::proposition(hom)?, &names)?;
            let sample =
                if translator.has_forall { ", with `forall` tried on only a sample of terms" } else { "" };
            self.resolve(&mut tree);
            assumed(Meaning::Expands(tree), &format!("its hom says, `{hom}`{sample}"))
        })
    }
}

fn place(names: &Names, coq: &Coq) -> Option<usize> {
    let Coq::Apply(name, arguments) = coq else { return None };
    names.iter().rev().find(|own| own.0 == *name && arguments.is_empty()).map(|own| own.1)
}

impl Translator<'_> {
    fn join(&mut self, template: &str, flow: Flow, parts: Vec<Tree>) -> Option<Tree> {
        Some(self.language.formula(self.like, template, flow, parts))
    }

    fn formula(&mut self, coq: &Coq, names: &Names) -> Option<Tree> {
        match coq {
            Coq::Quantified(word, bound, body) => {
                let places = self.terms.len()..self.terms.len() + bound.len();
                self.terms.resize(places.end, None);
                let inner = names.iter().cloned().chain(bound.iter().cloned().zip(places.clone())).collect();
                let body = self.formula(body, &inner)?;
                let used = self.terms[places].iter().flatten();
                let binders =
                    Tree::List(used.map(|own| Item { parts: vec![own.clone()], bound: None }).collect());
                self.has_forall |= word == "forall";
                self.join(&format!("{word} $0. $1"), Flow::Not, vec![binders, body])
            }
            // As `x notin dom G`, it can choose a name.
            Coq::Not(inner) if matches!(&**inner, Coq::Apply(name, _) if name == "In") => {
                self.customary(coq, names)
            }
            Coq::Not(inner) => {
                let inner = self.formula(inner, names)?;
                self.join("not $0", Flow::Not, vec![inner])
            }
            Coq::Infix(operator, sides) => {
                let (template, flow) = match operator.as_str() {
                    "->" => ("$0 implies $1", Flow::Not),
                    "<->" => ("$0 iff $1", Flow::Not),
                    "/\\" => ("$0 and $1", Flow::And),
                    "\\/" => ("$0 or $1", Flow::Or),
                    "=" | "<>" => {
                        return self.equation(operator, sides, names).or_else(|| self.customary(coq, names));
                    }
                    _ => return self.customary(coq, names),
                };
                let parts = vec![self.formula(&sides[0], names)?, self.formula(&sides[1], names)?];
                self.join(template, flow, parts)
            }
            Coq::Apply(name, arguments) => match (name.as_str(), place(names, coq)) {
                (_, Some(at)) => self.terms[at].clone().filter(|own| self.sort_of(own) == Some(FORMULA)),
                ("True", _) => self.join("0 = 0", Flow::Computes, Vec::new()),
                ("False", _) => self.join("0 != 0", Flow::Computes, Vec::new()),
                _ => self
                    .judgment(name, arguments, names)
                    .or_else(|| self.unfolded(name, arguments, names))
                    .or_else(|| self.customary(coq, names)),
            },
        }
    }

    fn sort_of(&self, tree: &Tree) -> Option<SortId> {
        tree.as_var().map(|var| var.sort).or(tree.as_node().map(|own| self.language.productions[own.0].sort))
    }

    fn equation(&mut self, operator: &str, sides: &[Coq; 2], names: &Names) -> Option<Tree> {
        let known = sides.iter().find_map(|side| self.terms[place(names, side)?].as_ref());
        let sort = self.sort_of(known?)?;
        let parts = vec![self.term(&sides[0], sort, names)?, self.term(&sides[1], sort, names)?];
        match operator {
            "=" => self.join("$0 = $1", Flow::From(vec![1, 2]), parts),
            _ => self.join("$0 != $1", Flow::Not, parts),
        }
    }

    fn judgment(&mut self, name: &str, arguments: &[Coq], names: &Names) -> Option<Tree> {
        let is_named = |&id: &ProductionId| {
            self.language.productions[id].sort == FORMULA && self.language.productions[id].text.name == name
        };
        let id = self.language.relations.iter().flatten().copied().find(is_named)?;
        self.node(id, arguments, names)
    }

    fn node(&mut self, id: ProductionId, arguments: &[Coq], names: &Names) -> Option<Tree> {
        let slots = self.language.productions[id].slots();
        let sorts: Vec<SortId> = slots.iter().map(|own| Some(own.slot()?.sort)).collect::<Option<_>>()?;
        (sorts.len() == arguments.len()).then_some(())?;
        let children = arguments.iter().zip(sorts).map(|(own, sort)| self.term(own, sort, names));
        Some(Tree::Node(id, children.collect::<Option<_>>()?))
    }

    fn term(&mut self, coq: &Coq, sort: SortId, names: &Names) -> Option<Tree> {
        let language = &*self.language;
        if let Some(at) = place(names, coq) {
            let local = || Tree::Var(language.var_of(language.top(sort), vec![Mark::Local(at)]));
            let term = self.terms[at].get_or_insert_with(local).clone();
            return (language.top(self.sort_of(&term)?) == language.top(sort)).then_some(term);
        }
        let Coq::Apply(name, arguments) = coq else { return None };
        let named =
            language.constructors(sort).find(|&id| language.productions[id].text.full_name() == *name);
        match named {
            Some(id) => self.node(id, arguments, names),
            None => language.empty(sort).filter(|_| name == "nil"),
        }
    }

    fn unfolded(&mut self, name: &str, arguments: &[Coq], names: &Names) -> Option<Tree> {
        let is_it = |own: &&CoqDefinition| own.name == name && own.parameters.len() == arguments.len();
        let definition = self.definitions.iter().find(is_it).filter(|_| self.unfoldings < MAX_UNFOLDINGS)?;
        self.unfoldings += 1;
        let places = arguments.iter().map(|own| place(names, own)).collect::<Option<Vec<_>>>()?;
        self.formula(&definition.body, &definition.parameters.iter().cloned().zip(places).collect())
    }

    /// A predicate of the prover's libraries, read as the production that would spell it.
    fn customary(&mut self, coq: &Coq, names: &Names) -> Option<Tree> {
        let elements = self.words(coq, names)?;
        let infix = |at: usize, word: &str, rest: &[Element]| {
            Some([rest.get(..at)?, &[Element::word(word)], &rest[at..]].concat())
        };
        let spelled = match (elements.first()?.terminal(), &elements[1..]) {
            (Some("not"), [_, rest @ ..]) => infix(1, "notin", rest)?,
            (Some("In"), rest) => infix(
                rest.len()
                    .checked_sub(1)
                    .filter(|_| rest.iter().all(|own| own.slot().is_some()))
                    .unwrap_or(1),
                "in",
                rest,
            )?,
            (Some("binds"), rest) => infix(rest.len().checked_sub(1)?, "in", rest)?,
            _ => elements,
        };
        let (children, id) =
            (patterns(&spelled), self.language.synthesise(self.like, FORMULA, spelled, Meaning::Aside));
        self.language.productions[id].meaning = self.language.recognise_formula(id)?.0;
        Some(Tree::Node(id, children))
    }

    /// The expression without its brackets and commas.
    fn words(&self, coq: &Coq, names: &Names) -> Option<Vec<Element>> {
        if let Some(at) = place(names, coq) {
            return Some(vec![Element::Slot(self.terms[at].as_ref()?.as_var()?.clone())]);
        }
        let all = |parts: &[Coq]| parts.iter().map(|own| self.words(own, names)).collect::<Option<Vec<_>>>();
        Some(match coq {
            Coq::Apply(name, arguments) => [vec![Element::word(name)], all(arguments)?.concat()].concat(),
            Coq::Infix(operator, sides) if operator == "," => all(&sides[..])?.concat(),
            Coq::Infix(operator, sides) => all(&sides[..])?.join(&Element::word(operator)),
            Coq::Not(inner) => [vec![Element::word("not")], self.words(inner, names)?].concat(),
            Coq::Quantified(..) => return None,
        })
    }
}
