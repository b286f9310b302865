//! Models with distributions, against closed forms, hand calculation and enumeration.

mod answers;
mod bad_data;
mod chances;
mod finite;
mod fitting;

use hedgerow::prelude::*;

use crate::checks::{at_most, brackets, close, optimal};

/// Orders at a price of 1, and pays 4 for each unit that is short.
fn shortage(demand: &Ambiguity) -> Result<Model, Error> {
    let m = model! {
        var order >= 0;
        forall d ~ demand {
            exists short(d) >= 0;
            minimize order + 4 * expect(short);
            short >= d - order;
        }
    }?;
    Ok(m.into_model())
}

#[test]
fn a_mean_and_a_variance_give_the_order_of_scarf() -> Result<(), Error> {
    // The least cost is `mean + deviation * sqrt(4 - 1)`.
    let optimum = 100.0 + 20.0 * 3f64.sqrt();
    optimal(&shortage(&Ambiguity::covariance(100.0, 400.0))?, optimum);
    let stated = Ambiguity::new(Variable::scalar("d").at_least(0), |set, d| {
        set.constrain(d.expression().expect().equals(100));
        set.constrain((d - 100.0).pow(2.0).expect().at_most(400));
    });
    optimal(&shortage(&stated)?.with_rule(Rule::Lifted)?, optimum);
    let mut builder = Builder::new();
    let order = builder.var(Variable::scalar("order"));
    builder.forall_distributed("d", &stated, |builder, d| builder.minimize(order + 4.0 * (d - order).pos().expect()));
    optimal(&builder.finish()?, optimum);
    Ok(())
}

#[test]
fn each_order_of_a_wasserstein_ball_moves_the_samples_in_its_own_way() -> Result<(), Error> {
    let (past, wide) = ([4.0, 6.0, 11.0], Set::interval(0.0, 12.0));
    let ball = |order: f64, radius: f64| Ambiguity::wasserstein(past, order, 2.0, radius);
    optimal(&shortage(&ball(1.0, 0.0))?, 11.0);
    // Far enough out, every unit of distance costs 4.
    optimal(&shortage(&ball(1.0, 0.5))?, 13.0);
    // The top sample can reach 12, and an order of 12 is then the best.
    optimal(&shortage(&ball(1.0, 0.5).within(&wide))?, 12.0);
    optimal(&shortage(&ball(f64::INFINITY, 0.5))?, 11.5);
    // A share `q` moves by `0.5 / sqrt(q)`, at a cost of `2 sqrt(q) - 4 q (order - 11)`. That is worst at `q = 1 / 4`.
    optimal(&shortage(&ball(2.0, 0.5))?, 12.0);
    let line = Ambiguity::wasserstein([[1.0, 2.0], [3.0, 0.0]], 1.0, 2.0, 0.1);
    optimal(&model! { forall z ~ line { minimize expect(3 * z[0] + 4 * z[1]); } }?, 10.0 + 0.1 * 5.0);
    Ok(())
}

#[test]
fn a_covariance_gives_the_mean_plus_some_deviations() -> Result<(), Error> {
    let returns = Ambiguity::covariance([1.0, 2.0], [[4.0, 1.0], [1.0, 3.0]]);
    // The sum has a variance of 9, and `sqrt(0.8 / 0.2)` is 2.
    optimal(&model! { forall z ~ returns { minimize cvar(sum(z), 0.8); } }?, 3.0 + 2.0 * 3.0);
    // The expected square of the sum is its variance, which the axes alone only bound.
    let spread = model! { forall z ~ returns { minimize expect(max(sum(z) - 3, 3 - sum(z), -1)); } }?;
    brackets(&spread.solve()?, 3.0);
    assert_eq!(spread.to_robust()?.relation() == Relation::Equivalent, cfg!(feature = "sdp"));
    // The mean may move by `sqrt(0.25 * 4)`.
    let shifted = Ambiguity::moments(1.0, 4.0, 0.25, 1.5);
    optimal(&model! { forall z ~ shifted { minimize expect(z); } }?, 2.0);
    let inside = model! {
        ambiguity Near = { z[2] | -9 <= z <= 9; norm2(expect(z)) <= 1 };
        forall z ~ Near { minimize expect(3 * z[0] - 4 * z[1]); }
    }?;
    optimal(&inside, 5.0);
    Ok(())
}

