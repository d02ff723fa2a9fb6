"""What the names of layers, blocks and materials mean, in the languages and conventions that plans come in."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from raymap.formats.maps.options import ReadOptions
from raymap.materials import BUILT_IN, canonical_name
from raymap.site import Site

_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "\N{LATIN SMALL LETTER DOTLESS I}": "i"})


@lru_cache(maxsize=4096)
def words_of(name: str) -> str:
    """A name as lower-case words without accents: "AußenWände_01" gives "aussen wande 01"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=\D)(?=\d)|(?<=\d)(?=\D)", " ", name)
    letters = unicodedata.normalize("NFKD", spaced.casefold().translate(_PLAIN_LETTERS))
    plain = unicodedata.normalize("NFC", "".join(each for each in letters if not unicodedata.combining(each)))
    return " ".join(re.findall(r"[^\W_]+", plain))


def any_of(words: str) -> re.Pattern[str]:
    """A * lets the word go on at that end, as compounds and plurals do. A _ stands for a space."""
    bounded = (
        rf"\b{word}\b".replace(r"\b*", "").replace(r"*\b", "").replace("_", " ") for word in words.split()
    )
    return re.compile("|".join(bounded))


_MATERIALS = {
    "irr_glass": any_of("low_e irr"),
    "glass": any_of(
        "glass* *glas glas* glaz* *verglas* verre* vitr* vidr* vetr* lasi crystal* cristal* szkl* "
        "sklo *стекл* *玻璃* *カラス*"
    ),
    "drywall": any_of(
        "drywall* dry_wall* plaster* gyp* gwb sheetrock stud studs *gips* trockenbau* placo* platre yeso "
        "pladur cartongesso gesso *гипс* гкл *石膏*"
    ),
    "concrete": any_of(
        "concr* conc cmu precast *beton* stb hormig* calcestruzzo cement* screed estrich *бетон* жб "
        "*混凝土* *コンクリート*"
    ),
    "brick": any_of(
        "brick* roof_tile* masonry *ziegel* mauerwerk* kalksand* klinker* brique* maconnerie ladrillo* matton* "
        "laterizi* tijolo* alvenaria* baksteen metselwerk tegel tiili cegl* cihl* *кирпич* *砖*"
    ),
    "marble": any_of(
        "marble marmor* marbre marmo* granit* stone limestone sandstone *naturstein* pierre piedra"
    ),
    "plywood": any_of("plywood sperrholz osb"),
    "chipboard": any_of("chipboard spanplatte* particle_board mdf"),
    "wood": any_of(
        "wood* *wood timber* lumber oak pine clt *holz* bois madera madeira legno hout* drew* *дерев* *木*"
    ),
    "ceiling_board": any_of("ceiling_board ceiling_tile* acoustic*"),
    "metal": any_of(
        "metal* steel* alumin* iron zinc copper *stahl* acier acero acciaio staal *стал* *металл* *钢*"
    ),
    "asphalt_concrete": any_of("asphalt* road roads tarmac"),
    "medium_dry_ground": any_of("terrain soil grass earth"),
}
"""The first that fits counts, so "Stahlbeton" is concrete and "metal stud" drywall."""
_CONCRETE_GRADE = re.compile(r"C(12|16|[2-5][05])(/\d\d)?\b")
"""The strength classes of EN 206, by which structural models name it."""
_NO_BULK = any_of(
    "air luft* insul* *damm* isol* wool *wolle fib* membran* vapo* paint* cavity underlay* *folie"
)

