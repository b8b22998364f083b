"""The four reports from which the methods come."""

HIGH_MAST = '"HMLT Fatigue Life Evaluation", proposed specification Appendix D'
LUMINAIRE = (
    'Johns and Dexter, "Fatigue Testing and Failure Analysis of Aluminum Luminaire Support Structures", 1998'
)
MAST_ARM = (
    "Nguyen Sinh, Riedman, Letchford and O'Rourke, "
    '"Full-Scale Investigation of Wind-Induced Vibrations of Mast-Arm Traffic Signal Structures", 2014'
)
VORTEX = (
    'Puckett, Johnson and Barker, "Study of the Effects of Wind Power and Vortex-Induced Vibrations '
    'to Establish Fatigue Design Criteria for High-Mast Poles", 2011'
)
