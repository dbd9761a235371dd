from typing import Any, cast

from atalaia.cli.options import COMMON, Inputs, with_options
from atalaia.cli.output import Output, Report, emit


@with_options(COMMON)
def counts(inputs: Inputs, output: Output = None, report: Report = None, **options: Any) -> None:
    """Count the events of each period, as known on a day."""
    from atalaia.jobs.counts import counted_view
    from atalaia.jobs.inputs import Options

    view, table = counted_view(inputs, cast(Options, options))
    emit(table, output)
    if report is not None:
        from atalaia.report.counts_page import write_counts_page

        write_counts_page(report, view, table)
