//! The functions whose meaning we know without a body, and the error function.

use lang_c::ast::Expression;

use super::calls::{Site, with_dummy_result};
use super::expressions::{FUNCTION_NAMES, identifier_of};
use super::values::Value;
use super::{Analyser, Outcome, Syntax, invalid, unsupported};
use super::{ctype, math};
use crate::text::written_names;

use crate::tree::{Action, Node};
use chora_program::{Builtin, FloatType, Halt, Location, Property, Rank, Scalar, Type};

#[derive(Clone, Debug)]
pub enum Model {
    /// Ends the run, whatever the arguments.
    End(Action),
    /// Ends the run if the argument is 0.
    Assert(Action),
    Assume,
    Input(Type),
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

    fn is_defined(&self, name: &str) -> bool {
        self.known_functions.get(name).is_some_and(|known| known.is_defined)
    }

    /// The meaning of the function `name`, unless the program gives it one or nobody does.
    pub(super) fn model(&self, name: &str) -> Option<Model> {
        if self.is_error_function(name) {
            return Some(Model::End(Action::Error));
        }
        if let Some(known) = self.known_functions.get(name) {
            let is_special = |name: &str| self.is_program_function(name) || self.library_model(name, false).is_some();
            let is_rebound = |real: &String| is_special(name) || is_special(real) || real.contains('\\');
            if let Some(construct) = known.traits.unmodelled {
                return Some(Model::Unsupported(construct.to_owned()));
            } else if known.is_defined {
                return None;
            } else if known.traits.assembler_name.as_ref().is_some_and(is_rebound) {
                return Some(Model::Unsupported(format!("the assembler name of `{}`", written_names(name))));
            }
        }
        let plain = name.strip_prefix("__builtin_").filter(|plain| !self.is_program_function(plain));
        let is_compiler_magic = ["__builtin_", "__sync_", "__atomic_"].iter().any(|prefix| name.starts_with(prefix));
        match self.library_model(plain.unwrap_or(name), plain.is_some()) {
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
            "exit" | "_exit" | "_Exit" | "quick_exit" => Model::End(Action::Halt(Halt::Exit)),
            "__assert_fail" | "__assert_perror_fail" | "__assert" | "__assert_rtn" | "__VERIFIER_error" => {
                Model::End(failure)
            }
            "assert" => Model::Assert(failure),
            "__VERIFIER_assert" => Model::Assert(Action::Error),
            "__VERIFIER_assume" => Model::Assume,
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
            | "getcontext" | "setcontext" | "swapcontext" | "makecontext" | "atexit" | "at_quick_exit" | "on_exit"
            | "signal" | "__sysv_signal" | "sigaction" | "fork" | "vfork" | "clone" | "fesetround" | "fesetenv"
            | "feupdateenv" | "fesetmode" | "feenableexcept" | "__longjmp_chk" | "__cxa_atexit" | "sysv_signal"
            | "bsd_signal" | "ssignal" | "sigset" | "_Fork" | "daemon" => {
                Model::Unsupported(name.trim_start_matches('_').to_owned())
            }
            _ if name.starts_with("pthread_") || name.starts_with("thrd_") => {
                Model::Unsupported(format!("threads ({name})"))
            }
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
        self.known_functions.get(name).filter(|known| known.is_declared).map(|known| known.signature.result.clone())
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
            Model::Print { format: Some(index) } if !self.is_harmless_format(arguments.get(*index))? => {
                return Ok(None);
            }
            _ => {}
        }
        // Leaving out messages and streams keeps their objects out of the program.
        let is_message = |argument: &Syntax<Expression>| {
            matches!(argument.node, Expression::StringLiteral(_))
                || identifier_of(argument)
                    .is_some_and(|name| FUNCTION_NAMES.contains(&name) || ["stdout", "stderr"].contains(&name))
        };
        let ignores_messages = matches!(model, Model::End(_) | Model::Print { .. } | Model::Float(..));
        let kept = arguments.iter().filter(|argument| !(ignores_messages && is_message(argument)));
        let values = kept.map(|argument| self.value(argument)).collect::<Outcome<_>>()?;
        self.call_model(name, model, values, site).map(Some)
    }

