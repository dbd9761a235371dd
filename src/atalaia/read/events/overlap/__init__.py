"""Rows of a table of counts are added only when they are known not to overlap.

A container is a label whose events are also those of others, its parts. Read in this order:

- `key`: which columns divide the table, and what to do with rows that they do not tell apart.
- `hierarchy`: which labels of a column are containers, from `naming` and `search`, with the
  weight that `evidence` gives to each equality.
- `books`: each container is checked against its parts, and gives way to them.
- `resolve`: the three steps together.

The thresholds were set by judgement, and checked on benchmarks/layouts.py.
"""
