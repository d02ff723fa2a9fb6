"""Short citations. docs/models.md gives them in full."""

OVERVIEW = "Rappaport et al. (2017)"
INDOOR = "Haneda et al. (2016, indoor)"
OUTDOOR = "Haneda et al. (2016, outdoor)"
SIXTY_GHZ = "Carneiro de Souza et al. (2022)"
OPEN_OFFICE = "28 GHz open-office measurements (2018)"

P_1411 = "ITU-R P.1411-12, site-general models"
P_1238 = "ITU-R P.1238-11, Table 2"
TR_38901 = f"3GPP TR 38.901 V14.0.0, in {OVERVIEW}"
FIVE_GCM = f"5GCM white paper, in {OVERVIEW}"
METIS = f"METIS D1.4, in {OVERVIEW}"
MMMAGIC = f"mmMAGIC D2.2, in {OVERVIEW}"
