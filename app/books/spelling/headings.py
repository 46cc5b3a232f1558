"""The ways in which people head a column."""

import difflib
import re
from enum import IntEnum
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from app.books.columns import COLUMNS, ORIGINAL
from app.books.spelling.cells import bare, narrow
from app.books.spelling.units import unit_of


class Standing(IntEnum):
    """How sure a heading is. Of two that give the same column, the surer is read."""

    MAPPED = 0  # The caller said so.
    ORIGINAL = 1  # Books have always read it.
    CLEAR = 2
    VAGUE = 3  # It is read only if its cells fit.
    GUESSED = 4  # The heading says nothing, but the cells can mean only one thing.


class Meaning(NamedTuple):
    name: str
    standing: Standing
    unit: str = ""
    rank: int = 0  # Among those of the same standing.


_SHORT_NAMES = {
    "type": "option_type call_put put_call",
    "average": "average_type",
    "strike": "strike_price",
    "fixing_count": "fixings",
    "valuation_date": "valuation",
    "expiry_date": "expiry expiration expiration_date maturity_date",
    "spot": "spot_price",
    "rate": "interest_rate risk_free_rate",
    "volatility": "vol sigma",
    "dividend_yield": "dividend div div_yield yield",
    "quantity": "qty",
}
_ORIGINAL = {
    bare(spelling): name
    for name, column in ORIGINAL.items()
    for spelling in (name, column.path, *_SHORT_NAMES.get(name, "").split())
}
_ORIGINAL_UNIT = re.compile(r"[(\[]\s*(%|[A-Z]{3}|(?i:years?|yrs?|y))\s*[)\]]$")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]?")
_SYMBOLS = re.compile(r"[%$€£¥¢]")
_SAME_WORD = {
    "average": "avg averaging ave avge",
    "fixing": "fix obs observation reset sampling",
    "fixings": "fixes observations resets samples",
    "number": "no num nb nbr n count",
    "volatility": "vol vola volat",
    "volatilities": "vols",
    "implied": "impl imp",
    "date": "dt",
    "start": "begin begins starts starting beginning",
    "end": "ends ending finish",
    "expiry": "exp expiration expire expires",
    "maturity": "mat",
    "years": "yrs",
    "price": "px prc",
    "interest": "int",
    "dividend": "div divs dividends divi",
    "yield": "yld",
    "forward": "fwd",
    "underlying": "und undl ul underlier underlyer",
    "valuation": "val",
    "frequency": "freq",
    "option": "opt",
    "quantity": "qty",
    "currency": "ccy curr",
    "payment": "pay pmt",
    "settlement": "settle",
    "domestic": "dom",
    "foreign": "fgn",
    "strike": "strk",
    "market": "mkt",
}
_WORDS = {word: name for name, words in _SAME_WORD.items() for word in words.split()}


def _edges(words: str) -> str:
    windows = ("average", "fixing", "pricing", "asian", "window", "calculation", "period", "avg")
    parts = product(windows, ("", "period", "window"), words.split(), ("", "date"))
    return ", ".join(" ".join(filter(None, each)) for each in parts)


# Clear spellings, then a semicolon and the vague ones. The earlier of two is preferred.
_SPELLINGS = {
    "type": "c/p, cp, pc, call or put, c or p, cp flag, call put flag, call put indicator, "
    "call put type, cap floor; right, option right, option, payoff, payoff type, kind, "
    "option kind, option style, style, instrument type, product type, product, instrument",
    "side": "buy sell, b/s, bs, long short, l/s, bought sold, buy or sell, buy sell flag, "
    "buy sell indicator; direction, our side, trade side, way, action, position, type",
    "average": "average type, average method, average kind, average style, mean type, "
    "arithmetic geometric, arith geo, asian type; average, mean, a/g, method",
    "strike_style": "fixed floating; strike type, asian type",
    "strike": "exercise price, strike level, strike rate, option strike; k",
    "spot": "underlying price, underlying spot, underlying spot price, spot rate, spot level, "
    "spot ref, spot reference, stock price, share price, asset price, fx spot, current spot, "
    "underlying level, index level; s, s0, current price, reference price, ref price",
    "forward": "forward price, futures price, future price, forward rate; futures, future",
    "rate": "risk free, riskfree rate, rf rate, domestic rate, domestic interest rate, rd, "
    "discount rate, zero rate, risk free interest rate, interest rate, rfr; r, rf, ir, interest",
    "dividend_yield": "foreign rate, foreign interest rate, dividend rate, convenience yield, "
    "conv yield, lease rate, foreign yield, continuous yield; q, dy",
    "volatility": "implied volatility, iv, ivol, atm volatility, black volatility, "
    "annual volatility, flat volatility, market volatility, mid volatility, σ",
    "maturity": "time to maturity, time to expiry, ttm, tte, years to expiry, years to maturity, "
    "days to expiry (days), days to maturity (days), dte (days), months to expiry (months), "
    "months to maturity (months); tenor, term, t, years",
    "expiry_date": "option expiry, option expiry date, exercise date",
    "valuation_date": "as of, as of date, asof, pricing date, evaluation date, cob, cob date, "
    "market date, mtm date; today, business date, report date",
    "payment_date": "cash settlement date; payment",
    "fixing_count": "number fixings, number fixing, number average points, number average dates, "
    "number fixing dates, remaining fixings, fixings remaining, fixings left, nfix, nobs, "
    "average points; fixing days, average days, pricing days",
    "fixing_start": f"{_edges('start from first')}; start date, start, from date, from",
    "fixing_end": f"{_edges('end to last')}; end date, end, to date, to",
    "period": "average period, pricing period, fixing period, average month, pricing month, "
    "calculation period; average",
    "frequency": "fixing frequency, average frequency, pricing frequency; fixing, average",
    "calendar": "fixing calendar, holiday calendar, pricing calendar",
    "roll": "business day convention, bdc, roll convention",
    "day_count": "dcc, day count convention, day count basis, day basis; basis",
    "fixing_time_of_day": "fixing clock; fixing time",
    "fixing_dates": "average dates, pricing dates, fixing schedule",
    "past_fixings": "historical fixings, realised fixings, realized fixings, known fixings",
    "accrued_average": "average so far, running average, realised average, realized average, "
    "current average, past average",
    "quantity": "number options, option quantity, trade quantity, total quantity, notional "
    "quantity; volume, total volume, position, size, units, notional, notional amount, nominal",
    "lots": "number lots, contracts, number contracts",
    "lot_size": "contract size, multiplier, contract multiplier, dealer lot size",
    "decay": "dealer decay",
    "implied_volatilities": "implied volatility values, volatilities",
    "implied_volatility_dates": "volatility dates",
    "implied_volatility_times": "volatility times",
    "implied_volatility_strikes": "volatility strikes, smile strikes",
    "implied_volatility_deltas": "volatility deltas, smile deltas",
    "forward_roll": "curve roll",
    "forward_interpolation": "interpolation",
    "daily_volume": "adv, average daily volume",
    "bid_ask_spread": "bid offer spread",
    "underlying": "underlying name, underlying asset, commodity, ticker, symbol, asset, "
    "currency pair, pair",
    "currency": "trade currency, settlement currency",
}


