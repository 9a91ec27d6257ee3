//! The customary productions of `formula`.

use super::{Flow, Meaning, Recognised, assumed};
use crate::elements::Element;
use crate::language::{FORMULA, Kind, Language, Production, ProductionId, SortId, tell_slots_apart};

use crate::tree::{Item, Mark, Tree, Var};

#[rustfmt::skip]
const SYNONYMS: [(&str, &[&str]); 18] = [
    ("in", &["isin", "\\in", "∈", "elem", "mem", "is in", "member of"]),
    ("not", &["~", "!", "¬", "\\neg", "neg", "\\not", "is not"]),
    ("notin", &["not in", "\\notin", "∉", "nin", "not_in", "notelem", "notmem", "!in", "/in", "isnotin"]),
    ("=", &["==", "eq", "equals", "≡"]),
    ("!=", &["<>", "/=", "=/=", "≠", "neq", "\\neq", "noteq", "~=", "not=", "not =", "ne"]),
    ("<=", &["≤", "=<", "leq", "\\leq"]),
    (">=", &["≥", "geq", "\\geq"]),
    ("and", &["/\\", "&&", "&", "∧", "\\wedge", "\\land"]),
    ("or", &["\\/", "||", "∨", "\\vee", "\\lor"]),
    ("implies", &["=>", "==>", "⇒"]),
    ("dom", &["domain", "\\dom"]),
    ("fv", &["fvs", "ftv", "ftvs", "ftyv", "tyvars", "freevars", "free", "fn"]),
    ("fresh", &["is fresh", "#"]),
    ("distinct", &["are distinct", "all_distinct", "alldistinct", "nodup", "all distinct"]),
    ("permutes", &["is a permutation of", "is permutation of", "perm"]),
    ("value", &["is_value", "isvalue", "is a value", "is value", "val", "is_val", "isval"]),
    ("uniq", &["unique"]),
    ("subseteq", &["subset", "\\subseteq", "⊆"]),
];

/// The production in standard words, with `_` for a slot, `*` for a list, and no round brackets.
pub(crate) fn signature(production: &Production) -> String {
    let word = |element: &Element| match element {
        Element::Terminal(text) if text == "*" => "times".to_owned(),
        Element::Terminal(text) => text.to_lowercase().replace(['(', ')', '`'], " "),
        Element::Slot(_) => "_".to_owned(),
        Element::List(_) => "*".to_owned(),
    };
    // Generated names have their sorts after them, as `lc_exp` and `fv_tm_tm` do.
    let stem = |word: String| {
        ["lc", "fv"]
            .into_iter()
            .find(|own| word.trim().starts_with(&format!("{own}_")))
            .map_or(word, str::to_owned)
    };
    let words = production.elements.iter().map(word).map(stem).collect::<Vec<_>>().join(" ");
    let mut text = format!(" {} ", words.split_whitespace().collect::<Vec<_>>().join(" "));
    for (standard, others) in SYNONYMS {
        for other in others {
            text = text.replace(&format!(" {other} "), &format!(" {standard} "));
        }
    }
    text.trim().to_owned()
}

/// An arithmetic operator of a signature, as the rule language spells it.
pub(super) fn operator(word: &str) -> Option<&'static str> {
    let spellings = [("+", "+"), ("-", "-"), ("times", "*"), ("/", "/"), ("div", "/"), ("mod", "mod")];
    spellings.iter().find(|each| each.0 == word).map(|each| each.1)
}

fn test(template: &str, words: &str) -> Option<Recognised> {
    assumed(Meaning::builtin(template, Flow::Computes), words)
}

impl Language {
    pub(super) fn recognise_formula(&mut self, id: ProductionId) -> Option<Recognised> {
        let production = self.productions[id].clone();
        let (signature, vars) = (signature(&production), production.vars().collect::<Vec<_>>());
        if vars.iter().any(|var| var.sort == FORMULA) {
            let connective = connective(&signature).filter(|_| vars.iter().all(|var| var.sort == FORMULA));
            return connective.or_else(|| self.quantifier(id, &signature, &vars));
        }
        self.comparison(&signature, &vars)
            .or_else(|| self.look_up(&signature, &vars))
            .or_else(|| self.occurrence(&signature, &vars))
            .or_else(|| self.of_lists(&signature, &vars))
            .or_else(|| self.of_one_term(id, &signature, &vars))
    }

