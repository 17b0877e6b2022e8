"""Tables of costs in long form, beside other files, transposed, and with costs for whole points."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linear_sum_assignment, linprog

# The cheapest trips cost 4 + 2 + 0. With the people, and room for 3 in the west, one person of 007
# goes east: 3 × 4 + 1 × 9 + 2 × 2 + 1 × 0 = 25.
TRIPS = "007,west,4\n007,east,9\n7,west,6\n7,east,2\nNA,east,0\n"
FILES = {
    "long.csv": "home,shop,minutes\n" + TRIPS,
    "wide.csv": "home,west,east\n007,4,9\n7,6,2\nNA,inf,0\n",
    "turned.csv": "shop,007,7,NA\nwest,4,6,inf\neast,9,2,0\n",
    "homes.csv": "street,code,people\nElm,NA,1\nOak,007,4\nYew,7,2\n",
    "shops.csv": "name,room,rent\neast,9,5\nwest,3,100\n",
}
PAIRS = "--pairs home,shop,minutes"
JOINED = "assign homes.csv shops.csv --weights people --capacities room --costs"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def run(command):
    """A function that writes NAME.csv for each keyword, and runs a command line."""

    def result_of(line, **texts):
        for name, text in texts.items():
            Path(f"{name}.csv").write_text(text, "utf-8")
        return command(*shlex.split(line))

    return result_of


@pytest.fixture
def value(run):
    def value_of(line, **texts):
        result = run(f"{line} --json", **texts)
        assert result.exit_code == 0, result.output
        return pytest.approx(json.loads(result.stdout)["value"])

    return value_of


@pytest.fixture
def asks(run):
    def message(line, phrase, **texts):
        result = run(line, **texts)
        assert result.exit_code == 2, result.output
        assert phrase in result.stderr
        return result.stderr

    return message


def advised(option, message):
    return re.search(rf'{option} ("[^"]*"|[^ :]*[^ :.\n])', message)[0]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (f"assign long.csv {PAIRS} --capacity 3", 6),
        ("assign long.csv --pairs 2,1,3 --transpose --capacity 3", 6),
        (f"assign long.csv {PAIRS} --open 1", 11),
        (f"assign long.csv {PAIRS} --capacity 3 --maximize", 15),
        (f"match long.csv {PAIRS}", 4),
        (f"match homes.csv shops.csv --costs long.csv {PAIRS} --maximize", 15),
        (f"assign long.csv shops.csv {PAIRS} --opening-costs rent", 16),
        (f"assign homes.csv --costs long.csv {PAIRS} --weights people --capacity 9", 20),
        (f"{JOINED} long.csv {PAIRS}", 25),
        (f"{JOINED} long.csv {PAIRS} --no-split", 40),
        (f"{JOINED} wide.csv", 25),
        (f"{JOINED} turned.csv --transpose --header", 25),
    ],
)
def test_the_answer_is_known_and_proved(run, value, line, expected):
    assert value(f"{line} --save proof.npz") == expected
    assert run("verify proof.npz").exit_code == 0


@pytest.mark.parametrize("share", [0.15, 0.9])
@pytest.mark.parametrize("suffix", ["csv", "parquet", "xlsx"])
def test_shuffled_files_agree_with_the_whole_lp(value, share, suffix):
    rng = np.random.default_rng(0)
    allowed = rng.random((40, 12)) < share
    allowed[np.arange(40), np.arange(40) % 12] = True
    i, j = np.nonzero(allowed)
    costs, people, room = rng.integers(0, 9, len(i)), rng.integers(1, 5, 40), 16 + np.arange(12)
    frames = {
        "c": {"km": rng.random(len(i)), "b": j + 1, "a": i + 1, "t": costs},
        "p": {"people": people, "key": np.arange(1, 41)},
        "s": {"key": np.arange(1, 13), "room": room},
    }
    for name, columns in frames.items():
        frame = pd.DataFrame(columns).sample(frac=1, random_state=1)
        getattr(frame, f"to_{suffix.replace('xlsx', 'excel')}")(f"{name}.{suffix}", index=False)
    best = linprog(costs, j == np.c_[:12], room, i == np.c_[:40], people).fun
    line = f"assign p.{suffix} s.{suffix} --costs c.{suffix} --pairs a,b,t"
    assert value(f"{line} --weights people --capacities room") == best


def test_a_sparse_table_is_never_made_dense(value):
    n = 40_000  # Dense, that would be 12 GiB.
    rows = "".join(f"p{k},s{k},2\np{k},s{(k + 1) % n},1\n" for k in range(n))
    assert value("match f.csv --pairs 1,2,3", f="a,b,c\n" + rows) == n


def test_sites_are_opened_from_a_sparse_table(run, value):
    rows = "".join(f"p{k},s{k},0\np{k},s{k // 3 * 3},{k % 3}\n" for k in range(9))
    line = "assign f.csv --pairs a,b,c --open 3 --out o.xlsx --report o.html --save o.npz"
    assert value(line, f="a,b,c\n" + rows) == 9
    assert run("verify o.npz").exit_code == 0


def test_san_francisco_has_the_published_median(value, public_data):
    tracts, roads, stores = sorted((public_data / "san-francisco").glob("*.csv"))
    line = "--pairs DestinationName,name,distance --open 4 --weights"
    assert value(f"assign {roads} {line} demand") == 2848268129.71451
    assert value(f"assign {tracts} {stores} --costs {roads} {line} POP2000") == 2848268129.71451


def test_the_outputs_keep_the_ids_and_the_files_own_columns(run):
    result = run(f"{JOINED} long.csv {PAIRS} --out out --keep-columns --report page.html")
    assert "5 pairs in long.csv" in result.stdout
    labels = pd.read_csv("out/source_labels.csv", dtype=str, keep_default_na=False)
    assert labels[["source", "street", "center", "site_rent"]].to_numpy().tolist() == [
        ["NA", "Elm", "east", "5"],
        ["007", "Oak", "west", "100"],
        ["7", "Yew", "east", "5"],
    ]


def test_limits_name_points_and_sites_by_their_ids(value):
    sparse = "home,shop,minutes\n" + TRIPS + "8,a,1\n9,b,1\n"
    line = f"assign f.csv {PAIRS} --capacity 9 --limits g.csv"
    assert value(line, f=sparse, g="sites,points,upper\nwest,007,0\n") == 13


REPEATED = "home,shop,minutes,people,room\na,x,1,4,3\na,y,5,4,9\nb,x,2,1,3\nb,y,3,1,9\n"


def test_a_figure_that_is_repeated_in_each_row_counts_once(run, value, asks):
    line = "assign f.csv --weights people --capacities room --pairs"
    assert value(f"{line} 1,2,3 --out out --keep-columns", f=REPEATED) == 3 + 5 + 3
    assert "minutes" not in pd.read_csv("out/source_labels.csv")
    assert pd.read_csv("out/prices.csv").room.tolist() == [3, 9]
    assert "people in f.csv is not used" in run("assign f.csv --pairs 1,2,3").stderr
    asks(f"{line} 2,1,3", "swap the first two columns of --pairs")
    asks(f"{line} 1,2,3", "'a' has 6 here, and 4 in row 2", f=REPEATED.replace("5,4", "5,6"))


def test_a_repeated_pair_must_have_one_cost(value, asks):
    line = f"assign f.csv {PAIRS} --capacity 3"
    asks(line, "rows 2 and 7: '007' and 'west' have two", f=FILES["long.csv"] + "007,west,5\n")
    assert value(line, f=FILES["long.csv"] + "007,west,4.0\n") == 6


@pytest.mark.parametrize(
    ("options", "texts", "phrase"),
    [
        (f"long.csv {PAIRS}", {"homes": "code,people\nNA,1\n007,2\n"}, "has '007', but"),
        (f"long.csv {PAIRS}", {"homes": "code,people\n007,1\n7,2\n"}, "source 'NA', which"),
        (f"long.csv {PAIRS}", {"shops": "name,room\nEast,9\nwest,3\n"}, "has 'East', but"),
        (f"long.csv {PAIRS}", {"shops": FILES["shops.csv"] + "east,1,1\n"}, "site 'east' twice"),
        (f"long.csv {PAIRS}", {"long": FILES["long.csv"] + ",west,1\n"}, "row 7, column home"),
        (f"long.csv {PAIRS} --source-names street", {}, "column to --source-names"),
        ("long.csv --pairs shop,home,minutes", {}, "Swap the first two columns of --pairs"),
        ("long.csv --pairs home,shop", {}, "three different columns"),
        (f"long.csv {PAIRS} --cost euclidean", {}, "--cost does not go with"),
        (f"long.csv {PAIRS} --out long.csv", {}, "cannot write"),
        ("long.csv", {}, PAIRS),
        ("turned.csv --header", {}, "Pass --transpose"),
        ("wide.csv --transpose", {}, "Leave out --transpose"),
        ("wide.csv", {"wide": FILES["wide.csv"] + "7,1,1\n"}, "source '7' twice"),
        ("f.csv", {"f": "4,6,1\n9,2,0\n"}, "Pass --transpose"),
    ],
)
def test_files_that_do_not_fit_together_are_refused(asks, options, texts, phrase):
    asks(f"{JOINED} {options}", phrase, **texts)


def test_a_point_or_site_without_costs_has_no_pairs(run, value):
    line = f"{JOINED} long.csv {PAIRS}"
    assert "no costs for site 'new'" in run(line, shops=FILES["shops.csv"] + "new,9,0\n").stderr
    result = run(line, homes=FILES["homes.csv"] + "Fir,8,1\n")
    assert (result.exit_code, "'8'" in result.stderr) == (1, True)
    assert value(f"{line} --unassigned-cost inf") == 25


def test_ids_that_look_alike_are_joined_or_pointed_out(run, value):
    costs = "a,b,c\np,Zoe\u0308,1\nq,Zo\u00eb,1\nq,far,5\n"
    assert value("assign f.csv --pairs a,b,c --capacity 1", f=costs) == 6
    assert value("match f.csv g.csv --pairs a,b,c", g="site\nfar\nZoe\u0308\n") == 6
    assert "'007' and '7' in long.csv" in run(f"assign long.csv {PAIRS} --capacity 3").stderr


def test_a_word_before_numbered_sites_is_no_site(value, asks):
    asks("match f.csv --header", "Give it to --source-names", f="ward,1,2\n1,5,3\n2,4,9\n")
    assert value("match f.csv --header --source-names ward") == 7


@pytest.mark.parametrize(
    "text",
    ["town,a,b\n01,5,3\n02,4,9\n", "from,a,b\n1,5,3\n2,4,9\n", "Worker,a,b\n1,5,3\n2,4,9\n"],
)
def test_numeric_ids_of_a_wide_table_are_not_taken_for_costs(value, asks, text):
    asks("match f.csv", "Give it to --source-names", f=text)
    assert value("match f.csv --source-names 1") == 7
    assert value("match f.csv --transpose") == 7


def test_ids_that_are_stored_as_floats_are_joined(value):
    pd.DataFrame({"tract": [479.02, 479.01, 480], "w": [1, 10, 100]}).to_parquet("g.parquet")
    costs = "a,b,c\n479.01,x,1\n479.02,x,5\n480,x,2\n"
    assert value("assign g.parquet --costs f.csv --pairs a,b,c --weights w", f=costs) == 215


def test_two_columns_that_could_be_the_ids_make_it_ask(value, asks):
    texts = {"f": "a,b,c\n1,x,1\n2,x,5\n", "g": "rank,id,w\n1,2,10\n2,1,1\n"}
    line = "assign g.csv --costs f.csv --pairs a,b,c --weights w"
    asks(line, "Choose one with --source-names", **texts)
    assert value(f"{line} --source-names id") == 51


def test_the_files_of_points_and_sites_need_no_numbers(value):
    texts = {"f": "who,town\nAnn Lee,York\nBo Wu,Bath\n", "g": "job\nsaw\ndig out\n"}
    costs = "who,dig out,saw\nBo Wu,1,5\nAnn Lee,2,9\n"
    assert value("match f.csv g.csv --costs h.csv", h=costs, **texts) == 7


def test_a_wide_table_is_joined_by_numeric_ids_or_else_by_position(run, value):
    line = "assign f.csv g.csv --costs h.csv --weights w --capacity 20"
    texts = {"f": "tract,w\n20,1\n10,7\n", "g": "site\nStore No 2\nStore No 1\n"}
    assert value(line, h="tract,Store No 1,Store No 2\n10,1,5\n20,8,3\n", **texts) == 10
    assert value(line, h="3,8\n5,1\n") == 10
    assert "in f.csv's order" in run(line).stderr


@pytest.mark.parametrize("corner", ["", "origin", "ward"])
def test_sites_with_numbers_for_names_are_not_taken_for_a_point(value, asks, corner):
    line = "assign f.csv --costs g.csv --capacity 2"
    asks(line, "--header", f="ward\na\nb\n", g=f"{corner},30,12\na,1,5\nb,7,2\n")
    assert value(f"{line} --header") == 3


def test_one_workbook_may_hold_all_three_tables(value, asks):
    with pd.ExcelWriter("all.xlsx") as book:
        for name in "long", "homes", "shops":
            table = pd.read_csv(f"{name}.csv", dtype=str, keep_default_na=False)
            table.to_excel(book, sheet_name=name, index=False)
    line = re.sub(r"\w+\.csv", "all.xlsx", f"{JOINED} long.csv {PAIRS}")
    line += " --source-sheet homes --site-sheet shops"
    asks(line, "Choose one with --sheet.")
    assert value(f"{line} --sheet long") == 25


COSTS = np.array([[31, 18, 47], [22, 50, 36], [44, 27, 19], [15, 39, 28]])


@pytest.mark.parametrize("order", ["by point", "by site", "shuffled"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("InputID,TargetID,Distance", "h{i},s{j},{c}"),
        ("from_id,to_id,travel_time", "{i},{j},{c}"),
        ("origin_id,destination_id,entry_cost,network_cost,total_cost", "{i},{j},1,{k},{c}"),
        ("dest,orig,c", "{j},{i},{c}"),
        ("pupil,school,time", "{i},s{j},{c}"),
        ("von;nach;Strecke;Dauer", "h{i};s{j};{c};1{k},5"),
        ("Kunde,Lager,Kosten", "{i},10{j},{c}"),
        ("Time (min),Ward,Clinic,people", "{c},0{i}.10,s{j},{i}"),
        ("OID,Name,OriginID,DestinationID,DestinationRank,Total_Time", "{k},t{k},{i},{j},{j},{c}"),
        ("distance,tract,store", "{c},3606104.0{i},s{j}"),
        (",Var1,Var2,value", "{k},h{i},s{j},{c}"),
        ("", "h{i},s{j},{c}"),
        ("", "{i} {j} {c}"),
        ("", "{i:.18e} {j:.18e} {c:.18e}"),
    ],
)
def test_a_long_table_makes_it_ask_and_the_advice_is_right(value, asks, header, row, order):
    pairs = [(i, j) for i in range(4) for j in range(3)]
    if order == "by site":
        pairs.sort(key=lambda pair: pair[1])
    elif order == "shuffled":
        np.random.default_rng(0).shuffle(pairs)
    rows = [row.format(i=i + 1, j=j + 1, c=COSTS[i, j], k=k) for k, (i, j) in enumerate(pairs)]
    pairs = advised("--pairs", asks("assign f.csv", "each pair", f="\n".join([header, *rows])))
    assert value(f"assign f.csv --capacity 4 {pairs}") == COSTS.min(axis=1).sum()
    assert value(f"match f.csv {pairs}") == COSTS[linear_sum_assignment(COSTS)].sum()


def test_a_sparse_table_of_untitled_numbers_makes_it_ask(asks):
    rng = np.random.default_rng(0)
    i, j = np.nonzero(rng.random((100, 20)) < 0.2)
    np.save("f.npy", rng.permutation(np.c_[i, j, rng.random(len(i))]))
    asks("assign f.npy", "--pairs 1,2,3")


def test_a_long_table_is_not_taken_for_coordinates(asks):
    asks("assign f.csv shops.csv", PAIRS, f=REPEATED)


def test_coordinates_that_both_files_have_are_no_costs(value):
    points = "kind,zone,time,price\nu,p,1,0\nu,q,2,0\nv,p,0,3\nv,q,0,0\n"
    assert value("assign f.csv g.csv --capacity 4", f=points, g="time,price\n0,0\n") == 14


def test_four_sorted_pairs_of_digits_make_it_ask(asks):
    asks("match f.csv", "--pairs 1,2,3", f="1,1,3\n1,2,4\n2,1,2\n2,2,6\n")


def test_ids_in_merged_cells_are_not_taken_for_forbidden_pairs(asks):
    pd.DataFrame(COSTS).stack().rename_axis(["ward", "shop"]).rename("km").to_excel("f.xlsx")
    asks("match f.xlsx --blank-forbids", "--pairs ward,shop,km")
    asks("match f.xlsx --pairs ward,shop,km", "the id is empty")


@pytest.mark.parametrize("ids", [list("abcd"), [11, 12, 13, 14], ["01", "02", "03", "04"]])
@pytest.mark.parametrize(
    "text_of",
    [
        lambda costs: costs.to_csv(),
        lambda costs: costs.rename("km").to_csv(),
        lambda costs: costs.rename_axis(["ward", "shop"]).to_csv(),
        lambda costs: costs.reset_index().to_csv(),
        lambda costs: costs.reset_index().to_csv(index=False),
    ],
)
def test_the_advice_on_a_stacked_frame_leads_to_the_answer(run, value, ids, text_of):
    line, text = "assign f.csv --capacity 4", text_of(pd.DataFrame(COSTS, ids, ids[:3]).stack())
    for _ in range(2):
        if (result := run(line, f=text)).exit_code:
            line += " " + re.search(r"Pass (--header|--pairs [^:]*)", result.stderr)[1]
    assert value(line) == COSTS.min(axis=1).sum()


def test_titles_that_look_like_a_pair_make_it_ask(value, asks):
    line = "assign f.csv --pairs 1,2,3 --capacity 3"
    asks(line, "--header or --no-header", f="home,shop,0\n" + TRIPS.replace("7,", "7x,"))
    assert value(f"{line} --header") == 6


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("who,team,shift,a,b\nAl,x,p,1,2\nBo,x,q,1,3\nCy,y,p,2,2\nDi,y,q,2,3\n", 6),
        ("first,last,a,b\nAl,Wu,1,2\nAl,Ng,3,1\nBo,Li,2,2\n", 4),
        ("from,near,far\nAl,1,9\nBo,2,8\n", 3),
        ("who,a,b\nAl,1,2\nAl,3,1\nBo,2,2\n", 4),
        ("1,1,2\n1,2,3\n2,1,3\n", 3),
        ("1,1,5,5\n1,2,5,5\n2,1,5,5\n2,2,5,5\n", 5),
        ("1,1,1\n1,0,0\n0,0,1\n0,1,1\n", 1),
        ("3,1,1\n2,1,2\n3,2,1\n1,2,2\n", 4),
        ("Ely,Rye,Miles\n2,1,3\n1,2,3\n2,2,1\n2,1,2\n1,1,3\n", 5),
        ("town,state,a,b\nEly,NV,1,2\nEly,MN,3,1\nRye,NV,2,2\nAda,MN,4,5\n", 8),
    ],
)
def test_a_wide_table_is_still_read(value, text, expected):
    assert value("assign f.csv --capacity 9", f=text) == expected


def test_a_wide_table_that_looks_long_can_be_announced(value, asks):
    text = "zone,good,a,b\nx,p,1,2\nx,q,4,3\ny,p,5,6\ny,q,8,7\n"
    columns = advised("--source-columns", asks("assign f.csv", "each pair", f=text))
    assert value(f"assign f.csv --capacity 9 {columns}") == 16


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("data", [{"code": "Ok", "durations": COSTS.tolist()}, COSTS.tolist()])
def test_json_is_not_cut_up_at_its_commas(asks, data, indent):
    asks("match f.csv", "Save its table as CSV", f=json.dumps(data, indent=indent))


def test_compare_reads_a_long_table(run, asks):
    asks("compare long.csv", PAIRS)
    result = run("compare f.csv --pairs 1,2,3 --json", f="a,x,1\nb,y,2\nc,z,4\nc,x,0\n")
    assert json.loads(result.stdout)["exact"] == 7


def test_a_market_reads_long_tables(value, asks):
    utility = "buyer,good,utility\nAl,tea,9\nAl,jam,5\nBo,jam,4\nCy,rye,1\nDi,rye,1\n"
    production = "maker,good,cost\nEd,rye,7\nFi,jam,0\nGo,tea,2\nHy,tea,8\n"
    line = "market f.csv g.csv"
    line += " " + advised("--pairs", asks(line, "f.csv seems", f=utility, g=production))
    asks(f"{line} --pairs maker,god,cost", "neither file")
    assert value(f"{line} {advised('--pairs', asks(line, 'g.csv seems'))}") == -(7 + 4)
    assert value(line, g="maker,jam,rye,tea\nFi,0,9,9\nGo,9,9,2\n") == -(7 + 4)


# Only B is worth opening: 2 × 3 + 3 × 1 + 10.
TABLEAU = "Plant;City;P;Q;Supply;Rent\nA;Ely;1,5;4;9;30\nB;Rye;3;1;9;10\nNeed;;2;3;;\n"


def test_a_tableau_may_have_its_sites_as_rows(value, asks):
    line = "assign f.csv --weights Need --capacities Supply --opening-costs Rent"
    asks(line, "--transpose", f=TABLEAU)
    asks("assign f.csv --capacities Supply", "--transpose")
    assert value(f"{line} --transpose --out out") == 19
    assert pd.read_csv("out/source_labels.csv")[["source", "center"]].to_numpy().tolist() == [
        ["P", "B"],
        ["Q", "B"],
    ]
    assert value("assign f.csv --transpose --capacity 9", f="1,7,3\n5,2,9\n") == 6


@pytest.mark.parametrize("mark", ["", "NA", "null", "NULL", "#N/A", "NaN", "None", "\\N", "—"])
def test_a_missing_value_forbids_only_if_that_is_asked(value, asks, mark):
    wide = f"who,a,b,c\nAl,{mark},5,{mark}\nBo,1,2,{mark}\n"
    long = f"who,to,km\nAl,a,{mark}\nAl,b,5\nBo,a,1\nBo,b,2\n"
    for line, text in ("match f.csv", wide), ("match f.csv --pairs 1,2,3", long):
        asks(line, "--blank-forbids", f=text)
        assert value(f"{line} --blank-forbids") == 6


def test_a_site_is_not_dropped_because_a_word_fills_its_column(value, asks):
    line, text = "assign f.csv --capacity 3 --blank-forbids", "who,a,b\nAl,5,no\nBo,5,no\nCy,5,1\n"
    asks(line, "row 2, column b: 'no' is not a cost", f=text)
    assert value(line, f=text.replace("no", "NA")) == 11


TASKS = "task,a,b,size\nlong,6,9,4\nshort,6,11,1\n"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--capacity 4 --no-split", 15),
        ("--capacity 4", 6 + 0.75 * 6 + 0.25 * 9),
        ("--capacity 5 --maximize", 20),
        ("--capacity 4 --no-split --unassigned-cost 7", 13),
        ("--capacity 0.99 --normalize --no-split", 15),
    ],
)
def test_a_cost_may_be_for_the_whole_point(value, options, expected):
    assert value(f"assign f.csv --weights size --per-point {options}", f=TASKS) == expected


def test_costs_for_whole_points_may_be_sparse_or_distances(value):
    sparse = "a,b,c,w\np,x,3,2\nq,y,0,5\nr,z,4,8\n"
    assert value("assign f.csv --pairs a,b,c --weights w --capacity 9 --per-point", f=sparse) == 7
    line = "assign f.csv g.csv --weights w --capacity 9 --per-point --cost euclidean --out out"
    assert value(line, f="x,y,w\n3,4,2\n0,1,7\n", g="x,y\n0,0\n") == 6


def test_the_cost_of_a_point_without_mass_is_not_lost(value, asks):
    line = "assign f.csv --weights size --per-point --capacity 9"
    asks(line, "point 'none', whose mass is 0", f=TASKS + "none,2,3,0\n")
    assert value(line, f=TASKS + "none,2,3,0.001\n") == 14
    assert value(line, f=TASKS + "none,0,0,0\n") == 12
