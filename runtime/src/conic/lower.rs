//! From convex rows to a conic program, by the composition rules of disciplined convex programming (Grant, Boyd and
//! Ye, 2006): a convex function may rise with convex arguments and fall with concave ones.

use rustc_hash::FxHashMap;

use super::squares::{Root, complete_square, square_roots};
use super::{Affine, Ranges};
use crate::error::{Error, Result};
use crate::ir::{Curvature, Draft, Expr, Function, Graph, Id, Interval, Magnitudes, Monomial, Row, Slope, Term, Terms};
use crate::solve::Program;
use crate::solve::vector::power_of_two;
use crate::tolerance::{ROUNDING, TINY};

/// Where a row's constant went: into this row of the program, at this rate.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Placement {
    pub row: usize,
    pub rate: f64,
}

/// Builds a program a row at a time. Whatever is not convex is refused as `Unsupported`.
pub(crate) struct Lowering<'a> {
    pub program: Program,
    draft: &'a Draft,
    ranges: Ranges,
    columns: FxHashMap<Monomial, usize>,
    /// What each column stands for; `Monomial::ONE` for an auxiliary one.
    meanings: Vec<Monomial>,
    graphs: FxHashMap<Id, (Affine, Curvature)>,
    magnitudes: Magnitudes,
    given: Option<&'a dyn Fn(Monomial) -> bool>,
}

/// The terms of an expression, by kind.
#[derive(Default)]
struct Parts {
    affine: Vec<Term>,
    quadratic: Vec<Term>,
    atoms: Vec<(f64, Id)>,
}

impl<'a> Lowering<'a> {
    pub fn new(draft: &'a Draft, ranges: Ranges) -> Self {
        let (columns, graphs, magnitudes) = Default::default();
        Self {
            program: Program::default(),
            draft,
            ranges,
            columns,
            meanings: Vec::new(),
            graphs,
            magnitudes,
            given: None,
        }
    }

    /// Gives each monomial that passes `test` a free column of its own, whatever its shape.
    pub fn with_given(self, test: &'a dyn Fn(Monomial) -> bool) -> Self {
        Self { given: Some(test), ..self }
    }

    fn is_given(&self, monomial: Monomial) -> bool {
        self.given.is_some_and(|test| test(monomial))
    }

    /// The column of a symbol, added with its bounds and integrality when first asked for.
    pub fn column(&mut self, id: Id) -> usize {
        self.column_of(Monomial::of(id))
    }

    fn column_of(&mut self, monomial: Monomial) -> usize {
        if let Some(&column) = self.columns.get(&monomial) {
            return column;
        }
        let symbol = monomial.single().filter(|_| !self.is_given(monomial)).map(|id| self.draft[id]);
        let bounds = symbol.map_or(Interval::ALL, |symbol| symbol.bounds);
        let column = self.program.add_variable(bounds.lower, bounds.upper);
        self.program.integer[column] = symbol.is_some_and(|symbol| symbol.integer);
        self.meanings.resize(column, Monomial::ONE);
        self.meanings.push(monomial);
        self.columns.insert(monomial, column);
        column
    }

    /// The program, and what each column stands for: `Monomial::ONE` for an auxiliary one.
    pub fn finish(mut self) -> (Program, Vec<Monomial>) {
        self.meanings.resize(self.program.variables(), Monomial::ONE);
        (self.program, self.meanings)
    }

    fn is_plain(&self, monomial: Monomial) -> bool {
        monomial.is_one()
            || monomial.single().is_some_and(|id| self.draft.atom(id).is_none())
            || self.is_given(monomial)
    }

    fn is_affine(&self, terms: &[Term]) -> bool {
        terms.iter().all(|term| self.is_plain(term.monomial))
    }

    /// `terms`, which must be affine.
    pub fn affine(&mut self, terms: &[Term]) -> Affine {
        let mut affine = Affine { entries: Vec::with_capacity(terms.len()), constant: 0.0 };
        for term in terms {
            match term.monomial {
                Monomial::ONE => affine.constant += term.coefficient,
                monomial => affine.entries.push((self.column_of(monomial), term.coefficient)),
            }
        }
        affine
    }

    fn refuse(&self, terms: &[Term], complaint: &str) -> Error {
        Error::unsupported(format!("`{}` {complaint}", self.draft.describe(terms)))
    }