    /// Where sets of names are a sort, as in `x notin vars`, adds the forms such as `x notin dom G`.
    pub(super) fn spell_out_name_sets(&mut self, defined: &[bool]) {
        for id in (0..defined.len()).filter(|&id| !defined[id]) {
            let outer = self.productions[id].clone();
            let is_membership = ["_ in _", "_ notin _"].contains(&signature(&outer).as_str());
            let Some((Element::Slot(set), start)) = outer.elements.split_last() else { continue };
            if outer.sort != FORMULA || outer.meaning != Meaning::Open || !is_membership {
                continue;
            }
            for inner in self.sorts[set.sort].productions.clone() {
                let mut elements = [start, &self.productions[inner].elements].concat();
                tell_slots_apart(&mut elements, &mut Vec::new());
                let is_call = self.productions[inner].vars().count() == 1
                    && self.productions[inner].injected().is_none();
                let own = self.synthesise(id, FORMULA, elements, Meaning::Aside);
                if let Some(found) = is_call.then(|| self.recognise_formula(own)).flatten() {
                    (self.productions[own].meaning, self.productions[own].assumption) = found;
                    self.sorts[FORMULA].productions.push(own);
                    self.productions[id].is_last_resort = true;
                }
            }
        }
    }

    fn comparison(&self, signature: &str, vars: &[&Var]) -> Option<Recognised> {
        let numbers = vars.iter().all(|var| self.kind(var.sort).is_number());
        let alike =
            numbers || matches!(vars, [a, b] if self.injects(a.sort, b.sort) || self.injects(b.sort, a.sort));
        let computes = |template: String, inputs| {
            assumed(Meaning::builtin(&template, Flow::From(vec![inputs])), "arithmetic")
        };
        match signature.split(' ').collect::<Vec<_>>()[..] {
            ["_", "=", "_"] if alike => {
                assumed(Meaning::builtin("$0 = $1", Flow::From(vec![1, 2])), "equality")
            }
            ["_", "!=", "_"] if alike => assumed(Meaning::builtin("$0 != $1", Flow::Not), "inequality"),
            ["dom", "_", order @ ("=" | "subseteq"), "dom", "_"]
                if vars.iter().all(|var| !self.entries(var.sort).is_empty()) =>
            {
                test(&format!("dom($0) {order} dom($1)"), "a comparison of the sets of keys")
            }
            ["_", "permutes", "_"] if alike => {
                let meaning = Meaning::builtin("$0 is a permutation of $1", Flow::From(vec![1, 2]));
                assumed(meaning, "the same elements in any order")
            }
            ["_", order @ ("<" | "<=" | ">" | ">="), "_"] if numbers => {
                test(&format!("$0 {order} $1"), "the order of numbers")
            }
            ["_", order @ ("<" | "<=" | ">" | ">=" | "=" | "!="), digits]
                if numbers && digits.parse::<u64>().is_ok() =>
            {
                test(&format!("$0 {order} {digits}"), "a comparison of numbers")
            }
            ["_", "=", "_", word, "_"] if numbers => {
                computes(format!("$0 = $1 {} $2", operator(word)?), 0b110)
            }
            ["_", word, "_", "=", "_"] if numbers => {
                computes(format!("$2 = $0 {} $1", operator(word)?), 0b011)
            }
            _ => None,
        }
    }

    /// Whether a term of `inner` is one of `outer`, as it stands.
    pub fn injects(&self, inner: SortId, outer: SortId) -> bool {
        let mut sorts = vec![self.top(outer)];
        let mut at = 0;
        while let Some(&sort) = sorts.get(at) {
            for var in self.constructors(sort).filter_map(|id| self.productions[id].injected()) {
                sorts.extend(Some(self.top(var.sort)).filter(|sort| !sorts.contains(sort)));
            }
            at += 1;
        }
        sorts.contains(&self.top(inner))
    }

