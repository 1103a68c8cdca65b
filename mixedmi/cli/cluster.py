"""Sending joblib's work to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import mixedmi
from mixedmi.messages import InputError

if TYPE_CHECKING:
    from distributed import Client

WAIT_SECONDS = 10  # for the scheduler to answer, and again for its first worker


@contextmanager
def on_cluster(address: str) -> Iterator[None]:
    """Within this block, joblib's tasks run on the workers of the scheduler at `address`."""
    from joblib import parallel_config

    with _connect(address) as client:
        _check_workers(client, address)
        with parallel_config(backend="dask", client=client):
            yield


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In mixedmi's folder, run: pip install '.[cluster]'"
        ) from None
    try:
        return Client(address, timeout=WAIT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None


def _check_workers(client: "Client", address: str) -> None:
    """Another version of mixedmi would give other numbers, and say nothing."""

    def installed_version() -> str | None:
        """Nested, so that it is sent whole and can run where mixedmi is not installed."""
        try:
            import mixedmi
        except ImportError:
            return None
        return mixedmi.__version__

    try:
        client.wait_for_workers(1, timeout=WAIT_SECONDS)
    except TimeoutError:
        raise InputError(
            f"The scheduler at '{address}' has no workers. Start some with: dask worker {address}"
        ) from None
    for worker, version in client.run(installed_version).items():
        if version != mixedmi.__version__:
            found = f"has mixedmi {version}" if version else "cannot import mixedmi"
            raise InputError(
                f"The worker at {worker} {found}. Install mixedmi {mixedmi.__version__} on every worker."
            )
