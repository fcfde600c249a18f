"""OMM as KVN and XML, long element lines, and elements that are not for SGP4."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from sgp4 import omm
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from freshlink import FreshlinkWarning, InputError
from freshlink.readers.elements.reader import read_elements

DATA = Path(__file__).parent / "data" / "elements"
KVN = (DATA / "12_padded_kvn.kvn").read_text()
FIELDS = dict(re.findall(r"(\w+) *=(.*)", KVN)[1:])
NAME, FIRST, LONG_SECOND = (DATA / "13_tle_extra_columns.tle").read_text().splitlines()
SECOND = LONG_SECOND[:69]


def as_kvn(*records):
    head = "CCSDS_OMM_VERS = 2.0\nCREATION_DATE  = \nORIGINATOR     = \n\n"
    return "".join(head + "".join(f"{k} = {v}\n" for k, v in each.items()) for each in records)


def as_xml(*records):
    """Lay messages out as CelesTrak and Space-Track do."""

    def message(record):
        tags = [f"<{key}>{value}</{key}>" for key, value in record.items()]
        return (
            '<omm id="CCSDS_OMM_VERS" version="2.0">\n'
            "<header><COMMENT>made up</COMMENT><CREATION_DATE/><ORIGINATOR/></header>"
            f"<body><segment><metadata>{''.join(tags[:6])}</metadata><data>\n"
            f"<meanElements>{''.join(tags[6:13])}</meanElements>\n"
            f"<tleParameters>{''.join(tags[13:])}</tleParameters><userDefinedParameters>"
            '<USER_DEFINED parameter="PERIOD">95.7</USER_DEFINED></userDefinedParameters>'
            "</data></segment></body></omm>\n"
        )

    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>\n{"".join(map(message, records))}</ndm>\n'
    )


def as_csv(*records):
    return pd.DataFrame(records).to_csv(index=False)


def as_json(*records):
    return json.dumps(records)


def of_type(kind, number="90001", turns_per_day="15.05"):
    lines = (f"{FIRST[:62]}{kind}{FIRST[63:]}", SECOND.replace("15.05", turns_per_day))
    return "".join(fix_checksum(line.replace("90001", number)) + "\n" for line in lines)


def position_km(model):
    return model.sgp4(2462972.5, 0.25)[1]


XML = as_xml(FIELDS)
EVERY_ENCODING = pytest.mark.parametrize("encode", [as_kvn, as_xml, as_csv, as_json])


@pytest.mark.parametrize("content", [KVN, XML, f"{NAME}\n{FIRST}\n{LONG_SECOND}"], ids=range(3))
def test_passes_rise_at_the_known_times(cli, write, content):
    passes = cli("passes", write(content), "--lat", 45, "--lon", 5, "--json").json["passes"]
    assert {"2031-04-15T12:07:16Z", "2031-04-16T01:16:44Z"} <= {each["rise"] for each in passes}


FORMS = {
    "units": as_kvn(FIELDS | {"MEAN_MOTION": "15.05 [rev/day]", "INCLINATION": "+097.5\t[deg]"}),
    "day of year": as_kvn(FIELDS | {"EPOCH": "2031-105T06:00:00Z"}),
    "day of year in JSON": as_json(FIELDS | {"EPOCH": "2031-105T06:00:00"}),
    "celestrak": as_kvn(FIELDS | {"MEAN_ELEMENT_THEORY": "SGP/SGP4", "BSTAR": ".1E-3"}),
    "padded number": as_kvn(FIELDS | {"NORAD_CAT_ID": "+090001"}),
    "comments": "COMMENT EPOCH = soon\n" + KVN.replace("EPOCH  ", "COMMENT x\n  EPOCH", 1),
    "no header": KVN.partition("\n")[2],
    "frame epoch": as_csv(FIELDS | {"REF_FRAME_EPOCH": "2031-04-15T06:00:00"}),
    "utf-16": XML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "no ndm": re.sub("</?ndm>", "", XML),
    "namespace": re.sub(r"<(/?)(?=\w)", r"<\1n:", XML).replace("<n:ndm", '<n:ndm xmlns:n="urn:x"'),
    "unit attribute": XML.replace("<INCLINATION>", '<INCLINATION units="deg">\n '),
    "other message": XML.replace("<ndm>", "<ndm><opm><segment><EPOCH>0</EPOCH></segment></opm>"),
    "from a browser": "This XML file has no style information.\n" + XML.partition("\n")[2],
    "remarks": f"# mean motion in rev/day\n{NAME}\n{FIRST}\t# new\n{SECOND[:68]}   0.0 1440.0",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_orbit_that_sgp4_reads(write, form):
    expected = Satrec()
    omm.initialize(expected, next(omm.parse_xml(write(XML, "plain.xml"))))
    (satellite,) = read_elements(write(FORMS[form]))
    assert (satellite.name, satellite.number) == (NAME, "90001")
    assert position_km(satellite.model) == pytest.approx(position_km(expected), abs=1e-3)


@pytest.mark.parametrize("encode", [as_kvn, as_xml])
def test_every_message_is_read_and_names_stay_text(write, encode):
    names = ["007", "RELAY-11 [DTC]", "NA", "A=B"]
    records = [FIELDS | {"OBJECT_NAME": name, "NORAD_CAT_ID": n} for n, name in enumerate(names, 1)]
    joined = encode(*records[:3]) + encode(records[3])
    assert [each.name for each in read_elements(write(joined))] == names


@EVERY_ENCODING
@pytest.mark.parametrize(
    ("keyword", "value"),
    [
        ("EPHEMERIS_TYPE", "4"),
        ("MEAN_ELEMENT_THEORY", "DSST"),
        ("REF_FRAME", "ITRF"),
        ("CENTER_NAME", "MOON"),
        ("TIME_SYSTEM", "TAI"),
    ],
)
def test_other_elements_are_refused_once_chosen(write, encode, keyword, value):
    other = FIELDS | {keyword: value, "OBJECT_NAME": "OTHER", "NORAD_CAT_ID": "7"}
    del other["BSTAR"]
    path = write(encode(other, FIELDS))
    with pytest.raises(InputError, match=f"(?s)'{keyword}': '{value}' .*'OTHER'.*satellite="):
        read_elements(path)
    assert [each.name for each in read_elements(path, NAME)] == [NAME]


@pytest.mark.parametrize(("kind", "theory"), [(1, "SGP"), (3, "PPT3"), (4, "SGP4-XP"), (6, "SP")])
def test_lines_of_another_theory_are_refused(write, kind, theory):
    path = write(of_type(2) + of_type(3, "90002", " 2.05") + of_type(kind, "90003"))
    with pytest.raises(InputError, match=f"line 5: ephemeris type {kind} marks {theory} "):
        read_elements(path)
    assert len(read_elements(path, "9000[12]")) == 2


def test_of_two_sets_the_one_for_sgp4_is_kept(write):
    with pytest.warns(FreshlinkWarning, match="of those for SGP4"):
        (satellite,) = read_elements(write(of_type(4) + of_type(0)))
    assert satellite.model.ephtype == 0


BAD = {
    "line 11: INCLINATION is in 'rad'": KVN.replace("97.5", "1.7 [rad]"),
    "line 5: INCLINATION is in 'rad'": XML.replace("<INCLINATION>", '<INCLINATION units="rad">'),
    "line 23: EPOCH is given twice": KVN + "EPOCH = 2031-04-16T00:00:00",
    "line 5: REF_FRAME must be followed by =": KVN.replace("=TEME", "ITRF"),
    "line 1: is a CCSDS OEM": KVN.replace("OMM", "OEM"),
    "has no BSTAR": KVN.replace("BSTAR", "BTERM"),
    "from line 23, column 'INCLINATION': 'x' is not": KVN + KVN.replace("97.5", "x"),
    "'2031-366T06:00:00' is not a date": as_kvn(FIELDS | {"EPOCH": "2031-366T06:00:00"}),
    "line 5: broken XML: it ends too early": XML.partition("<INCLINATION>")[0],
    "line 4: broken XML: undefined entity": XML.replace(NAME, "&name;"),
    "DOCTYPE": XML.replace("<ndm>", '<!DOCTYPE ndm [<!ENTITY a "b">]><ndm>').replace(NAME, "&a;"),
    "nested more than 32 deep": "<a>" * 100_000,
    "is a web page": "<!DOCTYPE html><html><body>Log in</body></html>",
    "line 2: .* it has 70, and its fields": f"{FIRST}\n{SECOND.replace('97.5', ' 97.5')}",
    "line 2: bad checksum": f"{FIRST}\n{LONG_SECOND.replace('97.5', '97.6')}",
}


@pytest.mark.parametrize("message", BAD)
def test_bad_files_name_the_cause(write, message):
    with pytest.raises(InputError, match=message):
        read_elements(write(BAD[message]))
