"""Preloaded into a Dask worker, which then dies by SIGKILL with a task's result in its hands."""

import os
import signal

from distributed import WorkerPlugin


class Mortal(WorkerPlugin):
    def transition(self, key, start, finish, **details):
        if finish == "memory" and key.startswith(os.environ["DIES_IN"]):
            os.kill(os.getpid(), signal.SIGKILL)


async def dask_setup(worker):
    await worker.plugin_add(plugin=Mortal(), name="mortal")
