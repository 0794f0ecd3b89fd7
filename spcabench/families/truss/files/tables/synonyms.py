"""What people call the tables, columns and settings of a truss, and what they write in them.

Letter case, accents, spaces and punctuation do not count. Where two things have names for one key,
the earlier name wins, and the other thing is reported as not read. In a name, ``{}`` stands for an
axis, and ``{n}`` for its number.
"""

SAME = {
    "node": "joint point nodal knoten noeud nodo nudo knoop n\xf3",
    "nodes": "joints points noeuds nodos nudos knopen n\xf3s",
    "bar": "member element elem frame rod stab barre barra asta staaf",
    "bars": "members elements frames rods stabe staebe barres barras aste staven",
    "start": "begin first near origin origine debut inicial inicio anfang von",
    "end": "second far extremite fin final fim ende bis",
    "load": "last charge carga carico",
    "loads": "lasten charges cargas carichi",
    "case": "pattern pat lastfall cas caso",
    "combination": "combo comb kombination combinaison combinacion combinacao",
    "combinations": "combos kombinationen combinaisons combinaciones combinacoes",
    "support": "restraint constraint bearing fixity lager auflager appui apoyo apoio restriccion",
    "supports": "restraints constraints bearings appuis apoyos apoios",
    "fixed": "fix restrain restrained held locked",
    "coordinate": "coordinates coord coords position pos",
    "allowable": "allowed allow permissible admissible zul zulassige admisible admissivel",
    "max": "maximum largest maximale maxima",
    "min": "minimum smallest minimale minima",
    "stress": "spannung contrainte esfuerzo tensao",
    "displacement": "deflection verschiebung durchbiegung fleche deplacement flecha",
    "modulus": "mod modul module modulo",
    "elasticity": "elastic elasticite elasticidad elasticidade",
    "density": "dichte densite densidad densidade",
    "tension": "tensile",
    "compression": "compressive",
    "material": "materials materiau materiales materiais werkstoff",
    "parameter": "parametre parametro propriedade propiedad",
    "value": "values wert valeur valor",
    "unit": "units einheit unite unidad unidade",
    "project": "projekt projet proyecto projeto",
    "": "of the de steel table definitions assignments global",
}
"""Single words that are replaced before a name is looked up, also from some other languages."""
LABELS = ("no", "nr", "number", "id", "name", "label")
"""These are dropped from the end of a longer name, as in "Joint No."."""

SHEETS = {
    "nodes": "node, coordinates, node coordinates, panel points, geometry",
    "bars": "bar, connectivity, bar connectivity, connectivity bar, bar incidences, truss bars",
    "loads": "load, node loads, applied loads, loading, load cases, forces, node forces, actions, "
    "node loads force",
    "supports": "support, node support, node supports, boundary conditions, bc, bcs",
    "settings": "setting, parameters, params, design parameters, design data, inputs, input, "
    "options, general, data, datos, dados, daten, donnees",
    "material": "material properties, properties",
    "limits": "criteria, design criteria, design limits",
    "uncertainty": "uncertainties",
    "combinations": "combination, load combinations, load combination, load factors, limit states",
}

