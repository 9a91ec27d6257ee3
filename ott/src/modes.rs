//! Which of a judgment's slots are outputs, and which metavariables a rule must then guess.

use super::elements::Element;
use super::language::{FORMULA, Kind, Language, Production, ProductionId};
use super::meaning::{Flow, Meaning};
use super::rule::Rule;
use super::tree::{Bound, Tree, Var};
use rustc_hash::{FxHashMap, FxHashSet};

/// A bit for each slot that is an output.
pub(crate) type Outputs = u32;
pub(crate) type Modes = FxHashMap<ProductionId, Outputs>;

/// Every mode of a judgment with this many slots is tried.
const MAX_SEARCHED_SLOTS: usize = 6;
/// What a rule that has endless answers weighs, in guesses.
const ENDLESS: usize = 10;
const ORDERS: [&str; 14] = ["<:", "<=", ">=", "<", ">", "==", "===", "~", "~~", "≡", "≤", ":>", "<->", "=~"];

pub(crate) fn is_arrow(text: &str) -> bool {
    let words = [
        "evals",
        "evalto",
        "steps",
        "reduces",
        "yields",
        "gives",
        "\\Downarrow",
        "Downarrow",
        "\\||/",
        "||",
        "!!",
        "\\\\//",
    ];
    let pointed = text.len() > 1
        && text.trim_end_matches(|c: char| c.is_alphanumeric() || "*+_".contains(c)).ends_with('>');
    (pointed && !text.starts_with('<') && !ORDERS.contains(&text))
        || words.contains(&text)
        || text.contains(['→', '⟶', '⇓', '↦', '⇒', '⇝'])
}

/// The outputs that a reader would expect, and whether that is settled by the form alone.
fn conventional(language: &Language, production: &Production) -> (Outputs, bool) {
    let elements = &production.elements;
    let slots_before =
        |at: usize| elements[..at].iter().filter(|element| element.terminal().is_none()).count();
    let count = slots_before(elements.len());
    let after = |at: usize| ((1u32 << count) - 1) & !((1 << slots_before(at)) - 1);
    let find = |test: &dyn Fn(&str) -> bool| {
        (0..elements.len()).find(|&at| slots_before(at) > 0 && elements[at].terminal().is_some_and(test))
    };
    let turnstile =
        find(&|text| (text.contains("|-") || text == "!-") && !is_arrow(text) || text == "⊢").unwrap_or(0);
    let last_colon =
        elements.iter().rposition(|element| element.terminal() == Some(":")).filter(|&at| at > turnstile);
    let slots = production.slots();
    let sort_of = |at: usize| slots.get(at).and_then(|slot| slot.slot()).map(|var| language.top(var.sort));
    if let Some(within) = find(&|text| ["in", "isin", "∈"].contains(&text)) {
        return (after(0) & !after(within) & !1, false);
    }
    match (find(&is_arrow), last_colon) {
        (Some(arrow), Some(colon)) if colon < arrow => (after(colon), false),
        // The label of `e -- a --> e'` is an output too.
        (Some(arrow), _) => {
            let outputs = after(find(&|text| text.starts_with('-')).map_or(arrow, |shaft| shaft.min(arrow)));
            let (last, source) = (count.saturating_sub(1), slots_before(arrow).saturating_sub(1));
            // A cast `v --> A v'` is given its type, and the rules must say if a label is.
            let is_cast = outputs.count_ones() == 2
                && sort_of(last) != sort_of(last - 1)
                && (0..=source).any(|at| sort_of(at) == sort_of(last))
                && (0..last - 1).all(|at| sort_of(at) != sort_of(last - 1));
            if is_cast && after(arrow) == outputs { (1 << last, false) } else { (outputs, !is_cast) }
        }
        // `T1 == T2 : K` relates; `t : T` classifies.
        (None, Some(colon))
            if find(&|text| ORDERS.contains(&text) || text == "=").is_some_and(|at| at < colon) =>
        {
            (0, false)
        }
        (None, Some(colon)) => (
            after(colon),
            turnstile > 0 && sort_of(count.saturating_sub(1)) != sort_of(count.saturating_sub(2)),
        ),
        (None, None) => {
            let relates = find(&|text| ORDERS.contains(&text)).is_some();
            let last = count.saturating_sub(1);
            let is_new = (0..last).all(|at| sort_of(at) != sort_of(last));
            let answers =
                !relates && last > 0 && is_new && elements.last().is_some_and(|end| end.slot().is_some());
            let outputs =
                find(&|text| text == "=").filter(|_| count > 2).map_or(u32::from(answers) << last, after);
            // An order that has no rules yet is best defined as a test.
            (outputs, relates && production.meaning == Meaning::Open)
        }
    }
}

