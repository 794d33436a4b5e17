"""Brian 1's short names of units."""

from brianrs.brian1.fundamentalunits import named_unit as _unit

__all__ = "mV mA uA nA pA pF uF nF nS uS ms Hz kHz MHz cm cm2 cm3 mm mm2 mm3 um um2 um3".split()

mV, ms = _unit("mvolt"), _unit("msecond")
mA, uA, nA, pA = map(_unit, ("mamp", "uamp", "namp", "pamp"))
uF, nF, pF = map(_unit, ("ufarad", "nfarad", "pfarad"))
uS, nS = map(_unit, ("usiemens", "nsiemens"))
Hz, kHz, MHz = map(_unit, ("hertz", "khertz", "Mhertz"))
cm, cm2, cm3 = map(_unit, ("cmetre", "cmetre2", "cmetre3"))
mm, mm2, mm3 = map(_unit, ("mmetre", "mmetre2", "mmetre3"))
um, um2, um3 = map(_unit, ("umetre", "umetre2", "umetre3"))
