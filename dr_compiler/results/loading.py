"""A quicker start for a process that is drc's alone."""

import sys

_NEVER_IN_RESULTS = ("dask", "pint")


def load_xarray_alone() -> None:
    """Spares the third of a second in which xarray loads dask and pint to recognise their arrays.

    It remembers that it did not find them, so this is not for a process that runs users' programs.
    """
    if "xarray" in sys.modules:
        return
    hidden = [name for name in _NEVER_IN_RESULTS if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    try:
        import xarray

        xarray.DataArray([0.0]).to_numpy()
    finally:
        for name in hidden:
            del sys.modules[name]
