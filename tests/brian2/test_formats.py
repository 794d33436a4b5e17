import json

import pytest
from brianrs.brian2 import *
from brianrs.brian2.importexport.dictlike import DictImportExport


class Json(ImportExport):
    name = "json"

    @staticmethod
    def export_data(group, variables, units=True, level=0):
        return json.dumps({name: getattr(group, name + "_")[:].tolist() for name in variables})

    @staticmethod
    def import_data(group, data, units=True, level=0):
        DictImportExport.import_data(group, json.loads(data), units=False, level=level + 1)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(ImportExport, "methods", dict(ImportExport.methods))
    ImportExport.register(Json())


def test_groups_and_networks_use_a_registered_format():
    cells, scale = NeuronGroup(2, "v : volt", name="cells"), 3
    cells.set_states('{"v": "i*scale"}', format="json")
    assert cells.get_states(["v"], format="json") == '{"v": [0.0, 3.0]}'
    Network(cells).set_states({"cells": '{"v": "scale"}'}, format="json")
    assert cells.v_[:].tolist() == [3, 3]
    assert StateMonitor(cells, "v", record=0).get_states(["t"], format="json") == '{"t": []}'


def test_what_is_no_new_format_is_refused():
    for wrong in (Json(), Json):
        with pytest.raises(ValueError):
            ImportExport.register(wrong)
    with pytest.raises(NotImplementedError, match="'json'"):
        NeuronGroup(1, "v : 1").get_states(format="yaml")
