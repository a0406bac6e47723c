"""The papers' set-ups and printed figures, a module for each, and the table that audits them."""

from ._comparison import Case, Comparison, Printed, compare
from ._table import Table

__all__ = ["Case", "Comparison", "Printed", "Table", "compare"]
