//! Groups forms under the cheapest set of suspects that accounts for them all.

use super::Form;
use super::suspects::{Account, Member, Prices};
use crate::check::MOST_SIMILAR;
use crate::check::tester::Tester;
use counterlemma_rules::Term;
use std::collections::{BTreeMap, BTreeSet};

pub struct Group {
    pub signature: String,
    pub smallest: Vec<Term>,
    /// The subjects of its other forms.
    pub similar: Vec<String>,
}

/// Smallest first.
pub fn group(tester: &Tester, forms: &[Form], seed: u64) -> Vec<Group> {
    if forms.is_empty() {
        return Vec::new();
    }
    let mut prices = Prices::new(tester, seed);
    let mut members: Vec<Member> = forms.iter().filter_map(|form| prices.member(form)).collect();
    members.sort_by_key(|member| (member.form.size, member.form.marks.len(), &member.form.instance));
    // A form with all the marks of another is that one with something added.
    let leader = |member: &Member| {
        let within = (0..members.len()).filter(|&at| members[at].form.marks.is_subset(&member.form.marks));
        within.min_by_key(|&at| members[at].form.marks.len()).unwrap_or(0)
    };
    let leaders: Vec<usize> = members.iter().map(leader).collect();
    let signatures = cover(&members, &prices, &leaders.iter().copied().collect());
    let mut groups: Vec<(Group, Vec<String>)> = Vec::new();
    for (member, leader) in members.iter().zip(leaders) {
        let texts = &member.form.instance;
        let text = tester.target.subject.map_or_else(|| texts.join(", "), |at| texts[at].clone());
        match groups.iter_mut().find(|(group, _)| group.signature == signatures[&leader]) {
            Some((_, seen)) if seen.contains(&text) => {}
            Some((_, seen)) => seen.push(text),
            None => {
                let (signature, smallest) = (signatures[&leader].to_owned(), member.instance.clone());
                groups.push((Group { signature, smallest, similar: Vec::new() }, vec![text]));
            }
        }
    }
    let finish = |(group, seen): (Group, Vec<String>)| Group {
        similar: seen.into_iter().skip(1).take(MOST_SIMILAR).collect(),
        ..group
    };
    groups.into_iter().map(finish).collect()
}

struct Suspect<'m> {
    name: &'m str,
    price: f64,
    /// The members that it would account for.
    members: BTreeSet<usize>,
}

/// For each of the `open` members, the suspect that accounts for it. This is a weighted set cover.
/// A greedy choice is easily misled by its first pick, so each suspect has a turn at being that.
fn cover<'m>(members: &'m [Member], prices: &Prices, open: &BTreeSet<usize>) -> BTreeMap<usize, &'m str> {
    let mut by_account: BTreeMap<&Account, Suspect> = BTreeMap::new();
    for &at in open {
        for account in &members[at].accounts {
            let new = || Suspect { name: &account.name, price: prices.of(account), members: BTreeSet::new() };
            by_account.entry(account).or_insert_with(new).members.insert(at);
        }
    }
    let suspects: Vec<Suspect> = by_account.into_values().collect();
    let total = |chosen: &Vec<&Suspect>| chosen.iter().map(|suspect| suspect.price).sum::<f64>();
    let covers = suspects.iter().map(|first| cover_from(first, &suspects, open));
    let best = covers.min_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or_default();
    let account =
        |at: usize| best.iter().find(|suspect| suspect.members.contains(&at)).map_or("no rule", |it| it.name);
    open.iter().map(|&at| (at, account(at))).collect()
}

/// Cheapest first, and with none that the others make needless.
fn cover_from<'s, 'm>(
    first: &'s Suspect<'m>,
    all: &'s [Suspect<'m>],
    open: &BTreeSet<usize>,
) -> Vec<&'s Suspect<'m>> {
    let (mut chosen, mut open) = (vec![first], open - &first.members);
    loop {
        let rated = all
            .iter()
            .map(|suspect| (suspect.price / suspect.members.intersection(&open).count() as f64, suspect));
        let Some((_, next)) = rated.filter(|(each, _)| each.is_finite()).min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            break;
        };
        open = &open - &next.members;
        chosen.push(next);
    }
    chosen.sort_by(|a, b| a.price.total_cmp(&b.price));
    for at in (0..chosen.len()).rev() {
        let has_another =
            |member: &usize| chosen.iter().filter(|suspect| suspect.members.contains(member)).count() > 1;
        if chosen[at].members.iter().all(has_another) {
            chosen.remove(at);
        }
    }
    chosen
}
