"""Greeks of the recursion, from its derivatives by each fixing's value and each step's variance.

A change of the rate, the curve or the impact state moves each log forward by some f(t), and so the
price by Σ f(t_k)·∂V/∂log c_k. A change of volatility adds to the variance of each step likewise.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing._arithmetic.adjoint import derivatives
from pricing._arithmetic.claim import LADDER, Claim
from pricing._arithmetic.limits import limits
from pricing._arithmetic.recursion import solved
from pricing._arithmetic.sensitivities import deviation_of
from pricing._gaussian.quoted import Slopes, against_quotes
from pricing._markets.trade import Trade
from pricing._numerics.compiled import Floats, Records
from pricing._numerics.decay import decayed, decays
from pricing._numerics.extrapolation import OutOfWorkError

_TOLERANCE = 1e-8  # Of a continuous average's Greeks, each as a share of its own scale.


class _Sums(NamedTuple):
    """In units of the spot, with an entry for each strike. Buckets follow them in a table."""

    held: Floats  # Delta, leaving a fixing at today's spot alone.
    bend: Floats  # Gamma, likewise.
    by_time: Floats  # With f(t) = t.
    vega: Floats
    today: Floats  # What that fixing adds to delta.
    by_memory: Floats  # With f(t) = B(t).
    by_decay: Floats  # With f(t) = ∂B/∂κ.


def _table(trade: Trade, claim: Claim, strikes: Floats, size: int) -> Floats:
    """A row for each strike: its `_Sums`, then by each forward, then by each step's variance."""
    strip, law = solved(claim, size, keep=True)
    if not (strip.terms.size and law.grids.size):
        raise OutOfWorkError
    net, pieces, floating = strikes - strip.known, claim.timeline.pieces, claim.strike is None
    by_strike, sums = derivatives(strip.variances, strip.values, law.grids, law.kept, net)
    by_value, by_variance = sums.T[: 2 * net.size : 2], sums.T[1 : 2 * net.size : 2]
    if claim.calls_basket:
        by_value, by_strike = np.maximum(by_value + strip.values, 0.0), np.minimum(by_strike - 1, 0)

    # Step k runs from edges[k] to edges[k + 1], which for a floating strike is backwards.
    edges = _edges(claim.listed(size).pieces, strip.terms, floating)
    by_value = np.concatenate(((net * by_strike * floating)[:, None], by_value), axis=1)
    today, bend = -claim.today * claim.discount * by_strike, 2 * by_variance[:, 0]
    if floating:  # What is known is then the last value, if there is any.
        known = claim.past + claim.today
        today = by_value[:, -1] * (claim.today / known if known else 0.0)
        bend, by_variance = 2 * by_variance[:, -1] * bool(known), -by_variance
    by_value[:, edges == 0] = 0.0
    vega = by_variance @ _exposures(pieces, edges)
    columns = [np.array((by_value.sum(axis=1), bend, by_value @ edges, vega, today)).T]
    columns.append(by_value @ _memories(claim, edges))
    if trade.forwards:
        by_value[:, -1 if floating else 0] += today
        columns.append(trade.forwards.by_price(edges, by_value))
    if trade.variance_steps:
        ends = trade.variance_steps.ends
        within = edges[:, None].clip(np.append(0.0, ends[:-1]), ends)
        columns.append(by_variance @ np.diff(within, axis=0))
    return np.concatenate(columns, axis=1)


def _edges(pieces: Records, terms: NDArray[np.int64], floating: bool) -> Floats:
    edges = np.empty(terms.size + 1)
    edges[0], edges[1:] = pieces["end"][-1] * floating, pieces["end"][terms - 1] * (terms > 0)
    return edges


def _exposures(pieces: Records, edges: Floats) -> Floats:
    """∫2σ dt from each edge to the next."""
    times, totals = np.zeros((2, pieces.size + 1))
    times[1:] = pieces["end"]
    totals[1:] = (2 * pieces["sigma"] * (times[1:] - times[:-1])).cumsum()
    reached = np.interp(edges, times, totals)
    return reached[1:] - reached[:-1]


