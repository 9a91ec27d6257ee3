//! A small calculus, and a way to see what one tactic makes of it.

use super::{Kept, Proposal, Supplies, TacticId};
use crate::derive::Generator;
use crate::{Random, Target};
use counterlemma_engine::store::{Ids, Packed};
use counterlemma_engine::{Code, Fuel, Machine};
use counterlemma_rules::{Calculus, Library};

const RULES: &str = r"
calculus cells
syntax
  x : variable
  l : label
  T ::= Top | Bool | T -> T @Arrow right 1 | Ref T @Ref prefix 5
  e ::= x | true | false | l | if e then e else e | \x:T. e @Lam bind x in e | e e @App left 9
      | let x = e1 in e2 @Let bind x in e2 | ref e @New prefix 10 | !e @Get prefix 10
  v in e ::= true | false | l | \x:T. e
  G : map x to T
  H : map l |-> v

judgment subtyping: T1 <: T2

  --- S-Refl
  T <: T

  --- S-Top
  T <: Top

judgment typing: G |- e : T gives T

  x:T in G
  --- T-Var
  G |- x : T

  --- T-True
  G |- true : Bool

  --- T-False
  G |- false : Bool

  G |- e1 : Bool    G |- e2 : T    G |- e3 : T
  --- T-If
  G |- if e1 then e2 else e3 : T

  G, x:T1 |- e : T2
  --- T-Lam
  G |- \x:T1. e : T1 -> T2

  G |- e1 : T1 -> T2    G |- e2 : T    T <: T1
  --- T-App
  G |- e1 e2 : T2

  G |- e1 : T1    G, x:T1 |- e2 : T2
  --- T-Let
  G |- let x = e1 in e2 : T2

  G |- e : T
  --- T-New
  G |- ref e : Ref T

  G |- e : Ref T
  --- T-Get
  G |- !e : T

judgment step: e --> e' gives e'

  --- E-If
  if true then e1 else e2 --> e1

  --- E-Beta
  (\x:T. e) v --> [x |-> v] e

judgment effect: e / H ~> e' / H' gives e', H'

  l fresh
  --- E-New
  ref v / H ~> l / (H, l |-> v)

  H(l) = v
  --- E-Get
  !l / H ~> v / H

operation step: e --> e'

lemma typed
  empty |- e : T
  ---
  e = e

example empty |- ref (if false then true else false) : Ref Bool
";

const MODULES: &str = r"
calculus modules
syntax
  M : label
  a : label
  e ::= unit | M.a | <e, e>
  B ::= {a1 = e1, ..., an = en} @Body distinct ai
  P : map M to B

judgment scoped: P |- e

  --- Unit
  P |- unit

  P |- e1    P |- e2
  --- Pair
  P |- <e1, e2>

  P(M) = {..., a = e, ...}
  --- Path
  P |- M.a

lemma scoped
  P |- e
  ---
  e = e
";

/// The first calculus, with a lemma that runs the term.
pub(super) fn rules_that_run() -> String {
    RULES.replace("  empty |- e : T\n  ---", "  empty |- e : T    e / empty ~>* e' / H\n  ---")
}

impl Kept for Option<Packed> {
    fn choose(&self, _: &mut Random) -> Option<&Packed> {
        self.as_ref()
    }
}

/// The well-typed terms among so many proposals. `parent` is the one kept test, and the last.
pub(super) fn proposals(id: TacticId, parent: Option<&str>, count: usize) -> Vec<String> {
    proposals_in(RULES, id, parent, count)
}

/// The tables among so many proposals for a calculus of modules, where a table with one module is kept.
pub(super) fn tables(id: TacticId, count: usize) -> Vec<String> {
    proposals_in(MODULES, id, Some("empty, M:{a = unit}  M.a"), count)
}

/// Those for the first lemma of any rules. Two spaces part the roots of `parent`, and the first is returned.
pub(super) fn proposals_in(rules: &str, id: TacticId, parent: Option<&str>, count: usize) -> Vec<String> {
    let sheet =
        Library::default().load_text("testing", rules, &[]).unwrap_or_else(|errors| panic!("{errors}"));
    let code = Code::new(Calculus::from_sheet(sheet).unwrap_or_else(|errors| panic!("{errors}")));
    let (calculus, target) = (&code.calculus, Target::new(&code, &code.calculus.program.lemmas[0].premises));
    let (mut machine, mut generator) = (Machine::new(&code, Fuel::TEST), Generator::new(&target, 1));
    let (mut tactic, rule_uses) = (id.start(&[]), vec![0; calculus.rules.len()]);
    let kept = parent.map(|text| {
        let root = |(text, &sort)| machine.import(&calculus.parse(sort, "", text).unwrap());
        let (roots, mut packed): (Ids, _) =
            (text.split("  ").zip(&target.sorts).map(root).collect(), Packed::default());
        machine.store.pack(&roots, usize::MAX, &mut packed);
        packed
    });
    let propose = |_| {
        machine.reset();
        let last: Option<Ids> = kept.as_ref().map(|packed| machine.store.unpack(packed));
        let mut supplies = Supplies {
            generator: &mut generator,
            kept: &kept,
            rule_uses: &rule_uses,
            last: last.as_deref(),
            most_budget: 16,
        };
        let Proposal::Instance(roots) = tactic.propose(&mut machine, &mut supplies) else { return None };
        target.holds(&mut machine, &roots).then(|| tactic.accept())?;
        Some(calculus.printer().term(&machine.export(roots[0])))
    };
    (0..count).filter_map(propose).collect()
}
