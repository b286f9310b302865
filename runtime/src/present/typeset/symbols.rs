//! The signs of mathematics, each with its LaTeX, its character and its width.

/// What a symbol is to its neighbours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::present) enum Class {
    Letter,
    /// An operand that is not slanted.
    Upright,
    /// A sign with no space around it.
    Tight,
    Binary,
    Relation,
    Comma,
    Function,
    /// A function whose scripts go under and over it.
    Limits,
    /// The same for a sign that is taller than the line.
    Large,
    Open,
    Close,
    Space,
}

#[derive(Debug, PartialEq)]
pub(in crate::present) struct Symbol {
    pub latex: &'static str,
    pub text: &'static str,
    pub class: Class,
    /// In ems of Computer Modern.
    pub width: f64,
}

const fn entry(latex: &'static str, text: &'static str, class: Class, width: f64) -> Symbol {
    Symbol { latex, text, class, width }
}

/// The minus before a single operand.
pub(super) static NEGATIVE: Symbol = entry("-", "−", Class::Tight, 0.78);

static SIGNS: &[Symbol] = &[
    entry(r"+", "+", Class::Binary, 0.78),
    entry(r"-", "−", Class::Binary, 0.78),
    entry(r"\cdot", "⋅", Class::Binary, 0.28),
    entry(r"\times", "×", Class::Binary, 0.78),
    entry(r"\circ", "∘", Class::Binary, 0.5),
    entry(r"\wedge", "∧", Class::Binary, 0.67),
    entry(r"\vee", "∨", Class::Binary, 0.67),
    entry(r"\bmod", "mod", Class::Binary, 2.0),
    entry(r"=", "=", Class::Relation, 0.78),
    entry(r":=", "≔", Class::Relation, 1.06),
    entry(r"<", "<", Class::Relation, 0.78),
    entry(r">", ">", Class::Relation, 0.78),
    entry(r"\le", "≤", Class::Relation, 0.78),
    entry(r"\ge", "≥", Class::Relation, 0.78),
    entry(r"\ne", "≠", Class::Relation, 0.78),
    entry(r"\preceq", "⪯", Class::Relation, 0.78),
    entry(r"\succeq", "⪰", Class::Relation, 0.78),
    entry(r"\in", "∈", Class::Relation, 0.67),
    entry(r"\sim", "∼", Class::Relation, 0.78),
    entry(r"\mid", "∣", Class::Relation, 0.28),
    entry(r",", ",", Class::Comma, 0.28),
    entry(r"\forall", "∀", Class::Tight, 0.56),
    entry(r"\exists", "∃", Class::Tight, 0.56),
    entry(r"\neg", "¬", Class::Tight, 0.67),
    entry(r"/", "/", Class::Tight, 0.5),
    entry(r"{:}", ":", Class::Tight, 0.28),
    entry(r"{\cdot}", "⋅", Class::Tight, 0.28),
    entry(r"{}", "", Class::Tight, 0.0),
    entry(r"\infty", "∞", Class::Upright, 1.0),
    entry(r"\top", "⊤", Class::Upright, 0.78),
    entry(r"\dots", "…", Class::Upright, 1.34),
    entry(r"\cdots", "⋯", Class::Upright, 1.34),
    entry(r"\mathbb{R}", "ℝ", Class::Upright, 0.73),
    entry(r"\mathbb{Z}", "ℤ", Class::Upright, 0.67),
    entry(r"\mathbb{E}", "𝔼", Class::Upright, 0.67),
    entry(r"\mathbb{P}", "ℙ", Class::Upright, 0.62),
    entry(r"\sum", "∑", Class::Large, 1.45),
    entry(r"\min", "min", Class::Limits, 1.67),
    entry(r"\max", "max", Class::Limits, 1.87),
    entry(r"\log", "log", Class::Function, 1.3),
    entry(r"\exp", "exp", Class::Function, 1.53),
    entry(r"\det", "det", Class::Function, 1.39),
    entry(r"(", "(", Class::Open, 0.39),
    entry(r")", ")", Class::Close, 0.39),
    entry(r"[", "[", Class::Open, 0.28),
    entry(r"]", "]", Class::Close, 0.28),
    entry(r"\{", "{", Class::Open, 0.5),
    entry(r"\}", "}", Class::Close, 0.5),
    entry(r"\langle", "⟨", Class::Open, 0.39),
    entry(r"\rangle", "⟩", Class::Close, 0.39),
    entry(r"\lvert", "|", Class::Open, 0.28),
    entry(r"\rvert", "|", Class::Close, 0.28),
    entry(r"\lVert", "‖", Class::Open, 0.5),
    entry(r"\rVert", "‖", Class::Close, 0.5),
    entry(r".", "", Class::Open, 0.12),
    entry(r"\,", "", Class::Space, 0.17),
    entry(r"\ ", "", Class::Space, 0.34),
    entry(r"\quad", "", Class::Space, 1.0),
    entry(r"\qquad", "", Class::Space, 2.0),
];

