//! Bytes to lang-c's syntax tree. lang-c sees only tokens joined by single spaces; a [`Layout`] maps each
//! offset in that text back to the user's file.

pub mod acsl;
mod align;
mod annotations;
mod flatten;
mod lexer;
mod limits;
mod names;
mod preprocess;
mod repair;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use lang_c::ast::{BlockItem, Expression, ExternalDeclaration, Statement, TranslationUnit};
use lang_c::driver::{self, Config, SyntaxError};
use lang_c::span::Node;
use rustc_hash::FxHashMap;

use super::{Error, Options};
pub use annotations::Attribute;
use chora_program::{Location, Sources};
use lexer::{Kind, Token};
pub use names::{RESERVED, parsed_name, written_names};
#[cfg(test)]
pub use preprocess::first_error;
pub use preprocess::gcc_accepts;
pub use repair::stand_in;

pub struct Input<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
    /// Where the bytes lie on disk, if they do.
    pub path: Option<&'a Path>,
    /// For the preprocessor, besides those of the options.
    pub flags: &'a [OsString],
    /// Whether it is one of our models, which may use reserved names.
    pub is_library: bool,
}

/// What the syntax tree leaves out, by offset into the parsed text.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub sources: Sources,
    /// The files of `sources` that are system headers.
    system: BTreeSet<u32>,
    /// The start and the place of every token.
    tokens: Vec<(usize, Location)>,
    /// The attributes that change a meaning, each at the token that followed it.
    attributes: Vec<(usize, Attribute)>,
    /// From which offset on each limit of `#pragma pack` holds.
    packing: Vec<(usize, Option<u64>)>,
    /// The clauses of ACSL comments, by the token that follows them.
    pub annotations: BTreeMap<usize, Vec<acsl::Clause>>,
    pub warnings: Vec<(Location, String)>,
    pub calls_atexit: bool,
    /// The first pragma that lays structs out in a way that we do not model.
    pub layout_pragma: Option<usize>,
    /// The names of `#pragma weak`.
    pub weak_names: Vec<(Location, String)>,
    /// The constructs that may change a run without being reached.
    pub unmodelled_everywhere: Vec<(Location, String)>,
    /// The macros without parameters that are defined at the end of the file.
    pub macros: FxHashMap<String, String>,
}

impl Layout {
    /// The place of the last token that starts at or before `offset`.
    pub fn location(&self, offset: usize) -> Location {
        let after = self.tokens.partition_point(|(start, _)| *start <= offset);
        self.tokens.get(after.saturating_sub(1)).map_or_else(Location::default, |(_, at)| *at)
    }

    /// The start of the first token at or after `offset`.
    pub fn next_token(&self, offset: usize) -> usize {
        self.tokens.get(self.tokens.partition_point(|(start, _)| *start < offset)).map_or(offset, |(start, _)| *start)
    }

    /// The start of the first token at or after `location` in its file.
    pub fn offset(&self, location: Location) -> Option<usize> {
        self.tokens.iter().find(|(_, at)| at.file == location.file && *at >= location).map(|(start, _)| *start)
    }

    pub fn is_in_system_header(&self, offset: usize) -> bool {
        self.system.contains(&self.location(offset).file)
    }

    /// Each with its offset.
    pub fn attributes(&self, range: RangeInclusive<usize>) -> impl Iterator<Item = &(usize, Attribute)> {
        let first = self.attributes.partition_point(|(offset, _)| offset < range.start());
        self.attributes[first..].iter().take_while(move |(offset, _)| offset <= range.end())
    }

    /// The greatest alignment of a member of a struct that ends at `offset`.
    pub fn packing(&self, offset: usize) -> Option<u64> {
        self.packing.iter().rfind(|(start, _)| *start < offset)?.1
    }

