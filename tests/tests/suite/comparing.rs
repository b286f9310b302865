//! Comparisons of approaches, against optima that are worked out by hand.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use hedgerow::prelude::*;
use hedgerow::{Approach, Comparison, Trial};

use crate::stating_errors::refused;

/// Each row's name, objective and bound.
#[track_caller]
fn assert_rows(comparison: &Comparison, expected: &[(&str, Option<f64>, Option<f64>)]) {
    let rounded = |value: Option<f64>| value.map(|value| (value * 1e3).round() / 1e3);
    let names: Vec<String> = comparison.trials().iter().map(|trial| trial.approach().to_string()).collect();
    let rows = names.iter().zip(comparison.trials());
    let rows: Vec<_> =
        rows.map(|(name, trial)| (&name[..], rounded(trial.objective()), rounded(trial.bound()))).collect();
    assert_eq!(rows, expected, "\n{comparison}");
}

fn failure(comparison: &Comparison, approach: Approach) -> Result<(), Error> {
    comparison.trial(&approach).expect("a row").solution().map(|_| ()).map_err(Error::clone)
}

/// The best recourse is `|u|`, whose sum is at most 1. An affine `y[i]` above `|u[i]|` is at least 1 at the center.
fn diamond(sign: f64) -> Result<Model, Error> {
    let m = model! {
        set Diamond = { u[2] | norm1(u) <= 1 };
        forall u in Diamond {
            exists y[2](u);
            if sign > 0.0 { minimize sum(y); } else { maximize -sum(y); }
            y >= u;
            y >= -u;
        }
    }?;
    Ok(m.into_model())
}

#[test]
fn a_restriction_gives_an_objective_and_a_relaxation_a_bound_in_either_sense() -> Result<(), Error> {
    for sign in [1.0, -1.0] {
        let comparison = diamond(sign)?.compare()?;
        let [one, two] = [Some(sign), Some(2.0 * sign)];
        let rows = [
            ("nominal", None, Some(0.0)),
            ("static rule", two, None),
            ("affine rule", two, None),
            ("piecewise rule", one, None),
            ("1 eliminated", two, None),
            ("2 eliminated", one, one),
            ("exact", one, one),
        ];
        assert_rows(&comparison, &rows);
        assert_eq!(comparison.nominal().expect("a scenario").as_slice(), [0.0, 0.0]);
        for best in [comparison.best().and_then(Trial::objective), comparison.bound()] {
            assert!((best.expect("a figure") - sign).abs() < 1e-4);
        }
        let relations: Vec<_> = comparison.trials().iter().filter_map(Trial::relation).collect();
        assert_eq!(relations[..2], [Relation::Relaxation, Relation::Restriction]);
        assert_eq!(relations[4..], [Relation::Restriction, Relation::Equivalent, Relation::Equivalent]);
        let size = diamond(sign)?.with_rule(Rule::Affine)?.counterpart()?.size();
        assert_eq!(comparison.trial(&Approach::Rule(Rule::Affine)).and_then(Trial::size), Some(size));
    }
    Ok(())
}

#[test]
fn an_infeasible_restriction_says_nothing_of_the_model_and_an_infeasible_scenario_does() -> Result<(), Error> {
    let follower = model! { forall u in 1..=3 { exists y(u); minimize y; y == 2 * u; } }?.compare()?;
    refused(failure(&follower, Approach::Rule(Rule::Static)), ErrorKind::Infeasible, &[]);
    let text = follower.to_string();
    assert!(text.contains("static rule: it has no feasible decisions, which says nothing of the model."), "{text}");
    assert!(text.contains("nominal: the scenario is `u = 2`."), "{text}");
    assert!((follower.best().and_then(Trial::objective).expect("an answer") - 6.0).abs() < 1e-6);

    let hopeless = model! { var x in 0..=1; forall u in 2..=4 { x >= u; } }?.compare()?;
    assert_rows(&hopeless, &[("nominal", None, None), ("exact", None, None)]);
    assert!(hopeless.best().is_none() && hopeless.to_string().contains("exact: the model is infeasible."));
    assert!(hopeless.report()?.to_html().contains("<td>infeasible</td>"));

    // At the middle, `u` is 0 and nothing limits `x`.
    let open = model! { var x; maximize x; forall u in -1..=1 { u * x <= 5; } }?.compare()?;
    assert_rows(&open, &[("nominal", None, None), ("exact", Some(5.0), Some(5.0))]);
    assert!(open.to_string().contains("it is unbounded, which says nothing of the model"));
    Ok(())
}

