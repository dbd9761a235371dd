"""What every page shares: charts, tables, templates and languages. No statistics."""
