//! Lemmas, operations and examples: formulas that are asked, not rules that answer.

use super::Builder;
use super::extract::{Node, patterns};
use super::scope::Scope;
use crate::calculus::{Lemma, Operation};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::expr::{Expr, Form, Meta};
use crate::grammar::SortId;
use crate::program::{
    Goal, LemmaProgram, Mask, Op, OperationProgram, Pattern, ProcedureId, Query, Relation, RelationId, VarId,
    Variable, all, has, positions,
};

impl Builder<'_> {
    pub(super) fn add_queries(&mut self, errors: &mut Diagnostics) {
        let calculus = self.calculus;
        for (id, judgment) in calculus.judgments.iter().enumerate() {
            let variable = |slot: &crate::grammar::Slot| Variable {
                name: Some(slot.name.clone()),
                class: slot.class,
                ..Variable::unnamed(slot.sort)
            };
            let variables: Vec<Variable> = judgment.slots.iter().map(variable).collect();
            let query = errors.keep(self.single_goal_query(&variables, Op::Call(id)));
            self.program.judgments.extend(query);
        }
        for lemma in &calculus.lemmas {
            let lowered = errors.keep(self.lemma(lemma));
            self.program.lemmas.extend(lowered);
        }
        for operation in &calculus.operations {
            let lowered = errors.keep(self.operation(operation));
            self.program.operations.extend(lowered);
        }
        for example in &calculus.examples {
            let lowered = errors.keep(self.example(example));
            self.program.examples.extend(lowered);
        }
        self.program.programs = match (calculus.operation("type"), self.program.operations.first()) {
            (Ok(at), _) => self.program.operations.get(at).map(|operation| operation.instances.clone()),
            (_, Some(first)) => {
                let variable = self.program.arguments(&first.instances)[first.input].clone();
                errors.keep(self.single_goal_query(&[variable], Op::Closed))
            }
            _ => None,
        };
    }

    fn single_goal_query(&mut self, variables: &[Variable], op: Op) -> Result<Query, Diagnostic> {
        let parameters: Vec<VarId> = (0..variables.len()).collect();
        let body = vec![Node::Goal(Goal { op, arguments: patterns(&parameters), origin: None })];
        let relation = self.formula_relation(variables, &parameters, &[body]);
        self.query(relation)
    }

    fn checked_procedure(&mut self, relation: RelationId, inputs: Mask) -> Result<ProcedureId, Diagnostic> {
        self.procedure(relation, inputs).map_err(|stuck| self.unbound(&stuck))
    }

    fn example(&mut self, example: &Expr) -> Result<ProcedureId, Diagnostic> {
        let mut scope = Scope::new(self, [example].into_iter())?;
        scope.guesses_witnesses = true;
        scope.premise(example)?;
        let (body, variables) = (scope.finish(), scope.variables);
        let relation = self.formula_relation(&variables, &[], &[body]);
        self.checked_procedure(relation, 0)
    }

    fn operation(&mut self, operation: &Operation) -> Result<OperationProgram, Diagnostic> {
        let mut scope = Scope::new(self, operation.premises.iter())?;
        operation.premises.iter().try_for_each(|premise| scope.premise(premise))?;
        let ends = scope.terms(&[operation.input.clone(), operation.output.clone()])?;
        let parameters: Vec<VarId> = ends.iter().filter_map(Pattern::as_variable).collect();
        if parameters.len() != 2 || parameters[0] == parameters[1] {
            return Err(Diagnostic::at(
                &operation.output.span,
                "an operation takes one metavariable and gives another",
            ));
        }
        let (body, variables) = (scope.finish(), scope.variables);
        let relation = self.formula_relation(&variables, &parameters, &[body]);
        let (procedure, verification) =
            (self.checked_procedure(relation, 0b01)?, self.checked_procedure(relation, 0b11)?);
        self.mark_searches();
        let guesses = self.program.procedures[procedure].searches;
        let clause = self.program.relations[relation].clauses[0];
        let (roots, checks) = if guesses { (vec![0, 1], verification) } else { (vec![0], procedure) };
        let instances = Query { clause, roots, subject: Some(0), procedure: checks };
        let (input_sort, output_sort) = (variables[parameters[0]].sort, variables[parameters[1]].sort);
        Ok(OperationProgram {
            instances,
            input: 0,
            output: 1,
            input_sort,
            output_sort,
            procedure,
            verification,
        })
    }

    fn lemma(&mut self, lemma: &Lemma) -> Result<LemmaProgram, Diagnostic> {
        let calculus = self.calculus;
        let mut scope = Scope::new(self, lemma.premises.iter().chain([&lemma.conclusion]))?;
        let (freshness, others): (Vec<&Expr>, Vec<&Expr>) =
            lemma.premises.iter().partition(|premise| premise.form == Form::Fresh);
        others.into_iter().try_for_each(|premise| scope.premise(premise))?;
        let mut parameters = Vec::new();
        scope.body.iter().for_each(|node| node.variables(false, &mut parameters));
        scope.inputs = scope
            .free
            .iter()
            .filter(|each| parameters.contains(&each.1))
            .map(|each| Pattern::Variable(each.1))
            .collect();
        freshness.into_iter().try_for_each(|premise| scope.premise(premise))?;
        let premises = scope.finish();
        // A fold's own temporaries stay inside it.
        parameters.retain(|&variable| premises.iter().any(|node| is_visible(node, variable, &scope.free)));
        let mut found =
            Quantifiers { judgments: &calculus.judgments, universal: Vec::new(), local: Vec::new() };
        lemma.premises.iter().for_each(|premise| found.premise(premise));
        let stated: Vec<&Meta> = lemma.premises.iter().flat_map(Expr::metas).collect();
        let is_open =
            |meta: &Meta| !stated.contains(&meta) && lemma.conclusion.metas().any(|own| own == meta);
        let named = lemma.quantified.iter().flat_map(Expr::walk);
        found.universal.extend(named.filter(|part| part.meta().is_some_and(is_open)));
        found.conclusion(&lemma.conclusion, &stated, false)?;
        for expr in found.universal {
            let Some(meta) = expr.meta() else { continue };
            let whole = scope.list_of(meta, &expr.span).map(|(_, list)| list);
            parameters.push(whole.unwrap_or_else(|| scope.variable(meta, &expr.span)));
        }
        scope.guesses_witnesses = true;
        scope.premise(&lemma.conclusion)?;
        let conclusion = scope.finish();
        let variables = scope.variables;
        parameters.sort_unstable();
        parameters.dedup();
        if parameters.len() >= 64 {
            return Err(Diagnostic::at(&lemma.span, "this lemma has too many parts"));
        }
        let premises = self.formula_relation(&variables, &parameters, &[premises]);
        let conclusion = self.formula_relation(&variables, &parameters, &[conclusion]);
        let premises = self.query(premises)?;
        Ok(LemmaProgram { premises, conclusion: self.checked_procedure(conclusion, all(parameters.len()))? })
    }

    /// Finds the fewest variables from which the premises can compute the rest.
    fn query(&mut self, relation: RelationId) -> Result<Query, Diagnostic> {
        let id = self.program.relations[relation].clauses[0];
        let clause = self.program.clauses[id].clone();
        let arity = clause.head.len();
        let mut roots = all(arity);
        let is_input = |builder: &Self, variable: VarId| {
            let first = clause.goals.iter().find(|goal| goal.variables().any(|v| v == variable));
            first.is_none_or(|goal| {
                let looked_up = Mask::from(matches!(goal.op, Op::Lookup(_))) << 1;
                positions(builder.needs(goal) | looked_up)
                    .any(|at| goal.arguments[at].variables().any(|v| v == variable))
            })
        };
        // To take `C` apart by `C = (forall x. A) & B` would rename `x` apart from `B`.
        let names_binder = |variable: VarId| {
            let has_inner_binder = |side: &Pattern| {
                side.walk().skip(1).any(|part| !part.declared_variables(&self.calculus.grammar).is_empty())
            };
            clause.goals.iter().any(|goal| {
                goal.op == Op::Equal
                    && goal.arguments.contains(&Pattern::Variable(variable))
                    && goal.arguments.iter().any(has_inner_binder)
            })
        };
        let mut candidates: Vec<VarId> = (0..arity).rev().collect();
        candidates.sort_by_key(|&variable| {
            (clause.variables[variable].name.is_some(), !names_binder(variable), is_input(self, variable))
        });
        for variable in candidates {
            if self.plan(id, roots & !(1 << variable), true).is_ok() {
                roots &= !(1 << variable);
            }
        }
        let procedure = self.checked_procedure(relation, roots)?;
        let grammar = &self.calculus.grammar;
        let subjects = clause.goals.iter().filter_map(|goal| {
            let Op::Call(callee) = goal.op else { return None };
            let callee = &self.program.relations[callee];
            let subject = goal.arguments[callee.subject.filter(|_| callee.inputs.is_some())?].as_variable();
            subject.filter(|&variable| has(roots, variable))
        });
        let subjects: Vec<VarId> = subjects.collect();
        let is_tree = |&sort: &SortId| {
            grammar.empty_context(sort).is_none() && grammar.child_sorts(sort).any(|own| own == sort)
        };
        let trees: Vec<SortId> =
            subjects.iter().map(|&own| clause.variables[own].sort).filter(is_tree).collect();
        // As a sequence of declarations is: judgments about a term consult it, and none gives another.
        let is_table = |root: VarId| {
            let sort = clause.variables[root].sort;
            let users = clause.goals.iter().filter(|goal| goal.variables().any(|own| own == root));
            let users = users.filter_map(|goal| match goal.op {
                Op::Call(callee) => Some(&self.program.relations[callee]),
                _ => None,
            });
            let is_about_part = |own: &Relation| {
                let subject = own.subject.map(|at| own.sorts[at]);
                subject.is_some_and(|part| trees.contains(&part) && !grammar.contains(part, sort))
            };
            users.clone().any(is_about_part)
                && users.clone().all(|own| own.sorts.iter().filter(|&&each| each == sort).count() == 1)
        };
        let richness = |&root: &VarId| {
            let sort = clause.variables[root].sort;
            let reach = (0..grammar.sorts.len()).filter(|&inner| grammar.contains(sort, inner)).count();
            let is_in_premise = clause.goals.iter().any(|goal| goal.variables().any(|own| own == root));
            // A model, a type or a translation may have more sorts than the term that it is there for.
            let holds_subject = trees.iter().any(|&own| grammar.contains(sort, own));
            let is_term = grammar.empty_context(sort).is_none() && !(holds_subject && is_table(root));
            (
                is_term,
                is_in_premise && !subjects.is_empty(),
                holds_subject,
                reach,
                subjects.contains(&root),
                std::cmp::Reverse(root),
            )
        };
        let subject = positions(roots).max_by_key(richness);
        Ok(Query { clause: id, roots: positions(roots).collect(), subject, procedure })
    }
}