    fn parts(&self, terms: &[Term]) -> Result<Parts> {
        let mut parts = Parts::default();
        for &term in terms {
            match *term.factors() {
                _ if self.is_plain(term.monomial) => parts.affine.push(term),
                [id] => parts.atoms.push((term.coefficient, id)),
                [a, b] if self.draft.atom(a).is_none() && self.draft.atom(b).is_none() => parts.quadratic.push(term),
                _ => return Err(self.refuse(&[term], "is a product that is neither convex nor concave")),
            }
        }
        Ok(parts)
    }

    /// The parts, with the quadratic terms as squares. Squares that were written as such are multiplied out only
    /// where the parts are not convex one by one, as in `(x + y)^2 - x y`.
    fn convex_parts(&self, terms: &[Term]) -> Result<(Parts, Vec<Root>)> {
        let mut parts = self.parts(terms)?;
        let squares = |id: Id| {
            let atom = self.draft.atom(id).filter(|atom| atom.function == Function::SumSquares)?;
            atom.arguments.iter().all(|argument| self.draft.is_affine(argument)).then_some(&atom.arguments)
        };
        let mut roots = square_roots(&parts.quadratic);
        let subtracts = parts.atoms.iter().any(|&(weight, id)| weight < 0.0 && squares(id).is_some());
        if subtracts || (roots.is_err() && parts.atoms.iter().any(|&(_, id)| squares(id).is_some())) {
            let mut expanded = Vec::new();
            for &term in terms {
                match term.monomial.single().and_then(squares) {
                    Some(arguments) => {
                        for argument in arguments {
                            self.draft.check_size(expanded.len() + argument.len().pow(2), "multiplying out squares")?;
                            expanded.extend((argument.times(argument)? * term.coefficient).into_terms());
                        }
                    }
                    None => expanded.push(term),
                }
            }
            let whole = self.parts(&Expr::from(expanded))?;
            if let Ok(found) = square_roots(&whole.quadratic) {
                (parts, roots) = (whole, Ok(found));
            }
        }
        if roots.is_err() {
            crate::deadline::check()?;
        }
        let roots = roots.map_err(|part| self.refuse(&part, "is a quadratic form that is not convex"))?;
        Ok((parts, roots))
    }

    /// An affine function that can equal `terms` and cannot be less.
    pub fn upper(&mut self, terms: &[Term]) -> Result<Affine> {
        if self.is_affine(terms) {
            return Ok(self.affine(terms));
        }
        let (parts, roots) = self.convex_parts(terms)?;
        let mut total = self.affine(&parts.affine);
        self.add_atoms(&parts.atoms, &mut total)?;
        if !roots.is_empty() {
            let size = self.size_of(&roots, &parts.affine);
            let arguments = roots.iter().map(|root| self.affine(&root.form) * size.recip()).collect();
            total.add_scaled(size * size, &Graph::plain(Function::SumSquares, arguments).value(&mut self.program));
        }
        Ok(total)
    }

    /// How large the roots are likely to be. The cone weighs their squares against 1, so any other size inside it
    /// costs accuracy. It is that of their coefficients, but no less than the rest of the row calls for, and no more
    /// than their variables can reach; those two do not depend on the variables' units. Tiny coefficients give way to
    /// those of the row's other terms, up to 1.
    fn size_of(&mut self, roots: &[Root], affine: &[Term]) -> f64 {
        let mut size = affine.constant().abs().max(affine.largest_coefficient().min(1.0)).sqrt();
        for Root { pivot, form } in roots {
            let vertex = 0.5 * affine.coefficient(*pivot) / form.coefficient(*pivot);
            size = size.max(form.largest_coefficient()).max(vertex.abs());
        }
        let reach = self.reach(roots);
        power_of_two(if reach > 0.0 { size.min(reach) } else { size })
    }

    fn reach(&mut self, roots: &[Root]) -> f64 {
        roots.iter().fold(0.0, |most, root| self.ranges.of(self.draft, &root.form).abs().upper.max(most))
    }

