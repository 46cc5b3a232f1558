"""The methods by name, and the cases that need none."""

from collections.abc import Callable

from pricing._arithmetic import approximations, splitting, vecer, yor
from pricing._arithmetic.claim import Claim, Estimate, Strip
from pricing._arithmetic.recursion import put_by_recursion, puts_by_recursion
from pricing._numerics.extrapolation import OutOfWorkError
from pricing._numerics.normal import black_put

_Method = Callable[[Claim, float], Estimate]
APPROXIMATIONS: dict[str, _Method] = {
    "lognormal": approximations.put_as_lognormal,
    "stratified": approximations.put_stratified,
    "curran": approximations.put_by_curran,
}
METHODS: dict[str, _Method] = {
    "recursion": put_by_recursion,
    "vecer": vecer.put_by_vecer,
    "rogers-shi": splitting.put_by_rogers_shi,
    "two-variable-pde": splitting.put_in_two_variables,
    "laplace": yor.put_by_laplace,
    "hartman-watson": yor.put_by_hartman_watson,
    **APPROXIMATIONS,
}


def _closed_form(claim: Claim, strip: Strip, strike: float) -> Estimate | None:
    """The put, if exercise is certain or it is Black's."""
    if (net := strike - strip.known) > 0 and strip.values.size > 1:
        return None
    left, variance = float(strip.values.sum()), float(strip.variances.sum())
    return Estimate(black_put(left, net, variance), strip.error)


def _from_put(claim: Claim, strike: float, put: Estimate) -> Estimate:
    gap = claim.average - strike
    return Estimate(
        put.value + gap * claim.calls_basket, put.error + 1e-15 * (abs(gap) + 4 * strike)
    )


def solve(method: str, claim: Claim, tolerance: float) -> tuple[str, Estimate]:
    """The price with no impact noise, and the method that it took."""
    strike = claim.coarse.strike
    if put := _closed_form(claim, claim.strip(8), strike):
        return "closed-form", _from_put(claim, strike, put)
    if method == "auto":
        try:
            return "recursion", _from_put(claim, strike, put_by_recursion(claim, tolerance))
        except OutOfWorkError:  # Fixings in tight clusters would need too fine a grid.
            return solve("vecer", claim, tolerance)
    return method, _from_put(claim, strike, METHODS[method](claim, tolerance))


def solve_strikes(
    claim: Claim, strikes: list[float], tolerance: float
) -> list[tuple[str, Estimate]]:
    """The same by the recursion, at each of these present values."""
    strip = claim.strip(8)
    closed = [_closed_form(claim, strip, strike) for strike in strikes]
    rest = [strike for strike, put in zip(strikes, closed, strict=True) if not put]
    puts = iter(puts_by_recursion(claim, rest, tolerance) if rest else ())
    return [
        ("closed-form" if put else "recursion", _from_put(claim, strike, put or next(puts)))
        for strike, put in zip(strikes, closed, strict=True)
    ]