static GREEK: &[Symbol] = &[
    entry(r"\alpha", "α", Class::Letter, 0.65),
    entry(r"\beta", "β", Class::Letter, 0.65),
    entry(r"\gamma", "γ", Class::Letter, 0.65),
    entry(r"\delta", "δ", Class::Letter, 0.65),
    entry(r"\epsilon", "ε", Class::Letter, 0.65),
    entry(r"\zeta", "ζ", Class::Letter, 0.65),
    entry(r"\eta", "η", Class::Letter, 0.65),
    entry(r"\theta", "θ", Class::Letter, 0.65),
    entry(r"\iota", "ι", Class::Letter, 0.65),
    entry(r"\kappa", "κ", Class::Letter, 0.65),
    entry(r"\lambda", "λ", Class::Letter, 0.65),
    entry(r"\mu", "μ", Class::Letter, 0.65),
    entry(r"\nu", "ν", Class::Letter, 0.65),
    entry(r"\xi", "ξ", Class::Letter, 0.65),
    entry(r"\pi", "π", Class::Letter, 0.65),
    entry(r"\rho", "ρ", Class::Letter, 0.65),
    entry(r"\sigma", "σ", Class::Letter, 0.65),
    entry(r"\tau", "τ", Class::Letter, 0.65),
    entry(r"\upsilon", "υ", Class::Letter, 0.65),
    entry(r"\phi", "φ", Class::Letter, 0.65),
    entry(r"\chi", "χ", Class::Letter, 0.65),
    entry(r"\psi", "ψ", Class::Letter, 0.65),
    entry(r"\omega", "ω", Class::Letter, 0.65),
    entry(r"\Gamma", "Γ", Class::Upright, 0.8),
    entry(r"\Delta", "Δ", Class::Upright, 0.8),
    entry(r"\Theta", "Θ", Class::Upright, 0.8),
    entry(r"\Lambda", "Λ", Class::Upright, 0.8),
    entry(r"\Xi", "Ξ", Class::Upright, 0.8),
    entry(r"\Pi", "Π", Class::Upright, 0.8),
    entry(r"\Sigma", "Σ", Class::Upright, 0.8),
    entry(r"\Phi", "Φ", Class::Upright, 0.8),
    entry(r"\Psi", "Ψ", Class::Upright, 0.8),
    entry(r"\Omega", "Ω", Class::Upright, 0.8),
];

/// The symbol whose LaTeX begins `source`.
pub(super) fn leading(source: &str) -> Option<&'static Symbol> {
    let fits = |symbol: &&Symbol| {
        let is_letter = |character: char| character.is_ascii_alphabetic();
        let rest = source.strip_prefix(symbol.latex);
        rest.is_some_and(|rest| !(symbol.latex.ends_with(is_letter) && rest.starts_with(is_letter)))
    };
    SIGNS.iter().chain(GREEK).find(fits)
}

/// The Greek letter that `word` names or is.
pub(in crate::present) fn greek(word: &str) -> Option<&'static Symbol> {
    GREEK.iter().find(|symbol| &symbol.latex[1..] == word || symbol.text == word)
}
