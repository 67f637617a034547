"""What a worker does for `limit`: it runs a study at one value, for as long as the outcome is open."""

from dataclasses import dataclass

from emtlab.common.errors import InputError, SimulationError, listing
from emtlab.report.brief import brief_verdict
from emtlab.report.lookup import first
from emtlab.study.study import StudyTables
from emtlab.sweep.origin import Origin, cause_of, importing
from emtlab.sweep.store import Row
from emtlab.sweep.until import Summary, Until, zone_of

Trial = tuple[float, bool]  # a value, and whether to watch on for an event that `may_come_late`
WATCHING_S = 2.0  # more of a fault that stays on. A swing is watched for as long as a run may go on


@dataclass(frozen=True)
class TrialTask:
    study: StudyTables
    key: str
    until: Until
    run_on_s: float
    origin: Origin

    def __call__(self, batch: dict[str, Trial]) -> dict[str, Row]:
        with importing():
            import emtlab.sweep.run_on  # noqa: F401 (before the code's version is checked; only a worker needs it)

        with self.origin.working():
            return {name: self._row(*trial) for name, trial in batch.items()}

    def _row(self, value: float, watched: bool) -> Row:
        try:
            return self._ran(self.study.with_values({self.key: value}), watched)
        except (InputError, SimulationError, MemoryError) as error:
            reason, may_pass = cause_of(error)
            return {
                "answer": "failed",
                "verdict": reason,
                "diverged": isinstance(error, SimulationError),
                "may_pass": may_pass,
            }

    def _ran(self, study: StudyTables, watched: bool) -> Row:
        from emtlab.sweep.run_on import run_on

        until = self.until
        longest_s = round(study.duration_s + self.run_on_s, 9)
        decided: list[Summary] = []

        def is_open(summary: Summary) -> bool:
            if until.answer(study, summary, longest_s)[0] == "undecided":
                return True
            decided.append(summary)
            is_enough = not until.of_synchronism and summary["duration_s"] >= decided[0]["duration_s"] + WATCHING_S
            return watched and until.may_come_late(summary) and not is_enough

        judged = last = run_on(study, is_open, longest_s).summary
        if decided and not until.of_synchronism:
            judged = decided[0]  # what comes later is only warned of
        elif decided and until.answer(study, last, longest_s)[0] == "undecided":
            judged = decided[-1]  # it had come back, and is merely in the middle of another swing
        answer, doubts = until.answer(study, judged, longest_s)
        warnings = (last if until.of_synchronism else judged)["warnings"]
        return {
            "answer": answer,
            "verdict": brief_verdict(judged),
            "undecided_because": listing(doubts, 3) or None,
            "event_s": until.event(judged).get("t_s"),
            "duration_s": judged["duration_s"],
            "watched_s": last["duration_s"],
            "may_come_late": answer != "undecided" and not watched and until.may_come_late(judged),
            "warnings": warnings + self._late(judged, last) + self._forestalled(judged),
            "assumptions": judged["assumptions"],
        }

    def _late(self, judged: Summary, last: Summary) -> list[str]:
        until = self.until
        if until.of_synchronism or until.event(judged):
            return []
        if event := until.event(last):
            swing = "" if last["stable"] else ", though the machines then slip poles"
            return [
                f"If the fault stays on, relay {until.relay} does {'pick up' if until.of_pickup else 'trip'}, at "
                f"{event['t_s']:.3f} s{swing}. To count that, lengthen duration_s."
            ]
        if not judged["stable"] and not first(judged["relays"][until.relay]["events"], "trip"):
            return [f"Poles had slipped when the run ended at {judged['duration_s']:g} s, so the relay may act later."]
        return []

    def _forestalled(self, summary: Summary) -> list[str]:
        until = self.until
        if until.zone is None or until.of_pickup or until.event(summary):
            return []
        trip = first(summary["relays"][until.relay]["events"], "trip")
        if not trip or zone_of(trip):
            return []
        return [
            f"Relay {until.relay} tripped by {trip['detail']}, which may have forestalled zone {until.zone}. For that "
            "zone's reach, look for its pick-up."
        ]