    fn add_atoms(&mut self, atoms: &[(f64, Id)], total: &mut Affine) -> Result<()> {
        for &(weight, id) in atoms {
            if self.graphs.get(&id).is_none_or(|(_, curvature)| curvature.times(weight) != Curvature::Convex) {
                let graph = self.graph(weight, id)?;
                let curvature = graph.curvature;
                self.graphs.insert(id, (graph.value(&mut self.program), curvature));
            }
            total.add_scaled(weight, &self.graphs[&id].0);
        }
        Ok(())
    }

    /// Lowers the arguments of an atom, which times `weight` must be convex.
    fn graph(&mut self, weight: f64, id: Id) -> Result<Graph> {
        let (draft, whole) = (self.draft, Expr::from(id));
        let atom = draft.atom(id).ok_or_else(|| self.refuse(&whole, "is not a function"))?;
        let ranges: Vec<Interval> = atom.arguments.iter().map(|argument| self.ranges.of(draft, argument)).collect();
        let curvature = match atom.function.curvature(&ranges) {
            Some(curvature) if curvature.times(weight) == Curvature::Convex => curvature,
            Some(Curvature::Convex) => return Err(self.refuse(&whole, "is convex, where a concave term is needed")),
            Some(Curvature::Concave) => return Err(self.refuse(&whole, "is concave, where a convex term is needed")),
            None => return Err(self.refuse(&whole, "is neither convex nor concave unless its argument has one sign")),
        };
        let mut arguments = Vec::with_capacity(ranges.len());
        for (index, argument) in atom.arguments.iter().enumerate() {
            arguments.push(match (atom.function.slope(index, &ranges), curvature) {
                _ if self.is_affine(argument) => self.affine(argument),
                (Slope::Rising, Curvature::Convex) | (Slope::Falling, Curvature::Concave) => self.upper(argument)?,
                (Slope::Falling, Curvature::Convex) | (Slope::Rising, Curvature::Concave) => {
                    -self.upper(&argument.scaled(-1.0))?
                }
                (Slope::Mixed, _) => {
                    return Err(self.refuse(&whole, "both rises and falls with an argument that is not affine"));
                }
            });
        }
        let mut graph = Graph { function: atom.function, curvature, arguments, ranges };
        if graph.function == Function::Norm(1.0) {
            graph.share_magnitudes(&mut self.program, &mut self.magnitudes);
        }
        Ok(graph)
    }

    /// Whether the atom is a norm whose constant entries use up the limit, so that the others must be zero. A solver
    /// would let them be as large as a root of its tolerance.
    fn leaves_no_room(&self, id: Id, limit: f64) -> bool {
        self.draft.atom(id).is_some_and(|atom| {
            let constants: Vec<f64> = atom.arguments.iter().filter_map(|argument| argument.as_constant()).collect();
            matches!(atom.function, Function::Norm(p) if p.is_finite())
                && limit > 0.0
                && (atom.function.value(&constants) - limit).abs() <= 0.1 * ROUNDING * limit
        })
    }

    /// `(x, r, w)` where `terms <= 0` says `w |x|^2 <= w r^2`. The norm is better scaled than its square.
    fn as_ball(&mut self, terms: &[Term]) -> Result<Option<(Graph, f64, f64)>> {
        let (parts, roots) = self.convex_parts(terms)?;
        let (graph, constant, weight) = match parts.atoms[..] {
            [] if !roots.is_empty() => match complete_square(&roots, &parts.affine) {
                // A ball far larger than its variables' range is all but flat there, and cancels to noise.
                Some((forms, constant)) if constant <= 0.0 && -constant <= 1e6 * self.reach(&roots).powi(2) => {
                    let arguments = forms.iter().map(|form| self.affine(form)).collect();
                    (Graph::plain(Function::SumSquares, arguments), constant, 1.0)
                }
                _ => return Ok(None),
            },
            [(weight, id)]
                if terms.varying().len() == 1
                    && terms.constant() <= 0.0
                    && self.draft.atom(id).is_some_and(|atom| atom.function == Function::SumSquares) =>
            {
                (self.graph(weight, id)?, terms.constant(), weight)
            }
            [(weight, id)] if terms.varying().len() == 1 && self.leaves_no_room(id, -terms.constant() / weight) => {
                let mut graph = self.graph(weight, id)?;
                graph.arguments.retain(|argument| !argument.entries.is_empty());
                (Graph::plain(Function::SumSquares, graph.arguments), 0.0, weight)
            }
            _ => return Ok(None),
        };
        Ok(Some((Graph { function: Function::Norm(2.0), ..graph }, (-constant / weight).abs().sqrt(), weight)))
    }

