//! Writes terms and formulas in the user's own syntax.

use crate::calculus::Judgment;
use crate::expr::{Arithmetic, Expr, Form};
use crate::grammar::{CONS, ConId, Constructor, Grammar, List, NIL, Part, Piece, Power, Role, Slot};
use crate::string;
use crate::term::{ANY_FUNCTION, Term, deep};
use crate::token::{OPERATOR_DOT, is_word_char};
use num_bigint::Sign;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Brackets {
    /// Where precedence needs them.
    Minimal,
    /// Round every compound term and negative number.
    Full,
    /// `@Name(a, b)`, which reads back under any grammar.
    Explicit,
}

#[derive(Debug, Clone, Copy)]
pub struct Printer<'a> {
    grammar: &'a Grammar,
    pub brackets: Brackets,
    /// Whether Unicode terminals get their ASCII spelling.
    pub ascii: bool,
    /// Whether `·`, as an operator, is told from an empty context even in ASCII.
    pub marks_dots: bool,
    /// Whether closures print as `<fun>`.
    pub hide_closures: bool,
    /// The text is cut after this many bytes. Shared subterms can make it exponentially long.
    pub limit: usize,
}

/// What stands round a term: the power that holds it from the left, and from the right.
#[derive(Clone, Copy, Default)]
struct Surroundings {
    before: u16,
    after: u16,
    in_sequence: bool,
}

const TIGHT: Surroundings = Surroundings { before: u16::MAX, after: u16::MAX, in_sequence: false };

fn push(out: &mut String, text: &str) {
    if text.starts_with(is_word_char) && out.ends_with(is_word_char) {
        out.push(' ');
    }
    out.push_str(text);
}

/// Whether a production is compound, and not enclosed in brackets of its own.
fn may_need_brackets(con: &Constructor) -> bool {
    let is_enclosed = || {
        matches!(con.pieces.first().and_then(Piece::ascii), Some("(" | "[" | "{" | "<"))
            && matches!(con.pieces.last().and_then(Piece::ascii), Some(")" | "]" | "}" | ">"))
    };
    !con.slots.is_empty() && con.role != Role::Element && !is_enclosed()
}

fn strength(power: Power) -> u16 {
    match power {
        Power::At(power) => power,
        _ => u16::MAX,
    }
}

impl<'a> Printer<'a> {
    pub fn new(grammar: &'a Grammar) -> Self {
        Printer {
            grammar,
            brackets: Brackets::Minimal,
            ascii: true,
            marks_dots: false,
            hide_closures: false,
            limit: 64 << 20,
        }
    }

    pub fn with_brackets(self, brackets: Brackets) -> Self {
        Printer { brackets, ..self }
    }

    pub fn term(&self, term: &Term) -> String {
        self.finish(|out| self.write(out, term, Surroundings::default()))
    }

    /// A judgment or function call with these arguments.
    pub fn judgment(&self, judgment: &Judgment, arguments: &[Term], starred: bool) -> String {
        self.finish(|out| {
            for (at, piece) in judgment.pieces.iter().enumerate() {
                self.piece(out, piece, &judgment.slots, arguments, Surroundings::default());
                if starred && judgment.arrow() == Some(at) {
                    out.push('*');
                }
            }
            if let Some(result) = arguments.get(judgment.slots.len() - 1).filter(|_| judgment.is_function) {
                out.push_str(" = ");
                self.write(out, result, Surroundings::default());
            }
        })
    }

    fn finish(&self, write: impl FnOnce(&mut String)) -> String {
        let mut out = String::with_capacity(256);
        write(&mut out);
        if out.len() > self.limit {
            out.truncate((0..=self.limit).rfind(|&at| out.is_char_boundary(at)).unwrap_or(0));
            out.push_str(" ...");
        }
        out
    }

    fn write(&self, out: &mut String, term: &Term, around: Surroundings) {
        if out.len() > self.limit {
            return;
        }
        match term {
            Term::Name(_, text) | Term::Text(text) => push(out, text),
            Term::Int(number) if number.sign() == Sign::Minus && self.brackets_negatives() => {
                out.push_str(&format!("({number})"));
            }
            Term::Int(number) => push(
                out,
                &i64::try_from(number).map_or_else(|_| number.to_string(), |small| small.to_string()),
            ),
            Term::Node(NIL | CONS, _) => self.sequence(out, term, None),
            Term::Node(constructor, children) if children.is_empty() => {
                self.node(out, *constructor, children, around)
            }
            Term::Node(constructor, children) => deep(|| self.node(out, *constructor, children, around)),
        }
    }

