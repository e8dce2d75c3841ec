//! Hands the claims to the proof checker: contracts and loop invariants as annotations, the rest as assertions.

use std::rc::Rc;

use num_bigint::BigInt;

use super::claims::{Claims, may_overflow_on_entry};
use chora_checker::{Certificate, Refusal};
use chora_logic::prover::Effort;
use chora_logic::{Kind, Operator, Term};
use chora_model::claims as meaning;
use chora_model::{Annotations, CheckKind, Model, Place, Shape, Tracking};
use chora_program::{ClaimId, ClaimKind, Program, Property, SourceLoop, assert_claims};

/// A conjunct of a claim.
struct Conjunct {
    claim: ClaimId,
    place: Place,
    formula: Term,
    /// A formula that implies it, and is checked in its place until it fails.
    stronger: Option<Term>,
}

/// Why the claims are no proof.
pub struct Weakness {
    pub reason: String,
    /// Whether they were all shown to hold, on runs that have not violated the property.
    pub are_true: bool,
}

/// A certificate whose annotations and checks include all claims.
pub fn check(program: &Program, property: Property, claims: &Claims) -> Result<Certificate, Weakness> {
    let (model, mut conjuncts) =
        annotated_model(program, property, claims).map_err(|reason| Weakness { reason, are_true: false })?;
    let reading = |conjunct: &Conjunct| conjunct.stronger.clone().unwrap_or_else(|| conjunct.formula.clone());
    loop {
        let mut annotations = Annotations::default();
        conjuncts.iter().for_each(|conjunct| annotations.add(conjunct.place, &reading(conjunct)));
        let refusal = match Certificate::check(&model, annotations.clone(), Effort::Thorough) {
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
            let reason = explain(program, &model, &refusal, culprit.map(|index| conjuncts[index].claim), claims);
            let is_weak = matches!(refusal, Refusal::Open(_));
            let are_true = is_weak && Certificate::check_claims(&model, &annotations, Effort::Thorough).is_ok();
            return Err(Weakness { reason, are_true });
        }
    }
}

fn explain(program: &Program, model: &Model, refusal: &Refusal, culprit: Option<ClaimId>, claims: &Claims) -> String {
    let unproved = |id: ClaimId| format!("{} was not shown to follow from the claims before it", claims[&id]);
    let Refusal::Open(check) = refusal else {
        return culprit.map_or("the claims were not shown to be inductive".to_owned(), unproved);
    };
    let check = &model.checks[check.index()];
    let danger = match &check.kind {
        CheckKind::Claim(id) => return unproved(*id),
        CheckKind::Error => "the error",
        CheckKind::Overflow => "an overflow",
        CheckKind::Fault(_) => "undefined behaviour or a leak",
        CheckKind::Blocks => "a failing assumption",
        CheckKind::Unsupported(construct) => construct,
    };
    format!("the claims were not shown to exclude {danger} at {}", program.sources.describe(check.at))
}

/// A claim for which the model has no annotation is asserted. That changes the model, after which another claim may
/// no longer fit its place.
fn annotated_model(
    program: &Program,
    property: Property,
    claims: &Claims,
) -> Result<(Rc<Model>, Vec<Conjunct>), String> {
    let contracts = claims.keys().map(|id| program.claim(*id));
    let contracts = contracts.filter(|claim| matches!(claim.kind, ClaimKind::Precondition | ClaimKind::Postcondition));
    let never_inlined = contracts.map(|claim| claim.function).collect();
    let shape = Shape { never_inlined, memory: Tracking::Arrays, ..Shape::default() };
    let (mut annotated, mut asserted): (Vec<ClaimId>, _) = (claims.keys().copied().collect(), Vec::new());
    loop {
        let mut patched = program.clone();
        assert_claims(&mut patched, &asserted);
        claims.keys().for_each(|id| name_goto_loop(&mut patched, program, *id));
        let model = Model::build(&patched, property, &shape);
        let (mut conjuncts, known) = (Vec::new(), asserted.len());
        for claim in std::mem::take(&mut annotated) {
            match meaning::annotation(program, &model, program.claim(claim)) {
                Some((place, formula)) => {
                    let conjunct = |formula| Conjunct { claim, place, stronger: without_wrapping(&formula), formula };
                    conjuncts.extend(formula.conjuncts().into_iter().map(conjunct));
                    annotated.push(claim);
                }
                // The model leaves out the runs in which a variable gets a value outside its type.
                None if may_overflow_on_entry(program.claim(claim)) => {
                    return Err(format!("{} computes with earlier values in a way that may overflow", claims[&claim]));
                }
                None => asserted.push(claim),
            }
        }
        if asserted.len() == known {
            return Ok((Rc::new(model), conjuncts));
        }
    }
}

/// A claim at the start of a block is that block's invariant, should it be the head of a cycle.
fn name_goto_loop(patched: &mut Program, original: &Program, id: ClaimId) {
    let claim = original.claim(id);
    let block = claim.block(original).filter(|_| claim.kind == ClaimKind::Assertion);
    let loops = &mut patched.functions[claim.function.index()].loops;
    if let Some(head) = block.filter(|block| loops.iter().all(|source| source.head != *block)) {
        loops.push(SourceLoop { head, test: head, body: None, at: claim.at });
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
