//! What follows a production: precedence, binders and conditions on sequences.

use super::exports::{Exports, Mention};
use super::{Associativity, ConId, Grammar, Key, Precedence, Role, SortId, SortKind};
use crate::diagnostic::Diagnostic;
use crate::sheet::declaration::{ATTRIBUTES, EXPORTS, RUNTIME, root_text};
use crate::source::Span;

const MAX_LEVEL: u16 = 1000;

/// A slot that an attribute names.
#[derive(Clone, Copy)]
struct Place {
    slot: usize,
    /// For a member of a sequence: where in the element, and the index that it was written with.
    inner: Option<(Key, char)>,
}

pub(super) fn apply(
    grammar: &mut Grammar,
    con: ConId,
    attributes: &Span,
    exports: &mut Exports,
) -> Result<(), Diagnostic> {
    let words: Vec<Span> = attributes.words().into_iter().filter(|word| word.code() != "...").collect();
    // A metavariable of the production may be called `exports` or `runtime`.
    let is_keyword = |word: &Span| {
        ATTRIBUTES.contains(&word.code())
            || ([EXPORTS, RUNTIME].contains(&word.code()) && find(grammar, con, word).is_err())
    };
    let groups: Vec<&[Span]> = words.chunk_by(|_, next| !is_keyword(next)).collect();
    for group in groups {
        let (keyword, arguments) = (&group[0], &group[1..]);
        match keyword.code() {
            word if associativity(word).is_some() => {
                grammar.constructors[con].precedence = Some(precedence(group)?)
            }
            "bind" if matches!(arguments, [only] if only.code() == "nothing") => {
                grammar.constructors[con].is_raw = true
            }
            "bind" => bind(grammar, con, group, exports)?,
            EXPORTS => export(grammar, con, group, exports)?,
            "distinct" | "nonempty" => constrain_sequences(grammar, con, keyword, arguments)?,
            "closure" | "function" | RUNTIME if !arguments.is_empty() => return Err(unknown(&arguments[0])),
            "closure" => grammar.constructors[con].closure = true,
            "function" => grammar.constructors[con].function = true,
            RUNTIME => grammar.constructors[con].is_administrative = true,
            _ => return Err(unknown(keyword)),
        }
    }
    Ok(())
}

fn unknown(word: &Span) -> Diagnostic {
    Diagnostic::at(word, format!("unknown attribute `{}`", word.code()))
        .suggest(word.code(), ATTRIBUTES.into_iter().chain([EXPORTS, RUNTIME]))
}

pub(crate) fn associativity(word: &str) -> Option<Associativity> {
    match word {
        "left" | "prefix" => Some(Associativity::Left),
        "right" => Some(Associativity::Right),
        "nonassoc" => Some(Associativity::None),
        _ => None,
    }
}

/// Reads words such as `left 6`.
pub(crate) fn precedence(words: &[Span]) -> Result<Precedence, Diagnostic> {
    let associativity = associativity(words[0].code()).ok_or_else(|| unknown(&words[0]))?;
    let level = words.get(1).and_then(|word| word.code().parse().ok()).filter(|&level| level <= MAX_LEVEL);
    let Some(level) = level else {
        return Err(Diagnostic::at(&words[0], format!("expected a level from 0 to {MAX_LEVEL} after this"))
            .help("as in `left 6`; a higher level binds tighter"));
    };
    words.get(2).map_or(Ok(Precedence { level, associativity }), |extra| Err(unknown(extra)))
}

/// The constructor of the elements of a list sort, if they have one.
fn element_constructor(grammar: &Grammar, list: SortId) -> Option<ConId> {
    let element = grammar.sorts[list].as_list()?.element.sort;
    let con = *grammar.sorts[element].constructors.first()?;
    (grammar.constructors[con].role == Role::Element).then_some(con)
}

fn find(grammar: &Grammar, con: ConId, word: &Span) -> Result<Place, Diagnostic> {
    let slots = &grammar.constructors[con].slots;
    let wanted = grammar.meta(&root_text(word));
    let mut places = Vec::new();
    let mut members = Vec::new();
    for (at, slot) in slots.iter().enumerate() {
        let Some(list) = grammar.sorts[slot.sort].as_list() else {
            if wanted.as_ref().is_some_and(|meta| meta.name() == slot.name) {
                places.push(Place { slot: at, inner: None });
            }
            continue;
        };
        let inner: Vec<(Key, &str)> = match element_constructor(grammar, slot.sort) {
            Some(element) => {
                let slots = grammar.constructors[element].slots.iter().enumerate();
                slots.map(|(at, slot)| (Key::Slot(at), slot.name.as_str())).collect()
            }
            None => vec![(Key::Element, &list.element.name)],
        };
        for (key, name) in inner {
            let family = grammar.meta(name).and_then(|meta| meta.family());
            if let Some(meta) = wanted.as_ref().filter(|&m| family == m.family().or(Some(m.clone()))) {
                members.push(Place { slot: at, inner: Some((key, meta.index().unwrap_or('i'))) });
            }
        }
    }
    match (&places[..], &members[..]) {
        ([], []) if word.code().contains("+1") => {
            Err(Diagnostic::at(word, "a binder cannot name the later elements of a sequence").help(
                "give the definitions a sort of their own, in which each binds in the rest:\n\
                 `d ::= x = e | x = e, d  @More bind x in d`, and then `let d in e  @Let bind d in e`",
            ))
        }
        ([only], _) | ([], [only]) => Ok(*only),
        ([], []) => Err(Diagnostic::at(word, format!("the production has no `{}`", word.code()))
            .suggest(word.code(), slots.iter().map(|slot| slot.name.as_str()))),
        _ => Err(Diagnostic::at(word, format!("the production has more than one `{}`", word.code()))
            .help("number them, as in `let x = t1 in t2  @Let bind x in t2`")),
    }
}

