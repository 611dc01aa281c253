"""Price lists as people write them give the clean list's numbers, or the key that settles it."""

import itertools
import re
import shlex

import numpy as np
import openpyxl
import pytest
import yaml

import stawdn
from stawdn.files.csv_output import csv_text
from stawdn.hydraulics.epanet.engine import EpanetEvaluator
from stawdn.network.designs.reader import read_design
from stawdn.network.designs.tables import bill_of_quantities, design_rows
from stawdn.network.inp.writer import design_text

from support import SIZES, TOWN, adding, epanet_values, town

CLEAN = [(0.1, 20), (0.15, 35), (0.3, 100)]
PLAIN = "100,20\n150,35\n300,100\n"
BY_SIX = "100,120\n150,210\n300,600\n"
OUTSIDE = "110,5,20\n170,10,35\n330,15,100\n"


def options(folder, costs, inp=TOWN, **keys):
    town(folder, inp)
    (folder / "list.csv").write_bytes(costs if isinstance(costs, bytes) else costs.encode())
    table = {"file": str(folder / "list.csv")} | keys
    problem = stawdn.load_problem(inp=folder / "town.inp", costs=table, min_pressure=20)
    return problem.pipes[0].options


def numbers(found):
    return pytest.approx(np.array([(option.diameter, option.price) for option in found]), rel=2e-3)


def suggested(error):
    """The keys in a refusal's last words, as a shell and YAML would hand them on."""
    (setting,) = shlex.split(re.search(r"'network\.\w+=\{.*", str(error.value))[0])
    return yaml.safe_load(setting.partition("=")[2])


@pytest.mark.parametrize(
    "header",
    [
        *("Diameter in mm,Cost per m in USD", "Pipe ID (mm),Unit price [€/m]", "Bore,£/m"),
        *("I.D. (mm),Rate per metre excl. VAT", "diameterMm,costPerM", "Size,Price 2026 ($/m)"),
        *(
            "Diámetro interior en mm,Precio unitario (€/ml)",
            "Diâmetro interno,Preço por metro (R$)",
        ),
        *(
            "Diamètre intérieur (mm),Prix HT au mètre",
            "Ø int. (mm),Prix (€ / m)",
            "di [mm],EP €/lfm",
        ),
        *("Rohrinnendurchmesser,Einheitspreis je m", "Lichte Weite,Kosten pro Meter", "NW,Preis/m"),
        *("Diametro interno (mm),Prezzo al metro", "DN,Supply and lay cost per linear metre"),
        *("Internal dia (mm),Trenchless cost per m", "diameter,cost per unit length", "ID,Cost"),
    ],
)
def test_a_header_is_understood(header, tmp_path):
    assert numbers(options(tmp_path, f"{header}\n{PLAIN}")) == np.array(CLEAN)


@pytest.mark.parametrize(
    "costs",
    [
        f"Diameter (mm),Price (6 m length)\n{BY_SIX}",
        f"Diameter (mm),Preis je 6m Stange\n{BY_SIX}",
        "Diameter (cm),Cost per 100 m\n10,2000\n15,3500\n30,10000\n",
        "Diameter (m),Cost (thousand EUR per km)\n0.1,20\n0.15,35\n0.3,100\n",
        "Size (mm),Length (m),Price per piece\n100,6,120\n150,12,420\n300,5,500\n",
        "Size (mm),Unit,Price\n100,m,20\n150,6 m,210\n300,per m,100\n",
        "Size,Price\n100 mm,$20.00/m\nDN150,35 USD per m\n30 cm,$ 30.48 / ft\n",
        'Size,Price per m\n"3 15/16""",20\n5-29/32 in,35\n11 13/16″,100\n',
        "Size;Price\nØ100;20,-\nØ 150;35,00 €\nø300;€100\n",
        f"OD (mm),Wall thickness (mm),Cost per m\n{OUTSIDE}",
        f"da,s,Preis €/m\n{OUTSIDE}",
        "Diámetro exterior,SDR,Precio\n125,10,20\n166.67,SDR 20,35\n333.3,20,100\n",
        "Abmessung;Preis/m\n110 x 5,0;20\n170x10;35\n330 × 15 mm;100\n",
        "ID,Diameter,Cost\n1,100,20\n2,150,35\n3,300,100\n",
        "Code,DN,OD,ID,Weight (kg/m),Cost per m\n"
        "A-1,110,118,100,3,20\nA-2,160,170,150,5,35\nA-3,315,326,300,9,100\n",
        "Pipe sizes, prices 2026\n\nDiameter,Price\ncm,€/km\n10,20000\n15,35000\n30,100000\n",
        "Diameter (mm),,Price per m\nouter,inner,\n110,100,20\n160,150,35\n315,300,100\n",
        f"Diameter,Cost\nPVC pipes\n{PLAIN}Total,155\nValid to 31 May 2026, ex works, no tax\n",
        "Diameter\tCost per km\n100\t20.000,00\n150\t35.000\n300\t100.000\n",
        'Diameter,Cost per km\n100,"20,000.0"\n150,35 000\n300,"100,000"\n',
        "diameter_mm,cleaning_cost_per_m,new_cost_per_m\n100,1,20\n150,2,35\n300,3,100\n",
    ],
)
def test_a_list_is_understood(costs, tmp_path):
    assert numbers(options(tmp_path, costs)) == np.array(CLEAN)


