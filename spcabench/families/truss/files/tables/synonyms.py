"""What people call the tables, columns and settings of a truss, and what they write in them.

``names.py`` says how they are matched: the order of words and a plural do not count. Where two
things have names for one key, the earlier name wins, and the other thing is reported as not read.
In a name, ``{}`` stands for an axis, and ``{n}`` for its number.
"""

SAME = {
    "node": "joint point nodal knoten noeud nodo nudo knoop knopen n\xf3 n\xf3s",
    "bar": "member element elem frame beam rod stab stabe staebe barre barra asta aste "
    "staaf staven",
    "start": "begin first near origin origine debut inicial inicio anfang von",
    "end": "second far finish extremite fin final fim ende bis",
    "load": "last lasten charge carga carico carichi",
    "case": "pattern pat lastfall cas caso",
    "combination": "combo comb kombination kombinationen combinaison combinacion combinaciones "
    "combinacao combinacoes",
    "support": "restraint constraint bearing fixity lager auflager appui apoyo apoio restriccion",
    "fixed": "fix restrain restrained held locked",
    "coordinate": "coord position pos",
    "allowable": "allowed allow working permissible admissible zul zulassige admisible admissivel",
    "max": "maximum largest maximale maxima",
    "min": "minimum smallest minimale minima",
    "stress": "spannung contrainte esfuerzo tensao",
    "displacement": "deflection verschiebung durchbiegung fleche deplacement flecha",
    "modulus": "mod modul module modulo",
    "elasticity": "elastic elasticite elasticidad elasticidade",
    "density": "dichte densite densidad densidade",
    "section": "sectional",
    "tension": "tensile",
    "compression": "compressive",
    "material": "materiau materiales materiais werkstoff",
    "parameter": "parametre parametro propriedade propiedad",
    "value": "wert valeur valor",
    "unit": "einheit unite unidad unidade",
    "project": "projekt projet proyecto projeto",
    "": "of on the de steel table definitions assignment global",
}
"""Single words that are replaced before a name is looked up, also from some other languages."""
LABELS = ("no", "nr", "number", "id", "ref", "name", "label")
"""These are dropped from the end of a longer name, as in "Joint No."."""
FILLERS = {"data", "list", "schedule", "input", "info", "truss", "design", "applied", "external"}
KEY_FILLERS = FILLERS | {"bar", "node", "material", "axial", "value", "component", "code", "at"}
"""These are dropped if a name is not known with them: from that of a sheet, and of a key."""

SHEETS = {
    "nodes": "coordinates, node coordinates, panel points, geometry",
    "bars": "connectivity, bar connectivity, bar incidences, topology",
    "loads": "loading, node loads, load cases, forces, node forces, actions, node loads force",
    "supports": "node supports, boundary conditions, support conditions, bc, bcs",
    "settings": "parameters, params, design data, inputs, options, config, general, data, "
    "constants, assumptions, design basis, datos, dados, daten, donnees",
    "material": "material properties, properties",
    "limits": "criteria",
    "uncertainty": "uncertainties",
    "combinations": "load combinations, load factors, limit states",
}

