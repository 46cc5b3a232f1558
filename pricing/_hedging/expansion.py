"""u₀ and u₁ of a call or put, vanilla or Asian, as docs/mathematics/hedging.md derives them.

Without impact the hedger trades at θ = −k·Z, where k = B/η and Z = X + βN, and

    u₁ = E∫ θ·(∂u₀/∂P − Y) dt.

Itô's formula turns each moment in that into a linear equation in time, whose sources are Gaussian
integrals. G = ∂N/∂x below, and s is the variance of x so far.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing._hedging.panels import Panels, panel_edges
from pricing._hedging.problem import Problem
from pricing._numerics.compiled import Floats

_MOST_NODES = 12_000
_BLOCK = 2**15


class Expansion(NamedTuple):
    """u₁ is `even` + `odd` for the buyer and `even` − `odd` for the seller."""

    zeroth: float
    even: float
    odd: float
    # What `odd` gains over a model that knows the price only through x. It is 0 for a vanilla.
    unseen: float


def _density(x: Floats | float, variance: Floats | float) -> Floats:
    return np.asarray(np.exp(-0.5 * x * x / variance) / np.sqrt(2 * math.pi * variance))


class _Price(NamedTuple):
    """The joint law of the price and x, with x's variance widened by G²'s own."""

    x: Floats | float
    width: Floats
    mean: Floats | float
    covariance: Floats
    variance: Floats

    def risk(self) -> dict[str, Floats]:
        """E[P²·G²], up to a factor, and its derivatives by the means of x and P."""
        a, z, density = (
            -self.covariance / self.width,
            -self.x / self.width,
            _density(self.x, self.width),
        )
        centre = self.mean + a * self.x
        square = centre**2 + self.variance + a * self.covariance
        return {
            "": density * square,
            "x": density * (z * square + 2 * centre * a),
            "p": density * 2 * centre,
            "xx": density * ((z * z - 1 / self.width) * square + 4 * centre * a * z + 2 * a * a),
            "xp": density * 2 * (centre * z + a),
            "pp": density * 2,
        }


class _Moments:
    def __init__(self, problem: Problem, edges: Floats, quiet: float, order: int) -> None:
        self.problem, self.panels = problem, (panels := Panels(edges, order))
        u, piece = panels.u, problem.piece(edges[:-1])[:, None]
        self.live = int((edges[1:] >= quiet).sum())
        self.w, self.t = problem.weight(u, piece), problem.horizon - u
        self.b, _, self.lead = problem.tracking(u, piece)
        self.k, self.beta = self.b / problem.eta, self.w + self.lead
        risk = problem.lam * problem.sigma**2
        self.beta_speed = risk * self.lead / self.b
        self.rho0 = panels.total(risk * self.lead**2)
        self.rho = self.rho0 - panels.solve(0.0, risk * self.lead**2)
        self.v = problem.variance_left(u, piece)
        self.ds = (problem.sigma * self.w) ** 2
        self.v[self.live :], self.ds[self.live :] = self.v[self.live - 1, -1], 0.0
        self.s, self.pi = problem.variance - self.v, problem.covariance(u, piece)
        self.once, self.twice = panels.relaxation(self.k), panels.relaxation(2 * self.k)

        start = np.zeros(1, int)
        b, _, lead = problem.tracking(problem.edges[:1], start)
        self.b0, self.n0 = float(b[0]), problem.slope(problem.x0, problem.variance)
        self.z0 = problem.first_position + (problem.first_weight + float(lead[0])) * self.n0
        self.g0 = float(_density(problem.x0, problem.variance))
        self.scale = 1 / np.sqrt(4 * math.pi * self.v)  # G² is this times a normal density.

    def _products(self, zz: Floats, zn: Floats, nn: Floats, start: float) -> tuple[Floats, Floats]:
        """E[Z²·F] and E[ZN·F] for a martingale F that starts at `start`, from their sources."""
        solve, z0, n0 = self.panels.solve, self.z0, self.n0
        of_nn = solve(n0 * n0 * start, nn * self.ds)
        of_zn = solve(z0 * n0 * start, zn * self.ds + self.beta_speed * of_nn, self.once)
        of_zz = solve(z0 * z0 * start, zz * self.ds + 2 * self.beta_speed * of_zn, self.twice)
        return of_zz, of_zn

    def _kernels(self, r: slice, later: slice) -> Floats:
        """How dN at the nodes of panels `r` covaries with each source at the `later` nodes."""
        problem, total = self.problem, self.problem.variance
        s_r, v_r = self.s[r, :, None], self.v[r, :, None]
        v = self.v[later].ravel()
        # A node later than its partner is used only within their panel, where this is smooth.
        width = np.maximum(v_r * (1 + s_r / total) - v / 2, v / 8)
        x = problem.x0 * v_r / total
        plain = _density(x, width) * (x * x / width - 1) / width
        if not (problem.delta and problem.lam):
            return np.asarray((plain * self.ds[r, :, None])[None])
        pi_r, pi, s, t = self.pi[r, :, None], *(a[later].ravel() for a in (self.pi, self.s, self.t))
        per_weight = 1 / self.w[r, :, None]
        mean, covariance = problem.spot - problem.x0 * pi_r / total, pi - s_r * pi_r / total
        true = _Price(x, width, mean, covariance, problem.sigma**2 * t - pi_r**2 / total).risk()
        ratio, spread = pi / s, width - v / 2
        variance = ratio**2 * spread + problem.sigma**2 * t - ratio * pi
        seen = _Price(
            x, width, problem.spot + ratio * (x - problem.x0), ratio * spread, variance
        ).risk()
        return np.asarray(
            self.ds[r, :, None]
            * np.stack(
                [
                    plain,
                    true["xx"] + true["xp"] * per_weight,
                    true["xp"] + true["pp"] * per_weight,
                    seen["xx"] + 2 * ratio * seen["xp"] + ratio**2 * seen["pp"],
                ]
            )
        )

    def _against_sources(self, means: list[Floats]) -> Floats:
        """E[y·H] at each node, by source H and for y = N, Z, ∫wθ and ∫θ.

        For a fixed later time, H's conditional mean is a martingale. So these four follow the
        equations of y's own mean, driven by the covariation of that martingale with N.
        """
        panels, live, order = self.panels, self.live, self.w.shape[1]
        integral, once = panels.integral[:live], self.once[:live]
        # Each panel's values at its nodes, as a map of the four at its start and the driving term.
        maps = np.zeros((live, 4, order, 4 + order))
        maps[:, 0, :, 0], maps[:, 0, :, 4:] = 1.0, integral
        source = self.beta_speed[:live, :, None] * maps[:, 0]
        source[:, :, 4:] += self.beta[:live, :, None] * np.eye(order)
        maps[:, 1] = once @ (integral @ source)
        maps[:, 1, :, 1] += once.sum(axis=2)
        for row, weight in ((2, self.w[:live]), (3, 1.0)):
            maps[:, row] = integral @ (-(self.k[:live] * weight)[:, :, None] * maps[:, 1])
            maps[:, row, :, row] += 1.0

        first = np.array([self.n0, self.z0, 0.0, 0.0])[:, None]
        state = np.zeros((len(means), 4 + order, live * order))
        state[:, :4] = first * np.stack([mean[:live].ravel() for mean in means])[:, None]
        own = np.empty((live, len(means), 4 + order, order))
        chunk = max(_BLOCK // (live * order * order * 4), 1)
        for low in range(0, live, chunk):
            kernels = self.g0 * self._kernels(slice(low, min(low + chunk, live)), slice(low, live))
            for p in range(low, min(low + chunk, live)):
                rest = state[:, :, p * order :]
                rest[:, 4:] = kernels[:, p - low, :, (p - low) * order :]
                own[p] = rest[:, :, :order]
                rest[:, :4] = maps[p, :, -1] @ rest
        found = np.zeros((len(means), 4, *self.w.shape))
        found[:, :, :live] = np.einsum("pyic,phci->hypi", maps, own)
        return np.asarray(found * self.scale)

    def expansion(self) -> Expansion:
        problem, panels, beta, x0 = self.problem, self.panels, self.beta, self.problem.x0
        width, noise = self.s + self.v / 2, (problem.delta * self.w) ** 2
        square = self.scale * _density(x0, width)
        cube = _density(x0, self.s + self.v / 3) / (2 * math.pi * math.sqrt(3) * self.v)
        price = self.b * (beta**2 + noise) + self.rho  # Of each unit of N's variance.
        means, cost = [-x0 / width * square / self.scale], price * square
        if problem.delta and problem.lam:
            risk = _Price(x0, width, problem.spot, self.pi, problem.sigma**2 * self.t).risk()
            means += [
                risk["x"],
                risk["p"],
                risk["x"] + self.pi / np.maximum(self.s, 1e-300) * risk["p"],
            ]
            cost = cost + problem.lam * noise * self.scale * risk[""]
        tail = 2 * float((self.v * cost)[self.live - 1, -1])
        zeroth = self.b0 * self.z0**2 + self.rho0 * self.n0**2 + panels.total(cost * self.ds) + tail

        zz, zn = self._products((beta**2 + noise) * square, beta * square, square, 1.0)
        even = panels.total(self.k * (zz - self.lead * zn))

        found = self._against_sources(means)
        n_h, z_h, moved_h, _ = found[0]
        zzg, zng = self._products(
            (beta**2 + noise) * cube + beta * z_h,
            beta * cube + (beta * n_h + z_h) / 2,
            cube + n_h,
            self.g0,
        )
        later = price * moved_h
        unseen = 0.0
        if len(means) > 1:
            true = problem.lam * noise * (found[1, 2] + found[2, 3])
            later = later + true
            unseen = panels.total((true - problem.lam * noise * found[3, 2]) * self.ds)
        odd = panels.total(
            later * self.ds - 2 * self.k * self.w * (self.b * beta * zzg + self.rho * zng)
        )
        return Expansion(zeroth, even, odd + 2 * float((self.v * later)[self.live - 1, -1]), unseen)


def expand(problem: Problem) -> tuple[Expansion, Expansion]:
    """The expansion, and the error of its quadrature."""
    edges, quiet = panel_edges(problem)
    order = min(max(_MOST_NODES // edges.size, 3), 6)
    fine = _Moments(problem, edges, quiet, order).expansion()
    if order == 6:  # The tests hold these shares against a higher order.
        first = 2e-5 * (abs(fine.even) + abs(fine.odd))
        return fine, Expansion(1e-6 * fine.zeroth, first, 0.0, 0.0)
    coarse = _Moments(problem, edges, quiet, order - 1).expansion()
    return fine, Expansion(*(abs(a - b) for a, b in zip(fine, coarse, strict=True)))
