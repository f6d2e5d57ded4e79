"""The files that hold a plan's results."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from dr_compiler.problems import InputError, Place, Problem
from dr_compiler.results.summary import VERSION, summary_of

if TYPE_CHECKING:
    import xarray as xr

_ROWS_AT_ONCE = 200_000


def write_results(results: "xr.Dataset", folder: Path) -> None:
    write_json(summary_of(results), folder / "summary.json")
    write_csv(_bids(results), folder / "bids.csv")
    write_csv(_schedule(results), folder / "schedule.csv")
    if "bus" in results:
        write_csv(_buses(results), folder / "buses.csv")
    if "machine" in results:
        write_csv(_machines(results), folder / "machines.csv")
    large = [name for name, values in results.items() if values.size > 100_000]
    encoding = {name: {"zlib": True, "complevel": 1, "shuffle": False} for name in large}
    (folder / "results.nc").write_bytes(_netcdf(results, encoding))


def _netcdf(results: "xr.Dataset", encoding: dict[Any, Any]) -> memoryview:
    """In memory, since HDF5 does not recover from a failed write."""
    import h5netcdf  # These are slow to import, and JSON and CSV files need neither.
    import xarray as xr

    content = io.BytesIO()
    # Given a buffer, `to_netcdf` of older xarray writes NetCDF 3 whatever its `engine`.
    with h5netcdf.File(content, "w", decode_vlen_strings=True) as file:
        results.dump_to_store(xr.backends.H5NetCDFStore(file, mode="w"), encoding=encoding)
    return content.getbuffer()


def open_results(folder: str | Path) -> "xr.Dataset":
    """The results that `drc solve` stored in a folder."""
    import xarray as xr

    path = Path(folder) / "results.nc"
    place = Place(str(path))
    if not path.is_file():
        fix = "Name the folder that `drc solve` wrote, such as build/campus."
        raise InputError(Problem(place, "there are no results here.", fix))
    try:
        results = xr.load_dataset(path, engine="h5netcdf")
        version = int(summary_of(results)["version"])
    except (OSError, ValueError, KeyError) as error:
        raise _damaged(path) from error
    _check_version(path, version, VERSION)
    return results


def write_json(content: dict[str, Any], path: Path) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read_json(path: Path, newest: int) -> dict[str, Any]:
    try:
        content = dict(json.loads(path.read_bytes()))
        version = int(content["version"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise _damaged(path) from error
    _check_version(path, version, newest)
    return content


def _damaged(path: Path) -> InputError:
    cause = "this file is damaged, or drc did not write it."
    return InputError(Problem(Place(str(path)), cause, "Run the command that writes it again."))


def _check_version(path: Path, version: int, newest: int) -> None:
    if version > newest:
        cause = f"this file has format version {version}, and this drc reads up to {newest}."
        raise InputError(Problem(Place(str(path)), cause, "Upgrade drc."))


def write_csv(table: pl.DataFrame, path: Path, decimals: int = 4) -> None:
    """Writes plain numbers, and text that a spreadsheet will not take for a formula."""
    text = pl.col(pl.String).str.replace(r"^([=+\-@\t\r])", "'$1")
    numbers = pl.col(pl.Float64).fill_nan(None).round(decimals) + 0.0
    # Polars' own errors do not say why a write failed.
    with path.open("wb") as file:
        for start in range(0, max(table.height, 1), _ROWS_AT_ONCE):
            rows = table.slice(start, _ROWS_AT_ONCE).with_columns(text, numbers)
            file.write(rows.write_csv(include_header=not start, float_scientific=False).encode())


def _bids(results: "xr.Dataset") -> pl.DataFrame:
    """With no market, or no single bid, only the header."""
    has_bid = "bid" in results and results["bid"].ndim == 1
    bid = results["bid"].to_numpy() if has_bid else np.empty(0)
    times = results["local_time"].to_numpy()[: len(bid)].tolist()
    return pl.DataFrame(
        {
            "time": pl.Series(times, dtype=pl.String),
            "buy_kw": np.where(bid > 0, bid, 0.0),
            "sell_kw": np.where(bid < 0, -bid, 0.0),
        }
    )


def _schedule(results: "xr.Dataset") -> pl.DataFrame:
    columns = {
        **{"asset": "asset", "type": "type", "power_kw": "power", "heat_kw": "heat"},
        **{"state": "state", "state_unit": "state_unit", "comfort": "comfort"},
    }
    columns |= {"reactive_kvar": "reactive_power"} if "reactive_power" in results else {}
    return _rows(results, {name: results[x].to_numpy() for name, x in columns.items()})


def _machines(results: "xr.Dataset") -> pl.DataFrame:
    columns = {"asset": "machine", "output_kw": "machine_output", "fuel_kw": "machine_fuel"}
    columns |= {"running": "machine_running", "starts": "machine_starts"}
    return _rows(results, {name: results[x].to_numpy() for name, x in columns.items()})


def _buses(results: "xr.Dataset") -> pl.DataFrame:
    """A row with no asset has what a bus dumps, less what it lacks, so that all add up to zero."""
    buses, rest = results["bus"], results["bus_surplus"] - results["bus_shortfall"]
    columns = {
        "bus": np.append(results["connection_bus"], buses),
        "asset": np.append(results["connection_asset"], [""] * len(buses)),
        "drawn_kw": np.dstack([results["bus_flow"], rest]),
    }
    return _rows(results, columns)


def _rows(results: "xr.Dataset", columns: dict[str, np.ndarray]) -> pl.DataFrame:
    """One for each scenario, step and item. A column has text by item, or numbers by all three."""
    shape = next(values.shape for values in columns.values() if values.ndim == 3)
    scenario, time, item = np.indices(shape, dtype=np.uint32).reshape(3, -1)

    def labels(values: np.ndarray, index: np.ndarray) -> pl.Series:
        return pl.Series([x or None for x in values.tolist()], dtype=pl.String).gather(index)

    return pl.DataFrame(
        {
            "scenario": labels(results["scenario"].to_numpy(), scenario),
            "time": labels(results["local_time"].to_numpy(), time),
        }
        | {name: x.ravel() if x.ndim == 3 else labels(x, item) for name, x in columns.items()}
    )
