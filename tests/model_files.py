"""One small model in each file format, with its optimum worked out by hand."""

import math
import struct

# Both are: z = 1 lets x rise to 4 and costs 1; a and b exclude each other; s is 0 or in [2, 3].
# The optimum is x = 4, b = 3, s = 2, n = 2, y = sqrt(2): 8 - 1 + 6 - 2 + 2 + sqrt(2) + 10.
MIXED = 23 + math.sqrt(2)
LP = r"""\ a comment
Maximize
 gain: 2 x - z + a + 2b[1,2] - s
   + n + y + 10
Subject To
 held: z = 0 -> x <= 1
 need: s >= 0.5
 -1 <= 2 n <= 5
 disc: [ y^2 ] <= 2
Bounds
 x <= 4
 a <= 5
 0 <= b[1,2] <= 3
 2 <= s <= 3
 y free
Binaries
 z
General
 n
Semi-Continuous
 s
SOS
 one: S1:: a:1 b[1,2]:2
End
"""
MPS = """* a comment
NAME mixed
OBJSENSE
    MAX
ROWS
 N gain
 L held
 G need
 E band
 L disc
COLUMNS
 x gain 2 held 1
 z gain -1
 a gain 1
 b gain 2
 s gain -1 need 1
 M 'MARKER' 'INTORG'
 n gain 1 band 2
 M 'MARKER' 'INTEND'
 y gain 1
RHS
 R gain -10 held 1
 R need 0.5 band 5
 R disc 2
RANGES
 R band -6
BOUNDS
 UP B x 4
 BV B z
 UP B a 5
 UP B b 3
 LO B s 2
 SC B s 3
 PL B n
 FR B y
SOS
 S1 one
  a 1
  b 2
QCMATRIX disc
 y y 1
INDICATORS
 IF held z 0
ENDATA
"""

# exp(x) - 3n + x^2 + 1, with n - x <= 1.5 and n <= 2 whole: n = 2 and x = 0.5.
CURVED = math.exp(0.5) - 4.75
OSIL = """<?xml version="1.0" encoding="UTF-8"?>
<osil xmlns="os.optimizationservices.org"><instanceData>
<variables numberOfVariables="2"><var name="x" ub="3"/><var name="n" type="I" ub="2"/></variables>
<objectives><obj maxOrMin="min" constant="1"><coef idx="1">-3</coef></obj></objectives>
<constraints numberOfConstraints="1"><con name="near" ub="2.5" constant="1"/></constraints>
<linearConstraintCoefficients numberOfValues="2"><start><el mult="3" incr="1">0</el></start>
<rowIdx><el mult="2">0</el></rowIdx><value><el>-1</el><el>1</el></value>
</linearConstraintCoefficients>
<quadraticCoefficients><qTerm idx="-1" idxOne="0" idxTwo="0"/></quadraticCoefficients>
<nonlinearExpressions><nl idx="-1"><exp><variable idx="0"/></exp></nl></nonlinearExpressions>
</instanceData></osil>
"""
NL_HEADER = (
    "3 1 1 0\n 2 1 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 1 1\n 0 1 0 0 0\n 2 2\n 0 0\n 0 0 0 0 1\n"
)
NL_BODY = """C0 n0.0 V2,0,2 o5 v0 n2.0 O0,0 o54 3 o44 v0 v2 n1.0 r 1;1.5 b 0;0.0,3.0 0;0.0,2.0
k1 1 J0,2 0,-1.0 1,1.0 G0,2 0,0.0 1,-3.0""".split()
NL = "g" + NL_HEADER + "".join(f"{line}\n" for line in NL_BODY).replace(",", " ").replace(";", " ")


def _packed(record):
    letter = record[0] if record[0].isalpha() or ";" in record else ""
    fields = filter(None, record[len(letter) :].lstrip(";").split(","))
    return letter.encode() + b"".join(
        struct.pack("<d", float(word)) if "." in word else struct.pack("<i", int(word))
        for word in fields
    )


BINARY_NL = f"b{NL_HEADER}".encode() + b"".join(map(_packed, NL_BODY))

# The least t + u + 1, with t >= ||(n - 0.4, 3)|| for a whole n, and 2 * u * 1 >= 4^2.
CONIC = math.hypot(0.4, 3) + 9
CBF = """VER
1
OBJSENSE
MIN
VAR
5 2
F 2
QR 3
INT
1
1
CON
5 2
Q 3
L= 2
OBJACOORD
2
0 1.0
2 1.0
OBJBCOORD
1.0
ACOORD
4
0 0 1.0
1 1 1.0
3 3 1.0
4 4 1.0
BCOORD
4
1 -0.4
2 3.0
3 -1.0
4 -4.0
"""

SAMPLES = {
    "m.lp": (LP.encode(), MIXED),
    "m.mps": (MPS.encode(), MIXED),
    "m.osil": (OSIL.encode(), CURVED),
    "m.nl": (NL.encode(), CURVED),
    "binary.nl": (BINARY_NL, CURVED),
    "m.cbf": (CBF.encode(), CONIC),
}
