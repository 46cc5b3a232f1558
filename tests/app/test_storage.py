import asyncio

from app.jobs import keys
from app.jobs.cache import MemoryCache
from tests.support import arguments, body


def test_the_cache_drops_the_least_recently_used_and_skips_what_cannot_fit():
    async def kept():
        cache = MemoryCache(10)
        await cache.put("a", b"1234")
        await cache.put("b", b"1234")
        await cache.get("a")
        await cache.put("c", b"1234")
        await cache.put("d", b"x" * 11)
        return [key for key in "abcd" if await cache.get(key)]

    assert asyncio.run(kept()) == ["a", "c"]


def test_a_new_engine_version_changes_every_key(monkeypatch):
    before = keys.solve_key("hjb-quote", arguments(body()))
    monkeypatch.setattr(keys, "ENGINE_VERSION", "next")
    assert keys.solve_key("hjb-quote", arguments(body())) != before


def test_no_impact_has_one_key_however_it_is_written():
    spellings = (None, {}, {"transient": 0, "noise": 0.0})
    assert len({keys.solve_key("hjb-quote", arguments(body(impact=i))) for i in spellings}) == 1
