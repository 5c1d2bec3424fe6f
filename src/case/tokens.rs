//! Splits text that RON's parser has accepted into tokens. That parser converts every number each
//! time that it passes over a value, which is a hundred times slower on a large table.

/// Each bracket, separator, word and quoted text, without space and comments.
pub(super) fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        loop {
            text = text.trim_start_matches(is_space);
            let (token, rest) = text.split_at(length(text)?);
            text = rest;
            if !token.starts_with('/') {
                return Some(token);
            }
        }
    })
}

fn is_space(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{200e}' | '\u{200f}')
}

/// The length of the token or comment that starts `text`. An unclosed one runs to the end.
fn length(text: &str) -> Option<usize> {
    let length = match text.as_bytes() {
        [] => return None,
        [b'(' | b')' | b'[' | b']' | b'{' | b'}' | b',' | b':', ..] => Some(1),
        [b'/', b'*', ..] => block_comment(text.as_bytes()),
        [b'/', ..] => text.find('\n'),
        [b'"' | b'\'', ..] => quoted(text.as_bytes()),
        _ => word(text),
    };
    Some(length.unwrap_or(text.len()))
}

/// Block comments may nest.
fn block_comment(text: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        (depth, at) = match text.get(at..at + 2)? {
            b"/*" => (depth + 1, at + 2),
            b"*/" => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

fn quoted(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    while *text.get(at)? != text[0] {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

/// A name or a number, or a raw string such as `r#"a"#`.
fn word(text: &str) -> Option<usize> {
    let ends = |letter| {
        matches!(letter, '(' | ')' | '[' | ']' | '{' | '}' | ',' | ':' | '/' | '"' | '\'')
            || is_space(letter)
    };
    let end = text.find(ends)?;
    let is_raw =
        text[end..].starts_with('"') && matches!(text[..end].trim_end_matches('#'), "r" | "br");
    if !is_raw {
        return Some(end);
    }
    let closing = format!("\"{}", text[..end].trim_start_matches(['b', 'r']));
    Some(end + 1 + text[end + 1..].find(&closing)? + closing.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn brackets_in_comments_and_quotes_are_no_tokens() {
        let text = r###"A(/* ) /* , */ */ é: -1e3, // ]
            b: ["\")", r##"a"#)"##, ')', '\''],)"###;
        assert!(ron::from_str::<serde::de::IgnoredAny>(text).is_ok());
        let expected = r###"A ( é : -1e3 , b : [ "\")" , r##"a"#)"## , ')' , '\'' ] , )"###;
        assert_eq!(Vec::from_iter(tokens(text)), Vec::from_iter(expected.split(' ')));
        for (end, _) in text.char_indices() {
            assert!(tokens(&text[..end]).all(|token| !token.is_empty()));
        }
    }
}
