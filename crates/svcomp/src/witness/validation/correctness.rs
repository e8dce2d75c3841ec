//! A correctness witness is confirmed if its claims are a proof, or if trying every run shows both the claims and
//! the property. Only on request do the engines infer what it lacks. It is rejected by a run that violates either.

use std::collections::BTreeSet;

use super::claims::{self, Claims, Relation};
use super::{Judgement, Means, Refutation, described, induction, ranking, shown, values};
use crate::witness::Subject;
use crate::witness::document::Claim as WrittenClaim;
use chora_checker::{Proof, Verdict};
use chora_engine::EngineName;
use chora_explore::{Counterexample, Doubt, Violation};
use chora_frontend::{Position, Unit};
use chora_program::interpreter::{Code, State};
use chora_program::{Claim, ClaimId, ClaimKind, Expr, ExprKind, Halt, Program, Property, Terminator, assert_claims};

/// The engines that prove only by covering every run.
const EXHAUSTIVE: [EngineName; 2] = [EngineName::Execution, EngineName::Unrolling];
const PROVERS: [EngineName; 2] = [EngineName::Contracts, EngineName::Recurrences];

fn is_exhaustive(proof: &Proof) -> bool {
    matches!(proof, Proof::Explored(_) | Proof::Unrolled(_))
}

pub fn validate(subject: &Subject, written: &[WrittenClaim], means: Means) -> Judgement {
    let (mut unit, mut claims, mut transitions) = (subject.unit.clone(), Claims::new(), Vec::new());
    let mut obstacles = Vec::new();
    for written in written {
        match claims::read(&mut unit, written) {
            // A run ends where it calls that function, so we would never see such a claim fail.
            Ok(claim)
                if subject.property != Property::UnreachCall
                    && unit.program.function(claim.function).name == subject.error_function() =>
            {
                obstacles.push(format!("{written} is inside the error function"));
            }
            Ok(claim) if written.kind.is_transition() => transitions.push(Relation { written, claim }),
            Ok(claim) => {
                claims.insert(ClaimId::new(unit.program.claims.len()), written);
                unit.program.claims.push(claim);
            }
            Err(obstacle) => obstacles.push(obstacle),
        }
    }
    let validator =
        Validator { unit: &unit, property: subject.property, claims: &claims, transitions: &transitions, means };
    match validator.judge() {
        Judgement::Confirmed(_) | Judgement::Strengthened(_) if !obstacles.is_empty() => Judgement::Unknown(obstacles),
        Judgement::Unknown(more) => Judgement::Unknown([obstacles, more].concat()),
        judgement => judgement,
    }
}

struct Validator<'a> {
    unit: &'a Unit,
    property: Property,
    claims: &'a Claims<'a>,
    transitions: &'a [Relation<'a>],
    means: Means<'a>,
}

