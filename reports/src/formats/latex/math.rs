//! Glyphs and words as LaTeX. Every character goes through a table, so none can be a command.

use counterlemma_properties::exhibit::{Glyph, Role, Space};

#[rustfmt::skip]
const COMMANDS: &[(char, &str)] = &[
    ('\\', r"\backslash"), ('{', r"\{"), ('}', r"\}"), ('#', r"\#"), ('%', r"\%"), ('&', r"\&"),
    ('$', r"\mathdollar"), ('_', r"\_"), ('^', r"\hat{\ }"), ('~', r"\sim"), ('"', r#"\mbox{\tt\char34}"#),
    ('\'', r"\mbox{\tt\char13}"), ('`', r"\mbox{\tt\char18}"), ('−', "-"), ('∗', "*"), ('∼', r"\sim"),
    ('⊢', r"\vdash"), ('⊣', r"\dashv"), ('⊨', r"\vDash"), ('⊩', r"\Vdash"), ('→', r"\rightarrow"),
    ('⟶', r"\longrightarrow"), ('←', r"\leftarrow"), ('↔', r"\leftrightarrow"), ('⇒', r"\Rightarrow"),
    ('⇐', r"\Leftarrow"), ('⟹', r"\Longrightarrow"), ('⇓', r"\Downarrow"), ('⇑', r"\Uparrow"),
    ('↓', r"\downarrow"), ('↑', r"\uparrow"), ('↦', r"\mapsto"), ('⟼', r"\longmapsto"),
    ('⇝', r"\rightsquigarrow"), ('↝', r"\rightsquigarrow"), ('↠', r"\twoheadrightarrow"),
    ('↪', r"\hookrightarrow"), ('⇀', r"\rightharpoonup"), ('⊸', r"\multimap"), ('⇔', r"\Leftrightarrow"),
    ('⟺', r"\Longleftrightarrow"), ('≤', r"\leq"), ('⩽', r"\leqslant"), ('≥', r"\geq"), ('⩾', r"\geqslant"),
    ('≠', r"\neq"), ('≡', r"\equiv"), ('≈', r"\approx"), ('≃', r"\simeq"), ('≅', r"\cong"), ('≺', r"\prec"),
    ('≼', r"\preceq"), ('≻', r"\succ"), ('≔', "{:}{=}"), ('×', r"\times"), ('÷', r"\div"), ('⟨', r"\langle"),
    ('⟩', r"\rangle"), ('〈', r"\langle"), ('〉', r"\rangle"), ('⟦', r"[\!["), ('⟧', r"]\!]"),
    ('⌊', r"\lfloor"), ('⌋', r"\rfloor"), ('⌈', r"\lceil"), ('⌉', r"\rceil"), ('□', r"\square"),
    ('◇', r"\lozenge"), ('…', r"\ldots"), ('⋯', r"\cdots"), ('∀', r"\forall"), ('∃', r"\exists"),
    ('∈', r"\in"), ('∉', r"\notin"), ('∋', r"\ni"), ('∅', r"\varnothing"), ('·', r"\cdot"), ('⋅', r"\cdot"),
    ('∧', r"\wedge"), ('∨', r"\vee"), ('¬', r"\neg"), ('⊤', r"\top"), ('⊥', r"\bot"), ('⊕', r"\oplus"),
    ('⊗', r"\otimes"), ('⊙', r"\odot"), ('⊎', r"\uplus"), ('∪', r"\cup"), ('∩', r"\cap"), ('⊔', r"\sqcup"),
    ('⊓', r"\sqcap"), ('⊂', r"\subset"), ('⊃', r"\supset"), ('⊆', r"\subseteq"), ('⊇', r"\supseteq"),
    ('⊑', r"\sqsubseteq"), ('⊒', r"\sqsupseteq"), ('∘', r"\circ"), ('•', r"\bullet"), ('∙', r"\bullet"),
    ('⋆', r"\star"), ('★', r"\bigstar"), ('▷', r"\triangleright"), ('◁', r"\triangleleft"),
    ('⊳', r"\vartriangleright"), ('⊲', r"\vartriangleleft"), ('∥', r"\parallel"), ('∞', r"\infty"),
    ('⟸', r"\Longleftarrow"), ('†', r"\dagger"), ('⋈', r"\bowtie"), ('α', r"\alpha"), ('β', r"\beta"), ('γ', r"\gamma"),
    ('δ', r"\delta"), ('ε', r"\varepsilon"), ('ζ', r"\zeta"), ('η', r"\eta"), ('θ', r"\theta"),
    ('ι', r"\iota"), ('κ', r"\kappa"), ('λ', r"\lambda"), ('μ', r"\mu"), ('ν', r"\nu"), ('ξ', r"\xi"),
    ('π', r"\pi"), ('ρ', r"\rho"), ('ς', r"\varsigma"), ('σ', r"\sigma"), ('τ', r"\tau"),
    ('υ', r"\upsilon"), ('φ', r"\varphi"), ('χ', r"\chi"), ('ψ', r"\psi"), ('ω', r"\omega"),
    ('Γ', r"\Gamma"), ('Δ', r"\Delta"), ('Θ', r"\Theta"), ('Λ', r"\Lambda"), ('Ξ', r"\Xi"), ('Π', r"\Pi"),
    ('Σ', r"\Sigma"), ('Φ', r"\Phi"), ('Ψ', r"\Psi"), ('Ω', r"\Omega"),
];

/// TeX cannot measure a box wider than about two thousand letters.
const MAX_GLYPH: usize = 200;

/// The accented letters that LaTeX's default fonts have.
fn is_accented(c: char) -> bool {
    ('À'..='ÿ').contains(&c) && !"ÐðÞþ×÷".contains(c)
}

/// One character in mathematics. The braces leave all spacing to the rule's author.
fn character(c: char) -> String {
    match COMMANDS.iter().find(|(known, _)| *known == c) {
        Some((_, command)) => format!("{{{command}}}"),
        None if c.is_ascii_alphanumeric() || "()".contains(c) => c.to_string(),
        None if c.is_ascii_graphic() => format!("{{{c}}}"),
        None if c == ' ' => r"\ ".to_owned(),
        None if is_accented(c) => format!(r"\mbox{{{c}}}"),
        None => format!(r"\mbox{{\tt\scriptsize U+{:04X}}}", c as u32),
    }
}

fn characters(text: &str) -> String {
    crate::formats::text::clip(text, MAX_GLYPH).chars().map(character).collect()
}

/// Words outside mathematics.
pub fn words(text: &str) -> String {
    let escape = |c: char| match c {
        '-' => "-{}".to_owned(),
        _ if c.is_ascii_alphanumeric() || " .,:;()+/'".contains(c) || is_accented(c) => c.to_string(),
        _ => format!("${}$", character(c)),
    };
    let text = crate::formats::text::clip(text, MAX_GLYPH);
    let escaped: String = text.chars().map(escape).collect();
    // The braces only keep two hyphens from making a dash.
    if text.contains("--") { escaped } else { escaped.replace("-{}", "-") }
}

fn glyph(glyph: &Glyph) -> String {
    let text = characters(&glyph.text);
    let mut out = match glyph.role {
        Role::Variable if glyph.text.chars().count() > 1 => format!(r"\mathit{{{text}}}"),
        Role::Keyword => format!(r"\mathsf{{{text}}}"),
        Role::Prose => format!(r"\mathrm{{{text}}}"),
        _ => text,
    };
    out += &"'".repeat(glyph.primes.min(MAX_GLYPH));
    if !glyph.subscript.is_empty() {
        out += &format!("_{{{}}}", characters(&glyph.subscript));
    }
    if glyph.starred {
        out += "^{*}";
    }
    out
}

pub fn math(glyphs: &[Glyph]) -> String {
    let mut out = String::new();
    for (at, each) in glyphs.iter().enumerate() {
        out += match each.space {
            _ if at == 0 => "",
            Space::None => "",
            Space::Normal if [",", "."].contains(&glyphs[at - 1].text.as_str()) => r"\, ",
            Space::Normal => r"\; ",
            Space::Wide => r"\quad ",
        };
        out += &glyph(each);
    }
    out
}

pub fn width(glyphs: &[Glyph]) -> usize {
    glyphs.iter().map(Glyph::width).sum()
}

/// Runs of glyphs that each fit `limit`, broken before a judgment's arrow, or else at a space.
pub fn lines(mut glyphs: &[Glyph], limit: usize) -> Vec<&[Glyph]> {
    let mut lines = Vec::new();
    while !glyphs.is_empty() {
        let mut used = 0;
        let fits = |glyph: &&Glyph| {
            used += glyph.width();
            used <= limit
        };
        let most = glyphs.iter().take_while(fits).count().max(1);
        let at_space =
            (most / 2 + 1..=most).rfind(|&at| glyphs.get(at).is_none_or(|next| next.space != Space::None));
        let is_arrow =
            |&at: &usize| glyphs.get(at).is_none_or(|next| ["⟶", "⇓", "⇝", "⊢"].contains(&&*next.text));
        let (line, rest) =
            glyphs.split_at((most / 3 + 1..=most).rfind(is_arrow).or(at_space).unwrap_or(most));
        lines.push(line);
        glyphs = rest;
    }
    lines
}

/// Mathematics that takes several lines if one would be wider than `limit`.
pub fn folded(glyphs: &[Glyph], limit: usize) -> String {
    const MAX_LINES: usize = 45;
    let lines = lines(glyphs, limit);
    if lines.len() <= 1 {
        return math(glyphs);
    }
    let mut rows: Vec<String> = lines.iter().take(MAX_LINES).map(|line| math(line)).collect();
    rows.extend((lines.len() > MAX_LINES).then(|| r"\ldots".to_owned()));
    format!("{{\\begin{{array}}[t]{{@{{}}l@{{}}}}{}\\end{{array}}}}", rows.join("\\cr\n\\quad "))
}
