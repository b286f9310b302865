//! The Conic Benchmark Format, up to version 3 (Friberg, 2016). A file lists cones, and then the entries of the affine
//! functions that must lie in them. Indices count from 0, and a symmetric matrix gives its lower triangle.

use std::f64::consts::E;

use super::plain::{check_sums, id, labelled};
use super::text::{at_line, check_count, finite, malformed, quoted};
use crate::error::{Error, Result};
use crate::ir::{Draft, Expr, Function, Id, Interval, Layout, Model, Origin, Role, Sense, Symbol, Term, Terms};
use crate::reformulate::outside;
use crate::solve::Cone;

#[derive(Clone, PartialEq)]
enum Domain {
    Free,
    /// The sign that each row has, or 0.
    Linear(i8),
    Quadratic,
    Rotated,
    Exponential {
        is_dual: bool,
    },
    /// The weights sum to 1.
    Power {
        weights: Vec<f64>,
        is_dual: bool,
    },
}

/// Where the triangle of each matrix starts in one long list, and its order.
#[derive(Default)]
struct Matrices {
    places: Vec<(usize, usize)>,
    entries: usize,
}

#[derive(Default)]
struct Parser<'a> {
    /// The lines that hold something, last first, each with its number.
    lines: Vec<(usize, &'a str)>,
    line: usize,
    seen: Vec<String>,
    sense: Sense,
    /// Of the power cones, and of the dual ones.
    weights: [Vec<Vec<f64>>; 2],
    variables: usize,
    variable_cones: Vec<(Domain, usize)>,
    integers: Vec<usize>,
    matrix_variables: Matrices,
    objective: Vec<Term>,
    rows: Vec<Vec<Term>>,
    row_cones: Vec<(Domain, usize)>,
    inequalities: Matrices,
    /// The entries of the matrix inequalities.
    triangles: Vec<Vec<Term>>,
}

pub(super) fn parse(text: &str) -> Result<Model> {
    let lines = (1..).zip(text.lines()).map(|(at, line)| (at, line.split('#').next().unwrap_or_default().trim()));
    let mut parser = Parser { lines: lines.filter(|line| !line.1.is_empty()).collect(), line: 1, ..Parser::default() };
    parser.lines.reverse();
    parser.file().map_err(|error| at_line(parser.line, error))?;
    check_sums(parser.finish())
}

fn whole(word: &str) -> Result<usize> {
    word.parse().map_err(|_| malformed(format_args!("{} is not a count or an index", quoted(word))))
}

fn index(word: &str, count: usize, what: &str) -> Result<usize> {
    let at = whole(word)?;
    if at < count {
        Ok(at)
    } else {
        Err(malformed(format_args!("there is no {what} {at}, since {count} are declared")))
    }
}

impl Matrices {
    /// The place of an entry, and how often it counts in an inner product.
    fn entry(&self, [matrix, row, column]: [&str; 3]) -> Result<(usize, f64)> {
        let (start, order) = self.places[index(matrix, self.places.len(), "matrix")?];
        let (i, j) = (index(row, order, "row of the matrix")?, index(column, order, "column of the matrix")?);
        Ok((start + i.max(j) * (i.max(j) + 1) / 2 + i.min(j), if i == j { 1.0 } else { 2.0 }))
    }
}

impl<'a> Parser<'a> {
    /// The next line, which must have this many words.
    fn words<const N: usize>(&mut self) -> Result<[&'a str; N]> {
        let section = self.seen.last().map_or("VER", String::as_str);
        let cut = || malformed(format_args!("the file ends inside `{section}`, so it may have been cut short"));
        let (line, text) = self.lines.pop().ok_or_else(cut)?;
        self.line = line;
        let words: Vec<&str> = text.split_ascii_whitespace().take(N + 1).collect();
        words
            .try_into()
            .map_err(|_| malformed(format_args!("{} should have {N} fields, after `{section}`", quoted(text))))
    }

    fn count(&mut self) -> Result<usize> {
        whole(self.words::<1>()?[0])
    }

    fn file(&mut self) -> Result<()> {
        while !self.lines.is_empty() {
            let keyword = self.words::<1>()?[0].to_ascii_uppercase();
            if self.seen.is_empty() && keyword != "VER" {
                return Err(malformed(format_args!("the file must start with `VER`, not {}", quoted(&keyword))));
            } else if self.seen.contains(&keyword) {
                return Err(malformed(format_args!("the section `{keyword}` comes twice")));
            }
            self.seen.push(keyword.clone());
            self.section(&keyword)?;
        }
        let has = |keyword: &str| self.seen.iter().any(|seen| seen == keyword);
        match has("OBJSENSE") && (has("VAR") || has("PSDVAR")) {
            true => Ok(()),
            false => Err(malformed("the file ends before `OBJSENSE` and `VAR`, so it may have been cut short")),
        }
    }

