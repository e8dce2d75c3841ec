//! The values of the function symbols on numbers.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use num_bigint::BigInt;

use super::{Functions, Way};
use chora_logic::{Concrete, Symbol, Term};

/// A longer value ends the evaluation.
const MOST_BITS: u64 = 4_096;

/// The number of a definition, and arguments for it.
type Call = (usize, Vec<BigInt>);

/// Remembers every call, so that one with overlapping subproblems takes polynomial time.
#[derive(Debug, Default)]
pub struct Evaluator {
    known: BTreeMap<Call, Vec<BigInt>>,
    given_up: BTreeSet<Call>,
    /// How often it has tried the ways of a definition.
    pub steps: u64,
}

impl Evaluator {
    /// The results of the definition with this number. `None` unless it is seen to return within so many calls.
    pub fn call(&mut self, of: &Functions, number: usize, arguments: Vec<BigInt>, most: u64) -> Option<Vec<BigInt>> {
        let root = (number, arguments);
        let (mut stack, mut calls) = (vec![root.clone()], 0);
        while let Some(call) = stack.last().filter(|_| !self.known.contains_key(&root)) {
            self.steps += 1;
            match self.attempt(of, call) {
                Ok(values) => self.known.extend(stack.pop().zip(Some(values))),
                Err(Some(needed)) if calls < most && !self.given_up.contains(call) => {
                    calls += 1;
                    stack.push(needed);
                }
                Err(_) => {
                    self.given_up.insert(root);
                    return None;
                }
            }
        }
        self.known.get(&root).cloned()
    }

    /// The values of the first way that is open, or else the call that must be known first.
    fn attempt(&self, functions: &Functions, (number, arguments): &Call) -> Result<Vec<BigInt>, Option<Call>> {
        let (definitions, needed) = (&functions.definitions, RefCell::new(None));
        let meaning = |symbol: Symbol, operands: &[Concrete]| {
            let mut parameters = definitions[*number].parameters.iter().zip(arguments);
            if let Some((_, value)) = parameters.find(|(parameter, _)| parameter.as_symbol() == Some(symbol)) {
                return Some(Concrete::Int(value.clone()));
            }
            let callee = definitions.iter().position(|definition| definition.has(symbol))?;
            let call = (callee, operands.iter().map(number_in).collect::<Option<_>>()?);
            let Some(values) = self.known.get(&call) else {
                needed.replace(Some(call));
                return None;
            };
            let result = definitions[callee].results.iter().position(|(_, function)| *function == symbol);
            Some(Concrete::Int(result.map_or(1.into(), |result| values[result].clone())))
        };
        let value = |term: &Term| {
            let value = term.interpret(&meaning).as_ref().and_then(number_in);
            value.filter(|value| value.bits() <= MOST_BITS).ok_or_else(|| needed.take())
        };
        'ways: for Way { conditions, values } in &definitions[*number].ways {
            for condition in conditions {
                if value(condition)? == BigInt::ZERO {
                    continue 'ways;
                }
            }
            return values.iter().map(value).collect();
        }
        Err(None)
    }
}

fn number_in(value: &Concrete) -> Option<BigInt> {
    if let Concrete::Int(number) = value { Some(number.clone()) } else { None }
}