    /// `x : T in G`, `G ( x ) = T`
    fn look_up(&self, signature: &str, vars: &[&Var]) -> Option<Recognised> {
        let (context, parts): (usize, Vec<usize>) = match signature {
            "_ _ = _" | "_ [ _ ] = _" => (0, vec![1, 2]),
            "_ = _ _" | "_ = _ [ _ ]" => (1, vec![2, 0]),
            _ if signature.contains('*') => return None,
            _ if signature.ends_with(" in _") || signature.ends_with(" notin _") => {
                (vars.len() - 1, (0..vars.len() - 1).collect())
            }
            _ => return None,
        };
        let entry_vars: Vec<&Var> = parts.iter().map(|&at| vars[at]).collect();
        let first = self.entry_for(vars[context].sort, &entry_vars)?;
        // Two kinds of entry may differ only in a terminal, as `x : T` and `x = T` do.
        let tops = |entry: ProductionId| {
            self.productions[entry].vars().map(|var| self.top(var.sort)).collect::<Vec<_>>()
        };
        let spelled = |&entry: &ProductionId| {
            let mut terminals = self.productions[entry].terminals().skip(1);
            tops(entry) == tops(first) && terminals.all(|text| signature.split(' ').any(|word| word == text))
        };
        let entry = self.entry_template(
            self.entries(vars[context].sort).into_iter().find(spelled).unwrap_or(first),
            parts,
        );
        if signature.ends_with(" notin _") {
            return assumed(
                Meaning::builtin(&format!("{entry} not in ${context}"), Flow::Not),
                "a failed look-up",
            );
        }
        let meaning = Meaning::builtin(&format!("{entry} in ${context}"), Flow::From(vec![1 << context]));
        assumed(meaning, "look-up of the newest entry")
    }

    /// `x notin dom ( G )`, `x in fv ( t )`, `x fresh`
    fn occurrence(&self, signature: &str, vars: &[&Var]) -> Option<Recognised> {
        let chooses = |template: &str, words| assumed(Meaning::builtin(template, Flow::Chooses(0)), words);
        let (name, within) = match vars {
            [name] if self.kind(name.sort).is_name() && ["_ fresh", "fresh _"].contains(&signature) => {
                return chooses("$0 fresh", "a name that the rule's inputs do not use");
            }
            [name, within] if !signature.contains('*') => (name.sort, within.sort),
            _ => return None,
        };
        let is_key = self.has_key(within, name);
        let may_be_free = self.kind(name) == Kind::Variable
            && self.kind(within) == Kind::Grammar
            && self.reach([within])[name];
        let absent = ["_ notin _", "_ fresh _", "_ fresh for _", "_ fresh in _", "fresh _ _", "fresh _ , _"]
            .contains(&signature);
        match signature {
            "_ in dom _" | "_ in _" if is_key => {
                assumed(Meaning::builtin("$0 in dom($1)", Flow::From(vec![0b10])), "being a key")
            }
            _ if is_key && (absent || signature == "_ notin dom _") => {
                chooses("$0 not in dom($1)", "not being a key")
            }
            "_ in fv _" | "_ fv in _" if may_be_free => test("$0 in fv($1)", "occurring free"),
            _ if may_be_free && (absent || ["_ notin fv _", "_ not fv in _"].contains(&signature)) => {
                chooses("$0 not in fv($1)", "not occurring free")
            }
            _ => None,
        }
    }

    fn of_lists(&self, signature: &str, vars: &[&Var]) -> Option<Recognised> {
        let signature = signature.replace("{ * }", "*").replace("[ * ]", "*");
        match (signature.as_str(), vars) {
            ("distinct *" | "* distinct", [_]) => test("distinct $0", "all being different"),
            ("_ indexes *", [index, ..]) if self.kind(index.sort) == Kind::Index => {
                assumed(Meaning::Indexes, "a position in the list")
            }
            ("_ in *", [a, b]) if self.top(a.sort) == self.top(b.sort) => {
                assumed(Meaning::builtin("$0 in {$1}", Flow::From(vec![0b10])), "membership")
            }
            ("_ notin *", [a, b]) if self.top(a.sort) == self.top(b.sort) => {
                test("$0 not in {$1}", "non-membership")
            }
            _ => None,
        }
    }

    fn of_one_term(&mut self, id: ProductionId, signature: &str, vars: &[&Var]) -> Option<Recognised> {
        let [var] = vars else { return None };
        match signature {
            "closed _" | "_ closed" | "_ is closed" if self.kind(var.sort) == Kind::Grammar => {
                test("$0 closed", "having no free variables")
            }
            "value _" | "_ value" => {
                let values = self.var_of(self.values(var.sort)?, Vec::new()).root;
                test(&format!("$0 is {values}"), &format!("being a `{values}`"))
            }
            "lc _" => test("$0 = $0", "always true, since every term here is locally closed"),
            "uniq _" => assumed(Meaning::Expands(self.keys_differ(id, var)?), "having no key twice"),
            _ => None,
        }
    }

