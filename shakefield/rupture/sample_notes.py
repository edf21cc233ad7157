"""Notes that compare Shakefield's maps of the sample scenarios with the official maps.

A report prints its sample's note for any GMM and percentile, so each note states what was compared.
"""

from __future__ import annotations

from ..messages import Message

CASCADIA_M9_1 = Message(
    "This is not USGS's map: the rupture is theirs, but the shaking is calculated by Shakefield. With the recommended "
    "relations, the middle estimate of peak acceleration in Portland is about half of what USGS is now reported to "
    "give. The M9.3 scenario comes close to their figure."
)
CASCADIA_M9_3 = Message(
    "This is not USGS's map: the rupture is theirs, but the shaking is calculated by Shakefield. With the recommended "
    "relations, the middle estimate was within one intensity class (MMI) of USGS's map at all 377 places compared."
)
GREGOR = Message(
    "This is the narrow rupture of a 2002 study, which lies farther from the cities than USGS's ruptures do. Inland, "
    "the recommended relations give a middle estimate about one intensity class (MMI) below USGS's map. For planning, "
    "use the M9.3 scenario."
)
NANKAI = Message(
    "This is not the Cabinet Office's map, which shows the strongest shaking of five cases. With the recommended "
    "relations, the middle estimate is one or two intensity classes below that map, and the high estimate (the 84th "
    "percentile) comes near it."
)
TOKYO = Message(
    "This is not the Cabinet Office's map, which puts about 60% of the area of Tokyo's wards at intensity 6 upper. "
    "With the recommended relations, the middle estimate is weaker: it puts 13% of the wards' seismic stations there."
)
