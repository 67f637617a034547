"""A small PSS/E case of our own, in each version of RAW, and damaged copies of it."""

import random
import re

LATER_SECTIONS = (
    "area", "dc", "vsc", "correction", "multi_dc", "multi_section", "zone", "transfer", "owner", "facts", "switched",
    "gne",
)  # fmt: skip
STEP_UP = "20,30,0,'1',1,2,1,0,0,2,'',1\n0.002,0.12,400\n1.02,0,0,400\n1,0"
GENROU = "8 0.03 0.4 0.05 5 0 1.8 1.7 0.3 0.55 0.25 0.2 0.1 0.4"
REGCA1 = "1 0.02 4 0.9 0.4 1.2 1.2 0.8 0.4 -1.3 0.02 0.7 99 -99 0.7"
REECB1 = "0 0 0 0 0 0.9 1.1 0.02 0 0 3 1 -1 0 0.05 0.4 -0.4 1.1 0.9 0 0 0 0 0.02 9 -9 1 0 1.25 0.02"
DYR = f"""10 'GENCLS' 1 0 0 /
30 'GENROU' A {GENROU} /
30 'ESAC1A' A 0.01 0 0 200 0.02 14 -14 0.8 0.03 1 0.2 0.38 1
    3.1 0.03 4.2 0.1 7 -6 / goes on over two lines
30 'IEEEST' A 1 0 0 0 0 0 0 0 0.2 0.05 0.2 0.05 5 5 4 0.1 -0.1 0 0 /
30 'GAST' A 0.05 0.4 0.1 3 1 2 1 0 0 /
30 'GENSAL' 'B ' 6 0.05 0.1 3 0 1.1 0.7 0.35 0.25 0.15 0.1 0.3 /
30 'SEXS' B 0.1 10 100 0.05 0 5 /
30 'HYGOV' B 0.05 0.4 6 0.05 0.3 0.2 1 0 1.5 1.25 0 0.08 /
30 'REGCA1' W {REGCA1} /
30 'REECB1' W {REECB1} /
"""


def generator(bus, unit, p_mw, q_mvar, mbase, version=33, vs=1.03, ireg=0, q_limit=500, zx=0.25, wmod=0):
    new = "0," if version == 35 else ""  # NREG and BASLOD
    return (
        f"{bus},'{unit} ',{p_mw},{q_mvar},{q_limit},{-q_limit},{vs},{ireg},{new}{mbase},0.003,{zx},0,0,1,1,100,999,0,"
        f"{new}1,1,0,1,0,1,0,1,{wmod},1"
    )


def line(start, end, circuit, version=33, shunts="0,0,0,0", status=1):
    ratings = "'a name'," + "300," * 12 if version >= 34 else "300," * 3
    return f"{start},{end},'{circuit} ',0.01,0.1,0.15,{ratings}{shunts},{status},1,0,1,1"


def raw(version=33, **changed):
    """A grid at bus 10 has two lines to a load at 20. Behind a transformer, bus 30 has three units."""
    sections = {
        "bus": "10,'GRID',230,3,1,1,1,1,0\n20,'TOWN/É',230,1,1,1,1,1,0\n30,'PLANT',20,2,1,1,1,1,0",
        "load": "20,'1',1,1,1,120,30,0,0,0,0,1,1",
        "shunt": "20,'1',1,0,15",
        "generator": "\n".join(
            [
                generator(10, "1", 0, 0, 5000, version, vs=1.0),
                generator(30, "A", 150, 30, 200, version),
                generator(30, "B", 50, 5, 100, version),
                generator(30, "W", 30, 0, 50, version, q_limit=0, wmod=1),
            ]
        ),
        "branch": f"{line(10, 20, 1, version)}\n{line(10, 20, 2, version)}",
        **({"switching": ""} if version >= 34 else {}),
        "transformer": STEP_UP,
        **dict.fromkeys(LATER_SECTIONS, ""),
    }
    sections["switched"] = "20,'1',0,0,1,1.1,0.9,0,0,100,'',10" if version == 35 else "20,0,0,1,1.1,0.9,0,100,'',10"
    assert set(changed) <= set(sections)
    head = f"0, 100.0, {version}, 0, 0, 60.0 / made by hand\nA title, with a ' in it\n\n"
    if version >= 34:
        head = f'@!IC,SBASE,REV\n{head}GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1"\n0 / end of the solver\'s options\n'
    return head + "".join(f"{text}\n0 / end\n".lstrip() for text in (sections | changed).values()) + "Q\n"


ODD_FIELDS = "", "0", "-1", "2", "3", "4", "30", "1e-9", "1e9", "-1e9", "1e999", "nan", "x", "'", "/", "Q", "0.5", ",,"


def damaged(text, seed):
    """With one to three fields or lines replaced, dropped or doubled, or its end cut off."""
    chance = random.Random(seed)
    for _ in range(chance.randint(1, 3)):
        kind = chance.random()
        if kind < 0.8:
            field = chance.choice(list(re.finditer(r"[^\s,]+", text)) or [re.match("", text)])
            text = text[: field.start()] + chance.choice(ODD_FIELDS) + text[field.end() :]
        elif kind < 0.95:
            lines = text.split("\n")
            place = chance.randrange(len(lines))
            lines[place : place + 1] = [lines[place]] * chance.choice([0, 2])
            text = "\n".join(lines)
        else:
            text = text[: chance.randrange(len(text) + 1)]
    return text
