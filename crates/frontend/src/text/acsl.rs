//! ACSL comments, taken apart into clauses and their logical connectives. What lies between those is C.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::lexer::{self, Kind, Token, after_group};
use super::{Input, Layout, read_file};
use chora_program::Location;

/// The most tokens of one clause, which bounds how deep its formula is.
const MOST_TOKENS: usize = 1000;

/// A comment is ACSL if it starts with one of these. Other tools have comments that start with `@` too.
const KEYWORDS: &str = "requires ensures assert check loop decreases assigns terminates behavior allocates frees exits \
    predicate logic lemma axiomatic inductive ghost admit";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Requires,
    Ensures,
    Decreases,
    /// `assigns \nothing`.
    AssignsNothing,
    Assert,
    LoopInvariant,
    LoopVariant,
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub keyword: Keyword,
    pub formula: Formula,
    pub at: Location,
}

/// Each string is C, with a space between any two tokens.
#[derive(Clone, Debug)]
pub enum Formula {
    Plain(String),
    /// `small < large`, or if it is not strict, `<=`.
    Order {
        small: String,
        large: String,
        is_strict: bool,
    },
    Not(Box<Formula>),
    And(Vec<Formula>),
    /// The second holds unless the first does.
    Or(Box<[Formula; 2]>),
    /// For all values of these integers.
    All {
        names: Vec<String>,
        guard: Box<Formula>,
        body: Box<Formula>,
    },
    Valid {
        cells: Cells,
        writes: bool,
    },
    Separated(Vec<Cells>),
    /// `\list` or `\tree`: so many links lead on from each node.
    Structure {
        pointer: String,
        arity: usize,
        fields: Vec<String>,
    },
}

/// `pointer + (first .. last)`.
#[derive(Clone, Debug)]
pub struct Cells {
    pub pointer: String,
    pub first: String,
    pub last: String,
}

impl Formula {
    pub fn parse(text: &str) -> Result<Self, String> {
        formula(&lexer::lex(with_marked_ranges(text).as_bytes()))
    }

    pub fn conjuncts(&self) -> Vec<&Self> {
        if let Self::And(parts) = self { parts.iter().flat_map(Self::conjuncts).collect() } else { vec![self] }
    }

    /// `None` if C cannot say it.
    pub fn as_c(&self) -> Option<String> {
        let joined = |parts: &[Self], operator| {
            let texts: Option<Vec<_>> = parts.iter().map(|part| Some(format!("( {} )", part.as_c()?))).collect();
            Some(texts?.join(operator))
        };
        match self {
            Self::Plain(text) => Some(text.clone()),
            Self::Order { small, large, is_strict } => {
                Some(format!("( {small} ) {} ( {large} )", if *is_strict { "<" } else { "<=" }))
            }
            Self::Not(inner) => Some(format!("! ( {} )", inner.as_c()?)),
            Self::And(parts) => joined(parts, " && "),
            Self::Or(parts) => joined(&parts[..], " || "),
            Self::All { .. } | Self::Valid { .. } | Self::Separated(_) | Self::Structure { .. } => None,
        }
    }

    fn negated(self) -> Self {
        Self::Not(self.into())
    }
}

/// Gives the layout the clauses in the input and in the user's headers, each at the token that follows its comment.
pub fn attach(input: &Input, layout: &mut Layout) {
    for (file, name) in (0..).zip(layout.sources.files.clone()) {
        let is_header = file > 0 && !layout.system.contains(&file) && Path::new(&name).is_file();
        let header = if is_header { read_file(Path::new(&name)).unwrap_or_default() } else { Vec::new() };
        let bytes = if file == 0 { input.bytes } else { &header };
        if bytes.contains(&b'@') {
            attach_comments(&lexer::lex_with_annotations(bytes), file, layout);
        }
    }
}

