"""Write records of links in each format, as its usual writer does."""

import csv
import io
import json

import networkx as nx
import openpyxl


def rows_of(records):
    names = list(dict.fromkeys(name for *_, cells in records for name in cells))
    return [["source", "target", *names]] + [[u, v, *map(c.get, names)] for u, v, c in records]


def as_csv(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC).writerows(rows)
    return text.getvalue()


def as_workbook(**sheets):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def by_networkx(write, records, nodes=()):
    graph, data = nx.DiGraph(), io.BytesIO()
    graph.add_edges_from(records)
    graph.add_nodes_from(nodes)
    write(graph, data)
    return data.getvalue()


def node_link(graph, file):
    file.write(json.dumps(nx.node_link_data(graph, edges="links")).encode())


def netjson(records, nodes=(), metric="etx_ff"):
    links = [
        {"source": u, "target": v, "cost": cells["etx"], "properties": cells | {"etx": None}}
        for u, v, cells in records
    ]
    nodes = [{"id": name, **cells} for name, cells in nodes]
    return json.dumps({"type": "NetworkGraph", "metric": metric, "nodes": nodes, "links": links})


def graph_json(records, nodes=()):
    names = list(dict.fromkeys(end for *ends, _ in records for end in ends))
    links = [
        {"source": names.index(u), "target": names.index(v), "tq": c["etx"]}
        | {key: c[key] for key in c if key != "etx"}
        for u, v, c in records
    ]
    nodes = [{"id": name, **dict(nodes).get(name, {})} for name in names]
    return json.dumps({"version": 1, "batadv": {"nodes": nodes, "links": links}})


WITH_NODES = {
    "graphml": lambda *given: by_networkx(nx.write_graphml, *given),
    "gml": lambda *given: by_networkx(nx.write_gml, *given),
    "node-link": lambda *given: by_networkx(node_link, *given),
}
WITH_ANY_COLUMNS = WITH_NODES | {
    "csv": lambda records: as_csv(rows_of(records)),
    "xlsx": lambda records: as_workbook(links=rows_of(records)),
    "edgelist": lambda records: by_networkx(nx.write_edgelist, records),
}
WITH_ETX = {"netjson": netjson, "graph.json": graph_json}