    /// Adds its files to `all`, and numbers them as they are numbered there.
    pub fn move_sources_into(&mut self, all: &mut Sources) {
        let number = |name: String| {
            let known = all.files.iter().position(|known| *known == name).unwrap_or(all.files.len());
            all.files.extend((known == all.files.len()).then_some(name));
            known as u32
        };
        let numbers: Vec<_> = std::mem::take(&mut self.sources.files).into_iter().map(number).collect();
        self.system = self.system.iter().map(|file| numbers[*file as usize]).collect();
        let notes = self.weak_names.iter_mut().chain(&mut self.unmodelled_everywhere).chain(&mut self.warnings);
        let clauses = self.annotations.values_mut().flatten().map(|clause| &mut clause.at);
        for at in self.tokens.iter_mut().map(|(_, at)| at).chain(notes.map(|(at, _)| at)).chain(clauses) {
            at.file = numbers[at.file as usize];
        }
    }
}

pub fn read_file(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|cause| format!("cannot be read: {cause}"))?;
    Ok(bytes)
}

pub fn parse(input: &Input, options: &Options) -> Result<(TranslationUnit, Layout), Error> {
    if input.bytes.len() > limits::FILE_BYTES {
        let cause = format!("the file is larger than the limit of {} MiB", limits::FILE_BYTES >> 20);
        return Err(Error::in_file(input.name, cause));
    }
    let mut layout = Layout { sources: Sources { files: vec![input.name.to_owned()] }, ..Layout::default() };
    let mut tokens = lexer::lex(input.bytes);
    let expanded;
    if preprocess::is_needed(input, &tokens, options) {
        expanded = preprocess::run(input, &tokens, options)?;
        tokens = align::locate(&expanded, &tokens, &mut layout);
    }
    if let Some(token) = tokens.iter().find(|token| token.text.starts_with(RESERVED.as_bytes()) && !input.is_library) {
        return Err(Error::not_c(
            &layout.sources,
            token.at,
            format!("names that start with `{RESERVED}` are reserved"),
        ));
    }
    layout.calls_atexit = tokens.windows(4).any(|row| row[1].is("atexit") && !row[0].is("int") && !row[3].is("void"));
    // C23's keywords are names in older C, so a file that is valid without them keeps its meaning.
    let syntax = parse_tokens(&tokens, &mut layout).or_else(|error| {
        let newer = parse_tokens(&repair::with_c23_keywords(&tokens).ok_or(error.clone())?, &mut layout);
        newer.map_err(|later| if later.line > error.line { later } else { error })
    })?;
    acsl::attach(input, &mut layout);
    Ok((syntax, layout))
}

/// Parses one expression. ACSL's `\result`, `\old` and `\at` come back as identifiers of [`stand_in`].
pub fn parse_expression<'a>(
    text: &'a str,
    is_type_name: impl Fn(&str) -> bool,
    macro_body: impl Fn(&str) -> Option<&'a str>,
) -> Result<Node<Expression>, String> {
    let tokens = expand_macros(repair::name_acsl_words(&lexer::lex(text.as_bytes())), macro_body)?;
    if tokens.is_empty() {
        return Err("an expression is missing".to_owned());
    }
    if let Some(token) = tokens.iter().find(|token| token.is_any(&[";", "{", "}"]) || token.kind == Kind::Directive) {
        return Err(format!("unexpected `{}` in an expression", String::from_utf8_lossy(token.text)));
    }
    // lang-c parses whole files only, and must be told which names are types.
    let words = tokens.iter().filter_map(|token| str::from_utf8(token.text).ok());
    let mut prefix: String = words.filter(|word| is_type_name(word)).flat_map(|w| ["typedef int ", w, ";"]).collect();
    prefix += "void __chora_holder(void) { return";
    let wrapped = [lexer::lex(prefix.as_bytes()), tokens, lexer::lex(b"; }")].concat();
    let mut layout = Layout::default();
    let mut syntax = parse_tokens(&wrapped, &mut layout).map_err(|error| error.cause)?;
    if !layout.attributes.is_empty() || !layout.unmodelled_everywhere.is_empty() {
        return Err("the expression cannot hold an attribute".to_owned());
    }
    if let Some(ExternalDeclaration::FunctionDefinition(holder)) = syntax.0.pop().map(|last| last.node)
        && let Statement::Compound(mut items) = holder.node.statement.node
        && let Some(BlockItem::Statement(statement)) = items.pop().map(|last| last.node)
        && let Statement::Return(Some(expression)) = statement.node
    {
        return Ok(*expression);
    }
    Err("it is not an expression".to_owned())
}

