//! The functions whose meaning we know without a body, and the error function.

use lang_c::ast::Expression;

use super::calls::Site;
use super::streams::is_message;
use super::values::Value;
use super::{Analyser, Outcome, Syntax, invalid, unsupported};
use super::{ctype, math};
use crate::libc;
use crate::text::written_names;

use crate::tree::{Action, Node};
use chora_program::{BinaryOp, Builtin, Comparison, FloatType, Halt, Location, Property, Rank, Scalar, Type};

/// Starts the name of an input of our library. The rest, up to two underscores, is what reports call it.
const LIBRARY_INPUT: &str = "__chora_input_";

#[derive(Clone, Debug)]
pub enum Model {
    /// Ends the run, whatever the arguments.
    End(Action),
    /// Ends the run if the argument is 0.
    Assert(Action),
    /// `blocks` is as for [`Action::Assume`].
    Assume {
        blocks: bool,
    },
    Input(Type),
    /// An input of the library's, between two bounds.
    Bounded(Type, i128, i128),
    /// Only evaluates its arguments.
    Ignore,
    /// `exit`, in a program that registers functions for it.
    ExitWithHandlers,
    /// `__builtin_add_overflow` and its kin.
    CheckedArithmetic(BinaryOp),
    Builtin {
        builtin: Builtin,
        parameters: Vec<Type>,
        result: Type,
    },
    /// Writes to a stream; `format` is the index of the format string.
    Print {
        format: Option<usize>,
    },
    Absolute(Type),
    Float(f64, FloatType),
    /// An `int` that is computed from one double.
    Classify(fn(Node) -> Node),
    Expect,
    CharacterClass(i128),
    ChangeCase {
        from: u8,
        to: u8,
    },
    Unsupported(String),
}

impl Analyser {
    /// Only unreach-call ends a run at the call. For the other properties a body may return, or run forever.
    pub(super) fn is_error_function(&self, name: &str) -> bool {
        self.options.error_function.as_deref().unwrap_or("reach_error") == written_names(name)
            && (self.options.property == Property::UnreachCall || !self.is_defined(name))
    }

    pub(super) fn is_defined(&self, name: &str) -> bool {
        self.users_definition(name).is_some()
    }

