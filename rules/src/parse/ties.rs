//! Texts with two readings of which only one makes sense, or which mean the same.

use super::chart::{NodeId, Shape};
use super::table::{Alternative, Mode};
use super::tree::Builder;
use crate::expr::{Expr, Form};
use crate::grammar::Refinement;
use crate::token::{Kind, Token};

impl Builder<'_> {
    /// The reading to take, or `None` if the text is really ambiguous.
    pub(super) fn settle(&self, a: NodeId, b: NodeId) -> Option<NodeId> {
        let ((first, parts), (second, others)) = (self.branch(a)?, self.branch(b)?);
        match (first.form.as_ref()?, second.form.as_ref()?) {
            (Form::Plug, Form::Node(_)) => Some(if self.fills(parts[1]) { a } else { b }),
            (Form::Node(_), Form::Plug) => Some(if self.fills(others[1]) { b } else { a }),
            (Form::Substitute(_), Form::Substitute(_)) => {
                let extent = |&part: &NodeId| self.tokens_of(part).len();
                let are_alike = first.reversed == second.reversed
                    && parts.iter().map(extent).eq(others.iter().map(extent));
                (are_alike && self.only_renames(parts[usize::from(first.reversed)])).then_some(a)
            }
            (Form::Equal, Form::Equal) | (Form::Differ, Form::Differ) => {
                match [&parts, &others].map(|sides| sides.iter().any(|&side| self.is_arithmetic(side))) {
                    [false, true] => Some(a),
                    [true, false] => Some(b),
                    _ => None,
                }
            }
            _ => None,
        }
    }

    /// `forall n. F` is about each value of `n`, and not each index, if `F` has no element `tn`.
    pub(super) fn over_values(&self, mut expr: Expr) -> Expr {
        let (Form::ForEach, [index, body]) = (&expr.form, &expr.children[..]) else { return expr };
        let Form::Index(letter) = index.form else { return expr };
        let own = body.metas().find(|meta| meta.name().chars().eq([letter]));
        let is_index =
            expr.span.code().starts_with("for ") || body.metas().any(|meta| meta.index() == Some(letter));
        if let Some(meta) = own.filter(|_| !is_index) {
            let bound = vec![Expr::new(Form::Meta(meta.clone()), Vec::new(), &index.span)];
            (expr.children[0], expr.form) =
                (Expr::new(Form::Sequence(None), bound, &index.span), Form::Forall);
        }
        expr
    }

    /// Where `1 + 1` is also the calculus's own, it is that.
    fn is_arithmetic(&self, id: NodeId) -> bool {
        matches!(self.branch(id), Some((Alternative { form: Some(Form::Arithmetic(_)), .. }, _)))
    }

    fn branch(&self, id: NodeId) -> Option<(&Alternative, Vec<NodeId>)> {
        let Shape::Branch(alternative, link) = self.chart.nodes[id as usize].shape else { return None };
        Some((&self.chart.table.alternatives[alternative as usize], self.children(link)))
    }

    fn tokens_of(&self, id: NodeId) -> &[Token<'_>] {
        let node = self.chart.nodes[id as usize];
        &self.chart.tokens[node.start as usize..node.end as usize]
    }

    /// Of `E[e]`, where the calculus has `e[e]` too. A rule fills the hole, but a production must keep one.
    fn fills(&self, inside: NodeId) -> bool {
        let is_context = |token: &Token| {
            let meta = self.chart.grammar.meta(&token.text);
            meta.is_some_and(|meta| matches!(meta.refinement, Refinement::Context(_)))
        };
        !self.is_production || self.tokens_of(inside).iter().any(is_context)
    }

    /// A variable replaces a variable wherever it stands, whichever sort it is read at.
    fn only_renames(&self, pairs: NodeId) -> bool {
        let (grammar, table) = (self.chart.grammar, self.chart.table);
        let is_variable = |word: &str| match table.mode {
            Mode::Rule => grammar.meta(word).is_some_and(|meta| grammar.sorts[meta.sort].is_variable()),
            _ => !table.keywords.contains(word),
        };
        self.tokens_of(pairs).iter().all(|token| match token.kind {
            Kind::Word => is_variable(&token.text),
            Kind::Symbol => "|->:=/,.".contains(&*token.text),
            Kind::Number => false,
        })
    }
}
