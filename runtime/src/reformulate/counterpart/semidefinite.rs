//! Rows that are quadratic in the uncertainty, or hold its 2-norm, as linear matrix inequalities.
//!
//! With `v = (1, u)`, `v'Q(x)v <= 0` holds on a set if `-Q(x)` less a combination of quadratics that are not negative
//! there is positive semidefinite. Over one ellipsoid or interval the converse is the S-lemma (Yakubovich, 1971).
//! Elsewhere it is a restriction, whose quadratics are the set's own and the products of its rows. Squares enter by a
//! Schur complement. A norm beside other uncertain terms asks that a linear map take one second-order cone into another,
//! for which Hildebrand (An LMI description for the cone of Lorentz-positive maps, 2007) gives an exact inequality.

use nalgebra::{DMatrix, DVector};
use rustc_hash::FxHashMap;

use super::Counterpart;
use crate::conic::{Domain, Geometry};
use crate::error::{Error, ErrorKind, Result};
use crate::ir::{Expr, Function, Id, Interval, Monomial, Origin, Relation, Row, Term};
use crate::solve::{Cone, Program};
use crate::tolerance::{DEPENDENT, TINY};

/// The largest matrix. An interior-point step costs the sixth power of the order.
const LARGEST_ORDER: usize = 100;
/// The largest matrix of Hildebrand's, beyond which the norm and the other terms take their worst cases apart.
const LARGEST_MAP: usize = 40;
/// The most products of two rows.
const MOST_PRODUCTS: usize = 6000;

pub(crate) fn require_semidefinite(what: &str) -> Result<()> {
    if cfg!(feature = "sdp") {
        return Ok(());
    }
    Err(Error::unsupported(format!("{what} needs semidefinite programming, which is behind the `sdp` feature")).note(
        "install BLAS and LAPACK (`apt-get install libopenblas-dev liblapack-dev`) and build with `--features sdp`",
    ))
}

/// An affine function of the frame's coordinates, the constant first.
type Form = DVector<f64>;

/// A set in centered and scaled coordinates that meet its equalities.
struct Frame {
    /// 1 more than the number of coordinates.
    length: usize,
    parameters: FxHashMap<Id, Form>,
    /// `None` for the unit ball.
    cones: Option<Vec<(Cone, Vec<Form>)>>,
}

impl Frame {
    fn new(domain: &Domain) -> Result<Self> {
        let (columns, cones) = match domain.as_unit_ball().filter(|ball| ball.2 == 2.0 || domain.len() == 1) {
            Some((center, axes, _)) => {
                let mut map = axes.insert_column(0, 0.0);
                map.set_column(0, &center);
                (map.row_iter().map(|row| row.transpose()).collect(), None)
            }
            None => Self::general(domain).map(|(columns, cones)| (columns, Some(cones)))?,
        };
        let length = columns[0].len();
        let mut parameters: FxHashMap<Id, Form> = domain.ids.iter().copied().zip(columns).collect();
        parameters.insert(Id::ONE, Form::from_fn(length, |at, _| f64::from(at == 0)));
        for (id, definition) in &domain.definitions {
            let parts = definition
                .iter()
                .map(|term| &parameters[&term.monomial.single().unwrap_or(Id::ONE)] * term.coefficient);
            parameters.insert(*id, parts.fold(Form::zeros(length), |sum, part| sum + part));
        }
        Ok(Self { length, parameters, cones })
    }

