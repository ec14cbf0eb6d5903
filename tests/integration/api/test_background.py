"""What a server runs beside its routes."""

import asyncio

from starlette.applications import Starlette

from eegaffect.api.server import Server, listen


def test_a_background_task_that_fails_is_logged_at_once_and_a_cancelled_one_is_not(caplog):
    async def keep_books():
        raise KeyError("ledger")

    ticks = []

    def should_stop():
        ticks.append(len(caplog.records))
        return len(ticks) == 3

    server = Server(
        Starlette(), lambda: None, should_stop, None, [keep_books, asyncio.Event().wait]
    )
    with listen("127.0.0.1", 0) as listener:
        server.run([listener])
    (record,) = caplog.records
    assert ticks[-1] == 1
    assert "keep_books" in caplog.text
    assert record.exc_info[0] is KeyError