    /// Adds a row, in a form that has a dual value.
    pub fn add_row(&mut self, row: Row<'_>) -> Result<Placement> {
        crate::deadline::glance()?;
        self.place(row).map_err(|error| self.draft.locate(error, row.origin))
    }

    fn place(&mut self, row: Row<'_>) -> Result<Placement> {
        let curved = row.terms.iter().find(|term| !self.is_plain(term.monomial));
        let (slack, rate) = match curved {
            None => (-self.affine(row.terms), -1.0),
            Some(&term) if row.is_equality() => return Err(self.refuse(&[term], "is not affine, in an equality")),
            Some(_) => match self.as_ball(row.terms)? {
                Some((norm, radius, weight)) => {
                    (Affine::from(radius) - &norm.value(&mut self.program), -0.5 / (weight * radius).max(TINY))
                }
                None => (-self.upper(row.terms)?, -1.0),
            },
        };
        let row = match row.is_equality() {
            true => self.program.add_equality(slack.entries, slack.constant),
            false => self.program.add_nonnegative(slack.entries, slack.constant),
        };
        Ok(Placement { row, rate })
    }

    /// Adds a row whose dual value is not needed, with no auxiliary column for a function that stands alone.
    pub fn require(&mut self, row: Row<'_>) -> Result<()> {
        self.impose(row).map_err(|error| self.draft.locate(error, row.origin))
    }

    fn impose(&mut self, row: Row<'_>) -> Result<()> {
        if !row.is_equality() && !self.is_affine(row.terms) {
            if let Some((norm, radius, _)) = self.as_ball(row.terms)? {
                norm.limit(&mut self.program, radius.into());
                return Ok(());
            }
            let parts = self.parts(row.terms)?;
            if let ([(weight, id)], []) = (&parts.atoms[..], &parts.quadratic[..]) {
                let (graph, limit) = (self.graph(*weight, *id)?, self.affine(&parts.affine) * (-1.0 / weight));
                graph.limit(&mut self.program, limit);
                return Ok(());
            }
        }
        self.place(row).map(|_| ())
    }

    /// Adds `terms` to the objective. Squares go into its quadratic form, which solvers handle more accurately.
    pub fn minimize(&mut self, terms: &[Term]) -> Result<()> {
        let (parts, roots) = self.convex_parts(terms)?;
        let mut total = self.affine(&parts.affine);
        // A square that stands alone is bounded exactly by the gate, which is worth some rows to a small form.
        let has_products = parts.quadratic.iter().any(|term| term.factors()[0] != term.factors()[1]);
        let is_factored = has_products && roots.iter().map(|root| root.form.len()).sum::<usize>() <= 2000;
        let mut squares: Vec<(f64, Affine)> =
            roots.iter().filter(|_| is_factored).map(|root| (1.0, self.affine(&root.form))).collect();
        for term in parts.quadratic.iter().filter(|_| !is_factored) {
            let (i, j) = (self.column(term.factors()[0]), self.column(term.factors()[1]));
            self.program.quadratic.push((i.min(j), i.max(j), term.coefficient));
        }
        for &(weight, id) in &parts.atoms {
            if self.draft.atom(id).is_none_or(|atom| atom.function != Function::SumSquares) {
                self.add_atoms(&[(weight, id)], &mut total)?;
                continue;
            }
            squares.extend(self.graph(weight, id)?.arguments.into_iter().map(|argument| (weight, argument)));
        }
        for (weight, argument) in squares {
            let copy = self.program.add_variable(f64::NEG_INFINITY, f64::INFINITY);
            self.program.add_equality(argument.entries.into_iter().chain([(copy, -1.0)]), argument.constant);
            self.program.quadratic.push((copy, copy, weight));
        }
        self.add_cost(&total);
        Ok(())
    }

    pub fn add_cost(&mut self, cost: &Affine) {
        cost.entries.iter().for_each(|&(column, value)| self.program.cost[column] += value);
        self.program.offset += cost.constant;
    }
}