    /// The part of a sort that is called its values.
    pub fn values(&self, of: SortId) -> Option<SortId> {
        let named = |&sort: &SortId| {
            let comment = self.sorts[sort]
                .homs
                .iter()
                .filter(|hom| hom.name == "com")
                .map(|hom| hom.body.to_lowercase());
            let roots = self.sorts[sort].roots.iter().map(|root| root.to_lowercase());
            roots
                .chain(comment)
                .any(|word| ["v", "val", "vals", "value", "values"].contains(&word.trim_end_matches(':')))
        };
        let is_part = |&sort: &SortId| {
            sort != self.top(of) && self.kind(sort) == Kind::Grammar && self.injects(sort, of)
        };
        (0..self.sorts.len()).filter(is_part).find(named)
    }

    /// `not (exists G1, x, T, G2. G = G1, x:T, G2 and x in dom(G1))`, for each kind of entry.
    fn keys_differ(&mut self, id: ProductionId, context: &Var) -> Option<Tree> {
        let mut all = Vec::new();
        for entry in self.entries(context.sort) {
            let sorts: Vec<SortId> =
                self.productions[entry].vars().map(|var| var.sort).chain([context.sort]).collect();
            let local = |(at, &sort): (usize, &SortId)| Tree::Var(self.var_of(sort, vec![Mark::Local(at)]));
            let vars: Vec<Tree> = sorts.iter().enumerate().map(local).collect();
            let (later, earlier) = vars.split_last()?;
            let whole = vec![Tree::Node(entry, earlier.to_vec()), later.clone()];
            let whole = Tree::Node(self.concatenation(id, context.sort), whole);
            let binders =
                Tree::List(vars.iter().map(|var| Item { parts: vec![var.clone()], bound: None }).collect());
            let parts = vec![binders, Tree::Var(context.clone()), whole, vars[1].clone(), vars[0].clone()];
            all.push(self.formula(id, "not (exists $0. $1 = $2 and $3 in dom($4))", Flow::Not, parts));
        }
        all.into_iter().reduce(|a, b| self.formula(id, "$0 and $1", Flow::And, vec![a, b]))
    }

    /// `forall i isin 1 -- n . formula`, and the same with `exists`.
    fn quantifier(&mut self, id: ProductionId, signature: &str, vars: &[&Var]) -> Option<Recognised> {
        let [index, upper, body] = vars else { return None };
        if ["forall _ in dom _ . _", "forall _ in dom _ , _"].contains(&signature)
            && self.has_key(upper.sort, index.sort)
        {
            return assumed(
                Meaning::builtin("for each $0 in dom($1). $2", Flow::Not),
                "holding of every key",
            );
        }
        if body.sort != FORMULA || [index, upper].iter().any(|var| self.kind(var.sort) != Kind::Index) {
            return None;
        }
        match signature.split_once(" _ in 1 ")?.0 {
            "forall" | "\\forall" => assumed(Meaning::All, "holding at every position"),
            "exists" | "\\exists" => {
                let parts = [index, body].map(|&var| Tree::Var(var.clone())).into();
                assumed(
                    Meaning::Expands(self.formula(id, "exists $0. $1", Flow::Or, parts)),
                    "holding at some position",
                )
            }
            _ => None,
        }
    }
}

fn connective(signature: &str) -> Option<Recognised> {
    match signature {
        "*" => Some((Meaning::All, None)),
        "not _" => assumed(Meaning::builtin("not $0", Flow::Not), "negation"),
        "_ and _" | "_ , _" | "_ _" => assumed(Meaning::builtin("$0 and $1", Flow::And), "conjunction"),
        "_ or _" => assumed(Meaning::builtin("$0 or $1", Flow::Or), "disjunction"),
        "_ implies _" | "if _ then _" => assumed(Meaning::builtin("$0 implies $1", Flow::Not), "implication"),
        "_ iff _" | "_ <=> _" | "_ <-> _" => assumed(Meaning::builtin("$0 iff $1", Flow::Not), "equivalence"),
        _ => {
            let is_bracket = |text: &str| {
                !text.is_empty() && !text.contains(|c: char| c.is_alphanumeric() || "_*".contains(c))
            };
            signature.split_once('_').filter(|(open, close)| is_bracket(open) && is_bracket(close))?;
            assumed(Meaning::Brackets, "the formula inside it")
        }
    }
}
