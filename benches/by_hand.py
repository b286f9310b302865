"""Column-and-constraint generation (Zeng and Zhao, 2013) on HiGHS, as a practitioner writes it for one model.

Needs: pip install highspy numpy scipy

`SOLVE[family](data, deadline)` gives a proven objective (inf if there is none) and a bound.
The models are those of src/applications.rs. HiGHS runs on one thread.

To find the worst case of a plan, the recourse is dualized, and each product of a price and a deviation is made
linear with a cap on the price. A cap that is too low gives a false optimum, so these come from the model's
own penalty:

- commitment: `short` and `spill` cost `penalty`, so dual feasibility keeps the price of an hour's balance within
  that. `over` does the same for the sum of the hour's line prices. No other row holds a deviation.
- microgrid: the penalty for an imbalance is to buy at 1.5 times the price. That caps the price only while trade is
  not at its limit of 1000. So the worst case is taken over a cautious recourse, which cannot reach the limit in
  any scenario. It costs at least as much as the true recourse, which the master problem uses, so both bounds hold.
- reliable: no prices are needed, since the failures of the open sites can be listed.
"""

import itertools
import time
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

INF = np.inf
CLOSED = 1e-4

Variable = tuple[str, int]
Row = dict[Variable, float]
Stated = list[tuple[Row, float, bool]]
Limits = tuple[Any, Any]
Answer = tuple[float, float]


def highs(
    cost: np.ndarray,
    matrix: sp.spmatrix,
    rows: Limits,
    columns: Limits,
    deadline: float,
    whole: Iterable[float] = (),
    gap: float = CLOSED / 2,
) -> SimpleNamespace:
    """Minimizes. `rows` and `columns` are pairs of lower and upper limits, and `whole` marks the integers."""
    matrix, lp, solver = sp.csc_matrix(matrix), highspy.HighsLp(), highspy.Highs()
    lp.num_row_, lp.num_col_ = height, width = matrix.shape
    lp.col_cost_ = cost
    lp.row_lower_, lp.row_upper_ = (np.full(height, limit, dtype=float) for limit in rows)
    lp.col_lower_, lp.col_upper_ = (np.full(width, limit, dtype=float) for limit in columns)
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    lp.integrality_ = [highspy.HighsVarType(int(flag)) for flag in whole]
    seconds = max(0.0, deadline - time.monotonic())
    for option, value in dict(output_flag=False, threads=1, time_limit=seconds, mip_rel_gap=gap).items():
        solver.setOptionValue(option, value)
    solver.passModel(lp)
    solver.run()
    solution, info = solver.getSolution(), solver.getInfo()
    solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    stopped = solver.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
    return SimpleNamespace(
        solved=solved,
        x=np.array(solution.col_value),
        prices=np.array(solution.row_dual),
        value=info.objective_function_value,
        bound=info.mip_dual_bound if solved or stopped else -INF,  # of an integer program
    )


def is_closed(objective: float, bound: float) -> bool:
    return objective < INF and objective - bound <= CLOSED * max(1, abs(objective))


class Model:
    """Collects a two-stage model. A row is a dict from variables to coefficients. Decisions are at least 0."""

    def __init__(self) -> None:
        self.plans, self.costs, self.caps, self.budgets, self.rows = [], [], [], [], []

    def plan(self, cost: float, most: float = 1, whole: bool = True) -> Variable:
        self.plans.append((cost, most, whole))
        return "x", len(self.plans) - 1

    def recourse(self, cost: float) -> Variable:
        self.costs.append(cost)
        return "y", len(self.costs) - 1

    def deviations(self, caps: np.ndarray, budget: float) -> list[Variable]:
        """Each is in [-1, 1], with a 1-norm of at most `budget`. A cap bounds the cost's slope in its deviation."""
        assert budget == int(budget), "the worst case is sought among -1, 0 and 1"
        members = np.arange(len(self.caps), len(self.caps) + len(caps))
        self.caps.extend(caps)
        self.budgets.append((members, int(budget)))
        return [("z", j) for j in members]

    def at_least(self, row: Row, level: float) -> None:
        self.rows.append((row, level, False))

    def at_most(self, row: Row, level: float) -> None:
        self.at_least({variable: -a for variable, a in row.items()}, -level)

    def equal(self, row: Row, level: float) -> None:
        self.rows.append((row, level, True))


