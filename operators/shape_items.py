"""The shapes as the interface offers them. Blender needs these before scipy is loaded."""

# Enum items: identifier, label, tooltip, icon and number.
PRIMITIVES = [
    ("PLANE", "Plane", "A flat face", "MESH_PLANE", 1),
    ("SPHERE", "Sphere", "A ball, a dome or a rounded corner", "MESH_UVSPHERE", 2),
    ("CYLINDER", "Cylinder", "A shaft, a hole or a straight fillet", "MESH_CYLINDER", 3),
    ("CONE", "Cone", "A taper, a countersink or a chamfer on a round edge", "MESH_CONE", 4),
    ("TORUS", "Torus", "A ring, a pipe bend or a fillet on a round edge", "MESH_TORUS", 5),
]
QUADRICS = [
    (name, label, uses, "NONE", number)
    for number, (name, label, uses) in enumerate(
        [
            ("QUADRIC", "Any Quadric", "Whichever type of quadric comes closest"),
            ("ELLIPSOID", "Ellipsoid", "A stretched or squashed ball"),
            ("HYPERBOLOID", "Any Hyperboloid", "A waist or a rounded cone, whichever comes closer"),
            ("HYPERBOLOID_ONE_SHEET", "Hyperboloid of One Sheet", "A waist, like a cooling tower"),
            ("HYPERBOLOID_TWO_SHEETS", "Hyperboloid of Two Sheets", "A cone with a rounded tip"),
            ("PARABOLOID", "Any Paraboloid", "A dish or a saddle, whichever comes closer"),
            ("ELLIPTIC_PARABOLOID", "Elliptic Paraboloid", "A dish or a reflector"),
            ("HYPERBOLIC_PARABOLOID", "Hyperbolic Paraboloid", "A saddle or a twisted panel"),
            ("ELLIPTIC_CYLINDER", "Elliptic Cylinder", "An oval tube"),
            ("HYPERBOLIC_CYLINDER", "Hyperbolic Cylinder", "A soft bend between two flats"),
            ("PARABOLIC_CYLINDER", "Parabolic Cylinder", "A trough or an arch"),
            ("ELLIPTIC_CONE", "Elliptic Cone", "An oval or leaning funnel"),
        ],
        start=6,
    )
]
SWEEPS = [
    ("EXTRUSION", "Extrusion", "Any outline, drawn straight out, like a cam", "MOD_SOLIDIFY", 18),
    ("REVOLVE", "Revolve", "Any profile, turned on a lathe, like a knob", "MOD_SCREW", 19),
]
AUTO = ("AUTO", "Auto", "The simplest shape that explains the selection", "SHADERFX", 0)
SHAPES = [AUTO, *PRIMITIVES, *SWEEPS, *QUADRICS]
SHAPE_MENU = [("", "Primitives", ""), AUTO, *PRIMITIVES, *SWEEPS, ("", "Quadrics", ""), *QUADRICS]
CURVE_MENU = [
    ("", "Edge Loops", ""),
    ("LINE", "Line", "A straight edge", "IPO_LINEAR", 100),
    ("CIRCLE", "Circle", "A round edge, or part of one", "MESH_CIRCLE", 101),
]

# The shapes that have the Rotational option.
CAN_ROTATE = {
    "QUADRIC",
    "ELLIPSOID",
    "HYPERBOLOID",
    "HYPERBOLOID_ONE_SHEET",
    "HYPERBOLOID_TWO_SHEETS",
    "PARABOLOID",
    "ELLIPTIC_PARABOLOID",
}
