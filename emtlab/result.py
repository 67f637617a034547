"""The outcome of a run."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from emtlab.errors import located
from emtlab.formats.result_folder import read_run, write_results
from emtlab.formats.study_file import read_toml, study_text
from emtlab.outcome.lookup import timeline
from emtlab.outcome.narrative import tell

if TYPE_CHECKING:
    import pandas as pd

    from emtlab.study.study import Study

Arrays = dict[str, NDArray[Any]]
INPUT_KEYS = {"network.json": "source", "machines.csv": "machines"}


class Result:
    """Made by `Study.run` or `Result.load`. `study` has every default filled in, and `summary` is the content of
    summary.json.

    Printing it says what happened.
    """

    def __init__(
        self,
        study: Study | Path,
        summary: dict[str, Any],
        waveforms: Arrays,
        relays: dict[str, Arrays],
        inputs: dict[str, str],
    ) -> None:
        self._study, self.summary = study, summary
        self._waveforms, self._relays, self._inputs = waveforms, relays, inputs

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Result:
        """Reads back the folder of a run."""
        summary, waveforms, flat = read_run(path := Path(folder))
        del summary["files"]
        relays: dict[str, Arrays] = {name: {} for name in summary["relays"]}
        for key, values in flat.items():
            owner = max((name for name in relays if key.startswith(f"{name}.")), key=len)
            relays[owner][key.removeprefix(f"{owner}.")] = values
        inputs = {name: (path / name).read_text("utf-8") for name in INPUT_KEYS if (path / name).is_file()}
        return cls(path.absolute() / "study.toml", summary, waveforms, relays, inputs)

    @property
    def study(self) -> Study:
        """A loaded result reads it only now, since it may name a plugin that has yet to be loaded."""
        from emtlab.study.study import Study

        if isinstance(self._study, Path):
            self._study = Study.load(self._study)
        return self._study

    def _recorders(self) -> dict[str, dict[str, dict[str, Any]]]:
        """The relay and meter tables, without loading the study."""
        kinds = "relay", "meter"
        if isinstance(self._study, Path):
            with located(self._study):
                keys = read_toml(self._study)
        else:
            keys = self._study.model_dump(include=set(kinds), exclude_none=True)
        return {kind: keys.get(kind, {}) for kind in kinds}

    def export(
        self,
        folder: str | os.PathLike[str],
        to: str = "comtrade",
        *,
        revision: int | None = None,
        ascii_data: bool = False,
        secondary: bool = False,
        sampled: bool = False,
    ) -> list[Path]:
        """Writes a record for each relay and meter, as `emtlab export` does, and returns the files."""
        from emtlab.jobs.export import export_result

        return export_result(self, self._recorders(), Path(folder), to, revision, ascii_data, secondary, sampled)

    @property
    def stable(self) -> bool:
        return self.summary["stable"]

    @property
    def waveforms(self) -> pd.DataFrame:
        """Everything recorded at each step, indexed by `t_s`."""
        return _frame(self._waveforms)

    @property
    def relays(self) -> dict[str, pd.DataFrame]:
        """What each relay saw and decided at each of its samples, indexed by `t_s`."""
        return {name: _frame(signals) for name, signals in self._relays.items()}

    @property
    def events(self) -> pd.DataFrame:
        """All events in time order. `source` is network, relay.<name> or upfc.<name>."""
        import pandas as pd

        return pd.DataFrame(timeline(self.summary), columns=["t_s", "source", "event", "detail"])

    def __str__(self) -> str:
        return "\n".join(tell(self.summary))

    def _repr_html_(self) -> str:
        from emtlab.report.run_page import run_page

        return run_page(self.summary, self._waveforms, self._relays, "").framed()

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the result folder, replacing an earlier result there only once this one is complete."""
        from emtlab.report.run_page import run_page

        keys = self.study.model_dump(exclude_none=True, exclude={"network": {"source"}})
        copies = {INPUT_KEYS[name]: name for name in self._inputs}
        keys["network"] = {"source": self.study.network.source} | keys["network"] | copies
        text = study_text(keys)
        texts = {"study.toml": text, "report.html": run_page(self.summary, self._waveforms, self._relays, text).html()}
        flat = {
            f"{relay}.{name}": values for relay, signals in self._relays.items() for name, values in signals.items()
        }
        return write_results(
            Path(folder), self.summary, texts | self._inputs, {"waveforms.npz": self._waveforms, "relays.npz": flat}
        )


def _frame(arrays: Arrays) -> pd.DataFrame:
    import pandas as pd

    columns = {name: values for name, values in arrays.items() if name != "t_s"}
    return pd.DataFrame(columns, index=pd.Index(arrays["t_s"], name="t_s"), copy=False)