class TwoStage:
    """A `Model` as matrices: min c x + max over z of min d y, where A x >= b and F x + B y + E z >= h."""

    def __init__(self, model: Model) -> None:
        self.c, self.most, self.whole = np.array(model.plans, dtype=float).T
        self.d, self.caps, self.budgets = np.array(model.costs, dtype=float), np.array(model.caps), model.budgets
        widths = {"x": len(self.c), "y": len(self.d), "z": len(self.caps)}

        def block(rows: Stated, kind: str) -> sp.csr_matrix:
            terms = [(a, i, j) for i, (row, _, _) in enumerate(rows) for (k, j), a in row.items() if k == kind and a]
            a, i, j = zip(*terms) if terms else ((), (), ())
            return sp.csr_matrix((a, (i, j)), shape=(len(rows), widths[kind]), dtype=float)

        def levels(rows: Stated) -> tuple[np.ndarray, np.ndarray]:
            """The right-hand sides, and how far a row may exceed its own: 0 for an equality."""
            return np.array([level for _, level, _ in rows]), np.array([0 if equal else INF for _, _, equal in rows])

        first = [row for row in model.rows if all(kind == "x" for kind, _ in row[0])]
        second = [row for row in model.rows if any(kind != "x" for kind, _ in row[0])]
        self.A, (self.b, self.b_room) = block(first, "x"), levels(first)
        self.F, self.B, self.E = (block(second, kind) for kind in "xyz")
        self.h, self.h_room = levels(second)

    def master(self, scenarios: list[np.ndarray], deadline: float) -> SimpleNamespace:
        """The best plan against these scenarios. Columns: x, the worst recourse cost, and one y for each scenario."""
        count, copies = len(scenarios), len(scenarios) * len(self.d)
        matrix = sp.bmat([
            [self.A, None, None],
            [sp.vstack([self.F] * count), None, sp.block_diag([self.B] * count)],
            [None, np.ones((count, 1)), sp.block_diag([-self.d[None]] * count)],
        ])
        low = np.concatenate([self.b, *(self.h - self.E @ z for z in scenarios), np.zeros(count)])
        room = np.r_[self.b_room, np.tile(self.h_room, count), np.full(count, INF)]
        columns = np.r_[np.zeros(len(self.c)), -INF, np.zeros(copies)], np.r_[self.most, np.full(1 + copies, INF)]
        whole = np.r_[self.whole, np.zeros(1 + copies)]
        return highs(np.r_[self.c, 1, np.zeros(copies)], matrix, (low, low + room), columns, deadline, whole)

    def steepest(self, slope: np.ndarray) -> np.ndarray:
        """The scenario that maximizes slope z."""
        z = np.zeros(len(slope))
        for members, budget in self.budgets:
            top = members[np.argsort(-abs(slope[members]))[:budget]]
            z[top] = np.sign(slope[top])
        return z

    def climb(self, x: np.ndarray, z: np.ndarray, deadline: float) -> tuple[float, np.ndarray]:
        """A locally worst scenario and its recourse cost, by turns of prices and scenario."""
        best = -INF, z
        while True:
            low = self.h - self.F @ x - self.E @ z
            lp = highs(self.d, self.B, (low, low + self.h_room), (0, INF), deadline)
            if not lp.solved or lp.value <= best[0] + 1e-6:
                return best
            best, z = (lp.value, z), self.steepest(-self.E.T @ lp.prices)

    def worst(self, x: np.ndarray, deadline: float) -> tuple[float, np.ndarray | None]:
        """A proven limit on the recourse cost, and the worst scenario (None if time ran out).

        Columns: the prices; binaries `up` and `down`, where z = up - down; and what each of those adds to the cost.
        """
        m, n = self.E.shape
        eye, cap, slope = sp.eye(n), sp.diags(self.caps), -self.E.T
        spent = sp.csr_matrix([np.isin(np.arange(n), members) for members, _ in self.budgets], dtype=float)
        blocks, limits = zip(
            ([self.B.T, None, None, None, None], self.d),
            ([None, -cap, None, eye, None], np.zeros(n)),  # nothing is added unless the binary is 1,
            ([None, None, -cap, None, eye], np.zeros(n)),
            ([-slope, cap, None, eye, None], self.caps),  # and then at most the slope
            ([slope, None, cap, None, eye], self.caps),
            ([None, eye, eye, None, None], np.ones(n)),
            ([None, spent, spent, None, None], [budget for _, budget in self.budgets]),
        )
        gain = np.r_[self.h - self.F @ x, np.zeros(2 * n), np.ones(2 * n)]
        lower = np.r_[np.where(self.h_room == 0, -INF, 0), np.zeros(2 * n), -self.caps, -self.caps]
        upper = np.r_[np.full(m, INF), np.ones(2 * n), self.caps, self.caps]
        whole = np.r_[np.zeros(m), np.ones(2 * n), np.zeros(2 * n)]
        mip = highs(-gain, sp.bmat(blocks), (-INF, np.concatenate(limits)), (lower, upper), deadline, whole, 1e-5)
        return -mip.bound, np.round(mip.x[m : m + n] - mip.x[m + n : m + 2 * n]) if mip.solved else None


