"""The witnesses: formulas on numbers, under small discrete laws."""