    #[expect(clippy::type_complexity, reason = "the two fields of a frame")]
    fn general(domain: &Domain) -> Result<(Vec<Form>, Vec<(Cone, Vec<Form>)>)> {
        let mut set = Program::default();
        let shown = domain.add_to(&mut set);
        let count = set.variables();
        check_order(count / 2)?;
        let mut map = DMatrix::zeros(count, count + 1);
        for column in 0..count {
            let (lower, upper) = (set.lower[column], set.upper[column]);
            let bounded = (upper - lower).is_finite().then_some((0.5 * (lower + upper), 0.5 * (upper - lower)));
            (map[(column, 0)], map[(column, column + 1)]) = bounded.unwrap_or((0.0, 1.0));
            for (sign, end) in [(1.0, lower), (-1.0, upper)].into_iter().filter(|side| side.1.is_finite()) {
                set.add_nonnegative([(column, sign)], -sign * end);
            }
        }
        let set = set.unrotated();
        let form = |map: &DMatrix<f64>, row: usize| {
            let mut form = Form::from_fn(map.ncols(), |at, _| if at == 0 { set.constants[row] } else { 0.0 });
            set.entries(row).for_each(|(column, value)| form += map.row(column).transpose() * value);
            form
        };
        for (_, rows) in set.blocks().filter(|block| block.0 == Cone::Zero(1)) {
            let equality = form(&map, rows.start);
            let pivot = (1..equality.len()).max_by(|&a, &b| equality[a].abs().total_cmp(&equality[b].abs()));
            let size = set.entries(rows.start).map(|(column, value)| value.abs() * map.row(column).amax()).sum::<f64>();
            if let Some(pivot) = pivot.filter(|&pivot| equality[pivot].abs() > 10.0 * DEPENDENT * size) {
                map = (&map - map.column(pivot) * equality.transpose() / equality[pivot]).remove_column(pivot);
            }
        }
        let cones = set.blocks().filter(|block| block.0 != Cone::Zero(1)).map(|(cone, rows)| {
            let forms: Vec<Form> = rows.map(|row| form(&map, row)).collect();
            let size = forms.iter().fold(TINY, |most, form| form.amax().max(most));
            (cone, forms.into_iter().map(|form| form / size).collect())
        });
        Ok((shown.into_iter().map(|column| map.row(column).transpose()).collect(), cones.collect()))
    }
}

fn check_order(order: usize) -> Result<()> {
    if order <= LARGEST_ORDER {
        return Ok(());
    }
    let message =
        format!("a semidefinite matrix of order {order} or more is needed, above the limit of {LARGEST_ORDER}");
    Err(Error::new(ErrorKind::TooLarge, message))
}

/// A symmetric matrix of expressions, as its upper triangle by columns.
struct Symmetric(Vec<Vec<Term>>);

impl Symmetric {
    fn new(order: usize) -> Result<Self> {
        check_order(order).map(|()| Self(vec![Vec::new(); order * (order + 1) / 2]))
    }

    fn add(&mut self, i: usize, j: usize, term: Term) {
        self.0[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)].extend((term.coefficient != 0.0).then_some(term));
    }

    /// Adds the matrix of `weight a(v) b(v)`.
    fn add_product(&mut self, weight: Term, a: &Form, b: &Form) {
        for (i, a) in a.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            b.iter()
                .enumerate()
                .for_each(|(j, b)| self.add(i, j, weight.scaled(a * b * if i == j { 1.0 } else { 0.5 })));
        }
    }
}

