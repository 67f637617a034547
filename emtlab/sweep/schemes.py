"""Which schemes a sweep scores, and one scenario as a study with one of them."""

from emtlab.common.errors import InputError, suggestion
from emtlab.extend.detectors import PLUGINS
from emtlab.model.relays.assembly import detector_names
from emtlab.study.relays import Blocking
from emtlab.study.study import StudyTables
from emtlab.sweep.scenarios import scenarios
from emtlab.sweep.sharing import SCORED
from emtlab.sweep.suite import SuiteTables
from protection.detectors import DETECTORS

PARTNER = "robust"  # blocks for a detector that finds only faults


def schemes_of(suite: SuiteTables) -> dict[str, Blocking]:
    """The suite's, or else one for each detector; and one for each user's detector that the suite does not name."""
    named = {name for table in suite.scheme.values() for name in detector_names(table)} | set(suite.scheme)
    schemes = dict(suite.scheme) or {"none": Blocking()}
    candidates = PLUGINS if suite.scheme else DETECTORS
    for name in candidates:
        if name in named:
            continue
        if "swing" in DETECTORS[name].finds:
            schemes[name] = Blocking(blocking=name)
        else:
            schemes[name] = Blocking(blocking=PARTNER, release=(name,))
    return schemes


def scenario_study(suite: SuiteTables, name: str, scheme: str | None) -> StudyTables:
    scenario = next((each for each in scenarios(suite) if each.name == name), None)
    if scenario is None:
        raise InputError(f"the suite has no scenario '{name}'. They are named like '{next(iter(suite.groups()))}-1'")
    scheme = scheme or "none"
    schemes = {"none": Blocking()} | schemes_of(suite)
    if scheme not in schemes:
        raise InputError(f"the suite has no scheme '{scheme}'.{suggestion(scheme, schemes)}")
    keys = Blocking().model_dump(exclude={"max_slip_hz"}) | schemes[scheme].model_dump(exclude_unset=True)
    keys["out_of_step"] = "none"
    values = {f"relay.{SCORED}.{key}": value for key, value in keys.items()}
    study = scenario.study()
    title = f"Scenario {name}, with the scheme {scheme}"
    if scenario.before_fault_s and SCORED in study.fault:
        start_s = study.fault[SCORED].at_s - scenario.before_fault_s
        title += f". To see it as it was scored, replay its export --sampled --start-s {start_s:.6g}"
    return study.with_values(values | {"title": title})
