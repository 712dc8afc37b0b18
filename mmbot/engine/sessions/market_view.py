"""A session's books, as prices for the desk."""

from collections import Counter
from math import inf

from mmbot.clock import Now
from mmbot.fix.dialects.books import Books
from mmbot.orders.commands import Subscribe
from mmbot.orders.events import MarketSeen
from mmbot.trading.desk import Desk

SNAPSHOT_SECONDS = 5  # between requests for the books that we have lost track of


class MarketView:
    def __init__(self, desk: Desk, books: Books, refused: Counter[str]) -> None:
        self.books, self._desk, self._refused = books, desk, refused
        self._given: dict[str, float] = {}  # when each price that we gave goes stale
        self._ask_at = -inf

    def see(self, book: MarketSeen, now: Now) -> None:
        reference = self._desk.posts[book.symbol].reference
        before = reference.fresh_until
        if refusal := self._desk.see_market(book, now):
            self._refused[refusal] += 1
        if reference.fresh_until != before:
            self._given[book.symbol] = reference.fresh_until

    def snapshots_due(self, now: Now) -> list[Subscribe]:
        if now.monotonic < self._ask_at:
            return []
        self._ask_at, new_id = now.monotonic + SNAPSHOT_SECONDS, self._desk.index.ids.new
        return [Subscribe(new_id(), symbol, True) for symbol in sorted(self.books.lost)]

    def go_dark(self) -> None:
        """Prices that have since come from elsewhere stand."""
        for symbol, post in self._desk.posts.items():
            if post.reference.fresh_until == self._given.pop(symbol, None):
                post.reference.go_stale()
            if any(post.reference.book):
                post.reference.see_book((None, None))
        self._desk.mark_all()
