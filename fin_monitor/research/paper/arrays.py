"""Arrays and pandas objects in, the same shape out. pandas is used only if the caller has imported it."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fin_monitor.data import Floats
from fin_monitor.exceptions import InputError


@dataclass(frozen=True, eq=False)
class Layout:
    """How the caller's data was arranged. An array has no ``index``, and only a DataFrame has ``columns``."""

    is_flat: bool
    index: Any = None
    columns: Any = None
    name: Any = None

    def restore(self, rows: NDArray[Any]) -> Any:
        """One row for each column, in the caller's shape and with the caller's labels."""
        values = rows[0] if self.is_flat else rows.T
        if self.index is None:
            return values
        import pandas as pd

        if self.is_flat:
            return pd.Series(values, index=self.index, name=self.name, copy=False)
        return pd.DataFrame(values, index=self.index, columns=self.columns, copy=False)

    def per_column(self, values: list[Any]) -> Any:
        if self.is_flat:
            return values[0]
        if self.index is None:
            return values
        import pandas as pd

        return pd.Series(values, index=self.columns, dtype=object)

    def label(self, position: int) -> Any:
        return position if self.index is None else self.index[position]


def as_rows(data: Any, name: str) -> tuple[Floats, Layout]:
    """One contiguous row for each column of the data."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.Series):
        values, layout = _numbers(data, [data.dtype], name), Layout(True, data.index, name=data.name)
    elif pandas and isinstance(data, pandas.DataFrame):
        values, layout = _numbers(data, list(data.dtypes), name), Layout(False, data.index, data.columns)
    else:
        values = _numbers(data, None, name)
        layout = Layout(values.ndim == 1)
    if values.ndim not in (1, 2):
        raise InputError(
            f"{name} must have one or two dimensions, not {values.ndim}. "
            "For one value at a time, use the chart's stream()."
        )
    return np.ascontiguousarray(np.atleast_2d(values.T)), layout


def _numbers(data: Any, pandas_types: list[Any] | None, name: str) -> Floats:
    problem = f"{name} must be real numbers, with NaN for a missing one. Dates belong in the index."
    try:
        if pandas_types is None:
            data = np.asanyarray(data)
        types = [data.dtype] if pandas_types is None else pandas_types
        # Dates and complex numbers would convert without complaint.
        if all(found.kind in "fiubO" for found in types):
            # Looking for pandas' own missing values costs a pass, and plain numbers have none.
            if pandas_types and not all(isinstance(found, np.dtype) and found.kind != "O" for found in types):
                data = data.to_numpy(dtype=object if data.ndim == 2 else np.float64, na_value=np.nan)
            elif pandas_types is not None:
                data = data.to_numpy()
            values = data.astype(np.float64, copy=False)
            return np.asarray(values.filled(np.nan) if hasattr(values, "mask") else values)
    except (TypeError, ValueError) as error:
        raise InputError(problem) from error
    raise InputError(problem)
