//! Keys as they are handed out in text: to a handle found by name, and in a stored solution.

/// What stands between an element's brackets, except that a lone string is itself and not its `Debug` text.
pub(crate) fn plain_key(text: &str) -> String {
    unquoted(text).unwrap_or_else(|| text.into())
}

/// Undoes `Debug` of a string. The text is all that is left of a key, whose type may be any string or pointer to one.
fn unquoted(text: &str) -> Option<String> {
    let (mut letters, mut plain) = (text.strip_prefix('"')?.strip_suffix('"')?.chars(), String::new());
    while let Some(letter) = letters.next() {
        plain.push(match letter {
            // The first of several keys ends here.
            '"' => return None,
            '\\' => match letters.next()? {
                '0' => '\0',
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                'u' => {
                    let (digits, rest) = letters.as_str().strip_prefix('{')?.split_once('}')?;
                    letters = rest.chars();
                    char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
                }
                escaped @ ('"' | '\'' | '\\') => escaped,
                _ => return None,
            },
            letter => letter,
        });
    }
    Some(plain)
}
