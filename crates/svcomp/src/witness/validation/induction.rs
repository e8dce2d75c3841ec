//! Hands the claims to the proof checker: contracts and loop invariants as annotations, the rest as assertions.

use std::collections::BTreeSet;
use std::rc::Rc;

use num_bigint::BigInt;

use super::claims::Placed;
use super::patches::Step;
use super::{assertions, meaning};
use crate::witness::document::ClaimKind;
use chora_checker::{Certificate, Refusal};
use chora_logic::prover::Effort;
use chora_logic::{Kind, Operator, Term};
use chora_model::{Annotations, CheckKind, Model, Place, Shape};
use chora_program::{Program, Property, SourceLoop, StatementKind};

/// A conjunct of a claim.
struct Conjunct {
    claim: usize,
    place: Place,
    formula: Term,
    /// A formula that implies it, and is checked in its place until it fails.
    stronger: Option<Term>,
}

/// A certificate whose annotations and checks include all claims, or why there is none.
pub fn check(program: &Program, property: Property, claims: &[Placed]) -> Result<Certificate, String> {
    let (model, mut conjuncts) = annotated_model(program, property, claims)?;
    let reading = |conjunct: &Conjunct| conjunct.stronger.clone().unwrap_or_else(|| conjunct.formula.clone());
    loop {
        let mut annotations = Annotations::default();
        conjuncts.iter().for_each(|conjunct| annotations.add(conjunct.place, &reading(conjunct)));
        let refusal = match Certificate::check(&model, annotations, Effort::Thorough) {
            Ok(certificate) => return Ok(certificate),
            Err(refusal) => refusal,
        };
        let culprit = match &refusal {
            Refusal::NotInductive(place, formula) | Refusal::Malformed(place, formula) => {
                conjuncts.iter().position(|c| c.place == *place && reading(c).conjuncts().contains(formula))
            }
            Refusal::Open(_) => None,
        };
        if culprit.and_then(|index| conjuncts[index].stronger.take()).is_some() {
            continue;
        }
        if conjuncts.iter_mut().filter_map(|conjunct| conjunct.stronger.take()).count() == 0 {
            return Err(explain(program, &model, &refusal, culprit.map(|index| conjuncts[index].claim), claims));
        }
    }
}

fn explain(program: &Program, model: &Model, refusal: &Refusal, culprit: Option<usize>, claims: &[Placed]) -> String {
    let check = if let Refusal::Open(check) = refusal { Some(&model.checks[check.index()]) } else { None };
    let asserted = check.and_then(|check| assertions::claim_at(check.at));
    match (culprit.or(asserted), check) {
        (Some(index), _) => format!("{} was not shown to follow from the claims before it", claims[index].claim),
        (None, Some(check)) => {
            let danger = match &check.kind {
                CheckKind::Error => "the error",
                CheckKind::Overflow => "an overflow",
                CheckKind::Blocks => "a failing assumption",
                CheckKind::Claim(_) => "a false claim",
                CheckKind::Unsupported(construct) => construct,
            };
            format!("the claims were not shown to exclude {danger} at {}", program.sources.describe(check.at))
        }
        (None, None) => "the claims were not shown to be inductive".to_owned(),
    }
}

/// Asserting a claim changes the model, after which another may no longer fit its place.
fn annotated_model(
    program: &Program,
    property: Property,
    claims: &[Placed],
) -> Result<(Rc<Model>, Vec<Conjunct>), String> {
    let contracts =
        claims.iter().filter(|placed| matches!(placed.claim.kind, ClaimKind::Requires | ClaimKind::Ensures));
    let shape = Shape { never_inlined: contracts.map(|placed| placed.function).collect(), ..Shape::default() };
    let mut asserted = BTreeSet::new();
    loop {
        let mut patched = program.clone();
        claims.iter().for_each(|placed| name_goto_loop(&mut patched, placed));
        // A proof of any property must show that no run gets to an unsupported statement.
        let failure = |index| {
            let at = assertions::location_of(index);
            Step::At(at, StatementKind::Unsupported("a false claim".to_owned()))
        };
        assertions::insert(&mut patched, asserted.iter().map(|index: &usize| (*index, &claims[*index])), failure);
        let model = Model::build(&patched, property, &shape);
        let (mut conjuncts, known) = (Vec::new(), asserted.len());
        for (claim, placed) in
            claims.iter().enumerate().filter(|(index, _)| !asserted.contains(index)).collect::<Vec<_>>()
        {
            let Some((place, formula)) = meaning::annotation(program, &model, placed) else {
                // The model leaves out the runs in which a variable gets a value outside its type.
                if placed.may_overflow_on_entry() {
                    return Err(format!("{} computes with earlier values in a way that may overflow", placed.claim));
                }
                asserted.insert(claim);
                continue;
            };
            let conjunct = |formula| Conjunct { claim, place, stronger: without_wrapping(&formula), formula };
            conjuncts.extend(formula.conjuncts().into_iter().map(conjunct));
        }
        if asserted.len() == known {
            return Ok((Rc::new(model), conjuncts));
        }
    }
}

/// A claim at the start of a block is that block's invariant, should it be the head of a cycle.
fn name_goto_loop(program: &mut Program, placed: &Placed) {
    let block = placed.block(program).filter(|_| placed.claim.kind.is_at_statement());
    let loops = &mut program.functions[placed.function.index()].loops;
    if let Some(head) = block.filter(|block| loops.iter().all(|source| source.head != *block)) {
        loops.push(SourceLoop { head, test: head, body: None, at: placed.at });
    }
}

/// The equations for the congruences modulo 2^64 in a formula, which is how a witness states equations whose sides
/// do not fit 64 bits. Formulas have no negation, so the result is stronger.
fn without_wrapping(formula: &Term) -> Option<Term> {
    let word = Term::int(BigInt::from(1) << 64);
    let equation = |atom: &Term| match atom.kind() {
        Kind::And(_) | Kind::Or(_) => None,
        Kind::Zero(value) => match value.kind() {
            Kind::Binary(Operator::Mod, difference, by) if *by == word => Some(difference.equals_zero()),
            _ => Some(atom.clone()),
        },
        _ => Some(atom.clone()),
    };
    Some(formula.replace(&mut |part| equation(part))).filter(|stronger| stronger != formula)
}