fn attach_comments(tokens: &[Token], file: u32, layout: &mut Layout) {
    let mut lines = FxHashMap::<u32, Vec<(usize, u32)>>::default();
    for (offset, at) in layout.tokens.iter().filter(|(_, at)| at.file == file) {
        lines.entry(at.line).or_default().push((*offset, at.column));
    }
    for run in tokens.split_inclusive(|token| token.kind != Kind::Annotation) {
        let next = run.last().filter(|next| !matches!(next.kind, Kind::Annotation | Kind::Directive));
        let on_line =
            next.map(|next| lines.get(&next.at.line).into_iter().flatten().find(|(_, at)| *at >= next.at.column));
        // The preprocessor has left out the code that the comment belongs to.
        if on_line == Some(None) {
            continue;
        }
        for comment in run.iter().filter(|token| token.kind == Kind::Annotation) {
            for clause in clauses(comment, file) {
                match (clause, on_line.flatten()) {
                    (Ok(clause), Some((offset, _))) => layout.annotations.entry(*offset).or_default().push(clause),
                    (Ok(clause), None) => layout.warnings.push((clause.at, "no code follows it".to_owned())),
                    (Err(warning), _) => layout.warnings.push(warning),
                }
            }
        }
    }
}

/// `..` would be taken for a part of a number, so it becomes `@`, which in ACSL is a blank.
fn with_marked_ranges(text: &str) -> String {
    text.replace('@', " ").replace("..", "@ ")
}

fn clauses(comment: &Token, file: u32) -> Vec<Result<Clause, (Location, String)>> {
    let inner = &comment.text[2..];
    let text = with_marked_ranges(&String::from_utf8_lossy(inner.strip_suffix(b"*/").unwrap_or(inner)));
    let tokens = lexer::lex(text.as_bytes());
    let is_keyword = |token: &Token| KEYWORDS.split_whitespace().any(|keyword| token.is(keyword));
    let (mut clauses, mut rest) = (Vec::new(), if tokens.first().is_some_and(is_keyword) { &tokens[..] } else { &[] });
    while let Some(first) = rest.first() {
        let column = first.at.column + if first.at.line == 1 { comment.at.column + 1 } else { 0 };
        let at = Location { file, line: comment.at.line + first.at.line - 1, column };
        // Each quantifier has a semicolon of its own.
        let mut open = 0;
        let end = rest.iter().position(|token| {
            open += i32::from(token.is_any(&["forall", "exists"])) - i32::from(token.is(";"));
            open < 0
        });
        let (tokens, later) = rest.split_at(end.unwrap_or(rest.len()));
        clauses.push(clause(tokens, at).map_err(|cause| (at, cause)));
        // What follows these belongs to them.
        let opens_group = first.is_any(&["behavior", "axiomatic", "inductive", "ghost", "for"]);
        rest = later.get(1..).filter(|_| !opens_group).unwrap_or_default();
    }
    clauses
}

fn clause(tokens: &[Token], at: Location) -> Result<Clause, String> {
    let words: Vec<_> = tokens.iter().take(4).map(|token| token.text).collect();
    let (keyword, length) = match words[..] {
        [b"requires", ..] => (Keyword::Requires, 1),
        [b"ensures", ..] => (Keyword::Ensures, 1),
        [b"decreases", ..] => (Keyword::Decreases, 1),
        [b"assert" | b"check", ..] => (Keyword::Assert, 1),
        [b"loop", b"invariant", ..] => (Keyword::LoopInvariant, 2),
        [b"loop", b"variant", ..] => (Keyword::LoopVariant, 2),
        [b"assigns", b"\\", b"nothing"] => (Keyword::AssignsNothing, 1),
        [b"loop", _, ..] => return Err(format!("`{}` is not supported", text(&tokens[..2]))),
        _ => return Err(format!("`{}` is not supported", text(&tokens[..tokens.len().min(1)]))),
    };
    let body = match &tokens[length..] {
        [label, colon, body @ ..] if label.kind == Kind::Word && colon.is(":") => body,
        body => body,
    };
    Ok(Clause { keyword, formula: formula(body)?, at })
}