    /// Whether the format is a literal without `%n`.
    fn is_harmless_format(&self, format: Option<&Syntax<Expression>>) -> Outcome<bool> {
        let Some(Expression::StringLiteral(literal)) = format.map(|format| &format.node) else { return Ok(false) };
        let mut text = self.string_units(literal)?.1.into_iter().map(|unit| unit as u8);
        while text.any(|byte| byte == b'%') {
            if text.find(|byte| !b"0123456789$#-+ '*.hlLqjzZtI".contains(byte)) == Some(b'n') {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The result has the type that the program declares; without a declaration, the library's.
    pub(super) fn call_model(&mut self, name: &str, model: Model, values: Vec<Value>, site: Site) -> Outcome<Value> {
        let declared = self.declared_result(name).or_else(|| matches!(model, Model::Input(_)).then_some(Type::INT));
        let value = self.apply_model(name, model, values, site)?;
        Ok(match (declared, &value.ty) {
            (declared, Type::Void) => with_dummy_result(value.node, declared.unwrap_or(Type::INT)),
            (Some(Type::Void), _) => Value::void(Node::effects(vec![value.node], site.at)),
            (Some(ty), _) => Value { node: self.converted(value, &ty)?, ty },
            (None, _) => value,
        })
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
            Model::Assume => {
                let holds = self.tested_argument(name, values, at)?;
                Value::void(Node::act(Action::Assume { blocks: true }, vec![holds], None, at))
            }
            Model::Input(ty) => {
                let input = Action::Input { source: name.to_owned(), closing: Some(site.closing) };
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

    fn arguments(&self, name: &str, values: Vec<Value>, parameters: &[Type], at: Location) -> Outcome<Vec<Value>> {
        if values.len() != parameters.len() {
            return unsupported(at, format!("`{name}` with {} argument(s)", values.len()));
        }
        let declared = self.known_functions.get(name).map_or(&[][..], |known| &known.signature.parameters);
        let convert = |(index, (mut value, ty)): (usize, (Value, &Type))| {
            if let Some(declared) = declared.get(index) {
                value = Value { node: self.converted(value, declared)?, ty: declared.clone() };
            }
            Ok(Value { node: self.converted(value, ty)?, ty: ty.clone() })
        };
        values.into_iter().zip(parameters).enumerate().map(convert).collect()
    }

    /// The only argument as a condition, after the conversion that a prototype asks for.
    fn tested_argument(&self, name: &str, values: Vec<Value>, at: Location) -> Outcome<Node> {
        let declared = self.known_functions.get(name).and_then(|known| known.signature.parameters.first());
        let ty = declared.or(values.first().map(|value| &value.ty)).cloned().unwrap_or(Type::INT);
        self.truth(self.arguments(name, values, &[ty], at)?.remove(0))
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
        let saved = arguments.into_iter().rev().map(|argument| self.saved(argument)).collect::<Outcome<Vec<_>>>()?;
        let (saves, arguments): (Vec<_>, Vec<_>) =
            saved.into_iter().rev().map(|(save, copy)| (save, copy.node)).unzip();
        let fails =
            Node::act(Action::Input { source: name.to_owned(), closing: None }, vec![], Type::BOOL.scalar(), at);
        let allocation = Node::act(Action::Builtin(builtin), arguments, Some(Scalar::Pointer), at);
        let outcome = Node::conditional(fails.condition(), Node::constant(0, Scalar::Pointer, at), allocation, at);
        Ok(outcome.after([Node::act(Action::Discard, saves, None, at)]))
    }
}

fn is_empty_string(argument: &Syntax<Expression>) -> bool {
    matches!(&argument.node, Expression::StringLiteral(literal) if literal.node == ["\"\""])
}

/// Whether gcc knows that the function returns something wider than the `int` of an implicit declaration.
fn has_built_in_type(name: &str) -> bool {
    const MATH: &str = "acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh drem erf erfc exp exp10 exp2 \
        expm1 fabs fdim floor fma fmax fmin fmod frexp gamma hypot j0 j1 jn ldexp lgamma llrint llround log log10 log1p \
        log2 logb lrint lround modf nan nearbyint nextafter nexttoward pow pow10 remainder remquo rint round roundeven \
        scalb scalbln scalbn significand sin sinh sqrt tan tanh tgamma trunc y0 y1 yn";
    const OTHERS: &str = "aligned_alloc fwrite index memchr mempcpy rindex stpcpy stpncpy strcat strchr strcpy strcspn \
        strdup strftime strncat strncpy strndup strnlen strpbrk strrchr strspn strstr";
    MATH.split(' ').any(|stem| matches!(name.strip_prefix(stem), Some("" | "f" | "l")))
        || OTHERS.split(' ').any(|known| known == name)
}
