"""What the name of a column says about its contents."""

import re

TIME_UNITS = frozenset(
    {"h", "hr", "hrs", "hours", "s", "sec", "seconds", "min", "minutes", "days", "weeks", "months", "years"}
    | {"cycles", "km", "miles"}
)
_TIME = frozenset({"time", "times", "lifetime", "lifetimes", "life", "duration", "futime", "stime", "ttf"})
_EVENT = frozenset(
    {"event", "events", "status", "state", "fustat", "delta", "indicator", "observed", "uncensored"}
    | {"fail", "failed", "failure", "dead", "death", "died"}
)
# Conventions differ on whether 1 in such a column means censored or failed.
_CENSORING = re.compile(r"(right|is)?cens(?!us).*|suspen.*|alive|survived|running|withdrawn")
_NEGATIONS = frozenset({"no", "not", "non", "free", "without"})
_UNIT = frozenset({"unit", "id", "machine", "system", "subject", "patient"})
_FREQUENCY = frozenset({"count", "counts", "freq", "frequency", "quantity", "qty"})
_ENTRY = frozenset({"entry", "start", "tstart", "time2"})


def words(name: str) -> list[str]:
    """The lower-case words of `Failure time (h)`, `failure_time` or `failureTime`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_time(name: str) -> bool:
    """Whether the name is just `time`, perhaps with a unit."""
    return [word for word in words(name) if word not in TIME_UNITS] in (["time"], ["times"])


def suggests_time(name: str) -> bool:
    """True of `failure time` and `hours`, but not of `age (years)`."""
    found = set(words(name))
    specific = found - {"to", "failure", "death"}
    return bool(found & _TIME) or (bool(specific) and specific <= TIME_UNITS | {"t"})


def suggests_censoring(name: str) -> bool:
    """Whether a 1 or a yes under this name might mean that the unit did not fail."""
    return any(_CENSORING.fullmatch(word) or word in _NEGATIONS for word in words(name))


def suggests_event(name: str) -> bool:
    return any(word in _EVENT or _CENSORING.fullmatch(word) for word in words(name))


def suggests_unit(name: str) -> bool:
    return not _UNIT.isdisjoint(words(name))


def suggests_other_design(name: str) -> bool:
    """Whether the column hints at grouped, truncated or interval-censored data."""
    return not (_FREQUENCY | _ENTRY).isdisjoint(words(name))
