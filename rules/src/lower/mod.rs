//! From rules as written to the core language, checking their modes on the way.

mod coinduction;
mod collections;
mod contexts;
mod declarative;
mod extract;
mod formulas;
mod fresh;
mod helpers;
mod labels;
mod modes;
mod queries;
mod scope;
mod terms;
pub(crate) mod universal;

use crate::calculus::{Calculus, Rule, RuleId};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expr::Expr;
use crate::grammar::SortId;
use crate::program::{Goal, Mask, Op, Pattern, Program, Relation, RelationId, RelationKind, all, positions};
use scope::Scope;

/// A program under construction.
struct Builder<'a> {
    calculus: &'a Calculus,
    program: Program,
    /// By judgment.
    steps: Vec<Option<RelationId>>,
    /// By evaluation context.
    plugs: Vec<RelationId>,
    /// The sorts of the contexts that some rule cuts in two.
    split_sorts: Vec<SortId>,
}

pub(crate) fn lower(calculus: &Calculus) -> Result<Program, Diagnostics> {
    let mut errors = Diagnostics::default();
    let (program, steps, plugs) = Default::default();
    let mut builder =
        Builder { calculus, program, steps, plugs, split_sorts: contexts::split_sorts(calculus) };
    for (id, judgment) in calculus.judgments.iter().enumerate() {
        let kind = if judgment.is_function { RelationKind::Function(id) } else { RelationKind::Judgment(id) };
        let relation = builder.relation(kind, judgment.slots.iter().map(|slot| slot.sort).collect(), 0);
        builder.program.relations[relation].inputs = Some(judgment.inputs);
    }
    builder.add_step_relations();
    builder.add_class_relations();
    errors.keep(builder.add_plug_relations());
    let mut guards = Vec::new();
    for (id, rule) in calculus.rules.iter().enumerate() {
        errors.keep(builder.rule(id, rule, &mut guards));
    }
    errors.finish()?;
    for relation in 0..builder.program.relations.len() {
        builder.find_subject(relation);
    }
    builder.mark_coinduction();
    builder.keep_fresh_names_out_of_guesses();
    builder.allow_declarative_guesses();
    builder.plan_declared(&mut errors);
    for (_, guard, _) in guards {
        let arity = builder.program.relations[guard].sorts.len();
        builder.procedure(guard, all(arity)).ok();
    }
    builder.search_endless_judgments();
    builder.mark_searches();
    builder.check_coinduction(&mut errors);
    builder.recognise_declarative_rules();
    builder.add_queries(&mut errors);
    errors.finish()?;
    builder.mark_searches();
    labels::find_unrelated_slots(&calculus.grammar, &mut builder.program);
    builder.prefer_filling();
    Ok(builder.program)
}

impl Builder<'_> {
    fn relation(&mut self, kind: RelationKind, sorts: Vec<SortId>, drivers: Mask) -> RelationId {
        let (clauses, procedures) = Default::default();
        let relation = Relation {
            kind,
            sorts,
            clauses,
            inputs: None,
            drivers,
            subject: None,
            procedures,
            order: None,
            subsumption: None,
            coinduction: None,
        };
        self.program.relations.push(relation);
        self.program.relations.len() - 1
    }

    /// `guards` collects, for each clause of a function, a relation that holds where it applies.
    fn rule(
        &mut self,
        id: RuleId,
        rule: &Rule,
        guards: &mut Vec<(RelationId, RelationId, Vec<Pattern>)>,
    ) -> Result<(), Diagnostic> {
        let judgment = &self.calculus.judgments[rule.judgment];
        let mut scope = Scope::new(self, rule.premises.iter().chain([&rule.conclusion]))?;
        let arguments = &rule.conclusion.children;
        let mut head = vec![Pattern::Variable(0); arguments.len()];
        let mut fill = |scope: &mut Scope, mask: Mask| -> Result<(), Diagnostic> {
            scope.origin = Some(rule.conclusion.span.clone());
            for at in positions(mask) {
                head[at] = scope.term(&arguments[at])?;
            }
            scope.inputs = positions(judgment.inputs).map(|at| head[at].clone()).collect();
            Ok(())
        };
        fill(&mut scope, judgment.inputs)?;
        rule.premises.iter().try_for_each(|premise: &Expr| scope.premise(premise))?;
        rule.premises.iter().chain([&rule.conclusion]).for_each(|own| scope.keep_split_keys_distinct(own));
        let guard_count = scope.body.len();
        fill(&mut scope, all(arguments.len()) & !judgment.inputs)?;
        let inputs = scope.inputs.clone();
        let mut result = scope.body.split_off(guard_count);
        let mut body = scope.finish();
        let guard = body.clone();
        if judgment.is_function {
            for (_, earlier, patterns) in guards.iter().filter(|guard| guard.0 == rule.judgment) {
                if patterns.iter().zip(&inputs).all(|(a, b)| a.may_overlap(b)) {
                    body.push(extract::Node::Assume(Goal {
                        op: Op::Not(*earlier),
                        arguments: inputs.clone(),
                        origin: None,
                    }));
                }
            }
        }
        body.append(&mut result);
        let variables = std::mem::take(&mut scope.variables);
        let clause = self.clause(rule.judgment, &variables, head, body);
        self.program.clauses[clause].rule = Some(id);
        if judgment.is_function {
            self.program.clauses[clause].guards =
                guard.iter().filter(|node| !matches!(node, extract::Node::Assume(_))).count();
            let sorts = positions(judgment.inputs).map(|at| judgment.slots[at].sort).collect();
            let relation = self.relation(RelationKind::Formula, sorts, 0);
            self.clause(relation, &variables, inputs.clone(), guard);
            guards.push((rule.judgment, relation, inputs));
        }
        Ok(())
    }

    /// The input in which the rules differ most; a context only if there is no other.
    fn find_subject(&mut self, id: RelationId) {
        let (program, grammar) = (&self.program, &self.calculus.grammar);
        let relation = &program.relations[id];
        let source = match relation.kind {
            RelationKind::Steps(judgment, _) => &program.relations[judgment],
            _ => relation,
        };
        let variety = |&at: &usize| {
            let mut heads: Vec<usize> =
                source.clauses.iter().filter_map(|&c| program.clauses[c].head[at].constructor()).collect();
            heads.sort_unstable();
            heads.dedup();
            let sort = source.sorts[at];
            let is_term = !grammar.sorts[sort].is_name() && !grammar.sorts[sort].is_number();
            (is_term, grammar.empty_context(sort).is_none(), heads.len(), std::cmp::Reverse(at))
        };
        self.program.relations[id].subject =
            positions(relation.inputs.unwrap_or(relation.drivers)).max_by_key(variety);
    }
}
