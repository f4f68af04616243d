"""The Jinja templates of the report, whose drawing scripts the console's page includes too."""

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined


def page_templates(*packages: str) -> Environment:
    """Templates from the `page` folder of each package, and then of the report. All is escaped."""
    return Environment(
        loader=ChoiceLoader([PackageLoader(name, "page") for name in (*packages, __package__)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