/// Chooses the modes that leave least to guess. `given` are the user's own.
pub(crate) fn infer(
    language: &Language,
    judgments: &[ProductionId],
    rules: &[&Rule],
    given: &Modes,
) -> Modes {
    let usual = |id: ProductionId| match language.direction(id) {
        Some(_) => (1 << (language.productions[id].slots().len() - 1), true),
        None => conventional(language, &language.productions[id]),
    };
    let mut modes: Modes =
        judgments.iter().map(|&id| (id, given.get(&id).copied().unwrap_or(usual(id).0))).collect();
    let open: Vec<ProductionId> =
        judgments.iter().copied().filter(|id| !given.contains_key(id) && !usual(*id).1).collect();
    for _ in 0..3 {
        for &id in &open {
            let slots = language.productions[id].slots();
            let concerned: Vec<&Rule> = rules
                .iter()
                .copied()
                .filter(|rule| rule.trees().flat_map(Tree::productions).any(|used| used == id))
                .collect();
            let all = (1u32 << slots.len()) - 1;
            let candidates = (0..all)
                .filter(|outputs| slots.len() <= MAX_SEARCHED_SLOTS || (all + 1 - outputs).is_power_of_two());
            let nameable = |&outputs: &Outputs| {
                (0..slots.len()).all(|at| outputs >> at & 1 == 0 || slots[at].vars().len() == 1)
            };
            let best = candidates.filter(nameable).min_by_key(|&outputs| {
                modes.insert(id, outputs);
                let cost = |rule: &&Rule| {
                    guesses(language, &modes, rule).len() + ENDLESS * usize::from(enumerates(rule, &modes))
                };
                let guesses: usize = concerned.iter().map(cost).sum();
                (guesses, (outputs ^ usual(id).0).count_ones(), u32::MAX - outputs)
            });
            modes.insert(id, best.unwrap_or(0));
        }
    }
    modes
}

/// A step of a rule: it runs once all of one set in `needs` is known.
struct Goal<'a> {
    needs: Vec<Vec<&'a Var>>,
    binds: Vec<&'a Var>,
}

struct Analysis<'a> {
    language: &'a Language,
    modes: &'a Modes,
    goals: Vec<Goal<'a>>,
    /// The names that can be chosen fresh.
    fresh: Vec<&'a Var>,
    /// The bounds of the lists that the grammar says have an element.
    nonempty: Vec<&'a Bound>,
}

