//! Calls of `<stdio.h>`. Output changes nothing, but it reads the strings that it is given.

use lang_c::ast::Expression;

use super::calls::Site;
use super::expressions::{FUNCTION_NAMES, identifier_of};
use super::library::Model;
use super::values::Value;
use super::{Analyser, Outcome, Syntax, unsupported};
use crate::tree::{Action, Node};
use chora_program::{Builtin, Location, Type, VariableId};

const STANDARD_STREAMS: [&str; 3] = ["stdin", "stdout", "stderr"];

/// One conversion of a format.
struct Conversion {
    /// What stands between the `%` and the letter.
    modifiers: String,
    letter: u8,
}

fn is_standard_stream(argument: &Syntax<Expression>) -> bool {
    identifier_of(argument).is_some_and(|name| STANDARD_STREAMS.contains(&name))
}

/// Which argument of this function of the library is a stream.
fn stream_index(name: &str) -> Option<usize> {
    match name {
        "fprintf" | "vfprintf" | "fscanf" | "getc" | "fgetc" => Some(0),
        "fputs" | "putc" | "fputc" => Some(1),
        "fgets" => Some(2),
        "fread" | "fwrite" => Some(3),
        _ => None,
    }
}

/// Whether the argument is a constant string or a standard stream, which is valid and has no side effect.
pub fn is_message(argument: &Syntax<Expression>) -> bool {
    matches!(argument.node, Expression::StringLiteral(_))
        || identifier_of(argument).is_some_and(|name| FUNCTION_NAMES.contains(&name))
        || is_standard_stream(argument)
}

impl Analyser {
    /// Points a standard stream at a `FILE` with any contents. Any other pointer from outside may be invalid.
    pub(super) fn standard_stream(
        &mut self,
        variable: VariableId,
        name: &str,
        ty: &Type,
        at: Location,
    ) -> Option<Node> {
        let Type::Pointer(file) = *ty else { return None };
        let applies = self.options.property.concerns_memory() && STANDARD_STREAMS.contains(&name);
        self.size_of(&self.types[file], at).ok().filter(|_| applies)?;
        let address = Node::address_of(self.new_variable(file, true, at), at);
        let contents = Node::act(Action::Builtin(Builtin::Forget), vec![address.clone()], None, at);
        Some(Node::assign(variable, address).after([contents]))
    }

    /// Streams are not modelled, so only the standard ones are known to be valid.
    pub(super) fn require_open_stream(
        &mut self,
        name: &str,
        arguments: &[Syntax<Expression>],
        at: Location,
    ) -> Outcome<()> {
        let stream = stream_index(name).and_then(|index| arguments.get(index));
        let matters = self.options.property.concerns_memory() && !self.file.is_library;
        if matters
            && stream.is_some_and(|stream| !is_standard_stream(stream))
            && (self.model(name).is_some() || self.library_name(name).is_some())
        {
            if !self.options.is_check {
                return unsupported(at, "a stream other than stdin, stdout and stderr");
            }
            self.annotations.assumed.insert((at, format!("the stream of this `{name}` is open")));
        }
        Ok(())
    }

    /// `None` unless the format is a literal.
    fn conversions(&self, format: Option<&Syntax<Expression>>) -> Outcome<Option<Vec<Conversion>>> {
        let Some(Expression::StringLiteral(literal)) = format.map(|format| &format.node) else { return Ok(None) };
        let mut text = self.string_units(literal)?.1.into_iter().map(|unit| unit as u8).peekable();
        let mut conversions = Vec::new();
        while text.any(|byte| byte == b'%') {
            let modifiers = std::iter::from_fn(|| text.next_if(|byte| b"0123456789$#-+ '*.hlLqjzZtI".contains(byte)));
            let modifiers = modifiers.map(char::from).collect();
            conversions.extend(text.next().map(|letter| Conversion { modifiers, letter }));
        }
        Ok(Some(conversions))
    }

