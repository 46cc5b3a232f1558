"""The words that desks use for a call, a sale, a day count and the other choices."""

import re
from functools import lru_cache

from app.books.spelling.cells import CellError, bare

_SPELLINGS = {
    "type": {"call": "c calls cap", "put": "p puts floor"},
    "side": {
        "buy": "b bought buyer long l purchase webuy",
        "sell": "s sold seller short sale write written wesell",
    },
    "average": {
        "arithmetic": "a ar ari arith arithm",
        "geometric": "g geo geom geometrical",
    },
    "strike_style": {
        "fixed": "fix fixedstrike price rate",
        "floating": "float floatingstrike strike",
    },
    "frequency": {
        "daily": "d 1d day bd businessday businessdays businessdaily weekdays workingdays",
        "every-day": "calendarday calendardays calendardaily alldays 7days",
        "weekly": "w 1w week",
        "monthly": "m 1m month",
        "quarterly": "q 3m quarter",
    },
    "roll": {
        "modified-following": "mf modfol modfoll modfollowing",
        "following": "f fol foll next",
        "preceding": "p prec previous",
    },
    "forward_roll": {"after-expiry": "", "on-expiry": ""},
    "forward_interpolation": {"log-linear": "", "step": "stepwise"},
    "day_count": {
        "ACT/365F": "act365 act365fixed",
        "ACT/360": "",
        "ACT/ACT": "actactisda",
        "30/360": "30360bond 30360bondbasis bondbasis 30360isda",
        "30E/360": "eurobond eurobondbasis 30360e 30360european 30360icma",
        "BUS/252": "bd252 business252 du252",
    },
    "delta_exchange": {"yes": "y true t 1 10", "no": "n false f 0 00"},  # 1.0 has lost its dot.
    "route": dict.fromkeys(
        ("geometric", "arithmetic", "arithmetic-mc", "hjb-quote", "dealer-quote"), ""
    ),
}
_MEANINGS = {
    name: {
        bare(spelling): choice
        for choice, others in choices.items()
        for spelling in (choice, *others.split())
    }
    for name, choices in _SPELLINGS.items()
}
# Words that add nothing to a choice: an "Asian put option" is a put.
_PADDING = {
    "type": re.compile(r"\b(asian|apo|option|opt|european|average price|avg price)\b"),
    "average": re.compile(r"\b(asian|average|averaging|avg|mean)\b"),
    "strike_style": re.compile(r"\b(asian|average|avg)(?= )"),
}


@lru_cache(maxsize=1024)
def _meaning(name: str, text: str) -> str | None:
    if name in _PADDING:
        text = _PADDING[name].sub("", text)
    elif name == "day_count":
        text = re.sub(r"actual|\ba(?![a-z])", "act", text)
    return _MEANINGS[name].get(bare(text))


def choice(name: str, text: str) -> str:
    if found := _meaning(name, text[:80].casefold()):
        return found
    if name == "route":
        remedy = f"Use {', '.join(_SPELLINGS[name])}, or leave it empty."
        raise CellError("A book cannot use this route.", remedy)
    *some, last = _SPELLINGS[name]
    raise CellError(f"{text[:40]!r} is not understood.", f"Use {', '.join(some)} or {last}.")


def spelled_out(texts: set[str]) -> str | None:
    """The column that these can only be, whatever their heading. Single letters prove nothing."""
    words = {bare(text) for text in texts}
    for name in ("type", "average", "side"):
        if words and words <= _SPELLINGS[name].keys():
            return name
    return None
