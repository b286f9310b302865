//! The model, and the draft in which builders and passes assemble one.

use std::ops::{BitOr, Deref, Index, IndexMut};
use std::sync::Arc;

use super::outline::Outline;
use super::{
    Annex, Atom, Expr, Family, Function, Id, Interval, Layout, Monomial, Origin, Relation, Role, Rows, Source,
    Statement, Step, Symbol, Term, Terms, View, fresh_token, reserve,
};
use crate::error::{Error, ErrorKind, Result};

/// An optimization model, stated by `model!` or a builder, or derived from another. Cloning is cheap.
#[derive(Clone)]
pub struct Model(Arc<Draft>);

#[doc(hidden)]
impl Deref for Model {
    type Target = Draft;

    fn deref(&self) -> &Draft {
        &self.0
    }
}

/// Lets a function take a `Model` and what `model!` gives alike.
impl AsRef<Model> for Model {
    fn as_ref(&self) -> &Model {
        self
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model").field("size", &self.size()).finish_non_exhaustive()
    }
}

/// How large a model is, counted in scalars.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// Variables of every stage.
    pub variables: usize,
    /// Constraints, not counting the variables' bounds or the rows of uncertainty sets.
    pub constraints: usize,
    /// Terms of the constraints that are not constant, those inside functions included.
    pub nonzeros: usize,
    /// Uncertain parameters.
    pub parameters: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Sense {
    #[default]
    Minimize,
    Maximize,
}

impl Sense {
    /// The factor between the user's objective and the minimized one.
    pub fn sign(self) -> f64 {
        if self == Self::Maximize { -1.0 } else { 1.0 }
    }
}

/// Which kinds of unknown a symbol or expression holds, looking inside atoms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Content {
    pub decision: bool,
    pub recourse: bool,
    pub parameter: bool,
}

impl Content {
    pub fn of(terms: &[Term], contents: &[Content]) -> Content {
        terms.symbols().fold(Content::default(), |all, id| all | contents[id.index()])
    }

    pub fn variable(self) -> bool {
        self.decision || self.recourse
    }

    pub fn uncertain(self) -> bool {
        self.recourse || self.parameter
    }
}

impl BitOr for Content {
    type Output = Content;

    fn bitor(self, other: Content) -> Content {
        Content {
            decision: self.decision | other.decision,
            recourse: self.recourse | other.recourse,
            parameter: self.parameter | other.parameter,
        }
    }
}

/// The contents of a model, open to change.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Draft {
    /// Indexed by [`Id`]; the first is [`Id::ONE`].
    pub(crate) symbols: Vec<Symbol>,
    /// In rising order of their first symbol.
    pub(crate) families: Vec<Family>,
    pub(crate) atoms: Vec<Arc<Atom>>,
    pub(crate) views: Vec<Arc<View>>,
    pub(crate) sources: Vec<Arc<Source>>,
    /// Each is the part of the sets where some affine functions of the parameters are at most zero. The first
    /// has none.
    pub(crate) regions: Vec<Vec<Expr>>,
    pub(crate) statements: Vec<Statement>,
    pub(crate) rows: Rows,
    /// Always minimized: the user's objective times `sense.sign()`.
    pub(crate) objective: Expr,
    pub(crate) sense: Sense,
    /// `None` asks for feasibility.
    pub(crate) objective_statement: Option<u32>,
    /// The most terms that a pass may produce.
    pub(crate) size_limit: usize,
    /// Of the original model, if the macro stated it.
    pub(crate) outline: Option<&'static Outline>,
    pub(crate) annex: Arc<Annex>,
    /// The pass that made this model.
    pub(crate) step: Option<Arc<Step>>,
}

impl Index<Id> for Draft {
    type Output = Symbol;

    fn index(&self, id: Id) -> &Symbol {
        &self.symbols[id.index()]
    }
}

impl IndexMut<Id> for Draft {
    fn index_mut(&mut self, id: Id) -> &mut Symbol {
        &mut self.symbols[id.index()]
    }
}

