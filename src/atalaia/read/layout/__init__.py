"""What each column of a table is for (`plan`), once any cross-table is unfolded (`crosstab`).

The shares and sizes by which columns are judged here were all set by judgement.
"""