impl Counterpart {
    /// Says false, having added nothing, if the row has no such form.
    pub(super) fn add_semidefinite(&mut self, row: Row<'_>) -> Result<bool> {
        let (certain, uncertain) = self.split(row.terms);
        let uncertain = self.multiply_out(&uncertain, |weight| weight < 0.0)?;
        let (mut polynomial, mut squares, mut norms) = (Vec::new(), Vec::new(), Vec::new());
        for term in uncertain.iter() {
            let atom = term.monomial.single().and_then(|id| self.draft.atom(id)).filter(|_| term.coefficient > 0.0);
            match atom.filter(|atom| atom.arguments.iter().all(|argument| self.has_degree(argument, 1))) {
                Some(atom) if atom.function == Function::SumSquares => {
                    squares.extend(atom.arguments.iter().map(|argument| argument.clone() * term.coefficient.sqrt()));
                }
                Some(atom) if atom.function == Function::Norm(2.0) => {
                    norms.push(
                        atom.arguments.iter().map(|argument| argument.clone() * term.coefficient).collect::<Vec<_>>(),
                    );
                }
                _ if self.has_degree(&[*term], 2) => polynomial.push(*term),
                _ => return Ok(false),
            }
        }
        let culprit =
            uncertain.iter().find(|term| !self.has_degree(&[**term], 1)).map(|term| self.draft.describe(&[*term]));
        require_semidefinite(&format!("the counterpart of `{}`", culprit.unwrap_or_default()))?;
        let geometry = Geometry::reduced(&self.draft, row.origin.region)?;
        let frame = Frame::new(&geometry.domain(self.draft.leaves(&uncertain)))?;
        let origin = row.origin.auxiliary().in_region(0);
        let (steady, polynomial) = self.split(&polynomial);
        let worst = self.multiplier("worst", origin, None, Interval::ALL);
        self.draft.rows.push_at_most(&(certain + steady + worst), row.origin.in_region(0));
        let is_alone = norms.len() == 1 && squares.is_empty();
        let is_small =
            frame.cones.is_none() && frame.length > 2 && is_alone && (frame.length - 1) * norms[0].len() <= LARGEST_MAP;
        self.draft.extend_contents(&mut self.contents);
        if is_alone && polynomial.is_empty() {
            self.require_nonnegative(&frame, &worst.into(), &norms[0], &worst.into(), origin)?;
        } else if is_small && self.has_degree(&polynomial, 1) {
            self.require_lorentz(&frame, Expr::from(worst) - polynomial, &norms[0], origin)?;
        } else {
            let mut room = Expr::from(worst) - polynomial;
            for norm in &norms {
                let size = self.multiplier("worst", origin, None, Interval::ALL);
                self.require_nonnegative(&frame, &size.into(), norm, &size.into(), origin)?;
                self.mark_restriction("a norm and the terms beside it take their worst cases apart");
                room = room - size;
            }
            self.require_nonnegative(&frame, &room, &squares, &1.0.into(), origin)?;
        }
        if frame.cones.is_some() {
            self.mark_restriction("the S-lemma is only sufficient over a set that is not one ellipsoid");
        }
        Ok(true)
    }

    fn mark_restriction(&mut self, why: &str) {
        if self.step.relation == Relation::Equivalent {
            self.step.relation = Relation::Restriction;
            self.step.reason = format!("{}; it is a restriction, since {why}", self.step.reason);
        }
    }

    /// Whether `terms` are a polynomial of at most this degree in the parameters.
    fn has_degree(&self, terms: &[Term], degree: usize) -> bool {
        terms.iter().all(|term| {
            let uncertain = term.monomial.split(|id| self.is_uncertain(id)).0;
            uncertain.degree() <= degree && uncertain.factors().iter().all(|&id| self.draft[id].is_parameter())
        })
    }