    /// The name under which one of our files of the library defines the function, if the program does not.
    pub(super) fn library_name<'n>(&self, name: &'n str) -> Option<&'n str> {
        let names = [Some(name), name.strip_prefix("__builtin_")].into_iter().flatten();
        names.take_while(|name| !self.is_defined(name)).find(|name| libc::source_of(name).is_some())
    }

    pub(super) fn calls_atexit(&self) -> bool {
        self.files().any(|file| file.layout.calls_atexit && !file.is_library)
    }

    /// The meaning of the function `name`, unless the program gives it one or nobody does.
    pub(super) fn model(&self, name: &str) -> Option<Model> {
        if self.is_error_function(name) {
            return Some(Model::End(Action::Error));
        }
        if let Some(known) = self.file.known_functions.get(name) {
            let is_special = |name: &str| self.is_program_function(name) || self.library_model(name, false).is_some();
            // glibc's headers choose the version of `scanf` by its assembler name.
            let is_version = |real: &String| real.strip_prefix("__isoc99_") == Some(name);
            let is_rebound = |real: &String| {
                is_special(name)
                    || is_special(real)
                    || real.contains('\\')
                    || self.library_name(name).is_some() && !is_version(real)
            };
            if let Some(construct) = known.traits.unmodelled {
                return Some(Model::Unsupported(construct.to_owned()));
            } else if known.is_defined || self.is_defined(name) {
                return None;
            } else if known.traits.assembler_name.as_ref().is_some_and(is_rebound) {
                return Some(Model::Unsupported(format!("the assembler name of `{}`", written_names(name))));
            }
        }
        if self.is_defined(name) {
            return None;
        }
        let plain = name.strip_prefix("__builtin_").filter(|plain| !self.is_program_function(plain));
        let is_compiler_magic = ["__builtin_", "__sync_", "__atomic_"].iter().any(|prefix| name.starts_with(prefix));
        match self.library_model(plain.unwrap_or(name), plain.is_some()) {
            None if self.library_name(name).is_some() => {
                // Without a declaration, gcc would cut these results down to an `int`.
                let is_cut = [
                    "strtol", "strtoul", "strtoll", "strtoull", "atol", "atoll", "strtok", "strtok_r", "strsep",
                    "memrchr", "bsearch", "time", "fgets",
                ];
                (is_cut.contains(&name) && self.declared_result(name).is_none())
                    .then(|| Model::Unsupported(format!("a call of `{name}` without its declaration")))
            }
            None if is_compiler_magic => Some(Model::Unsupported(name.to_owned())),
            None if self.declared_result(name).is_none() && has_built_in_type(name) => {
                Some(Model::Unsupported(format!("a call of `{name}` without its declaration")))
            }
            model => model,
        }
    }

    fn is_program_function(&self, name: &str) -> bool {
        self.is_error_function(name) || self.is_defined(name)
    }

    fn library_model(&self, name: &str, is_builtin: bool) -> Option<Model> {
        let (pointer, size) = (Type::VOID_POINTER, self.word(false));
        let builtin = |builtin, parameters: &[&Type], result: &Type| Model::Builtin {
            builtin,
            parameters: parameters.iter().copied().cloned().collect(),
            result: result.clone(),
        };
        let failure = if self.options.error_function.is_none() { Action::Error } else { Action::Halt(Halt::Abort) };
        Some(match name {
            "abort" => Model::End(Action::Halt(Halt::Abort)),
            "trap" if is_builtin => Model::End(Action::Halt(Halt::Abort)),
            "expect" if is_builtin => Model::Expect,
            "exit" if self.calls_atexit() => Model::ExitWithHandlers,
            "atexit" if !self.calls_atexit() => Model::Unsupported("atexit".to_owned()),
            "exit" | "_exit" | "_Exit" | "quick_exit" => Model::End(Action::Halt(Halt::Exit)),
            "__assert_fail" | "__assert_perror_fail" | "__assert" | "__assert_rtn" | "__VERIFIER_error" => {
                Model::End(failure)
            }
            "assert" => Model::Assert(failure),
            "__VERIFIER_assert" | "__CPROVER_assert" => Model::Assert(Action::Error),
            "__VERIFIER_assume" => Model::Assume { blocks: true },
            "__CPROVER_assume" => Model::Assume { blocks: false },
            "rand" => Model::Bounded(Type::INT, 0, i32::MAX.into()),
            "random" => Model::Bounded(self.integer(Rank::Long, true), 0, i32::MAX.into()),
            "getchar" | "getc" | "fgetc" => Model::Bounded(Type::INT, -1, u8::MAX.into()),
            "srand" | "srandom" => Model::Ignore,
            "prefetch" | "va_end" if is_builtin => Model::Ignore,
            "__VERIFIER_nondet_memory" => builtin(Builtin::InputMemory, &[&pointer, &size], &Type::Void),
            "malloc" => builtin(Builtin::Malloc, &[&size], &pointer),
            "calloc" => builtin(Builtin::Calloc, &[&size, &size], &pointer),
            "realloc" => builtin(Builtin::Realloc, &[&pointer, &size], &pointer),
            "alloca" => builtin(Builtin::Alloca, &[&size], &pointer),
            "free" => builtin(Builtin::Free, &[&pointer], &Type::Void),
            "memcpy" | "memmove" => builtin(Builtin::MemMove(None), &[&pointer, &pointer, &size], &pointer),
            "memset" => builtin(Builtin::MemSet, &[&pointer, &Type::INT, &size], &pointer),
            "memcmp" => builtin(Builtin::MemCompare, &[&pointer, &pointer, &size], &Type::INT),
            "strlen" => builtin(Builtin::StringLength, &[&pointer], &size),
            "printf" => Model::Print { format: Some(0) },
            "fprintf" | "dprintf" => Model::Print { format: Some(1) },
            "puts" | "fputs" | "putchar" | "putc" | "fputc" | "fflush" | "perror" => Model::Print { format: None },
            "abs" => Model::Absolute(Type::INT),
            "labs" => Model::Absolute(self.integer(Rank::Long, true)),
            "llabs" | "imaxabs" => Model::Absolute(self.integer(Rank::LongLong, true)),
            "fabs" => Model::Absolute(Type::DOUBLE),
            "fabsf" => Model::Absolute(Type::Float(FloatType::Single)),
            "inf" | "huge_val" if is_builtin => Model::Float(f64::INFINITY, FloatType::Double),
            "inff" | "huge_valf" if is_builtin => Model::Float(f64::INFINITY, FloatType::Single),
            "nan" if is_builtin => Model::Float(f64::NAN, FloatType::Double),
            "nanf" if is_builtin => Model::Float(f64::NAN, FloatType::Single),
            "isnan" => Model::Classify(math::is_nan),
            "isfinite" => Model::Classify(math::is_finite),
            "isinf_sign" if is_builtin => Model::Classify(math::infinite_sign),
            "tolower" => Model::ChangeCase { from: b'A', to: b'a' },
            "toupper" => Model::ChangeCase { from: b'a', to: b'A' },
            "setjmp" | "_setjmp" | "sigsetjmp" | "__sigsetjmp" | "longjmp" | "_longjmp" | "siglongjmp"
            | "getcontext" | "setcontext" | "swapcontext" | "makecontext" | "at_quick_exit" | "on_exit" | "signal"
            | "__sysv_signal" | "sigaction" | "fork" | "vfork" | "clone" | "fesetround" | "fesetenv"
            | "feupdateenv" | "fesetmode" | "feenableexcept" | "__longjmp_chk" | "__cxa_atexit" | "sysv_signal"
            | "bsd_signal" | "ssignal" | "sigset" | "_Fork" | "daemon" => {
                Model::Unsupported(name.trim_start_matches('_').to_owned())
            }
            _ if name.starts_with("pthread_") || name.starts_with("thrd_") => {
                Model::Unsupported(format!("threads ({name})"))
            }
            _ if is_builtin && name.ends_with("_overflow") => {
                Model::CheckedArithmetic(super::builtins::checked_operator(name)?)
            }
            _ if name.starts_with(LIBRARY_INPUT) => Model::Input(self.declared_result(name)?),
            // CBMC goes by the declared type alone.
            _ if name.starts_with("nondet_") => match self.declared_result(name) {
                Some(ty) => Model::Input(ty.scalar().map(|_| ty)?),
                None => Model::Input(Type::INT),
            },
            _ => match name.strip_prefix("__VERIFIER_nondet_") {
                Some(suffix) => self.input_model(name, suffix),
                None => Model::CharacterClass(ctype::mask_of(name)?),
            },
        })
    }

    fn input_model(&self, name: &str, suffix: &str) -> Model {
        Model::Input(match suffix {
            "bool" | "_Bool" => Type::BOOL,
            "char" | "schar" => Type::CHAR,
            "uchar" | "unsigned_char" | "u8" => self.integer(Rank::Char, false),
            "short" => self.integer(Rank::Short, true),
            "ushort" | "u16" => self.integer(Rank::Short, false),
            "int" => Type::INT,
            "uint" | "unsigned" | "unsigned_int" | "u32" => self.integer(Rank::Int, false),
            "long" => self.integer(Rank::Long, true),
            "ulong" | "unsigned_long" | "size_t" => self.integer(Rank::Long, false),
            "longlong" | "loff_t" => self.integer(Rank::LongLong, true),
            "ulonglong" | "u64" | "sector_t" => self.integer(Rank::LongLong, false),
            "float" => Type::Float(FloatType::Single),
            "double" => Type::DOUBLE,
            "pointer" | "pchar" | "charp" => Type::VOID_POINTER,
            _ => match self.declared_result(name) {
                Some(ty) if ty.scalar().is_some() => ty,
                _ => return Model::Unsupported(name.to_owned()),
            },
        })
    }

    fn declared_result(&self, name: &str) -> Option<Type> {
        self.file
            .known_functions
            .get(name)
            .filter(|known| known.is_declared)
            .map(|known| known.signature.result.clone())
    }

    pub(super) fn call_if_modelled(
        &mut self,
        name: &str,
        arguments: &[Syntax<Expression>],
        site: Site,
    ) -> Outcome<Option<Value>> {
        let Some(model) = self.model(name) else { return Ok(None) };
        match &model {
            Model::Unsupported(construct) => return unsupported(site.at, construct),
            Model::Float(..) if !arguments.iter().all(is_empty_string) => {
                return unsupported(site.at, "a NaN with a payload");
            }
            Model::Print { format } => return self.print(name, *format, arguments, site),
            _ => {}
        }
        // Leaving out messages and streams keeps their objects out of the program.
        let ignores_messages =
            matches!(model, Model::End(_) | Model::Float(..) | Model::Bounded(..)) || name == "__CPROVER_assert";
        let kept = arguments.iter().filter(|argument| !(ignores_messages && is_message(argument)));
        let values = kept.map(|argument| self.value(argument)).collect::<Outcome<_>>()?;
        self.call_model(name, model, values, site).map(Some)
    }

    /// The result has the type that the program declares; without a declaration, the library's.
    pub(super) fn call_model(&mut self, name: &str, model: Model, values: Vec<Value>, site: Site) -> Outcome<Value> {
        let declared = self.declared_result(name).or_else(|| matches!(model, Model::Input(_)).then_some(Type::INT));
        let value = self.apply_model(name, model, values, site)?;
        match declared.or((value.ty == Type::Void).then_some(Type::INT)) {
            Some(ty) => self.as_declared(value, ty, site.at),
            None => Ok(value),
        }
    }

    fn apply_model(&mut self, name: &str, model: Model, values: Vec<Value>, site: Site) -> Outcome<Value> {
        let at = site.at;
        let nodes = |values: Vec<Value>| values.into_iter().map(|value| value.node).collect();
        let perform = |action| Node::act(action, vec![], None, at);
        Ok(match model {
            Model::Unsupported(construct) => return unsupported(at, construct),
            Model::End(action) => {
                Value::void(perform(action).after([Node::act(Action::Discard, nodes(values), None, at)]))
            }
            Model::Assert(failure) => {
                let holds = self.tested_argument(name, values, at)?;
                Value::void(Node::conditional(holds, Node::effects(vec![], at), perform(failure), at))
            }
            Model::Assume { blocks } => {
                let holds = self.tested_argument(name, values, at)?;
                Value::void(Node::act(Action::Assume { blocks }, vec![holds], None, at))
            }
            Model::Ignore => Value::void(Node::act(Action::Discard, nodes(values), None, at)),
            Model::ExitWithHandlers => {
                let before = [Node::act(Action::Discard, nodes(values), None, at), self.run_exit_handlers(at)?];
                Value::void(perform(Action::Halt(Halt::Exit)).after(before))
            }
            Model::CheckedArithmetic(op) => self.checked_arithmetic(name, op, values, at)?,
            Model::Bounded(ty, lowest, highest) => {
                let input = self.apply_model(name, Model::Input(ty), values, site)?;
                let (save, Value { node, ty }) = self.saved(input)?;
                let bound = |comparison, limit| node.clone().compare(comparison, limit).assumed();
                let bounds = [bound(Comparison::GreaterOrEqual, lowest), bound(Comparison::LessOrEqual, highest)];
                Value { node: node.after([save].into_iter().chain(bounds)), ty }
            }
            Model::Input(ty) => {
                let input = match name.strip_prefix(LIBRARY_INPUT).and_then(|name| name.split("__").next()) {
                    Some(words) => Action::Input { source: words.replace('_', " "), closing: None },
                    None => Action::Input { source: name.to_owned(), closing: Some(site.closing) },
                };
                Value { node: Node::act(input, vec![], ty.scalar(), at).after(nodes(values) as Vec<_>), ty }
            }
            Model::Print { .. } => {
                if values.iter().any(|value| value.node.ty.is_none()) {
                    return invalid(at, "an argument cannot be `void`");
                }
                Value::int(Node::act(Action::Builtin(Builtin::Print), nodes(values), Some(Scalar::INT), at))
            }
            Model::Builtin { builtin, parameters, result } => {
                let arguments = self.arguments(name, values, &parameters, at)?;
                let may_fail = matches!(builtin, Builtin::Malloc | Builtin::Calloc | Builtin::Realloc);
                let node = match may_fail && self.options.malloc_may_fail {
                    true => self.fallible_allocation(name, builtin, arguments, at)?,
                    false if self.may_touch_no_bytes(builtin, &arguments) => {
                        self.unless_empty(builtin, arguments, &result, at)?
                    }
                    false => Node::act(Action::Builtin(builtin), nodes(arguments), result.scalar(), at),
                };
                Value { node, ty: result }
            }
            Model::Expect => {
                let long = self.integer(Rank::Long, true);
                let mut arguments = self.arguments(name, values, &[long.clone(), long.clone()], at)?;
                let hint = arguments.pop().map(|hint| hint.node).filter(|hint| hint.integer().is_none());
                Value { node: arguments.remove(0).node.after(hint), ty: long }
            }
            Model::Absolute(ty @ Type::Float(_)) => {
                let argument = self.arguments(name, values, std::slice::from_ref(&ty), at)?.remove(0);
                self.float_absolute(argument)
            }
            Model::Absolute(ty) => self.with_argument(name, values, ty, at, math::absolute)?,
            Model::Float(value, ty) => {
                self.arguments(name, values, &[], at)?;
                Value::float(value, ty, at)
            }
            Model::Classify(test) => Value::int(self.with_argument(name, values, Type::DOUBLE, at, test)?.node),
            Model::CharacterClass(mask) => {
                // gcc computes `isdigit` itself; the others return their bit of glibc's table.
                let result = if name.ends_with("isdigit") { 1 } else { mask };
                self.with_argument(name, values, Type::INT, at, |character| ctype::test(&character, mask, result))?
            }
            Model::ChangeCase { from, to } => {
                self.with_argument(name, values, Type::INT, at, |character| ctype::change_case(character, from, to))?
            }
        })
    }

    fn arguments(&mut self, name: &str, values: Vec<Value>, parameters: &[Type], at: Location) -> Outcome<Vec<Value>> {
        if values.len() != parameters.len() {
            return unsupported(at, format!("`{name}` with {} argument(s)", values.len()));
        }
        let declared =
            self.file.known_functions.get(name).map(|known| known.signature.parameters.clone()).unwrap_or_default();
        let convert = |(index, (mut value, ty)): (usize, (Value, &Type))| {
            if let Some(declared) = declared.get(index) {
                value = Value { node: self.converted(value, declared)?, ty: declared.clone() };
            }
            Ok(Value { node: self.converted(value, ty)?, ty: ty.clone() })
        };
        values.into_iter().zip(parameters).enumerate().map(convert).collect()
    }

    /// The only argument as a condition, after the conversion that a prototype asks for.
    fn tested_argument(&mut self, name: &str, values: Vec<Value>, at: Location) -> Outcome<Node> {
        let declared = self.file.known_functions.get(name).and_then(|known| known.signature.parameters.first());
        let ty = declared.or(values.first().map(|value| &value.ty)).cloned().unwrap_or(Type::INT);
        let argument = self.arguments(name, values, &[ty], at)?.remove(0);
        self.truth(argument)
    }

    /// A function of one `ty` that may use its argument many times.
    fn with_argument(
        &mut self,
        name: &str,
        values: Vec<Value>,
        ty: Type,
        at: Location,
        compute: impl FnOnce(Node) -> Node,
    ) -> Outcome<Value> {
        let argument = self.arguments(name, values, std::slice::from_ref(&ty), at)?.remove(0);
        let (before, argument) = self.repeatable(argument);
        Ok(Value { node: compute(argument).after(before), ty })
    }

    fn fallible_allocation(
        &mut self,
        name: &str,
        builtin: Builtin,
        arguments: Vec<Value>,
        at: Location,
    ) -> Outcome<Node> {
        let (saves, arguments) = self.saved_arguments(arguments, at)?;
        let arguments = arguments.into_iter().map(|argument| argument.node).collect();
        let fails =
            Node::act(Action::Input { source: name.to_owned(), closing: None }, vec![], Type::BOOL.scalar(), at);
        let allocation = Node::act(Action::Builtin(builtin), arguments, Some(Scalar::Pointer), at);
        let outcome = Node::conditional(fails.condition(), Node::constant(0, Scalar::Pointer, at), allocation, at);
        Ok(outcome.after([saves]))
    }

    /// A node that evaluates the arguments as a call would, and their values after it.
    pub(super) fn saved_arguments(&mut self, arguments: Vec<Value>, at: Location) -> Outcome<(Node, Vec<Value>)> {
        let saved = arguments.into_iter().map(|argument| self.saved(argument)).collect::<Outcome<Vec<_>>>()?;
        let (saves, values) = saved.into_iter().unzip();
        Ok((Node::act(Action::Discard, saves, None, at), values))
    }

    /// Whether it matters that a call for no bytes accesses nothing, whatever its pointers are.
    fn may_touch_no_bytes(&self, builtin: Builtin, arguments: &[Value]) -> bool {
        matches!(builtin, Builtin::MemMove(_) | Builtin::MemSet | Builtin::MemCompare)
            && self.options.property.concerns_memory()
            && arguments.last().is_some_and(|length| length.node.integer().is_none_or(|length| length == 0))
    }

    fn unless_empty(&mut self, builtin: Builtin, arguments: Vec<Value>, result: &Type, at: Location) -> Outcome<Node> {
        let (saves, arguments) = self.saved_arguments(arguments, at)?;
        let nodes: Vec<_> = arguments.into_iter().map(|argument| argument.node).collect();
        let unchanged =
            if builtin == Builtin::MemCompare { Node::constant(0, Scalar::INT, at) } else { nodes[0].clone() };
        let (length, call) = (nodes[2].clone(), Node::act(Action::Builtin(builtin), nodes, result.scalar(), at));
        Ok(Node::conditional(length, call, unchanged, at).after([saves]))
    }

    pub(super) fn run_exit_handlers(&mut self, at: Location) -> Outcome<Node> {
        Ok(self.call_by_name("__chora_run_exit_handlers", vec![], Site { at, closing: at })?.node)
    }
}

fn is_empty_string(argument: &Syntax<Expression>) -> bool {
    matches!(&argument.node, Expression::StringLiteral(literal) if literal.node == ["\"\""])
}

/// Whether gcc knows that the function returns something wider than the `int` of an implicit declaration.
pub fn has_built_in_type(name: &str) -> bool {
    const MATH: &str = "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh drem erf erfc exp exp10 exp2 \
        expm1 fabs fdim floor fma fmax fmin fmod frexp gamma hypot j0 j1 jn ldexp lgamma llrint llround log log10 log1p \
        log2 logb lrint lround modf nan nearbyint nextafter nexttoward pow pow10 remainder remquo rint round roundeven \
        scalb scalbln scalbn significand sin sinh sqrt tan tanh tgamma trunc y0 y1 yn";
    const OTHERS: &str = "aligned_alloc fwrite index memchr mempcpy rindex stpcpy stpncpy strcat strchr strcpy strcspn \
        strdup strftime strncat strncpy strndup strnlen strpbrk strrchr strspn strstr";
    MATH.split(' ').any(|stem| matches!(name.strip_prefix(stem), Some("" | "f" | "l")))
        || OTHERS.split(' ').any(|known| known == name)
}
