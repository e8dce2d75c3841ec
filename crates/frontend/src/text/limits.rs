//! Refuses input that would exhaust the parser's time or stack, before the parser sees it.

use super::lexer::{Kind, Token};
use chora_program::Location;

pub const FILE_BYTES: usize = 16 << 20;
pub const PREPROCESSED_BYTES: usize = 32 << 20;
/// The most tokens that macros may bring into an expression from outside the file.
pub const EXPANDED_TOKENS: usize = 10_000;
const BRACKET_DEPTH: usize = 4000;
/// The most statement expressions and compound literals inside each other, which `flatten` cannot take apart.
const BRACES_IN_EXPRESSIONS: usize = 128;
/// The most operators, labels and unbraced statements that may enclose one token inside one pair of brackets.
const CHAIN_LENGTH: usize = 2000;
/// The same, over all the brackets around the token. This bounds the depth of every recursion over the program.
const TREE_DEPTH: usize = 16_000;

/// What has piled up inside one pair of brackets; each item is one more level of the syntax tree.
#[derive(Default)]
struct Level {
    opener: Option<usize>,
    operators: usize,
    /// `?`s that wait for their `:`; a comma between the two does not end the expression.
    open_conditionals: usize,
    statements: usize,
    /// The depth of the deepest tree in the brackets that the present expression has closed. The operators that
    /// follow lie above it, as in `(a + b) + c`.
    closed: usize,
    /// The depth of the deepest tree so far.
    depth: usize,
    /// How many of the brackets from here outwards are braces directly inside an expression.
    braces_in_expressions: usize,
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
                let in_expression = token.is("{") && level.opener.is_some_and(|opener| !tokens[opener].is("{"));
                let braces_in_expressions = level.braces_in_expressions + usize::from(in_expression);
                let inner = Level { opener: Some(index), braces_in_expressions, ..Level::default() };
                enclosing.push(std::mem::replace(&mut level, inner));
                if enclosing.len() > BRACKET_DEPTH {
                    return Err((token.at, format!("brackets nest deeper than the limit of {BRACKET_DEPTH}")));
                }
                if braces_in_expressions > BRACES_IN_EXPRESSIONS {
                    let cause = format!("braces in expressions nest deeper than the limit of {BRACES_IN_EXPRESSIONS}");
                    return Err((token.at, cause));
                }
            }
            b")" | b"]" | b"}" => {
                let matches = |opener: usize| [b"()", b"[]", b"{}"].contains(&&[tokens[opener].text[0], token.text[0]]);
                let Some(outer) = enclosing.pop().filter(|_| level.opener.is_some_and(matches)) else {
                    return Err((token.at, format!("syntax error: unmatched `{}`", char::from(token.text[0]))));
                };
                level = Level { closed: outer.closed.max(level.depth), ..outer };
                level.note_depth();
                enclosing_length -= level.operators + level.statements;
                let in_expression = tokens.get(index + 1).is_some_and(|next| next.kind == Kind::Punctuator);
                if token.is("}") && !in_expression {
                    level.end_statement(statement_goes_on());
                }
            }
            b";" => level.end_statement(statement_goes_on()),
            b"," if level.open_conditionals == 0 => (level.operators, level.closed) = (0, 0),
            b"?" => (level.operators, level.open_conditionals) = (level.operators + 1, level.open_conditionals + 1),
            b":" if level.open_conditionals > 0 => level.open_conditionals -= 1,
            b":" | b"if" | b"while" | b"for" | b"do" | b"switch" => {
                (level.operators, level.statements) = (0, level.statements + 1);
            }
            b"sizeof" => level.operators += 1,
            _ => level.operators += usize::from(token.kind == Kind::Punctuator),
        }
        level.note_depth();
        if enclosing_length + level.depth > TREE_DEPTH {
            return Err((token.at, format!("operators and statements nest deeper than the limit of {TREE_DEPTH}")));
        }
        if level.operators + level.statements > CHAIN_LENGTH {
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
    fn note_depth(&mut self) {
        self.depth = self.depth.max(self.operators + self.statements + self.closed);
    }

    fn end_statement(&mut self, goes_on: bool) {
        (self.operators, self.open_conditionals, self.closed) = (0, 0, 0);
        if !goes_on {
            self.statements = 0;
        }
    }
}
