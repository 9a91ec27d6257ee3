//! The `syntax` block.

use super::print::Style;
use super::{Text, Writer};
use crate::elements::Element;
use crate::language::{Kind, ProductionId, SortId};
use crate::tree::Tree;
use counterlemma_rules::token::INDEX_LETTERS;

impl Writer<'_> {
    /// Until the grammar is known, subsorts are declared without their patterns.
    pub(super) fn syntax(&self, with_patterns: bool) -> Vec<Text> {
        let language = self.language;
        let mut texts = Vec::new();
        let mut holes: Vec<SortId> = Vec::new();
        for (id, sort) in language.sorts.iter().enumerate().filter(|(id, _)| self.plan.sorts[*id]) {
            let mut text = Text::default();
            let mut roots = sort.roots.clone();
            // The first metavariable names the sort, and starts the names in generated terms.
            roots.sort_by_key(|root| root.len() > 2);
            if sort.kind == Kind::Index
                && language.sorts.iter().position(|sort| sort.kind == Kind::Index) == Some(id)
            {
                let letters = INDEX_LETTERS.iter().map(char::to_string);
                roots.extend(
                    letters.filter(|letter| !language.is_root(letter) && !self.keywords.contains(letter)),
                );
            }
            let above = sort.context.map_or(sort.top, |context| context.0);
            let declared = match sort.kind {
                Kind::Grammar if above == id => "::=".to_owned(),
                Kind::Grammar => format!("in {} ::=", language.sorts[above].roots[0]),
                Kind::Variable => ": variable".to_owned(),
                Kind::Label => ": label".to_owned(),
                Kind::Integer => ": integer".to_owned(),
                Kind::Natural | Kind::Index => ": natural".to_owned(),
            };
            text.line(format!("syntax\n  {} {declared}", roots.join(", ")), &sort.span);
            for production in language.constructors(id).filter(|_| above == id && sort.kind == Kind::Grammar)
            {
                text.line(
                    format!("    | {}", self.constructor(production)),
                    &language.productions[production].text.span,
                );
            }
            for (production, pattern) in
                self.plan.patterns.iter().filter(|each| language.productions[each.0].sort == id)
            {
                let span = &language.productions[*production].text.span;
                match pattern {
                    Some(pattern) if with_patterns => {
                        text.line(format!("    | {}", self.pattern(above, pattern)), span)
                    }
                    None => text.line("    | []".to_owned(), span),
                    Some(_) if sort.context.is_some() => text.line("    | []".to_owned(), span),
                    Some(_) => {}
                }
                for part in pattern.iter().flat_map(Tree::walk) {
                    if let Tree::Hole(hole) = *part
                        && !holes.contains(&hole)
                    {
                        holes.push(hole);
                        let mut own = Text::default();
                        own.line(
                            format!(
                                "syntax\n  {} in {} ::= []",
                                language.hole_name(hole),
                                language.sorts[hole].roots[0]
                            ),
                            span,
                        );
                        texts.push(own);
                    }
                }
            }
            texts.push(text);
        }
        texts
    }

    fn constructor(&self, id: ProductionId) -> String {
        let (language, production) = (self.language, &self.language.productions[id]);
        let pattern = language.pattern(id);
        let names = self.names([&pattern].into_iter()).unwrap_or_default();
        let printer = self.printer(&names, Style::Written, true);
        let mut words = vec![format!("{}  @{}", printer.tree(&pattern), language.constructor_name(id))];
        words.extend(self.precedences.attribute(id).filter(|_| language.entries(production.sort).is_empty()));
        let mut binders: Vec<_> = production.binds.iter().map(|bind| &bind.0).collect();
        binders.dedup();
        for binder in binders {
            let index = if production.binds_throughout.contains(binder) { 'j' } else { 'i' };
            let scopes = production
                .binds
                .iter()
                .filter(|bind| bind.0 == *binder)
                .map(|bind| names.var(&bind.1, index));
            words.push(format!(
                "bind {} in {}",
                names.var(binder, 'i'),
                scopes.collect::<Vec<_>>().join(" ")
            ));
        }
        if let Some(exports) = production.exports.as_ref().filter(|_| production.vars().next().is_some()) {
            let exports: Vec<String> = exports.iter().map(|var| names.var(var, 'i')).collect();
            words.push(format!(
                "exports {}",
                if exports.is_empty() { "nothing".to_owned() } else { exports.join(" ") }
            ));
        }
        let lists =
            production.elements.iter().filter(|element| element.list().is_some_and(|list| list.least > 0));
        let firsts = lists.map(Element::vars).filter_map(|vars| vars.into_iter().find(|var| var.is_family()));
        words.extend(firsts.map(|var| format!("nonempty {}", names.var(var, 'i'))));
        words.join(" ")
    }

    fn pattern(&self, sort: SortId, pattern: &Tree) -> String {
        let names = self.names([pattern].into_iter()).unwrap_or_default();
        self.plainest(Some(sort), |style| self.printer(&names, style, true).tree(pattern))
    }
}
