//! Rewrites the C that gcc accepts and lang-c does not. Brackets are known to match.

use rustc_hash::FxHashSet;

use super::annotations::{self, Attribute, Effect, Pack};
use super::lexer::{Kind, Token, after_group};
use chora_program::Location;

/// Words that lang-c parses, standing for those that it does not. No C program uses them.
pub mod stand_in {
    /// The missing operand of `x ?: y`.
    pub const OMITTED: &str = "__chora_omitted";
    /// The only item of a compound literal that has none.
    pub const EMPTY: &str = "__chora_empty";
    /// `goto *e` and `&&label` become calls of these.
    pub const COMPUTED_GOTO: &str = "__chora_computed_goto";
    pub const LABEL_ADDRESS: &str = "__chora_label_address";
    pub const TYPE_QUERY: &str = "__chora_type_query";
    pub const ALIGNMENT: &str = "__chora_alignment";
    /// A deep expression, and the start of the names of its pieces: see `flatten`.
    pub const NEST: &str = "__chora_nest";
    pub const PIECE: &str = "__chora_piece_";
    pub const RESULT: &str = "__chora_result";
    pub const OLD: &str = "__chora_old";
    pub const AT: &str = "__chora_at";
    /// These two types are reserved, but do not exist.
    pub const INT128: &str = "_Decimal128x";
    pub const AUTO_TYPE: &str = "_Decimal32x";

    /// The construct that `word` replaces, if that is not modelled.
    pub fn unmodelled(word: &str) -> Option<&'static str> {
        match word {
            TYPE_QUERY => Some("a builtin that takes a type"),
            ALIGNMENT => Some("the alignment of an expression"),

            _ => None,
        }
    }
}

#[derive(Default)]
pub struct Repaired<'a> {
    pub tokens: Vec<Token<'a>>,
    /// Each with the index of the token that followed it.
    pub attributes: Vec<(usize, Attribute)>,
    pub layout_pragma: Option<usize>,
    /// From which token on each limit of `#pragma pack` holds.
    pub packing: Vec<(usize, Option<u64>)>,
    pub weak_names: Vec<(Location, String)>,
    pub unmodelled_everywhere: Vec<(Location, String)>,
}

const SPECIFIERS: [&str; 7] = ["static", "extern", "register", "auto", "const", "volatile", "inline"];

pub fn repair<'a>(tokens: &[Token<'a>]) -> Repaired<'a> {
    let mut repairer = Repairer { at_declaration: true, ..Repairer::default() };
    repairer.take_all(tokens);
    repairer.output
}

/// The tokens with the keywords of C23 in their older spelling; `None` if there are none.
pub fn with_c23_keywords<'a>(tokens: &[Token<'a>]) -> Option<Vec<Token<'a>>> {
    let older = |token: &Token| match token.text {
        b"bool" => Some("_Bool"),
        b"static_assert" => Some("_Static_assert"),
        b"alignas" => Some("_Alignas"),
        b"alignof" => Some("_Alignof"),
        b"thread_local" => Some("_Thread_local"),
        _ => None,
    };
    let respelled = tokens.iter().map(|token| older(token).map_or(*token, |word| token.respelled(word)));
    tokens.iter().any(|token| older(token).is_some()).then(|| respelled.collect())
}

pub fn name_acsl_words<'a>(tokens: &[Token<'a>]) -> Vec<Token<'a>> {
    let mut named: Vec<Token> = Vec::new();
    for token in tokens {
        let word = match token.text {
            b"result" => Some(stand_in::RESULT),
            b"old" => Some(stand_in::OLD),
            b"at" => Some(stand_in::AT),
            b"true" => Some("1"),
            b"false" | b"null" => Some("0"),
            _ => None,
        };
        match (named.last_mut(), word) {
            (Some(last), Some(word)) if last.is("\\") => *last = last.respelled(word),
            _ => named.push(*token),
        }
    }
    named
}

