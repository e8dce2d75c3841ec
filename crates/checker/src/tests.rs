//! Evidence counts only for the question that it answers.

use std::collections::BTreeSet;

use chora_explore::{Input, replay};
use chora_frontend::program_of;
use chora_logic::prover::Effort;
use chora_model::{Annotations, CheckId};
use chora_program::{Program, Property};

use crate::{Certificate, Evidence, PartialProof, Proof, Question, Status, Verdict, decide};

fn program(body: &str) -> Program {
    program_of(&format!(
        "int __VERIFIER_nondet_int(void); void reach_error(void);
        int main() {{ int x = __VERIFIER_nondet_int(); {body} }}"
    ))
}

fn without_invariants(question: &Question) -> Evidence {
    let certificate = Certificate::check(question.model(), Annotations::default(), Effort::Quick).unwrap();
    Evidence::Proof(Proof::Inductive(certificate))
}

fn verdict(question: &Question, evidence: Evidence) -> Verdict {
    decide(question, evidence, &PartialProof::default()).verdict
}

#[test]
fn a_proof_of_one_question_proves_no_other() {
    let (safe, broken) = (program("if (x > 0 && x < 0) reach_error(); x++;"), program("reach_error();"));
    let question = Question::new(&safe, Property::UnreachCall);
    let proof = without_invariants(&question);
    assert!(matches!(verdict(&question, proof.clone()), Verdict::True(_)));
    for other in [Question::new(&broken, Property::UnreachCall), Question::new(&safe, Property::NoOverflow)] {
        assert!(matches!(verdict(&other, proof.clone()), Verdict::Unknown(_)));
    }
}

#[test]
fn invariants_do_not_prove_termination() {
    let endless = program("while (1) {}");
    let question = Question::new(&endless, Property::Termination);
    assert!(matches!(verdict(&question, without_invariants(&question)), Verdict::Unknown(_)));
}

#[test]
fn a_run_refutes_only_its_own_question() {
    let (broken, safe) = (program("if (x == 3) reach_error();"), program(""));
    let run = Evidence::Counterexample(replay(&broken, Property::UnreachCall, &[Input::int(3)], 1000).unwrap());
    assert!(matches!(verdict(&Question::new(&broken, Property::UnreachCall), run.clone()), Verdict::False(_)));
    for other in [Question::new(&safe, Property::UnreachCall), Question::new(&broken, Property::NoOverflow)] {
        assert!(matches!(verdict(&other, run.clone()), Verdict::Unknown(_)));
    }
}

#[test]
fn an_assertion_is_proved_only_once_the_checker_has_seen_why() {
    let program = program("if (x > 0 && x < 0) reach_error();\n if (x == 3) reach_error();");
    let (question, mut partial) = (Question::new(&program, Property::UnreachCall), PartialProof::default());
    let statuses = |question: &Question, partial: &PartialProof| {
        Vec::from_iter(decide(question, Evidence::Doubts(vec![]), partial).assertions.iter().map(|a| a.status))
    };
    let accepted = [0, 1]
        .map(|check| partial.extend(&question, &Annotations::default(), &BTreeSet::from([CheckId(check)])).is_ok());
    assert_eq!(accepted.iter().filter(|accepted| **accepted).count(), 1);
    assert_eq!(statuses(&question, &partial), [Status::Proved, Status::Open]);
    assert_eq!(statuses(&Question::new(&program, Property::UnreachCall), &partial), [Status::Open; 2]);
}