    /// `format` is the index of the format string. `None` if the library must interpret it, as it may write.
    pub(super) fn print(
        &mut self,
        name: &str,
        format: Option<usize>,
        arguments: &[Syntax<Expression>],
        site: Site,
    ) -> Outcome<Option<Value>> {
        let conversions = match format {
            Some(index) => self.conversions(arguments.get(index))?,
            None => Some(Vec::new()),
        };
        let reads = self.options.property.concerns_memory();
        let is_plain = |conversion: &Conversion| {
            let is_wide = conversion.letter == b'S' || conversion.letter == b's' && conversion.modifiers.contains('l');
            conversion.letter != b'n' && !(reads && (is_wide || conversion.modifiers.contains('$')))
        };
        let Some(conversions) = conversions.filter(|all| all.iter().all(is_plain)) else { return Ok(None) };
        let mut values = Vec::new();
        for argument in arguments {
            values.push(if is_message(argument) { None } else { Some(self.value(argument)?) });
        }
        let mut before = Vec::new();
        let strings = if reads { strings_read(name, format, &conversions) } else { Vec::new() };
        if strings.iter().any(|(index, _)| matches!(values.get(*index), Some(Some(_)))) {
            let (saves, saved) = self.saved_arguments(values.iter().flatten().cloned().collect(), site.at)?;
            values.iter_mut().flatten().zip(saved).for_each(|(value, saved)| *value = saved);
            before.push(saves);
            let value = |index: usize| values.get(index).cloned().flatten();
            for (string, precision) in strings.into_iter().filter_map(|(index, most)| Some((value(index)?, most))) {
                let most = match precision {
                    Precision::Fixed(most) => Some(Value::constant(most, self.word(false), site.at)),
                    Precision::Argument(index) => value(index),
                };
                let operands = [string].into_iter().chain(most).collect();
                before.push(self.call_by_name("__chora_read_string", operands, site)?.node);
            }
        }
        let printed = self.call_model(name, Model::Print { format }, values.into_iter().flatten().collect(), site)?;
        Ok(Some(Value { node: printed.node.after(before), ty: printed.ty }))
    }

    /// The values for a function that our library defines. It tells no stream from another.
    pub(super) fn library_arguments(
        &mut self,
        name: &str,
        arguments: &[Syntax<Expression>],
        at: Location,
    ) -> Outcome<Vec<Value>> {
        if name.ends_with("scanf") && self.options.property.concerns_memory() && !self.file.is_library {
            let format = arguments.get(usize::from(!matches!(name, "scanf" | "vscanf")));
            if self.conversions(format)?.is_none_or(|all| all.iter().any(|conversion| conversion.letter == b'm')) {
                return unsupported(at, format!("a format of `{name}` that may allocate"));
            }
        }
        let takes_stream = stream_index(name).is_some();
        let value = |argument| match takes_stream && is_standard_stream(argument) {
            true => Ok(Value::constant(0, Type::VOID_POINTER, at)),
            false => self.value(argument),
        };
        arguments.iter().map(value).collect()
    }
}

/// The most bytes that are read of a string. A negative number is no limit.
enum Precision {
    Fixed(i128),
    Argument(usize),
}

/// The indices of the arguments that are strings.
fn strings_read(name: &str, format: Option<usize>, conversions: &[Conversion]) -> Vec<(usize, Precision)> {
    let Some(mut index) = format else {
        return Vec::from_iter(name.ends_with("puts").then_some((0, Precision::Fixed(-1))));
    };
    let mut strings = Vec::new();
    for Conversion { modifiers, letter } in conversions {
        index += modifiers.matches('*').count() + usize::from(!b"%m".contains(letter));
        let precision = match modifiers.split_once('.') {
            None => Precision::Fixed(-1),
            Some((_, "*")) => Precision::Argument(index - 1),
            Some((_, digits)) => Precision::Fixed(digits.parse().unwrap_or(0)),
        };
        strings.extend((*letter == b's').then_some((index, precision)));
    }
    strings
}