    /// Where a term can follow a term, or a minus sign can, `-3` would read as a subtraction.
    fn brackets_negatives(&self) -> bool {
        let continues = |con: &Constructor| {
            let infix = con.powers(con.precedence).0 != Power::Closed;
            infix && con.role == Role::Plain && matches!(con.pieces[1].ascii(), None | Some("-"))
        };
        self.brackets != Brackets::Minimal || self.grammar.constructors.iter().any(continues)
    }

    fn node(&self, out: &mut String, id: ConId, children: &[Term], around: Surroundings) {
        let con = &self.grammar.constructors[id];
        if con.closure && self.hide_closures {
            return push(out, ANY_FUNCTION);
        }
        if con.is_string() {
            return out.push_str(&string::quote(&string::characters(&children[0])));
        }
        if self.brackets == Brackets::Explicit && con.role != Role::Builtin {
            return self.explicit(out, con, children);
        }
        if con.role == Role::Injection {
            return self.write(out, &children[0], around);
        }
        if self.brackets == Brackets::Full {
            let (open, close) = if may_need_brackets(con) { ("(", ")") } else { ("", "") };
            out.push_str(open);
            con.pieces.iter().for_each(|piece| self.piece(out, piece, &con.slots, children, around));
            return out.push_str(close);
        }
        let operator = con.operator.and_then(|slot| children[slot].constructor());
        let (left, right) =
            con.powers(operator.map_or(con.precedence, |op| self.grammar.constructors[op].precedence));
        let bracketed = self.needs_brackets(con, (left, right), around);
        let around = if bracketed { Surroundings::default() } else { around };
        out.push_str(if bracketed { "(" } else { "" });
        let holds_term = |piece: Option<&Piece>| {
            piece.and_then(Piece::slot).is_some_and(|at| {
                Some(at) != con.operator && self.grammar.sorts[con.slots[at].sort].is_syntax()
            })
        };
        for (at, piece) in con.pieces.iter().enumerate() {
            let (previous, next) = (at.checked_sub(1).map(|at| &con.pieces[at]), con.pieces.get(at + 1));
            let sort = piece.slot().map(|slot| con.slots[slot].sort);
            let inner = match (previous, next) {
                // `maybe int list` has one reading, but few readers would know which.
                (None, _) if left != Power::Closed => Surroundings {
                    after: strength(left).saturating_add((right == Power::Closed).into()),
                    ..around
                },
                (_, None) if right != Power::Closed => Surroundings { before: strength(right), ..around },
                _ if holds_term(previous) || holds_term(next) => TIGHT,
                (_, None) => Surroundings { before: 0, ..around },
                (_, Some(next)) => {
                    let power = sort.and_then(|sort| self.grammar.infix_power(sort, next)).unwrap_or(0);
                    Surroundings { before: power, after: power, in_sequence: false }
                }
            };
            self.piece(out, piece, &con.slots, children, inner);
        }
        out.push_str(if bracketed { ")" } else { "" });
    }

    fn needs_brackets(&self, con: &Constructor, (left, right): (Power, Power), around: Surroundings) -> bool {
        let Some(last) = con.pieces.last().filter(|_| may_need_brackets(con)) else { return false };
        let Surroundings { before, after, in_sequence } = around;
        let operand = before > 0 || after > 0;
        let left_loose = match left {
            Power::Closed => false,
            Power::Unknown => operand,
            Power::At(power) => power <= before || (power + 1 < after && right == Power::Closed),
        };
        let right_loose = match (right, last.slot().map(|at| &self.grammar.sorts[con.slots[at].sort])) {
            (Power::At(power), _) => {
                (after > 0 && power <= after) || (left == Power::Closed && before > 0 && power <= before)
            }
            (Power::Unknown, _) => operand,
            (Power::Closed, Some(sort)) if sort.as_list().is_some() => operand || in_sequence,
            (Power::Closed, Some(sort)) => {
                sort.is_syntax()
                    && con.role != Role::Entry
                    && (after > 0 || (left == Power::Closed && operand))
            }
            (Power::Closed, None) => before == u16::MAX,
        };
        left_loose || right_loose
    }