    fn section(&mut self, keyword: &str) -> Result<()> {
        match keyword {
            "VER" => match self.count()? {
                1..=3 => {}
                version => return Err(Error::unsupported(format!("version {version} of CBF is not supported"))),
            },
            "OBJSENSE" => {
                self.sense = match &self.words::<1>()?[0].to_ascii_uppercase()[..] {
                    "MIN" => Sense::Minimize,
                    "MAX" => Sense::Maximize,
                    other => return Err(malformed(format_args!("the sense is `MIN` or `MAX`, not {}", quoted(other)))),
                }
            }
            "POWCONES" | "POW*CONES" => self.weights[usize::from(keyword != "POWCONES")] = self.power_cones()?,
            "VAR" | "PSDVAR" if self.seen.iter().any(|seen| seen.ends_with("COORD")) => {
                return Err(malformed(format_args!("`{keyword}` must come before the coordinates")));
            }
            "VAR" => (self.variables, self.variable_cones) = self.cones("columns")?,
            "CON" => {
                let (count, cones) = self.cones("rows")?;
                (self.rows, self.row_cones) = (vec![Vec::new(); count], cones);
            }
            "PSDVAR" => self.matrix_variables = self.matrices()?,
            "PSDCON" => {
                self.inequalities = self.matrices()?;
                self.triangles = vec![Vec::new(); self.inequalities.entries];
            }
            "OBJBCOORD" => {
                let constant = finite(self.words::<1>()?[0])?;
                self.objective.push(Term::constant(constant));
            }
            "INT" | "OBJACOORD" | "OBJFCOORD" | "ACOORD" | "FCOORD" | "BCOORD" | "HCOORD" | "DCOORD" => {
                (0..self.count()?).try_for_each(|_| self.entry(keyword))?;
            }
            "CHANGE" => return Err(Error::unsupported("the section `CHANGE` is not supported")),
            _ => return Err(malformed(format_args!("no section is named {}", quoted(keyword)))),
        }
        Ok(())
    }

    fn power_cones(&mut self) -> Result<Vec<Vec<f64>>> {
        let cone = |parser: &mut Self| {
            let weights =
                (0..parser.count()?).map(|_| finite(parser.words::<1>()?[0])).collect::<Result<Vec<f64>>>()?;
            let total: f64 = weights.iter().sum();
            match total.is_normal() && weights.iter().all(|&weight| weight > 0.0 && (weight / total).is_normal()) {
                true => Ok(weights.iter().map(|weight| weight / total).collect()),
                false => Err(malformed("a power cone needs weights, and all above 0")),
            }
        };
        (0..whole(self.words::<2>()?[0])?).map(|_| cone(self)).collect()
    }

    fn cones(&mut self, what: &str) -> Result<(usize, Vec<(Domain, usize)>)> {
        let [total, count] = self.words()?.map(whole);
        let (total, mut left, mut cones) = (total.clone()?, total?, Vec::new());
        check_count(total, what)?;
        let mismatch = || malformed(format_args!("the sizes of the cones do not add up to {total}"));
        for _ in 0..count? {
            let [name, size] = self.words()?;
            let (domain, size) = (self.domain(&name.to_ascii_uppercase())?, whole(size)?);
            let fits = match &domain {
                Domain::Free | Domain::Linear(_) => true,
                Domain::Quadratic => size >= 1,
                Domain::Rotated => size >= 2,
                Domain::Exponential { .. } => size == 3,
                Domain::Power { weights, .. } => size >= weights.len(),
            };
            if !fits {
                return Err(malformed(format_args!("the cone {} cannot have the size {size}", quoted(name))));
            }
            left = left.checked_sub(size).ok_or_else(mismatch)?;
            cones.push((domain, size));
        }
        if left == 0 { Ok((total, cones)) } else { Err(mismatch()) }
    }