impl<'a> Analysis<'a> {
    /// The metavariables that matching `tree` binds. What it computes becomes a goal.
    fn matched(&mut self, tree: &'a Tree) -> Vec<&'a Var> {
        let computes = |id: ProductionId| match &self.language.productions[id].meaning {
            Meaning::Builtin(builtin) => builtin.flow != Flow::Matches,
            meaning => meaning.is_declared(),
        };
        match tree {
            Tree::Var(var) => vec![var],
            Tree::Node(id, _) if computes(*id) => {
                self.goals.push(Goal { needs: vec![tree.vars().collect()], binds: Vec::new() });
                Vec::new()
            }
            _ => tree.children().into_iter().flat_map(|child| self.matched(child)).collect(),
        }
    }

    /// `shared` says whether a metavariable also stands outside this premise.
    fn formula(&mut self, tree: &'a Tree, shared: &dyn Fn(&Var) -> bool) {
        let Some((id, children)) = tree.as_node() else { return };
        let all = (1u32 << children.len()) - 1;
        let masks = match &self.language.productions[id].meaning {
            Meaning::All => {
                let Tree::List(items) = &children[0] else { return };
                for item in items {
                    let start = self.goals.len();
                    self.formula(&item.parts[0], shared);
                    // Over an empty list, a premise binds nothing that its elements share.
                    if item.bound.as_ref().is_some_and(|bound| !self.nonempty.contains(&bound)) {
                        let common = item.parts[0].vars().filter(|var| !var.is_family() && shared(var));
                        let needs = self.goals[start..].iter_mut().flat_map(|goal| &mut goal.needs);
                        let common: Vec<&Var> = common.collect();
                        needs.for_each(|needs| needs.extend(&common));
                    }
                }
                return;
            }
            Meaning::Indexes => return,
            Meaning::Builtin(builtin) => match &builtin.flow {
                Flow::And | Flow::Or => return children.iter().for_each(|part| self.formula(part, shared)),
                Flow::Not => {
                    let needs = vec![tree.vars().filter(|var| shared(var)).collect()];
                    return self.goals.push(Goal { needs, binds: tree.vars().collect() });
                }
                Flow::From(masks) => masks.clone(),
                Flow::Chooses(at) => {
                    self.fresh.extend(children[*at].as_var());
                    vec![all]
                }
                Flow::Computes | Flow::Matches => vec![all],
            },
            _ => vec![all & !self.modes.get(&id).copied().unwrap_or(0)],
        };
        let inputs = |mask: u32| {
            children
                .iter()
                .enumerate()
                .filter(move |(at, _)| mask >> at & 1 == 1)
                .flat_map(|each| each.1.vars())
        };
        let needs = masks.into_iter().map(|mask| inputs(mask).collect()).collect();
        let binds = children.iter().flat_map(|child| self.matched(child)).collect();
        self.goals.push(Goal { needs, binds });
    }
}

/// Whether the rule asks its own question again to build a larger answer, as `T1 -> T2 ok` would.
fn enumerates(rule: &Rule, modes: &Modes) -> bool {
    let Some((own, head)) = rule.conclusion.tree.as_node() else { return false };
    let outputs = modes.get(&own).copied().unwrap_or(0);
    let repeats = |(id, arguments): (ProductionId, &[Tree])| {
        id == own
            && (0..head.len()).all(|at| outputs >> at & 1 == 1 || head[at].bare() == arguments[at].bare())
    };
    outputs != 0
        && !steps_along_order(rule, modes)
        && rule.premises.iter().filter_map(|line| line.tree.as_node()).any(repeats)
}

/// Whether the rule is subsumption or transitivity, whose middle term the engine finds itself.
fn steps_along_order(rule: &Rule, modes: &Modes) -> bool {
    fn row(tree: &Tree) -> Option<(ProductionId, Vec<&Var>)> {
        let (id, children) = tree.as_node()?;
        Some((id, children.iter().map(Tree::as_var).collect::<Option<_>>()?))
    }
    let rows: Option<Vec<_>> = rule.trees().map(row).collect();
    let Some([(own, head), first, second]) = rows.as_deref() else { return false };
    [(first, second), (second, first)].into_iter().any(|((id, before), (order, compared))| {
        let differing: Vec<usize> = (0..head.len()).filter(|&at| id == own && head[at] != before[at]).collect();
        let is_input = |var: &Var| {
            let at = compared.iter().position(|each| *each == var);
            at.zip(modes.get(order)).is_some_and(|(at, outputs)| outputs >> at & 1 == 0)
        };
        matches!(differing[..], [at] if is_input(head[at]) && is_input(before[at]) && !head.contains(&before[at]))
    })
}

/// The metavariables that nothing in the rule binds.
pub(crate) fn guesses<'a>(language: &'a Language, modes: &'a Modes, rule: &'a Rule) -> Vec<&'a Var> {
    let Some((id, arguments)) = rule.conclusion.tree.as_node() else { return Vec::new() };
    if language.productions[id].sort != FORMULA || steps_along_order(rule, modes) {
        return Vec::new();
    }
    let mut analysis =
        Analysis { language, modes, goals: Vec::new(), fresh: Vec::new(), nonempty: Vec::new() };
    for (id, children) in rule.trees().flat_map(Tree::walk).filter_map(Tree::as_node) {
        let production = &language.productions[id];
        for (slot, child) in production.slots().into_iter().zip(children) {
            match (slot, child) {
                (Element::List(list), Tree::List(items)) if list.least > 0 && items.len() == 1 => {
                    analysis.nonempty.extend(
                        items[0].bound.as_ref().filter(|_| production.meaning == Meaning::Constructor),
                    );
                }
                (Element::Slot(var), _) if production.binds.iter().any(|bind| bind.0 == *var) => {
                    analysis
                        .fresh
                        .extend(child.as_var().filter(|var| language.kind(var.sort) == Kind::Variable));
                }
                _ => {}
            }
        }
    }
    let outputs = modes.get(&id).copied().unwrap_or(0);
    let inputs = arguments.iter().enumerate().filter(|(at, _)| outputs >> at & 1 == 0);
    let mut known: FxHashSet<&Var> = inputs.flat_map(|(_, input)| analysis.matched(input)).collect();
    for premise in &rule.premises {
        let others = || rule.trees().filter(|tree| !std::ptr::eq(*tree, &premise.tree));
        analysis.formula(&premise.tree, &|var| {
            !var.is_local() && others().flat_map(Tree::vars).any(|other| other == var)
        });
    }
    let Analysis { mut goals, fresh, .. } = analysis;
    let vars: Vec<&Var> = rule.trees().flat_map(Tree::vars).collect();
    let families: Vec<&Var> = vars.iter().copied().filter(|var| var.is_family()).collect();
    goals.push(Goal { needs: vec![rule.conclusion.tree.vars().collect()], binds: Vec::new() });
    let mut guessed = Vec::new();
    while !goals.is_empty() {
        // An element of a known list is known, and so is its position.
        for &var in &vars {
            if let Some((_, index)) = var.element_of(&families).filter(|(family, _)| known.contains(family)) {
                known.insert(var);
                known.extend(vars.iter().filter(|other| other.suffix.is_empty() && other.root == index));
            }
        }
        let ready = |goal: &Goal| goal.needs.iter().any(|needs| needs.iter().all(|var| known.contains(var)));
        if let Some(at) = goals.iter().position(ready) {
            known.extend(goals.remove(at).binds);
            continue;
        }
        let wanted =
            || goals.iter().flat_map(|goal| &goal.needs[0]).copied().filter(|var| !known.contains(var));
        let produced =
            |var: &Var| goals.iter().any(|goal| goal.binds.contains(&var) && !goal.needs[0].contains(&var));
        let choice = wanted()
            .min_by_key(|var| (produced(var), !fresh.contains(var), language.kind(var.sort) == Kind::Index));
        let Some(var) = choice else { break };
        let var = var.element_of(&families).map_or(var, |(family, _)| family);
        known.insert(var);
        guessed.extend(Some(var).filter(|var| !fresh.contains(var)));
    }
    guessed
}
