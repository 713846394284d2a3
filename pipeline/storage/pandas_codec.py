"""Serialises pandas objects. It is imported only when a value holds one, since pandas is slow."""

from typing import Any

import numpy as np
import pandas as pd

_HAS_STR = pd.Series([""]).dtype != object


def encode_pandas(value: Any, serializer: Any) -> list | None:
    """Return the node of a pandas object for a `Serializer`, or None for any other value."""
    encode = serializer.encode
    if isinstance(value, pd.DataFrame):
        columns = [_encode_column(column, serializer) for _, column in value.items()]
        return ["frame", encode(value.index), encode(value.columns), columns, encode(value.attrs)]
    if isinstance(value, pd.Series):
        column = _encode_column(value, serializer)
        return ["series", encode(value.index), encode(value.name), column]
    if isinstance(value, pd.RangeIndex):
        return ["range_index", value.start, value.stop, value.step, encode(value.name)]
    if isinstance(value, pd.MultiIndex):
        return ["levels", [encode(value.get_level_values(i)) for i in range(value.nlevels)]]
    if isinstance(value, pd.Index):
        return ["index", _encode_column(value, serializer), encode(value.name)]
    if isinstance(value, pd.Timestamp):
        return ["timestamp", value.isoformat()]
    if isinstance(value, pd.Interval):
        return ["interval", encode(value.left), encode(value.right), value.closed]
    if value is pd.NA or value is pd.NaT:
        return ["missing", "NA" if value is pd.NA else "NaT"]
    return None


def _encode_column(column: pd.Series | pd.Index, serializer: Any) -> list:
    dtype = column.dtype
    if isinstance(dtype, np.dtype):
        return ["numpy", serializer.encode(column.to_numpy())]
    if isinstance(dtype, pd.CategoricalDtype):
        codes = serializer.encode(pd.Categorical(column).codes)
        return ["category", codes, serializer.encode(dtype.categories), dtype.ordered]
    array = column.array
    values = np.where(array.isna(), np.array(None), array.to_numpy(dtype=object)).tolist()
    return ["extension", str(dtype), serializer.sequence(values)]


def decode_pandas(node: list, deserializer: Any) -> Any:
    """Rebuild a pandas object from its node, for a `Deserializer`."""
    decode = deserializer.decode
    match node:
        case ["frame", index, names, columns, attributes]:
            frame = pd.DataFrame(dict(enumerate(_decode_values(c, deserializer) for c in columns)))
            frame = frame if columns else pd.DataFrame(index=decode(index))
            frame.index, frame.columns, frame.attrs = map(decode, (index, names, attributes))
            return frame
        case ["series", index, name, column]:
            series = _decode_column(column, deserializer)
            series.index, series.name = decode(index), decode(name)
            return series
        case ["range_index", start, stop, step, name]:
            deserializer.charge_memory(len(range(start, stop, step)) // 8)
            return pd.RangeIndex(start, stop, step, name=decode(name))
        case ["levels", levels]:
            return pd.MultiIndex.from_arrays([decode(level) for level in levels])
        case ["index", column, name]:
            values = _decode_column(column, deserializer)
            return pd.Index(values, dtype=values.dtype, name=decode(name), tupleize_cols=False)
        case ["timestamp", text]:
            return pd.Timestamp(text)
        case ["interval", left, right, closed]:
            return pd.Interval(decode(left), decode(right), closed)
        case ["missing", name]:
            return pd.NA if name == "NA" else pd.NaT
    raise ValueError(f"it holds an unknown kind of value, '{node[0]}'")


def _decode_values(node: list, deserializer: Any) -> Any:
    """A frame is built much faster from arrays than from series, which it has to align."""
    match node:
        case ["numpy", ["array", *_] as array]:
            values = deserializer.decode(array)
            deserializer.charge_memory(values.nbytes)
            return values if values.dtype.kind in "biuf" else pd.Series(values, dtype=values.dtype)
        case ["extension", "str", items] if _HAS_STR:
            return pd.array(deserializer.sequence(items), dtype="str")
    return _decode_column(node, deserializer)


def _decode_column(node: list, deserializer: Any) -> pd.Series:
    match node:
        case ["numpy", array]:
            values = deserializer.decode(array)
            deserializer.charge_memory(values.nbytes)
            return pd.Series(values, dtype=values.dtype)
        case ["category", codes, categories, ordered]:
            dtype = pd.CategoricalDtype(deserializer.decode(categories), ordered)
            deserializer.charge_memory((numbers := deserializer.decode(codes)).nbytes)
            return pd.Series(pd.Categorical.from_codes(numbers, dtype=dtype))
    _, name, items = node
    if name == "str":  # before pandas 3 this name would turn a missing value into text
        return pd.Series(deserializer.sequence(items), dtype=pd.Series([""]).dtype)
    return pd.Series(deserializer.sequence(items), dtype=name)
