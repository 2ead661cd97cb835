import pytest

import relmodel as rm

TIMES, OBSERVED = [12.5, 1300.25, 7.0], [True, False, True]
CLEAN = "time,failed\n12.5,1\n1300.25,0\n7,1\n"
SAME_RECORDS = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": "Pumpe Süd\r\n\r\nTime (h);Failed\r\n12,5;1\r\n1300,25;0\r\n7;1\r\n;\r\n".encode("cp1252"),
    "tabs": CLEAN.replace(",", "\t"),
    "title and empty rows": "Pump records,,\n,,\n TIME , Failed ,\n\n12.5,1,\n1300.25,0,\n,,\n7,1,\n",
    "no header": CLEAN.split("\n", 1)[1],
    "letters": "hours,state\n12.5,F\n1300.25,S\n7,f\n",
    "words": "id,status,age\n1,failed,12.5\n2,Suspended,1300.25\n3,failed,7\n",
    "truth": "time,event\n12.5,TRUE\n1300.25,false\n7,True\n",
    "censored": "time,censored\n12.5,0\n1300.25,1\n7,0\n",
    "censored as T and F": "time,censored\n12.5,F\n1300.25,T\n7,F\n",
    "thousands": 'time,failed\n12.5,1\n"1,300.25",0\n7,1\n',
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
}


@pytest.mark.parametrize("content", SAME_RECORDS.values(), ids=SAME_RECORDS)
def test_tables_as_people_save_them(write, content):
    records = rm.read_lifetimes(write("records.csv", content))
    assert (records.times.tolist(), records.observed.tolist()) == (TIMES, OBSERVED)


@pytest.mark.parametrize("content", ["hours\n3\n5.5\n", "3\n5.5", "Dauer\n3\n5,5\n"])
def test_one_column_is_all_failures(write, content):
    records = rm.read_lifetimes(write("records.csv", content))
    assert (records.times.tolist(), records.observed.all()) == ([3, 5.5], True)


def test_counts_are_weights(write):
    assert rm.read_lifetimes(write("records.csv", "time,count\n5,2\n9,30\n")).weights.tolist() == [2, 30]


@pytest.mark.parametrize(
    ("content", "message", "options", "times"),
    [
        ("time;failed\n1,234;1\n56;1\n", 'line 2.*"1,234".*Set decimal', {"decimal": ","}, [1.234, 56]),
        ("a,b\n3,70\n4,80\n", 'column "a" or column "b". Set time', {"time": "b"}, [70, 80]),
        ("time,flag\n3,1\n4,0\n", '"flag" may say which units failed', {"status": False}, [3, 4]),
    ],
)
def test_a_doubt_is_named_with_the_option_that_settles_it(write, content, message, options, times):
    path = write("records.csv", content)
    with pytest.raises(rm.DataError, match=message):
        rm.read_lifetimes(path)
    assert rm.read_lifetimes(path, **options).times.tolist() == times


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        ("time,failed\n", "no rows below its header"),
        ("name\npump\nvalve\n", "only text"),
        ("time\n3\n-4\n", 'line 3, column "time"'),
        ("time\nabout 3\n4\n", "line 2.*not a number"),
        ("time\nunknown\n4\n", "line 2.*not a number"),
        ("time\nNaN\n3\n", "line 2.*not a number"),
        ("time,failed\n3,1\n,1\n", "line 3.*empty cell"),
        ("time,failed\n3,1\n4,2\n", 'line 3, column "failed".*not a status'),
        ("time,failed\n3,1\n4,5,1\n", "line 3 has more cells"),
        ('time,failed\n"3,1\n', "quote"),
        (b"\x00\x01\x02binary\x00\xff", "not a text file|no numbers"),
    ],
)
def test_a_bad_table_is_named_with_its_line(write, content, message):
    with pytest.raises(rm.DataError, match=rf"records\.csv.*({message})"):
        rm.read_lifetimes(write("records.csv", content))


def test_a_missing_file_offers_its_neighbour(write):
    with pytest.raises(rm.DataError, match=r'Did you mean "records\.csv"'):
        rm.read_lifetimes(write("records.csv", CLEAN).with_name("record.csv"))


def test_a_file_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr("relmodel.data.tables.MOST_BYTES", 10)
    with pytest.raises(rm.LimitError, match="limit"):
        rm.read_lifetimes(write("records.csv", CLEAN))
