"""The families of src/distributions.rs for RSOME's dro module. Needs: pip install rsome ecos"""

from typing import Any

import numpy as np
import rsome
from rsome import E, dro, eco_solver


def ball(past: np.ndarray, p: int, radius: float, low: float, high: float | None) -> tuple[Any, Any, Any, Any]:
    """A model with one event a sample, its outcome, the lifted distance, and the ambiguity set."""
    m = dro.Model(len(past))
    z, distance = m.rvar(past.shape[1]), m.rvar()
    near = m.ambiguity()
    for event, sample in enumerate(past):
        near[event].suppset(rsome.norm(z - sample, p) <= distance, z >= low, *([] if high is None else [z <= high]))
    near.exptset(E(distance) <= radius)
    near.probset(m.p == 1 / len(past))
    return m, z, distance, near


def lifted(m: Any, shape: tuple[int, ...], followed: list[Any], events: int) -> Any:
    y = m.dvar(shape)
    for item in [*followed, *range(events)]:
        y.adapt(item)
    return y


def mean_cvar(past: np.ndarray) -> float:
    m, returns, _, near = ball(past, 1, 1.0, -100.0, None)
    x, threshold = m.dvar(past.shape[1]), m.dvar()
    loss = -(returns @ x)
    m.minsup(E(rsome.maxof(loss + 10 * threshold, 51 * loss - 40 * threshold)), near)
    m.st(x >= 0, x.sum() == 1)
    m.solve(display=False)
    return m.get()


def newsvendor(past: np.ndarray, price: np.ndarray) -> float:
    (m, demand, distance, near), (count, n) = ball(past, 2, 6.0, 0.0, 100.0), past.shape
    stock, unsold = m.dvar(n), lifted(m, (n,), [demand, distance], count)
    m.minsup((1 - price) @ stock + E(price @ unsold), near)
    m.st(unsold >= stock - demand, unsold >= 0, stock >= 0, stock.sum() <= 40 * n)
    m.solve(eco_solver, display=False)
    return m.get()


def transshipment(past: np.ndarray, distance: np.ndarray) -> float:
    (m, demand, moved, near), (count, n) = ball(past, 1, 2.0, 0.0, 20.0), past.shape
    stock = m.dvar(n)
    ship, rush = (lifted(m, shape, [demand, moved], count) for shape in ((n, n), (n,)))
    m.minsup(4 * stock.sum() + E((distance * ship).sum() + 20 * rush.sum()), near)
    m.st(stock + rush + ship.sum(axis=0) - ship.sum(axis=1) >= demand, ship >= 0, rush >= 0, stock >= 0, stock <= 20)
    m.solve(display=False)
    return m.get()


SOLVE = {f.__name__: f for f in (mean_cvar, newsvendor, transshipment)}
