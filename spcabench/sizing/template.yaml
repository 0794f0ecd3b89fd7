# A wall crane to edit. Size it with: spcabench solve THIS_FILE
format: 1
name: Wall crane

# The unit of each plain number, and of the answers. A number may state its own, as in 29000 ksi.
units:
  length: m
  force: kN
  modulus: GPa
  stress: MPa
  density: kg/m3
  area: mm2
  displacement: mm
  acceleration: m/s2

# Each node is [x, y], with y upwards. In three dimensions it is [x, y, z], with z upwards.
nodes:  # m
  A: [0, 0]
  B: [0, 1.5]
  C: [2, 0]
  D: [2, 1.5]
  tip: [4, 0]

# Bars meet only at their ends, so a chord needs one bar between each two joints.
bars:
  AC: [A, C]
  boom: [C, tip]
  BD: [B, D]
  stay: [D, tip]
  CD: [C, D]
  AD: [A, D]
  BC: [B, C]
groups: [[AD, BC]]  # The bars of a group get one area.

# The axes that each support holds: xy is a pin, and y is a roller on level ground.
supports:
  - {node: A, fixed: xy}
  - {node: B, fixed: xy}

load_cases:
  - name: dead
    forces:
      - {node: C, force: [0, -20]}  # kN
  - name: hoist
    forces:
      - {node: tip, force: [0, -40]}  # kN
    uncertainty: {nodes: [tip], radius: 4}  # kN; the force may be off by this in any direction.

# These are checked in place of the cases. Delete them to check each case alone.
combinations:
  - {name: lifting, factors: {dead: 1, hoist: 1.25, self_weight: 1}}
  - {name: idle, factors: {dead: 1, self_weight: 1}}

youngs_modulus: 200  # GPa
density: 7850  # kg/m3
gravity: [0, -9.81]  # m/s2; delete it to leave self-weight out.

# The limits. Delete any that you do not need, but keep one on stress or displacement.
stress_limit: 160  # MPa; or such as {tension: 160, compression: 120}
buckling:
  section: tube  # or round or square, which are solid and take no diameter_to_thickness
  diameter_to_thickness: 20
  effective_length: 1  # A factor on each bar's length.
  safety_factor: 2  # It divides Euler's load, and not the stress limit.
displacement_limits:
  - {nodes: all, axes: y, limit: 16}  # mm
min_area: 100  # mm2
max_area: 5000  # mm2
