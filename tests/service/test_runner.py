import asyncio
import socket

from towtank.service.processes import event_loop


def test_a_watched_socket_that_is_closed_does_not_end_the_run():
    async def main(ending):
        with socket.socket() as gone:
            asyncio.get_running_loop().add_writer(gone.fileno(), lambda: None)
        await asyncio.sleep(0.01)
        return "alive"

    assert event_loop.run(main) == "alive"