#[test]
fn each_class_of_model_gets_the_approaches_that_it_has() -> Result<(), Error> {
    let linear = model! { var x >= 3; minimize x; }?;
    assert_rows(&linear.compare()?, &[("exact", Some(3.0), Some(3.0))]);

    let robust = model! { var x; maximize x; forall u in -1..=1 { (2 + u) * x <= 12; } }?;
    assert_rows(&robust.compare()?, &[("nominal", None, Some(6.0)), ("exact", Some(4.0), Some(4.0))]);

    // The least is at a corner, where McCormick's planes are exact.
    let saddle = model! { var x in 0..=2; var y in 0..=2; minimize x * y - x - y; }?;
    assert_rows(&saddle.compare()?, &[("perspective", None, Some(-2.0)), ("exact", Some(-2.0), Some(-2.0))]);

    // The samples' mean is 3, and the ball moves it by its radius. One value for all outcomes must cover the support.
    let ball = Ambiguity::wasserstein([[2.0], [4.0]], 1.0, 1.0, 0.5).within(&Set::boxed([0], [10]));
    let random = model! { forall z ~ ball { exists y(z); minimize expect(y); y >= z[0]; } }?;
    let mean = Some(3.5);
    let rows = [
        ("nominal", None, Some(3.0)),
        ("static rule", Some(10.0), None),
        ("affine rule", mean, None),
        ("lifted rule", mean, None),
        ("exact", mean, mean),
    ];
    let comparison = random.compare()?;
    assert_rows(&comparison, &rows);
    assert!(comparison.nominal().is_none() && !comparison.report()?.to_html().contains("There is no plot"));
    Ok(())
}

#[test]
fn integer_recourse_is_tried_with_two_plans_and_is_not_eliminated() -> Result<(), Error> {
    let m = model! {
        set Whole = { u: integer in 0..=2 };
        forall u in Whole { exists k(u): integer in 0..=2; minimize k - u; k >= u; }
    }?;
    let comparison = m.compare()?;
    let objective = |approach| comparison.trial(&approach).and_then(Trial::objective).map(f64::round);
    let objectives = [Approach::Rule(Rule::Static), Approach::Plans(2), Approach::Exact].map(objective);
    assert_eq!(objectives, [Some(2.0), Some(1.0), Some(0.0)], "{comparison}");
    refused(failure(&comparison, Approach::Eliminated(1)), ErrorKind::Unsupported, &["it is an integer"]);
    assert_eq!(comparison.nominal().expect("a scenario")[0].fract(), 0.0);
    Ok(())
}

#[test]
fn no_scenario_is_nominal_in_a_set_that_depends_on_the_decisions() -> Result<(), Error> {
    // Protection costs 1, and lowers the worst loss from 4 to 1.
    let m = model! {
        var protect: binary;
        set Loss = { u in 0..=4 | u <= 4 - 3 * protect };
        forall u in Loss { minimize protect + u; }
    }?;
    let comparison = m.compare()?;
    assert_rows(&comparison, &[("nominal", None, None), ("exact", Some(2.0), Some(2.0))]);
    refused(failure(&comparison, Approach::Nominal), ErrorKind::Unsupported, &["depends on the decisions"]);
    Ok(())
}

#[test]
fn a_derived_model_is_compared_as_it_is_and_rows_can_be_added() -> Result<(), Error> {
    let (model, other) = (diamond(1.0)?, diamond(1.0)?);
    let fixed = model.with_rule(Rule::Static)?.compare()?;
    assert_eq!(fixed.trial(&Approach::Exact).and_then(Trial::bound).map(f64::round), Some(2.0));

    let named = |name: &str| Approach::Named(name.into());
    let comparison = model
        .compare()?
        .with("corner", |m| m.on_scenarios([[1.0, 0.0]]))
        .with("both", |m| m.with_rule(Rule::Static)?.on_scenarios([[0.5, 0.0]]))
        .with("other", |_| Ok(other));
    let figures = |name| comparison.trial(&named(name)).map(|own| (own.objective(), own.bound().map(f64::round)));
    assert_eq!([figures("corner"), figures("both")], [Some((None, Some(1.0))), Some((None, None))]);
    refused(failure(&comparison, named("other")), ErrorKind::Data, &["not derived"]);

    let saddle = model! { var x in 0..=2; var y in 0..=2; minimize x * y - x - y; }?;
    let turned = saddle.compare()?.with("turned", |m| m.to_two_stage()?.with_rule(Rule::Static));
    refused(failure(&turned, named("turned")), ErrorKind::Unsupported, &["exchanges objectives and bounds"]);
    Ok(())
}

