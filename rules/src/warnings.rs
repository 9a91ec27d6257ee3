//! What loads, but is seldom what the author meant.

use crate::calculus::{Calculus, Judgment};
use crate::diagnostic::Diagnostic;
use crate::expr::{Expr, Form, JudgmentId, Meta};
use crate::grammar::{ConId, Role};
use crate::lower::universal::sampled;
use crate::program::{Clause, Goal, Op, Pattern, VarId, positions};

impl Calculus {
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = self.unbound_names();
        warnings
            .extend(self.judgments.iter().enumerate().filter_map(|(id, own)| self.accidental_slot(id, own)));
        warnings.extend(self.sampled_quantifiers());
        warnings.extend(self.hidden_comparisons());
        warnings.extend(self.program.clauses.iter().filter_map(|clause| self.hidden_side_condition(clause)));
        // A front end has notes of its own.
        warnings.retain(|warning| warning.span.as_ref().is_some_and(|span| !span.source.is_translation()));
        warnings
    }

    /// A verdict rests on each of these, so it must be said.
    fn sampled_quantifiers(&self) -> impl Iterator<Item = Diagnostic> {
        let of_lemmas = self.lemmas.iter().flat_map(|own| own.premises.iter().chain([&own.conclusion]));
        let formulas =
            self.rules.iter().flat_map(|rule| &rule.premises).chain(of_lemmas).chain(&self.examples);
        formulas.flat_map(Expr::walk).filter(|part| part.form == Form::Forall).filter_map(|forall| {
            let names = Vec::from_iter(sampled(&self.judgments, forall).into_iter().map(Meta::name));
            let message =
                format!("this is assumed for every `{}` if it holds of a sample", names.join("` and `"));
            let help =
                "the sample is the smallest terms of the sort, and the parts of the formula's other terms";
            (!names.is_empty()).then(|| Diagnostic::at(&forall.span, message).help(help).into_warning())
        })
    }

    /// Each premise that compares two numbers with a symbol that a judgment has taken.
    fn hidden_comparisons(&self) -> impl Iterator<Item = Diagnostic> {
        self.rules.iter().flat_map(|rule| &rule.premises).flat_map(Expr::walk).filter_map(|premise| {
            let Form::Judgment(id) = premise.form else { return None };
            let (comparison, numbers) = self.judgments[id].as_comparison(&self.grammar, &premise.children)?;
            let message =
                format!("this is the judgment `{}`, and no comparison of numbers", self.judgments[id].name);
            let ([a, b], symbol) =
                ([0, 1].map(|at| numbers[at].span.one_line()), comparison.converse().symbol());
            let help = format!("to compare them, write `{b} {symbol} {a}`");
            Some(Diagnostic::at(&premise.span, message).help(help).into_warning())
        })
    }

    /// A rule that matches one metavariable both under a binder and outside it, as in `(forall x. A) -> A`.
    fn hidden_side_condition(&self, clause: &Clause) -> Option<Diagnostic> {
        let inputs = self.program.relations[clause.relation].inputs.filter(|_| clause.rule.is_some())?;
        let matched = || positions(inputs).map(|at| &clause.head[at]);
        let (name, body) = matched().flat_map(Pattern::walk).find_map(|part| {
            let Pattern::Node(con, children) = part else { return None };
            let scopes = self.grammar.constructors[*con].scopes.iter().zip(children);
            let mut pairs = scopes.flat_map(|(&binders, scope)| {
                let names = positions(binders.into()).filter_map(|at| children[at].as_variable());
                names.flat_map(move |name| scope.variables().map(move |body| (name, body)))
            });
            pairs.find(|&(name, body)| {
                let [own, other] = [name, body].map(|at| clause.variables[at].sort);
                let outside = || matched().flat_map(|input| input.outside_scope(&self.grammar, name));
                self.grammar.sorts[own].is_variable()
                    && self.grammar.sorts[other].is_syntax()
                    && self.grammar.contains(other, own)
                    && outside().any(|each| each == body)
                    && outside().all(|each| each != name)
                    && !clause.goals.iter().any(|goal| {
                        goal.variables().any(|each| each == name) && goal.variables().any(|each| each == body)
                    })
            })
        })?;
        let [own, other] = [name, body].map(|at| clause.variables[at].name.as_deref().unwrap_or("_"));
        let message = format!(
            "`{other}` stands both in and out of the scope of `{own}`, so the rule applies only if `{own} not in fv({other})`"
        );
        let help = format!("if you mean that, add it as a premise; if not, write a substitution for `{own}`");
        Some(Diagnostic::at(clause.variables[name].span.as_ref()?, message).help(help).into_warning())
    }

    /// One for each production that has no `bind`, though some rule treats its name as bound.
    fn unbound_names(&self) -> Vec<Diagnostic> {
        let (mut warned, mut warnings) = (Vec::new(), Vec::new());
        for clause in self.program.clauses.iter().filter(|clause| clause.rule.is_some()) {
            for pattern in clause.head.iter().flat_map(Pattern::walk) {
                if let Pattern::Node(con, children) = pattern
                    && !warned.contains(con)
                    && let Some(warning) = self.unbound_name(clause, *con, children)
                {
                    warned.push(*con);
                    warnings.push(warning);
                }
            }
        }
        warnings
    }

    fn unbound_name(&self, clause: &Clause, id: ConId, children: &[Pattern]) -> Option<Diagnostic> {
        let con =
            Some(&self.grammar.constructors[id]).filter(|con| con.role == Role::Plain && !con.is_raw)?;
        let variables = || (0..children.len()).filter_map(|at| Some((at, children[at].as_variable()?)));
        let is_use = |&(at, _): &(usize, VarId)| {
            self.grammar.sorts[con.slots[at].sort].is_variable() && con.uses_name(at)
        };
        // A name that is also a term in the conclusion, as in Floyd's rule for assignment, is meant to be free.
        let is_term =
            |name: VarId| {
                clause.head.iter().flat_map(Pattern::walk).any(
                    |part| matches!(part, Pattern::Node(_, parts) if parts[..] == [Pattern::Variable(name)]),
                )
            };
        variables().filter(is_use).filter(|own| !is_term(own.1)).find_map(|(at, name)| {
            let is_scope = |&(other, body): &(usize, VarId)| {
                other != at && clause.goals.iter().any(|goal| self.scopes(goal, name, body))
            };
            let (scope, _) = variables().find(is_scope)?;
            let (name_slot, scope_slot) = (&con.slots[at].name, &con.slots[scope].name);
            let message = format!("this rule treats `{name_slot}` as bound, but the production @{} does not bind it", con.name);
            let help = format!("add `bind {name_slot} in {scope_slot}` to the production, or `bind nothing` if it is raw syntax");
            Some(Diagnostic::at(clause.variables[name].span.as_ref()?, message).help(help).into_warning())
        })
    }

    /// Whether the goal substitutes for the name in the body, or judges the body with the name in its context.
    fn scopes(&self, goal: &Goal, name: VarId, body: VarId) -> bool {
        let is = |pattern: &Pattern, variable: VarId| pattern.as_variable() == Some(variable);
        let declares = |pattern: &Pattern| matches!(pattern, Pattern::Node(con, parts) if self.grammar.constructors[*con].role == Role::Entry && is(&parts[1], name));
        match (goal.op, &goal.arguments[..]) {
            (Op::Substitute(_), [replaced, _, within, _]) => is(replaced, name) && is(within, body),
            (Op::Call(id), arguments) => {
                self.program.relations[id].subject.is_some_and(|subject| is(&arguments[subject], body))
                    && arguments.iter().flat_map(Pattern::walk).any(declares)
            }
            _ => false,
        }
    }

    /// A letter that touches an arrow, as in `e -->v e'`, and that no rule ever looks at.
    fn accidental_slot(&self, id: JudgmentId, judgment: &Judgment) -> Option<Diagnostic> {
        let formulas = || self.rules.iter().flat_map(|rule| rule.premises.iter().chain([&rule.conclusion]));
        let uses = || formulas().flat_map(Expr::walk).filter(|part| part.form == Form::Judgment(id));
        judgment.pieces.windows(3).find_map(|three| {
            let (symbol, at) = (three[0].ascii()?, three[1].slot()?);
            let letter = &judgment.slots[at].name;
            let is_letter = |part: &Expr| part.meta().is_some_and(|meta| meta.name() == *letter);
            let is_attached = !three[1].spaced && three[2].spaced && !symbol.ends_with(['(', '[', '{', ',', ';']);
            let is_idle = || {
                let mut rules = self.rules.iter().filter(|rule| rule.judgment == id).peekable();
                rules.peek().is_some()
                    && uses().all(|own| is_letter(&own.children[at]))
                    && rules.all(|rule| {
                        let parts = || rule.premises.iter().chain([&rule.conclusion]).flat_map(Expr::walk);
                        parts().filter(|part| is_letter(part)).count()
                            == parts().filter(|part| part.form == Form::Judgment(id)).count()
                    })
            };
            (is_attached && is_idle()).then(|| {
                Diagnostic::at(&judgment.span, format!("the `{letter}` of `{symbol}{letter}` is a metavariable, so this judgment takes it as an argument"))
                    .help(format!("if it is part of the symbol, quote it in the form: `{symbol}\"{letter}\"`"))
                    .into_warning()
            })
        })
    }
}
