"""The command line of attribute. It imports no numerics."""

from atalaia.analyses.common.commands import Command
from atalaia.analyses.common.options import SEED, Option, column

ATTRIBUTE = Command(
    "attribute",
    "Estimate the deaths due to heat, to cold and to diseases such as influenza.",
    "attribute.function:attribute",
    "attribute.page:attribute_page",
    inputs="Daily or weekly deaths, and the causes: in the same table, or in others.",
    options={
        "temperature": column("the temperature; best the daily mean"),
        "unit": Option("UNIT", "celsius (the default), fahrenheit, kelvin or tenths."),
        "weather": Option("FILE", "The temperatures, if not in INPUT.", list),
        "activity": Option("COL", "A column with a disease's cases, rate or positivity.", list),
        "method": Option("NAME", "auto (the default) or dlnm."),
        "period": Option("A:B", "Give these days' deaths.", list),
        "each": Option("season|year", "Give the deaths of each."),
        **SEED,
    },
    outputs=("deaths",),
    tables={"curve": "the risk at each temperature", "lags": "the risk at each lag"},
)
COMMANDS = (ATTRIBUTE,)
