"""A table in, a numeric matrix out: roles, categories and missing values."""

from pwlars.design.matrix import Design, Encoded, build_design
from pwlars.design.roles import ColumnInfo, describe_columns, guess_response, resolve
from pwlars.design.spec import ModelSpec

__all__ = [
    "ColumnInfo",
    "Design",
    "Encoded",
    "ModelSpec",
    "build_design",
    "describe_columns",
    "guess_response",
    "resolve",
]