    fn piece(
        &self,
        out: &mut String,
        piece: &Piece,
        slots: &[Slot],
        children: &[Term],
        around: Surroundings,
    ) {
        if piece.spaced && out.as_bytes().last() != Some(&b' ') {
            out.push(' ');
        }
        match &piece.part {
            Part::Terminal { written, .. } if self.marks_dots && written == "·" && !slots.is_empty() => {
                push(out, OPERATOR_DOT)
            }
            Part::Terminal { ascii, written } => push(out, if self.ascii { ascii } else { written }),
            Part::Slot(at) => match self.grammar.sorts[slots[*at].sort].as_list() {
                Some(list) => self.sequence(out, &children[*at], Some(list)),
                None => self.write(out, &children[*at], around),
            },
        }
    }

    fn sequence(&self, out: &mut String, term: &Term, list: Option<&List>) {
        if let Term::Text(text) = term {
            return push(out, text);
        }
        let comma = Piece::terminal(",", false);
        let (separator, spaced) =
            list.map_or((Some(&comma), true), |list| (list.separator.as_ref(), list.spaced));
        let after =
            list.zip(separator).and_then(|(list, next)| self.grammar.infix_power(list.element.sort, next));
        let inner = Surroundings { before: after.unwrap_or(0), after: after.unwrap_or(0), in_sequence: true };
        let inner = if separator.is_none() { TIGHT } else { inner };
        for (at, element) in term.elements().enumerate() {
            if at > 0 {
                separator.inspect(|separator| self.piece(out, separator, &[], &[], inner));
                out.push_str(if spaced { " " } else { "" });
            }
            self.write(out, element, inner);
        }
    }

    fn explicit(&self, out: &mut String, con: &Constructor, children: &[Term]) {
        out.push_str(&format!("@{}(", con.name));
        for (at, (child, slot)) in children.iter().zip(&con.slots).enumerate() {
            let is_list = self.grammar.sorts[slot.sort].as_list().is_some();
            out.push_str(if at == 0 { "" } else { ", " });
            out.push_str(if is_list { "[" } else { "" });
            self.write(out, child, Surroundings::default());
            out.push_str(if is_list { "]" } else { "" });
        }
        out.push(')');
    }

    /// A term or formula of a rule.
    pub fn expr(&self, judgments: &[Judgment], expr: &Expr) -> String {
        self.term(&self.as_term(judgments, expr))
    }