@pytest.mark.parametrize(
    ("costs", "cause", "keys"),
    [
        (f"Diameter,Price per coil\n{BY_SIX}", "per coil", {"unit": "per 6 m"}),
        (f"Diameter,Price each\n{BY_SIX}", "per piece", {"unit": "6 m"}),
        (f"Diameter,Price (per kg)\n{PLAIN}", "per kg", {}),
        (f"Diameter,Cost per m2\n{PLAIN}", "per m2", {}),
        (f"Diameter,Cost per m (lakhs)\n{PLAIN}", "lakhs", {}),
        (f"Diameter,Cost (M$/km)\n{PLAIN}", "'m'", {}),
        (f"Diameter,Cost per inch\n{PLAIN}", "per in", {}),
        (f"Diameter,Total cost\n{PLAIN}", "unit of length", {}),
        (f"Diameter,Cost per m per mm\n{PLAIN}", "per mm", {}),
        (f"Prices per 6 m length\nDiameter,Price\n{BY_SIX}", "other cells", {"unit": "per 6 m"}),
        ("Size,Length (m),Price\n100,6,120\n150,6,210\n300,6,600\n", "of a piece", {}),
        (f"Diameter (cubits),Cost\n{PLAIN}", "cubits", None),
        (f"Diameter (bar),Cost\n{PLAIN}", "no unit of length", {}),
        (f"Socket diameter,Cost\n{PLAIN}", "socket", {}),
        (f"Outside diameter,Cost\n{PLAIN}", "wall thickness or an SDR", {}),
        (f"DN/OD,Cost\n{PLAIN}", "wall thickness or an SDR", {}),
        (f"Diameter,Wall,Cost\n{OUTSIDE}", "inner or the outside", {}),
        (",Outside,\nNo.,Diameter,Cost\n1,100,20\n2,150,35\n3,300,100\n", "an SDR", {}),
        ("Diameter,Cost 2026,Cost 2025\n100,20,1\n150,35,2\n300,100,3\n", "each be the price", {}),
        ("Rura,Cena\n" + PLAIN, "no column is clearly", None),
        (PLAIN, "no header", {}),
        ("Diameter\tCost per km\n100\t20.000\n150\t35.000\n300\t100.000\n", "thousands", {}),
        (f"Diameter,Cost\n{PLAIN}400,POA\n", "'POA'", {}),
        (f"Diameter,Cost\n{PLAIN}400,\n", "line 5", {}),
        (f"Diameter,Cost\n{PLAIN},140\n", "line 5", {}),
        (f"Diameter,Cost\n{PLAIN}4OO,140\n", "'4OO'", {}),
        (f"Diameter,Cost\n{PLAIN}400-450,140\n", "'400-450'", {}),
        (f"Diameter,Cost\n{PLAIN}400,140,50\n", "3 values", {}),
        ("Diameter,Cost,ks (mm)\n100,20,1\n150,35,1\n300,100,1\n", "another formula", {}),
        ("Diameter,Cost,Roughness\n100,20,0.1\n150,35,0.1\n300,100,0.1\n", "cannot be a Hazen", {}),
        ("Diameter,Class,Cost\n100,10,20\n150,10,35\n300,16,100\n", "needs a unit", {}),
    ],
)
def test_a_doubt_is_refused_with_the_key_that_settles_it(costs, cause, keys, tmp_path):
    with pytest.raises(stawdn.InputError, match=cause) as error:
        options(tmp_path, costs)
    given = suggested(error) | (keys or {})
    for _ in range(2 * (keys is None)):  # two things are unclear
        try:
            options(tmp_path, costs, **given)
        except stawdn.InputError:
            with pytest.raises(stawdn.InputError) as error:
                options(tmp_path, costs, **given)
            given = suggested(error)
    assert numbers(options(tmp_path, costs, **given)) == np.array(CLEAN)


