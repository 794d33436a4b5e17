from xml.etree import ElementTree

from brianrs import Network, NeuronGroup, Synapses


def shown(obj):
    page = ElementTree.fromstring(f"<div>{obj._repr_html_()}</div>")
    assert {element.tag for element in page.iter()} <= {"div", "p", "b", "table", "tr", "th", "td", "pre"}
    return page.find("p/b").text, {row.find("th").text: row.find("td/pre").text for row in page.iter("tr")}


def test_summaries_show_the_model_and_keep_it_text():
    cells = NeuronGroup(3, "v : 1\nb : 1", threshold="v<b and b>0", reset="v = 0  # <i>", name="cells")
    links = Synapses(cells, cells[:2], "w : 1", on_pre="v += w*int(w<b)", name="links")
    links.connect()
    title, rows = shown(cells)
    assert "3 neurons" in title and rows["spike if"] == "v<b and b>0"
    title, rows = shown(links)
    assert "6 synapses" in title and rows["on pre"] == "v += w*int(w<b)" and "cells" in rows["from"]
    assert shown(Network(cells, links))[1] == {"cells": "NeuronGroup", "links": "Synapses"}