    /// An expression as a term, with text for the parts that terms do not have.
    pub fn as_term(&self, judgments: &[Judgment], expr: &Expr) -> Term {
        let terms =
            |exprs: &[Expr]| -> Vec<Term> { exprs.iter().map(|e| self.as_term(judgments, e)).collect() };
        let text = |at: usize| self.expr(judgments, &expr.children[at]);
        let tight = |at: usize| {
            let child = &expr.children[at];
            let compound =
                matches!(child.form, Form::And | Form::Or | Form::Implies | Form::Iff | Form::Arithmetic(_));
            let text = self.finish(|out| self.write(out, &self.as_term(judgments, child), TIGHT));
            if compound && child.form != expr.form { format!("({text})") } else { text }
        };
        let infix = |word: &str| format!("{} {word} {}", text(0), text(1));
        let entry = |con: ConId, slots: &[Expr]| {
            let whole = Term::node(con, [Term::text("")].into_iter().chain(terms(slots)));
            self.term(&whole).trim_start_matches([',', ' ']).to_owned()
        };
        Term::text(&match &expr.form {
            Form::Literal(term) => return term.clone(),
            Form::Node(constructor) => return Term::node(*constructor, terms(&expr.children)),
            Form::Sequence(_) => {
                let spread = |item: &Expr| match (&item.form, terms(&item.children)) {
                    (Form::Range, ends) => vec![ends[0].clone(), Term::text("..."), ends[1].clone()],
                    _ => vec![self.as_term(judgments, item)],
                };
                return Term::list(expr.children.iter().flat_map(spread).collect());
            }
            Form::Meta(meta) if meta.root == "_" => "_".to_owned(),
            Form::Meta(meta) => meta.name(),
            Form::Index(letter) => letter.to_string(),
            Form::Range => infix(" ... "),
            Form::Dots => "...".to_owned(),
            Form::Tuple => infix("|->"),
            Form::Extend(con) => {
                format!(
                    "{}, {}, ..., {}",
                    text(0),
                    entry(*con, &expr.children[1].children),
                    entry(*con, &expr.children[2].children)
                )
            }
            Form::Apply(id) if judgments[*id].precedence.is_some() => {
                format!("({})", self.judgment(&judgments[*id], &terms(&expr.children), false))
            }
            Form::Apply(id) | Form::Judgment(id) => {
                self.judgment(&judgments[*id], &terms(&expr.children), false)
            }
            Form::Steps(id) => self.judgment(&judgments[*id], &terms(&expr.children), true),
            Form::Substitute(_) | Form::SubstituteMap(_) | Form::Rename(_) => {
                format!("[{}] {}", text(0), tight(1))
            }
            Form::Plug => format!("{}[{}]", text(0), text(1)),
            Form::Lookup(_) => format!("{}({})", text(0), text(1)),
            Form::Update(_) => format!("{}[{} |-> {}]", tight(0), text(1), text(2)),
            Form::Arithmetic(operator) if Arithmetic::WRAPPING.contains(operator) => {
                format!("{}({}, {})", operator.symbol(), text(0), text(1))
            }
            Form::Conditional => format!("(if {} then {} else {})", text(0), text(1), text(2)),
            Form::Collection(operator, _) => {
                let spelling = operator.spellings()[0];
                let is_infix = |child: &Expr| matches!(child.form, Form::Collection(inner, _) if inner.spellings()[0].ends_with('_'));
                let mut operands = expr.children.iter().enumerate().map(|(at, child)| {
                    if is_infix(child) && spelling.starts_with('_') {
                        format!("({})", text(at))
                    } else {
                        text(at)
                    }
                });
                let compact = [(" (", "("), ("( ", "("), (" )", ")"), (" [ ", "["), (" ]", "]"), (" ,", ",")];
                let spelling =
                    compact.iter().fold(spelling.to_owned(), |text, (from, to)| text.replace(from, to));
                spelling
                    .split('_')
                    .flat_map(|part| [part.to_owned(), operands.next().unwrap_or_default()])
                    .collect()
            }
            Form::Arithmetic(operator) => format!("{} {} {}", tight(0), operator.symbol(), tight(1)),
            Form::Equal => infix("="),
            Form::Differ => infix("!="),
            Form::Is => infix("is"),
            Form::Compare(comparison) => infix(comparison.symbol()),
            Form::Entry(con) => {
                let last = expr.children.len() - 1;
                format!("{} in {}", entry(*con, &expr.children[..last]), text(last))
            }
            Form::InDomain => format!("{} in dom({})", text(0), text(1)),
            Form::Concatenate => format!("{}, {}", text(0), tight(1)),
            Form::Included => infix("subseteq"),
            Form::DomainIncluded => format!("dom({}) subseteq dom({})", text(0), text(1)),
            Form::SameDomain => format!("dom({}) = dom({})", text(0), text(1)),
            Form::Forall => format!("forall {}. {}", text(0), text(1)),
            Form::Free => format!(
                "{} in fv({})",
                text(0),
                Vec::from_iter((1..expr.children.len()).map(text)).join(", ")
            ),
            Form::Closed => format!("{} closed", text(0)),
            Form::Fresh => format!("{} fresh", text(0)),
            Form::Guess => format!("guess {}", text(0)),
            Form::Distinct => format!("distinct {}", text(0)),
            Form::Member => format!("{} in {{{}}}", text(0), text(1)),
            Form::Permutation => infix("is a permutation of"),
            Form::Not => format!("not {}", tight(0)),
            Form::And => format!("{} and {}", tight(0), tight(1)),
            Form::Or => infix("or"),
            Form::Implies => format!("{} implies {}", tight(0), tight(1)),
            Form::Iff => format!("{} iff {}", tight(0), tight(1)),
            Form::Exists => format!("exists {}. {}", text(0), text(1)),
            Form::ForEach | Form::ForEntries => format!("for each {}. {}", text(0), text(1)),
        })
    }
}