impl Validator<'_> {
    fn judge(&self) -> Judgement {
        (self.means.doing)("checking that the claims are inductive");
        let program = &self.unit.program;
        let induction = induction::check(program, self.property, self.claims);
        let weakness = match (&induction, self.property.forbids_divergence()) {
            (Err(weakness), _) => weakness.reason.clone(),
            (Ok(certificate), true) => match ranking::check(program, certificate, self.transitions) {
                Ok(()) => return Judgement::Confirmed("the claims hold, and rank every loop and recursion".into()),
                Err(weakness) => weakness,
            },
            _ if !self.transitions.is_empty() => "transition invariants are checked only for termination".to_owned(),
            _ if self.claims.is_empty() => return Judgement::Confirmed("no path leads to a violation".into()),
            _ => return Judgement::Confirmed("the claims are inductive and exclude every violation".into()),
        };

        let activity = if self.means.infers { "inferring what the witness lacks" } else { "trying every run" };
        (self.means.doing)(&format!("{activity}, because {weakness}"));
        let are_true = self.claims.is_empty() || induction.as_ref().err().is_none_or(|weakness| weakness.are_true);
        let asserted = (!are_true).then(|| self.with_assertions());
        let mut questions: Vec<_> = asserted.iter().map(|asserted| (asserted, Property::UnreachCall, true)).collect();
        if are_true || self.property != Property::UnreachCall {
            questions.push((program, self.property, false));
        }
        let (mut doubts, mut is_inferred, mut ranks) = (Vec::new(), false, self.transitions.is_empty());
        for (program, property, has_claims) in questions {
            match if has_claims { self.verify_claims(program) } else { self.verify(program, property) } {
                Verdict::True(proof) => {
                    is_inferred |= !is_exhaustive(&proof);
                    if let (Proof::Ranked(ranked), false) = (&*proof, ranks) {
                        ranks = ranking::check(program, ranked.certificate(), self.transitions).is_ok();
                    }
                }
                Verdict::False(run) => return self.refute(program, &run),
                Verdict::Unknown(more) if more.is_empty() => doubts.push("not every run could be tried".to_owned()),
                Verdict::Unknown(more) => doubts.extend(described(program, &more)),
            }
        }
        let also = if self.claims.is_empty() { "" } else { " or a claim" };
        if !doubts.is_empty() || !ranks {
            Judgement::Unknown([weakness].into_iter().chain(doubts).collect())
        } else if is_inferred {
            Judgement::Strengthened(format!("{weakness}; with what was inferred, no run violates the property{also}"))
        } else {
            Judgement::Confirmed(format!("every run was covered, and none violates the property{also}"))
        }
    }

    fn verify(&self, program: &Program, property: Property) -> Verdict {
        self.means.verify(program, property, if self.means.infers { &EngineName::ALL } else { &EXHAUSTIVE })
    }

    /// Runs that overflow are left out of a TRUE, which must not hide those that go on after a claim overflows. The
    /// provers compute a claim's condition exactly, though not the earlier values that it keeps.
    fn verify_claims(&self, asserted: &Program) -> Verdict {
        let verdict = self.verify(asserted, Property::UnreachCall);
        let Verdict::True(proof) = &verdict else { return verdict };
        let any_claim = |test: fn(&Claim) -> bool| self.claims.keys().any(|id| test(asserted.claim(*id)));
        let is_exact_for_provers = !any_claim(claims::may_overflow_on_entry);
        let never_overflows = || {
            let verdict = chora_engine::verify(asserted, Property::NoOverflow, &EXHAUSTIVE, &mut |_| ()).verdict;
            matches!(verdict, Verdict::True(_))
        };
        if !any_claim(claims::may_overflow) || is_exact_for_provers && !is_exhaustive(proof) || never_overflows() {
            verdict
        } else if self.means.infers && is_exact_for_provers {
            self.means.verify(asserted, Property::UnreachCall, &PROVERS)
        } else {
            let reason = "a run or a claim may overflow, so not every claim could be evaluated".to_owned();
            Verdict::Unknown(vec![Doubt { at: None, reason }])
        }
    }

    /// The program with its claims asserted. It keeps its own errors only if they are violations.
    fn with_assertions(&self) -> Program {
        let mut program = self.unit.program.clone();
        for block in program.functions.iter_mut().flat_map(|function| &mut function.blocks) {
            if matches!(block.terminator, Terminator::Error { .. }) && self.property != Property::UnreachCall {
                block.terminator = Terminator::Halt(Halt::Abort);
            }
        }
        assert_claims(&mut program, &Vec::from_iter(self.claims.keys().copied()));
        program
    }

    fn refute(&self, program: &Program, run: &Counterexample) -> Judgement {
        let broken = match run.violation() {
            Violation::Claim { claim, .. } => Some(*claim),
            _ => None,
        };
        let (at, code) = (run.violation().at(), Code::of(program));
        let is_at_statement = broken.is_some_and(|id| program.claim(id).kind == ClaimKind::Assertion);
        let message = match (broken.map(|id| self.claims[&id]), run.violation()) {
            (Some(written), _) if !written.is_for_all_runs || written.may_lack_loop && is_at_statement => {
                return Judgement::Unknown(vec![format!("{written} is false on a run, for which it may not be meant")]);
            }
            (Some(written), _) => format!("{written} is false"),
            (None, Violation::Error { .. }) => "a run reaches the error".to_owned(),
            (None, Violation::Overflow(overflow)) => format!("a run overflows in {overflow}"),
            (None, Violation::Undefined { fault, .. }) => {
                format!("a run meets {fault}, which violates {}", run.violated_part())
            }
            (None, Violation::Leak { .. }) => format!("a run leaks a block, which violates {}", run.violated_part()),
            (None, _) => "a run never ends".to_owned(),
        };
        let machine = run.rerun(&code).machine;
        let state = match broken {
            Some(id) => mentioned_values(machine.state(), program.claim(id)),
            None => values(machine.state(), self.unit.visible_variables(Position::Before(at)).unwrap_or_default()),
        };
        Judgement::Rejected(Refutation {
            message,
            line: at.line,
            inputs: shown(run.inputs().iter().map(|input| input.value)),
            state,
        })
    }
}

/// The values of the variables in a claim, and of what its pointers point at.
fn mentioned_values(state: &State, claim: &Claim) -> Vec<String> {
    let mut values = BTreeSet::new();
    claim.condition.walk(&mut |part| {
        let value = match &part.kind {
            ExprKind::Read(variable) => state.number(*variable),
            ExprKind::Load(address, _) => match address.kind {
                ExprKind::AddressOf(variable) => state.number(variable),
                ExprKind::Read(pointer) => state.pointee(pointer, part.ty),
                _ => None,
            },
            _ => None,
        };
        if let Some((name, value)) = name_of(part, claim, state.program()).zip(value) {
            values.insert(format!("{name} = {value}"));
        }
    });
    values.into_iter().collect()
}

fn name_of(expression: &Expr, claim: &Claim, program: &Program) -> Option<String> {
    match &expression.kind {
        ExprKind::Read(variable) if Some(*variable) == claim.result => Some("\\result".to_owned()),
        ExprKind::Read(variable) => match claim.old.iter().find(|(register, _)| register == variable) {
            Some((_, old)) => Some(format!("\\old({})", name_of(old, claim, program)?)),
            None => program.variable(*variable).name.clone(),
        },
        ExprKind::Load(address, _) => match address.kind {
            ExprKind::AddressOf(variable) => program.variable(variable).name.clone(),
            _ => Some(format!("*{}", name_of(address, claim, program)?)),
        },
        _ => None,
    }
}