_END = "{0}, {0} node, {0} end"
_AREA = "{0} section area, {0} cross section area"
KEYS = {
    "nodes.id": "node, node id, label, name, number, no, nr",
    "nodes.{}": "{} coordinate",
    "nodes.x": "x or r",
    "fixed": "support, support type, boundary condition, bc, fixed axes, fixed dof, "
    "support condition",
    "supports.fixed": "type, condition, axes, direction",
    "fixed_{}": "support {}, bc {}, u{}, u{n}, t{}, d{}, r{}",
    "supports.fixed_{}": "{}",
    "supports.fixed_x": "horizontal",
    "supports.fixed_y": "vertical",
    "bars.id": "bar, bar id, mark, label, name, number, no, nr",
    "from": ", ".join(map(_END.format, ("from", "start", "i", "1", "a"))) + ", n1, ni, j1, "
    "anfangsknoten",
    "to": ", ".join(map(_END.format, ("to", "end", "j", "2", "b"))) + ", n2, nj, j2, endknoten",
    "connectivity": "nodes, ends, end nodes, from to, connects",
    "active": "include, included, enabled, apply",
    "group": "section group, size group",
    "length": "l",
    "node": "at, location",
    "supports.node": "id",
    "case": "load case, lc",
    "loads.case": "load name, loading, action, scenario",
    "f{}": "force {}, load {}, p{}, f{n}",
    "loads.f{}": "{}",
    "fx": "horizontal, horizontal load, horizontal force",
    "loads.fx": "fh, h",
    "vertical": "vertical load, vertical force, fv, v",
    "force": "magnitude, load, value, f, p",
    "direction": "dir, axis",
    "loads.direction": "angle, theta, \u03b8, angle from x, angle from x axis, "
    "angle from horizontal",
    "combination": "name, load combination, nom, id",
    "factor": "load factor, scale factor, partial factor, coefficient, multiplier, gamma",
    "formula": "equation, expression, definition",
    "combinations.self_weight": "own weight",
    "key": "setting, parameter, property, item, quantity, variable, name, symbol, description",
    "value": "input",
    "settings.name": "project, title, project title, job, job name, truss, model",
    "materials.material": "grade, label",
    "area": _AREA.format("") + ", a",
    "youngs_modulus": "e, elastic modulus, e modulus, modulus, youngs, module d'Young, "
    "elastizitatsmodul",
    "density": "mass density, rho, \u03c1, material density, unit weight, specific weight, "
    "weight density, masse volumique, massa especifica",
    "stress_limit": "allowable stress, max stress, design stress, design "
    "strength, allowable, sigma allow, sigma max, \u03c3 allow, \u03c3 max, "
    "\u03c3 adm, fyd, fd, \u03c3, sigma, yield stress, yield strength, fy",
    **{
        f"{side}_limit": f"stress limit {side}, allowable {side}, allowable {side} stress, "
        f"allowable stress in {side}, max {side}, max {side} stress"
        for side in ("tension", "compression")
    },
    "yield_factor": "yield safety factor, material factor, gamma m, gamma m0, \u03b3 m, \u03b3 m0",
    "min_area": _AREA.format("min") + ", a min, section min, mindestquerschnitt",
    "max_area": _AREA.format("max") + ", a max",
    "displacement_limit": "max displacement, allowable displacement",
    "displacement_limit_{}": "max displacement {}, allowable displacement {}",
    "gravity": "self weight, own weight, g, gravitational acceleration, include self weight",
    "vertical_axis": "up axis, up",
    "buckling": "buckling section",
    "section": "cross section, section shape, section type, shape, profile",
    "k": "buckling k",
    "diameter_to_thickness": "buckling diameter to thickness, d t, d t ratio, diameter thickness",
    "effective_length": "buckling effective length, effective length factor, k factor, "
    "buckling length factor, buckling length, lcr",
    "safety_factor": "buckling safety factor, factor of safety, fos, sf",
}
"""By key, or by table and key where the names hold in one table only."""

WORDS = {
    "none": "no, n a, false, free, off, frei, libre, livre",
    "yes": "true, on, included",
    "pinned": "pin, all, hinge, hinged, fixed, pin support, pinned support, fixed support, "
    "festlager, rotule, articulado, fijo, fixo",
    "roller": "roller support, loslager, appui simple, rodillo, movil, movel",
    "held": "1, yes, y, true, x, reaction, ja, oui, si, sim",
    "released": "0, no, n, false, free, none, nein, non, nao",
    "round": "solid round, round bar, circular",
    "square": "solid square, square bar",
    "tube": "chs, pipe, circular tube",
    "total": "totals, sum, sums, subtotal, grand, \u03c3, \u2211, resultant, summe, suma",
    "notes": "comment, remark, description, read me, symbol, source, unit, info, cover, about, "
    "instructions, ref, reference, revisions, no, nr, sl no, s no, item, bemerkung",
    "paperwork": "date, author, engineer, designer, client, revision, rev, checked, checked by, "
    "designed by, prepared by, by, job no, job number, project no, project number, company",
    "heading": "load, force, applied, component, global, case, coordinate, support, node",
    "unitless": "text, yes no, unit",
}
"""Words in cells, and in names that are no keys."""
TICKS = tuple("\u2713\u2714\u2611\u2612\u221a\u25cf\u2022")
