"""Sizes a UPFC for its line, where the study leaves that open."""

from devices.facts.ratings import Ratings
from emtlab.study.upfc import UPFC

# Scaled from Zhou's 160 MVA device: a 22 kV series winding in a 138 kV line, and two 2000 µF capacitors at 15 kV.
# They are taken in parallel: in series they resonate with the leakage near twice the line frequency.
SERIES_PER_LINE_KV = 22 / 138
DC_UF_KV2_PER_MVA = 4000 * 15**2 / 160


def rated(table: UPFC, line_kv: float) -> tuple[UPFC, Ratings]:
    """The table with its ratings filled in, and those ratings."""
    assert table.mode != "off"
    series_kv = table.series_kv or round(SERIES_PER_LINE_KV * line_kv, 6)
    capacitance_uf = table.dc_capacitance_uf or DC_UF_KV2_PER_MVA * table.rating_mva / table.converter_kv**2
    leakage_pu = complex(table.transformer_r_pu, table.transformer_x_pu)
    # The converter's star point is open, so without a delta nothing balances a zero-sequence current.
    zero_pu = leakage_pu + 1j * table.series_magnetising_pu if table.series_winding == "star" else leakage_pu
    ratings = Ratings(
        mode=table.mode,
        line_kv=line_kv,
        rating_mva=table.rating_mva,
        series_kv=series_kv,
        converter_kv=table.converter_kv,
        transformer_pu=leakage_pu,
        series_zero_pu=zero_pu,
        shunt_earthed=table.shunt_earthed,
        dc_capacitance_f=capacitance_uf * 1e-6,
    )
    limit_pu = table.series_limit_pu or ratings.series_ratio
    filled = {"series_kv": series_kv, "dc_capacitance_uf": capacitance_uf, "series_limit_pu": limit_pu}
    return table.model_copy(update=filled), ratings