def workbook(folder, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for line in lines:
            sheet.append(line)
    book.save(folder / "book.xlsx")
    return (folder / "book.xlsx").read_bytes()


def test_of_several_sheets_the_user_chooses(tmp_path):
    new = [("DN", "Cost"), (100, 20), (150, 35), (300, 100)]
    sheets = {"Cover": [("Price list",)], "Old": [("DN", "Cost"), (300, 1)], "New": new}
    assert numbers(options(tmp_path, workbook(tmp_path, ["Old"], **sheets))) == np.array(CLEAN)
    with pytest.raises(stawdn.InputError, match=r"several sheets.*Old, New") as error:
        options(tmp_path, workbook(tmp_path, **sheets))
    assert numbers(options(tmp_path, workbook(tmp_path, **sheets), **suggested(error))) == np.array(
        CLEAN
    )
    with pytest.raises(stawdn.InputError, match="line 5: cell A5 holds a formula"):
        options(tmp_path, workbook(tmp_path, New=[*new, ("=A4+100", "=B4*2")]))


def test_the_run_says_what_it_read(tmp_path):
    costs = "DN,ID (mm),Price (6 m length)\n110,100,120\n315,300,600\nTotal,,720\n"
    assert town(tmp_path, costs=costs).notes == (
        'sizes.csv: 2 sizes; bore from "ID (mm)"; price from "Price (6 m length)", divided by 6; '
        "skipped line 4",
    )


CLASSES = "Material,DN,ID (mm),PN,Cost per m,C\n" + "".join(
    f"{material},{size + 10},{size},{pn},{price * factor},{c}\n"
    for size, price in ((100, 20), (150, 35), (300, 100))
    for material, pn, factor, c in (("PVC", 4, 1, 150), ("Ductile iron", 16, 1.5, 120))
)


def test_a_class_limits_the_pressure_in_its_pipe(tmp_path):
    """PN 4 is 40.81 m. Only pipe 5 lies high enough to hold that when no water is drawn."""
    inp = adding("[JUNCTIONS]", "D 25 1", "[PIPES]", "5 C D 90 100 130").replace("C 14", "C 22")
    problem = town(tmp_path, inp, CLASSES, min_pressure=25, pipes=[1, 3, 5])
    network, designs = problem.network, np.array(list(itertools.product(range(6), repeat=3)))

    def holds(design):
        pressures = []
        for factor in (1, 1e-6):
            text = adding(
                "[OPTIONS]", f"Demand Multiplier {factor}", to=design_text(problem, design).content
            )
            (tmp_path / "d.inp").write_text(text)
            pressures += epanet_values(tmp_path / "d.inp", code=11)
        for pipe, option in zip(problem.pipes, design, strict=True):
            ends = [network.node_ids[at[pipe.link]] for at in (network.start, network.end)]
            highest = max(pressure[node] for pressure in pressures for node in ends)
            if pipe.options[option].roughness == 150 and highest > 40.81:
                return False
        return min(pressures[0][node] for node in "ABCD") >= 25

    sample, expected = designs[::5], [holds(design) for design in designs[::5]]
    assert 0 < sum(expected) < len(expected)
    ours, theirs = (
        e.evaluate(sample).violation
        for e in (stawdn.make_evaluator(problem), EpanetEvaluator(problem))
    )
    assert (ours == 0).tolist() == expected
    assert ours == pytest.approx(theirs, rel=1e-4, abs=0.02)
    result = stawdn.solve(problem, stawdn.Guided(iterations=3, exhaust=False))
    assert result.cost == problem.cost(next(filter(holds, sorted(designs, key=problem.cost))))
    assert "over the rating of its pressure class" in str(
        stawdn.assess(problem, [5, 5, 5]).violations[0]
    )


def test_trade_names_are_written_and_read_back(tmp_path):
    problem, design = town(tmp_path, costs=CLASSES), [4, 3, 2, 1]
    table = design_rows(problem, design)
    assert [row["name"] for row in table[:2]] == ["Ductile iron DN 310 PN 16", "PVC DN 160 PN 4"]
    assert {row["name"] for row in bill_of_quantities(problem, design)} == {
        r["name"] for r in table
    }
    by_trade = "Pipe,DN,Material\n1,310,ductile iron\n2,160,PVC\n3,160,Ductile iron\n4,110,PVC\n"
    for text in (csv_text(table), by_trade):
        (tmp_path / "design.csv").write_text(text)
        assert read_design(tmp_path / "design.csv", problem).tolist() == design
    (tmp_path / "design.csv").write_text("pipe,diameter_mm\n1,300\n")
    with pytest.raises(stawdn.InputError, match="could be 'Ductile iron DN 310 PN 16', 'PVC"):
        read_design(tmp_path / "design.csv", problem)


@pytest.mark.parametrize("where", [{"material": "pvc"}, {"class": "PN4"}, {"C": [150, 140]}])
def test_where_filters_the_list(where, tmp_path):
    assert numbers(options(tmp_path, CLASSES, where=where)) == np.array(CLEAN)


def test_a_heading_or_a_header_may_give_the_class(tmp_path):
    headed = f"Diameter,Cost\nPN 6\n{PLAIN}PN 10\n{BY_SIX}"
    ratings = [option.article.rating for option in options(tmp_path, headed)]
    assert ratings == pytest.approx([61.2, 102] * 3, abs=0.1)
    wide = "Diameter,Cost PN6,Cost PN10\n100,1,20\n150,2,35\n200,3,\n300,4,100\n"
    found = options(tmp_path, wide, column="Cost PN10")
    assert numbers(found) == np.array(CLEAN)
    assert round(found[0].article.rating) == 102


@pytest.mark.parametrize("header", ["C", "Coef. C", "C (H-W)", "Hazen-Williams C", "Rugosidad"])
def test_a_c_column_is_the_roughness(header, tmp_path):
    assert options(tmp_path, f"Diameter,Cost,{header}\n300,100,111\n")[0].roughness == 111


def test_a_roughness_is_that_of_the_files_formula(tmp_path):
    both = "Diameter,Cost,C,k (mm)\n300,100,140,0.5\n"
    darcy = adding("[OPTIONS]", "Headloss D-W", to=TOWN.replace(" 130 ", " 0.1 "))
    assert [options(tmp_path, both, inp)[0].roughness for inp in (TOWN, darcy)] == [140, 0.0005]
    with pytest.raises(stawdn.InputError, match="130 cannot be a Darcy-Weisbach roughness"):
        town(tmp_path, darcy, roughness=130)


def test_rows_that_a_workbook_hides_are_skipped_and_named(tmp_path):
    sheet = (book := openpyxl.Workbook()).active
    for row in (("Diameter (mm)", "Cost per m"), (100, 20), (125, 1), (150, 35)):
        sheet.append(row)
    sheet.row_dimensions[3].hidden = True
    book.save(file := tmp_path / "sizes.xlsx")
    town(tmp_path)
    for keys, sizes in (({}, [100, 150]), ({"hidden_rows": True}, [100, 125, 150])):
        costs = {"file": file, **keys}
        problem = stawdn.load_problem(inp=tmp_path / "town.inp", costs=costs, min_pressure=20)
        assert [1000 * option.diameter for option in problem.pipes[0].options] == sizes
        assert ("skipped hidden line 3" in problem.notes[0]) == (not keys)


DESIGN = [2, 1, 1, 0]


def summary(problem):
    return problem.cost(DESIGN), stawdn.assess(problem, DESIGN).pressure


@pytest.mark.parametrize(
    "costs",
    [
        "Prices 2026\n\nDiameter (mm);Cost (€/m)\n300;100,00\n\n100;20,0\n200;55\n150;35\n".encode(
            "cp1252"
        ),
        SIZES.upper().replace(",", "\t").encode("utf-16"),
        "diameter,cost\n100,20\n150,35\n200,55\n300,100\n",
        "diameter_m,cost_per_km\n0.1,20000\n0.15,35000\n0.2,55000\n0.3,100000\n",
    ],
)
def test_a_price_list_however_it_was_saved(costs, tmp_path):
    (cost, pressures), clean = summary(town(tmp_path, costs=costs)), summary(town(tmp_path))
    assert cost == 800 * 55 + 1300 * 35 + 500 * 20
    assert pressures == pytest.approx(clean[1])


def test_tables_in_workbooks(tmp_path):
    sheets = {
        "sizes.xlsx": [["Prices"], [], ["Diameter (in)", "Price per ft"], [12, 30.48], [4, 3.048]],
        "limits.xlsx": [["Node ID", "Min pressure (kPa)"], ["B", 98.02]],
    }
    for name, lines in sheets.items():
        book = openpyxl.Workbook()
        for line in lines:
            book.active.append(line)
        book.save(tmp_path / name)
    problem = town(
        tmp_path,
        costs=(tmp_path / "sizes.xlsx").read_bytes(),
        min_pressure=tmp_path / "limits.xlsx",
    )
    assert problem.cost([1, 0, 0, 0]) == pytest.approx(800 * 100 + 1800 * 10)
    assert problem.loadings[0].limits.min_head[1] == pytest.approx(12 + 10, abs=1e-2)


def test_bare_headers_are_noted(tmp_path):
    assert "diameters in mm, prices per m" in town(tmp_path, costs="size,price\n300,9\n").notes[0]


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        (SIZES + "150,36\n", "line 6: size 150 is also on line 3"),
        (SIZES + "400,-1\n", "line 6: .*negative"),
        (SIZES + "400,POA\n", "line 6: 'POA'.*not a number"),
        ("diameter;cost\n100;20\n300;1,200\n", "line 3: .*decimal mark or a thousands"),
        ("diameter,cost\n4,20\n8,55\n12,100\n", "line 1: .*in inches"),
        ("100,20\n", "line 1: found no header"),
        ("diameter_mm,cost\n" + "".join(f"{50 + n},1\n" for n in range(201)), "limit of 200 sizes"),
    ],
)
def test_a_faulty_price_list_is_explained(costs, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=f"sizes.csv.*{message}"):
        town(tmp_path, costs=costs)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ("Diameter,Size,Cost\n100,4,20\n", "could each be the bore"),
        ("Inner diameter,Cost\n100,20\nOD 160,35\n", "mixes kinds of diameter"),
        ("OD,Wall,Cost\n110,40,20\n", "the wall does not fit"),
        ("OD,ID (mm),Cost\n110,120,20\n", "the inner diameter is above the outside one"),
        ("All sizes in inches\nDiameter,Cost\n300,20\n", "a note speaks of in"),
        ("Diameter,Cost\n0,0\n", "no size above 0"),
        ("Diameter,Cost\n100,$20\n300,€90\n", "mixes currencies"),
        ("Diameter,Unit,Cost\n100,m,20\n300,bundle,90\n", "'per bundle'"),
        ("Diameter,Length,Price per piece\n300,6,90\n", "needs a unit, and lengths above 0"),
    ],
)
def test_a_list_that_contradicts_itself_is_refused(costs, message, tmp_path):
    with pytest.raises(stawdn.InputError, match=message):
        town(tmp_path, costs=costs)


def test_one_sdr_may_be_given_for_every_size(tmp_path):
    (option,) = options(tmp_path, "OD,Cost\n340,90\n", sdr=17)
    assert (option.diameter, option.article.name) == (0.3, "OD 340")


def test_a_class_that_is_only_a_name_gives_no_rating_and_the_run_says_so(tmp_path):
    problem = town(tmp_path, costs="Name,DN,Class,Cost\nIron 300,300,K9,90\n")
    assert problem.pipes[0].options[0].article[:2] == ("Iron 300 K9", np.inf)
    assert "no rating is known for class K9" in problem.notes[-1]