#[derive(Default)]
struct Repairer<'a> {
    output: Repaired<'a>,
    /// The open brackets: for each, whether a statement or a declaration may follow its end.
    open: Vec<bool>,
    open_parentheses: usize,
    open_conditionals: usize,
    /// Whether nothing but storage classes and qualifiers has come since a declaration could start.
    at_declaration: bool,
    /// The bracket depth of the `typedef` that is being read.
    in_typedef: Option<usize>,
    saved_packing: Vec<Option<u64>>,
    /// Every word of every typedef, which includes the names of all types.
    typedef_words: FxHashSet<&'a [u8]>,
}

impl<'a> Repairer<'a> {
    fn take_all(&mut self, tokens: &[Token<'a>]) {
        let mut next = 0;
        while next < tokens.len() {
            next += self.take(&tokens[next..]);
        }
    }

    fn expects_operand(&self) -> bool {
        let ends_cast =
            self.last_parentheses().is_some_and(|(before, first)| before.kind == Kind::Punctuator && first.is("void"));
        ends_cast || self.last_is(&["=", "(", ",", "{", "?", ":", "return", "==", "!=", "-"])
    }

    /// Passes on what `rest` starts with, and says how many tokens that was.
    fn take(&mut self, rest: &[Token<'a>]) -> usize {
        let token = rest[0];
        let next_is = |texts: &[&str]| rest.get(1).is_some_and(|next| next.is_any(texts));
        let past_semicolon = || rest.iter().position(|token| token.is(";")).map_or(rest.len(), |index| index + 1);
        if token.kind == Kind::Directive {
            self.note(annotations::of_directive(&token), &token);
            return 1;
        }
        if token.is_any(&["asm", "__asm", "__asm__"]) {
            self.note(annotations::of_assembly(&rest[..past_semicolon()]), &token);
        }
        let replacement = match token.text {
            b"__extension__" => return 1,
            b"__label__" => return past_semicolon(),
            b"__attribute__" | b"__attribute" if next_is(&["("]) => {
                let end = after_group(rest, 1).unwrap_or(rest.len());
                self.note_attributes(&rest[1..end]);
                return end;
            }
            b"[" if next_is(&["["]) => {
                let end = after_group(rest, 0).unwrap_or(rest.len());
                self.note_attributes(&rest[..end]);
                return end;
            }
            b"_Alignas" if next_is(&["("]) => {
                let end = after_group(rest, 1).unwrap_or(rest.len());
                self.note(Effect::OnDeclaration(annotations::alignment(&rest[1..end])), &token);
                return end;
            }
            b"asm" | b"__asm" | b"__asm__" if self.at_declaration || next_is(&["goto", "inline"]) => {
                if self.open.is_empty() {
                    self.note(Effect::OnEveryRun("inline assembly".to_owned()), &token);
                } else {
                    self.push_all(&token, &["__asm__", "(", "\"\"", ")", ";"]);
                }
                return past_semicolon();
            }
            b"__builtin_types_compatible_p" | b"__builtin_has_attribute" if next_is(&["("]) => {
                self.push_all(&token, &[stand_in::TYPE_QUERY]);
                return after_group(rest, 1).unwrap_or(rest.len());
            }
            b"_Alignof" | b"__alignof" | b"__alignof__"
                if next_is(&["("]) && !rest.get(2).is_some_and(|first| self.may_start_type(first)) =>
            {
                self.push_all(&token, &[stand_in::ALIGNMENT]);
                return after_group(rest, 1).unwrap_or(rest.len());
            }
            b"{" if next_is(&["}"]) && self.ends_in_type_of_literal() => {
                self.push_all(&token, &["{", stand_in::EMPTY]);
                return 1;
            }
            b"{" if !self.open.is_empty() && self.ends_in_function_header() => {
                // A call may come before the definition, and would then seem to have no body.
                self.note(Effect::OnEveryRun("a nested function".to_owned()), &token);
                self.push_all(&token, &[";"]);
                return after_group(rest, 0).unwrap_or(rest.len());
            }
            b"goto" if next_is(&["*"]) => {
                let end = past_semicolon().max(3);
                self.push_all(&token, &[stand_in::COMPUTED_GOTO, "("]);
                self.take_all(rest.get(2..end - 1).unwrap_or_default());
                self.push_all(&token, &[")", ";"]);
                return end;
            }
            b"&&" if self.expects_operand() && rest.get(1).is_some_and(|label| label.kind == Kind::Word) => {
                self.push_all(&token, &[stand_in::LABEL_ADDRESS, "("]);
                self.push(rest[1]);
                self.push_all(&token, &[")"]);
                return 2;
            }
            // gcc passes over a semicolon that declares nothing.
            b";" if self.open.last() == Some(&false) && self.open_parentheses == 0 && self.last_is(&[";", "{"]) => {
                return 1;
            }
            b"_Static_assert" if next_is(&["("]) => {
                let end = after_group(rest, 1).unwrap_or(rest.len());
                self.push(token);
                self.take_all(&rest[1..end - 1]);
                if !rest[end - 2].text.ends_with(b"\"") {
                    self.push_all(&token, &[",", "\"\""]);
                }
                self.push(rest[end - 1]);
                return end;
            }
            b"__uint128_t" => {
                self.push_all(&token, &["unsigned"]);
                stand_in::INT128
            }
            b"__int128" | b"__int128_t" => stand_in::INT128,
            b"__auto_type" => stand_in::AUTO_TYPE,
            b"__float128" | b"__float80" => "_Float128",
            b"__thread" => "_Thread_local",
            b"__inline" | b"__inline__" => "inline",
            _ => {
                self.push_with_omissions(token, rest.get(1));
                return 1;
            }
        };
        self.push(token.respelled(replacement));
        1
    }

    /// Adds what C lets one leave out: `int`, the middle of `?:`, and the statement after a label.
    fn push_with_omissions(&mut self, token: Token<'a>, next: Option<&Token>) {
        if self.at_declaration
            && (self.open.is_empty() || self.last_is(&SPECIFIERS))
            && token.kind == Kind::Word
            && next.is_some_and(|next| next.is_any(&["(", "=", ";", ",", "["]))
            && !is_type_keyword(&token)
            && !self.typedef_words.contains(token.text)
        {
            self.push(token.respelled("int"));
        }
        if token.is(":") && self.last_is(&["?"]) {
            self.push(token.respelled(stand_in::OMITTED));
        }
        let ends_label = token.is(":") && self.open_conditionals == 0 && self.open_parentheses == 0;
        self.push(token);
        let starts_declaration = |next: &Token| {
            next.is_any(&SPECIFIERS) || (is_type_keyword(next) && !next.text.starts_with(b"_")) || next.is("}")
        };
        if ends_label && next.is_some_and(starts_declaration) {
            self.push(token.respelled(";"));
        }
    }

    fn push_all(&mut self, place: &Token, texts: &[&'static str]) {
        texts.iter().for_each(|text| self.push(place.respelled(text)));
    }

    fn push(&mut self, token: Token<'a>) {
        self.at_declaration = match token.text {
            b"{" | b"(" | b"[" => {
                self.open.push(token.is("{") && self.last_is(&[")", ";", "{", "}", "else"]));
                self.open_parentheses += usize::from(token.is("("));
                token.is("{")
            }
            b"}" | b")" | b"]" => {
                self.open_parentheses = self.open_parentheses.saturating_sub(usize::from(token.is(")")));
                self.open.pop() == Some(true)
            }
            b";" => {
                self.in_typedef.take_if(|depth| *depth == self.open.len());
                true
            }
            _ => self.at_declaration && token.is_any(&SPECIFIERS),
        };
        match token.text {
            b"?" => self.open_conditionals += 1,
            b":" => self.open_conditionals = self.open_conditionals.saturating_sub(1),
            b"typedef" => self.in_typedef = Some(self.open.len()),
            word if self.in_typedef.is_some() && token.kind == Kind::Word => _ = self.typedef_words.insert(word),
            _ => {}
        }
        self.output.tokens.push(token);
    }

    fn may_start_type(&self, token: &Token) -> bool {
        is_specifier(token) || self.typedef_words.contains(token.text) || token.text.starts_with(b"__")
    }

    /// Whether the last tokens are a name and a list in parentheses.
    fn ends_in_function_header(&self) -> bool {
        const KEYWORDS: [&str; 9] = ["if", "while", "for", "switch", "return", "sizeof", "else", "do", "case"];
        self.last_parentheses().is_some_and(|(name, _)| name.kind == Kind::Word && !name.is_any(&KEYWORDS))
    }

    /// Whether the last tokens are a type in parentheses, where an expression may start.
    fn ends_in_type_of_literal(&self) -> bool {
        self.last_parentheses().is_some_and(|(before, first)| {
            self.may_start_type(first) && (before.is("return") || before.kind == Kind::Punctuator && !before.is(")"))
        })
    }

    /// If the last token closes parentheses: the tokens before and after the opening one.
    fn last_parentheses(&self) -> Option<(&Token<'a>, &Token<'a>)> {
        let tokens = &self.output.tokens;
        tokens.last().filter(|last| last.is(")"))?;
        let mut depth = 0;
        let opening = tokens.iter().rposition(|token| {
            depth += token.nesting();
            depth == 0
        })?;
        Some((&tokens[opening.checked_sub(1)?], &tokens[opening + 1]))
    }

    fn last_is(&self, texts: &[&str]) -> bool {
        self.output.tokens.last().is_some_and(|last| last.is_any(texts))
    }

    fn note(&mut self, effect: Effect, place: &Token) {
        let next = self.output.tokens.len();
        match effect {
            Effect::Harmless => {}
            Effect::OnDeclaration(Attribute::NoReturn) if !self.may_describe_declared_function() => {}
            Effect::OnDeclaration(attribute) => self.output.attributes.push((next, attribute)),
            Effect::WeakName(name) => self.output.weak_names.push((place.at, name)),
            Effect::Pack(pack) => {
                let present = self.output.packing.last().and_then(|(_, limit)| *limit);
                let limit = match pack {
                    Pack::Set(limit) => limit,
                    Pack::Push(limit) => {
                        self.saved_packing.push(present);
                        limit.or(present)
                    }
                    Pack::Pop => self.saved_packing.pop().unwrap_or(present),
                };
                self.output.packing.push((next, limit));
            }
            Effect::OnLaterRecords => _ = self.output.layout_pragma.get_or_insert(next),
            Effect::OnEveryRun(construct) => self.output.unmodelled_everywhere.push((place.at, construct)),
        }
    }

    /// Anywhere else, an attribute describes a parameter, a member or a struct.
    fn may_describe_declared_function(&self) -> bool {
        let among_declarations = self.open_parentheses == 0 && self.open.last() != Some(&false);
        among_declarations && (self.at_declaration || !self.last_is(&["}", "struct", "union", "enum"]))
    }

    /// `tokens` are the list with two pairs of brackets around it.
    fn note_attributes(&mut self, tokens: &[Token]) {
        for effect in annotations::of_attributes(tokens.get(2..tokens.len() - 2).unwrap_or_default()) {
            self.note(effect, &tokens[0]);
        }
    }
}

/// Whether the token is a keyword that can start a declaration.
pub fn is_specifier(token: &Token) -> bool {
    is_type_keyword(token) || token.is_any(&SPECIFIERS)
}

fn is_type_keyword(token: &Token) -> bool {
    const WORDS: [&str; 16] = [
        "void",
        "char",
        "short",
        "int",
        "long",
        "float",
        "double",
        "signed",
        "unsigned",
        "struct",
        "union",
        "enum",
        "typeof",
        "__typeof",
        "__typeof__",
        "__builtin_va_list",
    ];
    token.is_any(&WORDS) || matches!(token.text, [b'_', b'A'..=b'Z', ..])
}
