//! lang-c reads neither `$` nor letters beyond ASCII in a name, so it gets such names in hexadecimal.

use std::borrow::Cow;

/// Starts every name that we make up. A file that has such a name itself is refused.
pub const RESERVED: &str = "__chora_";
const ENCODED: &str = "__chora_name_";

/// The name in the syntax tree.
pub fn parsed_name(written: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(written) {
        Ok(plain) if plain.is_ascii() && !plain.contains('$') => plain.into(),
        _ => written.iter().fold(ENCODED.to_owned(), |name, byte| format!("{name}{byte:02x}")).into(),
    }
}

/// A name of the syntax tree, or a message with such names, as the user would write it.
pub fn written_names(text: &str) -> String {
    let mut parts = text.split(ENCODED);
    let mut written = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let (digits, rest) = part.split_at(part.bytes().take_while(u8::is_ascii_hexdigit).count());
        let byte = |index: usize| u8::from_str_radix(&digits[2 * index..][..2], 16).unwrap_or_default();
        written += &String::from_utf8_lossy(&(0..digits.len() / 2).map(byte).collect::<Vec<_>>());
        written += rest;
    }
    written
}