    /// The term's two parameters, padded with 1, and the rest of it.
    fn factors<'a>(&self, frame: &'a Frame, term: &Term) -> (&'a Form, &'a Form, Term) {
        let (uncertain, rest): (Monomial, Monomial) = term.monomial.split(|id| self.draft[id].is_parameter());
        let form = |at: usize| &frame.parameters[uncertain.factors().get(at).unwrap_or(&Id::ONE)];
        (form(0), form(1), Term::new(term.coefficient, rest))
    }

    /// `room - |squares|^2 / scale >= 0` throughout the frame's set.
    fn require_nonnegative(
        &mut self,
        frame: &Frame,
        room: &Expr,
        squares: &[Expr],
        scale: &Expr,
        origin: Origin,
    ) -> Result<()> {
        let mut matrix = Symmetric::new(frame.length + squares.len())?;
        for (a, b, weight) in room.iter().map(|term| self.factors(frame, term)) {
            matrix.add_product(weight, a, b);
        }
        for (j, square) in (frame.length..).zip(squares) {
            scale.iter().for_each(|&term| matrix.add(j, j, term));
            for (form, _, weight) in square.iter().map(|term| self.factors(frame, term)) {
                form.iter().enumerate().for_each(|(i, &value)| matrix.add(i, j, weight.scaled(value)));
            }
        }
        match &frame.cones {
            Some(cones) => self.subtract_products(&mut matrix, &frame.parameters[&Id::ONE], cones, origin),
            None => {
                let price = self.multiplier("lambda", origin, None, Interval::NONNEGATIVE);
                (0..frame.length).for_each(|i| matrix.add(i, i, Term::linear(if i == 0 { -1.0 } else { 1.0 }, price)));
            }
        }
        self.require_matrix(matrix, origin)
    }

    fn subtract_products(&mut self, matrix: &mut Symmetric, one: &Form, cones: &[(Cone, Vec<Form>)], origin: Origin) {
        let is_few = cones.len() * cones.len() / 2 <= MOST_PRODUCTS;
        for (at, (cone, forms)) in cones.iter().enumerate() {
            if let Cone::SecondOrder(_) = cone {
                let price = self.multiplier("lambda", origin, None, Interval::NONNEGATIVE);
                for (at, form) in forms.iter().enumerate() {
                    matrix.add_product(Term::linear(if at == 0 { -1.0 } else { 1.0 }, price), form, form);
                }
            }
            // Each pair once. Where there are too many, a row keeps its neighbour: the other side of its interval.
            let is_partner =
                |other: usize| if cone.is_linear() { other > at && (is_few || other == at + 1) } else { is_few };
            let partners = cones.iter().enumerate().filter(|(other, (cone, _))| cone.is_linear() && is_partner(*other));
            for partner in partners.map(|(_, (_, forms))| &forms[0]).chain([one]) {
                for (z, form) in self.cone_multipliers(*cone, origin).into_iter().zip(forms) {
                    matrix.add_product(Term::linear(-1.0, z), partner, form);
                }
            }
        }
    }

    /// `|norm| <= top` throughout the unit ball. `W(x) = [x0 + x1, x2..; x2.., (x0 - x1) I]` is semidefinite exactly on
    /// the second-order cone, and the map is positive when `(W (x) W)(map)` is, up to products of skew matrices.
    fn require_lorentz(&mut self, frame: &Frame, top: Expr, norm: &[Expr], origin: Origin) -> Result<()> {
        let (inner, outer) = (frame.length - 1, norm.len());
        let arrow = |order: usize, axis: usize| match axis {
            0 | 1 => (0..order).map(|i| (i, i, if i > 0 && axis == 1 { -1.0 } else { 1.0 })).collect::<Vec<_>>(),
            _ => vec![(0, axis - 1, 1.0), (axis - 1, 0, 1.0)],
        };
        let mut matrix = Symmetric::new(inner * outer)?;
        let mut add_kronecker = |weight: Term, left: &[(usize, usize, f64)], right: &[(usize, usize, f64)]| {
            for (&(i, j, a), &(k, l, b)) in left.iter().flat_map(|left| right.iter().map(move |right| (left, right))) {
                if i * inner + k <= j * inner + l {
                    matrix.add(i * inner + k, j * inner + l, weight.scaled(a * b));
                }
            }
        };
        for (axis, image) in [&top].into_iter().chain(norm).enumerate() {
            for (form, _, weight) in image.iter().map(|term| self.factors(frame, term)) {
                for (from, &value) in form.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
                    add_kronecker(weight.scaled(value), &arrow(outer, axis), &arrow(inner, from));
                }
            }
        }
        let skews = |order: usize| (0..order).flat_map(|j| (0..j).map(move |i| [(i, j, 1.0), (j, i, -1.0)]));
        for (left, right) in skews(outer).flat_map(|left| skews(inner).map(move |right| (left, right))) {
            add_kronecker(Term::linear(1.0, self.multiplier("skew", origin, None, Interval::ALL)), &left, &right);
        }
        self.require_matrix(matrix, origin)
    }

    fn require_matrix(&mut self, matrix: Symmetric, origin: Origin) -> Result<()> {
        self.draft.check_size(matrix.0.iter().map(Vec::len).sum(), "a matrix inequality")?;
        let least = self.draft.apply(Function::MinEigenvalue, matrix.0.into_iter().map(Expr::from).collect());
        self.draft.rows.push_at_most(&-least, origin);
        Ok(())
    }
}