def generate(planner: TwoStage, adversary: TwoStage, deadline: float) -> Answer:
    """Adds scenarios until the bounds meet. Climbing finds most; the integer program runs when it finds none."""
    size, random = len(planner.caps), np.random.default_rng(0)
    scenarios, objective, bound = [np.zeros(size)], INF, -INF
    while True:
        master = planner.master(scenarios, deadline)
        bound = max(bound, master.bound)
        if not master.solved or is_closed(objective, bound):
            break
        x = master.x[: len(planner.c)]
        starts = scenarios[-1], -scenarios[-1], adversary.steepest(random.normal(size=size))
        cost, z = max((adversary.climb(x, start, deadline) for start in starts), key=lambda found: found[0])
        if is_closed(planner.c @ x + cost, bound):
            cost, z = adversary.worst(x, deadline)
            objective = min(objective, planner.c @ x + cost)
        if z is None or is_closed(objective, bound) or any((z == known).all() for known in scenarios):
            break
        scenarios.append(z)
    return objective, bound


def commitment_model(d: SimpleNamespace) -> TwoStage:
    m, hours, units = Model(), range(len(d.load)), range(len(d.most))
    on, start, stop = ([[m.plan(c) for c in costs] for _ in hours] for costs in (d.idle, d.startup, 0 * d.idle))
    power = [[m.recourse(c) for c in d.fuel] for _ in hours]
    for t in hours:
        z = m.deviations(d.penalty * d.swing[t] * (1 + abs(d.load_shift).max(axis=0)), d.budget)
        short, spill, over = (m.recourse(d.penalty) for _ in range(3))
        m.equal(dict.fromkeys(power[t], 1) | {short: 1, spill: -1} | dict(zip(z, -d.swing[t])), d.load[t].sum())
        for (by_unit, by_load, limit), sign in itertools.product(zip(d.unit_shift, d.load_shift, d.limit), (1, -1)):
            flow = dict(zip(power[t], sign * by_unit)) | dict(zip(z, -sign * by_load * d.swing[t]))
            m.at_most(flow | {over: -1}, limit + sign * by_load @ d.load[t])
        for g in units:
            m.at_least({power[t][g]: 1, on[t][g]: -d.least[g]}, 0)
            m.at_most({power[t][g]: 1, on[t][g]: -d.most[g]}, 0)
            m.at_most({start[s][g]: 1 for s in hours if t - d.up[g] < s <= t} | {on[t][g]: -1}, 0)
            m.at_most({stop[s][g]: 1 for s in hours if t - d.down[g] < s <= t} | {on[t][g]: 1}, 1)
            if t == 0:
                m.equal({start[t][g]: 1, stop[t][g]: 1}, 0)
            else:
                m.equal({on[t][g]: 1, on[t - 1][g]: -1, start[t][g]: -1, stop[t][g]: 1}, 0)
                m.at_most({power[t][g]: 1, power[t - 1][g]: -1}, d.ramp[g])
                m.at_least({power[t][g]: 1, power[t - 1][g]: -1}, -d.ramp[g])
    return TwoStage(m)


def commitment(d: SimpleNamespace, deadline: float) -> Answer:
    model = commitment_model(d)
    return generate(model, model, deadline)


