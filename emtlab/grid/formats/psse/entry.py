"""One record of a DYR file."""

from dataclasses import dataclass

from emtlab.grid.formats.psse.fields import Record


@dataclass(frozen=True)
class Entry:
    line: int
    bus: int | None  # None where a name stands in its place, as a DC line's does
    model: str
    unit: str
    values: list[str]
    user_class: int | None = None  # a user's model says what kind it is, by its IC

    @property
    def name(self) -> str:
        return f"{self.bus}:{self.unit}"

    def record(self, layout: str) -> Record:
        """Its values, by the names in `layout`."""
        names = layout.split()
        record = Record(f"{self.model} of unit {self.name}", self.line, dict(zip(names, self.values, strict=False)))
        if len(self.values) != len(names):
            slash = ". Is a slash missing at its end?" if len(self.values) > len(names) + 2 else ""
            raise record.error(f"it takes {len(names)} values, but has {len(self.values)}{slash}")
        for name in names:
            record.number(name, None)
        return record
