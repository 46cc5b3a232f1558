"""The diffusion a(s, t) of dS = (r − q)·S dt + a(S, t) dW."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pricing._numerics import lanes
from pricing._numerics.compiled import Floats, leaf
from pricing._numerics.lanes import WIDTH, Lanes
from pricing._values import checks
from pricing._values.checks import HIGHEST_VOLATILITY, LARGEST, SMALLEST
from pricing._values.errors import InvalidInputError

_POWERS = {"bachelier": 0.0, "black-scholes": 1.0, "cir": 0.5}
_FIELDS = {
    **dict.fromkeys(_POWERS, ("sigma",)),
    "cev": ("sigma", "beta"),
    "quadratic": ("sigma", "psi", "gamma", "centre"),
    "surface": ("times", "spots", "volatilities"),
}
_MOST_NODES = 200
POWER, QUADRATIC, SURFACE = range(3)


@dataclass(frozen=True, kw_only=True)
class LocalVolatility:
    """A `model` with its own fields. `time_decay` multiplies each a(s, t) by e^(−time_decay·t).

        bachelier, cir, black-scholes   sigma,  sigma·√s,  sigma·s
        cev                             sigma·s^beta
        quadratic                       sigma·[1 + psi·(s − centre) + gamma·(s − centre)²/2]
        surface                         s·σ(s, t)

    `centre` is today's spot unless given. A surface has one row of lognormal `volatilities` for
    each of its `times`, with one for each of its `spots`; it is bilinear, and flat beyond them.
    A spot that reaches a level where a is 0 gets no more shocks there.
    """

    model: str
    sigma: float | None = None
    time_decay: float = 0.0
    beta: float | None = None
    psi: float | None = None
    gamma: float | None = None
    centre: float | None = None
    times: Sequence[float] | None = None
    spots: Sequence[float] | None = None
    volatilities: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.model, str) and self.model in _FIELDS):
            remedy = f"Use {', '.join(_FIELDS)}."
            raise InvalidInputError("local_volatility.model", "Not a known model.", remedy)
        own = _FIELDS[self.model]
        for name, value in vars(self).items():
            field = f"local_volatility.{name}"
            if value is None and name in own and name != "centre":
                raise InvalidInputError(field, f"The {self.model} model needs it.", "Add it.")
            if value is not None and name not in (*own, "model", "time_decay"):
                raise InvalidInputError(
                    field, f"The {self.model} model has no such field.", f"Use {', '.join(own)}."
                )
        ranges = {
            "time_decay": (-10.0, 100.0),
            "sigma": (SMALLEST, LARGEST),
            "beta": (0.0, 2.0),
            **dict.fromkeys(("psi", "gamma", "centre"), (-LARGEST, LARGEST)),
        }
        for name, (low, high) in ranges.items():
            if (value := getattr(self, name)) is not None or name == "time_decay":
                checked = checks.number(f"local_volatility.{name}", value, low, high)
                checks.store(self, **{name: checked})
        if self.model == "surface":
            self._check_surface()

    def _check_surface(self) -> None:
        axes = {}
        for name in ("times", "spots"):
            field = f"local_volatility.{name}"
            axes[name] = checks.numbers(field, getattr(self, name), _MOST_NODES)
            checks.increasing(field, axes[name])
            if not axes[name]:
                raise InvalidInputError(field, "The list is empty.", "Give at least one value.")
        field = "local_volatility.volatilities"
        misshapen = InvalidInputError(
            field,
            "The table does not match times and spots.",
            f"Give {len(axes['times'])} rows of {len(axes['spots'])} values.",
        )
        table = self.volatilities
        if not isinstance(table, Sequence | np.ndarray) or len(table) != len(axes["times"]):
            raise misshapen
        rows = tuple(
            checks.numbers(f"{field}[{n}]", row, _MOST_NODES, 1e-4, HIGHEST_VOLATILITY)
            for n, row in enumerate(table)
        )
        if any(len(row) != len(axes["spots"]) for row in rows):
            raise misshapen
        checks.store(self, **axes, volatilities=rows)


class Diffusion(NamedTuple):
    """A model as kernels take it."""

    kind: int
    sigma: float
    time_decay: float
    beta: float
    psi: float
    gamma: float
    centre: float
    positive: bool  # Whether the spot stays at or above 0.
    times: Floats
    spots: Floats
    volatilities: Floats


def diffusion_of(model: LocalVolatility, spot: float) -> Diffusion:
    kind = {"quadratic": QUADRATIC, "surface": SURFACE}.get(model.model, POWER)
    return Diffusion(
        kind,
        model.sigma or 1.0,
        model.time_decay,
        _POWERS.get(model.model, 1.0 if model.beta is None else model.beta),
        model.psi or 0.0,
        model.gamma or 0.0,
        spot if model.centre is None else model.centre,
        model.model not in ("bachelier", "quadratic"),
        np.array(model.times or (0.0,)),
        np.array(model.spots or (0.0,)),
        np.array(model.volatilities or ((0.0,),)),
    )


@leaf
def _between(nodes: Floats, x: float) -> tuple[int, int, float]:
    low, high = 0, nodes.size - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if nodes[middle] <= x else (low, middle)
    share = (x - nodes[low]) / (nodes[high] - nodes[low]) if high > low else 0.0
    return low, high, min(max(share, 0.0), 1.0)


@leaf
def fill_levels(model: Diffusion, times: Floats, spots: Floats, levels: Floats) -> None:
    """`level` at each row of `spots`, at that row's time."""
    for row in range(times.size):
        for n in range(spots.shape[1]):
            levels[row, n] = level(model, spots[row, n], times[row])


@leaf
def lane_levels(model: Diffusion, s: Lanes, t: float, room: Floats) -> Lanes:
    """`level` at eight spots. `room` holds as many."""
    if model.kind == SURFACE:
        for n in range(WIDTH):
            room[n] = level(model, lanes.lane(s, n), t)
        return lanes.load(room, 0)
    if model.kind == QUADRATIC:
        x = s - model.centre
        shape = lanes.larger(1.0 + x * (model.psi + 0.5 * model.gamma * x), 0.0)
    elif model.beta == 0.0:
        shape = lanes.spread(1.0)
    elif model.beta == 0.5:
        shape = lanes.root(lanes.magnitude(s))
    else:
        shape = s if model.beta == 1.0 else lanes.exp(model.beta * lanes.log(s))
    return lanes.if_less(0.0 if model.positive else -math.inf, s, model.sigma * shape, 0.0)


@leaf
def level(model: Diffusion, s: float, t: float) -> float:
    """a(s, t) without its time decay."""
    if model.positive and s <= 0.0:
        return 0.0
    if model.kind == QUADRATIC:
        x = s - model.centre
        return model.sigma * max(1.0 + x * (model.psi + 0.5 * model.gamma * x), 0.0)
    if model.kind == POWER:
        if model.beta == 0.5:
            return model.sigma * math.sqrt(s)
        return model.sigma * (s if model.beta == 1.0 else math.pow(abs(s), model.beta))
    table, (i, j, u), (k, m, v) = (
        model.volatilities,
        _between(model.times, t),
        _between(model.spots, s),
    )
    early = table[i, k] + v * (table[i, m] - table[i, k])
    return s * float(early + u * (table[j, k] + v * (table[j, m] - table[j, k]) - early))