def microgrid_model(d: SimpleNamespace, cautious: bool) -> TwoStage:
    """With `late`, the battery's mode is relaxed to [0, 1], which keeps the master's bound true. The cautious recourse
    gains nothing by that: to charge and discharge at once wastes energy that it can always sell."""
    m, hours = Model(), range(len(d.load))
    a = m.deviations(1.5 * d.price * 0.1 * d.load, d.load_budget)
    b = m.deviations(1.5 * d.price * 0.15 * d.sun, d.sun_budget)
    turbine, stored = [m.recourse(0.67) for _ in hours], {}
    for t in hours:
        on, ahead = m.plan(30), m.plan(d.price[t], most=600, whole=False)
        charging = m.recourse(0) if d.late else m.plan(0)
        charge, discharge, buy, sell = (m.recourse(c) for c in (0.05, 0.05, 1.5 * d.price[t], -0.4 * d.price[t]))
        m.at_least({turbine[t]: 1, on: -80}, 0)
        m.at_most({turbine[t]: 1, on: -800}, 0)
        if t > 0:
            m.at_most({turbine[t]: 1, turbine[t - 1]: -1}, 300)
            m.at_least({turbine[t]: 1, turbine[t - 1]: -1}, -300)
        m.at_most({charge: 1, charging: -500}, 0)
        m.at_most({discharge: 1, charging: 500}, 500)
        stored = stored | {charge: 0.95, discharge: -1 / 0.95}
        m.at_most(stored, 800)
        m.at_least(stored, -600)
        need, swing = d.load[t] - d.sun[t], 0.1 * d.load[t] + 0.15 * d.sun[t]
        supply = {ahead: 1, buy: 1, sell: -1, turbine[t]: 1, discharge: 1, charge: -1}
        m.equal(supply | {a[t]: -0.1 * d.load[t], b[t]: 0.15 * d.sun[t]}, need)
        if cautious:
            m.at_least({ahead: 1, turbine[t]: 1, charge: -1}, need + swing - 1000)
            m.at_most({ahead: 1, turbine[t]: 1, discharge: 1}, need - swing + 1000)
        else:
            m.at_most({buy: 1}, 1000)
            m.at_most({sell: 1}, 1000)
    m.equal(stored, 0)
    return TwoStage(m)


def microgrid(d: SimpleNamespace, deadline: float) -> Answer:
    return generate(microgrid_model(d, cautious=False), microgrid_model(d, cautious=True), deadline)


def reliable_master(d: SimpleNamespace, scenarios: list[tuple[int, ...]], deadline: float) -> SimpleNamespace:
    """Columns: the open sites, the worst cost of service, and `serve` and `unmet` for each set of failed sites."""
    (customers, sites), count = d.freight.shape, len(scenarios)
    cost = np.r_[d.freight.ravel(), d.penalty]
    served = sp.hstack([sp.kron(sp.eye(customers), np.ones((1, sites))), sp.eye(customers)])
    used, copies = sp.eye(customers * sites, len(cost)), count * len(cost)
    matrix = sp.bmat([
        [None, None, sp.block_diag([served] * count)],
        [sp.vstack([sp.eye(sites)] * (count * customers)), None, sp.block_diag([-used] * count)],
        [None, np.ones((count, 1)), sp.block_diag([-cost[None]] * count)],
    ])
    low = np.r_[np.ones(count * customers), np.zeros(count * customers * sites + count)]
    alive = [np.r_[np.tile(~np.isin(range(sites), failed), customers), np.ones(customers)] for failed in scenarios]
    upper, whole = np.concatenate([np.ones(sites), [INF], *alive]), np.r_[np.ones(sites), np.zeros(1 + copies)]
    return highs(np.r_[d.fixed, 1, np.zeros(copies)], matrix, (low, INF), (0, upper), deadline, whole)


def worst_failure(d: SimpleNamespace, opened: np.ndarray) -> tuple[float, tuple[int, ...]]:
    """The total cost of opening these sites, and the failures that cause it."""
    def service(failed: tuple[int, ...]) -> float:
        return np.c_[d.freight[:, [j for j in opened if j not in failed]], d.penalty].min(axis=1).sum()

    failed = max(itertools.combinations(opened, min(int(d.k), len(opened))), key=service)
    return d.fixed[opened].sum() + service(failed), failed


def reliable(d: SimpleNamespace, deadline: float) -> Answer:
    scenarios, objective, bound = [()], INF, -INF
    while not is_closed(objective, bound):
        master = reliable_master(d, scenarios, deadline)
        bound = max(bound, master.bound)
        if not master.solved:
            break
        cost, failed = worst_failure(d, np.flatnonzero(master.x[: len(d.fixed)] > 0.5))
        objective = min(objective, cost)
        scenarios.append(failed)
    return objective, bound


SOLVE = {f.__name__: f for f in (commitment, microgrid, reliable)}
