"""The usual slips of unit, and the facts that ranges are measured by."""

import math

from emtlab.study.slips.kinds import Measure, Slip

ANY = math.inf

MILLISECONDS = Slip("milliseconds, not seconds", 1e-3)
CYCLES = Slip("cycles", 1 / 60)
PER_CENT = Slip("per cent, not per unit", 1e-2)
KV_FOR_PU = Slip("kV, not per unit", lambda facts: 1 / facts.get("kv", math.nan))
PU_FOR_KV = Slip("per unit, not kV", lambda facts: facts.get("kv", math.nan))
VOLTS = Slip("V, not kV", 1e-3)
KILOAMPERES = Slip("kA, not A", 1e3)
AMPERES = Slip("amperes", 1e-4, spread=10)
SECONDARY_A = Slip("secondary amperes, not primary", 20, spread=200)
SECONDARY_OHM = Slip("secondary ohms, not primary", 1.5, spread=30)
PRIMARY_OHM = Slip("primary ohms, on a record of secondary values", 0.02, spread=30)
OF_THE_LINE = Slip("per unit of the line", lambda facts: facts["line_ohm"])
PER_CENT_OF_THE_LINE = Slip("per cent of the line, not ohms", lambda facts: facts["line_ohm"] / 100)
OF_THE_MACHINE = Slip("per unit of the machine, not ohms", lambda facts: facts["base_ohm"])
RADIANS = Slip("radians, not degrees", 180 / math.pi)
DEGREES = Slip("degrees, not radians", math.pi / 180)
KILO = Slip("kW, kvar or kVA", 1e-3)

LINE = Measure("line_ohm", "the line's {} Ω")
BACKUP = Measure("backup_ohm", "the {} Ω of the line and the next")
RATED = Measure("rated_a", "a rated current of {} A")
LOAD = Measure("load_a", "a load of about {} A")
KV = Measure("kv", "{} kV")
