from typing import Any, cast

from atalaia.cli.nowcast_options import MaxDelay
from atalaia.cli.options import COMMON, Inputs, with_options
from atalaia.cli.output import Output, Report, emit


@with_options(COMMON)
def delays(
    inputs: Inputs,
    max_delay: MaxDelay = None,
    output: Output = None,
    report: Report = None,
    **options: Any,
) -> None:
    """Describe how long reports take: by weekday, holiday and month, and over time."""
    from atalaia.jobs.delays import DelayStudy
    from atalaia.jobs.inputs import Options, load

    study = DelayStudy.of(*load(inputs, cast(Options, options)), max_delay)
    emit(study.table(), output)
    if report is not None:
        from atalaia.report.delay_page import write_delay_page

        write_delay_page(report, study)
