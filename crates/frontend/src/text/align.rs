//! Gives each token of the preprocessor's output its place in the file that the user wrote.
//!
//! gcc keeps lines but not columns. A source line is therefore read as a pattern, in which the use of a macro
//! matches any run of tokens; those tokens take the place of the macro's name.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::lexer::{self, Kind, Token};
use super::preprocess::{self, Expanded};
use super::{Layout, read_file};
use chora_program::Location;

/// For each macro's name, whether it takes arguments.
type Macros<'a> = FxHashMap<&'a [u8], bool>;

pub fn locate<'a>(expanded: &'a Expanded, original: &[Token], layout: &mut Layout) -> Vec<Token<'a>> {
    let (mut tokens, macros) = follow_line_markers(&expanded.text, layout);
    for (file, name) in
        layout.sources.files.iter().enumerate().filter(|(file, _)| !layout.system.contains(&(*file as u32)))
    {
        let path = Path::new(name);
        let header = if file > 0 && path.is_file() { read_file(path).unwrap_or_default() } else { Vec::new() };
        let header = lexer::lex(&header);
        let mut source = Source { tokens: if file == 0 { original } else { &header }, macros: &macros, resume: 0 };
        let lines = tokens.chunk_by_mut(|a, b| (a.at.file, a.at.line) == (b.at.file, b.at.line));
        for line in lines.filter(|line| line[0].at.file as usize == file) {
            align_line(line, &source.pattern(line[0].at.line));
        }
    }
    tokens
}

fn follow_line_markers<'a>(text: &'a [u8], layout: &mut Layout) -> (Vec<Token<'a>>, Macros<'a>) {
    let mut files = FxHashMap::default();
    let mut macros = Macros::default();
    let mut tokens = Vec::new();
    let (mut file, mut shift) = (0, 0);

    for token in lexer::lex(text) {
        if preprocess::is_line_marker(&token) {
            let marker = lexer::lex(token.text);
            let [line, name, flags @ ..] = marker.as_slice() else { continue };
            let next_file = files.len() as u32;
            file = *files.entry(name.text).or_insert(next_file);
            if file as usize == layout.sources.files.len() {
                layout.sources.files.push(file_name(name.text));
                layout.system.extend(flags.iter().any(|flag| flag.is("3")).then_some(file));
            }
            let line: u32 = String::from_utf8_lossy(line.text).parse().unwrap_or(1);
            shift = line.wrapping_sub(token.at.line + 1);
        } else if let Some(definition) = token.text.strip_prefix(b"define ").filter(|_| token.kind == Kind::Directive) {
            let length = definition.iter().position(|byte| b" (".contains(byte)).unwrap_or(definition.len());
            let (name, rest) = definition.split_at(length);
            macros.insert(name, rest.starts_with(b"("));
            if let Some(body) = rest.strip_prefix(b" ") {
                layout.macros.insert(String::from_utf8_lossy(name).into(), String::from_utf8_lossy(body).into());
            }
        } else if let Some(name) = token.text.strip_prefix(b"undef ").filter(|_| token.kind == Kind::Directive) {
            layout.macros.remove(&*String::from_utf8_lossy(name));
        } else {
            tokens.push(Token { at: Location { file, line: token.at.line.wrapping_add(shift), ..token.at }, ..token });
        }
    }
    (tokens, macros)
}

fn file_name(quoted: &[u8]) -> String {
    let inner = quoted.get(1..quoted.len() - 1).unwrap_or_default();
    String::from_utf8_lossy(inner).replace("\\\"", "\"").replace("\\\\", "\\")
}

/// A token of a source line, or the use of a macro.
struct Piece<'a> {
    token: Token<'a>,
    is_macro: bool,
}

struct Source<'a> {
    tokens: &'a [Token<'a>],
    macros: &'a Macros<'a>,
    /// The first token after the last pattern, whose macro arguments may have spanned lines.
    resume: usize,
}

impl<'a> Source<'a> {
    fn pattern(&mut self, line: u32) -> Vec<Piece<'a>> {
        let mut next = self.tokens.partition_point(|token| token.at.line < line);
        if self.tokens.get(self.resume).is_some_and(|token| token.at.line == line) {
            next = self.resume;
        }
        let mut pieces = Vec::new();
        while let Some(&token) = self.tokens.get(next).filter(|token| token.at.line == line) {
            next += 1;
            let has_arguments = self.tokens.get(next).is_some_and(|next| next.is("("));
            let is_macro = match self.macros.get(token.text) {
                Some(true) if has_arguments => {
                    next = lexer::after_group(self.tokens, next).unwrap_or(self.tokens.len());
                    true
                }
                Some(takes_arguments) => !takes_arguments,
                None => preprocess::is_predefined_macro(&token),
            };
            pieces.push(Piece { token, is_macro });
        }
        self.resume = next;
        pieces
    }
}

fn align_line(line: &mut [Token], pattern: &[Piece]) {
    let Some(first) = pattern.first() else { return };
    let mut column = first.token.at.column;
    let mut next = 0;
    let mut runs = pattern.chunk_by(|a, b| a.is_macro == b.is_macro).peekable();
    let mut after_macro = false;
    while let Some(run) = runs.next() {
        if run[0].is_macro {
            (column, after_macro) = (run[0].token.at.column, true);
            continue;
        }
        let rest = &mut line[next..];
        let matches_at = |start: usize| {
            let found = rest.get(start..start + run.len());
            found.is_some_and(|found| found.iter().zip(run).all(|(token, piece)| token.text == piece.token.text))
        };
        let start = match (after_macro, runs.peek()) {
            (false, _) => Some(0).filter(|start| matches_at(*start)),
            (true, None) => rest.len().checked_sub(run.len()).filter(|start| matches_at(*start)),
            (true, Some(_)) => outside_brackets(rest).find(|start| matches_at(*start)),
        };
        let Some(start) = start else { break };
        rest[..start].iter_mut().for_each(|token| token.at.column = column);
        rest[start..].iter_mut().zip(run).for_each(|(token, piece)| token.at.column = piece.token.at.column);
        next += start + run.len();
    }
    line[next..].iter_mut().for_each(|token| token.at.column = column);
}

/// The positions at which an expansion that starts with `tokens` may end.
fn outside_brackets(tokens: &[Token]) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    (0..tokens.len()).filter(move |index| {
        let outside = depth <= 0;
        depth += tokens[*index].nesting();
        outside
    })
}