/// Whether a variable is one of the clause's own, rather than local to a branch or a round.
fn is_visible(node: &Node, variable: VarId, free: &[(Meta, VarId)]) -> bool {
    let is_free = || free.iter().any(|each| each.1 == variable && each.0.root != "_");
    match node {
        Node::Goal(goal) => goal.variables().any(|v| v == variable),
        Node::Entries(walk, _) => walk.context.variables().any(|v| v == variable) || is_free(),
        Node::Fold(fold, _) => fold.members.iter().any(|member| member.0 == variable) || is_free(),
        _ => is_free(),
    }
}

/// Sorts the metavariables of a lemma that no premise binds into those that range over
/// everything, and those that a part of the formula finds for itself.
struct Quantifiers<'a> {
    judgments: &'a [crate::calculus::Judgment],
    universal: Vec<&'a Expr>,
    local: Vec<&'a Meta>,
}

impl<'a> Quantifiers<'a> {
    /// The inputs of a negated judgment, and the left of `!=`, are what the premise is about.
    fn premise(&mut self, premise: &'a Expr) {
        let inner = if premise.form == Form::Not { &premise.children[0] } else { premise };
        let about: Vec<&Expr> = match inner.form {
            Form::Judgment(id) | Form::Steps(id) => {
                positions(self.judgments[id].inputs).map(|at| &inner.children[at]).collect()
            }
            Form::Compare(_) | Form::Collection(..) => inner.children.iter().collect(),
            Form::Differ | Form::Equal if inner.children[1].meta().is_some() => {
                inner.children.iter().collect()
            }
            Form::Differ | Form::Equal | Form::Is | Form::Fresh => vec![&inner.children[0]],
            _ => Vec::new(),
        };
        let plain = |part: &&Expr| part.meta().is_some_and(|meta| meta.root != "_");
        self.universal.extend(about.into_iter().flat_map(Expr::walk).filter(plain));
    }