_END = "{0}, {0} node, node {0}, {0} end, end {0}"
KEYS = {
    "nodes.id": "node, node id, label, name, number, no, nr",
    "nodes.{}": "{} coordinate, coordinate {}",
    "fixed": "support, supports, support type, boundary condition, bc, fixed axes, fixed dof, "
    "fixed dofs, support condition",
    "supports.fixed": "type, condition, axes, direction, directions",
    "fixed_{}": "{} fixed, support {}, supports {}, {} support, bc {}, u{}, u{n}, t{}, d{}, r{}",
    "supports.fixed_{}": "{}",
    "bars.id": "bar, bar id, mark, label, name, number, no, nr",
    "from": ", ".join(map(_END.format, ("from", "start", "i", "1", "a"))) + ", n1, ni, j1, "
    "anfangsknoten",
    "to": ", ".join(map(_END.format, ("to", "end", "j", "2", "b"))) + ", n2, nj, j2, endknoten",
    "group": "groups, design group, section group, bar group, size group",
    "length": "l, bar length",
    "node": "at node, at, location",
    "supports.node": "id",
    "case": "load case, lc",
    "loads.case": "load name, loading, action, scenario",
    "f{}": "force {}, forces {}, {} force, load {}, loads {}, {} load, p{}, f{n}",
    "loads.f{}": "{}",
    "fx": "horizontal, horizontal load, horizontal force",
    "loads.fx": "fh, h",
    "vertical": "vertical load, vertical force, fv, v",
    "force": "magnitude, load, value, f, p",
    "direction": "dir, axis",
    "combination": "name, load combination, nom, id",
    "factor": "load factor, scale factor, partial factor, coefficient, multiplier, gamma",
    "formula": "equation, expression, definition",
    "combinations.self_weight": "own weight",
    "key": "setting, parameter, property, item, quantity, variable, name, symbol, description",
    "value": "input",
    "settings.name": "project, title, project title, job, job name, truss, model",
    "materials.material": "grade, label",
    "area": "areas, cross section area, cross sectional area, section area, a",
    "youngs_modulus": "young modulus, e, elastic modulus, modulus of elasticity, e modulus, "
    "modulus, youngs, module d'Young, elastizitatsmodul",
    "density": "mass density, rho, \u03c1, material density, unit weight, specific weight, "
    "weight density, masse volumique, massa especifica",
    "stress_limit": "allowable stress, stress allowable, max stress, design stress, design "
    "strength, limit stress, allowable, sigma allow, sigma max, \u03c3 allow, \u03c3 max, "
    "\u03c3 adm, fyd, fd, \u03c3, sigma, yield stress, yield strength, fy",
    **{
        f"{side}_limit": f"stress limit {side}, allowable {side}, allowable {side} stress, "
        f"allowable stress {side}, allowable stress in {side}, max {side}, max {side} stress"
        for side in ("tension", "compression")
    },
    "yield_factor": "factor of safety on yield, safety factor on yield, material factor, gamma m, "
    "gamma m0, \u03b3 m, \u03b3 m0",
    "min_area": "area min, a min, min a, min section area, section min, mindestquerschnitt",
    "max_area": "area max, a max, max a",
    "displacement_limit": "displacement limits, max displacement, allowable displacement",
    "displacement_limit_{}": "max displacement {}, allowable displacement {}",
    "gravity": "self weight, own weight, g, gravitational acceleration, include self weight",
    "vertical_axis": "up axis, up",
    "buckling": "buckling section",
    "section": "cross section, section shape, section type, shape, profile",
    "k": "buckling k",
    "diameter_to_thickness": "buckling diameter to thickness, d t, d t ratio, diameter thickness",
    "effective_length": "buckling effective length, effective length factor, k factor, "
    "buckling length factor, buckling length, lcr",
    "safety_factor": "buckling safety factor, safety factor buckling, safety factor on buckling, "
    "buckling factor of safety, factor of safety on buckling, factor of safety, fos, sf",
}
"""By key, or by table and key where the names hold in one table only."""

WORDS = {
    "none": "no, n a, false, free, off, frei, libre, livre",
    "yes": "true, on, included",
    "pinned": "pin, all, hinge, hinged, fixed, pin support, pinned support, fixed support, "
    "festlager, rotule, articulado, fijo, fixo",
    "roller": "roller support, rollers, loslager, appui simple, rodillo, movil, movel",
    "held": "1, yes, y, true, x, ja, oui, si, sim",
    "released": "0, no, n, false, free, none, nein, non, nao",
    "round": "solid round, round bar, circular",
    "square": "solid square, square bar",
    "tube": "chs, pipe, circular tube",
    "total": "totals, sum, sums, subtotal, grand, \u03c3, \u2211, resultant, summe, suma",
    "notes": "note, comment, comments, remark, remarks, description, descriptions, read me, "
    "symbol, source, sources, unit, info, cover, about, instructions, ref, reference, revisions, "
    "no, nr, sl no, s no, item, bemerkung",
    "paperwork": "date, author, engineer, designer, client, revision, rev, checked, checked by, "
    "designed by, prepared by, by, job no, job number, project no, project number, company",
    "heading": "load, loads, force, forces, applied, component, components, global, case, cases, "
    "coordinate, support, supports, node, nodes",
    "unitless": "text, yes no, unit",
}
"""Words in cells, and in names that are no keys."""