_ROLES = {
    "other": any_of(
        "text* txt dim dims dimension* anno* note* iden tag tags label* symb* title* legend* grid* axis "
        "axes achse* *bemass* *beschrift* *bezeichn* cote* cota* furn* *mobel* *moebel* mobil* meuble* "
        "arred* casework cabinet* equip* eqpm stem found* fndn foot footer* footing* fundament* "
        "fondation* demo demol* *abbruch* above below ovhd overhead elev elevation* detail* "
        "*电气* *照明* wire wiring copyright rights_reserved "
        "elec* light* lite socket* plumb* hvac duct* pipe* schedule* defpoints paper wallpaper mural* "
        "*мебел* *размер* *текст* *标注* *家具* *文字*"
    ),
    "door": any_of(
        "door* *doors a_dr tur turen haustur* innentur* aussentur* tuer* *tuer porte portes puerta* porta "
        "portas deur* *deuren dorr* dor ovi ovet drzwi dvere ajto* kapi* *двер* *门* *門* *トア* *扉* 문"
    ),
    "window": any_of(
        "window* wind win wins wndw glaz* curtain* cwall *fenster* fenetre* ventana* finestr* janela* "
        "raam ramen kozijn* fonster vindu* ikkuna* okno okna ablak* pencere* окн* окон* *витраж* *窗* "
        "*窓* *창*"
    ),
    "opening": any_of(
        "opening* opng *offnung* *oeffnung* ouverture* menuiserie* carpinteria* infiss* esquadria* проем*"
    ),
    "wall": any_of(
        "wall* *wall *walls partition* prtn *wand *wande *waende *wanden wand* *mauer* mur murs muro "
        "muros muri murat* cloison* pared* paret* tabique* tramezz* divisori* *muur muren *vagg *vaggar "
        "*vegg *vegger *vaeg *vaegge *seina *seinat scian* sten* zed zdi zdivo prick* fal falak duvar* "
        "zid zidovi peret* dinding tuong стен* стін* перегород* τοιχ* *墙* *牆* *壁* *벽* ef_25_10 "
        "ss_25_1*"
    ),
    "column": any_of(
        "col cols colu column* colonn* pillar* pilar* pilastr* *stutze* *stuetze* poteau* kolom* slup* "
        "колонн* *柱*"
    ),
}
_NOT_UPRIGHT = any_of(
    "floor* flor slab* roof* ceil* clng beam* stair* pav* deck* *boden* dach* dalle* site joist* rafter* truss* "
    "header* lintel* *trager *traeger poutre* viga* trepp* *treppe* escal* scal* ramp* rail* hral strs tile* "
    "landscap* tree* plant plants sanit* san fixt* fitting* kitchen* applian* shelf* shelves "
    "projection* frame border* marco cadre rahmen *图框* "
    "*楼梯* *屋* *梁* лестн*"
)
_ROOM_NAMES = any_of(
    "*room *rooms office* kitchen* corridor* hallway lobby foyer toilet* wc bath living dining storage pantry "
    "closet cubicle* conference meeting lab labs laboratory stairs staircase elevator* lift *zimmer *raum buro "
    "kuche flur bad chambre* cuisine salle bureau sejour couloir cocina bano dormitorio* recamara* sala oficina* "
    "cozinha quarto banheiro cucina bagno camera ufficio aula *kamer keuken кухня комната спальня кабинет "
    "коридор *室* *厨房* *卫生间* *客厅*"
)
_LOOKALIKES = re.compile(r"\b(in|out)doors?\b")
_ELEMENT_CODE = re.compile(r"a ([1-9]\d)\d?( \w{1,2})*")
_CODED_ROLES = {"21": "wall", "22": "wall", "31": "opening", "32": "opening"}
"""The building elements of CI/SfB, which ISO 13567 and BS 1192 name layers by: "A21", "A-220"."""
_WALL_MATERIALS = ("concrete", "brick", "drywall")


def role_of(name: str) -> str | None:
    """ "wall", "column", "door", "window", "opening", "other" for what is surely none of them, or None."""
    words = _own_words(name)
    roles = [role for role, pattern in _ROLES.items() if pattern.search(words)]
    if roles[:2] == ["door", "window"]:
        return "opening"
    if roles or _NOT_UPRIGHT.search(words):
        return roles[0] if roles else None
    material = _material_in(words)
    if code := _ELEMENT_CODE.fullmatch(words):
        return _CODED_ROLES.get(code[1])
    return "wall" if material in _WALL_MATERIALS else "window" if material == "glass" else None


def is_unlikely_wall(name: str) -> bool:
    """Whether a name speaks of something that lies flat, or of fittings."""
    words = _own_words(name)
    return bool(_NOT_UPRIGHT.search(words) or _ELEMENT_CODE.fullmatch(words))


def is_room_name(name: str) -> bool:
    return _ROOM_NAMES.search(words_of(name)) is not None


def _own_words(name: str) -> str:
    """An attached drawing puts its own name before those of its layers and blocks."""
    return _LOOKALIKES.sub("", words_of(re.split(r"\$\d+\$|\|", name)[-1]))


def material_named(names: Iterable[str], site: Site, options: ReadOptions) -> str | None:
    """The material that the user's map gives for any of the names, or else that the first telling name means."""
    names = [name for name in names if name]
    if (mapped := options.mapped_material(*names)) is not None:
        return site.material(mapped).name
    for name in names:
        # Blender numbers its copies of a material: itu_concrete.001.
        key = canonical_name(re.sub(r"^mat-|\.\d+$", "", name))
        if key in site.materials or key in BUILT_IN:
            return site.material(key).name
        if (material := _material_in(words_of(name))) is not None:
            return material
        if _CONCRETE_GRADE.match(name):
            return "concrete"
    return None


def is_filling(name: str) -> bool:
    """Whether a layer of a wall is air, insulation or a film, which waves hardly notice."""
    return _NO_BULK.search(words_of(name)) is not None and _material_in(words_of(name)) in (
        None,
        "glass",
        "wood",
    )


def listed(names: Iterable[str], most: int = 8) -> str:
    """Names from a file for a message: quoted, on one line, and not too many."""
    shown = ['"' + "".join(filter(str.isprintable, name))[:80] + '"' for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def _material_in(words: str) -> str | None:
    return next((material for material, pattern in _MATERIALS.items() if pattern.search(words)), None)
