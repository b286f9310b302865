"""The benchmark's families, written for the tools that a user would pick instead.

    python3 peers.py FAMILY build|solve SECONDS < DATA.json

prints the seconds, the objective and the bound. RSOME (with HiGHS through SciPy) takes the robust models, SCIP the
nonconvex ones and HiGHS the re-solves and the files. The time covers stating, reformulating and solving, and leaves out start-up and
reading the data. Needs: pip install rsome pyscipopt highspy
"""

import json
import sys
import time
import warnings
from types import SimpleNamespace

import by_hand
import highspy
import numpy as np
import pyscipopt as scip
from rsome import ro


def lot_sizing(m, distance, budget):
    n = len(distance)
    stock, demand, ship = m.dvar(n), m.rvar(n), m.ldr((n, n))
    ship.adapt(demand)
    m.minmax(20 * stock.sum() + (distance * ship).sum(), demand >= 0, demand <= 20, demand.sum() <= budget)
    m.st(stock + ship.sum(axis=0) - ship.sum(axis=1) >= demand, ship >= 0, stock >= 0, stock <= 20)


def inventory(m, cost, low, high, total):
    demand, make = m.rvar(len(low)), m.ldr(cost.shape)
    for t in range(1, len(low)):
        make[:, t].adapt(demand[:t])
    m.minmax((cost * make).sum(), demand >= low, demand <= high)
    m.st(make >= 0, make <= 567, make.sum(axis=1) <= total)
    for t in range(len(low)):
        level = 500 + make[:, : t + 1].sum() - demand[: t + 1].sum()
        m.st(level >= 500, level <= 2000)


def covering(m, a, weights):
    x, h, y = m.dvar(len(a)), m.rvar(len(a)), m.ldr(len(a))
    y.adapt(h)
    m.minmax(x.sum() + y.sum(), h >= 0, h <= 1, weights @ h <= 1)
    m.st(a @ x + a @ y >= h, x >= 0, y >= 0)


def with_rsome(state, data, task):
    m = ro.Model()
    state(m, **data)
    if task == "build":
        m.do_math()
        return 0.0, 0.0
    m.solve(display=False)
    return m.get(), m.get()


def dot(coefficients, variables):
    return scip.quicksum(c * v for c, v in zip(coefficients, variables) if c)


def form(x, q, y):
    return scip.quicksum(q[i, j] * x[i] * y[j] for i, j in zip(*np.nonzero(q)))


def vector(m, n, lb=0.0, ub=None):
    return [m.addVar(lb=lb, ub=ub) for _ in range(n)]


def bilinear(m, q, ax, bx, ay, by):
    x, y = vector(m, len(q)), vector(m, len(q))
    for a, b, v in ((ax, bx, x), (ay, by, y)):
        m.addConss([dot(row, v) >= side for row, side in zip(a, b)] + [scip.quicksum(v) <= len(v)])
    return form(x, q, y), "minimize"


def packing(m, p, q):
    x, y = vector(m, len(p)), vector(m, len(p))
    m.addConss([dot(row, x) <= 1 for row in p] + [dot(row, y) <= 1 for row in q])
    return form(x, np.eye(len(p)), y), "maximize"


def game(m, a, b, cost_x, cost_y):
    x, y, pay, price = vector(m, len(a)), vector(m, len(a)), vector(m, 2, lb=None), vector(m, 2)
    for k, (payoff, own, other, cost) in enumerate(((a, x, y, cost_x), (b.T, y, x, cost_y))):
        m.addConss([dot(row, other) <= pay[k] + c * price[k] for row, c in zip(payoff, cost)])
        m.addConss([scip.quicksum(own) == 1, dot(cost, own) <= 0.4])
    return form(x, a + b, y) - scip.quicksum(pay) - 0.4 * scip.quicksum(price), "maximize"


def quadratic(m, q, c, a, b, a_eq, b_eq, upper):
    x = vector(m, len(c), ub=min(upper, 1e20))
    m.addConss([dot(row, x) <= side for row, side in zip(a, b)])
    m.addConss([dot(row, x) == side for row, side in zip(a_eq, b_eq)])
    return form(x, q, x) + dot(c, x), "minimize"