fn text(tokens: &[Token]) -> String {
    tokens.iter().map(|token| String::from_utf8_lossy(token.text)).collect::<Vec<_>>().join(" ")
}

fn starts_with(tokens: &[Token], texts: &[&str]) -> bool {
    tokens.len() >= texts.len() && tokens.iter().zip(texts).all(|(token, text)| token.is(text))
}

fn starts_with_quantifier(tokens: &[Token]) -> bool {
    starts_with(tokens, &["\\", "forall"]) || starts_with(tokens, &["\\", "exists"])
}

/// The indices outside all brackets, up to the first quantifier, which reaches to the end.
fn top_level(tokens: &[Token]) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    let outside = (0..tokens.len()).filter(move |index| {
        depth += tokens[*index].nesting();
        depth == 0 && tokens[*index].nesting() == 0
    });
    outside.take_while(|index| !starts_with_quantifier(&tokens[*index..]))
}

fn split<'t, 'a>(tokens: &'t [Token<'a>], operator: &[&str]) -> Option<[&'t [Token<'a>]; 2]> {
    let index = top_level(tokens).find(|index| starts_with(&tokens[*index..], operator))?;
    Some([&tokens[..index], &tokens[index + operator.len()..]])
}

/// What lies inside the brackets, if they enclose all the tokens.
fn inside<'t, 'a>(tokens: &'t [Token<'a>], opener: &str) -> Option<&'t [Token<'a>]> {
    let is_enclosed = starts_with(tokens, &[opener]) && after_group(tokens, 0) == Some(tokens.len());
    is_enclosed.then(|| &tokens[1..tokens.len() - 1])
}

fn formula(tokens: &[Token]) -> Result<Formula, String> {
    let either = |first, second| Formula::Or([first, second].into());
    if tokens.is_empty() || tokens.len() > MOST_TOKENS {
        return Err(format!("a formula must have 1 to {MOST_TOKENS} tokens"));
    }
    Ok(if starts_with_quantifier(tokens) {
        quantified(tokens)?
    } else if split(tokens, &["?"]).is_some() {
        Formula::Plain(text(tokens))
    } else if let Some([left, right]) = split(tokens, &["<=", "=", ">"]) {
        if right.windows(3).chain(left.windows(3)).any(|run| starts_with(run, &["<=", "=", ">"])) {
            return Err("one `<==>` inside another is not supported".to_owned());
        }
        let (left, right) = (formula(left)?, formula(right)?);
        Formula::And(vec![either(left.clone().negated(), right.clone()), either(left, right.negated())])
    } else if let Some([left, right]) = split(tokens, &["==", ">"]) {
        either(formula(left)?.negated(), formula(right)?)
    } else if let Some([left, right]) = split(tokens, &["||"]) {
        either(formula(left)?, formula(right)?)
    } else if let Some([left, right]) = split(tokens, &["&&"]) {
        Formula::And(vec![formula(left)?, formula(right)?])
    } else if let Some(inner) = inside(tokens, "(") {
        formula(inner)?
    } else if tokens[0].is("!") && (inside(&tokens[1..], "(").is_some() || predicate(&tokens[1..]).is_some()) {
        formula(&tokens[1..])?.negated()
    } else {
        predicate(tokens).unwrap_or_else(|| comparisons(tokens))
    })
}

/// `a <= b < c` is `a <= b && b < c`.
fn comparisons(tokens: &[Token]) -> Formula {
    let operators: Vec<_> = top_level(tokens).filter(|at| tokens[*at].is_any(&["<", "<=", ">", ">=", "=="])).collect();
    if operators.is_empty() || top_level(tokens).any(|at| tokens[at].is_any(&["&", "|", "^", "!=", ","])) {
        return Formula::Plain(text(tokens));
    }
    let link = |(index, &at): (usize, &usize)| {
        let left = text(&tokens[index.checked_sub(1).map_or(0, |before| operators[before] + 1)..at]);
        let right = text(&tokens[at + 1..operators.get(index + 1).copied().unwrap_or(tokens.len())]);
        let is_strict = tokens[at].text.len() == 1;
        match tokens[at].text[0] {
            b'<' => Formula::Order { small: left, large: right, is_strict },
            b'>' => Formula::Order { small: right, large: left, is_strict },
            _ => Formula::Plain(format!("{left} == {right}")),
        }
    };
    Formula::And(operators.iter().enumerate().map(link).collect())
}

