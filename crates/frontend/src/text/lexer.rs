//! Splits bytes into C's tokens. It never fails: what is no token comes out as [`Kind::Stray`].

use chora_program::Location;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An identifier or a keyword.
    Word,
    Number,
    /// A string or a character constant.
    Quoted,
    Punctuator,
    /// All that follows a `#` at the start of a line.
    Directive,
    Stray,
    /// A comment that starts with `@`; only [`lex_with_annotations`] gives these.
    Annotation,
    /// Stands for a numbered part of a deep expression; only `flatten` makes these.
    Piece(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a [u8],
    pub at: Location,
}

impl Token<'_> {
    pub fn is(&self, text: &str) -> bool {
        self.text == text.as_bytes()
    }

    pub fn is_any(&self, texts: &[&str]) -> bool {
        texts.iter().any(|text| self.is(text))
    }

    /// 1 for an opening bracket, -1 for a closing one.
    pub fn nesting(&self) -> i32 {
        match self.text {
            b"(" | b"[" | b"{" => 1,
            b")" | b"]" | b"}" => -1,
            _ => 0,
        }
    }

    /// The token `text`, at the place of this one.
    pub fn respelled(&self, text: &'static str) -> Token<'static> {
        let kind = if text.bytes().all(is_word_byte) { Kind::Word } else { Kind::Punctuator };
        Token { kind, text: text.as_bytes(), at: self.at }
    }
}

/// The index after the bracket that closes the one at `open`.
pub fn after_group(tokens: &[Token], open: usize) -> Option<usize> {
    let mut depth = 0;
    let length = tokens.get(open..)?.iter().position(|token| {
        depth += token.nesting();
        depth <= 0
    })?;
    Some(open + length + 1)
}

pub fn has_line_splice(bytes: &[u8]) -> bool {
    (0..bytes.len()).any(|index| bytes[index] == b'\\' && splice_length(&bytes[index..]).is_some())
}

pub fn lex(bytes: &[u8]) -> Vec<Token<'_>> {
    let mut tokens = lex_with_annotations(bytes);
    tokens.retain(|token| token.kind != Kind::Annotation);
    tokens
}

pub fn lex_with_annotations(bytes: &[u8]) -> Vec<Token<'_>> {
    let mut rest = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    let mut at = Location { file: 0, line: 1, column: 1 };
    let mut starts_line = true;
    let mut tokens = Vec::new();
    while let Some(&first) = rest.first() {
        let (kind, length) = match first {
            b'#' if starts_line => (Some(Kind::Directive), directive_length(rest)),
            _ => next_piece(rest),
        };
        let text = &rest[..length];
        if let Some(kind) = kind {
            let text = if kind == Kind::Directive { text[1..].trim_ascii() } else { without_digraph(text) };
            tokens.push(Token { kind, text, at });
        } else if matches!(text, [b'/', b'/' | b'*', b'@', ..]) {
            tokens.push(Token { kind: Kind::Annotation, text, at });
        }
        starts_line = is_line_end(first) || (starts_line && kind.is_none());
        for (index, &byte) in text.iter().enumerate() {
            if byte == b'\n' || (byte == b'\r' && rest.get(index + 1) != Some(&b'\n')) {
                (at.line, at.column) = (at.line + 1, 1);
            } else if byte & 0xC0 != 0x80 {
                at.column += 1;
            }
        }
        rest = &rest[length..];
    }
    tokens
}

/// The kind and length of the token that `rest` starts with; no kind for space and comments.
fn next_piece(rest: &[u8]) -> (Option<Kind>, usize) {
    let (kind, length) = match rest {
        [b' ' | b'\t' | b'\n' | b'\r' | 0x0B | 0x0C, ..] => return (None, 1),
        [b'/', b'/', ..] => return (None, line_length(rest, |_| 1)),
        [b'/', b'*', body @ ..] => match body.windows(2).position(|pair| pair == b"*/") {
            Some(length) => return (None, length + 4),
            None => (Kind::Stray, rest.len()),
        },
        [b'\\', ..] => return splice_length(rest).map_or((Some(Kind::Stray), 1), |length| (None, length)),
        [b'"' | b'\'', ..] => quoted(rest, 0),
        [b'L' | b'u' | b'U', b'"' | b'\'', ..] => quoted(rest, 1),
        [b'u', b'8', b'"', ..] => quoted(rest, 2),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(rest)),
        [first, ..] if is_word_byte(*first) => (Kind::Word, rest.iter().take_while(|b| is_word_byte(**b)).count()),
        [b'.', b'.', b'.', ..] | [b'<', b'<', b'=', ..] | [b'>', b'>', b'=', ..] => (Kind::Punctuator, 3),
        [first, b'=', ..] if b"+-*/%&|^<>=!".contains(first) => (Kind::Punctuator, 2),
        [first, second, ..] if first == second && b"+-&|<>".contains(first) => (Kind::Punctuator, 2),
        [b'-' | b':' | b'%', b'>', ..] | [b'<', b':' | b'%', ..] => (Kind::Punctuator, 2),
        [first, ..] if b"()[]{}+-*/%&|^~!<>=?:;,.".contains(first) => (Kind::Punctuator, 1),
        _ => (Kind::Stray, 1),
    };
    (Some(kind), length)
}

fn without_digraph(text: &[u8]) -> &[u8] {
    match text {
        b"<:" => b"[",
        b":>" => b"]",
        b"<%" => b"{",
        b"%>" => b"}",
        _ => text,
    }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'$' || !byte.is_ascii()
}

fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// The length of a backslash and the line end after it; gcc allows blanks between them.
fn splice_length(rest: &[u8]) -> Option<usize> {
    let after = rest.strip_prefix(b"\\")?;
    let blanks = after.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    match after[blanks..] {
        [b'\r', b'\n', ..] => Some(blanks + 3),
        [b'\r' | b'\n', ..] => Some(blanks + 2),
        _ => None,
    }
}

/// The length up to the end of the logical line, in pieces that `step` measures.
fn line_length(rest: &[u8], step: impl Fn(&[u8]) -> usize) -> usize {
    let mut length = 1;
    while length < rest.len() && !is_line_end(rest[length]) {
        length += splice_length(&rest[length..]).unwrap_or_else(|| step(&rest[length..]));
    }
    length
}

fn directive_length(rest: &[u8]) -> usize {
    line_length(rest, |piece| next_piece(piece).1)
}

fn quoted(rest: &[u8], prefix: usize) -> (Kind, usize) {
    let mut length = prefix + 1;
    while length < rest.len() && !is_line_end(rest[length]) {
        if rest[length] == rest[prefix] {
            return (Kind::Quoted, length + 1);
        }
        length += splice_length(&rest[length..]).unwrap_or(if rest[length] == b'\\' { 2 } else { 1 });
    }
    (Kind::Stray, length.min(rest.len()))
}

fn number_length(rest: &[u8]) -> usize {
    let continues = |pair: &&[u8]| match **pair {
        [b'e' | b'E' | b'p' | b'P', b'+' | b'-'] | [_, b'.'] => true,
        _ => pair[1].is_ascii_alphanumeric() || pair[1] == b'_',
    };
    1 + rest.windows(2).take_while(continues).count()
}