    fn domain(&self, name: &str) -> Result<Domain> {
        Ok(match (name, name.strip_prefix('@').and_then(|rest| rest.split_once(':'))) {
            ("F", _) => Domain::Free,
            ("L+", _) => Domain::Linear(1),
            ("L-", _) => Domain::Linear(-1),
            ("L=", _) => Domain::Linear(0),
            ("Q", _) => Domain::Quadratic,
            ("QR", _) => Domain::Rotated,
            ("EXP" | "EXP*", _) => Domain::Exponential { is_dual: name != "EXP" },
            (_, Some((at, kind @ ("POW" | "POW*")))) => {
                let (is_dual, known) = (kind != "POW", &self.weights[usize::from(kind != "POW")]);
                Domain::Power { weights: known[index(at, known.len(), "power cone")?].clone(), is_dual }
            }
            _ => return Err(Error::unsupported(format!("the cone {} is not supported", quoted(name)))),
        })
    }

    fn matrices(&mut self) -> Result<Matrices> {
        let mut matrices = Matrices::default();
        for _ in 0..self.count()? {
            let order = self.count()?;
            if order == 0 {
                return Err(malformed("a matrix needs an order of at least 1"));
            }
            matrices.places.push((matrices.entries, order));
            matrices.entries = matrices.entries.saturating_add(order.saturating_mul(order.saturating_add(1)) / 2);
            check_count(matrices.entries, "entries of matrices")?;
        }
        Ok(matrices)
    }

    fn scalar(&self, variable: &str, value: &str) -> Result<Term> {
        Ok(Term::linear(finite(value)?, id(index(variable, self.variables, "variable")?)))
    }

    fn of_matrix(&self, place: [&str; 3], value: &str) -> Result<Term> {
        let (at, weight) = self.matrix_variables.entry(place)?;
        Ok(Term::linear(weight * finite(value)?, id(self.variables + at)))
    }

    fn entry(&mut self, keyword: &str) -> Result<()> {
        let (row, term) = match keyword {
            "INT" => {
                let variable = index(self.words::<1>()?[0], self.variables, "variable")?;
                self.integers.push(variable);
                return Ok(());
            }
            "OBJACOORD" => self.words().and_then(|[j, value]| Ok((None, self.scalar(j, value)?)))?,
            "OBJFCOORD" => self.words().and_then(|[j, k, l, value]| Ok((None, self.of_matrix([j, k, l], value)?)))?,
            "ACOORD" => self.words().and_then(|[i, j, value]| Ok((Some(i), self.scalar(j, value)?)))?,
            "FCOORD" => {
                self.words().and_then(|[i, j, k, l, value]| Ok((Some(i), self.of_matrix([j, k, l], value)?)))?
            }
            "BCOORD" => self.words().and_then(|[i, value]| Ok((Some(i), Term::constant(finite(value)?))))?,
            _ => {
                let (place, term) = match keyword {
                    "HCOORD" => self.words().and_then(|[i, j, k, l, value]| Ok(([i, k, l], self.scalar(j, value)?)))?,
                    _ => self.words().and_then(|[i, k, l, value]| Ok(([i, k, l], Term::constant(finite(value)?))))?,
                };
                self.triangles[self.inequalities.entry(place)?.0].push(term);
                return Ok(());
            }
        };
        let row = row.map(|row| index(row, self.rows.len(), "row")).transpose()?;
        row.map_or(&mut self.objective, |row| &mut self.rows[row]).push(term);
        Ok(())
    }

    fn finish(self) -> Draft {
        let (mut draft, free) = (Draft::new(), Symbol::new(Role::Decision, Interval::ALL));
        draft.add_family("x", Layout::Vector(self.variables), free, None);
        self.integers.iter().for_each(|&variable| draft[id(variable)].integer = true);
        let mut triangles = Vec::new();
        for (at, &(_, order)) in self.matrix_variables.places.iter().enumerate() {
            let keys = (0..order).flat_map(|i| (0..=i).map(move |j| format!("{i}, {j}")));
            let first = draft.add_family(&format!("X{at}"), Layout::Keyed(keys.collect()), free, None);
            triangles
                .push((format!("X{at}"), (0..order * (order + 1) / 2).map(|at| first.offset(at).into()).collect()));
        }
        (draft.sense, draft.objective_statement) = (self.sense, Some(draft.add_origin("objective").statement));
        draft.objective = Expr::from(self.objective) * self.sense.sign();

        let mut variables = (0..self.variables).map(id);
        for (at, (domain, size)) in self.variable_cones.into_iter().enumerate() {
            let own: Vec<Id> = variables.by_ref().take(size).collect();
            let Domain::Linear(sign) = domain else {
                require(&mut draft, &format!("var{at}"), &domain, own.into_iter().map(Expr::from).collect());
                continue;
            };
            let end = |open: i8| if sign == open { f64::INFINITY * f64::from(open) } else { 0.0 };
            own.into_iter().for_each(|variable| draft[variable].bounds = Interval::new(end(-1), end(1)));
        }
        let mut rows = self.rows.into_iter().map(Expr::from);
        for (at, (domain, size)) in self.row_cones.into_iter().enumerate() {
            require(&mut draft, &format!("con{at}"), &domain, rows.by_ref().take(size).collect());
        }
        let mut entries = self.triangles.into_iter().map(Expr::from);
        let inequalities = self.inequalities.places.iter().enumerate();
        let stated = inequalities
            .map(|(at, (_, order))| (format!("psd{at}"), entries.by_ref().take(order * (order + 1) / 2).collect()));
        for (name, triangle) in triangles.into_iter().chain(stated) {
            let least = draft.apply(Function::MinEigenvalue, triangle);
            add(&mut draft, &name, vec![-least], 0);
        }
        draft
    }
}