impl Draft {
    /// A term takes 24 bytes, so this is about 0.5 GB.
    pub(crate) const SIZE_LIMIT: usize = 20_000_000;
    /// Symbols are numbered in 32 bits, and a pass may add one for each term.
    const HIGHEST_SIZE_LIMIT: usize = u32::MAX as usize / 2;

    pub(crate) fn new() -> Self {
        Self {
            symbols: vec![Symbol::new(Role::Retired, Interval::point(1.0))],
            families: Vec::new(),
            atoms: Vec::new(),
            views: Vec::new(),
            sources: Vec::new(),
            regions: vec![Vec::new()],
            statements: Vec::new(),
            rows: Rows::default(),
            objective: Expr::default(),
            sense: Sense::Minimize,
            objective_statement: None,
            size_limit: Self::SIZE_LIMIT,
            outline: None,
            annex: Arc::default(),
            step: None,
        }
    }

    /// A copy with no rows, for a pass to fill.
    pub(crate) fn without_rows(&self) -> Draft {
        let mut symbols = Vec::new();
        // Most passes add a few.
        reserve(&mut symbols, self.symbols.len() + 16);
        symbols.extend_from_slice(&self.symbols);
        Draft {
            symbols,
            families: self.families.clone(),
            atoms: self.atoms.clone(),
            views: self.views.clone(),
            sources: self.sources.clone(),
            regions: self.regions.clone(),
            statements: self.statements.clone(),
            rows: Rows::default(),
            objective: self.objective.clone(),
            annex: self.annex.clone(),
            step: self.step.clone(),
            ..*self
        }
    }

    pub(crate) fn finish(self) -> Model {
        Model(Arc::new(self))
    }

    pub(crate) fn finish_step(self, step: Step) -> Model {
        Draft { step: Some(Arc::new(step)), ..self }.finish()
    }

    /// Refuses `what` if it would take more than the size limit allows. Passes ask as they go, so this is also where they
    /// learn that their time is up.
    pub(crate) fn check_size(&self, count: usize, what: impl std::fmt::Display) -> Result<()> {
        if count <= self.size_limit {
            return crate::deadline::glance();
        }
        let message = format!("{what} would take {count} terms, above the size limit of {}", self.size_limit);
        let can_rise = self.size_limit < Self::HIGHEST_SIZE_LIMIT;
        let advice = if can_rise { "`with_size_limit` raises the limit" } else { "no higher limit can be set" };
        Err(Error::new(ErrorKind::TooLarge, message).note(advice))
    }

    /// Adds a family of equal symbols and returns the first.
    pub(crate) fn add_family(&mut self, name: &str, layout: Layout, symbol: Symbol, statement: Option<u32>) -> Id {
        let first = Id(self.symbols.len() as u32);
        reserve(&mut self.symbols, layout.len());
        self.symbols.resize(self.symbols.len() + layout.len(), symbol);
        let (name, token, declared) = (name.into(), fresh_token(), symbol.role);
        self.families.push(Family { name, token, first, layout, declared, scope: Vec::new(), statement });
        first
    }

    pub(crate) fn add_decision(&mut self, name: &str, bounds: Interval) -> Id {
        self.add_family(name, Layout::Scalar, Symbol::new(Role::Decision, bounds), None)
    }

    pub(crate) fn add_view(&mut self, view: View) -> u32 {
        if self.views.last().is_none_or(|last| **last != view) {
            self.views.push(Arc::new(view));
        }
        self.views.len() as u32 - 1
    }

    pub(crate) fn add_statement(&mut self, statement: Statement) -> u32 {
        self.statements.push(statement);
        self.statements.len() as u32 - 1
    }

    /// The origin of rows that a pass adds for no statement of the user's.
    pub(crate) fn add_origin(&mut self, text: impl Into<String>) -> Origin {
        Origin { statement: self.add_statement(Statement::new(text.into(), "", 0)), ..Origin::default() }
    }

    /// The origin of rows that stand for the objective.
    pub(crate) fn objective_origin(&mut self) -> Origin {
        match self.objective_statement {
            Some(statement) => Origin { statement, ..Origin::default() },
            None => self.add_origin("the objective"),
        }
    }

