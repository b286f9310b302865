//! The promises that the public types make, apart from what they compute.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::sync::mpsc;

use hedgerow::prelude::*;

use crate::checks::close;
use crate::language::states;
use crate::stating_errors::refused;

#[test]
fn the_widest_integers_are_positions() -> Result<(), Error> {
    let (one, huge) = (1_u128, u128::MAX);
    let m = model! { var x[one + one]; x[one] + sum(x[..one]) <= 1; }?;
    states(&m, "var x[2];\n x[0] + x[1] <= 1;");
    refused(model! { var x[2]; x[huge] <= 1; }, ErrorKind::Index, &["`x`"]);
    refused(model! { var x[huge]; }, ErrorKind::TooLarge, &["`x`"]);
    Ok(())
}

#[test]
fn keys_as_text_have_their_documented_form() -> Result<(), Error> {
    let words = ["Oslo", "", "a \"b\", c\\", "it's\n\t\r\0", "Tromsø\u{301}\u{7f}"];
    let m = model! {
        var borrowed[word in words] in 0..=1;
        var owned[word in words.map(String::from)] in 0..=1;
        var number[t in 3..=3] in 0..=1;
        var letter[c in ['a']] in 0..=1;
        var pair[road in [("Oslo", 3)]] in 0..=1;
        var several[from in ["Oslo"], to in ["Rome"]] in 0..=1;
    }?;
    let solution = m.solve()?;
    let expected: [(&str, &[&str]); 6] = [
        ("borrowed", &words),
        ("owned", &words),
        ("number", &["3"]),
        ("letter", &["'a'"]),
        ("pair", &[r#"("Oslo", 3)"#]),
        ("several", &[r#""Oslo", "Rome""#]),
    ];
    for (name, keys) in expected {
        assert_eq!(solution.value(&m.var::<Keyed<String>>(name)?).into_keys().collect::<Vec<_>>(), keys);
        #[cfg(feature = "serde")]
        assert_eq!(solution.saved()?.decisions[name].keys, keys);
    }
    Ok(())
}

#[test]
fn a_simulation_prints_small_numbers() -> Result<(), Error> {
    let m = model! { var x in 0..=0; forall u in 0..=1 { minimize x + u; } }?;
    let text = m.solve()?.simulate([0.002, 0.004, 0.009])?.to_string();
    assert!(text.contains("mean 0.005, least 0.002, median 0.004, most 0.009"), "{text}");
    Ok(())
}

#[test]
fn a_solution_does_not_keep_the_callback() -> Result<(), Error> {
    let (sender, receiver) = mpsc::channel();
    let options = Options::new().progress(move |progress| {
        sender.send(progress.objective).expect("a receiver");
        ControlFlow::Continue(())
    });
    let solution = model! { var x >= 2; minimize x; }?.solve_with(options)?;
    close(receiver.try_iter().last().expect("a report"), 2.0);
    assert_eq!(receiver.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    assert!(solution.history().iter().all(|improvement| !improvement.by().is_empty()));
    Ok(())
}

#[test]
fn decisions_that_cannot_be_recovered_are_an_error() -> Result<(), Error> {
    // At any x below zero the best y is unbounded, which the one scenario x = 1 hides.
    let m = model! { var x in -3..=1; var y >= 0; minimize x * y; y >= 1; }?;
    let solution = m.to_two_stage()?.on_scenarios([1.0])?.solve()?;
    close(solution.objective(), 1.0);
    refused(solution.try_value(&m.y), ErrorKind::Solver, &["to_two_stage", "recovered"]);
    #[cfg(feature = "serde")]
    refused(solution.saved(), ErrorKind::Solver, &["recovered"]);
    assert!(solution.value(&m.y).is_nan());
    assert_eq!(solution.verify()?.max_violation(), f64::INFINITY);
    assert!(!solution.to_string().contains("NaN"));
    Ok(())
}

#[cfg(feature = "serde")]
#[test]
fn the_functions_of_format_1_stay_readable() -> Result<(), Box<dyn std::error::Error>> {
    let calls = [
        ("abs", "null", "0", 3.0),
        ("max", "null", "0, 1", 4.0),
        ("min", "null", "0, 1", 3.0),
        ("norm1", "1", "0, 1", 7.0),
        ("norm2", "2", "0, 1", 5.0),
        ("norm_inf", "null", "0, 1", 4.0),
        ("norm", "3", "0, 1", 91_f64.cbrt()),
        ("sum_squares", "null", "0, 1", 25.0),
        ("sqrt", "0.5", "1", 2.0),
        ("power", "3", "0", 27.0),
        ("quad_over_lin", "null", "0, 1", 2.25),
        ("exp", "null", "0", 3_f64.exp()),
        ("log", "null", "0", 3_f64.ln()),
        ("log_sum_exp", "null", "0, 0", 3.0 + 2_f64.ln()),
        ("entropy", "null", "0", -3.0 * 3_f64.ln()),
        ("kl_div", "null", "0, 1", 3.0 * 0.75_f64.ln() + 1.0),
    ];
    for (name, exponent, arguments, expected) in calls {
        let rule: hedgerow::SavedRule = serde_json::from_str(&format!(
            r#"{{"format": 1, "parameters": ["u", "v"], "elements": ["y"], "outputs": [2],
                "steps": [{{"call": {{"function": "{name}", "exponent": {exponent}, "arguments": [{arguments}]}}}}]}}"#
        ))?;
        close(rule.at(&[3.0, 4.0])?[0], expected);
    }
    Ok(())
}

#[test]
fn backends_and_stops_have_names() -> Result<(), Error> {
    let backends = [Backend::Auto, Backend::Clarabel, Backend::Simplex, Backend::Microlp, Backend::Highs];
    for (backend, name) in backends.into_iter().zip(["auto", "clarabel", "simplex", "microlp", "highs"]) {
        assert_eq!((backend.to_string().as_str(), name.parse()?), (name, backend));
    }
    refused("glpk".parse::<Backend>(), ErrorKind::Data, &["`glpk`", "clarabel"]);
    assert!(Stop::TimeLimit.to_string().contains("time limit"));
    Ok(())
}

#[test]
fn handles_hash_and_everything_crosses_threads() -> Result<(), Error> {
    fn crosses_threads<T: Send + Sync>(_: &T) {}

    let m = model! { var x[2]; var z[2]; var k[c in ['a']]; forall u in 0..=1 { exists y(u); cap: y <= u; } }?;
    assert_eq!(HashSet::from([m.x, m.z, m.var("x")?]).len(), 2);
    assert!(HashSet::from([(m.k.clone(), m.y, m.u, m.cap)]).contains(&(m.k.clone(), m.y, m.u, m.label("cap")?)));
    crosses_threads(&m);
    Ok(())
}

#[test]
fn a_refusal_quotes_the_size_limit_that_applied() -> Result<(), Error> {
    let m = model! { var x; minimize x; forall u in 0..=1 { x >= u; } }?;
    let solution = m.with_size_limit(usize::MAX).solve()?;
    refused(solution.sample(1 << 31, 0), ErrorKind::TooLarge, &["limit of 2147483647", "no higher"]);
    Ok(())
}
