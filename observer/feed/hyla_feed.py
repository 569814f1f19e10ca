"""Follows the feed of `hyla run --feed ADDRESS`, as NumPy columns. docs/formats.md lists the messages."""
from collections.abc import Iterator
from typing import Any

import msgpack
import numpy as np
import zmq

DTYPES = {"id": "<i8", "node": "u1", "colour": "u1", "step": "<i8", "degree": "<u4", "links": "<i8",
          "weights": "<f8", "cell": "<i8", "value": "<f8", "births": "<i8", "deaths": "<i8"}


def columns(table: dict[str, Any], **named: Any) -> dict[str, Any]:
    return {key: np.frombuffer(value, DTYPES[key]) if key in DTYPES and isinstance(value, bytes) else value
            for key, value in table.items()} | named


def decode(message: dict[str, Any], schema: dict[str, Any]) -> dict[str, Any]:
    """Turns bytes into arrays, and lists of types, fields, layers and metrics into dicts by name."""
    if message["kind"] == "metrics":
        pairs = zip(schema["metrics"], message["values"])
        return columns(message, values={metric["name"]: np.frombuffer(data, "<f8") for metric, data in pairs})
    if message["kind"] != "frame":
        return message
    agents = {kind["name"]: columns(table, fields={
        field["name"]: np.frombuffer(data, (field["dtype"], field["length"] if field["length"] > 1 else ()))
        for field, data in zip(kind["fields"], table["fields"])
    }) for kind, table in zip(schema["types"], message["agents"])}
    layers = {layer["name"]: columns(table) for layer, table in zip(schema["layers"], message["layers"])}
    return columns(message, agents=agents, layers=layers)


def watch(address: str, keys: tuple[bytes, bytes, bytes] | None = None, *, resume: bool = False,
          timeout: float = 60) -> Iterator[dict[str, Any]]:
    """Yields messages up to the end. Off loopback, `keys` are your public and secret keys and the run's.
    `resume` sets a paused run going after its first frame. Silence for `timeout` s raises zmq.Again."""
    with zmq.Context() as context, context.socket(zmq.DEALER) as feed:
        feed.linger, feed.rcvtimeo, feed.ipv6 = 0, int(1000 * timeout), "[" in address
        if keys:
            feed.curve_publickey, feed.curve_secretkey, feed.curve_serverkey = keys
        feed.connect(address)
        while True:
            feed.send(b"next")
            for message in msgpack.unpackb(feed.recv(), unicode_errors="replace"):
                if message["kind"] == "schema":
                    schema = message
                if message["kind"] == "frame" and resume:
                    feed.send(b"resume")
                    resume = False
                yield decode(message, schema)
                if message["kind"] == "end":
                    return