    /// `finds` is true where an output needs no `exists`: in a hypothesis or under `not`.
    fn conclusion(&mut self, expr: &'a Expr, stated: &[&Meta], finds: bool) -> Result<(), Diagnostic> {
        let outer = self.local.len();
        let children = &expr.children[..];
        let known = |this: &Self, meta: &Meta| {
            let same = |other: &Meta| {
                other == meta
                    || (meta.index().is_some_and(char::is_alphabetic) && other.family() == meta.family())
            };
            meta.root == "_"
                || stated.iter().chain(&this.local).any(|m| same(m))
                || this.universal.iter().any(|e| e.meta() == Some(meta))
        };
        match &expr.form {
            Form::Exists | Form::Forall => {
                self.local.extend(children[0].metas());
                self.conclusion(&children[1], stated, finds)?;
                self.local.truncate(outer);
            }
            Form::ForEntries => {
                let Some((context, entry)) = children[0].children.split_last() else { return Ok(()) };
                self.conclusion(context, stated, finds)?;
                let outer = self.local.len();
                self.local.extend(entry.iter().flat_map(Expr::metas));
                self.conclusion(&children[1], stated, finds)?;
                self.local.truncate(outer);
            }
            Form::Not | Form::Implies | Form::Iff => {
                self.conclusion(&children[0], stated, true)?;
                children[1..]
                    .iter()
                    .try_for_each(|child| self.conclusion(child, stated, finds || expr.form == Form::Iff))?;
                self.local.truncate(outer);
            }
            Form::Is | Form::Differ | Form::Equal
                if expr.form == Form::Is || finds || expr.form == Form::Differ =>
            {
                self.conclusion(&children[0], stated, finds)?;
                self.local.extend(children[1].metas());
            }
            Form::Judgment(id) | Form::Steps(id) => {
                let inputs = self.judgments[*id].inputs;
                positions(inputs).try_for_each(|at| self.conclusion(&children[at], stated, finds))?;
                for part in positions(all(children.len()) & !inputs).flat_map(|at| children[at].walk()) {
                    let Some(meta) = part.meta().filter(|meta| !known(self, meta)) else { continue };
                    if !finds {
                        let name = meta.name();
                        return Err(Diagnostic::at(&part.span, format!("nothing binds `{name}`"))
                            .help(format!("bind it in a premise, or write `exists {name}. ...` if there need only be one")));
                    }
                    self.local.push(meta);
                }
            }
            Form::Meta(meta) if !known(self, meta) => self.universal.push(expr),
            _ => children.iter().try_for_each(|child| self.conclusion(child, stated, finds))?,
        }
        Ok(())
    }
}