def words_of(heading: str) -> list[str]:
    """With abbreviations spelled out."""
    spaced = (
        re.sub(r"(?<=[a-z])(?=[A-Z])", " ", narrow(heading)).replace("#", " number ").casefold()
    )
    words = re.findall(r"[^\W_]+", spaced)
    return [_WORDS.get(word, word) for word in words if word not in ("of", "the")]


def _key(text: str) -> str:
    return " ".join(sorted(words_of(text)))


def _table() -> dict[str, dict[str, Meaning]]:
    table: dict[str, dict[str, Meaning]] = {}
    for name, column in COLUMNS.items():
        clear, _, vague = _SPELLINGS.get(name, "").partition(";")
        clear = ",".join((name, column.path, *_SHORT_NAMES.get(name, "").split(), clear))
        for standing, spellings in ((Standing.CLEAR, clear), (Standing.VAGUE, vague)):
            for rank, spelling in enumerate(spellings.split(",")):
                text, _, unit = spelling.partition("(")
                # Unless it is spelled in full, the start of an average is that of a window.
                last = 1000 * name.startswith("averaging_start")
                meaning = Meaning(name, standing, unit.rstrip(")"), rank + last)
                for key in {_key(text), bare(text)} - {""}:
                    table.setdefault(key, {}).setdefault(name, meaning)
    return table


_MEANINGS = _table()


def _named(text: str, unit: str) -> list[Meaning]:
    found = _MEANINGS.get(_key(text)) or _MEANINGS.get(bare(text), {})
    return [each._replace(unit=unit.strip() or each.unit) for each in found.values()]


def split_unit(heading: str) -> tuple[str, str]:
    """A heading's name, and its brackets and symbols."""
    name = _BRACKETS.sub(" ", heading := narrow(heading))
    return name, " ".join([*_BRACKETS.findall(heading), *_SYMBOLS.findall(name)])


def _spelled(heading: str) -> list[Meaning]:
    name, unit = split_unit(heading)
    if found := _named(heading, " ".join(_SYMBOLS.findall(heading))) or _named(name, unit):
        return found
    # A unit without brackets, as in "Rate bps" or "Strike USD/bbl".
    for gap in reversed(list(re.finditer(r"[\s_,]+|(?<=[a-z])(?=[A-Z])", name.strip()))):
        rest = f"{name.strip()[gap.end() :]} {' '.join(_BRACKETS.findall(heading))}"
        found = [
            each
            for each in _named(name.strip()[: gap.start()], rest)
            if COLUMNS[each.name].measure and unit_of(rest, COLUMNS[each.name])
        ]
        if found:
            return found
    return []


@lru_cache(maxsize=4096)
def _meanings(heading: str) -> tuple[Meaning, ...]:
    found = _spelled(narrow(heading))
    if original := _ORIGINAL.get(bare(_ORIGINAL_UNIT.sub("", heading))):
        symbols = _SYMBOLS.findall(_ORIGINAL_UNIT.sub("", heading))
        unit = " ".join([*_ORIGINAL_UNIT.findall(heading), *symbols])
        others = [each for each in found if each.name != original]
        found = [Meaning(original, Standing.ORIGINAL, unit), *others]
    return tuple(found)


def meanings(heading: str) -> tuple[Meaning, ...]:
    """The columns that it may stand for."""
    return _meanings(heading[:100].strip())


def is_original(heading: str) -> bool:
    return any(each.standing == Standing.ORIGINAL for each in meanings(heading))


def nearly(heading: str) -> str | None:
    """The column that a heading seems to mean. Carrying it along would price at a default."""
    plain = bare(re.sub(r"[(\[].*", "", heading[:100]))
    near = difflib.get_close_matches(plain, _ORIGINAL, n=1, cutoff=0.84)
    return _ORIGINAL[near[0]] if near else None