    /// `function(arguments)`: a number where the arguments are, a polynomial where that is plain, else an atom.
    pub(crate) fn apply(&mut self, function: Function, mut arguments: Vec<Expr>) -> Expr {
        if let Some(values) = arguments.iter().map(|argument| argument.as_constant()).collect::<Option<Vec<_>>>() {
            return function.value(&values).into();
        }
        let function = match (function, arguments.len()) {
            (
                Function::Max | Function::Min | Function::LogSumExp | Function::MinEigenvalue | Function::Power(1.0),
                1,
            ) => {
                return arguments.remove(0);
            }
            (Function::Power(0.0), _) => return 1.0.into(),
            (Function::Power(2.0), _) => Function::SumSquares,
            (Function::Norm(_), 1) => Function::Abs,
            _ => function,
        };
        let lone =
            |argument: &Expr| argument.as_single().filter(|&(_, id)| argument.len() == 1 && self.atom(id).is_none());
        if function == Function::SumSquares
            && let Some(singles) = arguments.iter().map(lone).collect::<Option<Vec<_>>>()
        {
            return singles.into_iter().map(|(a, id)| Term::new(a * a, Monomial::pair(id, id))).collect();
        }
        let index = self.atoms.len() as u32;
        self.atoms.push(Arc::new(Atom { function, arguments }));
        self.symbols.push(Symbol::new(Role::Atom { index }, Interval::ALL));
        Id(self.symbols.len() as u32 - 1).into()
    }

    pub(crate) fn atom(&self, id: Id) -> Option<&Arc<Atom>> {
        match self[id].role {
            Role::Atom { index } => Some(&self.atoms[index as usize]),
            _ => None,
        }
    }

    pub(crate) fn view(&self, id: Id) -> Option<&Arc<View>> {
        match self[id].role {
            Role::Recourse { view } => Some(&self.views[view as usize]),
            _ => None,
        }
    }

    pub(crate) fn family_of(&self, id: Id) -> Option<&Family> {
        let family = self.families[..self.families.partition_point(|family| family.first <= id)].last()?;
        (id.index() < family.first.index() + family.layout.len()).then_some(family)
    }

    /// The symbols that pass `test`, such as `Symbol::is_decision`.
    pub(crate) fn ids(&self, test: impl Fn(&Symbol) -> bool) -> impl Iterator<Item = Id> {
        (1..self.symbols.len() as u32).map(Id).filter(move |&id| test(&self[id]))
    }

    /// The coordinates of these sources, in the order that users give their values.
    pub(crate) fn coordinates(&self, sources: &[u32]) -> impl Iterator<Item = Id> + Clone {
        sources.iter().flat_map(|&source| self.sources[source as usize].coordinates.iter().copied())
    }

    pub(crate) fn has_recourse(&self) -> bool {
        self.symbols.iter().any(Symbol::is_recourse)
    }

    /// The decisions that the sets depend on, in rising order.
    pub(crate) fn set_decisions(&self) -> Vec<Id> {
        let live = self
            .sources
            .iter()
            .filter(|source| !source.decisions.is_empty() && source.ids().any(|id| self[id].is_parameter()));
        let ids: std::collections::BTreeSet<Id> = live.flat_map(|source| source.decisions.iter().copied()).collect();
        ids.into_iter().collect()
    }

    pub(crate) fn is_deterministic(&self) -> bool {
        !self.symbols.iter().any(|symbol| symbol.is_recourse() || symbol.is_parameter())
    }

    /// The content of each symbol.
    pub(crate) fn contents(&self) -> Vec<Content> {
        let mut contents = Vec::with_capacity(self.symbols.len());
        self.extend_contents(&mut contents);
        contents
    }

    /// Brings `contents` up to date with the symbols added since it was made.
    pub(crate) fn extend_contents(&self, contents: &mut Vec<Content>) {
        for symbol in &self.symbols[contents.len()..] {
            contents.push(match symbol.role {
                Role::Atom { index } => {
                    let arguments = self.atoms[index as usize].arguments.iter();
                    arguments.fold(Content::default(), |all, argument| all | Content::of(argument, contents))
                }
                _ => Content {
                    decision: symbol.is_decision(),
                    recourse: symbol.is_recourse(),
                    parameter: symbol.is_parameter(),
                },
            });
        }
    }

