//! Loops whose bounds rest on counts and sizes, in strata.

use super::runs::checked;

/// The degree of the upper bound, if there is one that assumes no termination. A logarithm counts as one more.
fn degree(body: &str) -> Option<u32> {
    let (bounds, runs) = checked(&format!("int main(int n, int m) {{ {body} }}"), None);
    assert!(runs >= 4, "{body}");
    let upper = bounds.proofs.iter().find_map(|proof| proof.bound(chora_checker::cost::Side::Upper))?;
    (bounds.must_end.is_empty() && bounds.condition.is_none()).then(|| upper.growth().degree())
}

fn assert_degrees(cases: &[(u32, &str)]) {
    let wrong: Vec<_> = cases.iter().map(|(most, body)| (degree(body), most, body)).collect();
    let wrong: Vec<_> = wrong.into_iter().filter(|(found, most, _)| *found != Some(**most)).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn a_size_flows_from_one_loop_into_the_next() {
    assert_degrees(&[
        (1, "while (n > 0) n--, m += 3, cost++; while (m > 0) m--, cost++;"),
        (2, "while (n > 0) m += n--; while (m > 0) m--, cost++;"),
        (3, "for (; n > 0; n--) m += n * n; while (m > 0) m--, cost++;"),
    ]);
}

#[test]
fn nested_loops_share_their_rounds() {
    assert_degrees(&[
        (1, "int top = 0; for (; n > 0; n--) if (__VERIFIER_nondet_int()) top++; else while (top > 0) top--, cost++;"),
        (1, "int i = 0, j = 0; while (i < n) { cost++; if (j < m) j++; else i++; }"),
        (2, "int j = 0; while (n > 0) { cost++; if (j < m) j++; else j = 0, n--; }"),
    ]);
}

#[test]
fn phases_are_counted_together() {
    assert_degrees(&[
        (1, "while (n > 0) n += m--, cost++;"),
        (1, "while (n != 0) cost++, n += n > 0 ? -1 : 1;"),
        (1, "int way = __VERIFIER_nondet_int(); while (n > 0 && n < m) cost++, n += way > 0 ? 1 : -1;"),
    ]);
}

#[test]
fn closed_forms_bound_polynomial_loops() {
    assert_degrees(&[
        (1, "while (n * n < m && n != 0) n *= -2, m *= 3, cost++;"),
        (1, "int z = m; while (n > 0 && n * n + z * z * z < m) n *= 4, m = 9 * m - 8 * z * z, cost++;"),
        (1, "while (n * n < m) n++, cost++;"),
        (
            1,
            "for (int i = n; i > 0; i--) { int old = n; n = 3 * n + 2 * m; m = -5 * old - 3 * m; } while (m > 0) m--, cost++;",
        ),
    ]);
}

#[test]
fn a_closed_form_that_keeps_its_guard_gives_no_bound() {
    for body in ["while (n * n < m) n *= 2, m *= 5, cost++;", "while (n * n < m) n *= -2, m *= 3, cost++;"] {
        assert_eq!(degree(body), None, "{body}");
    }
}

#[test]
fn variables_that_feed_each_other_are_bounded_together() {
    let drained = |round: &str| format!("int k = m; for (; n > 0; n--) {{ {round} }} while (m > 0) m--, cost++;");
    assert_degrees(&[
        (1, &drained("if (__VERIFIER_nondet_int()) { int old = m; m = k; k = old; } else m++;")),
        (2, &drained("if (__VERIFIER_nondet_int()) m = -m; else m += n;")),
        (1, &drained("if (__VERIFIER_nondet_int()) m = k; else k = m + 1;")),
        (u32::MAX, &drained("int old = m; m += k; k = old;")),
    ]);
}

#[test]
fn a_value_that_is_reset_grows_only_by_one_stay() {
    let repeated = |round: &str| format!("for (; n > 0; n--) {{ int i = n; {round} while (m > 0) m--, cost++; }}");
    assert_degrees(&[
        (3, &repeated("m = 0; while (i > 0) m += i--;")),
        (3, &repeated("for (m = 1; i > 1; i /= 2) m *= 4;")),
        (2, &repeated("m = n; for (int k = 0; i > 0; i--) { int old = m; m = -k; k = old; }")),
    ]);
}

#[test]
fn a_stay_goes_on_through_steps_that_leave_its_variables_alone() {
    assert_degrees(&[
        (
            1,
            "int k = 9; while (n > 0 && n < m) { cost++; if (__VERIFIER_nondet_int()) n *= 3, m *= 2; else if (--k < 0) break; }",
        ),
        (1, "while (n > 0 && n < m) { n *= 7; for (int i = 0; i < 3; i++) cost++; m *= 5; }"),
        (1, "n = 1; while (n * n < m) n *= -3, m *= 4, cost++;"),
    ]);
}