fn expand_macros<'a>(
    mut pending: Vec<Token<'a>>,
    macro_body: impl Fn(&str) -> Option<&'a str>,
) -> Result<Vec<Token<'a>>, String> {
    let mut expanded = Vec::new();
    let mut budget = limits::EXPANDED_TOKENS;
    pending.reverse();
    while let Some(token) = pending.pop() {
        match str::from_utf8(token.text).ok().and_then(|name| macro_body(name).filter(|body| *body != name)) {
            Some(body) => {
                let body = lexer::lex(body.as_bytes());
                budget = budget.checked_sub(body.len()).ok_or("its macros expand too far")?;
                pending.extend(body.into_iter().rev());
            }
            None => expanded.push(token),
        }
    }
    Ok(expanded)
}

fn parse_tokens(tokens: &[Token], layout: &mut Layout) -> Result<TranslationUnit, Error> {
    if let Some(stray) = tokens.iter().find(|token| token.kind == Kind::Stray) {
        let cause = match stray.text {
            [b'/', b'*', ..] => "the comment is never closed".to_owned(),
            [byte] if !b"'\"".contains(byte) => format!("stray `{}` in the program", byte.escape_ascii()),
            _ => "the closing quote is missing".to_owned(),
        };
        return Err(Error::not_c(&layout.sources, stray.at, cause));
    }
    limits::check_nesting(tokens).map_err(|(at, cause)| Error::at(&layout.sources, at, cause))?;
    let repaired = repair::repair(flatten::flatten(tokens).as_deref().unwrap_or(tokens));
    let mut text = String::new();
    layout.tokens.clear();
    for token in &repaired.tokens {
        layout.tokens.push((text.len(), token.at));
        spell(token, &mut text);
        text.push(' ');
    }
    let offset_of = |index: usize| layout.tokens.get(index).map_or(text.len(), |(start, _)| *start);
    layout.attributes =
        repaired.attributes.iter().map(|(index, attribute)| (offset_of(*index), attribute.clone())).collect();
    layout.packing = repaired.packing.iter().map(|(index, limit)| (offset_of(*index), *limit)).collect();
    layout.layout_pragma = repaired.layout_pragma.map(offset_of);
    (layout.weak_names, layout.unmodelled_everywhere) = (repaired.weak_names, repaired.unmodelled_everywhere);
    match driver::parse_preprocessed(&Config::with_gcc(), text) {
        Ok(parsed) => Ok(parsed.unit),
        Err(error) => {
            let (at, cause) = describe_syntax_error(&error, &repaired.tokens, layout);
            Err(Error::not_c(&layout.sources, at, cause))
        }
    }
}

/// Writes a token in the characters that lang-c accepts.
fn spell(token: &Token, text: &mut String) {
    match (token.kind, str::from_utf8(token.text)) {
        (Kind::Word, _) => text.push_str(&parsed_name(token.text)),
        (Kind::Piece(number), _) => text.push_str(&format!("{}{number}", stand_in::PIECE)),
        (_, Ok(plain)) => text.push_str(plain),
        (_, Err(_)) => text.extend(token.text.iter().map(|&byte| match byte {
            0x80.. => format!("\\{byte:03o}"),
            _ => char::from(byte).to_string(),
        })),
    }
}

fn describe_syntax_error(error: &SyntaxError, tokens: &[Token], layout: &Layout) -> (Location, String) {
    if error.offset >= error.source.len() {
        return (layout.location(error.offset), "syntax error: unexpected end of input".to_owned());
    }
    // lang-c may give up just behind the token that it cannot use.
    let index = layout.tokens.partition_point(|(start, _)| *start <= error.offset).saturating_sub(1);
    let found: String = String::from_utf8_lossy(tokens[index].text).chars().take(40).collect();
    let hint = [";", ")", "]"].into_iter().find(|closer| error.expected.contains(closer));
    let hint = hint.map_or(String::new(), |closer| format!("; is a `{closer}` missing before it?"));
    (tokens[index].at, format!("syntax error at `{found}`{hint}"))
}
