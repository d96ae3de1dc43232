"""A Prefect server as a child process. Its arguments are HOST PORT temporary|permanent.

It prints its port at once and ends when its standard input closes, so even a killed parent leaves no server.
"""

import asyncio
import gc
import os
import socket
import sys
import threading


def main(host: str, port: str, lifetime: str) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, int(port)), family=family)
    except OSError as error:
        print(f"Cannot listen on {host}:{port}: {error.strerror}. Choose another --host or --port.")
        return
    print(listener.getsockname()[1], flush=True)
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(_serve(listener, lifetime == "temporary"))


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


async def _serve(listener: socket.socket, temporary: bool) -> None:
    # Start-up makes millions of lasting objects, and the collector would keep walking through them.
    gc.disable()
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app(ephemeral=temporary)
    if temporary:
        await _create_tables()
    gc.freeze()
    gc.enable()
    await uvicorn.Server(uvicorn.Config(app, log_level="warning", lifespan="on")).serve([listener])


async def _create_tables() -> None:
    """Six seconds quicker than replaying Prefect's migrations, and this database is never migrated."""
    from prefect.server.database import provide_database_interface

    database = provide_database_interface()
    for table in database.Base.metadata.tables.values():
        # Prefect declares some index names twice, and one run's records need no index for speed.
        table.indexes = {index for index in table.indexes if index.unique}
    async with (await database.engine()).begin() as connection:
        await connection.run_sync(database.Base.metadata.create_all)


if __name__ == "__main__":
    main(*sys.argv[1:])
