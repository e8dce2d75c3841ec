//! Refuses input that would exhaust the parser's time or stack, before the parser sees it.

use super::lexer::{Kind, Token};
use chora_program::Location;

pub const FILE_BYTES: usize = 16 << 20;
pub const PREPROCESSED_BYTES: usize = 32 << 20;
/// The most tokens that macros may bring into an expression from outside the file.
pub const EXPANDED_TOKENS: usize = 10_000;
const BRACKET_DEPTH: usize = 256;
/// The most operators, labels and unbraced statements that may enclose one token.
const CHAIN_LENGTH: usize = 2000;

/// What has piled up inside one pair of brackets; each item is one more level of the syntax tree.
#[derive(Default)]
struct Level {
    opener: Option<usize>,
    operators: usize,
    /// `?`s that wait for their `:`; a comma between the two does not end the expression.
    open_conditionals: usize,
    statements: usize,
}

pub fn check_nesting(tokens: &[Token]) -> Result<(), (Location, String)> {
    let mut enclosing: Vec<Level> = Vec::new();
    let mut level = Level::default();
    let mut enclosing_length = 0;
    for (index, token) in tokens.iter().enumerate().filter(|(_, token)| token.kind != Kind::Directive) {
        let statement_goes_on = || tokens.get(index + 1).is_some_and(|next| next.is("else"));
        match token.text {
            b"(" | b"[" | b"{" => {
                level.operators += usize::from(!token.is("{"));
                enclosing_length += level.operators + level.statements;
                enclosing.push(std::mem::replace(&mut level, Level { opener: Some(index), ..Level::default() }));
                if enclosing.len() > BRACKET_DEPTH {
                    return Err((token.at, format!("brackets nest deeper than the limit of {BRACKET_DEPTH}")));
                }
            }
            b")" | b"]" | b"}" => {
                let matches = |opener: usize| [b"()", b"[]", b"{}"].contains(&&[tokens[opener].text[0], token.text[0]]);
                let Some(outer) = enclosing.pop().filter(|_| level.opener.is_some_and(matches)) else {
                    return Err((token.at, format!("syntax error: unmatched `{}`", char::from(token.text[0]))));
                };
                level = outer;
                enclosing_length -= level.operators + level.statements;
                let in_expression = tokens.get(index + 1).is_some_and(|next| next.kind == Kind::Punctuator);
                if token.is("}") && !in_expression {
                    level.end_statement(statement_goes_on());
                }
            }
            b";" => level.end_statement(statement_goes_on()),
            b"," if level.open_conditionals == 0 => level.operators = 0,
            b"?" => (level.operators, level.open_conditionals) = (level.operators + 1, level.open_conditionals + 1),
            b":" if level.open_conditionals > 0 => level.open_conditionals -= 1,
            b":" | b"if" | b"while" | b"for" | b"do" | b"switch" => {
                (level.operators, level.statements) = (0, level.statements + 1);
            }
            b"sizeof" => level.operators += 1,
            _ => level.operators += usize::from(token.kind == Kind::Punctuator),
        }
        if enclosing_length + level.operators + level.statements > CHAIN_LENGTH {
            let cause = format!("a chain of operators or statements is longer than the limit of {CHAIN_LENGTH}");
            return Err((token.at, cause));
        }
    }
    match level.opener.map(|opener| tokens[opener]) {
        Some(opener) => Err((opener.at, format!("syntax error: `{}` is never closed", char::from(opener.text[0])))),
        None => Ok(()),
    }
}

impl Level {
    fn end_statement(&mut self, goes_on: bool) {
        (self.operators, self.open_conditionals) = (0, 0);
        if !goes_on {
            self.statements = 0;
        }
    }
}
