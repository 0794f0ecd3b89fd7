"""What people call the tables, columns and settings of a truss, and what they write in them.

Letter case, spaces and punctuation do not count. Where two things have names for one key, the
earlier name wins, and the other thing is reported as not read. ``{}`` stands for an axis.
"""

_NODE = "node, node id, joint, joint id, node no, joint no, node number, joint number, node name"
_BAR = "bar, bar id, member, member id, element, element id, bar no, member no, element no, "
_END = "{0}, {0} node, node {0}, {0} joint, joint {0}, {0} point, {0} end, end {0}"
_CASE = "load case, lc, case name, load case name, case id, case no, load pattern, load case no"


def _ends(*words: str) -> str:
    return ", ".join(_END.format(word) for word in words)


SHEETS = {
    "nodes": "node, joints, joint, points, coordinates, node coordinates, joint coordinates, "
    "nodal coordinates, geometry",
    "bars": "bar, members, member, elements, element, connectivity, truss members, rods",
    "loads": "load, nodal loads, node loads, joint loads, point loads, applied loads, loading, "
    "load cases, forces, nodal forces, actions",
    "supports": "support, restraints, constraints, boundary conditions, bc, bcs, fixity, bearings",
    "settings": "setting, parameters, params, design parameters, design data, inputs, input, "
    "options, general, data",
    "material": "materials, material properties, properties",
    "limits": "criteria, design criteria, design limits",
    "uncertainty": "uncertainties",
    "combinations": "combination, load combinations, load combination, combos, load combos, "
    "combo, load factors",
}

KEYS = {
    "nodes.id": f"{_NODE}, joint name, point, point id, label, name, number, no, nr",
    "nodes.{}": "{} coordinate, {} coord, coordinate {}, coordinates {}, coord {}, coords {}, "
    "{} position, position {}, {} pos",
    "fixed": "support, supports, restraint, restraints, fixity, fix, support type, restrained, "
    "constraint, boundary condition, bc, fixed axes, fixed dofs, support condition, held",
    "supports.fixed": "type, condition, axes, direction, directions",
    "fixed_{}": "fix {}, {} fixed, {} fix, fixity {}, restraint {}, restraints {}, restrain {}, "
    "restrained {}, {} restraint, {} restrained, support {}, supports {}, {} support, held {}, "
    "constraint {}, bc {}, u{}, t{}, d{}, r{}",
    "supports.fixed_{}": "{}",
    "bars.id": _BAR + "member number, member name, bar name, elem, mark, label, name, number, no",
    "from": _ends("from", "start", "i", "1", "a", "first", "begin", "near") + ", n1, ni, j1",
    "to": _ends("to", "end", "j", "2", "b", "second", "far") + ", n2, nj, j2",
    "group": "groups, design group, section group, member group, size group, group name, group id",
    "node": f"{_NODE}, at node, at joint, point, at, location",
    "supports.node": "id",
    "case": _CASE,
    "loads.case": "pattern, load name, loading, action, scenario",
    "f{}": "force {}, forces {}, {} force, load {}, loads {}, {} load, p{}, {}",
    "fx": "horizontal, horizontal load, horizontal force, fh, h",
    "vertical": "vertical load, vertical force, fv, v",
    "force": "magnitude, load, value, f, p",
    "direction": "dir, axis",
    "combination": "name, combo, load combination, combination name, comb, load combo, id",
    "factor": "load factor, partial factor, coefficient, multiplier, gamma",
    "combinations.self_weight": "own weight",
    "key": "setting, parameter, property, item, quantity, variable, name, symbol, description",
    "value": "values, input",
    "unit": "units",
    "settings.name": "project, project name, title, project title, job, job name, truss, model",
    "area": "areas, cross section area, cross sectional area, section area, a",
    "youngs_modulus": "young modulus, e, elastic modulus, modulus of elasticity, e modulus, "
    "modulus, e mod, youngs",
    "density": "mass density, rho, \u03c1, material density, steel density, unit weight, "
    "specific weight, weight density",
    "stress_limit": "allowable stress, permissible stress, admissible stress, max stress, "
    "maximum stress, design stress, design strength, limit stress, allowable, sigma allow, "
    "sigma max, \u03c3 allow, \u03c3 max, \u03c3 adm, fyd, fd, \u03c3, sigma, "
    "yield stress, yield strength, fy",
    "tension_limit": "stress limit tension, allowable tension, allowable tensile stress, "
    "allowable stress tension, allowable stress in tension, tensile limit",
    "compression_limit": "stress limit compression, allowable compression, compressive limit, "
    "allowable compressive stress, allowable stress compression, allowable stress in compression",
    "min_area": "minimum area, area min, a min, min a, smallest area, minimum section area",
    "max_area": "maximum area, area max, a max, max a, largest area",
    "min_volume": "minimum volume",
    "max_volume": "maximum volume",
    "displacement_limit": "displacement limits, deflection limit, max displacement, "
    "max deflection, maximum displacement, maximum deflection, allowable displacement, "
    "allowable deflection, permissible deflection",
    "displacement_limit_{}": "deflection limit {}, max displacement {}, max deflection {}",
    "gravity": "self weight, own weight, g, gravitational acceleration, include self weight",
    "buckling": "buckling section, section shape",
    "k": "buckling k",
    "diameter_to_thickness": "buckling diameter to thickness, d t, d t ratio",
    "effective_length": "buckling effective length, effective length factor, k factor, "
    "buckling length factor, buckling length, lcr",
    "safety_factor": "buckling safety factor, safety factor buckling, safety factor on buckling, "
    "factor of safety, fos, sf",
}
"""By key, or by table and key where the names hold in one table only."""

WORDS = {
    "none": "no, n a, false, free, off",
    "yes": "true, on, included",
    "pinned": "pin, all, hinge, hinged, fixed, pin support, pinned support, fixed support",
    "roller": "roller support, rollers",
    "held": "1, yes, y, true, x, fixed, fix, restrained, locked",
    "released": "0, no, n, false, free, none",
    "total": "totals, sum, sums, subtotal, grand, \u03c3, \u2211, resultant, check",
    "notes": "note, comment, comments, remark, remarks, description, descriptions, read me, "
    "symbol, source, sources, units, unit, info, cover, about, instructions, ref, reference, "
    "no, nr, item",
    "paperwork": "date, author, engineer, designer, client, revision, rev, checked, checked by, "
    "designed by, prepared by, by, job no, job number, project no, project number, company",
    "heading": "load, loads, force, forces, nodal, applied, component, components, global, case, "
    "cases, coordinate, coordinates, restraint, restraints, support, supports, node, nodes",
}
"""Words in cells, and in names that are no keys."""