fn constrain_sequences(
    grammar: &mut Grammar,
    con: ConId,
    keyword: &Span,
    names: &[Span],
) -> Result<(), Diagnostic> {
    let slots = grammar.constructors[con].slots.clone();
    let mut places = names.iter().map(|name| find(grammar, con, name)).collect::<Result<Vec<_>, _>>()?;
    if names.is_empty() && keyword.code() == "nonempty" {
        let lists = (0..slots.len()).filter(|&at| grammar.sorts[slots[at].sort].as_list().is_some());
        places.extend(lists.map(|slot| Place { slot, inner: Some((Key::Element, 'i')) }));
    }
    let misplaced = || {
        Diagnostic::at(keyword, format!("`{}` needs a sequence", keyword.code()))
            .help("as in `{l1=t1, ..., ln=tn}  @Record distinct li nonempty`")
    };
    if places.is_empty() {
        return Err(misplaced());
    }
    for place in places {
        match (&mut grammar.sorts[slots[place.slot].sort].kind, place.inner) {
            (SortKind::List(list), Some((key, _))) if keyword.code() == "distinct" => {
                list.distinct = Some(key)
            }
            (SortKind::List(list), _) => list.nonempty = true,
            _ => return Err(misplaced()),
        }
    }
    Ok(())
}

fn bind(grammar: &mut Grammar, con: ConId, words: &[Span], exports: &mut Exports) -> Result<(), Diagnostic> {
    let cut = words.iter().position(|word| word.code() == "in").filter(|&at| at > 1 && at + 1 < words.len());
    let Some(cut) = cut else {
        return Err(Diagnostic::at(&words[0], "cannot read this binder").help("write it as `bind x in t`"));
    };
    let scopes =
        words[cut + 1..].iter().map(|word| find(grammar, con, word)).collect::<Result<Vec<_>, _>>()?;
    for word in &words[1..cut] {
        let binder = find(grammar, con, word)?;
        let owner = grammar.constructors[con].sort;
        let mut sort = grammar.constructors[con].slots[binder.slot].sort;
        let element = element_constructor(grammar, sort);
        if let (Some((Key::Slot(inner), index)), Some(element)) = (binder.inner, element) {
            sort = grammar.constructors[element].slots[inner].sort;
            let within = |scope: &Place| match scope.inner {
                Some((Key::Slot(at), letter)) if scope.slot == binder.slot && letter == index => Some(at),
                _ => None,
            };
            match scopes.iter().map(within).collect::<Option<Vec<usize>>>() {
                Some(inner_scopes) => scope(grammar, element, inner, inner_scopes),
                None => {
                    grammar.constructors[element].exports |= 1 << inner;
                    scope(grammar, con, binder.slot, scopes.iter().map(|place| place.slot));
                }
            }
        } else {
            scope(grammar, con, binder.slot, scopes.iter().map(|place| place.slot));
        }
        let has_variables = |sort: &SortId| {
            grammar.variable_constructors().any(|own| grammar.constructors[own].sort == *sort)
        };
        let scoped = scopes.iter().map(|place| grammar.constructors[con].slots[place.slot].sort);
        let mut bodies = [owner].into_iter().chain(scoped.filter(|&own| own != sort));
        let body = bodies.find(has_variables).unwrap_or(owner);
        exports.binders.push(Mention { sort, owner, body, word: word.clone() });
    }
    Ok(())
}

fn scope(grammar: &mut Grammar, con: ConId, binder: usize, scopes: impl IntoIterator<Item = usize>) {
    let con = &mut grammar.constructors[con];
    con.binders |= 1 << binder;
    for slot in scopes {
        con.scopes[slot] |= 1 << binder;
    }
}

fn export(
    grammar: &mut Grammar,
    con: ConId,
    words: &[Span],
    exports: &mut Exports,
) -> Result<(), Diagnostic> {
    exports.stated.push(con);
    let parts = match &words[1..] {
        [] => {
            return Err(Diagnostic::at(&words[0], "expected metavariables after this")
                .help("write `exports x`, or `exports nothing`"));
        }
        [only] if only.code() == "nothing" && find(grammar, con, only).is_err() => &[],
        parts => parts,
    };
    for word in parts {
        let (place, owner) = (find(grammar, con, word)?, grammar.constructors[con].sort);
        let mut sort = grammar.constructors[con].slots[place.slot].sort;
        grammar.constructors[con].exports |= 1 << place.slot;
        if let (Some((Key::Slot(inner), _)), Some(element)) =
            (place.inner, element_constructor(grammar, sort))
        {
            sort = grammar.constructors[element].slots[inner].sort;
            grammar.constructors[element].exports |= 1 << inner;
            exports.stated.push(element);
        }
        exports.exported.push(Mention { sort, owner, body: owner, word: word.clone() });
    }
    Ok(())
}
