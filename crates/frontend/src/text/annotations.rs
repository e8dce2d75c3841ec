//! The attributes and pragmas that we model or know to be harmless. Any other may change every run.

use super::lexer::{Kind, Token, after_group, lex};
use super::names::parsed_name;

/// An attribute that changes what a declaration means.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Attribute {
    Packed,
    Aligned(u64),
    /// The function that is called with the variable's address when its block is left.
    Cleanup(String),
    NoReturn,
    /// Unless the file defines the declared thing, its address may be null.
    Weak,
    /// Changes the layout of the struct or enum that it is in or on, in a way that we do not model.
    Layout(&'static str),
    /// Makes the declared thing something that we do not model.
    Unmodelled(&'static str),
    /// Leaves the first value of a variable to the linker. It does nothing to a function.
    Placement(&'static str),
}

impl Attribute {
    /// Its name, if it may change the layout of a type.
    pub fn layout(&self) -> Option<&'static str> {
        match self {
            Self::Packed => Some("the packed attribute"),
            Self::Aligned(_) => Some("the aligned attribute"),
            Self::Layout(construct) => Some(construct),
            _ => None,
        }
    }
}

/// `#pragma pack`, which limits the alignment of members.
pub enum Pack {
    Set(Option<u64>),
    Push(Option<u64>),
    Pop,
}

pub enum Effect {
    Pack(Pack),
    Harmless,
    OnDeclaration(Attribute),
    /// `#pragma weak name`.
    WeakName(String),
    /// The structs that follow may have a layout that we do not model.
    OnLaterRecords,
    /// It can run code or rebind a name, or we do not know it.
    OnEveryRun(String),
}

/// These only guide warnings, optimisation, calling conventions or a symbol's visibility. Some, such as `pure` and
/// `nonnull`, are promises by the program, on which we do not rely.
const HARMLESS_ATTRIBUTES: &str = "access alloc_align alloc_size always_inline artificial assume_aligned cdecl cold \
    common const counted_by deprecated designated_init error externally_visible fallthrough fastcall fd_arg \
    fd_arg_read fd_arg_write flatten force_align_arg_pointer format format_arg gcc_struct gnu_inline hot \
    indirect_return leaf malloc may_alias maybe_unused ms_abi no_icf no_instrument_function \
    no_profile_instrument_function no_reorder no_sanitize no_sanitize_address no_sanitize_thread \
    no_sanitize_undefined no_split_stack no_stack_limit no_stack_protector nocf_check noclone nocommon nodiscard \
    noinline noipa nonnull nonstring noplt nothrow null_terminated_string_arg pure regparm reproducible retain \
    returns_nonnull sentinel simd stack_protect stdcall sysv_abi tainted_args thiscall tls_model unavailable \
    uninitialized unsequenced unused used visibility warn_if_not_aligned warn_unused warn_unused_result warning";

/// Each is the start of a pragma. `merger` comes from CIL, which prepared many SV-COMP tasks.
const HARMLESS_PRAGMAS: &str = "once, message, warning, push_macro, pop_macro, region, endregion, mark, merger, \
    STDC FP_CONTRACT, STDC FENV_ACCESS, STDC CX_LIMITED_RANGE, GCC diagnostic, GCC system_header, GCC visibility, \
    GCC poison, GCC warning, GCC dependency, GCC unroll, GCC ivdep, GCC novector, GCC push_options, \
    GCC pop_options, GCC reset_options, clang diagnostic, clang loop, unroll, nounroll";

/// The effects of `__attribute__((…))` or `[[…]]`, given what lies inside both brackets.
pub fn of_attributes(list: &[Token]) -> Vec<Effect> {
    let mut effects = Vec::new();
    let mut rest = list;
    while let [first, after @ ..] = rest {
        rest = match after {
            _ if first.is(",") => after,
            [a, b, after @ ..] if a.is(":") && b.is(":") && plain_name(first) == "gnu" => after,
            _ => {
                let has_arguments = after.first().is_some_and(|next| next.is("("));
                let length = if has_arguments { after_group(after, 0).unwrap_or(after.len()) } else { 0 };
                effects.push(of_attribute(&plain_name(first), &after[..length]));
                &after[length..]
            }
        };
    }
    effects
}

fn plain_name(token: &Token) -> String {
    let name = token.text.strip_prefix(b"__").and_then(|name| name.strip_suffix(b"__")).unwrap_or(token.text);
    String::from_utf8_lossy(name).into_owned()
}

fn of_attribute(name: &str, arguments: &[Token]) -> Effect {
    Effect::OnDeclaration(match name {
        "noreturn" | "_Noreturn" => Attribute::NoReturn,
        "weak" => Attribute::Weak,
        "packed" => Attribute::Packed,
        "cleanup" if arguments.len() == 3 => Attribute::Cleanup(parsed_name(arguments[1].text).into_owned()),
        "aligned" => alignment(arguments),
        "ms_struct" | "scalar_storage_order" | "transparent_union" => Attribute::Layout("a layout attribute"),
        "mode" => Attribute::Unmodelled("the mode attribute"),
        "vector_size" => Attribute::Unmodelled("a vector type"),
        "returns_twice" => Attribute::Unmodelled("the returns_twice attribute"),
        "noinit" | "persistent" => Attribute::Placement("the noinit or persistent attribute"),
        "section" if is_inert_section(&quoted_text(arguments)) => Attribute::Placement("the section attribute"),
        "optimize" if is_optimisation_level(arguments) => return Effect::Harmless,
        _ if HARMLESS_ATTRIBUTES.split(' ').any(|known| known == name) => return Effect::Harmless,
        _ => return Effect::OnEveryRun(format!("the {name} attribute")),
    })
}

/// The meaning of `aligned` or `_Alignas` with these arguments, which come with their parentheses.
pub fn alignment(arguments: &[Token]) -> Attribute {
    const LARGEST: u64 = 16;
    let inner: Vec<_> = arguments.iter().filter(|token| token.nesting() == 0).collect();
    let bytes = match inner[..] {
        [] => Some(LARGEST),
        [number] => power_of_two(&String::from_utf8_lossy(number.text)),
        _ => None,
    };
    bytes.map_or(Attribute::Layout("an alignment that is no plain number"), Attribute::Aligned)
}

fn power_of_two(decimal: &str) -> Option<u64> {
    let number = decimal.parse::<u32>().ok().filter(|number| number.is_power_of_two() && !decimal.starts_with('0'));
    number.map(u64::from)
}

fn pack(arguments: &[&str]) -> Option<Pack> {
    let limit = |number: &str| power_of_two(number).filter(|bytes| *bytes <= 16);
    Some(match arguments {
        ["(", ")"] => Pack::Set(None),
        ["(", "pop", ")"] => Pack::Pop,
        ["(", "push", ")"] => Pack::Push(None),
        ["(", "push", ",", number, ")"] => Pack::Push(Some(limit(number)?)),
        ["(", number, ")"] => Pack::Set(Some(limit(number)?)),
        _ => return None,
    })
}

/// The effect of a line that starts with `#` and that the preprocessor has left.
pub fn of_directive(directive: &Token) -> Effect {
    let tokens = lex(directive.text);
    let words: Vec<_> = tokens.iter().map(|token| String::from_utf8_lossy(token.text)).collect();
    let words: Vec<_> = words.iter().map(|word| &**word).collect();
    let ["pragma", pragma @ ..] = &words[..] else { return Effect::Harmless };
    let is_known = |known: &str| pragma.starts_with(&known.split(' ').collect::<Vec<_>>());
    match pragma {
        [] => Effect::Harmless,
        ["pack", arguments @ ..] => pack(arguments).map_or(Effect::OnLaterRecords, Effect::Pack),
        ["scalar_storage_order", ..] => Effect::OnLaterRecords,
        ["weak", name] => Effect::WeakName((*name).to_owned()),
        ["GCC", "optimize", ..] if is_optimisation_level(&tokens[3..]) => Effect::Harmless,
        _ if HARMLESS_PRAGMAS.split(", ").any(is_known) => Effect::Harmless,
        [space @ ("GCC" | "STDC" | "clang"), name, ..] => Effect::OnEveryRun(format!("#pragma {space} {name}")),
        [name, ..] => Effect::OnEveryRun(format!("#pragma {name}")),
    }
}

/// Instructions act only when a run reaches them, but these directives act when the file is assembled.
pub fn of_assembly(statement: &[Token]) -> Effect {
    let text = quoted_text(statement).replace("\\n", " ").replace("\\t", " ");
    let mut words = text.split(|c: char| !is_section_character(c));
    let rebinds = |word: &str| [".set", ".equ", ".equiv", ".symver", ".weakref", ".globl", ".global"].contains(&word);
    if words.any(|word| rebinds(word) || is_run_by_the_loader(word)) {
        return Effect::OnEveryRun("inline assembly that defines a symbol or start-up code".to_owned());
    }
    Effect::Harmless
}

/// What the strings among the tokens spell together, with escapes left as they are.
fn quoted_text(tokens: &[Token]) -> String {
    let strings = tokens.iter().filter(|token| token.kind == Kind::Quoted);
    strings.map(|token| String::from_utf8_lossy(&token.text[1..token.text.len() - 1])).collect()
}

/// Other options, such as `wrapv` and `Ofast`, change what arithmetic means.
fn is_optimisation_level(arguments: &[Token]) -> bool {
    let is_level = |token: &Token| {
        let text = String::from_utf8_lossy(token.text);
        ["0", "1", "2", "3", "s", "g"].contains(&text.trim_matches('"').trim_start_matches(['-', 'O']))
    };
    arguments.iter().all(|token| token.is_any(&["(", ")"]) || is_level(token))
}

fn is_section_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || "._-$".contains(c)
}

/// gcc pastes the name into its assembly, so one with other characters could hold any directive.
fn is_inert_section(name: &str) -> bool {
    !name.is_empty() && name.chars().all(is_section_character) && !is_run_by_the_loader(name)
}

/// Whether what lies in the section runs before or after `main`, or decides where calls go.
fn is_run_by_the_loader(section: &str) -> bool {
    let tables = [".init_array", ".fini_array", ".preinit_array", ".ctors", ".dtors", ".got", ".plt", ".rel", ".dyn"];
    tables.iter().any(|table| section.starts_with(table))
        || [".init", ".fini", ".interp"].contains(&section.trim_end_matches(|c: char| c.is_ascii_digit()))
}
