"""A suite whose studies can be run."""

from pydantic import Field

from emtlab.api.study import Study
from emtlab.study.base import Name
from emtlab.study.study import given_keys
from emtlab.sweep import suite


class Group(suite.Group):
    study: str | Study


class Suite(suite.SuiteTables):
    """Groups of scenarios, and the schemes to score on them. It takes the same names as a suite file, but `extends`.

    Args:
        group: Each group's table, by name: a study, the values and axes that vary it, and a number of samples.
        study: Studies by name, for groups to share.
        axes: Axes that every group has.
        scheme: Each scheme's detectors and settings, by name. By default there is a scheme for each detector.
        axis_set: Named sets of axes, which a group takes by its `axis_sets`.
        test_systems: The studies that no scheme was tuned on. They are also ranked apart from the design systems.
        only: "design" or "test" keeps only those systems' groups.
        seed: Decides which scenarios are drawn.
        scale: Multiplies each group's number of samples.
        title: Heads the report.
        format: The version of the suite file.
    """

    study: dict[Name, Study] = Field(default_factory=dict)  # type: ignore[assignment]
    group: dict[suite.GroupName, Group] = Field(min_length=1)  # type: ignore[assignment]

    def scenario(self, name: str, scheme: str | None = None) -> Study:
        """The scenario called `name` as a `Study`, whose relay has the `scheme` of that name, or none."""
        from emtlab.sweep.schemes import scenario_study

        return Study(**given_keys(scenario_study(self, name, scheme)))
