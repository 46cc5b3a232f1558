"""The methods by name, and the cases that need none."""

from collections.abc import Callable

from pricing._arithmetic import approximations, splitting, vecer, yor
from pricing._arithmetic.claim import Claim, Estimate
from pricing._arithmetic.recursion import put_by_recursion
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


def solve(method: str, claim: Claim, tolerance: float) -> tuple[str, Estimate]:
    """The price with no impact noise, and the method that it took."""
    strip = claim.strip(8)
    rounding = 1e-15 * (abs(claim.forward_gap) + 4 * claim.coarse.strike)
    if strip.strike <= 0 or strip.values.size <= 1:  # Exercise is certain, or it is Black's.
        put = black_put(float(strip.values.sum()), strip.strike, float(strip.variances.sum()))
        return "closed-form", Estimate(claim.from_put(put), rounding + strip.error)
    if method == "auto":
        try:
            return solve("recursion", claim, tolerance)
        except OutOfWorkError:  # Fixings in tight clusters would need too fine a grid.
            return solve("vecer", claim, tolerance)
    put, error = METHODS[method](claim, tolerance)
    return method, Estimate(claim.from_put(put), error + rounding)