def _memories(claim: Claim, times: Floats) -> Floats:
    """B(t) and ∂B/∂κ, which count only under impact."""
    timeline = claim.timeline
    if not (timeline.transient or timeline.initial_state):
        return np.zeros((times.size, 2))
    b, integral, _ = np.array([decays(timeline.decay, t) for t in times.tolist()]).T
    return np.column_stack((b, integral - times * b))


def _limit(trade: Trade, claim: Claim, strikes: Floats) -> Floats:
    if not claim.continuous:
        return _table(trade, claim, strikes, 1)
    pieces, deviation = claim.timeline.pieces, min(deviation_of(claim), 1.0)
    life, volatility = float(pieces["end"][-1]), float(pieces["sigma"].max())
    tables = {LADDER[0]: (first := _table(trade, claim, strikes, LADDER[0]))}
    scales = np.zeros(first.shape[1])  # The rest converge as these do.
    scales[:4] = 1.0, deviation, 1 / life, deviation / (volatility * life)
    memory = decayed(claim.timeline.decay, life)
    scales[5:7] = 1 / memory, 1 / (memory * life)

    def table(size: int) -> Floats:
        return tables[size] if size in tables else _table(trade, claim, strikes, size)

    return limits(table, LADDER, _TOLERANCE * claim.average, scales)[0]


def exact_greeks(
    trade: Trade, claim: Claim, strikes: list[float], prices: list[float], with_impact: bool
) -> tuple[Slopes, Floats]:
    """The Greeks and the shares to hold, for each strike, with no impact noise.

    Strikes are present values in units of the spot, and prices are in their own. It raises
    `OutOfWorkError` if steps have too little variance to tell apart, or there are too many.
    """
    if not claim.strip(LADDER[0]).terms.size:
        raise OutOfWorkError
    levels, price, spot, timeline = np.array(strikes), np.array(prices), trade.spot, claim.timeline
    table = _limit(trade, claim, levels).T
    sums, buckets = _Sums(*table[: len(_Sums._fields)]), spot * table[len(_Sums._fields) :]
    now, lam, state = timeline.pieces[0], timeline.transient, timeline.initial_state
    bend = np.maximum(sums.bend, 0.0)
    # The pricing equation.
    drift = now["rate"] - now["dividend_yield"] + lam * state
    ageing = timeline.decay * state * lam * sums.by_memory - drift * sums.held
    slopes: Slopes = {
        "delta": sums.held + sums.today,
        "gamma": bend * _with_today(claim, levels) / spot,
        "vega": spot * sums.vega,
        "theta": now["rate"] * price + spot * (ageing - 0.5 * now["sigma"] ** 2 * bend),
        "rho": spot * sums.by_time - trade.terms.payment_time * price,
    }
    if with_impact:
        slopes.update(dict.fromkeys(("permanent", "noise", "correlation"), np.zeros(levels.size)))
        slopes["transient"] = spot * state * sums.by_memory
        slopes["initial_state"] = spot * lam * sums.by_memory
        slopes["decay"] = spot * lam * state * sums.by_decay
    count = trade.forwards.prices.size if trade.forwards else 0
    return against_quotes(trade, slopes, price, buckets[:count].T, list(buckets[count:])), sums.held


def _with_today(claim: Claim, strikes: Floats) -> Floats | float:
    """The factor on gamma when a fixing at today's spot moves too. The price is homogeneous."""
    if not claim.today:
        return 1.0
    if claim.strike is None:
        return (claim.past / (claim.past + claim.today)) ** 2
    held = strikes - claim.past * claim.discount
    net = held - claim.today * claim.discount
    return np.asarray((held / np.where(net > 0, net, np.inf)) ** 2)