    /// The symbols other than atoms that `terms` hold, looking inside atoms, in rising order.
    pub(crate) fn leaves(&self, terms: &[Term]) -> Vec<Id> {
        let (mut pending, mut leaves): (Vec<Id>, Vec<Id>) = (terms.symbols().collect(), Vec::new());
        let mut opened = rustc_hash::FxHashSet::default();
        while let Some(id) = pending.pop() {
            match self.atom(id) {
                Some(atom) if opened.insert(id) => pending.extend(atom.arguments.iter().flat_map(|a| a.symbols())),
                Some(_) => {}
                None => leaves.push(id),
            }
        }
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    }

    /// Whether `terms` have degree 1 at most, and no atom.
    pub(crate) fn is_affine(&self, terms: &[Term]) -> bool {
        terms.varying().iter().all(|term| term.monomial.single().is_some_and(|id| self.atom(id).is_none()))
    }

    /// The value of `terms` where each symbol other than an atom has its value in `point`.
    pub(crate) fn evaluate(&self, terms: &[Term], point: &[f64]) -> f64 {
        let value = |id: Id| match self.atom(id) {
            Some(atom) => {
                let arguments: Vec<f64> =
                    atom.arguments.iter().map(|argument| self.evaluate(argument, point)).collect();
                atom.function.value(&arguments)
            }
            None => point[id.index()],
        };
        terms.iter().map(|term| term.factors().iter().fold(term.coefficient, |product, &id| product * value(id))).sum()
    }

    /// The steps that led here, the latest first.
    pub(crate) fn steps(&self) -> impl Iterator<Item = &Step> {
        std::iter::successors(self.step.as_deref(), |step| step.parent.step.as_deref())
    }
}

impl Model {
    /// How large the model is.
    pub fn size(&self) -> Size {
        let (mut counted, mut rows) = (vec![false; self.atoms.len()], self.rows.iter().map(|row| row.terms));
        let (mut pending, mut nonzeros) = (Vec::<&[Term]>::new(), 0);
        while let Some(terms) = pending.pop().or_else(|| rows.next()) {
            nonzeros += terms.varying().len();
            for id in terms.symbols().take_while(|_| !self.atoms.is_empty()) {
                if let Role::Atom { index } = self[id].role
                    && !std::mem::replace(&mut counted[index as usize], true)
                {
                    pending.extend(self.atoms[index as usize].arguments.iter().map(|argument| &**argument));
                }
            }
        }
        Size {
            variables: self.ids(Symbol::is_variable).count(),
            constraints: self.rows.len(),
            nonzeros,
            parameters: self.ids(Symbol::is_parameter).count(),
        }
    }

    /// The model that this one was derived from, if any.
    pub fn parent(&self) -> Option<&Model> {
        self.step.as_ref().map(|step| &step.parent)
    }

    /// How this model relates to its [`parent`](Self::parent). A model with none is equivalent to itself.
    pub fn relation(&self) -> Relation {
        self.step.as_ref().map_or(Relation::Equivalent, |step| step.relation)
    }

    /// How this model relates to the one that was stated, across every step.
    pub fn relation_to_original(&self) -> Relation {
        self.steps().fold(Relation::Equivalent, |all, step| all.then(step.relation))
    }

    /// The same model, with another limit on the terms that a reformulation of it may produce. The default is
    /// 20 million; a term takes 24 bytes. A limit above 2^31 - 1 counts as that.
    #[must_use]
    pub fn with_size_limit(&self, terms: usize) -> Model {
        Draft { size_limit: terms.min(Draft::HIGHEST_SIZE_LIMIT), ..self.draft() }.finish()
    }

    /// A copy to change.
    pub(crate) fn draft(&self) -> Draft {
        Draft::clone(self)
    }

    pub(crate) fn is(&self, other: &Model) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