#[test]
fn a_comparison_keeps_to_its_options() -> Result<(), Error> {
    let n = 40;
    let m = model! {
        forall u in Set::budget(n, 2.0) { exists y[n](u); minimize sum(y); y >= u; y >= -u; }
    }?;
    refused(m.compare_with(Options::new().gap(-1.0)), ErrorKind::Data, &["gap"]);

    let (start, limit) = (Instant::now(), Duration::from_millis(100));
    let hurried = m.compare_with(Options::new().time_limit(limit))?;
    assert!(hurried.trials().len() <= 14, "{hurried}");
    assert!(start.elapsed() < 14 * (limit + Duration::from_secs(1)), "{hurried}");
    // The optimum is the budget.
    assert!(hurried.trials().iter().all(|trial| trial.objective().is_none_or(|objective| objective >= 2.0 - 1e-4)));
    assert!(hurried.bound().is_none_or(|bound| bound <= 2.0 + 1e-4));

    let stopped = m.compare_with(Options::new().progress(|_| ControlFlow::Break(())))?;
    refused(failure(&stopped, Approach::Exact), ErrorKind::Limit, &["callback"]);

    let chosen = diamond(1.0)?.compare_with(Options::new().method(Method::Spatial))?;
    refused(failure(&chosen, Approach::Exact), ErrorKind::Unsupported, &["spatial"]);
    assert!(failure(&chosen, Approach::Rule(Rule::Affine)).is_ok());
    Ok(())
}

#[test]
fn the_table_is_text_latex_and_a_page_that_keep_names_as_text() -> Result<(), Error> {
    let comparison = diamond(-1.0)?.compare()?.with("<b>50% & \\x", Model::on_vertices);
    let (text, latex, page) = (comparison.to_string(), comparison.to_latex(), comparison.report()?.to_html());
    let cells = |line: usize| Vec::from_iter(text.lines().nth(line).expect("a line").split_whitespace().take(5));
    assert_eq!(cells(0), ["approach", "relation", "objective", "bound", "variables"]);
    assert_eq!(cells(2), ["static", "rule", "restriction", "-2", "-"]);
    assert!(text.contains("nominal: the scenario is `u = [0, 0]`."), "{text}");
    assert!(text.contains("no decisions achieve more than a bound"), "{text}");
    assert!(latex.contains("static rule & restriction & $-$2 & -- &"), "{latex}");
    assert!(latex.contains(r"\textless{}b\textgreater{}50\% \& \textbackslash{}x & equivalent"), "{latex}");
    assert!(page.contains("&lt;b&gt;50% &amp;") && !page.contains("<b>"));
    Ok(())
}

/// The key under the figure with this caption, without its tags.
fn key(page: &str, caption: &str) -> String {
    let figure = page.split_once(&format!("<figcaption>{caption}</figcaption>")).expect(caption).1;
    let key = figure.split_once("<div class=\"key\">").and_then(|own| own.1.split_once("</div>")).expect("a key").0;
    let words = key.split('<').filter_map(|part| Some(part.split_once('>')?.1.trim())).filter(|own| !own.is_empty());
    Vec::from_iter(words).join(", ")
}

#[test]
fn policies_are_curves_over_one_parameter_and_maps_over_two() -> Result<(), Error> {
    let kinked = model! { forall u in -1..=1 { exists y(u); minimize y; y >= u; y >= -u; } }?;
    let page = kinked.compare()?.report()?.to_html();
    let series = "static rule, affine rule, piecewise rule, 1 eliminated, best recourse in hindsight";
    assert_eq!([key(&page, "y against u"), key(&page, "objective against u")], [series; 2]);

    // The static rule pays 2 where the best recourse pays `norm1(u)`, and the elimination's policy is the best recourse.
    for sign in [1.0, -1.0] {
        let page = diamond(sign)?.compare()?.report()?.to_html();
        let loss = |name: &str| key(&page, &format!("{name}: loss against the best recourse for its decisions"));
        assert_eq!(loss("static rule").split(", ").next(), Some("0"));
        let most: f64 = loss("static rule").rsplit(' ').next().and_then(|most| most.parse().ok()).expect("a number");
        assert!((1.6..=2.0).contains(&most), "{most}");
        assert!(page.contains("best recourse in hindsight: y[0]") && !page.contains("There is no plot"));
        let page = diamond(sign)?.eliminate_all()?.solve()?.report()?.to_html();
        assert_eq!(key(&page, "policy: loss against the best recourse for its decisions"), "0 everywhere");
    }

    let segment = model! {
        set Mix = { p[2] >= 0 | sum(p) == 1 };
        forall p in Mix { exists y(p); minimize y; y >= p; }
    }?;
    assert!(segment.compare()?.report()?.to_html().contains("along a line across the set"));
    Ok(())
}
