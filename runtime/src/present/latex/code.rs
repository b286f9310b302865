//! Names and pieces of Rust in LaTeX. Whatever a user wrote stays text: it can never become a command.

const GREEK: [(&str, char); 33] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("epsilon", 'ε'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("phi", 'φ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];

/// For text mode.
pub(in crate::present) fn escape(text: &str) -> String {
    let escaped = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => "\\textbackslash{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '<' => "\\textless{}".into(),
        '>' => "\\textgreater{}".into(),
        '|' => "\\textbar{}".into(),
        '[' | ']' | '`' => format!("{{{character}}}"),
        _ if character.is_control() => " ".into(),
        _ => match GREEK.iter().find(|(_, letter)| *letter == character) {
            Some((word, _)) => format!("\\ensuremath{{\\{word}}}"),
            None => character.into(),
        },
    };
    text.chars().map(escaped).collect()
}

/// A letter, Latin or Greek, as a symbol.
fn letter(word: &str) -> Option<String> {
    let greek = GREEK.iter().find(|(name, letter)| *name == word || word.chars().eq([*letter]));
    let is_latin = word.len() == 1 && word.chars().all(|character| character.is_ascii_alphabetic());
    greek.map(|(name, _)| format!("\\{name}")).or(is_latin.then(|| word.into()))
}

/// `mu_balance_3` has its suffix as a superscript, which leaves the subscript to its indices.
fn name(word: &str) -> String {
    let split = word.find(|character: char| character == '_' || character.is_ascii_digit()).unwrap_or(word.len());
    let suffix: Vec<&str> = word[split..].split('_').filter(|part| !part.is_empty()).collect();
    match letter(&word[..split]) {
        Some(letter) if split == word.len() => letter,
        // A bare number would read as a power.
        Some(letter)
            if let [only] = suffix[..]
                && only.parse::<u64>().is_ok() =>
        {
            format!("{letter}^{{({only})}}")
        }
        Some(letter) if !suffix.is_empty() => format!("{letter}^{{\\text{{{}}}}}", escape(&suffix.join(","))),
        _ if word.is_ascii() => format!("\\mathit{{{}}}", escape(word)),
        _ => format!("\\textit{{{}}}", escape(word)),
    }
}

fn is_word_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

pub(super) fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(is_word_part)
}

const OPERATORS: [(&str, &str); 21] = [
    ("..=", "{:}"),
    ("..", "{:}"),
    ("!=", " \\ne "),
    ("==", " = "),
    ("<=", " \\le "),
    (">=", " \\ge "),
    ("&&", " \\wedge "),
    ("||", " \\vee "),
    ("<", " < "),
    (">", " > "),
    ("+", " + "),
    ("-", " - "),
    ("*", " \\cdot "),
    ("/", " / "),
    ("%", " \\bmod "),
    ("!", "\\neg "),
    ("&", ""),
    (",", ", "),
    ("(", "("),
    (")", ")"),
    (" ", ""),
];

/// Rust that reads as mathematics; `None` for any other.
fn translate(code: &str) -> Option<String> {
    let (mut rest, mut out) = (code, String::new());
    // For each open bracket, whether it is a subscript.
    let mut brackets = Vec::new();
    let mut after_name = false;
    while let Some(first) = rest.chars().next() {
        let follows_name = std::mem::take(&mut after_name);
        let length = if first.is_ascii_digit() {
            let end =
                rest.find(|character: char| !character.is_ascii_digit() && character != '.').unwrap_or(rest.len());
            let end = rest[..end].find("..").unwrap_or(end);
            out += &rest[..end];
            Some(end).filter(|&end| !rest[end..].starts_with(is_word_part))?
        } else if is_word_part(first) {
            let end = rest.find(|character| !is_word_part(character)).unwrap_or(rest.len());
            let (word, after) = rest.split_at(end);
            let method = [".len()", ".iter()", ".clone()"].into_iter().find(|method| after.starts_with(method));
            if method.is_none()
                && (after.starts_with(['(', ':']) || after.starts_with(' ') && after[1..].starts_with(is_word_part))
            {
                return None;
            }
            out += &if method == Some(".len()") { format!("|{}|", name(word)) } else { name(word) };
            after_name = method.is_none();
            end + method.map_or(0, str::len)
        } else if first == '"' {
            let end = rest[1..].find(['"', '\\']).filter(|&end| rest[1 + end..].starts_with('"'))?;
            out += &format!("\\text{{{}}}", escape(&rest[1..=end]));
            end + 2
        } else if rest.starts_with("][") && brackets.last() == Some(&true) {
            out += ", ";
            2
        } else if first == '[' {
            brackets.push(follows_name);
            out += if follows_name { "_{" } else { "\\{" };
            1
        } else if first == ']' {
            out += if brackets.pop()? { "}" } else { "\\}" };
            1
        } else if rest.starts_with("...") {
            out += "\\dots ";
            3
        } else {
            let (operator, command) = OPERATORS.iter().find(|(operator, _)| rest.starts_with(operator))?;
            out += command;
            operator.len()
        };
        rest = &rest[length..];
    }
    brackets.is_empty().then_some(out)
}

/// For math mode.
pub(super) fn code(text: &str) -> String {
    let bare = text.strip_prefix("{ ").and_then(|inner| inner.strip_suffix(" }")).map(|inner| format!("({inner})"));
    match text {
        "f64::INFINITY" => "\\infty".into(),
        "f64::NEG_INFINITY" => "-\\infty".into(),
        _ => translate(bare.as_deref().unwrap_or(text)).unwrap_or_else(|| format!("\\texttt{{{}}}", escape(text))),
    }
}

/// The first and last of `a..b` or `a..=b`, where each is written.
pub(super) fn range(text: &str) -> Option<(Option<String>, Option<String>)> {
    let is_outside = |at: usize| {
        let count = |marks: &[char]| text[..at].matches(marks).count();
        count(&['(', '[', '{']) == count(&[')', ']', '}']) && count(&['"']) % 2 == 0
    };
    let at = text.match_indices("..").map(|(at, _)| at).find(|&at| is_outside(at))?;
    let (start, end) = (text[..at].trim(), text[at + 2..].trim());
    let last = match (end.strip_prefix('='), end.parse::<i64>()) {
        (Some(last), _) => Some(code(last.trim())),
        (_, Ok(end)) => Some(end.saturating_sub(1).to_string()),
        _ if end.is_empty() => None,
        _ => Some(end.strip_suffix(" + 1").map_or_else(|| format!("{} - 1", code(end)), code)),
    };
    Some(((!start.is_empty()).then(|| code(start)), last))
}

/// One index. A slice shows its first and last positions.
pub(super) fn index(text: &str) -> String {
    match range(text) {
        None => code(text),
        Some((None, None)) => "\\cdot".into(),
        Some((first, last)) => format!("{}:{}", first.unwrap_or("0".into()), last.unwrap_or_default()),
    }
}
