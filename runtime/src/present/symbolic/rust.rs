//! Pieces of Rust as text. The macro has parsed them already, so brackets and quotes are all that needs care.

fn is_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The characters outside string and character literals, each with its position.
fn unquoted(text: &str) -> Vec<(usize, char)> {
    let (all, mut kept, mut at): (Vec<_>, _, _) = (text.char_indices().collect(), Vec::new(), 0);
    let is = |at: usize, wanted: char| all.get(at).is_some_and(|found| found.1 == wanted);
    while let Some(&(position, character)) = all.get(at) {
        at += 1;
        if character == '"' || character == '\'' && (is(at + 1, '\'') || is(at, '\\')) {
            while at < all.len() && !is(at, character) {
                at += 1 + usize::from(is(at, '\\'));
            }
            at += 1;
        } else {
            kept.push((position, character));
        }
    }
    kept
}

/// The characters that no bracket encloses, with the outermost brackets themselves.
pub fn outermost(text: &str) -> Vec<(usize, char)> {
    let (mut depth, mut characters) = (0, unquoted(text));
    characters.retain(|&(_, character)| {
        depth -= i32::from(")]}".contains(character));
        let is_outside = depth == 0;
        depth += i32::from("([{".contains(character));
        is_outside
    });
    characters
}

/// The text with some of its variables replaced. Fields, methods and the later parts of a path are no variables.
pub fn replace_names(text: &str, mut replace: impl FnMut(&str) -> Option<String>) -> String {
    let (mut result, mut done) = (String::new(), 0);
    let characters = unquoted(text);
    for word in characters.chunk_by(|a, b| is_word(a.1) && is_word(b.1) && a.0 + a.1.len_utf8() == b.0) {
        let ((start, first), last) = (word[0], word[word.len() - 1]);
        let (before, end) = (&text[..start], last.0 + last.1.len_utf8());
        let is_member = before.ends_with("::") || before.ends_with('.') && !before.ends_with("..");
        if is_word(first)
            && !first.is_numeric()
            && !is_member
            && let Some(new) = replace(&text[start..end])
        {
            result.extend([&text[done..start], &new]);
            done = end;
        }
    }
    result + &text[done..]
}

pub fn names(text: &str) -> Vec<String> {
    let mut names = Vec::new();
    replace_names(text, |name| {
        names.push(name.to_string());
        None
    });
    names
}

pub fn is_name(text: &str) -> bool {
    text.chars().all(is_word) && text.starts_with(|first: char| !first.is_numeric())
}

/// Whether an operator beside the text would apply to all of it.
pub fn is_operand(text: &str) -> bool {
    !text.contains("..") && outermost(text).iter().all(|&(_, found)| is_word(found) || ".:()[]{}".contains(found))
}

/// What is inside, if one pair of parentheses holds the text and it is no tuple.
pub fn ungrouped(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('(')?.strip_suffix(')')?;
    (outermost(text).len() == 2 && outermost(inside).iter().all(|found| found.1 != ',')).then_some(inside)
}

/// The two ends of a range, which may be empty, and whether it includes the second.
pub fn range(text: &str) -> Option<(&str, &str, bool)> {
    let text = ungrouped(text).unwrap_or(text);
    let (at, _) = outermost(text).into_iter().find(|&(at, _)| text[at..].starts_with(".."))?;
    let rest = &text[at + 2..];
    Some((text[..at].trim(), rest.trim_start_matches('=').trim(), rest.starts_with('=')))
}

/// What is called, such as `Set::ball` or `a.product`, and the arguments.
pub fn call(text: &str) -> Option<(&str, Vec<&str>)> {
    let [.., (open, '('), (close, ')')] = outermost(text)[..] else { return None };
    let inside = &text[open + 1..close];
    let commas = outermost(inside).into_iter().filter(|found| found.1 == ',').map(|found| found.0);
    let mut start = 0;
    let arguments = commas.chain([inside.len()]).map(|end| inside[std::mem::replace(&mut start, end + 1)..end].trim());
    Some((text[..open].trim(), arguments.filter(|argument| !argument.is_empty()).collect()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_variables_are_replaced() {
        let replaced = |text| replace_names(text, |name| (name == "i").then(|| "k".into()));
        assert_eq!(
            replaced(r#"i + a.i + b::i + f("i \" i", 'i', i2, 0..i)"#),
            r#"k + a.i + b::i + f("i \" i", 'i', i2, 0..k)"#
        );
    }

    #[test]
    fn ranges_and_calls_split_outside_brackets() {
        assert_eq!(range("a[1..].len()..=n"), Some(("a[1..].len()", "n", true)));
        assert_eq!(range("(0..n).rev()"), None);
        assert_eq!(
            call("Set::ball(f(a, b), 2.0).product(&[c, d], e,)"),
            Some(("Set::ball(f(a, b), 2.0).product", vec!["&[c, d]", "e"]))
        );
    }
}
