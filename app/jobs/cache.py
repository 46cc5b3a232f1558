"""Where results are kept, by key."""

from typing import Protocol

from cachetools import LRUCache


class Cache(Protocol):
    async def get(self, key: str) -> bytes | None: ...

    async def put(self, key: str, result: bytes) -> None:
        """Keep a result if there is room. A cache may forget anything at any time."""


class MemoryCache:
    """Holds up to `size` bytes, dropping the least recently used results first."""

    def __init__(self, size: int) -> None:
        self._results: LRUCache[str, bytes] = LRUCache(size, getsizeof=len)

    async def get(self, key: str) -> bytes | None:
        return self._results.get(key)

    async def put(self, key: str, result: bytes) -> None:
        if len(result) <= self._results.maxsize:
            self._results[key] = result