/// States that the rows lie in the domain, under a label.
fn require(draft: &mut Draft, name: &str, domain: &Domain, mut rows: Vec<Expr>) {
    let excesses = match *domain {
        Domain::Free => return,
        Domain::Linear(0) => {
            let statement = draft.add_statement(labelled(name, rows.len()));
            let origin = |instance| Origin { statement, instance, region: 0, shift: -1 };
            return (0..).zip(rows).for_each(|(instance, row)| draft.rows.push_equal(&row, origin(instance)));
        }
        Domain::Linear(sign) => {
            return add(draft, name, rows.into_iter().map(|row| row * -f64::from(sign)).collect(), sign);
        }
        Domain::Quadratic => vec![outside(draft, Cone::SecondOrder(rows.len()), rows)],
        Domain::Rotated if rows.len() == 2 => rows.into_iter().map(|row| -row).collect(),
        // The format has 2 r0 r1 >= |r2..|^2.
        Domain::Rotated => {
            rows[0] = rows[0].scaled(2.0);
            vec![outside(draft, Cone::Rotated(rows.len()), rows)]
        }
        // The format has r0 >= r1 exp(r2 / r1), and for the dual e r0 >= -r2 exp(r1 / r2).
        Domain::Exponential { is_dual } => {
            let (top, scale, power) = match is_dual {
                true => (rows[0].scaled(E), -rows[2].clone(), -rows[1].clone()),
                false => (rows[0].clone(), rows[1].clone(), rows[2].clone()),
            };
            vec![match scale.as_constant().filter(|&scale| scale > 0.0) {
                Some(scale) => draft.apply(Function::Exp, vec![power * scale.recip()]) * scale - top,
                None => outside(draft, Cone::Exponential, vec![power, scale, top]),
            }]
        }
        Domain::Power { ref weights, is_dual } => {
            let length = draft.apply(Function::Norm(2.0), rows.split_off(weights.len()));
            let factors = rows
                .into_iter()
                .zip(weights)
                .map(|(row, &weight)| (row * if is_dual { weight.recip() } else { 1.0 }, weight));
            vec![length - mean(draft, &factors.collect::<Vec<_>>())]
        }
    };
    add(draft, name, excesses, 0);
}

/// The weighted geometric mean, by halves, so that its depth stays small.
fn mean(draft: &mut Draft, factors: &[(Expr, f64)]) -> Expr {
    let (first, second) = match factors {
        [only] => return only.0.clone(),
        _ => factors.split_at(factors.len() / 2),
    };
    let [left, right] = [first, second].map(|half| half.iter().map(|factor| factor.1).sum::<f64>());
    let halves = vec![mean(draft, first), mean(draft, second)];
    draft.apply(Function::GeometricMean(left / (left + right)), halves)
}

/// States that each excess is at most zero. One that is infinite has constant arguments outside its cone.
fn add(draft: &mut Draft, name: &str, excesses: Vec<Expr>, sign: i8) {
    let statement = draft.add_statement(labelled(name, excesses.len()));
    for (instance, excess) in (0..).zip(excesses) {
        let excess = if excess.constant() == f64::INFINITY && sign == 0 { 1.0.into() } else { excess };
        draft.rows.push_at_most(&excess, Origin { statement, instance, region: 0, shift: sign });
    }
}
