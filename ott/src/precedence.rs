//! Precedences: the conventional ones, bent to agree with the `parsing` section.

use super::elements::Element;
use super::language::{FORMULA, Language, Priority, Production, ProductionId};
use super::meaning::Meaning;
use counterlemma_rules::grammar::Associativity::{self, Left, Right};

const APPLICATION: u16 = 90;
const TIGHTEST: u16 = 100;
const MAX_LEVEL: u16 = 1000;

#[rustfmt::skip]
const INFIX: [(&[&str], u16, Associativity); 10] = [
    (&[";", ","], 5, Right),
    (&[":=", "<-", "as", ":", "?"], 10, Right),
    (&["->", "=>", "-o", "~>", "→", "⇒", "-->", "==>"], 20, Right),
    (&["||", "\\/", "or", "|", "∨"], 30, Left),
    (&["&&", "/\\", "and", "&", "∧"], 35, Left),
    (&["=", "==", "<", "<=", ">", ">=", "!=", "<>"], 40, Left),
    (&["::", "++", "@"], 45, Right),
    (&["+", "-"], 50, Left),
    (&["*", "/", "×", "mod", "div"], 60, Left),
    (&[".", "#"], TIGHTEST, Left),
];

#[derive(Debug, Clone, Copy)]
struct Fixity {
    top: usize,
    left_open: bool,
    right_open: bool,
    /// Level 0 is a prefix form that reaches as far as it can.
    level: u16,
    associativity: Associativity,
}

pub(crate) struct Precedences(Vec<Fixity>);

fn conventional(language: &Language, production: &Production) -> Fixity {
    // A context's productions group as those of the terms that it stands for.
    let top_of = |sort: usize| language.sorts[sort].context.map_or(language.top(sort), |context| context.0);
    let top = top_of(production.sort);
    let open =
        |edge: Option<&Element>| edge.and_then(Element::slot).is_some_and(|var| top_of(var.sort) == top);
    let elements = &production.elements[..];
    let (left_open, right_open) =
        (open(elements.first()) && elements.len() > 1, open(elements.last()) && elements.len() > 1);
    let operator = elements.get(1).and_then(Element::terminal);
    let infix = INFIX.iter().find(|each| operator.is_some_and(|operator| each.0.contains(&operator)));
    let separates =
        production.terminals().skip(1).any(|text| !["[", "]", "(", ")", "{", "}", ","].contains(&text));
    let (level, associativity) = match (left_open, infix) {
        _ if production.sort != FORMULA && matches!(production.meaning, Meaning::Builtin(_)) => {
            (TIGHTEST + 10, Left)
        }
        (true, Some(&(_, level, associativity))) => (level, associativity),
        (true, None) if operator.is_none() && elements.len() == 2 => (APPLICATION, Left),
        (true, None) if right_open => (55, Left),
        (true, None) if operator == Some("[") => (APPLICATION, Left),
        (true, None) => (TIGHTEST, Left),
        (false, _)
            if production.binds.is_empty()
                && !separates
                && elements.first().and_then(Element::terminal).is_some() =>
        {
            (APPLICATION, Left)
        }
        (false, _) => (0, Right),
    };
    Fixity { top, left_open, right_open, level, associativity }
}

impl Precedences {
    pub fn new(language: &Language) -> Precedences {
        let mut all: Vec<Fixity> =
            language.productions.iter().map(|each| conventional(language, each)).collect();
        let related = |a: usize, b: usize, all: &[Fixity]| {
            all[a].top == all[b].top && [a, b].iter().all(|&id| all[id].left_open || all[id].right_open)
        };
        let priorities: Vec<_> =
            language.priorities.iter().filter(|each| related(each.0, each.2, &all)).collect();
        // Contradictory priorities would raise each other for ever.
        for _ in 0..64 {
            for &&(a, priority, b) in &priorities {
                let associativity = match priority {
                    Priority::Looser => {
                        all[b].level = all[b].level.max(all[a].level + u16::from(a != b)).min(MAX_LEVEL);
                        continue;
                    }
                    Priority::Left => Left,
                    Priority::Right => Right,
                    Priority::Non => Associativity::None,
                };
                let mutual = priorities.contains(&&(b, priority, a));
                for id in [a, b].into_iter().filter(|_| mutual && all[a].left_open).collect::<Vec<_>>() {
                    (all[id].level, all[id].associativity) = (all[a].level.max(all[b].level), associativity);
                }
            }
        }
        for (id, production) in language.productions.iter().enumerate() {
            if let Meaning::Restates(upper) = production.meaning {
                all[id] = all[upper];
            }
        }
        Precedences(all)
    }

    /// Whether convention forbids `child`, without brackets, at these edges of `parent`.
    pub fn needs_brackets(
        &self,
        parent: ProductionId,
        child: ProductionId,
        leftmost: bool,
        rightmost: bool,
    ) -> bool {
        let (Some(parent), Some(child)) = (self.0.get(parent), self.0.get(child)) else { return false };
        let looser = |side: Associativity| {
            child.level < parent.level || (child.level == parent.level && parent.associativity != side)
        };
        let on_left = leftmost && parent.left_open && child.right_open && looser(Left);
        let on_right = rightmost && parent.right_open && child.left_open && looser(Right);
        parent.top == child.top && (on_left || on_right)
    }

    /// The attribute that says this in a rule file.
    pub fn attribute(&self, id: ProductionId) -> Option<String> {
        let fixity = self.0.get(id)?;
        let word = match fixity.associativity {
            _ if !fixity.left_open && (!fixity.right_open || fixity.level == 0) => return None,
            _ if !fixity.left_open => "prefix",
            Right if fixity.right_open => "right",
            Associativity::None => "nonassoc",
            _ => "left",
        };
        Some(format!("{word} {}", fixity.level))
    }
}
