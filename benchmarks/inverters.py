"""What inverter plant costs, against the plain sources that it replaces."""

from benchmarks.costs import compare, us_per_step
from emtlab import Network, Study

if __name__ == "__main__":
    for source, machines, duration_s, target in (
        ("ieee39-inverters", "ieee39", 1.0, 1.3),
        ("mv_oberrhein", None, 0.2, 3),
    ):
        study = Study(network=Network(source=source, machines=machines), duration_s=duration_s)
        plain = us_per_step(study.with_values({"network.inverter_model": "source"}))
        for model in "grid-following", "grid-forming":
            ours = us_per_step(study.with_values({"network.inverter_model": model}))
            compare(f"{source}, {model} and with sources", "µs a step", ours, plain, target)