#[test]
fn samples_that_look_alike_share_a_decision() -> Result<(), Error> {
    let tree = Ambiguity::weighted([[0.0, 1.0], [0.0, 5.0], [1.0, 5.0], [7.0, 7.0]], [0.4, 0.1, 0.5, 0.0]);
    let m = model! {
        forall d ~ tree {
            exists early(d[0]) >= 0;
            exists late(d) >= 0;
            minimize expect(early + 3 * late);
            early + late >= d[1];
        }
    }?;
    // After 0 the high demand has a chance of a fifth, which is less than a third.
    let best = optimal(&m, 0.5 * 1.0 + 0.1 * 3.0 * 4.0 + 0.5 * 5.0);
    close(best.policy(&m.early).at(&[0.0, 5.0])?, 1.0);
    close(best.policy(&m.early).at(&[1.0, 1.0])?, 5.0);
    Ok(())
}

#[test]
fn a_variable_that_sees_part_of_a_moved_sample_is_not_told_the_rest() -> Result<(), Error> {
    // The first coordinates can be made equal, so the guess must serve both ends: it misses by 1 and by the move.
    let near = Ambiguity::wasserstein([[0.0, -1.0], [0.1, 1.0]], f64::INFINITY, f64::INFINITY, 0.2);
    let m = model! { forall d ~ near { exists guess(d[0]); minimize expect(abs(guess - d[1])); } }?;
    assert_eq!(m.to_robust()?.relation_to_original(), Relation::Restriction);
    let best = m.solve()?;
    at_most(1.2, best.objective());
    at_most(best.bound(), 1.2);
    Ok(())
}

#[test]
fn distributions_combine_with_sets_and_with_each_other() -> Result<(), Error> {
    let (coin, die) = (Ambiguity::samples([0.0, 1.0]), Ambiguity::covariance(3.0, 4.0));
    let m = model! {
        forall u in 1..=2, a ~ coin, z ~ die {
            minimize expect(a * pos(z - u));
        }
    }?;
    // Half the time, Scarf's bound at a mean of 2 and a deviation of 2.
    optimal(&m, 0.5 * (1.0 + 2f64.sqrt()));
    let days = Ambiguity::mixture([(0.5, coin.clone()), (0.5, die.clone())]);
    optimal(&model! { forall z ~ days { minimize expect(abs(z - 3)); } }?, 0.5 * 2.5 + 0.5 * 2.0);
    // Under one distribution an expectation is a number, and may stand anywhere.
    optimal(&model! { var x; forall a ~ coin { minimize expect(x - a)^2 + expect((x - 3 * a)^2); } }?, 2.75);
    // With no expectation, a statement holds on the whole support.
    optimal(&model! { var x; forall a ~ coin { minimize x + a; x >= 3 * a; } }?, 4.0);
    Ok(())
}

#[test]
fn many_stages_get_a_bound_from_a_grid() -> Result<(), Error> {
    let m = model! {
        ambiguity Walk = { d[2] | -1 <= d <= 1; expect(d) == 0; expect(d^2) <= 0.25 };
        forall d ~ Walk {
            exists guess(d[0]);
            exists miss(d);
            minimize expect(miss);
            abs(guess - d[1]) <= miss;
        }
    }?;
    // A fair step of a half, whatever came first.
    optimal(&m, 0.5);
    Ok(())
}

#[test]
fn the_new_names_stay_the_users_own_and_the_forms_print() -> Result<(), Error> {
    fn expect(value: f64) -> f64 {
        2.0 * value
    }
    let (ambiguity, cvar, probability) = (1.0, |a: f64, b: f64| a + b, |likely: bool| f64::from(likely));
    optimal(&model! { var x; minimize x; ambiguity + expect(2.0) + cvar(1.0, 2.0) + probability(1 <= 2) <= x; }?, 9.0);
    let m = model! {
        var x;
        ambiguity P = { z | z >= 0; expect(z) == 1 };
        forall z ~ P {
            minimize cvar(z - x, 0.9);
            probability(x >= z >= 0) >= 0.5;
        }
    }?;
    let (text, latex) = (m.to_string(), m.to_latex());
    for part in ["ambiguity P = { z | z >= 0; expect(z) == 1 };", "forall z ~ P {", "probability(0 <= z <= x) >= 0.5;"]
    {
        assert!(text.contains(part), "{text}");
    }
    for part in [r"z \sim P", r"\mathbb{E}[z]", r"\mathbb{P}(0 \le z \le x)", r"\operatorname{CVaR}_{0.9}"] {
        assert!(latex.contains(part), "{latex}");
    }
    assert!(m.explain()?.to_string().contains("distributionally robust"));
    Ok(())
}
