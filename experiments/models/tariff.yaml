# Meet a demand from a plant with a nonconvex tariff, or from whole units bought in.
variables:
  x: {lower: 0, upper: 5}
  n: {type: integer, lower: 1, upper: 7}
  z: {type: binary}
functions:
  tariff: {x: [0, 1, 2, 4, 5], y: [10, 32, 40, 5, 15]}
minimize: tariff(x) + 3*z + 0.5*n
constraints:
  link: x <= 5*z
  demand: x + n >= 2