def systemic_risk(m, owes, exposure, assets, p):
    """SCIP has no max-min, so it gets the dual of the inner problem, with the prices capped at 100."""
    n, factors = exposure.shape
    a = np.diag(owes.sum(axis=1)) - owes.T
    price, slack, u, z = vector(m, n, ub=100), vector(m, n), vector(m, factors, -1, 1), vector(m, factors, lb=None)
    m.addConss([dot(a[:, j], price) + slack[j] >= 1 for j in range(n)])
    m.addConss([z[k] == dot(exposure[:, k], price) for k in range(factors)])
    if p == 2:
        m.addCons(scip.quicksum(v * v for v in u) <= 1)
    return n - dot(assets, price) - scip.quicksum(slack) - form(z, np.eye(factors), u), "maximize"


def with_scip(state, data, seconds):
    m = scip.Model()
    m.hideOutput()
    m.setParams({"limits/time": seconds, "limits/gap": 1e-4, "limits/absgap": 1e-6})
    objective, sense = state(m, **data)
    level = m.addVar(lb=None)
    m.addCons(level >= objective if sense == "minimize" else level <= objective)
    m.setObjective(level, sense)
    m.optimize()
    return m.getPrimalbound(), m.getDualbound()


def resolve(matrix, sides, turns):
    """Only the solves are timed, so that Python's overhead does not count against HiGHS."""
    highs, n = highspy.Highs(), matrix.shape[1]
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    columns, seconds, total = np.arange(n, dtype=np.int32), 0.0, 0.0
    highs.addVars(n, np.zeros(n), np.ones(n))
    for row, side in zip(matrix, sides):
        highs.addRow(-np.inf, side, n, columns, row)
    last = [None, None]
    for cost, upper in turns:
        if not np.array_equal(cost, last[0]):
            highs.changeColsCost(n, columns, cost)
        if not np.array_equal(upper, last[1]):
            highs.changeColsBounds(n, columns, np.zeros(n), upper)
        last, start = (cost, upper), time.perf_counter()
        highs.run()
        seconds += time.perf_counter() - start
        total += highs.getObjectiveValue()
    return seconds, total, total


def read(path: str) -> tuple[float, float, float]:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    start = time.perf_counter()
    assert highs.readModel(path) != highspy.HighsStatus.kError
    return time.perf_counter() - start, 0.0, 0.0


def memory(key: str) -> float:
    """A figure of this process's memory in bytes, where the system tells it as Linux does."""
    try:
        with open("/proc/self/status") as status:
            return next(1024.0 * float(line.split()[1]) for line in status if line.startswith(key))
    except OSError:
        return np.nan


def solve_file(path: str, seconds: float) -> tuple[float, float, float, float]:
    """With HiGHS's default settings. The last figure is the bytes that the process grew by."""
    before, start, highs = memory("VmRSS:"), time.perf_counter(), highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("time_limit", seconds)
    assert highs.readModel(path) != highspy.HighsStatus.kError
    highs.run()
    seconds, growth, info = time.perf_counter() - start, memory("VmHWM:") - before, highs.getInfo()
    if info.mip_node_count >= 0:
        return seconds, info.objective_function_value, info.mip_dual_bound, growth
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return seconds, *((info.objective_function_value,) * 2 if is_solved else (np.inf, -np.inf)), growth


def main(family, task, seconds):
    warnings.simplefilter("ignore")
    data = {k: np.array(v, dtype=float) if isinstance(v, list) else v for k, v in json.load(sys.stdin).items()}
    if family == "resolve":
        return resolve(**data)
    if family == "file":
        return solve_file(**data, seconds=float(seconds))
    if family == "read":
        return read(**data)
    if family in by_hand.SOLVE:
        start = time.perf_counter()
        answer = by_hand.SOLVE[family](SimpleNamespace(**data), time.monotonic() + float(seconds))
        return time.perf_counter() - start, *answer
    robust = {f.__name__: f for f in (lot_sizing, inventory, covering)}
    nonconvex = {f.__name__: f for f in (bilinear, packing, game, quadratic, systemic_risk)}
    start = time.perf_counter()
    if family in robust:
        answer = with_rsome(robust[family], data, task)
    else:
        answer = with_scip(nonconvex[family], data, float(seconds))
    return time.perf_counter() - start, *answer


if __name__ == "__main__":
    print(*map(float, main(*sys.argv[1:])))
