//! A model's rows as polynomials, read from `expanded()`, under names that the two derivations share.

use std::collections::{BTreeMap, BTreeSet};

use hedgerow::Model;

/// `y_slope[y[0], u[1]]` is `y_slope[0, 1]`, and `product[x[0], y[1]]` is `x_y[0, 1]`. `x_x` is symmetric, and a
/// constant rule is the variable itself.
fn name(factor: &str) -> String {
    let (own, indices) = factor.split_once('[').unwrap_or((factor, ""));
    let words = || indices.split(|found: char| !found.is_alphanumeric()).filter(|word| !word.is_empty());
    let (mut numbers, names): (Vec<&str>, Vec<&str>) = words().partition(|word| word.parse::<usize>().is_ok());
    if own == "x_x" {
        numbers.sort_unstable();
    }
    format!("{} {numbers:?}", if own == "product" { names.join("_") } else { own.replace("_base", "") })
}

/// Coefficients in thousandths, by monomial.
type Polynomial = BTreeMap<Vec<String>, i64>;

fn add(polynomial: &mut Polynomial, text: &str, sign: f64) {
    for term in text.replace(" - ", " + -").split(" + ") {
        let (mut value, mut factors) = (if term.starts_with('-') { -sign } else { sign }, Vec::new());
        for factor in term.trim_start_matches('-').split(" * ") {
            factor.parse::<f64>().map_or_else(|_| factors.push(name(factor)), |number| value *= number);
        }
        factors.sort();
        *polynomial.entry(factors).or_default() += (1000.0 * value).round() as i64;
    }
    polynomial.retain(|_, value| *value != 0);
}

/// Each row as its relation to zero. A row in one variable is left out, since the numeric model may hold it as a bound.
pub fn rows(model: &Model) -> BTreeSet<(&'static str, Polynomial)> {
    let text = model.expanded().in_full().to_string();
    let is_set = |line: &&str| line.starts_with("set ") || *line == "};";
    let (mut rows, mut in_set) = (BTreeSet::new(), false);
    for line in text.lines().map(str::trim) {
        in_set = if is_set(&line) { line.ends_with('|') } else { in_set };
        if in_set
            || is_set(&line)
            || ["var ", "exists ", "forall ", "//", "}"].iter().any(|start| line.starts_with(start))
        {
            continue;
        }
        let (line, mut polynomial) = (line.rsplit(": ").next().unwrap().trim_end_matches(';'), Polynomial::new());
        let relation = [(" <= ", 1.0), (" >= ", -1.0), (" == ", 1.0)].into_iter().find(|own| line.contains(own.0));
        let Some((relation, sign)) = relation else {
            add(&mut polynomial, line.split_once(' ').unwrap().1, 1.0);
            rows.insert(("objective", polynomial));
            continue;
        };
        let (left, right) = line.split_once(relation).unwrap();
        add(&mut polynomial, left, sign);
        add(&mut polynomial, right, -sign);
        if relation == " == " && polynomial.values().next().is_some_and(|&first| first < 0) {
            polynomial.values_mut().for_each(|value| *value = -*value);
        }
        if polynomial.keys().flatten().count() > 1 {
            rows.insert((if relation == " == " { "zero" } else { "at most zero" }, polynomial));
        }
    }
    rows
}
