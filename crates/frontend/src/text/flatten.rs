//! Takes very deep expressions apart before lang-c sees them.
//!
//! lang-c keeps a copy of every bracketed expression, which takes space quadratic in the depth. So `(a + (b + (c)))`
//! becomes `(NEST(a + (P0), P0 = b + (c)))`, with a cut every few levels. Analysis puts each piece back in its place.

use std::collections::VecDeque;
use std::ops::Range;

use super::lexer::{Kind, Token};
use super::repair::{is_specifier, stand_in};

/// An expression with fewer brackets inside each other stays whole.
const DEEP: usize = 256;
const LEVELS_PER_PIECE: usize = 32;
/// A shallower part may well be a type, as in `(T (*)[2])`.
const SHALLOWEST_PIECE: usize = 8;

/// Brackets are known to match.
pub fn flatten<'a>(tokens: &[Token<'a>]) -> Option<Vec<Token<'a>>> {
    let mut groups = vec![Group::default(); tokens.len()];
    let mut open: Vec<usize> = Vec::new();
    for (index, token) in tokens.iter().enumerate() {
        if token.nesting() > 0 {
            open.push(index);
        } else if let Some(opener) = open.pop_if(|_| token.nesting() < 0) {
            let height = groups[opener].height + usize::from(!token.is("}"));
            groups[opener] = Group { closer: index, height };
            if let Some(outer) = open.last() {
                groups[*outer].height = height.max(groups[*outer].height);
            }
        }
    }
    if groups.iter().all(|group| group.height <= DEEP) {
        return None;
    }
    let mut flattener = Flattener { tokens, groups, output: Vec::new(), pending: VecDeque::new(), pieces: 0 };
    flattener.copy(0..tokens.len(), None);
    Some(flattener.output)
}

#[derive(Clone, Copy, Default)]
struct Group {
    closer: usize,
    /// How many round or square brackets lie inside each other, its own included.
    height: usize,
}

struct Flattener<'a, 't> {
    tokens: &'t [Token<'a>],
    /// By the index of the opening bracket.
    groups: Vec<Group>,
    output: Vec<Token<'a>>,
    /// The name and the tokens of each piece that is cut out of the present nest.
    pending: VecDeque<(Token<'a>, Range<usize>)>,
    pieces: u32,
}

impl Flattener<'_, '_> {
    /// `level` counts the brackets since the start of the piece, and is `None` outside a nest.
    fn copy(&mut self, range: Range<usize>, level: Option<usize>) {
        let mut index = range.start;
        while index < range.end {
            let (token, closer) = (self.tokens[index], self.groups[index].closer);
            self.output.push(token);
            match token.text {
                // What lies in braces may use the names that are declared there, so it cannot move out.
                b"{" => self.copy(index + 1..closer, None),
                b"(" | b"[" => self.copy_list(index + 1..closer, level),
                _ => {}
            }
            index = closer.max(index + 1);
        }
    }

    /// Copies what lies between two brackets, one argument at a time.
    fn copy_list(&mut self, range: Range<usize>, level: Option<usize>) {
        let (mut start, mut index, mut height, mut open_conditionals) = (range.start, range.start, 0, 0);
        while index < range.end {
            let (token, group) = (self.tokens[index], self.groups[index]);
            open_conditionals += i32::from(token.is("?")) - i32::from(token.is(":"));
            height = height.max(group.height);
            if token.is_any(&[",", ";"]) && open_conditionals <= 0 {
                self.copy_item(start..index, height, level);
                self.output.push(token);
                (start, height, open_conditionals) = (index + 1, 0, 0);
            }
            index = group.closer.max(index) + 1;
        }
        self.copy_item(start..range.end, height, level);
    }

    fn copy_item(&mut self, range: Range<usize>, height: usize, level: Option<usize>) {
        let item = &self.tokens[range.clone()];
        match level {
            None if height >= DEEP && is_expression(item) && !defines_type(item) => {
                let outer = std::mem::take(&mut self.pending);
                self.output.extend([stand_in::NEST, "("].map(|text| item[0].respelled(text)));
                self.copy(range, Some(0));
                while let Some((name, piece)) = self.pending.pop_front() {
                    self.output.extend([name.respelled(","), name, name.respelled("=")]);
                    self.copy(piece, Some(0));
                }
                self.output.push(item[item.len() - 1].respelled(")"));
                self.pending = outer;
            }
            Some(LEVELS_PER_PIECE..) if height >= SHALLOWEST_PIECE && is_expression(item) => {
                let name = Token { kind: Kind::Piece(self.pieces), ..item[0].respelled(stand_in::PIECE) };
                self.pieces += 1;
                self.output.push(name);
                self.pending.push_back((name, range));
            }
            _ => self.copy(range, level.map(|level| level + 1)),
        }
    }
}

/// A wrong guess makes the file unreadable: the stand-ins are no types, and nothing may declare them.
fn is_expression(item: &[Token]) -> bool {
    let [first, second, ..] = item else { return false };
    let is_operator = first.is_any(&["sizeof", "_Generic", "__extension__"]);
    let starts_declaration = first.kind == Kind::Word && (second.kind == Kind::Word || second.is(":"));
    is_operator || !(first.is("{") || is_specifier(first) || starts_declaration)
}

/// The scope of a tag or an enumerator goes by the order of the text.
fn defines_type(item: &[Token]) -> bool {
    item.windows(3).any(|run| run[0].is_any(&["enum", "struct", "union"]) && (run[1].is("{") || run[2].is("{")))
}
