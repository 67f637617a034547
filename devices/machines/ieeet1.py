"""IEEET1: the IEEE Type 1 exciter, where a KE of 0 stands for a self-excited one with its rheostat trimmed."""

from devices.machines.exciter import Type1Data, Type1Exciter
from emt.kernel import Row

TRIMMED_SHARE = 0.1  # of the regulator's ceiling, at which such an exciter starts


class Ieeet1Data(Type1Data):
    pass


class Ieeet1(Type1Exciter):
    def starting_ke(self, row: Row, field_pu: float, saturation_pu: float) -> float:
        return self.data.ke or (TRIMMED_SHARE * row["vrmax_pu"] - saturation_pu) / field_pu