/// `\valid`, `\valid_read`, `\separated`, `\list` or `\tree`.
fn predicate(tokens: &[Token]) -> Option<Formula> {
    let [backslash, name, arguments @ ..] = tokens else { return None };
    let (mut rest, mut list) = (inside(arguments, "(").filter(|_| backslash.is("\\"))?, Vec::new());
    while let Some([first, others]) = split(rest, &[","]) {
        list.push(cells(first));
        rest = others;
    }
    list.push(cells(rest));
    match (name.text, list.len()) {
        (b"valid" | b"valid_read", 1) => Some(Formula::Valid { cells: list.pop()?, writes: name.is("valid") }),
        (b"separated", 2..) => Some(Formula::Separated(list)),
        (b"list" | b"tree", _) if list.iter().all(|cells| cells.first == "0" && cells.last == "0") => {
            let mut texts = list.into_iter().map(|cells| cells.pointer);
            let arity = if name.is("list") { 1 } else { 2 };
            Some(Formula::Structure { pointer: texts.next()?, arity, fields: texts.collect() })
        }
        _ => None,
    }
}

fn cells(tokens: &[Token]) -> Cells {
    let with_range = |at: usize| {
        let (pointer, range) = match &tokens[..at] {
            [pointer @ .., plus] if plus.is("+") => (pointer, inside(&tokens[at..], "(")?),
            [ampersand, pointer @ ..] if ampersand.is("&") => (pointer, inside(&tokens[at..], "[")?),
            _ => return None,
        };
        let [first, last] = split(range, &["@"])?.map(text);
        Some(Cells { pointer: text(pointer), first, last })
    };
    let single = || Cells { pointer: text(tokens), first: "0".to_owned(), last: "0".to_owned() };
    (0..tokens.len()).find_map(with_range).unwrap_or_else(single)
}

fn quantified(tokens: &[Token]) -> Result<Formula, String> {
    let end = tokens.iter().position(|token| token.is(";")).ok_or("a `;` must follow the names of a quantifier")?;
    let binders = tokens[2..end].split(|token| token.is(","));
    let names: Vec<_> = binders.map(|binder| text(&binder[binder.len().saturating_sub(1)..])).collect();
    let types = ["integer", "int", "long", "unsigned", "size_t", ","];
    if !tokens[2..end].iter().all(|token| token.is_any(&types) || names.iter().any(|name| token.is(name))) {
        return Err("a quantifier must range over `integer`, `int`, `long`, `unsigned` or `size_t`".to_owned());
    }
    let is_universal = tokens[1].is("forall");
    let (guard, body) = match formula(&tokens[end + 1..])? {
        Formula::Or(parts) if is_universal => match *parts {
            [Formula::Not(guard), body] => (*guard, body),
            _ => return Err("`\\forall` needs the form `bounds ==> formula`".to_owned()),
        },
        _ if is_universal => return Err("`\\forall` needs the form `bounds ==> formula`".to_owned()),
        condition => (condition, Formula::Plain("0".to_owned())),
    };
    let is_unsigned = tokens[2..end].iter().any(|token| token.is_any(&["unsigned", "size_t"]));
    let natural = |name: &String| Formula::Order { small: "0".to_owned(), large: name.clone(), is_strict: false };
    let guard = Formula::And(names.iter().filter(|_| is_unsigned).map(natural).chain([guard]).collect());
    let all = Formula::All { names, guard: guard.into(), body: body.into() };
    Ok(if is_universal { all } else { all.negated() })
}
